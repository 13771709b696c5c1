"""The rule for links: two visits are both served or both left out, and the time between their starts is bounded."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import sdtn
from sdtn_vrp._base import BaseTicks, Scale
from sdtn_vrp._base.records import ANY, DIFFERENT, SAME, UNBOUNDED, TickLink
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.declaration import Coupling, FastPath, Notes, ProblemRule, ReportedSolution, all_except

_VEHICLES = {"any": ANY, "same": SAME, "different": DIFFERENT}


@dataclass(frozen=True, eq=False)
class Links(ProblemRule):
    given: tuple[TickLink, ...]  # Holds the problem's `links`, without those that shipments and transfers imply.

    @classmethod
    def read(cls, problem: Problem, index: Mapping[str, int], scale: Scale) -> Self:
        links = []
        for link in problem.links:
            low, high = scale.span((link.min_gap, link.max_gap))
            links.append(TickLink(index[link.first], index[link.second], low, high, _VEHICLES[link.vehicles]))
        return cls(tuple(links))

    @property
    def is_used(self) -> bool:
        return bool(self.given)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Makes the search keep the legs in its network, and call any rule of the user's on whole routes."""
        return all_except(FastPath.UNTIMED_LEGS, FastPath.USER_RULE_BY_INSERTION)

    def coupling(self) -> Coupling:
        return Coupling(self.given)

    def added_time(self, ticks: BaseTicks, longest_leg: int) -> int:
        return sum(abs(gap) for link in self.given for gap in (link.low, link.high) if abs(gap) < UNBOUNDED)

    @staticmethod
    def visit_notes(reported: ReportedSolution) -> Notes:
        mates = defaultdict[str, list[str]](list)
        for link in reported.problem.links:
            mates[link.first].append(link.second)
            mates[link.second].append(link.first)
        return ((name, f"linked to {', '.join(others)}") for name, others in mates.items())


def add_link(net: sdtn.Network, first: int, second: int, link: TickLink) -> list[int]:
    """Adds the link's constraints between the points `first` and `second`, and returns their handles.

    A side of the link that is unbounded gets no constraint.
    """
    # Each row (a, b, w) is the constraint t[a] - t[b] <= w.
    rows = [(first, second, -link.low), (second, first, link.high)]
    return [net.add_constraint(a, b, w) for a, b, w in rows if w < UNBOUNDED]


def link_fault(ticks: BaseTicks, link: TickLink, first: tuple[int, int], second: tuple[int, int]) -> str:
    """Describes how the positions of the link's stops break it whatever the times, or returns "" if they do not.

    `first` and `second` are those positions. Each is the index of a route and the stop's index in that route.
    """
    first_name, second_name = ticks.visit_label(link.first), ticks.visit_label(link.second)
    is_together = first[0] == second[0]
    if link.vehicles == (DIFFERENT if is_together else SAME):
        vehicles = "different vehicles" if is_together else "the same vehicle"
        return f"{first_name} and {second_name} must be on {vehicles}"
    if link.vehicles == SAME and link.low >= 0 and second < first:
        return f"{first_name} must come before {second_name}"
    return ""
