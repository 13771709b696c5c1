"""Sending a round's stints to an executor, and bearing with those that are lost."""

import pickle
import uuid
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from functools import cached_property
from typing import Any

from sdtn_vrp._jobs.stint import Outcome, Site, Stint, work
from sdtn_vrp._search.tables import Tables

POLL = 0.05  # seconds
_MOST_PREPARED = 8
_PATIENCE = 3  # rounds in a row in which every stint is lost


class Crew:
    def __init__(self, executor: Executor, tables: Tables, solver: str) -> None:
        self._executor, self._token = executor, uuid.uuid4().hex
        self._site = Site(self._token, tables, solver)
        self._is_local = isinstance(executor, ThreadPoolExecutor)
        self._errors: list[BaseException] = []
        self._sent = self._barren = 0
        self.has_worked = False

    @cached_property
    def pickled(self) -> bytes:
        return pickle.dumps((self._site.tables.ticks.problem, self._site.solver))

    @property
    def is_gone(self) -> bool:
        return self._barren >= (_PATIENCE if self.has_worked else 1)

    def _submit(self, stint: Stint | None, with_problem: bool) -> Future[Any]:
        try:
            return self._executor.submit(work, self._token, self.pickled if with_problem else None, stint)
        except RuntimeError as error:  # it is broken, or shut down
            failed = Future[Any]()
            failed.set_exception(error)
            return failed

    def prepare(self, jobs: int) -> None:
        """While the first routes are being built."""
        for _ in range(min(jobs, _MOST_PREPARED)):
            self._submit(None, not self._is_local)

    def round(self, stints: list[Stint], is_late: Callable[[], bool]) -> Generator[None, None, dict[int, Outcome]]:
        """Yields while it waits, and returns the outcomes by job. Once it is late, all that can be is stopped."""
        pending = {self._submit(stint, False): job for job, stint in enumerate(stints)}
        outcomes: dict[int, Outcome] = {}
        self._sent += len(stints)
        try:
            while pending:
                for future in wait(pending, POLL).done:
                    job = pending.pop(future)
                    if error := RuntimeError("it was cancelled") if future.cancelled() else future.exception():
                        self._errors.append(error)
                    elif future.result() is None:
                        pending[self._submit(stints[job], True)] = job
                    else:
                        outcomes[job], self.has_worked = future.result(), True
                if pending and (self.has_worked or self._is_local) and is_late():
                    self._site.stopped.set()
                    pending = {future: job for future, job in pending.items() if not future.cancel()}
                if pending:
                    yield
        finally:
            for future in pending:
                self._site.stopped.set()
                future.cancel()
        self._barren = 0 if outcomes else self._barren + 1
        return outcomes

    def report_losses(self) -> None:
        if self._errors and not self.has_worked:
            raise self._errors[0]
        if self._errors:
            cause = f"{len(self._errors)} of {self._sent} rounds of a job were lost, the first with {self._errors[0]!r}"
            warnings.warn(cause + ", and the search ended early" * self.is_gone, stacklevel=4)
