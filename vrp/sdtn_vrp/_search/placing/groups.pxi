"""Places a group, which is a single visit or several that links or a shipment join. A recreate calls `place`.

`place_by_size` hands single visits, simple pairs and groups with shipments to other files. Any other group is placed
here, one visit at a time, with backtracking. Visits that must share a vehicle are a *subgroup*, and the first of them
to be placed takes only a route that suits them all. Subgroups that have few vehicles, or have often found no place, go
first.

The backtracking has a *level* for each visit. A *gap* is a place between two nodes, and a *position* is a gap with a
lower bound on its cost. An *extra reload* is one that no load calls for. `reach` says which gaps are tried (NEAR, WIDE
or FRESH; see positions.pxd), and a placement must add less than `budget` to the cost. Each `place` function returns
whether it has placed the group.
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
from sdtn_vrp._search.rules.evaluator cimport QUICK

cdef double WIDE_SHARE = 0.005  # Where neighbour lists are in use, this share of groups tries every gap at once.

cdef enum:
    TRIES = 12  # Backtracking may try this many positions for each member of the group.
    DESPERATE_TRIES = 100  # This replaces TRIES while the budget is infinite and no placement has been found.
    PAIR_DIVISOR = 3  # A fast search gives a pair only one in so many of those tries, where each needs a trial.
    # A group with more subgroups than this keeps them in the order of their links. Also, at most this many members
    # count for TRIES, a larger subgroup starts at its first member, and a larger group never uses HIGH_BLINK.
    SORTED_SUBGROUPS = 64
    FIRST_RELOAD_TRIES = 4  # `place_after_first_reload` draws a kind of vehicle and a reload at most this often.

cdef double HIGH_BLINK = 0.3  # A quarter of the backtracking searches skip positions with this probability.

cdef struct Backtrack:  # This is the state of one backtracking search.
    Reach reach
    double ceiling  # The cost of all routes must stay below this. It falls with each placement that is found.
    double blink  # This is the probability that a position is skipped at random.
    int64_t tries  # It counts the positions that were tried, and the times that a level ran out of them.


cdef int prepare_backtracking(Backtracking* backtracking, const Data* data, Memory memory) except -1:
    """Allocates the arrays of `backtracking`, and sets each subgroup's urgency. That is 1 over the number of vehicles
    that have the skills for all its members, or just 1 in a group of one or two visits.
    """
    cdef Index k = 0, kind, member, size
    cdef double able_vehicles
    cdef bint is_able
    backtracking.levels = <Level*>memory.scratch(data.visit_count + 1, sizeof(Level))
    backtracking.subgroups = <Keyed*>memory.scratch(data.visit_count, sizeof(Keyed))
    backtracking.urgency = <double*>memory.allocate(data.visit_count, sizeof(double))
    while k < data.first_member[data.group_count]:
        size, able_vehicles = data.visits[data.members[k]].subgroup_size, 0
        if group_size(data, data.visits[data.members[k]].group) > 2:
            for kind in range(data.kind_count):
                is_able = True
                for member in range(k, k + size):
                    is_able &= data.kinds[kind].able[data.visits[data.members[member]].skill]
                if is_able:
                    able_vehicles += data.kinds[kind].count
        backtracking.urgency[data.members[k]] = 1 / max(able_vehicles, 1)
        k += size
    return 0


cdef void order_members(Placer* placer, Index group) noexcept nogil:
    """Decides the order in which the group's members are placed, and gives each level its visit. Subgroups go by
    falling urgency, with some noise. Each starts at a random member, and goes round from there.
    """
    cdef const Data* data = placer.state.data
    cdef Index k = data.first_member[group], count = 0, depth = 0, member, offset, size
    cdef const Index* subgroup
    cdef double urgency
    cdef Backtracking* backtracking = &placer.backtracking
    while k < data.first_member[group + 1]:
        urgency = backtracking.urgency[data.members[k]]
        backtracking.subgroups[count] = Keyed(-urgency * (1 + uniform(&placer.random) / 8), k)
        count += 1
        k += data.visits[data.members[k]].subgroup_size
    if count <= SORTED_SUBGROUPS:
        sort_few(backtracking.subgroups, count)
    for k in range(count):
        subgroup = data.members + backtracking.subgroups[k].index
        size = data.visits[subgroup[0]].subgroup_size
        offset = below(&placer.random, size) if size <= SORTED_SUBGROUPS else 0
        for member in range(size):
            backtracking.levels[depth].visit = subgroup[(offset + member) % size]
            backtracking.levels[depth].subgroup = <const Index*>NULL if member else subgroup
            depth += 1


cdef Positions* list_level_positions(Placer* placer, const Backtrack* search, Index depth) noexcept nogil:
    """Lists and returns the positions for the visit of the level at `depth`. The first level keeps its list. All others
    share one, so each keeps only the number of positions that it has tried, and lists them again on a
    return to it.
    """
    cdef Routes* state = &placer.state
    cdef const Level* level = &placer.backtracking.levels[depth]
    cdef Positions* positions = &placer.listing.positions[1 if depth else 0]
    cdef Index k, count = 0, gap
    cdef Reach reach
    cdef double budget = search.ceiling - cost_of(state)
    if depth == 0 and level.next_rank:
        return positions
    if level.subgroup == NULL:  # The visit must share the route of the previous level's visit.
        find_on_route(placer, positions, level.visit, state.nodes[(level - 1).visit].route, budget)
    else:
        # FRESH applies only to the first visit of the group.
        reach = WIDE if depth and search.reach == FRESH else search.reach
        find_positions(placer, positions, level.visit, reach, 1, budget)
    # Keep the positions that suit the visit's links and load, and whose routes suit its whole subgroup.
    for k in range(positions.count):
        positions.items[count], gap = positions.items[k], positions.items[k].gap
        # A position with a `trip` brings a reload along. The listing has tested its links, and the exact check tests
        # its load.
        count += (positions.items[k].trip != 0 or suits_gap(state, gap, level.visit)) and (
            level.subgroup == NULL or suits_subgroup(state, state.nodes[gap].route, level.subgroup)
        )
    positions.count = count
    return positions


cdef bint take_position(Placer* placer, Index visit, const Position* position) noexcept nogil:
    """Inserts the visit at this position if that is feasible, by the quickest check that suits the problem. Returns
    whether it did. It asks the user's rule only if the placer `needs_trials` or the problem prices lateness, so the
    complete placement must be evaluated again.
    """
    cdef Choice choice
    if placer.needs_trials:
        return try_at(placer, visit, position, INFINITY) < INFINITY
    if not placer.state.data.prices_lateness:
        return try_position(placer, visit, position) and solve_routes_network(&placer.state)
    choice.visits[0], choice.gaps[0] = visit, position.gap
    return check_one(placer, visit, position, &choice.added_lateness) and apply_choice(placer, &choice, 1)


cdef bint advance_level(Placer* placer, Backtrack* search, Index depth) noexcept nogil:
    """Places the visit of the level at `depth` at its next position that is feasible and keeps the cost below the
    ceiling. The level's trial then stays open. Returns False if no such position is left. It counts its tries in
    `search.tries`.
    """
    cdef Level* level = &placer.backtracking.levels[depth]
    cdef Positions* positions = list_level_positions(placer, search, depth)
    cdef const Position* position
    cdef Index rank
    cdef Index gaps[2]
    for rank in range(positions.count):
        position = ranked(positions, rank)
        if position.cost >= search.ceiling - cost_of(&placer.state):
            break
        # Skip the positions that were tried before, and some at random, but never the last one.
        if rank < level.next_rank or (rank + 1 < positions.count and uniform(&placer.random) < search.blink):
            continue
        search.tries += 1
        level.trial, level.gap, level.next_rank = begin_trial(&placer.state), position.gap, rank + 1
        level.stops[1] = NONE
        stops_at(&placer.state, level.visit, position.gap, position.trip, level.stops, gaps)
        if take_position(placer, level.visit, position) and cost_of(&placer.state) < search.ceiling:
            return True
        undo_trial(&placer.state, &level.trial)
    # A subgroup that had no position at all, whatever the cost, tends to be placed earlier next time.
    if level.next_rank == 0 and level.subgroup != NULL and search.ceiling == INFINITY:
        placer.backtracking.urgency[level.subgroup[0]] += 0.01
    search.tries += 1
    return False


cdef bint take_best_placement(Placer* placer, Index size) noexcept nogil:
    """Inserts the best placement that the first `size` levels have recorded. Returns False, and changes nothing, if it
    proves infeasible.

    With rules on whole routes it evaluates after every step, as the backtracking did, so that breaks end up on the same
    legs as they did then.
    """
    cdef Trial trial = begin_trial(&placer.state)
    cdef const Level* level
    cdef Index k
    for k in range(size):
        level = &placer.backtracking.levels[k]
        if level.best_stops[1] != NONE:
            insert_after(&placer.state, level.best_stops[1], level.best_gap)
        insert_after(&placer.state, level.best_stops[0], level.best_gap)
        if (placer.needs_trials or k + 1 == size) and not reevaluate(placer):
            undo_trial(&placer.state, &trial)
            return False
    keep_trial(&placer.state, &trial)
    return True


cdef inline int64_t allowed_tries(const Placer* placer, Index size, int64_t for_each_member) noexcept nogil:
    """Returns how many positions backtracking may try for a group of this size."""
    if size == 2 and placer.needs_trials and placer.evaluator.mode == QUICK:
        return size * for_each_member // PAIR_DIVISOR
    return min(size, SORTED_SUBGROUPS) * for_each_member


cdef bint place_many(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """Places the group by a depth-first search with one level for each member. After the first complete placement it
    looks for cheaper ones, until it runs out of positions, tries or time.
    """
    cdef Routes* state = &placer.state
    cdef Index size = group_size(state.data, group), depth = 0, k
    cdef bint skips_often = size <= SORTED_SUBGROUPS and below(&placer.random, 4) == 0
    cdef double blink = HIGH_BLINK if skips_often else placer.listing.blink
    cdef Backtrack search = Backtrack(reach=reach, ceiling=cost_of(state) + budget, blink=blink, tries=0)
    cdef int64_t most_tries = allowed_tries(placer, size, DESPERATE_TRIES if budget == INFINITY else TRIES)
    # The tries before the first step back don't count, so that a long chain gets to its end. This is 0 until then.
    cdef int64_t first_descent_tries = 0
    cdef bint has_placement = False
    order_members(placer, group)
    placer.backtracking.levels[0].next_rank = 0
    while (depth >= 0 and (first_descent_tries == 0 or search.tries < first_descent_tries + most_tries)
           and not state.error and now() < placer.deadline):
        # Go one level down if the next visit finds a position.
        if depth < size and advance_level(placer, &search, depth):
            depth += 1
            placer.backtracking.levels[depth].next_rank = 0
            continue
        # If all members are placed, record the placement, and accept only cheaper ones from here on.
        if depth == size:
            has_placement = True
            search.ceiling = cost_of(state) - 1e-6
            most_tries = allowed_tries(placer, size, TRIES)
            for k in range(size):
                placer.backtracking.levels[k].best_gap = placer.backtracking.levels[k].gap
                placer.backtracking.levels[k].best_stops = placer.backtracking.levels[k].stops
        # Step back, which takes out the visit that was placed last.
        if first_descent_tries == 0:
            first_descent_tries = search.tries
        depth -= 1
        if depth >= 0:
            undo_trial(state, &placer.backtracking.levels[depth].trial)
    # Undo the levels that are still open, and insert the best placement for good.
    for k in reversed(range(depth)):
        undo_trial(state, &placer.backtracking.levels[k].trial)
    return has_placement and not state.error and take_best_placement(placer, size)


cdef bint place_with_extra_reloads(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """Places the group, and lets each member bring a reload along even if no load calls for one.

    A group of two is far quicker to place without extra reloads. Under a finite budget, it gets them with probability
    EXTRA_RELOAD_SHARE. Under an infinite budget, it gets them only after it has found no place without them.
    """
    cdef bint is_pair = group_size(placer.state.data, group) == 2
    if is_pair and (budget == INFINITY or uniform(&placer.random) >= EXTRA_RELOAD_SHARE):
        if place_by_size(placer, group, reach, budget):
            return True
        if budget < INFINITY:
            return False
    placer.listing.offers_extra_reloads = True
    cdef bint has_placed = (place_many(placer, group, reach, budget) if is_pair
                            else place_by_size(placer, group, reach, budget))
    placer.listing.offers_extra_reloads = False
    return has_placed


cdef inline bint place_group(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """Places the group where it costs least, if that is less than `budget`. The network must be solved before the call,
    and is solved after it.
    """
    if placer.state.data.has_extra_reloads:
        return place_with_extra_reloads(placer, group, reach, budget)
    return place_by_size(placer, group, reach, budget)


cdef bint place_by_size(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """Places the group by the quickest method that suits its size and its rules."""
    cdef const Data* data = placer.state.data
    cdef const Index* members = data.members + data.first_member[group]
    cdef Index first
    if group_size(data, group) == 1:
        if data.visits[members[0]].subgroup_size > 1:
            return place_beside_subgroup(placer, members[0], reach, budget)
        return place_single(placer, members[0], reach, budget)
    if data.piece_count and data.has_shipments and goes_in_turn(data, group):
        return (place_in_turn(placer, group, reach, budget)
                or (budget == INFINITY and place_many(placer, group, reach, budget)))
    if group_size(data, group) == 2 and not (may_need_trip(data, members[0]) or may_need_trip(data, members[1])):
        first = 1 if data.visits[members[0]].boarding_sign < 0 else 0  # In a shipment, this is the pickup.
        if data.visits[members[first]].boarding_sign and is_plain_shipment(data, members[first]):
            if data.relays[group].count:
                return place_with_transfers(placer, members[first], reach, budget)
            return place_shipment(placer, members[first], reach, budget)
        # `place_two` tests each visit's load on its own. So loads must not vary, or the visits must not share a route.
        if data.loads.dimensions == 0 or not read_pair(data, members[0], members[1]).may_share_route:
            first = below(&placer.random, 2)
            if (ranks_by_estimates(&placer.state, &placer.evaluator)
                    and not read_pair(data, members[0], members[1]).may_share_route):
                return place_two_by_estimates(placer, members[first], members[1 - first], reach, budget)
            return place_two(placer, members[first], members[1 - first], reach, budget)
    return place_many(placer, group, reach, budget)


cdef bint place_after_first_reload(Placer* placer, Index group) noexcept nogil:
    """Opens a route with a random reload, and then places the group at any cost. This serves a visit that needs a
    reload on both sides, since a visit can bring along only one. The attempt is undone unless that route gets a visit.
    """
    cdef Routes* state = &placer.state
    cdef Index route, _
    cdef Trial trial
    for _ in range(min(state.data.kind_count * state.data.reload_site_count, <Index>FIRST_RELOAD_TRIES)):
        route = spare_route(state, below(&placer.random, state.data.kind_count), NONE)
        if route == NONE or not may_use_another_route(state):
            continue
        trial = begin_trial(state)
        if (add_extra_reload(placer, departure(state, route)) and place_any(placer, group, WIDE, INFINITY)
                and not has_only_reloads(state, route)):
            keep_trial(state, &trial)
            return True
        undo_trial(state, &trial)
    return False


cdef inline bint place_anywhere(Placer* placer, Index group, double budget) noexcept nogil:
    """Places the group or one of its alternatives, and tries every gap. If that fails under an infinite budget in a
    problem with extra reloads, it tries `place_after_first_reload`.
    """
    if place_any(placer, group, WIDE, budget):
        return True
    return placer.state.data.has_extra_reloads and budget == INFINITY and place_after_first_reload(placer, group)


cdef inline bint place(Placer* placer, Index group, double ceiling, double greed) noexcept nogil:
    """Places the group or one of its alternatives so that the cost of all routes stays below `ceiling`. A group that
    has only a prize (its importance is 0) must also add less than `greed` times that prize.

    Where neighbour lists are in use, it mostly tries only the near gaps. If those fail, it tries all gaps only if the
    budget is infinite and another route may be opened. Where rules on whole routes make that slow, a large problem does
    so only at times, so that the first routes take linear time.
    """
    cdef double budget = ceiling - cost_of(&placer.state)
    if placer.state.data.rewards[group].importance == 0:
        budget = min(budget, greed * placer.state.data.rewards[group].prize)
    if placer.listing.predecessors.width and not looks_far(placer, WIDE_SHARE):
        if place_any(placer, group, NEAR, budget):
            return True
        if budget < INFINITY or not may_use_another_route(&placer.state):
            return False
        if placer.state.data.first_reload > LARGE and placer.state.data.has_route_rules and not looks_far(placer, 1):
            return False
    return place_anywhere(placer, group, budget)
