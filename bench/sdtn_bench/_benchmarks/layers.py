"""The figures of the richer classes, each beside a peer in the same run."""

import itertools
import math
import random
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import sdtn
from sdtn._layers import estp as estp_layer
from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import median_seconds
from sdtn_bench._peers import authors, z3
from sdtn_bench._study import inequalities

_Z3_LOGICS = (None, "QF_LRA", "QF_RDL")
_LIMIT = 60  # seconds for one solve


def estp(name: str, size: int, seed: int, peer: str | None) -> Row:
    """From arrays to rigid components or a cycle. Ours includes building the graph, which the peer does untimed."""
    table = inequalities.make(name, size, seed)
    rows, strict, found = np.ascontiguousarray(table[:, :3]), table[:, 3], list[object]()
    ours = median_seconds(lambda: found.append(estp_layer.analyse(size, rows, strict, math.inf)), 3 if peer else 1)
    feasible = isinstance(found[0], estp_layer.Rigid)
    row: Row = {"class": name, "points": size, "seed": seed, "feasible": "yes" if feasible else "no", "ours (s)": ours}
    if peer:
        with tempfile.TemporaryDirectory() as folder:
            inequalities.write(table, Path(folder, "estp.txt"))
            theirs = authors.time_estp(peer, Path(folder, "estp.txt"))
        row |= {f"their {key} (s)": value for key, value in theirs.items()} | {"ratio": min(theirs.values()) / ours}
    return row


def beside_z3(label: str, models: Sequence[sdtn.Model]) -> Row:
    """`Model.solve` against the check of Z3, which gets whichever of three logics suits it best on each model."""
    ours, theirs, verdicts = [], [], []
    for model in models:
        verdicts.append(model.solve(_LIMIT).feasible)
        ours.append(median_seconds(lambda: model.solve(_LIMIT), 3))  # noqa: B023
        runs = [z3.decide(model.to_smtlib(), logic, _LIMIT) for logic in _Z3_LOGICS]
        if len({verdicts[-1], *(verdict for verdict, _ in runs)} - {None}) > 1:
            raise AssertionError(f"{label}: Z3 disagrees")
        theirs.append(min((seconds for verdict, seconds in runs if verdict is not None), default=_LIMIT))
    return {
        "problem": label,
        "class": models[0].kind,
        "feasible": f"{verdicts.count(True)} of {len(models)}",
        "ours (ms)": 1e3 * statistics.geometric_mean(ours),
        "Z3 (ms)": 1e3 * statistics.geometric_mean(theirs),
        "ratio": statistics.geometric_mean(theirs) / statistics.geometric_mean(ours),
        "least ratio": min(their / our for our, their in zip(ours, theirs, strict=True)),
    }


def either_or(net: sdtn.Network, count: int, seed: int, planted: bool) -> sdtn.Model:
    """The network, and clauses that each give two points a window. With `planted`, one schedule meets them all."""
    rng, model, points = random.Random(seed), sdtn.Model(), net.points()
    times = {point: model.point(f"t{point}") for point in points}
    for point in points:
        model.add(sdtn.any_of(times[point].within(*domain) for domain in net.domains(point)))
    for a, b, w in net.constraints().values():
        model.add(times[a] - times[b] <= w)
    earliest, latest = net.earliest_schedule().tolist(), net.latest_schedule().tolist()

    def window(point: int, sure: bool) -> sdtn.Formula:
        middle = latest[point] if sure else rng.randint(earliest[point], latest[point])
        half = (latest[point] - earliest[point]) // 10 + 1
        return times[point].within(middle - half, middle + half)

    for _ in range(count):
        first, second = rng.sample(points, 2)
        sure = rng.random() < 0.5
        model.add(window(first, planted and sure) | window(second, planted and not sure))
    return model


