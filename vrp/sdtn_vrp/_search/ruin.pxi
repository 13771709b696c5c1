"""Ruin: adjacent string removal."""

from sdtn.native cimport NONE, Index

from sdtn_vrp._search.instance cimport Data
from sdtn_vrp._search.random cimport below, uniform
from sdtn_vrp._search.routes cimport Routes, departure, is_placed, is_visit
from sdtn_vrp._search.work cimport Work


cdef inline void remove_group(Work* work, Index visit) noexcept nogil:
    cdef const Data* data = work.state.data
    cdef Index group = data.visits[visit].group, k
    if work.stamps[visit] != work.stamp:
        for k in range(data.first_member[group], data.first_member[group + 1]):
            work.stamps[data.members[k]] = work.stamp
            work.removed[work.removed_count] = data.members[k]
            work.removed_count += 1


cdef Index string_start(Work* work, Index visit, Index length) noexcept nogil:
    """The first visit of a random string of this length that holds `visit`. The route is long enough."""
    cdef const Routes* state = &work.state
    cdef Index ahead = 0, behind = 0, node = visit, _
    while ahead < length - 1 and is_visit(state, state.nodes[node].next):
        node = state.nodes[node].next
        ahead += 1
    node = visit
    while behind < length - 1 and is_visit(state, state.nodes[node].previous):
        node = state.nodes[node].previous
        behind += 1
    for _ in range(below(&work.random, ahead + behind + 2 - length)):
        node = state.nodes[node].next
    return node


cdef void cut_string(Work* work, Index visit, double longest) noexcept nogil:
    cdef const Routes* state = &work.state
    cdef Index size = state.routes[state.nodes[visit].route].size
    cdef Index length = min(1 + <Index>(uniform(&work.random) * min(size, longest)), size)
    cdef Index kept = 0, lead = length, k
    if 1 < length < size and uniform(&work.random) < work.settings.split_share:
        kept = 1
        while length + kept < size and uniform(&work.random) >= work.settings.split_stop:
            kept += 1
        lead = 1 + below(&work.random, length - 1)
    cdef Index node = string_start(work, visit, length + kept)
    for k in range(length + kept):
        if k < lead or k >= lead + kept:
            remove_group(work, node)
        node = state.nodes[node].next


cdef void ruin(Work* work) noexcept nogil:
    """Takes strings of visits and their mates out of a few neighbouring routes. The network is left unsolved."""
    cdef Routes* state = &work.state
    cdef Index seed = below(&work.random, state.data.visit_count), visit = seed, k = 0, mark, before
    work.stamp += 1
    work.removed_count = work.cut_count = 0
    if state.totals.placed == 0:
        return
    cdef double longest = min(work.settings.longest_string, <double>state.totals.placed / state.totals.used)
    cdef Index strings = 1 + <Index>(uniform(&work.random) * (4 * work.settings.removed / (1 + longest) - 1))
    while strings and k <= work.adjacent_width:
        if k:
            visit = work.adjacent[<Py_ssize_t>seed * work.adjacent_width + k - 1]
        k += 1
        if is_placed(state, visit):
            mark = departure(state, state.nodes[visit].route)
            if work.stamps[mark] != work.stamp:
                work.stamps[mark] = work.stamp
                cut_string(work, visit, longest)
                strings -= 1
    take_out(state, work.removed, work.removed_count)
    for k in range(work.removed_count):
        before = state.nodes[work.removed[k]].previous
        if state.nodes[before].route != NONE:
            work.cuts[work.cut_count] = before
            work.cut_count += 1
