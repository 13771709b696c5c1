"""Placing a group of linked visits. Those that are no plain pair go in one by one, with backtracking.

Visits that must share a vehicle are a crew, and its first one takes only a route that suits them all. Crews that have
few vehicles, or often found no place, go first.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn._platform cimport now
from sdtn.native cimport Index

from sdtn_vrp._search.instance cimport Data, group_size
from sdtn_vrp._search.positions cimport FRESH, WIDE, Reach, ranked
from sdtn_vrp._search.random cimport below, uniform
from sdtn_vrp._search.routes cimport Routes, Trial, cost_of
from sdtn_vrp._search.work cimport Level, Position, Positions, Waiting, Work, sort_waiting

cdef enum:
    TRIES = 12  # positions for each member, in search of a cheaper way
    DESPERATE_TRIES = 100  # the same, while a group that is out has found no way at all
    SORTED_CREWS = 64  # more keep the order of their links

cdef double RETRY_BLINK = 0.3

cdef struct Backtrack:
    Reach reach
    double ceiling  # on the cost of all routes
    double blink
    int64_t tries


cdef int rate_crews(Work* work, Memory memory) except -1:
    cdef const Data* data = work.state.data
    cdef Index k = 0, kind, member, size
    cdef double vehicles
    cdef bint able
    work.urgency = <double*>memory.allocate(data.visit_count, sizeof(double))
    while k < data.first_member[data.group_count]:
        size, vehicles = data.visits[data.members[k]].crew_size, 0
        for kind in range(data.kind_count if group_size(data, data.visits[data.members[k]].group) > 2 else 0):
            able = True
            for member in range(k, k + size):
                able &= data.kinds[kind].able[data.visits[data.members[member]].skill]
            vehicles += able * data.kinds[kind].count
        work.urgency[data.members[k]] = 1 / max(vehicles, 1)
        k += size
    return 0


cdef void line_up(Work* work, Index group) noexcept nogil:
    """Gives each level its visit."""
    cdef const Data* data = work.state.data
    cdef Index k = data.first_member[group], count = 0, depth = 0, member, turn, size
    cdef const Index* crew
    while k < data.first_member[group + 1]:
        work.crews[count] = Waiting(-work.urgency[data.members[k]] * (1 + uniform(&work.random) / 8), k)
        count += 1
        k += data.visits[data.members[k]].crew_size
    if count <= SORTED_CREWS:
        sort_waiting(work.crews, count)
    for k in range(count):
        crew = data.members + work.crews[k].group
        size = data.visits[crew[0]].crew_size
        turn = below(&work.random, size) if size <= SORTED_CREWS else 0
        for member in range(size):
            work.levels[depth].visit = crew[(turn + member) % size]
            work.levels[depth].crew = <const Index*>NULL if member else crew
            depth += 1


cdef Positions* list_for(Work* work, const Backtrack* search, Index depth) noexcept nogil:
    """A level keeps only the number of positions that it has tried, and lists them again when the search returns."""
    cdef Routes* state = &work.state
    cdef const Level* level = &work.levels[depth]
    cdef Positions* found = &work.positions[0]
    cdef Index k, count = 0, gap
    cdef Reach reach
    cdef double budget = search.ceiling - cost_of(state)
    if level.crew == NULL:
        find_on_route(work, found, level.visit, state.nodes[work.levels[depth - 1].visit].route, budget)
    else:
        reach = WIDE if depth and search.reach == FRESH else search.reach
        find_positions(work, found, level.visit, reach, 1, budget)
    for k in range(found.count):
        found.items[count], gap = found.items[k], found.items[k].gap
        count += suits_gap(state, gap, level.visit) and (
            level.crew == NULL or suits_crew(state, state.nodes[gap].route, level.crew)
        )
    found.count = count
    return found


cdef bint take_position(Work* work, Index visit, const Position* position) noexcept nogil:
    cdef Choice choice
    if work.state.data.has_days:
        return try_in_trial(work, &visit, &position.gap, 1, INFINITY) < INFINITY
    if not work.state.data.prices_lateness:
        return try_position(work, visit, position) and reschedule(&work.state)
    choice.visits[0], choice.gaps[0] = visit, position.gap
    return check_one(work, visit, position, &choice.delay) and apply_choice(work, &choice, 1)


cdef bint advance(Work* work, Backtrack* search, Index depth) noexcept nogil:
    """Places the level's visit at its next position, in a trial of its own."""
    cdef Level* level = &work.levels[depth]
    cdef Positions* found = list_for(work, search, depth)
    cdef const Position* position
    cdef Index rank
    for rank in range(found.count):
        position = ranked(found, rank)
        if rank < level.tried or (rank + 1 < found.count and uniform(&work.random) < search.blink):
            continue
        search.tries += 1
        level.trial, level.gap, level.tried = begin_trial(&work.state), position.gap, rank + 1
        if take_position(work, level.visit, position) and cost_of(&work.state) < search.ceiling:
            return True
        undo_trial(&work.state, &level.trial)
    if level.tried == 0 and level.crew != NULL and search.ceiling == INFINITY:
        work.urgency[level.crew[0]] += 0.01
    search.tries += 1
    return False


