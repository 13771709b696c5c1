"""Turns routes into chains of events for the scheduler, and computes what the times of a route cost.

A *member* is one of the routes that are being timed together, and it is *searched* if its times are being chosen. Its
*chain* lists its *events* in order: the departure, the stops, the breaks that are taken at stops, and the return.
scheduler.pxd has their structs. A route is identified by `departure_point`. Its return is the next point, and its
breaks follow that. A vehicle's *driving time counts* if the vehicle has traffic, and a cost or a limit on its travel
time. If the plan is already being driven, `kind.progress` has the legs and the driving that are past.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Handle, Index, Interval, Time

from sdtn_vrp._builder.model cimport Kind, StopData
from sdtn_vrp._rules.prices.data cimport StartPenalty, ticks_beyond
from sdtn_vrp._rules.prices.route cimport pay_for_duration
from sdtn_vrp._rules.traffic.scheduler cimport Event, Member, Scheduler

cdef struct RouteCost:
    # Holds the cost of the starts, the duration and any driving time that counts, but not of the largest lateness.
    double cost
    Time max_lateness  # Holds the largest lateness among the route's visits.
    Time excess  # The route exceeds its limit on travel by this much.


cdef inline double cost_of_start(const StopData* data, Time start, bint with_earliness) noexcept nogil:
    """Returns the cost of the penalties that `data` has for the time `start`, or 0 if `data` is NULL.

    Penalties for starting early count only if `with_earliness` is true.
    """
    cdef double cost = 0
    cdef StartPenalty penalty
    if data != NULL:
        for penalty in data.penalties[:data.penalty_count]:
            if with_earliness or not penalty.is_early:
                cost += penalty.cost * ticks_beyond(&penalty, start)
    return cost


cdef Index breaks_on_leg(const Timing* timing, Index origin, Index* break_points) noexcept nogil:
    """Writes the points of the breaks on the leg from the point `origin` to `break_points`, and returns their number.

    They are in the order in which they are taken. The array needs room for MOST_BREAKS.
    """
    cdef Index departure_point = timing.stops[origin].departure, point
    for point in reversed(range(first_break_point(departure_point), end_of_breaks(timing, departure_point))):
        if timing.stops[point].origin == origin:
            return line_up(timing, point, break_points)
    return 0


cdef inline native.Curve road_after(const Timing* timing, const Kind* kind, Index origin) noexcept nogil:
    """Returns the curve of the time on the road for the leg from the point `origin`."""
    return road_between(timing.model, kind, timing.stops[origin].visit, timing.stops[timing.stops[origin].next].visit)


cdef RouteCost cost_of_earliest(const Timing* timing, Index departure_point) noexcept nogil:
    """Returns what the route costs if every point is at its earliest time. The network must be solved."""
    cdef const Kind* kind = timing.stops[departure_point].kind
    cdef RouteCost total = RouteCost(cost=0, max_lateness=0, excess=0)
    cdef Index point = departure_point, leg_index = 0, visit, break_point
    cdef Index break_points[MOST_BREAKS]
    cdef Time time, break_end, driven = kind.progress.past_driving
    cdef native.Curve road
    cdef Interval drive
    while point != return_point(departure_point):
        time, visit = native.earliest(timing.net, point), timing.stops[point].visit
        if visit != NONE:
            total.cost += cost_of_start(&timing.model.stops[visit], time, with_earliness=True)
            total.max_lateness = max(total.max_lateness, time - timing.model.stops[visit].due)
        if kind.counts_driving_time and leg_index >= kind.progress.past_legs:
            road = road_after(timing, kind, point)
            drive = drive_from(&road, time + ready_after(timing.model, kind, visit, leg_index, &road))
            for break_point in break_points[:breaks_on_leg(timing, point, break_points)]:
                time = native.earliest(timing.net, break_point)
                break_end = time + timing.stops[break_point].break_rule.duration
                drive = put_off_drive(&road, drive, Interval(time, break_end))
            driven += drive.high - drive.low
        point, leg_index = timing.stops[point].next, leg_index + 1
    time = native.earliest(timing.net, return_point(departure_point))
    total.cost += cost_of_start(kind.return_data, time, with_earliness=True)
    total.cost += pay_for_duration(timing.model, kind, time - native.earliest(timing.net, departure_point))
    if kind.counts_driving_time:
        total.cost += kind.rates.travel * driven
        total.excess = max(driven - kind.max_travel, 0)
    return total


cdef inline Event* add_event(Timing* timing, Index point, Index visit) noexcept nogil:
    """Appends an event for the point, with no delay to the next yet, and returns it. `events` must have room for it.

    It sets the event's `may_wait` if the stop has a penalty for starting early.
    """
    cdef Event* event = &timing.scheduler.events[timing.scheduler.event_count]
    cdef StartPenalty penalty
    timing.scheduler.event_count += 1
    event.point, event.data, event.delay_to_next, event.road = point, NULL, fixed_curve(0), fixed_curve(0)
    event.begins_drive = event.precedes_break = event.may_wait = False
    if visit != NONE:
        event.data = &timing.model.stops[visit]
        for penalty in event.data.penalties[:event.data.penalty_count]:
            event.may_wait |= penalty.is_early
    return event


cdef inline Handle tie_between(const Timing* timing, Index earlier, Index later) noexcept nogil:
    """Returns the handle of the constraint between two consecutive points of a route, either of which may be a break.

    Between two breaks, the handle is kept by the one that was attached last, which has the higher index.
    """
    if is_break(timing, later) and not (is_break(timing, earlier) and earlier > later):
        return timing.stops[later].ties[<int>FROM_PREVIOUS]
    return timing.stops[earlier].ties[<int>TO_NEXT] if is_break(timing, earlier) else timing.stops[earlier].leg_handle


cdef void add_leg_events(Timing* timing, Index origin, Index leg_index) noexcept nogil:
    """Appends an event for the point `origin`, and one for each break on the leg from it.

    `leg_index` is that leg's position in its route. A vehicle without traffic takes its breaks and rests on the road,
    so they only lengthen the leg, and get no events.
    """
    cdef const Stop* stop = &timing.stops[origin]
    cdef const Stop* departure = &timing.stops[stop.departure]
    cdef const Kind* kind = departure.kind
    cdef Index break_points[MOST_BREAKS]
    cdef Index break_count = breaks_on_leg(timing, origin, break_points), k
    cdef Event* event = add_event(timing, origin, stop.visit)
    cdef native.Curve road = road_after(timing, kind, origin)
    cdef Time break_time = 0, rest_time
    cdef Index next_point
    # This stays true while the leg's driving time counts and no event so far begins its drive.
    cdef bint is_drive_pending = kind.counts_driving_time and leg_index >= kind.progress.past_legs
    if kind.travel.traffic == NULL:
        for k in range(break_count):
            break_time += timing.stops[break_points[k]].break_rule.duration
        rest_time = stop.rests * departure.rest_rule.duration if stop.rests else 0
        # This is a lower bound, since it assumes that the breaks overlap the rests.
        event.delay_to_next = fixed_curve(stop.delay + max(break_time, rest_time))
        return
    for k in range(break_count + 1):
        next_point = break_points[k] if k < break_count else stop.next
        native.delay(timing.net, tie_between(timing, event.point, next_point), &event.delay_to_next)
        if is_drive_pending:
            event.road = road
            if k:
                event.ready_delay = timing.stops[event.point].break_rule.duration
            else:
                event.ready_delay = ready_after(timing.model, kind, stop.visit, leg_index, &road)
            # The drive begins after the last event of the leg that is not a break taken on arrival. Waiting can pay if
            # it moves the drive to faster roads.
            event.precedes_break = k < break_count and not timing.stops[break_points[k]].is_on_arrival
            event.begins_drive, is_drive_pending = not event.precedes_break, event.precedes_break
            event.may_wait |= event.precedes_break or road.count > 0
        if k < break_count:
            event = add_event(timing, break_points[k], NONE)


cdef void list_events(Timing* timing) noexcept nogil:
    """Rebuilds `events` with the chain of each searched member, for the present places of its breaks."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Member* member
    cdef Index point, leg_index
    cdef Py_ssize_t k
    scheduler.event_count = 0
    for k in range(scheduler.member_count):
        member = &scheduler.members[k]
        member.first_event = member.event_end = scheduler.event_count
        if not member.is_searched:
            continue
        point, leg_index = member.departure_point, 0
        while point != return_point(member.departure_point):
            if not reserve(timing, &scheduler.events, &scheduler.event_capacity,
                           scheduler.event_count + <Py_ssize_t>MOST_BREAKS + 2, sizeof(Event)):
                return
            add_leg_events(timing, point, leg_index)
            point, leg_index = timing.stops[point].next, leg_index + 1
        add_event(timing, point, NONE).data = timing.stops[member.departure_point].kind.return_data
        member.event_end = scheduler.event_count
