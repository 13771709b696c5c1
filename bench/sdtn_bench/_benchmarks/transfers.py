"""Compares our routes with transfers to published costs and to our routes without them, for `sdtn-bench transfers`.

In a transfer, one vehicle drops a shipment at a transfer point, and another collects it there.
"""

import csv
import dataclasses
import math
from collections import Counter
from pathlib import Path

import sdtn_vrp
from sdtn_bench._benchmarks import routing
from sdtn_bench._common.memory import peak_mib
from sdtn_bench._common.tables import Row
from sdtn_vrp import Problem, Solution, Transfer

_TOLERANCE = 1e-3  # The published costs come from a numerical solver, and are inexact in their fifth decimal.


def published(folder: Path, is_proven: bool) -> list[tuple[Path, float]]:
    """Returns the path and the published cost of instances that the folder's `best.csv` lists.

    With `is_proven`, they are the instances whose cost is a proven optimum, which any text in the column "optimal"
    marks. Without it, they are all the others. A cost is infinite if no solution is known.
    """
    table = folder / "best.csv"
    with table.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file)
        try:
            chosen_rows = (row for row in rows if bool(row["optimal"]) == is_proven)
            return [(folder / f"{row['instance']}.txt", float(row["cost"])) for row in chosen_rows]
        except (KeyError, TypeError, ValueError, csv.Error):
            cause = "expected the columns instance, cost and optimal"
            raise ValueError(f"{table}, line {rows.line_num}: {cause}") from None


def _count_transfers(solution: Solution) -> int:
    """Returns the number of transfers, which is how often a shipment is dropped at a transfer point."""
    return sum(len(stop.drop) for route in solution.routes for stop in route.visits)


def _stops_again(solution: Solution) -> bool:
    """Returns whether any vehicle stops more than once at one transfer point, which the published costs don't allow.

    Consecutive stops at a point, such as a drop and then a collection after a wait, count as one.
    """
    for route in solution.routes:
        stop_ids = (stop.id for k, stop in enumerate(route.visits) if k == 0 or route.visits[k - 1].id != stop.id)
        if any(count > 1 for count in Counter(stop_ids).values()):
            return True
    return False


def beside_published(path: Path, cost: float, seconds: float, seed: int) -> Row:
    """Solves the instance in this file, and returns a row that compares our cost with the published `cost`."""
    ours = routing.run_one(sdtn_vrp.read(path), routing.OURS, seconds, seed)
    published_cost = cost if math.isfinite(cost) else None
    return {
        "instance": path.stem,
        "published": published_cost,
        "sdtn": ours.note or ours.cost,
        "gap %": published_cost and routing.excess(ours.cost, published_cost),
        "no costlier": "yes" if ours.cost is not None and ours.cost <= cost + _TOLERANCE else "no",
        "transfers": _count_transfers(ours.solution),
        "stops again": "yes" if _stops_again(ours.solution) else "no",
    }


def counts(rows: list[Row]) -> list[str]:
    """Returns notes that count the rows that are no costlier than published, and those where a vehicle stops again."""
    return [f"{key}: {sum(row[key] == 'yes' for row in rows)} of {len(rows)}" for key in ("no costlier", "stops again")]


def at_the_depot(problem: Problem) -> Problem:
    """Returns the problem with one transfer point, at the start of its first vehicle."""
    return dataclasses.replace(problem, transfers=[Transfer("depot", problem.vehicles[0].start or 0)])


def beside_direct(problem: Problem, seconds: float, seed: int) -> Row:
    """Solves the problem without its transfer points and with them, and returns a row that compares the costs."""
    direct = routing.run_one(dataclasses.replace(problem, transfers=()), routing.OURS, seconds, seed)
    ours = routing.run_one(problem, routing.OURS, seconds, seed)
    return {
        "instance": problem.name,
        "direct": direct.note or direct.cost,
        "with transfers": ours.note or ours.cost,
        "change %": direct.cost and routing.excess(ours.cost, direct.cost),
        "transfers": _count_transfers(ours.solution),
    }


def between_towns(seconds: float, seed: int) -> Row:
    """Returns the row of `beside_direct` for 1,000 generated shipments between four towns, with the peak memory.

    Call it in a new process, since the peak is that of the whole process.
    """
    problem = sdtn_vrp.generate(1000, share=0, towns=4, transfers=1, seed=seed)
    return beside_direct(problem, seconds, seed) | {"peak memory (MiB)": peak_mib()}
