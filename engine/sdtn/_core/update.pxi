"""These functions bring one side of a network up to date after edits, and propagate the temporary changes of probes.

An update either builds the side from scratch, or resets the points that depended on a loosened constraint or domain
(see loosen.pxi). It then does the tasks that edits have logged, and propagates their effects (see run.pxi). side.pxd
defines labels, marks, supports, tasks and the states of a side. A probe tests edits for feasibility, and then undoes
them.

The argument `by_delay` chooses CRA's order of scans, the most delayed point first, instead of BFDC's, first in, first
out. `undoable` says that a frame is open, so that a rollback must be able to restore the side.
"""

from libc.stdint cimport uint32_t
from libc.string cimport memmove, memset

from sdtn._core.agenda cimport is_empty, ring_pop, ring_push
from sdtn._core.graph cimport Arc, Arcs, Constraint, Graph
from sdtn._core.heap cimport heap_pop
from sdtn._core.scratch cimport EXACT, UNSETTLED, Cell, Scratch
from sdtn._core.side cimport (
    CURRENT, FAILED, LISTED, PULL, RELAX, SCAN, SNAP, STALE, UNBUILT, Label, Side, Span, Witness, save_label,
)
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, NO_MEMORY, NONE, OK, Difference, Index, Time


cdef void save_marks(Side* side) noexcept nogil:
    """Appends the slot of every mark that is set to the trail of marks, without changing the marks.

    Undo flips each slot on that trail. So one call before the marks are cleared, and one after new ones are set, make
    both changes undoable.
    """
    cdef Index slot
    for slot in range(side.graph.slots):
        if side.marks[slot]:
            side.flipped[side.now.flipped] = slot
            side.now.flipped += 1


cdef void copy_scratch_labels(Side* side, const Scratch* scratch) noexcept nogil:
    """Sets all labels from a solve from scratch, which may have stopped at any stage.

    The points that it left listed go on the agenda. Those of them that are past the end of their current domain also
    get a SNAP task.
    """
    cdef const Cell* cell
    cdef Index point
    for point in range(side.graph.points):
        cell = &scratch.cells[point]
        side.labels[point] = Label(time=scratch.times[point], end=cell.end, rank=cell.rank, parent=NONE,
                                   epoch=side.epoch, raiser=NONE, flags=LISTED if scratch.listed[point] else 0)
        if scratch.listed[point]:
            ring_push(&side.agenda, point)
            if scratch.times[point] > cell.end:
                append_task(side, task_entry(SNAP, point))


cdef int build(Side* side, bint undoable) noexcept nogil:
    """Starts a side from scratch, and leaves it STALE with the remaining work on its agenda and in its tasks.

    Unless the network has curves or a point without a domain, the rounds of scratch.pxi run first, and every arc
    that raises its target in them becomes a support. Returns OK, NO_MEMORY or INTERRUPTED. If the network is
    infeasible, the propagation that follows finds that, unless `needs_only_verdict` lets the side stay UNBUILT.
    """
    cdef Index point
    cdef int status = start_scratch(side.scratch, side.graph, side.direction, EXACT)
    if status < 0:
        return status
    if undoable:
        save_marks(side)
        for point in range(side.graph.points):
            save_label(side, point)
    if side.graph.slots:
        memset(side.marks, 0, side.graph.slots)
    if status == OK and not side.graph.live_curves:
        status = run_quick_rounds(side.scratch, side.graph, side.direction, side.marks, side.counters, side.watch)
        if status == UNSETTLED:
            status = run_scratch(side.scratch, side.graph, side.direction, side.marks, side.counters, side.watch)
        if status == INFEASIBLE and side.needs_only_verdict:
            return OK
    if undoable:
        save_marks(side)
    side.moved_from = NONE
    side.now.state = STALE
    side.now.pending = Span(side.pending.floor, side.pending.floor)
    copy_scratch_labels(side, side.scratch)
    return min(status, OK)  # Errors are negative, and any other result becomes OK.


