"""Placing one visit, or two linked ones jointly: exact checks, cheapest first, until no bound can beat the best."""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._search.instance cimport DIFFERENT, SAME, Data, Tie, Visit
from sdtn_vrp._search.positions cimport FRESH, WIDE, Delay, Reach, add_least_delay, delay_cost, ranked
from sdtn_vrp._search.random cimport uniform
from sdtn_vrp._search.routes cimport Routes
from sdtn_vrp._search.work cimport Position, Positions, Work

cdef double NOISE = 1e-3  # of a tick: two sums of one cost differ by less

cdef struct Choice:
    double cost
    Delay delay
    Index visits[2]  # in their order, if they share a gap
    Index gaps[2]  # NONE until a position is found

cdef struct Pair:
    Index visits[2]
    Time low  # <= start[second] - start[first] <= high
    Time high
    bint together  # may they share a route?
    bint apart
    int order  # 1 if the second must be listed after the first, -1 if before, and else 0


cdef inline bint is_allowed(Work* work, Index visit, const Position* position) noexcept nogil:
    return uniform(&work.random) >= work.settings.blink and suits_gap(&work.state, position.gap, visit)


cdef bint apply_choice(Work* work, const Choice* choice, Index count) noexcept nogil:
    cdef Index k
    if choice.gaps[0] == NONE:
        return False
    if work.state.data.has_days:
        return try_in_trial(work, choice.visits, choice.gaps, count, INFINITY) < INFINITY
    for k in reversed(range(count)):
        insert_after(work, choice.visits[k], choice.gaps[k])
    work.state.totals.lateness += choice.delay.total
    work.state.totals.worst = max(work.state.totals.worst, choice.delay.worst)
    return reschedule(&work.state)


cdef bint place_first_fit(Work* work, Index visit, Reach reach, double budget) noexcept nogil:
    """Where a position's cost is the true one."""
    cdef Positions* found = &work.positions[0]
    cdef const Position* position
    cdef Index rank
    find_positions(work, found, visit, reach, 1, budget)
    for rank in range(found.count):
        position = ranked(found, rank)
        if is_allowed(work, visit, position) and try_position(work, visit, position):
            return reschedule(&work.state)
    return False


cdef bint place_one(Work* work, Index visit, Reach reach, double budget) noexcept nogil:
    cdef Positions* found = &work.positions[0]
    cdef Choice best
    cdef Delay delay = Delay(0, 0)
    cdef Index rank = 0
    cdef double cost, enough
    if not work.state.data.needs_probes:
        return place_first_fit(work, visit, reach, budget)
    best.cost, best.visits[0], best.gaps[0] = budget, visit, NONE
    find_positions(work, found, visit, reach, 1, budget)
    cdef const Position* position = ranked(found, 0)
    while position != NULL and position.cost < best.cost:
        cost, rank = INFINITY, rank + 1
        if not is_allowed(work, visit, position):
            pass
        elif work.state.data.has_days:
            enough = min(best.cost, found.items[rank].cost + NOISE if ranked(found, rank) != NULL else INFINITY)
            cost = try_in_trial(work, &visit, &position.gap, 1, enough)
            if cost < enough:
                return True
        else:
            cost = cost_of_one(work, visit, position, &delay)
        if cost < best.cost:
            best.cost, best.delay, best.gaps[0] = cost, delay, position.gap
        position = ranked(found, rank)
    return apply_choice(work, &best, 1)


cdef Pair read_pair(const Data* data, Index first, Index second) noexcept nogil:
    cdef Pair pair
    cdef const Tie* tie
    cdef Index k
    pair.visits[0], pair.visits[1] = first, second
    pair.low, pair.high, pair.together, pair.apart, pair.order = -horizon(), horizon(), True, True, 0
    for k in range(data.visits[first].first_tie, data.visits[first + 1].first_tie):
        tie = &data.ties[k]
        if tie.mate == second:
            pair.low, pair.high = max(pair.low, tie.low), min(pair.high, tie.high)
            pair.together &= tie.rule != DIFFERENT
            pair.apart &= tie.rule != SAME
            pair.order = tie.order or pair.order
    return pair


cdef inline void price_alone(Work* work, Index visit, Position* position) noexcept nogil:
    """After a pair disappoints: what is wrong with this position alone need not be found again with each partner."""
    cdef Delay delay
    if not position.priced:
        position.priced = True
        position.cost = cost_of_one(work, visit, position, &delay)


cdef inline bint consider(Work* work, Index first, Index second, const Position* one, const Position* other,
                          double detour, Choice* best) noexcept nogil:
    cdef Index visits[2]
    cdef Delay delay = Delay(0, 0)
    visits[0], visits[1] = first, second
    cdef double cost = cost_of_two(work, visits, one, other, detour, &delay)
    if cost >= best.cost:
        return False
    best.cost, best.delay = cost, delay
    best.visits[0], best.visits[1] = first, second
    best.gaps[0], best.gaps[1] = one.gap, other.gap
    return True


