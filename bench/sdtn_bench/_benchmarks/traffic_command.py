"""Implements `sdtn-bench traffic`, which measures routing with rush hours.

In traffic, a leg's delay is a curve: a function of the time of departure. The command times `can_insert` with curves
against fixed delays, counts the windows and links that routes miss if they were planned without the traffic, and
measures the memory of a search.
"""

import argparse
import dataclasses
import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import sdtn
import sdtn_vrp
from sdtn._cli.command import amount, at_least
from sdtn_bench._benchmarks import routing
from sdtn_bench._benchmarks.native_calls import CurvedPositions, count_fitting
from sdtn_bench._common import options
from sdtn_bench._common.memory import in_new_process, peak_mib
from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import medians
from sdtn_vrp import Problem, Solution
from sdtn_vrp._base.records import UNBOUNDED
from sdtn_vrp._instances.rush_hours import add_rush_hours
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.solutions import routing_of_solution
from sdtn_vrp._timing.timetable import Timetable

_RUSH = 0.5  # In a rush hour, vehicles drive at this share of their usual speed.
_VISITS = 30  # This many visits are tried at every position.
_ITERATIONS = 2000  # The search that makes the routes for those positions runs this many iterations.


def _positions(problem: Problem) -> tuple[sdtn.Network, list[tuple[int, int, Any, Any]]]:
    """Solves the problem, and returns the network of its routes and the arguments for many calls of `can_insert`.

    Some visits each get a new point, which is tried on every leg. A row has that point, the leg's constraint, and the
    delays before and after the visit, each of which is an integer or an `sdtn.Curve`.
    """
    ticks = Ticks.read(problem)
    timetable = Timetable(ticks, routing_of_solution(ticks, sdtn_vrp.solve(problem, iterations=_ITERATIONS)))
    # A leg is the index of a vehicle and those of two stops, where None is the route's start or end.
    legs = [(kind, *leg) for kind, visits in timetable.routes for leg in itertools.pairwise([None, *visits, None])]
    rows = []
    for visit in np.linspace(0, len(problem.visits) - 1, _VISITS).astype(int).tolist():
        point = timetable.net.add_point(ticks.windows[visit])
        for gap, (kind, origin, target) in zip(itertools.chain(*timetable.legs), legs, strict=True):
            before, after = ticks.builder.curve(kind, origin, visit), ticks.builder.curve(kind, visit, target)
            rows.append((point, gap, before, after))
    return timetable.net, rows


def _checks(problem: Problem) -> list[Row]:
    """Returns rows with the time of `can_insert` from Cython, with fixed delays and with the curves of rush hours.

    `problem` must have no traffic. Most positions fail at once, so the feasible ones are also timed alone.
    """

    def fixed(net: sdtn.Network, rows: list[Any]) -> Callable[[], object]:
        """Returns a function that tries these positions. Delays must be integers, and a point's rows consecutive."""
        rows_by_point = itertools.groupby(rows, lambda row: row[0])
        batches = [(x, *np.array(list(point_rows)).T[1:].copy()) for x, point_rows in rows_by_point]
        return lambda: [count_fitting(net, *batch) for batch in batches]

    def curved(net: sdtn.Network, rows: list[Any]) -> Callable[[], object]:
        """Returns a function that tries all these positions, with every delay as a curve."""

        def as_curve(delay: Any) -> Any:
            return delay if callable(delay) else sdtn.Curve([(0, delay)])

        curves = [(point, gap, as_curve(before), as_curve(after)) for point, gap, before, after in rows]
        return partial(CurvedPositions(curves).count_fitting, net)

    works, counts = {}, {}
    for make_loop, (net, rows) in ((fixed, _positions(problem)), (curved, _positions(add_rush_hours(problem, _RUSH)))):
        feasible_rows = [row for row in rows if net.can_insert(*row)]
        for label, sample in (("all", rows), ("that fit", feasible_rows)):
            name = f"{make_loop.__name__} {label}"
            works[name], counts[name] = make_loop(net, sample), max(len(sample), 1)
    ns = {name: 1e9 * seconds / counts[name] for name, seconds in medians(works, 21).items()}
    return [
        {"problem": problem.name, "positions": label, "fixed (ns)": ns[f"fixed {label}"]}
        | {"curves (ns)": ns[f"curved {label}"], "ratio": ns[f"curved {label}"] / ns[f"fixed {label}"]}
        for label in ("all", "that fit")
    ]


