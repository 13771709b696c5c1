"""Lists the positions at which a visit could be inserted. The entry point is `find_positions`.

A gap is a place between two nodes of a route, and is named by the node that it follows. A position is a gap with a
lower bound on its cost. Each pass leaves fewer gaps: `gather` filters by capacity, `screen_by_time` by times without
travel, `weigh_gaps` by cost, and `keep_timely` by times with travel. Then `tighten_bounds` tightens the lower bounds.

The passes are deliberately free of branches on their outcome, which no processor could predict. Each one writes every
item to its output, and advances the end of the output by 1 to keep the item or by 0 to drop it.

`reach` says which gaps are tried; see `Reach` in positions.pxd. A *kind* is a set of vehicles that the search treats
alike. A route's `room` is its spare capacity in the first dimension of load.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Net, Time, horizon

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.basics.marks cimport clear_marks, is_marked, mark
from sdtn_vrp._search.basics.random cimport uniform
from sdtn_vrp._search.basics.sorting cimport Keyed
from sdtn_vrp._search.instance.instance cimport Data, Link
from sdtn_vrp._search.instance.people cimport DriverCost, DriverRules, Series
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport (
    FRESH, NEAR, WIDE, AddedLateness, Position, Positions, Reach, add_direct_lateness, added_lateness_cost,
)
from sdtn_vrp._search.routes.routes cimport Node, Route, Routes, departure, is_placed, kind_of, return_of
from sdtn_vrp._search.rules.evaluator cimport QUICK

cdef double BLINK = 0.01  # This is the probability that a search skips a position at random.
cdef double DEPOT_SHARE = 0.02  # This share of NEAR listings also tries the first and the last gap of every route.
cdef double LARGE = 1500  # Beyond this many visits, a look at all routes gets rarer in proportion; see `looks_far`.
cdef Index NEAR_VISITS = 16  # A visit is tried next to this many predecessors, and as many successors.
cdef Index NARROW_FROM = 60  # A problem with fewer visits than this always tries every gap.

cdef enum:
    MANY_KINDS = 200  # With more kinds of vehicle, a NEAR listing tries empty routes only of the nearest kinds.
    NEAR_KINDS = 32  # This is the number of those nearest kinds.
    MOST_WANTED = 16  # A NEAR listing tries the routes of at most so many drivers for a visit's costs, or for a series.
    GAPS_IN_A_CHECK = 32  # This many gaps are screened in the time of one cheap check.

cdef enum Source:  # This names a sequence of gaps for `gather`.
    VISITS  # Gap k follows visit k.
    DEPARTURES  # Gap k follows the departure of route k.
    RETURNS  # Gap k comes just before the return of route k.
    AFTER  # Gap k follows the visit listed[k].
    BEFORE  # Gap k comes just before the visit listed[k].
    LISTED  # Gap k follows the node listed[k], which may be a departure.

cdef struct Query:  # This is a listing in progress. Its candidate gaps are in `placer.listing.gaps`.
    Placer* placer
    Index visit
    Index* end  # It points just past the last candidate gap.


cdef inline Index gap_at(const Routes* state, Source source, const Index* listed, Py_ssize_t k) noexcept nogil:
    """Returns gap `k` of the source. Only AFTER, BEFORE and LISTED read `listed`."""
    if source == VISITS:
        return k
    if source == DEPARTURES:
        return departure(state, k)
    if source == RETURNS:
        return state.nodes[return_of(state, k)].previous
    return state.nodes[listed[k]].previous if source == BEFORE else listed[k]


cdef inline Query new_query(Placer* placer, Index visit) noexcept nogil:
    """Starts a listing for the visit, with no gaps yet. It clears the marks, which `gather` uses to skip duplicates."""
    clear_marks(&placer.marks)
    return Query(placer, visit, placer.listing.gaps)


cdef inline void gather(Query* query, Source source, const Index* listed, Index count) noexcept nogil:
    """Goes through the source's first `count` gaps, and appends to the query those whose routes have capacity left for
    the visit and a vehicle with its skill.

    It skips gaps that the query has seen, those of empty routes, and those that follow an unassigned visit. Under
    BEFORE, an unassigned visit gives the gap after the node that it last followed. AFTER and BEFORE leave the skill to
    a later pass: neighbours can share a vehicle with the visit, so skills seldom rule out their gaps.
    """
    cdef const Routes* state = &query.placer.state
    cdef const Route* route
    cdef int64_t* stamps = query.placer.marks.stamps
    cdef int64_t demand = state.data.visits[query.visit].demand, stamp = query.placer.marks.stamp
    cdef Index* end = query.end
    cdef Index skill = state.data.visits[query.visit].skill, gap
    cdef Py_ssize_t k
    cdef bint is_kept
    for k in range(count):
        gap = gap_at(state, source, listed, k)
        route = &state.routes[state.nodes[gap].route]
        # An unassigned visit has routes[NONE], whose `room` of -1 fails the first test. A gap after a placed visit is
        # never on an empty route, so AFTER needs no test of the size.
        is_kept = (route.room >= demand) & (stamps[gap] != stamp) & (source == AFTER or route.size > 0)
        if source != AFTER and source != BEFORE:
            is_kept &= route.able[skill]
        end[0], stamps[gap] = gap, stamp
        end += is_kept
    query.end = end


cdef void gather_route(Query* query, Index route) noexcept nogil:
    """Gathers all gaps of one route. An empty route gives none."""
    cdef const Routes* state = &query.placer.state
    cdef Index k, count = state.routes[route].size + 1, gap = departure(state, route)
    for k in range(count):
        query.end[k], gap = gap, state.nodes[gap].next
    gather(query, LISTED, query.end, count)


cdef inline bint is_in_shift(const Data* data, const Kind* kind, Index visit) noexcept nogil:
    """Returns whether the shift of this kind of vehicle overlaps the outer bounds of the visit's windows."""
    return kind.shift.low <= data.visits[visit].closes and data.visits[visit].opens <= kind.shift.high


