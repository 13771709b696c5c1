# These structs hold the routes under search. The *routes' network* mirrors them: it has a point for each node, with the
# node's index, and a constraint for each *leg*, from a node to the next.
#
# A *node* is a stop, or a route's departure, return or break. The stops come first: the problem's visits, then the
# reloads, then the relays (a shipment's drop or collection at a transfer point). The code calls all of them visits.
# From `Data.first_departure` on, each route has `Data.route_width` nodes: its departure, its return and its breaks.
# A visit is *out* while it is on no route. A *gap* is a place between two nodes, named by the node that it follows.
#
# Links stay in the network while their visits are out, so placing one visit narrows the times of its *mates* (the
# visits linked to it) at once. Breaks are attached to their legs only in a second network, the *timing network*, so the
# times of the routes' network never rule out a move that shifts a break. Where no time can bind (`Data.is_timeless`),
# the legs are left out of the network, and each point keeps its whole window.
#
# A *trial* is a nested transaction on all of this; see journal.pxi. To *evaluate* a changed route is to check it and to
# bring its costs up to date; see rules/evaluator.pxi. Times, distances and costs are in *ticks*, the integer unit.
# A *kind* is a set of vehicles that the search treats alike. A *locked* stop is fixed at the start of its route.

from libc.stdint cimport int64_t, uint8_t

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.compiled cimport Timing, return_point
from sdtn_vrp._builder.model cimport Kind, StopData
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._rules.prices.data cimport SoftGap
from sdtn_vrp._search.instance.instance cimport Data, Reward
from sdtn_vrp._search.routes.holds cimport Hold, Holds, HoldTime
from sdtn_vrp._search.routes.workloads cimport Measures, Workloads

# A `Node` holds a node's place on its route, and the leg that leaves it.
cdef struct Node:
    # This is the next node of the route, and a return has itself here. A break has its *place* instead, which says
    # on which leg it is taken, as in _builder/compiled.pxd.
    Index next
    Index previous  # A departure has itself here. A visit that is taken out keeps its old `previous` and `next`.
    Index route  # This is NONE for a visit that is out.
    Index location
    Time service  # This is the service time with the route's vehicle. A visit that is out has the least of any vehicle.
    Time leg_distance  # This is the distance of the leg to the next node. It is 0 on an empty route that is not in use.
    # This is the least time from this node's start to the next node's: the service, the travel and any set-up. In
    # traffic it is a lower bound.
    Time delay
    Handle handle  # This is the leg's constraint in the routes' network, or NONE if legs are left out of it.
    int64_t saved_in_trial  # This is the number of the trial that last saved the node in the journal.
    # This is the node's start according to an estimate (see rules/estimated_timing.pxi) or to the scheduler (see
    # rules/scheduled.pxi), or else `untimed()` or `as_timed()`. Read it with `is_timed` and `time_of`.
    Time estimated_start

# These are the bits of `Route.cached`.
cdef enum:
    HAS_LOAD_PROFILE = 1  # The route's entries in `Routes.load_profiles` are up to date.
    HAS_SUMMARY = 2  # The route's entries in `Routes.summaries` are up to date.
    HAS_SCHEDULED_DELAYS = 4  # Its `delays_from_departure` are those that traffic gives at the route's present times.

# A `Route` holds what concerns one vehicle's route as a whole. The order of its stops is kept in the nodes.
cdef struct Route:
    # This much more demand fits in the first dimension of load. It starts as the kind's `room`, which is its capacity,
    # or the horizon if the vehicle may reload.
    int64_t room
    const uint8_t* able  # This says for each `Visit.skill` whether the vehicle may serve a visit that needs it.
    const Travel* travel  # These are the vehicle's distances and travel times.
    Index kind  # This is the vehicle's index in `Data.kinds`.
    Index size  # This is the number of stops, including reloads and relays.
    Index cached  # The HAS_ bits above say which derived data are up to date. Any change to the route clears them.
    bint is_evaluated  # The route has not changed since it was last evaluated.
    bint is_estimated  # The route was evaluated by an estimate, and the timing network doesn't have its changes yet.
    bint is_refused  # The user's rule refuses the route as the search's removal of visits has left it.
    int64_t saved_in_trial  # This is the number of the trial that last saved the route, or NONE after an evaluation.
    double timing_cost  # The route's times cost this much. It is valid if `is_estimated`, or if the scheduler is used.
    # This is what the route's distance, travel and service cost beyond its distance at the least rate of any vehicle,
    # plus what the user's rule adds. It is 0 while the route is not evaluated, so that the total is a lower bound.
    double extra_cost

