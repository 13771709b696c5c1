"""The breaks and rests of a timetable, which the builder binds to their places."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from sdtn_vrp._base.choices import BEFORE_DEPARTURE, NO_CHOICES, BreakPlace, Choices, RouteChoices
from sdtn_vrp._builder.places import number_of, places_of
from sdtn_vrp._rules.breaks import TickBreak
from sdtn_vrp._rules.rests import TickRest
from sdtn_vrp._rules.rests.stints import Stint, across, needed
from sdtn_vrp._timing.timetable import Timetable

_STEPS = 2000  # places that are tried, in the search for one route's best
Stops = tuple[list[int], list[int]]  # a route's visits, and the constraints of its legs


class Pauses:
    """A route's breaks are laid in their order. Its rests follow. At first all are lifted.

    `rests` takes the place of the vehicles' own rules on rests.
    """

    def __init__(self, table: Timetable, rests: Sequence[TickRest | None] | None = None) -> None:
        self.table, self.net, self._keeper = table, table.net, table.keeper
        self._breaks = [table.ticks.breaks.by_vehicle[kind] for kind, _ in table.plan]
        self._rests = [(rests or table.ticks.rests.by_vehicle)[kind] for kind, _ in table.plan]
        self.pausing = [route for route in range(len(table.plan)) if self.of(route) or self.rest(route)]
        self.stops: dict[int, Stops] = {}
        self._points: dict[int, list[int]] = {}  # It has those of each route's departure, stops and return.
        for route in self.pausing:
            if rests:
                self._keeper.set_pauses(table.ends[route][0], self.of(route), self.rest(route))
            self.renew(route, (table.plan[route][1], table.legs[route]))

    def of(self, route: int) -> tuple[TickBreak, ...]:
        return self._breaks[route]

    def rest(self, route: int) -> TickRest | None:
        return self._rests[route]

    def points(self, route: int) -> range:
        first = self.table.ends[route][1] + 1
        return range(first, first + len(self.of(route)))

    def renew(self, route: int, stops: Stops) -> None:
        """Takes note of the stops and the legs that a route has now. Its pauses must be lifted."""
        (start, end), (visits, handles) = self.table.ends[route], stops
        self.stops[route], self._points[route] = stops, [start, *map(self.table.points.__getitem__, visits), end]
        self._keeper.set_legs(start, visits, handles, self._barred(route))

    def change_breaks(self, route: int, breaks: Sequence[TickBreak]) -> None:
        """Lifts the route's pauses, and gives its breaks these windows and rules."""
        self.lift(route)
        self._breaks[route] = tuple(breaks)
        for pause, point in zip(breaks, self.points(route), strict=True):
            self.net.set_domains(point, pause.windows)
        self._keeper.set_pauses(self.table.ends[route][0], breaks, self.rest(route))
        self.renew(route, self.stops[route])

    def _barred(self, route: int) -> list[int]:
        """By leg: a bit for each break that its load is too much for."""
        visits, limits = (
            self.stops[route][0],
            [(k, own.max_load) for k, own in enumerate(self.of(route)) if own.max_load],
        )
        if not limits:
            return [0] * (len(visits) + 1)
        loads = self.table.ticks.loads.along(visits)
        masks: list[int] = np.sum([(loads > most).any(axis=1) * (1 << k) for k, most in limits], axis=0).tolist()
        return masks

    def places(self, route: int) -> tuple[BreakPlace, ...]:
        """Returns the places of the route's breaks that are laid."""
        return places_of(self._keeper.places(self.table.ends[route][0]), self._points[route]) if self.of(route) else ()

    def legs(self, route: int) -> list[int]:
        return [place.leg for place in self.places(route)]

    def choices_of(self, route: int) -> RouteChoices:
        """Returns the places of the route's pauses that are laid."""
        counts = tuple(self._keeper.rests(self.table.ends[route][0]))
        legs = len(self._points[route]) - 1 if counts else 0
        return RouteChoices(self.places(route), counts[:legs], counts[legs:])

    def is_laid(self, route: int) -> bool:
        laid = self.choices_of(route)
        return len(laid.breaks) == len(self.of(route)) and bool(laid.rests or not self.rest(route))

    def choices(self) -> Choices:
        return {visits[0]: self.choices_of(route) for route in self.pausing if (visits := self.stops[route][0])}

    def holds(self, handle: int) -> bool:
        """Whether a constraint is one of a break or a rest."""
        return self._keeper.is_of_pause(self.net.constraint(handle)[0], handle)

    def lay(self, route: int, places: Sequence[BreakPlace]) -> None:
        """Lays the route's next breaks, up to the first whose place the route doesn't have."""
        for point, place in zip(self.points(route)[len(self.places(route)) :], places, strict=False):
            if not self._keeper.attach(point, number_of(place, self._points[route])):
                return

    def lay_chosen(self, route: int, choices: RouteChoices) -> None:
        """Lays the pauses of a route that has none laid. They stay lifted unless the choices suit it."""
        self.lay(route, choices.breaks)
        if len(self.places(route)) < len(self.of(route)):
            self.lift(route)
        elif self.rest(route) and choices.rests:
            self._keeper.attach_rests(self.table.ends[route][0], [*choices.rests, *choices.breaks_in_rests])

    def lay_late_rests(self, route: int) -> None:
        """Each as late as the limit allows, whether or not that fits. The breaks must be laid."""
        if (rule := self.rest(route)) is None:
            return
        clock, counts = 0, []
        for _, driven, travel, _ in self.driving(route):
            way = Stint(0, travel, clock + driven, 0).driven(rule)
            counts.append(len(way.rests))
            clock = way.clock
        self._keeper.attach_rests(self.table.ends[route][0], counts + [0] * len(self.of(route)))

    def driving(self, route: int) -> list[tuple[int, int, int, int]]:
        """As `Timekeeper.driving`."""
        return self._keeper.driving(self.table.ends[route][0])

    def stints(self, route: int, times: Sequence[int]) -> Iterator[Stint]:
        """How each leg ends under these times of the points, with the breaks that are laid."""
        rule, clock = self.rest(route), 0
        assert rule is not None
        laid = list(zip(self.of(route), self.points(route), self.legs(route), strict=False))
        for leg, (ready, driven, travel, setup) in enumerate(self.driving(route)):
            leaves, arrives = (times[point] for point in self._points[route][leg : leg + 2])
            pauses = [(times[point], times[point] + pause.duration) for pause, point, own in laid if own == leg]
            way = across(rule, leaves + ready, travel, clock + driven, pauses, arrives - setup)
            clock = way.clock
            yield way._replace(time=way.time + setup)

    def rests(self, route: int, times: Sequence[int]) -> list[int]:
        """The starts of those that the route needs under these times."""
        rule, rests, driving = self.rest(route), [], 0
        if rule is None:
            return []
        for way, (_, driven, travel, _) in zip(self.stints(route, times), self.driving(route), strict=True):
            driving += driven + travel
            rests += [(start, driving - left) for start, left in way.rests]
        return needed(rule, rests, driving)

    def cheapen(self, route: int) -> None:
        self._keeper.cheapen(self.table.ends[route][0])

    def lift(self, route: int) -> None:
        if route in self.stops:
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
        """Lays the route's pauses, and moves those of others if it must. None if there are too many ways to tell."""
        return self._keeper.fit(self.table.ends[route][0]) if self.of(route) or self.rest(route) else self.net.solve()

    def stuck_route(self, choices: Choices | None = None) -> int | None:
        """Lays all pauses, in these places if they fit there, unless there is no way for those of this route."""
        for route in self.pausing:
            if choices and (visits := self.stops[route][0]):
                self.lay_chosen(route, choices.get(visits[0], NO_CHOICES))
        if not self.net.solve():
            for route in self.pausing:
                self.lift(route)
        return next((route for route in self.pausing if not self.fits(route)), None) if self.net.solve() else 0

    def lay_best(self, route: int, score: Callable[[], Any]) -> None:
        """In the places with the least score, if any fit while other routes' breaks stay. Its own win a tie."""
        found: list[tuple[Any, RouteChoices]] = []

        def note() -> bool:
            found.append((score(), self.choices_of(route)))
            return False

        if self.rest(route) and self.is_laid(route):  # or else their legs may not come up
            note()
        self._keeper.show(self.table.ends[route][0], note, _STEPS + 6 * len(self._points[route]))
        if found:
            self.lift(route)
            self.lay_chosen(route, min(found, key=lambda way: way[0])[1])

    def fitting(self, route: int) -> Iterator[BreakPlace]:
        """Yields the places where the route's next break fits: after the return, along the route, and before it."""
        size, pause = len(self.stops[route][0]), self.of(route)[laid := len(self.places(route))]
        sides = (False, True) if pause.at_stops else (False,)
        on_legs = (BreakPlace(leg, on_arrival) for leg in range(size + 1) for on_arrival in sides)
        for place in (BreakPlace(size + 1), *on_legs, BreakPlace(BEFORE_DEPARTURE)):
            with self.trial():
                self.lay(route, [place])
                fits = len(self.places(route)) > laid and self.net.solve()
            if fits:
                yield place
