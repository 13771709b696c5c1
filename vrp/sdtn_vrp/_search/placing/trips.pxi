"""Reloads. A visit may bring one along, just before or after it, and a ruin drops those that are no longer needed.

Each reload has a pool of visits, of which any that is out will do.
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

cdef double MERGE_SHARE = 0.7  # of the reloads around a cut go, if the two trips then fit one load
cdef double NEAR_TRIPS = 30  # a visit tries a trip of its own at about so many ends of trips, beside the near ones


cdef int allocate_pools(Routes* state, Memory memory, ticks) except -1:
    cdef Index site
    state.pools = <Pool*>memory.allocate(state.data.site_count, sizeof(Pool))
    for site, (point, visits) in enumerate(zip(ticks.problem.reloads, ticks.trips.pools.values())):
        state.pools[site] = Pool(visits.start, len(visits), point.location, 0, 0)
    return 0


cdef Index spare_reload(Routes* state, Index site) noexcept nogil:
    """NONE if all of its visits are in use."""
    cdef Pool* pool = &state.pools[site]
    cdef Index _
    for _ in range(pool.count):
        if not is_placed(state, pool.first + pool.spare):
            pool.used_end = max(pool.used_end, pool.spare + 1)
            return pool.first + pool.spare
        pool.spare = pool.spare + 1 if pool.spare + 1 < pool.count else 0
    return NONE


cdef inline Index site_of(const Routes* state, Index reload) noexcept nogil:
    cdef Index site = 0
    while reload >= state.pools[site].first + state.pools[site].count:
        site += 1
    return site


cdef inline Index site_for(Index trip) noexcept nogil:
    return max(trip, -trip) - 1


cdef inline Index stops_at(Routes* state, Index visit, Index gap, Index trip, Index* visits,
                           Index* gaps) noexcept nogil:
    """The visit, with the reload that `trip` stands for as in a `Position`. Returns their number."""
    visits[0], gaps[0], gaps[1] = visit, gap, gap
    if trip:
        visits[trip > 0], visits[trip < 0] = visit, spare_reload(state, site_for(trip))
    return 1 + (trip != 0)


cdef inline bint may_need_trip(const Data* data, Index visit) noexcept nogil:
    cdef Py_ssize_t k, size = data.loads.size
    for k in range(visit * size, (visit + 1) * size * data.has_trips):
        if data.loads.demand[k] or data.loads.pickup[k]:
            return True
    return data.has_trips and data.model.has_releases and data.model.stops[visit].release > -horizon()


cdef inline bint may_reload(Routes* state, Index gap, Index trip) noexcept nogil:
    """Returns whether the vehicle may stop at this reload in this gap.

    That must leave no trip empty, but for a first one that leads elsewhere. With extra reloads a trip may be empty, and
    only three reloads in a row are ruled out.
    """
    cdef Index route = state.nodes[gap].route, next = state.nodes[gap].next, reload = spare_reload(state,
                                                                                                   site_for(trip))
    if reload == NONE or not state.routes[route].able[state.data.visits[reload].skill]:
        return False
    if state.data.has_extra_reloads:
        return trip < 0 or not (is_reload(state, gap) and is_reload(state, state.nodes[gap].previous))
    if trip < 0:
        return is_visit(state, next) and not is_reload(state, next)
    if is_visit(state, gap):
        return not is_reload(state, gap)
    return state.nodes[gap].location != state.nodes[reload].location or kind_of(state, route).always_drives


cdef inline bint may_hold(Routes* state, Index visit, Index gap, Index trip) noexcept nogil:
    """By the demands on the visit's side of a new reload."""
    cdef const Loads* given = &state.data.loads
    cdef const LoadProfiles* profile = load_profile_of(state, state.nodes[gap].route)
    cdef Py_ssize_t k, at
    cdef int64_t load
    for k in range(given.size if given.only_demand else 0):
        at = gap * given.size + k
        load = profile.loads[at] if trip > 0 else profile.peak_before[at] - profile.loads[at]
        if load + given.demand[visit * given.size + k] > capacity_of(state, state.nodes[gap].route)[k]:
            return False
    return True


cdef void offer_trip(Placer* placer, Positions* found, Index visit, const Position* plain, int side,
                     double bound) noexcept nogil:
    """With the reload that costs least on this side of the visit: 1 is before it, and -1 after."""
    cdef Routes* state = &placer.state
    cdef Position* position = &found.items[found.count]
    cdef Index site, trip, gap = plain.gap, route = state.nodes[gap].route
    cdef Index visits[2]
    cdef Index gaps[2]
    cdef const Travel* travel = state.routes[route].travel
    cdef Index here = state.nodes[gap if side > 0 else visit].location
    cdef Index there = state.nodes[visit if side > 0 else state.nodes[gap].next].location, place
    cdef double detour, pay
    position[0], position.cost = plain[0], bound
    for site in range(state.data.site_count):
        trip, place, pay = side * (site + 1), state.pools[site].location, 0
        detour = distance(travel, here, place) + distance(travel, place, there) - distance(travel, here, there)
        if (plain.detour + state.data.distance_weight * detour >= position.cost or not may_reload(state, gap, trip)
                or not may_hold(state, visit, gap, trip)):
            continue
        stops_at(state, visit, gap, trip, visits, gaps)
        detour = entry_cost(state, route) + insertion_lower_bound(state, &placer.evaluator, visits, gaps, 2, &pay)
        if detour + pay < position.cost:
            position.cost, position.detour, position.trip = detour + pay, detour, trip
    found.count += position.cost < bound and suits_links(state, gap, visit)


