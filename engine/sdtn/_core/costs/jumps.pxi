"""Looks quickly for cheaper domains, for a question about cost that need not be exact.

Each point is held to one of its domains, whose ends are its *bounds*, and penalties and constraints exert *forces* on
it (see pricing.pxd). Within fixed domains the problem is convex. So other domains can be cheaper only where a point
*presses* on a bound: the forces push it against an end of its domain, and it has another domain beyond that end. A
*jump* moves the point into that domain.

A point's `bound_force` is the force with which a bound pushes back. It is positive if the point is pushed earlier,
against `low`, and negative if it is pushed later, against `high`. The *touched* points, listed in `pricing.changed`,
are those whose forces or bounds have changed. The *rank* of a domain is its index among the point's domains.
"""

from sdtn._core.costs.pricing cimport Node, Pricing
from sdtn._core.costs.wide cimport is_less
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest, latest
from sdtn._core.side cimport CURRENT
from sdtn._core.types cimport FEASIBLE, LATEST, NONE, OVERFLOW, Index


cdef inline bint is_pressing(const Pricing* pricing, Index point) noexcept nogil:
    """Returns whether the forces push the point against one of its bounds, and it may have a time beyond that."""
    cdef const Node* node = &pricing.nodes[point]
    if node.bound_force == 0:
        return False
    if node.bound_force > 0:
        return reach_of(pricing, point).low < node.low
    return node.high < reach_of(pricing, point).high


cdef Index rank_behind_bound(const Net* net, Index point) noexcept nogil:
    """Returns the rank of the domain beyond the bound that the point presses on. Returns NONE if the point doesn't
    press, or if its earliest or latest time shows that no schedule has it beyond that bound. The latest time is used
    only if it happens to be up to date.
    """
    cdef const Node* node = &net.pricing.nodes[point]
    if not is_pressing(net.pricing, point):
        return NONE
    if node.bound_force > 0:
        return rank_at(net.pricing, point, node.low) - 1 if earliest(net, point) < node.low else NONE
    if net.sides[LATEST].now.state == CURRENT and latest(net, point) <= node.high:
        return NONE
    return rank_at(net.pricing, point, node.high + 1)


cdef int try_jumps(Net* net) noexcept nogil:
    """Tries one jump for each touched point that presses on a bound, and keeps the jumps that lower the cost.

    Other points change domains too where the constraints require it. The points that a kept jump touches get a turn as
    well. Returns FEASIBLE or an error, where OVERFLOW means that the pricing must be built anew.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index done = 0, point, rank, old_count, k
    cdef Savepoint savepoint
    cdef int status
    cdef Remedy remedy
    cdef bint is_cheaper
    while done < pricing.changed_count:
        point, done, old_count = pricing.changed[done], done + 1, pricing.changed_count
        rank = rank_behind_bound(net, point)
        if rank == NONE:
            continue
        savepoint = open_savepoint(pricing)
        # The remedy says how `mend_flow` changes domains where a constraint can't hold. After a jump later, TO_LATER
        # moves the points that are in the way on to later domains, and the jump fails if one has none. TO_EARLIEST
        # would be free to move this point back. It suits a jump earlier, since it moves points towards their domains in
        # the earliest schedule.
        remedy = TO_LATER if pricing.nodes[point].bound_force < 0 else TO_EARLIEST
        set_point_bounds(pricing, point, net.graph.domains[point].items[rank], pricing.nodes[point].time)
        status = mend_flow(net, remedy)
        # The savepoint holds the cost from before the jump, and closing it undoes a jump that saves nothing.
        is_cheaper = status == FEASIBLE and is_less(pricing.now.cost, savepoint.standing.cost)
        close_savepoint(pricing, &savepoint, is_cheaper)
        if status < 0 and status != OVERFLOW:
            return status
        if not pricing.now.is_built:
            return OVERFLOW
        if not is_cheaper:  # The points that only the undone jump touched count as untouched again.
            for k in range(old_count, pricing.changed_count):
                pricing.seen[pricing.changed[k]].touched = 0
            pricing.changed_count = old_count
    return FEASIBLE
