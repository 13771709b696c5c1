"""Reads the cells of a folder of CSV files or of an .xlsx workbook, and finds the header of each sheet.

A *sheet* is one file of the folder or one worksheet, and is named for the list that it holds. A cell's value is text,
or in a workbook also a number, a Boolean, a date or a time. Empty cells are left out.
"""

import csv
import io
import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sdtn._extras import require
from sdtn._io import reading
from sdtn._io.files import PathLike
from sdtn_vrp._model.words import listed, quoted

SETTINGS = "settings"
_DELIMITERS = "\t,;|"  # Of those that split a header equally well, the first is taken.
_TITLE_ROWS = 50  # The header must be among this many rows that are not empty.
_CSV_SUFFIX = re.compile(r"\.(csv|tsv)(\.gz)?$", re.IGNORECASE)
_ZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # Such files begin with these bytes.
_BLANK = " \t\n\xa0\u200b\ufeff"

_Line = tuple[int, dict[int, Any]]  # This is a row's number from 1, and its values by the index of their column.


class Unreadable(str):
    """An `Unreadable` stands for a workbook's cell that has no usable value. Its text says why."""


class Cell(NamedTuple):
    """A `Cell` is a value with the place that an error names."""

    value: Any
    sheet: "Sheet"
    row: int
    column: str  # This is the column's header, as the user wrote it.

    def error(self, cause: str) -> ValueError:
        return ValueError(f"sheet {self.sheet.title}, row {self.row}, column {self.column}: {cause}")


@dataclass(eq=False)
class Sheet:
    """A `Sheet` holds the rows below a header. Each row maps the `key_of` a header to its cell."""

    title: str  # This is the name of the file or the worksheet.
    delimiter: str | None  # This is None in a workbook.
    headers: dict[str, str]  # This maps the key of each header to its text.
    rows: list[dict[str, Cell]]


def key_of(header: Any) -> str:
    """Returns a header or a sheet's name in lower case, with an underscore for each run of spaces and hyphens."""
    return re.sub(r"[\s\-]+", "_", unicodedata.normalize("NFKC", str(header)).strip(_BLANK).casefold())


def is_sheets(path: PathLike) -> bool:
    """Returns whether the path is a folder or looks like a workbook."""
    return os.path.isdir(path) or reading.first_bytes(path, len(_ZIP)) in (_ZIP, _OLD_WORKBOOK)


def files_of(folder: PathLike, names: Collection[str]) -> dict[str, Path]:
    """Returns the folder's CSV file for each of these sheets that has one. Raises ValueError if one has two."""
    found = dict[str, Path]()
    for path in sorted(Path(folder).iterdir()):
        if _CSV_SUFFIX.search(path.name) and (name := key_of(_CSV_SUFFIX.sub("", path.name))) in names:
            if name in found:
                raise ValueError(f"both {found[name].name} and {path.name} hold the {name}; keep one of them")
            found[name] = path
    return found


def read_sheets(path: PathLike, markers: Mapping[str, Collection[str]]) -> dict[str, Sheet]:
    """Returns the sheets of a folder or a workbook by their names, and warns of any others.

    `markers` has the names of the sheets to read. Each maps to the keys of which its header must have at least one. For
    the settings, which need no header, those are the keys of the settings.
    """
    if os.path.isdir(path):
        paths = files_of(path, markers)
        sheets = {name: _csv_sheet(file, name, markers[name]) for name, file in paths.items()}
        names = (file.name for file in sorted(Path(path).iterdir()) if file not in paths.values())
        skipped = [name for name in names if _CSV_SUFFIX.search(name) and not name.startswith((".", "~"))]
    else:
        grids, skipped = _workbook_lines(path, markers)
        sheets = {key_of(t): _sheet(t, None, key_of(t), lines, markers[key_of(t)]) for t, lines in grids.items()}
    if skipped:
        known = ", ".join(markers)
        warnings.warn(f"{os.fspath(path)}: {listed(skipped)} is not read, since the sheets are {known}", stacklevel=2)
    return sheets


