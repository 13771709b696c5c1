"""Finds the least cost over all domains, by branch and bound on the domains of the points that press on a bound.

A point's *bounds* are the ends of the domain that it is held to, and the *forces* on it are the flows of a minimum-cost
flow (see pricing.pxd). A point *presses* if the forces push it against a bound with another domain beyond it. Such a
point is first *widened*, so that it may take any time from its first domain to its last. If it then falls into a gap
between domains, it is put on either side of that gap in turn. A search either finds a cheaper schedule, or is a *proof*
that there is none. Each leaf of a proof is a change of the flow, so the proof depends only on the points whose forces
it changed, which are its *cluster*. Changes on separate clusters add up. So proofs are kept, and after an edit only
those that it touches are made again.

A search from one point keeps its cluster small. But where all points depend on each other, a *joint* search from all
unproved points has far better bounds. So the two take *turns*, whose lengths double.

The *touched* points, listed in `pricing.changed`, are those whose forces or bounds a search has changed. A cluster is a
ring, in which each point's `link` is the next point plus one. The *log* lists what edits have changed: an even entry is
twice a point, and an odd one is a constraint. While `now.is_exact`, each point that presses is in a cluster, except for
those in the log from `now.proved` on.
"""

from libc.stdint cimport int64_t, uint32_t

from sdtn._core.costs.pricing cimport UNCLUSTERED, UNPROVED, Member, Node, Pricing
from sdtn._core.costs.wide cimport Wide, is_less, rounded, wide_difference, wide_sum, widened
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, NONE, OVERFLOW, TOO_LARGE, Index, Interval, Time

cdef enum:
    MOST_BRANCHES = 200000  # One question may take this many branches, plus BRANCHES_A_POINT for each point.
    BRANCHES_A_POINT = 20
    CEILING_BRANCHES = 2000  # An attempt to prove that the cost reaches a ceiling may take this many branches.
    FIRST_TURN = 64  # The first turn lasts for this many branches.
    DEEPEST = 1000  # Branches may be nested this deeply.

cdef struct Branching:  # A `Branching` is the state of a search. Its cluster is the pricing's list of touched points.
    Wide target  # The search looks for a cost below this.
    Index absorbed  # For this many of the touched points, the next point of their old cluster has been touched too.
    # Inside a branch, the search has met a point without a proof, which the branches so far did not cover. It can
    # then find a schedule but no proof. So at its next dead end it starts again from the top, with that point touched.
    bint must_restart
    int64_t branches_left  # The question may take this many more branches.
    bint is_joint  # In this turn, searches start from all unproved points at once.
    int64_t turn_length  # A turn lasts for this many branches.
    int64_t turn_end  # The turn is over once `branches_left` is below this.
    bint keeps_turns  # The present search gives up at its first dead end after the turn is over.
    bint has_given_up  # It has done so.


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


cdef Index choose_branch_point(const Pricing* pricing) noexcept nogil:
    """Returns the touched point in a gap whose branches have raised the cost most so far, or NONE if none is in a gap.
    """
    cdef Index point, best = NONE
    for point in pricing.changed[:pricing.changed_count]:
        if (best == NONE or pricing.members[point].gain > pricing.members[best].gain) and is_in_gap(pricing, point):
            best = point
    return best


cdef inline int relax_branch(Net* net, Branching* branching, int depth) noexcept nogil:
    """Finds the lower bound of the current branch. Returns FEASIBLE if that is below the target, INFEASIBLE if it is
    not, or an error.
    """
    cdef int status = relax_cluster(net, branching, depth)
    if status == FEASIBLE and not is_less(net.pricing.now.cost, branching.target):
        return INFEASIBLE
    return status


