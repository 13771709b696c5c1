"""Builds the first routes of a large problem that has only a capacity, by the savings method of Clarke and Wright.

Every visit begins as a route of its own. Routes are then joined end to end, the largest *saving* first. That is the
distance saved by going from one end straight to the other, and not by way of the depot. Among thousands of visits,
random insertion leaves routes so tangled that most of a search would go into sorting them out.
"""

import numpy as np

from sdtn_vrp._base.records import Routing
from sdtn_vrp._search.compiled import Search
from sdtn_vrp._search.driver.tables import Tables

_FEWEST_VISITS = 2000  # A smaller problem is searched long enough to forget its first routes.
_WIDTHS = 16, 100  # In each pass, the visits that still end a route look at so many of their nearest neighbours.


def suits_savings(tables: Tables) -> bool:
    """Returns whether the problem is large, has one kind of vehicle that returns to its start, and has coordinates in
    place of a matrix. Its only rule may be a capacity for demands in one dimension.
    """
    ticks = tables.ticks
    if len(ticks.visits) < _FEWEST_VISITS or len(tables.kinds) != 1 or not tables.is_timeless:
        return False
    vehicle, travel = ticks.problem.vehicles[0], ticks.travels[0]
    # Only pickups, shipments and several dimensions need a profile of the load along a route.
    has_other_rules = tables.has_route_rules or ticks.loads.needs_profiles or ticks.user_rule.is_used
    # Links would make fewer groups than visits, and alternatives fewer visits that are needed.
    are_visits_plain = len(ticks.groups) == tables.needed_visit_count == len(ticks.visits)
    are_visits_plain &= not any(stake.prize is not None or stake.priority for stake in tables.stakes)
    is_symmetric = travel.distances is None and vehicle.start is not None and vehicle.start == vehicle.end
    return are_visits_plain and is_symmetric and not has_other_rules


def routes_by_savings(tables: Tables, search: Search) -> Routing:
    """Returns routes for a problem that `suits_savings`, or an empty list if they need more vehicles than there are."""
    ticks = tables.ticks
    count, capacity = len(ticks.visits), int(ticks.loads.capacity[0, 0])
    # These two lists are right only at the ends of a route. A visit that is alone is its own other end.
    loads, other_end = ticks.loads.demand[:, 0].tolist(), list(range(count))
    joined: list[list[int]] = [[] for _ in range(count)]  # Each visit has its neighbours on its route, at most two.
    for width in _WIDTHS:
        ends = [visit for visit in range(count) if len(joined[visit]) < 2]
        neighbours, savings = search.savings(ends, width)
        order = np.argsort(-savings, axis=None, kind="stable")[: np.count_nonzero(savings > 0)]
        firsts, seconds = np.array(ends)[order // savings.shape[1]], neighbours.ravel()[order]
        for first, second in zip(firsts.tolist(), seconds.tolist(), strict=True):
            are_ends_of_two_routes = len(joined[first]) < 2 and len(joined[second]) < 2 and other_end[first] != second
            if are_ends_of_two_routes and (load := loads[first] + loads[second]) <= capacity:
                head, tail = other_end[first], other_end[second]
                other_end[head], other_end[tail], loads[head], loads[tail] = tail, head, load, load
                joined[first].append(second)
                joined[second].append(first)
    heads = [visit for visit in range(count) if len(joined[visit]) < 2 and visit <= other_end[visit]]
    return [(0, _route_from(head, joined)) for head in heads] if len(heads) <= sum(ticks.count) else []


def _route_from(head: int, joined: list[list[int]]) -> list[int]:
    """Returns the visits of the route that has `head` at one of its ends, from that end on."""
    route = [head, *joined[head]]
    while len(route) > 1 and len(joined[route[-1]]) == 2:
        route.append(next(visit for visit in joined[route[-1]] if visit != route[-2]))
    return route
