"""Every rule on who may serve a visit, and where on a route. Rules on time are the engine's."""

from libc.stdint cimport int64_t

from sdtn.native cimport NONE, Index

from sdtn_vrp._search.instance cimport DIFFERENT, SAME, Tie
from sdtn_vrp._search.routes cimport Routes, departure, is_placed


cdef void chart(Routes* state, Index route) noexcept nogil:
    """Ranks a route's nodes. Only the rules that need it ask, so other problems never pay for it."""
    cdef Index node = departure(state, route), rank
    if state.routes[route].charted:
        return
    for rank in range(state.routes[route].size + 2):
        state.ranks[node] = rank
        node = state.nodes[node].next
    state.routes[route].charted = True


cdef inline bint comes_before(Routes* state, Index node, Index other) noexcept nogil:
    """Of two nodes on one route."""
    chart(state, state.nodes[node].route)
    return state.ranks[node] < state.ranks[other]


cdef inline bint can_carry(const Routes* state, Index route, Index visit) noexcept nogil:
    return ((state.routes[route].room >= state.data.visits[visit].demand)
            & state.routes[route].able[state.data.visits[visit].skill])


cdef inline bint obeys_rule(Index rule, bint together) noexcept nogil:
    return rule != (DIFFERENT if together else SAME)


cdef inline bint suits_mates(const Routes* state, Index route, Index visit) noexcept nogil:
    cdef Index k, other
    for k in range(state.data.visits[visit].first_tie, state.data.visits[visit + 1].first_tie):
        other = state.nodes[state.data.ties[k].mate].route
        if other != NONE and not obeys_rule(state.data.ties[k].rule, other == route):
            return False
    return True


cdef inline bint suits_gap(Routes* state, Index gap, Index visit) noexcept nogil:
    """All that `can_carry` leaves open: the mates that are placed allow the visit to follow this node."""
    cdef const Tie* tie
    cdef Index k
    if not suits_mates(state, state.nodes[gap].route, visit):
        return False
    for k in range(state.data.visits[visit].first_tie, state.data.visits[visit + 1].first_tie):
        tie = &state.data.ties[k]
        if tie.order and is_placed(state, tie.mate) and comes_before(state, gap, tie.mate) != (tie.order > 0):
            return False
    return True


cdef bint suits_crew(const Routes* state, Index route, const Index* crew) noexcept nogil:
    """Whether the route could take all the visits that must share a vehicle, of which none is placed."""
    cdef int64_t load = 0
    cdef Index k
    for k in range(state.data.visits[crew[0]].crew_size):
        load += state.data.visits[crew[k]].demand
        if not (can_carry(state, route, crew[k]) and suits_mates(state, route, crew[k])):
            return False
    return load <= state.routes[route].room
