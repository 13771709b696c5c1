"""Reading and writing: a module for each format, which is recognised by content. May import the model, the checker,
the roads and the display.
"""

import dataclasses
import itertools
import os
import time
import warnings
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from sdtn._io import files, reading, strict_json, writing
from sdtn._io.files import PathLike
from sdtn_vrp import _roads
from sdtn_vrp._check import check
from sdtn_vrp._display import geojson, table
from sdtn_vrp._formats import (
    belhaiza,
    darp,
    homecare,
    lilim,
    own,
    precision,
    sartori,
    solomon,
    traffic,
    transfers,
)
from sdtn_vrp._formats.lines import Line, lines_of
from sdtn_vrp._formats.vroom import answer as vroom_answer
from sdtn_vrp._formats.vroom import problem as vroom
from sdtn_vrp._formats.vrplib import problem as vrplib
from sdtn_vrp._formats.vrplib import sol
from sdtn_vrp._model import Problem, advice, validate
from sdtn_vrp._model.clock import SECONDS_IN
from sdtn_vrp._model.records import traffic_for
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._solution import Solution, belonging_to

PROBLEM_FORMATS = (
    "our JSON, VROOM's, Solomon, VRPLIB, Belhaiza, dial-a-ride, Li and Lim, "
    "Sartori and Buriol, Lyu and Yu, home-care JSON, or Dabia's and MAMUT's with traffic"
)
_WRITERS = {
    "json": own.write_solution,
    "sol": sol.write,
    "homecare": homecare.write_solution,
    "vroom": vroom_answer.write_solution,
    "csv": table.write_csv,
    "geojson": geojson.write_geojson,
}
_ID_CHECKS = {"sol": sol.check_ids, "homecare": homecare.check_ids, "vroom": vroom_answer.check_ids}
_BY_NAME = ("sol", "csv", "geojson")
SOLUTION_FORMATS = tuple(_WRITERS)


def _document(pieces: Iterable[str]) -> tuple[Any, Iterator[Line] | None]:
    """JSON, or else the lines."""
    pieces, start = iter(pieces), ""
    for piece in pieces:
        start = "\n" * start.count("\n") + piece
        if start.strip():
            break
    if strict_json.is_json(start):
        return strict_json.parse("".join([start, *pieces])), None
    return None, lines_of(itertools.chain([start], pieces))


def _parts(
    pieces: Iterable[str], path: PathLike, speed: float | None, awaited: Collection[str | None]
) -> dict[str, Any]:
    """The arguments of Problem. The formats that may need more decimals have a "where"."""
    started = time.monotonic()
    document, lines = _document(pieces)
    if vroom.is_problem(document):
        return vroom.read_problem(document, speed, awaited, started)
    if traffic.is_problem(document):
        return traffic.read_problem(document, path)
    if traffic.is_second_file(document):
        raise ValueError("this holds only the traffic of a problem; name the .vrp.json beside it")
    if lines is None:
        return homecare.read_problem(document) if homecare.is_problem(document) else own.read_problem(document, awaited)
    head = list(itertools.islice(lines, 50))
    for module in (transfers, solomon, sartori, vrplib, belhaiza, darp, lilim):
        if head and module.recognises(head):
            parts: dict[str, Any] = module.read(itertools.chain(head, lines))
            return parts
    raise ValueError(f"line {head[0].number if head else 1}: not a format that we read ({PROBLEM_FORMATS})")


def parse_problem(
    pieces: Iterable[str],
    path: PathLike,
    speed: float | None = None,
    awaited: Collection[str | None] = (),
    **overrides: Any,
) -> Problem:
    """The profiles that are `awaited` need no matrices, since a server will give them roads."""
    if speed is not None and validate.number(speed, "speed") <= 0:
        raise ValueError(f"speed must be above 0, not {speed}")
    with files.blamed_on(path):
        parts = _parts(pieces, path, speed, awaited)
        parts["name"] = parts.get("name") or Path(path).name.split(".")[0]
        if where := parts.pop("where", None):  # another's format, whose precision is our choice
            times = [value for _, value in precision.fractional_times(parts)]
            parts["decimals"] = max(parts["decimals"], precision.digits_of(times))
        try:
            problem = Problem(**parts | {key: value for key, value in overrides.items() if value is not None})
        except Misfit as misfit:
            raise ValueError(f"{where(misfit)}: {misfit}" if where and misfit.what else str(misfit)) from None
        if awaited:
            _roads.check_places(problem)
        if speed is not None and problem._source is None:
            problem = _at_speed(problem, speed)
    precision.warn_of_rounding(problem, os.fspath(path))
    if not awaited:
        advice.warn_of_odd_speeds(problem)
    return problem


