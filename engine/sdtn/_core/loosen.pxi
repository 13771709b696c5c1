"""This is the first step of a side's update after a loosening, which is an edit that may let times fall.

Every point whose time may depend on the edit is reset to the start of its first domain. Those points are found by
following supports, the constraints that a time was derived from (see side.pxd). Each is then refilled: it is raised
again from its incoming arcs.

An argument `old` is a reset point's entry on the trail, which holds the point and its label from before the reset. A
label with the side's `epoch` belongs to a point that this update has reset. It has the flag EMPTY until it is refilled.
"""

from sdtn._core.domains cimport Domains, high_of, low_of
from sdtn._core.graph cimport Arc, Arcs, across
from sdtn._core.side cimport EMPTY, PULL, READ, Label, Saved, Side, flip_mark, keep_label, supports
from sdtn._core.types cimport NONE, Index, Time, horizon


cdef inline void reset(Side* side, Index point, Saved* saved) noexcept nogil:
    """Saves the point's label in `saved`, and sends the point back to the start of its first domain."""
    cdef const Domains* domains = &side.graph.domains[point]
    cdef Label* label = &side.labels[point]
    cdef Time low = -horizon(), high = -horizon() - 1  # A point without domains gets this empty interval.
    if domains.count:
        low, high = low_of(domains, side.direction, 0), high_of(domains, side.direction, 0)
    keep_label(saved, label, point)
    label.time, label.end, label.rank, label.parent = low, high, 0, NONE
    label.epoch, label.raiser, label.flags = side.epoch, NONE, EMPTY


cdef inline void reset_supported(Side* side) noexcept nogil:
    """Resets the points in the `loosened` log, and all points that can be reached from them over supports.

    The trail of labels serves as the queue of this breadth-first search. Afterwards it holds the reset points, from
    `side.moved_from` on.
    """
    cdef const Arcs* outgoing = side.graph.arcs[side.direction]
    cdef const Label* labels = side.labels
    cdef const Arc* arc
    cdef const Arc* end
    cdef const Saved* front = side.saved + side.now.saved
    cdef Saved* back = side.saved + side.now.saved
    cdef Py_ssize_t i
    for i in range(side.now.loosened.head, side.now.loosened.tail):
        if labels[side.loosened.items[i]].epoch != side.epoch:
            reset(side, side.loosened.items[i], back)
            back += 1
        while front != back:
            arc = outgoing[front.point].items
            end, front = arc + outgoing[front.point].count, front + 1
            while arc != end:
                if supports(side, arc.slot, arc.target) & (labels[arc.target].epoch != side.epoch):
                    reset(side, arc.target, back)
                    back += 1
                arc += 1
    side.now.saved = back - side.saved
    side.counters.resets += side.now.saved - side.moved_from


cdef inline bint reenter_domain(Side* side, const Saved* old, Time time) noexcept nogil:
    """Moves a reset point to its first allowed time from `time` on, if that lies in the domain it had before the reset.

    This saves the search of `enter_domain`. Otherwise, or if the old domain is the first, it changes nothing and
    returns False.
    """
    cdef const Domains* domains = &side.graph.domains[old.point]
    cdef Label* label = &side.labels[old.point]
    if not (old.rank and high_of(domains, side.direction, old.rank - 1) < time <= old.end):
        return False
    label.time, label.end, label.rank = max(time, low_of(domains, side.direction, old.rank)), old.end, old.rank
    side.counters.jumps += label.time > time
    return True


cdef inline Time required_time(const Side* side, const Arc* arc, Time time, bint has_curves) noexcept nogil:
    """Returns the least time that the arc allows its target when its source is at `time`.

    If `has_curves` is false, the arc is not tested for a curve.
    """
    return across(side.graph, side.direction, arc, time) if has_curves else time + arc.delay


