"""These functions add and remove the constraints of a break in a given place, and list the places that it could have.

A break's *place* is a number that says where on its route it is taken: on a leg, just ahead of an earlier break, or
*skipped* before the departure or after the return. _builder/compiled.pxd gives the numbering. The break is *attached*
while its constraints, called *ties*, are in the network, and otherwise *lifted*. A route's breaks are attached in the
order of their points.

A leg is named by the point of its origin, whose `Stop` describes it. Its *delay*, from start to start, consists of the
*stay* at the origin, the drive, and the set-up at the target. Here `point` is always the point of a break. In a break's
`Stop`, `next` is its place, and `origin` is the origin of its leg. That is NONE or the return if the break is skipped,
and LIFTED if it is lifted.

A break whose rule has `at_stops`, as in traffic, can't interrupt a drive. It comes before the drive, or after it if
ON_ARRIVAL is added to its place.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._rules.breaks.data cimport Break


cdef inline bint is_break(const Timing* timing, Index point_or_place) noexcept nogil:
    """Returns whether the number, which may be any point or place, is the point of a break."""
    return 0 <= point_or_place < ON_ARRIVAL and timing.stops[point_or_place].break_rule != NULL


cdef inline bint is_on_leg(const Stop* pause) noexcept nogil:
    """Returns whether the break is attached to a leg, and so is neither lifted nor skipped."""
    return pause.origin >= 0 and pause.origin != return_point(pause.departure)


cdef inline bint is_missed(const Stop* pause) noexcept nogil:
    """Returns whether the break may be missed, and is attached after the return."""
    return pause.break_rule.may_miss and pause.origin == return_point(pause.departure)


cdef inline Handle tie(Timing* timing, Index earlier, Index later, Time delay) noexcept nogil:
    """Adds the constraint t[later] >= t[earlier] + delay, and returns its handle.

    Returns NONE, and adds nothing, if the delay is the negative horizon, which stands for no bound.
    """
    if delay <= -horizon():
        return NONE
    return record_error(timing, native.add_constraint(timing.net, earlier, later, -delay))


cdef Time stay_before_drive(const Timing* timing, Index origin) noexcept nogil:
    """Returns the part of the constant delay of the leg from `origin` that comes before the drive.

    That is the leg's stay, except on the way home from the stop at which a vehicle under way is held. The stay there
    lasts until `now`, in case the vehicle is sent on, but the leg's delay is that of driving home at once.
    """
    cdef const Stop* leg = &timing.stops[origin]
    cdef const Kind* kind = timing.stops[leg.departure].kind
    if (kind.progress.has_hold and kind.progress.has_ready and leg.visit == kind.progress.held_stop
            and leg.next == return_point(leg.departure)):
        return kind.progress.ready
    return leg.stay


cdef Handle tie_by_drive(Timing* timing, Index origin, Index earlier, Index later) noexcept nogil:
    """Adds a constraint that puts the drive of the leg from `origin` between two points, and returns its handle.

    `earlier` is the leg's origin or one of its breaks, and `later` is the leg's target or one of its breaks. The delay
    is the leg's curve. An earlier break takes the place of the stay in it, and a later break drops the set-up.
    """
    cdef const Stop* leg = &timing.stops[origin]
    cdef native.Curve drive
    native.delay(timing.net, leg.leg_handle, &drive)
    if drive.count == 0 and earlier != origin:  # A constant delay does not tell the stay from the drive.
        drive.after = max(leg.delay - stay_before_drive(timing, origin), leg.setup)
    if earlier != origin:
        drive.before = timing.stops[earlier].break_rule.duration
    if later != leg.next:
        drive.after -= leg.setup
    return record_error(timing, native.add_delay(timing.net, earlier, later, &drive))


cdef Index line_up(const Timing* timing, Index point, Index* line) noexcept nogil:
    """Writes to `line` the points of the breaks on this break's leg, in the order in which they are taken.

    It lists only this break and those with lower points, and returns their number. `line` must have room for
    MOST_BREAKS.
    """
    cdef Index other, place, k, count = 0
    for other in range(first_break_point(timing.stops[point].departure), point + 1):
        if timing.stops[other].origin == timing.stops[point].origin:
            # This is an insertion sort, in which `k` is the free position. The other break starts at the end.
            k, count = count, count + 1
            place = timing.stops[other].next
            if is_break(timing, place):  # It moves forward until it has passed the break that is its place.
                while k and (k + 1 == count or line[k + 1] != place):
                    line[k] = line[k - 1]
                    k -= 1
            # A break before the drive also moves ahead of all that are taken on arrival.
            while k and not timing.stops[other].is_on_arrival and timing.stops[line[k - 1]].is_on_arrival:
                line[k] = line[k - 1]
                k -= 1
            line[k] = other
    return count


cdef void attach_to_leg(Timing* timing, Index point, Stop* pause) noexcept nogil:
    """Ties a break to the stop or break before it on its leg, and to the one after it. `pause` is its `Stop`.

    A break that may interrupt the drive also lengthens the leg. One that is taken at a stop has the whole drive before
    or after it instead.
    """
    cdef const Stop* leg = &timing.stops[pause.origin]
    cdef Index line[MOST_BREAKS]
    cdef Index count = line_up(timing, point, line), previous = pause.origin, next = leg.next, k
    cdef Time previous_duration = leg.stay, delay_with_breaks = leg.delay, setup
    for k in range(count):
        delay_with_breaks += timing.stops[line[k]].break_rule.duration
        if line[k] == point and k:
            previous, previous_duration = line[k - 1], timing.stops[line[k - 1]].break_rule.duration
        if line[k] == point and k + 1 < count:
            next = line[k + 1]

    cdef bint follows_drive = (pause.is_on_arrival
                               and not (is_break(timing, previous) and timing.stops[previous].is_on_arrival))
    if follows_drive:
        pause.ties[<int>FROM_PREVIOUS] = tie_by_drive(timing, pause.origin, previous, point)
    else:
        pause.ties[<int>FROM_PREVIOUS] = tie(timing, previous, point, previous_duration)

    cdef bint precedes_drive = (pause.break_rule.at_stops and not pause.is_on_arrival
                                and (next == leg.next or timing.stops[next].is_on_arrival))
    if precedes_drive:
        pause.ties[<int>TO_NEXT] = tie_by_drive(timing, pause.origin, point, next)
    else:
        setup = leg.setup if next == leg.next else 0
        pause.ties[<int>TO_NEXT] = tie(timing, point, next, pause.break_rule.duration + setup)

    if not pause.break_rule.at_stops:
        pause.ties[<int>LONGER_LEG] = tie(timing, pause.origin, leg.next, delay_with_breaks)
    # On a plan that is already being driven, a break that is still to come can't start in the past.
    if pause.break_rule.not_before > -horizon():
        record_error(timing, native.remove_domain(timing.net, point, -horizon(), pause.break_rule.not_before - 1))


cdef void attach_break(Timing* timing, Index point, Index place) noexcept nogil:
    """Attaches a route's first lifted break in this place. It only ever restricts the other points, and solves nothing.
    """
    cdef Stop* pause = change_stop(timing, point)
    cdef Interval any_time = Interval(-horizon(), horizon())
    cdef int k
    pause.next = place
    if is_break(timing, place):
        pause.origin, pause.is_on_arrival = timing.stops[place].origin, timing.stops[place].is_on_arrival
    else:
        pause.origin, pause.is_on_arrival = leg_of_place(place), place >= ON_ARRIVAL
    pause.skip_penalty = NONE
    for k in range(<int>TIES):
        pause.ties[k] = NONE
    if is_missed(pause):  # Its own rule no longer bounds its time.
        record_error(timing, native.set_domains(timing.net, point, &any_time, 1))
    else:  # The rule's `after` bounds the time from the departure to the break's start.
        pause.ties[<int>LEAST_AFTER] = tie(timing, pause.departure, point, pause.break_rule.after.low)
        pause.ties[<int>MOST_AFTER] = tie(timing, point, pause.departure, -pause.break_rule.after.high)
    if skip_rate(pause):  # The difference of 0 always exceeds -1 by one tick, so this penalty is a constant.
        pause.skip_penalty = record_error(timing, native.add_penalty(timing.net, NONE, NONE, -1, skip_rate(pause)))
    if is_on_leg(pause):
        attach_to_leg(timing, point, pause)
    elif place == NONE:  # The break is over before the departure.
        pause.ties[<int>TO_NEXT] = tie(timing, point, pause.departure, pause.break_rule.duration)
    else:  # The break starts after the return.
        pause.ties[<int>FROM_PREVIOUS] = tie(timing, place, point, 0)


cdef inline bint is_place(const Timing* timing, Index point, Index place) noexcept nogil:
    """Returns whether the route's present legs have this place, and allow the break there. Times are ignored."""
    cdef const Stop* pause = &timing.stops[point]
    cdef bint is_on_arrival = place >= ON_ARRIVAL
    if place == NONE or place == return_point(pause.departure):
        return pause.break_rule.may_skip or (place != NONE and pause.break_rule.may_miss)
    place = leg_of_place(place)
    if is_on_arrival and not pause.break_rule.at_stops:
        return False
    if place == LIFTED or timing.stops[place].departure != pause.departure:
        return False
    if is_break(timing, place):
        if place >= point or not is_on_leg(&timing.stops[place]):
            return False
        is_on_arrival, place = timing.stops[place].is_on_arrival, timing.stops[place].origin
    cdef bint is_first_leg = place == pause.departure
    cdef bint is_last_leg = timing.stops[place].next == return_point(pause.departure)
    if pause.break_rule.avoids_depots and is_first_leg != is_last_leg and is_on_arrival == is_last_leg:
        return False
    cdef Index break_index = point - first_break_point(pause.departure)
    # No break fits between two stops that share one service, or on a leg with more load than the break allows.
    return not (timing.stops[place].takes_no_pause or (timing.stops[place].barred_breaks >> break_index) & 1)


