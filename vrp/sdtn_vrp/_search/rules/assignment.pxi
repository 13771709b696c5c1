"""These are the rules on which vehicle may serve a visit, and where on its route: skills, loads, and what links ask of
vehicles and of order. The engine checks the rules on time, and summary.pxi those on a whole route.

A *gap* is a place between two nodes, named by the node that it follows. A *mate* is a visit linked to this one, or the
other end of its shipment. load_profile.pxi describes the three sorts of load: demand, pickup and cargo. A route's
*room* is how much more demand it can take in the first dimension of load. A *trip* leads from the departure or a reload
to the next reload or the return.
"""

from libc.stdint cimport int64_t

from sdtn.native cimport NONE, Index

from sdtn_vrp._search.instance.instance cimport DIFFERENT, SAME, Link, Loads, Visit
from sdtn_vrp._search.routes.routes cimport LoadProfiles, Routes, is_placed, is_visit, kind_of, return_of


cdef inline bint comes_before(Routes* state, Index node, Index other) noexcept nogil:
    """Returns whether `node` comes before `other`. Both must be on the same route."""
    cdef const LoadProfiles* profile = load_profile_of(state, state.nodes[node].route)
    return profile.ranks[node] < profile.ranks[other]


cdef inline bint can_carry(const Routes* state, Index route, Index visit) noexcept nogil:
    """Returns whether the route has room for the visit's demand in the first dimension, and the skills for the visit.

    This is the quick part of the rules, and is free of branches. `suits_gap` checks the rest.
    """
    return ((state.routes[route].room >= state.data.visits[visit].demand)
            & state.routes[route].able[state.data.visits[visit].skill])


cdef inline bint may_use_another_route(const Routes* state) noexcept nogil:
    """Returns whether the limit on the number of used routes allows one more."""
    return state.totals.used_routes < state.most_routes


cdef inline const int64_t* capacity_of(const Routes* state, Index route) noexcept nogil:
    """Returns the capacity of the route's vehicle, as an array by dimension."""
    return kind_of(state, route).capacity


cdef inline bint has_room_for_cargo(const Routes* state, Index leg, const int64_t* cargo,
                                    const int64_t* capacity) noexcept nogil:
    """Returns whether this cargo fits beside the load on the leg that leaves the node `leg`.

    That node's route must have its load profile.
    """
    cdef Py_ssize_t k, size = state.data.loads.dimensions
    for k in range(size):
        if state.load_profiles.loads[leg * size + k] + cargo[k] > capacity[k]:
            return False
    return True


cdef bint fits_load(Routes* state, Index gap, Index visit) noexcept nogil:
    """Returns whether all loads stay within the capacity if the visit is inserted in this gap.

    It is for problems whose loads vary along a route. If the visit is an end of a shipment whose other end is placed,
    that end must be on this route, with the pickup coming before the delivery.
    """
    cdef const Loads* loads = &state.data.loads
    cdef const Visit* inserted = &state.data.visits[visit]
    cdef const LoadProfiles* profile = load_profile_of(state, state.nodes[gap].route)
    cdef const int64_t* capacity = capacity_of(state, state.nodes[gap].route)
    cdef Py_ssize_t k, size = loads.dimensions
    cdef int64_t demand, pickup, cargo, visit_load
    cdef Index leg, end
    cdef bint is_same_trip
    for k in range(size):
        demand, pickup = loads.demand[visit * size + k], loads.pickup[visit * size + k]
        if not loads.only_cargo and max(profile.peak_before[gap * size + k] + demand,
                                        profile.peak_after[gap * size + k] + pickup) > capacity[k]:
            return False
        if not has_other_end_placed(state, visit):
            continue
        # The visit completes a shipment, whose cargo is on every leg from its pickup to its delivery.
        # `boarding_sign` is 1 at the pickup and -1 at the delivery, where `loads.cargo` is negative too.
        cargo = inserted.boarding_sign * loads.cargo[visit * size + k]
        leg = gap if inserted.boarding_sign > 0 else inserted.mate
        end = inserted.mate if inserted.boarding_sign > 0 else state.nodes[gap].next
        # Within its trip, those legs also carry the visit's own pickup if they follow it, and else its own demand.
        visit_load = pickup if inserted.boarding_sign > 0 else demand
        while leg != end:
            is_same_trip = not state.data.has_trips or profile.trip_starts[leg] == profile.trip_starts[gap]
            if profile.loads[leg * size + k] + cargo + (visit_load if is_same_trip else 0) > capacity[k]:
                return False
            leg = state.nodes[leg].next
    return True


