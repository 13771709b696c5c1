"""Placing a shipment. The pickup's position bounds the delivery's through the load, the ride limit and the windows,
so each route is walked forward from each pickup, and the walk stops at the first of those that fails.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._platform cimport prefetch
from sdtn.native cimport NONE, Index, Interval, Net, Time

from sdtn_vrp._search.instance cimport Data, Kind
from sdtn_vrp._search.positions cimport FRESH, NEAR, WIDE, Reach
from sdtn_vrp._search.random cimport uniform
from sdtn_vrp._search.routes cimport Routes, departure, is_visit, kind_of
from sdtn_vrp._search.travel cimport Travel
from sdtn_vrp._search.work cimport Drop, Position, Work

cdef enum:
    MOST_WAYS = 256  # that wait for their exact check
    KEPT_WAYS = 8  # of one ride among several
    FEW_ROUTES = 16  # beyond it, a ruin with transfers cuts many routes that are nowhere near

cdef struct Way:
    double cost
    Time last  # bounds: the latest start of the pickup, the earliest of the delivery, and the time between
    Time first
    Time ride
    Index gaps[2]  # of the pickup and the delivery

cdef struct Shipping:
    Index pickup
    Index delivery
    const int64_t* cargo
    Time longest  # from the start of one to the start of the other
    Interval starts[2]  # of the pickup and the delivery
    bint is_listing  # for one ride of several: the cheapest ways are kept, and none is checked
    const Travel* travel  # of the route that is being walked, as are the next five
    double per_length
    double per_travel
    double opening_cost
    Time direct  # the delay and the length from one straight to the other
    Time direct_length
    bint trusting  # a way that passes the filters is taken to be feasible, so only cheaper ones are looked for
    double bound  # on the cost of a way that is worth keeping
    Way ways[MOST_WAYS]
    Index way_count
    Choice best


cdef bint is_plain_shipment(const Data* data, Index pickup) noexcept nogil:
    """Its visits have no other link, and no load of their own."""
    cdef Index delivery = data.visits[pickup].mate
    cdef Py_ssize_t k, size = data.loads.size
    for k in range(0 if data.loads.only_cargo else size):
        if (data.loads.demand[pickup * size + k] or data.loads.pickup[pickup * size + k]
                or data.loads.demand[delivery * size + k] or data.loads.pickup[delivery * size + k]):
            return False
    return (data.visits[pickup + 1].first_tie == data.visits[pickup].first_tie + 1
            and data.visits[delivery + 1].first_tie == data.visits[delivery].first_tie + 1
            and data.visits[pickup].demand == data.visits[delivery].demand == 0)


cdef inline double detour_cost(const Routes* state, const Shipping* shipping, Index gap, Time length,
                               Time travel) noexcept nogil:
    """Of legs with these sums, in place of the one after the node."""
    cdef double cost = shipping.per_length * (length - state.nodes[gap].length)
    if shipping.per_travel:
        cost += shipping.per_travel * (travel - state.nodes[gap].service - travel_after(state, gap))
    return cost


cdef void check_ways(Work* work, Shipping* shipping) noexcept nogil:
    """Cheapest first, until none can beat the best."""
    cdef Position one, other
    cdef Index k, best
    cdef Way way
    while shipping.way_count:
        best = 0
        for k in range(1, shipping.way_count):
            best = k if shipping.ways[k].cost < shipping.ways[best].cost else best
        way, shipping.way_count = shipping.ways[best], shipping.way_count - 1
        shipping.ways[best] = shipping.ways[shipping.way_count]
        if way.cost >= shipping.best.cost:
            break
        one = position_at(&work.state, shipping.pickup, way.gaps[0])
        other = position_at(&work.state, shipping.delivery, way.gaps[1])
        consider(work, shipping.pickup, shipping.delivery, &one, &other, way.cost, &shipping.best)
    shipping.way_count, shipping.bound = 0, min(shipping.bound, shipping.best.cost)


cdef inline void offer_way(Work* work, Shipping* shipping, double cost, const Position* pickup, Index second,
                           Time first, Time ride) noexcept nogil:
    cdef Index[2] visits = [shipping.pickup, shipping.delivery]
    cdef Index[2] gaps = [pickup.gap, second]
    if work.state.data.has_days:
        cost = shipping.opening_cost + foresee(&work.state, visits, gaps, 2)
    if cost >= shipping.bound or uniform(&work.random) < work.settings.blink:
        return
    if shipping.is_listing and (is_within_run(&work.state, pickup.gap, visits[0])
                                or is_within_run(&work.state, second, visits[1])):
        return
    cdef Way* way = &shipping.ways[shipping.way_count]
    way.cost, way.last, way.first, way.ride = cost, pickup.last, first, ride
    way.gaps[0], way.gaps[1] = pickup.gap, second
    shipping.way_count += 1
    if shipping.trusting:
        shipping.bound = cost
    if shipping.is_listing and shipping.way_count == 2 * KEPT_WAYS:
        keep_cheapest(shipping)
    elif shipping.way_count == MOST_WAYS:
        check_ways(work, shipping)


cdef void list_drops(Work* work, const Shipping* shipping, Index node, const int64_t* capacity) noexcept nogil:
    """From this node on, for as long as the delivery could follow. One more, without room, ends the list."""
    cdef const Routes* state = &work.state
    cdef const Net* net = state.net
    cdef Index delivery = shipping.delivery, next
    cdef Time opens = shipping.starts[1].low, closes = shipping.starts[1].high, there, back, after
    cdef Drop* drop = work.drops
    while is_visit(state, node) and native.earliest(net, node) <= closes:
        next = state.nodes[node].next
        drop.node, drop.time, drop.delay = node, native.earliest(net, node), state.nodes[node].delay
        drop.cost, drop.has_room = INFINITY, has_room_for_cargo(state, node, shipping.cargo, capacity)
        if drop.has_room and not is_inside_run(state, node) and (
            opens + state.nodes[delivery].service <= native.latest(net, next)
        ):
            drop.before = delay_into(state, shipping.travel, node, delivery, &there)
            after = delay_from(state, shipping.travel, delivery, next, &back)
            drop.last = min(native.latest(net, next) - after, closes)
            if max(drop.time + drop.before, opens) <= drop.last:
                drop.cost = detour_cost(state, shipping, node, there + back,
                                        drop.before + after - state.nodes[delivery].service)
        drop, node = drop + 1, next
    drop.node, drop.has_room, drop.least = NONE, False, INFINITY
    while drop != work.drops:
        drop -= 1
        drop.least = min(drop.cost, drop[1].least) if drop.has_room else INFINITY


cdef inline void walk_from(Work* work, Shipping* shipping, const Position* pickup, const Drop* drop) noexcept nogil:
    """The ways with the delivery in a later gap. `ride` is the least time since the pickup, without any wait."""
    cdef Time ride = pickup.after, time = pickup.first + ride
    cdef Time closes = min(shipping.starts[1].high, pickup.last + shipping.longest)
    while pickup.detour + drop.least < shipping.bound:
        time = max(time, drop.time)
        if time > closes or ride > shipping.longest:
            return
        if (pickup.detour + drop.cost < shipping.bound and time + drop.before <= min(drop.last, closes)
                and ride + drop.before <= shipping.longest):
            offer_way(work, shipping, pickup.detour + drop.cost, pickup, drop.node, time + drop.before,
                      ride + drop.before)
        time, ride, drop = time + drop.delay, ride + drop.delay, drop + 1


cdef inline bint weigh_pickup(Work* work, Shipping* shipping, Position* pickup) noexcept nogil:
    """Whether it is worth a walk. Offers the way on which the delivery follows at once."""
    cdef const Routes* state = &work.state
    cdef const Net* net = state.net
    cdef Index visit = shipping.pickup, delivery = shipping.delivery, next = state.nodes[pickup.gap].next
    cdef Time there, back, onward, start, after
    cdef double cost
    pickup.before = delay_into(state, shipping.travel, pickup.gap, visit, &there)
    pickup.after = delay_from(state, shipping.travel, visit, next, &back)
    pickup.first = max(native.earliest(net, pickup.gap) + pickup.before, shipping.starts[0].low)
    pickup.last = min(native.latest(net, next) - pickup.after, shipping.starts[0].high)
    pickup.detour = shipping.opening_cost + detour_cost(state, shipping, pickup.gap, there + back,
                                                        pickup.before + pickup.after - state.nodes[visit].service)
    if pickup.first > pickup.last or pickup.detour - work.saving >= shipping.bound:
        return False
    start = max(pickup.first + shipping.direct, shipping.starts[1].low)
    if start <= min(shipping.starts[1].high, pickup.last + shipping.longest):
        after = delay_from(state, shipping.travel, delivery, next, &onward)
        cost = (pickup.detour + shipping.per_length * (shipping.direct_length + onward - back)
                + shipping.per_travel * (shipping.direct + after - state.nodes[delivery].service - pickup.after))
        if cost < shipping.bound and start + after <= native.latest(net, next):
            offer_way(work, shipping, cost, pickup, pickup.gap, start, shipping.direct)
    return True


cdef inline const Index* first_in_time(const Net* net, const Index* nodes, Index count, Time time) noexcept nogil:
    """Of these nodes in a row, the first that may be as late as `time`, or else the last."""
    cdef Index half
    while count > 1:
        half = count >> 1
        nodes += half * (native.latest(net, nodes[half - 1]) < time)
        count -= half
    return nodes


cdef void walk_route(Work* work, Shipping* shipping, Index route) noexcept nogil:
    cdef Routes* state = &work.state
    cdef Index visit = shipping.pickup
    cdef const Kind* kind = kind_of(state, route)
    cdef const int64_t* capacity = kind.capacity
    cdef const Drop* drop = NULL  # for the node after the gap, once the drops are listed
    cdef Time closes = shipping.starts[0].high
    cdef Position pickup
    if not (can_carry(state, route, visit) and can_carry(state, route, shipping.delivery)):
        return
    shipping.per_length, shipping.per_travel = kind.rates.distance, kind.rates.travel
    shipping.opening_cost = entry_cost(state, route)
    if shipping.travel != kind.travel:
        shipping.travel = kind.travel
        shipping.direct = delay_from(state, kind.travel, visit, shipping.delivery, &shipping.direct_length)
    cdef const Index* order = chart_of(state, route).orders[route]
    cdef const Index* end = order + state.routes[route].size + 1
    cdef const Index* gap = first_in_time(state.net, order + 1, state.routes[route].size + 1,
                                          shipping.starts[0].low + state.nodes[visit].service) - 1
    while gap != end and native.earliest(state.net, gap[0]) <= closes:
        pickup.gap = gap[0]
        if (has_room_for_cargo(state, pickup.gap, shipping.cargo, capacity) and not is_inside_run(state, pickup.gap)
                and weigh_pickup(work, shipping, &pickup)):
            if drop == NULL:
                list_drops(work, shipping, gap[1], capacity)
                drop = work.drops
            walk_from(work, shipping, &pickup, drop)
        if drop != NULL and drop.node != NONE:
            drop += 1
        gap += 1


cdef inline void walk_once(Work* work, Shipping* shipping, Index route) noexcept nogil:
    if route != NONE and work.stamps[departure(&work.state, route)] != work.stamp and work.state.routes[route].size:
        work.stamps[departure(&work.state, route)] = work.stamp
        walk_route(work, shipping, route)


cdef void walk_routes(Work* work, Shipping* shipping, Reach reach) noexcept nogil:
    cdef Routes* state = &work.state
    cdef const Index* near
    cdef Index k, kind, route, side, visit
    work.stamp += 1
    if reach == NEAR:
        walk_once(work, shipping, work.sponsored)
        for k in range(0 if state.data.has_transfers and state.totals.used > FEW_ROUTES else work.cut_count):
            walk_once(work, shipping, state.nodes[work.cuts[k]].route)
        for side in range(4):
            visit = shipping.pickup if side & 2 else shipping.delivery
            if visit >= state.data.own_count:
                continue
            near = neighbours_of(&work.predecessors if side & 1 else &work.successors, visit)
            for k in range(work.settings.near_routes):
                walk_once(work, shipping, state.nodes[near[k]].route)
    for route in range(state.route_count if reach == WIDE else 0):
        walk_once(work, shipping, route)
    for kind in range(state.data.kind_count if may_open(state) else 0):
        route = spare_route(state, kind, NONE) if reach != FRESH or kind == work.opened_kind else NONE
        if route != NONE:
            walk_route(work, shipping, route)


cdef inline void fetch_rows(const Travel* travel, Index location) noexcept nogil:
    """A walk reads most of a large matrix's row and column, in no order that the processor could foresee."""
    cdef Py_ssize_t at
    if travel.distances_to != NULL and travel.locations > TABULATED:
        for at in range(location * travel.locations, (location + 1) * travel.locations, 8):
            prefetch(travel.distances + at)
            prefetch(travel.distances_to + at)


