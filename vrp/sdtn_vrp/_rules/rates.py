"""Rates: what a route costs for its distance, its travel and its service, where that is more than one price a km."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import StatedRoute
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.declaration import FastPath, RouteRule


class VehicleRates(NamedTuple):
    """A route costs this much for each tick of these."""

    distance: float
    travel: float
    service: float
    duration: float


@dataclass(frozen=True, eq=False)
class Rates(RouteRule):
    by_vehicle: tuple[VehicleRates, ...]

    @classmethod
    def read(cls, problem: Problem) -> Self:
        weight, vehicles = problem.weights.distance, problem.vehicles
        return cls(
            tuple(
                VehicleRates(weight * v.distance_cost, v.travel_cost, v.service_cost, v.duration_cost) for v in vehicles
            )
        )

    def running_cost(self, route: StatedRoute) -> float:
        """Returns all of the route's cost that does not depend on its times, except for the vehicle's fixed cost."""
        rates = self.by_vehicle[route.kind]
        service = sum(leg.service + leg.setup + min(leg.travel, 0) for leg in route.legs)
        return rates.distance * route.distance + rates.travel * route.travel + rates.service * service

    @property
    def is_used(self) -> bool:
        return len(set(self.by_vehicle)) > 1 or any(r.travel or r.service or r.duration for r in self.by_vehicle)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        return ~FastPath.NO_WHOLE_ROUTES
