"""Places a shipment that may change vehicles. The entry point is `place_with_transfers`.

The shipment's *itinerary* is cut into *rides* at one transfer point or two, and each ride is on a route of its own. A
*relay* is the shipment's drop or collection at a transfer point; the collection's number is one above the drop's. The
cheapest insertions of each ride are listed as for a direct shipment, by shipments.pxi. Those that can follow each other
in time get one exact check together.

The *ride limit* is the most time allowed from the shipment's pickup to its delivery. A recreate may *favour* one
transfer point, which each shipment that can use it then tries; see `draw_favoured`. `reach` says which routes are
tried, as in `walk_routes`.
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

cdef double TRANSFER_SHARE = 0.2  # This share of the shipments that last went direct try a random transfer point.
cdef double TWO_TRANSFERS_SHARE = 0.1  # This share of the shipments that try one transfer point also try two in a row.
cdef double FAVOUR_SHARE = 0.2  # This share of recreates try one point for all shipments, at first even at a loss.
cdef Index MOST_FORCED = 3  # At most this many shipments of such a recreate use that point even at a loss.

cdef enum:
    MOST_RIDES = 3
    KEPT_ITINERARIES = 12  # At most this many itineraries are kept for an exact check.

cdef struct Itinerary:
    double cost  # This is the sum of the listed costs of its rides.
    Index count  # This is the number of its stops, which is two for each ride.
    Index visits[2 * MOST_RIDES]  # These are the pickup, a drop and a collection for each transfer, and the delivery.
    Index gaps[2 * MOST_RIDES]  # Each of those stops would follow the node at the same index here.

cdef struct Transfer:  # This is the state of the search for one shipment's itineraries.
    Shipping rides[MOST_RIDES]  # They hold the insertions of each ride of `itinerary`.
    Itinerary itinerary  # This is the itinerary that is being built.
    Itinerary itineraries[KEPT_ITINERARIES]  # These are the best complete ones so far, cheapest first.
    Index itinerary_count
    Time longest_ride  # At most this much time may lie between the starts of the pickup and the delivery.
    Time deadline  # The ride limit makes `itinerary` end by this time, given the insertion of its first ride.
    double bound  # Only itineraries that cost less than this are kept.


cdef inline Time least_delay(const Routes* state, Index visit, Index next) noexcept nogil:
    """Returns a lower bound on the time from the start of `visit` to that of `next`, on any route. Travel counts only
    if all vehicles travel alike and no detour can beat the direct leg.
    """
    cdef Time length
    if not state.data.has_one_travel or state.data.has_shortcuts:
        return state.nodes[visit].service
    return delay_from(state, &state.data.travel, visit, next, &length)


cdef bint list_rides(Placer* placer, Transfer* transfer, Reach reach) noexcept nogil:
    """Lists the cheapest insertions of each ride of `transfer.itinerary`, and returns False if some ride has none. The
    least time that the other rides take narrows each ride's times, and the least cost of the earlier rides is taken off
    its bound on cost.
    """
    cdef const Routes* state = &placer.state
    cdef const Index* visits = transfer.itinerary.visits
    cdef Index last = transfer.itinerary.count - 1, k, end
    cdef Time since_pickup[2 * MOST_RIDES]  # This is the least time from the pickup's start to that of each stop.
    cdef Shipping* ride
    cdef double least_cost = 0
    # The stops at odd indices are drops, which the collection follows without any travel.
    since_pickup[0] = 0
    for k in range(last):
        since_pickup[k + 1] = since_pickup[k] + (state.nodes[visits[k]].service if k & 1
                                                 else least_delay(state, visits[k], visits[k + 1]))
    # Work out how much time the ride limit leaves to spare, and bound the pickup's start.
    cdef Time slack = transfer.longest_ride - since_pickup[last]
    cdef Time earliest_pickup = max(native.earliest(state.net, visits[0]),
                                    native.earliest(state.net, visits[last]) - transfer.longest_ride)
    cdef Time latest_pickup = native.latest(state.net, visits[last]) - since_pickup[last]
    # List each ride within the times and the cost that are left for it.
    for k in range(0, last, 2):
        ride = &transfer.rides[k >> 1]
        begin_shipping(state, ride, visits[k], visits[k + 1], since_pickup[k + 1] - since_pickup[k] + slack)
        for end in range(2):
            ride.starts[end] = Interval(max(ride.starts[end].low, earliest_pickup + since_pickup[k + end]),
                                        min(ride.starts[end].high, latest_pickup + since_pickup[k + end]))
        if slack < 0 or ride.starts[0].low > ride.starts[0].high:
            return False
        ride.is_listing, ride.assumes_feasible, ride.bound = True, False, transfer.bound - least_cost
        # A middle ride has relays at both ends, which have no neighbours, so it tries every route.
        walk_routes(placer, ride, WIDE if reach == FRESH or 0 < k < last - 1 else reach)
        keep_cheapest(ride)
        if ride.insertion_count == 0:
            return False
        least_cost += ride.insertions[0].cost
    return True


cdef inline void offer_itinerary(Transfer* transfer) noexcept nogil:
    """Adds `transfer.itinerary`, which must cost less than the bound, to the sorted list of the best ones. A full list
    loses its dearest entry, and the cost of its last one becomes the bound.
    """
    cdef Index slot = min(transfer.itinerary_count, KEPT_ITINERARIES - 1)
    while slot > 0 and transfer.itineraries[slot - 1].cost > transfer.itinerary.cost:
        transfer.itineraries[slot] = transfer.itineraries[slot - 1]
        slot -= 1
    transfer.itineraries[slot] = transfer.itinerary
    transfer.itinerary_count = min(transfer.itinerary_count + 1, KEPT_ITINERARIES)
    if transfer.itinerary_count == KEPT_ITINERARIES:
        transfer.bound = transfer.itineraries[KEPT_ITINERARIES - 1].cost


cdef bint take_gaps(Routes* state, Itinerary* itinerary, Index ride, const Insertion* insertion) noexcept nogil:
    """Stores the insertion's gaps as those of this ride of the itinerary. Returns False if an earlier ride uses the
    same route.

    If the first two rides want the same empty route, the second takes another empty one of that kind, if there is one.
    """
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
                      Time elapsed) noexcept nogil:
    """Tries each listed insertion of this ride that can follow the earlier rides, and goes on recursively with the next
    ride. It offers every complete itinerary that costs less than the bound.

    `spent` is the cost of the earlier rides, `ready` is the earliest start of this ride, and `elapsed` is the least
    time from the shipment's pickup to that start.
    """
    cdef const Shipping* shipping = &transfer.rides[ride]
    cdef const Insertion* insertion
    cdef Index k
    cdef Time arrival, stay = placer.state.nodes[shipping.delivery].service
    for k in range(shipping.insertion_count):
        insertion = &shipping.insertions[k]
        if spent + insertion.cost >= transfer.bound:
            return
        if (ready > insertion.latest_pickup or elapsed + insertion.ride > transfer.longest_ride
                or not take_gaps(&placer.state, &transfer.itinerary, ride, insertion)):
            continue
        arrival = max(insertion.earliest_delivery, ready + insertion.ride)
        if ride == 0:
            transfer.deadline = insertion.latest_pickup + transfer.longest_ride
        if arrival > min(shipping.starts[1].high, transfer.deadline):
            continue
        if ride + 1 < min(transfer.itinerary.count >> 1, <Index>MOST_RIDES):
            chain_rides(placer, transfer, ride + 1, spent + insertion.cost, arrival + stay,
                        elapsed + insertion.ride + stay)
        else:
            transfer.itinerary.cost = spent + insertion.cost
            offer_itinerary(transfer)


cdef void try_transfer_at(Placer* placer, Transfer* transfer, Index pickup, Index drop, Index second_drop,
                          Reach reach) noexcept nogil:
    """Offers the cheapest itineraries in which the shipment changes vehicles at `drop`, and then at `second_drop`
    unless that is NONE. It offers none if both drops are the same.
    """
    cdef Itinerary* itinerary = &transfer.itinerary
    itinerary.count = 4 if second_drop == NONE else 6
    itinerary.visits[0], itinerary.visits[1], itinerary.visits[2] = pickup, drop, drop + 1
    itinerary.visits[3], itinerary.visits[4] = second_drop, second_drop + 1
    # The delivery comes last. With one transfer, it overwrites the second drop.
    itinerary.visits[itinerary.count - 1] = placer.state.data.visits[pickup].mate
    if second_drop != drop and list_rides(placer, transfer, reach):
        # Begin with ride 0, with no cost spent, no limit on its start and no time elapsed.
        chain_rides(placer, transfer, 0, 0, -horizon(), 0)


cdef inline Index draw_drop(Placer* placer, const Relays* relays) noexcept nogil:
    """Returns a random drop among the shipment's relays. Nearer transfer points are more likely."""
    cdef double draw = uniform(&placer.random)
    # The relays come in pairs of a drop and a collection, nearest point first, and squaring the draw favours the front.
    return relays.first + 2 * <Index>(draw * draw * (relays.count >> 1))


