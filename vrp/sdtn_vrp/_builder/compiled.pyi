"""This is the builder's compiled module as Python sees it. queries.pxi and timekeeper.pxi define its classes."""

from collections.abc import Callable, Iterable, Sequence

import sdtn
from sdtn_vrp._base.records import TickSpan, TickWindows
from sdtn_vrp._rules.breaks import TickBreak
from sdtn_vrp._rules.rests import TickRest
from sdtn_vrp._ticks import Ticks

# These constants occur in the numbers for a break's place, which compiled.pxd describes.
ARRIVING: int  # This is added to a place to put the break after the leg's drive.
NO_PLACE: int  # No route has this place.
NO_POINT: int  # This is the place before the departure.

class RouteBuilder:
    """A `RouteBuilder` answers questions about the legs of one problem, in ticks.

    `kind` is the index of a vehicle. As a stop at either end of a leg, None stands for the vehicle's departure or its
    return.
    """

    def __init__(self, ticks: Ticks) -> None: ...
    def legs(self, kind: int, stops: list[int]) -> list[tuple[int, int, int, int, int]]:
        """Returns (distance, travel, service at the origin, set-up at the target, delay) for each leg of a route."""
    def delay(self, kind: int, origin: int | None, target: int | None, travel: int | None = None) -> int:
        """Returns the least time from the start of `origin` to that of `target`.

        If `travel` is given, it replaces the leg's travel time, unless the leg's delay is fixed.
        """
    def curve(self, kind: int, origin: int | None, target: int | None) -> sdtn.Curve | int:
        """Returns the leg's true delay: a curve over the start of `origin`, or a number if it is constant."""
    def road(self, kind: int, origin: int | None, target: int | None) -> sdtn.Curve | int:
        """Returns the leg's true time on the road: a curve over the start of the drive, or a constant number."""
    def service(self, kind: int, stop: int | None) -> int:
        """Returns how long the stop's service takes with this vehicle, or for None how long its loading takes."""
    def stay(self, kind: int, stop: int | None) -> int:
        """Returns the time from the start of a stop until the vehicle may drive on."""
    def setup(self, kind: int, origin: int | None, target: int | None) -> int:
        """Returns how long the set-up of `target` takes if it follows `origin`."""
    def windows(self, kind: int, origin: int | None, visit: int) -> TickWindows:
        """Returns the windows in which the visit's service may start if it follows `origin`."""
    def are_one_stop(self, kind: int, first: int, second: int) -> bool:
        """Returns whether two stops in a row are drops or collections that share one service at a transfer point."""
    def distance(self, kind: int, here: int, there: int) -> int:
        """Returns the distance between two locations."""
    def duration(self, kind: int, here: int, there: int) -> int:
        """Returns the travel time between two locations. In traffic it is a lower bound."""
    def drive(
        self, kind: int, origin: int | None, target: int | None, since: int, pauses: Iterable[TickSpan] = ()
    ) -> TickSpan:
        """Returns when a vehicle in traffic begins and ends the drive of a leg whose origin starts at `since`.

        `pauses` has the start and the end of each break on the leg.
        """

