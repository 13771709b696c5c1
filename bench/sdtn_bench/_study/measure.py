"""Timing the methods on one instance, and the tables over all."""

import contextlib
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import sdtn
from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import seconds_of
from sdtn_bench._peers import authors
from sdtn_bench._study.design import Instance
from sdtn_bench._study.results import FEASIBLE, INFEASIBLE, PEER, REFUSED, TIMEOUT, Result

READ = "read"  # timed like a method, where there is a peer
FIRST = "net.solve"  # the same: the first solve of a network just loaded, beside the peer's bfdc
_SHARE = 0.25  # of the time limit, after which a run is not repeated


@dataclass(frozen=True)
class Settings:
    methods: Sequence[str]
    time_limit: float
    repetitions: int
    peer: str | None

    def columns(self) -> list[str]:
        shared = [READ, *(method for method in self.methods if method in authors.SDTP_METHODS)] if self.peer else []
        first = [FIRST] if "bfdc" in shared else []
        return [*self.methods, *first, *shared[:1], *(PEER + method for method in shared)]


def _timed(run: Callable[[], float], count: int, budget: float) -> list[float]:
    seconds: list[float] = []
    while len(seconds) < count and (not seconds or sum(seconds) < budget):
        seconds.append(run())
    return seconds


def _holds(net: sdtn.Network, times: np.ndarray) -> bool:
    offsets, bounds, rows = net.to_arrays()
    owners = np.repeat(np.arange(len(times)), np.diff(offsets))
    inside = (bounds[:, 0] <= times[owners]) & (times[owners] <= bounds[:, 1])
    return bool(inside.sum() == len(times) and np.all(times[rows[:, 0]] - times[rows[:, 1]] <= rows[:, 2]))


def _first_run(net: sdtn.Network, method: str, limit: float, verdict: str) -> tuple[str, float]:
    started = time.perf_counter()
    try:
        times = sdtn.solve(net, method, limit)
    except TimeoutError:
        return TIMEOUT, limit
    except sdtn.TooLargeError:
        return REFUSED, limit
    seconds = time.perf_counter() - started
    if (times is None) != (verdict == INFEASIBLE) or not (times is None or _holds(net, times)):
        raise ValueError(f"{method} gives a wrong answer; this is a fault of sdtn or of the solver behind it")
    return verdict, seconds


def _solve_after_edit(net: sdtn.Network, method: str, limit: float) -> float:
    """Nobody solves one network twice, so an edit comes first. It leaves the answer as it is."""
    for point in range(min(net.num_points, 1)):
        net.remove_constraint(net.add_constraint(point, point, 0))
    with contextlib.suppress(TimeoutError):
        started = time.perf_counter()
        sdtn.solve(net, method, limit)
        return time.perf_counter() - started
    return limit


_Timing = tuple[str, str, list[float]]  # the column, the status and the seconds of each run


def _time_method(net: sdtn.Network, file: Path, method: str, settings: Settings, verdict: str) -> Iterator[_Timing]:
    """Half of our runs come before the peer's, and half after."""
    limit, peer = settings.time_limit, settings.peer if method in authors.SDTP_METHODS else None
    status, first = _first_run(net, method, limit, verdict)
    ours, theirs, late = [first], list[float](), False
    repeats = settings.repetitions - 1 if status == verdict and first < _SHARE * limit else 0
    ours += _timed(partial(_solve_after_edit, net, method, limit), repeats // 2, _SHARE * limit / 2)
    if peer:
        theirs, late = authors.time_sdtp(peer, file, method, 1, limit)
        if (count := min(settings.repetitions - 1, int(_SHARE * limit / max(theirs[0], 1e-6)))) > 0:
            theirs += authors.time_sdtp(peer, file, method, count, limit)[0]
    ours += _timed(partial(_solve_after_edit, net, method, limit), repeats - repeats // 2, _SHARE * limit / 2)
    yield method, status, ours
    if peer:
        yield PEER + method, TIMEOUT if late else verdict, theirs


def measure(instance: Instance, settings: Settings, missing: Sequence[str]) -> Iterator[Result]:
    """Each method gets a fresh network. Every answer is checked, against the warm engine and the constraints."""
    net = instance.load()
    verdict = FEASIBLE if net.solve() else INFEASIBLE
    sizes = net.num_points, net.num_constraints, len(net.to_arrays()[1])
    about = instance.name, instance.family, instance.sweep, instance.value(net), *sizes
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "network.json")
        if settings.peer:
            sdtn.write(net, file)
        for method in dict.fromkeys(column.removeprefix(PEER) for column in missing):
            timings = _time_method(net.copy(), file, method, settings, verdict)
            if method == FIRST:
                timings = iter([(FIRST, verdict, [seconds_of(net.copy().solve) for _ in range(settings.repetitions)])])
            if method == READ and settings.peer:
                ours, theirs = (
                    _timed(partial(seconds_of, partial(sdtn.read, file)), 3, 10),
                    authors.time_reading(settings.peer, file),
                )
                timings = iter([(READ, verdict, ours), (PEER + READ, verdict, [theirs])])
            for column, status, runs in timings:
                if column in missing:
                    yield Result(
                        *about, column, status, statistics.median(runs), runs[0], len(runs), settings.time_limit
                    )


def summary(results: Sequence[Result]) -> list[Row]:
    """The paper's Table 3, with each instance counted once. A timeout or a refusal counts as the time limit."""
    by_method = defaultdict[str, list[Result]](list)
    for result in results:
        if result.method.removeprefix(PEER) not in (READ, FIRST):
            by_method[result.method].append(result)
    rows: list[Row] = []
    for method, own in by_method.items():
        times = [1e3 * result.seconds for result in own]
        rows.append(
            {
                "method": method,
                "max (ms)": max(times),
                "mean (ms)": statistics.mean(times),
                "std (ms)": statistics.pstdev(times),
                "total (s)": sum(times) / 1e3,
                "timeouts %": 100 * sum(result.status == TIMEOUT for result in own) / len(own),
                "refused %": 100 * sum(result.status == REFUSED for result in own) / len(own),
            }
        )
    return sorted(rows, key=lambda row: row["mean (ms)"])


def against_peer(results: Sequence[Result]) -> list[Row]:
    """The peer's time over ours, by method and family."""
    theirs = {(result.instance, result.method): result for result in results}
    pairs = defaultdict[tuple[str, str], list[tuple[Result, Result]]](list)
    for ours in results:
        if peer := theirs.get((ours.instance, PEER + ("bfdc" if ours.method == FIRST else ours.method))):
            pairs[ours.method, ours.family].append((ours, peer))
            pairs[ours.method, "all"].append((ours, peer))
    rows: list[Row] = []
    for (method, family), own in sorted(pairs.items(), key=lambda item: (item[0][0], item[0][1] == "all")):
        ratios = [max(peer.seconds, 1e-6) / ours.seconds for ours, peer in own]
        rows.append(
            {
                "method": method,
                "family": family,
                "ours (ms)": 1e3 * statistics.geometric_mean(ours.seconds for ours, _ in own),
                "peer (ms)": 1e3 * statistics.geometric_mean(max(peer.seconds, 1e-6) for _, peer in own),
                "ratio": statistics.geometric_mean(ratios),
                "least ratio": min(ratios),
            }
        )
    return rows
