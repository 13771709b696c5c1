"""Recreates the routes after a ruin, by greedy insertion with blinks (overlooking a few positions at random).

The *batch* holds the groups to insert. A *group* is one visit, or several that links or a shipment join, and is *out*
if it is unassigned. A *cut* is a node that a removed string followed. A `ceiling` is the total cost that the routes
must stay below to be accepted. This file chooses the order of the groups and their limits on cost, and placing/ finds
their positions.

*Importance* is the integer that ranks what is left out, and is 0 for a group that has only a prize. It comes before any
cost, except in two modes in which what is out has a price: a *relaxed* search, where `absent.price_unit` is not 0, and
a fleet that is *too small*, where `absent.importance_price` is not 0. absent.pxd describes them.
"""

from libc.math cimport INFINITY, pow

from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.basics.sorting cimport Keyed, sort_few
from sdtn_vrp._search.instance.instance cimport Data, Visit, is_piece
from sdtn_vrp._search.placing.placer cimport NOTHING, PARTIAL, Placer
from sdtn_vrp._search.placing.positions cimport FRESH
from sdtn_vrp._search.routes.routes cimport Node, cost_of, take_snapshot
from sdtn_vrp._search.sisr.absent cimport Absence, Absent, Batch

cdef double STRANDED_SHARE = 0.35  # This share of the recreates begins with the visits furthest from the cuts.
# Of the recreates that retry a group that is out, this share begins with the groups that have been out most often.
cdef double URGENT_SHARE = 0.6
# Where there are priorities or prizes, this share of the recreates begins with the most important groups.
cdef double RANKED_SHARE = 0.5
cdef double OPENING_SHARE = 0.02  # This share of the recreates puts its first group on a new route.
# This share of the recreates serves a prize even at a loss, since visits near it may then earn their prizes.
cdef double GREEDY_SHARE = 0.5
cdef double MOST_GREED = 4  # Such a visit may cost at most this many times its prize.
# In a fleet that is too small, the first is the share of the recreates in which a group may cost only a part of the
# price of leaving it out. The second is the least such part. See `draw_thrift`.
cdef double THRIFTY_SHARE = 0.5, LEAST_THRIFT = 0.25
# A recreate may evict this many visits. It does so only where kinds of vehicle differ in cost, since the cheapest
# vehicles then tend to be full.
cdef Index EVICTIONS = 4

cdef enum Order:  # Says which groups of a batch are inserted first.
    AT_RANDOM
    BY_DEMAND  # The largest load comes first.
    FAR_FIRST  # This and the next go by the distance from a depot.
    NEAR_FIRST
    NARROW_FIRST  # The narrowest span of possible starts comes first.
    EARLY_FIRST  # The earliest opening comes first.
    LATE_FIRST  # The latest closing comes first.
    STRANDED_FIRST  # The longest detour from the ruin's cuts comes first.

# Unless it is STRANDED_FIRST, the order is drawn from this list, so the number of entries is an order's weight.
cdef Order[16] ORDERS = [
    AT_RANDOM, AT_RANDOM, AT_RANDOM, AT_RANDOM, BY_DEMAND, BY_DEMAND, BY_DEMAND, FAR_FIRST, FAR_FIRST, FAR_FIRST,
    NEAR_FIRST, NARROW_FIRST, NARROW_FIRST, NARROW_FIRST, EARLY_FIRST, LATE_FIRST,
]


cdef inline Time least_detour(const Placer* placer, Index location) noexcept nogil:
    """Returns the least distance that a stop at this location would add after any cut of the ruin, ignoring all rules.
    """
    cdef const Travel* travel = &placer.state.data.travel
    cdef const Node* cut
    cdef Time least = horizon()
    cdef Index k
    for k in range(placer.removal.cut_count):
        cut = &placer.state.nodes[placer.removal.cuts[k]]
        least = min(least, distance_to(travel, cut.location, location) - cut.leg_distance
                    + distance(travel, location, placer.state.nodes[cut.next].location))
    return least


