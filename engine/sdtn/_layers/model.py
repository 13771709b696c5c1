"""Defines `Model`, the user's entry point for named points and constraints of any problem class.

A model sorts each constraint into the tables of store.py as it is added, and solve.py picks the algorithm. A *handle*
is the number that identifies a constraint. Handles count up from 0 and are never reused. shapes.py defines the
problem classes, such as STP and SDTP.
"""

import re
import time
import unicodedata
import warnings
from collections.abc import Iterator
from typing import Self

from sdtn import _deadline, _methods
from sdtn._errors import InfeasibleError, UnknownError
from sdtn._io import files, reading
from sdtn._layers import smtlib, text
from sdtn._layers.answer import Answer, Line
from sdtn._layers.expression import Point, name_of
from sdtn._layers.formula import Formula
from sdtn._layers.minimal import MAX_LABELINGS, MinimalNetwork
from sdtn._layers.solve import solve
from sdtn._layers.store import Store
from sdtn._layers.ticks import Ticks
from sdtn._layers.times import Times

# Matches a line such as `a - b <= 5`: two simple names, an inequality and a whole number.
_PLAIN = re.compile(r"([A-Za-z_]\w*) *- *([A-Za-z_]\w*) *([<>])(=?) *(-?[0-9]{1,18})")
# Shrinking a conflict may take this many seconds, or 20 times as long as the solve if that is more, but no more than
# the solve left of its time limit.
_SHRINK_SECONDS = 2.0

# Holds a constraint as it was given, its line number if it has one, and its name if it has one.
_Source = tuple[Formula | str, int | None, str | None]


