"""These functions add, remove, reweight and split constraints.

Each edit checks its arguments and reserves its memory first. It then changes the graph, and logs what the earliest and
the latest side must do at their next update. A constraint supports a point if the point's time may depend on it (see
side.pxd, which also defines a side's states and tasks). If the network has a pricing, which holds its penalties and
their cost, the edit updates that too.

An insertion replaces the constraint `gap`, from p to q, by a detour through the point `x`: a constraint from p to `x`
with the delay `before`, and one from `x` to q with the delay `after`. The delay of a constraint is its negated weight.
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
    """Counts an edit, and discards the times and costs of a COLD network, which is solved from scratch after any."""
    net.version += 1
    if net.solver == COLD:
        net.sides[0].now.state = net.sides[1].now.state = UNBUILT
        if net.pricing != NULL:
            net.pricing.now.is_built = False


cdef inline int check_constraint(const Net* net, int64_t a, int64_t b, Time w) noexcept nogil:
    """Returns OK if both points exist and the weight is within the horizon, and otherwise the error."""
    if not (has_point(&net.graph, a) and has_point(&net.graph, b)):
        return UNKNOWN_POINT
    return OK if in_range(w) else OUT_OF_RANGE


cdef inline int check_insertion(const Net* net, int64_t x, Handle gap, Time before, Time after) noexcept nogil:
    """Returns OK if the point and the gap exist and both delays are within the horizon, and otherwise the error."""
    if not has_point(&net.graph, x):
        return UNKNOWN_POINT
    if slot_of(&net.graph, gap) == NONE:
        return UNKNOWN_HANDLE
    return OK if in_range(before) and in_range(after) else OUT_OF_RANGE


cdef inline bint only_tightens(const Net* net, Index slot, Time before, Time after) noexcept nogil:
    """Returns whether a detour with these two delays implies the constraint in `slot`, which it replaces. The answer is
    False if that constraint is a curve, whose stored delay exceeds any such sum.
    """
    return before + after >= delay_of(&net.graph, slot)


cdef inline void set_mark(Net* net, Side* side, Index slot, bint mark) noexcept nogil:
    """Sets or clears the slot's support mark on one side. If a frame is open, a change is recorded for undo."""
    if net.trail.depth:
        invariant(side.now.flipped < side.flipped_capacity)
        side.flipped[side.now.flipped] = slot
        side.now.flipped += side.marks[slot] != mark
    side.marks[slot] = mark


cdef inline bint is_support(const Net* net, int direction, Index slot) noexcept nogil:
    """Returns whether the constraint in this slot supports the point that it leads to on this side."""
    return supports(&net.sides[direction], slot, net.graph.constraints[slot].source[1 - direction])


cdef inline void note_loosening(Net* net, int direction, Index slot) noexcept nogil:
    """Tells one side that the constraint in this slot is about to be removed or loosened.

    If the constraint supports its target, the next update resets that point. If the side failed on this very
    constraint, it becomes STALE.
    """
    cdef Side* side = &net.sides[direction]
    if side.now.state == FAILED and side.now.witness.slot == slot:
        side.now.state = STALE
    note_loosened(side, net.graph.constraints[slot].source[1 - direction], is_support(net, direction, slot))


cdef inline bint room_for_slots(Net* net, Index count) noexcept nogil:
    """Makes sure that at least `count` slots are vacant. Returns False if memory runs out."""
    cdef Index vacant_count = net.graph.slots - net.graph.live_constraints
    return vacant_count >= count or add_slots(net, count - vacant_count)


cdef inline Handle next_handle(Graph* graph, Index slot, bint issue) noexcept nogil:
    """Returns the slot's next handle. Unless `issue` is true, the next call returns the same handle again."""
    cdef Handle handle = (<Handle>(graph.constraints[slot].issued & 0x7FFFFFFF) << 32) | slot
    graph.constraints[slot].issued += issue
    return handle


cdef inline Handle attach_constraint(Net* net, Index a, Index b, Time delay, bint issue) noexcept nogil:
    """Adds the constraint t[b] >= t[a] + delay, and returns its handle or NO_MEMORY. The arguments must be valid, and
    `issue` is as for `add_constraint`.
    """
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
    """Adds the constraint t[a] - t[b] <= w, and returns its handle or a negative error.

    With `issue` false, the handle will be given out again, so the caller must roll the constraint back.
    """
    cdef int status = check_constraint(net, a, b, w)
    return status if status != OK else attach_constraint(net, a, b, -w, issue)


