"""Holds the Matplotlib helpers that the plots of the profiler and of the study share."""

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
    """Yields a figure with this title, and writes it to `path` when the `with` block ends. `size` is in inches."""
    with picture_at(path, size, [title]) as figure:
        figure.suptitle(printable(title))
        yield figure


def log_scale(axis: Any) -> None:
    """Labels a logarithmic axis with plain numbers. Minor ticks get labels only if it spans less than a power of ten.

    Matplotlib's default labels are mathematical text, which our style does not render. The caller sets the scale.
    """

    def minor_label(value: float, _: object) -> str:
        low, high = axis.get_view_interval()
        return f"{value:,.10g}" if high < 10 * low else ""

    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axis.set_minor_formatter(minor_label)
