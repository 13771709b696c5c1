"""One route's turn in the search for places. Its rests get the plan of driving.pxi first, and then every other way, leg
by leg, for as long as that plan sees one. A way in which a rest could be left out is passed over.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Net, Time, horizon

from sdtn_vrp._rules.rests.data cimport Rest

cdef enum:
    MOST_RESTING = 60  # legs of a route that are tried one by one, which bounds the depth of the recursion
    LEGS_A_STEP = 8  # that are planned in the time that a break's place is tried


cdef inline void keep_rest(Timing* timing, Index point) noexcept nogil:
    if reserve(timing, &timing.kept, &timing.kept_capacity, timing.kept_count + 1, sizeof(Turn)):
        timing.kept[timing.kept_count], timing.kept_count = Turn(point, timing.stops[point].rests), timing.kept_count + 1


cdef void keep_rests(Timing* timing, Index start) noexcept nogil:
    cdef Index point = start
    while point != start + 1:
        keep_rest(timing, point)
        point = timing.stops[point].next
    for point in range(start + 2, start + 2 + timing.stops[start].break_count):
        keep_rest(timing, point)


cdef bint may_rest(Timing* timing, Index start, Index decided) noexcept nogil:
    """Leaves a plan in `own.legs`, if it finds one. The network's own bounds would hide what is due to other routes."""
    cdef const Net* bounds = timing.net
    cdef const Rest* rule = timing.stops[start].rest_rule
    if timing.blames:
        bounds = timing.bounds if timing.bounds != timing.net else <const Net*>NULL
    else:
        record_error(timing, native.solve_latest(timing.net))
    cdef Time driving = read_legs(timing, start, bounds)
    cdef Time least = plan_rests(timing, rule, starts_of(timing, bounds, start), driving, decided,
                                 rule.is_paid or timing.goal == CHEAPEST)
    if least == horizon() or timing.error:
        return False
    if timing.goal != CHEAPEST or least == 0:
        return True
    tie(timing, start, start + 1, least)
    return may_go_on(timing)


cdef bint extend_within(Timing* timing, Py_ssize_t depth, Index point) noexcept nogil:
    """Puts the route's breaks from this one on within each rest of their legs, and then within none."""
    cdef Index start = timing.turns[depth].point, count, k
    cdef Py_ssize_t frame
    cdef bint is_over = False
    if point == start + 2 + timing.stops[start].break_count:
        return tie_breaks_to_rests(timing, start) and may_go_on(timing) and extend(timing, depth + 1)
    count = rests_beside(timing, point)
    for k in range(count + 1):
        if is_over or timing.is_skipping or not take_steps(timing, k > 0):
            break
        frame = open_frame(timing)
        change_stop(timing, point).rests = (k + 1) % (count + 1)
        is_over = extend_within(timing, depth, point + 1)
        close_frame(timing, frame, is_over and timing.goal == FIRST)
    return is_over


cdef bint try_plan(Timing* timing, Py_ssize_t depth) noexcept nogil:
    cdef Index start = timing.turns[depth].point, rank
    cdef Py_ssize_t frame = open_frame(timing)
    for rank in range(timing.leg_count):
        rest_on(timing, timing.stops[start].rest_rule, timing.legs[rank].origin, timing.legs[rank].rests)
    cdef bint is_over = extend_within(timing, depth, start + 2)
    close_frame(timing, frame, is_over and timing.goal == FIRST)
    return is_over


cdef bint has_spare_rest(const Timing* timing, const Rest* rule, Index rank, Index count) noexcept nogil:
    """Whether the last leg with rests could do with fewer, once this one has so many with the last at its end."""
    cdef Time ahead = beyond(rule, timing.legs[rank].travel, count - 1)
    while rank and timing.legs[rank - 1].rests == 0:
        rank -= 1
        ahead += timing.legs[rank].travel
    return rank and rests_for(rule, timing.legs[rank - 1].driving + ahead) < timing.legs[rank - 1].rests


cdef bint is_break_bound(const Timing* timing, const Rest* rule) noexcept nogil:
    """Whether a break within a rest could come sooner on its leg if the route had one more rest towards its end."""
    cdef Time ahead = 0
    cdef const DrivenLeg* leg = timing.legs + timing.leg_count
    while leg != timing.legs:
        leg -= 1
        if leg.rests and leg.breaks and leg.travel + ahead > rule.limit:
            return True
        ahead = beyond(rule, leg.travel + ahead, leg.rests)
        if leg.rests and ahead == 0:
            break
    return False


cdef bint extend_rests(Timing* timing, Py_ssize_t depth, Index decided, Index resting) noexcept nogil:
    """After the first `decided` legs, of which so many have rests. A spare rest may let a break be within another."""
    cdef Index start = timing.turns[depth].point, last = decided, choice, rank, count
    cdef const Rest* rule = timing.stops[start].rest_rule
    cdef Py_ssize_t frame
    cdef bint is_over = False, is_bound = False, is_planned
    if not may_rest(timing, start, decided):
        return False
    is_planned = decided == 0 and timing.legs[0].rests != NONE
    if is_planned and try_plan(timing, depth):
        return True
    read_legs(timing, start, NULL)
    while last < timing.leg_count and timing.legs[last].driving <= rule.limit:
        last += 1
    if last == timing.leg_count:
        is_bound = is_break_bound(timing, rule)
        is_over = not is_planned and extend_within(timing, depth, start + 2)
        if not is_bound:
            return is_over
    timing.is_exhaustive &= resting < MOST_RESTING
    for choice in range(2 * is_bound, last - decided + 2 if resting < MOST_RESTING else 0):  # the latest first
        if is_over or timing.is_skipping or not take_steps(timing, 1 + timing.leg_count // LEGS_A_STEP):
            break
        read_legs(timing, start, NULL)
        rank = min(last, last + 1 - choice)
        count = rests_for(rule, timing.legs[rank].driving) + (choice > 0)
        if choice and (timing.legs[rank].takes_no_pause or timing.legs[rank].driving == 0
                       or (timing.stops[start].break_count == 0 and has_spare_rest(timing, rule, rank, count))):
            continue
        frame = open_frame(timing)
        rest_on(timing, rule, timing.legs[rank].origin, count)
        is_over = may_go_on(timing) and extend_rests(timing, depth, rank + 1, resting + 1)
        close_frame(timing, frame, is_over and timing.goal == FIRST)
    return is_over
