"""These functions *estimate* what the times of one route will cost, so that a search asks the engine only about its
likeliest position. They lay the route out as an `EstimatedRoute`, which walk.pxi times and prices.

Other routes keep their present schedule. So a visit starts no sooner than its *mates* (linked visits) there allow, and
delays them only at a price. Each visit keeps its present window or takes a later one. *Pay* is the cost of a route's
duration. A *plain break* is a vehicle's only pause, with windows but with no `after`, which would tie it to the
departure. An estimate chooses the leg of a plain break, and leaves any other break where it is. Times and
costs are in ticks.

A *walk* is one pass that gives each stop its earliest start. The `leg` of the plain break is the index of the stop that
it follows. It is -1 for before the departure, the last index for after the return, and LIFTED for a walk without the
break. QUICK is the evaluator's mode for a fast search.
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.compiled cimport (
    LIFTED, MOST_BREAKS, ON_ARRIVAL, DrivenLeg, Stop, count_driving, first_break_point, leg_of_place, new_legs,
    plan_rests, return_point,
)
from sdtn_vrp._builder.model cimport Kind, StopData
from sdtn_vrp._rules.prices.data cimport SoftGap, StartPenalty, ticks_beyond
from sdtn_vrp._rules.prices.route cimport pay_for_duration
from sdtn_vrp._rules.rests.data cimport Rest
from sdtn_vrp._search.instance.instance cimport Link
from sdtn_vrp._search.routes.routes cimport (
    Routes, departure, gap_cost_at, is_in_use, is_timed, is_visit, kind_of, time_of,
)
from sdtn_vrp._search.rules.evaluator cimport QUICK, Estimate, EstimatedStop, Evaluator

# Each tick by which a mate is delayed is priced at these multiples of the lateness weight and of the route's pay rate.
cdef double MATE_LATENESS = 2, MATE_PAY = 0.5

# An `EstimatedRoute` is a route laid out in an array, so that the cost of its times can be estimated without the
# engine. A stop's *rank* is its index in that array.
cdef struct EstimatedRoute:
    const Kind* kind
    EstimatedStop* stops  # These are the departure, the stops in their order, and the return.
    EstimatedStop* inserted  # This is the visit that is being inserted, or the departure if there is none.
    Index count  # This is the length of `stops`.
    Index break_point  # This is the node of the route's plain break, or NONE if it has no plain break.
    double present_cost  # This is the cost of the route's present times, which is subtracted from that of each walk.
    double skipping_cost  # The breaks that are not plain cost this much for being skipped.
    double pay_rate  # This is the pay for one more tick than the route's present duration.
    double mate_rate  # This is the price of each tick by which a mate is delayed.
    double gap_cost  # The soft gaps cost this much in the last walk that was priced.
    Time departure_time  # The route left at this time in the last walk that was priced.
    Index walked_break_leg  # The plain break was on this leg in the last walk.
    Index best_break_leg  # This is the cheapest leg for the plain break that `try_break_leg` has found.
    bint is_on_arrival  # In the last walk in traffic, the plain break came after its leg's drive.
    Time present_departure  # The route leaves at this time now. It is the negative horizon if it is not in use.
    bint waits  # The vehicle waited at some stop in the last walk in traffic.
    Time driving_time  # If the vehicle's driving time counts, it drove for so long in the last walk in traffic.
    Time least_driving_time  # This is the sum of the least travel times of the legs that `driving_time` counts.


cdef inline bint uses_estimates(const Routes* state, const Evaluator* evaluator) noexcept nogil:
    """Returns whether estimates are in use, which they are in QUICK mode if times cost something."""
    return evaluator.mode == QUICK and state.data.has_time_penalties


cdef inline bint ranks_by_estimates(const Routes* state, const Evaluator* evaluator) noexcept nogil:
    """Returns whether positions are ranked by estimates.

    Where only pay counts, and there are no pauses and no traffic, the bounds of summary.pxi are nearly exact, and serve
    instead.
    """
    return (uses_estimates(state, evaluator)
            and (state.data.has_soft_times or state.data.has_pauses or state.data.has_traffic))


cdef inline bint has_plain_break(const Kind* kind) noexcept nogil:
    """Returns whether the vehicle has no rests and exactly one break, whose start is not tied to the departure."""
    return (kind.break_count == 1 and kind.rest_rule == NULL and kind.breaks[0].after.low == -horizon()
            and kind.breaks[0].after.high == horizon())


cdef inline Interval window_from(const Net* net, Index point, Time time) noexcept nogil:
    """Returns what is left from `time` on of the point's first window that is not over by then.

    Its `low` is the horizon if all windows are over.
    """
    cdef Py_ssize_t count
    cdef const Interval* window = native.domains(net, point, &count)
    while count > 1 and window.high < time:
        window, count = window + 1, count - 1
    return Interval(max(time, window.low) if time <= window.high else horizon(), window.high)


cdef inline Time opening_before(const Net* net, Index point, Time time) noexcept nogil:
    """Returns the opening time of the point's last window that opens by `time`, or else that of its first window."""
    cdef Py_ssize_t count
    cdef const Interval* window = native.domains(net, point, &count)
    while count > 1 and window[1].low <= time:
        window, count = window + 1, count - 1
    return window.low


