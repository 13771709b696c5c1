"""A cheap schedule for a network with curves, whose cost is not convex.

It starts from the earliest schedule. Each point that a penalty pulls later is swept through all its times, with what
must follow it, and then all take their best at once. So the order of the points doesn't matter, and one point that is
pulled, such as the departure of a paid route, gets the least cost but for rounding.

Only the *region* of an edit is scheduled anew, in a small network of its own. That is its connected part if little is
attached to its curves. Otherwise the points around it keep their times, for as long as that is feasible.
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
    ATTACHED_POINTS = 48  # beyond its curves, that a region takes in for the sake of a whole connected part
    MOST_ROUNDS = 4


# The descent, on a part. Its nodes have the times of the round before, and their `low` the wish for the next.

cdef inline Time time_in(const Net* part, Index point) noexcept nogil:
    return 0 if point == NONE else earliest(part, point)


cdef double cost_change(const Net* part) noexcept nogil:
    """That the last propagation has made."""
    cdef const Pricing* own = part.pricing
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
            arcs, sign = &own.penalties.arcs[end][point], 1 - 2 * end
            for k in range(arcs.count):
                arc = &arcs.items[k]
                if end == 0 or arc.target == NONE or side.labels[arc.target].epoch != side.epoch:
                    change += <double>own.rates[arc.slot] * (
                        max(arc.delay + sign * (earliest(part, point) - time_in(part, arc.target)), 0)
                        - max(arc.delay + sign * (own.nodes[point].time - own.nodes[arc.target].time), 0)
                    )
    return change


cdef Time until_kink(const Net* part, Time run) noexcept nogil:
    """The part of a run before a penalty begins or ends."""
    cdef const Arcs* arcs
    cdef const Arc* arc
    cdef Index point, k
    cdef int end
    cdef Time excess
    cdef double closing
    for point in part.drifting[:part.drift_count if run else 0]:
        for end in range(2):
            arcs = &part.pricing.penalties.arcs[end][point]
            for k in range(arcs.count):
                arc = &arcs.items[k]
                excess = (1 - 2 * end) * arc.delay + earliest(part, point) - time_in(part, arc.target)
                closing = part.drifts[point].rate
                if arc.target != NONE and is_drifting(part, arc.target):
                    closing -= part.drifts[arc.target].rate
                if excess * closing < 0 and -excess / closing < run:
                    run = <Time>(-excess / closing)
    return run


cdef double pull_on(const Net* part, Index point, double* broken) noexcept nogil:
    """The most that one tick of delay could save its own penalties. Writes what those cost."""
    cdef const Arcs* arcs = &part.pricing.penalties.arcs[1][point]
    cdef double pull = 0
    cdef Arc arc
    broken[0] = 0
    for arc in arcs.items[:arcs.count]:
        pull += part.pricing.rates[arc.slot]
        broken[0] += <double>part.pricing.rates[arc.slot] * max(
            arc.delay + time_in(part, arc.target) - earliest(part, point), 0
        )
    return pull


cdef int find_wish(Net* part, Index point, bint* is_shared) noexcept nogil:
    """Notes whether its sweep moves a point that another's has moved."""
    cdef Pricing* own = part.pricing
    cdef const Side* side = &part.sides[EARLIEST]
    cdef Sweep sweep
    cdef Py_ssize_t i
    cdef double broken, change = 0, least = 0, pull = pull_on(part, point, &broken)
    if broken == 0:
        return FEASIBLE
    cdef int status = begin_sweep(part, &sweep, point, True)
    if status != FEASIBLE:
        return status
    while status == FEASIBLE:
        status = sweep_by(part, &sweep, until_kink(part, next_run(part, &sweep)), (change - least) / pull)
        if status == FEASIBLE:
            change = cost_change(part)
            if change < least:
                least, own.nodes[point].low = change, earliest(part, point)
            for i in range(side.moved_from, side.now.saved):
                is_shared[0] |= own.nodes[side.saved[i].point].support not in (NONE, point)
                own.nodes[side.saved[i].point].support = point
            pull_on(part, point, &broken)
            status = FEASIBLE if broken else INFEASIBLE
    return end_sweep(part, &sweep, status)


