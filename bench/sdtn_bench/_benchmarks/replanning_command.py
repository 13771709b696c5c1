"""Implements `sdtn-bench replanning`, which plans a day anew after an event, with and without few changes.

Each day is solved once. It is then planned anew at the time when three tenths of its visits have begun.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import sdtn_vrp
from sdtn._cli.command import amount
from sdtn_bench._benchmarks import routing
from sdtn_bench._common import options
from sdtn_bench._common.tables import Row
from sdtn_vrp import Problem, Solution

_DAYS = ("care/care-175.*", "care/field-1000.*", "homberger/R1_10_1.vrp")
_FEW_CHANGES: dict[str, Any] = {"driver_change_cost": 1000, "time_change_cost": 0.5, "tolerance": 15}
_FEW_CHANGES |= {"keep_served": True}
_DELAY = 60  # The late vehicle is behind by this much.
_LONGER = 10  # The first solution and the best answer each get this many times the time limit.

_Event = Callable[[Problem, Solution, float], tuple[Problem, Solution]]


def _stops_after(solution: Solution, route: int, time: float) -> int:
    return sum((stop.start or 0) > time for stop in solution.routes[route].visits)


def _busiest(solution: Solution, begun_by: float, now: float) -> int:
    """Returns the route that has the most stops left at `now`, of those that have begun a stop by `begun_by`."""
    begun = (k for k, route in enumerate(solution.routes) if _stops_after(solution, k, begun_by) < len(route.visits))
    return max(begun, key=lambda route: _stops_after(solution, route, now), default=0)


def _nothing(problem: Problem, solution: Solution, now: float) -> tuple[Problem, Solution]:
    return problem, solution


def _ill_driver(problem: Problem, solution: Solution, now: float) -> tuple[Problem, Solution]:
    """Ends the shift of the busiest driver at `now`."""
    number, routes = _busiest(solution, now, now), list(solution.routes)
    route, vehicles = routes[number], list(problem.vehicles)
    index, vehicle = next(item for item in enumerate(vehicles) if item[1].id == route.vehicle)
    vehicles[index] = replace(vehicle, count=vehicle.count and vehicle.count - 1)
    vehicles.append(replace(vehicle, id="ill", count=1, shift=(vehicle.shift[0], now), end=None, breaks=()))
    routes[number] = replace(route, vehicle="ill", breaks=())
    return replace(problem, vehicles=vehicles), replace(solution, routes=routes)


def _late_van(problem: Problem, solution: Solution, now: float) -> tuple[Problem, Solution]:
    """Puts off the busiest route by `_DELAY`, from the last stop that it has then still begun by `now`."""
    number, routes = _busiest(solution, now - _DELAY, now), list(solution.routes)
    stops = list(routes[number].visits)
    first = max(len(stops) - _stops_after(solution, number, now - _DELAY) - 1, 0)
    stops[first:] = [replace(stop, start=(stop.start or 0) + _DELAY, latest=None) for stop in stops[first:]]
    routes[number] = replace(routes[number], visits=stops, end=None)
    return problem, replace(solution, routes=routes)


_EVENTS: dict[str, _Event] = {"nothing": _nothing, "a driver falls ill": _ill_driver, "a van is late": _late_van}


def _count(solution: Solution, change: str) -> int:
    return sum(change in item.what for item in solution.changes.values())


def _rows(path: Path, seconds: float) -> Iterator[Row]:
    """Yields a row for each event on the day in this file. The figures without the options are in brackets."""
    day = sdtn_vrp.read(path)
    planned = sdtn_vrp.solve(day, _LONGER * seconds)
    starts = sorted(stop.start or 0 for route in planned.routes for stop in route.visits)
    now = starts[3 * len(starts) // 10]
    for name, event in _EVENTS.items():
        problem, initial = event(day, planned, now)
        chosen: dict[str, Any] = _FEW_CHANGES | {"keep_loads": event is not _ill_driver}
        with warnings.catch_warnings(action="ignore"):  # Without the options, loads change vehicles.
            free = sdtn_vrp.solve(problem, seconds, initial=initial, now=now, tolerance=chosen["tolerance"])
            kept, best = (
                sdtn_vrp.solve(problem, limit, initial=initial, now=now, **chosen)
                for limit in (seconds, _LONGER * seconds)
            )
        if faults := sdtn_vrp.check(problem, kept).faults:
            raise RuntimeError(f"{path.name}: {faults[0]}")
        total, best_total = ((answer.cost or 0) + answer.change_cost for answer in (kept, best))
        yield {
            "instance": day.name,
            "event": name,
            "stops left": _stops_after(planned, _busiest(planned, now, now), now) if event is _ill_driver else None,
            "other driver": f"{_count(kept, 'driver')} ({_count(free, 'driver')})",
            "moved": f"{_count(kept, 'moved')} ({_count(free, 'moved')})",
            "left out": f"{len(kept.unassigned)} ({len(free.unassigned)})",
            "late": len(kept.late),
            "above a longer run %": routing.excess(total, best_total),
        }


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Shows the changes that each event leads to, on the named problems or else on three days of the data folder."""
    paths = arguments.files or [path for pattern in _DAYS for path in arguments.data.glob(pattern)]
    if not paths:
        raise ValueError(f"{arguments.data}: no problems there; set --data")
    rows = [row for path in paths for row in _rows(path, arguments.time_limit)]
    results.show(f"Planning anew, {arguments.time_limit:g} s each", rows)
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `replanning` and its options."""
    parser = commands.add_parser("replanning", help="count the changes when a day is planned anew after an event")
    parser.add_argument("files", nargs="*", type=Path, metavar="PROBLEM", help="default: three days of the data folder")
    parser.add_argument("--time-limit", type=amount, default=1, metavar="S", help="for each run; default: 1")
    options.add_data(parser)
    options.add_json(parser)
    parser.set_defaults(action=_run)
