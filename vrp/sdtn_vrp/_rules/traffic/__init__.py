"""The rule for traffic, in which a leg's travel time depends on when it is driven, so its constraint is a curve.

curves.py and arrivals.pyx convert the user's traffic to tables in ticks, from which data.pxd makes the curve of a leg.
The .pxi files find the times of routes in traffic, as scheduler.pxd describes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sdtn_vrp._base import BaseTicks, Scale
from sdtn_vrp._base.travel import NO_ROAD, Travel
from sdtn_vrp._model import Problem
from sdtn_vrp._model.records import roads_of
from sdtn_vrp._rules.declaration import FastPath, RouteRule, all_except
from sdtn_vrp._rules.traffic.curves import delays_of, speeds_of


@dataclass(frozen=True, eq=False)
class Traffic(RouteRule):
    exists: bool  # Some vehicle has traffic.
    # Says for each vehicle whether its driving time counts: it has traffic, and a `travel_cost` or `max_travel`.
    counts_driving_time: tuple[bool, ...]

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
        """Makes the search keep the legs in its network and evaluate whole routes."""
        return all_except(FastPath.UNTIMED_LEGS, FastPath.LOCAL_EVALUATION)


def with_traffic(problem: Problem, travels: list[Travel], scale: Scale) -> list[Travel]:
    """Returns each vehicle's `Travel` with the traffic of its profile added. Vehicles that shared one still do."""
    profiles = {travel: vehicle.profile for travel, vehicle in zip(travels, problem.vehicles, strict=True)}
    in_traffic = {travel: _in_traffic(problem, profile, travel, scale.of) for travel, profile in profiles.items()}
    return [in_traffic[travel] for travel in travels]


def _in_traffic(problem: Problem, profile: str | None, travel: Travel, to_ticks: Callable[[float], int]) -> Travel:
    """Returns `travel` with the profile's traffic, or unchanged if the profile has none.

    If the traffic is given as travel times and not as speeds, each leg with a curve gets its least delay as its
    duration. The vehicle's speed is then already applied to the durations and the curves.
    """
    if (traffic := roads_of(problem, profile).traffic) is None:
        return travel
    # Each transfer point has two locations of its own, one to drop at and one to collect at.
    transfer_locations = tuple(point.location for point in problem.transfers for _ in range(2))
    if traffic.speeds is not None:
        speeds = speeds_of(traffic, to_ticks, travel.longest_duration())
        return replace(travel, traffic=speeds, transfer_locations=transfer_locations)
    # `travel.nowhere` is the number of real locations, of which the problem's own come first.
    size = travel.nowhere - len(transfer_locations)
    delays, least_delays = delays_of(traffic, to_ticks, travel.scale, travel.bias, travel.speed, size)
    durations = travel.matrices()[1].copy()
    # Indexing with this extends a matrix over the problem's own locations to those of the transfer points.
    all_legs = np.ix_(*[[*range(size), *transfer_locations]] * 2)
    leg_durations = durations[: travel.nowhere, : travel.nowhere]
    # A least delay of -1 means that the leg has no curve.
    keeps_duration = (least_delays[all_legs] < 0) | (leg_durations == NO_ROAD)
    leg_durations[:] = np.where(keeps_duration, leg_durations, least_delays[all_legs])
    # If the traffic is a matrix for each time, all matrices have the same closed roads, so the first shows them.
    if traffic.durations is not None:
        leg_durations[np.isinf(traffic.durations[0])[all_legs]] = NO_ROAD
    return replace(travel, durations=durations, speed=1, traffic=delays, transfer_locations=transfer_locations)
