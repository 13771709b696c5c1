"""A quick look for cheaper domains. Within fixed ones the problem is convex, so others can be cheaper only where a
point presses on a bound that has another domain behind it.
"""

from sdtn._core.costs.pricing cimport Node, Pricing
from sdtn._core.costs.wide cimport is_less
from sdtn._core.domains cimport Domains
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest, latest
from sdtn._core.side cimport CURRENT
from sdtn._core.types cimport FEASIBLE, LATEST, NONE, OVERFLOW, Index


cdef inline bint is_pressing(const Pricing* own, Index point) noexcept nogil:
    cdef const Node* node = &own.nodes[point]
    cdef const Domains* domains = &own.graph.domains[point]
    if node.support == 0:
        return False
    return domains.items[0].low < node.low if node.support > 0 else node.high < domains.items[domains.count - 1].high


cdef Index rank_behind_bound(const Net* net, Index point) noexcept nogil:
    """Of the domain that the point is pressed towards, or NONE if it has none that a schedule might use."""
    cdef const Node* node = &net.pricing.nodes[point]
    if not is_pressing(net.pricing, point):
        return NONE
    if node.support > 0:
        return rank_at(net.pricing, point, node.low) - 1 if earliest(net, point) < node.low else NONE
    if net.sides[LATEST].now.state == CURRENT and latest(net, point) <= node.high:
        return NONE
    return rank_at(net.pricing, point, node.high + 1)


cdef int try_jumps(Net* net) noexcept nogil:
    """Each touched point that presses on a bound tries the next domain once, with all that must follow it."""
    cdef Pricing* own = net.pricing
    cdef Index done = 0, point, rank, known, k
    cdef Savepoint savepoint
    cdef int status
    cdef Remedy remedy
    cdef bint is_cheaper
    while done < own.changed_count:
        point, done, known = own.changed[done], done + 1, own.changed_count
        rank = rank_behind_bound(net, point)
        if rank == NONE:
            continue
        savepoint = open_savepoint(own)
        remedy = TO_LATER if own.nodes[point].support < 0 else TO_EARLIEST
        hold_to(own, point, net.graph.domains[point].items[rank], own.nodes[point].time)
        status = mend_flow(net, remedy)
        is_cheaper = status == FEASIBLE and is_less(own.now.cost, savepoint.standing.cost)
        close_savepoint(own, &savepoint, is_cheaper)
        if status < 0 and status != OVERFLOW:
            return status
        if not own.now.is_built:
            return OVERFLOW
        if not is_cheaper:
            for k in range(known, own.changed_count):
                own.seen[own.changed[k]].touched = 0
            own.changed_count = known
    return FEASIBLE
