"""Reads and writes sdtn's own JSON format, for problems and for solutions.

A *record* is a dataclass of the model, such as a `Vehicle` or a `Visit`, and its keys in the file are its field names.
The format has four versions, each of which adds keys. The reader takes any key under any version, and the writer
labels a problem with the oldest version that can hold it. An argument called `place` is the path of a value in the
JSON, such as `routes[3]`, for error messages.
"""

import json
import math
from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdtn._io import strict_json
from sdtn_vrp._model import (
    MAX_VISITS,
    Driver,
    Link,
    Problem,
    Profile,
    Reload,
    Resource,
    Series,
    Shipment,
    Traffic,
    Transfer,
    Vehicle,
    Visit,
    Weights,
    record_of,
    validate,
)
from sdtn_vrp._model.clock import Clock
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.people import MAXIMA
from sdtn_vrp._model.records import INSTANT, Meaning
from sdtn_vrp._model.solution import Change, Route, SolutionParts, Stop
from sdtn_vrp._model.time_fields import NESTED_RECORDS, Times, changed_times

PROBLEM, _SOLUTION = "sdtn-vrp", "sdtn-vrp-solution"  # A file's "format" is one of these, a slash and a version.
_NEWEST_VERSIONS = {PROBLEM: 4, _SOLUTION: 4}
_TABLES = ["locations", "distances", "durations"]
# These top-level keys each hold a list of records of the given class.
RECORDS = {"vehicles": Vehicle, "visits": Visit, "links": Link, "shipments": Shipment, "transfers": Transfer}
RECORDS |= {"reloads": Reload, "resources": Resource, "drivers": Driver, "series": Series}
REQUIRED_LISTS = ("vehicles", "visits")
_BOUNDS = ("earliest", "latest")  # These keys of a stop bound its start.
_CHANGES = ("drop", "collect")  # These keys of a stop list the shipments that change vehicles at a transfer point.
# These top-level keys are written only where they differ from the defaults given here. Version 1 has none of them.
_OPTIONS = {"fewest_vehicles": False, "coordinates": None, "alternatives": (), "setup_in_windows": False}
_OPTIONS |= {"time_unit": None, "date": None, "timezone": None}
# Vehicles and visits have these keys in version 1.
_VERSION_1_KEYS = {
    *("id", "start", "end", "count", "capacity", "shift", "max_duration", "skills", "fixed_cost"),
    *("location", "service", "demand", "skill", "windows", "due"),
}
# Version 3 adds these keys to vehicles, visits and breaks.
_VERSION_3_KEYS = {"overtime", "rest", "lateness_cost", "wanted_from", "earliness_cost"}
_VERSION_3_KEYS |= {"type", "reloads", "max_trips", "max_load", "release", "setup", "service_by_type", "setup_by_type"}
# Version 4 adds these keys to those and to links. It also adds the weights of the `MAXIMA`.
_VERSION_4_KEYS = {"loading", "uses", "driver", "leave_by", "return_due", "late_return_cost", "waiting_cost"}
_VERSION_4_KEYS |= {"unused_cost", "at_stop", "miss_cost", "cost_by_driver", "gap_cost", "together", "extra"}


def known_labels(kind: str) -> list[str]:
    """Returns each value of "format" that this release reads, for `PROBLEM` or `_SOLUTION`."""
    return [f"{kind}/{version}" for version in range(1, _NEWEST_VERSIONS[kind] + 1)]


def _check_format(document: Any, kind: str) -> None:
    """Raises ValueError if the document states a "format" that is not a known version of `kind`.

    `kind` is `PROBLEM` or `_SOLUTION`. The version is not compared with the keys, since any version may have any key.
    """
    if not isinstance(document, dict):
        return
    for key, label in document.items():
        if key.lower() == "format" and str(label).strip().lower() not in known_labels(kind):
            raise ValueError(
                f"format is {strict_json.shown(label)}, but this release reads {', '.join(known_labels(kind))} here"
            )


def _non_default_fields(record: Any) -> dict[str, Any]:
    """Returns the fields of a record that differ from their defaults, by name, with nested records as dicts.

    A link's `min_gap` is always included.
    """
    values = ((field, getattr(record, field.name)) for field in fields(record))
    changed = {field.name: value for field, value in values if value != field.default or field.name == "min_gap"}
    for key in changed.keys() & NESTED_RECORDS:
        nested = changed[key]
        changed[key] = (
            list(map(_non_default_fields, nested)) if isinstance(nested, tuple) else _non_default_fields(nested)
        )
    return changed


