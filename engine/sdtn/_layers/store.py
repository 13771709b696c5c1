"""Sorts a model's constraints into integer tables as they are added, so that a solve can start from arrays.

Each constraint is split at its top-level `and` into *clauses*. Plain inequalities go into the table `arcs`, and a
choice of windows for one point goes into `windows`. Any other clause is kept as a formula, with its comparisons in
`atoms`, and also in `pairs` if it is a choice between two windows. A row's *owner* is the handle of the constraint that
it comes from. Numbers are in the user's units, and take two columns: a numerator and a denominator.

A *window* is an interval of times for one point. shapes.py defines the problem classes, such as the RDTP.
"""

import dataclasses
import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sdtn._layers import shapes
from sdtn._layers.formula import Atom, Exact, Formula, parts_of
from sdtn._layers.shapes import Fits, Window

Ints = NDArray[np.int64]

ORIGIN = 0  # This point stands for time zero.
OWNER = 0  # This column of every table holds the row's owner.
# These are the other columns of `arcs` and `atoms`. A row compares t[A] - t[B] with K, and STRICT is 1 for < and !=.
A, B, STRICT, K = 1, 2, 3, slice(4, 6)
# These are the other columns of `windows` and `pairs`. A row says that LOW <= t[POINT] <= HIGH, and OPENS is 1 in the
# first row of each clause. An infinite end has the denominator 0.
POINT, OPENS, LOW, HIGH = 1, 2, slice(3, 5), slice(5, 7)
# Gives the number of columns of each table.
_WIDTHS = {"arcs": 6, "atoms": 6, "windows": 7, "pairs": 7}


@dataclass(frozen=True)
class Clause:
    """Holds a clause that is neither an inequality nor the windows of one point, and the classes that can hold it."""

    owner: int
    formula: Formula
    fits: Fits


@dataclass(frozen=True)
class Problem:
    """A `Problem` is a snapshot of a model's constraints. Later edits of the model do not change it."""

    names: list[str | None]  # Holds the name of each point, with None for ORIGIN.
    arcs: Ints  # Holds the plain inequalities, strict or not.
    windows: Ints  # Holds the clauses that give one point several windows. A clause's windows are merged and ascending.
    clauses: list[Clause]  # Holds all other clauses.
    atoms: Ints  # Holds the atoms of `clauses`, in order.
    pairs: Ints  # Holds the two windows of each of the `clauses` that fits an RDTP.

    @cached_property
    def index(self) -> dict[str | None, int]:
        """Returns the index of each point by its name."""
        return {name: point for point, name in enumerate(self.names)}

    @cached_property
    def kind(self) -> Fits:
        """Returns the narrowest problem class that holds all the constraints."""
        allowed = int(~Fits(0))
        if len(self.windows):
            allowed &= shapes.WITH_WINDOWS
        if self.arcs[:, STRICT].any():
            allowed &= shapes.WITH_STRICT
        for fits in {clause.fits for clause in self.clauses}:
            allowed &= fits
        return Fits(allowed & -allowed)  # This keeps only the lowest bit.

    def owners(self) -> Ints:
        """Returns the handles of all constraints in the problem, in ascending order."""
        return np.unique(np.concatenate([table[:, OWNER] for table in (self.arcs, self.windows, self.atoms)]))

    def only(self, owners: Iterable[int]) -> "Problem":
        """Returns the subproblem of the constraints with these handles.

        It keeps only ORIGIN and the points of those constraints, and renumbers them.
        """
        owner_set = set(owners)
        owner_array = np.fromiter(owner_set, np.int64)
        tables = {name: (table := getattr(self, name))[np.isin(table[:, OWNER], owner_array)] for name in _WIDTHS}
        # These are views, so writing to them renumbers the points in `tables`. The tables of width 6 are those of
        # inequalities, with two points a row.
        point_columns = [
            table[:, A : B + 1] if _WIDTHS[name] == 6 else table[:, POINT:OPENS] for name, table in tables.items()
        ]
        points = np.unique(np.concatenate([[ORIGIN], *(columns.ravel() for columns in point_columns)]))
        for columns in point_columns:
            columns[:] = np.searchsorted(points, columns)
        clauses = [clause for clause in self.clauses if clause.owner in owner_set]
        return dataclasses.replace(self, names=[self.names[p] for p in points.tolist()], clauses=clauses, **tables)


