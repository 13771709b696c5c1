"""What the compiled search needs to know of a problem beyond its ticks."""

import contextlib
import graphlib
import itertools
from collections import Counter

import numpy as np

from sdtn_vrp._ticks import NO_ROAD, SAME, UNBOUNDED, Plan, Ticks

_TRIPLES = 50_000  # of locations, in the search for a shortcut


class Tables:
    def __init__(self, ticks: Ticks) -> None:
        self.ticks = ticks
        self.kinds = _alike_vehicles(ticks)
        """The vehicles that differ only in their id, which the search takes as one kind."""
        self.orders = _orders(ticks)
        """Pairs of visits on one route, of which the first must be listed first."""
        self.groups = _crews_by_group(ticks)
        self.has_shortcuts = _has_shortcuts(ticks)
        self.route_price = _price_above_any_cost(ticks) if ticks.problem.fewest_vehicles else 0
        self._kind_of = {vehicle: kind for kind, vehicles in enumerate(self.kinds) for vehicle in vehicles}

    def by_kind(self, plan: Plan) -> Plan:
        return [(self._kind_of[vehicle], visits) for vehicle, visits in plan]

    def by_vehicle(self, plan: Plan, initial: Plan) -> Plan:
        """A route keeps the vehicle that had most of its visits at first. The others take the first that are free."""
        before = {visit: vehicle for vehicle, visits in initial for visit in visits}
        shared = Counter(
            (k, before[visit]) for k, (_, visits) in enumerate(plan) for visit in visits if visit in before
        )
        left, chosen = list(self.ticks.count), dict[int, int]()
        for (route, vehicle), _ in shared.most_common():
            if route not in chosen and left[vehicle] and self._kind_of[vehicle] == plan[route][0]:
                chosen[route] = vehicle
                left[vehicle] -= 1
        free = [itertools.chain.from_iterable(itertools.repeat(v, left[v]) for v in own) for own in self.kinds]
        return sorted((chosen[k] if k in chosen else next(free[kind]), visits) for k, (kind, visits) in enumerate(plan))


def _alike_vehicles(ticks: Ticks) -> list[list[int]]:
    kinds: dict[object, list[int]] = {}
    for index, vehicle in enumerate(ticks.problem.vehicles):
        key = (
            *(value for name, value in vars(vehicle).items() if name not in ("id", "count", "skills")),
            ticks.able[index].tobytes(),
        )
        kinds.setdefault(key, []).append(index)
    return list(kinds.values())


def _orders(ticks: Ticks) -> set[tuple[int, int]]:
    """The times alone allow either order of two visits that start at once. Links in a circle can have no order."""
    pairs = [(first, second) for first, second, low, _, rule in ticks.links if rule == SAME and low >= 0]
    circles = _after_a_circle(pairs) & {pair[::-1] for pair in _after_a_circle([pair[::-1] for pair in pairs])}
    return (set(pairs) - circles) | {ride[:2] for ride in ticks.rides}


def _after_a_circle(pairs: list[tuple[int, int]]) -> set[tuple[int, int]]:
    """The pairs that no topological order reaches."""
    order, reached = graphlib.TopologicalSorter[int](), set[int]()
    for first, second in pairs:
        order.add(second, first)
    with contextlib.suppress(graphlib.CycleError):
        order.prepare()
    while ready := order.get_ready():
        reached.update(ready)
        order.done(*ready)
    return {pair for pair in pairs if pair[0] not in reached}


def _crews_by_group(ticks: Ticks) -> list[list[list[int]]]:
    crew_of = {crew[0]: crew for crew in ticks.crews}
    return [[crew_of[visit] for visit in group if visit in crew_of] for group in ticks.groups]


def _has_shortcuts(ticks: Ticks) -> bool:
    """Whether a way through a third place can beat the direct one by more than rounding. Judged from a sample."""
    if ticks.durations is None:
        return False
    size = len(ticks.durations)
    if size**3 <= _TRIPLES:
        a, via, b = np.indices((size,) * 3).reshape(3, -1)
    else:
        a, via, b = np.random.default_rng(0).integers(size, size=(3, _TRIPLES))
    tables = [table for table in (ticks.distances, ticks.durations) if table is not None]
    closed = ticks.durations.max(initial=0) == NO_ROAD
    return closed or any(np.any(table[a, via] + table[via, b] + 1 < 0.95 * table[a, b]) for table in tables)


def _price_above_any_cost(ticks: Ticks) -> float:
    """In ticks. Added to every route, it puts the number of routes before their cost."""
    problem, count, (first, last) = ticks.problem, len(ticks.location), ticks.time_span()
    longest = ticks.longest_leg(ticks.distances)
    late = (last - first) * (min(ticks.due, default=UNBOUNDED) < UNBOUNDED)
    fixed = max((vehicle.fixed_cost for vehicle in problem.vehicles), default=0) * ticks.scale
    weights = problem.weights
    dearest_visit: float = fixed + 2 * weights.distance * longest + (weights.lateness + weights.max_lateness) * late
    return 1 + count * dearest_visit
