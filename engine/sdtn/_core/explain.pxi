"""Explains why a network is infeasible, by listing in `net.conflict` constraints that can't all hold, and their points.

A failed propagation leaves a *witness*: a point that is on a cycle, or whose time is too late. Its field `blocked` is
NONE for a cycle, and its `slot` is the constraint that can't be met, if there is one. A point's *supports* are the
constraints from which its time was derived, and its *parent* is the one that raised it last (see side.pxd). The
supports behind the witness prove the failure, so they are a conflict. A deletion filter can then make it minimal.
"""

from libc.stdint cimport int64_t

from sdtn._core.graph cimport Arcs, Constraint, Graph, curve_of, slot_of
from sdtn._core.net cimport Conflict, Net
from sdtn._core.side cimport Side, Witness, supports
from sdtn._core.types cimport (
    BFDC, COLD, EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, LATEST, NO_MEMORY, NONE, OK, Curve, Edits, Handle,
    Index, must_stop,
)


cdef inline void start_listing(Net* net) noexcept nogil:
    """Empties the conflict, and begins a new epoch of the earliest side, in which no point is marked as listed. A point
    is in the conflict if its label has that epoch.
    """
    net.sides[EARLIEST].epoch += 1
    net.conflict.constraint_count = net.conflict.point_count = 0


cdef void blame_point(Net* net, Index point) noexcept nogil:
    """Adds the point to the conflict, unless it is listed already. The `raiser` of its label, which no propagation
    needs at this stage, is reused for its index in the conflict.
    """
    cdef Side* side = &net.sides[EARLIEST]
    if side.labels[point].epoch != side.epoch:
        side.labels[point].epoch = side.epoch
        side.labels[point].raiser = net.conflict.point_count
        net.conflict.points[net.conflict.point_count] = point
        net.conflict.point_count += 1


cdef void blame_constraint(Net* net, Index slot) noexcept nogil:
    """Adds the constraint in this slot, and both of its points, to the conflict."""
    cdef const Constraint* constraint = &net.graph.constraints[slot]
    net.conflict.constraints[net.conflict.constraint_count] = constraint.handle
    net.conflict.constraint_count += 1
    blame_point(net, constraint.source[0])
    blame_point(net, constraint.source[1])


cdef void blame_cycle(Net* net, Index start) noexcept nogil:
    """Adds to the conflict the cycle of parents on which the point `start` lies."""
    cdef Index point = start, slot
    while True:
        slot = net.sides[EARLIEST].labels[point].parent
        blame_constraint(net, slot)
        point = net.graph.constraints[slot].source[EARLIEST]
        if point == start:
            return


cdef void blame_supports(Net* net, Witness witness) noexcept nogil:
    """Adds to the conflict the witness's point, all supports that lead to it, and the constraint that it can't meet, if
    there is one. A point without domains is a conflict by itself.
    """
    cdef const Arcs* incoming
    cdef Py_ssize_t done = 0
    cdef Index point, k, slot
    blame_point(net, witness.point)
    if net.graph.domains[witness.point].count == 0:
        return
    while done < net.conflict.point_count:
        point = net.conflict.points[done]
        done += 1
        # The arcs out of a point on the latest side are those into it on the earliest.
        incoming = &net.graph.arcs[LATEST][point]
        for k in range(incoming.count):
            slot = incoming.items[k].slot
            if slot != witness.slot and supports(&net.sides[EARLIEST], slot, point):
                blame_constraint(net, slot)
    if witness.slot != NONE:
        blame_constraint(net, witness.slot)


cdef int copy_conflict(const Net* net, Net* part) noexcept nogil:
    """Copies the network's conflict to the empty network `part`, where point i and handle i are the conflict's i-th
    point and constraint. Returns OK or NO_MEMORY.
    """
    cdef const Graph* graph = &net.graph
    cdef const Constraint* constraint
    cdef Py_ssize_t i
    cdef Index point, slot
    cdef Curve curve
    for i in range(net.conflict.point_count):
        point = net.conflict.points[i]
        if add_point(part, graph.domains[point].items, graph.domains[point].count) < 0:
            return NO_MEMORY
    for i in range(net.conflict.constraint_count):
        slot = slot_of(graph, net.conflict.constraints[i])
        constraint, curve = &graph.constraints[slot], curve_of(graph, slot)
        if add_delay(part, net.sides[EARLIEST].labels[constraint.source[0]].raiser,
                     net.sides[EARLIEST].labels[constraint.source[1]].raiser, &curve) < 0:
            return NO_MEMORY
    return OK


