"""Holds the colours, widths and labels that the picture and the page share."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sdtn._io.terminal import printable
from sdtn_vrp._model import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LABELLED_VISITS = 60  # With more visits, their names would hide each other.
ROUTE_COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#17becf", "#8c564b", "#bcbd22", "#7f7f7f")
LINK, WINDOW, LATE, RELOAD = "#c2185b", "#8fa3ad", "#d32f2f", "#37474f"
RIDE, LOAD, HANDOVER, RUSH = "#00796b", "#d9dee1", "#5e35b1", "#e8a08a"
LOADING, CHANGE = "#78909c", "#00a0c8"
RESOURCE_HEIGHT = 0.7  # The lanes of a resource together take this share of its row.
# The labels on a time axis may lie so many seconds apart.
TICK_SECONDS = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


class Pen(NamedTuple):
    """A `Pen` is how one kind of stroke on the timeline is drawn."""

    colour: str | None  # None stands for the colour of the route.
    width: float  # The width is a share of the height of a route's row.


class Mark(NamedTuple):
    """A `Mark` is how one kind of location on the map is drawn."""

    colour: str
    marker: str  # Matplotlib has this name for the shape.
    symbol: str  # Plotly has this name for it.


PENS = {
    "windows": Pen(WINDOW, 1 / 22),
    "travel": Pen(None, 1 / 30),
    "waiting": Pen("#777777", 1 / 50),
    "set-up": Pen("#b0a18f", 1 / 6),
    "service": Pen(None, 1 / 4),
    "loading": Pen(LOADING, 1 / 3),
    "reload": Pen(RELOAD, 1 / 3),
    "rest": Pen("#6fb3d2", 1 / 4.5),
    "break": Pen("#f2c14e", 1 / 6),
    "moved": Pen(CHANGE, 1 / 22),
    "lateness": Pen(LATE, 1 / 22),
    "earliness": Pen("#ef8f00", 1 / 22),
}
JOINS = {"link": LINK, "hand-over": HANDOVER}
MARKS = {
    "depot": Mark("#000000", "s", "square"),
    "transfer": Mark(HANDOVER, "D", "diamond"),
    "reload": Mark(RELOAD, "P", "cross"),
    "linked": Mark(LINK, "o", "circle-open"),
    "pickup": Mark(RIDE, "^", "triangle-up-open"),
    "delivery": Mark(RIDE, "v", "triangle-down-open"),
    "alternative": Mark(WINDOW, ".", "circle"),
    "changed": Mark(CHANGE, "D", "diamond-open"),
    "left out": Mark(LATE, "x", "x-thin-open"),
}


def colour_of(route: int) -> str:
    return ROUTE_COLOURS[route % len(ROUTE_COLOURS)]


def lane_offset(rank: int | None, lanes: int) -> float:
    """Returns how far below its route's row a stroke is drawn, in rows.

    The windows of successive stops take turns among so many `lanes`, by the stop's `rank` on its route. A stroke
    without a rank lies on the row.
    """
    return 0 if rank is None else 0.2 + 0.3 * (rank % lanes) / lanes


def stretch(problem: Problem) -> float:
    """Returns how much longer a unit of the coordinates is northwards than eastwards. On a plane that is 1."""
    assert problem.locations is not None
    latitude = np.radians(problem.locations[:, 1].mean()) if problem.coordinates == "lonlat" else 0
    return float(1 / max(np.cos(latitude), 0.01))


def timeline_inches(rows: int) -> float:
    """Returns the height in inches of a timeline with so many rows."""
    return min(max(4.8, 1.5 + 0.3 * rows), 24)


def label(text: str, length: int = 24) -> str:
    """Returns a user's text in a form that is safe to draw, cut to at most `length` characters."""
    return printable(text if len(text) <= length else text[: length - 1] + "…")


def legend_below(axes: "Axes", **options: Any) -> None:
    """Puts a legend under the axes, clear of their labels however tall the panel is."""
    has_two_lines = any("\n" in label.get_text() for label in axes.get_xticklabels())
    padding = 4.7 if has_two_lines else 3.5
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=padding, frameon=False, **options)
