# The routes under search, mirrored in a network: a point for each node, and a constraint from each node to its next.
#
# Nodes 0 to n - 1 are the visits. Then each route has its departure, its return and its breaks. Links stay in the
# network while their visits are out, so the place of one visit narrows the times of its mates at once. Breaks are bound
# to their legs only in a second network, so the times of this one never rule out a move that shifts a break. Where no
# time can bind, the legs are left out, and each point keeps its whole window.

from libc.stdint cimport int64_t, uint8_t

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.compiled cimport Timing
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.instance.instance cimport Data, Reward

cdef struct Node:
    Index next  # for a break: its place, as in _builder/compiled.pxd
    Index previous
    Index route  # NONE for a visit that is out
    Index location
    Time service
    Time length  # of the leg to the next node; 0 on an empty route that is not driven
    Time delay  # of the constraint to the next node: service and travel. In traffic, a bound from below
    Handle handle  # of that constraint
    int64_t saved_in  # the trial that put the node in the journal last
    Time estimated_start  # of its start, while the timing lags behind; see estimate.pxi

cdef enum:  # Route.cached
    HAS_LOAD_PROFILE = 1
    HAS_SUMMARY = 2
    HAS_SCHEDULED_DELAYS = 4  # the paths of its summary are those in the traffic of its present times

cdef struct Route:
    int64_t room  # capacity left at the departure, in the first dimension
    const uint8_t* able
    const Travel* travel
    Index kind
    Index size
    Index cached
    bint is_evaluated
    bint is_estimated  # but not timed
    bint is_refused  # by the user's rule, after a ruin
    int64_t saved_in
    double timing_cost  # This is what its times then cost, or what they do if they come from the scheduler.
    # beyond the distance at the least rate. 0 while it is not evaluated, so the total is a lower bound
    double extra_cost

cdef struct Totals:
    Time distance
    double fixed_cost
    double extra_cost
    double timing_cost  # what the penalties cost, but for the largest lateness. 0 while any route is not evaluated
    double last_timing_cost  # the same, as it last was
    double lateness  # 0 if that counts it
    Time max_lateness  # the largest lateness
    Index placed_visits  # visits on routes, without relays
    Index used_routes  # routes with visits, other than those that drive in any case
    Index refused_routes  # routes
    Reward served
    Py_ssize_t evaluated_entries  # the routes that the journal has before this entry are

cdef struct Fleet:  # the routes of one kind of vehicle
    Index* routes
    Index opened  # routes get their points only when they may be needed
    Index used
    Index most_routes  # that may be opened
    Index spare  # where in `routes` an empty one was last seen

cdef struct Pool:  # the visits that stand for one place to reload
    Index first
    Index count
    Index location
    Index spare  # where among them one was last seen to be out
    Index used_end  # none from here on has been used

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
    Py_ssize_t timing
    Index route_count
    Totals totals

cdef struct LoadProfiles:  # by node, of the routes that have one. Loads are then by dimension, on the next leg
    Index** orders  # by route: its nodes, which lie in `pool` until any other profile is made
    Index* pool
    Py_ssize_t pool_size
    Py_ssize_t pool_used
    Index* ranks
    Index* aboard  # shipments
    Index* heads  # the departure or the reload that its trip begins with
    int64_t* loads
    int64_t* peak_before  # the largest load of the trip up to this leg
    int64_t* peak_after  # and from it on

cdef struct Summary:  # sums over a route, and its breaks by the windows alone; see summary.pxi
    Time length
    Time travel
    Time service
    Index visits
    Index reloads

cdef struct Summaries:
    Summary* routes
    Time* delays_from_departure  # by node: the delays since the departure
    Time* after_break  # by node, and then by break: its earliest start if the break lies behind
    Time* before_break  # its latest start if the break lies ahead

cdef struct Snapshot:  # routes, as `next` of every node
    Index* next
    Index* rests  # as in the timing; NULL without that rule
    Time* times  # It has each node's `estimated_start`. It is NULL unless the problem `needs_scheduler`.
    Index route_count

