"""Given routes as a network: for their times, for extraction, and for the reasons why a visit is out."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator

import sdtn
from sdtn_vrp._base.records import UNBOUNDED, Duration, Routing, TickLink
from sdtn_vrp._builder.compiled import Timekeeper
from sdtn_vrp._rules.links import add_link
from sdtn_vrp._ticks import Ticks


class Timetable:
    """A network with a point for each stop on a route, and for each departure, return and break.

    The builder states the routes, as it does for the search. This class keeps what each point and constraint stands
    for. With `least`, the legs take those travel times in place of the true ones, which is what a proof needs.
    """

    def __init__(self, ticks: Ticks, plan: Routing, least: Duration | None = None) -> None:
        self.ticks, self.least = ticks, least
        self.net = sdtn.Network()
        self.keeper = Timekeeper(self.net, ticks.builder)
        self.plan: Routing = []
        self.points: dict[int, int] = {}  # It has the point of each stop.
        self.ends: list[tuple[int, int]] = []  # It has the points of each route's departure and return.
        self.legs: list[list[int]] = []  # It has for each route the handles of its legs.
        self.limits: dict[int, int] = {}  # It has the route of each limit on a duration, by its handle.
        self.links: dict[int, TickLink] = {}  # It has the link of each of these handles.
        self.add_visits(sorted(visit for _, visits in plan for visit in visits), ticks.all_links)
        for kind, visits in plan:
            self.add_route(kind, visits)

    def add_visits(self, visits: Iterable[int], links: Iterable[TickLink]) -> list[int]:
        """Adds these stops, and those of the links whose ends are then both present. Returns the links' handles."""
        points, added = self.points, dict[int, TickLink]()
        for visit in visits:
            points[visit] = self.net.add_point(self.ticks.windows[visit])
        for link in links:
            if link.first in points and link.second in points:
                added |= dict.fromkeys(add_link(self.net, points[link.first], points[link.second], link), link)
        self.links |= added
        return list(added)

    @contextlib.contextmanager
    def trying(self, visits: list[int], links: list[TickLink]) -> Iterator[None]:
        """Keeps these stops, and any edit of the network, only for the length of a `with` block."""
        with self.net.trial():
            handles = self.add_visits(visits, links)
            yield
        for visit in visits:
            del self.points[visit]
        for handle in handles:
            del self.links[handle]

    def add_route(self, kind: int, visits: list[int]) -> None:
        """The route's stops must have been added."""
        travels = None
        if self.least:
            legs = itertools.pairwise([None, *visits, None])
            travels = [self.least(kind, *self.ticks.leg(kind, *leg)) for leg in legs]
        start, handles, limit = self.keeper.add_route(kind, visits, [self.points[stop] for stop in visits], travels)
        if limit is not None:
            self.limits[limit] = len(self.plan)
        self.legs.append(handles)
        self.ends.append((start, start + 1))
        self.plan.append((kind, visits))
        self._settle(len(self.plan) - 1, visits)

    def change_route(self, route: int, visits: list[int], legs: list[int]) -> None:
        """States the rest of a route whose legs the caller has changed in the network. `plan` keeps the old stops."""
        self.keeper.set_legs(self.ends[route][0], visits, legs)
        self._settle(route, visits)

    def _settle(self, route: int, visits: list[int]) -> None:
        """In a proof, a reload might still come before any visit, so a release bounds only that visit itself."""
        ticks, points, kind = self.ticks, self.points, self.plan[route][0]
        may_gain_reloads = bool(self.least and ticks.trips.max_reloads[kind])
        self.keeper.settle_windows(self.ends[route][0], not may_gain_reloads)
        for visit in visits:
            if may_gain_reloads and visit in ticks.releases.times:
                self.net.remove_domain(points[visit], -UNBOUNDED, ticks.releases.times[visit] - 1)
            if visit in ticks.shipments.typed_limits:
                ride = ticks.shipments.ride_after(visit, ticks.builder.service(kind, visit))
                if ride.second in points:
                    self.links[self.net.add_constraint(points[ride.second], points[visit], ride.high)] = ride

    def add_prices(self) -> None:
        """Adds what the times cost, as penalties."""
        self.keeper.add_prices(self.points, [start for start, _ in self.ends])

    def delay(self, kind: int, origin: int | None, target: int | None) -> int:
        """Returns the least delay of a leg in this timetable."""
        travel = self.least(kind, *self.ticks.leg(kind, origin, target)) if self.least else None
        return self.ticks.builder.delay(kind, origin, target, travel)

    def curve(self, kind: int, origin: int | None, target: int | None) -> sdtn.Curve | int:
        """Returns the delay that a leg gets in this timetable."""
        return self.delay(kind, origin, target) if self.least else self.ticks.builder.curve(kind, origin, target)
