"""Distances and travel times in ticks, for one profile at one speed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import NDArray

import sdtn
from sdtn_vrp._model import Problem
from sdtn_vrp._model.matrices import Table
from sdtn_vrp._model.records import lengths_of, roads_of
from sdtn_vrp._ticks.loads import Ints
from sdtn_vrp._ticks.traffic import Delays, Speeds, delays_of, speeds_of

NO_ROAD = sdtn.HORIZON // 2  # as a duration: longer than any shift that the search works with
EARTH = 6371.0  # its radius in km


@dataclass(frozen=True, eq=False)
class Travel:
    scale: int
    bias: float
    nowhere: int
    """One past the last location: where an open route begins or ends, at no distance from any other."""
    is_open: bool
    """Whether any route of the problem goes there. Only then do the matrices have a row and a column for it."""
    distances: Ints | None
    durations: Ints | None
    """Before the speed. The same array as `distances`, or None, if one stands for both."""
    places: NDArray[np.float64] | None
    """Without distances: on the plane, or in three dimensions on the unit sphere."""
    waived: tuple[int, ...]
    """The service of each transfer point. Each has two locations just before `nowhere`: to drop, and to collect."""
    speed: float = 1
    traffic: Speeds | Delays | None = None
    """With that, a leg's duration is a bound from below, and its curve tells the truth."""
    points: tuple[int, ...] = ()
    """In traffic, the problem's own location for each of those of the transfer points."""

    @cached_property
    def _points(self) -> list[list[float]]:
        """The places as lists, which are several times quicker to read one by one."""
        return cast(list[list[float]], cast(Table, self.places).tolist())

    def distance(self, origin: int, target: int) -> int:
        if self.distances is not None:
            return int(self.distances[origin, target])
        if self.nowhere in (origin, target):
            return 0
        here, there = self._points[origin], self._points[target]
        dx, dy = here[0] - there[0], here[1] - there[1]
        if len(here) == 3:
            dz = here[2] - there[2]
            chord = math.sqrt(dx * dx + dy * dy + dz * dz)
            return int(2 * EARTH * math.asin(min(chord / 2, 1)) * self.scale + self.bias)
        return int(math.sqrt(dx * dx + dy * dy) * self.scale + self.bias)

    def distances_to(self, target: int, origins: Ints) -> Ints:
        """Of locations that exist."""
        if self.distances is not None:
            return cast(Ints, self.distances[origins, target])
        assert self.places is not None
        return self._in_ticks(np.sqrt(((self.places[origins] - self.places[target]) ** 2).sum(axis=-1)))

    def _in_ticks(self, chords: Table) -> Ints:
        lengths = 2 * EARTH * np.arcsin(np.minimum(chords / 2, 1)) if cast(Table, self.places).shape[1] == 3 else chords
        return (lengths * self.scale + self.bias).astype(np.int64)

    def duration(self, origin: int, target: int) -> int:
        time = self._without_traffic(origin, target)
        return int(time / self.traffic.fastest) if self.traffic and 0 < time < NO_ROAD else time

    def curve(self, origin: int, target: int) -> sdtn.Curve | int:
        time, first = self._without_traffic(origin, target), self.nowhere - len(self.points)
        if (
            not self.traffic
            or time == NO_ROAD
            or self.nowhere in (origin, target)
            or self._is_one_point(origin, target)
        ):
            return time
        here, there = (own if own < first else self.points[own - first] for own in (origin, target))
        return self.traffic.curve(here, there, time)

    def _is_one_point(self, origin: int, target: int) -> bool:
        first = self.nowhere - 2 * len(self.waived)
        return first <= min(origin, target) and origin < self.nowhere and (origin - first) // 2 == (target - first) // 2

    def _without_traffic(self, origin: int, target: int) -> int:
        """Negative where two changes share one stop and its service: all do but a drop and then a collection."""
        if self.waived and self._is_one_point(origin, target):
            return 0 if origin < target else -self.waived[(origin - self.nowhere) // 2]
        time = self.distance(origin, target) if self.durations is None else int(self.durations[origin, target])
        return time if self.speed == 1 or time == NO_ROAD else int(time / self.speed + self.bias)

    def matrices(self) -> tuple[Ints, Ints]:
        """Distances and durations by location, in full."""
        distances = self.distances
        if distances is None:
            assert self.places is not None
            chords = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in self.places.T))
            distances = np.pad(self._in_ticks(chords), (0, int(self.is_open)))
        times = distances if self.durations is None else self.durations
        if self.speed != 1:
            times = np.where(times == NO_ROAD, NO_ROAD, ((times % NO_ROAD) / self.speed + self.bias).astype(np.int64))
        if self.traffic:
            times = np.where(times == NO_ROAD, NO_ROAD, ((times % NO_ROAD) / self.traffic.fastest).astype(np.int64))
        return distances, times

    def has_closed_roads(self) -> bool:
        return self.durations is not None and bool(self.durations.max(initial=0) == NO_ROAD)

    def longest_distance(self) -> int:
        """Without a matrix it is a bound."""
        if self.distances is not None:
            return int(self.distances.max(initial=0))
        assert self.places is not None
        across = math.hypot(*np.ptp(self.places, axis=0)) if len(self.places) else 0
        return int(across * (EARTH * math.pi / 2 if self.places.shape[1] == 3 else 1) * self.scale) + 1

    def longest_duration(self) -> int:
        """Among the legs that have a road."""
        times = self.durations
        longest = self.longest_distance() if times is None else times.max(initial=0, where=times < NO_ROAD)
        return (
            self.traffic.longest(math.ceil(longest / self.speed)) if self.traffic else math.ceil(longest / self.speed)
        )


