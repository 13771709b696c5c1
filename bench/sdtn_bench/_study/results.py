"""The study's CSV file: a row is on disk as soon as it is measured, so a study can resume."""

import csv
import dataclasses
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from sdtn._io import files, reading, writing

FEASIBLE, INFEASIBLE, TIMEOUT, REFUSED = "feasible", "infeasible", "timeout", "refused"
PEER = "peer-"  # before the name of a method that the peer ran
_FORMULA = ("=", "+", "-", "@", "'")  # a spreadsheet would compute a cell that starts so, unless it gets an apostrophe


@dataclass(frozen=True)
class Result:
    instance: str
    family: str
    sweep: str
    value: float  # of what the sweep varies
    points: int
    constraints: int
    domains: int
    method: str
    status: str
    seconds: float  # the median of the runs
    first_seconds: float
    runs: int
    time_limit: float

    @property
    def answered(self) -> bool:
        return self.status in (FEASIBLE, INFEASIBLE)


_FIELDS = dataclasses.fields(Result)
_HEADER = [field.name for field in _FIELDS]


def _text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    for row in rows:
        cells = (f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA) else cell for cell in row)
        csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


class Log:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.results = self._read() if path.exists() and path.stat().st_size else []
        writing.write_text(path, _text([_HEADER, *map(dataclasses.astuple, self.results)]))

    def _read(self) -> list[Result]:
        """A last line without its end was cut short, and is measured again."""
        text = reading.read_text(self.path)
        lines = text[: text.rfind("\n") + 1].splitlines()
        rows = csv.reader(lines, delimiter=next((mark for mark in ";\t" if lines and mark in lines[0]), ","))
        with files.blamed_on(self.path):
            try:
                if [name.strip().lower() for name in next(rows, [])] != _HEADER:
                    raise ValueError("these are not the columns of a study; choose another folder")
                return [_result(row) for row in rows if any(row)]
            except (ValueError, csv.Error) as error:
                raise ValueError(f"line {max(rows.line_num, 1)}: {error}") from None

    def add(self, result: Result) -> None:
        self.results.append(result)
        with writing.named(self.path), open(self.path, "a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(_text([dataclasses.astuple(result)]))


def _result(row: list[str]) -> Result:
    if len(row) != len(_FIELDS):
        raise ValueError(f"expected {len(_FIELDS)} values, not {len(row)}")
    cells = zip(_FIELDS, row, strict=True)
    return Result(*(field.type(cell.removeprefix("'")) for field, cell in cells))  # type: ignore[operator]
