"""The map of the picture."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sdtn_vrp._display import look
from sdtn_vrp._display.solution_view import SolutionView

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def height_to_width(day: SolutionView) -> float:
    width, height = (high - low for low, high in day.frame())
    return look.stretch(day.problem) * height / width


def draw_map(axes: "Axes", day: SolutionView) -> None:
    problem, points, is_labelled = day.problem, day.problem.locations, day.ticks.first_reload <= look.LABELLED
    assert points is not None
    size = min(max(3000 / max(day.ticks.first_reload, 1), 2), 28)
    for route in range(len(day.plan)):
        path, colour = day.path(route), look.colour_of(route)
        x, y = points[np.array(path[1:-1], int)].T
        axes.plot(x, y, color=colour, linewidth=min(size / 10 + 0.5, 1.6), marker="o", markersize=size**0.5)
        for leg in (leg for leg in (path[:2], path[-2:]) if None not in leg):
            axes.plot(*points[np.array(leg)].T, color=colour, linewidth=0.7, linestyle="--", alpha=0.6)
    for kind, places in (marks := day.marks()).items():
        colour, marker, symbol = look.MARKS[kind]
        ring: dict[str, Any] = {"s": 4 * size, "facecolors": "none", "edgecolors": colour, "linewidths": 0.8}
        style = ring if symbol.endswith("-open") and marker != "x" else {"s": 60, "color": colour}
        axes.scatter(*places.T, label=kind, zorder=3, marker=marker, **style)
    names: dict[int, list[str]] = {}
    for stops in (problem.visits, problem.transfers, problem.reloads) if is_labelled else ():
        for stop in stops:
            names.setdefault(stop.location, []).append(look.label(stop.id))
    for place, ids in names.items():
        x, y = points[place]
        axes.annotate("\n".join(ids), (x, y), xytext=(6, 4), textcoords="offset points", fontsize=7)
    axes.set_aspect(look.stretch(problem), adjustable="datalim")
    axes.dataLim.set_points(np.transpose(day.frame()))
    axes.dataLim.set(axes.dataLim.expanded(0.94, 0.94))
    axes.margins(0.06 if is_labelled else 0.03)  # with less, each pass of Matplotlib's layout only widens the view
    if marks:
        look.legend_below(axes, ncols=5)
