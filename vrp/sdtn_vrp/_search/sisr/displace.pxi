"""Lets one group take the place of any number of lower-ranked groups, or give its place up to them.

A ruin removes a few visits and a recreate tries a few that are out, so neither can trade one visit for fifty. In a
*displacement*, visits are removed until the group fits, or other groups are inserted for as long as they fit. Such a
step can be long, so it is paid for from a credit that the ordinary iterations earn.

A *group* is one visit, or several that links or a shipment join, and a *subgroup* is those of them that must share a
vehicle. A *piece* is a part of a large group (see instance.pxd). A group's *rank* orders it by importance (the integer
that ranks what is left out), and then by prize. A group is *out* if it is unassigned, and *movable* unless it is locked
or the search has barred it. The *batch* holds the groups that a step has removed and is still to put back. A *frozen*
route belongs to another parallel worker of the search.
"""

from libc.math cimport INFINITY, fabs, log2
from libc.stdint cimport int64_t, uint8_t

from sdtn cimport native
from sdtn._platform cimport now
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.compiled cimport Memory, first_time_from
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._search.basics.marks cimport clear_marks, is_marked, mark
from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.basics.sorting cimport Keyed, sort_many
from sdtn_vrp._search.instance.instance cimport Data, Visit, group_size, is_divided
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Routes, Trial, departure, is_frozen, is_placed, is_visit, kind_of, return_of
from sdtn_vrp._search.sisr.absent cimport Batch

cdef enum:
    LONGEST_CHAIN = 16  # In one step, at most this many displaced groups may displace others in their turn.
    MISSES_PER_SUCCESS = 10  # `give_way` allows at least this many failed insertions for each one that succeeds.
    SCANS_PER_PLACEMENT = 32  # Looking at this many groups or visits is charged as one placement.

# The allowance is the credit that an iteration earns, in placements. An iteration makes ten to twenty placements
# itself. Each step multiplies the allowance by ALLOWANCE_DECAY, down to LEAST_ALLOWANCE, and a step that finds new best
# routes resets it to MOST_ALLOWANCE.
cdef double MOST_ALLOWANCE = 10, LEAST_ALLOWANCE = 0.2, ALLOWANCE_DECAY = 0.97
# A ruin seldom makes room for a large group, so a step for one closes this share of the gap up to MOST_ALLOWANCE.
cdef double LARGE_GROUP_BOOST = 0.3
cdef double BY_PIECES_SHARE = 0.7  # A large group comes in piece by piece in this share of its steps.

cdef struct Displacement:
    bint is_needed  # The groups differ in rank.
    double credit  # A step is made only while this is positive. Its unit is the work of placing one visit.
    double allowance  # Each iteration adds this to the credit.
    double greed  # In this step, a group that has only a prize may cost up to this many times that prize.
    double* ranks  # For each group, this is its importance plus its share of all prizes, which is less than 1.
    double* weights  # Each group is chosen for steps in proportion to its weight.
    Index* times_chosen  # For each group, this counts the steps for which it has been chosen.
    Keyed* candidates  # These are the visits that `make_room` may remove, or the groups that `give_way` may insert.
    Index candidate_count
    Keyed* route_order  # `choose_route` sorts the routes here into the order in which it considers them.


cdef int prepare_displacement(Displacement* displacement, const Data* data, Memory memory, Py_ssize_t nodes) except -1:
    """Allocates the arrays, and works out the rank and the weight of each group. `nodes` is the most nodes that there
    can be.
    """
    cdef Index group, count = data.group_count
    cdef double total_prize = 0, largest_prize = 0, first_rank = -1
    displacement.ranks = <double*>memory.allocate(count, sizeof(double))
    displacement.weights = <double*>memory.allocate(count, sizeof(double))
    displacement.times_chosen = <Index*>memory.allocate(count, sizeof(Index))
    displacement.candidates = <Keyed*>memory.scratch(data.visit_count, sizeof(Keyed))
    displacement.route_order = <Keyed*>memory.scratch(nodes - data.visit_count, sizeof(Keyed))
    displacement.credit, displacement.allowance, displacement.is_needed = 0, MOST_ALLOWANCE, False
    for group in range(count):
        total_prize += data.rewards[group].prize
        largest_prize = max(largest_prize, data.rewards[group].prize)
    for group in range(count):
        displacement.ranks[group] = data.rewards[group].importance + data.rewards[group].prize / (total_prize + 1)
        displacement.weights[group] = (log2(1.0 + data.rewards[group].importance)
                                       + data.rewards[group].prize / (largest_prize + 1))
        if group_size(data, group):
            first_rank = displacement.ranks[group] if first_rank < 0 else first_rank
            displacement.is_needed |= displacement.ranks[group] != first_rank
    return 0


