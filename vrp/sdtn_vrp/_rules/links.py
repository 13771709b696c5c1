"""The rule for links: the time between the starts of two visits is bounded, and as a rule both are served or neither.

A *separable* link has `together` false, and holds only if both of its visits are served. A link with a `gap_cost`
bounds no time here, since `_rules/prices` has its penalties.
"""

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
    # Holds the problem's links whose visits are served together, without those that shipments and transfers imply.
    given: tuple[TickLink, ...]
    separable: tuple[TickLink, ...] = ()  # Holds the separable links that restrict the times or the vehicles.

    @classmethod
    def read(cls, problem: Problem, index: Mapping[str, int], scale: Scale) -> Self:
        given, separable = [], []
        for link in problem.links:
            low, high = scale.span((link.min_gap, link.max_gap) if link.gap_cost is None else (None, None))
            in_ticks = TickLink(index[link.first], index[link.second], low, high, _VEHICLES[link.vehicles])
            if link.together:
                given.append(in_ticks)
            elif (low, high, in_ticks.vehicles) != (-UNBOUNDED, UNBOUNDED, ANY):
                separable.append(in_ticks)
        return cls(tuple(given), tuple(separable))

    @property
    def is_used(self) -> bool:
        return bool(self.given or self.separable)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Makes the search keep the legs in its network, and call any rule of the user's on whole routes.

        A separable link enters the network only with its second visit, so a probe of that insertion would miss it. And
        two parallel searches could each serve one of its visits.
        """
        allowed = all_except(FastPath.UNTIMED_LEGS, FastPath.USER_RULE_BY_INSERTION)
        return allowed & all_except(FastPath.LOCAL_EVALUATION, FastPath.DIVIDED_ROUTES) if self.separable else allowed

    def coupling(self) -> Coupling:
        return Coupling(self.given + self.separable)

    def added_time(self, ticks: BaseTicks, longest_leg: int) -> int:
        return sum(
            abs(gap) for link in self.given + self.separable for gap in (link.low, link.high) if abs(gap) < UNBOUNDED
        )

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
