"""Checks of the values in a problem or a solution. Each complaint starts with the place."""

import contextlib
import math
import numbers
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, cast

import numpy as np

from sdtn._io.strict_json import check_unique, shown
from sdtn_vrp._model.clock import ClockTime

LARGEST = 2**52  # above this, floats no longer hold every integer
MOST_DIMENSIONS = 64  # of a load


class Misfit(ValueError):
    """A value that is wrong only in the whole problem. A reader uses the fields to name the place in its own file."""

    def __init__(self, message: str, what: str = "", location: int = 0, column: int = 0) -> None:
        super().__init__(message)
        self.what, self.location, self.column = what, location, column  # a "service", a "time", a "place" or a "cell"


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def number(value: Any, place: str, least: float = -LARGEST) -> float:
    """An int stays an int."""
    if type(value) in (int, float) and least <= value <= LARGEST:  # spares large files the slow tests below
        return cast(float, value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise ValueError(f"{place} must be a number, not {shown(value)}")
    found = int(value) if isinstance(value, numbers.Integral) else float(value)
    if not abs(found) <= LARGEST:
        raise ValueError(f"{place} must be a finite number within ±2**52, not {shown(value)}")
    if found < least:
        raise ValueError(f"{place} must be at least {least}, not {found}")
    return found


def is_null(value: Any, place: str) -> bool:
    """For a field that takes null. Infinity is refused there, with the advice to write null."""
    if isinstance(value, float | np.floating) and math.isinf(value):
        raise ValueError(f"{place} must be a finite number, not {shown(value)}; use null (None) for no bound")
    return value is None


def optional(value: Any, place: str, least: float = -LARGEST) -> float | None:
    return None if is_null(value, place) else number(value, place, least)


def time(value: Any, place: str, least: float = -LARGEST) -> Any:
    """A number, or a clock time that awaits its unit."""
    if not isinstance(value, str):
        return number(value, place, least)
    if (own := ClockTime(value.strip())).seconds() is None:
        raise ValueError(f'{place} must be a number, not {shown(value)}; with a time_unit it may also be as in "08:30"')
    return own


def optional_time(value: Any, place: str, least: float = -LARGEST) -> Any:
    return None if is_null(value, place) else time(value, place, least)


def load(value: Any, place: str, amount: Callable[[Any, str, float], Any] = number) -> Any:
    """A number, or a tuple if there are several dimensions."""
    if type(value) is int or isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        return amount(value, place, 0)
    amounts = tuple(amount(item, f"{place}[{k}]", 0) for k, item in enumerate(sequence(value, place)))
    if not 1 <= len(amounts) <= MOST_DIMENSIONS:
        raise ValueError(f"{place} must have from 1 to {MOST_DIMENSIONS} dimensions, not {len(amounts)}")
    return amounts if len(amounts) > 1 else amounts[0]


def flag(value: Any, place: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{place} must be true or false, not {shown(value)}")
    return bool(value)


def whole(value: Any, place: str) -> int:
    found = number(value, place, 0)
    if found != int(found):
        raise ValueError(f"{place} must be a whole number, not {found}")
    return int(found)


def name(value: Any, place: str) -> str:
    """An id or a skill. An integer stands for its digits, and the two ways to store an accent are one."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral) or value == "":
        raise ValueError(f"{place} must be a string that is not empty, not {shown(value)}")
    return unicodedata.normalize("NFC", str(value))


def names(values: Any, place: str, each: str) -> tuple[str, ...]:
    listed = sorted(values) if isinstance(values, set | frozenset) else sequence(values, place)
    return tuple([name(value, each) for value in listed])


def named(value: Any, place: str) -> list[tuple[str, Any]]:
    """The items of an object whose keys are the user's own names."""
    if not isinstance(value, Mapping):
        raise ValueError(f"{place} must be an object, not {shown(value)}")
    check_unique(value, place)
    return [(name(key, f"{place}: a name"), item) for key, item in value.items()]


def times_by_name(value: Any, place: str) -> dict[str, float] | None:
    """None if there are none."""
    return None if value is None else {key: time(own, f"{place}.{key}", 0) for key, own in named(value, place)} or None


def text(value: Any, place: str) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{place} must be a string, not {shown(value)}")
    return value


def choice(value: Any, place: str, allowed: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value.strip().lower() not in allowed:
        raise ValueError(f"{place} must be one of {', '.join(allowed)}, not {shown(value)}")
    return value.strip().lower()


def sequence(value: Any, place: str) -> tuple[Any, ...]:
    if type(value) in (list, tuple):
        return tuple(value)
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise ValueError(f"{place} must be a list, not {shown(value)}")
    return tuple(value)


def pair(value: Any, place: str) -> tuple[Any, Any]:
    items = sequence(value, place)
    if len(items) != 2:
        raise ValueError(f"{place} must be two values, not {shown(value)}")
    return items[0], items[1]


def span(value: Any, place: str, least: float = -LARGEST) -> tuple[float | None, float | None]:
    low, high = (optional_time(bound, place, least) for bound in pair(value, place))
    are_alike = type(low) is type(high) is ClockTime and low.is_date() == high.is_date()
    if are_alike and low.seconds() > high.seconds():
        raise ValueError(f"{place} is reversed: {low} is after {high}; write hours past 24 for the next day")
    if isinstance(low, int | float) and isinstance(high, int | float) and low > high:
        raise ValueError(f"{place} is reversed: {low} is above {high}")
    return low, high


def steps(value: Any, place: str) -> tuple[tuple[float, float], ...]:
    pairs = (pair(step, f"{place}[{k}], a length and a rate,") for k, step in enumerate(sequence(value, place)))
    return tuple(
        (time(length, f"{place}[{k}]: the length", 0), number(rate, f"{place}[{k}]: the rate", 0))
        for k, (length, rate) in enumerate(pairs)
    )


def windows(value: Any, place: str) -> tuple[tuple[float | None, float | None], ...]:
    listed = ((None, None),) if value is None else sequence(value, place)
    if not listed:
        raise ValueError(f"{place} is empty, which allows no time at all; leave it out to allow any")
    return tuple(span(window, f"{place}[{k}]") for k, window in enumerate(listed))
