"""These functions state the cost of a route's times as penalties in a network: lateness, earliness and paid time.

`add_penalty(net, a, b, w, rate)` charges `rate` for each tick by which t[a] - t[b] exceeds w. NONE in place of a point
stands for time zero.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, horizon

from sdtn_vrp._builder.model cimport Kind, StopData
from sdtn_vrp._rules.prices.data cimport MOST_PENALTIES, PayStep, StartPenalty


cdef void price_max_lateness(Timing* timing, Index point) noexcept nogil:
    """Makes this point's time the largest lateness of all visits that are priced afterwards, and adds its penalty."""
    timing.max_lateness_point = point
    record_error(timing, native.add_penalty(timing.net, point, NONE, 0, timing.model.max_lateness_rate))


cdef void price_duration(Timing* timing, const Kind* kind, Index departure_point) noexcept nogil:
    """Adds a penalty on the route's duration for each step of the vehicle's pay."""
    cdef PayStep step
    for step in kind.pay[:kind.pay_count]:
        record_error(timing, native.add_penalty(timing.net, return_point(departure_point), departure_point,
                                                step.length, step.rate))


cdef void price_visit(Timing* timing, Index visit, Index point) noexcept nogil:
    """Adds the penalties on the start of a visit, which has this point, and makes it count in the largest lateness.

    It sets `is_priced` in the point's `Stop`, whose `ties` keep the handles of the penalties. At the index
    MOST_PENALTIES they keep the handle of the constraint on the largest lateness, or NONE.
    """
    cdef const StopData* data = &timing.model.stops[visit]
    cdef const StartPenalty* penalty
    cdef Stop* stop = change_stop(timing, point)
    cdef Handle handle
    cdef Index k
    stop.is_priced, stop.ties[<int>MOST_PENALTIES] = True, NONE
    for k in range(data.penalty_count):
        penalty = &data.penalties[k]
        if penalty.is_early:
            handle = native.add_penalty(timing.net, NONE, point, -penalty.time, penalty.rate)
        else:
            handle = native.add_penalty(timing.net, point, NONE, penalty.time, penalty.rate)
        stop.ties[k] = record_error(timing, handle)
    if timing.max_lateness_point != NONE and data.due < horizon():
        handle = native.add_constraint(timing.net, point, timing.max_lateness_point, data.due)
        stop.ties[<int>MOST_PENALTIES] = record_error(timing, handle)


cdef void unprice_visit(Timing* timing, Index visit, Index point) noexcept nogil:
    """Removes the penalties and the constraint that `price_visit` added for the visit."""
    cdef Stop* stop = change_stop(timing, point)
    cdef Index k
    stop.is_priced = False
    for k in range(timing.model.stops[visit].penalty_count):
        record_error(timing, native.remove_penalty(timing.net, stop.ties[k]))
    if stop.ties[<int>MOST_PENALTIES] != NONE:
        record_error(timing, native.remove_constraint(timing.net, stop.ties[<int>MOST_PENALTIES]))
