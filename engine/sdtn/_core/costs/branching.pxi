"""The true least cost, by branch and bound on the domains of the points that press on a bound.

Such a point may first take any time from its first domain to its last. If it then falls into a gap, it is put on either
side of that in turn. A search either finds a cheaper schedule or proves that there is none. Each leaf of a proof is a
change of the flow, so the proof depends only on the points whose forces it changed: its cluster. Changes on separate
clusters add up. So proofs are kept, and an edit costs only those that it touches.

Invariant while `now.is_exact`: each point that presses is in a cluster, but for those in the log from `now.proved` on.
"""

from libc.stdint cimport int64_t, uint32_t

from sdtn._core.costs.pricing cimport UNCLUSTERED, UNPROVED, Node, Pricing
from sdtn._core.costs.wide cimport Wide, is_less, wide_sum
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, OVERFLOW, TOO_LARGE, Index, Interval, Time

cdef enum:
    MOST_BRANCHES = 200000  # in one question, and BRANCHES_A_POINT more for each point of the network
    BRANCHES_A_POINT = 20
    DEEPEST = 1000  # branches within each other

cdef struct Branching:  # its cluster is the touched points
    Wide target  # a cost to get below
    Index absorbed  # so many touched points have brought their own clusters along
    bint must_restart  # it has met a point without a proof, which the branches so far did not cover
    int64_t branches  # that are left


cdef inline bint is_in_gap(const Pricing* own, Index point) noexcept nogil:
    cdef Time time = own.nodes[point].time
    return own.members[point].is_wide and time < own.graph.domains[point].items[rank_at(own, point, time)].low


cdef int relax_cluster(Net* net, Branching* branching, int depth) noexcept nogil:
    """Widens its points until none presses, so that the cost is a lower bound."""
    cdef Pricing* own = net.pricing
    cdef Index k
    cdef int64_t link
    cdef int status = FEASIBLE
    cdef bint has_widened = True
    while has_widened and status == FEASIBLE:
        status, has_widened = mend_flow(net, WIDEN), False
        while branching.absorbed < own.changed_count:
            link = own.members[own.changed[branching.absorbed]].link
            branching.absorbed += 1
            branching.must_restart |= link == UNPROVED and depth > 0
            if link > 0:
                touch_point(own, link - 1)
        for k in range(own.changed_count if status == FEASIBLE else 0):
            has_widened |= is_pressing(own, own.changed[k]) and widen(own, own.changed[k])
    return status


cdef int branch(Net* net, Branching* branching, int depth) noexcept nogil:
    """FEASIBLE at the first schedule below the target, which it keeps."""
    cdef Pricing* own = net.pricing
    cdef Index k = 0
    cdef int status = relax_cluster(net, branching, depth), turn
    if status < 0:
        return status
    if status == INFEASIBLE or branching.must_restart or not is_less(own.now.cost, branching.target):
        return INFEASIBLE
    while k < own.changed_count and not is_in_gap(own, own.changed[k]):
        k += 1
    if k == own.changed_count:
        return FEASIBLE
    cdef Index point = own.changed[k]
    cdef Node node = own.nodes[point]
    cdef const Interval* above = &net.graph.domains[point].items[rank_at(own, point, node.time)]
    cdef Interval[2] sides = [Interval(node.low, (above - 1).high), Interval(above.low, node.high)]
    cdef bint is_later_first = above.low - node.time < node.time - sides[0].high
    cdef Savepoint savepoint
    for turn in range(2):
        branching.branches -= 1
        if branching.branches < 0 or depth == DEEPEST:
            return TOO_LARGE
        savepoint = open_savepoint(own)
        hold_to(own, point, sides[turn ^ is_later_first], node.time)
        status = branch(net, branching, depth + 1)
        close_savepoint(own, &savepoint, status == FEASIBLE)
        if status != INFEASIBLE or branching.must_restart:
            break
    return status


