"""Warns of places that an OSRM server had to move far to reach a road, which suggests wrong coordinates.

A *place* is a distinct pair of coordinates, which several of a problem's locations may share. Each `place_of_location`
holds the index of the place for each location.
"""

import warnings
from collections import defaultdict
from typing import Any

import numpy as np

from sdtn_vrp._model import Problem
from sdtn_vrp._model.matrices import Table
from sdtn_vrp._model.words import labelled
from sdtn_vrp._roads.osrm import Roads

_FAR = 500  # A place that is moved by more metres than this gets a warning.
_METRES_A_DEGREE = 111_195
_SHOWN = 10  # This many places get a warning each, and one more warning counts the others.


def owners_by_place(problem: Problem, place_of_location: Any) -> dict[int, str]:
    """Returns a phrase for what lies at each place that is in use, such as 'visit "a" and vehicle "van"'."""
    ids = defaultdict[int, dict[str, list[str]]](lambda: defaultdict(list))
    mentions = [("visit", visit.id, visit.location) for visit in problem.visits]
    mentions += [(point.noun, point.id, point.location) for point in (*problem.transfers, *problem.reloads)]
    for vehicle in problem.vehicles:
        mentions += [("vehicle", vehicle.id, end) for end in {vehicle.start, vehicle.end} if end is not None]
    for noun, name, location in mentions:
        ids[place_of_location[location]][noun].append(name)
    return {
        place: " and ".join(labelled(noun, *names) for noun, names in ids_by_noun.items())
        for place, ids_by_noun in ids.items()
    }


def _looks_swapped(place: Table, moved: float, on_roads: Table) -> bool:
    """Returns whether swapping the place's two coordinates would put it much nearer to a known road.

    `on_roads` holds positions that are known to be on roads. Much nearer means less than half of `moved`, the metres by
    which the server moved the place.
    """
    latitude, longitude = place  # This reads the (longitude, latitude) pair the other way round.
    offsets = (on_roads - (longitude, latitude)) * (np.cos(np.radians(latitude)), 1)
    return bool(abs(latitude) <= 90 and _METRES_A_DEGREE * np.hypot(*offsets.T).min() < moved / 2)


def warn_of_moves(problem: Problem, places: Table, place_of_location: Any, roads: Roads, server: str) -> None:
    """Warns of the places in use that the server moved by more than `_FAR` metres. `server` is its name."""
    owners = owners_by_place(problem, place_of_location)
    far_places = [place for place in owners if roads.moved[place] > _FAR]
    for place in far_places[:_SHOWN]:
        moved = roads.moved[place]
        text = f"{server} moved the place of {owners[place]}, {places[place].tolist()}, by "
        text += f"{moved:.0f} m" if moved < 10_000 else f"{moved / 1000:.0f} km"
        text += " to reach a road"
        if _looks_swapped(places[place], moved, roads.snapped):
            text += "; its coordinates may be swapped, for the longitude comes first"
        warnings.warn(text, stacklevel=3)
    if len(far_places) > _SHOWN:
        warnings.warn(f"{server} moved {len(far_places) - _SHOWN} more places by over {_FAR} m", stacklevel=3)
