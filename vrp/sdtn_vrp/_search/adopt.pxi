"""Starting from given routes, which may need repair."""

from libc.stdint cimport uint8_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._search.routes cimport Routes, Trial, departure, is_placed
from sdtn_vrp._search.work cimport Position, Work

cdef void take_out_groups(Work* work, bint whole_ones_too) noexcept:
    cdef Routes* state = &work.state
    cdef Index group, k, count = 0, first
    for group in range(state.data.group_count):
        first = count
        for k in range(state.data.first_member[group], state.data.first_member[group + 1]):
            work.nodes[count] = state.data.members[k]
            count += is_placed(state, state.data.members[k])
        if not whole_ones_too and count - first == state.data.first_member[group + 1] - state.data.first_member[group]:
            count = first
    take_out(state, work.nodes, count)


cdef void append(Work* work, Index route, Index visit, bint one_by_one) noexcept:
    cdef Routes* state = &work.state
    cdef Index end = departure(state, route) + 1
    cdef Position position
    cdef Time length
    position.gap = state.nodes[end].previous
    if is_placed(state, visit) or not (can_carry(state, route, visit) and suits_gap(state, position.gap, visit)):
        return
    if one_by_one:
        position.before = delay_between(state, position.gap, visit, &length)
        position.after = delay_between(state, visit, end, &length)
        try_position(work, visit, &position)
    else:
        insert_after(work, visit, position.gap)


cdef int adopt(Work* work, list plan, const uint8_t* hopeless) except -1:
    cdef Routes* state = &work.state
    cdef Index kind, route, visit
    cdef bint one_by_one
    cdef Trial trial
    needed = [0] * state.data.kind_count
    for kind, _ in plan:
        needed[kind] += 1
        if state.fleets[kind].opened < min(needed[kind], state.data.kinds[kind].count):
            open_route(state, kind)
    # All at once first: without the triangle inequality, feasible routes can have infeasible beginnings.
    for one_by_one in (False, True):
        trial = begin_trial(state)
        take_out_groups(work, True)
        for kind, visits in plan:
            route = spare_route(state, kind, NONE)
            for visit in visits if route != NONE else ():
                if not hopeless[state.data.visits[visit].group]:
                    append(work, route, visit, one_by_one)
        take_out_groups(work, False)
        if reschedule(state):
            count_lateness(state)
            keep_trial(state, &trial)
            break
        undo_trial(state, &trial)
    return native.check(state.error)
