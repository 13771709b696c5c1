"""Clock times such as "08:30", and dates. A record holds them as text until its problem gives their unit."""

import contextlib
import dataclasses
import datetime
import re
from fractions import Fraction
from typing import Any

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600}
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9]))?")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_FIRST_DATE, _LAST_DATE = 10**7, 10**11  # in seconds: four months, and the year 5138


class ClockTime(str):
    """A time that awaits its unit."""

    __slots__ = ()

    def seconds(self) -> int | None:
        """None if it is neither a clock time nor a date with one. A date without a zone is in UTC."""
        if found := _CLOCK.fullmatch(self):
            return 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)
        with contextlib.suppress(ValueError, OverflowError):
            date = datetime.datetime.fromisoformat(self if ":" in self else "")
            return round((date.replace(tzinfo=date.tzinfo or datetime.UTC) - _EPOCH).total_seconds())
        return None


def in_unit(value: Any, unit: str | None) -> Any:
    """With a number for each clock time in it, or in the records and tuples that it holds. Else the same object."""
    kind = type(value)
    if kind is ClockTime:
        if unit is None:
            raise ValueError(f"the clock time {str(value)!r} needs a time_unit: {', '.join(SECONDS_IN)}")
        time = Fraction(value.seconds(), SECONDS_IN[unit])
        return int(time) if time.denominator == 1 else float(time)
    if kind is tuple:
        items = tuple([in_unit(item, unit) for item in value])
        return value if items == value else items
    if kind is dict:
        return {key: in_unit(item, unit) for key, item in value.items()}
    if not dataclasses.is_dataclass(kind):
        return value
    nested = ((key, item) for key, item in vars(value).items() if item and type(item) not in (str, int, float))
    changed = {key: new for key, item in nested if (new := in_unit(item, unit)) != item}
    return dataclasses.replace(value, **changed) if changed else value


def clock_text(time: float, unit: str | None, with_seconds: bool = False) -> str:
    """To the nearest second, with hours past 24 for the next day. A timestamp is a date in UTC."""
    if unit is None or abs(seconds := round(time * SECONDS_IN[unit])) >= _LAST_DATE:
        return f"{time:.15g}"
    hours, rest = divmod(abs(seconds), 3600)
    text = f"{'-' * (seconds < 0)}{hours:02}:{rest // 60:02}"
    if seconds >= _FIRST_DATE:
        text = f"{_EPOCH + datetime.timedelta(seconds=seconds):%Y-%m-%d %H:%M}"
    return text + f":{rest % 60:02}" * (with_seconds or rest % 60 > 0)
