"""What the pictures of the profiler and the study share."""

import contextlib
import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sdtn._io import files, writing
from sdtn._io.terminal import printable
from sdtn_vrp._explain.plot import STYLE, picture_format, warning_of_glyphs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextlib.contextmanager
def figure_at(path: files.PathLike, title: str, size: tuple[float, float]) -> Iterator["Figure"]:
    suffix, picture = picture_format(path), io.BytesIO()
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(STYLE), warning_of_glyphs([title], path):
        figure = Figure(figsize=size, layout="constrained")
        figure.suptitle(printable(title))
        yield figure
        figure.savefig(picture, format=suffix, dpi=110)
    writing.write_bytes(path, picture.getvalue())


def log_scale(axis: Any) -> None:
    """Plain numbers, since the style treats no text as mathematics."""
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axis.set_minor_formatter("")
