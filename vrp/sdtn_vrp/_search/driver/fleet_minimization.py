"""Decides when the search minimizes the fleet, and when it gives that up.

In the fleet minimization of Christiaens and Vanden Berghe, the search empties one route after another, and fits its
visits into the others. A *group* is one visit, or several that links or a shipment join, and is *out* if it is
unassigned.
"""

import numpy as np

from sdtn_vrp._base.records import Ints, Routing
from sdtn_vrp._search.compiled import Search
from sdtn_vrp._ticks import Ticks

MOST_BUDGET_SHARE = 0.6  # Fleet minimization takes at most this share of the budget.
_PATIENCE = 0.25  # It ends after this share of the budget without a gain, such as a route saved.
_PATIENCE_FROM_AFAR = 0.07  # It ends after this smaller share if the search has not come near to saving the next route.
_NEAR = 3  # The search has come near if at most this many groups were once out since it last emptied a route.


def _needed_room(ticks: Ticks, groups: list[list[int]]) -> Ints:
    """Returns for each dimension a lower bound on the total capacity that the required visits of these groups need.

    A visit is required if it has no prize. The bound is the largest of the total load at the departures, the total load
    at the returns, and the load that any one stop needs on board. It is 0 with reloads or alternatives, or if a plan is
    being replanned while it is driven.
    """
    if ticks.trips.is_used or ticks.rivals or ticks.underway.is_used:
        return ticks.loads.least_capacity([])
    return ticks.loads.least_capacity([v for group in groups for v in group if ticks.problem.visits[v].prize is None])


def fewest_routes(ticks: Ticks, groups: list[list[int]]) -> int:
    """Returns a lower bound on the routes that these groups need, which is at least 1."""
    largest_capacity = np.maximum(ticks.loads.capacity.max(axis=0, initial=0), 1)
    # The two negations make the division round up.
    return max(int((-(-_needed_room(ticks, groups) // largest_capacity)).max()), 1)


def holds_all_loads(ticks: Ticks, groups: list[list[int]]) -> bool:
    """Returns False if the loads of these groups prove that the fleet is too small."""
    return bool((_needed_room(ticks, groups) <= np.array(ticks.count, float) @ ticks.loads.capacity).all())


def fixed_costs_dominate(ticks: Ticks, routes: Routing, cost: float) -> bool:
    """Returns whether the least fixed cost of a vehicle exceeds what the average route costs beyond its fixed cost.

    Nearly any saving of a vehicle then pays. `cost` is that of the `routes` in ticks, less the prizes that they
    collect.
    """
    fixed_costs, visits = [vehicle.fixed_cost * ticks.scale for vehicle in ticks.problem.vehicles], ticks.visits
    cost += sum(visits[visit].prize or 0 for _, stops in routes for visit in stops) * ticks.scale
    return bool(routes) and min(fixed_costs) * len(routes) > cost - sum(fixed_costs[kind] for kind, _ in routes)


class FleetMinimization:
    """Starts fleet minimization in a search, down to `fewest` routes, and watches whether it still makes progress."""

    def __init__(self, search: Search, fewest: int) -> None:
        self._search, self._fewest = search, fewest
        # The best routes are compared by the importance that they serve and by their number.
        self._best_so_far, self._spent_at_last_gain = search.best_figures()[1:3], 0.0
        search.minimize_fleet(fewest)

    def is_over(self, spent: float) -> bool:
        """Returns whether the fewest routes are reached or progress has stalled. `spent` is the share of the budget so
        far. Each call also notes whether the best routes have gained since the last one.
        """
        search = self._search
        if (importance_and_routes := search.best_figures()[1:3]) != self._best_so_far:
            self._best_so_far, self._spent_at_last_gain = importance_and_routes, spent
        _, route_count = importance_and_routes
        patience = _PATIENCE if search.fewest_out <= _NEAR else _PATIENCE_FROM_AFAR
        return spent - self._spent_at_last_gain >= patience or route_count <= self._fewest
