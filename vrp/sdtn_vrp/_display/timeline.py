"""Draws the timeline of the picture, which has a row for each route, and below those one for each resource.

Each `_draw_` function draws one layer, and returns its entries for the legend.
"""

import itertools
import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from sdtn_vrp._base.records import UNBOUNDED
from sdtn_vrp._display import look
from sdtn_vrp._display.solution_view import SolutionView, Stroke
from sdtn_vrp._model.clock import SECONDS_IN, Clock
from sdtn_vrp._model.dates import clock_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 9  # The time axis has about so many labels at most.


def draw_timeline(axes: "Axes", view: SolutionView) -> None:
    names = [f"{number}  {look.label(route.vehicle)}" for number, route in enumerate(view.solution.routes, 1)]
    names += [look.label(resource.id) for resource in view.problem.resources]
    # The height of a row is in points, of which an inch has 72.
    row_height = min(72 * (look.timeline_inches(len(names)) - 1.4) / max(len(names), 1), 60)
    legend = [*_draw_strokes(axes, view, row_height), *_draw_joins(axes, view, row_height), *_draw_loads(axes, view)]
    legend += [*_draw_rides(axes, view), *_draw_traffic(axes, view), *_draw_resources(axes, view)]
    if view.solution.now is not None:
        legend.append(axes.axvline(view.solution.now, color="black", linewidth=0.8, linestyle="--", label="now"))
    step = 1 + len(names) // 100
    named_rows = [*range(0, len(view.routing), step), *range(len(view.routing), len(names))[::-step]]
    axes.set_yticks(named_rows, [names[row] for row in named_rows])
    margin = max(view.last_return - view.first_departure, 1 / view.ticks.scale) * 0.03
    axes.set(
        xlim=(view.first_departure - margin, view.last_return + margin),
        ylim=(max(len(names), 1) - 0.4, -0.6),
        xlabel="time",
    )
    if view.problem.time_unit:
        _set_clock(axes, clock_of(view.problem))
    axes.grid(axis="x", color="#eeeeee")
    axes.set_axisbelow(True)
    look.legend_below(axes, handles=legend, ncols=6)


def _set_clock(axes: "Axes", clock: Clock) -> None:
    """Puts the ticks of the time axis at round times of the problem's zone."""
    unit, (first, last) = SECONDS_IN[clock.unit or ""], axes.get_xlim()
    least_step, whole_day = (last - first) * unit / _MOST_TICKS, look.TICK_SECONDS[-1]
    step = next(
        (step for step in look.TICK_SECONDS if step >= least_step), whole_day * math.ceil(least_step / whole_day)
    )
    times = list[float]()
    for (start, shift), (end, _) in itertools.pairwise([*clock.wall_shifts(first, last), (int(last * unit) + 1, 0)]):
        times += [(wall - shift) / unit for wall in range(math.ceil((start + shift) / step) * step, end + shift, step)]
    labels = [clock.bare_text(time).split()[::-1] for time in times]  # Each is a time, and perhaps a date.
    title = [clock.zone_title] if clock.is_date(last) and clock.zone_title else []
    if len(dates := {date for label in labels for date in label[1:]}) == 1:  # One date is named once, in the title.
        labels, title = [label[:1] for label in labels], [*dates, *title]
    axes.set_xticks(times, ["\n".join(label) for label in labels])
    axes.set_xlabel(f"time ({', '.join(title)})" if title else "time")


