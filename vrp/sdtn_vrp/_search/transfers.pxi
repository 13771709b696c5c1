"""Placing a shipment that may change vehicles. Its trip is cut at one transfer point or two, the cheapest ways of each
ride are listed as for a direct trip, and those that can follow each other in time get one exact check together.
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Time, horizon

from sdtn_vrp._search.instance cimport Data, Relays
from sdtn_vrp._search.positions cimport FRESH, WIDE, Reach
from sdtn_vrp._search.random cimport below, uniform
from sdtn_vrp._search.routes cimport Routes, departure
from sdtn_vrp._search.work cimport Batch, Work

cdef enum:
    MOST_RIDES = 3
    KEPT_TRIPS = 12  # that may get an exact check

cdef struct Trip:
    double cost
    Index count  # of its visits: two for each ride
    Index visits[2 * MOST_RIDES]
    Index gaps[2 * MOST_RIDES]

cdef struct Transfer:
    Shipping rides[MOST_RIDES]
    Trip trip  # the one at hand
    Trip trips[KEPT_TRIPS]  # cheapest first
    Index trip_count
    Time longest
    Time deadline  # for the trip at hand, by the ride limit
    double bound


cdef void keep_cheapest(Shipping* shipping) noexcept nogil:
    """Sorts its ways too."""
    cdef Index k, place
    cdef Way way
    for k in range(1, shipping.way_count):
        way, place = shipping.ways[k], k
        while place > 0 and shipping.ways[place - 1].cost > way.cost:
            shipping.ways[place] = shipping.ways[place - 1]
            place -= 1
        shipping.ways[place] = way
    if shipping.way_count >= KEPT_WAYS:
        shipping.way_count, shipping.bound = KEPT_WAYS, shipping.ways[KEPT_WAYS - 1].cost


cdef inline Time least_delay(const Routes* state, Index visit, Index next) noexcept nogil:
    cdef Time length
    if not state.data.has_one_travel or state.data.has_shortcuts:
        return state.nodes[visit].service
    return delay_from(state, &state.data.travel, visit, next, &length)


cdef bint list_rides(Work* work, Transfer* transfer, Reach reach) noexcept nogil:
    """Of the trip at hand. What the other rides take at least narrows the times and the cost of each."""
    cdef const Routes* state = &work.state
    cdef const Index* visits = transfer.trip.visits
    cdef Index last = transfer.trip.count - 1, k, end
    cdef Time since[2 * MOST_RIDES]  # the pickup
    cdef Shipping* ride
    cdef double spent = 0
    since[0] = 0
    for k in range(last):
        since[k + 1] = since[k] + (state.nodes[visits[k]].service if k & 1
                                   else least_delay(state, visits[k], visits[k + 1]))
    cdef Time slack = transfer.longest - since[last]
    cdef Time low = max(native.earliest(state.net, visits[0]),
                        native.earliest(state.net, visits[last]) - transfer.longest)
    cdef Time high = native.latest(state.net, visits[last]) - since[last]
    for k in range(0, last, 2):
        ride = &transfer.rides[k >> 1]
        begin_shipping(state, ride, visits[k], visits[k + 1], since[k + 1] - since[k] + slack)
        for end in range(2):
            ride.starts[end] = Interval(max(ride.starts[end].low, low + since[k + end]),
                                        min(ride.starts[end].high, high + since[k + end]))
        if slack < 0 or ride.starts[0].low > ride.starts[0].high:
            return False
        ride.is_listing, ride.trusting, ride.bound = True, False, transfer.bound - spent
        walk_routes(work, ride, WIDE if reach == FRESH or 0 < k < last - 1 else reach)
        keep_cheapest(ride)
        if ride.way_count == 0:
            return False
        spent += ride.ways[0].cost
    return True


cdef inline void offer_trip(Transfer* transfer) noexcept nogil:
    cdef Index place = min(transfer.trip_count, KEPT_TRIPS - 1)
    while place > 0 and transfer.trips[place - 1].cost > transfer.trip.cost:
        transfer.trips[place] = transfer.trips[place - 1]
        place -= 1
    transfer.trips[place], transfer.trip_count = transfer.trip, min(transfer.trip_count + 1, KEPT_TRIPS)
    if transfer.trip_count == KEPT_TRIPS:
        transfer.bound = transfer.trips[KEPT_TRIPS - 1].cost


cdef bint take_gaps(Routes* state, Trip* trip, Index ride, const Way* way) noexcept nogil:
    """Each ride needs a route of its own. Of an empty one there may be another."""
    cdef Index route = state.nodes[way.gaps[0]].route, k
    trip.gaps[2 * ride], trip.gaps[2 * ride + 1] = way.gaps[0], way.gaps[1]
    for k in range(ride):
        if state.nodes[trip.gaps[2 * k]].route == route:
            if state.routes[route].size or ride > 1:
                return False
            route = spare_route(state, state.routes[route].kind, route)
            if route == NONE:
                return False
            trip.gaps[2 * ride] = trip.gaps[2 * ride + 1] = departure(state, route)
    return True


cdef void chain_rides(Work* work, Transfer* transfer, Index ride, double spent, Time ready, Time aboard) noexcept nogil:
    """`ready` is the earliest start of this ride, and `aboard` the least time since the pickup."""
    cdef const Shipping* shipping = &transfer.rides[ride]
    cdef const Way* way
    cdef Index k
    cdef Time arrival, stay = work.state.nodes[shipping.delivery].service
    for k in range(shipping.way_count):
        way = &shipping.ways[k]
        if spent + way.cost >= transfer.bound:
            return
        if (ready > way.last or aboard + way.ride > transfer.longest
                or not take_gaps(&work.state, &transfer.trip, ride, way)):
            continue
        arrival = max(way.first, ready + way.ride)
        if ride == 0:
            transfer.deadline = way.last + transfer.longest
        if arrival > min(shipping.starts[1].high, transfer.deadline):
            continue
        if ride + 1 < min(transfer.trip.count >> 1, <Index>MOST_RIDES):
            chain_rides(work, transfer, ride + 1, spent + way.cost, arrival + stay, aboard + way.ride + stay)
        else:
            transfer.trip.cost = spent + way.cost
            offer_trip(transfer)


cdef void try_cuts(Work* work, Transfer* transfer, Index pickup, Index drop, Index second, Reach reach) noexcept nogil:
    """At this drop, and then at the second unless that is NONE."""
    cdef Trip* trip = &transfer.trip
    trip.count = 4 if second == NONE else 6
    trip.visits[0], trip.visits[1], trip.visits[2] = pickup, drop, drop + 1
    trip.visits[3], trip.visits[4] = second, second + 1
    trip.visits[trip.count - 1] = work.state.data.visits[pickup].mate
    if second != drop and list_rides(work, transfer, reach):
        chain_rides(work, transfer, 0, 0, -horizon(), 0)


cdef inline Index draw_drop(Work* work, const Relays* relays) noexcept nogil:
    """Nearer points more often."""
    cdef double draw = uniform(&work.random)
    return relays.first + 2 * <Index>(draw * draw * (relays.count >> 1))


cdef Index favoured_drop(const Work* work, const Relays* relays) noexcept nogil:
    cdef Index drop
    for drop in range(relays.first, relays.first + relays.count * (work.favoured != NONE), 2):
        if work.state.nodes[drop].location == work.favoured:
            return drop
    return NONE


cdef void draw_favoured(Work* work, const Batch* batch) noexcept nogil:
    """The first shipment to change at a point pays for both vehicles' way there, which only later ones make up for."""
    cdef const Relays* relays
    work.favoured, work.forced = NONE, 0
    if batch.count and uniform(&work.random) < work.settings.favour_share:
        relays = &work.state.data.relays[batch.items[below(&work.random, batch.count)].group]
        if relays.count:
            work.favoured = work.state.nodes[draw_drop(work, relays)].location
            work.forced = 1 + below(&work.random, work.settings.most_forced)


