"""The rule for loading: a vehicle that drives first spends some time at its start.

The builder treats that time as the service of the route's departure.
"""

from dataclasses import dataclass
from typing import Self

from sdtn_vrp._base import BaseTicks, Scale
from sdtn_vrp._model import Problem
from sdtn_vrp._model.solution import Route
from sdtn_vrp._model.words import listed
from sdtn_vrp._rules.declaration import FastPath, ReportedSolution, RouteRule, all_except


@dataclass(frozen=True, eq=False)
class Loadings(RouteRule):
    by_vehicle: tuple[int, ...]  # Holds how many ticks each vehicle's loading takes, which is 0 if it has none.

    @classmethod
    def read(cls, problem: Problem, scale: Scale) -> Self:
        return cls(tuple(scale.of(vehicle.loading.service) if vehicle.loading else 0 for vehicle in problem.vehicles))

    @property
    def is_used(self) -> bool:
        return any(self.by_vehicle)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Allows all the search's ways to save work, except leaving the legs out of its network."""
        return all_except(FastPath.UNTIMED_LEGS)

    def added_time(self, ticks: BaseTicks, longest_leg: int) -> int:
        """Returns the time of all vehicles' loadings, since each may have to wait for all the others."""
        return sum(time * count for time, count in zip(self.by_vehicle, ticks.count, strict=True))

    @staticmethod
    def route_note(reported: ReportedSolution, route: Route) -> str:
        if not (loading := reported.vehicles[route.vehicle].loading):
            return ""
        where = f" at {listed(loading.uses)}" if loading.uses else ""
        return f", loading for the first {reported.length(0, loading.service)}{where}"
