"""The least schedule of multi-head hyperarcs with domains (Comin and Rizzi, section 6).

A hyperarc says time[tail] >= min(time[head] + delay). Value iteration raises tails until all hold, which can take one
step for each tick. So every now and then, and at once if a time passes the bound that any least schedule keeps, all
points are lifted to where the hyperarcs that raised them last would take them in the end: a shortest-path problem.
Every cycle of those hyperarcs gains time, so points that no path reaches form a negative hypercycle.
"""

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sdtn._core.arrays cimport address, ints
from sdtn._core.compiled cimport Holder, enter_for, leave_or_raise, release, reserve
from sdtn._core.domains cimport Domains, low_of, seek
from sdtn._core.heap cimport Entry, Heap, heap_pop, heap_push, promote
from sdtn._core.net cimport Net
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, INTERRUPTED, NO_MEMORY, NONE, WATCH_STEPS, Index, Time, must_stop

cdef enum:
    ENDLESS = 2

cdef struct Head:
    int64_t hyperarc
    int64_t point
    int64_t delay

cdef struct Node:
    Time time
    Time lift  # NONE until a path reaches it
    int64_t reason  # the hyperarc that raised it last, or NONE if a domain did
    int64_t first_use  # of the heads that are this point
    int64_t listed

cdef struct Raise:
    int64_t step
    int64_t hyperarc
    Time time

cdef struct Iteration:
    Net* net  # only for its domains
    int side
    const Head* heads  # in the order of their hyperarcs
    const int64_t* first  # by hyperarc, and one more
    const int64_t* tails
    int64_t* next_use  # by head
    int64_t* least  # by hyperarc: the head that allowed least when it was read last
    Node* nodes
    int64_t* ring
    Index head
    Index tail
    Heap heap
    bint logged
    Raise* log
    Py_ssize_t log_size
    Py_ssize_t log_capacity
    int64_t step


cdef bint note(Iteration* state, const Node* node) noexcept nogil:
    if state.logged and node.reason != NONE:
        if not reserve(&state.log, &state.log_capacity, state.log_size + 1, sizeof(Raise)):
            return False
        state.log[state.log_size] = Raise(state.step, node.reason, node.time)
        state.log_size += 1
    return True


cdef int raise_point(Iteration* state, Index point, Time time) noexcept nogil:
    cdef const Domains* domains = &state.net.graph.domains[point]
    cdef Node* node = &state.nodes[point]
    cdef Index rank = seek(domains, state.side, 0, time)
    node.time = time
    if not note(state, node):
        return NO_MEMORY
    if rank == domains.count:
        return INFEASIBLE
    if time < low_of(domains, state.side, rank):
        node.time, node.reason = low_of(domains, state.side, rank), NONE
    if not node.listed:
        node.listed, state.ring[state.tail] = True, point
        state.tail = state.tail + 1 if state.tail < state.net.graph.points else 0
    return FEASIBLE


cdef inline int enforce_hyperarc(Iteration* state, int64_t hyperarc) noexcept nogil:
    cdef int64_t k, best = state.first[hyperarc]
    cdef Time time = state.nodes[state.heads[best].point].time + state.heads[best].delay
    for k in range(best + 1, state.first[hyperarc + 1]):
        if state.nodes[state.heads[k].point].time + state.heads[k].delay < time:
            best, time = k, state.nodes[state.heads[k].point].time + state.heads[k].delay
    state.least[hyperarc] = best
    if time <= state.nodes[state.tails[hyperarc]].time:
        return FEASIBLE
    state.step += 1
    state.nodes[state.tails[hyperarc]].reason = hyperarc
    return raise_point(state, state.tails[hyperarc], time)


