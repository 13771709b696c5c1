"""Finds a cheap schedule for a network with curves (delays that depend on the time), whose cost is not convex.

The *descent* starts from the earliest schedule. Each point that a penalty pulls later is *swept*: it is delayed through
all its times, with the points that must follow it (see curved_sweeps.pxi). Then all those points take their best times
at once. So the order of the points doesn't matter, and if only one point is pulled, such as the departure of a route
with paid time, the cost is the least apart from rounding.

Only the *region* around an edit is scheduled anew, as a copy in a small separate network, the *part*. A region always
includes the points that curves and penalties join to it (see `grow_region`). It is the edit's whole connected component
if that takes at most ATTACHED_POINTS more points. Otherwise the points around the region keep their times, for as long
as that is feasible.

The *pricing* (see pricing.pxd) holds the penalties, and a *node* with a time for each point. Its *touched* points, in
`pricing.changed`, are those that edits have affected. *Time zero* is the point NONE. A point's penalties are in two
lists: list 0 has those that a later time makes dearer, and list 1 those that pull it later.
"""

from libc.stdint cimport int64_t

from sdtn._core.costs.pricing cimport Pricing
from sdtn._core.costs.wide cimport Wide
from sdtn._core.graph cimport Arc, Arcs, Graph, across, curve_of, is_curved
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest
from sdtn._core.side cimport CURRENT, Side
from sdtn._core.types cimport (
    BFDC, EARLIEST, FEASIBLE, INFEASIBLE, NO_MEMORY, NONE, OK, Curve, Index, Time, horizon,
)

cdef enum:
    ATTACHED_POINTS = 48  # A region may grow by this many points in order to cover a whole connected component.
    MOST_ROUNDS = 4  # A descent has at most this many rounds of sweeps.


# The functions below run the descent on the part. They use the nodes of its pricing in their own way: `time` is the
# point's time at the start of the round, `low` is the best time that its sweep has found, and `bound_force` is the last
# point whose sweep moved it in this round, or NONE.

cdef inline Time time_in(const Net* part, Index point) noexcept nogil:
    """Returns the point's earliest time in the part, or 0 for time zero."""
    return 0 if point == NONE else earliest(part, point)


cdef double cost_change(const Net* part) noexcept nogil:
    """Returns by how much the part's last propagation has changed the cost, compared with the times in its nodes."""
    cdef const Pricing* pricing = part.pricing
    cdef const Side* side = &part.sides[EARLIEST]
    cdef const Arcs* arcs
    cdef const Arc* arc
    cdef Py_ssize_t i
    cdef Index point, k
    cdef int end, sign
    cdef double change = 0
    for i in range(side.moved_from, side.now.saved):
        point = side.saved[i].point
        for end in range(2):
            arcs, sign = &pricing.penalties.arcs[end][point], 1 - 2 * end
            for k in range(arcs.count):
                arc = &arcs.items[k]
                # A penalty between two points that both moved is counted only at its first end.
                if end == 0 or arc.target == NONE or side.labels[arc.target].epoch != side.epoch:
                    change += <double>pricing.rates[arc.slot] * (
                        max(arc.delay + sign * (earliest(part, point) - time_in(part, arc.target)), 0)
                        - max(arc.delay + sign * (pricing.nodes[point].time - pricing.nodes[arc.target].time), 0)
                    )
    return change


cdef Time until_kink(const Net* part, Time run) noexcept nogil:
    """Returns `run`, shortened so that it ends where a penalty first starts or stops costing. `run` is the number of
    ticks that `next_run` allows the sweep. That call has also listed the moving points in `part.drifting`, with their
    speeds relative to the swept point in `part.drifts`.
    """
    cdef const Arcs* arcs
    cdef const Arc* arc
    cdef Index point, k
    cdef int end
    cdef Time excess
    cdef double relative_rate
    if run == 0:
        return 0
    for point in part.drifting[:part.drift_count]:
        for end in range(2):
            arcs = &part.pricing.penalties.arcs[end][point]
            for k in range(arcs.count):
                arc = &arcs.items[k]
                # The point is `excess` ticks past the time at which the penalty has a slack of exactly 0.
                excess = (1 - 2 * end) * arc.delay + earliest(part, point) - time_in(part, arc.target)
                relative_rate = part.drifts[point].rate
                if arc.target != NONE and is_drifting(part, arc.target):
                    relative_rate -= part.drifts[arc.target].rate
                if excess * relative_rate < 0 and -excess / relative_rate < run:
                    run = <Time>(-excess / relative_rate)
    return run


