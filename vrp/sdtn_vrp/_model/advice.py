"""Warns about a problem that is valid, but probably not what the user meant."""

import warnings

from sdtn_vrp._model.clock import DAY, SECONDS_IN, in_unit
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.records import ProblemParts, Vehicle, lengths_of
from sdtn_vrp._model.words import labelled, quoted

_SLOWEST, _FASTEST = 2, 1000  # A speed in km/h outside this range is taken for a mistake in the units.


def warn_of_unknown_types(problem: ProblemParts) -> None:
    """Warns once if visits have service or set-up times for a type that no vehicle has."""
    types = {vehicle.type for vehicle in problem.vehicles if vehicle.type}
    unknown: dict[str, str] = {}  # This maps each unknown type to the first visit that names it.
    for visit in problem.visits:
        for name in (*(visit.service_by_type or ()), *(visit.setup_by_type or ())):
            if name not in types:
                unknown.setdefault(name, visit.id)
    spellings = {name.strip().casefold(): name for name in sorted(types)}
    if unknown:
        # Prefer to report a type that differs from a vehicle's only in letter case or surrounding spaces.
        name = min(unknown, key=lambda name: name.strip().casefold() not in spellings)
        text = f"no vehicle has the type {quoted(name)}, which {labelled('visit', unknown[name])} has times for"
        if similar_type := spellings.get(name.strip().casefold()):
            text += f"; one has {quoted(similar_type)}, but types must match exactly"
        if len(unknown) > 1:
            text += f"; visits name {len(unknown)} such types in all"
        warnings.warn(text, stacklevel=3)


def warn_of_night_breaks(problem: ProblemParts) -> None:
    """Warns of the first break whose windows all close before its shift starts, but which would fit a day later.

    That happens when a break in a night shift is written as "02:00" in place of "26:00".
    """
    if problem.time_unit is None:
        return
    day, clock = in_unit(DAY, problem.time_unit), clock_of(problem)
    for vehicle in problem.vehicles:
        opens, closes = vehicle.shift
        for pause in vehicle.breaks:
            if opens is None or closes is None or any(high is None or high >= opens for _, high in pause.windows):
                continue
            low = next((low for low, _ in pause.windows if low is not None and low + day < closes), None)
            if low is not None:
                name = f"{labelled('break', pause.id)} of {labelled('vehicle', vehicle.id)}"
                cause = f"opens at {clock.text(low)}, which is before the shift starts at {clock.text(opens)}"
                warnings.warn(f"{name} {cause}; for the next day, write {clock.text(low + day)}", stacklevel=3)
                return


def on_great_circle(problem: ProblemParts) -> list[Vehicle]:
    """Returns the vehicles whose travel times are great-circle km divided by their speed, in a known unit of time.

    Traffic that is given as speeds may scale those times further. The result is empty for a problem from a file of
    VROOM's, which has a `_source`.
    """
    if problem.coordinates != "lonlat" or problem.time_unit is None or problem._source:
        return []
    if lengths_of(problem) is not None or problem.durations is not None:
        return []
    if problem.traffic and problem.traffic.speeds is None:
        return []
    return [vehicle for vehicle in problem.vehicles if vehicle.profile is None]


def warn_of_odd_speeds(problem: ProblemParts) -> None:
    """Warns of the first vehicle on the great circle whose speed, converted to km/h, is implausible.

    In traffic, the speed is taken at the traffic's fastest.

    Call it only once it is certain that no matrices from a roads server will replace the great circle. Reading and
    solving both call it. The warning names this function as its source, so that Python shows it once.
    """
    fastest_traffic = max(map(max, problem.traffic.speeds)) if problem.traffic and problem.traffic.speeds else 1
    for vehicle in on_great_circle(problem):
        unit = problem.time_unit or ""
        if not _SLOWEST <= (km_an_hour := vehicle.speed * fastest_traffic * 3600 / SECONDS_IN[unit]) <= _FASTEST:
            cause = f"drives at {km_an_hour:,.6g} km/h, since its speed is in km for each of the problem's {unit}"
            advice = "set its speed, or give one for all with --speed KMH (speed= from Python)"
            warnings.warn(f"{labelled('vehicle', vehicle.id)} {cause}; {advice}", stacklevel=1)
            return
