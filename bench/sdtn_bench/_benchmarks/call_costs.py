"""Times one `can_insert` from Python, in a batch, and from Cython, Numba, C++ and the C library, for `sdtn-bench
engine`.

The calls try a sample of visits at every position of solved routes. A position is a leg's constraint (a gap), with the
delays before and after the visit if it were inserted there.
"""

import itertools
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sdtn
import sdtn_vrp
from sdtn_bench._benchmarks.library_calls import library_loop
from sdtn_bench._benchmarks.native_calls import count_fitting
from sdtn_bench._benchmarks.other_callers import callers
from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import medians
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.timetable import Timetable

_VISITS = 30  # This many visits, spread evenly over the problem's, are tried at every position.


def _each(caller: Callable[..., object], net: sdtn.Network, batches: list[Any]) -> list[object]:
    """Calls `caller` with the network and each batch in turn, and returns the results."""
    return [caller(net, *batch) for batch in batches]


def measure(problem: sdtn_vrp.Problem, examples: Path) -> list[Row]:
    """Solves the problem, and returns a row for each way of calling `can_insert` on the network of its routes.

    A row's ratio is its speed over that of single calls from Python. `examples` is the folder of the manual's examples,
    which has the C++ module.
    """
    ticks, kinds = Ticks.read(problem), {vehicle.id: kind for kind, vehicle in enumerate(problem.vehicles)}
    routes = sdtn_vrp.solve(problem, iterations=20_000).routes
    timetable = Timetable(
        ticks, [(kinds[route.vehicle], [ticks.index[s.id] for s in route.visits]) for route in routes]
    )
    # A leg is the index of a vehicle and those of two stops, where None is the route's start or end.
    legs = [(kind, *leg) for kind, visits in timetable.routes for leg in itertools.pairwise([None, *visits, None])]
    # A batch is a new point for one visit, and arrays of all gaps and of the delays before and after it in each.
    net, gaps, batches = timetable.net, np.concatenate(timetable.legs), []
    for visit in np.linspace(0, len(problem.visits) - 1, _VISITS).astype(int).tolist():
        before = np.array([timetable.delay(kind, origin, visit) for kind, origin, _ in legs])
        after = np.array([timetable.delay(kind, visit, target) for kind, _, target in legs])
        batches.append((net.add_point(ticks.windows[visit]), gaps, before, after))
    calls = [(x, *position) for x, *columns in batches for position in np.column_stack(columns).tolist()]
    recording_net, feasible_count = net.copy(), sum(count_fitting(net, *batch) for batch in batches)

    def one_by_one() -> None:
        for x, gap, before, after in calls:
            net.can_insert(x, gap, before, after)

    with tempfile.TemporaryDirectory() as folder, recording_net.record(Path(folder, "calls.trace")):
        works: dict[str, Callable[[], object]] = {
            "Python, one at a time": one_by_one,
            "Python, can_insert_many": lambda: [net.can_insert_many(*batch) for batch in batches],
            "Cython": partial(_each, count_fitting, net, batches),
            "Cython, recording": partial(_each, count_fitting, recording_net, batches),
        }
        for name, caller in callers(examples, Path(folder)).items():
            works[name] = partial(_each, caller, net, batches)
            works[name]()  # Numba compiles on the first call, which must not be timed.
        if loop := library_loop(net, calls, Path(folder)):
            works["C library"] = loop
            if loop() != feasible_count:
                raise AssertionError("the C library gives other answers")
        times = medians(works, 21)
    python_seconds = next(iter(times.values()))
    return [
        {
            "from": name,
            "fit %": 100 * feasible_count / len(calls),
            "ns a position": 1e9 * seconds / len(calls),
            "ratio": python_seconds / seconds,
        }
        for name, seconds in times.items()
    ]
