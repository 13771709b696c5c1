"""Reads the home-care JSON of Ceschia, Di Gaspero, Rosati and Schaerf (2024), and reads and writes its solutions.

The solutions of a problem that needs their newer, unified format are passed on to unified_solution.py.

A caregiver becomes a vehicle. Each service that a patient needs becomes a visit with the id `patient/service`, and a
link joins the two visits of one patient. Location 0 is the central office, and the patients follow in their order. An
argument called `place` is the path of a value in the JSON, such as `patients[3]`, for error messages.
"""

import dataclasses
import json
import math
import warnings
from typing import Any

from sdtn._io import strict_json
from sdtn._io.strict_json import keys_of
from sdtn_vrp._formats import unified_solution
from sdtn_vrp._model import MAX_VISITS, Link, Problem, Vehicle, Visit, Weights, validate
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._model.validate import at

_AGAIN = "#2"  # This ends the id of the second visit of a patient who needs the same service twice.


def is_problem(document: Any) -> bool:
    """Returns whether the parsed JSON looks like a home-care problem."""
    return "format" not in keys_of(document) and bool(keys_of(document) & {"patients", "caregivers", "central_offices"})


def is_solution(document: Any) -> bool:
    """Returns whether the parsed JSON looks like a home-care solution, by its keys or those of a first list item."""
    lists = [value for value in document.values() if isinstance(value, list)] if isinstance(document, dict) else []
    keys = keys_of(document).union(*(keys_of(items[0]) for items in lists if items))
    return "format" not in keys and bool(keys & {"global_ordering", "caregiver_id", "caregiver", "locations"})


