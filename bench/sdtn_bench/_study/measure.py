"""Times the methods on one instance of the study, and builds the tables over all instances.

The peer is the program of the SDTP paper's authors. A column is one thing that is timed on each instance, and is stored
as `Result.method`: one of our methods, READ, FIRST, or the peer's run of a method or of READ.
"""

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

# With a peer, two more columns are timed. READ is reading the network's file. FIRST is the first `net.solve()` of a new
# network, which is compared with the peer's bfdc.
READ = "read"
FIRST = "net.solve"
# Repetitions get about this share of the time limit in all, so a run that takes longer is not repeated.
_REPEAT_SHARE = 0.25


@dataclass(frozen=True)
class Settings:
    """Holds what a study times on each instance, and for how long."""

    methods: Sequence[str]
    time_limit: float  # Each solve may take this many seconds.
    repetitions: int  # Each method runs up to this many times on each instance.
    peer: str | None  # This is the name or path of the peer's program, if it is to be timed too.

    def columns(self) -> list[str]:
        """Returns the names of all the columns that each instance should have a result for."""
        if not self.peer:
            return list(self.methods)
        shared = [method for method in self.methods if method in authors.SDTP_METHODS]
        first = [FIRST] if "bfdc" in shared else []
        return [*self.methods, *first, READ, PEER + READ, *(PEER + method for method in shared)]


def _repeat(run: Callable[[], float], count: int, budget: float) -> list[float]:
    """Calls `run` up to `count` times, and returns the seconds that each call gave. Stops once they reach `budget`."""
    seconds: list[float] = []
    while len(seconds) < count and (not seconds or sum(seconds) < budget):
        seconds.append(run())
    return seconds


def _is_schedule(net: sdtn.Network, times: np.ndarray) -> bool:
    """Returns whether each time lies in a domain of its point, and all constraints hold."""
    offsets, bounds, rows = net.to_arrays()
    owners = np.repeat(np.arange(len(times)), np.diff(offsets))
    inside = (bounds[:, 0] <= times[owners]) & (times[owners] <= bounds[:, 1])
    return bool(inside.sum() == len(times) and np.all(times[rows[:, 0]] - times[rows[:, 1]] <= rows[:, 2]))


def _first_run(net: sdtn.Network, method: str, limit: float, verdict: str) -> tuple[str, float]:
    """Solves once, checks the answer, and returns the status and the seconds.

    A timeout or a refusal counts as `limit` seconds. Raises ValueError if the answer differs from the known `verdict`,
    or if the schedule is not valid.
    """
    started = time.perf_counter()
    try:
        times = sdtn.solve(net, method, limit)
    except TimeoutError:
        return TIMEOUT, limit
    except sdtn.TooLargeError:
        return REFUSED, limit
    seconds = time.perf_counter() - started
    if (times is None) != (verdict == INFEASIBLE) or not (times is None or _is_schedule(net, times)):
        raise ValueError(f"{method} gives a wrong answer; this is a fault of sdtn or of the solver behind it")
    return verdict, seconds


def _solve_after_edit(net: sdtn.Network, method: str, limit: float) -> float:
    """Returns the seconds of one more solve, or `limit` if it times out.

    Nobody solves an unchanged network twice, so an edit comes first. That edit leaves the answer as it is.
    """
    if net.num_points:
        net.remove_constraint(net.add_constraint(0, 0, 0))
    with contextlib.suppress(TimeoutError):
        started = time.perf_counter()
        sdtn.solve(net, method, limit)
        return time.perf_counter() - started
    return limit


# A timing holds the column, the status, and the seconds of each run.
_Timing = tuple[str, str, list[float]]


