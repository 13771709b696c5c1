"""What the compiled search needs to know of a problem beyond its ticks."""

import contextlib
import graphlib
import itertools
import math
from collections import Counter
from dataclasses import fields
from decimal import Decimal

import numpy as np

from sdtn_vrp._model.alternatives import Stake, stakes
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._search.driver.asker import Asker
from sdtn_vrp._ticks import SAME, UNBOUNDED, Routing, Ticks
from sdtn_vrp._ticks.travel import Travel
from sdtn_vrp._timing.schedule import surplus_cost

_TRIPLES = 50_000  # of locations, in the search for a shortcut
_NO_DIFFERENCE = ("id", "count", "skills", "initial", "description")
_MOST_WORTH = 2**62


class Tables:
    def __init__(self, ticks: Ticks, is_for_search: bool = True, is_traced: bool = False) -> None:
        """Unless it is for a search, each vehicle keeps its identity, and no route has a price."""
        self.ticks, self.is_for_search = ticks, is_for_search
        self.kinds = _alike_vehicles(ticks) if is_for_search else [[kind] for kind in range(len(ticks.count))]
        """The vehicles that differ only in their id, which the search takes as one kind."""
        self.orders = _orders(ticks)
        """Pairs of visits on one route, of which the first must be listed first."""
        self.groups = _subgroups_by_group(ticks) + [[]] * bool(ticks.reloads)
        """Each as its subgroups. Reloads have one more, without any."""
        self.stakes = list(stakes(ticks.problem).values())
        self.needed = len(once := {own.ids[0]: own for own in self.stakes})
        """The visits that would serve all, with one for each list of alternatives."""
        self.locked = {visit for locks in ticks.locks.values() for visit in locks}
        self.worth = _worth(ticks, self.stakes, self.locked)
        self.whole_worth = sum(max(self.worth[ticks.index[name]] for name in own.ids) for own in once.values())
        self.base_cost = (math.fsum(own.prize or 0 for own in once.values()) + surplus_cost(ticks)) * ticks.scale
        """Not in the search's cost: all prizes, since it subtracts those that it wins, and surplus vehicles."""
        self.has_days = _has_days(ticks)
        self.has_timing = self.has_days and (any(ticks.breaks) or any(ticks.rests) or ticks.prices.exist)
        self.has_linked_costs = ticks.prices.favours_later and any(link[4] != SAME for link in ticks.own_links)
        """Whether a move changes what the times of other routes cost, which makes the search's landscape rougher."""
        self.is_timeless = is_for_search and not (is_traced or self.has_timing) and _is_timeless(ticks)
        self.may_guess = _may_guess(ticks)
        self.has_shortcuts = any(map(_has_shortcuts, {id(t.durations): t for t in ticks.travels}.values()))
        users = Counter[Travel]()
        for travel, count in zip(ticks.travels, ticks.count, strict=True):
            users[travel] += count
        self.usual_travel = max(users, key=users.__getitem__, default=None)
        self.route_price = price_above_any_cost(ticks) if ticks.problem.fewest_vehicles and is_for_search else 0
        self.kind_of = {vehicle: kind for kind, vehicles in enumerate(self.kinds) for vehicle in vehicles}

    def asker(self) -> Asker | None:
        return Asker(self.ticks.rule, self.is_for_search) if self.ticks.rule else None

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
            *(getattr(vehicle, key.name) for key in fields(vehicle) if key.name not in _NO_DIFFERENCE),
            ticks.able[index].tobytes(),
            ticks.shifts[index],
            ticks.max_duration[index],
            index in ticks.locks,
            ticks.rule and vehicle.id,
        )
        kinds.setdefault(key, []).append(index)
    return list(kinds.values())


