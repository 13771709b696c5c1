"""Works out what a spreadsheet's cell means as a text, a number, a flag, a day or a time, however people spell it.

Where a spelling has two meanings, as "1.234" and "04/01/2027" do, the other cells may decide. If they don't, that is an
error. Every error is a ValueError that names the cell.
"""

import contextlib
import datetime
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from sdtn._io.strict_json import shown
from sdtn_vrp._formats.sheets.grids import Cell, Sheet, Unreadable
from sdtn_vrp._model.clock import DAY, SECONDS_IN, ClockTime, in_unit

_TRUE = {"true", "yes", "y", "x", "1", "wahr", "ja", "vrai", "oui", "waar"}
_FALSE = {"false", "no", "n", "0", "falsch", "nein", "faux", "non", "onwaar", "nee"}
_NUMBER = re.compile(r"([+-]?)([0-9.,]*[0-9][.,]?)(e[+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*")  # These digits may be in groups of three.
# A space or an apostrophe within a number can only separate groups of digits.
_SPACED = re.compile(r"(?<=[0-9])[ '\u2019\xa0\u202f](?=[0-9]{3}(?![0-9]))")
_CLOCK = re.compile(
    r"(?P<hours>[0-9]{1,4})(?:[:h](?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9])(?:[.,]0+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|(?P<word>h|uhr|u))?"
)
_LENGTH = re.compile(r"(.*[0-9])\s*(s|sec|seconds?|mins?|minutes?|h|hrs?|hours?)\.?")
_DAY_IN_DIGITS = re.compile(r"(?<![0-9])([0-9]{1,2})([./-]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})(?![0-9])")
_YEAR_FIRST = re.compile(r"([0-9]{4})([./-])([0-9]{1,2})\2([0-9]{1,2})")
_DAY_AND_TIME = re.compile(r"(.*?[0-9]),?[ T]+([0-9]{1,2}(?:[:h][0-9]{2}.*|\s*[ap]\.?m\.?))", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DAY_ZERO = datetime.datetime(1899, 12, 30)  # A spreadsheet counts its days from this one.
_SERIAL_DAYS = range(30_000, 80_000)  # These counts are the years from 1982 to 2118.
_DEGREES = ("lat", "lon", "latitude", "longitude", "lng", "long")


def _value(cell: Cell) -> Any:
    if isinstance(cell.value, Unreadable):
        raise cell.error(str(cell.value))
    return cell.value


def text(cell: Cell) -> str:
    """Returns the cell as text. A whole number has no decimals, and a date is in ISO's form."""
    value = _value(cell)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).upper() if isinstance(value, bool) else str(value)


def parts(cell: Cell, separators: str = ";|\n,") -> list[Cell]:
    """Returns the items of a list in one cell. It is split at the first of the `separators` that it has."""
    if not isinstance(value := _value(cell), str):
        return [cell]
    separator = next((mark for mark in separators if mark in value), separators[0])
    return [cell._replace(value=part.strip()) for part in value.split(separator) if part.strip()]


def flag(cell: Cell) -> bool:
    if (word := text(cell).casefold()) not in _TRUE | _FALSE:
        raise cell.error(f"expected yes or no, not {shown(text(cell))}")
    return word in _TRUE


def clock_text(seconds: int) -> ClockTime:
    """Returns the clock time that is so many seconds after midnight."""
    return ClockTime(f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00"))


def _clock_seconds(value: Any) -> int | None:
    """Returns the seconds since midnight of a clock time, or of a workbook's time or length of time. Otherwise None."""
    if isinstance(value, datetime.datetime) and value.year < 1905:  # This is a time past 24:00, without a date.
        value -= _DAY_ZERO + datetime.timedelta(days=1) if value.year < 1904 else datetime.datetime(1904, 1, 1)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_DAY_ZERO, value) - _DAY_ZERO
    if isinstance(value, datetime.timedelta):
        return round(value.total_seconds())
    match = _CLOCK.fullmatch(value.casefold()) if isinstance(value, str) else None
    if not (match and (match["minutes"] or match["half"] or match["word"])):
        return None
    hours = int(match["hours"])
    if match["half"]:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if match["half"] == "p" else 0)
    return 3600 * hours + 60 * int(match["minutes"] or 0) + int(match["seconds"] or 0)


def _bare_number(value: str) -> re.Match[str] | None:
    """Matches a number, apart from a sign of a currency or of degrees, and from spaces between groups of digits."""
    return _NUMBER.fullmatch(_SPACED.sub("", value.strip("\u20ac$\xa3\xb0 \xa0").replace("\u2212", "-")).casefold())


