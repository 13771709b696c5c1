"""What our models for the routing peers share."""

from sdtn_vrp._base.records import Ints
from sdtn_vrp._ticks import Ticks

_LONGEST_LEGS = 100  # that a vehicle is worth


def fixed_costs(ticks: Ticks, distances: Ints) -> list[int]:
    """The peers have no objective of fewest vehicles, so they get a large fixed cost for it."""
    price = _LONGEST_LEGS * int(distances.max()) * ticks.problem.fewest_vehicles
    return [round(vehicle.fixed_cost * ticks.scale) + price for vehicle in ticks.problem.vehicles]


def is_plain(ticks: Ticks, with_days: bool = False) -> bool:
    """Whether it has nothing that neither model has: all vehicles travel alike, and distance and duration are all.

    `with_days`, it may have breaks and due times.
    """
    problem = ticks.problem
    ruled = any(
        v.overtime or v.rest or v.locked or v.drives_empty or (v.max_visits, v.max_travel) != (None, None)
        for v in problem.vehicles
    )
    priced = any(rates.travel or rates.service for rates in ticks.rates.by_vehicle)
    ranked = any(visit.priority or visit.wanted_from is not None for visit in problem.visits)
    ruled |= ticks.traffic.exists
    ruled |= not with_days and (ticks.breaks.is_used or any(visit.due is not None for visit in problem.visits))
    return len(set(ticks.travels)) == 1 and not (
        ticks.travels[0].is_open or ruled or priced or ranked or problem.transfers or ticks.setups.is_used
    )
