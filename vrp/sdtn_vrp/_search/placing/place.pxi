"""Placing one visit, or two linked ones jointly: exact checks, cheapest first, until no bound can beat the best."""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._search.basics.random cimport uniform
from sdtn_vrp._search.instance.instance cimport DIFFERENT, SAME, Data, Link, Visit
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport (
    FRESH, WIDE, AddedLateness, Position, Positions, Reach, add_least_delay, delay_cost, ranked,
)
from sdtn_vrp._search.routes.routes cimport Routes

cdef double NOISE = 1e-3  # of a tick: two sums of one cost differ by less

cdef struct Choice:
    double cost
    AddedLateness delay
    Index visits[2]  # in their order, if they share a gap
    Index gaps[2]  # NONE until a position is found

cdef struct Pair:
    Index visits[2]
    Time low  # <= start[second] - start[first] <= high
    Time high
    bint together  # may they share a route?
    bint apart
    int order  # 1 if the second must be listed after the first, -1 if before, and else 0


cdef inline bint is_allowed(Placer* placer, Index visit, const Position* position) noexcept nogil:
    return uniform(&placer.random) >= placer.listing.blink and (position.trip != 0
                                                                or suits_gap(&placer.state, position.gap, visit))


cdef bint apply_choice(Placer* placer, const Choice* choice, Index count) noexcept nogil:
    cdef Index k
    if choice.gaps[0] == NONE:
        return False
    if placer.state.data.has_route_rules:
        return try_in_trial(placer, choice.visits, choice.gaps, count, INFINITY) < INFINITY
    for k in reversed(range(count)):
        insert_after(&placer.state, choice.visits[k], choice.gaps[k])
    placer.state.totals.lateness += choice.delay.total
    placer.state.totals.max_lateness = max(placer.state.totals.max_lateness, choice.delay.largest)
    return reevaluate(placer) if placer.state.data.has_user_rule else reschedule(&placer.state)


cdef bint place_first_fit(Placer* placer, Index visit, Reach reach, double budget) noexcept nogil:
    """Where a position's cost is the true one."""
    cdef Positions* found = &placer.listing.found[0]
    cdef const Position* position
    cdef Index rank
    find_positions(placer, found, visit, reach, 1, budget)
    for rank in range(found.count):
        position = ranked(found, rank)
        if is_allowed(placer, visit, position) and try_position(placer, visit, position):
            return reschedule(&placer.state)
    return False


cdef bint place_one(Placer* placer, Index visit, Reach reach, double budget) noexcept nogil:
    cdef Positions* found = &placer.listing.found[0]
    cdef Choice best
    cdef AddedLateness delay = AddedLateness(0, 0)
    cdef Index rank = 0, count = 1
    cdef double cost, enough
    if not placer.state.data.needs_probes:
        return place_first_fit(placer, visit, reach, budget)
    best.cost, best.visits[0], best.gaps[0] = budget, visit, NONE
    find_positions(placer, found, visit, reach, 1, budget)
    cdef const Position* position = ranked(found, 0)
    while position != NULL and position.cost < best.cost:
        cost, rank = INFINITY, rank + 1
        if not is_allowed(placer, visit, position):
            pass
        elif placer.state.data.has_route_rules:
            enough = min(best.cost, found.items[rank].cost + NOISE if ranked(found, rank) != NULL else INFINITY)
            cost = try_at(placer, visit, position, enough)
            if cost < enough:
                return True
        else:
            cost = cost_of_one(placer, visit, position, &delay)
        if cost < best.cost:
            best.cost, best.delay = cost, delay
            count = stops_at(&placer.state, visit, position.gap, position.trip, best.visits, best.gaps)
        position = ranked(found, rank)
    return apply_choice(placer, &best, count)


cdef Pair read_pair(const Data* data, Index first, Index second) noexcept nogil:
    cdef Pair pair
    cdef const Link* link
    cdef Index k
    pair.visits[0], pair.visits[1] = first, second
    pair.low, pair.high, pair.together, pair.apart, pair.order = -horizon(), horizon(), True, True, 0
    for k in range(data.visits[first].first_link, data.visits[first + 1].first_link):
        link = &data.links[k]
        if link.mate == second:
            pair.low, pair.high = max(pair.low, link.low), min(pair.high, link.high)
            pair.together &= link.rule != DIFFERENT
            pair.apart &= link.rule != SAME
            pair.order = link.order or pair.order
    return pair


cdef inline void price_alone(Placer* placer, Index visit, Position* position) noexcept nogil:
    """After a pair disappoints: what is wrong with this position alone need not be found again with each partner."""
    cdef AddedLateness delay
    if not position.priced:
        position.priced = True
        position.cost = cost_of_one(placer, visit, position, &delay)


