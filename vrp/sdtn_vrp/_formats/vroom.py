"""VROOM's problems, with the meaning of its docs/API.md. Times are in seconds."""

import math
from collections.abc import Collection, Iterator
from typing import Any

from sdtn._io import strict_json
from sdtn._io.strict_json import keys_of
from sdtn_vrp import _values
from sdtn_vrp._formats.vroom_roads import Roads
from sdtn_vrp._model import MAX_VISITS, Break, Shipment, Vehicle, Visit
from sdtn_vrp._values import at

TASKS = ("job", "pickup", "delivery")
_STEP_KEYS = ["description", "location", "location_index", "service", "time_windows"]
_NOT_SUPPORTED = ["setup", "setup_per_type", "service_per_type"]
_VEHICLE_KEYS = [
    *("profile", "description", "start", "start_index", "end", "end_index", "capacity", "costs", "skills", "type"),
    *("time_window", "breaks", "speed_factor", "max_tasks", "max_travel_time", "max_distance", "steps"),
]
_COSTS = {"fixed": 0, "per_hour": 3600, "per_task_hour": 0, "per_km": 0}
_FASTEST = 5  # speed factor


def is_problem(document: Any) -> bool:
    keys = keys_of(document)
    return not keys & {"format", "visits"} and bool(keys & {"jobs", "shipments", "matrices", "matrix"})


def _is_empty(value: Any, is_limit: bool) -> bool:
    """A limit of zero is a limit."""
    values = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else [value]
    return not values if is_limit else all(item == 0 and not isinstance(item, bool) for item in values)


def _fields(
    item: Any, place: str, required: list[str], optional: list[str], refused: Collection[str] = ()
) -> dict[str, Any]:
    """Without the keys that are null."""
    found = strict_json.fields(item, place, required, [*optional, *refused])
    found = {key: value for key, value in found.items() if value is not None or key in required}
    for key in (
        key for key in refused if key in found and not _is_empty(found[key], key != "setup" and key != "setup_per_type")
    ):
        raise ValueError(f"{place}: {key} is not supported, and ignoring it could change the problem")
    return found


def number_of(item: dict[str, Any], place: str) -> int:
    """Ids may need all of 64 bits."""
    value = item.get("id")
    return value if type(value) is int and 0 <= value < 2**64 else _values.whole(value, f"{place}.id")


def _skills(item: dict[str, Any], place: str) -> list[str]:
    return [
        str(_values.whole(skill, where))
        for where, skill in strict_json.items(item.get("skills", []), f"{place}.skills")
    ]


def _load(item: dict[str, Any], key: str, place: str) -> Any:
    return strict_json.items(item.get(key, []), f"{place}.{key}").values or 0


def _visit(kind: str, step: dict[str, Any], place: str, roads: Roads, **shared: Any) -> Visit:
    name, location = f"{kind}/{number_of(step, place)}", roads.location(step, "location", place)
    if location is None:
        raise ValueError(f"{place}: the key {'location_index' if roads.matrices else 'location'!r} is missing")
    with at(place):
        own: dict[str, Any] = {
            "windows": step.get("time_windows"),
            "service": step.get("service", 0),
            "description": step.get("description", ""),
        }
        return Visit(name, location, **own, **shared)


def _job(item: Any, place: str, roads: Roads) -> Visit:
    job = _fields(
        item, place, ["id"], [*_STEP_KEYS, "amount", "delivery", "pickup", "skills", "priority"], _NOT_SUPPORTED
    )
    if "amount" in job and job.keys() & {"delivery", "pickup"}:
        raise ValueError(f"{place}: amount is the old name of delivery, so it can't stand beside delivery or pickup")
    loads = {
        "demand": _load(job, "amount" if "amount" in job else "delivery", place),
        "pickup": _load(job, "pickup", place),
    }
    return _visit("job", job, place, roads, skills=_skills(job, place), priority=job.get("priority", 0), **loads)


def _shipment(item: Any, place: str, roads: Roads) -> tuple[Shipment, list[Visit]]:
    """Its priority counts for each of its two tasks."""
    shipment = _fields(item, place, ["pickup", "delivery"], ["amount", "skills", "priority"])
    shared = {"skills": _skills(shipment, place), "priority": shipment.get("priority", 0)}
    steps = {end: _fields(shipment[end], f"{place}.{end}", ["id"], _STEP_KEYS, _NOT_SUPPORTED) for end in TASKS[1:]}
    visits = [_visit(end, step, f"{place}.{end}", roads, **shared) for end, step in steps.items()]
    load = _load(shipment, "amount", place)
    with at(place):
        return Shipment(visits[0].id, visits[1].id, load), visits


