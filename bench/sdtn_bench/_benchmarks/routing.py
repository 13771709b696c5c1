"""Solution quality at equal time: ours beside the peers and the best-known costs, all judged by one checker."""

import contextlib
import importlib.metadata
import multiprocessing
import statistics
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import sdtn_vrp
from sdtn_bench._benchmarks.routing_suites import Case
from sdtn_bench._common.memory import in_new_process, peak_mib
from sdtn_bench._common.store import Store, our_version
from sdtn_bench._common.tables import Row
from sdtn_bench._peers import kayros, or_tools, pyvrp
from sdtn_vrp import Problem, Route, Solution, Stop
from sdtn_vrp._base.records import Routing
from sdtn_vrp._model.alternatives import lost, spared
from sdtn_vrp._model.rule import RuleFunction
from sdtn_vrp._ticks import Ticks

OURS = "sdtn"
PEERS: dict[str, Any] = {"pyvrp": pyvrp, "ortools": or_tools, "kayros": kayros}
_PUBLISHED_ROUNDING = 0.005
_FAILED = "failed: "


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    cost: float | None  # None unless the solution is valid and serves every visit that has no prize
    note: str
    vehicles: int | None = None  # where there is a cost


def untimed(ticks: Ticks, plan: Routing) -> Solution:
    problem = ticks.problem
    routes = [Route(problem.vehicles[kind].id, [Stop(ticks.visits[v].id) for v in visits]) for kind, visits in plan]
    served = {stop.id for route in routes for stop in route.visits}
    served |= spared(problem, served)
    return Solution(routes, [visit.id for visit in problem.visits if visit.id not in served])


def run_one(problem: Problem, solver: str, seconds: float, seed: int, path: Path | None = None) -> Outcome:
    """A peer's budget starts once its model is built, and ours before. kayros reads the problem's file itself."""
    if solver == OURS:
        solution = sdtn_vrp.solve(problem, seconds, seed=seed)
        if solution.interrupted:
            raise KeyboardInterrupt
    elif PEERS[solver] is kayros:
        solution = untimed(ticks := Ticks.read(problem), kayros.solve(ticks, path, seconds, seed))
    else:
        solution = untimed(ticks := Ticks.read(problem), PEERS[solver].solve(ticks, seconds, seed))
    return judged(problem, solution)


def judged(problem: Problem, solution: Solution, rule: RuleFunction | None = None) -> Outcome:
    verdict = sdtn_vrp.check(problem, solution, rule=rule)
    out = [own for own in lost(problem, set(solution.unassigned)) if own.prize is None]
    note = "invalid" if verdict.faults else f"{len(out)} out" if out else ""
    return Outcome(solution, None, note) if note else Outcome(solution, verdict.cost, "", len(solution.routes))


@contextlib.contextmanager
def processes(jobs: int) -> Iterator[Executor | None]:
    if jobs == 1:
        yield None
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        yield pool


def _key(case: Case, solver: str, seconds: float, seed: int) -> tuple[object, ...]:
    """A peer's result holds whatever becomes of our code, and OR-Tools takes no seed."""
    version = our_version() if solver == OURS else importlib.metadata.version(solver)
    return solver, version, case.digest, float(seconds), 0 if PEERS.get(solver) is or_tools else seed


def run_all(
    batch: Sequence[Case], peers: Sequence[str], seconds: float, seed: int, executor: Executor | None, store: Store
) -> Iterator[tuple[Case, str, Outcome]]:
    """Yields each run as it ends. One that the store has is not made again, and comes without its routes."""
    runs = []
    for case in batch:
        for solver in (OURS, *(peer for peer in peers if PEERS[peer].supports(Ticks.read(case.problem)))):
            if stored := store.get(*_key(case, solver, seconds, seed)):
                yield case, solver, Outcome(Solution(()), *stored)
            else:
                runs.append((case, solver))
    for case, solver, outcome in _run_each(runs, seconds, seed, executor):
        if not outcome.note.startswith(_FAILED):
            store.put([outcome.cost, outcome.note, outcome.vehicles], *_key(case, solver, seconds, seed))
        yield case, solver, outcome


def _run_each(
    runs: Sequence[tuple[Case, str]], seconds: float, seed: int, executor: Executor | None
) -> Iterator[tuple[Case, str, Outcome]]:
    """A run that fails on the executor is reported as failed, and the rest go on."""
    if executor is None:
        yield from ((case, name, run_one(case.problem, name, seconds, seed, case.path)) for case, name in runs)
        return
    futures = {executor.submit(run_one, own.problem, name, seconds, seed, own.path): (own, name) for own, name in runs}
    try:
        for future in as_completed(futures):
            error = future.exception()
            if isinstance(error, ImportError):
                raise error
            yield *futures[future], Outcome(Solution(()), None, f"{_FAILED}{error!r}") if error else future.result()
    finally:
        for future in futures:
            future.cancel()


def table(batch: Sequence[Case], outcomes: dict[str, dict[str, Outcome]]) -> list[Row]:
    return [_row(case, outcomes[case.name]) for case in batch if case.name in outcomes]


def _row(case: Case, outcomes: dict[str, Outcome]) -> Row:
    """Where the fewest vehicles are best, costs are compared only between equal fleets."""
    by_fleet = case.problem.fewest_vehicles
    row: dict[str, Any] = {"instance": case.name}
    row |= {"best known vehicles": case.best_vehicles} if case.best_vehicles else {}
    row |= {"best known": case.best_known} if case.best_known else {}
    for solver, outcome in ((solver, outcomes[solver]) for solver in (OURS, *PEERS) if solver in outcomes):
        row |= {f"{solver} vehicles": outcome.vehicles} if by_fleet else {}
        row[solver] = outcome.note or outcome.cost
        if case.best_known:
            comparable = case.best_vehicles in (None, outcome.vehicles)
            row[f"{solver} gap %"] = excess(outcome.cost if comparable else None, case.best_known)
    if ours := outcomes.get(OURS):
        peers = [peer for peer in outcomes.values() if peer is not ours]
        if rivals := [peer.cost for peer in peers if peer.cost and (peer.vehicles == ours.vehicles or not by_fleet)]:
            row["vs best peer %"] = excess(ours.cost, min(rivals))
    return row


def beats_best_known(case: Case, outcome: Outcome) -> bool:
    if outcome.cost is None or case.best_known is None or not outcome.solution.routes:
        return False
    if case.best_vehicles not in (None, outcome.vehicles):
        return len(outcome.solution.routes) < (case.best_vehicles or 0)
    return outcome.cost < case.best_known - _PUBLISHED_ROUNDING


def with_record(case: Case, outcome: Outcome) -> Case:
    return replace(case, best_known=outcome.cost, best_vehicles=case.best_vehicles and outcome.vehicles)


def excess(cost: float | None, reference: float) -> float | None:
    return None if cost is None else round(100 * (cost / reference - 1), 3) + 0.0


def means(rows: Sequence[Row]) -> list[str]:
    notes = []
    for column in dict.fromkeys(key for row in rows for key in row if key.endswith(("%", "vehicles"))):
        if values := [row[column] for row in rows if row.get(column) is not None]:
            gaps = f"mean {statistics.mean(values):.3f}, worst {max(values):.3f}"
            summary = gaps if column.endswith("%") else f"{sum(values)} in all"
            notes.append(f"{column}: {summary} ({len(values)} of {len(rows)})")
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
