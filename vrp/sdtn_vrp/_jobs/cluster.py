"""Wraps a Dask cluster as a plain `Executor`, which reports a lost task or a lack of workers as a ConnectionError."""

import asyncio
import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from typing import Any, TypeVar

from sdtn._extras import require

_T = TypeVar("_T")
_PATIENCE = 10.0  # We wait this many seconds for a scheduler to answer, and for a worker to come.
_POLL = 0.2  # The cluster is asked for its workers at intervals of this many seconds.


class _Cluster(Executor):
    """Runs tasks on a Dask client, and fails them once the cluster has had no worker for a while.

    Dask's own executor would wait for ever then, and in silence.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._tasks: dict[Future[Any], Any] = {}  # This maps each unfinished future of ours to Dask's.
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def submit(self, function: Callable[..., _T], /, *arguments: Any, **options: Any) -> Future[_T]:
        future: Future[_T] = Future()
        # `pure=False` keeps Dask from treating two calls with equal arguments as one task.
        self._tasks[future] = task = self._client.submit(function, *arguments, pure=False, **options)
        future.add_done_callback(lambda _: self._withdraw(future))
        task.add_done_callback(lambda _: self._collect(future, task))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed.set()
        self._watcher.join(_POLL if wait else 0)

    def _withdraw(self, future: Future[Any]) -> None:
        """Releases Dask's task if our future was cancelled. Dask drops a task that nobody refers to."""
        if future.cancelled() and (task := self._tasks.pop(future, None)):
            task.release()

    def _collect(self, future: Future[Any], task: Any) -> None:
        """Passes a finished task's result or error on to our future. Dask's own errors become a ConnectionError."""
        try:
            outcome = task.result()
        except (Exception, asyncio.CancelledError) as error:
            is_lost = type(error).__module__.startswith("distributed")
            self._fail(future, ConnectionError(f"a job was lost at {self._address}: {error}") if is_lost else error)
        else:
            self._tasks.pop(future, None)
            with contextlib.suppress(InvalidStateError):
                future.set_result(outcome)

    def _fail(self, future: Future[Any], error: BaseException) -> None:
        self._tasks.pop(future, None)
        with contextlib.suppress(InvalidStateError):
            future.set_exception(error)

    def _watch(self) -> None:
        """Runs in a thread until shutdown, and fails all tasks that have had no worker for `_PATIENCE` seconds."""
        last_healthy = time.monotonic()
        while not self._closed.wait(_POLL):
            with contextlib.suppress(Exception):  # A scheduler that does not answer counts as having no workers.
                if not self._tasks or self._client.nthreads():
                    last_healthy = time.monotonic()
            if time.monotonic() - last_healthy > _PATIENCE:
                cause = f"the Dask cluster at {self._address} has had no worker for {_PATIENCE:g} s; start one"
                for future in list(self._tasks):
                    self._fail(future, ConnectionError(cause))


@contextlib.contextmanager
def as_executor(given: Any) -> Iterator[Executor | None]:
    """Yields the user's `executor` argument as an `Executor`, or None if it is None.

    A Dask client is wrapped for the length of the block. Raises an error for anything that can't run our jobs.
    """
    if "distributed" in sys.modules and isinstance(given, sys.modules["distributed"].Client):
        with _Cluster(given, getattr(given.scheduler, "address", "its scheduler")) as executor:
            yield executor
    elif any(kind.__name__ == "InterpreterPoolExecutor" for kind in type(given).__mro__):
        cause = "NumPy and the engine can't be loaded in a second interpreter of one process"
        raise ValueError(f"InterpreterPoolExecutor is not supported, since {cause}; use threads or processes")
    elif given is None or callable(getattr(given, "submit", None)):
        yield given
    else:
        raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask Client, not {given!r}")


@contextlib.contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    """Connects to the Dask scheduler at this address, and yields an executor for it. An address of None yields None."""
    if address is None:
        yield None
        return
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {address} ({error})") from None
    with client, _Cluster(client, address) as executor:
        yield executor
