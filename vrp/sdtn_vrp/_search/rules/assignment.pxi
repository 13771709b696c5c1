"""Every rule on who may serve a visit, and where on a route. Rules on time are the engine's, and those on a whole
route are in summary.pxi."""

from libc.stdint cimport int64_t

from sdtn.native cimport NONE, Index

from sdtn_vrp._search.instance.instance cimport DIFFERENT, SAME, Link, Loads, Visit
from sdtn_vrp._search.routes.routes cimport LoadProfiles, Routes, departure, is_placed, is_visit, kind_of


cdef inline bint comes_before(Routes* state, Index node, Index other) noexcept nogil:
    """Of two nodes on one route."""
    cdef const LoadProfiles* profile = load_profile_of(state, state.nodes[node].route)
    return profile.ranks[node] < profile.ranks[other]


cdef inline bint can_carry(const Routes* state, Index route, Index visit) noexcept nogil:
    """The quick part of the rules: skills, and the demands at the departure."""
    return ((state.routes[route].room >= state.data.visits[visit].demand)
            & state.routes[route].able[state.data.visits[visit].skill])


cdef inline bint may_open(const Routes* state) noexcept nogil:
    return state.totals.used_routes < state.most_routes


cdef inline const int64_t* capacity_of(const Routes* state, Index route) noexcept nogil:
    return kind_of(state, route).capacity


cdef inline bint has_room_for_cargo(const Routes* state, Index leg, const int64_t* cargo,
                                    const int64_t* capacity) noexcept nogil:
    """On the leg that follows a node of a route that has its load profile."""
    cdef Py_ssize_t k, size = state.data.loads.size
    for k in range(size):
        if state.load_profiles.loads[leg * size + k] + cargo[k] > capacity[k]:
            return False
    return True


cdef bint fits_load(Routes* state, Index gap, Index visit) noexcept nogil:
    """Where loads vary along a route. A shipment's two ends must be in order on it."""
    cdef const Loads* given = &state.data.loads
    cdef const Visit* own = &state.data.visits[visit]
    cdef const LoadProfiles* profile = load_profile_of(state, state.nodes[gap].route)
    cdef const int64_t* capacity = capacity_of(state, state.nodes[gap].route)
    cdef Py_ssize_t k, size = given.size
    cdef int64_t demand, pickup, more
    cdef Index leg, last
    cdef bint with_own
    for k in range(size):
        demand, pickup = given.demand[visit * size + k], given.pickup[visit * size + k]
        if not given.only_cargo and max(profile.peak_before[gap * size + k] + demand,
                                        profile.peak_after[gap * size + k] + pickup) > capacity[k]:
            return False
        if not is_aboard(state, visit):
            continue
        more = own.boards * given.cargo[visit * size + k]
        leg = gap if own.boards > 0 else own.mate
        last = own.mate if own.boards > 0 else state.nodes[gap].next
        while leg != last:
            with_own = not state.data.has_trips or profile.heads[leg] == profile.heads[gap]
            if profile.loads[leg * size + k] + more + with_own * (pickup if own.boards > 0 else demand) > capacity[k]:
                return False
            leg = state.nodes[leg].next
    return True


cdef bint holds_load(Routes* state, Index route) noexcept nogil:
    """For a route that was changed without `fits_load`."""
    cdef Index last = state.nodes[departure(state, route) + 1].previous
    cdef Py_ssize_t k, size = state.data.loads.size
    while True:
        for k in range(size):
            if load_profile_of(state, route).peak_before[last * size + k] > capacity_of(state, route)[k]:
                return False
        if not is_visit(state, head_of(state, last)):
            return state.routes[route].room >= 0
        last = state.nodes[head_of(state, last)].previous


cdef inline bint obeys_rule(Index rule, bint together) noexcept nogil:
    return rule != (DIFFERENT if together else SAME)


cdef inline bint suits_mates(const Routes* state, Index route, Index visit) noexcept nogil:
    cdef Index k, other
    for k in range(state.data.visits[visit].first_link, state.data.visits[visit + 1].first_link):
        other = state.nodes[state.data.links[k].mate].route
        if other != NONE and not obeys_rule(state.data.links[k].rule, other == route):
            return False
    return True


cdef inline bint suits_links(Routes* state, Index gap, Index visit) noexcept nogil:
    """Whether the mates that are placed let the visit follow this node."""
    cdef const Link* link
    cdef Index k
    if not suits_mates(state, state.nodes[gap].route, visit):
        return False
    for k in range(state.data.visits[visit].first_link, state.data.visits[visit + 1].first_link):
        link = &state.data.links[k]
        if link.order and is_placed(state, link.mate) and comes_before(state, gap, link.mate) != (link.order > 0):
            return False
    return True


cdef inline bint suits_gap(Routes* state, Index gap, Index visit) noexcept nogil:
    """All that `can_carry` leaves open."""
    return suits_links(state, gap, visit) and (state.data.loads.size == 0 or fits_load(state, gap, visit))


cdef bint suits_subgroup(const Routes* state, Index route, const Index* subgroup) noexcept nogil:
    """Whether the route may take all the visits that must share a vehicle, of which none is placed."""
    cdef const Loads* given = &state.data.loads
    cdef Index size = state.data.visits[subgroup[0]].subgroup_size, member
    cdef int64_t demand = 0, pickup
    cdef Py_ssize_t k
    for member in range(size):
        demand += state.data.visits[subgroup[member]].demand
        if not (can_carry(state, route, subgroup[member]) and suits_mates(state, route, subgroup[member])):
            return False
    if demand > state.routes[route].room:
        return False
    for k in range(0 if kind_of(state, route).max_reloads else given.size):
        demand = pickup = 0
        for member in range(size):
            demand += given.demand[subgroup[member] * given.size + k]
            pickup += given.pickup[subgroup[member] * given.size + k]
            if max(demand, pickup, given.cargo[subgroup[member] * given.size + k]) > capacity_of(state, route)[k]:
                return False
    return True
