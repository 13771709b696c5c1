"""These functions allocate and open routes, insert visits and take them out. They change the nodes, the totals and the
routes' network together, and leave that network unsolved unless they say otherwise.

A *leg* leads from a node to the next, and its *delay* is the least time between their starts. A *gap* is named by the
node that it follows. A visit is *out* while it is on no route. A *locked* stop is fixed at the start of its route.
routes.pxd describes the data. The timing network gets the changed legs later, in rules/timing.pxi.
"""

from libc.stdint cimport INT32_MAX, int64_t, uint8_t

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Interval, Time, horizon

from sdtn_vrp._builder.compiled cimport (
    LIFTED, Memory, Timing, add_leg, add_route, add_vehicle, limit_duration, price_duration, return_point,
)
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.instance.instance cimport ConditionalConstraint, Data, lateness
from sdtn_vrp._search.routes.holds cimport HoldTime
from sdtn_vrp._search.routes.routes cimport (
    Fleet, Node, Route, Routes, Snapshot, Summaries, Summary, as_timed, departure, gap_cost_at, is_frozen, is_placed,
    is_timed, is_visit, kind_of, time_of, untimed,
)
from sdtn_vrp._search.routes.workloads cimport Measures


cdef int allocate_summaries(Routes* state, Memory memory, Py_ssize_t routes, Py_ssize_t nodes) except -1:
    """Allocates the routes' summaries, which hold their sums and say when each break could be taken."""
    # For each break, a node has its earliest start if that break comes before it, and its latest if it comes after.
    # The nodes of a route are its breaks, its departure and its return.
    cdef Py_ssize_t break_labels = nodes * (state.data.route_width - 2)
    state.summaries = Summaries(routes=<Summary*>memory.allocate(routes, sizeof(Summary)),
                                delays_from_departure=<Time*>memory.allocate(nodes, sizeof(Time)),
                                after_break=<Time*>memory.allocate(break_labels, sizeof(Time)),
                                before_break=<Time*>memory.allocate(break_labels, sizeof(Time)))
    return 0


cdef Snapshot new_snapshot(const Routes* state, Memory memory, Py_ssize_t nodes) except *:
    """Returns memory for a copy of the routes, with room for this many nodes.

    It keeps each node's successor. If the problem needs them, it also keeps the drivers' rests on each leg, each
    node's time, and the order on the resources.
    """
    cdef const Data* data = state.data
    cdef Snapshot snapshot = Snapshot(next=<Index*>memory.allocate(nodes, sizeof(Index)), rests=NULL, times=NULL,
                                      holds=NULL, measures=NULL, route_count=0)
    if data.work_rules.has_tie_breakers:
        snapshot.measures = <Measures*>memory.allocate(data.work_rules.slot_count, sizeof(Measures))
    if data.has_resources:
        snapshot.holds = <HoldTime*>memory.allocate(state.holds.count, sizeof(HoldTime))
    if data.needs_scheduler:
        snapshot.times = <Time*>memory.allocate(nodes, sizeof(Time))
    if data.has_rests:
        snapshot.rests = <Index*>memory.allocate(nodes, sizeof(Index))
    return snapshot


