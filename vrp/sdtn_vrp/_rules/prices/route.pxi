"""These functions state the cost of a route's times as penalties in a network: lateness, earliness, soft gaps, late
returns and paid time.

`add_penalty(net, a, b, w, rate)` charges `rate` for each tick by which t[a] - t[b] exceeds w. NONE in place of a point
stands for time zero.
"""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Time, horizon

from sdtn_vrp._builder.model cimport Kind, StopData
from sdtn_vrp._rules.prices.data cimport MOST_PENALTIES, PayStep, SoftGap, StartPenalty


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


cdef inline Stop* price_start(Timing* timing, const StopData* data, Index point) noexcept nogil:
    """Adds the penalties that `data` has on the point's time, and returns the point's `Stop`.

    It sets `is_priced` there, and the `ties` keep the handles of the penalties.
    """
    cdef const StartPenalty* penalty
    cdef Stop* stop = change_stop(timing, point)
    cdef Handle handle
    cdef Index k
    stop.is_priced = True
    for k in range(data.penalty_count):
        penalty = &data.penalties[k]
        if penalty.is_early:
            handle = native.add_penalty(timing.net, NONE, point, -penalty.time, penalty.rate)
        else:
            handle = native.add_penalty(timing.net, point, NONE, penalty.time, penalty.rate)
        stop.ties[k] = record_error(timing, handle)
    return stop


cdef inline Stop* unprice_start(Timing* timing, const StopData* data, Index point) noexcept nogil:
    """Removes the penalties that `price_start` added, and returns the point's `Stop`."""
    cdef Stop* stop = change_stop(timing, point)
    cdef Index k
    stop.is_priced = False
    for k in range(data.penalty_count):
        record_error(timing, native.remove_penalty(timing.net, stop.ties[k]))
    return stop


cdef void price_return(Timing* timing, Index departure_point, bint is_driven) noexcept nogil:
    """Gives the route's return its penalties if the route is driven, and otherwise takes them away."""
    cdef const StopData* data = timing.stops[departure_point].kind.return_data
    if data == NULL or timing.stops[return_point(departure_point)].is_priced == is_driven:
        return
    if is_driven:
        price_start(timing, data, return_point(departure_point))
    else:
        unprice_start(timing, data, return_point(departure_point))


cdef inline Index priced_point(const Timing* timing, Index visit) noexcept nogil:
    """Returns the visit's point if the visit is priced, and otherwise NONE."""
    cdef Index point = visit if timing.points == NULL else timing.points[visit]
    return point if point != NONE and timing.stops[point].is_priced else NONE


cdef inline void price_gap(Timing* timing, Index index, Index a, Index b, Time most, int64_t rate) noexcept nogil:
    """Charges for t[a] - t[b] beyond `most`, unless that is the horizon. The handle goes to `gap_penalties[index]`."""
    cdef Handle handle = NONE
    if most < horizon():
        handle = record_error(timing, native.add_penalty(timing.net, a, b, most, rate))
    set_gap_penalty(timing, index, handle)


cdef void price_visit(Timing* timing, Index visit, Index point) noexcept nogil:
    """Adds the penalties on the start of a visit, which has this point, and on its soft gaps to the visits that are
    priced. It also makes the visit count in the largest lateness.

    At the index MOST_PENALTIES, the `ties` of the point's `Stop` keep the handle of the constraint on the largest
    lateness, or NONE.
    """
    cdef const StopData* data = &timing.model.stops[visit]
    cdef Stop* stop = price_start(timing, data, point)
    cdef Handle handle = NONE
    cdef Index mate_point
    cdef SoftGap gap
    if timing.max_lateness_point != NONE and data.due < horizon():
        handle = record_error(timing, native.add_constraint(timing.net, point, timing.max_lateness_point, data.due))
    stop.ties[<int>MOST_PENALTIES] = handle
    for gap in data.gaps[:data.gap_count]:
        mate_point = priced_point(timing, gap.mate)
        if mate_point != NONE:
            price_gap(timing, 2 * gap.number, mate_point, point, gap.high, gap.rate)
            price_gap(timing, 2 * gap.number + 1, point, mate_point, -gap.low, gap.rate)


cdef void unprice_visit(Timing* timing, Index visit, Index point) noexcept nogil:
    """Removes all the penalties of a priced visit, and its constraint on the largest lateness."""
    cdef const StopData* data = &timing.model.stops[visit]
    cdef Stop* stop = unprice_start(timing, data, point)
    cdef Handle handle
    cdef SoftGap gap
    if stop.ties[<int>MOST_PENALTIES] != NONE:
        record_error(timing, native.remove_constraint(timing.net, stop.ties[<int>MOST_PENALTIES]))
    for gap in data.gaps[:data.gap_count]:
        if priced_point(timing, gap.mate) != NONE:
            for handle in timing.gap_penalties[2 * gap.number:2 * gap.number + 2]:
                if handle != NONE:
                    record_error(timing, native.remove_penalty(timing.net, handle))
