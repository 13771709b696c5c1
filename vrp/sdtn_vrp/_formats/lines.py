"""Numbered lines of a text format. Every complaint is a ValueError that starts with the line."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

from sdtn._io.strict_json import shown
from sdtn_vrp._model import MAX_VISITS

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

    def check_size(self, visits: int) -> None:
        if visits > MAX_VISITS:
            self.fail(f"{visits} visits are more than the limit of {MAX_VISITS}")

    def values(self, columns: str | None = None) -> list[float]:
        """The numbers on the line: one for each of the comma-separated `columns`, if they are given."""
        found = [self.value(word) for word in self.text.split()]
        if columns is not None and len(found) != columns.count(",") + 1:
            self.fail(f"expected {columns.count(',') + 1} numbers ({columns}), but found {len(found)}")
        return found


def lines_of(text: str) -> list[Line]:
    """The lines that are neither blank nor comments."""
    stripped = (line.strip() for line in text.split("\n"))
    return [Line(number, line) for number, line in enumerate(stripped, 1) if line and not line.startswith("#")]