cdef int descend(Net* part) noexcept nogil:
    """Leaves the times in its nodes."""
    cdef Pricing* own = part.pricing
    cdef Index point, count = part.graph.points
    cdef bint is_shared = True
    cdef int status = refresh(part, EARLIEST), rounds = 0
    while status == FEASIBLE:
        for point in range(count):
            own.nodes[point].time = own.nodes[point].low = earliest(part, point)
            own.nodes[point].support = NONE
        if not is_shared or rounds == MOST_ROUNDS:
            break
        is_shared, rounds = False, rounds + 1
        for point in range(count):
            status = find_wish(part, point, &is_shared) if status == FEASIBLE else status
        for point in range(count):
            if status == FEASIBLE and own.nodes[point].low > own.nodes[point].time:
                status = remove_domain(part, point, -horizon(), own.nodes[point].low - 1) or FEASIBLE
        if status == FEASIBLE and part.sides[EARLIEST].now.state != CURRENT:
            status = refresh(part, EARLIEST)
            if status == FEASIBLE and cost_change(part) < 0:
                continue
        break
    return status


# Regions. `visited` lists the points of one, and their `distance` is their place in that list.

cdef inline bint is_within(const Pricing* own, Index point) noexcept nogil:
    return own.seen[point].reached == own.reached


cdef inline Index take_in(Pricing* own, Index count, Index point) noexcept nogil:
    if point == NONE or is_within(own, point):
        return count
    own.seen[point].reached, own.seen[point].distance, own.visited[count] = own.reached, count, point
    return count + 1


cdef inline bint is_indifferent(const Pricing* own, Index point) noexcept nogil:
    """It has no penalty and no curve."""
    cdef Arc arc
    cdef int side
    for side in range(2):
        if own.penalties.arcs[side][point].count:
            return False
        for arc in own.graph.arcs[side][point].items[:own.graph.arcs[side][point].count]:
            if is_curved(arc.delay):
                return False
    return True


cdef Index close_region(Pricing* own, Index first, Index count, Index widened) noexcept nogil:
    """Takes in all that curves and penalties join to its points from `first` on, and points that are indifferent.
    Those before `widened` bring all their neighbours. Returns the new count.
    """
    cdef Index point
    cdef Arc arc
    cdef int side
    while first < count:
        point, first = own.visited[first], first + 1
        for side in range(2):
            for arc in own.penalties.arcs[side][point].items[:own.penalties.arcs[side][point].count]:
                count = take_in(own, count, arc.target)
            for arc in own.graph.arcs[side][point].items[:own.graph.arcs[side][point].count]:
                if not is_within(own, arc.target) and (
                    first <= widened or is_curved(arc.delay) or is_indifferent(own, arc.target)
                ):
                    count = take_in(own, count, arc.target)
    return count


cdef int64_t copy_point(const Pricing* own, Net* part, Index point) noexcept nogil:
    """Within the times that the points outside leave it. Negative for an error."""
    cdef const Graph* graph = own.graph
    cdef int64_t status = add_point(part, graph.domains[point].items, graph.domains[point].count), copy = status
    cdef Time bound
    cdef Arc arc
    cdef int side
    for side in range(2):
        for arc in graph.arcs[1 - side][point].items[:graph.arcs[1 - side][point].count]:
            if status >= 0 and not is_within(own, arc.target):
                bound = min(across(graph, side, &arc, (1 - 2 * side) * own.nodes[arc.target].time) - 1, horizon())
                if bound >= -horizon():
                    status = (remove_domain(part, copy, -horizon(), bound) if side == EARLIEST
                              else remove_domain(part, copy, -bound, horizon()))
    return status


