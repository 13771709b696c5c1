"""Works out what the compiled search needs to know of a problem beyond its `Ticks`, the problem in integer units.

A *vehicle* is an entry of the problem's `vehicles`, which may have a count. A *kind* stands for vehicles that the
search need not tell apart. A *group* is one visit, or several that links or a shipment join, and a *subgroup* is those
of them that must share a vehicle. *Importance* is the integer that ranks what is left out, and comes before any cost.
"""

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

_TRIPLES = 50_000  # At most this many triples of locations are tested for a shortcut.
# These fields of a vehicle don't decide its kind, or do so only through what the ticks derive from them.
_UNCOMPARED_FIELDS = ("id", "count", "skills", "initial", "description", "driver", "planned", "route", "extra")
_UNDIVIDED_VISITS = 10  # A problem with no more visits than this has no pieces, since a ruin takes most of them.
_LARGEST_PIECE = 4  # A piece has at most this many visits, unless it is one subgroup with shipments.
_MOST_IMPORTANCE = 2**62  # The sum of all importances may not exceed this, so that it fits in 64 bits.


class Tables:
    """Holds what is derived from a problem to set up the compiled search, or the editor of a `Plan`."""

    def __init__(self, ticks: Ticks, is_for_search: bool = True, is_traced: bool = False) -> None:
        """Builds the tables. Without `is_for_search`, each entry of the problem's vehicles is a kind, and routes have
        no price.

        With `is_traced`, the legs are always constraints of the network, so that the trace shows them.
        """
        self.ticks, self.is_for_search = ticks, is_for_search
        self.kinds = _alike_vehicles(ticks) if is_for_search else [[kind] for kind in range(len(ticks.count))]
        """Each kind is a list of the indices of its vehicles, which differ in nothing that the search sees."""
        self.ordered_pairs = _orders(ticks)
        """These pairs of visits share a route, on which the first must be listed before the second."""
        self.groups = _subgroups_by_group(ticks)
        """Each group is a list of its subgroups. If there are reloads, they have a last group, which is empty."""
        if ticks.trips.pools:
            self.groups.append([])
        self.pieces = _pieces(ticks, self.groups) if ticks.first_reload > _UNDIVIDED_VISITS else []
        """These are the parts of large groups that can be moved or placed on their own. Each is a list of subgroups."""
        self.stakes = list(stakes(ticks.problem).values())
        """Each visit's stake is the priority and the prize that are lost without it. Alternatives share one."""
        distinct_stakes = {stake.ids[0]: stake for stake in self.stakes}
        self.needed_visit_count = len(distinct_stakes)
        """This many visits are served if nothing is left out. A list of alternatives counts as one."""
        self.locked = ticks.underway.locked_stops
        """These stops are fixed at the start of their routes."""
        self.importance = _importances(ticks, self.stakes, self.locked)
        """This has the importance of each stop."""
        self.total_importance = sum(
            max(self.importance[ticks.index[name]] for name in stake.ids) for stake in distinct_stakes.values()
        )
        """This much importance is served if nothing is left out. A list of alternatives counts with its best."""
        self.base_cost = (
            math.fsum(stake.prize or 0 for stake in distinct_stakes.values()) + surplus_cost(ticks)
        ) * ticks.scale
        """This turns the search's cost into the true one, in ticks. It has all prizes, since the search subtracts those
        that it collects, and the cost of the surplus vehicles. Those must drive even if empty, but a kind has more of
        them than could ever get a visit.
        """
        # A fast path is a way to save work. These are the ones that every rule of the problem allows.
        allowed = ticks.fast_paths
        asks_whole_routes = ticks.user_rule.is_used and FastPath.USER_RULE_BY_INSERTION not in allowed
        self.has_route_rules = FastPath.LOCAL_EVALUATION not in allowed or asks_whole_routes
        """Some rule or cost needs a look at a whole route."""
        self.has_timing = self.has_route_rules and FastPath.ONE_NETWORK not in allowed
        """The search keeps a second network, the timing network, for pauses and the cost of time."""
        self.is_timeless = (
            is_for_search and not is_traced and FastPath.UNTIMED_LEGS in allowed and not _may_be_late(ticks)
        )
        """No time can bind, so the legs are left out of the network."""
        self.has_linked_costs = ticks.prices.favours_later and any(link.vehicles != SAME for link in ticks.links.given)
        """A move can change what the times of other routes cost, which makes the search harder."""
        self.has_shortcuts = any(map(_has_shortcuts, {id(t.durations): t for t in ticks.travels}.values()))
        """A sample of the legs shows that some travel breaks the triangle inequality, or a road is closed."""
        vehicle_counts = Counter[Travel]()
        for travel, count in zip(ticks.travels, ticks.count, strict=True):
            vehicle_counts[travel] += count
        self.usual_travel = max(vehicle_counts, key=vehicle_counts.__getitem__, default=None)
        """The most vehicles use this travel, so it decides which visits are near each other."""
        self.route_price = price_above_any_cost(ticks) if ticks.problem.fewest_vehicles and is_for_search else 0
        """The search adds this many ticks to the cost of each route. It is 0 unless the fewest vehicles are wanted."""
        self.kind_of = {vehicle: kind for kind, vehicles in enumerate(self.kinds) for vehicle in vehicles}

    def asker(self) -> Asker | None:
        """Returns a new wrapper through which the search calls the user's rule, or None if there is no rule."""
        rule = self.ticks.user_rule.rule
        return Asker(rule, self.is_for_search) if rule else None

    def by_kind(self, routes: Routing) -> Routing:
        """Returns the routes with each vehicle replaced by its kind."""
        return [(self.kind_of[vehicle], visits) for vehicle, visits in routes]

    def by_vehicle(self, routes: Routing, initial: Routing) -> Routing:
        """Returns the routes, sorted, with each kind replaced by a vehicle of that kind.

        Where it can, a route keeps the vehicle that had most of its visits in `initial`. The others take the first that
        are free.
        """
        initial_vehicle = {visit: vehicle for vehicle, visits in initial for visit in visits}
        shared_visits = Counter(
            (k, initial_vehicle[visit])
            for k, (_, visits) in enumerate(routes)
            for visit in visits
            if visit in initial_vehicle
        )
        free_count, vehicle_of_route = list(self.ticks.count), dict[int, int]()
        for (route, vehicle), _ in shared_visits.most_common():
            if route not in vehicle_of_route and free_count[vehicle] and self.kind_of[vehicle] == routes[route][0]:
                vehicle_of_route[route] = vehicle
                free_count[vehicle] -= 1
        free_vehicles = [
            itertools.chain.from_iterable(itertools.repeat(v, free_count[v]) for v in vehicles)
            for vehicles in self.kinds
        ]
        return sorted(
            (vehicle_of_route[k] if k in vehicle_of_route else next(free_vehicles[kind]), visits)
            for k, (kind, visits) in enumerate(routes)
        )


