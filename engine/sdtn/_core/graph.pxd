# Storage: points, their domains, and each constraint as one arc on either side of time.
#
# Constraint (a, b, w) is the arc a -> b on the earliest side and b -> a on the latest, both with delay -w.
# The arcs into a point on one side are the arcs out of it on the other.

from libc.stdint cimport int64_t, uint32_t

from sdtn._core.curves cimport Piece, arrival, departure, endless, piece_of, shifted
from sdtn._core.domains cimport Domains
from sdtn._core.memory cimport Arena
from sdtn._core.types cimport EARLIEST, NONE, Curve, Handle, Index, Time, horizon, invariant
from sdtn._platform cimport prefetch

cdef enum:
    LIVE = -2
    AHEAD = 8  # points in a queue, between two stages of prefetching

cdef struct Arc:  # time[target] >= time[source] + delay
    Time delay  # or `curved()`
    Index target
    Index slot  # NONE for the passing arcs of a probe

cdef struct Arcs:
    Arc* items
    Index count
    Index capacity  # never shrinks, so that undo never allocates

cdef struct Constraint:
    Handle handle  # NONE while the slot is vacant
    Time delay  # as in its arcs, which are two loads further away
    Index source[2]  # by side: a, then b
    Index place[2]  # by side: where among its source's arcs
    uint32_t issued  # handles given out for this slot; undo leaves it, so no handle comes twice
    Index next_vacant

cdef struct Graph:
    Arcs* arcs[2]  # by side, then by point
    Domains* domains  # a removed point keeps [0, 0] and no arcs, so solvers need not skip it
    Index* vacancy  # LIVE, or the next removed point
    Index points  # indices in use, removed ones included
    Index prepared  # points whose lists are set up; undo can leave it above `points`
    Index vacant_point
    Index live_points
    Constraint* constraints
    Index slots
    Index vacant_slot
    Index live_constraints
    Curve* curves  # by slot; NULL until one is added
    Index live_curves
    bint has_gaps  # some point has had several domains
    Arena arena


cdef inline bint has_point(const Graph* graph, int64_t point) noexcept nogil:
    return 0 <= point < graph.points and graph.vacancy[point] == LIVE


cdef inline Index slot_of(const Graph* graph, Handle handle) noexcept nogil:
    """NONE unless the handle is live."""
    cdef uint32_t slot = <uint32_t>handle
    if handle >= 0 and slot < <uint32_t>graph.slots and graph.constraints[slot].handle == handle:
        return slot
    return NONE


cdef inline Arc* arc_of(const Graph* graph, int side, Index slot) noexcept nogil:
    cdef const Constraint* constraint = &graph.constraints[slot]
    return &graph.arcs[side][constraint.source[side]].items[constraint.place[side]]


cdef inline Time delay_of(const Graph* graph, Index slot) noexcept nogil:
    return graph.constraints[slot].delay


cdef inline Time curved() noexcept nogil:
    """Stands for the delay of a curve. It would raise any point past all its domains, so a loop finds that an arc has a
    curve only where it looks at the domains anyway.
    """
    return 2 * horizon() + 1


cdef inline bint is_curved(Time delay) noexcept nogil:
    return delay == curved()


cdef inline Curve curve_of(const Graph* graph, Index slot) noexcept nogil:
    return graph.curves[slot] if is_curved(delay_of(graph, slot)) else Curve(NULL, NULL, 0, NONE, delay_of(graph, slot),
                                                                             0)


cdef inline Time across(const Graph* graph, int side, const Arc* arc, Time time) noexcept nogil:
    """The time that the arc asks of its target."""
    if not is_curved(arc.delay):
        return time + arc.delay
    return arrival(&graph.curves[arc.slot], time) if side == EARLIEST else -departure(&graph.curves[arc.slot], -time)


cdef inline Piece piece_across(const Graph* graph, int side, const Arc* arc, Time time) noexcept nogil:
    return piece_of(&graph.curves[arc.slot], side, time) if is_curved(arc.delay) else shifted(time + arc.delay,
                                                                                              endless())


cdef inline void prefetch_lines(const void* start, size_t count) noexcept nogil:
    cdef size_t line
    for line in range(count):
        prefetch(<const void*>(<size_t>start + 64 * line))


