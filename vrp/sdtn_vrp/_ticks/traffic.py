"""Traffic in ticks, in the two forms that the engine's curves take. Whatever is rounded makes a leg longer."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import sdtn
from sdtn_vrp._model import Traffic
from sdtn_vrp._model.matrices import Table
from sdtn_vrp._ticks.loads import Ints

_FINEST = 10**7  # the denominator of a speed that is taken as a fraction
_GUARD = 1e-7  # of a tick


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

    def curve(self, origin: int, target: int, duration: int) -> sdtn.Curve | int:
        speeds = self.speeds[0 if self.roads is None else self.roads[origin, target]]
        return duration and sdtn.Curve.from_speeds(np.column_stack([self.times, speeds]), duration * self.unit)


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

    def curve(self, origin: int, target: int, duration: int) -> sdtn.Curve | int:
        times, delays, count = self.stretches[origin, target].tolist()
        if count == 0:
            return duration
        return sdtn.Curve(np.column_stack([self.times[times : times + count], self.delays[delays : delays + count]]))


def speeds_of(traffic: Traffic, of: Callable[[float], int], longest: int) -> Speeds:
    """Exact if the speeds are fractions whose common denominator leaves room for the longest leg."""
    assert traffic.from_ is not None
    assert traffic.speeds is not None
    exact = {speed: _fraction(speed) for row in traffic.speeds for speed in row}
    most = sdtn.HORIZON // max(longest, math.ceil(max(exact)), 1)
    unit = min(math.lcm(*(own.denominator for own in exact.values())), most)
    speeds = [[max(math.floor(exact[speed] * unit), 1) for speed in row] for row in traffic.speeds]
    return Speeds(np.array(list(map(of, traffic.from_))), np.array(speeds, np.int64), traffic.roads, unit)


def _fraction(speed: float) -> Fraction:
    simple = Fraction(speed).limit_denominator(_FINEST)
    return simple if float(simple) == speed else Fraction(repr(speed))


def delays_of(
    traffic: Traffic, of: Callable[[float], int], scale: int, bias: float, speed: float, size: int
) -> tuple[Delays, Ints]:
    """For so many locations. Also returns each leg's least delay, or -1 where it has no curve."""
    stretches, least = np.zeros((size, size, 3), np.int64), np.full((size, size), -1)
    own: dict[tuple[int, int], Table] = {}  # the legs that don't share their times
    times, delays = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    if traffic.at is not None and traffic.durations is not None:
        at, has_road = np.array(list(map(of, traffic.at))), np.isfinite(traffic.durations[0])
        shared = np.zeros((size, size, len(at)), np.int64)
        for k, table in enumerate(traffic.durations):
            shared[..., k] = np.floor(np.where(has_road, table, 0) * scale + bias) / speed + bias
        times, delays, least = [at], [shared.ravel()], np.where(has_road, shared.min(axis=2), -1)
        stretches[..., 1], stretches[..., 2] = np.arange(size * size).reshape(size, size) * len(at), len(at) * has_road
        waits = np.zeros((size, size), bool)
        for k in range(1, len(at)):
            waits |= at[k] + shared[..., k] < at[k - 1] + shared[..., k - 1]
        own = {(i, j): np.array([at, at + shared[i, j]], float) for i, j in np.argwhere(waits).tolist()}
    for leg, (departures, arrivals) in (traffic.legs or {}).items():
        own[leg] = np.array([departures, departures + (arrivals - departures) / speed]) * scale
    ends = [len(times[0]), len(delays[0])]
    for leg, table in own.items():
        ticks, arrivals = _on_ticks(*_with_waiting(*table))
        stretches[leg], least[leg] = (*ends, len(ticks)), (arrivals - ticks).min()
        ends = [end + len(ticks) for end in ends]
        times.append(ticks)
        delays.append(arrivals - ticks)
    return Delays(np.concatenate(times), delays[0] if len(delays) == 1 else np.concatenate(delays), stretches), least


def _with_waiting(times: Table, arrivals: Table) -> tuple[Table, Table]:
    """No arrival is later than that of a later departure. A rising piece ends where it reaches such an arrival."""
    soonest = np.minimum.accumulate(arrivals[::-1])[::-1]
    cut = np.flatnonzero((arrivals[:-1] < soonest[1:]) & (soonest[1:] < arrivals[1:]))
    reached = times[cut] + (soonest[cut + 1] - arrivals[cut]) / np.diff(arrivals)[cut] * np.diff(times)[cut]
    times, bounded = np.insert(times, cut + 1, reached), np.insert(soonest, cut + 1, soonest[cut + 1])
    if soonest[0] < arrivals[0]:
        return np.insert(times, 0, times[0] - arrivals[0] + soonest[0]), np.insert(bounded, 0, soonest[0])
    return times, bounded


def _on_ticks(times: Table, arrivals: Table) -> tuple[Ints, Ints]:
    """With a point on either side of each bend that lies between two ticks, and just after each jump."""
    times = np.where(np.abs(times - times.round()) < _GUARD, times.round(), times)
    jumps = times[1:][np.diff(times) == 0]
    ticks = np.unique(np.concatenate([np.floor(times), np.ceil(times), np.floor(jumps) + 1]))
    after = np.searchsorted(times, ticks)  # of two at one time, the first holds
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(times) - 1)
    run, rise = times[after] - times[before], arrivals[after] - arrivals[before]
    slopes = np.divide(rise, run, out=np.ones_like(run), where=run > 0)
    found = np.ceil(arrivals[after] - (times[after] - ticks) * slopes - _GUARD)
    return ticks.astype(np.int64), np.maximum.accumulate(found).astype(np.int64)
