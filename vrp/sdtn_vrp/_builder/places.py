"""Converts between a `BreakPlace` and the builder's number for that place, which compiled.pxd describes.

In both functions, `points` are those of the route's departure, its stops and its return, in that order. The points of
its breaks follow that of the return.

A place's number is the point of its leg's origin, plus ARRIVING if the break comes after the drive. A break that comes
just ahead of another has that break's point instead. A skipped break has NO_POINT if it is before the departure, and
the return's point if it is after the return.
"""

from collections.abc import Iterable

from sdtn_vrp._base.choices import BEFORE_DEPARTURE, BreakPlace
from sdtn_vrp._builder.compiled import ARRIVING, NO_PLACE, NO_POINT


def number_of(place: BreakPlace, points: list[int]) -> int:
    """Returns the builder's number for the place, or NO_PLACE if the route has too few legs for it."""
    if place.ahead_of is not None:
        return points[-1] + 1 + place.ahead_of
    if place.leg == BEFORE_DEPARTURE:
        return NO_POINT
    if place.leg >= len(points):
        return NO_PLACE
    return points[place.leg] + (ARRIVING if place.on_arrival else 0)


def places_of(numbers: Iterable[int], points: list[int]) -> tuple[BreakPlace, ...]:
    """Returns the places of a route's first breaks, given their numbers in the order of the breaks."""
    places: list[BreakPlace] = []
    for number in numbers:
        if number == NO_POINT:
            places.append(BreakPlace(BEFORE_DEPARTURE))
        elif 0 <= (earlier_break := number - points[-1] - 1) < len(places):
            places.append(places[earlier_break]._replace(ahead_of=earlier_break))
        else:
            places.append(BreakPlace(points.index(number % ARRIVING), number >= ARRIVING))
    return tuple(places)
