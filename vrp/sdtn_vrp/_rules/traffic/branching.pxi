"""Branch and bound over the members' chains, which enforces the constraints that a chain on its own ignores.

A *member* is one of the routes that are being timed together, and it is *searched* if its times are being chosen. Its
*chain* lists its departure, stops, breaks and return as *events*. `scheduler.best` has an entry for each point of the
members, and `scheduler.desired_times` has for each entry a time before which that point should not start. A *step* of
pay charges a rate for each tick by which a route lasts longer than the step's length.

The chains' cheapest times give a lower bound. The earliest schedule in which no point is earlier than those times obeys
the whole network, so it is *offered*: it replaces the best schedule if it is better. If it moves some point, the
chains' times broke a link, a limit or the largest lateness. The search then splits that point's times at the middle of
the move, and in both branches the chains' times become impossible. For overtime, it branches on whether the route lasts
longer than a step of its pay.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from sdtn cimport native
from sdtn.native cimport FEASIBLE, NONE, Index, Time, horizon

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._rules.prices.route cimport pay_for_duration
from sdtn_vrp._rules.traffic.scheduler cimport EXACT, Event, Member, ScheduledPoint, Scheduler

cdef enum:
    MOST_DEPTH = 400  # Branches that are deeper than this are given up.
    MOST_PAY_STEPS = 64  # Only this many steps of pay count in a lower bound, since each needs a bit of a mask.
    WORK_OF_A_NODE = 20  # In each branch, the engine's work for one event takes about as long as this many labels.

# A `Split` describes two branches: one has the point before `time`, and the other has it at `time` or later.
cdef struct Split:
    Index point  # The point is NONE if there is nothing to branch on.
    Time time
    Time move  # The network moved the point this much later than the lower bound assumed.


cdef inline void forbid_before(Timing* timing, Index point, Time time) noexcept nogil:
    """Removes the times before `time` from the point's domains. The negative horizon removes nothing."""
    if time > -horizon():
        record_error(timing, native.remove_domain(timing.net, point, -horizon(), time - 1))


cdef inline void forbid_after(Timing* timing, Index point, Time time) noexcept nogil:
    """Removes the times after `time` from the point's domains. The horizon removes nothing."""
    if time < horizon():
        record_error(timing, native.remove_domain(timing.net, point, time + 1, horizon()))


cdef inline double cost_of_max_lateness(const Timing* timing, Time lateness) noexcept nogil:
    """Returns the cost of the largest lateness on all routes, given the largest `lateness` among the members."""
    return timing.model.max_lateness_rate / timing.model.price_unit * max(lateness, timing.scheduler.outside_lateness)


cdef inline Time least_max_lateness(const Timing* timing) noexcept nogil:
    """Returns the network's lower bound on the largest lateness, or 0 if the largest lateness has no price."""
    return 0 if timing.max_lateness_point == NONE else native.earliest(timing.net, timing.max_lateness_point)


cdef inline bint may_improve(const Scheduler* scheduler, double bound) noexcept nogil:
    """Returns whether a branch with this lower bound on its cost may hold a better schedule than the best so far.

    The bound must beat the best cost by the relative margin `tolerance`. While the best schedule exceeds a limit on
    travel, any finite bound is good enough.
    """
    if bound == INFINITY:
        return False
    return scheduler.best_excess > 0 or bound + scheduler.tolerance * (1 + abs(bound)) < scheduler.best_cost


cdef void offer_earliest(Timing* timing) noexcept nogil:
    """Makes the members' earliest times, with the places of their breaks, the best schedule if they are better.

    Less excess over the limits on travel is better, and then a lower cost. The network must be solved and feasible.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef RouteCost total = RouteCost(cost=0, max_lateness=0, excess=0), route_cost
    cdef Member member
    cdef ScheduledPoint* chosen
    cdef Py_ssize_t k
    for member in scheduler.members[:scheduler.member_count]:
        route_cost = cost_of_earliest(timing, member.departure_point)
        total = RouteCost(total.cost + route_cost.cost, max(total.max_lateness, route_cost.max_lateness),
                          total.excess + route_cost.excess)
    total.cost += cost_of_max_lateness(timing, total.max_lateness)
    if (total.excess > scheduler.best_excess
            or (total.excess == scheduler.best_excess and total.cost + 1e-9 * (1 + total.cost) >= scheduler.best_cost)):
        return
    scheduler.best_cost, scheduler.best_excess = total.cost, total.excess
    for k in range(scheduler.best_count):
        chosen = &scheduler.best[k]
        # The `next` of a break's `Stop` is its place.
        chosen.time, chosen.place = native.earliest(timing.net, chosen.point), timing.stops[chosen.point].next
        if timing.stops[chosen.point].departure == chosen.point:
            chosen.cost = cost_of_earliest(timing, chosen.point).cost


cdef inline void desire_stored_times(Timing* timing, bint includes_searched) noexcept nogil:
    """Sets the desired times in `desired_times` to the times that are stored in `timing.stops`.

    The searched members get no desired times unless `includes_searched` is true.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t k, member = -1
    for k in range(scheduler.best_count):
        if timing.stops[scheduler.best[k].point].departure == scheduler.best[k].point:
            member += 1  # Each member's points begin with its departure.
        scheduler.desired_times[k] = timing.stops[scheduler.best[k].point].time
        if scheduler.members[member].is_searched and not includes_searched:
            scheduler.desired_times[k] = -horizon()


