"""Writes the report that `sdtn-vrp solve` prints: a table for each route, the use of resources, the drivers and series,
the visits left out, the changes, and the cost.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from sdtn._io.terminal import printable
from sdtn_vrp._base.records import Ints
from sdtn_vrp._display.solution_view import SolutionView, change_text
from sdtn_vrp._model import Problem, Span
from sdtn_vrp._model.alternatives import stakes, stakes_lost
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.records import Driver, driver_of, traffic_for
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._rules.declaration import ReportedSolution
from sdtn_vrp._rules.loads import Loads
from sdtn_vrp._ticks import RULES
from sdtn_vrp._ticks.itinerary import itinerary
from sdtn_vrp._ticks.solutions import routing_of_solution
from sdtn_vrp._timing.underway.locks import ticks_of


def _time(value: float | None) -> str:
    """Returns the text for a length of time."""
    return "-" if value is None else f"{value:.15g}"


def _aligned(table: list[list[str]], number_columns: range) -> Iterator[str]:
    """Yields the lines of a table with aligned columns. The `number_columns` are aligned to the right."""
    table = [list(map(printable, row)) for row in table]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    for row in table:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            pad + cell if k in number_columns else cell + pad
            for k, (cell, pad) in enumerate(zip(row, pads, strict=True))
        ]
        yield ("  " + "  ".join(cells)).rstrip()


class _Report:
    """A `_Report` writes the lines for the routes of one solution."""

    def __init__(self, problem: Problem, solution: SolutionParts) -> None:
        self.problem, self.visits = problem, {visit.id: visit for visit in problem.visits}
        self.index = {name: index for index, name in enumerate(self.visits)}
        self.reloads = {point.id for point in problem.reloads}
        # All reloads share one index, which follows those of the visits.
        self.loads = Loads.read(problem, self.index, min(len(self.reloads), 1))
        self.index |= dict.fromkeys(self.reloads, len(self.visits))
        self.reported, self.notes = ReportedSolution(problem, solution), defaultdict[str, list[str]](list)
        for rule in RULES.values():
            for name, note in rule.visit_notes(self.reported):
                self.notes[name].append(note)
        self.vehicles = self.reported.vehicles
        self.points = {point.id: point for point in (*problem.transfers, *problem.reloads)}
        # A column for the start is needed only if some stop starts later than it could.
        self.is_shifted = any(stop.start != stop.earliest for route in solution.routes for stop in route.visits)
        times = (time for route in solution.routes for stop in route.visits for time in (stop.start, stop.latest))
        self.problem_clock = clock_of(problem)
        # If any stop's start or latest start needs seconds, all times that go through `clock` show them.
        self.has_seconds = any(self.problem_clock.bare_text(time or 0).count(":") > 1 for time in times)
        # The problem in ticks is needed only to work out the drives in traffic.
        self.ticks = ticks_of(problem) if any(traffic_for(problem, vehicle) for vehicle in problem.vehicles) else None

    def clock(self, time: float | None) -> str:
        return "-" if time is None else self.problem_clock.bare_text(time, self.has_seconds)

    def window(self, windows: Sequence[Span], start: float) -> str:
        """Returns the text for the window that `start` lies in. It is empty if there is none, or if the window has no
        bounds.
        """
        inside = (w for w in windows if (w[0] is None or w[0] <= start) and (w[1] is None or start <= w[1]))
        window = next(inside, None)
        if window is None or window == (None, None):
            return ""
        text = "..".join("" if bound is None else self.problem_clock.bare_text(bound) for bound in window)
        return text + (f" ({windows.index(window) + 1} of {len(windows)})" if len(windows) > 1 else "")

    def loads_on_legs(self, route: Route) -> list[Ints]:
        """Returns what is on board on each leg of the route, including the shipments that it collects or drops on the
        way.
        """
        loads_without_transfers = iter(
            self.loads.on_legs([self.index[stop.id] for stop in route.visits if stop.id in self.index])
        )
        legs, cargo, transferred = [load := next(loads_without_transfers)], self.loads.cargo, 0
        for stop in route.visits:
            load = next(loads_without_transfers) if stop.id in self.index else load
            transferred += sum(cargo[self.index[name]] for name in stop.collect) - sum(
                cargo[self.index[name]] for name in stop.drop
            )
            legs.append(load + transferred)
        return legs

    def drives(self, route: Route) -> list[float]:
        """Returns how long the route drives on each leg. The list is empty unless its vehicle is in traffic."""
        if not (self.ticks and traffic_for(self.problem, self.vehicles[route.vehicle])):
            return []
        ((kind, visits),) = routing_of_solution(self.ticks, SolutionParts([route]))
        driven_by_stop, driven = [0], 0
        for before, step in itertools.pairwise(itinerary(self.ticks, kind, visits, route)):
            driven += step.arrival - step.free_from
            if not step.is_pause and step.stop is not before.stop:
                driven_by_stop.append(driven)
        return [self.ticks.units(later - earlier) for earlier, later in itertools.pairwise(driven_by_stop)]

    def heading(self, route: Route, load: str, drives: list[float]) -> str:
        """Returns the line above a route's table. `load` is the text for what it leaves with, and may be empty."""
        vehicle = self.vehicles[route.vehicle]
        leaves = f"{'starts' if vehicle.start is None else 'leaves'} at {self.clock(route.start)}{load}"
        notes = "".join(rule.route_note(self.reported, route) for rule in RULES.values())
        returns = f"{'ends' if vehicle.end is None else 'returns'} at {self.clock(route.end)}"
        if self.problem_clock.is_date(route.end or 0):
            returns = f"{returns} {self.problem_clock.zone_title}".rstrip()
        late = ", past its limit" if route.late else ""
        driven = f", after driving for {self.reported.length(0, sum(drives))}" if drives else ""
        return f"{printable(vehicle.id)} {leaves} and {returns}{driven}{notes}{late}"

    def times(self, stop: Stop) -> list[str]:
        """Returns the cells with a stop's earliest and latest start, preceded by its start if the table has that
        column.
        """
        bounds = [self.clock(stop.earliest), self.clock(stop.latest)]
        return [self.clock(stop.start), *bounds] if self.is_shifted else bounds

    def pause_rows(self, route: Route, columns: int) -> Iterator[tuple[float, list[str]]]:
        """Yields the start and the row of each of the route's rests, and of each break that starts during the route.

        A row has `columns` cells. The last is for notes, and the one before it for the window.
        """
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
        """Yields a route's heading and table. Where loads go up and down along a route, each stop shows what is on
        board after it.
        """
        on_board = self.loads_on_legs(route) if self.loads.needs_profiles else []
        loads, drives = list(map(self.loads.text, on_board)), self.drives(route)
        first_load = f" with {loads[0]}" if loads and on_board[0].any() else ""
        yield f"{title}: {self.heading(route, first_load, drives)}"
        head = ["visit", "start", "earliest", "latest"] if self.is_shifted else ["visit", "earliest", "latest"]
        if drives:
            head.append("drive")
        if loads:
            head.append("load")
        head += ["window", ""]
        rows = []
        for k, stop in enumerate(route.visits, 1):
            start, point = stop.start or 0, self.points.get(stop.id)
            changes = (
                f"{verb} {', '.join(shipments)}"
                for verb, shipments in (("drops", stop.drop), ("collects", stop.collect))
                if shipments
            )
            notes = ["reload"] if stop.id in self.reloads else list(changes if point else self.notes[stop.id])
            if uses := (point or self.visits[stop.id]).uses:
                notes.append(f"uses {', '.join(uses)}")
            window = self.window((point or self.visits[stop.id]).windows, start)
            numbers = [*self.times(stop), *map(_time, drives[k - 1 : k]), *loads[k : k + 1]]
            rows.append((start, [stop.id, *numbers, window, "; ".join(notes)]))
        rows = sorted([*rows, *self.pause_rows(route, len(head))], key=lambda row: row[0])
        date = "".join(self.clock(route.start).rpartition(" ")[:2])  # The heading shows the date already.
        table = [[row[0], *(cell.replace(date, "") for cell in row[1:-1]), row[-1]] for _, row in rows]
        if rows:
            yield from _aligned([head, *table], range(1, len(head) - 2))


