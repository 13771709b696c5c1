"""Warm BFDC and CRA: raise times to the least fixed point.

Unlike Algorithm 5 of Sartori, Smet and Vanden Berghe, a point jumps to its next domain as soon as it is raised, and
a negative cycle is found among the parents, not by counting the length of a path.
"""

from libc.stdint cimport int64_t

from sdtn._core.agenda cimport Agenda, enlist, most_delayed, ring_pop
from sdtn._core.domains cimport Domains, high_of, low_of, seek
from sdtn._core.graph cimport Arc, Arcs, across, is_curved
from sdtn._core.side cimport LISTED, SCANNED, UNSPENT, Label, Side, Witness, flip_mark, save_label
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, INTERRUPTED, NONE, WATCH_SCANS, Index, Time, invariant, must_stop
from sdtn._platform cimport prefetch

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
        label.flags = LISTED * (side.front != NONE)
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


cdef inline void keep_support(Side* side, const Label* label, Index parent) noexcept nogil:
    """The time from a new parent may itself rest on the old one, around a cycle with a jump."""
    if label.parent != parent and label.parent != NONE and not side.marks[label.parent]:
        flip_mark(side, label.parent)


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
    if side.marking and not label.flags & UNSPENT:
        keep_support(side, label, arc.slot)
    label.flags |= UNSPENT * (label.parent != arc.slot)
    label.parent = arc.slot
    list_point(side, point)
    return True


cdef bint follow_curve(Side* side, Index source, const Arc* arc, Time time) noexcept nogil:
    """From this time of the source."""
    time = across(side.graph, side.direction, arc, time)
    return time <= side.labels[arc.target].time or raise_target(side, source, arc, time)


cdef inline bint follow(Side* side, Index source, const Arc* arc, Time time) noexcept nogil:
    """An arc whose stored delay would raise its target."""
    if is_curved(arc.delay):
        return follow_curve(side, source, arc, time)
    return raise_target(side, source, arc, time + arc.delay)


cdef inline bint relax(Side* side, Index source, const Arc* arc) noexcept nogil:
    """Enforces one arc, unless its source is about to be scanned anyway."""
    cdef Time time = side.labels[source].time
    return time + arc.delay <= side.labels[arc.target].time or is_listed(side, source) or follow(side, source, arc,
                                                                                                 time)


cdef Index walk_to_cycle(const Side* side, Index point, int64_t* steps) noexcept nogil:
    """A point on a cycle of raisers above this one, or NONE. With no jump and no curve on it, it is negative."""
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
        if time + arc.delay > labels[arc.target].time and not follow(side, point, arc, time):
            return False
        arc += 1
    return True


cdef inline Index raised_again(const Side* side, Index point) noexcept nogil:
    """A point that was raised after its scan, or NONE. CRA holds such points back, and must not wait for them."""
    cdef const Agenda* agenda = &side.agenda
    if side.labels[point].flags & SCANNED:
        return point
    return agenda.ring[(agenda.tail or agenda.length) - 1] if agenda.by_delay and agenda.head != agenda.tail else NONE


cdef inline bint finds_cycle(Side* side, Pace* pace, Index suspect) noexcept nogil:
    cdef int64_t steps = 0
    if suspect == NONE or pace.scans < pace.next_walk:
        return False
    suspect = walk_to_cycle(side, suspect, &steps)
    pace.next_walk = pace.scans + WALK_PAUSE * steps
    if suspect != NONE and side.graph.live_curves:
        return not skip_ahead(side, suspect)
    if suspect != NONE:
        side.now.witness = Witness(suspect, NONE, NONE)
    return suspect != NONE


cdef inline int take_turn(Side* side, Pace* pace, Index point, Index suspect) noexcept nogil:
    """Scans a point that has left the agenda. Unless the result is FEASIBLE, it is listed again."""
    cdef int status = INFEASIBLE
    side.labels[point].flags = SCANNED
    pace.scans += 1
    if not finds_cycle(side, pace, suspect):
        if pace.scans % WATCH_SCANS == 0 and must_stop(side.watch):
            status = INTERRUPTED
        elif scan(side, point, &side.graph.arcs[side.direction][point]):
            return FEASIBLE
    list_point(side, point)
    return status
