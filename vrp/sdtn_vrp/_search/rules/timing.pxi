"""These functions keep the *timing network* in step with the routes. That second network, which `Timing` holds, has the
*pauses* (breaks and rests) on their legs, and has paid time, lateness and earliness as penalties.

It follows the routes only when they are evaluated, and only on the legs that differ, so a check costs only as much as
it moves. `time_routes` is the entry point. A break's *place* is the leg that it is on, or says that it is skipped. A
pause is *attached* while its constraints are in the network, and *lifted* otherwise. A *plain break* is a vehicle's
only pause, with windows but with no `after`, which would tie it to the departure. A route is *movable* if the search
for places may move its pauses. A route is *in use* if it has a stop, or if its vehicle drives even when empty.
`start_node` is always the node of a route's departure.

evaluator.pxd describes the three modes: QUICK, THOROUGH and AS_GIVEN.
"""

from libc.stdint cimport uint32_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.compiled cimport (
    LIFTED, Stop, Timing, add_leg, attach_breaks, attach_rests, change_stop, cheapen_pauses,
    end_of_breaks, first_break_point, fit_pauses, has_lifted_breaks, is_past_deadline, leg_of_place, lift_pauses,
    lift_rests, make_movable, price_return, price_times, price_visit, record_error, remove_leg, return_point,
    split_leg, unprice_visit,
)
from sdtn_vrp._builder.model cimport Model
from sdtn_vrp._rules.traffic.scheduler cimport BRIEF
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.routes.routes cimport (
    HAS_SCHEDULED_DELAYS, Node, Routes, departure, is_in_use, is_placed, is_visit, kind_of,
)
from sdtn_vrp._search.rules.evaluator cimport QUICK, THOROUGH, Evaluator

cdef enum:
    FEW_LINKED = 4  # The breaks of up to so many linked routes get their cheapest places together.
    FITTING_STEPS = 2000  # In QUICK mode, one search for feasible places for breaks tries about so many places.
    QUICK_STEPS = 24  # In QUICK mode, one search for cheaper places tries about so many.


cdef inline bint is_leg_kept(const Routes* state, Index start_node, Index node) noexcept nogil:
    """Returns whether the timing network's leg from this node is still a leg of this route, with the same delays."""
    cdef const Stop* stop = &state.timing.stops[node]
    cdef const Node* current = &state.nodes[node]
    return (current.route == state.nodes[start_node].route and current.next == stop.next and current.delay == stop.delay
            and current.service == stop.stay and setup_on(state, current.route, node, current.next) == stop.setup)


cdef bint may_keep_breaks(const Routes* state, Index start_node) noexcept nogil:
    """Returns whether the route's breaks may stay attached as they are.

    They may if the route is in use, each break's node has the same place as in the timing network, and the leg of each
    break is kept.
    """
    cdef const Stop* stops = state.timing.stops
    cdef Index point, origin
    for point in range(first_break_point(start_node), first_break_point(start_node) + stops[start_node].break_count):
        origin = stops[point].origin
        if state.nodes[point].next != stops[point].next:
            return False
        # A break has no leg if it is lifted, or is skipped by lying before the departure or after the return.
        if origin >= 0 and origin != return_point(start_node) and not is_leg_kept(state, start_node, origin):
            return False
    return is_in_use(state, state.nodes[start_node].route)


cdef void drop_old_legs(Routes* state, Index start_node) noexcept nogil:
    """Removes from the timing network the legs that this route has lost, after lifting the pauses that can't stay.

    Without traffic, a leg into which one visit was inserted is split instead if its origin keeps its service, since
    that as a rule only tightens the network. A visit that is out loses its penalties.
    """
    cdef Timing* timing = state.timing
    cdef const Node* current
    cdef Index node = start_node, old_next
    if state.data.has_break_loads or not may_keep_breaks(state, start_node):
        lift_pauses(timing, start_node)
    elif state.data.has_rests:
        lift_rests(timing, start_node)
    while node != return_point(start_node) and timing.stops[node].next != NONE:
        current, old_next = &state.nodes[node], timing.stops[node].next
        if is_leg_kept(state, start_node, node):
            pass
        elif (current.route == state.nodes[start_node].route and current.service == timing.stops[node].stay
              and not state.data.has_traffic
              and is_visit(state, current.next) and timing.stops[current.next].next == NONE
              and state.nodes[current.next].next == old_next):
            # One visit, which has no leg in the timing network yet, has come between the node and its old successor.
            split_leg(timing, node, current.next, state.nodes[current.next].service, current.delay,
                      state.nodes[current.next].delay)
        else:
            remove_leg(timing, node)
            if current.route == NONE and timing.stops[node].is_priced:
                unprice_visit(timing, node, node)
        node = old_next


