"""Mending the flow by successive shortest paths, with the times as potentials.

A force on a point moves it, and all that it runs into, until something can take the force: a bound, a penalty, or an
opposite force. Time zero touches every point, so a search ends there and never goes on from it. That keeps each search
near its start.
"""

from libc.stdint cimport INT64_MAX, int64_t, uint32_t

from sdtn._core.costs.pricing cimport (
    AGAINST_CONSTRAINT, AGAINST_PENALTY, ALONG_CONSTRAINT, ALONG_PENALTY, BY_BOUND, EARLIER, LATER, Node, Pricing, Seen,
    Hop, Way, most_force,
)
from sdtn._core.graph cimport Arc, Arcs, Constraint
from sdtn._core.heap cimport heap_pop, heap_push, promote
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest
from sdtn._core.types cimport (
    FEASIBLE, INFEASIBLE, INTERRUPTED, NONE, OVERFLOW, WATCH_STEPS, Index, Time, invariant, must_stop,
)

cdef enum:
    NOWHERE = -2  # as the end of a search

cdef enum Remedy:  # for a constraint that can't hold within the present bounds
    TO_EARLIEST  # towards the domains of the earliest schedule, which never fails
    TO_LATER  # to later domains
    WIDEN

cdef struct Search:
    int sign  # 1 if it moves points later, and -1 if earlier
    bint seeks_opposite  # an opposite force ends it, as a goal or time zero does
    Time at  # the distance of the points that are being scanned
    Time limit  # the distance of `end`; nothing as far as that is looked at
    Index end
    Index count  # of `visited`


cdef inline void offer_point(Pricing* own, Search* search, Index point, Time distance, Index source, Index slot,
                             Way way) noexcept nogil:
    cdef Seen* seen = &own.seen[point]
    cdef bint is_new = seen.reached != own.reached
    if distance >= search.limit or (not is_new and distance >= seen.distance):
        return
    seen.step = Hop(source, slot, way)
    if (point == NONE or seen.goal == own.goal
            or (search.seeks_opposite and search.sign * own.nodes[point].balance < 0)):
        search.limit, search.end = distance, point
        return
    seen.reached, seen.distance = own.reached, distance
    if not is_new:
        promote(&own.heap, own.heap.places[point], point, -distance)
    elif distance > search.at:
        heap_push(&own.heap, point, -distance)
    else:
        own.visited[search.count] = point
        search.count += 1


cdef inline void scan_forces(Pricing* own, Search* search, Index point) noexcept nogil:
    """Offers each point to which this one can pass a force, at the distance that it must move to do so. A constraint
    that is broken waits for its own turn. Taking flow back goes first, so that none circles without need.
    """
    cdef const Node* nodes = own.nodes
    cdef int sign = search.sign, ahead = LATER if sign > 0 else EARLIER
    cdef Time time = nodes[point].time, at = search.at, slack
    cdef const Arcs* arcs
    cdef const Arc* arc
    cdef Index k
    slack = 0 if sign * nodes[point].support > 0 else nodes[point].high - time if sign > 0 else time - nodes[point].low
    offer_point(own, search, NONE, at + slack, point, NONE, BY_BOUND)
    arcs = &own.penalties.arcs[1 - ahead][point]
    for k in range(arcs.count):
        arc = &arcs.items[k]
        if own.penalty_flows[arc.slot]:
            slack = arc.delay - sign * (time - nodes[arc.target].time)
            offer_point(own, search, arc.target, at + slack, point, arc.slot, AGAINST_PENALTY)
    arcs = &own.graph.arcs[1 - ahead][point]
    for k in range(arcs.count):
        arc = &arcs.items[k]
        if own.flows[arc.slot]:
            slack = arc.delay - sign * (time - nodes[arc.target].time)
            offer_point(own, search, arc.target, at + slack, point, arc.slot, AGAINST_CONSTRAINT)
    arcs = &own.penalties.arcs[ahead][point]
    for k in range(arcs.count):
        arc = &arcs.items[k]
        if own.penalty_flows[arc.slot] < own.rates[arc.slot]:
            slack = sign * (nodes[arc.target].time - time) - arc.delay
            offer_point(own, search, arc.target, at + slack, point, arc.slot, ALONG_PENALTY)
    arcs = &own.graph.arcs[ahead][point]
    for k in range(arcs.count):
        arc = &arcs.items[k]
        slack = sign * (nodes[arc.target].time - time) - arc.delay
        if slack >= 0:
            offer_point(own, search, arc.target, at + slack, point, arc.slot, ALONG_CONSTRAINT)


