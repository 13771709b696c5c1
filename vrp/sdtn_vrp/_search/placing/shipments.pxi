"""Places a shipment, which is a pickup and a delivery on one route. The entry point is `place_shipment`.

The pickup's position limits the delivery's through the load, the ride limit and the windows. So each route is *walked*:
from each gap for the pickup, later gaps are tried for the delivery until one of those three fails. Only the cheapest
insertions get an exact check. A gap is a place between two nodes, and is named by the node that it follows.

transfers.pxi uses the same walk for each *ride* of a shipment that changes vehicles. The pickup or the delivery may
then be a *relay*, which is a collection or a drop at a transfer point. A *run* is a sequence of relays at one location,
and nothing is inserted inside it. The *ride limit* is the most time allowed from the pickup's start to the delivery's.
A leg has *room* if the shipment's load fits on it.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._platform cimport prefetch
from sdtn.native cimport NONE, Index, Interval, Net, Time

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.basics.marks cimport clear_marks
from sdtn_vrp._search.basics.random cimport uniform
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.placing.placer cimport DeliveryGap, Placer
from sdtn_vrp._search.placing.positions cimport FRESH, NEAR, WIDE, Position, Reach
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_visit, kind_of, return_of

# A shipment is tried on the routes of this many predecessors, and as many successors, of each of its ends.
cdef Index NEAR_ROUTES = 5
# A pickup costs this many ticks less for each stop before it, so that of equally cheap pickups the latest on the route
# wins.
cdef double LATER_GAIN = 1e-8

cdef enum:
    MOST_INSERTIONS = 256  # At most this many insertions wait for their exact check.
    KEPT_INSERTIONS = 8  # This many insertions are kept for each ride of a shipment that changes vehicles.
    # With transfers and more routes than this in use, NEAR doesn't walk the routes that the ruin has cut, since many of
    # them are far away.
    FEW_ROUTES = 16

cdef struct Insertion:  # This is a candidate place for a pickup and its delivery.
    double cost  # It has not been checked exactly.
    Time latest_pickup  # The pickup can start no later than this.
    Time earliest_delivery  # The delivery can start no earlier than this.
    Time ride  # At least this much time lies between those two starts.
    Index gaps[2]  # The first is the pickup's gap, and the second the delivery's.

cdef struct Shipping:  # This is the state of the search for the insertions of one shipment, or of one ride.
    Index pickup
    Index delivery
    const int64_t* cargo  # This is the shipment's load in each dimension.
    Time longest_ride  # At most this much time may lie between the starts of the pickup and the delivery.
    Interval starts[2]  # These bound the start of the pickup, and that of the delivery.
    bint is_listing  # This is one ride of several, so the cheapest insertions are kept and none is checked.
    const Travel* travel  # This field and the next five belong to the route that is being walked.
    double per_length  # This is the cost of a tick of distance.
    double per_travel  # This is the cost of a tick of travel time.
    double opening_cost  # It is 0 unless the route is empty.
    Time direct_delay  # This is the delay from the pickup straight to the delivery.
    Time direct_length  # This is the length of that leg.
    # An insertion that passes the filters is assumed to be feasible, so only cheaper ones are sought.
    bint assumes_feasible
    bint screens_by_delivery  # A route is walked only if it passes `has_gap_for_delivery`.
    double bound  # Only insertions that cost less than this are kept.
    Insertion insertions[MOST_INSERTIONS]
    Index insertion_count
    Choice best  # This is the cheapest insertion that has passed an exact check.


cdef inline bint has_only_cargo(const Data* data, Index visit) noexcept nogil:
    """Returns whether this end of a shipment has no load but the shipment's. This file needs that of both ends."""
    cdef Py_ssize_t k, size = data.loads.dimensions
    if not data.loads.only_cargo:
        for k in range(size):
            if data.loads.demand[visit * size + k] or data.loads.pickup[visit * size + k]:
                return False
    return data.visits[visit].demand == 0


