"""Several searches, of which the best is kept."""

import dataclasses
import threading
import time
import warnings
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait

from sdtn_vrp._search.job import Callback, Job, Progress, Result, search, search_elsewhere
from sdtn_vrp._ticks import Ticks

_POLL = 0.05  # seconds


def _combined(reports: list[Progress], jobs: int, started: float) -> Progress:
    return dataclasses.replace(
        min(reports, key=lambda report: report._merit),
        elapsed=time.monotonic() - started,
        share=sum(report.share for report in reports) / jobs,
        iterations=sum(report.iterations for report in reports),
    )


def _succeeded(future: Future[Result]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def best_of(ticks: Ticks, work: list[Job], report: Callback, executor: Executor, shared_start: float | None) -> Result:
    """Each result is fetched as soon as it exists, so a worker that is lost later takes none with it.

    The time limit runs from `shared_start`, or without one from the start of each search.
    """
    started, stop, interrupted = time.monotonic(), threading.Event(), False
    latest: dict[int, Progress] = {}
    local = isinstance(executor, ThreadPoolExecutor)
    futures: dict[Future[Result], int] = {}

    def submit(job: Job) -> None:
        def listen(progress: Progress) -> bool:
            latest[job.seed] = progress
            return stop.is_set()

        if local:
            futures[executor.submit(search, ticks, job, listen, shared_start)] = job.seed
        else:
            futures[executor.submit(search_elsewhere, ticks.problem, job)] = job.seed

    try:
        for job in work:
            submit(job)
            if shared_start is not None and not _leaves_time(job, shared_start, latest, next(reversed(futures))):
                break
        pending = set(futures)
        while pending:
            done, pending = wait(pending, _POLL, FIRST_COMPLETED)
            latest |= {futures[future]: future.result().progress for future in done if _succeeded(future)}
            if latest and report(_combined(list(latest.copy().values()), len(futures), started)):
                break
    except KeyboardInterrupt:
        interrupted = True
    finally:
        stop.set()
        running = [future for future in futures if not future.cancel()]
        wait(running if local else [])
    results = [future.result() for future in futures if _succeeded(future)]
    errors = [error for future in futures if future.done() and not future.cancelled() and (error := future.exception())]
    if not results and interrupted:
        warnings.warn("no search had ended, so these are only the first routes", stacklevel=3)
        results = [search(ticks, dataclasses.replace(work[0], time_limit=0), lambda progress: False)]
    if not results:
        raise errors[0] if errors else RuntimeError("every search was cancelled")
    if errors:
        warnings.warn(f"{len(errors)} of {len(work)} searches failed, the first with {errors[0]!r}", stacklevel=3)
    progress = _combined([result.progress for result in results], len(futures), started)
    best = min(results, key=lambda result: result.progress._merit)
    return dataclasses.replace(best, progress=progress, interrupted=interrupted)


def _leaves_time(job: Job, started: float, latest: dict[int, Progress], future: Future[Result]) -> bool:
    """Setting up a thread's search needs the GIL, so they take turns, for as long as half of the time limit is left."""
    if job.time_limit is None:
        return True
    while job.seed not in latest and not wait([future], _POLL / 50).done:
        pass
    return time.monotonic() < started + job.time_limit / 2
