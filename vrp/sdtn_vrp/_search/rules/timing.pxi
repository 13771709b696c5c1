"""Breaks, rests and the cost of time, in a second network that `Timing` keeps.

There the breaks stay on their legs, and paid time, lateness and earliness are penalties. It follows the routes only
when they are evaluated, and only on the legs that differ, so a check costs what it moves.
"""

from libc.stdint cimport uint32_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.compiled cimport (
    LIFTED, THOROUGH_STEPS, Stop, Timing, add_leg, attach_breaks, attach_rests, change_stop, cheapen_breaks, fit_breaks,
    is_lifted, leg_of, let_move, lift_breaks, lift_rests, price_times, price_visit, record_error, remove_leg, split_leg,
    unprice_visit,
)
from sdtn_vrp._builder.model cimport Model
from sdtn_vrp._rules.traffic.scheduler cimport BRIEF
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.routes.routes cimport (
    HAS_SCHEDULED_DELAYS, Node, Routes, departure, is_driven, is_placed, is_visit, kind_of,
)
from sdtn_vrp._search.rules.evaluator cimport QUICK, THOROUGH, Evaluator

cdef enum:
    FEW_LINKED = 4  # routes, whose breaks get their cheapest places together
    FITTING_STEPS = 2000  # places that are tried, in one search for them
    QUICK_STEPS = 24  # the same, only to make them cheaper


cdef inline bint is_leg_kept(const Routes* state, Index start, Index node) noexcept nogil:
    cdef const Stop* stop = &state.timing.stops[node]
    cdef const Node* own = &state.nodes[node]
    return (own.route == state.nodes[start].route and own.next == stop.next and own.delay == stop.delay
            and own.service == stop.stay and setup_on(state, own.route, node, own.next) == stop.setup)


cdef bint keeps_breaks(const Routes* state, Index start) noexcept nogil:
    """Whether they may stay attached as they are."""
    cdef const Stop* stops = state.timing.stops
    cdef Index point, origin
    for point in range(start + 2, start + 2 + stops[start].break_count):
        origin = stops[point].origin
        if state.nodes[point].next != stops[point].next:
            return False
        if origin >= 0 and origin != start + 1 and not is_leg_kept(state, start, origin):
            return False
    return is_driven(state, state.nodes[start].route)


cdef void drop_old_legs(Routes* state, Index start) noexcept nogil:
    """A leg that one visit has come into is split instead, which only tightens."""
    cdef Timing* timing = state.timing
    cdef const Node* own
    cdef Index node = start, next
    if state.data.has_break_loads or not keeps_breaks(state, start):
        lift_breaks(timing, start)
    elif state.data.has_rests:
        lift_rests(timing, start)
    while node != start + 1 and timing.stops[node].next != NONE:
        own, next = &state.nodes[node], timing.stops[node].next
        if is_leg_kept(state, start, node):
            pass
        elif (own.route == state.nodes[start].route and own.service == timing.stops[node].stay
              and not state.data.has_traffic
              and is_visit(state, own.next) and timing.stops[own.next].next == NONE
              and state.nodes[own.next].next == next):
            split_leg(timing, node, own.next, state.nodes[own.next].service, own.delay, state.nodes[own.next].delay)
        else:
            remove_leg(timing, node)
            if own.route == NONE and timing.stops[node].is_priced:
                unprice_visit(timing, node, node)
        node = next


cdef inline void describe_leg(Routes* state, Index node) noexcept nogil:
    cdef Time setup = setup_on(state, state.nodes[node].route, node, state.nodes[node].next)
    cdef uint32_t barred = barred_breaks(state, node) if state.data.has_break_loads else 0
    cdef Stop* stop = &state.timing.stops[node]
    if stop.setup != setup or stop.barred_breaks != barred:
        stop = change_stop(state.timing, node)
        stop.setup, stop.barred_breaks = setup, barred


cdef void add_new_legs(Routes* state, Index start) noexcept nogil:
    cdef Timing* timing = state.timing
    cdef const Node* own
    cdef Index node = start
    cdef native.Curve curve
    while node != start + 1:
        own = &state.nodes[node]
        if timing.stops[node].next == NONE:
            if state.data.has_traffic:
                native.delay(state.net, own.handle, &curve)
            add_leg(timing, start, node, own.next, own.service, own.delay,
                    &curve if state.data.has_traffic else NULL)
        if state.data.has_transfers and timing.stops[node].takes_no_pause != shares_stop(state, node):
            change_stop(timing, node).takes_no_pause = shares_stop(state, node)
        if state.data.model.has_setups or state.data.has_break_loads:
            describe_leg(state, node)
        if state.data.has_prices and node != start and not timing.stops[node].is_priced:
            price_visit(timing, node, node)
        forget_estimated_start(state, node)
        node = own.next
    forget_estimated_start(state, node)
    if is_lifted(timing, start) and is_driven(state, state.nodes[start].route):
        for node in range(start + 2, start + 2 + timing.stops[start].break_count):
            change_stop(timing, node).next = state.nodes[node].next
        attach_breaks(timing, start)
    if timing.stops[start].wants_rests:
        change_stop(timing, start).wants_rests = False
        if not is_lifted(timing, start):
            attach_rests(timing, start)


