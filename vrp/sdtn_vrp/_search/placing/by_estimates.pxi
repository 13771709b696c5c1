"""Placing one visit, or two on different routes, where an estimate says that it costs least. Only that gets a check."""

from libc.math cimport INFINITY

from sdtn.native cimport Index, Interval, Time

from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport AddedLateness, Position, Positions, Reach, ranked
from sdtn_vrp._search.routes.routes cimport Routes, untimed
from sdtn_vrp._search.rules.evaluator cimport Estimate

cdef enum:
    CHECKS = 2  # positions that may disappoint


cdef inline double estimated(Placer* placer, Index turn, Index visit, Position* position, double bound) noexcept nogil:
    """Its cost from then on."""
    cdef Routes* state = &placer.state
    cdef Estimate* own = &placer.listing.estimates[turn][position.gap]
    if position.trip:  # no estimate knows of a reload, so its bound stands
        position.priced = True
    elif not position.priced:
        own[0] = estimate_insertion(state, &placer.evaluator, visit, position.gap,
                          Interval(position.first, position.last), bound - position.detour)
        position.priced, position.cost = True, position.detour + own.cost
    return position.cost


cdef bint place_one_by_estimates(Placer* placer, Index visit, Reach reach, double budget) noexcept nogil:
    """One that must be served at any cost gets exact checks if those fail."""
    cdef Positions* found = &placer.listing.found[0]
    cdef Position* position
    cdef Position* best
    cdef Index rank, _
    cdef double least
    find_positions(placer, found, visit, reach, 1, budget)
    for _ in range(CHECKS):
        best, least = NULL, budget
        for rank in range(found.count):
            position = ranked(found, rank)
            if not position.priced and position.cost >= least:
                break
            if not (position.priced or is_allowed(placer, visit, position)):
                position.priced, position.cost = True, INFINITY
            if estimated(placer, 0, visit, position, least) < least:
                best, least = position, position.cost
        if best == NULL:
            break
        if try_at(placer, visit, best, budget) < budget:
            return True
        best.cost = INFINITY
    return budget == INFINITY and found.count and place_one(placer, visit, reach, budget)


cdef inline double cost_at(Placer* placer, Index turn, const Pair* pair, const Position* position, Time time,
                           double bound) noexcept nogil:
    if time == placer.listing.estimates[turn][position.gap].start:
        return position.cost
    cdef Estimate own = estimate_insertion(&placer.state, &placer.evaluator, pair.visits[turn],
                                 position.gap, Interval(time, time), bound - position.detour)
    return position.detour + own.cost


cdef double estimate_pair(Placer* placer, const Pair* pair, const Position* one, const Position* other,
                          double bound, Time* starts) noexcept nogil:
    """If their own best times break the link, the earlier waits for the later, or the later comes as soon as it can."""
    cdef const Estimate* first = &placer.listing.estimates[0][one.gap]
    cdef const Estimate* second = &placer.listing.estimates[1][other.gap]
    cdef Time gap = min(max(second.start - first.start, pair.low), pair.high)
    cdef Time late = max(first.start, second.start - gap)
    cdef Time early = max(min(first.start, second.start - gap), first.earliest, second.earliest - gap), start
    cdef double least = INFINITY, cost
    cdef int turn
    for turn in range(1 + (early != late)):
        start = early if turn else late
        if start <= one.last and start + gap <= other.last:
            cost = cost_at(placer, 0, pair, one, start, bound - other.cost)
            if cost + other.cost < min(bound, least):
                cost += cost_at(placer, 1, pair, other, start + gap, bound - cost)
                if cost < least:
                    least, starts[0], starts[1] = cost, start, start + gap
    return least


cdef bint place_two_by_estimates(Placer* placer, Index first, Index second, Reach reach, double budget) noexcept nogil:
    cdef Routes* state = &placer.state
    cdef Pair pair = read_pair(state.data, first, second)
    cdef Positions* firsts = &placer.listing.found[0]
    cdef Positions* seconds = &placer.listing.found[1]
    cdef Position* one
    cdef Position* other
    cdef Index gaps[2]
    cdef Time[2] starts = [0, 0]
    cdef Time[2] best = [0, 0]
    cdef AddedLateness delay
    cdef Index i, j
    cdef double least = budget, cheapest = INFINITY, cost
    list_for_pair(placer, first, second, reach, budget)
    for j in range(seconds.count):
        other = ranked(seconds, j)
        if other.cost >= cheapest:
            break
        cheapest = min(cheapest, estimated(placer, 1, second, other, least))
    for i in range(firsts.count):
        one = ranked(firsts, i)
        if one.cost + cheapest >= least:
            break
        for j in range(seconds.count if estimated(placer, 0, first, one, least - cheapest) + cheapest < least else 0):
            other = ranked(seconds, j)
            if not other.priced and one.cost + other.cost >= least:
                break
            if (state.nodes[one.gap].route == state.nodes[other.gap].route or one.first + pair.low > other.last
                    or other.first - pair.high > one.last
                    or one.cost + estimated(placer, 1, second, other, least) >= least):
                continue
            cost = estimate_pair(placer, &pair, one, other, least, starts)
            if cost < least and check_two(placer, pair.visits, one, other, &delay):
                least, gaps[0], gaps[1], best[0], best[1] = cost, one.gap, other.gap, starts[0], starts[1]
    for i in range(2 * (least < budget)):
        change_node(state, pair.visits[i]).estimated_start = best[i]
    if least < budget and try_in_trial(placer, pair.visits, gaps, 2, budget) < budget:
        return True
    for i in range(2 * (least < budget)):
        state.nodes[pair.visits[i]].estimated_start = untimed()
    return budget == INFINITY and firsts.count and seconds.count and place_two(placer, first, second, reach, budget)
