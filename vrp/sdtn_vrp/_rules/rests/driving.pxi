"""Driving between rests, and a plan for one route's rests by labels, after Goel's truck driver scheduling.

Only the number of rests on each leg matters to the times. Given those, each rest is best taken as late on its leg as
the limit allows.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Net, Time, horizon

from sdtn_vrp._rules.rests.data cimport Rest

cdef enum:
    MOST_LABELS = 24  # at one stop. More make the plan a guess


cdef inline Index rests_for(const Rest* rule, Time driving) noexcept nogil:
    """The fewest that so much driving needs."""
    return 0 if driving <= rule.limit else (driving - 1) // rule.limit


cdef inline Time beyond(const Rest* rule, Time driving, Index rests) noexcept nogil:
    """What is left of it after the last of these rests, if each comes as late as it can."""
    return max(driving - rests * rule.limit, 0)


cdef DrivenLeg* new_legs(Timing* timing, Index count) noexcept nogil:
    """For the caller to fill. NULL without memory."""
    timing.leg_count = 0
    if not reserve(timing, &timing.legs, &timing.leg_capacity, count, sizeof(DrivenLeg)):
        return NULL
    timing.leg_count = count
    return timing.legs


cdef Time count_driving(Timing* timing, const Rest* rule) noexcept nogil:
    """Takes from the legs' travel what a day under way has behind it. Returns all that is left to drive.

    A leg with no road counts for nothing, since it is refused for that.
    """
    cdef DrivenLeg* leg
    cdef Time total = 0, clock = 0
    cdef Index rank
    for rank in range(timing.leg_count):
        leg = &timing.legs[rank]
        leg.driven, leg.travel = 0, leg.travel * (rank >= rule.past and 0 < leg.travel < horizon() // 4)
        if rank == rule.past:
            leg.driven = rule.driven
            if rule.travel_left >= 0 and (rank + 1 == timing.leg_count or not rule.is_homeward):
                leg.driven, leg.travel = rule.driven_on, rule.travel_left
        leg.driving = clock + leg.driven + leg.travel
        total, clock = total + leg.driven + leg.travel, beyond(rule, leg.driving, leg.rests)
    return total


cdef Time read_legs(Timing* timing, Index start, const Net* bounds) noexcept nogil:
    """Those of a route, with the rests and breaks that they have. Returns its driving."""
    cdef const Stop* stop = &timing.stops[start]
    cdef Index origin = start, count = 0, point
    cdef DrivenLeg* leg
    while origin != start + 1 and new_legs(timing, count + 1) != NULL:
        leg, stop, count = &timing.legs[count], &timing.stops[origin], count + 1
        leg.origin, leg.target, leg.rests, leg.takes_no_pause = origin, stop.next, stop.rests, stop.takes_no_pause
        leg.delay, leg.travel, leg.breaks, leg.setup = stop.delay, stop.delay - stop.stay - stop.setup, 0, stop.setup
        leg.starts = starts_of(timing, bounds, stop.next)
        for point in range(start + 2, start + 2 + timing.stops[start].break_count):
            leg.breaks += timing.stops[point].break_rule.duration * (timing.stops[point].origin == origin)
        origin = stop.next
    return count_driving(timing, timing.stops[start].rest_rule)


cdef inline Interval starts_of(const Timing* timing, const Net* bounds, Index point) noexcept nogil:
    """By its windows alone, if there are no bounds."""
    cdef Py_ssize_t count
    if bounds != NULL:
        return Interval(native.earliest(bounds, point), native.latest(bounds, point))
    cdef const Interval* windows = native.domains(timing.net, point, &count)
    return Interval(windows[0].low, windows[count - 1].high) if count else Interval(horizon(), -horizon())


cdef inline bint dominates(const Label* one, const Label* other) noexcept nogil:
    return ((one.time <= other.time) & (one.clock <= other.clock) & (one.path <= other.path)
            & (one.leaves >= other.leaves))


cdef inline void offer_label(Timing* timing, Py_ssize_t first, Py_ssize_t* end, const Label* label) noexcept nogil:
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


cdef inline Time duration_of(const Label* label) noexcept nogil:
    return max(label.path, label.time - label.leaves)


cdef void drop_spare_rests(Timing* timing, const Rest* rule, Index decided) noexcept nogil:
    """Labels take every wait as a rest, which would only tie up the slack that other routes may need."""
    cdef Time clock = 0, ahead = 0
    cdef DrivenLeg* leg
    cdef Index rank
    for rank in range(timing.leg_count):
        leg = &timing.legs[rank]
        leg.driving = clock + leg.driven + leg.travel
        clock = beyond(rule, leg.driving, leg.rests)
    for rank in reversed(range(decided, timing.leg_count)):
        leg = &timing.legs[rank]
        leg.rests = min(leg.rests, rests_for(rule, leg.driving + ahead))
        ahead = beyond(rule, ahead + leg.travel + leg.driven, leg.rests)


cdef Time plan_rests(Timing* timing, const Rest* rule, Interval departure, Time driving, Index decided,
                     bint minds_duration) noexcept nogil:
    """Gives the legs after the first `decided` their rests: for the shortest route, or else the earliest return.

    It sees only the bounds of each start, and lets breaks lie within rests. So the duration that it returns is a lower
    bound, and the horizon means that there is no way. Where it makes no plan, the first leg's rests are NONE.
    """
    cdef Py_ssize_t first = 0, last = 1, end = 1, k, best = 0
    cdef const DrivenLeg* leg
    cdef Label label
    cdef Index rank, least, rests
    cdef Time driven, step
    minds_duration |= rule.longest < horizon()
    timing.has_dropped_labels = False
    if driving <= rule.limit or not reserve(timing, &timing.labels, &timing.label_capacity, 1, sizeof(Label)):
        return 0
    timing.labels[0] = Label(departure.low, 0, 0, departure.high if minds_duration else horizon(), NONE, 0)
    for rank in range(timing.leg_count):
        leg = &timing.legs[rank]
        driving -= leg.driven + leg.travel
        if not reserve(timing, &timing.labels, &timing.label_capacity, end + MOST_LABELS, sizeof(Label)):
            return horizon()
        for k in range(first, last):
            driven = timing.labels[k].clock + leg.driven + leg.travel
            least = leg.rests if rank < decided else rests_for(rule, driven)
            for rests in range(least, least + 1 + (rank >= decided and not leg.takes_no_pause)):
                label, step = timing.labels[k], leg.delay + max(leg.breaks, rests * rule.duration)
                label.time = first_from(timing.net, leg.target, max(label.time + step, leg.starts.low))
                label.clock, label.parent, label.rests = beyond(rule, driven, rests), k, rests
                label.clock *= label.clock + driving > rule.limit  # or else it no longer matters
                if minds_duration:
                    label.path += step
                    label.leaves = min(label.leaves, leg.starts.high - label.path)
                if label.time <= min(leg.starts.high, horizon() // 2) and duration_of(&label) <= rule.longest:
                    offer_label(timing, last, &end, &label)
                if label.clock == 0:
                    break
        first, last = last, end
        if first == last:
            timing.legs[0].rests = NONE
            return 0 if timing.has_dropped_labels else horizon()
    best = first
    for k in range(first + 1, last):
        step = duration_of(&timing.labels[k]) - duration_of(&timing.labels[best])
        best = k if (step or timing.labels[k].time - timing.labels[best].time) < 0 else best
    step = 0 if timing.has_dropped_labels else duration_of(&timing.labels[best])
    for rank in reversed(range(timing.leg_count)):
        timing.legs[rank].rests, best = timing.labels[best].rests, timing.labels[best].parent
    drop_spare_rests(timing, rule, decided)
    return step


cdef bint has_time_to_rest(Timing* timing, const Rest* rule, Interval departure) noexcept nogil:
    """As far as `plan_rests` sees. Most routes have time even if they rest only in long waits, and when they must."""
    cdef Time driving = count_driving(timing, rule), time = departure.low, clock = 0, arrival
    cdef const DrivenLeg* leg = timing.legs
    cdef Index rests
    while leg != timing.legs + timing.leg_count and rule.longest == horizon():
        rests = rests_for(rule, clock + leg.driven + leg.travel)
        clock, arrival = beyond(rule, clock + leg.driven + leg.travel, rests), time + leg.delay + rests * rule.duration
        time = first_from(timing.net, leg.target, max(arrival, leg.starts.low))
        if time > leg.starts.high:
            break
        clock, leg = clock * (time - arrival < rule.duration), leg + 1
    return leg == timing.legs + timing.leg_count or plan_rests(timing, rule, departure, driving, 0, False) < horizon()
