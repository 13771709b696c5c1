"""Gives changed routes in traffic their times, together with the routes that are coupled to them.

`schedule_routes` is the entry point. The times are stored in `timing.stops`, and the network keeps only the places of
the breaks. A route is identified by `departure_point`. Its return is the next point, and its breaks follow that.

The *members* are the routes that are being timed together, and a member is *searched* if its times are being chosen. A
stop's *mates* are the stops that a rule links to it, and its neighbours in the queue of a resource. To *offer* a
schedule is to keep it in `best` if it is the best so far. *Desired times* may break a constraint, so what is offered
for them is the earliest schedule in which no point is before its desired time.

The efforts are LOCAL, BRIEF, EXACT and KEEP, in ascending order. LOCAL and BRIEF hardly branch, and LOCAL first tries
to leave the unchanged routes their times. EXACT also tries the places of breaks. KEEP keeps the stored times if it can,
and otherwise works as EXACT. *Work* is counted in the labels of labels.pxi, and branching stops once `scheduler.work`
reaches `most_work`. `is_proved` is cleared if a search is cut short. A schedule's *excess* is the driving time by which
its routes exceed their limits on travel.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Time, horizon

from sdtn_vrp._builder.model cimport Model
from sdtn_vrp._rules.traffic.scheduler cimport (
    BRIEF, EXACT, KEEP, LOCAL, Effort, Member, RouteFlags, ScheduledPoint, Scheduler,
)

cdef enum:
    FEW_COUPLED = 6  # Up to this many coupled routes are searched together. Among more, each is searched on its own.
    LOCAL_ROUNDS = 5  # A local search makes so many tries with ever more routes, before it takes all coupled ones.
    EXACT_WORK = 3000000  # An exact search may make this many labels while it branches.
    WORK_ON_PLACES = 24000000  # It may make this many labels while it tries the places of breaks.
    BRIEF_WORK = 2000  # A brief or local search may make this many labels while it branches.
    SECOND_TRY_WORK = 100000  # A brief search whose times exceed a limit on travel may make this many more.


cdef inline Index point_of(const Timing* timing, Index visit) noexcept nogil:
    """Returns the point of the model's stop `visit`, or NONE if that stop is on no route."""
    cdef Index point = visit if timing.points == NULL else timing.points[visit]
    return NONE if point == NONE or timing.stops[point].departure == NONE else point


