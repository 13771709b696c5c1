"""Solution quality at equal time: ours beside the peers and the best-known costs, all judged by one checker."""

import contextlib
import multiprocessing
import statistics
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import sdtn_vrp
from sdtn_bench._common.memory import in_new_process, peak_mib
from sdtn_bench._common.tables import Row
from sdtn_bench._peers import or_tools, pyvrp
from sdtn_vrp import Problem, Route, Solution, Stop
from sdtn_vrp._ticks import Plan, Ticks

OURS = "sdtn"
PEERS: dict[str, Any] = {"pyvrp": pyvrp, "ortools": or_tools}
_SOLUTIONS = (".sol", ".best.json")


@dataclass(frozen=True)
class Suite:
    patterns: tuple[str, ...]  # within the data folder
    seconds: float
    peers: tuple[str, ...]


SUITES = {
    "solomon": Suite(("solomon/*",), 5, ("pyvrp",)),
    "homberger": Suite(("homberger/*_10_*",), 60, ("pyvrp",)),
    "multidepot": Suite(("multidepot/*",), 30, ("pyvrp",)),
    "belhaiza": Suite(("belhaiza/*",), 10, ("pyvrp", "ortools")),
    "vrpms": Suite(("vrpms/*",), 30, ("ortools",)),
    "homecare-small": Suite(("homecare/*_10_*", "homecare/*_25_*"), 10, ()),
    "homecare": Suite(("homecare/*_[57][05]_*", "homecare/*_[123]00_*", "homecare/instance_*"), 60, ()),
}


@dataclass(frozen=True)
class Case:
    name: str
    problem: Problem
    best_known: float | None


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    cost: float | None  # None unless the solution is valid and serves every visit
    note: str


def _cost_of(path: Path, problem: Problem) -> float | None:
    """Under the rounding that the runs use, whatever the file states."""
    return sdtn_vrp.check(problem, replace(sdtn_vrp.read_solution(path, problem), cost=None)).cost


def cases(paths: Sequence[Path]) -> list[Case]:
    """The problems among these files, each with the cost of the solution that lies beside it, if one does."""
    found = []
    for path in sorted(path for path in paths if path.is_file() and not path.name.endswith(_SOLUTIONS)):
        problem = sdtn_vrp.read(path)
        beside = [best for best in map(path.with_suffix, _SOLUTIONS) if best.exists()]
        cost = _cost_of(beside[0], problem) if beside else None
        found.append(Case(path.stem, problem, cost))
    return found


def _untimed(problem: Problem, plan: Plan) -> Solution:
    routes = [Route(problem.vehicles[kind].id, [Stop(problem.visits[v].id) for v in visits]) for kind, visits in plan]
    served = {visit for _, visits in plan for visit in visits}
    return Solution(routes, [visit.id for index, visit in enumerate(problem.visits) if index not in served])


def run_one(problem: Problem, solver: str, seconds: float, seed: int) -> Outcome:
    """A peer's budget starts once its model is built, and ours before."""
    if solver == OURS:
        solution = sdtn_vrp.solve(problem, seconds, seed=seed)
        if solution.interrupted:
            raise KeyboardInterrupt
    else:
        solution = _untimed(problem, PEERS[solver].solve(Ticks(problem), seconds, seed))
    verdict = sdtn_vrp.check(problem, solution)
    note = "invalid" if verdict.faults else f"{len(solution.unassigned)} out" if solution.unassigned else ""
    return Outcome(solution, None if note else verdict.cost, note)


@contextlib.contextmanager
def processes(jobs: int) -> Iterator[Executor | None]:
    if jobs == 1:
        yield None
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        yield pool


def run_all(
    batch: Sequence[Case], peers: Sequence[str], seconds: float, seed: int, executor: Executor | None
) -> Iterator[tuple[Case, str, Outcome]]:
    """Yields each run as it ends. A run that fails on the executor is reported as failed, and the rest go on."""
    runs = [
        (case, solver)
        for case in batch
        for solver in (OURS, *(peer for peer in peers if PEERS[peer].supports(Ticks(case.problem))))
    ]
    if executor is None:
        yield from ((case, solver, run_one(case.problem, solver, seconds, seed)) for case, solver in runs)
        return
    futures = {executor.submit(run_one, case.problem, solver, seconds, seed): (case, solver) for case, solver in runs}
    try:
        for future in as_completed(futures):
            error = future.exception()
            if isinstance(error, ImportError):
                raise error
            yield *futures[future], Outcome(Solution(()), None, f"failed: {error!r}") if error else future.result()
    finally:
        for future in futures:
            future.cancel()


def table(batch: Sequence[Case], outcomes: dict[str, dict[str, Outcome]]) -> list[Row]:
    rows: list[Row] = []
    for case in (case for case in batch if case.name in outcomes):
        own = outcomes[case.name]
        row: dict[str, Any] = {"instance": case.name}
        row |= {"best known": case.best_known} if case.best_known else {}
        for solver in (solver for solver in (OURS, *PEERS) if solver in own):
            row[solver] = own[solver].note or own[solver].cost
            if case.best_known:
                row[f"{solver} gap %"] = _excess(own[solver].cost, case.best_known)
        rivals = [outcome.cost for solver, outcome in own.items() if solver != OURS and outcome.cost]
        if rivals and OURS in own:
            row["vs best peer %"] = _excess(own[OURS].cost, min(rivals))
        rows.append(row)
    return rows


def _excess(cost: float | None, reference: float) -> float | None:
    return None if cost is None else round(100 * (cost / reference - 1), 3) + 0.0


def means(rows: Sequence[Row]) -> list[str]:
    notes = []
    for column in dict.fromkeys(key for row in rows for key in row if key.endswith("%")):
        values = [row[column] for row in rows if row.get(column) is not None]
        if values:
            notes.append(
                f"{column}: mean {statistics.mean(values):.3f}, worst {max(values):.3f} ({len(values)} of {len(rows)})"
            )
    return notes


def _solve_large(visits: int, seconds: float, seed: int) -> Row:
    problem = sdtn_vrp.generate(visits - visits // 20, share=1 / 19, seed=seed)
    started, served = time.monotonic(), list[float]()

    def watch(progress: sdtn_vrp.Progress) -> None:
        if not progress.unassigned:
            served.append(progress.elapsed)

    solution = sdtn_vrp.solve(problem, seconds, seed=seed, callback=watch)
    return {
        "visits": len(problem.visits),
        "linked": 2 * len(problem.links),
        "all served after (s)": min(served, default=None),
        "returned after (s)": time.monotonic() - started,
        "iterations": solution.iterations,
        "valid": "yes" if sdtn_vrp.check(problem, solution).valid else "no",
        "peak memory (MiB)": peak_mib(),
    }


def large(visits: int, seconds: float, seed: int) -> list[Row]:
    """A generated problem of which a tenth is linked."""
    return [in_new_process(_solve_large, visits, seconds, seed)]
