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
from sdtn_vrp._search.rules.days cimport Days, Kink, Sketched

cdef struct FixedDelays:  # The stops have them, so only the type matters.
    char unused

ctypedef fused Delays:
    FixedDelays
    native.Curve


cdef inline Time drive_in_traffic(const Routes* state, Sketch* sketch, const Sketched* stop, const native.Curve* curve,
                                  bint has_break) noexcept nogil:
    """Returns when the next stop could start. A break comes before the drive or after it, whichever is sooner there."""
    cdef const Break* pause = sketch.kind.breaks
    cdef Time leaves = stop.time + curve.before, arrival = native.arrival(curve, stop.time), over, later
    if has_break:
        over = window_from(state.net, sketch.pause, max(arrival - stop.setup, pause.not_before)).low
        over += pause.duration + stop.setup
        later = window_from(state.net, sketch.pause, max(leaves, pause.not_before)).low + pause.duration
        arrival = native.arrival(curve, later - curve.before)
        sketch.is_on_arrival = over < arrival
        leaves, arrival = leaves if sketch.is_on_arrival else later, min(over, arrival)
    if sketch.kind.is_metered:
        sketch.driven += (native.arrival(curve, leaves - curve.before) if has_break else arrival) - stop.setup - leaves
        sketch.least_driven += stop.delay - stop.breaks - stop.stay - stop.setup
    return arrival


cdef inline Time walk(const Delays* delays, const Routes* state, Sketch* sketch, Index leg, Time time) noexcept nogil:
    """Gives the stops their times from this departure on. Returns the negative horizon if one would be too late.

    With fixed delays it otherwise returns the latest departure that keeps the windows of this walk.
    """
    cdef Sketched* stop = sketch.stops
    cdef const Break* pause = sketch.kind.breaks
    cdef Time path = 0, leaves = stop.last, arrival
    cdef Interval window
    cdef Index k
    if Delays is not FixedDelays:
        path, sketch.waits, sketch.driven, sketch.least_driven = -horizon(), False, 0, 0
    stop.time, stop.path = time, path
    for k in range(sketch.count - 1):
        if Delays is FixedDelays:
            arrival = time + stop.delay
            if k == leg:
                window = window_from(state.net, sketch.pause, max(time + stop.stay, pause.not_before))
                leaves, path = min(leaves, window.high - path - stop.stay), path + pause.duration
                arrival = max(arrival, window.low + stop.setup) + pause.duration
            path += stop.delay
        else:
            arrival = drive_in_traffic(state, sketch, stop, &delays[k], k == leg)
        stop += 1
        time = max(arrival, stop.first)
        if stop.has_gaps:
            window = window_from(state.net, stop.node, time)
            time, leaves = window.low, min(leaves, window.high - path)
        if time > stop.last:
            return -horizon()
        stop.time, stop.path = time, path
        if Delays is FixedDelays:
            leaves = min(leaves, stop.last - path)
        else:
            stop.waits = time > arrival
            sketch.waits |= stop.waits
    if Delays is FixedDelays and leg == sketch.count - 1:
        window = window_from(state.net, sketch.pause, time)
        return min(leaves, window.high - path) if window.low < horizon() else -horizon()
    return leaves if sketch.stops[0].time <= leaves else -horizon()


cdef inline double cost_of_walk(const Routes* state, Sketch* sketch, Time leaves) noexcept nogil:
    """Returns how much more than now the route's times cost after a walk, if its departure is put off until then."""
    cdef const Sketched* stop
    cdef double cost = -sketch.cost
    cdef Time time = 0, worst = state.totals.worst
    cdef Index k
    sketch.leaves = leaves
    for k in range(1, sketch.count):
        stop = &sketch.stops[k]
        time = max(stop.time, leaves + stop.path)
        if time > stop.costs_from:
            cost, worst = cost + cost_of_stop(state, sketch, stop, time), max(worst, time - stop.data.due)
    return cost + state.data.worst_weight * (worst - state.totals.worst) + pay_for(state, sketch.kind, time - leaves)


cdef inline Time earliest_departure(const Sketch* sketch, Index leg) noexcept nogil:
    if leg == -1:
        return max(sketch.stops[0].first, sketch.kind.breaks[0].windows[0].low + sketch.kind.breaks[0].duration)
    return sketch.stops[0].first


cdef inline Index add_kink(Kink* kinks, Index count, Time departure, double rate) noexcept nogil:
    cdef Index k = count
    while k and kinks[k - 1].departure > departure:
        kinks[k], k = kinks[k - 1], k - 1
    kinks[k] = Kink(departure, rate)
    return count + 1


cdef inline Time best_departure(const Sketch* sketch, Kink* kinks, Time latest) noexcept nogil:
    """With fixed delays the cost is convex in the departure. Leaving later saves pay while the route waits anywhere."""
    cdef const Sketched* stop = &sketch.stops[sketch.count - 1]
    cdef StartPenalty penalty
    cdef Index k, count = 0
    cdef double rate = 0
    latest = min(latest, stop.time - stop.path) if sketch.pay else sketch.stops[0].time
    if latest <= sketch.stops[0].time:
        return latest
    for k in range(1, sketch.count - 1):
        stop = &sketch.stops[k]
        if stop.costs_from - stop.path >= latest or stop.time - stop.path >= latest:
            continue
        for penalty in stop.data.penalties[:stop.data.penalty_count]:
            if not penalty.is_early and penalty.time - stop.path < latest:
                count = add_kink(kinks, count, max(stop.time, penalty.time) - stop.path, penalty.cost)
        if stop.mates_wait_from - stop.path < latest:
            count = add_kink(kinks, count, max(stop.time, stop.mates_wait_from) - stop.path, sketch.mate_rate)
    for k in range(count):
        rate += kinks[k].rate
        if rate >= sketch.pay:
            return kinks[k].departure
    return latest


cdef double cost_at_best_departure(const Routes* state, Days* days, Sketch* sketch, Index leg,
                                   bint is_thorough) noexcept nogil:
    """Returns the cost of the walk from a good departure, or INFINITY. Only traffic makes that hard to find."""
    sketch.walked = leg
    if state.data.has_traffic:
        return cost_in_traffic(state, days, sketch, leg, is_thorough)
    cdef Time latest = walk(<const FixedDelays*>NULL, state, sketch, leg, earliest_departure(sketch, leg))
    if latest == -horizon():
        return INFINITY
    return cost_of_walk(state, sketch, best_departure(sketch, days.kinks, latest))
