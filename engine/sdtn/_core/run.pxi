"""Which point to scan next: a short run for most edits, and a long one that guards against a poor order."""

from libc.stdint cimport int64_t

from sdtn._core.agenda cimport Agenda, is_empty, ring_peek, ring_pop, ring_push, ring_size
from sdtn._core.graph cimport AHEAD, Arc, Arcs, prefetch_lines
from sdtn._core.heap cimport heap_pop
from sdtn._core.order cimport Judge, Order, include_point, turn_budget, wait_in_order
from sdtn._core.side cimport LISTED, SCANNED, Label, Saved, Side, keep_label
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, NONE, Index, Time
from sdtn._platform cimport prefetch

cdef enum:
    SHORT = 256  # scans
    JUDGE_EVERY = 64  # scans between two looks at how well the queue does


cdef inline Index dash(Side* side, Index point, Py_ssize_t most) noexcept nogil:
    """Scans the point, and then up to so many from the front, until a raise needs a jump or fills the ring.
    Returns NONE, or the point that still needs `scan`. It is `scan` without a call or a spill of registers.
    """
    cdef Label* labels = side.labels
    cdef const Arcs* lists = side.graph.arcs[side.direction]
    cdef const Saved* front = side.saved + side.front
    cdef const Saved* last = front + most
    cdef Saved* back = side.saved + side.now.saved
    cdef const Arc* arc
    cdef const Arc* end
    cdef Label* label
    cdef Time start, time
    while True:
        labels[point].flags, start, arc = SCANNED, labels[point].time, lists[point].items
        end = arc + lists[point].count
        while arc != end:
            label, time = &labels[arc.target], start + arc.delay
            if time > label.time:
                if time > label.end:
                    break
                if side.marking:
                    keep_support(side, label, arc.slot)
                if label.epoch != side.epoch:
                    keep_label(back, label, arc.target)
                    back, label.epoch = back + 1, side.epoch
                elif not label.flags & LISTED:
                    ring_push(&side.agenda, arc.target)
                    last = front
                label.time, label.parent, label.raiser, label.flags = time, arc.slot, point, LISTED
            arc += 1
        if arc != end or front == back or front == last:
            break
        point, front = front.point, front + 1
    side.front, side.now.saved = front - side.saved, back - side.saved
    return NONE if arc == end else point


cdef inline int run_short(Side* side, Pace* pace) noexcept nogil:
    """BFDC's first scans, which are all that most edits need. A point that is raised for the first time waits on the
    trail, where it must go anyway. One that is raised after its scan waits in the ring, and goes first.
    """
    cdef Py_ssize_t front
    cdef Index point
    while pace.scans < SHORT:
        front = side.front
        if side.agenda.head != side.agenda.tail:
            point, pace.scans = ring_pop(&side.agenda), pace.scans + 1
            if finds_cycle(side, pace, point):
                ring_push(&side.agenda, point)
                return INFEASIBLE
        elif front < side.now.saved:
            point, side.front = side.saved[front].point, front + 1
        else:
            break
        point = dash(side, point, SHORT * (side.agenda.head == side.agenda.tail))
        pace.scans += side.front - front
        if point != NONE and not scan(side, point, &side.graph.arcs[side.direction][point]):
            list_point(side, point)
            return INFEASIBLE
    return FEASIBLE


cdef inline void list_front(Side* side) noexcept nogil:
    """Moves the points that wait on the trail to the ring."""
    cdef Py_ssize_t i
    for i in range(side.now.saved if side.front == NONE else side.front, side.now.saved):
        ring_push(&side.agenda, side.saved[i].point)
    side.front = NONE


cdef inline Py_ssize_t count_moved(const Side* side) noexcept nogil:
    return side.graph.points if side.moved_from == NONE else side.now.saved - side.moved_from


cdef int run_in_order(Side* side, Pace* pace, int64_t budget) noexcept nogil:
    """The order's turn. The ring only hands it the points that get listed, and CRA goes on afterwards as BFDC."""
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
        status = take_turn(side, pace, point, raised_again(side, point))
    agenda.head, agenda.tail = 0, end_order(order, agenda.ring)
    return status


cdef inline void look_ahead(const Side* side) noexcept nogil:
    """A long queue tells which memory the next scans will need."""
    cdef Index near = ring_peek(&side.agenda, AHEAD), far = ring_peek(&side.agenda, 2 * AHEAD)
    prefetch(&side.labels[far])
    prefetch(&side.graph.arcs[side.direction][far])
    prefetch_lines(side.graph.arcs[side.direction][near].items, 2)


cdef int run_long(Side* side, Pace* pace) noexcept nogil:
    cdef Agenda* agenda = &side.agenda
    cdef Judge judge = Judge(0, 0, 0)
    cdef int64_t budget
    cdef int status = FEASIBLE
    cdef Index point
    while status == FEASIBLE and not is_empty(agenda):
        if pace.scans > JUDGE_EVERY and ring_size(agenda) > 2 * AHEAD:
            look_ahead(side)
        point = next_point(side)
        status = take_turn(side, pace, point, raised_again(side, point))
        if pace.scans % JUDGE_EVERY == 0 and status == FEASIBLE:
            budget = turn_budget(&judge, pace.scans, count_moved(side), ring_size(agenda) + agenda.heap.size)
            if budget:
                status = run_in_order(side, pace, budget)
                judge.last_turn = pace.scans
    return status


cdef int run(Side* side) noexcept nogil:
    """Scans until the agenda is empty. If it stops before, the agenda holds every point still to be scanned."""
    cdef Pace pace = Pace(0, 0)
    cdef int status = FEASIBLE if side.front == NONE else run_short(side, &pace)
    list_front(side)
    if status == FEASIBLE and not is_empty(&side.agenda):
        status = run_long(side, &pace)
    side.counters.scans += pace.scans
    return status
