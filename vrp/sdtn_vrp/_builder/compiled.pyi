from collections.abc import Callable, Iterable, Sequence

import sdtn
from sdtn_vrp._base.records import TickSpan, TickWindows
from sdtn_vrp._rules.breaks import TickBreak
from sdtn_vrp._rules.rests import TickRest
from sdtn_vrp._ticks import Ticks

ARRIVING: int
NO_PLACE: int
NO_POINT: int

class RouteBuilder:
    """Answers questions about legs. None at the end of a leg is the vehicle's departure or its return."""

    def __init__(self, ticks: Ticks) -> None: ...
    def legs(self, kind: int, stops: list[int]) -> list[tuple[int, int, int, int, int]]:
        """Returns the fields of a `Leg` for each leg of the route."""
    def delay(self, kind: int, origin: int | None, target: int | None, travel: int | None = None) -> int:
        """Returns the least time from the start of one stop to that of the next, with this `travel` time if given."""
    def curve(self, kind: int, origin: int | None, target: int | None) -> sdtn.Curve | int:
        """Returns the true delay, which in traffic depends on the time."""
    def road(self, kind: int, origin: int | None, target: int | None) -> sdtn.Curve | int:
        """Returns the part of that which is driving, by the time at which the drive begins."""
    def service(self, kind: int, stop: int | None) -> int: ...
    def stay(self, kind: int, stop: int | None) -> int:
        """Returns the time from the start of a stop until the vehicle may go on."""
    def setup(self, kind: int, origin: int | None, target: int | None) -> int: ...
    def windows(self, kind: int, origin: int | None, visit: int) -> TickWindows:
        """Returns the times at which the visit's service may start if it follows that stop."""
    def are_one_stop(self, kind: int, first: int, second: int) -> bool:
        """Returns whether two stops in a row are relays at one transfer point that share its service."""
    def distance(self, kind: int, here: int, there: int) -> int:
        """Returns the distance between two locations."""
    def duration(self, kind: int, here: int, there: int) -> int:
        """Returns the travel time between two locations. In traffic it is a bound from below."""
    def drive(
        self, kind: int, origin: int | None, target: int | None, since: int, pauses: Iterable[TickSpan] = ()
    ) -> TickSpan:
        """Returns when a vehicle in traffic leaves and arrives, given the start of the origin and the leg's breaks."""

class Timekeeper:
    """States routes in a network, and keeps their pauses. A route goes by the point of its departure."""

    def __init__(self, network: sdtn.Network, builder: RouteBuilder) -> None: ...
    def add_route(
        self, kind: int, stops: list[int], points: list[int], travels: list[int] | None = None
    ) -> tuple[int, list[int], int | None]:
        """Returns the departure's point, the handles of the legs, and that of any limit on the duration.

        The stops have these points already. `travels` take the place of the legs' travel times.
        """
    def set_legs(self, start: int, stops: list[int], legs: list[int], barred: list[int] | None = None) -> None:
        """Tells it of a route whose legs have changed in the network, and whose pauses are lifted.

        `barred` has for each leg a bit for each break that the load there is too much for.
        """
    def set_pauses(self, start: int, breaks: Sequence[TickBreak], rest: TickRest | None) -> None:
        """Replaces the rules of a route's lifted pauses. `set_legs` must follow."""
    def settle_windows(self, start: int, with_releases: bool) -> None:
        """Gives the route's points the windows that its vehicle and its order decide."""
    def add_prices(self, points: dict[int, int], starts: list[int]) -> None:
        """Adds the penalties of these stops, which are given with their points, and of these routes."""
    def schedule(self, points: dict[int, int], starts: list[int], times: dict[int, int], keeps: bool) -> list[int]:
        """Gives the breaks of these routes in traffic their cheapest places, and returns the time of each point.

        `points` go by stop. The answer costs no more than the given `times` of points. If it `keeps` them, routes that
        have all their times get no others. Prices must have been added, and pauses attached.
        """
    def push(self) -> int: ...
    def rollback(self, frame: int) -> None: ...
    def attach(self, point: int, place: int) -> bool: ...
    def lift(self, start: int) -> None: ...
    def places(self, start: int) -> list[int]: ...
    def is_of_pause(self, point: int, handle: int) -> bool: ...
    def attach_rests(self, start: int, rests: list[int]) -> bool: ...
    def rests(self, start: int) -> list[int]: ...
    def driving(self, start: int) -> list[tuple[int, int, int, int]]: ...
    def cheapen(self, start: int) -> None: ...
    def fit(self, start: int) -> bool | None: ...
    def show(self, start: int, on_places: Callable[[], bool], steps: int) -> None: ...
