# The routes under search, mirrored in a network: a point for each node, and a constraint from each node to its next.
#
# Nodes 0 to n - 1 are the visits. Route r has the nodes n + 2r (departure) and n + 2r + 1 (return). Links stay in the
# network while their visits are out, so the place of one visit narrows the times of its mates at once.

from libc.stdint cimport int64_t, uint8_t

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Net, Time

from sdtn_vrp._search.instance cimport DIFFERENT, SAME, Data, distance, duration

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
    int64_t room  # capacity left
    const uint8_t* able
    Index kind
    Index size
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

cdef struct Routes:
    const Data* data
    Net* net
    Node* nodes
    Route* routes  # routes[NONE] exists, and has no room for anything
    Fleet* fleets
    Index route_count
    Totals totals
    int error  # the first error from the engine, which ends the search
    # The journal of the open trial: the first version of everything that it changed.
    int64_t trial
    SavedNode* saved_nodes
    Index saved_node_count
    SavedRoute* saved_routes
    Index saved_route_count
    Totals saved_totals


cdef inline bint is_feasible(Routes* state, int status) noexcept nogil:
    if status < 0:
        state.error = status
    return status == native.FEASIBLE


cdef inline bint reschedule(Routes* state) noexcept nogil:
    return is_feasible(state, native.solve_latest(state.net))


cdef inline void keep_trial(Routes* state) noexcept nogil:
    native.commit(state.net)


cdef inline double lateness_cost(const Data* data, double total, Time worst) noexcept nogil:
    return data.lateness_weight * total + data.worst_weight * worst


cdef inline double cost_of(const Routes* state) noexcept nogil:
    return (state.totals.fixed + state.data.distance_weight * state.totals.distance
            + lateness_cost(state.data, state.totals.lateness, state.totals.worst))


cdef inline Index departure(const Routes* state, Index route) noexcept nogil:
    return state.data.visit_count + 2 * route


cdef inline bint is_visit(const Routes* state, Index node) noexcept nogil:
    return node < state.data.visit_count


cdef inline bint is_placed(const Routes* state, Index visit) noexcept nogil:
    return state.nodes[visit].route != NONE


cdef inline bint can_carry(const Routes* state, Index route, Index visit) noexcept nogil:
    return ((state.routes[route].room >= state.data.visits[visit].demand)
            & state.routes[route].able[state.data.visits[visit].skill])


cdef inline bint obeys_rule(Index rule, bint together) noexcept nogil:
    return rule != (DIFFERENT if together else SAME)


cdef inline bint suits_mates(const Routes* state, Index route, Index visit) noexcept nogil:
    cdef Index k, other
    for k in range(state.data.visits[visit].first_tie, state.data.visits[visit + 1].first_tie):
        other = state.nodes[state.data.ties[k].mate].route
        if other != NONE and not obeys_rule(state.data.ties[k].rule, other == route):
            return False
    return True


cdef inline Index spare_route(Routes* state, Index kind, Index skipped) noexcept nogil:
    """An empty route of this kind other than `skipped`, or NONE."""
    cdef Fleet* fleet = &state.fleets[kind]
    cdef Index place = fleet.spare, route, _
    for _ in range(fleet.opened if fleet.used < fleet.opened else 0):
        route = fleet.routes[place]
        if state.routes[route].size == 0 and route != skipped:
            if skipped == NONE:
                fleet.spare = place
            return route
        place = place + 1 if place + 1 < fleet.opened else 0
    return NONE


cdef inline Node* change_node(Routes* state, Index index) noexcept nogil:
    cdef Node* node = &state.nodes[index]
    if node.saved_in != state.trial:
        state.saved_nodes[state.saved_node_count].node = node[0]
        state.saved_nodes[state.saved_node_count].index = index
        state.saved_node_count += 1
        node.saved_in = state.trial
    return node


cdef inline void load_route(Routes* state, Index index, Index visit, int sign) noexcept nogil:
    """Counts a visit into a route (+1) or out of it (-1)."""
    cdef Route* route = &state.routes[index]
    if route.saved_in != state.trial:
        state.saved_routes[state.saved_route_count].route = route[0]
        state.saved_routes[state.saved_route_count].index = index
        state.saved_route_count += 1
        route.saved_in = state.trial
    if route.size == (0 if sign > 0 else 1):
        state.fleets[route.kind].used += sign
        state.totals.used += sign
        state.totals.fixed += sign * state.data.kinds[route.kind].fixed_cost
    route.size += sign
    route.room -= sign * state.data.visits[visit].demand
    state.totals.placed += sign


cdef inline Time delay_between(const Routes* state, Index node, Index next, Time* length) noexcept nogil:
    cdef Index origin = state.nodes[node].location, target = state.nodes[next].location
    if not (is_visit(state, node) or is_visit(state, next)):
        length[0] = 0
        return 0
    length[0] = distance(&state.data.travel, origin, target)
    return state.nodes[node].service + duration(&state.data.travel, origin, target, length[0])


cdef inline void set_next(Routes* state, Index index, Index next, Time length, Time delay,
                          Handle handle) noexcept nogil:
    cdef Node* node = change_node(state, index)
    state.totals.distance += length - node.length
    node.next = next
    node.length = length
    node.delay = delay
    node.handle = handle
    change_node(state, next).previous = index
