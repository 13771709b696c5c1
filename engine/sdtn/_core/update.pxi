"""Bringing a side up to date: build it, or mend what a loosening held up; then do the tasks that edits have left."""

from libc.stdint cimport uint32_t
from libc.string cimport memmove, memset

from sdtn._core.agenda cimport is_empty, ring_pop, ring_push
from sdtn._core.graph cimport Arc, Arcs, Constraint, Graph
from sdtn._core.heap cimport heap_pop
from sdtn._core.scratch cimport EXACT, Cell, Scratch
from sdtn._core.side cimport (
    CURRENT, FAILED, LISTED, PULL, RELAX, SCAN, SNAP, STALE, UNBUILT, Label, Side, Span, Witness, save_label,
)
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, NO_MEMORY, NONE, OK, Difference, Index, Time


cdef void trail_marks(Side* side) noexcept nogil:
    """Puts every mark that is set on the trail."""
    cdef Index slot
    for slot in range(side.graph.slots):
        if side.marks[slot]:
            side.flipped[side.now.flipped] = slot
            side.now.flipped += 1


cdef void take_labels(Side* side, const Scratch* scratch) noexcept nogil:
    """From a solve from scratch that stopped anywhere. What it left undone becomes the agenda and the tasks."""
    cdef const Cell* cell
    cdef Index point
    for point in range(side.graph.points):
        cell = &scratch.cells[point]
        side.labels[point] = Label(scratch.times[point], cell.end, cell.rank, NONE, side.epoch, NONE,
                                   LISTED * scratch.listed[point])
        if scratch.listed[point]:
            ring_push(&side.agenda, point)
            if scratch.times[point] > cell.end:
                append_task(side, task_entry(SNAP, point))


cdef int build(Side* side, bint undoable) noexcept nogil:
    """Starts a side anew, with the quick rounds from scratch unless it has curves. Every arc that raised its target in
    those becomes a support.
    """
    cdef Index point
    cdef int status = start_scratch(side.scratch, side.graph, side.direction, EXACT)
    if status < 0:
        return status
    if undoable:
        trail_marks(side)
        for point in range(side.graph.points):
            save_label(side, point)
    if side.graph.slots:
        memset(side.marks, 0, side.graph.slots)
    if status == OK and not side.graph.live_curves:
        status = rush(side.scratch, side.graph, side.direction, side.marks, side.counters, side.watch)
    if undoable:
        trail_marks(side)
    side.moved_from = NONE
    side.now.state = STALE
    side.now.pending = Span(side.pending.floor, side.pending.floor)
    take_labels(side, side.scratch)
    return min(status, OK)


cdef inline bint pull(Side* side, Index point) noexcept nogil:
    cdef const Arcs* incoming = &side.graph.arcs[1 - side.direction][point]
    cdef Arc arc
    cdef Index k
    for k in range(incoming.count):
        arc = Arc(incoming.items[k].delay, point, incoming.items[k].slot)
        if not relax(side, incoming.items[k].target, &arc):
            return False
    return True


cdef bint snap(Side* side, Index point) noexcept nogil:
    cdef Label* label = &side.labels[point]
    cdef Time time = label.time
    touch(side, point)
    if not enter_domain(side, point, time):
        side.now.witness = Witness(point, NONE, point)
        return False
    if label.time > time:
        label.raiser = NONE
        list_point(side, point)
    return True


cdef inline bint do_task(Side* side, uint32_t entry) noexcept nogil:
    cdef const Graph* graph = side.graph
    cdef const Constraint* constraint
    cdef Index subject = entry >> 2
    cdef Arc arc
    if entry & 3 == RELAX:
        constraint = &graph.constraints[subject]
        if constraint.handle == NONE:
            return True
        arc = Arc(constraint.delay, constraint.source[1 - side.direction], subject)
        return relax(side, constraint.source[side.direction], &arc)
    if entry & 3 == PULL:
        return pull(side, subject)
    if entry & 3 == SNAP:
        return snap(side, subject)
    touch(side, subject)
    list_point(side, subject)
    return True


cdef inline int do_pending(Side* side) noexcept nogil:
    cdef Span* span = &side.now.pending
    while span.head < span.tail:
        if not do_task(side, side.pending.items[span.head]):
            return INFEASIBLE
        span.head += 1
    span[0] = Span(side.pending.floor, side.pending.floor)
    return run(side)


