"""A problem and a solution, as the judge reads them: exact numbers, and the events of each route."""

import copy
import itertools
import math
from collections import Counter
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Decimal

from sdtn_vrp._check.traffic import Drive, road_of
from sdtn_vrp._model import Problem, Reload, Span, Vehicle, Visit
from sdtn_vrp._model.records import lengths_of, roads_of, traffic_for
from sdtn_vrp._model.rule import Rule
from sdtn_vrp._model.solution import Route, SolutionParts, Stop

Event = str | tuple[int, str] | tuple[int, str, str]  # a visit; a route's number with "start" or "end"; or a break
Times = dict[Event, Decimal]
ENDLESS = Decimal("Infinity")
UNROUNDED = 6  # so many decimals stand for no rounding
_EARTH = 6371  # km


def exact(value: float) -> Decimal:
    return Decimal(str(value))


def text(value: Decimal) -> str:
    return f"{float(value):.12g}"


@dataclass(frozen=True)
class Leg:
    origin: Event
    target: Event
    service: Decimal  # at the origin
    length: Decimal  # not rounded
    travel: Decimal  # in traffic, the least
    drive: Drive | None  # the travel alone, in traffic
    setup: Decimal  # at the target

    @property
    def delay(self) -> Decimal:
        return self.service + self.travel + self.setup

    def lag(self, before: Decimal, after: Decimal) -> Decimal | Drive:
        """The travel between these two fixed times."""
        return before + self.travel + after if self.drive is None else replace(self.drive, before=before, after=after)