def _pair(value: Exact | float) -> tuple[int, int]:
    """Returns the numerator and the denominator of the value. A float is an infinity, and gives (1, 0) or (-1, 0)."""
    return (int(math.copysign(1, value)), 0) if isinstance(value, float) else (value.numerator, value.denominator)


class Store:
    """A `Store` holds the points and the growing tables of one model. `snapshot` turns them into a `Problem`."""

    def __init__(self) -> None:
        self.index: dict[str | None, int] = {None: ORIGIN}
        self._tables = {name: array("q") for name in _WIDTHS}
        self._clauses: list[Clause] = []
        self._removed: set[int] = set()  # The rows of these owners are deleted at the next snapshot.

    def point(self, name: str | None) -> int:
        """Returns the index of the point with this name, and adds the point if it is new. None stands for time zero."""
        return self.index.setdefault(name, len(self.index))

    def add_arc(self, owner: int, a: int, b: int, strict: bool, k: int) -> None:
        """Adds t[a] - t[b] <= k for a whole number k, or the same with < if `strict` is true."""
        self._tables["arcs"].extend((owner, a, b, strict, k, 1))

    def _add_atoms(self, table: str, owner: int, atoms: Iterable[Atom]) -> None:
        """Appends one row for each atom to `table`, which is "arcs" or "atoms"."""
        for atom in atoms:
            ends = self.point(atom.a), self.point(atom.b)
            self._tables[table].extend((owner, *ends, atom.relation != "<=", *_pair(atom.k)))

    def _add_windows(self, table: str, owner: int, windows: list[Window]) -> None:
        """Appends the windows of one clause to `table`, which is "windows" or "pairs"."""
        for rank, window in enumerate(windows):
            self._tables[table].extend(
                (owner, self.point(window.point), not rank, *_pair(window.low), *_pair(window.high))
            )

    def add(self, owner: int, formula: Formula) -> None:
        """Splits the formula into clauses, and stores each in the tables that suit its form."""
        for clause in parts_of(formula, "and"):
            if isinstance(clause, Atom) and clause.relation != "!=":
                self._add_atoms("arcs", owner, [clause])
                continue
            windows = shapes.windows_of(clause)
            if len({window.point for window in windows}) == 1:
                # If all the windows are empty, one is kept so that the problem is infeasible.
                self._add_domains(owner, shapes.merged(windows) or windows[:1])
                continue
            self._clauses.append(Clause(owner, clause, shapes.fits(clause, windows)))
            self._add_atoms("atoms", owner, clause.atoms())
            if len(windows) == 2:
                self._add_windows("pairs", owner, windows)

    def _add_domains(self, owner: int, windows: list[Window]) -> None:
        """Stores a clause that gives one point these windows. A single window is stored as plain inequalities."""
        if len(windows) > 1:
            self._add_windows("windows", owner, windows)
            return
        name, low, high = windows[0].point, windows[0].low, windows[0].high
        self.point(name)
        if not isinstance(low, float):
            self._add_atoms("arcs", owner, [Atom(None, name, "<=", -low)])
        if not isinstance(high, float):
            self._add_atoms("arcs", owner, [Atom(name, None, "<=", high)])

    def remove(self, owner: int) -> None:
        """Marks the constraint with this handle as removed."""
        self._removed.add(owner)

    def snapshot(self) -> Problem:
        """Deletes the rows of removed constraints, and returns a copy of the current constraints."""
        tables = {name: np.array(table, np.int64).reshape(-1, _WIDTHS[name]) for name, table in self._tables.items()}
        if self._removed:
            tables = {name: table[~np.isin(table[:, OWNER], list(self._removed))] for name, table in tables.items()}
            self._tables = {name: array("q", table.tobytes()) for name, table in tables.items()}
            self._clauses = [clause for clause in self._clauses if clause.owner not in self._removed]
            self._removed.clear()
        return Problem(list(self.index), clauses=list(self._clauses), **tables)