cdef inline double pay_for(const Routes* state, const Kind* kind, Time duration) noexcept nogil:
    """Returns the pay for a route of this duration with this kind of vehicle."""
    return pay_for_duration(&state.data.model, kind, duration)


cdef inline bint is_estimated_penalty(const Routes* state, const StartPenalty* penalty) noexcept nogil:
    """Returns whether a walk prices this penalty.

    Without traffic a walk leaves earliness out, which keeps its cost convex in the departure.
    """
    return state.data.has_traffic or not penalty.is_early


cdef inline double cost_of_penalties(const Routes* state, const StopData* data, Time start) noexcept nogil:
    """Returns what this start of a stop costs by those of its penalties that a walk prices."""
    cdef double cost = 0
    cdef Index k
    for k in range(data.penalty_count):
        if is_estimated_penalty(state, &data.penalties[k]):
            cost += data.penalties[k].cost * ticks_beyond(&data.penalties[k], start)
    return cost


cdef inline double cost_of_stop(const Routes* state, const EstimatedRoute* estimated, const EstimatedStop* stop,
                                Time start) noexcept nogil:
    """Returns what this start of a visit costs by its own penalties, and by delaying its mates."""
    return cost_of_penalties(state, stop.data, start) + estimated.mate_rate * max(start - stop.delays_mates_from, 0)


cdef inline void limit_by_mates(const Routes* state, EstimatedStop* stop, Index route) noexcept nogil:
    """Raises the stop's `earliest` to what its timed mates on other routes allow, and lowers its `delays_mates_from`
    and `costs_from` to the latest start that delays none of those mates.
    """
    cdef const Link* link
    cdef Time mate_start
    cdef Index k
    for k in range(state.data.visits[stop.node].first_link, state.data.visits[stop.node + 1].first_link):
        link = &state.data.links[k]
        if state.nodes[link.mate].route not in (NONE, route) and is_timed(state, link.mate):
            mate_start = time_of(state, link.mate)
            stop.earliest = max(stop.earliest, mate_start - link.high)
            stop.delays_mates_from = min(stop.delays_mates_from, mate_start - link.low)
            stop.costs_from = min(stop.costs_from, stop.delays_mates_from)


cdef void limit_by_gaps(const Routes* state, EstimatedStop* stop, Time planned) noexcept nogil:
    """Sets the stop's `gaps_cost_from`, and lowers its `costs_from` to what its soft gaps to timed visits allow.

    It raises `earliest` so that the visit is no more early for those gaps than at the start `planned`.
    """
    cdef Time free_from = -horizon()
    cdef SoftGap gap
    for gap in stop.data.gaps[:stop.data.gap_count]:
        if is_timed(state, gap.mate):
            free_from = max(free_from, time_of(state, gap.mate) - gap.high)
            stop.gaps_cost_from = min(stop.gaps_cost_from, time_of(state, gap.mate) - gap.low)
    stop.earliest = max(stop.earliest, min(planned, free_from, stop.latest))
    stop.costs_from = min(stop.costs_from, stop.gaps_cost_from) if stop.earliest >= free_from else -horizon()


cdef inline double skip_cost(const Routes* state, const EstimatedRoute* estimated, Index leg) noexcept nogil:
    """Returns what the route's plain break costs on this leg, which is 0 unless it is skipped there."""
    if leg == -1:
        return estimated.kind.breaks[0].rate_before / state.data.model.price_unit
    return estimated.kind.breaks[0].rate_after / state.data.model.price_unit if leg == estimated.count - 1 else 0


