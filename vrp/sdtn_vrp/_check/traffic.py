"""Computes travel times in traffic.

Each of the three forms of `Traffic` becomes a `Road`, which gives a leg's arrival time as a piecewise linear function
of its departure time. A *bend* is a departure time at which one piece ends and the next begins. A `Drive` wraps a road
so that it can be added to a time, like a constant travel time. A *tick* is one unit of the last decimal that the
problem keeps.
"""

import bisect
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from sdtn_vrp._model import Traffic

Point = tuple[Decimal, Decimal]  # A point is a departure time and its arrival time.
_INFINITY = Decimal("Infinity")
_TOLERANCE = Decimal("1e-7")  # A time that is within this fraction of a tick of a whole tick is rounded to it.


class Road:
    """A `Road` gives the arrival time on one leg for each departure time, by interpolating between points.

    Before the first point and after the last, the travel time is constant. If two points have the same departure, the
    first holds at that time, and the arrival then jumps. Leaving later never arrives sooner.
    """

    def __init__(self, points: list[Point]) -> None:
        self.departures, self.arrivals = map(list, zip(*_with_waiting(points), strict=True))
        self._cache: dict[Decimal, Decimal] = {}  # A search for open times asks for the same arrivals again and again.
        self.least_duration: Decimal = min(map(Decimal.__sub__, self.arrivals, self.departures))

    def arrival(self, time: Decimal) -> Decimal:
        """Returns the arrival time for a departure at `time`."""
        if time not in self._cache:
            piece = bisect.bisect_left(self.departures, time)
            self._cache[time] = _interpolate(self.departures, self.arrivals, piece, time)
        return self._cache[time]

    def departure(self, time: Decimal) -> Decimal:
        """Returns the latest departure that arrives by `time`."""
        return _interpolate(self.arrivals, self.departures, bisect.bisect_right(self.arrivals, time), time)

    def next_bend(self, time: Decimal) -> Decimal:
        """Returns the first bend after `time`, or infinity if there is none. At a jump it returns `time` itself."""
        k = bisect.bisect_right(self.departures, time)
        is_jump = self.departures[max(k - 2, 0) : k] == [time, time]
        if is_jump:
            return time
        return self.departures[k] if k < len(self.departures) else _INFINITY


def _interpolate(xs: list[Decimal], ys: list[Decimal], k: int, x: Decimal) -> Decimal:
    """Returns the value at `x` of the line from point k - 1 to point k. Beyond the first or last, the slope is 1."""
    if k in (0, len(xs)):
        nearest = max(k - 1, 0)
        return x + ys[nearest] - xs[nearest]
    return ys[k - 1] + (x - xs[k - 1]) * (ys[k] - ys[k - 1]) / (xs[k] - xs[k - 1])


def _with_waiting(points: list[Point]) -> list[Point]:
    """Returns the points of the same road for a vehicle that waits wherever leaving later would arrive sooner."""
    backwards = points[-1:]
    for (next_departure, next_arrival), (departure, arrival) in itertools.pairwise(reversed(points)):
        soonest = backwards[-1][1]  # This is the soonest arrival of all later departures.
        if arrival < soonest < next_arrival:
            # Waiting begins to pay within this piece.
            crossing = departure + (soonest - arrival) * (next_departure - departure) / (next_arrival - arrival)
            backwards.append((crossing, soonest))
        backwards.append((departure, min(arrival, soonest)))
    (departure, arrival), soonest = points[0], backwards[-1][1]
    if soonest < arrival:
        # Waiting begins to pay before the first point.
        backwards.append((departure - arrival + soonest, soonest))
    return backwards[::-1]


def _points_from_speeds(times: list[Decimal], speeds: list[Decimal], length: Decimal) -> list[Point]:
    """Returns the points of a leg that takes `length` at speed 1, if the speed is `speeds[k]` from `times[k]` on.

    There is a point wherever the departure or the arrival falls on one of `times`.
    """
    # A vehicle that sets out at `times[0]` and never stops has covered the distance `covered[k]` by `times[k]`.
    period_lengths = map(Decimal.__sub__, times[1:], times)
    covered = list(itertools.accumulate(map(Decimal.__mul__, period_lengths, speeds), initial=Decimal(0)))

    def time_at(distance: Decimal) -> Decimal:
        k = max(bisect.bisect_right(covered, distance) - 1, 0)
        return times[k] + (distance - covered[k]) / speeds[k]

    start_distances = sorted({*covered, *(distance - length for distance in covered)})
    return [(time_at(distance), time_at(distance + length)) for distance in start_distances]


