"""Traffic in ticks, in the two forms that the engine's curves take. Whatever is rounded makes a leg longer."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import sdtn
from sdtn_vrp._base.records import Ints
from sdtn_vrp._model import Traffic
from sdtn_vrp._model.matrices import Table
from sdtn_vrp._rules.traffic.arrivals import curve_points

_FINEST = 10**7  # the denominator of a speed that is taken as a fraction


class Speeds(NamedTuple):
    """A leg's length is its duration times the `unit`."""

    times: Ints
    speeds: Ints  # by road and time
    roads: NDArray[np.uint16] | None
    unit: int

    @property
    def fastest(self) -> float:
        return int(self.speeds.max()) / self.unit

    def longest(self, duration: int) -> int:
        return -(-duration * self.unit // int(self.speeds.min()))


class Delays(NamedTuple):
    """Each leg has a stretch of both arrays. One with a count of 0 has a fixed duration."""

    times: Ints
    delays: Ints
    stretches: Ints  # by location and location: where its times begin, where its delays do, and their count

    @property
    def fastest(self) -> float:
        return 1

    def longest(self, duration: int) -> int:
        return max(duration, int(self.delays.max(initial=0)))


def speeds_of(traffic: Traffic, of: Callable[[float], int], longest: int) -> Speeds:
    """Exact if the speeds are fractions whose common denominator leaves room for the longest leg."""
    assert traffic.from_ is not None
    assert traffic.speeds is not None
    exact = {speed: _fraction(speed) for row in traffic.speeds for speed in row}
    most = sdtn.HORIZON // max(longest, math.ceil(max(exact)), 1)
    unit = min(math.lcm(*(own.denominator for own in exact.values())), most)
    speeds = [[max(math.floor(exact[speed] * unit), 1) for speed in row] for row in traffic.speeds]
    times, table = np.array(list(map(of, traffic.from_))), np.array(speeds, np.int64)
    changes = np.append(True, np.diff(table).any(axis=0))  # A period with the speeds of the one before is no new one.
    return Speeds(times[changes], np.ascontiguousarray(table[:, changes]), traffic.roads, unit)


def _fraction(speed: float) -> Fraction:
    simple = Fraction(speed).limit_denominator(_FINEST)
    return simple if float(simple) == speed else Fraction(repr(speed))


def delays_of(
    traffic: Traffic, of: Callable[[float], int], scale: int, bias: float, speed: float, size: int
) -> tuple[Delays, Ints]:
    """Returns the curves between so many locations, and each leg's least delay, or -1 where it has no curve."""
    if traffic.legs is not None:
        return _delays_of_legs(traffic.legs, scale, speed, size)
    assert traffic.at is not None
    assert traffic.durations is not None
    at, has_road = np.array(list(map(of, traffic.at))), np.isfinite(traffic.durations[0])
    by_time = np.empty((len(at), size, size), np.int64)
    waits = np.zeros((size, size), bool)
    for k, table in enumerate(traffic.durations):
        by_time[k] = np.floor(np.where(has_road, table, 0) * scale + bias) / speed + bias
        if k:
            waits |= by_time[k - 1] - by_time[k] > at[k] - at[k - 1]
    least, by_leg = np.where(has_road, by_time.min(axis=0), -1), np.moveaxis(by_time, 0, -1)
    # Legs on which waiting never pays share the times of the matrices. Each of the others gets times of its own.
    shared, stretches = by_leg[~waits].ravel(), np.zeros((size, size, 3), np.int64)
    stretches[~waits, 1], stretches[..., 2] = np.arange(0, len(shared), len(at)), len(at) * has_road
    if not waits.any():
        return Delays(at, shared, stretches), least
    times, delays, rows = curve_points(
        at, by_leg[waits] + at.astype(float), _rows_of_equal_length(waits.sum(), len(at))
    )
    stretches[waits] = np.column_stack([rows[:, 0] + len(at), rows[:, 0] + len(shared), rows[:, 1]])
    least[waits] = rows[:, 2]
    return Delays(np.concatenate([at, times]), np.concatenate([shared, delays]), stretches), least


def _rows_of_equal_length(legs: int, count: int) -> Ints:
    """Returns the stretches of so many legs that share `count` departures, with their arrivals one after another."""
    return np.column_stack([np.zeros(legs, np.int64), count * np.arange(legs), np.full(legs, count)])


def _delays_of_legs(legs: Mapping[tuple[int, int], Table], scale: int, speed: float, size: int) -> tuple[Delays, Ints]:
    stretches, least = np.zeros((size, size, 3), np.int64), np.full((size, size), -1)
    departures, arrivals = np.hstack([np.empty((2, 0)), *legs.values()])
    counts = np.array([table.shape[1] for table in legs.values()], np.int64)
    firsts, arrivals = np.cumsum(counts) - counts, departures + (arrivals - departures) / speed
    times, delays, rows = curve_points(departures * scale, arrivals * scale, np.column_stack([firsts, firsts, counts]))
    origins, targets = np.array(list(legs), np.int64).reshape(-1, 2).T
    stretches[origins, targets], least[origins, targets] = rows[:, [0, 0, 1]], rows[:, 2]
    return Delays(times, delays, stretches), least
