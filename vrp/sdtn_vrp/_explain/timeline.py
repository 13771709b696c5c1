"""The timeline of a solution: a row for each route."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sdtn_vrp._explain.look import (
    BREAK,
    EARLY,
    HANDOVER,
    LABELLED,
    LATE,
    LINK,
    LOAD,
    RELOAD,
    REST,
    RIDE,
    RUSH,
    SETUP,
    WAIT,
    WINDOW,
    inches,
    label,
    legend_below,
)
from sdtn_vrp._solution import Route, Solution
from sdtn_vrp._ticks import UNBOUNDED, Routing, Ticks
from sdtn_vrp._ticks.drives import slowdowns
from sdtn_vrp._ticks.itinerary import Step, itinerary
from sdtn_vrp._ticks.solutions import visits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = ("windows", "travel", "waiting", "set-up", "service", "reload", "rest", "break", "lateness", "earliness")
Segment = list[tuple[float, float]]
_Spots = dict[int, tuple[float, float]]  # the start and the row of each visit


@dataclass
class _Strokes:
    """The horizontal strokes of one kind on the timeline."""

    segments: list[Segment] = field(default_factory=list)
    colours: list[Any] = field(default_factory=list)

    def add(self, row: float, start: float, end: float, colour: Any) -> None:
        if start <= end and (start < end or colour == WINDOW):
            self.segments.append([(start, row), (end, row)])
            self.colours.append(colour)


@dataclass
class _Rows:
    """Collects the strokes of the routes, and writes their names."""

    axes: "Axes"
    ticks: Ticks
    first: float
    last: float
    strokes: dict[str, _Strokes] = field(default_factory=lambda: {name: _Strokes() for name in _KINDS})
    spots: _Spots = field(default_factory=dict)

    def add_route(self, row: int, steps: list[Step], colour: Any) -> None:
        ticks, strokes = self.ticks, self.strokes
        for before, step in itertools.pairwise(steps):
            times = step.free, step.arrival, step.start - step.setup, step.start, step.end
            free, arrival, ready, start, end = (time / ticks.scale for time in times)
            strokes["travel"].add(row, free, arrival, colour)
            strokes["waiting"].add(row, arrival, ready, WAIT)
            strokes["set-up"].add(row, ready, start, SETUP)
            if step.is_pause:
                strokes[step.what].add(row, start, end, REST if step.what == "rest" else BREAK)
            elif step.visit is not None:
                what, own = ("reload", RELOAD) if step.what == "reload" else ("service", colour)
                strokes[what].add(row, start, max(end, start + (self.last - self.first) / 400), own)
                self.spots[step.visit] = start, row
                if step.stop is not before.stop:
                    self.add_visit(row, step.leg, step.visit, start)

    def add_visit(self, row: int, rank: int, visit: int, start: float) -> None:
        ticks, is_labelled = self.ticks, self.ticks.own_count <= LABELLED
        lanes = 5 if is_labelled else 3
        lane = row + 0.2 + 0.3 * (rank % lanes) / lanes
        for low, high in (windows := _shown_windows(ticks, visit, self.first, self.last)):
            self.strokes["windows"].add(lane, max(low, self.first), min(high, 2 * self.last - self.first), WINDOW)
        due = min(ticks.due[visit], max((high for _, high in ticks.windows[visit]), default=UNBOUNDED))
        self.strokes["lateness"].add(lane, due / ticks.scale, start, LATE)
        if (wanted := ticks.visits[visit].wanted_from) is not None:
            self.strokes["earliness"].add(lane, start, wanted, EARLY)
        if is_labelled:
            if windows:
                self.axes.plot([start, start], [row, lane], color=WINDOW, linewidth=0.6, zorder=1)
            name = label(ticks.visits[visit].id)
            self.axes.text(start, row - 0.17 - 0.13 * (rank % 2), name, fontsize=7, clip_on=True)


def draw_timeline(axes: "Axes", ticks: Ticks, plan: Routing, timed: Solution, colours: Sequence[Any]) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    routes = timed.routes
    first, last = min((r.start or 0 for r in routes), default=0), max((r.end or 0 for r in routes), default=1)
    rows = _Rows(axes, ticks, first, last)
    for row, (route, (kind, visits), colour) in enumerate(zip(routes, plan, colours, strict=True)):
        rows.add_route(row, itinerary(ticks, kind, visits, route), colour)
    strokes, spots = rows.strokes, rows.spots
    height = min(72 * (inches(len(routes)) - 1.4) / max(len(routes), 1), 60)
    widths = {"windows": height / 22, "travel": height / 30, "waiting": height / 50, "service": height / 4}
    widths |= {"break": height / 6, "rest": height / 4.5, "set-up": height / 6, "reload": height / 3}
    legend = []
    for name, own in strokes.items():
        style = ":" if name == "waiting" else "-"
        width = max(widths.get(name, height / 22), 0.4)
        axes.add_collection(LineCollection(own.segments, colors=own.colours, linewidths=width, linestyles=style))
        if own.segments:
            sample: dict[str, Any] = {
                "linewidth": 7 if name in ("service", "break", "rest", "set-up", "reload") else 1.8,
                "linestyle": style,
                "solid_capstyle": "butt",
            }
            legend.append(Line2D([], [], color=own.colours[0], label=name, **sample))
    for name, colour, pairs in (("link", LINK, ticks.own_links), ("hand-over", HANDOVER, ticks.handovers)):
        if links := [[spots[link[0]], spots[link[1]]] for link in pairs if link[0] in spots and link[1] in spots]:
            alpha = min(max(15 / len(links), 0.2), 1)
            axes.add_collection(LineCollection(links, colors=colour, linewidths=0.9, alpha=alpha))
            x, y = np.concatenate(links).T
            axes.scatter(x, y, s=height / 4, color=colour, zorder=3)
            legend.append(Line2D([], [], color=colour, marker="o", markersize=3, linewidth=0.9, label=name))
    legend += _draw_loads(axes, ticks, plan, routes) + _draw_rides(axes, ticks, plan, spots)
    legend += _draw_traffic(axes, ticks, plan, first, last)
    if timed.now is not None:
        legend.append(axes.axvline(timed.now, color="black", linewidth=0.8, linestyle="--", label="now"))
    shown = range(0, len(routes), 1 + len(routes) // 100)
    axes.set_yticks(shown, [f"{row + 1}  {label(routes[row].vehicle)}" for row in shown])
    margin = max(last - first, 1 / ticks.scale) * 0.03
    axes.set(xlim=(first - margin, last + margin), ylim=(max(len(routes), 1) - 0.4, -0.6), xlabel="time")
    axes.grid(axis="x", color="#eeeeee")
    axes.set_axisbelow(True)
    legend_below(axes, handles=legend, ncols=6)


def _shown_windows(ticks: Ticks, visit: int, first: float, last: float) -> list[tuple[float, float]]:
    """A window without an end is drawn up to its due time. One that spans the whole picture would only hide others."""
    spans = [(low, ticks.due[visit] if high == UNBOUNDED else high) for low, high in ticks.windows[visit]]
    scaled = [(low / ticks.scale, high / ticks.scale) for low, high in spans if low <= high]
    return [(low, high) for low, high in scaled if low > first or high < last]


def _draw_loads(axes: "Axes", ticks: Ticks, plan: Routing, routes: Sequence[Route]) -> list[Any]:
    """Above each row, as a share of the capacity in the fullest dimension. Returns the legend's entries."""
    loads, areas = ticks.loads, []
    alongs = [loads.along(visits) for _, visits in plan] if loads.vary else []
    largest = np.max([np.ones(loads.size), *(along.max(axis=0) for along in alongs)], axis=0)
    for row, ((kind, _), route, along) in enumerate(zip(plan, routes, alongs, strict=False)):
        full = np.where(loads.capacity[kind] < UNBOUNDED, np.maximum(loads.capacity[kind], 1), largest)
        tops = row - 0.42 * (along / full).max(axis=1)
        starts = (stop.start or 0 for stop in route.visits for _ in visits_of(ticks, stop))
        times = [route.start or 0, *starts, route.end or 0]
        style: dict[str, Any] = {"step": "post", "color": LOAD, "linewidth": 0, "zorder": 0.7, "label": "load on board"}
        areas.append(axes.fill_between(times, row, [*tops, tops[-1]], **style))
    return areas[:1]


