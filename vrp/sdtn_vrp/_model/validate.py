"""Checks single values of a problem or a solution.

Most functions take a value from the user, and return it in a normal form or raise ValueError. Their `place` says where
the value stands in the input, as in "visit 'a': service", and starts the error message. Their `least` is the smallest
number allowed. A time that is given as text is returned as a `ClockTime`, although the annotations say float, since the
problem replaces it by a number as soon as it knows its unit of time.
"""

import contextlib
import datetime
import functools
import math
import numbers
import unicodedata
import zoneinfo
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, cast

import numpy as np

from sdtn._io.strict_json import check_unique, shown
from sdtn_vrp._model.clock import ClockTime
from sdtn_vrp._model.words import suggestion

LARGEST = 2**52  # No number may be larger in size than this, so that a float holds every integer exactly.
_FIRST_YEAR, _LAST_YEAR = 1980, 2999  # A day outside these years is taken for a mistake.
MOST_DIMENSIONS = 64  # A load may have this many dimensions.


class Misfit(ValueError):
    """A `Misfit` is an error in a value, mostly one that is wrong only in the context of the whole problem.

    A file's reader uses the fields to point to the value in its own file. `what` is "service" or "time" for a time of
    the stop or the vehicle at `location`, and "place" for the coordinates of `location`. It is "cell" for the entry of
    a matrix in the row `location` and the given `column`. It is "" if the error has no such position.
    """

    def __init__(self, message: str, what: str = "", location: int = 0, column: int = 0) -> None:
        super().__init__(message)
        self.what, self.location, self.column = what, location, column


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    """Puts `place` before the message of any ValueError from its block, and raises that as a plain ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def number(value: Any, place: str, least: float = -LARGEST) -> float:
    """Returns a number from `least` to `LARGEST`, as an int if it is of an integer type and else as a float."""
    if type(value) in (int, float) and least <= value <= LARGEST:  # This fast path matters for large files.
        return cast(float, value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise ValueError(f"{place} must be a number, not {shown(value)}")
    converted = int(value) if isinstance(value, numbers.Integral) else float(value)
    if not abs(converted) <= LARGEST:
        raise ValueError(f"{place} must be a finite number within ±2**52, not {shown(value)}")
    if converted < least:
        raise ValueError(f"{place} must be at least {least}, not {converted}")
    return converted


def is_null(value: Any, place: str) -> bool:
    """Returns whether the value is None, for a field in which None means no bound.

    Infinity raises ValueError, with the advice to write null in its place.
    """
    if isinstance(value, float | np.floating) and math.isinf(value):
        raise ValueError(f"{place} must be a finite number, not {shown(value)}; use null (None) for no bound")
    return value is None


def optional(value: Any, place: str, least: float = -LARGEST) -> float | None:
    """Returns a checked number, or None for None."""
    return None if is_null(value, place) else number(value, place, least)


def time(value: Any, place: str, least: float = -LARGEST) -> Any:
    """Returns a checked number, or a `ClockTime` for a clock time or a date. `least` bounds only a number."""
    if not isinstance(value, str):
        return number(value, place, least)
    if (clock_time := ClockTime(value.strip())).seconds() is None:
        raise ValueError(f'{place} must be a number, not {shown(value)}; with a time_unit it may also be as in "08:30"')
    return clock_time


def optional_time(value: Any, place: str, least: float = -LARGEST) -> Any:
    """Returns a checked number or `ClockTime`, or None for None."""
    return None if is_null(value, place) else time(value, place, least)


def day(value: Any, place: str) -> str:
    """Returns a calendar day as ISO text. It is given as such text, or as a `datetime.date`."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = datetime.date.fromisoformat(value.strip())
    if not isinstance(value, datetime.date) or isinstance(value, datetime.datetime):
        raise ValueError(f'{place} must be a day such as "2027-01-04", not {shown(value)}')
    if not _FIRST_YEAR <= value.year <= _LAST_YEAR:
        raise ValueError(f"{place} must be in a year from {_FIRST_YEAR} to {_LAST_YEAR}, not {value}")
    return value.isoformat()


def timezone(value: Any, place: str) -> str:
    """Returns the IANA name of a time zone, which may be given in any letter case, or as a `zoneinfo.ZoneInfo`."""
    given = text(value.key if isinstance(value, zoneinfo.ZoneInfo) else value, place).strip()
    known = _zone_names()
    if given.casefold() not in known:
        hint = suggestion(given, known.values())
        raise ValueError(
            f'{place} must be the IANA name of a zone, such as "Europe/Brussels", not {shown(given)}{hint}'
        )
    return known[given.casefold()]


@functools.cache
def _zone_names() -> dict[str, str]:
    return {name.casefold(): name for name in zoneinfo.available_timezones() - {"localtime"}}