cdef void add_member(Timing* timing, Index departure_point) noexcept nogil:
    """Makes the route a member, unless it is one already. It is marked as searched if it needs times."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef RouteFlags* flags = &scheduler.flags[departure_point]
    if flags.is_member or not reserve(timing, &scheduler.members, &scheduler.member_capacity,
                                      scheduler.member_count + 1, sizeof(Member)):
        return
    scheduler.members[scheduler.member_count] = Member(
        departure_point=departure_point, is_searched=flags.needs_times, first_event=0, event_end=0, decided_steps=0,
        paid_steps=0
    )
    scheduler.member_count, flags.is_member = scheduler.member_count + 1, True


cdef void clear_members(Timing* timing) noexcept nogil:
    """Empties the list of members."""
    cdef Member member
    for member in timing.scheduler.members[:timing.scheduler.member_count]:
        timing.scheduler.flags[member.departure_point].is_member = False
    timing.scheduler.member_count = 0


cdef inline bint is_on_member(const Timing* timing, Index point) noexcept nogil:
    return timing.scheduler.flags[timing.stops[point].departure].is_member


cdef inline void add_route_of_mate(Timing* timing, Index point, bint only_changed) noexcept nogil:
    """Makes the route of this point a member. If `only_changed` is true, it does so only if the route needs times."""
    if timing.scheduler.flags[timing.stops[point].departure].needs_times or not only_changed:
        add_member(timing, timing.stops[point].departure)


cdef void gather_mates(Timing* timing, bint only_changed) noexcept nogil:
    """Adds as members all routes that links or resources join to the members, directly or through other routes.

    If `only_changed` is true, it adds and follows only routes that need times.
    """
    cdef const Model* model = timing.model
    cdef Py_ssize_t next_member = 0
    cdef Index point, visit, mate
    cdef Wait wait
    while next_member < timing.scheduler.member_count:
        point = timing.stops[timing.scheduler.members[next_member].departure_point].next
        next_member += 1
        while timing.stops[point].visit != NONE:
            visit, point = timing.stops[point].visit, timing.stops[point].next
            for mate in model.mates[model.first_mate[visit]:model.first_mate[visit + 1]]:
                mate = point_of(timing, mate)
                if mate != NONE:
                    add_route_of_mate(timing, mate, only_changed)
        if next_member == timing.scheduler.member_count:
            for wait in timing.waits[:timing.wait_count]:
                if is_on_member(timing, wait.first) != is_on_member(timing, wait.second):
                    add_route_of_mate(timing, wait.second if is_on_member(timing, wait.first) else wait.first,
                                      only_changed)


cdef void gather_all_if_few(Timing* timing) noexcept nogil:
    """Adds every route that has a stop as a member, unless there are more than FEW_COUPLED such routes."""
    cdef Index point, count = 0
    cdef Index departure_points[FEW_COUPLED]
    for point in range(native.point_limit(timing.net)):
        if timing.stops[point].departure == point and timing.stops[point].next != return_point(point):
            if count == FEW_COUPLED:
                return
            departure_points[count], count = point, count + 1
    for point in departure_points[:count]:
        add_member(timing, point)


cdef Time largest_lateness(const Timing* timing) noexcept nogil:
    """Returns the largest lateness at the stored times, on the routes that neither are members nor need times.

    It is 0 if the largest lateness has no price.
    """
    cdef Time lateness = 0
    cdef const Stop* stop
    cdef const RouteFlags* flags
    cdef Index point
    if timing.max_lateness_point != NONE:
        for point in range(native.point_limit(timing.net)):
            stop = &timing.stops[point]
            if stop.departure == NONE or stop.visit == NONE:
                continue
            flags = &timing.scheduler.flags[stop.departure]
            if not (flags.is_member or flags.needs_times):
                lateness = max(lateness, stop.time - timing.model.stops[stop.visit].due)
    return lateness


cdef inline void add_member_point(Timing* timing, Index point) noexcept nogil:
    """Appends an entry for the point to `best`, and makes room for its desired time."""
    cdef Scheduler* scheduler = &timing.scheduler
    if (reserve(timing, &scheduler.best, &scheduler.best_capacity, scheduler.best_count + 1, sizeof(ScheduledPoint))
            and reserve(timing, &scheduler.desired_times, &scheduler.desired_capacity, scheduler.best_count + 1,
                        sizeof(Time))):
        scheduler.best[scheduler.best_count].point = point
        scheduler.best_count += 1


cdef Py_ssize_t begin_search(Timing* timing) noexcept nogil:
    """Resets the search, lists the members' points in `best`, and returns a new frame, which the caller must close.

    Within that frame, drops and collections that share one stop at a transfer point are tied to the same time, since a
    solution states only one time for that stop.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Member member
    cdef Index point
    # Solving comes before the frame, since every rollback would otherwise undo it, and all routes be solved again.
    record_error(timing, native.solve_latest(timing.net))
    cdef Py_ssize_t frame = open_frame(timing)
    scheduler.best_count, scheduler.best_cost, scheduler.best_excess, scheduler.is_proved = 0, INFINITY, horizon(), True
    scheduler.tolerance = 1e-9
    scheduler.outside_lateness = largest_lateness(timing)
    scheduler.most_work = scheduler.work + (BRIEF_WORK if scheduler.effort < EXACT else EXACT_WORK)
    for member in scheduler.members[:scheduler.member_count]:
        point = member.departure_point
        while point != return_point(member.departure_point):
            add_member_point(timing, point)
            if timing.stops[point].takes_no_pause:
                tie(timing, timing.stops[point].next, point, 0)
            point = timing.stops[point].next
        for point in range(return_point(member.departure_point), end_of_breaks(timing, member.departure_point)):
            add_member_point(timing, point)
    return frame


