"""The small records and type aliases that all parts of a problem in ticks share.

A *tick* is the integer unit of time and distance, and a *kind* is an index into the problem's `vehicles`. A *relay* is
a stop at which a shipment is dropped or collected at a transfer point.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import sdtn

Ints = NDArray[np.int64]
Routing = list[tuple[int, list[int]]]  # Each route is a pair of its vehicle's kind and the indices of its stops.
TickSpan = tuple[int, int]  # A span is a pair of its first and its last time.
TickWindows = Sequence[TickSpan]
Duration = Callable[[int, int, int], int]  # Takes a kind and two locations, and returns the travel time between them.
LegEnds = tuple[int | None, int | None]  # A leg joins two stops. None stands for the departure or the return.

UNBOUNDED = sdtn.HORIZON  # A time or a limit with this value, or its negative, sets no bound.
ANY, SAME, DIFFERENT = range(3)  # A link allows any vehicles for its two stops, or needs the same or different ones.


class TickLink(NamedTuple):
    """Requires stop `second` to start from `low` to `high` ticks after stop `first` starts."""

    first: int
    second: int
    low: int
    high: int
    vehicles: int  # The value is ANY, SAME or DIFFERENT.


class Hold(NamedTuple):
    """Says that a stop or a loading takes one unit of a resource for `length` ticks from its start."""

    route: int  # This is an index into a `Routing`.
    stop: int | None  # This is None for the route's loading.
    resource: int  # This is an index into the problem's `resources`.
    length: int


# Maps a resource and one of its units, counted from 0, to the holds that take that unit, in their order.
Queues = dict[tuple[int, int], list[Hold]]


class Leg(NamedTuple):
    """Holds one leg of a route as the builder computes it. In traffic, `travel` and `delay` are lower bounds."""

    distance: int
    travel: int  # The travel time is negative between two relays that share one service, to cancel one of the two.
    service: int  # The service at the leg's origin takes this long.
    setup: int  # The set-up at the leg's target takes this long.
    delay: int  # The target starts at least this long after the start of the origin.


class RouteWithLegs(NamedTuple):
    """Holds a route's kind of vehicle, its stops, and its legs from the departure to the return."""

    kind: int
    stops: list[int]
    legs: list[Leg]

    @property
    def distance(self) -> int:
        return sum(leg.distance for leg in self.legs)

    @property
    def travel(self) -> int:
        """The route's total travel time, in which a negative travel time between two relays counts as 0."""
        return sum(max(leg.travel, 0) for leg in self.legs)
