"""Converts a problem's clock times and dates into numbers in its time unit.

In a problem without dates, "08:30" counts from time 0. In one with dates, it takes the day and the zone of its
vehicle's shift or of its stop's windows, or else those of the whole problem. If that leaves a choice, it is refused.
A problem's `date` is the day of the whole problem, and its `timezone` is the zone of every time that names none.

A date is either ISO text, or a number so large that it must be a Unix timestamp. The *opening* and the *closing* are
the two ends of a window or a shift, and a single time counts as an opening.
"""

import dataclasses
import datetime
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

from sdtn_vrp._model import validate
from sdtn_vrp._model.clock import DAY, LAST_DATE, SECONDS_IN, Clock, ClockTime, in_unit, seconds_of, zone_name
from sdtn_vrp._model.records import INSTANT, LIMIT, Meaning, ProblemParts, set_fields
from sdtn_vrp._model.time_fields import RECORD_LISTS, Times, changed_times, records_of, times_of
from sdtn_vrp._model.traffic import Traffic

_FIRST_TIMESTAMP = 10**8  # An opening from this many seconds on is a timestamp, since no plan lasts three years.
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_EXAMPLE = "2027-01-04T08:30+01:00"


class _Date(NamedTuple):
    """A `_Date` is one date that was found among a problem's times."""

    seconds: int  # These count from 1970 in UTC.
    zone: int | None  # The zone is in seconds ahead of UTC. It is None for a date that was given as a number.
    is_closing: bool


def _dates_in(times: Times, unit: str, trusts_closings: bool) -> Iterator[_Date]:
    """Yields the dates among `times`, which is a single time or the two ends of a span.

    People write a huge closing for "no deadline". So unless `trusts_closings` is set, a closing that is a number counts
    as a date only if it is within a year of an opening that is a date.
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
    """A `_Period` is the stretch from the first to the last of some dates. Clock times take their day and zone from it.

    A date that was given as a number is taken to be in the problem's zones, or in UTC if the problem names none.
    """

    def __init__(self, dates: Sequence[_Date], problem_zones: Sequence[int], owner: str) -> None:
        self._owner = owner  # An error message says whose dates these are, as in "the problem".
        self._zones = {date.zone for date in dates if date.zone is not None}
        if any(date.zone is None for date in dates):
            self._zones.update(problem_zones or [0])
        self._first = min(date.seconds for date in dates)
        # A closing counts one second early, so that one at midnight belongs to the day that it ends.
        self._last = max(self._first, *(date.seconds - 1 if date.is_closing else date.seconds for date in dates))

    def midnight_for(self, clocks: Sequence[int], text: str, is_timetable: bool) -> int:
        """Returns the timestamp of the midnight from which `clocks`, which are seconds since midnight, count.

        If the period runs past midnight but is shorter than a day, the clock times take the day on which they lie
        nearer to the period. If one of them is past 24:00, such as "26:00", all count from its first day. The times of
        traffic, which `is_timetable` marks, are refused if they lie nearer on the second day, since they would then say
        nothing about the first evening.

        Raises ValueError if the day or the zone is ambiguous. The message quotes `text`, one of the clock times.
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
            # For each of the two days, this is how far the clock times would lie outside the period.
            distances = [
                max(self._first - day - max(clocks), day + min(clocks) - self._last, 0) for day in (first_day, last_day)
            ]
            if distances[0] < distances[1]:
                return first_day
            if distances[1] < distances[0] and not is_timetable:
                return last_day
        raise self._ambiguous(text, "times on several days")

    def _ambiguous(self, text: str, cause: str) -> ValueError:
        advice = f"write its date and zone too, as in {_EXAMPLE!r}"
        return ValueError(f"the clock time {text!r} is ambiguous, since {self._owner} has {cause}; {advice}")


