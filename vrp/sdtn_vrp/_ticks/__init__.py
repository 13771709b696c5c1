"""A whole problem in integer ticks and indices, as the engine and the search take it.

May import the model, `_base`, the rules and the builder.

`Ticks` adds a record for each optional rule to `BaseTicks`, and combines what the rules declare. A *ride* is the link
from a shipment's pickup to its delivery. A *relay* is a shipment's drop or collection at a transfer point, and a
*hand-over* is the link between those two. *Committed* stops are those that a vehicle must serve because of its locks. A
*stop* is a visit, a reload or a relay, and a *kind* is the index of a vehicle. A *day under way* is a plan that is
being planned anew while it is driven.
"""

import functools
import itertools
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import sdtn
from sdtn_vrp._base import BaseTicks, Scale
from sdtn_vrp._base.groups import components
from sdtn_vrp._base.records import SAME, UNBOUNDED, Leg, RouteWithLegs, TickLink, TickSpan
from sdtn_vrp._base.travel import Travel, travels_of
from sdtn_vrp._builder.compiled import RouteBuilder
from sdtn_vrp._model import Facility, Problem, Vehicle, Visit
from sdtn_vrp._model.alternatives import needless_alternatives
from sdtn_vrp._rules.alternatives import Alternatives
from sdtn_vrp._rules.breaks import Breaks
from sdtn_vrp._rules.closed_roads import ClosedRoads
from sdtn_vrp._rules.declaration import EVERY_FAST_PATH, Coupling, FastPath, ProblemRule
from sdtn_vrp._rules.drivers import Drivers
from sdtn_vrp._rules.limits import Limits
from sdtn_vrp._rules.links import Links
from sdtn_vrp._rules.loading import Loadings
from sdtn_vrp._rules.loads import Loads
from sdtn_vrp._rules.prices import Prices
from sdtn_vrp._rules.rates import Rates
from sdtn_vrp._rules.releases import Releases
from sdtn_vrp._rules.resources import Resources
from sdtn_vrp._rules.rests import Rests
from sdtn_vrp._rules.setups import Setups
from sdtn_vrp._rules.shipments import Shipments
from sdtn_vrp._rules.skills import Skills
from sdtn_vrp._rules.stability import Stability
from sdtn_vrp._rules.traffic import Traffic, with_traffic
from sdtn_vrp._rules.transfers import Transfers, relay_location
from sdtn_vrp._rules.trips import Trips
from sdtn_vrp._rules.underway import Underway
from sdtn_vrp._rules.user_rule import UserRule
from sdtn_vrp._rules.workloads import Workloads