def _at_speed(problem: Problem, km_an_hour: float) -> Problem:
    """Gives this speed to the vehicles that travel along the great circle, unless they have a speed of their own."""
    if not (names := {vehicle.id for vehicle in advice.on_great_circle(problem) if vehicle.speed == 1}):
        cause = 'it is for vehicles without a speed or a matrix, in a problem with "lonlat" coordinates and a time_unit'
        warnings.warn(f"the speed has no effect, since {cause}", stacklevel=4)
        return problem
    speed = km_an_hour * SECONDS_IN[problem.time_unit or ""] / 3600
    vehicles = [dataclasses.replace(v, speed=speed) if v.id in names else v for v in problem.vehicles]
    return dataclasses.replace(problem, vehicles=vehicles)


def read(
    path: PathLike,
    *,
    decimals: int | None = None,
    rounding: str | None = None,
    speed: float | None = None,
    roads: _roads.Servers | None = None,
) -> Problem:
    """The problem in a file. `decimals` and `rounding` override what its format usually has.

    A `speed` in km/h asks for great-circle travel in a file of VROOM's that has no matrix. In our own format it is
    the speed along the great circle of each vehicle that has none. `roads` is the `url` of `with_roads`, for any file
    with longitudes and latitudes.
    """
    servers = {} if roads is None else _roads.servers_of(roads)
    problem = parse_problem(reading.read_pieces(path), path, speed, servers, decimals=decimals, rounding=rounding)
    return _roads.with_roads(problem, servers) if servers else problem


def write(problem: Problem, path: PathLike) -> None:
    """Writes a problem in our own format."""
    writing.write_text(path, own.write_problem(problem))


def read_solution(path: PathLike, problem: Problem) -> Solution:
    """The solution in a file: our JSON, VROOM's, a .sol, or the home-care JSON. Whether it is valid is for `check`."""
    with files.blamed_on(path):
        return belonging_to(problem, _solution(*_document(reading.read_pieces(path)), problem))


def _solution(document: Any, lines: Iterator[Line] | None, problem: Problem) -> SolutionParts:
    if lines is not None:
        return _in_own_units(sol.read(lines, problem), problem)
    if traffic.is_solution(document):
        return traffic.read_solution(document, problem)
    if vroom_answer.is_solution(document):
        return vroom_answer.read_solution(document, problem)
    return homecare.read_solution(document, problem) if homecare.is_solution(document) else own.read_solution(document)


def _in_own_units(solution: SolutionParts, problem: Problem) -> SolutionParts:
    """PyVRP's .sol files state their cost in ticks or thousandths, or in hundreds where its mixed fleets have costs in
    hundredths.

    Nothing but the routes' true cost tells which kind a file is.
    """
    if (stated := solution.cost) is None:
        return solution
    meant = [stated / 10**digits for digits in {problem.decimals, 3} if isinstance(stated, int) and problem.decimals]
    meant += [_hundredfold(stated)] * any(vehicle.distance_cost != 1 for vehicle in problem.vehicles)
    if not meant or (true := check(problem, dataclasses.replace(solution, cost=None)).cost) is None:
        return solution
    return dataclasses.replace(solution, cost=min([stated, *meant], key=lambda cost: abs(cost - true)))


def _hundredfold(cost: float) -> float:
    exact = Decimal(repr(cost)) * 100
    return int(exact) if exact == int(exact) else float(exact)


def _without_times(solution: SolutionParts, problem: Problem) -> SolutionParts:
    """With the cost that `check` will find, where that depends on the schedule."""
    is_timed = any(v.duration_cost or v.overtime for v in problem.vehicles)
    is_timed |= any(v.travel_cost and traffic_for(problem, v) for v in problem.vehicles)
    is_timed |= any((v.due, v.wanted_from) != (None, None) for v in problem.visits)
    if solution.cost is None or not is_timed:
        return solution
    routes = [Route(route.vehicle, [Stop(stop.id) for stop in route.visits]) for route in solution.routes]
    return SolutionParts(routes, solution.unassigned, check(problem, SolutionParts(routes, solution.unassigned)).cost)


def solution_format(path: PathLike, problem: Problem, format: str | None) -> str:
    """The format to write, which must be able to hold this problem's ids."""
    suffix = os.fspath(path).lower().removesuffix(".gz").rpartition(".")[2]
    format = format or (suffix if suffix in _BY_NAME and "." in os.fspath(path) else "json")
    if format == "geojson":
        geojson.check_degrees(problem)
    if format not in SOLUTION_FORMATS:
        raise ValueError(f"unknown format {format!r}; choose from {', '.join(SOLUTION_FORMATS)}")
    if format in _ID_CHECKS:
        if problem.transfers:
            raise ValueError(f"the format {format} can't say what changes vehicles at a transfer point; write our JSON")
        if problem.reloads and format != "sol":
            raise ValueError(f"the format {format} has no place for a reload; write our JSON")
        _ID_CHECKS[format](problem)
    return format


def write_solution(solution: Solution, path: PathLike, problem: Problem, format: str | None = None) -> None:
    """Writes "json" (ours), "sol", "homecare", "vroom", "csv" or "geojson". The default goes by a name that ends in
    .sol, .csv or .geojson, and is else ours.
    """
    format = solution_format(path, problem, format)
    writing.write_text(
        path, _WRITERS[format](_without_times(solution, problem) if format == "sol" else solution, problem)
    )
