"""Weave: a recreate for visits that are feasible, or cheap, only together.

Greedy insertion needs every partial route to be feasible. Where a way through other visits beats the direct one, that
can rule out the best routes, or all. A weave fills the gaps of a ruin from left to right by branch and bound, and
does not drive a gap's last leg until it closes the gap. So it drops a partial route only if nothing can mend it.
"""

from libc.math cimport INFINITY, pow
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport Index, Time

from sdtn_vrp._search.instance cimport Data, Stake, group_size
from sdtn_vrp._search.random cimport below, uniform
from sdtn_vrp._search.routes cimport Fleet, Routes, Trial, cost_of, departure, is_placed
from sdtn_vrp._search.work cimport Batch, Waiting, Work, sort_waiting

cdef enum:
    MOST_WOVEN = 200  # visits, which also bounds the depth of the recursion
    MOST_GAPS = 24
    NEW_ROUTES = 3
    LEAST_STEPS = 30  # a weave may take up to MOST_STEPS, but so rarely that the mean is a few times this
    MOST_STEPS = 30000

cdef struct Weave:
    Index visits[MOST_WOVEN]
    Index count
    Index gaps[MOST_GAPS + NEW_ROUTES]
    Index gap_count
    Index depth  # visits that are placed; work.levels holds them
    Index best_depth
    int64_t best_worth  # -1 until a way is found
    double best_cost  # with the prizes that it forgoes
    Stake whole  # what would be served with all the visits
    double noise
    int64_t steps


cdef double weave_share(const Work* work) noexcept nogil:
    """Tiny problems have iterations to spare. Larger ones pay only where their travel calls for it."""
    cdef double size = max(work.state.data.own_count, 10)
    if work.state.data.has_shortcuts:
        return work.settings.weave_share * max(10 / size, 0.1)
    return work.settings.weave_share if size == 10 else 0


cdef void choose_visits(Work* work, Weave* weave, const Batch* batch) noexcept nogil:
    cdef const Data* data = work.state.data
    cdef Index k, member, group
    weave.count, weave.whole = 0, work.state.totals.served
    for k in reversed(range(batch.count)):
        group = batch.items[k].group
        for member in range(group_size(data, group) if weave.count + group_size(data, group) <= MOST_WOVEN else 0):
            weave.visits[weave.count] = data.members[data.first_member[group] + member]
            weave.whole.worth += data.visits[weave.visits[weave.count]].stake.worth
            weave.whole.prize += data.visits[weave.visits[weave.count]].stake.prize
            weave.count += 1


cdef inline void add_gap(Work* work, Weave* weave, Index gap) noexcept nogil:
    """At a random place among the others."""
    cdef Index place = below(&work.random, weave.gap_count + 1)
    weave.gaps[weave.gap_count] = weave.gaps[place if place < weave.gap_count else 0]
    weave.gaps[place] = gap
    weave.gap_count += 1
    work.stamps[gap] = work.stamp


cdef void choose_gaps(Work* work, Weave* weave) noexcept nogil:
    cdef Routes* state = &work.state
    cdef const Fleet* fleet
    cdef Index k, route, _
    work.stamp += 1
    weave.gap_count = weave.gaps[0] = 0
    for k in range(min(work.cut_count, MOST_GAPS)):
        if state.routes[state.nodes[work.cuts[k]].route].size:
            add_gap(work, weave, work.cuts[k])
    for _ in range(1 + below(&work.random, NEW_ROUTES)):
        fleet = &state.fleets[below(&work.random, state.data.kind_count)]
        for k in reversed(range(fleet.opened)):
            route = fleet.routes[k]
            if state.routes[route].size == 0 and work.stamps[departure(state, route)] != work.stamp:
                add_gap(work, weave, departure(state, route))
                break


cdef inline bint is_better(const Routes* state, const Weave* weave) noexcept nogil:
    if state.totals.served.worth != weave.best_worth:
        return state.totals.served.worth > weave.best_worth
    return cost_of(state) + weave.whole.prize - state.totals.served.prize < weave.best_cost


