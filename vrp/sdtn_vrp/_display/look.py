"""What the picture and the page share: colours, widths and labels."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sdtn._io.terminal import printable
from sdtn_vrp._model import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABELLED = 60  # visits; more names than this would hide each other
ROUTES = ("#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#17becf", "#8c564b", "#bcbd22", "#7f7f7f")
LINK, WINDOW, LATE, RELOAD = "#c2185b", "#8fa3ad", "#d32f2f", "#37474f"
RIDE, LOAD, HANDOVER, RUSH = "#00796b", "#d9dee1", "#5e35b1", "#e8a08a"
TICK_SECONDS = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)  # on a clock's axis


class Pen(NamedTuple):
    colour: str | None  # or else the route's
    width: float  # of a row


class Mark(NamedTuple):
    colour: str
    marker: str  # in Matplotlib
    symbol: str  # in Plotly


PENS = {
    "windows": Pen(WINDOW, 1 / 22),
    "travel": Pen(None, 1 / 30),
    "waiting": Pen("#777777", 1 / 50),
    "set-up": Pen("#b0a18f", 1 / 6),
    "service": Pen(None, 1 / 4),
    "reload": Pen(RELOAD, 1 / 3),
    "rest": Pen("#6fb3d2", 1 / 4.5),
    "break": Pen("#f2c14e", 1 / 6),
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
    "left out": Mark(LATE, "x", "x-thin-open"),
}


def colour_of(route: int) -> str:
    return ROUTES[route % len(ROUTES)]


def lane(rank: int | None, lanes: int) -> float:
    """How far below its row a stroke lies."""
    return 0 if rank is None else 0.2 + 0.3 * (rank % lanes) / lanes


def stretch(problem: Problem) -> float:
    """How much longer a unit is northwards than eastwards."""
    assert problem.locations is not None
    latitude = np.radians(problem.locations[:, 1].mean()) if problem.coordinates == "lonlat" else 0
    return float(1 / max(np.cos(latitude), 0.01))


def inches(routes: int) -> float:
    return min(max(4.8, 1.5 + 0.3 * routes), 24)


def label(text: str, length: int = 24) -> str:
    return printable(text if len(text) <= length else text[: length - 1] + "…")


def legend_below(axes: "Axes", **options: Any) -> None:
    """Clear of the axis's labels, however tall the panel is."""
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.5, frameon=False, **options)
