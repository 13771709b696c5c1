"""Questions about cost. Each leaves its answer in `net.cost`."""

from libc.stdint cimport int64_t

from sdtn._core.costs.pricing cimport Pricing, penalty_slot
from sdtn._core.costs.wide cimport Wide, wide_difference
from sdtn._core.graph cimport slot_of
from sdtn._core.net cimport Net, is_priced
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INEXACT, NO_MEMORY, NONE, OK, OVERFLOW, UNKNOWN_HANDLE, Curve, Difference, Handle, Index, Time,
)


cdef inline int refresh_flow(Net* net, bint exact) noexcept nogil:
    forget_touched(net.pricing)
    if not net.pricing.now.is_built or net.pricing.now.by_descent:
        build_pricing(net)
    cdef int status = mend_flow(net, TO_EARLIEST)
    if status == FEASIBLE and net.graph.has_gaps and not exact:
        status = try_jumps(net)
    status = log_touched(net.pricing, status)
    return make_exact(net) if status == FEASIBLE and net.graph.has_gaps and exact else status


cdef int refresh_cost(Net* net, bint exact) noexcept nogil:
    cdef Pricing* own = net.pricing
    cdef int status = INEXACT if exact and net.graph.live_curves else refresh(net, EARLIEST)
    net.cost = Wide(0, 0)
    if status != FEASIBLE or not is_priced(net):
        return status
    status = refresh_by_descent(net) if net.graph.live_curves else refresh_flow(net, exact)
    if status == OVERFLOW:  # from scratch, only a lack of memory leaves it unbuilt
        status = refresh_flow(net, exact)
    if status != FEASIBLE:
        return NO_MEMORY if status == OVERFLOW else status
    own.now.is_exact &= own.now.tail - own.now.proved <= net.graph.points  # or else all proofs are made anew
    if not (own.now.is_exact and net.graph.has_gaps):
        clear_log(own)
    net.cost = own.now.cost
    return status


cdef int least_cost(Net* net, bint exact) noexcept nogil:
    net.counters.solves += 1
    if net.pricing != NULL:
        net.pricing.is_wanted = True
    return refresh_cost(net, exact)


cdef int cheapest_schedule(Net* net, bint exact) noexcept nogil:
    """Leaves its times for `cheapest`."""
    cdef int status = least_cost(net, exact)
    if status != FEASIBLE or not is_priced(net) or net.graph.live_curves:
        return status
    return move_to_earliest_domains(net) if exact and net.graph.has_gaps else move_to_earliest(net)


cdef int marginal_cost(Net* net, Handle handle) noexcept nogil:
    """Of a constraint or a penalty: its flow. With curves there is none, and the bound is 0."""
    cdef Index slot = slot_of(&net.graph, handle), penalty = penalty_slot(net.pricing, handle)
    cdef int status = UNKNOWN_HANDLE if slot == NONE and penalty == NONE else least_cost(net, False)
    if net.graph.live_curves:
        net.cost = Wide(0, 0)
    elif status == FEASIBLE and is_priced(net):
        net.cost = Wide(net.pricing.penalty_flows[penalty] if slot == NONE else net.pricing.flows[slot], 0)
    return status


cdef inline int open_cost_probe(Net* net, bint exact) noexcept nogil:
    """Opens a frame if the answer is FEASIBLE."""
    cdef int status = start_probe(net)
    if status >= 0:
        status = refresh_cost(net, exact)
    return status if status != FEASIBLE else open_frame(net) or FEASIBLE


cdef inline int close_cost_probe(Net* net, int64_t status, bint exact) noexcept nogil:
    """Prices the probe's edits, notes the points that they move, and undoes them. `status` is that of the last edit."""
    cdef Wide before = net.cost
    cdef Py_ssize_t saved = net.sides[EARLIEST].now.saved
    if status >= 0:
        status = refresh(net, EARLIEST)
    if status == FEASIBLE:
        collect_moves(net, saved, False)
    if status >= 0:
        status = refresh_cost(net, exact)
    net.cost = wide_difference(net.cost, before)
    rollback(net)
    return status


cdef int probe_cost(Net* net, const Difference* added, Py_ssize_t add_count, const Handle* removed,
                    Py_ssize_t remove_count, bint exact) noexcept nogil:
    """INFEASIBLE unless there is a schedule both with and without the edits."""
    cdef int status = check_probe(net, added, add_count, removed, remove_count)
    if status == OK:
        status = open_cost_probe(net, exact)
    if status != FEASIBLE:
        return status
    return close_cost_probe(net, edit_for_probe(net, added, add_count, removed, remove_count), exact)


cdef int insertion_cost(Net* net, int64_t x, Handle gap, Time before, Time after, bint exact) noexcept nogil:
    cdef Handle handles[2]
    cdef int status = check_insertion(net, x, gap, before, after)
    if status == OK:
        status = open_cost_probe(net, exact)
    if status != FEASIBLE:
        return status
    return close_cost_probe(net, split_constraint(net, x, gap, before, after, handles, False), exact)


cdef int insertion_cost_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                               bint exact) noexcept nogil:
    cdef Handle handles[2]
    cdef int status = check_curved(net, x, gap, before, after) or open_cost_probe(net, exact)
    if status != FEASIBLE:
        return status
    return close_cost_probe(net, split_with_curves(net, x, gap, before, after, handles, False), exact)