cdef inline bint is_on_side(const Placer* placer, Index group, bint served) noexcept nogil:
    """Returns whether the search may move the group, and the group is on a route (if `served`) or out (if not)."""
    return is_movable(placer, group) and (is_served(&placer.state, group) if served
                                          else is_wanted(&placer.state, group))


cdef Index choose_displacing_group(Placer* placer, Displacement* displacement, bint served) noexcept nogil:
    """Returns the group for the next step, which is on a route if `served` and else out. Returns NONE if none suits.

    A served group must outrank some group that is out, and be no more important than all those that are out together. A
    group that is out must outrank some served group. Among such groups, it takes the one that has been chosen least
    often for its weight. The scan is charged to the credit.
    """
    cdef const Data* data = placer.state.data
    cdef Index group, k, chosen = NONE, offset = below(&placer.random, data.group_count)
    cdef double lowest_rank = INFINITY, other_importance = 0, best_score = 0
    displacement.credit -= 1 + data.group_count // SCANS_PER_PLACEMENT

    # Find the lowest rank and the total importance on the other side.
    for group in range(data.group_count):
        if is_on_side(placer, group, not served):
            lowest_rank = min(lowest_rank, displacement.ranks[group])
            other_importance += data.rewards[group].importance

    # Scan this side from a random offset, which breaks ties.
    for k in range(data.group_count):
        group = offset + k
        if group >= data.group_count:
            group -= data.group_count
        if (displacement.ranks[group] > lowest_rank
                and displacement.weights[group] > best_score * (1 + displacement.times_chosen[group])
                and is_on_side(placer, group, served)
                and (not served or other_importance >= data.rewards[group].importance)):
            chosen, best_score = group, displacement.weights[group] / (1 + displacement.times_chosen[group])
    if chosen != NONE:
        displacement.times_chosen[chosen] += 1
    return chosen


cdef bint may_serve_if_empty(const Routes* state, Index route, const Index* subgroup) noexcept nogil:
    """Returns whether the skills, capacity and shift of the route's vehicle suit each visit of the subgroup on its own.
    """
    cdef const Kind* kind = kind_of(state, route)
    cdef const Visit* visit
    cdef Index k
    for k in range(state.data.visits[subgroup[0]].subgroup_size):
        visit = &state.data.visits[subgroup[k]]
        if not (kind.able[visit.skill] and visit.demand <= kind.capacity[0]
                and kind.shift.low <= visit.closes and visit.opens <= kind.shift.high):
            return False
    return True


cdef bint add_candidates(Placer* placer, Displacement* displacement, Index route, const Index* subgroup, Time time,
                         bint by_time, bint only_lesser) noexcept nogil:
    """Adds the route's movable visits to the candidates for removal, and returns whether it has added any.

    It adds none if the route is frozen, has been added before, or can't serve the subgroup. With `only_lesser`, it adds
    only visits that rank below the subgroup's group.

    A lower key means an earlier removal. `time` is when the subgroup is meant to be served. Visits that rank below the
    subgroup's group get keys below 1. With `by_time`, they are ordered by how many stops they are from `time`, and
    otherwise by their rank per unit of load. Visits that rank at least as high get keys from 1 up, and are always
    ordered by their stops from `time`.
    """
    cdef const Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef Index start_node = departure(state, route), node, group
    cdef Index old_count = displacement.candidate_count, stops_to_time = 0
    cdef double rank = displacement.ranks[data.visits[subgroup[0]].group], key
    if is_frozen(state, route) or is_marked(&placer.marks, start_node):
        return False
    if not may_serve_if_empty(state, route, subgroup):
        return False
    mark(&placer.marks, start_node)

    # Count the stops that can start before `time`.
    node = state.nodes[start_node].next
    while is_visit(state, node) and native.earliest(state.net, node) < time:
        node, stops_to_time = state.nodes[node].next, stops_to_time + 1

    # Give each visit its key. `stops_to_time` is 1 at the last stop before `time`, 0 at the next, and then negative.
    node = state.nodes[start_node].next
    while is_visit(state, node):
        group = data.visits[node].group
        if is_movable(placer, group) and (displacement.ranks[group] < rank or not only_lesser):
            if by_time or displacement.ranks[group] >= rank:
                # The divisor keeps this key below 1, however long the route is.
                key = (fabs(stops_to_time - 0.5) + uniform(&placer.random)) / (data.visit_count + 2)
                if displacement.ranks[group] >= rank:
                    key += 1
            else:
                key = displacement.ranks[group] / rank / (1 + load_of(data, group)) * (1 - uniform(&placer.random) / 4)
            displacement.candidates[displacement.candidate_count] = Keyed(key, node)
            displacement.candidate_count += 1
        node, stops_to_time = state.nodes[node].next, stops_to_time - 1
    return displacement.candidate_count > old_count