cdef inline double load_of(const Data* data, Index group) noexcept nogil:
    """Returns the demand of the group's first visit plus the load of its shipment, in the first dimension."""
    cdef Index first = data.members[data.first_member[group]]
    cdef const Visit* visit = &data.visits[first]
    if data.loads.dimensions == 0:
        return visit.demand
    # Cargo and `boarding_sign` are both negative at a delivery, so either end of a shipment gives its load.
    return visit.demand + data.loads.cargo[first * data.loads.dimensions] * visit.boarding_sign


cdef inline double order_key(const Placer* placer, Order order, Index group, Index depot) noexcept nogil:
    """Returns the group's sort key in this order, judged by its first visit. Lower keys go first. `depot` is a
    location.
    """
    cdef const Data* data = placer.state.data
    cdef const Visit* visit = &data.visits[data.members[data.first_member[group]]]
    cdef Time closes = min(visit.closes, visit.due)
    if order == STRANDED_FIRST:
        return -least_detour(placer, visit.location)
    if order == BY_DEMAND:
        return -load_of(data, group)
    if order == FAR_FIRST or order == NEAR_FIRST:
        return distance(&data.travel, depot, visit.location) * (1 if order == NEAR_FIRST else -1)
    if order == NARROW_FIRST:
        return closes - visit.opens
    if order == EARLY_FIRST:
        return visit.opens
    return -closes if order == LATE_FIRST else 0


cdef void sort_batch(Placer* placer, const Absent* absent, Batch* batch) noexcept nogil:
    """Sorts the batch into a randomly drawn order of insertion. It shuffles first, so that ties fall at random.

    At times the groups that have been out most often go first, in place of the drawn `Order`. At times a second, stable
    sort then brings the most important groups to the front.
    """
    cdef const Data* data = placer.state.data
    cdef bint is_stranded_first = uniform(&placer.random) < STRANDED_SHARE
    cdef Order order = STRANDED_FIRST if is_stranded_first else ORDERS[below(&placer.random, 16)]
    cdef Index depot = data.kinds[below(&placer.random, data.kind_count)].start_location, k, slot
    cdef Keyed* items = batch.items
    cdef bint is_urgent_first = batch.out_before.importance and uniform(&placer.random) < URGENT_SHARE
    for k in range(batch.count):
        slot = k + below(&placer.random, batch.count - k)
        items[k], items[slot] = items[slot], items[k]
        items[k].key = order_key(placer, order, items[k].index, depot)
        if is_urgent_first:
            items[k].key = -absent.absences[items[k].index] * (1 + uniform(&placer.random))
    sort_few(items, batch.count)
    if (data.has_priorities or data.has_prizes) and uniform(&placer.random) < RANKED_SHARE:
        for k in range(batch.count):
            items[k].key = -importance_per_visit(data, items[k].index)
        sort_few(items, batch.count)


cdef bint open_route_with(Placer* placer, Index group, double ceiling) noexcept nogil:
    """Puts the group, or one of its alternatives, on a new route, even if another position would be cheaper.

    The route is of the kind `placer.listing.opened_kind`, and becomes the `target_route`, all of whose gaps later
    groups try. Returns False if the group doesn't fit there below `ceiling`.
    """
    group = any_rival(placer, group)
    if not place_group(placer, group, FRESH, ceiling - cost_of(&placer.state)):
        return False
    cdef const Data* data = placer.state.data
    cdef Index k, route
    for k in range(data.first_member[group], data.first_member[group + 1]):
        route = placer.state.nodes[data.members[k]].route
        if placer.state.routes[route].kind == placer.listing.opened_kind:
            placer.listing.target_route = route
    return True


cdef inline Index place_or_evict(Placer* placer, Index group, double ceiling, double greed,
                                 Index* evictions_left) noexcept nogil:
    """Places the group, if need be by evicting a smaller visit, which it then tries to place in the same way.

    Returns the group that is out in the end, or NONE. It evicts only under a finite `ceiling`, and counts
    `evictions_left` down.
    """
    cdef Index evicted
    while not place(placer, group, ceiling, greed):
        evicted = evict_for(placer, group, ceiling, greed) if evictions_left[0] and ceiling < INFINITY else NONE
        if evicted == NONE:
            return group
        group, evictions_left[0] = evicted, evictions_left[0] - 1
    return NONE


cdef inline double hoped_refill(const Placer* placer) noexcept nogil:
    """Returns by how much the rest of the recreate may yet lower the cost, by filling time that the ruin has emptied.
    """
    return max(placer.state.totals.refillable_cost - placer.refillable_before, 0)


