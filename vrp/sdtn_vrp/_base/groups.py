"""The connected parts of a graph, such as the visits that links join."""

from collections import defaultdict


def components(count: int, pairs: list[tuple[int, int]]) -> list[list[int]]:
    """The groups of visits that links join, each in an order in which a visit follows one it is linked to."""
    mates = defaultdict[int, list[int]](list)
    for a, b in pairs:
        mates[a].append(b)
        mates[b].append(a)
    seen = [False] * count
    groups = []
    for first in range(count):
        if not seen[first]:
            seen[first] = True
            group = [first]
            for visit in group:
                for mate in mates.get(visit, ()):
                    if not seen[mate]:
                        seen[mate] = True
                        group.append(mate)
            groups.append(group)
    return groups
