"""Warm BFDC and CRA: raise times to the least fixed point.

Unlike Algorithm 5 of Sartori, Smet and Vanden Berghe, a point jumps to its next domain as soon as it is raised, and
a negative cycle is found among the parents, not by counting the length of a path.
"""

from libc.stdint cimport int64_t

from sdtn._core.agenda cimport Agenda, enlist, is_empty, most_delayed, ring_peek, ring_pop, ring_push, ring_size
from sdtn._core.domains cimport Domains, high_of, low_of, seek
from sdtn._core.graph cimport AHEAD, Arc, Arcs, prefetch_lines
from sdtn._core.heap cimport heap_pop
from sdtn._core.order cimport Judge, Order, include_point, turn_budget, wait_in_order
from sdtn._core.side cimport LISTED, SCANNED, UNSPENT, Label, Side, Witness, flip_mark, save_label
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, INTERRUPTED, NONE, WATCH_SCANS, Index, Time, invariant, must_stop
from sdtn._platform cimport prefetch

cdef enum:
    JUDGE_EVERY = 64  # scans between two looks at how well the queue does

cdef struct Pace:  # of one propagation
    int64_t scans
    int64_t next_walk  # in search of a cycle


cdef inline void touch(Side* side, Index point) noexcept nogil:
    """Puts the label on the trail, once in each propagation."""
    cdef Label* label = &side.labels[point]
    if label.epoch != side.epoch:
        save_label(side, point)
        label.epoch = side.epoch
        label.raiser = NONE
        label.flags = 0
        if side.agenda.by_delay:
            side.agenda.potential[point] = label.time
            side.agenda.scanned_in[point] = 0


cdef inline void list_point(Side* side, Index point) noexcept nogil:
    cdef Label* label = &side.labels[point]
    enlist(&side.agenda, point, label.time, label.flags & LISTED)
    label.flags |= LISTED


cdef inline bint is_listed(const Side* side, Index point) noexcept nogil:
    return side.labels[point].epoch == side.epoch and side.labels[point].flags & LISTED


cdef inline bint enter_domain(Side* side, Index point, Time time) noexcept nogil:
    """Moves a touched point to its first allowed time from `time` on. Changes nothing if there is none."""
    cdef const Domains* domains = &side.graph.domains[point]
    cdef Label* label = &side.labels[point]
    cdef Index rank = seek(domains, side.direction, label.rank, time)
    if rank == domains.count:
        return False
    label.rank = rank
    label.end = high_of(domains, side.direction, rank)
    label.time = max(time, low_of(domains, side.direction, rank))
    side.counters.jumps += label.time > time
    return True


cdef inline bint raise_target(Side* side, Index source, const Arc* arc, Time time) noexcept nogil:
    """Raises the arc's target to `time`, which is later than it has."""
    cdef Index point = arc.target
    cdef Label* label = &side.labels[point]
    invariant(time > label.time)
    prefetch(side.graph.arcs[side.direction][point].items)  # in a large network, these misses then overlap
    prefetch(side.graph.domains[point].items)
    touch(side, point)
    if time <= label.end:
        label.time = time
    elif not enter_domain(side, point, time):
        side.now.witness = Witness(source, arc.slot, point)
        return False
    label.raiser = source if label.time == time else NONE
    if label.parent != arc.slot:
        # The new time may itself rest on the old one, around a cycle, so the old parent stays a support.
        if label.parent != NONE and not label.flags & UNSPENT and not side.marks[label.parent]:
            flip_mark(side, label.parent)
        label.parent = arc.slot
        label.flags |= UNSPENT
    list_point(side, point)
    return True


cdef inline bint relax(Side* side, Index source, const Arc* arc) noexcept nogil:
    """Enforces one arc, unless its source is about to be scanned anyway."""
    cdef Time time = side.labels[source].time + arc.delay
    return time <= side.labels[arc.target].time or is_listed(side, source) or raise_target(side, source, arc, time)