@dataclass(frozen=True, eq=False)
class Ticks(BaseTicks):
    """Holds a problem with all its rules. It never changes: a day under way makes new ticks from those of its problem.

    The order of the fields matters. The rules are asked for reasons in this order, and the report's notes follow it.
    """

    skills: Skills
    closed_roads: ClosedRoads
    loads: Loads
    underway: Underway
    limits: Limits
    trips: Trips
    loadings: Loadings
    setups: Setups
    releases: Releases
    alternatives: Alternatives
    shipments: Shipments
    links: Links
    transfers: Transfers
    resources: Resources
    breaks: Breaks
    rests: Rests
    stability: Stability
    drivers: Drivers
    workloads: Workloads
    rates: Rates
    prices: Prices
    traffic: Traffic
    user_rule: UserRule

    @classmethod
    def read(cls, problem: Problem) -> Self:
        """Converts the problem to ticks, without its locks and relays. `_timing.underway.locks.ticks_of` adds those."""
        scale = Scale.for_problem(problem)
        travels = with_traffic(problem, travels_of(problem, scale.scale, scale.bias, scale.of), scale)
        setups, trips = Setups.read(problem, scale), Trips.read(problem, travels)
        base = _base_of(problem, scale, travels, setups, trips)
        loads, traffic = Loads.read(problem, base.index, len(base.reload_stops)), Traffic.read(base)
        workloads, stability = Workloads.read(base), Stability.read(base)
        prices = Prices.read(base, traffic.any_counts_driving_time, workloads, stability)
        ticks = cls(
            **vars(base),
            skills=Skills.read(problem, trips.pools),
            closed_roads=ClosedRoads.read(travels),
            loads=loads,
            underway=Underway(),
            limits=Limits.read(problem, scale),
            trips=trips,
            loadings=Loadings.read(problem, scale),
            setups=setups,
            releases=Releases.read(problem, scale),
            alternatives=Alternatives.read(problem, base.index),
            shipments=Shipments.read(base, setups, loads),
            links=Links.read(problem, base.index, scale),
            transfers=Transfers(),
            resources=Resources.read(base),
            breaks=Breaks.read(base, loads, prices),
            rests=Rests.read(problem, scale),
            stability=stability,
            drivers=Drivers.read(base, stability),
            workloads=workloads,
            rates=Rates.read(problem, scale),
            prices=prices,
            traffic=traffic,
            user_rule=UserRule.read(problem),
        )
        return ticks._with_finite_openings()

    def _with_finite_openings(self) -> Self:
        """Returns ticks in which each shift that has no opening time opens at the start of `time_span`."""
        if all(opens > -UNBOUNDED for opens, _ in self.shifts):
            return self
        earliest = self.time_span()[0]
        shifts = tuple((max(opens, earliest), closes) for opens, closes in self.shifts)
        return replace(self, shifts=shifts, departures=_departures(self.problem, self, shifts))

    def with_relays(self) -> Self:
        """Returns ticks with relays added for the shipments that may change vehicles.

        A shipment gets none if one of its ends is committed or has a link.
        """
        linked_visits = (self.index[end] for link in self.problem.links for end in (link.first, link.second))
        excluded_stops = self.underway.committed_stops.union(linked_visits)
        rides = (ride for ride in self.shipments.rides if excluded_stops.isdisjoint((ride.first, ride.second)))
        if not (transfers := Transfers.read(self, rides, self.loads)).is_used:
            return self
        relays = transfers.relays.values()
        points, locations = [relay.point for relay in relays], [relay_location(self, relay) for relay in relays]
        return replace(
            self,
            **_with_stops(self, self.problem.transfers, points, locations),
            transfers=transfers,
            skills=replace(self.skills, needed=self.skills.needed + (0,) * len(relays)),
            loads=self.loads.with_cargo(transfers.cargo(self.loads)),
        )

    # The following methods combine what the rules declare.

    @cached_property
    def used_rules(self) -> list[ProblemRule]:
        return [rule for name in RULES if (rule := getattr(self, name)).is_used]

    @cached_property
    def fast_paths(self) -> FastPath:
        """The fast paths that all the rules in use allow."""
        return functools.reduce(operator.and_, (rule.fast_paths(self) for rule in self.used_rules), EVERY_FAST_PATH)

    @cached_property
    def coupling(self) -> Coupling:
        """The combined coupling of all the rules in use, which says how the times of routes depend on each other."""
        parts = [rule.coupling() for rule in self.used_rules]
        links = [link for part in parts for link in part.links]
        return Coupling(links, any(part.shares_cost for part in parts), any(part.shares_times for part in parts))

    def broken_limit(self, kind: int, stops: list[int], rounded_legs: int = 0) -> str:
        """Describes the first limit that the route exceeds, or returns "" if it exceeds none.

        A sum may exceed its limit by the rounding error of `rounded_legs` legs. The text is to follow the vehicle's
        name.
        """
        route = self.route(kind, stops)
        return next(filter(None, (rule.broken_limit(self, route, rounded_legs) for rule in self.used_rules)), "")

    def route_fault(self, kind: int, stops: list[int]) -> str:
        """Describes the first rule that the route breaks whatever its times, or returns "" if it breaks none.

        The text is to follow the vehicle's name.
        """
        route = self.route(kind, stops)
        return next(filter(None, (rule.route_fault(self, route) for rule in self.used_rules)), "")

    def time_span(self) -> TickSpan:
        """Returns two finite times such that routes which have any schedule also have one between them.

        They are the first and the last time that the problem names, widened by an upper bound on the length of a route
        that has every stop.
        """
        problem = self.problem
        longest_leg = max((travel.longest_duration() for travel in set(self.travels)), default=0)
        longest_leg += self.rests.most_rest_time_on_leg(longest_leg)
        longest_route = sum(self.service) + longest_leg * (len(self.service) + 1)
        longest_route += sum(
            2 * len(problem.shipments) * (longest_leg + self.of(point.service)) for point in problem.transfers
        )
        longest_route += sum(rule.added_time(self, longest_leg) for rule in self.used_rules)
        spans = [*self.shifts, *self.departures, *itertools.chain(*self.windows)]
        spans += [self.span(window) for point in problem.transfers for window in point.windows]
        times = [time for span in spans for time in span]
        times += [self.limit(lock.start) for vehicle in problem.vehicles for lock in vehicle.locked]
        times += [time for rule in self.used_rules for time in rule.instants(self)]
        times = [time for time in times if abs(time) < UNBOUNDED]
        return min(times, default=0) - longest_route, max(times, default=0) + longest_route

    # The following methods describe single routes and legs.

    @cached_property
    def builder(self) -> RouteBuilder:
        """The builder, which computes this problem's legs and states its routes in a network.

        It gets a copy of the ticks, so that no reference cycle keeps large matrices alive.
        """
        return RouteBuilder(replace(self))

    @property
    def needs_scheduler(self) -> bool:
        """Whether the cheapest times must come from the scheduler in `_rules/traffic`.

        That is so if a later time can cost less and there is traffic, where the engine's costs are not exact.
        """
        return self.traffic.exists and self.prices.favours_later

    def route(self, kind: int, stops: list[int]) -> RouteWithLegs:
        """Returns the route of this kind of vehicle through these stops, with its legs."""
        return RouteWithLegs(kind, stops, list(map(Leg._make, self.builder.legs(kind, stops))))

    def last_start(self, kind: int, origin: int | None, target: int | None, time: int) -> int:
        """Returns the latest start of `origin` that lets `target` start by `time`, allowing for the rests on the leg.

        Those are the rests of a driver who begins the leg rested. None stands for the vehicle's departure or its
        return.
        """
        delay = self.builder.curve(kind, origin, target)
        if isinstance(delay, sdtn.Curve):
            return delay.departure(time)
        return (
            time - delay - self.rests.rest_time_for(kind, self.builder.duration(kind, *self.leg(kind, origin, target)))
        )

    # The following methods describe how visits are tied to each other.

    @cached_property
    def all_links(self) -> list[TickLink]:
        """The problem's own links, followed by the rides and then the hand-overs."""
        return [*self.links.given, *self.links.separable, *self.shipments.rides, *self.transfers.handovers]

    @cached_property
    def joining_links(self) -> list[TickLink]:
        """The links and the rides whose two visits are served together."""
        return [*self.links.given, *self.shipments.rides]

    @cached_property
    def groups(self) -> list[list[int]]:
        """The sets of visits that links or shipments join, each of which is served in full or not at all.

        A committed visit is in a group of its own.
        """
        return self._joined_by(self.joining_links)

    @cached_property
    def subgroups(self) -> list[list[int]]:
        """The sets of visits that must share a vehicle, because of a link or a shipment."""
        same_vehicle_links = [link for link in self.links.given if link.vehicles == SAME]
        if len(same_vehicle_links) == len(self.links.given):
            return self.groups
        return self._joined_by([*same_vehicle_links, *self.shipments.rides])

    def _joined_by(self, links: list[TickLink]) -> list[list[int]]:
        """Returns the sets of visits that these links join. A link to a committed visit joins nothing."""
        pairs = ((link.first, link.second) for link in links)
        return components(self.first_reload, [pair for pair in pairs if self.underway.committed_stops.isdisjoint(pair)])

    def links_by_group(self) -> list[list[TickLink]]:
        """Returns the links and rides of each group, in the order of `groups`.

        A link to a committed visit belongs to the group of its other end.
        """
        group_of = {visit: group for group, visits in enumerate(self.groups) for visit in visits}
        links: list[list[TickLink]] = [[] for _ in self.groups]
        for link in self.joining_links:
            links[group_of[link.second if link.first in self.underway.committed_stops else link.first]].append(link)
        return links

    @cached_property
    def rivals(self) -> list[list[int]]:
        """The sets of indices into `groups` of which at most one is served, since their visits are alternatives."""
        if not self.alternatives.is_used:
            return []
        return self.alternatives.rivals(self, self.groups, self.underway.committed_stops)

    @cached_property
    def needless_alternatives(self) -> set[int]:
        """The visits that are not needed, because one of their alternatives is committed."""
        committed = {self.visits[stop].id for stop in self.underway.committed_stops}
        return set(map(self.index.__getitem__, needless_alternatives(self.problem, committed)))

    @cached_property
    def relay_at(self) -> dict[tuple[str, str, bool], int]:
        """Maps the id of a transfer point, the id of a pickup, and whether it is a collection, to that relay's stop."""
        relays = self.transfers.relays.items()
        return {(self.visits[stop].id, self.visits[relay.pickup].id, relay.collects): stop for stop, relay in relays}