cdef inline bint relax_incoming(Side* side, Index point) noexcept nogil:
    """Enforces every arc into the point. Returns False, and sets the side's witness, if one cannot be met."""
    cdef const Arcs* incoming = &side.graph.arcs[1 - side.direction][point]
    cdef Arc arc
    cdef Index k
    for k in range(incoming.count):
        arc = Arc(incoming.items[k].delay, point, incoming.items[k].slot)
        if not relax(side, incoming.items[k].target, &arc):
            return False
    return True


cdef bint snap_to_domain(Side* side, Index point) noexcept nogil:
    """Moves the point to its first allowed time from its present one on, and puts it on the agenda if it moved.

    Returns False, and sets the side's witness, if there is no such time.
    """
    cdef Label* label = &side.labels[point]
    cdef Time time = label.time
    touch(side, point)
    if not enter_domain(side, point, time):
        side.now.witness = Witness(point=point, slot=NONE, blocked=point)
        return False
    if label.time > time:
        label.raiser = NONE
        list_point(side, point)
    return True


cdef inline bint do_task(Side* side, uint32_t entry) noexcept nogil:
    """Does the task in one entry of the `pending` log. The entry's low two bits are the `Task`, and the others are a
    slot for RELAX and otherwise a point. Returns False if the task shows that the network is infeasible.
    """
    cdef const Graph* graph = side.graph
    cdef const Constraint* constraint
    cdef Index subject = entry >> 2
    cdef Arc arc
    if entry & 3 == RELAX:
        constraint = &graph.constraints[subject]
        if constraint.handle == NONE:  # The constraint was removed after the task was logged.
            return True
        arc = Arc(constraint.delay, constraint.source[1 - side.direction], subject)
        return relax(side, constraint.source[side.direction], &arc)
    if entry & 3 == PULL:
        return relax_incoming(side, subject)
    if entry & 3 == SNAP:
        return snap_to_domain(side, subject)
    touch(side, subject)  # The only task left is SCAN.
    list_point(side, subject)
    return True


cdef inline int do_pending(Side* side) noexcept nogil:
    """Does all pending tasks, and then propagates their effects. Returns FEASIBLE, INFEASIBLE or INTERRUPTED.

    A task that fails stays in the log, with those after it.
    """
    cdef Span* span = &side.now.pending
    while span.head < span.tail:
        if not do_task(side, side.pending.items[span.head]):
            return INFEASIBLE
        span.head += 1
    span[0] = Span(side.pending.floor, side.pending.floor)
    return run(side)


cdef void suspend(Side* side) noexcept nogil:
    """Saves the work of a propagation that stopped early, by turning every waiting point into a SCAN task.

    If the finished tasks outnumber the unread ones, the unread ones are moved down over them, to keep the log short.
    """
    cdef Span* span = &side.now.pending
    cdef Py_ssize_t floor = side.pending.floor
    move_front_to_ring(side)
    while side.agenda.heap.size:
        append_task(side, task_entry(SCAN, heap_pop(&side.agenda.heap)))
    while not is_empty(&side.agenda):
        append_task(side, task_entry(SCAN, ring_pop(&side.agenda)))
    if span.head - floor > span.tail - span.head:
        memmove(side.pending.items + floor, side.pending.items + span.head, (span.tail - span.head) * sizeof(uint32_t))
        span[0] = Span(floor, floor + span.tail - span.head)


cdef inline bint begin_propagation(Side* side, bint by_delay) noexcept nogil:
    """Starts a new propagation on the side. Returns False if memory runs out.

    It makes room on the trails for the worst case, in which each label is saved once and each mark flips twice.
    """
    side.epoch += 1
    side.moved_from = side.now.saved
    side.front = NONE
    # Replaced parents are kept as supports only in a graph that has had a point with several domains, or a curve.
    side.marking = side.graph.has_gaps | (side.graph.curves != NULL)
    side.agenda.by_delay = by_delay
    side.agenda.round = 1
    side.agenda.head = side.agenda.tail = 0
    return room_for_labels(side, side.graph.points) and room_for_marks(side, 2 * <Py_ssize_t>side.graph.slots)