def _draw_traffic(axes: "Axes", ticks: Ticks, plan: Routing, first: float, last: float) -> list[Any]:
    """Behind all rows, the darker the slower. Returns the legend's entries."""
    style: dict[str, Any] = {"color": RUSH, "linewidth": 0, "zorder": 0.5, "label": "slow traffic"}
    spans = sorted(slowdowns(ticks, plan, ticks.of(first), ticks.of(last)), key=lambda span: span[2])
    return [axes.axvspan(a / ticks.scale, b / ticks.scale, alpha=lost / 2, **style) for a, b, lost in spans][-1:]


def _draw_rides(axes: "Axes", ticks: Ticks, plan: Routing, spots: _Spots) -> list[Any]:
    """Arcs above each row, for as long as a shipment is on board. Returns the legend's entries."""
    from matplotlib.collections import LineCollection

    turn, arcs = np.linspace(0, np.pi, 17), []
    pickups = {end: ride[0] for ride in ticks.rides for end in ride[:2]} | {
        v: r.pickup for v, r in ticks.relays.items()
    }
    for row, (kind, visits) in enumerate(plan):
        aboard: dict[int, float] = {}  # since when, by pickup
        for visit in (visit for visit in visits if visit in pickups):
            if (start := aboard.pop(pickups[visit], None)) is None:
                aboard[pickups[visit]] = spots[visit][0] + ticks.service_on(kind, visit) / ticks.scale
            else:
                x = start + (spots[visit][0] - start) * (1 - np.cos(turn)) / 2
                arcs.append(np.column_stack([x, row - 0.3 * np.sin(turn)]))
    if not arcs:
        return []
    return [axes.add_collection(LineCollection(arcs, colors=RIDE, linewidths=0.7, alpha=0.8, label="ride"))]
