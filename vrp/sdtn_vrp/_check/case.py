"""A problem and a solution, as the judge reads them: exact numbers, and the events of each route."""

import itertools
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal
from functools import cached_property

from sdtn_vrp._model import Problem, Span
from sdtn_vrp._solution import Solution

Event = str | tuple[int, str]  # a visit, or a route's number with "start" or "end"
Times = dict[Event, Decimal]
ENDLESS = Decimal("Infinity")


def exact(value: float) -> Decimal:
    return Decimal(str(value))


def text(value: Decimal) -> str:
    return f"{float(value):.12g}"


@dataclass(frozen=True)
class Leg:
    origin: Event
    target: Event
    length: Decimal  # not rounded
    service: Decimal  # at the origin
    travel: Decimal


class Case:
    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem = problem
        self.solution = solution
        self.tick = Decimal(10) ** -problem.decimals
        self.visits = {visit.id: visit for visit in problem.visits}
        self.vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
        self.routes = {number: route for number, route in enumerate(solution.routes, 1) if route.visits}
        self.route_of = {stop.id: number for number, route in self.routes.items() for stop in route.visits}
        self.shipments = [s for s in problem.shipments if s.pickup in self.route_of and s.delivery in self.route_of]
        self.links = [link for link in problem.links if link.first in self.route_of and link.second in self.route_of]

    def rounded(self, value: float | Decimal) -> Decimal:
        lift = Decimal("1e-7") + (Decimal("0.5") if self.problem.rounding == "nearest" else 0)
        return (Decimal(str(value)) / self.tick + lift).to_integral_value(ROUND_FLOOR) * self.tick

    def bounds(self, span: Span) -> tuple[Decimal, Decimal]:
        low, high = span
        return -ENDLESS if low is None else self.rounded(low), ENDLESS if high is None else self.rounded(high)

    def label(self, event: Event) -> str:
        if isinstance(event, str):
            return f"visit {event}"
        return f"the {'departure' if event[1] == 'start' else 'return'} of {self.route_label(event[0])}"

    def route_label(self, number: int) -> str:
        return f"route {number} ({self.routes[number].vehicle})"

    @cached_property
    def legs(self) -> list[Leg]:
        """Of all routes, in order. The solution must name only what the problem has."""
        return [leg for number in self.routes for leg in self._legs_of(number)]

    def _legs_of(self, number: int) -> list[Leg]:
        vehicle, durations = self.vehicles[self.routes[number].vehicle], self.problem.durations
        visits = [self.visits[stop.id] for stop in self.routes[number].visits]
        stops: list[tuple[Event, int, float]] = [((number, "start"), vehicle.start, 0)]
        stops += [*((visit.id, visit.location, visit.service) for visit in visits), ((number, "end"), vehicle.end, 0)]
        legs = []
        for (origin, here, service), (target, there, _) in itertools.pairwise(stops):
            length = self._length(here, there)
            travel = self.rounded(length if durations is None else durations[here, there])
            legs.append(Leg(origin, target, length, self.rounded(service), travel))
        return legs

    def _length(self, origin: int, target: int) -> Decimal:
        if self.problem.distances is not None:
            return exact(self.problem.distances[origin, target])
        assert self.problem.locations is not None
        sides = zip(self.problem.locations[origin], self.problem.locations[target], strict=True)
        return sum(((exact(a) - exact(b)) ** 2 for a, b in sides), Decimal(0)).sqrt()
