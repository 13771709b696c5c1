"""Sending a round's tasks to an executor, which may lose them, be busy, or break."""

import math
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from functools import cached_property
from typing import Any

from sdtn_vrp._jobs.task import Context, Task, work
from sdtn_vrp._model.rule import RuleFailed
from sdtn_vrp._search.driver.job import Job
from sdtn_vrp._search.driver.tables import Tables

MOST_THREADS = 256
_POLL = 0.05  # seconds
_MOST_PREPARED = 8
_BARREN_ROUNDS = 3  # in a row, in which every task is lost
_PATIENCE, _LEAST_PATIENCE, _MOST_PATIENCE = 0.25, 0.05, 5.0  # a share of the time limit, and its bounds in seconds


def _failure(future: Future[Any]) -> BaseException | None:
    return RuntimeError("it was cancelled") if future.cancelled() else future.exception()


def _check_sendable(rule: object) -> None:
    try:
        pickle.dumps(rule)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        advice = "define it at the top level of a module, or run the jobs in threads"
        raise ValueError(f"the rule can't be sent to this executor ({error}); {advice}") from None


class Workers:
    """A task gives the same result anywhere. So while the executor does not answer, threads of our own stand in."""

    def __init__(self, executor: Executor | None, tables: Tables, job: Job, jobs: int) -> None:
        self._threads = ThreadPoolExecutor(min(jobs, MOST_THREADS))
        self._executor, self._token, self._jobs = executor or self._threads, uuid.uuid4().hex, jobs
        self._context = Context(self._token, tables, job.solver)
        self._patience = math.inf
        if executor is not None and job.time_limit is not None:
            self._patience = min(max(_PATIENCE * job.time_limit, _LEAST_PATIENCE), _MOST_PATIENCE)
        self._calls: list[Future[Any]] = []  # the executor counts as busy until it has answered one of these
        self._has_problem = isinstance(self._executor, ThreadPoolExecutor)
        self._errors: list[BaseException] = []
        self._breakdown: BaseException | None = None
        self._sent = self._stood_in = self._barren = 0
        self._has_worked = False
        if (rule := tables.ticks.user_rule.rule) and not self._has_problem:
            _check_sendable(rule.function)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps((self._context.tables.ticks.problem, self._context.solver))

    @property
    def are_gone(self) -> bool:
        return self._barren >= (_BARREN_ROUNDS if self._has_worked else 1)

    def _submit(self, task: Task | Job | None, with_problem: bool) -> Future[Any]:
        try:
            return self._executor.submit(work, self._token, self._pickled if with_problem else None, task)
        except RuntimeError as error:  # it is broken, or shut down
            failed = Future[Any]()
            failed.set_exception(error)
            return failed

    def _stand_in(self, task: Task | Job) -> Future[Any]:
        self._stood_in += 1
        return self._threads.submit(work, self._token, None, task)

    def prepare(self) -> None:
        """While the first routes are being built."""
        calls = [self._submit(None, not self._has_problem) for _ in range(min(self._jobs, _MOST_PREPARED))]
        self._calls, self._has_problem = calls if self._patience < math.inf else [], True

    def await_answer(self) -> Generator[None, None, None]:
        """To `prepare`, so that the first tasks are not made before they can start."""
        due = time.monotonic() + self._patience
        while self._calls and not wait(self._calls, _POLL, FIRST_COMPLETED).done and time.monotonic() < due:
            yield
        if any(call.done() for call in self._calls):
            self._calls = []  # if it failed, the first round will tell how

    def _is_away(self) -> bool:
        if any(call.done() and not _failure(call) for call in self._calls):
            self._calls = []
        return bool(self._calls or self._breakdown)

    def round(
        self, tasks: Sequence[Task | Job], seconds: float, is_late: Callable[[], bool]
    ) -> Generator[None, None, dict[int, Any]]:
        """Of tasks that take so many seconds. Yields while it waits, and returns the outcomes by job."""
        is_away, due = self._is_away(), time.monotonic() + seconds + self._patience
        pending = {
            self._stand_in(task) if is_away else self._submit(task, not self._has_problem): job
            for job, task in enumerate(tasks)
        }
        here = set(pending) if is_away else set()
        self._has_problem |= not is_away
        self._sent += len(tasks)
        outcomes: dict[int, Any] = {}
        try:
            while pending:
                for future in wait(pending, _POLL).done:
                    job = pending.pop(future)
                    if isinstance(error := _failure(future), BrokenExecutor):
                        self._breakdown, pending[future] = error, job
                    elif isinstance(error, RuleFailed):
                        raise error
                    elif error:
                        self._errors.append(error)
                    elif future.result() is None:  # this worker has not seen the problem
                        pending[self._submit(tasks[job], True)] = job
                    else:
                        outcomes[job], self._has_worked = future.result(), True
                if pending and is_late():
                    self._context.stopped.set()  # tasks in this process now return at once; others are given up
                    shares_process = isinstance(self._executor, ThreadPoolExecutor)
                    pending = {f: job for f, job in pending.items() if not f.cancel() and (shares_process or f in here)}
                elif (self._breakdown or time.monotonic() > due) and not here.issuperset(pending):
                    for future in pending:
                        future.cancel()
                    pending = {self._stand_in(tasks[job]): job for job in pending.values()}
                    here, self._calls = set(pending), [self._submit(None, False)]
                if pending:
                    yield
        finally:
            for future in pending:
                future.cancel()
        self._barren = 0 if outcomes else self._barren + 1
        return outcomes

    def close(self) -> None:
        self._context.stopped.set()
        for call in self._calls:
            call.cancel()
        self._threads.shutdown(cancel_futures=True)

    def report_troubles(self, is_interrupted: bool) -> None:
        if self._errors and not self._has_worked:
            raise self._errors[0]
        troubles = []
        if self._errors:
            cause = f"{len(self._errors)} of {self._sent} rounds of a job were lost, the first with {self._errors[0]!r}"
            troubles.append(cause + ", and the search ended early" * self.are_gone)
        if self._stood_in:
            cause = f"lost a worker and broke ({self._breakdown!r})" if self._breakdown else "was busy or slow to start"
            troubles.append(f"the executor {cause}, so {self._stood_in} of {self._sent} rounds of a job ran here")
        if not self._has_worked and (is_interrupted or self._calls or (self._sent and self._patience < math.inf)):
            troubles.append("no job had ended a round, so these are only the first routes")
        for trouble in troubles:
            warnings.warn(trouble, stacklevel=4)
