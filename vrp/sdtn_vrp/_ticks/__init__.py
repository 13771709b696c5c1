"""A problem in integer ticks and indices, as the engine and the search take it. May import the model."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from decimal import ROUND_FLOOR, Decimal
from functools import cached_property

import numpy as np

import sdtn
from sdtn_vrp._model import Break, Facility, Problem, Shipment, Span, Vehicle, Visit
from sdtn_vrp._model.alternatives import spared
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.records import traffic_for
from sdtn_vrp._model.rule import Rule
from sdtn_vrp._model.solution import Stop
from sdtn_vrp._model.words import labelled
from sdtn_vrp._ticks.groups import components, rivals
from sdtn_vrp._ticks.loads import Loads
from sdtn_vrp._ticks.prices import Prices
from sdtn_vrp._ticks.records import (
    ANY,
    DIFFERENT,
    SAME,
    UNBOUNDED,
    Days,
    Driven,
    Duration,
    Rates,
    Relay,
    Routing,
    TickBreak,
    TickLink,
    TickRest,
    TickSpan,
)
from sdtn_vrp._ticks.reloads import needs_extra_reloads
from sdtn_vrp._ticks.services import Services
from sdtn_vrp._ticks.travel import NO_ROAD, travels_of

__all__ = [
    "ANY",
    "DIFFERENT",
    "SAME",
    "UNBOUNDED",
    "Days",
    "Duration",
    "Rates",
    "Relay",
    "Routing",
    "TickBreak",
    "TickLink",
    "TickRest",
    "TickSpan",
    "Ticks",
]

_RULES = {"any": ANY, "same": SAME, "different": DIFFERENT}
_MOST_RELOADS, _LEAST_RELOADS = 50_000, 500  # stops that a search can make at all of them, and at each
_GUARD = 1e-7  # of a tick: keeps float error from pushing a distance across a rounding boundary


class Ticks:
    """Lists go by visit, or by vehicle. `_timing.underway.locks` sets what is under way, and `_timing.relays` adds
    visits.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.scale = 10**problem.decimals
        self.bias = _GUARD + (0.5 if problem.rounding == "nearest" else 0)
        self.index = {visit.id: index for index, visit in enumerate(problem.visits)}
        self.visits, self.own_count = list(problem.visits), len(problem.visits)
        self.relays: dict[int, Relay] = {}  # by visit. A drop is followed by its collection
        self.handovers: list[TickLink] = []
        self.rule: Rule | None = getattr(problem, "_rule", None)
        self.reloads: dict[str, range] = {}  # by id: the visits that stand for a stop there, before any relays
        self.loads, self.services = Loads(problem, self.index), Services(problem, self.of)
        self.travels = travels_of(problem, self.scale, self.bias, self.of)
        self.has_extra_reloads = needs_extra_reloads(problem, self.travels)
        self._read_visits()
        self._read_reloads()
        self._read_vehicles()
        self._read_skills()
        self.locks: dict[int, list[int]] = {}  # by vehicle
        self.committed: Routing = []  # the locked stops, and then the deliveries of what they have picked up
        self.fallback: Routing = []  # feasible routes that hold all of those
        self.fallback_days: Days = {}
        self.holds: dict[tuple[int, int | None], int] = {}  # by vehicle and stop: stays that last until now
        self.past_legs: dict[tuple[int, int | None, int | None], int] = {}  # delays that differ from the planned ones
        self.past_drives: dict[int, Driven] = {}  # by vehicle in traffic
        self.ready: dict[tuple[int, int | None, int | None], int] = {}  # its stay before the leg that it is on
        self.resumes: dict[int, int] = {}  # by vehicle: nothing but its facts starts before this time
        self.taken: dict[int, list[Stop]] = {}  # by vehicle: the breaks that have begun
        self.rested: dict[int, list[Stop]] = {}  # by vehicle: the rests that have begun
        self.missed: set[int] = set()  # groups whose links to committed visits can no longer hold

    def _read_visits(self) -> None:
        problem, index = self.problem, self.index
        self.location = [visit.location for visit in problem.visits]
        self.service = [self.of(visit.service) for visit in problem.visits]
        self.windows = [list(map(self.span, visit.windows)) for visit in problem.visits]
        self.due = [self._limit(visit.due) for visit in problem.visits]
        self.release = {k: self.of(v.release) for k, v in enumerate(problem.visits) if v.release is not None}
        self.unshifted: dict[int, list[TickSpan]] = {}
        """The windows that bound a set-up. For such a visit, `windows` allow for any set-up that it may have."""
        if self.services.vary:
            self.service = [min(times) for times in zip(*self.services.service, strict=True)]
        for visit in range(self.own_count if self.services.vary and problem.setup_in_windows else 0):
            if (setup := self.services.longest(visit)[1]) and self.windows[visit] != [(-UNBOUNDED, UNBOUNDED)]:
                own = self.unshifted[visit] = self.windows[visit]
                self.windows[visit] = [(low, min(high + setup, UNBOUNDED)) for low, high in own]
        self.max_rides: dict[int, TickSpan] = {}
        """By pickup, where its service differs by type: the delivery, and the limit. `rides` allow for any service."""
        self.own_links = [
            (index[link.first], index[link.second], *self.span((link.min_gap, link.max_gap)), _RULES[link.vehicles])
            for link in problem.links
        ]
        self.rides = list(map(self._ride, problem.shipments))
        self.links = self.own_links + self.rides  # for its times, a shipment is a link

    def _read_reloads(self) -> None:
        for point in self.problem.reloads:
            count = self.pool_size(point.id, 2 if self.has_extra_reloads else 1)
            self.reloads[point.id] = range(len(self.visits), len(self.visits) + count)
            self.add_stops([point], [0] * count, [point.location] * count)
        self.loads.add_reloads(len(self.visits) - self.own_count)

    def pool_size(self, reload: str, stops_per_visit: int) -> int:
        """Returns the number of stops that the routes could make at this reload, with one more for each lock."""
        users = [vehicle for vehicle in self.problem.vehicles if reload in vehicle.reloads]
        most = sum((self.own_count if v.count is None else v.count) * ((v.max_trips or 2**40) - 1) for v in users)
        limit = max(_MOST_RELOADS // len(self.problem.reloads), _LEAST_RELOADS)
        locked = sum(lock.id == reload for vehicle in users for lock in vehicle.locked)
        return min(most, stops_per_visit * self.own_count, limit) + locked

    def add_stops(self, points: Sequence[Facility], chosen: list[int], locations: Iterable[int]) -> None:
        """One more visit for each index among these points."""
        stops = [Visit(point.id, point.location, service=point.service, windows=point.windows) for point in points]
        services, windows = [self.of(p.service) for p in points], [list(map(self.span, p.windows)) for p in points]
        self.visits += map(stops.__getitem__, chosen)
        self.service += map(services.__getitem__, chosen)
        self.windows += map(windows.__getitem__, chosen)
        self.location += locations
        self.due += [UNBOUNDED] * len(chosen)

    def _read_vehicles(self) -> None:
        vehicles, visits, weight = self.problem.vehicles, self.own_count, self.problem.weights.distance
        self.has_traffic = any(travel.traffic for travel in self.travels)
        self.metered = [
            bool(own.traffic and (v.travel_cost or v.max_travel is not None))
            for v, own in zip(vehicles, self.travels, strict=True)
        ]
        """Whether the time that it really drives in traffic costs something, or has a limit."""
        self.overdriven: dict[int, list[int]] = {}
        """The committed visits of each vehicle that passes that limit on a late day. It gets no others."""
        self.rates = [Rates(weight * v.distance_cost, v.travel_cost, v.service_cost, v.duration_cost) for v in vehicles]
        self.count = [visits if v.count is None else min(v.count, visits + v.drives_empty) for v in vehicles]
        self.surplus = {
            k: n for k, v in enumerate(vehicles) if v.drives_empty and (n := (v.count or 0) - self.count[k])
        }
        """By vehicle: those beyond `count` that drive empty. No visit needs them, so they only add their cost."""
        self.max_duration = [self._limit(vehicle.max_duration) for vehicle in vehicles]
        self.max_distance = [self._limit(vehicle.max_distance) for vehicle in vehicles]
        self.max_travel = [self._limit(vehicle.max_travel) for vehicle in vehicles]
        self.max_reloads = [(v.max_trips or 2**31) - 1 if v.reloads else 0 for v in vehicles]
        self.shifts = [self.span(vehicle.shift) for vehicle in vehicles]
        self.breaks = list(map(self._breaks, vehicles))
        self.rests = [
            TickRest(self.of(v.rest.after_driving), self.of(v.rest.duration)) if v.rest else None for v in vehicles
        ]
        if any(low == -UNBOUNDED for low, _ in self.shifts):
            origin = self.time_span()[0]
            self.shifts = [(max(low, origin), high) for low, high in self.shifts]
        self.departures = list(self.shifts)

    def _read_skills(self) -> None:
        """`skill` numbers the sets of skills that visits need. To be allowed at a reload is one."""
        needs: list[frozenset[object]] = [frozenset({v.skill, *v.skills} - {None}) for v in self.problem.visits]
        needs += [need for name, own in self.reloads.items() for need in [frozenset({(name,)})] * len(own)]
        numbers = {need: k for k, need in enumerate(dict.fromkeys([frozenset(), *needs]))}
        self.skill = [numbers[need] for need in needs]
        able = [list(map({*v.skills, *zip(v.reloads)}.issuperset, numbers)) for v in self.problem.vehicles]
        self.able = np.array(able, np.uint8).reshape(len(able), len(numbers))

    def of(self, value: float) -> int:
        if isinstance(value, int):
            return int(value * self.scale)
        return int((Decimal(repr(value)) * self.scale + Decimal(repr(self.bias))).to_integral_value(ROUND_FLOOR))

    def units(self, ticks: int) -> float:
        whole, rest = divmod(int(ticks), self.scale)
        return float(int(ticks) / self.scale) if rest else int(whole)

    def clock(self, ticks: int) -> str:
        """A point in time, for people."""
        time = self.units(ticks)
        return clock_of(self.problem).text(time) if self.problem.time_unit else str(time)

    def visit_label(self, *visits: int) -> str:
        what = "transfer point" if all(visit in self.relays for visit in visits) else "visit"
        what = "reload" if all(visit in self.loads.reloads for visit in visits) else what
        return labelled(what, *(self.visits[visit].id for visit in visits))

    def vehicle_label(self, kind: int) -> str:
        return labelled("vehicle", self.problem.vehicles[kind].id)

    def _limit(self, value: float | None) -> int:
        return UNBOUNDED if value is None else self.of(value)

    def span(self, span: Span) -> TickSpan:
        return -UNBOUNDED if span[0] is None else self.of(span[0]), self._limit(span[1])

    def _ride(self, shipment: Shipment) -> TickLink:
        pickup = self.index[shipment.pickup]
        delivery, limit = self.index[shipment.delivery], self._limit(shipment.max_ride)
        service = self.services.longest(pickup)[0] if self.services.vary else self.service[pickup]
        if limit < UNBOUNDED and service > self.service[pickup]:
            self.max_rides[pickup] = delivery, limit
        return pickup, delivery, self.service[pickup], min(service + limit, UNBOUNDED), SAME

    def ride_on(self, kind: int, pickup: int) -> TickLink:
        """For one of `max_rides`."""
        (delivery, limit), service = self.max_rides[pickup], self.service_on(kind, pickup)
        return pickup, delivery, service, service + limit, SAME

    def _breaks(self, vehicle: Vehicle) -> list[TickBreak]:
        """By their first possible starts, which is the order to try first if they share a leg."""

        def in_ticks(pause: Break) -> TickBreak:
            after = (None, None) if pause.after is None else (pause.after[0] or 0, pause.after[1])
            windows = sorted(map(self.span, pause.windows))
            rule = TickBreak(
                pause.id,
                self.of(pause.duration),
                windows,
                self.span(after),
                pause.may_skip,
                at_stops=bool(traffic_for(self.problem, vehicle)),
            )
            return rule._replace(max_load=self.loads.max_load.get(pause)) if pause.max_load is not None else rule

        opens = self.of(vehicle.shift[0] or 0)
        return sorted(map(in_ticks, vehicle.breaks), key=lambda pause: max(pause.windows[0][0], opens + pause.after[0]))

    def rest(self, kind: int) -> TickRest | None:
        """With what else the choice of its legs depends on."""
        rule = self.rests[kind]
        return rule and rule._replace(longest=self.max_duration[kind], is_paid=bool(self.prices.paid[kind]))

    def with_rests(self, kind: int, travel: int) -> int:
        """The least time that so much driving takes after a rest."""
        rule = self.rests[kind]
        return travel + (max(travel - 1, 0) // rule.limit * rule.duration if rule and travel < NO_ROAD else 0)

    def rested_delay(self, kind: int, origin: int | None, target: int | None) -> int:
        """With the rests that the leg needs in any case."""
        travel = self.travels[kind].duration(*self.leg(kind, origin, target))
        return self.delay(kind, origin, target) + self.with_rests(kind, travel) - travel

    def change_links(self, change: Callable[[TickLink], TickLink]) -> None:
        self.own_links, self.rides = list(map(change, self.own_links)), list(map(change, self.rides))
        self.links = self.own_links + self.rides + self.handovers

    def leg(self, kind: int, origin: int | None, target: int | None) -> tuple[int, int]:
        """Its two locations. None stands for the departure or the return."""
        vehicle, nowhere = self.problem.vehicles[kind], self.travels[kind].nowhere
        here = vehicle.start if origin is None else self.location[origin]
        there = vehicle.end if target is None else self.location[target]
        return nowhere if here is None else here, nowhere if there is None else there

    def service_on(self, kind: int, stop: int | None) -> int:
        if stop is None:
            return 0
        is_typed = self.services.vary and stop < self.own_count
        return self.services.service[self.services.type_of[kind]][stop] if is_typed else self.service[stop]

    def setup(self, kind: int, origin: int | None, target: int | None) -> int:
        """Of the target, after that stop."""
        if not self.services.vary or target is None or target >= self.own_count:
            return 0
        here = self.problem.vehicles[kind].start if origin is None else self.visits[origin].location
        return 0 if here == self.location[target] else self.services.setup[self.services.type_of[kind]][target]

    def windows_on(self, kind: int, origin: int | None, visit: int) -> list[TickSpan]:
        """For the start of its service, after that stop."""
        if visit not in self.unshifted:
            return self.windows[visit]
        setup = self.setup(kind, origin, visit)
        return [(low + setup * (low > -UNBOUNDED), min(high + setup, UNBOUNDED)) for low, high in self.unshifted[visit]]

    def fix_windows(self, visit: int, windows: list[TickSpan]) -> None:
        """Whatever comes before it."""
        self.windows[visit] = windows
        self.unshifted.pop(visit, None)

    def stay(self, kind: int, stop: int | None) -> int:
        """From the start of a stop until the vehicle may drive on."""
        if self.holds and (kind, stop) in self.holds:
            return self.holds[kind, stop]
        return self.service_on(kind, stop)

    def delay(self, kind: int, origin: int | None, target: int | None, duration: Duration | None = None) -> int:
        """From the start of one stop to the next. In traffic it is a bound from below."""
        if self.past_legs and (kind, origin, target) in self.past_legs:
            return self.past_legs[kind, origin, target]
        if origin is None and target is None and not self.problem.vehicles[kind].drives_empty:
            return 0
        leg = self.leg(kind, origin, target)
        travel = duration(kind, *leg) if duration else self.travels[kind].duration(*leg)
        return self._stay_before(kind, origin, target) + travel + self.setup(kind, origin, target)

    def _stay_before(self, kind: int, origin: int | None, target: int | None) -> int:
        return (
            self.ready[kind, origin, target]
            if self.ready and (kind, origin, target) in self.ready
            else self.stay(kind, origin)
        )

    def curve(self, kind: int, origin: int | None, target: int | None) -> sdtn.Curve | int:
        """The true delay."""
        is_idle = origin is None and target is None and not self.problem.vehicles[kind].drives_empty
        if self.travels[kind].traffic and not is_idle and (kind, origin, target) not in self.past_legs:
            road = self.travels[kind].curve(*self.leg(kind, origin, target))
            if isinstance(road, sdtn.Curve):
                return road.between(self._stay_before(kind, origin, target), self.setup(kind, origin, target))
        return self.delay(kind, origin, target)

    def shorten_leg(self, kind: int, origin: int | None, target: int | None, since: int, until: int) -> None:
        """To the time that it took between these two starts, if that was quicker."""
        delay = self.curve(kind, origin, target)
        if until - since < (delay(since) if isinstance(delay, sdtn.Curve) else delay):
            self.past_legs[kind, origin, target] = until - since

    def last_start(self, kind: int, origin: int | None, target: int | None, time: int) -> int:
        """Of the origin, for the target to start by then."""
        delay = self.curve(kind, origin, target)
        return (
            delay.departure(time) if isinstance(delay, sdtn.Curve) else time - self.rested_delay(kind, origin, target)
        )

    def driven(self, kind: int, visits: list[int]) -> tuple[int, int]:
        """A route's distance and its travel time, which in traffic is a bound from below."""
        travel, legs = self.travels[kind], [self.leg(kind, *leg) for leg in itertools.pairwise([None, *visits, None])]
        distance = sum(itertools.starmap(travel.distance, legs))
        is_distance = travel.speed == 1 and (travel.durations is None or travel.durations is travel.distances)
        return distance, distance if is_distance and not travel.traffic else sum(
            max(travel.duration(*leg), 0) for leg in legs
        )

    def running_cost(self, kind: int, visits: list[int]) -> float:
        """All of a route's cost that does not depend on its times, but for the vehicle."""
        rates, (distance, travel) = self.rates[kind], self.driven(kind, visits)
        legs = itertools.pairwise([None, *visits])
        service = sum(self.service_on(kind, visit) + self.setup(kind, origin, visit) for origin, visit in legs)
        for leg in itertools.pairwise(visits) if self.relays else ():
            service += min(self.travels[kind].duration(*self.leg(kind, *leg)), 0)
        return rates.distance * distance + rates.travel * travel + rates.service * service

    def rule_cost(self, kind: int, visits: list[int]) -> float:
        """In the user's units. Infinite if the user's rule refuses the route."""
        if self.rule is None:
            return 0
        return self.rule.cost(self.problem.vehicles[kind].id, [self.visits[visit].id for visit in visits])

    @cached_property
    def relay_at(self) -> dict[tuple[str, str, bool], int]:
        return {(self.visits[v].id, self.visits[own.pickup].id, own.collects): v for v, own in self.relays.items()}

    @cached_property
    def prices(self) -> Prices:
        """By the problem's own visits."""
        return Prices(self.problem, self.count, self.of, any(self.metered))

    def is_anchor(self, link: TickLink) -> bool:
        """Whether it joins a committed visit to one that may be left out, so holds only while that is served."""
        return (link[0] in self.bound) != (link[1] in self.bound)

    @cached_property
    def bound(self) -> set[int]:
        """The committed visits."""
        return {visit for _, visits in self.committed for visit in visits}

    @cached_property
    def groups(self) -> list[list[int]]:
        """The sets of visits that are served all together or not at all. A committed visit stands alone."""
        return self._components(self.own_links + self.rides)

    @cached_property
    def subgroups(self) -> list[list[int]]:
        """The sets of visits that must share a vehicle."""
        same = [link for link in self.own_links if link[4] == SAME]
        return self.groups if len(same) == len(self.own_links) else self._components(same + self.rides)

    def _components(self, links: list[TickLink]) -> list[list[int]]:
        pairs = [link[:2] for link in links if self.bound.isdisjoint(link[:2])]
        return components(self.own_count, pairs)

    @cached_property
    def choices(self) -> list[list[int]]:
        """The sets of groups of which at most one is served, as their visits are alternatives."""
        return rivals(self.problem, self.groups, self.bound) if self.problem.alternatives else []

    @cached_property
    def spared(self) -> set[int]:
        """The visits that have an alternative which is committed."""
        return set(map(self.index.__getitem__, spared(self.problem, {self.visits[visit].id for visit in self.bound})))

    def links_by_group(self) -> list[list[TickLink]]:
        """Without the hand-overs."""
        group_of = {visit: group for group, visits in enumerate(self.groups) for visit in visits}
        links: list[list[TickLink]] = [[] for _ in self.groups]
        for link in self.own_links + self.rides:
            links[group_of[link[link[0] in self.bound]]].append(link)
        return links

    def time_span(self) -> TickSpan:
        """Finite bounds so wide that routes which can be scheduled at all can be scheduled between them."""
        longest = max((travel.longest_duration() for travel in set(self.travels)), default=0)
        longest += max(((longest // rule.limit + 2) * rule.duration for rule in self.rests if rule), default=0)
        breaks = [pause for own in self.breaks for pause in own]
        gaps = [gap for link in self.own_links for gap in link[2:4]]
        gaps += [time for pause in breaks for time in (pause.duration, pause.after[0])]
        work = sum(self.service) + sum(abs(g) for g in gaps if abs(g) < UNBOUNDED) + longest * (len(self.service) + 1)
        work += sum(sum(self.services.longest(visit)) for visit in range(self.own_count * self.services.vary))
        work += sum(2 * len(self.rides) * (longest + self.of(point.service)) for point in self.problem.transfers)
        windows = [window for own in (*self.windows, *(pause.windows for pause in breaks)) for window in own]
        windows += [self.span(window) for point in self.problem.transfers for window in point.windows]
        facts = [self._limit(lock.start) for vehicle in self.problem.vehicles for lock in vehicle.locked]
        facts += [self._limit(visit.wanted_from) for visit in self.problem.visits]
        facts += self.release.values()
        times = [time for span in (*self.shifts, *windows, self.due, facts) for time in span if abs(time) < UNBOUNDED]
        return min(times, default=0) - work, max(times, default=0) + work
