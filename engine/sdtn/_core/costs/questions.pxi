"""Answers the questions about a network's cost, by the flow of flow.pxi or, with curves, the descent of descent.pxi.

Each question returns FEASIBLE, INFEASIBLE or a negative error, and leaves its answer in `net.cost`. With `exact`, a
cost is the least over all schedules. Without it, a cost is that of a feasible schedule which is the cheapest within the
domains that it uses. With curves it is only that of a feasible schedule, and `exact` gives the error INEXACT.

The *pricing* (see pricing.pxd) holds the penalties, the cheapest times, and a log of the edits that are still to be
dealt with. It is *unbuilt* if it must be computed from scratch. Only a graph with `has_gaps` has points with a choice
of domains.
"""

from libc.stdint cimport int64_t

from sdtn._core.costs.pricing cimport Pricing, penalty_slot
from sdtn._core.costs.wide cimport Wide, is_less, wide_difference, wide_sum, widened
from sdtn._core.graph cimport slot_of
from sdtn._core.net cimport Net, is_priced
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INEXACT, INFEASIBLE, LATEST, NO_MEMORY, NONE, OK, OVERFLOW, UNKNOWN_HANDLE, Curve, Edits,
    Handle, Index, Time, no_limit,
)


cdef inline int refresh_flow(Net* net, bint exact) noexcept nogil:
    """Brings the times and the flow of the pricing up to date, and then looks for cheaper domains: by branch and bound
    if `exact`, and otherwise by moving single points to neighbouring domains (see jumps.pxi).

    The network must be feasible, with its earliest times up to date. OVERFLOW means that the pricing has become
    unbuilt, so that a second call starts from scratch.
    """
    forget_touched(net.pricing)
    if not net.pricing.now.is_built or net.pricing.now.by_descent:
        build_pricing(net)
    cdef int status = mend_flow(net, TO_EARLIEST)  # Where it must, this moves points towards their earliest domains.
    if status == FEASIBLE and net.graph.has_gaps and not exact:
        status = try_jumps(net)
    status = log_touched(net.pricing, status)
    return make_exact(net, full_allowance(net)) if status == FEASIBLE and net.graph.has_gaps and exact else status


cdef int refresh_cost(Net* net, bint exact) noexcept nogil:
    """Solves the network and brings `net.cost` up to date, without counting a solve. The cost is 0 if there is no
    penalty or no schedule.
    """
    cdef Pricing* pricing = net.pricing
    cdef int status = INEXACT if exact and net.graph.live_curves else refresh(net, EARLIEST)
    net.cost = Wide(0, 0)
    if status != FEASIBLE or not is_priced(net):
        return status
    status = refresh_by_descent(net) if net.graph.live_curves else refresh_flow(net, exact)
    if status == OVERFLOW:  # The second try starts from scratch, where only a lack of memory can give OVERFLOW again.
        status = refresh_flow(net, exact)
    if status != FEASIBLE:
        return NO_MEMORY if status == OVERFLOW else status
    # An exact answer leaves proofs that no other domains are cheaper (see branching.pxi), and the log keeps the edits
    # since then. If it has more entries than there are points, the next exact question makes all proofs anew.
    pricing.now.is_exact &= pricing.now.tail - pricing.now.proved <= net.graph.points
    if not (pricing.now.is_exact and net.graph.has_gaps):
        clear_log(pricing)
    net.cost = pricing.now.cost
    return status


cdef int least_cost(Net* net, bint exact) noexcept nogil:
    """Finds the network's least cost. It counts as a solve, and sets `is_wanted` so that the next push brings the cost
    up to date.
    """
    net.counters.solves += 1
    if net.pricing != NULL:
        net.pricing.is_wanted = True
    return refresh_cost(net, exact)


cdef int cheapest_schedule(Net* net, bint exact) noexcept nogil:
    """Finds the least cost and the earliest schedule with that cost, whose times `cheapest` then reads.

    Without `exact`, the schedule is the earliest within the domains that it uses. With curves, it is the one that the
    descent found.
    """
    cdef int status = least_cost(net, exact)
    if status != FEASIBLE or not is_priced(net) or net.graph.live_curves:
        return status
    return move_to_earliest_domains(net) if exact and net.graph.has_gaps else move_to_earliest(net)


cdef int marginal_cost(Net* net, Handle handle) noexcept nogil:
    """Finds the flow on a constraint or a penalty. Tightening that constraint or penalty by d ticks costs at least d
    times that flow, within the present domains. With curves there is no flow, and the answer is 0.
    """
    cdef Index slot = slot_of(&net.graph, handle), penalty = penalty_slot(net.pricing, handle)
    cdef int status = UNKNOWN_HANDLE if slot == NONE and penalty == NONE else least_cost(net, False)
    if net.graph.live_curves:
        net.cost = Wide(0, 0)
    elif status == FEASIBLE and is_priced(net):
        net.cost = Wide(low=net.pricing.penalty_flows[penalty] if slot == NONE else net.pricing.flows[slot], high=0)
    return status


