"""Times in traffic from the builder's scheduler, in place of the engine's costs.

Each node then keeps its time as its `estimated_start`, and each route the cost of its times.
"""

from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Stop, Timing, largest_lateness, schedule_routes
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._rules.traffic.scheduler cimport BRIEF, EXACT, KEEP, LOCAL, Effort
from sdtn_vrp._search.routes.routes cimport HAS_SCHEDULED_DELAYS, Routes, kind_of
from sdtn_vrp._search.rules.evaluator cimport AS_GIVEN, QUICK, Evaluator


cdef inline void set_cost_of_times(Routes* state, Index route, double cost) noexcept nogil:
    set_extra_cost(state, route, state.routes[route].extra_cost)  # which puts the route in the journal
    state.totals.last_timing_cost += cost - state.routes[route].timing_cost
    state.routes[route].timing_cost = cost


cdef void take_times(Routes* state, Index start) noexcept nogil:
    """Copies what the scheduler has chosen for a route."""
    cdef const Stop* stops = state.timing.stops
    cdef Index route = state.nodes[start].route, node = start
    cdef const Kind* kind = kind_of(state, route)
    cdef double counted = kind.rates.travel * summary_of(state, route).travel if kind.counts_driving_time else 0
    set_cost_of_times(state, route, stops[start].cost - counted)
    state.routes[route].cached &= ~HAS_SCHEDULED_DELAYS
    while node != start + 1:
        change_node(state, node).estimated_start, node = stops[node].time, state.nodes[node].next
    for node in range(start + 1, start + 2 + kind.break_count):
        change_node(state, node).estimated_start = stops[node].time


cdef inline Effort effort_of(const Evaluator* evaluator) noexcept nogil:
    if evaluator.mode == QUICK:
        return LOCAL
    return KEEP if evaluator.mode == AS_GIVEN else BRIEF if evaluator.schedules_briefly else EXACT


cdef bint schedule_changed(Routes* state, Evaluator* evaluator, Index driven, Index count) noexcept nogil:
    """The first `driven` routes of `days.changed_departures` get times, and the others up to `count` are empty.

    Returns False if a route would pass its limit on travel.
    """
    cdef Timing* timing = state.timing
    cdef Index start
    if not schedule_routes(timing, evaluator.changed_departures, driven, effort_of(evaluator)):
        return False
    for start in timing.scheduler.timed[:timing.scheduler.timed_count]:
        take_times(state, start)
    for start in evaluator.changed_departures[driven:count]:
        set_cost_of_times(state, state.nodes[start].route, 0)
    state.totals.max_lateness, state.totals.timing_cost = largest_lateness(timing), state.totals.last_timing_cost
    return True