cdef inline bint refill(Side* side, const Saved* old, const Arcs* incoming, bint has_curves) noexcept nogil:
    """Raises a reset point as far as its incoming arcs require, and clears the support marks of those arcs.

    The arc that requires most becomes the point's parent, and every predecessor gets the flag READ for `refill_point`.
    Returns False, and does not raise the point, if it has no allowed time that late. `incoming` is the point's list on
    the other side, so the `target` of each arc in it is a predecessor.
    """
    cdef Arc no_arc = Arc(delay=0, target=NONE, slot=NONE)
    cdef const Arc* arc = incoming.items
    cdef const Arc* end = arc + incoming.count
    cdef const Arc* best = &no_arc
    cdef Label* labels = side.labels
    cdef Label* label = &labels[old.point]
    cdef Time time = label.time, required
    while arc != end:
        required = required_time(side, arc, labels[arc.target].time, has_curves)
        labels[arc.target].flags |= READ
        best, time = arc if required > time else best, max(time, required)
        if side.marks[arc.slot]:
            flip_mark(side, arc.slot)
        arc += 1
    if time <= label.end:
        label.time = time
    elif not (reenter_domain(side, old, time) or enter_domain(side, old.point, time)):
        return False
    label.parent, label.raiser = best.slot, best.target if label.time == time else NONE
    return True


cdef inline bint breaks_outgoing_arc(const Side* side, Index point, bint has_curves) noexcept nogil:
    """Returns whether the point's time breaks one of its outgoing arcs, so that it must be scanned.

    Arcs to reset points that are still to be refilled don't count, since those points will read this time anyway.
    """
    cdef const Arcs* arcs = &side.graph.arcs[side.direction][point]
    cdef const Label* target
    cdef bint is_broken = False
    cdef Index k
    for k in range(arcs.count):  # The bitwise operators avoid branches in this loop.
        target = &side.labels[arcs.items[k].target]
        is_broken |= (required_time(side, &arcs.items[k], side.labels[point].time, has_curves) > target.time) & (
            ((target.flags & EMPTY) == 0) | (target.epoch != side.epoch)
        )
    return is_broken


cdef inline void refill_point(Side* side, const Saved* old, const Arcs* incoming, bint has_curves) noexcept nogil:
    """Refills one reset point, and puts it on the agenda if it breaks an outgoing arc.

    It can break an arc only if it is later than before its reset, or if a successor read its time before this refill. A
    point that has no allowed time late enough is listed too, and gets a PULL task, so that propagation examines it
    again.
    """
    cdef Label* label = &side.labels[old.point]
    cdef bint fits = refill(side, old, incoming, has_curves)
    cdef bint may_break_arc = (label.flags & READ) | (label.time > old.time)
    label.flags = 0
    if not fits:
        append_task(side, task_entry(PULL, old.point))
    if not fits or (may_break_arc and breaks_outgoing_arc(side, old.point, has_curves)):
        list_point(side, old.point)


cdef void refill_over_curves(Side* side, const Saved* old, const Arcs* incoming) noexcept nogil:
    """Refills one reset point in a network with curves.

    This is a separate compiled copy of `refill_point`, so that other networks don't pay for a test for a curve at each
    arc.
    """
    refill_point(side, old, incoming, True)


cdef inline void refill_all(Side* side) noexcept nogil:
    """Refills every reset point, in the order in which they were reset.

    That order follows their old supports, so it mostly leaves nothing to scan.
    """
    cdef const Arcs* incoming = side.graph.arcs[1 - side.direction]
    cdef const Saved* old = side.saved + side.moved_from
    cdef const Saved* end = side.saved + side.now.saved
    cdef bint has_curves = side.graph.live_curves != 0
    side.counters.scans += end - old
    while old != end:
        # The solver CRA measures each point's delay from its time before the reset.
        if side.agenda.by_delay:
            side.agenda.potential[old.point], side.agenda.scanned_in[old.point] = old.time, 0
        if has_curves:
            refill_over_curves(side, old, &incoming[old.point])
        else:
            refill_point(side, old, &incoming[old.point], False)
        old += 1
