"""What the map and the timeline share."""

from sdtn._io.terminal import printable

LABELLED = 60  # visits; more names than this would hide each other
LINK, WINDOW, WAIT, LATE = "#c2185b", "#8fa3ad", "#777777", "#d32f2f"
RIDE, LOAD, BREAK, HANDOVER = "#00796b", "#d9dee1", "#f2c14e", "#5e35b1"


def inches(routes: int) -> float:
    return min(max(4.8, 1.5 + 0.3 * routes), 24)


def label(text: str, length: int = 24) -> str:
    return printable(text if len(text) <= length else text[: length - 1] + "…")
