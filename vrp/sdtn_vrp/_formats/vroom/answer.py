"""Reads and writes VROOM's answers, which is what VROOM calls its solutions. Their times are cut to whole seconds.

A *task* is a job, a pickup or a delivery, and its visit has an id such as `job/7`. A *step* is a route's start, its
end, a task or a break. Vehicles that share the id 7 in VROOM, as the shifts of one driver do, are `7`, `7#2` and so on
here. In the writer, `kind` is an index into the problem's vehicles, and `visits` holds indices into its visits. A
*tick* is the solver's integer unit of time and distance. In the reader, `place` is the path of an object in the JSON,
for error messages.
"""

import itertools
import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sdtn._io import strict_json
from sdtn._io.strict_json import keys_of
from sdtn_vrp._check import check
from sdtn_vrp._formats.sdtn_json import dump
from sdtn_vrp._formats.vroom.problem import SHIFT_MARK, TASKS, number_of
from sdtn_vrp._model import Problem, Source, Visit, validate
from sdtn_vrp._model.people import priced_people_key
from sdtn_vrp._model.records import COSTS_SUFFIX, traffic_for
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import Step, itinerary

# The summary has the sums of these keys over the routes. The first six are plain numbers that every route has.
_SUMMED_KEYS = ["cost", "setup", "service", "duration", "waiting_time", "priority", "delivery", "pickup", "distance"]
_TOTAL_KEYS = [*_SUMMED_KEYS, "amount", "violations"]  # Both a route and the summary may have these.
_PLACE_KEYS = ["description", "location", "location_index"]  # Both a step and an unassigned task may have these.
_STEP_KEYS = [
    *_PLACE_KEYS,
    "id",
    "job",
    "arrival",
    "duration",
    "setup",
    "service",
    "waiting_time",
    "violations",
    "load",
    "distance",
]
_NUMBER = "(0|[1-9][0-9]*)"


def is_solution(document: Any) -> bool:
    """Returns whether the parsed JSON looks like an answer of VROOM's."""
    return "format" not in keys_of(document) and bool(keys_of(document) & {"code", "summary"})


def _type_and_id(step: dict[str, Any], place: str, allowed_types: tuple[str, ...]) -> tuple[str, str]:
    """Returns the type of a step or an unassigned task, and our id for it, which is empty for a start or an end.

    The type is "job" by default. The number is taken from the key "job" if there is no "id".
    """
    kind = validate.choice(step.get("type", "job"), f"{place}.type", allowed_types)
    number = "" if kind in ("start", "end") else number_of({"id": step.get("job")} | step, place)
    return kind, f"{kind}/{number}" if kind in TASKS else str(number)


def _route(item: Any, place: str) -> tuple[Route, float | None]:
    """Reads a route, and returns it with its stated cost, or None. A stop starts after its waiting and its set-up."""
    route = strict_json.fields(item, place, ["vehicle", "steps"], [*_TOTAL_KEYS, "description", "geometry"])
    stops: dict[str, list[Stop]] = {"start": [], "end": [], "break": [], "task": []}
    for where, raw_step in strict_json.items(route["steps"], f"{place}.steps"):
        step = strict_json.fields(raw_step, where, ["type"], _STEP_KEYS)
        kind, name = _type_and_id(step, where, ("start", *TASKS, "break", "end"))
        arrival, *delays = (
            validate.optional(step.get(k), f"{where}.{k}") for k in ("arrival", "waiting_time", "setup")
        )
        step_start = None if arrival is None else arrival + sum(filter(None, delays))
        stops.get(kind, stops["task"]).append(Stop(name, step_start))
    if max(len(stops["start"]), len(stops["end"])) > 1:
        raise ValueError(f"{place}.steps: a route has one start and one end")
    start, end = (stops[kind][0].start if stops[kind] else None for kind in ("start", "end"))
    vehicle = validate.name(route["vehicle"], f"{place}.vehicle")
    cost = validate.optional(route.get("cost"), f"{place}.cost")
    return Route(vehicle, tuple(stops["task"]), start, end, tuple(stops["break"])), cost


def _vroom_id(vehicle: str) -> str:
    """Returns a vehicle's id without the suffix that tells shifts apart, so that `7#2` becomes `7`."""
    return re.sub(f"{SHIFT_MARK}[0-9]+$", "", vehicle)


