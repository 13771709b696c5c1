"""Keeps a copy of the best routes so far.

It tracks the nodes in which the current routes differ from the best, so a new best is copied in time proportional to
what has changed. A *trial* is a transaction on the routes, and its *journal* lists the nodes that it has changed.
"""

from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._search.routes.routes cimport (
    Routes, Snapshot, Totals, copy_choices_to_snapshot, copy_node_to_snapshot, cost_without_route_price, departure,
)

cdef struct Best:
    Snapshot routes
    Totals totals
    double cost  # This is the best routes' cost in ticks, less the prizes that they collect.
    Index* changed  # The current routes may differ from the best in these nodes.
    Index changed_count
    bint* is_changed  # For each node, this says whether `changed` lists it.


cdef int allocate_best(Best* best, const Routes* state, Memory memory, Py_ssize_t nodes) except -1:
    best.routes = new_snapshot(state, memory, nodes)
    best.changed = <Index*>memory.allocate(nodes, sizeof(Index))
    best.is_changed = <bint*>memory.allocate(nodes, sizeof(bint))
    best.totals.served.importance = -1  # Any routes beat this.
    return 0


cdef inline void note_changes(Best* best, const Routes* state) noexcept nogil:
    """Adds the nodes in the journal to `best.changed`. Call it each time that an outermost trial has been kept."""
    cdef Py_ssize_t k
    cdef Index node
    for k in range(state.saved_node_count):
        node = state.saved_nodes[k].index
        # This appends the node unless it is listed already. It avoids a branch, since it runs for every change.
        best.changed[best.changed_count] = node
        best.changed_count += not best.is_changed[node]
        best.is_changed[node] = True


cdef inline bint beats_best(const Routes* state, const Best* best) noexcept nogil:
    """Returns whether the current routes are better than the best.

    The importance that they serve (the integer that ranks what is left out) decides first, then the number of routes if
    the fewest are wanted, and then the cost less prizes.
    """
    if state.totals.served.importance != best.totals.served.importance:
        return state.totals.served.importance > best.totals.served.importance
    # `route_price` is 0 unless the fewest routes are wanted.
    if state.data.route_price and state.totals.used_routes != best.totals.used_routes:
        return state.totals.used_routes < best.totals.used_routes
    return cost_without_route_price(state) - state.totals.served.prize < best.cost - 1e-6


cdef void keep_if_best(Best* best, const Routes* state) noexcept nogil:
    """Makes the current routes the best if they beat it. `note_changes` must have seen every change to them."""
    cdef Index k
    if not beats_best(state, best):
        return
    best.totals, best.cost = state.totals, cost_without_route_price(state) - state.totals.served.prize
    # Copy the routes that have been opened since the last best, and then the nodes that have changed.
    for k in range(departure(state, best.routes.route_count), departure(state, state.route_count)):
        copy_node_to_snapshot(state, &best.routes, k)
    best.routes.route_count = state.route_count
    for k in range(best.changed_count):
        copy_node_to_snapshot(state, &best.routes, best.changed[k])
        best.is_changed[best.changed[k]] = False
    best.changed_count = 0
    copy_choices_to_snapshot(state, &best.routes)
