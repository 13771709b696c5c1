"""Reads VROOM's problems, with the meaning that its docs/API.md gives them. Times are in seconds.

A *task* is a job, or the pickup or the delivery of a shipment. Each task becomes a visit with an id such as `job/7` or
`pickup/7`. An argument called `place` is the path of an object in the JSON, such as `jobs[3]`, for messages.
"""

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

TASKS = ("job", "pickup", "delivery")  # These are the types of task. `TASKS[1:]` are the two ends of a shipment.
SHIFT_MARK = "#"  # Vehicles may share an id, as the shifts of one driver do. We then call them 7, 7#2, 7#3 and so on.
_TIME_KEYS = ["service", "time_windows", "setup", "setup_per_type", "service_per_type"]
# Every type of task may have these keys.
_STEP_KEYS = ["description", "location", "location_index", *_TIME_KEYS]
_SHIPMENT_KEYS = ["amount", "skills", "priority"]  # These belong to a job or a whole shipment, not to its ends.
_PLAN_MODE_KEYS = ("service_at", "service_after", "service_before")
_VEHICLE_KEYS = [
    *("profile", "description", "start", "start_index", "end", "end_index", "capacity", "costs", "skills", "type"),
    *("time_window", "breaks", "speed_factor", "max_tasks", "max_travel_time", "max_distance", "steps"),
]
_DEFAULT_COSTS = {"fixed": 0, "per_hour": 3600, "per_task_hour": 0, "per_km": 0}
_NO_CLOSING = 2**32 - 1  # VROOM's default window ends here.
_MAX_SPEED_FACTOR = 5
# Times from here on look like milliseconds. As a timestamp this is the year 5138 in seconds, but 1973 in milliseconds.
_MILLISECONDS = 10**11


def is_problem(document: Any) -> bool:
    """Returns whether the parsed JSON looks like a VROOM problem, and not like ours, which may have shipments too."""
    keys = keys_of(document)
    if not keys & {"jobs", "shipments", "matrices", "matrix"} or "visits" in keys:
        return False
    return not any(key.lower() == "format" and "sdtn" in str(value).lower() for key, value in document.items())


def number_of(item: dict[str, Any], place: str) -> int:
    """Returns the "id" of a task, a vehicle or a break. It is a whole number, and may need all of 64 bits."""
    value = item.get("id")
    return value if type(value) is int and 0 <= value < 2**64 else validate.whole(value, f"{place}.id")


def _skills(item: dict[str, Any], place: str) -> list[str]:
    """Returns the item's skills, which are numbers in VROOM, as strings."""
    return [
        str(validate.whole(skill, where))
        for where, skill in strict_json.items(item.get("skills", []), f"{place}.skills")
    ]


def _load(item: dict[str, Any], key: str, place: str) -> Any:
    """Returns the list of amounts that the item has under `key`, or 0 if that list is missing or empty."""
    return strict_json.items(item.get(key, []), f"{place}.{key}").values or 0


def _speed_and_travel_cost(vehicle: dict[str, Any], place: str, per_hour: float) -> tuple[float, float]:
    """Returns the vehicle's speed, and what a second of its travel costs in a file without windows or breaks.

    `per_hour` is the cost of an hour of travel. VROOM multiplies travel times by 1 / speed_factor, rounded to
    hundredths, so the speed is the inverse of that rounded number. With windows or breaks, VROOM prices the resulting
    times. Without them, it rounds only the product of 100 / speed_factor and `per_hour`. The returned cost of a second
    is adjusted so that our travel times, which use the rounded speed, cost the same as in VROOM.
    """
    factor = validate.number(vehicle.get("speed_factor", 1), f"{place}.speed_factor")
    if not 1e-6 < factor <= _MAX_SPEED_FACTOR:
        raise ValueError(f"{place}.speed_factor must be above 0 and at most {_MAX_SPEED_FACTOR}, not {factor}")
    hundredths = math.floor(100 / factor + 0.5)
    if hundredths == 100 / factor:
        return 100 / hundredths, per_hour / 3600
    return 100 / hundredths, math.floor(100 / factor * per_hour + 0.5) / hundredths / 3600


