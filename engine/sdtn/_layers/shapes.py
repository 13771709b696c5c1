"""Recognises the form of a clause, and so decides which problem classes can hold it.

A *clause* is a constraint that is not an `and` at the top level, and its *alternatives* are the parts of its `or`. A
*window* is an alternative that only gives non-strict bounds to a single point.
"""

import enum
import math
from dataclasses import dataclass

from sdtn._layers.formula import Atom, Exact, Formula, parts_of


class Fits(enum.IntFlag):
    """A `Fits` is a set of problem classes. Narrower classes have lower bits, and the lowest that fits is used."""

    STP = 1  # Allows only non-strict inequalities.
    SDTP = 2  # Also allows several windows for one point.
    RDTP = 4  # Extends the SDTP by a choice between two windows on different points.
    HEADS = 8  # Extends the SDTP by multi-head hyperarcs: a point comes after at least one of several others.
    TAILS = 16  # Extends the SDTP by multi-tail hyperarcs: a point comes before at least one of several others.
    ESTP = 32  # Extends the STP by strict inequalities and formulas over !=.
    DTP = 64  # Allows any formula.

    @property
    def label(self) -> str:
        """Returns the name that users see for a single class. Both types of hyperarc are called "hytp"."""
        return "hytp" if self in (Fits.HEADS, Fits.TAILS) else str(self.name).lower()


# These classes allow several windows for one point.
WITH_WINDOWS = Fits.SDTP | Fits.RDTP | Fits.HEADS | Fits.TAILS | Fits.DTP
# These classes allow strict inequalities.
WITH_STRICT = Fits.ESTP | Fits.DTP


@dataclass(frozen=True)
class Window:
    """A `Window` says that low <= point <= high, in the user's units. It is empty if low > high."""

    point: str
    low: Exact | float  # An end is a float only if it is infinite.
    high: Exact | float


def _window(alternative: Formula) -> Window | None:
    """Returns the alternative as a window, or None if it is anything but non-strict bounds on one point."""
    lows, highs, points = list[Exact | float]([-math.inf]), list[Exact | float]([math.inf]), set[str]()
    for atom in parts_of(alternative, "and"):
        if not isinstance(atom, Atom) or atom.relation != "<=" or (atom.a is None) == (atom.b is None):
            return None
        points.add(atom.a or atom.b or "")
        # None is time zero, so this atom says 0 - b <= k, which is a lower bound on b.
        if atom.a is None:
            lows.append(-atom.k)
        else:
            highs.append(atom.k)
    return Window(points.pop(), max(lows), min(highs)) if len(points) == 1 else None


def windows_of(clause: Formula) -> list[Window]:
    """Returns the window of each alternative of the clause, or an empty list if any alternative is not a window."""
    windows = [window for alternative in parts_of(clause, "or") if (window := _window(alternative))]
    return windows if len(windows) == len(parts_of(clause, "or")) else []


def merged(windows: list[Window]) -> list[Window]:
    """Returns the union of windows of one point, as ascending windows that are not empty and do not touch."""
    union: list[Window] = []
    for window in sorted((window for window in windows if window.low <= window.high), key=lambda window: window.low):
        if union and window.low <= union[-1].high:
            union[-1] = Window(window.point, union[-1].low, max(union[-1].high, window.high))
        else:
            union.append(window)
    return union


def fits(clause: Formula, windows: list[Window]) -> Fits:
    """Returns the set of problem classes that can hold the clause. `windows` is the result of `windows_of` for it.

    The clause must be neither a single inequality nor a choice of windows for one point.
    """
    classes = Fits.DTP | (Fits.RDTP if len(windows) == 2 else 0)
    atoms = list(clause.atoms())
    if all(atom.relation == "!=" for atom in atoms):
        classes |= Fits.ESTP
    if len(atoms) == len(parts_of(clause, "or")) and all(atom.relation == "<=" for atom in atoms):
        # An atom a - b <= k makes b come at least -k after a. All share the later point, or all the earlier one.
        classes |= Fits.HEADS if len({atom.b for atom in atoms}) == 1 else 0
        classes |= Fits.TAILS if len({atom.a for atom in atoms}) == 1 else 0
    return classes
