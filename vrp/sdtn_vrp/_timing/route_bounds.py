"""Keeps a schedule within the costs and limits that several routes share, such as a driver's hours and the makespan.

A network can't state a sum or a maximum over routes. So each route gets bounds of its own, on its duration and on its
return, which together imply them. They start from the route's *chosen extent*: the duration and the return that the
search has priced, which `RouteChoices.longest` holds. A route is named by its index in the timetable, and a *kind* is
the index of a vehicle. Times are in ticks.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from sdtn_vrp._base.choices import NO_CHOICES, Choices, route_key
from sdtn_vrp._base.records import UNBOUNDED
from sdtn_vrp._rules.prices import TIE_RATE
from sdtn_vrp._rules.workloads import RouteExtent
from sdtn_vrp._timing.timetable import Timetable


class RouteBounds:
    """A `RouteBounds` adds bounds on the duration and the return of each route to a timetable's network.

    The constructor adds none. Each `keep_` method replaces the bounds that an earlier call has added, and keeps the
    limits on hours if the chosen extents do. A route without a chosen extent is never bounded.

    For the cheapest schedule, call `keep_chosen`. Once its times are known, `keep_cost` can make room to move stops.
    For any other schedule, call `keep_limits`.
    """

    def __init__(self, table: Timetable, choices: Choices) -> None:
        self._table, self._rule = table, table.ticks.workloads
        self._chosen = dict[int, RouteExtent]()  # This maps a route to its chosen extent.
        for route, (kind, stops) in enumerate(table.routes if self._rule.depends_on_times else ()):
            if longest := choices.get(route_key(kind, stops), NO_CHOICES).longest:
                self._chosen[route] = RouteExtent(kind, *longest)
        self._knows_all_routes = len(self._chosen) == len(table.routes)
        self._handles = dict[int, int]()  # This maps a route to the handle of the constraint on its duration.
        self._unbounded_returns = {route: table.net.domains(table.ends[route][1]) for route in self._chosen}

    def keep_limits(self) -> None:
        """Allows as much as the limits on hours do. A driver's time to spare is divided evenly among the routes.

        That time is known only if every route has a chosen extent. Otherwise none is given out.
        """
        bounds_for = self._rule.within_limits if self._knows_all_routes else self._rule.no_longer_where_limited
        self._bound(bounds_for(list(self._chosen.values())))

    @contextmanager
    def limits_alone(self) -> Iterator[None]:
        """Has the bounds of `keep_limits` within a `with` block, and then undoes all edits of the network."""
        handles = dict(self._handles)
        try:
            with self._table.net.trial():
                self.keep_limits()
                yield
        finally:
            self._handles = handles

    def keep_chosen(self) -> None:
        """Lets no route pass its chosen extent, where that may cost something."""
        self._bound(self._rule.as_priced(self._table.ticks, list(self._chosen.values())))

    def keep_cost(self) -> None:
        """Lets routes grow as far as that adds no cost, and removes for good the penalties that favour short routes.

        It does nothing unless every route has a chosen extent.
        """
        if not (self._chosen and self._knows_all_routes):
            return
        net = self._table.net
        self._bound(self._rule.at_same_cost(self._table.ticks, list(self._chosen.values())))
        returns = {return_point for _, return_point in self._table.ends}
        # `_rules/prices` scales the real rates up, so that they lie far above that of a tie-breaker.
        for handle, (point, _, _, rate) in net.penalties().items():
            if rate == TIE_RATE and point in returns:
                net.remove_penalty(handle)

    def _bound(self, bounds: list[RouteExtent]) -> None:
        """Replaces the bounds of the routes that have a chosen extent by these, which are in the same order."""
        net = self._table.net
        for route, bound in zip(self._chosen, bounds, strict=True):
            departure_point, return_point = self._table.ends[route]
            if route in self._handles:
                net.remove_constraint(self._handles.pop(route))
            if bound.duration < UNBOUNDED:
                self._handles[route] = net.add_constraint(return_point, departure_point, bound.duration)
            net.set_domains(return_point, self._unbounded_returns[route])
            if bound.end < UNBOUNDED:
                net.remove_domain(return_point, bound.end + 1, UNBOUNDED)