def _alike_vehicles(ticks: Ticks) -> list[list[int]]:
    """Returns the indices of the vehicles, divided into kinds.

    Under a user's rule, which sees a vehicle's id, no two entries are alike. With resources, an entry that
    drives empty is like no other, since the turns of its loadings are kept under its index.
    """
    kinds: dict[object, list[int]] = {}
    for index, vehicle in enumerate(ticks.problem.vehicles):
        key = (
            *(getattr(vehicle, field.name) for field in fields(vehicle) if field.name not in _UNCOMPARED_FIELDS),
            ticks.skills.able[index].tobytes(),
            ticks.shifts[index],
            ticks.limits.by_vehicle[index].duration,
            index in ticks.underway.progress,
            ticks.user_rule.is_used and vehicle.id,
            ticks.drivers.driver[index],
            ticks.workloads.hours_of[index],
            ticks.workloads.idle_spans[index : index + 1],
            ticks.resources.is_used and vehicle.drives_empty and index,
        )
        kinds.setdefault(key, []).append(index)
    return list(kinds.values())


def _importances(ticks: Ticks, visit_stakes: list[Stake], locked: frozenset[int]) -> list[int]:
    """Returns the importance of each stop, such that sums of importances compare as solutions do.

    Each of these outweighs all that come after it: being committed (a vehicle under way must still serve the visit), a
    link to a committed visit, a step of priority, and having no prize. A locked visit gets 1, and a stop that is no
    visit gets 0. Raises `Misfit` if the sum is too large.
    """
    # Scale the priorities to whole numbers. One step of priority then outweighs all required visits together.
    priorities = {visit.priority: Decimal(repr(visit.priority)) for visit in visit_stakes}
    digits = max([0, *(-int(priority.as_tuple().exponent) for priority in priorities.values())])
    scaled_priorities = {priority: int(exact.scaleb(digits)) for priority, exact in priorities.items()}
    step, unit = math.gcd(*scaled_priorities.values()) or 1, 1 + sum(visit.prize is None for visit in visit_stakes)
    importances = [scaled_priorities[visit.priority] // step * unit + (visit.prize is None) for visit in visit_stakes]

    # Add the two higher tiers, each in a unit that outweighs everything so far.
    mates = {
        visit
        for link in ticks.joining_links
        if not ticks.underway.committed_stops.isdisjoint(link[:2])
        for visit in link[:2]
    }
    for tier in (mates - ticks.underway.committed_stops, ticks.underway.committed_stops - locked):
        unit = 1 + sum(importances)
        for visit in tier:
            importances[visit] += unit
    if sum(importances) > _MOST_IMPORTANCE:
        raise Misfit("the priorities are too large or have too many decimals to be compared exactly; use small numbers")
    return [1 if visit in locked else importance for visit, importance in enumerate(importances)] + [0] * (
        len(ticks.visits) - len(importances)
    )


def _may_be_late(ticks: Ticks) -> bool:
    """Returns whether a window or a shift could bind, on a route with every stop and only the longest legs.

    To be safe, it also returns True if some stop has several windows, or if there are no stops.
    """
    if not ticks.windows or any(len(windows) != 1 for windows in ticks.windows):
        return True
    opens, closes = zip(*ticks.shifts, *(windows[0] for windows in ticks.windows), strict=True)
    longest_leg = max((travel.longest_duration() for travel in set(ticks.travels)), default=0)
    # The compiled search ends every shift at a quarter of UNBOUNDED at the latest.
    return bool(max(opens) + sum(ticks.service) + (len(ticks.service) + 1) * longest_leg > min(*closes, UNBOUNDED // 4))


def _orders(ticks: Ticks) -> set[tuple[int, int]]:
    """Returns the pairs of visits on one route of which the first must be listed before the second.

    They come from shipments, and from links on one vehicle whose second visit starts no earlier than the first. The
    times alone would allow either order of two visits that start at once. Links in a cycle can have no order, so those
    on or between cycles are left out.
    """
    links = ticks.all_links if ticks.links.is_used else []  # Shipments alone form no cycle.
    pairs = [(first, second) for first, second, low, _, rule in links if rule == SAME and low >= 0]
    # A pair lies on or between cycles if it comes after a cycle both forwards and with all arcs reversed.
    cyclic_pairs = _after_a_cycle(pairs) & {pair[::-1] for pair in _after_a_cycle([pair[::-1] for pair in pairs])}
    return (set(pairs) - cyclic_pairs) | {ride[:2] for ride in ticks.shipments.rides}


def _after_a_cycle(pairs: list[tuple[int, int]]) -> set[tuple[int, int]]:
    """Returns the pairs, read as arcs, that start on a cycle or after one. No topological order reaches them."""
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
    """Returns for each group its subgroups, each as a list of visits."""
    subgroup_of = {subgroup[0]: subgroup for subgroup in ticks.subgroups}
    return [[subgroup_of[visit] for visit in group if visit in subgroup_of] for group in ticks.groups]


def _pieces(ticks: Ticks, groups: list[list[list[int]]]) -> list[list[list[int]]]:
    """Returns the pieces of the groups that have more than two visits. A piece is a list of subgroups, longest first.

    As a rule, each subgroup is a piece. But a visit whose link has a fixed gap could move alone only to a position at
    the very same time. So such a link merges two pieces, unless that makes more than _LARGEST_PIECE visits. A subgroup
    with more than that and no shipment is split into single visits, which can move along their route. A group with a
    shipment that may change vehicles is not divided, nor is one that would be a single piece.
    """
    transferring = ticks.transfers.pickups
    pickups = {ride.first for ride in ticks.shipments.rides}
    large_groups = [group for group in groups if sum(map(len, group)) > 2 and all(map(transferring.isdisjoint, group))]
    piece_of = {visit: piece for group in large_groups for piece in ([part] for part in group) for visit in piece[0]}
    for link in ticks.links.given:
        first, second = piece_of.get(link.first, []), piece_of.get(link.second, [])
        is_tied = link.low == link.high and first and second and first is not second
        if is_tied and sum(map(len, first + second)) <= _LARGEST_PIECE:
            first += second
            piece_of.update((visit, first) for subgroup in second for visit in subgroup)

    all_pieces = []
    for group in large_groups:
        pieces = []
        for piece in {id(piece_of[subgroup[0]]): piece_of[subgroup[0]] for subgroup in group}.values():
            if len(piece[0]) > _LARGEST_PIECE and pickups.isdisjoint(piece[0]):
                pieces += [[[visit]] for visit in piece[0]]
            else:
                pieces.append(sorted(piece, key=len, reverse=True))
        if len(pieces) > 1:
            all_pieces += pieces
    return all_pieces


def _has_shortcuts(travel: Travel) -> bool:
    """Returns whether a way through a third place can beat the direct one by more than 5% and a tick of rounding.

    Among many locations it tests only a sample. It returns False for travel without a matrix of durations, and
    otherwise True if any road is closed.
    """
    if travel.durations is None:
        return False
    # `nowhere` is the last location. Just before it come two extra ones for each transfer point, which are left out.
    size = travel.nowhere - 2 * len(travel.transfer_services)
    if size**3 <= _TRIPLES:
        a, via, b = np.indices((size,) * 3).reshape(3, -1)
    else:
        a, via, b = np.random.default_rng(0).integers(size, size=(3, _TRIPLES))
    tables = [table for table in (travel.distances, travel.durations) if table is not None]
    return travel.has_closed_roads() or any(np.any(t[a, via] + t[via, b] + 1 < 0.95 * t[a, b]) for t in tables)


def price_above_any_cost(ticks: Ticks) -> float:
    """Returns a price in ticks that exceeds the cost of any solution.

    Added to every route, it makes the number of routes count before their cost.
    """
    problem, stop_count, (first_time, last_time) = ticks.problem, len(ticks.location), ticks.time_span()
    longest_legs = {travel: (travel.longest_distance(), travel.longest_duration()) for travel in set(ticks.travels)}
    longest_service = max([0, *ticks.service, *ticks.setups.longest_stays()])
    # For each vehicle, this bounds the cost of a route that serves only one visit.
    lone_visit_costs = (
        vehicle.fixed_cost * ticks.scale
        + 2 * (rates.distance * longest_legs[travel][0] + rates.travel * longest_legs[travel][1])
        + rates.service * longest_service
        + (rates.duration + sum(rate for _, rate in vehicle.overtime))
        * (min(closes, last_time) - max(opens, first_time))
        for vehicle, rates, travel, (opens, closes) in zip(
            problem.vehicles, ticks.rates.by_vehicle, ticks.travels, ticks.shifts, strict=True
        )
    )
    largest_prize = max((visit.prize or 0 for visit in problem.visits), default=0) * ticks.scale
    weights = problem.weights
    # This bounds what one tick of lateness or earliness costs at any visit.
    off_time_rate = max(
        (
            (weights.lateness * visit.lateness_cost + weights.max_lateness) * (visit.due is not None)
            + visit.earliness_cost * (visit.wanted_from is not None)
            for visit in problem.visits
        ),
        default=0,
    )
    dearest_visit: float = max(lone_visit_costs, default=0) + largest_prize + off_time_rate * (last_time - first_time)
    return 1 + stop_count * dearest_visit + _most_people_cost(ticks, last_time - min(first_time, 0), longest_legs)


def _most_people_cost(ticks: Ticks, span: int, longest_legs: dict[Travel, tuple[int, int]]) -> float:
    """Returns an upper bound in ticks on what the rules on people and on changes can cost, if all times lie within this
    span.
    """
    vehicles, workloads = ticks.problem.vehicles, ticks.workloads
    rates = [*workloads.rates(), *(gap.cost for gap in ticks.prices.gaps)]
    rates.append(ticks.stability.time_cost * len(ticks.stability.promised_starts))
    costs = [series.driver_cost * len(series.visits) for series in ticks.drivers.series]
    costs += [max([otherwise, *by_driver.values()]) for by_driver, otherwise in ticks.drivers.costs.values()]
    for vehicle, count, late in zip(vehicles, ticks.count, ticks.prices.return_penalties, strict=True):
        rates += [count * penalty.cost for penalty in late] + [count * vehicle.waiting_cost]
        costs.append(
            count * ticks.scale * (vehicle.unused_cost + sum(pause.miss_cost or 0 for pause in vehicle.breaks))
        )
    longest_distance = (len(ticks.location) + 1) * max((distance for distance, _ in longest_legs.values()), default=0)
    return math.fsum(costs) + span * math.fsum(rates) + workloads.weights.distance * longest_distance