cdef bint recreate(Placer* placer, const Absent* absent, Batch* batch, double ceiling,
                   Index opened_kind) noexcept nogil:
    """Inserts the groups of the batch in a randomly drawn order, and leaves in the batch those that found no place.

    The cost of the routes, plus the prices of the groups that are left out, must stay below `ceiling`, which may be
    INFINITY. Unless `opened_kind` is NONE, the first group that can do so opens a route for that kind of vehicle.
    Returns False as soon as the result can't be accepted, and the trial must then be undone.
    """
    cdef Index k, group, unplaced_count = 0, used_routes = placer.state.totals.used_routes
    cdef Index evictions_left = EVICTIONS if placer.state.data.has_fleet_choice else 0
    cdef bint has_opened
    cdef Absence left_out = Absence(importance=0, absence_count=0, prize=0)
    placer.listing.opened_kind, placer.listing.target_route = opened_kind, NONE
    sort_batch(placer, absent, batch)
    cdef double thrift = draw_thrift(placer) if absent.importance_price and ceiling < INFINITY else 0
    cdef double group_ceiling
    for k in range(batch.count):
        group = batch.items[k].index
        if placer.state.totals.used_routes > used_routes:  # An empty route has been taken, so open another.
            used_routes = placer.state.totals.used_routes
            open_spare_routes(&placer.state)

        # Try to place the group. Afterwards `group` is the one that is out, which may be an evicted one, or NONE.
        group_ceiling = ceiling + hoped_refill(placer)
        has_opened = (placer.listing.target_route == NONE and opened_kind != NONE
                      and open_route_with(placer, group, group_ceiling))
        if thrift and not is_piece(placer.state.data, group):
            group_ceiling = min(group_ceiling,
                                cost_of(&placer.state) + thrift * price_of(placer.state.data, absent, group))
        group = NONE if has_opened else place_or_evict(placer, group, group_ceiling, batch.greed, &evictions_left)
        if group == NONE:
            # `watch_for` may have asked for a snapshot of half-rebuilt routes.
            if placer.checks.wanted_snapshot == PARTIAL and below(&placer.random, batch.count) == 0:
                placer.checks.wanted_snapshot = NOTHING
                take_snapshot(&placer.state, &placer.checks.snapshot)
            continue

        if is_piece(placer.state.data, group):  # The rest of its group is on the routes, so it can't stay out.
            return False

        # Pay for leaving it out, and give up if the result can no longer be accepted.
        left_out.importance += placer.state.data.rewards[group].importance
        left_out.absence_count += absent.absences[group]
        ceiling -= price_of(placer.state.data, absent, group)
        if placer.state.error or ceiling + hoped_refill(placer) <= cost_of(&placer.state):
            return False
        # Where what is out has no price, leaving out more importance than before can rule the result out at any cost.
        if not (absent.price_unit or absent.importance_price) and is_hopeless(batch.out_before, left_out):
            return False
        batch.items[unplaced_count].index = group
        unplaced_count += 1
    batch.count = unplaced_count
    return True


cdef inline Index draw_opening(Placer* placer) noexcept nogil:
    """Draws the kind of vehicle for which the next recreate opens a route. Mostly it returns NONE, for no such route.
    """
    if uniform(&placer.random) >= OPENING_SHARE:
        return NONE
    return below(&placer.random, placer.state.data.kind_count)


cdef inline double draw_thrift(Placer* placer) noexcept nogil:
    """Draws a recreate's *thrift*: inserting a group may cost only this share of the price of leaving it out. Returns 0
    for no such limit.

    In a fleet that is too small, an expensive group that is left out makes room for cheaper ones that come after it.
    """
    return pow(LEAST_THRIFT, uniform(&placer.random)) if uniform(&placer.random) < THRIFTY_SHARE else 0


cdef inline double draw_greed(Placer* placer) noexcept nogil:
    """Draws how many times its prize a group that has only a prize may cost. The result is from 1 to MOST_GREED."""
    if not placer.state.data.has_prizes or uniform(&placer.random) >= GREEDY_SHARE:
        return 1
    return pow(MOST_GREED, uniform(&placer.random))
