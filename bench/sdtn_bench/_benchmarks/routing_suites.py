"""The published routing problems, with their best-known results."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import sdtn_vrp
from sdtn_vrp import Problem

_SOLUTIONS = (".sol", ".best.json")
_TABLE = "best.csv"


Change = Callable[[Problem], Problem]


def _by_fleet(problem: Problem) -> Problem:
    return replace(problem, fewest_vehicles=True)


def _paid(problem: Problem) -> Problem:
    return replace(problem, vehicles=[replace(vehicle, duration_cost=1) for vehicle in problem.vehicles])


@dataclass(frozen=True)
class Suite:
    patterns: tuple[str, ...]  # within the data folder
    seconds: float
    peers: tuple[str, ...]
    change: Change | None = None  # of the objective, for which no best cost is known


SUITES = {
    "solomon": Suite(("solomon/*",), 5, ("pyvrp",)),
    "homberger": Suite(("homberger/*_10_*",), 60, ("pyvrp",)),
    "homberger-fleet": Suite(("homberger/*",), 60, ("pyvrp",), _by_fleet),
    "multidepot": Suite(("multidepot/*",), 30, ("pyvrp",)),
    "solomon-paid": Suite(("solomon/*",), 10, ("pyvrp",), _paid),
    "multidepot-paid": Suite(("multidepot/*",), 10, ("pyvrp",), _paid),
    "dialects": Suite(("vrplib/*-FSMFD.*", "vrplib/SD-*", "vrplib/PC-*"), 30, ("pyvrp",)),
    "belhaiza": Suite(("belhaiza/*",), 10, ("pyvrp", "ortools")),
    "vrpms": Suite(("vrpms/*",), 30, ("ortools",)),
    "homecare-small": Suite(("homecare/*_10_*", "homecare/*_25_*"), 10, ()),
    "homecare": Suite(("homecare/*_[57][05]_*", "homecare/*_[123]00_*", "homecare/instance_*"), 60, ()),
    "care": Suite(("care/care-*", "care/field-?00.*", "care/field-1000.*"), 30, ("ortools",)),
    "trips": Suite(("trips/*",), 20, ("pyvrp",)),
    "choices": Suite(("choices/*",), 20, ("pyvrp",)),
    "darp": Suite(("darp/[ab][0-9]*",), 10, ("ortools",)),
    "darp-pr": Suite(("darp/pr*",), 60, ("ortools",)),
    "lilim-small": Suite(("lilim/l*[12][0-9][0-9].*",), 10, ("pyvrp",)),
    "lilim": Suite(("lilim/*_*",), 60, ("pyvrp",)),
    "sartori": Suite(("sartori/*",), 60, ("pyvrp",)),
}


@dataclass(frozen=True)
class Case:
    name: str
    problem: Problem
    best_known: float | None = None
    best_vehicles: int | None = None  # only where the fewest are best


def _listed(path: Path) -> tuple[float | None, int | None] | None:
    table = path.with_name(_TABLE)
    if not table.exists():
        return None
    with table.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file)
        try:
            row = next((row for row in rows if row["instance"] == path.stem), None)
            return (float(row["cost"]), int(row.get("vehicles") or 0) or None) if row else None
        except (KeyError, TypeError, ValueError, csv.Error):
            cause = "expected the columns instance, cost and perhaps vehicles, with numbers in the last two"
            raise ValueError(f"{table}, line {rows.line_num}: {cause}") from None


def _beside(path: Path, problem: Problem) -> tuple[float | None, int | None]:
    """The cost is under the rounding that the runs use, whatever the file states."""
    for best in (best for best in map(path.with_suffix, _SOLUTIONS) if best.exists()):
        solution = replace(sdtn_vrp.read_solution(best, problem), cost=None)
        return sdtn_vrp.check(problem, solution).cost, len(solution.routes)
    return None, None


def _case(path: Path, change: Change | None) -> Case:
    problem, path = sdtn_vrp.read(path), path.with_name(path.name.removesuffix(".gz"))
    if change:
        return Case(path.stem, change(problem))
    cost, vehicles = _listed(path) or _beside(path, problem)
    return Case(path.stem, problem, cost, vehicles if problem.fewest_vehicles else None)


def cases(paths: Sequence[Path], change: Change | None = None) -> list[Case]:
    """The problems among these files, each with its row of best.csv or the solution that lies beside it."""
    problems = (path for path in paths if path.is_file() and not path.name.endswith((*_SOLUTIONS, _TABLE)))
    return [_case(path, change) for path in sorted(problems)]
