"""Days: the rules and costs that need a whole route. These are limits, locks, rates that differ, and what timing.pxi
adds.

A route that has changed is evaluated again.
"""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._rules.prices.data cimport MOST_PENALTIES
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.routes.routes cimport Routes, Summary, departure, is_driven, kind_of
from sdtn_vrp._search.rules.evaluator cimport QUICK, Breakpoint, EstimatedStop, Evaluator


cdef int allocate_evaluator(Evaluator* evaluator, const Data* data, Memory memory, Py_ssize_t routes, Py_ssize_t nodes) except -1:
    evaluator.estimated_stops = <EstimatedStop*>memory.scratch(nodes, sizeof(EstimatedStop))
    evaluator.breakpoints = <Breakpoint*>memory.scratch((<int>MOST_PENALTIES + 1) * nodes * data.has_prices, sizeof(Breakpoint))
    evaluator.curves = <native.Curve*>memory.scratch(nodes * data.has_traffic, sizeof(native.Curve))
    if data.has_traffic and data.has_prices:
        evaluator.departure_cache, evaluator.departure_key = new_route_cache(memory, nodes), <int64_t*>memory.scratch(nodes, 8)
    evaluator.changed_departures = <Index*>memory.allocate(routes, sizeof(Index))
    evaluator.breaks_optimized_in, evaluator.evaluation_count = <int64_t*>memory.allocate(routes, sizeof(int64_t)), 0
    return 0


cdef inline bint time_changed_routes(Routes* state, Evaluator* evaluator, Index count) noexcept nogil:
    cdef bint fits = time_routes(state, evaluator, count)
    return checked(state, state.timing.error) == 0 and fits


cdef bint evaluate_whole_routes(Routes* state, Evaluator* evaluator) noexcept nogil:
    cdef const Summary* sums
    cdef Index route, count = 0
    cdef Py_ssize_t k
    cdef double cost
    for k in range(state.totals.evaluated_entries, state.saved_route_count):
        route, cost = state.saved_routes[k].index, 0
        if state.routes[route].is_evaluated:
            continue
        if is_driven(state, route):
            sums = summary_of(state, route)
            if not is_within_limits(kind_of(state, route), sums) or (state.data.has_trips
                                                                     and not holds_load(state, route)):
                return False
            cost = running_cost(kind_of(state, route), sums) - state.data.distance_weight * sums.length
        set_extra_cost(state, route, cost)
        evaluator.changed_departures[count], count = departure(state, route), count + 1
    state.totals.evaluated_entries = state.saved_route_count
    if state.timing != NULL and count and not (estimate_changed_routes(state, evaluator, count) if evaluator.is_estimating
                                               else time_changed_routes(state, evaluator, count)):
        return False
    for route in evaluator.changed_departures[:count * state.data.has_user_rule]:
        if not obeys_user_rule(state, &evaluator.user_rule, state.nodes[route].route):
            return False
    return True


cdef bint evaluate_user_rule(Routes* state, Evaluator* evaluator) noexcept nogil:
    """Where there are no days."""
    cdef Index route
    cdef Py_ssize_t k
    for k in range(state.totals.evaluated_entries, state.saved_route_count):
        route = state.saved_routes[k].index
        if not (state.routes[route].is_evaluated or obeys_user_rule(state, &evaluator.user_rule, route)):
            return False
    state.totals.evaluated_entries = state.saved_route_count
    return True


cdef inline void start_estimating(const Routes* state, Evaluator* evaluator) noexcept nogil:
    """In an outermost trial, whose routes are evaluated."""
    evaluator.is_estimating = state.data.may_estimate and evaluator.mode == QUICK and state.timing != NULL and not evaluator.uses_scheduler


cdef bint stop_estimating(Routes* state, Evaluator* evaluator, bint goes_on) noexcept nogil:
    """Times the routes, if the trial goes on. Returns whether it still can."""
    cdef Index route, count = 0
    cdef Py_ssize_t k
    for k in range(state.saved_route_count if evaluator.is_estimating and goes_on else 0):
        route = state.saved_routes[k].index
        if state.routes[route].is_estimated:
            state.routes[route].is_estimated = False
            evaluator.changed_departures[count], count = departure(state, route), count + 1
    evaluator.is_estimating = False
    return goes_on and (count == 0 or time_changed_routes(state, evaluator, count))


cdef inline bint evaluate(Routes* state, Evaluator* evaluator) noexcept nogil:
    """Brings the cost up to date, once the network is solved. If False, the trial must be undone."""
    if state.data.has_route_rules:
        return evaluate_whole_routes(state, evaluator)
    count_lateness(state)
    return not state.data.has_user_rule or evaluate_user_rule(state, evaluator)