cdef Index list_every_gap(const Query* query, Position* positions) noexcept nogil:
    """Lists the gaps with their detours, whatever their direct legs cost or take. Returns their number."""
    cdef const Routes* state = &query.placer.state
    cdef Positions weighed = Positions(positions, 0, 0)
    cdef Position position
    cdef Index count = 0
    weigh(state, &weighed, query.visit, query.placer.listing.gaps, query.end, INFINITY)
    for position in positions[:weighed.count]:
        if can_carry(state, state.nodes[position.gap].route, query.visit):
            positions[count] = Position(position.cost, position.cost, 0, 0, -horizon(), horizon(), position.gap,
                                        False, 0)
            count += 1
    return count


cdef inline double second_least_cost(const Positions* found, double budget) noexcept nogil:
    cdef double least = budget, second = budget
    cdef Index k
    for k in range(found.count):
        least, second = min(least, found.items[k].cost), min(second, max(least, found.items[k].cost))
    return second


cdef void list_with_trips(const Query* query, Positions* found, double budget) noexcept nogil:
    """Lists the positions in the gathered gaps, both without a reload and with one just before or after the visit."""
    cdef Placer* placer = query.placer
    cdef Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef Position* plain = placer.listing.plain  # A reload is tried in these gaps.
    cdef Index visit = query.visit, plain_count = 0, timely, k
    weigh(state, found, visit, placer.listing.gaps, query.end, budget)
    keep_timely(state, found, visit)
    if placer.listing.offers_extra_reloads:
        plain_count = list_every_gap(query, plain)
    elif may_need_trip(data, visit):
        plain_count = found.count
        memcpy(plain, found.items, plain_count * sizeof(Position))
    timely, found.count = found.count, 0
    for k in range(timely):
        found.items[found.count] = found.items[k]
        found.count += suits_gap(state, found.items[k].gap, visit)
    refine(placer, found, visit, budget)
    # A reload is seldom worth a try for a visit that has two cheaper places without one. But no listing knows whether
    # a place suits the visit's mates, the load at a break, or the user's rule.
    if group_size(data, data.visits[visit].group) == 1 and not (data.has_break_loads or data.has_user_rule):
        budget = second_least_cost(found, budget)
    for k in range(plain_count):
        if kind_of(state, state.nodes[plain[k].gap].route).max_reloads:
            offer_trip(placer, found, visit, &plain[k], 1, budget)
            offer_trip(placer, found, visit, &plain[k], -1, budget)


cdef void gather_trip_ends(Query* query) noexcept nogil:
    cdef Routes* state = &query.placer.state
    cdef Index site, ends = state.route_count
    for site in range(state.data.site_count):
        ends += state.pools[site].used_end
    if uniform(&query.placer.random) * ends < NEAR_TRIPS:
        gather(query, DEPARTURES, NULL, state.route_count)
        gather(query, RETURNS, NULL, state.route_count)
        for site in range(state.data.site_count):
            gather(query, BEFORE, state.data.numbers + state.pools[site].first, state.pools[site].used_end)


cdef void drop_reload(Placer* placer, Index reload) noexcept nogil:
    """Unless it is locked. The cuts of the last removal stay on their routes."""
    cdef Routes* state = &placer.state
    cdef Index k
    if state.data.visits[reload].is_locked:
        return
    for k in range(placer.removal.cut_count):
        if placer.removal.cuts[k] == reload:
            placer.removal.cuts[k] = state.nodes[reload].previous
    take_out(state, &reload, 1)
    cdef Pool* pool = &state.pools[site_of(state, reload)]
    pool.spare = min(pool.spare, reload - pool.first)


cdef bint has_only_reloads(const Routes* state, Index route) noexcept nogil:
    """And nothing locked."""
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
        size = NONE
        while size != state.routes[state.nodes[placer.removal.cuts[k]].route].size:
            cut = placer.removal.cuts[k]
            next, size = state.nodes[cut].next, state.routes[state.nodes[cut].route].size
            if is_reload(state, next) and (is_reload(state, cut) or not is_visit(state, cut)):
                drop_reload(placer, next)
            elif is_reload(state, cut) and not is_visit(state, next):
                drop_reload(placer, cut)


cdef bint may_merge(Routes* state, Index reload) noexcept nogil:
    """Whether the trips on both sides of it could be one, by their loads and the times from before the ruin."""
    cdef Index route = state.nodes[reload].route, before = state.nodes[reload].previous, node = state.nodes[reload].next
    cdef const LoadProfiles* profile = load_profile_of(state, route)
    cdef Py_ssize_t k, size = state.data.loads.size
    cdef Time leaves = native.latest(state.net, profile.heads[before]) + state.nodes[profile.heads[before]].service
    for k in range(size):
        if profile.peak_before[before * size + k] + profile.peak_after[reload * size + k] > capacity_of(state,
                                                                                                        route)[k]:
            return False
    while state.data.model.has_releases and node < state.data.first_reload:
        if state.data.model.stops[node].release > leaves:
            return False
        node = state.nodes[node].next
    return True


cdef Index reload_to_merge(Placer* placer, Index cut) noexcept nogil:
    """Returns the reload at a random end of the cut's trip, or NONE if there is none or chance spares it."""
    cdef Routes* state = &placer.state
    cdef Index end
    if below(&placer.random, 2):
        end = head_of(state, cut)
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