cdef bint is_plain_shipment(const Data* data, Index pickup) noexcept nogil:
    """Returns whether this pickup and its delivery have no link but the one between them, and no load but the
    shipment's.
    """
    cdef Index delivery = data.visits[pickup].mate
    # A visit's links end where the next visit's begin, so this tests that each end has exactly one.
    return (data.visits[pickup + 1].first_link == data.visits[pickup].first_link + 1
            and data.visits[delivery + 1].first_link == data.visits[delivery].first_link + 1
            and has_only_cargo(data, pickup) and has_only_cargo(data, delivery))


cdef inline double detour_cost(const Routes* state, const Shipping* shipping, Index gap, Time length,
                               Time delay) noexcept nogil:
    """Returns the cost of replacing the leg after the node `gap` by a detour of this `length`. `delay` is the detour's
    time from the start of that node, without the service of the inserted stop.
    """
    cdef double cost = shipping.per_length * (length - state.nodes[gap].leg_distance)
    if shipping.per_travel:
        cost += shipping.per_travel * (delay - state.nodes[gap].service - travel_after(state, gap))
    return cost


cdef void check_insertions(Placer* placer, Shipping* shipping) noexcept nogil:
    """Checks the waiting insertions exactly, cheapest first, until none can beat `shipping.best`. It updates that
    choice, lowers `shipping.bound` to its cost if that is less, and empties the list.
    """
    cdef Position pickup_position, delivery_position
    cdef Index k, cheapest
    cdef Insertion insertion
    while shipping.insertion_count:
        cheapest = 0
        for k in range(1, shipping.insertion_count):
            cheapest = k if shipping.insertions[k].cost < shipping.insertions[cheapest].cost else cheapest
        insertion, shipping.insertion_count = shipping.insertions[cheapest], shipping.insertion_count - 1
        shipping.insertions[cheapest] = shipping.insertions[shipping.insertion_count]
        if insertion.cost >= shipping.best.cost:
            break
        pickup_position = position_at(&placer.state, shipping.pickup, insertion.gaps[0])
        delivery_position = position_at(&placer.state, shipping.delivery, insertion.gaps[1])
        consider_pair(placer, shipping.pickup, shipping.delivery, &pickup_position, &delivery_position, insertion.cost,
                      &shipping.best)
    shipping.insertion_count, shipping.bound = 0, min(shipping.bound, shipping.best.cost)


cdef void keep_cheapest(Shipping* shipping) noexcept nogil:
    """Sorts the insertions by cost, and keeps at most KEPT_INSERTIONS. If it has that many, the cost of the last
    becomes the bound for further ones.
    """
    cdef Index k, slot
    cdef Insertion insertion
    for k in range(1, shipping.insertion_count):
        insertion, slot = shipping.insertions[k], k
        while slot > 0 and shipping.insertions[slot - 1].cost > insertion.cost:
            shipping.insertions[slot] = shipping.insertions[slot - 1]
            slot -= 1
        shipping.insertions[slot] = insertion
    if shipping.insertion_count >= KEPT_INSERTIONS:
        shipping.insertion_count, shipping.bound = KEPT_INSERTIONS, shipping.insertions[KEPT_INSERTIONS - 1].cost


