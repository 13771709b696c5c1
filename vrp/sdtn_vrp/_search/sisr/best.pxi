"""The best routes so far. They follow the current ones in time proportional to what has changed."""

from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.routes.routes cimport Routes, Snapshot, Totals, departure, plain_cost, take_node

cdef struct Best:
    Snapshot routes
    Totals totals
    double cost  # less the prizes that it collects
    Index* changed  # the nodes in which the current routes differ
    Index changed_count
    bint* is_changed


cdef int allocate_best(Best* best, const Data* data, Memory memory, Py_ssize_t nodes) except -1:
    best.routes = new_snapshot(data, memory, nodes)
    best.changed = <Index*>memory.allocate(nodes, sizeof(Index))
    best.is_changed = <bint*>memory.allocate(nodes, sizeof(bint))
    best.totals.served.importance = -1
    return 0


cdef inline void note_changes(Best* best, const Routes* state) noexcept nogil:
    """After an outermost trial is kept."""
    cdef Py_ssize_t k
    cdef Index node
    for k in range(state.saved_node_count):
        node = state.saved_nodes[k].index
        best.changed[best.changed_count] = node
        best.changed_count += not best.is_changed[node]
        best.is_changed[node] = True


cdef inline bint beats_best(const Routes* state, const Best* best) noexcept nogil:
    if state.totals.served.importance != best.totals.served.importance:
        return state.totals.served.importance > best.totals.served.importance
    if state.data.route_price and state.totals.used_routes != best.totals.used_routes:
        return state.totals.used_routes < best.totals.used_routes
    return plain_cost(state) - state.totals.served.prize < best.cost - 1e-6


cdef void keep_if_best(Best* best, const Routes* state) noexcept nogil:
    cdef Index k
    if not beats_best(state, best):
        return
    best.totals, best.cost = state.totals, plain_cost(state) - state.totals.served.prize
    for k in range(departure(state, best.routes.route_count), departure(state, state.route_count)):
        take_node(state, &best.routes, k)
    best.routes.route_count = state.route_count
    for k in range(best.changed_count):
        take_node(state, &best.routes, best.changed[k])
        best.is_changed[best.changed[k]] = False
    best.changed_count = 0
