"""Measures where the calls of a trace spend their time, under each solver.

A trace is a file of the calls that were made on a network. bfdc and cra are the incremental solvers, and cold solves
from scratch. A question is a call that gives a verdict, such as a solve or a probe, other than a read of times. A mark
is a text with which the caller has labelled some calls.
"""

import statistics
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sdtn
from sdtn._io.recording import MAGIC, VERSION
from sdtn._io.terminal import printable
from sdtn_bench._common.tables import Row
from sdtn_bench._peers import z3
from sdtn_bench._profiler.replay import OPERATIONS, QUESTIONS, Replay, clock_cost

SOLVERS = ("bfdc", "cra", "cold")
_NAMES = {"cold": "solving from scratch (cold)"}  # The conclusion uses these in place of a solver's short name.
CODES = {name: code for code, name in OPERATIONS.items()}
NO_MARK = "(no mark)"
_TIE = 1.05  # Two solvers whose times differ by less than this factor count as equally fast.
_SLOWEST = 5  # The table of the slowest calls has this many.
_MOST_MARKS = 20  # The table by mark has rows for this many marks, and one more for all others.
# These are fields of a replay's details.
FLAGS = ["is_refused", "is_batched", "is_exact_cost", "has_below", "fits_without_gaps"]
_SLICE = 20_000  # One solver makes this many calls before it is the next one's turn.


def is_trace(data: bytes) -> bool:
    """Returns whether the bytes begin as a trace does, even if they end within its signature."""
    return bool(data) and MAGIC.startswith(data[: len(MAGIC)])


def replay_of(data: bytes, solver: str, **options: Any) -> Replay:
    """Returns a replay of the trace on a new network with this solver. `options` go to `Replay`.

    Raises ValueError for an unknown version.
    """
    if len(data) > len(MAGIC) and data[len(MAGIC)] != VERSION:
        raise ValueError(f"the trace has version {data[len(MAGIC)]}; upgrade sdtn to read it")
    return Replay(data, len(MAGIC) + 1, sdtn.Network(solver), **options)


