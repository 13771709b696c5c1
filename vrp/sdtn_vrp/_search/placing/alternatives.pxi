"""Alternatives. Groups of which at most one is served are a ring of *rivals*, and its *leader* stands for them all."""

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
    """The leader is worth most."""
    mark_cold()
    cdef Data* data = &instance.data
    cdef Index* rivals = <Index*>instance.share(np.arange(data.group_count + 1, dtype=np.int32))
    cdef Index* leaders = <Index*>instance.share(np.arange(data.group_count + 1, dtype=np.int32))
    cdef Index group, k
    for choice in choices:
        ring = sorted([(-data.rewards[group].importance, -data.rewards[group].prize, group) for group in choice
                       if not hopeless[group]])
        for k in range(len(ring)):
            rivals[<Index>ring[k][2]], leaders[<Index>ring[k][2]] = ring[(k + 1) % len(ring)][2], ring[0][2]
    data.rivals, data.leaders, data.has_alternatives = rivals, leaders, bool(choices)
    return 0


cdef inline bint has_served_rival(const Routes* state, Index group) noexcept nogil:
    cdef Index rival = state.data.rivals[group]
    while rival != group and not is_served(state, rival):
        rival = state.data.rivals[rival]
    return rival != group


cdef inline bint is_wanted(const Routes* state, Index group) noexcept nogil:
    """Whether it is a leader that is out with all its rivals."""
    return state.data.leaders[group] == group and not (is_served(state, group) or has_served_rival(state, group))


cdef inline Index any_rival(Placer* placer, Index group) noexcept nogil:
    """Or the group itself."""
    cdef const Index* rivals = placer.state.data.rivals
    cdef Index rival = rivals[group], chosen = group, count = 1
    while rival != group:
        count += 1
        chosen, rival = rival if below(&placer.random, count) == 0 else chosen, rivals[rival]
    return chosen


cdef double least_cost_of(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """A bound, which is known only for one visit."""
    cdef const Data* data = placer.state.data
    cdef Positions* found = &placer.listing.found[0]
    if group_size(data, group) > 1:
        return -INFINITY
    find_positions(placer, found, data.members[data.first_member[group]], reach, 1, budget)
    return ranked(found, 0).cost if found.count else INFINITY


cdef bint place_equals(Placer* placer, Keyed* rivals, Index count, Reach reach, double budget) noexcept nogil:
    """The one that costs least, less its prize. They are worth the same, and the first has the greatest prize."""
    cdef Routes* state = &placer.state
    cdef const Reward* rewards = state.data.rewards
    cdef double before = cost_of(state), prize = rewards[rivals[0].index].prize, cost, forgone
    cdef Index k, best = NONE
    cdef Trial trial
    for k in range(count):
        forgone = prize - rewards[rivals[k].index].prize
        rivals[k].key = least_cost_of(placer, rivals[k].index, reach, budget - forgone) + forgone
    sort_few(rivals, count)
    for k in range(count):
        if rivals[k].key >= budget:
            break
        trial, forgone = begin_trial(state), prize - rewards[rivals[k].index].prize
        if place_group(placer, rivals[k].index, reach, budget - forgone):
            cost = cost_of(state) - before + forgone
            if k + 1 == count or cost <= rivals[k + 1].key + NOISE:
                keep_trial(state, &trial)
                return True
            best, budget = rivals[k].index, cost
        undo_trial(state, &trial)
    return best != NONE and place_group(placer, best, reach, INFINITY)


cdef bint place_any(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """The group or one of its rivals, and one that is worth less only if no other finds a place."""
    cdef const Data* data = placer.state.data
    cdef Keyed* rivals = placer.listing.rivals
    cdef Index count
    if data.rivals[group] == group:
        return place_group(placer, group, reach, budget)
    group = data.leaders[group]
    while True:
        count = 0
        while count == 0 or (group != data.leaders[group]
                             and data.rewards[group].importance == data.rewards[rivals[0].index].importance):
            rivals[count].index, count, group = group, count + 1, data.rivals[group]
        if place_equals(placer, rivals, count, reach, budget):
            return True
        if group == data.leaders[group]:
            return False
