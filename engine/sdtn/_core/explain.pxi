"""Conflicts: the supports behind a failure are a proof of it."""

from sdtn._core.graph cimport Arcs, Constraint, Graph, curve_of, slot_of
from sdtn._core.net cimport Conflict, Net
from sdtn._core.side cimport Side, Witness, supports
from sdtn._core.types cimport (
    BFDC, COLD, EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, LATEST, NO_MEMORY, NONE, OK, Curve, Handle, Index,
    must_stop,
)


cdef inline void start_listing(Net* net) noexcept nogil:
    net.sides[EARLIEST].epoch += 1
    net.conflict.constraint_count = net.conflict.point_count = 0


cdef void blame_point(Net* net, Index point) noexcept nogil:
    """Lists a point once. Its `raiser`, which no propagation needs now, becomes its place in the list."""
    cdef Side* side = &net.sides[EARLIEST]
    if side.labels[point].epoch != side.epoch:
        side.labels[point].epoch = side.epoch
        side.labels[point].raiser = net.conflict.point_count
        net.conflict.points[net.conflict.point_count] = point
        net.conflict.point_count += 1


cdef void blame_constraint(Net* net, Index slot) noexcept nogil:
    cdef const Constraint* constraint = &net.graph.constraints[slot]
    net.conflict.constraints[net.conflict.constraint_count] = constraint.handle
    net.conflict.constraint_count += 1
    blame_point(net, constraint.source[0])
    blame_point(net, constraint.source[1])


cdef void blame_cycle(Net* net, Index start) noexcept nogil:
    cdef Index point = start, slot
    while True:
        slot = net.sides[EARLIEST].labels[point].parent
        blame_constraint(net, slot)
        point = net.graph.constraints[slot].source[EARLIEST]
        if point == start:
            return


cdef void blame_supports(Net* net, Witness witness) noexcept nogil:
    cdef const Arcs* incoming
    cdef Py_ssize_t done = 0
    cdef Index point, k, slot
    blame_point(net, witness.point)
    if net.graph.domains[witness.point].count == 0:
        return
    while done < net.conflict.point_count:
        point = net.conflict.points[done]
        done += 1
        incoming = &net.graph.arcs[LATEST][point]
        for k in range(incoming.count):
            slot = incoming.items[k].slot
            if slot != witness.slot and supports(&net.sides[EARLIEST], slot, point):
                blame_constraint(net, slot)
    if witness.slot != NONE:
        blame_constraint(net, witness.slot)


cdef int copy_conflict(const Net* net, Net* part) noexcept nogil:
    """Point i and handle i of the part are the conflict's i-th."""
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
    """The deletion filter: removes each constraint without which the part is still infeasible."""
    cdef Handle handle
    cdef int status
    for handle in range(part.graph.slots):
        status = INTERRUPTED if handle % 64 == 63 and must_stop(&part.watch) else push(part)
        if status == OK:
            status = remove_constraint(part, handle)
        if status == OK:
            status = solve(part)
        if status < 0:
            return status
        if status == FEASIBLE:
            rollback(part)
        else:
            commit(part)
    return OK


cdef int minimize(Net* net) noexcept nogil:
    cdef Conflict old = net.conflict
    cdef Py_ssize_t i
    cdef Index empty = NONE
    cdef Net* part = create(BFDC)
    if part == NULL:
        return NO_MEMORY
    part.watch = net.watch
    cdef int status = copy_conflict(net, part)
    if status == OK:
        status = drop_needless(part)
    if status == OK:
        for i in range(old.point_count):
            if net.graph.domains[old.points[i]].count == 0:
                empty = old.points[i]
        start_listing(net)
        for i in range(old.constraint_count):
            if slot_of(&part.graph, i) != NONE:
                blame_constraint(net, slot_of(&net.graph, old.constraints[i]))
        if empty != NONE:
            blame_point(net, empty)
    destroy(part)
    return INFEASIBLE if status == OK else status


cdef int explain_failure(Net* net, bint minimal) noexcept nogil:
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
    """The network's verdict. If it is INFEASIBLE, `net.conflict` says why."""
    cdef int status = solve(net)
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
