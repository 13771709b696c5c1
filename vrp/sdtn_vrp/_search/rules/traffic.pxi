"""Estimates in traffic, where the cost of a route is not convex in its departure.

A position gets the departure that the route has, moved as far as its windows ask and its waits allow. The route that is
chosen tries every departure at which a drive bends. Its return never gets earlier, so most of those can be skipped.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport Index, Time, horizon

from sdtn_vrp._builder.compiled cimport LIFTED
from sdtn_vrp._rules.prices.data cimport PayStep, StartPenalty
from sdtn_vrp._search.routes.routes cimport Routes
from sdtn_vrp._search.rules.evaluator cimport EstimatedStop, Evaluator

cdef struct DepartureSearch:  # the search for the departure of a sketch
    Index break_leg  # of its plain break, as for `walk`
    Time earliest  # its bounds
    Time latest
    Time last_tried
    Time best
    double best_cost


cdef void fill_estimated_curves(const Routes* state, Evaluator* evaluator, const EstimatedRoute* estimated, Index route) noexcept nogil:
    cdef const EstimatedStop* stop = estimated.stops
    cdef native.Curve* curve = evaluator.curves
    cdef Index k
    for k in range(estimated.count - 1):
        if state.nodes[stop[k].node].route == route and state.nodes[stop[k].node].next == stop[k + 1].node:
            native.delay(state.net, state.nodes[stop[k].node].handle, &curve[k])
        else:
            curve[k] = curve_on(state, route, stop[k].node, stop[k + 1].node)
        if curve[k].count == 0:
            curve[k].before, curve[k].after = stop[k].stay, curve[k].before + curve[k].after - stop[k].stay
        curve[k].before += stop[k].break_time


cdef inline Time last_start(const Routes* state, const Evaluator* evaluator, const EstimatedRoute* estimated, Index k, Index leg,
                            Time next) noexcept nogil:
    """Of the stop with this rank, for the next to start by then."""
    cdef const native.Curve* curve = &evaluator.curves[k]
    cdef Time time = native.departure(curve, next), duration, setup = estimated.stops[k].setup
    if k == leg:
        duration = estimated.kind.breaks[0].duration
        time = max(last_until(state.net, estimated.break_point, time + curve.before - duration) - curve.before,
                   native.departure(curve, last_until(state.net, estimated.break_point, next - setup - duration) + setup))
    return max(min(time, estimated.stops[k].latest), -horizon())


cdef double cost_from(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, DepartureSearch* search, Time departure) noexcept nogil:
    """Returns the cost of the walk from this departure, or INFINITY. To pass a limit on travel is very dear."""
    search.last_tried = departure
    if walk(<const native.Curve*>evaluator.curves, state, estimated, search.break_leg, departure) == -horizon():
        return INFINITY
    cdef double cost = cost_of_walk(state, estimated, departure)
    if estimated.driven > estimated.kind.max_travel:
        return 1e30 * (estimated.driven - estimated.kind.max_travel)
    return cost + estimated.kind.rates.travel * (estimated.driven - estimated.least_driven)


cdef inline Time next_change_of_cost(const EstimatedStop* stop) noexcept nogil:
    """Returns the first time after the stop's own at which some cost of its start begins or ends, or the horizon."""
    cdef Time time = stop.delays_mates_from if stop.time < stop.delays_mates_from else horizon()
    cdef StartPenalty penalty
    if stop.data == NULL:
        return time
    for penalty in stop.data.penalties[:stop.data.penalty_count]:
        time = min(time, penalty.time) if stop.time < penalty.time else time
    return min(time, stop.data.due) if stop.time < stop.data.due else time


cdef Time next_departure(const Routes* state, const Evaluator* evaluator, const EstimatedRoute* estimated, const DepartureSearch* search) noexcept nogil:
    """Up to which the cost is straight, after a walk. Nothing before the last wait matters to the pay."""
    cdef const EstimatedStop* stop = &estimated.stops[estimated.count - 1]
    cdef Time time = stop.latest
    cdef bint is_absorbed = False
    cdef Index k
    for k in reversed(range(estimated.count - 1)):
        if stop.waits and not is_absorbed:
            time, is_absorbed = stop.time, not estimated.kind.counts_driving_time
        stop -= 1
        time = last_start(state, evaluator, estimated, k, search.break_leg, time)
        if not is_absorbed:
            time = min(time, native.next_bend(&evaluator.curves[k], stop.time))
        time = min(time, next_change_of_cost(stop))
        if stop.has_several_windows:
            time = min(time, window_from(state.net, stop.node, stop.time).high)
    return time


