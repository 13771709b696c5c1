"""Reading and writing: a module for each format, which is recognised by content. May import the model and checker."""

import dataclasses
import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from sdtn._io import files, reading, strict_json, writing
from sdtn._io.files import PathLike
from sdtn_vrp._check import check
from sdtn_vrp._formats import belhaiza, darp, homecare, lilim, own, precision, sartori, sol, solomon, vrplib
from sdtn_vrp._formats.lines import Line, lines_of
from sdtn_vrp._model import Problem
from sdtn_vrp._solution import Solution
from sdtn_vrp._values import Misfit

PROBLEM_FORMATS = "our JSON, Solomon, VRPLIB, Belhaiza, dial-a-ride, Li and Lim, Sartori and Buriol, or home-care JSON"
_WRITERS = {"json": own.write_solution, "sol": sol.write, "homecare": homecare.write_solution}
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


def _parts(pieces: Iterable[str]) -> dict[str, Any]:
    """The arguments of Problem. Only our own format has no "where"."""
    document, lines = _document(pieces)
    if lines is None:
        return homecare.read_problem(document) if homecare.is_problem(document) else own.read_problem(document)
    head = list(itertools.islice(lines, 50))
    for module in (solomon, sartori, vrplib, belhaiza, darp, lilim):
        if head and module.recognises(head):
            parts: dict[str, Any] = module.read(itertools.chain(head, lines))
            return parts
    raise ValueError(f"line {head[0].number if head else 1}: not a format that we read ({PROBLEM_FORMATS})")


def parse_problem(pieces: Iterable[str], path: PathLike, **overrides: Any) -> Problem:
    with files.blamed_on(path):
        parts = _parts(pieces)
        parts["name"] = parts.get("name") or Path(path).name.split(".")[0]
        if where := parts.pop("where", None):  # another's format, whose precision is our choice
            times = [time for _, time in precision.times_of(parts["vehicles"], parts["visits"])]
            parts["decimals"] = max(parts["decimals"], precision.digits_of(times))
        try:
            problem = Problem(**parts | {key: value for key, value in overrides.items() if value is not None})
        except Misfit as misfit:
            raise ValueError(f"{where(misfit)}: {misfit}" if where and misfit.what else str(misfit)) from None
    precision.warn_of_rounding(problem, os.fspath(path))
    return problem


def read(path: PathLike, *, decimals: int | None = None, rounding: str | None = None) -> Problem:
    """The problem in a file. `decimals` and `rounding` override what its format usually has."""
    return parse_problem(reading.read_pieces(path), path, decimals=decimals, rounding=rounding)


def write(problem: Problem, path: PathLike) -> None:
    """Writes a problem in our own format."""
    writing.write_text(path, own.write_problem(problem))


def read_solution(path: PathLike, problem: Problem) -> Solution:
    """The solution in a file: our JSON, a VRPLIB .sol, or the home-care JSON. Whether it is valid is for `check`."""
    with files.blamed_on(path):
        document, lines = _document(reading.read_pieces(path))
        if lines is not None:
            return _in_own_units(sol.read(lines, problem), problem)
        return (
            homecare.read_solution(document, problem) if homecare.is_solution(document) else own.read_solution(document)
        )


def _in_own_units(solution: Solution, problem: Problem) -> Solution:
    """PyVRP's .sol files state their cost in ticks. Nothing but the routes' true cost tells which kind a file is."""
    if not isinstance(solution.cost, int) or not problem.decimals:
        return solution
    scaled, true = solution.cost / 10**problem.decimals, check(problem, dataclasses.replace(solution, cost=None)).cost
    if true is None or abs(scaled - true) >= abs(solution.cost - true):
        return solution
    return dataclasses.replace(solution, cost=scaled)


def solution_format(path: PathLike, problem: Problem, format: str | None) -> str:
    """The format to write, which must be able to hold this problem's ids."""
    format = format or ("sol" if os.fspath(path).lower().removesuffix(".gz").endswith(".sol") else "json")
    if format not in SOLUTION_FORMATS:
        raise ValueError(f"unknown format {format!r}; choose from {', '.join(SOLUTION_FORMATS)}")
    if format != "json":
        (sol.check_ids if format == "sol" else homecare.check_ids)(problem)
    return format


def write_solution(solution: Solution, path: PathLike, problem: Problem, format: str | None = None) -> None:
    """Writes "json" (ours), "sol" or "homecare". By default a name that ends in .sol gets "sol", and any other ours."""
    writing.write_text(path, _WRITERS[solution_format(path, problem, format)](solution, problem))
