"""Runs Dijkstra's algorithm over the constraints, with each one's slack in a given schedule as its length.

The distance of a point is then how far the source can be delayed before that point must move. A *run* is one search
from one source. The arrays are reused by the next run without being cleared.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

from sdtn._core.dijkstra cimport Dijkstra, Reach
from sdtn._core.graph cimport Arcs, Graph
from sdtn._core.heap cimport Entry, heap_pop, heap_push, promote
from sdtn._core.types cimport EARLIEST, Index, Time, invariant


cdef bint open_dijkstra(Dijkstra* search, Index points) noexcept nogil:
    """Allocates a search for this many points, and returns False if memory runs out. The caller must call
    `close_dijkstra` even then.
    """
    memset(search, 0, sizeof(Dijkstra))
    if not (resize(&search.heap.entries, points, sizeof(Entry)) and resize(&search.heap.places, points, sizeof(Index))
            and resize(&search.slack, points, sizeof(Time)) and resize(&search.seen, points, sizeof(int64_t))):
        return False
    memset(search.seen, 0, points * sizeof(int64_t))
    return True


cdef void close_dijkstra(Dijkstra* search) noexcept nogil:
    """Frees the arrays of the search."""
    release(search.heap.entries)
    release(search.heap.places)
    release(search.slack)
    release(search.seen)


cdef inline void offer_slack(Dijkstra* search, Index point, Time slack) noexcept nogil:
    """Records that the point can be reached at the distance `slack`, unless this run has a path that is as short."""
    if search.seen[point] != search.run:
        search.seen[point] = search.run
        search.slack[point] = slack
        heap_push(&search.heap, point, -slack)
    elif slack < search.slack[point]:
        search.slack[point] = slack
        promote(&search.heap, search.heap.places[point], point, -slack)


cdef inline void start_dijkstra(Dijkstra* search, Index source) noexcept nogil:
    """Begins a new run, in which only the source has been reached."""
    search.run += 1
    search.heap.size = 0
    offer_slack(search, source, 0)


cdef Index reach(Dijkstra* search, const Graph* graph, const Time* schedule, Index source, Time radius,
                 Reach* row) noexcept nogil:
    """Writes to `row` the source and all points at a distance below `radius` from it, nearest first, and returns their
    number. `schedule` has a time for each point, and must break no constraint. The graph must have no curves, which are
    delays that depend on the time.
    """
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
