# The graph stores the points, their domains, and each constraint as one arc on each side of time.
#
# The constraint `t[a] - t[b] <= w` is the arc a -> b on the earliest side and the arc b -> a on the latest side, whose
# times are negated. Both have the delay -w. So the arcs into a point on one side are the arcs out of it on the other.
# The earliest side has the index 0, and the latest has 1. A curve is a delay that depends on the time (see curves.pxd).
#
# A slot is an index into `Graph.constraints`. Removed points and constraints leave vacant indices, which are reused.
# The functions here only change storage: the caller reserves memory first, and records the edit for undo.

from libc.stdint cimport int64_t, uint32_t

from sdtn._core.curves cimport Piece, arrival, departure, endless, piece_of, shifted
from sdtn._core.domains cimport Domains
from sdtn._core.memory cimport Arena
from sdtn._core.types cimport EARLIEST, NONE, Curve, Handle, Index, Time, horizon, invariant
from sdtn._platform cimport prefetch

cdef enum:
    LIVE = -2  # In `Graph.vacancy`, this marks a point that has not been removed.
    AHEAD = 8  # The two stages of prefetching are this many points of a queue apart.

# An `Arc` requires that time[target] >= time[source] + delay. Its source is the point whose list holds it.
cdef struct Arc:
    Time delay  # This is `curved()` if the delay is a curve.
    Index target
    Index slot  # This is the slot of the arc's constraint. The temporary arcs of a probe without curves have NONE.

# Holds the arcs that lead out of one point on one side.
cdef struct Arcs:
    Arc* items
    Index count
    Index capacity  # This never shrinks, so that undo never allocates.

# A `Constraint` is the content of one slot, and says where the two arcs of its constraint are.
cdef struct Constraint:
    Handle handle  # This is NONE while the slot is vacant.
    Time delay  # This repeats the delay of the arcs, which are two memory loads further away.
    Index source[2]  # This holds the arc's source on each side: a on the earliest, b on the latest.
    Index place[2]  # This holds, for each side, the arc's index among the arcs of its source.
    uint32_t issued  # This counts the slot's handles so far. Undo leaves it, so no handle is issued twice.
    # In a vacant slot, this is the next vacant slot, or NONE. A constraint that a probe has added for the time being
    # has the index of its row here.
    Index next_vacant

cdef struct Graph:
    Arcs* arcs[2]  # These are the outgoing arcs, indexed by side and then by point.
    Domains* domains  # These are by point. A removed point keeps [0, 0] and no arcs, so solvers need not skip it.
    Index* vacancy  # This is LIVE for a point that exists. For a removed point it is the next removed one, or NONE.
    Index points  # This counts the point indices in use, those of removed points included.
    Index prepared  # This counts the points whose lists are set up. Undo can leave it above `points`.
    Index vacant_point  # This is the first in the list of removed points, or NONE.
    Index live_points
    Constraint* constraints
    Index slots  # This counts the slots, vacant ones included.
    Index vacant_slot  # This is the first in the list of vacant slots, or NONE.
    Index live_constraints
    Curve* curves  # These are indexed by slot. The pointer is NULL until a curve is first used.
    Index live_curves  # This counts the constraints whose delay is a curve.
    bint has_gaps  # This is true once any point has had several domains.
    Arena arena  # This owns the memory of all lists of arcs and of domains.


cdef inline bint has_point(const Graph* graph, int64_t point) noexcept nogil:
    return 0 <= point < graph.points and graph.vacancy[point] == LIVE


cdef inline Index slot_of(const Graph* graph, Handle handle) noexcept nogil:
    """Returns the slot of the constraint with this handle, or NONE if there is no such constraint."""
    cdef uint32_t slot = <uint32_t>handle
    if handle >= 0 and slot < <uint32_t>graph.slots and graph.constraints[slot].handle == handle:
        return slot
    return NONE


cdef inline Arc* arc_of(const Graph* graph, int side, Index slot) noexcept nogil:
    """Returns the arc that the constraint in this slot has on this side."""
    cdef const Constraint* constraint = &graph.constraints[slot]
    return &graph.arcs[side][constraint.source[side]].items[constraint.place[side]]


cdef inline Time delay_of(const Graph* graph, Index slot) noexcept nogil:
    return graph.constraints[slot].delay


cdef inline Time curved() noexcept nogil:
    """Returns the special delay that marks an arc whose real delay is a curve.

    It would raise any point past all its domains, so a loop needs to test for a curve only where it looks at the
    domains anyway.
    """
    return 2 * horizon() + 1


cdef inline bint is_curved(Time delay) noexcept nogil:
    return delay == curved()


cdef inline Curve curve_of(const Graph* graph, Index slot) noexcept nogil:
    """Returns the delay of the constraint in this slot as a curve. A fixed delay gives a curve with a count of 0."""
    if is_curved(delay_of(graph, slot)):
        return graph.curves[slot]
    return Curve(times=NULL, values=NULL, count=0, length=NONE, before=delay_of(graph, slot), after=0)


cdef inline Time across(const Graph* graph, int side, const Arc* arc, Time time) noexcept nogil:
    """Returns the least time that the arc allows its target when its source is at `time`, as the side sees times."""
    if not is_curved(arc.delay):
        return time + arc.delay
    return arrival(&graph.curves[arc.slot], time) if side == EARLIEST else -departure(&graph.curves[arc.slot], -time)


cdef inline Piece piece_across(const Graph* graph, int side, const Arc* arc, Time time) noexcept nogil:
    """Returns the straight piece of the arc's arrival function that begins when its source is at `time`."""
    if is_curved(arc.delay):
        return piece_of(&graph.curves[arc.slot], side, time)
    return shifted(time + arc.delay, endless())