def _check_plan_mode(options: Any, keys: Keys) -> None:
    """Refuses a file whose "options" ask for plan mode (c), and notes a warning if they ask for geometry (g).

    The options are the flags of VROOM's command, as its server takes them. The other flags only tune its search.
    """
    flags = {key.lower() for key, value in options.items() if value} if isinstance(options, dict) else set()
    if "c" in flags:
        raise ValueError(
            "options.c asks for plan mode, which is not supported, and neither is a step's service_at, service_after "
            "or service_before; without options.c the steps are where the search starts"
        )
    if "g" in flags:
        keys.remark("options.g", "geometry is not supported, so the answer has none")


def _check_misplaced_keys(shipment: dict[str, Any], raw_shipment: Any, place: str) -> None:
    """Refuses a key that is on a shipment but belongs on its pickup or delivery, or the other way round.

    VROOM would ignore such a key. It is accepted if it also stands where it belongs. `shipment` is what `Keys.fields`
    made of `raw_shipment`, the object in the file.
    """
    for end in TASKS[1:]:
        if misplaced_keys := keys_of(shipment[end]).intersection(_SHIPMENT_KEYS) - keys_of(raw_shipment):
            key = min(misplaced_keys)
            raise ValueError(f"{place}.{end}: the key {key!r} has no effect here; it belongs to the shipment")
    for key in sorted(keys_of(raw_shipment) & set(_TIME_KEYS)):
        if not any(key in keys_of(shipment[end]) for end in TASKS[1:]):
            raise ValueError(f"{place}: the key {key!r} has no effect here; it belongs to the pickup or the delivery")


