"""These functions count the driving between rests, and plan one route's rests with a labelling algorithm that follows
Goel's truck driver scheduling.

Only the number of rests on each leg matters to the times. Given those numbers, each rest is best taken as late on its
leg as the limit on driving allows. A *clock* is the driving since the last rest. A *label* is one way to reach a stop,
with its earliest start and its clock there.

The route is the one in `timing.legs`, and a leg's `rank` is its index there. Nothing here changes the network. A *day
under way* is a plan that is being replanned while it is driven. The vehicle has then completed `rule.past_legs` legs,
and the next is its *present leg*.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Net, Time, horizon

from sdtn_vrp._rules.rests.data cimport Rest

cdef enum:
    MOST_LABELS = 24  # One stop keeps this many labels. Any more are dropped, and the plan may then not be the best.


cdef inline Index rests_for(const Rest* rule, Time driving) noexcept nogil:
    """Returns the fewest rests that this much driving needs, if it begins with a clock of 0."""
    return 0 if driving <= rule.max_driving else (driving - 1) // rule.max_driving


cdef inline Time driving_beyond(const Rest* rule, Time driving, Index rests) noexcept nogil:
    """Returns how much of `driving` comes after the last of so many rests, if each rest comes as late as it can.

    By symmetry, that is also how much comes before the first rest if each comes as early as it can.
    """
    return max(driving - rests * rule.max_driving, 0)


cdef DrivenLeg* new_legs(Timing* timing, Index count) noexcept nogil:
    """Resizes `timing.legs` to `count` legs, and returns that array for the caller to fill. It keeps its contents.

    Returns NULL, with `timing.leg_count` at 0, if there is no memory.
    """
    timing.leg_count = 0
    if not reserve(timing, &timing.legs, &timing.leg_capacity, count, sizeof(DrivenLeg)):
        return NULL
    timing.leg_count = count
    return timing.legs


cdef Time count_driving(Timing* timing, const Rest* rule) noexcept nogil:
    """Fills each leg's `driven_before` and `driving_at_end`, and cuts its `travel` down to what is still to be driven.

    Returns the total driving that rests must cover: all travel that is left, and on a day under way also the driving
    since the last rest. A leg with no road counts for nothing, since its route is refused for that anyway.
    """
    cdef DrivenLeg* leg
    cdef Time total = 0, clock = 0
    cdef Index rank
    for rank in range(timing.leg_count):
        leg = &timing.legs[rank]
        leg.driven_before = 0
        # A leg with no road takes about half the horizon. A negative travel time only cancels a shared service.
        if not (rank >= rule.past_legs and 0 < leg.travel < horizon() // 4):
            leg.travel = 0
        if rank == rule.past_legs:
            leg.driven_before = rule.driven_before_leg
            # Pauses that have begun on the present leg count, unless the leg led to the return then and no longer does.
            if rule.travel_left >= 0 and (rank + 1 == timing.leg_count or not rule.is_homeward):
                leg.driven_before, leg.travel = rule.driven_after_pauses, rule.travel_left
        leg.driving_at_end = clock + leg.driven_before + leg.travel
        total, clock = total + leg.driven_before + leg.travel, driving_beyond(rule, leg.driving_at_end, leg.rests)
    return total


cdef Time read_legs(Timing* timing, Index departure_point, const Net* bounds) noexcept nogil:
    """Fills `timing.legs` with a route's legs and their attached pauses. Returns the total of `count_driving`.

    The bounds on the legs' targets come from the solved network `bounds`, or from the targets' windows if that is NULL.
    """
    cdef const Stop* stop = &timing.stops[departure_point]
    cdef Index origin = departure_point, count = 0, point, first_break = first_break_point(departure_point)
    cdef DrivenLeg* leg
    while origin != return_point(departure_point) and new_legs(timing, count + 1) != NULL:
        leg, stop, count = &timing.legs[count], &timing.stops[origin], count + 1
        leg.origin, leg.target, leg.rests, leg.takes_no_pause = origin, stop.next, stop.rests, stop.takes_no_pause
        leg.delay, leg.travel = stop.delay, stop.delay - stop.stay - stop.setup
        leg.break_time, leg.setup = 0, stop.setup
        leg.target_bounds = start_bounds(timing, bounds, stop.next)
        for point in range(first_break, first_break + timing.stops[departure_point].break_count):
            if timing.stops[point].origin == origin:
                leg.break_time += timing.stops[point].break_rule.duration
        origin = stop.next
    return count_driving(timing, timing.stops[departure_point].rest_rule)


cdef inline Interval start_bounds(const Timing* timing, const Net* bounds, Index point) noexcept nogil:
    """Returns the point's earliest and latest time in the solved network `bounds`.

    If `bounds` is NULL, it returns the span of the point's windows, which is empty if the point has none left.
    """
    cdef Py_ssize_t count
    if bounds != NULL:
        return Interval(native.earliest(bounds, point), native.latest(bounds, point))
    cdef const Interval* windows = native.domains(timing.net, point, &count)
    return Interval(windows[0].low, windows[count - 1].high) if count else Interval(horizon(), -horizon())


cdef inline bint dominates(const RestLabel* label, const RestLabel* other) noexcept nogil:
    """Returns whether `label` is at least as good as `other` in every respect. It uses `&` to avoid branches."""
    return ((label.time <= other.time) & (label.clock <= other.clock)
            & (label.delay_from_departure <= other.delay_from_departure)
            & (label.latest_departure >= other.latest_departure))


cdef inline void offer_label(Timing* timing, Py_ssize_t first, Py_ssize_t* end, const RestLabel* label) noexcept nogil:
    """Adds a label to those of one stop, which are timing.labels[first:end[0]], unless one of them dominates it.

    It removes the labels that the new one dominates, and updates `end`. If the stop still has MOST_LABELS, the new
    label is dropped, and `timing.has_dropped_labels` is set.
    """
    cdef Py_ssize_t k = first
    while k < end[0]:
        if dominates(&timing.labels[k], label):
            return
        if dominates(label, &timing.labels[k]):
            end[0] -= 1
            timing.labels[k] = timing.labels[end[0]]
        else:
            k += 1
    if end[0] - first == MOST_LABELS:
        timing.has_dropped_labels = True
    else:
        timing.labels[end[0]], end[0] = label[0], end[0] + 1


cdef inline Time duration_of(const RestLabel* label) noexcept nogil:
    """Returns the least time from the departure to the label's stop, or 0 if the labels don't track the duration."""
    return max(label.delay_from_departure, label.time - label.latest_departure)


cdef void drop_spare_rests(Timing* timing, const Rest* rule, Index decided_legs) noexcept nogil:
    """Removes the planned rests that the driving doesn't need from the legs after the first `decided_legs`.

    The labels take a rest in every long wait. One that isn't needed would only use up slack that other routes may need.
    """
    cdef Time clock = 0
    # This is the driving from the leg's end to the next rest, taken as early as it can be, or else to the return.
    cdef Time driving_ahead = 0
    cdef DrivenLeg* leg
    cdef Index rank
    for rank in range(timing.leg_count):
        leg = &timing.legs[rank]
        leg.driving_at_end = clock + leg.driven_before + leg.travel
        clock = driving_beyond(rule, leg.driving_at_end, leg.rests)
    for rank in reversed(range(decided_legs, timing.leg_count)):
        leg = &timing.legs[rank]
        leg.rests = min(leg.rests, rests_for(rule, leg.driving_at_end + driving_ahead))
        driving_ahead = driving_beyond(rule, driving_ahead + leg.travel + leg.driven_before, leg.rests)


cdef Time plan_rests(Timing* timing, const Rest* rule, Interval departure, Time driving, Index decided_legs,
                     bint minds_duration) noexcept nogil:
    """Sets the `rests` of the legs after the first `decided_legs`, and returns a lower bound on the route's duration.

    `departure` bounds the time of departure, and `driving` is the total from `count_driving`. If `minds_duration`, or
    if the duration has a limit, the plan is that of the shortest route. Otherwise it is that of the earliest return.

    The plan sees only the windows and the bounds of each start, and assumes that a leg's breaks overlap its rests. So a
    result of the horizon proves that no rests fit. The result is 0 if the plan is that of the earliest return, or if
    labels were dropped, which sets `timing.has_dropped_labels`. It is also 0 if the driving needs no rest, and the legs
    are then left as they are. If no label reaches the return, the first leg's `rests` is set to NONE.
    """
    # The labels at the origin of the leg in hand are timing.labels[first:last], and those at its target [last:end].
    cdef Py_ssize_t first = 0, last = 1, end = 1, k, best = 0
    cdef const DrivenLeg* leg
    cdef RestLabel label
    cdef Index rank, fewest_rests, rests
    cdef Time driving_since_rest, delay, difference
    cdef bint may_add_rest
    minds_duration |= rule.max_route_duration < horizon()
    timing.has_dropped_labels = False
    if driving <= rule.max_driving or not reserve(timing, &timing.labels, &timing.label_capacity, 1, sizeof(RestLabel)):
        return 0
    timing.labels[0] = RestLabel(time=departure.low, clock=0, delay_from_departure=0,
                                 latest_departure=departure.high if minds_duration else horizon(), parent=NONE, rests=0)

    # Extend each label along each leg, with the fewest rests that it needs there and with one more.
    for rank in range(timing.leg_count):
        leg = &timing.legs[rank]
        driving -= leg.driven_before + leg.travel  # What remains is the driving after this leg.
        if not reserve(timing, &timing.labels, &timing.label_capacity, end + MOST_LABELS, sizeof(RestLabel)):
            return horizon()
        may_add_rest = rank >= decided_legs and not leg.takes_no_pause
        for k in range(first, last):
            driving_since_rest = timing.labels[k].clock + leg.driven_before + leg.travel
            fewest_rests = leg.rests if rank < decided_legs else rests_for(rule, driving_since_rest)
            for rests in range(fewest_rests, fewest_rests + (2 if may_add_rest else 1)):
                label, delay = timing.labels[k], leg.delay + max(leg.break_time, rests * rule.duration)
                label.time = first_time_from(timing.net, leg.target, max(label.time + delay, leg.target_bounds.low))
                label.clock, label.parent, label.rests = driving_beyond(rule, driving_since_rest, rests), k, rests
                if label.clock + driving <= rule.max_driving:  # No further rest is needed, so the clock doesn't matter.
                    label.clock = 0
                if minds_duration:
                    label.delay_from_departure += delay
                    label.latest_departure = min(label.latest_departure,
                                                 leg.target_bounds.high - label.delay_from_departure)
                if (label.time <= min(leg.target_bounds.high, horizon() // 2)
                        and duration_of(&label) <= rule.max_route_duration):
                    offer_label(timing, last, &end, &label)
                if label.clock == 0:  # One more rest could gain nothing.
                    break
        first, last = last, end
        if first == last:
            timing.legs[0].rests = NONE
            return 0 if timing.has_dropped_labels else horizon()

    # Choose the label at the return with the least duration, and among those the earliest. Its parents give the plan.
    best = first
    for k in range(first + 1, last):
        difference = duration_of(&timing.labels[k]) - duration_of(&timing.labels[best])
        if difference < 0 or (difference == 0 and timing.labels[k].time < timing.labels[best].time):
            best = k
    cdef Time least_duration = 0 if timing.has_dropped_labels else duration_of(&timing.labels[best])
    for rank in reversed(range(timing.leg_count)):
        timing.legs[rank].rests, best = timing.labels[best].rests, timing.labels[best].parent
    drop_spare_rests(timing, rule, decided_legs)
    return least_duration


cdef bint has_time_to_rest(Timing* timing, const Rest* rule, Interval departure) noexcept nogil:
    """Returns whether the route has time for its rests, as far as `plan_rests` can tell. False is a proof.

    The caller must have filled `timing.legs`, and `departure` bounds the time of departure. Unless the duration has a
    limit, it first tries a quick walk that rests only when it must and in long waits, which suffices for most routes.
    """
    cdef Time driving = count_driving(timing, rule), time = departure.low, clock = 0, arrival
    cdef const DrivenLeg* leg = timing.legs
    cdef Index rests
    while leg != timing.legs + timing.leg_count and rule.max_route_duration == horizon():
        rests = rests_for(rule, clock + leg.driven_before + leg.travel)
        clock = driving_beyond(rule, clock + leg.driven_before + leg.travel, rests)
        arrival = time + leg.delay + rests * rule.duration
        time = first_time_from(timing.net, leg.target, max(arrival, leg.target_bounds.low))
        if time > leg.target_bounds.high:
            break
        if time - arrival >= rule.duration:  # The wait is long enough to be a rest.
            clock = 0
        leg += 1
    return (leg == timing.legs + timing.leg_count
            or plan_rests(timing, rule, departure, driving, decided_legs=0, minds_duration=False) < horizon())
