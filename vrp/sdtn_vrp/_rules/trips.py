"""The rule for trips: a vehicle may stop at reloads, which divide its route into trips.

A stop can be on only one route, and only once. So each reload has a *pool* of interchangeable stops that the routes
draw on. An *extra reload* is a stop at a reload that is useful although neither the capacity nor a release needs it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import Ints, RouteWithLegs
from sdtn_vrp._base.travel import Travel
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.declaration import FastPath, RouteRule, all_except
from sdtn_vrp._rules.traffic.curves import Speeds

# The size of a pool is capped at an equal share of _MOST_STOPS, but that cap is never below _LEAST_STOPS.
_MOST_STOPS, _LEAST_STOPS = 50_000, 500
_FEW_LOCATIONS = 20  # With more locations than this, a detour that saves only one tick of rounding is no shortcut.
_MOST_COMPARISONS = 4_000_000  # If looking for shortcuts would take more comparisons, only a sample of rows is used.


@dataclass(frozen=True, eq=False)
class Trips(RouteRule):
    pools: Mapping[str, range]  # Maps the id of each reload to the stops in its pool.
    max_reloads: tuple[int, ...]  # Holds for each kind of vehicle how often one route may reload.
    has_extra_reloads: bool  # An extra reload may be useful somewhere in this problem.

    @classmethod
    def read(cls, problem: Problem, travels: Sequence[Travel]) -> Self:
        has_extra_reloads, pools, first_stop = _needs_extra_reloads(problem, travels), {}, len(problem.visits)
        for point in problem.reloads:
            pools[point.id] = range(
                first_stop, first_stop + pool_size(problem, point.id, stops_per_visit=2 if has_extra_reloads else 1)
            )
            first_stop = pools[point.id].stop
        # A vehicle without `max_trips` gets the largest 32-bit integer.
        max_reloads = tuple((v.max_trips or 2**31) - 1 if v.reloads else 0 for v in problem.vehicles)
        return cls(pools, max_reloads, has_extra_reloads)

    @property
    def is_used(self) -> bool:
        return any(self.pools.values())

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Allows all the search's ways to save work, except judging a move without evaluating its whole route."""
        return all_except(FastPath.LOCAL_EVALUATION)

    def broken_limit(self, ticks: BaseTicks, route: RouteWithLegs, rounded_legs: int) -> str:
        max_reloads = self.max_reloads[route.kind]
        if sum(stop in ticks.reload_stops for stop in route.stops) > max_reloads:
            return f"may make at most {max_reloads + 1} trip{'s' if max_reloads > 0 else ''}"
        return ""


def pool_size(problem: Problem, reload: str, stops_per_visit: int) -> int:
    """Returns the number of stops in the pool of the reload with this id.

    That is as many as the vehicles' limits on trips allow, but at most `stops_per_visit` for each of the problem's
    visits, and at most the cap on a pool. Each locked stop at the reload adds one more.
    """
    visit_count, vehicles = len(problem.visits), [vehicle for vehicle in problem.vehicles if reload in vehicle.reloads]
    # 2**40 stands for no limit on trips. An unlimited fleet needs at most one vehicle for each visit.
    most_reloads = sum((visit_count if v.count is None else v.count) * ((v.max_trips or 2**40) - 1) for v in vehicles)
    cap = max(_MOST_STOPS // len(problem.reloads), _LEAST_STOPS)
    locked_count = sum(lock.id == reload for vehicle in vehicles for lock in vehicle.locked)
    return min(most_reloads, stops_per_visit * visit_count, cap) + locked_count


def _needs_extra_reloads(problem: Problem, travels: Sequence[Travel]) -> bool:
    """Returns whether an extra reload may be useful.

    It may empty a vehicle for a break that has a `max_load`, save the set-up of a visit at the same location, or be a
    shortcut.
    """
    locations = {point.id: point.location for point in problem.reloads}
    setup_locations = {visit.location for visit in problem.visits if visit.setup or visit.setup_by_type}
    reload_sites: dict[Travel, set[int]] = {}
    for vehicle, travel in zip(problem.vehicles, travels, strict=True):
        if vehicle.reloads and vehicle.max_trips != 1:
            if any(pause.max_load is not None for pause in vehicle.breaks):
                return True
            reload_sites.setdefault(travel, set()).update(locations[name] for name in vehicle.reloads)
    starts = [vehicle.start for vehicle in problem.vehicles if vehicle.start is not None]
    return any(
        not setup_locations.isdisjoint(sites) or _may_be_shortcut(travel, sites, starts)
        for travel, sites in reload_sites.items()
    )


def _may_be_shortcut(travel: Travel, sites: set[int], starts: list[int]) -> bool:
    """Returns whether a detour through one of the locations `sites` may beat a direct leg, or replace a closed road.

    Of a large matrix it tests only a sample of origins, to which it adds the first few of the vehicles' `starts`. With
    many locations, distances that come from coordinates are not tested.
    """
    if travel.traffic and not (isinstance(travel.traffic, Speeds) and travel.traffic.roads is None):
        return True  # Traffic that differs between roads can make any detour the quicker way.
    is_small = travel.nowhere <= _FEW_LOCATIONS
    tables = travel.matrices() if is_small else (travel.distances, travel.durations)
    step = 1 + len(sites) * travel.nowhere**2 // _MOST_COMPARISONS
    origins = np.union1d(np.arange(0, travel.nowhere, step), starts[:_FEW_LOCATIONS]).astype(int)
    rounding = 0 if is_small else 1
    return any(_is_shortcut(table, origins, site, rounding) for table in tables if table is not None for site in sites)


def _is_shortcut(table: Ints, origins: Ints, site: int, rounding: int) -> bool:
    """Returns whether going through `site` saves more than `rounding` ticks on some leg from one of `origins`."""
    return bool((table[origins, site, None] + table[site] + rounding < table[origins]).any())
