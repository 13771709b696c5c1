"""Results as tables on standard output, and as JSON."""

import json
import platform
import statistics
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sdtn._io import files, writing
from sdtn._io.terminal import printable

Row = dict[str, Any]


def machine() -> str:
    cpus = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    model = next((line.partition(":")[2].strip() for line in cpus if line.startswith("model name")), platform.machine())
    return f"{model}, {platform.system()}, Python {platform.python_version()}"


def cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:,.1f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else printable(str(value))


def show(title: str, rows: Sequence[Row], notes: Iterable[str] = ()) -> None:
    """A Markdown table, however narrow the terminal is."""
    table = Table(box=box.MARKDOWN)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    for column in columns:
        numeric = any(isinstance(row.get(column), int | float) for row in rows)
        table.add_column(Text(column), justify="right" if numeric else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(cell(row.get(column))) for column in columns))
    console = Console(width=10_000)
    with console.capture() as captured:
        console.print(table)
    lines = [line.rstrip() for line in captured.get().splitlines() if line.strip()]
    print(printable(title), "", *lines, "", *map(printable, notes), sep="\n", flush=True)


def summarized(what: str, rows: Sequence[Row], *columns: str) -> Row:
    """One row for many: of each column the mean and the range, or how many say yes."""
    summary: Row = {"what": what, "instances": len(rows)}
    for column in columns:
        values = [row.get(column) for row in rows]
        if numbers := [value for value in values if isinstance(value, int | float)]:
            low, mean, high = (cell(float(how(numbers))) for how in (min, statistics.mean, max))
            summary[column] = mean if low == high else f"{mean} ({low} to {high})"
            summary[column] += f" on {len(numbers)}" if len(numbers) < len(rows) else ""
        elif {"yes", "no"} & set(values):
            summary[column] = values.count("yes")
    return summary


def save(path: files.PathLike, results: Mapping[str, Any]) -> None:
    writing.write_text(path, json.dumps({"machine": machine(), **results}, indent=1) + "\n")
