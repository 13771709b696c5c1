"""What a break asks of the times in each of its places."""

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Net, Time, horizon

from sdtn_vrp._rules.breaks.data cimport Break


cdef inline bint is_break(const Timing* timing, Index point) noexcept nogil:
    return 0 <= point < ON_ARRIVAL and timing.stops[point].break_rule != NULL


cdef inline bint is_on_road(const Stop* pause) noexcept nogil:
    return pause.origin >= 0 and pause.origin != pause.departure + 1


cdef inline Handle tie(Timing* timing, Index earlier, Index later, Time delay) noexcept nogil:
    return record_error(timing, native.add_constraint(timing.net, earlier, later, -delay)) if delay > -horizon() else NONE


cdef Handle tie_by_drive(Timing* timing, Index origin, Index earlier, Index later) noexcept nogil:
    """By that of the leg from this origin. Either end is a stop of the leg or one of its breaks."""
    cdef const Stop* leg = &timing.stops[origin]
    cdef native.Curve drive
    native.delay(timing.net, leg.leg, &drive)
    if drive.count == 0 and earlier != origin:
        drive.after = max(leg.delay - leg.stay, leg.setup)
    if earlier != origin:
        drive.before = timing.stops[earlier].break_rule.duration
    drive.after -= leg.setup * (later != leg.next)
    return record_error(timing, native.add_delay(timing.net, earlier, later, &drive))


cdef Index line_up(const Timing* timing, Index point, Index* line) noexcept nogil:
    """The breaks up to this one that share its leg, in the order of their times. Returns their number."""
    cdef Index other, k, count = 0
    for other in range(timing.stops[point].departure + 2, point + 1):
        if timing.stops[other].origin == timing.stops[point].origin:
            k, count = count, count + 1
            while is_break(timing, timing.stops[other].next) and k and (k + 1 == count
                                                                  or line[k + 1] != timing.stops[other].next):
                line[k], k = line[k - 1], k - 1
            while k and not timing.stops[other].is_on_arrival and timing.stops[line[k - 1]].is_on_arrival:
                line[k], k = line[k - 1], k - 1
            line[k] = other
    return count


cdef void attach_to_leg(Timing* timing, Index point, Stop* pause) noexcept nogil:
    cdef const Stop* leg = &timing.stops[pause.origin]
    cdef Index line[MOST_BREAKS]
    cdef Index count = line_up(timing, point, line), previous = pause.origin, next = leg.next, k
    cdef Time busy = leg.stay, delay = leg.delay
    for k in range(count):
        delay += timing.stops[line[k]].break_rule.duration
        if line[k] == point and k:
            previous, busy = line[k - 1], timing.stops[line[k - 1]].break_rule.duration
        if line[k] == point and k + 1 < count:
            next = line[k + 1]
    if pause.is_on_arrival and not (is_break(timing, previous) and timing.stops[previous].is_on_arrival):
        pause.ties[<int>FROM_PREVIOUS] = tie_by_drive(timing, pause.origin, previous, point)
    else:
        pause.ties[<int>FROM_PREVIOUS] = tie(timing, previous, point, busy)
    if pause.break_rule.at_stops and not pause.is_on_arrival and (next == leg.next or timing.stops[next].is_on_arrival):
        pause.ties[<int>TO_NEXT] = tie_by_drive(timing, pause.origin, point, next)
    else:
        pause.ties[<int>TO_NEXT] = tie(timing, point, next, pause.break_rule.duration + leg.setup * (next == leg.next))
    if not pause.break_rule.at_stops:
        pause.ties[<int>LONGER_LEG] = tie(timing, pause.origin, leg.next, delay)
    if pause.break_rule.not_before > -horizon():
        record_error(timing, native.remove_domain(timing.net, point, -horizon(), pause.break_rule.not_before - 1))


cdef void attach_break(Timing* timing, Index point, Index place) noexcept nogil:
    """Only ever tightens."""
    cdef Stop* pause = change_stop(timing, point)
    cdef int k
    pause.next, pause.origin = place, timing.stops[place].origin if is_break(timing, place) else leg_of(place)
    pause.is_on_arrival = timing.stops[place].is_on_arrival if is_break(timing, place) else place >= ON_ARRIVAL
    pause.ties[<int>LEAST_AFTER] = tie(timing, pause.departure, point, pause.break_rule.after.low)
    pause.ties[<int>MOST_AFTER] = tie(timing, point, pause.departure, -pause.break_rule.after.high)
    for k in range(<int>FROM_PREVIOUS, <int>TIES):
        pause.ties[k] = NONE
    if is_on_road(pause):
        attach_to_leg(timing, point, pause)
    elif place == NONE:
        pause.ties[<int>TO_NEXT] = tie(timing, point, pause.departure, pause.break_rule.duration)
    else:
        pause.ties[<int>FROM_PREVIOUS] = tie(timing, place, point, 0)


