"""States given routes as a temporal network. Schedules, locks, extraction and reasons all start from this network.

Times are in *ticks*, the integer unit of time. A *stop* is a visit, a reload, or a shipment's drop or collection at a
transfer point. A *kind* is the index of a vehicle in the problem. A *leg* joins two consecutive stops, and None at one
of its ends stands for the departure or the return.
"""

import contextlib
import itertools
from collections.abc import Iterable, Iterator

import sdtn
from sdtn_vrp._base.records import UNBOUNDED, Duration, Hold, Queues, Routing, TickLink
from sdtn_vrp._builder.compiled import Timekeeper
from sdtn_vrp._rules.links import add_link
from sdtn_vrp._ticks import Ticks


class Timetable:
    """A `Timetable` holds a network with a point for each stop on a route, and for each departure, return and break.

    The builder adds the routes to the network, as it does for the search. This class records what each point and
    constraint stands for. Breaks and rests constrain nothing until a `Pauses` attaches them, and resources nothing
    until queues.py gives them an order. If the function `least_travel` is given, the legs take its travel times in
    place of the true ones, since a proof that a visit can't be served needs lower bounds.
    """

    def __init__(self, ticks: Ticks, routes: Routing, least_travel: Duration | None = None) -> None:
        self.ticks, self.least_travel = ticks, least_travel
        self.net = sdtn.Network()
        self.keeper = Timekeeper(self.net, ticks.builder)
        self.routes: Routing = []  # A route is named by its index in this list.
        self.points: dict[int, int] = {}  # Each stop maps to its point in the network.
        self.ends: list[tuple[int, int]] = []  # Each route has the points of its departure and its return here.
        self.legs: list[list[int]] = []  # Each route has the handles of its legs' constraints here, in order.
        self.limits: dict[int, int] = {}  # The handle of each limit on a route's duration maps to that route.
        self.links: dict[int, TickLink] = {}  # The handle of each constraint that states a link maps to that link.
        self.queues: Queues = {}
        # The handle of each constraint of a queue maps to the earlier of its two holds.
        self.waits: dict[int, Hold] = {}
        self.add_visits(sorted(visit for _, visits in routes for visit in visits), ticks.all_links)
        for kind, visits in routes:
            self.add_route(kind, visits)

    def add_visits(self, visits: Iterable[int], links: Iterable[TickLink]) -> list[int]:
        """Adds a point for each of these stops, and each of the links whose two ends then have points.

        Returns the handles of the links' constraints.
        """
        points, link_of_handle = self.points, dict[int, TickLink]()
        for visit in visits:
            points[visit] = self.net.add_point(self.ticks.windows[visit])
        for link in links:
            if link.first in points and link.second in points:
                link_of_handle |= dict.fromkeys(add_link(self.net, points[link.first], points[link.second], link), link)
        self.links |= link_of_handle
        return list(link_of_handle)

    @contextlib.contextmanager
    def trying(self, visits: list[int], links: list[TickLink]) -> Iterator[None]:
        """Adds these stops and links for the length of a `with` block. Any edit of the network or the queues in it is
        undone too.
        """
        queues, waits = self.queues, dict(self.waits)
        with self.net.trial():
            handles = self.add_visits(visits, links)
            yield
        self.queues, self.waits = queues, waits
        for visit in visits:
            del self.points[visit]
        for handle in handles:
            del self.links[handle]

    def add_route(self, kind: int, visits: list[int]) -> None:
        """Adds a route's departure, return, legs and limit on duration. Its stops must have been added already."""
        travel_times = None
        if self.least_travel:
            legs = itertools.pairwise([None, *visits, None])
            travel_times = [self.least_travel(kind, *self.ticks.leg(kind, *leg)) for leg in legs]
        stop_points = [self.points[stop] for stop in visits]
        departure_point, handles, limit_handle = self.keeper.add_route(kind, visits, stop_points, travel_times)
        if limit_handle is not None:
            self.limits[limit_handle] = len(self.routes)
        self.legs.append(handles)
        self.ends.append((departure_point, departure_point + 1))
        self.routes.append((kind, visits))
        self._settle(len(self.routes) - 1, visits)

    def change_route(self, route: int, visits: list[int], legs: list[int]) -> None:
        """Updates the windows and ride limits of a route whose legs the caller has changed in the network.

        `visits` are the route's new stops, and `legs` the handles of its new legs. The attributes `routes` and `legs`
        keep the old ones.
        """
        self.keeper.set_legs(self.ends[route][0], visits, legs)
        self._settle(route, visits)

    def _settle(self, route: int, visits: list[int]) -> None:
        """Applies the windows, releases and ride limits that depend on the route's vehicle and on the order of its
        stops.

        In a proof, a reload might still be inserted before any visit. If the vehicle may reload, a release then bounds
        only the start of its visit, and not the start of the trip.
        """
        ticks, points, kind = self.ticks, self.points, self.routes[route][0]
        may_gain_reloads = bool(self.least_travel and ticks.trips.max_reloads[kind])
        # The second argument says whether releases bound the start of each trip.
        self.keeper.settle_windows(self.ends[route][0], not may_gain_reloads)
        for visit in visits:
            if may_gain_reloads and visit in ticks.releases.times:
                self.net.remove_domain(points[visit], -UNBOUNDED, ticks.releases.times[visit] - 1)
            # This pickup's service depends on the vehicle, so only now is the limit on its ride known exactly.
            if visit in ticks.shipments.limits_with_typed_service:
                ride = ticks.shipments.ride_after(visit, ticks.builder.service(kind, visit))
                if ride.second in points:
                    self.links[self.net.add_constraint(points[ride.second], points[visit], ride.high)] = ride

    def point_of(self, hold: Hold) -> int:
        """Returns the point at which the hold starts, which for a loading is the route's departure."""
        return self.ends[hold.route][0] if hold.stop is None else self.points[hold.stop]

    def add_prices(self) -> None:
        """Adds the costs of time, such as lateness and paid time, to the network as penalties.

        If the largest lateness has a price, this also adds a point whose time is that lateness.
        """
        self.keeper.add_prices(self.points, [start for start, _ in self.ends])

    def hours_fault(self, routes: Iterable[int] | None = None) -> str:
        """Describes a driver whose routes can't be short enough for their limit, or returns "" if there is none.

        It looks at the `routes` with these indices, or else at all. The network must be feasible.
        """
        workloads = self.ticks.workloads
        kinds = ((route, self.routes[route][0]) for route in (range(len(self.routes)) if routes is None else routes))
        durations = (
            (kind, self.net.least_gap(*self.ends[route])) for route, kind in kinds if workloads.has_limit(kind)
        )
        return workloads.hours_fault(self.ticks, durations)

    def delay(self, kind: int, origin: int | None, target: int | None) -> int:
        """Returns the least time from the start of a leg's origin to the start of its target, in this timetable."""
        travel = self.least_travel(kind, *self.ticks.leg(kind, origin, target)) if self.least_travel else None
        return self.ticks.builder.delay(kind, origin, target, travel)

    def curve(self, kind: int, origin: int | None, target: int | None) -> sdtn.Curve | int:
        """Returns the delay of a leg's constraint in this timetable: a curve if it varies with traffic, or a number."""
        return self.delay(kind, origin, target) if self.least_travel else self.ticks.builder.curve(kind, origin, target)