cdef Index move_until_held(Net* net, Index source, int sign, Time limit, bint seeks_opposite) noexcept nogil:
    """Dijkstra's algorithm on slack. Moves the point, with all that must follow, by `limit` or until it is held.
    Returns what holds it, from where the steps lead back to it, or NOWHERE.
    """
    cdef Pricing* own = net.pricing
    cdef Search search = Search(sign, seeks_opposite, 0, limit, NOWHERE, 1)
    cdef Index scanned = 0, point
    own.reached, own.heap.size, own.visited[0] = own.reached + 1, 0, source
    own.seen[source].reached, own.seen[source].distance = own.reached, 0
    while search.at < search.limit:
        if scanned == search.count:
            if own.heap.size == 0 or -own.heap.entries[0].key >= search.limit:
                break
            search.at = -own.heap.entries[0].key
            own.visited[search.count] = heap_pop(&own.heap)
            search.count += 1
        scan_forces(own, &search, own.visited[scanned])
        scanned += 1
    for point in own.visited[:scanned]:
        if own.seen[point].distance < search.limit:
            set_time(own, point, own.nodes[point].time + sign * (search.limit - own.seen[point].distance))
    own.work += scanned
    net.counters.scans += scanned
    return search.end


cdef inline int64_t capacity_of(const Pricing* own, const Hop* step, int sign) noexcept nogil:
    cdef const Node* node = &own.nodes[step.source]
    if step.way == AGAINST_CONSTRAINT:
        return own.flows[step.slot]
    if step.way == AGAINST_PENALTY:
        return own.penalty_flows[step.slot]
    if step.way == ALONG_PENALTY:
        return own.rates[step.slot] - own.penalty_flows[step.slot]
    if step.way == BY_BOUND and node.time != (node.high if sign > 0 else node.low):
        return sign * node.support
    return INT64_MAX


cdef inline void pass_force(Pricing* own, const Hop* step, int sign, int64_t amount) noexcept nogil:
    touch_point(own, step.source)
    if step.way == BY_BOUND:
        add_force(own, &own.nodes[step.source].support, -sign * amount)
    elif step.way == ALONG_CONSTRAINT or step.way == AGAINST_CONSTRAINT:
        add_force(own, &own.flows[step.slot], amount if step.way == ALONG_CONSTRAINT else -amount)
    else:
        add_force(own, &own.penalty_flows[step.slot], amount if step.way == ALONG_PENALTY else -amount)


cdef inline Index trace_path(const Pricing* own, Index source, Index end, Hop* path) noexcept nogil:
    """Of the last search, from its end backwards. Returns the number of steps."""
    cdef Index count = 0
    while end != source:
        path[count] = own.seen[end].step
        end, count = path[count].source, count + 1
    return count


cdef inline int heed_watch(Net* net) noexcept nogil:
    if not net.pricing.now.is_built:
        return OVERFLOW
    if net.pricing.work < WATCH_STEPS:
        return FEASIBLE
    net.pricing.work = 0
    return INTERRUPTED if must_stop(&net.watch) else FEASIBLE


cdef int balance_point(Net* net, Index point) noexcept nogil:
    """Like forces on the way are taken along, as far as the rest of the way has room for them."""
    cdef Pricing* own = net.pricing
    cdef Index end, count, k
    cdef int64_t room, carried, taken
    cdef int sign, status = FEASIBLE
    cdef const Hop* step
    own.goal += 1
    while own.nodes[point].balance and status == FEASIBLE:
        sign = 1 if own.nodes[point].balance > 0 else -1
        end = move_until_held(net, point, sign, INT64_MAX, True)
        count, carried = trace_path(own, point, end, own.path), 0
        room = most_force() if end == NONE else -sign * own.nodes[end].balance
        for k in range(count):  # the distances are of no more use, so they keep the room from each point on
            room = min(room, capacity_of(own, &own.path[k], sign))
            own.seen[own.path[k].source].distance = room
        for k in reversed(range(count)):
            step = &own.path[k]
            taken = min(sign * own.nodes[step.source].balance, own.seen[step.source].distance - carried)
            if taken:
                add_force(own, &own.nodes[step.source].balance, -sign * taken)
            carried += taken
            pass_force(own, step, sign, carried)
        if end != NONE:
            add_force(own, &own.nodes[end].balance, sign * carried)
            touch_point(own, end)
        status = heed_watch(net)
    return status


