"""Makes the table of a solution, which has a row for each loading, stop, break and rest, and for each visit that is
left out.
"""

from collections.abc import Iterator
from typing import Any

from sdtn_vrp._display.solution_view import SolutionView
from sdtn_vrp._model import Problem, Visit
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.records import driver_of
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._ticks.itinerary import Step

Row = dict[str, Any]
_COLUMNS = ("route", "vehicle", "kind", "id", "arrival", "waiting", "start", "end", "earliest", "latest", "lateness")
_FORMULA = ("=", "+", "-", "@", "\t", "\r")  # A spreadsheet would run a cell that begins with one of these.


def _columns(view: SolutionView) -> list[str]:
    """Returns the names of the columns.

    "clock" is there only if the problem has a time unit, "driver" if a vehicle names one, "uses" if it has resources,
    "description" if any visit or break has one, and "reason" if a visit is left out.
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
    }
    return [*_COLUMNS, *loads, "route_start", "route_end", *(name for name, is_used in optional.items() if is_used)]


def steps_and_rows(view: SolutionView) -> Iterator[tuple[Step, Row]]:
    """Yields the step and the row of each loading, stop, break and rest, route by route."""
    ticks, units, columns, clock = view.ticks, view.ticks.units, _columns(view), clock_of(view.problem)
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
            row = dict.fromkeys(columns) | dict(zip(columns, values, strict=False))
            if clock.unit:
                row["clock"] = clock.text(units(step.start))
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
    empty = dict.fromkeys(_columns(view))
    out = [empty | left_out_row(view, view.problem.visits[visit]) for visit in view.left_out]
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
    lines = [_columns(view), *(map(_cell, row.values()) for row in rows_of(view))]
    return "\ufeff" + "".join(",".join(cells) + "\r\n" for cells in lines)
