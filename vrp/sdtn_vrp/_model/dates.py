"""Turning a problem's clock times and dates into numbers.

Without dates, "08:30" counts from time 0. Beside dates it takes the day and the zone of its vehicle's shift or of its
stop's windows, or else those of the whole problem. Where that leaves a choice, it is refused.
"""

import dataclasses
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

from sdtn_vrp._model import validate
from sdtn_vrp._model.clock import DAY, LAST_DATE, SECONDS_IN, Clock, ClockTime, in_unit, seconds_of, zone_name
from sdtn_vrp._model.records import INSTANT, Meaning, ProblemParts, set_fields
from sdtn_vrp._model.time_fields import RECORD_LISTS, Times, changed_times, records_of, times_of
from sdtn_vrp._model.traffic import Traffic

_FIRST_TIMESTAMP = 10**8  # An opening from this many seconds on is a timestamp, since no plan lasts three years.
_EXAMPLE = "2027-01-04T08:30+01:00"


class _Date(NamedTuple):
    seconds: int  # since 1970
    zone: int | None  # It is in seconds ahead of UTC. A timestamp that was given as a number has none.
    is_closing: bool


def _dates_in(times: Times, unit: str, trusts_closings: bool) -> Iterator[_Date]:
    """Yields the dates among one time or a span.

    People write a huge closing for "no deadline". So unless closings are trusted, a number there counts as a date only
    within a year of a dated opening.
    """
    opening: _Date | None = None
    for rank, time in enumerate(times):
        if isinstance(time, ClockTime):
            if time.is_date():
                yield (opening := _Date(seconds_of(time, unit), time.zone() or 0, rank > 0))
        elif time is not None:
            seconds = round(time * SECONDS_IN[unit])
            is_near_opening = opening is not None and seconds - opening.seconds < 366 * DAY
            if (rank == 0 or is_near_opening or trusts_closings) and _FIRST_TIMESTAMP <= seconds < LAST_DATE:
                yield (opening := _Date(seconds, None, rank > 0))


class _Period:
    """The dates that a clock time can take its day and zone from."""

    def __init__(self, dates: Sequence[_Date], problem_zones: Sequence[int], owner: str) -> None:
        self._owner = owner  # A refusal names it, as in "the problem".
        self._zones = {date.zone for date in dates if date.zone is not None}
        if any(date.zone is None for date in dates):
            self._zones.update(problem_zones or [0])
        self._first = min(date.seconds for date in dates)
        # A closing counts one second early, so that one at midnight belongs to the day that it ends.
        self._last = max(self._first, *(date.seconds - 1 if date.is_closing else date.seconds for date in dates))

    def midnight_for(self, clocks: Sequence[int], text: str, is_timetable: bool) -> int:
        """Returns the timestamp from which these clock times count. `text` is one of them, for a refusal.

        If the period runs past midnight, they take the day on which they lie nearer to it. Times such as "26:00" count
        from its first day. So must a timetable of traffic, or it would say nothing about the evening.
        """
        if len(self._zones) > 1:
            zones = " and ".join(sorted(map(zone_name, self._zones)))
            raise self._ambiguous(text, f"dates in the zones {zones}")
        (zone,) = self._zones
        first_day, last_day = (time - (time + zone) % DAY for time in (self._first, self._last))
        if first_day == last_day:
            return first_day
        if self._last - self._first < DAY:
            if max(clocks) > DAY:
                return first_day
            misses = [
                max(self._first - day - max(clocks), day + min(clocks) - self._last, 0) for day in (first_day, last_day)
            ]
            if misses[0] < misses[1]:
                return first_day
            if misses[1] < misses[0] and not is_timetable:
                return last_day
        raise self._ambiguous(text, "times on several days")

    def _ambiguous(self, text: str, cause: str) -> ValueError:
        advice = f"write its date and zone too, as in {_EXAMPLE!r}"
        return ValueError(f"the clock time {text!r} is ambiguous, since {self._owner} has {cause}; {advice}")


