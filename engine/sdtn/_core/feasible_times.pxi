"""Every feasible time of one point, in one pass over the domains.

From an earliest schedule, the point can be delayed until some point leaves its current domain, and every time on the
way is feasible. Asking for one tick more gives the next earliest schedule, in which that point has a later domain.
"""

from libc.string cimport memset

from sdtn._core.dijkstra cimport Dijkstra, Reach
from sdtn._core.net cimport Net
from sdtn._core.scratch cimport EXACT, Cell, restart
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INTERRUPTED, NO_MEMORY, WATCH_STEPS, Counters, Index, Interval, Time, must_stop,
)

cdef struct Sweep:
    Dijkstra search
    Reach* row
    Interval* found
    Py_ssize_t count
    Py_ssize_t capacity


cdef Time leeway(Sweep* sweep, Net* net, Index point) noexcept nogil:
    cdef const Cell* cells = net.scratch.cells
    cdef const Time* times = net.scratch.times
    cdef Time most = cells[point].end - times[point]
    cdef Index k
    for k in range(reach(&sweep.search, &net.graph, times, point, most, sweep.row)):
        most = min(most, sweep.row[k].slack + cells[sweep.row[k].point].end - times[sweep.row[k].point])
    return most


cdef int sweep_point(Sweep* sweep, Net* net, Index point) noexcept nogil:
    cdef Counters counters
    cdef Time time
    cdef Py_ssize_t work = 0
    memset(&counters, 0, sizeof(Counters))
    cdef int status = bfdc(&net.scratch, &net.graph, EARLIEST, EXACT, &counters, &net.watch)
    while status == FEASIBLE:
        time = net.scratch.times[point]
        if not reserve(&sweep.found, &sweep.capacity, sweep.count + 1, sizeof(Interval)):
            return NO_MEMORY
        if sweep.count == 0 or sweep.found[sweep.count - 1].high + 1 < time:
            sweep.found[sweep.count].low = time
            sweep.count += 1
        sweep.found[sweep.count - 1].high = time + leeway(sweep, net, point)
        restart(&net.scratch, point, sweep.found[sweep.count - 1].high + 1)
        work += net.graph.points
        if work >= WATCH_STEPS:
            work = 0
            if must_stop(&net.watch):
                return INTERRUPTED
        status = run_scratch(&net.scratch, &net.graph, EARLIEST, &counters, &net.watch)
    return status


cdef list feasible_times(Holder network, Index point):
    cdef Sweep sweep
    cdef Py_ssize_t k
    cdef int status = NO_MEMORY
    memset(&sweep, 0, sizeof(Sweep))
    cdef Net* net = enter(network)
    if open_dijkstra(&sweep.search, net.graph.points) and resize(&sweep.row, net.graph.points, sizeof(Reach)):
        status = sweep_point(&sweep, net, point)
    try:
        if leave(network, status) < 0:
            raise_status(status)
        return [(sweep.found[k].low, sweep.found[k].high) for k in range(sweep.count)]
    finally:
        close_dijkstra(&sweep.search)
        release(sweep.row)
        release(sweep.found)
