"""Changes the times and flows of a network's pricing so that the invariants of pricing.pxd hold.

A flow is seen as a *force* that pushes points later or earlier, and a point's *balance* is the sum of its forces. Its
*bounds* are the ends of the domain that it is held to. The first half of this file has the basic steps, and the second
has what the network's edits call, and the build from scratch. Nothing here finds the least cost: a broken constraint,
or a point whose forces don't cancel, goes in the *log*, from which flow.pxi *mends* the flow.

A positive force pushes later. So a point's `bound_force` is positive if its lower bound holds it, and negative if its
upper bound does. A point is *touched* if its forces or bounds have changed. *Time zero* is the point NONE. An *unbuilt*
pricing is computed from scratch by the next question. With curves, the *descent* of descent.pxi sets the times, and no
flow is kept.
"""

from libc.stdint cimport int64_t, uint32_t

from sdtn._core.costs.pricing cimport Node, Pricing, most_force
from sdtn._core.costs.wide cimport Wide, wide_difference, wide_product, wide_sum
from sdtn._core.domains cimport Domains, seek
from sdtn._core.graph cimport Arc, Arcs, Constraint
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest
from sdtn._core.types cimport EARLIEST, FEASIBLE, NONE, OVERFLOW, Index, Interval, Time


cdef inline Time slack_of(const Pricing* pricing, const Constraint* arc) noexcept nogil:
    """Returns the slack of a constraint or a penalty at the pricing's times. It is negative if the arc is broken."""
    return pricing.nodes[arc.source[1]].time - pricing.nodes[arc.source[0]].time - arc.delay


cdef inline void touch_point(Pricing* pricing, Index point) noexcept nogil:
    """Adds the point to the list of touched points, `pricing.changed`, unless it is there already."""
    if pricing.seen[point].touched != pricing.touched:
        pricing.seen[point].touched, pricing.changed[pricing.changed_count] = pricing.touched, point
        pricing.changed_count += 1


cdef inline void forget_touched(Pricing* pricing) noexcept nogil:
    """Empties the list of touched points."""
    pricing.touched, pricing.changed_count = pricing.touched + 1, 0


cdef inline int log_touched(Pricing* pricing, int status) noexcept nogil:
    """Logs the touched points if branching.pxi is keeping proofs that no other domains are cheaper, so that the proofs
    which depend on those points are made again.

    `status` is that of the mending which touched them. If it is FEASIBLE, the whole log is marked as mended. Returns
    `status`, or OVERFLOW if `status` is no error but the pricing has become unbuilt.
    """
    cdef Index k
    if pricing.now.is_exact and pricing.graph.has_gaps:
        for k in range(pricing.changed_count):
            log_point(pricing, pricing.changed[k])
    if status == FEASIBLE:
        pricing.now.head = pricing.now.tail
    return status if pricing.now.is_built or status < 0 else OVERFLOW


cdef inline void add_force(Pricing* pricing, int64_t* cell, int64_t amount) noexcept nogil:
    """Adds to a cell that holds a force. If its size would pass `most_force()`, the cell is set to 0 and the pricing is
    marked as unbuilt.
    """
    set_cell(pricing, cell, cell[0] + amount)
    if not -most_force() <= cell[0] <= most_force():
        cell[0], pricing.now.is_built = 0, False


cdef inline void add_to_balance(Pricing* pricing, Index point, int64_t amount) noexcept nogil:
    """Adds a force to the point's balance, and logs the point if its forces cancelled until then. Time zero absorbs any
    force, so it has no balance.
    """
    if point != NONE:
        if pricing.nodes[point].balance == 0:
            log_point(pricing, point)
        add_force(pricing, &pricing.nodes[point].balance, amount)


cdef inline void set_flow(Pricing* pricing, int64_t* flow, const Constraint* arc, int64_t value) noexcept nogil:
    """Sets the arc's flow, which is in the cell `flow`, and updates the balance at both of its ends. A flow pushes the
    arc's source earlier and its target later.
    """
    if value != flow[0]:
        add_to_balance(pricing, arc.source[0], flow[0] - value)
        add_to_balance(pricing, arc.source[1], value - flow[0])
        set_cell(pricing, flow, value)


