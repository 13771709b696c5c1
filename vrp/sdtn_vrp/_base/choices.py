"""What is chosen for a route besides its stops: where its pauses are, and in traffic its times."""

from typing import NamedTuple

BEFORE_DEPARTURE = -1  # A break on this leg is skipped, and so is one on the leg after the route's last.


class BreakPlace(NamedTuple):
    """Says where a break is taken. A vehicle's breaks get their places in turn, each after those on its leg so far."""

    leg: int  # So many stops come before it.
    on_arrival: bool = False  # In traffic, it comes after the leg's drive and not before.
    ahead_of: int | None = None  # It comes just before the earlier break with this index instead.


class RouteChoices(NamedTuple):
    """Whatever is empty has not been chosen."""

    breaks: tuple[BreakPlace, ...] = ()
    rests: tuple[int, ...] = ()  # It has the number of rests on each leg.
    breaks_in_rests: tuple[int, ...] = ()  # It has for each break the rest of its leg that it overlaps, from 1, or 0.
    times: tuple[int, ...] = ()  # They are those of the departure, the stops, the return, and then the breaks.


NO_CHOICES = RouteChoices()
Choices = dict[int, RouteChoices]  # A route goes by its first stop.
