"""Sends the tasks of a round to an executor, which may lose them, be busy, or break.

A *job* is one of the parallel workers of a search, and has one task in each round. The *leader* (see rounds.py) makes
the tasks. A `Job` in place of a `Task` is a whole search.

A task gives the same result anywhere. So while the executor does not answer, threads of our own *stand in* for it.
"""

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
_POLL = 0.05  # While it waits for tasks, the leader yields at intervals of this many seconds.
_MOST_PREPARED = 8  # `prepare` submits at most this many calls.
_MOST_LOST_ROUNDS = 3  # The search ends after this many rounds in a row in which every task is lost.
# An executor counts as busy once its answer is overdue by this share of the time limit, within these bounds in seconds.
_PATIENCE, _LEAST_PATIENCE, _MOST_PATIENCE = 0.25, 0.05, 5.0


def _failure(future: Future[Any]) -> BaseException | None:
    """Returns the error of a finished future, or None if it succeeded. Being cancelled counts as an error."""
    return RuntimeError("it was cancelled") if future.cancelled() else future.exception()


def _check_sendable(rule: object) -> None:
    """Raises ValueError if the user's rule can't be pickled, as it must be to reach another process."""
    try:
        pickle.dumps(rule)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        advice = "define it at the top level of a module, or run the jobs in threads"
        raise ValueError(f"the rule can't be sent to this executor ({error}); {advice}") from None


