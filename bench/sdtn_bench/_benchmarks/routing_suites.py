"""The published routing problems, with their best-known results."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import sdtn_vrp
from sdtn_bench._common.store import digest
from sdtn_vrp import Problem

_SOLUTIONS = (".sol", ".best.json")
_TABLE, _DEPTH = "best.csv", 3  # and the folders above a problem that may hold it
_X_SIZES = (200, 237, 275, 313, 359, 449, 548, 655, 801, 979)  # spread over those with 200 to 1,000 customers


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

    def paths(self, data: Path) -> list[Path]:
        return [path for pattern in self.patterns for path in data.glob(pattern)]


SUITES = {
    "solomon": Suite(("solomon/*",), 5, ("pyvrp",)),
    "homberger": Suite(("homberger/*_10_*",), 60, ("pyvrp",)),
    "homberger-hard": Suite(("VRPTW/*_10_[47].*", "VRPTW/*_10_10.*"), 60, ("pyvrp",)),
    "homberger-fleet": Suite(("homberger/*",), 60, ("pyvrp",), _by_fleet),
    "cvrp": Suite(tuple(f"CVRP/X-n{size}-*" for size in _X_SIZES), 20, ("pyvrp",)),
    "tours": Suite(("tours/*",), 20, ("pyvrp",)),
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
    "dabia": Suite(("traffic/dabia/*.json.gz",), 10, ()),
    "rifki": Suite(("traffic/rifki/*/*.vrp.json",), 10, ("kayros",)),
    "lera": Suite(("traffic/lera/*/*.vrp.json",), 60, ("kayros",)),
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
    path: Path | None = None
    digest: str = ""  # of its file, and of the change to it


def _listed(path: Path) -> tuple[str, float, int | None] | None:
    """Its name, cost and vehicles. A table beside it names it by its stem, and one further up by its path."""
    for table in filter(Path.exists, (folder / _TABLE for folder in path.parents[:_DEPTH])):
        names = _stem(path), path.relative_to(table.parent).as_posix()
        with table.open(encoding="utf-8-sig", newline="") as file:
            rows = csv.DictReader(file)
            try:
                for row in (row for row in rows if row["instance"] in names):
                    name = "-".join([*Path(row["instance"]).parts[1:-1], _stem(path)])
                    return name, float(row["cost"]), int(row.get("vehicles") or 0) or None
            except (KeyError, TypeError, ValueError, csv.Error):
                cause = "expected the columns instance, cost and perhaps vehicles, with numbers in the last two"
                raise ValueError(f"{table}, line {rows.line_num}: {cause}") from None
    return None


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem.removesuffix(".vrp")


def _beside(path: Path, problem: Problem) -> tuple[float | None, int | None]:
    """The cost is under the rounding that the runs use, whatever the file states."""
    for best in (best for best in map(path.with_suffix, _SOLUTIONS) if best.exists()):
        solution = replace(sdtn_vrp.read_solution(best, problem), cost=None)
        return sdtn_vrp.check(problem, solution).cost, len(solution.routes)
    return None, None


def _case(path: Path, change: Change | None) -> Case:
    problem, own = sdtn_vrp.read(path), digest(path.read_bytes())
    if change:
        return Case(_stem(path), change(problem), digest=own + change.__name__)
    unpacked = path.with_name(path.name.removesuffix(".gz"))
    name, cost, vehicles = _listed(path) or (_stem(path), *_beside(unpacked, problem))
    return Case(name, problem, cost, vehicles if problem.fewest_vehicles else None, path, own)


def cases(paths: Sequence[Path], change: Change | None = None) -> list[Case]:
    """The problems among these files, each with its row of best.csv or the solution that lies beside it."""
    problems = (path for path in paths if path.is_file() and not path.name.endswith((*_SOLUTIONS, _TABLE)))
    return [_case(path, change) for path in sorted(problems)]