cdef inline void offer_insertion(Placer* placer, Shipping* shipping, double cost, const Position* pickup,
                                 Index delivery_gap, Time earliest_delivery, Time ride) noexcept nogil:
    """Adds an insertion to the list, unless it costs `shipping.bound` or more or is skipped at random. `ride` is the
    least time from the pickup's start to the delivery's. With rules on whole routes, their lower bound replaces `cost`.

    Under `assumes_feasible`, the insertion's cost becomes the bound, which prunes the rest of the walk. A full list is
    cut down under `is_listing`, and is otherwise checked and emptied.
    """
    cdef Index[2] visits = [shipping.pickup, shipping.delivery]
    cdef Index[2] gaps = [pickup.gap, delivery_gap]
    cdef double pay = 0
    if placer.state.data.has_route_rules:
        cost = shipping.opening_cost + insertion_lower_bound(&placer.state, &placer.evaluator, visits, gaps, 2, &pay)
        cost += pay
    if cost >= shipping.bound or uniform(&placer.random) < placer.listing.blink:
        return
    # A relay is not tried just before a stop at its own location, since the gap after that stop is as good.
    if shipping.is_listing and (precedes_like_relay(&placer.state, pickup.gap, visits[0])
                                or precedes_like_relay(&placer.state, delivery_gap, visits[1])):
        return
    cdef Insertion* insertion = &shipping.insertions[shipping.insertion_count]
    insertion.cost = cost
    insertion.latest_pickup = pickup.latest
    insertion.earliest_delivery = earliest_delivery
    insertion.ride = ride
    insertion.gaps[0], insertion.gaps[1] = pickup.gap, delivery_gap
    shipping.insertion_count += 1
    if shipping.assumes_feasible:
        shipping.bound = cost
    if shipping.is_listing and shipping.insertion_count == 2 * KEPT_INSERTIONS:
        keep_cheapest(shipping)
    elif shipping.insertion_count == MOST_INSERTIONS:
        check_insertions(placer, shipping)
        # The walk goes on and needs the route's load profile, which a check in a trial may have discarded.
        load_profile_of(&placer.state, placer.state.nodes[pickup.gap].route)


cdef void list_delivery_gaps(Placer* placer, const Shipping* shipping, Index node,
                             const int64_t* capacity) noexcept nogil:
    """Fills `placer.shipments.gaps` with the gaps from `node` on, for as long as the delivery could follow in time. An
    extra entry without room ends the list. The route must have its load profile.
    """
    cdef const Routes* state = &placer.state
    cdef const Net* net = state.net
    cdef Index delivery = shipping.delivery, next
    cdef Time opens = shipping.starts[1].low, closes = shipping.starts[1].high, length_in, length_out, after
    cdef DeliveryGap* entry = placer.shipments.gaps
    # Go forward, and work out the delivery's cost in each gap where it fits.
    while is_visit(state, node) and native.earliest(net, node) <= closes:
        next = state.nodes[node].next
        entry.node, entry.earliest, entry.delay = node, native.earliest(net, node), state.nodes[node].delay
        entry.cost, entry.has_room = INFINITY, has_room_for_cargo(state, node, shipping.cargo, capacity)
        if entry.has_room and not is_inside_run(state, node) and (
            opens + state.nodes[delivery].service <= native.latest(net, next)
        ):
            entry.delay_in = delay_into(state, shipping.travel, node, delivery, &length_in)
            after = delay_from(state, shipping.travel, delivery, next, &length_out)
            entry.latest_delivery = min(native.latest(net, next) - after, closes)
            if max(entry.earliest + entry.delay_in, opens) <= entry.latest_delivery:
                entry.cost = detour_cost(state, shipping, node, length_in + length_out,
                                         entry.delay_in + after - state.nodes[delivery].service)
        entry, node = entry + 1, next
    # End the list, and go backward to fill in `least_cost_onward`. No shipment gets past a leg without room.
    entry.node, entry.has_room, entry.least_cost_onward = NONE, False, INFINITY
    while entry != placer.shipments.gaps:
        entry -= 1
        entry.least_cost_onward = min(entry.cost, entry[1].least_cost_onward) if entry.has_room else INFINITY


cdef inline void walk_from(Placer* placer, Shipping* shipping, const Position* pickup,
                           const DeliveryGap* gap) noexcept nogil:
    """Offers the insertions that have the pickup at this position, and the delivery in `gap` or a later entry of its
    list. `gap` must be the entry of the node that would follow the pickup.
    """
    # `time` is the earliest start of the gap's node, and `ride` its least time since the pickup, without any waiting.
    cdef Time ride = pickup.delay_out, time = pickup.earliest + ride
    cdef Time closes = min(shipping.starts[1].high, pickup.latest + shipping.longest_ride)
    while pickup.detour + gap.least_cost_onward < shipping.bound:
        time = max(time, gap.earliest)
        if time > closes or ride > shipping.longest_ride:
            return
        if (pickup.detour + gap.cost < shipping.bound and time + gap.delay_in <= min(gap.latest_delivery, closes)
                and ride + gap.delay_in <= shipping.longest_ride):
            offer_insertion(placer, shipping, pickup.detour + gap.cost, pickup, gap.node, time + gap.delay_in,
                            ride + gap.delay_in)
        time, ride, gap = time + gap.delay, ride + gap.delay, gap + 1


