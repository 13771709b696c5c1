"""Places one visit, or two linked visits jointly, where that costs least.

Positions are listed with lower bounds on their costs (see positions.pxd). They get exact checks, cheapest first, until
no lower bound can beat the best cost so far. A gap is a place between two nodes of a route, and is named by the node
that it follows. `reach` says which gaps are tried, and a placement must add less than `budget` to the cost. Each
`place_` function returns whether it has placed its visits.

A position is *priced* once its exact cost has replaced its lower bound. Its *detour* is the part of its cost that is
due to travel and to opening a route. A route's `room` is its spare capacity in the first dimension of load.
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._search.basics.random cimport uniform
from sdtn_vrp._search.instance.instance cimport DIFFERENT, SAME, Data, Link, Visit
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport (
    FRESH, WIDE, AddedLateness, Position, Positions, Reach, add_direct_lateness, added_lateness_cost, ranked,
)
from sdtn_vrp._search.routes.routes cimport Routes

cdef double NOISE = 1e-3  # Two ways of summing one cost differ by less than this share of a tick.

cdef struct Choice:  # This is the best insertion so far of one or two stops.
    double cost  # It is the budget until an insertion is found.
    AddedLateness added_lateness  # This is the lateness that the insertion adds.
    Index visits[2]  # They are in route order if they share a gap.
    Index gaps[2]  # The first is NONE until an insertion is found.

cdef struct Pair:  # This holds two visits, and what all the links between them require.
    Index visits[2]
    Time low  # The links require low <= start[second] - start[first] <= high.
    Time high
    bint may_share_route  # The visits may share a route.
    bint may_be_apart  # The visits may be on different routes.
    int order  # It is 1 if the second must come after the first on their route, -1 if before, and otherwise 0.


cdef inline bint is_allowed(Placer* placer, Index visit, const Position* position) noexcept nogil:
    """Returns whether to try this position: it is not skipped at random, and it suits the visit's links and load. For a
    position with a reload, the listing has tested the links, and the exact check tests the load.
    """
    if uniform(&placer.random) < placer.listing.blink:
        return False
    return position.trip != 0 or suits_gap(&placer.state, position.gap, visit)


cdef bint apply_choice(Placer* placer, const Choice* choice, Index count) noexcept nogil:
    """Inserts the first `count` stops of a choice that has passed an exact check, and brings the times and the cost up
    to date. Returns False if the choice is empty, or if the routes prove infeasible after all. In that last case the
    stops may still be on their routes, unless the placer `needs_trials`.
    """
    cdef Index k
    if choice.gaps[0] == NONE:
        return False
    if placer.needs_trials:
        return try_in_trial(placer, choice.visits, choice.gaps, count, INFINITY) < INFINITY
    for k in reversed(range(count)):
        insert_after(&placer.state, choice.visits[k], choice.gaps[k])
    placer.state.totals.lateness += choice.added_lateness.total
    placer.state.totals.max_lateness = max(placer.state.totals.max_lateness, choice.added_lateness.largest)
    return reevaluate(placer) if placer.state.data.has_user_rule else solve_routes_network(&placer.state)


cdef bint place_first_fit(Placer* placer, Index visit, Reach reach, double budget) noexcept nogil:
    """Places the visit at its cheapest feasible position, in a problem where the listed costs are exact. The first
    position that passes its check is then the best.
    """
    cdef Positions* positions = &placer.listing.positions[0]
    cdef const Position* position
    cdef Index rank
    find_positions(placer, positions, visit, reach, 1, budget)
    for rank in range(positions.count):
        position = ranked(positions, rank)
        if is_allowed(placer, visit, position) and try_position(placer, visit, position):
            return solve_routes_network(&placer.state)
    return False


cdef bint place_one(Placer* placer, Index visit, Reach reach, double budget) noexcept nogil:
    """Places the visit at its cheapest feasible position, with any reload that the position brings along."""
    cdef Positions* positions = &placer.listing.positions[0]
    cdef Choice best
    cdef AddedLateness added = AddedLateness(total=0, largest=0)
    cdef Index rank = 0, stop_count = 1
    cdef double cost, next_bound, keep_below
    if not (placer.state.data.needs_probes or placer.needs_trials):
        return place_first_fit(placer, visit, reach, budget)
    best.cost, best.visits[0], best.gaps[0] = budget, visit, NONE
    find_positions(placer, positions, visit, reach, 1, budget)
    cdef const Position* position = ranked(positions, 0)
    while position != NULL and position.cost < best.cost:
        cost, rank = INFINITY, rank + 1
        if not is_allowed(placer, visit, position):
            pass
        elif placer.needs_trials:
            # This check really inserts the visit. It stays if it beats the best so far and the next position's lower
            # bound.
            next_bound = positions.items[rank].cost + NOISE if ranked(positions, rank) != NULL else INFINITY
            keep_below = min(best.cost, next_bound)
            cost = try_at(placer, visit, position, keep_below)
            if cost < keep_below:
                return True
        else:
            cost = cost_of_one(placer, visit, position, &added)
        if cost < best.cost:
            best.cost, best.added_lateness = cost, added
            stop_count = stops_at(&placer.state, visit, position.gap, position.trip, best.visits, best.gaps)
        position = ranked(positions, rank)
    return apply_choice(placer, &best, stop_count)


cdef Pair read_pair(const Data* data, Index first, Index second) noexcept nogil:
    """Returns the two visits as a `Pair`, which combines all links between them."""
    cdef Pair pair
    cdef const Link* link
    cdef Index k
    pair.visits[0], pair.visits[1] = first, second
    pair.low, pair.high, pair.may_share_route, pair.may_be_apart, pair.order = -horizon(), horizon(), True, True, 0
    for k in range(data.visits[first].first_link, data.visits[first + 1].first_link):
        link = &data.links[k]
        if link.mate == second:
            pair.low, pair.high = max(pair.low, link.low), min(pair.high, link.high)
            pair.may_share_route &= link.vehicle_rule != DIFFERENT
            pair.may_be_apart &= link.vehicle_rule != SAME
            pair.order = link.order or pair.order
    return pair


cdef inline void price_alone(Placer* placer, Index visit, Position* position) noexcept nogil:
    """Replaces the position's lower bound by the exact cost of inserting its visit alone, unless that has been done.

    It is called after a pair of positions has failed to beat the best. Whatever makes this position dear or infeasible
    on its own then need not be found again with each partner.
    """
    cdef AddedLateness added
    if not position.is_priced:
        position.is_priced = True
        position.cost = cost_of_one(placer, visit, position, &added)


cdef inline bint consider_pair(Placer* placer, Index first, Index second, const Position* first_position,
                               const Position* second_position, double detour, Choice* best) noexcept nogil:
    """Checks the two visits in these positions exactly. If that is feasible and cheaper than `best`, it stores the
    insertion there and returns True. `detour` is the cost of both insertions in travel and in opening routes.
    """
    cdef Index visits[2]
    cdef AddedLateness added = AddedLateness(total=0, largest=0)
    visits[0], visits[1] = first, second
    cdef double cost = cost_of_two(placer, visits, first_position, second_position, detour, &added)
    if cost >= best.cost:
        return False
    best.cost, best.added_lateness = cost, added
    best.visits[0], best.visits[1] = first, second
    best.gaps[0], best.gaps[1] = first_position.gap, second_position.gap
    return True


cdef void consider_two_gaps(Placer* placer, const Pair* pair, Position* first_position, Position* second_position,
                            Choice* best) noexcept nogil:
    """Tries the pair's visits in two positions in different gaps, and updates `best`. The exact check is skipped if the
    earliest starts that the link allows are too late, or if their lateness already costs too much. If the check is made
    and doesn't improve on `best`, both positions are priced by `price_alone`, which changes their `cost`.
    """
    cdef const Routes* state = &placer.state
    cdef Time first_start = max(first_position.earliest, second_position.earliest - pair.high)
    cdef Time second_start = max(second_position.earliest, first_start + pair.low)
    cdef AddedLateness added = AddedLateness(total=0, largest=0)
    cdef double detour = first_position.detour + second_position.detour
    if first_start > first_position.latest or second_start > second_position.latest:
        return
    if state.data.prices_lateness:
        add_direct_lateness(state, &placer.evaluator, &added, pair.visits[0], first_position, first_start)
        add_direct_lateness(state, &placer.evaluator, &added, pair.visits[1], second_position, second_start)
        if detour + added_lateness_cost(state, added) >= best.cost:
            return
    if not consider_pair(placer, pair.visits[0], pair.visits[1], first_position, second_position, detour, best):
        price_alone(placer, pair.visits[0], first_position)
        price_alone(placer, pair.visits[1], second_position)


cdef inline bint has_room_for_both(const Routes* state, const Pair* pair, Index route) noexcept nogil:
    cdef const Visit* visits = state.data.visits
    return state.routes[route].room >= visits[pair.visits[0]].demand + visits[pair.visits[1]].demand


cdef inline bint may_share(Routes* state, const Pair* pair, Index gap, Index second_gap) noexcept nogil:
    """Returns whether the pair's links and demands let its visits take these two gaps of one route."""
    return (pair.may_share_route and has_room_for_both(state, pair, state.nodes[gap].route)
            and (pair.order == 0 or comes_before(state, gap, second_gap) == (pair.order > 0)))


