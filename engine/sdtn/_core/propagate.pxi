"""Warm BFDC and CRA: reset what a loosening held up, then raise times to the least fixed point.

Unlike Algorithm 5 of Sartori, Smet and Vanden Berghe, a point jumps to its next domain as soon as it is raised, and
a negative cycle is found among the parents, not by counting the length of a path.
"""

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memmove

from sdtn._core.agenda cimport Agenda, enlist, is_empty, most_delayed, ring_pop
from sdtn._core.domains cimport Domains, high_of, low_of, seek
from sdtn._core.graph cimport Arc, Arcs, Graph, arc_of
from sdtn._core.heap cimport heap_pop
from sdtn._core.side cimport (
    CURRENT, FAILED, LISTED, PULL, RELAX, SCAN, SCANNED, SNAP, STALE, UNBUILT, UNSPENT, Label, Side, Span, Witness,
    flip_mark, save_label, supports,
)
from sdtn._core.types cimport (
    FEASIBLE, INFEASIBLE, INTERRUPTED, NO_MEMORY, NONE, WATCH_SCANS, Difference, Index, Time, horizon, invariant,
    must_stop,
)
from sdtn._platform cimport prefetch

cdef enum:
    WALK_PAUSE = 4  # scans to wait for each step of a fruitless search for a cycle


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


cdef int run(Side* side) noexcept nogil:
    """Scans until the agenda is empty. If it stops before, the agenda holds every point still to be scanned."""
    cdef const Arcs* arcs = side.graph.arcs[side.direction]
    cdef int64_t scans = 0, next_walk = 0, steps = 0
    cdef int status = FEASIBLE
    cdef Index point, suspect
    while not is_empty(&side.agenda):
        point = next_point(side)
        suspect = raised_again(side, point)
        side.labels[point].flags = SCANNED
        scans += 1
        if suspect != NONE and scans >= next_walk:
            suspect = walk_to_cycle(side, suspect, &steps)
            next_walk = scans + WALK_PAUSE * steps
            if suspect != NONE:
                side.now.witness = Witness(suspect, NONE, NONE)
                status = INFEASIBLE
        if status == FEASIBLE:
            if scans % WATCH_SCANS == 0 and must_stop(side.watch):
                status = INTERRUPTED
            elif scan(side, point, &arcs[point]):
                continue
            else:
                status = INFEASIBLE
        list_point(side, point)
        break
    side.counters.scans += scans
    return status


cdef inline void reset(Side* side, Index point) noexcept nogil:
    """Sends a point back to the start of its first domain."""
    cdef const Domains* domains = &side.graph.domains[point]
    cdef Label* label = &side.labels[point]
    touch(side, point)
    label.rank = 0
    label.parent = NONE
    label.time = low_of(domains, side.direction, 0) if domains.count else -horizon()
    label.end = high_of(domains, side.direction, 0) if domains.count else -horizon() - 1
    list_point(side, point)


cdef inline void append_task(Side* side, uint32_t entry) noexcept nogil:
    side.pending.items[side.now.pending.tail] = entry
    side.now.pending.tail += 1


cdef void reset_everything(Side* side) noexcept nogil:
    cdef Index point, slot
    side.now.pending = Span(side.pending.floor, side.pending.floor)
    for slot in range(side.graph.slots):
        if side.marks[slot]:
            flip_mark(side, slot)
    for point in range(side.graph.points):
        reset(side, point)
        if side.graph.domains[point].count == 0:
            append_task(side, task_entry(SNAP, point))


cdef void reset_supported(Side* side) noexcept nogil:
    """Resets the loosened points and all that they support. The trail serves as the queue of the search."""
    cdef const Arcs* arcs
    cdef Py_ssize_t i, first = side.now.saved, done = first
    cdef Index point, k, target
    for i in range(side.now.loosened.head, side.now.loosened.tail):
        point = side.loosened.items[i]
        if side.labels[point].epoch != side.epoch:
            reset(side, point)
        while done < side.now.saved:
            point = side.saved[done].point
            done += 1
            append_task(side, task_entry(PULL, point))
            arcs = &side.graph.arcs[side.direction][point]
            for k in range(arcs.count):
                target = arcs.items[k].target
                if supports(side, arcs.items[k].slot, target) and side.labels[target].epoch != side.epoch:
                    reset(side, target)
            arcs = &side.graph.arcs[1 - side.direction][point]
            for k in range(arcs.count):
                if side.marks[arcs.items[k].slot]:
                    flip_mark(side, arcs.items[k].slot)
    side.counters.resets += done - first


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
    cdef Index subject = entry >> 2
    if entry & 3 == RELAX:
        return graph.constraints[subject].handle == NONE or relax(
            side, graph.constraints[subject].source[side.direction], arc_of(graph, side.direction, subject)
        )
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
    side.agenda.by_delay = by_delay
    side.agenda.round = 1
    side.agenda.head = side.agenda.tail = 0
    return room_on_trails(side, side.graph.points, 2 * <Py_ssize_t>side.graph.slots)


cdef int update(Side* side, bint by_delay) noexcept nogil:
    """Does the work that edits have left. If it stops early, the rest stays in the side's logs."""
    cdef int status = INFEASIBLE
    cdef Py_ssize_t tasks = side.now.pending.tail + 2 * <Py_ssize_t>side.graph.points
    # Resets add tasks even while the side stays FAILED, so its log needs the same bound as an idle side's.
    cdef bint anew = side.now.state == UNBUILT or (side.now.state == FAILED and is_backlog(side, &side.now.pending))
    # The first build has no schedule to use as a potential, so CRA too starts with Bellman-Ford's order.
    if not (begin(side, by_delay and not anew)
            and reserve(&side.pending.items, &side.pending.capacity, tasks, sizeof(uint32_t))):
        return NO_MEMORY
    if anew:
        side.now.state = STALE
        reset_everything(side)
    elif side.now.loosened.head < side.now.loosened.tail:
        reset_supported(side)
    side.now.loosened = Span(side.loosened.floor, side.loosened.floor)
    if side.now.state != FAILED or side.labels[side.now.witness.point].epoch == side.epoch:
        status = do_pending(side)
    if status == FEASIBLE:
        side.now.state = CURRENT
    else:
        side.now.state = FAILED if status == INFEASIBLE else STALE
        suspend(side)
    return status


cdef int try_arcs(Side* side, bint by_delay, const Difference* added, Py_ssize_t count) noexcept nogil:
    """Propagates passing arcs, already in the graph, from a CURRENT earliest side. The caller rewinds the trail."""
    cdef int status = FEASIBLE
    cdef Py_ssize_t i
    cdef Arc arc
    if not begin(side, by_delay):
        return NO_MEMORY
    for i in range(count):
        arc = Arc(-added[i].w, added[i].b, NONE)
        if not relax(side, added[i].a, &arc):
            status = INFEASIBLE
            break
    if status == FEASIBLE:
        status = run(side)
    side.agenda.heap.size = 0
    return status
