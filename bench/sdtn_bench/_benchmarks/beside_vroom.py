"""Compares our routes with VROOM's, for the suites `vroom` and `vroom-setups` of `sdtn-bench routing`.

VROOM runs until it is done, and we get the time that it took. Solutions are ranked in VROOM's order: by the priority
that they leave out, then by the number of tasks (visits) that they leave out, and then by cost.
"""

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
    """Returns the priority left out, the number of tasks left out, and the cost of a solution. Less is better.

    Raises ValueError, which names the `solver`, if the solution is invalid.
    """
    verdict, unassigned = sdtn_vrp.check(problem, solution), set(solution.unassigned)
    if verdict.cost is None or verdict.faults:
        raise ValueError(f"{problem.name}: the solution of {solver} is invalid: {verdict.faults[0]}")
    return sum(visit.priority for visit in problem.visits if visit.id in unassigned), len(unassigned), verdict.cost


def _add_setups(document: dict[str, Any]) -> None:
    """Adds set-ups, vehicle types and load limits for breaks to a VROOM problem, in place.

    Every second vehicle is "quick", and takes half the time for set-up and service at the tasks that get a set-up,
    which are a random half. A break may be taken only with at most half of the vehicle's capacity on board.
    """
    rng = random.Random(0)
    for number, vehicle in enumerate(document["vehicles"]):
        vehicle["type"] = "quick" if number % 2 else "usual"
        if "capacity" in vehicle:
            for pause in vehicle.get("breaks", ()):
                pause["max_load"] = [amount // 2 for amount in vehicle["capacity"]]
    steps = (shipment[end] for shipment in document.get("shipments", ()) for end in ("pickup", "delivery"))
    for task in (task for task in (*document.get("jobs", ()), *steps) if rng.random() < 0.5):
        task["setup"] = rng.choice([60, 180, 300])
        task["setup_per_type"] = {"quick": task["setup"] // 2}
        task["service_per_type"] = {"quick": task.get("service", 0) // 2}


def compare_with_setups(path: Path, seed: int) -> Row:
    """Returns the row of `compare` for a copy of the problem that `_add_setups` has changed."""
    document = json.loads(path.read_text())
    _add_setups(document)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, path.name).write_text(json.dumps(document))
        return compare(Path(folder, path.name), seed)


def compare(path: Path, seed: int) -> Row:
    """Solves the problem with VROOM and then with our solver for the same time, and returns a row with both results."""
    problem = sdtn_vrp.read(path)
    peer_solution, seconds = vroom.solve(path, problem)
    solution = sdtn_vrp.solve(problem, seconds, seed=seed)
    if solution.interrupted:
        raise KeyboardInterrupt
    our_figures, peer_figures = _figures(problem, solution, "sdtn"), _figures(problem, peer_solution, "VROOM")
    row: Row = {"instance": path.stem, "seconds": seconds}
    for solver, figures in (("sdtn", our_figures), ("vroom", peer_figures)):
        row = {**row, **{f"{solver} {name}": figure for name, figure in zip(_FIGURES, figures, strict=True)}}
    verdict = "better" if our_figures < peer_figures else "worse" if our_figures > peer_figures else "equal"
    return {
        **row,
        "sdtn is": verdict,
        "cost %": 100 * (our_figures[2] / peer_figures[2] - 1) if peer_figures[2] else None,
    }


def _comparable(rows: Sequence[Row]) -> list[Row]:
    """Returns the rows in which both solvers leave out the same priority and number of tasks, so that costs compare."""
    return [row for row in rows if all(row[f"sdtn {name}"] == row[f"vroom {name}"] for name in _FIGURES[:2])]


def notes(rows: Sequence[Row]) -> list[str]:
    """Returns lines with our mean excess over VROOM's cost: on all rows, and on those that `_comparable` keeps."""
    rows_with_cost = [row for row in rows if row["cost %"] is not None]
    return [
        f"cost %: mean {statistics.mean(row['cost %'] for row in subset):.3f} on {len(subset)} {label}"
        for subset, label in ((rows_with_cost, "in all"), (_comparable(rows_with_cost), "where both leave out as much"))
        if subset
    ]


def summary(suite: str, rows: Sequence[Row]) -> Row:
    """Returns one row for the manual that summarises the suite's rows."""
    verdicts, seconds = Counter(row["sdtn is"] for row in rows), [row["seconds"] for row in rows]
    our_tasks_out, peer_tasks_out = (sum(row[f"{solver} tasks out"] for row in rows) for solver in ("sdtn", "vroom"))
    costs = [row["cost %"] for row in _comparable(rows) if row["cost %"] is not None]
    parts = [f"{statistics.mean(costs):+.2f}% on {len(costs)}"] if costs else []
    return {
        "suite": suite,
        "runs": len(rows),
        "time": f"{min(seconds):.0f} s to {max(seconds):.0f} s",
        "sdtn": f"{our_tasks_out} tasks out",
        "peer": f"vroom: {peer_tasks_out} tasks out",
        "ours over the peer's": ", ".join([*parts, *(f"{word} on {count}" for word, count in verdicts.items())]),
    }