cdef double pull_on(const Net* part, Index point, double* pull_cost) noexcept nogil:
    """Returns the sum of the rates of the penalties that can pull the point later, which is the most that one tick of
    delay can save on them. Writes their cost at the earliest times to `pull_cost`.
    """
    cdef const Arcs* arcs = &part.pricing.penalties.arcs[1][point]
    cdef double pull = 0
    cdef Arc arc
    pull_cost[0] = 0
    for arc in arcs.items[:arcs.count]:
        pull += part.pricing.rates[arc.slot]
        pull_cost[0] += <double>part.pricing.rates[arc.slot] * max(
            arc.delay + time_in(part, arc.target) - earliest(part, point), 0
        )
    return pull


cdef int find_best_time(Net* part, Index point, bint* sweeps_overlap) noexcept nogil:
    """Sweeps the point through its later times, and leaves the time with the least total cost in its node's `low`.

    The sweep ends once the penalties that pull the point later cost nothing. It sets `sweeps_overlap` if it moves a
    point that another point's sweep has moved in this round. Returns FEASIBLE or an error.
    """
    cdef Pricing* pricing = part.pricing
    cdef const Side* side = &part.sides[EARLIEST]
    cdef Sweep sweep
    cdef Py_ssize_t i
    cdef double pull_cost, change = 0, least_change = 0, pull = pull_on(part, point, &pull_cost)
    if pull_cost == 0:
        return FEASIBLE
    cdef int status = begin_sweep(part, &sweep, point, True)
    if status != FEASIBLE:
        return status
    while status == FEASIBLE:
        # A tick of delay saves at most `pull` on the point's own penalties, so the ticks that could not make up the
        # difference from the best cost so far are skipped.
        status = sweep_by(part, &sweep, until_kink(part, next_run(part, &sweep)), (change - least_change) / pull)
        if status == FEASIBLE:
            change = cost_change(part)
            if change < least_change:
                least_change, pricing.nodes[point].low = change, earliest(part, point)
            for i in range(side.moved_from, side.now.saved):
                sweeps_overlap[0] |= pricing.nodes[side.saved[i].point].bound_force not in (NONE, point)
                pricing.nodes[side.saved[i].point].bound_force = point
            pull_on(part, point, &pull_cost)
            status = FEASIBLE if pull_cost else INFEASIBLE  # INFEASIBLE only ends the sweep.
    return end_sweep(part, &sweep, status)


cdef int descend(Net* part) noexcept nogil:
    """Runs the descent on the part, and leaves the resulting times in its nodes.

    A round is kept only if it lowers the cost, and another follows only if its sweeps moved a common point. Returns
    FEASIBLE, INFEASIBLE if the part has no schedule, or an error.
    """
    cdef Pricing* pricing = part.pricing
    cdef Index point, count = part.graph.points
    cdef bint sweeps_overlap = True
    cdef int status = refresh(part, EARLIEST), rounds = 0
    while status == FEASIBLE:
        for point in range(count):
            pricing.nodes[point].time = pricing.nodes[point].low = earliest(part, point)
            pricing.nodes[point].bound_force = NONE
        if not sweeps_overlap or rounds == MOST_ROUNDS:
            break
        sweeps_overlap, rounds = False, rounds + 1
        for point in range(count):
            if status == FEASIBLE:
                status = find_best_time(part, point, &sweeps_overlap)
        # Each point is moved to its best time by removing all earlier times from its domains.
        for point in range(count):
            if status == FEASIBLE and pricing.nodes[point].low > pricing.nodes[point].time:
                status = remove_domain(part, point, -horizon(), pricing.nodes[point].low - 1) or FEASIBLE
        if status == FEASIBLE and part.sides[EARLIEST].now.state != CURRENT:
            status = refresh(part, EARLIEST)
            # Only a cheaper round goes back to the top of the loop, where the nodes take its times.
            if status == FEASIBLE and cost_change(part) < 0:
                continue
        break
    return status


# The functions below build regions and schedule them. `Pricing.visited` lists the points of the current region. A
# point's `Seen.distance` is its place in that list, which is also the index of its copy in the part.