def _worth(ticks: Ticks, visits: list[Stake], locked: set[int]) -> list[int]:
    """By visit, so that sums compare as solutions do. Each of these outweighs all that come after it: being on board,
    a link to a committed visit, a step of priority, and having no prize.
    """
    priorities = {visit.priority: Decimal(repr(visit.priority)) for visit in visits}
    digits = max([0, *(-int(priority.as_tuple().exponent) for priority in priorities.values())])
    steps = {priority: int(exact.scaleb(digits)) for priority, exact in priorities.items()}
    step, unit = math.gcd(*steps.values()) or 1, 1 + sum(visit.prize is None for visit in visits)
    worth = [steps[visit.priority] // step * unit + (visit.prize is None) for visit in visits]
    mates = {visit for link in ticks.links if not ticks.bound.isdisjoint(link[:2]) for visit in link[:2]}
    for tier in (mates - ticks.bound, ticks.bound - locked):
        unit = 1 + sum(worth)
        for visit in tier:
            worth[visit] += unit
    if sum(worth) > _MOST_WORTH:
        raise Misfit("the priorities are too large or have too many decimals to be compared exactly; use small numbers")
    return [1 if visit in locked else own for visit, own in enumerate(worth)] + [0] * (len(ticks.visits) - len(worth))


def _has_days(ticks: Ticks) -> bool:
    limited = min([UNBOUNDED, *ticks.max_distance, *ticks.max_travel]) < UNBOUNDED
    ruled = ticks.locks or any(v.breaks or v.rest or v.max_visits is not None for v in ticks.problem.vehicles)
    rated = len(set(ticks.rates)) > 1 or any(any(rates[1:]) for rates in ticks.rates)
    by_route = ticks.loads.reloads or ticks.release or ticks.services.vary or ticks.has_traffic
    return bool(limited or ruled or rated or by_route or ticks.prices.favours_later or _rule_needs_days(ticks))


def _rule_needs_days(ticks: Ticks) -> bool:
    """Without days, the user's rule is asked only about one visit or one plain shipment on one route."""
    ends = [visit for ride in ticks.rides for visit in ride[:2]]
    is_loaded = ticks.loads.demand[ends].any() or ticks.loads.pickup[ends].any()
    return bool(ticks.rule and (ticks.own_links or ticks.prices.exist or is_loaded))


def _is_timeless(ticks: Ticks) -> bool:
    """Whether any routes are on time, even one with every visit and only the longest legs."""
    if ticks.own_links or ticks.relays or ticks.locks or ticks.release or ticks.services.vary or ticks.has_traffic:
        return False
    limits = [*ticks.due, *ticks.max_duration, *(ride[3] for ride in ticks.rides)]
    if min(limits, default=0) < UNBOUNDED or any(len(windows) != 1 for windows in ticks.windows):
        return False
    opens, closes = zip(*ticks.shifts, *(windows[0] for windows in ticks.windows), strict=True)
    travels = set(ticks.travels)
    leg = max((travel.longest_duration() for travel in travels), default=0)
    is_late = max(opens) + sum(ticks.service) + (len(ticks.service) + 1) * leg > min(*closes, UNBOUNDED // 4)
    return not (is_late or any(travel.has_closed_roads() for travel in travels))


def _may_guess(ticks: Ticks) -> bool:
    """Whether only windows bound the breaks, no limit has to allow for them, and only single ones have a price. The
    plan for rests knows the limit on a route's duration. In a metered problem each estimate needs the timing.
    """
    limits_rides = any(ride[3] < UNBOUNDED for ride in ticks.rides)
    return not any(ticks.metered) and not any(
        limits_rides
        or (breaks and longest < UNBOUNDED)
        or any(pause.after != (-UNBOUNDED, UNBOUNDED) or pause.max_load for pause in breaks)
        or (len(breaks) + bool(rest) > 1 and ticks.prices.exist)
        for breaks, rest, longest in zip(ticks.breaks, ticks.rests, ticks.max_duration, strict=True)
        if breaks or rest
    )


def _orders(ticks: Ticks) -> set[tuple[int, int]]:
    """The times alone allow either order of two visits that start at once. Links in a circle can have no order."""
    links = ticks.links if ticks.own_links else []  # shipments alone form no circle
    pairs = [(first, second) for first, second, low, _, rule in links if rule == SAME and low >= 0]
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
    service = max(
        [0, *ticks.service, *(sum(ticks.services.longest(v)) for v in range(ticks.own_count * ticks.services.vary))]
    )
    alone = (
        vehicle.fixed_cost * ticks.scale
        + 2 * (rates.distance * legs[travel][0] + rates.travel * legs[travel][1])
        + rates.service * service
        + (rates.duration + sum(rate for _, rate in vehicle.overtime)) * (min(closes, last) - max(opens, first))
        for vehicle, rates, travel, (opens, closes) in zip(
            problem.vehicles, ticks.rates, ticks.travels, ticks.shifts, strict=True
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