cdef bint take_best_way(Work* work, Index size) noexcept nogil:
    """Where routes have days it goes step by step, so that their breaks find the legs that they found before."""
    cdef Trial trial = begin_trial(&work.state)
    cdef Index k
    for k in range(size):
        insert_after(work, work.levels[k].visit, work.levels[k].best_gap)
        if (work.state.data.has_days or k + 1 == size) and not (reschedule(&work.state) and settle(work)):
            undo_trial(&work.state, &trial)
            return False
    keep_trial(&work.state, &trial)
    return True


cdef bint place_many(Work* work, Index group, Reach reach, double budget) noexcept nogil:
    cdef Routes* state = &work.state
    cdef Index size = group_size(state.data, group), depth = 0, k
    cdef double blink = RETRY_BLINK if size <= SORTED_CREWS and below(&work.random, 4) == 0 else work.settings.blink
    cdef Backtrack search = Backtrack(reach, cost_of(state) + budget, blink, 0)
    cdef int64_t most = min(size, SORTED_CREWS) * (DESPERATE_TRIES if budget == INFINITY else TRIES), dived = 0
    cdef bint found = False
    line_up(work, group)
    work.levels[0].tried = 0
    # Only the tries after the first dead end count, so that a long chain gets to its end.
    while depth >= 0 and (dived == 0 or search.tries < dived + most) and not state.error and now() < work.deadline:
        if depth < size and advance(work, &search, depth):
            depth += 1
            work.levels[depth].tried = 0
            continue
        if depth == size:
            found, search.ceiling, most = True, cost_of(state) - 1e-6, min(size, SORTED_CREWS) * TRIES
            for k in range(size):
                work.levels[k].best_gap = work.levels[k].gap
        dived, depth = dived or search.tries, depth - 1
        if depth >= 0:
            undo_trial(state, &work.levels[depth].trial)
    for k in reversed(range(depth)):
        undo_trial(state, &work.levels[k].trial)
    return found and not state.error and take_best_way(work, size)


cdef bint place_group(Work* work, Index group, Reach reach, double budget) noexcept nogil:
    """Puts a group where it costs least, if that is less than `budget`. The network is solved before and after."""
    cdef const Data* data = work.state.data
    cdef const Index* members = data.members + data.first_member[group]
    cdef Index turn
    if group_size(data, group) == 1:
        return place_one(work, members[0], reach, budget)
    if group_size(data, group) == 2:
        turn = data.visits[members[0]].boards < 0
        if data.visits[members[turn]].boards and is_plain_shipment(data, members[turn]):
            if data.relays[group].count:
                return place_with_transfers(work, members[turn], reach, budget)
            return place_shipment(work, members[turn], reach, budget)
        if data.loads.size == 0 or not read_pair(data, members[0], members[1]).together:
            turn = below(&work.random, 2)
            return place_two(work, members[turn], members[1 - turn], reach, budget)
    return place_many(work, group, reach, budget)
