"""This *departure search* chooses when an `EstimatedRoute` leaves in traffic, where cost is not convex in the
departure.

To rank a position, it takes the route's present departure, moved as far as the windows ask and the waits allow. For the
route that is chosen, a *thorough* search tries every departure at which the curve of a drive bends. A later departure
never returns earlier, so most of those can be skipped. walk.pxi times each departure, and says how `leg` gives the
place of the plain break. A stop's *rank* is its index in the route. A *plain break* is a vehicle's only pause. *Pay* is
the cost of a route's duration.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport Index, Time, horizon

from sdtn_vrp._builder.compiled cimport LIFTED
from sdtn_vrp._rules.prices.data cimport PayStep, StartPenalty
from sdtn_vrp._search.routes.routes cimport Routes
from sdtn_vrp._search.rules.evaluator cimport EstimatedStop, Evaluator

cdef double OVERDRIVEN = 1e30  # An estimate charges this for each tick by which a route passes its limit on travel.

# A `DepartureSearch` holds the state of the search for one estimated route's departure time.
cdef struct DepartureSearch:
    Index break_leg  # This is the leg of the route's plain break, as for `walk`.
    Time earliest  # This and `latest` are the bounds on the departure.
    Time latest
    Time last_tried  # The last walk left at this time, so the stops have the times for it.
    Time best_departure  # This is the cheapest departure so far.
    double best_cost  # This is the cost of `best_departure`, or INFINITY while no departure has been feasible.


cdef void fill_estimated_curves(const Routes* state, Evaluator* evaluator, const EstimatedRoute* estimated,
                                Index route) noexcept nogil:
    """Fills `evaluator.curves` with the delay of each leg of the estimated route.

    Each curve's `before` is the time until the drive can begin: the stop's service, and the breaks that stay on the
    leg.
    """
    cdef const EstimatedStop* stop = estimated.stops
    cdef native.Curve* curve = evaluator.curves
    cdef Index k
    for k in range(estimated.count - 1):
        if state.nodes[stop[k].node].route == route and state.nodes[stop[k].node].next == stop[k + 1].node:
            native.delay(state.net, state.nodes[stop[k].node].handle, &curve[k])
        else:
            curve[k] = curve_on(state, route, stop[k].node, stop[k + 1].node)
        if curve[k].count == 0:  # A fixed delay may be divided in any way between `before` and `after`.
            curve[k].before, curve[k].after = stop[k].stay, curve[k].before + curve[k].after - stop[k].stay
        curve[k].before += stop[k].break_time


cdef inline Time latest_start_of_stop(const Routes* state, const Evaluator* evaluator, const EstimatedRoute* estimated,
                                      Index rank, Index leg, Time next_start) noexcept nogil:
    """Returns the latest start of the stop with this rank that lets the next stop start by `next_start`.

    If the plain break is on the leg between them, it may come before the drive or after it.
    """
    cdef const native.Curve* curve = &evaluator.curves[rank]
    cdef Time time = native.departure(curve, next_start), duration, setup = estimated.stops[rank].setup
    cdef Time break_before_drive, break_after_drive  # These are the break's latest starts in the two cases.
    if rank == leg:
        duration = estimated.kind.breaks[0].duration
        break_before_drive = last_until(state.net, estimated.break_point, time + curve.before - duration)
        break_after_drive = last_until(state.net, estimated.break_point, next_start - setup - duration)
        time = max(break_before_drive - curve.before, native.departure(curve, break_after_drive + setup))
    return max(min(time, estimated.stops[rank].latest), -horizon())


cdef double cost_from_departure(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated,
                                DepartureSearch* search, Time departure) noexcept nogil:
    """Walks the route from this departure, and returns its cost, or INFINITY if some stop is reached too late.

    The cost includes driving beyond the least travel times. Passing the limit on travel gives a huge cost that grows
    with the excess.
    """
    search.last_tried = departure
    if walk(<const native.Curve*>evaluator.curves, state, estimated, search.break_leg, departure) == -horizon():
        return INFINITY
    cdef double cost = cost_of_walk(state, estimated, departure)
    if estimated.driving_time > estimated.kind.max_travel:
        return OVERDRIVEN * (estimated.driving_time - estimated.kind.max_travel)
    return cost + estimated.kind.rates.travel * (estimated.driving_time - estimated.least_driving_time)


cdef inline Time next_change_of_cost(const EstimatedStop* stop) noexcept nogil:
    """Returns the first time after the stop's `time` at which some cost of its start begins or ends, or the horizon."""
    cdef Time time = stop.delays_mates_from if stop.time < stop.delays_mates_from else horizon()
    cdef StartPenalty penalty
    if stop.data == NULL:
        return time
    for penalty in stop.data.penalties[:stop.data.penalty_count]:
        time = min(time, penalty.time) if stop.time < penalty.time else time
    return min(time, stop.data.due) if stop.time < stop.data.due else time


