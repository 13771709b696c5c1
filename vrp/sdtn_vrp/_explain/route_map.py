"""The map of a solution."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sdtn_vrp._explain.look import HANDOVER, LABELLED, LATE, LINK, RELOAD, RIDE, WINDOW, label, legend_below
from sdtn_vrp._model import Facility, Problem, Visit
from sdtn_vrp._model.alternatives import spared
from sdtn_vrp._ticks import Routing, Ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _stretch(problem: Problem) -> float:
    """How much longer a unit is northwards than eastwards."""
    assert problem.locations is not None
    latitude = np.radians(problem.locations[:, 1].mean()) if problem.coordinates == "lonlat" else 0
    return float(1 / max(np.cos(latitude), 0.01))


def height_to_width(problem: Problem) -> float:
    """Of the places that the map shows."""
    assert problem.locations is not None
    stops: list[Visit | Facility] = [*problem.visits, *problem.transfers, *problem.reloads]
    places = [*(stop.location for stop in stops), *(p for v in problem.vehicles for p in (v.start, v.end))]
    if not (shown := [place for place in places if place is not None]):
        return 1
    width, height = np.ptp(problem.locations[shown], axis=0).tolist()
    return float(_stretch(problem) * height / width) if width else 1


def draw_map(axes: "Axes", ticks: Ticks, plan: Routing, colours: Sequence[Any]) -> None:
    problem, location = ticks.problem, np.array([visit.location for visit in ticks.visits], int)
    assert problem.locations is not None
    served = {visit for _, visits in plan for visit in visits}
    size = min(max(3000 / max(ticks.own_count, 1), 2), 28)
    for (kind, visits), colour in zip(plan, colours, strict=True):
        vehicle = problem.vehicles[kind]
        places = location[visits].tolist()
        x, y = problem.locations[places].T
        axes.plot(x, y, color=colour, linewidth=min(size / 10 + 0.5, 1.6), marker="o", markersize=size**0.5)
        whole = [vehicle.start, *places, vehicle.end]
        for leg in (leg for leg in (whole[:2], whole[-2:]) if None not in leg):
            axes.plot(*problem.locations[np.array(leg)].T, color=colour, linewidth=0.7, linestyle="--", alpha=0.6)
    depots = sorted(
        {place for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end) if place is not None}
    )
    linked = sorted({visit for link in ticks.own_links for visit in link[:2] if visit in served})
    rides = [ride[:2] for ride in ticks.rides if ride[0] in served]
    needless = sorted(map(ticks.index.__getitem__, spared(problem, {ticks.visits[visit].id for visit in served})))
    out = sorted(set(range(ticks.own_count)) - served - set(needless))
    ends = {"s": 3 * size, "facecolors": "none", "edgecolors": RIDE, "linewidths": 0.8}
    marks: list[tuple[str, Any, dict[str, Any]]] = [
        ("depot", depots, {"marker": "s", "s": 60, "color": "black"}),
        ("linked", location[linked], {"s": 4 * size, "facecolors": "none", "edgecolors": LINK, "linewidths": 0.8}),
        ("pickup", location[[pickup for pickup, _ in rides]], {"marker": "^", **ends}),
        ("delivery", location[[delivery for _, delivery in rides]], {"marker": "v", **ends}),
        ("transfer", [point.location for point in problem.transfers], {"marker": "D", "s": 50, "color": HANDOVER}),
        ("reload", [point.location for point in problem.reloads], {"marker": "P", "s": 70, "color": RELOAD}),
        ("alternative", location[needless], {"s": size, "color": WINDOW}),
        ("left out", location[out], {"marker": "x", "s": 50, "color": LATE}),
    ]
    for name, places, style in marks:
        if len(places):
            axes.scatter(*problem.locations[places].T, label=name, zorder=3, **style)
    names: dict[int, list[str]] = {}
    stops: list[Visit | Facility] = [*problem.visits, *problem.transfers, *problem.reloads]
    for visit in stops if ticks.own_count <= LABELLED else ():
        names.setdefault(visit.location, []).append(label(visit.id))
    for place, ids in names.items():
        x, y = problem.locations[place]
        axes.annotate("\n".join(ids), (x, y), xytext=(6, 4), textcoords="offset points", fontsize=7)
    axes.set_aspect(_stretch(problem), adjustable="datalim")
    axes.margins(0.1 if ticks.own_count <= LABELLED else 0.03)
    if any(len(places) for _, places, _ in marks):
        legend_below(axes, ncols=5)
