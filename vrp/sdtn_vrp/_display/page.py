"""Writes a solution as one HTML page that works offline.

This file gathers the data, and page.js draws it with Plotly.
"""

import html
import json
import math
from collections import defaultdict
from collections.abc import Iterator
from importlib import resources
from typing import Any

from sdtn._extras import require
from sdtn_vrp._display import look
from sdtn_vrp._display.solution_view import SolutionView
from sdtn_vrp._display.table import Row, steps_and_rows
from sdtn_vrp._model.clock import SECONDS_IN
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._ticks.itinerary import Step

_LANES = 5  # The windows of a route's stops are drawn in so many lanes below it.
_SHOWN_WINDOWS = 6  # Pointing at a stop lists at most so many of its windows.


def _mates(view: SolutionView) -> dict[int, list[tuple[str, int]]]:
    """Returns a default dictionary from each served stop to the stops that a link, a hand-over or a shipment joins it
    to.

    Each comes with the words for that relation, such as "pickup for".
    """
    mates = defaultdict[int, list[tuple[str, int]]](list)
    rides = [ride[:2] for ride in view.ticks.shipments.rides if ride[0] in view.start_and_route]
    words = {"link": ("linked to",) * 2, "hand-over": ("hands over at", "takes over at")}
    words |= {"ride": ("pickup for", "delivery from")}
    for kind, pairs in (view.joins() | {"ride": rides}).items():
        for first, second in (pair for pair in pairs if pair[1] in view.start_and_route):
            mates[first].append((words[kind][0], second))
            mates[second].append((words[kind][1], first))
    return mates


def _facts(view: SolutionView, step: Step, row: Row, mates: list[tuple[str, int]]) -> Iterator[tuple[str, str]]:
    """Yields the headings and texts that the page shows when the user points at this stop or pause."""
    ticks, unit = view.ticks, view.problem.time_unit

    def clock(*times: float | None) -> str:
        return " to ".join("any time" if time is None else clock_of(view.problem).text(time) for time in times)

    def span(length: float) -> str:
        return f"{round(length, view.problem.decimals):.15g} {unit or ''}".rstrip()

    if row.get("description"):
        yield "description", row["description"]
    if step.visit is not None:
        yield from (ticks.visits[step.visit].extra or {}).items()
    if step.what == "visit" and (change := view.change_of(row["id"])):
        yield "changed", change
    yield "route", f"{row['route']}, {row['vehicle']}"
    if row.get("driver"):
        yield "driver", row["driver"]
    waiting = f", waits {span(row['waiting'])}" if row["waiting"] > 0 else ""
    yield "arrival", clock(row["arrival"]) + waiting
    yield row["kind"], clock(row["start"], row["end"])
    pauses = view.problem.vehicles[view.routing[row["route"] - 1][0]].breaks if step.what == "break" else ()
    records = [pause for pause in pauses if pause.id == row["id"]] if step.visit is None else [ticks.visits[step.visit]]
    windows = [window for record in records for window in record.windows if window != (None, None)]
    yield from (("window", clock(*window)) for window in windows[:_SHOWN_WINDOWS])
    if step.visit is not None and (due := ticks.visits[step.visit].due) is not None:
        yield "due", clock(due)
    if row["lateness"]:
        yield "late by", span(row["lateness"])
    if step.visit is not None:
        yield (
            "slack",
            "any" if row["latest"] is None else f"{span(row['latest'] - row['start'])}, to {clock(row['latest'])}",
        )
    if row.get("uses"):
        yield "uses", row["uses"]
    yield "load", ", ".join(f"{amount:.15g}" for key, amount in row.items() if key.startswith("load"))
    for verb, shipments in (("drop", step.stop.drop), ("collect", step.stop.collect)):
        if shipments:
            yield verb, ", ".join(shipments)
    yield from (
        (words, f"{ticks.visits[mate].id}, on route {view.start_and_route[mate][1] + 1}") for words, mate in mates
    )


def _routes(view: SolutionView) -> list[dict[str, Any]]:
    """Returns what the page draws for each route: its strokes on the timeline, its path on the map, and its stops.

    A stroke is its kind, its start, its end, and how many rows below the route's row it lies. "linked" has the other
    routes that a link, a hand-over or a shipment joins to this one.
    """
    points, mates, routes = view.problem.locations, _mates(view), list[dict[str, Any]]()
    for number, (route, (_, visits)) in enumerate(zip(view.solution.routes, view.routing, strict=True)):
        strokes = [
            (stroke.kind, stroke.start, stroke.end, look.lane_offset(stroke.rank, _LANES))
            for stroke in view.strokes(number)
        ]
        routes.append(
            {
                "name": f"{number + 1}: {look.label(route.vehicle)}",
                "colour": look.colour_of(number),
                "span": (route.start, route.end),
                "strokes": strokes,
                "path": [] if points is None else [points[k].tolist() for k in view.path(number) if k is not None],
                "linked": sorted(
                    {view.start_and_route[mate][1] for visit in visits for _, mate in mates[visit]} - {number}
                ),
                "stops": [],
            }
        )
    for step, row in steps_and_rows(view):
        place = (
            None if points is None or step.visit is None else points[view.ticks.visits[step.visit].location].tolist()
        )
        facts = list(_facts(view, step, row, [] if step.visit is None else mates[step.visit]))
        stop = {"id": row["id"], "time": (row["start"] + row["end"]) / 2, "place": place, "facts": facts}
        stop["isChanged"] = step.what == "visit" and row["id"] in view.changes
        routes[row["route"] - 1]["stops"].append(stop)
    return routes


