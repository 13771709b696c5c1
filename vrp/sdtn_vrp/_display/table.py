"""Makes the table of a solution, which has a row for each loading, stop, break and rest, and for each visit that is
left out.
"""

import re
from collections.abc import Iterator
from typing import Any

from sdtn_vrp._display.solution_view import SolutionView
from sdtn_vrp._model import Problem, Vehicle, Visit
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.records import driver_of
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._ticks.itinerary import Step

Row = dict[str, Any]
_COLUMNS = ("route", "vehicle", "kind", "id", "arrival", "waiting", "start", "end", "earliest", "latest", "lateness")
CLOCK_COLUMNS = {"arrival_clock": "arrival", "start_clock": "start", "end_clock": "end"}  # Each repeats that column.
_OTHER_COLUMNS = ("route_start", "route_end", "clock", "driver", "uses", "description", "reason", "change")
_FORMULA = ("=", "+", "-", "@", "\t", "\r")  # A spreadsheet would run a cell that begins with one of these.


def columns_of(view: SolutionView) -> list[str]:
    """Returns the names of the columns.

    "clock" is there only if the problem has a time unit, "driver" if a vehicle names one, "uses" if it has resources,
    "description" if any visit or break has one, and "reason" if a visit is left out. The `CLOCK_COLUMNS` come with
    "clock", and "change" comes if the solution shows its changes. Last are the user's own columns.
    """
    size = view.ticks.loads.size
    loads = ["load"] if size == 1 else [f"load_{k}" for k in range(1, size + 1)]
    descriptions = [visit.description for visit in view.problem.visits]
    descriptions += [pause.description for vehicle in view.problem.vehicles for pause in vehicle.breaks]
    optional = {
        "clock": view.problem.time_unit,
        "driver": any(vehicle.driver for vehicle in view.problem.vehicles),
        "uses": view.problem.resources,
        "description": any(descriptions),
        "reason": view.left_out,
        **dict.fromkeys(CLOCK_COLUMNS, view.problem.time_unit),
        "change": view.solution.shows_changes,
    }
    own = [name for names in _own_columns(view.problem) for name in names.values()]
    used = [name for name, is_used in optional.items() if is_used]
    return [*_COLUMNS, *loads, "route_start", "route_end", *used, *own]


def _own_columns(problem: Problem) -> tuple[dict[str, str], dict[str, str]]:
    """Maps each name in the `extra` of the visits to its column, and likewise for the vehicles.

    A name that is taken by another column gets "visit" or "vehicle" before it.
    """
    taken, columns = {*_COLUMNS, *CLOCK_COLUMNS, *_OTHER_COLUMNS}, (dict[str, str](), dict[str, str]())
    extras = [visit.extra for visit in problem.visits], [vehicle.extra for vehicle in problem.vehicles]
    for noun, own_extras, column_of in zip(("visit", "vehicle"), extras, columns, strict=True):
        for name in dict.fromkeys(name for extra in own_extras for name in extra or ()):
            column = name
            while column.casefold() in taken or re.fullmatch(r"load(_\d+)?", column):
                column = f"{noun} {column}"
            column_of[name] = column
            taken.add(column.casefold())
    return columns


def _own_cells(record: Visit | Vehicle, column_of: dict[str, str]) -> Row:
    return {column_of[name]: text for name, text in (record.extra or {}).items()}


def steps_and_rows(view: SolutionView) -> Iterator[tuple[Step, Row]]:
    """Yields the step and the row of each loading, stop, break and rest, route by route."""
    ticks, units, columns, clock = view.ticks, view.ticks.units, columns_of(view), clock_of(view.problem)
    visit_columns, vehicle_columns = _own_columns(view.problem)
    for number, ((kind, visits), route) in enumerate(zip(view.routing, view.solution.routes, strict=True)):
        loads = ticks.loads.on_legs(visits)
        break_descriptions = {pause.id: pause.description for pause in view.problem.vehicles[kind].breaks}
        for step in view.stops(number):
            times = step.arrival, step.start - step.setup - step.arrival, step.start, step.end
            late = 0 if step.visit is None else max(step.start - view.due(step.visit), 0)
            # The values follow the order of `columns`. The load is that on board after the step.
            values = [number + 1, route.vehicle, step.what, step.stop.id, *map(units, times)]
            values += [step.stop.earliest, step.stop.latest, units(late), *ticks.loads.units(loads[step.next_leg])]
            values += [route.start, route.end]
            row: Row = dict.fromkeys(columns) | dict(zip(columns, values, strict=False))
            if clock.unit:
                row["clock"] = clock.text(units(step.start))
                row |= {column: clock.bare_text(row[key]) for column, key in CLOCK_COLUMNS.items()}
            if "change" in row and step.what == "visit":
                row["change"] = view.change_of(step.stop.id) or None
            row |= _own_cells(view.problem.vehicles[kind], vehicle_columns)
            if step.visit is not None:
                row |= _own_cells(ticks.visits[step.visit], visit_columns)
            if "driver" in row:
                row["driver"] = driver_of(view.problem.vehicles[kind])
            if uses := view.uses(number, step):
                row["uses"] = ", ".join(uses)
            if step.visit is not None and (description := ticks.visits[step.visit].description):
                row["description"] = description
            elif step.what == "break" and break_descriptions[step.stop.id]:
                row["description"] = break_descriptions[step.stop.id]
            yield step, row


def left_out_row(view: SolutionView, visit: Visit) -> Row:
    """Returns the cells for a visit that is left out."""
    row = {"kind": "left out", "id": visit.id, "reason": view.solution.reasons.get(visit.id)}
    return row | {"description": visit.description} if visit.description else row


def rows_of(view: SolutionView) -> list[Row]:
    """Returns the rows of all routes, and then a row without a route or times for each visit that is left out."""
    empty, (visit_columns, _), out = dict.fromkeys(columns_of(view)), _own_columns(view.problem), []
    for visit in map(view.problem.visits.__getitem__, view.left_out):
        out.append(empty | left_out_row(view, visit) | _own_cells(visit, visit_columns))
        if "change" in empty:
            out[-1]["change"] = view.change_of(visit.id) or None
    return [row for _, row in steps_and_rows(view)] + out


def _cell(value: Any) -> str:
    """Returns a value as a cell of CSV.

    Every text is quoted, so that it stays one cell even where a spreadsheet also separates at semicolons. A text that
    looks like a formula gets a leading apostrophe, so that it is not run.
    """
    if value is None:
        return ""
    if isinstance(value, str):
        text = f"'{value}" if value.lstrip(" ").startswith(_FORMULA) else value
        return '"' + text.replace('"', '""') + '"'
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def write_csv(solution: SolutionParts, problem: Problem) -> str:
    """Returns the table after a byte-order mark, by which a spreadsheet knows UTF-8."""
    view = SolutionView(problem, solution)
    header = (name if re.fullmatch(r"\w+", name) else _cell(name) for name in columns_of(view))
    lines = [header, *(map(_cell, row.values()) for row in rows_of(view))]
    return "\ufeff" + "".join(",".join(cells) + "\r\n" for cells in lines)
