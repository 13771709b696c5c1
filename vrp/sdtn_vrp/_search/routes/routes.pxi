"""Changing routes and their network together."""

from libc.stdint cimport INT32_MAX, int64_t, uint8_t

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Interval, Time, horizon

from sdtn_vrp._builder.compiled cimport (
    LIFTED, Memory, Timing, add_leg, add_route, add_vehicle, limit_duration, price_duration,
)
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.instance.instance cimport ConditionalConstraint, Data, lateness
from sdtn_vrp._search.routes.routes cimport (
    Fleet, Node, Route, Routes, Snapshot, Summaries, Summary, as_timed, is_frozen, is_placed, is_visit, kind_of,
    untimed,
)


cdef int allocate_summaries(Routes* state, Memory memory, Py_ssize_t routes, Py_ssize_t nodes) except -1:
    cdef Py_ssize_t labels = nodes * (state.data.route_width - 2)
    state.summaries = Summaries(<Summary*>memory.allocate(routes, sizeof(Summary)),
                                <Time*>memory.allocate(nodes, sizeof(Time)),
                                <Time*>memory.allocate(labels, sizeof(Time)),
                                <Time*>memory.allocate(labels, sizeof(Time)))
    return 0


cdef Snapshot new_snapshot(const Data* data, Memory memory, Py_ssize_t nodes) except *:
    cdef Snapshot snapshot = Snapshot(<Index*>memory.allocate(nodes, sizeof(Index)), NULL, NULL, 0)
    if data.needs_scheduler:
        snapshot.times = <Time*>memory.allocate(nodes, sizeof(Time))
    if data.has_rests:
        snapshot.rests = <Index*>memory.allocate(nodes, sizeof(Index))
    return snapshot


cdef Py_ssize_t allocate_routes(Routes* state, const Data* data, Memory memory) except -1:
    """Returns the most nodes that there can be."""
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
    state.load_profiles.aboard = <Index*>memory.allocate(nodes, sizeof(Index))
    state.load_profiles.heads = <Index*>memory.allocate(nodes, sizeof(Index))
    state.windows = <Interval*>memory.allocate(data.model.most_windows, sizeof(Interval))
    state.load_profiles.loads = <int64_t*>memory.allocate(nodes * data.loads.size, sizeof(int64_t))
    state.load_profiles.peak_before = <int64_t*>memory.allocate(nodes * data.loads.size, sizeof(int64_t))
    state.load_profiles.peak_after = <int64_t*>memory.allocate(nodes * data.loads.size, sizeof(int64_t))
    if data.has_route_rules:
        allocate_summaries(state, memory, routes, nodes)
    state.most_routes = INT32_MAX
    state.routes = <Route*>memory.allocate(routes + 1, sizeof(Route)) + 1
    state.routes[NONE].room, state.routes[NONE].able = -1, <const uint8_t*>memory.allocate(data.skill_count, 1)
    for visit in range(data.first_departure):
        state.nodes[visit] = Node(visit, visit, NONE, data.visits[visit].location, data.visits[visit].service,
                                  0, 0, NONE, 0, untimed())
    return nodes


cdef void time_vehicle(Routes* state, const Kind* vehicle) noexcept nogil:
    """Adds one more vehicle to the second network."""
    cdef Timing* timing = state.timing
    cdef Index start = checked(state, add_vehicle(timing.net, vehicle, state.data.route_width))
    cdef Handle limit
    if state.error or checked(state, limit_duration(timing.net, vehicle, start, &limit)):
        return
    price_duration(timing, vehicle, start)
    add_route(timing, start, vehicle)
    if not checked(state, timing.error):
        add_leg(timing, start, start, start + 1, 0, 0, NULL)


