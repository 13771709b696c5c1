"""Finds the cheapest times of one route in traffic by dynamic programming, as the relaxation for departures.py.

The route is a *chain* of *stages*, one for each event: its departure, its stops, its breaks and its return. Only
windows, `max_travel` and the *lags* between consecutive events are kept, where a lag is the least time from one event
to another. Each stage gets a grid of times, and a table of the least cost by time and by *level*. A level counts, in
steps, the *extra driving* so far, which is the travel time beyond the least that the legs can take. A *bend* is a time
at which a cost or a travel time changes its slope.

Times are floats here, in *ticks* (units of the problem's last decimal) after an origin near the route's earliest
departure, and a cost is a rate times ticks. `Chain.cheapest` converts both back, and its caller works out an exact
schedule from the answer.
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
_FEW_TICKS = 2000  # A stage that may gain by waiting tries every tick, if its times span no more ticks than this.
_MOST_BENDS = 4000  # Otherwise it tries only the times around bends, which are thinned out to at most this many.
_MOST_LEVELS = 300  # The extra driving that `max_travel` allows is counted in at most this many steps.
_TOLERANCE = 1e-4  # This fraction of a tick makes up for the error of floats.
_HUGE_TRAVEL_COST = 1e6  # At this cost for each tick of driving, all other costs only break ties.


class _Lag:
    """A `_Lag` is the least time from one event to the next, in a form that applies to whole arrays of times.

    If the first event is at `starts[k]`, the second can be at `ends[k]`. Other times are interpolated. With
    `is_rounded`, `after` rounds up to a whole tick and `before` rounds down, but both ignore a float's error of up to
    1e-7 ticks.
    """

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
        """Returns the earliest time of the second event for each of these times of the first."""
        earliest = _interpolate(self.starts, self.ends, times, "left")
        return np.ceil(earliest - 1e-7) if self.is_rounded else earliest

    def before(self, times: Floats) -> Floats:
        """Returns the latest time of the first event for each of these times of the second."""
        latest = _interpolate(self.ends, self.starts, times, "right")
        return np.floor(latest + 1e-7) if self.is_rounded else latest


def _interpolate(xs: Floats, ys: Floats, x: Floats, side: Literal["left", "right"]) -> Floats:
    """Evaluates at each `x` the function that is linear between the points (xs, ys), and has a slope of 1 beyond them.

    Where the function jumps, `side` says which of its two values is taken.
    """
    k = np.searchsorted(xs, x, side)
    left, right = np.maximum(k - 1, 0), np.minimum(k, len(xs) - 1)
    width = xs[right] - xs[left]
    slope = np.divide(ys[right] - ys[left], width, out=np.ones_like(x), where=width > 0)
    result: Floats = ys[left] + (x - xs[left]) * slope
    return result


@dataclass
class _Stage:
    """A `_Stage` is one event of a chain, with its costs and the lags to the next event."""

    event: Event
    # Each entry is a time, and the rate at which a start after it is charged.
    lateness_costs: list[tuple[float, float]] = field(default_factory=list)
    # Each entry is a time, and the rate at which a start before it is charged.
    earliness_costs: list[tuple[float, float]] = field(default_factory=list)
    lags_to_next: list[_Lag] = field(default_factory=list)
    # The other fields are set only if the vehicle's driving time counts, for the stages that precede a leg's drive.
    drive: _Lag | None = None  # This gives the arrival if the vehicle drives on as soon as the event is over.
    duration: float = 0  # The event's service or break takes this long.
    least_drive: float = 0  # This is the leg's least travel time. Only the last stage before the drive has it.
    is_drive_deferred: bool = False  # A break comes before the drive, and must begin before the arrival of `drive`.


class _Table(NamedTuple):
    """A `_Table` holds the results for one stage. It has a row for each time of the stage's grid."""

    times: Floats
    costs: Floats  # This is the least cost up to and including the stage, by row and by level.
    added_levels: NDArray[np.int64]  # The drive that follows each time adds this many levels.
    # Row k can follow the rows from `first_row[k]` up to but not including `end_row[k]` of the previous table.
    first_row: NDArray[np.int64]
    end_row: NDArray[np.int64]


