"""A solution for people at a terminal."""

from collections.abc import Iterator

from rich.cells import cell_len

from sdtn._io.terminal import printable
from sdtn_vrp._loads import Loads
from sdtn_vrp._model import Problem, Span
from sdtn_vrp._solution import Route, Solution


def _time(value: float | None) -> str:
    return "-" if value is None else f"{value:.15g}"


def _window(windows: list[Span], start: float) -> str:
    """The window that the start lies in."""
    inside = (w for w in windows if (w[0] is None or w[0] <= start) and (w[1] is None or start <= w[1]))
    window = next(inside, None)
    if window is None or window == (None, None):
        return ""
    text = "..".join("" if bound is None else _time(bound) for bound in window)
    return text + (f" ({windows.index(window) + 1} of {len(windows)})" if len(windows) > 1 else "")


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
    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem, self.visits = problem, {visit.id: visit for visit in problem.visits}
        self.index = {name: index for index, name in enumerate(self.visits)}
        self.loads = Loads(problem, self.index)
        self.starts = {stop.id: stop.start or 0 for route in solution.routes for stop in route.visits}
        self.shipments = {end: s for s in problem.shipments for end in (s.pickup, s.delivery)}
        self.mates: dict[str, list[str]] = {}
        for link in problem.links:
            self.mates.setdefault(link.first, []).append(link.second)
            self.mates.setdefault(link.second, []).append(link.first)

    def span(self, start: float, end: float) -> str:
        return _time(round(end - start, self.problem.decimals) + 0)

    def notes(self, name: str) -> Iterator[str]:
        if (shipment := self.shipments.get(name)) and name == shipment.pickup:
            yield f"pickup for {shipment.delivery}"
        elif shipment:
            ride = self.span(self.starts[shipment.pickup] + self.visits[shipment.pickup].service, self.starts[name])
            limit = "" if shipment.max_ride is None else f" of at most {_time(shipment.max_ride)}"
            yield f"delivery from {shipment.pickup}, ride {ride}{limit}"
        if name in self.mates:
            yield f"linked to {', '.join(self.mates[name])}"
        if (due := self.visits[name].due) is not None and self.starts[name] > due:
            yield f"{self.span(due, self.starts[name])} late"

    def route_lines(self, number: int, route: Route) -> Iterator[str]:
        """Where loads vary along a route, each stop shows what is on board after it."""
        along = list(self.loads.along([self.index[stop.id] for stop in route.visits])) if self.loads.vary else []
        loads = list(map(self.loads.text, along))
        leaves = f"leaves at {_time(route.start)}" + (f" with {loads[0]}" if loads and along[0].any() else "")
        yield f"Route {number}: {printable(route.vehicle)} {leaves} and returns at {_time(route.end)}"
        table = [["visit", "earliest", "latest", *(["load"] if loads else []), "window", ""]]
        for k, stop in enumerate(route.visits, 1):
            window = _window(list(self.visits[stop.id].windows), self.starts[stop.id])
            times = _time(stop.start), _time(stop.latest)
            table.append([stop.id, *times, *loads[k : k + 1], window, "; ".join(self.notes(stop.id))])
        yield from _aligned(table, range(1, len(table[0]) - 2))


def solution_lines(problem: Problem, solution: Solution) -> Iterator[str]:
    report = _Report(problem, solution)
    for number, route in enumerate(solution.routes, 1):
        yield from report.route_lines(number, route)
    for name in solution.unassigned:
        yield printable(f"Left out: {name}: {solution.reasons.get(name, '')}")
    served = len(problem.visits) - len(solution.unassigned)
    routes = f"{len(solution.routes)} route{'s' * (len(solution.routes) != 1)}"
    yield f"Cost {solution.cost:.10g}: {served} of {len(problem.visits)} visits served on {routes}"
