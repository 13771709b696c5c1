"""The rule for what a route costs for its distance, travel time, service time and duration.

`_rules/prices` charges a vehicle's `waiting_cost` for its whole duration, so the rates here give that back for the time
in which it works or takes a break. They may therefore be negative.

The rule counts as unused if only distance costs anything, and it has the same price for all vehicles.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks, Scale
from sdtn_vrp._base.records import RouteWithLegs
from sdtn_vrp._model import Problem, Vehicle
from sdtn_vrp._rules.declaration import FastPath, RouteRule, all_except


class VehicleRates(NamedTuple):
    """Holds what one vehicle costs for each tick of distance, travel time, service time and route duration.

    `breaks` is no rate, but what a route gets back for all its breaks, in ticks.
    """

    distance: float
    travel: float
    service: float
    duration: float
    breaks: float


@dataclass(frozen=True, eq=False)
class Rates(RouteRule):
    by_vehicle: tuple[VehicleRates, ...]

    @classmethod
    def read(cls, problem: Problem, scale: Scale) -> Self:
        def rates_of(vehicle: Vehicle) -> VehicleRates:
            waiting = vehicle.waiting_cost
            return VehicleRates(
                distance=problem.weights.distance * vehicle.distance_cost,
                travel=vehicle.travel_cost - waiting,
                service=vehicle.service_cost - waiting,
                duration=vehicle.duration_cost + waiting,
                breaks=-waiting * sum(scale.of(pause.duration) for pause in vehicle.breaks),
            )

        return cls(tuple(map(rates_of, problem.vehicles)))

    def running_cost(self, route: RouteWithLegs) -> float:
        """Returns the cost of the route's distance, travel and service, which is the rates times those sums in ticks.

        That leaves out the vehicle's fixed cost, and every cost that depends on the route's times.
        """
        rates = self.by_vehicle[route.kind]
        # A negative travel time cancels a service that two stops at a transfer point share.
        service = sum(leg.service + leg.setup + min(leg.travel, 0) for leg in route.legs)
        return rates.distance * route.distance + rates.travel * route.travel + rates.service * service + rates.breaks

    @property
    def is_used(self) -> bool:
        return len(set(self.by_vehicle)) > 1 or any(r.travel or r.service or r.duration for r in self.by_vehicle)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Allows all the search's ways to save work, except judging a move without evaluating its whole route."""
        return all_except(FastPath.LOCAL_EVALUATION)
