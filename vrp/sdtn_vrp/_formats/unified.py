"""Reads the problems of the unified home-care format of Ceschia et al. (2026). unified_solution.py has its solutions.

A caregiver becomes a vehicle, and each service that a patient needs becomes a visit with the id `patient/service`. The
format has some rules that our model lacks, and they are stated as follows:

- A start is late past the close of the last window that has opened by then. So a service with several windows becomes
  a list of alternatives, whose ids end in `@1`, `@2` and so on. For a patient with two services there is a linked pair
  of visits for each choice of two windows, with endings such as `@1-2`.
- The wait after a lunch that is a route's first stop is free. Such a lunch becomes a break before the departure.
- A caregiver who is not used misses lunch and still travels, which becomes the vehicle's `unused_cost`.

An argument called `place` is the path of a value in the JSON, such as `patients[3]`, for error messages.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdtn._io import strict_json
from sdtn._io.strict_json import keys_of
from sdtn_vrp._model import MAX_VISITS, Break, Link, Vehicle, Visit, Weights, matrices, validate
from sdtn_vrp._model.validate import at

LUNCH = "lunch_break"  # This is the id of the break, and the service by which a solution lists it.
AGAIN = "#2"  # This follows the service in the id of a patient's second visit for the same service.
WINDOW_MARK = "@"
_HARD = "HARD"
# Each of these cost components may have a weight. Those of the second list may be "HARD" instead.
_WEIGHTED = ("travel_time", "total_waiting_time", "max_idle_time", "missed_lunch_break")
_WEIGHTED_OR_HARD = (
    "total_tardiness",
    "highest_tardiness",
    "total_extra_time",
    "caregiver_preferences",
    "optional_patients",
)
_ONLY_HARD = ("qualification", "incompabilities", "working_time")  # The format spells the second one so.
_LEAVING_AT_ONCE = ("bazirha", "bazirha-caie")  # In problems of these origins, a route leaves as its shift opens.

_Window = tuple[float, float]


@dataclass(frozen=True)
class _Rules:
    """Holds what a problem's "metadata" says, and what else all its patients and caregivers share."""

    components: dict[str, Any]  # Maps the name of each cost component that the problem has to its weight, or to "HARD".
    is_met_at_end: bool  # A service or a lunch must end by the close of its window, and not only start by then.
    leaves_at_once: bool
    distances: Any
    tick: float  # This is the least difference between two times.

    def weight(self, name: str) -> float:
        """Returns the weight of a cost component, which is 0 if it is absent or hard."""
        weight = self.components.get(name, 0)
        return 0 if weight == _HARD else float(weight)

    def is_hard(self, *names: str) -> bool:
        return any(self.components.get(name) == _HARD for name in names)

    def is_priced(self, name: str) -> bool:
        return bool(self.components.get(name, _HARD) != _HARD)


def is_problem(document: Any) -> bool:
    """Returns whether the parsed JSON looks like a problem in the unified format."""
    return "format" not in keys_of(document) and {"metadata", "patients"} <= keys_of(document)


