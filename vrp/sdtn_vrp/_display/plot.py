"""A solution as a picture: a map of its routes, and a timeline of each."""

import contextlib
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from sdtn._extras import require
from sdtn._io import files, writing
from sdtn_vrp._display.look import inches
from sdtn_vrp._display.page import page_of
from sdtn_vrp._display.route_map import draw_map, height_to_width
from sdtn_vrp._display.solution_view import SolutionView
from sdtn_vrp._display.timeline import draw_timeline
from sdtn_vrp._model import Problem
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._model.words import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
_WIDTH, _TIMELINE, _MARGINS = 14, 8.4, 1.4  # inches: of the picture, of a timeline beside the map, and around a panel
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "font.size": 9}


def picture_format(path: files.PathLike, others: str = "") -> str:
    """Raises now if the picture could not be drawn later."""
    require("matplotlib", "plot")
    suffix = os.fspath(path).rpartition(".")[2].lower()
    if suffix not in _FORMATS:
        raise ValueError(f"{os.fspath(path)}: a picture's name must end in .png, .svg or .pdf{others}")
    return suffix


@contextlib.contextmanager
def _warning_of_glyphs(names: Iterable[str], path: files.PathLike) -> Iterator[None]:
    """One warning with the names that the font cannot draw, in place of Matplotlib's one for each letter."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    missing = set()
    for warning in caught:
        if glyph := re.match(r"Glyph ([0-9]+) ", str(warning.message)):
            missing.add(chr(int(glyph[1])))
        elif "natively" not in str(warning.message):  # which only repeats that a script is missing
            warnings.warn(warning.message, stacklevel=6)
    if spoilt := [name for name in dict.fromkeys(names) if not missing.isdisjoint(name)]:
        advice = "name one that has them as font.family in a matplotlibrc file"
        warnings.warn(f"{os.fspath(path)}: the font lacks letters of {listed(spoilt)}; {advice}", stacklevel=6)


@contextlib.contextmanager
def picture_at(path: files.PathLike, size: tuple[float, float], names: Iterable[str]) -> Iterator["Figure"]:
    """A figure to draw on, which is then written. `names` are the user's texts in it."""
    suffix, image = picture_format(path), io.BytesIO()
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), _warning_of_glyphs(names, path):
        figure = Figure(figsize=size, layout="constrained")
        yield figure
        figure.savefig(image, format=suffix, dpi=110)
    writing.write_bytes(path, image.getvalue())


def _layout(day: SolutionView) -> tuple[tuple[float, float], dict[str, Any]]:
    """The size in inches, and a grid that gives the map a panel of its own shape: beside the timeline, or above it."""
    height = inches(len(day.plan))
    if day.problem.locations is None:
        return (_WIDTH, height), {}
    shape = min(max(height_to_width(day), 0.4), 2.5)
    if (width := max((height - _MARGINS) / shape + 0.6, _WIDTH - _TIMELINE)) <= _TIMELINE + 1:
        return (width + _TIMELINE, height), {"ncols": 2, "width_ratios": [width, _TIMELINE]}
    above = (_WIDTH - _MARGINS) * shape
    return (_WIDTH, above + _MARGINS + height), {"nrows": 2, "height_ratios": [above, height - _MARGINS]}


def check_name(path: files.PathLike) -> None:
    """Raises now if `plot` could not write this later."""
    if _is_page(path):
        require("plotly", "page")
    else:
        picture_format(path, ", or in .html for a page")


def _is_page(path: files.PathLike) -> bool:
    return os.fspath(path).lower().endswith((".html", ".htm"))


def plot(problem: Problem, solution: SolutionParts, path: files.PathLike) -> None:
    """Draws the routes at their times, or else the default schedule's. The name picks PNG, SVG, PDF or an HTML page.

    Without coordinates there is no map.
    """
    check_name(path)
    day = SolutionView(problem, solution)
    if _is_page(path):
        writing.write_text(path, page_of(day))
        return
    names = [problem.name, *(visit.id for visit in day.ticks.visits), *(vehicle.id for vehicle in problem.vehicles)]
    size, grid = _layout(day)
    with picture_at(path, size, names) as figure:
        if problem.locations is None:
            timeline = figure.subplots()
        else:
            area, timeline = figure.subplots(**grid)
            draw_map(area, day)
        draw_timeline(timeline, day)
        figure.suptitle(day.title(), fontsize=12)