class Timekeeper:
    """A `Timekeeper` states routes in a network, and keeps their pauses, which are breaks and rests.

    A route is identified by the point of its departure. A pause is *attached* while its constraints are in the network,
    and otherwise *lifted*.
    """

    def __init__(self, network: sdtn.Network, builder: RouteBuilder) -> None: ...
    def add_route(
        self, kind: int, stops: list[int], points: list[int], travels: list[int] | None = None
    ) -> tuple[int, list[int], int | None]:
        """Adds a route through these stops, which have these `points` already. Its pauses are lifted.

        Returns the departure point, the handles of the legs, and the handle of the limit on the duration or None.
        `travels`, if given, replace the legs' travel times.
        """
    def set_legs(
        self, departure_point: int, stops: list[int], legs: list[int], barred: list[int] | None = None
    ) -> None:
        """Records the stops of a route, and the handles of the legs that the caller has given it in the network.

        The route's pauses must be lifted. `barred` has a mask for each leg, in which bit k is set if the load there is
        too much for break k.
        """
    def set_pauses(self, departure_point: int, breaks: Sequence[TickBreak], rest: TickRest | None) -> None:
        """Replaces the rules of a route's breaks and rests, which must be lifted. A call of `set_legs` must follow.

        `breaks` must have one entry for each break of the vehicle. The caller must set any new windows in the network.
        """
    def settle_windows(self, departure_point: int, with_releases: bool) -> None:
        """Gives the route's points the windows that depend on its vehicle and on the order of its stops.

        Those are the windows that bound a set-up and, if `with_releases`, those of the departure and the reloads.
        """
    def add_prices(self, points: dict[int, int], departure_points: list[int]) -> None:
        """Adds the penalties of these stops and routes to the network. `points` maps each stop to its point.

        If the largest lateness has a price, it also adds a point for that.
        """
    def schedule(
        self,
        points: dict[int, int],
        departure_points: list[int],
        times: dict[int, int],
        keeps: bool,
        waits: list[tuple[int, int]],
    ) -> list[int]:
        """Chooses the times of these routes in traffic and the places of their breaks, as cheaply as it can.

        Returns a list of times that is indexed by point. `points` maps each stop to its point. `times` maps points to
        the times of a known schedule, which is also tried, so the result is no worse. If `keeps` is true, routes that
        have all their times keep them, moved only as the network requires, unless they would exceed a limit on travel.
        `waits` has each pair of points of which the second waits for the first at a resource. Prices must have been
        added, and pauses attached.
        """
    def push(self) -> int:
        """Opens a frame on the network and the routes, and returns the number that `rollback` needs."""
    def rollback(self, frame: int) -> None:
        """Closes the innermost frame, for which `push` returned `frame`, and undoes its changes."""
    def attach(self, point: int, place: int) -> bool:
        """Attaches a route's first lifted break, which has this point. Returns False if the route lacks the place.

        places.py gives the number for a place. The network may be infeasible afterwards.
        """
    def lift(self, departure_point: int) -> None:
        """Removes the constraints of the route's breaks and rests."""
    def places(self, departure_point: int) -> list[int]:
        """Returns the places of the route's attached breaks, as the numbers that places.py converts."""
    def is_of_pause(self, point: int, handle: int) -> bool:
        """Returns whether a constraint belongs to a break or a rest. `point` is the constraint's first point."""
    def attach_rests(self, departure_point: int, rests: list[int]) -> bool:
        """Attaches a route's lifted rests, given in the form that the method `rests` returns.

        The breaks must be attached. Returns False, and leaves the rests lifted, if they don't suit the route or are too
        few for its driving.
        """
    def rests(self, departure_point: int) -> list[int]:
        """Returns the number of rests on each leg, followed for each break by the rest of its leg that it overlaps.

        A leg's rests are counted from 1, and a break that overlaps none has 0. The list is empty if the rests are
        lifted.
        """
    def driving(self, departure_point: int) -> list[tuple[int, int, int, int]]:
        """Returns (stay, driving before, travel, set-up) for each leg of a route that has a rule on rests.

        The stay is the time from the start of the leg's origin until the travel may begin, and the travel is what is
        still to be driven. The driving before is that since the last rest, on the leg that the vehicle is on if the
        plan is already being driven, and 0 on any other.
        """
    def cheapen(self, departure_point: int) -> None:
        """Moves the route's attached pauses to the places with the least penalties that a bounded search finds."""
    def fit(self, departure_point: int) -> bool | None:
        """Attaches the route's pauses so that the network is feasible, and moves those of other routes if it must.

        Returns whether they fit, or None if the search was cut short before it could tell.
        """
    def show(self, departure_point: int, on_places: Callable[[], bool], steps: int) -> None:
        """Calls `on_places` with the route's breaks attached in each way that fits, until it returns True.

        Each way comes with the first rests that fit it. The search tries about `steps` places at most, and leaves the
        pauses as they were.
        """