def read_problem(document: Any) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a problem in the unified format."""
    required = ["metadata", "distances", "terminal_points", "caregivers", "patients", "services"]
    parts = strict_json.fields(document, "the top level", required, ["lunch_breaks"])
    optional = ["name", "origin", "time_window_met", "horizon", "area", "generator_info"]
    metadata = strict_json.fields(parts["metadata"], "metadata", ["cost_components"], optional)
    met = validate.choice(
        metadata.get("time_window_met") or "at_service_start",
        "metadata.time_window_met",
        ("at_service_start", "at_service_end"),
    )
    distances = matrices.matrix(parts["distances"], "distances")
    if distances is None:
        raise ValueError("distances: expected a matrix")
    timed_parts = [parts[key] for key in ("caregivers", "patients", "services")] + [parts.get("lunch_breaks")]
    decimals = 0 if np.all(distances == np.floor(distances)) and _are_whole(timed_parts) else 3
    rules = _Rules(
        _components(metadata["cost_components"]),
        met == "at_service_end",
        metadata.get("origin") in _LEAVING_AT_ONCE,
        distances,
        10**-decimals,
    )

    coordinates: list[Any] = [None] * len(distances)
    terminals = {}
    for place, item in strict_json.items(parts["terminal_points"], "terminal_points"):
        point = strict_json.fields(item, place, ["id", "distance_matrix_index"], ["location"])
        terminals[validate.name(point["id"], f"{place}.id")] = _location(point, place, coordinates)
    caregivers = strict_json.items(parts["caregivers"], "caregivers")
    vehicles = [_caregiver(item, place, terminals, parts.get("lunch_breaks"), rules) for place, item in caregivers]

    patients = _Patients(rules, _default_durations(parts["services"]), [vehicle.id for vehicle in vehicles])
    for place, item in strict_json.items(parts["patients"], "patients", MAX_VISITS):
        patients.add(item, place, coordinates)
    return {
        "name": metadata.get("name") or "",
        "locations": None if None in coordinates else coordinates,
        "distances": distances,
        "vehicles": [replace(vehicle, skills=(*vehicle.skills, *patients.permits[vehicle.id])) for vehicle in vehicles],
        "visits": patients.visits,
        "links": patients.links,
        "alternatives": patients.alternatives,
        "weights": Weights(
            distance=rules.weight("travel_time"),
            lateness=rules.weight("total_tardiness"),
            max_lateness=rules.weight("highest_tardiness"),
            max_idle=rules.weight("max_idle_time"),
        ),
        "decimals": decimals,
    }


def _are_whole(value: Any) -> bool:
    """Returns whether all numbers in this JSON value are whole, apart from coordinates."""
    if isinstance(value, dict):
        return all(_are_whole(item) for key, item in value.items() if key != "location")
    return (
        all(map(_are_whole, value)) if isinstance(value, list) else not isinstance(value, float) or value.is_integer()
    )


def _components(item: Any) -> dict[str, Any]:
    """Returns the cost components that are not null. It refuses one that we can't state, unless its weight is 0."""
    components = {}
    for name, value in validate.named(item, "metadata.cost_components"):
        place = f"metadata.cost_components.{name}"
        if value is None:
            continue
        components[name] = value if value == _HARD else validate.number(value, place, 0)
        supported = (*_WEIGHTED_OR_HARD, *(_ONLY_HARD if value == _HARD else _WEIGHTED))
        if name not in supported and (value != 0 or name in _ONLY_HARD[:2]):
            raise ValueError(f"{place}: {'a hard rule' if value == _HARD else 'a weight'} for this is not supported")
    return components


def _location(record: dict[str, Any], place: str, coordinates: list[Any]) -> int:
    """Returns a record's row in the matrix, and writes its coordinates to that entry of `coordinates`."""
    index = validate.whole(record["distance_matrix_index"], f"{place}.distance_matrix_index")
    if index >= len(coordinates):
        raise ValueError(
            f"{place}.distance_matrix_index: distances has only {len(coordinates)} rows, which count from 0"
        )
    coordinates[index] = record.get("location")
    return index


def _window(item: Any, place: str, keys: tuple[str, str] = ("start", "end"), others: tuple[str, ...] = ()) -> _Window:
    """Returns the two bounds that an object has under `keys`. It must also have the `others`."""
    bounds = strict_json.fields(item, place, [*keys, *others])
    low, high = (validate.number(bounds[key], f"{place}.{key}") for key in keys)
    if high < low:
        raise ValueError(f"{place}: its {keys[1]} of {high} is less than its {keys[0]} of {low}")
    return low, high


def _default_durations(items: Any) -> dict[str, Any]:
    """Returns the default duration of each service by its id, or None for a service that has none."""
    services = (
        (place, strict_json.fields(item, place, ["id"], ["type", "default_duration"]))
        for place, item in strict_json.items(items, "services")
    )
    return {validate.name(service["id"], f"{place}.id"): service.get("default_duration") for place, service in services}


