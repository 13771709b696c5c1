"""Measures the warm engine for `sdtn-bench engine`: its probes, its checks in a search, its scaling and its memory.

A warm solver repairs its last schedule after an edit, whereas the solver "cold" starts from scratch. The two times of a
ratio are taken within one run, since the machine's speed drifts.
"""

import itertools
import random
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import sdtn
import sdtn_vrp
from sdtn._extras import require
from sdtn_bench._common.memory import resident_mib
from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import median_seconds, medians, seconds_of
from sdtn_vrp._search.driver.run import Run
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.timetable import Timetable

_WARM = ("bfdc", "cra")
_Constraint = tuple[int, int, int]  # The constraint (a, b, w) says t[a] - t[b] <= w.


def broken_constraints(net: sdtn.Network, count: int) -> list[_Constraint]:
    """Returns `count` constraints between random points, each of which the earliest schedule violates.

    Each delays its second point by up to about twice that point's slack (latest less earliest), so many are infeasible.
    """
    rng, earliest, latest = random.Random(0), net.earliest_schedule().tolist(), net.latest_schedule().tolist()
    pairs = (rng.sample(range(len(earliest)), 2) for _ in range(count))
    return [(a, b, earliest[a] - earliest[b] - rng.randint(1, 2 * (latest[b] - earliest[b]) + 1)) for a, b in pairs]


def _delta_stn(net: sdtn.Network) -> Any:
    """Returns the network as a DeltaSTN. That has no disjunctions, so each point gets only its outer bounds."""
    stn = require("unified_planning.model.delta_stn", "peers").DeltaSimpleTemporalNetwork()
    for point in net.points():
        domains = net.domains(point)
        # The extra point -1 stands for time zero.
        stn.insert_interval(-1, point, left_bound=domains[0][0], right_bound=domains[-1][1])
    for row in net.constraints().values():
        stn.add(*row)
    return stn


def probes(net: sdtn.Network, count: int) -> list[Row]:
    """Returns rows with the time of `probe(add=[c])` from Python, against copy and add in unified-planning's DeltaSTN.

    Each warm solver is timed on all of `count` random constraints, and on the feasible ones alone.
    """
    constraints, stn = broken_constraints(net, count), _delta_stn(net)

    def run_delta_stn(sample: Sequence[_Constraint]) -> None:
        for a, b, w in sample:
            copy = stn.copy_stn()
            copy.add(a, b, w)
            copy.check_stn()

    def run_ours(warm: sdtn.Network, sample: Sequence[_Constraint]) -> None:
        for constraint in sample:
            warm.probe(add=[constraint])

    results: list[Row] = []
    feasible = [constraint for constraint in constraints if net.probe(add=[constraint])]
    for label, sample in (("all", constraints), ("feasible only", feasible)):
        if not sample:
            continue
        works: dict[str, Callable[[], object]] = {
            solver: partial(run_ours, net.copy(solver), sample) for solver in _WARM
        }
        times = medians(works | {"peer": partial(run_delta_stn, sample)})
        results += [
            {
                "probes": label,
                "count": len(sample),
                "solver": solver,
                "ours (µs)": 1e6 * times[solver] / len(sample),
                "DeltaSTN (µs)": 1e6 * times["peer"] / len(sample),
                "ratio": times["peer"] / times[solver],
            }
            for solver in _WARM
        ]
    return results


def _search(ticks: Ticks, solver: str, iterations: int, timed: bool) -> Run:
    """Runs the routing search with this solver of the engine, and returns the finished run.

    If `timed`, the exact checks that follow the construction of the first routes are timed.
    """
    run = Run(ticks, None, iterations, 0, sdtn.Network(solver))
    for _ in run.construct():
        pass
    if timed:
        run.search.time_checks()
    for _ in run.anneal():
        pass
    return run


def search(problem: sdtn_vrp.Problem, iterations: int) -> list[Row]:
    """Returns a row for each warm solver that compares it with the cold one inside the routing search.

    A row has the mean time of an exact check, which asks the engine whether an insertion is feasible, and the time of
    the whole `sdtn_vrp.solve`. It also compares a check with one `sdtn.solve`, from scratch, of the final routes'
    network. Raises AssertionError unless all solvers give the same solution.
    """
    ticks, check_seconds, search_seconds, solutions = Ticks.read(problem), {}, {}, []
    for solver in (*_WARM, "cold"):
        run = _search(ticks, solver, iterations, timed=True)
        count, seconds = run.search.check_times()
        check_seconds[solver] = seconds / max(count, 1)
        search_seconds[solver] = seconds_of(
            lambda: solutions.append(sdtn_vrp.solve(problem, None, iterations, solver=solver))  # noqa: B023
        )
    if any(solution != solutions[0] for solution in solutions):
        raise AssertionError(f"the solvers disagree on {problem.name}")
    final_net = Timetable(ticks, run.by_vehicle(run.search.best_routes())).net
    scratch_seconds = median_seconds(lambda: [sdtn.solve(final_net) for _ in range(200)]) / 200
    return [
        {
            "problem": problem.name,
            "solver": solver,
            "check (µs)": 1e6 * check_seconds[solver],
            "cold check (µs)": 1e6 * check_seconds["cold"],
            "ratio": check_seconds["cold"] / check_seconds[solver],
            "sdtn.solve (µs)": 1e6 * scratch_seconds,
            "ratio to it": scratch_seconds / check_seconds[solver],
            "search (s)": search_seconds[solver],
            "cold search (s)": search_seconds["cold"],
            "search ratio": search_seconds["cold"] / search_seconds[solver],
        }
        for solver in _WARM
    ]


