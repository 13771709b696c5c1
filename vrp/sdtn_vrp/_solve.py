"""Solving a problem: one search, or several whose best is kept."""

import contextlib
import dataclasses
import itertools
import math
import numbers
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass

import sdtn
from sdtn._io.files import PathLike
from sdtn_vrp._explain.reasons import reasons
from sdtn_vrp._model import Problem
from sdtn_vrp._search.run import Run
from sdtn_vrp._solution import Solution
from sdtn_vrp._ticks import Plan, Ticks
from sdtn_vrp._timetable import Timetable

DEFAULT_TIME_LIMIT = 10.0
_POLL = 0.05  # seconds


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
class _Job:
    time_limit: float | None
    iterations: int | None
    seed: int
    solver: str
    initial: Plan
    trace: PathLike | None


@dataclass(frozen=True)
class _Result:
    progress: Progress
    plan: Plan
    interrupted: bool = False


def solve(
    problem: Problem,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    *,
    solver: str = "bfdc",
    initial: Solution | None = None,
    callback: Callback | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    trace: PathLike | None = None,
) -> Solution:
    """The best solution that SISR finds in `time_limit` seconds (10 if no budget is given) or `iterations`.

    A seed and a number of iterations give the same routes every time, under every `solver`. `initial` is improved,
    after what is wrong with it has been taken out. `callback` is called about twenty times a second, and stops the
    search by returning True. Ctrl-C stops it too, and the solution then says `interrupted`.

    `jobs` searches run with the seeds seed, seed + 1 and so on, each with the whole budget: in threads, or on
    `executor`. Searches in other processes report only when they end, and cannot be stopped. `trace` names a file
    for all that the search asks of the engine.
    """
    started = time.monotonic()
    check_budget(time_limit, iterations, seed)
    if not isinstance(jobs, numbers.Integral) or jobs < 1:
        raise ValueError(f"jobs must be at least 1, not {jobs!r}")
    if not isinstance(problem, Problem):
        raise TypeError(f"expected an sdtn_vrp.Problem, not {problem!r}; sdtn_vrp.read makes one from a file")
    if trace is not None and (jobs > 1 or executor is not None):
        raise ValueError("a trace holds one search, so it cannot go with several jobs or a cluster")
    sdtn.Network(solver)
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_TIME_LIMIT
    ticks = Ticks(problem)
    plan = [] if initial is None else _plan_of(initial, ticks)
    work = [_Job(time_limit, iterations, int(seed) + k, solver, plan, trace) for k in range(jobs)]
    report = callback or (lambda progress: False)
    if executor is not None:
        result = _best_of(ticks, work, report, executor)
    elif jobs > 1:
        with ThreadPoolExecutor(jobs) as threads:
            result = _best_of(ticks, work, report, threads)
    else:
        result = _search(ticks, work[0], report, started)
    return dataclasses.replace(
        Timetable(ticks, result.plan).solution(),
        reasons=reasons(ticks, result.plan),
        iterations=result.progress.iterations,
        interrupted=result.interrupted,
    )


def check_budget(time_limit: float | None, iterations: int | None, seed: int) -> None:
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and 0 <= time_limit < math.inf):
        raise ValueError(f"time_limit must be a number of seconds, not {time_limit!r}")
    if iterations is not None and not (isinstance(iterations, numbers.Integral) and iterations >= 0):
        raise ValueError(f"iterations must be a whole number that is not negative, not {iterations!r}")
    if not isinstance(seed, numbers.Integral):
        raise ValueError(f"seed must be a whole number, not {seed!r}")