cdef int try_side(Net* net, Branching* branching, Index point, Interval bounds, int depth, const Wide* rival,
                  Wide* lower_bound) noexcept nogil:
    """Holds the point to these bounds, and writes the lower bound of that branch, which is at most the target.

    Unless `rival` is NULL or points to a lower cost than that, it also searches the branch. Returns as `branch` does,
    where INFEASIBLE also stands for a branch that was not searched. Only FEASIBLE leaves the pricing changed.
    """
    cdef Pricing* pricing = net.pricing
    cdef Savepoint savepoint = open_savepoint(pricing)
    set_point_bounds(pricing, point, bounds, pricing.nodes[point].time)
    cdef int status = relax_branch(net, branching, depth + 1)
    lower_bound[0] = pricing.now.cost if status == FEASIBLE else branching.target
    if status == FEASIBLE:
        if rival == NULL or is_less(rival[0], lower_bound[0]):
            status = INFEASIBLE
        else:
            status = branch(net, branching, depth + 1)
    close_savepoint(pricing, &savepoint, status == FEASIBLE)
    return status


cdef inline void learn_gain(Member* member, Wide cost, Wide near_bound, Wide far_bound) noexcept nogil:
    """Updates a point's `gain` after a branch on it has raised `cost` to these bounds on the two sides of its gap."""
    cdef double near_gain = rounded(wide_difference(near_bound, cost))
    cdef double far_gain = rounded(wide_difference(far_bound, cost))
    cdef double gain = (near_gain + 1) * (far_gain + 1)  # The product favours a point at which both sides cost more.
    member.gain = (member.gain + gain) / 2 if member.gain else gain


cdef inline bint may_backtrack(Branching* branching) noexcept nogil:
    """Returns whether the search goes on after a dead end. It does not if it must restart, or if its turn is over."""
    branching.has_given_up |= branching.keeps_turns and branching.branches_left < branching.turn_end
    return not (branching.must_restart or branching.has_given_up)


cdef int branch(Net* net, Branching* branching, int depth) noexcept nogil:
    """Searches depth first, within the present bounds, for a schedule that costs less than the target. `relax_branch`
    must have returned FEASIBLE.

    Returns FEASIBLE at the first such schedule, which the pricing then holds. Returns INFEASIBLE if there is none or
    the search may not backtrack, TOO_LARGE if it passes a limit on branches, or another error.

    The side of a gap with the lower bound is searched first, so that the first schedule that is found is a good one.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index point = choose_branch_point(pricing)
    if point == NONE:
        return FEASIBLE
    if branching.branches_left < 2 or depth == DEEPEST:
        return TOO_LARGE
    branching.branches_left, net.branches = branching.branches_left - 2, net.branches + 2
    cdef Node node = pricing.nodes[point]
    cdef const Interval* above = &net.graph.domains[point].items[rank_at(pricing, point, node.time)]
    cdef Interval near = Interval(node.low, (above - 1).high), far = Interval(above.low, node.high)
    if far.low - node.time < node.time - near.high:
        near, far = far, near

    # The nearer side is mostly the cheaper. So the other gets its bound first, and the nearer then needs no second try.
    cdef Wide cost = pricing.now.cost, near_bound, far_bound
    cdef int status = try_side(net, branching, point, far, depth, NULL, &far_bound)
    if status < 0:
        return status
    status = try_side(net, branching, point, near, depth, &far_bound, &near_bound)
    learn_gain(&pricing.members[point], cost, near_bound, far_bound)
    if status != INFEASIBLE:
        return status
    cdef bint is_far_cheaper = is_less(far_bound, near_bound)
    if is_less(far_bound, branching.target) and (is_far_cheaper or may_backtrack(branching)):
        status = try_side(net, branching, point, far, depth, &branching.target, &far_bound)
    if status == INFEASIBLE and is_far_cheaper and is_less(near_bound, branching.target) and may_backtrack(branching):
        status = try_side(net, branching, point, near, depth, &branching.target, &near_bound)
    return status


cdef int search_domains(Net* net, Branching* branching, Wide target, bint goes_earlier) noexcept nogil:
    """Runs one branch and bound from the touched points, and moves to a schedule that costs less than `target` if it
    finds one.

    With `goes_earlier`, that schedule must have the first touched point in an earlier domain. No point then ends in a
    later domain, because the pointwise minimum of two cheapest schedules is a cheapest one too.

    Returns FEASIBLE if it has moved, or an error, which is TOO_LARGE if the branches run out or the pricing becomes
    unbuilt during the search. After INFEASIBLE the times are unchanged. Unless the search has given up, there is then
    no such schedule, and the touched points are the cluster of the proof.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index point = pricing.changed[0], k
    cdef const Interval* domains = net.graph.domains[point].items
    cdef Savepoint savepoint
    cdef Time time
    cdef int status = INFEASIBLE
    branching.target, branching.absorbed, branching.must_restart = target, 0, True
    branching.has_given_up = False
    while branching.must_restart and status == INFEASIBLE and not branching.has_given_up:
        branching.must_restart, savepoint = False, open_savepoint(pricing)
        if goes_earlier:
            time = pricing.nodes[point].time
            widen(pricing, point)
            set_point_bounds(pricing, point, Interval(domains[0].low, domains[rank_at(pricing, point, time) - 1].high),
                             time)
        status = relax_branch(net, branching, 0)
        if status == FEASIBLE:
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
    status = mend_flow(net, TO_EARLIEST)
    if status == FEASIBLE and not goes_earlier:  # Jumps are a cheaper way than branches to lower the next target.
        status = try_jumps(net)
    return log_touched(pricing, status)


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


