"""Adding, removing, reweighting and splitting constraints.

Each edit checks its arguments and finds its memory first, then changes the graph and tells both sides what to do at
their next update.
"""

from libc.stdint cimport int64_t

from sdtn._core.graph cimport (
    Constraint, Graph, attach, delay_of, detach, has_point, is_curved, set_delay, slot_of, split,
)
from sdtn._core.net cimport ATTACHED, DELAYED, DETACHED, SPLIT, Net
from sdtn._core.side cimport FAILED, RELAX, STALE, UNBUILT, Side, supports
from sdtn._core.types cimport (
    COLD, LATEST, NO_MEMORY, NONE, OK, OUT_OF_RANGE, UNKNOWN_HANDLE, UNKNOWN_POINT, Handle, Index, Time, in_range,
    invariant,
)


cdef inline void start_edit(Net* net) noexcept nogil:
    if net.solver == COLD:
        net.sides[0].now.state = net.sides[1].now.state = UNBUILT
        if net.pricing != NULL:
            net.pricing.now.is_built = False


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
    if net.trail.depth:
        invariant(side.now.flipped < side.flipped_capacity)
        side.flipped[side.now.flipped] = slot
        side.now.flipped += side.marks[slot] != mark
    side.marks[slot] = mark


cdef inline bint is_support(const Net* net, int direction, Index slot) noexcept nogil:
    return supports(&net.sides[direction], slot, net.graph.constraints[slot].source[1 - direction])


cdef inline void note_loosening(Net* net, int direction, Index slot) noexcept nogil:
    cdef Side* side = &net.sides[direction]
    if side.now.state == FAILED and side.now.witness.slot == slot:
        side.now.state = STALE
    note_loosened(side, net.graph.constraints[slot].source[1 - direction], is_support(net, direction, slot))


cdef inline bint room_for_slots(Net* net, Index count) noexcept nogil:
    cdef Index vacant = net.graph.slots - net.graph.live_constraints
    return vacant >= count or add_slots(net, count - vacant)


cdef inline Handle next_handle(Graph* graph, Index slot, bint issue) noexcept nogil:
    cdef Handle handle = (<Handle>(graph.constraints[slot].issued & 0x7FFFFFFF) << 32) | slot
    graph.constraints[slot].issued += issue
    return handle


cdef inline Handle attach_constraint(Net* net, Index a, Index b, Time delay, bint issue) noexcept nogil:
    if not (room_for_arcs(&net.graph, 0, a, 1) and room_for_arcs(&net.graph, 1, b, 1)
            and room_for_edits(net, 1) and room_for_slots(net, 1)):
        return NO_MEMORY
    start_edit(net)
    cdef Index slot = attach(&net.graph, a, b, delay, next_handle(&net.graph, net.graph.vacant_slot, issue))
    remember(net, ATTACHED, slot, 0, 0, 0)
    note_task(&net.sides[0], RELAX, slot)
    note_task(&net.sides[1], RELAX, slot)
    if net.pricing != NULL:
        price_constraint(net.pricing, slot, True)
    return net.graph.constraints[slot].handle


cdef Handle add_constraint(Net* net, int64_t a, int64_t b, Time w, bint issue) noexcept nogil:
    cdef int status = check_constraint(net, a, b, w)
    return status if status != OK else attach_constraint(net, a, b, -w, issue)


cdef inline void drop_constraint(Net* net, Index slot) noexcept nogil:
    """Needs room for one edit."""
    cdef const Constraint* constraint = &net.graph.constraints[slot]
    cdef int direction
    start_edit(net)
    remember(net, DETACHED, constraint.source[0], constraint.source[1], constraint.delay, constraint.handle)
    for direction in range(2):
        note_loosening(net, direction, slot)
        set_mark(net, &net.sides[direction], slot, False)
    if net.pricing != NULL:
        unprice_constraint(net.pricing, slot)
    net.graph.live_curves -= is_curved(constraint.delay)
    detach(&net.graph, slot)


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
        if -w < delay:
            note_loosening(net, direction, slot)
        if -w > delay or is_curved(delay):
            note_task(&net.sides[direction], RELAX, slot)
    net.graph.live_curves -= is_curved(delay)
    remember(net, DELAYED, slot, 0, delay, 0)
    set_delay(&net.graph, slot, -w)
    if net.pricing != NULL:
        price_constraint(net.pricing, slot, False)
    return OK


cdef inline int split_slot(Net* net, Index x, Handle gap, Time before, Time after, bint tightens, Handle* handles,
                           bint issue) noexcept nogil:
    cdef int direction
    cdef Graph* graph = &net.graph
    if not (room_for_arcs(graph, 0, x, 1) and room_for_arcs(graph, 1, x, 1)
            and room_for_edits(net, 2) and room_for_slots(net, 1)):
        return NO_MEMORY
    start_edit(net)
    cdef Index into = <Index>gap, out = graph.vacant_slot
    cdef bint inherits
    cdef Side* side
    for direction in range(2):
        # What the old constraint held up, the detour holds up too, so it takes over the support and nothing is reset.
        side, inherits = &net.sides[direction], False
        if tightens and side.now.state != FAILED:
            inherits = is_support(net, direction, into)
        else:
            note_loosening(net, direction, into)
        set_mark(net, side, into, inherits)
        set_mark(net, side, out, inherits)
        note_task(side, RELAX, out if direction == LATEST else into)
        note_task(side, RELAX, into if direction == LATEST else out)
    remember(net, SPLIT, into, out, delay_of(graph, into), gap)
    graph.live_curves -= is_curved(delay_of(graph, into))
    handles[0], handles[1] = next_handle(graph, into, issue), next_handle(graph, out, issue)
    split(graph, into, x, before, after, handles)
    if net.pricing != NULL:
        price_detour(net.pricing, into, out)
    return OK


cdef inline int split_constraint(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles,
                                 bint issue) noexcept nogil:
    return check_insertion(net, x, gap, before, after) or split_slot(
        net, x, gap, before, after, only_tightens(net, <Index>gap, before, after), handles, issue
    )


cdef int insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil:
    return split_constraint(net, x, gap, before, after, handles, True)
