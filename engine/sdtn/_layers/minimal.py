"""Represents all schedules of a model as a minimal, decomposable network (Boerkoel and Durfee).

A *labeling* is a consistent choice of one alternative from each disjunction, which leaves an STP. The network keeps the
matrix of shortest distances for every labeling. Distances are in half ticks, so that they can be strict: 2k stands for
`<= k`, and 2k - 1 for `< k`. The number of ticks in one of the user's units is the *scale*. A *bound*
(a, b, halves) limits t[a] - t[b] in that way, and a *clause* is a list of alternatives, each a list of bounds.
"""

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
    """Returns the formula in disjunctive normal form, as alternatives that are each a tuple of inequalities.

    Raises TooLargeError if a junction expands to more than `limit` alternatives.
    """
    if not isinstance(formula, Junction):
        return [(side,) for atom in formula.atoms() for side in atom.sides()]
    parts = [_alternatives(part, limit) for part in formula.parts]
    if (sum if formula.word == "or" else math.prod)(map(len, parts)) > limit:
        raise labelings.too_many(limit)
    if formula.word == "or":
        return [alternative for part in parts for alternative in part]
    return [tuple(itertools.chain(*choice)) for choice in itertools.product(*parts)]


class MinimalNetwork:
    """A `MinimalNetwork` holds all schedules of a model. `Model.minimal` makes one.

    Any time or gap that it offers extends to a whole schedule. An update that would leave no schedule raises
    InfeasibleError, and changes nothing.
    """

    def __init__(self, names: Sequence[str], formulas: Iterable[Formula], max_labelings: int) -> None:
        """Builds the network of the formulas over the named points.

        Raises InfeasibleError if there is no schedule. Raises TooLargeError if there are too many points, if the
        numbers are too large, or if more than `max_labelings` labelings are needed, a limit that also holds for later
        updates.
        """
        if len(names) > _MOST_POINTS:
            raise TooLargeError(f"a minimal network holds at most {_MOST_POINTS:,} points, not {len(names):,}")
        self._index: dict[str | None, int] = {name: point for point, name in enumerate([None, *names])}
        # `_largest` is the largest absolute constant so far, in the user's units. `_encode` reads these start values.
        self._limit, self._scale, self._largest = max_labelings, 1, ratio(0, 1)
        self._scale, self._largest, clauses = self._encode(list(formulas))
        # A clause with one alternative holds in every labeling, so all such clauses go into one matrix first.
        matrix = np.full((len(self._index),) * 2, NO_LIMIT, np.int64)
        np.fill_diagonal(matrix, 0)
        for a, b, halves in (bound for clause in clauses if len(clause) == 1 for bound in clause[0]):
            matrix[a, b] = min(matrix[a, b], halves)
        if not close(matrix):
            raise labelings.no_schedule()
        # This is a single labeling, which the other clauses then split.
        shared = Runs.of(matrix, len(matrix), 1)
        self._runs = labelings.refine(shared, [clause for clause in clauses if len(clause) > 1], self._limit)

    def _point(self, point: Point | str | None) -> int:
        """Returns the point's index in the distance matrices. None stands for time zero."""
        name = None if point is None else name_of(point)
        if name not in self._index:
            raise UnknownError(f"there is no point {name!r} in the network")
        return self._index[name]

    def _encode(self, formulas: Sequence[Formula]) -> tuple[int, Exact, list[Alternatives]]:
        """Converts formulas to clauses of bounds in half ticks, without changing the network.

        Returns the scale that the network needs once they are added, the largest absolute constant that it then has,
        and the clauses at that scale. Raises TooLargeError if a distance could exceed HORIZON.
        """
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
        """Returns the distances converted to `scale`, which must be a multiple of the current scale."""
        return self._runs if scale == self._scale else self._runs.scaled(scale // self._scale)

    @property
    def labelings(self) -> int:
        """Returns the number of labelings, that is, of consistent choices of alternatives, that are left."""
        return self._runs.count

    @property
    def nbytes(self) -> int:
        """Returns the number of bytes that the distances of all labelings take."""
        return self._runs.nbytes

    def points(self) -> list[str]:
        return [name for name in self._index if name is not None]

    def times(self, point: Point | str) -> Times:
        """Returns every time that the point has in some schedule."""
        return Times.from_halves(self._runs.differences(self._point(name_of(point)), ORIGIN), self._scale, HORIZON)

    def gaps(self, first: Point | str, second: Point | str) -> Times:
        """Returns every value that second - first has in some schedule."""
        halves = self._runs.differences(self._point(name_of(second)), self._point(name_of(first)))
        return Times.from_halves(halves, self._scale, HORIZON)

    def add(self, constraint: Formula | str) -> None:
        """Keeps only the schedules that satisfy the constraint, which is a formula or one line of constraint text."""
        scale, largest, clauses = self._encode([text.constraint(constraint)])
        self._runs = labelings.refine(self._at_scale(scale), clauses, self._limit)
        self._scale, self._largest = scale, largest

    def fix(self, point: Point | str, time: Number) -> None:
        """Keeps only the schedules in which the point has the given time."""
        self.add(Point(name_of(point)) == time)

    def copy(self) -> Self:
        """Returns a copy in constant time. Updates of the copy and of the original do not affect each other."""
        # A shallow copy is enough, since an update replaces `_runs` and never changes it.
        return copy.copy(self)

    def _require_not_before(self, names: Sequence[str], time: Exact) -> None:
        """Keeps only the schedules in which none of the named points comes before `time`.

        All the new bounds start at time zero, and a simple cycle passes time zero only once, so each bound can be
        tested alone.
        """
        scale, largest, clauses = self._encode([Atom(None, name, "<=", -time) for name in names])
        if bounds := [clause[0][0] for clause in clauses]:
            runs = self._at_scale(scale)
            allows_all = np.all([labelings.allows(runs, bound) for bound in bounds], axis=0)
            runs = labelings.keep(runs, np.flatnonzero(allows_all))
            # All the bounds have the same number of half ticks, so one call adds them all.
            self._runs = runs.tighten(ORIGIN, [b for _, b, _ in bounds], np.full(runs.count, bounds[0][2]))
            self._scale, self._largest = scale, largest

    def _latest_time_of_first(self, names: Sequence[str]) -> int:
        """Returns the latest time, in half ticks, that the earliest of the named points has in any schedule, or
        NO_LIMIT if nothing bounds that time.
        """
        return int(np.min([self._runs.entry(self._point(name), ORIGIN) for name in names], axis=0).max())

    def __repr__(self) -> str:
        return f"<sdtn.MinimalNetwork {len(self._index) - 1} points, {self.labelings} labelings>"