cdef int64_t copy_arcs(const Pricing* own, Net* part, Index point) noexcept nogil:
    cdef int64_t status = OK, copy = own.seen[point].distance
    cdef Curve curve
    cdef Arc arc
    for arc in own.graph.arcs[EARLIEST][point].items[:own.graph.arcs[EARLIEST][point].count]:
        if status >= 0 and is_within(own, arc.target):
            curve = curve_of(own.graph, arc.slot)
            status = add_delay(part, copy, own.seen[arc.target].distance, &curve)
    for arc in own.penalties.arcs[0][point].items[:own.penalties.arcs[0][point].count]:
        if status >= 0:
            status = add_penalty(part, copy, NONE if arc.target == NONE else own.seen[arc.target].distance, -arc.delay,
                                 own.rates[arc.slot])
    for arc in own.penalties.arcs[1][point].items[:own.penalties.arcs[1][point].count]:
        if status >= 0 and arc.target == NONE:
            status = add_penalty(part, NONE, copy, -arc.delay, own.rates[arc.slot])
    return status


cdef int schedule_region(Net* net, Index count) noexcept nogil:
    cdef Pricing* own = net.pricing
    cdef Net* part = net.part
    cdef int64_t status = open_frame(part)
    cdef Index point
    if status != OK:
        return status
    for point in own.visited[:count]:
        status = copy_point(own, part, point) if status >= 0 else status
    for point in own.visited[:count]:
        status = copy_arcs(own, part, point) if status >= 0 else status
    status = descend(part) if status >= 0 else status
    for point in range(count if status == FEASIBLE else 0):
        if part.pricing.nodes[point].time != own.nodes[own.visited[point]].time:
            set_time(own, own.visited[point], part.pricing.nodes[point].time)
    net.counters.scans, part.counters.scans = net.counters.scans + part.counters.scans, 0
    rollback(part)
    return status


cdef int schedule_touched(Net* net) noexcept nogil:
    """Each small part alone, and then what is touched in the large ones together."""
    cdef Pricing* own = net.pricing
    cdef Index point, done, count, most, large = 0
    cdef int status = FEASIBLE
    own.goal += 2  # which stands for a point of a small part. One less stands for one of a large part
    for point in own.changed[:own.changed_count]:
        if own.seen[point].goal < own.goal - 1 and status == FEASIBLE:
            own.reached += 1
            done, count = 0, close_region(own, 0, take_in(own, 0, point), 0)
            most = count + ATTACHED_POINTS
            while done < count <= most:
                done, count = count, close_region(own, done, count, count)
            for most in own.visited[:count]:
                own.seen[most].goal = own.goal - (done < count)
            status = FEASIBLE if done < count else schedule_region(net, count)
        if own.seen[point].goal < own.goal:
            own.changed[large], large = point, large + 1
    if status != FEASIBLE or large == 0:
        return status
    own.reached, done, count = own.reached + 1, 0, 0
    for point in own.changed[:large]:
        count = take_in(own, count, point)
    count = close_region(own, 0, count, 0)
    status = schedule_region(net, count)
    while status == INFEASIBLE:
        done, count = count, close_region(own, done, count, count)
        status = schedule_region(net, count)
    return status


cdef bint create_part(Net* net) noexcept nogil:
    if net.part == NULL:
        net.part = create(BFDC)
    if net.part == NULL or not (net.part.pricing != NULL or create_pricing(net.part)):
        return False
    net.part.watch = net.watch
    return True


cdef int refresh_by_descent(Net* net) noexcept nogil:
    """The network must be feasible, with its earliest times up to date."""
    cdef Pricing* own = net.pricing
    cdef Index point, slot
    cdef Py_ssize_t k
    if not create_part(net):
        return NO_MEMORY
    forget_touched(own)
    if own.now.is_built:
        for k in range(own.now.head, own.now.tail):
            touch_point(own, own.log[k] >> 1)
    else:
        own.now.by_descent, own.now.is_exact, own.now.cost = True, False, Wide(0, 0)
        for point in range(net.graph.points):
            set_cell(own, &own.nodes[point].time, earliest(net, point))
            touch_point(own, point)
        for slot in range(own.penalties.slots):
            if own.penalties.constraints[slot].handle != NONE:
                price_penalty(own, slot)
    cdef int status = schedule_touched(net)
    own.now.is_built = status == FEASIBLE
    return status
