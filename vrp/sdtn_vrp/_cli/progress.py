"""The progress of a search, for people at a terminal."""

import contextlib
import sys
import time
from collections.abc import Iterator

from rich import progress as bars
from rich.console import Console

from sdtn_vrp._search.driver.job import Callback, Progress

_LOG_PERIOD = 2  # seconds between lines of progress, when no terminal shows a bar


def _status(progress: Progress) -> str:
    return f"cost {progress.cost:.10g}, {progress.unassigned} left out, {progress.iterations:,} iterations"


@contextlib.contextmanager
def progress_display(quiet: bool) -> Iterator[Callback | None]:
    """On standard error: a bar at a terminal, and else a line now and then."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        columns = [bars.BarColumn(), bars.TaskProgressColumn(), bars.TextColumn("{task.description}", markup=False)]
        with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=1)
            yield lambda progress: bar.update(task, completed=progress.share, description=_status(progress))
    else:
        due = 0.0

        def log(progress: Progress) -> None:
            nonlocal due
            if time.monotonic() >= due or progress.share == 1:
                due = time.monotonic() + _LOG_PERIOD
                print(f"{progress.elapsed:6.1f} s  {_status(progress)}", file=sys.stderr, flush=True)

        yield log
