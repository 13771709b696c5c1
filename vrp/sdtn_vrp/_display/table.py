"""A row for each stop, break and rest: for pandas, as CSV, and as GeoJSON."""

import csv
import io
import json
from collections.abc import Iterator
from typing import Any

from sdtn_vrp._display.day import Day
from sdtn_vrp._model import Problem
from sdtn_vrp._model.clock import clock_text
from sdtn_vrp._solution import Solution
from sdtn_vrp._ticks.itinerary import Step

Row = dict[str, Any]
_COLUMNS = ("route", "vehicle", "kind", "id", "arrival", "waiting", "start", "end", "earliest", "latest", "lateness")
_FORMULA = ("=", "+", "-", "@", "\t", "\r")  # how a cell begins that a spreadsheet would run


def _columns(day: Day) -> list[str]:
    size = day.ticks.loads.size
    loads = ["load"] if size == 1 else [f"load_{k}" for k in range(1, size + 1)]
    return [*_COLUMNS, *loads, "route_start", "route_end", *["clock"] * bool(day.problem.time_unit)]


def steps_and_rows(day: Day) -> Iterator[tuple[Step, Row]]:
    ticks, units, columns = day.ticks, day.ticks.units, _columns(day)
    for number, ((_, visits), route) in enumerate(zip(day.plan, day.solution.routes, strict=True)):
        loads = ticks.loads.along(visits)
        for step in day.stops(number):
            times = step.arrival, step.start - step.setup - step.arrival, step.start, step.end
            late = 0 if step.visit is None else max(step.start - day.due(step.visit), 0)
            values = [number + 1, route.vehicle, step.what, step.stop.id, *map(units, times)]
            values += [step.stop.earliest, step.stop.latest, units(late), *ticks.loads.units(loads[step.next_leg])]
            values += [route.start, route.end, clock_text(units(step.start), day.problem.time_unit)]
            yield step, dict(zip(columns, values, strict=False))


def rows_of(day: Day) -> list[Row]:
    return [row for _, row in steps_and_rows(day)]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def write_csv(solution: Solution, problem: Problem) -> str:
    """With a byte-order mark, by which a spreadsheet knows UTF-8."""
    day, text = Day(problem, solution), io.StringIO()
    csv.writer(text).writerows([_columns(day), *(map(_cell, row.values()) for row in rows_of(day))])
    return "\ufeff" + text.getvalue()


def check_degrees(problem: Problem) -> None:
    if problem.locations is None or problem.coordinates != "lonlat":
        raise ValueError('GeoJSON needs locations in longitude and latitude, with "coordinates": "lonlat"')


def write_geojson(solution: Solution, problem: Problem) -> str:
    """Routes are straight from stop to stop. Breaks and rests have no place."""
    day, features = Day(problem, solution), list[str]()

    def add(places: list[int], properties: Row) -> None:
        assert problem.locations is not None
        points = problem.locations[places].tolist()
        geometry = {"type": "LineString", "coordinates": points}
        geometry = geometry if len(points) > 1 else {"type": "Point", "coordinates": points[0]}
        features.append(
            json.dumps({"type": "Feature", "geometry": geometry, "properties": properties}, ensure_ascii=False)
        )

    for number, route in enumerate(day.solution.routes):
        if path := [place for place in day.path(number) if place is not None]:
            own = {"kind": "route", "route": number + 1, "vehicle": route.vehicle}
            add(path * (1 + (len(path) == 1)), own | {"start": route.start, "end": route.end})
    for step, row in steps_and_rows(day):
        if step.visit is not None:
            add([day.ticks.visits[step.visit].location], row)
    for visit in map(problem.visits.__getitem__, day.out):
        add([visit.location], {"kind": "left out", "id": visit.id, "reason": solution.reasons.get(visit.id)})
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
