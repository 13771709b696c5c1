"""These loops drive incremental propagation: they choose which point to scan next, with the steps in propagate.pxi.

The solver BFDC, which takes points first in, first out, begins with a short run, which is all that most edits need, and
uses the trail of labels as its queue. The front is the part of that trail that is still to be scanned. The long run
takes points from the agenda, which is a ring buffer and, for the solver CRA, a heap (see agenda.pxd). It switches to a
topological order for a while if the queue does badly (see order.pxd).

A loop returns FEASIBLE if it has met no failure, and otherwise INFEASIBLE or INTERRUPTED.
"""

from libc.stdint cimport int64_t

from sdtn._core.agenda cimport Agenda, is_empty, ring_peek, ring_pop, ring_push, ring_size
from sdtn._core.graph cimport AHEAD, Arc, Arcs, prefetch_lines
from sdtn._core.heap cimport heap_pop
from sdtn._core.order cimport Order, QueueMonitor, include_point, turn_budget, wait_in_order
from sdtn._core.side cimport LISTED, SCANNED, Label, Saved, Side, keep_label
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, NONE, Index, Time
from sdtn._platform cimport prefetch

cdef enum:
    SHORT_RUN_SCANS = 256  # The short run ends once it has made at least this many scans.
    MONITOR_PERIOD = 64  # The long run checks the queue's progress once in this many scans.


cdef inline Index scan_within_domains(Side* side, Index point, Py_ssize_t most_points) noexcept nogil:
    """Scans the point, and then up to `most_points` more from the front, as long as no raise leaves a current domain.

    Returns the point whose scan stopped at such a raise, or at a curve, and which still needs `scan`. Otherwise returns
    NONE. It also stops after a scan that puts a point in the ring.

    This repeats the work of `scan` in a form that needs no call and no spill of registers.
    """
    cdef Label* labels = side.labels
    cdef const Arcs* outgoing = side.graph.arcs[side.direction]
    # The entries of the trail from `front` up to `back` wait to be scanned.
    cdef const Saved* front = side.saved + side.front
    cdef const Saved* front_limit = front + most_points
    cdef Saved* back = side.saved + side.now.saved
    cdef const Arc* arc
    cdef const Arc* end
    cdef Label* label
    cdef Time source_time, time
    while True:
        labels[point].flags, source_time, arc = SCANNED, labels[point].time, outgoing[point].items
        end = arc + outgoing[point].count
        while arc != end:
            label, time = &labels[arc.target], source_time + arc.delay
            if time > label.time:
                if time > label.end:
                    break
                if side.marking:
                    keep_support(side, label, arc.slot)
                if label.epoch != side.epoch:  # This is the target's first raise in this propagation.
                    keep_label(back, label, arc.target)
                    back, label.epoch = back + 1, side.epoch
                elif not label.flags & LISTED:
                    ring_push(&side.agenda, arc.target)
                    front_limit = front
                label.time, label.parent, label.raiser, label.flags = time, arc.slot, point, LISTED
            arc += 1
        if arc != end or front == back or front == front_limit:
            break
        point, front = front.point, front + 1
    side.front, side.now.saved = front - side.saved, back - side.saved
    return NONE if arc == end else point


cdef inline int run_short(Side* side, RunState* run_state) noexcept nogil:
    """Makes BFDC's first few hundred scans. Points may still be waiting afterwards.

    A point that is raised for the first time waits on the trail, where it must be saved anyway. One that is raised
    after its scan waits in the ring, and goes first.
    """
    cdef Py_ssize_t front
    cdef Index point
    while run_state.scans < SHORT_RUN_SCANS:
        front = side.front
        if side.agenda.head != side.agenda.tail:
            point, run_state.scans = ring_pop(&side.agenda), run_state.scans + 1
            if finds_cycle(side, run_state, point):
                ring_push(&side.agenda, point)
                return INFEASIBLE
        elif front < side.now.saved:
            point, side.front = side.saved[front].point, front + 1
        else:
            break
        # While the ring has points, only this one is scanned, so that they keep their place ahead of the front.
        point = scan_within_domains(side, point, SHORT_RUN_SCANS if side.agenda.head == side.agenda.tail else 0)
        run_state.scans += side.front - front
        if point != NONE and not scan(side, point, &side.graph.arcs[side.direction][point]):
            list_point(side, point)
            return INFEASIBLE
    return FEASIBLE


