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


cdef Index reach(Dijkstra* search, const Graph* graph, const Time* schedule, Index source, Time radius,
                 Reach* row) noexcept nogil:
    """Writes the points with less slack than `radius` from the source, nearest first, and returns their number."""
    cdef const Arcs* arcs
    cdef Index point, target, k, count = 0
    cdef Time slack
    search.run += 1
    search.seen[source] = search.run
    search.slack[source] = 0
    heap_push(&search.heap, source, 0)
    while search.heap.size:
        point = heap_pop(&search.heap)
        row[count] = Reach(search.slack[point], point)
        count += 1
        arcs = &graph.arcs[EARLIEST][point]
        for k in range(arcs.count):
            target = arcs.items[k].target
            slack = search.slack[point] + (schedule[target] - schedule[point] - arcs.items[k].delay)
            invariant(slack >= search.slack[point])
            if slack >= radius:
                continue
            if search.seen[target] != search.run:
                search.seen[target] = search.run
                search.slack[target] = slack
                heap_push(&search.heap, target, -slack)
            elif slack < search.slack[target]:
                search.slack[target] = slack
                promote(&search.heap, search.heap.places[target], target, -slack)
    return count
