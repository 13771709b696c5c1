"""Reads and writes the solutions of the unified home-care format. unified.py says how its problems are stated.

Such a solution lists each caregiver's services and lunch with their starts and ends. A route leaves just in time, and
returns at once. A lunch is at the place of a patient, or at home if that patient is not served. An argument called
`place` is the path of a value in the JSON, such as `routes[3]`, for error messages.
"""

import json
import math
import re
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

from sdtn._io import strict_json
from sdtn_vrp._check import check
from sdtn_vrp._formats.unified import AGAIN, LUNCH, WINDOW_MARK
from sdtn_vrp._model import Problem, Vehicle, Visit, validate
from sdtn_vrp._model.alternatives import needless_alternatives
from sdtn_vrp._model.records import lengths_of
from sdtn_vrp._model.solution import Route, SolutionParts, Stop, missed_breaks

_STARTS = ("arrival_time", "start_time", "start_service_time")  # An entry has its start under one of these keys.
_ENDS = ("departure_time", "end_time", "end_service_time")
_ENDING = re.compile(rf"({AGAIN})?({WINDOW_MARK}[\d-]+)?$")
# This maps the name of each cost component to that of its part in `Verdict.costs`.
_COMPONENTS = {"travel_time": "distance", "total_tardiness": "lateness", "highest_tardiness": "max_lateness"}
_COMPONENTS |= {"total_waiting_time": "waiting", "total_extra_time": "late_returns", "max_idle_time": "max_idle"}
_COMPONENTS |= {"preferences": "cost_by_driver", "unscheduled": "prizes", "missed_lunch_break": "missed_breaks"}


class _Entry(NamedTuple):
    """Holds one item of a route's "locations"."""

    start: float
    end: float
    patient: str
    service: str
    place: str


def fits(problem: Problem) -> bool:
    """Returns whether the problem's solutions take this format and not that of 2024, which has no shifts and
    no lunch.
    """
    has_shifts = any(vehicle.return_due is not None for vehicle in problem.vehicles)
    has_shifts |= any(pause.id == LUNCH and pause.at_stop for vehicle in problem.vehicles for pause in vehicle.breaks)
    return has_shifts or any(patient_of(visit) and WINDOW_MARK in _ending(visit) for visit in problem.visits)


def _ending(visit: Visit) -> str:
    return match[0] if (match := _ENDING.search(visit.id)) else ""


def patient_of(visit: Visit) -> str | None:
    """Returns the patient in the visit's id, or None if the id is not of the form `patient/service`."""
    name, service = visit.id.removesuffix(_ending(visit)), f"/{visit.skill}"
    return name.removesuffix(service) if name.endswith(service) else None


def check_problem(problem: Problem) -> None:
    """Raises ValueError unless this format can state the solutions of the problem."""
    for visit in problem.visits:
        if patient_of(visit) is None:
            raise ValueError(f"the home-care format needs ids of the form patient/service, not {visit.id!r}")
    if lengths_of(problem) is None or problem.durations is not None or problem.profiles or problem.traffic:
        raise ValueError("the unified home-care format needs one matrix of distances, which are also the travel times")
    for vehicle in problem.vehicles:
        if [(pause.id, pause.at_stop) for pause in vehicle.breaks] not in ([], [(LUNCH, True)]):
            raise ValueError(f"vehicle {vehicle.id!r}: the home-care format has only one break, {LUNCH!r}, at a stop")


def _travel(problem: Problem, origin: int | None, target: int | None) -> float:
    table = lengths_of(problem)
    return (
        0
        if table is None or origin is None or target is None
        else round(float(table[origin, target]), problem.decimals)
    )


def _entry(item: Any, place: str) -> _Entry:
    values = strict_json.fields(item, place, ["patient", "service"], [*_STARTS, *_ENDS, "arrival_at_patient"])
    times = []
    for keys in (_STARTS, _ENDS):
        if len(given := [key for key in keys if values.get(key) is not None]) != 1:
            raise ValueError(f"{place}: expected one of {', '.join(keys)}")
        times.append(validate.number(values[given[0]], f"{place}.{given[0]}"))
    patient, service = (validate.name(values[key], f"{place}.{key}") for key in ("patient", "service"))
    return _Entry(times[0], times[1], patient, service, place)