cdef Index walk_to_cycle(const Side* side, Index point, int64_t* steps) noexcept nogil:
    """A point on a cycle of raisers above this one, or NONE. With no jump on it, such a cycle is negative."""
    cdef Index anchor = point
    cdef int64_t taken = 0
    while side.labels[point].epoch == side.epoch and side.labels[point].raiser != NONE:
        point = side.labels[point].raiser
        if point == anchor:
            return point
        taken += 1
        if taken & (taken - 1) == 0:  # Brent's method
            anchor = point
    steps[0] = taken
    return NONE


cdef inline Index next_point(Side* side) noexcept nogil:
    cdef Agenda* agenda = &side.agenda
    cdef Index point
    if not agenda.by_delay:
        return ring_pop(agenda)
    if agenda.heap.size == 0:
        agenda.round += 1
        while agenda.head != agenda.tail:
            point = ring_pop(agenda)
            enlist(agenda, point, side.labels[point].time, False)
    return most_delayed(agenda)


cdef inline bint scan(Side* side, Index point, const Arcs* arcs) noexcept nogil:
    cdef const Label* labels = side.labels
    cdef const Arc* arc = arcs.items
    cdef Time time = labels[point].time
    cdef Index _
    for _ in range(arcs.count):
        if time + arc.delay > labels[arc.target].time and not raise_target(side, point, arc, time + arc.delay):
            return False
        arc += 1
    return True


cdef inline Index raised_again(const Side* side, Index point) noexcept nogil:
    """A point that was raised after its scan, or NONE. CRA holds such points back, and must not wait for them."""
    cdef const Agenda* agenda = &side.agenda
    if side.labels[point].flags & SCANNED:
        return point
    return agenda.ring[(agenda.tail or agenda.length) - 1] if agenda.by_delay and agenda.head != agenda.tail else NONE


cdef inline int take_turn(Side* side, Pace* pace, Index point, Index suspect) noexcept nogil:
    """Scans a point that has left the agenda. Unless the result is FEASIBLE, it is listed again."""
    cdef int64_t steps = 0
    cdef int status = FEASIBLE
    side.labels[point].flags = SCANNED
    pace.scans += 1
    if suspect != NONE and pace.scans >= pace.next_walk:
        suspect = walk_to_cycle(side, suspect, &steps)
        pace.next_walk = pace.scans + WALK_PAUSE * steps
        if suspect != NONE:
            side.now.witness = Witness(suspect, NONE, NONE)
            status = INFEASIBLE
    if status == FEASIBLE:
        if pace.scans % WATCH_SCANS == 0 and must_stop(side.watch):
            status = INTERRUPTED
        elif scan(side, point, &side.graph.arcs[side.direction][point]):
            return FEASIBLE
        else:
            status = INFEASIBLE
    list_point(side, point)
    return status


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


cdef int run(Side* side) noexcept nogil:
    """Scans until the agenda is empty. If it stops before, the agenda holds every point still to be scanned."""
    cdef Agenda* agenda = &side.agenda
    cdef Pace pace = Pace(0, 0)
    cdef Judge judge = Judge(0, 0, 0)
    cdef int64_t budget
    cdef int status = FEASIBLE
    cdef Index point
    while status == FEASIBLE and not is_empty(agenda):
        if pace.scans > JUDGE_EVERY and ring_size(agenda) > 2 * AHEAD:
            look_ahead(side)
        point = next_point(side)
        status = take_turn(side, &pace, point, raised_again(side, point))
        if pace.scans % JUDGE_EVERY == 0 and status == FEASIBLE:
            budget = turn_budget(&judge, pace.scans, count_moved(side), ring_size(agenda) + agenda.heap.size)
            if budget:
                status = run_in_order(side, &pace, budget)
                judge.last_turn = pace.scans
    side.counters.scans += pace.scans
    return status
