"""One route's turn in the search for places. Its rests get the plan of driving.pxi first, and then every other way, leg
by leg, for as long as that plan sees one. A way in which a rest could be left out is passed over.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Net, Time, horizon

from sdtn_vrp._rules.rests.data cimport Rest

cdef enum:
    MOST_RESTING = 60  # legs of a route that are tried one by one, which bounds the depth of the recursion
    LEGS_A_STEP = 8  # that are planned in the time that a break's place is tried


cdef inline void keep_rest(Timing* own, Index point) noexcept nogil:
    if reserve(own, &own.kept, &own.kept_capacity, own.kept_count + 1, sizeof(Turn)):
        own.kept[own.kept_count], own.kept_count = Turn(point, own.stops[point].rests), own.kept_count + 1


cdef void keep_rests(Timing* own, Index start) noexcept nogil:
    cdef Index point = start
    while point != start + 1:
        keep_rest(own, point)
        point = own.stops[point].next
    for point in range(start + 2, start + 2 + own.stops[start].break_count):
        keep_rest(own, point)


cdef bint may_rest(Timing* own, Index start, Index decided) noexcept nogil:
    """Leaves a plan in `own.legs`, if it finds one. The network's own bounds would hide what is due to other routes."""
    cdef const Net* bounds = own.net
    cdef const Rest* rule = own.stops[start].rest
    if own.blames:
        bounds = own.bounds if own.bounds != own.net else <const Net*>NULL
    else:
        noted(own, native.solve_latest(own.net))
    cdef Time driving = read_legs(own, start, bounds)
    cdef Time least = plan_rests(own, rule, starts_of(own, bounds, start), driving, decided,
                                 rule.is_paid or own.goal == CHEAPEST)
    if least == horizon() or own.error:
        return False
    if own.goal != CHEAPEST or least == 0:
        return True
    tie(own, start, start + 1, least)
    return may_go_on(own)


cdef bint extend_within(Timing* own, Py_ssize_t depth, Index point) noexcept nogil:
    """Puts the route's breaks from this one on within each rest of their legs, and then within none."""
    cdef Index start = own.turns[depth].point, count, k
    cdef Py_ssize_t frame
    cdef bint is_over = False
    if point == start + 2 + own.stops[start].break_count:
        return tie_breaks_to_rests(own, start) and may_go_on(own) and extend(own, depth + 1)
    count = rests_beside(own, point)
    for k in range(count + 1):
        if is_over or own.is_skipping or not take_steps(own, k > 0):
            break
        frame = open_frame(own)
        change_stop(own, point).rests = (k + 1) % (count + 1)
        is_over = extend_within(own, depth, point + 1)
        close_frame(own, frame, is_over and own.goal == FIRST)
    return is_over


cdef bint try_plan(Timing* own, Py_ssize_t depth) noexcept nogil:
    cdef Index start = own.turns[depth].point, rank
    cdef Py_ssize_t frame = open_frame(own)
    for rank in range(own.leg_count):
        rest_on(own, own.stops[start].rest, own.legs[rank].origin, own.legs[rank].rests)
    cdef bint is_over = extend_within(own, depth, start + 2)
    close_frame(own, frame, is_over and own.goal == FIRST)
    return is_over


cdef bint has_spare_rest(const Timing* own, const Rest* rule, Index rank, Index count) noexcept nogil:
    """Whether the last leg with rests could do with fewer, once this one has so many with the last at its end."""
    cdef Time ahead = beyond(rule, own.legs[rank].travel, count - 1)
    while rank and own.legs[rank - 1].rests == 0:
        rank -= 1
        ahead += own.legs[rank].travel
    return rank and rests_for(rule, own.legs[rank - 1].driving + ahead) < own.legs[rank - 1].rests


cdef bint is_break_bound(const Timing* own, const Rest* rule) noexcept nogil:
    """Whether a break within a rest could come sooner on its leg if the route had one more rest towards its end."""
    cdef Time ahead = 0
    cdef const DrivenLeg* leg = own.legs + own.leg_count
    while leg != own.legs:
        leg -= 1
        if leg.rests and leg.breaks and leg.travel + ahead > rule.limit:
            return True
        ahead = beyond(rule, leg.travel + ahead, leg.rests)
        if leg.rests and ahead == 0:
            break
    return False


cdef bint extend_rests(Timing* own, Py_ssize_t depth, Index decided, Index resting) noexcept nogil:
    """After the first `decided` legs, of which so many have rests. A spare rest may let a break be within another."""
    cdef Index start = own.turns[depth].point, last = decided, choice, rank, count
    cdef const Rest* rule = own.stops[start].rest
    cdef Py_ssize_t frame
    cdef bint is_over = False, is_bound = False, is_planned
    if not may_rest(own, start, decided):
        return False
    is_planned = decided == 0 and own.legs[0].rests != NONE
    if is_planned and try_plan(own, depth):
        return True
    read_legs(own, start, NULL)
    while last < own.leg_count and own.legs[last].driving <= rule.limit:
        last += 1
    if last == own.leg_count:
        is_bound = is_break_bound(own, rule)
        is_over = not is_planned and extend_within(own, depth, start + 2)
        if not is_bound:
            return is_over
    own.is_sure &= resting < MOST_RESTING
    for choice in range(2 * is_bound, last - decided + 2 if resting < MOST_RESTING else 0):  # the latest first
        if is_over or own.is_skipping or not take_steps(own, 1 + own.leg_count // LEGS_A_STEP):
            break
        read_legs(own, start, NULL)
        rank = min(last, last + 1 - choice)
        count = rests_for(rule, own.legs[rank].driving) + (choice > 0)
        if choice and (own.legs[rank].is_closed or own.legs[rank].driving == 0
                       or (own.stops[start].break_count == 0 and has_spare_rest(own, rule, rank, count))):
            continue
        frame = open_frame(own)
        rest_on(own, rule, own.legs[rank].origin, count)
        is_over = may_go_on(own) and extend_rests(own, depth, rank + 1, resting + 1)
        close_frame(own, frame, is_over and own.goal == FIRST)
    return is_over