ctypedef void (*PointAction)(Timing* timing, Index point) noexcept nogil


cdef void for_outside_mates(Timing* timing, PointAction action) noexcept nogil:
    """Calls `action` for each point outside the members that a wait joins to a member, or a link to a point in `best`.

    The action may add members.
    """
    cdef const Model* model = timing.model
    cdef ScheduledPoint chosen
    cdef Index visit, mate
    cdef Wait wait
    for wait in timing.waits[:timing.wait_count]:
        if is_on_member(timing, wait.first) != is_on_member(timing, wait.second):
            action(timing, wait.second if is_on_member(timing, wait.first) else wait.first)
    for chosen in timing.scheduler.best[:timing.scheduler.best_count]:
        visit = timing.stops[chosen.point].visit
        if visit == NONE:
            continue
        for mate in model.mates[model.first_mate[visit]:model.first_mate[visit + 1]]:
            mate = point_of(timing, mate)
            if mate != NONE and not is_on_member(timing, mate):
                action(timing, mate)


cdef void fix_at_stored_time(Timing* timing, Index point) noexcept nogil:
    forbid_before(timing, point, timing.stops[point].time)
    forbid_after(timing, point, timing.stops[point].time)


cdef Time last_change(const Timing* timing) noexcept nogil:
    """Returns a time after which, for the members, no window opens, no penalty begins or ends, and no traffic changes.
    """
    cdef Index k
    cdef const Stop* stop
    cdef const Interval* windows
    cdef ScheduledPoint chosen
    cdef native.Curve road
    cdef Py_ssize_t count
    cdef Time last_time = -horizon(), opens
    for chosen in timing.scheduler.best[:timing.scheduler.best_count]:
        stop, windows = &timing.stops[chosen.point], native.domains(timing.net, chosen.point, &count)
        opens = max(windows[count - 1].low, native.earliest(timing.net, chosen.point))
        last_time = max(last_time, opens + (0 if stop.break_rule == NULL else stop.break_rule.duration))
        if stop.break_rule == NULL and chosen.point != return_point(stop.departure):
            road = road_after(timing, timing.stops[stop.departure].kind, chosen.point)
            if road.count:
                last_time = max(last_time, road.times[road.count - 1])
        if stop.visit != NONE:
            for k in range(timing.model.stops[stop.visit].penalty_count):
                last_time = max(last_time, timing.model.stops[stop.visit].penalties[k].time)
    return last_time


