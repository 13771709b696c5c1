"""Times in traffic from the builder's scheduler, in place of the engine's costs.

Each node then keeps its time as its `guess`, and each route the cost of its times.
"""

from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Stop, Timing, largest_lateness, schedule_routes
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._rules.traffic.scheduler cimport BRIEF, EXACT, KEEP, LOCAL, Effort
from sdtn_vrp._search.routes.routes cimport HAS_PACE, Routes, kind_of
from sdtn_vrp._search.rules.days cimport AS_GIVEN, QUICK, Days


cdef inline void set_cost_of_times(Routes* state, Index route, double cost) noexcept nogil:
    set_day_cost(state, route, state.routes[route].day_cost)  # which puts the route in the journal
    state.totals.last_timing += cost - state.routes[route].guess
    state.routes[route].guess = cost


cdef void take_times(Routes* state, Index start) noexcept nogil:
    """Copies what the scheduler has chosen for a route."""
    cdef const Stop* stops = state.timing.stops
    cdef Index route = state.nodes[start].route, node = start
    cdef const Kind* kind = kind_of(state, route)
    cdef double counted = kind.rates.travel * summary_of(state, route).travel if kind.is_metered else 0
    set_cost_of_times(state, route, stops[start].cost - counted)
    state.routes[route].known &= ~HAS_PACE
    while node != start + 1:
        change_node(state, node).guess, node = stops[node].time, state.nodes[node].next
    for node in range(start + 1, start + 2 + kind.break_count):
        change_node(state, node).guess = stops[node].time


cdef inline Effort effort_of(const Days* days) noexcept nogil:
    if days.care == QUICK:
        return LOCAL
    return KEEP if days.care == AS_GIVEN else BRIEF if days.is_brief else EXACT


cdef bint schedule_changed(Routes* state, Days* days, Index driven, Index count) noexcept nogil:
    """The first `driven` routes of `days.changed` get times, and the others up to `count` are empty.

    Returns False if a route would pass its limit on travel.
    """
    cdef Timing* timing = state.timing
    cdef Index start
    if not schedule_routes(timing, days.changed, driven, effort_of(days)):
        return False
    for start in timing.scheduler.timed[:timing.scheduler.timed_count]:
        take_times(state, start)
    for start in days.changed[driven:count]:
        set_cost_of_times(state, state.nodes[start].route, 0)
    state.totals.worst, state.totals.timing = largest_lateness(timing), state.totals.last_timing
    return True
