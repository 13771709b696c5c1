"""Applies a vehicle's `date` and a visit's `dates`, so that the record's times count from time 0 as all others do.

Such a record's clock times and numbers are times on the wall clock of its day. They become numbers here, before
dates.py converts the times of all other records. The record loses its dates, so that a copy of the problem is not
converted twice.
"""

import dataclasses
import datetime
from functools import partial

from sdtn_vrp._model import validate
from sdtn_vrp._model.clock import DAY, SECONDS_IN, Clock, ClockTime, in_unit
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.records import INSTANT, Meaning, ProblemParts, Span, Vehicle, Visit, set_fields
from sdtn_vrp._model.time_fields import Times, changed_times, records_of, times_of

_LATEST = 366 * DAY  # A number of more seconds than this is no time of a day, but stands for "no deadline".


def read_own_dates(problem: ProblemParts) -> None:
    """Converts the times of the records that have dates. It changes the problem in place, so it is only for one that is
    being made. It also checks that the problem has what any of its dates need.
    """
    has_own_dates = any(v.date for v in problem.vehicles) or any(visit.dates for visit in problem.visits)
    if not (has_own_dates or problem.date or problem.timezone):
        return
    if problem.time_unit is None:
        raise ValueError(f"a date or a timezone needs a time_unit: {', '.join(SECONDS_IN)}")
    if problem.timezone is None:
        _refuse_other_zones(problem)
    clock, vehicles, visits = clock_of(problem), list(problem.vehicles), list(problem.visits)
    for index, vehicle in enumerate(vehicles):
        if vehicle.date:
            with validate.at(f"vehicles[{index}]"):
                vehicles[index] = _dated_vehicle(clock, vehicle, vehicle.date)
    for index, visit in enumerate(visits):
        if visit.dates:
            with validate.at(f"visits[{index}]"):
                visits[index] = _dated_visit(clock, visit)
    set_fields(problem, vehicles=tuple(vehicles), visits=tuple(visits))


def _refuse_other_zones(problem: ProblemParts) -> None:
    """Raises ValueError if a time names a zone other than UTC, in which the days of this problem would begin."""
    for key, index, record in records_of(problem):
        for place, _, times in times_of(record):
            for time in (time for time in times if type(time) is ClockTime and time.is_date() and time.zone()):
                raise ValueError(f"{key}[{index}]: {place}: {str(time)!r} names a zone, so the dates need a timezone")


def _on_day(clock: Clock, day: str, place: str, meaning: Meaning, times: Times) -> Times:
    """Returns the times with each clock time and number taken on this day. Lengths and full dates stay as they are."""
    unit, date = clock.unit or "", datetime.date.fromisoformat(day)

    def converted(time: float | ClockTime | None) -> float | ClockTime | None:
        if isinstance(time, ClockTime):
            return time if time.is_date() else in_unit(clock.seconds_at(date, time.seconds() or 0), unit)
        if time is None or abs(seconds := round(time * SECONDS_IN[unit])) > _LATEST:
            return time
        return round(time + in_unit(clock.seconds_at(date, seconds) - seconds, unit), 9)

    return tuple(map(converted, times)) if meaning is INSTANT else times


def _within_day(clock: Clock, span: Span) -> Span:
    """Returns the span with midnight for an opening that it lacks, and the next midnight for a close that it lacks."""
    opens, closes = span
    unit = clock.unit or ""
    if isinstance(opens, ClockTime) and opens.is_date():
        return span
    opening = opens.seconds() or 0 if isinstance(opens, ClockTime) else round((opens or 0) * SECONDS_IN[unit])
    return opens or 0, in_unit((opening // DAY + 1) * DAY, unit) if closes is None else closes


def _dated_vehicle(clock: Clock, vehicle: Vehicle, day: str) -> Vehicle:
    vehicle = dataclasses.replace(vehicle, shift=_within_day(clock, vehicle.shift), date=None)
    return dataclasses.replace(vehicle, **changed_times(vehicle, partial(_on_day, clock, day), dataclasses.replace))


def _dated_visit(clock: Clock, visit: Visit) -> Visit:
    """Returns the visit with its windows on each of its dates. Raises ValueError if another time then has no day."""
    for place, meaning, times in times_of(visit):
        are_dates = [type(time) is ClockTime and time.is_date() for time in times if time is not None]
        if place == "windows" and any(are_dates):
            raise ValueError("windows: with dates, a window is a time of day, and has no date of its own")
        if place != "windows" and meaning is INSTANT and len(visit.dates) > 1 and not all(are_dates):
            advice = 'write its day too, as in "2027-01-04T08:30", or use a list of alternatives'
            raise ValueError(f"{place}: this time is ambiguous, since the visit has several dates; {advice}")
    spans = [_within_day(clock, window) for window in visit.windows]
    windows = [_on_day(clock, day, "windows", INSTANT, span) for day in visit.dates for span in spans]
    others = changed_times(visit, partial(_on_day, clock, visit.dates[0]), dataclasses.replace)
    others.update(windows=windows, dates=())
    return dataclasses.replace(visit, **others)
