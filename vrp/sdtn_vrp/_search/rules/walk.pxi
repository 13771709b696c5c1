"""A *walk* gives times to the stops of an `EstimatedRoute` (see estimate.pxi), and these functions price those times.

Given the departure, every stop starts as early as it can. The walk is compiled once for fixed delays and once for the
curves of traffic. *Pay* is the cost of a route's duration. A *mate* is a linked visit on another route. Times and costs
are in ticks.

`leg` says where the route's *plain break*, its only pause, is taken: after the stop with that index, or nowhere if it
is LIFTED. A skipped break comes before the departure (-1) or after the return (the last index).
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport Index, Interval, Time, horizon

from sdtn_vrp._rules.breaks.data cimport Break
from sdtn_vrp._rules.prices.data cimport StartPenalty
from sdtn_vrp._search.routes.routes cimport Routes, gap_cost_at
from sdtn_vrp._search.rules.evaluator cimport Breakpoint, EstimatedStop, Evaluator

# A `FixedDelays` selects the version of `walk` without traffic. The stops have the delays, so only the type matters.
cdef struct FixedDelays:
    char unused

ctypedef fused Delays:
    FixedDelays
    native.Curve


cdef inline Time drive_in_traffic(const Routes* state, EstimatedRoute* estimated, const EstimatedStop* stop,
                                  const native.Curve* curve, bint has_break) noexcept nogil:
    """Returns when the stop after this one could start, given this stop's `time` and the curve of the leg between them.

    If the leg `has_break`, the plain break comes before the drive or after it, whichever lets the next stop start
    sooner, and `is_on_arrival` says which. If the vehicle's driving time counts, the leg is added to `driving_time` and
    `least_driving_time`.
    """
    cdef const Break* pause = estimated.kind.breaks
    cdef Time drive_start = stop.time + curve.before, arrival = native.arrival(curve, stop.time)
    cdef Time if_break_last, break_end, drive_end
    if has_break:
        # The next stop could start at this time if the break comes between the drive and the set-up.
        if_break_last = window_from(state.net, estimated.break_point, max(arrival - stop.setup, pause.not_before)).low
        if_break_last += pause.duration + stop.setup
        # It could start at `arrival` if the break comes before the drive.
        break_end = window_from(state.net, estimated.break_point, max(drive_start, pause.not_before)).low
        break_end += pause.duration
        arrival = native.arrival(curve, break_end - curve.before)
        estimated.is_on_arrival = if_break_last < arrival
        drive_start, arrival = drive_start if estimated.is_on_arrival else break_end, min(if_break_last, arrival)
    if estimated.kind.counts_driving_time:
        drive_end = (native.arrival(curve, drive_start - curve.before) if has_break else arrival) - stop.setup
        estimated.driving_time += drive_end - drive_start
        estimated.least_driving_time += stop.delay - stop.break_time - stop.stay - stop.setup
    return arrival


cdef Time arrival_with_break_at_stop(const Routes* state, EstimatedRoute* estimated, Index leg, Time total_delay,
                                     Time* latest_departure) noexcept nogil:
    """Returns when the next stop could start, if the plain break comes before or after the drive of this leg.

    The delays are fixed, and those before the leg sum to `total_delay`. The break comes before the drive unless the
    other way is quicker, and `is_on_arrival` says which. `latest_departure` is lowered so that the break keeps its
    window.
    """
    cdef const EstimatedStop* stop = &estimated.stops[leg]
    cdef const Break* pause = estimated.kind.breaks
    cdef Time to_arrival = stop.delay - stop.setup
    cdef Interval before = window_from(state.net, estimated.break_point, max(stop.time + stop.stay, pause.not_before))
    cdef Interval after = window_from(state.net, estimated.break_point, max(stop.time + to_arrival, pause.not_before))
    estimated.is_on_arrival = after.low - to_arrival < before.low - stop.stay
    if pause.avoids_depots and (leg == 0) != (leg == estimated.count - 2):
        estimated.is_on_arrival = leg == 0
    if estimated.is_on_arrival:
        latest_departure[0] = min(latest_departure[0], after.high - total_delay - to_arrival)
        return after.low + pause.duration + stop.setup
    latest_departure[0] = min(latest_departure[0], before.high - total_delay - stop.stay)
    return before.low + pause.duration + stop.delay - stop.stay


cdef inline Time walk(const Delays* delays, const Routes* state, EstimatedRoute* estimated, Index leg,
                      Time time) noexcept nogil:
    """Sets each stop's `time` to its earliest start for a departure at `time`, and also its `delay_from_departure`.
    Returns the negative horizon if a stop or the break would be too late.

    With fixed delays it otherwise returns the latest departure at which every stop and the break keep the windows that
    they have in this walk. In traffic, `delays` has the curve of each leg, and any other result means only success. The
    walk then also sets the `waits` flags and the two sums of driving time.
    """
    cdef EstimatedStop* stop = estimated.stops
    cdef const Break* pause = estimated.kind.breaks
    cdef Time total_delay = 0, latest_departure = stop.latest, arrival
    cdef Interval window
    cdef Index k
    if Delays is not FixedDelays:
        # Delays in traffic depend on the departure. Their sum is made so low that `cost_of_walk` never shifts a stop.
        total_delay, estimated.waits, estimated.driving_time, estimated.least_driving_time = -horizon(), False, 0, 0
    stop.time, stop.delay_from_departure = time, total_delay
    for k in range(estimated.count - 1):
        if Delays is FixedDelays:
            arrival = time + stop.delay
            if k == leg and pause.at_stops:
                arrival = arrival_with_break_at_stop(state, estimated, k, total_delay, &latest_departure)
                total_delay += pause.duration
            elif k == leg:
                window = window_from(state.net, estimated.break_point, max(time + stop.stay, pause.not_before))
                latest_departure = min(latest_departure, window.high - total_delay - stop.stay)
                total_delay += pause.duration
                arrival = max(arrival, window.low + stop.setup) + pause.duration
            total_delay += stop.delay
        else:
            arrival = drive_in_traffic(state, estimated, stop, &delays[k], k == leg)
        stop += 1
        time = max(arrival, stop.earliest)
        if stop.has_several_windows:
            window = window_from(state.net, stop.node, time)
            time, latest_departure = window.low, min(latest_departure, window.high - total_delay)
        if time > stop.latest:
            return -horizon()
        stop.time, stop.delay_from_departure = time, total_delay
        if Delays is FixedDelays:
            latest_departure = min(latest_departure, stop.latest - total_delay)
        else:
            stop.waits = time > arrival
            estimated.waits |= stop.waits
    if Delays is FixedDelays and leg == estimated.count - 1 and not pause.may_miss:
        window = window_from(state.net, estimated.break_point, time)
        return min(latest_departure, window.high - total_delay) if window.low < horizon() else -horizon()
    return latest_departure if estimated.stops[0].time <= latest_departure else -horizon()


cdef inline double cost_of_walk(const Routes* state, EstimatedRoute* estimated, Time departure_time) noexcept nogil:
    """Returns the cost of the last walk's times less `present_cost`, if the route leaves at `departure_time`.

    With fixed delays that may be later than the walk's own departure, and stops then start later where they must. The
    cost has the stops' penalties, the delays to mates, the pay, and any rise of the largest lateness. It records the
    departure in `estimated.departure_time`.
    """
    cdef const EstimatedStop* stop
    cdef double cost = estimated.skipping_cost - estimated.present_cost
    cdef Time time = 0, max_lateness = state.totals.max_lateness
    cdef Index k
    estimated.departure_time, estimated.gap_cost = departure_time, 0
    for k in range(1, estimated.count):
        stop = &estimated.stops[k]
        time = max(stop.time, departure_time + stop.delay_from_departure)
        if time > stop.costs_from:
            cost += cost_of_stop(state, estimated, stop, time)
            max_lateness = max(max_lateness, time - stop.data.due)
            if stop.data.gap_count:
                estimated.gap_cost += gap_cost_at(state, stop.node, time)
    return (cost + estimated.gap_cost + state.data.max_lateness_weight * (max_lateness - state.totals.max_lateness)
            + pay_for(state, estimated.kind, time - departure_time))


cdef inline Time earliest_departure(const EstimatedRoute* estimated, Index leg) noexcept nogil:
    """Returns the route's earliest departure. If the break comes before the departure, it must be over by then."""
    if leg == -1:
        return max(estimated.stops[0].earliest,
                   estimated.kind.breaks[0].windows[0].low + estimated.kind.breaks[0].duration)
    return estimated.stops[0].earliest


