"""A problem in integer ticks and indices, as the engine and the search take it."""

import math
from collections import defaultdict
from decimal import ROUND_FLOOR, Decimal
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import NDArray

import sdtn
from sdtn_vrp._loads import Loads
from sdtn_vrp._model import Problem, Shipment, Span
from sdtn_vrp._solution import Solution

Ints = NDArray[np.int64]
Plan = list[tuple[int, list[int]]]  # for each route: the index of its vehicle, and those of its visits
TickLink = tuple[int, int, int, int, int]  # first, second, the least and the largest gap, and the rule

UNBOUNDED = sdtn.HORIZON
NO_ROAD = UNBOUNDED // 2  # as a duration: longer than any shift that the search works with
ANY, SAME, DIFFERENT = range(3)
_RULES = {"any": ANY, "same": SAME, "different": DIFFERENT}
_GUARD = 1e-7  # of a tick: keeps float error from pushing a distance across a rounding boundary


class Ticks:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.scale = 10**problem.decimals
        self.bias = _GUARD + (0.5 if problem.rounding == "nearest" else 0)
        visits, vehicles = problem.visits, problem.vehicles
        self.index = {visit.id: index for index, visit in enumerate(visits)}
        self.distances = self._matrix(problem.distances)
        self.durations = self.distances if problem.durations is None else self._matrix(problem.durations)
        if self.distances is not None and self.distances.max(initial=0) == NO_ROAD:
            # Only the duration forbids a leg. Its distance is merely long, so that sums of distances stay small.
            closed = self.distances == NO_ROAD
            self.durations = np.where(closed, NO_ROAD, cast(Ints, self.durations))
            self.distances[closed] = 4 * self.distances.max(initial=0, where=~closed) + 1

        self.location = [visit.location for visit in visits]
        self.service = [self.of(visit.service) for visit in visits]
        self.windows = [[self._span(window) for window in visit.windows] for visit in visits]
        self.due = [UNBOUNDED if visit.due is None else self.of(visit.due) for visit in visits]
        self.own_links = [
            (
                self.index[link.first],
                self.index[link.second],
                *self._span((link.min_gap, link.max_gap)),
                _RULES[link.vehicles],
            )
            for link in problem.links
        ]
        self.rides = list(map(self._ride, problem.shipments))
        self.links = self.own_links + self.rides  # for its times, a shipment is a link
        self.groups = components(len(visits), [link[:2] for link in self.links])
        self.max_duration = [UNBOUNDED if v.max_duration is None else self.of(v.max_duration) for v in vehicles]
        self.shifts = [self._span(vehicle.shift) for vehicle in vehicles]
        if any(low == -UNBOUNDED for low, _ in self.shifts):
            origin = self.time_span()[0]
            self.shifts = [(max(low, origin), high) for low, high in self.shifts]
        self.count = [len(visits) if v.count is None else min(v.count, len(visits)) for v in vehicles]
        self.loads = Loads(problem, self.index)

        skills = {skill: k for k, skill in enumerate(dict.fromkeys([None, *(visit.skill for visit in visits)]))}
        self.skill = [skills[visit.skill] for visit in visits]
        self.able = np.zeros((len(vehicles), len(skills)), np.uint8)
        for kind, vehicle in enumerate(vehicles):
            self.able[kind, [0, *(skills[skill] for skill in vehicle.skills if skill in skills)]] = 1

    def of(self, value: float) -> int:
        if isinstance(value, int):
            return int(value * self.scale)
        return int((Decimal(repr(value)) * self.scale + Decimal(repr(self.bias))).to_integral_value(ROUND_FLOOR))

    def units(self, ticks: int) -> float:
        whole, rest = divmod(int(ticks), self.scale)
        return float(int(ticks) / self.scale) if rest else int(whole)

    def _span(self, span: Span) -> tuple[int, int]:
        low, high = span
        return -UNBOUNDED if low is None else self.of(low), UNBOUNDED if high is None else self.of(high)

    def _ride(self, shipment: Shipment) -> TickLink:
        pickup = self.index[shipment.pickup]
        longest = UNBOUNDED if shipment.max_ride is None else self.service[pickup] + self.of(shipment.max_ride)
        return pickup, self.index[shipment.delivery], self.service[pickup], longest, SAME

    def _matrix(self, table: NDArray[np.float64] | None) -> Ints | None:
        if table is None:
            return None
        ticks = np.empty(table.shape, np.int64)
        for row, values in enumerate(table):
            ticks[row] = np.minimum(values * self.scale + self.bias, NO_ROAD)
        return ticks

    def distance(self, origin: int, target: int) -> int:
        if self.distances is not None:
            return int(self.distances[origin, target])
        assert self.problem.locations is not None
        dx, dy = (self.problem.locations[origin] - self.problem.locations[target]).tolist()
        return int(math.sqrt(dx * dx + dy * dy) * self.scale + self.bias)

    def duration(self, origin: int, target: int) -> int:
        return self.distance(origin, target) if self.durations is None else int(self.durations[origin, target])

    def plan_of(self, solution: Solution) -> Plan:
        """Its routes, less the vehicles and visits that the problem does not have."""
        kinds = {vehicle.id: kind for kind, vehicle in enumerate(self.problem.vehicles)}
        return [
            (kinds[route.vehicle], [self.index[stop.id] for stop in route.visits if stop.id in self.index])
            for route in solution.routes
            if route.vehicle in kinds
        ]

    @cached_property
    def crews(self) -> list[list[int]]:
        """The sets of visits that must share a vehicle."""
        pairs = [link[:2] for link in self.links if link[4] == SAME]
        return self.groups if len(pairs) == len(self.links) else components(len(self.location), pairs)

    def links_by_group(self) -> list[list[TickLink]]:
        group_of = {visit: group for group, visits in enumerate(self.groups) for visit in visits}
        links: list[list[TickLink]] = [[] for _ in self.groups]
        for link in self.links:
            links[group_of[link[0]]].append(link)
        return links

    def matrices(self) -> tuple[Ints, Ints]:
        """Distances and durations by location, in full."""
        distances = self.distances
        if distances is None:
            assert self.problem.locations is not None
            x, y = self.problem.locations.T
            lengths = np.sqrt(np.subtract.outer(x, x) ** 2 + np.subtract.outer(y, y) ** 2)
            distances = (lengths * self.scale + self.bias).astype(np.int64)
        return distances, distances if self.durations is None else self.durations

    def longest_leg(self, matrix: Ints | None) -> int:
        """In `distances` or `durations`, among the legs that have a road. Without a matrix it is a bound."""
        if matrix is not None:
            return int(matrix.max(initial=0, where=matrix < NO_ROAD))
        assert self.problem.locations is not None
        return int(np.hypot(*np.ptp(self.problem.locations, axis=0)) * self.scale) + 1

    def time_span(self) -> tuple[int, int]:
        """Finite bounds so wide that routes which can be scheduled at all can be scheduled between them."""
        longest = self.longest_leg(self.durations)
        gaps = [abs(gap) for link in self.own_links for gap in link[2:4] if abs(gap) < UNBOUNDED]
        work = sum(self.service) + sum(gaps) + longest * (len(self.service) + 1)
        spans = [*self.shifts, *(window for windows in self.windows for window in windows), self.due]
        times = [time for span in spans for time in span if abs(time) < UNBOUNDED] or [0]
        return min(times) - work, max(times) + work


def components(count: int, pairs: list[tuple[int, int]]) -> list[list[int]]:
    """The groups of visits that links join, each in an order in which a visit follows one it is linked to."""
    mates = defaultdict[int, list[int]](list)
    for a, b in pairs:
        mates[a].append(b)
        mates[b].append(a)
    seen = [False] * count
    groups = []
    for first in range(count):
        if not seen[first]:
            seen[first] = True
            group = [first]
            for visit in group:
                for mate in mates.get(visit, ()):
                    if not seen[mate]:
                        seen[mate] = True
                        group.append(mate)
            groups.append(group)
    return groups
