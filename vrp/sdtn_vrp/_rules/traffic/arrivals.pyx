"""Converts the departure and arrival times of many legs into the points of the engine's curves.

A leg's arrival is piecewise linear in its departure, and each leg goes through two steps. First, where leaving later
would arrive sooner, the vehicle waits, so no arrival is later than that of a later departure. Then the points are moved
onto whole ticks, in a way that never makes the leg shorter. On a piece of at most SHORT_PIECE ticks, each arrival is
the exact one rounded up. On a longer piece, a drive may take one tick more.
"""

import numpy as np

from libc.math cimport ceil, fabs, floor, rint
from libc.stdint cimport INT64_MAX, int64_t

cdef double GUARD = 1e-7  # A time within this fraction of a whole tick counts as whole, to absorb floating-point error.

cdef enum:
    SHORT_PIECE = 256  # A linear piece of at most this many ticks gets extra points that make its rounding exact.

cdef struct Point:
    double departure
    double arrival

# An `Output` collects the points of all legs. While its arrays are NULL, it only counts them.
cdef struct Output:
    int64_t* times
    int64_t* delays
    int64_t count
    int64_t least_delay  # Holds the least delay among the present leg's points so far.
    double last_time  # These two hold the departure and the arrival of the present leg's last point.
    double last_arrival
    bint was_rounded  # That arrival was rounded up, so it is later than the exact one.


cdef inline void* address(array) except? NULL:
    """Returns the address of a NumPy array's data."""
    return <void*><size_t>array.ctypes.data


cdef Point* add_waiting(const double* departures, const double* arrivals, Py_ssize_t count, Point* end) noexcept nogil:
    """Computes a leg's points for a vehicle that waits wherever leaving later would arrive sooner.

    It writes them backwards, so that the last is just before `end`, and returns the address of the first. There must be
    room for 2 * `count` points.
    """
    cdef double soonest = arrivals[count - 1], share
    cdef Point* first = end - 1
    cdef Py_ssize_t k
    first[0] = Point(departures[count - 1], soonest)
    for k in reversed(range(count - 1)):
        # A rising piece is cut off where it reaches the soonest arrival of any later departure.
        if arrivals[k] < soonest < arrivals[k + 1]:
            first, share = first - 1, (soonest - arrivals[k]) / (arrivals[k + 1] - arrivals[k])
            first[0] = Point(departures[k] + share * (departures[k + 1] - departures[k]), soonest)
        first, soonest = first - 1, min(soonest, arrivals[k])
        first[0] = Point(departures[k], soonest)
    # Before the first point the delay is constant, and that piece is cut off in the same way.
    if soonest < arrivals[0]:
        first -= 1
        first[0] = Point(departures[0] - arrivals[0] + soonest, soonest)
    return first


cdef inline void write_point(Output* output, double time, double arrival) noexcept nogil:
    """Appends a point at whole ticks to the output. Its arrival is raised to the previous one if it is earlier."""
    output.last_time, output.last_arrival = time, max(arrival, output.last_arrival)
    cdef int64_t delay = <int64_t>output.last_arrival - <int64_t>time
    output.least_delay = min(output.least_delay, delay)
    if output.times != NULL:
        output.times[output.count], output.delays[output.count] = <int64_t>time, delay
    output.count += 1


cdef void add_hull(Output* output, Point end, double slope) noexcept nogil:
    """Adds points between the last point and `end`, so that interpolation gives each tick's exact arrival, rounded up.

    The exact arrivals lie on the line through `end` with this slope. The new points are the inner corners of the lower
    convex hull of the rounded arrivals. That hull lies between the line and those arrivals, so rounding it up gives
    them all.
    """
    cdef Point hull[SHORT_PIECE + 1]
    cdef Point point
    cdef Point* top = hull
    top[0] = point = Point(output.last_time, output.last_arrival)
    while point.departure < end.departure:
        point.departure += 1
        point.arrival = ceil(end.arrival - (end.departure - point.departure) * slope - GUARD)
        # The last corner is dropped while the slope that leads to it is at least the slope from it to the new point.
        while top != hull and ((top.arrival - top[-1].arrival) * (point.departure - top.departure)
                               >= (point.arrival - top.arrival) * (top.departure - top[-1].departure)):
            top -= 1
        top += 1
        top[0] = point
    for point in hull[1:top - hull]:
        write_point(output, point.departure, point.arrival)


