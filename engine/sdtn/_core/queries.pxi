"""Solves a network on demand, and runs *probes*, which test whether edits would be feasible and then undo them.

A *verdict* is FEASIBLE or INFEASIBLE, and every error is negative. OK is 0, so `first() or second()` goes on only if
the first step succeeds. A *side* holds the earliest or the latest times, in a *label* for each point. The *warm*
solvers update a side after an edit, and the COLD one solves from scratch. A side is CURRENT if its times are up to
date, and FAILED if it was found infeasible. A *frame* is what `push` opens and `rollback` undoes. A probe that is
feasible both before and after its edits leaves the earliest times that they would change in `net.moves`.
"""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sdtn._core.curves cimport check_numbers
from sdtn._core.graph cimport Graph, append_arc, slot_of
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest, may_insert
from sdtn._core.scratch cimport EXACT
from sdtn._core.side cimport CURRENT, FAILED, SAVED_BYTES, Label, UNBUILT, Saved, Side, rewind, save_label
from sdtn._core.types cimport (
    COLD, CRA, EARLIEST, FEASIBLE, INFEASIBLE, LATEST, NO_MEMORY, NONE, OK, UNKNOWN_HANDLE, Counters, Difference,
    Edits, Handle, Index, Move, Time,
)


cdef inline int update_anew(Net* net, Side* side) noexcept nogil:
    """Computes the side's times from scratch with the warm propagator, and returns the verdict or an error. Only that
    propagator follows curves, and records which constraints each time was derived from.
    """
    side.now.state = UNBUILT
    return update(side, False, net.trail.depth > 0)  # False chooses BFDC's order of scans.


cdef int solve_anew(Net* net, Time* times) noexcept nogil:
    """Solves the network from scratch, and writes each point's earliest time to `times` if it is feasible. Returns the
    verdict or an error. The network and its counters are left as they were.
    """
    cdef Counters counters = net.counters
    cdef Index point
    if open_frame(net) != OK:
        return NO_MEMORY
    cdef int status = update_anew(net, &net.sides[EARLIEST])
    if status == FEASIBLE:
        for point in range(net.graph.points):
            times[point] = earliest(net, point)
    rollback(net)
    net.counters = counters
    return status


cdef int update_cold(Net* net, Side* side) noexcept nogil:
    """Computes the side's times from scratch for the COLD solver, and returns the verdict or an error."""
    cdef Index point
    if net.graph.live_curves:
        return update_anew(net, side)
    if not room_for_labels(side, net.graph.points):
        return NO_MEMORY
    cdef int status = bfdc(&net.scratch, &net.graph, side.direction, EXACT, &net.counters, &net.watch)
    if status == FEASIBLE:
        for point in range(net.graph.points):
            if side.labels[point].time != net.scratch.times[point]:
                save_label(side, point)
                side.labels[point].time = net.scratch.times[point]
    if status >= 0:
        side.now.state = CURRENT if status == FEASIBLE else FAILED
    return status


cdef inline int refresh(Net* net, int direction) noexcept nogil:
    """Brings the times of one side, EARLIEST or LATEST, up to date. Returns the verdict or an error."""
    cdef Side* side = &net.sides[direction]
    if side.now.state == CURRENT:
        return FEASIBLE
    # A failure stands until an edit loosens the network.
    if side.now.state == FAILED and (net.solver == COLD or side.now.loosened.head == side.now.loosened.tail):
        return INFEASIBLE
    cdef int status = (update_cold(net, side) if net.solver == COLD
                       else update(side, net.solver == CRA, net.trail.depth > 0))
    forget_unless_pushed(net)
    return status


cdef inline int refresh_both(Net* net) noexcept nogil:
    """Brings the earliest times up to date, and the latest too if the network is feasible. Returns the verdict or an
    error. It also sets `net.latest_wanted`, so that the next push updates the latest times.
    """
    cdef int status = refresh(net, EARLIEST)
    net.latest_wanted = True
    return refresh(net, LATEST) if status == FEASIBLE else status


cdef int solve_first(Net* net) noexcept nogil:
    """Returns the verdict of a network's first solve, or an error. Many an infeasible network is never asked anything
    else, so what later questions need to know of the failure is left for them to find.
    """
    net.sides[EARLIEST].needs_only_verdict = True
    cdef int status = refresh(net, EARLIEST)
    net.sides[EARLIEST].needs_only_verdict = False
    return status


cdef int solve(Net* net) noexcept nogil:
    """Brings the earliest times up to date, counts a solve, and returns the verdict or an error."""
    net.counters.solves += 1
    if net.sides[EARLIEST].now.state == UNBUILT and net.counters.solves == 1 and net.trail.depth == 0:
        return solve_first(net)
    return refresh(net, EARLIEST)


cdef inline int solve_with_witness(Net* net) noexcept nogil:
    """Does what `solve` does, but an infeasible network always gets its labels and its witness, as a conflict needs."""
    net.counters.solves += 1
    return refresh(net, EARLIEST)


