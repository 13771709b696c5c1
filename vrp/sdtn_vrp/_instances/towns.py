"""Generates problems in which transfers may pay: shipments between towns, and transfer points among them."""

import dataclasses
import math
import random

import numpy as np

from sdtn_vrp._model import MAX_VISITS, Problem, Shipment, Transfer, Vehicle, Visit, validate

_TOWN_DISTANCE = 100  # Each town lies so far from the centre.
_TOWN_SPREAD = 8  # The locations in a town have this standard deviation.
_MOST_TOWNS = 100
_NOON, _EVENING = 300, 900


def between_towns(size: int, towns: int, max_ride: float | None, rng: random.Random) -> Problem:
    """Returns a problem of `size` parcels, each picked up in the morning and delivered in another town by the evening.

    Each town has its own vans. The towns lie on a circle, and location 0 is its centre.
    """
    if not (1 <= size <= MAX_VISITS // 2 and 2 <= validate.whole(towns, "towns") <= _MOST_TOWNS):
        raise ValueError(f"the size must be from 1 to {MAX_VISITS // 2}, and towns from 2 to {_MOST_TOWNS}")
    angles = (2 * math.pi * (town + 0.5) / towns for town in range(towns))
    locations = [
        (0.0, 0.0),
        *((round(_TOWN_DISTANCE * math.cos(a), 1), round(_TOWN_DISTANCE * math.sin(a), 1)) for a in angles),
    ]
    visits, shipments = list[Visit](), list[Shipment]()
    for number in range(size):
        for end, town, window in zip("pd", rng.sample(range(towns), 2), ((0, _NOON), (_NOON, _EVENING)), strict=True):
            x, y = (round(min(max(rng.gauss(0, _TOWN_SPREAD), -20), 20) + centre, 1) for centre in locations[1 + town])
            visits.append(Visit(f"{end}{number}", len(locations), service=3, windows=[window]))
            locations.append((x, y))
        shipments.append(Shipment(visits[-2].id, visits[-1].id, rng.randint(1, 5), max_ride))
    fleet = [
        Vehicle(f"town{k}", 1 + k, 1 + k, count=size, capacity=120, shift=(0, _EVENING + 250)) for k in range(towns)
    ]
    return Problem(
        name=f"towns{size}", locations=locations, vehicles=fleet, visits=visits, shipments=shipments, decimals=1
    )


def add_transfers(problem: Problem, count: int) -> Problem:
    """Adds `count` transfer points at locations that the problem has.

    The first is the location nearest to the middle of all visits. For the others the visits are cut into slices around
    that middle, like a cake, and each point is nearest to the middle of one slice.
    """
    if problem.locations is None or not problem.visits:
        raise ValueError("transfer points need visits with coordinates, to tell where the middle is")
    if count > len(problem.visits):
        raise ValueError(f"transfers must be at most the {len(problem.visits)} visits, not {count}")
    places = problem.locations[[visit.location for visit in problem.visits]]
    by_angle = places[np.argsort(np.arctan2(*(places - places.mean(axis=0)).T), kind="stable")]
    middles = [places.mean(axis=0), *(part.mean(axis=0) for part in np.array_split(by_angle, count - 1 or 1))][:count]
    points = list(problem.transfers)
    taken = {*(visit.id for visit in problem.visits), *(point.id for point in points)}
    names = (name for k in range(len(taken) + count) if (name := f"hub{k or ''}") not in taken)
    for middle, name in zip(middles, names, strict=False):
        points.append(Transfer(name, int(np.hypot(*(problem.locations - middle).T).argmin())))
    return dataclasses.replace(problem, transfers=points)
