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
from sdtn_vrp._search.rules.days cimport Days, Sketched

cdef struct Dodge:  # the search for the departure of a sketch
    Index leg  # of its plain break, as for `walk`
    Time first  # its bounds
    Time last
    Time walked
    Time best
    double least


cdef void sketch_curves(const Routes* state, Days* own, const Sketch* sketch, Index route) noexcept nogil:
    cdef const Sketched* stop = sketch.stops
    cdef native.Curve* curve = own.curves
    cdef Index k
    for k in range(sketch.count - 1):
        if state.nodes[stop[k].node].route == route and state.nodes[stop[k].node].next == stop[k + 1].node:
            native.delay(state.net, state.nodes[stop[k].node].handle, &curve[k])
        else:
            curve[k] = curve_on(state, route, stop[k].node, stop[k + 1].node)
        if curve[k].count == 0:
            curve[k].before, curve[k].after = stop[k].stay, curve[k].before + curve[k].after - stop[k].stay
        curve[k].before += stop[k].breaks


cdef inline Time last_start(const Routes* state, const Days* own, const Sketch* sketch, Index k, Index leg,
                            Time next) noexcept nogil:
    """Of the stop with this rank, for the next to start by then."""
    cdef const native.Curve* curve = &own.curves[k]
    cdef Time time = native.departure(curve, next), duration, setup = sketch.stops[k].setup
    if k == leg:
        duration = sketch.kind.breaks[0].duration
        time = max(last_until(state.net, sketch.pause, time + curve.before - duration) - curve.before,
                   native.departure(curve, last_until(state.net, sketch.pause, next - setup - duration) + setup))
    return max(min(time, sketch.stops[k].last), -horizon())


cdef double cost_from(const Routes* state, Days* own, Sketch* sketch, Dodge* dodge, Time departure) noexcept nogil:
    """Returns the cost of the walk from this departure, or INFINITY. To pass a limit on travel is very dear."""
    dodge.walked = departure
    if walk(<const native.Curve*>own.curves, state, sketch, dodge.leg, departure) == -horizon():
        return INFINITY
    cdef double cost = cost_of_walk(state, sketch, departure)
    if sketch.driven > sketch.kind.max_travel:
        return 1e30 * (sketch.driven - sketch.kind.max_travel)
    return cost + sketch.kind.rates.travel * (sketch.driven - sketch.least_driven)


cdef inline Time next_change_of_cost(const Sketched* stop) noexcept nogil:
    """Returns the first time after the stop's own at which some cost of its start begins or ends, or the horizon."""
    cdef Time time = stop.mates_wait_from if stop.time < stop.mates_wait_from else horizon()
    cdef StartPenalty penalty
    if stop.data == NULL:
        return time
    for penalty in stop.data.penalties[:stop.data.penalty_count]:
        time = min(time, penalty.time) if stop.time < penalty.time else time
    return min(time, stop.data.due) if stop.time < stop.data.due else time


cdef Time next_departure(const Routes* state, const Days* own, const Sketch* sketch, const Dodge* dodge) noexcept nogil:
    """Up to which the cost is straight, after a walk. Nothing before the last wait matters to the pay."""
    cdef const Sketched* stop = &sketch.stops[sketch.count - 1]
    cdef Time time = stop.last
    cdef bint is_absorbed = False
    cdef Index k
    for k in reversed(range(sketch.count - 1)):
        if stop.waits and not is_absorbed:
            time, is_absorbed = stop.time, not sketch.kind.is_metered
        stop -= 1
        time = last_start(state, own, sketch, k, dodge.leg, time)
        if not is_absorbed:
            time = min(time, native.next_bend(&own.curves[k], stop.time))
        time = min(time, next_change_of_cost(stop))
        if stop.has_gaps:
            time = min(time, window_from(state.net, stop.node, stop.time).high)
    return time


