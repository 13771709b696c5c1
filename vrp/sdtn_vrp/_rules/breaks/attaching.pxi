"""What a break asks of the times in each of its places."""

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Net, Time, horizon

from sdtn_vrp._rules.breaks.data cimport Break


cdef inline bint is_break(const Timing* own, Index point) noexcept nogil:
    return 0 <= point < ON_ARRIVAL and own.stops[point].rule != NULL


cdef inline bint is_on_road(const Stop* pause) noexcept nogil:
    return pause.origin >= 0 and pause.origin != pause.start + 1


cdef inline Handle tie(Timing* own, Index earlier, Index later, Time delay) noexcept nogil:
    return noted(own, native.add_constraint(own.net, earlier, later, -delay)) if delay > -horizon() else NONE


cdef Handle tie_by_drive(Timing* own, Index origin, Index earlier, Index later) noexcept nogil:
    """By that of the leg from this origin. Either end is a stop of the leg or one of its breaks."""
    cdef const Stop* leg = &own.stops[origin]
    cdef native.Curve drive
    native.delay(own.net, leg.leg, &drive)
    if drive.count == 0 and earlier != origin:
        drive.after = max(leg.delay - leg.stay, leg.setup)
    if earlier != origin:
        drive.before = own.stops[earlier].rule.duration
    drive.after -= leg.setup * (later != leg.next)
    return noted(own, native.add_delay(own.net, earlier, later, &drive))


cdef Index line_up(const Timing* own, Index point, Index* line) noexcept nogil:
    """The breaks up to this one that share its leg, in the order of their times. Returns their number."""
    cdef Index other, k, count = 0
    for other in range(own.stops[point].start + 2, point + 1):
        if own.stops[other].origin == own.stops[point].origin:
            k, count = count, count + 1
            while is_break(own, own.stops[other].next) and k and (k + 1 == count
                                                                  or line[k + 1] != own.stops[other].next):
                line[k], k = line[k - 1], k - 1
            while k and not own.stops[other].is_on_arrival and own.stops[line[k - 1]].is_on_arrival:
                line[k], k = line[k - 1], k - 1
            line[k] = other
    return count


cdef void attach_to_leg(Timing* own, Index point, Stop* pause) noexcept nogil:
    cdef const Stop* leg = &own.stops[pause.origin]
    cdef Index line[MOST_BREAKS]
    cdef Index count = line_up(own, point, line), previous = pause.origin, next = leg.next, k
    cdef Time busy = leg.stay, delay = leg.delay
    for k in range(count):
        delay += own.stops[line[k]].rule.duration
        if line[k] == point and k:
            previous, busy = line[k - 1], own.stops[line[k - 1]].rule.duration
        if line[k] == point and k + 1 < count:
            next = line[k + 1]
    if pause.is_on_arrival and not (is_break(own, previous) and own.stops[previous].is_on_arrival):
        pause.ties[<int>FROM_PREVIOUS] = tie_by_drive(own, pause.origin, previous, point)
    else:
        pause.ties[<int>FROM_PREVIOUS] = tie(own, previous, point, busy)
    if pause.rule.at_stops and not pause.is_on_arrival and (next == leg.next or own.stops[next].is_on_arrival):
        pause.ties[<int>TO_NEXT] = tie_by_drive(own, pause.origin, point, next)
    else:
        pause.ties[<int>TO_NEXT] = tie(own, point, next, pause.rule.duration + leg.setup * (next == leg.next))
    if not pause.rule.at_stops:
        pause.ties[<int>LONGER_LEG] = tie(own, pause.origin, leg.next, delay)
    if pause.rule.not_before > -horizon():
        noted(own, native.remove_domain(own.net, point, -horizon(), pause.rule.not_before - 1))


cdef void attach_break(Timing* own, Index point, Index place) noexcept nogil:
    """Only ever tightens."""
    cdef Stop* pause = change_stop(own, point)
    cdef int k
    pause.next, pause.origin = place, own.stops[place].origin if is_break(own, place) else leg_of(place)
    pause.is_on_arrival = own.stops[place].is_on_arrival if is_break(own, place) else place >= ON_ARRIVAL
    pause.ties[<int>LEAST_AFTER] = tie(own, pause.start, point, pause.rule.after.low)
    pause.ties[<int>MOST_AFTER] = tie(own, point, pause.start, -pause.rule.after.high)
    for k in range(<int>FROM_PREVIOUS, <int>TIES):
        pause.ties[k] = NONE
    if is_on_road(pause):
        attach_to_leg(own, point, pause)
    elif place == NONE:
        pause.ties[<int>TO_NEXT] = tie(own, point, pause.start, pause.rule.duration)
    else:
        pause.ties[<int>FROM_PREVIOUS] = tie(own, place, point, 0)


