"""Recreates by branch and bound, for visits that are feasible, or cheap, only together.

Greedy insertion needs every partial route to be feasible. Where a way through other visits beats the direct one, that
can rule out the best routes, or all. This search fills the gaps that a ruin has left one after another, each from left
to right. A *gap* is a place between two nodes, named by the node that it follows. The leg that ends a gap has no time
or cost until the search *closes* the gap, so a partial route is dropped only if no further visit can repair it.
*Importance* is the integer that ranks what is left out, and comes before cost. The *batch* holds the groups to place,
where a *group* is one visit, or several that links or a shipment join. The ruin's *cuts* are the gaps that it has left.
"""

from libc.math cimport INFINITY, pow
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport Index, Time

from sdtn_vrp._search.basics.marks cimport clear_marks, is_marked, mark
from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.basics.sorting cimport Keyed, sort_few
from sdtn_vrp._search.instance.instance cimport Data, Reward, group_size
from sdtn_vrp._search.placing.placer cimport Level, Placer
from sdtn_vrp._search.routes.routes cimport Fleet, Routes, Trial, cost_of, departure, is_placed, is_reload, is_visit
from sdtn_vrp._search.sisr.absent cimport Batch

# In a problem of up to ten visits, this share of the recreates begins with branch and bound.
cdef double BRANCHING_SHARE = 0.1

cdef enum:
    MOST_BRANCHED = 200  # One search takes at most this many visits, which also bounds the depth of the recursion.
    MOST_GAPS = 24  # It fills at most this many of the gaps that the ruin has left.
    MOST_SITES = 4  # It tries only the first so many of the places to reload.
    NEW_ROUTES = 3  # It also fills up to this many empty routes.
    # Beyond one step for each visit and gap, it may take a random number of steps between these two. Large numbers are
    # so rare that the mean is about eight times the least.
    LEAST_STEPS = 30
    MOST_STEPS = 30000

cdef struct Branching:  # Holds the state of one branch-and-bound search.
    Index visits[MOST_BRANCHED]  # These are to be placed. The visits of a group follow each other.
    Index visit_count
    Index gaps[MOST_GAPS + NEW_ROUTES]  # These are filled in this order.
    Index gap_count
    Index depth  # This many stops have been inserted. `placer.backtracking.levels` holds them.
    Index best_depth  # The best solution inserts this many stops.
    int64_t best_importance  # The best solution serves this much. It is -1 until a solution is found.
    double best_cost  # This includes the prizes of the `visits` that the best solution leaves out.
    Reward full_reward  # The routes would serve this much with all the `visits` placed.
    double noise  # In ordering the branches, each leg's length is multiplied by a random factor of up to 1 plus this.
    int64_t steps_left  # The search may try this many more branches.


cdef double branching_share(const Placer* placer) noexcept nogil:
    """Returns the share of the recreates that begin with branch and bound in this problem.

    Tiny problems have iterations to spare. Larger ones use it only if their travel breaks the triangle inequality, and
    not where each step would be priced by a sweep through the traffic. Their share falls in inverse proportion to their
    size, down to a tenth of BRANCHING_SHARE.
    """
    cdef const Data* data = placer.state.data
    cdef double size = max(data.first_reload, 10)
    if data.has_shortcuts and not (data.has_traffic and data.has_time_penalties):
        return BRANCHING_SHARE * max(10 / size, 0.1)
    return BRANCHING_SHARE if size == 10 else 0


cdef void choose_visits(Placer* placer, Branching* search, const Batch* batch) noexcept nogil:
    """Fills `search.visits` with as many whole groups of the batch as fit. Of alternatives, it takes a random one. It
    also sets `search.full_reward`.
    """
    cdef const Data* data = placer.state.data
    cdef Index k, member, group
    search.visit_count, search.full_reward = 0, placer.state.totals.served
    for k in reversed(range(batch.count)):
        group = any_rival(placer, batch.items[k].index)
        if search.visit_count + group_size(data, group) > MOST_BRANCHED:
            continue
        for member in range(group_size(data, group)):
            search.visits[search.visit_count] = data.members[data.first_member[group] + member]
            search.full_reward.importance += data.visits[search.visits[search.visit_count]].reward.importance
            search.full_reward.prize += data.visits[search.visits[search.visit_count]].reward.prize
            search.visit_count += 1