cdef inline void reprice(Pricing* pricing, Index slot, Time old_slack, Time slack) noexcept nogil:
    """Updates the total cost for a change in the slack of the penalty in this slot."""
    cdef Time added_excess = min(old_slack, 0) - min(slack, 0)
    if added_excess > 0:
        pricing.now.cost = wide_sum(pricing.now.cost, wide_product(pricing.rates[slot], added_excess))
    elif added_excess < 0:
        pricing.now.cost = wide_difference(pricing.now.cost, wide_product(pricing.rates[slot], -added_excess))


cdef inline void set_time(Pricing* pricing, Index point, Time time) noexcept nogil:
    """Moves the point to this time, and updates the total cost. It changes no flow and logs nothing."""
    cdef Time old_time = pricing.nodes[point].time, tight_time
    # List 0 has the penalties out of the point, and list 1 those into it. At `tight_time` a penalty's slack is 0.
    cdef const Arcs* arcs = &pricing.penalties.arcs[0][point]
    cdef const Arc* arc
    cdef Index k
    for k in range(arcs.count):
        arc = &arcs.items[k]
        tight_time = pricing.nodes[arc.target].time - arc.delay
        if arc.target != point:
            reprice(pricing, arc.slot, tight_time - old_time, tight_time - time)
    arcs = &pricing.penalties.arcs[1][point]
    for k in range(arcs.count):
        arc = &arcs.items[k]
        tight_time = pricing.nodes[arc.target].time + arc.delay
        if arc.target != point:
            reprice(pricing, arc.slot, old_time - tight_time, time - tight_time)
    set_cell(pricing, &pricing.nodes[point].time, time)


cdef inline void review_constraint(Pricing* pricing, Index slot) noexcept nogil:
    """Restores the invariants for a constraint whose slack has changed: logs it if it is broken, and takes its flow
    away if it has slack.
    """
    cdef const Constraint* constraint = &pricing.graph.constraints[slot]
    cdef Time slack = slack_of(pricing, constraint)
    if slack < 0:
        log_entry(pricing, <uint32_t>slot << 1 | 1)  # An odd entry is a constraint, and an even one is a point.
    elif slack > 0:
        set_flow(pricing, &pricing.flows[slot], constraint, 0)


cdef inline void review_penalty(Pricing* pricing, Index slot) noexcept nogil:
    """Restores the invariants for a penalty whose slack has changed: its flow becomes its rate if it is broken, and 0
    if it has slack.
    """
    cdef const Constraint* penalty = &pricing.penalties.constraints[slot]
    cdef Time slack = slack_of(pricing, penalty)
    if slack:
        set_flow(pricing, &pricing.penalty_flows[slot], penalty, pricing.rates[slot] if slack < 0 else 0)


cdef void set_point_bounds(Pricing* pricing, Index point, Interval bounds, Time wanted_time) noexcept nogil:
    """Gives the point these bounds, and the time within them that is nearest to `wanted_time`. It marks the point as
    touched, and restores the invariants for its bounds and arcs.
    """
    cdef Node* node = &pricing.nodes[point]
    cdef Time time = min(max(wanted_time, bounds.low), bounds.high)
    cdef const Arcs* arcs
    cdef Index k
    cdef int side
    touch_point(pricing, point)
    if node.low != bounds.low or node.high != bounds.high:
        set_cell(pricing, &node.low, bounds.low)
        set_cell(pricing, &node.high, bounds.high)
    if node.bound_force and time != (bounds.low if node.bound_force > 0 else bounds.high):
        add_to_balance(pricing, point, -node.bound_force)
        set_cell(pricing, &node.bound_force, 0)
    if time == node.time:
        return
    set_time(pricing, point, time)
    for side in range(2):
        arcs = &pricing.graph.arcs[side][point]
        for k in range(arcs.count):
            review_constraint(pricing, arcs.items[k].slot)
        arcs = &pricing.penalties.arcs[side][point]
        for k in range(arcs.count):
            review_penalty(pricing, arcs.items[k].slot)