cdef void consider_two_gaps(Work* work, const Pair* pair, Position* one, Position* other, Choice* best) noexcept nogil:
    cdef const Routes* state = &work.state
    cdef Time start = max(one.first, other.first - pair.high), second_start = max(other.first, start + pair.low)
    cdef Delay delay = Delay(0, 0)
    cdef double detour = one.detour + other.detour
    if start > one.last or second_start > other.last:
        return
    if state.data.prices_lateness:
        add_least_delay(state, &delay, pair.visits[0], one, start)
        add_least_delay(state, &delay, pair.visits[1], other, second_start)
        if detour + delay_cost(state, delay) >= best.cost:
            return
    if not consider(work, pair.visits[0], pair.visits[1], one, other, detour, best):
        price_alone(work, pair.visits[0], one)
        price_alone(work, pair.visits[1], other)


cdef inline bint has_room_for_both(const Routes* state, const Pair* pair, Index route) noexcept nogil:
    cdef const Visit* visits = state.data.visits
    return state.routes[route].room >= visits[pair.visits[0]].demand + visits[pair.visits[1]].demand


cdef inline bint may_share(Routes* state, const Pair* pair, Index gap, Index other) noexcept nogil:
    """Two gaps of one route."""
    return (pair.together and has_room_for_both(state, pair, state.nodes[gap].route)
            and (pair.order == 0 or comes_before(state, gap, other) == (pair.order > 0)))


cdef void pair_up_gaps(Work* work, const Pair* pair, Choice* best) noexcept nogil:
    cdef Routes* state = &work.state
    cdef Positions* firsts = &work.positions[0]
    cdef Positions* seconds = &work.positions[1]
    cdef Position* one
    cdef Position* other
    cdef Index i, j, route
    cdef double least = INFINITY
    for j in range(seconds.count):
        least = min(least, seconds.items[j].detour)
    for i in range(firsts.count):
        one = ranked(firsts, i)
        if one.cost + least >= best.cost:
            return
        route = state.nodes[one.gap].route
        for j in range(seconds.count):
            other = &seconds.items[j] if j < seconds.ranked else ranked(seconds, j)
            if one.cost + least >= best.cost or (one.detour + other.cost >= best.cost and not other.priced):
                break
            if max(one.cost + other.detour, one.detour + other.cost) >= best.cost or one.gap == other.gap:
                continue
            if pair.apart if state.nodes[other.gap].route != route else may_share(state, pair, one.gap, other.gap):
                consider_two_gaps(work, pair, one, other, best)


cdef void share_gaps(Work* work, const Pair* pair, Choice* best) noexcept nogil:
    """Both visits in one gap, in either order."""
    cdef Routes* state = &work.state
    cdef const Position* lead
    cdef Position follow
    cdef Index turn, k, first, second, route, next
    cdef Time apart, skipped, back
    cdef double detour
    for turn in range(2):
        first, second = pair.visits[turn], pair.visits[1 - turn]
        if pair.order == (1 if turn else -1):
            continue
        for k in range(work.positions[turn].count):
            lead = &work.positions[turn].items[k]
            route, next = state.nodes[lead.gap].route, state.nodes[lead.gap].next
            if not (can_carry(state, route, second) and has_room_for_both(state, pair, route)):
                continue
            follow.gap, follow.before = lead.gap, delay_between(state, route, first, second, &apart)
            if follow.before > (-pair.low if turn else pair.high):
                continue
            follow.after = delay_between(state, route, second, next, &back)
            delay_between(state, route, first, next, &skipped)
            detour = lead.detour + state.data.distance_weight * (apart + back - skipped)
            if (detour < best.cost and lead.first + follow.before + follow.after <= native.latest(state.net, next)
                    and suits_gap(state, lead.gap, second)):
                consider(work, first, second, lead, &follow, detour, best)


cdef void keep_allowed(Work* work, Positions* found, Index visit) noexcept nogil:
    """For one of a pair. A visit whose only mate is out suits any gap, unless loads vary."""
    cdef const Visit* own = &work.state.data.visits[visit]
    cdef bint is_free = own[1].first_tie == own.first_tie + 1 and work.state.data.loads.size == 0
    cdef Index k = found.count
    while k:
        k -= 1
        if (uniform(&work.random) < work.settings.blink
                or not (is_free or suits_gap(&work.state, found.items[k].gap, visit))):
            found.count -= 1
            found.items[k] = found.items[found.count]


cdef bint place_two(Work* work, Index first, Index second, Reach reach, double budget) noexcept nogil:
    cdef Pair pair = read_pair(work.state.data, first, second)
    cdef Choice best
    best.cost, best.gaps[0] = budget, NONE
    find_positions(work, &work.positions[0], first, reach, 1, budget)
    keep_allowed(work, &work.positions[0], first)
    find_positions(work, &work.positions[1], second, WIDE if reach == FRESH else reach, 2, budget)
    keep_allowed(work, &work.positions[1], second)
    pair_up_gaps(work, &pair, &best)
    if pair.together:
        share_gaps(work, &pair, &best)
    return apply_choice(work, &best, 2)