def _csv_lines(text: str, delimiter: str, title: str) -> Iterator[_Line]:
    """Yields the rows of a CSV text that are not empty."""
    number = 0
    try:
        for number, cells in enumerate(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1):
            if values := {k: text for k, cell in enumerate(cells) if (text := _without_guard(cell.strip(_BLANK)))}:
                yield number, values
    except csv.Error as error:
        raise ValueError(f"sheet {title}, row {number + 1}: {error}; is a quote not closed?") from None


def _without_guard(text: str) -> str:
    """Returns a cell's text without the marks by which people keep a spreadsheet from changing it: ="007" and '007."""
    match = re.fullmatch(r"""="(.*)"|'([\d=+@-].*)""", text)
    return (match[1] or match[2] or "") if match else text


def _csv_sheet(path: Path, name: str, markers: Collection[str]) -> Sheet:
    """Reads a CSV file with the delimiter that its first line announces, or else the one that suits its header best."""
    if not (data := reading.read_bytes(path)).strip(b"\xef\xbb\xbf \t\r\n"):
        return Sheet(path.name, None, {}, [])
    text = reading.decode(data, path)
    if announced := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = text[announced.end() :], announced[1]
    else:
        start = "\n".join([line for line in text[:100_000].split("\n") if line.strip(" ,;\t")][:_TITLE_ROWS])
        delimiter = max(_DELIMITERS, key=lambda mark: _fitness(start, mark, name, markers))
    lines = list(_csv_lines(text, delimiter, path.name))
    if lines and text.count('"') % 2 and any("\n" in value for value in lines[-1][1].values()):
        raise ValueError(f"sheet {path.name}, row {lines[-1][0]}: a quote is not closed")
    return _sheet(path.name, delimiter, name, lines, markers)


def _fitness(text: str, delimiter: str, name: str, markers: Collection[str]) -> int:
    """Returns how well this delimiter suits the text. That is the number of cells in the header, and for the settings
    the number of rows with a value, among which those with a known key count most.
    """
    try:
        rows = [values for _, values in _csv_lines(text, delimiter, name)]
    except ValueError:
        return -1
    if name == SETTINGS:
        return sum(1 + _TITLE_ROWS * _is_header(values, markers) for values in rows if len(values) > 1)
    return max((len(values) for values in rows if _is_header(values, markers)), default=0)


def _is_header(values: dict[int, Any], markers: Collection[str]) -> bool:
    return any(key_of(value) in markers for value in values.values())


def _sheet(title: str, delimiter: str | None, name: str, lines: Iterable[_Line], markers: Collection[str]) -> Sheet:
    """Returns the sheet with these rows. Rows above the header are taken for its title, and skipped."""
    sheet, rows = Sheet(title, delimiter, {}, []), list(lines)
    if name == SETTINGS:
        return _with_settings(sheet, rows, markers)
    if not rows:
        return sheet
    # A title may repeat the name of a column, so the header is the widest of the rows that could be one.
    candidates = [k for k, (_, values) in enumerate(rows[:_TITLE_ROWS]) if _is_header(values, markers)]
    if not candidates:
        raise ValueError(f"sheet {title}, row {rows[0][0]}: expected a header with the column {next(iter(markers))}")
    first = candidates[0] if len(rows[candidates[0]][1]) > 1 else max(candidates, key=lambda k: len(rows[k][1]))
    header_row, headers = rows[first]
    keys = {column: key_of(header) for column, header in headers.items()}
    for column, key in keys.items():
        if key in sheet.headers:
            raise Cell(None, sheet, header_row, headers[column]).error("the header has this column twice")
        sheet.headers[key] = str(headers[column])
    for number, values in rows[first + 1 :]:
        if unnamed := [column for column in values if column not in keys]:
            cause = f"the cell {quoted(str(values[unnamed[0]]))} has no header"
            if delimiter == ",":
                cause += "; if it is part of a number with a decimal comma, that number needs quotes"
            raise Cell(None, sheet, number, str(unnamed[0] + 1)).error(cause)
        sheet.rows.append({keys[k]: Cell(value, sheet, number, sheet.headers[keys[k]]) for k, value in values.items()})
    return sheet


