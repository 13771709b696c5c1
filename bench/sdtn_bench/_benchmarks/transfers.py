"""Transfers: beside published costs, and beside our own search without them."""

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

_TOLERANCE = 1e-3  # the published costs are a solver's, and differ in their fifth decimal


def published(folder: Path, is_proven: bool) -> list[tuple[Path, float]]:
    """The instances whose cost is a proven optimum, or the others. It is infinite where no solution is known."""
    table = folder / "best.csv"
    with table.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file)
        try:
            return [
                (folder / f"{r['instance']}.txt", float(r["cost"])) for r in rows if bool(r["optimal"]) == is_proven
            ]
        except (KeyError, TypeError, ValueError, csv.Error):
            raise ValueError(
                f"{table}, line {rows.line_num}: expected the columns instance, cost and optimal"
            ) from None


def _changes(solution: Solution) -> int:
    return sum(len(stop.drop) for route in solution.routes for stop in route.visits)


def _stops_again(solution: Solution) -> bool:
    """Waiting at a point between a drop and a collection is one stop."""
    return any(
        count > 1
        for route in solution.routes
        for count in Counter(
            stop.id for k, stop in enumerate(route.visits) if k == 0 or route.visits[k - 1].id != stop.id
        ).values()
    )


def beside_published(path: Path, cost: float, seconds: float, seed: int) -> Row:
    ours = routing.run_one(sdtn_vrp.read(path), routing.OURS, seconds, seed)
    known = cost if math.isfinite(cost) else None
    return {
        "instance": path.stem,
        "published": known,
        "sdtn": ours.note or ours.cost,
        "gap %": known and routing.excess(ours.cost, known),
        "no costlier": "yes" if ours.cost is not None and ours.cost <= cost + _TOLERANCE else "no",
        "transfers": _changes(ours.solution),
        "stops again": "yes" if _stops_again(ours.solution) else "no",
    }


def counts(rows: list[Row]) -> list[str]:
    return [f"{key}: {sum(row[key] == 'yes' for row in rows)} of {len(rows)}" for key in ("no costlier", "stops again")]


def at_the_depot(problem: Problem) -> Problem:
    return dataclasses.replace(problem, transfers=[Transfer("depot", problem.vehicles[0].start or 0)])


def beside_direct(problem: Problem, seconds: float, seed: int) -> Row:
    direct, ours = (
        routing.run_one(own, routing.OURS, seconds, seed)
        for own in (dataclasses.replace(problem, transfers=()), problem)
    )
    return {
        "instance": problem.name,
        "direct": direct.note or direct.cost,
        "with transfers": ours.note or ours.cost,
        "change %": direct.cost and routing.excess(ours.cost, direct.cost),
        "transfers": _changes(ours.solution),
    }


def between_towns(seconds: float, seed: int) -> Row:
    """For a process of its own."""
    problem = sdtn_vrp.generate(1000, share=0, towns=4, transfers=1, seed=seed)
    return beside_direct(problem, seconds, seed) | {"peak memory (MiB)": peak_mib()}
