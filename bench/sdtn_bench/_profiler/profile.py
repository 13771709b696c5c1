"""Where the checks of a trace spend their time, under each solver."""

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
_NAMES = {"cold": "solving from scratch (cold)"}
_SLICE = 20_000  # calls that one solver makes before it is the next one's turn


def is_trace(data: bytes) -> bool:
    return bool(data) and MAGIC.startswith(data[: len(MAGIC)])


def _replay(data: bytes, solver: str) -> Replay:
    if len(data) > len(MAGIC) and data[len(MAGIC)] != VERSION:
        raise ValueError(f"the trace has version {data[len(MAGIC)]}; upgrade sdtn to read it")
    return Replay(data, len(MAGIC) + 1, sdtn.Network(solver))


@dataclass(frozen=True)
class Profile:
    operations: NDArray[np.uint8]  # by call
    durations: dict[str, NDArray[np.uint32]]  # by solver, then by call, in nanoseconds and with the clock's cost
    tallies: dict[str, NDArray[np.int64]]  # by solver, then by operation
    clock: float  # nanoseconds
    cut: bool

    def microseconds(self, solver: str, chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
        return (self.durations[solver][chosen].astype(np.float64) - self.clock) / 1e3

    def rows(self) -> list[Row]:
        codes = np.flatnonzero(np.bincount(self.operations)).tolist()
        groups = [(OPERATIONS[code], [code]) for code in codes] + [("all", codes)] * bool(codes)
        return [row for name, group in groups for row in self._rows(name, group)]

    def conclusion(self) -> list[str]:
        """Which solver suits the trace, its speed-up, and where its time goes."""
        everything = np.ones(len(self.operations), bool)
        totals = {solver: max(float(self.microseconds(solver, everything).sum()), 0.0) for solver in SOLVERS}
        best, *others = sorted(SOLVERS, key=totals.__getitem__)
        if not totals[best]:
            return ["The trace is too short to time."]
        spent = np.bincount(self.operations, self.microseconds(best, everything)).clip(0)
        shares = [
            f"{OPERATIONS[code]} {spent[code] / spent.sum():.0%}" for code in np.argsort(-spent)[:3] if spent[code]
        ]
        ratios = " and ".join(
            f"{totals[solver] / totals[best]:.3g} times as fast as {_NAMES.get(solver, solver)}" for solver in others
        )
        return [
            f"{best} suits this trace best: {totals[best] / 1e3:.3g} ms, which is {ratios}.",
            f"Its time goes to {', '.join(shares)}.",
        ]

    def _rows(self, name: str, codes: list[int]) -> list[Row]:
        chosen = np.isin(self.operations, codes)
        questions = int(np.isin(self.operations[chosen], QUESTIONS).sum())
        totals = {solver: max(float(self.microseconds(solver, chosen).sum()), 0.0) for solver in SOLVERS}
        rows = []
        for solver in SOLVERS:
            median, slow = np.maximum(np.percentile(self.microseconds(solver, chosen), [50, 99]), 0).tolist()
            infeasible, scans, jumps, resets = self.tallies[solver][codes].sum(axis=0).tolist()
            rows.append(
                {
                    "operation": name,
                    "solver": solver,
                    "count": int(chosen.sum()),
                    "infeasible %": 100 * infeasible / questions if questions else None,
                    "median (µs)": median,
                    "99th (µs)": slow,
                    "total (ms)": totals[solver] / 1e3,
                    "scans": scans,
                    "jumps": jumps,
                    "resets": resets,
                    "speed-up": totals["cold"] / totals[solver] if totals[solver] else None,
                }
            )
        return rows


def profile(data: bytes, limit: int | None = None, progress: Callable[[int], object] = lambda calls: None) -> Profile:
    """The solvers take turns, so that a busy machine slows them alike. Raises ValueError if they disagree.

    Each replays the trace twice, and a call counts with its shorter time: one that was preempted takes milliseconds,
    which would outweigh thousands of others, and that seldom strikes the same call twice.
    """
    replays = {solver: (_replay(data, solver), _replay(data, solver)) for solver in SOLVERS}
    lead, operations = replays[SOLVERS[0]][0], [np.empty(0, np.uint8)]
    durations = {solver: [np.empty(0, np.uint32)] for solver in SOLVERS}
    while not lead.finished and lead.done != limit:
        count = _SLICE if limit is None else min(_SLICE, limit - lead.done)
        first, second = ({solver: own[k].advance(count) for solver, own in replays.items()} for k in range(2))
        for solver in SOLVERS:
            durations[solver].append(np.minimum(first[solver][1], second[solver][1]))
        operations.append(first[SOLVERS[0]][0])
        if len({own[0].digest for own in replays.values()}) > 1:
            raise ValueError(f"the solvers give different times before call {lead.done}; this is a fault of sdtn")
        progress(lead.done)
    return Profile(
        np.concatenate(operations),
        {solver: np.concatenate(parts) for solver, parts in durations.items()},
        {solver: own[0].tallies for solver, own in replays.items()},
        clock_cost(),
        lead.cut,
    )


def z3_sample(data: bytes, found: Profile, count: int) -> list[Row]:
    """Questions spread evenly over the trace, each put to a Z3 that has solved the network around it already."""
    questions = np.flatnonzero(np.isin(found.operations, QUESTIONS))
    sample = questions[np.linspace(0, len(questions) - 1, min(count, len(questions))).astype(int)]
    replay, seconds = _replay(data, SOLVERS[0]), []
    for call in sample.tolist():
        replay.advance(call - replay.done)
        add, remove, verdict = replay.upcoming()
        answer, spent = z3.probe(replay.network, add, remove)
        if answer != verdict:
            raise ValueError(f"Z3 does not give the recorded answer to call {call + 1}; this is a fault of sdtn")
        seconds.append(spent)
    chosen = np.isin(np.arange(len(found.operations)), sample)
    times = {solver: np.maximum(found.microseconds(solver, chosen), 0).tolist() for solver in SOLVERS}
    times["z3"] = [1e6 * spent for spent in seconds]
    return [
        {"solver": solver, "questions": len(own), "median (µs)": statistics.median(own), "total (ms)": sum(own) / 1e3}
        for solver, own in times.items()
        if own
    ]