def _time_method(net: sdtn.Network, file: Path, method: str, settings: Settings, verdict: str) -> Iterator[_Timing]:
    """Yields our timing of the method, and then the peer's if there is a peer that has this method.

    `file` holds the network for the peer, and `verdict` is the known answer, FEASIBLE or INFEASIBLE. Half of our
    repetitions come before the peer's runs, and half after. We make none if our first run gave no answer or used up the
    budget. The peer's verdict is not checked.
    """
    limit, peer = settings.time_limit, settings.peer if method in authors.SDTP_METHODS else None
    status, first_seconds = _first_run(net, method, limit, verdict)
    budget = _REPEAT_SHARE * limit
    our_seconds, peer_seconds, peer_timed_out = [first_seconds], list[float](), False
    repeats = settings.repetitions - 1 if status == verdict and first_seconds < budget else 0
    our_seconds += _repeat(partial(_solve_after_edit, net, method, limit), repeats // 2, budget / 2)
    if peer:
        peer_seconds, peer_timed_out = authors.time_sdtp(peer, file, method, 1, limit)
        if (count := min(settings.repetitions - 1, int(budget / max(peer_seconds[0], 1e-6)))) > 0:
            peer_seconds += authors.time_sdtp(peer, file, method, count, limit)[0]
    our_seconds += _repeat(partial(_solve_after_edit, net, method, limit), repeats - repeats // 2, budget / 2)
    yield method, status, our_seconds
    if peer:
        yield PEER + method, TIMEOUT if peer_timed_out else verdict, peer_seconds


def measure(instance: Instance, settings: Settings, missing: Sequence[str]) -> Iterator[Result]:
    """Times the columns in `missing` on the instance, and yields a result for each.

    Each method gets a fresh copy of the network. Its first answer is checked against the verdict of the incremental
    engine, and against the domains and constraints.
    """
    net = instance.load()
    verdict = FEASIBLE if net.solve() else INFEASIBLE
    sizes = net.num_points, net.num_constraints, len(net.to_arrays()[1])
    instance_fields = instance.name, instance.family, instance.sweep, instance.value(net), *sizes
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "network.json")
        if settings.peer:
            sdtn.write(net, file)
        for method in dict.fromkeys(column.removeprefix(PEER) for column in missing):
            # This generator runs nothing yet, so FIRST and READ can replace it.
            timings = _time_method(net.copy(), file, method, settings, verdict)
            if method == FIRST:
                timings = iter([(FIRST, verdict, [seconds_of(net.copy().solve) for _ in range(settings.repetitions)])])
            if method == READ and settings.peer:
                # The file is read up to 3 times, within a budget of 10 seconds.
                our_seconds = _repeat(partial(seconds_of, partial(sdtn.read, file)), 3, 10)
                peer_seconds = authors.time_reading(settings.peer, file)
                timings = iter([(READ, verdict, our_seconds), (PEER + READ, verdict, [peer_seconds])])
            for column, status, runs in timings:
                if column in missing:
                    yield Result(
                        *instance_fields,
                        column,
                        status,
                        statistics.median(runs),
                        runs[0],
                        len(runs),
                        settings.time_limit,
                    )


def summary(results: Sequence[Result]) -> list[Row]:
    """Returns the paper's Table 3: a row of statistics for each method, with the fastest on average first.

    Each instance counts once, with the median of its runs. A timeout or a refusal counts as the time limit.
    """
    by_method = defaultdict[str, list[Result]](list)
    for result in results:
        if result.method.removeprefix(PEER) not in (READ, FIRST):
            by_method[result.method].append(result)
    rows: list[Row] = []
    for method, method_results in by_method.items():
        times = [1e3 * result.seconds for result in method_results]
        rows.append(
            {
                "method": method,
                "max (ms)": max(times),
                "mean (ms)": statistics.mean(times),
                "std (ms)": statistics.pstdev(times),
                "total (s)": sum(times) / 1e3,
                "timeouts %": 100 * sum(result.status == TIMEOUT for result in method_results) / len(method_results),
                "refused %": 100 * sum(result.status == REFUSED for result in method_results) / len(method_results),
            }
        )
    return sorted(rows, key=lambda row: row["mean (ms)"])


def against_peer(results: Sequence[Result]) -> list[Row]:
    """Returns a table of the peer's time over ours, by geometric mean, so a ratio above 1 means that we are faster.

    Each method that both ran has a row for each family, and one for all families.
    """
    by_key = {(result.instance, result.method): result for result in results}
    pairs = defaultdict[tuple[str, str], list[tuple[Result, Result]]](list)
    for our_result in results:
        peer_column = PEER + ("bfdc" if our_result.method == FIRST else our_result.method)
        if peer_result := by_key.get((our_result.instance, peer_column)):
            pairs[our_result.method, our_result.family].append((our_result, peer_result))
            pairs[our_result.method, "all"].append((our_result, peer_result))
    rows: list[Row] = []
    for (method, family), group in sorted(pairs.items(), key=lambda item: (item[0][0], item[0][1] == "all")):
        ratios = [max(peer_result.seconds, 1e-6) / our_result.seconds for our_result, peer_result in group]
        rows.append(
            {
                "method": method,
                "family": family,
                "ours (ms)": 1e3 * statistics.geometric_mean(our_result.seconds for our_result, _ in group),
                "peer (ms)": 1e3
                * statistics.geometric_mean(max(peer_result.seconds, 1e-6) for _, peer_result in group),
                "ratio": statistics.geometric_mean(ratios),
                "least ratio": min(ratios),
            }
        )
    return rows