cdef inline Time planned_start(const Routes* state, const EstimatedStop* stop, Index route, Index next) noexcept nogil:
    """Returns the time at which the visit is expected to start, which is its present start if it has one.

    A visit that has no time yet aims to be just in time for the node `next`. Failing that, it aims for the time from
    which it pays nothing for being early, or else for its earliest start.
    """
    if is_timed(state, stop.node):
        return time_of(state, stop.node)
    # The time of the return is a guide only if the route has other stops.
    if is_timed(state, next) and (is_visit(state, next) or state.routes[route].size > 1):
        return time_of(state, next) - stop.delay
    return stop.data.free_starts.low if stop.data.free_starts.low > -horizon() else stop.earliest


cdef inline void append_estimated_stop(const Routes* state, EstimatedRoute* estimated, Index route, Index node,
                                       Index next) noexcept nogil:
    """Appends the node to the estimated route, and adds the cost of its present start to `present_cost`.

    `next` is the node that follows it, and the caller must have set the new stop's `delay` and `break_time`. If the
    visit has a cost for starting early, its `earliest` is raised so that it is no more early than at its
    `planned_start`.
    """
    cdef EstimatedStop* stop = &estimated.stops[estimated.count]
    cdef Py_ssize_t window_count
    cdef Time planned
    estimated.count += 1
    native.domains(state.net, node, &window_count)
    stop.node, stop.has_several_windows, stop.stay = node, window_count > 1, service_on(state, route, node)
    stop.setup = setup_on(state, route, node, next)
    stop.earliest, stop.latest = native.earliest(state.net, node), native.latest(state.net, node)
    stop.delays_mates_from = stop.gaps_cost_from = horizon()
    if not is_visit(state, node):
        stop.data, stop.costs_from = NULL, horizon()
        if estimated.count > 1 and estimated.kind.return_data != NULL:
            stop.data, stop.costs_from = estimated.kind.return_data, estimated.kind.return_data.free_starts.high
            if is_in_use(state, route):
                estimated.present_cost += cost_of_penalties(state, stop.data, time_of(state, node))
        return
    stop.data = &state.data.model.stops[node]
    planned, stop.costs_from = planned_start(state, stop, route, next), stop.data.free_starts.high
    if window_count > 1:
        # The visit may not go back to a window before that of its planned start.
        stop.earliest = max(stop.earliest, opening_before(state.net, node, min(planned, stop.latest)))
    if stop.data.free_starts.low > stop.earliest:
        stop.earliest = max(stop.earliest, min(planned, stop.data.free_starts.low, stop.latest))
        # In traffic a walk prices earliness too, so any start may cost something.
        stop.costs_from = -horizon() if state.data.has_traffic else stop.costs_from
    limit_by_mates(state, stop, route)
    if stop.data.gap_count:
        limit_by_gaps(state, stop, planned)
    if planned > stop.costs_from and is_timed(state, node):
        estimated.present_cost += cost_of_stop(state, estimated, stop, planned)
        if stop.data.gap_count:
            estimated.present_cost += gap_cost_at(state, node, planned)
    stop.earliest = min(stop.earliest, stop.latest)


cdef Index origin_of_break(const Routes* state, Index route, Index point) noexcept nogil:
    """Returns the node that an estimate lets this break follow, which is no plain one. It returns NONE for a break that
    is skipped before the departure, and the return for one that is skipped after it.

    The break keeps the place that it has in the timing network. If its leg's origin has left the route since, it keeps
    its time instead. On a route that was empty, it is skipped if it may be, and otherwise comes first.
    """
    cdef const Stop* pause = &state.timing.stops[point]
    cdef Index node = departure(state, route)
    if pause.origin == LIFTED:
        return return_point(node) if pause.break_rule.may_skip or pause.break_rule.may_miss else node
    if pause.origin == NONE or state.nodes[pause.origin].route == route:
        return pause.origin
    while is_visit(state, state.nodes[node].next):
        if is_timed(state, state.nodes[node].next):
            if time_of(state, state.nodes[node].next) > native.cheapest(state.timing.net, point):
                break
        node = state.nodes[node].next
    return node


