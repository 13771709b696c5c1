"""Checks exactly, with the engine, whether an insertion is feasible and what it costs.

A gap is a place between two nodes of a route, and is named by the node that it follows. There are two ways to check. A
probe asks the engine about the new legs and changes nothing. A trial is a nested transaction, in which the visits are
really inserted and the routes evaluated; the rules that need a whole route can only be checked that way. This file also
counts and times the checks, and takes a snapshot of a rejected move on request.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._platform cimport now
from sdtn.native cimport Difference, Handle, Index, Move, Time

from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.placing.placer cimport NOTHING, REJECTED, Placer
from sdtn_vrp._search.placing.positions cimport (
    AddedLateness, Position, add_shift, add_visit_lateness, added_lateness_cost,
)
from sdtn_vrp._search.routes.routes cimport Node, Routes, Trial, cost_of, is_placed, is_visit, take_snapshot


cdef inline bint reevaluate(Placer* placer) noexcept nogil:
    """Solves the routes' network, checks the rules on the routes that have changed, and brings the cost up to date. If
    that is due, it also orders the holds of resources. Returns False if the routes are infeasible, and the open trial
    must then be undone.
    """
    settle_windows(&placer.state)
    return solve_and_evaluate(placer) and order_if_due(placer)


cdef inline int64_t work_done(const Placer* placer) noexcept nogil:
    """Returns all work so far, in units of about one cheap check. It is the same under every solver."""
    # A trial counts as 2 checks, an update of the timing network as 8, and a step of the search for pauses as 2.
    cdef int64_t work = placer.work + 2 * placer.state.trial_count + 8 * placer.evaluator.evaluation_count
    if placer.state.timing != NULL:
        work += 2 * placer.state.timing.steps_taken
    return work


cdef inline double start_check(Placer* placer) noexcept nogil:
    """Counts an exact check. Returns the clock's time for `end_check`, or 0 if checks are not timed."""
    placer.checks.count += 1
    return now() if placer.checks.is_timed else 0


cdef inline bint end_check(Placer* placer, double started, int status) noexcept nogil:
    """Records how long the check took, if checks are timed. Returns whether the engine's `status` is feasible."""
    if placer.checks.is_timed:
        placer.checks.seconds += now() - started
    return is_feasible(&placer.state, status)


cdef inline bint snapshot_rejection(Placer* placer) noexcept nogil:
    """Takes a snapshot of the routes if one of a rejected move has been asked for, and returns whether it did. The
    caller can then add the move to the snapshot with `show_inserted`.
    """
    if placer.checks.wanted_snapshot != REJECTED:
        return False
    placer.checks.wanted_snapshot = NOTHING
    take_snapshot(&placer.state, &placer.checks.snapshot)
    return True


cdef inline void show_inserted(Placer* placer, Index visit, Index gap) noexcept nogil:
    """Inserts the visit into the gap in the snapshot only."""
    placer.checks.snapshot.next[visit] = placer.checks.snapshot.next[gap]
    placer.checks.snapshot.next[gap] = visit


cdef AddedLateness lateness_of_probe(const Routes* state, const Index* visits, Index count) noexcept nogil:
    """Returns the lateness that the last probe added by inserting these one or two visits: theirs, and that of the
    placed visits that it shifted. It takes time proportional to the number of points that moved.
    """
    cdef AddedLateness added = AddedLateness(total=0, largest=0)
    cdef Time starts[2]
    cdef Py_ssize_t move_count, i
    cdef Index k
    if not state.data.prices_lateness:
        return added
    cdef const Move* moves = native.moves(state.net, &move_count)
    # A new visit starts at its present earliest time, unless the probe has moved it.
    for k in range(count):
        starts[k] = native.earliest(state.net, visits[k])
    for i in range(move_count):
        if not is_placed(state, moves[i].point):
            for k in range(count):
                if visits[k] == moves[i].point:
                    starts[k] = moves[i].after
        elif is_visit(state, moves[i].point):
            add_shift(state, &added, moves[i].point, moves[i].before, moves[i].after)
    for k in range(count):
        add_visit_lateness(state, &added, visits[k], starts[k])
    return added


