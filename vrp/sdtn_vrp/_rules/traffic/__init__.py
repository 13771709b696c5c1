"""Traffic: a leg's travel time depends on when it is driven, so its constraint is a curve."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sdtn_vrp._base import BaseTicks, Scale
from sdtn_vrp._base.travel import NO_ROAD, Travel
from sdtn_vrp._model import Problem
from sdtn_vrp._model.records import roads_of
from sdtn_vrp._rules.declaration import FastPath, RouteRule
from sdtn_vrp._rules.traffic.curves import delays_of, speeds_of


@dataclass(frozen=True, eq=False)
class Traffic(RouteRule):
    exists: bool
    counts_driving_time: tuple[bool, ...]
    """It says by vehicle whether the time that it really drives in traffic costs something, or has a limit."""

    @classmethod
    def read(cls, ticks: BaseTicks) -> Self:
        has_traffic = [travel.traffic is not None for travel in ticks.travels]
        counts_travel = [bool(v.travel_cost) or v.max_travel is not None for v in ticks.problem.vehicles]
        return cls(any(has_traffic), tuple(map(all, zip(has_traffic, counts_travel, strict=True))))

    @property
    def any_counts_driving_time(self) -> bool:
        return any(self.counts_driving_time)

    @property
    def is_used(self) -> bool:
        return self.exists

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        allowed = ~(FastPath.NO_LEGS | FastPath.NO_WHOLE_ROUTES)
        return allowed & ~FastPath.ESTIMATES if self.any_counts_driving_time else allowed


def with_traffic(problem: Problem, travels: list[Travel], scale: Scale) -> list[Travel]:
    """Returns the travel of each vehicle with the traffic of its profile. Those that shared one still do."""
    profiles = {travel: vehicle.profile for travel, vehicle in zip(travels, problem.vehicles, strict=True)}
    slowed = {travel: _in_traffic(problem, profile, travel, scale.of) for travel, profile in profiles.items()}
    return [slowed[travel] for travel in travels]


def _in_traffic(problem: Problem, profile: str | None, travel: Travel, of: Callable[[float], int]) -> Travel:
    if (traffic := roads_of(problem, profile).traffic) is None:
        return travel
    points = tuple(point.location for point in problem.transfers for _ in range(2))
    if traffic.speeds is not None:
        return replace(travel, traffic=speeds_of(traffic, of, travel.longest_duration()), points=points)
    delays, least = delays_of(
        traffic, of, travel.scale, travel.bias, travel.speed, size := travel.nowhere - len(points)
    )
    durations, places = travel.matrices()[1].copy(), np.ix_(*[[*range(size), *points]] * 2)
    between = durations[: travel.nowhere, : travel.nowhere]
    between[:] = np.where((least[places] < 0) | (between == NO_ROAD), between, least[places])
    if traffic.durations is not None:
        between[np.isinf(traffic.durations[0])[places]] = NO_ROAD
    return replace(travel, durations=durations, speed=1, traffic=delays, points=points)
