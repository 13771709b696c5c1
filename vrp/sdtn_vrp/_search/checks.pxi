"""Asking the engine about a move."""

from sdtn cimport native
from sdtn._platform cimport now
from sdtn.native cimport Difference, Handle, Index, Move, Time

from sdtn_vrp._search.positions cimport Delay, add_own_delay, add_shift
from sdtn_vrp._search.routes cimport Node, Routes, is_placed, is_visit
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
    cdef Time length
    cdef bint tightens
    describe_detour(state, visits[0], first, added)
    describe_detour(state, visits[1], second, added + 2)
    if first.gap == second.gap:
        added[1] = added[2] = Difference(visits[0], visits[1], -delay_between(state, visits[0], visits[1], &length))
        tightens = first.before - added[1].w + second.after >= one.delay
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
    delay = delay_between(state, gap, visit, &length)
    set_next(state, gap, visit, length, delay, handles[0])
    delay = delay_between(state, visit, next, &length)
    set_next(state, visit, next, length, delay, handles[1])


cdef void insert_after(Work* work, Index visit, Index gap) noexcept nogil:
    """Puts the visit after the node, and leaves the network unsolved."""
    cdef Routes* state = &work.state
    cdef Handle handles[2]
    cdef Time length
    cdef Time before = delay_between(state, gap, visit, &length)
    cdef Time after = delay_between(state, visit, state.nodes[gap].next, &length)
    cdef int status = native.insert(state.net, visit, state.nodes[gap].handle, before, after, handles)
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
