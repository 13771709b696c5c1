"""Reads and writes problems and solutions. May import the model, the checker, the roads and the display.

Each format has a module or a folder here, and this file chooses among them. A file that is read is recognised by its
content, not by its name. A text format has `recognises` and `read`, and a JSON format has `is_problem` and
`read_problem`. Each reader returns a dict of keyword arguments for `Problem`, which is called the problem's *parts*.
The parts may also have the key "where", which holds a function that finds the place in the file of a value that
`Problem` refuses (see `lines.Where`). Those of spreadsheets have "locate" for that purpose. docs/formats.md describes
the formats.
"""

import dataclasses
import itertools
import os
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from sdtn._extras import require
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
    precision,
    sartori,
    sdtn_json,
    solomon,
    traffic,
    transfers,
    unified,
)
from sdtn_vrp._formats.lines import Line, lines_of
from sdtn_vrp._formats.sheets import grids, stops
from sdtn_vrp._formats.sheets import problem as sheets
from sdtn_vrp._formats.vroom import answer as vroom_answer
from sdtn_vrp._formats.vroom import problem as vroom
from sdtn_vrp._formats.vrplib import problem as vrplib
from sdtn_vrp._formats.vrplib import sol
from sdtn_vrp._model import Problem, advice, validate
from sdtn_vrp._model.clock import SECONDS_IN
from sdtn_vrp._model.records import traffic_for
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._solution import Solution, solution_with_problem

PROBLEM_FORMATS = (
    "our JSON, a folder of CSV files, an .xlsx workbook, VROOM's JSON, Solomon, VRPLIB, Belhaiza, dial-a-ride, "
    "Li and Lim, Sartori and Buriol, Lyu and Yu, home-care JSON, or Dabia's and MAMUT's with traffic"
)
_WRITERS: dict[str, Callable[[SolutionParts, Problem], str | bytes]] = {
    "json": sdtn_json.write_solution,
    "sol": sol.write,
    "homecare": homecare.write_solution,
    "vroom": vroom_answer.write_solution,
    "csv": table.write_csv,
    "geojson": geojson.write_geojson,
    "xlsx": stops.write_workbook,
}
# These formats cannot hold every problem. Each function raises ValueError for a problem that its format cannot hold.
_ID_CHECKS = {"sol": sol.check_ids, "homecare": homecare.check_ids, "vroom": vroom_answer.check_ids}
_SUFFIX_FORMATS = ("sol", "csv", "geojson", "xlsx")  # The suffix of a file's name is enough to choose one of these.
SOLUTION_FORMATS = tuple(_WRITERS)


def _json_or_lines(pieces: Iterable[str]) -> tuple[Any, Iterator[Line] | None]:
    """Returns (the parsed document, None) if the text is JSON, and otherwise (None, an iterator over its lines)."""
    pieces, start = iter(pieces), ""
    for piece in pieces:
        # Of the blank pieces so far only the line ends are kept, so that line numbers stay right.
        start = "\n" * start.count("\n") + piece
        if start.strip():
            break
    if strict_json.is_json(start):
        return strict_json.parse("".join([start, *pieces])), None
    return None, lines_of(itertools.chain([start], pieces))


def _read_parts(
    path: PathLike, speed: float | None, awaited: Collection[str | None], content: bytes | None
) -> dict[str, Any]:
    """Recognises the format of a problem, and returns the parts that the format's reader makes of it.

    The arguments are those of `parse_problem`.
    """
    if grids.is_sheets(path):
        return sheets.read_problem(path, awaited)
    started = time.monotonic()
    document, lines = _json_or_lines(reading.read_pieces(path) if content is None else [reading.decode(content, path)])
    if vroom.is_problem(document):
        return vroom.read_problem(document, speed, awaited, started)
    if traffic.is_problem(document):
        return traffic.read_problem(document, path)
    if traffic.is_second_file(document):
        raise ValueError("this holds only the traffic of a problem; name the .vrp.json beside it")
    if lines is None:
        if unified.is_problem(document):
            return unified.read_problem(document)
        if homecare.is_problem(document):
            return homecare.read_problem(document)
        return sdtn_json.read_problem(document, awaited)
    head = list(itertools.islice(lines, 50))
    # The order matters, since the test for VRPLIB also accepts the key NAME in a file of Sartori and Buriol.
    for module in (transfers, solomon, sartori, vrplib, belhaiza, darp, lilim):
        if head and module.recognises(head):
            parts: dict[str, Any] = module.read(itertools.chain(head, lines))
            return parts
    if os.fspath(path).lower().endswith(".csv"):
        raise ValueError("one CSV file is no problem; name the folder that has visits.csv and vehicles.csv")
    raise ValueError(f"line {head[0].number if head else 1}: not a format that we read ({PROBLEM_FORMATS})")