cdef struct Routes:
    const Data* data
    Net* net
    Timing* timing  # NULL unless days have breaks, or times that cost something
    Node* nodes
    Route* routes  # routes[NONE] exists, and has no room for anything
    Fleet* fleets
    Pool* pools
    Interval* windows  # workspace
    Index route_count
    Index most_routes  # that may have visits; no limit unless the fleet is being minimized
    Index spares  # empty routes to keep ready for each kind of vehicle
    Totals totals
    int error  # the first error from the engine, which ends the search
    LoadProfiles load_profiles
    Summaries summaries
    void* memory  # that owns all these arrays
    # The journal: the first version of everything that each open trial has changed.
    int64_t trial  # the innermost one, or 0
    int64_t trial_count
    SavedNode* saved_nodes
    Py_ssize_t saved_node_count
    Py_ssize_t saved_node_capacity
    SavedRoute* saved_routes
    Py_ssize_t saved_route_count
    Py_ssize_t saved_route_capacity


cdef inline Time untimed() noexcept nogil:
    """As the guess of a visit that has just come in."""
    return -2 * horizon()


cdef inline Time as_timed() noexcept nogil:
    """As the guess of a node whose time is that of the cheapest schedule."""
    return 2 * horizon()


cdef inline bint is_timed(const Routes* state, Index node) noexcept nogil:
    return state.nodes[node].estimated_start != untimed()


cdef inline Time time_of(const Routes* state, Index node) noexcept nogil:
    """Of one that is timed."""
    return native.cheapest(state.timing.net, node) if state.nodes[node].estimated_start == as_timed() else state.nodes[node].estimated_start


cdef inline double lateness_cost(const Data* data, double total, Time worst) noexcept nogil:
    return data.lateness_weight * total + data.max_lateness_weight * worst


cdef inline double plain_cost(const Routes* state) noexcept nogil:
    return (state.totals.fixed_cost + state.totals.extra_cost + state.totals.timing_cost
            + state.data.distance_weight * state.totals.distance
            + lateness_cost(state.data, state.totals.lateness, state.totals.max_lateness))


cdef inline double cost_of(const Routes* state) noexcept nogil:
    """What the search makes small, but for the prizes of what is out."""
    return plain_cost(state) + state.data.route_price * state.totals.used_routes


cdef inline Index departure(const Routes* state, Index route) noexcept nogil:
    return state.data.first_departure + state.data.route_width * route


cdef inline bint is_visit(const Routes* state, Index node) noexcept nogil:
    return node < state.data.visit_count


cdef inline bint is_reload(const Routes* state, Index node) noexcept nogil:
    return state.data.first_reload <= node < state.data.first_relay


cdef inline bint is_placed(const Routes* state, Index visit) noexcept nogil:
    return state.nodes[visit].route != NONE


cdef inline const Kind* kind_of(const Routes* state, Index route) noexcept nogil:
    return &state.data.kinds[state.routes[route].kind]


cdef inline bint is_driven(const Routes* state, Index route) noexcept nogil:
    return state.routes[route].size or kind_of(state, route).always_drives


cdef inline Index first_gap(const Routes* state, Index route) noexcept nogil:
    cdef Index lock = kind_of(state, route).last_lock
    return departure(state, route) if lock == NONE else lock


cdef inline bint is_frozen(const Routes* state, Index route) noexcept nogil:
    """It belongs to another job, so it is as closed to visits as routes[NONE]."""
    return state.routes[route].able == state.routes[NONE].able


cdef inline void take_node(const Routes* state, Snapshot* snapshot, Index node) noexcept nogil:
    snapshot.next[node] = state.nodes[node].next
    if snapshot.rests != NULL:
        snapshot.rests[node] = state.timing.stops[node].rests
    if snapshot.times != NULL:
        snapshot.times[node] = state.nodes[node].estimated_start


cdef inline void take_snapshot(const Routes* state, Snapshot* snapshot) noexcept nogil:
    cdef Index node
    for node in range(departure(state, state.route_count)):
        take_node(state, snapshot, node)
    snapshot.route_count = state.route_count