class Calendar:
    """A `Calendar` converts the clock times and dates of one problem into numbers.

    It collects the problem's dates only when they are first needed.
    """

    def __init__(self, problem: ProblemParts) -> None:
        self._problem, self._unit = problem, problem.time_unit
        self._has_warned = False
        # With a date or a timezone, this clock turns the times on the wall into numbers.
        self._local_clock = clock_of(problem) if problem.date or problem.timezone else None

    @cached_property
    def _dates(self) -> list[_Date]:
        """Returns the dates in all records. Traffic is left out, since it may cover more days than the plan does."""
        items = [item for _, _, record in records_of(self._problem) for item in times_of(record)]
        # A copy of a problem with dates holds them as numbers, and has `_zones`. If no opening in it is a date, those
        # dates must have been closings.
        had_dates = bool(self._problem._zones)
        return self._dates_among(items) or self._dates_among(items, trusts_closings=had_dates)

    def _dates_among(self, items: Iterable[tuple[str, Meaning, Times]], trusts_closings: bool = False) -> list[_Date]:
        """Returns the dates among these results of `times_of`. A problem without a time unit has none."""
        if self._unit is None:
            return []
        instants = (times for _, meaning, times in items if meaning is INSTANT)
        if self._local_clock:
            return [date for times in instants for date in self._wall_dates(self._local_clock, times)]
        return [date for times in instants for date in _dates_in(times, self._unit, trusts_closings)]

    def _wall_dates(self, clock: Clock, times: Times) -> Iterator[_Date]:
        """Yields the dates among `times` as the clock shows them, as if the problem's timezone were UTC."""
        for date in _dates_in(tuple(map(self._with_zone, times)), self._unit or "", trusts_closings=False):
            if clock.origin is not None and date.zone is None:
                raise ValueError("with a date, numbers count from its midnight, so they can't be Unix timestamps")
            if clock.is_date(time := (date.seconds - (clock.origin or 0)) / SECONDS_IN[self._unit or ""]):
                yield _Date(round(clock.local(time).replace(tzinfo=datetime.UTC).timestamp()), 0, date.is_closing)

    def _with_zone(self, time: Any) -> Any:
        """Returns a date that names no zone as one in the problem's timezone. Any other time stays as it is."""
        if not (self._local_clock and type(time) is ClockTime and time.is_date() and time.zone() is None):
            return time
        timestamp = self._local_clock._replace(origin=None).seconds_at(*time.day_and_seconds())
        return ClockTime((_EPOCH + datetime.timedelta(seconds=timestamp)).isoformat())

    @cached_property
    def zones(self) -> tuple[int, ...]:
        """Returns the zones that the problem names, or named before its dates became numbers, commonest first."""
        if self._local_clock:
            return ()
        named = Counter(date.zone for date in self._dates if date.zone is not None)
        return tuple(dict.fromkeys([*self._problem._zones, *(zone for zone, _ in named.most_common())]))

    @cached_property
    def _whole_period(self) -> _Period | None:
        """Returns the period of the problem's `date`, or else of all its dates, or None if it has none."""
        if self._problem.date:
            return _Period(
                [_Date(ClockTime(f"{self._problem.date}T00:00").seconds() or 0, 0, False)], (), "the problem"
            )
        return _Period(self._dates, self.zones, "the problem") if self._dates else None

    def _period_of(self, record: Any) -> _Period | None:
        """Returns the period that gives a record's clock times their day, or None if the problem has no dates.

        That is the period of the record's shift or windows if those have dates, and else that of the whole problem.
        """
        if self._whole_period and record is not None:
            for key, owner in (("shift", "its vehicle's shift"), ("windows", "its stop")):
                if dates := self._dates_among(item for item in times_of(record) if item[0] == key):
                    return _Period(dates, self.zones, owner)
        return self._whole_period

    def _warn_of_missing_zone(self, texts: Sequence[ClockTime]) -> None:
        """Warns once of a date that names no zone and so is taken as UTC, if other dates name another zone."""
        without_zone = [text for text in texts if text.is_date() and text.zone() is None]
        if without_zone and not self._has_warned and any(self.zones):
            self._has_warned, zone = True, zone_name(next(filter(None, self.zones)))
            warnings.warn(
                f"{str(without_zone[0])!r} names no zone, so it is in UTC; for the others' zone, add {zone}",
                stacklevel=2,
            )

    def to_numbers(self, record: Any, place: str, meaning: Meaning, times: Times, is_timetable: bool = False) -> Times:
        """Returns `times` with each clock time and date replaced by a number in the problem's unit.

        If there is nothing to replace, it returns the same tuple object. `record` is the record that holds the times,
        or None for times of the whole problem. `place` is their key, which an error names. `is_timetable` marks the
        times of traffic.
        """
        if not (texts := [time for time in times if type(time) is ClockTime]):
            return times
        with validate.at(place):
            origin = self._local_clock.origin or 0 if self._local_clock else 0
            seconds = {t: seconds_of(self._with_zone(t), self._unit) - origin * t.is_date() for t in texts}
            clocks = [text for text in texts if not text.is_date()]
            if meaning is not INSTANT and len(clocks) < len(texts):
                raise ValueError(f"this is a length of time, so it can't be the date {str(texts[-1])!r}")
            if meaning is INSTANT and clocks and (period := self._period_of(record)):
                midnight = period.midnight_for([seconds[text] for text in clocks], str(clocks[0]), is_timetable)
                seconds |= {text: self._after_midnight(midnight, seconds[text]) for text in clocks}
        self._warn_of_missing_zone(texts)
        return tuple(in_unit(seconds[time], self._unit or "") if type(time) is ClockTime else time for time in times)

    def _after_midnight(self, midnight: int, wall_seconds: int) -> int:
        """Returns the seconds from time 0 to a clock time, given the result of `_Period.midnight_for`."""
        if self._local_clock is None:
            return midnight + wall_seconds
        return self._local_clock.seconds_at((_EPOCH + datetime.timedelta(seconds=midnight)).date(), wall_seconds)

    def refuse_timestamps(self, record: Any) -> None:
        """Raises ValueError if the problem has a `date`, and a time of the record is a Unix timestamp."""
        if self._problem.date:
            self._dates_among(times_of(record))

    def traffic_in_numbers(self, traffic: Traffic | None, place: str) -> Traffic | None:
        """Returns the traffic with numbers for its clock times and dates, or the same object if it has none."""
        if traffic is None or not (given_times := traffic.from_ or traffic.at):
            return traffic
        key = "from" if traffic.from_ else "at"
        if (times := self.to_numbers(None, f"{place}.{key}", INSTANT, given_times, is_timetable=True)) is given_times:
            return traffic
        with validate.at(place):
            return Traffic(speeds=traffic.speeds, roads=traffic.roads, durations=traffic.durations, **{key: times})


