"""These functions put a region, which is a set of the graph's points, in order, for a propagation whose queue does
badly (see order.pxd).

The points are sorted by strongly connected component, and within a component along the arcs whose delay is not
negative. A turn of the order calls `begin_order`, `include_point` for each point, `order_region`, and at last
`end_order`. An argument `arcs` or `incoming` has a list of arcs for each point.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

from sdtn._core.graph cimport Arcs, Graph
from sdtn._core.heap cimport Entry, heap_pop
from sdtn._core.order cimport Order, Step, include_point
from sdtn._core.types cimport NONE, Index, Time, horizon

# While the region is being sorted, `Order.places` holds one of these for each point in it.
cdef enum:
    UNSEEN = -2
    SEEN = -3


cdef void free_order(Order* order) noexcept nogil:
    release(order.places)
    release(order.region)
    release(order.sorted)
    release(order.component_starts)
    release(order.path)
    release(order.waiting.entries)
    release(order.waiting.places)


cdef bint begin_order(Order* order, Py_ssize_t points) noexcept nogil:
    """Starts an empty region, for a graph with this many points.

    Returns False if memory runs out, in which case the propagation must go on with its queue.
    """
    cdef Py_ssize_t capacity = max(points, 2 * order.capacity), point
    if points > order.capacity:
        if not (resize(&order.places, capacity, sizeof(Index)) and resize(&order.region, capacity, sizeof(Index))
                and resize(&order.sorted, capacity, sizeof(Index))
                and resize(&order.component_starts, capacity, sizeof(Index))
                and resize(&order.path, capacity, sizeof(Step))
                and resize(&order.waiting.entries, capacity, sizeof(Entry))
                and resize(&order.waiting.places, capacity, sizeof(Index))):
            return False
        for point in range(order.capacity, capacity):
            order.places[point] = NONE
        order.capacity = capacity
    order.size = 0
    return True


cdef void widen_region(Order* order, const Arcs* arcs, int64_t extra_points) noexcept nogil:
    """Adds points that the region's arcs lead to, nearest first, since they are the next to move.

    It stops once `extra_points` have been added, but finishes the arcs of the point that it is at.
    """
    cdef Index head = 0, k
    cdef const Arcs* point_arcs
    while head < order.size and extra_points > 0:
        point_arcs = &arcs[order.region[head]]
        head += 1
        for k in range(point_arcs.count):
            if order.places[point_arcs.items[k].target] == NONE:
                include_point(order, point_arcs.items[k].target)
                extra_points -= 1


cdef void sort_depth_first(Order* order, const Arcs* arcs, Time least_delay) noexcept nogil:
    """Sorts the region in reverse postorder of a depth-first search over the arcs whose delay is at least
    `least_delay`.

    Points that are in order already stay so. Afterwards, `places` is SEEN for every point of the region.
    """
    cdef Index unsorted_count = order.size, root, depth, target
    cdef const Arcs* point_arcs
    cdef Step* step
    for root in range(order.size):
        order.places[order.region[root]] = UNSEEN
    for root in reversed(range(order.size)):
        order.path[0] = Step(order.region[root], 0)
        depth = 1 if order.places[order.region[root]] == UNSEEN else 0
        order.places[order.region[root]] = SEEN
        while depth:
            step = &order.path[depth - 1]
            point_arcs = &arcs[step.point]
            if step.tried == point_arcs.count:
                depth, unsorted_count = depth - 1, unsorted_count - 1
                order.sorted[unsorted_count] = step.point
                continue
            target = point_arcs.items[step.tried].target
            if order.places[target] == UNSEEN and point_arcs.items[step.tried].delay >= least_delay:
                order.places[target], order.path[depth] = SEEN, Step(target, 0)
                depth += 1
            step.tried += 1
    order.region, order.sorted = order.sorted, order.region


cdef void find_components(Order* order, const Arcs* incoming) noexcept nogil:
    """Finds the region's strongly connected components, and stores in `order.component_starts` the position at which
    each point's component begins.

    This is the second pass of Kosaraju's algorithm, so `sort_depth_first` must just have sorted the region over all
    arcs. Here SEEN marks the points that have no component yet, and `sorted` is the queue of the search.
    """
    cdef Index root, head = 0, tail = 0, first_place, k
    cdef const Arcs* point_arcs
    for root in range(order.size):
        if order.places[order.region[root]] != SEEN:
            continue
        first_place = tail
        order.sorted[tail], order.places[order.region[root]] = order.region[root], UNSEEN
        tail += 1
        while head < tail:
            order.component_starts[order.sorted[head]] = first_place
            point_arcs = &incoming[order.sorted[head]]
            head += 1
            for k in range(point_arcs.count):
                if order.places[point_arcs.items[k].target] == SEEN:
                    order.sorted[tail], order.places[point_arcs.items[k].target] = point_arcs.items[k].target, UNSEEN
                    tail += 1


cdef void order_region(Order* order, const Graph* graph, int side, int64_t extra_points) noexcept nogil:
    """Widens the region by about `extra_points` points, and gives each of its points a position in `order.places`.

    The second sort ignores arcs with negative delays, such as duration limits and largest gaps. So within a component,
    those are the arcs that lead back.
    """
    cdef Index k, first_place
    widen_region(order, graph.arcs[side], extra_points)
    sort_depth_first(order, graph.arcs[side], -horizon())  # No delay is less, so this follows every arc.
    find_components(order, graph.arcs[1 - side])
    sort_depth_first(order, graph.arcs[side], 0)
    # At the first place of each component, `sorted` counts how many of the component's places are taken.
    memset(order.sorted, 0, order.size * sizeof(Index))
    for k in range(order.size):
        first_place = order.component_starts[order.region[k]]
        order.places[order.region[k]] = first_place + order.sorted[first_place]
        order.sorted[first_place] += 1


cdef Index end_order(Order* order, Index* waiting) noexcept nogil:
    """Ends the order's turn. Writes the points that still wait to be scanned to `waiting`, and returns their number."""
    cdef Index k, count = 0
    while order.waiting.size:
        waiting[count] = heap_pop(&order.waiting)
        count += 1
    for k in range(order.outside):
        waiting[count] = order.sorted[order.capacity - 1 - k]
        count += 1
    for k in range(order.size):
        order.places[order.region[k]] = NONE
    order.outside = 0
    return count
