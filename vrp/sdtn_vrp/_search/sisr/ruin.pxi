"""Ruins the routes, by removing strings of consecutive visits near a *seed* visit, or by emptying whole routes.

A visit leaves with its *group*, the visits that links or a shipment join to it, or with a *piece* of a large one.
`remove_group` only lists and marks visits, and they stay on their routes until `end_removal`. A *trip* is a part of a
route between reloads, or the whole route if it has none. A group is *movable* unless it is locked or the search has
barred it, and `remove_group` skips any other. A *frozen* route belongs to another parallel worker of the search, and
`is_frozen` also holds for the route NONE of an unassigned visit.

The *extent* of a ruin says whether all, one or none of the large groups that it meets leave whole. Moving pieces is
cheap, since the rest of the group stays on the routes. But only a whole group can be left unassigned, or move to
another time of day. So the three extents are ways among which shares.pxi divides the work.
"""

from libc.stdint cimport INT64_MAX, int64_t

from sdtn.native cimport NONE, Index

from sdtn_vrp._search.basics.marks cimport is_marked, mark
from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.placing.placer cimport Extent, Placer
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_frozen, is_visit, kind_of
from sdtn_vrp._search.sisr.absent cimport Absent

cdef double MEAN_REMOVED = 10  # A ruin removes about this many visits on average.
# This replaces that mean where a move changes what the times of linked routes cost, since each insertion is then slow.
cdef double LINKED_MEAN_REMOVED = 6
# A string has at most this many visits. With MEAN_REMOVED, that gives a ruin up to six strings, or more where the mean
# route is shorter than this; see `ruin`.
cdef double LONGEST_STRING = 5
cdef double SHIPMENT_STRING = 4  # This replaces that length where there are shipments, since both ends leave together.
# With alternatives, half of the ruins take this as both the longest string and the mean. A whole stretch of a route may
# have to switch to other alternatives before anything is gained.
cdef double ALTERNATIVES_STRING = 15
cdef double SPLIT_SHARE = 0.5  # This share of the strings is split: some visits in the middle stay on the route.
cdef double SPLIT_STOP = 0.1  # With each visit, the part that stays has this chance to stop growing.
# A route with at least this many stops is long. A ruin may cut it several times, and reverse a stretch between cuts.
cdef Index LONG_ROUTE = 60
# A further string on a long route is cut around a visit that is more than this many legs from any removed visit.
cdef Index STRING_SPACING = 3


cdef inline bint is_too_hot(const Data* data, double heat, double mean_leg) noexcept nogil:
    """Returns whether all groups must still leave whole at this temperature.

    A piece of a large subgroup can't change vehicles. Once such pieces have found good places on the wrong vehicle, no
    new placement of the whole subgroup can compete. So the first half of a cooling settles the vehicles.
    """
    return data.has_divided_subgroups and heat > temperature(mean_leg, 0.5)


cdef Index string_start(Placer* placer, Index visit, Index length) noexcept nogil:
    """Returns the first stop of a random string of this length that holds `visit`. The route must be long enough."""
    cdef const Routes* state = &placer.state
    cdef Index stops_after = 0, stops_before = 0, node = visit, _
    # Count how far the string can reach on either side. `node` ends at the first stop that it can start from.
    while stops_after < length - 1 and is_visit(state, state.nodes[node].next):
        node = state.nodes[node].next
        stops_after += 1
    node = visit
    while stops_before < length - 1 and is_visit(state, state.nodes[node].previous):
        node = state.nodes[node].previous
        stops_before += 1
    # Move on by a random number of stops, which is less than the number of strings that hold the visit.
    for _ in range(below(&placer.random, stops_after + stops_before + 2 - length)):
        node = state.nodes[node].next
    return node


cdef void cut_string(Placer* placer, Index visit, double longest) noexcept nogil:
    """Lists for removal a string around `visit`, of a random length up to `longest` (rounded up).

    If the string is split, it is longer by a run of stops in its middle, which stay.
    """
    cdef const Routes* state = &placer.state
    cdef Index size = state.routes[state.nodes[visit].route].size
    cdef Index length = min(1 + <Index>(uniform(&placer.random) * min(size, longest)), size)
    cdef Index kept_count = 0, count_before_kept = length, k
    if 1 < length < size and uniform(&placer.random) < SPLIT_SHARE:
        kept_count = 1
        while length + kept_count < size and uniform(&placer.random) >= SPLIT_STOP:
            kept_count += 1
        count_before_kept = 1 + below(&placer.random, length - 1)
    cdef Index node = string_start(placer, visit, length + kept_count)
    for k in range(length + kept_count):
        if k < count_before_kept or k >= count_before_kept + kept_count:
            remove_group(placer, node)
        node = state.nodes[node].next


cdef inline Index unseen_route(Placer* placer, Index visit) noexcept nogil:
    """Returns the visit's route and marks it as seen. Returns NONE if it is frozen, or this ruin has seen it before."""
    cdef Index route = placer.state.nodes[visit].route
    if is_frozen(&placer.state, route) or is_marked(&placer.marks, departure(&placer.state, route)):
        return NONE
    mark(&placer.marks, departure(&placer.state, route))
    return route


cdef inline bint is_unseen_trip(Placer* placer, Index visit) noexcept nogil:
    """Returns whether the visit is on a trip that is not frozen and that this ruin has not seen. Marks the trip as
    seen.
    """
    if is_frozen(&placer.state, placer.state.nodes[visit].route):
        return False
    cdef Index head = trip_start_of(&placer.state, visit)
    cdef bint is_seen = is_marked(&placer.marks, head)
    mark(&placer.marks, head)
    return not is_seen