cdef int solve_latest(Net* net) noexcept nogil:
    """Brings the earliest and the latest times up to date, counts a solve, and returns the verdict or an error."""
    net.counters.solves += 1
    return refresh_both(net)


cdef int prepare_read(Net* net, bint of_latest) noexcept nogil:
    """Brings the earliest times up to date for a read, and the latest too if `of_latest`. Returns the verdict or an
    error. It counts as a solve only if the side to be read was not up to date.
    """
    net.counters.solves += net.sides[LATEST if of_latest else EARLIEST].now.state != CURRENT
    return refresh_both(net) if of_latest else refresh(net, EARLIEST)


cdef int push(Net* net) noexcept nogil:
    """Opens a frame, and returns OK or an error.

    A warm solver first updates the earliest times, and also the latest times and the cost if they were asked for since
    the last push. Work left undone here would be done inside the frame, and again after every rollback.
    """
    cdef int status = OK
    if net.solver != COLD:
        status = refresh_both(net) if net.latest_wanted else refresh(net, EARLIEST)
        net.latest_wanted = False
        if net.pricing != NULL and net.pricing.is_wanted and status == FEASIBLE:
            status, net.pricing.is_wanted = refresh_cost(net, False), False  # This cost need not be exact.
    return status if status < 0 else open_frame(net)


cdef inline int start_probe(Net* net) noexcept nogil:
    """Counts a probe, forgets the moves of the last one, and brings the earliest times up to date. Returns the verdict
    on the network as it stands, or an error.
    """
    net.counters.probes += 1
    net.move_count = 0
    if not reserve(&net.moves, &net.move_capacity, net.graph.points, sizeof(Move)):
        return NO_MEMORY
    return refresh(net, EARLIEST)


cdef inline void collect_moves(Net* net, Py_ssize_t first, bint undoing) noexcept nogil:
    """Fills `net.moves` with the changes of earliest times that the side's trail records from index `first` on.

    Those entries must come from one propagation, which saves each point once. With `undoing`, it lists every entry, and
    also restores the labels and takes the entries off the trail.
    """
    cdef Side* side = &net.sides[EARLIEST]
    cdef const Saved* old = side.saved + first
    cdef const Saved* end = side.saved + side.now.saved
    cdef Label* labels = side.labels
    cdef Label* label
    cdef Move* move = net.moves
    while old != end:
        label = &labels[old.point]
        move.point, move.before, move.after = old.point, old.time, label.time
        move += undoing or old.time != label.time  # This keeps or drops the move without a branch.
        if undoing:
            memcpy(label, old, SAVED_BYTES)
        old += 1
    net.move_count = move - net.moves
    if undoing:
        side.now.saved = first


cdef inline int probe_tightening(Net* net, const Difference* added, Py_ssize_t count, Index curve_slot) noexcept nogil:
    """Returns the verdict with these constraints added, or an error. The earliest side must be feasible and up to date.

    This is the fast probe, which opens no frame: it appends the arcs to their sources' lists for the time being, and
    undoes only labels. If the verdict is FEASIBLE, it fills `net.moves`. Unless `curve_slot` is NONE, the curve of the
    i-th constraint is in `graph.curves[curve_slot + i]`.
    """
    cdef Side* side = &net.sides[EARLIEST]
    cdef Graph* graph = &net.graph
    cdef Py_ssize_t trail_start = side.now.saved, i, appended = 0
    cdef int status = NO_MEMORY
    while appended < count and room_for_arcs(graph, EARLIEST, added[appended].a, 1):
        append_arc(&graph.arcs[EARLIEST][added[appended].a], added[appended].b, -added[appended].w,
                   probe_arc_slot(curve_slot, appended))
        appended += 1
    if appended == count:
        status = try_arcs(side, net.solver == CRA, added, count, curve_slot)
    if status == FEASIBLE:
        collect_moves(net, trail_start, True)
    else:
        rewind(side, trail_start, side.now.flipped)
    for i in range(appended):
        graph.arcs[EARLIEST][added[i].a].count -= 1
    return status


cdef inline Handle edit_for_probe(Net* net, const Edits* edits) noexcept nogil:
    """Removes and then adds a probe's constraints, which must be valid, without using up any handles. A frame must be
    open. The result is negative for an error.
    """
    cdef Handle result = OK
    cdef const Difference* row
    cdef Py_ssize_t i
    for i in range(edits.remove_count):
        if result >= 0 and slot_of(&net.graph, edits.remove[i]) != NONE:  # A handle may be listed twice.
            result = remove_constraint(net, edits.remove[i])
    for i in range(edits.add_count):
        if result < 0:
            break
        row = &edits.add[i]
        result = (attach_constraint(net, row.a, row.b, -row.w, False) if edits.curves == NULL
                  else attach_curve(net, row.a, row.b, &edits.curves[i], False))
        if result >= 0:
            net.graph.constraints[<Index>result].next_vacant = i  # `probe_conflict` finds the row by this.
    return result


