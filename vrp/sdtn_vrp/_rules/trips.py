"""Trips: a vehicle may stop at reloads. Each reload has a *pool* of stops that the routes draw on.

A stop that pays although no load or release calls for it is an *extra reload*.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import Ints, StatedRoute
from sdtn_vrp._base.travel import Travel
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.declaration import FastPath, RouteRule
from sdtn_vrp._rules.traffic.curves import Speeds

_MOST_STOPS, _LEAST_STOPS = 50_000, 500  # These bound the stops in all pools together, and in each.
_FEW_LOCATIONS = 20  # Among more, a way round that saves only a tick of rounding is not worth a stop.
_MOST_COMPARISONS = 4_000_000  # A larger matrix is judged by a sample of its rows.


@dataclass(frozen=True, eq=False)
class Trips(RouteRule):
    pools: Mapping[str, range]  # It has the stops of each reload, by its id.
    max_reloads: tuple[int, ...]  # It goes by vehicle.
    has_extra_reloads: bool

    @classmethod
    def read(cls, problem: Problem, travels: Sequence[Travel]) -> Self:
        has_extra_reloads, pools, first = _needs_extra_reloads(problem, travels), {}, len(problem.visits)
        for point in problem.reloads:
            pools[point.id] = range(first, first + pool_size(problem, point.id, 2 if has_extra_reloads else 1))
            first = pools[point.id].stop
        max_reloads = tuple((v.max_trips or 2**31) - 1 if v.reloads else 0 for v in problem.vehicles)
        return cls(pools, max_reloads, has_extra_reloads)

    @property
    def is_used(self) -> bool:
        return any(self.pools.values())

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        return ~FastPath.NO_WHOLE_ROUTES

    def broken_limit(self, ticks: BaseTicks, route: StatedRoute, rounded_legs: int) -> str:
        most = self.max_reloads[route.kind]
        if sum(stop in ticks.reload_stops for stop in route.stops) > most:
            return f"may make at most {most + 1} trip{'s' * (most > 0)}"
        return ""


def pool_size(problem: Problem, reload: str, stops_per_visit: int) -> int:
    """Returns the number of stops that the routes could make at this reload, with one more for each lock."""
    visits, users = len(problem.visits), [vehicle for vehicle in problem.vehicles if reload in vehicle.reloads]
    most = sum((visits if v.count is None else v.count) * ((v.max_trips or 2**40) - 1) for v in users)
    limit = max(_MOST_STOPS // len(problem.reloads), _LEAST_STOPS)
    locked = sum(lock.id == reload for vehicle in users for lock in vehicle.locked)
    return min(most, stops_per_visit * visits, limit) + locked


def _needs_extra_reloads(problem: Problem, travels: Sequence[Travel]) -> bool:
    """Returns whether a reload can empty a vehicle for its break, spare a set-up, or be a shortcut."""
    locations = {point.id: point.location for point in problem.reloads}
    with_setup = {visit.location for visit in problem.visits if visit.setup or visit.setup_by_type}
    sites: dict[Travel, set[int]] = {}
    for vehicle, travel in zip(problem.vehicles, travels, strict=True):
        if vehicle.reloads and vehicle.max_trips != 1:
            if any(pause.max_load is not None for pause in vehicle.breaks):
                return True
            sites.setdefault(travel, set()).update(locations[name] for name in vehicle.reloads)
    starts = [vehicle.start for vehicle in problem.vehicles if vehicle.start is not None]
    return any(
        not with_setup.isdisjoint(places) or _may_be_shortcut(travel, places, starts)
        for travel, places in sites.items()
    )


def _may_be_shortcut(travel: Travel, sites: set[int], starts: list[int]) -> bool:
    """Returns whether the way by one of these locations can beat a direct leg, or replace one that has no road."""
    if travel.traffic and not (isinstance(travel.traffic, Speeds) and travel.traffic.roads is None):
        return True  # traffic that differs between roads can make any way round the quicker one
    is_small = travel.nowhere <= _FEW_LOCATIONS
    tables = travel.matrices() if is_small else (travel.distances, travel.durations)
    step = 1 + len(sites) * travel.nowhere**2 // _MOST_COMPARISONS
    origins = np.union1d(np.arange(0, travel.nowhere, step), starts[:_FEW_LOCATIONS]).astype(int)
    return any(
        _saves(table, origins, site, 0 if is_small else 1) for table in tables if table is not None for site in sites
    )


def _saves(table: Ints, origins: Ints, site: int, rounding: int) -> bool:
    return bool((table[origins, site, None] + table[site] + rounding < table[origins]).any())
