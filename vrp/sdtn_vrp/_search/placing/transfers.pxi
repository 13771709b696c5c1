"""Placing a shipment that may change vehicles. Its itinerary is cut into rides at one transfer point or two. The
cheapest insertions of each ride are listed as for a direct shipment, and those that can follow each other in time get
one exact check together.
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Time, horizon

from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.basics.sorting cimport Keyed
from sdtn_vrp._search.instance.instance cimport Data, Relays
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport FRESH, WIDE, Reach
from sdtn_vrp._search.routes.routes cimport Routes, departure

cdef double TRANSFER_SHARE = 0.2  # of shipments that went direct try a transfer point
cdef double RELAY_SHARE = 0.1  # of the shipments that try one point also try two
cdef double FAVOUR_SHARE = 0.2  # of recreates try one point for all, and begin by using it even at a loss
cdef Index MOST_FORCED = 3  # shipments that do so

cdef enum:
    MOST_RIDES = 3
    KEPT_ITINERARIES = 12  # that may get an exact check

cdef struct Itinerary:
    double cost
    Index count  # of its visits: two for each ride
    Index visits[2 * MOST_RIDES]
    Index gaps[2 * MOST_RIDES]

cdef struct Transfer:
    Shipping rides[MOST_RIDES]
    Itinerary itinerary  # the one at hand
    Itinerary itineraries[KEPT_ITINERARIES]  # cheapest first
    Index itinerary_count
    Time longest
    Time deadline  # for the itinerary at hand, by the ride limit
    double bound


cdef inline Time least_delay(const Routes* state, Index visit, Index next) noexcept nogil:
    cdef Time length
    if not state.data.has_one_travel or state.data.has_shortcuts:
        return state.nodes[visit].service
    return delay_from(state, &state.data.travel, visit, next, &length)


cdef bint list_rides(Placer* placer, Transfer* transfer, Reach reach) noexcept nogil:
    """Of the itinerary at hand. What the other rides take at least narrows the times and the cost of each."""
    cdef const Routes* state = &placer.state
    cdef const Index* visits = transfer.itinerary.visits
    cdef Index last = transfer.itinerary.count - 1, k, end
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
        walk_routes(placer, ride, WIDE if reach == FRESH or 0 < k < last - 1 else reach)
        keep_cheapest(ride)
        if ride.insertion_count == 0:
            return False
        spent += ride.insertions[0].cost
    return True


cdef inline void offer_itinerary(Transfer* transfer) noexcept nogil:
    cdef Index place = min(transfer.itinerary_count, KEPT_ITINERARIES - 1)
    while place > 0 and transfer.itineraries[place - 1].cost > transfer.itinerary.cost:
        transfer.itineraries[place] = transfer.itineraries[place - 1]
        place -= 1
    transfer.itineraries[place] = transfer.itinerary
    transfer.itinerary_count = min(transfer.itinerary_count + 1, KEPT_ITINERARIES)
    if transfer.itinerary_count == KEPT_ITINERARIES:
        transfer.bound = transfer.itineraries[KEPT_ITINERARIES - 1].cost


cdef bint take_gaps(Routes* state, Itinerary* itinerary, Index ride, const Insertion* insertion) noexcept nogil:
    """Each ride needs a route of its own. Of an empty one there may be another."""
    cdef Index route = state.nodes[insertion.gaps[0]].route, k
    itinerary.gaps[2 * ride], itinerary.gaps[2 * ride + 1] = insertion.gaps[0], insertion.gaps[1]
    for k in range(ride):
        if state.nodes[itinerary.gaps[2 * k]].route == route:
            if state.routes[route].size or ride > 1:
                return False
            route = spare_route(state, state.routes[route].kind, route)
            if route == NONE:
                return False
            itinerary.gaps[2 * ride] = itinerary.gaps[2 * ride + 1] = departure(state, route)
    return True


cdef void chain_rides(Placer* placer, Transfer* transfer, Index ride, double spent, Time ready,
                      Time aboard) noexcept nogil:
    """`ready` is the earliest start of this ride, and `aboard` the least time since the pickup."""
    cdef const Shipping* shipping = &transfer.rides[ride]
    cdef const Insertion* insertion
    cdef Index k
    cdef Time arrival, stay = placer.state.nodes[shipping.delivery].service
    for k in range(shipping.insertion_count):
        insertion = &shipping.insertions[k]
        if spent + insertion.cost >= transfer.bound:
            return
        if (ready > insertion.last or aboard + insertion.ride > transfer.longest
                or not take_gaps(&placer.state, &transfer.itinerary, ride, insertion)):
            continue
        arrival = max(insertion.first, ready + insertion.ride)
        if ride == 0:
            transfer.deadline = insertion.last + transfer.longest
        if arrival > min(shipping.starts[1].high, transfer.deadline):
            continue
        if ride + 1 < min(transfer.itinerary.count >> 1, <Index>MOST_RIDES):
            chain_rides(placer, transfer, ride + 1, spent + insertion.cost, arrival + stay,
                        aboard + insertion.ride + stay)
        else:
            transfer.itinerary.cost = spent + insertion.cost
            offer_itinerary(transfer)


cdef void try_cuts(Placer* placer, Transfer* transfer, Index pickup, Index drop, Index second,
                   Reach reach) noexcept nogil:
    """At this drop, and then at the second unless that is NONE."""
    cdef Itinerary* itinerary = &transfer.itinerary
    itinerary.count = 4 if second == NONE else 6
    itinerary.visits[0], itinerary.visits[1], itinerary.visits[2] = pickup, drop, drop + 1
    itinerary.visits[3], itinerary.visits[4] = second, second + 1
    itinerary.visits[itinerary.count - 1] = placer.state.data.visits[pickup].mate
    if second != drop and list_rides(placer, transfer, reach):
        chain_rides(placer, transfer, 0, 0, -horizon(), 0)


cdef inline Index draw_drop(Placer* placer, const Relays* relays) noexcept nogil:
    """Nearer points more often."""
    cdef double draw = uniform(&placer.random)
    return relays.first + 2 * <Index>(draw * draw * (relays.count >> 1))


cdef Index favoured_drop(const Placer* placer, const Relays* relays) noexcept nogil:
    cdef Index drop
    for drop in range(relays.first, relays.first + relays.count * (placer.transfers.favoured != NONE), 2):
        if placer.state.nodes[drop].location == placer.transfers.favoured:
            return drop
    return NONE


cdef void draw_favoured(Placer* placer, const Keyed* groups, Index count) noexcept nogil:
    """The first shipment to change at a point pays for both vehicles' detours, which only later ones make up for."""
    cdef const Relays* relays
    placer.transfers.favoured, placer.transfers.forced = NONE, 0
    if count and uniform(&placer.random) < FAVOUR_SHARE:
        relays = &placer.state.data.relays[groups[below(&placer.random, count)].index]
        if relays.count:
            placer.transfers.favoured = placer.state.nodes[draw_drop(placer, relays)].location
            placer.transfers.forced = 1 + below(&placer.random, MOST_FORCED)


