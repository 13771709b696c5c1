"""Places that a server has moved far, to find them a road."""

import warnings
from collections import defaultdict
from typing import Any

import numpy as np

from sdtn_vrp._model import Problem
from sdtn_vrp._model.matrices import Table
from sdtn_vrp._model.words import labelled
from sdtn_vrp._roads.osrm import Roads

_FAR = 500  # metres
_METRES_A_DEGREE = 111_195
_SHOWN = 10


def owners_by_place(problem: Problem, rows: Any) -> dict[int, str]:
    """Returns the words that name what lies at each place. `rows` has the place of each location."""
    ids = defaultdict[int, dict[str, list[str]]](lambda: defaultdict(list))
    mentions = [("visit", own.id, own.location) for own in problem.visits]
    mentions += [(own.noun, own.id, own.location) for own in (*problem.transfers, *problem.reloads)]
    for own in problem.vehicles:
        mentions += [("vehicle", own.id, place) for place in {own.start, own.end} if place is not None]
    for what, name, location in mentions:
        ids[rows[location]][what].append(name)
    return {place: " and ".join(labelled(what, *names) for what, names in own.items()) for place, own in ids.items()}


def _looks_swapped(place: Table, moved: float, on_roads: Table) -> bool:
    """Whether it would then be much nearer to a road that the server is known to have."""
    latitude, longitude = place
    offsets = (on_roads - (longitude, latitude)) * (np.cos(np.radians(latitude)), 1)
    return bool(abs(latitude) <= 90 and _METRES_A_DEGREE * np.hypot(*offsets.T).min() < moved / 2)


def warn_of_moves(problem: Problem, places: Table, rows: Any, roads: Roads, server: str) -> None:
    """`rows` has the place of each location."""
    owners = owners_by_place(problem, rows)
    far = [place for place in owners if roads.moved[place] > _FAR]
    for place in far[:_SHOWN]:
        moved = roads.moved[place]
        text = f"{server} moved the place of {owners[place]}, {places[place].tolist()}, by "
        text += f"{moved:.0f} m" if moved < 10_000 else f"{moved / 1000:.0f} km"
        hint = "; its coordinates may be swapped, for the longitude comes first"
        warnings.warn(
            f"{text} to reach a road{hint * _looks_swapped(places[place], moved, roads.snapped)}", stacklevel=3
        )
    if len(far) > _SHOWN:
        warnings.warn(f"{server} moved {len(far) - _SHOWN} more places by over {_FAR} m", stacklevel=3)