cdef inline bint weigh_pickup(Placer* placer, Shipping* shipping, Position* pickup) noexcept nogil:
    """Fills in the delays, times and detour of the pickup in `pickup.gap`, and returns whether it fits in time and is
    cheap enough to look for a delivery. If so, it also offers the insertion in which the delivery follows at once.
    """
    cdef const Routes* state = &placer.state
    cdef const Net* net = state.net
    cdef Index visit = shipping.pickup, delivery = shipping.delivery, next = state.nodes[pickup.gap].next
    cdef Time length_in, length_out, length_from_delivery, delivery_start, after
    cdef double cost
    pickup.delay_in = delay_into(state, shipping.travel, pickup.gap, visit, &length_in)
    pickup.delay_out = delay_from(state, shipping.travel, visit, next, &length_out)
    pickup.earliest = max(native.earliest(net, pickup.gap) + pickup.delay_in, shipping.starts[0].low)
    pickup.latest = min(native.latest(net, next) - pickup.delay_out, shipping.starts[0].high)
    pickup.detour = shipping.opening_cost + detour_cost(state, shipping, pickup.gap, length_in + length_out,
                                                        pickup.delay_in + pickup.delay_out - state.nodes[visit].service)
    pickup.detour -= LATER_GAIN * state.load_profiles.ranks[pickup.gap]
    if pickup.earliest > pickup.latest or pickup.detour - placer.shipments.most_saving >= shipping.bound:
        return False
    # Try the delivery straight after the pickup, in the same gap.
    delivery_start = max(pickup.earliest + shipping.direct_delay, shipping.starts[1].low)
    if delivery_start <= min(shipping.starts[1].high, pickup.latest + shipping.longest_ride):
        after = delay_from(state, shipping.travel, delivery, next, &length_from_delivery)
        cost = (pickup.detour + shipping.per_length * (shipping.direct_length + length_from_delivery - length_out)
                + shipping.per_travel
                * (shipping.direct_delay + after - state.nodes[delivery].service - pickup.delay_out))
        if cost < shipping.bound and delivery_start + after <= native.latest(net, next):
            offer_insertion(placer, shipping, cost, pickup, pickup.gap, delivery_start, shipping.direct_delay)
    return True


cdef inline Index gap_in_time(Routes* state, Index route, Time time) noexcept nogil:
    """Returns the route's first gap whose next node can start at `time` or later, or else its last gap. It finds that
    by binary search, and leaves the route with its load profile.
    """
    cdef const Index* nodes = load_profile_of(state, route).orders[route]
    cdef Index count = state.routes[route].size + 1, half
    while count > 1:
        half = count >> 1
        nodes += half * (native.latest(state.net, nodes[half]) < time)  # This is deliberately free of branches.
        count -= half
    return nodes[0]


cdef inline bint has_gap_for_delivery(Routes* state, const Shipping* shipping, Index route) noexcept nogil:
    """Returns whether the delivery alone has a gap on the route in which it is in time, and costs less than the bound.

    Unless a detour can be a shortcut, the pickup only adds to both. So this can rule a route out in a step or two.
    """
    cdef Index delivery = shipping.delivery, end = return_of(state, route), next
    cdef Time opens = shipping.starts[1].low, closes = shipping.starts[1].high, length_in, length_out, before, after
    cdef Index gap = gap_in_time(state, route, opens + state.nodes[delivery].service)
    while gap != end and native.earliest(state.net, gap) <= closes:
        next = state.nodes[gap].next
        before = delay_into(state, shipping.travel, gap, delivery, &length_in)
        after = delay_from(state, shipping.travel, delivery, next, &length_out)
        if (shipping.per_length * (length_in + length_out - state.nodes[gap].leg_distance) < shipping.bound
                and max(native.earliest(state.net, gap) + before, opens)
                <= min(native.latest(state.net, next) - after, closes)):
            return True
        gap = next
    return False


