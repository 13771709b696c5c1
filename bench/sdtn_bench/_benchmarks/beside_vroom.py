"""Our routes in the time that VROOM takes, compared in its order: priority, tasks served, cost."""

import statistics
from collections.abc import Sequence
from pathlib import Path

import sdtn_vrp
from sdtn_bench._common.tables import Row
from sdtn_bench._peers import vroom
from sdtn_vrp import Problem, Solution

_FIGURES = ("priority out", "tasks out", "cost")


def _figures(problem: Problem, solution: Solution, solver: str) -> tuple[float, ...]:
    verdict, out = sdtn_vrp.check(problem, solution), set(solution.unassigned)
    if verdict.cost is None or verdict.faults:
        raise ValueError(f"{problem.name}: the solution of {solver} is invalid: {verdict.faults[0]}")
    return sum(visit.priority for visit in problem.visits if visit.id in out), len(out), verdict.cost


def compare(path: Path, seed: int) -> Row:
    problem = sdtn_vrp.read(path)
    answer, seconds = vroom.solve(path, problem)
    solution = sdtn_vrp.solve(problem, seconds, seed=seed)
    if solution.interrupted:
        raise KeyboardInterrupt
    ours, theirs = _figures(problem, solution, "sdtn"), _figures(problem, answer, "VROOM")
    row: Row = {"instance": path.stem, "seconds": seconds}
    for solver, figures in (("sdtn", ours), ("vroom", theirs)):
        row = {**row, **{f"{solver} {name}": figure for name, figure in zip(_FIGURES, figures, strict=True)}}
    verdict = "better" if ours < theirs else "worse" if ours > theirs else "equal"
    return {**row, "sdtn is": verdict, "cost %": 100 * (ours[2] / theirs[2] - 1) if theirs[2] else None}


def notes(rows: Sequence[Row]) -> list[str]:
    costed = [row for row in rows if row["cost %"] is not None]
    level = [row for row in costed if all(row[f"sdtn {name}"] == row[f"vroom {name}"] for name in _FIGURES[:2])]
    return [
        f"cost %: mean {statistics.mean(row['cost %'] for row in own):.3f} on {len(own)} {which}"
        for own, which in ((costed, "in all"), (level, "where both leave out as much"))
        if own
    ]
