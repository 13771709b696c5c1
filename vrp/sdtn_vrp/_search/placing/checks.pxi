"""Asking the engine about a move."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._platform cimport now
from sdtn.native cimport Difference, Handle, Index, Move, Time

from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.placing.placer cimport NOTHING, REJECTED, Placer
from sdtn_vrp._search.placing.positions cimport AddedLateness, Position, add_shift, add_visit_lateness, delay_cost
from sdtn_vrp._search.routes.routes cimport Node, Routes, Trial, cost_of, is_placed, is_visit, take_snapshot


cdef inline bint reevaluate(Placer* placer) noexcept nogil:
    """Solves the network, and brings the cost up to date. If False, the trial must be undone."""
    settle_windows(&placer.state)
    return reschedule(&placer.state) and evaluate(&placer.state, &placer.evaluator)


cdef inline int64_t work_done(const Placer* placer) noexcept nogil:
    """Returns all work so far, in units of about one cheap check. It is the same under every solver."""
    cdef int64_t work = placer.work + 2 * placer.state.trial_count + 8 * placer.evaluator.evaluation_count
    if placer.state.timing != NULL:
        work += 2 * placer.state.timing.steps_taken
    return work


cdef inline double start_check(Placer* placer) noexcept nogil:
    placer.checks.count += 1
    return now() if placer.checks.is_timed else 0


cdef inline bint end_check(Placer* placer, double started, int status) noexcept nogil:
    if placer.checks.is_timed:
        placer.checks.seconds += now() - started
    return is_feasible(&placer.state, status)


cdef inline bint wants_rejection(Placer* placer) noexcept nogil:
    if placer.checks.wanted != REJECTED:
        return False
    placer.checks.wanted = NOTHING
    take_snapshot(&placer.state, &placer.checks.snapshot)
    return True


cdef inline void show_inserted(Placer* placer, Index visit, Index gap) noexcept nogil:
    placer.checks.snapshot.next[visit] = placer.checks.snapshot.next[gap]
    placer.checks.snapshot.next[gap] = visit


cdef AddedLateness price_moves(const Routes* state, const Index* visits, Index count) noexcept nogil:
    """The lateness that the last probe added, in time proportional to what it moved."""
    cdef AddedLateness delay = AddedLateness(0, 0)
    cdef Time starts[2]
    cdef Py_ssize_t moved, i
    cdef Index k
    if not state.data.prices_lateness:
        return delay
    cdef const Move* moves = native.moves(state.net, &moved)
    for k in range(count):
        starts[k] = native.earliest(state.net, visits[k])
    for i in range(moved):
        if not is_placed(state, moves[i].point):
            for k in range(count):
                if visits[k] == moves[i].point:
                    starts[k] = moves[i].after
        elif is_visit(state, moves[i].point):
            add_shift(state, &delay, moves[i].point, moves[i].before, moves[i].after)
    for k in range(count):
        add_visit_lateness(state, &delay, visits[k], starts[k])
    return delay


cdef inline void describe_detour(const Routes* state, Index visit, const Position* position,
                                 Difference* added) noexcept nogil:
    added[0] = Difference(position.gap, visit, -position.before)
    added[1] = Difference(visit, state.nodes[position.gap].next, -position.after)


cdef bint check_one(Placer* placer, Index visit, const Position* position, AddedLateness* delay) noexcept nogil:
    """Whether one visit, or two at once, can take these positions. If so, `delay` is the lateness that they add.
    Two visits in one gap come in the order given.
    """
    cdef Routes* state = &placer.state
    cdef Handle gap = state.nodes[position.gap].handle
    placer.work += 1
    if state.data.is_timeless:
        return True
    cdef double started = start_check(placer)
    if end_check(placer, started, native.can_insert(state.net, visit, gap, position.before, position.after)):
        delay[0] = price_moves(state, &visit, 1)
        return True
    if wants_rejection(placer):
        show_inserted(placer, visit, position.gap)
    return False


cdef bint check_two(Placer* placer, const Index* visits, const Position* first, const Position* second,
                    AddedLateness* delay) noexcept nogil:
    cdef Routes* state = &placer.state
    cdef const Node* one = &state.nodes[first.gap]
    cdef const Node* other = &state.nodes[second.gap]
    cdef Difference added[4]
    cdef Handle replaced[2]
    cdef Time length, between
    cdef bint tightens
    placer.work += 1
    if state.data.is_timeless:
        return True
    describe_detour(state, visits[0], first, added)
    describe_detour(state, visits[1], second, added + 2)
    if first.gap == second.gap:
        between = delay_between(state, one.route, visits[0], visits[1], &length)
        added[1] = added[2] = Difference(visits[0], visits[1], -between)
        tightens = first.before + between + second.after >= one.delay
    else:
        tightens = first.before + first.after >= one.delay and second.before + second.after >= other.delay
    # Constraints that the detours imply can stay, which makes the probe a cheap one.
    replaced[0], replaced[1] = one.handle, other.handle
    cdef double started = start_check(placer)
    if end_check(placer, started, native.probe(state.net, added, 4, replaced, 0 if tightens else 2)):
        delay[0] = price_moves(state, visits, 2)
        return True
    if wants_rejection(placer):
        show_inserted(placer, visits[1], second.gap)
        show_inserted(placer, visits[0], first.gap)
    return False


cdef inline Position position_at(const Routes* state, Index visit, Index gap) noexcept nogil:
    """With its delays, and nothing else."""
    cdef Position position = Position(0, 0, 0, 0, 0, 0, gap, False, 0)
    cdef const Travel* travel = state.routes[state.nodes[gap].route].travel
    cdef Time length
    position.before = delay_from(state, travel, gap, visit, &length)
    position.after = delay_from(state, travel, visit, state.nodes[gap].next, &length)
    return position


cdef bint try_position(Placer* placer, Index visit, const Position* position) noexcept nogil:
    """The check and the insertion in one propagation, for when there is no lateness to price."""
    cdef Routes* state = &placer.state
    cdef Handle gap = state.nodes[position.gap].handle
    cdef Handle handles[2]
    placer.work += 1
    if state.data.is_timeless:
        insert_after(state, visit, position.gap)
        return True
    cdef double started = start_check(placer)
    if end_check(placer, started, native.try_insert(state.net, visit, gap, position.before, position.after, handles)):
        record_insertion(state, visit, position.gap, handles)
        return True
    if wants_rejection(placer):
        show_inserted(placer, visit, position.gap)
    return False


cdef double try_in_trial(Placer* placer, const Index* visits, const Index* gaps, Index count,
                         double enough) noexcept nogil:
    """The check for days and transfers: what the visits add, or INFINITY. They stay if that is below `enough`."""
    cdef Routes* state = &placer.state
    cdef double before = cost_of(state), cost = INFINITY, started = start_check(placer)
    cdef Trial trial = begin_trial(state)
    cdef Index k
    for k in reversed(range(count)):
        insert_after(&placer.state, visits[k], gaps[k])
        unsettle_breaks(state, gaps[k])
    settle_windows(state)
    if not end_check(placer, started, native.solve_latest(state.net)):
        wants_rejection(placer)
    elif evaluate(&placer.state, &placer.evaluator):
        cost = cost_of(state) - before
    if cost < enough:
        keep_trial(state, &trial)
    else:
        undo_trial(state, &trial)
    return cost


cdef inline double try_at(Placer* placer, Index visit, const Position* position, double enough) noexcept nogil:
    """`try_in_trial`, for one visit and any reload that it brings."""
    cdef Index visits[2]
    cdef Index gaps[2]
    cdef Index count = stops_at(&placer.state, visit, position.gap, position.trip, visits, gaps)
    return try_in_trial(placer, visits, gaps, count, enough)


cdef inline double cost_of_one(Placer* placer, Index visit, const Position* position, AddedLateness* delay) noexcept nogil:
    """The true one, or INFINITY."""
    if placer.state.data.has_route_rules:
        return try_in_trial(placer, &visit, &position.gap, 1, -INFINITY)
    if not check_one(placer, visit, position, delay):
        return INFINITY
    if placer.state.data.has_user_rule:
        return position.detour + rule_change(&placer.state, &placer.evaluator.user_rule, &visit, &position.gap, 1)
    return position.detour + delay_cost(&placer.state, delay[0])


cdef inline double cost_of_two(Placer* placer, const Index* visits, const Position* first, const Position* second,
                               double detour, AddedLateness* delay) noexcept nogil:
    cdef Index[2] gaps = [first.gap, second.gap]
    if placer.state.data.has_route_rules:
        return try_in_trial(placer, visits, gaps, 2, -INFINITY)
    if not check_two(placer, visits, first, second, delay):
        return INFINITY
    if placer.state.data.has_user_rule:
        return detour + rule_change(&placer.state, &placer.evaluator.user_rule, visits, gaps, 2)
    return detour + delay_cost(&placer.state, delay[0])


cdef int check_rule(Placer* placer) except -1:
    """Raises what the user's rule has raised since the last call."""
    if placer.evaluator.user_rule.has_failed:
        placer.evaluator.user_rule.has_failed = False
        (<object>placer.evaluator.user_rule.asker).raise_error()
    return 0