cdef inline void add_tick(Output* output, const Point* points, Py_ssize_t count, Py_ssize_t* cursor,
                          double time) noexcept nogil:
    """Adds the leg's point for departing at the whole tick `time`, unless the output has already reached that time.

    `points` holds the leg's exact points. `cursor` is an index into them, which is advanced to the first point that
    departs no earlier than `time`.
    """
    cdef double slope = 1
    if time <= output.last_time:
        return
    while cursor[0] < count and points[cursor[0]].departure < time:
        cursor[0] += 1
    cdef const Point* left = &points[max(cursor[0] - 1, 0)]
    cdef const Point* right = &points[min(cursor[0], count - 1)]
    if right.departure > left.departure:
        slope = (right.arrival - left.arrival) / (right.departure - left.departure)
    cdef double arrival = right.arrival - (right.departure - time) * slope
    cdef bint is_rounded = ceil(arrival - GUARD) > arrival + GUARD
    if (is_rounded or output.was_rounded) and time - output.last_time <= SHORT_PIECE:
        add_hull(output, Point(time, arrival), slope)
    output.was_rounded = is_rounded
    write_point(output, time, ceil(arrival - GUARD))


cdef void add_ticks(Output* output, Point* points, Py_ssize_t count) noexcept nogil:
    """Adds one leg to the output, by moving its exact `points` onto whole ticks.

    A bend between two ticks gets a point on either side. A jump, where two points have the same departure, also gets a
    point at the next tick.
    """
    cdef Py_ssize_t k, cursor = 0
    output.least_delay, output.last_time, output.last_arrival = INT64_MAX, -1e300, -1e300
    for k in range(count):
        if fabs(points[k].departure - rint(points[k].departure)) < GUARD:
            points[k].departure = rint(points[k].departure)
    for k in range(count):
        add_tick(output, points, count, &cursor, floor(points[k].departure))
        add_tick(output, points, count, &cursor, ceil(points[k].departure))
        if k and points[k].departure == points[k - 1].departure:
            add_tick(output, points, count, &cursor, floor(points[k].departure) + 1)


cdef int add_legs(Output* output, departures, arrivals, stretches, results) except -1:
    """Adds every leg to the output, and fills its row of `results`. `curve_points` describes the arrays."""
    scratch = np.empty((2 * stretches[:, 2].max(initial=0), 2))
    cdef Point* end = <Point*>address(scratch) + <Py_ssize_t>len(scratch)
    cdef const double* departure_data = <const double*>address(departures)
    cdef const double* arrival_data = <const double*>address(arrivals)
    cdef const int64_t* stretch = <const int64_t*>address(stretches)
    cdef int64_t* result = <int64_t*>address(results)
    cdef Point* first
    cdef Py_ssize_t _
    for _ in range(len(stretches)):
        result[0] = output.count
        first = add_waiting(departure_data + stretch[0], arrival_data + stretch[1], stretch[2], end)
        add_ticks(output, first, end - first)
        result[1], result[2] = output.count - result[0], output.least_delay
        stretch, result = stretch + 3, result + 3
    return 0


def curve_points(departures, arrivals, stretches):
    """Returns three arrays: the times and the delays of all legs' points, one leg after another, and a row for each
    leg.

    `departures` and `arrivals` are in ticks, but need not be whole. Each leg has a row in `stretches`, with its first
    index in `departures`, its first index in `arrivals`, and their count, which is at least 1. A row of the result
    holds the index of the leg's first point, its number of points, and its least delay.
    """
    departures, arrivals = np.ascontiguousarray(departures, float), np.ascontiguousarray(arrivals, float)
    stretches = np.ascontiguousarray(stretches, np.int64)
    results = np.empty_like(stretches)
    # The first pass only counts the points, and the second writes them.
    cdef Output output = Output(times=NULL, delays=NULL, count=0, least_delay=0, last_time=0, last_arrival=0,
                                was_rounded=False)
    add_legs(&output, departures, arrivals, stretches, results)
    times, delays = np.empty(output.count, np.int64), np.empty(output.count, np.int64)
    output = Output(times=<int64_t*>address(times), delays=<int64_t*>address(delays), count=0, least_delay=0,
                    last_time=0, last_arrival=0, was_rounded=False)
    add_legs(&output, departures, arrivals, stretches, results)
    return times, delays, results
