"""Tail exchange (2-opt*): a step that removing short strings cannot take on long routes or a mixed fleet."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport LoadProfiles, Routes, departure, is_reload, is_visit, kind_of

cdef double TRIP_SHARE = 0.3  # of the attempts cut between trips
cdef enum:
    EXCHANGE_ATTEMPTS = 4

cdef struct Tail:
    Index route
    Index cut  # the node before it
    Index first  # NONE if it is empty
    Index last
    int64_t load


cdef inline Index node_after(const Routes* state, Index cut, Index route) noexcept nogil:
    """What comes after the cut if the tail moves to this route."""
    cdef Index next = state.nodes[cut].next
    return next if is_visit(state, next) else departure(state, route) + 1


cdef inline bint may_follow(const Routes* state, Index cut, Index other) noexcept nogil:
    """By the times from before the ruin, which have the less slack: a guess that saves most hopeless solves."""
    cdef Time length
    cdef Index next = node_after(state, other, state.nodes[cut].route)
    cdef Time delay = delay_between(state, state.nodes[cut].route, cut, next, &length)
    return native.earliest(state.net, cut) + delay <= native.latest(state.net, next)


cdef bint read_tail(const Routes* state, Index cut, Index target, Tail* tail) noexcept nogil:
    """False if it is locked, or the target route lacks a skill for it."""
    cdef Index node = state.nodes[cut].next
    tail[0] = Tail(state.nodes[cut].route, cut, node if is_visit(state, node) else NONE, NONE, 0)
    while is_visit(state, node):
        if state.data.visits[node].is_locked or not state.routes[target].able[state.data.visits[node].skill]:
            return False
        tail.load += state.data.visits[node].demand
        tail.last = node
        node = state.nodes[node].next
    return True


cdef void move_tail(Routes* state, const Tail* tail, const Tail* place) noexcept nogil:
    cdef Index node = tail.first, end = departure(state, place.route) + 1, next
    cdef bint travels_alike = state.routes[tail.route].travel == state.routes[place.route].travel
    travels_alike &= kind_of(state, tail.route).services == kind_of(state, place.route).services
    relink(state, place.cut, end if node == NONE else node)
    while node != NONE:
        load_route(state, place.route, node, 1)
        load_route(state, tail.route, node, -1)
        change_node(state, node).route = place.route
        if state.data.model.has_setups and node < state.data.first_reload:
            state.nodes[node].service = kind_of(state, place.route).services[node]
            if state.data.visits[node].first_conditional != NONE:
                set_conditional_constraints(state, node, True)
        next = NONE if node == tail.last else state.nodes[node].next
        if next == NONE or not travels_alike:
            relink(state, node, end if next == NONE else next)
        node = next


cdef bint tail_suits_mates(const Routes* state, Index cut) noexcept nogil:
    cdef Index node = state.nodes[cut].next
    while is_visit(state, node):
        if not (suits_mates(state, state.nodes[node].route, node) or changes_vehicles(state, node)):
            return False
        node = state.nodes[node].next
    return True


cdef inline Index empty_leg_near(Routes* state, Index cut, bint later) noexcept nogil:
    """The nearest leg on which no shipment is on board, so that a cut there parts none."""
    cdef const LoadProfiles* profile = load_profile_of(state, state.nodes[cut].route)
    while profile.aboard[cut]:
        cut = state.nodes[cut].next if later else state.nodes[cut].previous
    return cut


cdef inline Index end_of_trip(Placer* placer, Index node) noexcept nogil:
    """The last node of its trip, or of the one before."""
    cdef Routes* state = &placer.state
    if below(&placer.random, 2):
        return state.nodes[head_of(state, node)].previous
    while is_visit(state, state.nodes[node].next) and not is_reload(state, state.nodes[node].next):
        node = state.nodes[node].next
    return node


cdef bint may_join_trips(Routes* state, const Index* cuts) noexcept nogil:
    """By the demands before each cut and those after the other, in the first dimension."""
    cdef Py_ssize_t size = state.data.loads.size
    cdef const LoadProfiles* profile = load_profile_of(state, state.nodes[cuts[0]].route)
    cdef int k
    load_profile_of(state, state.nodes[cuts[1]].route)
    for k in range(2 * state.data.loads.only_demand):
        if (profile.peak_before[cuts[k] * size] - profile.loads[cuts[k] * size] + profile.loads[cuts[1 - k] * size]
                > capacity_of(state, state.nodes[cuts[k]].route)[0]):
            return False
    return True


cdef bint pick_cuts(Placer* placer, Index* cuts) noexcept nogil:
    cdef Routes* state = &placer.state
    cdef double draw = uniform(&placer.random)
    cdef Index k, spare
    for k in range(2):
        cuts[k] = placer.removal.cuts[below(&placer.random, placer.removal.cut_count)]
        if state.data.has_shipments:
            cuts[k] = empty_leg_near(state, cuts[k], below(&placer.random, 2))
    if state.data.has_trips and draw > 1 - TRIP_SHARE:
        cuts[0], cuts[1] = end_of_trip(placer, cuts[0]), end_of_trip(placer, cuts[1])
    if draw < 0.1:
        spare = spare_route(state, below(&placer.random, state.data.kind_count), NONE)
        if spare == NONE or not may_open(state):
            return False
        cuts[1] = departure(state, spare)
    if 0.07 < draw < 0.15:
        if state.routes[state.nodes[cuts[0]].route].kind == state.routes[state.nodes[cuts[1]].route].kind:
            return False
        for k in range(2):
            cuts[k] = departure(state, state.nodes[cuts[k]].route)
    return state.nodes[cuts[0]].route != state.nodes[cuts[1]].route and (not state.data.has_trips
                                                                         or may_join_trips(state, cuts))


cdef bint exchange_tails(Placer* placer) noexcept nogil:
    """After a ruin and before the network is solved: may exchange the tails of two routes, or their vehicles.
    False if that broke a rule, so that the trial must be undone.
    """
    cdef Routes* state = &placer.state
    cdef Index cuts[2]
    cdef Tail one, other
    cdef int _
    for _ in range(EXCHANGE_ATTEMPTS if placer.removal.cut_count else 0):
        if (pick_cuts(placer, cuts) and may_follow(state, cuts[0], cuts[1]) and may_follow(state, cuts[1], cuts[0])
                and read_tail(state, cuts[0], state.nodes[cuts[1]].route, &one)
                and read_tail(state, cuts[1], one.route, &other)
                and other.load - one.load <= state.routes[one.route].room
                and one.load - other.load <= state.routes[other.route].room):
            move_tail(state, &one, &other)
            move_tail(state, &other, &one)
            if not (tail_suits_mates(state, one.cut) and tail_suits_mates(state, other.cut)):
                return False
            if state.data.has_trips:
                memcpy(placer.removal.cuts + placer.removal.cut_count, cuts, sizeof(cuts))
                placer.removal.cut_count += 2
                drop_empty_trips(placer)
            return holds_load(state, one.route) and holds_load(state, other.route)
    return True