cdef void limit_departures(Timing* timing) noexcept nogil:
    """Gives each member a latest departure, without which the search of ever later departures would never end.

    A route gains nothing by leaving after `last_change`, except to wait for other members. So if there are several, the
    limit is later by the sum of their durations at the earliest times.
    """
    cdef Time latest_departure = last_change(timing), all_durations = 0
    cdef Member member
    for member in timing.scheduler.members[:timing.scheduler.member_count]:
        all_durations = min(all_durations + native.earliest(timing.net, return_point(member.departure_point))
                            - native.earliest(timing.net, member.departure_point), horizon() // 4)
    if timing.scheduler.member_count > 1:
        latest_departure += all_durations
    for member in timing.scheduler.members[:timing.scheduler.member_count]:
        forbid_after(timing, member.departure_point, latest_departure)


cdef bint search_times(void* context) noexcept nogil:
    """Searches the members' times with their breaks where they are. `context` is the `Timing`.

    As the callback of `for_each_arrangement`, it returns True to stop that search, once the work for places of breaks
    is used up.
    """
    cdef Timing* timing = <Timing*>context
    list_events(timing)
    branch(timing, bound=0, depth=0)
    return timing.scheduler.work > timing.scheduler.most_work_on_places


cdef bint may_improve_with_more_breaks(void* context) noexcept nogil:
    """Returns whether attaching the remaining breaks may still lead to a better schedule. `context` is the `Timing`.

    A further break never lowers the cost, so the lower bound without it holds. The exception is a vehicle whose driving
    time counts, since a break may put its drive off until the roads are faster.
    """
    cdef Timing* timing = <Timing*>context
    cdef Index departure_point
    for departure_point in timing.movable_routes[:timing.movable_count]:
        if timing.stops[departure_point].kind.counts_driving_time:
            return True
    if timing.scheduler.best_cost == INFINITY:
        return True
    list_events(timing)
    return may_improve(&timing.scheduler, bound_by_chains(timing))


cdef void search_places_of_breaks(Timing* timing) noexcept nogil:
    """Searches the members' times for each placing of the breaks of the routes in `movable_routes`.

    The search for places calls `may_improve_with_more_breaks` to prune, and `search_times` with each complete placing.
    This function clears `is_proved` if it runs out of steps or work.
    """
    timing.may_improve = may_improve_with_more_breaks
    for_each_arrangement(timing, EVERY, search_times, timing)
    timing.may_improve = NULL
    if timing.steps_left < 0 or timing.scheduler.work > timing.scheduler.most_work_on_places:
        timing.scheduler.is_proved = False


cdef void search_members(Timing* timing) noexcept nogil:
    """Searches the times of the members that are marked as searched.

    With an effort of at least EXACT, it also tries the places of those routes' breaks, if they are taken at stops.
    """
    cdef Member member
    timing.movable_count = 0
    if timing.scheduler.effort >= EXACT:
        if record_error(timing, native.solve(timing.net)) != native.FEASIBLE:
            return
        limit_departures(timing)
        for member in timing.scheduler.members[:timing.scheduler.member_count]:
            if (member.is_searched and timing.stops[member.departure_point].break_count
                    and timing.stops[first_break_point(member.departure_point)].break_rule.at_stops):
                make_movable(timing, member.departure_point)
    if timing.movable_count == 0:
        search_times(timing)
        return
    # A first pass over all places does not branch. It finds a good schedule, which lets the second pass prune.
    cdef int64_t allowance = timing.scheduler.most_work - timing.scheduler.work
    timing.scheduler.most_work_on_places = timing.scheduler.work + <int64_t>WORK_ON_PLACES
    timing.scheduler.most_work = 0
    search_times(timing)
    search_places_of_breaks(timing)
    if not timing.scheduler.is_proved:
        timing.scheduler.most_work, timing.scheduler.is_proved = timing.scheduler.work + allowance, True
        search_places_of_breaks(timing)


cdef void offer_stored_times(Timing* timing) noexcept nogil:
    """Offers a schedule with the members' stored times as the desired times."""
    desire_stored_times(timing, includes_searched=True)
    offer_desired_times(timing)


cdef void offer_engine_times(Timing* timing) noexcept nogil:
    """Offers a schedule with the engine's cheapest times as the desired times.

    Those are good where many routes are linked, although the engine ignores the cost of driving time.
    """
    cdef Py_ssize_t k
    if price_times(timing):
        for k in range(timing.scheduler.best_count):
            timing.scheduler.desired_times[k] = native.cheapest(timing.net, timing.scheduler.best[k].point)
        offer_desired_times(timing)


cdef bint store_best_schedule(Timing* timing) noexcept nogil:
    """Stores the best schedule's times and costs in `timing.stops`, and moves the breaks to its places.

    If the schedule has any excess, it sets `passes_travel_limit` on every member. Returns False if no schedule was
    found.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef ScheduledPoint chosen
    cdef Stop* stop
    if scheduler.best_cost == INFINITY:
        return False
    for chosen in scheduler.best[:scheduler.best_count]:
        if is_break(timing, chosen.point) and timing.stops[chosen.point].next != chosen.place:
            lift_pauses(timing, timing.stops[chosen.point].departure)
    for chosen in scheduler.best[:scheduler.best_count]:
        if is_break(timing, chosen.point) and timing.stops[chosen.point].origin == LIFTED:
            attach_break(timing, chosen.point, chosen.place)
        if timing.stops[chosen.point].departure == chosen.point:
            stop = change_stop(timing, chosen.point)
            stop.cost, stop.passes_travel_limit = chosen.cost, scheduler.best_excess > 0
        if timing.stops[chosen.point].time != chosen.time:
            change_stop(timing, chosen.point).time = chosen.time
    return True


cdef bint schedule_with_mates_fixed(Timing* timing) noexcept nogil:
    """Times the members while all other routes keep their times.

    Returns False, and stores nothing, if it finds no such schedule within the limits on travel.
    """
    cdef Py_ssize_t frame = begin_search(timing)
    for_outside_mates(timing, fix_at_stored_time)
    search_members(timing)
    offer_stored_times(timing)
    close_frame(timing, frame, keeps=False)
    return timing.scheduler.best_excess == 0 and store_best_schedule(timing)


cdef void add_route_of(Timing* timing, Index point) noexcept nogil:
    add_member(timing, timing.stops[point].departure)


cdef void add_route_if_displaced(Timing* timing, Index point) noexcept nogil:
    """Makes the point's route a member if the point's stored time has become infeasible."""
    if not native.earliest(timing.net, point) <= timing.stops[point].time <= native.latest(timing.net, point):
        add_route_of(timing, point)


cdef bint schedule_locally(Timing* timing) noexcept nogil:
    """Times the members while all other routes keep their times, and returns whether that has worked.

    After each failure it takes in the routes of the mates that must move, or else those of all mates. So a move costs
    what it displaces, even where links join nearly all routes.
    """
    cdef Py_ssize_t old_count
    cdef int _
    for _ in range(LOCAL_ROUNDS):
        if schedule_with_mates_fixed(timing):
            return True
        old_count = timing.scheduler.member_count
        for_outside_mates(timing, add_route_if_displaced)
        if timing.scheduler.member_count == old_count:
            for_outside_mates(timing, add_route_of)
        if timing.scheduler.member_count == old_count:
            return False
    return False


cdef bint has_all_times(const Timing* timing) noexcept nogil:
    """Returns whether every point of the members has a stored time."""
    cdef ScheduledPoint chosen
    for chosen in timing.scheduler.best[:timing.scheduler.best_count]:
        if timing.stops[chosen.point].time == -horizon():
            return False
    return True


cdef Py_ssize_t count_members_with_stops(const Timing* timing) noexcept nogil:
    cdef Py_ssize_t count = 0
    cdef Member member
    for member in timing.scheduler.members[:timing.scheduler.member_count]:
        if timing.stops[member.departure_point].next != return_point(member.departure_point):
            count += 1
    return count


cdef void search_together(Timing* timing) noexcept nogil:
    """Finds the best schedule for the members that the effort allows. `begin_search` must have been called.

    If at most FEW_COUPLED members have stops, all are searched by branch and bound. Among more, only the chains of the
    changed routes are timed, without branching. The stored times and the engine's times are offered too where they may
    help.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t k
    if scheduler.effort == KEEP and has_all_times(timing):
        offer_stored_times(timing)
        if scheduler.best_excess == 0:
            return
    if scheduler.member_count > 1:
        offer_stored_times(timing)
        if scheduler.effort >= EXACT:
            offer_engine_times(timing)
    if count_members_with_stops(timing) <= FEW_COUPLED:
        for k in range(scheduler.member_count):
            scheduler.members[k].is_searched = True
        search_members(timing)
    else:
        scheduler.most_work, scheduler.is_proved = 0, False
        search_times(timing)
    # A single route's stored times are offered last, so that they don't decide between schedules of equal cost.
    if scheduler.member_count == 1:
        offer_stored_times(timing)
        if not scheduler.is_proved and scheduler.effort >= EXACT:
            offer_engine_times(timing)


cdef void schedule_together(Timing* timing) noexcept nogil:
    """Times the members and stores the result. No link may join them to any other route.

    The network is feasible, so there is a schedule, although it may exceed a limit on travel.
    """
    if timing.scheduler.member_count > 1 and timing.scheduler.effort >= EXACT:
        price_times(timing)  # Pricing comes before the frame, so that the engine keeps its results after the rollback.
    cdef Py_ssize_t frame = begin_search(timing)
    search_together(timing)
    if timing.scheduler.effort == BRIEF and timing.scheduler.best_excess:
        timing.scheduler.effort, timing.scheduler.is_proved = EXACT, True
        timing.scheduler.most_work = timing.scheduler.work + <int64_t>SECOND_TRY_WORK
        search_together(timing)
        timing.scheduler.effort = BRIEF
    close_frame(timing, frame, keeps=False)
    store_best_schedule(timing)


cdef void finish_members(Timing* timing) noexcept nogil:
    """Appends the members to `timed_routes`, clears their `needs_times`, and empties the list of members."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Member member
    for member in scheduler.members[:scheduler.member_count]:
        timing.scheduler.flags[member.departure_point].needs_times = False
        if reserve(timing, &scheduler.timed_routes, &scheduler.timed_capacity, scheduler.timed_count + 1,
                   sizeof(Index)):
            scheduler.timed_routes[scheduler.timed_count] = member.departure_point
            scheduler.timed_count += 1
    clear_members(timing)


cdef void improve_one_by_one(Timing* timing, const Index* changed, Index count, Py_ssize_t first) noexcept nogil:
    """Searches the times of each changed route on its own, while all other routes keep theirs.

    It takes the routes in `timed_routes` from index `first` on that are among the `count` departure points in
    `changed`.
    """
    cdef Index departure_point, changed_point
    for departure_point in timing.scheduler.timed_routes[first:timing.scheduler.timed_count]:
        for changed_point in changed[:count]:
            if changed_point == departure_point:
                add_member(timing, departure_point)
                timing.scheduler.members[0].is_searched = True
                schedule_with_mates_fixed(timing)
                clear_members(timing)


cdef bint schedule_routes(Timing* timing, const Index* changed, Index count, Effort effort) noexcept nogil:
    """Times the routes whose departure points are the `count` entries of `changed`, and routes coupled to them.

    Afterwards `scheduler.timed_routes` lists every route whose times may have changed, and may list one twice. The
    network must be feasible, with all breaks and rests attached, and `Layout.read_coupling` must have been called.
    Returns False if one of the timed routes exceeds its limit on travel, or on an error.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t first
    cdef Index departure_point
    cdef bint is_unproved
    scheduler.effort, scheduler.timed_count = effort, 0
    if not reserve(timing, &scheduler.flags, &scheduler.flag_capacity, native.point_limit(timing.net),
                   sizeof(RouteFlags)):
        return False
    for departure_point in changed[:count]:
        timing.scheduler.flags[departure_point].needs_times = True
    for departure_point in changed[:count]:
        if not timing.scheduler.flags[departure_point].needs_times or timing.error:
            continue
        add_member(timing, departure_point)
        if effort == LOCAL:
            gather_mates(timing, only_changed=True)
            if schedule_locally(timing):
                finish_members(timing)
                continue
        # A shared cost, such as that of the largest lateness, couples even routes that no link joins.
        if timing.model.couples_all:
            gather_all_if_few(timing)
        gather_mates(timing, only_changed=False)
        schedule_together(timing)
        first, is_unproved = scheduler.timed_count, scheduler.member_count > 1 and not scheduler.is_proved
        finish_members(timing)
        if is_unproved and effort >= EXACT:
            improve_one_by_one(timing, changed, count, first)
    for departure_point in changed[:count]:
        timing.scheduler.flags[departure_point].needs_times = False
    for departure_point in scheduler.timed_routes[:scheduler.timed_count]:
        if timing.stops[departure_point].passes_travel_limit:
            return False
    return not timing.error
