"""Splits a text file into numbered lines, and parses and checks the numbers on them, for the readers of text formats.

Every error is a ValueError whose message starts with the line number. An argument called `what` is the phrase that
names a value in such a message.
"""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

from sdtn._io.strict_json import shown
from sdtn_vrp._model import MAX_VISITS
from sdtn_vrp._model.validate import LARGEST, Misfit

# A `Where` takes the error with which `Problem` refused a value, and returns that value's place in the file, such as
# "line 12". A reader returns one under the key "where", beside the arguments for `Problem`.
Where = Callable[[Misfit], str]

_LONGEST = 2**20  # An unfinished line of more characters than this is passed on in parts.
# This matches a line that is neither blank nor a comment. Its group is the line without the indentation.
_CONTENT = re.compile(r"^[^\S\n]*+([^\s#][^\n]*)", re.MULTILINE)
_NUMBER = re.compile(r"[+-]?([0-9]++\.?[0-9]*+|\.[0-9]+)([eE][+-]?[0-9]+)?")
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")


@dataclass(frozen=True)
class Line:
    """A `Line` holds the text of one line, without white space around it, and its number, which counts from 1."""

    number: int
    text: str

    def fail(self, cause: str) -> NoReturn:
        raise ValueError(f"line {self.number}: {cause}")

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Returns a context in which the message of any ValueError gets this line's number in front."""
        try:
            yield
        except ValueError as error:
            self.fail(str(error))

    @property
    def is_numeric(self) -> bool:
        """Returns whether the line starts with a number."""
        return _NUMBER.match(self.text) is not None

    def value(self, word: str) -> float:
        """Parses one word of this line as a finite number. Up to 18 digits, with or without a sign, give an int."""
        if _INTEGER.fullmatch(word):
            return int(word)
        if not _NUMBER.fullmatch(word) or abs(float(word)) == float("inf"):
            hint = "; write decimals with a point, and part values with spaces" if set(word) & {",", ";"} else ""
            self.fail(f"{shown(word)} is not a number{hint}")
        return float(word)

    def whole(self, value: float, what: str) -> int:
        """Returns the value as an int, and fails unless it is whole, at least 0 and below 2**31."""
        if value != int(value) or not 0 <= value < 2**31:
            self.fail(f"{what} must be a whole number from 0 to 2**31, not {value}")
        return int(value)

    def amount(self, value: float, what: str) -> float:
        """Returns the value unchanged, and fails if it is negative or above `LARGEST`."""
        if not 0 <= value <= LARGEST:
            self.fail(f"{what} must be from 0 to 2**52, not {value}")
        return value

    def window(self, opens: float, closes: float) -> tuple[float, float]:
        """Returns the two times as a window, and fails if they are reversed or beyond ±`LARGEST`."""
        if opens > closes:
            self.fail(f"the window is reversed: {opens} is above {closes}")
        if max(-opens, closes) > LARGEST:
            self.fail(f"a time must lie within ±2**52, which {opens} to {closes} does not")
        return opens, closes

    def check_size(self, visits: int) -> None:
        """Fails if a problem may not have this many visits."""
        if visits > MAX_VISITS:
            self.fail(f"{visits} visits are more than the limit of {MAX_VISITS}")

    def values(self, columns: str | None = None) -> list[float]:
        """Returns the numbers on the line.

        `columns` names the expected numbers, separated by commas. If it is given, the line must have exactly that many.
        """
        numbers = [self.value(word) for word in self.text.split()]
        if columns is not None and len(numbers) != columns.count(",") + 1:
            self.fail(f"expected {columns.count(',') + 1} numbers ({columns}), but found {len(numbers)}")
        return numbers


def lines_of(pieces: Iterable[str]) -> Iterator[Line]:
    """Yields the lines of a text that comes in consecutive `pieces`, except for blank lines and `#` comments.

    A very long line is yielded in several parts, which share its number, and are split between words if possible.
    """
    number, unfinished = 1, ""
    for piece in itertools.chain(pieces, ["\n"]):
        text, counted_to = unfinished + piece, 0
        end = text.rfind("\n") + 1
        if len(text) - end > _LONGEST:
            end = max(text.rfind(" ", end), text.rfind("\t", end)) + 1 or len(text)
        for match in _CONTENT.finditer(text, 0, end):
            number, counted_to = number + text.count("\n", counted_to, match.start()), match.start()
            yield Line(number, match[1].rstrip())
        number, unfinished = number + text.count("\n", counted_to, end), text[end:]


def take(lines: Iterator[Line], count: int, previous: Line, what: str) -> list[Line]:
    """Returns the next `count` lines, and fails if the file ends before that.

    `previous` is the line before them, which the error names if no line at all is left.
    """
    taken = list(itertools.islice(lines, count))
    if len(taken) < count:
        [previous, *taken][-1].fail(f"the file ends before {what}; is it cut short?")
    return taken


def announced(lines: Iterator[Line], count: int, heading: Line, what: str) -> Iterator[Line]:
    """Yields the remaining lines, and fails unless there are exactly `count`, as the line `heading` announces."""
    row_count = 0
    for row_count, line in enumerate(lines, 1):
        if row_count > count:
            line.fail(f"this row is one more than the {count} {what} that line {heading.number} announces")
        yield line
    if row_count < count:
        heading.fail(f"{count} {what} are announced, but {row_count} are listed")


def by_row(rows: Sequence[Line]) -> Where:
    """Returns the `Where` of a format in which `rows[k]` holds everything about location k."""
    line_numbers = [row.number for row in rows]
    return lambda misfit: f"line {line_numbers[misfit.location]}"