def _with_dates(record: Any, clock: Clock) -> Any:
    """Returns the record with its instants, but not its durations, as ISO dates if the problem has a time zone.

    A number in the file would lose that zone. A time of 0 or None stays as it is, and so does any that `Clock.stored`
    keeps as a number.
    """

    def as_dates(place: str, meaning: Meaning, times: Times) -> Times:
        return tuple(clock.stored(time) if time and meaning is INSTANT else time for time in times)

    return replace(record, **changed_times(record, as_dates, replace)) if clock.zone else record


def _version(problem: Problem) -> int:
    """Returns the oldest version that can hold the problem, so that older releases can read all that they support."""
    has_options = any(getattr(problem, key) != default for key, default in _OPTIONS.items())
    fits_version_1 = (
        not (has_options or problem.shipments or problem.transfers or problem.profiles)
        and all(
            _VERSION_1_KEYS.issuperset(_non_default_fields(record)) for record in (*problem.vehicles, *problem.visits)
        )
        and all(None not in (v.start, v.end) and not isinstance(v.capacity, tuple) for v in problem.vehicles)
        and not any(visit.skills or isinstance(visit.demand, tuple) for visit in problem.visits)
    )
    records = (*problem.vehicles, *problem.visits, *(pause for vehicle in problem.vehicles for pause in vehicle.breaks))
    version_3_fields = (
        problem.reloads,
        problem.alternatives,
        problem.setup_in_windows,
        problem.time_unit,
        problem.traffic,
    )
    needs_version_3 = any(version_3_fields)
    needs_version_3 |= any(profile.traffic for profile in problem.profiles.values())
    # A problem whose travel is given by durations alone needs version 3 too.
    needs_version_3 |= problem.locations is None and problem.distances is None and not problem.profiles
    keys = {key for record in (*records, *problem.links) for key in _non_default_fields(record)}
    has_new_weights = any(getattr(problem.weights, key) for key in MAXIMA)
    if (
        problem.resources
        or problem.drivers
        or problem.series
        or problem.date
        or problem.timezone
        or has_new_weights
        or keys & _VERSION_4_KEYS
    ):
        return 4
    return 3 if needs_version_3 or keys & _VERSION_3_KEYS else 1 if fits_version_1 else 2