cdef inline Index add_breakpoint(Breakpoint* breakpoints, Index count, Time departure, double rate) noexcept nogil:
    """Inserts a breakpoint into a list of `count` that is sorted by departure, and returns the new count."""
    cdef Index k = count
    while k and breakpoints[k - 1].departure > departure:
        breakpoints[k], k = breakpoints[k - 1], k - 1
    breakpoints[k] = Breakpoint(departure, rate)
    return count + 1


cdef inline Time best_departure(const EstimatedRoute* estimated, Breakpoint* breakpoints, Time latest) noexcept nogil:
    """Returns the cheapest departure up to `latest`, after a walk with fixed delays. `breakpoints` is scratch space.

    The cost is convex in the departure. Leaving later saves pay while the route waits anywhere, so the route leaves
    later until the penalties and the delays to mates rise as fast as the pay falls.
    """
    cdef const EstimatedStop* stop = &estimated.stops[estimated.count - 1]
    cdef StartPenalty penalty
    cdef Index k, count = 0
    cdef double rate = 0
    # Nothing is saved beyond the departure at which the route stops waiting, or at all without pay.
    latest = min(latest, stop.time - stop.delay_from_departure) if estimated.pay_rate else estimated.stops[0].time
    if latest <= estimated.stops[0].time:
        return latest
    for k in range(1, estimated.count - 1):
        stop = &estimated.stops[k]
        # Skip a stop that no departure up to `latest` delays at all, or delays into any cost.
        if stop.costs_from - stop.delay_from_departure >= latest or stop.time - stop.delay_from_departure >= latest:
            continue
        for penalty in stop.data.penalties[:stop.data.penalty_count]:
            if not penalty.is_early and penalty.time - stop.delay_from_departure < latest:
                count = add_breakpoint(breakpoints, count, max(stop.time, penalty.time) - stop.delay_from_departure,
                                       penalty.cost)
        if stop.delays_mates_from - stop.delay_from_departure < latest:
            count = add_breakpoint(breakpoints, count,
                                   max(stop.time, stop.delays_mates_from) - stop.delay_from_departure,
                                   estimated.mate_rate)
        if stop.gaps_cost_from - stop.delay_from_departure < latest:
            count = add_breakpoint(breakpoints, count, max(stop.time, stop.gaps_cost_from) - stop.delay_from_departure,
                                   stop.data.gaps[0].cost)
    for k in range(count):
        rate += breakpoints[k].rate
        if rate >= estimated.pay_rate:
            return breakpoints[k].departure
    return latest


cdef double cost_at_best_departure(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, Index leg,
                                   bint is_thorough) noexcept nogil:
    """Walks the route with its break on this leg, and returns the cost from a good departure, or INFINITY if none fits.

    Only traffic makes a good departure hard to find, so `is_thorough` matters only there; see traffic.pxi.
    """
    estimated.walked_break_leg = leg
    if state.data.has_traffic:
        return cost_in_traffic(state, evaluator, estimated, leg, is_thorough)
    # The null pointer only selects the version of `walk` with fixed delays.
    cdef Time latest = walk(<const FixedDelays*>NULL, state, estimated, leg, earliest_departure(estimated, leg))
    if latest == -horizon():
        return INFINITY
    return (cost_of_walk(state, estimated, best_departure(estimated, evaluator.breakpoints, latest))
            + skip_cost(state, estimated, leg))
