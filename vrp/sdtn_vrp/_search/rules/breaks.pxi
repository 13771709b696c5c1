"""Binding breaks to their legs, in a frame of the network."""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Net, Time, horizon

from sdtn_vrp._search.instance.instance cimport Break
from sdtn_vrp._search.routes.routes cimport Routes, departure, kind_of
from sdtn_vrp._search.rules.days cimport AT_END, AT_HINT, BreakChoice


cdef inline const Break* break_at(const Routes* state, Index node) noexcept nogil:
    cdef Index route = state.nodes[node].route
    return &kind_of(state, route).breaks[node - break_node(state, route, 0)]


cdef inline void add_delay(Routes* state, Index earlier, Index later, Time delay) noexcept nogil:
    if delay > -horizon():
        checked(state, native.add_constraint(state.net, earlier, later, -delay))


cdef void attach_break(Routes* state, Index node) noexcept nogil:
    """To the leg that it has. It follows those of the route's breaks before it that have the same one."""
    cdef const Break* pause = break_at(state, node)
    cdef Index start = departure(state, state.nodes[node].route), leg = state.nodes[node].next, previous = leg, other
    add_delay(state, start, node, pause.after.low)
    add_delay(state, node, start, -pause.after.high)
    if leg == NONE or leg == start + 1:
        add_delay(state, node if leg == NONE else leg, start if leg == NONE else node, pause.duration * (leg == NONE))
        return
    cdef Time busy = state.nodes[leg].service, delay = state.nodes[leg].delay + pause.duration
    for other in range(start + 2, node):
        if state.nodes[other].next == leg:
            previous, busy = other, break_at(state, other).duration
            delay += busy
    add_delay(state, previous, node, busy)
    add_delay(state, node, state.nodes[leg].next, pause.duration)
    add_delay(state, leg, state.nodes[leg].next, delay)


cdef inline bint may_take_break(const Routes* state, Index node, Index leg) noexcept nogil:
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


cdef inline void begin_legs(BreakChoice* choice) noexcept nogil:
    choice.cursor = AT_HINT


cdef bint next_leg(Routes* state, BreakChoice* choice) noexcept nogil:
    """Moves the break on: to the leg that it had, after the return, along the route, and before the departure."""
    cdef Index route = state.nodes[choice.node].route, start = departure(state, route), leg
    cdef bint is_new
    while choice.cursor != AT_END:
        if choice.cursor == AT_HINT:
            leg, choice.cursor = choice.hint, start + 1
            is_new = leg == NONE or state.nodes[leg].route == route
        else:
            leg, is_new = choice.cursor, choice.cursor != choice.hint
            choice.cursor = AT_END if leg == NONE else start if leg == start + 1 else state.nodes[leg].next
            choice.cursor = NONE if choice.cursor == start + 1 else choice.cursor
        if is_new and may_take_break(state, choice.node, leg):
            change_node(state, choice.node).next = leg
            return True
    return False
