"""The rule for alternatives, which are lists of visits of which at most one is served.

A *group* is a set of visits that links or a shipment join. The groups of the visits in one list are called *rivals*.

A visit is *committed* if a vehicle must serve it because of its locked stops.
"""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.groups import components
from sdtn_vrp._model import Problem
from sdtn_vrp._model.alternatives import stakes
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._model.words import listed
from sdtn_vrp._rules.declaration import EVERY_FAST_PATH, FastPath, Notes, ReportedSolution, RouteRule


@dataclass(frozen=True, eq=False)
class Alternatives(RouteRule):
    lists: tuple[tuple[int, ...], ...]  # Each list holds the indices of its visits.

    @classmethod
    def read(cls, problem: Problem, index: Mapping[str, int]) -> Self:
        return cls(tuple(tuple(map(index.__getitem__, ids)) for ids in problem.alternatives))

    def rivals(self, ticks: BaseTicks, groups: list[list[int]], committed: frozenset[int]) -> list[list[int]]:
        """Returns the sets of rivals, as indices into `groups`. A list that has a committed visit gives no set.

        Raises `Misfit` if two visits of one list are in the same group. It also does so if several lists share groups,
        unless one of those lists has a visit in every group of the others.
        """
        group_of = {visit: group for group, visits in enumerate(groups) for visit in visits}
        group_lists = [[group_of[visit] for visit in visits] for visits in self.lists]
        for ids, members in zip(ticks.problem.alternatives, group_lists, strict=True):
            if len(set(members)) < len(members):
                raise Misfit(f"the alternatives {listed(ids)} are linked to each other, so none could be served")
        # A committed visit is always in a group of its own, so it is enough to look at each group's first visit.
        open_lists = [members for members in group_lists if committed.isdisjoint(groups[group][0] for group in members)]
        connected_groups = components(
            len(groups), [(members[0], other) for members in open_lists for other in members[1:]]
        )
        rivals = [members for members in connected_groups if len(members) > 1]
        listed_sets = set(map(frozenset, open_lists))
        for members in rivals:
            if frozenset(members) not in listed_sets:
                names = listed([ticks.visits[groups[group][0]].id for group in members])
                cause = "links or shipments join lists of alternatives, and no one list has all their groups"
                raise Misfit(f"{cause}, which is not supported: {names}")
        return rivals

    def faults(self, ticks: BaseTicks, served: Container[int]) -> Iterator[str]:
        """Yields a reason for each list of which more than one visit is served."""
        for visits in self.lists:
            if len(served_visits := [visit for visit in visits if visit in served]) > 1:
                yield f"{ticks.visit_label(*served_visits)} are alternatives, of which only one may be served"

    @property
    def is_used(self) -> bool:
        return bool(self.lists)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        return EVERY_FAST_PATH

    @staticmethod
    def visit_notes(reported: ReportedSolution) -> Notes:
        for name, stake in stakes(reported.problem).items():
            if others := [other for other in stake.ids if other != name]:
                yield name, f"in place of {', '.join(others)}"
