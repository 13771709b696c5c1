"""Asking the engine about a move."""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn._platform cimport now
from sdtn.native cimport Difference, Handle, Index, Move, Time

from sdtn_vrp._search.positions cimport Delay, add_own_delay, add_shift, delay_cost
from sdtn_vrp._search.routes cimport Node, Routes, Trial, cost_of, is_placed, is_visit
from sdtn_vrp._search.travel cimport Travel
from sdtn_vrp._search.work cimport NOTHING, REJECTED, Position, Work, take_snapshot


cdef inline double start_check(Work* work) noexcept nogil:
    work.checks += 1
    return now() if work.timed else 0


cdef inline bint end_check(Work* work, double started, int status) noexcept nogil:
    if work.timed:
        work.check_seconds += now() - started
    return is_feasible(&work.state, status)


cdef inline bint wants_rejection(Work* work) noexcept nogil:
    if work.wanted != REJECTED:
        return False
    work.wanted = NOTHING
    take_snapshot(&work.state, &work.snapshot)
    return True


cdef inline void show_inserted(Work* work, Index visit, Index gap) noexcept nogil:
    work.snapshot.next[visit] = work.snapshot.next[gap]
    work.snapshot.next[gap] = visit


cdef Delay price_moves(const Routes* state, const Index* visits, Index count) noexcept nogil:
    """The lateness that the last probe added, in time proportional to what it moved."""
    cdef Delay delay = Delay(0, 0)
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
        add_own_delay(state, &delay, visits[k], starts[k])
    return delay


cdef inline void describe_detour(const Routes* state, Index visit, const Position* position,
                                 Difference* added) noexcept nogil:
    added[0] = Difference(position.gap, visit, -position.before)
    added[1] = Difference(visit, state.nodes[position.gap].next, -position.after)


cdef bint check_one(Work* work, Index visit, const Position* position, Delay* delay) noexcept nogil:
    """Whether one visit, or two at once, can take these positions. If so, `delay` is the lateness that they add.
    Two visits in one gap come in the order given.
    """
    cdef Routes* state = &work.state
    cdef Handle gap = state.nodes[position.gap].handle
    cdef double started = start_check(work)
    if end_check(work, started, native.can_insert(state.net, visit, gap, position.before, position.after)):
        delay[0] = price_moves(state, &visit, 1)
        return True
    if wants_rejection(work):
        show_inserted(work, visit, position.gap)
    return False


cdef bint check_two(Work* work, const Index* visits, const Position* first, const Position* second,
                    Delay* delay) noexcept nogil:
    cdef Routes* state = &work.state
    cdef const Node* one = &state.nodes[first.gap]
    cdef const Node* other = &state.nodes[second.gap]
    cdef Difference added[4]
    cdef Handle replaced[2]
    cdef Time length, between
    cdef bint tightens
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
    cdef double started = start_check(work)
    if end_check(work, started, native.probe(state.net, added, 4, replaced, 0 if tightens else 2)):
        delay[0] = price_moves(state, visits, 2)
        return True
    if wants_rejection(work):
        show_inserted(work, visits[1], second.gap)
        show_inserted(work, visits[0], first.gap)
    return False


cdef inline void record_insertion(Routes* state, Index visit, Index gap, const Handle* handles) noexcept nogil:
    cdef Index next = state.nodes[gap].next, route = state.nodes[gap].route
    cdef Time length, delay
    change_node(state, visit).route = route
    load_route(state, route, visit, 1)
    delay = delay_between(state, route, gap, visit, &length)
    set_next(state, gap, visit, length, delay, handles[0])
    delay = delay_between(state, route, visit, next, &length)
    set_next(state, visit, next, length, delay, handles[1])


cdef inline Position position_at(const Routes* state, Index visit, Index gap) noexcept nogil:
    """With its delays, and nothing else."""
    cdef Position position = Position(0, 0, 0, 0, 0, 0, gap, False)
    cdef const Travel* travel = state.routes[state.nodes[gap].route].travel
    cdef Time length
    position.before = delay_from(state, travel, gap, visit, &length)
    position.after = delay_from(state, travel, visit, state.nodes[gap].next, &length)
    return position


cdef void insert_after(Work* work, Index visit, Index gap) noexcept nogil:
    """Puts the visit after the node, and leaves the network unsolved."""
    cdef Routes* state = &work.state
    cdef Handle handles[2]
    cdef Position at = position_at(state, visit, gap)
    cdef int status = native.insert(state.net, visit, state.nodes[gap].handle, at.before, at.after, handles)
    if status == native.OK:
        record_insertion(state, visit, gap, handles)
    else:
        state.error = status


cdef bint try_position(Work* work, Index visit, const Position* position) noexcept nogil:
    """The check and the insertion in one propagation, for when there is no lateness to price."""
    cdef Routes* state = &work.state
    cdef Handle gap = state.nodes[position.gap].handle
    cdef Handle handles[2]
    cdef double started = start_check(work)
    if end_check(work, started, native.try_insert(state.net, visit, gap, position.before, position.after, handles)):
        record_insertion(state, visit, position.gap, handles)
        return True
    if wants_rejection(work):
        show_inserted(work, visit, position.gap)
    return False


cdef double try_in_trial(Work* work, const Index* visits, const Index* gaps, Index count, double enough) noexcept nogil:
    """The check for days and transfers: what the visits add, or INFINITY. They stay if that is below `enough`."""
    cdef Routes* state = &work.state
    cdef double before = cost_of(state), cost = INFINITY, started = start_check(work)
    cdef Trial trial = begin_trial(state)
    cdef Index k
    for k in reversed(range(count)):
        insert_after(work, visits[k], gaps[k])
    if not end_check(work, started, native.solve_latest(state.net)):
        wants_rejection(work)
    elif settle(work):
        cost = cost_of(state) - before
    if cost < enough:
        keep_trial(state, &trial)
    else:
        undo_trial(state, &trial)
    return cost


cdef inline double cost_of_one(Work* work, Index visit, const Position* position, Delay* delay) noexcept nogil:
    """The true one, or INFINITY."""
    if work.state.data.has_days:
        return try_in_trial(work, &visit, &position.gap, 1, -INFINITY)
    return position.detour + delay_cost(&work.state, delay[0]) if check_one(work, visit, position, delay) else INFINITY


cdef inline double cost_of_two(Work* work, const Index* visits, const Position* first, const Position* second,
                               double detour, Delay* delay) noexcept nogil:
    cdef Index[2] gaps = [first.gap, second.gap]
    if work.state.data.has_days:
        return try_in_trial(work, visits, gaps, 2, -INFINITY)
    return detour + delay_cost(&work.state, delay[0]) if check_two(work, visits, first, second, delay) else INFINITY
