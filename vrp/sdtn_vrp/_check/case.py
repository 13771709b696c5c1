"""Holds a problem and a solution in the form that the rest of the checker reads.

Numbers are `Decimal`s in the user's units. A *tick* is one unit of the last decimal that the problem keeps. A route is
known by its *number*, which is its position in the solution, counted from 1. An *event* is anything that has a time:
the start of a stop or a break, or a route's departure or return. A *leg* leads from a route's departure or one of its
stops to the next stop or the return. In a *hand-over*, one vehicle drops a shipment at a transfer point and another
collects it there.
"""

import copy
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Decimal

from sdtn_vrp._check.traffic import Drive, road_of
from sdtn_vrp._model import Link, Problem, Reload, Span, Vehicle, Visit
from sdtn_vrp._model.records import lengths_of, roads_of, traffic_for
from sdtn_vrp._model.rule import Rule
from sdtn_vrp._model.solution import Route, SolutionParts, Stop

# An event is a stop's id, (route number, "start"), (route number, "end"), or (route number, "break", the break's id).
Event = str | tuple[int, str] | tuple[int, str, str]
Times = dict[Event, Decimal]
INFINITY = Decimal("Infinity")
UNROUNDED = 6  # A problem with at least this many decimals is taken to ask for no rounding.
_EARTH_RADIUS = 6371  # This is in kilometres.


def exact(value: float) -> Decimal:
    """Returns the decimal that the number prints as, so that 0.1 is exactly a tenth."""
    return Decimal(str(value))


def text(value: Decimal) -> str:
    """Formats a number for a message."""
    return f"{float(value):.12g}"


# A stop's id is a string, and no slice of a string equals a tuple, so these three return False for a stop.
def is_departure(event: Event) -> bool:
    return event[1:] == ("start",)


def is_return(event: Event) -> bool:
    return event[1:] == ("end",)


def is_break(event: Event) -> bool:
    return event[1:2] == ("break",)


@dataclass(frozen=True)
class Leg:
    """A `Leg` holds what lies between two consecutive events of a route, apart from breaks and rests."""

    origin: Event
    target: Event
    service: Decimal  # This is the service time at the origin, or at the departure the vehicle's loading.
    length: Decimal  # This is the distance, not rounded.
    travel: Decimal  # This is the travel time. In traffic it is the least over all departure times.
    drive: Drive | None  # This is the travel in traffic, without service or set-up. It is None if the time is constant.
    setup: Decimal  # This is the set-up time at the target.

    @property
    def delay(self) -> Decimal:
        """Returns the least time from the origin's start to the target's."""
        return self.service + self.travel + self.setup

    def lag(self, before: Decimal, after: Decimal) -> Decimal | Drive:
        """Returns the time that it takes to spend `before`, travel this leg, and then spend `after`.

        In traffic that time depends on the time of day, so the result is a `Drive`. Either kind of result can be added
        to a time, or subtracted from one.
        """
        return before + self.travel + after if self.drive is None else replace(self.drive, before=before, after=after)


