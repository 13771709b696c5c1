"""A solution for people at a terminal."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from sdtn._io.terminal import printable
from sdtn_vrp._base.records import Ints
from sdtn_vrp._model import Problem, Span
from sdtn_vrp._model.alternatives import stakes, stakes_lost
from sdtn_vrp._model.clock import zone_name
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.records import traffic_for
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._rules.declaration import Reported
from sdtn_vrp._rules.loads import Loads
from sdtn_vrp._ticks import RULES
from sdtn_vrp._ticks.itinerary import itinerary
from sdtn_vrp._ticks.solutions import plan_of
from sdtn_vrp._timing.underway.locks import ticks_of


def _time(value: float | None) -> str:
    """A length of time."""
    return "-" if value is None else f"{value:.15g}"


def _aligned(table: list[list[str]], numbers: range) -> Iterator[str]:
    """The columns that hold numbers go to the right."""
    table = [list(map(printable, row)) for row in table]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    for row in table:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            pad + cell if k in numbers else cell + pad for k, (cell, pad) in enumerate(zip(row, pads, strict=True))
        ]
        yield ("  " + "  ".join(cells)).rstrip()


class _Report:
    def __init__(self, problem: Problem, solution: SolutionParts) -> None:
        self.problem, self.visits = problem, {visit.id: visit for visit in problem.visits}
        self.index = {name: index for index, name in enumerate(self.visits)}
        self.reloads = {point.id for point in problem.reloads}
        self.loads = Loads.read(problem, self.index, min(len(self.reloads), 1))
        self.index |= dict.fromkeys(self.reloads, len(self.visits))
        self.reported, self.notes = Reported(problem, solution), defaultdict[str, list[str]](list)
        for rule in RULES.values():
            for name, note in rule.visit_notes(self.reported):
                self.notes[name].append(note)
        self.vehicles = self.reported.vehicles
        self.points = {point.id: point for point in (*problem.transfers, *problem.reloads)}
        self.is_shifted = any(stop.start != stop.earliest for route in solution.routes for stop in route.visits)
        times = (time for route in solution.routes for stop in route.visits for time in (stop.start, stop.latest))
        self.problem_clock = clock_of(problem)
        self.has_seconds = any(self.problem_clock.bare_text(time or 0).count(":") > 1 for time in times)
        self.ticks = ticks_of(problem) if any(traffic_for(problem, own) for own in problem.vehicles) else None

    def clock(self, time: float | None) -> str:
        return "-" if time is None else self.problem_clock.bare_text(time, self.has_seconds)

    def window(self, windows: Sequence[Span], start: float) -> str:
        """The one that the start lies in."""
        inside = (w for w in windows if (w[0] is None or w[0] <= start) and (w[1] is None or start <= w[1]))
        window = next(inside, None)
        if window is None or window == (None, None):
            return ""
        text = "..".join("" if bound is None else self.problem_clock.bare_text(bound) for bound in window)
        return text + (f" ({windows.index(window) + 1} of {len(windows)})" if len(windows) > 1 else "")

    def along(self, route: Route) -> list[Ints]:
        """What is on board on each leg."""
        own = iter(self.loads.along([self.index[stop.id] for stop in route.visits if stop.id in self.index]))
        legs, cargo, changed = [last := next(own)], self.loads.cargo, 0
        for stop in route.visits:
            last = next(own) if stop.id in self.index else last
            changed += sum(cargo[self.index[n]] for n in stop.collect) - sum(cargo[self.index[n]] for n in stop.drop)
            legs.append(last + changed)
        return legs

    def drives(self, route: Route) -> list[float]:
        """How long each leg takes, if it is in traffic."""
        if not (self.ticks and traffic_for(self.problem, self.vehicles[route.vehicle])):
            return []
        ((kind, visits),) = plan_of(self.ticks, SolutionParts([route]))
        legs, driven = [0], 0
        for before, step in itertools.pairwise(itinerary(self.ticks, kind, visits, route)):
            driven += step.arrival - step.free
            legs += [driven] * (not step.is_pause and step.stop is not before.stop)
        return [self.ticks.units(later - earlier) for earlier, later in itertools.pairwise(legs)]

    def heading(self, route: Route, load: str, drives: list[float]) -> str:
        vehicle = self.vehicles[route.vehicle]
        leaves = f"{'starts' if vehicle.start is None else 'leaves'} at {self.clock(route.start)}{load}"
        notes = "".join(rule.route_note(self.reported, route) for rule in RULES.values())
        returns = f"{'ends' if vehicle.end is None else 'returns'} at {self.clock(route.end)}"
        if self.problem_clock.is_date(route.end or 0):
            returns += f" {zone_name(self.problem_clock.zone)}"
        driven = f", after driving for {self.reported.length(0, sum(drives))}" if drives else ""
        return f"{printable(vehicle.id)} {leaves} and {returns}{driven}{notes}"

    def times(self, stop: Stop) -> list[str]:
        return list(map(self.clock, [*[stop.start] * self.is_shifted, stop.earliest, stop.latest]))

    def pause_rows(self, route: Route, columns: int) -> Iterator[tuple[float, list[str]]]:
        """Of its rests, and of the breaks that are not skipped."""
        vehicle = self.vehicles[route.vehicle]
        breaks = {pause.id: pause for pause in vehicle.breaks}
        for stop in route.rests:
            note = f"rest of {_time(vehicle.rest.duration if vehicle.rest else None)}"
            yield stop.start or 0, ["", self.clock(stop.start), *[""] * (columns - 3), note]
        for stop in route.breaks:
            if (route.start or 0) <= (start := stop.start or 0) < (route.end or 0):
                notes = self.window(breaks[stop.id].windows, start), f"break of {_time(breaks[stop.id].duration)}"
                yield start, [stop.id, self.clock(start), *[""] * (columns - 4), *notes]

    def route_lines(self, title: str, route: Route) -> Iterator[str]:
        """Where loads vary along a route, each stop shows what is on board after it."""
        along = self.along(route) if self.loads.vary else []
        loads, drives = list(map(self.loads.text, along)), self.drives(route)
        yield f"{title}: {self.heading(route, f' with {loads[0]}' if loads and along[0].any() else '', drives)}"
        head = ["visit", *["start"] * self.is_shifted, "earliest", "latest"]
        head += [*["drive"] * bool(drives), *["load"] * bool(loads), "window", ""]
        rows = []
        for k, stop in enumerate(route.visits, 1):
            start, point = stop.start or 0, self.points.get(stop.id)
            changes = (
                f"{verb} {', '.join(own)}" for verb, own in (("drops", stop.drop), ("collects", stop.collect)) if own
            )
            notes = "reload" if stop.id in self.reloads else "; ".join(changes if point else self.notes[stop.id])
            window = self.window((point or self.visits[stop.id]).windows, start)
            numbers = [*self.times(stop), *map(_time, drives[k - 1 : k]), *loads[k : k + 1]]
            rows.append((start, [stop.id, *numbers, window, notes]))
        rows = sorted([*rows, *self.pause_rows(route, len(head))], key=lambda row: row[0])
        date = "".join(self.clock(route.start).rpartition(" ")[:2])  # which the heading has told
        table = [[row[0], *(cell.replace(date, "") for cell in row[1:-1]), row[-1]] for _, row in rows]
        yield from _aligned([head, *table], range(1, len(head) - 2)) if rows else ()


def solution_lines(problem: Problem, solution: SolutionParts) -> Iterator[str]:
    report = _Report(problem, solution)
    number = 1
    for route, alike in itertools.groupby(solution.routes):  # only routes without visits can be equal
        count = sum(1 for _ in alike)
        title = f"Route {number}" if count == 1 else f"Routes {number} to {number + count - 1}"
        yield from report.route_lines(title, route)
        number += count
    for name in solution.unassigned:
        yield printable(f"Left out: {name}: {solution.reasons.get(name, '')}")
    out = stakes_lost(problem, set(solution.unassigned))
    needed = len({own.ids[0] for own in stakes(problem).values()})
    routes = f"{len(solution.routes)} route{'s' * (len(solution.routes) != 1)}"
    prizes = math.fsum(own.prize or 0 for own in out)
    cost = f"{solution.cost:.10g}" + (f", with {prizes:.10g} for prizes left out" if prizes else "")
    yield f"Cost {cost}: {needed - len(out)} of {needed} visits served on {routes}"