cdef inline bint is_place(const Timing* own, Index point, Index place) noexcept nogil:
    """Whether the route, as it is now, has this place for the break."""
    cdef const Stop* pause = &own.stops[point]
    if place == NONE or place == pause.start + 1:
        return pause.rule.may_skip
    if place >= ON_ARRIVAL:
        return pause.rule.at_stops and is_place(own, point, leg_of(place))
    if place == LIFTED or own.stops[place].start != pause.start:
        return False
    if is_break(own, place):
        return place < point and is_on_road(&own.stops[place]) and is_place(own, point, own.stops[place].origin)
    return not (own.stops[place].is_closed or own.stops[place].barred >> (point - pause.start - 2) & 1)


cdef void attach_breaks(Timing* own, Index start) noexcept nogil:
    """Lifted ones, to the places that they have, if the route still has all of those."""
    cdef Index point
    for point in range(start + 2, start + 2 + own.stops[start].break_count):
        if not is_place(own, point, own.stops[point].next):
            lift_breaks(own, start)
            return
        attach_break(own, point, own.stops[point].next)


cdef void lift_breaks(Timing* own, Index start) noexcept nogil:
    """And its rests."""
    cdef Stop* pause
    cdef Index point
    cdef int k
    lift_rests(own, start)
    for point in range(start + 2, start + 2 + own.stops[start].break_count):
        if own.stops[point].origin == LIFTED:
            return
        pause = change_stop(own, point)
        for k in range(<int>TIES):
            if pause.ties[k] != NONE:
                noted(own, native.remove_constraint(own.net, pause.ties[k]))
        if pause.rule.not_before > -horizon() and is_on_road(pause):
            noted(own, native.set_domains(own.net, point, pause.rule.windows, pause.rule.window_count))
        pause.origin = LIFTED


cdef inline Time delay_at(const Timing* own, Index point, Index origin) noexcept nogil:
    """By how much the break would put off the next earliest time, or the horizon if the bounds rule that leg out."""
    cdef const Net* net = own.bounds
    cdef const Break* rule = own.stops[point].rule
    cdef Index start = own.stops[point].start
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
    cdef const Stop* leg = &own.stops[origin]
    low = first_from(net, point, max(low, native.earliest(net, origin) + leg.stay, rule.not_before))
    over = max(low + leg.setup, native.earliest(net, origin) + leg.delay) + rule.duration
    if low > high or over > native.latest(net, leg.next):
        return horizon()
    return max(over - native.earliest(net, leg.next), 0)


cdef void offer_place(Timing* own, Py_ssize_t first, Index point, Index place, Time delay) noexcept nogil:
    """Keeps the list from `first` on in order: the place that the break had, and then by delay."""
    cdef Py_ssize_t k = own.place_count
    if not (is_place(own, point, place) and reserve(own, &own.places, &own.place_capacity, k + 1, sizeof(Place))):
        return
    delay = -1 if place == own.stops[point].next else delay
    while k > first and own.places[k - 1].delay > delay:
        own.places[k], k = own.places[k - 1], k - 1
    own.places[k], own.place_count = Place(delay, place), own.place_count + 1


cdef void list_places(Timing* own, Index point, bint by_bounds) noexcept nogil:
    """On top of `own.places`."""
    cdef Py_ssize_t first = own.place_count
    cdef Index start = own.stops[point].start, origin = start + 1, other
    cdef Time delay
    while True:  # after the return, along the route, and before the departure
        delay = delay_at(own, point, origin) if by_bounds else 0
        if delay < horizon():
            offer_place(own, first, point, origin, delay)
            if own.stops[point].rule.at_stops and origin != NONE and origin != start + 1:
                offer_place(own, first, point, ON_ARRIVAL + origin, delay)
            for other in range(start + 2, point):
                if own.stops[other].origin == origin:
                    offer_place(own, first, point, other, delay + 1)
        if origin == NONE:
            return
        origin = start if origin == start + 1 else own.stops[origin].next
        origin = NONE if origin == start + 1 else origin