# Maps the name of each field of `Ticks` that holds a rule to the rule's class, in the order of the fields.
RULES: dict[str, type[ProblemRule]] = {
    key.name: key.type for key in fields(Ticks) if isinstance(key.type, type) and issubclass(key.type, ProblemRule)
}


def _base_of(problem: Problem, scale: Scale, travels: list[Travel], setups: Setups, trips: Trips) -> BaseTicks:
    """Builds the stops and vehicles of the problem in ticks, with the stops at reloads but without relays."""
    visits, visit_count = tuple(problem.visits), len(problem.visits)
    windows: list[Sequence[TickSpan]] = [list(map(scale.span, visit.windows)) for visit in visits]
    for visit in setups.setup_windows:
        windows[visit] = setups.widest_windows(visit)
    shifts = tuple(scale.span(vehicle.shift) for vehicle in problem.vehicles)
    reload_of_stop = [number for number, pool in enumerate(trips.pools.values()) for _ in pool]
    base = BaseTicks(
        **vars(scale),
        problem=problem,
        index={visit.id: index for index, visit in enumerate(visits)},
        first_reload=visit_count,
        first_relay=visit_count + len(reload_of_stop),
        visits=visits,
        location=tuple(visit.location for visit in visits),
        service=tuple(setups.least_services() if setups.is_used else (scale.of(visit.service) for visit in visits)),
        windows=tuple(windows),
        count=tuple(_capped_count(vehicle, visit_count) for vehicle in problem.vehicles),
        shifts=shifts,
        departures=_departures(problem, scale, shifts),
        travels=tuple(travels),
    )
    locations = (problem.reloads[k].location for k in reload_of_stop)
    return replace(base, **_with_stops(base, problem.reloads, reload_of_stop, locations))