cdef Index favoured_drop(const Placer* placer, const Relays* relays) noexcept nogil:
    """Returns the shipment's drop at the transfer point that this recreate favours, or NONE if there is none."""
    cdef Index drop
    if placer.transfers.favoured_location == NONE:
        return NONE
    for drop in range(relays.first, relays.first + relays.count, 2):
        if placer.state.nodes[drop].location == placer.transfers.favoured_location:
            return drop
    return NONE


cdef void draw_favoured(Placer* placer, const Keyed* groups, Index count) noexcept nogil:
    """Decides at random whether the coming recreate favours a transfer point of one of these groups, and how many
    shipments are to use it even at a loss. It leaves both in `placer.transfers`. Each `index` of `groups` is a group.

    The first shipment to change at a point pays for both vehicles' detours, which only later shipments make up for.
    """
    cdef const Relays* relays
    placer.transfers.favoured_location, placer.transfers.forced_count = NONE, 0
    if count and uniform(&placer.random) < FAVOUR_SHARE:
        relays = &placer.state.data.relays[groups[below(&placer.random, count)].index]
        if relays.count:
            placer.transfers.favoured_location = placer.state.nodes[draw_drop(placer, relays)].location
            placer.transfers.forced_count = 1 + below(&placer.random, MOST_FORCED)


