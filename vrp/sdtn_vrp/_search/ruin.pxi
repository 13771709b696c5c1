"""Ruin: adjacent string removal, and the removal of whole routes."""

from libc.stdint cimport INT64_MAX, int64_t

from sdtn.native cimport NONE, Index

from sdtn_vrp._search.instance cimport Data
from sdtn_vrp._search.random cimport below, uniform
from sdtn_vrp._search.routes cimport Routes, departure, is_frozen, is_placed, is_visit, kind_of
from sdtn_vrp._search.work cimport Work


cdef inline void remove_group(Work* work, Index visit) noexcept nogil:
    cdef const Data* data = work.state.data
    cdef Index group = data.visits[visit].group, k
    if work.stamps[data.members[data.first_member[group]]] != work.stamp and not work.barred[group]:
        for k in range(data.first_member[group], data.first_member[group + 1]):
            work.stamps[data.members[k]] = work.stamp
            work.removed[work.removed_count] = data.members[k]
            work.removed_count += 1


cdef Index string_start(Work* work, Index visit, Index length) noexcept nogil:
    """The first visit of a random string of this length that holds `visit`. The route is long enough."""
    cdef const Routes* state = &work.state
    cdef Index ahead = 0, behind = 0, node = visit, _
    while ahead < length - 1 and is_visit(state, state.nodes[node].next):
        node = state.nodes[node].next
        ahead += 1
    node = visit
    while behind < length - 1 and is_visit(state, state.nodes[node].previous):
        node = state.nodes[node].previous
        behind += 1
    for _ in range(below(&work.random, ahead + behind + 2 - length)):
        node = state.nodes[node].next
    return node


cdef void cut_string(Work* work, Index visit, double longest) noexcept nogil:
    cdef const Routes* state = &work.state
    cdef Index size = state.routes[state.nodes[visit].route].size
    cdef Index length = min(1 + <Index>(uniform(&work.random) * min(size, longest)), size)
    cdef Index kept = 0, lead = length, k
    if 1 < length < size and uniform(&work.random) < work.settings.split_share:
        kept = 1
        while length + kept < size and uniform(&work.random) >= work.settings.split_stop:
            kept += 1
        lead = 1 + below(&work.random, length - 1)
    cdef Index node = string_start(work, visit, length + kept)
    for k in range(length + kept):
        if k < lead or k >= lead + kept:
            remove_group(work, node)
        node = state.nodes[node].next


cdef inline Index unseen_route(Work* work, Index visit) noexcept nogil:
    """The visit's route, unless this ruin has been there."""
    cdef Index route = work.state.nodes[visit].route
    if is_frozen(&work.state, route) or work.stamps[departure(&work.state, route)] == work.stamp:
        return NONE
    work.stamps[departure(&work.state, route)] = work.stamp
    return route


cdef inline void begin_ruin(Work* work) noexcept nogil:
    work.stamp += 1
    work.removed_count = work.cut_count = 0


cdef void end_ruin(Work* work) noexcept nogil:
    cdef Routes* state = &work.state
    cdef Index count = work.removed_count, k, before
    if state.data.has_transfers:
        count = with_relays(work, work.removed, count)
    take_out(state, work.removed, count)
    for k in range(count):
        before = state.nodes[work.removed[k]].previous
        if is_placed(state, before):
            work.cuts[work.cut_count] = before
            work.cut_count += 1


cdef void ruin(Work* work, Index seed) noexcept nogil:
    cdef Routes* state = &work.state
    cdef Index visit, k = 0
    begin_ruin(work)
    if state.totals.placed == 0:
        return
    cdef const Index* adjacent = neighbours_of(&work.adjacent, seed)
    cdef double longest = work.settings.shipment_string if state.data.has_shipments else work.settings.longest_string
    longest = min(longest, <double>state.totals.placed / max(state.totals.used, 1))
    cdef Index strings = 1 + <Index>(uniform(&work.random) * (4 * work.settings.removed / (1 + longest) - 1))
    while strings and k <= work.adjacent.width:
        visit = adjacent[k - 1] if k else seed
        k += 1
        if unseen_route(work, visit) != NONE:
            cut_string(work, visit, longest)
            strings -= 1
    end_ruin(work)


cdef inline void remove_route(Work* work, Index route) noexcept nogil:
    cdef Index node = work.state.nodes[departure(&work.state, route)].next
    while is_visit(&work.state, node):
        remove_group(work, node)
        node = work.state.nodes[node].next


cdef void ruin_for(Work* work, Index kind) noexcept nogil:
    """Empties as many nearby routes as one vehicle of this kind might replace. No small step shows such a saving.

    A large ruin is as much rarer as it is larger.
    """
    cdef Routes* state = &work.state
    cdef Index count = state.data.own_count, seed = work.seeds[below(&work.random, work.seed_count)], k, route
    cdef const Index* adjacent = neighbours_of(&work.adjacent, seed)
    cdef int64_t room = state.data.kinds[kind].capacity[0]
    cdef double most = 2 * work.settings.removed / (1 - uniform(&work.random))
    cdef Index routes = count if below(&work.random, 2) else 1 + below(&work.random, 4), width = work.adjacent.width
    begin_ruin(work)
    for k in range(width + count):
        route = unseen_route(work, adjacent[k] if k < width else (seed + k) % count)
        if route == NONE:
            continue
        room -= capacity_of(state, route)[0] - state.routes[route].room
        if work.removed_count and (room < 0 or routes == 0 or work.removed_count >= most):
            break
        remove_route(work, route)
        routes -= 1
    end_ruin(work)


cdef void ruin_easiest_route(Work* work) noexcept nogil:
    """The route whose visits have been out least, and among those the shortest."""
    cdef Routes* state = &work.state
    cdef Index route, node, chosen = NONE
    cdef int64_t weight, least = INT64_MAX
    for route in range(state.route_count):
        weight, node = 0, state.nodes[departure(state, route)].next
        while is_visit(state, node):
            weight, node = weight + 1 + work.absences[state.data.visits[node].group], state.nodes[node].next
        if 0 < weight < least and not kind_of(state, route).stands:
            chosen, least = route, weight
    begin_ruin(work)
    remove_route(work, chosen)
    end_ruin(work)
