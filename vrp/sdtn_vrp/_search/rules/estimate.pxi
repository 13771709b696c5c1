"""A guess at what the times of one route will cost, so that a search asks the engine only about its likeliest position.

Other routes stay in the cheapest schedule that they have, so a linked visit starts no sooner than its mates allow, and
later only at a price. Each visit keeps its window or takes a later one. walk.pxi times and prices the sketch that is
made here.
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.compiled cimport LIFTED, ON_ARRIVAL, DrivenLeg, count_driving, leg_of, new_legs, plan_rests
from sdtn_vrp._builder.model cimport Kind, StopData
from sdtn_vrp._rules.prices.data cimport StartPenalty, ticks_beyond
from sdtn_vrp._rules.prices.route cimport pay_for_duration
from sdtn_vrp._rules.rests.data cimport Rest
from sdtn_vrp._search.instance.instance cimport Link
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_driven, is_timed, is_visit, kind_of, time_of
from sdtn_vrp._search.rules.evaluator cimport QUICK, Estimate, EstimatedStop, Evaluator

cdef double MATE_LATENESS = 2, MATE_PAY = 0.5  # of those rates, for each tick by which a mate is put off

cdef struct EstimatedRoute:
    const Kind* kind
    EstimatedStop* stops
    EstimatedStop* inserted  # the visit that comes in, or else the departure
    Index count
    Index break_point  # the point of its plain break, or NONE
    double present_cost  # of the times that it has now
    double pay_rate  # for one more tick of its duration
    double mate_rate
    Time departure_time  # in the last walk
    Index walked_break_leg  # the leg that the break had in it
    Index best_break_leg  # its best
    bint is_on_arrival  # in traffic: the break came after that leg's drive
    Time present_departure  # the departure that the route has now
    bint waits  # Some stop did so in the last walk in traffic.
    Time driven  # A metered vehicle drove for so long in that walk,
    Time least_driven  # and its legs take at least so long.


cdef inline bint uses_estimates(const Routes* state, const Evaluator* evaluator) noexcept nogil:
    return evaluator.mode == QUICK and state.data.has_prices


cdef inline bint ranks_by_estimates(const Routes* state, const Evaluator* evaluator) noexcept nogil:
    """With nothing but pay, the bounds of summary.pxi are nearly exact, but for traffic."""
    return uses_estimates(state, evaluator) and (state.data.has_soft_times or state.data.has_pauses or state.data.has_traffic)


cdef inline bint has_plain_break(const Kind* kind) noexcept nogil:
    """Just one, which is not bound to the departure, and no rests. Any others only lengthen the legs that they have."""
    return (kind.break_count == 1 and kind.rest == NULL and kind.breaks[0].after.low == -horizon()
            and kind.breaks[0].after.high == horizon())


cdef inline Interval window_from(const Net* net, Index point, Time time) noexcept nogil:
    """The rest of the first that is not over. Its low is the horizon if there is none."""
    cdef Py_ssize_t count
    cdef const Interval* window = native.domains(net, point, &count)
    while count > 1 and window.high < time:
        window, count = window + 1, count - 1
    return Interval(max(time, window.low) if time <= window.high else horizon(), window.high)


cdef inline Time opening_before(const Net* net, Index point, Time time) noexcept nogil:
    """Of the last window that is open by then, or else of the first."""
    cdef Py_ssize_t count
    cdef const Interval* window = native.domains(net, point, &count)
    while count > 1 and window[1].low <= time:
        window, count = window + 1, count - 1
    return window.low


cdef inline double pay_for(const Routes* state, const Kind* kind, Time duration) noexcept nogil:
    return pay_for_duration(&state.data.model, kind, duration)


cdef inline bint is_estimated_penalty(const Routes* state, const StartPenalty* penalty) noexcept nogil:
    """Without traffic a sketch leaves earliness out, which keeps its cost convex in the departure."""
    return state.data.has_traffic or not penalty.is_early


cdef inline double cost_of_penalties(const Routes* state, const StopData* data, Time start) noexcept nogil:
    cdef double cost = 0
    cdef Index k
    for k in range(data.penalty_count):
        if is_estimated_penalty(state, &data.penalties[k]):
            cost += data.penalties[k].cost * ticks_beyond(&data.penalties[k], start)
    return cost


cdef inline double cost_of_stop(const Routes* state, const EstimatedRoute* estimated, const EstimatedStop* stop,
                                Time start) noexcept nogil:
    """Returns what this start of a visit costs by its own penalties, and by putting off its mates."""
    return cost_of_penalties(state, stop.data, start) + estimated.mate_rate * max(start - stop.delays_mates_from, 0)


cdef inline void limit_by_mates(const Routes* state, EstimatedStop* stop, Index route) noexcept nogil:
    cdef const Link* link
    cdef Time time
    cdef Index k
    for k in range(state.data.visits[stop.node].first_link, state.data.visits[stop.node + 1].first_link):
        link = &state.data.links[k]
        if state.nodes[link.mate].route not in (NONE, route) and is_timed(state, link.mate):
            time = time_of(state, link.mate)
            stop.earliest = max(stop.earliest, time - link.high)
            stop.delays_mates_from = min(stop.delays_mates_from, time - link.low)
            stop.costs_from = min(stop.costs_from, stop.delays_mates_from)


cdef inline Time planned_start(const Routes* state, const EstimatedStop* stop, Index route, Index next) noexcept nogil:
    """A visit that has no time yet aims to be just in time for the next stop, or else for when it is wanted."""
    if is_timed(state, stop.node):
        return time_of(state, stop.node)
    if is_timed(state, next) and (is_visit(state, next) or state.routes[route].size > 1):
        return time_of(state, next) - stop.delay
    return stop.data.free.low if stop.data.free.low > -horizon() else stop.earliest


cdef inline void append_estimated_stop(const Routes* state, EstimatedRoute* estimated, Index route, Index node, Index next) noexcept nogil:
    """Appends a stop. A visit that is wanted from some time never starts further ahead of that than it does now."""
    cdef EstimatedStop* stop = &estimated.stops[estimated.count]
    cdef Py_ssize_t windows
    cdef Time time
    estimated.count += 1
    native.domains(state.net, node, &windows)
    stop.node, stop.has_several_windows, stop.stay = node, windows > 1, service_on(state, route, node)
    stop.setup = setup_on(state, route, node, next)
    stop.earliest, stop.latest = native.earliest(state.net, node), native.latest(state.net, node)
    stop.delays_mates_from = horizon()
    if not is_visit(state, node):
        stop.data, stop.costs_from = NULL, horizon()
        return
    stop.data = &state.data.model.stops[node]
    time, stop.costs_from = planned_start(state, stop, route, next), stop.data.free.high
    if windows > 1:
        stop.earliest = max(stop.earliest, opening_before(state.net, node, min(time, stop.latest)))
    if stop.data.free.low > stop.earliest:
        stop.earliest = max(stop.earliest, min(time, stop.data.free.low, stop.latest))
        stop.costs_from = -horizon() if state.data.has_traffic else stop.costs_from
    limit_by_mates(state, stop, route)
    if time > stop.costs_from and is_timed(state, node):
        estimated.present_cost += cost_of_stop(state, estimated, stop, time)
    stop.earliest = min(stop.earliest, stop.latest)


cdef void fill_estimated_route(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, Index route, Index visit,
                       Index gap) noexcept nogil:
    """With the visit in that gap, unless it is NONE."""
    cdef const Kind* kind = kind_of(state, route)
    cdef Index start = departure(state, route), node = start, next, k
    cdef Time length, paid = 0
    estimated.kind, estimated.stops, estimated.inserted = kind, evaluator.estimated_stops, evaluator.estimated_stops
    estimated.break_point = start + 2 if has_plain_break(kind) else NONE
    if is_driven(state, route):
        paid = time_of(state, start + 1) - time_of(state, start)
    estimated.count, estimated.present_cost = 0, pay_for(state, kind, paid)
    estimated.pay_rate = pay_for(state, kind, paid + 1) - estimated.present_cost
    estimated.present_departure = time_of(state, start) if is_driven(state, route) else -horizon()
    estimated.is_on_arrival = False
    estimated.mate_rate = MATE_LATENESS * state.data.lateness_weight + MATE_PAY * estimated.pay_rate
    while True:
        next = visit if node == gap else state.nodes[gap if node == visit else node].next
        estimated.stops[estimated.count].delay = (delay_on(state, route, node, next, &length)
                                            if node == gap or node == visit else state.nodes[node].delay)
        estimated.stops[estimated.count].break_time = 0
        for k in range(start + 2, start + 2 + kind.break_count * (estimated.break_point == NONE)):
            if state.timing.stops[k].origin == node:
                estimated.stops[estimated.count].break_time += state.timing.stops[k].break_rule.duration
                estimated.stops[estimated.count].delay += state.timing.stops[k].break_rule.duration
        if node == visit:
            estimated.inserted = &estimated.stops[estimated.count]
        append_estimated_stop(state, estimated, route, node, next)
        if node == start + 1:
            break
        node = next
    if state.data.has_traffic:
        fill_estimated_curves(state, evaluator, estimated, route)
    if evaluator.uses_scheduler:
        estimated.present_cost = state.routes[route].timing_cost


cdef bint add_estimated_rests(const Routes* state, EstimatedRoute* estimated) noexcept nogil:
    """Lengthens its legs by the likeliest. False if it sees no way."""
    cdef const Rest* rule = estimated.kind.rest
    cdef EstimatedStop* stop = estimated.stops
    cdef DrivenLeg* legs = new_legs(state.timing, estimated.count - 1)
    cdef Index k
    for k in range(state.timing.leg_count):
        legs[k] = DrivenLeg(stop[k].node, stop[k + 1].node, 0, False, stop[k].delay - stop[k].break_time,
                            stop[k].delay - stop[k].break_time - stop[k].stay - stop[k].setup, stop[k].break_time,
                            stop[k].setup, Interval(stop[k + 1].earliest, stop[k + 1].latest), 0, 0)
    plan_rests(state.timing, rule, Interval(stop.earliest, stop.latest), count_driving(state.timing, rule), 0, rule.is_paid)
    if legs == NULL or legs[0].rests == NONE:
        return False
    for k in range(estimated.count - 1):
        stop[k].delay += max(legs[k].rests * rule.duration - stop[k].break_time, 0)
    return True


cdef inline bint try_break_leg(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, Index leg, Estimate* best) noexcept nogil:
    cdef bint is_skipped = leg == -1 or leg == estimated.count - 1
    if leg != LIFTED and not (0 <= leg < estimated.count - 1 or (is_skipped and estimated.kind.breaks[0].may_skip)):
        return False
    cdef double cost = cost_at_best_departure(state, evaluator, estimated, leg, False)
    if not cost < best.cost - 1e-9:
        return False
    estimated.best_break_leg = leg
    best[0] = Estimate(cost, estimated.inserted.time, max(estimated.inserted.time, estimated.departure_time + estimated.inserted.delay_from_departure),
                       estimated.stops[leg].node + ON_ARRIVAL * estimated.is_on_arrival if leg >= 0 else leg)
    return True


cdef Estimate choose_break_leg(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, double enough) noexcept nogil:
    """From the leg that the break has, either way for as long as that gains. Without such a start, every leg."""
    cdef Estimate best = Estimate(INFINITY, 0, 0, LIFTED)
    cdef Index place = leg_of(state.nodes[estimated.break_point].next), held = estimated.count - 1, leg
    while held >= 0 and estimated.stops[held].node != place:
        held -= 1
    if place != LIFTED and try_break_leg(state, evaluator, estimated, held, &best):
        leg = held + 1
        while best.cost > enough and try_break_leg(state, evaluator, estimated, leg, &best):
            leg += 1
        leg = held - 1 if leg == held + 1 else LIFTED
        while leg >= -1 and best.cost > enough and try_break_leg(state, evaluator, estimated, leg, &best):
            leg -= 1
        return best
    for leg in range(-1, estimated.count):
        try_break_leg(state, evaluator, estimated, leg, &best)
        if best.cost <= enough or (leg >= 0 and estimated.stops[leg].earliest > native.latest(state.net, estimated.break_point)):
            break
    return best


cdef Estimate estimate_insertion(const Routes* state, Evaluator* evaluator, Index visit, Index gap, Interval times,
                       double bound) noexcept nogil:
    """With the visit in that gap and within these times. A cost from `bound` on may be too low."""
    cdef Estimate best = Estimate(INFINITY, 0, 0, LIFTED)
    cdef EstimatedRoute estimated
    cdef StartPenalty penalty
    fill_estimated_route(state, evaluator, &estimated, state.nodes[gap].route, visit, gap)
    estimated.inserted.earliest = max(min(estimated.inserted.earliest, times.high), times.low)
    estimated.inserted.latest = min(estimated.inserted.latest, times.high)
    if estimated.kind.rest != NULL and not add_estimated_rests(state, &estimated):
        return best
    try_break_leg(state, evaluator, &estimated, LIFTED, &best)
    if estimated.break_point != NONE and best.cost < bound:
        best = choose_break_leg(state, evaluator, &estimated, best.cost + 1e-9)
    for penalty in state.data.model.stops[visit].penalties[:state.data.model.stops[visit].penalty_count]:
        if not is_estimated_penalty(state, &penalty):
            best.cost += <double>penalty.rate * ticks_beyond(&penalty, best.start) / state.data.model.price_unit
    return best