cdef inline Time possible_start(const Routes* state, Index visit, Time time) noexcept nogil:
    """Returns the visit's first possible start at or after `time`, or its latest start if there is none."""
    return min(first_time_from(state.net, visit, max(time, native.earliest(state.net, visit))),
               native.latest(state.net, visit))


cdef Index count_peers(const Routes* state, const Displacement* displacement, Index route, double rank) noexcept nogil:
    """Returns the number of stops on the route whose group has at least this rank."""
    cdef Index node = state.nodes[departure(state, route)].next, count = 0
    while is_visit(state, node):
        if displacement.ranks[state.data.visits[node].group] >= rank:
            count += 1
        node = state.nodes[node].next
    return count


cdef Index choose_route(Placer* placer, Displacement* displacement, const Index* subgroup, bint by_time,
                        bint only_lesser) noexcept nogil:
    """Chooses a route to clear for the subgroup, adds its visits to the candidates for removal, and returns it.

    Returns NONE if `add_candidates` accepts no further route. `by_time` and `only_lesser` are passed on to that
    function.
    """
    cdef const Routes* state = &placer.state
    cdef Index visit = subgroup[below(&placer.random, state.data.visits[subgroup[0]].subgroup_size)], k, route
    cdef const Index* adjacent = neighbours_of(&placer.adjacent, visit)
    cdef double share_of_route = uniform(&placer.random), rank = displacement.ranks[state.data.visits[visit].group]
    # 0 prefers the routes of near visits, 1 prefers routes with few stops that rank as high, and 2 takes any route.
    cdef int preference = below(&placer.random, 3)
    cdef Time time

    if preference == 0:
        for k in range(placer.adjacent.width):
            route = state.nodes[adjacent[k]].route
            time = possible_start(state, visit, native.earliest(state.net, adjacent[k]))
            if route != NONE and add_candidates(placer, displacement, route, subgroup, time, by_time, only_lesser):
                return route

    # Order all routes at random, or by their number of peers and then at random.
    for route in range(state.route_count):
        displacement.route_order[route] = Keyed(uniform(&placer.random), route)
        if preference == 1:
            displacement.route_order[route].key += count_peers(state, displacement, route, rank)
    displacement.credit -= state.totals.placed_visits // SCANS_PER_PLACEMENT
    sort_many(displacement.route_order, state.route_count)

    # Take the first route that suits, and aim at a random time between its departure and its return.
    for k in range(state.route_count):
        route = displacement.route_order[k].index
        time = native.earliest(state.net, departure(state, route))
        time += <Time>(share_of_route * (native.earliest(state.net, return_of(state, route)) - time))
        time = possible_start(state, visit, time)
        if add_candidates(placer, displacement, route, subgroup, time, by_time, only_lesser):
            return route
    return NONE


cdef inline bint place_on_credit(Placer* placer, Displacement* displacement, Index group) noexcept nogil:
    """Tries to place the group unless the deadline has passed, charges the credit, and returns whether it fit."""
    displacement.credit -= group_size(placer.state.data, group)
    return (now() < placer.deadline and place(placer, group, INFINITY, displacement.greed)
            and open_spare_routes(&placer.state))


