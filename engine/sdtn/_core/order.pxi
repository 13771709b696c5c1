"""Ordering a region of the graph: by strongly connected component, and within one along its forward constraints."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from sdtn._core.graph cimport Arcs, Graph
from sdtn._core.heap cimport Entry, heap_pop
from sdtn._core.order cimport Order, Step, include_point
from sdtn._core.types cimport NONE, Index, Time, horizon

cdef enum:  # what `places` holds of a point in the region, until it has its place
    UNSEEN = -2
    SEEN = -3


cdef void free_order(Order* order) noexcept nogil:
    release(order.places)
    release(order.region)
    release(order.sorted)
    release(order.blocks)
    release(order.path)
    release(order.waiting.entries)
    release(order.waiting.places)


cdef bint begin_order(Order* order, Py_ssize_t points) noexcept nogil:
    """Starts an empty region. False if there is no memory for it, and the queue must do without."""
    cdef Py_ssize_t capacity = max(points, 2 * order.capacity), point
    if points > order.capacity:
        if not (resize(&order.places, capacity, sizeof(Index)) and resize(&order.region, capacity, sizeof(Index))
                and resize(&order.sorted, capacity, sizeof(Index)) and resize(&order.blocks, capacity, sizeof(Index))
                and resize(&order.path, capacity, sizeof(Step))
                and resize(&order.waiting.entries, capacity, sizeof(Entry))
                and resize(&order.waiting.places, capacity, sizeof(Index))):
            return False
        for point in range(order.capacity, capacity):
            order.places[point] = NONE
        order.capacity = capacity
    order.size = 0
    return True


cdef void widen_region(Order* order, const Arcs* arcs, int64_t more) noexcept nogil:
    """Takes in up to so many points downstream, nearest first, since they are the next to move."""
    cdef Index done = 0, k
    cdef const Arcs* own
    while done < order.size and more > 0:
        own = &arcs[order.region[done]]
        done += 1
        for k in range(own.count):
            if order.places[own.items[k].target] == NONE:
                include_point(order, own.items[k].target)
                more -= 1


cdef void sort_depth_first(Order* order, const Arcs* arcs, Time least) noexcept nogil:
    """Sorts the region in reverse postorder, over arcs of at least this delay. What is in order already stays so."""
    cdef Index left = order.size, root, depth, target
    cdef const Arcs* own
    cdef Step* step
    for root in range(order.size):
        order.places[order.region[root]] = UNSEEN
    for root in reversed(range(order.size)):
        order.path[0] = Step(order.region[root], 0)
        depth = order.places[order.region[root]] == UNSEEN
        order.places[order.region[root]] = SEEN
        while depth:
            step = &order.path[depth - 1]
            own = &arcs[step.point]
            if step.tried == own.count:
                depth, left = depth - 1, left - 1
                order.sorted[left] = step.point
                continue
            target = own.items[step.tried].target
            if order.places[target] == UNSEEN and own.items[step.tried].delay >= least:
                order.places[target], order.path[depth] = SEEN, Step(target, 0)
                depth += 1
            step.tried += 1
    order.region, order.sorted = order.sorted, order.region


cdef void find_blocks(Order* order, const Arcs* incoming) noexcept nogil:
    """Kosaraju's second pass, after a sort over all arcs. Gives each point the first place of its component."""
    cdef Index root, done = 0, found = 0, first, k
    cdef const Arcs* own
    for root in range(order.size):
        if order.places[order.region[root]] != SEEN:
            continue
        first, order.sorted[found], order.places[order.region[root]] = found, order.region[root], UNSEEN
        found += 1
        while done < found:
            order.blocks[order.sorted[done]] = first
            own = &incoming[order.sorted[done]]
            done += 1
            for k in range(own.count):
                if order.places[own.items[k].target] == SEEN:
                    order.sorted[found], order.places[own.items[k].target] = own.items[k].target, UNSEEN
                    found += 1


cdef void order_region(Order* order, const Graph* graph, int side, int64_t more) noexcept nogil:
    """Duration limits and largest gaps have negative delays, so the second sort makes them the arcs that lead back."""
    cdef Index k, first
    widen_region(order, graph.arcs[side], more)
    sort_depth_first(order, graph.arcs[side], -horizon())
    find_blocks(order, graph.arcs[1 - side])
    sort_depth_first(order, graph.arcs[side], 0)
    memset(order.sorted, 0, order.size * sizeof(Index))  # by the first place of a component: how many are taken
    for k in range(order.size):
        first = order.blocks[order.region[k]]
        order.places[order.region[k]] = first + order.sorted[first]
        order.sorted[first] += 1


cdef Index end_order(Order* order, Index* waiting) noexcept nogil:
    """Writes the points that still wait, and returns their number."""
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
