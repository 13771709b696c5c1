"""VROOM's problems, with the meaning of its docs/API.md. Times are in seconds."""

import math
import time
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from sdtn._io import strict_json
from sdtn._io.strict_json import keys_of
from sdtn_vrp._formats.vroom.keys import Keys
from sdtn_vrp._formats.vroom.roads import Roads
from sdtn_vrp._model import MAX_VISITS, Break, Shipment, Source, Span, Vehicle, Visit, validate
from sdtn_vrp._model.validate import at

TASKS = ("job", "pickup", "delivery")
SHIFT_MARK = "#"  # Vehicles may share an id, as the shifts of one driver do. We then call them 7, 7#2, 7#3 and so on.
_TIME_KEYS = ["service", "time_windows", "setup", "setup_per_type", "service_per_type"]
_STEP_KEYS = ["description", "location", "location_index", *_TIME_KEYS]
_SHIPMENT_KEYS = ["amount", "skills", "priority"]
_PLAN_KEYS = ("service_at", "service_after", "service_before")
_VEHICLE_KEYS = [
    *("profile", "description", "start", "start_index", "end", "end_index", "capacity", "costs", "skills", "type"),
    *("time_window", "breaks", "speed_factor", "max_tasks", "max_travel_time", "max_distance", "steps"),
]
_COSTS = {"fixed": 0, "per_hour": 3600, "per_task_hour": 0, "per_km": 0}
_NO_CLOSING = 2**32 - 1  # VROOM's default window ends here.
_FASTEST = 5  # speed factor
_MILLISECONDS = 10**11  # as a timestamp in seconds this is the year 5138, and in milliseconds 1973


def is_problem(document: Any) -> bool:
    keys = keys_of(document)
    if not keys & {"jobs", "shipments", "matrices", "matrix"} or "visits" in keys:
        return False
    return not any(key.lower() == "format" and "sdtn" in str(value).lower() for key, value in document.items())


def number_of(item: dict[str, Any], place: str) -> int:
    """Ids may need all of 64 bits."""
    value = item.get("id")
    return value if type(value) is int and 0 <= value < 2**64 else validate.whole(value, f"{place}.id")


def _skills(item: dict[str, Any], place: str) -> list[str]:
    return [
        str(validate.whole(skill, where))
        for where, skill in strict_json.items(item.get("skills", []), f"{place}.skills")
    ]


def _load(item: dict[str, Any], key: str, place: str) -> Any:
    return strict_json.items(item.get(key, []), f"{place}.{key}").values or 0


def _speed_and_travel_cost(vehicle: dict[str, Any], place: str, per_hour: float) -> tuple[float, float]:
    """Returns the vehicle's speed, and what a second of its travel costs in a file without windows or breaks.

    VROOM keeps two decimals of the inverse of the speed factor, and prices the times that this gives. But in such a
    file it rounds the inverse only after multiplying it by `per_hour`, so the cost of a second makes up for that.
    """
    factor = validate.number(vehicle.get("speed_factor", 1), f"{place}.speed_factor")
    if not 1e-6 < factor <= _FASTEST:
        raise ValueError(f"{place}.speed_factor must be above 0 and at most {_FASTEST}, not {factor}")
    hundredths = math.floor(100 / factor + 0.5)
    if hundredths == 100 / factor:
        return 100 / hundredths, per_hour / 3600
    return 100 / hundredths, math.floor(100 / factor * per_hour + 0.5) / hundredths / 3600


def _check_plan_mode(options: Any, keys: Keys) -> None:
    """These are the flags of VROOM's command, as its server takes them. The others only tune its search."""
    asked = {key.lower() for key, value in options.items() if value} if isinstance(options, dict) else set()
    if "c" in asked:
        raise ValueError(
            "options.c asks for plan mode, which is not supported, and neither is a step's service_at, service_after "
            "or service_before; without options.c the steps are where the search starts"
        )
    if "g" in asked:
        keys.remark("options.g", "geometry is not supported, so the answer has none")


def _check_places(shipment: dict[str, Any], given: Any, place: str) -> None:
    """VROOM would pass over a key that stands on the wrong one of a shipment and its steps."""
    for end in TASKS[1:]:
        for key in sorted(keys_of(shipment[end]).intersection(_SHIPMENT_KEYS) - keys_of(given)):
            raise ValueError(f"{place}.{end}: the key {key!r} has no effect here; it belongs to the shipment")
    for key in sorted(keys_of(given) & set(_TIME_KEYS)):
        if not any(key in keys_of(shipment[end]) for end in TASKS[1:]):
            raise ValueError(f"{place}: the key {key!r} has no effect here; it belongs to the pickup or the delivery")


