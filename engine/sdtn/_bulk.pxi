"""Converts between a C network and contiguous int64 arrays, for `from_arrays`, `to_arrays`, copies and pickles.

Loading needs a new, empty network. If loading fails, that network is fit only to be destroyed.

A constraint is stored in a *slot*. Its handle has the slot in its low 32 bits, and in its high bits the number of
handles that the slot had issued before. Unused slots and removed points are *vacant*, and are listed for reuse.
The constraint t[a] - t[b] <= w has the *delay* -w, and an *arc* on each of two *sides*: from a to b on side 0, which
serves the earliest times, and from b to a on side 1, which serves the latest.
"""

import numpy as np

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memcpy

from sdtn._core.arrays cimport ints
from sdtn._core.compiled cimport add_slots, append_point, carve, check_intervals, merge_intervals, room_for_points
from sdtn._core.domains cimport Domains
from sdtn._core.graph cimport Arc, Arcs, Constraint, Graph, attach, delay_of, has_point, is_curved, vacate_point
from sdtn._core.net cimport Net
from sdtn._core.types cimport MAX_COUNT, NONE, OK, Index, Interval, in_range

from sdtn import _arguments
from sdtn._errors import UnknownError

cdef struct Row:  # A `Row` is one row of a constraint array, and means t[a] - t[b] <= w.
    int64_t a
    int64_t b
    int64_t w


cdef int load_points(Net* net, starts, bounds) except -1:
    """Adds the points to an empty network. Point i gets the domains bounds[starts[i]:starts[i + 1]], merged."""
    cdef const int64_t* offsets = ints(starts)
    cdef Py_ssize_t n = len(starts) - 1, total = len(bounds), point, start = 0, stop, i
    if n < 0 or offsets[0] != 0 or offsets[n] != total:
        raise ValueError(f"offsets must start at 0 and end at the number of domains, {total}")
    cdef Interval* block = <Interval*>carve(&net.graph.arena, total * sizeof(Interval))
    if block == NULL or not room_for_points(net, n):
        raise MemoryError(f"no room for {n} points and {total} domains")
    if total:
        memcpy(block, ints(bounds), total * sizeof(Interval))
    for point in range(n):
        stop = offsets[point + 1]
        if not start <= stop <= min(total, start + MAX_COUNT - 1):
            raise ValueError(f"offsets must rise to the number of domains, but offsets[{point + 1}] is {stop}")
        if check_intervals(block + start, stop - start) != OK:
            # Some domain is reversed or out of range. Find the first one, for the error message.
            for i in range(start, stop):
                try:
                    _arguments.interval(block[i].low, block[i].high)
                except ValueError as error:
                    raise ValueError(f"bounds[{i}]: {error}") from None
        net.graph.domains[point] = Domains(items=block + start, count=merge_intervals(block + start, stop - start),
                                           capacity=stop - start)
        net.graph.has_gaps |= net.graph.domains[point].count > 1
        append_point(net)
        start = stop
    return 0


cdef int lay_out_arcs(Graph* graph, int side, Py_ssize_t total) except -1:
    """Allocates every point's list of arcs on one side, from the capacities that are already set.

    The lists follow each other in one block, in the order of the points. `total` is the sum of the capacities.
    """
    cdef Arc* block = <Arc*>carve(&graph.arena, total * sizeof(Arc))
    cdef Index point
    if block == NULL:
        raise MemoryError(f"no room for {total} constraints")
    for point in range(graph.points):
        graph.arcs[side][point].items = block
        block += graph.arcs[side][point].capacity
    return 0


cdef int load_constraints(Net* net, constraints) except -1:
    """Adds the rows (a, b, w) to a network that has its points and no constraints. Row k gets the handle k."""
    cdef const Row* rows = <Row*>ints(constraints)
    cdef Graph* graph = &net.graph
    cdef Py_ssize_t m = len(constraints), i
    cdef int64_t a, b, w
    cdef Arcs* arcs_from = graph.arcs[0]
    cdef Arcs* arcs_into = graph.arcs[1]
    if not add_slots(net, m):
        raise MemoryError(f"no room for {m} constraints")
    # The first pass counts each point's arcs, and the second fills them in.
    for i in range(m):
        a, b = rows[i].a, rows[i].b
        if not (has_point(graph, a) and has_point(graph, b)):
            raise UnknownError(f"constraints[{i}]: there is no point {b if has_point(graph, a) else a}")
        arcs_from[a].capacity += 1
        arcs_into[b].capacity += 1
    lay_out_arcs(graph, 0, m)
    lay_out_arcs(graph, 1, m)
    for i in range(m):
        a, b, w = rows[i].a, rows[i].b, rows[i].w
        if not in_range(w):
            _arguments.time(w, f"constraints[{i}]: the weight")  # This raises the error for a weight out of range.
        # The array may be the caller's own, so it can have changed since the first pass.
        if not (has_point(graph, a) and has_point(graph, b)
                and arcs_from[a].count < arcs_from[a].capacity and arcs_into[b].count < arcs_into[b].capacity):
            raise RuntimeError("the constraints changed while they were being loaded")
        attach(graph, a, b, -w, i)
        graph.constraints[i].issued = 1
    return 0


