"""A whole problem in integer ticks and indices, as the engine and the search take it.

May import the model, `_base`, the rules and the builder.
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
from sdtn_vrp._base.records import SAME, UNBOUNDED, Leg, StatedRoute, TickLink, TickSpan
from sdtn_vrp._base.travel import Travel, travels_of
from sdtn_vrp._builder.compiled import RouteBuilder
from sdtn_vrp._model import Facility, Problem, Visit
from sdtn_vrp._model.alternatives import needless_alternatives
from sdtn_vrp._rules.alternatives import Alternatives
from sdtn_vrp._rules.breaks import Breaks
from sdtn_vrp._rules.closed_roads import ClosedRoads
from sdtn_vrp._rules.declaration import EVERY_FAST_PATH, Coupling, FastPath, ProblemRule
from sdtn_vrp._rules.limits import Limits
from sdtn_vrp._rules.links import Links
from sdtn_vrp._rules.loads import Loads
from sdtn_vrp._rules.prices import Prices
from sdtn_vrp._rules.rates import Rates
from sdtn_vrp._rules.releases import Releases
from sdtn_vrp._rules.rests import Rests
from sdtn_vrp._rules.setups import Setups
from sdtn_vrp._rules.shipments import Shipments
from sdtn_vrp._rules.skills import Skills
from sdtn_vrp._rules.traffic import Traffic, with_traffic
from sdtn_vrp._rules.transfers import Transfers, relay_location
from sdtn_vrp._rules.trips import Trips
from sdtn_vrp._rules.underway import Underway
from sdtn_vrp._rules.user_rule import UserRule


@dataclass(frozen=True, eq=False)
class Ticks(BaseTicks):
    """A problem with all its rules. It never changes: a day under way makes new ticks from those of its problem.

    Reasons are looked for in the order of these fields, and the report's notes come in that order.
    """

    skills: Skills
    closed_roads: ClosedRoads
    loads: Loads
    underway: Underway
    limits: Limits
    trips: Trips
    setups: Setups
    releases: Releases
    alternatives: Alternatives
    shipments: Shipments
    links: Links
    transfers: Transfers
    breaks: Breaks
    rests: Rests
    rates: Rates
    prices: Prices
    traffic: Traffic
    user_rule: UserRule

    @classmethod
    def read(cls, problem: Problem) -> Self:
        """Returns the problem without its locks and its relays. `_timing.underway.locks.ticks_of` adds those."""
        scale = Scale.for_problem(problem)
        travels = with_traffic(problem, travels_of(problem, scale.scale, scale.bias, scale.of), scale)
        setups, trips = Setups.read(problem, scale), Trips.read(problem, travels)
        base = _base_of(problem, scale, travels, setups, trips)
        loads, traffic = Loads.read(problem, base.index, len(base.reload_stops)), Traffic.read(base)
        prices = Prices.read(base, traffic.any_counts_driving_time)
        ticks = cls(
            **vars(base),
            skills=Skills.read(problem, trips.pools),
            closed_roads=ClosedRoads.read(travels),
            loads=loads,
            underway=Underway(),
            limits=Limits.read(problem, scale),
            trips=trips,
            setups=setups,
            releases=Releases.read(problem, scale),
            alternatives=Alternatives.read(problem, base.index),
            shipments=Shipments.read(base, setups, loads),
            links=Links.read(problem, base.index, scale),
            transfers=Transfers(),
            breaks=Breaks.read(problem, scale, loads, prices.exist),
            rests=Rests.read(problem, scale),
            rates=Rates.read(problem),
            prices=prices,
            traffic=traffic,
            user_rule=UserRule.read(problem),
        )
        return ticks._with_finite_openings()

    def _with_finite_openings(self) -> Self:
        if all(opens > -UNBOUNDED for opens, _ in self.shifts):
            return self
        first = self.time_span()[0]
        shifts = tuple((max(opens, first), closes) for opens, closes in self.shifts)
        return replace(self, shifts=shifts, departures=shifts)

    def with_relays(self) -> Self:
        """Returns the ticks with the relays of all shipments that are neither committed nor linked to anything."""
        fixed = self.underway.committed_stops.union(*((link.first, link.second) for link in self.links.given))
        rides = (ride for ride in self.shipments.rides if fixed.isdisjoint((ride.first, ride.second)))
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

    # What the rules declare

    @cached_property
    def used_rules(self) -> list[ProblemRule]:
        return [rule for name in RULES if (rule := getattr(self, name)).is_used]

    @cached_property
    def fast_paths(self) -> FastPath:
        """Those that all the problem's rules allow."""
        return functools.reduce(operator.and_, (rule.fast_paths(self) for rule in self.used_rules), EVERY_FAST_PATH)

    @cached_property
    def coupling(self) -> Coupling:
        """All the ways in which the problem's rules make routes depend on each other."""
        parts = [rule.coupling() for rule in self.used_rules]
        links = [link for part in parts for link in part.links]
        return Coupling(links, any(part.shares_cost for part in parts), any(part.shares_times for part in parts))

    def broken_limit(self, kind: int, stops: list[int], rounded_legs: int = 0) -> str:
        """Returns words for the first limit that the route passes by more than the rounding of so many legs, if any."""
        route = self.route(kind, stops)
        return next(filter(None, (rule.broken_limit(self, route, rounded_legs) for rule in self.used_rules)), "")

    def route_fault(self, kind: int, stops: list[int]) -> str:
        """Returns words for the first rule that the route breaks whatever its times, if any."""
        route = self.route(kind, stops)
        return next(filter(None, (rule.route_fault(self, route) for rule in self.used_rules)), "")

    def time_span(self) -> TickSpan:
        """Returns finite bounds so wide that routes which can be scheduled at all can be scheduled between them."""
        problem, leg = self.problem, max((travel.longest_duration() for travel in set(self.travels)), default=0)
        leg += self.rests.most_on_leg(leg)
        work = sum(self.service) + leg * (len(self.service) + 1)
        work += sum(2 * len(problem.shipments) * (leg + self.of(point.service)) for point in problem.transfers)
        work += sum(rule.added_time(self, leg) for rule in self.used_rules)
        spans = [*self.shifts, *itertools.chain(*self.windows)]
        spans += [self.span(window) for point in problem.transfers for window in point.windows]
        times = [time for span in spans for time in span]
        times += [self.limit(lock.start) for vehicle in problem.vehicles for lock in vehicle.locked]
        times += [time for rule in self.used_rules for time in rule.instants(self)]
        times = [time for time in times if abs(time) < UNBOUNDED]
        return min(times, default=0) - work, max(times, default=0) + work

    # Routes

    @cached_property
    def builder(self) -> RouteBuilder:
        """It gets a copy of the ticks, so that no circle of references keeps large matrices alive."""
        return RouteBuilder(replace(self))

    @property
    def needs_scheduler(self) -> bool:
        """Whether the cheapest times take a search of their own, since the engine's costs are not exact in traffic."""
        return self.traffic.exists and self.prices.favours_later

    def route(self, kind: int, stops: list[int]) -> StatedRoute:
        return StatedRoute(kind, stops, list(map(Leg._make, self.builder.legs(kind, stops))))

    def last_start(self, kind: int, origin: int | None, target: int | None, time: int) -> int:
        """Returns the last start of a leg's origin at which its target can start by then, with the rests it needs."""
        delay = self.builder.curve(kind, origin, target)
        if isinstance(delay, sdtn.Curve):
            return delay.departure(time)
        return time - delay - self.rests.needed_for(kind, self.builder.duration(kind, *self.leg(kind, origin, target)))

    # Groups

    @cached_property
    def all_links(self) -> list[TickLink]:
        """The problem's own links, then the rides, and then the hand-overs."""
        return [*self.links.given, *self.shipments.rides, *self.transfers.handovers]

    @cached_property
    def groups(self) -> list[list[int]]:
        """The sets of visits that are served all together or not at all. A committed visit stands alone."""
        return self._joined_by([*self.links.given, *self.shipments.rides])

    @cached_property
    def subgroups(self) -> list[list[int]]:
        """The sets of visits that must share a vehicle."""
        same = [link for link in self.links.given if link.vehicles == SAME]
        return self.groups if len(same) == len(self.links.given) else self._joined_by([*same, *self.shipments.rides])

    def _joined_by(self, links: list[TickLink]) -> list[list[int]]:
        pairs = ((link.first, link.second) for link in links)
        return components(self.first_reload, [pair for pair in pairs if self.underway.committed_stops.isdisjoint(pair)])

    def links_by_group(self) -> list[list[TickLink]]:
        """Returns the links and rides of each group. One to a committed visit belongs to the group of its other end."""
        group_of = {visit: group for group, visits in enumerate(self.groups) for visit in visits}
        links: list[list[TickLink]] = [[] for _ in self.groups]
        for link in (*self.links.given, *self.shipments.rides):
            links[group_of[link.second if link.first in self.underway.committed_stops else link.first]].append(link)
        return links

    @cached_property
    def rivals(self) -> list[list[int]]:
        """The sets of groups of which at most one is served, since their visits are alternatives."""
        if not self.alternatives.is_used:
            return []
        return self.alternatives.rivals(self, self.groups, self.underway.committed_stops)

    @cached_property
    def needless_alternatives(self) -> set[int]:
        """The visits that have an alternative which is committed."""
        committed = {self.visits[stop].id for stop in self.underway.committed_stops}
        return set(map(self.index.__getitem__, needless_alternatives(self.problem, committed)))

    @cached_property
    def relay_at(self) -> dict[tuple[str, str, bool], int]:
        """Each relay by the ids of its point and its pickup, and by whether it collects."""
        relays = self.transfers.relays.items()
        return {(self.visits[stop].id, self.visits[relay.pickup].id, relay.collects): stop for stop, relay in relays}