class Case:
    """A `Case` holds a problem and a solution to it, with the tables that the checks look things up in.

    Each stop at a reload or a transfer point becomes a visit here, with a generated id that is unique to that stop.
    Most methods need a solution that names only what the problem has (see `service.naming_faults`).
    """

    def __init__(self, problem: Problem, solution: SolutionParts, rule: Rule | None = None) -> None:
        self.problem, self.rule = problem, rule
        self.solution = solution
        self.tick = Decimal(10) ** -problem.decimals
        self.visits = {visit.id: visit for visit in problem.visits}
        self.vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
        self.locks = {lock.id: lock for vehicle in problem.vehicles for lock in vehicle.locked}

        # A vehicle with `drives_empty` has a route even if the solution lists none. Other empty routes are dropped.
        must_drive = {vehicle.id: vehicle.count or 0 for vehicle in problem.vehicles if vehicle.drives_empty}
        route_counts = Counter(route.vehicle for route in solution.routes)
        unlisted = (Route(name, ()) for name, count in must_drive.items() for _ in range(count - route_counts[name]))
        routes = [*solution.routes, *unlisted]
        self.routes = {k: route for k, route in enumerate(routes, 1) if route.visits or route.vehicle in must_drive}

        self.facilities = {facility.id: facility for facility in (*problem.transfers, *problem.reloads)}
        self.transfer_points: dict[str, str] = {}
        """This maps the generated id of each stop at a transfer point to the id of that point."""
        self.reloads: dict[str, str] = {}
        """This maps the generated id of each stop at a reload to the id of that reload."""
        if self.facilities:
            for number, route in self.routes.items():
                stops = [self._as_visit(stop, f"stop {k} of route {number}") for k, stop in enumerate(route.visits, 1)]
                self.routes[number] = replace(route, visits=stops)
        for route in self.routes.values():
            if route.vehicle in self.vehicles:
                self._adapt_to_vehicle(self.vehicles[route.vehicle], route)

        self._late_vehicles: dict[int, Vehicle] = {}
        self._open_late_bounds()

        self.handovers: list[tuple[str, str, str]] = []
        """Each hand-over is a shipment's pickup, the stop that drops the shipment, and the stop that collects it.
        `transfers.transfer_faults` fills the list."""
        self.route_of = {stop.id: number for number, route in self.routes.items() for stop in route.visits}
        self.shipments = [s for s in problem.shipments if s.pickup in self.route_of and s.delivery in self.route_of]
        """These are the shipments of which both ends are served."""
        self.shipment_loads = {shipment.pickup: shipment.load for shipment in problem.shipments}
        self.pickup_of = {shipment.delivery: shipment.pickup for shipment in self.shipments}
        self.served_pickups = set(self.pickup_of.values())
        self.links = [link for link in problem.links if link.first in self.route_of and link.second in self.route_of]
        """These are the links of which both visits are served."""
        self.opened_links: list[Link] = []
        """These links, as the problem has them, have lost a bound since one of their visits is listed as `late`."""
        if solution.late and solution.now is not None:
            self._open_late_links(solution.now)
        self.has_traffic = any(traffic_for(problem, vehicle) for vehicle in problem.vehicles)
        self.may_run_late = solution.now is not None or any(lock.start is not None for lock in self.locks.values())
        """Some starts may have really happened, whatever the rules say."""
        self.largest_unused_idle = Decimal(0)
        """`check` sets this for the whole solution, since a part does not know which vehicles are unused."""
        self.max_lateness_weight = exact(problem.weights.max_lateness)
        self._legs: dict[int, list[Leg]] = {}  # This caches `legs_of`.

    def _as_visit(self, stop: Stop, position: str) -> Stop:
        """Registers a stop at a reload or a transfer point as a visit, and returns it with its generated id.

        `position` is a phrase that makes that id unique. Any other stop is returned unchanged.
        """
        if (facility := self.facilities.get(stop.id)) is None:
            return stop
        name = f"{facility.id} ({position})"
        visit = Visit(name, facility.location, service=facility.service, windows=facility.windows, uses=facility.uses)
        self.visits[visit.id] = visit
        if isinstance(facility, Reload):
            self.reloads[visit.id] = facility.id
        else:
            self.transfer_points[visit.id] = facility.id
        return replace(stop, id=visit.id)

    def _open_late_bounds(self) -> None:
        """Lets the last window of each visit that the solution lists as `late` never close. If the solution has a
        `now`, each route that is `late` loses the close of its shift and its `max_duration` too.
        """
        for visit in (self.visits[name] for name in self.solution.late if name in self.visits):
            last = max(visit.windows, key=lambda window: math.inf if window[1] is None else window[1])
            self.visits[visit.id] = replace(visit, windows=[(last[0], None) if w == last else w for w in visit.windows])
        for number, route in self.routes.items():
            if route.late and self.solution.now is not None and (vehicle := self.vehicles.get(route.vehicle)):
                if vehicle.return_due is None:  # Its idle time still ends with its shift.
                    vehicle = replace(vehicle, return_due=vehicle.shift[1], late_return_cost=0)
                self._late_vehicles[number] = replace(vehicle, shift=(vehicle.shift[0], None), max_duration=None)

    def _open_late_links(self, now: float) -> None:
        """Lets a visit that the solution lists as `late` start any time after a linked one that has begun by `now`."""
        stops = (stop for route in self.routes.values() for stop in route.visits)
        begun, late = {s.id for s in stops if s.start is not None and s.start <= now}, set(self.solution.late)
        for index, link in enumerate(self.links):
            opened = replace(link, max_gap=None) if link.second in late and link.first in begun else link
            opened = replace(opened, min_gap=None) if link.first in late and link.second in begun else opened
            if link.gap_cost is None and opened != link:
                self.links[index] = opened
                self.opened_links.append(link)

    def _adapt_to_vehicle(self, vehicle: Vehicle, route: Route) -> None:
        """Gives the route's visits the service and set-up times for the vehicle's type.

        It also enters each of the vehicle's locked reloads in `locks` under the generated id of its stop.
        """
        if vehicle.type:
            for visit in (self.visits[stop.id] for stop in route.visits if stop.id in self.visits):
                service = (visit.service_by_type or {}).get(vehicle.type, visit.service)
                setup = (visit.setup_by_type or {}).get(vehicle.type, visit.setup)
                self.visits[visit.id] = replace(visit, service=service, setup=setup)
        for lock, stop in zip(vehicle.locked, route.visits, strict=False):
            if self.reloads.get(stop.id) == lock.id:
                self.locks[stop.id] = lock

    def stop_ids(self, number: int) -> list[str]:
        """Returns the ids of the route's stops, with the reload's id in place of the generated id of a stop there."""
        return [self.reloads.get(stop.id, stop.id) for stop in self.routes[number].visits]

    def holders(self) -> Iterator[tuple[Event, Decimal, Sequence[str]]]:
        """Yields the event, the service time and the resources' ids of each stop and loading that holds a resource."""
        for number, route in self.routes.items():
            loading = self.vehicle(number).loading
            users = [loading.uses if loading else (), *(self.visits[stop.id].uses for stop in route.visits)]
            for leg, names in zip(self.legs_of(number), users, strict=True):
                if names and leg.service:
                    yield leg.origin, leg.service, names

    def parts(self) -> list["Case"]:
        """Returns a case for each set of routes that links, shipments, hand-overs or a driver's hours join. On a day
        that may run late, so do resources, since the wait for one can excuse a late stop.

        No constraint runs between two parts, so each can be timed separately. A part keeps the numbers of its routes,
        and shares tables such as `route_of` with this case. `handovers` must have been filled.
        """
        # The routes of one set share one list of their numbers, whose first entry identifies the set.
        joined = {number: [number] for number in self.routes}
        pairs = [(link.first, link.second) for link in self.links]
        pairs += [(shipment.pickup, shipment.delivery) for shipment in self.shipments]
        pairs += [(drop, collect) for _, drop, collect in self.handovers]
        route_pairs = [(self.route_of[a], self.route_of[b]) for a, b in pairs]
        if self.problem.resources and self.may_run_late:
            holding = (self.route_of[e] if isinstance(e, str) else e[0] for e, _, _ in self.holders())
            route_pairs += itertools.pairwise(holding)
        for driver in self.problem.drivers:
            route_pairs += itertools.pairwise(
                k for k in self.routes if driver.id in (self.vehicle(k).driver, self.vehicle(k).id)
            )
        for a, b in route_pairs:
            smaller, larger = sorted((joined[a], joined[b]), key=len)
            if smaller is not larger:
                larger += smaller
                joined |= dict.fromkeys(smaller, larger)
        parts = {numbers[0]: copy.copy(self) for numbers in joined.values()}
        for first, part in parts.items():
            part.routes = {k: self.routes[k] for k in sorted(joined[first])}
            part.links, part.shipments, part.handovers = [], [], []

        def part_of(stop_id: str) -> "Case":
            return parts[joined[self.route_of[stop_id]][0]]

        for handover in self.handovers:
            part_of(handover[1]).handovers.append(handover)
        for link in self.links:
            part_of(link.first).links.append(link)
        for shipment in self.shipments:
            part_of(shipment.pickup).shipments.append(shipment)
        return list(parts.values())

    def cut_to(self, kept: set[str], only: int | None = None) -> "Case":
        """Returns a copy whose routes have only the stops in `kept`. With `only`, it has just the route of that number.

        Links, shipments and hand-overs stay if both their stops do. Tables such as `route_of` are shared, and not cut.
        """
        cut = copy.copy(self)
        routes = self.routes if only is None else {only: self.routes[only]}
        cut.routes = {k: replace(r, visits=[s for s in r.visits if s.id in kept]) for k, r in routes.items()}
        cut.links = [link for link in self.links if link.first in kept and link.second in kept]
        cut.shipments = [s for s in self.shipments if s.pickup in kept and s.delivery in kept]
        cut.handovers = [handover for handover in self.handovers if kept.issuperset(handover[1:])]
        cut._legs = {}
        return cut

    def vehicle(self, number: int) -> Vehicle:
        return self._late_vehicles.get(number) or self.vehicles[self.routes[number].vehicle]

    def is_timed(self, number: int) -> bool:
        """Returns whether the solution states the times of the route's departure, its return and all its stops."""
        route = self.routes[number]
        return None not in (route.start, route.end, *(stop.start for stop in route.visits))

    def rest_rule(self, number: int) -> tuple[Decimal, Decimal]:
        """Returns the route's limit on driving between rests and the duration of a rest, or (INFINITY, 0) if none."""
        rule = self.vehicle(number).rest
        return (self.rounded(rule.after_driving), self.rounded(rule.duration)) if rule else (INFINITY, Decimal(0))

    def rests_needed(self, number: int, driving: Decimal) -> int:
        """Returns the fewest rests with which the route's driver, starting rested, can drive for this long."""
        return max(math.ceil(driving / self.rest_rule(number)[0]) - 1, 0)

    def last_departure(self, number: int, time: Decimal) -> Decimal:
        """Returns the latest departure with which the route's first stop can start by `time`, rests included."""
        leg = self.legs_of(number)[0]
        rest_time = self.rests_needed(number, leg.travel) * self.rest_rule(number)[1] if leg.travel.is_finite() else 0
        return time - leg.lag(leg.service, leg.setup) - rest_time

    def takes_breaks_at_stops(self, number: int) -> bool:
        """Returns whether no break of the route may interrupt a drive, because it is `at_stop` or in traffic."""
        vehicle = self.vehicle(number)
        return bool(traffic_for(self.problem, vehicle)) or any(pause.at_stop for pause in vehicle.breaks)

    def is_before_drive(self, number: int, leg: Leg) -> bool:
        """Returns whether a break on this leg must come before its drive, since the return is no stop."""
        is_at_stop = any(pause.at_stop for pause in self.vehicle(number).breaks)
        return is_at_stop and is_return(leg.target) and not is_departure(leg.origin)

    def drive_start(self, number: int, leg: Leg, times: Times) -> Decimal:
        """Returns the time at which a vehicle that takes its breaks at stops begins to drive this leg of its route.

        That is after the service at the origin, and after each break that begins before the vehicle could have arrived.
        """
        breaks = ((times.get((number, "break", pause.id)), pause.duration) for pause in self.vehicle(number).breaks)
        time, tolerance = times[leg.origin] + leg.service, self.tick / 1000
        for start, duration in sorted((start, duration) for start, duration in breaks if start is not None):
            arrival = time + leg.travel if leg.drive is None else leg.drive.unrounded(time)
            if self.is_before_drive(number, leg):
                arrival = INFINITY
            if times[leg.origin] <= start < min(arrival - tolerance, times.get(leg.target, INFINITY)):
                time = max(time, start + self.rounded(duration))
        return time

    def driving_time(self, number: int, times: Times) -> Decimal:
        """Returns the route's total travel time. `times` matter only for legs in traffic."""
        total = Decimal(0)
        for leg in self.legs_of(number):
            departure = Decimal(0) if leg.drive is None else self.drive_start(number, leg, times)
            # Adding a `Drive` to a departure time gives the arrival time.
            arrival = departure + (leg.drive or leg.travel)
            total += arrival - departure
        return total

    def rounded(self, value: float | Decimal) -> Decimal:
        """Rounds a value to a whole tick, down or to the nearest as the problem says."""
        # The 1e-7 keeps a float that is just short of a whole tick from being rounded down.
        offset = Decimal("1e-7") + (Decimal("0.5") if self.problem.rounding == "nearest" else 0)
        return (Decimal(str(value)) / self.tick + offset).to_integral_value(ROUND_FLOOR) * self.tick

    def bounds(self, span: Span) -> tuple[Decimal, Decimal]:
        """Returns the span's lower and upper bound, rounded. A bound that is None becomes infinite."""
        low, high = span
        return -INFINITY if low is None else self.rounded(low), INFINITY if high is None else self.rounded(high)

    def label(self, event: Event) -> str:
        """Returns the phrase that names the event in a message."""
        if isinstance(event, str):
            if event in self.transfer_points:
                return f"the transfer at {event}"
            return f"the reload at {event}" if event in self.reloads else f"visit {event}"
        if len(event) == 3:
            return f"the break {event[2]} of {self.route_label(event[0])}"
        return f"the {'departure' if event[1] == 'start' else 'return'} of {self.route_label(event[0])}"

    def route_label(self, number: int) -> str:
        return f"route {number} ({self.routes[number].vehicle})"

    @property
    def legs(self) -> list[Leg]:
        """Returns the legs of all routes, in order."""
        return [leg for number in self.routes for leg in self.legs_of(number)]

    def legs_of(self, number: int) -> list[Leg]:
        """Returns the route's legs in order. Leg k has k stops before it, so there is one more leg than stops."""
        if number not in self._legs:
            vehicle, visits = self.vehicle(number), [self.visits[stop.id] for stop in self.routes[number].visits]
            # Each node is an event, its location, its service time and its set-up time.
            loading = vehicle.loading.service if vehicle.loading else 0
            nodes: list[tuple[Event, int | None, float, float]] = [((number, "start"), vehicle.start, loading, 0)]
            nodes += [(visit.id, visit.location, visit.service, visit.setup) for visit in visits]
            nodes.append(((number, "end"), vehicle.end, 0, 0))
            legs = []
            for (origin, here, service, _), (target, there, _, setup) in itertools.pairwise(nodes):
                length, travel, drive = self._travel(vehicle, here, there)
                # There is no set-up if the vehicle stays at the same location.
                setup_time = self.rounded(setup if here != there else 0)
                legs.append(Leg(origin, target, self.rounded(service), length, travel, drive, setup_time))
            self._legs[number] = legs
        return self._legs[number]

    def _travel(
        self, vehicle: Vehicle, origin: int | None, target: int | None
    ) -> tuple[Decimal, Decimal, Drive | None]:
        """Returns the `length`, `travel` and `drive` of the vehicle's leg between two locations.

        A location is None where the vehicle has no start or no end. Without a road, length or travel is infinite.
        """
        if origin is None or target is None:
            return Decimal(0), Decimal(0), None
        roads, speed = roads_of(self.problem, vehicle.profile), exact(vehicle.speed)
        lengths = lengths_of(roads)
        length = self._straight_distance(origin, target) if lengths is None else exact(lengths[origin, target])
        travel = self.rounded(length if roads.durations is None else roads.durations[origin, target])
        travel = travel if speed == 1 else self.rounded(travel / speed)
        traffic = roads.traffic
        # A leg that is closed in one of the traffic's matrices is closed in all, so the first one decides.
        if traffic and traffic.durations is not None and traffic.durations[0, origin, target] == math.inf:
            travel = INFINITY
        if not (traffic and travel.is_finite()):
            return length, travel, None
        if (road := road_of(traffic, (origin, target), travel, speed, self.rounded)) is None:
            return length, travel, None
        tick = self.tick if self.problem.decimals < UNROUNDED else None
        return length, road.least_duration, Drive(road, before=Decimal(0), after=Decimal(0), tick=tick)

    def _straight_distance(self, origin: int, target: int) -> Decimal:
        """Returns the Euclidean distance between two locations, or for "lonlat" the great-circle distance in km."""
        assert self.problem.locations is not None
        here, there = self.problem.locations[origin].tolist(), self.problem.locations[target].tolist()
        if self.problem.coordinates != "lonlat":
            return sum(((exact(a) - exact(b)) ** 2 for a, b in zip(here, there, strict=True)), Decimal(0)).sqrt()
        east, north = (math.sin(math.radians(a - b) / 2) for a, b in zip(here, there, strict=True))
        haversine = north**2 + math.cos(math.radians(here[1])) * math.cos(math.radians(there[1])) * east**2
        return exact(2 * _EARTH_RADIUS * math.asin(min(math.sqrt(haversine), 1)))