def job_shop(path: Path, makespan: int) -> sdtn.Model:
    """A line a job, with machine and duration in turn, after a line with the sizes."""
    jobs = [list(map(int, line.split())) for line in path.read_text().splitlines() if line.strip()][1:]
    model, tasks = sdtn.Model(), []
    for number, job in enumerate(jobs):
        ready: sdtn.Expression | int = 0
        for machine, duration in zip(job[::2], job[1::2], strict=True):
            start = model.point(f"j{number}m{machine}")
            model.add(start >= ready)
            ready = start + duration
            tasks.append((machine, start, ready))
        model.add(tasks[-1][2] <= makespan)
    for (machine, start, end), (other, later, later_end) in itertools.combinations(tasks, 2):
        if machine == other:
            model.add((end <= later) | (later_end <= start))
    return model


def random_dtp(points: int, clauses: int, seed: int) -> sdtn.Model:
    """After Stergiou and Koubarakis: two alternatives a clause, with bounds from -100 to 100."""
    rng, model = random.Random(seed), sdtn.Model()
    times = [model.point(f"x{point}") for point in range(points)]
    for _ in range(clauses):
        model.add(sdtn.any_of(a - b <= rng.randint(-100, 100) for a, b in (rng.sample(times, 2) for _ in range(2))))
    return model


def minimal(label: str, model: sdtn.Model) -> Row:
    """Against one full matrix for each labeling, in NumPy: the times of each point, and fixing one to its earliest."""
    started, network = time.perf_counter(), model.minimal()
    built, runs, names = time.perf_counter() - started, network._runs, network.points()
    plain = np.array([[runs.entry(i, j) for j in range(runs.size)] for i in range(runs.size)]).transpose(2, 0, 1).copy()

    def plain_times(point: int) -> sdtn.Times:
        order = np.argsort(-plain[:, 0, point])
        lows, highs = -plain[order, 0, point], np.maximum.accumulate(plain[order, point, 0])
        ends = np.flatnonzero(np.append(lows[1:] > highs[:-1] + 1, True))
        return sdtn.Times.from_halves(zip(lows[np.append(0, ends[:-1] + 1)], highs[ends], strict=True), 1, sdtn.HORIZON)

    def plain_fix(point: int, halves: int) -> None:
        left = plain[(-plain[:, 0, point] <= halves) & (halves <= plain[:, point, 0])]
        for a, b, w in ((point, 0, halves), (0, point, -halves)):
            np.minimum(left, left[:, :, a, None] + w + left[:, None, b, :], out=left)

    if [plain_times(point) for point in range(1, runs.size)] != list(map(network.times, names)):
        raise AssertionError(f"{label}: the plain list disagrees")
    firsts = [int(network.times(name)[0].low or 0) for name in names]
    works: list[Callable[[], object]] = [
        lambda: list(map(network.times, names)),
        lambda: list(map(plain_times, range(1, runs.size))),
        lambda: list(map(lambda name, first: network.copy().fix(name, first), names, firsts)),
        lambda: list(map(plain_fix, range(1, runs.size), (2 * first for first in firsts))),
    ]
    columns = ("query (µs)", "plain query (µs)", "update (µs)", "plain update (µs)")
    row: Row = {"problem": label, "labelings": network.labelings, "build (s)": built}
    row |= {"space (KiB)": network.nbytes / 1024, "plain space (KiB)": plain.nbytes / 1024}
    return row | {
        column: 1e6 * median_seconds(work, 3) / len(names) for column, work in zip(columns, works, strict=True)
    }


def deliveries(stops: int, seed: int) -> sdtn.Model:
    """Boerkoel and Durfee's truck with more stops, each with a window of its own."""
    rng, model = random.Random(seed), sdtn.Model()
    visits = [(model.point(f"in{stop}"), model.point(f"out{stop}")) for stop in range(stops)]
    for stop, (arrival, departure) in enumerate(visits):
        opening = max(80 * stop - rng.randint(60, 200), 0)
        model.add((arrival >= opening) & (departure - arrival >= 30) & (departure <= opening + 330))
    for (arrival, departure), (other, other_departure) in itertools.combinations(visits, 2):
        model.add((other - departure >= rng.randint(20, 50)) | (arrival - other_departure >= rng.randint(20, 50)))
    return model
