"""Our own JSON, for problems and for solutions."""

import contextlib
import functools
import json
import math
from collections.abc import Iterator
from dataclasses import MISSING, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdtn._io import strict_json
from sdtn_vrp import _values
from sdtn_vrp._model import MAX_VISITS, Link, Problem, Shipment, Vehicle, Visit, Weights
from sdtn_vrp._solution import Route, Solution, Stop

_PROBLEM, _SOLUTION = "sdtn-vrp", "sdtn-vrp-solution"
_VERSIONS = (1, 2)
_TABLES = ["locations", "distances", "durations"]
_RECORDS = {"vehicles": Vehicle, "visits": Visit, "links": Link, "shipments": Shipment}


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def _check_format(document: Any, kind: str) -> None:
    """Either version may have any key."""
    known = [f"{kind}/{version}" for version in _VERSIONS]
    for key, found in document.items() if isinstance(document, dict) else ():
        if key.lower() == "format" and str(found).strip().lower() not in known:
            raise ValueError(f"format is {strict_json.shown(found)}, but this release reads {' and '.join(known)} here")


def _version(problem: Problem) -> int:
    """The first that can hold it, so that older releases read all that they can."""
    loads = [*(vehicle.capacity for vehicle in problem.vehicles), *(visit.demand for visit in problem.visits)]
    newer = problem.shipments or problem.fewest_vehicles or any(visit.pickup != 0 for visit in problem.visits)
    return 2 if newer or any(isinstance(load, tuple) for load in loads) else 1


def _given(values: dict[str, Any], keep: tuple[str, ...] = ()) -> dict[str, Any]:
    """Null stands for the default, except where it means that there is no bound."""
    return {key: value for key, value in values.items() if value is not None or key in keep}


@functools.cache
def _keys(kind: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    required = tuple(field.name for field in fields(kind) if field.default is MISSING)
    return required, tuple(field.name for field in fields(kind) if field.name not in required)


def _record(kind: Any, item: Any, place: str) -> Any:
    required, optional = _keys(kind)
    values = strict_json.fields(item, place, required, optional)
    with at(place):
        return kind(**_given(values, (*required, "count", "min_gap")))


def read_problem(document: Any) -> dict[str, Any]:
    _check_format(document, _PROBLEM)
    optional = ["format", "name", "decimals", "rounding", "weights", "vehicle_order", "fewest_vehicles"]
    optional += ["links", "shipments", *_TABLES]
    parts = _given(
        strict_json.fields(document, "the top level", ["vehicles", "visits"], optional), ("vehicles", "visits")
    )
    parts.pop("format", None)
    for key, kind in _RECORDS.items():
        listed = strict_json.items(parts.get(key, []), key, MAX_VISITS if kind is Visit else math.inf)
        parts[key] = [_record(kind, item, place) for place, item in listed]
    parts["weights"] = _record(Weights, parts.get("weights", {}), "weights")
    return parts


def _dump(document: dict[str, Any]) -> str:
    """JSON with one record on a line."""

    def spelled(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            return "[\n" + ",\n".join(f"  {json.dumps(item, ensure_ascii=False)}" for item in value) + "\n ]"
        return json.dumps(value, ensure_ascii=False)

    return "{\n" + ",\n".join(f" {json.dumps(key)}: {spelled(value)}" for key, value in document.items()) + "\n}\n"


def _changed(record: Any) -> dict[str, Any]:
    values = ((field, getattr(record, field.name)) for field in fields(record))
    return {field.name: value for field, value in values if value != field.default or field.name == "min_gap"}


def _rows(table: NDArray[np.float64]) -> list[list[float | None]]:
    closed = np.isinf(table)
    finite = np.where(closed, 0, table)
    rows: list[list[float | None]] = (
        finite.astype(np.int64) if np.all(finite == np.floor(finite)) else finite
    ).tolist()
    for i, j in np.argwhere(closed).tolist():
        rows[i][j] = None
    return rows


def write_problem(problem: Problem) -> str:
    document: dict[str, Any] = {"format": f"{_PROBLEM}/{_version(problem)}"}
    document |= {key: getattr(problem, key) for key in ("name", "decimals", "rounding")}
    for key in _TABLES:
        if (table := getattr(problem, key)) is not None:
            document[key] = _rows(table)
    document |= {key: [_changed(record) for record in getattr(problem, key)] for key in _RECORDS}
    if not problem.shipments:
        del document["shipments"]
    if problem.fewest_vehicles:
        document["fewest_vehicles"] = True
    document["weights"] = vars(problem.weights)
    if problem.vehicle_order:
        document["vehicle_order"] = problem.vehicle_order
    return _dump(document)


def _stop(item: Any, place: str) -> Stop:
    stop = strict_json.fields(item, place, ["id"], ["start", "latest"])
    times = (_values.optional(stop.get(key), f"{place}.{key}") for key in ("start", "latest"))
    return Stop(_values.name(stop["id"], f"{place}.id"), *times)


def _route(item: Any, place: str) -> Route:
    route = strict_json.fields(item, place, ["vehicle", "visits"], ["start", "end"])
    return Route(
        _values.name(route["vehicle"], f"{place}.vehicle"),
        tuple(_stop(stop, where) for where, stop in strict_json.items(route["visits"], f"{place}.visits")),
        *(_values.optional(route.get(key), f"{place}.{key}") for key in ("start", "end")),
    )


def read_solution(document: Any) -> Solution:
    _check_format(document, _SOLUTION)
    parts = strict_json.fields(document, "the top level", ["routes"], ["format", "cost", "unassigned", "reasons"])
    reasons = parts.get("reasons") or {}
    if not isinstance(reasons, dict):
        raise ValueError(f"reasons: expected an object, not {strict_json.shown(reasons)}")
    return Solution(
        tuple(_route(item, place) for place, item in strict_json.items(parts["routes"], "routes")),
        tuple(
            _values.name(item, place) for place, item in strict_json.items(parts.get("unassigned") or [], "unassigned")
        ),
        _values.optional(parts.get("cost"), "cost"),
        {visit: str(reason) for visit, reason in reasons.items()},
    )


def _stop_entry(stop: Stop) -> dict[str, Any]:
    return {"id": stop.id, "start": stop.start, "latest": stop.latest}


def write_solution(solution: Solution, problem: Problem) -> str:
    routes = [
        {
            "vehicle": route.vehicle,
            "start": route.start,
            "end": route.end,
            "visits": list(map(_stop_entry, route.visits)),
        }
        for route in solution.routes
    ]
    document = {
        "format": f"{_SOLUTION}/{_version(problem)}",
        "cost": solution.cost,
        "unassigned": solution.unassigned,
        "routes": routes,
    }
    return _dump(document | ({"reasons": dict(solution.reasons)} if solution.reasons else {}))
