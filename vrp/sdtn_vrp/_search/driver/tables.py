"""What the compiled search needs to know of a problem beyond its ticks."""

import contextlib
import graphlib
import itertools
import math
from collections import Counter
from dataclasses import fields
from decimal import Decimal

import numpy as np

from sdtn_vrp._base.records import SAME, UNBOUNDED, Routing
from sdtn_vrp._base.travel import Travel
from sdtn_vrp._model.alternatives import Stake, stakes
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._rules.declaration import FastPath
from sdtn_vrp._search.driver.asker import Asker
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.schedule import surplus_cost

_TRIPLES = 50_000  # of locations, in the search for a shortcut
_UNCOMPARED_FIELDS = ("id", "count", "skills", "initial", "description")
_MOST_IMPORTANCE = 2**62


class Tables:
    def __init__(self, ticks: Ticks, is_for_search: bool = True, is_traced: bool = False) -> None:
        """Unless it is for a search, each vehicle keeps its identity, and no route has a price."""
        self.ticks, self.is_for_search = ticks, is_for_search
        self.kinds = _alike_vehicles(ticks) if is_for_search else [[kind] for kind in range(len(ticks.count))]
        """The vehicles that differ only in their id, which the search takes as one kind."""
        self.orders = _orders(ticks)
        """Pairs of visits on one route, of which the first must be listed first."""
        self.groups = _subgroups_by_group(ticks) + [[]] * bool(ticks.trips.pools)
        """Each as its subgroups. Reloads have one more, without any."""
        self.stakes = list(stakes(ticks.problem).values())
        self.needed = len(once := {own.ids[0]: own for own in self.stakes})
        """The visits that would serve all, with one for each list of alternatives."""
        self.locked = ticks.underway.locked_stops
        self.importance = _importances(ticks, self.stakes, self.locked)
        self.total_importance = sum(
            max(self.importance[ticks.index[name]] for name in own.ids) for own in once.values()
        )
        self.base_cost = (math.fsum(own.prize or 0 for own in once.values()) + surplus_cost(ticks)) * ticks.scale
        """Not in the search's cost: all prizes, since it subtracts those that it wins, and surplus vehicles."""
        allowed = ticks.fast_paths
        asks_whole_routes = ticks.user_rule.is_used and FastPath.USER_RULE_BY_INSERTION not in allowed
        self.has_route_rules = FastPath.NO_WHOLE_ROUTES not in allowed or asks_whole_routes
        self.has_timing = self.has_route_rules and FastPath.ONE_NETWORK not in allowed
        self.is_timeless = is_for_search and not is_traced and FastPath.NO_LEGS in allowed and not _may_be_late(ticks)
        self.may_estimate = FastPath.ESTIMATES in allowed
        self.has_linked_costs = ticks.prices.favours_later and any(link.vehicles != SAME for link in ticks.links.given)
        """Whether a move changes what the times of other routes cost, which makes the search's landscape rougher."""
        self.has_shortcuts = any(map(_has_shortcuts, {id(t.durations): t for t in ticks.travels}.values()))
        users = Counter[Travel]()
        for travel, count in zip(ticks.travels, ticks.count, strict=True):
            users[travel] += count
        self.usual_travel = max(users, key=users.__getitem__, default=None)
        self.route_price = price_above_any_cost(ticks) if ticks.problem.fewest_vehicles and is_for_search else 0
        self.kind_of = {vehicle: kind for kind, vehicles in enumerate(self.kinds) for vehicle in vehicles}

    def asker(self) -> Asker | None:
        rule = self.ticks.user_rule.rule
        return Asker(rule, self.is_for_search) if rule else None

    def by_kind(self, plan: Routing) -> Routing:
        return [(self.kind_of[vehicle], visits) for vehicle, visits in plan]

    def by_vehicle(self, plan: Routing, initial: Routing) -> Routing:
        """A route keeps the vehicle that had most of its visits at first. The others take the first that are free."""
        before = {visit: vehicle for vehicle, visits in initial for visit in visits}
        shared = Counter(
            (k, before[visit]) for k, (_, visits) in enumerate(plan) for visit in visits if visit in before
        )
        left, chosen = list(self.ticks.count), dict[int, int]()
        for (route, vehicle), _ in shared.most_common():
            if route not in chosen and left[vehicle] and self.kind_of[vehicle] == plan[route][0]:
                chosen[route] = vehicle
                left[vehicle] -= 1
        free = [itertools.chain.from_iterable(itertools.repeat(v, left[v]) for v in own) for own in self.kinds]
        return sorted((chosen[k] if k in chosen else next(free[kind]), visits) for k, (kind, visits) in enumerate(plan))


def _alike_vehicles(ticks: Ticks) -> list[list[int]]:
    kinds: dict[object, list[int]] = {}
    for index, vehicle in enumerate(ticks.problem.vehicles):
        key = (
            *(getattr(vehicle, key.name) for key in fields(vehicle) if key.name not in _UNCOMPARED_FIELDS),
            ticks.skills.able[index].tobytes(),
            ticks.shifts[index],
            ticks.limits.by_vehicle[index].duration,
            index in ticks.underway.progress,
            ticks.user_rule.is_used and vehicle.id,
        )
        kinds.setdefault(key, []).append(index)
    return list(kinds.values())