def read_problem(document: Any, awaited: Collection[str | None]) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a document in our format.

    `awaited` names the profiles whose matrices a roads server will supply. Any of them that the file lacks gets a
    matrix of zeros until then.
    """
    _check_format(document, PROBLEM)
    optional = ["format", "$schema", "name", "decimals", "rounding", "weights", "vehicle_order", *_OPTIONS]
    optional += [*(key for key in RECORDS if key not in REQUIRED_LISTS), *_TABLES, "traffic", "profiles"]
    parts = strict_json.fields(document, "the top level", REQUIRED_LISTS, optional)
    parts = {
        key: value
        for key, value in parts.items()
        if key not in ("format", "$schema") and (value is not None or key not in optional)
    }
    for key, kind in RECORDS.items():
        items = strict_json.items(parts.get(key, []), key, MAX_VISITS if kind is Visit else math.inf)
        parts[key] = [record_of(kind, item, place) for place, item in items]
    parts["weights"] = record_of(Weights, parts.get("weights", {}), "weights")
    if any(awaited) and isinstance(locations := parts.get("locations"), list):
        placeholder = Profile(durations=np.zeros((len(locations),) * 2))
        given_profiles = dict(validate.named(parts.get("profiles", {}), "profiles"))
        parts["profiles"] = dict.fromkeys(filter(None, awaited), placeholder) | given_profiles
    return parts


def dump(document: dict[str, Any]) -> str:
    """Returns the document as JSON text, with a line for each top-level key, and for each record or row under it."""

    def text_of(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            return "[\n" + ",\n".join(f"  {json.dumps(item, ensure_ascii=False)}" for item in value) + "\n ]"
        return json.dumps(value, ensure_ascii=False)

    return "{\n" + ",\n".join(f" {json.dumps(key)}: {text_of(value)}" for key, value in document.items()) + "\n}\n"


def _rows(table: NDArray[np.float64]) -> list[list[float | None]]:
    """Returns a table as nested lists, with None for infinity, and with ints if all its finite values are whole."""
    is_infinite = np.isinf(table)
    finite = np.where(is_infinite, 0, table)
    rows: list[list[float | None]] = (
        finite.astype(np.int64) if np.all(finite == np.floor(finite)) else finite
    ).tolist()
    for i, j in np.argwhere(is_infinite).tolist():
        rows[i][j] = None
    return rows


def _tables(owner: Problem | Profile) -> dict[str, Any]:
    """Returns the JSON entries for the locations, matrices and traffic that a problem or a profile has."""
    tables = {key: _rows(table) for key in _TABLES if (table := getattr(owner, key, None)) is not None}
    return tables | ({"traffic": _traffic(owner.traffic)} if owner.traffic else {})


def _traffic(traffic: Traffic) -> dict[str, Any]:
    """Returns the JSON object for the traffic, in whichever of its three forms it was given.

    The forms are rows of [from, to, departures, arrivals] for single legs, a matrix of durations for each of several
    times, and speeds by period.
    """
    if traffic.legs is not None:
        return {"legs": [[*leg, *_rows(table)] for leg, table in traffic.legs.items()]}
    if traffic.durations is not None:
        return {"at": traffic.at, "durations": list(map(_rows, traffic.durations))}
    return {"from": traffic.from_, "speeds": traffic.speeds} | (
        {} if traffic.roads is None else {"roads": traffic.roads.tolist()}
    )


def write_problem(problem: Problem) -> str:
    """Returns the problem as JSON text in our format."""
    document: dict[str, Any] = {"format": f"{PROBLEM}/{_version(problem)}"}
    document |= {key: getattr(problem, key) for key in ("name", "decimals", "rounding")}
    document |= _tables(problem)
    clock = clock_of(problem)
    if problem.profiles:
        document["profiles"] = {name: _tables(profile) for name, profile in problem.profiles.items()}
    document |= {
        key: [_non_default_fields(_with_dates(record, clock)) for record in getattr(problem, key)] for key in RECORDS
    }
    document = {
        key: value
        for key, value in document.items()
        if value or key not in RECORDS or key in (*REQUIRED_LISTS, "links")
    }
    document |= {key: getattr(problem, key) for key, default in _OPTIONS.items() if getattr(problem, key) != default}
    document["weights"] = {key: weight for key, weight in vars(problem.weights).items() if weight or key not in MAXIMA}
    if problem.vehicle_order:
        document["vehicle_order"] = problem.vehicle_order
    return dump(document)


def _stop(item: Any, place: str, extra_keys: tuple[str, ...]) -> Stop:
    """Reads a stop or a break of a route. It may have the `extra_keys` besides "id" and "start".

    Version 1 states "latest" but not "earliest", since its starts are the earliest ones. Such a stop gets its start as
    its `earliest`.
    """
    stop = strict_json.fields(item, place, ["id"], ["start", *extra_keys])
    start, earliest, latest = (validate.optional(stop.get(key), f"{place}.{key}") for key in ("start", *_BOUNDS))
    earliest = start if "latest" in stop and "earliest" not in stop else earliest
    drop, collect = (validate.names(stop.get(key) or (), f"{place}.{key}", f"{place}.{key}") for key in _CHANGES)
    return Stop(validate.name(stop["id"], f"{place}.id"), start, latest, earliest=earliest, drop=drop, collect=collect)


def _rest(item: Any, place: str) -> Stop:
    """Reads a driver's rest, which states only its start, as a stop with the id "rest"."""
    return Stop("rest", validate.number(strict_json.fields(item, place, ["start"], [])["start"], f"{place}.start"))


def _route(item: Any, place: str) -> Route:
    """Reads one entry of a solution's "routes"."""
    route = strict_json.fields(item, place, ["vehicle", "visits"], ["start", "end", "breaks", "rests", "late"])
    breaks = strict_json.items(route.get("breaks") or [], f"{place}.breaks")
    return Route(
        validate.name(route["vehicle"], f"{place}.vehicle"),
        tuple(
            _stop(stop, where, _BOUNDS + _CHANGES)
            for where, stop in strict_json.items(route["visits"], f"{place}.visits")
        ),
        validate.optional(route.get("start"), f"{place}.start"),
        validate.optional(route.get("end"), f"{place}.end"),
        tuple(_stop(stop, where, ()) for where, stop in breaks),
        tuple(_rest(item, where) for where, item in strict_json.items(route.get("rests") or [], f"{place}.rests")),
        validate.flag(route.get("late") or False, f"{place}.late"),
    )


