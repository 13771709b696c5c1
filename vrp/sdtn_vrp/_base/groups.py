"""Finds the connected components of a graph, such as the groups of visits that links join."""

from collections import defaultdict


def components(count: int, pairs: list[tuple[int, int]]) -> list[list[int]]:
    """Returns the connected components of the graph with the vertices 0 to `count` - 1 and the edges `pairs`.

    Each component is in breadth-first order from its lowest vertex, so every later vertex has a neighbour before it.
    """
    neighbours = defaultdict[int, list[int]](list)
    for a, b in pairs:
        neighbours[a].append(b)
        neighbours[b].append(a)
    seen = [False] * count
    groups = []
    for first in range(count):
        if not seen[first]:
            seen[first] = True
            group = [first]
            for vertex in group:
                for neighbour in neighbours.get(vertex, ()):
                    if not seen[neighbour]:
                        seen[neighbour] = True
                        group.append(neighbour)
            groups.append(group)
    return groups