cdef void open_route(Routes* state, Index kind) noexcept nogil:
    """Gives one more vehicle its points."""
    cdef const Kind* vehicle = &state.data.kinds[kind]
    cdef Fleet* fleet = &state.fleets[kind]
    cdef Index start = checked(state, add_vehicle(state.net, vehicle, state.data.route_width))
    cdef Index route = state.route_count, end = start + 1, k
    cdef Handle handle = checked(state, native.add_constraint(state.net, start, end, 0)), limit
    checked(state, limit_duration(state.net, vehicle, start, &limit))
    if state.timing != NULL:
        time_vehicle(state, vehicle)
    if state.error:
        return
    state.nodes[start] = Node(end, start, route, vehicle.start, 0, 0, 0, handle, 0, as_timed())
    for k in range(end, start + state.data.route_width):
        state.nodes[k] = Node(end if k == end else LIFTED, start, route, vehicle.end, 0, 0, 0, NONE, 0, as_timed())
    state.routes[route] = Route(vehicle.room, vehicle.able, vehicle.travel, kind, 0, 0, True, False, False, 0, 0, 0)
    state.route_count += 1
    fleet.routes[fleet.opened] = route
    fleet.opened += 1


cdef bint keep_spares(Routes* state) noexcept nogil:
    """Leaves the network solved, and returns whether it is feasible."""
    cdef Index kind
    for kind in range(state.data.kind_count):
        while (state.fleets[kind].opened < min(state.fleets[kind].used + state.spares, state.fleets[kind].most_routes)
               and not state.error):
            open_route(state, kind)
    return reschedule(state)


cdef inline Index spare_route(Routes* state, Index kind, Index skipped) noexcept nogil:
    """An empty route of this kind other than `skipped`, or NONE."""
    cdef Fleet* fleet = &state.fleets[kind]
    cdef Index place = fleet.spare, route, _
    for _ in range(fleet.opened if fleet.used < fleet.opened else 0):
        route = fleet.routes[place]
        if state.routes[route].size == 0 and route != skipped and not is_frozen(state, route):
            if skipped == NONE:
                fleet.spare = place
            return route
        place = place + 1 if place + 1 < fleet.opened else 0
    return NONE


cdef inline void load_route(Routes* state, Index index, Index visit, int sign) noexcept nogil:
    """Counts a visit into a route (+1) or out of it (-1)."""
    cdef Route* route = change_route(state, index)
    if route.size == (0 if sign > 0 else 1):
        state.fleets[route.kind].used += sign
        state.totals.used_routes += sign * (not state.data.kinds[route.kind].always_drives)
        state.totals.fixed_cost += sign * state.data.kinds[route.kind].fixed_cost
    route.size += sign
    route.room -= sign * state.data.visits[visit].demand
    state.totals.placed_visits += sign * (visit < state.data.first_reload)
    state.totals.served.importance += sign * state.data.visits[visit].reward.importance
    state.totals.served.prize += sign * state.data.visits[visit].reward.prize


cdef inline bint is_idle(const Routes* state, Index route, Index node, Index next) noexcept nogil:
    """Whether it is the leg to the return of a route that has nothing but its locked stops."""
    return not is_visit(state, next) and (not is_visit(state, node) or node == kind_of(state, route).last_lock)


cdef inline Time delay_between(const Routes* state, Index route, Index node, Index next, Time* length) noexcept nogil:
    """As a leg of this route."""
    if not is_idle(state, route, node, next):
        return delay_on(state, route, node, next, length)
    length[0] = kind_of(state, route).idle_length
    return kind_of(state, route).idle_delay


cdef inline Time delay_into(const Routes* state, const Travel* travel, Index node, Index visit,
                            Time* length) noexcept nogil:
    """`delay_between`, for a loop over the nodes that one visit could follow."""
    cdef Index origin = state.nodes[node].location, target = state.nodes[visit].location
    length[0] = distance_to(travel, origin, target)
    return state.nodes[node].service + duration_to(travel, origin, target, length[0])


cdef inline Time delay_from(const Routes* state, const Travel* travel, Index visit, Index node,
                            Time* length) noexcept nogil:
    cdef Index origin = state.nodes[visit].location, target = state.nodes[node].location
    length[0] = distance(travel, origin, target)
    return state.nodes[visit].service + duration(travel, origin, target, length[0])


