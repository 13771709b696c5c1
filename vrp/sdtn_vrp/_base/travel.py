"""The tables of distances and travel times in ticks, for one profile at one speed. The builder reads single legs.

Locations are numbered with the problem's own first. Each transfer point then has two more, one to drop at and one to
collect at. Last comes `nowhere`, where an open route begins or ends.

A *relay* is one shipment's drop or collection at a transfer point. An *open* route has no start or no end location.
"""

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

NO_ROAD = sdtn.HORIZON // 2  # A closed road has this duration, which exceeds any shift that the search works with.
EARTH_RADIUS = 6371.0  # The Earth's radius is given in km.


class Curves(Protocol):
    """Describes the travel times of all legs in traffic. `_rules/traffic/curves.py` has the two implementations."""

    @property
    def fastest(self) -> float:
        """The highest speed. No leg takes less than its duration divided by this."""

    def longest(self, duration: int) -> int:
        """Returns an upper bound on the travel time in traffic of any leg whose duration is at most `duration`."""


@dataclass(frozen=True, eq=False)
class Travel:
    """Holds the distances and travel times that vehicles with the same profile and speed share."""

    scale: int  # `scale` and `bias` convert to ticks, as in `Scale`.
    bias: float
    # An open route begins or ends at this location, which follows all others and is at no distance from any.
    nowhere: int
    # Says whether any route of the problem is open. Only then do the matrices have a row and a column for `nowhere`.
    is_open: bool
    distances: Ints | None  # The matrix is None if distances are computed from `coordinates`.
    # Holds the travel times at speed 1. If they equal the distances, it is the same array as `distances`, or None.
    durations: Ints | None
    # If there is no matrix of distances, this holds each location's coordinates: two on the plane, or three on the unit
    # sphere.
    coordinates: NDArray[np.float64] | None
    # Holds the service time of each transfer point, which two relays in a row may share instead of taking it twice.
    transfer_services: tuple[int, ...]
    speed: float = 1
    # In traffic, the builder's duration of a leg is only a lower bound, and the leg's curve gives its true travel time.
    traffic: Curves | None = None
    # In traffic, this maps each of the transfer points' extra locations to the problem's own location of that point.
    transfer_locations: tuple[int, ...] = ()

    def distances_to(self, target: int, origins: Ints) -> Ints:
        """Returns the distance from each location in `origins` to `target`. No location may be `nowhere`."""
        if self.distances is not None:
            return cast(Ints, self.distances[origins, target])
        assert self.coordinates is not None
        return self._in_ticks(np.sqrt(((self.coordinates[origins] - self.coordinates[target]) ** 2).sum(axis=-1)))

    def _in_ticks(self, chords: Table) -> Ints:
        """Converts straight-line distances between `coordinates` to ticks.

        On the sphere it takes the great-circle arc.
        """
        lengths = (
            2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1))
            if cast(Table, self.coordinates).shape[1] == 3
            else chords
        )
        return (lengths * self.scale + self.bias).astype(np.int64)

    def matrices(self) -> tuple[Ints, Ints]:
        """Returns the full matrices of distances and of travel times, indexed by origin and target.

        The travel times allow for the vehicle's speed. In traffic they are lower bounds. Unlike the builder's, they are
        never negative within a transfer point.
        """
        distances = self.distances
        if distances is None:
            assert self.coordinates is not None
            chords = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in self.coordinates.T))
            distances = np.pad(self._in_ticks(chords), (0, int(self.is_open)))
        times = distances if self.durations is None else self.durations
        # `% NO_ROAD` turns a closed road into 0 while the times are divided, so that it can't overflow.
        if self.speed != 1:
            times = np.where(times == NO_ROAD, NO_ROAD, ((times % NO_ROAD) / self.speed + self.bias).astype(np.int64))
        if self.traffic:
            times = np.where(times == NO_ROAD, NO_ROAD, ((times % NO_ROAD) / self.traffic.fastest).astype(np.int64))
        return distances, times

    def has_closed_roads(self) -> bool:
        return self.durations is not None and bool(self.durations.max(initial=0) == NO_ROAD)

    def longest_distance(self) -> int:
        """Returns the longest distance of any leg, or an upper bound on it if there is no matrix."""
        if self.distances is not None:
            return int(self.distances.max(initial=0))
        assert self.coordinates is not None
        diagonal = math.hypot(*np.ptp(self.coordinates, axis=0)) if len(self.coordinates) else 0
        # On the unit sphere, an arc is at most pi / 2 times as long as its chord.
        return int(diagonal * (EARTH_RADIUS * math.pi / 2 if self.coordinates.shape[1] == 3 else 1) * self.scale) + 1

    def longest_duration(self) -> int:
        """Returns an upper bound on the travel time of any leg that has a road, with the speed and the traffic."""
        times = self.durations
        longest = self.longest_distance() if times is None else times.max(initial=0, where=times < NO_ROAD)
        at_speed = math.ceil(longest / self.speed)
        return self.traffic.longest(at_speed) if self.traffic else at_speed


