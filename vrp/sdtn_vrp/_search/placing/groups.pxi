"""Placing a group of linked visits. Those that are no plain pair go in one by one, with backtracking.

Visits that must share a vehicle are a subgroup, and its first one takes only a route that suits them all. Subgroups
that have few vehicles, or often found no place, go first.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn._platform cimport now
from sdtn.native cimport NONE, Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.basics.sorting cimport Keyed, sort_few
from sdtn_vrp._search.instance.instance cimport Data, group_size
from sdtn_vrp._search.placing.placer cimport Backtracking, Level, Placer
from sdtn_vrp._search.placing.positions cimport FRESH, NEAR, WIDE, Position, Positions, Reach, ranked
from sdtn_vrp._search.routes.routes cimport Routes, Trial, cost_of, departure

cdef double WIDE_SHARE = 0.005  # of groups try every gap, where neighbour lists are in use

cdef enum:
    TRIES = 12  # positions for each member, in search of a cheaper placement
    DESPERATE_TRIES = 100  # the same, while a group that is out has found no placement at all
    SORTED_SUBGROUPS = 64  # more keep the order of their links
    FIRST_RELOAD_TRIES = 4  # Each draws a kind of vehicle and a reload.

cdef double RETRY_BLINK = 0.3

cdef struct Backtrack:
    Reach reach
    double ceiling  # on the cost of all routes
    double blink
    int64_t tries


cdef int prepare_backtracking(Backtracking* own, const Data* data, Memory memory) except -1:
    cdef Index k = 0, kind, member, size
    cdef double vehicles
    cdef bint able
    own.levels = <Level*>memory.scratch(data.visit_count + 1, sizeof(Level))
    own.subgroups = <Keyed*>memory.scratch(data.visit_count, sizeof(Keyed))
    own.urgency = <double*>memory.allocate(data.visit_count, sizeof(double))
    while k < data.first_member[data.group_count]:
        size, vehicles = data.visits[data.members[k]].subgroup_size, 0
        for kind in range(data.kind_count if group_size(data, data.visits[data.members[k]].group) > 2 else 0):
            able = True
            for member in range(k, k + size):
                able &= data.kinds[kind].able[data.visits[data.members[member]].skill]
            vehicles += able * data.kinds[kind].count
        own.urgency[data.members[k]] = 1 / max(vehicles, 1)
        k += size
    return 0


cdef void line_up(Placer* placer, Index group) noexcept nogil:
    """Gives each level its visit."""
    cdef const Data* data = placer.state.data
    cdef Index k = data.first_member[group], count = 0, depth = 0, member, turn, size
    cdef const Index* subgroup
    cdef Backtracking* own = &placer.backtracking
    while k < data.first_member[group + 1]:
        own.subgroups[count] = Keyed(-own.urgency[data.members[k]] * (1 + uniform(&placer.random) / 8), k)
        count += 1
        k += data.visits[data.members[k]].subgroup_size
    if count <= SORTED_SUBGROUPS:
        sort_few(own.subgroups, count)
    for k in range(count):
        subgroup = data.members + own.subgroups[k].index
        size = data.visits[subgroup[0]].subgroup_size
        turn = below(&placer.random, size) if size <= SORTED_SUBGROUPS else 0
        for member in range(size):
            own.levels[depth].visit = subgroup[(turn + member) % size]
            own.levels[depth].subgroup = <const Index*>NULL if member else subgroup
            depth += 1


cdef Positions* list_for(Placer* placer, const Backtrack* search, Index depth) noexcept nogil:
    """A level keeps only the number of positions that it has tried, and lists them again when the search returns."""
    cdef Routes* state = &placer.state
    cdef const Level* level = &placer.backtracking.levels[depth]
    cdef Positions* found = &placer.listing.found[0]
    cdef Index k, count = 0, gap
    cdef Reach reach
    cdef double budget = search.ceiling - cost_of(state)
    if level.subgroup == NULL:
        find_on_route(placer, found, level.visit, state.nodes[(level - 1).visit].route, budget)
    else:
        reach = WIDE if depth and search.reach == FRESH else search.reach
        find_positions(placer, found, level.visit, reach, 1, budget)
    for k in range(found.count):
        found.items[count], gap = found.items[k], found.items[k].gap
        count += (found.items[k].trip != 0 or suits_gap(state, gap, level.visit)) and (
            level.subgroup == NULL or suits_subgroup(state, state.nodes[gap].route, level.subgroup)
        )
    found.count = count
    return found


cdef bint take_position(Placer* placer, Index visit, const Position* position) noexcept nogil:
    cdef Choice choice
    if placer.state.data.has_route_rules:
        return try_at(placer, visit, position, INFINITY) < INFINITY
    if not placer.state.data.prices_lateness:
        return try_position(placer, visit, position) and reschedule(&placer.state)
    choice.visits[0], choice.gaps[0] = visit, position.gap
    return check_one(placer, visit, position, &choice.delay) and apply_choice(placer, &choice, 1)


cdef bint advance(Placer* placer, Backtrack* search, Index depth) noexcept nogil:
    """Places the level's visit at its next position, in a trial of its own."""
    cdef Level* level = &placer.backtracking.levels[depth]
    cdef Positions* found = list_for(placer, search, depth)
    cdef const Position* position
    cdef Index rank
    cdef Index gaps[2]
    for rank in range(found.count):
        position = ranked(found, rank)
        if rank < level.tried or (rank + 1 < found.count and uniform(&placer.random) < search.blink):
            continue
        search.tries += 1
        level.trial, level.gap, level.tried = begin_trial(&placer.state), position.gap, rank + 1
        level.stops[1] = NONE
        stops_at(&placer.state, level.visit, position.gap, position.trip, level.stops, gaps)
        if take_position(placer, level.visit, position) and cost_of(&placer.state) < search.ceiling:
            return True
        undo_trial(&placer.state, &level.trial)
    if level.tried == 0 and level.subgroup != NULL and search.ceiling == INFINITY:
        placer.backtracking.urgency[level.subgroup[0]] += 0.01
    search.tries += 1
    return False