def _check_length(entry: _Entry, length: float) -> None:
    if not math.isclose(entry.end - entry.start, length, abs_tol=1e-6):
        raise ValueError(f"{entry.place}: it lasts {entry.end - entry.start:.12g}, but {entry.service} takes {length}")


def _visits_by_entry(problem: Problem, entries: list[_Entry]) -> dict[_Entry, Visit]:
    """Returns the visit that each service stands for. Among alternatives, that is the one whose windows hold
    its start.
    """
    choices = defaultdict[str | None, dict[str, list[Visit]]](dict)  # This goes by patient, and then by ending.
    for visit in problem.visits:
        choices[patient_of(visit)].setdefault(_ending(visit).removeprefix(AGAIN), []).append(visit)
    by_patient = defaultdict[str, list[_Entry]](list)
    for entry in sorted(entries):
        by_patient[entry.patient].append(entry)

    def matched(patient_entries: list[_Entry], visits: list[Visit]) -> dict[_Entry, Visit]:
        pairs: dict[_Entry, Visit] = {}
        for entry in patient_entries:
            if not (suitable := [visit for visit in visits if visit.skill == entry.service]):
                raise ValueError(f"{entry.place}: no patient {entry.patient!r} needs the service {entry.service!r}")
            pairs[entry] = next((visit for visit in suitable if visit not in pairs.values()), suitable[0])
        return pairs

    def count_in_windows(pairs: dict[_Entry, Visit]) -> int:
        spans = ((entry.start, *window) for entry, visit in pairs.items() for window in visit.windows)
        return sum((low or 0) <= start and (high is None or start <= high) for start, low, high in spans)

    visit_of: dict[_Entry, Visit] = {}
    for patient, patient_entries in by_patient.items():
        options = (matched(patient_entries, visits) for visits in choices[patient].values() or [[]])
        visit_of |= max(options, key=count_in_windows)
    for entry, visit in visit_of.items():
        _check_length(entry, visit.service)
    return visit_of


def _route(problem: Problem, vehicle: Vehicle, entries: list[_Entry], visit_of: dict[_Entry, Visit]) -> Route:
    """Returns a caregiver's route with all its times. `entries` are sorted, and have at least one service."""
    services, lunches = [e for e in entries if e.service != LUNCH], [e for e in entries if e.service == LUNCH]
    first_leg = _travel(problem, vehicle.start, visit_of[services[0]].location)
    start = services[0].start - first_leg
    end = entries[-1].end + _travel(problem, visit_of[services[-1]].location, vehicle.end)
    lunch_start = end  # Without a lunch, the break comes after the return, and so is missed.
    for lunch in lunches:
        if not vehicle.breaks or len(lunches) > 1:
            raise ValueError(f"{lunch.place}: the caregiver {vehicle.id!r} has no further lunch to take")
        (pause,), rank, lunch_start = vehicle.breaks, entries.index(lunch), lunch.start
        _check_length(lunch, pause.duration)
        is_at_home = all(entry.patient != lunch.patient for entry in visit_of)
        is_beside_its_patient = (
            sum(entry.patient == lunch.patient for entry in entries[max(rank - 1, 0) : rank + 2]) > 1
        )
        if not (is_beside_its_patient or (is_at_home and rank == 0)):
            raise ValueError(
                f"{lunch.place}: a lunch that takes a detour is not supported; have it at the stop before or after it"
            )
        if rank == 0:
            opens, closes = pause.windows[0][0] or 0, pause.windows[0][1] or 0
            may_move = pause.may_skip and opens <= lunch.start <= closes and lunch.end <= services[0].start
            may_move &= lunch.start - (0 if is_at_home else first_leg) >= (vehicle.shift[0] or 0)
            # The wait after this lunch is free. So it moves before the departure if it can, and else up to the service.
            if may_move and opens + pause.duration <= start:
                lunch_start = opens
            else:
                lunch_start = services[0].start - pause.duration if may_move else lunch.start
                start = lunch_start - first_leg
    stops = tuple(Stop(visit_of[entry].id, entry.start) for entry in services)
    breaks = tuple(Stop(pause.id, lunch_start) for pause in vehicle.breaks)
    start = start if vehicle.leave_by is None else min(start, vehicle.leave_by)
    return Route(vehicle.id, stops, round(start, problem.decimals), round(end, problem.decimals), breaks)


