"""A route's *load profile* has the order of its nodes and the load on each of its legs; see `LoadProfiles`. It is built
when a rule first asks for it after a change, so problems without such rules never pay for it.

A *trip* leads from the departure or a reload to the next reload or the return. A visit's *demand* is on board from the
start of its trip until the visit, and its *pickup* from the visit until the end of its trip. A shipment's *cargo* is on
board between the shipment's two ends, even across a reload.
"""

from libc.stdint cimport int64_t, uint32_t

from sdtn.native cimport NONE, Index

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._search.instance.instance cimport Loads, Visit
from sdtn_vrp._search.routes.routes cimport (
    HAS_LOAD_PROFILE, LoadProfiles, Routes, departure, is_placed, is_reload, is_visit, kind_of,
)


cdef inline bint has_other_end_placed(const Routes* state, Index visit) noexcept nogil:
    """Returns whether the visit is an end of a shipment whose other end is placed. Only then does its cargo count."""
    return state.data.visits[visit].mate != NONE and is_placed(state, state.data.visits[visit].mate)


cdef inline Index* allocate_order(Routes* state, Index count) noexcept nogil:
    """Returns room in the pool for the order of `count` nodes.

    When the pool is used up, all load profiles are dropped, and it is filled again from its beginning.
    """
    cdef Index route
    if state.load_profiles.pool_used + count > state.load_profiles.pool_size:
        state.load_profiles.pool_used = 0
        for route in range(state.route_count):
            state.routes[route].cached &= ~HAS_LOAD_PROFILE
    state.load_profiles.pool_used += count
    return state.load_profiles.pool + state.load_profiles.pool_used - count


cdef inline int64_t profile_loads(Routes* state, const Index* order, Index legs, Py_ssize_t dimension,
                                  int64_t cargo) noexcept nogil:
    """Fills in the loads and their peaks for one trip, in one dimension. Returns the cargo on board at the trip's end.

    The trip's legs leave the first `legs` nodes of `order`, and `cargo` is on board at its start. The profile's
    `shipments_aboard` must be filled already.
    """
    cdef const Loads* loads = &state.data.loads
    cdef const LoadProfiles* profile = &state.load_profiles
    cdef Py_ssize_t size = loads.dimensions, entry
    cdef Index rank
    cdef int64_t load = cargo, pickups = 0, peak
    if not loads.only_cargo:
        for rank in range(1, legs):
            load += loads.demand[order[rank] * size + dimension]
            pickups += loads.pickup[order[rank] * size + dimension]
    peak = profile.loads[order[0] * size + dimension] = profile.peak_before[order[0] * size + dimension] = load
    for rank in range(1, legs):
        entry = order[rank] * size + dimension
        # The count changes only at an end of a shipment that has both ends placed. Cargo is negative at a delivery.
        if profile.shipments_aboard[order[rank]] != profile.shipments_aboard[order[rank - 1]]:
            load += loads.cargo[entry]
        load += 0 if loads.only_cargo else loads.pickup[entry] - loads.demand[entry]
        peak = max(peak, load)
        profile.loads[entry], profile.peak_before[entry] = load, peak
    peak = 0
    if not loads.only_cargo:
        for rank in reversed(range(legs)):
            entry = order[rank] * size + dimension
            peak = profile.peak_after[entry] = max(peak, profile.loads[entry])
    # All demands are delivered by now, and the pickups are unloaded where the trip ends, so only cargo remains.
    return load - pickups


cdef void profile_trips(Routes* state, const Index* order, Index legs, Py_ssize_t dimension) noexcept nogil:
    """Splits a route's `order` at its reloads, and fills in `trip_starts` and each trip's loads in one dimension.

    `legs` is the number of the route's legs.
    """
    cdef Index first = 0, rank
    cdef int64_t cargo = 0
    for rank in range(legs):
        state.load_profiles.trip_starts[order[rank]] = order[first]
        if rank + 1 == legs or is_reload(state, order[rank + 1]):
            cargo, first = profile_loads(state, order + first, rank + 1 - first, dimension, cargo), rank + 1


cdef inline void profile_cargo(Routes* state, Index route, Index* order) noexcept nogil:
    """Fills `order` and the whole profile in one pass, for a problem without trips whose only load is cargo in one
    dimension. Dial-a-ride is such a problem, and needs a new profile after every insertion.
    """
    cdef LoadProfiles profile = state.load_profiles
    cdef const Visit* visits = state.data.visits
    cdef Index node = departure(state, route), size = state.routes[route].size, rank, aboard = 0
    cdef int64_t load = 0, peak = 0
    for rank in range(size + 2):
        if 0 < rank <= size and has_other_end_placed(state, node):
            aboard, load = aboard + visits[node].boarding_sign, load + state.data.loads.cargo[node]
        peak = max(peak, load)
        order[rank], profile.ranks[node], profile.shipments_aboard[node] = node, rank, aboard
        profile.loads[node], profile.peak_before[node] = load, peak
        node = state.nodes[node].next


cdef void build_load_profile(Routes* state, Index route) noexcept nogil:
    """Builds the route's load profile. That may drop the profiles of all other routes."""
    cdef Index node = departure(state, route), rank, aboard = 0
    cdef Index* order = allocate_order(state, state.routes[route].size + 2)
    cdef Py_ssize_t dimension
    state.load_profiles.orders[route] = order
    state.routes[route].cached |= HAS_LOAD_PROFILE
    if state.data.loads.only_cargo and state.data.loads.dimensions == 1 and not state.data.has_trips:
        profile_cargo(state, route, order)
        return
    for rank in range(state.routes[route].size + 2):
        if is_visit(state, node) and has_other_end_placed(state, node):
            aboard += state.data.visits[node].boarding_sign
        order[rank], state.load_profiles.ranks[node], state.load_profiles.shipments_aboard[node] = node, rank, aboard
        node = state.nodes[node].next
    for dimension in range(state.data.loads.dimensions):
        if state.data.has_trips:
            profile_trips(state, order, state.routes[route].size + 1, dimension)
        else:
            profile_loads(state, order, state.routes[route].size + 1, dimension, 0)


cdef inline const LoadProfiles* load_profile_of(Routes* state, Index route) noexcept nogil:
    """Returns the load profiles, after building this route's if it is out of date."""
    if not state.routes[route].cached & HAS_LOAD_PROFILE:
        build_load_profile(state, route)
    return &state.load_profiles


cdef inline Index trip_start_of(Routes* state, Index node) noexcept nogil:
    """Returns the departure or the reload that begins the node's trip. A reload begins its own."""
    cdef Index route = state.nodes[node].route
    return load_profile_of(state, route).trip_starts[node] if state.data.has_trips else departure(state, route)


cdef uint32_t barred_breaks(Routes* state, Index node) noexcept nogil:
    """Returns a mask in which bit k is set if the load limit of the vehicle's break k is exceeded on the leg that
    leaves this node.
    """
    cdef const Kind* kind = kind_of(state, state.nodes[node].route)
    cdef const LoadProfiles* profile = load_profile_of(state, state.nodes[node].route)
    cdef const int64_t* loads = profile.loads + node * state.data.loads.dimensions
    cdef uint32_t barred = 0
    cdef Py_ssize_t k, size = state.data.loads.dimensions
    if kind.break_loads == NULL:
        return 0
    for k in range(kind.break_count * size):  # The break is k // size, and the dimension is k % size.
        barred |= <uint32_t>(loads[k % size] > kind.break_loads[k]) << (k // size)
    return barred