def texts_by_name(value: Any, place: str) -> dict[str, str] | None:
    """Returns a checked mapping from names to texts, or None if the value is None or empty."""
    if value is None:
        return None
    return {key: text(item, f"{place}.{key}") for key, item in named(value, place)} or None


def load(value: Any, place: str, amount: Callable[[Any, str, float], Any] = number) -> Any:
    """Returns a load as a number if it has one dimension, and as a tuple if it has several.

    `amount` checks each number, with 0 as the least. Pass `optional` to allow None.
    """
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
    """Returns a whole number that is not negative, as an int. A float such as 3.0 is accepted."""
    checked_number = number(value, place, 0)
    if checked_number != int(checked_number):
        raise ValueError(f"{place} must be a whole number, not {checked_number}")
    return int(checked_number)


def name(value: Any, place: str) -> str:
    """Returns a name, such as an id or a skill, as a string that is not empty.

    An integer becomes its digits. The text is normalised to NFC, so that the two ways to encode an accent are equal.
    """
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral) or value == "":
        raise ValueError(f"{place} must be a string that is not empty, not {shown(value)}")
    return unicodedata.normalize("NFC", str(value))


def names(values: Any, place: str, item_place: str) -> tuple[str, ...]:
    """Returns a tuple of checked names. A set is sorted first. An error in one name starts with `item_place`."""
    items = sorted(values, key=str) if isinstance(values, set | frozenset) else sequence(values, place)
    return tuple([name(value, item_place) for value in items])


def named(value: Any, place: str) -> list[tuple[str, Any]]:
    """Returns the (name, value) pairs of a mapping whose keys the user chose. Only the keys are checked."""
    if not isinstance(value, Mapping):
        raise ValueError(f"{place} must be an object, not {shown(value)}")
    check_unique(value, place)
    return [(name(key, f"{place}: a name"), item) for key, item in value.items()]


def times_by_name(value: Any, place: str) -> dict[str, float] | None:
    """Returns a checked mapping from names to lengths of time, or None if the value is None or empty.

    A length may be text such as "00:30", which stays a `ClockTime` until the problem converts it.
    """
    if value is None:
        return None
    return {key: time(length, f"{place}.{key}", 0) for key, length in named(value, place)} or None


def costs_by_name(value: Any, place: str) -> dict[str, float] | None:
    """Returns a checked mapping from names to costs, or None if the value is None or empty."""
    if value is None:
        return None
    return {key: number(cost, f"{place}.{key}", 0) for key, cost in named(value, place)} or None


def text(value: Any, place: str) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{place} must be a string, not {shown(value)}")
    return value


def choice(value: Any, place: str, allowed: tuple[str, ...]) -> str:
    """Returns the lower-case word in `allowed` that the value names, ignoring letter case and surrounding spaces."""
    if not isinstance(value, str) or value.strip().lower() not in allowed:
        raise ValueError(f"{place} must be one of {', '.join(allowed)}, not {shown(value)}")
    return value.strip().lower()


def sequence(value: Any, place: str) -> tuple[Any, ...]:
    """Returns the items of an iterable as a tuple. A string, bytes or a mapping is refused."""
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
    """Returns a checked (low, high) pair of times, in which None is no bound.

    A reversed pair is refused if both ends are numbers, both clock times or both dates. A mixed pair can be compared
    only once the problem has made numbers of it.
    """
    low, high = (optional_time(bound, place, least) for bound in pair(value, place))
    are_comparable_texts = type(low) is type(high) is ClockTime and low.is_date() == high.is_date()
    if are_comparable_texts and low.seconds() > high.seconds():
        raise ValueError(f"{place} is reversed: {low} is after {high}; write hours past 24 for the next day")
    if isinstance(low, int | float) and isinstance(high, int | float) and low > high:
        raise ValueError(f"{place} is reversed: {low} is above {high}")
    return low, high


def steps(value: Any, place: str) -> tuple[tuple[float, float], ...]:
    """Returns the checked (length, rate) pairs of a vehicle's overtime. Each says that whatever a route lasts beyond
    `length` costs `rate` for each unit.
    """
    pairs = (pair(step, f"{place}[{k}], a length and a rate,") for k, step in enumerate(sequence(value, place)))
    return tuple(
        (time(length, f"{place}[{k}]: the length", 0), number(rate, f"{place}[{k}]: the rate", 0))
        for k, (length, rate) in enumerate(pairs)
    )


def windows(value: Any, place: str) -> tuple[tuple[float | None, float | None], ...]:
    """Returns a tuple of checked windows. None gives one window without bounds, and an empty list is refused."""
    items = ((None, None),) if value is None else sequence(value, place)
    if not items:
        raise ValueError(f"{place} is empty, which allows no time at all; leave it out to allow any")
    return tuple(span(window, f"{place}[{k}]") for k, window in enumerate(items))