cdef inline bint is_unseen_stretch(const Placer* placer, Index visit) noexcept nogil:
    """Returns whether the visit is on a long route, and far enough from what this ruin removes for a further string.

    It returns False in a problem with trips, and on a frozen route.
    """
    cdef const Routes* state = &placer.state
    cdef Index route = state.nodes[visit].route, ahead = visit, behind = visit, _
    if state.routes[route].size < LONG_ROUTE or state.data.has_trips or is_frozen(state, route):
        return False
    for _ in range(STRING_SPACING + 1):
        if is_visit(state, ahead):
            if is_marked(&placer.marks, ahead):
                return False
            ahead = state.nodes[ahead].next
        if is_visit(state, behind):
            if is_marked(&placer.marks, behind):
                return False
            behind = state.nodes[behind].previous
    return True


cdef void ruin(Placer* placer, Index seed, Extent extent) noexcept nogil:
    """Removes a random number of strings around `seed` and its nearest neighbours, at most one from each trip, or from
    each distant stretch of a long route. `extent` says which large groups leave whole.

    It leaves the removed visits and the gaps that they leave in `placer.removal`, and the network unsolved. With trips,
    it may also drop reloads near those gaps.
    """
    cdef Routes* state = &placer.state
    cdef Index visit, k = 0
    begin_removal(placer)
    placer.removal.extent = extent
    if state.totals.placed_visits == 0:
        return
    cdef const Index* adjacent = neighbours_of(&placer.adjacent, seed)

    # Choose the longest string, which is no longer than a mean route, and then the number of strings as SISR does.
    cdef double longest = SHIPMENT_STRING if state.data.has_shipments else LONGEST_STRING
    cdef double mean_removed = LINKED_MEAN_REMOVED if state.data.has_linked_costs else MEAN_REMOVED
    if state.data.has_alternatives and below(&placer.random, 2):
        longest = mean_removed = ALTERNATIVES_STRING
    longest = min(longest, <double>state.totals.placed_visits / max(state.totals.used_routes, 1))
    # A string has about (1 + longest) / 2 visits on average, so this many strings remove about `mean_removed` in all.
    cdef Index strings_left = 1 + <Index>(uniform(&placer.random) * (4 * mean_removed / (1 + longest) - 1))

    # Cut the strings, first at the seed and then at its neighbours, nearest first.
    while strings_left and k <= placer.adjacent.width:
        visit = adjacent[k - 1] if k else seed
        k += 1
        if is_unseen_trip(placer, visit) or is_unseen_stretch(placer, visit):
            cut_string(placer, visit, longest)
            strings_left -= 1
    end_removal(placer)
    if state.data.has_trips and not state.data.has_extra_reloads:
        merge_trips(placer)


cdef inline void remove_route(Placer* placer, Index route) noexcept nogil:
    """Lists for removal every movable group that has a visit on the route."""
    cdef Index node = placer.state.nodes[departure(&placer.state, route)].next
    while is_visit(&placer.state, node):
        remove_group(placer, node)
        node = placer.state.nodes[node].next


cdef void ruin_for_kind(Placer* placer, Index kind, Index seed) noexcept nogil:
    """Empties as many routes near `seed` as one vehicle of this kind might replace, going by their loads.

    Replacing several vehicles by one may save cost, but only once their routes are empty, which no small ruin achieves.
    The first route is always emptied. No further route is taken once a random number of visits has been reached, which
    is at least 2 * MEAN_REMOVED, and is half as likely to exceed a value that is twice as large. Half of these ruins
    also stop after one to four routes.
    """
    cdef Routes* state = &placer.state
    cdef Index visit_count = state.data.first_reload, k, route
    cdef const Index* adjacent = neighbours_of(&placer.adjacent, seed)
    cdef int64_t capacity_left = state.data.kinds[kind].room
    cdef double most_removed = 2 * MEAN_REMOVED / (1 - uniform(&placer.random))
    cdef Index routes_left = visit_count if below(&placer.random, 2) else 1 + below(&placer.random, 4)
    cdef Index width = placer.adjacent.width
    begin_removal(placer)
    # Go through the routes of the seed's neighbours, and then through those of all visits.
    for k in range(width + visit_count):
        route = unseen_route(placer, adjacent[k] if k < width else (seed + k) % visit_count)
        if route == NONE:
            continue
        # A kind's `room` is its capacity (unlimited if it may reload), and a route's `room` is what is left of that. So
        # the difference is the route's load, in the first dimension.
        capacity_left -= kind_of(state, route).room - state.routes[route].room
        if placer.removal.count and (capacity_left < 0 or routes_left == 0 or placer.removal.count >= most_removed):
            break
        remove_route(placer, route)
        routes_left -= 1
    end_removal(placer)


cdef void ruin_easiest_route(Placer* placer, const Absent* absent) noexcept nogil:
    """Empties the route whose visits look easiest to place elsewhere, among those whose vehicle need not drive. At
    least one such route must have stops.

    That is the route with the least weight, where each stop counts 1 plus the times that its group has been left out.
    """
    cdef Routes* state = &placer.state
    cdef Index route, node, chosen = NONE
    cdef int64_t weight, least_weight = INT64_MAX
    for route in range(state.route_count):
        weight, node = 0, state.nodes[departure(state, route)].next
        while is_visit(state, node):
            weight, node = weight + 1 + absent.absences[state.data.visits[node].group], state.nodes[node].next
        if 0 < weight < least_weight and not kind_of(state, route).always_drives:
            chosen, least_weight = route, weight
    begin_removal(placer)
    remove_route(placer, chosen)
    end_removal(placer)
