"""Gives changed routes in traffic their times, together with the routes that are coupled to them.

The times go into the routes' stops. The network keeps only the places of the breaks.

A route is named by the point of its departure, `start`. Its return is `start + 1`, and its breaks follow that.
To *offer* a schedule is to keep it in `best` if it is the cheapest so far. *Wishes* are times that may break a
constraint, and what is offered for them is the earliest schedule that is nowhere earlier.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Time, horizon

from sdtn_vrp._builder.model cimport Model
from sdtn_vrp._rules.traffic.scheduler cimport BRIEF, EXACT, KEEP, LOCAL, Chosen, Effort, Marks, Member, Scheduler

cdef enum:
    FEW_COUPLED = 6  # So many routes are searched together. Among more, each is searched on its own.
    EXACT_WORK = 3000000  # One search may make so many labels while it branches.
    WORK_ON_PLACES = 24000000  # It may make so many while it tries the places of breaks.
    BRIEF_WORK = 2000
    SECOND_TRY_WORK = 100000  # A brief search whose times pass a limit on travel may make so many more.


cdef inline Index point_of(const Timing* timing, Index visit) noexcept nogil:
    """Returns NONE unless the stop is on a route."""
    cdef Index point = visit if timing.points == NULL else timing.points[visit]
    return NONE if point == NONE or timing.stops[point].departure == NONE else point


cdef void add_member(Timing* timing, Index start) noexcept nogil:
    """Does nothing if the route is a member already."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Marks* marks = &scheduler.marks[start]
    if marks.is_member or not reserve(timing, &scheduler.members, &scheduler.member_capacity,
                                      scheduler.member_count + 1, sizeof(Member)):
        return
    scheduler.members[scheduler.member_count] = Member(start, marks.needs_times, 0, 0, 0, 0)
    scheduler.member_count, marks.is_member = scheduler.member_count + 1, True


cdef void dismiss_members(Timing* timing) noexcept nogil:
    cdef Member member
    for member in timing.scheduler.members[:timing.scheduler.member_count]:
        timing.scheduler.marks[member.start].is_member = False
    timing.scheduler.member_count = 0


cdef void gather_mates(Timing* timing, bint only_changed) noexcept nogil:
    """Adds all routes that links lead to from the members. With `only_changed`, it follows only those that changed."""
    cdef const Model* model = timing.model
    cdef Py_ssize_t done = 0
    cdef Index point, visit, mate
    while done < timing.scheduler.member_count:
        point, done = timing.stops[timing.scheduler.members[done].start].next, done + 1
        while timing.stops[point].visit != NONE:
            visit, point = timing.stops[point].visit, timing.stops[point].next
            for mate in model.mates[model.first_mate[visit]:model.first_mate[visit + 1]]:
                mate = point_of(timing, mate)
                if mate == NONE:
                    continue
                if timing.scheduler.marks[timing.stops[mate].departure].needs_times or not only_changed:
                    add_member(timing, timing.stops[mate].departure)


cdef void gather_all_if_few(Timing* timing) noexcept nogil:
    """Adds every route that has a stop, if there are few."""
    cdef Index point, count = 0
    cdef Index starts[FEW_COUPLED]
    for point in range(native.point_limit(timing.net)):
        if timing.stops[point].departure == point and timing.stops[point].next != point + 1:
            if count == FEW_COUPLED:
                return
            starts[count], count = point, count + 1
    for point in starts[:count]:
        add_member(timing, point)


cdef Time largest_lateness(const Timing* timing) noexcept nogil:
    """Returns that of the kept times, among the routes that are neither members nor still in need of times."""
    cdef Time lateness = 0
    cdef const Stop* stop
    cdef Index point
    if timing.max_lateness_point != NONE:
        for point in range(native.point_limit(timing.net)):
            stop = &timing.stops[point]
            if stop.departure == NONE or stop.visit == NONE:
                continue
            if not (timing.scheduler.marks[stop.departure].is_member or timing.scheduler.marks[stop.departure].needs_times):
                lateness = max(lateness, stop.time - timing.model.stops[stop.visit].due)
    return lateness


cdef inline void list_point(Timing* timing, Index point) noexcept nogil:
    cdef Scheduler* scheduler = &timing.scheduler
    if (reserve(timing, &scheduler.best, &scheduler.best_capacity, scheduler.best_count + 1, sizeof(Chosen))
            and reserve(timing, &scheduler.wishes, &scheduler.wish_capacity, scheduler.best_count + 1, sizeof(Time))):
        scheduler.best[scheduler.best_count].point = point
        scheduler.best_count += 1


