"""These functions measure routes for the sums and maxima of routes/workloads.pxi, and foresee what a move does to
those.

routes/workloads.pxd defines a *measure*, a *slot*, a driver's *hours* and the *guide*. A route's *work* is its travel
and service. The *timing network* is the second network, which has the pauses and the costs of time. QUICK is the
evaluator's mode for a fast search. Times and costs are in ticks.
"""
from libc.math cimport INFINITY

from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.compiled cimport Stop, first_break_point, return_point
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.instance.people cimport DISTANCE, DURATION, END, IDLE, MEASURE_COUNT, Hours, KindWork
from sdtn_vrp._search.routes.routes cimport Routes, Summary, departure, is_in_use, kind_of, time_of
from sdtn_vrp._search.routes.workloads cimport Measures, Workload
from sdtn_vrp._search.rules.evaluator cimport QUICK, Evaluator


cdef inline const Workload* workload_of(const Routes* state, Index route) noexcept nogil:
    return &state.workloads.slots[state.workloads.slot_of[route]]


cdef inline const KindWork* work_rules_of(const Routes* state, Index route) noexcept nogil:
    return &state.data.work_rules.kinds[state.routes[route].kind]


cdef inline Time idle_time(const KindWork* rules, Time work, Time end) noexcept nogil:
    """Returns the idle time of a route with this work and this return, if it misses no break."""
    return max(rules.idle_closes, end) - rules.idle_opens - work - rules.break_time


cdef Time missed_break_time(const Routes* state, Index route) noexcept nogil:
    """Returns how much idle time the route's missed breaks add."""
    cdef const Kind* kind = kind_of(state, route)
    cdef Index start_node = departure(state, route), k
    cdef Time total = 0
    for k in range(kind.break_count):
        if kind.breaks[k].may_miss and state.nodes[first_break_point(start_node) + k].next == return_point(start_node):
            total += work_rules_of(state, route).break_times[k]
    return total


cdef Time rest_time_of(const Routes* state, Index route) noexcept nogil:
    """Returns how long the route's rests in the timing network last, less the time of the breaks within them."""
    cdef const Kind* kind = kind_of(state, route)
    cdef const Stop* stops = state.timing.stops
    cdef Index start_node = departure(state, route), node = start_node, k
    cdef Time total = work_rules_of(state, route).past_rest_time
    while node != return_point(start_node):
        total, node = total + stops[node].rests * kind.rest_rule.duration, stops[node].next
    for k in range(kind.break_count):
        if stops[first_break_point(start_node) + k].rests:
            total -= min(kind.breaks[k].duration, kind.rest_rule.duration)
    return total


cdef void measure_route(Routes* state, const Evaluator* evaluator, Index route) noexcept nogil:
    """Gives the route's slot the measures of its present stops and times. While estimating, it keeps the old rests."""
    cdef const KindWork* rules = work_rules_of(state, route)
    cdef const Workload* old = workload_of(state, route)
    cdef Workload workload = unused_workload(state, old.kind)
    cdef Time* values = workload.measures.values
    cdef Index start_node = departure(state, route)
    cdef const Summary* sums
    workload.duration_bound, workload.return_bound = old.duration_bound, old.return_bound
    if is_in_use(state, route):
        sums = summary_of(state, route)
        # A route may have nothing but stops at transfer points, which count as neither visits nor reloads.
        workload.has_free_visits = (sums.visits > rules.committed_visits
                                    or sums.visits == 0 < state.routes[route].size - sums.reloads)
        workload.is_used = True
        workload.work, values[<int>DISTANCE] = sums.travel + sums.service, sums.distance
        if state.data.work_rules.reads_times and state.timing != NULL:
            values[<int>END] = time_of(state, return_point(start_node))
            values[<int>DURATION] = values[<int>END] - time_of(state, start_node)
        values[<int>IDLE] = 0
        if state.data.work_rules.weights[<int>IDLE]:
            values[<int>IDLE] = idle_time(rules, workload.work, values[<int>END]) + missed_break_time(state, route)
        if rules.waiting_cost and kind_of(state, route).rest_rule != NULL:
            workload.rest_time = old.rest_time if evaluator.is_estimating else rest_time_of(state, route)
    set_workload(state, state.workloads.slot_of[route], &workload)