def _change(item: Any, place: str) -> tuple[str, Change]:
    """Reads one entry of a solution's "changes", and returns the visit's id with it."""
    keys = strict_json.fields(item, place, ["id", "what"], ["old_vehicle", "old_start", "vehicle", "start"])
    old_vehicle, vehicle = (keys.get(k) and validate.name(keys[k], f"{place}.{k}") for k in ("old_vehicle", "vehicle"))
    old_start, start = (validate.optional(keys.get(key), f"{place}.{key}") for key in ("old_start", "start"))
    what = validate.names(keys["what"], f"{place}.what", f"{place}.what")
    return validate.name(keys["id"], f"{place}.id"), Change(what, old_vehicle, old_start, vehicle, start)


def read_solution(document: Any) -> SolutionParts:
    """Returns the solution in a document of our format, without comparing it with any problem."""
    _check_format(document, _SOLUTION)
    optional = ["format", "cost", "unassigned", "reasons", "now", "late", "change_cost", "changes"]
    parts = strict_json.fields(document, "the top level", ["routes"], optional)
    reasons = parts.get("reasons") or {}
    if not isinstance(reasons, dict):
        raise ValueError(f"reasons: expected an object, not {strict_json.shown(reasons)}")
    return SolutionParts(
        tuple(_route(item, place) for place, item in strict_json.items(parts["routes"], "routes")),
        tuple(
            validate.name(item, place) for place, item in strict_json.items(parts.get("unassigned") or [], "unassigned")
        ),
        validate.optional(parts.get("cost"), "cost"),
        {visit: str(reason) for visit, reason in reasons.items()},
        now=validate.optional(parts.get("now"), "now"),
        late=validate.names(parts.get("late") or (), "late", "a late visit"),
        change_cost=validate.number(parts.get("change_cost") or 0, "change_cost", 0),
        changes=dict(_change(item, place) for place, item in strict_json.items(parts.get("changes") or [], "changes")),
        shows_changes="changes" in parts,
    )


def _route_entry(route: Route, version: int) -> dict[str, Any]:
    """Returns the JSON object for a route in the given version of the format."""
    keys = ("id", "start", *_BOUNDS) if version > 1 else ("id", "start", "latest")
    visits = []
    for stop in route.visits:
        stop_keys = keys + _CHANGES if stop.drop or stop.collect else keys
        visits.append({key: getattr(stop, key) for key in stop_keys})
    breaks = {"breaks": [{"id": stop.id, "start": stop.start} for stop in route.breaks]} if route.breaks else {}
    rests = {"rests": [{"start": stop.start} for stop in route.rests]} if route.rests else {}
    late = {"late": True} if route.late else {}
    return {"vehicle": route.vehicle, "start": route.start, "end": route.end, "visits": visits} | breaks | rests | late


def write_solution(solution: SolutionParts, problem: Problem) -> str:
    """Returns the solution as JSON text in our format.

    The version is 4 if it states changes or lateness, and 3 if a route has a rest or a reload. Otherwise it is 1 if the
    problem fits version 1, every start is the earliest and there is no `now`, and 2 if not.
    """
    has_later_start = any(stop.earliest not in (None, stop.start) for route in solution.routes for stop in route.visits)
    version = 2 if has_later_start or solution.now is not None else min(_version(problem), 2)
    reload_ids = {point.id for point in problem.reloads}
    if any(route.rests or any(stop.id in reload_ids for stop in route.visits) for route in solution.routes):
        version = 3
    if solution.shows_changes or solution.late or any(route.late for route in solution.routes):
        version = 4
    document: dict[str, Any] = {"format": f"{_SOLUTION}/{version}", "cost": solution.cost}
    if solution.now is not None:
        document["now"] = solution.now
    document |= {
        "unassigned": solution.unassigned,
        "routes": [_route_entry(route, version) for route in solution.routes],
    }
    if version == 4:
        changes = [{"id": name} | vars(change) for name, change in solution.changes.items()]
        document |= {"late": solution.late, "change_cost": solution.change_cost, "changes": changes}
    return dump(document | ({"reasons": dict(solution.reasons)} if solution.reasons else {}))