cdef inline Py_ssize_t drop_logged_proofs(Pricing* pricing, Py_ssize_t index) noexcept nogil:
    """Drops the proofs of the points in the log from this index on, and returns the index of the log's end."""
    while index < pricing.now.tail:
        if not pricing.log[index] & 1:
            drop_proof(pricing, pricing.log[index] >> 1)
        index += 1
    return index


cdef void touch_unproved(Pricing* pricing) noexcept nogil:
    cdef uint32_t entry
    for entry in pricing.log[pricing.now.proved:pricing.now.tail]:
        if not entry & 1 and pricing.members[entry >> 1].link == UNPROVED:
            touch_point(pricing, entry >> 1)


cdef int prove_point(Net* net, Branching* branching, Index point) noexcept nogil:
    """Searches from an unproved point until it has a proof, or a cheaper schedule is found and its points are logged.

    Returns INFEASIBLE after a proof, FEASIBLE after such a schedule, or an error.
    """
    cdef Pricing* pricing = net.pricing
    cdef Index k
    cdef int status = INFEASIBLE
    branching.keeps_turns = branching.has_given_up = True
    while status == INFEASIBLE and branching.has_given_up:
        if branching.branches_left < branching.turn_end:
            branching.is_joint = not branching.is_joint
            if branching.is_joint:
                branching.turn_length *= 2
            branching.turn_end = branching.branches_left - branching.turn_length
        forget_touched(pricing)
        touch_point(pricing, point)
        if branching.is_joint:
            touch_unproved(pricing)
        status = search_domains(net, branching, pricing.now.cost, False)
    branching.keeps_turns = False
    if status == INFEASIBLE:  # Nothing is cheaper, so the touched points are linked into a cluster.
        for k in range(pricing.changed_count):
            set_cell(pricing, &pricing.members[pricing.changed[k]].link,
                     pricing.changed[(k + 1) % pricing.changed_count] + 1)
        branching.turn_end = branching.branches_left - branching.turn_length  # A turn goes on while it finds proofs.
    return status


cdef int prove_logged(Net* net, Branching* branching) noexcept nogil:
    """Drops the proofs that depend on a logged point, and searches from each unproved point until all have a proof.

    The flow must have been mended. The cost is then the least over all domains, and the log is empty. Returns FEASIBLE
    or an error.
    """
    cdef Pricing* pricing = net.pricing
    cdef Py_ssize_t next_to_drop = pricing.now.proved
    cdef uint32_t entry
    cdef int status
    while pricing.now.proved < pricing.now.tail and pricing.now.is_built:
        next_to_drop = drop_logged_proofs(pricing, next_to_drop)
        entry, pricing.now.head = pricing.log[pricing.now.proved], pricing.now.tail
        if not entry & 1 and pricing.members[entry >> 1].link == UNPROVED and pricing.now.is_built:
            status = prove_point(net, branching, entry >> 1)
            if status < 0:
                return status
        pricing.now.proved += 1
    clear_log(pricing)
    return FEASIBLE if pricing.now.is_built else OVERFLOW