cdef inline bint consider(Placer* placer, Index first, Index second, const Position* one, const Position* other,
                          double detour, Choice* best) noexcept nogil:
    cdef Index visits[2]
    cdef AddedLateness delay = AddedLateness(0, 0)
    visits[0], visits[1] = first, second
    cdef double cost = cost_of_two(placer, visits, one, other, detour, &delay)
    if cost >= best.cost:
        return False
    best.cost, best.delay = cost, delay
    best.visits[0], best.visits[1] = first, second
    best.gaps[0], best.gaps[1] = one.gap, other.gap
    return True


cdef void consider_two_gaps(Placer* placer, const Pair* pair, Position* one, Position* other,
                            Choice* best) noexcept nogil:
    cdef const Routes* state = &placer.state
    cdef Time start = max(one.first, other.first - pair.high), second_start = max(other.first, start + pair.low)
    cdef AddedLateness delay = AddedLateness(0, 0)
    cdef double detour = one.detour + other.detour
    if start > one.last or second_start > other.last:
        return
    if state.data.prices_lateness:
        add_least_delay(state, &placer.evaluator, &delay, pair.visits[0], one, start)
        add_least_delay(state, &placer.evaluator, &delay, pair.visits[1], other, second_start)
        if detour + delay_cost(state, delay) >= best.cost:
            return
    if not consider(placer, pair.visits[0], pair.visits[1], one, other, detour, best):
        price_alone(placer, pair.visits[0], one)
        price_alone(placer, pair.visits[1], other)


cdef inline bint has_room_for_both(const Routes* state, const Pair* pair, Index route) noexcept nogil:
    cdef const Visit* visits = state.data.visits
    return state.routes[route].room >= visits[pair.visits[0]].demand + visits[pair.visits[1]].demand


cdef inline bint may_share(Routes* state, const Pair* pair, Index gap, Index other) noexcept nogil:
    """Two gaps of one route."""
    return (pair.together and has_room_for_both(state, pair, state.nodes[gap].route)
            and (pair.order == 0 or comes_before(state, gap, other) == (pair.order > 0)))


cdef void pair_up_gaps(Placer* placer, const Pair* pair, Choice* best) noexcept nogil:
    cdef Routes* state = &placer.state
    cdef Positions* firsts = &placer.listing.found[0]
    cdef Positions* seconds = &placer.listing.found[1]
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
                consider_two_gaps(placer, pair, one, other, best)


cdef void share_gaps(Placer* placer, const Pair* pair, Choice* best) noexcept nogil:
    """Both visits in one gap, in either order."""
    cdef Routes* state = &placer.state
    cdef const Position* lead
    cdef Position follow
    cdef Index turn, k, first, second, route, next
    cdef Time apart, skipped, back
    cdef double detour
    for turn in range(2):
        first, second = pair.visits[turn], pair.visits[1 - turn]
        if pair.order == (1 if turn else -1):
            continue
        for k in range(placer.listing.found[turn].count):
            lead = &placer.listing.found[turn].items[k]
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
                consider(placer, first, second, lead, &follow, detour, best)


cdef void keep_allowed(Placer* placer, Positions* found, Index visit) noexcept nogil:
    """For one of a pair. A visit whose only mate is out suits any gap, unless loads vary."""
    cdef const Visit* own = &placer.state.data.visits[visit]
    cdef bint is_free = own[1].first_link == own.first_link + 1 and placer.state.data.loads.size == 0
    cdef Index k = found.count
    while k:
        k -= 1
        if (uniform(&placer.random) < placer.listing.blink
                or not (is_free or suits_gap(&placer.state, found.items[k].gap, visit))):
            found.count -= 1
            found.items[k] = found.items[found.count]


cdef inline void list_for_pair(Placer* placer, Index first, Index second, Reach reach, double budget) noexcept nogil:
    find_positions(placer, &placer.listing.found[0], first, reach, 1, budget)
    keep_allowed(placer, &placer.listing.found[0], first)
    find_positions(placer, &placer.listing.found[1], second, WIDE if reach == FRESH else reach, 2, budget)
    keep_allowed(placer, &placer.listing.found[1], second)


cdef bint place_two(Placer* placer, Index first, Index second, Reach reach, double budget) noexcept nogil:
    cdef Pair pair = read_pair(placer.state.data, first, second)
    cdef Choice best
    best.cost, best.gaps[0] = budget, NONE
    list_for_pair(placer, first, second, reach, budget)
    pair_up_gaps(placer, &pair, &best)
    if pair.together:
        share_gaps(placer, &pair, &best)
    return apply_choice(placer, &best, 2)
