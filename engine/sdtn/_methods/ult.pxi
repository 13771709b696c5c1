"""ULT (Schwalb and Dechter; Algorithm 1 of Sartori, Smet and Vanden Berghe): Floyd-Warshall until no bound is in a gap.

Entry (a, b) of the matrix bounds t[a] - t[b], and the last row and column belong to the origin of time.
"""

from sdtn._core.compiled cimport Holder, release, resize
from sdtn._core.domains cimport Domains, low_of, seek
from sdtn._core.graph cimport Arcs, Graph
from sdtn._core.net cimport Net
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, LATEST, NO_MEMORY, WATCH_STEPS, Index, Time, Watch, horizon, must_stop,
)


cdef inline Time outer(const Graph* graph, Index point, int side) noexcept nogil:
    return low_of(&graph.domains[point], side, 0) if point < graph.points else 0


cdef int fill(Time* matrix, const Graph* graph, const Watch* watch) noexcept nogil:
    cdef Py_ssize_t size = graph.points + 1, a, b, k
    cdef const Arcs* arcs
    for a in range(graph.points):
        if graph.domains[a].count == 0:
            return INFEASIBLE
    for a in range(size):
        if a % 256 == 255 and must_stop(watch):
            return INTERRUPTED
        for b in range(size):
            matrix[a * size + b] = 0 if a == b else -outer(graph, a, LATEST) - outer(graph, b, EARLIEST)
        arcs = &graph.arcs[EARLIEST][a]
        for k in range(arcs.count if a < graph.points else 0):
            b = a * size + arcs.items[k].target
            matrix[b] = min(matrix[b], -arcs.items[k].delay)
    return FEASIBLE


cdef int floyd_warshall(Time* matrix, Py_ssize_t size, const Watch* watch, Py_ssize_t* work) noexcept nogil:
    """An entry below any difference of two times ends it, before sums of such entries can overflow."""
    cdef Py_ssize_t k, a, b
    cdef const Time* via
    cdef Time* row
    cdef Time first
    for k in range(size):
        via = matrix + k * size
        for b in range(size):
            if via[b] < -2 * horizon() or matrix[b * size + k] < -2 * horizon() or matrix[b * size + b] < 0:
                return INFEASIBLE
        for a in range(size):
            row = matrix + a * size
            first = row[k]
            for b in range(size):
                row[b] = min(row[b], first + via[b])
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
    """The entry is the negated time of the point on this side."""
    cdef Time time = -entry[0]
    entry[0] = -max(time, low_of(domains, side, seek(domains, side, 0, time)))
    return entry[0] != -time


cdef int upper_lower_tightening(Net* net, Time* times, const Time* _) noexcept nogil:
    cdef Py_ssize_t n = net.graph.points, size = n + 1, point, work = 0
    cdef Time* matrix = NULL
    cdef bint changed = True
    if not resize(&matrix, size * size, sizeof(Time)):
        return NO_MEMORY
    cdef int status = fill(matrix, &net.graph, &net.watch)
    while changed and status == FEASIBLE:
        status = floyd_warshall(matrix, size, &net.watch, &work)
        changed = False
        for point in range(n if status == FEASIBLE else 0):
            changed |= leave_gap(&net.graph.domains[point], EARLIEST, &matrix[n * size + point])
            changed |= leave_gap(&net.graph.domains[point], LATEST, &matrix[point * size + n])
            times[point] = -matrix[n * size + point]
    release(matrix)
    return status


def solve_ult(Holder network not None, double seconds):
    return run_method(network, upper_lower_tightening, seconds, NULL)
