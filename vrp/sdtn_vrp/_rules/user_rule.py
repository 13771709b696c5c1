"""The user's own rule, which is a function that refuses a route or adds to its cost. `_model/rule.py` calls it."""

import math
from dataclasses import dataclass
from typing import Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import RouteWithLegs
from sdtn_vrp._model import Problem
from sdtn_vrp._model.rule import Rule
from sdtn_vrp._rules.declaration import EVERY_FAST_PATH, FastPath, RouteRule

REFUSED = "would have a route that the rule refuses"  # In a reason, this text follows the vehicle's name.


@dataclass(frozen=True, eq=False)
class UserRule(RouteRule):
    rule: Rule | None

    @classmethod
    def read(cls, problem: Problem) -> Self:
        return cls(getattr(problem, "_rule", None))

    def cost(self, ticks: BaseTicks, kind: int, stops: list[int]) -> float:
        """Returns the cost that the rule adds to a route, in the user's units, or infinity if it refuses the route."""
        if self.rule is None:
            return 0
        return self.rule.cost(ticks.problem.vehicles[kind].id, [ticks.visits[stop].id for stop in stops])

    def refuses(self, ticks: BaseTicks, kind: int, stops: list[int]) -> bool:
        """Returns whether the rule refuses the route.

        An empty route, or one with only one end of a shipment, is not passed to the rule and counts as accepted.
        """
        if self.rule is None or not stops:
            return False
        names = {ticks.visits[stop].id for stop in stops}
        has_whole_shipments = all(
            (ride.pickup in names) == (ride.delivery in names) for ride in ticks.problem.shipments
        )
        return has_whole_shipments and self.cost(ticks, kind, stops) == math.inf

    @property
    def is_used(self) -> bool:
        return self.rule is not None

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        return EVERY_FAST_PATH

    def route_fault(self, ticks: BaseTicks, route: RouteWithLegs) -> str:
        return REFUSED if self.refuses(ticks, route.kind, route.stops) else ""