def _break(item: Any, place: str) -> Break:
    pause = _fields(item, place, ["id"], ["time_windows", "service", "description"], ["max_load"])
    name, own = (
        str(number_of(pause, place)),
        {"windows": pause.get("time_windows"), "description": pause.get("description", "")},
    )
    with at(place):
        return Break(name, pause.get("service", 0), may_skip=False, **own)


def _steps(vehicle: dict[str, Any], place: str) -> Iterator[str]:
    """As when VROOM solves, only the order of the tasks counts."""
    for where, item in strict_json.items(vehicle.get("steps", []), f"{place}.steps"):
        step = _fields(item, where, ["type"], ["id", "service_at", "service_after", "service_before"])
        if (kind := _values.choice(step["type"], f"{where}.type", ("start", *TASKS, "break", "end"))) in TASKS:
            yield f"{kind}/{number_of(step, where)}"


def _speed(vehicle: dict[str, Any], place: str) -> float:
    """VROOM keeps two decimals of the factor's inverse."""
    factor = _values.number(vehicle.get("speed_factor", 1), f"{place}.speed_factor")
    if not 1e-6 < factor <= _FASTEST:
        raise ValueError(f"{place}.speed_factor must be above 0 and at most {_FASTEST}, not {factor}")
    return 100 / math.floor(100 / factor + 0.5)


def _vehicle(item: Any, place: str, roads: Roads, is_loaded: bool) -> Vehicle:
    vehicle = _fields(item, place, ["id"], _VEHICLE_KEYS)
    name, (start, end) = (
        str(number_of(vehicle, place)),
        (roads.location(vehicle, key, place) for key in ("start", "end")),
    )
    if start is None and end is None:
        raise ValueError(f"{place}: a vehicle needs a start or an end")
    if is_loaded and not _load(vehicle, "capacity", place):
        raise ValueError(f"{place}: the tasks have amounts, but this vehicle has no capacity")
    given = _COSTS | _fields(vehicle.get("costs", {}), f"{place}.costs", [], list(_COSTS))
    costs = {key: _values.number(cost, f"{place}.costs.{key}", 0) for key, cost in given.items()}
    own = roads.of_vehicle(vehicle, place, _speed(vehicle, place), costs)
    own |= {"capacity": _load(vehicle, "capacity", place) or None, "skills": _skills(vehicle, place)}
    own |= {
        "breaks": [
            _break(pause, where) for where, pause in strict_json.items(vehicle.get("breaks", []), f"{place}.breaks")
        ]
    }
    rate = costs["per_task_hour"] / 3600  # which VROOM charges for breaks too, and those are never skipped
    own |= {
        "service_cost": rate,
        "fixed_cost": costs["fixed"] + (rate and rate * sum(b.duration for b in own["breaks"])),
    }
    own |= {"initial": list(_steps(vehicle, place)), "description": vehicle.get("description", "")}
    with at(place):
        limits: dict[str, Any] = {"max_visits": vehicle.get("max_tasks"), "max_travel": vehicle.get("max_travel_time")}
        return Vehicle(name, start, end, shift=vehicle.get("time_window", (0, None)), **own, **limits)


def read_problem(document: Any, speed: float | None) -> dict[str, Any]:
    """`speed` is in km/h, for a file without matrices."""
    parts = _fields(document, "the top level", ["vehicles"], ["jobs", "shipments", "matrices", "matrix", "options"])
    roads = Roads(parts, speed)
    visits = [_job(item, place, roads) for place, item in strict_json.items(parts.get("jobs", []), "jobs", MAX_VISITS)]
    places, shipments = [f"jobs[{k}]" for k in range(len(visits))], list[Shipment]()
    for place, item in strict_json.items(parts.get("shipments", []), "shipments", MAX_VISITS):
        shipment, ends = _shipment(item, place, roads)
        shipments.append(shipment)
        visits += ends
        places += [f"{place}.{end}" for end in TASKS[1:]]
    first: dict[str, str] = {}
    for visit, place in zip(visits, places, strict=True):
        if first.setdefault(visit.id, place) != place:
            raise ValueError(f"{place}: the id {visit.id.partition('/')[2]} is that of {first[visit.id]} too")
    loads = [*(load for visit in visits for load in (visit.demand, visit.pickup)), *(own.load for own in shipments)]
    is_loaded = any(any(load) if isinstance(load, tuple) else load for load in loads)
    vehicles = [
        _vehicle(item, place, roads, is_loaded) for place, item in strict_json.items(parts["vehicles"], "vehicles")
    ]
    return {"vehicles": vehicles, "visits": visits, "shipments": shipments, **roads.parts(vehicles)}