def _plan_of(solution: Solution, ticks: Ticks) -> Plan:
    """Visits and vehicles that the problem no longer has are dropped, with a warning."""
    kinds = {vehicle.id: kind for kind, vehicle in enumerate(ticks.problem.vehicles)}
    unknown = [route.vehicle for route in solution.routes if route.vehicle not in kinds]
    unknown += [stop.id for route in solution.routes for stop in route.visits if stop.id not in ticks.index]
    if unknown := list(dict.fromkeys(unknown)):
        shown = ", ".join(unknown[:5]) + (f" and {len(unknown) - 5} more" if len(unknown) > 5 else "")
        warnings.warn(f"the initial solution names what the problem does not have: {shown}", stacklevel=3)
    return [
        (kinds[route.vehicle], [ticks.index[stop.id] for stop in route.visits if stop.id in ticks.index])
        for route in solution.routes
        if route.vehicle in kinds
    ]


def _search(ticks: Ticks, job: _Job, report: Callback, started: float | None = None) -> _Result:
    network = sdtn.Network(job.solver)
    with contextlib.nullcontext() if job.trace is None else network.record(job.trace):
        run = Run(ticks, job.time_limit, job.iterations, job.seed, network, job.initial, started)
        with contextlib.closing(run.search):
            return _follow(run, ticks, report)


def _follow(run: Run, ticks: Ticks, report: Callback) -> _Result:
    def progress() -> Progress:
        search = run.search
        missing = len(ticks.location) - search.best_placed
        return Progress(run.elapsed(), run.progress(), search.iterations, search.best_cost / ticks.scale, missing)

    interrupted = False
    try:
        for _ in itertools.chain(run.construct(), run.anneal()):
            if report(progress()):
                break
    except KeyboardInterrupt:
        interrupted = True
    return _Result(progress(), run.search.best_plan(), interrupted)


def _search_elsewhere(problem: Problem, job: _Job) -> _Result:
    return _search(Ticks(problem), job, lambda progress: False)


def _rank(progress: Progress) -> tuple[int, float]:
    return progress.unassigned, progress.cost


def _combined(reports: list[Progress], jobs: int, started: float) -> Progress:
    return dataclasses.replace(
        min(reports, key=_rank),
        elapsed=time.monotonic() - started,
        share=sum(report.share for report in reports) / jobs,
        iterations=sum(report.iterations for report in reports),
    )


def _best_of(ticks: Ticks, work: list[_Job], report: Callback, executor: Executor) -> _Result:
    """Each result is fetched as soon as it exists, so a worker that is lost later takes none with it."""
    started, stop, interrupted = time.monotonic(), threading.Event(), False
    latest: dict[int, Progress] = {}
    local = isinstance(executor, ThreadPoolExecutor)

    def submit(job: _Job) -> Future[_Result]:
        def listen(progress: Progress) -> bool:
            latest[job.seed] = progress
            return stop.is_set()

        return (
            executor.submit(_search, ticks, job, listen)
            if local
            else executor.submit(_search_elsewhere, ticks.problem, job)
        )

    futures = {submit(job): job.seed for job in work}
    pending = set(futures)
    try:
        while pending and not stop.is_set():
            done, pending = wait(pending, _POLL, FIRST_COMPLETED)
            latest |= {futures[future]: future.result().progress for future in done if _succeeded(future)}
            if latest and report(_combined(list(latest.copy().values()), len(work), started)):
                break
    except KeyboardInterrupt:
        interrupted = True
    finally:
        stop.set()
        running = [future for future in pending if not future.cancel()]
        wait(running if local else [])
    results = [future.result() for future in futures if _succeeded(future)]
    errors = [error for future in futures if future.done() and not future.cancelled() and (error := future.exception())]
    if not results:
        raise KeyboardInterrupt if interrupted else errors[0] if errors else RuntimeError("every search was cancelled")
    if errors:
        warnings.warn(f"{len(errors)} of {len(work)} searches failed, the first with {errors[0]!r}", stacklevel=3)
    best = min(results, key=lambda result: _rank(result.progress))
    return _Result(_combined([result.progress for result in results], len(work), started), best.plan, interrupted)


def _succeeded(future: Future[_Result]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None