cdef inline void unsettle_breaks(Routes* state, Index gap) noexcept nogil:
    """Of a leg that a visit has come into: they may go to either side of it."""
    cdef Index start = departure(state, state.nodes[gap].route), point
    for point in range(start + 2, start + state.data.route_width):
        if leg_of(state.nodes[point].next) == gap:
            change_node(state, point).next = LIFTED


cdef void let_few_move(Routes* state, Index start) noexcept nogil:
    """The breaks of this route and of all that its times depend on, if those are few."""
    cdef Timing* timing = state.timing
    cdef const Model* model = &state.data.model
    cdef Index route, node, mate, done = 0
    timing.movable_count = 0
    if model.couples_all and state.totals.used_routes <= FEW_LINKED:
        for route in range(state.route_count):
            if is_driven(state, route) and timing.movable_count <= FEW_LINKED:
                let_move(timing, departure(state, route))
    if is_driven(state, state.nodes[start].route):
        let_move(timing, start)
    while done < timing.movable_count <= FEW_LINKED:
        node, done = state.nodes[timing.movable_routes[done]].next, done + 1
        while is_visit(state, node):
            for mate in model.mates[model.first_mate[node]:model.first_mate[node + 1]]:
                if is_placed(state, mate):
                    let_move(timing, departure(state, state.nodes[mate].route))
            node = state.nodes[node].next
    if timing.movable_count > FEW_LINKED:
        timing.movable_routes[0], timing.movable_count = start, is_driven(state, state.nodes[start].route)


cdef void cheapen_route(Routes* state, Evaluator* evaluator, Index start) noexcept nogil:
    cdef Timing* timing = state.timing
    cdef Index route = state.nodes[start].route, count = timing.stops[start].break_count * is_driven(state,
                                                                                                     route), other
    if evaluator.mode == THOROUGH and evaluator.breaks_optimized_in[route] != evaluator.evaluation_count:
        let_few_move(state, start)
        for other in timing.movable_routes[:timing.movable_count]:
            evaluator.breaks_optimized_in[state.nodes[other].route] = evaluator.evaluation_count
        cheapen_breaks(timing)
    elif evaluator.mode == QUICK and count and not has_plain_break(kind_of(state, route)):
        timing.movable_count, timing.most_steps = 0, QUICK_STEPS
        let_move(timing, start)
        cheapen_breaks(timing)


cdef inline void keep_latest(Routes* state) noexcept nogil:
    """Rests are planned by the timing's latest times. What a frame has to solve, it has to solve again each time."""
    if state.data.has_rests:
        record_error(state.timing, native.solve_latest(state.timing.net))


cdef void note_places(Routes* state, Py_ssize_t first) noexcept nogil:
    """Of the pauses that have moved since the journal had this length."""
    cdef const Timing* timing = state.timing
    cdef Py_ssize_t k
    cdef Index point
    for k in range(first, timing.journal_length):
        point = timing.journal[k].point
        if timing.stops[point].break_rule != NULL and state.nodes[point].next != timing.stops[point].next:
            change_node(state, point).next = timing.stops[point].next
        elif timing.stops[point].rests != timing.journal[k].stop.rests:
            change_node(state, point)


cdef bint time_routes(Routes* state, Evaluator* evaluator, Index count) noexcept nogil:
    """The first so many of `own.changed_departures`."""
    cdef Timing* timing = state.timing
    cdef const Data* data = state.data
    cdef Py_ssize_t first = timing.journal_length
    cdef Index driven = 0, start, k
    if uses_estimates(state, evaluator) or (evaluator.uses_scheduler and effort_of(evaluator) == BRIEF):
        for start in evaluator.changed_departures[:count]:
            estimate_break_place(state, evaluator, state.nodes[start].route)
    for start in evaluator.changed_departures[:count]:
        drop_old_legs(state, start)
    for k in range(count):
        start = evaluator.changed_departures[k]
        add_new_legs(state, start)
        if is_driven(state, state.nodes[start].route):
            evaluator.changed_departures[k], evaluator.changed_departures[driven], driven = evaluator.changed_departures[driven], start, driven + 1
    timing.most_steps, evaluator.evaluation_count = FITTING_STEPS if evaluator.mode == QUICK else THOROUGH_STEPS, evaluator.evaluation_count + 1
    if not fit_breaks(timing, evaluator.changed_departures, driven, evaluator.mode != QUICK):
        return False
    if evaluator.uses_scheduler:
        for start in evaluator.changed_departures[:driven]:
            if data.has_pauses and kind_of(state, state.nodes[start].route).travel.traffic == NULL:
                price_times(timing)
                cheapen_route(state, evaluator, start)
        if not schedule_changed(state, evaluator, driven, count):
            return False
    elif data.has_prices:
        price_times(timing)
        if data.has_pauses:
            for start in evaluator.changed_departures[:count]:
                cheapen_route(state, evaluator, start)
        state.totals.max_lateness = 0 if data.max_lateness_point == NONE else native.cheapest(timing.net, data.max_lateness_point)
        state.totals.last_timing_cost = timing.cost / data.model.price_unit - data.max_lateness_weight * state.totals.max_lateness
        state.totals.timing_cost = state.totals.last_timing_cost
    for start in evaluator.changed_departures[:count]:
        state.routes[state.nodes[start].route].cached &= ~HAS_SCHEDULED_DELAYS
    note_places(state, first)
    keep_latest(state)
    return True
