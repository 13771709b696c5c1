"""Finds the least cost over all domains, by branch and bound on the domains of the points that press on a bound.

A point's *bounds* are the ends of the domain that it is held to, and the *forces* on it are the flows of a minimum-cost
flow (see pricing.pxd). A point *presses* if the forces push it against a bound with another domain beyond it. Such a
point is first *widened*, so that it may take any time from its first domain to its last. If it then falls into a gap
between domains, it is put on either side of that gap in turn. A search either finds a cheaper schedule, or is a *proof*
that there is none. Each leaf of a proof is a change of the flow, so the proof depends only on the points whose forces
it changed, which are its *cluster*. Changes on separate clusters add up. So proofs are kept, and after an edit only
those that it touches are made again.

The *touched* points, listed in `pricing.changed`, are those whose forces or bounds a search has changed. A cluster is a
ring, in which each point's `link` is the next point plus one. The *log* lists what edits have changed: an even entry is
twice a point, and an odd one is a constraint. While `now.is_exact`, each point that presses is in a cluster, except for
those in the log from `now.proved` on.
"""

from libc.stdint cimport int64_t, uint32_t

from sdtn._core.costs.pricing cimport UNCLUSTERED, UNPROVED, Node, Pricing
from sdtn._core.costs.wide cimport Wide, is_less, wide_sum
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, OVERFLOW, TOO_LARGE, Index, Interval, Time

cdef enum:
    MOST_BRANCHES = 200000  # One question may take this many branches, plus BRANCHES_A_POINT for each point.
    BRANCHES_A_POINT = 20
    DEEPEST = 1000  # Branches may be nested this deeply.

cdef struct Branching:  # A `Branching` is the state of a search. Its cluster is the pricing's list of touched points.
    Wide target  # The search looks for a cost below this.
    Index absorbed  # For this many of the touched points, the next point of their old cluster has been touched too.
    # Inside a branch, the search has met a point without a proof, which the branches so far did not cover. It starts
    # again from the top, with that point still touched.
    bint must_restart
    int64_t branches_left  # The question may take this many more branches.


cdef inline bint is_in_gap(const Pricing* pricing, Index point) noexcept nogil:
    """Returns whether the point is widened and its time lies between two of its domains."""
    cdef Time time = pricing.nodes[point].time
    return (pricing.members[point].is_wide
            and time < pricing.graph.domains[point].items[rank_at(pricing, point, time)].low)


cdef int relax_cluster(Net* net, Branching* branching, int depth) noexcept nogil:
    """Mends the flow and widens the touched points that press, until none is left to widen. The cost is then a lower
    bound for the current branch.

    A touched point brings the rest of its old cluster into the search. `depth` is the number of branches that are open.
    Inside a branch, touching an UNPROVED point sets `branching.must_restart`. Returns the status of the last
    `mend_flow`.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index k
    cdef int64_t link
    cdef int status = FEASIBLE
    cdef bint has_widened = True
    while has_widened and status == FEASIBLE:
        status, has_widened = mend_flow(net, WIDEN), False
        while branching.absorbed < pricing.changed_count:
            link = pricing.members[pricing.changed[branching.absorbed]].link
            branching.absorbed += 1
            branching.must_restart |= link == UNPROVED and depth > 0
            if link > 0:
                touch_point(pricing, link - 1)
        if status == FEASIBLE:
            for k in range(pricing.changed_count):
                has_widened |= is_pressing(pricing, pricing.changed[k]) and widen(pricing, pricing.changed[k])
    return status


cdef int branch(Net* net, Branching* branching, int depth) noexcept nogil:
    """Searches depth first, within the present bounds, for a schedule that costs less than the target.

    Returns FEASIBLE at the first such schedule, which the pricing then holds. Returns INFEASIBLE if there is none or
    the search must restart, TOO_LARGE if it passes a limit on branches, or another error.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index k = 0
    cdef int status = relax_cluster(net, branching, depth), turn
    if status < 0:
        return status
    if status == INFEASIBLE or branching.must_restart or not is_less(pricing.now.cost, branching.target):
        return INFEASIBLE
    while k < pricing.changed_count and not is_in_gap(pricing, pricing.changed[k]):
        k += 1
    if k == pricing.changed_count:
        return FEASIBLE
    # This point lies in a gap. It is tried on the nearer side of the gap first.
    cdef Index point = pricing.changed[k]
    cdef Node node = pricing.nodes[point]
    cdef const Interval* above = &net.graph.domains[point].items[rank_at(pricing, point, node.time)]
    cdef Interval[2] sides = [Interval(node.low, (above - 1).high), Interval(above.low, node.high)]
    cdef bint is_later_first = above.low - node.time < node.time - sides[0].high
    cdef Savepoint savepoint
    for turn in range(2):
        branching.branches_left -= 1
        if branching.branches_left < 0 or depth == DEEPEST:
            return TOO_LARGE
        savepoint = open_savepoint(pricing)
        set_point_bounds(pricing, point, sides[turn ^ is_later_first], node.time)
        status = branch(net, branching, depth + 1)
        close_savepoint(pricing, &savepoint, status == FEASIBLE)
        if status != INFEASIBLE or branching.must_restart:
            break
    return status


