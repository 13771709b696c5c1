"""Trades other costs of time for a shorter route or an earlier return, where a driver's hours or a maximum gain more.

Those costs depend on several routes at once, so the engine can't price them. Its cheapest schedule only makes routes as
short as they can be at no other cost, by the tie-breakers of _rules/prices. To *shorten* a route is to give it, for a
moment, the penalties that it faces while all other routes keep their measures. If the cheapest schedule is then better,
*bounds* on the route's duration and return keep it so. They are constraints of the *timing network*, the second
network, which has the pauses and the costs of time. Going route by route can miss a gain that needs two routes to be
shortened at once.

routes/workloads.pxd defines a *measure*, a *slot* and a driver's *hours*. Times and costs are in ticks.
"""
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Time, horizon

from sdtn_vrp._builder.compiled cimport is_past_deadline, price_times, record_error, return_point
from sdtn_vrp._search.instance.people cimport DURATION, END, IDLE, MEASURE_COUNT, Hours, KindWork, OvertimeStep
from sdtn_vrp._search.routes.routes cimport Routes, Trial, cost_without_route_price, departure
from sdtn_vrp._search.routes.workloads cimport Workload
from sdtn_vrp._search.rules.evaluator cimport Evaluator


cdef enum:
    MOST_PULLS = 16  # A route gets at most this many penalties while it is shortened.

cdef int64_t LIMIT_RATE = <int64_t>1 << 46  # This rate stands in for a limit on hours, and outweighs all others.


cdef struct Pulls:  # These are the penalties that a route has while it is shortened.
    Handle handles[<int>MOST_PULLS]
    Index count


cdef inline void remove_bound(Routes* state, Handle* bound) noexcept nogil:
    if bound[0] != NONE:
        record_error(state.timing, native.remove_constraint(state.timing.net, bound[0]))
    bound[0] = NONE


cdef bint release_route(Routes* state, Index route) noexcept nogil:
    """Removes the route's bounds, and returns whether it had any."""
    cdef Workload workload = workload_of(state, route)[0]
    if workload.duration_bound == NONE and workload.return_bound == NONE:
        return False
    remove_bound(state, &workload.duration_bound)
    remove_bound(state, &workload.return_bound)
    set_workload(state, state.workloads.slot_of[route], &workload)
    return True


cdef void bound_route(Routes* state, Index route, Time duration, Time end) noexcept nogil:
    """Replaces the route's bounds, so that it lasts no longer than `duration` and returns by `end`, where those count.
    """
    cdef const KindWork* rules = work_rules_of(state, route)
    cdef Index start_node = departure(state, route)
    release_route(state, route)
    cdef Workload workload = workload_of(state, route)[0]
    if rules.has_duration_tie_breaker:
        workload.duration_bound = record_error(
            state.timing, native.add_constraint(state.timing.net, return_point(start_node), start_node, duration))
    if rules.return_tie_breaker < horizon():
        workload.return_bound = record_error(state.timing, native.add_constraint(
            state.timing.net, return_point(start_node), state.data.zero_point, max(end, rules.return_tie_breaker)))
    set_workload(state, state.workloads.slot_of[route], &workload)


cdef inline void pull(Routes* state, Pulls* pulls, Index route, int measure, Time most, double rate) noexcept nogil:
    """Charges this rate for each tick by which the route's DURATION or END exceeds `most`, if it does so at present."""
    cdef Index start_node = departure(state, route)
    if workload_of(state, route).measures.values[measure] > most and pulls.count < MOST_PULLS:
        pulls.handles[pulls.count] = record_error(state.timing, native.add_penalty(
            state.timing.net, return_point(start_node), start_node if measure == DURATION else NONE, most,
            <int64_t>(rate + 0.5)))
        pulls.count += 1


cdef void add_pulls(Routes* state, Pulls* pulls, Index route) noexcept nogil:
    """Adds the penalties that the route faces while all other routes keep their measures."""
    cdef const KindWork* rules = work_rules_of(state, route)
    cdef const double* weights = state.data.work_rules.weights
    cdef const Time* values = workload_of(state, route).measures.values
    cdef Index slot = state.workloads.slot_of[route]
    cdef double unit = state.data.model.price_unit
    cdef const Hours* hours
    cdef OvertimeStep step
    cdef Time other_hours, excess
    cdef int measure
    for measure in range(<int>END, <int>DURATION + 1):
        if weights[measure]:
            pull(state, pulls, route, measure, largest_of_others(state, slot, measure), weights[measure] * unit)
    if weights[<int>IDLE]:  # An earlier return lowers the idle time only as far as the end of the vehicle's idle span.
        excess = values[<int>IDLE] - largest_of_others(state, slot, IDLE)
        pull(state, pulls, route, END, max(values[<int>END] - excess, rules.idle_closes), weights[<int>IDLE] * unit)
    if rules.hours != NONE:
        hours = &state.data.work_rules.hours[rules.hours]
        other_hours = state.workloads.drivers[rules.hours].hours - values[<int>DURATION]
        pull(state, pulls, route, DURATION, hours.limit - other_hours, LIMIT_RATE)
        for step in hours.steps[:hours.step_count]:
            pull(state, pulls, route, DURATION, step.length - other_hours, step.cost * unit)


cdef inline bint time_again(Routes* state, Evaluator* evaluator, Index route) noexcept nogil:
    """Times and measures one route again, after a change of its penalties or bounds. Returns whether it is feasible."""
    evaluator.changed_departures[0] = departure(state, route)
    if not time_routes(state, evaluator, 1):
        return False
    measure_routes(state, evaluator, 1)
    return True


