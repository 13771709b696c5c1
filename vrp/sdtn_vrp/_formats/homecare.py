"""The home-care JSON of Ceschia, Di Gaspero, Rosati and Schaerf (2024), for instances and for solutions."""

import dataclasses
import json
import math
import warnings
from typing import Any

from sdtn._io import strict_json
from sdtn._io.strict_json import keys_of
from sdtn_vrp._model import MAX_VISITS, Link, Problem, Vehicle, Visit, Weights, validate
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._model.validate import at

_AGAIN = "#2"  # marks the second of two equal services for one patient


def is_problem(document: Any) -> bool:
    return "format" not in keys_of(document) and bool(keys_of(document) & {"patients", "caregivers", "central_offices"})


def is_solution(document: Any) -> bool:
    lists = [value for value in document.values() if isinstance(value, list)] if isinstance(document, dict) else []
    keys = keys_of(document).union(*(keys_of(items[0]) for items in lists if items))
    return "format" not in keys and bool(keys & {"global_ordering", "caregiver_id", "caregiver", "locations"})


def read_problem(document: Any) -> dict[str, Any]:
    if "metadata" in keys_of(document):
        raise ValueError(
            "metadata: this is the newer, unified home-care format of Ceschia et al. (2026), which is not supported; "
            "we read their format of 2024, which has central_offices and no metadata"
        )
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
        own = _visits(patient, place, len(locations), services)
        links += _links(patient.get("synchronization"), f"{place}.synchronization", own)
        locations.append(patient.get("location"))
        visits += own
    if len(strict_json.items(parts["distances"], "distances")) != len(locations):
        raise ValueError(f"distances has {len(parts['distances'])} rows, but there are {len(locations)} places")
    patients = [visit.id.rpartition("/")[0] for visit in {visit.location: visit for visit in visits}.values()]
    if len(set(patients)) < len(patients):
        index = next(k for k, patient in enumerate(patients) if patient in patients[:k])
        raise ValueError(f"patients[{index}]: the id {patients[index]!r} comes twice")
    return {
        "name": parts.get("name") or "",
        "locations": None if None in locations else locations,
        "distances": parts["distances"],
        "vehicles": [_caregiver(item, place) for place, item in strict_json.items(parts["caregivers"], "caregivers")],
        "visits": visits,
        "links": links,
        "weights": Weights(1 / 3, 1 / 3, 1 / 3),
        "decimals": 3,
        "where": _where,
    }


def _where(misfit: validate.Misfit) -> str:
    if misfit.what == "cell":
        return "distances"
    key = {"place": "location", "service": "required_caregivers", "time": "time_window"}[misfit.what]
    return f"patients[{misfit.location - 1}].{key}" if misfit.location else f"central_offices[0].{key}"


def _services(listed: Any) -> dict[str, Any]:
    durations = {}
    for place, item in strict_json.items(listed, "services"):
        service = strict_json.fields(item, place, ["id"], ["default_duration"])
        name = validate.name(service["id"], f"{place}.id")
        if name in durations:
            raise ValueError(f"{place}: the id {name!r} comes twice")
        durations[name] = service.get("default_duration")
    return durations


def _caregiver(item: Any, place: str) -> Vehicle:
    caregiver = strict_json.fields(item, place, ["id", "abilities"])
    abilities = validate.sequence(caregiver["abilities"], f"{place}.abilities")
    with at(place):
        return Vehicle(caregiver["id"], 0, 0, skills=abilities)


def _visits(patient: dict[str, Any], place: str, location: int, services: dict[str, Any]) -> list[Visit]:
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
        again = _AGAIN if visits and visits[0].skill == skill else ""
        with at(where):
            visits.append(
                Visit(
                    f"{name}/{skill}{again}", location, service=duration, skill=skill, windows=[(opens, None)], due=due
                )
            )
    return visits


def _links(item: Any, place: str, visits: list[Visit]) -> list[Link]:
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


def _either(values: dict[str, Any], key: str, place: str) -> str:
    """Published solutions spell a key both with and without _id."""
    found = {
        validate.name(values[spelling], f"{place}.{spelling}") for spelling in (key, f"{key}_id") if spelling in values
    }
    if len(found) != 1:
        raise ValueError(f"{place}: expected one {key!r}")
    return found.pop()


