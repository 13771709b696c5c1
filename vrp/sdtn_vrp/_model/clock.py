"""Clock times such as "08:30", and dates. A record holds them as text until its problem gives their unit and day."""

import contextlib
import datetime
import re
from fractions import Fraction
from typing import NamedTuple

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600}
DAY = 86400  # seconds
FIRST_DATE, LAST_DATE = 10**7, 10**11  # Times between these are shown as dates: four months, and the year 5138.
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9]))?")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


class ClockTime(str):
    """A clock time, or a date with one, that awaits its unit."""

    __slots__ = ()

    def seconds(self) -> int | None:
        """Returns the seconds since midnight, or for a date since 1970. Returns None if the text is neither."""
        if found := _CLOCK.fullmatch(self):
            return 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)
        with contextlib.suppress(ValueError, OverflowError):
            date = datetime.datetime.fromisoformat(self if ":" in self else "")
            return round((date.replace(tzinfo=date.tzinfo or datetime.UTC) - _EPOCH).total_seconds())
        return None

    def is_date(self) -> bool:
        return not _CLOCK.fullmatch(self)

    def zone(self) -> int | None:
        """Returns by how many seconds the zone of this date is ahead of UTC, or None if it names no zone."""
        offset = datetime.datetime.fromisoformat(self).utcoffset()
        return None if offset is None else round(offset.total_seconds())


def in_unit(seconds: int, unit: str) -> float:
    """Returns these seconds in the unit, as an int if that is whole."""
    time = Fraction(seconds, SECONDS_IN[unit])
    return int(time) if time.denominator == 1 else float(time)


def seconds_of(time: ClockTime, unit: str | None) -> int:
    """Returns the seconds of a time that has been validated. Raises if the problem has no unit to put them in."""
    if unit is None:
        raise ValueError(f"the clock time {str(time)!r} needs a time_unit: {', '.join(SECONDS_IN)}")
    return time.seconds() or 0


def zone_name(zone: int) -> str:
    """Returns "UTC", or an offset such as "+01:00"."""
    return "UTC" if zone == 0 else datetime.timezone(datetime.timedelta(seconds=zone)).tzname(None).removeprefix("UTC")


class Clock(NamedTuple):
    """Shows the times of one problem to people."""

    unit: str | None
    zones: tuple[int, ...] = ()
    """The zones of the problem's dates, as seconds ahead of UTC. The commonest is first, and times are shown in it."""

    @property
    def zone(self) -> int:
        return self.zones[0] if self.zones else 0

    def is_date(self, time: float) -> bool:
        return self.unit is not None and FIRST_DATE <= round(time * SECONDS_IN[self.unit]) < LAST_DATE

    def bare_text(self, time: float, with_seconds: bool = False) -> str:
        """Returns the time to the nearest second, with hours past 24 for the next day. A date names no zone."""
        if self.unit is None or abs(seconds := round(time * SECONDS_IN[self.unit])) >= LAST_DATE:
            return f"{time:.15g}"
        hours, rest = divmod(abs(seconds), 3600)
        text = f"{'-' * (seconds < 0)}{hours:02}:{rest // 60:02}"
        if seconds >= FIRST_DATE:
            text = f"{_EPOCH + datetime.timedelta(seconds=seconds + self.zone):%Y-%m-%d %H:%M}"
        return f"{text}:{rest % 60:02}" if with_seconds or rest % 60 else text

    def text(self, time: float) -> str:
        """Returns `bare_text`, and after a date its zone, unless that is the one local zone that the problem names."""
        is_local = len(self.zones) == 1 and self.zone != 0
        if is_local or not self.is_date(time):
            return self.bare_text(time)
        return f"{self.bare_text(time)} {zone_name(self.zone)}"

    def stored(self, time: float) -> float | str:
        """Returns the time as a file should hold it: as a date with its zone if a number would lose that zone."""
        if self.unit is None or self.zone == 0 or not self.is_date(time):
            return time
        if in_unit(seconds := round(time * SECONDS_IN[self.unit]), self.unit) != time:
            return time
        zone = datetime.timezone(datetime.timedelta(seconds=self.zone))
        return (_EPOCH + datetime.timedelta(seconds=seconds)).astimezone(zone).isoformat()
