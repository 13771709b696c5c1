"""Finds the least cost within the points' bounds, by successive shortest paths with the times as potentials.

A *force* is a flow, seen as pushing points later or earlier, and a point's *bounds* are the ends of the domain that it
is held to (see pricing.pxd). To *mend* the flow is to deal with each entry of the log: a point whose forces don't
cancel, or a broken constraint. A force on a point moves it, and every point that it runs into, until a bound, a penalty
or an opposite force can take the force. *Time zero*, the point NONE, is next to every point through its bounds, so a
search ends there and never goes on from it. That keeps each search near its start.

A positive force pushes later. A point's `balance` is the sum of its forces, and its `bound_force` is positive if its
lower bound holds it, and negative if its upper bound does. A point is a *goal* of a search while its stamp `goal`
equals the pricing's, so incrementing `pricing.goal` clears all goals. *Touched* points are those whose forces or bounds
have changed, and are listed for the search for cheaper domains.
"""

from libc.stdint cimport INT64_MAX, int64_t, uint32_t

from sdtn._core.costs.pricing cimport (
    AGAINST_CONSTRAINT, AGAINST_PENALTY, ALONG_CONSTRAINT, ALONG_PENALTY, BY_BOUND, EARLIER, LATER, Node, Pricing, Seen,
    Hop, Way, most_force,
)
from sdtn._core.costs.wide cimport Wide, is_less, wide_product, wide_sum
from sdtn._core.graph cimport Arc, Arcs, Constraint
from sdtn._core.heap cimport heap_pop, heap_push, promote
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest
from sdtn._core.types cimport (
    FEASIBLE, INFEASIBLE, INTERRUPTED, NONE, OVERFLOW, WATCH_STEPS, Index, Time, invariant, must_stop,
)

cdef enum:
    NOWHERE = -2  # A search has this as its end if nothing stops it before its limit.

cdef enum Remedy:  # A `Remedy` says how to change the bounds when a constraint can't hold within the present ones.
    TO_EARLIEST  # Move a point towards its domain in the earliest schedule, which never fails.
    TO_LATER  # Move the point that is too early to its next later domain, which fails if it has none.
    WIDEN  # Let a point's bounds span all its domains. See `change_domain` for the point that is chosen.

# A `Search` is the state of one run of Dijkstra's algorithm. A point's distance is the number of ticks by which the
# source can move before that point must follow, or can take its force.
cdef struct Search:
    int sign  # This is 1 if the search moves points later, and -1 if it moves them earlier.
    bint seeks_opposite  # A point with an opposite force ends the search, as a goal or time zero does.
    Time distance  # The points that are being scanned have this distance.
    Time limit  # No point at this distance or beyond is looked at. It is the distance of `end`, once there is one.
    Index end  # This is the nearest point found so far that ends the search, or NOWHERE.
    Index count  # `Pricing.visited` lists this many points.


cdef inline void offer_point(Pricing* pricing, Search* search, Index point, Time distance, Index source, Index slot,
                             Way way) noexcept nogil:
    """Records that the search can reach `point` at this distance by a step from `source`, if that is an improvement.

    A point that ends the search becomes its `end`. A new point at the distance that is being scanned goes straight to
    `visited`, and any other goes in the heap.
    """
    cdef Seen* seen = &pricing.seen[point]
    cdef bint is_new = seen.reached != pricing.reached
    if distance >= search.limit or (not is_new and distance >= seen.distance):
        return
    seen.step = Hop(source, slot, way)
    if (point == NONE or seen.goal == pricing.goal
            or (search.seeks_opposite and search.sign * pricing.nodes[point].balance < 0)):
        search.limit, search.end = distance, point
        return
    seen.reached, seen.distance = pricing.reached, distance
    if not is_new:
        promote(&pricing.heap, pricing.heap.places[point], point, -distance)
    elif distance > search.distance:
        heap_push(&pricing.heap, point, -distance)
    else:
        pricing.visited[search.count] = point
        search.count += 1


