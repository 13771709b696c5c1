"""A schedule of plain constraints on free points, or a negative cycle: Bellman-Ford with Tarjan's subtree disassembly.

The tree of parents is kept as a list in preorder. When a point rises, its subtree leaves the tree and the queue, and
rises by one tick less, so that only an offer as good as the one to come brings a point of it back early.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t

from sdtn._core.arrays cimport address, ints
from sdtn._core.compiled cimport Holder, enter_for, leave_or_raise
from sdtn._core.graph cimport Arc
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, INTERRUPTED, NONE, WATCH_SCANS, Index, Time, Watch, must_stop
from sdtn._platform cimport prefetch

cdef enum:
    AHEAD = 4  # points in the queue, between two stages of prefetching

cdef struct TreeNode:
    Index before  # in preorder
    Index after
    Index depth  # NONE outside the tree
    Index parent  # the row that raised it

cdef struct Tree:
    Index size  # the root is one more point
    Index* first  # by point, and one more
    Arc* arcs  # `slot` is the row
    Time* times
    TreeNode* nodes
    uint8_t* listed
    Index* ring
    Index closing  # the row that closed a cycle


cdef void sort_arcs(Tree* tree, const int64_t* rows, Index count) noexcept nogil:
    cdef Index k, point
    for k in range(count):
        tree.first[rows[3 * <Py_ssize_t>k]] += 1
    for point in range(tree.size):
        tree.first[point + 1] += tree.first[point]
    for k in range(count):
        if k + 16 < count:
            prefetch(&tree.arcs[tree.first[rows[48]] - 1])
        tree.first[rows[0]] -= 1
        tree.arcs[tree.first[rows[0]]] = Arc(-rows[2], rows[1], k)
        rows += 3


cdef inline bint move_subtree(Tree* tree, Index source, const Arc* arc, Time time) noexcept nogil:
    """Hangs the target under the source. False if the source is below it."""
    cdef TreeNode* nodes = tree.nodes
    cdef Index point = arc.target, below = nodes[point].after
    cdef Time rise = time - tree.times[point] - 1
    if point == source:
        return False
    if nodes[point].depth != NONE:
        while nodes[below].depth > nodes[point].depth:
            if below == source:
                return False
            tree.times[below] += rise
            nodes[below].depth = NONE
            below = nodes[below].after
        nodes[nodes[point].before].after, nodes[below].before = below, nodes[point].before
    tree.times[point] = time
    nodes[point] = TreeNode(source, nodes[source].after, nodes[source].depth + 1, arc.slot)
    nodes[nodes[source].after].before = point
    nodes[source].after = point
    return True


cdef inline Index wrapped(const Tree* tree, Index place) noexcept nogil:
    return place if place <= tree.size else place - tree.size - 1


cdef int grow_tree(Tree* tree, const Watch* watch) noexcept nogil:
    cdef Index n = tree.size, point, k, head = 0, tail = n
    cdef const Arc* arc
    cdef int64_t scans = 0
    for point in range(n + 1):
        tree.nodes[point] = TreeNode(point - 1 if point else n, point + 1 if point < n else 0, point < n, NONE)
        tree.ring[point], tree.listed[point] = point, True
    while head != tail:
        if n > 2 * AHEAD:
            point = tree.ring[wrapped(tree, head + 2 * AHEAD)]
            prefetch(&tree.first[point])
            prefetch(&tree.nodes[point])
            arc = &tree.arcs[tree.first[tree.ring[wrapped(tree, head + AHEAD)]]]
            prefetch(arc)
            prefetch(arc + 4)
        point, head = tree.ring[head], wrapped(tree, head + 1)
        tree.listed[point] = False
        if tree.nodes[point].depth == NONE:
            continue
        scans += 1
        if scans % WATCH_SCANS == 0 and must_stop(watch):
            return INTERRUPTED
        for k in range(tree.first[point], tree.first[point + 1]):
            arc = &tree.arcs[k]
            if tree.times[point] + arc.delay > tree.times[arc.target]:
                if not move_subtree(tree, point, arc, tree.times[point] + arc.delay):
                    tree.closing = arc.slot
                    return INFEASIBLE
                if not tree.listed[arc.target]:
                    tree.ring[tail], tree.listed[arc.target] = arc.target, True
                    tail = wrapped(tree, tail + 1)
    return FEASIBLE


def potential(Index size, constraints, double seconds):
    """For rows (a, b, w): the times and the rows that they make tight, or None and the rows of a negative cycle."""
    cdef const int64_t* rows = ints(constraints)
    cdef Index count = len(constraints), k, found = 0, point
    times, listed, chosen = np.zeros(size + 1, np.int64), np.empty(size + 1, np.uint8), np.empty(count, np.int64)
    first, ring, nodes = np.zeros(size + 2, np.int32), np.empty(size + 1, np.int32), np.empty((size + 1, 4), np.int32)
    arcs = np.empty((count, 2), np.int64)
    cdef Tree tree = Tree(size, <Index*>address(first, 4), <Arc*>ints(arcs), ints(times), <TreeNode*>address(nodes, 4),
                          <uint8_t*>address(listed, 1), <Index*>address(ring, 4), NONE)
    cdef int64_t* picks = ints(chosen)
    cdef Holder holder = Holder()
    cdef const Watch* watch = &enter_for(holder, seconds).watch
    sort_arcs(&tree, rows, count)
    if leave_or_raise(holder, grow_tree(&tree, watch)) == FEASIBLE:
        for point in range(size):
            for k in range(tree.first[point], tree.first[point + 1]):
                picks[found] = tree.arcs[k].slot
                found += tree.times[point] + tree.arcs[k].delay == tree.times[tree.arcs[k].target]
        return times[:size], chosen[:found]
    picks[0], found, point = tree.closing, 1, rows[3 * <Py_ssize_t>tree.closing]
    while point != rows[3 * <Py_ssize_t>tree.closing + 1]:
        picks[found] = tree.nodes[point].parent
        point, found = rows[3 * picks[found]], found + 1
    return None, chosen[:found][::-1]