cdef inline int64_t full_allowance(const Net* net) noexcept nogil:
    """Returns the number of branches that an exact question may take."""
    return MOST_BRANCHES + <int64_t>BRANCHES_A_POINT * net.graph.points


cdef inline Branching new_branching(int64_t branches) noexcept nogil:
    return Branching(target=Wide(0, 0), absorbed=0, must_restart=False, branches_left=branches, is_joint=False,
                     turn_length=FIRST_TURN, turn_end=branches - FIRST_TURN, keeps_turns=False, has_given_up=False)


cdef int search_below_ceiling(Net* net) noexcept nogil:
    """Searches from all unproved points at once for a schedule that costs less than the pricing's ceiling. That prunes
    more than a search for the least cost can.

    Returns INFEASIBLE if there is no such schedule, FEASIBLE if it has found one or has given up, or an error.
    """
    cdef Pricing* pricing = net.pricing
    cdef Branching branching = new_branching(CEILING_BRANCHES)
    drop_logged_proofs(pricing, pricing.now.proved)
    pricing.now.head = pricing.now.tail
    if not pricing.now.is_built:
        return OVERFLOW
    forget_touched(pricing)
    touch_unproved(pricing)
    if pricing.changed_count == 0:
        return INFEASIBLE
    cdef int status = search_domains(net, &branching, pricing.ceiling, False)
    return FEASIBLE if status == TOO_LARGE else status


cdef int make_exact(Net* net, int64_t branches) noexcept nogil:
    """Lowers the cost to the least over all domains, within this many branches. The flow must have been mended. If no
    proofs were being kept, it forgets all clusters and starts from every point that presses.

    Returns FEASIBLE, INFEASIBLE if that cost is proved to reach the pricing's ceiling, or an error. After TOO_LARGE the
    pricing holds the cheapest schedule that was found.
    """
    cdef Pricing* pricing = net.pricing
    cdef Branching branching = new_branching(branches)
    cdef Index point
    cdef int status = FEASIBLE
    if not pricing.now.is_exact:
        for point in range(pricing.point_capacity):
            if pricing.members[point].link != UNCLUSTERED:
                set_cell(pricing, &pricing.members[point].link, UNCLUSTERED)
            if point < net.graph.points and is_pressing(pricing, point):
                log_point(pricing, point)
                pricing.now.head = pricing.now.tail
    pricing.now.is_exact = True
    if pricing.has_ceiling and not is_less(pricing.now.cost, pricing.ceiling):
        status = search_below_ceiling(net)
    return prove_logged(net, &branching) if status == FEASIBLE else status


cdef int move_to_earliest_domains(Net* net) noexcept nogil:
    """Moves to the earliest of the cheapest schedules over all domains. `make_exact` must have run.

    If an earlier schedule is as cheap as the earliest within the present domains, then it takes some point that is on
    its lower bound across that bound. So each such point is tried in its earlier domains, until none moves. Returns
    FEASIBLE or an error.
    """
    cdef Pricing* pricing = net.pricing
    cdef Branching branching = new_branching(full_allowance(net))
    cdef Index point
    cdef int status = FEASIBLE
    cdef bint has_moved = True
    while has_moved and status >= 0:
        status, has_moved = move_to_earliest(net), False
        for point in range(net.graph.points):
            if status >= 0 and earliest(net, point) < pricing.nodes[point].low == pricing.nodes[point].time:
                forget_touched(pricing)
                touch_point(pricing, point)
                # Costs are whole numbers, so a target that is one higher also accepts an equal cost.
                status = search_domains(net, &branching, wide_sum(pricing.now.cost, widened(1)), True)
                if status == FEASIBLE:
                    status, has_moved = prove_logged(net, &branching), True
    if status == OVERFLOW:
        return TOO_LARGE
    return status if status < 0 else FEASIBLE