cdef void fill_estimated_route(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, Index route,
                               Index visit, Index gap) noexcept nogil:
    """Lays the route out in `estimated`, with `visit` inserted after the node `gap` unless both are NONE.

    It uses the evaluator's arrays, so only one estimated route is valid at a time.
    """
    cdef const Kind* kind = kind_of(state, route)
    cdef Index start_node = departure(state, route), node = start_node, next, k
    cdef Index other_breaks = 0 if has_plain_break(kind) else kind.break_count
    cdef Index origins[MOST_BREAKS]  # This has the `origin_of_break` of each of those other breaks.
    cdef Time length, present_duration = 0
    cdef double rate
    cdef EstimatedStop* stop
    estimated.kind, estimated.stops, estimated.inserted = kind, evaluator.estimated_stops, evaluator.estimated_stops
    estimated.break_point = first_break_point(start_node) if has_plain_break(kind) else NONE
    if is_in_use(state, route):
        present_duration = time_of(state, return_point(start_node)) - time_of(state, start_node)
    estimated.count, estimated.present_cost = 0, pay_for(state, kind, present_duration)
    estimated.pay_rate = pay_for(state, kind, present_duration + 1) - estimated.present_cost
    estimated.present_departure = time_of(state, start_node) if is_in_use(state, route) else -horizon()
    estimated.is_on_arrival = False
    estimated.mate_rate = MATE_LATENESS * state.data.lateness_weight + MATE_PAY * estimated.pay_rate
    estimated.skipping_cost = 0
    for k in range(other_breaks):
        origins[k] = origin_of_break(state, route, first_break_point(start_node) + k)
        if origins[k] == NONE or origins[k] == return_point(start_node):
            rate = kind.breaks[k].rate_before if origins[k] == NONE else kind.breaks[k].rate_after
            estimated.skipping_cost += rate / state.data.model.price_unit
    if is_in_use(state, route):
        estimated.present_cost += estimated.skipping_cost
    while True:
        # The visit follows `gap`, and is followed by the present successor of `gap`.
        next = visit if node == gap else state.nodes[gap if node == visit else node].next
        stop = &estimated.stops[estimated.count]
        if node == gap or node == visit:
            stop.delay = delay_on(state, route, node, next, &length)
        else:
            stop.delay = state.nodes[node].delay
        stop.break_time = 0
        for k in range(other_breaks):  # Such a break just lengthens its leg.
            if origins[k] == node:
                stop.break_time += kind.breaks[k].duration
                stop.delay += kind.breaks[k].duration
        if node == visit:
            estimated.inserted = stop
        append_estimated_stop(state, estimated, route, node, next)
        if node == return_point(start_node):
            break
        node = next
    if estimated.break_point != NONE and is_in_use(state, route):
        node = state.nodes[estimated.break_point].next
        if node == NONE or node == return_point(start_node):
            estimated.present_cost += skip_cost(state, estimated, -1 if node == NONE else estimated.count - 1)
    if state.data.has_traffic:
        fill_estimated_curves(state, evaluator, estimated, route)
    if evaluator.uses_scheduler:
        estimated.present_cost = state.routes[route].timing_cost


cdef bint add_estimated_rests(const Routes* state, EstimatedRoute* estimated) noexcept nogil:
    """Lengthens the estimated route's legs by the rests that `plan_rests` gives them, and returns False if that finds
    no plan. A leg's breaks are taken to overlap its rests.
    """
    cdef const Rest* rule = estimated.kind.rest_rule
    cdef EstimatedStop* stop = estimated.stops
    cdef DrivenLeg* legs = new_legs(state.timing, estimated.count - 1)
    cdef Index k
    for k in range(state.timing.leg_count):
        legs[k] = DrivenLeg(origin=stop[k].node, target=stop[k + 1].node, rests=0, takes_no_pause=False,
                            delay=stop[k].delay - stop[k].break_time,
                            travel=stop[k].delay - stop[k].break_time - stop[k].stay - stop[k].setup,
                            break_time=stop[k].break_time, setup=stop[k].setup,
                            target_bounds=Interval(stop[k + 1].earliest, stop[k + 1].latest), driven_before=0,
                            driving_at_end=0)
    # The 0 says that no leg has its rests yet. If there is no plan, the first leg's `rests` becomes NONE.
    plan_rests(state.timing, rule, Interval(stop.earliest, stop.latest), count_driving(state.timing, rule), 0,
               rule.is_paid)
    if legs == NULL or legs[0].rests == NONE:
        return False
    for k in range(estimated.count - 1):
        stop[k].delay += max(legs[k].rests * rule.duration - stop[k].break_time, 0)
    return True


cdef inline bint is_break_leg(const EstimatedRoute* estimated, Index leg) noexcept nogil:
    """Returns whether the route has this leg, or its plain break may be skipped there."""
    if leg == estimated.count - 1 and estimated.kind.breaks[0].may_miss:
        return True
    return 0 <= leg < estimated.count - 1 or (-1 <= leg < estimated.count and estimated.kind.breaks[0].may_skip)


