"""Measures where the calls of a trace spend their time, under each solver.

A trace is a file of the calls that were made on a network. bfdc and cra are the incremental solvers, and cold solves
from scratch. A question is a call that gives a verdict, such as a solve or a probe, other than a read of times.
"""

import statistics
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import sdtn
from sdtn._io.recording import MAGIC, VERSION
from sdtn_bench._common.tables import Row
from sdtn_bench._peers import z3
from sdtn_bench._profiler.replay import OPERATIONS, QUESTIONS, Replay, clock_cost

SOLVERS = ("bfdc", "cra", "cold")
_NAMES = {"cold": "solving from scratch (cold)"}  # The conclusion uses these in place of a solver's short name.
_SLICE = 20_000  # One solver makes this many calls before it is the next one's turn.


def is_trace(data: bytes) -> bool:
    """Returns whether the bytes begin as a trace does, even if they end within its signature."""
    return bool(data) and MAGIC.startswith(data[: len(MAGIC)])


def _replay(data: bytes, solver: str) -> Replay:
    """Returns a replay of the trace on a new network with this solver. Raises ValueError for an unknown version."""
    if len(data) > len(MAGIC) and data[len(MAGIC)] != VERSION:
        raise ValueError(f"the trace has version {data[len(MAGIC)]}; upgrade sdtn to read it")
    return Replay(data, len(MAGIC) + 1, sdtn.Network(solver))


