"""Breaks in a timetable. Each is a point, which its leg holds in place."""

import bisect
import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from sdtn_vrp._ticks import UNBOUNDED, TickBreak
from sdtn_vrp._timing.relays import shares_stop
from sdtn_vrp._timing.timetable import Timetable

_STEPS = 2000  # probes, in the search for one route's legs
_Row = tuple[int, int, int]
Stops = tuple[list[int], list[int]]  # a route's visits, and the constraints of its legs


class Breaks:
    """Legs are numbered as in `Day`. A route's breaks are placed in their order, and `legs` holds those that are."""

    def __init__(self, table: Timetable, stops_of: Callable[[int], Stops] | None = None) -> None:
        self.table, self.net = table, table.net
        self.stops_of = stops_of or (lambda route: (table.plan[route][1], table.legs[route]))
        self.points = [
            [self.net.add_point(own.windows or None) for own in self.of(route)] for route in range(len(table.plan))
        ]
        self.legs: list[list[int]] = [[] for _ in table.plan]
        self.handles: list[list[int]] = [[] for _ in table.plan]
        self._steps = 0
        self.is_sure = True
        """Whether the last `best` saw every way."""

    def of(self, route: int) -> list[TickBreak]:
        return self.table.ticks.breaks[self.table.plan[route][0]]

    def _rows(self, route: int, leg: int) -> Iterator[_Row]:
        """That put the route's next break on this leg."""
        placed, (stops, handles), (start, end) = self.legs[route], self.stops_of(route), self.table.ends[route]
        pause, point = self.of(route)[len(placed)], self.points[route][len(placed)]
        yield from (
            row for row in ((start, point, -pause.after[0]), (point, start, pause.after[1])) if row[2] < UNBOUNDED
        )
        if not 0 <= leg <= len(stops):
            yield (point, start, -pause.duration) if leg < 0 else (end, point, 0)
            return
        origin, target, least = self.net.constraint(handles[leg])
        others = [(self.points[route][k], self.of(route)[k].duration) for k, own in enumerate(placed) if own == leg]
        stay = self.table.ticks.stay(self.table.plan[route][0], stops[leg - 1] if leg else None)
        previous, busy = others[-1] if others else (origin, stay)
        yield previous, point, -busy
        yield point, target, -pause.duration
        yield origin, target, least - pause.duration - sum(duration for _, duration in others)

    def fitting(self, route: int) -> list[int]:
        """The legs on which the route's next break fits."""
        size, pause = len(self.stops_of(route)[0]), self.of(route)[len(self.legs[route])]
        legs = [*[size + 1] * pause.may_skip, *range(size + 1), *[-1] * pause.may_skip] if pause.windows else []
        ticks, stops = self.table.ticks, self.stops_of(route)[0]
        legs = [k for k in legs if not (ticks.relays and 0 < k < size and shares_stop(ticks, *stops[k - 1 : k + 1]))]
        self._steps -= len(legs)
        if not (legs and self.net.solve()):
            return []
        near = self._legs_in_time(route)
        return [leg for leg in legs if (leg in near or not 0 <= leg <= size) and self.net.probe(self._rows(route, leg))]

    def _legs_in_time(self, route: int) -> range:
        """Those that the next break's outer bounds leave. Times only rise along a route."""
        net, handles, start = self.net, self.stops_of(route)[1], self.table.ends[route][0]
        pause, legs = self.of(route)[len(self.legs[route])], range(len(handles))
        first = max(pause.windows[0][0], net.earliest(start) + pause.after[0]) + pause.duration
        last = min(max(high for _, high in pause.windows), net.latest(start) + pause.after[1])
        return range(
            bisect.bisect_left(legs, first, key=lambda leg: net.latest(net.constraint(handles[leg])[1])),
            bisect.bisect_right(legs, last, key=lambda leg: net.earliest(net.constraint(handles[leg])[0])),
        )

    def lay(self, route: int, legs: list[int]) -> None:
        for leg in legs:
            self.handles[route] += [self.net.add_constraint(*row) for row in self._rows(route, leg)]
            self.legs[route].append(leg)

    def lift(self, route: int) -> None:
        for handle in self.handles[route]:
            self.net.remove_constraint(handle)
        self.legs[route], self.handles[route] = [], []

    @contextlib.contextmanager
    def trial(self, route: int) -> Iterator[None]:
        """What is laid on the route within it is undone."""
        legs, handles = len(self.legs[route]), len(self.handles[route])
        with self.net.trial():
            yield
        del self.legs[route][legs:], self.handles[route][handles:]

    def best(self, route: int, score: Callable[[], Any] | None = None) -> list[int] | None:
        """Legs for a route whose breaks are lifted: those with the least score, or without one the first that fit."""
        found: list[tuple[Any, list[int]]] = []

        def extend() -> None:
            if len(self.legs[route]) == len(self.of(route)):
                found.append((score and score(), list(self.legs[route])))
                return
            for leg in self.fitting(route):
                if (found and not score) or self._steps < 0:
                    return
                with self.trial(route):
                    self.lay(route, [leg])
                    extend()

        self._steps = _STEPS + (len(self.stops_of(route)[0]) + 3) * len(self.of(route))
        extend()
        self.is_sure = self._steps >= 0
        return min(found, key=lambda way: way[0] or ())[1] if found else None