cdef inline bint has_other_times(const Routes* state, Index route) noexcept nogil:
    """Returns whether a route that is in use no longer has the duration and the return that were last measured."""
    cdef const Time* values = workload_of(state, route).measures.values
    cdef Time end = time_of(state, return_point(departure(state, route)))
    return end != values[<int>END] or end - time_of(state, departure(state, route)) != values[<int>DURATION]


cdef void measure_routes(Routes* state, const Evaluator* evaluator, Index count) noexcept nogil:
    """Measures the first `count` routes of `evaluator.changed_departures`, and any other whose times have moved with
    theirs.

    Only where the times of routes depend on each other, and then not for an estimate, does it look at all routes.
    """
    cdef const Data* data = state.data
    cdef bint may_move_pauses = data.has_pauses and evaluator.mode != QUICK
    cdef Index start_node, route
    for start_node in evaluator.changed_departures[:count]:
        measure_route(state, evaluator, state.nodes[start_node].route)
    if evaluator.is_estimating or not data.work_rules.reads_times or state.timing == NULL:
        return
    if data.couples_routes or data.model.couples_all or data.has_traffic or not state.timing.is_exact:
        for route in range(state.route_count):
            if workload_of(state, route).is_used and (may_move_pauses or has_other_times(state, route)):
                measure_route(state, evaluator, route)


cdef double least_workload_change(const Routes* state, Index route, const Summary* sums) noexcept nogil:
    """Returns a lower bound on what the cost of workloads gains if more stops give the route these sums."""
    cdef const KindWork* rules = work_rules_of(state, route)
    cdef const Workload* old = workload_of(state, route)
    cdef Time idle_change = idle_time(rules, sums.travel + sums.service, 0) - old.measures.values[<int>IDLE]
    cdef double change = state.data.work_rules.weights[<int>IDLE] * min(idle_change, 0)
    if rules.waiting_cost and kind_of(state, route).rest_rule != NULL:  # Any time that it waits may become a rest.
        change -= rules.waiting_cost * max(old.measures.values[<int>DURATION] - old.work, 0)
    return change if old.is_used else change - rules.unused_cost


cdef double likely_workload_change(const Routes* state, Index route, const Summary* sums, Time duration,
                                   Time end) noexcept nogil:
    """Returns by how much the guide and the cost of hours change if the route gets these sums, this duration and this
    return. Returns INFINITY if that passes the limit on its driver's hours.
    """
    cdef const KindWork* rules = work_rules_of(state, route)
    cdef const Workload* old = workload_of(state, route)
    cdef const Hours* hours_rules
    cdef double change = 0 if old.is_used else -rules.unused_cost
    cdef Index slot = state.workloads.slot_of[route]
    cdef Measures new
    cdef Time hours
    cdef int measure
    if rules.hours != NONE:
        hours_rules, hours = &state.data.work_rules.hours[rules.hours], state.workloads.drivers[rules.hours].hours
        change -= overtime_cost(hours_rules, hours)
        hours += duration - old.measures.values[<int>DURATION]
        if hours > hours_rules.limit:
            return INFINITY
        change += overtime_cost(hours_rules, hours)
    if state.data.work_rules.has_maxima:
        new.values[<int>END], new.values[<int>DURATION], new.values[<int>DISTANCE] = end, duration, sums.distance
        new.values[<int>IDLE] = idle_time(rules, sums.travel + sums.service, end)
        for measure in range(<int>MEASURE_COUNT):
            change += (guide_cost(state, slot, measure, new.values[measure])
                       - guide_cost(state, slot, measure, old.measures.values[measure]))
    return change