def read_solution(document: Any, problem: Problem) -> SolutionParts:
    """Returns the solution in a document of the unified format, without the routes that have no service."""
    parts = strict_json.fields(
        document, "the top level", ["routes"], ["cost", "cost_components", "global_ordering", "instance"]
    )
    vehicles, routes = {vehicle.id: vehicle for vehicle in problem.vehicles}, []
    for place, item in strict_json.items(parts["routes"], "routes"):
        route = strict_json.fields(item, place, ["caregiver_id"], ["locations"])
        if (name := validate.name(route["caregiver_id"], f"{place}.caregiver_id")) not in vehicles:
            raise ValueError(f"{place}: there is no caregiver {name!r}")
        listed = strict_json.items(route.get("locations") or [], f"{place}.locations")
        entries = sorted(_entry(entry, where) for where, entry in listed)
        if any(entry.service != LUNCH for entry in entries):
            routes.append((vehicles[name], entries))
        elif entries:
            raise ValueError(f"{place}: a route with nothing but lunch is not supported")
    visit_of = _visits_by_entry(
        problem, [entry for _, entries in routes for entry in entries if entry.service != LUNCH]
    )
    served = {visit.id for visit in visit_of.values()}
    served |= needless_alternatives(problem, served)
    cost = strict_json.fields(parts.get("cost") or {}, "cost", [], ["objective", "violations"]).get("objective")
    return SolutionParts(
        tuple(_route(problem, vehicle, entries, visit_of) for vehicle, entries in routes),
        tuple(visit.id for visit in problem.visits if visit.id not in served),
        validate.optional(cost, "cost.objective"),
    )


def _locations(problem: Problem, vehicle: Vehicle, route: Route, visits: dict[str, Visit]) -> list[dict[str, Any]]:
    """Returns the "locations" of a route that has stops and all its times, in order."""
    served = [(stop.start or 0, visits[stop.id]) for stop in route.visits]
    entries = [(start, visit.service, visit, visit.skill) for start, visit in served]
    if vehicle.breaks and not missed_breaks(vehicle, route):
        (pause,), start = vehicle.breaks, route.breaks[0].start or 0
        rank = sum(time <= start for time, _ in served)  # So many stops come before the lunch.
        if start < (route.start or 0):
            # It is eaten at the first patient's place, as soon as the caregiver can be there.
            start = max(
                pause.windows[0][0] or 0,
                (vehicle.shift[0] or 0) + _travel(problem, vehicle.start, served[0][1].location),
            )
        elif rank:
            previous_start, previous = served[rank - 1]
            is_on_arrival = rank < len(served) and start >= previous_start + previous.service + _travel(
                problem, previous.location, served[rank][1].location
            )
            rank -= not is_on_arrival
        entries.append((start, pause.duration, served[rank][1], LUNCH))
    return [
        {
            "patient": patient_of(visit),
            "service": service,
            "arrival_time": _plain(start),
            "departure_time": _plain(round(start + length, problem.decimals)),
        }
        for start, length, visit, service in sorted(entries, key=lambda entry: entry[0])
    ]


def _plain(number: float) -> float:
    return int(number) if number == int(number) else number


def write_solution(solution: SolutionParts, problem: Problem) -> str:
    """Returns the solution as text in the unified format, with its cost by their components.

    The problem must have passed `check_problem`.
    """
    visits, routes = (
        {visit.id: visit for visit in problem.visits},
        {route.vehicle: route for route in solution.routes if route.visits},
    )
    verdict = check(problem, replace(solution, cost=None))
    components = {name: verdict.costs.get(part, 0) for name, part in _COMPONENTS.items()}
    unused = [vehicle for vehicle in problem.vehicles if vehicle.id not in routes]
    unused_travel = problem.weights.distance * sum(
        _travel(problem, vehicle.start, vehicle.end) for vehicle in unused if vehicle.unused_cost
    )
    components["travel_time"] += unused_travel
    components["missed_lunch_break"] += (
        verdict.costs.get("fixed", 0) + verdict.costs.get("unused_vehicles", 0) - unused_travel
    )
    document = {
        "cost": {"objective": _plain(verdict.cost or 0), "violations": len(verdict.faults)},
        "cost_components": {name: _plain(cost) for name, cost in components.items()},
        "routes": [
            {"caregiver_id": vehicle.id}
            | ({"locations": _locations(problem, vehicle, routes[vehicle.id], visits)} if vehicle.id in routes else {})
            for vehicle in problem.vehicles
        ],
    }
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"
