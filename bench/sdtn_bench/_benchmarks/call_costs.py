"""What one `can_insert` costs from Python, in a batch and from Cython, over all positions of real routes."""

import itertools
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sdtn
import sdtn_vrp
from sdtn_bench._benchmarks.native_calls import count_fitting
from sdtn_bench._benchmarks.other_callers import callers
from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import medians
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.timetable import Timetable

_VISITS = 30


def _each(caller: Callable[..., object], net: sdtn.Network, batches: list[Any]) -> list[object]:
    return [caller(net, *batch) for batch in batches]


def measure(problem: sdtn_vrp.Problem, examples: Path) -> list[Row]:
    ticks, kinds = Ticks.read(problem), {vehicle.id: kind for kind, vehicle in enumerate(problem.vehicles)}
    routes = sdtn_vrp.solve(problem, iterations=20_000).routes
    table = Timetable(ticks, [(kinds[route.vehicle], [ticks.index[s.id] for s in route.visits]) for route in routes])
    legs = [(kind, *leg) for kind, visits in table.plan for leg in itertools.pairwise([None, *visits, None])]
    net, gaps, batches = table.net, np.concatenate(table.legs), []
    for visit in np.linspace(0, len(problem.visits) - 1, _VISITS).astype(int).tolist():
        before = np.array([table.delay(kind, origin, visit) for kind, origin, _ in legs])
        after = np.array([table.delay(kind, visit, target) for kind, _, target in legs])
        batches.append((net.add_point(ticks.windows[visit]), gaps, before, after))
    calls = [(x, *position) for x, *columns in batches for position in np.column_stack(columns).tolist()]
    recorded = net.copy()

    def one_by_one() -> None:
        for x, gap, before, after in calls:
            net.can_insert(x, gap, before, after)

    with tempfile.TemporaryDirectory() as folder, recorded.record(Path(folder, "calls.trace")):
        works: dict[str, Callable[[], object]] = {
            "Python, one at a time": one_by_one,
            "Python, can_insert_many": lambda: [net.can_insert_many(*batch) for batch in batches],
            "Cython": partial(_each, count_fitting, net, batches),
            "Cython, recording": partial(_each, count_fitting, recorded, batches),
        }
        for name, caller in callers(examples, Path(folder)).items():
            works[name] = partial(_each, caller, net, batches)
            works[name]()
        times = medians(works, 21)
    fitting = sum(count_fitting(net, *batch) for batch in batches) / len(calls)
    single = next(iter(times.values()))
    return [
        {"from": name, "fit %": 100 * fitting, "ns a position": 1e9 * seconds / len(calls), "ratio": single / seconds}
        for name, seconds in times.items()
    ]