cdef inline bint uses_latest(const Net* net, bint exact, bint tightens) noexcept nogil:
    """Returns whether a probe of cost uses the latest times from before its edits to rule out domains. Those times are
    still upper bounds if the edits only tighten.
    """
    return exact and tightens and net.graph.has_gaps and is_priced(net)


cdef inline int open_cost_probe(Net* net, bint exact, bint tightens) noexcept nogil:
    """Begins a probe of cost: leaves the present cost in `net.cost`, and opens a frame for the probe's edits. The frame
    is open only if the result is FEASIBLE. `tightens` says that those edits loosen nothing.
    """
    cdef int status = start_probe(net)
    if status >= 0:
        status = refresh_cost(net, exact)
    if status == FEASIBLE and uses_latest(net, exact, tightens):
        status = refresh_both(net)
    return status if status != FEASIBLE else open_frame(net) or FEASIBLE


cdef inline int close_cost_probe(Net* net, int64_t status, bint exact, bint tightens, int64_t below) noexcept nogil:
    """Ends a probe of cost: leaves the change in cost in `net.cost` and the changes of earliest times in `net.moves`,
    and rolls the edits back. `status` is that of the last edit.

    Returns the verdict with the edits, or an error. It is INFEASIBLE too if the change is not below `below`.
    """
    cdef Wide old_cost = net.cost
    cdef Py_ssize_t trail_start = net.sides[EARLIEST].now.saved
    cdef bint has_ceiling = below != no_limit() and net.pricing != NULL
    if status >= 0:
        status = refresh(net, EARLIEST)
    if status == FEASIBLE:
        collect_moves(net, trail_start, False)
    if has_ceiling:
        net.pricing.has_ceiling, net.pricing.ceiling = True, wide_sum(old_cost, widened(below))
    if status == FEASIBLE and exact and net.pricing != NULL:
        net.pricing.earliest = net.sides[EARLIEST].labels
        net.pricing.latest = net.sides[LATEST].labels if uses_latest(net, exact, tightens) else NULL
    if status >= 0:
        status = refresh_cost(net, exact)
    if net.pricing != NULL:
        net.pricing.earliest = net.pricing.latest = NULL
    if has_ceiling:
        net.pricing.has_ceiling = False
    net.cost = wide_difference(net.cost, old_cost)
    rollback(net)
    if below != no_limit() and status >= 0 and (status == INFEASIBLE or not is_less(net.cost, widened(below))):
        net.move_count = 0
        return INFEASIBLE
    return status


cdef inline int refuse_cost_probe(Net* net) noexcept nogil:
    """Ends a probe of cost without making its edits, since they only tighten, and so can't lower the least cost."""
    rollback(net)
    return INFEASIBLE


cdef int probe_cost(Net* net, const Edits* edits, bint exact, int64_t below) noexcept nogil:
    """Finds by how much these edits would change the least cost. Returns INFEASIBLE unless there is a schedule both
    with and without them, and the change is below `below`.
    """
    cdef bint tightens = edits.remove_count == 0 and edits.curves == NULL
    cdef int status = check_probe(net, edits) or open_cost_probe(net, exact, tightens)
    if status != FEASIBLE:
        return status
    if below <= 0 and exact and tightens:
        return refuse_cost_probe(net)
    return close_cost_probe(net, edit_for_probe(net, edits), exact, tightens, below)


cdef int insertion_cost(Net* net, int64_t x, Handle gap, Time before, Time after, bint exact,
                        int64_t below) noexcept nogil:
    """Finds by how much the least cost would change if the constraint `gap` were replaced by a detour through point
    `x`, with the delay `before` into `x` and the delay `after` out of it. Returns INFEASIBLE unless there is a schedule
    both with and without the insertion, and the change is below `below`.
    """
    cdef Handle handles[2]
    cdef int status = check_insertion(net, x, gap, before, after)
    cdef bint tightens = status == OK and only_tightens(net, <Index>gap, before, after)
    status = status or open_cost_probe(net, exact, tightens)
    if status != FEASIBLE:
        return status
    if below <= 0 and exact and tightens:
        return refuse_cost_probe(net)
    return close_cost_probe(net, split_constraint(net, x, gap, before, after, handles, False), exact, tightens, below)


cdef int insertion_cost_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                               bint exact) noexcept nogil:
    """Does the same as `insertion_cost`, for a detour whose two delays are curves."""
    cdef Handle handles[2]
    cdef int status = check_curved(net, x, gap, before, after) or open_cost_probe(net, exact, False)
    if status != FEASIBLE:
        return status
    return close_cost_probe(net, split_with_curves(net, x, gap, before, after, handles, False), exact, False,
                            no_limit())