def travels_of(problem: Problem, scale: int, bias: float, to_ticks: Callable[[float], int]) -> list[Travel]:
    """Returns the `Travel` of each kind of vehicle, without traffic. Kinds with one profile and speed share one.

    `to_ticks` converts a value in the user's units.
    """
    keys = [(vehicle.profile, vehicle.speed) for vehicle in problem.vehicles]
    is_open = any(None in (vehicle.start, vehicle.end) for vehicle in problem.vehicles)
    transfer_services = tuple(to_ticks(point.service) for point in problem.transfers)
    roads = {
        name: _roads(problem, name, scale, bias, is_open, transfer_services) for name in {name for name, _ in keys}
    }
    at_speed = {(name, speed): replace(roads[name], speed=speed) for name, speed in set(keys)}
    return [at_speed[key] for key in keys]


def _roads(
    problem: Problem, profile: str | None, scale: int, bias: float, is_open: bool, transfer_services: tuple[int, ...]
) -> Travel:
    """Builds the `Travel` of one profile at speed 1, without traffic."""
    transfer_locations = [point.location for point in problem.transfers for _ in range(2)]

    def in_ticks(table: Table | None) -> Ints | None:
        """Converts a matrix to ticks, and adds rows and columns for the transfer points and for `nowhere`."""
        if table is None:
            return None
        size, end = len(table), len(table) + len(transfer_locations)
        ticks = np.zeros((end + is_open,) * 2, np.int64)
        for row, values in enumerate(table):
            ticks[row, :size] = np.minimum(values * scale + bias, NO_ROAD)
        ticks[size:end] = ticks[transfer_locations]
        ticks[:, size:end] = ticks[:, transfer_locations]
        for first in range(size, end, 2):
            ticks[first : first + 2, first : first + 2] = 0
        return ticks

    roads = roads_of(problem, profile)
    lengths = lengths_of(roads)
    distances = in_ticks(lengths)
    durations = distances if roads.durations is None or roads.durations is lengths else in_ticks(roads.durations)
    if distances is not None and distances.max(initial=0) == NO_ROAD:
        # A closed road is marked by its duration alone. Its distance becomes a few times that of the longest open road,
        # so that sums of distances stay small.
        closed = distances == NO_ROAD
        durations = np.where(closed, NO_ROAD, cast(Ints, durations))
        distances[closed] = 4 * distances.max(initial=0, where=~closed) + 1
    if lengths is not None:
        return Travel(
            scale,
            bias,
            nowhere=len(lengths) + len(transfer_locations),
            is_open=is_open,
            distances=distances,
            durations=durations,
            coordinates=None,
            transfer_services=transfer_services,
        )
    coordinates = cast(Table, problem.locations)
    coordinates = np.vstack([coordinates, coordinates[transfer_locations]]) if transfer_locations else coordinates
    coordinates = _on_sphere(coordinates) if problem.coordinates == "lonlat" else coordinates
    return Travel(
        scale,
        bias,
        nowhere=len(coordinates),
        is_open=is_open,
        distances=None,
        durations=durations,
        coordinates=coordinates,
        transfer_services=transfer_services,
    )


def _on_sphere(degrees: Table) -> Table:
    """Converts rows of longitude and latitude, in degrees, to points on the unit sphere."""
    longitude, latitude = np.radians(degrees).T
    parallel_radius = np.cos(latitude)
    return np.column_stack([parallel_radius * np.cos(longitude), parallel_radius * np.sin(longitude), np.sin(latitude)])