def read_problem(document: Any) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a home-care problem, and the function `_where` under "where".

    The cost is a third of the sum of the distance, the total lateness and the largest lateness.
    """
    required = ["patients", "services", "caregivers", "central_offices", "distances"]
    parts = strict_json.fields(document, "the top level", required, ["name", "area"])
    offices = strict_json.items(parts["central_offices"], "central_offices")
    if len(offices) != 1:
        raise ValueError(f"central_offices: {len(offices)} offices are not supported, only one")
    locations = [strict_json.fields(offices[0][1], offices[0][0], [], ["id", "location"]).get("location")]
    services = _services(parts["services"])
    visits: list[Visit] = []
    links: list[Link] = []
    for place, item in strict_json.items(parts["patients"], "patients", MAX_VISITS):
        patient = strict_json.fields(
            item, place, ["id", "time_window", "required_caregivers"], ["location", "synchronization"]
        )
        patient_visits = _visits(patient, place, len(locations), services)
        links += _links(patient.get("synchronization"), f"{place}.synchronization", patient_visits)
        locations.append(patient.get("location"))
        visits += patient_visits
    if len(strict_json.items(parts["distances"], "distances")) != len(locations):
        raise ValueError(f"distances has {len(parts['distances'])} rows, but there are {len(locations)} places")
    # Each patient has a location of its own, so this takes the id of each patient once.
    patient_ids = [visit.id.rpartition("/")[0] for visit in {visit.location: visit for visit in visits}.values()]
    if len(set(patient_ids)) < len(patient_ids):
        index = next(k for k, patient in enumerate(patient_ids) if patient in patient_ids[:k])
        raise ValueError(f"patients[{index}]: the id {patient_ids[index]!r} comes twice")
    return {
        "name": parts.get("name") or "",
        "locations": None if None in locations else locations,
        "distances": parts["distances"],
        "vehicles": [_caregiver(item, place) for place, item in strict_json.items(parts["caregivers"], "caregivers")],
        "visits": visits,
        "links": links,
        "weights": Weights(distance=1 / 3, lateness=1 / 3, max_lateness=1 / 3),
        "decimals": 3,
        "where": _where,
    }


def _where(misfit: validate.Misfit) -> str:
    """Returns the path in the JSON of the value that `Problem` refused."""
    if misfit.what == "cell":
        return "distances"
    key = {"place": "location", "service": "required_caregivers", "time": "time_window"}[misfit.what]
    return f"patients[{misfit.location - 1}].{key}" if misfit.location else f"central_offices[0].{key}"


def _services(items: Any) -> dict[str, Any]:
    """Returns the default duration of each service by its id, or None for a service that has none."""
    durations = {}
    for place, item in strict_json.items(items, "services"):
        service = strict_json.fields(item, place, ["id"], ["default_duration"])
        name = validate.name(service["id"], f"{place}.id")
        if name in durations:
            raise ValueError(f"{place}: the id {name!r} comes twice")
        durations[name] = service.get("default_duration")
    return durations


def _caregiver(item: Any, place: str) -> Vehicle:
    """Returns a caregiver as a vehicle that starts and ends at the office, with the abilities as its skills."""
    caregiver = strict_json.fields(item, place, ["id", "abilities"])
    abilities = validate.sequence(caregiver["abilities"], f"{place}.abilities")
    with at(place):
        return Vehicle(caregiver["id"], 0, 0, skills=abilities)


def _visits(patient: dict[str, Any], place: str, location: int, services: dict[str, Any]) -> list[Visit]:
    """Returns the one or two visits of a patient. `services` has the default duration of each service.

    The end of the patient's window is soft, so it becomes the visits' `due` time.
    """
    name = validate.name(patient["id"], f"{place}.id")
    opens, due = validate.span(patient["time_window"], f"{place}.time_window")
    needs = strict_json.items(patient["required_caregivers"], f"{place}.required_caregivers")
    if not 1 <= len(needs) <= 2:
        raise ValueError(f"{place}.required_caregivers: {len(needs)} services are not supported, only one or two")
    visits: list[Visit] = []
    for where, item in needs:
        need = strict_json.fields(item, where, ["service"], ["duration"])
        skill = validate.name(need["service"], f"{where}.service")
        if skill not in services:
            raise ValueError(f"{where}: there is no service {skill!r}")
        duration = services[skill] if need.get("duration") is None else need["duration"]
        if duration is None:
            raise ValueError(f"{where}: there is no duration, and the service {skill!r} has no default_duration")
        duration = validate.number(duration, f"{where}.duration", 0)
        suffix = _AGAIN if visits and visits[0].skill == skill else ""
        visit_id = f"{name}/{skill}{suffix}"
        with at(where):
            visits.append(Visit(visit_id, location, service=duration, skill=skill, windows=[(opens, None)], due=due))
    return visits


def _links(item: Any, place: str, visits: list[Visit]) -> list[Link]:
    """Returns the link between a patient's two visits in a list, which is empty if there is only one visit.

    `item` is the patient's "synchronization", or None. Its "distance" is the least and the most time from the start of
    the first visit to the start of the second. Even without a synchronization, the visits need different caregivers.
    """
    if len(visits) == 1:
        if item is not None:
            raise ValueError(f"{place}: a patient with one service has nothing to synchronize")
        return []
    gap: tuple[float | None, float | None] = (None, None)
    if item is not None:
        timing = strict_json.fields(item, place, ["type"], ["distance"])
        if validate.choice(timing["type"], f"{place}.type", ("simultaneous", "sequential")) == "sequential":
            gap = validate.span(timing.get("distance"), f"{place}.distance")
        elif timing.get("distance") in (None, [0, 0]):
            gap = (0, 0)
        else:
            raise ValueError(f"{place}: simultaneous services cannot have a distance")
    return [Link(visits[0].id, visits[1].id, *gap, vehicles="different")]


def _id_under(values: dict[str, Any], key: str, place: str) -> str:
    """Returns the id that `values` has under `key`, or under `key` with "_id" added.

    Published solutions use both spellings. If both are present, they must agree.
    """
    ids = {
        validate.name(values[spelling], f"{place}.{spelling}") for spelling in (key, f"{key}_id") if spelling in values
    }
    if len(ids) != 1:
        raise ValueError(f"{place}: expected one {key!r}")
    return ids.pop()


def _stop(item: Any, place: str) -> Stop:
    """Reads one entry of a route's "locations". Its "arrival_time" is the start of the service."""
    keys = ["patient", "patient_id", "service", "service_id", "arrival_time", "departure_time"]
    stop = strict_json.fields(item, place, [], keys)
    start, end = (validate.optional(stop.get(key), f"{place}.{key}") for key in ("arrival_time", "departure_time"))
    return Stop(f"{_id_under(stop, 'patient', place)}/{_id_under(stop, 'service', place)}", start, departure=end)


def _starts_at_cut_opening(stop: Stop, visit: Visit | None) -> bool:
    """Returns whether the stop starts a whole unit early because the opening of its window was truncated.

    Published instances have openings such as 62.999999999999986, and their authors' solver reads that as 62. `visit` is
    None if the problem has no visit with the stop's id.
    """
    opens = None if visit is None else visit.windows[0][0]
    return opens is not None and stop.start == math.floor(opens) and 0 < math.ceil(opens) - opens < 1e-9