@dataclass(frozen=True)
class Profile:
    """A `Profile` holds the measurements from replaying one trace under each solver."""

    operations: NDArray[np.uint8]  # Holds the operation code of each call.
    # Maps each solver to the nanoseconds of each call, which include the cost of reading the clock.
    durations: dict[str, NDArray[np.uint32]]
    # Maps each solver to a row for each operation code: infeasible answers, scans, jumps, resets and branches. A scan
    # enforces the constraints out of one point, a jump moves a point on to its next domain, and a reset sends a point
    # back to its first domain.
    tallies: dict[str, NDArray[np.int64]]
    flags: dict[str, NDArray[np.bool_]]  # Maps each of FLAGS to its value for each call.
    marks: NDArray[np.uint32]  # Holds, for each call, the index of its mark in `mark_texts`.
    mark_texts: list[str]
    branches: dict[int, int]  # Maps the index of each call that branched, under the first solver, to its branches.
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

    @cached_property
    def totals(self) -> dict[str, float]:
        """The microseconds of all calls under each solver, with the fastest solver first."""
        all_calls = np.ones(len(self.operations), bool)
        totals = {solver: max(float(self.microseconds(solver, all_calls).sum()), 0.0) for solver in self.durations}
        return dict(sorted(totals.items(), key=lambda item: item[1]))

    @property
    def best_solver(self) -> str:
        return next(iter(self.totals))

    @cached_property
    def best_times(self) -> NDArray[np.float64]:
        """The microseconds of each call under the fastest solver."""
        return self.microseconds(self.best_solver, np.ones(len(self.operations), bool))

    def conclusion(self) -> list[str]:
        """Returns sentences that name the fastest solver, its speed-up, and where most of its time goes."""
        best, *others = self.totals
        if not self.totals[best]:
            return ["The trace is too short to time."]
        ratios = {solver: self.totals[solver] / self.totals[best] for solver in others}
        phrases = [f"{ratio:.3g} times as fast as {_NAMES.get(solver, solver)}" for solver, ratio in ratios.items()]
        verdict = f"{best} suits this trace best: {self.totals[best] / 1e3:.3g} ms, which is {' and '.join(phrases)}."
        if ratios[others[0]] < _TIE:
            verdict += f" Its lead over {others[0]} is too small to matter."
        return [verdict, f"Its time goes to {self._largest_shares(np.ones(len(self.operations), bool), 3)}."]

    def rows_by_mark(self) -> list[Row]:
        """Returns a row for each mark under the fastest solver, with the most time first, or no rows without marks."""
        if not self.marks.any():
            return []
        time_by_mark = np.bincount(self.marks, self.best_times)
        used_marks = sorted(np.unique(self.marks).tolist(), key=lambda mark: -time_by_mark[mark])[:_MOST_MARKS]
        groups = [(self.mark_texts[mark], self.marks == mark) for mark in used_marks]
        if (is_other := ~np.isin(self.marks, used_marks)).any():
            groups.append(("(all others)", is_other))
        rows = []
        for text, chosen in groups:
            is_question = chosen & np.isin(self.operations, QUESTIONS)
            total = max(float(self.best_times[chosen].sum()), 0.0)
            rows.append(
                {
                    "mark": text,
                    "calls": int(chosen.sum()),
                    "questions": int(is_question.sum()),
                    "infeasible %": 100 * float(self.flags["is_refused"][is_question].mean())
                    if is_question.any()
                    else None,
                    "total (ms)": total / 1e3,
                    "share %": 100 * total / self.totals[self.best_solver] if self.totals[self.best_solver] else None,
                    "most of it in": self._largest_shares(chosen, 1),
                }
            )
        return rows

    def slowest_rows(self) -> list[Row]:
        """Returns a row for each of the slowest calls under the fastest solver. Calls are numbered from 1."""
        return [
            {"call": call + 1, "operation": OPERATIONS[self.operations[call]]}
            | ({"mark": self.mark_texts[self.marks[call]]} if self.marks.any() else {})
            | {"time (µs)": max(float(self.best_times[call]), 0.0)}
            | ({"branches": self.branches.get(call, 0)} if self.branches else {})
            for call in np.argsort(-self.best_times, kind="stable")[:_SLOWEST].tolist()
        ]

    def _largest_shares(self, chosen: NDArray[np.bool_], count: int) -> str:
        """Names the `count` operations that take most of the time of the chosen calls, each with its share."""
        times = np.bincount(self.operations[chosen], self.best_times[chosen]).clip(0)
        return ", ".join(
            f"{OPERATIONS[code]} {times[code] / times.sum():.0%}" for code in np.argsort(-times)[:count] if times[code]
        )

    def _rows(self, name: str, codes: list[int]) -> list[Row]:
        """Returns a row of the table for each solver, labelled `name`, over the calls that have one of these codes."""
        chosen = np.isin(self.operations, codes)
        question_count = int(np.isin(self.operations[chosen], QUESTIONS).sum())
        totals = {solver: max(float(self.microseconds(solver, chosen).sum()), 0.0) for solver in SOLVERS}
        rows = []
        for solver in SOLVERS:
            median, percentile_99 = np.maximum(np.percentile(self.microseconds(solver, chosen), [50, 99]), 0).tolist()
            infeasible, scans, jumps, resets, branches = self.tallies[solver][codes].sum(axis=0).tolist()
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
                    **({"branches": branches} if self.flags["is_exact_cost"].any() or self.branches else {}),
                    "speed-up": totals["cold"] / totals[solver] if totals[solver] else None,
                }
            )
        return rows


class _Details:
    """Collects the details of a replay's calls, slice by slice, in the form that a `Profile` keeps them."""

    def __init__(self, data: bytes) -> None:
        self.data, self.count = data, 0
        self.flags = {name: [np.empty(0, bool)] for name in FLAGS}
        self.marks, self.mark_texts = [np.empty(0, np.uint32)], [NO_MARK]
        self.mark_by_hash = {0: 0}  # The empty text has the hash 0.
        self.branches: dict[int, int] = {}

    def add(self, details: NDArray[Any]) -> None:
        for name in FLAGS:
            self.flags[name].append(details[name].copy())
        hashes, first_calls, hash_indices = np.unique(details["mark_hash"], return_index=True, return_inverse=True)
        for text_hash, detail in zip(hashes.tolist(), details[first_calls], strict=True):
            if text_hash not in self.mark_by_hash:
                text = self.data[detail["mark_start"] : detail["mark_start"] + detail["mark_length"]]
                self.mark_by_hash[text_hash] = len(self.mark_texts)
                self.mark_texts.append(printable(text.decode(errors="backslashreplace")))
        self.marks.append(np.array([self.mark_by_hash[key] for key in hashes.tolist()], np.uint32)[hash_indices])
        for call in np.flatnonzero(details["branches"]).tolist():
            self.branches[self.count + call] = int(details["branches"][call])
        self.count += len(details)


