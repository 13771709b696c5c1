"""Our own JSON, for problems and for solutions."""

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
    Link,
    Problem,
    Profile,
    Reload,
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
from sdtn_vrp._model.records import INSTANT, Meaning
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._model.time_fields import Times, changed_times

_PROBLEM, _SOLUTION = "sdtn-vrp", "sdtn-vrp-solution"
_VERSIONS = (1, 2, 3)
_TABLES = ["locations", "distances", "durations"]
_RECORDS = {"vehicles": Vehicle, "visits": Visit, "links": Link, "shipments": Shipment, "transfers": Transfer}
_RECORDS |= {"reloads": Reload}
_BOUNDS, _CHANGES = ("earliest", "latest"), ("drop", "collect")
_OPTIONS = {"fewest_vehicles": False, "coordinates": None, "alternatives": (), "setup_in_windows": False}
_OPTIONS |= {"time_unit": None}
_FIRST_KEYS = {  # of vehicles and visits, in version 1
    *("id", "start", "end", "count", "capacity", "shift", "max_duration", "skills", "fixed_cost"),
    *("location", "service", "demand", "skill", "windows", "due"),
}
_THIRD_KEYS = {"overtime", "rest", "lateness_cost", "wanted_from", "earliness_cost"}
_THIRD_KEYS |= {"type", "reloads", "max_trips", "max_load", "release", "setup", "service_by_type", "setup_by_type"}


def _check_format(document: Any, kind: str) -> None:
    """Any version may have any key."""
    known = [f"{kind}/{version}" for version in _VERSIONS]
    for key, found in document.items() if isinstance(document, dict) else ():
        if key.lower() == "format" and str(found).strip().lower() not in known:
            raise ValueError(f"format is {strict_json.shown(found)}, but this release reads {', '.join(known)} here")


def _changed(record: Any) -> dict[str, Any]:
    """Returns the keys of a record that differ from their defaults."""
    values = ((field, getattr(record, field.name)) for field in fields(record))
    changed = {field.name: value for field, value in values if value != field.default or field.name == "min_gap"}
    changed |= {"rest": vars(changed["rest"])} if "rest" in changed else {}
    return changed | {key: list(map(_changed, changed[key])) for key in ("breaks", "locked") if key in changed}


def _with_dates(record: Any, clock: Clock) -> Any:
    """Returns the record with dates for its timestamps, if only those can keep the problem's zone in a file."""

    def as_dates(place: str, meaning: Meaning, times: Times) -> Times:
        return tuple(clock.stored(time) if time and meaning is INSTANT else time for time in times)

    return replace(record, **changed_times(record, as_dates, replace)) if clock.zone else record


def _version(problem: Problem) -> int:
    """The first that can hold it, so that older releases read all that they can."""
    options = any(getattr(problem, key) != default for key, default in _OPTIONS.items())
    is_first = (
        not (options or problem.shipments or problem.transfers or problem.profiles)
        and all(_FIRST_KEYS.issuperset(_changed(record)) for record in (*problem.vehicles, *problem.visits))
        and all(None not in (v.start, v.end) and not isinstance(v.capacity, tuple) for v in problem.vehicles)
        and not any(visit.skills or isinstance(visit.demand, tuple) for visit in problem.visits)
    )
    records = (*problem.vehicles, *problem.visits, *(pause for vehicle in problem.vehicles for pause in vehicle.breaks))
    third = problem.reloads, problem.alternatives, problem.setup_in_windows, problem.time_unit, problem.traffic
    is_third = any(third)
    is_third |= any(own.traffic for own in problem.profiles.values())
    is_third |= problem.locations is None and problem.distances is None and not problem.profiles  # durations alone
    is_third |= any(not _THIRD_KEYS.isdisjoint(_changed(record)) for record in records)
    return 3 if is_third else 1 if is_first else 2


def read_problem(document: Any, awaited: Collection[str | None]) -> dict[str, Any]:
    """A server will fill the profiles that are `awaited`, so they may be missing."""
    _check_format(document, _PROBLEM)
    optional = ["format", "name", "decimals", "rounding", "weights", "vehicle_order", *_OPTIONS]
    optional += ["links", "shipments", "transfers", "reloads", *_TABLES, "traffic", "profiles"]
    parts = strict_json.fields(document, "the top level", ["vehicles", "visits"], optional)
    parts = {
        key: value for key, value in parts.items() if key != "format" and (value is not None or key not in optional)
    }
    for key, kind in _RECORDS.items():
        listed = strict_json.items(parts.get(key, []), key, MAX_VISITS if kind is Visit else math.inf)
        parts[key] = [record_of(kind, item, place) for place, item in listed]
    parts["weights"] = record_of(Weights, parts.get("weights", {}), "weights")
    if any(awaited) and isinstance(places := parts.get("locations"), list):
        empty = Profile(durations=np.zeros((len(places),) * 2))
        given = dict(validate.named(parts.get("profiles", {}), "profiles"))
        parts["profiles"] = dict.fromkeys(filter(None, awaited), empty) | given
    return parts