cdef void judge_weave(Work* work, Weave* weave) noexcept nogil:
    """Keeps the way that is worth most, and then costs least, unless it serves only part of a group."""
    cdef const Routes* state = &work.state
    cdef const Data* data = state.data
    cdef Index k
    if not is_better(state, weave):
        return
    for k in range(1, weave.count):
        if (data.visits[weave.visits[k]].group == data.visits[weave.visits[k - 1]].group
                and is_placed(state, weave.visits[k]) != is_placed(state, weave.visits[k - 1])):
            return
    if data.has_days and not (settle_days(work) and conclude(work) and is_better(state, weave)):
        return
    weave.best_depth, weave.best_worth = weave.depth, state.totals.served.worth
    weave.best_cost = cost_of(state) + weave.whole.prize - state.totals.served.prize
    for k in range(weave.depth):
        work.levels[k].best_visit, work.levels[k].best_gap = work.levels[k].visit, work.levels[k].gap


cdef Index list_steps(Work* work, const Weave* weave, Index tail, Waiting* steps) noexcept nogil:
    """The visits that may follow the tail, nearest first. The node after the gap stands for closing it."""
    cdef Routes* state = &work.state
    cdef Index k, visit, count = 0
    cdef Time length, arrival
    for k in range(weave.count + 1):
        visit = weave.visits[k] if k < weave.count else state.nodes[tail].next
        if k < weave.count and (is_placed(state, visit) or not can_carry(state, state.nodes[tail].route, visit)):
            continue
        arrival = native.earliest(state.net, tail) + delay_between(state, state.nodes[tail].route, tail, visit, &length)
        if arrival <= native.latest(state.net, state.nodes[tail].next) and (
            k == weave.count or (arrival <= native.latest(state.net, visit) and suits_gap(state, tail, visit))
        ):
            steps[count] = Waiting((length + 1) * (1 + weave.noise * uniform(&work.random)), visit)
            steps[count].key += INFINITY if k == weave.count and weave.best_worth < weave.whole.worth else 0
            count += 1
    sort_waiting(steps, count)
    return count


cdef inline bint may_win(const Routes* state, const Weave* weave) noexcept nogil:
    return weave.best_worth < weave.whole.worth or cost_of(state) < weave.best_cost


cdef void extend(Work* work, Weave* weave, Index gap, Index tail) noexcept nogil:
    """Goes on from `tail`, which is the last node so far in the gap with this number."""
    cdef Routes* state = &work.state
    cdef Waiting steps[MOST_WOVEN + 1]
    cdef Trial trial
    cdef Index k, visit
    cdef bint closes
    for k in range(list_steps(work, weave, tail, steps)):
        if weave.steps <= 0 or state.error:
            return
        visit, trial, weave.steps = steps[k].group, begin_trial(state), weave.steps - 1
        closes = visit == state.nodes[tail].next
        if not closes:
            work.levels[weave.depth].visit, work.levels[weave.depth].gap = visit, tail
            insert_after(work, visit, tail)
        set_leg(state, tail if closes else visit, closes)
        weave.depth += not closes
        if may_win(state, weave) and reschedule(state):
            count_lateness(state)
            if not closes:
                extend(work, weave, gap, visit)
            elif gap + 1 < weave.gap_count:
                extend(work, weave, gap + 1, weave.gaps[gap + 1])
            else:
                judge_weave(work, weave)
        weave.depth -= not closes
        undo_trial(state, &trial)


cdef void weave_batch(Work* work, Batch* batch) noexcept nogil:
    """After a ruin, whether or not the routes are feasible. Takes the groups that it places out of the batch."""
    cdef Routes* state = &work.state
    cdef Weave weave
    cdef Index k, left = 0
    choose_visits(work, &weave, batch)
    choose_gaps(work, &weave)
    weave.depth, weave.best_depth, weave.best_worth, weave.best_cost = 0, 0, -1, INFINITY
    weave.noise = pow(30, uniform(&work.random)) - 1
    weave.steps = weave.count + weave.gap_count + <int64_t>min(LEAST_STEPS / (1 - uniform(&work.random)), MOST_STEPS)
    cdef Trial trial = begin_trial(state)
    for k in range(weave.gap_count):
        set_leg(state, weave.gaps[k], False)
    if weave.gap_count and reschedule(state):
        count_lateness(state)
        extend(work, &weave, 0, weave.gaps[0])
    undo_trial(state, &trial)
    for k in range(weave.best_depth):
        insert_after(work, work.levels[k].best_visit, work.levels[k].best_gap)
    for k in range(batch.count):
        batch.items[left] = batch.items[k]
        left += not is_placed(state, state.data.members[state.data.first_member[batch.items[k].group]])
    batch.count = left
