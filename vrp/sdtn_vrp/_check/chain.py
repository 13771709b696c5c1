"""The cheapest times of one route in traffic, if each event were bound only to its windows and to the one before it.

Times are floats here, in ticks after the route's earliest departure. Each event gets a grid of times, and a table of
the least cost by time and by the driving so far. The caller works out the exact times from the answer.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdtn_vrp._check.case import UNROUNDED, Case, Event, Leg, Times, exact
from sdtn_vrp._check.rules import OnArrival, Placing, Rules
from sdtn_vrp._check.traffic import Drive
from sdtn_vrp._model.records import traffic_for

Floats = NDArray[np.float64]
_FEW_TICKS = 2000  # An event that may wait no longer than this tries every tick.
_MOST_TIMES = 4000  # Any other tries at most so many of the times at which something bends.
_MOST_LEVELS = 300  # The driving that a limit leaves room for is counted in at most so many steps.
_SLACK = 1e-4  # This much of a tick makes up for the error of floats.
_ABOVE_ALL = 1e6  # At this cost for each tick of driving, all other costs only break ties.


class _Lag:
    """A lag of the rules, for arrays of times."""

    def __init__(self, lag: Decimal | Drive, origin: Decimal, tick: Decimal) -> None:
        drive = lag if isinstance(lag, Drive) else None
        self.is_rounded = bool(drive and drive.tick)
        if drive:
            self.starts = np.array([(time - drive.before - origin) / tick for time in drive.road.departures], float)
            self.ends = np.array([(time + drive.after - origin) / tick for time in drive.road.arrivals], float)
        else:
            self.starts, self.ends = np.zeros(1), np.array([(Decimal(0) + lag) / tick], float)
        self.bends = self.starts if drive else np.empty(0)

    def after(self, times: Floats) -> Floats:
        reached = _along(self.starts, self.ends, times, "left")
        return np.ceil(reached - 1e-7) if self.is_rounded else reached

    def before(self, times: Floats) -> Floats:
        """Returns the last times that lead to these."""
        left = _along(self.ends, self.starts, times, "right")
        return np.floor(left + 1e-7) if self.is_rounded else left


def _along(xs: Floats, ys: Floats, x: Floats, side: Literal["left", "right"]) -> Floats:
    """Is straight between the points, and has a slope of 1 beyond them. `side` decides at a jump."""
    k = np.searchsorted(xs, x, side)
    left, right = np.maximum(k - 1, 0), np.minimum(k, len(xs) - 1)
    run = xs[right] - xs[left]
    slope = np.divide(ys[right] - ys[left], run, out=np.ones_like(x), where=run > 0)
    result: Floats = ys[left] + (x - xs[left]) * slope
    return result


@dataclass
class _Stage:
    event: Event
    late: list[tuple[float, float]] = field(default_factory=list)  # Each is a time, and the cost of a tick after it.
    early: list[tuple[float, float]] = field(default_factory=list)
    onward: list[_Lag] = field(default_factory=list)  # They lead to the next stage.
    drive: _Lag | None = None  # It leads to the arrival if the vehicle drives on at once, where the driving matters.
    ready: float = 0  # That drive would begin so long after the event.
    least_drive: float = 0
    is_put_off: bool = False  # A break comes first, which must begin before that arrival.


class _Table(NamedTuple):
    times: Floats
    costs: Floats  # It goes by time and by level of driving.
    levels: NDArray[np.int64]  # The drive from each time adds so many.
    first: NDArray[np.int64]  # Each time can follow the rows first[k]:last[k] of the table before.
    last: NDArray[np.int64]


class Chain:
    def __init__(self, case: Case, number: int, rules: Rules, placing: Placing, origin: Decimal) -> None:
        self.case, self.origin, vehicle = case, origin, case.vehicle(number)
        in_traffic = traffic_for(case.problem, vehicle) is not None
        is_metered = in_traffic and bool(vehicle.travel_cost or vehicle.max_travel is not None)
        self.travel_cost, self.stages = vehicle.travel_cost * is_metered, list[_Stage]()
        for rank, leg in enumerate(case.legs_of(number)):
            pauses = [(pause, place) for k, pause, place in placing if in_traffic and (k, place) == (number, rank)]
            stages = [self._stage(leg.origin), *(_Stage((number, "break", pause.id)) for pause, _ in pauses)]
            if is_metered:
                durations = [
                    case.rounded(pause.duration) for pause, place in pauses if not isinstance(place, OnArrival)
                ]
                self._meter(leg, stages, [leg.service, *durations])
            self.stages += stages
        self.stages.append(_Stage((number, "end")))
        lags = defaultdict[tuple[Event, Event], list[Decimal | Drive]](list)
        for a, b, least, _ in rules.legs + rules.lags:
            lags[a, b].append(least)
        for stage, following in itertools.pairwise(self.stages):
            stage.onward = [_Lag(lag, origin, case.tick) for lag in lags[stage.event, following.event] or [Decimal(0)]]
        self.spare_driving = np.inf
        if is_metered and vehicle.max_travel is not None:
            needed = sum(stage.least_drive for stage in self.stages)
            self.spare_driving = float(case.rounded(vehicle.max_travel) / case.tick) - needed

    def _in_ticks(self, time: Decimal) -> float:
        return float((time - self.origin) / self.case.tick)

    def _stage(self, event: Event) -> _Stage:
        stage, case = _Stage(event), self.case
        if isinstance(event, str):
            visit = case.visits[event]
            if visit.due is not None:
                rate = case.problem.weights.lateness * visit.lateness_cost
                stage.late.append((self._in_ticks(case.rounded(visit.due)), rate))
            if visit.wanted_from is not None:
                stage.early.append((self._in_ticks(case.rounded(visit.wanted_from)), visit.earliness_cost))
        return stage

    def _meter(self, leg: Leg, stages: list[_Stage], stays: list[Decimal]) -> None:
        """`stays` are the service at the leg's origin, and the durations of the breaks before its drive."""
        for stage, stay in zip(stages, stays, strict=False):
            stage.drive = _Lag(leg.lag(stay, Decimal(0)), self.origin, self.case.tick)
            stage.ready, stage.is_put_off = float(stay / self.case.tick), True
        stages[len(stays) - 1].is_put_off = False
        stages[len(stays) - 1].least_drive = float(np.floor(float(leg.travel / self.case.tick)))

    def cheapest(
        self, windows: Sequence[Sequence[tuple[Decimal, Decimal]]], pay: float
    ) -> tuple[Decimal, Times] | None:
        """Returns the least cost and its times, given each stage's windows and the cost of a tick of the duration."""
        spans = [np.array([list(map(self._in_ticks, span)) for span in listed]) for listed in windows]
        waits = self._times_to_wait_for(spans, pay)
        found = self._search(spans, waits, pay, self.travel_cost, np.inf)
        if found and found[1] > self.spare_driving + _SLACK:
            found = self._search(spans, waits, pay, self.travel_cost, self.spare_driving)
            if found is None and self.spare_driving > _MOST_LEVELS:  # levels so coarse may hide the only way
                found = self._search(spans, waits, pay, _ABOVE_ALL, np.inf)
                found = found and (0, *found[1:])
        if found is None:
            return None
        is_rounded, tick = self.case.problem.decimals < UNROUNDED, self.case.tick
        times = (self.origin + exact(round(time, 3) if is_rounded else time) * tick for time in found[2])
        return exact(found[0]) * tick, dict(zip((stage.event for stage in self.stages), times, strict=True))

    def _times_to_wait_for(self, spans: list[Floats], pay: float) -> list[Floats]:
        """Returns for each stage the times that bring it, or one that follows, to a bend or a bound."""
        waits, bends = [], np.empty(0)
        for stage, windows in zip(reversed(self.stages), reversed(spans), strict=True):
            soft = [time for time, _ in stage.late + stage.early]
            turns = [turn for lag in stage.onward for turn in (lag.before(bends), lag.bends)]
            bends = np.concatenate([windows.ravel(), soft, *turns])
            bends = np.unique(bends[np.isfinite(bends) & (windows[0, 0] <= bends) & (bends <= windows[-1, 1])])
            bends = bends[:: 1 + len(bends) // _MOST_TIMES]
            if not (stage.early or stage.drive or (pay and stage is self.stages[0])):
                waits.append(np.empty(0))
            elif self.case.problem.decimals >= UNROUNDED:
                waits.append(bends)
            elif bends[-1] - bends[0] <= _FEW_TICKS:
                waits.append(np.arange(np.ceil(bends[0]), np.ceil(bends[-1]) + 1))
            else:
                waits.append(np.union1d(np.floor(bends), np.ceil(bends)))
        return waits[::-1]

    def _search(
        self, spans: list[Floats], waits: list[Floats], pay: float, travel_cost: float, spare_driving: float
    ) -> tuple[float, float, list[float]] | None:
        """Returns the least cost, the driving beyond the legs' least times, and the time of each stage."""
        if spare_driving < 0:
            return None
        level_size = max(spare_driving / _MOST_LEVELS, 1)
        level_count = 1 if spare_driving == np.inf else int(spare_driving / level_size) + 1
        costs = np.where(np.arange(level_count) == 0, 0, np.inf)[None]
        arrivals, expiries, tables, extras = spans[0][0, :1], None, list[_Table](), list[Floats]()
        for stage, windows, waited in zip(self.stages, spans, waits, strict=True):
            times = _within(windows, np.concatenate([arrivals, waited]))
            last = np.searchsorted(arrivals, times + _SLACK, "right")
            first = np.zeros_like(last) if expiries is None else np.searchsorted(expiries, times + _SLACK, "right")
            if not len(times := times[first < last]):
                return None
            first, last = first[first < last], last[first < last]
            if expiries is None:
                costs = np.minimum.accumulate(costs)[last - 1]
            else:
                costs = np.array([costs[a:b].min(axis=0) for a, b in zip(first, last, strict=True)])
            added = times * pay * ((stage is self.stages[-1]) - (stage is self.stages[0]))
            added += sum(rate * np.maximum(times - time, 0) for time, rate in stage.late)
            added += sum(rate * np.maximum(time - times, 0) for time, rate in stage.early)
            extra, expiries = np.zeros_like(times), stage.drive.after(times) if stage.drive else None
            if expiries is not None and not stage.is_put_off:
                driven, expiries = expiries - times - stage.ready, None
                added, extra = added + travel_cost * driven, driven - stage.least_drive
            levels = np.maximum(np.ceil(extra / level_size - _SLACK), 0).astype(np.int64)
            costs = _raised(costs, levels) + added[:, None]
            tables.append(_Table(times, costs, levels, first, last))
            extras.append(extra)
            if stage.onward:
                arrivals = np.maximum.accumulate(np.max([lag.after(times) for lag in stage.onward], axis=0))
        if costs.min() == np.inf:
            return None
        rows = _rows_of_cheapest(tables)
        extra_driving = sum(extra[row] for extra, row in zip(extras, rows, strict=True))
        return float(costs.min()), extra_driving, [float(t.times[row]) for t, row in zip(tables, rows, strict=True)]


def _within(windows: Floats, times: Floats) -> Floats:
    """Returns the first time in the windows from each of these on, in order and without repeats."""
    window = np.searchsorted(np.maximum.accumulate(windows[:, 1]), times - _SLACK)
    is_open = window < len(windows)
    return np.unique(np.maximum(times[is_open], windows[window[is_open], 0]))


def _raised(costs: Floats, levels: NDArray[np.int64]) -> Floats:
    """Moves each row up by so many levels. What passes the last one is lost."""
    if not levels.any():
        return costs
    columns = np.arange(costs.shape[1]) - levels[:, None]
    return np.where(columns >= 0, np.take_along_axis(costs, np.maximum(columns, 0), axis=1), np.inf)


def _rows_of_cheapest(tables: list[_Table]) -> list[int]:
    row, level = map(int, np.unravel_index(tables[-1].costs.argmin(), tables[-1].costs.shape))
    rows = [row]
    for later, earlier in itertools.pairwise(reversed(tables)):
        level -= later.levels[row]
        row = int(later.first[row] + earlier.costs[later.first[row] : later.last[row], level].argmin())
        rows.append(row)
    return rows[::-1]