cdef void raise_to_desired_times(Timing* timing) noexcept nogil:
    """Forbids each member's point to start before its desired time, or before its latest time if that is earlier.

    The network therefore stays feasible. Its latest times must be up to date.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t k
    for k in range(scheduler.best_count):
        scheduler.desired_times[k] = min(scheduler.desired_times[k], native.latest(timing.net, scheduler.best[k].point))
    for k in range(scheduler.best_count):
        forbid_before(timing, scheduler.best[k].point, scheduler.desired_times[k])


cdef void offer_desired_times(Timing* timing) noexcept nogil:
    """Offers the earliest schedule in which no point is before its desired time, as far as its latest time allows.

    The network is left unchanged.
    """
    if record_error(timing, native.solve_latest(timing.net)) != FEASIBLE:
        return
    cdef Py_ssize_t frame = open_frame(timing)
    raise_to_desired_times(timing)
    if record_error(timing, native.solve(timing.net)) == FEASIBLE:
        offer_earliest(timing)
    close_frame(timing, frame, keeps=False)


cdef double bound_by_chains(Timing* timing) noexcept nogil:
    """Returns a lower bound on the cost of the network's schedules, from the cheapest times of each chain on its own.

    It leaves those times in the events' `time`, and adds to `scheduler.work`. Returns INFINITY if the network has no
    schedule, or if the chains show that no schedule can be better than the best so far.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef const Kind* kind
    cdef Member member
    cdef double bound, pay, rate
    cdef Index k
    if record_error(timing, native.solve_latest(timing.net)) != FEASIBLE:
        return INFINITY
    scheduler.work += <Py_ssize_t>WORK_OF_A_NODE * scheduler.event_count
    bound = cost_of_max_lateness(timing, least_max_lateness(timing))
    for member in scheduler.members[:scheduler.member_count]:
        if member.is_searched and may_improve(scheduler, bound):
            kind, pay = timing.stops[member.departure_point].kind, 0
            # The steps that the route is known to exceed are linear in its duration. The others are left out.
            for k in range(min(kind.pay_count, <Index>MOST_PAY_STEPS)):
                if kind.pay[k].length == 0 or member.paid_steps >> k & 1:
                    rate = kind.pay[k].rate / timing.model.price_unit
                    pay, bound = pay + rate, bound - rate * kind.pay[k].length
            bound += cheapest_chain(timing, &member, pay)
            if not may_improve(scheduler, bound):
                return INFINITY
    return bound


cdef double bound_by_durations(Timing* timing) noexcept nogil:
    """Returns a second lower bound, from each searched route's least duration and its lateness at the earliest times.

    A chain ignores constraints that make a route last long whenever it departs, such as a break that must come a given
    time after the departure. Where the time of day makes no difference, branching would have to rediscover that least
    duration for every departure time.
    """
    cdef double bound = cost_of_max_lateness(timing, least_max_lateness(timing))
    cdef const Kind* kind
    cdef Member member
    cdef Event event
    cdef Time least_duration = 0
    cdef int verdict
    for event in timing.scheduler.events[:timing.scheduler.event_count]:
        bound += cost_of_start(event.data, native.earliest(timing.net, event.point), with_earliness=False)
    for member in timing.scheduler.members[:timing.scheduler.member_count]:
        kind = timing.stops[member.departure_point].kind
        if member.is_searched and kind.pay_count:
            verdict = native.least_gap(timing.net, member.departure_point, return_point(member.departure_point),
                                       &least_duration)
            if record_error(timing, verdict) == FEASIBLE:
                bound += pay_for_duration(timing.model, kind, least_duration)
    return bound