def _caregiver(item: Any, place: str, terminals: dict[str, int], lunch: Any, rules: _Rules) -> Vehicle:
    """Returns a caregiver as a vehicle. `terminals` has each terminal point's location, and `lunch` is
    "lunch_breaks".
    """
    caregiver = strict_json.fields(
        item, place, ["id", "abilities", "departing_point"], ["arrival_point", "working_shift", "lunch_break"]
    )
    names = [caregiver["departing_point"], caregiver.get("arrival_point") or caregiver["departing_point"]]
    for name in names:
        if validate.name(name, f"{place}: a terminal point") not in terminals:
            raise ValueError(f"{place}: there is no terminal point {name!r}")
    start, end = map(terminals.__getitem__, names)
    keys: dict[str, Any] = {"unused_cost": rules.weight("travel_time") * float(rules.distances[start, end])}
    opens = 0.0
    if caregiver.get("working_shift") is not None:
        opens, closes = _window(caregiver["working_shift"], f"{place}.working_shift")
        keys["shift"] = opens, closes if rules.is_hard("total_extra_time", "working_time") else None
        keys |= {"return_due": closes, "late_return_cost": rules.weight("total_extra_time")}
        keys["leave_by"] = opens if rules.leaves_at_once else None
    elif rules.weight("max_idle_time"):
        raise ValueError(f"{place}: with a weight for max_idle_time, a caregiver needs a working_shift")
    if validate.flag(caregiver.get("lunch_break") or False, f"{place}.lunch_break"):
        if lunch is None or not rules.is_priced("missed_lunch_break"):
            raise ValueError(
                f"{place}: a lunch_break is supported only with lunch_breaks and a weight for missed_lunch_break"
            )
        keys["breaks"] = _lunch(lunch, opens, float(rules.distances[start].max()), rules)
        keys["unused_cost"] += rules.weight("missed_lunch_break")
        keys["fixed_cost"] = 0 if keys["breaks"] else rules.weight("missed_lunch_break")
    abilities = validate.sequence(caregiver["abilities"], f"{place}.abilities")
    with at(place):
        return Vehicle(
            caregiver["id"], start, end, skills=abilities, waiting_cost=rules.weight("total_waiting_time"), **keys
        )


def _lunch(item: Any, shift_opens: float, longest_first_leg: float, rules: _Rules) -> list[Break]:
    """Returns the lunch of a caregiver in a list, which is empty if the shift opens too late for it.

    A break before the departure is written as a lunch at the first patient's place. So it is allowed only if the
    caregiver can get to any place in time for that.
    """
    opens, closes = _window(item, "lunch_breaks", others=("min_duration",))
    duration = validate.number(item["min_duration"], "lunch_breaks.min_duration", 0)
    first, last = max(opens, shift_opens), closes - duration if rules.is_met_at_end else closes
    if last < first:
        return []
    may_come_first = first + longest_first_leg <= last and not rules.leaves_at_once
    with at("lunch_breaks"):
        return [
            Break(
                LUNCH,
                duration,
                windows=[(first, last)],
                may_skip=may_come_first,
                at_stop=True,
                miss_cost=rules.weight("missed_lunch_break"),
            )
        ]


