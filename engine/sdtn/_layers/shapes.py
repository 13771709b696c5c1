"""Which classes of problem can hold a clause, that is, a constraint that is no conjunction."""

import enum
import math
from dataclasses import dataclass

from sdtn._layers.formula import Atom, Exact, Formula, parts_of


class Fits(enum.IntFlag):
    """The classes, narrowest first."""

    STP = 1
    SDTP = 2
    RDTP = 4
    HEADS = 8  # multi-head hyperarcs: a point comes after at least one of several
    TAILS = 16  # multi-tail hyperarcs: before at least one
    ESTP = 32
    DTP = 64

    @property
    def label(self) -> str:
        return "hytp" if self in (Fits.HEADS, Fits.TAILS) else str(self.name).lower()


WITH_WINDOWS = Fits.SDTP | Fits.RDTP | Fits.HEADS | Fits.TAILS | Fits.DTP
WITH_STRICT = Fits.ESTP | Fits.DTP


@dataclass(frozen=True)
class Window:
    point: str
    low: Exact | float  # a float only for an infinity
    high: Exact | float


def _window(alternative: Formula) -> Window | None:
    lows, highs, points = list[Exact | float]([-math.inf]), list[Exact | float]([math.inf]), set[str]()
    for atom in parts_of(alternative, "and"):
        if not isinstance(atom, Atom) or atom.relation != "<=" or (atom.a is None) == (atom.b is None):
            return None
        points.add(atom.a or atom.b or "")
        lows.append(-atom.k) if atom.a is None else highs.append(atom.k)
    return Window(points.pop(), max(lows), min(highs)) if len(points) == 1 else None


def windows_of(clause: Formula) -> list[Window]:
    """One for each alternative, or none at all if one is no window."""
    windows = [window for alternative in parts_of(clause, "or") if (window := _window(alternative))]
    return windows if len(windows) == len(parts_of(clause, "or")) else []


def merged(windows: list[Window]) -> list[Window]:
    found: list[Window] = []
    for window in sorted((window for window in windows if window.low <= window.high), key=lambda window: window.low):
        if found and window.low <= found[-1].high:
            found[-1] = Window(window.point, found[-1].low, max(found[-1].high, window.high))
        else:
            found.append(window)
    return found


def fits(clause: Formula, windows: list[Window]) -> Fits:
    """For a clause that is neither one inequality nor the windows of one point."""
    found = Fits.DTP | (Fits.RDTP if len(windows) == 2 else 0)
    atoms = list(clause.atoms())
    if all(atom.relation == "!=" for atom in atoms):
        found |= Fits.ESTP
    if len(atoms) == len(parts_of(clause, "or")) and all(atom.relation == "<=" for atom in atoms):
        found |= Fits.HEADS if len({atom.b for atom in atoms}) == 1 else 0
        found |= Fits.TAILS if len({atom.a for atom in atoms}) == 1 else 0
    return found
