"""Estimates in place of the timing. Most recreates are given up on those alone, and never reach the engine's costs."""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Time

from sdtn_vrp._builder.compiled cimport LIFTED, DrivenLeg, Timing, has_time_to_rest, new_legs
from sdtn_vrp._builder.model cimport StopData
from sdtn_vrp._rules.rests.data cimport Rest
from sdtn_vrp._search.instance.instance cimport lateness
from sdtn_vrp._search.routes.routes cimport (
    HAS_SCHEDULED_DELAYS, Node, Route, Routes, as_timed, departure, is_driven, is_placed, kind_of, time_of,
)
from sdtn_vrp._search.rules.evaluator cimport Estimate, EstimatedStop, Evaluator


cdef inline void forget_estimated_start(Routes* state, Index node) noexcept nogil:
    if state.nodes[node].estimated_start != as_timed():
        change_node(state, node).estimated_start = as_timed()


cdef double estimate_with_best_break(Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, Index route) noexcept nogil:
    """Gives its plain break the likeliest place. Returns what its times then cost, or INFINITY."""
    cdef Estimate best = Estimate(INFINITY, 0, 0, LIFTED)
    fill_estimated_route(state, evaluator, estimated, route, NONE, NONE)
    estimated.present_cost = 0
    if estimated.kind.rest != NULL and not add_estimated_rests(state, estimated):
        return INFINITY
    if estimated.break_point == NONE:
        try_break_leg(state, evaluator, estimated, LIFTED, &best)
    else:
        best = choose_break_leg(state, evaluator, estimated, 0)
        if best.cost < INFINITY and state.nodes[estimated.break_point].next != best.break_place:
            change_node(state, estimated.break_point).next = best.break_place
    return best.cost


cdef double estimate_thoroughly(Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, Index route) noexcept nogil:
    """`estimate_with_best_break`, with the times of its best walk. In traffic, that is from its best departure."""
    if state.data.has_traffic and not has_plain_break(kind_of(state, route)):
        fill_estimated_route(state, evaluator, estimated, route, NONE, NONE)
        estimated.present_cost = 0
        return cost_at_best_departure(state, evaluator, estimated, LIFTED, True)
    cdef double cost = estimate_with_best_break(state, evaluator, estimated, route)
    if cost < INFINITY and state.data.has_traffic:
        return cost_at_best_departure(state, evaluator, estimated, estimated.best_break_leg, True)
    if cost < INFINITY and estimated.walked_break_leg != estimated.best_break_leg:
        cost_at_best_departure(state, evaluator, estimated, estimated.best_break_leg, False)
    return cost


cdef inline void estimate_break_place(Routes* state, Evaluator* evaluator, Index route) noexcept nogil:
    cdef EstimatedRoute estimated
    if has_plain_break(kind_of(state, route)) and is_driven(state, route):
        estimate_with_best_break(state, evaluator, &estimated, route)


cdef double timed_cost(const Routes* state, Index route, bint* has_worst) noexcept nogil:
    """Returns the cost of the route that the timing still has in its place, by the penalties that a sketch has."""
    cdef const Timing* timing = state.timing
    cdef const StopData* data
    cdef Index start = departure(state, route), node = timing.stops[start].next
    cdef Time paid = native.cheapest(timing.net, start + 1) - native.cheapest(timing.net, start), time
    cdef double cost = pay_for(state, kind_of(state, route), paid)
    while node != start + 1 and state.data.has_soft_times:
        data, time = &state.data.model.stops[node], native.cheapest(timing.net, node)
        cost += cost_of_penalties(state, data, time)
        has_worst[0] |= 0 < time - data.due == state.totals.max_lateness
        node = timing.stops[node].next
    return cost


cdef double estimate_route(Routes* state, Evaluator* evaluator, Index route) noexcept nogil:
    """Gives its nodes their guesses, and returns their cost."""
    cdef EstimatedRoute estimated
    cdef const EstimatedStop* stop
    cdef Index k
    cdef Time worst = state.totals.max_lateness
    cdef double cost = estimate_thoroughly(state, evaluator, &estimated, route)
    if cost == INFINITY:
        return INFINITY
    state.routes[route].cached &= ~HAS_SCHEDULED_DELAYS
    for k in range(estimated.count):
        stop = &estimated.stops[k]
        change_node(state, stop.node).estimated_start = max(stop.time, estimated.departure_time + stop.delay_from_departure)
        if stop.data != NULL:
            state.totals.max_lateness = max(state.totals.max_lateness, state.nodes[stop.node].estimated_start - stop.data.due)
    return cost - state.data.max_lateness_weight * (state.totals.max_lateness - worst)


cdef double least_pay(Routes* state, Index route) noexcept nogil:
    """Where nothing else costs or takes time, the routes' own network knows it. Only the duration is kept as a guess.
    """
    cdef Index start = departure(state, route)
    cdef Time duration = 0
    is_feasible(state, native.least_gap(state.net, start, start + 1, &duration))
    change_node(state, start).estimated_start, change_node(state, start + 1).estimated_start = 0, duration
    return pay_for(state, kind_of(state, route), duration)


cdef void estimate_max_lateness(Routes* state) noexcept nogil:
    cdef Index visit
    state.totals.max_lateness = 0
    for visit in range(state.data.first_reload):
        if is_placed(state, visit):
            state.totals.max_lateness = max(state.totals.max_lateness, lateness(state.data, visit, time_of(state, visit)))


cdef bint has_time_for_rests(Routes* state, Index route) noexcept nogil:
    """Within the bounds of the routes' own network."""
    cdef const Rest* rule = kind_of(state, route).rest
    cdef Index start = departure(state, route), node = start, k
    cdef const Node* own
    cdef Time setup
    if rule == NULL:
        return True
    cdef DrivenLeg* legs = new_legs(state.timing, state.routes[route].size + 1)
    for k in range(state.timing.leg_count):
        own = &state.nodes[node]
        setup = setup_on(state, route, node, own.next)
        legs[k] = DrivenLeg(node, own.next, 0, False, own.delay, own.delay - own.service - setup, 0, setup,
                            Interval(native.earliest(state.net, own.next), native.latest(state.net, own.next)), 0, 0)
        node = own.next
    return has_time_to_rest(state.timing, rule,
                            Interval(native.earliest(state.net, start), native.latest(state.net, start)))


cdef bint estimate_changed_routes(Routes* state, Evaluator* evaluator, Index count) noexcept nogil:
    """The first so many of `own.changed_departures`, which the journal has."""
    cdef Route* route
    cdef Index start, index
    cdef bint had_worst = False
    cdef double cost
    for start in evaluator.changed_departures[:count]:
        index = state.nodes[start].route
        route = &state.routes[index]
        if not state.data.has_prices:
            route.is_estimated = True
            if is_driven(state, index) and not (has_time_for_breaks(state, index) and has_time_for_rests(state, index)):
                return False
            continue
        cost = 0
        if is_driven(state, index):
            cost = estimate_route(state, evaluator, index) if ranks_by_estimates(state, evaluator) else least_pay(state, index)
        if cost == INFINITY:
            return False
        state.totals.last_timing_cost += cost - (route.timing_cost if route.is_estimated else timed_cost(state, index, &had_worst))
        route.is_estimated, route.timing_cost = True, cost
    if had_worst and state.data.max_lateness_point != NONE:
        estimate_max_lateness(state)
    state.totals.timing_cost = state.totals.last_timing_cost
    return True
