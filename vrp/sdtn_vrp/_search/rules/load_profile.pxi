"""What rules need to know of a whole route. It is worked out when one of them asks, so other problems never pay."""

from libc.stdint cimport int64_t, uint32_t

from sdtn.native cimport NONE, Index

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._search.instance.instance cimport Loads
from sdtn_vrp._search.routes.routes cimport (
    HAS_LOAD_PROFILE, LoadProfiles, Routes, departure, is_placed, is_reload, is_visit, kind_of,
)


cdef inline bint is_aboard(const Routes* state, Index visit) noexcept nogil:
    """Whether it is an end of a shipment that counts, which it does once both ends are placed."""
    return state.data.visits[visit].mate != NONE and is_placed(state, state.data.visits[visit].mate)


cdef inline Index* room_for_order(Routes* state, Index count) noexcept nogil:
    """When the pool is used up, all load profiles are dropped and it starts again."""
    cdef Index route
    if state.load_profiles.pool_used + count > state.load_profiles.pool_size:
        state.load_profiles.pool_used = 0
        for route in range(state.route_count):
            state.routes[route].cached &= ~HAS_LOAD_PROFILE
    state.load_profiles.pool_used += count
    return state.load_profiles.pool + state.load_profiles.pool_used - count


cdef inline int64_t profile_loads(Routes* state, const Index* order, Index legs, Py_ssize_t k,
                                  int64_t cargo) noexcept nogil:
    """Of one trip, in one dimension. Returns the cargo at its end, given that at its start."""
    cdef const Loads* given = &state.data.loads
    cdef const LoadProfiles* profile = &state.load_profiles
    cdef Py_ssize_t size = given.size, at
    cdef Index rank
    cdef int64_t load = cargo, pickups = 0, peak
    for rank in range(1, 0 if given.only_cargo else legs):
        load += given.demand[order[rank] * size + k]
        pickups += given.pickup[order[rank] * size + k]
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
    return load - pickups


cdef void profile_trips(Routes* state, const Index* order, Index legs, Py_ssize_t k) noexcept nogil:
    cdef Index first = 0, rank
    cdef int64_t cargo = 0
    for rank in range(legs):
        state.load_profiles.heads[order[rank]] = order[first]
        if rank + 1 == legs or is_reload(state, order[rank + 1]):
            cargo, first = profile_loads(state, order + first, rank + 1 - first, k, cargo), rank + 1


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
        if state.data.has_trips:
            profile_trips(state, order, state.routes[route].size + 1, k)
        else:
            profile_loads(state, order, state.routes[route].size + 1, k, 0)
    state.load_profiles.orders[route] = order
    state.routes[route].cached |= HAS_LOAD_PROFILE


cdef inline const LoadProfiles* load_profile_of(Routes* state, Index route) noexcept nogil:
    if not state.routes[route].cached & HAS_LOAD_PROFILE:
        build_load_profile(state, route)
    return &state.load_profiles


cdef inline Index head_of(Routes* state, Index node) noexcept nogil:
    """The departure or the reload that its trip begins with."""
    cdef Index route = state.nodes[node].route
    return load_profile_of(state, route).heads[node] if state.data.has_trips else departure(state, route)


cdef uint32_t barred_breaks(Routes* state, Index node) noexcept nogil:
    """A bit for each that the load on its leg is too much for."""
    cdef const Kind* kind = kind_of(state, state.nodes[node].route)
    cdef const int64_t* loads = load_profile_of(state, state.nodes[node].route).loads + node * state.data.loads.size
    cdef uint32_t barred = 0
    cdef Py_ssize_t k, size = state.data.loads.size
    for k in range(kind.break_count * size * (kind.break_loads != NULL)):
        barred |= <uint32_t>(loads[k % size] > kind.break_loads[k]) << (k // size)
    return barred
