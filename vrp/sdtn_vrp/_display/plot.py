"""Draws a solution as a picture with a map and a timeline, or writes it as a page."""

import contextlib
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from sdtn._extras import require
from sdtn._io import files, writing
from sdtn_vrp._display.look import timeline_inches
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
# These are in inches: the picture's width, that of a timeline beside the map, and the margins around a panel.
_WIDTH, _TIMELINE, _MARGINS = 14, 8.4, 1.4
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "font.size": 9}


def picture_format(path: files.PathLike, others: str = "") -> str:
    """Returns the format that the path's suffix names. Raises an error if it names none, or if Matplotlib is missing.

    `others` is added to the list of allowed suffixes in that error.
    """
    require("matplotlib", "plot")
    suffix = os.fspath(path).rpartition(".")[2].lower()
    if suffix not in _FORMATS:
        raise ValueError(f"{os.fspath(path)}: a picture's name must end in .png, .svg or .pdf{others}")
    return suffix


@contextlib.contextmanager
def _warning_of_glyphs(names: Iterable[str], path: files.PathLike) -> Iterator[None]:
    """Replaces Matplotlib's warning for each letter that the font lacks by one warning, which lists the affected
    `names`.
    """
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    missing = set()
    for warning in caught:
        if glyph := re.match(r"Glyph ([0-9]+) ", str(warning.message)):
            missing.add(chr(int(glyph[1])))
        elif "natively" not in str(warning.message):  # That warning only repeats that a script is missing.
            warnings.warn(warning.message, stacklevel=6)
    if affected := [name for name in dict.fromkeys(names) if not missing.isdisjoint(name)]:
        advice = "name one that has them as font.family in a matplotlibrc file"
        warnings.warn(f"{os.fspath(path)}: the font lacks letters of {listed(affected)}; {advice}", stacklevel=6)


@contextlib.contextmanager
def picture_at(path: files.PathLike, size: tuple[float, float], names: Iterable[str]) -> Iterator["Figure"]:
    """Yields a figure of this size in inches to draw on, and writes it to `path` afterwards.

    `names` are the user's texts in it, which a warning lists if the font can't draw them.
    """
    suffix, image = picture_format(path), io.BytesIO()
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), _warning_of_glyphs(names, path):
        figure = Figure(figsize=size, layout="constrained")
        yield figure
        figure.savefig(image, format=suffix, dpi=110)
    writing.write_bytes(path, image.getvalue())


def _layout(view: SolutionView) -> tuple[tuple[float, float], dict[str, Any]]:
    """Returns the picture's size in inches, and the arguments for Matplotlib's grid of panels.

    The map gets a panel of its own shape. That lies beside the timeline, or above it if it would be too wide.
    """
    height = timeline_inches(len(view.routing) + len(view.problem.resources))
    if view.problem.locations is None:
        return (_WIDTH, height), {}
    map_aspect = min(max(height_to_width(view), 0.4), 2.5)
    if (width := max((height - _MARGINS) / map_aspect + 0.6, _WIDTH - _TIMELINE)) <= _TIMELINE + 1:
        return (width + _TIMELINE, height), {"ncols": 2, "width_ratios": [width, _TIMELINE]}
    map_height = (_WIDTH - _MARGINS) * map_aspect
    return (_WIDTH, map_height + _MARGINS + height), {"nrows": 2, "height_ratios": [map_height, height - _MARGINS]}


def check_name(path: files.PathLike) -> None:
    """Raises an error if `plot` does not know the path's suffix, or lacks the library for that format.

    That lets a command fail before its search. It does not test whether the path is writable.
    """
    if _is_page(path):
        require("plotly", "page")
    else:
        picture_format(path, ", or in .html for a page")


def _is_page(path: files.PathLike) -> bool:
    return os.fspath(path).lower().endswith((".html", ".htm"))


def plot(problem: Problem, solution: SolutionParts, path: files.PathLike) -> None:
    """Draws a map and a timeline of a solution. The suffix of `path` picks PNG, SVG, PDF or an HTML page.

    A solution that lacks times is drawn with the default schedule. Without coordinates there is no map.
    """
    check_name(path)
    view = SolutionView(problem, solution)
    if _is_page(path):
        writing.write_text(path, page_of(view))
        return
    names = [problem.name, *(visit.id for visit in view.ticks.visits), *(vehicle.id for vehicle in problem.vehicles)]
    size, grid = _layout(view)
    with picture_at(path, size, names) as figure:
        if problem.locations is None:
            timeline = figure.subplots()
        else:
            area, timeline = figure.subplots(**grid)
            draw_map(area, view)
        draw_timeline(timeline, view)
        figure.suptitle(view.title(), fontsize=12)
