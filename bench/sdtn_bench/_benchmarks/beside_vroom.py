"""Our routes in the time that VROOM takes, compared in its order: priority, tasks served, cost."""

import json
import random
import statistics
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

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


def _add_setups(document: dict[str, Any]) -> None:
    """Half of the vehicles are quick, half of the tasks have a set-up, and a break needs at most half a load."""
    rng = random.Random(0)
    for number, vehicle in enumerate(document["vehicles"]):
        vehicle["type"] = "quick" if number % 2 else "usual"
        for pause in vehicle.get("breaks", ()) if "capacity" in vehicle else ():
            pause["max_load"] = [amount // 2 for amount in vehicle["capacity"]]
    steps = (shipment[end] for shipment in document.get("shipments", ()) for end in ("pickup", "delivery"))
    for task in (task for task in (*document.get("jobs", ()), *steps) if rng.random() < 0.5):
        task["setup"] = rng.choice([60, 180, 300])
        task["setup_per_type"] = {"quick": task["setup"] // 2}
        task["service_per_type"] = {"quick": task.get("service", 0) // 2}


def compare_with_setups(path: Path, seed: int) -> Row:
    document = json.loads(path.read_text())
    _add_setups(document)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, path.name).write_text(json.dumps(document))
        return compare(Path(folder, path.name), seed)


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


def _level(rows: Sequence[Row]) -> list[Row]:
    """Those where both leave out as much."""
    return [row for row in rows if all(row[f"sdtn {name}"] == row[f"vroom {name}"] for name in _FIGURES[:2])]


def notes(rows: Sequence[Row]) -> list[str]:
    costed = [row for row in rows if row["cost %"] is not None]
    return [
        f"cost %: mean {statistics.mean(row['cost %'] for row in own):.3f} on {len(own)} {which}"
        for own, which in ((costed, "in all"), (_level(costed), "where both leave out as much"))
        if own
    ]


def summary(suite: str, rows: Sequence[Row]) -> Row:
    verdicts, seconds = Counter(row["sdtn is"] for row in rows), [row["seconds"] for row in rows]
    ours, theirs = (sum(row[f"{solver} tasks out"] for row in rows) for solver in ("sdtn", "vroom"))
    costs = [row["cost %"] for row in _level(rows) if row["cost %"] is not None]
    parts = [f"{statistics.mean(costs):+.2f}% on {len(costs)}"] if costs else []
    return {
        "suite": suite,
        "runs": len(rows),
        "time": f"{min(seconds):.0f} s to {max(seconds):.0f} s",
        "sdtn": f"{ours} tasks out",
        "peer": f"vroom: {theirs} tasks out",
        "ours over the peer's": ", ".join([*parts, *(f"{word} on {count}" for word, count in verdicts.items())]),
    }
