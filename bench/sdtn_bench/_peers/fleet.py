"""The routing peers have no objective of fewest vehicles, so they get a large fixed cost for it."""

from sdtn_vrp._ticks import Ints, Ticks

_LONGEST_LEGS = 100  # that a vehicle is worth


def fixed_costs(ticks: Ticks, distances: Ints) -> list[int]:
    price = _LONGEST_LEGS * int(distances.max()) * ticks.problem.fewest_vehicles
    return [round(vehicle.fixed_cost * ticks.scale) + price for vehicle in ticks.problem.vehicles]
