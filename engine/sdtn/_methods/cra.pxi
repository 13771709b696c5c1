"""CRA from scratch (Comin and Rizzi; Algorithm 3 of Sartori, Smet and Vanden Berghe).

Bellman-Ford solves the outer bounds. Then each point that lies in a gap jumps, and its row of distances says who
follows. A row is computed when first needed, only as far as twice the delay, and kept while the cache has room.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

from sdtn._core.compiled cimport Holder, close_dijkstra, open_dijkstra, reach, release, reserve, resize
from sdtn._core.dijkstra cimport Dijkstra, Reach
from sdtn._core.domains cimport Domains, seek
from sdtn._core.graph cimport Graph
from sdtn._core.heap cimport Entry, Heap, heap_pop, heap_push, promote
from sdtn._core.net cimport Net
from sdtn._core.scratch cimport OUTER
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, NO_MEMORY, WATCH_STEPS, Index, Time, must_stop,
)

cdef enum:
    CACHE_ENTRIES = 1 << 23

cdef struct Row:
    Time radius  # it holds every point with less slack than this
    Py_ssize_t start  # in the cache
    Index count
    Index rank  # of the point's current domain
    Time end  # of that domain; a later time puts the point on the heap

cdef struct Cra:
    Time* base  # the schedule of the outer bounds
    Row* rows  # by point
    Reach* cache
    Py_ssize_t cached
    Py_ssize_t cache_capacity
    Heap unsettled  # the most delayed first, as its row covers the most of the others' work
    Dijkstra search


cdef bint extend_row(Cra* cra, const Graph* graph, Index point, Time radius) noexcept nogil:
    cdef Index other
    if cra.cached > max(CACHE_ENTRIES, 4 * <Py_ssize_t>graph.points):
        cra.cached = 0
        for other in range(graph.points):
            cra.rows[other].radius = 0
    if not reserve(&cra.cache, &cra.cache_capacity, cra.cached + graph.points, sizeof(Reach)):
        return False
    cdef Row* row = &cra.rows[point]
    row.radius = radius
    row.start = cra.cached
    row.count = reach(&cra.search, graph, cra.base, point, radius, cra.cache + cra.cached)
    cra.cached += row.count
    return True


cdef inline void spread(Cra* cra, Time* times, const Row* row, Time delay) noexcept nogil:
    cdef const Reach* entry = cra.cache + row.start
    cdef Index k, point
    cdef Time time
    for k in range(1, row.count):
        if entry[k].slack >= delay:
            break
        point = entry[k].point
        time = cra.base[point] + delay - entry[k].slack
        if time > times[point]:
            if times[point] > cra.rows[point].end:
                promote(&cra.unsettled, cra.unsettled.places[point], point, time - cra.base[point])
            elif time > cra.rows[point].end:
                heap_push(&cra.unsettled, point, time - cra.base[point])
            times[point] = time


cdef int settle(Cra* cra, Net* net, Time* times) noexcept nogil:
    cdef const Graph* graph = &net.graph
    cdef const Domains* domains
    cdef Row* row
    cdef Index point
    cdef Time delay
    cdef int64_t work = 0
    for point in range(graph.points):
        cra.base[point] = times[point]
        cra.rows[point] = Row(0, 0, 0, 0, graph.domains[point].items[0].high)
        if times[point] > cra.rows[point].end:
            heap_push(&cra.unsettled, point, 0)
    while cra.unsettled.size:
        point = heap_pop(&cra.unsettled)
        row, domains = &cra.rows[point], &graph.domains[point]
        row.rank = seek(domains, EARLIEST, row.rank, times[point])
        if row.rank == domains.count:
            return INFEASIBLE
        row.end = domains.items[row.rank].high
        if times[point] < domains.items[row.rank].low:
            times[point] = domains.items[row.rank].low
            delay = times[point] - cra.base[point]
            if delay > row.radius and not extend_row(cra, graph, point, 2 * delay):
                return NO_MEMORY
            spread(cra, times, row, delay)
            work += row.count
        work += 1
        if work >= WATCH_STEPS:
            work = 0
            if must_stop(&net.watch):
                return INTERRUPTED
    return FEASIBLE


cdef int comin_rizzi(Net* net, Time* times, const Time* _) noexcept nogil:
    cdef Cra cra
    cdef Index n = net.graph.points
    cdef int status = earliest_times(net, OUTER, times)
    if status != FEASIBLE:
        return status
    memset(&cra, 0, sizeof(Cra))
    status = NO_MEMORY
    if (open_dijkstra(&cra.search, n) and resize(&cra.base, n, sizeof(Time)) and resize(&cra.rows, n, sizeof(Row))
            and resize(&cra.unsettled.entries, n, sizeof(Entry)) and resize(&cra.unsettled.places, n, sizeof(Index))):
        status = settle(&cra, net, times)
    close_dijkstra(&cra.search)
    release(cra.base)
    release(cra.rows)
    release(cra.cache)
    release(cra.unsettled.entries)
    release(cra.unsettled.places)
    return status


def solve_cra(Holder network not None, double seconds):
    return run_method(network, comin_rizzi, seconds, NULL)
