"""The figures of the warm engine. Each is a ratio of two timings that alternate within one run."""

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
_Constraint = tuple[int, int, int]


def broken_constraints(net: sdtn.Network, count: int) -> list[_Constraint]:
    """Between random points, each asking the second for up to twice the delay that it could take."""
    rng, earliest, latest = random.Random(0), net.earliest_schedule().tolist(), net.latest_schedule().tolist()
    pairs = (rng.sample(range(len(earliest)), 2) for _ in range(count))
    return [(a, b, earliest[a] - earliest[b] - rng.randint(1, 2 * (latest[b] - earliest[b]) + 1)) for a, b in pairs]


def _delta_stn(net: sdtn.Network) -> Any:
    """With the outer bounds only, since it has no disjunctions."""
    stn = require("unified_planning.model.delta_stn", "peers").DeltaSimpleTemporalNetwork()
    for point in net.points():
        domains = net.domains(point)
        stn.insert_interval(-1, point, left_bound=domains[0][0], right_bound=domains[-1][1])
    for row in net.constraints().values():
        stn.add(*row)
    return stn


def probes(net: sdtn.Network, count: int) -> list[Row]:
    """`probe(add=[c])` from Python, against copy and add in unified-planning's DeltaSTN."""
    rows, stn = broken_constraints(net, count), _delta_stn(net)

    def theirs(sample: Sequence[_Constraint]) -> None:
        for a, b, w in sample:
            copy = stn.copy_stn()
            copy.add(a, b, w)
            copy.check_stn()

    def ours(warm: sdtn.Network, sample: Sequence[_Constraint]) -> None:
        for row in sample:
            warm.probe(add=[row])

    results: list[Row] = []
    feasible = [row for row in rows if net.probe(add=[row])]
    for label, sample in (("all", rows), ("feasible only", feasible)):
        works: dict[str, Callable[[], object]] = {solver: partial(ours, net.copy(solver), sample) for solver in _WARM}
        times = medians(works | {"peer": partial(theirs, sample)})
        results += [
            {
                "probes": label,
                "count": len(sample),
                "solver": solver,
                "ours (µs)": 1e6 * times[solver] / len(sample),
                "DeltaSTN (µs)": 1e6 * times["peer"] / len(sample),
                "ratio": times["peer"] / times[solver],
            }
            for solver in (_WARM if sample else ())
        ]
    return results


def _search(ticks: Ticks, solver: str, iterations: int, timed: bool) -> Run:
    run = Run(ticks, None, iterations, 0, sdtn.Network(solver))
    for _ in run.construct():
        pass
    if timed:
        run.search.time_checks()
    for _ in run.anneal():
        pass
    return run


def search(problem: sdtn_vrp.Problem, iterations: int) -> list[Row]:
    """The exact checks of a search, and the whole of `solve`, warm against cold."""
    ticks, checks, whole, routes = Ticks.read(problem), {}, {}, []
    for solver in (*_WARM, "cold"):
        run = _search(ticks, solver, iterations, timed=True)
        count, seconds = run.search.check_times()
        checks[solver] = seconds / max(count, 1)
        whole[solver] = seconds_of(lambda: routes.append(sdtn_vrp.solve(problem, None, iterations, solver=solver)))  # noqa: B023
    if any(solution != routes[0] for solution in routes):
        raise AssertionError(f"the solvers disagree on {problem.name}")
    final = Timetable(ticks, run.by_vehicle(run.search.best_plan())).net
    scratch = median_seconds(lambda: [sdtn.solve(final) for _ in range(200)]) / 200
    return [
        {
            "problem": problem.name,
            "solver": solver,
            "check (µs)": 1e6 * checks[solver],
            "cold check (µs)": 1e6 * checks["cold"],
            "ratio": checks["cold"] / checks[solver],
            "sdtn.solve (µs)": 1e6 * scratch,
            "ratio to it": scratch / checks[solver],
            "search (s)": whole[solver],
            "cold search (s)": whole["cold"],
            "search ratio": whole["cold"] / whole[solver],
        }
        for solver in _WARM
    ]


_LENGTH = 20


def linked_routes(count: int, solver: str) -> sdtn.Network:
    """Routes of 20 points with five domains each and a duration limit, synchronized two by two."""
    points = np.arange(count * _LENGTH).reshape(count, _LENGTH)
    lows = 30 * (points.reshape(-1, 1) % _LENGTH) + 60 * np.arange(5)
    rows = [(a, a + 1, -35) for a in points[:, :-1].flat] + [(route[-1], route[0], 900) for route in points]
    for first, second in zip(points[::2, _LENGTH // 2], points[1::2, _LENGTH // 2], strict=False):
        rows += [(first, second, 0), (second, first, 10)]
    bounds = np.column_stack([lows.flat, lows.flatten() + 50])
    return sdtn.Network.from_arrays(5 * np.arange(points.size + 1), bounds, np.array(rows), solver)


def scaling(edits: int) -> list[Row]:
    """Push, one edit of a random leg, solve and rollback, from Python."""

    def work(net: sdtn.Network, legs: list[int], edit: Callable[[sdtn.Network, int], object]) -> None:
        for leg in legs:
            net.push()
            edit(net, leg)
            net.solve()
            net.rollback()

    kinds: dict[str, Callable[[sdtn.Network, int], object]] = {
        "tighten": lambda net, leg: net.set_weight(leg, -60),
        "remove": lambda net, leg: net.remove_constraint(leg),
    }
    results: list[Row] = []
    for solver, (name, edit) in itertools.product(_WARM, kinds.items()):
        legs = {count: random.Random(0).choices(range(count * (_LENGTH - 1)), k=edits) for count in (10, 1000)}
        times = medians(
            {str(count): partial(work, linked_routes(count, solver), own, edit) for count, own in legs.items()}, 21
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
    """Resident memory over a stream of edits of every kind, kept and undone, feasible and not."""
    net, rng, size, done, results = linked_routes(50, "bfdc"), random.Random(0), 50 * _LENGTH, 0, []
    net.latest(0)
    for tenth in range(1, 11):
        while done < edits * tenth // 10:
            a, b, low = rng.randrange(size), rng.randrange(size), rng.randrange(900)
            domains, framed = net.domains(a), rng.random() < 0.5
            if framed:
                net.push()
            x = net.add_point([(low, low + 40), (low + 60, low + 90)])
            into, _ = net.insert(x, net.add_constraint(a, b, rng.randrange(-300, 600)), 5, 5)
            net.set_weight(into, -9)
            net.remove_domain(a, low, low + 20)
            net.add_domain(a, low + 5, low + 9)
            net.solve()
            net.set_domains(a, domains)
            net.remove_point(x)
            if framed:
                net.rollback() if low % 2 else net.commit()
            done += 8
        if tenth in (1, 5, 10):
            results.append({"edits": done, "resident (MiB)": resident_mib()})
    return results