def _days(view: SolutionView) -> dict[str, list[int]]:
    """Returns the routes of each day, by the day's name.

    With a time unit, a route belongs to the day on which it leaves. Without one, a day is a run of shifts that overlap.
    """
    clock, days = clock_of(view.problem), defaultdict[str, list[int]](list)
    shifts = [view.problem.vehicles[kind].shift for kind, _ in view.routing]
    day_count, day_end = 0, -math.inf
    for number, route in sorted(enumerate(view.solution.routes), key=lambda pair: pair[1].start or 0):
        start, (opens, closes) = route.start or 0, shifts[number]
        if clock.unit is None:
            day_count += day_count == 0 or (opens is not None and opens >= day_end)
            day_end = max(day_end, math.inf if closes is None else closes)
            days[f"day {day_count}"].append(number)
        else:
            name = (
                clock.text(start)[: len("2027-01-04")]
                if clock.is_date(start)
                else f"day {int(start * SECONDS_IN[clock.unit] // 86400) + 1}"
            )
            days[name].append(number)
    return {name: sorted(routes) for name, routes in days.items()}


def _drivers(view: SolutionView) -> dict[str, list[int]]:
    """Returns the routes of each driver that a vehicle names."""
    drivers = defaultdict[str, list[int]](list)
    for number, (kind, _) in enumerate(view.routing):
        if name := view.problem.vehicles[kind].driver:
            drivers[name].append(number)
    return drivers


def _data(view: SolutionView) -> dict[str, Any]:
    """Returns everything that page.js needs, as data for JSON.

    `filters` list each day and each driver with their routes. `pens` are the styles of the timeline's strokes, `joins`
    its lines between routes, and `resources` its rows below the routes. `marks` are the symbols on the map, `frame` is
    the map's range, and `stretch` its aspect ratio.
    """
    problem, points = view.problem, view.problem.locations
    out = [
        {"id": visit.id, "reason": view.solution.reasons.get(visit.id, "")}
        | {"place": None if points is None else points[visit.location].tolist()}
        for visit in map(problem.visits.__getitem__, view.left_out)
    ]
    joins = view.joins().items()
    marks = {} if points is None else view.marks()
    return {
        "routes": _routes(view),
        "filters": {"day": list(_days(view).items()), "driver": list(_drivers(view).items())},
        "out": out,
        "changes": {"colour": look.CHANGE, "texts": [(name, view.change_of(name)) for name in view.changes]},
        "resources": [{"name": look.label(name), "bars": bars} for name, bars in view.bars().items()],
        "pens": look.PENS,
        "joins": [
            (kind, look.JOINS[kind], [(view.start_and_route[a], view.start_and_route[b]) for a, b in pairs])
            for kind, pairs in joins
        ],
        "marks": [(kind, look.MARKS[kind], places.tolist()) for kind, places in marks.items()],
        "stretch": None if points is None else look.stretch(problem),
        "frame": None if points is None else view.frame(),
        "traffic": {"colour": look.RUSH, "periods": view.slow_periods()},
        "timeSpan": (view.first_departure, view.last_return),
        "now": view.solution.now,
        "clock": _clock(view),
    }


def _clock(view: SolutionView) -> dict[str, Any] | None:
    """Returns what the page needs to label its time axis, or None if the problem has no time unit.

    "seconds" is the length of that unit. "shifts" are those of `Clock.wall_shifts`, and "steps" are the allowed
    distances between labels, in seconds.
    """
    clock = clock_of(view.problem)
    if clock.unit is None:
        return None
    shifts = clock.wall_shifts(view.first_departure, view.last_return)
    title = clock.zone_title if clock.is_date(view.last_return) else ""
    return {"seconds": SECONDS_IN[clock.unit], "steps": look.TICK_SECONDS, "shifts": shifts, "title": title}


def page_of(view: SolutionView) -> str:
    """Returns the page's HTML.

    The user's texts appear only in the title and in the data. Both are escaped, so that no text can end its HTML
    element.
    """
    folder = resources.files("sdtn_vrp._display")
    parts = {
        "title": html.escape(view.title()),
        "plotly": require("plotly.offline", "page").get_plotlyjs(),
        "data": json.dumps(_data(view), separators=(",", ":")).replace("<", "\\u003c"),
        "script": (folder / "page.js").read_text(encoding="utf-8"),
    }
    pieces = (folder / "page.html").read_text(encoding="utf-8").split("@@")
    # page.html names each part between two @@, so every second piece is such a name.
    return "".join(parts[piece] if k % 2 else piece for k, piece in enumerate(pieces))
