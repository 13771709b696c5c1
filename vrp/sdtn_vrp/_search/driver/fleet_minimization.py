"""When to empty routes, and when to give that up: the fleet minimization of Christiaens and Vanden Berghe."""

import numpy as np

from sdtn_vrp._base.records import Ints, Routing
from sdtn_vrp._search.compiled import Search
from sdtn_vrp._ticks import Ticks

MOST_BUDGET_SHARE = 0.6  # of the budget, as are the next two
_PATIENCE = 0.25  # for one route
_PATIENCE_FROM_AFAR = 0.07  # the same, if the search never comes near
_NEAR = 3  # groups that are out


def _needed_room(ticks: Ticks, groups: list[list[int]]) -> Ints:
    """Returns by dimension a lower bound on the capacity that these groups need, from their loads that are on board at
    the departure or at the return.
    """
    if ticks.trips.is_used or ticks.rivals or ticks.underway.is_used:
        return ticks.loads.least([])
    return ticks.loads.least([v for group in groups for v in group if ticks.problem.visits[v].prize is None])


def fewest_routes(ticks: Ticks, groups: list[list[int]]) -> int:
    """Returns a lower bound on the routes that these groups need."""
    largest = np.maximum(ticks.loads.capacity.max(axis=0, initial=0), 1)
    return max(int((-(-_needed_room(ticks, groups) // largest)).max()), 1)


def holds_all_loads(ticks: Ticks, groups: list[list[int]]) -> bool:
    """Returns False if the loads of these groups prove that the fleet is too small."""
    return bool((_needed_room(ticks, groups) <= np.array(ticks.count, float) @ ticks.loads.capacity).all())


def fixed_costs_dominate(ticks: Ticks, plan: Routing, cost: float) -> bool:
    """Whether the cheapest vehicle costs more than a route's whole way, so that nearly any saving of one pays.

    `cost` is less the prizes of the visits that the plan serves.
    """
    fixed, visits = [vehicle.fixed_cost * ticks.scale for vehicle in ticks.problem.vehicles], ticks.visits
    cost += sum(visits[visit].prize or 0 for _, stops in plan for visit in stops) * ticks.scale
    return bool(plan) and min(fixed) * len(plan) > cost - sum(fixed[kind] for kind, _ in plan)


class FleetMinimization:
    def __init__(self, search: Search, fewest: int) -> None:
        self._search, self._fewest = search, fewest
        self._best_so_far, self._spent_at_last_gain = search.best_figures()[1:3], 0.0
        search.minimize_fleet(fewest)

    def is_over(self, spent: float) -> bool:
        search = self._search
        if (record := search.best_figures()[1:3]) != self._best_so_far:
            self._best_so_far, self._spent_at_last_gain = record, spent
        patience = _PATIENCE if search.closest <= _NEAR else _PATIENCE_FROM_AFAR
        return spent - self._spent_at_last_gain >= patience or record[1] <= self._fewest
