"""When a vehicle in traffic is on the road, given its times."""

from sdtn cimport native
from sdtn.native cimport Interval, Time


cdef inline Interval put_off_drive(const native.Curve* road, Interval drive, Interval pause) noexcept nogil:
    """Returns the drive of a leg, given one more of that leg's breaks. Those must come in the order of their starts.

    A break that begins before the vehicle could have arrived is taken before the drive, and any other on arrival.
    """
    return drive_from(road, max(drive.low, pause.high)) if pause.low < drive.high else drive


cdef inline Interval drive_from(const native.Curve* road, Time leaves) noexcept nogil:
    return Interval(leaves, max(native.arrival(road, leaves), leaves))
