"""Converts a plan's routes and their choices to what a pickle stores, and reads every version of that back.

A route's *choices* are the places of its breaks and rests, its turns on resources, and in traffic its times. Version 3
has them as plain tuples, and versions 1 and 2 as lists of numbers. In version 1, the *pools* of reloads (the stops that
stand for each reload) were smaller.
"""

from typing import Any

from sdtn_vrp._base.choices import BreakPlace, Choices, HoldTime, RouteChoices
from sdtn_vrp._base.records import UNBOUNDED, Routing
from sdtn_vrp._rules.trips import pool_size
from sdtn_vrp._ticks import Ticks

VERSIONS = (1, 2, 3)  # All of these can be read, and the last is written.


def to_store(routes: Routing, choices: Choices) -> dict[str, Any]:
    """Returns the entries of a plan's state for its version, routes and choices. They name no private class."""
    plain = {
        key: (tuple(map(tuple, breaks)), *others, tuple(map(tuple, holds)), longest)
        for key, (breaks, *others, holds, longest) in choices.items()
    }
    return {"version": VERSIONS[-1], "routes": routes, "choices": plain}


def from_store(ticks: Ticks, state: dict[str, Any]) -> tuple[Routing, Choices]:
    """Returns the routes and their choices from a plan's stored state, in any version."""
    routes = state["routes"]
    if state["version"] == 3:
        plain = {key: RouteChoices(*fields) for key, fields in state["choices"].items()}
        return routes, {
            key: choices._replace(
                breaks=tuple(map(BreakPlace._make, choices.breaks)), holds=tuple(map(HoldTime._make, choices.holds))
            )
            for key, choices in plain.items()
        }
    # Like the choices, the lists in "legs" are keyed by the first stop of their route.
    numbers = [state["legs"].get(stops[0]) for _, stops in routes]
    if state["version"] == 1:
        routes = _with_todays_pools(ticks, routes)
    with_numbers = (
        (route, route_numbers)
        for route, route_numbers in zip(routes, numbers, strict=True)
        if route_numbers is not None
    )
    return routes, {
        stops[0]: _from_numbers(ticks, kind, len(stops), route_numbers) for (kind, stops), route_numbers in with_numbers
    }


def _from_numbers(ticks: Ticks, kind: int, size: int, numbers: list[int]) -> RouteChoices:
    """Returns the choices of a route with `size` stops, from the list of numbers that versions 1 and 2 store.

    The list begins with one number for each break of the vehicle `kind`:

    - From -1 to `size` + 1, it is the break's leg. The two extremes mean before the departure and after the return.
    - The next numbers, one for each break, put the break just ahead of that other break.
    - The numbers after those name the legs again, from 0, for a break that comes after the leg's drive.

    The departure time follows if any vehicle's driving time counts. Then come the number of rests on each leg, and for
    each break the rest that it overlaps.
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
        # Only the departure has a time. The stops, the return and the breaks get the mark for none.
        times = (rests.pop(0), *[-UNBOUNDED] * (size + 1 + count))
    return RouteChoices(tuple(places), tuple(rests[: size + 1]), tuple(rests[size + 1 :]), times)


def _with_todays_pools(ticks: Ticks, routes: Routing) -> Routing:
    """Returns routes of version 1 with their stops renumbered for the present sizes of the pools.

    In version 1, each reload had a pool of at most one stop for each visit, plus its locked stops. Those come last in a
    pool, so a pool that has grown since then counts as having grown at its front.
    """
    growth_from: dict[int, int] = {}  # This maps the first index of each old pool to its growth.
    first = ticks.first_reload
    for name, pool in ticks.trips.pools.items():
        if old_size := pool_size(ticks.problem, name, 1):
            growth_from[first] = len(pool) - old_size
        first += old_size

    def renumbered(stop: int) -> int:
        return stop + sum(growth for start, growth in growth_from.items() if start <= stop)

    return [(kind, list(map(renumbered, stops))) for kind, stops in routes]