cdef inline void describe_detour(const Routes* state, Index visit, const Position* position,
                                 Difference* constraints) noexcept nogil:
    """Writes the constraints of the legs into and out of the visit to the first two entries of `constraints`."""
    # Difference(a, b, w) means time[a] - time[b] <= w, so a negative w makes b start at least that long after a.
    constraints[0] = Difference(position.gap, visit, -position.delay_in)
    constraints[1] = Difference(visit, state.nodes[position.gap].next, -position.delay_out)


cdef bint check_one(Placer* placer, Index visit, const Position* position, AddedLateness* added) noexcept nogil:
    """Returns whether the times allow the visit in this position, by a probe. If they do, it writes the lateness that
    the insertion adds to `added`.

    If no time can bind (`is_timeless`), it returns True at once and leaves `added` as it is.
    """
    cdef Routes* state = &placer.state
    cdef Handle leg_handle = state.nodes[position.gap].handle
    placer.work += 1
    if state.data.is_timeless:
        return True
    cdef double started = start_check(placer)
    if end_check(placer, started,
                 native.can_insert(state.net, visit, leg_handle, position.delay_in, position.delay_out)):
        added[0] = lateness_of_probe(state, &visit, 1)
        return True
    if snapshot_rejection(placer):
        show_inserted(placer, visit, position.gap)
    return False


cdef bint check_two(Placer* placer, const Index* visits, const Position* first, const Position* second,
                    AddedLateness* added) noexcept nogil:
    """Does what `check_one` does for two visits at once, in the positions `first` and `second`. If both positions are
    in one gap, the visits come in the order given.
    """
    cdef Routes* state = &placer.state
    cdef const Node* first_node = &state.nodes[first.gap]
    cdef const Node* second_node = &state.nodes[second.gap]
    cdef Difference constraints[4]
    cdef Handle replaced[2]
    cdef Time length, between
    cdef bint only_tightens
    placer.work += 1
    if state.data.is_timeless:
        return True
    describe_detour(state, visits[0], first, constraints)
    describe_detour(state, visits[1], second, constraints + 2)
    if first.gap == second.gap:
        between = delay_between(state, first_node.route, visits[0], visits[1], &length)
        constraints[1] = constraints[2] = Difference(visits[0], visits[1], -between)
        only_tightens = first.delay_in + between + second.delay_out >= first_node.delay
    else:
        only_tightens = (first.delay_in + first.delay_out >= first_node.delay
                         and second.delay_in + second.delay_out >= second_node.delay)
    # If the detours take at least as long as the legs that they replace, they imply the constraints of those legs.
    # These can then stay in the network, which makes the probe a cheap one.
    replaced[0], replaced[1] = first_node.handle, second_node.handle
    cdef double started = start_check(placer)
    if end_check(placer, started, native.probe(state.net, constraints, 4, replaced, 0 if only_tightens else 2)):
        added[0] = lateness_of_probe(state, visits, 2)
        return True
    if snapshot_rejection(placer):
        show_inserted(placer, visits[1], second.gap)
        show_inserted(placer, visits[0], first.gap)
    return False


cdef inline Position position_at(const Routes* state, Index visit, Index gap) noexcept nogil:
    """Returns a position for the visit in this gap, in which only `gap` and the two delays are filled in."""
    cdef Position position = Position(cost=0, detour=0, delay_in=0, delay_out=0, earliest=0, latest=0, gap=gap,
                                      is_priced=False, trip=0)
    cdef const Travel* travel = state.routes[state.nodes[gap].route].travel
    cdef Time length
    position.delay_in = delay_from(state, travel, gap, visit, &length)
    position.delay_out = delay_from(state, travel, visit, state.nodes[gap].next, &length)
    return position