cdef void suspend(Side* side) noexcept nogil:
    """Turns the agenda into tasks, and moves the unread tasks down over those that are done."""
    cdef Span* span = &side.now.pending
    cdef Py_ssize_t floor = side.pending.floor
    list_front(side)
    while side.agenda.heap.size:
        append_task(side, task_entry(SCAN, heap_pop(&side.agenda.heap)))
    while not is_empty(&side.agenda):
        append_task(side, task_entry(SCAN, ring_pop(&side.agenda)))
    if span.head - floor > span.tail - span.head:
        memmove(side.pending.items + floor, side.pending.items + span.head, (span.tail - span.head) * sizeof(uint32_t))
        span[0] = Span(floor, floor + span.tail - span.head)


cdef inline bint begin(Side* side, bint by_delay) noexcept nogil:
    """Makes room for the worst case, in which each label is saved once and each mark flips twice."""
    side.epoch += 1
    side.moved_from = side.now.saved
    side.front = NONE
    side.marking = side.graph.has_gaps | (side.graph.curves != NULL)
    side.agenda.by_delay = by_delay
    side.agenda.round = 1
    side.agenda.head = side.agenda.tail = 0
    return room_for_labels(side, side.graph.points) and room_for_marks(side, 2 * <Py_ssize_t>side.graph.slots)


cdef int update(Side* side, bint by_delay, bint undoable) noexcept nogil:
    """Does the work that edits have left. If it stops early, the rest stays in the side's logs."""
    cdef int status = INFEASIBLE, stopped = OK
    cdef Py_ssize_t tasks = side.now.pending.tail + 2 * <Py_ssize_t>side.graph.points
    # Resets add tasks even while the side stays FAILED, so its log needs the same bound as an idle side's.
    cdef bint anew = side.now.state == UNBUILT or (side.now.state == FAILED and is_backlog(side, &side.now.pending))
    # The first build has no schedule to use as a potential, so CRA too starts with Bellman-Ford's order.
    if not (begin(side, by_delay and not anew)
            and reserve(&side.pending.items, &side.pending.capacity, tasks, sizeof(uint32_t))):
        return NO_MEMORY
    if anew:
        stopped = build(side, undoable)
        if stopped == NO_MEMORY:
            return stopped
    elif side.now.loosened.head < side.now.loosened.tail:
        reset_supported(side)
        refill_all(side)
    if not (anew or by_delay):
        side.front = side.now.saved
    side.now.loosened = Span(side.loosened.floor, side.loosened.floor)
    if side.now.state != FAILED or side.labels[side.now.witness.point].epoch == side.epoch:
        status = stopped or do_pending(side)
    if status == FEASIBLE:
        side.now.state = CURRENT
    else:
        side.now.state = FAILED if status == INFEASIBLE else STALE
        suspend(side)
    return status


cdef inline bint begin_probe(Side* side, bint by_delay) noexcept nogil:
    cdef bint has_room = begin(side, by_delay)
    side.front, side.marking = NONE if by_delay else side.now.saved, False
    return has_room


cdef inline Index passing_slot(Index first, Py_ssize_t i) noexcept nogil:
    return NONE if first == NONE else first + i


cdef int try_arcs(Side* side, bint by_delay, const Difference* added, Py_ssize_t count,
                  Index slot) noexcept nogil:
    """Propagates passing arcs, already in the graph, from a CURRENT earliest side. The caller rewinds the trail."""
    cdef int status = FEASIBLE
    cdef Py_ssize_t i
    cdef Arc arc
    if not begin_probe(side, by_delay):
        return NO_MEMORY
    for i in range(count):
        arc = Arc(-added[i].w, added[i].b, passing_slot(slot, i))
        if not relax(side, added[i].a, &arc):
            status = INFEASIBLE
            break
    if status == FEASIBLE:
        status = run(side)
    side.agenda.heap.size = 0
    return status


cdef int try_time(Side* side, bint by_delay, Index point, Time time) noexcept nogil:
    """The same for a point that must be no earlier than this."""
    cdef int status = INFEASIBLE
    if not begin_probe(side, by_delay):
        return NO_MEMORY
    touch(side, point)
    if enter_domain(side, point, time):
        list_point(side, point)
        status = run(side)
    side.agenda.heap.size = 0
    return status