cdef Split offer_chains(Timing* timing) noexcept nogil:
    """Offers the earliest schedule in which no event is before the time that its chain chose.

    Members that are not searched keep their stored times as far as they can. Returns a split of the point that the
    network moved furthest, which may be the point of the largest lateness, and is NONE if no point moved. The network
    is left unchanged.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Split split = Split(point=NONE, time=0, move=0)
    cdef Time assumed_lateness = scheduler.outside_lateness, move
    cdef Py_ssize_t frame = open_frame(timing), k
    cdef const Event* event
    if timing.max_lateness_point != NONE:
        assumed_lateness = max(assumed_lateness, native.earliest(timing.net, timing.max_lateness_point))
    desire_stored_times(timing, includes_searched=False)
    raise_to_desired_times(timing)
    for k in range(scheduler.event_count):
        forbid_before(timing, scheduler.events[k].point, scheduler.events[k].time)
    if record_error(timing, native.solve(timing.net)) == FEASIBLE:
        offer_earliest(timing)
        for k in range(scheduler.event_count):
            event = &scheduler.events[k]
            move = native.earliest(timing.net, event.point) - event.time
            if move > split.move:
                split = Split(event.point, event.time + (move + 1) // 2, move)
        if timing.max_lateness_point != NONE:
            move = native.earliest(timing.net, timing.max_lateness_point) - assumed_lateness
            if move > split.move:
                split = Split(timing.max_lateness_point, assumed_lateness + (move + 1) // 2, move)
    close_frame(timing, frame, keeps=False)
    return split


cdef Index undecided_pay_step(const Timing* timing, const Member* member) noexcept nogil:
    """Returns the index of a step of pay to branch on, or NONE.

    That is the first step that has not been branched on, and whose positive length the member's chain exceeds.
    """
    cdef const Kind* kind = timing.stops[member.departure_point].kind
    cdef const Event* events = timing.scheduler.events
    cdef Index k
    if member.is_searched:
        for k in range(min(kind.pay_count, <Index>MOST_PAY_STEPS)):
            if (0 < kind.pay[k].length < events[member.event_end - 1].time - events[member.first_event].time
                    and not member.decided_steps >> k & 1):
                return k
    return NONE


cdef void branch_on_pay(Timing* timing, Member* member, Index step, double bound, Index depth) noexcept nogil:
    """Searches two branches for a step of the member's pay.

    In the first, the route lasts no longer than the step's length. In the second it lasts longer, and the lower bound
    includes the pay for each tick beyond that length.
    """
    cdef Time length = timing.stops[member.departure_point].kind.pay[step].length
    cdef uint64_t bit = <uint64_t>1 << step
    cdef Py_ssize_t frame
    cdef int is_paid
    member.decided_steps |= bit
    for is_paid in range(2):
        frame = open_frame(timing)
        if is_paid:
            member.paid_steps |= bit
            tie(timing, member.departure_point, return_point(member.departure_point), length + 1)
        else:
            tie(timing, return_point(member.departure_point), member.departure_point, -length)
        branch(timing, bound, depth + 1)
        close_frame(timing, frame, keeps=False)
    member.decided_steps, member.paid_steps = member.decided_steps & ~bit, member.paid_steps & ~bit


cdef void branch(Timing* timing, double bound, Index depth) noexcept nogil:
    """Searches the schedules that the network still allows, and offers the cheapest that it finds.

    `bound` is a known lower bound on their cost, and `list_events` must have been called. At depth 0 the chains' times
    are tried even if no work is left. A deeper branch is given up then, which clears `is_proved`.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t frame, k
    cdef Index step
    if timing.error or not may_improve(scheduler, bound):
        return
    if depth and (scheduler.work >= scheduler.most_work or depth > MOST_DEPTH):
        scheduler.is_proved = False
        return
    bound = max(bound, bound_by_chains(timing))
    if not may_improve(scheduler, bound):
        return
    cdef Split split = offer_chains(timing)
    if split.point != NONE and scheduler.effort >= EXACT and may_improve(scheduler, bound):
        bound = max(bound, bound_by_durations(timing))
    if not may_improve(scheduler, bound):
        return
    for k in range(scheduler.member_count):
        step = undecided_pay_step(timing, &scheduler.members[k])
        if step != NONE:
            branch_on_pay(timing, &scheduler.members[k], step, bound, depth)
            return
    if split.point == NONE:
        return
    for k in range(2):
        frame = open_frame(timing)
        if k:
            forbid_before(timing, split.point, split.time)
        else:
            forbid_after(timing, split.point, split.time - 1)
        branch(timing, bound, depth + 1)
        close_frame(timing, frame, keeps=False)
