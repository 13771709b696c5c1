"""Finds a schedule or a negative cycle for plain inequalities on points without domains, as the ESTP's first step.

The algorithm is Bellman-Ford with Tarjan's subtree disassembly. A *row* (a, b, w) means t[a] - t[b] <= w, and is an arc
from a to b. Times start at 0 and only rise. A point's parent is the point whose arc raised it last, and the tree of
parents is kept as a circular list in preorder. When a point rises by d, its descendants leave the tree and are skipped
in the queue. They also rise by d - 1, so that an arc brings one back early only if it raises it at least as far as the
rise of its former ancestor is going to.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t

from sdtn._core.arrays cimport address, ints
from sdtn._core.compiled cimport Holder, enter_for, leave_or_raise
from sdtn._core.graph cimport Arc
from sdtn._core.types cimport FEASIBLE, INFEASIBLE, INTERRUPTED, NONE, WATCH_SCANS, Index, Time, Watch, must_stop
from sdtn._platform cimport prefetch

cdef enum:
    AHEAD = 4  # An entry's arcs are prefetched this many queue entries ahead, and its point's data twice as many.

cdef struct TreeNode:
    Index before  # Holds the previous point in preorder.
    Index after  # Holds the next point in preorder.
    Index depth  # Holds the depth below the root, or NONE while the point is outside the tree.
    Index parent_row  # Holds the index of the row that raised the point last, or NONE.

cdef struct Tree:
    Index size  # Counts the points. The root is an extra node, whose index is `size`.
    Index* first  # The arcs out of point p are those from first[p] up to, but excluding, first[p + 1].
    Arc* arcs  # An arc's `slot` holds the index of its row.
    Time* times
    TreeNode* nodes
    uint8_t* is_queued  # Says for each point whether it is in the queue.
    Index* ring  # Holds the queue of points to scan, as a ring buffer with size + 1 entries.
    Index closing_row  # Holds the index of the row that closed a negative cycle, or NONE.


cdef void sort_arcs(Tree* tree, const int64_t* rows, Index count) noexcept nogil:
    """Fills `arcs` and `first` from the rows, with a counting sort by source. `first` must be all zeros beforehand."""
    cdef Index k, point
    for k in range(count):
        tree.first[rows[3 * <Py_ssize_t>k]] += 1
    for point in range(tree.size):
        tree.first[point + 1] += tree.first[point]
    for k in range(count):
        if k + 16 < count:
            prefetch(&tree.arcs[tree.first[rows[48]] - 1])  # rows[48] is the source of the row 16 further on.
        tree.first[rows[0]] -= 1
        tree.arcs[tree.first[rows[0]]] = Arc(delay=-rows[2], target=rows[1], slot=k)
        rows += 3


cdef inline bint move_subtree(Tree* tree, Index source, const Arc* arc, Time time) noexcept nogil:
    """Raises the arc's target to `time`, removes its descendants from the tree, and makes it a child of `source`.

    Returns False if `source` is the target or one of its descendants, which means that the arc closes a negative cycle.
    """
    cdef TreeNode* nodes = tree.nodes
    cdef Index point = arc.target, descendant = nodes[point].after
    cdef Time rise = time - tree.times[point] - 1  # The descendants rise by one tick less than the target does.
    if point == source:
        return False
    if nodes[point].depth != NONE:
        while nodes[descendant].depth > nodes[point].depth:
            if descendant == source:
                return False
            tree.times[descendant] += rise
            nodes[descendant].depth = NONE
            descendant = nodes[descendant].after
        nodes[nodes[point].before].after, nodes[descendant].before = descendant, nodes[point].before
    tree.times[point] = time
    nodes[point] = TreeNode(before=source, after=nodes[source].after, depth=nodes[source].depth + 1,
                            parent_row=arc.slot)
    nodes[nodes[source].after].before = point
    nodes[source].after = point
    return True


cdef inline Index wrapped(const Tree* tree, Index place) noexcept nogil:
    """Returns the index in `ring` for a position that may have run past its end."""
    return place if place <= tree.size else place - tree.size - 1


cdef int grow_tree(Tree* tree, const Watch* watch) noexcept nogil:
    """Raises times until every arc holds, and then returns FEASIBLE.

    Returns INFEASIBLE, with `closing_row` set, if it finds a negative cycle, and INTERRUPTED if `watch` says to stop.
    """
    cdef Index n = tree.size, point, k, head = 0, tail = n
    cdef const Arc* arc
    cdef int64_t scans = 0
    # Every point starts in the queue, and as a child of the root with depth 1.
    for point in range(n + 1):
        tree.nodes[point] = TreeNode(before=point - 1 if point else n, after=point + 1 if point < n else 0,
                                     depth=point < n, parent_row=NONE)
        tree.ring[point], tree.is_queued[point] = point, True
    while head != tail:
        if n > 2 * AHEAD:
            point = tree.ring[wrapped(tree, head + 2 * AHEAD)]
            prefetch(&tree.first[point])
            prefetch(&tree.nodes[point])
            arc = &tree.arcs[tree.first[tree.ring[wrapped(tree, head + AHEAD)]]]
            prefetch(arc)
            prefetch(arc + 4)  # Four arcs fill a cache line.
        point, head = tree.ring[head], wrapped(tree, head + 1)
        tree.is_queued[point] = False
        if tree.nodes[point].depth == NONE:
            continue
        scans += 1
        if scans % WATCH_SCANS == 0 and must_stop(watch):
            return INTERRUPTED
        for k in range(tree.first[point], tree.first[point + 1]):
            arc = &tree.arcs[k]
            if tree.times[point] + arc.delay > tree.times[arc.target]:
                if not move_subtree(tree, point, arc, tree.times[point] + arc.delay):
                    tree.closing_row = arc.slot
                    return INFEASIBLE
                if not tree.is_queued[arc.target]:
                    tree.ring[tail], tree.is_queued[arc.target] = arc.target, True
                    tail = wrapped(tree, tail + 1)
    return FEASIBLE


def potential(Index size, constraints, double seconds):
    """Solves the rows (a, b, w) in `constraints` over `size` points. Raises TimeoutError if `seconds` run out.

    Returns a schedule and the indices of the rows that it meets with equality. If there is no schedule, it returns None
    and the indices of the rows of a negative cycle, in order.
    """
    cdef const int64_t* rows = ints(constraints)
    cdef Index count = len(constraints), k, picked = 0, point
    times, is_queued, picked_rows = (np.zeros(size + 1, np.int64), np.empty(size + 1, np.uint8),
                                     np.empty(count, np.int64))
    first, ring, nodes = np.zeros(size + 2, np.int32), np.empty(size + 1, np.int32), np.empty((size + 1, 4), np.int32)
    arcs = np.empty((count, 2), np.int64)
    # NumPy owns the memory. A row of `nodes` has the size of a TreeNode, and a row of `arcs` the size of an Arc.
    cdef Tree tree = Tree(size=size, first=<Index*>address(first, 4), arcs=<Arc*>ints(arcs), times=ints(times),
                          nodes=<TreeNode*>address(nodes, 4), is_queued=<uint8_t*>address(is_queued, 1),
                          ring=<Index*>address(ring, 4), closing_row=NONE)
    cdef int64_t* picks = ints(picked_rows)
    cdef Holder holder = Holder()  # This empty network only lends its watch, which checks the time limit and signals.
    cdef const Watch* watch = &enter_for(holder, seconds).watch
    sort_arcs(&tree, rows, count)
    if leave_or_raise(holder, grow_tree(&tree, watch)) == FEASIBLE:
        for point in range(size):
            for k in range(tree.first[point], tree.first[point + 1]):
                # Write every row, but keep only the tight ones. This is free of branches for speed.
                picks[picked] = tree.arcs[k].slot
                picked += tree.times[point] + tree.arcs[k].delay == tree.times[tree.arcs[k].target]
        return times[:size], picked_rows[:picked]
    # Follow the parents from the source of the closing row back to its target.
    picks[0], picked, point = tree.closing_row, 1, rows[3 * <Py_ssize_t>tree.closing_row]
    while point != rows[3 * <Py_ssize_t>tree.closing_row + 1]:
        picks[picked] = tree.nodes[point].parent_row
        point, picked = rows[3 * picks[picked]], picked + 1
    return None, picked_rows[:picked][::-1]
