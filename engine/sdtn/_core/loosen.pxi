"""After a loosening: reset all that it held up, and raise those points again from their incoming arcs."""

from sdtn._core.domains cimport Domains, high_of, low_of
from sdtn._core.graph cimport Arc, Arcs, across
from sdtn._core.side cimport EMPTY, PULL, READ, Label, Saved, Side, flip_mark, keep_label, supports
from sdtn._core.types cimport NONE, Index, Time, horizon


cdef inline void reset(Side* side, Index point, Saved* saved) noexcept nogil:
    """Sends a point back to the start of its first domain."""
    cdef const Domains* domains = &side.graph.domains[point]
    cdef Label* label = &side.labels[point]
    cdef Time low = -horizon(), high = -horizon() - 1
    if domains.count:
        low, high = low_of(domains, side.direction, 0), high_of(domains, side.direction, 0)
    keep_label(saved, label, point)
    label.time, label.end, label.rank, label.parent = low, high, 0, NONE
    label.epoch, label.raiser, label.flags = side.epoch, NONE, EMPTY


cdef inline void reset_supported(Side* side) noexcept nogil:
    """Resets the loosened points and all that they support. The trail serves as the queue of the search."""
    cdef const Arcs* lists = side.graph.arcs[side.direction]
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
            arc = lists[front.point].items
            end, front = arc + lists[front.point].count, front + 1
            while arc != end:
                if supports(side, arc.slot, arc.target) & (labels[arc.target].epoch != side.epoch):
                    reset(side, arc.target, back)
                    back += 1
                arc += 1
    side.now.saved = back - side.saved
    side.counters.resets += side.now.saved - side.moved_from


cdef inline bint reenter_domain(Side* side, const Saved* old, Time time) noexcept nogil:
    """`enter_domain` without a search, if the answer is the domain that the point had before its reset."""
    cdef const Domains* domains = &side.graph.domains[old.point]
    cdef Label* label = &side.labels[old.point]
    if not (old.rank and high_of(domains, side.direction, old.rank - 1) < time <= old.end):
        return False
    label.time, label.end, label.rank = max(time, low_of(domains, side.direction, old.rank)), old.end, old.rank
    side.counters.jumps += label.time > time
    return True


cdef inline Time asked_by(const Side* side, const Arc* arc, Time time, bint has_curves) noexcept nogil:
    return across(side.graph, side.direction, arc, time) if has_curves else time + arc.delay


cdef inline bint refill(Side* side, const Saved* old, const Arcs* incoming, bint has_curves) noexcept nogil:
    """Raises a point that was reset as far as its incoming arcs ask. False, with no raise, if it has no such time."""
    cdef Arc none = Arc(0, NONE, NONE)
    cdef const Arc* arc = incoming.items
    cdef const Arc* end = arc + incoming.count
    cdef const Arc* best = &none
    cdef Label* labels = side.labels
    cdef Label* label = &labels[old.point]
    cdef Time time = label.time, asked
    while arc != end:
        asked = asked_by(side, arc, labels[arc.target].time, has_curves)
        labels[arc.target].flags |= READ
        best, time = arc if asked > time else best, max(time, asked)
        if side.marks[arc.slot]:
            flip_mark(side, arc.slot)
        arc += 1
    if time <= label.end:
        label.time = time
    elif not (reenter_domain(side, old, time) or enter_domain(side, old.point, time)):
        return False
    label.parent, label.raiser = best.slot, best.target if label.time == time else NONE
    return True


cdef inline bint pushes_on(const Side* side, Index point, bint has_curves) noexcept nogil:
    """Whether an arc of the point raises one that will not read it."""
    cdef const Arcs* arcs = &side.graph.arcs[side.direction][point]
    cdef const Label* target
    cdef bint found = False
    cdef Index k
    for k in range(arcs.count):
        target = &side.labels[arcs.items[k].target]
        found |= (asked_by(side, &arcs.items[k], side.labels[point].time, has_curves) > target.time) & (
            ((target.flags & EMPTY) == 0) | (target.epoch != side.epoch)
        )
    return found


cdef inline void refill_point(Side* side, const Saved* old, const Arcs* incoming, bint has_curves) noexcept nogil:
    """It can break an arc only if it is later than it was, or if the arc was read too soon."""
    cdef Label* label = &side.labels[old.point]
    cdef bint fits = refill(side, old, incoming, has_curves)
    cdef bint may_push = (label.flags & READ) | (label.time > old.time)
    label.flags = 0
    if not fits:
        append_task(side, task_entry(PULL, old.point))
    if not fits or (may_push and pushes_on(side, old.point, has_curves)):
        list_point(side, old.point)


cdef void refill_over_curves(Side* side, const Saved* old, const Arcs* incoming) noexcept nogil:
    """A copy of its own, so that other networks don't pay for the test at each arc."""
    refill_point(side, old, incoming, True)


cdef inline void refill_all(Side* side) noexcept nogil:
    """In the order of their old supports, which mostly leaves nothing to scan."""
    cdef const Arcs* incoming = side.graph.arcs[1 - side.direction]
    cdef const Saved* old = side.saved + side.moved_from
    cdef const Saved* end = side.saved + side.now.saved
    cdef bint has_curves = side.graph.live_curves != 0
    side.counters.scans += end - old
    while old != end:
        if side.agenda.by_delay:
            side.agenda.potential[old.point], side.agenda.scanned_in[old.point] = old.time, 0
        if has_curves:
            refill_over_curves(side, old, &incoming[old.point])
        else:
            refill_point(side, old, &incoming[old.point], False)
        old += 1
