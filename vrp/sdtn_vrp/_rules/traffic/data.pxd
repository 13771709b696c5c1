# Makes the engine's curve for a leg in traffic, from the `Speeds` or the `Delays` of curves.py. The curve points into
# their arrays, so making one allocates nothing.

from libc.stdint cimport int64_t, uint16_t

from sdtn cimport native
from sdtn.native cimport Index, Time

# Holds the traffic of one profile. The leg between the problem's locations a and b has the index a * size + b.
cdef struct Traffic:
    const Time* times  # Holds the start of each period of speeds, or else the departure times of the delays.
    const int64_t* values  # Holds the speeds by class of road and by period, or else the delays.
    const uint16_t* roads  # Holds each leg's class of road. It is NULL if there is one class, and with delays.
    # Holds three numbers for each leg: its first index in `times`, its first index in `values`, and their count. It is
    # NULL with speeds.
    const int64_t* stretches
    # Maps each location to the problem's own, which differs only for those of transfer points.
    const Index* problem_locations
    Py_ssize_t size  # The problem has this many locations of its own.
    Py_ssize_t period_count  # With speeds, there are this many periods.
    int64_t unit  # With speeds, this value stands for a speed of 1.
    double fastest  # No leg takes less than its duration divided by this.


cdef inline void add_travel_in_traffic(const Traffic* traffic, Index origin, Index target, Time duration,
                                       native.Curve* curve) noexcept nogil:
    """Adds the travel time from location `origin` to location `target` to `curve`, which must be a fixed delay.

    `duration` is the leg's travel time without traffic. The curve stays a fixed delay if the travel time never varies.
    """
    cdef Py_ssize_t leg = traffic.problem_locations[origin] * traffic.size + traffic.problem_locations[target]
    cdef int64_t speed
    cdef const int64_t* stretch = traffic.stretches + 3 * leg
    if traffic.stretches == NULL and traffic.period_count == 1:  # The speed never changes.
        speed = traffic.values[0 if traffic.roads == NULL else traffic.roads[leg]]
        curve.after += (duration * traffic.unit + speed - 1) // speed
    elif traffic.stretches == NULL and duration:
        curve.times, curve.count, curve.length = traffic.times, traffic.period_count, duration * traffic.unit
        curve.values = traffic.values + (0 if traffic.roads == NULL else traffic.roads[leg] * traffic.period_count)
    elif traffic.stretches != NULL and stretch[2]:
        curve.times, curve.values, curve.count = traffic.times + stretch[0], traffic.values + stretch[1], stretch[2]
    else:
        curve.after += duration