cdef inline bint is_in_region(const Pricing* pricing, Index point) noexcept nogil:
    return pricing.seen[point].reached == pricing.reached


cdef inline Index add_to_region(Pricing* pricing, Index count, Index point) noexcept nogil:
    """Adds the point to a region of `count` points, unless it is time zero or in it already. Returns the new count."""
    if point == NONE or is_in_region(pricing, point):
        return count
    pricing.seen[point].reached, pricing.seen[point].distance, pricing.visited[count] = pricing.reached, count, point
    return count + 1


cdef inline bint has_no_penalty_or_curve(const Pricing* pricing, Index point) noexcept nogil:
    cdef Arc arc
    cdef int side
    for side in range(2):
        if pricing.penalties.arcs[side][point].count:
            return False
        for arc in pricing.graph.arcs[side][point].items[:pricing.graph.arcs[side][point].count]:
            if is_curved(arc.delay):
                return False
    return True


cdef Index grow_region(Pricing* pricing, Index place, Index count, Index expand_until) noexcept nogil:
    """Grows a region of `count` points, and returns its new count.

    Each point of its list from index `place` on, including those that are added, brings in the points that a curve or a
    penalty joins to it, and those of its neighbours that have no curve or penalty of their own. A point at an index
    below `expand_until` brings in all its neighbours.
    """
    cdef Index point
    cdef Arc arc
    cdef int side
    while place < count:
        point, place = pricing.visited[place], place + 1
        for side in range(2):
            for arc in pricing.penalties.arcs[side][point].items[:pricing.penalties.arcs[side][point].count]:
                count = add_to_region(pricing, count, arc.target)
            for arc in pricing.graph.arcs[side][point].items[:pricing.graph.arcs[side][point].count]:
                if not is_in_region(pricing, arc.target) and (
                    place <= expand_until or is_curved(arc.delay) or has_no_penalty_or_curve(pricing, arc.target)
                ):
                    count = add_to_region(pricing, count, arc.target)
    return count


cdef int64_t copy_point(const Pricing* pricing, Net* part, Index point) noexcept nogil:
    """Adds a copy of the point to the part. Its domains are cut to the times that its neighbours outside the region
    allow if they keep their own times. The result is negative for an error.
    """
    cdef const Graph* graph = pricing.graph
    cdef int64_t status = add_point(part, graph.domains[point].items, graph.domains[point].count), copy = status
    cdef Time outside_time, bound
    cdef Arc arc
    cdef int side
    for side in range(2):
        for arc in graph.arcs[1 - side][point].items[:graph.arcs[1 - side][point].count]:
            if status >= 0 and not is_in_region(pricing, arc.target):
                # The constraint rules out all times up to `bound`. The latest side works in negated time.
                outside_time = (1 - 2 * side) * pricing.nodes[arc.target].time
                bound = min(across(graph, side, &arc, outside_time) - 1, horizon())
                if bound >= -horizon():
                    status = (remove_domain(part, copy, -horizon(), bound) if side == EARLIEST
                              else remove_domain(part, copy, -bound, horizon()))
    return status


cdef int64_t copy_arcs(const Pricing* pricing, Net* part, Index point) noexcept nogil:
    """Copies to the part the point's outgoing constraints that stay within the region, its outgoing penalties, and its
    penalties from time zero. The result is negative for an error.
    """
    cdef int64_t status = OK, copy = pricing.seen[point].distance
    cdef Curve curve
    cdef Arc arc
    for arc in pricing.graph.arcs[EARLIEST][point].items[:pricing.graph.arcs[EARLIEST][point].count]:
        if status >= 0 and is_in_region(pricing, arc.target):
            curve = curve_of(pricing.graph, arc.slot)
            status = add_delay(part, copy, pricing.seen[arc.target].distance, &curve)
    for arc in pricing.penalties.arcs[0][point].items[:pricing.penalties.arcs[0][point].count]:
        if status >= 0:
            status = add_penalty(part, copy, NONE if arc.target == NONE else pricing.seen[arc.target].distance,
                                 -arc.delay, pricing.rates[arc.slot])
    for arc in pricing.penalties.arcs[1][point].items[:pricing.penalties.arcs[1][point].count]:
        if status >= 0 and arc.target == NONE:
            status = add_penalty(part, NONE, copy, -arc.delay, pricing.rates[arc.slot])
    return status


