"""Recreate: greedy insertion with blinks."""

from libc.math cimport INFINITY, pow

from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._search.accept cimport is_hopeless
from sdtn_vrp._search.barter cimport price_of
from sdtn_vrp._search.instance cimport Data, Visit, group_size
from sdtn_vrp._search.positions cimport FRESH, NEAR, WIDE
from sdtn_vrp._search.random cimport below, uniform
from sdtn_vrp._search.routes cimport Node, cost_of
from sdtn_vrp._search.travel cimport Travel, distance, distance_to
from sdtn_vrp._search.work cimport NOTHING, PARTIAL, Absence, Batch, Waiting, Work, sort_waiting, take_snapshot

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


cdef inline Time least_detour(const Work* work, Index location) noexcept nogil:
    """Into a cut of this ruin, whatever the rules say."""
    cdef const Travel* travel = &work.state.data.travel
    cdef const Node* cut
    cdef Time least = horizon()
    cdef Index k
    for k in range(work.cut_count):
        cut = &work.state.nodes[work.cuts[k]]
        least = min(least, distance_to(travel, cut.location, location) - cut.length
                    + distance(travel, location, work.state.nodes[cut.next].location))
    return least


cdef inline double load_of(const Data* data, Index group) noexcept nogil:
    """That of its first visit, in the first dimension."""
    cdef Index first = data.members[data.first_member[group]]
    cdef const Visit* visit = &data.visits[first]
    return visit.demand + (data.loads.cargo[first * data.loads.size] * visit.boards if data.loads.size else 0)


cdef inline double worth_per_visit(const Data* data, Index group) noexcept nogil:
    return <double>data.stakes[group].worth / group_size(data, group)


cdef inline double key_of(const Work* work, Order order, Index group, Index depot) noexcept nogil:
    cdef const Data* data = work.state.data
    cdef const Visit* visit = &data.visits[data.members[data.first_member[group]]]
    cdef Time closes = min(visit.closes, visit.due)
    if order == STRANDED_FIRST:
        return -least_detour(work, visit.location)
    if order == BY_DEMAND:
        return -load_of(data, group)
    if order == FAR_FIRST or order == NEAR_FIRST:
        return distance(&data.travel, depot, visit.location) * (1 if order == NEAR_FIRST else -1)
    if order == NARROW_FIRST:
        return closes - visit.opens
    if order == EARLY_FIRST:
        return visit.opens
    return -closes if order == LATE_FIRST else 0


cdef void arrange(Work* work, Batch* batch) noexcept nogil:
    """Shuffles, so that ties fall at random, then sorts."""
    cdef const Data* data = work.state.data
    cdef bint is_stranded_first = uniform(&work.random) < work.settings.stranded_share
    cdef Order order = STRANDED_FIRST if is_stranded_first else ORDERS[below(&work.random, 16)]
    cdef Index depot = data.kinds[below(&work.random, data.kind_count)].start, k, place
    cdef Waiting* items = batch.items
    cdef bint urgent = batch.before.worth and uniform(&work.random) < work.settings.urgent_share
    for k in range(batch.count):
        place = k + below(&work.random, batch.count - k)
        items[k], items[place] = items[place], items[k]
        items[k].key = key_of(work, order, items[k].group, depot)
        if urgent:
            items[k].key = -work.absences[items[k].group] * (1 + uniform(&work.random))
    sort_waiting(items, batch.count)
    if (data.has_priorities or data.has_prizes) and uniform(&work.random) < work.settings.ranked_share:
        for k in range(batch.count):
            items[k].key = -worth_per_visit(data, items[k].group)
        sort_waiting(items, batch.count)


cdef bint open_with(Work* work, Index group, double ceiling) noexcept nogil:
    """Puts the group on a new route, whatever else would be cheaper."""
    if not place_group(work, group, FRESH, ceiling - cost_of(&work.state)):
        return False
    cdef const Data* data = work.state.data
    cdef Index k, route
    for k in range(data.first_member[group], data.first_member[group + 1]):
        route = work.state.nodes[data.members[k]].route
        if work.state.routes[route].kind == work.opened_kind:
            work.sponsored = route
    return True


cdef inline bint place(Work* work, Index group, double ceiling) noexcept nogil:
    cdef double budget = ceiling - cost_of(&work.state)
    if work.state.data.stakes[group].worth == 0:
        budget = min(budget, work.greed * work.state.data.stakes[group].prize)
    if work.predecessors.width and uniform(&work.random) >= work.settings.wide_share:
        if place_group(work, group, NEAR, budget):
            return True
        if budget < INFINITY or not may_open(&work.state):
            return False
    return place_group(work, group, WIDE, budget)


cdef inline Index place_or_evict(Work* work, Index group, double ceiling, Index* evictions) noexcept nogil:
    """Returns the group that is out in the end, or NONE."""
    cdef Index evicted
    while not place(work, group, ceiling):
        evicted = evict_for(work, group, ceiling) if evictions[0] and ceiling < INFINITY else NONE
        if evicted == NONE:
            return group
        group, evictions[0] = evicted, evictions[0] - 1
    return NONE


cdef bint recreate(Work* work, Batch* batch, double ceiling, Index opened_kind) noexcept nogil:
    """Places the batch in a random one of several orders, and leaves in it the groups that found no place.

    With a finite `ceiling` on the cost, every group must be placed or paid for. Unless `opened_kind` is NONE, the
    first group that can opens a route of that kind. False if the trial must be undone.
    """
    cdef Index k, group, left = 0, used = work.state.totals.used
    cdef Index evictions = work.settings.evictions * work.state.data.has_fleet_choice
    cdef bint has_opened
    cdef Absence out = Absence(0, 0)
    work.opened_kind, work.sponsored = opened_kind, NONE
    arrange(work, batch)
    for k in range(batch.count):
        group = batch.items[k].group
        if work.state.totals.used > used:
            used = work.state.totals.used
            keep_spares(&work.state)
        has_opened = work.sponsored == NONE != opened_kind and open_with(work, group, ceiling)
        group = NONE if has_opened else place_or_evict(work, group, ceiling, &evictions)
        if group == NONE:
            if work.wanted == PARTIAL and below(&work.random, batch.count) == 0:
                work.wanted = NOTHING
                take_snapshot(&work.state, &work.snapshot)
            continue
        out.worth += work.state.data.stakes[group].worth
        out.weight += work.absences[group]
        ceiling -= price_of(work, group)
        if work.state.error or ceiling <= cost_of(&work.state):
            return False
        if not work.price_unit and is_hopeless(batch.before, out):
            return False
        batch.items[left].group = group
        left += 1
    batch.count = left
    return True


cdef inline Index draw_opening(Work* work) noexcept nogil:
    """Now and then a kind of vehicle to open a route with, and else NONE."""
    if uniform(&work.random) >= work.settings.opening_share:
        return NONE
    return below(&work.random, work.state.data.kind_count)


cdef inline double draw_greed(Work* work) noexcept nogil:
    if not work.state.data.has_prizes or uniform(&work.random) >= work.settings.greedy_share:
        return 1
    return pow(work.settings.most_greed, uniform(&work.random))
