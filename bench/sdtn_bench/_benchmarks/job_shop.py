"""Times the manual's tabu search for job shops against one that needs no engine, for `sdtn-bench engine`.

Both run in Numba with the same rules. The second works *by hand*: for each swap that it tries, it computes all longest
paths anew, in a topological order that it finds on the way. Where critical paths tie, the two may take different ones,
so their times are compared for each swap that they try. Importing this module needs Numba.
"""

import runpy
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import medians

_ITERATIONS = 3000
_NEVER = 2**60
_PERIOD, _CLOSED = 500, 40  # With downtime, each machine is closed for _CLOSED ticks in every _PERIOD.


class _Paths(NamedTuple):
    """Holds what the search by hand needs besides the example's `Shop`. Its arrays are indexed by task."""

    closed: NDArray[np.int64]  # A task can't start from `closed[task, k, 0]` until `closed[task, k, 1]`.
    start: NDArray[np.int64]
    waits_for: NDArray[np.int64]  # This many of the task's two predecessors have no time yet.
    queue: NDArray[np.int64]
    job_previous: NDArray[np.int64]  # This and `job_next` are -1 where there is no such task.
    job_next: NDArray[np.int64]


@numba.njit
def _longest_paths(shop: Any, paths: Any) -> Any:
    """Computes the start of every task, and returns the makespan, or _NEVER if the order has a cycle."""
    duration, start, waits_for, queue, closed = shop.duration, paths.start, paths.waits_for, paths.queue, paths.closed
    tail = makespan = head = 0
    for task in range(shop.end):
        start[task], waits_for[task] = 0, int(paths.job_previous[task] >= 0) + int(shop.previous[task] < shop.end)
        if waits_for[task] == 0:
            queue[tail], tail = task, tail + 1
    while head < tail:
        task, head = queue[head], head + 1
        for k in range(closed.shape[1]):
            if start[task] < closed[task, k, 0]:
                break
            start[task] = max(start[task], closed[task, k, 1])
        finish = start[task] + duration[task]
        makespan = max(makespan, finish)
        for follower in (paths.job_next[task], shop.next[task]):
            if 0 <= follower < shop.end:
                start[follower], waits_for[follower] = max(start[follower], finish), waits_for[follower] - 1
                if waits_for[follower] == 0:
                    queue[tail], tail = follower, tail + 1
    return makespan if tail == shop.end else _NEVER


@numba.njit
def _swap(shop: Any, a: Any) -> None:
    """Lets task `a` change places with the next one on its machine."""
    before, b, after = shop.previous[a], shop.next[a], shop.next[shop.next[a]]
    for first, second in ((before, b), (b, a), (a, after)):
        shop.next[first], shop.previous[second] = second, first


@numba.njit
def _critical_tasks(shop: Any, paths: Any) -> Any:
    """Returns the tasks of a critical path that the next on their machine follows on it, from the first on."""
    finish = paths.start + shop.duration[: shop.end]
    task, tasks = np.argmax(finish), []
    while paths.start[task] > 0:
        in_job, on_machine = paths.job_previous[task], shop.previous[task]
        if on_machine < shop.end and (in_job < 0 or finish[on_machine] > finish[in_job]):
            tasks.append(on_machine)
            task = on_machine
        elif in_job >= 0:
            task = in_job
        else:
            break
    return tasks[::-1]


@numba.njit
def _search_by_hand(shop: Any, paths: Any, iterations: Any) -> Any:
    """Does what the example's `tabu_search` does, without a network."""
    np.random.seed(0)
    tabu_until = np.zeros((shop.end, shop.end), np.int32)
    best, tried = _longest_paths(shop, paths), 0
    for iteration in range(iterations):
        chosen, least, fallback = -1, _NEVER, -1
        for a in _critical_tasks(shop, paths):
            b = shop.next[a]
            is_tabu, tried = tabu_until[a, b] > iteration, tried + 1
            _swap(shop, a)
            makespan = _longest_paths(shop, paths)
            _swap(shop, b)
            if makespan < (min(least, best) if is_tabu else least):
                chosen, least = a, makespan
            elif is_tabu and makespan < _NEVER:
                fallback = a
        chosen = fallback if chosen < 0 else chosen
        if chosen < 0:
            break
        tabu_until[shop.next[chosen], chosen] = iteration + np.random.randint(10, 30)
        _swap(shop, chosen)
        best = min(best, _longest_paths(shop, paths))
    return best, tried


def _paths_for(jobs: NDArray[np.int64], downtime: list[list[tuple[int, int]]]) -> _Paths:
    machine, duration = jobs.reshape(-1, 2).T
    tasks, tasks_a_job = np.arange(len(machine)), jobs.shape[1]
    closed = np.array(downtime, np.int64)[machine] if downtime else np.empty((len(tasks), 0, 2), np.int64)
    closed[:, :, 0] -= duration[:, None] - 1
    job_previous = np.where(tasks % tasks_a_job, tasks - 1, -1)
    job_next = np.where((tasks + 1) % tasks_a_job, tasks + 1, -1)
    return _Paths(closed, np.zeros_like(tasks), np.zeros_like(tasks), np.zeros_like(tasks), job_previous, job_next)


def _compare(example: dict[str, Any], name: str, jobs: NDArray[np.int64], has_downtime: bool) -> Row:
    """Returns a row that compares the two searches on one job shop. `example` has the example's globals."""
    machines = range(jobs[:, :, 0].max() + 1) if has_downtime else ()
    # The machines close at different times, and five times each.
    closings = [[150 + 17 * machine + _PERIOD * k for k in range(5)] for machine in machines]
    downtime = [[(time, time + _CLOSED) for time in times] for times in closings]
    net, shop = example["build"](jobs, downtime)
    paths = _paths_for(jobs, downtime)
    if _longest_paths(shop, paths) != net.earliest(shop.end):
        raise AssertionError(f"the longest paths by hand give another makespan on {name}")
    results = {}

    def run(label: str, search: Callable[[Any], tuple[int, int]]) -> None:
        results[label] = search(type(shop)(shop.end, *(array.copy() for array in shop[1:])))

    works = {
        "ours": partial(run, "ours", lambda fresh: example["tabu_search"](net.copy(), fresh, _ITERATIONS)),
        "by hand": partial(run, "by hand", lambda fresh: _search_by_hand(fresh, paths, _ITERATIONS)),
    }
    for work in works.values():
        work()  # Numba compiles on the first call, which must not be timed.
    microseconds = {label: 1e6 * seconds / results[label][1] for label, seconds in medians(works, 5).items()}
    return {
        "shop": name,
        "downtime": "yes" if has_downtime else "no",
        "swaps an iteration": results["ours"][1] / _ITERATIONS,
        **{f"{label}, makespan": results[label][0] for label in works},
        **{f"{label} (µs a swap)": microseconds[label] for label in works},
        "ratio": microseconds["by hand"] / microseconds["ours"],
    }


def measure(paths: list[Path], examples: Path) -> list[Row]:
    """Returns a row for each of these job shops, without and with downtime. `examples` is the example's folder."""
    example = runpy.run_path(str(examples / "job_shop.py"))
    return [
        _compare(example, path.stem, example["read"](path), has_downtime)
        for path in paths
        for has_downtime in (False, True)
    ]
