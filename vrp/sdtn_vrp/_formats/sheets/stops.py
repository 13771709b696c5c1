"""Writes the table of a solution as an .xlsx workbook, in which times are real times and texts stay text."""

import datetime
import io
import re
from typing import Any

from sdtn._extras import require
from sdtn_vrp._display.solution_view import SolutionView
from sdtn_vrp._display.table import CLOCK_COLUMNS, columns_of, rows_of
from sdtn_vrp._model import Problem
from sdtn_vrp._model.clock import DAY, FIRST_DATE, SECONDS_IN, Clock
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.solution import SolutionParts

_INSTANTS = ("arrival", "start", "end", "earliest", "latest", "route_start", "route_end")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST = 40  # A column is at most this many characters wide.


def _as_time(clock: Clock, time: float) -> tuple[Any, str]:
    """Returns a point in time as the value of a cell, with its format. One that no clock can show stays a number."""
    if clock.is_date(time):
        return clock.local(time).replace(tzinfo=None), "yyyy-mm-dd hh:mm:ss"
    if clock.unit is None or not 0 <= (seconds := round(time * SECONDS_IN[clock.unit])) < FIRST_DATE:
        return time, "General"
    length = datetime.timedelta(seconds=seconds)
    return ((datetime.datetime.min + length).time(), "hh:mm:ss") if seconds < DAY else (length, "[hh]:mm:ss")


def write_workbook(solution: SolutionParts, problem: Problem) -> bytes:
    """Returns a workbook with the sheet "stops". It lacks the columns that only repeat a time as text."""
    openpyxl, view, clock = require("openpyxl", "sheets"), SolutionView(problem, solution), clock_of(problem)
    columns = [name for name in columns_of(view) if name not in ("clock", *CLOCK_COLUMNS)]
    workbook = openpyxl.Workbook()
    sheet, widths = workbook.active, dict.fromkeys(columns, 0)
    sheet.title, sheet.freeze_panes = "stops", "A2"
    for number, row in enumerate([dict(zip(columns, columns, strict=True)), *rows_of(view)], 1):
        for index, name in enumerate(columns, 1):
            if (value := row[name]) is None:
                continue
            cell = sheet.cell(number, index)
            if isinstance(value, str):
                # Without the type, a text such as "=1+1" would become a formula.
                cell.value = _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], value)
                cell.data_type, cell.number_format = "s", "@"
            else:
                cell.value, cell.number_format = _as_time(clock, value) if name in _INSTANTS else (value, "General")
            widths[name] = max(widths[name], len(str(cell.value)))
    for cell, width in zip(sheet[1], widths.values(), strict=True):
        cell.font = openpyxl.styles.Font(bold=True)
        sheet.column_dimensions[cell.column_letter].width = min(width + 2, _WIDEST)
    workbook.save(file := io.BytesIO())
    return file.getvalue()
