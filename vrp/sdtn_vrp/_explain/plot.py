"""A solution as a picture: a map of its routes, and a timeline of each."""

import contextlib
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sdtn._extras import require
from sdtn._io import files, writing
from sdtn._io.terminal import printable
from sdtn_vrp._explain.phrases import listed
from sdtn_vrp._model import Problem
from sdtn_vrp._solution import Solution
from sdtn_vrp._ticks import NO_ROAD, UNBOUNDED, Ticks
from sdtn_vrp._timetable import Timetable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("png", "svg", "pdf")
_LABELLED = 60  # visits; more names than this would hide each other
_LINK, _WINDOW, _WAIT, _LATE = "#c2185b", "#8fa3ad", "#777777", "#d32f2f"
STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "font.size": 9}

Segment = list[tuple[float, float]]


def picture_format(path: files.PathLike) -> str:
    """Raises now if the picture could not be drawn later."""
    require("matplotlib", "plot")
    suffix = os.fspath(path).rpartition(".")[2].lower()
    if suffix not in _FORMATS:
        raise ValueError(f"{os.fspath(path)}: a picture's name must end in .png, .svg or .pdf")
    return suffix


@contextlib.contextmanager
def warning_of_glyphs(names: Iterable[str], path: files.PathLike) -> Iterator[None]:
    """One warning with the names that the font cannot draw, in place of Matplotlib's one for each letter."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    missing = set()
    for warning in caught:
        if glyph := re.match(r"Glyph ([0-9]+) ", str(warning.message)):
            missing.add(chr(int(glyph[1])))
        elif "natively" not in str(warning.message):  # which only repeats that a script is missing
            warnings.warn(warning.message, stacklevel=4)
    if spoilt := [name for name in dict.fromkeys(names) if not missing.isdisjoint(name)]:
        advice = "name one that has them as font.family in a matplotlibrc file"
        warnings.warn(f"{os.fspath(path)}: the font lacks letters of {listed(spoilt)}; {advice}", stacklevel=4)


def plot(problem: Problem, solution: Solution, path: files.PathLike) -> None:
    """Draws the routes at their earliest times, as PNG, SVG or PDF by the name. Without coordinates there is no map."""
    suffix = picture_format(path)
    import matplotlib
    from matplotlib.figure import Figure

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
    with matplotlib.rc_context(STYLE), warning_of_glyphs(names, path):
        figure = Figure(figsize=(14, _inches(len(plan))), layout="constrained")
        if problem.locations is None:
            timeline = figure.subplots()
        else:
            chart, timeline = figure.subplots(1, 2, width_ratios=[2, 3])
            _draw_map(chart, table, colours)
        _draw_timeline(timeline, table, timed, colours)
        served = f"{len(table.points)} of {len(problem.visits)} visits on {len(plan)} routes"
        figure.suptitle(f"{_label(problem.name, 60) or 'Routes'}: cost {timed.cost:.8g}, {served}", fontsize=12)
        image = io.BytesIO()
        figure.savefig(image, format=suffix, dpi=110)
    writing.write_bytes(path, image.getvalue())


def _inches(routes: int) -> float:
    return min(max(4.8, 1.5 + 0.3 * routes), 24)


def _label(text: str, length: int = 24) -> str:
    return printable(text if len(text) <= length else text[: length - 1] + "…")


def _draw_map(axes: "Axes", table: Timetable, colours: Sequence[Any]) -> None:
    problem, location = table.ticks.problem, np.array(table.ticks.location, int)
    assert problem.locations is not None
    size = min(max(3000 / max(len(location), 1), 2), 28)
    for (kind, visits), colour in zip(table.plan, colours, strict=True):
        vehicle = problem.vehicles[kind]
        x, y = problem.locations[[vehicle.start, *location[visits], vehicle.end]].T
        axes.plot(x[1:-1], y[1:-1], color=colour, linewidth=min(size / 10 + 0.5, 1.6), marker="o", markersize=size**0.5)
        for leg in (slice(0, 2), slice(-2, None)):
            axes.plot(x[leg], y[leg], color=colour, linewidth=0.7, linestyle="--", alpha=0.6)
    depots = sorted({place for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end)})
    linked = sorted({visit for link in table.links.values() for visit in link[:2]})
    out = [visit for visit in range(len(location)) if visit not in table.points]
    marks: list[tuple[str, Any, dict[str, Any]]] = [
        ("depot", depots, {"marker": "s", "s": 60, "color": "black"}),
        ("linked", location[linked], {"s": 4 * size, "facecolors": "none", "edgecolors": _LINK, "linewidths": 0.8}),
        ("left out", location[out], {"marker": "x", "s": 50, "color": _LATE}),
    ]
    for name, places, style in marks:
        if len(places):
            axes.scatter(*problem.locations[places].T, label=name, zorder=3, **style)
    names: dict[int, list[str]] = {}
    for visit in problem.visits if len(location) <= _LABELLED else ():
        names.setdefault(visit.location, []).append(_label(visit.id))
    for place, ids in names.items():
        x, y = problem.locations[place]
        axes.annotate("\n".join(ids), (x, y), xytext=(6, 4), textcoords="offset points", fontsize=7)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.1)
    if depots:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=3, frameon=False)


@dataclass
class _Strokes:
    """The horizontal strokes of one kind on the timeline."""

    segments: list[Segment] = field(default_factory=list)
    colours: list[Any] = field(default_factory=list)

    def add(self, row: float, start: float, end: float, colour: Any) -> None:
        self.segments.append([(start, row), (end, row)])
        self.colours.append(colour)


def _draw_timeline(axes: "Axes", table: Timetable, timed: Solution, colours: Sequence[Any]) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    ticks, routes = table.ticks, timed.routes
    first, last = min((r.start or 0 for r in routes), default=0), max((r.end or 0 for r in routes), default=1)
    strokes = {name: _Strokes() for name in ("windows", "travel", "waiting", "service", "lateness")}
    lanes = 5 if len(ticks.location) <= _LABELLED else 3
    spots: dict[int, tuple[float, float]] = {}
    for row, (route, (kind, visits), colour) in enumerate(zip(routes, table.plan, colours, strict=True)):
        free, previous = route.start or 0, None
        for k, (stop, visit) in enumerate(zip(route.visits, visits, strict=True)):
            start, lane = stop.start or 0, row + 0.2 + 0.3 * (k % lanes) / lanes
            busy = 0 if previous is None else ticks.service[previous]
            arrival = free + (table.delay(kind, previous, visit) - busy) / ticks.scale
            strokes["travel"].add(row, free, arrival, colour)
            strokes["waiting"].add(row, arrival, start, _WAIT)
            free, previous, spots[visit] = start + ticks.service[visit] / ticks.scale, visit, (start, row)
            strokes["service"].add(row, start, max(free, start + (last - first) / 400), colour)
            for low, high in _shown_windows(ticks, visit):
                strokes["windows"].add(lane, max(low, first), min(high, 2 * last - first), _WINDOW)
            if start > ticks.due[visit] / ticks.scale:
                strokes["lateness"].add(lane, ticks.due[visit] / ticks.scale, start, _LATE)
            if len(ticks.location) <= _LABELLED:
                if _shown_windows(ticks, visit):
                    axes.plot([start, start], [row, lane], color=_WINDOW, linewidth=0.6, zorder=1)
                axes.text(start, row - 0.17 - 0.13 * (k % 2), _label(stop.id), fontsize=7, clip_on=True)
        strokes["travel"].add(row, free, route.end or 0, colour)
    height = min(72 * (_inches(len(routes)) - 1.4) / max(len(routes), 1), 60)
    widths = {"windows": height / 22, "travel": height / 30, "waiting": height / 50, "service": height / 4}
    legend = []
    for name, own in strokes.items():
        style = ":" if name == "waiting" else "-"
        width = max(widths.get(name, height / 22), 0.4)
        axes.add_collection(LineCollection(own.segments, colors=own.colours, linewidths=width, linestyles=style))
        if own.segments:
            sample: dict[str, Any] = {
                "linewidth": 7 if name == "service" else 1.8,
                "linestyle": style,
                "solid_capstyle": "butt",
            }
            legend.append(Line2D([], [], color=own.colours[0], label=name, **sample))
    links = [[spots[link[0]], spots[link[1]]] for link in dict.fromkeys(table.links.values())]
    if links:
        axes.add_collection(
            LineCollection(links, colors=_LINK, linewidths=0.9, alpha=min(max(15 / len(links), 0.2), 1))
        )
        x, y = np.concatenate(links).T
        axes.scatter(x, y, s=height / 4, color=_LINK, zorder=3)
        legend.append(Line2D([], [], color=_LINK, marker="o", markersize=3, linewidth=0.9, label="link"))
    shown = range(0, len(routes), 1 + len(routes) // 100)
    axes.set_yticks(shown, [f"{row + 1}  {_label(routes[row].vehicle)}" for row in shown])
    margin = max(last - first, 1 / ticks.scale) * 0.03
    axes.set(xlim=(first - margin, last + margin), ylim=(max(len(routes), 1) - 0.4, -0.6), xlabel="time")
    axes.grid(axis="x", color="#eeeeee")
    axes.set_axisbelow(True)
    axes.legend(handles=legend, loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=6, frameon=False)


def _shown_windows(ticks: Ticks, visit: int) -> list[tuple[float, float]]:
    """A window without an end is drawn up to its due time, and one without any bound is not drawn."""
    spans = [(low, ticks.due[visit] if high == UNBOUNDED else high) for low, high in ticks.windows[visit]]
    return [(low / ticks.scale, high / ticks.scale) for low, high in spans if low <= high < low + 2 * UNBOUNDED]