class Case:
    def __init__(self, problem: Problem, solution: SolutionParts, rule: Rule | None = None) -> None:
        self.problem, self.rule = problem, rule
        self.solution = solution
        self.tick = Decimal(10) ** -problem.decimals
        self.visits = {visit.id: visit for visit in problem.visits}
        self.vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
        self.locks = {lock.id: lock for vehicle in problem.vehicles for lock in vehicle.locked}
        standing = {vehicle.id: vehicle.count or 0 for vehicle in problem.vehicles if vehicle.drives_empty}
        listed = Counter(route.vehicle for route in solution.routes)
        routes = [*solution.routes, *(Route(name, ()) for name, n in standing.items() for _ in range(n - listed[name]))]
        self.routes = {k: route for k, route in enumerate(routes, 1) if route.visits or route.vehicle in standing}
        """A vehicle that drives empty does so even if the solution is silent."""
        self.facilities = {point.id: point for point in (*problem.transfers, *problem.reloads)}
        self.points: dict[str, str] = {}
        """The transfer point of each stop at one. Such a stop is a visit here, with a name of its own."""
        self.reloads: dict[str, str] = {}
        """The same for reloads."""
        for number, route in self.routes.items() if self.facilities else ():
            stops = [self._named(stop, f"stop {k} of route {number}") for k, stop in enumerate(route.visits, 1)]
            self.routes[number] = replace(route, visits=stops)
        for route in (route for route in self.routes.values() if route.vehicle in self.vehicles):
            self._serve_by(self.vehicles[route.vehicle], route)
        self.handovers: list[tuple[str, str, str]] = []
        """A shipment's pickup, the stop that drops it, and the one that collects it. `loads` finds them."""
        self.route_of = {stop.id: number for number, route in self.routes.items() for stop in route.visits}
        self.shipments = [s for s in problem.shipments if s.pickup in self.route_of and s.delivery in self.route_of]
        self.loads = {shipment.pickup: shipment.load for shipment in problem.shipments}
        self.pickups = {shipment.delivery: shipment.pickup for shipment in self.shipments}
        self.carried = set(self.pickups.values())
        self.links = [link for link in problem.links if link.first in self.route_of and link.second in self.route_of]
        self.has_traffic = any(traffic_for(problem, vehicle) for vehicle in problem.vehicles)
        self.worst_weight = exact(problem.weights.max_lateness)
        self._legs: dict[int, list[Leg]] = {}

    def _named(self, stop: Stop, place: str) -> Stop:
        if (point := self.facilities.get(stop.id)) is None:
            return stop
        visit = Visit(f"{point.id} ({place})", point.location, service=point.service, windows=point.windows)
        self.visits[visit.id] = visit
        (self.reloads if isinstance(point, Reload) else self.points)[visit.id] = point.id
        return replace(stop, id=visit.id)

    def _serve_by(self, vehicle: Vehicle, route: Route) -> None:
        """Gives its visits the times of the vehicle's type, and its locked reloads the names of their stops."""
        for visit in (self.visits[stop.id] for stop in route.visits if vehicle.type and stop.id in self.visits):
            service = (visit.service_by_type or {}).get(vehicle.type or "", visit.service)
            setup = (visit.setup_by_type or {}).get(vehicle.type or "", visit.setup)
            self.visits[visit.id] = replace(visit, service=service, setup=setup)
        for lock, stop in zip(vehicle.locked, route.visits, strict=False):
            if self.reloads.get(stop.id) == lock.id:
                self.locks[stop.id] = lock

    def ids(self, number: int) -> list[str]:
        """Of the route's stops, as the solution has them."""
        return [self.reloads.get(stop.id, stop.id) for stop in self.routes[number].visits]

    def parts(self) -> list["Case"]:
        """The sets of routes that links, shipments or hand-overs join. Each can be timed on its own."""
        joined = {number: [number] for number in self.routes}
        pairs = [*((k.first, k.second) for k in self.links), *((s.pickup, s.delivery) for s in self.shipments)]
        for a, b in [*pairs, *(handover[1:] for handover in self.handovers)]:
            smaller, larger = sorted((joined[self.route_of[a]], joined[self.route_of[b]]), key=len)
            if smaller is not larger:
                larger += smaller
                joined |= dict.fromkeys(smaller, larger)
        parts = {numbers[0]: copy.copy(self) for numbers in joined.values()}
        for first, part in parts.items():
            part.routes, part.links, part.shipments = {k: self.routes[k] for k in sorted(joined[first])}, [], []
            part.handovers = []
        for handover in self.handovers:
            parts[joined[self.route_of[handover[1]]][0]].handovers.append(handover)
        for link in self.links:
            parts[joined[self.route_of[link.first]][0]].links.append(link)
        for shipment in self.shipments:
            parts[joined[self.route_of[shipment.pickup]][0]].shipments.append(shipment)
        return list(parts.values())

    def cut_to(self, kept: set[str], only: int | None = None) -> "Case":
        """Returns the same routes with only these visits. With `only`, it has just the route of that number."""
        cut = copy.copy(self)
        routes = self.routes if only is None else {only: self.routes[only]}
        cut.routes = {k: replace(r, visits=[s for s in r.visits if s.id in kept]) for k, r in routes.items()}
        cut.links = [link for link in self.links if link.first in kept and link.second in kept]
        cut.shipments, cut._legs = [s for s in self.shipments if s.pickup in kept and s.delivery in kept], {}
        cut.handovers = [handover for handover in self.handovers if kept.issuperset(handover[1:])]
        return cut

    def vehicle(self, number: int) -> Vehicle:
        return self.vehicles[self.routes[number].vehicle]

    def is_timed(self, number: int) -> bool:
        """Whether the solution states the times of the route's stops and ends."""
        route = self.routes[number]
        return None not in (route.start, route.end, *(stop.start for stop in route.visits))

    def rest(self, number: int) -> tuple[Decimal, Decimal]:
        """The limit on the route's driving, and the duration of a rest."""
        rule = self.vehicle(number).rest
        return (self.rounded(rule.after_driving), self.rounded(rule.duration)) if rule else (ENDLESS, Decimal(0))

    def rests_for(self, number: int, driving: Decimal) -> int:
        """The fewest that so much driving needs."""
        return max(math.ceil(driving / self.rest(number)[0]) - 1, 0)

    def last_departure(self, number: int, time: Decimal) -> Decimal:
        """For the first stop to start by then."""
        leg = self.legs_of(number)[0]
        rests = self.rests_for(number, leg.travel) * self.rest(number)[1] if leg.travel.is_finite() else 0
        return time - leg.lag(leg.service, leg.setup) - rests

    def leaves(self, number: int, leg: Leg, times: Times) -> Decimal:
        """In traffic: after the service, and after each break that begins before the vehicle could have arrived."""
        pauses = ((times.get((number, "break", own.id)), own.duration) for own in self.vehicle(number).breaks)
        time, slack = times[leg.origin] + leg.service, self.tick / 1000
        for start, duration in sorted((start, duration) for start, duration in pauses if start is not None):
            arrival = time + leg.travel if leg.drive is None else leg.drive.unrounded(time)
            if times[leg.origin] <= start < min(arrival - slack, times.get(leg.target, ENDLESS)):
                time = max(time, start + self.rounded(duration))
        return time

    def driven(self, number: int, times: Times) -> Decimal:
        """The route's travel time."""
        total = Decimal(0)
        for leg in self.legs_of(number):
            leaves = Decimal(0) if leg.drive is None else self.leaves(number, leg, times)
            total += leaves + (leg.drive or leg.travel) - leaves
        return total

    def rounded(self, value: float | Decimal) -> Decimal:
        lift = Decimal("1e-7") + (Decimal("0.5") if self.problem.rounding == "nearest" else 0)
        return (Decimal(str(value)) / self.tick + lift).to_integral_value(ROUND_FLOOR) * self.tick

    def bounds(self, span: Span) -> tuple[Decimal, Decimal]:
        low, high = span
        return -ENDLESS if low is None else self.rounded(low), ENDLESS if high is None else self.rounded(high)

    def label(self, event: Event) -> str:
        if isinstance(event, str):
            what = "the transfer at" if event in self.points else "the reload at" if event in self.reloads else "visit"
            return f"{what} {event}"
        if len(event) == 3:
            return f"the break {event[2]} of {self.route_label(event[0])}"
        return f"the {'departure' if event[1] == 'start' else 'return'} of {self.route_label(event[0])}"

    def route_label(self, number: int) -> str:
        return f"route {number} ({self.routes[number].vehicle})"

    @property
    def legs(self) -> list[Leg]:
        """Of all routes, in order. The solution must name only what the problem has."""
        return [leg for number in self.routes for leg in self.legs_of(number)]

    def legs_of(self, number: int) -> list[Leg]:
        if number not in self._legs:
            vehicle, visits = self.vehicle(number), [self.visits[stop.id] for stop in self.routes[number].visits]
            stops: list[tuple[Event, int | None, float]] = [((number, "start"), vehicle.start, 0)]
            stops += [*((v.id, v.location, v.service) for v in visits), ((number, "end"), vehicle.end, 0)]
            self._legs[number] = [
                Leg(origin, target, self.rounded(service), *self._road(vehicle, here, there), self.rounded(setup))
                for ((origin, here, service), (target, there, _)), own in zip(
                    itertools.pairwise(stops), [*(visit.setup for visit in visits), 0], strict=True
                )
                for setup in [own * (here != there)]
            ]
        return self._legs[number]

    def _road(self, vehicle: Vehicle, origin: int | None, target: int | None) -> tuple[Decimal, Decimal, Drive | None]:
        """Its length, its travel time, and its drive in traffic."""
        if origin is None or target is None:
            return Decimal(0), Decimal(0), None
        roads, speed = roads_of(self.problem, vehicle.profile), exact(vehicle.speed)
        lengths = lengths_of(roads)
        length = self._straight(origin, target) if lengths is None else exact(lengths[origin, target])
        travel = self.rounded(length if roads.durations is None else roads.durations[origin, target])
        travel = travel if speed == 1 else self.rounded(travel / speed)
        if (
            roads.traffic
            and roads.traffic.durations is not None
            and roads.traffic.durations[0, origin, target] == math.inf
        ):
            travel = ENDLESS
        if not (
            roads.traffic
            and travel.is_finite()
            and (road := road_of(roads.traffic, (origin, target), travel, speed, self.rounded))
        ):
            return length, travel, None
        return (
            length,
            road.least,
            Drive(road, Decimal(0), Decimal(0), self.tick if self.problem.decimals < UNROUNDED else None),
        )

    def _straight(self, origin: int, target: int) -> Decimal:
        assert self.problem.locations is not None
        here, there = self.problem.locations[origin].tolist(), self.problem.locations[target].tolist()
        if self.problem.coordinates != "lonlat":
            return sum(((exact(a) - exact(b)) ** 2 for a, b in zip(here, there, strict=True)), Decimal(0)).sqrt()
        east, north = (math.sin(math.radians(a - b) / 2) for a, b in zip(here, there, strict=True))
        haversine = north**2 + math.cos(math.radians(here[1])) * math.cos(math.radians(there[1])) * east**2
        return exact(2 * _EARTH * math.asin(min(math.sqrt(haversine), 1)))