cdef Time next_departure(const Routes* state, const Evaluator* evaluator, const EstimatedRoute* estimated,
                         const DepartureSearch* search) noexcept nogil:
    """Returns the next departure to try. From the last walk's departure up to that one, the cost changes linearly.

    It goes backwards along the route. The last wait absorbs any change in the drives before it, so their bends don't
    matter to the pay, and are skipped unless the vehicle's driving time counts.
    """
    cdef const EstimatedStop* stop = &estimated.stops[estimated.count - 1]
    cdef Time time = stop.latest
    cdef bint is_absorbed = False
    cdef Index k
    for k in reversed(range(estimated.count - 1)):
        if stop.waits and not is_absorbed:
            time, is_absorbed = stop.time, not estimated.kind.counts_driving_time
        stop -= 1
        time = latest_start_of_stop(state, evaluator, estimated, k, search.break_leg, time)
        if not is_absorbed:
            time = min(time, native.next_bend(&evaluator.curves[k], stop.time))
        time = min(time, next_change_of_cost(stop))
        if stop.has_several_windows:
            time = min(time, window_from(state.net, stop.node, stop.time).high)
    return time


cdef void try_departures(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, DepartureSearch* search,
                         Time time, bint is_thorough) noexcept nogil:
    """Tries departures from `time` on, in ascending order, and keeps the cheapest in `search`.

    If `is_thorough`, it tries all that could be cheaper. Otherwise it goes on only while the route waits somewhere and
    the last departure was as cheap as any so far. Either way it stops at the first departure that is infeasible.
    """
    cdef double cost, most_saving = 0  # Each tick by which the route leaves later saves at most this much.
    cdef StartPenalty penalty
    cdef PayStep step
    cdef Index k
    for step in estimated.kind.pay[:estimated.kind.pay_count]:
        most_saving += step.rate / state.data.model.price_unit
    if state.data.has_soft_times:
        for k in range(1, estimated.count - 1):
            for penalty in estimated.stops[k].data.penalties[:estimated.stops[k].data.penalty_count]:
                if penalty.is_early:
                    most_saving += penalty.cost
    while time <= search.latest:
        cost = cost_from_departure(state, evaluator, estimated, search, time)
        if cost < search.best_cost or (cost == search.best_cost and time < search.best_departure):
            search.best_cost, search.best_departure = cost, time
        if cost == INFINITY or time == search.latest or not (estimated.kind.counts_driving_time or most_saving):
            return
        if not (is_thorough or (most_saving and estimated.waits and cost == search.best_cost)):
            return
        if not estimated.kind.counts_driving_time:  # Skip the departures that can't save enough to beat the best.
            time += <Time>min((cost - search.best_cost) / most_saving, horizon())
        if time >= search.latest:
            return
        time = min(max(next_departure(state, evaluator, estimated, search), time + 1), search.latest)