cdef inline void set_next(Routes* state, Index index, Index next, Time length, Time delay,
                          Handle handle) noexcept nogil:
    cdef Node* node = change_node(state, index)
    state.totals.distance += length - node.length
    node.next = next
    node.length = length
    node.delay = delay
    node.handle = handle
    change_node(state, next).previous = index


cdef void relink(Routes* state, Index node, Index next) noexcept nogil:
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
    curve = (kind_of(state, route).idle_curve if is_idle(state, route, node, next)
             else curve_on(state, route, node, next))
    set_next(state, node, next, length, delay, checked(state, native.add_delay(state.net, node, next, &curve)))


cdef void set_conditional_constraints(Routes* state, Index visit, bint hold) noexcept nogil:
    cdef const ConditionalConstraint* anchor = &state.data.conditionals[state.data.visits[visit].first_conditional]
    cdef Time weight
    while anchor != state.data.conditionals + state.data.conditional_count and anchor.visit == visit:
        weight = anchor.weight + anchor.adds_service * state.nodes[visit].service if hold else horizon()
        checked(state, native.set_weight(state.net, anchor.handle, weight))
        if state.timing != NULL:
            checked(state, native.set_weight(state.timing.net, anchor.handle, weight))
        anchor += 1


cdef inline void record_insertion(Routes* state, Index visit, Index gap, const Handle* handles) noexcept nogil:
    cdef Index next = state.nodes[gap].next, route = state.nodes[gap].route
    cdef Time length, delay
    change_node(state, visit).service = service_on(state, route, visit)
    state.nodes[visit].route = route
    load_route(state, route, visit, 1)
    if state.data.visits[visit].first_conditional != NONE:
        set_conditional_constraints(state, visit, True)
    delay = delay_between(state, route, gap, visit, &length)
    set_next(state, gap, visit, length, delay, handles[0])
    delay = delay_between(state, route, visit, next, &length)
    set_next(state, visit, next, length, delay, handles[1])


cdef void insert_after(Routes* state, Index visit, Index gap) noexcept nogil:
    """Puts the visit after the node, and leaves the network unsolved."""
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


cdef void set_leg(Routes* state, Index node, bint driven) noexcept nogil:
    """A leg that is not driven has no length and takes no time, so it forbids nothing that may yet come between."""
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
    """Removes placed visits as one batch: a run of them is bridged once, and nothing is solved in between."""
    cdef Index i, before, after
    cdef Node* node
    for i in range(count):
        node = change_node(state, visits[i])
        load_route(state, node.route, visits[i], -1)
        if state.data.visits[visits[i]].first_conditional != NONE:
            set_conditional_constraints(state, visits[i], False)
        if state.data.model.has_setups:
            node.service = state.data.visits[visits[i]].service
        if state.data.model.has_route_windows:
            free_windows(state, visits[i])
        if not state.data.is_timeless:
            checked(state, native.remove_constraint(state.net, node.handle))
        state.totals.distance -= node.length
        node.route = NONE
        node.length, node.estimated_start = 0, untimed()
    for i in range(count):
        before = state.nodes[visits[i]].previous
        if is_placed(state, before):
            after = visits[i]
            while not is_placed(state, after):
                after = state.nodes[after].next
            relink(state, before, after)


cdef void count_lateness(Routes* state) noexcept nogil:
    """Prices the earliest schedule, which must be up to date."""
    cdef Index visit
    cdef Time late, worst = 0
    cdef double total = 0
    if state.data.has_route_rules or not state.data.prices_lateness:
        return
    for visit in range(state.data.visit_count):
        late = lateness(state.data, visit, native.earliest(state.net, visit)) if is_placed(state, visit) else 0
        if late:
            total += state.data.visits[visit].lateness_cost * late
            worst = max(worst, late)
    state.totals.lateness = total
    state.totals.max_lateness = worst
