"""A route as a chain of events, and what its times cost."""

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Interval, Time

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._rules.prices.data cimport StartPenalty, ticks_beyond
from sdtn_vrp._rules.prices.route cimport pay_for_duration
from sdtn_vrp._rules.traffic.scheduler cimport Event, Member, Scheduler

cdef struct RouteCost:
    double cost  # It is that of the route's times and of its driving in traffic, without the largest lateness.
    Time lateness  # This is the largest among its visits.
    Time excess  # It passes its limit on travel by this much.


cdef inline double cost_of_start(const Timing* timing, Index visit, Time start, bint with_earliness) noexcept nogil:
    cdef double cost = 0
    cdef StartPenalty penalty
    if visit != NONE:
        for penalty in timing.model.stops[visit].penalties[:timing.model.stops[visit].penalty_count]:
            if with_earliness or not penalty.is_early:
                cost += penalty.cost * ticks_beyond(&penalty, start)
    return cost


cdef Index breaks_on_leg(const Timing* timing, Index origin, Index* line) noexcept nogil:
    """Writes the points of the breaks that are attached to the leg from this point, in order. Returns their number."""
    cdef Index start = timing.stops[origin].departure, point
    for point in reversed(range(start + 2, start + 2 + timing.stops[start].break_count)):
        if timing.stops[point].origin == origin:
            return line_up(timing, point, line)
    return 0


cdef inline native.Curve road_after(const Timing* timing, const Kind* kind, Index origin) noexcept nogil:
    """Returns the time on the road in the leg from this point."""
    return road_between(timing.model, kind, timing.stops[origin].visit, timing.stops[timing.stops[origin].next].visit)


cdef RouteCost cost_of_earliest(const Timing* timing, Index start) noexcept nogil:
    """Prices the route at the network's earliest times."""
    cdef const Kind* kind = timing.stops[start].kind
    cdef RouteCost route = RouteCost(0, 0, 0)
    cdef Index point = start, rank = 0, visit, pause
    cdef Index line[MOST_BREAKS]
    cdef Time time, driven = kind.progress.past_driving
    cdef native.Curve road
    cdef Interval drive
    while point != start + 1:
        time, visit = native.earliest(timing.net, point), timing.stops[point].visit
        if visit != NONE:
            route.cost += cost_of_start(timing, visit, time, True)
            route.lateness = max(route.lateness, time - timing.model.stops[visit].due)
        if kind.counts_driving_time and rank >= kind.progress.past_legs:
            road = road_after(timing, kind, point)
            drive = drive_from(&road, time + ready_after(timing.model, kind, visit, rank, &road))
            for pause in line[:breaks_on_leg(timing, point, line)]:
                time = native.earliest(timing.net, pause)
                drive = put_off_drive(&road, drive, Interval(time, time + timing.stops[pause].break_rule.duration))
            driven += drive.high - drive.low
        point, rank = timing.stops[point].next, rank + 1
    time = native.earliest(timing.net, start + 1) - native.earliest(timing.net, start)
    route.cost += pay_for_duration(timing.model, kind, time)
    if kind.counts_driving_time:
        route.cost, route.excess = route.cost + kind.rates.travel * driven, max(driven - kind.max_travel, 0)
    return route


cdef inline Event* add_event(Timing* timing, Index point, Index visit) noexcept nogil:
    """There must be room for it."""
    cdef Event* event = &timing.scheduler.events[timing.scheduler.event_count]
    cdef StartPenalty penalty
    timing.scheduler.event_count += 1
    event.point, event.visit, event.onward, event.road = point, visit, fixed_curve(0), fixed_curve(0)
    event.begins_drive = event.precedes_break = event.may_wait = False
    if visit != NONE:
        for penalty in timing.model.stops[visit].penalties[:timing.model.stops[visit].penalty_count]:
            event.may_wait |= penalty.is_early
    return event


cdef inline Handle tie_between(const Timing* timing, Index earlier, Index later) noexcept nogil:
    """Returns the constraint between two neighbours on a leg. Of two breaks, the one that was attached last has it."""
    if is_break(timing, later) and not (is_break(timing, earlier) and earlier > later):
        return timing.stops[later].ties[<int>FROM_PREVIOUS]
    return timing.stops[earlier].ties[<int>TO_NEXT] if is_break(timing, earlier) else timing.stops[earlier].leg


cdef void add_leg_events(Timing* timing, Index origin, Index rank) noexcept nogil:
    """Adds the event of this point, and those of the breaks on its leg.

    A vehicle without traffic takes its pauses on the road. They only lengthen the leg here, and have no events.
    """
    cdef const Stop* stop = &timing.stops[origin]
    cdef const Stop* departure = &timing.stops[stop.departure]
    cdef const Kind* kind = departure.kind
    cdef Index line[MOST_BREAKS]
    cdef Index count = breaks_on_leg(timing, origin, line), k
    cdef Event* event = add_event(timing, origin, stop.visit)
    cdef native.Curve road = road_after(timing, kind, origin)
    cdef Time paused = 0
    # the drive counts, and is still to come
    cdef bint is_ahead = kind.counts_driving_time and rank >= kind.progress.past_legs
    if kind.travel.traffic == NULL:
        for k in range(count):
            paused += timing.stops[line[k]].break_rule.duration
        event.onward = fixed_curve(stop.delay + max(paused, stop.rests and stop.rests * departure.rest_rule.duration))
        return
    for k in range(count + 1):
        native.delay(timing.net, tie_between(timing, event.point, line[k] if k < count else stop.next), &event.onward)
        if is_ahead:
            event.road = road
            event.ready = (timing.stops[event.point].break_rule.duration if k
                           else ready_after(timing.model, kind, stop.visit, rank, &road))
            event.precedes_break = k < count and not timing.stops[line[k]].is_on_arrival
            event.begins_drive, is_ahead = not event.precedes_break, event.precedes_break
            event.may_wait |= event.precedes_break or road.count > 0
        if k < count:
            event = add_event(timing, line[k], NONE)


cdef void list_events(Timing* timing) noexcept nogil:
    """Makes the chain of each member that is searched, with the breaks that are attached now."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Member* member
    cdef Index point, rank
    cdef Py_ssize_t k
    scheduler.event_count = 0
    for k in range(scheduler.member_count):
        member = &scheduler.members[k]
        member.first_event = member.last_event = scheduler.event_count
        if not member.is_searched:
            continue
        point, rank = member.start, 0
        while point != member.start + 1:
            if not reserve(timing, &scheduler.events, &scheduler.event_capacity,
                           scheduler.event_count + <Py_ssize_t>MOST_BREAKS + 2, sizeof(Event)):
                return
            add_leg_events(timing, point, rank)
            point, rank = timing.stops[point].next, rank + 1
        add_event(timing, point, NONE)
        member.last_event = scheduler.event_count
