"""Converts between the place of a break and the builder's number for it, which compiled.pxd describes.

`points` are those of the route's departure, its stops and its return. Those of its breaks follow the return's.
"""

from collections.abc import Iterable

from sdtn_vrp._base.choices import BEFORE_DEPARTURE, BreakPlace
from sdtn_vrp._builder.compiled import ARRIVING, NO_PLACE, NO_POINT


def number_of(place: BreakPlace, points: list[int]) -> int:
    """Returns NO_PLACE if the route is too short for the place."""
    if place.ahead_of is not None:
        return points[-1] + 1 + place.ahead_of
    if place.leg == BEFORE_DEPARTURE:
        return NO_POINT
    return points[place.leg] + ARRIVING * place.on_arrival if place.leg < len(points) else NO_PLACE


def places_of(numbers: Iterable[int], points: list[int]) -> tuple[BreakPlace, ...]:
    """Returns the places of a route's first breaks, given their numbers in order."""
    places: list[BreakPlace] = []
    for number in numbers:
        if number == NO_POINT:
            places.append(BreakPlace(BEFORE_DEPARTURE))
        elif 0 <= (other := number - points[-1] - 1) < len(places):
            places.append(places[other]._replace(ahead_of=other))
        else:
            places.append(BreakPlace(points.index(number % ARRIVING), number >= ARRIVING))
    return tuple(places)
