"""Times functions by the wall clock, in seconds."""

import statistics
import time
from collections.abc import Callable, Mapping


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def medians(works: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Calls each function once in each round, and returns its median time in seconds, by name.

    The functions take turns, so that a busy machine slows all of them alike.
    """
    timings = [{name: seconds_of(work) for name, work in works.items()} for _ in range(rounds)]
    return {name: statistics.median(times[name] for times in timings) for name in works}


def median_seconds(work: Callable[[], object], rounds: int = 5) -> float:
    return statistics.median(seconds_of(work) for _ in range(rounds))
