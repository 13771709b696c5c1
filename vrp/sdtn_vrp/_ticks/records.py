"""The parts of a problem in ticks and indices."""

from collections.abc import Callable
from typing import NamedTuple

import sdtn

Routing = list[tuple[int, list[int]]]  # for each route: the index of its vehicle, and those of its visits
TickLink = tuple[int, int, int, int, int]  # first, second, the least and the largest gap, and the rule
TickSpan = tuple[int, int]
Duration = Callable[[int, int, int], int]  # of a vehicle, from one location to another

UNBOUNDED = sdtn.HORIZON
ANY, SAME, DIFFERENT = range(3)


class TickBreak(NamedTuple):
    id: str
    duration: int
    windows: list[TickSpan]
    after: TickSpan
    may_skip: bool
    not_before: int = -UNBOUNDED  # on the road
    max_load: tuple[int, ...] | None = None
    at_stops: bool = False  # as in traffic


class TickRest(NamedTuple):
    """As `Rest` in _timing/compiled.pxd."""

    limit: int
    duration: int
    longest: int = UNBOUNDED
    is_paid: bool = False
    past: int = 0
    driven: int = 0
    driven_on: int = 0
    travel_left: int = -1
    is_homeward: bool = False


class Driven(NamedTuple):
    """What a vehicle in traffic has behind it."""

    past: int  # legs
    time: int  # on those
    ready: int  # from the start of the next one's origin until it left


class Rates(NamedTuple):
    """What a vehicle's route costs for each tick of these."""

    distance: float
    travel: float
    service: float
    duration: float


class Relay(NamedTuple):
    """One shipment's drop or collection at one transfer point, which is a visit to the search."""

    pickup: int
    point: int
    collects: bool


Days = dict[int, list[int]]
"""The places of a route's breaks, by its first visit. A place is the number of visits before it, or -1 before the
departure, or one more than all after the return. The numbers beyond that stand for the route's breaks, and mean just
ahead of that one. In traffic the next stand for the legs again, and mean after the drive.

With rests, their number on each leg follows, and then for each break which of its leg's it is within, or 0.
In a metered problem, the departure follows.
"""
