"""Parses clock times such as "08:30" and ISO dates, and formats a problem's times for people.

A record holds such a time as a `ClockTime`, which is text, until its problem supplies the unit and the day; dates.py
does that conversion. A *zone* is a fixed offset, in seconds ahead of UTC.
"""

import contextlib
import datetime
import re
from fractions import Fraction
from typing import NamedTuple

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600}
DAY = 86400  # A day has this many seconds.
# A time between these numbers of seconds is shown as a date. The first is four months, and the last is the year 5138.
FIRST_DATE, LAST_DATE = 10**7, 10**11
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9]))?")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


class ClockTime(str):
    """A `ClockTime` is the text of a clock time, or of a date with a time, that has not yet been made a number."""

    __slots__ = ()

    def seconds(self) -> int | None:
        """Returns the seconds since midnight, or for a date since 1970. Returns None if the text is neither.

        A date must have a time of day with a colon in it. One that names no zone is in UTC.
        """
        if match := _CLOCK.fullmatch(self):
            return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)
        with contextlib.suppress(ValueError, OverflowError):
            date = datetime.datetime.fromisoformat(self if ":" in self else "")
            return round((date.replace(tzinfo=date.tzinfo or datetime.UTC) - _EPOCH).total_seconds())
        return None

    def is_date(self) -> bool:
        """Returns whether the text is a date rather than a bare clock time. It must be one of the two."""
        return not _CLOCK.fullmatch(self)

    def zone(self) -> int | None:
        """Returns by how many seconds the zone of this date is ahead of UTC, or None if it names no zone."""
        offset = datetime.datetime.fromisoformat(self).utcoffset()
        return None if offset is None else round(offset.total_seconds())


def in_unit(seconds: int, unit: str) -> float:
    """Converts seconds to a time unit. The result is an int if it is a whole number."""
    time = Fraction(seconds, SECONDS_IN[unit])
    return int(time) if time.denominator == 1 else float(time)


def seconds_of(time: ClockTime, unit: str | None) -> int:
    """Returns the seconds of a validated clock time or date. Raises ValueError if the problem has no time unit."""
    if unit is None:
        raise ValueError(f"the clock time {str(time)!r} needs a time_unit: {', '.join(SECONDS_IN)}")
    return time.seconds() or 0


def zone_name(zone: int) -> str:
    """Returns the name of a zone: "UTC", or an offset such as "+01:00"."""
    return "UTC" if zone == 0 else datetime.timezone(datetime.timedelta(seconds=zone)).tzname(None).removeprefix("UTC")


class Clock(NamedTuple):
    """A `Clock` formats the times of one problem, which are numbers in its unit, as clock times or dates."""

    unit: str | None
    """This is the problem's `time_unit`. With None, times are shown as plain numbers."""
    zones: tuple[int, ...] = ()
    """These are the zones of the problem's dates, in seconds ahead of UTC. The commonest is first."""

    @property
    def zone(self) -> int:
        """Returns the zone in which dates are shown: the problem's commonest, or UTC if it has none."""
        return self.zones[0] if self.zones else 0

    def is_date(self, time: float) -> bool:
        """Returns whether the time is in the range that is shown as a date."""
        return self.unit is not None and FIRST_DATE <= round(time * SECONDS_IN[self.unit]) < LAST_DATE

    def bare_text(self, time: float, with_seconds: bool = False) -> str:
        """Returns the time as a clock time, with hours past 24 for the next day, or as a date without its zone.

        The time is rounded to a second. Seconds of 0 are shown only with `with_seconds`. The result is a plain number
        if the problem has no unit, or if the time is too large for a date.
        """
        if self.unit is None or abs(seconds := round(time * SECONDS_IN[self.unit])) >= LAST_DATE:
            return f"{time:.15g}"
        hours, remainder = divmod(abs(seconds), 3600)
        sign = "-" if seconds < 0 else ""
        text = f"{sign}{hours:02}:{remainder // 60:02}"
        if seconds >= FIRST_DATE:
            text = f"{_EPOCH + datetime.timedelta(seconds=seconds + self.zone):%Y-%m-%d %H:%M}"
        return f"{text}:{remainder % 60:02}" if with_seconds or remainder % 60 else text

    def text(self, time: float) -> str:
        """Returns the time as `bare_text` does, and adds the zone after a date.

        The zone is left out if the problem names exactly one, and that is not UTC.
        """
        is_local = len(self.zones) == 1 and self.zone != 0
        if is_local or not self.is_date(time):
            return self.bare_text(time)
        return f"{self.bare_text(time)} {zone_name(self.zone)}"

    def stored(self, time: float) -> float | str:
        """Returns the time as a problem file should hold it.

        A date in a zone other than UTC becomes ISO text, since a number would lose the zone. Any other time stays a
        number, and so does a date that is not a whole number of seconds.
        """
        if self.unit is None or self.zone == 0 or not self.is_date(time):
            return time
        if in_unit(seconds := round(time * SECONDS_IN[self.unit]), self.unit) != time:
            return time
        zone = datetime.timezone(datetime.timedelta(seconds=self.zone))
        return (_EPOCH + datetime.timedelta(seconds=seconds)).astimezone(zone).isoformat()
