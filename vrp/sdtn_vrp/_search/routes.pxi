"""Changing routes and their network together, and undoing a trial."""

from libc.stdint cimport int64_t, uint8_t

from sdtn.native cimport NONE, Handle, Index, Interval, Time, horizon

from sdtn_vrp._search.instance cimport Data, Kind, lateness
from sdtn_vrp._search.routes cimport (
    Fleet, Node, Route, Routes, SavedNode, SavedRoute, change_node, delay_between, is_placed, load_route, set_next,
)


cdef Py_ssize_t allocate_routes(Routes* state, Instance instance) except -1:
    cdef const Data* data = &instance.data
    cdef Py_ssize_t routes = 0, nodes
    cdef Index kind, visit
    state.data = data
    state.fleets = <Fleet*>instance.allocate(data.kind_count, sizeof(Fleet))
    for kind in range(data.kind_count):
        state.fleets[kind].routes = <Index*>instance.allocate(data.kinds[kind].count, sizeof(Index))
        routes += data.kinds[kind].count
    nodes = data.visit_count + 2 * routes
    state.nodes = <Node*>instance.allocate(nodes, sizeof(Node))
    state.saved_nodes = <SavedNode*>instance.allocate(nodes, sizeof(SavedNode))
    state.routes = <Route*>instance.allocate(routes + 1, sizeof(Route)) + 1
    state.saved_routes = <SavedRoute*>instance.allocate(routes, sizeof(SavedRoute))
    state.routes[NONE] = Route(-1, <const uint8_t*>instance.allocate(data.skill_count, 1), NONE, 0, 0)
    for visit in range(data.visit_count):
        state.nodes[visit] = Node(visit, visit, NONE, data.visits[visit].location, data.visits[visit].service, 0, 0,
                                  NONE, 0)
    return nodes


cdef inline int64_t checked(Routes* state, int64_t result) noexcept nogil:
    if result < 0:
        state.error = result
    return result


cdef void open_route(Routes* state, Index kind) noexcept nogil:
    """Gives one more vehicle its points. Only between trials."""
    cdef const Kind* vehicle = &state.data.kinds[kind]
    cdef Fleet* fleet = &state.fleets[kind]
    cdef Interval shift = Interval(vehicle.opens, vehicle.closes)
    cdef Index route = state.route_count
    cdef Index start = checked(state, native.add_point(state.net, &shift, 1))
    cdef Index end = checked(state, native.add_point(state.net, &shift, 1))
    cdef Handle handle = checked(state, native.add_constraint(state.net, start, end, 0))
    if vehicle.max_duration < horizon():
        checked(state, native.add_constraint(state.net, end, start, vehicle.max_duration))
    if state.error:
        return
    state.nodes[start] = Node(end, start, route, vehicle.start, 0, 0, 0, handle, 0)
    state.nodes[end] = Node(end, start, route, vehicle.end, 0, 0, 0, NONE, 0)
    state.routes[route] = Route(vehicle.capacity, vehicle.able, kind, 0, 0)
    state.route_count += 1
    fleet.routes[fleet.opened] = route
    fleet.opened += 1


cdef void keep_spares(Routes* state, Index count) noexcept nogil:
    cdef Index kind
    for kind in range(state.data.kind_count):
        while (state.fleets[kind].opened < min(state.fleets[kind].used + count, state.data.kinds[kind].count)
               and not state.error):
            open_route(state, kind)


cdef void begin_trial(Routes* state) noexcept nogil:
    checked(state, native.push(state.net))
    state.trial += 1
    state.saved_node_count = state.saved_route_count = 0
    state.saved_totals = state.totals


cdef void undo_trial(Routes* state) noexcept nogil:
    cdef Index i
    cdef const SavedRoute* saved
    native.rollback(state.net)
    for i in range(state.saved_node_count):
        state.nodes[state.saved_nodes[i].index] = state.saved_nodes[i].node
    for i in range(state.saved_route_count):
        saved = &state.saved_routes[i]
        state.fleets[saved.route.kind].used += (saved.route.size > 0) - (state.routes[saved.index].size > 0)
        state.routes[saved.index] = saved.route
    state.totals = state.saved_totals


cdef void relink(Routes* state, Index node, Index next) noexcept nogil:
    cdef Time length
    cdef Time delay = delay_between(state, node, next, &length)
    checked(state, native.remove_constraint(state.net, state.nodes[node].handle))
    set_next(state, node, next, length, delay, checked(state, native.add_constraint(state.net, node, next, -delay)))


cdef void take_out(Routes* state, const Index* visits, Index count) noexcept nogil:
    """Removes placed visits as one batch: a run of them is bridged once, and nothing is solved in between."""
    cdef Index i, before, after
    cdef Node* node
    for i in range(count):
        node = change_node(state, visits[i])
        load_route(state, node.route, visits[i], -1)
        checked(state, native.remove_constraint(state.net, node.handle))
        state.totals.distance -= node.length
        node.route = NONE
        node.length = 0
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
    if not state.data.prices_lateness:
        return
    for visit in range(state.data.visit_count):
        late = lateness(state.data, visit, native.earliest(state.net, visit)) if is_placed(state, visit) else 0
        if late:
            total += late
            worst = max(worst, late)
    state.totals.lateness = total
    state.totals.worst = worst
