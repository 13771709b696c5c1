"""Strongly connected components and paths, without recursion."""

import numpy as np

cimport cython
from libc.stdint cimport int64_t

from sdtn._core.arrays cimport address, ints
from sdtn._core.types cimport NONE, Index


cdef inline Index* indices(list kept, Py_ssize_t count, Index value) except NULL:
    kept.append(np.full(count + 1, value, np.int32))
    return <Index*>address(kept[len(kept) - 1], sizeof(Index))


@cython.final
cdef class Digraph:
    """Edge k runs from sources[k] to targets[k]."""

    cdef list kept
    cdef Index size
    cdef Index* first  # by node, and one more: where its edges begin in the two below
    cdef Index* targets
    cdef Index* edges

    def __cinit__(self, Index size, sources, targets):
        sources, targets = np.ascontiguousarray(sources), np.ascontiguousarray(targets)
        cdef const int64_t* tails = ints(sources)
        cdef const int64_t* heads = ints(targets)
        cdef Index k, count = len(sources)
        self.kept, self.size = [], size
        self.first = indices(self.kept, size, 0)
        self.targets, self.edges = indices(self.kept, count, 0), indices(self.kept, count, 0)
        for k in range(count):
            self.first[tails[k]] += 1
        for k in range(size):
            self.first[k + 1] += self.first[k]
        for k in range(count):
            self.first[tails[k]] -= 1
            self.targets[self.first[tails[k]]], self.edges[self.first[tails[k]]] = heads[k], k

    def components(self):
        """By node, after Tarjan. No edge leads to a component with a higher number."""
        cdef list kept = []
        cdef Index* component = indices(kept, self.size, NONE)
        cdef Index* low = indices(kept, self.size, NONE)  # the lowest place among the open nodes that it reaches
        cdef Index* unsettled = indices(kept, self.size, 0)
        cdef Index* path = indices(kept, self.size, 0)
        cdef Index* untried = indices(kept, self.size, 0)  # by depth
        cdef Index root, node, target, depth, opened = 0, count = 0
        for root in range(self.size):
            target, depth = root, 0
            while depth or low[root] == NONE:
                if low[target] == NONE:
                    low[target], unsettled[opened] = opened, target
                    path[depth], untried[depth] = target, self.first[target]
                    opened, depth = opened + 1, depth + 1
                node = path[depth - 1]
                if component[target] == NONE:
                    low[node] = min(low[node], low[target])
                if untried[depth - 1] < self.first[node + 1]:
                    target = self.targets[untried[depth - 1]]
                    untried[depth - 1] += 1
                    continue
                target, depth = node, depth - 1
                if unsettled[low[node]] == node:
                    while opened > low[node]:
                        opened -= 1
                        component[unsettled[opened]] = count
                    count += 1
        return kept[0][:self.size].astype(np.int64)

    def path(self, Index start, Index goal):
        """The edges of a shortest path, which must exist."""
        cdef list kept = [], found = []
        cdef Index* parent = indices(kept, self.size, NONE)
        cdef Index* via = indices(kept, self.size, NONE)
        cdef Index* queue = indices(kept, self.size, start)
        cdef Index node, k, head = 0, tail = 1
        parent[start] = start
        while head < tail and parent[goal] == NONE:
            node, head = queue[head], head + 1
            for k in range(self.first[node], self.first[node + 1]):
                if parent[self.targets[k]] == NONE:
                    parent[self.targets[k]], via[self.targets[k]], queue[tail] = node, self.edges[k], self.targets[k]
                    tail += 1
        if parent[goal] == NONE:
            raise AssertionError("no path")
        while goal != start:
            found.append(via[goal])
            goal = parent[goal]
        return found[::-1]
