"""Branch and bound over the members' chains, for all that a chain on its own doesn't know.

The chains' cheapest times give a bound. The earliest schedule that is nowhere earlier than those obeys the whole
network, so it is an answer. If it moves some point, a link, a limit or the largest lateness was broken. That point then
gets each half of the move in turn, and both halves rule those times out. Overtime is branched on by its length.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from sdtn cimport native
from sdtn.native cimport FEASIBLE, NONE, Index, Time, horizon

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._rules.prices.route cimport pay_for_duration
from sdtn_vrp._rules.traffic.scheduler cimport EXACT, Chosen, Event, Member, Scheduler

cdef enum:
    MOST_DEPTH = 400
    MOST_STEPS = 64  # Only so many steps of a route's pay count in a bound.
    WORK_OF_A_NODE = 20  # The engine's work for each event takes about as long as so many labels.

cdef struct Split:  # One branch has the point at this time or later, and the other earlier.
    Index point
    Time time
    Time move


cdef inline void start_from(Timing* timing, Index point, Time time) noexcept nogil:
    if time > -horizon():
        record_error(timing, native.remove_domain(timing.net, point, -horizon(), time - 1))


cdef inline void start_by(Timing* timing, Index point, Time time) noexcept nogil:
    if time < horizon():
        record_error(timing, native.remove_domain(timing.net, point, time + 1, horizon()))


cdef inline double cost_of_max_lateness(const Timing* timing, Time lateness) noexcept nogil:
    return timing.model.max_lateness_rate / timing.model.price_unit * max(lateness, timing.scheduler.outside_lateness)


cdef inline bint may_gain(const Scheduler* scheduler, double bound) noexcept nogil:
    """Returns whether a schedule within all limits that has this cost would be better than the best."""
    if bound == INFINITY:
        return False
    return scheduler.excess > 0 or bound + scheduler.tolerance * (1 + abs(bound)) < scheduler.best_cost


cdef void offer_earliest(Timing* timing) noexcept nogil:
    """Keeps the members' earliest times, and the places of their breaks, if those are the best so far."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef RouteCost total = RouteCost(0, 0, 0), route
    cdef Member member
    cdef Chosen* chosen
    cdef Py_ssize_t k
    for member in scheduler.members[:scheduler.member_count]:
        route = cost_of_earliest(timing, member.start)
        total = RouteCost(total.cost + route.cost, max(total.lateness, route.lateness), total.excess + route.excess)
    total.cost += cost_of_max_lateness(timing, total.lateness)
    if total.excess > scheduler.excess or (total.excess == scheduler.excess
                                           and total.cost + 1e-9 * (1 + total.cost) >= scheduler.best_cost):
        return
    scheduler.best_cost, scheduler.excess = total.cost, total.excess
    for k in range(scheduler.best_count):
        chosen = &scheduler.best[k]
        chosen.time, chosen.place = native.earliest(timing.net, chosen.point), timing.stops[chosen.point].next
        if timing.stops[chosen.point].departure == chosen.point:
            chosen.cost = cost_of_earliest(timing, chosen.point).cost


cdef inline void wish_for_kept_times(Timing* timing, bint of_searched) noexcept nogil:
    """Fills `wishes` with the times that the stops have. Unless `of_searched`, the searched members get none."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t k, member = -1
    for k in range(scheduler.best_count):
        member += timing.stops[scheduler.best[k].point].departure == scheduler.best[k].point
        scheduler.wishes[k] = timing.stops[scheduler.best[k].point].time
        if scheduler.members[member].is_searched and not of_searched:
            scheduler.wishes[k] = -horizon()


cdef void raise_to_wishes(Timing* timing) noexcept nogil:
    """Lets no point start before its wish, or before its latest time if that is sooner. A schedule is always left."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t k
    for k in range(scheduler.best_count):
        scheduler.wishes[k] = min(scheduler.wishes[k], native.latest(timing.net, scheduler.best[k].point))
    for k in range(scheduler.best_count):
        start_from(timing, scheduler.best[k].point, scheduler.wishes[k])


cdef void offer_wishes(Timing* timing) noexcept nogil:
    if record_error(timing, native.solve_latest(timing.net)) != FEASIBLE:
        return
    cdef Py_ssize_t frame = open_frame(timing)
    raise_to_wishes(timing)
    if record_error(timing, native.solve(timing.net)) == FEASIBLE:
        offer_earliest(timing)
    close_frame(timing, frame, False)


