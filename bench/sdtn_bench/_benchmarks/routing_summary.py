"""A suite's results as one row, for the manual."""

import statistics
from collections.abc import Sequence

from sdtn_bench._benchmarks.routing import OURS, PEERS
from sdtn_bench._common.tables import Row


def _values(rows: Sequence[Row], column: str) -> list[float]:
    return [row[column] for row in rows if isinstance(row.get(column), int | float)]


def _mean(values: Sequence[float], runs: int) -> str:
    return f"{round(statistics.mean(values), 2) + 0.0:+.2f}%" + (f" on {len(values)}" if len(values) < runs else "")


def _of_solver(rows: Sequence[Row], solver: str) -> str:
    ran, parts = [row for row in rows if solver in row], []
    complete = [row for row in ran if not isinstance(row[solver], str)]
    if fleets := _values(complete, f"{solver} vehicles"):
        known = _values(complete, "best known vehicles")
        parts.append(f"{sum(fleets)} vehicles" + (f" to {sum(known)}" if len(known) == len(fleets) else ""))
    if gaps := _values(complete, f"{solver} gap %"):
        parts.append(_mean(gaps, len(rows)))
    if len(complete) < len(ran):
        parts.append(f"{len(ran) - len(complete)} incomplete")
    return ", ".join(parts) or "all served"


def summary(suite: str, seconds: float, rows: Sequence[Row]) -> Row:
    peers = [f"{peer}: {_of_solver(rows, peer)}" for peer in PEERS if any(peer in row for row in rows)]
    row: Row = {"suite": suite, "runs": len(rows), "time": f"{seconds:g} s", OURS: _of_solver(rows, OURS)}
    row |= {"peer": "; ".join(peers)} if peers else {}
    if ahead := _values(rows, "vs best peer %"):
        row["ours over the peer's"] = f"{_mean(ahead, len(rows))}, at worst {_mean([max(ahead)], 1)}"
    return row