cdef inline void append_arc(Arcs* arcs, Index target, Time delay, Index slot) noexcept nogil:
    cdef Arc* arc = &arcs.items[arcs.count]
    invariant(arcs.count < arcs.capacity)
    arcs.count += 1
    arc.delay, arc.target, arc.slot = delay, target, slot


cdef inline Index take_slot(Graph* graph) noexcept nogil:
    cdef Index slot = graph.vacant_slot
    invariant(slot != NONE)
    graph.vacant_slot = graph.constraints[slot].next_vacant
    graph.live_constraints += 1
    return slot


cdef inline void add_arc(Graph* graph, int side, Index slot, Index source, Index target) noexcept nogil:
    cdef Constraint* constraint = &graph.constraints[slot]
    cdef Arcs* arcs = &graph.arcs[side][source]
    constraint.source[side], constraint.place[side] = source, arcs.count
    append_arc(arcs, target, constraint.delay, slot)


cdef inline Index attach(Graph* graph, Index a, Index b, Time delay, Handle handle) noexcept nogil:
    """Fills the first vacant slot. There must be one, and room for both arcs."""
    cdef Index slot = take_slot(graph)
    graph.constraints[slot].handle, graph.constraints[slot].delay = handle, delay
    add_arc(graph, 0, slot, a, b)
    add_arc(graph, 1, slot, b, a)
    return slot


cdef inline void drop_arc(Graph* graph, int side, const Constraint* constraint) noexcept nogil:
    cdef Arcs* arcs = &graph.arcs[side][constraint.source[side]]
    cdef Index place = constraint.place[side]
    arcs.count -= 1
    cdef const Arc* last = &arcs.items[arcs.count]
    graph.constraints[last.slot].place[side] = place
    arcs.items[place] = last[0]


cdef inline void vacate_slot(Graph* graph, Index slot) noexcept nogil:
    """Makes it the first vacant one, so that undoing in reverse order refills the same slots."""
    graph.constraints[slot].handle = NONE
    graph.constraints[slot].next_vacant = graph.vacant_slot
    graph.vacant_slot = slot
    graph.live_constraints -= 1


cdef inline void detach(Graph* graph, Index slot) noexcept nogil:
    drop_arc(graph, 0, &graph.constraints[slot])
    drop_arc(graph, 1, &graph.constraints[slot])
    vacate_slot(graph, slot)


cdef inline void split(Graph* graph, Index slot, Index x, Time before, Time after,
                       const Handle* handles) noexcept nogil:
    """The constraint then ends at `x`, from where one in the first vacant slot goes on to its old end."""
    cdef Index onward = take_slot(graph)
    cdef Constraint* into = &graph.constraints[slot]
    cdef Constraint* out = &graph.constraints[onward]
    out.handle, out.delay, out.source[1], out.place[1] = handles[1], after, into.source[1], into.place[1]
    into.handle, into.delay = handles[0], before
    arc_of(graph, 0, slot)[0] = Arc(before, x, slot)
    arc_of(graph, 1, onward)[0] = Arc(after, x, onward)
    add_arc(graph, 0, onward, x, out.source[1])
    add_arc(graph, 1, slot, x, into.source[0])


cdef inline void join(Graph* graph, Index slot, Index onward, Time delay, Handle handle) noexcept nogil:
    """Undoes `split`."""
    cdef Constraint* into = &graph.constraints[slot]
    cdef const Constraint* out = &graph.constraints[onward]
    drop_arc(graph, 0, out)
    drop_arc(graph, 1, into)
    into.handle, into.delay, into.source[1], into.place[1] = handle, delay, out.source[1], out.place[1]
    arc_of(graph, 0, slot)[0] = Arc(delay, into.source[1], slot)
    arc_of(graph, 1, slot)[0] = Arc(delay, into.source[0], slot)
    vacate_slot(graph, onward)


cdef inline void set_delay(Graph* graph, Index slot, Time delay) noexcept nogil:
    graph.constraints[slot].delay = delay
    arc_of(graph, 0, slot).delay = delay
    arc_of(graph, 1, slot).delay = delay


cdef inline void vacate_point(Graph* graph, Index point) noexcept nogil:
    graph.vacancy[point] = graph.vacant_point
    graph.vacant_point = point
    graph.live_points -= 1


cdef inline void occupy_point(Graph* graph) noexcept nogil:
    """Revives the point that was removed last."""
    cdef Index point = graph.vacant_point
    graph.vacant_point = graph.vacancy[point]
    graph.vacancy[point] = LIVE
    graph.live_points += 1
