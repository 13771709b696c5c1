"""Records of what is chosen for a route besides its stops: where its breaks and rests are, when it holds resources,
and in traffic its times.

The legs of a route are numbered from 0, so leg k leads to the stop at index k, and the last leg leads to the return.
"""

from collections.abc import Sequence
from typing import NamedTuple

# A break is *skipped* if it falls before the departure or after the return. Its `leg` is then BEFORE_DEPARTURE, or one
# more than the route's last leg.
BEFORE_DEPARTURE = -1


class BreakPlace(NamedTuple):
    """Says where on its route a break is taken.

    A vehicle's breaks are placed in the order in which they are listed. Each comes after those that are already on its
    leg, unless `ahead_of` says otherwise.
    """

    leg: int  # The break is on this leg, so this many stops come before it.
    on_arrival: bool = False  # In traffic, the break is taken after the leg's drive instead of before it.
    ahead_of: int | None = None  # If set, the break comes just before the earlier-listed break with this index.


class HoldTime(NamedTuple):
    """Says when a stop or a loading holds a resource in some valid schedule, which gives the order on that resource."""

    stop: int | None  # This is None for the route's loading.
    resource: int  # This is an index into the problem's `resources`.
    start: int  # This is in ticks.
    unit: int | None = None  # It takes this one of the resource's units, counted from 0. None leaves that open.


class RouteChoices(NamedTuple):
    """Holds the choices for one route. An empty field means that this choice has not been made."""

    breaks: tuple[BreakPlace, ...] = ()
    rests: tuple[int, ...] = ()  # Holds the number of rests on each leg.
    # Says for each break which of the rests on its leg it overlaps, counted from 1. It is 0 if the break overlaps none.
    breaks_in_rests: tuple[int, ...] = ()
    times: tuple[int, ...] = ()  # Holds the ticks of the departure, the stops, the return and then the breaks.
    holds: tuple[HoldTime, ...] = ()
    # Where a driver's hours or a maximum over routes counts, this has the route's duration and its return in ticks. A
    # schedule that passes neither is no worse by those rules.
    longest: tuple[int, int] | None = None


NO_CHOICES = RouteChoices()
# Maps the first stop of each route to that route's choices. Vehicles that drive without stops have only the `holds` of
# their loadings. Those of one kind of vehicle are listed together, route after route, under its `loading_key`.
Choices = dict[int, RouteChoices]


def loading_key(kind: int) -> int:
    """Returns the number that stands for the loading of this kind of vehicle among the numbers of stops."""
    return -1 - kind


def route_key(kind: int, stops: Sequence[int]) -> int:
    """Returns the key in `Choices` of the route that this kind of vehicle drives with these stops."""
    return stops[0] if stops else loading_key(kind)
