"""This is the rule for breaks. Each is taken on a leg of its vehicle's route, or *skipped*, which means that it falls
before the departure or after the return.

This file has the breaks in ticks. attaching.pxi adds the constraints of a break in a given place, and arranging.pxi
searches for the places. A *kind* is an index into the problem's `vehicles`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import (
    UNBOUNDED,
    TickSpan,
    TickWindows,
)
from sdtn_vrp._model import Break, Vehicle
from sdtn_vrp._model.records import traffic_for
from sdtn_vrp._model.solution import Route, missed_breaks
from sdtn_vrp._model.words import labelled
from sdtn_vrp._rules.declaration import FastPath, ReportedSolution, RouteRule
from sdtn_vrp._rules.loads import Loads
from sdtn_vrp._rules.prices import Prices


class TickBreak(NamedTuple):
    """A `TickBreak` is one `Break` of a vehicle, with its times in ticks."""

    id: str
    duration: int
    windows: TickWindows  # The break starts within one of these, which are sorted.
    after: TickSpan  # These are bounds on the time from the departure to the break's start.
    may_skip: bool
    max_load: tuple[int, ...] | None  # The break allows this much load on board, by dimension. None is no limit.
    at_stops: bool  # The break is taken before a leg's drive or after it, as it always is in traffic.
    avoids_depots: bool = False  # Unless the route has no stops, it is not taken at the vehicle's start or end.
    may_miss: bool = False  # It may fall after the return at any time, whatever its windows and `may_skip` say.
    skip_rates: tuple[int, int] = (0, 0)  # These are its penalties before the departure and after the return.
    not_before: int = -UNBOUNDED  # In a plan that is being driven, an unskipped break starts no sooner than this.


@dataclass(frozen=True, eq=False)
class Breaks(RouteRule):
    """Holds the breaks of all vehicles of a problem."""

    by_vehicle: tuple[tuple[TickBreak, ...], ...]
    """A vehicle's breaks are sorted by their first possible starts, which is the order to try first on one leg."""

    @classmethod
    def read(cls, ticks: BaseTicks, loads: Loads, prices: Prices) -> Self:
        problem = ticks.problem

        def in_ticks(vehicle: Vehicle, pause: Break) -> TickBreak:
            after = ticks.span((None, None) if pause.after is None else (pause.after[0] or 0, pause.after[1]))
            max_load = None if pause.max_load is None else loads.max_load[pause]
            return TickBreak(
                pause.id,
                ticks.of(pause.duration),
                sorted(map(ticks.span, pause.windows)),
                after,
                pause.may_skip,
                max_load,
                at_stops=pause.at_stop or bool(traffic_for(problem, vehicle)),
                avoids_depots=pause.at_stop,
                may_miss=pause.miss_cost is not None,
                skip_rates=prices.skip_rates(ticks, vehicle, pause),
            )

        def breaks_of(vehicle: Vehicle) -> tuple[TickBreak, ...]:
            opens, breaks = ticks.of(vehicle.shift[0] or 0), (in_ticks(vehicle, pause) for pause in vehicle.breaks)
            return tuple(sorted(breaks, key=lambda pause: max(pause.windows[0][0], opens + pause.after[0])))

        return cls(tuple(map(breaks_of, problem.vehicles)))

    def outside_shift(self, ticks: BaseTicks, kind: int, max_duration: int) -> str:
        """Returns a reason, with the times that clash, if a break that can't be skipped rules out every route of the
        vehicle. Otherwise it returns an empty string.
        """
        (opens, closes), vehicle, units = ticks.shifts[kind], ticks.vehicle_label(kind), ticks.units
        for pause in (pause for pause in self.by_vehicle[kind] if not (pause.may_skip or pause.may_miss)):
            name, starts = f"{labelled('break', pause.id)} of {vehicle}", ticks.describe_windows(pause.windows)
            first_start, last_start = opens + max(pause.after[0], 0), min(closes - pause.duration, UNBOUNDED)
            if pause.duration + max(pause.after[0], 0) > (longest := min(closes - opens, max_duration)):
                later = ""
                if pause.after[0] > 0:
                    later = f" and starts at least {units(pause.after[0])} after the departure"
                return f"{name} lasts {units(pause.duration)}{later}, but the vehicle may be out for {units(longest)}"
            if max(high for _, high in pause.windows) < opens:
                return f"{name} must start {starts}, before the shift starts at {ticks.clock(opens)}"
            if not any(low <= last_start and first_start <= high for low, high in pause.windows):
                fitting_starts = ticks.describe_windows(
                    [(first_start, last_start if closes < UNBOUNDED else UNBOUNDED)]
                )
                return f"{name} must start {starts}, but fits the shift only if it starts {fitting_starts}"
        return ""

    @property
    def is_used(self) -> bool:
        return any(self.by_vehicle)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Returns the search's ways to save work that still obey the breaks. declaration.py describes each."""
        return FastPath.USER_RULE_BY_INSERTION | FastPath.DIVIDED_ROUTES | FastPath.PINNED_VISITS

    @staticmethod
    def route_note(reported: ReportedSolution, route: Route) -> str:
        missed = missed_breaks(reported.vehicles[route.vehicle], route)
        return f", misses {labelled('break', *(pause.id for pause in missed))}" if missed else ""

    def instants(self, ticks: BaseTicks) -> Iterable[int]:
        return (time for breaks in self.by_vehicle for pause in breaks for window in pause.windows for time in window)

    def added_time(self, ticks: BaseTicks, longest_leg: int) -> int:
        times = (time for breaks in self.by_vehicle for pause in breaks for time in (pause.duration, pause.after[0]))
        return sum(abs(time) for time in times if abs(time) < UNBOUNDED)
