"""Turns the departures and arrivals of many legs into the points of the engine's curves.

Two things are done to each leg. Where leaving later would arrive sooner, the vehicle waits, so no arrival is later than
that of a later departure. Then the points move onto whole ticks, in a way that never makes the leg shorter.
A piece of few ticks keeps exactly its arrivals, rounded up. On a longer one, a drive may take one tick more.
"""

import numpy as np

from libc.math cimport ceil, fabs, floor, rint
from libc.stdint cimport INT64_MAX, int64_t

cdef double GUARD = 1e-7  # of a tick, against the error of floats

cdef enum:
    SHORT_PIECE = 256  # ticks

cdef struct Point:
    double departure
    double arrival

cdef struct Output:  # It only counts the points while its arrays are NULL.
    int64_t* times
    int64_t* delays
    int64_t count
    int64_t least_delay  # These three are of the present leg.
    double last_time
    double last_arrival
    bint was_rounded  # That arrival lies above the leg's line.


cdef inline void* address(array) except? NULL:
    return <void*><size_t>array.ctypes.data


cdef Point* add_waiting(const double* departures, const double* arrivals, Py_ssize_t count, Point* end) noexcept nogil:
    """Writes the leg's points backwards from `end`, at most two for each that it has, and returns the first."""
    cdef double soonest = arrivals[count - 1], share
    cdef Point* first = end - 1
    cdef Py_ssize_t k
    first[0] = Point(departures[count - 1], soonest)
    for k in reversed(range(count - 1)):
        if arrivals[k] < soonest < arrivals[k + 1]:  # the rising piece ends where it reaches the later arrival
            first, share = first - 1, (soonest - arrivals[k]) / (arrivals[k + 1] - arrivals[k])
            first[0] = Point(departures[k] + share * (departures[k + 1] - departures[k]), soonest)
        first, soonest = first - 1, min(soonest, arrivals[k])
        first[0] = Point(departures[k], soonest)
    if soonest < arrivals[0]:  # the level delay before the first point reaches it too
        first -= 1
        first[0] = Point(departures[0] - arrivals[0] + soonest, soonest)
    return first


cdef inline void write_point(Output* output, double time, double arrival) noexcept nogil:
    output.last_time, output.last_arrival = time, max(arrival, output.last_arrival)
    cdef int64_t delay = <int64_t>output.last_arrival - <int64_t>time
    output.least_delay = min(output.least_delay, delay)
    if output.times != NULL:
        output.times[output.count], output.delays[output.count] = <int64_t>time, delay
    output.count += 1


cdef void add_hull(Output* output, Point end, double slope) noexcept nogil:
    """Adds the corners between the last point and `end` of the lower hull of the line's arrivals, each rounded up.

    That hull lies between the line and those arrivals, so rounding it up gives them all again.
    """
    cdef Point hull[SHORT_PIECE + 1]
    cdef Point point
    cdef Point* top = hull
    top[0] = point = Point(output.last_time, output.last_arrival)
    while point.departure < end.departure:
        point.departure += 1
        point.arrival = ceil(end.arrival - (end.departure - point.departure) * slope - GUARD)
        while top != hull and ((top.arrival - top[-1].arrival) * (point.departure - top.departure)
                               >= (point.arrival - top.arrival) * (top.departure - top[-1].departure)):
            top -= 1
        top += 1
        top[0] = point
    for point in hull[1:top - hull]:
        write_point(output, point.departure, point.arrival)


cdef inline void add_tick(Output* output, const Point* points, Py_ssize_t count, Py_ssize_t* after,
                          double time) noexcept nogil:
    """Adds the point at this whole time, unless the leg has it. `after` moves on to the first point that is no earlier.
    """
    cdef double slope = 1
    if time <= output.last_time:
        return
    while after[0] < count and points[after[0]].departure < time:
        after[0] += 1
    cdef const Point* left = &points[max(after[0] - 1, 0)]
    cdef const Point* right = &points[min(after[0], count - 1)]
    if right.departure > left.departure:
        slope = (right.arrival - left.arrival) / (right.departure - left.departure)
    cdef double arrival = right.arrival - (right.departure - time) * slope
    cdef bint is_rounded = ceil(arrival - GUARD) > arrival + GUARD
    if (is_rounded or output.was_rounded) and time - output.last_time <= SHORT_PIECE:
        add_hull(output, Point(time, arrival), slope)
    output.was_rounded = is_rounded
    write_point(output, time, ceil(arrival - GUARD))


cdef void add_ticks(Output* output, Point* points, Py_ssize_t count) noexcept nogil:
    """Adds a point on either side of each bend that lies between two ticks, and one just after each jump."""
    cdef Py_ssize_t k, after = 0
    output.least_delay, output.last_time, output.last_arrival = INT64_MAX, -1e300, -1e300
    for k in range(count):
        if fabs(points[k].departure - rint(points[k].departure)) < GUARD:
            points[k].departure = rint(points[k].departure)
    for k in range(count):
        add_tick(output, points, count, &after, floor(points[k].departure))
        add_tick(output, points, count, &after, ceil(points[k].departure))
        if k and points[k].departure == points[k - 1].departure:
            add_tick(output, points, count, &after, floor(points[k].departure) + 1)


cdef int add_legs(Output* output, departures, arrivals, stretches, results) except -1:
    room = np.empty((2 * stretches[:, 2].max(initial=0), 2))
    cdef Point* end = <Point*>address(room) + <Py_ssize_t>len(room)
    cdef const double* leaving = <const double*>address(departures)
    cdef const double* arriving = <const double*>address(arrivals)
    cdef const int64_t* stretch = <const int64_t*>address(stretches)
    cdef int64_t* result = <int64_t*>address(results)
    cdef Point* first
    cdef Py_ssize_t _
    for _ in range(len(stretches)):
        result[0], first = output.count, add_waiting(leaving + stretch[0], arriving + stretch[1], stretch[2], end)
        add_ticks(output, first, end - first)
        result[1], result[2] = output.count - result[0], output.least_delay
        stretch, result = stretch + 3, result + 3
    return 0


def curve_points(departures, arrivals, stretches):
    """Returns the times and the delays of all legs, one leg after another, and a row for each leg.

    A row of `stretches` says where a leg's departures begin, where its arrivals do, and how many it has, which is at
    least one. A row of the answer says where the leg's points begin, how many it has, and its least delay.
    """
    departures, arrivals = np.ascontiguousarray(departures, float), np.ascontiguousarray(arrivals, float)
    stretches = np.ascontiguousarray(stretches, np.int64)
    results = np.empty_like(stretches)
    cdef Output output = Output(NULL, NULL, 0, 0, 0, 0, False)
    add_legs(&output, departures, arrivals, stretches, results)
    times, delays = np.empty(output.count, np.int64), np.empty(output.count, np.int64)
    output = Output(<int64_t*>address(times), <int64_t*>address(delays), 0, 0, 0, 0, False)
    add_legs(&output, departures, arrivals, stretches, results)
    return times, delays, results
