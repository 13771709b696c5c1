"""Turning a stretch of a route round (2-opt): a step that removing short strings cannot take on a long one."""

from sdtn cimport native
from sdtn.native cimport Index, Time

from sdtn_vrp._search.basics.random cimport below
from sdtn_vrp._search.instance.instance cimport Travel, Visit
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Node, Routes, is_reload, is_visit

cdef double REVERSAL_LEEWAY = 0.3  # of the two legs that go: how much longer those that come may be
cdef int REVERSAL_ATTEMPTS = 12


cdef inline bint has_short_new_legs(const Routes* state, Index cut, Index other) noexcept nogil:
    cdef const Node* nodes = state.nodes
    cdef const Travel* travel = state.routes[nodes[cut].route].travel
    cdef Time length = distance(travel, nodes[cut].location, nodes[other].location)
    length += distance(travel, nodes[nodes[cut].next].location, nodes[nodes[other].next].location)
    return length <= (1 + REVERSAL_LEEWAY) * (nodes[cut].length + nodes[other].length)


cdef inline bint may_reverse_visit(const Routes* state, Index visit) noexcept nogil:
    """Whether nothing but times and loads depends on its place in the order."""
    cdef const Visit* own = &state.data.visits[visit]
    cdef Index k
    if own.is_locked or own.boards or is_reload(state, visit):
        return False
    for k in range(own.first_link, own[1].first_link):
        if state.data.links[k].order:
            return False
    return True


cdef bint may_reverse_stretch(const Routes* state, Index cut, Index last) noexcept nogil:
    """Whether the stretch behind the cut reaches that node, and by the times from before the ruin may be turned."""
    cdef Index first = state.nodes[cut].next, node = first
    cdef Time length, delay = delay_between(state, state.nodes[cut].route, last, first, &length)
    if first == last or native.earliest(state.net, last) + delay > native.latest(state.net, first):
        return False
    while is_visit(state, node) and may_reverse_visit(state, node):
        if node == last:
            return True
        node = state.nodes[node].next
    return False


cdef void reverse_stretch(Placer* placer, Index cut, Index last) noexcept nogil:
    """The cuts within it stay between the same two visits."""
    cdef Routes* state = &placer.state
    cdef Index first = state.nodes[cut].next, behind = state.nodes[last].next
    cdef Index node = last, ahead = cut, previous, k
    while node != cut:
        previous = state.nodes[node].previous
        relink(state, ahead, node)
        for k in range(placer.removal.cut_count):
            if placer.removal.cuts[k] == node:
                placer.removal.cuts[k] = ahead
        ahead, node = node, previous
    relink(state, first, behind)


cdef bint reverse_between_cuts(Placer* placer) noexcept nogil:
    """After a ruin and before the network is solved: may turn the stretch between two cuts of a long route.
    False if that broke a rule, so that the trial must be undone.
    """
    cdef Routes* state = &placer.state
    cdef Index* cuts = placer.removal.cuts
    cdef Index one, other, cut, first, route
    cdef int _
    if placer.removal.cut_count < 2 or state.routes[state.nodes[cuts[0]].route].size < LONG_ROUTE:
        return True
    for _ in range(REVERSAL_ATTEMPTS):
        one, other = below(&placer.random, placer.removal.cut_count), below(&placer.random, placer.removal.cut_count)
        cut, route = cuts[one], state.nodes[cuts[one]].route
        if (cut != cuts[other] and state.nodes[cuts[other]].route == route and has_short_new_legs(state, cut, cuts[other])
                and may_reverse_stretch(state, cut, cuts[other])):
            first = state.nodes[cut].next
            reverse_stretch(placer, cut, cuts[other])
            cuts[other] = first
            return holds_load(state, route)
    return True
