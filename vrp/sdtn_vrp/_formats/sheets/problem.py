"""Puts a problem together from its sheets, each of which holds one of its lists, or its settings."""

import dataclasses
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

from sdtn._io.files import PathLike
from sdtn_vrp._formats import sdtn_json
from sdtn_vrp._formats.sheets import values
from sdtn_vrp._formats.sheets.grids import SETTINGS, Cell, Sheet, key_of, read_sheets
from sdtn_vrp._formats.sheets.rows import PARTS, Column, Night, Row, column_of, has_place, keys_of
from sdtn_vrp._formats.sheets.values import Spelling
from sdtn_vrp._model import MAX_VISITS, ROUNDINGS, Break, Vehicle, Visit, Weights, validate
from sdtn_vrp._model.clock import SECONDS_IN, ClockTime
from sdtn_vrp._model.words import quoted, suggestion

_WEIGHTS = [field.name for field in dataclasses.fields(Weights)]
# These settings say how to read the other cells, so they are read first. Each has one of these values.
_CHOICES = {"time_unit": tuple(SECONDS_IN), "date_order": ("dmy", "mdy"), "decimal_mark": (".", ",", "point", "comma")}
_CHOICES |= {"rounding": ROUNDINGS, "coordinates": ("plane", "lonlat")}
_FLAGS = ("fewest_vehicles", "setup_in_windows")
_SETTINGS = [*_CHOICES, *_FLAGS, "name", "date", "timezone", "decimals", "format"]
_SETTINGS += [f"{prefix}{name}" for name in _WEIGHTS for prefix in ("weights.", "weights_", "")]
# This maps the name of each sheet to the keys by which its header is recognised.
SHEETS: dict[str, Collection[str]] = dict.fromkeys(("visits", "vehicles"), ("id",))
SHEETS |= {"links": ("first", "second"), "shipments": ("pickup", "delivery"), "series": ("visits",)}
SHEETS |= dict.fromkeys(("resources", "drivers", "reloads", "transfers"), ("id",))
SHEETS |= {"alternatives": ("visits",), SETTINGS: _SETTINGS}
_SHEET_OF_NOUN = {noun: f"{noun}s" for noun in ("visit", "vehicle", "reload", "driver")} | {"point": "transfers"}


@dataclasses.dataclass(frozen=True)
class _Alternatives:
    """Stands for a row of the sheet of alternatives, for which the model has no record."""

    visits: Collection[str]


