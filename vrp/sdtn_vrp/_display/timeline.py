"""The timeline of the picture: a row for each route."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from sdtn_vrp._base.records import UNBOUNDED
from sdtn_vrp._display import look
from sdtn_vrp._display.solution_view import SolutionView, Stroke
from sdtn_vrp._model.clock import SECONDS_IN, Clock, zone_name
from sdtn_vrp._model.dates import clock_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 9


def draw_timeline(axes: "Axes", day: SolutionView) -> None:
    routes = day.solution.routes
    height = min(72 * (look.inches(len(routes)) - 1.4) / max(len(routes), 1), 60)  # of a row, in points
    legend = [*_draw_strokes(axes, day, height), *_draw_joins(axes, day, height), *_draw_loads(axes, day)]
    legend += [*_draw_rides(axes, day), *_draw_traffic(axes, day)]
    if day.solution.now is not None:
        legend.append(axes.axvline(day.solution.now, color="black", linewidth=0.8, linestyle="--", label="now"))
    shown = range(0, len(routes), 1 + len(routes) // 100)
    axes.set_yticks(shown, [f"{row + 1}  {look.label(routes[row].vehicle)}" for row in shown])
    margin = max(day.last - day.first, 1 / day.ticks.scale) * 0.03
    axes.set(xlim=(day.first - margin, day.last + margin), ylim=(max(len(routes), 1) - 0.4, -0.6), xlabel="time")
    if day.problem.time_unit:
        _set_clock(axes, clock_of(day.problem))
    axes.grid(axis="x", color="#eeeeee")
    axes.set_axisbelow(True)
    look.legend_below(axes, handles=legend, ncols=6)


def _set_clock(axes: "Axes", clock: Clock) -> None:
    """Puts the ticks of the time axis at round times of the problem's zone."""
    unit, is_dated = SECONDS_IN[clock.unit or ""], clock.is_date(axes.get_xlim()[1])
    zone = clock.zone if is_dated else 0
    first, last = (time * unit + zone for time in axes.get_xlim())
    least, day = (last - first) / _MOST_TICKS, look.TICK_SECONDS[-1]
    step = next((step for step in look.TICK_SECONDS if step >= least), day * math.ceil(least / day))
    times = [(time - zone) / unit for time in range(math.ceil(first / step) * step, math.floor(last) + 1, step)]
    axes.set_xticks(times, ["\n".join(clock.bare_text(time).split()[::-1]) for time in times])
    if is_dated:
        axes.set_xlabel(f"time ({zone_name(zone)})")


def _draw_strokes(axes: "Axes", day: SolutionView, height: float) -> list[Any]:
    """Like the others, it returns the legend's entries."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    is_labelled, legend, strokes = day.ticks.first_reload <= look.LABELLED, [], defaultdict[str, list[Stroke]](list)
    lanes = 5 if is_labelled else 3
    for stroke in (stroke for route in range(len(day.plan)) for stroke in day.strokes(route)):
        strokes[stroke.kind].append(stroke)
    for kind, pen in ((kind, pen) for kind, pen in look.PENS.items() if kind in strokes):
        rows = [own.route + look.lane(own.rank, lanes) for own in strokes[kind]]
        lines = [[(own.start, row), (own.end, row)] for own, row in zip(strokes[kind], rows, strict=True)]
        colours = [pen.colour or look.colour_of(own.route) for own in strokes[kind]]
        style, width = ":" if kind == "waiting" else "-", max(height * pen.width, 0.4)
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=width, linestyles=style))
        sample: dict[str, Any] = {"linewidth": 7 if pen.width > 0.1 else 1.8, "linestyle": style}
        legend.append(Line2D([], [], color=colours[0], label=kind, solid_capstyle="butt", **sample))
    windowed = {(own.route, own.rank) for own in strokes["windows"]}
    for row in range(len(day.plan) * is_labelled):
        for step in (step for step in day.stops(row) if not step.is_pause):
            start = step.start / day.ticks.scale
            if (row, step.leg) in windowed:
                axes.vlines(start, row, row + look.lane(step.leg, lanes), color=look.WINDOW, linewidth=0.6, zorder=1)
            axes.text(start, row - 0.17 - 0.13 * (step.leg % 2), look.label(step.stop.id), fontsize=7, clip_on=True)
    return legend


def _draw_joins(axes: "Axes", day: SolutionView, height: float) -> list[Any]:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    legend = []
    for kind, pairs in day.joins().items():
        if lines := [[day.spots[a], day.spots[b]] for a, b in pairs]:
            colour, alpha = look.JOINS[kind], min(max(15 / len(lines), 0.2), 1)
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.9, alpha=alpha))
            x, y = np.concatenate(lines).T
            axes.scatter(x, y, s=height / 4, color=colour, zorder=3)
            legend.append(Line2D([], [], color=colour, marker="o", markersize=3, linewidth=0.9, label=kind))
    return legend


def _draw_loads(axes: "Axes", day: SolutionView) -> list[Any]:
    """Above each row, as a share of the capacity in the fullest dimension."""
    loads, areas = day.ticks.loads, []
    alongs = [loads.along(visits) for _, visits in day.plan] if loads.vary else []
    largest = np.max([np.ones(loads.size), *(along.max(axis=0) for along in alongs)], axis=0)
    style: dict[str, Any] = {"step": "post", "color": look.LOAD, "linewidth": 0, "zorder": 0.7}
    for row, ((kind, _), steps, along) in enumerate(zip(day.plan, day.steps, alongs, strict=False)):
        full = np.where(loads.capacity[kind] < UNBOUNDED, np.maximum(loads.capacity[kind], 1), largest)
        tops = row - 0.42 * (along / full).max(axis=1)
        times = [step.start / day.ticks.scale for step in steps]
        areas.append(axes.fill_between(times, row, tops[[s.next_leg for s in steps]], label="load on board", **style))
    return areas[:1]


def _draw_traffic(axes: "Axes", day: SolutionView) -> list[Any]:
    """Behind all rows, the darker the slower."""
    style: dict[str, Any] = {"color": look.RUSH, "linewidth": 0, "zorder": 0.5, "label": "slow traffic"}
    periods = sorted(day.slow_periods(), key=lambda period: period[2])
    return [axes.axvspan(start, end, alpha=lost / 2, **style) for start, end, lost in periods][-1:]


def _draw_rides(axes: "Axes", day: SolutionView) -> list[Any]:
    """Arcs above each row, for as long as a shipment is on board."""
    from matplotlib.collections import LineCollection

    ticks, turn, arcs = day.ticks, np.linspace(0, np.pi, 17), []
    pickups = {end: ride[0] for ride in ticks.shipments.rides for end in ride[:2]}
    pickups |= {visit: relay.pickup for visit, relay in ticks.transfers.relays.items()}
    for row, steps in enumerate(day.steps):
        aboard: dict[int, int] = {}  # since when, by pickup
        for pickup, step in ((pickups[step.visit], step) for step in steps if step.visit in pickups):
            if (start := aboard.pop(pickup, None)) is None:
                aboard[pickup] = step.end
            else:
                x = (start + (step.start - start) * (1 - np.cos(turn)) / 2) / ticks.scale
                arcs.append(np.column_stack([x, row - 0.3 * np.sin(turn)]))
    if not arcs:
        return []
    return [axes.add_collection(LineCollection(arcs, colors=look.RIDE, linewidths=0.7, alpha=0.8, label="ride"))]