def _resource_lines(problem: Problem, solution: SolutionParts) -> Iterator[str]:
    """Yields a line for each resource that is used, with how often, when, and how many hold it at most."""
    if not problem.resources:
        return
    clock, bars_by_name = clock_of(problem), SolutionView(problem, solution).bars()
    for resource in problem.resources:
        if bars := bars_by_name[resource.id]:
            times = "once" if len(bars) == 1 else f"{len(bars)} times"
            span = f"from {clock.bare_text(bars[0].start)} to {clock.bare_text(max(bar.end for bar in bars))}"
            peak = f"by up to {len({bar.top for bar in bars})} of {resource.capacity} at once"
            yield printable(f"Resource {resource.id}: used {times} {span}, {peak}")


def _driver_lines(problem: Problem, solution: SolutionParts) -> Iterator[str]:
    """Yields a line with the hours of each driver that a vehicle or the problem's `drivers` names."""
    rules = {driver.id: driver for driver in problem.drivers}
    durations = {name: list[float]() for name in (*(v.driver for v in problem.vehicles if v.driver), *rules)}
    driver_by_vehicle = {vehicle.id: driver_of(vehicle) for vehicle in problem.vehicles}
    for route in solution.routes:
        durations.get(driver_by_vehicle[route.vehicle], []).append((route.end or 0) - (route.start or 0))

    def length(time: float) -> str:
        return f"{round(time, problem.decimals):.15g}"

    for name, lengths in durations.items():
        total, driver = math.fsum(lengths), rules.get(name, Driver(name))
        line = f"Driver {name}: works {length(total)}"
        line += "" if driver.max_duration is None else f" of at most {length(driver.max_duration)}"
        line += f" on {len(lengths)} route{'' if len(lengths) == 1 else 's'}"
        overtime = total - min((limit for limit, rate in driver.overtime if rate), default=total)
        yield printable(line + (f", with {length(overtime)} of overtime" if overtime > 0 else ""))


