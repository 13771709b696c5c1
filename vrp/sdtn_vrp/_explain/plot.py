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
from sdtn_vrp._explain.look import inches, label
from sdtn_vrp._explain.phrases import listed
from sdtn_vrp._explain.route_map import draw_map
from sdtn_vrp._explain.timeline import draw_timeline
from sdtn_vrp._model import Problem
from sdtn_vrp._solution import Solution
from sdtn_vrp._ticks import NO_ROAD, Ticks
from sdtn_vrp._timetable import Timetable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "font.size": 9}


def picture_format(path: files.PathLike) -> str:
    """Raises now if the picture could not be drawn later."""
    require("matplotlib", "plot")
    suffix = os.fspath(path).rpartition(".")[2].lower()
    if suffix not in _FORMATS:
        raise ValueError(f"{os.fspath(path)}: a picture's name must end in .png, .svg or .pdf")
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


def plot(problem: Problem, solution: Solution, path: files.PathLike) -> None:
    """Draws the routes at their earliest times, as PNG, SVG or PDF by the name. Without coordinates there is no map."""
    picture_format(path)
    import matplotlib

    ticks = Ticks(problem)
    plan = [route for route in ticks.plan_of(solution) if route[1]]
    table = Timetable(ticks, plan)
    known = sum(len(visits) for _, visits in plan) == sum(len(route.visits) for route in solution.routes)
    if not (known and table.net.solve() and table.net.earliest_schedule().max(initial=0) < NO_ROAD // 2):
        raise ValueError("these routes do not fit the problem; check() says why")
    timed = table.solution()
    palette = matplotlib.colormaps["tab10"]
    colours = [palette((0, 1, 2, 4, 9, 5, 8, 7)[number % 8]) for number in range(len(plan))]
    names = [problem.name, *ticks.index, *(vehicle.id for vehicle in problem.vehicles)]
    with picture_at(path, (14, inches(len(plan))), names) as figure:
        if problem.locations is None:
            timeline = figure.subplots()
        else:
            chart, timeline = figure.subplots(1, 2, width_ratios=[2, 3])
            draw_map(chart, table, colours)
        draw_timeline(timeline, table, timed, colours)
        served = f"{len(table.points)} of {len(problem.visits)} visits on {len(plan)} routes"
        figure.suptitle(f"{label(problem.name, 60) or 'Routes'}: cost {timed.cost:.8g}, {served}", fontsize=12)
