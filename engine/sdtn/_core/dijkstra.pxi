"""Shortest paths on costs reduced by a schedule."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from sdtn._core.dijkstra cimport Dijkstra, Reach
from sdtn._core.graph cimport Arcs, Graph
from sdtn._core.heap cimport Entry, heap_pop, heap_push, promote
from sdtn._core.types cimport EARLIEST, Index, Time, invariant


cdef bint open_dijkstra(Dijkstra* search, Index points) noexcept nogil:
    """Must be closed even if it fails."""
    memset(search, 0, sizeof(Dijkstra))
    if not (resize(&search.heap.entries, points, sizeof(Entry)) and resize(&search.heap.places, points, sizeof(Index))
            and resize(&search.slack, points, sizeof(Time)) and resize(&search.seen, points, sizeof(int64_t))):
        return False
    memset(search.seen, 0, points * sizeof(int64_t))
    return True


cdef void close_dijkstra(Dijkstra* search) noexcept nogil:
    release(search.heap.entries)
    release(search.heap.places)
    release(search.slack)
    release(search.seen)


cdef inline void offer_slack(Dijkstra* search, Index point, Time slack) noexcept nogil:
    if search.seen[point] != search.run:
        search.seen[point] = search.run
        search.slack[point] = slack
        heap_push(&search.heap, point, -slack)
    elif slack < search.slack[point]:
        search.slack[point] = slack
        promote(&search.heap, search.heap.places[point], point, -slack)


cdef inline void start_dijkstra(Dijkstra* search, Index source) noexcept nogil:
    search.run += 1
    search.heap.size = 0
    offer_slack(search, source, 0)


cdef Index reach(Dijkstra* search, const Graph* graph, const Time* schedule, Index source, Time radius,
                 Reach* row) noexcept nogil:
    """Writes the points with less slack than `radius` from the source, nearest first, and returns their number."""
    cdef const Arcs* arcs
    cdef Index point, target, k, count = 0
    cdef Time slack
    start_dijkstra(search, source)
    while search.heap.size:
        point = heap_pop(&search.heap)
        row[count] = Reach(search.slack[point], point)
        count += 1
        arcs = &graph.arcs[EARLIEST][point]
        for k in range(arcs.count):
            target = arcs.items[k].target
            slack = search.slack[point] + (schedule[target] - schedule[point] - arcs.items[k].delay)
            invariant(slack >= search.slack[point])
            if slack < radius:
                offer_slack(search, target, slack)
    return count