class _Reader:
    def __init__(self, document: Any, speed: float | None, awaited: Collection[str | None]) -> None:
        self.keys = Keys()
        self._shifts = Counter[str]()  # the vehicles so far with each id
        self.untimed_travel_costs: dict[str, float] = {}  # by vehicle
        optional = ["jobs", "shipments", "matrices", "matrix", "options"]
        self.parts = self.keys.fields(document, "the top level", ["vehicles"], optional)
        _check_plan_mode(self.parts.get("options"), self.keys)
        self.roads = Roads(self.parts, speed, awaited, self.keys)

    def check_unit(self, windows: Sequence[Span], place: str) -> None:
        """Refuses times that are text, and warns of milliseconds. A late closing may stand for none."""
        text = next((bound for window in windows for bound in window if isinstance(bound, str)), None)
        if text is not None:
            raise ValueError(f"{place}: VROOM's time windows are numbers of seconds, not text such as {str(text)!r}")
        if any(opens and opens >= _MILLISECONDS for opens, _ in windows):
            self.keys.remark(place, "the times look like milliseconds, but are taken as seconds; divide them by 1000")

    def visit(self, kind: str, step: dict[str, Any], place: str, **shared: Any) -> Visit:
        name = f"{kind}/{number_of(step, place)}"
        if (location := self.roads.location(step, "location", place, name)) is None:
            raise ValueError(f"{place}: the key {'location_index' if self.roads.matrices else 'location'!r} is missing")
        with at(place):
            own: dict[str, Any] = {
                "windows": step.get("time_windows"),
                "service": step.get("service", 0),
                "setup": step.get("setup", 0),
                "service_by_type": step.get("service_per_type"),
                "setup_by_type": step.get("setup_per_type"),
                "description": step.get("description", ""),
            }
            visit = Visit(name, location, **own, **shared)
        self.check_unit(visit.windows, place)
        return visit

    def job(self, item: Any, place: str) -> Visit:
        optional = [*_STEP_KEYS, "delivery", "pickup", *_SHIPMENT_KEYS]
        job = self.keys.fields(item, place, ["id"], optional)
        demand = _load(job, "delivery" if job.keys() & {"delivery", "pickup"} else "amount", place)
        if "amount" in job and _load(job, "amount", place) != demand:
            self.keys.remark(place, "amount is skipped beside delivery or pickup, as in VROOM")
        shared = {"skills": _skills(job, place), "priority": job.get("priority", 0)}
        return self.visit("job", job, place, demand=demand, pickup=_load(job, "pickup", place), **shared)

    def shipment(self, item: Any, place: str) -> tuple[Shipment, list[Visit]]:
        """Its priority counts for each of its two tasks."""
        shipment = self.keys.fields(item, place, ["pickup", "delivery"], _SHIPMENT_KEYS)
        _check_places(shipment, item, place)
        shared, visits = {"skills": _skills(shipment, place), "priority": shipment.get("priority", 0)}, []
        for end in TASKS[1:]:
            step = self.keys.fields(shipment[end], f"{place}.{end}", ["id"], _STEP_KEYS)
            visits.append(self.visit(end, step, f"{place}.{end}", **shared))
        load = _load(shipment, "amount", place)
        with at(place):
            return Shipment(visits[0].id, visits[1].id, load), visits

    def breaks(self, vehicle: dict[str, Any], place: str) -> Iterator[Break]:
        for where, item in strict_json.items(vehicle.get("breaks", []), f"{place}.breaks"):
            pause = self.keys.fields(item, where, ["id"], ["time_windows", "service", "description", "max_load"])
            name = str(number_of(pause, where))
            own = {"windows": pause.get("time_windows"), "description": pause.get("description", "")}
            own["max_load"] = _load(pause, "max_load", where) or None
            with at(where):
                found = Break(name, pause.get("service", 0), may_skip=False, **own)
            yield found

    def steps(self, vehicle: dict[str, Any], place: str) -> Iterator[str]:
        """As when VROOM solves, only the order of the tasks counts."""
        for where, item in strict_json.items(vehicle.get("steps", []), f"{place}.steps"):
            step = self.keys.fields(item, where, ["type"], ["id", *_PLAN_KEYS])
            if step.keys() & _PLAN_KEYS:
                self.keys.remark(where, f"{', '.join(_PLAN_KEYS)} are for plan mode, which is not supported; skipped")
            if (kind := validate.choice(step["type"], f"{where}.type", ("start", *TASKS, "break", "end"))) in TASKS:
                yield f"{kind}/{number_of(step, where)}"

    def vehicle(self, item: Any, place: str, is_loaded: bool) -> Vehicle:
        vehicle = self.keys.fields(item, place, ["id"], _VEHICLE_KEYS)
        name = str(number_of(vehicle, place))
        self._shifts[name] += 1
        if self._shifts[name] > 1:
            name += f"{SHIFT_MARK}{self._shifts[name]}"
        start, end = (self.roads.location(vehicle, key, place, name) for key in ("start", "end"))
        if start is None and end is None:
            raise ValueError(f"{place}: a vehicle needs a start or an end")
        if is_loaded and not _load(vehicle, "capacity", place):
            raise ValueError(f"{place}: the tasks have amounts, but this vehicle has no capacity")
        given = _COSTS | self.keys.fields(vehicle.get("costs", {}), f"{place}.costs", [], _COSTS)
        costs = {key: validate.number(cost, f"{place}.costs.{key}", 0) for key, cost in given.items()}
        breaks = list(self.breaks(vehicle, place))
        if costs["per_task_hour"] and any(isinstance(pause.duration, str) for pause in breaks):
            raise ValueError(f"{place}.breaks: a service is a number of seconds in VROOM's format, not text")
        rate = costs["per_task_hour"] / 3600  # which VROOM charges for breaks too, and those are never skipped
        speed, self.untimed_travel_costs[name] = _speed_and_travel_cost(vehicle, place, costs["per_hour"])
        own = self.roads.of_vehicle(vehicle, place, name, speed, costs)
        own |= {
            "capacity": _load(vehicle, "capacity", place) or None,
            "skills": _skills(vehicle, place),
            "service_cost": rate,
            "fixed_cost": costs["fixed"] + (rate and rate * sum(pause.duration for pause in breaks)),
            "initial": list(self.steps(vehicle, place)),
            "description": vehicle.get("description", ""),
            "type": vehicle.get("type") or None,
            "max_visits": vehicle.get("max_tasks"),
            "max_travel": vehicle.get("max_travel_time"),
        }
        with at(place):
            found = Vehicle(name, start, end, shift=vehicle.get("time_window", (0, None)), breaks=breaks, **own)
        self.check_unit([found.shift], place)
        return found


