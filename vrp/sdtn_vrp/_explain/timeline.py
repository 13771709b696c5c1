"""The timeline of a solution: a row for each route."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sdtn_vrp._explain.look import LABELLED, LATE, LINK, LOAD, RIDE, WAIT, WINDOW, inches, label
from sdtn_vrp._solution import Route, Solution
from sdtn_vrp._ticks import UNBOUNDED, Ticks
from sdtn_vrp._timetable import Timetable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Segment = list[tuple[float, float]]
_Spots = dict[int, tuple[float, float]]  # the start and the row of each visit


@dataclass
class _Strokes:
    """The horizontal strokes of one kind on the timeline."""

    segments: list[Segment] = field(default_factory=list)
    colours: list[Any] = field(default_factory=list)

    def add(self, row: float, start: float, end: float, colour: Any) -> None:
        self.segments.append([(start, row), (end, row)])
        self.colours.append(colour)


def draw_timeline(axes: "Axes", table: Timetable, timed: Solution, colours: Sequence[Any]) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    ticks, routes = table.ticks, timed.routes
    first, last = min((r.start or 0 for r in routes), default=0), max((r.end or 0 for r in routes), default=1)
    strokes = {name: _Strokes() for name in ("windows", "travel", "waiting", "service", "lateness")}
    lanes = 5 if len(ticks.location) <= LABELLED else 3
    spots: _Spots = {}
    for row, (route, (kind, visits), colour) in enumerate(zip(routes, table.plan, colours, strict=True)):
        free, previous = route.start or 0, None
        for k, (stop, visit) in enumerate(zip(route.visits, visits, strict=True)):
            start, lane = stop.start or 0, row + 0.2 + 0.3 * (k % lanes) / lanes
            busy = 0 if previous is None else ticks.service[previous]
            arrival = free + (table.delay(kind, previous, visit) - busy) / ticks.scale
            strokes["travel"].add(row, free, arrival, colour)
            strokes["waiting"].add(row, arrival, start, WAIT)
            free, previous, spots[visit] = start + ticks.service[visit] / ticks.scale, visit, (start, row)
            strokes["service"].add(row, start, max(free, start + (last - first) / 400), colour)
            for low, high in (windows := _shown_windows(ticks, visit, first, last)):
                strokes["windows"].add(lane, max(low, first), min(high, 2 * last - first), WINDOW)
            if start > ticks.due[visit] / ticks.scale:
                strokes["lateness"].add(lane, ticks.due[visit] / ticks.scale, start, LATE)
            if len(ticks.location) <= LABELLED:
                if windows:
                    axes.plot([start, start], [row, lane], color=WINDOW, linewidth=0.6, zorder=1)
                axes.text(start, row - 0.17 - 0.13 * (k % 2), label(stop.id), fontsize=7, clip_on=True)
        strokes["travel"].add(row, free, route.end or 0, colour)
    height = min(72 * (inches(len(routes)) - 1.4) / max(len(routes), 1), 60)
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
    links = [[spots[link[0]], spots[link[1]]] for link in ticks.own_links if link[0] in spots and link[1] in spots]
    if links:
        axes.add_collection(LineCollection(links, colors=LINK, linewidths=0.9, alpha=min(max(15 / len(links), 0.2), 1)))
        x, y = np.concatenate(links).T
        axes.scatter(x, y, s=height / 4, color=LINK, zorder=3)
        legend.append(Line2D([], [], color=LINK, marker="o", markersize=3, linewidth=0.9, label="link"))
    legend += _draw_loads(axes, table, routes) + _draw_rides(axes, ticks, spots)
    shown = range(0, len(routes), 1 + len(routes) // 100)
    axes.set_yticks(shown, [f"{row + 1}  {label(routes[row].vehicle)}" for row in shown])
    margin = max(last - first, 1 / ticks.scale) * 0.03
    axes.set(xlim=(first - margin, last + margin), ylim=(max(len(routes), 1) - 0.4, -0.6), xlabel="time")
    axes.grid(axis="x", color="#eeeeee")
    axes.set_axisbelow(True)
    axes.legend(handles=legend, loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=8, frameon=False)


def _shown_windows(ticks: Ticks, visit: int, first: float, last: float) -> list[tuple[float, float]]:
    """A window without an end is drawn up to its due time. One that spans the whole picture would only hide others."""
    spans = [(low, ticks.due[visit] if high == UNBOUNDED else high) for low, high in ticks.windows[visit]]
    scaled = [(low / ticks.scale, high / ticks.scale) for low, high in spans if low <= high]
    return [(low, high) for low, high in scaled if low > first or high < last]


def _draw_loads(axes: "Axes", table: Timetable, routes: Sequence[Route]) -> list[Any]:
    """Above each row, as a share of the capacity in the fullest dimension. Returns the legend's entries."""
    loads, areas = table.ticks.loads, []
    alongs = [loads.along(visits) for _, visits in table.plan] if loads.vary else []
    largest = np.max([np.ones(loads.size), *(along.max(axis=0) for along in alongs)], axis=0)
    for row, ((kind, _), route, along) in enumerate(zip(table.plan, routes, alongs, strict=False)):
        full = np.where(loads.capacity[kind] < UNBOUNDED, np.maximum(loads.capacity[kind], 1), largest)
        tops = row - 0.42 * (along / full).max(axis=1)
        times = [route.start or 0, *(stop.start or 0 for stop in route.visits), route.end or 0]
        style: dict[str, Any] = {"step": "post", "color": LOAD, "linewidth": 0, "zorder": 0.7, "label": "load on board"}
        areas.append(axes.fill_between(times, row, [*tops, tops[-1]], **style))
    return areas[:1]


def _draw_rides(axes: "Axes", ticks: Ticks, spots: _Spots) -> list[Any]:
    """Arcs above each row, from the end of a pickup to its delivery. Returns the legend's entries."""
    from matplotlib.collections import LineCollection

    turn, arcs = np.linspace(0, np.pi, 17), []
    for pickup, delivery, service, *_ in (ride for ride in ticks.rides if ride[0] in spots):
        start, (end, row) = spots[pickup][0] + service / ticks.scale, spots[delivery]
        arcs.append(np.column_stack([start + (end - start) * (1 - np.cos(turn)) / 2, row - 0.3 * np.sin(turn)]))
    if not arcs:
        return []
    return [axes.add_collection(LineCollection(arcs, colors=RIDE, linewidths=0.7, alpha=0.8, label="ride"))]
