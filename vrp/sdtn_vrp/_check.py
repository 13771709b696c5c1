"""An independent judge of solutions. It shares only the model with the search and the engine, and uses decimals."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context, Decimal, localcontext

from sdtn_vrp._model import Problem, Span
from sdtn_vrp._solution import Route, Solution

Event = str | tuple[int, str]  # a visit, or a route's number with "start" or "end"
Times = dict[Event, Decimal]
_ENDLESS = Decimal("Infinity")
_LONG_AGO = Decimal(-(10**20))


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a solution, and its true cost if it has one. A visit listed as unassigned is no fault."""

    faults: Sequence[str]
    cost: float | None

    @property
    def valid(self) -> bool:
        return not self.faults


def check(problem: Problem, solution: Solution) -> Verdict:
    """Judges the times that the solution gives. If it leaves any out, judges the earliest schedule of its routes."""
    with localcontext(Context(prec=50)):
        judge = _Judge(problem, solution)
        faults = list(judge.naming_faults())
        if faults:
            return Verdict(faults, None)
        faults = [*judge.service_faults(), *judge.vehicle_faults()]
        times = judge.stated_times()
        if times is None:
            times, obstacle = judge.earliest_times()
            if obstacle:
                return Verdict([*faults, obstacle], None)
        faults += judge.time_faults(times)
        cost = judge.cost(times)
        if solution.cost is not None and not _agrees(_exact(solution.cost), cost, judge.tick):
            faults.append(f"the stated cost is {solution.cost}, but the routes cost {_text(cost)}")
        return Verdict(faults, float(f"{cost:.15g}"))


def _exact(value: float) -> Decimal:
    return Decimal(str(value))


def _text(value: Decimal) -> str:
    return f"{float(value):.12g}"


def _agrees(stated: Decimal, cost: Decimal, tick: Decimal) -> bool:
    """A cost may be printed to two decimals, or to as many as the problem has if that is fewer."""
    last_digit = min(Decimal(10) ** int(stated.as_tuple().exponent), max(tick, Decimal("0.01")))
    return abs(stated - cost) <= last_digit / 2 + abs(cost) / 10**9