def _assign_shifts(routes: list[tuple[Route, float | None]], problem: Problem) -> Iterator[Route]:
    """Yields each route with one of the vehicles that share its VROOM id. The routes come with their stated costs.

    An answer does not say which of those vehicles drives a route. VROOM lists routes in the order of the vehicles, so
    each route gets the first unused vehicle among those on which it has the fewest faults.
    """
    unused_vehicles: dict[str, list[str]] = {}
    for vehicle in problem.vehicles:
        unused_vehicles.setdefault(_vroom_id(vehicle.id), []).append(vehicle.id)
    for route, cost in routes:
        candidates = unused_vehicles.get(route.vehicle) or [route.vehicle]
        name = (
            candidates[0] if len(candidates) == 1 else min(candidates, key=partial(_count_faults, problem, route, cost))
        )
        candidates.remove(name)
        yield replace(route, vehicle=name)


def _count_faults(problem: Problem, route: Route, cost: float | None, vehicle: str) -> int:
    """Returns how many faults `check` finds if `vehicle` drives this route at this cost, and nothing else is served."""
    served_ids = {stop.id for stop in route.visits}
    other_ids = [visit.id for visit in problem.visits if visit.id not in served_ids]
    return len(
        check(problem, SolutionParts([replace(route, vehicle=vehicle)], other_ids, cost, whole_units=True)).faults
    )


def read_solution(document: Any, problem: Problem) -> SolutionParts:
    """Returns the solution in a VROOM answer. Raises ValueError if the answer has an error code or no "routes" key."""
    parts = strict_json.fields(document, "the top level", [], ["code", "error", "summary", "unassigned", "routes"])
    if parts.get("code", 0) != 0 or "routes" not in parts:
        raise ValueError(f"this answer has no routes, and its error is {strict_json.shown(parts.get('error'))}")
    summary = strict_json.fields(
        parts.get("summary", {}), "summary", [], [*_TOTAL_KEYS, "routes", "unassigned", "computing_times"]
    )
    routes = [_route(item, place) for place, item in strict_json.items(parts["routes"], "routes")]
    unassigned_items = strict_json.items(parts.get("unassigned", []), "unassigned")
    return SolutionParts(
        tuple(_assign_shifts(routes, problem)),
        tuple(
            _type_and_id(strict_json.fields(item, place, ["id"], ["type", *_PLACE_KEYS]), place, TASKS)[1]
            for place, item in unassigned_items
        ),
        validate.optional(summary.get("cost"), "summary.cost"),
        whole_units=True,
    )


def check_ids(problem: Problem) -> None:
    """Raises ValueError if VROOM's format cannot hold the problem's ids, or has no place for one of its features.

    A visit needs an id such as `job/7`, `pickup/7` or `delivery/7`, and a vehicle or a break needs a number.
    """
    task_types: dict[str, str] = {}
    for shipment in problem.shipments:
        task_types |= {shipment.pickup: "pickup", shipment.delivery: "delivery"}
    ids_and_prefixes = [(visit.id, f"{task_types.get(visit.id, 'job')}/") for visit in problem.visits]
    for vehicle in problem.vehicles:
        ids_and_prefixes += [(name, "") for name in (_vroom_id(vehicle.id), *(pause.id for pause in vehicle.breaks))]
    for name, prefix in ids_and_prefixes:
        if not re.fullmatch(prefix + _NUMBER, name):
            raise ValueError(f"VROOM's format needs ids such as {prefix}7, not {name!r}; write our JSON instead")
    if any(
        vehicle.duration_cost
        or vehicle.overtime
        or vehicle.drives_empty
        or vehicle.rest
        or traffic_for(problem, vehicle)
        for vehicle in problem.vehicles
    ) or any((visit.due, visit.wanted_from, visit.prize) != (None, None, None) for visit in problem.visits):
        raise ValueError(
            "VROOM's format has no place for duration_cost, overtime, drives_empty, rest, traffic, due, wanted_from "
            "or prize; "
            "write our JSON instead"
        )
    if key := priced_people_key(problem):
        raise ValueError(f"VROOM's format has no place for {key}; write our JSON instead")


def _int_if_whole(value: float) -> float:
    return int(value) if value == int(value) else value