def _stop(item: Any, place: str) -> Stop:
    keys = ["patient", "patient_id", "service", "service_id", "arrival_time", "departure_time"]
    stop = strict_json.fields(item, place, [], keys)
    start, end = (validate.optional(stop.get(key), f"{place}.{key}") for key in ("arrival_time", "departure_time"))
    return Stop(f"{_either(stop, 'patient', place)}/{_either(stop, 'service', place)}", start, departure=end)


def _starts_at_cut_opening(stop: Stop, visit: Visit | None) -> bool:
    """Published instances have openings such as 62.999999999999986, and their authors' solver reads that as 62."""
    opens = None if visit is None else visit.windows[0][0]
    return opens is not None and stop.start == math.floor(opens) and 0 < math.ceil(opens) - opens < 1e-9


def read_solution(document: Any, problem: Problem) -> SolutionParts:
    parts = strict_json.fields(document, "the top level", ["routes"], ["global_ordering", "unassigned"])
    routes = []
    for place, item in strict_json.items(parts["routes"], "routes"):
        route = strict_json.fields(item, place, [], ["caregiver", "caregiver_id", "locations"])
        stops = [
            _stop(stop, where) for where, stop in strict_json.items(route.get("locations") or [], f"{place}.locations")
        ]
        routes.append((_either(route, "caregiver", place), stops))
    known, seen = {visit.id: visit for visit in problem.visits}, set()
    by_time = sorted(
        ((stops, k) for _, stops in routes for k in range(len(stops))), key=lambda at: at[0][at[1]].start or 0
    )
    for stops, k in by_time:
        if stops[k].id in seen and stops[k].id + _AGAIN in known:
            stops[k] = dataclasses.replace(stops[k], id=stops[k].id + _AGAIN)
        seen.add(stops[k].id)
    if cut := [stop for _, stops in routes for stop in stops if _starts_at_cut_opening(stop, known.get(stop.id))]:
        warnings.warn(
            f"{cut[0].id} starts at {cut[0].start:g}, a whole unit early, because its window's opening was cut down "
            "and not rounded; the stated times are set aside, and the routes are judged at their earliest schedule",
            stacklevel=2,
        )
        routes = [(name, [Stop(stop.id) for stop in stops]) for name, stops in routes]
    unassigned = (
        validate.name(item, place) for place, item in strict_json.items(parts.get("unassigned", []), "unassigned")
    )
    return SolutionParts(tuple(Route(name, tuple(stops)) for name, stops in routes if stops), tuple(unassigned))


def check_ids(problem: Problem) -> None:
    for visit in problem.visits:
        if not visit.id.removesuffix(_AGAIN).endswith(f"/{visit.skill}"):
            raise ValueError(f"the home-care format needs ids of the form patient/service, not {visit.id!r}")


def write_solution(solution: SolutionParts, problem: Problem) -> str:
    visits = {visit.id: visit for visit in problem.visits}

    def patient(stop: Stop) -> str:
        return stop.id.removesuffix(_AGAIN).removesuffix(f"/{visits[stop.id].skill}")

    def entry(stop: Stop) -> dict[str, Any]:
        end = None if stop.start is None else round(stop.start + visits[stop.id].service, problem.decimals)
        return {
            "patient": patient(stop),
            "service": visits[stop.id].skill,
            "arrival_time": stop.start,
            "departure_time": end,
        }

    routes = [{"caregiver_id": route.vehicle, "locations": list(map(entry, route.visits))} for route in solution.routes]
    busy = {route.vehicle for route in solution.routes}
    routes += [{"caregiver_id": vehicle.id, "locations": []} for vehicle in problem.vehicles if vehicle.id not in busy]
    by_time = sorted((stop for route in solution.routes for stop in route.visits), key=lambda stop: stop.start or 0)
    document = {"routes": routes, "global_ordering": list(dict.fromkeys(map(patient, by_time)))}
    extra = {"unassigned": list(solution.unassigned)} if solution.unassigned else {}
    return json.dumps(document | extra, indent=1, ensure_ascii=False) + "\n"