cdef inline void scan_forces(Pricing* pricing, Search* search, Index point) noexcept nogil:
    """Offers the search each point to which `point` can pass a force, at the distance that it must move to do so.

    A broken constraint is skipped, since its own entry in the log deals with it. Steps that take flow back are offered
    first, so that no flow goes round a cycle without need.
    """
    cdef const Node* nodes = pricing.nodes
    cdef int sign = search.sign, ahead = LATER if sign > 0 else EARLIER
    cdef Time time = nodes[point].time, distance = search.distance, slack
    cdef const Arcs* arcs
    cdef const Arc* arc
    cdef Index k
    if sign * nodes[point].bound_force > 0:  # The bound behind the point pushes it, and that force can be taken back.
        slack = 0
    else:
        slack = nodes[point].high - time if sign > 0 else time - nodes[point].low
    offer_point(pricing, search, NONE, distance + slack, point, NONE, BY_BOUND)
    arcs = &pricing.penalties.arcs[1 - ahead][point]
    for k in range(arcs.count):
        arc = &arcs.items[k]
        if pricing.penalty_flows[arc.slot]:
            slack = arc.delay - sign * (time - nodes[arc.target].time)
            offer_point(pricing, search, arc.target, distance + slack, point, arc.slot, AGAINST_PENALTY)
    arcs = &pricing.graph.arcs[1 - ahead][point]
    for k in range(arcs.count):
        arc = &arcs.items[k]
        if pricing.flows[arc.slot]:
            slack = arc.delay - sign * (time - nodes[arc.target].time)
            offer_point(pricing, search, arc.target, distance + slack, point, arc.slot, AGAINST_CONSTRAINT)
    arcs = &pricing.penalties.arcs[ahead][point]
    for k in range(arcs.count):
        arc = &arcs.items[k]
        if pricing.penalty_flows[arc.slot] < pricing.rates[arc.slot]:
            slack = sign * (nodes[arc.target].time - time) - arc.delay
            offer_point(pricing, search, arc.target, distance + slack, point, arc.slot, ALONG_PENALTY)
    arcs = &pricing.graph.arcs[ahead][point]
    for k in range(arcs.count):
        arc = &arcs.items[k]
        slack = sign * (nodes[arc.target].time - time) - arc.delay
        if slack >= 0:
            offer_point(pricing, search, arc.target, distance + slack, point, arc.slot, ALONG_CONSTRAINT)


cdef Index move_until_held(Net* net, Index source, int sign, Time limit, bint seeks_opposite) noexcept nogil:
    """Moves `source` later (`sign` 1) or earlier (-1), with all points that must follow it, by `limit` ticks or until
    something stops it. This is Dijkstra's algorithm on slack.

    Returns what stopped it: NONE for time zero, a point marked as a goal or, if `seeks_opposite`, a point with an
    opposite force. `trace_path` then gives the path to it. Returns NOWHERE if the source moved by the whole limit.
    """
    cdef Pricing* pricing = net.pricing
    cdef Search search = Search(sign=sign, seeks_opposite=seeks_opposite, distance=0, limit=limit, end=NOWHERE, count=1)
    cdef Index scanned = 0, point
    pricing.reached, pricing.heap.size, pricing.visited[0] = pricing.reached + 1, 0, source
    pricing.seen[source].reached, pricing.seen[source].distance = pricing.reached, 0
    while search.distance < search.limit:
        if scanned == search.count:
            if pricing.heap.size == 0 or -pricing.heap.entries[0].key >= search.limit:
                break
            search.distance = -pricing.heap.entries[0].key
            pricing.visited[search.count] = heap_pop(&pricing.heap)
            search.count += 1
        scan_forces(pricing, &search, pricing.visited[scanned])
        scanned += 1
    for point in pricing.visited[:scanned]:
        if pricing.seen[point].distance < search.limit:
            set_time(pricing, point, pricing.nodes[point].time + sign * (search.limit - pricing.seen[point].distance))
    pricing.work += scanned
    net.counters.scans += scanned
    return search.end


cdef inline int64_t capacity_of(const Pricing* pricing, const Hop* step, int sign) noexcept nogil:
    """Returns how much force the step can carry in a search with this sign, or INT64_MAX if there is no limit."""
    cdef const Node* node = &pricing.nodes[step.source]
    if step.way == AGAINST_CONSTRAINT:
        return pricing.flows[step.slot]
    if step.way == AGAINST_PENALTY:
        return pricing.penalty_flows[step.slot]
    if step.way == ALONG_PENALTY:
        return pricing.rates[step.slot] - pricing.penalty_flows[step.slot]
    # The bound ahead of a point takes any force. A point that is not on that bound can only take back the force of the
    # bound behind it.
    if step.way == BY_BOUND and node.time != (node.high if sign > 0 else node.low):
        return sign * node.bound_force
    return INT64_MAX


cdef inline void pass_force(Pricing* pricing, const Hop* step, int sign, int64_t amount) noexcept nogil:
    """Sends this amount of force over the step, by changing the flow of its arc or the force of its bound. It marks the
    step's source as touched, and leaves balances to the caller.
    """
    touch_point(pricing, step.source)
    if step.way == BY_BOUND:
        add_force(pricing, &pricing.nodes[step.source].bound_force, -sign * amount)
    elif step.way == ALONG_CONSTRAINT or step.way == AGAINST_CONSTRAINT:
        add_force(pricing, &pricing.flows[step.slot], amount if step.way == ALONG_CONSTRAINT else -amount)
    else:
        add_force(pricing, &pricing.penalty_flows[step.slot], amount if step.way == ALONG_PENALTY else -amount)


