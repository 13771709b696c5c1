"""Times the solvers for the richer classes of temporal problem against a peer in the same run, for `sdtn-bench layers`.

An ESTP is a simple temporal problem with strict inequalities too. A DTP has disjunctions of difference constraints, and
an RDTP only restricted ones, such as a choice between windows of two points. A labeling chooses one alternative of each
disjunction, and a minimal network holds all the consistent labelings. This file also builds the test models.
"""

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

# Z3 is timed with each of these logics. None stands for its general solver.
_Z3_LOGICS = (None, "QF_LRA", "QF_RDL")
_LIMIT = 60  # This is the time limit of one solve, in seconds.


def estp(name: str, size: int, seed: int, peer: str | None) -> Row:
    """Returns a row with our time on a generated ESTP of the class `name`, and the time of the program `peer`, if any.

    Our time runs from arrays to the rigid components, which are the sets of points whose differences are fixed, or to a
    cycle that proves infeasibility. It includes building the graph, which the peer does untimed. The ratio is the time
    of the peer's faster variant over ours.
    """
    table = inequalities.make(name, size, seed)
    rows, strict, answers = np.ascontiguousarray(table[:, :3]), table[:, 3], list[object]()
    our_seconds = median_seconds(
        lambda: answers.append(estp_layer.analyse(size, rows, strict, math.inf)), 3 if peer else 1
    )
    feasible = isinstance(answers[0], estp_layer.Rigid)
    row: Row = {
        "class": name,
        "points": size,
        "seed": seed,
        "feasible": "yes" if feasible else "no",
        "ours (s)": our_seconds,
    }
    if peer:
        with tempfile.TemporaryDirectory() as folder:
            inequalities.write(table, Path(folder, "estp.txt"))
            peer_seconds = authors.time_estp(peer, Path(folder, "estp.txt"))
        row |= {f"their {key} (s)": value for key, value in peer_seconds.items()} | {
            "ratio": min(peer_seconds.values()) / our_seconds
        }
    return row


def beside_z3(label: str, models: Sequence[sdtn.Model]) -> Row:
    """Returns a row with the time of `Model.solve` against that of Z3's check, as geometric means over the models.

    On each model, Z3 counts with the fastest of three logics, or with the time limit if none decides it.
    """
    our_seconds, z3_seconds, verdicts = [], [], []
    for model in models:
        verdicts.append(model.solve(_LIMIT).feasible)
        our_seconds.append(median_seconds(lambda: model.solve(_LIMIT), 3))  # noqa: B023
        runs = [z3.decide(model.to_smtlib(), logic, _LIMIT) for logic in _Z3_LOGICS]
        if len({verdicts[-1], *(verdict for verdict, _ in runs)} - {None}) > 1:
            raise AssertionError(f"{label}: Z3 disagrees")
        z3_seconds.append(min((seconds for verdict, seconds in runs if verdict is not None), default=_LIMIT))
    return {
        "problem": label,
        "class": models[0].kind,
        "feasible": f"{verdicts.count(True)} of {len(models)}",
        "ours (ms)": 1e3 * statistics.geometric_mean(our_seconds),
        "Z3 (ms)": 1e3 * statistics.geometric_mean(z3_seconds),
        "ratio": statistics.geometric_mean(z3_seconds) / statistics.geometric_mean(our_seconds),
        "least ratio": min(z3_time / our_time for our_time, z3_time in zip(our_seconds, z3_seconds, strict=True)),
    }


def either_or(net: sdtn.Network, count: int, seed: int, planted: bool) -> sdtn.Model:
    """Returns the network as a model, with `count` more clauses that each require one of two points to lie in a window.

    With `planted`, the network's latest schedule satisfies all the clauses, so the model is feasible.
    """
    rng, model, points = random.Random(seed), sdtn.Model(), net.points()
    times = {point: model.point(f"t{point}") for point in points}
    for point in points:
        model.add(sdtn.any_of(times[point].within(*domain) for domain in net.domains(point)))
    for a, b, w in net.constraints().values():
        model.add(times[a] - times[b] <= w)
    earliest, latest = net.earliest_schedule().tolist(), net.latest_schedule().tolist()

    def window(point: int, around_latest: bool) -> sdtn.Formula:
        """Returns a window for the point, around its latest time if `around_latest`, and else around a random time."""
        middle = latest[point] if around_latest else rng.randint(earliest[point], latest[point])
        half_width = (latest[point] - earliest[point]) // 10 + 1
        return times[point].within(middle - half_width, middle + half_width)

    for _ in range(count):
        first, second = rng.sample(points, 2)
        plants_first = rng.random() < 0.5
        model.add(window(first, planted and plants_first) | window(second, planted and not plants_first))
    return model


