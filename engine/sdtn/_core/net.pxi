"""These functions create and free a network, and grow its arrays of points and of slots. A slot stores one constraint.
"""

from libc.string cimport memset

from sdtn._core.domains cimport Domains
from sdtn._core.graph cimport LIVE, Arcs, Constraint, Graph
from sdtn._core.net cimport Net
from sdtn._core.side cimport UNBUILT, Label, Side
from sdtn._core.types cimport CRA, MAX_COUNT, NONE, Index, Solver


cdef Net* create(Solver solver) noexcept nogil:
    """Returns a new, empty network that uses this solver, or NULL if memory runs out."""
    cdef Net* net = NULL
    cdef Side* side
    cdef int direction
    if not resize(&net, 1, sizeof(Net)):
        return NULL
    memset(net, 0, sizeof(Net))
    init_graph(&net.graph)
    net.solver, net.timeline.version = solver, NONE
    for direction in range(2):
        side = &net.sides[direction]
        side.direction = direction
        side.now.state = UNBUILT
        side.graph = &net.graph
        side.scratch = &net.scratch
        side.counters = &net.counters
        side.watch = &net.watch
    return net


cdef void destroy(Net* net) noexcept nogil:
    """Frees a network and all that it owns, and closes its trace. `net` may be NULL."""
    if net == NULL:
        return
    close_recorder(net.recorder)
    free_graph(&net.graph)
    free_side(&net.sides[0])
    free_side(&net.sides[1])
    free_pricing(net.pricing)
    free_scratch(&net.scratch)
    close_dijkstra(&net.dijkstra)
    release(net.trail.edits)
    release(net.trail.intervals)
    release(net.trail.curves)
    release(net.trail.frames)
    release(net.drifts)
    release(net.drifting)
    destroy(net.part)
    release(net.merged)
    release(net.moves)
    release(net.times)
    release(net.conflict.constraints)
    release(net.conflict.points)
    release(net.conflict_rows)
    release(net.demands)
    release(net.path)
    free_timeline(&net.timeline)
    release(net)


cdef bint room_for_points(Net* net, Py_ssize_t count) noexcept nogil:
    """Allocates and initialises storage for `count` points in all, so that `append_point` can add up to that number.

    Returns False if memory runs out or `count` is too large.
    """
    cdef Graph* graph = &net.graph
    cdef Py_ssize_t capacity = max(count, 2 * net.point_capacity, 8), point
    if count >= MAX_COUNT:
        return False
    if count > net.point_capacity:
        if not (resize_points(graph, capacity) and resize_labels(&net.sides[0], capacity, net.solver == CRA)
                and resize_labels(&net.sides[1], capacity, net.solver == CRA)
                and (net.pricing == NULL or fit_pricing(net.pricing, capacity, net.slot_capacity))):
            return False
        net.point_capacity = capacity
    for point in range(graph.prepared, count):
        graph.arcs[0][point] = graph.arcs[1][point] = Arcs(items=NULL, count=0, capacity=0)
        graph.domains[point] = Domains(items=NULL, count=0, capacity=0)
        net.sides[0].labels[point] = net.sides[1].labels[point] = Label(
            time=0, end=0, rank=0, parent=NONE, epoch=0, raiser=NONE, flags=0
        )
        graph.prepared += 1
    return True


cdef void append_point(Net* net) noexcept nogil:
    """Adds a point with the next index. The caller calls `room_for_points` first, and sets the point's domains."""
    net.graph.vacancy[net.graph.points] = LIVE
    net.graph.points += 1
    net.graph.live_points += 1


cdef bint add_slots(Net* net, Py_ssize_t count) noexcept nogil:
    """Adds `count` vacant slots, which will be filled in ascending order after those that are vacant already.

    Returns False if memory runs out or there would be too many slots.
    """
    cdef Graph* graph = &net.graph
    cdef Py_ssize_t need = graph.slots + count, capacity = max(need, 2 * net.slot_capacity, 8), slot
    cdef Index* link = &graph.vacant_slot
    if need >= MAX_COUNT:
        return False
    if need > net.slot_capacity:
        if not (resize(&graph.constraints, capacity, sizeof(Constraint))
                and resize(&net.sides[0].marks, capacity, 1) and resize(&net.sides[1].marks, capacity, 1)
                and (graph.curves == NULL or fit_curves(net, net.slot_capacity, capacity))
                and (net.pricing == NULL or fit_pricing(net.pricing, net.point_capacity, capacity))):
            return False
        net.slot_capacity = capacity
    while link[0] != NONE:
        link = &graph.constraints[link[0]].next_vacant
    for slot in range(graph.slots, need):
        graph.constraints[slot].handle = NONE
        graph.constraints[slot].issued = 0
        net.sides[0].marks[slot] = net.sides[1].marks[slot] = 0
        link[0] = slot
        link = &graph.constraints[slot].next_vacant
    link[0] = NONE
    graph.slots = need
    return True
