"""Solves by ULT, upper-lower tightening (Schwalb and Dechter; Algorithm 1 of Sartori, Smet and Vanden Berghe).

It runs Floyd-Warshall, moves each earliest or latest time that lies in a gap between domains out of that gap, and
repeats until none moves. Entry (a, b) of the matrix is an upper bound on t[a] - t[b], and the last row and column
belong to the origin of time. The side LATEST works in negated time. The *watch* is the callback that says when the time
limit or a signal must stop the work. method.pxi says what a `Method` takes and returns.
"""

from sdtn._core.compiled cimport Holder, release, resize
from sdtn._core.domains cimport Domains, low_of, seek
from sdtn._core.graph cimport Arcs, Graph
from sdtn._core.net cimport Net
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, LATEST, NO_MEMORY, WATCH_STEPS, Index, Time, Watch, horizon, must_stop,
)


cdef inline Time outer_bound(const Graph* graph, Index point, int side) noexcept nogil:
    """Returns the start of the point's first domain for EARLIEST, or the negated end of its last domain for LATEST.

    The index after the last point stands for the origin of time, whose bound is 0.
    """
    return low_of(&graph.domains[point], side, 0) if point < graph.points else 0


cdef int fill_matrix(Time* matrix, const Graph* graph, const Watch* watch) noexcept nogil:
    """Fills the matrix with the bounds that the points' outer bounds and the constraints give directly.

    Returns FEASIBLE, INTERRUPTED, or INFEASIBLE if a point has no domain.
    """
    cdef Py_ssize_t size = graph.points + 1, a, b, k, entry
    cdef const Arcs* arcs
    for a in range(graph.points):
        if graph.domains[a].count == 0:
            return INFEASIBLE
    for a in range(size):
        if a % 256 == 255 and must_stop(watch):
            return INTERRUPTED
        for b in range(size):
            # t[a] - t[b] is at most the end of a's last domain less the start of b's first.
            matrix[a * size + b] = 0 if a == b else -outer_bound(graph, a, LATEST) - outer_bound(graph, b, EARLIEST)
        if a < graph.points:
            # An arc from a with the delay d is the constraint t[a] - t[target] <= -d.
            arcs = &graph.arcs[EARLIEST][a]
            for k in range(arcs.count):
                entry = a * size + arcs.items[k].target
                matrix[entry] = min(matrix[entry], -arcs.items[k].delay)
    return FEASIBLE


cdef int floyd_warshall(Time* matrix, Py_ssize_t size, const Watch* watch, Py_ssize_t* work) noexcept nogil:
    """Lowers each entry to its shortest distance. Returns FEASIBLE, INTERRUPTED, or INFEASIBLE for a negative cycle.

    An entry that is below every possible difference of two times also proves infeasibility, and ends the run before
    sums of such entries can overflow. `work` counts the steps since the watch was last asked, across calls.
    """
    cdef Py_ssize_t k, a, b
    cdef const Time* via_row
    cdef Time* row
    cdef Time to_via
    for k in range(size):
        via_row = matrix + k * size
        for b in range(size):
            if via_row[b] < -2 * horizon() or matrix[b * size + k] < -2 * horizon() or matrix[b * size + b] < 0:
                return INFEASIBLE
        for a in range(size):
            row = matrix + a * size
            to_via = row[k]
            for b in range(size):
                row[b] = min(row[b], to_via + via_row[b])
            work[0] += size
            if work[0] >= WATCH_STEPS:
                work[0] = 0
                if must_stop(watch):
                    return INTERRUPTED
    for a in range(size):
        if matrix[a * size + a] < 0:
            return INFEASIBLE
    return FEASIBLE


cdef inline bint leave_gap(const Domains* domains, int side, Time* entry) noexcept nogil:
    """Moves a point's earliest or latest time out of a gap into the adjacent domain, and returns whether it moved.

    `entry` is the matrix entry that holds the negated time of the point on this side.
    """
    cdef Time time = -entry[0]
    entry[0] = -max(time, low_of(domains, side, seek(domains, side, 0, time)))
    return entry[0] != -time


cdef int upper_lower_tightening(Net* net, Time* times, const Time* _) noexcept nogil:
    """Solves by ULT, as a `Method`. The schedule is the earliest one."""
    cdef Py_ssize_t n = net.graph.points, size = n + 1, point, work = 0
    cdef Time* matrix = NULL
    cdef bint changed = True
    if not resize(&matrix, size * size, sizeof(Time)):
        return NO_MEMORY
    cdef int status = fill_matrix(matrix, &net.graph, &net.watch)
    while changed and status == FEASIBLE:
        status = floyd_warshall(matrix, size, &net.watch, &work)
        changed = False
        if status == FEASIBLE:
            for point in range(n):
                changed |= leave_gap(&net.graph.domains[point], EARLIEST, &matrix[n * size + point])
                changed |= leave_gap(&net.graph.domains[point], LATEST, &matrix[point * size + n])
                times[point] = -matrix[n * size + point]
    release(matrix)
    return status


def solve_ult(Holder network not None, double seconds):
    """Returns the earliest schedule by ULT, or None if there is none. `seconds` is the time limit."""
    return run_method(network, upper_lower_tightening, seconds, NULL)
