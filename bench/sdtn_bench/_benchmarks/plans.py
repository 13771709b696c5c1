"""Measures what users can build in Python on a `Plan`, for `sdtn-bench plans`.

Two of the manual's example heuristics are compared with our compiled search and with OR-Tools. The third measurement
times `plan.times`, which gives the slots for a booking: the times at which a new visit could start.
"""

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
from sdtn_vrp._ticks.solutions import routing_of_solution
from sdtn_vrp._timing.timetable import Timetable

_SAMPLE = 200  # A trial of this many iterations of alns tells how many will fit into the time limit.
_BOOKINGS = 10  # `slots` asks about this many visits.


def loop(problem: Problem, examples: Path, iterations: int) -> Row:
    """Returns a row with the speeds of the manual's ruin and recreate in Python and of the compiled search.

    The share is the first speed over the second. Each time includes building the first routes.
    """
    search = runpy.run_path(str(examples / "ruin_and_recreate.py"))["search"]
    works = {
        "Python": lambda: search(problem, iterations),
        "compiled": lambda: sdtn_vrp.solve(problem, iterations=iterations),
    }
    seconds = medians(works, 3)
    rates = {f"{name} (iterations a second)": iterations / run_seconds for name, run_seconds in seconds.items()}
    return {"instance": problem.name, **rates, "share": seconds["compiled"] / seconds["Python"]}


def with_alns(problem: Problem, examples: Path, seconds: float) -> Row:
    """Returns a row with the costs that the manual's alns example and OR-Tools reach in this many seconds.

    The example needs the number of iterations to cool over. A short trial estimates that, and counts towards its time.
    """
    stop, search = require("alns.stop", "peers"), runpy.run_path(str(examples / "with_alns.py"))["search"]
    started = time.monotonic()
    setup_seconds = seconds_of(lambda: search(problem, stop.MaxIterations(0), 1))
    sample_seconds = seconds_of(lambda: search(problem, stop.MaxIterations(_SAMPLE), _SAMPLE))
    iteration_seconds = max(sample_seconds - setup_seconds, 1e-3) / _SAMPLE
    seconds_left = max(seconds - (time.monotonic() - started) - setup_seconds, 0)
    iterations = max(int(seconds_left / iteration_seconds), 1)
    ours = routing.judged(problem, search(problem, stop.MaxRuntime(seconds_left), iterations).solution())
    peer = routing.run_one(problem, "ortools", seconds, 0)
    excess = 100 * (ours.cost / peer.cost - 1) if ours.cost and peer.cost else None
    costs = {"alns": ours.note or ours.cost, "ortools": peer.note or peer.cost}
    return {"instance": problem.name, **costs, "vs OR-Tools %": excess}


def slots(problem: Problem) -> Row:
    """Returns a row with the time of `plan.times` for one visit, against a solve from scratch at each position.

    The visits that it asks about have no links. They are taken out of solved routes, and lose their windows.
    """
    linked = {end for link in problem.links for end in (link.first, link.second)}
    unlinked = [visit.id for visit in problem.visits if visit.id not in linked]
    names = [unlinked[k] for k in np.linspace(0, len(unlinked) - 1, _BOOKINGS).astype(int)]
    solution = sdtn_vrp.solve(problem, iterations=20_000)
    visits = [dataclasses.replace(v, windows=[(None, None)]) if v.id in names else v for v in problem.visits]
    problem = dataclasses.replace(problem, visits=visits)
    plan, ticks = Plan(problem, solution), Ticks.read(problem)
    plan.remove(names)
    timetable = Timetable(ticks, routing_of_solution(ticks, plan.solution()))
    # A leg is the index of a vehicle and those of two stops, where None is the route's start or end. A position has the
    # arguments of `can_insert` for one visit on one leg.
    legs = [(kind, *leg) for kind, stops in timetable.routes for leg in itertools.pairwise([None, *stops, None])]
    positions = []
    for name in names:
        visit = ticks.index[name]
        point = timetable.net.add_point(ticks.windows[visit])
        for gap, (kind, origin, target) in zip(itertools.chain(*timetable.legs), legs, strict=True):
            if ticks.skills.allow(kind, visit):
                before, after = timetable.delay(kind, origin, visit), timetable.delay(kind, visit, target)
                positions.append((point, gap, before, after))
    net = timetable.net.copy("cold")  # This solver answers each question from scratch.

    def from_scratch() -> None:
        for position in positions:
            net.can_insert(*position)

    seconds = medians({"plan.times": lambda: list(map(plan.times, names)), "from scratch": from_scratch})
    time_columns = {f"{name} (ms)": 1e3 * total_seconds / len(names) for name, total_seconds in seconds.items()}
    return {"instance": problem.name, **time_columns, "ratio": seconds["from scratch"] / seconds["plan.times"]}
