"""The small records that all parts of a problem in ticks share."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import sdtn

Ints = NDArray[np.int64]
Routing = list[tuple[int, list[int]]]  # Each route is the index of its vehicle, and those of its stops.
TickSpan = tuple[int, int]
TickWindows = Sequence[TickSpan]
Duration = Callable[[int, int, int], int]  # It gives a vehicle's travel time from one location to another.
LegEnds = tuple[int | None, int | None]  # These are two stops, where None is the departure or the return.

UNBOUNDED = sdtn.HORIZON
ANY, SAME, DIFFERENT = range(3)


class TickLink(NamedTuple):
    """The second stop starts from `low` to `high` ticks after the first. `vehicles` is ANY, SAME or DIFFERENT."""

    first: int
    second: int
    low: int
    high: int
    vehicles: int


class Leg(NamedTuple):
    """One leg of a route, as the builder states it. In traffic, `travel` and `delay` are bounds from below."""

    distance: int
    travel: int  # It is negative where two changes at a transfer point share one service.
    service: int  # This is the service at the leg's origin.
    setup: int  # This is the set-up at its target.
    delay: int  # This is the least time from the start of the origin to that of the target.


class StatedRoute(NamedTuple):
    """A vehicle's stops, with the legs from its departure to its return."""

    kind: int
    stops: list[int]
    legs: list[Leg]

    @property
    def distance(self) -> int:
        return sum(leg.distance for leg in self.legs)

    @property
    def travel(self) -> int:
        return sum(max(leg.travel, 0) for leg in self.legs)
