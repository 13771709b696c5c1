"""A model's constraints, sorted into tables as they come, so that a solve starts from arrays."""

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

ORIGIN = 0  # the point that stands for time zero
OWNER = 0  # in every table: the handle of the constraint that the row comes from
A, B, STRICT, K = 1, 2, 3, slice(4, 6)  # in a table of atoms. A number is a numerator and a denominator
POINT, OPENS, LOW, HIGH = 1, 2, slice(3, 5), slice(5, 7)  # in a table of windows. An infinity has the denominator 0
_WIDTHS = {"arcs": 6, "atoms": 6, "windows": 7, "pairs": 7}


@dataclass(frozen=True)
class Clause:
    owner: int
    formula: Formula
    fits: Fits


@dataclass(frozen=True)
class Problem:
    """The constraints at one moment. Later edits of the model leave it alone."""

    names: list[str | None]  # by point
    arcs: Ints  # the plain inequalities
    windows: Ints  # clauses on one point, merged; OPENS marks the first row of each
    clauses: list[Clause]  # all others
    atoms: Ints  # of those clauses, in order
    pairs: Ints  # the windows of those clauses that fit an RDTP

    @cached_property
    def index(self) -> dict[str | None, int]:
        return {name: point for point, name in enumerate(self.names)}

    @cached_property
    def kind(self) -> Fits:
        allowed = int(~Fits(0)) & (shapes.WITH_WINDOWS if len(self.windows) else -1)
        allowed &= shapes.WITH_STRICT if self.arcs[:, STRICT].any() else -1
        for fits in {clause.fits for clause in self.clauses}:
            allowed &= fits
        return Fits(allowed & -allowed)

    def owners(self) -> Ints:
        return np.unique(np.concatenate([table[:, OWNER] for table in (self.arcs, self.windows, self.atoms)]))

    def only(self, owners: Iterable[int]) -> "Problem":
        """These constraints, and only the points that they hold."""
        chosen = set(owners)
        listed = np.fromiter(chosen, np.int64)
        tables = {name: (table := getattr(self, name))[np.isin(table[:, OWNER], listed)] for name in _WIDTHS}
        ends = [table[:, A : B + 1] if _WIDTHS[name] == 6 else table[:, POINT:OPENS] for name, table in tables.items()]
        points = np.unique(np.concatenate([[ORIGIN], *(columns.ravel() for columns in ends)]))
        for columns in ends:
            columns[:] = np.searchsorted(points, columns)
        clauses = [clause for clause in self.clauses if clause.owner in chosen]
        return dataclasses.replace(self, names=[self.names[p] for p in points.tolist()], clauses=clauses, **tables)


def _pair(value: Exact | float) -> tuple[int, int]:
    return (int(math.copysign(1, value)), 0) if isinstance(value, float) else (value.numerator, value.denominator)


class Store:
    def __init__(self) -> None:
        self.index: dict[str | None, int] = {None: ORIGIN}
        self._tables = {name: array("q") for name in _WIDTHS}
        self._clauses: list[Clause] = []
        self._removed: set[int] = set()  # their rows go at the next snapshot

    def point(self, name: str | None) -> int:
        return self.index.setdefault(name, len(self.index))

    def add_arc(self, owner: int, a: int, b: int, strict: bool, k: int) -> None:
        self._tables["arcs"].extend((owner, a, b, strict, k, 1))

    def _add_atoms(self, table: str, owner: int, atoms: Iterable[Atom]) -> None:
        for atom in atoms:
            ends = self.point(atom.a), self.point(atom.b)
            self._tables[table].extend((owner, *ends, atom.relation != "<=", *_pair(atom.k)))

    def _add_windows(self, table: str, owner: int, windows: list[Window]) -> None:
        for rank, window in enumerate(windows):
            self._tables[table].extend(
                (owner, self.point(window.point), not rank, *_pair(window.low), *_pair(window.high))
            )

    def add(self, owner: int, formula: Formula) -> None:
        for clause in parts_of(formula, "and"):
            if isinstance(clause, Atom) and clause.relation != "!=":
                self._add_atoms("arcs", owner, [clause])
                continue
            windows = shapes.windows_of(clause)
            if len({window.point for window in windows}) == 1:
                self._add_domains(owner, shapes.merged(windows) or windows[:1])
                continue
            self._clauses.append(Clause(owner, clause, shapes.fits(clause, windows)))
            self._add_atoms("atoms", owner, clause.atoms())
            self._add_windows("pairs", owner, windows if len(windows) == 2 else [])

    def _add_domains(self, owner: int, windows: list[Window]) -> None:
        if len(windows) > 1:
            self._add_windows("windows", owner, windows)
            return
        name, low, high = windows[0].point, windows[0].low, windows[0].high
        self.point(name)
        self._add_atoms("arcs", owner, [] if isinstance(low, float) else [Atom(None, name, "<=", -low)])
        self._add_atoms("arcs", owner, [] if isinstance(high, float) else [Atom(name, None, "<=", high)])

    def remove(self, owner: int) -> None:
        self._removed.add(owner)

    def snapshot(self) -> Problem:
        tables = {name: np.array(table, np.int64).reshape(-1, _WIDTHS[name]) for name, table in self._tables.items()}
        if self._removed:
            tables = {name: table[~np.isin(table[:, OWNER], list(self._removed))] for name, table in tables.items()}
            self._tables = {name: array("q", table.tobytes()) for name, table in tables.items()}
            self._clauses = [clause for clause in self._clauses if clause.owner not in self._removed]
            self._removed.clear()
        return Problem(list(self.index), clauses=list(self._clauses), **tables)