cdef inline Interval reach_of(const Pricing* pricing, Index point) noexcept nogil:
    """Returns an interval that holds the point's time in every schedule. It runs from the point's first domain to its
    last, unless a probe has supplied better bounds.
    """
    cdef const Domains* domains = &pricing.graph.domains[point]
    cdef Interval reach = Interval(domains.items[0].low, domains.items[domains.count - 1].high)
    if pricing.earliest != NULL:
        reach.low = pricing.earliest[point].time
    if pricing.latest != NULL:
        reach.high = -pricing.latest[point].time
    return reach


cdef bint widen(Pricing* pricing, Index point) noexcept nogil:
    """Makes the point *wide*: sets its bounds to all that it can reach, with the gaps between its domains, and keeps
    its old upper bound in `old_high`. Returns False, and changes nothing, if it is wide already or has only one domain.
    """
    cdef const Domains* domains = &pricing.graph.domains[point]
    if pricing.members[point].is_wide or domains.count == 1:
        return False
    set_cell(pricing, &pricing.members[point].is_wide, True)
    pricing.members[point].old_high = pricing.nodes[point].high
    set_point_bounds(pricing, point, reach_of(pricing, point), pricing.nodes[point].time)
    return True


cdef inline Index rank_at(const Pricing* pricing, Index point, Time time) noexcept nogil:
    """Returns the rank, or index, of the point's first domain that ends at or after this time, or the number of its
    domains if none does.
    """
    return seek(&pricing.graph.domains[point], EARLIEST, 0, time)


cdef Interval domain_near(const Pricing* pricing, Index point, Time first, Time last) noexcept nogil:
    """Returns the point's first domain that overlaps the times from `first` to `last`, or the nearest domain if none
    does. The point must have a domain.
    """
    cdef const Domains* domains = &pricing.graph.domains[point]
    cdef Index rank = min(rank_at(pricing, point, first), domains.count - 1)
    cdef Time distance_ahead = domains.items[rank].low - last
    if rank > 0 and first - domains.items[rank - 1].high <= distance_ahead:
        rank -= 1
    return domains.items[rank]


# The network's edits call the functions below, once it has a pricing.

cdef inline void log_ends(Pricing* pricing, const Constraint* arc) noexcept nogil:
    """Logs both ends of an arc that has changed, if points may have several domains or the descent is in use. Even
    without flow, the arc may have kept points out of cheaper domains.
    """
    if pricing.graph.has_gaps or pricing.now.by_descent:
        log_point(pricing, arc.source[0])
        log_point(pricing, arc.source[1])


cdef void price_constraint(Pricing* pricing, Index slot, bint is_new) noexcept nogil:
    """Updates the pricing after the constraint in this slot was added (`is_new`) or got another weight. A new
    constraint cannot open up cheaper domains, so only the descent needs its ends logged.
    """
    if pricing.now.is_built:
        if not pricing.now.by_descent:
            review_constraint(pricing, slot)
        if pricing.now.by_descent or not is_new:
            log_ends(pricing, &pricing.graph.constraints[slot])


cdef void unprice_constraint(Pricing* pricing, Index slot) noexcept nogil:
    """Updates the pricing for the removal of the constraint in this slot, which must still be in the graph."""
    if pricing.now.is_built:
        if not pricing.now.by_descent:
            set_flow(pricing, &pricing.flows[slot], &pricing.graph.constraints[slot], 0)
        log_ends(pricing, &pricing.graph.constraints[slot])


