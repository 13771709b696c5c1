"""What a vehicle adds to a network before it has any stop: its points, and the limit on its duration."""

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Net, horizon

from sdtn_vrp._builder.model cimport Kind


cdef Index add_vehicle(Net* net, const Kind* kind, Index width) noexcept nogil:
    """Adds the points of the departure, the return and the breaks, and returns the first of them, or an error.

    Further points, which nothing binds, make up the `width`.
    """
    cdef Index start = native.add_point(net, &kind.departure, 1), last = start, k
    for k in range(-1, width - 2):
        if last < 0:
            break
        if 0 <= k < kind.break_count:
            last = native.add_point(net, kind.breaks[k].windows, kind.breaks[k].window_count)
        else:
            last = native.add_point(net, &kind.shift, 1)
    return start if last >= 0 else last


cdef int limit_duration(Net* net, const Kind* kind, Index start, Handle* handle) noexcept nogil:
    """Writes the handle of the limit's constraint, or NONE if the vehicle has none. Returns any error."""
    handle[0] = NONE
    if kind.max_duration == horizon():
        return native.OK
    handle[0] = native.add_constraint(net, start + 1, start, kind.max_duration)
    return min(handle[0], native.OK)