cdef int update(Side* side, bint by_delay, bint undoable) noexcept nogil:
    """Does the work that edits have left on the side, and returns FEASIBLE, INFEASIBLE or an error.

    If it stops early, the remaining work stays in the side's logs. The side becomes CURRENT if it is feasible, FAILED
    if it is infeasible, and STALE if the work was interrupted.
    """
    cdef int status = INFEASIBLE, build_status = OK
    # Each point can add two tasks: one when it is built or refilled, and one if the propagation is suspended.
    cdef Py_ssize_t most_tasks = side.now.pending.tail + 2 * <Py_ssize_t>side.graph.points
    # Resets add tasks even while the side stays FAILED, so its log needs the same limit as that of an unused side.
    cdef bint must_build = side.now.state == UNBUILT or (
        side.now.state == FAILED and is_backlog(side, &side.now.pending)
    )
    # The first build has no schedule to use as a potential, so CRA too starts with Bellman-Ford's order.
    if not (begin_propagation(side, by_delay and not must_build)
            and reserve(&side.pending.items, &side.pending.capacity, most_tasks, sizeof(uint32_t))):
        return NO_MEMORY
    if must_build:
        build_status = build(side, undoable)
        if build_status == NO_MEMORY:
            return build_status
        if side.now.state == UNBUILT:
            return INFEASIBLE
    elif side.now.loosened.head < side.now.loosened.tail:
        reset_supported(side)
        refill_all(side)
    if not (must_build or by_delay):
        side.front = side.now.saved  # BFDC begins with a short run.
    side.now.loosened = Span(side.loosened.floor, side.loosened.floor)
    # An earlier failure still holds unless this update has reset the point of its witness.
    if side.now.state != FAILED or side.labels[side.now.witness.point].epoch == side.epoch:
        status = build_status or do_pending(side)
    if status == FEASIBLE:
        side.now.state = CURRENT
    else:
        side.now.state = FAILED if status == INFEASIBLE else STALE
        suspend(side)
    return status


cdef inline bint begin_probe(Side* side, bint by_delay) noexcept nogil:
    """Starts a propagation that will be undone, and so marks no supports. Returns False if memory runs out."""
    cdef bint has_room = begin_propagation(side, by_delay)
    side.front, side.marking = NONE if by_delay else side.now.saved, False
    return has_room


cdef inline Index probe_arc_slot(Index first_slot, Py_ssize_t i) noexcept nogil:
    """Returns the slot of a probe's i-th temporary arc, counted from `first_slot`, or NONE if that is NONE."""
    return NONE if first_slot == NONE else first_slot + i


cdef int try_arcs(Side* side, bint by_delay, const Difference* added, Py_ssize_t count,
                  Index first_slot) noexcept nogil:
    """Propagates the constraints that a probe adds, and returns FEASIBLE, INFEASIBLE or an error.

    `side` must be the earliest side and CURRENT, and the temporary arcs of `added` must already be in the graph. Their
    curves are stored from `first_slot` on, which is NONE if they have none. The caller must rewind the trail
    afterwards.
    """
    cdef int status = FEASIBLE
    cdef Py_ssize_t i
    cdef Arc arc
    if not begin_probe(side, by_delay):
        return NO_MEMORY
    for i in range(count):
        arc = Arc(-added[i].w, added[i].b, probe_arc_slot(first_slot, i))
        if not relax(side, added[i].a, &arc):
            status = INFEASIBLE
            break
    if status == FEASIBLE:
        status = run(side)
    side.agenda.heap.size = 0
    return status


cdef int try_time(Side* side, bint by_delay, Index point, Time time) noexcept nogil:
    """Raises the point to its first allowed time from `time` on, and propagates that as a probe.

    Returns FEASIBLE, INFEASIBLE or an error. The side must have no work pending, and the caller must rewind the trail
    afterwards.
    """
    cdef int status = INFEASIBLE
    if not begin_probe(side, by_delay):
        return NO_MEMORY
    touch(side, point)
    if enter_domain(side, point, time):
        list_point(side, point)
        status = run(side)
    side.agenda.heap.size = 0
    return status