cdef inline void update_leg_details(Routes* state, Index node) noexcept nogil:
    """Gives the timing network's leg from this node its set-up time, and the breaks that its load rules out."""
    cdef Time setup = setup_on(state, state.nodes[node].route, node, state.nodes[node].next)
    cdef uint32_t barred = barred_breaks(state, node) if state.data.has_break_loads else 0
    cdef Stop* stop = &state.timing.stops[node]
    if stop.setup != setup or stop.barred_breaks != barred:
        stop = change_stop(state.timing, node)
        stop.setup, stop.barred_breaks = setup, barred


cdef void add_new_legs(Routes* state, Index start_node) noexcept nogil:
    """Adds the legs and the penalties of this route that the timing network lacks.

    The nodes' start times come from that network from then on, and no longer from any estimate.

    It then attaches lifted breaks at the places that their nodes have, if the route has all those places, and any rests
    that `hint_choices` in placing/adopt.pxi has asked for. `fit_pauses` must place the pauses that remain lifted.
    """
    cdef Timing* timing = state.timing
    cdef const Node* current
    cdef Index node = start_node
    cdef native.Curve curve
    while node != return_point(start_node):
        current = &state.nodes[node]
        if timing.stops[node].next == NONE:
            if state.data.has_traffic:
                native.delay(state.net, current.handle, &curve)
            add_leg(timing, start_node, node, current.next, current.service, current.delay,
                    &curve if state.data.has_traffic else NULL)
        if state.data.has_transfers and timing.stops[node].takes_no_pause != shares_stop(state, node):
            change_stop(timing, node).takes_no_pause = shares_stop(state, node)
        if state.data.model.has_setups or state.data.has_break_loads:
            update_leg_details(state, node)
        if state.data.has_time_penalties and node != start_node and not timing.stops[node].is_priced:
            price_visit(timing, node, node)
        forget_estimated_start(state, node)
        node = current.next
    forget_estimated_start(state, node)
    if timing.stops[start_node].kind.return_data != NULL:
        price_return(timing, start_node, is_in_use(state, state.nodes[start_node].route))
    if has_lifted_breaks(timing, start_node) and is_in_use(state, state.nodes[start_node].route):
        for node in range(first_break_point(start_node), end_of_breaks(timing, start_node)):
            change_stop(timing, node).next = state.nodes[node].next
        attach_breaks(timing, start_node)
    if timing.stops[start_node].wants_rests:
        change_stop(timing, start_node).wants_rests = False
        if not has_lifted_breaks(timing, start_node):
            attach_rests(timing, start_node)


cdef inline void forget_break_places(Routes* state, Index gap) noexcept nogil:
    """Forgets the places of the breaks on the leg from `gap`, after an insertion there.

    The next evaluation can then put them on either side of the new visit.
    """
    cdef Index start_node = departure(state, state.nodes[gap].route), point
    for point in range(first_break_point(start_node), start_node + state.data.route_width):
        if leg_of_place(state.nodes[point].next) == gap:
            change_node(state, point).next = LIFTED


cdef void choose_movable_routes(Routes* state, Index start_node) noexcept nogil:
    """Sets `timing.movable_routes` to this route and all routes that are linked to it, directly or through others.

    If the times of all routes depend on each other, and at most FEW_LINKED are in use, it lists them all. If the list
    has more than FEW_LINKED routes, it is cut back to this route alone. A route that is not in use is left out.
    """
    cdef Timing* timing = state.timing
    cdef const Model* model = &state.data.model
    cdef Index route, node, mate, scanned = 0
    timing.movable_count = 0
    if model.couples_all and state.totals.used_routes <= FEW_LINKED:
        for route in range(state.route_count):
            if is_in_use(state, route) and timing.movable_count <= FEW_LINKED:
                make_movable(timing, departure(state, route))
    if is_in_use(state, state.nodes[start_node].route):
        make_movable(timing, start_node)
    # A breadth-first search adds the routes of linked visits. The list itself is its queue.
    while scanned < timing.movable_count <= FEW_LINKED:
        node, scanned = state.nodes[timing.movable_routes[scanned]].next, scanned + 1
        while is_visit(state, node):
            for mate in model.mates[model.first_mate[node]:model.first_mate[node + 1]]:
                if is_placed(state, mate):
                    make_movable(timing, departure(state, state.nodes[mate].route))
            node = state.nodes[node].next
    if timing.movable_count > FEW_LINKED:
        timing.movable_routes[0] = start_node
        timing.movable_count = 1 if is_in_use(state, state.nodes[start_node].route) else 0


cdef void cheapen_route_pauses(Routes* state, Evaluator* evaluator, Index start_node) noexcept nogil:
    """Moves the route's pauses to cheaper places, as far as the evaluator's mode asks. `timing.cost` must be up to
    date.

    THOROUGH searches a few linked routes together, and skips a route that this evaluation has searched already. QUICK
    makes a short search for this route alone if it has breaks, but not for a plain break, which an estimate places.
    AS_GIVEN moves nothing.
    """
    cdef Timing* timing = state.timing
    cdef Index route = state.nodes[start_node].route, other
    cdef bint takes_breaks = timing.stops[start_node].break_count != 0 and is_in_use(state, route)
    if is_past_deadline(timing):
        return
    if evaluator.mode == THOROUGH and evaluator.breaks_optimized_in[route] != evaluator.evaluation_count:
        choose_movable_routes(state, start_node)
        for other in timing.movable_routes[:timing.movable_count]:
            evaluator.breaks_optimized_in[state.nodes[other].route] = evaluator.evaluation_count
        cheapen_pauses(timing)
    elif evaluator.mode == QUICK and takes_breaks and not has_plain_break(kind_of(state, route)):
        timing.movable_count, timing.most_steps = 0, QUICK_STEPS
        make_movable(timing, start_node)
        cheapen_pauses(timing)


