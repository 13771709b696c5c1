"""Placing a shipment. The pickup's position bounds the delivery's through the load, the ride limit and the windows,
so each route is walked forward from each pickup, and the walk stops at the first of those that fails.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._platform cimport prefetch
from sdtn.native cimport NONE, Index, Interval, Net, Time

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.basics.marks cimport clear_marks, is_marked, mark
from sdtn_vrp._search.basics.random cimport uniform
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.placing.placer cimport DeliveryGap, Placer
from sdtn_vrp._search.placing.positions cimport FRESH, NEAR, WIDE, Position, Reach
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_visit, kind_of

cdef Index NEAR_ROUTES = 5  # predecessors and successors of each end, on whose routes a shipment is tried
cdef double LATER_GAIN = 1e-8  # of a tick, a stop: of equal pickups the last wins, as it leaves the most room

cdef enum:
    MOST_INSERTIONS = 256  # that wait for their exact check
    KEPT_INSERTIONS = 8  # of one ride among several
    FEW_ROUTES = 16  # beyond it, a ruin with transfers cuts many routes that are nowhere near

cdef struct Insertion:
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
    bint is_listing  # for one ride of several: the cheapest insertions are kept, and none is checked
    const Travel* travel  # of the route that is being walked, as are the next five
    double per_length
    double per_travel
    double opening_cost
    Time direct  # the delay and the length from one straight to the other
    Time direct_length
    bint trusting  # an insertion that passes the filters is taken as feasible, so only cheaper ones are sought
    double bound  # on the cost of an insertion that is worth keeping
    Insertion insertions[MOST_INSERTIONS]
    Index insertion_count
    Choice best


cdef bint is_plain_shipment(const Data* data, Index pickup) noexcept nogil:
    """Its visits have no other link, and no load of their own."""
    cdef Index delivery = data.visits[pickup].mate
    cdef Py_ssize_t k, size = data.loads.size
    for k in range(0 if data.loads.only_cargo else size):
        if (data.loads.demand[pickup * size + k] or data.loads.pickup[pickup * size + k]
                or data.loads.demand[delivery * size + k] or data.loads.pickup[delivery * size + k]):
            return False
    return (data.visits[pickup + 1].first_link == data.visits[pickup].first_link + 1
            and data.visits[delivery + 1].first_link == data.visits[delivery].first_link + 1
            and data.visits[pickup].demand == data.visits[delivery].demand == 0)


cdef inline double detour_cost(const Routes* state, const Shipping* shipping, Index gap, Time length,
                               Time travel) noexcept nogil:
    """Of legs with these sums, in place of the one after the node."""
    cdef double cost = shipping.per_length * (length - state.nodes[gap].length)
    if shipping.per_travel:
        cost += shipping.per_travel * (travel - state.nodes[gap].service - travel_after(state, gap))
    return cost


cdef void check_insertions(Placer* placer, Shipping* shipping) noexcept nogil:
    """Cheapest first, until none can beat the best."""
    cdef Position one, other
    cdef Index k, best
    cdef Insertion insertion
    while shipping.insertion_count:
        best = 0
        for k in range(1, shipping.insertion_count):
            best = k if shipping.insertions[k].cost < shipping.insertions[best].cost else best
        insertion, shipping.insertion_count = shipping.insertions[best], shipping.insertion_count - 1
        shipping.insertions[best] = shipping.insertions[shipping.insertion_count]
        if insertion.cost >= shipping.best.cost:
            break
        one = position_at(&placer.state, shipping.pickup, insertion.gaps[0])
        other = position_at(&placer.state, shipping.delivery, insertion.gaps[1])
        consider(placer, shipping.pickup, shipping.delivery, &one, &other, insertion.cost, &shipping.best)
    shipping.insertion_count, shipping.bound = 0, min(shipping.bound, shipping.best.cost)


cdef void keep_cheapest(Shipping* shipping) noexcept nogil:
    """Sorts its insertions too."""
    cdef Index k, place
    cdef Insertion insertion
    for k in range(1, shipping.insertion_count):
        insertion, place = shipping.insertions[k], k
        while place > 0 and shipping.insertions[place - 1].cost > insertion.cost:
            shipping.insertions[place] = shipping.insertions[place - 1]
            place -= 1
        shipping.insertions[place] = insertion
    if shipping.insertion_count >= KEPT_INSERTIONS:
        shipping.insertion_count, shipping.bound = KEPT_INSERTIONS, shipping.insertions[KEPT_INSERTIONS - 1].cost


cdef inline void offer_insertion(Placer* placer, Shipping* shipping, double cost, const Position* pickup, Index second,
                                 Time first, Time ride) noexcept nogil:
    cdef Index[2] visits = [shipping.pickup, shipping.delivery]
    cdef Index[2] gaps = [pickup.gap, second]
    cdef double pay = 0
    if placer.state.data.has_route_rules:
        cost = shipping.opening_cost + insertion_lower_bound(&placer.state, &placer.evaluator, visits, gaps, 2, &pay)
        cost += pay
    if cost >= shipping.bound or uniform(&placer.random) < placer.listing.blink:
        return
    if shipping.is_listing and (is_within_run(&placer.state, pickup.gap, visits[0])
                                or is_within_run(&placer.state, second, visits[1])):
        return
    cdef Insertion* insertion = &shipping.insertions[shipping.insertion_count]
    insertion.cost, insertion.last, insertion.first, insertion.ride = cost, pickup.last, first, ride
    insertion.gaps[0], insertion.gaps[1] = pickup.gap, second
    shipping.insertion_count += 1
    if shipping.trusting:
        shipping.bound = cost
    if shipping.is_listing and shipping.insertion_count == 2 * KEPT_INSERTIONS:
        keep_cheapest(shipping)
    elif shipping.insertion_count == MOST_INSERTIONS:
        check_insertions(placer, shipping)
        load_profile_of(&placer.state, placer.state.nodes[pickup.gap].route)  # the walk goes on, and a trial changes it


cdef void list_delivery_gaps(Placer* placer, const Shipping* shipping, Index node,
                             const int64_t* capacity) noexcept nogil:
    """From this node on, for as long as the delivery could follow. One more, without room, ends the list."""
    cdef const Routes* state = &placer.state
    cdef const Net* net = state.net
    cdef Index delivery = shipping.delivery, next
    cdef Time opens = shipping.starts[1].low, closes = shipping.starts[1].high, there, back, after
    cdef DeliveryGap* later = placer.shipments.gaps
    while is_visit(state, node) and native.earliest(net, node) <= closes:
        next = state.nodes[node].next
        later.node, later.time, later.delay = node, native.earliest(net, node), state.nodes[node].delay
        later.cost, later.has_room = INFINITY, has_room_for_cargo(state, node, shipping.cargo, capacity)
        if later.has_room and not is_inside_run(state, node) and (
            opens + state.nodes[delivery].service <= native.latest(net, next)
        ):
            later.before = delay_into(state, shipping.travel, node, delivery, &there)
            after = delay_from(state, shipping.travel, delivery, next, &back)
            later.last = min(native.latest(net, next) - after, closes)
            if max(later.time + later.before, opens) <= later.last:
                later.cost = detour_cost(state, shipping, node, there + back,
                                         later.before + after - state.nodes[delivery].service)
        later, node = later + 1, next
    later.node, later.has_room, later.least = NONE, False, INFINITY
    while later != placer.shipments.gaps:
        later -= 1
        later.least = min(later.cost, later[1].least) if later.has_room else INFINITY


cdef inline void walk_from(Placer* placer, Shipping* shipping, const Position* pickup,
                           const DeliveryGap* later) noexcept nogil:
    """The insertions with the delivery in a later gap. `ride` is the least time since the pickup, without any wait."""
    cdef Time ride = pickup.after, time = pickup.first + ride
    cdef Time closes = min(shipping.starts[1].high, pickup.last + shipping.longest)
    while pickup.detour + later.least < shipping.bound:
        time = max(time, later.time)
        if time > closes or ride > shipping.longest:
            return
        if (pickup.detour + later.cost < shipping.bound and time + later.before <= min(later.last, closes)
                and ride + later.before <= shipping.longest):
            offer_insertion(placer, shipping, pickup.detour + later.cost, pickup, later.node, time + later.before,
                            ride + later.before)
        time, ride, later = time + later.delay, ride + later.delay, later + 1


cdef inline bint weigh_pickup(Placer* placer, Shipping* shipping, Position* pickup) noexcept nogil:
    """Whether it is worth a walk. Offers the insertion in which the delivery follows at once."""
    cdef const Routes* state = &placer.state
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
    pickup.detour -= LATER_GAIN * state.load_profiles.ranks[pickup.gap]
    if pickup.first > pickup.last or pickup.detour - placer.shipments.saving >= shipping.bound:
        return False
    start = max(pickup.first + shipping.direct, shipping.starts[1].low)
    if start <= min(shipping.starts[1].high, pickup.last + shipping.longest):
        after = delay_from(state, shipping.travel, delivery, next, &onward)
        cost = (pickup.detour + shipping.per_length * (shipping.direct_length + onward - back)
                + shipping.per_travel * (shipping.direct + after - state.nodes[delivery].service - pickup.after))
        if cost < shipping.bound and start + after <= native.latest(net, next):
            offer_insertion(placer, shipping, cost, pickup, pickup.gap, start, shipping.direct)
    return True


cdef inline Index gap_in_time(Routes* state, Index route, Time time) noexcept nogil:
    """That ends in a node which may be as late as `time`, or else the last. The route then has its load profile."""
    cdef const Index* nodes = load_profile_of(state, route).orders[route]
    cdef Index count = state.routes[route].size + 1, half
    while count > 1:
        half = count >> 1
        nodes += half * (native.latest(state.net, nodes[half]) < time)
        count -= half
    return nodes[0]


cdef void walk_route(Placer* placer, Shipping* shipping, Index route) noexcept nogil:
    cdef Routes* state = &placer.state
    cdef Index visit = shipping.pickup, end = departure(state, route) + 1, next
    cdef const Kind* kind = kind_of(state, route)
    cdef const int64_t* capacity = kind.capacity
    cdef const DeliveryGap* later = NULL  # for the node after the gap, once the drops are listed
    cdef Time closes = shipping.starts[0].high
    cdef Position pickup
    if not (can_carry(state, route, visit) and can_carry(state, route, shipping.delivery)):
        return
    placer.work += 1
    shipping.per_length, shipping.per_travel = kind.rates.distance, kind.rates.travel
    shipping.opening_cost = entry_cost(state, route)
    if shipping.travel != kind.travel:
        shipping.travel = kind.travel
        shipping.direct = delay_from(state, kind.travel, visit, shipping.delivery, &shipping.direct_length)
    pickup.gap = gap_in_time(state, route, shipping.starts[0].low + state.nodes[visit].service)
    while pickup.gap != end and native.earliest(state.net, pickup.gap) <= closes:
        next = state.nodes[pickup.gap].next
        if (has_room_for_cargo(state, pickup.gap, shipping.cargo, capacity) and not is_inside_run(state, pickup.gap)
                and weigh_pickup(placer, shipping, &pickup)):
            if later == NULL:
                list_delivery_gaps(placer, shipping, next, capacity)
                later = placer.shipments.gaps
            walk_from(placer, shipping, &pickup, later)
        if later != NULL and later.node != NONE:
            later += 1
        pickup.gap = next


cdef inline void walk_once(Placer* placer, Shipping* shipping, Index route) noexcept nogil:
    cdef Index start = departure(&placer.state, route)
    if route != NONE and not is_marked(&placer.marks, start) and placer.state.routes[route].size:
        mark(&placer.marks, start)
        walk_route(placer, shipping, route)


cdef void walk_routes(Placer* placer, Shipping* shipping, Reach reach) noexcept nogil:
    cdef Routes* state = &placer.state
    cdef const Index* near
    cdef Index k, kind, route, side, visit
    clear_marks(&placer.marks)
    if reach == NEAR:
        walk_once(placer, shipping, placer.listing.target_route)
        for k in range(0 if state.data.has_transfers and state.totals.used_routes > FEW_ROUTES else placer.removal.cut_count):
            walk_once(placer, shipping, state.nodes[placer.removal.cuts[k]].route)
        for side in range(4):
            visit = shipping.pickup if side & 2 else shipping.delivery
            if visit >= state.data.first_reload:
                continue
            near = neighbours_of(&placer.listing.predecessors if side & 1 else &placer.listing.successors, visit)
            for k in range(NEAR_ROUTES):
                walk_once(placer, shipping, state.nodes[near[k]].route)
    for route in range(state.route_count if reach == WIDE else 0):
        walk_once(placer, shipping, route)
    for kind in range(state.data.kind_count if may_open(state) else 0):
        route = spare_route(state, kind, NONE) if reach != FRESH or kind == placer.listing.opened_kind else NONE
        if route != NONE:
            walk_route(placer, shipping, route)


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
    shipping.travel, shipping.insertion_count, shipping.is_listing = NULL, 0, False


cdef Choice choose_direct(Placer* placer, Index pickup, Reach reach, double budget) noexcept nogil:
    cdef const Data* data = placer.state.data
    cdef Shipping shipping
    begin_shipping(&placer.state, &shipping, pickup, data.visits[pickup].mate,
                   data.links[data.visits[pickup].first_link].high)
    fetch_rows(&data.travel, data.visits[pickup].location)
    fetch_rows(&data.travel, data.visits[shipping.delivery].location)
    shipping.trusting = not data.prices_lateness
    shipping.best.cost, shipping.best.gaps[0] = budget, NONE
    while True:
        shipping.bound = shipping.best.cost
        walk_routes(placer, &shipping, reach)
        check_insertions(placer, &shipping)
        if not shipping.trusting or shipping.best.cost <= shipping.bound + NOISE:
            return shipping.best
        shipping.trusting = False


cdef inline bint place_shipment(Placer* placer, Index pickup, Reach reach, double budget) noexcept nogil:
    cdef Choice best = choose_direct(placer, pickup, reach, budget)
    return apply_choice(placer, &best, 2)