cdef double bound_by_chains(Timing* timing) noexcept nogil:
    """Returns a bound on the cost of all schedules that the network has left, or INFINITY if it has none."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef const Kind* kind
    cdef Member member
    cdef double bound, pay, rate
    cdef Index k
    if record_error(timing, native.solve_latest(timing.net)) != FEASIBLE:
        return INFINITY
    scheduler.work += <Py_ssize_t>WORK_OF_A_NODE * scheduler.event_count
    bound = cost_of_max_lateness(timing, 0 if timing.max_lateness_point == NONE else native.earliest(timing.net, timing.max_lateness_point))
    for member in scheduler.members[:scheduler.member_count]:
        if member.is_searched and may_gain(scheduler, bound):
            kind, pay = timing.stops[member.start].kind, 0
            for k in range(min(kind.pay_count, <Index>MOST_STEPS)):
                if kind.pay[k].length == 0 or member.paid_steps >> k & 1:
                    rate = kind.pay[k].rate / timing.model.price_unit
                    pay, bound = pay + rate, bound - rate * kind.pay[k].length
            bound += cheapest_chain(timing, &member, pay)
            if not may_gain(scheduler, bound):
                return INFINITY
    return bound


cdef double bound_by_durations(Timing* timing) noexcept nogil:
    """Returns a second bound, from each route's least duration and its lateness in the earliest schedule.

    A chain knows nothing of what holds a route open from its departure on, such as a break that comes so long after it.
    Where the time of day makes no difference, branching would have to find that out for every departure.
    """
    cdef double bound = cost_of_max_lateness(timing, 0 if timing.max_lateness_point == NONE else native.earliest(timing.net, timing.max_lateness_point))
    cdef const Kind* kind
    cdef Member member
    cdef Event event
    cdef Time least = 0
    for event in timing.scheduler.events[:timing.scheduler.event_count]:
        bound += cost_of_start(timing, event.visit, native.earliest(timing.net, event.point), False)
    for member in timing.scheduler.members[:timing.scheduler.member_count]:
        kind = timing.stops[member.start].kind
        if member.is_searched and kind.pay_count and record_error(
            timing, native.least_gap(timing.net, member.start, member.start + 1, &least)
        ) == FEASIBLE:
            bound += pay_for_duration(timing.model, kind, least)
    return bound


cdef Split offer_chains(Timing* timing) noexcept nogil:
    """Offers the earliest schedule from the chains' times on. Returns a split of the point that has moved most."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Split split = Split(NONE, 0, 0)
    cdef Time worst = scheduler.outside_lateness, move
    cdef Py_ssize_t frame = open_frame(timing), k
    cdef const Event* event
    if timing.max_lateness_point != NONE:
        worst = max(worst, native.earliest(timing.net, timing.max_lateness_point))
    wish_for_kept_times(timing, False)
    raise_to_wishes(timing)
    for k in range(scheduler.event_count):
        start_from(timing, scheduler.events[k].point, scheduler.events[k].time)
    if record_error(timing, native.solve(timing.net)) == FEASIBLE:
        offer_earliest(timing)
        for k in range(scheduler.event_count):
            event = &scheduler.events[k]
            move = native.earliest(timing.net, event.point) - event.time
            if move > split.move:
                split = Split(event.point, event.time + (move + 1) // 2, move)
        move = 0 if timing.max_lateness_point == NONE else native.earliest(timing.net, timing.max_lateness_point) - worst
        if move > split.move:
            split = Split(timing.max_lateness_point, worst + (move + 1) // 2, move)
    close_frame(timing, frame, False)
    return split


cdef Index unpaid_step(const Timing* timing, const Member* member) noexcept nogil:
    """Returns a step of pay that the member's chain reaches and the branch has not decided, or NONE."""
    cdef const Kind* kind = timing.stops[member.start].kind
    cdef const Event* events = timing.scheduler.events
    cdef Index k
    if member.is_searched:
        for k in range(min(kind.pay_count, <Index>MOST_STEPS)):
            if (0 < kind.pay[k].length < events[member.last_event - 1].time - events[member.first_event].time
                    and not member.decided_steps >> k & 1):
                return k
    return NONE


cdef void branch_on_pay(Timing* timing, Member* member, Index step, double bound, Index depth) noexcept nogil:
    """The route lasts no longer than the step's length, or else it is paid for each tick beyond."""
    cdef Time length = timing.stops[member.start].kind.pay[step].length
    cdef uint64_t bit = <uint64_t>1 << step
    cdef Py_ssize_t frame
    cdef int is_paid
    member.decided_steps |= bit
    for is_paid in range(2):
        frame = open_frame(timing)
        if is_paid:
            member.paid_steps |= bit
            tie(timing, member.start, member.start + 1, length + 1)
        else:
            tie(timing, member.start + 1, member.start, -length)
        branch(timing, bound, depth + 1)
        close_frame(timing, frame, False)
    member.decided_steps, member.paid_steps = member.decided_steps & ~bit, member.paid_steps & ~bit


cdef void branch(Timing* timing, double bound, Index depth) noexcept nogil:
    """Offers the cheapest schedule that the network has left, given a bound on its cost. The events must be listed."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t frame, k
    cdef Index step
    if timing.error or not may_gain(scheduler, bound):
        return
    if depth and (scheduler.work >= scheduler.most_work or depth > MOST_DEPTH):
        scheduler.is_proved = False
        return
    bound = max(bound, bound_by_chains(timing))
    if not may_gain(scheduler, bound):
        return
    cdef Split split = offer_chains(timing)
    if split.point != NONE and scheduler.effort >= EXACT and may_gain(scheduler, bound):
        bound = max(bound, bound_by_durations(timing))
    if not may_gain(scheduler, bound):
        return
    for k in range(scheduler.member_count):
        step = unpaid_step(timing, &scheduler.members[k])
        if step != NONE:
            branch_on_pay(timing, &scheduler.members[k], step, bound, depth)
            return
    if split.point == NONE:
        return
    for k in range(2):
        frame = open_frame(timing)
        if k:
            start_from(timing, split.point, split.time)
        else:
            start_by(timing, split.point, split.time - 1)
        branch(timing, bound, depth + 1)
        close_frame(timing, frame, False)
