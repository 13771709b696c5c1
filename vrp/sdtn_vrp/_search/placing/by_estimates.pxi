"""Places one visit, or two linked visits on different routes, where an estimate says that it costs least.

An estimate works out the cost of one route's times without the engine; see rules/estimate.pxi. Only the position that
is best by its estimate is inserted in a trial and evaluated. `reach`, `budget` and the results are as in place.pxi.
`list_index` is 0 for a single visit or the first of a pair, and 1 for the second; see `Listing.positions`. A position
is *priced* once its estimate has replaced the lower bound in its `cost`. A *probe* asks the engine whether the times
allow an insertion, and changes nothing.
"""

from libc.math cimport INFINITY

from sdtn.native cimport Index, Interval, Time

from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport AddedLateness, Position, Positions, Reach, ranked
from sdtn_vrp._search.routes.routes cimport Routes, untimed
from sdtn_vrp._search.rules.evaluator cimport Estimate

cdef enum:
    CHECKS = 2  # At most this many positions of a single visit are checked on the strength of their estimates.


cdef inline double estimate_position(Placer* placer, Index list_index, Index visit, Position* position,
                                     double bound) noexcept nogil:
    """Returns the position's estimated cost. Unless the position is priced already, that cost replaces its lower bound,
    and the estimate is stored in `placer.listing.estimates`. The estimate may stop early at `bound`, so a result of
    `bound` or more may be too low.
    """
    cdef Routes* state = &placer.state
    cdef Estimate* estimate = &placer.listing.estimates[list_index][position.gap]
    if position.trip:  # An estimate can't include a new reload, so the lower bound stands in for it.
        position.is_priced = True
    elif not position.is_priced:
        estimate[0] = estimate_insertion(state, &placer.evaluator, visit, position.gap,
                                         Interval(position.earliest, position.latest), bound - position.detour)
        position.is_priced, position.cost = True, position.detour + estimate.cost
    return position.cost


cdef bint place_one_by_estimates(Placer* placer, Index visit, Reach reach, double budget) noexcept nogil:
    """Places the visit at the position with the lowest estimate, or at the next best if that fails its check. If that
    places nothing and the budget is infinite, it falls back on the exact checks of `place_one`.
    """
    cdef Positions* positions = &placer.listing.positions[0]
    cdef Position* position
    cdef Position* best
    cdef Index rank, _
    cdef double best_cost
    find_positions(placer, positions, visit, reach, 1, budget)
    for _ in range(CHECKS):
        # Estimate positions in the order of their lower bounds, until none can beat the best estimate.
        best, best_cost = NULL, budget
        for rank in range(positions.count):
            position = ranked(positions, rank)
            if not position.is_priced and position.cost >= best_cost:
                break
            if not (position.is_priced or is_allowed(placer, visit, position)):
                position.is_priced, position.cost = True, INFINITY
            if estimate_position(placer, 0, visit, position, best_cost) < best_cost:
                best, best_cost = position, position.cost
        if best == NULL:
            break
        # Insert the visit at the best position. If that fails, rule the position out for the next round.
        if try_at(placer, visit, best, budget) < budget:
            return True
        best.cost = INFINITY
    return budget == INFINITY and positions.count and place_one(placer, visit, reach, budget)


cdef inline bint place_single(Placer* placer, Index visit, Reach reach, double budget) noexcept nogil:
    """Places one visit, by estimates if they are in use, and otherwise by exact checks."""
    if ranks_by_estimates(&placer.state, &placer.evaluator):
        return place_one_by_estimates(placer, visit, reach, budget)
    return place_one(placer, visit, reach, budget)


cdef inline double estimate_at_start(Placer* placer, Index list_index, const Pair* pair, const Position* position,
                                     Time start, double bound) noexcept nogil:
    """Returns the estimated cost of a priced position if its visit of the pair starts exactly at `start`.
    A result of `bound` or more may be too low.
    """
    if start == placer.listing.estimates[list_index][position.gap].start:
        return position.cost
    cdef Estimate estimate = estimate_insertion(&placer.state, &placer.evaluator, pair.visits[list_index],
                                                position.gap, Interval(start, start), bound - position.detour)
    return position.detour + estimate.cost


