"""The breaks of a timetable, with places as in `Days`. compiled.pxd has the rules, and the search for places."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from typing import Any

from sdtn_vrp._solution import Solution
from sdtn_vrp._ticks import Days, TickBreak, Ticks
from sdtn_vrp._timing.compiled import Timekeeper
from sdtn_vrp._timing.relays import shares_stop
from sdtn_vrp._timing.timetable import Timetable

_STEPS = 2000  # places that are tried, in the search for one route's best
Stops = tuple[list[int], list[int]]  # a route's visits, and the constraints of its legs


class Breaks:
    """A route's breaks are laid in their order. At first all are lifted."""

    def __init__(self, table: Timetable) -> None:
        self.table, self.net, self._keeper = table, table.net, Timekeeper(table.net)
        self.resting = [route for route in range(len(table.plan)) if self.of(route)]
        self.stops: dict[int, Stops] = {}
        self._points: dict[int, list[int]] = {}  # by route, and then by place plus one
        for route in self.resting:
            self.renew(route, (table.plan[route][1], table.legs[route]))

    def of(self, route: int) -> list[TickBreak]:
        return self.table.ticks.breaks[self.table.plan[route][0]]

    def points(self, route: int) -> range:
        first = self.table.ends[route][1] + 1
        return range(first, first + len(self.of(route)))

    def renew(self, route: int, stops: Stops) -> None:
        """For a route whose breaks are lifted, after its stops or the rules of its breaks have changed."""
        ticks, kind, (start, end) = self.table.ticks, self.table.plan[route][0], self.table.ends[route]
        visits, handles = self.stops[route] = stops
        self._points[route] = [-1, start, *map(self.table.points.__getitem__, visits), end, *self.points(route)]
        closed = [
            False,
            *(bool(ticks.relays) and shares_stop(ticks, *leg) for leg in itertools.pairwise(visits)),
            False,
        ]
        stays = [ticks.stay(kind, stop) for stop in (None, *visits)]
        self._keeper.add_route(start, self.of(route))
        self._keeper.set_legs(start, list(zip(handles, stays, closed, strict=False)))

    def places(self, route: int) -> list[int]:
        """Of those that are laid."""
        places = self._keeper.places(self.table.ends[route][0]) if self.of(route) else []
        return [self._points[route].index(point) - 1 for point in places]

    def legs(self, route: int) -> list[int]:
        """The same, whatever their order on one leg."""
        laid = self.points(route)[: len(self.places(route))]
        return [self._points[route].index(self._keeper.origin(point)) - 1 for point in laid]

    def days(self) -> Days:
        return {visits[0]: self.places(route) for route in self.resting if (visits := self.stops[route][0])}

    def holds(self, handle: int) -> bool:
        """Whether a constraint is one of a break."""
        return self._keeper.is_of_break(self.net.constraint(handle)[0], handle)

    def lay(self, route: int, places: list[int]) -> None:
        for point, place in zip(self.points(route)[len(self.places(route)) :], places, strict=False):
            self._keeper.attach(point, self._points[route][place + 1])

    def lift(self, route: int) -> None:
        if self.of(route):
            self._keeper.lift(self.table.ends[route][0])

    @contextlib.contextmanager
    def trial(self) -> Iterator[None]:
        """What is laid or changed in the network within it is undone."""
        frame = self._keeper.push()
        try:
            yield
        finally:
            self._keeper.rollback(frame)

    def fits(self, route: int) -> bool | None:
        """Lays the route's breaks, and moves those of others if it must. None if there are too many ways to tell."""
        return self._keeper.fit([self.table.ends[route][0]]) if self.of(route) else self.net.solve()

    def stuck_route(self, days: Days | None = None) -> int | None:
        """Lays all breaks, in these places if they fit there, unless there is no way for those of this route."""
        for route in self.resting:
            if days and (visits := self.stops[route][0]):
                self.lay(route, days.get(visits[0], []))
        for route in self.resting if not self.net.solve() else ():
            self.lift(route)
        return next((route for route in self.resting if not self.fits(route)), None) if self.net.solve() else 0

    def lay_best(self, route: int, score: Callable[[], Any]) -> None:
        """In the places with the least score, if any fit while other routes' breaks stay. Its own win a tie."""
        found: list[tuple[Any, list[int]]] = []

        def note() -> bool:
            found.append((score(), self.places(route)))
            return False

        self._keeper.show(self.table.ends[route][0], note, _STEPS + 3 * len(self._points[route]))
        if found:
            self.lift(route)
            self.lay(route, min(found, key=lambda way: way[0])[1])

    def fitting(self, route: int) -> Iterator[int]:
        """The legs on which the route's next break fits."""
        size, pause = len(self.stops[route][0]), self.of(route)[len(self.places(route))]
        for leg in [*[size + 1] * pause.may_skip, *range(size + 1), *[-1] * pause.may_skip]:
            with self.trial():
                self.lay(route, [leg])
                fits = self.net.solve()
            if fits:
                yield leg


def days_of(solution: Solution, ticks: Ticks) -> Days:
    """The places of the breaks, where the times tell them."""
    days, known = Days(), {vehicle.id for vehicle in ticks.problem.vehicles}
    routes = (route for route in solution.routes if route.vehicle in known)
    for route, (kind, visits) in zip(routes, ticks.plan_of(solution), strict=True):
        stated = {stop.id: stop.start for stop in route.breaks if stop.start is not None}
        times = [route.start, *(stop.start for stop in route.visits for _ in ticks.visits_of(stop)), route.end]
        if visits and all(pause.id in stated for pause in ticks.breaks[kind]):
            starts = [(stated[pause.id], pause.duration) for pause in ticks.breaks[kind]]
            legs = [sum(time is None or time <= start for time in times) - 1 for start, _ in starts]
            days[visits[0]] = [_place(k, starts, legs, len(visits)) for k in range(len(legs))]
    return days


def _place(own: int, starts: list[tuple[float, int]], legs: list[int], size: int) -> int:
    later = [k for k in range(own) if 0 <= legs[k] == legs[own] <= size and starts[k] > starts[own]]
    return size + 2 + min(later, key=starts.__getitem__) if later else legs[own]