cdef bint take_best_placement(Placer* placer, Index size) noexcept nogil:
    """Where routes have days it goes step by step, so that their breaks find the legs that they found before."""
    cdef Trial trial = begin_trial(&placer.state)
    cdef const Level* level
    cdef Index k
    for k in range(size):
        level = &placer.backtracking.levels[k]
        if level.best_stops[1] != NONE:
            insert_after(&placer.state, level.best_stops[1], level.best_gap)
        insert_after(&placer.state, level.best_stops[0], level.best_gap)
        if (placer.state.data.has_route_rules or k + 1 == size) and not reevaluate(placer):
            undo_trial(&placer.state, &trial)
            return False
    keep_trial(&placer.state, &trial)
    return True


cdef bint place_many(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    cdef Routes* state = &placer.state
    cdef Index size = group_size(state.data, group), depth = 0, k
    cdef bint is_erratic = size <= SORTED_SUBGROUPS and below(&placer.random, 4) == 0
    cdef double blink = RETRY_BLINK if is_erratic else placer.listing.blink
    cdef Backtrack search = Backtrack(reach, cost_of(state) + budget, blink, 0)
    cdef int64_t most = min(size, SORTED_SUBGROUPS) * (DESPERATE_TRIES if budget == INFINITY else TRIES), dived = 0
    cdef bint found = False
    line_up(placer, group)
    placer.backtracking.levels[0].tried = 0
    # Only the tries after the first dead end count, so that a long chain gets to its end.
    while depth >= 0 and (dived == 0 or search.tries < dived + most) and not state.error and now() < placer.deadline:
        if depth < size and advance(placer, &search, depth):
            depth += 1
            placer.backtracking.levels[depth].tried = 0
            continue
        if depth == size:
            found, search.ceiling, most = True, cost_of(state) - 1e-6, min(size, SORTED_SUBGROUPS) * TRIES
            for k in range(size):
                placer.backtracking.levels[k].best_gap = placer.backtracking.levels[k].gap
                placer.backtracking.levels[k].best_stops = placer.backtracking.levels[k].stops
        dived, depth = dived or search.tries, depth - 1
        if depth >= 0:
            undo_trial(state, &placer.backtracking.levels[depth].trial)
    for k in reversed(range(depth)):
        undo_trial(state, &placer.backtracking.levels[k].trial)
    return found and not state.error and take_best_placement(placer, size)


cdef bint place_with_extra_reloads(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """Lets each member bring a reload along. A pair is far quicker to place without, so it seldom tries that unless
    it finds no other place.
    """
    cdef bint is_pair = group_size(placer.state.data, group) == 2
    if is_pair and (budget == INFINITY or uniform(&placer.random) >= EXTRA_RELOAD_SHARE):
        if place_by_size(placer, group, reach, budget):
            return True
        if budget < INFINITY:
            return False
    placer.listing.offers_extra_reloads = True
    cdef bint is_placed = (place_many(placer, group, reach, budget) if is_pair
                           else place_by_size(placer, group, reach, budget))
    placer.listing.offers_extra_reloads = False
    return is_placed


cdef inline bint place_group(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """Puts a group where it costs least, if that is less than `budget`. The network is solved before and after."""
    if placer.state.data.has_extra_reloads:
        return place_with_extra_reloads(placer, group, reach, budget)
    return place_by_size(placer, group, reach, budget)


cdef bint place_by_size(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """Hands the group to the quickest way of placing that suits it."""
    cdef const Data* data = placer.state.data
    cdef const Index* members = data.members + data.first_member[group]
    cdef Index turn
    if group_size(data, group) == 1:
        if ranks_by_estimates(&placer.state, &placer.evaluator):
            return place_one_by_estimates(placer, members[0], reach, budget)
        return place_one(placer, members[0], reach, budget)
    if group_size(data, group) == 2 and not (may_need_trip(data, members[0]) or may_need_trip(data, members[1])):
        turn = data.visits[members[0]].boards < 0
        if data.visits[members[turn]].boards and is_plain_shipment(data, members[turn]):
            if data.relays[group].count:
                return place_with_transfers(placer, members[turn], reach, budget)
            return place_shipment(placer, members[turn], reach, budget)
        if data.loads.size == 0 or not read_pair(data, members[0], members[1]).together:
            turn = below(&placer.random, 2)
            if ranks_by_estimates(&placer.state, &placer.evaluator) and not read_pair(data, members[0], members[1]).together:
                return place_two_by_estimates(placer, members[turn], members[1 - turn], reach, budget)
            return place_two(placer, members[turn], members[1 - turn], reach, budget)
    return place_many(placer, group, reach, budget)


cdef bint place_after_first_reload(Placer* placer, Index group) noexcept nogil:
    """Opens a route with a reload, for a visit that needs one on both sides and can bring along only one."""
    cdef Routes* state = &placer.state
    cdef Index route, _
    cdef Trial trial
    for _ in range(min(state.data.kind_count * state.data.site_count, <Index>FIRST_RELOAD_TRIES)):
        route = spare_route(state, below(&placer.random, state.data.kind_count), NONE)
        if route == NONE or not may_open(state):
            continue
        trial = begin_trial(state)
        if (add_extra_reload(placer, departure(state, route)) and place_any(placer, group, WIDE, INFINITY)
                and not has_only_reloads(state, route)):
            keep_trial(state, &trial)
            return True
        undo_trial(state, &trial)
    return False


cdef inline bint place_anywhere(Placer* placer, Index group, double budget) noexcept nogil:
    if place_any(placer, group, WIDE, budget):
        return True
    return placer.state.data.has_extra_reloads and budget == INFINITY and place_after_first_reload(placer, group)


cdef inline bint place(Placer* placer, Index group, double ceiling, double greed) noexcept nogil:
    """Near its neighbours if it can, for a total cost below `ceiling`. A prize may cost `greed` times its value."""
    cdef double budget = ceiling - cost_of(&placer.state)
    if placer.state.data.rewards[group].importance == 0:
        budget = min(budget, greed * placer.state.data.rewards[group].prize)
    if placer.listing.predecessors.width and not looks_far(placer, WIDE_SHARE):
        if place_any(placer, group, NEAR, budget):
            return True
        if budget < INFINITY or not may_open(&placer.state):
            return False
    return place_anywhere(placer, group, budget)
