"""Drives in traffic. Each form becomes the same thing here: arrivals that are straight between some departures."""

import bisect
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from sdtn_vrp._model import Traffic

Point = tuple[Decimal, Decimal]  # a departure and its arrival
_ENDLESS, _GUARD = Decimal("Infinity"), Decimal("1e-7")


class Road:
    """Beyond its points the duration stays. Of two points with one departure the first holds."""

    def __init__(self, points: list[Point]) -> None:
        self.departures, self.arrivals = map(list, zip(*_with_waiting(points), strict=True))
        self._known: dict[Decimal, Decimal] = {}  # A search for open times asks for the same arrivals again and again.
        self.least: Decimal = min(map(Decimal.__sub__, self.arrivals, self.departures))

    def arrival(self, time: Decimal) -> Decimal:
        if time not in self._known:
            self._known[time] = _between(
                self.departures, self.arrivals, bisect.bisect_left(self.departures, time), time
            )
        return self._known[time]

    def departure(self, time: Decimal) -> Decimal:
        """The last that arrives by then."""
        return _between(self.arrivals, self.departures, bisect.bisect_right(self.arrivals, time), time)

    def next_bend(self, time: Decimal) -> Decimal:
        k = bisect.bisect_right(self.departures, time)
        is_jump = self.departures[max(k - 2, 0) : k] == [time, time]
        return time if is_jump else self.departures[k] if k < len(self.departures) else _ENDLESS


def _between(xs: list[Decimal], ys: list[Decimal], k: int, x: Decimal) -> Decimal:
    """On the piece that ends at point k."""
    if k in (0, len(xs)):
        return x + ys[max(k - 1, 0)] - xs[max(k - 1, 0)]
    return ys[k - 1] + (x - xs[k - 1]) * (ys[k] - ys[k - 1]) / (xs[k] - xs[k - 1])


def _with_waiting(points: list[Point]) -> list[Point]:
    kept = points[-1:]
    for (x, y), (next_x, next_y) in ((a, b) for b, a in itertools.pairwise(reversed(points))):
        soonest = kept[-1][1]
        kept += [(x + (soonest - y) * (next_x - x) / (next_y - y), soonest)] if y < soonest < next_y else []
        kept.append((x, min(y, soonest)))
    (x, y), soonest = points[0], kept[-1][1]
    return [(x - y + soonest, soonest)] * (soonest < y) + kept[::-1]


def _by_speeds(times: list[Decimal], speeds: list[Decimal], length: Decimal) -> list[Point]:
    """By what one vehicle that never stops has covered."""
    covered = list(
        itertools.accumulate(map(Decimal.__mul__, map(Decimal.__sub__, times[1:], times), speeds), initial=Decimal(0))
    )

    def when(distance: Decimal) -> Decimal:
        k = max(bisect.bisect_right(covered, distance) - 1, 0)
        return times[k] + (distance - covered[k]) / speeds[k]

    return [(when(own), when(own + length)) for own in sorted({*covered, *(own - length for own in covered)})]


def road_of(
    traffic: Traffic,
    leg: tuple[int, int],
    duration: Decimal,
    speed: Decimal,
    rounded: Callable[[float | Decimal], Decimal],
) -> Road | None:
    """`duration` is the leg's without traffic. None if it stays that."""
    if traffic.from_ is not None and traffic.speeds is not None:
        speeds = traffic.speeds[0 if traffic.roads is None else traffic.roads[leg]]
        return Road(_by_speeds(list(map(rounded, traffic.from_)), [Decimal(str(own)) for own in speeds], duration))
    if traffic.at is not None and traffic.durations is not None:
        pairs = zip(map(rounded, traffic.at), traffic.durations[:, leg[0], leg[1]].tolist(), strict=True)
        return Road([(time, time + rounded(rounded(own) / speed)) for time, own in pairs])
    if traffic.legs is None or leg not in traffic.legs:
        return None
    points = (map(Decimal, map(str, point)) for point in traffic.legs[leg].T.tolist())
    return Road([(x, x + (y - x) / speed) for x, y in points])


@dataclass(frozen=True)
class Drive:
    """A lag in traffic. Added to a time it gives the next, as a number would."""

    road: Road
    before: Decimal
    after: Decimal
    tick: Decimal | None  # that the arrival is rounded up to

    def __radd__(self, time: Decimal) -> Decimal:
        return self._on_tick(self.unrounded(time), ROUND_CEILING, -_GUARD)

    def __rsub__(self, time: Decimal) -> Decimal:
        """The last time that leads to this one."""
        return self._on_tick(self.road.departure(time - self.after) - self.before, ROUND_FLOOR, _GUARD)

    def unrounded(self, time: Decimal) -> Decimal:
        return self.road.arrival(time + self.before) + self.after

    def _on_tick(self, time: Decimal, rounding: str, guard: Decimal) -> Decimal:
        return time if self.tick is None else (time / self.tick + guard).to_integral_value(rounding) * self.tick

    def is_finite(self) -> bool:
        return True


def hopeless_until(cycle: list[Decimal | Drive], time: Decimal) -> Decimal:
    """From this time on, lags that lead back to their event ask more than it has up to the answer, which may be
    endless.

    A lap is straight until a drive bends, and rounding only adds to it.
    """
    reached, slope, room = time, Decimal(1), _ENDLESS
    for lag in cycle:
        if not isinstance(lag, Drive):
            reached += lag
            continue
        ahead, arrival = lag.road.next_bend(reached + lag.before) - lag.before - reached, lag.unrounded(reached)
        room = min(room, ahead / slope) if slope else room
        slope *= (lag.unrounded(reached + ahead) - arrival) / ahead if 0 < ahead < _ENDLESS else 1
        reached = arrival
    if reached <= time:
        return time
    return time + min(room, (reached - time) / (1 - slope) if slope < 1 else _ENDLESS)
