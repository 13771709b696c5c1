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

from sdtn_vrp._search.instance cimport Data, Kind, Visit, group_size
from sdtn_vrp._search.random cimport below, uniform
from sdtn_vrp._search.routes cimport Routes, Trial, departure, is_frozen, is_placed, is_visit, kind_of
from sdtn_vrp._search.work cimport Batch, Waiting, Work, sort_many

cdef enum:
    LONGEST_CHAIN = 16  # displaced groups that displace others in turn, in one step
    MISSES = 10  # groups that may find no place in a refill, for each that does
    SCANS_A_PLACEMENT = 32  # groups that can be looked at in the time of one placement

# Placements that an iteration earns. It makes ten to twenty itself. The allowance falls while steps gain nothing.
cdef double MOST_ALLOWANCE = 10, LEAST_ALLOWANCE = 0.2, ALLOWANCE_DECAY = 0.97

cdef struct Displacement:
    bint is_needed  # groups differ in rank
    double credit  # in placements
    double allowance
    double* ranks  # by group: its worth, plus its share of all prizes
    double* weights  # by group: its turns are in proportion to this
    Index* turns  # by group
    Waiting* candidates  # the visits that may leave, or the groups that may come in
    Index candidate_count
    Waiting* routes  # in the order in which they are considered


cdef int prepare_displacement(Displacement* own, const Data* data, Memory memory, Py_ssize_t nodes) except -1:
    cdef Index group, count = data.group_count
    cdef double prizes = 0, most = 0, first = -1
    own.ranks = <double*>memory.allocate(count, sizeof(double))
    own.weights = <double*>memory.allocate(count, sizeof(double))
    own.turns = <Index*>memory.allocate(count, sizeof(Index))
    own.candidates = <Waiting*>memory.scratch(data.visit_count, sizeof(Waiting))
    own.routes = <Waiting*>memory.scratch(nodes - data.visit_count, sizeof(Waiting))
    own.credit, own.allowance, own.is_needed = 0, MOST_ALLOWANCE, False
    for group in range(count):
        prizes, most = prizes + data.stakes[group].prize, max(most, data.stakes[group].prize)
    for group in range(count):
        own.ranks[group] = data.stakes[group].worth + data.stakes[group].prize / (prizes + 1)
        own.weights[group] = log2(1.0 + data.stakes[group].worth) + data.stakes[group].prize / (most + 1)
        if group_size(data, group):
            first = own.ranks[group] if first < 0 else first
            own.is_needed |= own.ranks[group] != first
    return 0


cdef inline bint is_movable(const Work* work, Index group) noexcept nogil:
    return group_size(work.state.data, group) and not work.barred[group]


cdef inline bint is_served(const Routes* state, Index group) noexcept nogil:
    return is_placed(state, state.data.members[state.data.first_member[group]])


cdef Index choose_turn(Work* work, Displacement* own, bint served) noexcept nogil:
    """A group that is served, or one that is out, which outranks some group on the other side. NONE if none does."""
    cdef const Data* data = work.state.data
    cdef Index group, k, chosen = NONE, first = below(&work.random, data.group_count)
    cdef double least = INFINITY, others = 0, most = 0
    own.credit -= 1 + data.group_count // SCANS_A_PLACEMENT
    for group in range(data.group_count):
        if is_movable(work, group) and is_served(&work.state, group) != served:
            least, others = min(least, own.ranks[group]), others + data.stakes[group].worth
    for k in range(data.group_count):
        group = first + k - data.group_count * (first + k >= data.group_count)
        if (own.ranks[group] > least and own.weights[group] > most * (1 + own.turns[group]) and is_movable(work, group)
                and is_served(&work.state, group) == served and (not served or others >= data.stakes[group].worth)):
            chosen, most = group, own.weights[group] / (1 + own.turns[group])
    if chosen != NONE:
        own.turns[chosen] += 1
    return chosen


cdef bint may_serve_if_empty(const Routes* state, Index route, const Index* crew) noexcept nogil:
    cdef const Kind* kind = kind_of(state, route)
    cdef const Visit* visit
    cdef Index k
    for k in range(state.data.visits[crew[0]].crew_size):
        visit = &state.data.visits[crew[k]]
        if not (kind.able[visit.skill] and visit.demand <= kind.capacity[0]
                and kind.shift.low <= visit.closes and visit.opens <= kind.shift.high):
            return False
    return True