# A `Totals` holds sums over all routes, from which `cost_of` gives the objective in O(1).
cdef struct Totals:
    Time distance
    double fixed_cost  # This is the sum of the fixed costs of the vehicles that drive.
    double extra_cost  # This is the sum of the routes' `extra_cost`.
    # This is the cost of paid time, lateness and earliness, without that of the largest lateness. It is 0 while any
    # route is not evaluated.
    double timing_cost
    double last_timing_cost  # This is `timing_cost` as the last evaluation left it. Changing a route doesn't reset it.
    # This is the sum of each visit's lateness times its `lateness_cost`. It is 0 if the problem `has_route_rules`,
    # since `timing_cost` then counts lateness.
    double lateness
    Time max_lateness  # This is the largest lateness of any visit.
    double people_cost  # This is what drivers.pxi and workloads.pxi add to the cost.
    double guide_cost  # A search adds this, to follow the guide of workloads.pxd in place of the true maxima.
    double refillable_cost  # Up to a constant, this is the part of the search's cost that more visits could lower.
    Time excess_hours  # The drivers' hours pass their limits by this much in all.
    Index excess_drivers  # The series have so many drivers beyond their limits.
    Index bounded_routes  # So many routes have a constraint of rules/shortening.pxi.
    Index placed_visits  # This counts the visits on routes, without reloads and relays.
    Index used_routes  # This counts the routes that have stops, other than those whose vehicle `always_drives`.
    Index refused_routes  # This counts the routes with `is_refused`.
    Reward served  # This is the total importance and the total prize of the visits on routes.
    Py_ssize_t evaluated_entries  # The entries of `Routes.saved_routes` below this index have been evaluated.
    Py_ssize_t copied_hold_entries  # The timing network has the changes in `Holds.saved` below this index.

# A `Fleet` holds the routes of one kind of vehicle. A route is *opened*, which gives it its nodes and points, only when
# it may be needed.
cdef struct Fleet:
    Index* routes  # These are the indices of the opened routes.
    Index opened_count  # This is the number of opened routes.
    Index used_count  # So many of the opened routes have stops.
    Index most_routes  # At most so many routes may be opened.
    # An empty route was last seen at this index of `routes`, so the next search for one starts there.
    Index spare_hint

# A `Pool` holds the interchangeable visits that stand for one place to reload. Each stop there uses one of them.
cdef struct Pool:
    Index first  # The pool is the `count` consecutive visits that begin with this one.
    Index count
    Index location
    Index spare_hint  # The visit at this offset from `first` was last seen to be out, so the next search starts there.
    Index used_end  # No visit at this offset from `first`, or at a later one, has been used.

# A `SavedNode` is an entry of the journal: a node as it was before a change, and the node's index.
cdef struct SavedNode:
    Node node
    Index index

# A `SavedRoute` is an entry of the journal: a route as it was before a change, and the route's index.
cdef struct SavedRoute:
    Route route
    Index index

# A `Trial` holds the state from the beginning of a trial that undoing it needs, beside the journal.
cdef struct Trial:
    int64_t outer  # This is the number of the enclosing trial, or 0 if there is none.
    Py_ssize_t saved_node_count  # This was `Routes.saved_node_count`.
    Py_ssize_t saved_route_count  # This was `Routes.saved_route_count`.
    Py_ssize_t saved_hold_count  # This was `Holds.saved_count`.
    Py_ssize_t saved_workload_count  # This was `Workloads.saved_count`.
    # This is the frame that the trial has opened in the timing network, if that network exists.
    Py_ssize_t timing_frame
    Index route_count  # So many routes had been opened.
    Totals totals

# A `LoadProfiles` holds the order and the loads along each route that has HAS_LOAD_PROFILE; see rules/load_profile.pxi.
# A *trip* is the part of a route from its departure or a reload to the next reload or its return.
cdef struct LoadProfiles:
    # This has for each route its nodes in order, from the departure to the return. Such an array lies in `pool`, and
    # may be overwritten as soon as any other profile is built.
    Index** orders
    Index* pool
    Py_ssize_t pool_size  # This is the length of `pool`.
    Py_ssize_t pool_used  # So many entries of `pool` have been handed out.
    # These three arrays are indexed by node.
    Index* ranks  # This is the node's position on its route. The departure has 0.
    Index* shipments_aboard  # This is the number of shipments on board on the leg that leaves the node.
    Index* trip_starts  # This is the departure or the reload that begins that leg's trip. It is filled only with trips.
    # These three arrays are indexed by node * `Loads.dimensions` + dimension.
    int64_t* loads  # This is the load on the leg that leaves the node.
    int64_t* peak_before  # This is the largest load on that leg and on the earlier legs of its trip.
    int64_t* peak_after  # This is the largest on that leg and on the later ones. It is not filled if `only_cargo`.

