"""Finds the least schedule of a HyTP, which has multi-head hyperarcs and domains (Comin and Rizzi, section 6).

A hyperarc has one tail and one or more heads, and says time[tail] >= min(time[head] + delay) over its heads. Value
iteration raises tails until all hyperarcs hold, which can take one step for each tick. A point's *reason* is the
hyperarc that raised it last. Every now and then all points are *lifted* to the times to which their reasons would take
them in the end, which is a shortest-path problem from the points that have no reason. A lift also happens at once if a
time passes `reach`, which no least schedule exceeds. Every cycle of reasons gains time, so the points that none of
those paths reaches form a negative hypercycle: they would rise for ever.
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
    ENDLESS = 2  # This status means that a negative hypercycle was found.

cdef struct Head:  # Describes one head of a hyperarc.
    int64_t hyperarc
    int64_t point
    int64_t delay

cdef struct Node:  # Holds the state of one point.
    Time time
    Time lift  # Holds how far the current lift raises the point, or NONE until a path reaches it.
    int64_t reason  # Holds the hyperarc that raised the point last, or NONE if a domain or the floor set its time.
    int64_t first_use  # Holds the index of the first head whose point this is, or NONE. `next_use` gives the rest.
    int64_t is_queued  # Says whether the point is in the queue.

cdef struct Raise:  # Records in the log that a hyperarc raised its tail to `time`.
    int64_t step
    int64_t hyperarc
    Time time

cdef struct Iteration:
    Net* net  # Supplies the points, their domains and the time limit. Its constraints are not read.
    int side  # This is 0 for ordinary times, or 1 to work on negated times.
    const Head* heads  # Holds all heads, sorted by hyperarc.
    const int64_t* first  # The heads of hyperarc h are those from first[h] up to, but excluding, first[h + 1].
    const int64_t* tails  # Holds the tail of each hyperarc.
    int64_t* next_use  # Holds, for each head, the next head with the same point, or NONE.
    # Holds, for each hyperarc, the head that had the least time + delay when the hyperarc was last evaluated. Only a
    # rise of that head can make the hyperarc fail.
    int64_t* least_head
    Node* nodes
    int64_t* ring  # Holds the queue of points that have risen, as a ring buffer with one more entry than points.
    Index queue_head  # The next point is taken from this index of `ring`.
    Index queue_tail  # The next point is added at this index of `ring`.
    Heap heap  # Serves `measure_lifts`. Its keys are negated lifts, since it gives the largest key first.
    bint logged  # Says whether raises are recorded in `log`, from which a certificate is built.
    Raise* log
    Py_ssize_t log_size
    Py_ssize_t log_capacity
    int64_t step  # Numbers the current step, which is either one raise or one lift of all points.


cdef bint log_raise(Iteration* state, const Node* node) noexcept nogil:
    """Logs the node's time and reason, if logging is on and a hyperarc raised it. Returns False if memory runs out."""
    if state.logged and node.reason != NONE:
        if not reserve(&state.log, &state.log_capacity, state.log_size + 1, sizeof(Raise)):
            return False
        state.log[state.log_size] = Raise(state.step, node.reason, node.time)
        state.log_size += 1
    return True


cdef int raise_point(Iteration* state, Index point, Time time) noexcept nogil:
    """Raises the point to the first time from `time` on that its domains allow, and puts it in the queue.

    The caller sets the point's reason first, since the raise to `time` is logged with it. If the point must then jump
    to a later domain, it loses that reason. Returns FEASIBLE, NO_MEMORY, or INFEASIBLE if the point has no such time.
    """
    cdef const Domains* domains = &state.net.graph.domains[point]
    cdef Node* node = &state.nodes[point]
    cdef Index rank = seek(domains, state.side, 0, time)
    node.time = time
    if not log_raise(state, node):
        return NO_MEMORY
    if rank == domains.count:
        return INFEASIBLE
    if time < low_of(domains, state.side, rank):
        node.time, node.reason = low_of(domains, state.side, rank), NONE
    if not node.is_queued:
        node.is_queued, state.ring[state.queue_tail] = True, point
        state.queue_tail = state.queue_tail + 1 if state.queue_tail < state.net.graph.points else 0
    return FEASIBLE


cdef inline int enforce_hyperarc(Iteration* state, int64_t hyperarc) noexcept nogil:
    """Raises the hyperarc's tail if the hyperarc does not hold. Returns FEASIBLE, or the result of `raise_point`."""
    cdef int64_t k, best = state.first[hyperarc]
    cdef Time time = state.nodes[state.heads[best].point].time + state.heads[best].delay
    for k in range(best + 1, state.first[hyperarc + 1]):
        if state.nodes[state.heads[k].point].time + state.heads[k].delay < time:
            best, time = k, state.nodes[state.heads[k].point].time + state.heads[k].delay
    state.least_head[hyperarc] = best
    if time <= state.nodes[state.tails[hyperarc]].time:
        return FEASIBLE
    state.step += 1
    state.nodes[state.tails[hyperarc]].reason = hyperarc
    return raise_point(state, state.tails[hyperarc], time)


