"""Adds constraints whose delay is a *curve*, which depends on the time (see curves.pxd), and makes insertions with
them.

An insertion replaces the constraint `gap` from p to q by a *detour*: the curve `before` from p to the point x, and the
curve `after` from x to q. A detour *only tightens* the network if the quick tests of `implies` show that it never
arrives sooner than the gap. Any other detour counts as a removal of the gap too. A curve without times is stored as an
ordinary fixed delay.

A curve's own fields `before` and `after` are its fixed delays ahead of and behind its varying part. Its arrays are
neither checked nor copied here, so the caller must keep them alive. A handle cast to `Index` is the constraint's slot.
A *verdict* is FEASIBLE or INFEASIBLE, and errors are negative.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

from sdtn._core.curves cimport arrival, check_numbers, implies
from sdtn._core.domains cimport Domains
from sdtn._core.graph cimport Graph, curve_of, curved, delay_of, is_curved, set_delay, slot_of
from sdtn._core.net cimport CURVED, Net
from sdtn._core.queries cimport earliest, latest
from sdtn._core.types cimport (
    COLD, EARLIEST, FEASIBLE, INFEASIBLE, NO_MEMORY, NONE, OK, UNKNOWN_HANDLE, Curve, Difference, Handle, Index, Time,
)


cdef bint fit_curves(Net* net, Py_ssize_t old_slots, Py_ssize_t slots) noexcept nogil:
    """Grows the graph's array of curves from `old_slots` to `slots`, plus two at the end for the curves of a probe.
    Returns False if memory runs out.
    """
    if not resize(&net.graph.curves, slots + 2, sizeof(Curve)):
        return False
    memset(net.graph.curves + old_slots, 0, (slots - old_slots) * sizeof(Curve))
    return True


cdef inline bint room_for_curves(Net* net) noexcept nogil:
    """Reserves the memory for an edit that stores up to two curves, and returns False if it runs out."""
    # The four edits are the two that `split_slot` makes room for, and one for each curve.
    return (net.graph.curves != NULL or fit_curves(net, 0, net.slot_capacity)) and room_for_edits(net, 4) and (
        net.trail.depth == 0
        or reserve(&net.trail.curves, &net.trail.curve_capacity, net.trail.curve_count + 2, sizeof(Curve))
    )


cdef inline Time stored_delay(Net* net, const Curve* curve) noexcept nogil:
    """Returns the delay to store in the arcs of a constraint with this curve: its fixed delay if it has no times, and
    otherwise the marker `curved()`. In that case the network's costs are discarded if they came from a minimum-cost
    flow (see costs/pricing.pxd), since a flow can't handle curves.
    """
    if curve.count == 0:
        return curve.before + curve.after
    if net.pricing != NULL:
        net.pricing.now.is_built &= net.pricing.now.by_descent
    return curved()


cdef inline void store_curve(Net* net, Handle handle, const Curve* curve) noexcept nogil:
    """Stores the curve of the constraint with this handle so that a rollback undoes it, unless it is a fixed delay.
    `room_for_curves` must have been called. The curve's arrays are not copied. It counts the curve in `live_curves`.
    """
    if curve.count == 0:
        return
    if net.trail.depth:
        net.trail.curves[net.trail.curve_count] = net.graph.curves[<Index>handle]
        net.trail.curve_count += 1
    remember(net, CURVED, <Index>handle, 0, 0, 0)
    net.graph.curves[<Index>handle] = curve[0]
    net.graph.live_curves += 1


cdef Handle attach_curve(Net* net, Index p, Index q, const Curve* curve, bint issue) noexcept nogil:
    """Does what `add_delay` does, for valid arguments. A probe passes False for `issue`, so that no handle is used up.
    """
    if curve.count and not room_for_curves(net):
        return NO_MEMORY
    cdef Handle handle = attach_constraint(net, p, q, stored_delay(net, curve), issue)
    if handle >= 0:
        store_curve(net, handle, curve)
    return handle


cdef Handle add_delay(Net* net, int64_t p, int64_t q, const Curve* curve) noexcept nogil:
    """Adds the constraint that q is no earlier than the curve's arrival for leaving at the time of p. Returns its
    handle, or a negative status.
    """
    return check_constraint(net, p, q, 0) or check_numbers(curve) or attach_curve(net, p, q, curve, True)


cdef int restore_curve(Net* net, Handle handle, const Curve* curve) noexcept nogil:
    """Replaces a constraint's fixed delay by a curve, in a network that has just been loaded and not yet solved.
    Returns OK, NO_MEMORY, or UNKNOWN_HANDLE if there is no such constraint or it has a curve already.
    """
    if slot_of(&net.graph, handle) == NONE or is_curved(delay_of(&net.graph, <Index>handle)):
        return UNKNOWN_HANDLE
    if not room_for_curves(net):
        return NO_MEMORY
    set_delay(&net.graph, <Index>handle, stored_delay(net, curve))
    store_curve(net, handle, curve)
    return OK


cdef inline int check_curved(const Net* net, int64_t x, Handle gap, const Curve* before,
                             const Curve* after) noexcept nogil:
    """Returns OK if the arguments of an insertion are valid, and otherwise an error. It doesn't read the curves'
    arrays.
    """
    return check_insertion(net, x, gap, 0, 0) or check_numbers(before) or check_numbers(after)


cdef inline bint curves_tighten(const Net* net, Index slot, const Curve* before, const Curve* after) noexcept nogil:
    """Returns whether the detour plainly implies the constraint in this slot, so that it only tightens."""
    cdef Curve gap = curve_of(&net.graph, slot)
    return implies(before, after, &gap)


cdef int split_with_curves(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after, Handle* handles,
                           bint issue) noexcept nogil:
    """Replaces the gap by the detour through x, and writes the handles of the constraints into and out of x to
    `handles`. Returns OK or an error. A probe passes False for `issue`, so that no handles are used up.
    """
    cdef int status = check_curved(net, x, gap, before, after)
    if status != OK:
        return status
    if before.count == after.count == 0:
        return split_constraint(net, x, gap, before.before + before.after, after.before + after.after, handles, issue)
    if not room_for_curves(net):
        return NO_MEMORY
    status = split_slot(net, x, gap, stored_delay(net, before), stored_delay(net, after),
                        curves_tighten(net, <Index>gap, before, after), handles, issue)
    if status == OK:
        store_curve(net, handles[0], before)
        store_curve(net, handles[1], after)
    return status


cdef int insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                       Handle* handles) noexcept nogil:
    """Replaces the gap by the detour through x, and writes the two new handles to `handles`. Returns OK or an error."""
    return split_with_curves(net, x, gap, before, after, handles, True)


cdef inline bint misses_domains(const Graph* graph, Index x, Index slot, const Curve* before,
                                const Curve* after) noexcept nogil:
    """Returns True if the first and last times in the domains of p, x and q already rule the detour out.

    `slot` is that of the gap. Earliest and latest times can't be used, since they may depend on the gap, which the
    detour removes.
    """
    cdef const Domains* p_domains = &graph.domains[graph.constraints[slot].source[0]]
    cdef const Domains* q_domains = &graph.domains[graph.constraints[slot].source[1]]
    cdef const Domains* x_domains = &graph.domains[x]
    if p_domains.count == 0 or q_domains.count == 0 or x_domains.count == 0:
        return True
    cdef Time time = max(arrival(before, p_domains.items[0].low), x_domains.items[0].low)
    return (time > x_domains.items[x_domains.count - 1].high
            or arrival(after, time) > q_domains.items[q_domains.count - 1].high)


cdef inline int probe_curves(Net* net, Index x, Index slot, const Curve* before, const Curve* after) noexcept nogil:
    """Returns the verdict on a detour that only tightens, or an error. `slot` is that of the gap. It rejects what it
    can by the earliest and latest times, and otherwise runs `probe_tightening`, which needs no frame.
    """
    cdef Index p = net.graph.constraints[slot].source[0], q = net.graph.constraints[slot].source[1]
    cdef int status = refresh_both(net)
    if status != FEASIBLE:
        return status
    # A drive at given speeds never takes negative time, so the fixed delays alone are a lower bound.
    if before.length != NONE and after.length != NONE and not may_insert(
        net, x, p, q, before.before + before.after, after.before + after.after
    ):
        return INFEASIBLE
    cdef Time time = max(arrival(before, earliest(net, p)), earliest(net, x))
    if time > latest(net, x) or arrival(after, time) > latest(net, q):
        return INFEASIBLE
    if net.graph.curves == NULL and not fit_curves(net, 0, net.slot_capacity):
        return NO_MEMORY
    cdef Difference detour[2]
    # The weight of an arc is its negated delay. The two curves go in the spare entries that `fit_curves` left after the
    # last slot.
    detour[0] = Difference(p, x, -(curved() if before.count else arrival(before, 0)))
    detour[1] = Difference(x, q, -(curved() if after.count else arrival(after, 0)))
    net.graph.curves[net.slot_capacity], net.graph.curves[net.slot_capacity + 1] = before[0], after[0]
    net.graph.live_curves += 2
    status = probe_tightening(net, detour, 2, net.slot_capacity)
    net.graph.live_curves -= 2
    return status


cdef int can_insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after) noexcept nogil:
    """Returns the verdict, FEASIBLE or INFEASIBLE, that the network would have with the gap replaced by the detour
    through x, or an error. The network is left as it was.
    """
    cdef Handle handles[2]
    cdef int verdict = check_curved(net, x, gap, before, after) or start_probe(net)
    if verdict < 0:
        return verdict
    if net.solver != COLD and curves_tighten(net, <Index>gap, before, after):
        return probe_curves(net, x, <Index>gap, before, after)
    if misses_domains(&net.graph, x, slot_of(&net.graph, gap), before, after):
        return INFEASIBLE
    cdef Py_ssize_t trail_start = net.sides[EARLIEST].now.saved
    if open_frame(net) != OK:
        return NO_MEMORY
    return close_probe(net, split_with_curves(net, x, gap, before, after, handles, False), verdict, trail_start)


cdef int try_insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                           Handle* handles) noexcept nogil:
    """Replaces the gap by the detour through x, and keeps that only if the network is then feasible. Returns that
    verdict or an error. If it is FEASIBLE, `handles` has the two new handles.
    """
    return open_try(net) or close_try(net, insert_curved(net, x, gap, before, after, handles))