cdef Py_ssize_t begin_search(Timing* timing) noexcept nogil:
    """Lists the members' points, each route's from its departure on, and returns a frame for the search.

    Relays that are one stop get one time, since a solution can't state two.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Member member
    cdef Index point
    record_error(timing, native.solve_latest(timing.net))  # or else each frame would solve all routes anew
    cdef Py_ssize_t frame = open_frame(timing)
    scheduler.best_count, scheduler.best_cost, scheduler.excess, scheduler.is_proved = 0, INFINITY, horizon(), True
    scheduler.tolerance = 1e-9
    scheduler.outside_lateness = largest_lateness(timing)
    scheduler.most_work = scheduler.work + (BRIEF_WORK if scheduler.effort < EXACT else EXACT_WORK)
    for member in scheduler.members[:scheduler.member_count]:
        point = member.start
        while point != member.start + 1:
            list_point(timing, point)
            if timing.stops[point].takes_no_pause:
                tie(timing, timing.stops[point].next, point, 0)
            point = timing.stops[point].next
        for point in range(member.start + 1, member.start + 2 + timing.stops[member.start].break_count):
            list_point(timing, point)
    return frame


cdef void hold_mates(Timing* timing) noexcept nogil:
    """Holds each stop to its time that is coupled to a member, but is not on one."""
    cdef const Model* model = timing.model
    cdef Chosen chosen
    cdef Index visit, mate
    for chosen in timing.scheduler.best[:timing.scheduler.best_count]:
        visit = timing.stops[chosen.point].visit
        if visit == NONE:
            continue
        for mate in model.mates[model.first_mate[visit]:model.first_mate[visit + 1]]:
            mate = point_of(timing, mate)
            if mate != NONE and not timing.scheduler.marks[timing.stops[mate].departure].is_member:
                start_from(timing, mate, timing.stops[mate].time)
                start_by(timing, mate, timing.stops[mate].time)


cdef Time last_change(const Timing* timing) noexcept nogil:
    """Returns a time after which no window of the members opens, no penalty begins, and no road changes."""
    cdef Index k
    cdef const Stop* stop
    cdef const Interval* windows
    cdef Chosen chosen
    cdef native.Curve road
    cdef Py_ssize_t count
    cdef Time last = -horizon(), opens
    for chosen in timing.scheduler.best[:timing.scheduler.best_count]:
        stop, windows = &timing.stops[chosen.point], native.domains(timing.net, chosen.point, &count)
        opens = max(windows[count - 1].low, native.earliest(timing.net, chosen.point))
        last = max(last, opens + (0 if stop.break_rule == NULL else stop.break_rule.duration))
        if stop.break_rule == NULL and chosen.point != stop.departure + 1:
            road = road_after(timing, timing.stops[stop.departure].kind, chosen.point)
            last = max(last, road.times[road.count - 1]) if road.count else last
        if stop.visit != NONE:
            for k in range(timing.model.stops[stop.visit].penalty_count):
                last = max(last, timing.model.stops[stop.visit].penalties[k].time)
    return last


cdef void limit_departures(Timing* timing) noexcept nogil:
    """A route gains nothing by leaving after the last change, and a search of such departures would never end.

    It may still wait for the other members, for as long as those last.
    """
    cdef Time last = last_change(timing), all_durations = 0
    cdef Member member
    for member in timing.scheduler.members[:timing.scheduler.member_count]:
        all_durations = min(all_durations + native.earliest(timing.net, member.start + 1)
                            - native.earliest(timing.net, member.start), horizon() // 4)
    if timing.scheduler.member_count > 1:
        last += all_durations
    for member in timing.scheduler.members[:timing.scheduler.member_count]:
        start_by(timing, member.start, last)


cdef bint search_times(void* context) noexcept nogil:
    """Searches with the breaks where they are. Returns True once there is no work left for other places of theirs."""
    cdef Timing* timing = <Timing*>context
    list_events(timing)
    branch(timing, 0, 0)
    return timing.scheduler.work > timing.scheduler.most_work_on_places


cdef bint may_gain_with_more_breaks(void* context) noexcept nogil:
    """A further break never lowers the cost, unless it puts off a drive that is metered."""
    cdef Timing* timing = <Timing*>context
    cdef Index start
    for start in timing.movable_routes[:timing.movable_count]:
        if timing.stops[start].kind.counts_driving_time:
            return True
    if timing.scheduler.best_cost == INFINITY:
        return True
    list_events(timing)
    return may_gain(&timing.scheduler, bound_by_chains(timing))


cdef void search_places_of_breaks(Timing* timing) noexcept nogil:
    timing.may_pay = may_gain_with_more_breaks
    show_places(timing, EVERY, search_times, timing)
    timing.may_pay = NULL
    if timing.steps_left < 0 or timing.scheduler.work > timing.scheduler.most_work_on_places:
        timing.scheduler.is_proved = False


cdef void search_members(Timing* timing) noexcept nogil:
    """Searches the times of the members that are marked for it, and with enough effort the places of their breaks."""
    cdef Member member
    timing.movable_count = 0
    if timing.scheduler.effort >= EXACT:
        if record_error(timing, native.solve(timing.net)) != native.FEASIBLE:
            return
        limit_departures(timing)
        for member in timing.scheduler.members[:timing.scheduler.member_count]:
            if (member.is_searched and timing.stops[member.start].break_count
                    and timing.stops[member.start + 2].break_rule.at_stops):
                let_move(timing, member.start)
    if timing.movable_count == 0:
        search_times(timing)
        return
    # Branching pays only after a first look at all places has found a good answer to compare with.
    cdef int64_t allowance = timing.scheduler.most_work - timing.scheduler.work
    timing.scheduler.most_work_on_places = timing.scheduler.work + <int64_t>WORK_ON_PLACES
    timing.scheduler.most_work = 0
    search_times(timing)
    search_places_of_breaks(timing)
    if not timing.scheduler.is_proved:
        timing.scheduler.most_work, timing.scheduler.is_proved = timing.scheduler.work + allowance, True
        search_places_of_breaks(timing)


cdef void offer_kept_times(Timing* timing) noexcept nogil:
    wish_for_kept_times(timing, of_searched=True)
    offer_wishes(timing)


cdef void offer_engine_times(Timing* timing) noexcept nogil:
    """The engine's times are good where many routes are linked, though it knows nothing of the cost of driving."""
    cdef Py_ssize_t k
    if price_times(timing):
        for k in range(timing.scheduler.best_count):
            timing.scheduler.wishes[k] = native.cheapest(timing.net, timing.scheduler.best[k].point)
        offer_wishes(timing)


