"""What the pictures of the profiler and the study share."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sdtn._io import files
from sdtn._io.terminal import printable
from sdtn_vrp._display.plot import picture_at

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextlib.contextmanager
def figure_at(path: files.PathLike, title: str, size: tuple[float, float]) -> Iterator["Figure"]:
    with picture_at(path, size, [title]) as figure:
        figure.suptitle(printable(title))
        yield figure


def log_scale(axis: Any) -> None:
    """Plain numbers, since the style treats no text as mathematics."""
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axis.set_minor_formatter("")
