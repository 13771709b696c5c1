"""Reads and writes VRPLIB's .sol files, which hold lines such as `Route #1: 4 2 7`, and a cost.

A file names no vehicles and has no times. Route k belongs to vehicle k of the fleet.
"""

import itertools
import re
import warnings
from collections.abc import Iterable
from decimal import Decimal

from sdtn._io.strict_json import shown
from sdtn_vrp._formats.lines import Line
from sdtn_vrp._model import Problem
from sdtn_vrp._model.alternatives import needless_alternatives, stakes
from sdtn_vrp._model.solution import Route, SolutionParts, Stop

_ROUTE = re.compile(r"route\s*#?\s*([0-9]{1,9})\s*:(.*)", re.IGNORECASE)
# This matches any other line with a key and a value, such as "Cost 784" or "Authors: Li and Lim".
# Without a colon, the value must not begin with a letter, so free text does not match.
_NOTE = re.compile(r"([A-Za-z][A-Za-z_ ]{0,40}?)(?:\s*+:\s*+|\s++(?![A-Za-z]))(\S.*)")
# Lines with these keys are skipped without a warning.
_REMARKS = {
    *("time", "runtime", "optimal", "name", "comment", "vehicles", "iterations", "eof"),
    *("instance name", "authors", "author", "date", "reference", "solution"),
}
_SLACK = 1000  # A file may have this many lines and stops beyond what the size of its problem explains.


def _vehicles(problem: Problem) -> list[str]:
    """Returns the id of the vehicle for each route number, so that route k belongs to entry k - 1.

    If the problem has a `vehicle_order`, that is the result, and the vehicles' counts play no part. Otherwise each id
    is repeated `count` times, or once for each visit if the count is unlimited. If that would make over a million
    entries, no id is repeated more often than there are visits.
    """
    counts = [len(problem.visits) if vehicle.count is None else vehicle.count for vehicle in problem.vehicles]
    if sum(counts) > 10**6:
        counts = [min(count, len(problem.visits)) for count in counts]
    in_order = (itertools.repeat(vehicle.id, count) for vehicle, count in zip(problem.vehicles, counts, strict=True))
    return list(problem.vehicle_order or itertools.chain.from_iterable(in_order))


def _vehicle_of(line: Line, number: int, problem: Problem, vehicles: list[str]) -> str:
    """Returns the id of the vehicle for a route number. `vehicles` is the result of `_vehicles`.

    Any number is accepted if the problem has only one kind of vehicle.
    """
    if len(problem.vehicles) == 1:
        return problem.vehicles[0].id
    if not 1 <= number <= len(vehicles):
        line.fail(f"route {number} has no vehicle: the fleet is numbered from 1 to {len(vehicles)}")
    return vehicles[number - 1]


def read(lines: Iterable[Line], problem: Problem) -> SolutionParts:
    """Returns the solution in a .sol file, without its empty routes.

    A line that is not a route, a cost or a list of unassigned visits is treated by the first of these rules that
    applies:

    - A line with the key Route or Cost, such as `Route 2 4 7` or a bare `Cost`, is an error.
    - A line whose key is in `_REMARKS`, such as `Authors: Li and Lim` or `EOF`, is skipped silently.
    - In a file without any route line, every other line is an error.
    - A line with an unknown key and a value, such as `Gap: 0.3`, is skipped with a warning. So is free text whose first
      word is in `_REMARKS`, such as `Solution found by hand`.
    - Any other text, such as `Found by hand` or `4 2 7`, is skipped with a warning before the first route, where it may
      be a header. After that it is an error.

    A visit with a prize that the file does not mention counts as unassigned, unless one of its alternatives is
    mentioned.
    """
    vehicles, routes, cost, unassigned = _vehicles(problem), dict[int, Route](), None, tuple[str, ...]()
    unknown_lines: list[Line] = []
    # This counts down the lines and stops that the file may still have, so that a huge file is refused early. It allows
    # a line for each vehicle, and three for each visit, which covers its stop, a reload and a route's line. Repeated or
    # unknown stops within this limit are read as they are, and `sdtn_vrp.check` reports them.
    room = _SLACK + 3 * len(problem.visits) + len(vehicles)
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
            unknown_lines.append(line)
    if unknown_lines and not routes:
        unknown_lines[0].fail(f"expected 'Route #k: ...' or 'Cost ...', not {shown(unknown_lines[0].text)}")
    if unknown_lines:
        more = f", like {len(unknown_lines) - 1} more" if len(unknown_lines) > 1 else ""
        warnings.warn(
            f"line {unknown_lines[0].number} of the solution is skipped{more}: {shown(unknown_lines[0].text)}",
            stacklevel=3,
        )
    accounted_ids = {*unassigned, *(stop.id for route in routes.values() for stop in route.visits)}
    accounted_ids |= needless_alternatives(problem, accounted_ids)
    unassigned += tuple(
        name for name, stake in stakes(problem).items() if stake.prize is not None and name not in accounted_ids
    )
    return SolutionParts(tuple(route for route in routes.values() if route.visits), unassigned, cost)


def check_ids(problem: Problem) -> None:
    """Raises ValueError if the id of a visit or a reload has white space, which separates the ids in a .sol file."""
    for name in (*(visit.id for visit in problem.visits), *(point.id for point in problem.reloads)):
        if name.split() != [name]:
            raise ValueError(f"a .sol file cannot hold the id {name!r}, which has white space; write JSON instead")


def write(solution: SolutionParts, problem: Problem) -> str:
    """Returns the solution as the text of a .sol file.

    An unused vehicle gets an empty route if a used one follows it, so that route k still belongs to vehicle k.
    """
    unwritten_routes: dict[str, list[Route]] = {}
    for route in reversed(solution.routes):
        unwritten_routes.setdefault(route.vehicle, []).append(route)
    rows = [
        unwritten_routes[vehicle].pop().visits if unwritten_routes.get(vehicle) else ()
        for vehicle in _vehicles(problem)
    ]
    if any(unwritten_routes.values()):
        raise ValueError("the solution has routes for which the problem has no vehicle")
    while rows and not rows[-1]:
        rows.pop()
    lines = [" ".join([f"Route #{number}:", *(stop.id for stop in stops)]) for number, stops in enumerate(rows, 1)]
    if solution.unassigned:
        lines.append(" ".join(["Unassigned:", *solution.unassigned]))
    if solution.cost is not None:
        lines.append(f"Cost {Decimal(repr(solution.cost)).normalize():f}")
    return "\n".join(lines) + "\n"