cdef bint change_domain(Net* net, Index early, Index late, Remedy remedy) noexcept nogil:
    """Constraints lead from `early`, which is on its lower bound, to `late`, which they need beyond its upper one.

    If `late` is not below its earliest time, then `early` is above its own, and has a domain further down.
    """
    cdef Pricing* own = net.pricing
    cdef Index point = late, rank
    if remedy == WIDEN:
        return widen(own, late) or widen(own, early)
    if remedy == TO_LATER:
        rank = rank_at(own, late, own.nodes[late].high + 1)
    elif earliest(net, late) > own.nodes[late].high:
        rank = rank_at(own, late, earliest(net, late))
    else:
        point, rank = early, rank_at(own, early, own.nodes[early].low) - 1
    invariant(rank >= 0)
    if rank == net.graph.domains[point].count:
        return False
    hold_to(own, point, net.graph.domains[point].items[rank], own.nodes[point].time)
    return True


cdef int meet_constraint(Net* net, Index slot, Remedy remedy) noexcept nogil:
    """Its later end moves later, and if time zero holds that, its earlier end moves earlier. If both are held, flow
    goes round the cycle until some arc of it gives way.
    """
    cdef Pricing* own = net.pricing
    cdef const Constraint* constraint = &net.graph.constraints[slot]
    cdef Index a = constraint.source[0], b = constraint.source[1], end, first, middle, count, k
    cdef int64_t amount
    cdef int status = FEASIBLE
    while status == FEASIBLE and slack_of(own, constraint) < 0:
        own.goal += 1
        own.seen[a].goal = own.goal
        end = move_until_held(net, b, 1, -slack_of(own, constraint), False)
        if end == NOWHERE:
            break
        first = 0
        middle = count = trace_path(own, b, end, own.path)
        if end == NONE:  # the way back may meet the way out before time zero, and then closes the cycle there
            own.goal += 1
            for k in range(middle):
                own.seen[own.path[k].source].goal = own.goal
            end = move_until_held(net, a, -1, -slack_of(own, constraint), False)
            if end == NOWHERE:
                break
            count += trace_path(own, a, end, own.path + middle)
            while end != NONE and (first == 0 or own.path[first - 1].source != end):
                first += 1
        amount = INT64_MAX
        touch_point(own, a)
        touch_point(own, b)
        for k in range(first, count):
            touch_point(own, own.path[k].source)
            amount = min(amount, capacity_of(own, &own.path[k], 1 if k < middle else -1))
        if amount == INT64_MAX:
            invariant(end == NONE)  # since the network is feasible
            if not change_domain(net, own.path[middle].source, own.path[0].source, remedy):
                return INFEASIBLE
        else:
            for k in range(first, count):
                pass_force(own, &own.path[k], 1 if k < middle else -1, amount)
            add_force(own, &own.flows[slot], amount)
        status = heed_watch(net)
    return status


cdef int mend_flow(Net* net, Remedy remedy) noexcept nogil:
    """Works the log off. The network must be feasible, with its earliest times up to date. OVERFLOW means that the
    pricing must be built anew.
    """
    cdef Pricing* own = net.pricing
    cdef uint32_t entry
    cdef int status = FEASIBLE
    while own.now.head < own.now.tail and own.now.is_built:
        entry = own.log[own.now.head]
        if not entry & 1:
            touch_point(own, entry >> 1)
            status = balance_point(net, entry >> 1)
        elif net.graph.constraints[entry >> 1].handle != NONE:
            status = meet_constraint(net, entry >> 1, remedy)
        if status != FEASIBLE:
            return status
        own.now.head += 1
    return status if own.now.is_built else OVERFLOW


cdef int move_to_earliest(Net* net) noexcept nogil:
    """Among the cheapest times within the bounds. A point is as early as it can be once arcs without slack lead to it
    from time zero. Those on such a way are goals.
    """
    cdef Pricing* own = net.pricing
    cdef Index point, step
    cdef int status = FEASIBLE
    own.goal += 1
    for point in range(net.graph.points):
        if own.seen[point].goal != own.goal and status == FEASIBLE:
            for step in range(trace_path(own, point, move_until_held(net, point, -1, INT64_MAX, False), own.path)):
                own.seen[own.path[step].source].goal = own.goal
            status = heed_watch(net)
    return status
