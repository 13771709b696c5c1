"""To *evaluate* the routes is to check those that have changed, and to bring the cost up to date. `evaluate` does that.

Most of it concerns the rules and costs that need a whole route (`Data.has_route_rules`): limits, locks, rates that
differ by vehicle, and the pauses and costs of time that timing.pxi keeps in the *timing network*. Between
`start_estimating` and `stop_estimating`, the estimates of estimated_timing.pxi stand in for that network. The user's
rule is asked last. A *trial* is a nested transaction on the routes, and `state.saved_routes` lists the routes that it
has changed.
"""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._rules.prices.data cimport MOST_PENALTIES
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.routes.routes cimport Routes, Summary, departure, is_in_use, kind_of
from sdtn_vrp._search.rules.evaluator cimport QUICK, Breakpoint, EstimatedStop, Evaluator


cdef int allocate_evaluator(Evaluator* evaluator, const Data* data, Memory memory, Py_ssize_t routes,
                            Py_ssize_t nodes) except -1:
    """Allocates the evaluator's arrays for this many routes, and for this many nodes on one route."""
    cdef Py_ssize_t most_breakpoints = (<int>MOST_PENALTIES + 2) * nodes if data.has_time_penalties else 0
    evaluator.estimated_stops = <EstimatedStop*>memory.scratch(nodes, sizeof(EstimatedStop))
    evaluator.breakpoints = <Breakpoint*>memory.scratch(most_breakpoints, sizeof(Breakpoint))
    evaluator.curves = <native.Curve*>memory.scratch(nodes if data.has_traffic else 0, sizeof(native.Curve))
    if data.has_traffic and data.has_time_penalties:
        evaluator.departure_cache = new_route_cache(memory, nodes)
        evaluator.departure_key = <int64_t*>memory.scratch(nodes, 8)
    evaluator.changed_departures = <Index*>memory.allocate(routes, sizeof(Index))
    evaluator.ruled_departures = <Index*>memory.allocate(routes, sizeof(Index))
    evaluator.breaks_optimized_in = <int64_t*>memory.allocate(routes, sizeof(int64_t))
    evaluator.evaluation_count = 0
    return 0


cdef inline bint time_changed_routes(Routes* state, Evaluator* evaluator, Index count) noexcept nogil:
    """Calls `time_routes` for the first `count` routes of `evaluator.changed_departures`, measures them, and returns
    whether they are feasible. An error of the timing network goes to `state.error`. It may overwrite that list.
    """
    cdef bint may_shorten = state.data.work_rules.has_tie_breakers and state.data.has_time_penalties
    if state.totals.bounded_routes:
        count = release_routes(state, evaluator, count, evaluator.mode == QUICK)
    cdef bint fits = time_routes(state, evaluator, count)
    if fits and state.data.has_workloads:
        measure_routes(state, evaluator, count)
        if may_shorten and evaluator.mode != QUICK and not state.data.has_traffic:
            shorten_routes(state, evaluator)
    return checked(state, state.timing.error) == 0 and fits and state.totals.excess_hours == 0


cdef bint evaluate_whole_routes(Routes* state, Evaluator* evaluator) noexcept nogil:
    """Evaluates each changed route of a problem that `has_route_rules`. Returns False if one of them breaks a rule."""
    cdef const Summary* sums
    cdef Index route, start_node, count = 0
    cdef Py_ssize_t k
    cdef double cost
    if state.totals.excess_drivers:
        return False

    # Check the limits and the loads of trips, set the running costs, and list the changed routes.
    for k in range(state.totals.evaluated_entries, state.saved_route_count):
        route, cost = state.saved_routes[k].index, 0
        if state.routes[route].is_evaluated:
            continue
        if is_in_use(state, route):
            sums = summary_of(state, route)
            if not is_within_limits(kind_of(state, route), sums):
                return False
            if state.data.has_trips and not is_within_capacity(state, route):
                return False
            # The totals already price all distance at `distance_weight`, so the route's extra cost is the rest.
            cost = running_cost(kind_of(state, route), sums) - state.data.distance_weight * sums.distance
            cost += kind_of(state, route).rates.breaks
        set_extra_cost(state, route, cost)
        evaluator.changed_departures[count] = evaluator.ruled_departures[count] = departure(state, route)
        count += 1
    state.totals.evaluated_entries = state.saved_route_count
    # Fit the pauses and price the times, by estimates or exactly.
    if count == 0:
        return state.totals.excess_hours == 0
    if state.timing != NULL and not evaluator.is_estimating:
        if not time_changed_routes(state, evaluator, count):
            return False
    else:
        if state.timing != NULL and not estimate_changed_routes(state, evaluator, count):
            return False
        if state.data.has_workloads:
            measure_routes(state, evaluator, count)
            if state.totals.excess_hours:
                return False
    if state.data.has_user_rule:
        for start_node in evaluator.ruled_departures[:count]:
            if not obeys_user_rule(state, &evaluator.user_rule, state.nodes[start_node].route):
                return False
    return True


cdef bint evaluate_user_rule(Routes* state, Evaluator* evaluator) noexcept nogil:
    """Evaluates each changed route by the user's rule alone, for a problem without `has_route_rules`. Returns False if
    `obeys_user_rule` fails for one of them.
    """
    cdef Index route
    cdef Py_ssize_t k
    for k in range(state.totals.evaluated_entries, state.saved_route_count):
        route = state.saved_routes[k].index
        if not (state.routes[route].is_evaluated or obeys_user_rule(state, &evaluator.user_rule, route)):
            return False
    state.totals.evaluated_entries = state.saved_route_count
    return True


cdef inline void start_estimating(const Routes* state, Evaluator* evaluator) noexcept nogil:
    """Lets estimates stand in for the timing network until `stop_estimating`, if there is one and the mode is QUICK.

    Call it in an outermost trial, while all routes are evaluated.
    """
    evaluator.is_estimating = evaluator.mode == QUICK and state.timing != NULL


cdef bint stop_estimating(Routes* state, Evaluator* evaluator, bint may_keep) noexcept nogil:
    """Ends the use of estimates. If `may_keep`, the routes that were only estimated get their exact times and cost.

    Pass False for a trial that will be undone anyway. Returns whether the trial may still be kept.
    """
    cdef Index route, count = 0
    cdef Py_ssize_t k
    if evaluator.is_estimating and may_keep:
        for k in range(state.saved_route_count):
            route = state.saved_routes[k].index
            if state.routes[route].is_estimated:
                state.routes[route].is_estimated = False
                evaluator.changed_departures[count], count = departure(state, route), count + 1
    evaluator.is_estimating = False
    return may_keep and (count == 0 or time_changed_routes(state, evaluator, count))


cdef inline bint evaluate(Routes* state, Evaluator* evaluator) noexcept nogil:
    """Checks the routes that have changed, and brings the cost up to date. The routes' network must be solved.

    Returns False if a rule is broken, and the trial must then be undone.
    """
    if state.data.has_route_rules:
        return evaluate_whole_routes(state, evaluator)
    count_lateness(state)
    return not state.data.has_user_rule or evaluate_user_rule(state, evaluator)