cdef Py_ssize_t allocate_routes(Routes* state, const Data* data, Memory memory) except -1:
    """Allocates the arrays of `state`, with every visit out and no route open. Returns the most nodes that there can
    be.
    """
    cdef Py_ssize_t routes = 0, nodes
    cdef Index kind, visit
    state.data, state.memory = data, <void*>memory
    state.fleets = <Fleet*>memory.allocate(data.kind_count, sizeof(Fleet))
    for kind in range(data.kind_count):
        state.fleets[kind].routes = <Index*>memory.allocate(data.kinds[kind].count, sizeof(Index))
        state.fleets[kind].most_routes = data.kinds[kind].count
        routes += data.kinds[kind].count
    nodes = data.first_departure + data.route_width * routes
    state.nodes = <Node*>memory.scratch(nodes, sizeof(Node))
    state.load_profiles.orders = <Index**>memory.scratch(routes, sizeof(Index*))
    state.load_profiles.pool_size = 4 * nodes
    state.load_profiles.pool = <Index*>memory.scratch(state.load_profiles.pool_size, sizeof(Index))
    state.load_profiles.ranks = <Index*>memory.allocate(nodes, sizeof(Index))
    state.load_profiles.shipments_aboard = <Index*>memory.allocate(nodes, sizeof(Index))
    state.load_profiles.trip_starts = <Index*>memory.allocate(nodes, sizeof(Index))
    state.window_scratch = <Interval*>memory.allocate(data.model.most_windows, sizeof(Interval))
    state.load_profiles.loads = <int64_t*>memory.allocate(nodes * data.loads.dimensions, sizeof(int64_t))
    state.load_profiles.peak_before = <int64_t*>memory.allocate(nodes * data.loads.dimensions, sizeof(int64_t))
    state.load_profiles.peak_after = <int64_t*>memory.allocate(nodes * data.loads.dimensions, sizeof(int64_t))
    if data.has_route_rules:
        allocate_summaries(state, memory, routes, nodes)
    if data.has_resources:
        allocate_holds(state, memory, routes)
    if data.has_workloads:
        allocate_workloads(state, memory)
    state.most_routes = INT32_MAX
    # The extra entry is routes[NONE], at index -1. It stands for the route of a visit that is out, and takes nothing.
    state.routes = <Route*>memory.allocate(routes + 1, sizeof(Route)) + 1
    state.routes[NONE].room, state.routes[NONE].able = -1, <const uint8_t*>memory.allocate(data.skill_count, 1)
    for visit in range(data.first_departure):
        state.nodes[visit] = Node(next=visit, previous=visit, route=NONE, location=data.visits[visit].location,
                                  service=data.visits[visit].service, leg_distance=0, delay=0, handle=NONE,
                                  saved_in_trial=0, estimated_start=untimed())
    return nodes


cdef void add_vehicle_to_timing(Routes* state, const Kind* vehicle) noexcept nogil:
    """Adds a vehicle to the timing network, with its limit on duration, its pay, and one leg from departure to return.
    """
    cdef Timing* timing = state.timing
    cdef Index start_node = checked(state, add_vehicle(timing.net, vehicle, state.data.route_width))
    cdef Handle limit
    if state.error or checked(state, limit_duration(timing.net, vehicle, start_node, &limit)):
        return
    price_duration(timing, vehicle, start_node)
    add_route(timing, start_node, vehicle)
    if not checked(state, timing.error):
        add_leg(timing, start_node, start_node, return_point(start_node), 0, 0, NULL)  # It has no stay, delay or curve.


cdef void open_route(Routes* state, Index kind) noexcept nogil:
    """Opens one more empty route for a vehicle of this kind, with its nodes and its points in each network."""
    cdef const Kind* vehicle = &state.data.kinds[kind]
    cdef Fleet* fleet = &state.fleets[kind]
    cdef Index start_node = checked(state, add_vehicle(state.net, vehicle, state.data.route_width))
    cdef Index route = state.route_count, end = return_point(start_node), k
    cdef Handle handle = checked(state, native.add_constraint(state.net, start_node, end, 0)), limit
    checked(state, limit_duration(state.net, vehicle, start_node, &limit))
    if state.timing != NULL:
        add_vehicle_to_timing(state, vehicle)
    if state.error:
        return
    state.nodes[start_node] = Node(next=end, previous=start_node, route=route, location=vehicle.start_location,
                                   service=vehicle.loading, leg_distance=0, delay=0, handle=handle, saved_in_trial=0,
                                   estimated_start=as_timed())
    # The return comes first. The other nodes are breaks, whose `next` is the leg that they are on, or LIFTED for none.
    for k in range(end, start_node + state.data.route_width):
        state.nodes[k] = Node(next=end if k == end else LIFTED, previous=start_node, route=route,
                              location=vehicle.end_location, service=0, leg_distance=0, delay=0, handle=NONE,
                              saved_in_trial=0, estimated_start=as_timed())
    state.routes[route] = Route(room=vehicle.room, able=vehicle.able, travel=vehicle.travel, kind=kind, size=0,
                                cached=0, is_evaluated=True, is_estimated=False, is_refused=False, saved_in_trial=0,
                                timing_cost=0, extra_cost=0)
    if state.data.has_resources:
        state.holds.first_of_route[route] = state.holds.first_of_fleet[kind] + fleet.opened_count * vehicle.use_count
    if state.data.has_workloads:
        state.workloads.slot_of[route] = state.data.work_rules.kinds[kind].first_slot + fleet.opened_count
    state.route_count += 1
    fleet.routes[fleet.opened_count] = route
    fleet.opened_count += 1


