"""Compares the quality of our routes with that of the peers (other solvers) and with the best-known costs.

All solvers get the same time, and `sdtn_vrp.check` judges all their solutions. A run is one solver on one `Case`, which
is a problem with its best-known result, and gives an `Outcome`. This file makes the runs and the rows of their table
for `sdtn-bench routing`. Other benchmarks use its helpers too.
"""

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
from sdtn_vrp._model.alternatives import needless_alternatives, stakes_lost
from sdtn_vrp._model.rule import RuleFunction
from sdtn_vrp._ticks import Ticks

OURS = "sdtn"  # This is our solver's name in tables and in stored results.
# This maps the name of each peer's package to our adapter, a module with the functions `supports` and `solve`.
PEERS: dict[str, Any] = {"pyvrp": pyvrp, "ortools": or_tools, "kayros": kayros}
_PUBLISHED_ROUNDING = 0.005  # A published cost may be off by this much, since it is rounded.
_FAILED = "failed: "  # This begins the note of a run that raised an exception.


@dataclass(frozen=True)
class Outcome:
    """An `Outcome` holds the solution of one run, and the checker's verdict on it."""

    solution: Solution
    cost: float | None  # This is None unless the solution is valid and serves every visit that has no prize.
    # This says why there is no cost: "invalid", "3 out" if three required visits are unassigned, or a text that begins
    # with `_FAILED`. Otherwise it is empty.
    note: str
    vehicles: int | None = None  # This is the number of routes, or None if there is no cost.


def untimed(ticks: Ticks, routes: Routing) -> Solution:
    """Returns a peer's routes as a solution without times. Each route is the index of a vehicle and those of its stops.

    A visit on no route is listed as unassigned, unless one of its alternatives is served.
    """
    problem = ticks.problem
    named_routes = [
        Route(problem.vehicles[kind].id, [Stop(ticks.visits[v].id) for v in visits]) for kind, visits in routes
    ]
    served = {stop.id for route in named_routes for stop in route.visits}
    served |= needless_alternatives(problem, served)
    return Solution(named_routes, [visit.id for visit in problem.visits if visit.id not in served])


def _with_starts(ticks: Ticks, answer: or_tools.Answer) -> Solution:
    """Returns OR-Tools' answer as a solution, with the starts that it has of routes and stops."""
    solution, routes = untimed(ticks, answer.routes), []
    if not answer.starts:
        return solution
    for route, (departure, *starts) in zip(solution.routes, answer.starts, strict=True):
        stops = [Stop(stop.id, start / ticks.scale) for stop, start in zip(route.visits, starts, strict=True)]
        routes.append(Route(route.vehicle, stops, start=departure / ticks.scale))
    return replace(solution, routes=routes)


def run_one(problem: Problem, solver: str, seconds: float, seed: int, path: Path | None = None) -> Outcome:
    """Solves the problem with our solver or with the named peer, and returns the checked outcome.

    A peer's time starts once its model is built, whereas ours includes the set-up. `path` is the problem's file, which
    only kayros needs, since it reads the file itself.
    """
    if solver == OURS:
        solution = sdtn_vrp.solve(problem, seconds, seed=seed)
        if solution.interrupted:
            raise KeyboardInterrupt
    elif PEERS[solver] is kayros:
        solution = untimed(ticks := Ticks.read(problem), kayros.solve(ticks, path, seconds, seed))
    elif PEERS[solver] is or_tools:
        solution = _with_starts(ticks := Ticks.read(problem), or_tools.solve(ticks, seconds, seed))
    else:
        solution = untimed(ticks := Ticks.read(problem), PEERS[solver].solve(ticks, seconds, seed))
    return judged(problem, solution)


def judged(problem: Problem, solution: Solution, rule: RuleFunction | None = None) -> Outcome:
    """Checks a solution, also against the user's `rule` if there is one, and returns it as an outcome.

    The outcome has a note and no cost if the solution is invalid or leaves out a required visit.
    """
    verdict = sdtn_vrp.check(problem, solution, rule=rule)
    # A stake is a visit, or a list of alternatives of which one should be served. It is required if it has no prize.
    required_out = [stake for stake in stakes_lost(problem, set(solution.unassigned)) if stake.prize is None]
    note = "invalid" if verdict.faults else f"{len(required_out)} out" if required_out else ""
    return Outcome(solution, None, note) if note else Outcome(solution, verdict.cost, "", len(solution.routes))


