"""Makes room for a visit that finds no place in a recreate, by evicting a nearby visit with a smaller demand.

This helps where vehicles are full, since the smaller visit may fit elsewhere. Only visits that are a *group* on their
own take part, that is, those that no link or shipment joins to another.
"""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._search.instance.instance cimport Data, group_size
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Node, Routes, Trial

cdef Index EVICTED_AMONG = 30  # The evicted visit is chosen among this many nearest neighbours.


cdef Index choose_evicted(Placer* placer, Index visit) noexcept nogil:
    """Returns the neighbour whose position `visit` can take with the least added distance, or NONE.

    The neighbour's route must lack the capacity for `visit` as it is, and have it once the neighbour has left. Its
    vehicle must have the visit's skill, and the times must pass a quick test.
    """
    cdef const Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef const Index* adjacent = neighbours_of(&placer.adjacent, visit)
    cdef const Node* node
    cdef Index k, neighbour, chosen = NONE
    cdef int64_t extra_demand
    cdef Time length_in, length_out, detour, delay_in, delay_out, best_detour = horizon()
    for k in range(min(placer.adjacent.width, EVICTED_AMONG)):
        neighbour, node = adjacent[k], &state.nodes[adjacent[k]]
        extra_demand = data.visits[visit].demand - data.visits[neighbour].demand
        # `room` is a route's spare capacity. It is -1 for an unassigned neighbour, which rules that out.
        if not (0 < extra_demand <= state.routes[node.route].room < data.visits[visit].demand
                and group_size(data, data.visits[neighbour].group) == 1
                and state.routes[node.route].able[data.visits[visit].skill]):
            continue
        delay_in = delay_into(state, state.routes[node.route].travel, node.previous, visit, &length_in)
        delay_out = delay_from(state, state.routes[node.route].travel, visit, node.next, &length_out)
        detour = length_in + (length_out - node.leg_distance - state.nodes[node.previous].leg_distance)
        if detour < best_detour and native.may_insert(state.net, visit, node.previous, node.next, delay_in, delay_out):
            chosen, best_detour = neighbour, detour
    return chosen


cdef Index evict_for(Placer* placer, Index group, double ceiling, double greed) noexcept nogil:
    """Removes a smaller visit and places the group wherever `place` puts it, which need not be the position that was
    freed. Returns the evicted group, or NONE with nothing changed.

    If the evicted group has alternatives, it returns their leader, which stands for them all. `ceiling` and `greed`
    limit the cost as they do in `place`.
    """
    cdef Routes* state = &placer.state
    cdef Index visit = state.data.members[state.data.first_member[group]]
    cdef Index evicted = choose_evicted(placer, visit) if group_size(state.data, group) == 1 else NONE
    if evicted == NONE:
        return NONE
    cdef Trial trial = begin_trial(state)
    take_out(state, &evicted, 1)
    if reevaluate(placer) and place(placer, group, ceiling, greed):
        keep_trial(state, &trial)
        return state.data.leaders[state.data.visits[evicted].group]
    undo_trial(state, &trial)
    return NONE
