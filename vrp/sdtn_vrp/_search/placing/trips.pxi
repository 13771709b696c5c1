"""Adds and drops reloads, the stops that divide a route into trips. A visit may bring a reload along, just before or
after it, and a ruin drops those that are not needed.

A *site* is a place to reload. Each site has a *pool* of interchangeable visits, and any of them that is unassigned can
serve as a new reload there. An argument `trip` names a new reload as `Position.trip` does: site + 1 if it comes before
the visit, -(site + 1) if after, and 0 for none. A gap is a place between two nodes, named by the node that it follows,
and a *cut* is a gap that the last removal left. An *extra reload* is one that no load or release time calls for; see
extra_reloads.pxi.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.instance.instance cimport Data, Loads, group_size
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport Position, Positions
from sdtn_vrp._search.routes.routes cimport (
    LoadProfiles, Pool, Routes, departure, is_placed, is_reload, is_visit, kind_of,
)

cdef double MERGE_SHARE = 0.7  # A reload that `reload_to_merge` draws is proposed for dropping with this probability.
cdef double NEAR_TRIPS = 30  # On average, a visit tries at most about this many ends of trips, beside its near gaps.


cdef int allocate_pools(Routes* state, Memory memory, ticks) except -1:
    """Sets up the pool of visits of each site."""
    cdef Index site
    state.pools = <Pool*>memory.allocate(state.data.reload_site_count, sizeof(Pool))
    for site, (point, visits) in enumerate(zip(ticks.problem.reloads, ticks.trips.pools.values())):
        state.pools[site] = Pool(first=visits.start, count=len(visits), location=point.location, spare_hint=0,
                                 used_end=0)
    return 0


cdef Index spare_reload(Routes* state, Index site) noexcept nogil:
    """Returns an unassigned visit of the site's pool, or NONE if all are in use. Further calls return the same one
    until the routes change. It raises the pool's `used_end` to cover that visit, so that `gather_trip_ends` looks at
    it.
    """
    cdef Pool* pool = &state.pools[site]
    cdef Index _
    for _ in range(pool.count):
        if not is_placed(state, pool.first + pool.spare_hint):
            pool.used_end = max(pool.used_end, pool.spare_hint + 1)
            return pool.first + pool.spare_hint
        pool.spare_hint = pool.spare_hint + 1 if pool.spare_hint + 1 < pool.count else 0
    return NONE


cdef inline Index site_of(const Routes* state, Index reload) noexcept nogil:
    """Returns the site whose pool has this reload."""
    cdef Index site = 0
    while reload >= state.pools[site].first + state.pools[site].count:
        site += 1
    return site


cdef inline Index site_for(Index trip) noexcept nogil:
    """Returns the site that `trip` names, which must not be 0."""
    return max(trip, -trip) - 1


cdef inline Index stops_at(Routes* state, Index visit, Index gap, Index trip, Index* visits,
                           Index* gaps) noexcept nogil:
    """Writes the visit and any reload that `trip` names to `visits`, in route order, and their gap to both entries of
    `gaps`. Returns the number of stops, which is 1 or 2.
    """
    visits[0], gaps[0], gaps[1] = visit, gap, gap
    if trip == 0:
        return 1
    if trip > 0:
        visits[0], visits[1] = spare_reload(state, site_for(trip)), visit
    else:
        visits[1] = spare_reload(state, site_for(trip))
    return 2


cdef inline bint may_need_trip(const Data* data, Index visit) noexcept nogil:
    """Returns whether a reload could help to serve the visit: the problem has trips, and the visit has a demand, a load
    to pick up, or a release time.
    """
    cdef Py_ssize_t k, size = data.loads.dimensions
    if not data.has_trips:
        return False
    for k in range(visit * size, (visit + 1) * size):
        if data.loads.demand[k] or data.loads.pickup[k]:
            return True
    return data.model.has_releases and data.model.stops[visit].release > -horizon()


cdef inline bint may_reload(Routes* state, Index gap, Index trip) noexcept nogil:
    """Returns whether the reload that `trip` names may come into this gap. Its pool must have a spare visit, and the
    vehicle must be allowed at its site.

    The reload must leave no trip empty, except a first trip that ends away from the start or whose vehicle drives in
    any case. With extra reloads a trip may be empty, and a reload before the visit is ruled out only if it would follow
    two others in a row.
    """
    cdef Index route = state.nodes[gap].route, next = state.nodes[gap].next
    cdef Index reload = spare_reload(state, site_for(trip))
    if reload == NONE or not state.routes[route].able[state.data.visits[reload].skill]:
        return False
    if state.data.has_extra_reloads:
        return trip < 0 or not (is_reload(state, gap) and is_reload(state, state.nodes[gap].previous))
    if trip < 0:
        return is_visit(state, next) and not is_reload(state, next)
    if is_visit(state, gap):
        return not is_reload(state, gap)
    return state.nodes[gap].location != state.nodes[reload].location or kind_of(state, route).always_drives


cdef inline bint fits_beside_reload(Routes* state, Index visit, Index gap, Index trip) noexcept nogil:
    """Returns whether the visit's demand fits on its side of the new reload that `trip` names, which splits the gap's
    trip in two. This quick test applies only where all loads are demands, and otherwise it returns True.
    """
    cdef const Loads* loads = &state.data.loads
    cdef const LoadProfiles* profile = load_profile_of(state, state.nodes[gap].route)
    cdef Py_ssize_t k, entry
    cdef int64_t load
    if not loads.only_demand:
        return True
    for k in range(loads.dimensions):
        entry = gap * loads.dimensions + k
        # A visit after the reload shares its trip with the demands that are still on board in this gap. A visit before
        # the reload shares its trip with those that have been delivered, which is the trip's peak less that load.
        load = profile.loads[entry] if trip > 0 else profile.peak_before[entry] - profile.loads[entry]
        if load + loads.demand[visit * loads.dimensions + k] > capacity_of(state, state.nodes[gap].route)[k]:
            return False
    return True


cdef void offer_trip(Placer* placer, Positions* positions, Index visit, const Position* plain, int side,
                     double bound) noexcept nogil:
    """Appends a copy of the position `plain` that brings along the cheapest reload on one side of the visit, if that
    may cost less than `bound` and the gap suits the visit's links. `side` is 1 for a reload before the visit, and -1
    for one after it.
    """
    cdef Routes* state = &placer.state
    cdef Position* position = &positions.items[positions.count]
    cdef Index site, trip, gap = plain.gap, route = state.nodes[gap].route
    cdef Index visits[2]
    cdef Index gaps[2]
    cdef const Travel* travel = state.routes[route].travel
    # The reload would lie between these two locations.
    cdef Index origin = state.nodes[gap if side > 0 else visit].location
    cdef Index target = state.nodes[visit if side > 0 else state.nodes[gap].next].location
    cdef Index location
    cdef double detour, pay
    position[0], position.cost = plain[0], bound
    for site in range(state.data.reload_site_count):
        trip, location, pay = side * (site + 1), state.pools[site].location, 0
        # Rule the site out by distance and the quick tests, before working out the lower bound for both stops.
        detour = (distance(travel, origin, location) + distance(travel, location, target)
                  - distance(travel, origin, target))
        if (plain.detour + state.data.distance_weight * detour >= position.cost or not may_reload(state, gap, trip)
                or not fits_beside_reload(state, visit, gap, trip)):
            continue
        stops_at(state, visit, gap, trip, visits, gaps)
        detour = entry_cost(state, route) + insertion_lower_bound(state, &placer.evaluator, visits, gaps, 2, &pay)
        if detour + pay < position.cost:
            position.cost, position.detour, position.trip = detour + pay, detour, trip
    positions.count += position.cost < bound and suits_links(state, gap, visit)


cdef Index list_every_gap(const Query* query, Position* positions) noexcept nogil:
    """Writes a position with its detour for each gap of the query whose route can carry the visit, and returns their
    number. It filters by neither cost nor time, since a reload may replace one of the two direct legs.
    """
    cdef const Routes* state = &query.placer.state
    cdef Positions weighed = Positions(items=positions, count=0, sorted_count=0)
    cdef Position position
    cdef Index count = 0
    weigh_gaps(state, &weighed, query.visit, query.placer.listing.gaps, query.end, INFINITY)
    for position in positions[:weighed.count]:
        if can_carry(state, state.nodes[position.gap].route, query.visit):
            positions[count] = Position(cost=position.cost, detour=position.cost, delay_in=0, delay_out=0,
                                        earliest=-horizon(), latest=horizon(), gap=position.gap, is_priced=False,
                                        trip=0)
            count += 1
    return count


cdef inline double second_least_cost(const Positions* positions, double budget) noexcept nogil:
    """Returns the cost of the second cheapest position, or `budget` if that is less or there is no such position."""
    cdef double least = budget, second = budget
    cdef Index k
    for k in range(positions.count):
        least, second = min(least, positions.items[k].cost), min(second, max(least, positions.items[k].cost))
    return second


cdef void list_with_trips(const Query* query, Positions* positions, double budget) noexcept nogil:
    """Lists the positions in the gathered gaps, both without a reload and with one just before or after the visit."""
    cdef Placer* placer = query.placer
    cdef Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef Position* plain = placer.listing.reload_candidates  # A reload is tried in these gaps.
    cdef Index visit = query.visit, plain_count = 0, timely_count, k
    weigh_gaps(state, positions, visit, placer.listing.gaps, query.end, budget)
    keep_timely(state, positions, visit)
    # Set aside the gaps in which to try a reload. They include those in which the load does not fit without one.
    if placer.listing.offers_extra_reloads:
        plain_count = list_every_gap(query, plain)
    elif may_need_trip(data, visit):
        plain_count = positions.count
        memcpy(plain, positions.items, plain_count * sizeof(Position))
    # Finish the positions without a reload.
    timely_count, positions.count = positions.count, 0
    for k in range(timely_count):
        positions.items[positions.count] = positions.items[k]
        positions.count += suits_gap(state, positions.items[k].gap, visit)
    tighten_bounds(placer, positions, visit, budget)
    # Add the positions with a reload. A reload seldom pays for a visit that has two cheaper positions without a reload,
    # so the budget drops to the second of those. That is not done where they may yet fail on linked visits, the load at
    # a break, or the user's rule.
    if group_size(data, data.visits[visit].group) == 1 and not (data.has_break_loads or data.has_user_rule):
        budget = second_least_cost(positions, budget)
    for k in range(plain_count):
        if kind_of(state, state.nodes[plain[k].gap].route).max_reloads:
            offer_trip(placer, positions, visit, &plain[k], 1, budget)
            offer_trip(placer, positions, visit, &plain[k], -1, budget)


cdef void gather_trip_ends(Query* query) noexcept nogil:
    """Gathers the first and last gap of every route, and the gap before every reload. With more than NEAR_TRIPS trips
    it does so only at random, so that the average work stays bounded.
    """
    cdef Routes* state = &query.placer.state
    cdef Index site, trip_count = state.route_count
    for site in range(state.data.reload_site_count):
        trip_count += state.pools[site].used_end
    if uniform(&query.placer.random) * trip_count < NEAR_TRIPS:
        gather(query, DEPARTURES, NULL, state.route_count)
        gather(query, RETURNS, NULL, state.route_count)
        for site in range(state.data.reload_site_count):
            gather(query, BEFORE, state.data.stop_numbers + state.pools[site].first, state.pools[site].used_end)


cdef void drop_reload(Placer* placer, Index reload) noexcept nogil:
    """Takes the reload out of its route, unless it is locked. A cut at the reload moves to the node before it, so that
    all cuts stay on their routes. It leaves the network unsolved.
    """
    cdef Routes* state = &placer.state
    cdef Index k
    if state.data.visits[reload].is_locked:
        return
    for k in range(placer.removal.cut_count):
        if placer.removal.cuts[k] == reload:
            placer.removal.cuts[k] = state.nodes[reload].previous
    take_out(state, &reload, 1)
    cdef Pool* pool = &state.pools[site_of(state, reload)]
    pool.spare_hint = min(pool.spare_hint, reload - pool.first)


cdef bint has_only_reloads(const Routes* state, Index route) noexcept nogil:
    """Returns whether the route has stops, and all of them are reloads that are not locked."""
    cdef Index node = state.nodes[departure(state, route)].next
    while is_reload(state, node) and not state.data.visits[node].is_locked:
        node = state.nodes[node].next
    return state.routes[route].size and not is_visit(state, node)


cdef void drop_empty_trips(Placer* placer) noexcept nogil:
    """Drops the reloads of the trips that the last removal has emptied. An extra reload stays unless its route has no
    visit left.
    """
    cdef Routes* state = &placer.state
    cdef Index k, cut, next, size
    for k in range(placer.removal.cut_count):
        if state.data.has_extra_reloads and not has_only_reloads(state, state.nodes[placer.removal.cuts[k]].route):
            continue
        # Drop reloads beside the cut until the route's size stops changing.
        size = NONE
        while size != state.routes[state.nodes[placer.removal.cuts[k]].route].size:
            cut = placer.removal.cuts[k]
            next, size = state.nodes[cut].next, state.routes[state.nodes[cut].route].size
            if is_reload(state, next) and (is_reload(state, cut) or not is_visit(state, cut)):
                drop_reload(placer, next)
            elif is_reload(state, cut) and not is_visit(state, next):
                drop_reload(placer, cut)


cdef bint may_merge(Routes* state, Index reload) noexcept nogil:
    """Returns whether the trips before and after this reload could be one, judged by their loads and release times.
    During a ruin, the network's times are still those from before that ruin. The test is cautious about loads, and
    doesn't prove that the times fit.
    """
    cdef Index route = state.nodes[reload].route, previous = state.nodes[reload].previous
    cdef Index node = state.nodes[reload].next
    cdef const LoadProfiles* profile = load_profile_of(state, route)
    cdef Py_ssize_t k, size = state.data.loads.dimensions
    cdef int64_t merged_peak
    cdef Index head = profile.trip_starts[previous]  # The first trip begins with this departure or reload.
    cdef Time latest_leaving = native.latest(state.net, head) + state.nodes[head].service
    for k in range(size):
        # The sum of the two trips' largest loads is an upper bound on the load of the merged trip.
        merged_peak = profile.peak_before[previous * size + k] + profile.peak_after[reload * size + k]
        if merged_peak > capacity_of(state, route)[k]:
            return False
    # The goods of the second trip must be released by the latest time at which the first trip can leave.
    while state.data.model.has_releases and node < state.data.first_reload:
        if state.data.model.stops[node].release > latest_leaving:
            return False
        node = state.nodes[node].next
    return True


cdef Index reload_to_merge(Placer* placer, Index cut) noexcept nogil:
    """Draws one end of the cut's trip. If that is a reload, returns it with probability MERGE_SHARE, and otherwise
    returns NONE.
    """
    cdef Routes* state = &placer.state
    cdef Index end
    if below(&placer.random, 2):
        end = trip_start_of(state, cut)
    else:
        end = state.nodes[cut].next
        while is_visit(state, end) and not is_reload(state, end):
            end = state.nodes[end].next
    return end if is_reload(state, end) and uniform(&placer.random) < MERGE_SHARE else NONE


cdef void merge_trips(Placer* placer) noexcept nogil:
    """Drops some reloads around the cuts of a ruin, so that its recreate decides anew where to reload."""
    cdef Index k, reload
    for k in range(placer.removal.cut_count):
        reload = reload_to_merge(placer, placer.removal.cuts[k])
        if reload != NONE and may_merge(&placer.state, reload):
            drop_reload(placer, reload)
