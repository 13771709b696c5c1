"""Says what the caller that recorded a trace could do differently, and measures what each change would save.

A trace is a file of the calls that were made on a network, and a `Profile` holds their times. Two changes are measured
by replaying the whole trace with and without them: `exact=False`, and `below`. The others replace several calls by one,
which saves most if the calls come from Python. Those are measured from Python, on a sample of the places in the trace
where they apply. A *stretch* is such a place, given as the index of its first call and the index after its last.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

import sdtn
from sdtn_bench._common.timing import seconds_of
from sdtn_bench._profiler.profile import CODES, Profile, replay_of, take_turns

_LEAST_SHARE = 0.05  # A change is measured only if it concerns this share of the time, or of the calls.
_LEAST_SAVING = 0.05  # It is mentioned only if it saves this share of the time.
_SAMPLE = 100  # This many stretches are timed from Python.
_LONGEST_STRETCH = 1000  # Only so many calls of a stretch are timed.
_SHORTEST_BATCH = 8  # Fewer calls in a row are not worth a batch.
_REPEATS = 3  # A stretch is timed this often in each way, and the least time counts.

# These are the rows that a call adds, and the handles that it removes.
_Edits = tuple[list[tuple[int, int, int]], list[int]]
_Work = Callable[[], object]
# Given the edits of a stretch's calls, this returns functions that make them as they were recorded, and as advised.
_Rewriter = Callable[[sdtn.Network, list[_Edits]], tuple[_Work, _Work]]


def _replay_with(data: bytes, report: Profile, option: str) -> tuple[float, int]:
    """Replays the trace with and without this option of `Replay`. Returns the share of the time that the option saves,
    and the number of answers that it changes.
    """
    make = partial(replay_of, data, report.best_solver)
    totals = {"as recorded": 0.0, "changed": 0.0}
    rounds = take_turns({"as recorded": make, "changed": partial(make, **{option: True})}, len(report.operations))
    for replays, operations, durations in rounds:
        for name in totals:
            totals[name] += float(durations[name].sum()) - report.clock * len(operations)
        changed_answers = replays["changed"].changed_answers
    return 1 - max(totals["changed"], 0) / max(totals["as recorded"], 1), changed_answers


def _share_of_time(report: Profile, chosen: np.ndarray) -> float:
    return float(report.best_times[chosen].sum()) / report.totals[report.best_solver]


def _about_exact_costs(data: bytes, report: Profile) -> str | None:
    is_exact = report.flags["is_exact_cost"]
    if _share_of_time(report, is_exact) < _LEAST_SHARE:
        return None
    saving, changed_answers = _replay_with(data, report, "never_exact")
    if saving < _LEAST_SAVING:
        return None
    return (
        f"exact=False would save {saving:.0%} of the time. It would change {changed_answers:,} of the "
        f"{is_exact.sum():,} exact costs, which took {sum(report.branches.values()):,} branches."
    )


def _about_limits(data: bytes, report: Profile) -> str | None:
    names = ("probe_earliest", "probe_cost", "insertion_cost")
    could_take_limit = np.isin(report.operations, [CODES[name] for name in names]) & ~report.flags["has_below"]
    if _share_of_time(report, could_take_limit) < _LEAST_SHARE:
        return None
    saving, _ = _replay_with(data, report, "seeks_least")
    if saving < _LEAST_SAVING:
        return None
    return (
        "If you need only the least answer among consecutive probes, pass the least so far as `below`. "
        f"That would save {saving:.0%} of the time."
    )


def _stretches(report: Profile, pattern: str) -> list[tuple[int, int]]:
    """Returns the stretches of calls that match a regular expression, in which `<name>` stands for a call of that
    operation. Calls that were made in a batch match nothing.
    """
    codes = np.where(report.flags["is_batched"], 0, report.operations).astype(np.uint8).tobytes()
    expression = re.sub("<(.*?)>", lambda match: f"\\x{CODES[match[1]]:02x}", pattern)
    return [match.span() for match in re.finditer(expression.encode(), codes)]


def _time_from_python(
    data: bytes, report: Profile, stretches: list[tuple[int, int]], rewrite: _Rewriter
) -> tuple[float, float] | None:
    """Returns the microseconds that all these stretches take from Python, as recorded and as advised. They are
    estimated from a sample. Returns None if the stretches are rare, or the advice saves little.

    A stretch must leave the network as it was.
    """
    call_count = sum(stop - start for start, stop in stretches)
    if call_count < _LEAST_SHARE * len(report.operations):
        return None
    replay, timed_calls, seconds = replay_of(data, report.best_solver), 0, np.zeros(2)
    for start, stop in stretches[:: len(stretches) // _SAMPLE + 1]:
        replay.advance(start - replay.done)
        calls = []
        for _ in range(min(stop - start, _LONGEST_STRETCH)):
            calls.append(replay.upcoming())
            replay.advance(1)
        replay.advance(stop - replay.done)
        # Calls with curves are left out, and so is a frame that removes a constraint of its own.
        if any(edits is None or not all(map(replay.network.has_constraint, edits[1])) for edits in calls):
            continue
        works = rewrite(replay.network, [edits for edits in calls if edits is not None])
        seconds += np.min([[seconds_of(work) for work in works] for _ in range(_REPEATS)], axis=0)
        timed_calls += len(calls)
    if not timed_calls or seconds[1] > (1 - _LEAST_SAVING) * seconds[0]:
        return None
    recorded, advised = (1e6 * seconds * call_count / timed_calls).tolist()
    return recorded, advised


def _insertions_as_batch(net: sdtn.Network, calls: list[_Edits]) -> tuple[_Work, _Work]:
    positions = [(into[1], gap, -into[2], -out[2]) for (into, out), (gap,) in calls]
    columns = np.array(positions, np.int64).T.copy()
    return lambda: [net.can_insert(*position) for position in positions], partial(net.can_insert_many, *columns)


def _probes_as_batch(net: sdtn.Network, calls: list[_Edits]) -> tuple[_Work, _Work]:
    all_rows = np.full((len(calls), max(len(rows) for rows, _ in calls), 3), -1, np.int64)
    all_handles = np.full((len(calls), max(len(handles) for _, handles in calls)), -1, np.int64)
    for k, (rows, handles) in enumerate(calls):
        all_rows[k, : len(rows)], all_handles[k, : len(handles)] = np.reshape(rows, (-1, 3)), handles
    return lambda: [net.probe(*edits) for edits in calls], partial(net.probe_many, all_rows, all_handles)


def _frame_as_probe(net: sdtn.Network, calls: list[_Edits]) -> tuple[_Work, _Work]:
    rows = [row for added, _ in calls for row in added]
    handles = [handle for _, removed in calls for handle in removed]

    def in_frame() -> None:
        net.push()
        for handle in handles:
            net.remove_constraint(handle)
        for row in rows:
            net.add_constraint(*row)
        net.solve()
        net.rollback()

    return in_frame, partial(net.probe, rows, handles)


def _about_batches(data: bytes, report: Profile, name: str, rewrite: _Rewriter) -> str | None:
    stretches = _stretches(report, f"<{name}>{{{_SHORTEST_BATCH},}}")
    if (times := _time_from_python(data, report, stretches, rewrite)) is None:
        return None
    count = sum(stop - start for start, stop in stretches)
    return (
        f"{count:,} calls of {name} come in runs of {count / len(stretches):.0f} on average. From Python they take "
        f"{times[0] / 1e3:.3g} ms, and {name}_many would take {times[1] / 1e3:.3g} ms."
    )


def _about_frames(data: bytes, report: Profile) -> str | None:
    pattern = "<push>[<add_constraint><remove_constraint>]{1,100}(?:<solve><read earliest>?|<read earliest>)<rollback>"
    stretches = _stretches(report, pattern)
    if (times := _time_from_python(data, report, stretches, _frame_as_probe)) is None:
        return None
    return (
        f"{len(stretches):,} frames only edit constraints, solve and roll back. From Python they take "
        f"{times[0] / 1e3:.3g} ms, and probe would take {times[1] / 1e3:.3g} ms. To read one time too, use "
        "probe_earliest."
    )


def advice(data: bytes, report: Profile) -> list[str]:
    """Returns a paragraph for each change that would save time on the trace `data`, whose profile is `report`."""
    if not report.totals[report.best_solver]:
        return []
    paragraphs = [
        _about_exact_costs(data, report),
        _about_limits(data, report),
        _about_batches(data, report, "can_insert", _insertions_as_batch),
        _about_batches(data, report, "probe", _probes_as_batch),
        _about_frames(data, report),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]