cdef void gather_driver(Query* query, Index driver) noexcept nogil:
    """Gathers the gaps of the driver's routes whose shifts suit the visit, if they are few. Of an empty route it takes
    the gap only if `gather_spares` may pass that route over.
    """
    cdef Routes* state = &query.placer.state
    cdef const Data* data = state.data
    cdef Index kind, route
    for kind in data.drivers.kinds[data.drivers.first_kind[driver]:data.drivers.first_kind[driver + 1]]:
        if state.fleets[kind].opened_count != 1 or not is_in_shift(data, &data.kinds[kind], query.visit):
            continue
        route = state.fleets[kind].routes[0]
        if is_marked(&query.placer.marks, return_of(state, route)):
            continue
        mark(&query.placer.marks, return_of(state, route))
        if state.routes[route].size:
            gather_route(query, route)
        elif data.kind_count > MANY_KINDS and can_carry(state, route, query.visit) and may_use_another_route(state):
            query.end[0] = departure(state, route)
            query.end += 1


cdef void gather_wanted_drivers(Query* query) noexcept nogil:
    """Gathers the gaps of the drivers with whom the visit costs less than with others, and of those of its series."""
    cdef const Routes* state = &query.placer.state
    cdef const DriverRules* rules = &state.data.drivers.visits[query.visit]
    cdef const Series* series
    cdef DriverCost entry
    cdef Index index, other
    for entry in rules.costs[:min(rules.cost_count, <Index>MOST_WANTED)]:
        if entry.cost < rules.other_cost:
            gather_driver(query, entry.driver)
    for index in rules.series[:rules.series_count]:
        series = &state.data.drivers.series[index]
        for other in series.visits[:min(series.size, <Index>MOST_WANTED)]:
            if is_placed(state, other) and kind_of(state, state.nodes[other].route).shares_driver:
                gather_driver(query, kind_of(state, state.nodes[other].route).driver)


cdef const Keyed* kinds_near(Placer* placer, Index visit) noexcept nogil:
    """Returns the NEAR_KINDS kinds of vehicle with the shortest way from their start through the visit to their end,
    nearest first. Kinds that lack the visit's skill or work at other times come last. The list is computed on first
    use, and cached.
    """
    cdef const Data* data = placer.state.data
    cdef Keyed* near = placer.listing.near_kinds + <Py_ssize_t>visit * NEAR_KINDS
    cdef const Kind* kind
    cdef Index location = data.visits[visit].location, k, rank
    cdef double way
    if near[0].key:  # Every key is at least 1, so 0 means that the list has not been computed.
        return near
    for k in range(data.kind_count):
        kind, rank = &data.kinds[k], min(k, <Index>NEAR_KINDS)
        way = (1 + distance(kind.travel, kind.start_location, location)
               + distance(kind.travel, location, kind.end_location))
        if not (kind.able[data.visits[visit].skill] and is_in_shift(data, kind, visit)):
            way = INFINITY
        # Insert the kind into the sorted list, if it is near enough.
        while rank and near[rank - 1].key > way:
            near[min(rank, NEAR_KINDS - 1)], rank = near[rank - 1], rank - 1
        if rank < NEAR_KINDS:
            near[rank] = Keyed(way, k)
    return near