def job_shop(path: Path, makespan: int) -> sdtn.Model:
    """Returns the model of the job shop in this file, in which every job must end by `makespan`.

    The file's first line has the sizes. Each further line is a job, with a machine and a duration for each task.
    """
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
    for (machine, start, end), (other_machine, other_start, other_end) in itertools.combinations(tasks, 2):
        if machine == other_machine:
            model.add((end <= other_start) | (other_end <= start))
    return model


def random_dtp(points: int, clauses: int, seed: int) -> sdtn.Model:
    """Returns a random DTP after Stergiou and Koubarakis: two alternatives a clause, with bounds from -100 to 100."""
    rng, model = random.Random(seed), sdtn.Model()
    times = [model.point(f"x{point}") for point in range(points)]
    for _ in range(clauses):
        model.add(sdtn.any_of(a - b <= rng.randint(-100, 100) for a, b in (rng.sample(times, 2) for _ in range(2))))
    return model


def minimal(label: str, model: sdtn.Model) -> Row:
    """Returns a row that compares the model's minimal network with a plain list of labelings, in time and space.

    The plain list has one full distance matrix for each labeling, in NumPy. A query asks for the possible times of a
    point, and an update fixes a point to its earliest time. Both are timed as a mean over all points.
    """
    started, network = time.perf_counter(), model.minimal()
    build_seconds, runs, names = time.perf_counter() - started, network._runs, network.points()
    # `plain[k, a, b]` is the upper bound on t[a] - t[b] in labeling k. Point 0 is time zero. Bounds are in half ticks,
    # where 2w means at most w, and 2w - 1 means less than w.
    plain = np.array([[runs.entry(i, j) for j in range(runs.size)] for i in range(runs.size)]).transpose(2, 0, 1).copy()

    def plain_times(point: int) -> sdtn.Times:
        """Returns the point's possible times, by merging its intervals in all labelings of the plain list."""
        order = np.argsort(-plain[:, 0, point])
        lows, highs = -plain[order, 0, point], np.maximum.accumulate(plain[order, point, 0])
        ends = np.flatnonzero(np.append(lows[1:] > highs[:-1] + 1, True))
        return sdtn.Times.from_halves(zip(lows[np.append(0, ends[:-1] + 1)], highs[ends], strict=True), 1, sdtn.HORIZON)

    def plain_fix(point: int, halves: int) -> None:
        """Copies the labelings that allow this time in half ticks, and fixes the point to it in each copy."""
        remaining = plain[(-plain[:, 0, point] <= halves) & (halves <= plain[:, point, 0])]
        for a, b, w in ((point, 0, halves), (0, point, -halves)):
            np.minimum(remaining, remaining[:, :, a, None] + w + remaining[:, None, b, :], out=remaining)

    if [plain_times(point) for point in range(1, runs.size)] != list(map(network.times, names)):
        raise AssertionError(f"{label}: the plain list disagrees")
    earliest_times = [int(network.times(name)[0].low or 0) for name in names]
    works: list[Callable[[], object]] = [
        lambda: list(map(network.times, names)),
        lambda: list(map(plain_times, range(1, runs.size))),
        lambda: list(map(lambda name, earliest: network.copy().fix(name, earliest), names, earliest_times)),
        lambda: list(map(plain_fix, range(1, runs.size), (2 * earliest for earliest in earliest_times))),
    ]
    columns = ("query (µs)", "plain query (µs)", "update (µs)", "plain update (µs)")
    row: Row = {"problem": label, "labelings": network.labelings, "build (s)": build_seconds}
    row |= {"space (KiB)": network.nbytes / 1024, "plain space (KiB)": plain.nbytes / 1024}
    for column, work in zip(columns, works, strict=True):
        row[column] = 1e6 * median_seconds(work, 3) / len(names)
    return row


def deliveries(stops: int, seed: int) -> sdtn.Model:
    """Returns a model of Boerkoel and Durfee's delivery truck, extended to this many stops.

    Each stop has a window of its own, and any two stops may come in either order, with a drive between them.
    """
    rng, model = random.Random(seed), sdtn.Model()
    visits = [(model.point(f"in{stop}"), model.point(f"out{stop}")) for stop in range(stops)]
    for stop, (arrival, departure) in enumerate(visits):
        opening = max(80 * stop - rng.randint(60, 200), 0)
        model.add((arrival >= opening) & (departure - arrival >= 30) & (departure <= opening + 330))
    for (arrival, departure), (other_arrival, other_departure) in itertools.combinations(visits, 2):
        model.add(
            (other_arrival - departure >= rng.randint(20, 50)) | (arrival - other_departure >= rng.randint(20, 50))
        )
    return model