def read_problem(path: PathLike, awaited: Collection[str | None]) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a folder of CSV files or a workbook.

    It adds the key "locate", with a function that gives an error of `Problem` the cell that it is about. `awaited`
    names the profiles whose matrices a roads server will supply.
    """
    sheets = read_sheets(path, SHEETS)
    for name in ("visits", "vehicles"):
        if name not in sheets:
            raise ValueError(f"there is no {f'file {name}.csv' if os.path.isdir(path) else f'sheet {name}'}")
    reader = _Reader(sheets, awaited)
    document = reader.document()
    if reader.own_columns:
        warnings.warn(f"{os.fspath(path)}: {_own_columns_warning(reader.own_columns)}", stacklevel=2)
    return sdtn_json.read_problem(document, awaited) | {"locate": reader.locate}


def _own_columns_warning(own_columns: dict[str, list[str]]) -> str:
    """Returns a sentence that names the columns which mean nothing to the solver, and says what becomes of them."""
    carried, skipped = list[str](), list[str]()
    for name, headers in own_columns.items():
        (carried if name in ("visits", "vehicles") else skipped).append(f"{', '.join(headers)} of {name}")
    fates = {"only carried through to the table of stops": carried, "skipped": skipped}
    return ". ".join(f"these columns are {fate}: {'; '.join(lists)}" for fate, lists in fates.items() if lists)


class _Reader:
    """A `_Reader` makes the records of one problem, and remembers the row that each came from."""

    def __init__(self, sheets: dict[str, Sheet], awaited: Collection[str | None]) -> None:
        self._sheets, self._spelling, self._awaited = sheets, Spelling(sheets.values()), awaited
        self._locations: dict[tuple[float, float], int] = {}
        self._is_in_degrees: bool | None = None  # This is None until a place has been read.
        self._setting_cells: dict[str, Cell] = {}
        self._records = defaultdict[str, list[tuple[Any, Row]]](list)
        self.own_columns = defaultdict[str, list[str]](list)  # This has the user's own headers, by the sheet's name.

    def document(self) -> dict[str, Any]:
        """Returns the problem as our JSON would give it, but with records in its lists."""
        document = self._settings()
        for row, extra in self._rows("vehicles", Vehicle):
            self._records["vehicles"] += [(vehicle, row) for vehicle in self._vehicles(row, extra)]
        # If every shift runs over midnight, a time in the morning means the next morning.
        night = Night.of(vehicle.shift for vehicle, _ in self._records["vehicles"])
        for name, kind in (sdtn_json.RECORDS | {"alternatives": _Alternatives}).items():
            for row, extra in self._rows(name, kind) if kind is not Vehicle else ():
                self._records[name].append((self._record(row, night, {"extra": extra} if kind is Visit else {}), row))
        document |= {name: [record for record, _ in self._records[name]] for name in sdtn_json.RECORDS}
        document["alternatives"] = [record.visits for record, _ in self._records["alternatives"]]
        document["locations"] = list(map(list, self._locations)) or [[0, 0]]
        coordinates = "lonlat" if self._is_in_degrees else "plane"
        if self._is_in_degrees and document.get("coordinates") == "plane":
            raise self._setting_cells["coordinates"].error("the places are given as lat and lon")
        document.setdefault("coordinates", coordinates)
        needs_unit = self._spelling.has_clock_times or self._is_in_degrees or "timezone" in document
        if needs_unit and self._spelling.unit is None:
            if cell := self._spelling.odd_instant:
                advice = 'write a time as in "8:30", or add time_unit to the settings'
                raise cell.error(
                    f"{values.text(cell)} is ambiguous, since a number counts minutes from midnight; {advice}"
                )
            document["time_unit"] = "minutes"
        return document

    def _settings(self) -> dict[str, Any]:
        """Returns the settings as keys of our JSON. Those that say how to read other cells go to `_spelling`."""
        cells, settings = self._setting_cells, dict[str, Any]()
        for row in self._sheets[SETTINGS].rows if SETTINGS in self._sheets else ():
            if (key := key_of(row["key"].value)) not in _SETTINGS:
                hint = suggestion(key, _SETTINGS)
                raise row["key"].error(f"there is no setting {quoted(values.text(row['key']))}{hint}")
            if cells.setdefault(re.sub(r"^weights[._]", "", key), row["value"]) is not row["value"]:
                raise row["key"].error("this setting comes twice")
        for key, cell in sorted(cells.items(), key=lambda item: item[0] not in _CHOICES):
            value = self._setting(key, cell)
            if key in ("time_unit", "date_order", "decimal_mark"):
                setattr(self._spelling, key.removeprefix("time_"), {"point": ".", "comma": ","}.get(value, value))
            if key in _WEIGHTS:
                settings.setdefault("weights", {})[key] = value
            elif key not in ("date_order", "decimal_mark"):
                settings[key] = value
        return settings

    def _setting(self, key: str, cell: Cell) -> Any:
        if key in _FLAGS:
            return values.flag(cell)
        if key == "date":
            return self._spelling.day(cell)
        is_number = key in _WEIGHTS or key == "decimals"
        value = self._spelling.number(cell) if is_number else values.text(cell)
        try:
            if key in _CHOICES:
                return validate.choice(value, key, _CHOICES[key])
            return validate.number(value, key, 0) if is_number else value
        except ValueError as error:
            raise cell.error(str(error)) from None

    def _rows(self, name: str, kind: type) -> Iterator[tuple[Row, dict[str, str]]]:
        """Yields each row of the named sheet, with the texts of the user's own columns by their headers."""
        if (sheet := self._sheets.get(name)) is None:
            return
        if len(sheet.rows) > MAX_VISITS:
            raise ValueError(f"sheet {sheet.title}: {len(sheet.rows)} rows are more than the limit of {MAX_VISITS}")
        columns, header_of = {key: column_of(kind, key) for key in sheet.headers}, dict[Column, str]()
        for key, header in sheet.headers.items():
            if (column := columns[key]) is None:
                hint = suggestion(re.sub(r"_?[(\[].*", "", key), keys_of(kind)).removeprefix("; ")
                self.own_columns[name].append(quoted(header) + (f" ({hint})" if hint else ""))
            elif header_of.setdefault(column, header) != header:
                raise ValueError(f"sheet {sheet.title}: the columns {header_of[column]} and {header} mean the same")
        for cells in sheet.rows:
            known = [(column, cell) for key, cell in cells.items() if (column := columns[key])]
            if not known:
                raise next(iter(cells.values()))._replace(column=next(iter(SHEETS[name]))).error("this cell is empty")
            extra = {cell.column: _carried(cell) for key, cell in cells.items() if not columns[key]}
            yield Row(self._spelling, kind, known), extra

    def _location(self, row: Row) -> int | None:
        """Returns the index of the row's place, or None if it has none. Equal places share an index."""
        if (place := row.place()) is None:
            return None
        is_in_degrees, coordinates = place
        if self._is_in_degrees not in (None, is_in_degrees):
            cell = row.cells["lat" if is_in_degrees else "x"][1]
            raise cell.error("all places must be given in one way: as lat and lon, or as x and y")
        self._is_in_degrees = is_in_degrees
        return self._locations.setdefault(coordinates, len(self._locations))

    def _no_place(self, row: Row) -> ValueError:
        column = "x" if "x" in row.all_cells[0][1].sheet.headers else "lat"
        return row.error("this cell is empty, but a place is needed, as lat and lon or as x and y", column)

    def _record(self, row: Row, night: Night | None, more: dict[str, Any]) -> Any:
        """Returns the record of a row that is no vehicle. `more` has fields that its columns don't override."""
        spans = row.spans(night)
        keywords = more | row.keywords(Night.of(spans[:1]) or night) | ({"windows": spans} if spans else {})
        if has_place(row.kind):
            if (location := self._location(row)) is None:
                raise self._no_place(row)
            keywords["location"] = location
        return _new_record(row, keywords)

    def _ends(self, row: Row, keywords: dict[str, Any]) -> dict[str, int | None]:
        """Returns a vehicle's start and end. It returns to its start, unless it has an end or says that it has none."""
        start = self._location(row)
        end = self._location(Row(self._spelling, Vehicle, row.parts.get(("end", 1), ())))
        if start is None and "start" not in keywords:
            raise self._no_place(row)
        return {
            "start": None if "start" in keywords else start,
            "end": None if "end" in keywords else start if end is None else end,
        }

    def _vehicles(self, row: Row, extra: dict[str, str]) -> list[Vehicle]:
        """Returns the vehicle of a row, or one for each of its shifts on each of its dates, with one driver."""
        for key in ("start", "end"):  # People put a time there, which must not be taken for the index of a location.
            if key in row.cells and values.text(row.cells[key][1]).casefold() not in ("none", "null"):
                cause = 'this can only be "none"; a shift is from and to, and a place lat and lon'
                raise row.cells[key][1].error(cause)
        shifts = row.spans(None) or [(0, None)]
        night = Night.of(shifts[:1])
        keywords = {"extra": extra} | row.keywords(night)
        keywords |= self._ends(row, keywords)
        for (name, number), cells in sorted(row.parts.items()):
            if name == "break":
                default_id = {"id": "break" if number == 1 else f"break {number}"}
                part = self._record(Row(self._spelling, PARTS[name], cells), night, default_id)
                keywords["breaks"] = [*keywords.get("breaks", ()), part]
            elif name in PARTS:
                keywords[name] = self._record(Row(self._spelling, PARTS[name], cells), night, {})
        if "kmh" in row.cells:
            if "speed" in keywords or not self._is_in_degrees:
                raise row.cells["kmh"][1].error("this is for places given as lat and lon, and takes the place of speed")
            km_an_hour = self._spelling.number(row.cells["kmh"][1])
            is_on_roads = None in self._awaited or keywords.get("profile") in self._awaited
            if not is_on_roads:  # Roads have their own times.
                keywords["speed"] = km_an_hour * SECONDS_IN[self._spelling.unit or "minutes"] / 3600

        days, vehicles = keywords.pop("dates", [None]), list[Vehicle]()
        for day in days:
            for number, (opens, closes) in enumerate(shifts, 1):
                vehicle = _new_record(row, keywords | {"date": day, "shift": (opens or 0, closes)})
                if len(days) * len(shifts) > 1:
                    name = vehicle.id + (f"/{day}" if len(days) > 1 else "") + (f"/{number}" if len(shifts) > 1 else "")
                    vehicle = _one_shift(vehicle, name, is_first=not vehicles)
                vehicles.append(vehicle)
        return vehicles

    def locate(self, error: ValueError) -> ValueError:
        """Returns an error of `Problem` with the sheet, the row and the column that it is about, if those are found."""
        message = str(error)
        if (match := re.match(r"(\w+)\[([0-9]+)\]:? ", message)) and match[1] in self._records:
            return self._records[match[1]][int(match[2])][1].error(message[match.end() :])
        if (key := message.partition(" ")[0]) in self._setting_cells:
            return self._setting_cells[key].error(message)
        for noun, name in re.findall(r"(\w+) '([^']*)'", message):
            for sheet in [_SHEET_OF_NOUN[noun]] if noun in _SHEET_OF_NOUN else ["visits", "vehicles"]:
                for row in (row for record, row in self._records[sheet] if record.id == name):
                    return row.error(message)
        return error