class _Reader:
    """A `_Reader` turns the tasks and vehicles of one VROOM file into records of our model."""

    def __init__(self, document: Any, speed: float | None, awaited: Collection[str | None]) -> None:
        """Reads the top-level keys into `parts`, and the matrices. The arguments are those of `read_problem`."""
        self.keys = Keys()
        self._shifts = Counter[str]()  # This counts the vehicles that have been read, by VROOM's id.
        # For each vehicle's id, this has what a second of its travel costs if the file has no windows or breaks.
        self.untimed_travel_costs: dict[str, float] = {}
        optional = ["jobs", "shipments", "matrices", "matrix", "options"]
        self.parts = self.keys.fields(document, "the top level", ["vehicles"], optional)
        _check_plan_mode(self.parts.get("options"), self.keys)
        self.roads = Roads(self.parts, speed, awaited, self.keys)

    def check_unit(self, windows: Sequence[Span], place: str) -> None:
        """Refuses windows whose times are text, and notes a warning if an opening looks like milliseconds.

        A very late closing gets no warning, since it may stand for no closing at all.
        """
        text = next((bound for window in windows for bound in window if isinstance(bound, str)), None)
        if text is not None:
            raise ValueError(f"{place}: VROOM's time windows are numbers of seconds, not text such as {str(text)!r}")
        if any(opens and opens >= _MILLISECONDS for opens, _ in windows):
            self.keys.remark(place, "the times look like milliseconds, but are taken as seconds; divide them by 1000")

    def visit(self, kind: str, task: dict[str, Any], place: str, **extra_fields: Any) -> Visit:
        """Returns the visit for a task. `kind` is one of `TASKS`, and `extra_fields` are passed on to `Visit`."""
        name = f"{kind}/{number_of(task, place)}"
        if (location := self.roads.location(task, "location", place, name)) is None:
            raise ValueError(f"{place}: the key {'location_index' if self.roads.matrices else 'location'!r} is missing")
        with at(place):
            task_fields: dict[str, Any] = {
                "windows": task.get("time_windows"),
                "service": task.get("service", 0),
                "setup": task.get("setup", 0),
                "service_by_type": task.get("service_per_type"),
                "setup_by_type": task.get("setup_per_type"),
                "description": task.get("description", ""),
            }
            visit = Visit(name, location, **task_fields, **extra_fields)
        self.check_unit(visit.windows, place)
        return visit

    def job(self, item: Any, place: str) -> Visit:
        """Returns the visit for a job. Its "amount" is its delivery, unless it has a "delivery" or a "pickup"."""
        optional = [*_STEP_KEYS, "delivery", "pickup", *_SHIPMENT_KEYS]
        job = self.keys.fields(item, place, ["id"], optional)
        demand = _load(job, "delivery" if job.keys() & {"delivery", "pickup"} else "amount", place)
        if "amount" in job and _load(job, "amount", place) != demand:
            self.keys.remark(place, "amount is skipped beside delivery or pickup, as in VROOM")
        extra_fields = {"skills": _skills(job, place), "priority": job.get("priority", 0)}
        return self.visit("job", job, place, demand=demand, pickup=_load(job, "pickup", place), **extra_fields)

    def shipment(self, item: Any, place: str) -> tuple[Shipment, list[Visit]]:
        """Returns a shipment and its two visits. Each of the visits gets the shipment's skills and priority."""
        shipment = self.keys.fields(item, place, ["pickup", "delivery"], _SHIPMENT_KEYS)
        _check_misplaced_keys(shipment, item, place)
        shared_fields, visits = {"skills": _skills(shipment, place), "priority": shipment.get("priority", 0)}, []
        for end in TASKS[1:]:
            task = self.keys.fields(shipment[end], f"{place}.{end}", ["id"], _STEP_KEYS)
            visits.append(self.visit(end, task, f"{place}.{end}", **shared_fields))
        load = _load(shipment, "amount", place)
        with at(place):
            return Shipment(visits[0].id, visits[1].id, load), visits

    def breaks(self, vehicle: dict[str, Any], place: str) -> Iterator[Break]:
        """Yields the vehicle's breaks, none of which may be skipped."""
        for where, item in strict_json.items(vehicle.get("breaks", []), f"{place}.breaks"):
            pause = self.keys.fields(item, where, ["id"], ["time_windows", "service", "description", "max_load"])
            name = str(number_of(pause, where))
            break_fields = {"windows": pause.get("time_windows"), "description": pause.get("description", "")}
            break_fields["max_load"] = _load(pause, "max_load", where) or None
            with at(where):
                record = Break(name, pause.get("service", 0), may_skip=False, **break_fields)
            yield record

    def steps(self, vehicle: dict[str, Any], place: str) -> Iterator[str]:
        """Yields the visit ids of the tasks among the vehicle's "steps", which make its initial route.

        Only the order of the tasks counts, as it does when VROOM solves.
        """
        for where, item in strict_json.items(vehicle.get("steps", []), f"{place}.steps"):
            step = self.keys.fields(item, where, ["type"], ["id", *_PLAN_MODE_KEYS])
            if step.keys() & _PLAN_MODE_KEYS:
                self.keys.remark(
                    where, f"{', '.join(_PLAN_MODE_KEYS)} are for plan mode, which is not supported; skipped"
                )
            if (kind := validate.choice(step["type"], f"{where}.type", ("start", *TASKS, "break", "end"))) in TASKS:
                yield f"{kind}/{number_of(step, where)}"

    def vehicle(self, item: Any, place: str, has_loads: bool) -> Vehicle:
        """Returns the record for a vehicle, and notes its entry in `untimed_travel_costs`.

        `has_loads` says whether any task has an amount above 0, in which case the vehicle must have a capacity.
        """
        vehicle = self.keys.fields(item, place, ["id"], _VEHICLE_KEYS)
        name = str(number_of(vehicle, place))
        self._shifts[name] += 1
        if self._shifts[name] > 1:
            name += f"{SHIFT_MARK}{self._shifts[name]}"
        start, end = (self.roads.location(vehicle, key, place, name) for key in ("start", "end"))
        if start is None and end is None:
            raise ValueError(f"{place}: a vehicle needs a start or an end")
        if has_loads and not _load(vehicle, "capacity", place):
            raise ValueError(f"{place}: the tasks have amounts, but this vehicle has no capacity")
        stated_costs = _DEFAULT_COSTS | self.keys.fields(vehicle.get("costs", {}), f"{place}.costs", [], _DEFAULT_COSTS)
        costs = {key: validate.number(cost, f"{place}.costs.{key}", 0) for key, cost in stated_costs.items()}
        breaks = list(self.breaks(vehicle, place))
        if costs["per_task_hour"] and any(isinstance(pause.duration, str) for pause in breaks):
            raise ValueError(f"{place}.breaks: a service is a number of seconds in VROOM's format, not text")
        # VROOM charges this rate for breaks too. They are never skipped, so their cost is added to the fixed cost.
        service_cost = costs["per_task_hour"] / 3600
        speed, self.untimed_travel_costs[name] = _speed_and_travel_cost(vehicle, place, costs["per_hour"])
        vehicle_fields = self.roads.of_vehicle(vehicle, place, name, speed, costs)
        vehicle_fields |= {
            "capacity": _load(vehicle, "capacity", place) or None,
            "skills": _skills(vehicle, place),
            "service_cost": service_cost,
            "fixed_cost": costs["fixed"]
            + (service_cost * sum(pause.duration for pause in breaks) if service_cost else 0.0),
            "initial": list(self.steps(vehicle, place)),
            "description": vehicle.get("description", ""),
            "type": vehicle.get("type") or None,
            "max_visits": vehicle.get("max_tasks"),
            "max_travel": vehicle.get("max_travel_time"),
        }
        with at(place):
            record = Vehicle(
                name, start, end, shift=vehicle.get("time_window", (0, None)), breaks=breaks, **vehicle_fields
            )
        self.check_unit([record.shift], place)
        return record


