"""Converts the user's traffic to ticks, in one of the two forms that the engine's curves take: speeds or delays.

Speeds are rounded down and interpolated arrivals are rounded up, so neither makes a leg shorter.
"""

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

_MOST_DENOMINATOR = 10**7  # A speed is taken as a simple fraction if one with at most this denominator matches it.


class Speeds(NamedTuple):
    """Holds traffic as whole-number speeds that change over time. A leg's length is its duration times `unit`."""

    times: Ints  # Each period begins at one of these times.
    speeds: Ints  # Holds the speed times `unit`, indexed by class of road and by period.
    roads: NDArray[np.uint16] | None  # Holds each leg's class of road, by origin and target. None means one class.
    unit: int  # This value in `speeds` stands for a speed of 1.

    @property
    def fastest(self) -> float:
        """The highest speed on any road at any time, as a multiple of the speed without traffic."""
        return int(self.speeds.max()) / self.unit

    def longest(self, duration: int) -> int:
        """Returns the travel time at the lowest speed, rounded up, of a leg that takes `duration` without traffic."""
        return -(-duration * self.unit // int(self.speeds.min()))


class Delays(NamedTuple):
    """Holds traffic as each leg's delay at certain departure times, between which the delay is interpolated.

    A leg's points are a slice of `times` and a slice of `delays`. A leg without points has a fixed duration.
    """

    times: Ints
    delays: Ints
    # stretches[origin, target] holds the leg's first index in `times`, its first index in `delays`, and their count.
    stretches: Ints

    @property
    def fastest(self) -> float:
        """The factor is 1, since each leg's duration has been replaced by its least delay."""
        return 1

    def longest(self, duration: int) -> int:
        """Returns an upper bound on the travel time of any leg whose duration is at most `duration`."""
        return max(duration, int(self.delays.max(initial=0)))


def speeds_of(traffic: Traffic, to_ticks: Callable[[float], int], longest_leg: int) -> Speeds:
    """Converts traffic that is given as speeds. `longest_leg` is an upper bound on a leg's duration, in ticks.

    The speeds are exact if their common denominator is small enough for the longest leg's length to stay within the
    horizon. Otherwise they are rounded down, but never to 0.
    """
    assert traffic.from_ is not None
    assert traffic.speeds is not None
    fractions = {speed: _fraction(speed) for row in traffic.speeds for speed in row}
    most_unit = sdtn.HORIZON // max(longest_leg, math.ceil(max(fractions)), 1)
    unit = min(math.lcm(*(fraction.denominator for fraction in fractions.values())), most_unit)
    speeds = [[max(math.floor(fractions[speed] * unit), 1) for speed in row] for row in traffic.speeds]
    times, table = np.array(list(map(to_ticks, traffic.from_))), np.array(speeds, np.int64)
    # A period that has the same speeds as the one before is merged with it.
    changes = np.append(True, np.diff(table).any(axis=0))
    return Speeds(times[changes], np.ascontiguousarray(table[:, changes]), traffic.roads, unit)


def _fraction(speed: float) -> Fraction:
    """Returns a simple fraction that equals the speed as a float, such as 1/3, or else the speed's decimal value."""
    simple = Fraction(speed).limit_denominator(_MOST_DENOMINATOR)
    return simple if float(simple) == speed else Fraction(repr(speed))


def delays_of(
    traffic: Traffic, to_ticks: Callable[[float], int], scale: int, bias: float, speed: float, size: int
) -> tuple[Delays, Ints]:
    """Converts traffic that is given as matrices or as single legs, for `size` locations and a vehicle's `speed`.

    A time in the user's units is multiplied by `scale`, and `bias` is added before it is rounded down to a tick.
    Returns the curves, and a matrix of each leg's least delay, which is -1 where the leg has no curve.
    """
    if traffic.legs is not None:
        return _delays_of_legs(traffic.legs, scale, speed, size)
    assert traffic.at is not None
    assert traffic.durations is not None
    matrix_times, has_road = np.array(list(map(to_ticks, traffic.at))), np.isfinite(traffic.durations[0])
    by_time = np.empty((len(matrix_times), size, size), np.int64)
    waits = np.zeros((size, size), bool)  # On these legs, leaving later can arrive sooner.
    for k, table in enumerate(traffic.durations):
        # The time is rounded to a tick before the speed applies, and again as it is stored in the array of integers.
        by_time[k] = np.floor(np.where(has_road, table, 0) * scale + bias) / speed + bias
        if k:
            waits |= by_time[k - 1] - by_time[k] > matrix_times[k] - matrix_times[k - 1]
    least_delays, by_leg = np.where(has_road, by_time.min(axis=0), -1), np.moveaxis(by_time, 0, -1)
    # Legs on which waiting never helps share the times of the matrices. Each of the others gets times of its own.
    plain_delays, stretches = by_leg[~waits].ravel(), np.zeros((size, size, 3), np.int64)
    stretches[~waits, 1] = np.arange(0, len(plain_delays), len(matrix_times))
    stretches[..., 2] = np.where(has_road, len(matrix_times), 0)
    if not waits.any():
        return Delays(matrix_times, plain_delays, stretches), least_delays
    times, delays, rows = curve_points(
        matrix_times, by_leg[waits] + matrix_times.astype(float), _rows_of_equal_length(waits.sum(), len(matrix_times))
    )
    # Each of the `rows` has the index of a leg's first point, its number of points, and its least delay.
    stretches[waits] = np.column_stack([rows[:, 0] + len(matrix_times), rows[:, 0] + len(plain_delays), rows[:, 1]])
    least_delays[waits] = rows[:, 2]
    return Delays(
        np.concatenate([matrix_times, times]), np.concatenate([plain_delays, delays]), stretches
    ), least_delays


def _rows_of_equal_length(leg_count: int, count: int) -> Ints:
    """Returns the `stretches` argument of `curve_points` for legs that all have the same `count` departures.

    The arrivals must be stored one leg after another.
    """
    return np.column_stack([np.zeros(leg_count, np.int64), count * np.arange(leg_count), np.full(leg_count, count)])


def _delays_of_legs(legs: Mapping[tuple[int, int], Table], scale: int, speed: float, size: int) -> tuple[Delays, Ints]:
    """Does the work of `delays_of` for single legs, each of which has a row of departures and a row of arrivals."""
    stretches, least_delays = np.zeros((size, size, 3), np.int64), np.full((size, size), -1)
    departures, arrivals = np.hstack([np.empty((2, 0)), *legs.values()])
    counts = np.array([table.shape[1] for table in legs.values()], np.int64)
    firsts = np.cumsum(counts) - counts
    arrivals = departures + (arrivals - departures) / speed
    times, delays, rows = curve_points(departures * scale, arrivals * scale, np.column_stack([firsts, firsts, counts]))
    origins, targets = np.array(list(legs), np.int64).reshape(-1, 2).T
    # Each of the `rows` has the index of a leg's first point, its number of points, and its least delay.
    stretches[origins, targets], least_delays[origins, targets] = rows[:, [0, 0, 1]], rows[:, 2]
    return Delays(times, delays, stretches), least_delays
