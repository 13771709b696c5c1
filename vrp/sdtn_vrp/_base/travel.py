"""The tables of distances and travel times in ticks, for one profile at one speed. The builder reads single legs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, cast

import numpy as np
from numpy.typing import NDArray

import sdtn
from sdtn_vrp._base.records import Ints
from sdtn_vrp._model import Problem
from sdtn_vrp._model.matrices import Table
from sdtn_vrp._model.records import lengths_of, roads_of

NO_ROAD = sdtn.HORIZON // 2  # as a duration: longer than any shift that the search works with
EARTH = 6371.0  # its radius in km


class Curves(Protocol):
    """The travel times of all legs in traffic."""

    @property
    def fastest(self) -> float:
        """A leg never takes less than its duration divided by this speed."""

    def longest(self, duration: int) -> int:
        """Returns the most that a leg with no more than this duration can take."""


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
    traffic: Curves | None = None
    """With that, a leg's duration is a bound from below, and its curve tells the truth."""
    points: tuple[int, ...] = ()
    """In traffic, the problem's own location for each of those of the transfer points."""

    def distances_to(self, target: int, origins: Ints) -> Ints:
        """Of locations that exist."""
        if self.distances is not None:
            return cast(Ints, self.distances[origins, target])
        assert self.places is not None
        return self._in_ticks(np.sqrt(((self.places[origins] - self.places[target]) ** 2).sum(axis=-1)))

    def _in_ticks(self, chords: Table) -> Ints:
        lengths = 2 * EARTH * np.arcsin(np.minimum(chords / 2, 1)) if cast(Table, self.places).shape[1] == 3 else chords
        return (lengths * self.scale + self.bias).astype(np.int64)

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
    """Returns the travel of each vehicle, without traffic. Vehicles that travel alike share one."""
    keys = [(vehicle.profile, vehicle.speed) for vehicle in problem.vehicles]
    is_open = any(None in (vehicle.start, vehicle.end) for vehicle in problem.vehicles)
    waived = tuple(of(point.service) for point in problem.transfers)
    roads = {name: _roads(problem, name, scale, bias, is_open, waived) for name in {name for name, _ in keys}}
    at_speed = {(name, speed): replace(roads[name], speed=speed) for name, speed in set(keys)}
    return [at_speed[key] for key in keys]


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
