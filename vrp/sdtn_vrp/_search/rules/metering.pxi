"""Limits and costs on the time that is really driven in traffic. No penalty can state those, so in a *metered* problem
each route's departure is chosen here and pinned, and its driving is that of the earliest schedule.
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.compiled cimport Stop, Timing, change_stop, noted
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_driven, kind_of
from sdtn_vrp._search.rules.days cimport Days


cdef inline void pin_departure(Routes* state, Index start, Time first, Time last) noexcept nogil:
    """In the timing, within its windows."""
    cdef Py_ssize_t count
    cdef const Interval* windows = native.domains(state.net, start, &count)
    cdef Interval times = Interval(max(windows.low, first), min(windows.high, last))
    noted(state.timing, native.set_domains(state.timing.net, start, &times, 1))


cdef void choose_departure(Routes* state, Days* own, Index start) noexcept nogil:
    """Unless it is given. It is free until `pin_departures`."""
    cdef Index route = state.nodes[start].route
    cdef Sketch sketch
    cdef Stop* stop = change_stop(state.timing, start)
    if not stop.keeps_departure:
        stop.leaves = -horizon()
        if state.routes[route].size and sketch_thoroughly(state, own, &sketch, route) < INFINITY:
            stop.leaves = sketch.leaves
    stop.keeps_departure = False
    pin_departure(state, start, -horizon(), horizon())


cdef bint free_departures(Routes* state) noexcept nogil:
    """All of them, if they leave linked routes no schedule."""
    cdef Index route
    if not state.data.has_links or noted(state.timing, native.solve(state.timing.net)) != native.INFEASIBLE:
        return False
    for route in range(state.route_count):
        pin_departure(state, departure(state, route), -horizon(), horizon())
    return True


cdef void pin_departures(Routes* state, const Index* starts, Index count, bint are_all_free) noexcept nogil:
    """Each as near to its choice as the others allow."""
    cdef Net* net = state.timing.net
    cdef Index k, start
    cdef int turn
    count = state.route_count if are_all_free else count
    for turn in range(2):
        noted(state.timing, native.solve(net) if turn else native.solve_latest(net))
        for k in range(count):
            start = departure(state, k) if are_all_free else starts[k]
            if turn:
                change_stop(state.timing, start).leaves = native.earliest(net, start)
            else:
                change_stop(state.timing, start).leaves = min(state.timing.stops[start].leaves,
                                                              native.latest(net, start))
        for k in range(count):
            start = departure(state, k) if are_all_free else starts[k]
            change_node(state, start)
            pin_departure(state, start, state.timing.stops[start].leaves,
                          state.timing.stops[start].leaves if turn else horizon())
    noted(state.timing, native.solve(net))


cdef Time time_driven(const Routes* state, Index route) noexcept nogil:
    """As _ticks/drives.py has it."""
    cdef const Timing* timing = state.timing
    cdef const Kind* kind = kind_of(state, route)
    cdef Index start = departure(state, route), node = start, rank = 0, point, _
    cdef Time driven = kind.progress.past_driving, leaves
    cdef native.Curve road
    while node != start + 1:
        road = road_on(state, route, node, state.nodes[node].next)
        leaves = native.earliest(timing.net, node)
        leaves += (kind.progress.ready if rank == kind.progress.past_legs else state.nodes[node].service)
        for _ in range(kind.break_count):
            for point in range(start + 2, start + 2 + kind.break_count):
                if timing.stops[point].origin == node and native.earliest(timing.net, point) < native.arrival(&road,
                                                                                                              leaves):
                    leaves = max(leaves, native.earliest(timing.net, point) + timing.stops[point].rule.duration)
        driven += max(native.arrival(&road, leaves) - leaves, 0) * (rank >= kind.progress.past_legs)
        node, rank = state.nodes[node].next, rank + 1
    return driven


cdef bint meter(Routes* state, Index route) noexcept nogil:
    """False if it passes its limit."""
    cdef const Kind* kind = kind_of(state, route)
    cdef Index start = departure(state, route)
    cdef bint counts = kind.is_metered and is_driven(state, route)
    cdef Time driven = time_driven(state, route) if counts else 0
    cdef Time excess = driven - summary_of(state, route).travel if counts else 0
    if excess != state.timing.stops[start].excess:
        state.totals.traffic += kind.rates.travel * (excess - state.timing.stops[start].excess)
        change_stop(state.timing, start).excess = excess
    return driven <= kind.max_travel


cdef bint meter_routes(Routes* state, const Index* starts, Index count) noexcept nogil:
    """A link may have moved the times of any other."""
    cdef Index k
    for k in range(state.route_count if state.data.has_links else count):
        if not meter(state, k if state.data.has_links else state.nodes[starts[k]].route):
            return False
    return True
