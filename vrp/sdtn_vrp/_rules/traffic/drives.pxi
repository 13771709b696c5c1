"""When a vehicle in traffic is on the road, given its times."""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Time

from sdtn_vrp._builder.model cimport Kind, Model
from sdtn_vrp._rules.setups.route cimport service_by


cdef inline Interval put_off_drive(const native.Curve* road, Interval drive, Interval pause) noexcept nogil:
    """Returns the drive of a leg, given one more of that leg's breaks. Those must come in the order of their starts.

    A break that begins before the vehicle could have arrived is taken before the drive, and any other on arrival.
    """
    return drive_from(road, max(drive.low, pause.high)) if pause.low < drive.high else drive


cdef inline Interval drive_from(const native.Curve* road, Time leaves) noexcept nogil:
    return Interval(leaves, max(native.arrival(road, leaves), leaves))


cdef Time ready_after(const Model* model, const Kind* kind, Index origin, Index rank,
                      const native.Curve* road) noexcept nogil:
    """Returns how long after the start of its origin the leg with this rank is driven, unless a new break comes first.

    That is the origin's service, and on the present leg of a day under way the breaks that have begun.
    """
    cdef Time service = 0 if origin == NONE else service_by(model, kind, origin)
    cdef Interval drive, pause
    if rank != kind.progress.past_legs or kind.progress.present_break_count == 0:
        return service
    drive = drive_from(road, kind.progress.present_since + service)
    for pause in kind.progress.present_breaks[:kind.progress.present_break_count]:
        drive = put_off_drive(road, drive, pause)
    return drive.low - kind.progress.present_since
