# The routes under search, mirrored in a network: a point for each node, and a constraint from each node to its next.
#
# Nodes 0 to n - 1 are the visits. Route r has the nodes n + 2r (departure) and n + 2r + 1 (return). Links stay in the
# network while their visits are out, so the place of one visit narrows the times of its mates at once.

from libc.stdint cimport int64_t, uint8_t

from sdtn.native cimport NONE, Handle, Index, Net, Time

from sdtn_vrp._search.instance cimport Data

cdef struct Node:
    Index next
    Index previous
    Index route  # NONE for a visit that is out
    Index location
    Time service
    Time length  # of the leg to the next node; 0 on an empty route, which is not driven
    Time delay  # of the constraint to the next node: service and travel
    Handle handle  # of that constraint
    int64_t saved_in  # the trial that put the node in the journal last

cdef struct Route:
    int64_t room  # capacity left at the departure, in the first dimension
    const uint8_t* able
    Index kind
    Index size
    bint charted  # its part of the chart is up to date
    int64_t saved_in

cdef struct Totals:
    Time distance
    double fixed
    double lateness
    Time worst  # the largest lateness
    Index placed  # visits on routes
    Index used  # routes with visits

cdef struct Fleet:  # the routes of one kind of vehicle
    Index* routes
    Index opened  # routes get their points only when they may be needed
    Index used
    Index spare  # where in `routes` an empty one was last seen

cdef struct SavedNode:
    Node node
    Index index

cdef struct SavedRoute:
    Route route
    Index index

cdef struct Trial:  # what undoing it needs, beside the journal. Trials nest
    int64_t outer
    Py_ssize_t nodes  # the journal's lengths when it began
    Py_ssize_t routes
    Index route_count
    Totals totals

cdef struct Chart:  # by node, of the routes that are charted. The loads are then by dimension, on the leg that follows
    Index** orders  # by route: its nodes, which lie in `pool`
    Index* pool
    Py_ssize_t pool_size
    Py_ssize_t pool_used
    Index* ranks
    Index* aboard  # shipments
    int64_t* loads
    int64_t* peak_before  # the largest load up to this leg
    int64_t* peak_after  # and from it on

cdef struct Routes:
    const Data* data
    Net* net
    Node* nodes
    Route* routes  # routes[NONE] exists, and has no room for anything
    Fleet* fleets
    Index route_count
    Index most_routes  # that may have visits; no limit unless routes are being shed
    Index spares  # empty routes to keep ready for each kind of vehicle
    Totals totals
    int error  # the first error from the engine, which ends the search
    Chart chart
    void* instance  # the owner of all this memory
    # The journal: the first version of everything that each open trial has changed.
    int64_t trial  # the innermost one, or 0
    int64_t trial_count
    SavedNode* saved_nodes
    Py_ssize_t saved_node_count
    Py_ssize_t saved_node_capacity
    SavedRoute* saved_routes
    Py_ssize_t saved_route_count
    Py_ssize_t saved_route_capacity


cdef inline double lateness_cost(const Data* data, double total, Time worst) noexcept nogil:
    return data.lateness_weight * total + data.worst_weight * worst


cdef inline double plain_cost(const Routes* state) noexcept nogil:
    return (state.totals.fixed + state.data.distance_weight * state.totals.distance
            + lateness_cost(state.data, state.totals.lateness, state.totals.worst))


cdef inline double cost_of(const Routes* state) noexcept nogil:
    """What the search makes small."""
    return plain_cost(state) + state.data.route_price * state.totals.used


cdef inline Index departure(const Routes* state, Index route) noexcept nogil:
    return state.data.visit_count + 2 * route


cdef inline bint is_visit(const Routes* state, Index node) noexcept nogil:
    return node < state.data.visit_count


cdef inline bint is_placed(const Routes* state, Index visit) noexcept nogil:
    return state.nodes[visit].route != NONE