cdef void walk_route(Placer* placer, Shipping* shipping, Index route) noexcept nogil:
    """Offers the insertions of the shipment on one route, which may be empty."""
    cdef Routes* state = &placer.state
    cdef Index visit = shipping.pickup, end = return_of(state, route), next
    cdef const Kind* kind = kind_of(state, route)
    cdef const int64_t* capacity = kind.capacity
    # This is the entry of the node after the pickup's gap. It is NULL until some pickup needs the delivery's gaps.
    cdef const DeliveryGap* delivery_gap = NULL
    cdef Time closes = shipping.starts[0].high
    cdef Position pickup
    if not (can_carry(state, route, visit) and can_carry(state, route, shipping.delivery)):
        return
    placer.work += 1
    # Take the rates and the travel of this route's vehicle.
    shipping.per_length, shipping.per_travel = kind.rates.distance, kind.rates.travel
    shipping.opening_cost = entry_cost(state, route)
    if shipping.travel != kind.travel:
        shipping.travel = kind.travel
        shipping.direct_delay = delay_from(state, kind.travel, visit, shipping.delivery, &shipping.direct_length)
    if shipping.screens_by_delivery and not has_gap_for_delivery(state, shipping, route):
        return
    # Try the pickup in each gap that its times allow.
    pickup.gap = gap_in_time(state, route, shipping.starts[0].low + state.nodes[visit].service)
    while pickup.gap != end and native.earliest(state.net, pickup.gap) <= closes:
        next = state.nodes[pickup.gap].next
        if (has_room_for_cargo(state, pickup.gap, shipping.cargo, capacity) and not is_inside_run(state, pickup.gap)
                and weigh_pickup(placer, shipping, &pickup)):
            if delivery_gap == NULL:
                list_delivery_gaps(placer, shipping, next, capacity)
                delivery_gap = placer.shipments.gaps
            walk_from(placer, shipping, &pickup, delivery_gap)
        if delivery_gap != NULL and delivery_gap.node != NONE:
            delivery_gap += 1
        pickup.gap = next


cdef inline Index* list_once(Placer* placer, Index* end, Index route) noexcept nogil:
    """Appends the route to the list with this `end`, unless it is NONE, empty or listed. Returns the new end.

    This is free of branches, since no processor could predict which routes are new.
    """
    cdef int64_t* stamp = &placer.marks.stamps[route + 1]
    # An unassigned visit has routes[NONE], which is empty.
    cdef bint is_new = (stamp[0] != placer.marks.stamp) & (placer.state.routes[route].size > 0)
    end[0], stamp[0] = route, placer.marks.stamp
    return end + is_new


cdef void walk_routes(Placer* placer, Shipping* shipping, Reach reach) noexcept nogil:
    """Walks the routes within `reach`, and then one empty route of each kind of vehicle that may be opened.

    WIDE takes every route. NEAR takes `listing.target_route`, the routes that the ruin has cut (but see FEW_ROUTES),
    and those of the nearest neighbours of both ends. FRESH takes only an empty route of the kind `listing.opened_kind`.
    """
    cdef Routes* state = &placer.state
    cdef const Index* near
    cdef Index* routes = placer.shipments.routes
    cdef Index* end = routes
    cdef Index k, kind, route, side, visit
    clear_marks(&placer.marks)
    if reach == NEAR:
        end = list_once(placer, end, placer.listing.target_route)
        if not (state.data.has_transfers and state.totals.used_routes > FEW_ROUTES):
            for k in range(placer.removal.cut_count):
                end = list_once(placer, end, state.nodes[placer.removal.cuts[k]].route)
        # The four sides are the successors and predecessors of the delivery, and then those of the pickup.
        for side in range(4):
            visit = shipping.pickup if side & 2 else shipping.delivery
            if visit >= state.data.first_reload:  # A relay has no neighbour lists.
                continue
            near = neighbours_of(&placer.listing.predecessors if side & 1 else &placer.listing.successors, visit)
            for k in range(NEAR_ROUTES):
                end = list_once(placer, end, state.nodes[near[k]].route)
    elif reach == WIDE:
        for route in range(state.route_count):
            end = list_once(placer, end, route)
    for route in routes[:end - routes]:
        walk_route(placer, shipping, route)
    if may_use_another_route(state):
        for kind in range(state.data.kind_count):
            route = spare_route(state, kind, NONE) if reach != FRESH or kind == placer.listing.opened_kind else NONE
            if route != NONE:
                walk_route(placer, shipping, route)