def _departures(problem: Problem, scale: Scale, shifts: Sequence[TickSpan]) -> tuple[TickSpan, ...]:
    """Returns the span in which each vehicle may leave, which is its shift up to its `leave_by`."""
    latest = (scale.limit(vehicle.leave_by) for vehicle in problem.vehicles)
    return tuple((opens, max(min(closes, time), opens)) for (opens, closes), time in zip(shifts, latest, strict=True))


def _capped_count(vehicle: Vehicle, visit_count: int) -> int:
    """Returns how many vehicles of this kind are planned, which need not be more than there are visits.

    A kind with `drives_empty` may keep one more, and `surplus_vehicles` has the remainder. But if its loading uses a
    resource, each vehicle needs a time of its own, so all are planned.
    """
    if vehicle.count is None:
        return visit_count
    if vehicle.drives_empty and vehicle.loading and vehicle.loading.uses:
        return vehicle.count
    return min(vehicle.count, visit_count + vehicle.drives_empty)


def _with_stops(
    base: BaseTicks, facilities: Sequence[Facility], chosen: list[int], locations: Iterable[int]
) -> dict[str, Any]:
    """Returns the fields of `base` that are indexed by stop, with new stops appended, as keywords for `replace`.

    There is one new stop for each entry of `chosen`, which is an index into `facilities`. `locations` has their
    locations.
    """
    stops = [
        Visit(point.id, point.location, service=point.service, windows=point.windows, uses=point.uses)
        for point in facilities
    ]
    services = [base.of(point.service) for point in facilities]
    windows = [list(map(base.span, point.windows)) for point in facilities]
    return {
        "visits": (*base.visits, *map(stops.__getitem__, chosen)),
        "location": (*base.location, *locations),
        "service": (*base.service, *map(services.__getitem__, chosen)),
        "windows": (*base.windows, *map(windows.__getitem__, chosen)),
    }
