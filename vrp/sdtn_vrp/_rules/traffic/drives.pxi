"""Computes when a vehicle in traffic is on the road, given the starts of its stops and breaks.

A *drive* is the interval from leaving to arriving on one leg. `road` is the curve of that leg's time on the road. In
traffic, a break is taken at a stop: either before the drive, which puts the drive off, or on arrival.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Time

from sdtn_vrp._builder.model cimport Kind, Model
from sdtn_vrp._rules.setups.route cimport service_at_origin


cdef inline Interval put_off_drive(const native.Curve* road, Interval drive, Interval pause) noexcept nogil:
    """Returns the drive of a leg after allowing for one more break, `pause`. Breaks must be passed in order of start.

    A break that begins before the vehicle could have arrived is taken before the drive, which then begins no earlier
    than the break's end. Any other break is taken on arrival, and changes nothing.
    """
    return drive_from(road, max(drive.low, pause.high)) if pause.low < drive.high else drive


cdef inline Interval drive_from(const native.Curve* road, Time leaves) noexcept nogil:
    """Returns the drive that begins at the time `leaves`.

    A negative travel time, which cancels a service that two stops at a transfer point share, counts as 0.
    """
    return Interval(leaves, max(native.arrival(road, leaves), leaves))


cdef Time ready_after(const Model* model, const Kind* kind, Index origin, Index leg_index,
                      const native.Curve* road) noexcept nogil:
    """Returns how long after the start of stop `origin` the drive can begin, if no new break comes first.

    `leg_index` is the leg's position in its route, and `origin` is NONE for the departure. The result is the origin's
    service time. If the plan is already being driven and the vehicle is on this leg, it also allows for the breaks that
    have begun there.
    """
    cdef Time service = service_at_origin(model, kind, origin)
    cdef Interval drive, pause
    if leg_index != kind.progress.past_legs or kind.progress.present_break_count == 0:
        return service
    drive = drive_from(road, kind.progress.present_since + service)
    for pause in kind.progress.present_breaks[:kind.progress.present_break_count]:
        drive = put_off_drive(road, drive, pause)
    return drive.low - kind.progress.present_since