def read_solution(document: Any, problem: Problem) -> SolutionParts:
    """Returns the solution in a home-care JSON document, without its empty routes.

    If any stop starts at a truncated window opening, it warns and drops all the stated times.
    """
    if unified_solution.fits(problem):
        return unified_solution.read_solution(document, problem)
    parts = strict_json.fields(document, "the top level", ["routes"], ["global_ordering", "unassigned"])
    routes = []
    for place, item in strict_json.items(parts["routes"], "routes"):
        route = strict_json.fields(item, place, [], ["caregiver", "caregiver_id", "locations"])
        stops = [
            _stop(stop, where) for where, stop in strict_json.items(route.get("locations") or [], f"{place}.locations")
        ]
        routes.append((_id_under(route, "caregiver", place), stops))
    visits_by_id, seen_ids = {visit.id: visit for visit in problem.visits}, set()
    # The file names both visits of a repeated service alike. The one that starts later is taken as the second.
    positions = ((stops, k) for _, stops in routes for k in range(len(stops)))
    for stops, k in sorted(positions, key=lambda position: position[0][position[1]].start or 0):
        if stops[k].id in seen_ids and stops[k].id + _AGAIN in visits_by_id:
            stops[k] = dataclasses.replace(stops[k], id=stops[k].id + _AGAIN)
        seen_ids.add(stops[k].id)
    all_stops = (stop for _, stops in routes for stop in stops)
    if early_stops := [stop for stop in all_stops if _starts_at_cut_opening(stop, visits_by_id.get(stop.id))]:
        early = early_stops[0]
        warnings.warn(
            f"{early.id} starts at {early.start:g}, a whole unit early, because its window's opening was cut down "
            "and not rounded; the stated times are set aside, and the routes are judged at their earliest schedule",
            stacklevel=2,
        )
        routes = [(name, [Stop(stop.id) for stop in stops]) for name, stops in routes]
    unassigned = (
        validate.name(item, place) for place, item in strict_json.items(parts.get("unassigned", []), "unassigned")
    )
    return SolutionParts(tuple(Route(name, tuple(stops)) for name, stops in routes if stops), tuple(unassigned))


def check_ids(problem: Problem) -> None:
    """Raises ValueError unless each visit's id has the form `patient/service`, where the service is its skill."""
    if unified_solution.fits(problem):
        unified_solution.check_problem(problem)
        return
    for visit in problem.visits:
        if not visit.id.removesuffix(_AGAIN).endswith(f"/{visit.skill}"):
            raise ValueError(f"the home-care format needs ids of the form patient/service, not {visit.id!r}")


def write_solution(solution: SolutionParts, problem: Problem) -> str:
    """Returns the solution as home-care JSON text, in which an unused caregiver has an empty route.

    The problem must have passed `check_ids`.
    """
    if unified_solution.fits(problem):
        return unified_solution.write_solution(solution, problem)
    visits = {visit.id: visit for visit in problem.visits}

    def patient_of(stop: Stop) -> str:
        return stop.id.removesuffix(_AGAIN).removesuffix(f"/{visits[stop.id].skill}")

    def entry_of(stop: Stop) -> dict[str, Any]:
        end = None if stop.start is None else round(stop.start + visits[stop.id].service, problem.decimals)
        return {
            "patient": patient_of(stop),
            "service": visits[stop.id].skill,
            "arrival_time": stop.start,
            "departure_time": end,
        }

    routes = [
        {"caregiver_id": route.vehicle, "locations": list(map(entry_of, route.visits))} for route in solution.routes
    ]
    used_vehicles = {route.vehicle for route in solution.routes}
    routes += [
        {"caregiver_id": vehicle.id, "locations": []} for vehicle in problem.vehicles if vehicle.id not in used_vehicles
    ]
    stops_by_time = sorted(
        (stop for route in solution.routes for stop in route.visits), key=lambda stop: stop.start or 0
    )
    document = {"routes": routes, "global_ordering": list(dict.fromkeys(map(patient_of, stops_by_time)))}
    extra = {"unassigned": list(solution.unassigned)} if solution.unassigned else {}
    return json.dumps(document | extra, indent=1, ensure_ascii=False) + "\n"
