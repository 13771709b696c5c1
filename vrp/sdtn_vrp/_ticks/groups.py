"""Which visits stand or fall together, and which exclude each other."""

from collections import defaultdict

from sdtn_vrp._model import Problem
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._model.words import listed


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


def rivals(problem: Problem, groups: list[list[int]], committed: set[int]) -> list[list[int]]:
    """The sets of groups that lists of alternatives join, but for the lists that have a committed visit."""
    group_of = {problem.visits[visit].id: group for group, visits in enumerate(groups) for visit in visits}
    lists = [[group_of[name] for name in ids] for ids in problem.alternatives]
    for ids, own in zip(problem.alternatives, lists, strict=True):
        if len(set(own)) < len(own):
            raise Misfit(f"the alternatives {listed(ids)} are linked to each other, so none could be served")
    open_lists = [own for own in lists if committed.isdisjoint(groups[group][0] for group in own)]
    joined = components(len(groups), [(own[0], other) for own in open_lists for other in own[1:]])
    choices, whole = [own for own in joined if len(own) > 1], set(map(frozenset, open_lists))
    for own in (own for own in choices if frozenset(own) not in whole):
        names = listed([problem.visits[groups[group][0]].id for group in own])
        cause = "links or shipments join lists of alternatives, and no one list has all their groups"
        raise Misfit(f"{cause}, which is not supported: {names}")
    return choices