cdef void try_departures(const Routes* state, Days* own, Sketch* sketch, Dodge* dodge, Time time,
                         bint is_thorough) noexcept nogil:
    """From this one on: all, or else only while the route waits."""
    cdef double cost, pull = 0  # Each tick by which the route leaves later saves at most this much.
    cdef StartPenalty penalty
    cdef PayStep step
    cdef Index k
    for step in sketch.kind.pay[:sketch.kind.pay_count]:
        pull += step.rate / state.data.model.price_unit
    if state.data.has_soft_times:
        for k in range(1, sketch.count - 1):
            for penalty in sketch.stops[k].data.penalties[:sketch.stops[k].data.penalty_count]:
                pull += penalty.cost * penalty.is_early
    while time <= dodge.last:
        cost = cost_from(state, own, sketch, dodge, time)
        if cost < dodge.least or (cost == dodge.least and time < dodge.best):
            dodge.least, dodge.best = cost, time
        if cost == INFINITY or time == dodge.last or not (sketch.kind.is_metered or pull):
            return
        if not (is_thorough or (sketch.waits and cost == dodge.least)):
            return
        if not sketch.kind.is_metered:
            time += <Time>min((cost - dodge.least) / pull, horizon())
        if time >= dodge.last:
            return
        time = min(max(next_departure(state, own, sketch, dodge), time + 1), dodge.last)


cdef inline const double* remembered_departure(Days* days, const Sketch* sketch, Index leg) noexcept nogil:
    """Returns the departure that was best for this route before, or NULL. Its key stays in `days.departure_key`."""
    cdef int64_t* key = days.departure_key
    cdef Index k
    key[0], key[1] = sketch.kind.number, leg
    for k in range(1, sketch.count - 1):
        key[k + 1] = sketch.stops[k].node
    return find_cached(days.departures, key, sketch.count)


cdef inline bint is_best(const Routes* state, const Sketch* sketch, const Dodge* dodge) noexcept nogil:
    """Where only pay counts, no route is shorter than one that leaves at its latest and is back at its earliest."""
    cdef const Sketched* end = &sketch.stops[sketch.count - 1]
    return (dodge.best == dodge.walked == dodge.last and end.time == end.first
            and not (state.data.has_soft_times or sketch.kind.is_metered) and sketch.kind.pay_count)


cdef Dodge new_dodge(const Routes* state, const Days* own, const Sketch* sketch, Index leg) noexcept nogil:
    """The bounds of its stops allow for all but the break, and for a visit that comes in only from there on."""
    cdef const Sketched* known = sketch.new if leg == LIFTED else &sketch.stops[sketch.count - 1]
    cdef Dodge dodge = Dodge(leg, earliest_departure(sketch, leg), known.last, -2 * horizon(), 0, INFINITY)
    cdef Index k
    if leg == sketch.count - 1:
        dodge.last = last_until(state.net, sketch.pause, dodge.last)
    for k in reversed(range(known - sketch.stops)):
        dodge.last = last_start(state, own, sketch, k, leg, dodge.last)
    return dodge


cdef double cost_in_traffic(const Routes* state, Days* own, Sketch* sketch, Index leg, bint is_thorough) noexcept nogil:
    """Returns the cost from the best departure that it tries. One that is remembered is the best, but for links."""
    cdef Dodge dodge = new_dodge(state, own, sketch, leg)
    cdef const double* known = remembered_departure(own, sketch, leg) if is_thorough else <const double*>NULL
    sketch.is_on_arrival = False
    if dodge.first > dodge.last:
        return INFINITY
    if known != NULL and not state.data.has_links and dodge.first <= <Time>known[0] <= dodge.last:
        return cost_from(state, own, sketch, &dodge, <Time>known[0])
    try_departures(state, own, sketch, &dodge, min(max(sketch.planned, dodge.first), dodge.last), False)
    if is_thorough and not is_best(state, sketch, &dodge):
        try_departures(state, own, sketch, &dodge, dodge.first, True)
        store_cached(own.departures, own.departure_key, sketch.count, dodge.best)
    elif dodge.first < sketch.planned and (dodge.least == INFINITY or state.data.has_soft_times):
        try_departures(state, own, sketch, &dodge, dodge.first, False)
    if dodge.least < INFINITY and dodge.walked != dodge.best:
        cost_from(state, own, sketch, &dodge, dodge.best)
    return dodge.least
