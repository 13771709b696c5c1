"""Draws the map of the picture."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sdtn_vrp._display import look
from sdtn_vrp._display.solution_view import SolutionView

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def height_to_width(view: SolutionView) -> float:
    """Returns the map's height divided by its width."""
    width, height = (high - low for low, high in view.frame())
    return look.stretch(view.problem) * height / width


def draw_map(axes: "Axes", view: SolutionView) -> None:
    """Draws the routes and the marked locations. The legs from the start and to the end of a route are dashed."""
    problem, points, is_labelled = (
        view.problem,
        view.problem.locations,
        view.ticks.first_reload <= look.MOST_LABELLED_VISITS,
    )
    assert points is not None
    dot_area = min(max(3000 / max(view.ticks.first_reload, 1), 2), 28)
    for route in range(len(view.routing)):
        path, colour = view.path(route), look.colour_of(route)
        x, y = points[np.array(path[1:-1], int)].T
        axes.plot(x, y, color=colour, linewidth=min(dot_area / 10 + 0.5, 1.6), marker="o", markersize=dot_area**0.5)
        for leg in (leg for leg in (path[:2], path[-2:]) if None not in leg):
            axes.plot(*points[np.array(leg)].T, color=colour, linewidth=0.7, linestyle="--", alpha=0.6)
    for kind, places in (marks := view.marks()).items():
        colour, marker, symbol = look.MARKS[kind]
        ring: dict[str, Any] = {"s": 4 * dot_area, "facecolors": "none", "edgecolors": colour, "linewidths": 0.8}
        # A shape whose Plotly name ends in "-open" is drawn hollow, except for the cross, which has no inside.
        style = ring if symbol.endswith("-open") and marker != "x" else {"s": 60, "color": colour}
        axes.scatter(*places.T, label=kind, zorder=3, marker=marker, **style)
    names: dict[int, list[str]] = {}
    if is_labelled:
        for stops in (problem.visits, problem.transfers, problem.reloads):
            for stop in stops:
                names.setdefault(stop.location, []).append(look.label(stop.id))
    for place, ids in names.items():
        x, y = points[place]
        axes.annotate("\n".join(ids), (x, y), xytext=(6, 4), textcoords="offset points", fontsize=7)
    axes.set_aspect(look.stretch(problem), adjustable="datalim")
    axes.dataLim.set_points(np.transpose(view.frame()))
    axes.dataLim.set(axes.dataLim.expanded(0.94, 0.94))
    # With smaller margins, each pass of Matplotlib's layout would only widen the view.
    axes.margins(0.06 if is_labelled else 0.03)
    if marks:
        look.legend_below(axes, ncols=5)
