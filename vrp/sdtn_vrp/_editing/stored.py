"""The routes of a plan that an earlier release has pickled."""

from sdtn_vrp._base.records import Days, Routing
from sdtn_vrp._rules.trips import pool_size
from sdtn_vrp._ticks import Ticks


def from_first_version(ticks: Ticks, routes: Routing, days: Days) -> tuple[Routing, Days]:
    """Returns the same routes and days by today's indices.

    In version 1, each reload had a pool of one stop for each visit. The locked stops come last in a pool, so a pool
    that has grown since then counts as having grown at its front.
    """
    growth_from: dict[int, int] = {}  # by the first index of each old pool
    first = ticks.own_count
    for name, pool in ticks.trips.pools.items():
        if old_size := pool_size(ticks.problem, name, 1):
            growth_from[first] = len(pool) - old_size
        first += old_size

    def renumbered(stop: int) -> int:
        return stop + sum(growth for start, growth in growth_from.items() if start <= stop)

    routes = [(kind, list(map(renumbered, stops))) for kind, stops in routes]
    return routes, {renumbered(stop): day for stop, day in days.items()}
