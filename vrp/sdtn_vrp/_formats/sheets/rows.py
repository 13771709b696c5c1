"""Turns one row of a sheet into a record of the model, by the types of the record's fields.

A column has the name of a field. Some fields take several columns: a place, a span of time, a load with several
dimensions, and a vehicle's breaks, loading and rest. A *numbered* column ends in `_2`, `_3` and so on, and the first of
its series may end in `_1` or have no number.
"""

import dataclasses
import datetime
import re
import typing
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

from sdtn._io import strict_json
from sdtn_vrp._formats.sheets import values
from sdtn_vrp._formats.sheets.grids import Cell
from sdtn_vrp._formats.sheets.values import Spelling, clock_text
from sdtn_vrp._model import Break, Facility, Loading, Rest, Vehicle, Visit
from sdtn_vrp._model.clock import DAY, ClockTime
from sdtn_vrp._model.records import INSTANT

LOADS = ("demand", "pickup", "capacity", "load", "max_load")
PLACE_KEYS = ("lat", "lon", "x", "y")
PARTS = {"break": Break, "loading": Loading, "rest": Rest}  # A vehicle's column may begin with one of these.
_ALIASES = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}
_NOT_COLUMNS = ("location", "extra")  # These fields come from other columns.
_SPAN_MARK = r"\s+-\s+|\s*\u2013\s*|\s+to\s+|\.\.|-"  # This stands between the two ends of a span in one cell.
# An error of the model may name a field by one of these words, where the sheet has that column.
_COLUMN_OF_WORD = {"shift": "windows", "date": "dates", "gap": "min_gap", "speed": "kmh"}
_LONGEST_NIGHT = 18 * 3600  # A span that runs over midnight must be shorter than this many seconds.
_NO_BOUND = ("none", "null", "unlimited", "any")


class Column(NamedTuple):
    """A `Column` is what a header means."""

    key: str  # This is a field of the record or of its part, one of `PLACE_KEYS`, "from", "to" or "kmh".
    number: int = 1
    part: str = ""  # This is one of `PARTS`, or "end" for a vehicle's end. It is empty for the record itself.


@cache
def keys_of(kind: type) -> frozenset[str]:
    """Returns the keys that the columns for this class of record may have."""
    keys = {field.name for field in dataclasses.fields(kind)}
    keys |= {"from", "to"} if keys & {"windows", "shift"} else set()
    keys |= set(PLACE_KEYS) if keys & {"location", "start"} else set()
    keys |= {"date", "dates"} if keys & {"date", "dates"} else set()
    return frozenset(keys.union(["kmh"] if kind is Vehicle else []).difference(_NOT_COLUMNS))


def column_of(kind: type, header_key: str) -> Column | None:
    """Returns what a header means for this class of record, or None if it is a column of the user's own."""
    match = re.fullmatch(r"(?:(start|end|break|loading|rest)[_.])?(.*?)(?:_?([1-9][0-9]?))?", header_key, re.DOTALL)
    assert match is not None
    prefix, key, number = match[1], _ALIASES.get(match[2], match[2]), int(match[3] or 1)
    if prefix and kind is not Vehicle:
        return None
    if prefix in PARTS:
        is_known = key in keys_of(PARTS[prefix]) and (prefix == "break" or number == 1)
        return Column(key, number, prefix) if is_known else None
    if key not in keys_of(kind) or (prefix and key not in PLACE_KEYS):
        return None
    may_be_numbered = key in ("from", "to") or (key in LOADS and "float" in str(_types(kind)[key]))
    if match[3] and not may_be_numbered:
        return None
    return Column("dates" if key == "date" else key, number, "end" if prefix == "end" else "")


@cache
def _types(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind)


@cache
def _meanings(kind: type) -> dict[str, Any]:
    return {field.name: field.metadata.get("time") for field in dataclasses.fields(kind)}


def field_value(spelling: Spelling, kind: type, key: str, cell: Cell) -> Any:
    """Returns a cell as the value of this field. Unless that is text, a cell that begins with a bracket is JSON."""
    hint, meaning = _types(kind)[key], _meanings(kind)[key]
    types = typing.get_args(hint) if type(None) in typing.get_args(hint) else (hint,)
    if str in types:
        return values.text(cell)
    if values.text(cell).startswith(("[", "{")):
        try:
            return strict_json.parse(cell.value)
        except ValueError as error:
            raise cell.error(str(error)) from None
    if type(None) in types and values.text(cell).casefold() in _NO_BOUND:
        return None
    amount = spelling.number if meaning is None else spelling.instant if meaning is INSTANT else spelling.length
    if bool in types:
        return values.flag(cell)
    if key in ("windows", "shift", "after"):
        spans = [tuple(map(amount, _halves(part, _SPAN_MARK, "8:00-12:00"))) for part in values.parts(cell)]
        return spans if key == "windows" or len(spans) != 1 else spans[0]
    if key == "overtime":
        steps = (_halves(part, "=", "8:00=0.5; 10:00=1") for part in values.parts(cell, ";|\n"))
        return [(amount(length), spelling.number(rate)) for length, rate in steps]
    if typing.get_origin(types[0]) is Mapping:
        items = values.parts(cell, ";|\n" if re.search(",[0-9]", values.text(cell)) else ";|\n,")
        pairs = [_halves(part, "=" if "=" in values.text(part) else ":", "ann=0; *=10") for part in items]
        if len({name.value for name, _ in pairs}) < len(pairs):
            raise cell.error("a name comes twice")
        return {name.value: amount(number) for name, number in pairs}
    if float in types or int in types or key in LOADS:
        return amount(cell)
    return list(map(values.text, values.parts(cell)))


