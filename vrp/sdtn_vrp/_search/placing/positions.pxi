"""Listing positions, in passes that each leave fewer: by room, by times alone, by cost, and by times with travel.
No pass branches on what it finds, since no processor could foresee that.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Net, Time, horizon

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.basics.marks cimport clear_marks
from sdtn_vrp._search.basics.random cimport uniform
from sdtn_vrp._search.basics.sorting cimport Keyed
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport (
    FRESH, NEAR, WIDE, AddedLateness, Position, Positions, Reach, add_least_delay, delay_cost,
)
from sdtn_vrp._search.routes.routes cimport Node, Route, Routes, departure, kind_of

cdef double BLINK = 0.01  # the chance that a search overlooks a position
cdef double DEPOT_SHARE = 0.02  # of the visits that try their neighbours also try the first and last gap of every route
cdef double LARGE = 1500  # visits, beyond which a look at all routes is as much rarer as it is dearer
cdef Index NEAR_VISITS = 16  # predecessors, and as many successors, that a visit is tried next to
cdef Index NARROW_FROM = 60  # visits; smaller problems try every gap

cdef enum:
    MANY_KINDS = 200  # of vehicle. Among more, a visit tries an empty route only of those that are near
    NEAR_KINDS = 32
    GAPS_IN_A_CHECK = 32  # So many gaps are screened in the time of one cheap check.

cdef enum Source:  # the k-th gap of each source follows:
    VISITS  # visit k
    DEPARTURES  # the departure of route k
    RETURNS  # the last visit of route k
    AFTER  # listed[k]
    BEFORE  # the node before listed[k]
    LISTED  # listed[k], which may be a departure

cdef struct Query:
    Placer* placer
    Index visit
    Index* end  # of the gaps so far


cdef inline Index gap_at(const Routes* state, Source source, const Index* listed, Py_ssize_t k) noexcept nogil:
    if source == VISITS:
        return k
    if source == DEPARTURES:
        return departure(state, k)
    if source == RETURNS:
        return state.nodes[departure(state, k) + 1].previous
    return state.nodes[listed[k]].previous if source == BEFORE else listed[k]


cdef inline Query new_query(Placer* placer, Index visit) noexcept nogil:
    clear_marks(&placer.marks)
    return Query(placer, visit, placer.listing.gaps)


cdef inline void gather(Query* query, Source source, const Index* listed, Index count) noexcept nogil:
    """Each gap once, and none of an empty route. Neighbours can share a vehicle, so skills seldom rule theirs out."""
    cdef const Routes* state = &query.placer.state
    cdef const Route* route
    cdef int64_t* stamps = query.placer.marks.stamps
    cdef int64_t demand = state.data.visits[query.visit].demand, stamp = query.placer.marks.stamp
    cdef Index* end = query.end
    cdef Index skill = state.data.visits[query.visit].skill, gap
    cdef Py_ssize_t k
    cdef bint is_open
    for k in range(count):
        gap = gap_at(state, source, listed, k)
        route = &state.routes[state.nodes[gap].route]
        is_open = (route.room >= demand) & (stamps[gap] != stamp) & (source == AFTER or route.size > 0)
        if source != AFTER and source != BEFORE:
            is_open &= route.able[skill]
        end[0], stamps[gap] = gap, stamp
        end += is_open
    query.end = end


cdef void gather_route(Query* query, Index route) noexcept nogil:
    cdef const Routes* state = &query.placer.state
    cdef Index k, count = state.routes[route].size + 1, gap = departure(state, route)
    for k in range(count):
        query.end[k], gap = gap, state.nodes[gap].next
    gather(query, LISTED, query.end, count)


cdef const Keyed* kinds_near(Placer* placer, Index visit) noexcept nogil:
    """Those with the shortest way to it and back, found when they are first asked for."""
    cdef const Data* data = placer.state.data
    cdef Keyed* near = placer.listing.near_kinds + <Py_ssize_t>visit * NEAR_KINDS
    cdef const Kind* kind
    cdef Index place = data.visits[visit].location, k, rank
    cdef double way
    for k in range(0 if near[0].key else data.kind_count):
        kind, rank = &data.kinds[k], min(k, <Index>NEAR_KINDS)
        way = 1 + distance(kind.travel, kind.start, place) + distance(kind.travel, place, kind.end)
        way = way if kind.able[data.visits[visit].skill] else INFINITY
        while rank and near[rank - 1].key > way:
            near[min(rank, NEAR_KINDS - 1)], rank = near[rank - 1], rank - 1
        if rank < NEAR_KINDS:
            near[rank] = Keyed(way, k)
    return near


cdef inline void gather_spares(Query* query, Reach reach, Index spares) noexcept nogil:
    cdef Routes* state = &query.placer.state
    cdef bint is_narrow = reach == NEAR and state.data.kind_count > MANY_KINDS
    cdef const Keyed* near = kinds_near(query.placer, query.visit) if is_narrow else <const Keyed*>NULL
    cdef Index k, kind, route, _
    for k in range((NEAR_KINDS if is_narrow else state.data.kind_count) if may_open(state) else 0):
        kind, route = near[k].index if is_narrow else k, NONE
        for _ in range(spares if reach != FRESH or kind == query.placer.listing.opened_kind else 0):
            route = spare_route(state, kind, route)
            if route == NONE or not can_carry(state, route, query.visit):
                break
            query.end[0] = departure(state, route)
            query.end += 1


cdef inline void screen(Query* query, Time patience) noexcept nogil:
    """By times without travel. Unless `patience` is 0, neither the visit nor the next may gain that much lateness."""
    cdef const Net* net = query.placer.state.net
    cdef const Node* nodes = query.placer.state.nodes
    cdef const Data* data = query.placer.state.data
    cdef const Index* gap = query.placer.listing.gaps
    cdef const Index* end = query.end
    cdef Index* kept = query.placer.listing.gaps
    cdef Index visit = query.visit, node, next
    cdef Time service = nodes[visit].service, opens = native.earliest(net, visit), ends
    cdef Time closes = min(native.latest(net, visit), data.visits[visit].due + (patience or 2 * horizon()))
    while gap != end:
        node, next, gap = gap[0], nodes[gap[0]].next, gap + 1
        ends = native.latest(net, next)
        if patience:
            ends = min(ends, max(data.visits[min(next, data.visit_count)].due, native.earliest(net, next)) + patience)
        kept[0] = node
        kept += max(native.earliest(net, node) + nodes[node].service, opens) <= min(ends - service, closes)
    query.end = kept


cdef inline Time patience_for(const Data* data, double budget) noexcept nogil:
    """More lateness than the budget pays for, or 0."""
    if data.prices_lateness and 0 < budget < data.least_lateness_weight * horizon():
        return 1 + <Time>(budget / data.least_lateness_weight)
    return 0


cdef inline double entry_cost(const Routes* state, Index route) noexcept nogil:
    return 0 if state.routes[route].size else kind_of(state, route).opening_cost


cdef inline void weigh(const Routes* state, Positions* found, Index visit, const Index* gap, const Index* end,
                       double budget) noexcept nogil:
    """Lists the gaps that may cost less than `budget`. For now, their delays are the lengths of their legs."""
    cdef Position* position = found.items
    cdef const Node* node
    cdef const Travel* travel
    cdef Index place = state.nodes[visit].location
    cdef double weight = state.data.distance_weight, cost
    cdef Time there, back
    while gap != end:
        node = &state.nodes[gap[0]]
        travel = state.routes[node.route].travel
        there = distance_to(travel, node.location, place)
        back = distance(travel, place, state.nodes[node.next].location)
        cost = weight * (there + back - node.length) + entry_cost(state, node.route)
        position.cost, position.before, position.after, position.gap = cost, there, back, gap[0]
        position, gap = position + (cost < budget), gap + 1
    found.count, found.ranked = position - found.items, 0


cdef inline void keep_timely(const Routes* state, Positions* found, Index visit) noexcept nogil:
    cdef const Net* net = state.net
    cdef const Position* old = found.items
    cdef const Position* end = found.items + found.count
    cdef Position* kept = found.items
    cdef const Node* node
    cdef const Route* route
    cdef Index place = state.nodes[visit].location, skill = state.data.visits[visit].skill, gap
    cdef Time service = state.nodes[visit].service, before, after, first, last
    cdef Time opens = native.earliest(net, visit), closes = native.latest(net, visit)
    while old != end:
        gap, node = old.gap, &state.nodes[old.gap]
        route = &state.routes[node.route]
        before = node.service + duration_to(route.travel, node.location, place, old.before)
        after = service + duration(route.travel, place, state.nodes[node.next].location, old.after)
        first, last = max(native.earliest(net, gap) + before, opens), min(native.latest(net, node.next) - after, closes)
        kept[0] = Position(old.cost, old.cost, before, after, first, last, gap, False, 0)
        kept, old = kept + ((first <= last) & route.able[skill]), old + 1
    found.count = kept - found.items


cdef void keep_timely_in_traffic(const Routes* state, Positions* found, Index visit) noexcept nogil:
    cdef Position* position
    cdef native.Curve curve
    cdef Index k, route, next, count = 0
    for k in range(found.count):
        position, found.items[count] = &found.items[count], found.items[k]
        route, next = state.nodes[position.gap].route, state.nodes[position.gap].next
        curve = curve_on(state, route, position.gap, visit)
        position.first = max(position.first, native.arrival(&curve, native.earliest(state.net, position.gap)))
        curve = curve_on(state, route, visit, next)
        position.last = min(position.last, native.departure(&curve, native.latest(state.net, next)))
        count += position.first <= position.last
    found.count = count


cdef void refine(Placer* placer, Positions* found, Index visit, double budget) noexcept nogil:
    """Raises the bounds by what the day and lateness add."""
    cdef Routes* state = &placer.state
    cdef Position* position
    cdef AddedLateness delay
    cdef Index k, count = 0
    cdef double pay
    for k in range(found.count):
        position, found.items[count] = &found.items[count], found.items[k]
        if state.data.has_route_rules:
            pay, position.detour = 0, entry_cost(state, state.nodes[position.gap].route)
            position.detour += insertion_lower_bound(state, &placer.evaluator, &visit, &position.gap, 1, &pay)
            position.cost = position.detour + pay
        if state.data.prices_lateness:
            delay = AddedLateness(0, 0)
            add_least_delay(state, &placer.evaluator, &delay, visit, position, position.first)
            position.cost += delay_cost(state, delay)
        count += position.cost < budget
    found.count = count


cdef void list_gathered(const Query* query, Positions* found, double budget) noexcept nogil:
    cdef Routes* state = &query.placer.state
    query.placer.work += 1
    if state.data.has_trips:
        list_with_trips(query, found, budget)
        return
    weigh(state, found, query.visit, query.placer.listing.gaps, query.end, budget)
    keep_timely(state, found, query.visit)
    if state.data.has_traffic:
        keep_timely_in_traffic(state, found, query.visit)
    if state.data.has_route_rules or state.data.prices_lateness:
        refine(query.placer, found, query.visit, budget)


cdef void find_on_route(Placer* placer, Positions* found, Index visit, Index route, double budget) noexcept nogil:
    cdef Query query = new_query(placer, visit)
    gather_route(&query, route)
    list_gathered(&query, found, budget)


cdef inline bint looks_far(Placer* placer, double share) noexcept nogil:
    return uniform(&placer.random) * max(placer.state.data.first_reload / LARGE, 1) < share


cdef void find_positions(Placer* placer, Positions* found, Index visit, Reach reach, Index spares,
                         double budget) noexcept nogil:
    """Lists the positions that may cost less than `budget`, with up to `spares` empty routes of each kind."""
    cdef const Routes* state = &placer.state
    cdef Query query = new_query(placer, visit)
    if reach == WIDE:
        placer.work += state.data.visit_count // GAPS_IN_A_CHECK
        gather(&query, VISITS, NULL, state.data.visit_count)
        gather(&query, DEPARTURES, NULL, state.route_count)
    elif reach == NEAR:
        gather(&query, AFTER, neighbours_of(&placer.listing.predecessors, visit), placer.listing.predecessors.width)
        gather(&query, BEFORE, neighbours_of(&placer.listing.successors, visit), placer.listing.successors.width)
        gather(&query, LISTED, placer.removal.cuts, placer.removal.cut_count)
        if placer.listing.target_route != NONE:
            gather_route(&query, placer.listing.target_route)
        if state.data.has_trips:
            gather_trip_ends(&query)
        elif looks_far(placer, DEPOT_SHARE):
            gather(&query, DEPARTURES, NULL, state.route_count)
            gather(&query, RETURNS, NULL, state.route_count)
    if not state.data.is_timeless:
        screen(&query, patience_for(state.data, budget) if reach == NEAR else 0)
    gather_spares(&query, reach, spares)
    list_gathered(&query, found, budget)