cdef inline void add_gap(Placer* placer, Branching* search, Index gap) noexcept nogil:
    """Adds the gap at a random index of `search.gaps`, and marks it."""
    cdef Index slot = below(&placer.random, search.gap_count + 1)
    search.gaps[search.gap_count] = search.gaps[slot if slot < search.gap_count else 0]
    search.gaps[slot] = gap
    search.gap_count += 1
    mark(&placer.marks, gap)


cdef void choose_gaps(Placer* placer, Branching* search) noexcept nogil:
    """Fills `search.gaps` with the ruin's cuts on routes that still have stops, and with a few empty routes."""
    cdef Routes* state = &placer.state
    cdef const Fleet* fleet
    cdef Index k, route, _
    clear_marks(&placer.marks)
    search.gap_count = search.gaps[0] = 0
    for k in range(min(placer.removal.cut_count, MOST_GAPS)):
        if state.routes[state.nodes[placer.removal.cuts[k]].route].size:
            add_gap(placer, search, placer.removal.cuts[k])
    for _ in range(1 + below(&placer.random, NEW_ROUTES)):
        fleet = &state.fleets[below(&placer.random, state.data.kind_count)]
        for k in reversed(range(fleet.opened_count)):
            route = fleet.routes[k]
            if state.routes[route].size == 0 and not is_marked(&placer.marks, departure(state, route)):
                add_gap(placer, search, departure(state, route))
                break


cdef inline bint is_better(const Routes* state, const Branching* search) noexcept nogil:
    """Returns whether the current routes beat the best solution of this search, first by importance and then by cost.
    """
    if state.totals.served.importance != search.best_importance:
        return state.totals.served.importance > search.best_importance
    return cost_of(state) + search.full_reward.prize - state.totals.served.prize < search.best_cost


cdef void record_if_better(Placer* placer, Branching* search) noexcept nogil:
    """Records the current routes, whose gaps are all closed, as the best solution if they beat it. Its insertions go to
    `best_visit` and `best_gap` of `placer.backtracking.levels`.

    Routes that serve only part of a group, or that break a rule on whole routes, are not recorded.
    """
    cdef const Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef Level* levels = placer.backtracking.levels
    cdef Index k
    if not is_better(state, search):
        return
    for k in range(1, search.visit_count):
        if (data.visits[search.visits[k]].group == data.visits[search.visits[k - 1]].group
                and is_placed(state, search.visits[k]) != is_placed(state, search.visits[k - 1])):
            return
    if (data.has_route_rules or data.has_user_rule) and not (reevaluate(placer) and is_better(state, search)):
        return
    search.best_depth, search.best_importance = search.depth, state.totals.served.importance
    search.best_cost = cost_of(state) + search.full_reward.prize - state.totals.served.prize
    for k in range(search.depth):
        levels[k].best_visit, levels[k].best_gap = levels[k].visit, levels[k].gap


cdef inline bint may_close_gap(const Routes* state, Index tail) noexcept nogil:
    """Returns whether a gap may be closed after `tail`, its last node so far.

    It may not if that would leave a trip empty or, where extra reloads are allowed, a route with nothing but reloads.
    """
    if not is_reload(state, tail):
        return True
    if state.data.has_extra_reloads:
        return not has_only_reloads(state, state.nodes[tail].route)
    return is_visit(state, state.nodes[tail].next) and not is_reload(state, state.nodes[tail].next)


cdef Index list_steps(Placer* placer, const Branching* search, Index tail, Keyed* steps) noexcept nogil:
    """Fills `steps` with the visits and reloads that may follow `tail`, and returns their number. Each `index` is a
    node.

    They are sorted by their distance from `tail`, with noise. The node that ends the gap stands for closing it. That
    step comes last until a solution serves all the importance of the visits.
    """
    cdef Routes* state = &placer.state
    cdef Index k, visit, count = 0
    cdef Time length, arrival
    # `k` runs over the visits, then the closing of the gap (`k == search.visit_count`), and then the places to reload.
    # `may_reload` takes the number of such a place plus 1, and `spare_reload` takes the number itself.
    for k in range(search.visit_count + 1 + min(state.data.reload_site_count, <Index>MOST_SITES)):
        visit = search.visits[k] if k < search.visit_count else state.nodes[tail].next
        if k < search.visit_count and (is_placed(state, visit) or not can_carry(state, state.nodes[tail].route, visit)):
            continue
        if k == search.visit_count and not may_close_gap(state, tail):
            continue
        if k > search.visit_count:
            if not may_reload(state, tail, k - search.visit_count):
                continue
            visit = spare_reload(state, k - search.visit_count - 1)
        arrival = native.earliest(state.net, tail) + delay_between(state, state.nodes[tail].route, tail, visit, &length)
        if arrival <= native.latest(state.net, state.nodes[tail].next) and (
            k == search.visit_count or (arrival <= native.latest(state.net, visit) and suits_gap(state, tail, visit))
        ):
            steps[count] = Keyed((length + 1) * (1 + search.noise * uniform(&placer.random)), visit)
            if k == search.visit_count and search.best_importance < search.full_reward.importance:
                steps[count].key += INFINITY
            count += 1
    sort_few(steps, count)
    return count


