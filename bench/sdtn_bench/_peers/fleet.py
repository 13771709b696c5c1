"""Holds what our models for PyVRP and OR-Tools share: the vehicles' fixed costs, and a test of what both support.

`Ticks` is a routing problem in integer units (ticks) and indices.
"""

from sdtn_vrp._base.records import Ints
from sdtn_vrp._model.people import priced_people_key
from sdtn_vrp._ticks import Ticks

_LONGEST_LEGS = 100  # Where the fewest vehicles come first, a vehicle costs as much as this many of the longest leg.


def fixed_costs(ticks: Ticks, distances: Ints) -> list[int]:
    """Returns the fixed cost in ticks that a peer gets for each of the problem's vehicles.

    The peers have no objective of fewest vehicles, so if the problem asks for that, each vehicle gets a large
    surcharge.
    """
    surcharge = _LONGEST_LEGS * int(distances.max()) if ticks.problem.fewest_vehicles else 0
    return [round(vehicle.fixed_cost * ticks.scale) + surcharge for vehicle in ticks.problem.vehicles]


def is_plain(ticks: Ticks, allow_rules_of_time: bool = False) -> bool:
    """Returns whether the problem avoids all the features that neither our PyVRP nor our OR-Tools model has.

    For example, all vehicles must travel alike, have a start and an end, and have no cost for travel or service time.
    Breaks, due times, loadings and resources are accepted only with `allow_rules_of_time`.
    """
    problem = ticks.problem
    has_other_rules = any(
        v.overtime or v.rest or v.locked or v.drives_empty or (v.max_visits, v.max_travel) != (None, None)
        for v in problem.vehicles
    )
    has_other_rates = any(rates.travel or rates.service for rates in ticks.rates.by_vehicle)
    has_preferences = any(visit.priority or visit.wanted_from is not None for visit in problem.visits)
    has_other_rules |= ticks.traffic.exists or bool(priced_people_key(problem) or problem.series or problem.drivers)
    has_other_rules |= not all(link.together for link in problem.links)
    has_other_rules |= any(v.leave_by is not None or any(b.at_stop for b in v.breaks) for v in problem.vehicles)
    if not allow_rules_of_time:
        has_other_rules |= ticks.breaks.is_used or any(visit.due is not None for visit in problem.visits)
        has_other_rules |= ticks.loadings.is_used or ticks.resources.is_used
    if len(set(ticks.travels)) != 1 or ticks.travels[0].is_open:
        return False
    return not (has_other_rules or has_other_rates or has_preferences or problem.transfers or ticks.setups.is_used)