def _is_timed(vehicles: list[Vehicle], visits: list[Visit]) -> bool:
    """Returns whether VROOM takes the file as a problem with time windows.

    It does if any vehicle has a break, or if any shift or window differs from the default of 0 to `_NO_CLOSING`.
    """
    windows = [*(vehicle.shift for vehicle in vehicles), *(window for visit in visits for window in visit.windows)]
    is_bounded = any(opens or closes not in (None, _NO_CLOSING) for opens, closes in windows)
    return is_bounded or any(vehicle.breaks for vehicle in vehicles)


def read_problem(document: Any, speed: float | None, awaited: Collection[str | None], started: float) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a VROOM file, and a function that locates errors under "where".

    `speed` is in km/h, and asks for great-circle travel in a file without matrices. `awaited` names the profiles whose
    matrices a roads server will supply. `started` is the `time.monotonic()` at which reading began, since the answer
    reports how long it took.
    """
    reader = _Reader(document, speed, awaited)
    job_items, shipment_items = (
        strict_json.items(reader.parts.get(key, []), key, MAX_VISITS) for key in ("jobs", "shipments")
    )
    visits = [reader.job(item, place) for place, item in job_items]
    places, shipments = [f"jobs[{k}]" for k in range(len(visits))], list[Shipment]()
    for place, item in shipment_items:
        shipment, ends = reader.shipment(item, place)
        shipments.append(shipment)
        visits += ends
        places += [f"{place}.{end}" for end in TASKS[1:]]
    first_places: dict[str, str] = {}
    for visit, place in zip(visits, places, strict=True):
        if first_places.setdefault(visit.id, place) != place:
            raise ValueError(f"{place}: the id {visit.id.partition('/')[2]} is that of {first_places[visit.id]} too")
    loads = [
        *(load for visit in visits for load in (visit.demand, visit.pickup)),
        *(shipment.load for shipment in shipments),
    ]
    has_loads = any(any(load) if isinstance(load, tuple) else load for load in loads)
    vehicle_items = strict_json.items(reader.parts["vehicles"], "vehicles")
    vehicles = [reader.vehicle(item, place, has_loads) for place, item in vehicle_items]
    if not _is_timed(vehicles, visits):
        # A vehicle whose travel time is free, as it is with a matrix of costs, keeps its cost of 0.
        vehicles = [replace(v, travel_cost=reader.untimed_travel_costs[v.id]) if v.travel_cost else v for v in vehicles]
    parts = {"vehicles": vehicles, "visits": visits, "shipments": shipments, **reader.roads.parts(vehicles)}
    parts["setup_in_windows"] = any(visit.setup or visit.setup_by_type for visit in visits)
    reader.keys.warn()
    # A `Source` keeps what VROOM's answer needs beyond our model, and makes "compact" the default schedule.
    source = Source("compact", reader.roads.given, time.monotonic() - started, *reader.roads.great_circle())
    return parts | {"time_unit": "seconds", "_source": source}