cdef tuple domain_arrays(const Net* net):
    """Returns the arrays (offsets, bounds), in which point i has the domains bounds[offsets[i]:offsets[i + 1]]."""
    cdef const Graph* graph = &net.graph
    cdef Index point
    offsets = np.zeros(graph.points + 1, np.int64)
    cdef int64_t* starts = ints(offsets)
    for point in range(graph.points):
        starts[point + 1] = starts[point] + graph.domains[point].count
    bounds = np.empty((starts[graph.points], 2), np.int64)
    cdef Interval* block = <Interval*>ints(bounds)
    for point in range(graph.points):
        if graph.domains[point].count:
            memcpy(block + starts[point], graph.domains[point].items, graph.domains[point].count * sizeof(Interval))
    return offsets, bounds


cdef tuple constraint_arrays(const Net* net):
    """Returns an array of the rows (a, b, w) and an array of their handles, in the order of their slots. A constraint
    with a curve has 0 for its w.
    """
    cdef const Graph* graph = &net.graph
    cdef Index slot, i = 0
    constraints = np.empty((graph.live_constraints, 3), np.int64)
    handles = np.empty(graph.live_constraints, np.int64)
    cdef Row* rows = <Row*>ints(constraints)
    cdef int64_t* handle_values = ints(handles)
    for slot in range(graph.slots):
        if graph.constraints[slot].handle != NONE:
            handle_values[i] = graph.constraints[slot].handle
            rows[i].a = graph.constraints[slot].source[0]
            rows[i].b = graph.constraints[slot].source[1]
            rows[i].w = 0 if is_curved(delay_of(graph, slot)) else -delay_of(graph, slot)
            i += 1
    return constraints, handles


cdef tuple numbering_of(const Graph* graph):
    """Returns the three arrays that decide which handles and point indices the graph gives out next.

    They hold the number of handles that each slot has issued, the vacant slots, and the vacant points. The last two are
    in the order of their reuse. `renumber` takes all three.
    """
    cdef Index slot, point = graph.vacant_point
    issued = np.empty(graph.slots, np.int64)
    cdef int64_t* counts = ints(issued)
    for slot in range(graph.slots):
        counts[slot] = graph.constraints[slot].issued
    slots, points = [], []
    slot = graph.vacant_slot
    while slot != NONE:
        slots.append(slot)
        slot = graph.constraints[slot].next_vacant
    while point != NONE:
        points.append(point)
        point = graph.vacancy[point]
    return issued, np.array(slots, np.int64), np.array(points, np.int64)


cdef int renumber(Net* net, handles, issued, vacant_slots, vacant_points) except -1:
    """Gives a network that was just loaded the handles, vacant slots and vacant points of the network that it copies.

    `handles` has the handle of each loaded row, and the other arrays come from `numbering_of`. Raises ValueError if
    they do not fit the network.
    """
    cdef Graph* graph = &net.graph
    cdef const int64_t* handle_values = ints(handles)
    cdef const int64_t* counts = ints(issued)
    cdef Index i, slot, live_count = graph.slots
    cdef int side
    cdef Constraint* constraint
    slots = handles & 0xFFFFFFFF
    if not (len(handles) == live_count and np.all(handles >= 0) and np.all(np.diff(slots) > 0)
            and np.array_equal(np.sort(np.concatenate([slots, vacant_slots])), np.arange(len(issued)))):
        raise ValueError("the stored network is damaged: its handles do not match its constraints")
    if not add_slots(net, len(vacant_slots)):
        raise MemoryError
    # Constraint i moves to a slot that is at least i, so going backwards overwrites none that has yet to move.
    for i in reversed(range(live_count)):
        slot = <uint32_t>handle_values[i]
        constraint = &graph.constraints[slot]
        constraint[0] = graph.constraints[i]
        constraint.handle = handle_values[i]
        for side in range(2):
            graph.arcs[side][constraint.source[side]].items[constraint.place[side]].slot = slot
    for slot in range(graph.slots):
        graph.constraints[slot].issued = counts[slot]
    graph.vacant_slot = NONE
    for slot in vacant_slots[::-1].tolist():
        graph.constraints[slot].handle = NONE
        graph.constraints[slot].next_vacant = graph.vacant_slot
        graph.vacant_slot = slot
    for point in vacant_points[::-1].tolist():
        if not has_point(graph, point) or graph.arcs[0][point].count or graph.arcs[1][point].count:
            raise ValueError(f"the stored network is damaged: point {point} cannot be a removed one")
        vacate_point(graph, point)
    return 0