_LENGTH = 20  # Each route of `linked_routes` has this many points.


def linked_routes(count: int, solver: str) -> sdtn.Network:
    """Returns a network of `count` routes, each with a duration limit and 20 points that have five domains each.

    The routes are synchronised in pairs at their middle points. The first 19 * `count` constraints are the legs.
    """
    points = np.arange(count * _LENGTH).reshape(count, _LENGTH)
    lows = 30 * (points.reshape(-1, 1) % _LENGTH) + 60 * np.arange(5)
    # Each leg takes at least 35, and each route at most 900.
    rows = [(a, a + 1, -35) for a in points[:, :-1].flat] + [(route[-1], route[0], 900) for route in points]
    for first, second in zip(points[::2, _LENGTH // 2], points[1::2, _LENGTH // 2], strict=False):
        # The second point comes 0 to 10 after the first.
        rows += [(first, second, 0), (second, first, 10)]
    bounds = np.column_stack([lows.flat, lows.flatten() + 50])
    return sdtn.Network.from_arrays(5 * np.arange(points.size + 1), bounds, np.array(rows), solver)


def scaling(edits: int) -> list[Row]:
    """Returns rows with the time of one edit among 10 routes and among 1,000, for each warm solver and kind of edit.

    That time covers a push, the edit of a random leg, a solve and a rollback, all called from Python.
    """

    def work(net: sdtn.Network, legs: list[int], edit: Callable[[sdtn.Network, int], object]) -> None:
        for leg in legs:
            net.push()
            edit(net, leg)
            net.solve()
            net.rollback()

    edit_by_name: dict[str, Callable[[sdtn.Network, int], object]] = {
        "tighten": lambda net, leg: net.set_weight(leg, -60),
        "remove": lambda net, leg: net.remove_constraint(leg),
    }
    results: list[Row] = []
    for solver, (name, edit) in itertools.product(_WARM, edit_by_name.items()):
        legs = {count: random.Random(0).choices(range(count * (_LENGTH - 1)), k=edits) for count in (10, 1000)}
        times = medians(
            {str(count): partial(work, linked_routes(count, solver), legs[count], edit) for count in legs}, 21
        )
        results.append(
            {
                "edit": name,
                "solver": solver,
                "10 routes (µs)": 1e6 * times["10"] / edits,
                "1,000 routes (µs)": 1e6 * times["1000"] / edits,
                "ratio": times["1000"] / times["10"],
            }
        )
    return results


def memory(edits: int) -> list[Row]:
    """Returns rows with the resident memory after a tenth, a half and all of this many edits of one network.

    The edits are of many kinds, feasible and infeasible, and some are rolled back.
    """
    net, rng, point_count, edits_done, results = linked_routes(50, "bfdc"), random.Random(0), 50 * _LENGTH, 0, []
    net.latest(0)  # This makes the network keep its latest times too.
    for tenth in range(1, 11):
        while edits_done < edits * tenth // 10:
            a, b, low = rng.randrange(point_count), rng.randrange(point_count), rng.randrange(900)
            domains, in_frame = net.domains(a), rng.random() < 0.5
            if in_frame:
                net.push()
            x = net.add_point([(low, low + 40), (low + 60, low + 90)])
            incoming_leg, _ = net.insert(x, net.add_constraint(a, b, rng.randrange(-300, 600)), 5, 5)
            net.set_weight(incoming_leg, -9)
            net.remove_domain(a, low, low + 20)
            net.add_domain(a, low + 5, low + 9)
            net.solve()
            net.set_domains(a, domains)
            net.remove_point(x)
            if in_frame:
                net.rollback() if low % 2 else net.commit()
            edits_done += 8  # Each round makes eight edits.
        if tenth in (1, 5, 10):
            results.append({"edits": edits_done, "resident (MiB)": resident_mib()})
    return results