cdef bint take_itinerary(Placer* placer, const Transfer* transfer, double bound) noexcept nogil:
    """Inserts the first of the kept itineraries that is feasible and adds less than `bound` to the cost. Returns
    whether there was one.
    """
    cdef const Itinerary* itinerary
    cdef Index k
    for k in range(transfer.itinerary_count):
        itinerary = &transfer.itineraries[k]
        if try_in_trial(placer, itinerary.visits, itinerary.gaps, itinerary.count, bound) < bound:
            return True
    return False


cdef bint place_with_transfers(Placer* placer, Index pickup, Reach reach, double budget) noexcept nogil:
    """Places the shipment of this pickup, either direct or with transfers, for less than `budget`. Returns whether it
    did.

    It tries the favoured transfer point, or else the one at which the shipment changed before, or else at times a
    random one. If the budget is infinite and there is no direct insertion, it tries every point. A transfer must be
    cheaper than going direct, unless it is *forced*: the favoured point is tried, and `transfers.forced_count` has not
    been counted down to 0.
    """
    cdef const Data* data = placer.state.data
    cdef Index group = data.visits[pickup].group, drop, other_drop
    cdef const Relays* relays = &data.relays[group]
    cdef Choice direct = choose_direct(placer, pickup, reach, budget)
    cdef Index favoured = favoured_drop(placer, relays)
    cdef Transfer transfer
    cdef bint is_forced = favoured != NONE and placer.transfers.forced_count > 0, is_stuck = direct.cost == INFINITY
    cdef double bound = budget if is_forced else direct.cost
    transfer.itinerary_count, transfer.bound = 0, bound
    # The pickup's only link is the one to its delivery, and that link's `high` is the ride limit.
    transfer.longest_ride = data.links[data.visits[pickup].first_link].high
    # Choose the transfer point to try, if any.
    if favoured != NONE:
        drop = favoured
    elif placer.transfers.last_drops[group]:
        drop = placer.transfers.last_drops[group]
    elif is_stuck or uniform(&placer.random) < TRANSFER_SHARE:
        drop = draw_drop(placer, relays)
    else:
        drop = NONE
    # Collect itineraries with one transfer, and at times with two.
    if drop != NONE:
        try_transfer_at(placer, &transfer, pickup, drop, NONE, reach)
        if is_stuck:
            for other_drop in range(relays.first, relays.first + relays.count, 2):
                if other_drop != drop:
                    try_transfer_at(placer, &transfer, pickup, other_drop, NONE, reach)
        if relays.count > 2 and (is_stuck or uniform(&placer.random) < TWO_TRANSFERS_SHARE):
            other_drop = draw_drop(placer, relays)
            if below(&placer.random, 2):
                drop, other_drop = other_drop, drop
            try_transfer_at(placer, &transfer, pickup, drop, other_drop, reach)
    # Take an itinerary if one beats the bound, and otherwise the direct insertion.
    if take_itinerary(placer, &transfer, bound):
        if is_forced:
            placer.transfers.forced_count -= 1
        return True
    return apply_choice(placer, &direct, 2)
