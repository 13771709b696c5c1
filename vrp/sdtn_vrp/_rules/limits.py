"""The rule that limits a route's duration, distance, travel time and number of visits."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks, Scale
from sdtn_vrp._base.records import UNBOUNDED, RouteWithLegs
from sdtn_vrp._model import Problem, Vehicle
from sdtn_vrp._rules.declaration import EVERY_FAST_PATH, FastPath, RouteRule, all_except


class RouteLimits(NamedTuple):
    """Holds one vehicle's limits, in ticks except for `visits`. A limit that it doesn't have is UNBOUNDED."""

    duration: int
    distance: int
    travel: int
    visits: int


_NO_LIMITS = RouteLimits(UNBOUNDED, UNBOUNDED, UNBOUNDED, UNBOUNDED)


@dataclass(frozen=True, eq=False)
class Limits(RouteRule):
    by_vehicle: tuple[RouteLimits, ...]

    @classmethod
    def read(cls, problem: Problem, scale: Scale) -> Self:
        def limits_of(vehicle: Vehicle) -> RouteLimits:
            visits = UNBOUNDED if vehicle.max_visits is None else vehicle.max_visits
            duration, distance, travel = map(
                scale.limit, (vehicle.max_duration, vehicle.max_distance, vehicle.max_travel)
            )
            return RouteLimits(duration, distance, travel, visits)

        return cls(tuple(map(limits_of, problem.vehicles)))

    @property
    def is_used(self) -> bool:
        return any(limits != _NO_LIMITS for limits in self.by_vehicle)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Makes the search keep the legs in its network if a duration is limited, and evaluate whole routes if anything
        else is.

        A limit on the duration is a constraint in the network, whereas the others limit sums over a route.
        """
        allowed = EVERY_FAST_PATH
        if any(limits.duration < UNBOUNDED for limits in self.by_vehicle):
            allowed &= all_except(FastPath.UNTIMED_LEGS)
        if any(limits._replace(duration=UNBOUNDED) != _NO_LIMITS for limits in self.by_vehicle):
            allowed &= all_except(FastPath.LOCAL_EVALUATION)
        return allowed

    def broken_limit(self, ticks: BaseTicks, route: RouteWithLegs, rounded_legs: int) -> str:
        """Describes the limit on visits, distance or travel time that the route exceeds, or returns "" if there is
        none.

        A sum may exceed its limit by the rounding error of `rounded_legs` legs. The duration depends on the route's
        times, so it is not checked here.
        """
        limits = self.by_vehicle[route.kind]
        # A leg's travel time is rounded to a tick before it is divided by the speed, and again afterwards.
        rounding = rounded_legs * (1 + 1 / ticks.travels[route.kind].speed)
        if sum(stop < ticks.first_reload for stop in route.stops) > limits.visits:
            return f"may make at most {limits.visits} visit{'' if limits.visits == 1 else 's'}"
        for words, amount, limit in (
            ("a distance of", route.distance, limits.distance),
            ("for", route.travel, limits.travel),
        ):
            if limit < UNBOUNDED and amount > limit + rounding:
                return f"would drive {words} {ticks.units(amount)}, and its limit is {ticks.units(limit)}"
        return ""