cdef void attach_breaks(Timing* timing, Index departure_point) noexcept nogil:
    """Attaches a route's lifted breaks in the places that their `Stop`s remember.

    All of them stay lifted if the route lacks one of those places.
    """
    cdef Index point, first_break = first_break_point(departure_point)
    for point in range(first_break, first_break + timing.stops[departure_point].break_count):
        if not is_place(timing, point, timing.stops[point].next):
            lift_pauses(timing, departure_point)
            return
        attach_break(timing, point, timing.stops[point].next)


cdef void lift_pauses(Timing* timing, Index departure_point) noexcept nogil:
    """Removes the constraints of a route's breaks and of its rests. Each break remembers its place."""
    cdef Stop* pause
    cdef Index point, first_break = first_break_point(departure_point)
    cdef int k
    lift_rests(timing, departure_point)
    for point in range(first_break, first_break + timing.stops[departure_point].break_count):
        if timing.stops[point].origin == LIFTED:  # Then so are all later breaks.
            return
        pause = change_stop(timing, point)
        for k in range(<int>TIES):
            if pause.ties[k] != NONE:
                record_error(timing, native.remove_constraint(timing.net, pause.ties[k]))
        if pause.skip_penalty != NONE:
            record_error(timing, native.remove_penalty(timing.net, pause.skip_penalty))
        # In these two cases, attaching the break has changed its domains.
        if is_missed(pause) or (pause.break_rule.not_before > -horizon() and is_on_leg(pause)):
            record_error(timing, native.set_domains(timing.net, point, pause.break_rule.windows,
                                                    pause.break_rule.window_count))
        pause.origin = LIFTED