def _series_lines(problem: Problem, solution: SolutionParts) -> Iterator[str]:
    """Yields a line for each series, with how many of its visits each driver serves."""
    vehicles, person_of = {vehicle.id: vehicle for vehicle in problem.vehicles}, dict[str, str]()
    for number, route in enumerate(solution.routes if problem.series else (), 1):
        vehicle = vehicles[route.vehicle]
        person = driver_of(vehicle) if vehicle.count == 1 else f"{vehicle.id} on route {number}"
        person_of |= dict.fromkeys((stop.id for stop in route.visits), person)
    for series in problem.series:
        counts = Counter(person_of[name] for name in series.visits if name in person_of)
        shares = ", ".join(f"{count} by {person}" for person, count in counts.most_common())
        yield printable(
            f"Series of {series.visits[0]}: {counts.total()} of {len(series.visits)} served"
            + (f", {shares}" if shares else "")
        )


def solution_lines(problem: Problem, solution: SolutionParts) -> Iterator[str]:
    """Yields the lines of the report. Equal routes, which have no visits, share one heading."""
    report = _Report(problem, solution)
    number = 1
    for route, alike in itertools.groupby(solution.routes):  # Only routes without visits can be equal.
        count = sum(1 for _ in alike)
        title = f"Route {number}" if count == 1 else f"Routes {number} to {number + count - 1}"
        yield from report.route_lines(title, route)
        number += count
    yield from _resource_lines(problem, solution)
    yield from _driver_lines(problem, solution)
    yield from _series_lines(problem, solution)
    for name in solution.unassigned:
        yield printable(f"Left out: {name}: {solution.reasons.get(name, '')}")
    for name, change in solution.changes.items() if solution.shows_changes else ():
        yield printable(f"Changed: {name}: {change_text(problem, change)}")
    if solution.shows_changes:
        visits = f"{len(solution.changes)} visit{'' if len(solution.changes) == 1 else 's'}"
        late = f"; {len(solution.late)} kept although late" if solution.late else ""
        yield f"Changes cost {solution.change_cost:.10g} more: {visits} changed{late}"
    out = stakes_lost(problem, set(solution.unassigned))
    needed = len({stake.ids[0] for stake in stakes(problem).values()})
    routes = f"{len(solution.routes)} route{'' if len(solution.routes) == 1 else 's'}"
    prizes = math.fsum(stake.prize or 0 for stake in out)
    cost = f"{solution.cost:.10g}" + (f", with {prizes:.10g} for prizes left out" if prizes else "")
    yield f"Cost {cost}: {needed - len(out)} of {needed} visits served on {routes}"
