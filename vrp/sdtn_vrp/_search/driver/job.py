"""Runs one search from its start to its result, reports its progress, and keeps its routes if it is interrupted.

The search runs in *slices*, which are short calls of the compiled code. A *group* is one visit, or several that links
or a shipment join.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import sdtn
from sdtn._io.files import PathLike
from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import Routing
from sdtn_vrp._model.rule import RuleFailed
from sdtn_vrp._search.driver.run import Run
from sdtn_vrp._ticks import Ticks


@dataclass(frozen=True)
class Progress:
    """A `Progress` tells a callback how far the search has come, and how good its best routes are."""

    elapsed: float
    """The seconds since the search started."""
    share: float
    """The share of the budget that is spent, from 0 to 1."""
    iterations: int
    cost: float
    """The cost of the best routes, in the problem's units."""
    unassigned: int
    """The number of visits that the best routes leave out. A list of alternatives counts as one visit."""


Callback = Callable[[Progress], bool | None]  # A callback stops the search by returning True.


@dataclass(frozen=True)
class Job:
    """A `Job` holds the settings of one search."""

    time_limit: float | None  # This is in seconds.
    iterations: int | None  # This is the limit on iterations. For either limit, None means that there is none.
    seed: int
    solver: str  # This names the engine's solver.
    initial: Routing  # The search starts from these routes. The list may be empty.
    trace: PathLike | None  # The calls to the engine are recorded in this file.
    choices: Choices  # These are the places of the initial routes' pauses and, in traffic, their times.


@dataclass(frozen=True)
class Result:
    """A `Result` holds the best routes of a search, and says how the search ended."""

    progress: Progress
    routes: Routing  # Each route is the index of its vehicle and those of its stops.
    choices: Choices
    untried_groups: list[int]  # The search ended before it tried the groups with these indices in `Ticks.groups`.
    is_timed_out: bool
    interrupted: bool = False
    error: BaseException | None = None  # Writing the trace, or the user's rule, has raised this.


def search(ticks: Ticks, job: Job, report: Callback, started: float | None = None) -> Result:
    """Runs the job in this thread, and calls `report` after each slice of it.

    `started` is the `time.monotonic()` from which the time limit counts, and None means the present. An OSError or an
    interrupt while the trace is being closed is noted in the result, so that the routes are not lost.
    """
    network, result = sdtn.Network(job.solver), None
    try:
        with contextlib.nullcontext() if job.trace is None else network.record(job.trace):
            limits, is_traced = (job.time_limit, job.iterations), job.trace is not None
            run = Run(ticks, *limits, job.seed, network, job.initial, started, job.choices, is_traced)
            with contextlib.closing(run.search):
                result = run_steps(run, itertools.chain(run.construct(), run.anneal()), report)
    except OSError as error:
        if result is None:
            raise
        return replace(result, error=result.error or error)
    except KeyboardInterrupt:
        if result is None:
            raise
        return replace(result, interrupted=True)
    return result


def run_steps(run: Run, steps: Iterable[None], report: Callback) -> Result:
    """Goes through `steps`, each of which runs a slice of the search, and returns the best routes.

    It calls `report` after each step, and stops early if that returns True, on an interrupt, or if the user's rule
    fails. Unless the rule has failed, it then calls `Search.polish`, which moves the best routes' pauses to cheaper
    places.
    """

    def progress() -> Progress:
        best = run.best()
        return Progress(run.elapsed(), run.progress(), run.search.iterations, best.cost, best.unassigned)

    interrupted, error = False, None
    try:
        for _ in steps:
            if report(progress()):
                break
    except KeyboardInterrupt:
        interrupted = True
    except RuleFailed as failure:
        error = failure.error
    try:
        if error is None:
            run.polish()
    except RuleFailed as failure:
        error = failure.error
    routes = run.by_vehicle(run.search.best_routes())
    is_timed_out = run.elapsed() >= run.time_limit
    return Result(progress(), routes, run.search.best_choices(), run.untried(), is_timed_out, interrupted, error)