def _draw_strokes(axes: "Axes", view: SolutionView, row_height: float) -> list[Any]:
    """Draws what each vehicle does, with the windows, lateness and earliness of its stops below."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    is_labelled = view.ticks.first_reload <= look.MOST_LABELLED_VISITS
    legend, strokes = [], defaultdict[str, list[Stroke]](list)
    lanes = 5 if is_labelled else 3
    for stroke in (stroke for route in range(len(view.routing)) for stroke in view.strokes(route)):
        strokes[stroke.kind].append(stroke)
    for kind, pen in look.PENS.items():
        if kind not in strokes:
            continue
        rows = [stroke.route + look.lane_offset(stroke.rank, lanes) for stroke in strokes[kind]]
        lines = [[(stroke.start, row), (stroke.end, row)] for stroke, row in zip(strokes[kind], rows, strict=True)]
        colours = [pen.colour or look.colour_of(stroke.route) for stroke in strokes[kind]]
        style, width = ":" if kind == "waiting" else "-", max(row_height * pen.width, 0.4)
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=width, linestyles=style))
        sample: dict[str, Any] = {"linewidth": 7 if pen.width > 0.1 else 1.8, "linestyle": style}
        legend.append(Line2D([], [], color=colours[0], label=kind, solid_capstyle="butt", **sample))
    if not is_labelled:
        return legend
    # Each stop gets its name, and a thin line down to its windows.
    windowed = {(stroke.route, stroke.rank) for stroke in strokes["windows"]}
    for row in range(len(view.routing)):
        for step in (step for step in view.stops(row) if step.visit is not None):
            start = step.start / view.ticks.scale
            if (row, step.leg) in windowed:
                axes.vlines(
                    start, row, row + look.lane_offset(step.leg, lanes), color=look.WINDOW, linewidth=0.6, zorder=1
                )
            axes.text(start, row - 0.17 - 0.13 * (step.leg % 2), look.label(step.stop.id), fontsize=7, clip_on=True)
    return legend


def _draw_resources(axes: "Axes", view: SolutionView) -> list[Any]:
    """Draws the row of each resource, with a bar in the colour of each route that holds it. It needs no legend."""
    from matplotlib.collections import PolyCollection

    for row, bars in enumerate(view.bars().values(), len(view.routing)):
        corners = [
            [
                (bar.start, row + bar.top),
                (bar.end, row + bar.top),
                (bar.end, row + bar.bottom),
                (bar.start, row + bar.bottom),
            ]
            for bar in bars
        ]
        colours = [look.colour_of(bar.route) for bar in bars]
        axes.axhspan(row - 0.45, row + 0.45, color="#f4f4f4", zorder=0.4)
        axes.add_collection(PolyCollection(corners, facecolors=colours, edgecolors="white", linewidths=0.4))
    return []


def _draw_joins(axes: "Axes", view: SolutionView, row_height: float) -> list[Any]:
    """Draws a line between the starts of each two stops that a link or a hand-over joins."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    legend = []
    for kind, pairs in view.joins().items():
        if lines := [[view.start_and_route[a], view.start_and_route[b]] for a, b in pairs]:
            colour, alpha = look.JOINS[kind], min(max(15 / len(lines), 0.2), 1)
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.9, alpha=alpha))
            x, y = np.concatenate(lines).T
            axes.scatter(x, y, s=row_height / 4, color=colour, zorder=3)
            legend.append(Line2D([], [], color=colour, marker="o", markersize=3, linewidth=0.9, label=kind))
    return legend


def _draw_loads(axes: "Axes", view: SolutionView) -> list[Any]:
    """Draws the load on board above each row, as a share of the capacity in the fullest dimension.

    It draws nothing in a problem where one sum of demands decides whether a route's load fits. Where a vehicle has no
    limit, the largest load on any route stands in for its capacity.
    """
    loads, areas = view.ticks.loads, []
    loads_by_route = [loads.on_legs(visits) for _, visits in view.routing] if loads.needs_profiles else []
    largest = np.max([np.ones(loads.size), *(on_board.max(axis=0) for on_board in loads_by_route)], axis=0)
    style: dict[str, Any] = {"step": "post", "color": look.LOAD, "linewidth": 0, "zorder": 0.7}
    for row, ((kind, _), steps, on_board) in enumerate(zip(view.routing, view.steps, loads_by_route, strict=False)):
        capacity = np.where(loads.capacity[kind] < UNBOUNDED, np.maximum(loads.capacity[kind], 1), largest)
        tops = row - 0.42 * (on_board / capacity).max(axis=1)
        times = [step.start / view.ticks.scale for step in steps]
        areas.append(
            axes.fill_between(times, row, tops[[step.next_leg for step in steps]], label="load on board", **style)
        )
    return areas[:1]


def _draw_traffic(axes: "Axes", view: SolutionView) -> list[Any]:
    """Shades the periods of slow traffic behind all rows. Slower periods are darker."""
    style: dict[str, Any] = {"color": look.RUSH, "linewidth": 0, "zorder": 0.5, "label": "slow traffic"}
    periods = sorted(view.slow_periods(), key=lambda period: period[2])
    # All periods are drawn, but only the darkest goes into the legend.
    return [axes.axvspan(start, end, alpha=lost / 2, **style) for start, end, lost in periods][-1:]


def _draw_rides(axes: "Axes", view: SolutionView) -> list[Any]:
    """Draws an arc above the row for as long as each shipment is on board."""
    from matplotlib.collections import LineCollection

    ticks, angles, arcs = view.ticks, np.linspace(0, np.pi, 17), []
    pickups = {end: ride[0] for ride in ticks.shipments.rides for end in ride[:2]}
    pickups |= {visit: relay.pickup for visit, relay in ticks.transfers.relays.items()}
    for row, steps in enumerate(view.steps):
        aboard: dict[int, int] = {}  # Maps the pickup of each shipment on board to the time when it came on.
        for pickup, step in ((pickups[step.visit], step) for step in steps if step.visit in pickups):
            if (start := aboard.pop(pickup, None)) is None:
                aboard[pickup] = step.end
            else:
                x = (start + (step.start - start) * (1 - np.cos(angles)) / 2) / ticks.scale
                arcs.append(np.column_stack([x, row - 0.3 * np.sin(angles)]))
    if not arcs:
        return []
    return [axes.add_collection(LineCollection(arcs, colors=look.RIDE, linewidths=0.7, alpha=0.8, label="ride"))]