cdef int search_domains(Net* net, Branching* branching, Index point, bint goes_earlier) noexcept nogil:
    """FEASIBLE if it has moved to a cheaper schedule. Or, if the point `goes_earlier`, to one that costs no more with
    that point in an earlier domain and none in a later one: the earlier times of two cheapest schedules are another.
    """
    cdef Pricing* own = net.pricing
    cdef const Interval* domains = net.graph.domains[point].items
    cdef Savepoint savepoint
    cdef Time time
    cdef Index k
    cdef int status = INFEASIBLE
    forget_touched(own)
    touch_point(own, point)
    branching.target, branching.absorbed = wide_sum(own.now.cost, Wide(goes_earlier, 0)), 0
    branching.must_restart = True
    while branching.must_restart and status == INFEASIBLE:
        branching.must_restart, savepoint = False, open_savepoint(own)
        if goes_earlier:
            time = own.nodes[point].time
            widen(own, point)
            hold_to(own, point, Interval(domains[0].low, domains[rank_at(own, point, time) - 1].high), time)
        status = branch(net, branching, 0)
        close_savepoint(own, &savepoint, status == FEASIBLE)
    if status != FEASIBLE:
        return TOO_LARGE if status == OVERFLOW else status
    for k in range(own.changed_count):
        point = own.changed[k]
        if own.members[point].is_wide:
            time = min(own.nodes[point].time, own.members[point].old_high) if goes_earlier else own.nodes[point].time
            set_cell(own, &own.members[point].is_wide, False)
            hold_to(own, point, net.graph.domains[point].items[rank_at(own, point, time)], time)
    return log_touched(own, mend_flow(net, TO_EARLIEST))


cdef void drop_proof(Pricing* own, Index point) noexcept nogil:
    """Each point of its cluster that presses is logged as unproved."""
    cdef int64_t link = own.members[point].link
    cdef bint is_clustered = link > 0
    while True:
        set_cell(own, &own.members[point].link, UNPROVED if is_pressing(own, point) else UNCLUSTERED)
        if is_clustered and own.members[point].link == UNPROVED:
            log_point(own, point)
        if link <= 0 or own.members[link - 1].link <= 0:
            return
        point, link = link - 1, own.members[link - 1].link


cdef int prove_logged(Net* net, Branching* branching) noexcept nogil:
    cdef Pricing* own = net.pricing
    cdef Py_ssize_t dropped = own.now.proved
    cdef uint32_t entry
    cdef Index k
    cdef int status
    while own.now.proved < own.now.tail and own.now.is_built:
        while dropped < own.now.tail:
            if not own.log[dropped] & 1:
                drop_proof(own, own.log[dropped] >> 1)
            dropped += 1
        entry, own.now.head = own.log[own.now.proved], own.now.tail
        if not entry & 1 and own.members[entry >> 1].link == UNPROVED and own.now.is_built:
            status = search_domains(net, branching, entry >> 1, False)
            if status < 0:
                return status
            for k in range(own.changed_count if status == INFEASIBLE else 0):
                set_cell(own, &own.members[own.changed[k]].link, own.changed[(k + 1) % own.changed_count] + 1)
        own.now.proved += 1
    clear_log(own)
    return FEASIBLE if own.now.is_built else OVERFLOW


cdef inline Branching new_branching(const Net* net) noexcept nogil:
    return Branching(Wide(0, 0), 0, False, MOST_BRANCHES + <int64_t>BRANCHES_A_POINT * net.graph.points)


cdef int make_exact(Net* net) noexcept nogil:
    """After `mend_flow`."""
    cdef Pricing* own = net.pricing
    cdef Branching branching = new_branching(net)
    cdef Index point
    for point in range(0 if own.now.is_exact else own.point_capacity):
        if own.members[point].link != UNCLUSTERED:
            set_cell(own, &own.members[point].link, UNCLUSTERED)
        if point < net.graph.points and is_pressing(own, point):
            log_point(own, point)
            own.now.head = own.now.tail
    own.now.is_exact = True
    return prove_logged(net, &branching)


cdef int move_to_earliest_domains(Net* net) noexcept nogil:
    """After `make_exact`. If an earlier schedule is as cheap as the earliest within the present domains, then it takes
    some point that is on its lower bound across that bound.
    """
    cdef Pricing* own = net.pricing
    cdef Branching branching = new_branching(net)
    cdef Index point
    cdef int status = FEASIBLE
    cdef bint has_moved = True
    while has_moved and status >= 0:
        status, has_moved = move_to_earliest(net), False
        for point in range(net.graph.points):
            if status >= 0 and earliest(net, point) < own.nodes[point].low == own.nodes[point].time:
                status = search_domains(net, &branching, point, True)
                if status == FEASIBLE:
                    status, has_moved = prove_logged(net, &branching), True
    return TOO_LARGE if status == OVERFLOW else status if status < 0 else FEASIBLE
