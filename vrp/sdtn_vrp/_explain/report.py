"""A solution for people at a terminal."""

from collections.abc import Iterator

from rich.cells import cell_len

from sdtn._io.terminal import printable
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


def solution_lines(problem: Problem, solution: Solution) -> Iterator[str]:
    visits = {visit.id: visit for visit in problem.visits}
    mates: dict[str, list[str]] = {}
    for link in problem.links:
        mates.setdefault(link.first, []).append(link.second)
        mates.setdefault(link.second, []).append(link.first)

    def rows(route: Route) -> Iterator[list[str]]:
        yield ["visit", "earliest", "latest", "window", ""]
        for stop in route.visits:
            visit, start = visits[stop.id], stop.start or 0
            notes = [f"linked to {', '.join(mates[stop.id])}"] if stop.id in mates else []
            if visit.due is not None and start > visit.due:
                notes.append(f"{_time(round(start - visit.due, problem.decimals))} late")
            cells = [
                stop.id,
                _time(stop.start),
                _time(stop.latest),
                _window(list(visit.windows), start),
                "; ".join(notes),
            ]
            yield list(map(printable, cells))

    for number, route in enumerate(solution.routes, 1):
        times = f"leaves at {_time(route.start)} and returns at {_time(route.end)}"
        yield f"Route {number}: {printable(route.vehicle)} {times}"
        table = list(rows(route))
        widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
        for row in table:
            pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
            cells = [
                pad + cell if k in (1, 2) else cell + pad for k, (cell, pad) in enumerate(zip(row, pads, strict=True))
            ]
            yield ("  " + "  ".join(cells)).rstrip()
    for name in solution.unassigned:
        yield printable(f"Left out: {name}: {solution.reasons.get(name, '')}")
    served = len(problem.visits) - len(solution.unassigned)
    routes = f"{len(solution.routes)} route{'s' * (len(solution.routes) != 1)}"
    yield f"Cost {solution.cost:.10g}: {served} of {len(problem.visits)} visits served on {routes}"