cdef bint make_room(Placer* placer, Displacement* displacement, Batch* batch, Index group,
                    bint only_lesser) noexcept nogil:
    """Places a group that is out by removing other groups, which join the batch.

    It chooses a route for each subgroup, and removes more and more visits from these routes until the group fits. With
    `only_lesser`, only lower-ranked groups are removed. Returns False, with the routes unchanged, if removing all the
    candidates doesn't help. It points `listing.target_route` at the first chosen route, so that later placements try
    all its gaps.
    """
    cdef Routes* state = &placer.state
    cdef const Data* data = state.data
    group = any_rival(placer, group)
    cdef Index k = data.first_member[group], removed_count = 0, route, first_route = NONE
    cdef bint by_time = below(&placer.random, 2)
    cdef Trial trial

    # List the candidates for removal. One time in four, a subgroup gets a further route.
    clear_marks(&placer.marks)
    displacement.candidate_count = 0
    while k < data.first_member[group + 1] and now() < placer.deadline:
        route = choose_route(placer, displacement, data.members + k, by_time, only_lesser)
        first_route = route if first_route == NONE else first_route
        # Go on to the next subgroup, or else choose another route for this one.
        if route == NONE or below(&placer.random, 4):
            k += data.visits[data.members[k]].subgroup_size
    sort_many(displacement.candidates, displacement.candidate_count)

    # Remove the first 1, 3, 7, ... candidates, each time in a new trial, until the group fits.
    while removed_count < displacement.candidate_count and not state.error:
        removed_count = min(2 * removed_count + 1, displacement.candidate_count)
        trial = begin_trial(state)
        placer.listing.target_route = first_route
        displacement.credit -= removed_count // 2
        begin_removal(placer)
        for k in range(removed_count):
            remove_group(placer, displacement.candidates[k].index)
        end_removal(placer)
        if reevaluate(placer) and place_on_credit(placer, displacement, group):
            keep_trial(state, &trial)
            add_removed(placer, batch)
            return True
        undo_trial(state, &trial)
    return False


cdef bint make_room_by_pieces(Placer* placer, Displacement* displacement, Batch* batch, Index group,
                              bint only_lesser) noexcept nogil:
    """Does what `make_room` does, for a group that is divided into pieces. It places them in turn, and makes room only
    for those that don't fit. After a failure some of them may be placed, so the trial must then be undone.
    """
    cdef const Data* data = placer.state.data
    cdef uint8_t* barred = <uint8_t*>placer.removal.barred
    cdef bint fits = True
    cdef Index visit, piece
    barred[group] = True  # A later piece must not displace the earlier ones.
    for visit in data.members[data.first_member[group]:data.first_member[group + 1]]:
        piece = data.visits[visit].piece
        if fits and not is_placed(&placer.state, visit) and not place_on_credit(placer, displacement, piece):
            # `make_room` chooses a route for each subgroup, so it can't help one visit of a large subgroup.
            fits = (data.visits[visit].subgroup_size <= group_size(data, piece)
                    and make_room(placer, displacement, batch, piece, only_lesser))
    barred[group] = False
    return fits


cdef inline bint bring_in(Placer* placer, Displacement* displacement, Batch* batch, Index group,
                          bint only_lesser) noexcept nogil:
    """Calls `make_room`, or for a divided group without alternatives mostly `make_room_by_pieces`. If it returns False,
    the trial must be undone.
    """
    cdef const Data* data = placer.state.data
    if is_divided(data, group) and data.rivals[group] == group and uniform(&placer.random) < BY_PIECES_SHARE:
        return make_room_by_pieces(placer, displacement, batch, group, only_lesser)
    return make_room(placer, displacement, batch, group, only_lesser)