class _Writer:
    """A `_Writer` builds the JSON objects of an answer, for a problem that has passed `check_ids`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.ticks = problem, Ticks.read(problem)
        self.kinds = {vehicle.id: kind for kind, vehicle in enumerate(problem.vehicles)}
        self.has_capacities = any(vehicle.capacity is not None for vehicle in problem.vehicles)
        # Great-circle distances are in km, whereas the answer states metres.
        self.in_km = problem.coordinates == "lonlat" and problem.distances is None and not problem.profiles
        # A problem that did not come from a VROOM file gets an empty record of that file.
        self.source = problem._source or Source(schedule="", coordinates={}, seconds=0)
        # Each vehicle has a function for the distance of a leg here, or None if the file gave it no distances.
        self.lengths = [self._distance_function(kind) for kind in range(len(problem.vehicles))]
        self.has_distances = None not in self.lengths

    def _distance_function(self, kind: int) -> Callable[[int, int], float] | None:
        """Returns a function that gives the vehicle's distance between two locations, in ticks.

        Returns None if the file gave no distances for its profile. The profile that the vehicle drives on may have a
        matrix of costs as its distances, so they are taken from the profile whose name lacks the suffix `COSTS_SUFFIX`.
        """
        profile, travel = self.problem.vehicles[kind].profile, self.ticks.travels[kind]
        if profile is None:
            return partial(self.ticks.builder.distance, kind)
        table = getattr(self.problem.profiles.get(profile.removesuffix(COSTS_SUFFIX)), "distances", None)
        if table is None:
            return None
        # A route without a start or an end has the location `nowhere` there.
        return lambda here, there: 0 if travel.nowhere in (here, there) else self.ticks.of(float(table[here, there]))

    def place(self, key: str, owner: str, location: int) -> dict[str, Any]:
        """Returns the "location" and "location_index" of a task, a start or an end, as far as the problem has them.

        `key` is "location", "start" or "end", and `owner` is the id of the visit or the vehicle. The coordinates are
        those that the VROOM file stated for that owner, if it is recorded, and otherwise those of the location.
        """
        location_point = None if self.problem.locations is None else self.problem.locations[location].tolist()
        point = self.source.coordinates.get((key, owner, location), location_point)
        entry: dict[str, Any] = {} if point is None else {"location": list(point)}
        # With great-circle travel, the file had no matrix that an index could refer to.
        if not (self.in_km or self.source.speed):
            entry["location_index"] = location
        return entry

    def task(self, visit: Visit) -> dict[str, Any]:
        """Returns the keys that identify a visit's task: its type, id, description and location."""
        task_type, _, number = visit.id.partition("/")
        description = {"description": visit.description} if visit.description else {}
        place = self.place("location", visit.id, visit.location)
        return {"type": task_type, "id": int(number), **description, **place}

    def load(self, load: Any) -> list[float]:
        """Converts a load from scaled integers to a list of amounts in the user's units."""
        return list(map(_int_if_whole, self.ticks.loads.units(load)))

    def step_identity(self, step: Step, kind: int, visits: list[int]) -> dict[str, Any]:
        """Returns the keys that say what a step is, and where.

        If the vehicle has no start or no end, that step lies at the route's first or last task.
        """
        vehicle = self.problem.vehicles[kind]
        if step.visit is not None:
            return (task := self.task(self.problem.visits[step.visit])) | {"job": task["id"]}
        if step.what == "break":
            description = next(pause.description for pause in vehicle.breaks if pause.id == step.stop.id)
            return {"type": "break", "id": int(step.stop.id)} | ({"description": description} if description else {})
        key, depot, position = ("start", vehicle.start, 0) if step.what == "departure" else ("end", vehicle.end, -1)
        end_visit = self.problem.visits[visits[position]]
        if depot is None:
            return {"type": key, **self.place("location", end_visit.id, end_visit.location)}
        return {"type": key, **self.place(key, vehicle.id, depot)}

    def steps(self, route: Route, kind: int, visits: list[int]) -> Iterator[dict[str, Any]]:
        """Yields the JSON object of each step of a route, which must have all its times.

        A step's "duration" and "distance" are the totals driven since the start. For a break in the middle of a leg,
        the distance is interpolated by the time driven.
        """
        if None in (route.start, route.end, *(stop.start for stop in (*route.visits, *route.breaks))):
            raise ValueError("VROOM's format needs all the times of a route, which this solution lacks")
        ticks, loads = self.ticks, self.ticks.loads.on_legs(visits)
        legs = [ticks.leg(kind, *leg) for leg in itertools.pairwise([None, *visits, None])]
        measures = partial(ticks.builder.duration, kind), self.lengths[kind] or partial(ticks.builder.distance, kind)
        # Entry k of each list is the total, in ticks, over the legs before leg k.
        times, lengths = (np.cumsum([0, *itertools.starmap(measure, legs)]).tolist() for measure in measures)
        time_driven, distance_driven, scale = 0, 0, ticks.scale
        for step in itinerary(ticks, kind, visits, route):
            if step.is_pause:
                time_driven += step.arrival - step.free_from
                leg_ends = slice(step.leg, step.leg + 2)
                distance_driven = np.interp(time_driven, times[leg_ends], lengths[leg_ends])
            elif step.what != "departure":
                time_driven, distance_driven = times[step.leg + 1], lengths[step.leg + 1]
            entry = self.step_identity(step, kind, visits) | {"setup": _int_if_whole(step.setup / scale)}
            entry["service"] = _int_if_whole((step.end - step.start) / scale)
            entry["waiting_time"] = (step.start - step.setup) // scale - step.arrival // scale
            if self.has_capacities:
                entry["load"] = self.load(loads[step.next_leg])
            entry |= {"arrival": step.arrival // scale, "duration": time_driven // scale, "violations": []}
            if self.has_distances:
                entry["distance"] = round(distance_driven * (1000 if self.in_km else 1) / scale)
            yield entry

    def route(self, route: Route) -> dict[str, Any]:
        """Returns the JSON object of a route, with its steps and its totals."""
        ticks, kind = self.ticks, self.kinds[route.vehicle]
        visits = [ticks.index[stop.id] for stop in route.visits]
        vehicle, steps, loads = self.problem.vehicles[kind], list(self.steps(route, kind, visits)), ticks.loads
        cost = vehicle.fixed_cost + ticks.rates.running_cost(ticks.route(kind, visits)) / ticks.scale
        entry: dict[str, Any] = {"vehicle": int(_vroom_id(vehicle.id)), "cost": math.floor(cost + 0.5)}
        if vehicle.description:
            entry["description"] = vehicle.description
        # `loads.cargo` is positive at a shipment's pickup and negative at its delivery, so this sums each shipment
        # once. That load counts both as a delivery and as a pickup.
        cargo = np.maximum(loads.cargo[visits], 0).sum(axis=0)
        if self.has_capacities:
            entry["delivery"] = entry["amount"] = self.load(loads.demand[visits].sum(axis=0) + cargo)
            entry["pickup"] = self.load(loads.pickup[visits].sum(axis=0) + cargo)
        entry |= {key: sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time")}
        entry |= {key: steps[-1][key] for key in ("duration", "distance") if key in steps[-1]}
        priority = sum(self.problem.visits[visit].priority for visit in visits)
        return entry | {"priority": priority, "steps": steps, "violations": []}


def write_solution(solution: SolutionParts, problem: Problem) -> str:
    """Returns the solution as the JSON text of a VROOM answer. Routes without visits are left out."""
    writer, visits = _Writer(problem), {visit.id: visit for visit in problem.visits}
    routes = [writer.route(route) for route in solution.routes if route.visits]
    summary: dict[str, Any] = {"routes": len(routes), "unassigned": len(solution.unassigned)}
    for key in (*_SUMMED_KEYS, "amount"):
        if key in ("delivery", "pickup", "amount") and writer.has_capacities:
            summary[key] = [sum(route[key][k] for route in routes) for k in range(writer.ticks.loads.size)]
        elif key in _SUMMED_KEYS[:6] or (key == "distance" and writer.has_distances):
            summary[key] = sum(route[key] for route in routes)
    unassigned = [writer.task(visits[name]) for name in solution.unassigned]
    times = {"loading": round(1000 * writer.source.seconds), "solving": round(1000 * solution.elapsed), "routing": 0}
    summary |= {"violations": [], "computing_times": times}
    return dump({"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes})


def write_error(message: str, is_of_roads: bool) -> str:
    """Returns the JSON text that VROOM answers to bad input, or, if `is_of_roads`, to a failed routing server."""
    return json.dumps({"code": 3 if is_of_roads else 2, "error": message}) + "\n"