@contextlib.contextmanager
def processes(jobs: int) -> Iterator[Executor | None]:
    """Yields a pool of `jobs` new processes, or None if `jobs` is 1, in which case the caller does the work itself."""
    if jobs == 1:
        yield None
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        yield pool


def _key(case: Case, solver: str, seconds: float, seed: int) -> tuple[object, ...]:
    """Returns the key under which a run's result is stored.

    A peer's key has the peer's version and not ours, so its result stays valid when our code changes. OR-Tools takes no
    seed, so all seeds share one key for it.
    """
    version = our_version() if solver == OURS else importlib.metadata.version(solver)
    return solver, version, case.digest, float(seconds), 0 if PEERS.get(solver) is or_tools else seed


def run_all(
    batch: Sequence[Case], peers: Sequence[str], seconds: float, seed: int, executor: Executor | None, store: Store
) -> Iterator[tuple[Case, str, Outcome]]:
    """Runs our solver and each peer on every case, and yields (case, solver, outcome) as each run ends.

    A peer runs only on the cases that it supports. A run that is in the store is not repeated, and its outcome has no
    routes. Each new result is stored, unless its run failed.
    """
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
    """Makes these runs, and yields (case, solver, outcome) as each ends. Without an executor, they run in this process.

    A run that raises an exception on the executor gets a note that it failed, and the rest go on. An ImportError is
    raised again and ends them all, as any exception does without an executor.
    """
    if executor is None:
        yield from ((case, solver, run_one(case.problem, solver, seconds, seed, case.path)) for case, solver in runs)
        return
    futures = {
        executor.submit(run_one, case.problem, solver, seconds, seed, case.path): (case, solver)
        for case, solver in runs
    }
    try:
        for future in as_completed(futures):
            error = future.exception()
            if isinstance(error, ImportError):
                raise error
            outcome = Outcome(Solution(()), None, f"{_FAILED}{error!r}") if error else future.result()
            yield *futures[future], outcome
    finally:
        for future in futures:
            future.cancel()


def table(batch: Sequence[Case], outcomes: dict[str, dict[str, Outcome]]) -> list[Row]:
    """Returns a row for each case that has an outcome so far. `outcomes` goes by case name and then by solver."""
    return [_row(case, outcomes[case.name]) for case in batch if case.name in outcomes]


def _row(case: Case, outcomes: dict[str, Outcome]) -> Row:
    """Returns the row of one case, with each solver's cost, its gap to the best-known cost, and ours to the best peer.

    Where the fewest vehicles come first, costs are compared only between solutions with equally many vehicles.
    """
    counts_vehicles = case.problem.fewest_vehicles
    row: dict[str, Any] = {"instance": case.name}
    if case.best_vehicles:
        row["best known vehicles"] = case.best_vehicles
    if case.best_known:
        row["best known"] = case.best_known
    for solver, outcome in ((solver, outcomes[solver]) for solver in (OURS, *PEERS) if solver in outcomes):
        if counts_vehicles:
            row[f"{solver} vehicles"] = outcome.vehicles
        row[solver] = outcome.note or outcome.cost
        if case.best_known:
            comparable = case.best_vehicles in (None, outcome.vehicles)
            row[f"{solver} gap %"] = excess(outcome.cost if comparable else None, case.best_known)
    if ours := outcomes.get(OURS):
        peers = [peer for peer in outcomes.values() if peer is not ours]
        if counts_vehicles:
            peers = [peer for peer in peers if peer.vehicles == ours.vehicles]
        if peer_costs := [peer.cost for peer in peers if peer.cost]:
            row["vs best peer %"] = excess(ours.cost, min(peer_costs))
    return row


