"""Heuristics in Python on a Plan, beside our compiled search and OR-Tools, and the slots for a booking."""

import dataclasses
import itertools
import runpy
import time
from pathlib import Path

import numpy as np

import sdtn_vrp
from sdtn._extras import require
from sdtn_bench._benchmarks import routing
from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import medians, seconds_of
from sdtn_vrp import Plan, Problem
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.solutions import plan_of
from sdtn_vrp._timing.timetable import Timetable

_SAMPLE = 200  # iterations, to tell how many fit into the time
_BOOKINGS = 10


def loop(problem: Problem, examples: Path, iterations: int) -> Row:
    """Each side's time includes its first routes."""
    search = runpy.run_path(str(examples / "ruin_and_recreate.py"))["search"]
    works = {
        "Python": lambda: search(problem, iterations),
        "compiled": lambda: sdtn_vrp.solve(problem, iterations=iterations),
    }
    seconds = medians(works, 3)
    rates = {f"{name} (iterations a second)": iterations / spent for name, spent in seconds.items()}
    return {"instance": problem.name, **rates, "share": seconds["compiled"] / seconds["Python"]}


def with_alns(problem: Problem, examples: Path, seconds: float) -> Row:
    """The sample that sets its cooling is part of its time."""
    stop, search = require("alns.stop", "peers"), runpy.run_path(str(examples / "with_alns.py"))["search"]
    started = time.monotonic()
    first = seconds_of(lambda: search(problem, stop.MaxIterations(0), 1))
    each = max(seconds_of(lambda: search(problem, stop.MaxIterations(_SAMPLE), _SAMPLE)) - first, 1e-3) / _SAMPLE
    left = max(seconds - (time.monotonic() - started) - first, 0)
    ours = routing.judged(problem, search(problem, stop.MaxRuntime(left), max(int(left / each), 1)).solution())
    theirs = routing.run_one(problem, "ortools", seconds, 0)
    excess = 100 * (ours.cost / theirs.cost - 1) if ours.cost and theirs.cost else None
    costs = {"alns": ours.note or ours.cost, "ortools": theirs.note or theirs.cost}
    return {"instance": problem.name, **costs, "vs OR-Tools %": excess}


def slots(problem: Problem) -> Row:
    """Some visits are taken out of finished routes, lose their windows, and are each asked about."""
    linked = {end for link in problem.links for end in (link.first, link.second)}
    single = [visit.id for visit in problem.visits if visit.id not in linked]
    names = [single[k] for k in np.linspace(0, len(single) - 1, _BOOKINGS).astype(int)]
    solution = sdtn_vrp.solve(problem, iterations=20_000)
    visits = [dataclasses.replace(v, windows=[(None, None)]) if v.id in names else v for v in problem.visits]
    problem = dataclasses.replace(problem, visits=visits)
    plan, ticks = Plan(problem, solution), Ticks.read(problem)
    plan.remove(names)
    table = Timetable(ticks, plan_of(ticks, plan.solution()))
    legs = [(kind, *leg) for kind, stops in table.plan for leg in itertools.pairwise([None, *stops, None])]
    tries = [
        (point, gap, table.delay(kind, origin, visit), table.delay(kind, visit, target))
        for visit in map(ticks.index.__getitem__, names)
        for point in [table.net.add_point(ticks.windows[visit])]
        for gap, (kind, origin, target) in zip(itertools.chain(*table.legs), legs, strict=True)
        if ticks.skills.allow(kind, visit)
    ]
    net = table.net.copy("cold")

    def from_scratch() -> None:
        for position in tries:
            net.can_insert(*position)

    seconds = medians({"plan.times": lambda: list(map(plan.times, names)), "from scratch": from_scratch})
    each = {f"{name} (ms)": 1e3 * spent / len(names) for name, spent in seconds.items()}
    return {"instance": problem.name, **each, "ratio": seconds["from scratch"] / seconds["plan.times"]}
