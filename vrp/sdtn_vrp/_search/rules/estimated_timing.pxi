"""These functions evaluate changed routes by the estimates of estimate.pxi, in place of the *timing network* (the
second network, with pauses and penalties). Most of the search's attempts to reinsert visits are given up on estimates
alone, and never reach the engine's costs.

`estimate_changed_routes` is the entry point. It leaves the times in each node's `estimated_start`, and the cost in each
route's `timing_cost`. A *plain break* is a vehicle's only pause, and *pay* is the cost of a route's duration. A *walk*
is one pass that gives times to a route's stops; see walk.pxi.
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Time

from sdtn_vrp._builder.compiled cimport (
    LIFTED, DrivenLeg, Timing, first_break_point, has_time_to_rest, new_legs, return_point, skip_rate,
)
from sdtn_vrp._builder.model cimport StopData
from sdtn_vrp._rules.rests.data cimport Rest
from sdtn_vrp._search.instance.instance cimport lateness
from sdtn_vrp._search.routes.routes cimport (
    HAS_SCHEDULED_DELAYS, Node, Route, Routes, as_timed, departure, gap_cost_at, is_in_use, is_placed, is_timed,
    kind_of, time_of,
)
from sdtn_vrp._search.rules.evaluator cimport Estimate, EstimatedStop, Evaluator


cdef inline void forget_estimated_start(Routes* state, Index node) noexcept nogil:
    """Drops the node's estimated start, so that `time_of` reads its time from the timing network."""
    if state.nodes[node].estimated_start != as_timed():
        change_node(state, node).estimated_start = as_timed()


cdef double estimate_with_best_break(Routes* state, Evaluator* evaluator, EstimatedRoute* estimated,
                                     Index route) noexcept nogil:
    """Lays the route out in `estimated`, and returns the estimated cost of its times, or INFINITY if none are found.

    If the route has a plain break, the break's node gets the best place that the estimate finds.
    """
    cdef Estimate best = Estimate(cost=INFINITY, earliest=0, start=0, break_place=LIFTED)
    fill_estimated_route(state, evaluator, estimated, route, NONE, NONE)
    estimated.present_cost = 0
    if estimated.kind.rest_rule != NULL and not add_estimated_rests(state, estimated):
        return INFINITY
    if estimated.break_point == NONE:
        try_break_leg(state, evaluator, estimated, LIFTED, &best)
    else:
        best = choose_break_leg(state, evaluator, estimated, 0)  # Only a cost of 0 is good enough to stop early.
        if best.cost < INFINITY and state.nodes[estimated.break_point].next != best.break_place:
            change_node(state, estimated.break_point).next = best.break_place
    return best.cost


cdef double estimate_thoroughly(Routes* state, Evaluator* evaluator, EstimatedRoute* estimated,
                                Index route) noexcept nogil:
    """Does what `estimate_with_best_break` does, and leaves the stops with the times of the best walk.

    In traffic it also searches thoroughly for the best departure, unless the scheduler will do that in the end. In
    traffic without a plain break, it leaves any rests out.
    """
    cdef bint is_thorough = not evaluator.uses_scheduler
    if state.data.has_traffic and not has_plain_break(kind_of(state, route)):
        fill_estimated_route(state, evaluator, estimated, route, NONE, NONE)
        estimated.present_cost = 0
        return cost_at_best_departure(state, evaluator, estimated, LIFTED, is_thorough)
    cdef double cost = estimate_with_best_break(state, evaluator, estimated, route)
    if cost < INFINITY and state.data.has_traffic:
        return cost_at_best_departure(state, evaluator, estimated, estimated.best_break_leg, is_thorough)
    if cost < INFINITY and estimated.walked_break_leg != estimated.best_break_leg:
        cost_at_best_departure(state, evaluator, estimated, estimated.best_break_leg, False)
    return cost


cdef inline void estimate_break_place(Routes* state, Evaluator* evaluator, Index route) noexcept nogil:
    """Gives the route's plain break the place that an estimate finds best, if the route has one and is in use."""
    cdef EstimatedRoute estimated
    if has_plain_break(kind_of(state, route)) and is_in_use(state, route):
        estimate_with_best_break(state, evaluator, &estimated, route)


cdef double cost_in_timing_network(const Routes* state, Index route, bint* had_max_lateness) noexcept nogil:
    """Returns the cost of the old version of this route that the timing network still has, as an estimate would count
    it.

    That is its pay and the penalties that a walk prices. It sets `had_max_lateness` if one of that version's visits is
    late by `totals.max_lateness`, and otherwise leaves it as it is.
    """
    cdef const Timing* timing = state.timing
    cdef const StopData* data
    cdef Index start_node = departure(state, route), node = timing.stops[start_node].next, k
    cdef Time return_time = native.cheapest(timing.net, return_point(start_node))
    cdef Time paid_time = return_time - native.cheapest(timing.net, start_node), time
    cdef double cost = pay_for(state, kind_of(state, route), paid_time)
    if timing.stops[return_point(start_node)].is_priced:
        cost += cost_of_penalties(state, kind_of(state, route).return_data, return_time)
    for k in range(kind_of(state, route).break_count):
        cost += skip_rate(&timing.stops[first_break_point(start_node) + k]) / state.data.model.price_unit
    while node != return_point(start_node) and state.data.has_soft_times:
        data, time = &state.data.model.stops[node], native.cheapest(timing.net, node)
        cost += cost_of_penalties(state, data, time)
        had_max_lateness[0] |= 0 < time - data.due == state.totals.max_lateness
        node = timing.stops[node].next
    return cost


