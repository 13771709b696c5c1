"""A solution as one page that works offline. page.js draws it with Plotly."""

import html
import json
from collections import defaultdict
from collections.abc import Iterator
from importlib import resources
from typing import Any

from sdtn._extras import require
from sdtn_vrp._display import look
from sdtn_vrp._display.solution_view import SolutionView
from sdtn_vrp._display.table import Row, steps_and_rows
from sdtn_vrp._model.clock import SECONDS_IN, zone_name
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._ticks.itinerary import Step

_LANES = 5
_SHOWN_WINDOWS = 6


def _mates(day: SolutionView) -> dict[int, list[tuple[str, int]]]:
    """By visit: how it is joined to each other."""
    mates = defaultdict[int, list[tuple[str, int]]](list)
    rides = [ride[:2] for ride in day.ticks.shipments.rides if ride[0] in day.spots]
    words = {"link": ("linked to",) * 2, "hand-over": ("hands over at", "takes over at")}
    words |= {"ride": ("pickup for", "delivery from")}
    for kind, pairs in (day.joins() | {"ride": rides}).items():
        for first, second in (pair for pair in pairs if pair[1] in day.spots):
            mates[first].append((words[kind][0], second))
            mates[second].append((words[kind][1], first))
    return mates


def _facts(day: SolutionView, step: Step, row: Row, mates: list[tuple[str, int]]) -> Iterator[tuple[str, str]]:
    """What pointing at a stop shows."""
    ticks, unit = day.ticks, day.problem.time_unit

    def clock(*times: float | None) -> str:
        return " to ".join("any time" if time is None else clock_of(day.problem).text(time) for time in times)

    def span(length: float) -> str:
        return f"{round(length, day.problem.decimals):.15g} {unit or ''}".rstrip()

    if row.get("description"):
        yield "description", row["description"]
    yield "route", f"{row['route']}, {row['vehicle']}"
    yield "arrival", clock(row["arrival"]) + f", waits {span(row['waiting'])}" * (row["waiting"] > 0)
    yield row["kind"], clock(row["start"], row["end"])
    pauses = day.problem.vehicles[day.plan[row["route"] - 1][0]].breaks if step.what == "break" else ()
    owners = [own for own in pauses if own.id == row["id"]] if step.visit is None else [ticks.visits[step.visit]]
    windows = [window for own in owners for window in own.windows if window != (None, None)]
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
    yield "load", ", ".join(f"{amount:.15g}" for key, amount in row.items() if key.startswith("load"))
    yield from ((verb, ", ".join(own)) for verb in ("drop", "collect") if (own := getattr(step.stop, verb)))
    yield from ((words, f"{ticks.visits[mate].id}, on route {day.spots[mate][1] + 1}") for words, mate in mates)


def _routes(day: SolutionView) -> list[dict[str, Any]]:
    points, mates, routes = day.problem.locations, _mates(day), list[dict[str, Any]]()
    for number, (route, (_, visits)) in enumerate(zip(day.solution.routes, day.plan, strict=True)):
        strokes = [(own.kind, own.start, own.end, look.lane(own.rank, _LANES)) for own in day.strokes(number)]
        routes.append(
            {
                "name": f"{number + 1}: {look.label(route.vehicle)}",
                "colour": look.colour_of(number),
                "strokes": strokes,
                "path": [] if points is None else [points[k].tolist() for k in day.path(number) if k is not None],
                "linked": sorted({day.spots[mate][1] for visit in visits for _, mate in mates[visit]} - {number}),
                "stops": [],
            }
        )
    for step, row in steps_and_rows(day):
        place = None if points is None or step.visit is None else points[day.ticks.visits[step.visit].location].tolist()
        facts = list(_facts(day, step, row, [] if step.visit is None else mates[step.visit]))
        stop = {"id": row["id"], "time": (row["start"] + row["end"]) / 2, "place": place, "facts": facts}
        routes[row["route"] - 1]["stops"].append(stop)
    return routes


def _data(day: SolutionView) -> dict[str, Any]:
    problem, points = day.problem, day.problem.locations
    out = [
        {"id": own.id, "reason": day.solution.reasons.get(own.id, "")}
        | {"place": None if points is None else points[own.location].tolist()}
        for own in map(problem.visits.__getitem__, day.out)
    ]
    joins = day.joins().items()
    marks = {} if points is None else day.marks()
    return {
        "routes": _routes(day),
        "out": out,
        "pens": look.PENS,
        "joins": [(kind, look.JOINS[kind], [(day.spots[a], day.spots[b]) for a, b in own]) for kind, own in joins],
        "marks": [(kind, look.MARKS[kind], own.tolist()) for kind, own in marks.items()],
        "stretch": None if points is None else look.stretch(problem),
        "frame": None if points is None else day.frame(),
        "traffic": {"colour": look.RUSH, "periods": day.slow_periods()},
        "day": (day.first, day.last),
        "now": day.solution.now,
        "clock": _clock(day),
    }


def _clock(day: SolutionView) -> dict[str, Any] | None:
    """Returns what the page needs to label its time axis, or None if the problem has no time unit."""
    clock = clock_of(day.problem)
    if clock.unit is None:
        return None
    zone = {"zone": clock.zone, "title": zone_name(clock.zone)} if clock.is_date(day.last) else {"zone": 0, "title": ""}
    return {"seconds": SECONDS_IN[clock.unit], "steps": look.TICK_SECONDS, **zone}


def page_of(day: SolutionView) -> str:
    """The user's texts are only in the title and the data, where no character can end their element."""
    own = resources.files("sdtn_vrp._display")
    parts = {
        "title": html.escape(day.title()),
        "plotly": require("plotly.offline", "page").get_plotlyjs(),
        "data": json.dumps(_data(day), separators=(",", ":")).replace("<", "\\u003c"),
        "script": (own / "page.js").read_text(encoding="utf-8"),
    }
    pieces = (own / "page.html").read_text(encoding="utf-8").split("@@")
    return "".join(parts[piece] if k % 2 else piece for k, piece in enumerate(pieces))
