"""Tying breaks to their legs, in a frame of the network."""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Net, Time, horizon

from sdtn_vrp._search.instance cimport Break
from sdtn_vrp._search.routes cimport Routes, departure, kind_of
from sdtn_vrp._search.work cimport AT_END, AT_HINT, Rest

cdef inline const Break* break_at(const Routes* state, Index node) noexcept nogil:
    cdef Index route = state.nodes[node].route
    return &kind_of(state, route).breaks[node - break_node(state, route, 0)]


cdef inline void tie(Routes* state, Index earlier, Index later, Time delay) noexcept nogil:
    if delay > -horizon():
        checked(state, native.add_constraint(state.net, earlier, later, -delay))


cdef void tie_break(Routes* state, Index node) noexcept nogil:
    """To the leg that it has. It follows those of the route's breaks before it that have the same one."""
    cdef const Break* pause = break_at(state, node)
    cdef Index start = departure(state, state.nodes[node].route), leg = state.nodes[node].next, previous = leg, other
    tie(state, start, node, pause.after.low)
    tie(state, node, start, -pause.after.high)
    if leg == NONE or leg == start + 1:
        tie(state, node if leg == NONE else leg, start if leg == NONE else node, pause.duration * (leg == NONE))
        return
    cdef Time busy = state.nodes[leg].service, delay = state.nodes[leg].delay + pause.duration
    for other in range(start + 2, node):
        if state.nodes[other].next == leg:
            previous, busy = other, break_at(state, other).duration
            delay += busy
    tie(state, previous, node, busy)
    tie(state, node, state.nodes[leg].next, pause.duration)
    tie(state, leg, state.nodes[leg].next, delay)


cdef inline bint may_rest(const Routes* state, Index node, Index leg) noexcept nogil:
    """By the earliest and latest times."""
    cdef const Net* net = state.net
    cdef const Break* pause = break_at(state, node)
    cdef Index start = departure(state, state.nodes[node].route)
    cdef Time low = native.earliest(net, start) + pause.after.low, high = native.latest(net, start) + pause.after.high
    if leg == NONE:
        return may_precede(pause) and first_from(net, node, low) <= native.latest(net, start) - pause.duration
    low = max(low, native.earliest(net, leg) + state.nodes[leg].service)
    if leg == start + 1:
        return pause.may_skip and first_from(net, node, low) <= min(high, horizon() - 1)
    if state.data.has_transfers and shares_stop(state, leg):
        return False
    high = min(high, native.latest(net, state.nodes[leg].next) - pause.duration)
    return (native.earliest(net, leg) + state.nodes[leg].delay + pause.duration
            <= native.latest(net, state.nodes[leg].next) and first_from(net, node, low) <= high)


cdef inline void begin_legs(Rest* rest) noexcept nogil:
    rest.cursor = AT_HINT


cdef bint next_leg(Routes* state, Rest* rest) noexcept nogil:
    """Moves the break on: to the leg that it had, after the return, along the route, and before the departure."""
    cdef Index route = state.nodes[rest.node].route, start = departure(state, route), leg
    cdef bint is_new
    while rest.cursor != AT_END:
        if rest.cursor == AT_HINT:
            leg, rest.cursor = rest.hint, start + 1
            is_new = leg == NONE or state.nodes[leg].route == route
        else:
            leg, is_new = rest.cursor, rest.cursor != rest.hint
            rest.cursor = AT_END if leg == NONE else start if leg == start + 1 else state.nodes[leg].next
            rest.cursor = NONE if rest.cursor == start + 1 else rest.cursor
        if is_new and may_rest(state, rest.node, leg):
            change_node(state, rest.node).next = leg
            return True
    return False