cdef int drop_needless(Net* part) noexcept nogil:
    """Runs the deletion filter on an infeasible network: removes in turn each constraint without which it is still
    infeasible. Returns OK or an error. The handles must be 0, 1, 2 and so on, as `copy_conflict` leaves them.
    """
    cdef Handle handle
    cdef int status
    for handle in range(part.graph.slots):
        status = INTERRUPTED if handle % 64 == 63 and must_stop(&part.watch) else push(part)
        if status == OK:
            status = remove_constraint(part, handle)
        if status == OK:
            status = solve_with_witness(part)
        if status < 0:
            return status
        if status == FEASIBLE:
            rollback(part)
        else:
            commit(part)
    return OK


cdef int minimize(Net* net) noexcept nogil:
    """Reduces `net.conflict` to one from which no constraint can be left out, by filtering a copy of it. Returns
    INFEASIBLE, which is the network's verdict, or an error.
    """
    cdef Conflict old_conflict = net.conflict
    cdef Py_ssize_t i
    cdef Index domainless_point = NONE
    cdef Net* part = create(BFDC)
    if part == NULL:
        return NO_MEMORY
    part.watch = net.watch
    cdef int status = copy_conflict(net, part)
    if status == OK:
        status = drop_needless(part)
    if status == OK:
        for i in range(old_conflict.point_count):
            if net.graph.domains[old_conflict.points[i]].count == 0:
                domainless_point = old_conflict.points[i]
        # The conflict is listed again from the constraints that the copy has kept. A point without domains belongs
        # to it even if no constraint does.
        start_listing(net)
        for i in range(old_conflict.constraint_count):
            if slot_of(&part.graph, i) != NONE:
                blame_constraint(net, slot_of(&net.graph, old_conflict.constraints[i]))
        if domainless_point != NONE:
            blame_point(net, domainless_point)
    destroy(part)
    return INFEASIBLE if status == OK else status


cdef int explain_failure(Net* net, bint minimal) noexcept nogil:
    """Lists the conflict behind the witness of the earliest side, whose propagation must have failed, and makes it
    minimal if asked to. Returns INFEASIBLE or an error.
    """
    cdef Witness witness = net.sides[EARLIEST].now.witness
    if not (reserve(&net.conflict.constraints, &net.conflict_capacity[0], net.graph.slots, sizeof(Handle))
            and reserve(&net.conflict.points, &net.conflict_capacity[1], net.graph.points, sizeof(Index))):
        return NO_MEMORY
    start_listing(net)
    if witness.blocked == NONE:
        blame_cycle(net, witness.point)
    else:
        blame_supports(net, witness)
    return minimize(net) if minimal and net.conflict.constraint_count else INFEASIBLE


cdef int explain(Net* net, bint minimal) noexcept nogil:
    """Solves the network, and returns its verdict or an error. If the verdict is INFEASIBLE, `net.conflict` says why.
    With `minimal`, no constraint can be left out of that conflict.
    """
    cdef int status = solve_with_witness(net)
    if status != INFEASIBLE:
        return status
    if net.solver != COLD:
        return explain_failure(net, minimal)
    # A cold solve keeps no supports, so the warm propagator repeats it in a frame.
    if open_frame(net) != OK:
        return NO_MEMORY
    status = update_anew(net, &net.sides[EARLIEST])
    if status == INFEASIBLE:
        status = explain_failure(net, minimal)
    rollback(net)
    return status


cdef void separate_added_rows(Net* net) noexcept nogil:
    """Takes the constraints that a probe has added out of `net.conflict`, and lists their rows in `net.conflict_rows`.
    """
    cdef Py_ssize_t kept = 0
    cdef Handle handle
    for handle in net.conflict.constraints[:net.conflict.constraint_count]:
        # Only a probe's constraint has a handle that its slot has not yet issued.
        if handle == next_handle(&net.graph, <Index>handle, False):
            net.conflict_rows[net.conflict_row_count] = net.graph.constraints[<Index>handle].next_vacant
            net.conflict_row_count += 1
        else:
            net.conflict.constraints[kept] = handle
            kept += 1
    net.conflict.constraint_count = kept


cdef int explain_probe(Net* net, const Edits* edits, bint minimal) noexcept nogil:
    """Returns the verdict that the network would have after the edits, or an error. If it is INFEASIBLE, the reason is
    in `net.conflict` and `net.conflict_rows` together.
    """
    net.conflict_row_count = 0
    cdef int64_t status = check_probe(net, edits) or start_probe(net)
    if status < 0:
        return status
    if not reserve(&net.conflict_rows, &net.conflict_row_capacity, edits.add_count, sizeof(Index)) or open_frame(net):
        return NO_MEMORY
    status = edit_for_probe(net, edits)
    if status >= 0:
        status = explain(net, minimal)
        net.counters.solves -= 1  # The call counts as a probe alone.
    if status == INFEASIBLE:
        separate_added_rows(net)
    rollback(net)
    return status
