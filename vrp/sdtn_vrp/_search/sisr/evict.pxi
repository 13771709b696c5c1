"""Eviction: where vehicles are full, a visit that finds no place takes a smaller one's, which may find another."""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._search.instance.instance cimport Data, group_size
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Node, Routes, Trial

cdef Index EVICTED_AMONG = 30  # nearest visits


cdef Index choose_evicted(Placer* placer, Index visit) noexcept nogil:
    """The neighbour whose place it would take at the least cost, or NONE."""
    cdef const Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef const Index* adjacent = neighbours_of(&placer.adjacent, visit)
    cdef const Node* node
    cdef Index k, other, chosen = NONE
    cdef int64_t more
    cdef Time there, back, before, after, least = horizon()
    for k in range(min(placer.adjacent.width, EVICTED_AMONG)):
        other, node = adjacent[k], &state.nodes[adjacent[k]]
        more = data.visits[visit].demand - data.visits[other].demand
        if not (0 < more <= state.routes[node.route].room < data.visits[visit].demand
                and group_size(data, data.visits[other].group) == 1
                and state.routes[node.route].able[data.visits[visit].skill]):
            continue
        before = delay_into(state, state.routes[node.route].travel, node.previous, visit, &there)
        after = delay_from(state, state.routes[node.route].travel, visit, node.next, &back)
        there += back - node.length - state.nodes[node.previous].length
        if there < least and native.may_insert(state.net, visit, node.previous, node.next, before, after):
            chosen, least = other, there
    return chosen


cdef Index evict_for(Placer* placer, Index group, double ceiling, double greed) noexcept nogil:
    """Returns the group that has left in its place, or NONE with nothing changed."""
    cdef Routes* state = &placer.state
    cdef Index visit = state.data.members[state.data.first_member[group]]
    cdef Index other = choose_evicted(placer, visit) if group_size(state.data, group) == 1 else NONE
    if other == NONE:
        return NONE
    cdef Trial trial = begin_trial(state)
    take_out(state, &other, 1)
    if reevaluate(placer) and place(placer, group, ceiling, greed):
        keep_trial(state, &trial)
        return state.data.leaders[state.data.visits[other].group]
    undo_trial(state, &trial)
    return NONE