cdef inline void drop_constraint(Net* net, Index slot) noexcept nogil:
    """Removes the constraint in this slot. The trail must have room for one edit."""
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
    """Removes the constraint with this handle. Returns OK or an error."""
    cdef Index slot = slot_of(&net.graph, handle)
    if slot == NONE:
        return UNKNOWN_HANDLE
    if not room_for_edits(net, 1):
        return NO_MEMORY
    drop_constraint(net, slot)
    return OK


cdef int set_weight(Net* net, Handle handle, Time w) noexcept nogil:
    """Gives a constraint the weight `w`, in place of its old weight or curve. Returns OK or an error."""
    cdef Index slot = slot_of(&net.graph, handle)
    cdef int direction
    if slot == NONE:
        return UNKNOWN_HANDLE
    if not in_range(w):
        return OUT_OF_RANGE
    if not room_for_edits(net, 1):
        return NO_MEMORY
    cdef Time old_delay = delay_of(&net.graph, slot)
    if old_delay == -w:
        return OK
    start_edit(net)
    # The stored delay of a curve exceeds any other, so replacing a curve counts as a loosening. It may tighten too.
    for direction in range(2):
        if -w < old_delay:
            note_loosening(net, direction, slot)
        if -w > old_delay or is_curved(old_delay):
            note_task(&net.sides[direction], RELAX, slot)
    net.graph.live_curves -= is_curved(old_delay)
    remember(net, DELAYED, slot, 0, old_delay, 0)
    set_delay(&net.graph, slot, -w)
    if net.pricing != NULL:
        price_constraint(net.pricing, slot, False)
    return OK


cdef int set_weights(Net* net, const Handle* handles, const Time* weights, Py_ssize_t count) noexcept nogil:
    """Gives each of these constraints its weight, in order. Returns OK, or an error before anything has changed."""
    cdef Py_ssize_t i
    for i in range(count):
        if slot_of(&net.graph, handles[i]) == NONE:
            return UNKNOWN_HANDLE
        if not in_range(weights[i]):
            return OUT_OF_RANGE
    if not room_for_edits(net, count):
        return NO_MEMORY
    for i in range(count):
        set_weight(net, handles[i], weights[i])
    return OK


cdef inline int split_slot(Net* net, Index x, Handle gap, Time before, Time after, bint tightens, Handle* handles,
                           bint issue) noexcept nogil:
    """Replaces the constraint `gap` by a detour through `x`, and writes the two new handles to `handles`.

    Returns OK or NO_MEMORY. The arguments must be valid. `tightens` says whether the detour implies the old constraint,
    and `issue` is as for `add_constraint`.
    """
    cdef int direction
    cdef Graph* graph = &net.graph
    if not (room_for_arcs(graph, 0, x, 1) and room_for_arcs(graph, 1, x, 1)
            and room_for_edits(net, 2) and room_for_slots(net, 1)):
        return NO_MEMORY
    start_edit(net)
    cdef Index first_slot = <Index>gap, second_slot = graph.vacant_slot  # A handle's low 32 bits are its slot.
    cdef bint inherits_support
    cdef Side* side
    for direction in range(2):
        # A detour that only tightens justifies every time that the old constraint did. So it takes over as a support,
        # and nothing is reset.
        side, inherits_support = &net.sides[direction], False
        if tightens and side.now.state != FAILED:
            inherits_support = is_support(net, direction, first_slot)
        else:
            note_loosening(net, direction, first_slot)
        set_mark(net, side, first_slot, inherits_support)
        set_mark(net, side, second_slot, inherits_support)
        # Each side enforces the arc into `x` first, and then the arc out of it.
        note_task(side, RELAX, second_slot if direction == LATEST else first_slot)
        note_task(side, RELAX, first_slot if direction == LATEST else second_slot)
    remember(net, SPLIT, first_slot, second_slot, delay_of(graph, first_slot), gap)
    graph.live_curves -= is_curved(delay_of(graph, first_slot))
    handles[0], handles[1] = next_handle(graph, first_slot, issue), next_handle(graph, second_slot, issue)
    split(graph, first_slot, x, before, after, handles)
    if net.pricing != NULL:
        price_detour(net.pricing, first_slot, second_slot)
    return OK


cdef inline int split_constraint(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles,
                                 bint issue) noexcept nogil:
    """Checks the arguments of an insertion, and then makes it with `split_slot`. Returns OK or an error."""
    cdef int status = check_insertion(net, x, gap, before, after)
    if status != OK:
        return status
    return split_slot(net, x, gap, before, after, only_tightens(net, <Index>gap, before, after), handles, issue)


cdef int insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil:
    """Inserts `x` into the constraint `gap`, and writes the handles of the constraints into and out of `x` to
    `handles`. Returns OK or an error.
    """
    return split_constraint(net, x, gap, before, after, handles, True)
