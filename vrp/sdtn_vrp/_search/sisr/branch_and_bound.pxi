"""Branch and bound: a recreate for visits that are feasible, or cheap, only together.

Greedy insertion needs every partial route to be feasible. Where a way through other visits beats the direct one, that
can rule out the best routes, or all. This search fills the gaps of a ruin from left to right, and gives a gap's last
leg no time or cost until it closes the gap. So it drops a partial route only if nothing can mend it.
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

cdef double BRANCHING_SHARE = 0.1  # of recreates begin with it, in a problem of up to ten visits

cdef enum:
    MOST_BRANCHED = 200  # visits, which also bounds the depth of the recursion
    MOST_GAPS = 24
    MOST_SITES = 4  # to reload at
    NEW_ROUTES = 3
    LEAST_STEPS = 30  # it may take up to MOST_STEPS, but so rarely that the mean is a few times this
    MOST_STEPS = 30000

cdef struct Branching:
    Index visits[MOST_BRANCHED]
    Index count
    Index gaps[MOST_GAPS + NEW_ROUTES]
    Index gap_count
    Index depth  # visits that are placed; placer.backtracking.levels holds them
    Index best_depth
    int64_t best_importance  # -1 until a solution is found
    double best_cost  # with the prizes that it forgoes
    Reward whole  # what would be served with all the visits
    double noise
    int64_t steps


cdef double branching_share(const Placer* placer) noexcept nogil:
    """Tiny problems have iterations to spare. Larger ones pay only where their travel calls for it, and not where
    each step would be priced by a sweep through the traffic.
    """
    cdef const Data* data = placer.state.data
    cdef double size = max(data.first_reload, 10)
    if data.has_shortcuts and not (data.has_traffic and data.has_prices):
        return BRANCHING_SHARE * max(10 / size, 0.1)
    return BRANCHING_SHARE if size == 10 else 0


cdef void choose_visits(Placer* placer, Branching* search, const Batch* batch) noexcept nogil:
    cdef const Data* data = placer.state.data
    cdef Index k, member, group
    search.count, search.whole = 0, placer.state.totals.served
    for k in reversed(range(batch.count)):
        group = any_rival(placer, batch.items[k].index)
        for member in range(group_size(data, group) if search.count + group_size(data, group) <= MOST_BRANCHED else 0):
            search.visits[search.count] = data.members[data.first_member[group] + member]
            search.whole.importance += data.visits[search.visits[search.count]].reward.importance
            search.whole.prize += data.visits[search.visits[search.count]].reward.prize
            search.count += 1


cdef inline void add_gap(Placer* placer, Branching* search, Index gap) noexcept nogil:
    """At a random place among the others."""
    cdef Index place = below(&placer.random, search.gap_count + 1)
    search.gaps[search.gap_count] = search.gaps[place if place < search.gap_count else 0]
    search.gaps[place] = gap
    search.gap_count += 1
    mark(&placer.marks, gap)


cdef void choose_gaps(Placer* placer, Branching* search) noexcept nogil:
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
        for k in reversed(range(fleet.opened)):
            route = fleet.routes[k]
            if state.routes[route].size == 0 and not is_marked(&placer.marks, departure(state, route)):
                add_gap(placer, search, departure(state, route))
                break


cdef inline bint is_better(const Routes* state, const Branching* search) noexcept nogil:
    if state.totals.served.importance != search.best_importance:
        return state.totals.served.importance > search.best_importance
    return cost_of(state) + search.whole.prize - state.totals.served.prize < search.best_cost


cdef void record_if_better(Placer* placer, Branching* search) noexcept nogil:
    """Keeps the solution that is worth most, and then costs least, unless it serves only part of a group."""
    cdef const Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef Level* levels = placer.backtracking.levels
    cdef Index k
    if not is_better(state, search):
        return
    for k in range(1, search.count):
        if (data.visits[search.visits[k]].group == data.visits[search.visits[k - 1]].group
                and is_placed(state, search.visits[k]) != is_placed(state, search.visits[k - 1])):
            return
    if (data.has_route_rules or data.has_user_rule) and not (reevaluate(placer) and is_better(state, search)):
        return
    search.best_depth, search.best_importance = search.depth, state.totals.served.importance
    search.best_cost = cost_of(state) + search.whole.prize - state.totals.served.prize
    for k in range(search.depth):
        levels[k].best_visit, levels[k].best_gap = levels[k].visit, levels[k].gap


cdef inline bint may_close_gap(const Routes* state, Index tail) noexcept nogil:
    """Returns False if that would leave a trip empty, or with extra reloads a route without a visit."""
    if not is_reload(state, tail):
        return True
    if state.data.has_extra_reloads:
        return not has_only_reloads(state, state.nodes[tail].route)
    return is_visit(state, state.nodes[tail].next) and not is_reload(state, state.nodes[tail].next)


cdef Index list_steps(Placer* placer, const Branching* search, Index tail, Keyed* steps) noexcept nogil:
    """The visits and reloads that may follow the tail, nearest first. The node after the gap stands for closing it."""
    cdef Routes* state = &placer.state
    cdef Index k, visit, count = 0
    cdef Time length, arrival
    for k in range(search.count + 1 + min(state.data.site_count, <Index>MOST_SITES)):
        visit = search.visits[k] if k < search.count else state.nodes[tail].next
        if k < search.count and (is_placed(state, visit) or not can_carry(state, state.nodes[tail].route, visit)):
            continue
        if k == search.count and not may_close_gap(state, tail):
            continue
        if k > search.count:
            if not may_reload(state, tail, k - search.count):
                continue
            visit = spare_reload(state, k - search.count - 1)
        arrival = native.earliest(state.net, tail) + delay_between(state, state.nodes[tail].route, tail, visit, &length)
        if arrival <= native.latest(state.net, state.nodes[tail].next) and (
            k == search.count or (arrival <= native.latest(state.net, visit) and suits_gap(state, tail, visit))
        ):
            steps[count] = Keyed((length + 1) * (1 + search.noise * uniform(&placer.random)), visit)
            steps[count].key += INFINITY if k == search.count and search.best_importance < search.whole.importance else 0
            count += 1
    sort_few(steps, count)
    return count


cdef inline bint may_improve(const Routes* state, const Branching* search) noexcept nogil:
    return search.best_importance < search.whole.importance or cost_of(state) < search.best_cost


cdef void extend_gap(Placer* placer, Branching* search, Index gap, Index tail) noexcept nogil:
    """Goes on from `tail`, which is the last node so far in the gap with this number."""
    cdef Routes* state = &placer.state
    cdef Keyed steps[MOST_BRANCHED + 1 + MOST_SITES]
    cdef Trial trial
    cdef Index k, visit
    cdef bint closes
    for k in range(list_steps(placer, search, tail, steps)):
        if search.steps <= 0 or state.error:
            return
        visit, trial, search.steps = steps[k].index, begin_trial(state), search.steps - 1
        closes = visit == state.nodes[tail].next
        if not closes:
            placer.backtracking.levels[search.depth].visit, placer.backtracking.levels[search.depth].gap = visit, tail
            insert_after(state, visit, tail)
        set_leg(state, tail if closes else visit, closes)
        search.depth += not closes
        if may_improve(state, search) and reschedule(state):
            count_lateness(state)
            if not closes:
                extend_gap(placer, search, gap, visit)
            elif gap + 1 < search.gap_count:
                extend_gap(placer, search, gap + 1, search.gaps[gap + 1])
            else:
                record_if_better(placer, search)
        search.depth -= not closes
        undo_trial(state, &trial)


cdef void branch_and_bound(Placer* placer, Batch* batch) noexcept nogil:
    """After a ruin, whether or not the routes are feasible. Takes the groups that it places out of the batch."""
    cdef Routes* state = &placer.state
    cdef Branching search
    cdef Index k, left = 0
    choose_visits(placer, &search, batch)
    choose_gaps(placer, &search)
    search.depth, search.best_depth, search.best_importance, search.best_cost = 0, 0, -1, INFINITY
    search.noise = pow(30, uniform(&placer.random)) - 1
    search.steps = search.count + search.gap_count
    search.steps += <int64_t>min(LEAST_STEPS / (1 - uniform(&placer.random)), MOST_STEPS)
    cdef Trial trial = begin_trial(state)
    for k in range(search.gap_count):
        set_leg(state, search.gaps[k], False)
    if search.gap_count and reschedule(state):
        count_lateness(state)
        extend_gap(placer, &search, 0, search.gaps[0])
    undo_trial(state, &trial)
    for k in range(search.best_depth):
        insert_after(&placer.state, placer.backtracking.levels[k].best_visit, placer.backtracking.levels[k].best_gap)
    for k in range(batch.count):
        batch.items[left] = batch.items[k]
        left += is_wanted(state, batch.items[k].index)
    batch.count = left
