"""These functions set up, grow and free the storage of a graph, whose layout is in graph.pxd.

Each point has a list of outgoing arcs on each *side*, or direction of time: 0 is the earliest side and 1 the latest.
The functions that return a Boolean return False if memory runs out.
"""

from libc.string cimport memcpy, memset

from sdtn._core.domains cimport Domains
from sdtn._core.graph cimport Arc, Arcs, Graph
from sdtn._core.types cimport MAX_COUNT, NONE, Index, Interval


cdef inline bint room_for_arcs(Graph* graph, int side, Index point, Index extra) noexcept nogil:
    """Makes room for `extra` more arcs out of the point on this side."""
    cdef Arcs* arcs = &graph.arcs[side][point]
    return arcs.count + extra <= arcs.capacity or widen_arcs(graph, arcs, <Py_ssize_t>arcs.count + extra)


cdef void init_graph(Graph* graph) noexcept nogil:
    memset(graph, 0, sizeof(Graph))
    graph.vacant_point = NONE
    graph.vacant_slot = NONE


cdef void free_graph(Graph* graph) noexcept nogil:
    release(graph.arcs[0])
    release(graph.arcs[1])
    release(graph.domains)
    release(graph.vacancy)
    release(graph.constraints)
    release(graph.curves)
    clear_arena(&graph.arena)


cdef bint resize_points(Graph* graph, Py_ssize_t count) noexcept nogil:
    """Resizes the graph's arrays that are indexed by point, to `count` points."""
    return (resize(&graph.arcs[0], count, sizeof(Arcs)) and resize(&graph.arcs[1], count, sizeof(Arcs))
            and resize(&graph.domains, count, sizeof(Domains)) and resize(&graph.vacancy, count, sizeof(Index)))


cdef void* copy_to_larger_list(Graph* graph, void* items, Index* capacity, Py_ssize_t need,
                               size_t width) noexcept nogil:
    """Returns a copy of a list with room for at least `need` items, and updates `capacity`. Returns NULL if it cannot.

    The old list stays in the arena. Lists double, so the abandoned copies take less memory than the live ones.
    """
    cdef Py_ssize_t length = min(max(need, 2 * <Py_ssize_t>capacity[0]), MAX_COUNT)
    cdef void* block = carve(&graph.arena, length * width) if need <= length else NULL
    if block != NULL:
        if capacity[0]:
            memcpy(block, items, capacity[0] * width)
        capacity[0] = length
    return block


cdef bint widen_arcs(Graph* graph, Arcs* arcs, Py_ssize_t need) noexcept nogil:
    """Moves a list of arcs to a larger block, with room for at least `need` arcs."""
    cdef void* block = copy_to_larger_list(graph, arcs.items, &arcs.capacity, max(need, 2), sizeof(Arc))
    if block != NULL:
        arcs.items = <Arc*>block
    return block != NULL


cdef bint widen_domains(Graph* graph, Domains* domains, Py_ssize_t need) noexcept nogil:
    """Makes room for `need` intervals in a point's domains."""
    if need <= domains.capacity:
        return True
    cdef void* block = copy_to_larger_list(graph, domains.items, &domains.capacity, need, sizeof(Interval))
    if block != NULL:
        domains.items = <Interval*>block
    return block != NULL