cdef int search_domains(Net* net, Branching* branching, Index point, bint goes_earlier) noexcept nogil:
    """Runs one branch and bound from the point, and moves to a cheaper schedule if it finds one.

    With `goes_earlier`, it looks instead for a schedule that costs no more and has the point in an earlier domain. No
    point then ends in a later domain, because the pointwise minimum of two cheapest schedules is a cheapest one too.

    Returns FEASIBLE if it has moved, or an error, which is TOO_LARGE if the branches run out or the pricing becomes
    unbuilt during the search. INFEASIBLE means that there is no such schedule: the times are then unchanged, and the
    touched points are the cluster of the proof.
    """
    cdef Pricing* pricing = net.pricing
    cdef const Interval* domains = net.graph.domains[point].items
    cdef Savepoint savepoint
    cdef Time time
    cdef Index k
    cdef int status = INFEASIBLE
    forget_touched(pricing)
    touch_point(pricing, point)
    # Costs are whole numbers, so a target that is one higher also accepts an equal cost.
    branching.target, branching.absorbed = wide_sum(pricing.now.cost, Wide(low=goes_earlier, high=0)), 0
    branching.must_restart = True
    while branching.must_restart and status == INFEASIBLE:
        branching.must_restart, savepoint = False, open_savepoint(pricing)
        if goes_earlier:
            time = pricing.nodes[point].time
            widen(pricing, point)
            set_point_bounds(pricing, point, Interval(domains[0].low, domains[rank_at(pricing, point, time) - 1].high),
                             time)
        status = branch(net, branching, 0)
        close_savepoint(pricing, &savepoint, status == FEASIBLE)
    if status != FEASIBLE:
        return TOO_LARGE if status == OVERFLOW else status
    # Each widened point is held to a single domain again.
    for k in range(pricing.changed_count):
        point = pricing.changed[k]
        if pricing.members[point].is_wide:
            time = pricing.nodes[point].time
            if goes_earlier:  # `old_high` is the point's upper bound from before it was widened.
                time = min(time, pricing.members[point].old_high)
            set_cell(pricing, &pricing.members[point].is_wide, False)
            set_point_bounds(pricing, point, net.graph.domains[point].items[rank_at(pricing, point, time)], time)
    return log_touched(pricing, mend_flow(net, TO_EARLIEST))


cdef void drop_proof(Pricing* pricing, Index point) noexcept nogil:
    """Dissolves the point's cluster, and marks and logs as unproved each of its points that presses. A point that is in
    no cluster is marked in the same way, but is not logged again.
    """
    cdef int64_t link = pricing.members[point].link
    cdef bint is_clustered = link > 0
    while True:
        set_cell(pricing, &pricing.members[point].link, UNPROVED if is_pressing(pricing, point) else UNCLUSTERED)
        if is_clustered and pricing.members[point].link == UNPROVED:
            log_point(pricing, point)
        if link <= 0 or pricing.members[link - 1].link <= 0:
            return
        point, link = link - 1, pricing.members[link - 1].link