class Calendar:
    """The dates of one problem, which are looked for only once a clock time needs them."""

    def __init__(self, problem: ProblemParts) -> None:
        self._problem, self._unit = problem, problem.time_unit
        self._has_warned = False

    @cached_property
    def _dates(self) -> list[_Date]:
        """Traffic is left out, since it may cover more days than the plan does."""
        items = [item for _, _, record in records_of(self._problem) for item in times_of(record)]
        had_dates = bool(self._problem._zones)  # If no opening is a date, then those were closings.
        return self._dates_among(items) or self._dates_among(items, trusts_closings=had_dates)

    def _dates_among(self, items: Iterable[tuple[str, Meaning, Times]], trusts_closings: bool = False) -> list[_Date]:
        if self._unit is None:
            return []
        instants = (times for _, meaning, times in items if meaning is INSTANT)
        return [date for times in instants for date in _dates_in(times, self._unit, trusts_closings)]

    @cached_property
    def zones(self) -> tuple[int, ...]:
        """The zones that the problem names, or named before its dates became numbers. The commonest is first."""
        named = Counter(date.zone for date in self._dates if date.zone is not None)
        return tuple(dict.fromkeys([*self._problem._zones, *(zone for zone, _ in named.most_common())]))

    @cached_property
    def _whole_period(self) -> _Period | None:
        return _Period(self._dates, self.zones, "the problem") if self._dates else None

    def _period_of(self, record: Any) -> _Period | None:
        if self._whole_period and record is not None:
            for key, owner in (("shift", "its vehicle's shift"), ("windows", "its stop")):
                if dates := self._dates_among(item for item in times_of(record) if item[0] == key):
                    return _Period(dates, self.zones, owner)
        return self._whole_period

    def _warn_of_missing_zone(self, texts: Sequence[ClockTime]) -> None:
        """Warns once of a date that is taken as UTC, where other dates name another zone."""
        bare = [text for text in texts if text.is_date() and text.zone() is None]
        if bare and not self._has_warned and any(self.zones):
            self._has_warned, zone = True, zone_name(next(filter(None, self.zones)))
            warnings.warn(
                f"{str(bare[0])!r} names no zone, so it is in UTC; for the others' zone, add {zone}", stacklevel=2
            )

    def to_numbers(self, record: Any, place: str, meaning: Meaning, times: Times, is_timetable: bool = False) -> Times:
        """Returns these times as numbers in the problem's unit.

        They belong to the record, unless that is None. `place` is their key, which an error names.
        """
        if not (texts := [time for time in times if type(time) is ClockTime]):
            return times
        with validate.at(place):
            seconds = {text: seconds_of(text, self._unit) for text in texts}
            clocks = [text for text in texts if not text.is_date()]
            if meaning is not INSTANT and len(clocks) < len(texts):
                raise ValueError(f"this is a length of time, so it can't be the date {str(texts[-1])!r}")
            if meaning is INSTANT and clocks and (period := self._period_of(record)):
                midnight = period.midnight_for([seconds[text] for text in clocks], str(clocks[0]), is_timetable)
                seconds |= {text: midnight + seconds[text] for text in clocks}
        self._warn_of_missing_zone(texts)
        return tuple(in_unit(seconds[time], self._unit or "") if type(time) is ClockTime else time for time in times)

    def traffic_in_numbers(self, traffic: Traffic | None, place: str) -> Traffic | None:
        if traffic is None or not (given := traffic.from_ or traffic.at):
            return traffic
        key = "from" if traffic.from_ else "at"
        if (times := self.to_numbers(None, f"{place}.{key}", INSTANT, given, is_timetable=True)) is given:
            return traffic
        with validate.at(place):
            return Traffic(speeds=traffic.speeds, roads=traffic.roads, durations=traffic.durations, **{key: times})


def read_clock_times(problem: ProblemParts) -> None:
    """Gives a problem that is being made a number for each clock time and date, and notes the zones of its dates."""
    calendar, fields = Calendar(problem), dict[str, Any]()
    for key in RECORD_LISTS:
        records = list(getattr(problem, key))
        try:
            for index, record in enumerate(records):
                if changed := changed_times(record, partial(calendar.to_numbers, record), dataclasses.replace):
                    records[index] = dataclasses.replace(record, **changed)
                    fields["_zones"] = calendar.zones
        except ValueError as error:
            raise ValueError(f"{key}[{index}]: {error}") from None
        fields[key] = tuple(records)
    fields["traffic"] = calendar.traffic_in_numbers(problem.traffic, "traffic")
    fields["profiles"] = dict(problem.profiles)
    for name, profile in problem.profiles.items():
        if (traffic := calendar.traffic_in_numbers(profile.traffic, f"profiles.{name}.traffic")) is not profile.traffic:
            fields["profiles"][name] = dataclasses.replace(profile, traffic=traffic)
    set_fields(problem, **fields)


def instant_in(problem: ProblemParts, time: float | str | None, place: str) -> float | None:
    """Returns a time that is given beside the problem, such as `now`, as a number in its unit."""
    given = validate.optional_time(time, place)
    number: float | None = Calendar(problem).to_numbers(None, place, INSTANT, (given,))[0]
    return number


def clock_of(problem: ProblemParts) -> Clock:
    return Clock(problem.time_unit, problem._zones)
