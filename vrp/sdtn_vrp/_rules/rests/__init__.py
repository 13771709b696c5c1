"""This is the rule that a driver must rest after a certain amount of driving.

This file has the rule in ticks. driving.pxi plans how many rests each leg gets, resting.pxi adds their constraints, and
arranging.pxi tries other plans. stints.py gives the rests their times once a schedule is known.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks, Scale
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.declaration import FastPath, RouteRule


class TickRest(NamedTuple):
    """A `TickRest` is one vehicle's rule on rests, in ticks: a rest of `duration` after at most `max_driving` of
    driving.

    The other fields say how far the vehicle has come in a plan that is already being driven. `Rest` in data.pxd
    describes each.
    """

    max_driving: int
    duration: int
    past_legs: int = 0
    driven_before_leg: int = 0
    driven_after_pauses: int = 0
    travel_left: int = -1
    is_homeward: bool = False


@dataclass(frozen=True, eq=False)
class Rests(RouteRule):
    """Holds each vehicle's rule on rests, or None for a vehicle that needs no rests."""

    by_vehicle: tuple[TickRest | None, ...]

    @classmethod
    def read(cls, problem: Problem, scale: Scale) -> Self:
        rests = (vehicle.rest for vehicle in problem.vehicles)
        return cls(tuple(TickRest(scale.of(r.after_driving), scale.of(r.duration)) if r else None for r in rests))

    def rest_time_for(self, kind: int, travel: int) -> int:
        """Returns the total duration of the rests that the vehicle needs for this much travel, if it begins rested.

        Returns 0 if the vehicle has no rule on rests, or if the travel is that of a leg with no road.
        """
        rule = self.by_vehicle[kind]
        return max(travel - 1, 0) // rule.max_driving * rule.duration if rule and travel < NO_ROAD else 0

    def most_rest_time_on_leg(self, travel: int) -> int:
        """Returns an upper bound on the time that any vehicle's rests add to a leg with at most this travel time.

        It allows one more rest for the driving before the leg, and one that the search may add although it is not
        needed.
        """
        return max(((travel // rule.max_driving + 2) * rule.duration for rule in self.by_vehicle if rule), default=0)

    @property
    def is_used(self) -> bool:
        return any(self.by_vehicle)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Returns the search's ways to save work that still obey the rests. declaration.py describes each."""
        return FastPath.USER_RULE_BY_INSERTION | FastPath.DIVIDED_ROUTES | FastPath.PINNED_VISITS