cdef void price_detour(Pricing* pricing, Index into, Index out) noexcept nogil:
    """Updates the pricing after an insertion has split a constraint into those in the slots `into` and `out`.

    The old constraint's flow goes on through the inserted point, which takes a time between those of its neighbours, or
    as near to that as its domains allow.
    """
    if not pricing.now.is_built:
        return
    cdef const Constraint* first = &pricing.graph.constraints[into]
    cdef const Constraint* second = &pricing.graph.constraints[out]
    cdef Index x = first.source[1]
    cdef Time first_time = pricing.nodes[first.source[0]].time + first.delay
    cdef Time last_time = pricing.nodes[second.source[1]].time - second.delay
    set_cell(pricing, &pricing.flows[out], pricing.flows[into])
    if pricing.graph.domains[x].count and not pricing.now.by_descent:
        set_point_bounds(pricing, x, domain_near(pricing, x, min(first_time, last_time), max(first_time, last_time)),
                         first_time)
    price_constraint(pricing, into, False)
    price_constraint(pricing, out, False)


cdef void price_domains(Pricing* pricing, Index point) noexcept nogil:
    """Updates the pricing after the point's domains have changed, by holding it to the domain nearest to its time. A
    point without domains is left alone, since the network is infeasible until they change again.
    """
    cdef Time time = pricing.nodes[point].time
    if pricing.now.is_built and pricing.graph.domains[point].count:
        if not pricing.now.by_descent:
            set_point_bounds(pricing, point, domain_near(pricing, point, time, time), time)
        log_point(pricing, point)


cdef void place_node(Pricing* pricing, Index point, Time time) noexcept nogil:
    """Puts the point at this time with no force on it, and with the domain around that time as its bounds. The time
    must lie in one of its domains, if it has any. The cost is not updated.
    """
    cdef const Domains* domains = &pricing.graph.domains[point]
    cdef Interval bounds = domains.items[rank_at(pricing, point, time)] if domains.count else Interval(time, time)
    cdef Node* node = &pricing.nodes[point]
    set_cell(pricing, &node.time, time)
    set_cell(pricing, &node.low, bounds.low)
    set_cell(pricing, &node.high, bounds.high)
    set_cell(pricing, &node.bound_force, 0)
    set_cell(pricing, &node.balance, 0)


cdef void price_new_point(Pricing* pricing, Index point) noexcept nogil:
    """Puts a point without arcs at the start of its first domain, if the pricing is built. The point is new, or is
    being removed.
    """
    cdef const Domains* domains = &pricing.graph.domains[point]
    if pricing.now.is_built:
        place_node(pricing, point, domains.items[0].low if domains.count else 0)


cdef inline void price_penalty(Pricing* pricing, Index slot) noexcept nogil:
    """Adds the cost of the penalty in this slot to the total, and gives it the flow that its slack requires. The
    descent keeps no flows.
    """
    reprice(pricing, slot, 0, slack_of(pricing, &pricing.penalties.constraints[slot]))
    if not pricing.now.by_descent:
        review_penalty(pricing, slot)


cdef void build_pricing(Net* net) noexcept nogil:
    """Builds the pricing from scratch at the earliest schedule, which must be up to date, and logs the points whose
    forces don't cancel.

    If the points of a long chain were mended in their order, each would send its force all the way back. So they are
    logged in a scattered order.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index point, slot, points = net.graph.points
    cdef int64_t k, stride, size = 1
    pricing.now.is_built, pricing.now.by_descent, pricing.now.is_exact = True, False, False
    pricing.now.cost = Wide(0, 0)
    clear_log(pricing)
    for point in range(points):
        place_node(pricing, point, earliest(net, point))
    for slot in range(net.graph.slots):
        if pricing.flows[slot]:
            set_cell(pricing, &pricing.flows[slot], 0)
    for slot in range(pricing.penalties.slots):
        set_cell(pricing, &pricing.penalty_flows[slot], 0)
        if pricing.penalties.constraints[slot].handle != NONE:
            price_penalty(pricing, slot)
            clear_log(pricing)  # The points that this logged are logged again below, in the scattered order.
    while size < points:
        size *= 2
    # An odd stride modulo a power of two meets every index once, and the golden ratio spreads them evenly.
    stride = <int64_t>(0.618 * size) | 1
    for k in range(size):
        point = (k * stride) & (size - 1)
        if point < points and pricing.nodes[point].balance:
            log_point(pricing, point)
