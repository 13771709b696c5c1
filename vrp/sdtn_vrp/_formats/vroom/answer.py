"""VROOM's answers. Their times are whole seconds, which are cut down."""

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
from sdtn_vrp._formats.own import dump
from sdtn_vrp._formats.vroom.problem import SHIFT_MARK, TASKS, number_of
from sdtn_vrp._model import Problem, Source, Visit, validate
from sdtn_vrp._model.records import COSTS, traffic_for
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import Step, itinerary

_SUMS = ["cost", "setup", "service", "duration", "waiting_time", "priority", "delivery", "pickup", "distance"]
_TOTALS = [*_SUMS, "amount", "violations"]
_PLACE = ["description", "location", "location_index"]
_STEP = [
    *_PLACE,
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
    return "format" not in keys_of(document) and bool(keys_of(document) & {"code", "summary"})


def _name(step: dict[str, Any], place: str, kinds: tuple[str, ...]) -> tuple[str, str]:
    """Its type, and its id among ours."""
    kind = validate.choice(step.get("type", "job"), f"{place}.type", kinds)
    number = "" if kind in ("start", "end") else number_of({"id": step.get("job")} | step, place)
    return kind, f"{kind}/{number}" if kind in TASKS else str(number)


def _route(item: Any, place: str) -> tuple[Route, float | None]:
    """Returns a route with its stated cost."""
    route = strict_json.fields(item, place, ["vehicle", "steps"], [*_TOTALS, "description", "geometry"])
    stops: dict[str, list[Stop]] = {"start": [], "end": [], "break": [], "task": []}
    for where, listed in strict_json.items(route["steps"], f"{place}.steps"):
        step = strict_json.fields(listed, where, ["type"], _STEP)
        kind, name = _name(step, where, ("start", *TASKS, "break", "end"))
        arrival, *more = (validate.optional(step.get(k), f"{where}.{k}") for k in ("arrival", "waiting_time", "setup"))
        stops.get(kind, stops["task"]).append(
            Stop(name, None if arrival is None else arrival + sum(filter(None, more)))
        )
    if max(len(stops["start"]), len(stops["end"])) > 1:
        raise ValueError(f"{place}.steps: a route has one start and one end")
    start, end = (stops[kind][0].start if stops[kind] else None for kind in ("start", "end"))
    vehicle = validate.name(route["vehicle"], f"{place}.vehicle")
    cost = validate.optional(route.get("cost"), f"{place}.cost")
    return Route(vehicle, tuple(stops["task"]), start, end, tuple(stops["break"])), cost


def _vroom_id(vehicle: str) -> str:
    return re.sub(f"{SHIFT_MARK}[0-9]+$", "", vehicle)


def _with_own_shifts(routes: list[tuple[Route, float | None]], problem: Problem) -> Iterator[Route]:
    """Gives each route, which comes with its stated cost, one of the vehicles that share its id.

    An answer does not say which. VROOM lists them in their order, so the first that is left and suits the route is it.
    """
    left: dict[str, list[str]] = {}
    for vehicle in problem.vehicles:
        left.setdefault(_vroom_id(vehicle.id), []).append(vehicle.id)
    for route, cost in routes:
        names = left.get(route.vehicle) or [route.vehicle]
        name = names[0] if len(names) == 1 else min(names, key=partial(_count_faults, problem, route, cost))
        names.remove(name)
        yield replace(route, vehicle=name)


def _count_faults(problem: Problem, route: Route, cost: float | None, vehicle: str) -> int:
    served = {stop.id for stop in route.visits}
    others = [visit.id for visit in problem.visits if visit.id not in served]
    return len(check(problem, SolutionParts([replace(route, vehicle=vehicle)], others, cost, whole_units=True)).faults)


def read_solution(document: Any, problem: Problem) -> SolutionParts:
    parts = strict_json.fields(document, "the top level", [], ["code", "error", "summary", "unassigned", "routes"])
    if parts.get("code", 0) != 0 or "routes" not in parts:
        raise ValueError(f"this answer has no routes, and its error is {strict_json.shown(parts.get('error'))}")
    summary = strict_json.fields(
        parts.get("summary", {}), "summary", [], [*_TOTALS, "routes", "unassigned", "computing_times"]
    )
    routes = [_route(item, place) for place, item in strict_json.items(parts["routes"], "routes")]
    out = strict_json.items(parts.get("unassigned", []), "unassigned")
    return SolutionParts(
        tuple(_with_own_shifts(routes, problem)),
        tuple(
            _name(strict_json.fields(item, place, ["id"], ["type", *_PLACE]), place, TASKS)[1] for place, item in out
        ),
        validate.optional(summary.get("cost"), "summary.cost"),
        whole_units=True,
    )


def check_ids(problem: Problem) -> None:
    kinds = {
        end: kind for own in problem.shipments for end, kind in zip((own.pickup, own.delivery), TASKS[1:], strict=True)
    }
    names = [(visit.id, f"{kinds.get(visit.id, 'job')}/") for visit in problem.visits]
    names += [
        (name, "") for own in problem.vehicles for name in (_vroom_id(own.id), *(pause.id for pause in own.breaks))
    ]
    for name, prefix in (own for own in names if not re.fullmatch(own[1] + _NUMBER, own[0])):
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


def _whole(value: float) -> float:
    return int(value) if value == int(value) else value


class _Writer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.ticks = problem, Ticks.read(problem)
        self.kinds = {vehicle.id: kind for kind, vehicle in enumerate(problem.vehicles)}
        self.is_loaded = any(vehicle.capacity is not None for vehicle in problem.vehicles)
        self.in_km = problem.coordinates == "lonlat" and problem.distances is None and not problem.profiles
        self.source = problem._source or Source("", {}, 0)
        self.lengths = [self._lengths(kind) for kind in range(len(problem.vehicles))]
        self.has_distances = None not in self.lengths

    def _lengths(self, kind: int) -> Callable[[int, int], float] | None:
        """Of the vehicle's legs, in ticks, unless the file gave none. Its own may be a matrix of costs."""
        name, travel = self.problem.vehicles[kind].profile, self.ticks.travels[kind]
        if name is None:
            return partial(self.ticks.builder.distance, kind)
        table = getattr(self.problem.profiles.get(name.removesuffix(COSTS)), "distances", None)
        if table is None:
            return None
        return lambda here, there: 0 if travel.nowhere in (here, there) else self.ticks.of(float(table[here, there]))

    def place(self, key: str, owner: str, location: int) -> dict[str, Any]:
        """With the coordinates that its owner was given."""
        shared = None if self.problem.locations is None else self.problem.locations[location].tolist()
        point = self.source.coordinates.get((key, owner, location), shared)
        return ({} if point is None else {"location": list(point)}) | (
            {} if self.in_km or self.source.speed else {"location_index": location}
        )

    def task(self, visit: Visit) -> dict[str, Any]:
        kind, _, number = visit.id.partition("/")
        described = {"description": visit.description} if visit.description else {}
        return {"type": kind, "id": int(number), **described, **self.place("location", visit.id, visit.location)}

    def load(self, load: Any) -> list[float]:
        return list(map(_whole, self.ticks.loads.units(load)))

    def names(self, step: Step, kind: int, visits: list[int]) -> dict[str, Any]:
        """The keys that say what the step is, and where. An open route starts or ends at a task."""
        vehicle = self.problem.vehicles[kind]
        if step.visit is not None:
            return (task := self.task(self.problem.visits[step.visit])) | {"job": task["id"]}
        if step.what == "break":
            description = next(pause.description for pause in vehicle.breaks if pause.id == step.stop.id)
            return {"type": "break", "id": int(step.stop.id)} | ({"description": description} if description else {})
        key, depot, rank = ("start", vehicle.start, 0) if step.what == "departure" else ("end", vehicle.end, -1)
        near = self.problem.visits[visits[rank]]
        place = self.place("location", near.id, near.location) if depot is None else self.place(key, vehicle.id, depot)
        return {"type": key, **place}

    def steps(self, route: Route, kind: int, visits: list[int]) -> Iterator[dict[str, Any]]:
        if None in (route.start, route.end, *(stop.start for stop in (*route.visits, *route.breaks))):
            raise ValueError("VROOM's format needs all the times of a route, which this solution lacks")
        ticks, loads = self.ticks, self.ticks.loads.along(visits)
        legs = [ticks.leg(kind, *leg) for leg in itertools.pairwise([None, *visits, None])]
        measures = partial(ticks.builder.duration, kind), self.lengths[kind] or partial(ticks.builder.distance, kind)
        times, lengths = (np.cumsum([0, *itertools.starmap(of, legs)]).tolist() for of in measures)
        driven, length, unit = 0, 0, ticks.scale
        for step in itinerary(ticks, kind, visits, route):
            if step.is_pause:
                driven += step.arrival - step.free
                length = np.interp(driven, times[step.leg : step.leg + 2], lengths[step.leg : step.leg + 2])
            elif step.what != "departure":
                driven, length = times[step.leg + 1], lengths[step.leg + 1]
            entry = self.names(step, kind, visits) | {"setup": _whole(step.setup / unit)}
            entry["service"] = _whole((step.end - step.start) / unit)
            entry["waiting_time"] = (step.start - step.setup) // unit - step.arrival // unit
            entry |= {"load": self.load(loads[step.next_leg])} if self.is_loaded else {}
            entry |= {"arrival": step.arrival // unit, "duration": driven // unit, "violations": []}
            yield entry | ({"distance": round(length * 1000**self.in_km / unit)} if self.has_distances else {})

    def route(self, route: Route) -> dict[str, Any]:
        ticks, kind, visits = (
            self.ticks,
            self.kinds[route.vehicle],
            [self.ticks.index[stop.id] for stop in route.visits],
        )
        vehicle, steps, loads = self.problem.vehicles[kind], list(self.steps(route, kind, visits)), ticks.loads
        cost = vehicle.fixed_cost + ticks.rates.running_cost(ticks.route(kind, visits)) / ticks.scale
        entry: dict[str, Any] = {"vehicle": int(_vroom_id(vehicle.id)), "cost": math.floor(cost + 0.5)}
        entry |= {"description": vehicle.description} if vehicle.description else {}
        cargo = np.maximum(loads.cargo[visits], 0).sum(axis=0)
        if self.is_loaded:
            entry["delivery"] = entry["amount"] = self.load(loads.demand[visits].sum(axis=0) + cargo)
            entry["pickup"] = self.load(loads.pickup[visits].sum(axis=0) + cargo)
        entry |= {key: sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time")}
        entry |= {key: steps[-1][key] for key in ("duration", "distance") if key in steps[-1]}
        priority = sum(self.problem.visits[visit].priority for visit in visits)
        return entry | {"priority": priority, "steps": steps, "violations": []}


def write_solution(solution: SolutionParts, problem: Problem) -> str:
    writer, visits = _Writer(problem), {visit.id: visit for visit in problem.visits}
    routes = [writer.route(route) for route in solution.routes if route.visits]
    summary: dict[str, Any] = {"routes": len(routes), "unassigned": len(solution.unassigned)}
    for key in (*_SUMS, "amount"):
        if key in ("delivery", "pickup", "amount") and writer.is_loaded:
            summary[key] = [sum(route[key][k] for route in routes) for k in range(writer.ticks.loads.size)]
        elif key in _SUMS[:6] or (key == "distance" and writer.has_distances):
            summary[key] = sum(route[key] for route in routes)
    out = [writer.task(visits[name]) for name in solution.unassigned]
    times = {"loading": round(1000 * writer.source.seconds), "solving": round(1000 * solution.elapsed), "routing": 0}
    summary |= {"violations": [], "computing_times": times}
    return dump({"code": 0, "summary": summary, "unassigned": out, "routes": routes})


def write_error(message: str, is_of_roads: bool) -> str:
    """Returns what VROOM answers to bad input, or to a failure of its routing server."""
    return json.dumps({"code": 3 if is_of_roads else 2, "error": message}) + "\n"
