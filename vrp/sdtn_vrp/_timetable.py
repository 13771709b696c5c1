"""Given routes as a network: for their times, for extraction, and for the reasons why a visit is out."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator

import sdtn
from sdtn_vrp._solution import Route, Solution, Stop
from sdtn_vrp._ticks import UNBOUNDED, Plan, TickLink, Ticks


class Timetable:
    """A network with a point for each visit on a route, and for each departure and return."""

    def __init__(self, ticks: Ticks, plan: Plan, duration: Callable[[int, int], int] | None = None) -> None:
        self.ticks = ticks
        self.duration = duration or ticks.duration  # from one location to another
        self.plan: Plan = []
        self.net = sdtn.Network()
        self.points: dict[int, int] = {}  # by visit
        self.ends: list[tuple[int, int]] = []  # by route
        self.legs: list[list[int]] = []  # by route: the constraint from each of its points to the next
        self.limits: dict[int, int] = {}  # the route of each duration limit, by handle
        self.links: dict[int, TickLink] = {}  # by handle
        self.add_visits(sorted(visit for _, visits in plan for visit in visits), ticks.links)
        for kind, visits in plan:
            self.add_route(kind, visits)

    def add_visits(self, visits: Iterable[int], links: Iterable[TickLink]) -> list[int]:
        """With those of the links whose ends are then both present. Returns the handles of their constraints."""
        for visit in visits:
            self.points[visit] = self.net.add_point(self.ticks.windows[visit])
        present = (link for link in links if link[0] in self.points and link[1] in self.points)
        added = {
            h: link for link in present for h in add_link(self.net, self.points[link[0]], self.points[link[1]], link)
        }
        self.links |= added
        return list(added)

    @contextlib.contextmanager
    def trying(self, visits: list[int], links: list[TickLink]) -> Iterator[None]:
        """These visits, and any edit of the network, for the length of a `with` block."""
        with self.net.trial():
            handles = self.add_visits(visits, links)
            yield
        for visit in visits:
            del self.points[visit]
        for handle in handles:
            del self.links[handle]

    def add_route(self, kind: int, visits: list[int]) -> None:
        ticks = self.ticks
        start, end = (self.net.add_point([ticks.shifts[kind]]) for _ in range(2))
        points = itertools.pairwise([start, *(self.points[visit] for visit in visits), end])
        stops = itertools.pairwise([None, *visits, None])
        self.legs.append(
            [
                self.net.add_constraint(a, b, -self.delay(kind, origin, target))
                for (a, b), (origin, target) in zip(points, stops, strict=True)
            ]
        )
        if ticks.max_duration[kind] < UNBOUNDED:
            self.limits[self.net.add_constraint(end, start, ticks.max_duration[kind])] = len(self.plan)
        self.ends.append((start, end))
        self.plan.append((kind, visits))

    def leg(self, kind: int, origin: int | None, target: int | None) -> tuple[int, int]:
        """Its two locations. None stands for the departure or the return."""
        vehicle, location = self.ticks.problem.vehicles[kind], self.ticks.location
        here = vehicle.start if origin is None else location[origin]
        return here, vehicle.end if target is None else location[target]

    def delay(self, kind: int, origin: int | None, target: int | None) -> int:
        """From one start to the next. An empty route is not driven."""
        if origin is None and target is None:
            return 0
        return (0 if origin is None else self.ticks.service[origin]) + self.duration(*self.leg(kind, origin, target))

    def solution(self) -> Solution:
        ticks, problem = self.ticks, self.ticks.problem
        earliest, latest = self.net.earliest_schedule().tolist(), self.net.latest_schedule().tolist()

        def stop(visit: int) -> Stop:
            point = self.points[visit]
            bound = ticks.units(latest[point]) if latest[point] < UNBOUNDED // 2 else None
            return Stop(problem.visits[visit].id, ticks.units(earliest[point]), bound)

        routes = []
        for (kind, visits), (start, end) in zip(self.plan, self.ends, strict=True):
            vehicle = problem.vehicles[kind]
            leaves = earliest[start]
            if vehicle.shift[0] is None:
                leaves = earliest[self.points[visits[0]]] - self.delay(kind, None, visits[0])
            routes.append(Route(vehicle.id, tuple(map(stop, visits)), ticks.units(leaves), ticks.units(earliest[end])))
        unassigned = tuple(visit.id for index, visit in enumerate(problem.visits) if index not in self.points)
        return Solution(tuple(routes), unassigned, self._cost(earliest))

    def _cost(self, earliest: list[int]) -> float:
        ticks, weights = self.ticks, self.ticks.problem.weights
        late = [max(earliest[point] - ticks.due[visit], 0) for visit, point in self.points.items()]
        distance = sum(
            ticks.distance(*self.leg(kind, *leg))
            for kind, visits in self.plan
            for leg in itertools.pairwise([None, *visits, None])
        )
        fixed = sum(ticks.problem.vehicles[kind].fixed_cost for kind, _ in self.plan)
        weighted = (
            weights.distance * distance + weights.lateness * sum(late) + weights.max_lateness * max(late, default=0)
        )
        return float(f"{fixed + weighted / ticks.scale:.15g}")


def add_link(net: sdtn.Network, first: int, second: int, link: TickLink) -> list[int]:
    low, high = link[2:4]
    rows = [(first, second, -low), (second, first, high)]
    return [net.add_constraint(a, b, w) for a, b, w in rows if w < UNBOUNDED]