cdef bint keep_best(Timing* timing) noexcept nogil:
    """Gives the members the best times and places that were found. Returns False if there are none."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Chosen chosen
    cdef Stop* stop
    if scheduler.best_cost == INFINITY:
        return False
    for chosen in scheduler.best[:scheduler.best_count]:
        if is_break(timing, chosen.point) and timing.stops[chosen.point].next != chosen.place:
            lift_breaks(timing, timing.stops[chosen.point].departure)
    for chosen in scheduler.best[:scheduler.best_count]:
        if is_break(timing, chosen.point) and timing.stops[chosen.point].origin == LIFTED:
            attach_break(timing, chosen.point, chosen.place)
        if timing.stops[chosen.point].departure == chosen.point:
            stop = change_stop(timing, chosen.point)
            stop.cost, stop.passes_limit = chosen.cost, scheduler.excess > 0
        if timing.stops[chosen.point].time != chosen.time:
            change_stop(timing, chosen.point).time = chosen.time
    return True


cdef bint schedule_beside_mates(Timing* timing) noexcept nogil:
    """Times the members while all other routes keep their times. Returns False if that leaves them no schedule."""
    cdef Py_ssize_t frame = begin_search(timing)
    hold_mates(timing)
    search_members(timing)
    offer_kept_times(timing)
    close_frame(timing, frame, False)
    return timing.scheduler.excess == 0 and keep_best(timing)


cdef bint has_all_times(const Timing* timing) noexcept nogil:
    cdef Chosen chosen
    for chosen in timing.scheduler.best[:timing.scheduler.best_count]:
        if timing.stops[chosen.point].time == -horizon():
            return False
    return True


cdef Py_ssize_t count_members_with_stops(const Timing* timing) noexcept nogil:
    cdef Py_ssize_t count = 0
    cdef Member member
    for member in timing.scheduler.members[:timing.scheduler.member_count]:
        count += timing.stops[member.start].next != member.start + 1
    return count


cdef void search_together(Timing* timing) noexcept nogil:
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t k
    if scheduler.effort == KEEP and has_all_times(timing):
        offer_kept_times(timing)
        if scheduler.excess == 0:
            return
    if scheduler.member_count > 1:
        offer_kept_times(timing)
        if scheduler.effort >= EXACT:
            offer_engine_times(timing)
    if count_members_with_stops(timing) <= FEW_COUPLED:
        for k in range(scheduler.member_count):
            scheduler.members[k].is_searched = True
        search_members(timing)
    else:
        scheduler.most_work, scheduler.is_proved = 0, False
        search_times(timing)
    if scheduler.member_count == 1:  # These come last, so that a tie does not depend on what the route was before.
        offer_kept_times(timing)
        if not scheduler.is_proved and scheduler.effort >= EXACT:
            offer_engine_times(timing)


cdef void schedule_together(Timing* timing) noexcept nogil:
    """Times the members, which no link joins to any other route. The network is feasible, so there is an answer."""
    if timing.scheduler.member_count > 1 and timing.scheduler.effort >= EXACT:
        price_times(timing)  # outside the frame, so that the engine keeps what it has worked out
    cdef Py_ssize_t frame = begin_search(timing)
    search_together(timing)
    if timing.scheduler.effort == BRIEF and timing.scheduler.excess:
        timing.scheduler.effort, timing.scheduler.is_proved = EXACT, True
        timing.scheduler.most_work = timing.scheduler.work + <int64_t>SECOND_TRY_WORK
        search_together(timing)
        timing.scheduler.effort = BRIEF
    close_frame(timing, frame, False)
    keep_best(timing)


cdef void note_timed(Timing* timing) noexcept nogil:
    """Moves the members to `timed`. They need times no longer."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Member member
    for member in scheduler.members[:scheduler.member_count]:
        timing.scheduler.marks[member.start].needs_times = False
        if reserve(timing, &scheduler.timed, &scheduler.timed_capacity, scheduler.timed_count + 1, sizeof(Index)):
            scheduler.timed[scheduler.timed_count], scheduler.timed_count = member.start, scheduler.timed_count + 1
    dismiss_members(timing)