cdef inline bint try_break_leg(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated, Index leg,
                               Estimate* best) noexcept nogil:
    """Estimates the route with its plain break on this leg, or without that break if `leg` is LIFTED.

    If that is cheaper than `best`, it replaces `best`, sets `estimated.best_break_leg` and returns True. It returns
    False otherwise, as for a leg that the break can't have. The stops keep the times of the last walk, which need not
    be the best.
    """
    if leg != LIFTED and not is_break_leg(estimated, leg):
        return False
    # False asks for only a quick search for the departure in traffic.
    cdef double cost = cost_at_best_departure(state, evaluator, estimated, leg, False)
    if not cost < best.cost - 1e-9:
        return False
    estimated.best_break_leg = leg
    cdef Time start = max(estimated.inserted.time, estimated.departure_time + estimated.inserted.delay_from_departure)
    cdef Index place = leg  # A leg of -1 is the place NONE, and LIFTED is the same for both.
    if leg >= 0:
        place = estimated.stops[leg].node
        if estimated.is_on_arrival and leg < estimated.count - 1:
            place += ON_ARRIVAL
    best[0] = Estimate(cost=cost, earliest=estimated.inserted.time, start=start, break_place=place)
    return True


cdef Estimate choose_break_leg(const Routes* state, Evaluator* evaluator, EstimatedRoute* estimated,
                               double enough) noexcept nogil:
    """Returns the best estimate that it finds over the legs for the plain break. It stops at a cost of `enough` or
    less.

    It starts from the break's present leg, and moves the break later, or else earlier, for as long as that lowers the
    cost. If the break has no place, or its present leg fails, it tries the legs in order until the break's windows are
    over.
    """
    cdef Estimate best = Estimate(cost=INFINITY, earliest=0, start=0, break_place=LIFTED)
    cdef Index place = leg_of_place(state.nodes[estimated.break_point].next), present_leg = estimated.count - 1, leg
    while present_leg >= 0 and estimated.stops[present_leg].node != place:
        present_leg -= 1
    # A break that pays for being skipped may have cheaper legs that are far away.
    cdef bint stays_near = place != LIFTED and skip_cost(state, estimated, present_leg) == 0
    if stays_near and try_break_leg(state, evaluator, estimated, present_leg, &best):
        leg = present_leg + 1
        while best.cost > enough and try_break_leg(state, evaluator, estimated, leg, &best):
            leg += 1
        leg = present_leg - 1 if leg == present_leg + 1 else LIFTED  # LIFTED skips the earlier legs.
        while leg >= -1 and best.cost > enough and try_break_leg(state, evaluator, estimated, leg, &best):
            leg -= 1
        if estimated.kind.breaks[0].may_miss and best.cost > enough + skip_cost(state, estimated, estimated.count - 1):
            try_break_leg(state, evaluator, estimated, estimated.count - 1, &best)
        return best
    for leg in range(-1, estimated.count):
        try_break_leg(state, evaluator, estimated, leg, &best)
        if best.cost <= enough:
            break
        if leg >= 0 and estimated.stops[leg].earliest > native.latest(state.net, estimated.break_point):
            if estimated.kind.breaks[0].may_miss:
                try_break_leg(state, evaluator, estimated, estimated.count - 1, &best)
            break
    return best


cdef Estimate estimate_insertion(const Routes* state, Evaluator* evaluator, Index visit, Index gap, Interval times,
                                 double bound) noexcept nogil:
    """Estimates how much more the route's times cost if the visit follows the node `gap` and starts within `times`.

    A cost of `bound` or more may be too low, since the plain break is not placed if the cost reaches `bound` without
    that break. The cost is INFINITY if no feasible times are found.
    """
    cdef Estimate best = Estimate(cost=INFINITY, earliest=0, start=0, break_place=LIFTED)
    cdef EstimatedRoute estimated
    cdef StartPenalty penalty
    fill_estimated_route(state, evaluator, &estimated, state.nodes[gap].route, visit, gap)
    estimated.inserted.earliest = max(min(estimated.inserted.earliest, times.high), times.low)
    estimated.inserted.latest = min(estimated.inserted.latest, times.high)
    if estimated.kind.rest_rule != NULL and not add_estimated_rests(state, &estimated):
        return best
    try_break_leg(state, evaluator, &estimated, LIFTED, &best)
    if estimated.break_point != NONE and best.cost < bound:
        # A leg is good enough if the break adds no cost there.
        best = choose_break_leg(state, evaluator, &estimated, best.cost + 1e-9)
    # Add the inserted visit's own earliness, if the walk has left that out.
    for penalty in state.data.model.stops[visit].penalties[:state.data.model.stops[visit].penalty_count]:
        if not is_estimated_penalty(state, &penalty):
            best.cost += <double>penalty.rate * ticks_beyond(&penalty, best.start) / state.data.model.price_unit
    return best
