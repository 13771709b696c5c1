"""This is the turn of one route's rests in the search for places, which breaks/arranging.pxi runs and describes.

The route's breaks are attached by then. The search first tries the plan that `plan_rests` makes. It then tries every
other way to put rests on the legs, from the first leg to the last, and backtracks wherever `plan_rests` finds that the
remaining legs have no plan. On a route without breaks it passes over an extra rest that would make an earlier one
unnecessary. Once all legs have their rests, it chooses for each break which rest it is *within*, so that the two
overlap.

A function that takes a `depth` works on the route of the turn at that depth. Like `search_from_turn`, it goes on to the
later turns, and returns True if an arrangement has ended the search. A leg's `rank` is its index in `timing.legs`.

An *arrangement* gives all breaks and rests their places. `timing.goal` is FIRST if the first feasible one is to stay
attached, and CHEAPEST if the cheapest is wanted. `timing.skips_other_rests` is set once an arrangement has been
reported to a caller that wants only one for each placing of the breaks, and it ends the loops here.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Net, Time, horizon

from sdtn_vrp._rules.rests.data cimport Rest

cdef enum:
    MOST_LEGS_WITH_RESTS = 60  # The search gives rests to this many legs one by one, which bounds its recursion.
    LEGS_PER_STEP = 8  # Planning this many legs takes as long as one step, which is trying a break in one place.


cdef inline void save_point_rests(Timing* timing, Index point) noexcept nogil:
    """Appends the point and the `rests` of its `Stop` to `timing.saved_rests`."""
    if reserve(timing, &timing.saved_rests, &timing.saved_rest_capacity, timing.saved_rest_count + 1, sizeof(Turn)):
        timing.saved_rests[timing.saved_rest_count] = Turn(point=point, choice=timing.stops[point].rests)
        timing.saved_rest_count += 1


cdef void save_route_rests(Timing* timing, Index departure_point) noexcept nogil:
    """Appends to `timing.saved_rests` the number of rests on each leg of a route, and then for each break which rest of
    its leg it is within, counted from 1, or 0 for none.
    """
    cdef Index point = departure_point, first_break = first_break_point(departure_point)
    while point != return_point(departure_point):
        save_point_rests(timing, point)
        point = timing.stops[point].next
    for point in range(first_break, first_break + timing.stops[departure_point].break_count):
        save_point_rests(timing, point)


cdef bint rests_may_fit(Timing* timing, Index departure_point, Index decided_legs) noexcept nogil:
    """Plans the rests of a route's legs after the first `decided_legs`. Returns False if no plan can reach the goal.

    It leaves the plan in `timing.legs`, if it finds one. For CHEAPEST it also adds the plan's lower bound on the
    route's duration to the network, as a constraint that lasts until the caller's frame is undone. It then prices the
    network again, which updates `timing.cost`.
    """
    cdef const Net* bounds = timing.net
    cdef const Rest* rule = timing.stops[departure_point].rest_rule
    # While the search collects the routes that are in conflicts, times from `timing.net` would hide that the pauses of
    # other routes cause a dead end. It then uses a network without pauses if there is one, or else the windows.
    if timing.collects_conflicts:
        bounds = timing.bounds if timing.bounds != timing.net else <const Net*>NULL
    else:
        record_error(timing, native.solve_latest(timing.net))
    cdef Time driving = read_legs(timing, departure_point, bounds)
    cdef Time least_duration = plan_rests(timing, rule, start_bounds(timing, bounds, departure_point), driving,
                                          decided_legs, minds_duration=rule.is_paid or timing.goal == CHEAPEST)
    if least_duration == horizon() or timing.error:
        return False
    if timing.goal != CHEAPEST or least_duration == 0:
        return True
    tie(timing, departure_point, return_point(departure_point), least_duration)
    return may_reach_goal(timing)


cdef bint search_breaks_in_rests(Timing* timing, Py_ssize_t depth, Index point) noexcept nogil:
    """Tries the break at `point` within each rest of its leg and then within none, and so on for the later breaks.

    All legs of the route must have their rests.
    """
    cdef Index departure_point = timing.turns[depth].point, rest_count, k
    cdef Py_ssize_t frame
    cdef bint is_over = False
    if point == first_break_point(departure_point) + timing.stops[departure_point].break_count:
        return (tie_breaks_to_rests(timing, departure_point) and may_reach_goal(timing)
                and search_from_turn(timing, depth + 1))
    rest_count = rests_on_leg_of_break(timing, point)
    for k in range(rest_count + 1):
        if is_over or timing.skips_other_rests or not take_steps(timing, 1 if k > 0 else 0):
            break
        frame = open_frame(timing)
        # The leg's rests are counted from 1, and 0 puts the break within none.
        change_stop(timing, point).rests = k + 1 if k < rest_count else 0
        is_over = search_breaks_in_rests(timing, depth, point + 1)
        close_frame(timing, frame, keeps=is_over and timing.goal == FIRST)
    return is_over


cdef bint try_planned_rests(Timing* timing, Py_ssize_t depth) noexcept nogil:
    """Gives all legs of the route the rests that are planned in `timing.legs`, and searches on from there."""
    cdef Index departure_point = timing.turns[depth].point, rank
    cdef Py_ssize_t frame = open_frame(timing)
    for rank in range(timing.leg_count):
        add_leg_rests(timing, timing.stops[departure_point].rest_rule, timing.legs[rank].origin,
                      timing.legs[rank].rests)
    cdef bint is_over = search_breaks_in_rests(timing, depth, first_break_point(departure_point))
    close_frame(timing, frame, keeps=is_over and timing.goal == FIRST)
    return is_over


cdef bint has_spare_rest(const Timing* timing, const Rest* rule, Index rank, Index count) noexcept nogil:
    """Returns whether `count` rests on the leg at `rank` would let the last earlier leg with rests do with fewer.

    It assumes that the last of the `count` rests comes at the end of its leg.
    """
    # This becomes the driving from the end of that earlier leg to the first of the new rests, at its earliest.
    cdef Time driving_ahead = driving_beyond(rule, timing.legs[rank].travel, count - 1)
    while rank and timing.legs[rank - 1].rests == 0:
        rank -= 1
        driving_ahead += timing.legs[rank].travel
    return rank and rests_for(rule, timing.legs[rank - 1].driving_at_end + driving_ahead) < timing.legs[rank - 1].rests


cdef bint extra_rest_may_help(const Timing* timing, const Rest* rule) noexcept nogil:
    """Returns whether a break within a rest could come sooner on its leg if the route had one more rest near its end.

    A rest can't be taken so early that the driving after it passes the limit, and that also holds back its break.
    """
    # This is the driving from the leg's end to the next rest, taken as early as it can be, or else to the return.
    cdef Time driving_ahead = 0
    cdef const DrivenLeg* leg = timing.legs + timing.leg_count
    while leg != timing.legs:
        leg -= 1
        if leg.rests and leg.break_time and leg.travel + driving_ahead > rule.max_driving:
            return True
        driving_ahead = driving_beyond(rule, leg.travel + driving_ahead, leg.rests)
        if leg.rests and driving_ahead == 0:  # A rest can come at this leg's start, so no earlier one is held back.
            break
    return False


cdef bint search_rests(Timing* timing, Py_ssize_t depth, Index decided_legs, Index legs_with_rests) noexcept nogil:
    """Tries the ways to put rests on the route's legs after the first `decided_legs`, whose rests are attached.

    `legs_with_rests` is the number of the decided legs that have any. Each call chooses the next leg to have rests.
    Even a rest that the driving doesn't need is tried, if it may let a break that is within another rest come sooner.
    """
    cdef Index departure_point = timing.turns[depth].point, choice, rank, count
    cdef const Rest* rule = timing.stops[departure_point].rest_rule
    cdef Py_ssize_t frame
    cdef bint is_over = False, has_tried_plan
    if not rests_may_fit(timing, departure_point, decided_legs):
        return False
    # `plan_rests` sets the first leg's `rests` to NONE if it has found no plan.
    has_tried_plan = decided_legs == 0 and timing.legs[0].rests != NONE
    if has_tried_plan and try_planned_rests(timing, depth):
        return True

    # Find the first leg on which the driving would pass the limit without a further rest.
    cdef Index due_rank = decided_legs, first_choice = 0
    read_legs(timing, departure_point, bounds=NULL)
    while due_rank < timing.leg_count and timing.legs[due_rank].driving_at_end <= rule.max_driving:
        due_rank += 1
    cdef bint tries_extra_rest
    if due_rank == timing.leg_count:  # There is no such leg, so the rests that are attached suffice.
        tries_extra_rest = extra_rest_may_help(timing, rule)
        is_over = not has_tried_plan and search_breaks_in_rests(timing, depth, first_break_point(departure_point))
        if not tries_extra_rest:
            return is_over
        first_choice = 2  # Choices 0 and 1 below need a leg at `due_rank`.
    if legs_with_rests >= MOST_LEGS_WITH_RESTS:
        timing.is_exhaustive = False
        return is_over

    # Choice 0 gives the leg at `due_rank` the fewest rests that it needs, and choice 1 gives it one more. The further
    # choices put one rest on an earlier undecided leg instead, the latest leg first.
    for choice in range(first_choice, due_rank - decided_legs + 2):
        if is_over or timing.skips_other_rests or not take_steps(timing, 1 + timing.leg_count // LEGS_PER_STEP):
            break
        read_legs(timing, departure_point, bounds=NULL)  # The deeper search has overwritten `timing.legs`.
        rank = min(due_rank, due_rank + 1 - choice)
        count = rests_for(rule, timing.legs[rank].driving_at_end)
        if choice > 0:
            count += 1
            if timing.legs[rank].takes_no_pause or timing.legs[rank].driving_at_end == 0:
                continue
            if timing.stops[departure_point].break_count == 0 and has_spare_rest(timing, rule, rank, count):
                continue
        frame = open_frame(timing)
        add_leg_rests(timing, rule, timing.legs[rank].origin, count)
        is_over = may_reach_goal(timing) and search_rests(timing, depth, rank + 1, legs_with_rests + 1)
        close_frame(timing, frame, keeps=is_over and timing.goal == FIRST)
    return is_over
