"""A solution as a picture: a map of its routes, and a timeline of each."""

import contextlib
import dataclasses
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from sdtn._extras import require
from sdtn._io import files, writing
from sdtn_vrp._explain.look import inches, label
from sdtn_vrp._explain.route_map import draw_map, height_to_width
from sdtn_vrp._explain.timeline import draw_timeline
from sdtn_vrp._model import Problem
from sdtn_vrp._model.alternatives import stakes
from sdtn_vrp._model.words import listed
from sdtn_vrp._solution import Solution
from sdtn_vrp._ticks import Routing, Ticks
from sdtn_vrp._ticks.solutions import plan_of
from sdtn_vrp._ticks.travel import NO_ROAD
from sdtn_vrp._timing.schedule import scheduled
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._timing.underway.locks import ticks_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
_WIDTH, _TIMELINE, _MARGINS = 14, 8.4, 1.4  # inches: of the picture, of a timeline beside the map, and around a panel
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


def _timed(ticks: Ticks, solution: Solution) -> tuple[Routing, Solution]:
    """The facts of a day that was planned anew need not fit the problem."""
    standing = {vehicle.id for vehicle in ticks.problem.vehicles if vehicle.drives_empty}
    routes = [route for route in solution.routes if route.visits or route.vehicle in standing]
    solution = dataclasses.replace(solution, routes=routes)
    plan = plan_of(ticks, solution)
    changes = [sum(len(stop.drop) + len(stop.collect) or 1 for stop in route.visits) for route in routes]
    fits = [len(visits) for _, visits in plan] == changes
    if fits and solution.now is None:
        net = Timetable(ticks, plan).net
        fits = net.solve() and net.earliest_schedule().max(initial=0) < NO_ROAD // 2
    if not fits:
        raise ValueError("these routes do not fit the problem; check() says why")
    times = (time for route in routes for time in (route.start, route.end, *(stop.start for stop in route.visits)))
    if None in (solution.cost, *times):
        return _timed(ticks, scheduled(ticks, plan, {}))
    return plan, solution


def _layout(problem: Problem, routes: int) -> tuple[tuple[float, float], dict[str, Any]]:
    """The size in inches, and a grid that gives the map a panel of its own shape: beside the timeline, or above it."""
    height = inches(routes)
    if problem.locations is None:
        return (_WIDTH, height), {}
    shape = min(max(height_to_width(problem), 0.4), 2.5)
    if (width := max((height - _MARGINS) / shape + 0.6, _WIDTH - _TIMELINE)) <= _TIMELINE + 1:
        return (width + _TIMELINE, height), {"ncols": 2, "width_ratios": [width, _TIMELINE]}
    above = (_WIDTH - _MARGINS) * shape
    return (_WIDTH, above + _MARGINS + height), {"nrows": 2, "height_ratios": [above, height - _MARGINS]}


def plot(problem: Problem, solution: Solution, path: files.PathLike) -> None:
    """Draws the routes as PNG, SVG or PDF by the name, at their times or else the default schedule's.

    Without coordinates there is no map.
    """
    picture_format(path)
    import matplotlib

    ticks = ticks_of(problem)
    plan, timed = _timed(ticks, solution)
    palette = matplotlib.colormaps["tab10"]
    colours = [palette((0, 1, 2, 4, 9, 5, 8, 7)[number % 8]) for number in range(len(plan))]
    names = [
        problem.name,
        *(visit.id for visit in ticks.visits),
        *(vehicle.id for vehicle in problem.vehicles),
    ]
    size, grid = _layout(problem, len(plan))
    with picture_at(path, size, names) as figure:
        if problem.locations is None:
            timeline = figure.subplots()
        else:
            area, timeline = figure.subplots(**grid)
            draw_map(area, ticks, plan, colours)
        draw_timeline(timeline, ticks, plan, timed, colours)
        count = sum(visit < ticks.own_count for _, visits in plan for visit in visits)
        served = f"{count} of {len(set(stakes(problem).values()))} visits on {len(plan)} routes"
        figure.suptitle(f"{label(problem.name, 60) or 'Routes'}: cost {timed.cost:.8g}, {served}", fontsize=12)
