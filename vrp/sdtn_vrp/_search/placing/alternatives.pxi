"""Places one of a list of alternatives, which are groups of visits of which at most one is served.

The groups of one list are each other's *rivals*. `data.rivals` links them in a ring, in falling order of importance and
then of prize. The first is their *leader*, which stands for them all while none is served. A group without alternatives
is its own rival and leader. Importance ranks what is left out, and comes before any cost. A *hopeless* group is one
that is never to be placed. `reach` says which gaps are tried, and a placement must add less than `budget` to the cost.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from sdtn._platform cimport mark_cold
from sdtn.native cimport NONE, Index

from sdtn_vrp._search.basics.random cimport below
from sdtn_vrp._search.basics.sorting cimport Keyed, sort_few
from sdtn_vrp._search.instance.instance cimport Data, Reward, group_size
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport Positions, Reach, ranked
from sdtn_vrp._search.routes.routes cimport Routes, Trial, cost_of


cdef int link_rivals(Instance instance, list choices, const uint8_t* hopeless) except -1:
    """Fills in `rivals`, `leaders` and `has_alternatives` of the instance's data. Each entry of `choices` is a list of
    groups that are alternatives. Groups that are `hopeless` join no ring.
    """
    mark_cold()
    cdef Data* data = &instance.data
    cdef Index* rivals = <Index*>instance.share(np.arange(data.group_count + data.piece_count + 1, dtype=np.int32))
    cdef Index* leaders = <Index*>instance.share(np.arange(data.group_count + data.piece_count + 1, dtype=np.int32))
    cdef Index group, k
    for choice in choices:
        ring = sorted([(-data.rewards[group].importance, -data.rewards[group].prize, group) for group in choice
                       if not hopeless[group]])
        for k in range(len(ring)):
            group = ring[k][2]
            rivals[group], leaders[group] = ring[(k + 1) % len(ring)][2], ring[0][2]
    data.rivals, data.leaders, data.has_alternatives = rivals, leaders, bool(choices)
    return 0


cdef inline bint has_served_rival(const Routes* state, Index group) noexcept nogil:
    """Returns whether another group of this group's ring is served."""
    cdef Index rival = state.data.rivals[group]
    while rival != group and not is_served(state, rival):
        rival = state.data.rivals[rival]
    return rival != group


cdef inline bint is_wanted(const Routes* state, Index group) noexcept nogil:
    """Returns whether the group is a leader, and neither it nor any of its rivals is served."""
    return state.data.leaders[group] == group and not (is_served(state, group) or has_served_rival(state, group))


cdef inline Index any_rival(Placer* placer, Index group) noexcept nogil:
    """Returns a group drawn uniformly from this group's ring, which may be the group itself."""
    cdef const Index* rivals = placer.state.data.rivals
    cdef Index rival = rivals[group], chosen = group, count = 1
    while rival != group:
        count += 1
        # This is reservoir sampling: the n-th group replaces the choice with probability 1/n.
        if below(&placer.random, count) == 0:
            chosen = rival
        rival = rivals[rival]
    return chosen


cdef double least_cost_of(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """Returns a lower bound on the cost of placing the group, or INFINITY if it has no position below `budget`. A bound
    is known only for a single visit, so a larger group gets -INFINITY.
    """
    cdef const Data* data = placer.state.data
    cdef Positions* positions = &placer.listing.positions[0]
    if group_size(data, group) > 1:
        return -INFINITY
    find_positions(placer, positions, data.members[data.first_member[group]], reach, 1, budget)
    return ranked(positions, 0).cost if positions.count else INFINITY


cdef bint place_equals(Placer* placer, Keyed* rivals, Index count, Reach reach, double budget) noexcept nogil:
    """Places the one of these `count` rivals whose cost minus its prize is least, and returns whether any found a
    place. They must have equal importance, and the first must have the greatest prize. It reorders `rivals`.

    What a rival's prize falls short of the greatest counts against `budget`, as a cost does.
    """
    cdef Routes* state = &placer.state
    cdef const Reward* rewards = state.data.rewards
    cdef double old_cost = cost_of(state), top_prize = rewards[rivals[0].index].prize, cost, lost_prize
    cdef Index k, best = NONE
    cdef Trial trial
    # Sort the rivals by a lower bound on their cost, which includes the prize that is lost by not serving the first.
    for k in range(count):
        lost_prize = top_prize - rewards[rivals[k].index].prize
        rivals[k].key = least_cost_of(placer, rivals[k].index, reach, budget - lost_prize) + lost_prize
    sort_few(rivals, count)
    # Place each on trial. It stays if no later rival can beat it, and otherwise the best is placed again at the end.
    for k in range(count):
        if rivals[k].key >= budget:
            break
        trial, lost_prize = begin_trial(state), top_prize - rewards[rivals[k].index].prize
        if place_group(placer, rivals[k].index, reach, budget - lost_prize):
            cost = cost_of(state) - old_cost + lost_prize
            if k + 1 == count or cost <= rivals[k + 1].key + NOISE:
                keep_trial(state, &trial)
                return True
            best, budget = rivals[k].index, cost
        undo_trial(state, &trial)
    # The best rival has met the budget once, and is placed again without one.
    return best != NONE and place_group(placer, best, reach, INFINITY)


cdef bint place_any(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """Places the group or one of its rivals, and returns whether it did. A less important rival is tried only if no
    more important one finds a place.
    """
    cdef const Data* data = placer.state.data
    cdef Keyed* rivals = placer.listing.rivals
    cdef Index count
    if data.rivals[group] == group:
        return place_group(placer, group, reach, budget)
    group = data.leaders[group]
    while True:
        # Collect the next rivals in the ring that have equal importance. The ring ends where its leader comes again.
        count = 0
        while count == 0 or (group != data.leaders[group]
                             and data.rewards[group].importance == data.rewards[rivals[0].index].importance):
            rivals[count].index, count, group = group, count + 1, data.rivals[group]
        if place_equals(placer, rivals, count, reach, budget):
            return True
        if group == data.leaders[group]:
            return False