cdef inline Index trace_path(const Pricing* pricing, Index source, Index end, Hop* path) noexcept nogil:
    """Writes the steps by which the last search got from `source` to `end` into `path`, last step first. Returns the
    number of steps.
    """
    cdef Index count = 0
    while end != source:
        path[count] = pricing.seen[end].step
        end, count = path[count].source, count + 1
    return count


cdef inline int check_progress(Net* net) noexcept nogil:
    """Returns FEASIBLE if the work may go on, OVERFLOW if the pricing has become unbuilt, or INTERRUPTED if the
    network's watch asks to stop. The watch is asked only once in WATCH_STEPS scans.
    """
    if not net.pricing.now.is_built:
        return OVERFLOW
    if net.pricing.work < WATCH_STEPS:
        return FEASIBLE
    net.pricing.work = 0
    return INTERRUPTED if must_stop(&net.watch) else FEASIBLE


cdef int balance_point(Net* net, Index point) noexcept nogil:
    """Moves the point and sends its net force along shortest paths, until its forces cancel.

    Where a point on the path has a net force in the same direction, that is sent along too, as far as the rest of the
    path has capacity for it. Returns FEASIBLE, OVERFLOW or INTERRUPTED.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index end, count, k
    cdef int64_t capacity, carried, taken
    cdef int sign, status = FEASIBLE
    cdef const Hop* step
    pricing.goal += 1
    while pricing.nodes[point].balance and status == FEASIBLE:
        sign = 1 if pricing.nodes[point].balance > 0 else -1
        end = move_until_held(net, point, sign, INT64_MAX, True)  # An opposite force ends the search too.
        count, carried = trace_path(pricing, point, end, pricing.path), 0
        capacity = most_force() if end == NONE else -sign * pricing.nodes[end].balance
        # The distances are not needed again, so each is reused for the capacity of the path from its point on.
        for k in range(count):
            capacity = min(capacity, capacity_of(pricing, &pricing.path[k], sign))
            pricing.seen[pricing.path[k].source].distance = capacity
        for k in reversed(range(count)):
            step = &pricing.path[k]
            taken = min(sign * pricing.nodes[step.source].balance, pricing.seen[step.source].distance - carried)
            if taken:
                add_force(pricing, &pricing.nodes[step.source].balance, -sign * taken)
            carried += taken
            pass_force(pricing, step, sign, carried)
        if end != NONE:
            add_force(pricing, &pricing.nodes[end].balance, sign * carried)
            touch_point(pricing, end)
        status = check_progress(net)
    return status


cdef bint change_domain(Net* net, Index early, Index late, Remedy remedy) noexcept nogil:
    """Changes the bounds of `early` or `late` as the remedy says, and returns False if it can't.

    A chain of constraints leads from `early`, which is on its lower bound, to `late`, and needs `late` beyond its upper
    bound. TO_EARLIEST moves `late` to the domain of its earliest time if that is further on. Otherwise `late` is not
    below its earliest time, so `early` is above its own earliest time, and moves to the domain before its present one.
    TO_LATER moves `late` to its next domain. WIDEN widens `late`, or `early` if `late` is wide already or has only one
    domain.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index point = late, rank
    if remedy == WIDEN:
        return widen(pricing, late) or widen(pricing, early)
    if remedy == TO_LATER:
        rank = rank_at(pricing, late, pricing.nodes[late].high + 1)
    elif earliest(net, late) > pricing.nodes[late].high:
        rank = rank_at(pricing, late, earliest(net, late))
    else:
        point, rank = early, rank_at(pricing, early, pricing.nodes[early].low) - 1
    invariant(rank >= 0)
    if rank == net.graph.domains[point].count:
        return False
    set_point_bounds(pricing, point, net.graph.domains[point].items[rank], pricing.nodes[point].time)
    return True


cdef inline bint reaches_ceiling(const Pricing* pricing, Index slot) noexcept nogil:
    """Returns whether the least cost is proved to be at the pricing's ceiling or above, while the constraint in this
    slot is still broken.

    If it is the last thing left to mend, each tick that it lacks will cost at least its flow. Where points have several
    domains, that holds only within the present ones, and so proves nothing.
    """
    if pricing.graph.has_gaps or pricing.now.head + 1 < pricing.now.tail:
        return False
    cdef Wide still_to_pay = wide_product(pricing.flows[slot], -slack_of(pricing, &pricing.graph.constraints[slot]))
    return not is_less(wide_sum(pricing.now.cost, still_to_pay), pricing.ceiling)