def _is_timed(vehicles: list[Vehicle], visits: list[Visit]) -> bool:
    """Returns whether VROOM takes the file as a problem with time windows."""
    windows = [*(vehicle.shift for vehicle in vehicles), *(window for visit in visits for window in visit.windows)]
    is_bounded = any(opens or closes not in (None, _NO_CLOSING) for opens, closes in windows)
    return is_bounded or any(vehicle.breaks for vehicle in vehicles)


def read_problem(document: Any, speed: float | None, awaited: Collection[str | None], started: float) -> dict[str, Any]:
    """`speed` is in km/h, for a file without matrices. Reading `started` at this time of the monotonic clock."""
    reader = _Reader(document, speed, awaited)
    jobs, pairs = (strict_json.items(reader.parts.get(key, []), key, MAX_VISITS) for key in ("jobs", "shipments"))
    visits = [reader.job(item, place) for place, item in jobs]
    places, shipments = [f"jobs[{k}]" for k in range(len(visits))], list[Shipment]()
    for place, item in pairs:
        shipment, ends = reader.shipment(item, place)
        shipments.append(shipment)
        visits += ends
        places += [f"{place}.{end}" for end in TASKS[1:]]
    first: dict[str, str] = {}
    for visit, place in zip(visits, places, strict=True):
        if first.setdefault(visit.id, place) != place:
            raise ValueError(f"{place}: the id {visit.id.partition('/')[2]} is that of {first[visit.id]} too")
    loads = [*(load for visit in visits for load in (visit.demand, visit.pickup)), *(own.load for own in shipments)]
    is_loaded = any(any(load) if isinstance(load, tuple) else load for load in loads)
    fleet = strict_json.items(reader.parts["vehicles"], "vehicles")
    vehicles = [reader.vehicle(item, place, is_loaded) for place, item in fleet]
    if not _is_timed(vehicles, visits):
        vehicles = [replace(v, travel_cost=reader.untimed_travel_costs[v.id]) if v.travel_cost else v for v in vehicles]
    parts = {"vehicles": vehicles, "visits": visits, "shipments": shipments, **reader.roads.parts(vehicles)}
    parts["setup_in_windows"] = any(visit.setup or visit.setup_by_type for visit in visits)
    reader.keys.warn()
    source = Source("compact", reader.roads.given, time.monotonic() - started, *reader.roads.great_circle())
    return parts | {"time_unit": "seconds", "_source": source}
