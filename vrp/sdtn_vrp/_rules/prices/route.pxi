"""The penalties that the times of a route get in a network."""

from sdtn cimport native
from sdtn.native cimport NONE, Index, horizon

from sdtn_vrp._builder.model cimport Kind, StopData
from sdtn_vrp._rules.prices.data cimport MOST_PENALTIES, PayStep, StartPenalty


cdef void price_max_lateness(Timing* timing, Index point) noexcept nogil:
    """Makes this point's time the largest lateness of all the visits that are priced from now on."""
    timing.max_lateness_point = point
    record_error(timing, native.add_penalty(timing.net, point, NONE, 0, timing.model.max_lateness_rate))


cdef void price_duration(Timing* timing, const Kind* kind, Index start) noexcept nogil:
    cdef PayStep step
    for step in kind.pay[:kind.pay_count]:
        record_error(timing, native.add_penalty(timing.net, start + 1, start, step.length, step.rate))


cdef void price_visit(Timing* timing, Index visit, Index point) noexcept nogil:
    """The stop's `ties` keep the handles of its penalties, and last that of its bound on the largest lateness."""
    cdef const StopData* data = &timing.model.stops[visit]
    cdef const StartPenalty* penalty
    cdef Stop* stop = change_stop(timing, point)
    cdef Index k
    stop.is_priced, stop.ties[<int>MOST_PENALTIES] = True, NONE
    for k in range(data.penalty_count):
        penalty = &data.penalties[k]
        if penalty.is_early:
            stop.ties[k] = record_error(timing, native.add_penalty(timing.net, NONE, point, -penalty.time, penalty.rate))
        else:
            stop.ties[k] = record_error(timing, native.add_penalty(timing.net, point, NONE, penalty.time, penalty.rate))
    if timing.max_lateness_point != NONE and data.due < horizon():
        stop.ties[<int>MOST_PENALTIES] = record_error(timing, native.add_constraint(timing.net, point, timing.max_lateness_point, data.due))


cdef void unprice_visit(Timing* timing, Index visit, Index point) noexcept nogil:
    cdef Stop* stop = change_stop(timing, point)
    cdef Index k
    stop.is_priced = False
    for k in range(timing.model.stops[visit].penalty_count):
        record_error(timing, native.remove_penalty(timing.net, stop.ties[k]))
    if stop.ties[<int>MOST_PENALTIES] != NONE:
        record_error(timing, native.remove_constraint(timing.net, stop.ties[<int>MOST_PENALTIES]))
