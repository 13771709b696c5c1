"""These functions answer questions about *relays*: the stops at which a shipment that changes vehicles is dropped or
collected at a transfer point. See _rules/transfers.

A transfer point has one location for drops and another for collections. A *run* is a sequence of consecutive relays at
one such location. A *gap* is named by the node that it follows.
"""

from sdtn.native cimport Index

from sdtn_vrp._rules.transfers.route cimport are_one_stop
from sdtn_vrp._search.instance.instance cimport Relays
from sdtn_vrp._search.routes.routes cimport Routes, is_placed


cdef inline bint changes_vehicles(const Routes* state, Index visit) noexcept nogil:
    """Returns whether the visit is the pickup or the delivery of a shipment that changes vehicles."""
    cdef const Relays* relays = &state.data.relays[state.data.visits[visit].group]
    cdef Index drop
    if visit >= state.data.first_reload:
        return False
    # The shipment's relays come in pairs, a drop and then a collection, one pair for each transfer point.
    for drop in range(relays.first, relays.first + relays.count, 2):
        if is_placed(state, drop):
            return True
    return False


cdef inline bint is_relay(const Routes* state, Index node) noexcept nogil:
    return state.data.first_relay <= node < state.data.visit_count


cdef inline bint shares_stop(const Routes* state, Index node) noexcept nogil:
    """Returns whether this node and the next are one stop at a transfer point."""
    return are_one_stop(&state.data.model, node, state.nodes[node].next, state.data.travel.first_transfer_location)


cdef inline bint precedes_like_relay(const Routes* state, Index gap, Index visit) noexcept nogil:
    """Returns whether `visit` is a relay, and the node that follows the gap is at the same location.

    Such a gap need not be tried for the relay, since the gap at the end of that run of relays is as good.
    """
    return is_relay(state, visit) and state.nodes[state.nodes[gap].next].location == state.nodes[visit].location


cdef inline bint is_inside_run(const Routes* state, Index gap) noexcept nogil:
    """Returns whether the gap lies between two drops, or two collections, at one transfer point. The search never
    inserts anything there.
    """
    return is_relay(state, gap) and precedes_like_relay(state, gap, gap)