def parse_problem(
    path: PathLike,
    speed: float | None = None,
    awaited: Collection[str | None] = (),
    content: bytes | None = None,
    **overrides: Any,
) -> Problem:
    """Returns the problem in a file or a folder, and warns of rounding and odd speeds. It asks no roads server.

    `speed` is as in `read`. `awaited` names the profiles whose matrices a roads server will supply afterwards, so
    the file need not have them; None among them stands for a server that was given without a profile. A caller who
    has read the file already passes its `content`, since a pipe can be read only once. Each of the `overrides` that is
    not None replaces the file's value for that argument of `Problem`.
    """
    if speed is not None and validate.number(speed, "speed") <= 0:
        raise ValueError(f"speed must be above 0, not {speed}")
    with files.as_format_errors(path):
        parts = _read_parts(path, speed, awaited, content)
        parts["name"] = parts.get("name") or Path(os.path.abspath(path)).name.split(".")[0]
        locate = parts.pop("locate", lambda error: error)
        if where := parts.pop("where", None):
            # A format with a "where" is not ours, so we chose its decimals. Add more if its times need them.
            times = [value for _, value in precision.fractional_times(parts)]
            parts["decimals"] = max(parts["decimals"], precision.digits_of(times))
        try:
            problem = Problem(**parts | {key: value for key, value in overrides.items() if value is not None})
        except ValueError as error:
            if where and isinstance(error, Misfit) and error.what:
                raise ValueError(f"{where(error)}: {error}") from None
            raise locate(error) from None
        if awaited:
            _roads.check_places(problem)
        # Only a VROOM problem has a `_source`, and its reader has already dealt with the speed.
        if speed is not None and problem._source is None:
            problem = _at_speed(problem, speed)
    precision.warn_of_rounding(problem, os.fspath(path))
    if not awaited:
        advice.warn_of_odd_speeds(problem)
    return problem


def _at_speed(problem: Problem, km_an_hour: float) -> Problem:
    """Returns the problem with this speed for each vehicle that travels along the great circle at the default speed.

    If there is no such vehicle, it warns and returns the problem unchanged.
    """
    if not (vehicle_ids := {vehicle.id for vehicle in advice.on_great_circle(problem) if vehicle.speed == 1}):
        cause = 'it is for vehicles without a speed or a matrix, in a problem with "lonlat" coordinates and a time_unit'
        warnings.warn(f"the speed has no effect, since {cause}", stacklevel=4)
        return problem
    speed = km_an_hour * SECONDS_IN[problem.time_unit or ""] / 3600
    vehicles = [dataclasses.replace(v, speed=speed) if v.id in vehicle_ids else v for v in problem.vehicles]
    return dataclasses.replace(problem, vehicles=vehicles)


def read(
    path: PathLike,
    *,
    decimals: int | None = None,
    rounding: str | None = None,
    speed: float | None = None,
    roads: _roads.Servers | None = None,
) -> Problem:
    """Returns the problem in a file of any format that we read, or in a folder of CSV files.

    `decimals` and `rounding` override the precision that the file states, or that is usual for its format. In a VROOM
    file that has no matrix, a `speed` in km/h asks for great-circle travel. In our own format, it is the speed along
    the great circle of each vehicle that has no speed. `roads` names the servers to fetch matrices from, as the `url`
    of `with_roads` does, and works for any file with longitudes and latitudes.
    """
    servers = {} if roads is None else _roads.servers_of(roads)
    problem = parse_problem(path, speed, servers, decimals=decimals, rounding=rounding)
    return _roads.with_roads(problem, servers) if servers else problem


def input_files(path: PathLike) -> list[PathLike]:
    """Returns the files that hold the problem at this path, which are several for a folder of CSV files."""
    return list(grids.files_of(path, sheets.SHEETS).values()) if os.path.isdir(path) else [path]


def write(problem: Problem, path: PathLike) -> None:
    """Writes a problem in our own JSON, whatever the name. Raises ValueError if that would replace a workbook."""
    if os.fspath(path).lower().endswith(".xlsx"):
        cause = f"{os.fspath(path)}: a problem is written as JSON, and never as a workbook"
        if os.path.isfile(path) and grids.is_sheets(path):
            raise ValueError(f"{cause}; choose a name such as problem.json")
        warnings.warn(cause, stacklevel=2)
    writing.write_text(path, sdtn_json.write_problem(problem))


def read_solution(path: PathLike, problem: Problem) -> Solution:
    """Returns the solution in a file, without judging whether it is valid; `check` does that.

    The file may be our JSON, VROOM's answer, a .sol file, the home-care JSON, or a solution published with Dabia's or
    MAMUT's problems.
    """
    with files.as_format_errors(path):
        if grids.is_sheets(path) or os.fspath(path).lower().endswith(".csv"):
            raise ValueError("a table of stops can't be read back; keep the solution as JSON too, as in plan.json")
        return solution_with_problem(problem, _read_solution_parts(*_json_or_lines(reading.read_pieces(path)), problem))


def _read_solution_parts(document: Any, lines: Iterator[Line] | None, problem: Problem) -> SolutionParts:
    """Recognises the format of a solution, given as `_json_or_lines` returns it, and reads it."""
    if lines is not None:
        return _with_cost_in_user_units(sol.read(lines, problem), problem)
    if traffic.is_solution(document):
        return traffic.read_solution(document, problem)
    if vroom_answer.is_solution(document):
        return vroom_answer.read_solution(document, problem)
    return (
        homecare.read_solution(document, problem)
        if homecare.is_solution(document)
        else sdtn_json.read_solution(document)
    )