cdef inline bint is_place(const Timing* timing, Index point, Index place) noexcept nogil:
    """Whether the route, as it is now, has this place for the break."""
    cdef const Stop* pause = &timing.stops[point]
    if place == NONE or place == pause.departure + 1:
        return pause.break_rule.may_skip
    if place >= ON_ARRIVAL:
        return pause.break_rule.at_stops and is_place(timing, point, leg_of(place))
    if place == LIFTED or timing.stops[place].departure != pause.departure:
        return False
    if is_break(timing, place):
        return place < point and is_on_road(&timing.stops[place]) and is_place(timing, point, timing.stops[place].origin)
    return not (timing.stops[place].takes_no_pause or timing.stops[place].barred_breaks >> (point - pause.departure - 2) & 1)


cdef void attach_breaks(Timing* timing, Index start) noexcept nogil:
    """Lifted ones, to the places that they have, if the route still has all of those."""
    cdef Index point
    for point in range(start + 2, start + 2 + timing.stops[start].break_count):
        if not is_place(timing, point, timing.stops[point].next):
            lift_breaks(timing, start)
            return
        attach_break(timing, point, timing.stops[point].next)


cdef void lift_breaks(Timing* timing, Index start) noexcept nogil:
    """And its rests."""
    cdef Stop* pause
    cdef Index point
    cdef int k
    lift_rests(timing, start)
    for point in range(start + 2, start + 2 + timing.stops[start].break_count):
        if timing.stops[point].origin == LIFTED:
            return
        pause = change_stop(timing, point)
        for k in range(<int>TIES):
            if pause.ties[k] != NONE:
                record_error(timing, native.remove_constraint(timing.net, pause.ties[k]))
        if pause.break_rule.not_before > -horizon() and is_on_road(pause):
            record_error(timing, native.set_domains(timing.net, point, pause.break_rule.windows, pause.break_rule.window_count))
        pause.origin = LIFTED


cdef inline Time delay_at(const Timing* timing, Index point, Index origin) noexcept nogil:
    """By how much the break would put off the next earliest time, or the horizon if the bounds rule that leg out."""
    cdef const Net* net = timing.bounds
    cdef const Break* rule = timing.stops[point].break_rule
    cdef Index start = timing.stops[point].departure
    cdef Time low = native.earliest(net, start) + rule.after.low, high = native.latest(net,
                                                                                       start) + rule.after.high, over
    if origin == NONE:
        over = first_from(net, point, low) + rule.duration
        if not may_precede(rule) or over > native.latest(net, start):
            return horizon()
        return max(over - native.earliest(net, start), 0)
    if origin == start + 1:
        return 0 if first_from(net, point, max(low, native.earliest(net, origin))) <= min(high,
                                                                                          horizon() - 1) else horizon()
    cdef const Stop* leg = &timing.stops[origin]
    low = first_from(net, point, max(low, native.earliest(net, origin) + leg.stay, rule.not_before))
    over = max(low + leg.setup, native.earliest(net, origin) + leg.delay) + rule.duration
    if low > high or over > native.latest(net, leg.next):
        return horizon()
    return max(over - native.earliest(net, leg.next), 0)


cdef void offer_place(Timing* timing, Py_ssize_t first, Index point, Index place, Time delay) noexcept nogil:
    """Keeps the list from `first` on in order: the place that the break had, and then by delay."""
    cdef Py_ssize_t k = timing.place_count
    if not (is_place(timing, point, place) and reserve(timing, &timing.places, &timing.place_capacity, k + 1, sizeof(Place))):
        return
    delay = -1 if place == timing.stops[point].next else delay
    while k > first and timing.places[k - 1].delay > delay:
        timing.places[k], k = timing.places[k - 1], k - 1
    timing.places[k], timing.place_count = Place(delay, place), timing.place_count + 1


cdef void list_places(Timing* timing, Index point, bint by_bounds) noexcept nogil:
    """On top of `own.places`."""
    cdef Py_ssize_t first = timing.place_count
    cdef Index start = timing.stops[point].departure, origin = start + 1, other
    cdef Time delay
    while True:  # after the return, along the route, and before the departure
        delay = delay_at(timing, point, origin) if by_bounds else 0
        if delay < horizon():
            offer_place(timing, first, point, origin, delay)
            if timing.stops[point].break_rule.at_stops and origin != NONE and origin != start + 1:
                offer_place(timing, first, point, ON_ARRIVAL + origin, delay)
            for other in range(start + 2, point):
                if timing.stops[other].origin == origin:
                    offer_place(timing, first, point, other, delay + 1)
        if origin == NONE:
            return
        origin = start if origin == start + 1 else timing.stops[origin].next
        origin = NONE if origin == start + 1 else origin