cdef bint list_leavers(Work* work, Displacement* own, Index route, const Index* crew, Time time, bint by_time,
                       bint only_lesser) noexcept nogil:
    """Adds the route's visits to the candidates, unless it can't serve the crew. Lesser ones leave first: those that
    are served nearest to this time, or else those that are worth least for their load. False if it adds none.
    """
    cdef const Routes* state = &work.state
    cdef const Data* data = state.data
    cdef Index start = departure(state, route), node, group, before = own.candidate_count, ahead = 0
    cdef double rank = own.ranks[data.visits[crew[0]].group], key
    if is_frozen(state, route) or work.stamps[start] == work.stamp:
        return False
    if not may_serve_if_empty(state, route, crew):
        return False
    work.stamps[start], node = work.stamp, state.nodes[start].next
    while is_visit(state, node) and native.earliest(state.net, node) < time:
        node, ahead = state.nodes[node].next, ahead + 1
    node = state.nodes[start].next
    while is_visit(state, node):
        group = data.visits[node].group
        if is_movable(work, group) and (own.ranks[group] < rank or not only_lesser):
            if by_time or own.ranks[group] >= rank:
                key = (fabs(ahead - 0.5) + uniform(&work.random)) / (data.visit_count + 2) + (own.ranks[group] >= rank)
            else:
                key = own.ranks[group] / rank / (1 + load_of(data, group)) * (1 - uniform(&work.random) / 4)
            own.candidates[own.candidate_count] = Waiting(key, node)
            own.candidate_count += 1
        node, ahead = state.nodes[node].next, ahead - 1
    return own.candidate_count > before


cdef inline Time possible_start(const Routes* state, Index visit, Time time) noexcept nogil:
    return min(first_from(state.net, visit, max(time, native.earliest(state.net, visit))),
               native.latest(state.net, visit))


cdef Index count_peers(const Routes* state, const Displacement* own, Index route, double rank) noexcept nogil:
    """Its visits that rank at least as high."""
    cdef Index node = state.nodes[departure(state, route)].next, count = 0
    while is_visit(state, node):
        count, node = count + (own.ranks[state.data.visits[node].group] >= rank), state.nodes[node].next
    return count


cdef Index choose_route(Work* work, Displacement* own, const Index* crew, bint by_time,
                        bint only_lesser) noexcept nogil:
    """The route whose visits become candidates: a near one, one with few that rank as high, or any. NONE if no other
    can serve the crew.
    """
    cdef const Routes* state = &work.state
    cdef Index visit = crew[below(&work.random, state.data.visits[crew[0]].crew_size)], k, route
    cdef const Index* adjacent = neighbours_of(&work.adjacent, visit)
    cdef double share = uniform(&work.random), rank = own.ranks[state.data.visits[visit].group]
    cdef int preference = below(&work.random, 3)
    cdef Time time
    for k in range(work.adjacent.width if preference == 0 else 0):
        route = state.nodes[adjacent[k]].route
        time = possible_start(state, visit, native.earliest(state.net, adjacent[k]))
        if route != NONE and list_leavers(work, own, route, crew, time, by_time, only_lesser):
            return route
    for route in range(state.route_count):
        own.routes[route] = Waiting(uniform(&work.random), route)
        own.routes[route].key += count_peers(state, own, route, rank) if preference == 1 else 0
    own.credit -= state.totals.placed // SCANS_A_PLACEMENT
    sort_many(own.routes, state.route_count)
    for k in range(state.route_count):
        route = own.routes[k].group
        time = native.earliest(state.net, departure(state, route))
        time += <Time>(share * (native.earliest(state.net, departure(state, route) + 1) - time))
        if list_leavers(work, own, route, crew, possible_start(state, visit, time), by_time, only_lesser):
            return route
    return NONE


cdef inline bint place_on_credit(Work* work, Displacement* own, Index group) noexcept nogil:
    own.credit -= group_size(work.state.data, group)
    return now() < work.deadline and place(work, group, INFINITY) and keep_spares(&work.state)