cdef inline const double* cached_departure(Evaluator* evaluator, const EstimatedRoute* estimated,
                                           Index leg) noexcept nogil:
    """Returns the cached best departure for this kind of vehicle, break leg and sequence of stops, or NULL.

    The key stays in `evaluator.departure_key`, for storing a result.
    """
    cdef int64_t* key = evaluator.departure_key
    cdef Index k
    key[0], key[1] = estimated.kind.number, leg
    for k in range(1, estimated.count - 1):
        key[k + 1] = estimated.stops[k].node
    return find_cached(evaluator.departure_cache, key, estimated.count)


cdef inline bint is_departure_optimal(const Routes* state, const EstimatedRoute* estimated,
                                      const DepartureSearch* search) noexcept nogil:
    """Returns whether the best departure so far is sure to be the cheapest.

    Where only pay counts, no schedule is shorter than one that leaves at its latest and returns at its earliest.
    """
    cdef const EstimatedStop* end = &estimated.stops[estimated.count - 1]
    return (search.best_departure == search.last_tried == search.latest and end.time == end.earliest
            and not (state.data.has_soft_times or estimated.kind.counts_driving_time) and estimated.kind.pay_count)


cdef DepartureSearch new_departure_search(const Routes* state, const Evaluator* evaluator,
                                          const EstimatedRoute* estimated, Index leg) noexcept nogil:
    """Returns a search that has the bounds on the route's departure, and has tried nothing yet.

    The stops' latest starts don't allow for the break, and those before an inserted visit don't allow for that visit.
    So the latest departure is worked out backwards: from the inserted visit if `leg` is LIFTED, and otherwise from the
    return.
    """
    cdef const EstimatedStop* from_stop = estimated.inserted if leg == LIFTED else &estimated.stops[estimated.count - 1]
    cdef DepartureSearch search = DepartureSearch(break_leg=leg, earliest=earliest_departure(estimated, leg),
                                                  latest=from_stop.latest, last_tried=-2 * horizon(), best_departure=0,
                                                  best_cost=INFINITY)
    cdef Index k
    if leg == estimated.count - 1:
        search.latest = last_until(state.net, estimated.break_point, search.latest)
    for k in reversed(range(from_stop - estimated.stops)):
        search.latest = latest_start_of_stop(state, evaluator, estimated, k, leg, search.latest)
    return search


cdef double cost_in_traffic(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, Index leg,
                            bint is_thorough) noexcept nogil:
    """Returns the route's cost from the best departure that it tries, or INFINITY. The stops keep the times of that
    walk.

    If `is_thorough`, it tries all departures that could be cheaper, and caches the best, unless the first few have
    already given a departure that is sure to be the cheapest. A cached departure is still the best unless links tie
    routes together, so without such links it is the only one that is tried.
    """
    cdef DepartureSearch search = new_departure_search(state, evaluator, estimated, leg)
    cdef const double* cached = cached_departure(evaluator, estimated, leg) if is_thorough else <const double*>NULL
    estimated.is_on_arrival = False
    if search.earliest > search.latest:
        return INFINITY
    if cached != NULL and not state.data.couples_routes and search.earliest <= <Time>cached[0] <= search.latest:
        return cost_from_departure(state, evaluator, estimated, &search, <Time>cached[0])
    cdef Time nearest_to_present = min(max(estimated.present_departure, search.earliest), search.latest)
    # Begin with a quick search, which False asks for, from the present departure on.
    try_departures(state, evaluator, estimated, &search, nearest_to_present, False)
    if is_thorough and not is_departure_optimal(state, estimated, &search):
        try_departures(state, evaluator, estimated, &search, search.earliest, True)
        store_cached(evaluator.departure_cache, evaluator.departure_key, estimated.count, search.best_departure)
    elif search.earliest < estimated.present_departure and (search.best_cost == INFINITY or state.data.has_soft_times):
        # Leaving earlier than now may be the only feasible choice, or may lower what the stops' starts cost.
        try_departures(state, evaluator, estimated, &search, search.earliest, False)
    if search.best_cost < INFINITY and search.last_tried != search.best_departure:
        cost_from_departure(state, evaluator, estimated, &search, search.best_departure)
    return search.best_cost
