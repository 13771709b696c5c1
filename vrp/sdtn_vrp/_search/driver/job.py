"""One search from its start to its result."""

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
    """The best that the search has so far."""

    elapsed: float
    share: float
    """Of the budget that is spent, from 0 to 1."""
    iterations: int
    cost: float
    unassigned: int


Callback = Callable[[Progress], bool | None]


@dataclass(frozen=True)
class Job:
    time_limit: float | None
    iterations: int | None
    seed: int
    solver: str
    initial: Routing
    trace: PathLike | None
    choices: Choices  # of the initial routes


@dataclass(frozen=True)
class Result:
    progress: Progress
    plan: Routing
    choices: Choices
    untried: list[int]  # groups
    is_timed_out: bool
    interrupted: bool = False
    error: BaseException | None = None  # of the trace, or of the user's rule


def search(ticks: Ticks, job: Job, report: Callback, started: float | None = None) -> Result:
    network, result = sdtn.Network(job.solver), None
    try:
        with contextlib.nullcontext() if job.trace is None else network.record(job.trace):
            limits, is_traced = (job.time_limit, job.iterations), job.trace is not None
            run = Run(ticks, *limits, job.seed, network, job.initial, started, job.choices, is_traced)
            with contextlib.closing(run.search):
                result = follow(run, itertools.chain(run.construct(), run.anneal()), report)
    except OSError as error:
        if result is None:
            raise
        return replace(result, error=result.error or error)
    except KeyboardInterrupt:
        if result is None:
            raise
        return replace(result, interrupted=True)
    return result


def follow(run: Run, steps: Iterable[None], report: Callback) -> Result:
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
            run.search.polish()
    except RuleFailed as failure:
        error = failure.error
    plan = run.by_vehicle(run.search.best_plan())
    is_timed_out = run.elapsed() >= run.time_limit
    return Result(progress(), plan, run.search.best_choices(), run.untried(), is_timed_out, interrupted, error)
