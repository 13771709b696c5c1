"""One walk along a sketch, and what its times cost. It is compiled once for fixed delays and once for curves.

Given the departure, every stop starts as early as it can. `leg` says where the plain break is: after the stop of that
rank, before the departure if it is -1, or nowhere if it is LIFTED.
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport Index, Interval, Time, horizon

from sdtn_vrp._rules.breaks.data cimport Break
from sdtn_vrp._rules.prices.data cimport StartPenalty
from sdtn_vrp._search.routes.routes cimport Routes
from sdtn_vrp._search.rules.evaluator cimport Breakpoint, EstimatedStop, Evaluator

cdef struct FixedDelays:  # The stops have them, so only the type matters.
    char unused

ctypedef fused Delays:
    FixedDelays
    native.Curve


cdef inline Time drive_in_traffic(const Routes* state, EstimatedRoute* estimated, const EstimatedStop* stop, const native.Curve* curve,
                                  bint has_break) noexcept nogil:
    """Returns when the next stop could start. A break comes before the drive or after it, whichever is sooner there."""
    cdef const Break* pause = estimated.kind.breaks
    cdef Time leaves = stop.time + curve.before, arrival = native.arrival(curve, stop.time), over, later
    if has_break:
        over = window_from(state.net, estimated.break_point, max(arrival - stop.setup, pause.not_before)).low
        over += pause.duration + stop.setup
        later = window_from(state.net, estimated.break_point, max(leaves, pause.not_before)).low + pause.duration
        arrival = native.arrival(curve, later - curve.before)
        estimated.is_on_arrival = over < arrival
        leaves, arrival = leaves if estimated.is_on_arrival else later, min(over, arrival)
    if estimated.kind.counts_driving_time:
        estimated.driven += (native.arrival(curve, leaves - curve.before) if has_break else arrival) - stop.setup - leaves
        estimated.least_driven += stop.delay - stop.break_time - stop.stay - stop.setup
    return arrival


cdef inline Time walk(const Delays* delays, const Routes* state, EstimatedRoute* estimated, Index leg, Time time) noexcept nogil:
    """Gives the stops their times from this departure on. Returns the negative horizon if one would be too late.

    With fixed delays it otherwise returns the latest departure that keeps the windows of this walk.
    """
    cdef EstimatedStop* stop = estimated.stops
    cdef const Break* pause = estimated.kind.breaks
    cdef Time path = 0, leaves = stop.latest, arrival
    cdef Interval window
    cdef Index k
    if Delays is not FixedDelays:
        path, estimated.waits, estimated.driven, estimated.least_driven = -horizon(), False, 0, 0
    stop.time, stop.delay_from_departure = time, path
    for k in range(estimated.count - 1):
        if Delays is FixedDelays:
            arrival = time + stop.delay
            if k == leg:
                window = window_from(state.net, estimated.break_point, max(time + stop.stay, pause.not_before))
                leaves, path = min(leaves, window.high - path - stop.stay), path + pause.duration
                arrival = max(arrival, window.low + stop.setup) + pause.duration
            path += stop.delay
        else:
            arrival = drive_in_traffic(state, estimated, stop, &delays[k], k == leg)
        stop += 1
        time = max(arrival, stop.earliest)
        if stop.has_several_windows:
            window = window_from(state.net, stop.node, time)
            time, leaves = window.low, min(leaves, window.high - path)
        if time > stop.latest:
            return -horizon()
        stop.time, stop.delay_from_departure = time, path
        if Delays is FixedDelays:
            leaves = min(leaves, stop.latest - path)
        else:
            stop.waits = time > arrival
            estimated.waits |= stop.waits
    if Delays is FixedDelays and leg == estimated.count - 1:
        window = window_from(state.net, estimated.break_point, time)
        return min(leaves, window.high - path) if window.low < horizon() else -horizon()
    return leaves if estimated.stops[0].time <= leaves else -horizon()


cdef inline double cost_of_walk(const Routes* state, EstimatedRoute* estimated, Time leaves) noexcept nogil:
    """Returns how much more than now the route's times cost after a walk, if its departure is put off until then."""
    cdef const EstimatedStop* stop
    cdef double cost = -estimated.present_cost
    cdef Time time = 0, worst = state.totals.max_lateness
    cdef Index k
    estimated.departure_time = leaves
    for k in range(1, estimated.count):
        stop = &estimated.stops[k]
        time = max(stop.time, leaves + stop.delay_from_departure)
        if time > stop.costs_from:
            cost, worst = cost + cost_of_stop(state, estimated, stop, time), max(worst, time - stop.data.due)
    return cost + state.data.max_lateness_weight * (worst - state.totals.max_lateness) + pay_for(state, estimated.kind, time - leaves)


cdef inline Time earliest_departure(const EstimatedRoute* estimated, Index leg) noexcept nogil:
    if leg == -1:
        return max(estimated.stops[0].earliest, estimated.kind.breaks[0].windows[0].low + estimated.kind.breaks[0].duration)
    return estimated.stops[0].earliest


cdef inline Index add_breakpoint(Breakpoint* kinks, Index count, Time departure, double rate) noexcept nogil:
    cdef Index k = count
    while k and kinks[k - 1].departure > departure:
        kinks[k], k = kinks[k - 1], k - 1
    kinks[k] = Breakpoint(departure, rate)
    return count + 1


cdef inline Time best_departure(const EstimatedRoute* estimated, Breakpoint* kinks, Time latest) noexcept nogil:
    """With fixed delays the cost is convex in the departure. Leaving later saves pay while the route waits anywhere."""
    cdef const EstimatedStop* stop = &estimated.stops[estimated.count - 1]
    cdef StartPenalty penalty
    cdef Index k, count = 0
    cdef double rate = 0
    latest = min(latest, stop.time - stop.delay_from_departure) if estimated.pay_rate else estimated.stops[0].time
    if latest <= estimated.stops[0].time:
        return latest
    for k in range(1, estimated.count - 1):
        stop = &estimated.stops[k]
        if stop.costs_from - stop.delay_from_departure >= latest or stop.time - stop.delay_from_departure >= latest:
            continue
        for penalty in stop.data.penalties[:stop.data.penalty_count]:
            if not penalty.is_early and penalty.time - stop.delay_from_departure < latest:
                count = add_breakpoint(kinks, count, max(stop.time, penalty.time) - stop.delay_from_departure, penalty.cost)
        if stop.delays_mates_from - stop.delay_from_departure < latest:
            count = add_breakpoint(kinks, count, max(stop.time, stop.delays_mates_from) - stop.delay_from_departure, estimated.mate_rate)
    for k in range(count):
        rate += kinks[k].rate
        if rate >= estimated.pay_rate:
            return kinks[k].departure
    return latest


cdef double cost_at_best_departure(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, Index leg,
                                   bint is_thorough) noexcept nogil:
    """Returns the cost of the walk from a good departure, or INFINITY. Only traffic makes that hard to find."""
    estimated.walked_break_leg = leg
    if state.data.has_traffic:
        return cost_in_traffic(state, evaluator, estimated, leg, is_thorough)
    cdef Time latest = walk(<const FixedDelays*>NULL, state, estimated, leg, earliest_departure(estimated, leg))
    if latest == -horizon():
        return INFINITY
    return cost_of_walk(state, estimated, best_departure(estimated, evaluator.breakpoints, latest))
