"""What rules need to know of a whole route. It is worked out when one of them asks, so other problems never pay."""

from libc.stdint cimport int64_t

from sdtn.native cimport NONE, Index

from sdtn_vrp._search.instance.instance cimport Loads
from sdtn_vrp._search.routes.routes cimport HAS_LOAD_PROFILE, LoadProfiles, Routes, departure, is_placed, is_visit


cdef inline bint is_aboard(const Routes* state, Index visit) noexcept nogil:
    """Whether it is an end of a shipment that counts, which it does once both ends are placed."""
    return state.data.visits[visit].mate != NONE and is_placed(state, state.data.visits[visit].mate)


cdef inline Index* room_for_order(Routes* state, Index count) noexcept nogil:
    """When the pool is used up, all load profiles are dropped and it starts again."""
    cdef Index route
    if state.load_profiles.pool_used + count > state.load_profiles.pool_size:
        state.load_profiles.pool_used = 0
        for route in range(state.route_count):
            state.routes[route].known &= ~HAS_LOAD_PROFILE
    state.load_profiles.pool_used += count
    return state.load_profiles.pool + state.load_profiles.pool_used - count


cdef void profile_loads(Routes* state, const Index* order, Index legs, Py_ssize_t k) noexcept nogil:
    """In one dimension."""
    cdef const Loads* given = &state.data.loads
    cdef const LoadProfiles* profile = &state.load_profiles
    cdef Py_ssize_t size = given.size, at
    cdef Index rank
    cdef int64_t load = 0, peak
    for rank in range(1, 0 if given.only_cargo else legs):
        load += given.demand[order[rank] * size + k]
    peak = profile.loads[order[0] * size + k] = profile.peak_before[order[0] * size + k] = load
    for rank in range(1, legs):
        at = order[rank] * size + k
        load += given.cargo[at] if profile.aboard[order[rank]] != profile.aboard[order[rank - 1]] else 0
        load += 0 if given.only_cargo else given.pickup[at] - given.demand[at]
        peak = max(peak, load)
        profile.loads[at], profile.peak_before[at] = load, peak
    peak = 0
    for rank in reversed(range(0 if given.only_cargo else legs)):
        at = order[rank] * size + k
        peak = profile.peak_after[at] = max(peak, profile.loads[at])


cdef void build_load_profile(Routes* state, Index route) noexcept nogil:
    cdef Index node = departure(state, route), rank, aboard = 0
    cdef Index* order = room_for_order(state, state.routes[route].size + 2)
    cdef Py_ssize_t k
    for rank in range(state.routes[route].size + 2):
        if is_visit(state, node) and is_aboard(state, node):
            aboard += state.data.visits[node].boards
        order[rank], state.load_profiles.ranks[node], state.load_profiles.aboard[node] = node, rank, aboard
        node = state.nodes[node].next
    for k in range(state.data.loads.size):
        profile_loads(state, order, state.routes[route].size + 1, k)
    state.load_profiles.orders[route] = order
    state.routes[route].known |= HAS_LOAD_PROFILE


cdef inline const LoadProfiles* load_profile_of(Routes* state, Index route) noexcept nogil:
    if not state.routes[route].known & HAS_LOAD_PROFILE:
        build_load_profile(state, route)
    return &state.load_profiles