def dump(document: dict[str, Any]) -> str:
    """JSON with one record on a line."""

    def spelled(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            return "[\n" + ",\n".join(f"  {json.dumps(item, ensure_ascii=False)}" for item in value) + "\n ]"
        return json.dumps(value, ensure_ascii=False)

    return "{\n" + ",\n".join(f" {json.dumps(key)}: {spelled(value)}" for key, value in document.items()) + "\n}\n"


def _rows(table: NDArray[np.float64]) -> list[list[float | None]]:
    closed = np.isinf(table)
    finite = np.where(closed, 0, table)
    rows: list[list[float | None]] = (
        finite.astype(np.int64) if np.all(finite == np.floor(finite)) else finite
    ).tolist()
    for i, j in np.argwhere(closed).tolist():
        rows[i][j] = None
    return rows


def _tables(owner: Problem | Profile) -> dict[str, Any]:
    tables = {key: _rows(table) for key in _TABLES if (table := getattr(owner, key, None)) is not None}
    return tables | ({"traffic": _traffic(owner.traffic)} if owner.traffic else {})


def _traffic(own: Traffic) -> dict[str, Any]:
    if own.legs is not None:
        return {"legs": [[*leg, *_rows(table)] for leg, table in own.legs.items()]}
    if own.durations is not None:
        return {"at": own.at, "durations": list(map(_rows, own.durations))}
    return {"from": own.from_, "speeds": own.speeds} | ({} if own.roads is None else {"roads": own.roads.tolist()})


def write_problem(problem: Problem) -> str:
    document: dict[str, Any] = {"format": f"{_PROBLEM}/{_version(problem)}"}
    document |= {key: getattr(problem, key) for key in ("name", "decimals", "rounding")}
    document |= _tables(problem)
    clock = clock_of(problem)
    if problem.profiles:
        document["profiles"] = {name: _tables(profile) for name, profile in problem.profiles.items()}
    document |= {key: [_changed(_with_dates(record, clock)) for record in getattr(problem, key)] for key in _RECORDS}
    document = {
        key: value for key, value in document.items() if value or key not in ("shipments", "transfers", "reloads")
    }
    document |= {key: getattr(problem, key) for key, default in _OPTIONS.items() if getattr(problem, key) != default}
    document["weights"] = vars(problem.weights)
    if problem.vehicle_order:
        document["vehicle_order"] = problem.vehicle_order
    return dump(document)


def _stop(item: Any, place: str, keys: tuple[str, ...]) -> Stop:
    """We state `earliest` in version 2 alone. In the first it is the start."""
    stop = strict_json.fields(item, place, ["id"], ["start", *keys])
    start, earliest, latest = (validate.optional(stop.get(key), f"{place}.{key}") for key in ("start", *_BOUNDS))
    earliest = start if "latest" in stop and "earliest" not in stop else earliest
    drop, collect = (validate.names(stop.get(key) or (), f"{place}.{key}", f"{place}.{key}") for key in _CHANGES)
    return Stop(validate.name(stop["id"], f"{place}.id"), start, latest, earliest=earliest, drop=drop, collect=collect)


def _rest(item: Any, place: str) -> Stop:
    return Stop("rest", validate.number(strict_json.fields(item, place, ["start"], [])["start"], f"{place}.start"))


def _route(item: Any, place: str) -> Route:
    route = strict_json.fields(item, place, ["vehicle", "visits"], ["start", "end", "breaks", "rests"])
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
    )


def read_solution(document: Any) -> SolutionParts:
    _check_format(document, _SOLUTION)
    parts = strict_json.fields(
        document, "the top level", ["routes"], ["format", "cost", "unassigned", "reasons", "now"]
    )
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
    )


def _route_entry(route: Route, version: int) -> dict[str, Any]:
    keys = ("id", "start", *_BOUNDS) if version > 1 else ("id", "start", "latest")
    visits = [
        {key: getattr(stop, key) for key in keys + _CHANGES * bool(stop.drop or stop.collect)} for stop in route.visits
    ]
    breaks = {"breaks": [{"id": stop.id, "start": stop.start} for stop in route.breaks]} if route.breaks else {}
    rests = {"rests": [{"start": stop.start} for stop in route.rests]} if route.rests else {}
    return {"vehicle": route.vehicle, "start": route.start, "end": route.end, "visits": visits} | breaks | rests


def write_solution(solution: SolutionParts, problem: Problem) -> str:
    is_shifted = any(stop.earliest not in (None, stop.start) for route in solution.routes for stop in route.visits)
    version = 2 if is_shifted or solution.now is not None else min(_version(problem), 2)
    reloads = {point.id for point in problem.reloads}
    if any(route.rests or any(stop.id in reloads for stop in route.visits) for route in solution.routes):
        version = 3
    document: dict[str, Any] = {"format": f"{_SOLUTION}/{version}", "cost": solution.cost}
    document |= {} if solution.now is None else {"now": solution.now}
    document |= {
        "unassigned": solution.unassigned,
        "routes": [_route_entry(route, version) for route in solution.routes],
    }
    return dump(document | ({"reasons": dict(solution.reasons)} if solution.reasons else {}))
