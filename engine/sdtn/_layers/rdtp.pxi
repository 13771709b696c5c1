"""Solves an RDTP, an SDTP with clauses that choose between two windows, as 2-SAT (Comin and Rizzi, section 4).

The pointwise maximum of schedules is a schedule. So a set of windows can be chosen together unless the earliest
schedule under one of them is too late for another, or one is infeasible alone. Such a pair of windows is a *clash*. One
probe of the solved network for each window finds all clashes.
"""

import numpy as np

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._core.arrays cimport ints
from sdtn._core.compiled cimport Holder, enter_for, leave_or_raise, release, reserve
from sdtn._core.net cimport Net
from sdtn._core.types cimport FEASIBLE, INTERRUPTED, NO_MEMORY, NONE, OK, Difference, Move, must_stop

cdef enum:
    ORIGIN = 0  # This point stands for time zero.
    WATCH_PROBES = 256  # The time limit and signals are checked once in this many probes.

cdef struct Window:  # Says that low <= t[point] <= high, in ticks.
    int64_t point
    int64_t low
    int64_t high

cdef struct Clashes:
    int64_t* pairs  # Holds the indices of the two windows of each clash.
    Py_ssize_t count  # Counts the pairs.
    Py_ssize_t capacity


cdef inline bint add_clash(Clashes* clashes, int64_t window, int64_t other_window) noexcept nogil:
    """Records that two windows cannot both be chosen. Returns False if memory runs out."""
    if not reserve(&clashes.pairs, &clashes.capacity, clashes.count + 1, 2 * sizeof(int64_t)):
        return False
    clashes.pairs[2 * clashes.count], clashes.pairs[2 * clashes.count + 1] = window, other_window
    clashes.count += 1
    return True


cdef int find_clashes(Net* net, const Window* windows, Py_ssize_t count, int64_t* first, int64_t* next,
                      Clashes* clashes) noexcept nogil:
    """Probes the network with each window, and records every clash. Returns OK or an error.

    A window that is infeasible alone clashes with itself. `first`, by point, and `next`, by window, are work space for
    a linked list of each point's windows. `first` must be filled with NONE.
    """
    cdef Difference bounds[2]
    cdef const Move* moves
    cdef Py_ssize_t k, i, move_count
    cdef int64_t other
    cdef int status
    for k in range(count):
        next[k], first[windows[k].point] = first[windows[k].point], k
    for k in range(count):
        bounds[0] = Difference(ORIGIN, windows[k].point, -windows[k].low)
        bounds[1] = Difference(windows[k].point, ORIGIN, windows[k].high)
        status = native.probe(net, bounds, 2, NULL, 0)
        if status < 0 or (k % WATCH_PROBES == WATCH_PROBES - 1 and must_stop(&net.watch)):
            return status if status < 0 else INTERRUPTED
        if status != FEASIBLE and not add_clash(clashes, k, k):
            return NO_MEMORY
        # These are the points that window k delays, with their new earliest times in `after`. A point that stays put
        # can be too late only for a window that is infeasible alone.
        moves = native.moves(net, &move_count)
        for i in range(move_count):
            other = first[moves[i].point]
            while other != NONE:
                if moves[i].after > windows[other].high and not add_clash(clashes, k, other):
                    return NO_MEMORY
                other = next[other]
    return OK


def choose(Holder network not None, windows, double seconds):
    """Chooses one window from each clause so that the network can take all of them together.

    The network must be feasible, and its point 0 must be fixed at time zero. `windows` has rows (point, low, high) in
    ticks, of which rows 2k and 2k + 1 make up clause k. Returns the index of the chosen row for each clause, or None if
    no choice is feasible. Raises TimeoutError if `seconds` run out.
    """
    cdef Py_ssize_t k, count = len(windows)
    cdef const Window* window_rows = <Window*>ints(windows)
    first, following = np.full(network.net.graph.points, NONE, np.int64), np.empty(count, np.int64)
    cdef int64_t* heads = ints(first)
    cdef int64_t* links = ints(following)
    cdef int64_t* pair_items
    cdef Clashes clashes = Clashes(pairs=NULL, count=0, capacity=0)
    try:
        leave_or_raise(network, find_clashes(enter_for(network, seconds), window_rows, count, heads, links, &clashes))
        pairs = np.empty((clashes.count, 2), np.int64)
        pair_items = ints(pairs)
        for k in range(2 * clashes.count):
            pair_items[k] = clashes.pairs[k]
    finally:
        release(clashes.pairs)
    # Choosing one window of a clash rules out the other, k, and so implies k ^ 1, which is k's partner in its clause.
    components = Digraph(count, pairs.ravel(), pairs[:, ::-1].ravel() ^ 1).components().reshape(-1, 2)
    if np.any(components[:, 0] == components[:, 1]):
        return None
    # No implication leads to a higher component, so the window with the lower number never implies its partner.
    return np.arange(0, count, 2) + components.argmin(axis=1)