@dataclass(frozen=True)
class Profile:
    """A `Profile` holds the measurements from replaying one trace under each solver."""

    operations: NDArray[np.uint8]  # Holds the operation code of each call.
    # Maps each solver to the nanoseconds of each call, which include the cost of reading the clock.
    durations: dict[str, NDArray[np.uint32]]
    # Maps each solver to a row for each operation code: infeasible answers, scans, jumps and resets. A scan enforces
    # the constraints out of one point, a jump moves a point on to its next domain, and a reset sends a point back to
    # its first domain.
    tallies: dict[str, NDArray[np.int64]]
    clock: float  # Reading the clock costs this many nanoseconds.
    cut: bool  # Says whether the trace was found to be cut short.

    def microseconds(self, solver: str, chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Returns the time of each call in the mask `chosen`, less the cost of the clock, so it can be negative."""
        return (self.durations[solver][chosen].astype(np.float64) - self.clock) / 1e3

    def rows(self) -> list[Row]:
        """Returns the table: a row for each solver and each operation in the trace, and then the rows for all calls."""
        codes = np.flatnonzero(np.bincount(self.operations)).tolist()
        groups = [(OPERATIONS[code], [code]) for code in codes]
        if codes:
            groups.append(("all", codes))
        return [row for name, group in groups for row in self._rows(name, group)]

    def conclusion(self) -> list[str]:
        """Returns sentences that name the fastest solver, its speed-up, and where most of its time goes."""
        all_calls = np.ones(len(self.operations), bool)
        totals = {solver: max(float(self.microseconds(solver, all_calls).sum()), 0.0) for solver in SOLVERS}
        best, *others = sorted(SOLVERS, key=totals.__getitem__)
        if not totals[best]:
            return ["The trace is too short to time."]
        time_by_operation = np.bincount(self.operations, self.microseconds(best, all_calls)).clip(0)
        shares = [
            f"{OPERATIONS[code]} {time_by_operation[code] / time_by_operation.sum():.0%}"
            for code in np.argsort(-time_by_operation)[:3]
            if time_by_operation[code]
        ]
        ratios = " and ".join(
            f"{totals[solver] / totals[best]:.3g} times as fast as {_NAMES.get(solver, solver)}" for solver in others
        )
        return [
            f"{best} suits this trace best: {totals[best] / 1e3:.3g} ms, which is {ratios}.",
            f"Its time goes to {', '.join(shares)}.",
        ]

    def _rows(self, name: str, codes: list[int]) -> list[Row]:
        """Returns a row of the table for each solver, labelled `name`, over the calls that have one of these codes."""
        chosen = np.isin(self.operations, codes)
        question_count = int(np.isin(self.operations[chosen], QUESTIONS).sum())
        totals = {solver: max(float(self.microseconds(solver, chosen).sum()), 0.0) for solver in SOLVERS}
        rows = []
        for solver in SOLVERS:
            median, percentile_99 = np.maximum(np.percentile(self.microseconds(solver, chosen), [50, 99]), 0).tolist()
            infeasible, scans, jumps, resets = self.tallies[solver][codes].sum(axis=0).tolist()
            rows.append(
                {
                    "operation": name,
                    "solver": solver,
                    "count": int(chosen.sum()),
                    "infeasible %": 100 * infeasible / question_count if question_count else None,
                    "median (µs)": median,
                    "99th (µs)": percentile_99,
                    "total (ms)": totals[solver] / 1e3,
                    "scans": scans,
                    "jumps": jumps,
                    "resets": resets,
                    "speed-up": totals["cold"] / totals[solver] if totals[solver] else None,
                }
            )
        return rows


def profile(data: bytes, limit: int | None = None, progress: Callable[[int], object] = lambda calls: None) -> Profile:
    """Replays the trace, or its first `limit` calls, under each solver, and returns the measurements.

    The solvers take turns, so that a busy machine slows them alike. After each round of turns, `progress` gets the
    number of calls so far. Raises ValueError if the trace is damaged, or the solvers disagree with it or with each
    other.

    Each solver replays the trace twice, and a call counts with its shorter time. A call that was preempted takes
    milliseconds, which would outweigh thousands of others, and that seldom happens to the same call twice.
    """
    replays = {solver: (_replay(data, solver), _replay(data, solver)) for solver in SOLVERS}
    lead, operations = replays[SOLVERS[0]][0], [np.empty(0, np.uint8)]
    durations = {solver: [np.empty(0, np.uint32)] for solver in SOLVERS}
    while not lead.finished and lead.done != limit:
        count = _SLICE if limit is None else min(_SLICE, limit - lead.done)
        # Each maps a solver to the operations and the durations of its calls.
        first = {solver: pair[0].advance(count) for solver, pair in replays.items()}
        second = {solver: pair[1].advance(count) for solver, pair in replays.items()}
        for solver in SOLVERS:
            durations[solver].append(np.minimum(first[solver][1], second[solver][1]))
        operations.append(first[SOLVERS[0]][0])
        if len({pair[0].digest for pair in replays.values()}) > 1:
            raise ValueError(f"the solvers give different times before call {lead.done}; this is a fault of sdtn")
        progress(lead.done)
    return Profile(
        np.concatenate(operations),
        {solver: np.concatenate(parts) for solver, parts in durations.items()},
        {solver: pair[0].tallies for solver, pair in replays.items()},
        clock_cost(),
        lead.cut,
    )


def z3_sample(data: bytes, report: Profile, count: int) -> list[Row]:
    """Puts up to `count` questions, spread evenly over the trace, to Z3, and returns a row of times for each solver.

    `report` is the profile of the trace, and supplies our solvers' times. Before a question that adds constraints, Z3
    gets to solve the rest of the network untimed. Raises ValueError if its answer differs from the recorded one.
    """
    questions = np.flatnonzero(np.isin(report.operations, QUESTIONS))
    sample = questions[np.linspace(0, len(questions) - 1, min(count, len(questions))).astype(int)]
    replay, seconds = _replay(data, SOLVERS[0]), []
    for call in sample.tolist():
        replay.advance(call - replay.done)
        add, remove, verdict = replay.upcoming()
        answer, elapsed = z3.probe(replay.network, add, remove)
        if answer != verdict:
            raise ValueError(f"Z3 does not give the recorded answer to call {call + 1}; this is a fault of sdtn")
        seconds.append(elapsed)
    chosen = np.isin(np.arange(len(report.operations)), sample)
    times = {solver: np.maximum(report.microseconds(solver, chosen), 0).tolist() for solver in SOLVERS}
    times["z3"] = [1e6 * elapsed for elapsed in seconds]
    return [
        {
            "solver": solver,
            "questions": len(microseconds),
            "median (µs)": statistics.median(microseconds),
            "total (ms)": sum(microseconds) / 1e3,
        }
        for solver, microseconds in times.items()
        if microseconds
    ]