cdef void measure_lifts(Iteration* state) noexcept nogil:
    """Sets each point's `lift` to how far the hyperarcs that raised the points last would still raise it.

    This is Dijkstra's algorithm, starting from the points without a reason, whose lift is 0. A point that it does not
    reach keeps the lift NONE.
    """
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
    """Raises every point by its lift, as one step.

    Returns FEASIBLE, NO_MEMORY, or INFEASIBLE if a point runs out of domains. If some points would rise for ever, it
    logs those, changes no time and returns ENDLESS.
    """
    cdef Index point
    cdef int status = FEASIBLE, point_status
    measure_lifts(state)
    state.step += 1
    for point in range(state.net.graph.points):
        if state.nodes[point].lift == NONE:
            status = ENDLESS
            if not log_raise(state, &state.nodes[point]):
                return NO_MEMORY
    if status != FEASIBLE:
        return status
    # The loop goes on after a point has failed, because the whole step must go into the log.
    for point in range(state.net.graph.points):
        if state.nodes[point].lift:
            point_status = raise_point(state, point, state.nodes[point].time + state.nodes[point].lift)
            status = min(status, point_status)  # The worst wins, since errors < INFEASIBLE < FEASIBLE.
    return status


cdef int iterate(Iteration* state, Py_ssize_t head_count, Time reach, Time floor) noexcept nogil:
    """Starts every point at `floor`, and raises times until all hyperarcs hold. It then returns FEASIBLE.

    Returns INFEASIBLE if a point runs out of domains, ENDLESS for a negative hypercycle, or an error.
    """
    cdef Index point, size = state.net.graph.points
    # `work` counts the heads visited. A lift visits each point and head, so one is due after twice that much work.
    cdef int64_t k, work = 0, next_lift = 2 * (size + head_count), next_watch = WATCH_STEPS
    cdef int status = FEASIBLE
    for point in range(size):
        state.nodes[point] = Node(time=0, lift=0, reason=NONE, first_use=NONE, is_queued=False)
        status = min(status, raise_point(state, point, floor))
    for k in range(head_count):
        state.next_use[k], state.nodes[state.heads[k].point].first_use = state.nodes[state.heads[k].point].first_use, k
    while state.queue_head != state.queue_tail and status == FEASIBLE:
        point = state.ring[state.queue_head]
        state.queue_head = state.queue_head + 1 if state.queue_head < size else 0
        state.nodes[point].is_queued = False
        k = state.nodes[point].first_use
        while k != NONE and status == FEASIBLE:
            work += 1
            if state.least_head[state.heads[k].hyperarc] == k:
                status = enforce_hyperarc(state, state.heads[k].hyperarc)
                if state.nodes[state.tails[state.heads[k].hyperarc]].time > reach and status == FEASIBLE:
                    status = lift_all(state)
            k = state.next_use[k]
        if work >= next_lift and status == FEASIBLE:
            status, next_lift = lift_all(state), work + 2 * (size + head_count)
        if work >= next_watch:
            if must_stop(&state.net.watch):
                status = INTERRUPTED
            next_watch = work + WATCH_STEPS
    return status


def least_schedule(Holder network not None, int side, tails, heads, Time reach, Time floor, double seconds,
                   bint logged):
    """Finds the least times from `floor` on that satisfy the hyperarcs and the network's domains, all in ticks.

    `tails` gives the tail of each hyperarc, and `heads` has rows (hyperarc, point, delay), sorted by hyperarc. Every
    hyperarc must have a head. `reach` is a time that no least schedule exceeds. If `side` is 1, the domains are
    mirrored, and all times are negated, also those returned. Raises TimeoutError if `seconds` run out.

    Returns three values: the times, or None if there is no schedule; whether a negative hypercycle was found; and the
    raises as rows (step, hyperarc, time), of which there are none unless `logged` is true.
    """
    cdef Index size = network.net.graph.points
    cdef Py_ssize_t head_count = len(heads)
    first = np.searchsorted(heads[:, 0], np.arange(len(tails) + 1))
    # Each hyperarc starts with its first head as the least. A row of `nodes` holds a Node, with its time in column 0.
    uses, least, nodes = np.empty(head_count, np.int64), first.copy(), np.empty((size, 5), np.int64)
    ring, entries, places = np.empty(size + 1, np.int64), np.empty((size, 2), np.int64), np.empty(size, np.int32)
    cdef Iteration state = Iteration(
        net=NULL, side=side, heads=<Head*>ints(heads), first=ints(first), tails=ints(tails), next_use=ints(uses),
        least_head=ints(least), nodes=<Node*>ints(nodes), ring=ints(ring), queue_head=0, queue_tail=0,
        heap=Heap(entries=<Entry*>ints(entries), places=<Index*>address(places, 4), size=0),
        logged=logged, log=NULL, log_size=0, log_capacity=0, step=0,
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
