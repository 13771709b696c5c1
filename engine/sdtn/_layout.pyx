"""Ordering and packing a graph."""

from libc.string cimport memset

from sdtn._domains cimport Domains
from sdtn._graph cimport Arcs
from sdtn._memory cimport release, resize
from sdtn._scratch cimport UNBOUNDED, Cell, run, start
from sdtn._types cimport EARLIEST, INTERRUPTED, LATEST, NONE, OK, Counters, Time

cdef enum:
    CHOICES = 16
    MOST_ENTRIES = 1 << 24  # arcs, or domains; a larger graph is not worth a second copy


cdef void free_layout(Layout* layout) noexcept nogil:
    release(layout.places)
    release(layout.block_ends)
    release(layout.heads)
    release(layout.arcs)
    release(layout.domains)
    release(layout.times)
    release(layout.sent)
    memset(layout, 0, sizeof(Layout))


cdef inline Index padded(Index count) noexcept nogil:
    return (count + STRIDE - 1) // STRIDE * STRIDE


cdef bint allocate(Layout* layout, const Graph* graph) noexcept nogil:
    """False too if the graph's values or its size rule a layout out."""
    cdef Py_ssize_t arcs = 0, domains = 0, n = graph.points
    cdef const Domains* own
    cdef Index point, k
    for point in range(n):
        own = &graph.domains[point]
        if own.count == 0 or own.items[0].low < -SMALL_LIMIT or own.items[own.count - 1].low > SMALL_LIMIT:
            return False
        for k in range(graph.arcs[EARLIEST][point].count):
            if not -SMALL_LIMIT <= graph.arcs[EARLIEST][point].items[k].delay <= SMALL_LIMIT:
                return False
        domains += own.count
        arcs += padded(graph.arcs[EARLIEST][point].count)
    return (max(arcs, domains) <= MOST_ENTRIES and resize(&layout.places, n, sizeof(Index))
            and resize(&layout.block_ends, n, sizeof(Index))
            and resize(&layout.heads, n + 1, sizeof(Head)) and resize(&layout.arcs, arcs, sizeof(SmallArc))
            and resize(&layout.domains, domains, sizeof(SmallInterval))
            and resize(&layout.times, n + SINKS, sizeof(Small)) and resize(&layout.sent, n, sizeof(Small)))


cdef inline Index tightest_unseen(const Arcs* arcs, const Cell* cells, const Index* seen, Index first) noexcept nogil:
    """Among a few arcs from `first` on, so that a point with very many is not read again and again."""
    cdef Index k, best = NONE
    cdef Time least = 0, slack
    for k in range(first, min(first + CHOICES, arcs.count)):
        slack = cells[arcs.items[k].target].time - arcs.items[k].delay
        if not seen[arcs.items[k].target] and (best == NONE or slack < least):
            best, least = arcs.items[k].target, slack
    return best


cdef void search_depth_first(const Graph* graph, const Cell* cells, Index* seen, Index* stack,
                             Index* order) noexcept nogil:
    """Reverse postorder, tightest arc first, and from the points that nothing raised first.

    `seen` holds one more than the first arc that a point has yet to try.
    """
    cdef const Arcs* arcs = graph.arcs[EARLIEST]
    cdef Index root, point, next, depth, place = graph.points
    cdef int turn
    memset(seen, 0, graph.points * sizeof(Index))
    for turn in range(2):
        for root in range(graph.points):
            if seen[root] or (turn == 0 and cells[root].raiser != NONE):
                continue
            stack[0], depth, seen[root] = root, 1, 1
            while depth:
                point = stack[depth - 1]
                next = tightest_unseen(&arcs[point], cells, seen, seen[point] - 1)
                if next != NONE:
                    stack[depth], seen[next] = next, 1
                    depth += 1
                elif seen[point] + CHOICES <= arcs[point].count:
                    seen[point] += CHOICES
                else:
                    depth -= 1
                    place -= 1
                    order[place] = point


cdef void place_by_component(Layout* layout, const Graph* graph, const Index* order, Index* stack) noexcept nogil:
    """Kosaraju's second pass finds the components in topological order. Within one, the points keep theirs."""
    cdef Index* places = layout.places  # first the component of each point
    cdef const Arcs* incoming
    cdef Index i, k, depth, placed = 0
    for i in range(graph.points):
        places[i] = NONE
    for i in range(graph.points):
        if places[order[i]] != NONE:
            continue
        layout.block_ends[layout.blocks] = placed  # its start, until its points are placed
        stack[0], depth, places[order[i]] = order[i], 1, layout.blocks
        while depth:
            depth -= 1
            placed += 1
            incoming = &graph.arcs[LATEST][stack[depth]]
            for k in range(incoming.count):
                if places[incoming.items[k].target] == NONE:
                    places[incoming.items[k].target] = layout.blocks
                    stack[depth] = incoming.items[k].target
                    depth += 1
        layout.blocks += 1
    for i in range(graph.points):
        k = places[order[i]]
        places[order[i]] = layout.block_ends[k]
        layout.block_ends[k] += 1


cdef void pack(Layout* layout, const Graph* graph, Index* points) noexcept nogil:
    cdef Head head = Head(0, 0)
    cdef const Arcs* arcs
    cdef const Domains* domains
    cdef Index place, k
    for k in range(graph.points):
        points[layout.places[k]] = k
    for place in range(graph.points):
        layout.heads[place] = head
        arcs, domains = &graph.arcs[EARLIEST][points[place]], &graph.domains[points[place]]
        for k in range(padded(arcs.count)):
            layout.arcs[head.first_arc + k] = (SmallArc(arcs.items[k].delay, layout.places[arcs.items[k].target])
                                               if k < arcs.count else SmallArc(0, graph.points + (place + k) % SINKS))
        for k in range(domains.count):
            layout.domains[head.first_domain + k] = SmallInterval(domains.items[k].low,
                                                                  min(domains.items[k].high, SMALL_LIMIT))
        layout.clipped |= domains.items[domains.count - 1].high > SMALL_LIMIT
        head = Head(head.first_arc + padded(arcs.count), head.first_domain + domains.count)
    layout.heads[graph.points] = head
    memset(layout.times + graph.points, 0, SINKS * sizeof(Small))


cdef int prepare(Layout* layout, const Graph* graph, Scratch* scratch, const Watch* watch) noexcept nogil:
    cdef Counters counters
    cdef bint edited = layout.revision != 0 and layout.revision != graph.revision
    if edited:  # and likely to be edited again before the next solve
        free_layout(layout)
    layout.revision = graph.revision
    if edited or layout.tried or graph.points < FEWEST_POINTS:
        return OK
    if allocate(layout, graph) and start(scratch, graph, EARLIEST, UNBOUNDED) == OK:
        # Slack is judged against a schedule of the constraints alone, which serves for the order and is dropped.
        memset(&counters, 0, sizeof(Counters))
        if run(scratch, graph, EARLIEST, &counters, watch) == INTERRUPTED:
            return INTERRUPTED
        search_depth_first(graph, scratch.cells, layout.places, scratch.ring, layout.sent)
        place_by_component(layout, graph, layout.sent, scratch.ring)
        pack(layout, graph, scratch.ring)
        layout.usable = True
    layout.tried = True
    return OK
