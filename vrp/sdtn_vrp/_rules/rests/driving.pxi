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


cdef DrivenLeg* new_legs(Timing* own, Index count) noexcept nogil:
    """For the caller to fill. NULL without memory."""
    own.leg_count = 0
    if not reserve(own, &own.legs, &own.leg_capacity, count, sizeof(DrivenLeg)):
        return NULL
    own.leg_count = count
    return own.legs


cdef Time count_driving(Timing* own, const Rest* rule) noexcept nogil:
    """Takes from the legs' travel what a day under way has behind it. Returns all that is left to drive.

    A leg with no road counts for nothing, since it is refused for that.
    """
    cdef DrivenLeg* leg
    cdef Time total = 0, clock = 0
    cdef Index rank
    for rank in range(own.leg_count):
        leg = &own.legs[rank]
        leg.driven, leg.travel = 0, leg.travel * (rank >= rule.past and 0 < leg.travel < horizon() // 4)
        if rank == rule.past:
            leg.driven = rule.driven
            if rule.travel_left >= 0 and (rank + 1 == own.leg_count or not rule.is_homeward):
                leg.driven, leg.travel = rule.driven_on, rule.travel_left
        leg.driving = clock + leg.driven + leg.travel
        total, clock = total + leg.driven + leg.travel, beyond(rule, leg.driving, leg.rests)
    return total


cdef Time read_legs(Timing* own, Index start, const Net* bounds) noexcept nogil:
    """Those of a route, with the rests and breaks that they have. Returns its driving."""
    cdef const Stop* stop = &own.stops[start]
    cdef Index origin = start, count = 0, point
    cdef DrivenLeg* leg
    while origin != start + 1 and new_legs(own, count + 1) != NULL:
        leg, stop, count = &own.legs[count], &own.stops[origin], count + 1
        leg.origin, leg.target, leg.rests, leg.is_closed = origin, stop.next, stop.rests, stop.is_closed
        leg.delay, leg.travel, leg.breaks, leg.setup = stop.delay, stop.delay - stop.stay - stop.setup, 0, stop.setup
        leg.starts = starts_of(own, bounds, stop.next)
        for point in range(start + 2, start + 2 + own.stops[start].break_count):
            leg.breaks += own.stops[point].rule.duration * (own.stops[point].origin == origin)
        origin = stop.next
    return count_driving(own, own.stops[start].rest)


cdef inline Interval starts_of(const Timing* own, const Net* bounds, Index point) noexcept nogil:
    """By its windows alone, if there are no bounds."""
    cdef Py_ssize_t count
    if bounds != NULL:
        return Interval(native.earliest(bounds, point), native.latest(bounds, point))
    cdef const Interval* windows = native.domains(own.net, point, &count)
    return Interval(windows[0].low, windows[count - 1].high) if count else Interval(horizon(), -horizon())


cdef inline bint dominates(const Label* one, const Label* other) noexcept nogil:
    return ((one.time <= other.time) & (one.clock <= other.clock) & (one.path <= other.path)
            & (one.leaves >= other.leaves))


cdef inline void offer_label(Timing* own, Py_ssize_t first, Py_ssize_t* end, const Label* label) noexcept nogil:
    cdef Py_ssize_t k = first
    while k < end[0]:
        if dominates(&own.labels[k], label):
            return
        if dominates(label, &own.labels[k]):
            end[0] -= 1
            own.labels[k] = own.labels[end[0]]
        else:
            k += 1
    if end[0] - first == MOST_LABELS:
        own.is_guess = True
    else:
        own.labels[end[0]], end[0] = label[0], end[0] + 1


cdef inline Time duration_of(const Label* label) noexcept nogil:
    return max(label.path, label.time - label.leaves)


cdef void drop_spare_rests(Timing* own, const Rest* rule, Index decided) noexcept nogil:
    """Labels take every wait as a rest, which would only tie up the slack that other routes may need."""
    cdef Time clock = 0, ahead = 0
    cdef DrivenLeg* leg
    cdef Index rank
    for rank in range(own.leg_count):
        leg = &own.legs[rank]
        leg.driving = clock + leg.driven + leg.travel
        clock = beyond(rule, leg.driving, leg.rests)
    for rank in reversed(range(decided, own.leg_count)):
        leg = &own.legs[rank]
        leg.rests = min(leg.rests, rests_for(rule, leg.driving + ahead))
        ahead = beyond(rule, ahead + leg.travel + leg.driven, leg.rests)


cdef Time plan_rests(Timing* own, const Rest* rule, Interval departure, Time driving, Index decided,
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
    own.is_guess = False
    if driving <= rule.limit or not reserve(own, &own.labels, &own.label_capacity, 1, sizeof(Label)):
        return 0
    own.labels[0] = Label(departure.low, 0, 0, departure.high if minds_duration else horizon(), NONE, 0)
    for rank in range(own.leg_count):
        leg = &own.legs[rank]
        driving -= leg.driven + leg.travel
        if not reserve(own, &own.labels, &own.label_capacity, end + MOST_LABELS, sizeof(Label)):
            return horizon()
        for k in range(first, last):
            driven = own.labels[k].clock + leg.driven + leg.travel
            least = leg.rests if rank < decided else rests_for(rule, driven)
            for rests in range(least, least + 1 + (rank >= decided and not leg.is_closed)):
                label, step = own.labels[k], leg.delay + max(leg.breaks, rests * rule.duration)
                label.time = first_from(own.net, leg.target, max(label.time + step, leg.starts.low))
                label.clock, label.parent, label.rests = beyond(rule, driven, rests), k, rests
                label.clock *= label.clock + driving > rule.limit  # or else it no longer matters
                if minds_duration:
                    label.path += step
                    label.leaves = min(label.leaves, leg.starts.high - label.path)
                if label.time <= min(leg.starts.high, horizon() // 2) and duration_of(&label) <= rule.longest:
                    offer_label(own, last, &end, &label)
                if label.clock == 0:
                    break
        first, last = last, end
        if first == last:
            own.legs[0].rests = NONE
            return 0 if own.is_guess else horizon()
    best = first
    for k in range(first + 1, last):
        step = duration_of(&own.labels[k]) - duration_of(&own.labels[best])
        best = k if (step or own.labels[k].time - own.labels[best].time) < 0 else best
    step = 0 if own.is_guess else duration_of(&own.labels[best])
    for rank in reversed(range(own.leg_count)):
        own.legs[rank].rests, best = own.labels[best].rests, own.labels[best].parent
    drop_spare_rests(own, rule, decided)
    return step


cdef bint has_time_to_rest(Timing* own, const Rest* rule, Interval departure) noexcept nogil:
    """As far as `plan_rests` sees. Most routes have time even if they rest only in long waits, and when they must."""
    cdef Time driving = count_driving(own, rule), time = departure.low, clock = 0, arrival
    cdef const DrivenLeg* leg = own.legs
    cdef Index rests
    while leg != own.legs + own.leg_count and rule.longest == horizon():
        rests = rests_for(rule, clock + leg.driven + leg.travel)
        clock, arrival = beyond(rule, clock + leg.driven + leg.travel, rests), time + leg.delay + rests * rule.duration
        time = first_from(own.net, leg.target, max(arrival, leg.starts.low))
        if time > leg.starts.high:
            break
        clock, leg = clock * (time - arrival < rule.duration), leg + 1
    return leg == own.legs + own.leg_count or plan_rests(own, rule, departure, driving, 0, False) < horizon()
