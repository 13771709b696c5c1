"""The drops and collections of shipments that change vehicles. See _rules/transfers."""

from sdtn.native cimport Index

from sdtn_vrp._rules.transfers.route cimport are_one_stop
from sdtn_vrp._search.instance.instance cimport Relays
from sdtn_vrp._search.routes.routes cimport Routes, is_placed


cdef inline bint changes_vehicles(const Routes* state, Index visit) noexcept nogil:
    """Whether it is the pickup or the delivery of such a shipment."""
    cdef const Relays* relays = &state.data.relays[state.data.visits[visit].group]
    cdef Index drop
    for drop in range(relays.first, relays.first + relays.count * (visit < state.data.first_reload), 2):
        if is_placed(state, drop):
            return True
    return False


cdef inline bint is_relay(const Routes* state, Index node) noexcept nogil:
    return state.data.first_relay <= node < state.data.visit_count


cdef inline bint shares_stop(const Routes* state, Index node) noexcept nogil:
    """Returns whether this node and the next are one stop at a transfer point."""
    return are_one_stop(&state.data.model, node, state.nodes[node].next, state.data.travel.first_point)


cdef inline bint is_within_run(const Routes* state, Index gap, Index visit) noexcept nogil:
    """Whether the visit is a relay, and the gap is followed by one just like it. The end of that run is as good."""
    return is_relay(state, visit) and state.nodes[state.nodes[gap].next].location == state.nodes[visit].location


cdef inline bint is_inside_run(const Routes* state, Index gap) noexcept nogil:
    """Whether it lies between two drops of one stop, or two collections. The search never parts those."""
    return is_relay(state, gap) and is_within_run(state, gap, gap)