class _Judge:
    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem = problem
        self.solution = solution
        self.tick = Decimal(10) ** -problem.decimals
        self.visits = {visit.id: visit for visit in problem.visits}
        self.vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
        self.routes = {number: route for number, route in enumerate(solution.routes, 1) if route.visits}
        self.route_of = {stop.id: number for number, route in self.routes.items() for stop in route.visits}
        self.links = [link for link in problem.links if link.first in self.route_of and link.second in self.route_of]

    def rounded(self, value: float | Decimal) -> Decimal:
        lift = Decimal("1e-7") + (Decimal("0.5") if self.problem.rounding == "nearest" else 0)
        return (Decimal(str(value)) / self.tick + lift).to_integral_value(ROUND_FLOOR) * self.tick

    def bounds(self, span: Span) -> tuple[Decimal, Decimal]:
        low, high = span
        return -_ENDLESS if low is None else self.rounded(low), _ENDLESS if high is None else self.rounded(high)

    def distance(self, origin: int, target: int) -> Decimal:
        if self.problem.distances is not None:
            return self.rounded(self.problem.distances[origin, target])
        assert self.problem.locations is not None
        sides = zip(self.problem.locations[origin], self.problem.locations[target], strict=True)
        return self.rounded(sum(((_exact(a) - _exact(b)) ** 2 for a, b in sides), Decimal(0)).sqrt())

    def places(self, route: Route) -> list[tuple[int, int]]:
        vehicle = self.vehicles[route.vehicle]
        stops = [self.visits[stop.id].location for stop in route.visits]
        return list(itertools.pairwise([vehicle.start, *stops, vehicle.end]))

    def legs(self, number: int) -> list[tuple[Event, Event, Decimal]]:
        """Each event of a route, the next one, and the least time between them."""
        route, durations = self.routes[number], self.problem.durations
        events: list[Event] = [(number, "start"), *(stop.id for stop in route.visits), (number, "end")]
        services = [Decimal(0), *(self.rounded(self.visits[stop.id].service) for stop in route.visits)]
        travel = [
            self.distance(*leg) if durations is None else self.rounded(durations[leg]) for leg in self.places(route)
        ]
        return [(events[k], events[k + 1], services[k] + travel[k]) for k in range(len(travel))]

    def label(self, event: Event) -> str:
        if isinstance(event, str):
            return f"visit {event}"
        return f"the {'departure' if event[1] == 'start' else 'return'} of {self.route_label(event[0])}"

    def route_label(self, number: int) -> str:
        return f"route {number} ({self.routes[number].vehicle})"

    def naming_faults(self) -> Iterator[str]:
        listed = Counter(stop.id for route in self.routes.values() for stop in route.visits)
        listed.update(self.solution.unassigned)
        yield from (f"there is no visit {name}" for name in listed if name not in self.visits)
        yield from (f"visit {name} is listed {count} times" for name, count in listed.items() if count > 1)
        fleet = dict.fromkeys(route.vehicle for route in self.routes.values())
        yield from (f"there is no vehicle {name}" for name in fleet if name not in self.vehicles)

    def service_faults(self) -> Iterator[str]:
        listed = {*self.route_of, *self.solution.unassigned}
        yield from (
            f"visit {name} is on no route, and not listed as unassigned" for name in self.visits if name not in listed
        )
        for link in self.problem.links:
            first, second = self.route_of.get(link.first), self.route_of.get(link.second)
            if (first is None) != (second is None):
                yield f"{link.first} and {link.second} are linked, but only one of them is served"
            elif first is not None and link.vehicles == ("different" if first == second else "same"):
                rule = "different vehicles" if first == second else "the same vehicle"
                yield f"{link.first} and {link.second} must be on {rule}"

    def vehicle_faults(self) -> Iterator[str]:
        for name, used in Counter(route.vehicle for route in self.routes.values()).items():
            if (count := self.vehicles[name].count) is not None and used > count:
                yield f"{used} routes use vehicle {name}, of which there are {count}"
        for number, route in self.routes.items():
            vehicle, visits = self.vehicles[route.vehicle], [self.visits[stop.id] for stop in route.visits]
            load = sum(_exact(visit.demand) for visit in visits)
            if vehicle.capacity is not None and load > _exact(vehicle.capacity):
                yield f"{self.route_label(number)} carries {load}, over its capacity of {vehicle.capacity}"
            for visit in visits:
                if visit.skill is not None and visit.skill not in vehicle.skills:
                    yield f"visit {visit.id} needs the skill {visit.skill}, which {self.route_label(number)} lacks"

    def windows(self) -> dict[Event, list[tuple[Decimal, Decimal]]]:
        windows: dict[Event, list[tuple[Decimal, Decimal]]] = {}
        for number, route in self.routes.items():
            windows[number, "start"] = windows[number, "end"] = [self.bounds(self.vehicles[route.vehicle].shift)]
            windows |= {stop.id: sorted(map(self.bounds, self.visits[stop.id].windows)) for stop in route.visits}
        return windows

    def ties(self) -> list[tuple[Event, Event, Decimal, str]]:
        """Links and duration limits, each as (a, b, least, rule) for b >= a + least."""
        ties: list[tuple[Event, Event, Decimal, str]] = []
        for link in self.links:
            low, high = self.bounds((link.min_gap, link.max_gap))
            ties.append(
                (link.first, link.second, low, f"{link.second} must start at least {_text(low)} after {link.first}")
            )
            ties.append(
                (link.second, link.first, -high, f"{link.second} must start at most {_text(high)} after {link.first}")
            )
        for number, route in self.routes.items():
            limit = self.bounds((None, self.vehicles[route.vehicle].max_duration))[1]
            rule = f"{self.route_label(number)} may last at most {_text(limit)}"
            ties.append(((number, "end"), (number, "start"), -limit, rule))
        return [tie for tie in ties if tie[2].is_finite()]

    def stated_times(self) -> Times | None:
        """A route without its own times leaves as late, and returns as early, as its visits allow."""
        times: Times = {}
        for number, route in self.routes.items():
            if any(stop.start is None for stop in route.visits):
                return None
            times |= {stop.id: _exact(stop.start or 0) for stop in route.visits}
            legs = self.legs(number)
            times[number, "start"] = times[legs[0][1]] - legs[0][2] if route.start is None else _exact(route.start)
            times[number, "end"] = times[legs[-1][0]] + legs[-1][2] if route.end is None else _exact(route.end)
        return times

    def earliest_times(self) -> tuple[Times, str]:
        """Sweeps until nothing moves. Also returns what makes the routes impossible, if anything does."""
        windows, ties = self.windows(), self.ties()
        legs = [(*leg, "") for number in self.routes for leg in self.legs(number)]
        times = {event: max(allowed[0][0], _LONG_AGO) for event, allowed in windows.items()}
        quiet = 0  # sweeps since an event last crossed a gap; each takes in at least one more tie on every path
        while True:
            moved, quiet, culprit = False, quiet + 1, ""
            for a, b, least, rule in legs + ties:
                time = times[a] + least
                if time > times[b]:
                    start = next((max(low, time) for low, high in windows[b] if time <= high), None)
                    if start is None:
                        cause = f", since {rule}" if rule else ""
                        return times, f"{self.label(b)} cannot be before {_text(time)}{cause}, which is too late"
                    times[b], moved, culprit = start, True, rule or culprit
                    quiet = 0 if start > time else quiet
            if not moved:
                return times, ""
            if quiet > len(ties) + 2 and culprit:
                return times, f"no schedule fits the routes: {culprit}"

    def time_faults(self, times: Times) -> Iterator[str]:
        slack = self.tick / 1000 + max(
            (abs(time) for time in times.values() if time > _LONG_AGO / 2), default=0
        ) / Decimal(10**15)
        for event, allowed in self.windows().items():
            if not any(low - slack <= times[event] <= high + slack for low, high in allowed):
                limit = "its windows" if isinstance(event, str) else "the shift"
                yield f"{self.label(event)} is at {_text(times[event])}, outside {limit}"
        for number in self.routes:
            for a, b, least in self.legs(number):
                if times[b] + slack < times[a] + least:
                    yield f"{self.label(b)} is at {_text(times[b])}, but cannot be before {_text(times[a] + least)}"
        for a, b, least, rule in self.ties():
            if times[b] + slack < times[a] + least:
                yield f"{rule}, but the times are {_text(min(times[a], times[b]))} and {_text(max(times[a], times[b]))}"

    def cost(self, times: Times) -> Decimal:
        weights, routes = self.problem.weights, self.routes.values()
        late = [times[name] - self.bounds((None, self.visits[name].due))[1] for name in self.route_of]
        late = [Decimal(0), *(amount for amount in late if amount > 0)]
        return (
            sum(_exact(self.vehicles[route.vehicle].fixed_cost) for route in routes)
            + _exact(weights.distance) * sum(self.distance(*leg) for route in routes for leg in self.places(route))
            + _exact(weights.lateness) * sum(late)
            + _exact(weights.max_lateness) * max(late)
        )