cdef double estimate_pair(Placer* placer, const Pair* pair, const Position* first_position,
                          const Position* second_position, double bound, Time* starts) noexcept nogil:
    """Returns the estimated cost of the pair in two priced positions, and writes the two visits' times to `starts`.
    It returns INFINITY if it finds no such times, and a result of `bound` or more may be too low.

    Each position has a best start of its own. If those two break the link, two repairs are compared: the visit that is
    too early waits for the other, or the visit that is too late comes forward as far as it can or must.
    """
    cdef const Estimate* first = &placer.listing.estimates[0][first_position.gap]
    cdef const Estimate* second = &placer.listing.estimates[1][second_position.gap]
    # The second visit starts `offset` after the first, which is as near to their best starts as the link allows.
    cdef Time offset = min(max(second.start - first.start, pair.low), pair.high)
    # These are the first visit's starts if the early visit waits, and if the late visit comes forward.
    cdef Time late_start = max(first.start, second.start - offset)
    cdef Time early_start = max(min(first.start, second.start - offset), first.earliest, second.earliest - offset)
    cdef Time start
    cdef double best_cost = INFINITY, cost
    cdef int attempt
    for attempt in range(1 if early_start == late_start else 2):
        start = early_start if attempt else late_start
        if start <= first_position.latest and start + offset <= second_position.latest:
            cost = estimate_at_start(placer, 0, pair, first_position, start, bound - second_position.cost)
            if cost + second_position.cost < min(bound, best_cost):
                cost += estimate_at_start(placer, 1, pair, second_position, start + offset, bound - cost)
                if cost < best_cost:
                    best_cost, starts[0], starts[1] = cost, start, start + offset
    return best_cost


cdef bint place_two_by_estimates(Placer* placer, Index first, Index second, Reach reach, double budget) noexcept nogil:
    """Places two linked visits on different routes, at the combination of positions with the lowest estimate that
    passes a probe. If that places nothing and the budget is infinite, it falls back on the exact checks of `place_two`.
    """
    cdef Routes* state = &placer.state
    cdef Pair pair = read_pair(state.data, first, second)
    cdef Positions* firsts = &placer.listing.positions[0]
    cdef Positions* seconds = &placer.listing.positions[1]
    cdef Position* first_position
    cdef Position* second_position
    cdef Index best_gaps[2]
    cdef Time[2] starts = [0, 0]
    cdef Time[2] best_starts = [0, 0]
    cdef AddedLateness added
    cdef Index i, j
    cdef double best_cost = budget, least_second_cost = INFINITY, first_cost, cost
    list_for_pair(placer, first, second, reach, budget)

    # Find the lowest estimate of the second visit alone, which bounds what it adds to any position of the first.
    for j in range(seconds.count):
        second_position = ranked(seconds, j)
        if second_position.cost >= least_second_cost:
            break
        least_second_cost = min(least_second_cost, estimate_position(placer, 1, second, second_position, best_cost))

    # Go through the combinations, cheapest first, and estimate those that may beat the best.
    for i in range(firsts.count):
        first_position = ranked(firsts, i)
        if first_position.cost + least_second_cost >= best_cost:
            break
        first_cost = estimate_position(placer, 0, first, first_position, best_cost - least_second_cost)
        if first_cost + least_second_cost >= best_cost:
            continue
        for j in range(seconds.count):
            second_position = ranked(seconds, j)
            if not second_position.is_priced and first_position.cost + second_position.cost >= best_cost:
                break
            # Skip positions on one route, and those whose ranges of starts can't meet the link.
            if (state.nodes[first_position.gap].route == state.nodes[second_position.gap].route
                    or first_position.earliest + pair.low > second_position.latest
                    or second_position.earliest - pair.high > first_position.latest):
                continue
            if first_position.cost + estimate_position(placer, 1, second, second_position, best_cost) >= best_cost:
                continue
            cost = estimate_pair(placer, &pair, first_position, second_position, best_cost, starts)
            if cost < best_cost and check_two(placer, pair.visits, first_position, second_position, &added):
                best_cost, best_gaps[0], best_gaps[1] = cost, first_position.gap, second_position.gap
                best_starts[0], best_starts[1] = starts[0], starts[1]

    # Insert the best combination. The visits get their estimated starts first, and lose them if the insertion fails.
    if best_cost < budget:
        for i in range(2):
            change_node(state, pair.visits[i]).estimated_start = best_starts[i]
        if try_in_trial(placer, pair.visits, best_gaps, 2, budget) < budget:
            return True
        for i in range(2):
            state.nodes[pair.visits[i]].estimated_start = untimed()
    return budget == INFINITY and firsts.count and seconds.count and place_two(placer, first, second, reach, budget)
