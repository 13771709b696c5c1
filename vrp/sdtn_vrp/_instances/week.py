"""Generates a week of home care, in which each patient wants the same driver at about the same time every day."""

import itertools
import math
import random

from sdtn_vrp._model import MAX_VISITS, Driver, Link, Problem, Series, Vehicle, Visit

_DAYS, _DAY = 5, 24 * 60
_SHIFT = 7 * 60, 19 * 60  # All times are in minutes.
_NEEDS_A_VISIT = 0.7  # A patient needs a visit on each day with this chance.
_WINDOW = 240  # A visit has a window of this width.
_STEADY = 30  # It should start this close to the time of day of the patient's previous visit.
_CONTRACTS = 25, 32, 38  # A driver may work one of these numbers of hours, and the last fifth of them is overtime.
_PATIENTS_IN_A_TOWN, _TOWN_SIDE = 150, 30  # So many patients live in a square that takes this long to cross.
_FAVOURITE_SHARE = 0.2  # This share of the patients prefers one of the drivers who live nearest.


def week_of_care(size: int, drivers: int, rng: random.Random) -> Problem:
    """Returns a problem with `size` visits over five days, and so many drivers, who start and end at their homes.

    Each patient's visits are a series, and soft links ask for about the same time of day. A driver can do about 35
    visits, so with far fewer drivers some visits are left out.
    """
    if not (1 <= size <= MAX_VISITS and drivers <= MAX_VISITS // _DAYS):
        raise ValueError(f"the size must be from 1 to {MAX_VISITS}, and drivers at most {MAX_VISITS // _DAYS}")
    side = _TOWN_SIDE * math.sqrt(max(size / (_DAYS * _NEEDS_A_VISIT * _PATIENTS_IN_A_TOWN), 1))

    def place() -> tuple[float, float]:
        return round(rng.uniform(0, side), 1), round(rng.uniform(0, side), 1)

    locations, contracts, vehicles = [place() for _ in range(drivers)], [], []
    for home in range(drivers):
        name, minutes = f"d{home + 1}", 60 * rng.choice(_CONTRACTS)
        contracts.append(Driver(name, max_duration=minutes, overtime=[(minutes * 4 // 5, 0.5)]))
        for day in range(_DAYS):
            shift = day * _DAY + _SHIFT[0], day * _DAY + _SHIFT[1]
            vehicles.append(Vehicle(f"{name}/{day + 1}", home, home, driver=name, shift=shift))

    visits, links, series = list[Visit](), list[Link](), list[Series]()
    while len(visits) < size:
        days = [day for day in range(_DAYS) if rng.random() < _NEEDS_A_VISIT][: size - len(visits)]
        if not days:
            continue
        locations.append(here := place())
        service, opens = rng.choice((20, 30, 45)), rng.randrange(_SHIFT[0], _SHIFT[1] - _WINDOW - 60, 15)
        costs = None
        if rng.random() < _FAVOURITE_SHARE:
            nearest = sorted(range(drivers), key=lambda home: math.dist(locations[home], here))[:3]
            costs = {contracts[rng.choice(nearest)].id: 0, "*": 5}
        ids = {day: f"p{len(series) + 1}/{day + 1}" for day in days}
        for day, name in ids.items():
            window = day * _DAY + opens, day * _DAY + opens + _WINDOW
            visits.append(Visit(name, len(locations) - 1, service=service, windows=[window], cost_by_driver=costs))
        for first, second in itertools.pairwise(days):
            gap = (second - first) * _DAY
            links.append(Link(ids[first], ids[second], gap - _STEADY, gap + _STEADY, gap_cost=0.1, together=False))
        series.append(Series(list(ids.values()), driver_cost=20))
    return Problem(
        name=f"week{size}",
        locations=locations,
        coordinates="plane",
        time_unit="minutes",
        decimals=0,
        vehicles=vehicles,
        drivers=contracts,
        visits=visits,
        links=links,
        series=series,
    )