cdef bint give_way(Placer* placer, Displacement* displacement, Batch* batch, Index group) noexcept nogil:
    """Moves a served group into the batch, and inserts lower-ranked groups that are out in the room that it leaves.

    Only groups up to the rank of a randomly drawn one are tried, since one that ranks nearly as high as the removed
    group might take all the room again. Returns False if the removal breaks a rule, so that the trial must be undone.
    """
    cdef Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef Index other, k, count = 0, visit = data.members[data.first_member[group]]
    cdef double highest_rank = 0, load_divisor
    # This is at least MISSES_PER_SUCCESS, and is half as likely to exceed a value that is twice as large.
    cdef double misses_per_success = MISSES_PER_SUCCESS / (1 - uniform(&placer.random))
    cdef double misses_left = misses_per_success
    cdef bint by_load = below(&placer.random, 2)

    # List the lower-ranked groups that are out, by falling rank per visit and, with `by_load`, per unit of load.
    # `highest_rank` ends as the rank of one of them, drawn uniformly.
    for other in range(data.group_count):
        # False asks for a group that is out.
        if displacement.ranks[other] < displacement.ranks[group] and is_on_side(placer, other, False):
            displacement.candidates[count] = Keyed(-displacement.ranks[other] / group_size(data, other), other)
            load_divisor = 1 + load_of(data, other) if by_load else 1
            displacement.candidates[count].key *= (1 + uniform(&placer.random) / 4) / load_divisor
            count += 1
            highest_rank = displacement.ranks[other] if below(&placer.random, count) == 0 else highest_rank
    displacement.credit -= count // 8
    sort_many(displacement.candidates, count)

    # Remove the group.
    placer.listing.target_route = state.nodes[visit].route
    begin_removal(placer)
    remove_group(placer, visit)
    end_removal(placer)
    add_removed(placer, batch)
    if not reevaluate(placer):
        return False

    # Insert the listed groups, until too many have found no place.
    for k in range(count):
        if misses_left > 0 and displacement.ranks[displacement.candidates[k].index] <= highest_rank:
            if place_on_credit(placer, displacement, displacement.candidates[k].index):
                misses_left += misses_per_success
            else:
                misses_left -= 1
    return True


cdef bint put_back(Placer* placer, Displacement* displacement, Batch* batch, int64_t least_importance) noexcept nogil:
    """Tries to place each group of the batch, the highest rank first. A group that finds no place stays out. The batch
    is emptied from its end.

    If the routes could then no longer serve `least_importance`, the group instead displaces lower-ranked ones, which
    join the batch. Returns False if that fails, or is needed more than LONGEST_CHAIN times.
    """
    cdef const Data* data = placer.state.data
    cdef Index k, group, chain_length = 0, sorted_count = 0
    cdef int64_t batch_importance = 0
    while batch.count:
        if batch.count > sorted_count:  # Groups have joined the batch since it was last sorted.
            for k in range(sorted_count, batch.count):
                group = batch.items[k].index
                batch.items[k].key = displacement.ranks[group] * (1 + uniform(&placer.random) / 1024)
                batch_importance += data.rewards[group].importance
            sort_many(batch.items, batch.count)
        batch.count = sorted_count = batch.count - 1
        group = batch.items[batch.count].index
        batch_importance -= data.rewards[group].importance
        if (not place_on_credit(placer, displacement, group)
                and placer.state.totals.served.importance + batch_importance < least_importance):
            chain_length += 1
            # True lets `bring_in` remove only groups of lower rank.
            if chain_length > LONGEST_CHAIN or not bring_in(placer, displacement, batch, group, True):
                return False
    return True


cdef bint displace(Placer* placer, Displacement* displacement, Batch* batch) noexcept nogil:
    """Makes one displacement in an open trial. Two times in three a group comes in, and otherwise one gives way.

    If it returns True, the routes are evaluated. They then serve no less importance than before, unless a less
    important alternative has been placed for some group. If it returns False, the trial must be undone.
    """
    cdef int64_t old_importance = placer.state.totals.served.importance
    cdef bint gives_way = below(&placer.random, 3) == 0
    cdef Index group = choose_displacing_group(placer, displacement, gives_way)
    displacement.allowance = max(displacement.allowance * ALLOWANCE_DECAY, LEAST_ALLOWANCE)
    batch.count, displacement.greed, placer.transfers.favoured_location = 0, draw_greed(placer), NONE
    if group == NONE:
        return False
    if is_divided(placer.state.data, group):
        displacement.allowance += LARGE_GROUP_BOOST * (MOST_ALLOWANCE - displacement.allowance)
    if gives_way:
        if not give_way(placer, displacement, batch, group):
            return False
    elif not bring_in(placer, displacement, batch, group, False):  # Groups of any rank may be removed.
        return False
    return (put_back(placer, displacement, batch, old_importance) and reevaluate(placer)
            and placer.state.totals.used_routes <= placer.state.most_routes)
