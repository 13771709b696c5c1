"""sdtn-bench traffic: what rush hours cost the engine, and what ignoring them costs the routes."""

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
from sdtn_vrp._ticks.solutions import plan_of
from sdtn_vrp._timing.timetable import Timetable

_RUSH = 0.5
_VISITS, _ITERATIONS = 30, 2000


def _positions(problem: Problem) -> tuple[sdtn.Network, list[tuple[int, int, Any, Any]]]:
    """The network of solved routes, and each place in it for a copy of some visits."""
    ticks = Ticks.read(problem)
    table = Timetable(ticks, plan_of(ticks, sdtn_vrp.solve(problem, iterations=_ITERATIONS)))
    legs = [(kind, *leg) for kind, visits in table.plan for leg in itertools.pairwise([None, *visits, None])]
    rows = []
    for visit in np.linspace(0, len(problem.visits) - 1, _VISITS).astype(int).tolist():
        point = table.net.add_point(ticks.windows[visit])
        for gap, (kind, origin, target) in zip(itertools.chain(*table.legs), legs, strict=True):
            rows.append(
                (point, gap, ticks.builder.curve(kind, origin, visit), ticks.builder.curve(kind, visit, target))
            )
    return table.net, rows


def _checks(plain: Problem) -> list[Row]:
    """`can_insert` from Cython. Most positions fail at once, so those that fit are also timed alone."""

    def fixed(net: sdtn.Network, rows: list[Any]) -> Callable[[], object]:
        batches = [(x, *np.array(list(own)).T[1:].copy()) for x, own in itertools.groupby(rows, lambda row: row[0])]
        return lambda: [count_fitting(net, *batch) for batch in batches]

    def curved(net: sdtn.Network, rows: list[Any]) -> Callable[[], object]:
        curves: list[Any] = [
            (*row[:2], *(own if callable(own) else sdtn.Curve([(0, own)]) for own in row[2:])) for row in rows
        ]
        return partial(CurvedPositions(curves).count_fitting, net)

    works, counts = {}, {}
    for work, (net, rows) in ((fixed, _positions(plain)), (curved, _positions(add_rush_hours(plain, _RUSH)))):
        for which, own in (("all", rows), ("that fit", [row for row in rows if net.can_insert(*row)])):
            works[f"{work.__name__} {which}"], counts[f"{work.__name__} {which}"] = work(net, own), max(len(own), 1)
    ns = {name: 1e9 * seconds / counts[name] for name, seconds in medians(works, 21).items()}
    return [
        {"problem": plain.name, "positions": which, "fixed (ns)": ns[f"fixed {which}"]}
        | {"curves (ns)": ns[f"curved {which}"], "ratio": ns[f"curved {which}"] / ns[f"fixed {which}"]}
        for which in ("all", "that fit")
    ]


def _misses(problem: Problem, planned: Solution) -> tuple[int, int]:
    """Of windows and of links, if each vehicle leaves as planned and starts no visit before its planned time."""
    ticks, starts = Ticks.read(problem), dict[int, int]()
    for (kind, visits), route in zip(plan_of(ticks, planned), planned.routes, strict=True):
        time = ticks.of(route.start or 0)
        for origin, visit, stop in zip([None, *visits], visits, route.visits, strict=False):
            delay = ticks.builder.curve(kind, origin, visit)
            time = max(time + (delay(time) if callable(delay) else delay), ticks.of(stop.start or 0))
            opens = min((max(low, time) for low, high in ticks.windows[visit] if time <= high), default=UNBOUNDED)
            time = starts[visit] = time if opens == UNBOUNDED else opens
    windows = sum(time > max(high for _, high in ticks.windows[visit]) for visit, time in starts.items())
    gaps = ((starts[b] - starts[a], low, high) for a, b, low, high, _ in ticks.all_links if a in starts and b in starts)
    return windows, sum(not low <= gap <= high for gap, low, high in gaps)


def _compare(name: str, plain: Problem, seconds: float, seed: int) -> Row:
    day = add_rush_hours(plain, _RUSH)
    ours, blind = (
        routing.run_one(own, routing.OURS, seconds, seed) for own in (day, dataclasses.replace(day, traffic=None))
    )
    windows, links = _misses(day, blind.solution)
    options.progress(f"{name}: {ours.note or 'all served'}")
    return {
        "instance": name,
        "visits": len(day.visits),
        "links": len(day.links),
        "in traffic": ours.note or ours.cost,
        "at mean speeds": blind.note or blind.cost,
        "windows missed": windows,
        "links missed": links,
        "iterations, of those at mean speeds": ours.solution.iterations / max(blind.solution.iterations, 1),
    }


def _memory(seconds: float) -> Row:
    problem = sdtn_vrp.generate(1000, share=0, rush=_RUSH)
    paid = [dataclasses.replace(vehicle, duration_cost=1) for vehicle in problem.vehicles]
    sdtn_vrp.solve(dataclasses.replace(problem, vehicles=paid), seconds)
    return {"customers": len(problem.visits), "peak memory (MiB)": peak_mib()}


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    days = {path.stem: sdtn_vrp.read(path) for path in sorted(arguments.data.glob("vrpms/*.json"))}
    if not days:
        raise ValueError(f"no problems under {arguments.data / 'vrpms'}; set --data")
    seconds, largest = arguments.time_limit, max(days.values(), key=lambda day: len(day.visits))
    results.show("An exact check with curves", _checks(largest))
    results.show(f"Rush hours, {seconds:g} s each", [_compare(*day, seconds, arguments.seed) for day in days.items()])
    results.show("Memory in traffic", [in_new_process(_memory, seconds)])
    return 0


def add(commands: options.Commands) -> None:
    parser = commands.add_parser("traffic", help="time checks with curves, and plan with rush hours and without")
    parser.add_argument("--time-limit", type=amount, default=30, metavar="S", help="for each run; default: 30")
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    options.add_data(parser)
    options.add_json(parser)
    parser.set_defaults(action=_run)
