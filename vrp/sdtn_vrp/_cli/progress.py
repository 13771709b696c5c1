"""Shows the progress of a search, or of fetching roads from a server, on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich import progress as bars
from rich.console import Console

from sdtn_vrp._search.driver.job import Callback, Progress

_LOG_PERIOD = 2  # Without a terminal, lines of progress are this many seconds apart.


def _status(progress: Progress) -> str:
    return f"cost {progress.cost:.10g}, {progress.unassigned} left out, {progress.iterations:,} iterations"


@contextlib.contextmanager
def _display(quiet: bool) -> Iterator[Callable[[float, str], None] | None]:
    """Yields a function that shows the share of the work done, from 0 to 1, and a status text. Yields None if `quiet`.

    On a terminal the function updates a bar. Otherwise it prints a line, but at most one in `_LOG_PERIOD` seconds
    unless the share is 1.
    """
    if quiet:
        yield None
    elif sys.stderr.isatty():
        columns = [bars.BarColumn(), bars.TaskProgressColumn(), bars.TextColumn("{task.description}", markup=False)]
        with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=1)
            yield lambda share, status: bar.update(task, completed=share, description=status)
    else:
        started = next_line_at = time.monotonic()

        def log(share: float, status: str) -> None:
            nonlocal next_line_at
            if (now := time.monotonic()) >= next_line_at or share == 1:
                next_line_at = now + _LOG_PERIOD
                print(f"{now - started:6.1f} s  {status}", file=sys.stderr, flush=True)

        yield log


@contextlib.contextmanager
def progress_display(quiet: bool) -> Iterator[Callback | None]:
    """Yields a callback for `solve` that shows the progress of the search, or None if `quiet`."""
    with _display(quiet) as show:
        yield (lambda progress: show(progress.share, _status(progress))) if show else None


@contextlib.contextmanager
def roads_display(quiet: bool) -> Iterator[Callable[[int, int], None] | None]:
    """Yields a callback for `with_roads` that shows how many pairs of places have arrived, or None if `quiet`."""
    with _display(quiet) as show:
        yield (
            (lambda done, pairs: show(done / pairs, f"roads: {done:,} of {pairs:,} pairs of places")) if show else None
        )
