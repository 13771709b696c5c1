"""A *trial* is a group of changes to the routes and their networks that is kept or undone as a whole. Trials nest.

A trial opens a frame in each network. Nodes, routes and the holds of resources are changed through `change_node`,
`change_route` and `change_hold`, which first save the old version in the *journal*. The journal's routes are also the
list in which `evaluate` (see rules/evaluator.pxi) finds the routes that have changed.
"""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sdtn cimport native
from sdtn.native cimport NO_MEMORY, NONE, Index

from sdtn_vrp._builder.compiled cimport Memory, close_frame, open_frame
from sdtn_vrp._search.routes.holds cimport Hold, Holds, SavedHold
from sdtn_vrp._search.routes.routes cimport Fleet, Node, Route, Routes, SavedNode, SavedRoute, Trial


cdef inline int64_t checked(Routes* state, int64_t result) noexcept nogil:
    """Returns the result of a call to the engine, after noting it in `state.error` if it is an error."""
    if result < 0:
        state.error = result
    return result


cdef inline bint is_feasible(Routes* state, int status) noexcept nogil:
    """Returns whether a status from the engine is FEASIBLE. An error is noted in `state.error`."""
    if status < 0:
        state.error = status
    return status == native.FEASIBLE


cdef inline bint solve_routes_network(Routes* state) noexcept nogil:
    """Brings the earliest and latest times of the routes' network up to date, and returns whether it is feasible."""
    return is_feasible(state, native.solve_latest(state.net))


cdef bint grow_journal(Routes* state, void** items, Py_ssize_t* capacity, size_t width) noexcept with gil:
    """Replaces an array of the journal, whose items have `width` bytes, with a copy that is over twice as long.

    Returns False, and sets `state.error`, if there is no memory.
    """
    cdef void* longer
    try:
        longer = (<Memory>state.memory).allocate(2 * capacity[0] + 64, width)
    except MemoryError:
        state.error = NO_MEMORY
        return False
    if capacity[0]:
        memcpy(longer, items[0], capacity[0] * width)
    items[0], capacity[0] = longer, 2 * capacity[0] + 64
    return True


cdef inline Node* change_node(Routes* state, Index index) noexcept nogil:
    """Returns the node for the caller to change, after saving it in the journal unless this trial has done so."""
    cdef Node* node = &state.nodes[index]
    if node.saved_in_trial != state.trial and (
        state.saved_node_count < state.saved_node_capacity
        or grow_journal(state, <void**>&state.saved_nodes, &state.saved_node_capacity, sizeof(SavedNode))
    ):
        state.saved_nodes[state.saved_node_count].node = node[0]
        state.saved_nodes[state.saved_node_count].index = index
        state.saved_node_count += 1
        node.saved_in_trial = state.trial
    return node


cdef inline Hold* change_hold(Routes* state, Index index) noexcept nogil:
    """Returns the hold for the caller to change, after saving it in the journal."""
    cdef Holds* holds = &state.holds
    if (holds.saved_count < holds.saved_capacity
            or grow_journal(state, <void**>&holds.saved, &holds.saved_capacity, sizeof(SavedHold))):
        holds.saved[holds.saved_count].hold = holds.items[index]
        holds.saved[holds.saved_count].index = index
        holds.saved_count += 1
    return &holds.items[index]


cdef inline void save_route(Routes* state, Index index) noexcept nogil:
    """Appends the route to the journal. Its load profile and summary are not saved, so they are worked out again after
    an undo.
    """
    if (state.saved_route_count < state.saved_route_capacity
            or grow_journal(state, <void**>&state.saved_routes, &state.saved_route_capacity, sizeof(SavedRoute))):
        state.saved_routes[state.saved_route_count].route = state.routes[index]
        state.saved_routes[state.saved_route_count].route.cached = 0
        state.saved_routes[state.saved_route_count].index = index
        state.saved_route_count += 1


