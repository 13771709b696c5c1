"""Recreate: greedy insertion with blinks."""

from libc.math cimport INFINITY, pow

from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.basics.sorting cimport Keyed, sort_few
from sdtn_vrp._search.instance.instance cimport Data, Visit
from sdtn_vrp._search.placing.placer cimport NOTHING, PARTIAL, Placer
from sdtn_vrp._search.placing.positions cimport FRESH
from sdtn_vrp._search.routes.routes cimport Node, cost_of, take_snapshot
from sdtn_vrp._search.sisr.absent cimport Absence, Absent, Batch

cdef double STRANDED_SHARE = 0.35  # of recreates begin with the visits that are furthest from the cuts
cdef double URGENT_SHARE = 0.6  # of recreates begin with the visits that have been out most, while any is out
cdef double RANKED_SHARE = 0.5  # of recreates begin with the highest priorities
cdef double OPENING_SHARE = 0.02  # of recreates put their first visit on a new route
cdef double GREEDY_SHARE = 0.5  # of recreates serve a prize even at a loss, since others may then be worth theirs
cdef double MOST_GREED = 4  # up to this many times the prize
cdef double THRIFTY_SHARE = 0.5, LEAST_THRIFT = 0.25  # See `draw_thrift`.
cdef Index EVICTIONS = 4  # in one recreate at most, where costs differ by vehicle, so that the best ones are full

cdef enum Order:
    AT_RANDOM
    BY_DEMAND
    FAR_FIRST
    NEAR_FIRST
    NARROW_FIRST
    EARLY_FIRST
    LATE_FIRST
    STRANDED_FIRST

cdef Order[16] ORDERS = [
    AT_RANDOM, AT_RANDOM, AT_RANDOM, AT_RANDOM, BY_DEMAND, BY_DEMAND, BY_DEMAND, FAR_FIRST, FAR_FIRST, FAR_FIRST,
    NEAR_FIRST, NARROW_FIRST, NARROW_FIRST, NARROW_FIRST, EARLY_FIRST, LATE_FIRST,
]


cdef inline Time least_detour(const Placer* placer, Index location) noexcept nogil:
    """Into a cut of this ruin, whatever the rules say."""
    cdef const Travel* travel = &placer.state.data.travel
    cdef const Node* cut
    cdef Time least = horizon()
    cdef Index k
    for k in range(placer.removal.cut_count):
        cut = &placer.state.nodes[placer.removal.cuts[k]]
        least = min(least, distance_to(travel, cut.location, location) - cut.length
                    + distance(travel, location, placer.state.nodes[cut.next].location))
    return least


cdef inline double load_of(const Data* data, Index group) noexcept nogil:
    """That of its first visit, in the first dimension."""
    cdef Index first = data.members[data.first_member[group]]
    cdef const Visit* visit = &data.visits[first]
    return visit.demand + (data.loads.cargo[first * data.loads.size] * visit.boards if data.loads.size else 0)


cdef inline double order_key(const Placer* placer, Order order, Index group, Index depot) noexcept nogil:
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
    """Shuffles, so that ties fall at random, then sorts."""
    cdef const Data* data = placer.state.data
    cdef bint is_stranded_first = uniform(&placer.random) < STRANDED_SHARE
    cdef Order order = STRANDED_FIRST if is_stranded_first else ORDERS[below(&placer.random, 16)]
    cdef Index depot = data.kinds[below(&placer.random, data.kind_count)].start, k, place
    cdef Keyed* items = batch.items
    cdef bint urgent = batch.before.importance and uniform(&placer.random) < URGENT_SHARE
    for k in range(batch.count):
        place = k + below(&placer.random, batch.count - k)
        items[k], items[place] = items[place], items[k]
        items[k].key = order_key(placer, order, items[k].index, depot)
        if urgent:
            items[k].key = -absent.absences[items[k].index] * (1 + uniform(&placer.random))
    sort_few(items, batch.count)
    if (data.has_priorities or data.has_prizes) and uniform(&placer.random) < RANKED_SHARE:
        for k in range(batch.count):
            items[k].key = -importance_per_visit(data, items[k].index)
        sort_few(items, batch.count)


cdef bint open_route_with(Placer* placer, Index group, double ceiling) noexcept nogil:
    """Puts the group on a new route, whatever else would be cheaper."""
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
                                 Index* evictions) noexcept nogil:
    """Returns the group that is out in the end, or NONE."""
    cdef Index evicted
    while not place(placer, group, ceiling, greed):
        evicted = evict_for(placer, group, ceiling, greed) if evictions[0] and ceiling < INFINITY else NONE
        if evicted == NONE:
            return group
        group, evictions[0] = evicted, evictions[0] - 1
    return NONE


cdef bint recreate(Placer* placer, const Absent* absent, Batch* batch, double ceiling,
                   Index opened_kind) noexcept nogil:
    """Places the batch in a random one of several orders, and leaves in it the groups that found no place.

    With a finite `ceiling` on the cost, every group must be placed or paid for. Unless `opened_kind` is NONE, the
    first group that can opens a route of that kind. False if the trial must be undone.
    """
    cdef Index k, group, left = 0, used = placer.state.totals.used_routes
    cdef Index evictions = EVICTIONS * placer.state.data.has_fleet_choice
    cdef bint has_opened
    cdef Absence out = Absence(0, 0, 0)
    placer.listing.opened_kind, placer.listing.target_route = opened_kind, NONE
    sort_batch(placer, absent, batch)
    cdef double thrift = draw_thrift(placer) if absent.importance_price and ceiling < INFINITY else 0, limit
    for k in range(batch.count):
        group = batch.items[k].index
        if placer.state.totals.used_routes > used:
            used = placer.state.totals.used_routes
            keep_spares(&placer.state)
        has_opened = placer.listing.target_route == NONE != opened_kind and open_route_with(placer, group, ceiling)
        limit = ceiling
        if thrift:
            limit = min(ceiling, cost_of(&placer.state) + thrift * price_of(placer.state.data, absent, group))
        group = NONE if has_opened else place_or_evict(placer, group, limit, batch.greed, &evictions)
        if group == NONE:
            if placer.checks.wanted == PARTIAL and below(&placer.random, batch.count) == 0:
                placer.checks.wanted = NOTHING
                take_snapshot(&placer.state, &placer.checks.snapshot)
            continue
        out.importance += placer.state.data.rewards[group].importance
        out.weight += absent.absences[group]
        ceiling -= price_of(placer.state.data, absent, group)
        if placer.state.error or ceiling <= cost_of(&placer.state):
            return False
        if not (absent.price_unit or absent.importance_price) and is_hopeless(batch.before, out):
            return False
        batch.items[left].index = group
        left += 1
    batch.count = left
    return True


cdef inline Index draw_opening(Placer* placer) noexcept nogil:
    """Now and then a kind of vehicle to open a route with, and else NONE."""
    if uniform(&placer.random) >= OPENING_SHARE:
        return NONE
    return below(&placer.random, placer.state.data.kind_count)


cdef inline double draw_thrift(Placer* placer) noexcept nogil:
    """Returns the share of its price that a group may cost in this recreate, or 0 for no such limit.

    In a fleet that is too small, a dear group that is left out makes room for cheaper ones that come after it.
    """
    return pow(LEAST_THRIFT, uniform(&placer.random)) if uniform(&placer.random) < THRIFTY_SHARE else 0


cdef inline double draw_greed(Placer* placer) noexcept nogil:
    if not placer.state.data.has_prizes or uniform(&placer.random) >= GREEDY_SHARE:
        return 1
    return pow(MOST_GREED, uniform(&placer.random))
