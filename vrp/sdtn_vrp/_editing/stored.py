"""How a pickled plan stores its routes and their choices, in each version.

Version 3 has the choices as plain tuples. Versions 1 and 2 have them as lists of numbers. In version 1, the pools of
reloads were smaller.
"""

from typing import Any

from sdtn_vrp._base.choices import BreakPlace, Choices, RouteChoices
from sdtn_vrp._base.records import UNBOUNDED, Routing
from sdtn_vrp._rules.trips import pool_size
from sdtn_vrp._ticks import Ticks

VERSIONS = (1, 2, 3)


def to_store(routes: Routing, choices: Choices) -> dict[str, Any]:
    """Returns the entries of a plan's state, which name none of our private classes."""
    plain = {first: (tuple(map(tuple, breaks)), *others) for first, (breaks, *others) in choices.items()}
    return {"version": VERSIONS[-1], "routes": routes, "choices": plain}


def from_store(ticks: Ticks, state: dict[str, Any]) -> tuple[Routing, Choices]:
    routes = state["routes"]
    if state["version"] == 3:
        stored = state["choices"].items()
        return routes, {
            k: RouteChoices(tuple(map(BreakPlace._make, breaks)), *others) for k, (breaks, *others) in stored
        }
    numbers = [state["legs"].get(stops[0]) for _, stops in routes]
    if state["version"] == 1:
        routes = _with_todays_pools(ticks, routes)
    listed = ((route, found) for route, found in zip(routes, numbers, strict=True) if found is not None)
    return routes, {stops[0]: _from_numbers(ticks, kind, len(stops), found) for (kind, stops), found in listed}


def _from_numbers(ticks: Ticks, kind: int, size: int, numbers: list[int]) -> RouteChoices:
    """Reads the choices of a route with `size` stops.

    Each break has a number, which counts from -1 through the legs, the route's breaks, and the legs again for "on
    arrival". In a metered problem the departure follows. Then come the rests by leg, and by break.
    """
    count, places = len(ticks.breaks.by_vehicle[kind]), list[BreakPlace]()
    for number in numbers[:count]:
        if (other := number - size - 2) < 0:
            places.append(BreakPlace(number))
        else:
            places.append(places[other]._replace(ahead_of=other) if other < count else BreakPlace(other - count, True))
    times: tuple[int, ...] = ()
    rests = numbers[count:]
    if ticks.traffic.any_counts_driving_time:
        times = (rests.pop(0), *[-UNBOUNDED] * (size + 1 + count))
    return RouteChoices(tuple(places), tuple(rests[: size + 1]), tuple(rests[size + 1 :]), times)


def _with_todays_pools(ticks: Ticks, routes: Routing) -> Routing:
    """In version 1, each reload had a pool of one stop for each visit.

    The locked stops come last in a pool, so a pool that has grown since then counts as having grown at its front.
    """
    growth_from: dict[int, int] = {}  # It goes by the first index of each old pool.
    first = ticks.first_reload
    for name, pool in ticks.trips.pools.items():
        if old_size := pool_size(ticks.problem, name, 1):
            growth_from[first] = len(pool) - old_size
        first += old_size

    def renumbered(stop: int) -> int:
        return stop + sum(growth for start, growth in growth_from.items() if start <= stop)

    return [(kind, list(map(renumbered, stops))) for kind, stops in routes]