cdef inline void solve_latest_for_rests(Routes* state) noexcept nogil:
    """Brings the timing network's latest times up to date if the problem has rests, which are planned by those times.

    If that were left to the frames that need them, each rollback would undo the work, and the next frame would repeat
    it.
    """
    if state.data.has_rests:
        record_error(state.timing, native.solve_latest(state.timing.net))


cdef void copy_pause_places(Routes* state, Py_ssize_t journal_length) noexcept nogil:
    """Copies to the nodes the places of the breaks that have moved since the timing network's journal had this length.

    A node whose rests have changed is saved in the routes' journal, so that readers of that journal see it as changed.
    """
    cdef const Timing* timing = state.timing
    cdef Py_ssize_t k
    cdef Index point
    for k in range(journal_length, timing.journal_length):
        point = timing.journal[k].point
        if point < 0:  # This entry is for a soft gap.
            continue
        if timing.stops[point].break_rule != NULL and state.nodes[point].next != timing.stops[point].next:
            change_node(state, point).next = timing.stops[point].next
        elif timing.stops[point].rests != timing.journal[k].stop.rests:
            change_node(state, point)


cdef bint time_routes(Routes* state, Evaluator* evaluator, Index count) noexcept nogil:
    """Brings the timing network up to date with the first `count` routes of `evaluator.changed_departures`.

    It finds places for their pauses, and, if times have a cost, sets that and the largest lateness in `state.totals`.
    Returns False if it finds no feasible schedule. It reorders that list, so that the routes in use come first.
    """
    cdef Timing* timing = state.timing
    cdef const Data* data = state.data
    cdef Py_ssize_t journal_length = timing.journal_length
    cdef Index in_use_count = 0, start_node, k
    # Where speed matters, an estimate proposes the place of each plain break.
    if uses_estimates(state, evaluator) or (evaluator.uses_scheduler and effort_of(evaluator) == BRIEF):
        for start_node in evaluator.changed_departures[:count]:
            estimate_break_place(state, evaluator, state.nodes[start_node].route)
    # All old legs go before any new one comes, since a visit may have moved from one route to another.
    for start_node in evaluator.changed_departures[:count]:
        drop_old_legs(state, start_node)
    for k in range(count):
        start_node = evaluator.changed_departures[k]
        add_new_legs(state, start_node)
        if is_in_use(state, state.nodes[start_node].route):
            evaluator.changed_departures[k] = evaluator.changed_departures[in_use_count]
            evaluator.changed_departures[in_use_count] = start_node
            in_use_count += 1
    if data.has_resources:
        copy_queues_to_timing(state)
    # Find feasible places for the pauses. Except in QUICK mode, those of unchanged routes may move too.
    timing.most_steps = FITTING_STEPS if evaluator.mode == QUICK else evaluator.thorough_steps
    evaluator.evaluation_count += 1
    if not fit_pauses(timing, evaluator.changed_departures, in_use_count, evaluator.mode != QUICK):
        return False
    # Look for cheaper places, and price the times.
    if evaluator.uses_scheduler:
        for start_node in evaluator.changed_departures[:in_use_count]:
            # Only for a vehicle without traffic does the engine's cost choose the places.
            if data.has_pauses and kind_of(state, state.nodes[start_node].route).travel.traffic == NULL:
                price_times(timing)
                cheapen_route_pauses(state, evaluator, start_node)
        if data.has_resources:
            list_waits(state, evaluator)
        if not schedule_changed(state, evaluator, in_use_count, count):
            return False
    elif data.has_time_penalties:
        price_times(timing)
        if data.has_pauses:
            for start_node in evaluator.changed_departures[:count]:
                cheapen_route_pauses(state, evaluator, start_node)
        state.totals.max_lateness = (0 if data.max_lateness_point == NONE
                                     else native.cheapest(timing.net, data.max_lateness_point))
        # The network's cost includes that of the largest lateness, which the totals count separately.
        state.totals.last_timing_cost = (timing.cost / data.model.price_unit
                                         - data.max_lateness_weight * state.totals.max_lateness)
        state.totals.timing_cost = state.totals.last_timing_cost
    for start_node in evaluator.changed_departures[:count]:
        state.routes[state.nodes[start_node].route].cached &= ~HAS_SCHEDULED_DELAYS
    copy_pause_places(state, journal_length)
    solve_latest_for_rests(state)
    return True
