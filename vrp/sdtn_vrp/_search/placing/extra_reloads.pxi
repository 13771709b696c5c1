"""Adds and drops extra reloads, which no load or release time calls for. Such a stop may serve to unload before going
home, as a shortcut, or to empty the vehicle for its break. Only a problem that `has_extra_reloads` uses this file.

No sum of loads tells whether such a stop is needed. So it is added on trial, and is dropped only once an exact check
shows that its route is no worse without it. trips.pxi also offers an extra reload beside a visit that is being placed.
A *trip* is a part of a route between reloads, and a *site* is a place to reload. A *cut* is a node that the visits of
the last removal followed.
"""

from libc.math cimport INFINITY

from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._search.basics.marks cimport clear_marks, is_marked, mark
from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Node, Routes, Trial, cost_of, departure, is_reload, is_visit

cdef double EXTRA_RELOAD_SHARE = 0.15  # This share of ruins puts a reload into one of their cuts.


cdef bint add_extra_reload(Placer* placer, Index gap) noexcept nogil:
    """Inserts a reload at a random site after the node `gap`, whatever it costs. Returns False if that is infeasible.
    """
    cdef Routes* state = &placer.state
    cdef Index site = below(&placer.random, state.data.reload_site_count), next = state.nodes[gap].next
    # `may_reload` takes site + 1 to mean a reload straight after the node `gap`.
    if not may_reload(state, gap, site + 1) or (is_visit(state, next) and state.data.visits[next].is_locked):
        return False
    cdef Index reload = spare_reload(state, site)
    return try_in_trial(placer, &reload, &gap, 1, INFINITY) < INFINITY


cdef inline bint ends_empty_trip(const Routes* state, Index reload) noexcept nogil:
    """Returns whether the trip before this reload, or the one after it, has no visit."""
    cdef const Node* node = &state.nodes[reload]
    return (is_reload(state, node.previous) or is_reload(state, node.next)
            or not (is_visit(state, node.previous) and is_visit(state, node.next)))


cdef bint drop_if_needless(Placer* placer, Index reload) noexcept nogil:
    """Drops the reload if the routes then stay feasible and cost no more, and returns whether it did. It tries only a
    reload that is not locked, and that borders on an empty trip or passes `may_merge`. The routes must be evaluated
    before the call, and are evaluated after it.
    """
    cdef Routes* state = &placer.state
    cdef const Node* node = &state.nodes[reload]
    cdef Time length
    if state.data.visits[reload].is_locked or not (ends_empty_trip(state, reload) or may_merge(state, reload)):
        return False
    if delay_between(state, node.route, node.previous, node.next, &length) >= horizon() // 4:  # There is no road.
        return False
    cdef double old_cost = cost_of(state)
    cdef Trial trial = begin_trial(state)
    drop_reload(placer, reload)
    if reevaluate(placer) and cost_of(state) <= old_cost + NOISE:
        keep_trial(state, &trial)
        return True
    undo_trial(state, &trial)
    return False


cdef void vary_reloads(Placer* placer) noexcept nogil:
    """Drops some needless reloads around the cuts of a ruin, and at times adds a reload at a cut. It takes the place of
    `merge_trips` in a problem with extra reloads, and the ruined routes must have been evaluated.
    """
    cdef Index k, reload
    for k in range(placer.removal.cut_count):
        reload = reload_to_merge(placer, placer.removal.cuts[k])
        if reload != NONE:
            drop_if_needless(placer, reload)
    if placer.removal.cut_count and uniform(&placer.random) < EXTRA_RELOAD_SHARE:
        k = below(&placer.random, placer.removal.cut_count)
        if placer.state.routes[placer.state.nodes[placer.removal.cuts[k]].route].size:
            add_extra_reload(placer, placer.removal.cuts[k])


cdef void drop_needless_reloads(Placer* placer, const Trial* trial) noexcept nogil:
    """Calls `drop_if_needless` for each reload on the routes that this trial has changed. They must be evaluated."""
    cdef Routes* state = &placer.state
    cdef Py_ssize_t entry
    cdef Index node, next
    clear_marks(&placer.marks)
    for entry in range(trial.saved_route_count, state.saved_route_count):
        # The journal lists the changed routes, and may list one several times.
        node = departure(state, state.saved_routes[entry].index)
        if is_marked(&placer.marks, node):
            continue
        mark(&placer.marks, node)
        node = state.nodes[node].next
        while is_visit(state, node):
            next = state.nodes[node].next
            if is_reload(state, node):
                drop_if_needless(placer, node)
            node = next