cdef int meet_constraint(Net* net, Index slot, Remedy remedy) noexcept nogil:
    """Moves points until the constraint t[a] - t[b] <= w in this slot holds.

    First b moves later, and if time zero stops that, a moves earlier. If b runs into a, or both are stopped, the paths
    form a cycle with the constraint, and as much flow as fits is sent round it. If any amount would fit, the bounds are
    too tight, and the remedy changes them. Returns FEASIBLE, an error, or INFEASIBLE if the remedy fails or the cost
    reaches the pricing's ceiling.
    """
    cdef Pricing* pricing = net.pricing
    cdef const Constraint* constraint = &net.graph.constraints[slot]
    cdef Index a = constraint.source[0], b = constraint.source[1], end, cycle_start, middle, count, k
    cdef int64_t amount
    cdef int status = FEASIBLE
    while status == FEASIBLE and slack_of(pricing, constraint) < 0:
        if pricing.has_ceiling and reaches_ceiling(pricing, slot):
            return INFEASIBLE
        pricing.goal += 1
        pricing.seen[a].goal = pricing.goal
        end = move_until_held(net, b, 1, -slack_of(pricing, constraint), False)
        if end == NOWHERE:
            break
        cycle_start = 0
        middle = count = trace_path(pricing, b, end, pricing.path)
        if end == NONE:
            # The search from a may meet the path from b before time zero, and then closes the cycle there.
            pricing.goal += 1
            for k in range(middle):
                pricing.seen[pricing.path[k].source].goal = pricing.goal
            end = move_until_held(net, a, -1, -slack_of(pricing, constraint), False)
            if end == NOWHERE:
                break
            count += trace_path(pricing, a, end, pricing.path + middle)
            # The path from b is stored last step first. Its steps from `end` on to time zero are not on the cycle.
            while end != NONE and (cycle_start == 0 or pricing.path[cycle_start - 1].source != end):
                cycle_start += 1
        # The steps before `middle` come from the search from b, and the others from the search from a.
        amount = INT64_MAX
        touch_point(pricing, a)
        touch_point(pricing, b)
        for k in range(cycle_start, count):
            touch_point(pricing, pricing.path[k].source)
            amount = min(amount, capacity_of(pricing, &pricing.path[k], 1 if k < middle else -1))
        if amount == INT64_MAX:
            invariant(end == NONE)  # A feasible network has no negative cycle of constraints alone.
            # Each path begins with its step to time zero, whose source is the point that a bound holds.
            if not change_domain(net, pricing.path[middle].source, pricing.path[0].source, remedy):
                return INFEASIBLE
        else:
            for k in range(cycle_start, count):
                pass_force(pricing, &pricing.path[k], 1 if k < middle else -1, amount)
            add_force(pricing, &pricing.flows[slot], amount)
        status = check_progress(net)
    return status


cdef int mend_flow(Net* net, Remedy remedy) noexcept nogil:
    """Deals with every entry of the log, so that the cost is the least within the bounds.

    The network must be feasible, with its earliest times up to date. Returns FEASIBLE, an error, or INFEASIBLE as
    `meet_constraint` does. OVERFLOW means that the pricing must be built anew.
    """
    cdef Pricing* pricing = net.pricing
    cdef uint32_t entry
    cdef int status = FEASIBLE
    while pricing.now.head < pricing.now.tail and pricing.now.is_built:
        entry = pricing.log[pricing.now.head]
        if not entry & 1:  # An even entry is twice a point, and an odd one is twice a constraint's slot plus one.
            touch_point(pricing, entry >> 1)
            status = balance_point(net, entry >> 1)
        elif net.graph.constraints[entry >> 1].handle != NONE:
            status = meet_constraint(net, entry >> 1, remedy)
        if status != FEASIBLE:
            return status
        pricing.now.head += 1
    return status if pricing.now.is_built else OVERFLOW


cdef int move_to_earliest(Net* net) noexcept nogil:
    """Moves the points to the earliest of the cheapest times within their bounds. The flow must have been mended.

    A point is as early as it can be once arcs without slack lead to it from time zero. The points on such a path are
    marked as goals, so that later searches end at them. Returns FEASIBLE or an error.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index point, end, step
    cdef int status = FEASIBLE
    pricing.goal += 1
    for point in range(net.graph.points):
        if pricing.seen[point].goal != pricing.goal and status == FEASIBLE:
            end = move_until_held(net, point, -1, INT64_MAX, False)
            for step in range(trace_path(pricing, point, end, pricing.path)):
                pricing.seen[pricing.path[step].source].goal = pricing.goal
            status = check_progress(net)
    return status
