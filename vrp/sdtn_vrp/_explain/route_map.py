"""The map of a solution."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sdtn_vrp._explain.look import LABELLED, LATE, LINK, RIDE, label
from sdtn_vrp._timetable import Timetable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_map(axes: "Axes", table: Timetable, colours: Sequence[Any]) -> None:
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
    linked = sorted({visit for link in table.ticks.own_links for visit in link[:2] if visit in table.points})
    rides = [ride[:2] for ride in table.ticks.rides if ride[0] in table.points]
    out = [visit for visit in range(len(location)) if visit not in table.points]
    ends = {"s": 3 * size, "facecolors": "none", "edgecolors": RIDE, "linewidths": 0.8}
    marks: list[tuple[str, Any, dict[str, Any]]] = [
        ("depot", depots, {"marker": "s", "s": 60, "color": "black"}),
        ("linked", location[linked], {"s": 4 * size, "facecolors": "none", "edgecolors": LINK, "linewidths": 0.8}),
        ("pickup", location[[pickup for pickup, _ in rides]], {"marker": "^", **ends}),
        ("delivery", location[[delivery for _, delivery in rides]], {"marker": "v", **ends}),
        ("left out", location[out], {"marker": "x", "s": 50, "color": LATE}),
    ]
    for name, places, style in marks:
        if len(places):
            axes.scatter(*problem.locations[places].T, label=name, zorder=3, **style)
    names: dict[int, list[str]] = {}
    for visit in problem.visits if len(location) <= LABELLED else ():
        names.setdefault(visit.location, []).append(label(visit.id))
    for place, ids in names.items():
        x, y = problem.locations[place]
        axes.annotate("\n".join(ids), (x, y), xytext=(6, 4), textcoords="offset points", fontsize=7)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.1)
    if depots:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=5, frameon=False)