cdef void try_departures(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, DepartureSearch* search, Time time,
                         bint is_thorough) noexcept nogil:
    """From this one on: all, or else only while the route waits."""
    cdef double cost, pull = 0  # Each tick by which the route leaves later saves at most this much.
    cdef StartPenalty penalty
    cdef PayStep step
    cdef Index k
    for step in estimated.kind.pay[:estimated.kind.pay_count]:
        pull += step.rate / state.data.model.price_unit
    if state.data.has_soft_times:
        for k in range(1, estimated.count - 1):
            for penalty in estimated.stops[k].data.penalties[:estimated.stops[k].data.penalty_count]:
                pull += penalty.cost * penalty.is_early
    while time <= search.latest:
        cost = cost_from(state, evaluator, estimated, search, time)
        if cost < search.best_cost or (cost == search.best_cost and time < search.best):
            search.best_cost, search.best = cost, time
        if cost == INFINITY or time == search.latest or not (estimated.kind.counts_driving_time or pull):
            return
        if not (is_thorough or (estimated.waits and cost == search.best_cost)):
            return
        if not estimated.kind.counts_driving_time:
            time += <Time>min((cost - search.best_cost) / pull, horizon())
        if time >= search.latest:
            return
        time = min(max(next_departure(state, evaluator, estimated, search), time + 1), search.latest)


cdef inline const double* remembered_departure(Evaluator* evaluator, const EstimatedRoute* estimated, Index leg) noexcept nogil:
    """Returns the departure that was best for this route before, or NULL. Its key stays in `days.departure_key`."""
    cdef int64_t* key = evaluator.departure_key
    cdef Index k
    key[0], key[1] = estimated.kind.number, leg
    for k in range(1, estimated.count - 1):
        key[k + 1] = estimated.stops[k].node
    return find_cached(evaluator.departure_cache, key, estimated.count)


cdef inline bint is_departure_optimal(const Routes* state, const EstimatedRoute* estimated, const DepartureSearch* search) noexcept nogil:
    """Where only pay counts, no route is shorter than one that leaves at its latest and is back at its earliest."""
    cdef const EstimatedStop* end = &estimated.stops[estimated.count - 1]
    return (search.best == search.last_tried == search.latest and end.time == end.earliest
            and not (state.data.has_soft_times or estimated.kind.counts_driving_time) and estimated.kind.pay_count)


cdef DepartureSearch new_departure_search(const Routes* state, const Evaluator* evaluator, const EstimatedRoute* estimated, Index leg) noexcept nogil:
    """The bounds of its stops allow for all but the break, and for a visit that comes in only from there on."""
    cdef const EstimatedStop* known = estimated.inserted if leg == LIFTED else &estimated.stops[estimated.count - 1]
    cdef DepartureSearch search = DepartureSearch(leg, earliest_departure(estimated, leg), known.latest, -2 * horizon(), 0, INFINITY)
    cdef Index k
    if leg == estimated.count - 1:
        search.latest = last_until(state.net, estimated.break_point, search.latest)
    for k in reversed(range(known - estimated.stops)):
        search.latest = last_start(state, evaluator, estimated, k, leg, search.latest)
    return search


cdef double cost_in_traffic(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, Index leg, bint is_thorough) noexcept nogil:
    """Returns the cost from the best departure that it tries. One that is remembered is the best, but for links."""
    cdef DepartureSearch search = new_departure_search(state, evaluator, estimated, leg)
    cdef const double* known = remembered_departure(evaluator, estimated, leg) if is_thorough else <const double*>NULL
    estimated.is_on_arrival = False
    if search.earliest > search.latest:
        return INFINITY
    if known != NULL and not state.data.has_links and search.earliest <= <Time>known[0] <= search.latest:
        return cost_from(state, evaluator, estimated, &search, <Time>known[0])
    try_departures(state, evaluator, estimated, &search, min(max(estimated.present_departure, search.earliest), search.latest), False)
    if is_thorough and not is_departure_optimal(state, estimated, &search):
        try_departures(state, evaluator, estimated, &search, search.earliest, True)
        store_cached(evaluator.departure_cache, evaluator.departure_key, estimated.count, search.best)
    elif search.earliest < estimated.present_departure and (search.best_cost == INFINITY or state.data.has_soft_times):
        try_departures(state, evaluator, estimated, &search, search.earliest, False)
    if search.best_cost < INFINITY and search.last_tried != search.best:
        cost_from(state, evaluator, estimated, &search, search.best)
    return search.best_cost