# A `Summary` holds sums over one route; see rules/summary.pxi.
cdef struct Summary:
    Time distance  # This is the sum of the lengths of the legs.
    Time travel  # This is the time on the road. In traffic it is a lower bound.
    Time service  # This is the time for loading, services and set-ups. A service that relays share is counted once.
    Index visits  # This counts the stops that are neither reloads nor relays.
    Index reloads

# A `Summaries` holds the sums of each route that has HAS_SUMMARY, and what the windows alone say about its breaks.
cdef struct Summaries:
    Summary* routes  # This array is indexed by route.
    Time* delays_from_departure  # This has for each node the sum of the delays of the legs before it.
    # These two arrays have an entry for each node and each break of its route, at the index from `break_label_index`.
    Time* after_break  # This is the node's earliest start if the break comes before it, or the horizon if it can't.
    Time* before_break  # This is its latest start if the break comes after it, or the negative horizon if it can't.

# A `Snapshot` holds a copy of all routes from which a plan can be made. Its arrays are indexed by node.
cdef struct Snapshot:
    Index* next  # This has each node's `next`.
    Index* rests  # This has each node's `Stop.rests` from the timing network. It is NULL if no vehicle takes rests.
    Time* times  # This has each node's `estimated_start`. It is NULL unless the problem `needs_scheduler`.
    HoldTime* holds  # This array is indexed by hold. It is NULL unless the problem `has_resources`.
    Measures* measures  # This array is indexed by route. It is NULL unless the `WorkRules` have tie-breakers.
    Index route_count  # So many routes had been opened.

# A `Routes` holds the whole solution that is being changed. A variable of this type is called `state`.
cdef struct Routes:
    const Data* data  # This is the problem.
    Net* net  # This is the routes' network.
    Timing* timing  # This keeps the timing network. It is NULL if no rule needs that, as pauses and costs of time do.
    Node* nodes
    # routes[NONE], at index -1, exists and has a negative `room` and no skills. So the route of a visit that is out can
    # be read without a test, and takes nothing.
    Route* routes
    Fleet* fleets  # This array is indexed by kind of vehicle.
    Pool* pools  # This array is indexed by place to reload.
    Interval* window_scratch  # This is scratch space for writing one point's windows.
    Index route_count  # So many routes have been opened.
    Index most_routes  # This is the limit on `totals.used_routes`. It binds only while the fleet is being minimized.
    Index spares_per_kind  # So many empty routes are kept open for each kind of vehicle.
    Totals totals
    int error  # This is 0, or a negative status from the engine, which ends the search.
    LoadProfiles load_profiles
    Summaries summaries  # These are allocated only if the problem `has_route_rules`.
    Holds holds  # These are allocated only if the problem `has_resources`.
    Workloads workloads  # These are allocated only if the problem `has_workloads`.
    void* memory  # This is the `Memory` that owns all these arrays.
    # The rest is the journal. It has each node and route as it was before each open trial first changed it.
    int64_t trial  # This is the number of the innermost open trial, or 0 if none is open.
    int64_t trial_count  # So many trials have begun. They are numbered from 1.
    SavedNode* saved_nodes
    Py_ssize_t saved_node_count
    Py_ssize_t saved_node_capacity
    SavedRoute* saved_routes
    Py_ssize_t saved_route_count
    Py_ssize_t saved_route_capacity


cdef inline Time untimed() noexcept nogil:
    """Returns the `estimated_start` that marks a visit without a time: one that is out, or has just been inserted."""
    return -2 * horizon()


cdef inline Time as_timed() noexcept nogil:
    """Returns the `estimated_start` that marks a node whose time is that of the timing network's cheapest schedule."""
    return 2 * horizon()


cdef inline bint is_timed(const Routes* state, Index node) noexcept nogil:
    """Returns whether the node has a start that `time_of` can read."""
    return state.nodes[node].estimated_start != untimed()


cdef inline Time time_of(const Routes* state, Index node) noexcept nogil:
    """Returns the node's start in the present schedule, which may be an estimate. `is_timed` must hold for the node."""
    cdef Time start = state.nodes[node].estimated_start
    return native.cheapest(state.timing.net, node) if start == as_timed() else start


