"""These functions add and remove the constraints of a route's rests, once the number on each leg has been chosen.

Each rest lengthens its leg. A break may be *within* a rest of its leg, so that the two overlap. The `rests` of a `Stop`
is the number of rests on the leg from that point. For a break it says which rest the break is within, counted from 1,
or it is 0 for none. Rests are *attached* while their constraints, called *ties*, are in the network, and otherwise
*lifted*.

A leg's `delay`, from start to start, consists of the *stay* at its origin, its `travel`, and the set-up at its target.
`read_legs` lists a route's legs in `timing.legs`, over whatever was there.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._rules.rests.data cimport Rest


cdef void add_leg_rests(Timing* timing, const Rest* rule, Index origin, Index count) noexcept nogil:
    """Gives the leg from `origin`, which has no rests yet, `count` rests and a constraint that lengthens it by them.

    That constraint assumes that the leg's breaks are all within its rests. `tie_breaks_to_rests` corrects this later.
    """
    cdef Stop* stop
    if count:
        stop = change_stop(timing, origin)
        stop.rests, stop.rest_tie = count, tie(timing, origin, stop.next, stop.delay + count * rule.duration)


cdef inline Time time_added_by(const Stop* pause, const Rest* rule) noexcept nogil:
    """Returns the time that a break adds to a leg with rests: its duration, less that of any rest that it is within."""
    cdef Time overlap = rule.duration if pause.rests > 0 else 0
    return max(pause.break_rule.duration - overlap, 0)


cdef bint tie_leg_breaks(Timing* timing, Index departure_point, const DrivenLeg* leg,
                         Time* driving_ahead) noexcept nogil:
    """Adds the ties between the breaks and the rests of one leg that has rests.

    Returns False if two breaks are within the same rest, or within rests in the wrong order.

    A break within a rest fixes the time of that rest, so it matters how far along the leg the rest is. That *position*
    is measured in travel from the leg's origin, and may be anywhere from `least_position` to `most_position`. Earlier
    rests must allow for the latest position of this one, since no difference constraint could say how the positions
    depend on each other.

    `driving_ahead` comes in as the driving from the leg's end to the next rest at its earliest position, or to the
    return. It goes out as the driving from the leg's start to the first of its rests, at the earliest position.
    """
    cdef const Rest* rule = timing.stops[departure_point].rest_rule
    cdef Index line[MOST_BREAKS]
    cdef Index count, point, k, last_break = NONE, first_break = first_break_point(departure_point)
    cdef Time added_in_all = 0  # All breaks of the leg add this much time to it.
    cdef Time added_after = 0  # The breaks after the present one add this much.
    cdef Time least_position = 0, most_position, delay
    cdef Stop* pause
    # The breaks are visited from the last to the first. These variables describe the nearest later break that is within
    # a rest: its point, the number and the latest position of its rest, and the time that it and the breaks after it
    # add. Until there is such a break, the number and the position are those of what `driving_ahead` leads to.
    cdef Index later_break = NONE, later_rest = leg.rests + 1
    cdef Time later_position = leg.travel + driving_ahead[0], added_from_later = 0

    for point in range(first_break, first_break + timing.stops[departure_point].break_count):
        if timing.stops[point].origin == leg.origin:
            added_in_all, last_break = added_in_all + time_added_by(&timing.stops[point], rule), point
    count = 0 if last_break == NONE else line_up(timing, last_break, line)
    for k in reversed(range(count)):
        pause = change_stop(timing, line[k])
        if k == 0:
            pause.ties[<int>WITH_RESTS] = tie(timing, leg.origin, leg.target,
                                              leg.delay + leg.rests * rule.duration + added_in_all)
        if pause.rests >= later_rest:
            return False
        if pause.rests:
            least_position = driving_beyond(rule, later_position, later_rest - pause.rests)
            # `driving_at_end - travel` is what has been driven since the last rest when the leg begins.
            most_position = min(leg.travel, leg.travel - leg.driving_at_end + pause.rests * rule.max_driving)
            # The target follows after this break, the remaining travel, the later breaks and rests, and the set-up.
            delay = (pause.break_rule.duration + leg.travel - most_position + added_after
                     + (leg.rests - pause.rests) * rule.duration + leg.setup)
            pause.ties[<int>FROM_REST] = tie(timing, line[k], leg.target, delay)
            if later_break != NONE:
                # The later break follows after this break with its rest, and the travel and the pauses in between.
                delay = (later_position - least_position + added_after - added_from_later + time_added_by(pause, rule)
                         + (later_rest - pause.rests) * rule.duration)
                timing.stops[later_break].ties[<int>TO_REST] = tie(timing, line[k], later_break, delay)
            later_break, later_rest, later_position = line[k], pause.rests, most_position
            added_from_later = added_after + time_added_by(pause, rule)
        added_after += time_added_by(pause, rule)
    if later_break != NONE:
        # The first break within a rest follows the origin's stay, the travel to that rest, and the earlier pauses.
        delay = (leg.delay - leg.setup - leg.travel + least_position + (later_rest - 1) * rule.duration
                 + added_in_all - added_from_later)
        timing.stops[later_break].ties[<int>TO_REST] = tie(timing, leg.origin, later_break, delay)
    driving_ahead[0] = driving_beyond(rule, later_position, later_rest - 1)
    return True


cdef bint tie_breaks_to_rests(Timing* timing, Index departure_point) noexcept nogil:
    """Marks a route's rests as attached, and adds the ties between them and its breaks.

    All legs must have their rests, and each break's `rests` must be set. Returns False if a break is to be within a
    rest that its leg lacks, or if `tie_leg_breaks` refuses a leg. The caller must then lift the rests or undo them.
    """
    cdef Index rank, point, first_break = first_break_point(departure_point)
    cdef Time driving_ahead = 0
    change_stop(timing, departure_point).has_rests = True
    if timing.stops[departure_point].break_count == 0:
        return True
    read_legs(timing, departure_point, bounds=NULL)
    for point in range(first_break, first_break + timing.stops[departure_point].break_count):
        if timing.stops[point].rests > rests_on_leg_of_break(timing, point):
            return False
    for rank in reversed(range(timing.leg_count)):
        if timing.legs[rank].rests == 0:
            driving_ahead += timing.legs[rank].travel
        elif not tie_leg_breaks(timing, departure_point, &timing.legs[rank], &driving_ahead):
            return False
    return True


cdef inline Index rests_on_leg_of_break(const Timing* timing, Index point) noexcept nogil:
    """Returns the number of rests on the leg of the break at this point, or 0 if the break is lifted or skipped."""
    return timing.stops[timing.stops[point].origin].rests if is_on_leg(&timing.stops[point]) else 0


cdef bint attach_rests(Timing* timing, Index departure_point) noexcept nogil:
    """Attaches a route's lifted rests as the `wanted_rests` of its points have them. Its breaks must be attached.

    Whatever it wants, a leg gets at most one rest more than it needs. Returns False, and leaves the rests lifted, if
    they are too few for the driving or don't suit the breaks. It does not check that the network stays feasible.
    """
    cdef const Rest* rule = timing.stops[departure_point].rest_rule
    cdef Time clock = 0, driving
    cdef Index rank, point, count, most_rests, first_break = first_break_point(departure_point)
    read_legs(timing, departure_point, bounds=NULL)
    for rank in range(timing.leg_count):
        driving, point = clock + timing.legs[rank].driven_before + timing.legs[rank].travel, timing.legs[rank].origin
        most_rests = rests_for(rule, driving)
        if driving > 0 and not timing.legs[rank].takes_no_pause:
            most_rests += 1
        count = min(timing.stops[point].wanted_rests, most_rests)
        if count < rests_for(rule, driving):
            lift_rests(timing, departure_point)
            return False
        add_leg_rests(timing, rule, point, count)
        clock = driving_beyond(rule, driving, count)
    for point in range(first_break, first_break + timing.stops[departure_point].break_count):
        change_stop(timing, point).rests = timing.stops[point].wanted_rests
    if not tie_breaks_to_rests(timing, departure_point):
        lift_rests(timing, departure_point)
    return timing.stops[departure_point].has_rests


cdef void lift_rests(Timing* timing, Index departure_point) noexcept nogil:
    """Removes a route's rests with their constraints, and the ties of its breaks to them. The breaks stay attached."""
    cdef Stop* stop
    cdef Index point = departure_point, first_break = first_break_point(departure_point)
    cdef int k
    if timing.stops[departure_point].rest_rule == NULL:
        return
    change_stop(timing, departure_point).has_rests = False
    while point != return_point(departure_point) and point != NONE:
        if timing.stops[point].rests:
            stop = change_stop(timing, point)
            record_error(timing, native.remove_constraint(timing.net, stop.rest_tie))
            stop.rests = 0
        point = timing.stops[point].next
    for point in range(first_break, first_break + timing.stops[departure_point].break_count):
        stop = change_stop(timing, point)
        if stop.origin != LIFTED:
            for k in range(<int>WITH_RESTS, <int>TIES):
                if stop.ties[k] != NONE:
                    record_error(timing, native.remove_constraint(timing.net, stop.ties[k]))
                stop.ties[k] = NONE
        stop.rests = 0