cdef void pair_up_gaps(Placer* placer, const Pair* pair, Choice* best) noexcept nogil:
    """Tries the pair's visits in different gaps, cheapest first, and updates `best`. It combines the positions that
    `list_for_pair` has listed. The lower bound of a combination is one position's cost plus the other's detour,
    whichever way round gives more.
    """
    cdef Routes* state = &placer.state
    cdef Positions* firsts = &placer.listing.positions[0]
    cdef Positions* seconds = &placer.listing.positions[1]
    cdef Position* first
    cdef Position* second
    cdef Index i, j, route
    cdef bint suits_routes
    cdef double least_second_detour = INFINITY
    for j in range(seconds.count):
        least_second_detour = min(least_second_detour, seconds.items[j].detour)
    for i in range(firsts.count):
        first = ranked(firsts, i)
        if first.cost + least_second_detour >= best.cost:
            return
        route = state.nodes[first.gap].route
        for j in range(seconds.count):
            second = &seconds.items[j] if j < seconds.sorted_count else ranked(seconds, j)
            # `price_alone` changes costs during this loop. So the first position is tested again, and a priced second
            # position says nothing about those that are ranked after it.
            if (first.cost + least_second_detour >= best.cost
                    or (first.detour + second.cost >= best.cost and not second.is_priced)):
                break
            if max(first.cost + second.detour, first.detour + second.cost) >= best.cost or first.gap == second.gap:
                continue
            if state.nodes[second.gap].route != route:
                suits_routes = pair.may_be_apart
            else:
                suits_routes = may_share(state, pair, first.gap, second.gap)
            if suits_routes:
                consider_two_gaps(placer, pair, first, second, best)


