"""VRPLIB solutions: numbered routes of customers, and a cost."""

import itertools
import re
import warnings
from collections.abc import Iterable
from decimal import Decimal

from sdtn._io.strict_json import shown
from sdtn_vrp._formats.lines import Line
from sdtn_vrp._model import Problem
from sdtn_vrp._model.alternatives import spared, stakes
from sdtn_vrp._model.solution import Route, SolutionParts, Stop

_ROUTE = re.compile(r"route\s*#?\s*([0-9]{1,9})\s*:(.*)", re.IGNORECASE)
_NOTE = re.compile(r"([A-Za-z][A-Za-z_ ]{0,40}?)(?:\s*+:\s*+|\s++(?![A-Za-z]))(\S.*)")
_REMARKS = {
    *("time", "runtime", "optimal", "name", "comment", "vehicles", "iterations", "eof"),
    *("instance name", "authors", "author", "date", "reference", "solution"),
}
_SLACK = 1000


def _vehicles(problem: Problem) -> list[str]:
    """The vehicle of each route number."""
    counts = [len(problem.visits) if vehicle.count is None else vehicle.count for vehicle in problem.vehicles]
    if sum(counts) > 10**6:
        counts = [min(count, len(problem.visits)) for count in counts]
    in_order = (itertools.repeat(vehicle.id, count) for vehicle, count in zip(problem.vehicles, counts, strict=True))
    return list(problem.vehicle_order or itertools.chain.from_iterable(in_order))


def _vehicle_of(line: Line, number: int, problem: Problem, vehicles: list[str]) -> str:
    if len(problem.vehicles) == 1:
        return problem.vehicles[0].id
    if not 1 <= number <= len(vehicles):
        line.fail(f"route {number} has no vehicle: the fleet is numbered from 1 to {len(vehicles)}")
    return vehicles[number - 1]


def read(lines: Iterable[Line], problem: Problem) -> SolutionParts:
    """Whatever stands before the first route is a header, as SINTEF and LKH-3 write one. A prize needs no mention."""
    vehicles, routes, cost, unassigned = _vehicles(problem), dict[int, Route](), None, tuple[str, ...]()
    unknown: list[Line] = []
    room = _SLACK + 3 * len(problem.visits) + len(vehicles)  # lines and stops; `check` words a smaller surplus
    for line in lines:
        route, note = _ROUTE.fullmatch(line.text), _NOTE.fullmatch(line.text)
        key = (note[1] if note else line.text).lower().rstrip(" \t:")
        room -= 1 + (len(route[2].split()) if route else 0)
        if room < 0:
            line.fail(f"this is far more than a solution for {len(problem.visits)} visits can hold")
        if route:
            if (number := int(route[1])) in routes:
                line.fail(f"route {number} comes twice")
            routes[number] = Route(_vehicle_of(line, number, problem, vehicles), tuple(map(Stop, route[2].split())))
        elif note and key == "cost":
            cost = line.value(note[2])
        elif note and key == "unassigned":
            unassigned = tuple(note[2].split())
        elif key in ("route", "cost") or (routes and not note and _REMARKS.isdisjoint(key.split()[:1])):
            line.fail(f"expected 'Route #k: ...' or 'Cost ...', not {shown(line.text)}")
        elif key not in _REMARKS:
            unknown.append(line)
    if unknown and not routes:
        unknown[0].fail(f"expected 'Route #k: ...' or 'Cost ...', not {shown(unknown[0].text)}")
    if unknown:
        more = f", like {len(unknown) - 1} more" if len(unknown) > 1 else ""
        warnings.warn(
            f"line {unknown[0].number} of the solution is skipped{more}: {shown(unknown[0].text)}", stacklevel=3
        )
    listed = {*unassigned, *(stop.id for route in routes.values() for stop in route.visits)}
    listed |= spared(problem, listed)
    unassigned += tuple(name for name, own in stakes(problem).items() if own.prize is not None and name not in listed)
    return SolutionParts(tuple(route for route in routes.values() if route.visits), unassigned, cost)


def check_ids(problem: Problem) -> None:
    for name in (*(visit.id for visit in problem.visits), *(point.id for point in problem.reloads)):
        if name.split() != [name]:
            raise ValueError(f"a .sol file cannot hold the id {name!r}, which has white space; write JSON instead")


def write(solution: SolutionParts, problem: Problem) -> str:
    waiting: dict[str, list[Route]] = {}
    for route in reversed(solution.routes):
        waiting.setdefault(route.vehicle, []).append(route)
    rows = [waiting[vehicle].pop().visits if waiting.get(vehicle) else () for vehicle in _vehicles(problem)]
    if any(waiting.values()):
        raise ValueError("the solution has routes for which the problem has no vehicle")
    while rows and not rows[-1]:
        rows.pop()
    lines = [" ".join([f"Route #{number}:", *(stop.id for stop in stops)]) for number, stops in enumerate(rows, 1)]
    if solution.unassigned:
        lines.append(" ".join(["Unassigned:", *solution.unassigned]))
    if solution.cost is not None:
        lines.append(f"Cost {Decimal(repr(solution.cost)).normalize():f}")
    return "\n".join(lines) + "\n"
