"""Listing positions, in two passes without branches: a cheap one that ignores travel, then one for its survivors."""

from sdtn.native cimport NONE

from sdtn_vrp._search.instance cimport Data, Travel, distance, duration
from sdtn_vrp._search.routes cimport Node, can_carry, departure, spare_route


cdef inline bint is_open(const Routes* state, Index gap, Index visit) noexcept nogil:
    cdef const Node* node = &state.nodes[gap]
    return can_carry(state, node.route, visit) & native.may_insert(
        state.net, visit, gap, node.next, node.service, state.nodes[visit].service
    )


cdef inline Index offer_once(Work* work, Index count, Index gap, Index visit) noexcept nogil:
    work.nodes[count] = gap
    count += is_open(&work.state, gap, visit) & (work.stamps[gap] != work.stamp)
    work.stamps[gap] = work.stamp
    return count


cdef inline Index list_every_gap(Work* work, Index visit) noexcept nogil:
    cdef const Routes* state = &work.state
    cdef Index* gaps = work.nodes
    cdef Index count = 0, gap, route
    for gap in range(state.data.visit_count):
        gaps[count] = gap
        count += is_open(state, gap, visit)
    for route in range(state.route_count):
        gaps[count] = gap = departure(state, route)
        count += is_open(state, gap, visit) & (state.routes[route].size > 0)
    return count


cdef inline Index list_near_gaps(Work* work, Index visit) noexcept nogil:
    cdef const Routes* state = &work.state
    cdef Index count = 0, k, route, width = work.settings.near
    cdef const Index* predecessors = work.predecessors + <Py_ssize_t>visit * width
    cdef const Index* successors = work.successors + <Py_ssize_t>visit * width
    work.stamp += 1
    for k in range(width):
        count = offer_once(work, count, predecessors[k], visit)
        count = offer_once(work, count, state.nodes[successors[k]].previous, visit)
    for k in range(work.cut_count):
        count = offer_once(work, count, work.cuts[k], visit)
    for route in range(state.route_count):
        if can_carry(state, route, visit) and state.routes[route].size:
            count = offer_once(work, count, departure(state, route), visit)
            count = offer_once(work, count, state.nodes[departure(state, route) + 1].previous, visit)
    return count


cdef inline void weigh(const Routes* state, Positions* found, Index visit, Index gap, double fixed_cost,
                       double budget) noexcept nogil:
    cdef const Travel* travel = &state.data.travel
    cdef const Node* node = &state.nodes[gap]
    cdef Position* position = &found.items[found.count]
    cdef Index place = state.nodes[visit].location, target = state.nodes[node.next].location
    cdef Time there = distance(travel, node.location, place), back = distance(travel, place, target)
    cdef Delay delay = Delay(0, 0)
    position.gap = gap
    position.priced = False
    position.before = node.service + duration(travel, node.location, place, there)
    position.after = state.nodes[visit].service + duration(travel, place, target, back)
    position.first = max(native.earliest(state.net, gap) + position.before, native.earliest(state.net, visit))
    position.last = min(native.latest(state.net, node.next) - position.after, native.latest(state.net, visit))
    position.cost = position.detour = fixed_cost + state.data.distance_weight * (there + back - node.length)
    if state.data.prices_lateness:
        add_least_delay(state, &delay, visit, position, position.first)
        position.cost += delay_cost(state, delay)
    found.count += (position.first <= position.last) & (position.cost < budget)


cdef void find_positions(Work* work, Positions* found, Index visit, Reach reach, Index spares,
                         double budget) noexcept nogil:
    cdef Routes* state = &work.state
    cdef const Data* data = state.data
    cdef Index count = 0, k, kind, route, _
    found.count = found.ranked = 0
    if reach != FRESH:
        count = list_near_gaps(work, visit) if reach == NEAR else list_every_gap(work, visit)
    for k in range(count):
        # A cut or a neighbour's stale link can point at an emptied route, which is listed below with its fixed cost.
        if state.routes[state.nodes[work.nodes[k]].route].size:
            weigh(state, found, visit, work.nodes[k], 0, budget)
    for kind in range(data.kind_count):
        route = NONE
        for _ in range(spares):
            route = spare_route(state, kind, route)
            if route == NONE or not can_carry(state, route, visit):
                break
            weigh(state, found, visit, departure(state, route), data.kinds[kind].fixed_cost, budget)
