"""What the map and the timeline share."""

from typing import TYPE_CHECKING, Any

from sdtn._io.terminal import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABELLED = 60  # visits; more names than this would hide each other
LINK, WINDOW, WAIT, LATE, EARLY = "#c2185b", "#8fa3ad", "#777777", "#d32f2f", "#ef8f00"
REST, SETUP, RELOAD, RUSH = "#6fb3d2", "#b0a18f", "#37474f", "#e8a08a"
RIDE, LOAD, BREAK, HANDOVER = "#00796b", "#d9dee1", "#f2c14e", "#5e35b1"


def inches(routes: int) -> float:
    return min(max(4.8, 1.5 + 0.3 * routes), 24)


def label(text: str, length: int = 24) -> str:
    return printable(text if len(text) <= length else text[: length - 1] + "…")


def legend_below(axes: "Axes", **options: Any) -> None:
    """Clear of the axis's labels, however tall the panel is."""
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.5, frameon=False, **options)