cdef inline bint is_improvement(const Routes* state, const Trial* trial, double old_cost) noexcept nogil:
    """Returns whether the hours pass their limits by less than before the trial, or else the true cost has fallen."""
    if state.totals.excess_hours != trial.totals.excess_hours:
        return state.totals.excess_hours < trial.totals.excess_hours
    return cost_without_route_price(state) < old_cost - 1e-6


cdef bint can_be_shorter(Routes* state, Index route) noexcept nogil:
    """Returns False if the route's measures are the least that the routes' network allows, so that none can fall."""
    cdef const Workload* workload = workload_of(state, route)
    cdef const KindWork* rules = work_rules_of(state, route)
    cdef Index start_node = departure(state, route)
    cdef Time least = 0
    if workload.measures.values[<int>END] > max(native.earliest(state.net, return_point(start_node)),
                                                rules.return_tie_breaker):
        return True
    if not rules.has_duration_tie_breaker or workload.measures.values[<int>DURATION] <= workload.work:
        return False
    is_feasible(state, native.least_gap(state.net, start_node, return_point(start_node), &least))
    return workload.measures.values[<int>DURATION] > least


cdef bint shorten_route(Routes* state, Evaluator* evaluator, Index route) noexcept nogil:
    """Shortens the route if that is an improvement, and returns whether it did."""
    cdef double old_cost = cost_without_route_price(state)
    cdef Pulls pulls
    cdef Handle handle
    if not (workload_of(state, route).is_used and is_pulled(state, route) and can_be_shorter(state, route)):
        return False
    cdef Trial trial = begin_trial(state)
    pulls.count = 0
    add_pulls(state, &pulls, route)
    cdef bint is_better = pulls.count and time_again(state, evaluator, route)
    if is_better:
        for handle in pulls.handles[:pulls.count]:
            record_error(state.timing, native.remove_penalty(state.timing.net, handle))
        bound_route(state, route, workload_of(state, route).measures.values[<int>DURATION],
                    workload_of(state, route).measures.values[<int>END])
        is_better = time_again(state, evaluator, route) and is_improvement(state, &trial, old_cost)
    end_shortening(state, &trial, is_better)
    return is_better


cdef inline void end_shortening(Routes* state, const Trial* trial, bint keeps) noexcept nogil:
    """Keeps or undoes a trial of this file, and leaves the timing network with the times of its cheapest schedule."""
    if keeps:
        keep_trial(state, trial)
    else:
        undo_trial(state, trial)
        price_times(state.timing)


cdef inline bint is_pulled(const Routes* state, Index route) noexcept nogil:
    """Returns whether the route has the largest value of a measure with a weight, or a driver who works too long."""
    cdef const KindWork* rules = work_rules_of(state, route)
    cdef const Time* values = workload_of(state, route).measures.values
    cdef const Hours* hours
    cdef int measure
    for measure in range(<int>MEASURE_COUNT):
        if state.data.work_rules.weights[measure] and values[measure] == state.workloads.maxima[1].values[measure]:
            return True
    if rules.hours == NONE:
        return False
    hours = &state.data.work_rules.hours[rules.hours]
    cdef Time worked = state.workloads.drivers[rules.hours].hours
    return worked > hours.limit or overtime_cost(hours, worked) > 0


cdef void try_wanted_bounds(Routes* state, Evaluator* evaluator) noexcept nogil:
    """Gives all routes the bounds in `Workloads.wanted` at once, if that is an improvement, and then forgets those."""
    cdef double old_cost = cost_without_route_price(state)
    cdef Index route, count = 0
    cdef Time* wanted
    cdef const Time* values
    cdef bint is_longer = False
    for route in range(state.route_count):
        wanted, values = state.workloads.wanted[route].values, workload_of(state, route).measures.values
        if wanted[<int>END] or wanted[<int>DURATION]:
            is_longer |= values[<int>DURATION] > wanted[<int>DURATION] or values[<int>END] > wanted[<int>END]
            evaluator.changed_departures[count], count = departure(state, route), count + 1
    if count == 0:
        return
    cdef Trial trial = begin_trial(state)
    for route in range(state.route_count):
        wanted = state.workloads.wanted[route].values
        if is_longer and (wanted[<int>END] or wanted[<int>DURATION]):
            bound_route(state, route, wanted[<int>DURATION], wanted[<int>END])
        wanted[<int>END] = wanted[<int>DURATION] = 0
    is_longer = is_longer and time_routes(state, evaluator, count)
    if is_longer:
        measure_routes(state, evaluator, count)
    end_shortening(state, &trial, is_longer and is_improvement(state, &trial, old_cost))


cdef Index release_routes(Routes* state, Evaluator* evaluator, Index count, bint only_listed) noexcept nogil:
    """Removes the bounds of the first `count` routes of `evaluator.changed_departures`, and returns the list's length.

    Unless `only_listed`, it removes those of all other routes too, and appends these routes to the list.
    """
    cdef Index start_node, route
    for start_node in evaluator.changed_departures[:count]:
        release_route(state, state.nodes[start_node].route)
    if state.totals.bounded_routes and not only_listed:
        for route in range(state.route_count):
            if release_route(state, route):
                evaluator.changed_departures[count], count = departure(state, route), count + 1
    return count


cdef void shorten_routes(Routes* state, Evaluator* evaluator) noexcept nogil:
    """Shortens routes for as long as that is an improvement. All routes must be timed and measured.

    It overwrites `evaluator.changed_departures`.
    """
    cdef bint has_improved = True
    cdef Index route
    try_wanted_bounds(state, evaluator)
    while has_improved and not (state.error or state.timing.error):
        has_improved = False
        for route in range(state.route_count):
            has_improved |= not is_past_deadline(state.timing) and shorten_route(state, evaluator, route)