cdef inline void count_gaps(Routes* state, Index visit, Time start) noexcept nogil:
    """Adds to `totals.last_timing_cost` what the visit's soft gaps gain in cost if it moves to this start."""
    state.totals.last_timing_cost += gap_cost_at(state, visit, start)
    if is_timed(state, visit):
        state.totals.last_timing_cost -= gap_cost_at(state, visit, time_of(state, visit))


cdef double estimate_route(Routes* state, Evaluator* evaluator, Index route) noexcept nogil:
    """Gives the route's nodes their estimated starts, and returns the cost of those times, or INFINITY if none are
    found.

    It raises `totals.max_lateness` where a visit is later than that, and leaves the cost of this rise out of its
    result. Soft gaps may join two routes, so their cost goes straight to `totals.last_timing_cost`.
    """
    cdef EstimatedRoute estimated
    cdef const EstimatedStop* stop
    cdef Index k
    cdef Time old_max_lateness = state.totals.max_lateness, time
    cdef double cost = estimate_thoroughly(state, evaluator, &estimated, route)
    if cost >= OVERDRIVEN:
        return INFINITY
    state.routes[route].cached &= ~HAS_SCHEDULED_DELAYS
    for k in range(estimated.count):
        stop = &estimated.stops[k]
        time = max(stop.time, estimated.departure_time + stop.delay_from_departure)
        if stop.data != NULL and stop.data.gap_count:
            count_gaps(state, stop.node, time)
        change_node(state, stop.node).estimated_start = time
        if stop.data != NULL:
            state.totals.max_lateness = max(state.totals.max_lateness, time - stop.data.due)
    return cost - estimated.gap_cost - state.data.max_lateness_weight * (state.totals.max_lateness - old_max_lateness)


cdef double least_pay(Routes* state, Index route) noexcept nogil:
    """Returns the pay for the route's least duration in the routes' network.

    It is for problems in which only pay counts and there are no pauses. Only the duration is recorded: the departure's
    `estimated_start` becomes 0, and the return's becomes that duration.
    """
    cdef Index start_node = departure(state, route)
    cdef Time duration = 0
    is_feasible(state, native.least_gap(state.net, start_node, return_point(start_node), &duration))
    change_node(state, start_node).estimated_start = 0
    change_node(state, return_point(start_node)).estimated_start = duration
    return pay_for(state, kind_of(state, route), duration)


cdef void estimate_max_lateness(Routes* state) noexcept nogil:
    """Works out `totals.max_lateness` anew from the present starts of all placed visits."""
    cdef Index visit
    state.totals.max_lateness = 0
    for visit in range(state.data.first_reload):
        if is_placed(state, visit):
            state.totals.max_lateness = max(state.totals.max_lateness,
                                            lateness(state.data, visit, time_of(state, visit)))


cdef bint has_time_for_rests(Routes* state, Index route) noexcept nogil:
    """Returns whether the route seems to have time for its rests, within the earliest and latest times of its nodes.

    It is True for a vehicle that needs no rests.
    """
    cdef const Rest* rule = kind_of(state, route).rest_rule
    cdef Index start_node = departure(state, route), node = start_node, k
    cdef const Node* origin
    cdef Time setup
    if rule == NULL:
        return True
    cdef DrivenLeg* legs = new_legs(state.timing, state.routes[route].size + 1)
    for k in range(state.timing.leg_count):
        origin = &state.nodes[node]
        setup = setup_on(state, route, node, origin.next)
        legs[k] = DrivenLeg(origin=node, target=origin.next, rests=0, takes_no_pause=False, delay=origin.delay,
                            travel=origin.delay - origin.service - setup, break_time=0, setup=setup,
                            target_bounds=Interval(native.earliest(state.net, origin.next),
                                                   native.latest(state.net, origin.next)),
                            driven_before=0, driving_at_end=0)
        node = origin.next
    return has_time_to_rest(state.timing, rule,
                            Interval(native.earliest(state.net, start_node), native.latest(state.net, start_node)))


cdef bint estimate_changed_routes(Routes* state, Evaluator* evaluator, Index count) noexcept nogil:
    """Estimates the first `count` routes of `evaluator.changed_departures`, and updates the total cost of times.

    Those routes must be in the journal already. Each is marked `is_estimated`, so that `stop_estimating` can give it
    its exact times later. Where times cost nothing, it only checks that they have time for their pauses. Returns False
    if it finds no feasible times for one of them.
    """
    cdef Route* route
    cdef Index start_node, index
    cdef bint had_max_lateness = False
    cdef double cost, old_cost
    for start_node in evaluator.changed_departures[:count]:
        index = state.nodes[start_node].route
        route = &state.routes[index]
        if not state.data.has_time_penalties:
            route.is_estimated = True
            if is_in_use(state, index) and not (has_time_for_breaks(state, index) and has_time_for_rests(state, index)):
                return False
            continue
        cost = 0
        if is_in_use(state, index):
            cost = (estimate_route(state, evaluator, index) if ranks_by_estimates(state, evaluator)
                    else least_pay(state, index))
        if cost == INFINITY:
            return False
        old_cost = route.timing_cost
        if not (route.is_estimated or evaluator.uses_scheduler):
            old_cost = cost_in_timing_network(state, index, &had_max_lateness)
        state.totals.last_timing_cost += cost - old_cost
        route.is_estimated, route.timing_cost = True, cost
    if had_max_lateness and state.data.max_lateness_point != NONE:  # The largest lateness may have fallen.
        estimate_max_lateness(state)
    state.totals.timing_cost = state.totals.last_timing_cost
    return True