cdef inline void prefetch_lines(const void* start, size_t count) noexcept nogil:
    """Prefetches `count` cache lines of 64 bytes, from `start` on."""
    cdef size_t line
    for line in range(count):
        prefetch(<const void*>(<size_t>start + 64 * line))


cdef inline void append_arc(Arcs* arcs, Index target, Time delay, Index slot) noexcept nogil:
    cdef Arc* arc = &arcs.items[arcs.count]
    invariant(arcs.count < arcs.capacity)
    arcs.count += 1
    arc.delay, arc.target, arc.slot = delay, target, slot


cdef inline Index take_slot(Graph* graph) noexcept nogil:
    """Takes the first slot off the list of vacant ones, and returns it. There must be one."""
    cdef Index slot = graph.vacant_slot
    invariant(slot != NONE)
    graph.vacant_slot = graph.constraints[slot].next_vacant
    graph.live_constraints += 1
    return slot


cdef inline void add_arc(Graph* graph, int side, Index slot, Index source, Index target) noexcept nogil:
    """Appends the arc that the slot's constraint has on one side, and records in the slot where the arc is."""
    cdef Constraint* constraint = &graph.constraints[slot]
    cdef Arcs* arcs = &graph.arcs[side][source]
    constraint.source[side], constraint.place[side] = source, arcs.count
    append_arc(arcs, target, constraint.delay, slot)


cdef inline Index attach(Graph* graph, Index a, Index b, Time delay, Handle handle) noexcept nogil:
    """Stores a constraint from `a` to `b` in the first vacant slot, and returns that slot.

    There must be a vacant slot, and room for both arcs.
    """
    cdef Index slot = take_slot(graph)
    graph.constraints[slot].handle, graph.constraints[slot].delay = handle, delay
    add_arc(graph, 0, slot, a, b)
    add_arc(graph, 1, slot, b, a)
    return slot


cdef inline void drop_arc(Graph* graph, int side, const Constraint* constraint) noexcept nogil:
    """Removes the constraint's arc on one side, by moving the last arc of the same list into its place."""
    cdef Arcs* arcs = &graph.arcs[side][constraint.source[side]]
    cdef Index place = constraint.place[side]
    arcs.count -= 1
    cdef const Arc* last = &arcs.items[arcs.count]
    graph.constraints[last.slot].place[side] = place
    arcs.items[place] = last[0]


cdef inline void vacate_slot(Graph* graph, Index slot) noexcept nogil:
    """Makes the slot the first vacant one, so that undoing removals in reverse order refills the same slots."""
    graph.constraints[slot].handle = NONE
    graph.constraints[slot].next_vacant = graph.vacant_slot
    graph.vacant_slot = slot
    graph.live_constraints -= 1


cdef inline void detach(Graph* graph, Index slot) noexcept nogil:
    """Removes the constraint in this slot, with both its arcs."""
    drop_arc(graph, 0, &graph.constraints[slot])
    drop_arc(graph, 1, &graph.constraints[slot])
    vacate_slot(graph, slot)


cdef inline void split(Graph* graph, Index slot, Index x, Time before, Time after,
                       const Handle* handles) noexcept nogil:
    """Replaces the slot's constraint from p to q by one from p to `x` and one from `x` to q.

    The first has the delay `before` and `handles[0]`, and keeps the slot. The second has the delay `after` and
    `handles[1]`, and takes the first vacant slot. There must be one, and room for an arc of `x` on each side.
    """
    cdef Index second_slot = take_slot(graph)
    cdef Constraint* first = &graph.constraints[slot]
    cdef Constraint* second = &graph.constraints[second_slot]
    second.handle, second.delay, second.source[1], second.place[1] = handles[1], after, first.source[1], first.place[1]
    first.handle, first.delay = handles[0], before
    arc_of(graph, 0, slot)[0] = Arc(before, x, slot)
    arc_of(graph, 1, second_slot)[0] = Arc(after, x, second_slot)
    add_arc(graph, 0, second_slot, x, second.source[1])
    add_arc(graph, 1, slot, x, first.source[0])


cdef inline void join(Graph* graph, Index slot, Index second_slot, Time delay, Handle handle) noexcept nogil:
    """Undoes `split`: merges the constraints in the two slots into one in `slot`, with this delay and handle."""
    cdef Constraint* first = &graph.constraints[slot]
    cdef const Constraint* second = &graph.constraints[second_slot]
    drop_arc(graph, 0, second)
    drop_arc(graph, 1, first)
    first.handle, first.delay, first.source[1], first.place[1] = handle, delay, second.source[1], second.place[1]
    arc_of(graph, 0, slot)[0] = Arc(delay, first.source[1], slot)
    arc_of(graph, 1, slot)[0] = Arc(delay, first.source[0], slot)
    vacate_slot(graph, second_slot)


cdef inline void set_delay(Graph* graph, Index slot, Time delay) noexcept nogil:
    graph.constraints[slot].delay = delay
    arc_of(graph, 0, slot).delay = delay
    arc_of(graph, 1, slot).delay = delay


cdef inline void vacate_point(Graph* graph, Index point) noexcept nogil:
    """Marks the point as removed, and makes it the first in the list of removed points."""
    graph.vacancy[point] = graph.vacant_point
    graph.vacant_point = point
    graph.live_points -= 1


cdef inline void occupy_point(Graph* graph) noexcept nogil:
    """Makes the point that was removed last live again."""
    cdef Index point = graph.vacant_point
    graph.vacant_point = graph.vacancy[point]
    graph.vacancy[point] = LIVE
    graph.live_points += 1