cdef inline void fetch_rows(const Travel* travel, Index location) noexcept nogil:
    """Prefetches the distances from and to this location, if the matrix is large. A walk reads most of that row and
    column, in an order that the processor can't predict.
    """
    cdef Py_ssize_t entry
    if travel.distances_to != NULL and travel.location_count > TABULATED:
        # Eight distances fill a cache line of 64 bytes.
        for entry in range(location * travel.location_count, (location + 1) * travel.location_count, 8):
            prefetch(travel.distances + entry)
            prefetch(travel.distances_to + entry)


cdef inline void begin_shipping(const Routes* state, Shipping* shipping, Index pickup, Index delivery,
                                Time longest_ride) noexcept nogil:
    """Prepares `shipping` for a ride from `pickup` to `delivery`, whose starts may be at most `longest_ride` apart. The
    caller must still set `assumes_feasible` and `bound`, and `best` if insertions are to be checked.
    """
    cdef const Data* data = state.data
    shipping.pickup, shipping.delivery, shipping.longest_ride = pickup, delivery, longest_ride
    shipping.cargo = data.loads.cargo + pickup * data.loads.dimensions
    shipping.starts[0] = Interval(native.earliest(state.net, pickup), native.latest(state.net, pickup))
    shipping.starts[1] = Interval(native.earliest(state.net, delivery), native.latest(state.net, delivery))
    shipping.travel, shipping.insertion_count, shipping.is_listing = NULL, 0, False
    shipping.screens_by_delivery = False


cdef Choice choose_direct(Placer* placer, Index pickup, Reach reach, double budget) noexcept nogil:
    """Returns the cheapest feasible insertion of the shipment on one route, without making it. Its ends must have no
    other load, and no other link that says anything of vehicles. If none within `reach` costs less than `budget`, the
    choice has that cost and its first gap is NONE.

    Unless lateness has a price, a first walk assumes that whatever passes the filters is feasible, which prunes far
    more. The routes are walked again without that assumption only if the cheapest insertion then fails its check or
    costs more than it seemed to.
    """
    cdef const Data* data = placer.state.data
    cdef Shipping shipping
    cdef Index delivery = data.visits[pickup].mate
    begin_shipping(&placer.state, &shipping, pickup, delivery, read_pair(data, pickup, delivery).high)
    fetch_rows(&data.travel, data.visits[pickup].location)
    fetch_rows(&data.travel, data.visits[shipping.delivery].location)
    shipping.assumes_feasible = not data.prices_lateness
    # The end with the narrower window has fewer gaps, so it rules routes out sooner. A walk begins with the pickup.
    if placer.shipments.most_saving == 0 and not (data.has_route_rules or data.has_shortcuts):
        shipping.screens_by_delivery = (shipping.starts[1].high - shipping.starts[1].low
                                        < shipping.starts[0].high - shipping.starts[0].low)
    shipping.best.cost, shipping.best.gaps[0] = budget, NONE
    while True:
        shipping.bound = shipping.best.cost
        walk_routes(placer, &shipping, reach)
        check_insertions(placer, &shipping)
        # After a first walk, the bound is at most the listed cost of the cheapest insertion that it found.
        if not shipping.assumes_feasible or shipping.best.cost <= shipping.bound + NOISE:
            return shipping.best
        shipping.assumes_feasible = False


cdef inline bint place_shipment(Placer* placer, Index pickup, Reach reach, double budget) noexcept nogil:
    """Places the shipment of this pickup on one route, at the least cost below `budget`. Returns whether it did."""
    cdef Choice best = choose_direct(placer, pickup, reach, budget)
    return apply_choice(placer, &best, 2)
