"""Changing times and flows so that the invariants of pricing.pxd hold, as the edits of a network need it."""

from libc.stdint cimport int64_t, uint32_t

from sdtn._core.costs.pricing cimport Node, Pricing, most_force
from sdtn._core.costs.wide cimport Wide, wide_difference, wide_product, wide_sum
from sdtn._core.domains cimport Domains, seek
from sdtn._core.graph cimport Arc, Arcs, Constraint
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest
from sdtn._core.types cimport EARLIEST, FEASIBLE, NONE, OVERFLOW, Index, Interval, Time


cdef inline Time slack_of(const Pricing* own, const Constraint* arc) noexcept nogil:
    return own.nodes[arc.source[1]].time - own.nodes[arc.source[0]].time - arc.delay


cdef inline void touch_point(Pricing* own, Index point) noexcept nogil:
    if own.seen[point].touched != own.touched:
        own.seen[point].touched, own.changed[own.changed_count] = own.touched, point
        own.changed_count += 1


cdef inline void forget_touched(Pricing* own) noexcept nogil:
    own.touched, own.changed_count = own.touched + 1, 0


cdef inline int log_touched(Pricing* own, int status) noexcept nogil:
    """For the proofs that they are in, after a mending with this status, which is passed on."""
    cdef Index k
    for k in range(own.changed_count if own.now.is_exact and own.graph.has_gaps else 0):
        log_point(own, own.changed[k])
    if status == FEASIBLE:
        own.now.head = own.now.tail
    return status if own.now.is_built or status < 0 else OVERFLOW


cdef inline void add_force(Pricing* own, int64_t* cell, int64_t amount) noexcept nogil:
    set_cell(own, cell, cell[0] + amount)
    if not -most_force() <= cell[0] <= most_force():
        cell[0], own.now.is_built = 0, False


cdef inline void unbalance(Pricing* own, Index point, int64_t amount) noexcept nogil:
    """Time zero takes any force."""
    if point != NONE:
        if own.nodes[point].balance == 0:
            log_point(own, point)
        add_force(own, &own.nodes[point].balance, amount)


cdef inline void set_flow(Pricing* own, int64_t* flow, const Constraint* arc, int64_t value) noexcept nogil:
    if value != flow[0]:
        unbalance(own, arc.source[0], flow[0] - value)
        unbalance(own, arc.source[1], value - flow[0])
        set_cell(own, flow, value)


cdef inline void reprice(Pricing* own, Index slot, Time old_slack, Time slack) noexcept nogil:
    cdef Time more = min(old_slack, 0) - min(slack, 0)
    if more > 0:
        own.now.cost = wide_sum(own.now.cost, wide_product(own.rates[slot], more))
    elif more < 0:
        own.now.cost = wide_difference(own.now.cost, wide_product(own.rates[slot], -more))


cdef inline void set_time(Pricing* own, Index point, Time time) noexcept nogil:
    cdef Time old = own.nodes[point].time, other
    cdef const Arcs* arcs = &own.penalties.arcs[0][point]
    cdef const Arc* arc
    cdef Index k
    for k in range(arcs.count):
        arc = &arcs.items[k]
        other = own.nodes[arc.target].time - arc.delay
        if arc.target != point:
            reprice(own, arc.slot, other - old, other - time)
    arcs = &own.penalties.arcs[1][point]
    for k in range(arcs.count):
        arc = &arcs.items[k]
        other = own.nodes[arc.target].time + arc.delay
        if arc.target != point:
            reprice(own, arc.slot, old - other, time - other)
    set_cell(own, &own.nodes[point].time, time)


cdef inline void review_constraint(Pricing* own, Index slot) noexcept nogil:
    """After its slack has changed."""
    cdef const Constraint* constraint = &own.graph.constraints[slot]
    cdef Time slack = slack_of(own, constraint)
    if slack < 0:
        log_entry(own, <uint32_t>slot << 1 | 1)
    elif slack > 0:
        set_flow(own, &own.flows[slot], constraint, 0)


cdef inline void review_penalty(Pricing* own, Index slot) noexcept nogil:
    cdef const Constraint* penalty = &own.penalties.constraints[slot]
    cdef Time slack = slack_of(own, penalty)
    if slack:
        set_flow(own, &own.penalty_flows[slot], penalty, own.rates[slot] * (slack < 0))


cdef void hold_to(Pricing* own, Index point, Interval bounds, Time wish) noexcept nogil:
    """Gives the point these bounds, and the time within them that is nearest to the wish."""
    cdef Node* node = &own.nodes[point]
    cdef Time time = min(max(wish, bounds.low), bounds.high)
    cdef const Arcs* arcs
    cdef Index k
    cdef int side
    touch_point(own, point)
    if node.low != bounds.low or node.high != bounds.high:
        set_cell(own, &node.low, bounds.low)
        set_cell(own, &node.high, bounds.high)
    if node.support and time != (bounds.low if node.support > 0 else bounds.high):
        unbalance(own, point, -node.support)
        set_cell(own, &node.support, 0)
    if time == node.time:
        return
    set_time(own, point, time)
    for side in range(2):
        arcs = &own.graph.arcs[side][point]
        for k in range(arcs.count):
            review_constraint(own, arcs.items[k].slot)
        arcs = &own.penalties.arcs[side][point]
        for k in range(arcs.count):
            review_penalty(own, arcs.items[k].slot)