class Model:
    """A `Model` holds named points with real values, and constraints on them. A point is free unless it is bounded.

    `solve` finds the narrowest problem class that holds the constraints, and uses the algorithm for that class.
    """

    def __init__(self) -> None:
        self._store = Store()
        self._sources: dict[int, _Source] = {}
        self._issued = 0

    @classmethod
    def parse(cls, content: str) -> Self:
        """Returns the model that the constraint text describes, with one constraint on each line.

        Raises ValueError, with the line and the column, if the text is malformed.
        """
        model = cls()
        for number, line in enumerate(re.split("\r\n|\r|\n", unicodedata.normalize("NFC", content)), 1):
            match = _PLAIN.fullmatch(line)
            if match and match[1].lower() not in text.RESERVED and match[2].lower() not in text.RESERVED:
                model._add_plain(match, number)
                continue
            try:
                formula = text.parse(line)
            except ValueError as error:
                raise ValueError(f"line {number}, {error}") from None
            if formula is not None:
                model._store.add(model._issue((line.strip(), number, None)), formula)
        return model

    @classmethod
    def read(cls, path: files.PathLike) -> Self:
        """Returns the model that a file of constraint text describes.

        Raises FormatError if the text is malformed or holds no constraint.
        """
        return cls._from_file(reading.read_text(path), path)

    @classmethod
    def _from_file(cls, content: str, path: files.PathLike) -> Self:
        """Parses `content`, which was read from `path`. A mistake in it raises a FormatError that names the file.

        It warns if the names of two points differ only in case.
        """
        with files.as_format_errors(path):
            model = cls.parse(content)
            if not model._sources:
                raise ValueError("the file holds no constraint")
        spellings: dict[str, str] = {}
        for name in model.points():
            if (first_spelling := spellings.setdefault(name.casefold(), name)) != name:
                warnings.warn(
                    f"{path}: {first_spelling!r} and {name!r} differ only in case, and are two points", stacklevel=3
                )
                break
        return model

    def _issue(self, source: _Source) -> int:
        """Records where a new constraint came from, and returns its handle."""
        self._sources[self._issued] = source
        self._issued += 1
        return self._issued - 1

    def _add_plain(self, match: re.Match[str], number: int) -> None:
        """Adds the inequality on line `number`, which has matched `_PLAIN`.

        Large files consist mostly of such lines, so they bypass the parser for speed.
        """
        first, second, sign, equal, k = match.groups()
        a, b, handle = self._store.point(first), self._store.point(second), self._issue((match.string, number, None))
        # Without an equals sign the inequality is strict. a - b > k is stored as b - a < -k.
        if sign == "<":
            self._store.add_arc(handle, a, b, not equal, int(k))
        else:
            self._store.add_arc(handle, b, a, not equal, -int(k))

    def point(self, name: str) -> Point:
        """Returns the point with this name, and creates it if it is new.

        Naming a point in a constraint also creates it.
        """
        point = Point(name)
        self._store.point(name)
        return point

    def points(self) -> list[str]:
        """Returns the names of the points, in the order in which they were created."""
        return [name for name in self._store.index if name is not None]

    def add(self, constraint: Formula | str, *, name: str | None = None) -> int:
        """Adds a constraint, which is a formula or one line of constraint text, and returns its handle.

        `name` labels the constraint in a conflict.
        """
        formula = text.constraint(constraint)
        handle = self._issue((constraint, None, name))
        self._store.add(handle, formula)
        return handle

    def remove(self, handle: int) -> None:
        """Removes the constraint with this handle, but not its points. Raises UnknownError if there is none."""
        if self._sources.pop(handle, None) is None:
            raise UnknownError(f"there is no constraint with handle {handle}: it was removed, or never given")
        self._store.remove(handle)

    def constraints(self) -> list[Line]:
        """Returns the current constraints, in the order in which they were added."""
        return [_line(handle, source) for handle, source in self._sources.items()]

    @property
    def kind(self) -> str:
        """Returns the narrowest problem class that holds the constraints: stp, sdtp, rdtp, hytp, estp or dtp."""
        return self._store.snapshot().kind.label

    def solve(self, time_limit: float | None = None, *, method: str = "bfdc") -> Answer:
        """Solves the model with the algorithm for its problem class, and returns the answer.

        If `time_limit` seconds run out, the answer's status is "unknown". `method` is one of `sdtn.METHODS`. It chooses
        the algorithm for an STP or an SDTP, and for a DTP that has only inequalities and windows of single points.
        """
        _methods.check_method(method)
        limit, started, problem = _deadline.seconds(time_limit), time.monotonic(), self._store.snapshot()
        try:
            outcome = solve(problem, limit, method)
        except TimeoutError:
            outcome = None
        spent, sources = time.monotonic() - started, self._sources.copy()
        shrink_seconds = min(max(_SHRINK_SECONDS, 20 * spent), limit - spent)
        return Answer(problem, outcome, lambda handle: _line(handle, sources[handle]), shrink_seconds)

    def feasible_times(self, point: Point | str) -> Times:
        """Returns every time that the point has in some schedule. The result is empty if the model is infeasible.

        This takes polynomial time for an STP or an SDTP. For other classes it calls `minimal`, which may raise
        TooLargeError.
        """
        if name_of(point) not in self._store.index:
            raise UnknownError(f"there is no point {name_of(point)!r} in the model")
        problem = self._store.snapshot()
        try:
            if problem.kind.label not in ("stp", "sdtp"):
                return self.minimal().times(point)
        except InfeasibleError:
            return Times()
        # The engine merges intervals that are one tick apart. Counting in half ticks merges only those that touch.
        ticks = Ticks(problem, 2)
        halves = ticks.network().feasible_times(problem.index[name_of(point)])
        return Times.from_halves(halves, ticks.scale // 2, ticks.reach)

    def _formulas(self) -> Iterator[Formula]:
        """Yields each current constraint as a formula. Those that were given as text are parsed again."""
        return (text.constraint(given) for given, _, _ in self._sources.values())

    def minimal(self, max_labelings: int = MAX_LABELINGS) -> MinimalNetwork:
        """Returns a minimal network that holds all schedules of the model. Later edits of the model do not change it.

        Raises InfeasibleError if there is no schedule, and TooLargeError if it needs more than `max_labelings`
        labelings, that is, consistent choices of alternatives.
        """
        return MinimalNetwork(self.points(), self._formulas(), max_labelings)

    def to_smtlib(self) -> str:
        """Returns an SMT-LIB 2 script that is satisfiable if and only if the model is feasible."""
        return smtlib.script(self.points(), self._formulas())

    def __repr__(self) -> str:
        return f"<sdtn.Model {self.kind}, {len(self._store.index) - 1} points, {len(self._sources)} constraints>"


def _line(handle: int, source: _Source) -> Line:
    return Line(handle, str(source[0]), *source[1:])
