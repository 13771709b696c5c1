"""Lists the suites of routing problems, and reads their files together with their best-known results.

A best-known result comes from a table `best.csv` in or above the problem's folder, or from a solution beside the
problem's file.
"""

import csv
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import sdtn_vrp
from sdtn_bench._common.store import digest
from sdtn_vrp import Problem
from sdtn_vrp._formats import input_files

_SOLUTIONS = (".sol", ".best.json")  # A best-known solution has the name of its problem, with one of these suffixes.
_TABLE = "best.csv"
_DEPTH = 3  # The table is looked for in this many folders, from the problem's own upwards.
# These sizes choose ten of Uchoa et al.'s X instances, spread over those with 200 to 1,000 customers.
_X_SIZES = (200, 237, 275, 313, 359, 449, 548, 655, 801, 979)


Change = Callable[[Problem], Problem]


def _by_fleet(problem: Problem) -> Problem:
    """Returns the problem with the fewest vehicles as its first objective."""
    return replace(problem, fewest_vehicles=True)


def _paid(problem: Problem) -> Problem:
    """Returns the problem with a cost of 1 for each unit of a route's duration."""
    return replace(problem, vehicles=[replace(vehicle, duration_cost=1) for vehicle in problem.vehicles])


def _unshared(problem: Problem) -> Problem:
    """Returns the problem with resources so large that they never bind."""
    return replace(
        problem, resources=[replace(resource, capacity=len(problem.visits)) for resource in problem.resources]
    )


def _days_at_docks() -> dict[str, Problem]:
    return {
        f"docks-{size}-{seed}": sdtn_vrp.generate(size, share=0, seed=seed, docks=3)
        for size in (200, 1000)
        for seed in range(2)
    }


@dataclass(frozen=True)
class Suite:
    """A `Suite` is a set of problem files, with the settings at which they are compared."""

    patterns: tuple[str, ...]  # These glob patterns select the files within the data folder.
    seconds: float  # This is the default time limit of each run.
    peers: tuple[str, ...]  # These solvers are compared with ours by default.
    change: Change | None = None  # This is applied to each problem.
    generate: Callable[[], dict[str, Problem]] | None = None  # A suite without files gets its problems from this.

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
    "chains": Suite(("coupled/*-chains*",), 10, ("ortools",)),
    "concrete": Suite(("concrete/*",), 10, ("ortools",)),
    "sites": Suite(("coupled/*-sites*",), 10, ("ortools",)),
    "sites-unshared": Suite(("coupled/*-sites*",), 10, (), _unshared),
    "shop": Suite(("coupled/*-shop*",), 20, ()),
    "docks": Suite((), 30, ("ortools",), generate=_days_at_docks),
    "unified": Suite(("unified/*",), 30, ()),
    "week": Suite(("coupled/*-week*",), 20, ()),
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
    """A `Case` holds one problem of a benchmark, with its best-known result."""

    name: str
    problem: Problem
    best_known: float | None = None  # This is the best-known cost, if there is one.
    best_vehicles: int | None = None  # This is the best-known number of vehicles, only where the fewest come first.
    path: Path | None = None  # This is the problem's file, or None if the suite has changed the problem.
    digest: str = ""  # This identifies the problem in the store: a hash of its file, and the name of any change.


def _listed(path: Path) -> tuple[str, float, int | None] | None:
    """Returns the problem's name, best-known cost and number of vehicles from a `best.csv`, or None if none lists it.

    The nearest table that lists the problem counts. A row may name the problem by its stem, or by its path relative to
    the table. The folders of such a path, except the first, go in front of the stem in the returned name.
    """
    for table in filter(Path.exists, (folder / _TABLE for folder in path.parents[:_DEPTH])):
        names = _stem(path), path.relative_to(table.parent).as_posix()
        with table.open(encoding="utf-8-sig", newline="") as file:
            rows = csv.DictReader(file)
            try:
                for row in (row for row in rows if (row.get("name") or row["instance"]) in names):
                    name = "-".join([*Path(row.get("name") or row["instance"]).parts[1:-1], _stem(path)])
                    return name, float(row["cost"]), int(row.get("vehicles") or 0) or None
            except (KeyError, TypeError, ValueError, csv.Error):
                cause = "expected the columns instance or name, cost and perhaps vehicles, with numbers in the last two"
                raise ValueError(f"{table}, line {rows.line_num}: {cause}") from None
    return None


def _stem(path: Path) -> str:
    """Returns the file's name without `.gz`, without its suffix, and without a `.vrp` before that suffix."""
    return Path(path.name.removesuffix(".gz")).stem.removesuffix(".vrp")


def _beside(path: Path, problem: Problem) -> tuple[float | None, int | None]:
    """Returns the cost and the number of routes of the solution beside the problem's file, or two Nones without one.

    The cost is computed with the rounding that the runs use, whatever the solution's file states.
    """
    candidates = (path.with_suffix(suffix + packed) for suffix in _SOLUTIONS for packed in ("", ".gz"))
    for best in filter(Path.exists, candidates):
        solution = replace(sdtn_vrp.read_solution(best, problem), cost=None)
        return sdtn_vrp.check(problem, solution).cost, len(solution.routes)
    return None, None


def _case(path: Path, change: Change | None) -> Case:
    """Reads a problem and its best-known result, and applies any `change`.

    No best-known result applies after a change of the objective.
    """
    problem, file_digest = sdtn_vrp.read(path), digest(b"".join(Path(file).read_bytes() for file in input_files(path)))
    if change:
        problem, file_digest = change(problem), file_digest + change.__name__
    if change in (_by_fleet, _paid):
        return Case(_stem(path), problem, digest=file_digest)
    path_without_gz = path.with_name(path.name.removesuffix(".gz"))
    name, cost, vehicles = _listed(path) or (_stem(path), *_beside(path_without_gz, problem))
    return Case(
        name, problem, cost, vehicles if problem.fewest_vehicles else None, None if change else path, file_digest
    )


def cases(paths: Sequence[Path], change: Change | None = None) -> list[Case]:
    """Returns a case for each problem among these files, sorted by path. Solutions and tables are skipped."""
    skipped = *_SOLUTIONS, _TABLE
    problems = (
        path
        for path in paths
        if input_files(path) and path.exists() and not path.name.removesuffix(".gz").endswith(skipped)
    )
    return [_case(path, change) for path in sorted(problems)]


def generated_cases(problems: dict[str, Problem]) -> list[Case]:
    """Returns a case for each of these problems, which go by name."""
    return [Case(name, problem, digest=digest(pickle.dumps(problem))) for name, problem in problems.items()]