cdef inline Time delay_by_break(const Timing* timing, Index point, Index origin) noexcept nogil:
    """Returns by how much the break, on the leg from `origin`, would put off the earliest time of that leg's target.

    It judges only by the earliest and latest times in the solved network `timing.bounds`, and returns the horizon if
    those times rule the leg out. An `origin` of NONE skips the break before the departure, which is then what it puts
    off. The return as the `origin` skips it after the return, where it puts off nothing.
    """
    cdef const Net* net = timing.bounds
    cdef const Break* rule = timing.stops[point].break_rule
    cdef Index departure_point = timing.stops[point].departure
    cdef Time earliest_start = native.earliest(net, departure_point) + rule.after.low
    cdef Time latest_start = native.latest(net, departure_point) + rule.after.high
    cdef Time next_start  # What follows the break can start no sooner than this.
    if origin == NONE:
        next_start = first_time_from(net, point, earliest_start) + rule.duration
        if not may_precede_departure(rule) or next_start > native.latest(net, departure_point):
            return horizon()
        return max(next_start - native.earliest(net, departure_point), 0)
    if origin == return_point(departure_point):
        if rule.may_miss:
            return horizon() - 1  # This place is always feasible, but it is the last to try.
        earliest_start = first_time_from(net, point, max(earliest_start, native.earliest(net, origin)))
        # `first_time_from` gives the horizon if all the break's windows have closed.
        return 0 if earliest_start <= min(latest_start, horizon() - 1) else horizon()
    cdef const Stop* leg = &timing.stops[origin]
    earliest_start = first_time_from(net, point,
                                     max(earliest_start, native.earliest(net, origin) + leg.stay, rule.not_before))
    next_start = max(earliest_start + leg.setup, native.earliest(net, origin) + leg.delay) + rule.duration
    if earliest_start > latest_start or next_start > native.latest(net, leg.next):
        return horizon()
    return max(next_start - native.earliest(net, leg.next), 0)


