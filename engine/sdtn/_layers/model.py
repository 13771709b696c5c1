"""The one way in: named points, and constraints of any class."""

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

_PLAIN = re.compile(r"([A-Za-z_]\w*) *- *([A-Za-z_]\w*) *([<>])(=?) *(-?[0-9]{1,18})")
_PATIENCE = 2.0  # seconds for shrinking a conflict, or 20 times the solve if that is more

_Source = tuple[Formula | str, int | None, str | None]  # the constraint, its line's number, and its name


class Model:
    """Real-valued points that are free unless bounded. A solve finds the narrowest class and uses its algorithm."""

    def __init__(self) -> None:
        self._store = Store()
        self._sources: dict[int, _Source] = {}
        self._issued = 0

    @classmethod
    def parse(cls, content: str) -> Self:
        """The model in constraint text: a constraint a line."""
        model = cls()
        for number, line in enumerate(re.split("\r\n|\r|\n", unicodedata.normalize("NFC", content)), 1):
            plain = _PLAIN.fullmatch(line)
            if plain and plain[1].lower() not in text.RESERVED and plain[2].lower() not in text.RESERVED:
                model._add_plain(plain, number)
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
        """The model in a file of constraint text."""
        return cls._from_file(reading.read_text(path), path)

    @classmethod
    def _from_file(cls, content: str, path: files.PathLike) -> Self:
        with files.blamed_on(path):
            model = cls.parse(content)
            if not model._sources:
                raise ValueError("the file holds no constraint")
        spellings: dict[str, str] = {}
        for name in model.points():
            if (other := spellings.setdefault(name.casefold(), name)) != name:
                warnings.warn(f"{path}: {other!r} and {name!r} differ only in case, and are two points", stacklevel=3)
                break
        return model

    def _issue(self, source: _Source) -> int:
        self._sources[self._issued] = source
        self._issued += 1
        return self._issued - 1

    def _add_plain(self, plain: re.Match[str], number: int) -> None:
        """The form of which large files consist, without the parser."""
        first, second, sign, equal, k = plain.groups()
        a, b, handle = self._store.point(first), self._store.point(second), self._issue((plain.string, number, None))
        if sign == "<":
            self._store.add_arc(handle, a, b, not equal, int(k))
        else:
            self._store.add_arc(handle, b, a, not equal, -int(k))

    def point(self, name: str) -> Point:
        """The point with this name, which is made if it is new. So is any point that a constraint names."""
        point = Point(name)
        self._store.point(name)
        return point

    def points(self) -> list[str]:
        return [name for name in self._store.index if name is not None]

    def add(self, constraint: Formula | str, *, name: str | None = None) -> int:
        """Adds a constraint, or one line of constraint text, and returns its handle."""
        formula = text.constraint(constraint)
        handle = self._issue((constraint, None, name))
        self._store.add(handle, formula)
        return handle

    def remove(self, handle: int) -> None:
        if self._sources.pop(handle, None) is None:
            raise UnknownError(f"there is no constraint with handle {handle}: it was removed, or never given")
        self._store.remove(handle)

    def constraints(self) -> list[Line]:
        return [_line(handle, source) for handle, source in self._sources.items()]

    @property
    def kind(self) -> str:
        """The narrowest class that holds the constraints: stp, sdtp, rdtp, hytp, estp or dtp."""
        return self._store.snapshot().kind.label

    def solve(self, time_limit: float | None = None, *, method: str = "bfdc") -> Answer:
        """If `time_limit` seconds run out, the answer is unknown. `method` applies to an STP or an SDTP."""
        _methods.check_method(method)
        limit, started, problem = _deadline.seconds(time_limit), time.monotonic(), self._store.snapshot()
        try:
            outcome = solve(problem, limit, method)
        except TimeoutError:
            outcome = None
        spent, sources = time.monotonic() - started, self._sources.copy()
        patience = min(max(_PATIENCE, 20 * spent), limit - spent)
        return Answer(problem, outcome, lambda handle: _line(handle, sources[handle]), patience)

    def feasible_times(self, point: Point | str) -> Times:
        """Every time that the point has in some schedule. Polynomial for an SDTP; other classes need `minimal`."""
        if name_of(point) not in self._store.index:
            raise UnknownError(f"there is no point {name_of(point)!r} in the model")
        problem = self._store.snapshot()
        try:
            if problem.kind.label not in ("stp", "sdtp"):
                return self.minimal().times(point)
        except InfeasibleError:
            return Times()
        ticks = Ticks(problem, 2)  # halves tell windows that touch from windows that are a tick apart
        halves = ticks.network().feasible_times(problem.index[name_of(point)])
        return Times.from_halves(halves, ticks.scale // 2, ticks.reach)

    def _formulas(self) -> Iterator[Formula]:
        return (text.constraint(given) for given, _, _ in self._sources.values())

    def minimal(self, max_labelings: int = MAX_LABELINGS) -> MinimalNetwork:
        """All schedules of the model as it is now. Raises InfeasibleError if there are none."""
        return MinimalNetwork(self.points(), self._formulas(), max_labelings)

    def to_smtlib(self) -> str:
        """A script that is satisfiable exactly if the model is feasible."""
        return smtlib.script(self.points(), self._formulas())

    def __repr__(self) -> str:
        return f"<sdtn.Model {self.kind}, {len(self._store.index) - 1} points, {len(self._sources)} constraints>"


def _line(handle: int, source: _Source) -> Line:
    return Line(handle, str(source[0]), *source[1:])
