"""Rests after so much driving. The Cython here plans them leg by leg, and stints.py gives them their times."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks, Scale
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.declaration import FastPath, RouteRule


class TickRest(NamedTuple):
    """One vehicle's rule. `Rest` in data.pxd says what each field means."""

    limit: int
    duration: int
    past: int = 0
    driven: int = 0
    driven_on: int = 0
    travel_left: int = -1
    is_homeward: bool = False


@dataclass(frozen=True, eq=False)
class Rests(RouteRule):
    by_vehicle: tuple[TickRest | None, ...]

    @classmethod
    def read(cls, problem: Problem, scale: Scale) -> Self:
        rests = (vehicle.rest for vehicle in problem.vehicles)
        return cls(tuple(TickRest(scale.of(r.after_driving), scale.of(r.duration)) if r else None for r in rests))

    def needed_for(self, kind: int, travel: int) -> int:
        """Returns how long the rests take that so much driving needs, if it begins after a rest."""
        rule = self.by_vehicle[kind]
        return max(travel - 1, 0) // rule.limit * rule.duration if rule and travel < NO_ROAD else 0

    def most_on_leg(self, travel: int) -> int:
        """Returns the most that any vehicle's rests can add to a leg with no more than this travel time."""
        return max(((travel // rule.limit + 2) * rule.duration for rule in self.by_vehicle if rule), default=0)

    @property
    def is_used(self) -> bool:
        return any(self.by_vehicle)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        return FastPath.ESTIMATES | FastPath.USER_RULE_BY_INSERTION | FastPath.PINNED_VISITS
