"""Summarises the table of a suite, whose rows `routing.table` makes, as one row for the manual."""

import statistics
from collections.abc import Sequence

from sdtn_bench._benchmarks.routing import OURS, PEERS
from sdtn_bench._common.tables import Row


def _values(rows: Sequence[Row], column: str) -> list[float]:
    """Returns the numbers in this column, and skips the rows that have none there."""
    return [row[column] for row in rows if isinstance(row.get(column), int | float)]


def _mean(values: Sequence[float], runs: int) -> str:
    """Returns the mean as a signed percentage, followed by "on N" if the number N of values is below `runs`."""
    return f"{round(statistics.mean(values), 2) + 0.0:+.2f}%" + (f" on {len(values)}" if len(values) < runs else "")


def _of_solver(rows: Sequence[Row], solver: str) -> str:
    """Returns the text of one solver's cell, such as "52 vehicles to 50, +0.31%, 2 incomplete".

    The parts are its total of vehicles against the best-known total, its mean gap to the best-known costs, and the
    number of its runs that have a note in place of a cost. Each part appears only where it applies. If none does, the
    text is "all served".
    """
    solver_rows, parts = [row for row in rows if solver in row], []
    complete_rows = [row for row in solver_rows if not isinstance(row[solver], str)]
    if fleets := _values(complete_rows, f"{solver} vehicles"):
        best_known_fleets = _values(complete_rows, "best known vehicles")
        parts.append(
            f"{sum(fleets)} vehicles"
            + (f" to {sum(best_known_fleets)}" if len(best_known_fleets) == len(fleets) else "")
        )
    if gaps := _values(complete_rows, f"{solver} gap %"):
        parts.append(_mean(gaps, len(rows)))
    if len(complete_rows) < len(solver_rows):
        parts.append(f"{len(solver_rows) - len(complete_rows)} incomplete")
    return ", ".join(parts) or "all served"


def summary(suite: str, seconds: float, rows: Sequence[Row]) -> Row:
    """Returns the suite's row, with our results, each peer's, and our excess over the best peer's cost."""
    peers = [f"{peer}: {_of_solver(rows, peer)}" for peer in PEERS if any(peer in row for row in rows)]
    row: Row = {"suite": suite, "runs": len(rows), "time": f"{seconds:g} s", OURS: _of_solver(rows, OURS)}
    if peers:
        row["peer"] = "; ".join(peers)
    if excesses := _values(rows, "vs best peer %"):
        row["ours over the peer's"] = f"{_mean(excesses, len(rows))}, at worst {_mean([max(excesses)], 1)}"
    return row
