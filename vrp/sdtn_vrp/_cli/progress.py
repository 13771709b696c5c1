"""The progress of a search and of asking for roads, for people at a terminal."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich import progress as bars
from rich.console import Console

from sdtn_vrp._search.driver.job import Callback, Progress

_LOG_PERIOD = 2  # seconds between lines of progress, when no terminal shows a bar


def _status(progress: Progress) -> str:
    return f"cost {progress.cost:.10g}, {progress.unassigned} left out, {progress.iterations:,} iterations"


@contextlib.contextmanager
def _display(quiet: bool) -> Iterator[Callable[[float, str], None] | None]:
    """Of a share and a status, on standard error: a bar at a terminal, and else a line now and then."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        columns = [bars.BarColumn(), bars.TaskProgressColumn(), bars.TextColumn("{task.description}", markup=False)]
        with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=1)
            yield lambda share, status: bar.update(task, completed=share, description=status)
    else:
        started = due = time.monotonic()

        def log(share: float, status: str) -> None:
            nonlocal due
            if (now := time.monotonic()) >= due or share == 1:
                due = now + _LOG_PERIOD
                print(f"{now - started:6.1f} s  {status}", file=sys.stderr, flush=True)

        yield log


@contextlib.contextmanager
def progress_display(quiet: bool) -> Iterator[Callback | None]:
    with _display(quiet) as show:
        yield (lambda progress: show(progress.share, _status(progress))) if show else None


@contextlib.contextmanager
def roads_display(quiet: bool) -> Iterator[Callable[[int, int], None] | None]:
    with _display(quiet) as show:
        yield (
            (lambda done, pairs: show(done / pairs, f"roads: {done:,} of {pairs:,} pairs of places")) if show else None
        )