cdef inline bint may_improve(const Routes* state, const Branching* search) noexcept nogil:
    """Returns whether completing the current partial routes might give a better solution than the best."""
    return search.best_importance < search.full_reward.importance or cost_of(state) < search.best_cost


cdef void extend_gap(Placer* placer, Branching* search, Index gap_index, Index tail) noexcept nogil:
    """Tries each way to go on after `tail`, the last node so far in `search.gaps[gap_index]`, and recurses.

    It leaves the routes as it found them.
    """
    cdef Routes* state = &placer.state
    cdef Keyed steps[MOST_BRANCHED + 1 + MOST_SITES]
    cdef Trial trial
    cdef Index k, visit
    cdef bint closes
    for k in range(list_steps(placer, search, tail, steps)):
        if search.steps_left <= 0 or state.error:
            return
        visit, trial, search.steps_left = steps[k].index, begin_trial(state), search.steps_left - 1
        closes = visit == state.nodes[tail].next
        if not closes:
            placer.backtracking.levels[search.depth].visit, placer.backtracking.levels[search.depth].gap = visit, tail
            insert_after(state, visit, tail)
            search.depth += 1
        # The leg that ends the gap counts only once the gap is closed.
        set_leg_driven(state, tail if closes else visit, closes)
        if may_improve(state, search) and solve_routes_network(state):
            count_lateness(state)
            if not closes:
                extend_gap(placer, search, gap_index, visit)
            elif gap_index + 1 < search.gap_count:
                extend_gap(placer, search, gap_index + 1, search.gaps[gap_index + 1])
            else:
                record_if_better(placer, search)
        if not closes:
            search.depth -= 1
        undo_trial(state, &trial)


cdef void branch_and_bound(Placer* placer, Batch* batch) noexcept nogil:
    """Places groups of the batch in the gaps of the last ruin, and takes those groups out of the batch.

    The routes need not be feasible before the call. The network is left unsolved.
    """
    cdef Routes* state = &placer.state
    cdef Branching search
    cdef Index k, unplaced_count = 0

    # Choose what to search, and for how many steps.
    choose_visits(placer, &search, batch)
    choose_gaps(placer, &search)
    search.depth, search.best_depth, search.best_importance, search.best_cost = 0, 0, -1, INFINITY
    # The largest factor on a leg's length is drawn from 1 to 30, uniformly on a logarithmic scale.
    search.noise = pow(30, uniform(&placer.random)) - 1
    search.steps_left = search.visit_count + search.gap_count
    search.steps_left += <int64_t>min(LEAST_STEPS / (1 - uniform(&placer.random)), MOST_STEPS)

    # Open all the gaps, by taking the travel off their legs, and search in a trial that is then undone.
    cdef Trial trial = begin_trial(state)
    for k in range(search.gap_count):
        set_leg_driven(state, search.gaps[k], False)
    if search.gap_count and solve_routes_network(state):
        count_lateness(state)
        extend_gap(placer, &search, 0, search.gaps[0])
    undo_trial(state, &trial)

    # Apply the best solution, and keep in the batch only the groups that are still out.
    for k in range(search.best_depth):
        insert_after(&placer.state, placer.backtracking.levels[k].best_visit, placer.backtracking.levels[k].best_gap)
    for k in range(batch.count):
        if is_wanted(state, batch.items[k].index):
            batch.items[unplaced_count] = batch.items[k]
            unplaced_count += 1
    batch.count = unplaced_count
