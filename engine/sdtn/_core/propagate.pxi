"""These are the steps of incremental BFDC and CRA, which raise a side's times to the least fixed point.

A side holds the earliest times, or the latest times negated, in a label for each point (see side.pxd). To scan a point
is to enforce its outgoing arcs, and run.pxi chooses which point is scanned next. A point's parent is the constraint
that raised it last. Its raiser is that constraint's source, unless a jump to a later domain set the time. A point is
touched if its label has the side's `epoch`, and listed while it waits on the agenda to be scanned. BFDC takes listed
points first in, first out, and CRA takes the most delayed first.

Unlike in Algorithm 5 of Sartori, Smet and Vanden Berghe, a point jumps to its next domain as soon as it is raised, and
a negative cycle is found among the parents, not by counting the length of a path.

The functions that enforce arcs return False if a target has no allowed time left, and store why in the side's witness.
"""

from libc.stdint cimport int64_t

from sdtn._core.agenda cimport Agenda, enlist, most_delayed, ring_pop
from sdtn._core.domains cimport Domains, high_of, low_of, seek
from sdtn._core.graph cimport Arc, Arcs, across, is_curved
from sdtn._core.side cimport LISTED, SCANNED, UNSPENT, Label, Side, Witness, flip_mark, save_label
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, INTERRUPTED, NONE, WATCH_SCANS, Index, Time, invariant, must_stop
from sdtn._platform cimport prefetch

# A `RunState` counts the scans of one propagation, and spaces out its searches for a cycle.
cdef struct RunState:
    int64_t scans
    int64_t next_walk  # The next search for a cycle waits until `scans` has reached this number.


cdef inline void touch(Side* side, Index point) noexcept nogil:
    """Saves the point's label on the trail and starts its state for this propagation, unless that has been done.

    During a short run (see run.pxi), when `side.front` is not NONE, the trail is also the queue, so a point that is
    saved then counts as listed.
    """
    cdef Label* label = &side.labels[point]
    if label.epoch != side.epoch:
        save_label(side, point)
        label.epoch = side.epoch
        label.raiser = NONE
        label.flags = LISTED if side.front != NONE else 0
        if side.agenda.by_delay:
            side.agenda.potential[point] = label.time
            side.agenda.scanned_in[point] = 0


cdef inline void list_point(Side* side, Index point) noexcept nogil:
    """Puts a touched point on the agenda, or updates its priority if it is there already."""
    cdef Label* label = &side.labels[point]
    enlist(&side.agenda, point, label.time, label.flags & LISTED)
    label.flags |= LISTED


cdef inline bint is_listed(const Side* side, Index point) noexcept nogil:
    """Returns whether the point waits to be scanned in this propagation."""
    return side.labels[point].epoch == side.epoch and side.labels[point].flags & LISTED


cdef inline bint enter_domain(Side* side, Index point, Time time) noexcept nogil:
    """Moves a touched point to its first allowed time from `time` on.

    Returns False, and changes nothing, if there is no such time.
    """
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


cdef inline void keep_support(Side* side, const Label* label, Index new_parent) noexcept nogil:
    """Marks the label's present parent as a support, if `new_parent` is about to replace it.

    A support is a constraint whose loosening resets the point. The old parent must stay one, since the time from the
    new parent may itself depend on it, around a cycle with a jump.
    """
    if label.parent != new_parent and label.parent != NONE and not side.marks[label.parent]:
        flip_mark(side, label.parent)


cdef inline bint raise_target(Side* side, Index source, const Arc* arc, Time time) noexcept nogil:
    """Raises the arc's target to its first allowed time from `time` on, and puts it on the agenda.

    `time` must be later than the target's present time. The arc's constraint becomes the target's parent.
    """
    cdef Index point = arc.target
    cdef Label* label = &side.labels[point]
    invariant(time > label.time)
    prefetch(side.graph.arcs[side.direction][point].items)  # In a large network, the cache misses then overlap.
    prefetch(side.graph.domains[point].items)
    touch(side, point)
    if time <= label.end:
        label.time = time
    elif not enter_domain(side, point, time):
        side.now.witness = Witness(point=source, slot=arc.slot, blocked=point)
        return False
    label.raiser = source if label.time == time else NONE
    # UNSPENT means that no time has been derived from the point since it got its parent. The new time then cannot
    # depend on that parent, which needs no mark.
    if side.marking and not label.flags & UNSPENT:
        keep_support(side, label, arc.slot)
    label.flags |= UNSPENT * (label.parent != arc.slot)  # The product avoids a branch on this hot path.
    label.parent = arc.slot
    list_point(side, point)
    return True


