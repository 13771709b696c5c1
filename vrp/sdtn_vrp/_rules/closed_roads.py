"""The rule for closed roads, which are the legs that a matrix leaves out.

Such a leg has the duration NO_ROAD, which is longer than any shift, so a route that uses it has no schedule.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import RouteWithLegs
from sdtn_vrp._base.travel import NO_ROAD, Travel
from sdtn_vrp._rules.declaration import FastPath, RouteRule, all_except


@dataclass(frozen=True, eq=False)
class ClosedRoads(RouteRule):
    exist: bool  # Some vehicle's matrix has a closed road.

    @classmethod
    def read(cls, travels: Iterable[Travel]) -> Self:
        return cls(any(travel.has_closed_roads() for travel in set(travels)))

    @property
    def is_used(self) -> bool:
        return self.exist

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Allows all the search's ways to save work, except leaving the legs out of its network."""
        return all_except(FastPath.UNTIMED_LEGS)

    def route_fault(self, ticks: BaseTicks, route: RouteWithLegs) -> str:
        for (origin, target), leg in zip(itertools.pairwise([None, *route.stops, None]), route.legs, strict=True):
            if leg.travel == NO_ROAD:
                here = "its start" if origin is None else ticks.visit_label(origin)
                return f"has no road from {here} to {'its end' if target is None else ticks.visit_label(target)}"
        return ""