cdef bint open_spare_routes(Routes* state) noexcept nogil:
    """Opens routes until each kind of vehicle has `state.spares_per_kind` empty ones, or may open no more.

    It then solves the routes' network, and returns whether that is feasible.
    """
    cdef Index kind
    for kind in range(state.data.kind_count):
        while (state.fleets[kind].opened_count < min(state.fleets[kind].used_count + state.spares_per_kind,
                                                     state.fleets[kind].most_routes) and not state.error):
            open_route(state, kind)
    return solve_routes_network(state)


cdef inline Index spare_route(Routes* state, Index kind, Index skipped) noexcept nogil:
    """Returns an empty open route of this kind that is not frozen and is not `skipped`, or NONE if there is none.

    A *frozen* route belongs to another worker of a parallel search. Pass NONE as `skipped` to accept any route.
    """
    cdef Fleet* fleet = &state.fleets[kind]
    cdef Index slot = fleet.spare_hint, route, _
    if fleet.used_count >= fleet.opened_count:
        return NONE
    for _ in range(fleet.opened_count):
        route = fleet.routes[slot]
        if state.routes[route].size == 0 and route != skipped and not is_frozen(state, route):
            if skipped == NONE:
                fleet.spare_hint = slot
            return route
        slot = slot + 1 if slot + 1 < fleet.opened_count else 0
    return NONE


cdef inline void count_visit_on_route(Routes* state, Index index, Index visit, int sign) noexcept nogil:
    """Counts a visit that joins the route `index` (`sign` 1) or leaves it (-1).

    It updates the route's size and `room` (the demand that still fits), its fleet and the totals. A route's loading
    holds its resources only while the route is in use.
    """
    cdef Route* route = change_route(state, index)
    if route.size == (0 if sign > 0 else 1):  # The route gets its first stop, or loses its last.
        state.fleets[route.kind].used_count += sign
        if not state.data.kinds[route.kind].always_drives:
            state.totals.used_routes += sign
            if state.data.has_resources and sign > 0:
                begin_holds(state, departure(state, index), state.data.kinds[route.kind].loading)
            elif state.data.has_resources:
                end_holds(state, departure(state, index))
        state.totals.fixed_cost += sign * state.data.kinds[route.kind].fixed_cost
    if state.data.has_drivers:
        count_driver(state, index, visit, sign)
    route.size += sign
    route.room -= sign * state.data.visits[visit].demand
    if visit < state.data.first_reload:
        state.totals.placed_visits += sign
    state.totals.served.importance += sign * state.data.visits[visit].reward.importance
    state.totals.served.prize += sign * state.data.visits[visit].reward.prize


cdef inline bint is_idle_leg(const Routes* state, Index route, Index node, Index next) noexcept nogil:
    """Returns whether a leg from `node` to `next` is the last leg of a route that has no stops but its locked ones."""
    return not is_visit(state, next) and (not is_visit(state, node) or node == kind_of(state, route).last_lock)


cdef inline Time delay_between(const Routes* state, Index route, Index node, Index next, Time* length) noexcept nogil:
    """Returns the delay that a leg from `node` to `next` has on this route, and writes its distance to `length`.

    Unlike `delay_on`, it is also right for the last leg of a route that has no stops but its locked ones.
    """
    if not is_idle_leg(state, route, node, next):
        return delay_on(state, route, node, next, length)
    length[0] = kind_of(state, route).idle_length
    return kind_of(state, route).idle_delay