class Workers:
    """Runs the tasks of one search on `executor`, or in threads if that is None, and records what goes wrong."""

    def __init__(self, executor: Executor | None, tables: Tables, job: Job, jobs: int) -> None:
        self._threads = ThreadPoolExecutor(min(jobs, MOST_THREADS))
        self._executor, self._token, self._jobs = executor or self._threads, uuid.uuid4().hex, jobs
        self._context = Context(self._token, tables, job.solver)
        self._patience = math.inf
        if executor is not None and job.time_limit is not None:
            self._patience = min(max(_PATIENCE * job.time_limit, _LEAST_PATIENCE), _MOST_PATIENCE)
        # These calls only prepare a worker. The executor counts as busy until it has answered one of them.
        self._calls: list[Future[Any]] = []
        # Tasks go without the problem once it has been sent. Threads find it in this process from the start.
        self._has_problem = isinstance(self._executor, ThreadPoolExecutor)
        self._errors: list[BaseException] = []  # There is one for each task that was lost.
        self._breakdown: BaseException | None = None  # This is the error with which the executor broke for good.
        # These count all tasks, the tasks that stand-ins ran, and the latest rounds in a row without any outcome.
        self._sent = self._stood_in = self._lost_rounds = 0
        self._has_worked = False  # This says whether any task has returned an outcome.
        if (rule := tables.ticks.user_rule.rule) and not self._has_problem:
            _check_sendable(rule.function)

    @cached_property
    def _pickled(self) -> bytes:
        """Returns the problem and the solver's name, pickled for a worker in another process."""
        return pickle.dumps((self._context.tables.ticks.problem, self._context.solver))

    @property
    def are_gone(self) -> bool:
        """Returns whether so many rounds in a row had no outcome that the search should end.

        One such round is enough if no task has ever succeeded.
        """
        return self._lost_rounds >= (_MOST_LOST_ROUNDS if self._has_worked else 1)

    def _submit(self, task: Task | Job | None, with_problem: bool) -> Future[Any]:
        """Submits a task to the executor. If the executor refuses it, the returned future holds the error.

        A task of None only prepares a worker. `with_problem` sends the pickled problem along.
        """
        try:
            return self._executor.submit(work, self._token, self._pickled if with_problem else None, task)
        except RuntimeError as error:  # The executor is broken, or shut down.
            failed = Future[Any]()
            failed.set_exception(error)
            return failed

    def _stand_in(self, task: Task | Job) -> Future[Any]:
        """Runs a task in our own threads instead of on the executor."""
        self._stood_in += 1
        return self._threads.submit(work, self._token, None, task)

    def prepare(self) -> None:
        """Asks the workers to load the problem, so that they do so while the first routes are being built."""
        calls = [self._submit(None, not self._has_problem) for _ in range(min(self._jobs, _MOST_PREPARED))]
        self._calls = calls if self._patience < math.inf else []
        self._has_problem = True

    def await_answer(self) -> Generator[None, None, None]:
        """Yields until the executor has answered a call of `prepare`, or is overdue.

        That keeps the first tasks from being made before they can start.
        """
        due = time.monotonic() + self._patience
        while self._calls and not wait(self._calls, _POLL, FIRST_COMPLETED).done and time.monotonic() < due:
            yield
        if any(call.done() for call in self._calls):
            self._calls = []  # If the call failed, the first round will tell how.

    def _is_unavailable(self) -> bool:
        """Returns whether the executor is broken or busy. It stops being busy when one of `_calls` has succeeded."""
        if any(call.done() and not _failure(call) for call in self._calls):
            self._calls = []
        return bool(self._calls or self._breakdown)

    def round(
        self, tasks: Sequence[Task | Job], seconds: float, is_late: Callable[[], bool]
    ) -> Generator[None, None, dict[int, Any]]:
        """Runs a task for each job, yields while it waits, and returns the outcomes by the number of their job.

        A task that is lost has no outcome. The tasks are meant to take `seconds`, and stand-ins take over if they are
        overdue. Once `is_late()` is true, all are stopped or given up. A failure of the user's rule is raised.
        """
        is_unavailable, due = self._is_unavailable(), time.monotonic() + seconds + self._patience
        pending = {
            self._stand_in(task) if is_unavailable else self._submit(task, not self._has_problem): job
            for job, task in enumerate(tasks)
        }
        stand_ins = set(pending) if is_unavailable else set()
        self._has_problem |= not is_unavailable
        self._sent += len(tasks)
        outcomes: dict[int, Any] = {}
        try:
            while pending:
                for future in wait(pending, _POLL).done:
                    job = pending.pop(future)
                    if isinstance(error := _failure(future), BrokenExecutor):
                        # The task stays pending, so that a stand-in takes it over below.
                        self._breakdown, pending[future] = error, job
                    elif isinstance(error, RuleFailed):
                        raise error
                    elif error:
                        self._errors.append(error)
                    elif future.result() is None:  # This worker has not seen the problem.
                        pending[self._submit(tasks[job], with_problem=True)] = job
                    else:
                        outcomes[job], self._has_worked = future.result(), True
                if pending and is_late():
                    # Tasks that run in this process return at once when stopped, and all others are given up.
                    self._context.stopped.set()
                    shares_process = isinstance(self._executor, ThreadPoolExecutor)
                    pending = {
                        f: job for f, job in pending.items() if not f.cancel() and (shares_process or f in stand_ins)
                    }
                elif (self._breakdown or time.monotonic() > due) and not stand_ins.issuperset(pending):
                    # The executor is broken or overdue, so stand-ins take over until it answers a new call.
                    for future in pending:
                        future.cancel()
                    pending = {self._stand_in(tasks[job]): job for job in pending.values()}
                    stand_ins, self._calls = set(pending), [self._submit(None, with_problem=False)]
                if pending:
                    yield
        finally:
            for future in pending:
                future.cancel()
        self._lost_rounds = 0 if outcomes else self._lost_rounds + 1
        return outcomes

    def close(self) -> None:
        """Stops the tasks that run in this process, and shuts our own threads down. A user's executor stays open."""
        self._context.stopped.set()
        for call in self._calls:
            call.cancel()
        self._threads.shutdown(cancel_futures=True)

    def report_troubles(self, is_interrupted: bool) -> None:
        """Warns of lost tasks, of the use of stand-ins, and of a search in which no round was finished.

        If tasks failed and none succeeded, it raises the first error instead.
        """
        if self._errors and not self._has_worked:
            raise self._errors[0]
        troubles = []
        if self._errors:
            cause = f"{len(self._errors)} of {self._sent} rounds of a job were lost, the first with {self._errors[0]!r}"
            if self.are_gone:
                cause += ", and the search ended early"
            troubles.append(cause)
        if self._stood_in:
            cause = f"lost a worker and broke ({self._breakdown!r})" if self._breakdown else "was busy or slow to start"
            troubles.append(f"the executor {cause}, so {self._stood_in} of {self._sent} rounds of a job ran here")
        if not self._has_worked and (is_interrupted or self._calls or (self._sent and self._patience < math.inf)):
            troubles.append("no job had ended a round, so these are only the first routes")
        for trouble in troubles:
            warnings.warn(trouble, stacklevel=4)