def _halves(cell: Cell, separator: str, example: str) -> tuple[Cell, Cell]:
    """Returns the two parts of a cell, before and after the first match of the `separator`."""
    halves = re.split(separator, values.text(cell), maxsplit=1)
    if len(halves) != 2:
        raise cell.error(f'expected something like "{example}", not {strict_json.shown(values.text(cell))}')
    return cell._replace(value=halves[0].strip()), cell._replace(value=halves[1].strip())


def _seconds(time: Any) -> int | None:
    """Returns the seconds since midnight of a clock time, or None for any other time."""
    return time.seconds() if isinstance(time, ClockTime) and not time.is_date() else None


class Night(NamedTuple):
    """A `Night` is a span of clock times that runs over midnight. Both ends are in seconds since the first midnight."""

    opens: int
    closes: int

    @staticmethod
    def of(spans: Iterable[tuple[Any, Any]]) -> "Night | None":
        """Returns the one night that covers these spans, or None unless each of them runs over midnight."""
        ends = [(_seconds(opens) or 0, _seconds(closes) or 0) for opens, closes in spans]
        if not ends or not all(0 < opens < DAY < closes for opens, closes in ends):
            return None
        return Night(min(opens for opens, _ in ends), max(closes for _, closes in ends))

    def moved(self, time: Any) -> Any:
        """Returns a clock time of the next morning with hours past 24. Any other time stays as it is."""
        seconds = _seconds(time)
        is_next_morning = seconds is not None and seconds < self.opens and seconds + DAY <= self.closes
        return clock_text((seconds or 0) + DAY) if is_next_morning else time


def _span(opens: Any, closes: Any, night: Night | None) -> tuple[Any, Any]:
    """Returns a span whose close is on the next day if it is a clock time before its opening."""
    opens, closes = (night.moved(time) if night else time for time in (opens, closes))
    if (closing := _seconds(closes)) is None or not isinstance(opens, ClockTime):
        return opens, closes
    if not opens.is_date():
        return opens, clock_text(closing + DAY) if closing < (opens.seconds() or 0) <= closing + DAY else closes
    (day, opening), zone = opens.day_and_seconds(), datetime.datetime.fromisoformat(opens).tzinfo
    later = datetime.timedelta(seconds=closing + DAY * (closing < opening))
    if later.days > (datetime.date.max - day).days:
        return opens, None  # People write the last day of the calendar for "no end".
    return opens, ClockTime((datetime.datetime.combine(day, datetime.time(), zone) + later).isoformat())