cdef bint try_position(Placer* placer, Index visit, const Position* position) noexcept nogil:
    """Inserts the visit at this position if the times allow it, and returns whether it did. One propagation serves for
    both the check and the insertion, so this is the quick way where there is no lateness to price.

    It checks no other rule. After an insertion, the latest times may be out of date until `solve_routes_network`.
    """
    cdef Routes* state = &placer.state
    cdef Handle leg_handle = state.nodes[position.gap].handle
    cdef Handle handles[2]
    placer.work += 1
    if state.data.is_timeless:
        insert_after(state, visit, position.gap)
        return True
    cdef double started = start_check(placer)
    cdef int status = native.try_insert(state.net, visit, leg_handle, position.delay_in, position.delay_out, handles)
    if end_check(placer, started, status):
        record_insertion(state, visit, position.gap, handles)
        return True
    if snapshot_rejection(placer):
        show_inserted(placer, visit, position.gap)
    return False


cdef double try_in_trial(Placer* placer, const Index* visits, const Index* gaps, Index count,
                         double keep_below) noexcept nogil:
    """Inserts each visit into its gap in a trial, and returns the cost that this adds, or INFINITY if it is infeasible.

    The visits stay if that cost is below `keep_below`, so -INFINITY only asks for the cost, and INFINITY keeps any
    feasible insertion. Visits that share a gap come in the order given. This is the check for transfers and for rules
    on whole routes.
    """
    cdef Routes* state = &placer.state
    cdef double old_cost = cost_of(state), cost = INFINITY, started = start_check(placer)
    cdef Trial trial = begin_trial(state)
    cdef Index k
    for k in reversed(range(count)):
        insert_after(&placer.state, visits[k], gaps[k])
        forget_break_places(state, gaps[k])
    settle_windows(state)
    if not end_check(placer, started, native.solve_latest(state.net)):
        snapshot_rejection(placer)
    elif evaluate(&placer.state, &placer.evaluator) and order_if_due(placer):
        cost = cost_of(state) - old_cost
    if cost < keep_below:
        keep_trial(state, &trial)
    else:
        undo_trial(state, &trial)
    return cost


cdef inline double try_at(Placer* placer, Index visit, const Position* position, double keep_below) noexcept nogil:
    """Calls `try_in_trial` for one visit and any reload that its position brings along."""
    cdef Index visits[2]
    cdef Index gaps[2]
    cdef Index count = stops_at(&placer.state, visit, position.gap, position.trip, visits, gaps)
    return try_in_trial(placer, visits, gaps, count, keep_below)


cdef inline double cost_of_one(Placer* placer, Index visit, const Position* position,
                               AddedLateness* added) noexcept nogil:
    """Returns the exact cost of inserting the visit at this position, or INFINITY if that is infeasible. The routes
    stay as they are. The position must bring no reload along. Where a probe is enough, `added` is set as by
    `check_one`.
    """
    if placer.needs_trials:
        return try_in_trial(placer, &visit, &position.gap, 1, -INFINITY)
    if not check_one(placer, visit, position, added):
        return INFINITY
    if placer.state.data.has_user_rule:
        return position.detour + rule_change(&placer.state, &placer.evaluator.user_rule, &visit, &position.gap, 1)
    return position.detour + added_lateness_cost(&placer.state, added[0])


cdef inline double cost_of_two(Placer* placer, const Index* visits, const Position* first, const Position* second,
                               double detour, AddedLateness* added) noexcept nogil:
    """Does what `cost_of_one` does for two visits at once. `detour` is the cost of both insertions in travel and in
    opening routes.
    """
    cdef Index[2] gaps = [first.gap, second.gap]
    if placer.needs_trials:
        return try_in_trial(placer, visits, gaps, 2, -INFINITY)
    if not check_two(placer, visits, first, second, added):
        return INFINITY
    if placer.state.data.has_user_rule:
        return detour + rule_change(&placer.state, &placer.evaluator.user_rule, visits, gaps, 2)
    return detour + added_lateness_cost(&placer.state, added[0])


cdef int raise_rule_error(Placer* placer) except -1:
    """Raises the exception that the user's rule has raised since the last call, if there is one."""
    if placer.evaluator.user_rule.has_failed:
        placer.evaluator.user_rule.has_failed = False
        (<object>placer.evaluator.user_rule.asker).raise_error()
    return 0