def road_of(
    traffic: Traffic,
    leg: tuple[int, int],
    duration: Decimal,
    speed: Decimal,
    rounded: Callable[[float | Decimal], Decimal],
) -> Road | None:
    """Returns the road between the two locations in `leg`, or None if the traffic does not cover that leg.

    `speed` is the vehicle's, and `duration` is the leg's travel time at that speed without traffic. `rounded` rounds a
    value to a whole tick.
    """
    if traffic.from_ is not None and traffic.speeds is not None:
        row = traffic.speeds[0 if traffic.roads is None else traffic.roads[leg]]
        times, speeds = list(map(rounded, traffic.from_)), [Decimal(str(factor)) for factor in row]
        return Road(_points_from_speeds(times, speeds, duration))
    if traffic.at is not None and traffic.durations is not None:
        pairs = zip(map(rounded, traffic.at), traffic.durations[:, leg[0], leg[1]].tolist(), strict=True)
        return Road([(time, time + rounded(rounded(travel) / speed)) for time, travel in pairs])
    if traffic.legs is None or leg not in traffic.legs:
        return None
    points = (map(Decimal, map(str, point)) for point in traffic.legs[leg].T.tolist())
    return Road([(departure, departure + (arrival - departure) / speed) for departure, arrival in points])


@dataclass(frozen=True)
class Drive:
    """A `Drive` is the time between two events that have a road in traffic between them.

    It can stand where a `Decimal` duration would. `time + drive` is the earliest time of the second event if the first
    is at `time`, and `time - drive` is the latest time of the first event if the second is at `time`.
    """

    road: Road
    before: Decimal  # This much time passes between the first event and the departure.
    after: Decimal  # This much time passes between the arrival and the second event.
    tick: Decimal | None  # Sums are rounded up to a multiple of this, and differences down. None is no rounding.

    def __radd__(self, time: Decimal) -> Decimal:
        return self._on_tick(self.unrounded(time), ROUND_CEILING, -_TOLERANCE)

    def __rsub__(self, time: Decimal) -> Decimal:
        return self._on_tick(self.road.departure(time - self.after) - self.before, ROUND_FLOOR, _TOLERANCE)

    def unrounded(self, time: Decimal) -> Decimal:
        """Returns `time + self` without rounding it up to a tick."""
        return self.road.arrival(time + self.before) + self.after

    def _on_tick(self, time: Decimal, rounding: str, offset: Decimal) -> Decimal:
        return time if self.tick is None else (time / self.tick + offset).to_integral_value(rounding) * self.tick

    def is_finite(self) -> bool:
        """Returns True. The method lets a caller treat a `Drive` like a `Decimal`."""
        return True


def infeasible_until(cycle: list[Decimal | Drive], time: Decimal) -> Decimal:
    """Returns a time before which a cycle of lags can't hold, given that its first event is at `time` or later.

    `cycle` has the least time from each event to the next, and ends at the event where it began. It holds if a lap
    around it ends no later than it starts. The result is `time` if it may hold already, and infinite if it never will.

    The end of a lap is a linear function of its start until one of the drives reaches a bend, so the result goes no
    further than that. Rounding is ignored, since it only makes a lap longer.
    """
    # `reached` grows by `slope` for each unit by which the lap starts later, for up to `linear_range` units.
    reached, slope, linear_range = time, Decimal(1), _INFINITY
    for lag in cycle:
        if not isinstance(lag, Drive):
            reached += lag
            continue
        to_bend = lag.road.next_bend(reached + lag.before) - lag.before - reached
        arrival = lag.unrounded(reached)
        if slope:
            linear_range = min(linear_range, to_bend / slope)
        if 0 < to_bend < _INFINITY:
            slope *= (lag.unrounded(reached + to_bend) - arrival) / to_bend
        reached = arrival
    if reached <= time:
        return time
    # Starting later shortens the lap by 1 - slope for each unit, so it helps only if the slope is below 1.
    delay_needed = (reached - time) / (1 - slope) if slope < 1 else _INFINITY
    return time + min(linear_range, delay_needed)
