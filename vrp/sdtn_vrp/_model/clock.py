"""Parses clock times such as "08:30" and ISO dates, and formats a problem's times for people.

A record holds such a time as a `ClockTime`, which is text, until its problem supplies the unit and the day; dates.py
does that conversion. A *zone* is a fixed offset, in seconds ahead of UTC. A *timezone* is an IANA name, whose zone
changes with summer time. A *timestamp* counts the seconds since 1970 in UTC.
"""

import bisect
import contextlib
import datetime
import re
import zoneinfo
from fractions import Fraction
from typing import NamedTuple

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600}
DAY = 86400  # A day has this many seconds.
# A time between these numbers of seconds is shown as a date. The first is four months, and the last is the year 5138.
FIRST_DATE, LAST_DATE = 10**7, 10**11
_LONGEST_AXIS = 800 * DAY  # A time axis follows summer time over at most this many seconds.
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

    def day_and_seconds(self) -> tuple[datetime.date, int]:
        """Returns the day of this date, and the seconds on its wall clock since midnight."""
        date = datetime.datetime.fromisoformat(self)
        return date.date(), 3600 * date.hour + 60 * date.minute + date.second + round(date.microsecond / 10**6)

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
    timezone: str | None = None
    """This is the problem's `timezone`, which takes the place of `zones`."""
    origin: int | None = None
    """This is the timestamp of time 0 if the problem has a `date`. Otherwise a date is held as a timestamp."""

    @classmethod
    def for_day(cls, unit: str | None, zones: tuple[int, ...], timezone: str | None, day: str | None) -> "Clock":
        """Returns the clock of a problem whose time 0 is the midnight at which this day begins, if it names one."""
        clock = cls(unit, zones, timezone)
        return clock._replace(origin=clock.seconds_at(datetime.date.fromisoformat(day), 0)) if day else clock

    @property
    def zone(self) -> int:
        """Returns the zone of dates in a problem without a timezone: its commonest, or UTC if it has none."""
        return self.zones[0] if self.zones else 0

    @property
    def zone_title(self) -> str:
        """Returns the name of the zone in which dates are shown, or "" if the problem has a date but no timezone."""
        return self.timezone or (zone_name(self.zone) if self.origin is None else "")

    def _tzinfo(self) -> datetime.tzinfo:
        if self.timezone:
            return zoneinfo.ZoneInfo(self.timezone)
        return datetime.timezone(datetime.timedelta(seconds=self.zone))

    def seconds_at(self, day: datetime.date, wall_seconds: int) -> int:
        """Returns the seconds from time 0 until the wall clock shows this time, counted from the day's midnight.

        Of a time that comes twice as summer time ends, it takes the first. One that is skipped as summer time begins
        counts as if the clocks had not been put forward yet.
        """
        midnight = datetime.datetime.combine(day, datetime.time(), self._tzinfo())
        instant = midnight + datetime.timedelta(seconds=wall_seconds)
        return round((instant - _EPOCH).total_seconds()) - (self.origin or 0)

    def is_date(self, time: float) -> bool:
        """Returns whether the time is in the range that is shown as a date."""
        return (
            self.unit is not None and FIRST_DATE <= round(time * SECONDS_IN[self.unit]) + (self.origin or 0) < LAST_DATE
        )

    def local(self, time: float) -> datetime.datetime:
        """Returns a time that `is_date` as a date in the problem's zone, rounded to a second."""
        timestamp = round(time * SECONDS_IN[self.unit or ""]) + (self.origin or 0)
        return (_EPOCH + datetime.timedelta(seconds=timestamp)).astimezone(self._tzinfo())

    def wall_shifts(self, first: float, last: float) -> list[tuple[int, int]]:
        """Returns how the wall clock runs between two times, as a list of pairs that are sorted by their first number.

        From that many seconds after time 0 on, the wall clock shows the seconds since time 0 plus the second number.
        """
        unit = SECONDS_IN[self.unit or ""]
        if not self.is_date(last):
            return [(round(first * unit), 0)]

        def shift_at(seconds: int) -> int:
            offset = self.local(seconds / unit).utcoffset() or datetime.timedelta()
            return (self.origin or 0) + round(offset.total_seconds())

        start, end = max(round(first * unit), round(last * unit) - _LONGEST_AXIS), round(last * unit)
        shifts = [(round(first * unit), shift_at(start))]
        for day in range(start, end, DAY) if self.timezone else ():
            if (shift := shift_at(day + DAY)) != shifts[-1][1]:
                shifts.append(
                    (day + bisect.bisect(range(day, day + DAY), False, key=lambda t: shift_at(t) == shift), shift)
                )
        return shifts

    def bare_text(self, time: float, with_seconds: bool = False) -> str:
        """Returns the time as a clock time, with hours past 24 for the next day, or as a date without its zone.

        The time is rounded to a second. Seconds of 0 are shown only with `with_seconds`. The result is a plain number
        if the problem has no unit, or if the time is too large for a date.
        """
        if self.unit is None or abs(seconds := round(time * SECONDS_IN[self.unit])) >= LAST_DATE:
            return f"{time:.15g}"
        hours, remainder = divmod(abs(seconds), 3600)
        sign = "-" if seconds < 0 else ""
        text = f"{self.local(time):%Y-%m-%d %H:%M}" if self.is_date(time) else f"{sign}{hours:02}:{remainder // 60:02}"
        return f"{text}:{remainder % 60:02}" if with_seconds or remainder % 60 else text

    def text(self, time: float) -> str:
        """Returns the time as `bare_text` does, and adds the zone after a date where that may be in doubt.

        It is not in doubt if the problem has a date, or names exactly one zone other than UTC. With a timezone, it is
        in doubt only in the hour that comes twice as summer time ends.
        """
        if not self.is_date(time):
            return self.bare_text(time)
        local = self.local(time)
        if self.timezone or self.origin is not None:
            is_in_doubt = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
        else:
            is_in_doubt = len(self.zones) != 1 or self.zone == 0
        zone = round((local.utcoffset() or datetime.timedelta()).total_seconds())
        return f"{self.bare_text(time)} {zone_name(zone)}" if is_in_doubt else self.bare_text(time)

    def stored(self, time: float) -> float | str:
        """Returns the time as a problem file should hold it.

        A date in a zone other than UTC becomes ISO text, since a number would lose the zone, unless the problem has a
        timezone. Any other time stays a number, and so does a date that is not a whole number of seconds.
        """
        if self.unit is None or self.zone == 0 or self.timezone or not self.is_date(time):
            return time
        if in_unit(round(time * SECONDS_IN[self.unit]), self.unit) != time:
            return time
        return self.local(time).isoformat()