cdef void consider_shared_gaps(Placer* placer, const Pair* pair, Choice* best) noexcept nogil:
    """Tries both visits of the pair in one gap, one straight after the other, and updates `best`. For each order that
    the links allow, it goes through the listed positions of the visit that comes first.
    """
    cdef Routes* state = &placer.state
    cdef const Position* first_position
    cdef Position second_position
    cdef Index leading, k, first, second, route, next
    cdef Time length_between, length_skipped, length_out, next_start
    cdef double detour
    for leading in range(2):
        first, second = pair.visits[leading], pair.visits[1 - leading]
        if pair.order == (1 if leading else -1):  # The links forbid this order.
            continue
        for k in range(placer.listing.positions[leading].count):
            first_position = &placer.listing.positions[leading].items[k]
            route, next = state.nodes[first_position.gap].route, state.nodes[first_position.gap].next
            if not (can_carry(state, route, second) and has_room_for_both(state, pair, route)):
                continue
            second_position.gap = first_position.gap
            second_position.delay_in = delay_between(state, route, first, second, &length_between)
            if second_position.delay_in > (-pair.low if leading else pair.high):  # The links allow no such delay.
                continue
            # The legs into and out of the second visit replace the leg from the first visit to the next node.
            second_position.delay_out = delay_between(state, route, second, next, &length_out)
            delay_between(state, route, first, next, &length_skipped)
            detour = first_position.detour + state.data.distance_weight * (length_between + length_out - length_skipped)
            next_start = first_position.earliest + second_position.delay_in + second_position.delay_out
            if (detour < best.cost and next_start <= native.latest(state.net, next)
                    and suits_gap(state, first_position.gap, second)):
                consider_pair(placer, first, second, first_position, &second_position, detour, best)


cdef void keep_allowed(Placer* placer, Positions* positions, Index visit) noexcept nogil:
    """Drops the positions of one visit of a pair that are skipped at random, or that don't suit its links and load. The
    other visit must be unassigned.
    """
    cdef const Visit* visits = placer.state.data.visits
    cdef bint has_one_link = visits[visit + 1].first_link == visits[visit].first_link + 1
    # The other end of a single link is unassigned, so only a load that varies along the route can rule out a gap.
    cdef bint suits_any_gap = has_one_link and placer.state.data.loads.dimensions == 0
    cdef Index k = positions.count
    while k:
        k -= 1
        if (uniform(&placer.random) < placer.listing.blink
                or not (suits_any_gap or suits_gap(&placer.state, positions.items[k].gap, visit))):
            positions.count -= 1
            positions.items[k] = positions.items[positions.count]


cdef inline void list_for_pair(Placer* placer, Index first, Index second, Reach reach, double budget) noexcept nogil:
    """Lists the allowed positions of two linked visits in the two lists of `placer.listing.positions`.

    The second visit gets two empty routes of each kind, so that each visit can open a route. FRESH applies only to the
    first visit, and the second then tries every gap.
    """
    find_positions(placer, &placer.listing.positions[0], first, reach, 1, budget)
    keep_allowed(placer, &placer.listing.positions[0], first)
    find_positions(placer, &placer.listing.positions[1], second, WIDE if reach == FRESH else reach, 2, budget)
    keep_allowed(placer, &placer.listing.positions[1], second)


cdef bint place_two(Placer* placer, Index first, Index second, Reach reach, double budget) noexcept nogil:
    """Places two linked visits at the feasible combination of positions that costs least."""
    cdef Pair pair = read_pair(placer.state.data, first, second)
    cdef Choice best
    best.cost, best.gaps[0] = budget, NONE
    list_for_pair(placer, first, second, reach, budget)
    pair_up_gaps(placer, &pair, &best)
    if pair.may_share_route:
        consider_shared_gaps(placer, &pair, &best)
    return apply_choice(placer, &best, 2)