cdef inline void begin_shipping(const Routes* state, Shipping* shipping, Index pickup, Index delivery,
                                Time longest) noexcept nogil:
    cdef const Data* data = state.data
    shipping.pickup, shipping.delivery, shipping.longest = pickup, delivery, longest
    shipping.cargo = data.loads.cargo + pickup * data.loads.size
    shipping.starts[0] = Interval(native.earliest(state.net, pickup), native.latest(state.net, pickup))
    shipping.starts[1] = Interval(native.earliest(state.net, delivery), native.latest(state.net, delivery))
    shipping.travel, shipping.way_count, shipping.is_listing = NULL, 0, False


cdef Choice choose_direct(Work* work, Index pickup, Reach reach, double budget) noexcept nogil:
    cdef const Data* data = work.state.data
    cdef Shipping shipping
    begin_shipping(&work.state, &shipping, pickup, data.visits[pickup].mate,
                   data.ties[data.visits[pickup].first_tie].high)
    fetch_rows(&data.travel, data.visits[pickup].location)
    fetch_rows(&data.travel, data.visits[shipping.delivery].location)
    shipping.trusting = not data.prices_lateness
    shipping.best.cost, shipping.best.gaps[0] = budget, NONE
    while True:
        shipping.bound = shipping.best.cost
        walk_routes(work, &shipping, reach)
        check_ways(work, &shipping)
        if not shipping.trusting or shipping.best.cost <= shipping.bound + NOISE:
            return shipping.best
        shipping.trusting = False


cdef inline bint place_shipment(Work* work, Index pickup, Reach reach, double budget) noexcept nogil:
    cdef Choice best = choose_direct(work, pickup, reach, budget)
    return apply_choice(work, &best, 2)