cdef inline double gap_cost_at(const Routes* state, Index visit, Time start) noexcept nogil:
    """Returns what the visit's soft gaps cost with this start, while the other visits keep their present starts."""
    cdef const StopData* data = &state.data.model.stops[visit]
    cdef double cost = 0
    cdef Time between
    cdef SoftGap gap
    for gap in data.gaps[:data.gap_count]:
        if is_timed(state, gap.mate):
            between = time_of(state, gap.mate) - start
            cost += gap.cost * max(gap.low - between, between - gap.high, 0)
    return cost


cdef inline double lateness_cost(const Data* data, double total, Time largest) noexcept nogil:
    """Returns the cost of this total lateness and this largest lateness, by the problem's weights."""
    return data.lateness_weight * total + data.max_lateness_weight * largest


cdef inline double cost_without_route_price(const Routes* state) noexcept nogil:
    """Returns the cost of all routes, without `Data.route_price` and without prizes."""
    return (state.totals.fixed_cost + state.totals.extra_cost + state.totals.timing_cost + state.totals.people_cost
            + state.data.distance_weight * state.totals.distance
            + lateness_cost(state.data, state.totals.lateness, state.totals.max_lateness))


cdef inline double cost_of(const Routes* state) noexcept nogil:
    """Returns the cost that the search minimizes, apart from prizes. It includes `Data.route_price` for each used
    route, and the guide.
    """
    return cost_without_route_price(state) + state.totals.guide_cost + state.data.route_price * state.totals.used_routes


cdef inline Index departure(const Routes* state, Index route) noexcept nogil:
    """Returns the node of the route's departure. Its return is that node plus 1, and its breaks follow."""
    return state.data.first_departure + state.data.route_width * route


cdef inline Index return_of(const Routes* state, Index route) noexcept nogil:
    """Returns the node of the route's return."""
    return return_point(departure(state, route))


cdef inline bint is_visit(const Routes* state, Index node) noexcept nogil:
    """Returns whether the node is a stop of any sort: a visit, a reload or a relay."""
    return node < state.data.visit_count


cdef inline bint is_reload(const Routes* state, Index node) noexcept nogil:
    return state.data.first_reload <= node < state.data.first_relay


cdef inline bint is_placed(const Routes* state, Index visit) noexcept nogil:
    return state.nodes[visit].route != NONE


cdef inline const Kind* kind_of(const Routes* state, Index route) noexcept nogil:
    return &state.data.kinds[state.routes[route].kind]


cdef inline bint is_in_use(const Routes* state, Index route) noexcept nogil:
    """Returns whether the route's vehicle drives, because the route has stops or the vehicle `always_drives`."""
    return state.routes[route].size or kind_of(state, route).always_drives


cdef inline Index first_gap(const Routes* state, Index route) noexcept nogil:
    """Returns the first node that an inserted visit may follow: the route's last locked stop, or else its departure."""
    cdef Index lock = kind_of(state, route).last_lock
    return departure(state, route) if lock == NONE else lock


cdef inline bint is_frozen(const Routes* state, Index route) noexcept nogil:
    """Returns whether the route belongs to another worker of a parallel search.

    Such a route is marked by having the `able` array of routes[NONE], which is all zeros, so it takes no visit.
    """
    return state.routes[route].able == state.routes[NONE].able


cdef inline void copy_node_to_snapshot(const Routes* state, Snapshot* snapshot, Index node) noexcept nogil:
    """Copies one node into the snapshot."""
    snapshot.next[node] = state.nodes[node].next
    if snapshot.rests != NULL:
        snapshot.rests[node] = state.timing.stops[node].rests
    if snapshot.times != NULL:
        snapshot.times[node] = state.nodes[node].estimated_start


cdef inline void copy_choices_to_snapshot(const Routes* state, Snapshot* snapshot) noexcept nogil:
    """Copies into the snapshot what is not kept by node: each hold's start and unit, and each route's measures."""
    cdef const Hold* hold
    cdef Index k
    for k in range(state.holds.count):
        hold = &state.holds.items[k]
        snapshot.holds[k] = HoldTime(start=hold.start, node=hold.node if hold.length else NONE, unit=hold.unit)
    if snapshot.measures != NULL:
        for k in range(state.route_count):
            snapshot.measures[k] = state.workloads.slots[state.workloads.slot_of[k]].measures


cdef inline void take_snapshot(const Routes* state, Snapshot* snapshot) noexcept nogil:
    """Copies all visits and all opened routes into the snapshot."""
    cdef Index node
    for node in range(departure(state, state.route_count)):
        copy_node_to_snapshot(state, snapshot, node)
    copy_choices_to_snapshot(state, snapshot)
    snapshot.route_count = state.route_count
