"""Reading and writing: a module for each format, which is recognised by content. May import the model and checker."""

import dataclasses
import os
from pathlib import Path
from typing import Any

from sdtn._io import files, strict_json
from sdtn._io.files import PathLike
from sdtn_vrp._check import check
from sdtn_vrp._formats import belhaiza, homecare, own, sol, solomon, vrplib
from sdtn_vrp._formats.lines import lines_of
from sdtn_vrp._model import Problem
from sdtn_vrp._solution import Solution

SOLUTION_FORMATS = ("json", "sol", "homecare")


def _parts(text: str) -> dict[str, Any]:
    if strict_json.is_json(text):
        document = strict_json.parse(text)
        return homecare.read_problem(document) if homecare.is_problem(document) else own.read_problem(document)
    lines = lines_of(text)
    for module in (solomon, vrplib, belhaiza):
        if lines and module.recognises(lines):
            parts: dict[str, Any] = module.read(lines)
            return parts
    raise ValueError("line 1: not a format that we read (our JSON, Solomon, VRPLIB, Belhaiza or home-care JSON)")


def read(path: PathLike, *, decimals: int | None = None, rounding: str | None = None) -> Problem:
    """The problem in a file. `decimals` and `rounding` override what its format usually has."""
    text = files.read_text(path)
    overrides: dict[str, Any] = {
        key: value for key, value in (("decimals", decimals), ("rounding", rounding)) if value is not None
    }
    with files.blamed_on(path):
        parts = _parts(text)
        parts["name"] = parts.get("name") or Path(path).name.split(".")[0]
        return Problem(**parts | overrides)


def write(problem: Problem, path: PathLike) -> None:
    """Writes a problem in our own format."""
    files.write_text(path, own.write_problem(problem))


def read_solution(path: PathLike, problem: Problem) -> Solution:
    """The solution in a file: our JSON, a VRPLIB .sol, or the home-care JSON. Whether it is valid is for `check`."""
    text = files.read_text(path)
    with files.blamed_on(path):
        if not strict_json.is_json(text):
            return _in_own_units(sol.read(lines_of(text), problem), problem)
        document = strict_json.parse(text)
        return (
            homecare.read_solution(document, problem) if homecare.is_solution(document) else own.read_solution(document)
        )


def _in_own_units(solution: Solution, problem: Problem) -> Solution:
    """PyVRP's .sol files state their cost in ticks. Nothing but the routes' true cost tells which kind a file is."""
    if not isinstance(solution.cost, int) or not problem.decimals:
        return solution
    scaled, true = solution.cost / 10**problem.decimals, check(problem, solution).cost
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
    format = solution_format(path, problem, format)
    if format == "json":
        files.write_text(path, own.write_solution(solution))
    else:
        files.write_text(path, (sol.write if format == "sol" else homecare.write_solution)(solution, problem))