def _carried(cell: Cell) -> str:
    """Returns the text of a cell in a column of the user's own. A fault in such a cell is no reason to stop."""
    try:
        return values.text(cell)
    except ValueError:
        return ""


def _new_record(row: Row, keywords: dict[str, Any]) -> Any:
    """Returns the row's record with these fields, or raises an error at the cell that is wrong or missing."""
    for field in dataclasses.fields(row.kind):
        if field.default is dataclasses.MISSING and field.name not in keywords:
            prefix = f"{row.kind.__name__.lower()}_" if row.kind in PARTS.values() else ""
            number = re.findall(r"_?[0-9]+$", row.all_cells[0][1].column) if prefix else []  # As in break_from_2.
            raise row.error("this cell is empty", "".join([prefix, field.name, *number]))
    try:
        return row.kind(**keywords)
    except (ValueError, TypeError) as error:
        raise row.error(str(error)) from None


def _one_shift(vehicle: Vehicle, name: str, is_first: bool) -> Vehicle:
    """Returns the vehicle as one of a row's several shifts, with this id and the breaks that can fall in the shift.

    The row's locked and initial stops go to its first shift alone, since a visit is served once.
    """

    def are_in_order(first: Any, second: Any) -> bool:
        if not (isinstance(first, ClockTime) and isinstance(second, ClockTime)) or first.is_date() != second.is_date():
            return True  # Only the problem can compare such times.
        return (first.seconds() or 0) <= (second.seconds() or 0)

    def meets_shift(pause: Break) -> bool:
        return any(are_in_order(opens, high) and are_in_order(low, closes) for low, high in pause.windows)

    opens, closes = vehicle.shift
    driver = vehicle.driver or (vehicle.id if vehicle.count == 1 else None)
    vehicle = dataclasses.replace(vehicle, id=name, driver=driver, breaks=list(filter(meets_shift, vehicle.breaks)))
    return vehicle if is_first else dataclasses.replace(vehicle, locked=(), initial=())