cdef bint is_within_capacity(Routes* state, Index route) noexcept nogil:
    """Returns whether the loads of all the route's trips are within the capacity.

    It is for a route that was changed without asking `fits_load`.
    """
    cdef Index last = state.nodes[return_of(state, route)].previous
    cdef Py_ssize_t k, size = state.data.loads.dimensions
    while True:
        for k in range(size):
            if load_profile_of(state, route).peak_before[last * size + k] > capacity_of(state, route)[k]:
                return False
        if not is_visit(state, trip_start_of(state, last)):
            return state.routes[route].room >= 0
        last = state.nodes[trip_start_of(state, last)].previous  # This is the last node of the trip before.


cdef inline bint obeys_vehicle_rule(Index rule, bint together) noexcept nogil:
    """Returns whether a `Link.vehicle_rule` allows its visits to be on one route (`together`), or else on two."""
    return rule != (DIFFERENT if together else SAME)


cdef inline bint suits_mates(const Routes* state, Index route, Index visit) noexcept nogil:
    """Returns whether the visit may be on this route, given the routes of its placed mates and their links' rules."""
    cdef Index k, mate_route
    for k in range(state.data.visits[visit].first_link, state.data.visits[visit + 1].first_link):
        mate_route = state.nodes[state.data.links[k].mate].route
        if mate_route != NONE and not obeys_vehicle_rule(state.data.links[k].vehicle_rule, mate_route == route):
            return False
    return True


cdef inline bint suits_links(Routes* state, Index gap, Index visit) noexcept nogil:
    """Returns whether the visit's placed mates allow it in this gap, both by vehicle and by order on the route."""
    cdef const Link* link
    cdef Index k
    if not suits_mates(state, state.nodes[gap].route, visit):
        return False
    for k in range(state.data.visits[visit].first_link, state.data.visits[visit + 1].first_link):
        link = &state.data.links[k]
        # `order` is 1 if the mate must come after the visit, -1 if it must come before, and 0 if either will do.
        if link.order and is_placed(state, link.mate) and comes_before(state, gap, link.mate) != (link.order > 0):
            return False
    return True


cdef inline bint suits_gap(Routes* state, Index gap, Index visit) noexcept nogil:
    """Returns whether links and loads allow the visit in this gap. It checks all that `can_carry` leaves open."""
    return suits_links(state, gap, visit) and (state.data.loads.dimensions == 0 or fits_load(state, gap, visit))


cdef bint suits_subgroup(const Routes* state, Index route, const Index* subgroup) noexcept nogil:
    """Returns False if skills, links or loads rule out this route for a subgroup: visits that must share a vehicle.

    `subgroup` lists those visits, and none of them may be placed yet. True doesn't prove that they fit.
    """
    cdef const Loads* loads = &state.data.loads
    cdef Index size = state.data.visits[subgroup[0]].subgroup_size, member
    cdef int64_t demand = 0, pickup
    cdef Py_ssize_t k
    for member in range(size):
        demand += state.data.visits[subgroup[member]].demand
        if not (can_carry(state, route, subgroup[member]) and suits_mates(state, route, subgroup[member])):
            return False
    if demand > state.routes[route].room:
        return False
    if kind_of(state, route).max_reloads:  # The visits could be on different trips.
        return True
    for k in range(loads.dimensions):
        demand = pickup = 0
        for member in range(size):
            demand += loads.demand[subgroup[member] * loads.dimensions + k]
            pickup += loads.pickup[subgroup[member] * loads.dimensions + k]
            if max(demand, pickup, loads.cargo[subgroup[member] * loads.dimensions + k]) > capacity_of(state, route)[k]:
                return False
    return True