cdef bint widen(Pricing* own, Index point) noexcept nogil:
    """Lets it take any time from its first domain to its last. False if that is nothing new."""
    cdef const Domains* domains = &own.graph.domains[point]
    if own.members[point].is_wide or domains.count == 1:
        return False
    set_cell(own, &own.members[point].is_wide, True)
    own.members[point].old_high = own.nodes[point].high
    hold_to(own, point, Interval(domains.items[0].low, domains.items[domains.count - 1].high), own.nodes[point].time)
    return True


cdef inline Index rank_at(const Pricing* own, Index point, Time time) noexcept nogil:
    """Of the point's first domain that does not end before this time, or the count."""
    return seek(&own.graph.domains[point], EARLIEST, 0, time)


cdef Interval domain_near(const Pricing* own, Index point, Time first, Time last) noexcept nogil:
    """The first that meets these times, or else the nearest. The point must have one."""
    cdef const Domains* domains = &own.graph.domains[point]
    cdef Index rank = min(rank_at(own, point, first), domains.count - 1)
    cdef Time ahead = domains.items[rank].low - last
    return domains.items[rank - (rank > 0 and first - domains.items[rank - 1].high <= ahead)]


# What the edits call, once the network has a pricing.

cdef inline void log_ends(Pricing* own, const Constraint* arc) noexcept nogil:
    """Of an arc that has changed. Even without flow it may have kept points out of cheaper domains."""
    if own.graph.has_gaps or own.now.by_descent:
        log_point(own, arc.source[0])
        log_point(own, arc.source[1])


cdef void price_constraint(Pricing* own, Index slot, bint is_new) noexcept nogil:
    """After it is added or gets another weight."""
    if own.now.is_built:
        if not own.now.by_descent:
            review_constraint(own, slot)
        if own.now.by_descent or not is_new:
            log_ends(own, &own.graph.constraints[slot])


cdef void unprice_constraint(Pricing* own, Index slot) noexcept nogil:
    """Before it is removed."""
    if own.now.is_built:
        if not own.now.by_descent:
            set_flow(own, &own.flows[slot], &own.graph.constraints[slot], 0)
        log_ends(own, &own.graph.constraints[slot])


cdef void price_detour(Pricing* own, Index into, Index out) noexcept nogil:
    """After an insertion. The flow goes on through the new point, which takes a time between its neighbours'."""
    if not own.now.is_built:
        return
    cdef const Constraint* first = &own.graph.constraints[into]
    cdef const Constraint* second = &own.graph.constraints[out]
    cdef Index x = first.source[1]
    cdef Time soonest = own.nodes[first.source[0]].time + first.delay
    cdef Time last = own.nodes[second.source[1]].time - second.delay
    set_cell(own, &own.flows[out], own.flows[into])
    if own.graph.domains[x].count and not own.now.by_descent:
        hold_to(own, x, domain_near(own, x, min(soonest, last), max(soonest, last)), soonest)
    price_constraint(own, into, False)
    price_constraint(own, out, False)


cdef void price_domains(Pricing* own, Index point) noexcept nogil:
    """After they have changed. Without any, the network is infeasible until they change again."""
    cdef Time time = own.nodes[point].time
    if own.now.is_built and own.graph.domains[point].count:
        if not own.now.by_descent:
            hold_to(own, point, domain_near(own, point, time, time), time)
        log_point(own, point)


cdef void place_node(Pricing* own, Index point, Time time) noexcept nogil:
    """At a time in one of its domains, with no force on it."""
    cdef const Domains* domains = &own.graph.domains[point]
    cdef Interval bounds = domains.items[rank_at(own, point, time)] if domains.count else Interval(time, time)
    cdef Node* node = &own.nodes[point]
    set_cell(own, &node.time, time)
    set_cell(own, &node.low, bounds.low)
    set_cell(own, &node.high, bounds.high)
    set_cell(own, &node.support, 0)
    set_cell(own, &node.balance, 0)


cdef void price_new_point(Pricing* own, Index point) noexcept nogil:
    """Or one that has lost all its arcs."""
    cdef const Domains* domains = &own.graph.domains[point]
    if own.now.is_built:
        place_node(own, point, domains.items[0].low if domains.count else 0)


cdef inline void price_penalty(Pricing* own, Index slot) noexcept nogil:
    reprice(own, slot, 0, slack_of(own, &own.penalties.constraints[slot]))
    if not own.now.by_descent:
        review_penalty(own, slot)


cdef void build_pricing(Net* net) noexcept nogil:
    """From the earliest schedule, which must be up to date. In a long chain, points that are taken in their order
    would each send their force all the way back, so they are logged in a scattered one.
    """
    cdef Pricing* own = net.pricing
    cdef Index point, slot, points = net.graph.points
    cdef int64_t k, size = 1
    own.now.is_built, own.now.by_descent, own.now.is_exact, own.now.cost = True, False, False, Wide(0, 0)
    clear_log(own)
    for point in range(points):
        place_node(own, point, earliest(net, point))
    for slot in range(net.graph.slots):
        if own.flows[slot]:
            set_cell(own, &own.flows[slot], 0)
    for slot in range(own.penalties.slots):
        set_cell(own, &own.penalty_flows[slot], 0)
        if own.penalties.constraints[slot].handle != NONE:
            price_penalty(own, slot)
            clear_log(own)
    while size < points:
        size *= 2
    for k in range(size):
        point = k * (<int64_t>(0.618 * size) | 1) & (size - 1)
        if point < points and own.nodes[point].balance:
            log_point(own, point)