def _importances(ticks: Ticks, visits: list[Stake], locked: frozenset[int]) -> list[int]:
    """By visit, so that sums compare as solutions do. Each of these outweighs all that come after it: being on board,
    a link to a committed visit, a step of priority, and having no prize.
    """
    priorities = {visit.priority: Decimal(repr(visit.priority)) for visit in visits}
    digits = max([0, *(-int(priority.as_tuple().exponent) for priority in priorities.values())])
    steps = {priority: int(exact.scaleb(digits)) for priority, exact in priorities.items()}
    step, unit = math.gcd(*steps.values()) or 1, 1 + sum(visit.prize is None for visit in visits)
    worth = [steps[visit.priority] // step * unit + (visit.prize is None) for visit in visits]
    mates = {
        visit
        for link in ticks.all_links
        if not ticks.underway.committed_stops.isdisjoint(link[:2])
        for visit in link[:2]
    }
    for tier in (mates - ticks.underway.committed_stops, ticks.underway.committed_stops - locked):
        unit = 1 + sum(worth)
        for visit in tier:
            worth[visit] += unit
    if sum(worth) > _MOST_IMPORTANCE:
        raise Misfit("the priorities are too large or have too many decimals to be compared exactly; use small numbers")
    return [1 if visit in locked else own for visit, own in enumerate(worth)] + [0] * (len(ticks.visits) - len(worth))


def _may_be_late(ticks: Ticks) -> bool:
    """Returns whether a window or a shift could bind, on a route with every stop and only the longest legs."""
    if not ticks.windows or any(len(windows) != 1 for windows in ticks.windows):
        return True
    opens, closes = zip(*ticks.shifts, *(windows[0] for windows in ticks.windows), strict=True)
    leg = max((travel.longest_duration() for travel in set(ticks.travels)), default=0)
    return bool(max(opens) + sum(ticks.service) + (len(ticks.service) + 1) * leg > min(*closes, UNBOUNDED // 4))


def _orders(ticks: Ticks) -> set[tuple[int, int]]:
    """The times alone allow either order of two visits that start at once. Links in a circle can have no order."""
    links = ticks.all_links if ticks.links.is_used else []  # shipments alone form no circle
    pairs = [(first, second) for first, second, low, _, rule in links if rule == SAME and low >= 0]
    circles = _after_a_cycle(pairs) & {pair[::-1] for pair in _after_a_cycle([pair[::-1] for pair in pairs])}
    return (set(pairs) - circles) | {ride[:2] for ride in ticks.shipments.rides}


def _after_a_cycle(pairs: list[tuple[int, int]]) -> set[tuple[int, int]]:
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


def _subgroups_by_group(ticks: Ticks) -> list[list[list[int]]]:
    subgroup_of = {subgroup[0]: subgroup for subgroup in ticks.subgroups}
    return [[subgroup_of[visit] for visit in group if visit in subgroup_of] for group in ticks.groups]


def _has_shortcuts(travel: Travel) -> bool:
    """Whether a way through a third place can beat the direct one by more than rounding. Judged from a sample."""
    if travel.durations is None:
        return False
    size = travel.nowhere - 2 * len(travel.waived)
    if size**3 <= _TRIPLES:
        a, via, b = np.indices((size,) * 3).reshape(3, -1)
    else:
        a, via, b = np.random.default_rng(0).integers(size, size=(3, _TRIPLES))
    tables = [table for table in (travel.distances, travel.durations) if table is not None]
    return travel.has_closed_roads() or any(np.any(t[a, via] + t[via, b] + 1 < 0.95 * t[a, b]) for t in tables)


def price_above_any_cost(ticks: Ticks) -> float:
    """In ticks. Added to every route, it puts the number of routes before their cost."""
    problem, count, (first, last) = ticks.problem, len(ticks.location), ticks.time_span()
    legs = {travel: (travel.longest_distance(), travel.longest_duration()) for travel in set(ticks.travels)}
    service = max([0, *ticks.service, *ticks.setups.longest_stays()])
    alone = (
        vehicle.fixed_cost * ticks.scale
        + 2 * (rates.distance * legs[travel][0] + rates.travel * legs[travel][1])
        + rates.service * service
        + (rates.duration + sum(rate for _, rate in vehicle.overtime)) * (min(closes, last) - max(opens, first))
        for vehicle, rates, travel, (opens, closes) in zip(
            problem.vehicles, ticks.rates.by_vehicle, ticks.travels, ticks.shifts, strict=True
        )
    )
    prize = max((visit.prize or 0 for visit in problem.visits), default=0) * ticks.scale
    weights = problem.weights
    off_time = max(
        (
            (weights.lateness * visit.lateness_cost + weights.max_lateness) * (visit.due is not None)
            + visit.earliness_cost * (visit.wanted_from is not None)
            for visit in problem.visits
        ),
        default=0,
    )
    dearest_visit: float = max(alone, default=0) + prize + off_time * (last - first)
    return 1 + count * dearest_visit