cdef inline void gather_spares(Query* query, Reach reach, Index spares) noexcept nogil:
    """Appends the gaps of up to `spares` (1 or 2) empty routes of each kind of vehicle that is within `reach` and can
    carry the visit. It appends none if no more routes may be opened.
    """
    cdef Routes* state = &query.placer.state
    cdef bint is_narrow = reach == NEAR and state.data.kind_count > MANY_KINDS
    cdef const Keyed* near = kinds_near(query.placer, query.visit) if is_narrow else <const Keyed*>NULL
    cdef Index k, kind, route, _
    if not may_use_another_route(state):
        return
    for k in range(NEAR_KINDS if is_narrow else state.data.kind_count):
        kind = near[k].index if is_narrow else k
        if reach == FRESH and kind != query.placer.listing.opened_kind:
            continue
        route = NONE
        for _ in range(spares):
            route = spare_route(state, kind, route)
            if route == NONE or not can_carry(state, route, query.visit):
                break
            query.end[0] = departure(state, route)
            query.end += 1


cdef inline void screen_by_time(Query* query, Time patience) noexcept nogil:
    """Drops the gathered gaps in which the visit's service does not fit in time, even with no travel.

    If `patience` is not 0, it also drops those in which the visit or the next one would gain more than that many ticks
    of lateness.
    """
    cdef const Net* net = query.placer.state.net
    cdef const Node* nodes = query.placer.state.nodes
    cdef const Data* data = query.placer.state.data
    cdef const Index* gap = query.placer.listing.gaps
    cdef const Index* end = query.end
    cdef Index* kept = query.placer.listing.gaps
    cdef Index visit = query.visit, node, next
    cdef Time service = nodes[visit].service, opens = native.earliest(net, visit), next_latest, next_due
    # Without `patience`, twice the horizon is added to the due time, so that it never binds.
    cdef Time closes = min(native.latest(net, visit), data.visits[visit].due + (patience or 2 * horizon()))
    while gap != end:
        node, next, gap = gap[0], nodes[gap[0]].next, gap + 1
        next_latest = native.latest(net, next)
        if patience:
            # A return is no visit, so it reads the extra entry after the last one.
            next_due = data.visits[min(next, data.visit_count)].due
            next_latest = min(next_latest, max(next_due, native.earliest(net, next)) + patience)
        kept[0] = node
        kept += max(native.earliest(net, node) + nodes[node].service, opens) <= min(next_latest - service, closes)
    query.end = kept


cdef inline Time patience_for(const Data* data, double budget) noexcept nogil:
    """Returns a lateness in ticks that costs more than `budget` at any visit, or 0 if there is no such limit."""
    if data.prices_lateness and 0 < budget < data.least_lateness_weight * horizon():
        return 1 + <Time>(budget / data.least_lateness_weight)
    return 0


cdef inline double entry_cost(const Routes* state, Index route) noexcept nogil:
    """Returns the cost of opening the route if it is empty, and otherwise 0."""
    return 0 if state.routes[route].size else kind_of(state, route).opening_cost


cdef inline void weigh_gaps(const Routes* state, Positions* positions, Index visit, const Index* gap, const Index* end,
                            double budget) noexcept nogil:
    """Fills `positions` with the gaps from `gap` up to `end` in which the visit's added distance and the opening of the
    route cost less than `budget`.

    It sets only `cost`, `gap`, `delay_in` and `delay_out`. The last two hold the lengths of the new legs, which
    `keep_timely` turns into delays.
    """
    cdef Position* position = positions.items
    cdef const Node* node
    cdef const Travel* travel
    cdef Index location = state.nodes[visit].location
    cdef double weight = state.data.distance_weight, cost
    cdef Time length_in, length_out
    while gap != end:
        node = &state.nodes[gap[0]]
        travel = state.routes[node.route].travel
        length_in = distance_to(travel, node.location, location)
        length_out = distance(travel, location, state.nodes[node.next].location)
        cost = weight * (length_in + length_out - node.leg_distance) + entry_cost(state, node.route)
        position.cost, position.delay_in, position.delay_out, position.gap = cost, length_in, length_out, gap[0]
        position, gap = position + (cost < budget), gap + 1
    positions.count, positions.sorted_count = position - positions.items, 0