cdef bint take_itinerary(Placer* placer, const Transfer* transfer, double bound) noexcept nogil:
    """The cheapest that is feasible."""
    cdef const Itinerary* itinerary
    cdef Index k
    for k in range(transfer.itinerary_count):
        itinerary = &transfer.itineraries[k]
        if try_in_trial(placer, itinerary.visits, itinerary.gaps, itinerary.count, bound) < bound:
            return True
    return False


cdef bint place_with_transfers(Placer* placer, Index pickup, Reach reach, double budget) noexcept nogil:
    """Tries the point that it changed at before, the favoured one, or now and then another. With no direct way, all."""
    cdef const Data* data = placer.state.data
    cdef Index group = data.visits[pickup].group, drop, other
    cdef const Relays* relays = &data.relays[group]
    cdef Choice direct = choose_direct(placer, pickup, reach, budget)
    cdef Index favoured = favoured_drop(placer, relays)
    cdef Transfer transfer
    cdef bint is_forced = favoured != NONE and placer.transfers.forced > 0, is_stuck = direct.cost == INFINITY
    cdef double bound = budget if is_forced else direct.cost
    transfer.itinerary_count, transfer.bound = 0, bound
    transfer.longest = data.links[data.visits[pickup].first_link].high
    drop = favoured if favoured != NONE else placer.transfers.last_drops[group] or NONE
    if drop == NONE and (is_stuck or uniform(&placer.random) < TRANSFER_SHARE):
        drop = draw_drop(placer, relays)
    if drop != NONE:
        try_cuts(placer, &transfer, pickup, drop, NONE, reach)
        for other in range(relays.first, relays.first + relays.count * is_stuck, 2):
            if other != drop:
                try_cuts(placer, &transfer, pickup, other, NONE, reach)
        if relays.count > 2 and (is_stuck or uniform(&placer.random) < RELAY_SHARE):
            other = draw_drop(placer, relays)
            if below(&placer.random, 2):
                drop, other = other, drop
            try_cuts(placer, &transfer, pickup, drop, other, reach)
    if take_itinerary(placer, &transfer, bound):
        placer.transfers.forced -= is_forced
        return True
    return apply_choice(placer, &direct, 2)