class _Result(NamedTuple):
    """A `_Result` holds the cheapest time of each stage, with the total cost and extra driving of those times."""

    cost: float
    extra_driving: float
    times: list[float]


class Chain:
    """A `Chain` holds the stages of the route `number`, for one placing of its breaks, which puts each break on a leg
    or skips it.

    The breaks are stages only if the vehicle is in traffic, and only those that are not skipped. A break is taken
    before its leg's drive, unless its place is an `OnArrival`. The vehicle's driving time *counts* if it is in traffic
    and has a `travel_cost` or a `max_travel`.
    """

    def __init__(self, case: Case, number: int, rules: Rules, placing: Placing, origin: Decimal) -> None:
        self.case, self.origin, vehicle = case, origin, case.vehicle(number)
        in_traffic = traffic_for(case.problem, vehicle) is not None
        counts_driving_time = in_traffic and bool(vehicle.travel_cost or vehicle.max_travel is not None)
        self.travel_cost = vehicle.travel_cost if counts_driving_time else 0
        self.stages: list[_Stage] = []
        for index, leg in enumerate(case.legs_of(number)):
            breaks = [(pause, place) for k, pause, place in placing if in_traffic and (k, place) == (number, index)]
            stages = [self._stage(leg.origin), *(_Stage((number, "break", pause.id)) for pause, _ in breaks)]
            if counts_driving_time:
                before_drive = [pause for pause, place in breaks if not isinstance(place, OnArrival)]
                self._add_drive(leg, stages, [leg.service, *(case.rounded(pause.duration) for pause in before_drive)])
            self.stages += stages
        self.stages.append(_Stage((number, "end")))
        lags_between = defaultdict[tuple[Event, Event], list[Decimal | Drive]](list)
        for a, b, least, _ in rules.legs + rules.lags:
            lags_between[a, b].append(least)
        for stage, following in itertools.pairwise(self.stages):
            # Two consecutive events without a lag between them only have to be in order.
            lags = lags_between[stage.event, following.event] or [Decimal(0)]
            stage.lags_to_next = [_Lag(lag, origin, case.tick) for lag in lags]
        self.spare_driving = np.inf  # This is the extra driving that `max_travel` allows.
        if counts_driving_time and vehicle.max_travel is not None:
            least_driving = sum(stage.least_drive for stage in self.stages)
            self.spare_driving = float(case.rounded(vehicle.max_travel) / case.tick) - least_driving

    def _in_ticks(self, time: Decimal) -> float:
        return float((time - self.origin) / self.case.tick)

    def _stage(self, event: Event) -> _Stage:
        """Returns a stage for the event, with the costs of lateness and earliness if it is a visit."""
        stage, case = _Stage(event), self.case
        if isinstance(event, str):
            visit = case.visits[event]
            if visit.due is not None:
                rate = case.problem.weights.lateness * visit.lateness_cost
                stage.lateness_costs.append((self._in_ticks(case.rounded(visit.due)), rate))
            if visit.wanted_from is not None:
                stage.earliness_costs.append((self._in_ticks(case.rounded(visit.wanted_from)), visit.earliness_cost))
        return stage

    def _add_drive(self, leg: Leg, stages: list[_Stage], durations: list[Decimal]) -> None:
        """Sets the fields with which a leg's stages count its driving time.

        `stages` are the leg's origin and its breaks. `durations` holds the origin's service time, and then the duration
        of each break that precedes the drive.
        """
        for stage, duration in zip(stages, durations, strict=False):
            stage.drive = _Lag(leg.lag(duration, Decimal(0)), self.origin, self.case.tick)
            stage.duration, stage.is_drive_deferred = float(duration / self.case.tick), True
        last_before_drive = stages[len(durations) - 1]
        last_before_drive.is_drive_deferred = False
        last_before_drive.least_drive = float(np.floor(float(leg.travel / self.case.tick)))

    def cheapest(
        self, windows: Sequence[Sequence[tuple[Decimal, Decimal]]], pay_rate: float
    ) -> tuple[Decimal, Times] | None:
        """Returns the chain's least cost and the times that have it, in the user's units, or None if it finds no times.

        `windows` has the windows of each stage, and `pay_rate` is the cost of a unit of the route's duration. The cost
        covers that paid time, each visit's lateness and earliness, and the driving time if it counts. If the levels are
        too coarse to find times within `max_travel`, the result is the times that drive least, with a cost of 0.
        """
        spans = [np.array([list(map(self._in_ticks, span)) for span in stage_windows]) for stage_windows in windows]
        waits = self._times_to_wait_for(spans, pay_rate)
        # Levels are only needed if the cheapest times without them drive too much.
        result = self._search(spans, waits, pay_rate, self.travel_cost, np.inf)
        if result and result.extra_driving > self.spare_driving + _TOLERANCE:
            result = self._search(spans, waits, pay_rate, self.travel_cost, self.spare_driving)
            if result is None and self.spare_driving > _MOST_LEVELS:
                # Levels of more than a tick may hide the only valid times, so take those that drive least. Their cost
                # is not a real one, and 0 is a safe lower bound.
                result = self._search(spans, waits, pay_rate, _HUGE_TRAVEL_COST, np.inf)
                if result:
                    result = result._replace(cost=0)
        if result is None:
            return None
        is_rounded, tick = self.case.problem.decimals < UNROUNDED, self.case.tick
        times = (self.origin + exact(round(time, 3) if is_rounded else time) * tick for time in result.times)
        return exact(result.cost) * tick, dict(zip((stage.event for stage in self.stages), times, strict=True))

    def _times_to_wait_for(self, spans: list[Floats], pay_rate: float) -> list[Floats]:
        """Returns, for each stage, the times to try besides starting as early as possible.

        Those are the times that bring the stage, or a later one, to a bend or to the edge of a window. A stage has none
        unless waiting can save earliness, driving or paid time. `spans` has each stage's windows, as rows (low, high).
        """
        waits, bends = [], np.empty(0)
        for stage, windows in zip(reversed(self.stages), reversed(spans), strict=True):
            cost_bends = [time for time, _ in stage.lateness_costs + stage.earliness_costs]
            # Here `bends` still holds the bends of the next stage, which `before` carries back to this one.
            lag_bends = [times for lag in stage.lags_to_next for times in (lag.before(bends), lag.bends)]
            bends = np.concatenate([windows.ravel(), cost_bends, *lag_bends])
            bends = np.unique(bends[np.isfinite(bends) & (windows[0, 0] <= bends) & (bends <= windows[-1, 1])])
            bends = bends[:: 1 + len(bends) // _MOST_BENDS]
            may_gain_by_waiting = stage.earliness_costs or stage.drive or (pay_rate and stage is self.stages[0])
            if not may_gain_by_waiting:
                waits.append(np.empty(0))
            elif self.case.problem.decimals >= UNROUNDED:
                waits.append(bends)
            elif bends[-1] - bends[0] <= _FEW_TICKS:
                waits.append(np.arange(np.ceil(bends[0]), np.ceil(bends[-1]) + 1))
            else:
                waits.append(np.union1d(np.floor(bends), np.ceil(bends)))
        return waits[::-1]

    def _search(
        self, spans: list[Floats], waits: list[Floats], pay_rate: float, travel_cost: float, spare_driving: float
    ) -> _Result | None:
        """Runs the dynamic programme, and returns the cheapest times that have at most `spare_driving` extra driving.

        Returns None if the grids have no such times. `spans` and `waits` are as in `_times_to_wait_for`. If
        `spare_driving` is infinite, there is only one level.
        """
        if spare_driving < 0:
            return None
        level_size = max(spare_driving / _MOST_LEVELS, 1)
        level_count = 1 if spare_driving == np.inf else int(spare_driving / level_size) + 1
        # Before the first stage there is a single row, which costs nothing at level 0.
        costs = np.where(np.arange(level_count) == 0, 0, np.inf)[None]
        # After row k of the previous stage, a stage can start from `ready_times[k]` on. If it is a break before the
        # drive, it must also start before `deadlines[k]`.
        ready_times, deadlines = spans[0][0, :1], None
        tables, extra_driving_by_stage = list[_Table](), list[Floats]()
        for stage, windows, wait_times in zip(self.stages, spans, waits, strict=True):
            # Make the stage's grid, of the times that can follow at least one row.
            times = _moved_into(windows, np.concatenate([ready_times, wait_times]))
            end_row = np.searchsorted(ready_times, times + _TOLERANCE, "right")
            if deadlines is None:
                first_row = np.zeros_like(end_row)
            else:
                first_row = np.searchsorted(deadlines, times + _TOLERANCE, "right")
            is_reachable = first_row < end_row
            times, first_row, end_row = times[is_reachable], first_row[is_reachable], end_row[is_reachable]
            if not len(times):
                return None

            # For each time and level, take the cheapest row that it can follow.
            if deadlines is None:
                costs = np.minimum.accumulate(costs)[end_row - 1]
            else:
                costs = np.array([costs[a:b].min(axis=0) for a, b in zip(first_row, end_row, strict=True)])

            # Add the stage's costs. Paid time is the time of the last stage less that of the first.
            pay_sign = 1 if stage is self.stages[-1] else -1 if stage is self.stages[0] else 0
            stage_costs = times * pay_rate * pay_sign
            stage_costs += sum(rate * np.maximum(times - time, 0) for time, rate in stage.lateness_costs)
            stage_costs += sum(rate * np.maximum(time - times, 0) for time, rate in stage.earliness_costs)
            extra_driving, deadlines = np.zeros_like(times), None
            if stage.drive and stage.is_drive_deferred:
                deadlines = stage.drive.after(times)
            elif stage.drive:
                driving = stage.drive.after(times) - times - stage.duration
                stage_costs = stage_costs + travel_cost * driving
                extra_driving = driving - stage.least_drive
            added_levels = np.maximum(np.ceil(extra_driving / level_size - _TOLERANCE), 0).astype(np.int64)
            costs = _shifted_levels(costs, added_levels) + stage_costs[:, None]
            tables.append(_Table(times, costs, added_levels, first_row, end_row))
            extra_driving_by_stage.append(extra_driving)
            if stage.lags_to_next:
                ready_times = np.maximum.accumulate(np.max([lag.after(times) for lag in stage.lags_to_next], axis=0))
        if costs.min() == np.inf:
            return None
        rows = _rows_of_cheapest(tables)
        total_extra_driving = sum(extra[row] for extra, row in zip(extra_driving_by_stage, rows, strict=True))
        best_times = [float(table.times[row]) for table, row in zip(tables, rows, strict=True)]
        return _Result(float(costs.min()), total_extra_driving, best_times)


def _moved_into(windows: Floats, times: Floats) -> Floats:
    """Returns the first time within the windows at or after each of `times`, if any, sorted and without repeats."""
    window = np.searchsorted(np.maximum.accumulate(windows[:, 1]), times - _TOLERANCE)
    has_window = window < len(windows)
    return np.unique(np.maximum(times[has_window], windows[window[has_window], 0]))


def _shifted_levels(costs: Floats, added_levels: NDArray[np.int64]) -> Floats:
    """Returns the costs with row k moved up by `added_levels[k]` levels. What passes the last level is dropped."""
    if not added_levels.any():
        return costs
    columns = np.arange(costs.shape[1]) - added_levels[:, None]
    return np.where(columns >= 0, np.take_along_axis(costs, np.maximum(columns, 0), axis=1), np.inf)


def _rows_of_cheapest(tables: list[_Table]) -> list[int]:
    """Returns the row of each table that the cheapest times use, by tracing back from the last table."""
    row, level = map(int, np.unravel_index(tables[-1].costs.argmin(), tables[-1].costs.shape))
    rows = [row]
    for later, earlier in itertools.pairwise(reversed(tables)):
        level -= later.added_levels[row]
        first_row, end_row = later.first_row[row], later.end_row[row]
        row = int(first_row + earlier.costs[first_row:end_row, level].argmin())
        rows.append(row)
    return rows[::-1]