cdef bint take_trip(Work* work, const Transfer* transfer, double bound) noexcept nogil:
    """The cheapest that is feasible."""
    cdef const Trip* trip
    cdef Index k
    for k in range(transfer.trip_count):
        trip = &transfer.trips[k]
        if try_in_trial(work, trip.visits, trip.gaps, trip.count, bound) < bound:
            return True
    return False


cdef bint place_with_transfers(Work* work, Index pickup, Reach reach, double budget) noexcept nogil:
    """Tries the point that it changed at before, the favoured one, or now and then another. With no direct way, all."""
    cdef const Data* data = work.state.data
    cdef Index group = data.visits[pickup].group, drop, other
    cdef const Relays* relays = &data.relays[group]
    cdef Choice direct = choose_direct(work, pickup, reach, budget)
    cdef Index favoured = favoured_drop(work, relays)
    cdef Transfer transfer
    cdef bint is_forced = favoured != NONE and work.forced > 0, is_stuck = direct.cost == INFINITY
    cdef double bound = budget if is_forced else direct.cost
    transfer.trip_count, transfer.bound, transfer.longest = 0, bound, data.ties[data.visits[pickup].first_tie].high
    drop = favoured if favoured != NONE else work.last_drops[group] or NONE
    if drop == NONE and (is_stuck or uniform(&work.random) < work.settings.transfer_share):
        drop = draw_drop(work, relays)
    if drop != NONE:
        try_cuts(work, &transfer, pickup, drop, NONE, reach)
        for other in range(relays.first, relays.first + relays.count * is_stuck, 2):
            if other != drop:
                try_cuts(work, &transfer, pickup, other, NONE, reach)
        if relays.count > 2 and (is_stuck or uniform(&work.random) < work.settings.relay_share):
            other = draw_drop(work, relays)
            if below(&work.random, 2):
                drop, other = other, drop
            try_cuts(work, &transfer, pickup, drop, other, reach)
    if take_trip(work, &transfer, bound):
        work.forced -= is_forced
        return True
    return apply_choice(work, &direct, 2)
