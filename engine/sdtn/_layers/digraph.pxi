"""Finds strongly connected components and paths in a directed graph, without recursion, for the ESTP and the RDTP."""

import numpy as np

cimport cython
from libc.stdint cimport int64_t

from sdtn._core.arrays cimport address, ints
from sdtn._core.types cimport NONE, Index


cdef inline Index* new_indices(list arrays, Py_ssize_t count, Index value) except NULL:
    """Returns a pointer to count + 1 new indices that all equal `value`.

    The memory belongs to a NumPy array that is appended to `arrays`, so it is valid for as long as that list lives.
    """
    arrays.append(np.full(count + 1, value, np.int32))
    return <Index*>address(arrays[len(arrays) - 1], sizeof(Index))


@cython.final
cdef class Digraph:
    """A `Digraph` is a fixed directed graph on `size` nodes, in which edge k runs from sources[k] to targets[k]."""

    cdef list arrays  # Keeps alive the NumPy arrays that the pointers below point into.
    cdef Index size
    cdef Index* first  # The edges out of node v have the positions from first[v] up to, but excluding, first[v + 1].
    cdef Index* targets  # Holds the target of the edge at each position.
    cdef Index* edges  # Holds the caller's number for the edge at each position.

    def __cinit__(self, Index size, sources, targets):
        sources, targets = np.ascontiguousarray(sources), np.ascontiguousarray(targets)
        cdef const int64_t* tails = ints(sources)
        cdef const int64_t* heads = ints(targets)
        cdef Index k, count = len(sources)
        self.arrays, self.size = [], size
        self.first = new_indices(self.arrays, size, 0)
        self.targets, self.edges = new_indices(self.arrays, count, 0), new_indices(self.arrays, count, 0)
        # This is a counting sort by source. first[v] becomes the end of v's edges, and then counts down to their start.
        for k in range(count):
            self.first[tails[k]] += 1
        for k in range(size):
            self.first[k + 1] += self.first[k]
        for k in range(count):
            self.first[tails[k]] -= 1
            self.targets[self.first[tails[k]]], self.edges[self.first[tails[k]]] = heads[k], k

    def components(self):
        """Returns the number of each node's strongly connected component, by Tarjan's algorithm.

        No edge leads to a component with a higher number.
        """
        cdef list arrays = []
        cdef Index* component = new_indices(arrays, self.size, NONE)
        # Holds, for each node, the lowest index in `stack` that it is known to reach, or NONE until it is visited.
        cdef Index* low = new_indices(arrays, self.size, NONE)
        cdef Index* stack = new_indices(arrays, self.size, 0)  # Holds the visited nodes that have no component yet.
        cdef Index* path = new_indices(arrays, self.size, 0)  # Holds the node at each depth of the depth-first search.
        cdef Index* next_edge = new_indices(arrays, self.size, 0)  # Holds the next edge to follow at each depth.
        cdef Index root, node, target, depth, stack_size = 0, component_count = 0
        for root in range(self.size):
            target, depth = root, 0
            while depth or low[root] == NONE:
                if low[target] == NONE:
                    low[target], stack[stack_size] = stack_size, target
                    path[depth], next_edge[depth] = target, self.first[target]
                    stack_size, depth = stack_size + 1, depth + 1
                node = path[depth - 1]
                if component[target] == NONE:
                    low[node] = min(low[node], low[target])
                if next_edge[depth - 1] < self.first[node + 1]:
                    target = self.targets[next_edge[depth - 1]]
                    next_edge[depth - 1] += 1
                    continue
                # All edges of the node are done. If it reaches nothing lower on the stack, it completes a component.
                target, depth = node, depth - 1
                if stack[low[node]] == node:
                    while stack_size > low[node]:
                        stack_size -= 1
                        component[stack[stack_size]] = component_count
                    component_count += 1
        return arrays[0][:self.size].astype(np.int64)  # The first array is the one behind `component`.

    def path(self, Index start, Index goal):
        """Returns the numbers of the edges on a shortest path from `start` to `goal`. Such a path must exist."""
        cdef list arrays = [], path_edges = []
        cdef Index* parent = new_indices(arrays, self.size, NONE)
        cdef Index* in_edge = new_indices(arrays, self.size, NONE)
        cdef Index* queue = new_indices(arrays, self.size, start)
        cdef Index node, k, head = 0, tail = 1
        parent[start] = start
        while head < tail and parent[goal] == NONE:
            node, head = queue[head], head + 1
            for k in range(self.first[node], self.first[node + 1]):
                if parent[self.targets[k]] == NONE:
                    parent[self.targets[k]], in_edge[self.targets[k]] = node, self.edges[k]
                    queue[tail] = self.targets[k]
                    tail += 1
        if parent[goal] == NONE:
            raise AssertionError("no path")
        while goal != start:
            path_edges.append(in_edge[goal])
            goal = parent[goal]
        return path_edges[::-1]