cdef int prove_logged(Net* net, Branching* branching) noexcept nogil:
    """Drops the proofs that depend on a logged point, and searches from each unproved point until all have a proof.

    The flow must have been mended. The cost is then the least over all domains, and the log is empty. Returns FEASIBLE
    or an error.
    """
    cdef Pricing* pricing = net.pricing
    cdef Py_ssize_t next_to_drop = pricing.now.proved
    cdef uint32_t entry
    cdef Index k
    cdef int status
    while pricing.now.proved < pricing.now.tail and pricing.now.is_built:
        while next_to_drop < pricing.now.tail:
            if not pricing.log[next_to_drop] & 1:
                drop_proof(pricing, pricing.log[next_to_drop] >> 1)
            next_to_drop += 1
        entry, pricing.now.head = pricing.log[pricing.now.proved], pricing.now.tail
        if not entry & 1 and pricing.members[entry >> 1].link == UNPROVED and pricing.now.is_built:
            status = search_domains(net, branching, entry >> 1, False)
            if status < 0:
                return status
            if status == INFEASIBLE:  # Nothing is cheaper, so the touched points are linked into a cluster.
                for k in range(pricing.changed_count):
                    set_cell(pricing, &pricing.members[pricing.changed[k]].link,
                             pricing.changed[(k + 1) % pricing.changed_count] + 1)
        pricing.now.proved += 1
    clear_log(pricing)
    return FEASIBLE if pricing.now.is_built else OVERFLOW


cdef inline Branching new_branching(const Net* net) noexcept nogil:
    """Returns the state for a new question, with its full allowance of branches."""
    return Branching(target=Wide(0, 0), absorbed=0, must_restart=False,
                     branches_left=MOST_BRANCHES + <int64_t>BRANCHES_A_POINT * net.graph.points)


cdef int make_exact(Net* net) noexcept nogil:
    """Lowers the cost to the least over all domains. The flow must have been mended. If no proofs were being kept, it
    forgets all clusters and starts from every point that presses. Returns FEASIBLE or an error.
    """
    cdef Pricing* pricing = net.pricing
    cdef Branching branching = new_branching(net)
    cdef Index point
    if not pricing.now.is_exact:
        for point in range(pricing.point_capacity):
            if pricing.members[point].link != UNCLUSTERED:
                set_cell(pricing, &pricing.members[point].link, UNCLUSTERED)
            if point < net.graph.points and is_pressing(pricing, point):
                log_point(pricing, point)
                pricing.now.head = pricing.now.tail
    pricing.now.is_exact = True
    return prove_logged(net, &branching)


cdef int move_to_earliest_domains(Net* net) noexcept nogil:
    """Moves to the earliest of the cheapest schedules over all domains. `make_exact` must have run.

    If an earlier schedule is as cheap as the earliest within the present domains, then it takes some point that is on
    its lower bound across that bound. So each such point is tried in its earlier domains, until none moves. Returns
    FEASIBLE or an error.
    """
    cdef Pricing* pricing = net.pricing
    cdef Branching branching = new_branching(net)
    cdef Index point
    cdef int status = FEASIBLE
    cdef bint has_moved = True
    while has_moved and status >= 0:
        status, has_moved = move_to_earliest(net), False
        for point in range(net.graph.points):
            if status >= 0 and earliest(net, point) < pricing.nodes[point].low == pricing.nodes[point].time:
                status = search_domains(net, &branching, point, True)
                if status == FEASIBLE:
                    status, has_moved = prove_logged(net, &branching), True
    if status == OVERFLOW:
        return TOO_LARGE
    return status if status < 0 else FEASIBLE