cdef inline int close_probe(Net* net, int64_t status, int old_verdict, Py_ssize_t trail_start) noexcept nogil:
    """Ends a probe that opened a frame: solves, lists the moves and rolls back. Returns the verdict or an error.

    `status` is that of the probe's last edit. `old_verdict` and `trail_start` are the network's verdict and the length
    of the earliest side's trail from before the frame.
    """
    if status >= 0:
        status = refresh(net, EARLIEST)
    if status == FEASIBLE and old_verdict == FEASIBLE:
        collect_moves(net, trail_start, False)
    rollback(net)
    return status


cdef int probe_in_frame(Net* net, int old_verdict, const Edits* edits) noexcept nogil:
    """Returns the verdict with these edits, or an error, by making them in a frame and rolling it back. `old_verdict`
    is the verdict without them.
    """
    cdef Py_ssize_t trail_start = net.sides[EARLIEST].now.saved
    return open_frame(net) or close_probe(net, edit_for_probe(net, edits), old_verdict, trail_start)


cdef inline int check_probe(const Net* net, const Edits* edits) noexcept nogil:
    """Returns OK if a probe's constraints and handles are valid, and otherwise the error for the first that is not."""
    cdef Py_ssize_t i
    cdef int status
    for i in range(edits.add_count):
        if edits.curves == NULL:
            status = check_constraint(net, edits.add[i].a, edits.add[i].b, edits.add[i].w)
        else:
            status = check_constraint(net, edits.add[i].a, edits.add[i].b, 0) or check_numbers(&edits.curves[i])
        if status != OK:
            return status
    for i in range(edits.remove_count):
        if slot_of(&net.graph, edits.remove[i]) == NONE:
            return UNKNOWN_HANDLE
    return OK


cdef inline int run_probe(Net* net, int old_verdict, const Edits* edits) noexcept nogil:
    """Returns the verdict with these valid edits, or an error. `start_probe` must have returned `old_verdict`."""
    if old_verdict == INFEASIBLE and edits.remove_count == 0:
        return INFEASIBLE
    if edits.remove_count or edits.curves != NULL or net.solver == COLD:
        return probe_in_frame(net, old_verdict, edits)
    return probe_tightening(net, edits.add, edits.add_count, NONE)


cdef int probe(Net* net, const Edits* edits) noexcept nogil:
    """Returns the verdict that the network would have after these edits, or an error."""
    cdef int status = check_probe(net, edits) or start_probe(net)
    return status if status < 0 else run_probe(net, status, edits)


cdef int can_insert(Net* net, int64_t x, Handle gap, Time before, Time after) noexcept nogil:
    """Returns the verdict that the network would have after an insertion, or an error. The insertion replaces the
    constraint `gap` from p to q by a delay of `before` from p to x and one of `after` from x to q.
    """
    cdef int status = check_insertion(net, x, gap, before, after)
    if status != OK:
        return status
    cdef Index slot = slot_of(&net.graph, gap)
    cdef Index p = net.graph.constraints[slot].source[0], q = net.graph.constraints[slot].source[1]
    cdef Difference detour[2]
    cdef Edits edits
    detour[0] = Difference(p, x, -before)
    detour[1] = Difference(x, q, -after)
    status = start_probe(net)
    if status < 0:
        return status
    # A detour that is no shorter than the gap implies it, so the gap can stay in place for the fast probe. Any other
    # detour needs the gap removed, in a frame.
    if net.solver == COLD or not only_tightens(net, slot, before, after):
        edits = Edits(add=&detour[0], add_count=2, remove=&gap, remove_count=1, curves=NULL)
        return probe_in_frame(net, status, &edits)
    status = refresh_both(net)
    if status != FEASIBLE:
        return status
    return probe_tightening(net, detour, 2, NONE) if may_insert(net, x, p, q, before, after) else INFEASIBLE


cdef inline int open_try(Net* net) noexcept nogil:
    """Opens a frame for an edit that `close_try` will keep or undo, and returns OK or an error. A warm solver first
    brings the earliest times up to date.
    """
    cdef int status = OK if net.solver == COLD else refresh(net, EARLIEST)
    return status if status < 0 else open_frame(net)


cdef inline int close_try(Net* net, int status) noexcept nogil:
    """Closes the frame of `open_try`, and keeps the edit made in it only if the network is then feasible. `status` is
    that of the edit. Returns the verdict with the edit, or an error.
    """
    if status == OK:
        net.counters.probes += 1
        status = refresh(net, EARLIEST)
    if status == FEASIBLE:
        commit(net)
    else:
        rollback(net)
    return status


cdef int try_insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil:
    """Inserts x in the constraint `gap`, and keeps the insertion only if the network is then feasible. Returns that
    verdict or an error. If it is FEASIBLE, `handles` has the handles of the constraints into and out of x.
    """
    return open_try(net) or close_try(net, insert(net, x, gap, before, after, handles))