cdef inline Time delay_into(const Routes* state, const Travel* travel, Index node, Index visit,
                            Time* length) noexcept nogil:
    """Does the same as `delay_from`, for a leg from `node` to `visit`.

    It reads the transposed matrices if there are any, which is faster in a loop over the nodes that one visit could
    follow.
    """
    cdef Index origin = state.nodes[node].location, target = state.nodes[visit].location
    length[0] = distance_to(travel, origin, target)
    return state.nodes[node].service + duration_to(travel, origin, target, length[0])


cdef inline Time delay_from(const Routes* state, const Travel* travel, Index visit, Index node,
                            Time* length) noexcept nogil:
    """Returns the service at `visit` plus the travel from there to `node`, and writes the distance to `length`.

    It leaves out set-ups, and takes the service that the node has at present.
    """
    cdef Index origin = state.nodes[visit].location, target = state.nodes[node].location
    length[0] = distance(travel, origin, target)
    return state.nodes[visit].service + duration(travel, origin, target, length[0])


cdef inline void set_next(Routes* state, Index index, Index next, Time length, Time delay,
                          Handle handle) noexcept nogil:
    """Records a leg from the node `index` to `next` in both nodes and in the total distance. It changes no network."""
    cdef Node* node = change_node(state, index)
    state.totals.distance += length - node.leg_distance
    node.next = next
    node.leg_distance = length
    node.delay = delay
    node.handle = handle
    change_node(state, next).previous = index


cdef void relink(Routes* state, Index node, Index next) noexcept nogil:
    """Replaces the leg that leaves `node` with a leg to `next`, in the nodes and in the routes' network."""
    cdef Time length
    cdef Index route = state.nodes[node].route
    cdef Time delay = delay_between(state, route, node, next, &length)
    cdef native.Curve curve
    if state.data.is_timeless:
        set_next(state, node, next, length, delay, NONE)
        return
    checked(state, native.remove_constraint(state.net, state.nodes[node].handle))
    if not state.data.has_traffic:
        set_next(state, node, next, length, delay, checked(state, native.add_constraint(state.net, node, next, -delay)))
        return
    curve = (kind_of(state, route).idle_curve if is_idle_leg(state, route, node, next)
             else curve_on(state, route, node, next))
    set_next(state, node, next, length, delay, checked(state, native.add_delay(state.net, node, next, &curve)))


cdef void set_conditional_constraints(Routes* state, Index visit, bint hold) noexcept nogil:
    """Switches the constraints that hold only while this visit is on a route: on if `hold`, and otherwise off.

    The visit must have some. They stay in each network, and one that is off has the horizon as its weight.
    """
    cdef const ConditionalConstraint* conditional = &state.data.conditionals[state.data.visits[visit].first_conditional]
    cdef Time weight
    while conditional != state.data.conditionals + state.data.conditional_count and conditional.visit == visit:
        weight = horizon()
        if hold and (conditional.mate == NONE or is_placed(state, conditional.mate)):
            weight = conditional.weight
        if hold and conditional.adds_service:
            weight += state.nodes[visit].service
        checked(state, native.set_weight(state.net, conditional.handle, weight))
        if state.timing != NULL:
            checked(state, native.set_weight(state.timing.net, conditional.handle, weight))
        conditional += 1


cdef inline void record_insertion(Routes* state, Index visit, Index gap, const Handle* handles) noexcept nogil:
    """Updates the nodes, the route and the totals for a visit that the network already has after the node `gap`.

    `handles` has the constraints of the legs into the visit and out of it. The visit's conditional constraints are
    switched on.
    """
    cdef Index next = state.nodes[gap].next, route = state.nodes[gap].route
    cdef Time length, delay
    change_node(state, visit).service = service_on(state, route, visit)
    state.nodes[visit].route = route
    count_visit_on_route(state, route, visit, 1)
    if state.data.visits[visit].first_conditional != NONE:
        set_conditional_constraints(state, visit, True)
    if state.data.has_resources:
        begin_holds(state, visit, state.nodes[visit].service)
    delay = delay_between(state, route, gap, visit, &length)
    set_next(state, gap, visit, length, delay, handles[0])
    delay = delay_between(state, route, visit, next, &length)
    set_next(state, visit, next, length, delay, handles[1])


