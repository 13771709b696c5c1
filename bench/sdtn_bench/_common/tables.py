"""Prints results as tables on standard output, and saves them as JSON."""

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

Row = dict[str, Any]  # A row maps the heading of each column to its value.


def machine() -> str:
    """Returns a description of this machine: its processor, operating system and version of Python."""
    cpus = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    model = next((line.partition(":")[2].strip() for line in cpus if line.startswith("model name")), platform.machine())
    return f"{model}, {platform.system()}, Python {platform.python_version()}"


def cell(value: Any) -> str:
    """Returns a value as the text of a table cell. None is a dash, and a float below 100 has 3 significant digits."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:,.1f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else printable(str(value))


def show(title: str, rows: Sequence[Row], notes: Iterable[str] = ()) -> None:
    """Prints the title, the rows as a Markdown table, and the notes. No row wraps, however narrow the terminal is."""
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
    below = [*map(printable, notes)]
    print(printable(title), "", *lines, "", *below, sep="\n", end="\n\n" if below else "\n", flush=True)


def summarized(what: str, rows: Sequence[Row], *columns: str) -> Row:
    """Returns one row, labelled `what`, that summarises these columns of the rows.

    A numeric column gives its mean and range, followed by "on N" if only N rows have a number there. A column of "yes"
    and "no" gives the count of "yes". Any other column is left out.
    """
    summary: Row = {"what": what, "instances": len(rows)}
    for column in columns:
        values = [row.get(column) for row in rows]
        if numbers := [value for value in values if isinstance(value, int | float)]:
            low, mean, high = (cell(float(statistic(numbers))) for statistic in (min, statistics.mean, max))
            summary[column] = mean if low == high else f"{mean} ({low} to {high})"
            summary[column] += f" on {len(numbers)}" if len(numbers) < len(rows) else ""
        elif {"yes", "no"} & set(values):
            summary[column] = values.count("yes")
    return summary


def save(path: files.PathLike, results: Mapping[str, Any]) -> None:
    """Writes the results as a JSON object, together with a description of the machine."""
    writing.write_text(path, json.dumps({"machine": machine(), **results}, indent=1) + "\n")
