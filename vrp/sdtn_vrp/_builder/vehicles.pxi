"""These functions add to a network what a vehicle needs before it has any stop: its points, and its limit on duration.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Net, horizon

from sdtn_vrp._builder.model cimport Kind


cdef Index add_vehicle(Net* net, const Kind* kind, Index width) noexcept nogil:
    """Adds the points of a route's departure, its return and its breaks. Returns the departure point, or an error.

    It adds `width` points in all. Any that the breaks don't need are padding, which no constraint uses.
    """
    cdef Index departure_point = native.add_point(net, &kind.departure, 1), last_point = departure_point, k
    for k in range(-1, width - 2):  # -1 is the return, and from 0 on `k` is the index of a break.
        if last_point < 0:
            break
        if 0 <= k < kind.break_count:
            last_point = native.add_point(net, kind.breaks[k].windows, kind.breaks[k].window_count)
        else:
            last_point = native.add_point(net, &kind.shift, 1)
    return departure_point if last_point >= 0 else last_point


cdef int limit_duration(Net* net, const Kind* kind, Index departure_point, Handle* handle) noexcept nogil:
    """Adds the constraint that limits the route's duration. Returns OK or an error.

    It writes the constraint's handle to `handle`, or NONE if the vehicle has no such limit.
    """
    handle[0] = NONE
    if kind.max_duration == horizon():
        return native.OK
    handle[0] = native.add_constraint(net, return_point(departure_point), departure_point, kind.max_duration)
    return min(handle[0], native.OK)  # An error is negative, and a handle is not.
