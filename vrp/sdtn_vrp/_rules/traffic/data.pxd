# The curve of a leg in traffic, from the tables of curves.py. Making one allocates nothing.

from libc.stdint cimport int64_t, uint16_t

from sdtn cimport native
from sdtn.native cimport Index, Time

cdef struct Traffic:
    const Time* times
    const int64_t* values  # speeds by road and time, or else the delays
    const uint16_t* roads  # by leg, or NULL
    const int64_t* stretches  # three numbers for each leg, or NULL with speeds
    const Index* places  # the problem's own location for each, which differs at a transfer point
    Py_ssize_t size  # of the problem's matrices
    Py_ssize_t count  # of speeds on a road
    int64_t unit
    double fastest


cdef inline void bend_leg(const Traffic* traffic, Index origin, Index target, Time duration,
                          native.Curve* curve) noexcept nogil:
    """Adds the travel of a leg with this duration to a fixed delay."""
    cdef Py_ssize_t leg = traffic.places[origin] * traffic.size + traffic.places[target]
    cdef int64_t speed
    cdef const int64_t* stretch = traffic.stretches + 3 * leg
    if traffic.stretches == NULL and traffic.count == 1:  # The speed never changes.
        speed = traffic.values[0 if traffic.roads == NULL else traffic.roads[leg]]
        curve.after += (duration * traffic.unit + speed - 1) // speed
    elif traffic.stretches == NULL and duration:
        curve.times, curve.count, curve.length = traffic.times, traffic.count, duration * traffic.unit
        curve.values = traffic.values + (0 if traffic.roads == NULL else traffic.roads[leg] * traffic.count)
    elif traffic.stretches != NULL and stretch[2]:
        curve.times, curve.values, curve.count = traffic.times + stretch[0], traffic.values + stretch[1], stretch[2]
    else:
        curve.after += duration