cdef bint follow_curve(Side* side, Index source, const Arc* arc, Time time) noexcept nogil:
    """Enforces an arc whose delay is a curve, when its source is at `time`."""
    time = across(side.graph, side.direction, arc, time)
    return time <= side.labels[arc.target].time or raise_target(side, source, arc, time)


cdef inline bint follow(Side* side, Index source, const Arc* arc, Time time) noexcept nogil:
    """Enforces an arc whose stored delay would raise its target, when its source is at `time`. The stored delay of a
    curve is so large that it always would, so the real delay is looked up here.
    """
    if is_curved(arc.delay):
        return follow_curve(side, source, arc, time)
    return raise_target(side, source, arc, time + arc.delay)


cdef inline bint relax(Side* side, Index source, const Arc* arc) noexcept nogil:
    """Enforces one arc, unless its source is about to be scanned anyway."""
    cdef Time time = side.labels[source].time
    if time + arc.delay <= side.labels[arc.target].time or is_listed(side, source):
        return True
    return follow(side, source, arc, time)


cdef Index walk_to_cycle(const Side* side, Index point, int64_t* steps) noexcept nogil:
    """Follows raisers back from the point, and returns a point on the cycle that they lead to, or NONE.

    If there is no cycle, the number of steps is written to `steps`. A cycle of raisers has no jump on it, so it is
    negative unless it has a curve.
    """
    cdef Index checkpoint = point
    cdef int64_t step_count = 0
    while side.labels[point].epoch == side.epoch and side.labels[point].raiser != NONE:
        point = side.labels[point].raiser
        if point == checkpoint:
            return point
        step_count += 1
        if step_count & (step_count - 1) == 0:  # Brent's method moves the checkpoint at each power of two.
            checkpoint = point
    steps[0] = step_count
    return NONE


cdef inline Index next_point(Side* side) noexcept nogil:
    """Removes and returns the next point to scan. The agenda must not be empty.

    When CRA's heap is empty, a new round begins with the points that waited in the ring.
    """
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
    """Enforces `arcs`, the point's outgoing arcs. Returns False as soon as one of them cannot be met."""
    cdef const Label* labels = side.labels
    cdef const Arc* arc = arcs.items
    cdef Time time = labels[point].time
    cdef Index _
    for _ in range(arcs.count):
        if time + arc.delay > labels[arc.target].time and not follow(side, point, arc, time):
            return False
        arc += 1
    return True


cdef inline Index cycle_suspect(const Side* side, Index point) noexcept nogil:
    """Returns a point that was raised after its scan, from which to search for a cycle, or NONE.

    That is `point` itself if it has been scanned before. Otherwise, under CRA, it is the last point in the ring. CRA
    holds such points back for its next round, and the search for a cycle must not wait for that.
    """
    cdef const Agenda* agenda = &side.agenda
    if side.labels[point].flags & SCANNED:
        return point
    if agenda.by_delay and agenda.head != agenda.tail:
        return agenda.ring[(agenda.tail or agenda.length) - 1]
    return NONE


cdef inline bint finds_cycle(Side* side, RunState* run_state, Index suspect) noexcept nogil:
    """Searches the raisers of `suspect` for a cycle, and returns whether one proves the network infeasible.

    If so, the side's witness is set. In a network with curves, a cycle is passed to `skip_ahead`, which may get past
    it. There is no search if `suspect` is NONE, or during the pause that follows a fruitless search.
    """
    cdef int64_t steps = 0
    if suspect == NONE or run_state.scans < run_state.next_walk:
        return False
    suspect = walk_to_cycle(side, suspect, &steps)
    run_state.next_walk = run_state.scans + WALK_PAUSE * steps
    if suspect != NONE and side.graph.live_curves:
        return not skip_ahead(side, suspect)
    if suspect != NONE:
        side.now.witness = Witness(point=suspect, slot=NONE, blocked=NONE)
    return suspect != NONE


cdef inline int scan_with_checks(Side* side, RunState* run_state, Index point, Index suspect) noexcept nogil:
    """Scans a point that has left the agenda, after searching for a cycle from `suspect` and calling the watch if due.

    Returns FEASIBLE if the scan was completed. Otherwise it returns INFEASIBLE or INTERRUPTED, and puts the point back
    on the agenda.
    """
    cdef int status = INFEASIBLE
    side.labels[point].flags = SCANNED  # This also clears LISTED and UNSPENT.
    run_state.scans += 1
    if not finds_cycle(side, run_state, suspect):
        if run_state.scans % WATCH_SCANS == 0 and must_stop(side.watch):
            status = INTERRUPTED
        elif scan(side, point, &side.graph.arcs[side.direction][point]):
            return FEASIBLE
    list_point(side, point)
    return status