class _Patients:
    """Collects the visits, links and alternatives of the patients.

    A patient whom some caregivers must not serve needs a skill of its own, and `permits` has those of each caregiver.
    """

    def __init__(self, rules: _Rules, default_durations: dict[str, Any], caregivers: list[str]) -> None:
        self.rules, self.default_durations = rules, default_durations
        self.permits: dict[str, list[str]] = {name: [] for name in caregivers}
        self.visits, self.links, self.alternatives = list[Visit](), list[Link](), list[list[str]]()
        self.ids = set[str]()

    def add(self, item: Any, place: str, coordinates: list[Any]) -> None:
        """Adds one patient, and writes its coordinates to `coordinates`."""
        optional = [
            "time_windows",
            "location",
            "synchronization",
            "optional",
            "preferred_caregivers",
            "incompatible_caregivers",
        ]
        patient = strict_json.fields(item, place, ["id", "required_services", "distance_matrix_index"], optional)
        name = validate.name(patient["id"], f"{place}.id")
        if name in self.ids:
            raise ValueError(f"{place}: the id {name!r} comes twice")
        self.ids.add(name)
        services = self._services(patient, name, place, _location(patient, place, coordinates))
        listed = strict_json.items(patient.get("time_windows") or [], f"{place}.time_windows")
        windows = sorted(_window(window, where) for where, window in listed)
        gaps = _gaps(patient.get("synchronization"), f"{place}.synchronization", len(services))

        # Each choice has one variant of each service.
        variants = [list(enumerate(self._variants(visit, windows, place), 1)) for visit in services]
        choices = [choice for choice in itertools.product(*variants) if _may_meet([visit for _, visit in choice], gaps)]
        choices = choices or [tuple(listed[0] for listed in variants)]
        lists: list[list[str]] = [[] for _ in services]
        for choice in choices:
            ending = WINDOW_MARK + "-".join(str(number) for number, _ in choice) if len(choices) > 1 else ""
            visits = [replace(visit, id=visit.id + ending) for _, visit in choice]
            self.visits += visits
            self.links += [Link(visits[0].id, visits[1].id, *gaps, vehicles="different")] if len(visits) == 2 else []
            for ids, visit in zip(lists, visits, strict=True):
                ids.append(visit.id)
        self.alternatives += lists if len(choices) > 1 else []

    def _services(self, patient: dict[str, Any], name: str, place: str, location: int) -> list[Visit]:
        """Returns a visit without windows for each of the patient's services. The first has the patient's prize."""
        needs = strict_json.items(patient["required_services"], f"{place}.required_services")
        if not 1 <= len(needs) <= 2:
            raise ValueError(f"{place}.required_services: {len(needs)} services are not supported, only one or two")
        keys, visits = self._caregiver_rules(patient, name, place), list[Visit]()
        is_optional = validate.flag(patient.get("optional") or False, f"{place}.optional")
        for where, item in needs:
            need = strict_json.fields(item, where, ["service"], ["duration"])
            service = validate.name(need["service"], f"{where}.service")
            if service not in self.default_durations:
                raise ValueError(f"{where}: there is no service {service!r}")
            if (duration := need.get("duration") or self.default_durations[service]) is None:
                raise ValueError(f"{where}: there is no duration, and the service {service!r} has no default_duration")
            if is_optional and self.rules.is_priced("optional_patients"):
                keys["prize"] = 0 if visits else self.rules.weight("optional_patients")
            ending = AGAIN if visits and visits[0].skill == service else ""
            duration = validate.number(duration, f"{where}.duration", 0)
            visits.append(Visit(f"{name}/{service}{ending}", location, service=duration, skill=service, **keys))
        return visits

    def _caregiver_rules(self, patient: dict[str, Any], name: str, place: str) -> dict[str, Any]:
        """Returns the keywords of a visit for the patient's preferred and incompatible caregivers."""
        lists = {}
        for key in ("preferred_caregivers", "incompatible_caregivers"):
            lists[key] = validate.names(patient.get(key) or (), f"{place}.{key}", f"{place}: a caregiver")
            if unknown := [caregiver for caregiver in lists[key] if caregiver not in self.permits]:
                raise ValueError(f"{place}.{key}: there is no caregiver {unknown[0]!r}")
        preferred, barred, keys = lists["preferred_caregivers"], set(lists["incompatible_caregivers"]), dict[str, Any]()
        if preferred and self.rules.is_priced("caregiver_preferences"):
            keys["cost_by_driver"] = dict.fromkeys(preferred, 0.0) | {"*": self.rules.weight("caregiver_preferences")}
        elif preferred:
            barred |= self.permits.keys() - preferred
        if barred:
            keys["skills"] = [f"may serve {name}"]
            for caregiver in self.permits.keys() - barred:
                self.permits[caregiver] += keys["skills"]
        return keys

    def _variants(self, visit: Visit, windows: list[_Window], place: str) -> list[Visit]:
        """Returns the visit with its times: once for each window if it may be late, and otherwise once with
        them all.
        """
        shift = visit.service if self.rules.is_met_at_end else 0
        last_starts = [*(opens - self.rules.tick for opens, _ in windows[1:]), math.inf]
        # Each span is the first and the last start that count for one window, and the last start that is not late.
        spans = [
            (opens, last, closes - shift)
            for (opens, closes), last in zip(windows, last_starts, strict=False)
            if opens <= last
        ]
        if not spans:
            return [visit]
        if not self.rules.is_hard("total_tardiness", "highest_tardiness"):
            return [
                replace(visit, windows=[(opens, None if last == math.inf else last)], due=due)
                for opens, last, due in spans
            ]
        if not (hard := [(opens, min(last, due)) for opens, last, due in spans if opens <= due]):
            raise ValueError(f"{place}: the service {visit.skill!r} fits in none of its time_windows")
        return [replace(visit, windows=hard)]


def _gaps(item: Any, place: str, service_count: int) -> tuple[float | None, float | None]:
    """Returns the least and the most time from a patient's first start to the second. `item` is its
    "synchronization".
    """
    if item is None or service_count == 1:
        return None, None
    timing = strict_json.fields(item, place, ["type"], ["distance"])
    kind = validate.choice(timing["type"], f"{place}.type", ("independent", "simultaneous", "sequential"))
    if kind == "sequential":
        return _window(timing.get("distance"), f"{place}.distance", ("min", "max"))
    return (0, 0) if kind == "simultaneous" else (None, None)


def _may_meet(visits: list[Visit], gaps: tuple[float | None, float | None]) -> bool:
    """Returns whether the outer bounds of the windows of a patient's visits allow a time between them within `gaps`."""
    (least, most), first, second = gaps, visits[0], visits[-1]
    if least is None or most is None:
        return True
    first_closes, second_closes = (
        math.inf if (high := visit.windows[-1][1]) is None else high for visit in (first, second)
    )
    return (second.windows[0][0] or 0) - first_closes <= most and least <= second_closes - (first.windows[0][0] or 0)