cdef void offer_place(Timing* timing, Py_ssize_t first, Index point, Index place, Time delay) noexcept nogil:
    """Adds a place to the break's candidates, which are `timing.places` from `first` on, if the route allows it.

    The candidates stay sorted: first comes the place that the break had last, and then the others by `delay`, which is
    what `delay_by_break` expects the place to cause.
    """
    cdef Py_ssize_t k = timing.place_count
    if not (is_place(timing, point, place)
            and reserve(timing, &timing.places, &timing.place_capacity, k + 1, sizeof(Place))):
        return
    if place == timing.stops[point].next:
        delay = -1
    while k > first and timing.places[k - 1].delay > delay:
        timing.places[k] = timing.places[k - 1]
        k -= 1
    timing.places[k] = Place(delay, place)
    timing.place_count += 1


cdef void list_places(Timing* timing, Index point, bint uses_bounds) noexcept nogil:
    """Pushes the break's candidate places on the stack `timing.places`, in the order in which to try them.

    If it `uses_bounds`, it ranks the places by `delay_by_break`, and leaves out those that `timing.bounds` rule out.
    """
    cdef Py_ssize_t first = timing.place_count
    cdef Index departure_point = timing.stops[point].departure, origin = return_point(departure_point), other
    cdef Time delay
    while True:  # `origin` is first the return, then the origin of each leg in order, and last NONE.
        delay = delay_by_break(timing, point, origin) if uses_bounds else 0
        if delay < horizon():
            offer_place(timing, first, point, origin, delay)
            if timing.stops[point].break_rule.at_stops and origin != NONE and origin != return_point(departure_point):
                offer_place(timing, first, point, ON_ARRIVAL + origin, delay)
            for other in range(first_break_point(departure_point), point):
                if timing.stops[other].origin == origin:
                    offer_place(timing, first, point, other, delay + 1)  # Going ahead of it ranks after coming last.
        if origin == NONE:
            return
        origin = departure_point if origin == return_point(departure_point) else timing.stops[origin].next
        if origin == return_point(departure_point):
            origin = NONE
