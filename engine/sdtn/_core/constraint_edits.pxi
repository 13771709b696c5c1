"""Adding, removing, reweighting and splitting constraints.

Each edit checks its arguments and finds its memory first, then changes the graph and tells both sides what to do at
their next update.
"""

from libc.stdint cimport int64_t

from sdtn._core.graph cimport Constraint, Graph, attach, delay_of, detach, has_point, set_delay, slot_of
from sdtn._core.net cimport ATTACHED, DELAYED, DETACHED, Net
from sdtn._core.side cimport FAILED, RELAX, STALE, UNBUILT, Side, flip_mark, supports
from sdtn._core.types cimport (
    COLD, NO_MEMORY, NONE, OK, OUT_OF_RANGE, UNKNOWN_HANDLE, UNKNOWN_POINT, Handle, Index, Time, in_range,
)


cdef inline void start_edit(Net* net) noexcept nogil:
    if net.solver == COLD:
        net.sides[0].now.state = net.sides[1].now.state = UNBUILT


cdef inline int check_constraint(const Net* net, int64_t a, int64_t b, Time w) noexcept nogil:
    if not (has_point(&net.graph, a) and has_point(&net.graph, b)):
        return UNKNOWN_POINT
    return OK if in_range(w) else OUT_OF_RANGE


cdef inline int check_insertion(const Net* net, int64_t x, Handle gap, Time before, Time after) noexcept nogil:
    if not has_point(&net.graph, x):
        return UNKNOWN_POINT
    if slot_of(&net.graph, gap) == NONE:
        return UNKNOWN_HANDLE
    return OK if in_range(before) and in_range(after) else OUT_OF_RANGE


cdef inline bint only_tightens(const Net* net, Index slot, Time before, Time after) noexcept nogil:
    """Whether the two constraints of a detour imply the one that they replace."""
    return before + after >= delay_of(&net.graph, slot)


cdef inline void set_mark(Net* net, Side* side, Index slot, bint mark) noexcept nogil:
    if side.now.state == UNBUILT or side.marks[slot] == mark:
        return
    if net.trail.depth == 0:
        side.marks[slot] = mark
    elif room_on_trails(side, 0, 1):
        flip_mark(side, slot)
    else:
        side.now.state = UNBUILT


cdef inline bint is_support(const Net* net, int direction, Index slot) noexcept nogil:
    return supports(&net.sides[direction], slot, net.graph.constraints[slot].source[1 - direction])


cdef inline void note_loosening(Net* net, int direction, Index slot) noexcept nogil:
    cdef Side* side = &net.sides[direction]
    if side.now.state == FAILED and side.now.witness.slot == slot:
        side.now.state = STALE
    if is_support(net, direction, slot):
        note_loosened(side, net.graph.constraints[slot].source[1 - direction])


cdef inline bint room_for_slots(Net* net, Index count) noexcept nogil:
    cdef Index vacant = net.graph.slots - net.graph.live_constraints
    return vacant >= count or add_slots(net, count - vacant)


cdef inline Index link(Net* net, Index a, Index b, Time delay, bint issue) noexcept nogil:
    cdef Index slot = net.graph.vacant_slot
    cdef Constraint* constraint = &net.graph.constraints[slot]
    attach(&net.graph, a, b, delay, (<Handle>(constraint.issued & 0x7FFFFFFF) << 32) | slot)
    constraint.issued += issue
    remember(net, ATTACHED, slot, 0, 0, 0)
    note_task(&net.sides[0], RELAX, slot)
    note_task(&net.sides[1], RELAX, slot)
    return slot


cdef inline void unlink(Net* net, Index slot) noexcept nogil:
    cdef const Constraint* constraint = &net.graph.constraints[slot]
    remember(net, DETACHED, constraint.source[0], constraint.source[1], delay_of(&net.graph, slot), constraint.handle)
    set_mark(net, &net.sides[0], slot, False)
    set_mark(net, &net.sides[1], slot, False)
    detach(&net.graph, slot)


cdef Handle add_constraint(Net* net, int64_t a, int64_t b, Time w, bint issue) noexcept nogil:
    cdef int status = check_constraint(net, a, b, w)
    if status != OK:
        return status
    if not (room_for_arcs(&net.graph, 0, a, 1) and room_for_arcs(&net.graph, 1, b, 1)
            and room_for_edits(net, 1) and room_for_slots(net, 1)):
        return NO_MEMORY
    start_edit(net)
    cdef Index slot = link(net, a, b, -w, issue)
    return net.graph.constraints[slot].handle


cdef void drop_constraint(Net* net, Index slot) noexcept nogil:
    """Needs room for one edit."""
    start_edit(net)
    note_loosening(net, 0, slot)
    note_loosening(net, 1, slot)
    unlink(net, slot)


cdef int remove_constraint(Net* net, Handle handle) noexcept nogil:
    cdef Index slot = slot_of(&net.graph, handle)
    if slot == NONE:
        return UNKNOWN_HANDLE
    if not room_for_edits(net, 1):
        return NO_MEMORY
    drop_constraint(net, slot)
    return OK


cdef int set_weight(Net* net, Handle handle, Time w) noexcept nogil:
    cdef Index slot = slot_of(&net.graph, handle)
    cdef int direction
    if slot == NONE:
        return UNKNOWN_HANDLE
    if not in_range(w):
        return OUT_OF_RANGE
    if not room_for_edits(net, 1):
        return NO_MEMORY
    cdef Time delay = delay_of(&net.graph, slot)
    if delay == -w:
        return OK
    start_edit(net)
    for direction in range(2):
        if -w > delay:
            note_task(&net.sides[direction], RELAX, slot)
        else:
            note_loosening(net, direction, slot)
    remember(net, DELAYED, slot, 0, delay, 0)
    set_delay(&net.graph, slot, -w)
    return OK


cdef int insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil:
    cdef int status = check_insertion(net, x, gap, before, after), direction
    if status != OK:
        return status
    cdef Graph* graph = &net.graph
    cdef Index slot = slot_of(graph, gap), p = graph.constraints[slot].source[0], q = graph.constraints[slot].source[1]
    if not (room_for_arcs(graph, 0, x, 1) and room_for_arcs(graph, 1, x, 1)
            and room_for_edits(net, 3) and room_for_slots(net, 1)):
        return NO_MEMORY
    start_edit(net)
    cdef bint tightens = only_tightens(net, slot, before, after)
    cdef bint inherits[2]
    for direction in range(2):
        # What the old constraint held up, the detour holds up too, so it takes over the support and nothing is reset.
        inherits[direction] = False
        if tightens and net.sides[direction].now.state != FAILED:
            inherits[direction] = is_support(net, direction, slot)
        else:
            note_loosening(net, direction, slot)
    unlink(net, slot)
    cdef Index into = link(net, p, x, before, True)
    cdef Index out = link(net, x, q, after, True)
    for direction in range(2):
        if inherits[direction]:
            set_mark(net, &net.sides[direction], into, True)
            set_mark(net, &net.sides[direction], out, True)
    handles[0] = graph.constraints[into].handle
    handles[1] = graph.constraints[out].handle
    return OK
