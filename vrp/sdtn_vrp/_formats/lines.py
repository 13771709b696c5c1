"""Numbered lines of a text format. Every complaint is a ValueError that starts with the line."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

from sdtn._io.strict_json import shown
from sdtn_vrp._model import MAX_VISITS
from sdtn_vrp._model.validate import LARGEST, Misfit

Where = Callable[[Misfit], str]  # the place in the file; a reader passes one on as the part "where"

_LONGEST = 2**20
_CONTENT = re.compile(r"^[^\S\n]*+([^\s#][^\n]*)", re.MULTILINE)
_NUMBER = re.compile(r"[+-]?([0-9]++\.?[0-9]*+|\.[0-9]+)([eE][+-]?[0-9]+)?")
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")


@dataclass(frozen=True)
class Line:
    number: int
    text: str

    def fail(self, cause: str) -> NoReturn:
        raise ValueError(f"line {self.number}: {cause}")

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.fail(str(error))

    @property
    def is_numeric(self) -> bool:
        return _NUMBER.match(self.text) is not None

    def value(self, word: str) -> float:
        if _INTEGER.fullmatch(word):
            return int(word)
        if not _NUMBER.fullmatch(word) or abs(float(word)) == float("inf"):
            hint = "; write decimals with a point, and part values with spaces" if set(word) & {",", ";"} else ""
            self.fail(f"{shown(word)} is not a number{hint}")
        return float(word)

    def whole(self, value: float, what: str) -> int:
        if value != int(value) or not 0 <= value < 2**31:
            self.fail(f"{what} must be a whole number from 0 to 2**31, not {value}")
        return int(value)

    def amount(self, value: float, what: str) -> float:
        if not 0 <= value <= LARGEST:
            self.fail(f"{what} must be from 0 to 2**52, not {value}")
        return value

    def window(self, opens: float, closes: float) -> tuple[float, float]:
        if opens > closes:
            self.fail(f"the window is reversed: {opens} is above {closes}")
        if max(-opens, closes) > LARGEST:
            self.fail(f"a time must lie within ±2**52, which {opens} to {closes} does not")
        return opens, closes

    def check_size(self, visits: int) -> None:
        if visits > MAX_VISITS:
            self.fail(f"{visits} visits are more than the limit of {MAX_VISITS}")

    def values(self, columns: str | None = None) -> list[float]:
        """The numbers on the line: one for each of the comma-separated `columns`, if they are given."""
        found = [self.value(word) for word in self.text.split()]
        if columns is not None and len(found) != columns.count(",") + 1:
            self.fail(f"expected {columns.count(',') + 1} numbers ({columns}), but found {len(found)}")
        return found


def lines_of(pieces: Iterable[str]) -> Iterator[Line]:
    """The lines that are neither blank nor comments. A very long one comes in parts, which share its number."""
    number, rest = 1, ""
    for piece in itertools.chain(pieces, ["\n"]):
        text, counted = rest + piece, 0
        end = text.rfind("\n") + 1
        if len(text) - end > _LONGEST:
            end = max(text.rfind(" ", end), text.rfind("\t", end)) + 1 or len(text)
        for found in _CONTENT.finditer(text, 0, end):
            number, counted = number + text.count("\n", counted, found.start()), found.start()
            yield Line(number, found[1].rstrip())
        number, rest = number + text.count("\n", counted, end), text[end:]


def take(lines: Iterator[Line], count: int, last: Line, what: str) -> list[Line]:
    """The next lines, which must be there. `last` came before them."""
    taken = list(itertools.islice(lines, count))
    if len(taken) < count:
        [last, *taken][-1].fail(f"the file ends before {what}; is it cut short?")
    return taken


def announced(lines: Iterator[Line], count: int, heading: Line, what: str) -> Iterator[Line]:
    """The rest of the file, which the heading says is so many rows."""
    listed = 0
    for listed, line in enumerate(lines, 1):
        if listed > count:
            line.fail(f"this row is one more than the {count} {what} that line {heading.number} announces")
        yield line
    if listed < count:
        heading.fail(f"{count} {what} are announced, but {listed} are listed")


def by_row(rows: Sequence[Line]) -> Where:
    """For formats in which row k holds all about location k."""
    numbers = [row.number for row in rows]
    return lambda misfit: f"line {numbers[misfit.location]}"