cdef inline void keep_timely(const Routes* state, Positions* positions, Index visit) noexcept nogil:
    """Completes the positions that `weigh_gaps` has listed with their delays and their earliest and latest starts. It
    drops those that leave the visit no time to start, or whose vehicle lacks its skill.
    """
    cdef const Net* net = state.net
    cdef const Position* weighed = positions.items
    cdef const Position* end = positions.items + positions.count
    cdef Position* kept = positions.items
    cdef const Node* node
    cdef const Route* route
    cdef Index location = state.nodes[visit].location, skill = state.data.visits[visit].skill, gap
    cdef Time service = state.nodes[visit].service, before, after, earliest, latest
    cdef Time opens = native.earliest(net, visit), closes = native.latest(net, visit)
    while weighed != end:
        gap, node = weighed.gap, &state.nodes[weighed.gap]
        route = &state.routes[node.route]
        before = node.service + duration_to(route.travel, node.location, location, weighed.delay_in)
        after = service + duration(route.travel, location, state.nodes[node.next].location, weighed.delay_out)
        earliest = max(native.earliest(net, gap) + before, opens)
        latest = min(native.latest(net, node.next) - after, closes)
        kept[0] = Position(cost=weighed.cost, detour=weighed.cost, delay_in=before, delay_out=after, earliest=earliest,
                           latest=latest, gap=gap, is_priced=False, trip=0)
        kept, weighed = kept + ((earliest <= latest) & route.able[skill]), weighed + 1
    positions.count = kept - positions.items


cdef inline void keep_skilled(const Routes* state, Positions* positions, Index visit) noexcept nogil:
    """Does what `keep_timely` does, for a problem in which no time can bind. It gives no position any delays."""
    cdef Position weighed
    cdef Index skill = state.data.visits[visit].skill, count = 0
    cdef Time opens = native.earliest(state.net, visit)
    for weighed in positions.items[:positions.count]:
        positions.items[count] = Position(cost=weighed.cost, detour=weighed.cost, delay_in=0, delay_out=0,
                                          earliest=opens, latest=horizon(), gap=weighed.gap, is_priced=False, trip=0)
        count += state.routes[state.nodes[weighed.gap].route].able[skill]
    positions.count = count


cdef void keep_timely_in_traffic(const Routes* state, Positions* positions, Index visit) noexcept nogil:
    """Narrows each position's earliest and latest start by the traffic curves of its two new legs, and drops the
    positions that then have no time to start.
    """
    cdef Position* position
    cdef native.Curve curve
    cdef Index k, route, next, count = 0
    for k in range(positions.count):
        position, positions.items[count] = &positions.items[count], positions.items[k]
        route, next = state.nodes[position.gap].route, state.nodes[position.gap].next
        curve = curve_on(state, route, position.gap, visit)
        position.earliest = max(position.earliest, native.arrival(&curve, native.earliest(state.net, position.gap)))
        curve = curve_on(state, route, visit, next)
        position.latest = min(position.latest, native.departure(&curve, native.latest(state.net, next)))
        count += position.earliest <= position.latest
    positions.count = count


cdef bint narrow_by_links(const Routes* state, Position* position, Index visit) noexcept nogil:
    """Narrows the position's starts to what the visit's links to placed visits allow, and returns whether any is left.

    The network does that by itself, except for a link whose visits need not be served together.
    """
    cdef const Link* link
    cdef Index k
    for k in range(state.data.visits[visit].first_link, state.data.visits[visit + 1].first_link):
        link = &state.data.links[k]
        if is_placed(state, link.mate):
            position.earliest = max(position.earliest, native.earliest(state.net, link.mate) - link.high)
            position.latest = min(position.latest, native.latest(state.net, link.mate) - link.low)
    return position.earliest <= position.latest


