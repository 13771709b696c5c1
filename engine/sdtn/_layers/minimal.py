"""Minimal, decomposable networks (Boerkoel and Durfee): every schedule of a model, as the STPs of its labelings."""

import copy
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np

from sdtn._arguments import HORIZON
from sdtn._errors import TooLargeError, UnknownError
from sdtn._layers import labelings, text
from sdtn._layers.compiled import NO_LIMIT, Runs, close
from sdtn._layers.expression import Point, name_of
from sdtn._layers.formula import Atom, Exact, Formula, Junction, Number, parts_of, ratio
from sdtn._layers.labelings import Alternatives, Bound
from sdtn._layers.store import ORIGIN
from sdtn._layers.ticks import beyond_range
from sdtn._layers.times import Times

MAX_LABELINGS = 100_000
_MOST_POINTS = 2000


def _alternatives(formula: Formula, limit: int) -> list[tuple[Atom, ...]]:
    if not isinstance(formula, Junction):
        return [(side,) for atom in formula.atoms() for side in atom.sides()]
    parts = [_alternatives(part, limit) for part in formula.parts]
    if (sum if formula.word == "or" else math.prod)(map(len, parts)) > limit:
        raise labelings.too_many(limit)
    if formula.word == "or":
        return [alternative for part in parts for alternative in part]
    return [tuple(itertools.chain(*choice)) for choice in itertools.product(*parts)]


class MinimalNetwork:
    """Any time or gap that it offers extends to a whole schedule. `Model.minimal` makes one.

    An update that would leave no schedule raises InfeasibleError, and changes nothing.
    """

    def __init__(self, names: Sequence[str], formulas: Iterable[Formula], max_labelings: int) -> None:
        if len(names) > _MOST_POINTS:
            raise TooLargeError(f"a minimal network holds at most {_MOST_POINTS:,} points, not {len(names):,}")
        self._index: dict[str | None, int] = {name: point for point, name in enumerate([None, *names])}
        self._limit, self._scale, self._largest = max_labelings, 1, ratio(0, 1)
        self._scale, self._largest, clauses = self._encode(list(formulas))
        matrix = np.full((len(self._index),) * 2, NO_LIMIT, np.int64)
        np.fill_diagonal(matrix, 0)
        for a, b, halves in (bound for clause in clauses if len(clause) == 1 for bound in clause[0]):
            matrix[a, b] = min(matrix[a, b], halves)
        if not close(matrix):
            raise labelings.no_schedule()
        shared = Runs.of(matrix, len(matrix), 1)
        self._runs = labelings.refine(shared, [clause for clause in clauses if len(clause) > 1], self._limit)

    def _point(self, point: Point | str | None) -> int:
        name = None if point is None else name_of(point)
        if name not in self._index:
            raise UnknownError(f"there is no point {name!r} in the network")
        return self._index[name]

    def _encode(self, formulas: Sequence[Formula]) -> tuple[int, Exact, list[Alternatives]]:
        """The scale and the largest number once these are added, and their clauses at that scale."""
        numbers = {atom.k for formula in formulas for atom in formula.atoms()}
        scale = math.lcm(self._scale, *(k.denominator for k in numbers))
        largest = max([self._largest, *numbers, *(-k for k in numbers)])
        if 2 * scale * max(largest, 1) * len(self._index) > HORIZON:
            raise beyond_range()

        def bound(atom: Atom) -> Bound:
            return self._point(atom.a), self._point(atom.b), int(2 * scale * atom.k) - (atom.relation == "<")

        clauses = (_alternatives(clause, self._limit) for formula in formulas for clause in parts_of(formula, "and"))
        return scale, largest, [[list(map(bound, atoms)) for atoms in clause] for clause in clauses]

    def _at_scale(self, scale: int) -> Runs:
        return self._runs if scale == self._scale else self._runs.scaled(scale // self._scale)

    @property
    def labelings(self) -> int:
        """How many consistent choices of alternatives are left."""
        return self._runs.count

    @property
    def nbytes(self) -> int:
        """The size of their distances."""
        return self._runs.nbytes

    def points(self) -> list[str]:
        return [name for name in self._index if name is not None]

    def times(self, point: Point | str) -> Times:
        """Every time that the point has in some schedule."""
        return Times.from_halves(self._runs.differences(self._point(name_of(point)), ORIGIN), self._scale, HORIZON)

    def gaps(self, first: Point | str, second: Point | str) -> Times:
        """Every value that second - first has in some schedule."""
        halves = self._runs.differences(self._point(name_of(second)), self._point(name_of(first)))
        return Times.from_halves(halves, self._scale, HORIZON)

    def add(self, constraint: Formula | str) -> None:
        """Keeps the schedules that satisfy a constraint, or one line of constraint text."""
        scale, largest, clauses = self._encode([text.constraint(constraint)])
        self._runs = labelings.refine(self._at_scale(scale), clauses, self._limit)
        self._scale, self._largest = scale, largest

    def fix(self, point: Point | str, time: Number) -> None:
        """Keeps the schedules in which the point has this time."""
        self.add(Point(name_of(point)) == time)

    def copy(self) -> Self:
        """In constant time. Updates of one leave the other alone."""
        return copy.copy(self)

    def _hold_back(self, names: Sequence[str], time: Exact) -> None:
        """None of these comes before that time. A cycle passes time zero once, so each can be judged alone."""
        scale, largest, clauses = self._encode([Atom(None, name, "<=", -time) for name in names])
        if bounds := [clause[0][0] for clause in clauses]:
            runs = self._at_scale(scale)
            runs = labelings.keep(runs, np.flatnonzero(np.all([labelings.allows(runs, one) for one in bounds], axis=0)))
            self._runs = runs.tighten(ORIGIN, [b for _, b, _ in bounds], np.full(runs.count, bounds[0][2]))
            self._scale, self._largest = scale, largest

    def _latest_first(self, names: Sequence[str]) -> int:
        """The latest that the first of these can come, in half ticks."""
        return int(np.min([self._runs.entry(self._point(name), ORIGIN) for name in names], axis=0).max())

    def __repr__(self) -> str:
        return f"<sdtn.MinimalNetwork {len(self._index) - 1} points, {self.labelings} labelings>"
