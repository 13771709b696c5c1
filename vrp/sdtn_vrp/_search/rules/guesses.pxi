"""Estimates in place of the timing. Most recreates are given up on those alone, and never reach the engine's costs."""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Time

from sdtn_vrp._builder.compiled cimport LIFTED, DrivenLeg, Timing, has_time_to_rest, new_legs
from sdtn_vrp._builder.model cimport StopData
from sdtn_vrp._rules.rests.data cimport Rest
from sdtn_vrp._search.instance.instance cimport lateness
from sdtn_vrp._search.routes.routes cimport (
    HAS_PACE, Node, Route, Routes, as_timed, departure, is_driven, is_placed, kind_of, time_of,
)
from sdtn_vrp._search.rules.days cimport Days, Estimate, Sketched


cdef inline void forget_guess(Routes* state, Index node) noexcept nogil:
    if state.nodes[node].guess != as_timed():
        change_node(state, node).guess = as_timed()


cdef double sketch_best(Routes* state, Days* own, Sketch* sketch, Index route) noexcept nogil:
    """Gives its plain break the likeliest place. Returns what its times then cost, or INFINITY."""
    cdef Estimate best = Estimate(INFINITY, 0, 0, LIFTED)
    sketch_route(state, own, sketch, route, NONE, NONE)
    sketch.cost = 0
    if sketch.kind.rest != NULL and not sketch_rests(state, sketch):
        return INFINITY
    if sketch.pause == NONE:
        is_cheaper(state, own, sketch, LIFTED, &best)
    else:
        best = with_best_leg(state, own, sketch, 0)
        if best.cost < INFINITY and state.nodes[sketch.pause].next != best.place:
            change_node(state, sketch.pause).next = best.place
    return best.cost


cdef double sketch_thoroughly(Routes* state, Days* own, Sketch* sketch, Index route) noexcept nogil:
    """`sketch_best`, with the times of its best walk. In traffic, that is from its best departure."""
    if state.data.has_traffic and not has_plain_break(kind_of(state, route)):
        sketch_route(state, own, sketch, route, NONE, NONE)
        sketch.cost = 0
        return cost_at_best_departure(state, own, sketch, LIFTED, True)
    cdef double cost = sketch_best(state, own, sketch, route)
    if cost < INFINITY and state.data.has_traffic:
        return cost_at_best_departure(state, own, sketch, sketch.leg, True)
    if cost < INFINITY and sketch.walked != sketch.leg:
        cost_at_best_departure(state, own, sketch, sketch.leg, False)
    return cost


cdef inline void guess_place(Routes* state, Days* own, Index route) noexcept nogil:
    cdef Sketch sketch
    if has_plain_break(kind_of(state, route)) and is_driven(state, route):
        sketch_best(state, own, &sketch, route)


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
        has_worst[0] |= 0 < time - data.due == state.totals.worst
        node = timing.stops[node].next
    return cost


cdef double guess_route(Routes* state, Days* own, Index route) noexcept nogil:
    """Gives its nodes their guesses, and returns their cost."""
    cdef Sketch sketch
    cdef const Sketched* stop
    cdef Index k
    cdef Time worst = state.totals.worst
    cdef double cost = sketch_thoroughly(state, own, &sketch, route)
    if cost == INFINITY:
        return INFINITY
    state.routes[route].known &= ~HAS_PACE
    for k in range(sketch.count):
        stop = &sketch.stops[k]
        change_node(state, stop.node).guess = max(stop.time, sketch.leaves + stop.path)
        if stop.data != NULL:
            state.totals.worst = max(state.totals.worst, state.nodes[stop.node].guess - stop.data.due)
    return cost - state.data.worst_weight * (state.totals.worst - worst)


cdef double least_pay(Routes* state, Index route) noexcept nogil:
    """Where nothing else costs or takes time, the routes' own network knows it. Only the duration is kept as a guess.
    """
    cdef Index start = departure(state, route)
    cdef Time duration = 0
    is_feasible(state, native.least_gap(state.net, start, start + 1, &duration))
    change_node(state, start).guess, change_node(state, start + 1).guess = 0, duration
    return pay_for(state, kind_of(state, route), duration)


cdef void guess_worst(Routes* state) noexcept nogil:
    cdef Index visit
    state.totals.worst = 0
    for visit in range(state.data.own_count):
        if is_placed(state, visit):
            state.totals.worst = max(state.totals.worst, lateness(state.data, visit, time_of(state, visit)))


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


cdef bint guess_routes(Routes* state, Days* own, Index count) noexcept nogil:
    """The first so many of `own.changed`, which the journal has."""
    cdef Route* route
    cdef Index start, index
    cdef bint had_worst = False
    cdef double cost
    for start in own.changed[:count]:
        index = state.nodes[start].route
        route = &state.routes[index]
        if not state.data.has_prices:
            route.is_guessed = True
            if is_driven(state, index) and not (has_time_for_breaks(state, index) and has_time_for_rests(state, index)):
                return False
            continue
        cost = 0
        if is_driven(state, index):
            cost = guess_route(state, own, index) if ranks_by_estimates(state, own) else least_pay(state, index)
        if cost == INFINITY:
            return False
        state.totals.last_timing += cost - (route.guess if route.is_guessed else timed_cost(state, index, &had_worst))
        route.is_guessed, route.guess = True, cost
    if had_worst and state.data.worst != NONE:
        guess_worst(state)
    state.totals.timing = state.totals.last_timing
    return True
