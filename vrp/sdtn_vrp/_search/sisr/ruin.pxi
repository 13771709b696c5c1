"""Ruin: adjacent string removal, and the removal of whole routes."""

from libc.stdint cimport INT64_MAX, int64_t

from sdtn.native cimport NONE, Index

from sdtn_vrp._search.basics.marks cimport is_marked, mark
from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_frozen, is_visit, kind_of
from sdtn_vrp._search.sisr.absent cimport Absent

cdef double MEAN_REMOVED = 10  # visits
cdef double LINKED_MEAN_REMOVED = 6  # the same where linked routes pay for their times, since each insertion is then dear
cdef double LONGEST_STRING = 5  # so a ruin cuts up to six routes
cdef double SHIPMENT_STRING = 4  # the same among shipments, since each visit takes its mate along
cdef double ALTERNATIVES_STRING = 15  # and the mean, among alternatives: a whole stretch must turn to others to gain by it
cdef double SPLIT_SHARE = 0.5  # of strings keep a piece in their middle
cdef double SPLIT_STOP = 0.1  # the chance that this piece stops growing
cdef Index LONG_ROUTE = 60  # visits. A ruin may cut it several times, and turn a stretch between the cuts
cdef Index STRING_SPACING = 3  # legs, at least, between those strings and the seed of the next


cdef Index string_start(Placer* placer, Index visit, Index length) noexcept nogil:
    """The first visit of a random string of this length that holds `visit`. The route is long enough."""
    cdef const Routes* state = &placer.state
    cdef Index ahead = 0, behind = 0, node = visit, _
    while ahead < length - 1 and is_visit(state, state.nodes[node].next):
        node = state.nodes[node].next
        ahead += 1
    node = visit
    while behind < length - 1 and is_visit(state, state.nodes[node].previous):
        node = state.nodes[node].previous
        behind += 1
    for _ in range(below(&placer.random, ahead + behind + 2 - length)):
        node = state.nodes[node].next
    return node


cdef void cut_string(Placer* placer, Index visit, double longest) noexcept nogil:
    cdef const Routes* state = &placer.state
    cdef Index size = state.routes[state.nodes[visit].route].size
    cdef Index length = min(1 + <Index>(uniform(&placer.random) * min(size, longest)), size)
    cdef Index kept = 0, lead = length, k
    if 1 < length < size and uniform(&placer.random) < SPLIT_SHARE:
        kept = 1
        while length + kept < size and uniform(&placer.random) >= SPLIT_STOP:
            kept += 1
        lead = 1 + below(&placer.random, length - 1)
    cdef Index node = string_start(placer, visit, length + kept)
    for k in range(length + kept):
        if k < lead or k >= lead + kept:
            remove_group(placer, node)
        node = state.nodes[node].next


cdef inline Index unseen_route(Placer* placer, Index visit) noexcept nogil:
    """The visit's route, unless this ruin has been there."""
    cdef Index route = placer.state.nodes[visit].route
    if is_frozen(&placer.state, route) or is_marked(&placer.marks, departure(&placer.state, route)):
        return NONE
    mark(&placer.marks, departure(&placer.state, route))
    return route


cdef inline bint is_unseen_trip(Placer* placer, Index visit) noexcept nogil:
    if is_frozen(&placer.state, placer.state.nodes[visit].route):
        return False
    cdef Index head = head_of(&placer.state, visit)
    cdef bint is_seen = is_marked(&placer.marks, head)
    mark(&placer.marks, head)
    return not is_seen


cdef inline bint is_unseen_stretch(const Placer* placer, Index visit) noexcept nogil:
    """Whether it is on a long route, and some way from what this ruin has taken."""
    cdef const Routes* state = &placer.state
    cdef Index route = state.nodes[visit].route, ahead = visit, behind = visit, _
    if state.routes[route].size < LONG_ROUTE or state.data.has_trips or is_frozen(state, route):
        return False
    for _ in range(STRING_SPACING + 1):
        if is_visit(state, ahead):
            if is_marked(&placer.marks, ahead):
                return False
            ahead = state.nodes[ahead].next
        if is_visit(state, behind):
            if is_marked(&placer.marks, behind):
                return False
            behind = state.nodes[behind].previous
    return True


cdef void ruin(Placer* placer, Index seed) noexcept nogil:
    cdef Routes* state = &placer.state
    cdef Index visit, k = 0
    begin_removal(placer)
    if state.totals.placed_visits == 0:
        return
    cdef const Index* adjacent = neighbours_of(&placer.adjacent, seed)
    cdef double longest = SHIPMENT_STRING if state.data.has_shipments else LONGEST_STRING
    cdef double mean = LINKED_MEAN_REMOVED if state.data.has_linked_costs else MEAN_REMOVED
    if state.data.has_alternatives and below(&placer.random, 2):
        longest = mean = ALTERNATIVES_STRING
    longest = min(longest, <double>state.totals.placed_visits / max(state.totals.used_routes, 1))
    cdef Index strings = 1 + <Index>(uniform(&placer.random) * (4 * mean / (1 + longest) - 1))
    while strings and k <= placer.adjacent.width:
        visit = adjacent[k - 1] if k else seed
        k += 1
        if is_unseen_trip(placer, visit) or is_unseen_stretch(placer, visit):
            cut_string(placer, visit, longest)
            strings -= 1
    end_removal(placer)
    if state.data.has_trips and not state.data.has_extra_reloads:
        merge_trips(placer)


cdef inline void remove_route(Placer* placer, Index route) noexcept nogil:
    cdef Index node = placer.state.nodes[departure(&placer.state, route)].next
    while is_visit(&placer.state, node):
        remove_group(placer, node)
        node = placer.state.nodes[node].next


cdef void ruin_for_kind(Placer* placer, Index kind, Index seed) noexcept nogil:
    """Empties as many nearby routes as one vehicle of this kind might replace. No small step shows such a saving.

    A large ruin is as much rarer as it is larger.
    """
    cdef Routes* state = &placer.state
    cdef Index count = state.data.first_reload, k, route
    cdef const Index* adjacent = neighbours_of(&placer.adjacent, seed)
    cdef int64_t room = state.data.kinds[kind].room
    cdef double most = 2 * MEAN_REMOVED / (1 - uniform(&placer.random))
    cdef Index routes = count if below(&placer.random, 2) else 1 + below(&placer.random, 4)
    cdef Index width = placer.adjacent.width
    begin_removal(placer)
    for k in range(width + count):
        route = unseen_route(placer, adjacent[k] if k < width else (seed + k) % count)
        if route == NONE:
            continue
        room -= kind_of(state, route).room - state.routes[route].room
        if placer.removal.count and (room < 0 or routes == 0 or placer.removal.count >= most):
            break
        remove_route(placer, route)
        routes -= 1
    end_removal(placer)


cdef void ruin_easiest_route(Placer* placer, const Absent* absent) noexcept nogil:
    """The route whose visits have been out least, and among those the shortest."""
    cdef Routes* state = &placer.state
    cdef Index route, node, chosen = NONE
    cdef int64_t weight, least = INT64_MAX
    for route in range(state.route_count):
        weight, node = 0, state.nodes[departure(state, route)].next
        while is_visit(state, node):
            weight, node = weight + 1 + absent.absences[state.data.visits[node].group], state.nodes[node].next
        if 0 < weight < least and not kind_of(state, route).always_drives:
            chosen, least = route, weight
    begin_removal(placer)
    remove_route(placer, chosen)
    end_removal(placer)
