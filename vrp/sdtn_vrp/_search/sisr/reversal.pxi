"""Reverses a stretch of a long route (2-opt) between a ruin and its recreate.

Removing short strings can't make this move on a *long* route, which is one with at least LONG_ROUTE stops. A *cut* is a
node that a removed string followed. The stretch runs from the node after one cut up to and including another cut.
"""

from sdtn cimport native
from sdtn.native cimport Index, Time

from sdtn_vrp._search.basics.random cimport below
from sdtn_vrp._search.instance.instance cimport Travel, Visit
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Node, Routes, is_reload, is_visit

cdef double REVERSAL_LEEWAY = 0.3  # The two new legs may be longer than the two that they replace by this share.
cdef int REVERSAL_ATTEMPTS = 12  # After one ruin, at most this many pairs of cuts are tried.


cdef inline bint has_short_new_legs(const Routes* state, Index cut, Index last) noexcept nogil:
    """Returns whether reversing the stretch after `cut` up to `last` gives end legs that are within the leeway."""
    cdef const Node* nodes = state.nodes
    cdef const Travel* travel = state.routes[nodes[cut].route].travel
    cdef Time length = distance(travel, nodes[cut].location, nodes[last].location)
    length += distance(travel, nodes[nodes[cut].next].location, nodes[nodes[last].next].location)
    return length <= (1 + REVERSAL_LEEWAY) * (nodes[cut].leg_distance + nodes[last].leg_distance)


cdef inline bint may_reverse_visit(const Routes* state, Index visit) noexcept nogil:
    """Returns whether the stop may be in a reversed stretch, because only times and loads depend on its position.

    That rules out a locked stop, an end of a shipment, a reload, and a visit with a link that fixes an order.
    """
    cdef const Visit* visit_data = &state.data.visits[visit]
    cdef Index k
    if visit_data.is_locked or visit_data.boarding_sign or is_reload(state, visit):
        return False
    for k in range(visit_data.first_link, state.data.visits[visit + 1].first_link):
        if state.data.links[k].order:
            return False
    return True


cdef bint may_reverse_stretch(const Routes* state, Index cut, Index last) noexcept nogil:
    """Returns whether `last` comes at least two stops after `cut`, and the stretch up to it may be reversed.

    Every stop must allow that, and by the times from before the ruin, the stretch's first stop must be able to follow
    `last`.
    """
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
    """Reverses the stops after `cut` up to `last`, and leaves the network unsolved.

    The ruin's cuts within the stretch are updated, so that each stays between the same two visits. A cut at `last`
    becomes `cut`.
    """
    cdef Routes* state = &placer.state
    cdef Index first = state.nodes[cut].next, after_stretch = state.nodes[last].next
    cdef Index node = last, new_previous = cut, old_previous, k
    while node != cut:
        old_previous = state.nodes[node].previous
        relink(state, new_previous, node)
        for k in range(placer.removal.cut_count):
            if placer.removal.cuts[k] == node:
                placer.removal.cuts[k] = new_previous
        new_previous, node = node, old_previous
    relink(state, first, after_stretch)


cdef bint reverse_between_cuts(Placer* placer) noexcept nogil:
    """Reverses the stretch between two cuts on one route, if one of a few random attempts passes the quick checks.

    It tries only if the ruin's first cut is on a long route. Call it after a ruin and before the network is solved.
    Returns False if the reversal overloads the vehicle, so that the trial must be undone, and otherwise True, whether
    or not anything was reversed.
    """
    cdef Routes* state = &placer.state
    cdef Index* cuts = placer.removal.cuts
    cdef Index i, j, cut, first, route
    cdef int _
    if placer.removal.cut_count < 2 or state.routes[state.nodes[cuts[0]].route].size < LONG_ROUTE:
        return True
    for _ in range(REVERSAL_ATTEMPTS):
        i, j = below(&placer.random, placer.removal.cut_count), below(&placer.random, placer.removal.cut_count)
        cut, route = cuts[i], state.nodes[cuts[i]].route
        if (cut != cuts[j] and state.nodes[cuts[j]].route == route and has_short_new_legs(state, cut, cuts[j])
                and may_reverse_stretch(state, cut, cuts[j])):
            first = state.nodes[cut].next
            reverse_stretch(placer, cut, cuts[j])
            cuts[j] = first  # This stop now ends the stretch.
            return is_within_capacity(state, route)
    return True
