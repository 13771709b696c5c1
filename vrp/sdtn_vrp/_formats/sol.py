"""VRPLIB solutions: numbered routes of customers, and a cost."""

import itertools
import re
from collections.abc import Sequence
from decimal import Decimal

from sdtn._io.strict_json import shown
from sdtn_vrp._formats.lines import Line
from sdtn_vrp._model import Problem
from sdtn_vrp._solution import Route, Solution, Stop

_ROUTE = re.compile(r"route\s*#?\s*([0-9]{1,9})\s*:(.*)", re.IGNORECASE)
_NOTE = re.compile(r"([A-Za-z][A-Za-z_ ]*?)\s*[:\s]\s*(\S.*)")
_REMARKS = {"time", "runtime", "optimal", "name", "comment", "vehicles", "iterations"}


def _vehicles(problem: Problem) -> list[str]:
    """The vehicle of each route number."""
    counts = [len(problem.visits) if vehicle.count is None else vehicle.count for vehicle in problem.vehicles]
    if sum(counts) > 10**6:
        counts = [min(count, len(problem.visits)) for count in counts]
    in_order = (itertools.repeat(vehicle.id, count) for vehicle, count in zip(problem.vehicles, counts, strict=True))
    return list(problem.vehicle_order or itertools.chain.from_iterable(in_order))


def read(lines: Sequence[Line], problem: Problem) -> Solution:
    vehicles, routes, cost, unassigned = _vehicles(problem), {}, None, tuple[str, ...]()
    for line in lines:
        if route := _ROUTE.fullmatch(line.text):
            number = int(route[1])
            if number in routes:
                line.fail(f"route {number} comes twice")
            if len(problem.vehicles) != 1 and not 1 <= number <= len(vehicles):
                line.fail(f"route {number} has no vehicle: the fleet is numbered from 1 to {len(vehicles)}")
            vehicle = problem.vehicles[0].id if len(problem.vehicles) == 1 else vehicles[number - 1]
            routes[number] = Route(vehicle, tuple(map(Stop, route[2].split())))
        elif (note := _NOTE.fullmatch(line.text)) and note[1].lower() == "cost":
            cost = line.value(note[2])
        elif note and note[1].lower() == "unassigned":
            unassigned = tuple(note[2].split())
        elif line.text.upper() != "EOF" and not (note and note[1].lower() in _REMARKS):
            line.fail(f"expected 'Route #k: ...' or 'Cost ...', not {shown(line.text)}")
    return Solution(tuple(route for route in routes.values() if route.visits), unassigned, cost)


def check_ids(problem: Problem) -> None:
    for visit in problem.visits:
        if visit.id.split() != [visit.id]:
            raise ValueError(f"a .sol file cannot hold the id {visit.id!r}, which has white space; write JSON instead")


def write(solution: Solution, problem: Problem) -> str:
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
