"""Solves by RULT, reduced upper-lower tightening (Algorithm 4 of Sartori, Smet and Vanden Berghe).

In each round, Bellman-Ford computes the earliest and the latest times without regard to the gaps between domains, and
each time that lies in a gap then moves out of it. A round continues from the times of the last, and the rounds end once
no earliest time lies in a gap. The side LATEST holds negated times, so times on both sides only ever rise.
A `Scratch` holds one side's times, and lists the points to scan. method.pxi says what a `Method` takes and returns.
"""

from libc.string cimport memset

from sdtn._core.compiled cimport Holder, free_scratch, release, resize, run_scratch, start_scratch
from sdtn._core.domains cimport Domains, low_of, seek
from sdtn._core.graph cimport Graph
from sdtn._core.net cimport Net
from sdtn._core.scratch cimport OUTER, Scratch, copy_times, restart
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, LATEST, NO_MEMORY, OK, WATCH_STEPS, Counters, Index, Time, must_stop,
)


cdef Index leave_gaps(const Graph* graph, int side, Scratch* scratch, Index* ranks) noexcept nogil:
    """Raises each time that lies in a gap to the start of the next domain, and returns the number of points that moved.

    The next `run_scratch` propagates from those points. `ranks` holds the index of each point's current domain on this
    side, and is updated.
    """
    cdef const Domains* domains
    cdef Index point, moved_count = 0
    for point in range(graph.points):
        domains = &graph.domains[point]
        ranks[point] = seek(domains, side, ranks[point], scratch.times[point])
        if scratch.times[point] < low_of(domains, side, ranks[point]):
            restart(scratch, point, low_of(domains, side, ranks[point]))
            moved_count += 1
    return moved_count


cdef int tighten(Net* net, Scratch* late, Index* ranks, const Time* times) noexcept nogil:
    """Runs the rounds, and returns a Status. If that is FEASIBLE, `net.scratch` holds the earliest schedule.

    `times` must be the earliest times with the gaps ignored. `late` is the work space of the latest side. `ranks` needs
    room for two numbers a point: first those of the earliest side, then those of the latest.
    """
    cdef const Graph* graph = &net.graph
    cdef Scratch* early = &net.scratch
    cdef Counters counters
    cdef Index point, n = graph.points
    cdef Py_ssize_t work = 0
    cdef int status = start_scratch(early, graph, EARLIEST, OUTER)
    if status == OK:
        status = start_scratch(late, graph, LATEST, OUTER)
    if status != OK:
        return min(status, 0)  # NO_DOMAIN, which is positive, becomes INFEASIBLE.
    # These times break no constraint, so no point of the earliest side needs a scan yet.
    for point in range(n):
        early.times[point], early.listed[point] = times[point], False
    memset(&counters, 0, sizeof(Counters))
    memset(ranks, 0, 2 * <size_t>n * sizeof(Index))
    while True:
        status = run_scratch(early, graph, EARLIEST, NULL, &counters, &net.watch)
        if status != FEASIBLE or leave_gaps(graph, EARLIEST, early, ranks) == 0:
            return status
        status = run_scratch(late, graph, LATEST, NULL, &counters, &net.watch)
        if status != FEASIBLE:
            return status
        leave_gaps(graph, LATEST, late, ranks + n)
        for point in range(n):
            if early.times[point] > -late.times[point]:
                return INFEASIBLE
        work += n
        if work >= WATCH_STEPS:
            work = 0
            if must_stop(&net.watch):
                return INTERRUPTED


cdef int reduced_tightening(Net* net, Time* times, const Time* _) noexcept nogil:
    """Solves by RULT, as a `Method`. The schedule is the earliest one."""
    cdef Scratch late
    cdef Index* ranks = NULL
    memset(&late, 0, sizeof(Scratch))
    cdef int status = earliest_times(net, OUTER, times)
    if status == FEASIBLE:
        status = tighten(net, &late, ranks, times) if resize(&ranks, net.graph.points, 2 * sizeof(Index)) else NO_MEMORY
    if status == FEASIBLE:
        copy_times(&net.scratch, &net.graph, times)
    free_scratch(&late)
    release(ranks)
    return status


def solve_rult(Holder network not None, double seconds):
    """Returns the earliest schedule by RULT, or None if there is none. `seconds` is the time limit."""
    return run_method(network, reduced_tightening, seconds, NULL)
