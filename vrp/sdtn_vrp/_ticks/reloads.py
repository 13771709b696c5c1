"""Whether a stop at a reload can pay although no load or release calls for it. Such a stop is an *extra reload*."""

from collections.abc import Sequence

import numpy as np

from sdtn_vrp._model import Problem
from sdtn_vrp._ticks.loads import Ints
from sdtn_vrp._ticks.traffic import Speeds
from sdtn_vrp._ticks.travel import Travel

_FEW_LOCATIONS = 20  # Among more, a way round that saves only a tick of rounding is not worth a stop.
_MOST_COMPARISONS = 4_000_000  # A larger matrix is judged by a sample of its rows.


def needs_extra_reloads(problem: Problem, travels: Sequence[Travel]) -> bool:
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