cdef void measure_lifts(Iteration* state) noexcept nogil:
    cdef Node* nodes = state.nodes
    cdef Index point, tail
    cdef int64_t k
    cdef Time lift
    for point in range(state.net.graph.points):
        nodes[point].lift = 0 if nodes[point].reason == NONE else NONE
        if nodes[point].reason == NONE:
            heap_push(&state.heap, point, 0)
    while state.heap.size:
        point = heap_pop(&state.heap)
        k = nodes[point].first_use
        while k != NONE:
            tail = state.tails[state.heads[k].hyperarc]
            if nodes[tail].reason == state.heads[k].hyperarc:
                lift = nodes[point].lift + nodes[point].time + state.heads[k].delay - nodes[tail].time
                if nodes[tail].lift == NONE:
                    nodes[tail].lift = lift
                    heap_push(&state.heap, tail, -lift)
                elif lift < nodes[tail].lift:
                    nodes[tail].lift = lift
                    promote(&state.heap, state.heap.places[tail], tail, -lift)
            k = state.next_use[k]


cdef int lift_all(Iteration* state) noexcept nogil:
    cdef Index point
    cdef int status = FEASIBLE, own
    measure_lifts(state)
    state.step += 1
    for point in range(state.net.graph.points):
        if state.nodes[point].lift == NONE:
            status = ENDLESS
            if not note(state, &state.nodes[point]):
                return NO_MEMORY
    for point in range(state.net.graph.points if status == FEASIBLE else 0):
        if state.nodes[point].lift:  # the whole step goes into the log, even once a point has failed
            own = raise_point(state, point, state.nodes[point].time + state.nodes[point].lift)
            status = min(status, own)
    return status


cdef int iterate(Iteration* state, Py_ssize_t head_count, Time reach, Time floor) noexcept nogil:
    cdef Index point, size = state.net.graph.points
    cdef int64_t k, work = 0, next_lift = 2 * (size + head_count), next_watch = WATCH_STEPS
    cdef int status = FEASIBLE
    for point in range(size):
        state.nodes[point] = Node(0, 0, NONE, NONE, False)
        status = min(status, raise_point(state, point, floor))
    for k in range(head_count):
        state.next_use[k], state.nodes[state.heads[k].point].first_use = state.nodes[state.heads[k].point].first_use, k
    while state.head != state.tail and status == FEASIBLE:
        point = state.ring[state.head]
        state.head = state.head + 1 if state.head < size else 0
        state.nodes[point].listed = False
        k = state.nodes[point].first_use
        while k != NONE and status == FEASIBLE:
            work += 1
            if state.least[state.heads[k].hyperarc] == k:
                status = enforce_hyperarc(state, state.heads[k].hyperarc)
                if state.nodes[state.tails[state.heads[k].hyperarc]].time > reach and status == FEASIBLE:
                    status = lift_all(state)
            k = state.next_use[k]
        if work >= next_lift and status == FEASIBLE:
            status, next_lift = lift_all(state), work + 2 * (size + head_count)
        if work >= next_watch:
            status, next_watch = INTERRUPTED if must_stop(&state.net.watch) else status, work + WATCH_STEPS
    return status


def least_schedule(Holder network not None, int side, tails, heads, Time reach, Time floor, double seconds,
                   bint logged):
    """The times on that side, or None; whether a hypercycle ended it; and the raises as (step, hyperarc, time)."""
    cdef Index size = network.net.graph.points
    cdef Py_ssize_t head_count = len(heads)
    first = np.searchsorted(heads[:, 0], np.arange(len(tails) + 1))
    uses, least, nodes = np.empty(head_count, np.int64), first.copy(), np.empty((size, 5), np.int64)
    ring, entries, places = np.empty(size + 1, np.int64), np.empty((size, 2), np.int64), np.empty(size, np.int32)
    cdef Iteration state = Iteration(
        NULL, side, <Head*>ints(heads), ints(first), ints(tails), ints(uses), ints(least), <Node*>ints(nodes),
        ints(ring), 0, 0, Heap(<Entry*>ints(entries), <Index*>address(places, 4), 0), logged, NULL, 0, 0, 0,
    )
    try:
        state.net = enter_for(network, seconds)
        status = leave_or_raise(network, iterate(&state, head_count, reach, floor))
        log = np.empty((state.log_size, 3), np.int64)
        if state.log_size:
            memcpy(ints(log), state.log, state.log_size * sizeof(Raise))
    finally:
        release(state.log)
    return nodes[:, 0] if status == FEASIBLE else None, status == ENDLESS, log