def _misses(problem: Problem, planned: Solution) -> tuple[int, int]:
    """Returns how many visits miss their windows, and how many links are violated, if the routes are driven in traffic.

    `problem` has the traffic. Each vehicle leaves as planned, and starts no visit before its planned time. A visit that
    is reached between two windows waits for the next. One that is reached after its last window counts as missed, and
    starts at once.
    """
    ticks, starts = Ticks.read(problem), dict[int, int]()
    for (kind, visits), route in zip(routing_of_solution(ticks, planned), planned.routes, strict=True):
        time = ticks.of(route.start or 0)
        for origin, visit, stop in zip([None, *visits], visits, route.visits, strict=False):
            delay = ticks.builder.curve(kind, origin, visit)
            time = max(time + (delay(time) if callable(delay) else delay), ticks.of(stop.start or 0))
            allowed_starts = (max(low, time) for low, high in ticks.windows[visit] if time <= high)
            start_in_window = min(allowed_starts, default=UNBOUNDED)
            time = starts[visit] = time if start_in_window == UNBOUNDED else start_in_window
    missed_windows = sum(time > max(high for _, high in ticks.windows[visit]) for visit, time in starts.items())
    gaps = ((starts[b] - starts[a], low, high) for a, b, low, high, _ in ticks.all_links if a in starts and b in starts)
    return missed_windows, sum(not low <= gap <= high for gap, low, high in gaps)


def _compare(name: str, problem: Problem, seconds: float, seed: int) -> Row:
    """Adds rush hours to the problem, solves it with them and at mean speeds, and returns a row that compares the two.

    Rush hours keep the day's mean speed at 1, so the problem at mean speeds is the same one without its traffic. The
    row's misses are those of the routes that were planned at mean speeds.
    """
    with_traffic = add_rush_hours(problem, _RUSH)
    without_traffic = dataclasses.replace(with_traffic, traffic=None)
    traffic_run = routing.run_one(with_traffic, routing.OURS, seconds, seed)
    mean_speed_run = routing.run_one(without_traffic, routing.OURS, seconds, seed)
    missed_windows, missed_links = _misses(with_traffic, mean_speed_run.solution)
    options.progress(f"{name}: {traffic_run.note or 'all served'}")
    iteration_ratio = traffic_run.solution.iterations / max(mean_speed_run.solution.iterations, 1)
    return {
        "instance": name,
        "visits": len(with_traffic.visits),
        "links": len(with_traffic.links),
        "in traffic": traffic_run.note or traffic_run.cost,
        "at mean speeds": mean_speed_run.note or mean_speed_run.cost,
        "windows missed": missed_windows,
        "links missed": missed_links,
        "iterations, of those at mean speeds": iteration_ratio,
    }


def _memory(seconds: float) -> Row:
    """Solves a generated problem with rush hours and paid time, and returns a row with this process's peak memory."""
    problem = sdtn_vrp.generate(1000, share=0, rush=_RUSH)
    paid_vehicles = [dataclasses.replace(vehicle, duration_cost=1) for vehicle in problem.vehicles]
    sdtn_vrp.solve(dataclasses.replace(problem, vehicles=paid_vehicles), seconds)
    return {"customers": len(problem.visits), "peak memory (MiB)": peak_mib()}


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Shows the three tables. The first two are measured on the suite `vrpms`."""
    problems = {path.stem: sdtn_vrp.read(path) for path in sorted(arguments.data.glob("vrpms/*.json"))}
    if not problems:
        raise ValueError(f"no problems under {arguments.data / 'vrpms'}; set --data")
    seconds, largest = arguments.time_limit, max(problems.values(), key=lambda problem: len(problem.visits))
    results.show("An exact check with curves", _checks(largest))
    rows = [_compare(name, problem, seconds, arguments.seed) for name, problem in problems.items()]
    results.show(f"Rush hours, {seconds:g} s each", rows)
    results.show("Memory in traffic", [in_new_process(_memory, seconds)])
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `traffic` and its options."""
    parser = commands.add_parser("traffic", help="time checks with curves, and plan with rush hours and without")
    parser.add_argument("--time-limit", type=amount, default=30, metavar="S", help="for each run; default: 30")
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    options.add_data(parser)
    options.add_json(parser)
    parser.set_defaults(action=_run)
