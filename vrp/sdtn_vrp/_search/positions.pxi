"""Listing positions. A pass that ignores travel, and has no branch or store, collects a bit for each gap that is
worth weighing."""

from libc.stdint cimport uint64_t

from sdtn._platform cimport lowest_bit
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._search.instance cimport Data
from sdtn_vrp._search.positions cimport FRESH, NEAR, WIDE, Delay, Reach, add_least_delay, delay_cost
from sdtn_vrp._search.random cimport uniform
from sdtn_vrp._search.routes cimport Node, Routes, departure
from sdtn_vrp._search.travel cimport Travel, distance, distance_to, duration, duration_to
from sdtn_vrp._search.work cimport Position, Positions, Work

cdef enum Source:  # the k-th gap of each source follows:
    VISITS  # visit k
    DEPARTURES  # the departure of route k
    RETURNS  # the last visit of route k
    AFTER  # listed[k]
    BEFORE  # the node before listed[k]

cdef struct Query:
    Work* work
    Positions* found
    Index visit
    double budget
    bint is_trusting  # the budget falls to each cost that is found, so only the cheapest is sure to be listed


cdef void refine(Routes* state, Index visit, Position* position, double fixed_cost) noexcept nogil:
    """Raises the bound by what the day and lateness add."""
    cdef Delay delay = Delay(0, 0)
    if state.data.has_days:
        position.cost = position.detour = fixed_cost + foresee(state, &visit, &position.gap, 1)
    if state.data.prices_lateness:
        add_least_delay(state, &delay, visit, position, position.first)
        position.cost += delay_cost(state, delay)


cdef inline void list_position(Query* query, Index gap, double fixed_cost, double cost, Time there,
                               Time back) noexcept nogil:
    cdef Routes* state = &query.work.state
    cdef const Node* node = &state.nodes[gap]
    cdef const Node* own = &state.nodes[query.visit]
    cdef const Travel* travel = state.routes[node.route].travel
    cdef Position* position = &query.found.items[query.found.count]
    cdef Time before = node.service + duration_to(travel, node.location, own.location, there)
    cdef Time after = own.service + duration(travel, own.location, state.nodes[node.next].location, back)
    cdef Time first = max(native.earliest(state.net, gap) + before, native.earliest(state.net, query.visit))
    cdef Time last = min(native.latest(state.net, node.next) - after, native.latest(state.net, query.visit))
    if (first <= last) & state.routes[node.route].able[state.data.visits[query.visit].skill]:
        position[0] = Position(cost, cost, before, after, first, last, gap, False)
        if state.data.needs_probes:
            refine(state, query.visit, position, fixed_cost)
        query.found.count += position.cost < query.budget
        query.budget = cost if query.is_trusting else query.budget


cdef inline void weigh(Query* query, Index gap, double fixed_cost) noexcept nogil:
    cdef const Routes* state = &query.work.state
    cdef const Node* node = &state.nodes[gap]
    cdef const Travel* travel = state.routes[node.route].travel
    cdef Index place = state.nodes[query.visit].location
    cdef Time there = distance_to(travel, node.location, place)
    cdef Time back = distance(travel, place, state.nodes[node.next].location)
    cdef double cost = fixed_cost + state.data.distance_weight * (there + back - node.length)
    if cost < query.budget:
        list_position(query, gap, fixed_cost, cost, there, back)


cdef inline Index gap_at(const Routes* state, Source source, const Index* listed, Index k) noexcept nogil:
    if source == VISITS:
        return k
    if source == DEPARTURES:
        return departure(state, k)
    if source == RETURNS:
        return state.nodes[departure(state, k) + 1].previous
    return listed[k] if source == AFTER else state.nodes[listed[k]].previous


cdef inline uint64_t is_open(const Routes* state, Index gap, Index visit, bint by_skill) noexcept nogil:
    """Neighbours can share a vehicle, so their skills seldom rule a gap out."""
    cdef const Node* node = &state.nodes[gap]
    cdef bint has_room = state.routes[node.route].room >= state.data.visits[visit].demand
    return (can_carry(state, node.route, visit) if by_skill else has_room) & native.may_insert(
        state.net, visit, gap, node.next, node.service, state.nodes[visit].service
    )


cdef inline void scan(Query* query, Source source, const Index* listed, Index count) noexcept nogil:
    """Weighs each gap once in a query. Empty routes are left to the caller, since they have a fixed cost."""
    cdef Work* work = query.work
    cdef const Routes* state = &work.state
    cdef Index first, k, gap
    cdef uint64_t bits
    for first in range(0, count, 64):
        bits = 0
        for k in reversed(range(first, min(first + 64, count))):
            bits = 2 * bits + is_open(state, gap_at(state, source, listed, k), query.visit, source < AFTER)
        while bits:
            gap = gap_at(state, source, listed, first + lowest_bit(bits))
            bits &= bits - 1
            if source == VISITS or (work.stamps[gap] != work.stamp and state.routes[state.nodes[gap].route].size):
                work.stamps[gap] = work.stamp
                weigh(query, gap, 0)


cdef void scan_route(Query* query, Index route) noexcept nogil:
    cdef Work* work = query.work
    cdef Index gap = departure(&work.state, route), _
    for _ in range(work.state.routes[route].size + 1 if work.state.routes[route].size else 0):
        if work.stamps[gap] != work.stamp and is_open(&work.state, gap, query.visit, True):
            work.stamps[gap] = work.stamp
            weigh(query, gap, 0)
        gap = work.state.nodes[gap].next


cdef void find_on_route(Work* work, Positions* found, Index visit, Index route, double budget) noexcept nogil:
    cdef Query query = Query(work, found, visit, budget, False)
    found.count = found.ranked = 0
    work.stamp += 1
    scan_route(&query, route)


cdef void find_positions(Work* work, Positions* found, Index visit, Reach reach, Index spares, double budget,
                         bint is_trusting) noexcept nogil:
    """Lists the positions that may cost less than `budget`, with up to `spares` empty routes of each kind."""
    cdef Routes* state = &work.state
    cdef const Data* data = state.data
    cdef Query query = Query(work, found, visit, budget, is_trusting)
    cdef Index width = work.settings.near, kind, route, _
    found.count = found.ranked = 0
    work.stamp += 1
    if reach == WIDE:
        scan(&query, VISITS, NULL, data.visit_count)
        scan(&query, DEPARTURES, NULL, state.route_count)
    elif reach == NEAR:
        scan(&query, AFTER, neighbours_of(&work.predecessors, visit), width)
        scan(&query, BEFORE, neighbours_of(&work.successors, visit), width)
        scan(&query, AFTER, work.cuts, work.cut_count)
        if work.sponsored != NONE:
            scan_route(&query, work.sponsored)
        if uniform(&work.random) < work.settings.depot_share:
            scan(&query, DEPARTURES, NULL, state.route_count)
            scan(&query, RETURNS, NULL, state.route_count)
    for kind in range(data.kind_count if may_open(state) else 0):
        if reach == FRESH and kind != work.opened_kind:
            continue
        route = NONE
        for _ in range(spares):
            route = spare_route(state, kind, route)
            if route == NONE or not can_carry(state, route, visit):
                break
            weigh(&query, departure(state, route), data.kinds[kind].opening_cost)