def _is_degrees(cell: Cell) -> bool:
    return re.split(r"[\W_]+", cell.column.strip().casefold())[-1] in _DEGREES


def _decimal_mark(digits: str, cell: Cell) -> str | None:
    """Returns the decimal mark of a number's digits, "" if they have none, or None if they alone don't tell."""
    marks = re.findall("[.,]", digits)
    if len(marks) == 1 and _GROUPED.fullmatch(digits) and not _is_degrees(cell):
        return None
    return "" if not marks or (len(marks) > 1 and len(set(marks)) == 1) else marks[-1]


class Spelling:
    """A `Spelling` reads the numbers, days and times of one problem's sheets.

    The settings may fix `unit`, `decimal_mark` and `date_order`, which is "dmy" or "mdy". Without a `unit`, lengths of
    time are converted to minutes.
    """

    def __init__(self, sheets: Iterable[Sheet]) -> None:
        self._sheets = list(sheets)
        self.unit: str | None = None
        self.decimal_mark: str | None = None
        self.date_order: str | None = None
        self.has_clock_times = False  # Some cell has had a time or a day that is no plain number.
        self.odd_instant: Cell | None = None  # This cell has a time such as 8, which hardly counts minutes.
        self._marks: dict[Sheet, set[str]] = {}

    def _texts(self, sheet: Sheet) -> Iterator[Cell]:
        return (cell for row in sheet.rows for cell in row.values() if isinstance(cell.value, str))

    def _marks_in(self, sheet: Sheet) -> set[str]:
        """Returns the decimal marks of those numbers in the sheet that leave no doubt about theirs."""
        if sheet not in self._marks:
            numbers = ((_bare_number(cell.value), cell) for cell in self._texts(sheet))
            self._marks[sheet] = {mark for match, cell in numbers if match and (mark := _decimal_mark(match[2], cell))}
        return self._marks[sheet]

    def _mark_in_doubt(self, cell: Cell, mark: str) -> str:
        """Returns `mark` if it is the decimal mark of a number such as 1.234, or "" if it separates thousands."""
        if self.decimal_mark:
            return mark if mark == self.decimal_mark else ""
        usual, seen = "," if cell.sheet.delimiter == ";" else ".", self._marks_in(cell.sheet)
        if seen == {mark} or (mark == usual and not seen):
            return mark
        if seen == {usual}:
            return ""
        advice = "write it with more or fewer decimals or without the mark, or add decimal_mark to the settings"
        raise cell.error(
            f"{shown(cell.value)} is ambiguous, since {mark!r} may separate decimals or thousands; {advice}"
        )

    def number(self, cell: Cell) -> float:
        """Returns the cell as a number, which is an int if it is whole."""
        value = _value(cell)
        if isinstance(value, str) and (match := _bare_number(value)):
            sign, digits, exponent = match.groups("")
            if (mark := _decimal_mark(digits, cell)) is None:
                mark = self._mark_in_doubt(cell, digits[-4])
            whole, _, decimals = digits.rpartition(mark) if mark else (digits, "", "")
            if not whole.strip("0123456789") or (_GROUPED.fullmatch(whole) and not (mark and mark in whole)):
                value = float(f"{sign}{re.sub('[.,]', '', whole) or 0}.{decimals}{exponent}")
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise cell.error(f"expected a number, not {shown(text(cell))}")
        return int(value) if isinstance(value, float) and value.is_integer() else value

    def length(self, cell: Cell) -> float:
        """Returns a length of time in the problem's unit. It may be a number, or be written as "0:30" or "30 min"."""
        value, sign = _value(cell), 1
        if isinstance(value, str) and value.startswith("-"):
            value, sign = value[1:], -1
        seconds = _clock_seconds(value)
        if seconds is None and isinstance(value, str) and (match := _LENGTH.fullmatch(value.casefold())):
            unit = next(length for name, length in SECONDS_IN.items() if name[0] == match[2][0])
            seconds = round(self.number(cell._replace(value=match[1])) * unit)
        if seconds is None and isinstance(value, str) and re.search("[0-9] *[a-df-z]", value.casefold()):
            raise cell.error(f'expected a length of time such as 15, "0:15" or "15 min", not {shown(text(cell))}')
        if seconds is None:
            return self.number(cell)
        self.has_clock_times = True
        return in_unit(sign * seconds, self.unit or "minutes")

    def instant(self, cell: Cell) -> float | ClockTime:
        """Returns a point in time as a clock time, a date with a time, or a plain number."""
        value = _value(cell)
        if (seconds := _clock_seconds(value)) is not None and seconds >= 0:
            self.has_clock_times = True
            return clock_text(seconds)
        if isinstance(value, int | float) or (isinstance(value, str) and _bare_number(value) and not _is_day(value)):
            number = self.number(cell)
            if 0 < number <= 24 or number // 1 in _SERIAL_DAYS or re.match("0[0-9]", str(value)):
                self.odd_instant = self.odd_instant or cell
            return number
        self.has_clock_times = True
        if isinstance(value, datetime.datetime):
            return ClockTime((value + datetime.timedelta(seconds=0.5)).isoformat(timespec="seconds"))
        if isinstance(value, str) and ClockTime(value).seconds() is not None:
            return ClockTime(value)
        match = _DAY_AND_TIME.fullmatch(text(cell))
        if not match or (seconds := _clock_seconds(match[2])) is None or seconds > DAY:
            raise cell.error(f'expected a time such as "8:30" or "2027-01-04 8:30", not {shown(text(cell))}')
        midnight = datetime.datetime.fromisoformat(self.day(cell._replace(value=match[1])))
        return ClockTime((midnight + datetime.timedelta(seconds=seconds)).isoformat())

    @cached_property
    def _orders_seen(self) -> set[str]:
        """The orders of day and month in those dates of all sheets that have a day above 12."""
        texts = (cell.value for sheet in self._sheets for cell in self._texts(sheet))
        dates = [(int(a), int(b)) for value in texts for a, mark, b, _ in _DAY_IN_DIGITS.findall(value) if mark != "."]
        telling_dates = (date for date in dates if min(date) <= 12 < max(date) < 32)
        return {"dmy" if first > 12 else "mdy" for first, _ in telling_dates}

    def _day_and_month(self, cell: Cell, first: int, second: int, mark: str) -> tuple[int, int]:
        """Returns the day and the month for the first two numbers of a date. With dots, the day comes first."""
        orders = {self.date_order} if self.date_order else {"dmy"} if mark == "." else self._orders_seen
        if len(orders) != 1 and first != second:
            advice = 'write it as in "2027-01-04", or add date_order to the settings, as dmy or mdy'
            raise cell.error(
                f"the date {shown(cell.value)} is ambiguous, since the day or the month may come first; {advice}"
            )
        return (second, first) if orders == {"mdy"} else (first, second)

    def day(self, cell: Cell) -> str:
        """Returns a calendar day as ISO text."""
        self.has_clock_times = True
        value = re.sub(r"[ t]0?0:00(:00)?$| 12:00(:00)? am$", "", _WEEKDAY.sub("", text(cell).casefold()))
        words, numbers = re.findall("[a-z]{3,}", value), [int(digits) for digits in re.findall("[0-9]{1,9}", value)]
        fields: tuple[int, ...] = ()
        if value.isdecimal() and len(value) == 5 and numbers and numbers[0] in _SERIAL_DAYS:
            return (_DAY_ZERO + datetime.timedelta(days=numbers[0])).date().isoformat()
        if _YEAR_FIRST.fullmatch(value):
            fields = tuple(numbers)
        elif match := _DAY_IN_DIGITS.fullmatch(value):
            fields = numbers[2], *reversed(self._day_and_month(cell, numbers[0], numbers[1], match[2]))
        elif len(words) == 1 and words[0][:3] in _MONTHS and len(numbers) == 2:
            day, year = reversed(numbers) if numbers[0] > 31 else numbers
            fields = year, _MONTHS.index(words[0][:3]) + 1, day
        with contextlib.suppress(ValueError):
            year, month, day = fields
            return datetime.date(year + 2000 if year < 100 else year, month, day).isoformat()
        raise cell.error(f'expected a day such as "2027-01-04", not {shown(text(cell))}')

    def days(self, cell: Cell) -> list[str]:
        """Returns the days that a cell lists. A comma or a space separates them only if no month is a word."""
        has_words = re.search("[a-z]{3}", text(cell), re.IGNORECASE)
        is_spaced_list = not has_words and all(map(_is_day, text(cell).split()))
        return list(map(self.day, parts(cell, ";|\n" if has_words else ";|\n, " if is_spaced_list else ";|\n,")))


def _is_day(value: str) -> bool:
    return bool(_DAY_IN_DIGITS.fullmatch(value) or _YEAR_FIRST.fullmatch(value))
