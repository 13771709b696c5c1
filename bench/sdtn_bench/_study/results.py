"""Reads and writes the study's CSV file. A row is written as soon as it is measured, so that a study can resume."""

import csv
import dataclasses
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from sdtn._io import files, reading, writing

# A result has one of these statuses. REFUSED means that the network is too large for the method.
FEASIBLE, INFEASIBLE, TIMEOUT, REFUSED = "feasible", "infeasible", "timeout", "refused"
PEER = "peer-"  # This comes before the name of a method that the peer, the authors' program, ran.
# A text that starts with one of these is written with an apostrophe before it, so that no spreadsheet takes it for a
# formula. Reading removes one apostrophe.
_ESCAPED_STARTS = ("=", "+", "-", "@", "'")


@dataclass(frozen=True)
class Result:
    """A `Result` holds the timing of one method on one instance, and is one row of the file."""

    instance: str
    family: str
    sweep: str
    value: float  # This is the instance's value of the parameter that the sweep varies.
    points: int
    constraints: int
    domains: int  # This counts the domains of all points together.
    method: str
    status: str
    seconds: float  # This is the median of the runs. After a timeout or a refusal of ours, it is the time limit.
    first_seconds: float  # The first run took this long.
    runs: int
    time_limit: float

    @property
    def answered(self) -> bool:
        return self.status in (FEASIBLE, INFEASIBLE)


_FIELDS = dataclasses.fields(Result)
_HEADER = [field.name for field in _FIELDS]


def _csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Returns the rows as CSV text, with any cell that looks like a formula escaped."""
    text = io.StringIO()
    for row in rows:
        cells = (f"'{cell}" if isinstance(cell, str) and cell.startswith(_ESCAPED_STARTS) else cell for cell in row)
        csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


class Log:
    """A `Log` holds a study's results, and appends each new one to the CSV file.

    Creating it loads the results that the file already has, and rewrites the file with a header and only those.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.results = self._read() if path.exists() and path.stat().st_size else []
        writing.write_text(path, _csv_text([_HEADER, *map(dataclasses.astuple, self.results)]))

    def _read(self) -> list[Result]:
        """Returns the results in the file, whose cells may be separated by commas, semicolons or tabs.

        A last line without a line break was cut short, so it is dropped, and will be measured again. Raises ValueError
        if the file is not that of a study.
        """
        text = reading.read_text(self.path)
        lines = text[: text.rfind("\n") + 1].splitlines()
        rows = csv.reader(lines, delimiter=next((mark for mark in ";\t" if lines and mark in lines[0]), ","))
        with files.as_format_errors(self.path):
            try:
                if [name.strip().lower() for name in next(rows, [])] != _HEADER:
                    raise ValueError("these are not the columns of a study; choose another folder")
                return [_parse_result(row) for row in rows if any(row)]
            except (ValueError, csv.Error) as error:
                raise ValueError(f"line {max(rows.line_num, 1)}: {error}") from None

    def add(self, result: Result) -> None:
        self.results.append(result)
        with (
            writing.naming_file_in_errors(self.path),
            open(self.path, "a", encoding="utf-8", errors="backslashreplace") as file,
        ):
            file.write(_csv_text([dataclasses.astuple(result)]))


def _parse_result(row: list[str]) -> Result:
    """Converts the cells of one CSV row to a result. Raises ValueError if they don't fit its fields."""
    if len(row) != len(_FIELDS):
        raise ValueError(f"expected {len(_FIELDS)} values, not {len(row)}")
    cells = zip(_FIELDS, row, strict=True)
    return Result(*(field.type(cell.removeprefix("'")) for field, cell in cells))  # type: ignore[operator]