def beats_best_known(case: Case, outcome: Outcome) -> bool:
    """Returns whether the outcome is better than the best-known result, by vehicles first where those count.

    An outcome from the store never is, since it has no routes that could be saved.
    """
    if outcome.cost is None or case.best_known is None or not outcome.solution.routes:
        return False
    if case.best_vehicles not in (None, outcome.vehicles):
        return len(outcome.solution.routes) < (case.best_vehicles or 0)
    return outcome.cost < case.best_known - _PUBLISHED_ROUNDING


def with_record(case: Case, outcome: Outcome) -> Case:
    """Returns the case with this outcome as its best-known result."""
    return replace(case, best_known=outcome.cost, best_vehicles=case.best_vehicles and outcome.vehicles)


def excess(cost: float | None, reference: float) -> float | None:
    """Returns the percentage by which the cost exceeds the reference, or None if the cost is None."""
    return None if cost is None else round(100 * (cost / reference - 1), 3) + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def means(rows: Sequence[Row]) -> list[str]:
    """Returns notes for a table: the mean and the worst of each column of percentages, and each total of vehicles."""
    notes = []
    for column in dict.fromkeys(key for row in rows for key in row if key.endswith(("%", "vehicles"))):
        if values := [row[column] for row in rows if row.get(column) is not None]:
            gaps = f"mean {statistics.mean(values):.3f}, worst {max(values):.3f}"
            summary = gaps if column.endswith("%") else f"{sum(values)} in all"
            notes.append(f"{column}: {summary} ({len(values)} of {len(rows)})")
    return notes


def _solve_large(visits: int, seconds: float, seed: int) -> Row:
    """Generates and solves a problem with this many visits, and returns a row with its times and the peak memory."""
    # One customer in 19 gets a second visit that is linked to its first, so two visits in 20 are linked.
    problem = sdtn_vrp.generate(visits - visits // 20, share=1 / 19, seed=seed)
    started, all_served_times = time.monotonic(), list[float]()

    def watch(progress: sdtn_vrp.Progress) -> None:
        if not progress.unassigned:
            all_served_times.append(progress.elapsed)

    solution = sdtn_vrp.solve(problem, seconds, seed=seed, callback=watch)
    return {
        "visits": len(problem.visits),
        "linked": 2 * len(problem.links),
        "all served after (s)": min(all_served_times, default=None),
        "returned after (s)": time.monotonic() - started,
        "iterations": solution.iterations,
        "valid": "yes" if sdtn_vrp.check(problem, solution).valid else "no",
        "peak memory (MiB)": peak_mib(),
    }


def large(visits: int, seconds: float, seed: int) -> list[Row]:
    """Solves a generated problem, a tenth of whose visits are linked, in a new process. Returns a one-row table."""
    return [in_new_process(_solve_large, visits, seconds, seed)]


def large_week(visits: int, drivers: int, seconds: float, seed: int) -> list[Row]:
    """Solves a generated week, and then the same week without its rules on people. Returns a row for each."""
    week = sdtn_vrp.generate(visits, drivers=drivers, seed=seed)
    plain_visits = [replace(visit, cost_by_driver=None) for visit in week.visits]
    problems = {"all": week, "none": replace(week, visits=plain_visits, links=(), series=(), drivers=())}
    outcomes = {rules: run_one(problem, OURS, seconds, seed) for rules, problem in problems.items()}
    rows = list[Row]()
    for rules, outcome in outcomes.items():
        driver_of = {vehicle.id: vehicle.driver for vehicle in week.vehicles}
        face = {stop.id: driver_of[route.vehicle] for route in outcome.solution.routes for stop in route.visits}
        face_counts = [len({face[name] for name in series.visits if name in face}) for series in week.series]
        rows.append(
            {
                "rules on people": rules,
                "visits": visits,
                "drivers": drivers,
                "served": outcome.note or "all",
                "patients with one driver %": 100 * face_counts.count(1) / len(face_counts),
                "iterations": outcome.solution.iterations,
                "of those without": outcome.solution.iterations / max(outcomes["none"].solution.iterations, 1),
            }
        )
    return rows
