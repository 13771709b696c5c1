"""Displacement: one group takes the place of any number of lesser ones, or gives its place up to them.

A ruin removes a few visits and a recreate tries a few that are out, so neither can trade one visit for fifty. Here the
removal grows until the group fits, and the offer goes on while groups fit. Such a step can be long, so it is paid for
from a credit that the ordinary iterations earn.
"""

from libc.math cimport INFINITY, fabs, log2
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._platform cimport now
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.compiled cimport Memory, first_from
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._search.basics.marks cimport clear_marks, is_marked, mark
from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.basics.sorting cimport Keyed, sort_many
from sdtn_vrp._search.instance.instance cimport Data, Visit, group_size
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Routes, Trial, departure, is_frozen, is_visit, kind_of
from sdtn_vrp._search.sisr.absent cimport Batch

cdef enum:
    LONGEST_CHAIN = 16  # displaced groups that displace others in turn, in one step
    MISSES_PER_SUCCESS = 10  # groups that may find no place in a refill, for each that does
    SCANS_PER_PLACEMENT = 32  # groups that can be looked at in the time of one placement

# Placements that an iteration earns. It makes ten to twenty itself. The allowance falls while steps gain nothing.
cdef double MOST_ALLOWANCE = 10, LEAST_ALLOWANCE = 0.2, ALLOWANCE_DECAY = 0.97

cdef struct Displacement:
    bint is_needed  # groups differ in rank
    double credit  # in placements
    double allowance
    double greed  # of this step: how many times its prize a group may cost
    double* ranks  # by group: its worth, plus its share of all prizes
    double* weights  # by group: its turns are in proportion to this
    Index* turns  # by group
    Keyed* candidates  # the visits that may leave, or the groups that may come in
    Index candidate_count
    Keyed* routes  # in the order in which they are considered


cdef int prepare_displacement(Displacement* displacement, const Data* data, Memory memory, Py_ssize_t nodes) except -1:
    cdef Index group, count = data.group_count
    cdef double prizes = 0, most = 0, first = -1
    displacement.ranks = <double*>memory.allocate(count, sizeof(double))
    displacement.weights = <double*>memory.allocate(count, sizeof(double))
    displacement.turns = <Index*>memory.allocate(count, sizeof(Index))
    displacement.candidates = <Keyed*>memory.scratch(data.visit_count, sizeof(Keyed))
    displacement.routes = <Keyed*>memory.scratch(nodes - data.visit_count, sizeof(Keyed))
    displacement.credit, displacement.allowance, displacement.is_needed = 0, MOST_ALLOWANCE, False
    for group in range(count):
        prizes, most = prizes + data.rewards[group].prize, max(most, data.rewards[group].prize)
    for group in range(count):
        displacement.ranks[group] = data.rewards[group].importance + data.rewards[group].prize / (prizes + 1)
        displacement.weights[group] = log2(1.0 + data.rewards[group].importance) + data.rewards[group].prize / (most + 1)
        if group_size(data, group):
            first = displacement.ranks[group] if first < 0 else first
            displacement.is_needed |= displacement.ranks[group] != first
    return 0


cdef inline bint is_on_side(const Placer* placer, Index group, bint served) noexcept nogil:
    return is_movable(placer, group) and (is_served(&placer.state, group) if served
                                          else is_wanted(&placer.state, group))


cdef Index choose_displacing_group(Placer* placer, Displacement* displacement, bint served) noexcept nogil:
    """A group that is served, or one that is out, which outranks some group on the other side. NONE if none does."""
    cdef const Data* data = placer.state.data
    cdef Index group, k, chosen = NONE, first = below(&placer.random, data.group_count)
    cdef double least = INFINITY, others = 0, most = 0
    displacement.credit -= 1 + data.group_count // SCANS_PER_PLACEMENT
    for group in range(data.group_count):
        if is_on_side(placer, group, not served):
            least, others = min(least, displacement.ranks[group]), others + data.rewards[group].importance
    for k in range(data.group_count):
        group = first + k - data.group_count * (first + k >= data.group_count)
        if (displacement.ranks[group] > least and displacement.weights[group] > most * (1 + displacement.turns[group])
                and is_on_side(placer, group, served)
                and (not served or others >= data.rewards[group].importance)):
            chosen, most = group, displacement.weights[group] / (1 + displacement.turns[group])
    if chosen != NONE:
        displacement.turns[chosen] += 1
    return chosen


cdef bint may_serve_if_empty(const Routes* state, Index route, const Index* subgroup) noexcept nogil:
    cdef const Kind* kind = kind_of(state, route)
    cdef const Visit* visit
    cdef Index k
    for k in range(state.data.visits[subgroup[0]].subgroup_size):
        visit = &state.data.visits[subgroup[k]]
        if not (kind.able[visit.skill] and visit.demand <= kind.capacity[0]
                and kind.shift.low <= visit.closes and visit.opens <= kind.shift.high):
            return False
    return True