def read_clock_times(problem: ProblemParts) -> None:
    """Replaces each clock time and date in the problem by a number, and stores the zones of its dates in `_zones`.

    It changes the problem in place, so it is only for one that is being made.
    """
    calendar, fields = Calendar(problem), dict[str, Any]()
    for key in RECORD_LISTS:
        records = list(getattr(problem, key))
        try:
            for index, record in enumerate(records):
                calendar.refuse_timestamps(record)
                if changed_fields := changed_times(record, partial(calendar.to_numbers, record), dataclasses.replace):
                    records[index] = dataclasses.replace(record, **changed_fields)
                    fields["_zones"] = calendar.zones
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{key}[{index}]: {error}") from None
        fields[key] = tuple(records)
    fields["traffic"] = calendar.traffic_in_numbers(problem.traffic, "traffic")
    fields["profiles"] = dict(problem.profiles)
    for name, profile in problem.profiles.items():
        if (traffic := calendar.traffic_in_numbers(profile.traffic, f"profiles.{name}.traffic")) is not profile.traffic:
            fields["profiles"][name] = dataclasses.replace(profile, traffic=traffic)
    set_fields(problem, **fields)


def instant_in(problem: ProblemParts, time: float | str | None, place: str) -> float | None:
    """Returns a time that is given apart from the problem, such as `now`, as a number in the problem's unit.

    None stays None. `place` names the time in an error.
    """
    checked_time = validate.optional_time(time, place)
    number: float | None = Calendar(problem).to_numbers(None, place, INSTANT, (checked_time,))[0]
    return number


def length_in(problem: ProblemParts, length: float | str, place: str) -> float:
    """Returns a length of time that is given apart from the problem, such as "00:15", as a number in its unit."""
    number: float = Calendar(problem).to_numbers(None, place, LIMIT, (validate.time(length, place, 0),))[0]
    return number


def clock_of(problem: ProblemParts) -> Clock:
    return Clock.for_day(problem.time_unit, problem._zones, problem.timezone, problem.date)
