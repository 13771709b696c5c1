"""What rests ask of the times. Each lengthens its leg, and a break may be *within* one, so that the two overlap."""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._rules.rests.data cimport Rest


cdef void rest_on(Timing* timing, const Rest* rule, Index origin, Index count) noexcept nogil:
    """As if the leg's breaks were all within its rests, until `tie_breaks_to_rests`."""
    cdef Stop* stop
    if count:
        stop = change_stop(timing, origin)
        stop.rests, stop.rest_tie = count, tie(timing, origin, stop.next, stop.delay + count * rule.duration)


cdef inline Time extra_for(const Stop* pause, const Rest* rule) noexcept nogil:
    """What a break adds to a leg that has rests."""
    return max(pause.break_rule.duration - rule.duration * (pause.rests > 0), 0)


cdef bint tie_leg(Timing* timing, Index start, const DrivenLeg* leg, Time* ahead) noexcept nogil:
    """For the breaks of a leg with rests. False if their rests are out of order.

    A break within a rest fixes its time, so it matters how far along the leg that is. It may be anywhere between
    `least` and `most` of the leg's travel. `ahead` is the driving from the leg's end to the next rest at its earliest,
    and becomes that from its start. Earlier rests must allow for the latest that this one can be, since no difference
    constraint could say how they depend on each other.
    """
    cdef const Rest* rule = timing.stops[start].rest_rule
    cdef Index line[MOST_BREAKS]
    cdef Index count, point, k, last = NONE, later = NONE, rank = leg.rests + 1
    cdef Time total = 0, after = 0, least = 0, most, reach = leg.travel + ahead[0], later_after = 0
    cdef Stop* pause
    for point in range(start + 2, start + 2 + timing.stops[start].break_count):
        if timing.stops[point].origin == leg.origin:
            total, last = total + extra_for(&timing.stops[point], rule), point
    count = 0 if last == NONE else line_up(timing, last, line)
    for k in reversed(range(count)):
        pause = change_stop(timing, line[k])
        if k == 0:
            pause.ties[<int>WITH_RESTS] = tie(timing, leg.origin, leg.target,
                                              leg.delay + leg.rests * rule.duration + total)
        if pause.rests >= rank:
            return False
        if pause.rests:
            least = beyond(rule, reach, rank - pause.rests)
            most = min(leg.travel, leg.travel - leg.driving + pause.rests * rule.limit)
            pause.ties[<int>FROM_REST] = tie(timing, line[k], leg.target, pause.break_rule.duration + leg.travel - most + after
                                             + (leg.rests - pause.rests) * rule.duration + leg.setup)
            if later != NONE:
                timing.stops[later].ties[<int>TO_REST] = tie(timing, line[k], later, reach - least + after - later_after
                                                          + extra_for(pause,
                                                                      rule) + (rank - pause.rests) * rule.duration)
            later, later_after, rank, reach = line[k], after + extra_for(pause, rule), pause.rests, most
        after += extra_for(pause, rule)
    if later != NONE:
        timing.stops[later].ties[<int>TO_REST] = tie(timing, leg.origin, later, leg.delay - leg.setup - leg.travel + least
                                                  + (rank - 1) * rule.duration + total - later_after)
    ahead[0] = beyond(rule, reach, rank - 1)
    return True


cdef bint tie_breaks_to_rests(Timing* timing, Index start) noexcept nogil:
    """Once all legs have their rests, and each break knows which it is within. False if that can't be."""
    cdef Index rank, point
    cdef Time ahead = 0
    change_stop(timing, start).has_rests = True
    if timing.stops[start].break_count == 0:
        return True
    read_legs(timing, start, NULL)
    for point in range(start + 2, start + 2 + timing.stops[start].break_count):
        if timing.stops[point].rests > rests_beside(timing, point):
            return False
    for rank in reversed(range(timing.leg_count)):
        if timing.legs[rank].rests == 0:
            ahead += timing.legs[rank].travel
        elif not tie_leg(timing, start, &timing.legs[rank], &ahead):
            return False
    return True


cdef inline Index rests_beside(const Timing* timing, Index point) noexcept nogil:
    """On the leg of this break."""
    return timing.stops[timing.stops[point].origin].rests if is_on_road(&timing.stops[point]) else 0


cdef bint attach_rests(Timing* timing, Index start) noexcept nogil:
    """Lifted ones, as `wanted` has them, to a route whose breaks are attached. False unless they are enough."""
    cdef const Rest* rule = timing.stops[start].rest_rule
    cdef Time clock = 0, driving
    cdef Index rank, point, count
    read_legs(timing, start, NULL)
    for rank in range(timing.leg_count):
        driving, point = clock + timing.legs[rank].driven + timing.legs[rank].travel, timing.legs[rank].origin
        count = min(timing.stops[point].wanted_rests, rests_for(rule, driving) + (driving > 0 and not timing.legs[rank].takes_no_pause))
        if count < rests_for(rule, driving):
            lift_rests(timing, start)
            return False
        rest_on(timing, rule, point, count)
        clock = beyond(rule, driving, count)
    for point in range(start + 2, start + 2 + timing.stops[start].break_count):
        change_stop(timing, point).rests = timing.stops[point].wanted_rests
    if not tie_breaks_to_rests(timing, start):
        lift_rests(timing, start)
    return timing.stops[start].has_rests


cdef void lift_rests(Timing* timing, Index start) noexcept nogil:
    cdef Stop* stop
    cdef Index point = start
    cdef int k
    if timing.stops[start].rest_rule == NULL:
        return
    change_stop(timing, start).has_rests = False
    while point != start + 1 and point != NONE:
        if timing.stops[point].rests:
            stop = change_stop(timing, point)
            record_error(timing, native.remove_constraint(timing.net, stop.rest_tie))
            stop.rests = 0
        point = timing.stops[point].next
    for point in range(start + 2, start + 2 + timing.stops[start].break_count):
        stop = change_stop(timing, point)
        for k in range(<int>WITH_RESTS, <int>TIES if stop.origin != LIFTED else 0):
            if stop.ties[k] != NONE:
                record_error(timing, native.remove_constraint(timing.net, stop.ties[k]))
            stop.ties[k] = NONE
        stop.rests = 0