cdef inline void move_front_to_ring(Side* side) noexcept nogil:
    """Ends the short run, if there is one, by moving the points that wait on the trail to the agenda's ring."""
    cdef Py_ssize_t i
    if side.front != NONE:
        for i in range(side.front, side.now.saved):
            ring_push(&side.agenda, side.saved[i].point)
    side.front = NONE


cdef inline Py_ssize_t count_moved(const Side* side) noexcept nogil:
    """Returns how many points this propagation has touched. After a start from scratch, all points count."""
    return side.graph.points if side.moved_from == NONE else side.now.saved - side.moved_from


cdef int run_in_order(Side* side, RunState* run_state, int64_t budget) noexcept nogil:
    """Orders the points that have moved and some beyond them, and makes up to `budget` scans in that order.

    Meanwhile the ring only collects newly listed points for the order. The points that still wait at the end go back to
    the ring, so CRA goes on as BFDC. If there is no memory for an order, nothing is done.
    """
    cdef Agenda* agenda = &side.agenda
    cdef Order* order = &side.scratch.order
    cdef Py_ssize_t i
    cdef Index point
    cdef int status = FEASIBLE
    if not begin_order(order, side.graph.points):
        return status
    for i in range(count_moved(side)):
        include_point(order, i if side.moved_from == NONE else side.saved[side.moved_from + i].point)
    order_region(order, side.graph, side.direction, budget)
    while agenda.heap.size:
        ring_push(agenda, heap_pop(&agenda.heap))
    agenda.by_delay = False
    while True:
        while agenda.head != agenda.tail:
            wait_in_order(order, ring_pop(agenda))
        if status != FEASIBLE or budget == 0 or order.waiting.size == 0:
            break
        point, budget = heap_pop(&order.waiting), budget - 1
        status = scan_with_checks(side, run_state, point, cycle_suspect(side, point))
    agenda.head, agenda.tail = 0, end_order(order, agenda.ring)
    return status


cdef inline void look_ahead(const Side* side) noexcept nogil:
    """Prefetches the memory that the next scans will need. The ring must hold more than `2 * AHEAD` points."""
    cdef Index near = ring_peek(&side.agenda, AHEAD), far = ring_peek(&side.agenda, 2 * AHEAD)
    prefetch(&side.labels[far])
    prefetch(&side.graph.arcs[side.direction][far])
    prefetch_lines(side.graph.arcs[side.direction][near].items, 2)


cdef int run_long(Side* side, RunState* run_state) noexcept nogil:
    """Scans points until the agenda is empty or a scan fails, and gives the order a turn when the queue does badly."""
    cdef Agenda* agenda = &side.agenda
    cdef QueueMonitor monitor = QueueMonitor(scans=0, waiting=0, last_turn=0)
    cdef int64_t budget
    cdef int status = FEASIBLE
    cdef Index point
    while status == FEASIBLE and not is_empty(agenda):
        if run_state.scans > MONITOR_PERIOD and ring_size(agenda) > 2 * AHEAD:
            look_ahead(side)
        point = next_point(side)
        status = scan_with_checks(side, run_state, point, cycle_suspect(side, point))
        if run_state.scans % MONITOR_PERIOD == 0 and status == FEASIBLE:
            budget = turn_budget(&monitor, run_state.scans, count_moved(side), ring_size(agenda) + agenda.heap.size)
            if budget:
                status = run_in_order(side, run_state, budget)
                monitor.last_turn = run_state.scans
    return status


cdef int run(Side* side) noexcept nogil:
    """Scans points until the agenda is empty, and returns FEASIBLE, INFEASIBLE or INTERRUPTED.

    If it stops early, the agenda holds every point that is still to be scanned.
    """
    cdef RunState run_state = RunState(scans=0, next_walk=0)
    cdef int status = FEASIBLE if side.front == NONE else run_short(side, &run_state)
    move_front_to_ring(side)
    if status == FEASIBLE and not is_empty(&side.agenda):
        status = run_long(side, &run_state)
    side.counters.scans += run_state.scans
    return status