cdef inline Route* change_route(Routes* state, Index index) noexcept nogil:
    """Returns the route for the caller to change, after saving it in the journal and marking it as not evaluated.

    Its cached data are dropped, and any refusal by the user's rule is forgotten. Its extra cost and the total cost of
    times count as 0 until the next evaluation.
    """
    cdef Route* route = &state.routes[index]
    route.cached = 0
    if route.saved_in_trial != state.trial:
        save_route(state, index)
        state.totals.extra_cost, state.totals.timing_cost = state.totals.extra_cost - route.extra_cost, 0
        state.totals.refused_routes -= route.is_refused
        route.saved_in_trial, route.is_evaluated, route.is_refused, route.extra_cost = state.trial, False, False, 0
    return route


cdef inline void set_extra_cost(Routes* state, Index index, double cost) noexcept nogil:
    """Sets the route's `extra_cost`, and marks the route as evaluated.

    Its next change adds it to the journal again, even within the same trial, which is how `evaluate` finds it.
    """
    cdef Route* route = &state.routes[index]
    if route.saved_in_trial != state.trial:
        save_route(state, index)
    state.totals.extra_cost += cost - route.extra_cost
    # No trial has the number NONE, so `change_route` will save the route again.
    route.saved_in_trial, route.is_evaluated, route.extra_cost = NONE, True, cost


cdef Trial begin_trial(Routes* state) noexcept nogil:
    """Begins a trial, and returns what `keep_trial` or `undo_trial` needs to end it.

    The journal of an outermost trial that is kept stays readable until the next trial begins.
    """
    if state.trial == 0:
        state.saved_node_count = state.saved_route_count = state.totals.evaluated_entries = 0
        state.holds.saved_count = state.totals.copied_hold_entries = state.workloads.saved_count = 0
    cdef Trial trial
    trial.outer = state.trial
    trial.saved_node_count = state.saved_node_count
    trial.saved_route_count = state.saved_route_count
    trial.saved_hold_count, trial.saved_workload_count = state.holds.saved_count, state.workloads.saved_count
    trial.route_count, trial.totals = state.route_count, state.totals
    checked(state, native.push(state.net))
    trial.timing_frame = open_frame(state.timing) if state.timing != NULL else 0
    state.trial_count += 1
    state.trial = state.trial_count
    return trial


cdef inline void keep_trial(Routes* state, const Trial* trial) noexcept nogil:
    """Ends the innermost trial and keeps its changes. Undoing an enclosing trial still undoes them."""
    native.commit(state.net)
    if state.timing != NULL:
        close_frame(state.timing, trial.timing_frame, True)
    state.trial = trial.outer


cdef void undo_trial(Routes* state, const Trial* trial) noexcept nogil:
    """Ends the innermost trial and undoes its changes. Routes that it has opened are closed again."""
    cdef Py_ssize_t i
    cdef const SavedRoute* saved
    cdef const SavedHold* saved_hold
    cdef Fleet* fleet
    native.rollback(state.net)
    if state.timing != NULL:
        close_frame(state.timing, trial.timing_frame, False)
    for i in reversed(range(trial.saved_node_count, state.saved_node_count)):
        state.nodes[state.saved_nodes[i].index] = state.saved_nodes[i].node
    for i in reversed(range(trial.saved_route_count, state.saved_route_count)):
        saved = &state.saved_routes[i]
        state.fleets[saved.route.kind].used_count += (saved.route.size > 0) - (state.routes[saved.index].size > 0)
        state.routes[saved.index] = saved.route
    while state.holds.saved_count > trial.saved_hold_count:
        state.holds.saved_count -= 1
        saved_hold = &state.holds.saved[state.holds.saved_count]
        state.holds.items[saved_hold.index] = saved_hold.hold
    if state.workloads.saved_count > trial.saved_workload_count:
        restore_workloads(state, trial.saved_workload_count)
    while state.route_count > trial.route_count:
        state.route_count -= 1
        fleet = &state.fleets[state.routes[state.route_count].kind]
        fleet.opened_count, fleet.spare_hint = fleet.opened_count - 1, 0
    state.saved_node_count, state.saved_route_count = trial.saved_node_count, trial.saved_route_count
    state.totals, state.trial = trial.totals, trial.outer