def _with_cost_in_user_units(solution: SolutionParts, problem: Problem) -> SolutionParts:
    """Returns a solution from a .sol file, with its stated cost converted to the units of the problem.

    PyVRP's .sol files scale their cost without saying how, so this takes whichever reading is nearest to the routes'
    true cost. The cost may be right as it stands. If it is an integer and the problem has decimals, it may be in
    thousandths or in ticks, which are units of the problem's last decimal. If a vehicle has a `distance_cost` other
    than 1, it may be a hundredth of the true cost.
    """
    if (stated_cost := solution.cost) is None:
        return solution
    readings: list[float] = []
    if isinstance(stated_cost, int) and problem.decimals:
        readings += [stated_cost / 10**digits for digits in {problem.decimals, 3}]
    if any(vehicle.distance_cost != 1 for vehicle in problem.vehicles):
        readings.append(_hundredfold(stated_cost))
    if not readings or (true_cost := check(problem, dataclasses.replace(solution, cost=None)).cost) is None:
        return solution
    return dataclasses.replace(solution, cost=min([stated_cost, *readings], key=lambda cost: abs(cost - true_cost)))


def _hundredfold(cost: float) -> float:
    """Returns 100 times the cost, without a binary rounding error, and as an int if that is whole."""
    exact = Decimal(repr(cost)) * 100
    return int(exact) if exact == int(exact) else float(exact)


def _without_times(solution: SolutionParts, problem: Problem) -> SolutionParts:
    """Returns the solution as a .sol file should state it, since such a file holds no times.

    Where the cost depends on the schedule, the times are dropped and the cost becomes the one that `check` will find
    for the bare routes. Otherwise the solution is returned unchanged.
    """
    cost_depends_on_times = any(v.duration_cost or v.overtime for v in problem.vehicles)
    cost_depends_on_times |= any(v.travel_cost and traffic_for(problem, v) for v in problem.vehicles)
    cost_depends_on_times |= any((v.due, v.wanted_from) != (None, None) for v in problem.visits)
    cost_depends_on_times |= any(v.waiting_cost or v.return_due is not None for v in problem.vehicles)
    cost_depends_on_times |= any(link.gap_cost for link in problem.links) or bool(problem.drivers)
    cost_depends_on_times |= any(pause.miss_cost for v in problem.vehicles for pause in v.breaks)
    cost_depends_on_times |= any((problem.weights.makespan, problem.weights.max_duration, problem.weights.max_idle))
    if solution.cost is None or not cost_depends_on_times:
        return solution
    routes = [Route(route.vehicle, [Stop(stop.id) for stop in route.visits]) for route in solution.routes]
    return SolutionParts(routes, solution.unassigned, check(problem, SolutionParts(routes, solution.unassigned)).cost)


def solution_format(path: PathLike, problem: Problem, format: str | None) -> str:
    """Returns the format to write a solution in: `format` if given, or else the one that the path's suffix implies.

    Raises ValueError if the format is unknown, or cannot hold the ids or the features of this problem.
    """
    suffix = os.fspath(path).lower().removesuffix(".gz").rpartition(".")[2]
    format = format or (suffix if suffix in _SUFFIX_FORMATS and "." in os.fspath(path) else "json")
    if format == "xlsx":
        require("openpyxl", "sheets")
    if format == "geojson":
        geojson.check_degrees(problem)
    if format not in SOLUTION_FORMATS:
        raise ValueError(f"unknown format {format!r}; choose from {', '.join(SOLUTION_FORMATS)}")
    if format in _ID_CHECKS:
        if problem.transfers:
            raise ValueError(f"the format {format} can't say what changes vehicles at a transfer point; write our JSON")
        if problem.reloads and format != "sol":
            raise ValueError(f"the format {format} has no place for a reload; write our JSON")
        if problem.resources and format == "sol":
            raise ValueError("the format sol has no times, so it can't state the order on a resource; write our JSON")
        if any(vehicle.loading for vehicle in problem.vehicles) and format != "sol":
            raise ValueError(f"the format {format} has no place for a vehicle's loading; write our JSON")
        _ID_CHECKS[format](problem)
    return format


def write_solution(solution: Solution, path: PathLike, problem: Problem, format: str | None = None) -> None:
    """Writes a solution in the `format` "json" (ours), "sol", "homecare", "vroom", "csv", "xlsx" or "geojson".

    Without a `format`, a name that ends in .sol, .csv, .xlsx or .geojson gets that format, and any other name gets our
    JSON.
    """
    format = solution_format(path, problem, format)
    if format in _ID_CHECKS and (solution.late or any(route.late for route in solution.routes)):
        warnings.warn(
            f"the format {format} can't say what is kept although late, so check will refuse it", stacklevel=2
        )
    parts = _without_times(solution, problem) if format == "sol" else solution
    if isinstance(content := _WRITERS[format](parts, problem), bytes):
        writing.write_bytes(path, content)
    else:
        writing.write_text(path, content)