cdef void improve_one_by_one(Timing* timing, const Index* changed, Index count, Py_ssize_t first) noexcept nogil:
    """Searches on its own each changed route among those in `timed` from `first` on."""
    cdef Index start, other
    for start in timing.scheduler.timed[first:timing.scheduler.timed_count]:
        for other in changed[:count]:
            if other == start:
                add_member(timing, start)
                timing.scheduler.members[0].is_searched = True
                schedule_beside_mates(timing)
                dismiss_members(timing)


cdef bint schedule_routes(Timing* timing, const Index* changed, Index count, Effort effort) noexcept nogil:
    """Times the routes with these departures, and lists in `scheduler.timed` all whose times may have changed.

    A route may be listed twice.
    The network must be feasible, with all pauses attached and the model's coupling read. Returns False if some route
    then passes its limit on travel.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t first
    cdef Index start
    cdef bint is_unproved
    scheduler.effort, scheduler.timed_count = effort, 0
    if not reserve(timing, &scheduler.marks, &scheduler.mark_capacity, native.point_limit(timing.net), sizeof(Marks)):
        return False
    for start in changed[:count]:
        timing.scheduler.marks[start].needs_times = True
    for start in changed[:count]:
        if not timing.scheduler.marks[start].needs_times or timing.error:
            continue
        add_member(timing, start)
        if effort == LOCAL:
            gather_mates(timing, True)
            if schedule_beside_mates(timing):
                note_timed(timing)
                continue
        if timing.model.couples_all:
            gather_all_if_few(timing)
        gather_mates(timing, False)
        schedule_together(timing)
        first, is_unproved = scheduler.timed_count, scheduler.member_count > 1 and not scheduler.is_proved
        note_timed(timing)
        if is_unproved and effort >= EXACT:
            improve_one_by_one(timing, changed, count, first)
    for start in changed[:count]:
        timing.scheduler.marks[start].needs_times = False
    for start in scheduler.timed[:scheduler.timed_count]:
        if timing.stops[start].passes_limit:
            return False
    return not timing.error