def _with_settings(sheet: Sheet, rows: Sequence[_Line], keys: Collection[str]) -> Sheet:
    """Gives the sheet a row with a "key" and a "value" for each setting that has a value.

    It skips a title and a header. Any further cell of a row is a remark, unless it looks like the rest of a number
    that a comma has split.
    """
    for number, values in rows:
        column = min(values)
        key, value = values[column], values.get(column + 1)
        is_heading = not sheet.rows and key_of(key) not in keys and (value is None or key_of(value) == "value")
        if value is not None and sheet.delimiter == "," and str(values.get(column + 2, "")).isdecimal():
            raise Cell(None, sheet, number, "value").error("a number with a decimal comma needs quotes here")
        if not is_heading and (value is not None or key_of(key) not in keys):
            sheet.rows.append({"key": Cell(key, sheet, number, "key"), "value": Cell(value, sheet, number, "value")})
    if len(rows) > 1 and not sheet.rows and not any(_is_header(values, {*keys, "key"}) for _, values in rows[1:]):
        raise Cell(None, sheet, rows[-1][0], "key").error("expected the name of a setting, and then its value")
    return sheet


def _workbook_lines(path: PathLike, names: Collection[str]) -> tuple[dict[str, list[_Line]], list[str]]:
    """Returns the rows of each of a workbook's sheets that has one of these names, and the titles of all others."""
    data = reading.read_bytes(path)
    if data.startswith(_OLD_WORKBOOK):
        raise ValueError("this is an .xls workbook, or one with a password; save it as .xlsx without one")
    openpyxl = require("openpyxl", "sheets")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError) as error:
        raise ValueError(f"the workbook is damaged or cut short ({error})") from None
    if not any(part.filename.startswith("xl/") for part in parts):
        raise ValueError("this is no .xlsx workbook; save it as one, or unpack it if it holds CSV files")
    if sum(part.file_size for part in parts) > reading.MAX_BYTES:
        raise ValueError(f"unpacked, it is larger than the limit of {reading.MAX_BYTES // 2**20} MiB")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The library warns of features that have no bearing on the values.
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            titles = [sheet.title for sheet in results.worksheets]
            grids = {t: list(_worksheet_lines(results[t], formulas[t])) for t in titles if key_of(t) in names}
    except MemoryError:
        raise
    except Exception as error:  # A damaged part can fail in any way inside the library.
        raise ValueError(f"the workbook is damaged ({type(error).__name__}: {error})") from None
    if len({key_of(title) for title in grids}) < len(grids):
        raise ValueError(f"two of the sheets {listed(list(grids), len(grids))} hold the same list")
    return grids, [title for title in titles if title not in grids]


def _worksheet_lines(results: Any, formulas: Any) -> Iterator[_Line]:
    """Yields the rows that are not empty. The arguments are one worksheet, with its results and its formulas."""
    for worksheet in (results, formulas):
        worksheet.reset_dimensions()  # Some programs state a wrong size.
    for number, (row, formula_row) in enumerate(zip(results.iter_rows(), formulas.iter_rows(), strict=True), 1):
        cells = enumerate(map(_value_of, row, formula_row))
        if values := {column: value for column, value in cells if value is not None and value != ""}:
            yield number, values


def _value_of(cell: Any, formula_cell: Any) -> Any:
    """Returns the value of a workbook's cell. A number that is shown with leading zeros becomes that text."""
    if cell.data_type == "e":
        return Unreadable(f"the cell shows the error {cell.value}")
    if cell.value is None and formula_cell.data_type == "f" and cell.data_type == "n":
        return Unreadable("the formula has no saved result; open the workbook in a spreadsheet program, and save it")
    if isinstance(cell.value, str):
        return cell.value.strip(_BLANK)
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