cdef bint add_candidates(Placer* placer, Displacement* displacement, Index route, const Index* subgroup, Time time, bint by_time,
                       bint only_lesser) noexcept nogil:
    """Adds the route's visits to the candidates, unless it can't serve the subgroup. False if it adds none.

    Lesser ones leave first: those that are served nearest to this time, or else those worth least for their load.
    """
    cdef const Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef Index start = departure(state, route), node, group, before = displacement.candidate_count, ahead = 0
    cdef double rank = displacement.ranks[data.visits[subgroup[0]].group], key
    if is_frozen(state, route) or is_marked(&placer.marks, start):
        return False
    if not may_serve_if_empty(state, route, subgroup):
        return False
    mark(&placer.marks, start)
    node = state.nodes[start].next
    while is_visit(state, node) and native.earliest(state.net, node) < time:
        node, ahead = state.nodes[node].next, ahead + 1
    node = state.nodes[start].next
    while is_visit(state, node):
        group = data.visits[node].group
        if is_movable(placer, group) and (displacement.ranks[group] < rank or not only_lesser):
            if by_time or displacement.ranks[group] >= rank:
                key = (fabs(ahead - 0.5) + uniform(&placer.random)) / (data.visit_count + 2)
                key += displacement.ranks[group] >= rank
            else:
                key = displacement.ranks[group] / rank / (1 + load_of(data, group)) * (1 - uniform(&placer.random) / 4)
            displacement.candidates[displacement.candidate_count] = Keyed(key, node)
            displacement.candidate_count += 1
        node, ahead = state.nodes[node].next, ahead - 1
    return displacement.candidate_count > before


cdef inline Time possible_start(const Routes* state, Index visit, Time time) noexcept nogil:
    return min(first_from(state.net, visit, max(time, native.earliest(state.net, visit))),
               native.latest(state.net, visit))


cdef Index count_peers(const Routes* state, const Displacement* displacement, Index route, double rank) noexcept nogil:
    """Its visits that rank at least as high."""
    cdef Index node = state.nodes[departure(state, route)].next, count = 0
    while is_visit(state, node):
        count, node = count + (displacement.ranks[state.data.visits[node].group] >= rank), state.nodes[node].next
    return count


cdef Index choose_route(Placer* placer, Displacement* displacement, const Index* subgroup, bint by_time,
                        bint only_lesser) noexcept nogil:
    """The route whose visits become candidates: a near one, one with few that rank as high, or any. NONE if no other
    can serve the subgroup.
    """
    cdef const Routes* state = &placer.state
    cdef Index visit = subgroup[below(&placer.random, state.data.visits[subgroup[0]].subgroup_size)], k, route
    cdef const Index* adjacent = neighbours_of(&placer.adjacent, visit)
    cdef double share = uniform(&placer.random), rank = displacement.ranks[state.data.visits[visit].group]
    cdef int preference = below(&placer.random, 3)
    cdef Time time
    for k in range(placer.adjacent.width if preference == 0 else 0):
        route = state.nodes[adjacent[k]].route
        time = possible_start(state, visit, native.earliest(state.net, adjacent[k]))
        if route != NONE and add_candidates(placer, displacement, route, subgroup, time, by_time, only_lesser):
            return route
    for route in range(state.route_count):
        displacement.routes[route] = Keyed(uniform(&placer.random), route)
        displacement.routes[route].key += count_peers(state, displacement, route, rank) if preference == 1 else 0
    displacement.credit -= state.totals.placed_visits // SCANS_PER_PLACEMENT
    sort_many(displacement.routes, state.route_count)
    for k in range(state.route_count):
        route = displacement.routes[k].index
        time = native.earliest(state.net, departure(state, route))
        time += <Time>(share * (native.earliest(state.net, departure(state, route) + 1) - time))
        if add_candidates(placer, displacement, route, subgroup, possible_start(state, visit, time), by_time, only_lesser):
            return route
    return NONE


cdef inline bint place_on_credit(Placer* placer, Displacement* displacement, Index group) noexcept nogil:
    displacement.credit -= group_size(placer.state.data, group)
    return now() < placer.deadline and place(placer, group, INFINITY, displacement.greed) and keep_spares(&placer.state)