cdef void tighten_bounds(Placer* placer, Positions* positions, Index visit, double budget) noexcept nogil:
    """Raises each position's lower bound by what the rules on whole routes and lateness add, and drops the positions
    that then cost `budget` or more.
    """
    cdef Routes* state = &placer.state
    cdef Position* position
    cdef AddedLateness added
    cdef Index k, count = 0
    cdef double pay
    cdef bint narrows_by_links = state.data.has_separable_links and placer.evaluator.mode == QUICK
    for k in range(positions.count):
        position, positions.items[count] = &positions.items[count], positions.items[k]
        if narrows_by_links and not narrow_by_links(state, position, visit):
            continue
        if state.data.has_route_rules:
            # `insertion_lower_bound` may write to `pay` an estimate of what the added paid time costs.
            pay, position.detour = 0, entry_cost(state, state.nodes[position.gap].route)
            position.detour += insertion_lower_bound(state, &placer.evaluator, &visit, &position.gap, 1, &pay)
            position.cost = position.detour + pay
        if state.data.prices_lateness:
            added = AddedLateness(total=0, largest=0)
            add_direct_lateness(state, &placer.evaluator, &added, visit, position, position.earliest)
            position.cost += added_lateness_cost(state, added)
        count += position.cost < budget
    positions.count = count


cdef void list_gathered(const Query* query, Positions* positions, double budget) noexcept nogil:
    """Fills `positions` with those of the query's gaps that may be feasible and cost less than `budget`."""
    cdef Routes* state = &query.placer.state
    query.placer.work += 1
    if state.data.has_trips:
        list_with_trips(query, positions, INFINITY if state.data.has_refills else budget)
        return
    # Where an insertion can save other costs, its distance alone rules nothing out.
    weigh_gaps(state, positions, query.visit, query.placer.listing.gaps, query.end,
               INFINITY if state.data.has_refills else budget)
    if state.data.is_timeless and not state.data.has_route_rules:
        keep_skilled(state, positions, query.visit)
        return
    keep_timely(state, positions, query.visit)
    if state.data.has_traffic:
        keep_timely_in_traffic(state, positions, query.visit)
    if state.data.has_route_rules or state.data.prices_lateness:
        tighten_bounds(query.placer, positions, query.visit, budget)


cdef void find_on_route(Placer* placer, Positions* positions, Index visit, Index route, double budget) noexcept nogil:
    """Lists the visit's positions on one route, which is not empty, that may cost less than `budget`."""
    cdef Query query = new_query(placer, visit)
    gather_route(&query, route)
    list_gathered(&query, positions, budget)


cdef inline bint looks_far(Placer* placer, double share) noexcept nogil:
    """Draws whether to look at all routes this time. The probability is `share`, and falls in proportion to the
    problem's size beyond LARGE visits.
    """
    return uniform(&placer.random) * max(placer.state.data.first_reload / LARGE, 1) < share


cdef void find_positions(Placer* placer, Positions* positions, Index visit, Reach reach, Index spares,
                         double budget) noexcept nogil:
    """Lists the visit's positions within `reach` that may cost less than `budget`, with up to `spares` empty routes of
    each kind of vehicle.

    The network must be solved. The list is not sorted, and the caller must still check each position with `suits_gap`
    and with the engine.
    """
    cdef const Routes* state = &placer.state
    if placer.listing.only_route != NONE:
        find_on_route(placer, positions, visit, placer.listing.only_route, budget)
        return
    cdef Query query = new_query(placer, visit)
    # Gather the gaps of routes that have visits. FRESH takes none of these.
    if reach == WIDE:
        placer.work += state.data.visit_count // GAPS_IN_A_CHECK
        gather(&query, VISITS, NULL, state.data.visit_count)
        gather(&query, DEPARTURES, NULL, state.route_count)
    elif reach == NEAR:
        gather(&query, AFTER, neighbours_of(&placer.listing.predecessors, visit), placer.listing.predecessors.width)
        gather(&query, BEFORE, neighbours_of(&placer.listing.successors, visit), placer.listing.successors.width)
        # The cuts are the gaps that the last ruin left, and the target route is one that has just been opened or
        # cleared.
        gather(&query, LISTED, placer.removal.cuts, placer.removal.cut_count)
        if placer.listing.target_route != NONE:
            gather_route(&query, placer.listing.target_route)
        if state.data.has_drivers:
            gather_wanted_drivers(&query)
        if state.data.has_trips:
            gather_trip_ends(&query)
        elif looks_far(placer, DEPOT_SHARE):
            gather(&query, DEPARTURES, NULL, state.route_count)
            gather(&query, RETURNS, NULL, state.route_count)
    # Screen those gaps by time, add the empty routes, and work out the costs.
    if not state.data.is_timeless:
        screen_by_time(&query, patience_for(state.data, budget) if reach == NEAR else 0)
    gather_spares(&query, reach, spares)
    list_gathered(&query, positions, budget)