cdef bint make_room(Work* work, Displacement* own, Batch* batch, Index group, bint only_lesser) noexcept nogil:
    """Places a group by clearing a route for each of its crews, and now and then another, no further than it must.
    What leaves joins the batch. False, with nothing changed, if even empty routes don't help.
    """
    cdef Routes* state = &work.state
    cdef const Data* data = state.data
    cdef Index k = data.first_member[group], count = 0, route, cleared = NONE
    cdef bint by_time = below(&work.random, 2)
    cdef Trial trial
    work.stamp, own.candidate_count = work.stamp + 1, 0
    while k < data.first_member[group + 1] and now() < work.deadline:
        route = choose_route(work, own, data.members + k, by_time, only_lesser)
        cleared = route if cleared == NONE else cleared
        if route == NONE or below(&work.random, 4):
            k += data.visits[data.members[k]].crew_size
    sort_many(own.candidates, own.candidate_count)
    while count < own.candidate_count and not state.error:
        count, trial, work.sponsored = min(2 * count + 1, own.candidate_count), begin_trial(state), cleared
        own.credit -= count // 2
        begin_ruin(work)
        for k in range(count):
            remove_group(work, own.candidates[k].group)
        end_ruin(work)
        if reschedule(state) and settle(work) and place_on_credit(work, own, group):
            keep_trial(state, &trial)
            add_removed(work, batch)
            return True
        undo_trial(state, &trial)
    return False


cdef bint give_way(Work* work, Displacement* own, Batch* batch, Index group) noexcept nogil:
    """Takes a group out into the batch, and offers its room to lesser ones. These are all up to the rank of one that is
    drawn, highest first, since one that is nearly as great might take all the room again.
    """
    cdef Routes* state = &work.state
    cdef const Data* data = state.data
    cdef Index other, k, count = 0, visit = data.members[data.first_member[group]]
    cdef double highest = 0, misses = MISSES / (1 - uniform(&work.random)), patience = misses
    cdef bint by_load = below(&work.random, 2)
    for other in range(data.group_count):
        if own.ranks[other] < own.ranks[group] and is_movable(work, other) and not is_served(state, other):
            own.candidates[count] = Waiting(-own.ranks[other] / group_size(data, other), other)
            own.candidates[count].key *= (1 + uniform(&work.random) / 4) / (1 + by_load * load_of(data, other))
            count += 1
            highest = own.ranks[other] if below(&work.random, count) == 0 else highest
    own.credit -= count // 8
    sort_many(own.candidates, count)
    work.sponsored = state.nodes[visit].route
    begin_ruin(work)
    remove_group(work, visit)
    end_ruin(work)
    add_removed(work, batch)
    if not (reschedule(state) and settle(work)):
        return False
    for k in range(count):
        if patience > 0 and own.ranks[own.candidates[k].group] <= highest:
            patience += misses if place_on_credit(work, own, own.candidates[k].group) else -1
    return True


cdef bint put_back(Work* work, Displacement* own, Batch* batch, int64_t worth) noexcept nogil:
    """Places the batch, greatest first. A group without which less than `worth` would be served displaces lesser ones.
    False if that fails.
    """
    cdef const Data* data = work.state.data
    cdef Index k, group, chain = 0, in_order = 0
    cdef int64_t waiting = 0  # the worth of the batch
    while batch.count:
        if batch.count > in_order:
            for k in range(in_order, batch.count):
                group = batch.items[k].group
                batch.items[k].key = own.ranks[group] * (1 + uniform(&work.random) / 1024)
                waiting += data.stakes[group].worth
            sort_many(batch.items, batch.count)
        batch.count = in_order = batch.count - 1
        group = batch.items[batch.count].group
        waiting -= data.stakes[group].worth
        if not place_on_credit(work, own, group) and work.state.totals.served.worth + waiting < worth:
            chain += 1
            if chain > LONGEST_CHAIN or not make_room(work, own, batch, group, True):
                return False
    return True


cdef bint displace(Work* work, Displacement* own, Batch* batch) noexcept nogil:
    """One step, in an open trial. If True, the routes are settled, and serve no less worth than before."""
    cdef int64_t worth = work.state.totals.served.worth
    cdef bint gives_way = below(&work.random, 3) == 0
    cdef Index group = choose_turn(work, own, gives_way)
    own.allowance = max(own.allowance * ALLOWANCE_DECAY, LEAST_ALLOWANCE)
    batch.count, work.greed, work.favoured = 0, draw_greed(work), NONE
    if group == NONE:
        return False
    if not (give_way(work, own, batch, group) if gives_way else make_room(work, own, batch, group, False)):
        return False
    return (put_back(work, own, batch, worth) and settle(work) and conclude(work)
            and work.state.totals.used <= work.state.most_routes)