cdef bint make_room(Placer* placer, Displacement* displacement, Batch* batch, Index group, bint only_lesser) noexcept nogil:
    """Places a group by clearing a route for each of its subgroups, and now and then another, no further than it must.
    What leaves joins the batch. False, with nothing changed, if even empty routes don't help.
    """
    cdef Routes* state = &placer.state
    cdef const Data* data = state.data
    group = any_rival(placer, group)
    cdef Index k = data.first_member[group], count = 0, route, cleared = NONE
    cdef bint by_time = below(&placer.random, 2)
    cdef Trial trial
    clear_marks(&placer.marks)
    displacement.candidate_count = 0
    while k < data.first_member[group + 1] and now() < placer.deadline:
        route = choose_route(placer, displacement, data.members + k, by_time, only_lesser)
        cleared = route if cleared == NONE else cleared
        if route == NONE or below(&placer.random, 4):
            k += data.visits[data.members[k]].subgroup_size
    sort_many(displacement.candidates, displacement.candidate_count)
    while count < displacement.candidate_count and not state.error:
        count, trial, placer.listing.target_route = min(2 * count + 1, displacement.candidate_count), begin_trial(state), cleared
        displacement.credit -= count // 2
        begin_removal(placer)
        for k in range(count):
            remove_group(placer, displacement.candidates[k].index)
        end_removal(placer)
        if reevaluate(placer) and place_on_credit(placer, displacement, group):
            keep_trial(state, &trial)
            add_removed(placer, batch)
            return True
        undo_trial(state, &trial)
    return False


cdef bint give_way(Placer* placer, Displacement* displacement, Batch* batch, Index group) noexcept nogil:
    """Takes a group out into the batch, and offers its room to lesser ones. These are all up to the rank of one that is
    drawn, highest first, since one that is nearly as great might take all the room again.
    """
    cdef Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef Index other, k, count = 0, visit = data.members[data.first_member[group]]
    cdef double highest = 0, misses = MISSES_PER_SUCCESS / (1 - uniform(&placer.random)), patience = misses
    cdef bint by_load = below(&placer.random, 2)
    for other in range(data.group_count):
        if displacement.ranks[other] < displacement.ranks[group] and is_on_side(placer, other, False):
            displacement.candidates[count] = Keyed(-displacement.ranks[other] / group_size(data, other), other)
            displacement.candidates[count].key *= (1 + uniform(&placer.random) / 4) / (1 + by_load * load_of(data, other))
            count += 1
            highest = displacement.ranks[other] if below(&placer.random, count) == 0 else highest
    displacement.credit -= count // 8
    sort_many(displacement.candidates, count)
    placer.listing.target_route = state.nodes[visit].route
    begin_removal(placer)
    remove_group(placer, visit)
    end_removal(placer)
    add_removed(placer, batch)
    if not reevaluate(placer):
        return False
    for k in range(count):
        if patience > 0 and displacement.ranks[displacement.candidates[k].index] <= highest:
            patience += misses if place_on_credit(placer, displacement, displacement.candidates[k].index) else -1
    return True


cdef bint put_back(Placer* placer, Displacement* displacement, Batch* batch, int64_t worth) noexcept nogil:
    """Places the batch, greatest first. A group without which less than `worth` would be served displaces lesser ones.
    False if that fails.
    """
    cdef const Data* data = placer.state.data
    cdef Index k, group, chain = 0, in_order = 0
    cdef int64_t waiting = 0  # the worth of the batch
    while batch.count:
        if batch.count > in_order:
            for k in range(in_order, batch.count):
                group = batch.items[k].index
                batch.items[k].key = displacement.ranks[group] * (1 + uniform(&placer.random) / 1024)
                waiting += data.rewards[group].importance
            sort_many(batch.items, batch.count)
        batch.count = in_order = batch.count - 1
        group = batch.items[batch.count].index
        waiting -= data.rewards[group].importance
        if not place_on_credit(placer, displacement, group) and placer.state.totals.served.importance + waiting < worth:
            chain += 1
            if chain > LONGEST_CHAIN or not make_room(placer, displacement, batch, group, True):
                return False
    return True


cdef bint displace(Placer* placer, Displacement* displacement, Batch* batch) noexcept nogil:
    """One step, in an open trial. If True, the routes are evaluated, and serve no less worth than before."""
    cdef int64_t worth = placer.state.totals.served.importance
    cdef bint gives_way = below(&placer.random, 3) == 0
    cdef Index group = choose_displacing_group(placer, displacement, gives_way)
    displacement.allowance = max(displacement.allowance * ALLOWANCE_DECAY, LEAST_ALLOWANCE)
    batch.count, displacement.greed, placer.transfers.favoured = 0, draw_greed(placer), NONE
    if group == NONE:
        return False
    if not (give_way(placer, displacement, batch, group) if gives_way else make_room(placer, displacement, batch, group, False)):
        return False
    return (put_back(placer, displacement, batch, worth) and reevaluate(placer)
            and placer.state.totals.used_routes <= placer.state.most_routes)