cdef int schedule_region(Net* net, Index count) noexcept nogil:
    """Copies the region of `count` points to the part, runs the descent there, and gives the points the resulting
    times.

    The part is empty again afterwards. Returns FEASIBLE, an error, or INFEASIBLE if the region has no schedule while
    the points around it keep their times.
    """
    cdef Pricing* pricing = net.pricing
    cdef Net* part = net.part
    cdef int64_t status = open_frame(part)
    cdef Index point
    if status != OK:
        return status
    for point in pricing.visited[:count]:
        if status >= 0:
            status = copy_point(pricing, part, point)
    for point in pricing.visited[:count]:
        if status >= 0:
            status = copy_arcs(pricing, part, point)
    if status >= 0:
        status = descend(part)
    if status == FEASIBLE:
        for point in range(count):
            if part.pricing.nodes[point].time != pricing.nodes[pricing.visited[point]].time:
                set_time(pricing, pricing.visited[point], part.pricing.nodes[point].time)
    net.counters.scans, part.counters.scans = net.counters.scans + part.counters.scans, 0
    rollback(part)
    return status


cdef int schedule_touched(Net* net) noexcept nogil:
    """Schedules the regions around the touched points anew, and returns FEASIBLE or an error.

    Each small connected component is scheduled whole, by itself. The touched points of all large components then form
    one region, which grows by its neighbours until it has a schedule.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index point, member, done, count, size_limit, large_count = 0
    cdef bint is_large
    cdef int status = FEASIBLE
    # The stamp `goal` marks the points of small components, and `goal - 1` the points seen in large ones.
    pricing.goal += 2
    for point in pricing.changed[:pricing.changed_count]:
        if pricing.seen[point].goal < pricing.goal - 1 and status == FEASIBLE:
            pricing.reached += 1
            done, count = 0, grow_region(pricing, 0, add_to_region(pricing, 0, point), 0)
            size_limit = count + ATTACHED_POINTS
            while done < count <= size_limit:
                done, count = count, grow_region(pricing, done, count, count)
            is_large = done < count
            for member in pricing.visited[:count]:
                pricing.seen[member].goal = pricing.goal - 1 if is_large else pricing.goal
            if not is_large:
                status = schedule_region(net, count)
        if pricing.seen[point].goal < pricing.goal:
            pricing.changed[large_count], large_count = point, large_count + 1
    if status != FEASIBLE or large_count == 0:
        return status
    # The touched points of the large components are now at the front of `changed`.
    pricing.reached, done, count = pricing.reached + 1, 0, 0
    for point in pricing.changed[:large_count]:
        count = add_to_region(pricing, count, point)
    count = grow_region(pricing, 0, count, 0)
    status = schedule_region(net, count)
    while status == INFEASIBLE:
        done, count = count, grow_region(pricing, done, count, count)
        status = schedule_region(net, count)
    return status


cdef bint create_part(Net* net) noexcept nogil:
    """Makes sure that `net.part` exists, has a pricing and shares the network's watch. Returns False if memory runs
    out.
    """
    if net.part == NULL:
        net.part = create(BFDC)
    if net.part == NULL or not (net.part.pricing != NULL or create_pricing(net.part)):
        return False
    net.part.watch = net.watch
    return True


cdef int refresh_by_descent(Net* net) noexcept nogil:
    """Brings the pricing's times and cost up to date by the descent: around the logged points, or everywhere if the
    pricing is not built.

    The network must be feasible, with its earliest times up to date. Returns FEASIBLE or an error.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index point, slot
    cdef Py_ssize_t k
    if not create_part(net):
        return NO_MEMORY
    forget_touched(pricing)
    if pricing.now.is_built:
        for k in range(pricing.now.head, pricing.now.tail):
            touch_point(pricing, pricing.log[k] >> 1)
    else:
        pricing.now.by_descent, pricing.now.is_exact, pricing.now.cost = True, False, Wide(0, 0)
        for point in range(net.graph.points):
            set_cell(pricing, &pricing.nodes[point].time, earliest(net, point))
            touch_point(pricing, point)
        for slot in range(pricing.penalties.slots):
            if pricing.penalties.constraints[slot].handle != NONE:
                price_penalty(pricing, slot)
    cdef int status = schedule_touched(net)
    pricing.now.is_built = status == FEASIBLE
    return status