RULES: dict[str, type[ProblemRule]] = {
    key.name: key.type for key in fields(Ticks) if isinstance(key.type, type) and issubclass(key.type, ProblemRule)
}


def _base_of(problem: Problem, scale: Scale, travels: list[Travel], setups: Setups, trips: Trips) -> BaseTicks:
    visits, size = tuple(problem.visits), len(problem.visits)
    windows: list[Sequence[TickSpan]] = [list(map(scale.span, visit.windows)) for visit in visits]
    for visit in setups.setup_windows:
        windows[visit] = setups.widest_windows(visit)
    shifts = tuple(scale.span(vehicle.shift) for vehicle in problem.vehicles)
    reloads = [number for number, pool in enumerate(trips.pools.values()) for _ in pool]
    base = BaseTicks(
        **vars(scale),
        problem=problem,
        index={visit.id: index for index, visit in enumerate(visits)},
        first_reload=size,
        first_relay=size + len(reloads),
        visits=visits,
        location=tuple(visit.location for visit in visits),
        service=tuple(setups.least_services() if setups.is_used else (scale.of(visit.service) for visit in visits)),
        windows=tuple(windows),
        count=tuple(size if v.count is None else min(v.count, size + v.drives_empty) for v in problem.vehicles),
        shifts=shifts,
        departures=shifts,
        travels=tuple(travels),
    )
    return replace(base, **_with_stops(base, problem.reloads, reloads, (problem.reloads[k].location for k in reloads)))


def _with_stops(
    base: BaseTicks, points: Sequence[Facility], chosen: list[int], locations: Iterable[int]
) -> dict[str, Any]:
    """Returns the fields that go by stop, with one more stop for each of the `chosen` indices among these points."""
    stops = [Visit(point.id, point.location, service=point.service, windows=point.windows) for point in points]
    services, windows = [base.of(p.service) for p in points], [list(map(base.span, p.windows)) for p in points]
    return {
        "visits": (*base.visits, *map(stops.__getitem__, chosen)),
        "location": (*base.location, *locations),
        "service": (*base.service, *map(services.__getitem__, chosen)),
        "windows": (*base.windows, *map(windows.__getitem__, chosen)),
    }
