"""The rule for what a route costs for its distance, travel time, service time and duration.

The rule counts as unused if only distance costs anything, and it has the same price for all vehicles.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import RouteWithLegs
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.declaration import FastPath, RouteRule, all_except


class VehicleRates(NamedTuple):
    """Holds what one vehicle costs for each tick of distance, travel time, service time and route duration."""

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

    def running_cost(self, route: RouteWithLegs) -> float:
        """Returns the cost of the route's distance, travel and service, which is the rates times those sums in ticks.

        That leaves out the vehicle's fixed cost, and every cost that depends on the route's times.
        """
        rates = self.by_vehicle[route.kind]
        # A negative travel time cancels a service that two stops at a transfer point share.
        service = sum(leg.service + leg.setup + min(leg.travel, 0) for leg in route.legs)
        return rates.distance * route.distance + rates.travel * route.travel + rates.service * service

    @property
    def is_used(self) -> bool:
        return len(set(self.by_vehicle)) > 1 or any(r.travel or r.service or r.duration for r in self.by_vehicle)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Allows all the search's ways to save work, except judging a move without evaluating its whole route."""
        return all_except(FastPath.LOCAL_EVALUATION)
