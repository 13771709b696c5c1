"""The RDTP as 2-SAT (Comin and Rizzi, section 4).

The pointwise maximum of schedules is a schedule. So windows can be chosen together unless the earliest schedule of one
is too late for another, and one warm probe for each window finds all such pairs.
"""

import numpy as np

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._core.arrays cimport ints
from sdtn._core.compiled cimport Holder, enter_for, leave_or_raise, release, reserve
from sdtn._core.net cimport Net
from sdtn._core.types cimport FEASIBLE, INTERRUPTED, NO_MEMORY, NONE, OK, Difference, Move, must_stop

cdef enum:
    ORIGIN = 0
    WATCH_PROBES = 256  # probes

cdef struct Window:
    int64_t point
    int64_t low
    int64_t high

cdef struct Clashes:
    int64_t* pairs  # of windows that cannot both be chosen
    Py_ssize_t count
    Py_ssize_t capacity


cdef inline bint add_clash(Clashes* clashes, int64_t one, int64_t other) noexcept nogil:
    if not reserve(&clashes.pairs, &clashes.capacity, clashes.count + 1, 2 * sizeof(int64_t)):
        return False
    clashes.pairs[2 * clashes.count], clashes.pairs[2 * clashes.count + 1] = one, other
    clashes.count += 1
    return True


cdef int find_clashes(Net* net, const Window* windows, Py_ssize_t count, int64_t* first, int64_t* next,
                      Clashes* clashes) noexcept nogil:
    """`first`, by point, and `next` become lists of the windows of each point."""
    cdef Difference bounds[2]
    cdef const Move* moves
    cdef Py_ssize_t k, i, moved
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
        moves = native.moves(net, &moved)
        for i in range(moved):
            other = first[moves[i].point]
            while other != NONE:
                if moves[i].after > windows[other].high and not add_clash(clashes, k, other):
                    return NO_MEMORY
                other = next[other]
    return OK


def choose(Holder network not None, windows, double seconds):
    """Of rows 2k and 2k + 1, each (point, low, high), one must hold. Returns the rows to enforce, or None."""
    cdef Py_ssize_t k, count = len(windows)
    cdef const Window* items = <Window*>ints(windows)
    first, following = np.full(network.net.graph.points, NONE, np.int64), np.empty(count, np.int64)
    cdef int64_t* heads = ints(first)
    cdef int64_t* links = ints(following)
    cdef int64_t* copied
    cdef Clashes clashes = Clashes(NULL, 0, 0)
    try:
        leave_or_raise(network, find_clashes(enter_for(network, seconds), items, count, heads, links, &clashes))
        pairs = np.empty((clashes.count, 2), np.int64)
        copied = ints(pairs)
        for k in range(2 * clashes.count):
            copied[k] = clashes.pairs[k]
    finally:
        release(clashes.pairs)
    components = Digraph(count, pairs.ravel(), pairs[:, ::-1].ravel() ^ 1).components().reshape(-1, 2)
    if np.any(components[:, 0] == components[:, 1]):
        return None
    return np.arange(0, count, 2) + components.argmin(axis=1)