class Row:
    """A `Row` holds the cells of one record or one part of a vehicle, by the key and number of their columns."""

    def __init__(self, spelling: Spelling, kind: type, cells: Iterable[tuple[Column, Cell]]) -> None:
        self.spelling, self.kind = spelling, kind
        self.cells = defaultdict[str, dict[int, Cell]](dict)
        self.parts = defaultdict[tuple[str, int], list[tuple[Column, Cell]]](list)  # This goes by name and number.
        self.all_cells = list(cells)
        for column, cell in self.all_cells:
            if column.part:
                self.parts[column.part, column.number].append((Column(column.key), cell))
            else:
                self.cells[column.key][column.number] = cell

    def error(self, cause: str, column: str | None = None) -> ValueError:
        """Returns an error at the named column. Without one, it is at the cell that `cause` seems to be about."""
        first = self.all_cells[0][1]
        if column:
            return first._replace(column=column).error(cause)
        detail = re.sub(r"^\w+( point)? '[^']*':|^the \w+ from '[^']*' to '[^']*':", "", cause)
        for name in reversed(re.findall("'([^']+)'", detail.partition("; did you mean")[0])):
            for _, cell in self.all_cells:
                if isinstance(cell.value, str) and name in re.split(r"\s*[;,|=\n]\s*", cell.value):
                    return cell.error(cause)
        by_word = {{"from": "windows", "to": "windows"}.get(c.key, c.key): cell for c, cell in reversed(self.all_cells)}
        by_word |= {word: by_word[key] for word, key in _COLUMN_OF_WORD.items() if key in by_word}
        return next((by_word[word] for word in re.findall(r"\w+", detail) if word in by_word), first).error(cause)

    def place(self) -> tuple[bool, tuple[float, float]] | None:
        """Returns whether the row's place is in degrees, and its coordinates. It is None if the row has none."""
        given = [key for key in PLACE_KEYS if key in self.cells]
        if not given:
            return None
        if given not in (["lat", "lon"], ["x", "y"]):
            cell, partner = self.cells[given[0]][1], {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}[given[0]]
            cause = f"there is no {partner} beside it, but " if len(given) == 1 else ""
            raise cell.error(f"{cause}a place needs both lat and lon, or else both x and y")
        numbers = {key: self.spelling.number(self.cells[key][1]) for key in given}
        for key, limit in (("lat", 90), ("lon", 180)):
            if abs(numbers.get(key, 0)) > limit:
                raise self.cells[key][1].error(f"degrees must be from -{limit} to {limit}, not {numbers[key]}")
        return (True, (numbers["lon"], numbers["lat"])) if "lat" in numbers else (False, (numbers["x"], numbers["y"]))

    def spans(self, night: Night | None) -> list[tuple[Any, Any]]:
        """Returns the row's windows or shifts. After one that runs over midnight, the others belong to that night."""
        numbers = sorted({*self.cells.get("from", ()), *self.cells.get("to", ())})
        pairs = [[self.cells.get(key, {}).get(number) for key in ("from", "to")] for number in numbers]
        times: list[Any] = [[cell and self.spelling.instant(cell) for cell in pair] for pair in pairs]
        for key in self.cells.keys() & {"windows", "shift"}:
            if times:
                raise self.cells[key][1].error("give either this, or from and to")
            value = field_value(self.spelling, self.kind, key, self.cells[key][1])
            times = value if key == "windows" else [value]
            if not (isinstance(times, list) and all(isinstance(t, list | tuple) and len(t) == 2 for t in times)):
                raise self.cells[key][1].error("expected pairs of an opening and a close")
        spans = list[tuple[Any, Any]]()
        for opens, closes in times:
            spans.append(_span(opens, closes, night))
            self._refuse_reversed(opens, closes, spans[-1])
            if (own_night := Night.of(spans[-1:])) and not night:
                night = own_night._replace(closes=own_night.opens + DAY)
        return spans

    def _refuse_reversed(self, opens: Any, closes: Any, span: tuple[Any, Any]) -> None:
        """Raises ValueError if these clock times were taken to run over midnight, but give a `span` so long that they
        are more likely to be swapped or to lack a PM.
        """
        first, last = _seconds(opens), _seconds(closes)
        if first is not None and last is not None and last < first <= last + DAY - _LONGEST_NIGHT:
            advice = f'if that means the next day, write "{span[1]}"'
            raise self.error(f"{closes} is before {opens}, which is ambiguous; {advice}", self._closing_column())

    def _closing_column(self) -> str:
        return next(cell.column for column, cell in self.all_cells if column.key in ("to", "windows", "shift"))

    def keywords(self, night: Night | None) -> dict[str, Any]:
        """Returns the record's fields that have columns of their own, apart from its place, its spans and its parts."""
        keywords = dict[str, Any]()
        for key, cells in self.cells.items():
            if key in (*PLACE_KEYS, "from", "to", "windows", "shift", "kmh"):
                continue
            if key == "dates":
                keywords[key] = self.spelling.days(cells[1])
            elif max(cells) > 1 or (key in LOADS and self._dimensions(cells[1]) > 1):
                missing = None if key in ("capacity", "max_load") else 0
                numbers = range(1, self._dimensions(next(iter(cells.values()))) + 1)
                keywords[key] = [self.spelling.number(cells[k]) if k in cells else missing for k in numbers]
            else:
                value = field_value(self.spelling, self.kind, key, cells[1])
                keywords[key] = night.moved(value) if night else value
        return keywords

    def _dimensions(self, cell: Cell) -> int:
        """Returns how many numbered columns the sheet has for the load in this cell."""
        own = next(column for column, other in self.all_cells if other is cell)
        columns = filter(None, _columns_of(self.kind, tuple(cell.sheet.headers)))
        return max([own.number, *(other.number for other in columns if (other.key, other.part) == (own.key, own.part))])


@cache
def _columns_of(kind: type, header_keys: tuple[str, ...]) -> list[Column | None]:
    return [column_of(kind, key) for key in header_keys]


def has_place(kind: type) -> bool:
    return issubclass(kind, Visit | Facility)
