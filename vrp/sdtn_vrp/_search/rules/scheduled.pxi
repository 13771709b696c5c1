"""In traffic the engine's costs are not exact, so these functions take the times from the *scheduler* of
_rules/traffic.

`time_routes` in timing.pxi calls them if `Evaluator.uses_scheduler`. Each node then keeps its time as its
`estimated_start`, and each route keeps the cost of its times as its `timing_cost`.
"""

from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Stop, Timing, first_break_point, largest_lateness, return_point, schedule_routes
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._rules.traffic.scheduler cimport BRIEF, EXACT, KEEP, LOCAL, Effort
from sdtn_vrp._search.routes.routes cimport HAS_SCHEDULED_DELAYS, Routes, kind_of
from sdtn_vrp._search.rules.evaluator cimport AS_GIVEN, QUICK, Evaluator


cdef inline void set_cost_of_times(Routes* state, Index route, double cost) noexcept nogil:
    """Sets the route's `timing_cost`, and adds the change to `totals.last_timing_cost`."""
    set_extra_cost(state, route, state.routes[route].extra_cost)  # This keeps the cost, but journals the route.
    state.totals.last_timing_cost += cost - state.routes[route].timing_cost
    state.routes[route].timing_cost = cost


cdef void take_scheduled_times(Routes* state, Index start_node) noexcept nogil:
    """Copies the times that the scheduler has chosen, and their cost, to the route that departs at the node
    `start_node`.
    """
    cdef const Stop* stops = state.timing.stops
    cdef Index route = state.nodes[start_node].route, node = start_node
    cdef const Kind* kind = kind_of(state, route)
    # The scheduler's cost includes all driving, of which the route's `extra_cost` already has the least travel time.
    cdef double counted_travel = kind.rates.travel * summary_of(state, route).travel if kind.counts_driving_time else 0
    set_cost_of_times(state, route, stops[start_node].cost - counted_travel)
    state.routes[route].cached &= ~HAS_SCHEDULED_DELAYS
    while node != return_point(start_node):
        change_node(state, node).estimated_start, node = stops[node].time, state.nodes[node].next
    for node in range(return_point(start_node), first_break_point(start_node) + kind.break_count):
        change_node(state, node).estimated_start = stops[node].time


cdef inline Effort effort_of(const Evaluator* evaluator) noexcept nogil:
    """Returns the effort that the scheduler makes in the evaluator's mode.

    LOCAL and BRIEF leave the breaks where they are, and LOCAL also lets unchanged routes keep their times if they can.
    EXACT searches for the best times and places of breaks. KEEP starts from the times that are stored. See
    _rules/traffic/scheduler.pxd.
    """
    if evaluator.mode == QUICK:
        return LOCAL
    return KEEP if evaluator.mode == AS_GIVEN else BRIEF if evaluator.schedules_briefly else EXACT


cdef bint schedule_changed(Routes* state, Evaluator* evaluator, Index in_use_count, Index count) noexcept nogil:
    """Has the scheduler time the changed routes, and takes over its times and their cost.

    The first `in_use_count` routes of `evaluator.changed_departures` are in use, and the others up to `count` are
    empty. Routes that are linked to them may get new times too. The cost of times and the largest lateness in
    `state.totals` are updated. Returns False if a route would pass its limit on travel, or on an error.
    """
    cdef Timing* timing = state.timing
    cdef Index start_node
    if not schedule_routes(timing, evaluator.changed_departures, in_use_count, effort_of(evaluator)):
        return False
    for start_node in timing.scheduler.timed_routes[:timing.scheduler.timed_count]:
        take_scheduled_times(state, start_node)
    for start_node in evaluator.changed_departures[in_use_count:count]:
        set_cost_of_times(state, state.nodes[start_node].route, 0)
    state.totals.max_lateness, state.totals.timing_cost = largest_lateness(timing), state.totals.last_timing_cost
    return True