def travels_of(problem: Problem, scale: int, bias: float, of: Callable[[float], int]) -> list[Travel]:
    """By vehicle. Those that travel alike share one."""
    keys = [(vehicle.profile, vehicle.speed) for vehicle in problem.vehicles]
    is_open = any(None in (vehicle.start, vehicle.end) for vehicle in problem.vehicles)
    waived = tuple(of(point.service) for point in problem.transfers)
    roads = {name: _roads(problem, name, scale, bias, is_open, waived) for name in {name for name, _ in keys}}
    paced = {
        (name, speed): _in_traffic(problem, name, replace(roads[name], speed=speed), of) for name, speed in set(keys)
    }
    return [paced[key] for key in keys]


def _in_traffic(problem: Problem, profile: str | None, travel: Travel, of: Callable[[float], int]) -> Travel:
    if (traffic := roads_of(problem, profile).traffic) is None:
        return travel
    points = tuple(point.location for point in problem.transfers for _ in range(2))
    if traffic.speeds is not None:
        return replace(travel, traffic=speeds_of(traffic, of, travel.longest_duration()), points=points)
    delays, least = delays_of(
        traffic, of, travel.scale, travel.bias, travel.speed, size := travel.nowhere - len(points)
    )
    durations, places = travel.matrices()[1].copy(), np.ix_(*[[*range(size), *points]] * 2)
    own = durations[: travel.nowhere, : travel.nowhere]
    own[:] = np.where((least[places] < 0) | (own == NO_ROAD), own, least[places])
    if traffic.durations is not None:
        own[np.isinf(traffic.durations[0])[places]] = NO_ROAD
    return replace(travel, durations=durations, speed=1, traffic=delays, points=points)


def _roads(
    problem: Problem, profile: str | None, scale: int, bias: float, is_open: bool, waived: tuple[int, ...]
) -> Travel:
    points = [point.location for point in problem.transfers for _ in range(2)]

    def in_ticks(table: Table | None) -> Ints | None:
        if table is None:
            return None
        size, end = len(table), len(table) + len(points)
        ticks = np.zeros((end + is_open,) * 2, np.int64)
        for row, values in enumerate(table):
            ticks[row, :size] = np.minimum(values * scale + bias, NO_ROAD)
        ticks[size:end] = ticks[points]
        ticks[:, size:end] = ticks[:, points]
        for first in range(size, end, 2):
            ticks[first : first + 2, first : first + 2] = 0
        return ticks

    given = lengths_of(own := roads_of(problem, profile))
    distances = in_ticks(given)
    durations = distances if own.durations is None or own.durations is given else in_ticks(own.durations)
    if distances is not None and distances.max(initial=0) == NO_ROAD:
        # Only the duration forbids a leg. Its distance is merely long, so that sums of distances stay small.
        closed = distances == NO_ROAD
        durations = np.where(closed, NO_ROAD, cast(Ints, durations))
        distances[closed] = 4 * distances.max(initial=0, where=~closed) + 1
    if given is not None:
        return Travel(scale, bias, len(given) + len(points), is_open, distances, durations, None, waived)
    places = cast(Table, problem.locations)
    places = np.vstack([places, places[points]]) if points else places
    places = _on_sphere(places) if problem.coordinates == "lonlat" else places
    return Travel(scale, bias, len(places), is_open, None, durations, places, waived)


def _on_sphere(degrees: Table) -> Table:
    longitude, latitude = np.radians(degrees).T
    around = np.cos(latitude)
    return np.column_stack([around * np.cos(longitude), around * np.sin(longitude), np.sin(latitude)])