def take_turns(
    makers: Mapping[str, Callable[[], Replay]], limit: int | None
) -> Iterator[tuple[dict[str, Replay], NDArray[np.uint8], dict[str, NDArray[np.uint32]]]]:
    """Replays a trace in several ways, which take turns so that a busy machine slows them alike. `makers` has a
    function for each that makes its replay. It ends after `limit` calls, if that is not None.

    After each round of turns, it yields the replays, the operations of that round's calls, and their nanoseconds.

    Each way is replayed twice, and a call counts with its shorter time. A call that was preempted takes milliseconds,
    which would outweigh thousands of others, and that seldom happens to the same call twice.
    """
    replays, repeats = ({name: make() for name, make in makers.items()} for _ in range(2))
    lead_name, lead = next(iter(replays.items()))
    while True:
        count = _SLICE if limit is None else min(_SLICE, limit - lead.done)
        # Each maps a name to the operations and the durations of its calls.
        first = {name: replay.advance(count) for name, replay in replays.items()}
        second = {name: replay.advance(count) for name, replay in repeats.items()}
        yield replays, first[lead_name][0], {name: np.minimum(first[name][1], second[name][1]) for name in makers}
        if lead.finished or lead.done == limit:
            return


def profile(
    data: bytes,
    limit: int | None = None,
    progress: Callable[[int], object] = lambda calls: None,
    makers: Mapping[str, Callable[[], Replay]] | None = None,
) -> Profile:
    """Replays the trace, or its first `limit` calls, under each solver, and returns the measurements.

    After each round of turns, `progress` gets the number of calls so far. `makers`, as for `take_turns`, replaces the
    three solvers. Raises ValueError if the trace is damaged, or the solvers disagree with it or with each other.
    """
    makers = makers or {solver: partial(replay_of, data, solver) for solver in SOLVERS}
    operations, details = [np.empty(0, np.uint8)], _Details(data)
    durations = {solver: [np.empty(0, np.uint32)] for solver in makers}
    for replays, new_operations, new_durations in take_turns(makers, limit):
        lead = next(iter(replays.values()))
        operations.append(new_operations)
        details.add(lead.details)
        for solver in makers:
            durations[solver].append(new_durations[solver])
        if len({replay.digest for replay in replays.values()}) > 1:
            raise ValueError(f"the solvers give different times before call {lead.done}; this is a fault of sdtn")
        progress(lead.done)
    return Profile(
        operations=np.concatenate(operations),
        durations={solver: np.concatenate(parts) for solver, parts in durations.items()},
        tallies={solver: replay.tallies for solver, replay in replays.items()},
        flags={name: np.concatenate(parts) for name, parts in details.flags.items()},
        marks=np.concatenate(details.marks),
        mark_texts=details.mark_texts,
        branches=details.branches,
        clock=clock_cost(),
        cut=lead.cut,
    )


def z3_sample(data: bytes, report: Profile, count: int) -> list[Row]:
    """Puts up to `count` questions, spread evenly over the trace, to Z3, and returns a row of times for each solver.

    `report` is the profile of the trace, and supplies our solvers' times. Before a question that adds constraints, Z3
    gets to solve the rest of the network untimed. Raises ValueError if its answer differs from ours.
    """
    questions = np.flatnonzero(np.isin(report.operations, QUESTIONS))
    sample = questions[np.linspace(0, len(questions) - 1, min(count, len(questions))).astype(int)]
    replay, seconds = replay_of(data, SOLVERS[0]), []
    for call in sample.tolist():
        replay.advance(call - replay.done)
        if (edits := replay.upcoming()) is None or replay.network.num_curves:
            raise ValueError("the comparison with Z3 needs fixed weights, but this trace has curves")
        answer, elapsed = z3.probe(replay.network, *edits)
        # The recorded verdict may also mean that an answer was not below a limit, so the network is asked again.
        if answer != replay.network.probe(*edits):
            raise ValueError(f"Z3 does not give our answer to call {call + 1}; this is a fault of sdtn")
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