cdef void insert_after(Routes* state, Index visit, Index gap) noexcept nogil:
    """Inserts a visit that is out after the node `gap`, without any check. It leaves the network unsolved.

    If the engine fails, `state.error` is set, and the routes must not be used again.
    """
    cdef Index route = state.nodes[gap].route, next = state.nodes[gap].next
    cdef Handle handles[2]
    cdef Time length
    cdef native.Curve before, after
    cdef int status
    if state.data.is_timeless:
        status, handles[0], handles[1] = native.OK, NONE, NONE
    elif state.data.has_traffic:
        before, after = curve_on(state, route, gap, visit), curve_on(state, route, visit, next)
        status = native.insert_curved(state.net, visit, state.nodes[gap].handle, &before, &after, handles)
    else:
        status = native.insert(state.net, visit, state.nodes[gap].handle, delay_on(state, route, gap, visit, &length),
                               delay_on(state, route, visit, next, &length), handles)
    if status == native.OK:
        record_insertion(state, visit, gap, handles)
    else:
        state.error = status


cdef void set_leg_driven(Routes* state, Index node, bint driven) noexcept nogil:
    """Gives the leg that leaves this node its true length and delay if `driven`, and otherwise takes its travel away.

    A leg that is not driven has no length and takes at most the node's service, so it forbids nothing that may yet be
    inserted into it.
    """
    cdef Time length = 0, delay = min(state.nodes[node].service, state.nodes[node].delay)
    if driven and state.data.has_traffic:
        relink(state, node, state.nodes[node].next)
        return
    if driven:
        delay = delay_between(state, state.nodes[node].route, node, state.nodes[node].next, &length)
    if not state.data.is_timeless:
        checked(state, native.set_weight(state.net, state.nodes[node].handle, -delay))
    set_next(state, node, state.nodes[node].next, length, delay, state.nodes[node].handle)


cdef void take_out(Routes* state, const Index* visits, Index count) noexcept nogil:
    """Removes placed visits from their routes as one batch, and leaves the network unsolved.

    Each run of consecutive visits is bridged by one new leg, and nothing is solved in between.
    """
    cdef Index i, before, after
    cdef Node* node
    for i in range(count):
        node = change_node(state, visits[i])
        count_visit_on_route(state, node.route, visits[i], -1)
        if state.data.visits[visits[i]].first_conditional != NONE:
            set_conditional_constraints(state, visits[i], False)
        if state.data.has_resources:
            end_holds(state, visits[i])
        if state.data.model.gap_count and is_timed(state, visits[i]):  # Estimates count soft gaps apart from routes.
            state.totals.last_timing_cost -= gap_cost_at(state, visits[i], time_of(state, visits[i]))
        if state.data.model.has_setups:
            node.service = state.data.visits[visits[i]].service
        if state.data.model.has_route_windows:
            reset_windows(state, visits[i])
        if not state.data.is_timeless:
            checked(state, native.remove_constraint(state.net, node.handle))
        state.totals.distance -= node.leg_distance
        node.route = NONE
        node.leg_distance, node.estimated_start = 0, untimed()
    # The visits still have their old neighbours. Only the first of a run has a predecessor that is placed.
    for i in range(count):
        before = state.nodes[visits[i]].previous
        if is_placed(state, before):
            after = visits[i]
            while not is_placed(state, after):
                after = state.nodes[after].next
            relink(state, before, after)


cdef void count_lateness(Routes* state) noexcept nogil:
    """Sets the total and the largest lateness in `state.totals` from the earliest times, which must be up to date.

    It does nothing if lateness is free, or if the problem `has_route_rules`, since the timing network then prices it.
    """
    cdef Index visit
    cdef Time late, largest = 0
    cdef double total = 0
    if state.data.has_route_rules or not state.data.prices_lateness:
        return
    for visit in range(state.data.visit_count):
        late = lateness(state.data, visit, native.earliest(state.net, visit)) if is_placed(state, visit) else 0
        if late:
            total += state.data.visits[visit].lateness_cost * late
            largest = max(largest, late)
    state.totals.lateness = total
    state.totals.max_lateness = largest
