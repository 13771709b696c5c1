"""The rule for sums and maxima over routes: a driver's hours, the weights of `Weights` on uneven work, and unused
vehicles.

A route's *workload* is four *measures*: its return, its duration, its distance and its idle time. A driver's *hours*
are the sum of the durations of that driver's routes. A *kind* is an index into the problem's `vehicles`. Times and
costs are in ticks. `_search/routes/workloads.pxd` describes how the search keeps these sums.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import UNBOUNDED, RouteWithLegs
from sdtn_vrp._model import Break, Vehicle
from sdtn_vrp._model.records import driver_of
from sdtn_vrp._model.solution import Route, missed_breaks
from sdtn_vrp._model.words import labelled
from sdtn_vrp._rules.declaration import FastPath, RouteRule, all_except
from sdtn_vrp._rules.underway import as_planned

NO_HOURS = -1  # This stands for a driver whose hours have no limit and no cost.


class Workload(NamedTuple):
    """Holds the four measures of a route, or a number for each of them."""

    end: float
    duration: float
    distance: float
    idle: float


class RouteExtent(NamedTuple):
    """Says how long a route of this kind lasts and when it returns, or bounds both. UNBOUNDED is no bound."""

    kind: int
    duration: int
    end: int


class HourRules(NamedTuple):
    """Holds the rules on one driver's hours."""

    name: str
    limit: int  # This is UNBOUNDED if there is none.
    overtime: tuple[tuple[int, float], ...]  # Each step is a length, and the cost of each tick beyond it.


class IdleSpan(NamedTuple):
    """A vehicle idles from `opens` to `closes`, or to its return if that is later, unless it works or takes a break."""

    opens: int
    closes: int


@dataclass(frozen=True, eq=False)
class Workloads(RouteRule):
    """Holds the costs and limits that depend on the work of several routes. They add no constraints between routes."""

    weights: Workload  # Holds the cost of a tick of the largest value of each measure.
    hours: tuple[HourRules, ...]
    # The next three are indexed by kind.
    hours_of: tuple[int, ...]  # Holds an index into `hours`, or NO_HOURS.
    idle_spans: tuple[IdleSpan, ...]  # This is empty if idle time has no weight.
    unused_costs: tuple[float, ...]  # Holds what each vehicle costs while it is not used.

    @classmethod
    def read(cls, ticks: BaseTicks) -> Self:
        problem, given = ticks.problem, ticks.problem.weights
        hours = tuple(
            HourRules(
                d.id,
                ticks.limit(d.max_duration),
                tuple((ticks.of(length), cost) for length, cost in d.overtime if cost),
            )
            for d in problem.drivers
            if d.max_duration is not None or any(cost for _, cost in d.overtime)
        )
        number = {rules.name: k for k, rules in enumerate(hours)}
        return cls(
            Workload(given.makespan, given.max_duration, given.max_distance, given.max_idle),
            hours,
            tuple(number.get(driver_of(vehicle), NO_HOURS) for vehicle in problem.vehicles),
            tuple(_idle_span(ticks, as_planned(vehicle)) for vehicle in problem.vehicles) if given.max_idle else (),
            tuple(vehicle.unused_cost * ticks.scale for vehicle in problem.vehicles),
        )

    @property
    def depends_on_times(self) -> bool:
        return bool(self.hours or self.weights.end or self.weights.duration or self.weights.idle)

    @property
    def joins_routes(self) -> bool:
        """Whether some cost or limit is not a sum of what each route costs on its own."""
        return bool(self.hours) or any(self.weights)

    def rates(self) -> list[float]:
        """Returns each rate that this rule may charge for a tick of a route's duration or return."""
        overtime_rates = (cost for hours in self.hours for _, cost in hours.overtime)
        return [self.weights.end, self.weights.duration, self.weights.idle, *overtime_rates]

    def tie_breakers(self, ticks: BaseTicks, kind: int) -> tuple[bool, int]:
        """Returns whether a shorter route of this kind may cost less, and the time from which a later return may cost
        more.

        That time is UNBOUNDED if the return never matters. `_rules/prices` puts tiny penalties there, which break the
        ties among the cheapest schedules in favour of short routes.
        """
        return_counts_from = self.idle_spans[kind].closes if self.idle_spans else UNBOUNDED
        if self.weights.end:
            return_counts_from = min(return_counts_from, max(ticks.shifts[kind][0], 0))
        return bool(self.weights.duration) or self.hours_of[kind] != NO_HOURS, return_counts_from

    def as_priced(self, ticks: BaseTicks, routes: Sequence[RouteExtent]) -> list[RouteExtent]:
        """Returns bounds that keep each route as short and as early as it is, wherever `tie_breakers` favours that."""
        bounds = []
        for kind, duration, end in routes:
            duration_counts, end_counts_from = self.tie_breakers(ticks, kind)
            bounds.append(RouteExtent(kind, duration if duration_counts else UNBOUNDED, max(end, end_counts_from)))
        return bounds

    def within_limits(self, routes: Sequence[RouteExtent]) -> list[RouteExtent]:
        """Returns bounds that keep the limits on hours, for these routes, which must be all that there are."""
        durations = self._shared_out(routes, [hours.limit for hours in self.hours])
        return [RouteExtent(route.kind, duration, UNBOUNDED) for route, duration in zip(routes, durations, strict=True)]

    def no_longer_where_limited(self, routes: Sequence[RouteExtent]) -> list[RouteExtent]:
        """Returns bounds that let no route get longer if its driver's hours have a limit."""
        return [
            RouteExtent(kind, duration if self.has_limit(kind) else UNBOUNDED, UNBOUNDED)
            for kind, duration, _ in routes
        ]

    def at_same_cost(self, ticks: BaseTicks, routes: Sequence[RouteExtent]) -> list[RouteExtent]:
        """Returns bounds within which this rule costs no more than for these routes, which must be all that
        there are.
        """
        free_hours = [min([hours.limit, *(length for length, _ in hours.overtime)]) for hours in self.hours]
        longest = max(route.duration for route in routes) if self.weights.duration else UNBOUNDED
        last_end = max(route.end for route in routes) if self.weights.end else UNBOUNDED
        bounds = []
        for (kind, _, end), duration in zip(routes, self._shared_out(routes, free_hours), strict=True):
            idles_until = max(end, self.idle_spans[kind].closes) if self.idle_spans else UNBOUNDED
            bounds.append(RouteExtent(kind, min(duration, longest), min(last_end, idles_until)))
        return bounds

    def _shared_out(self, routes: Sequence[RouteExtent], totals: Sequence[int]) -> list[int]:
        """Returns each route's duration, plus an even share of what its driver has left of the entry in `totals`."""
        counts, spare = Counter(self.hours_of[route.kind] for route in routes), dict(enumerate(totals))
        for route in (route for route in routes if self.hours_of[route.kind] != NO_HOURS):
            spare[self.hours_of[route.kind]] -= route.duration
        return [
            UNBOUNDED
            if (driver := self.hours_of[route.kind]) == NO_HOURS or totals[driver] >= UNBOUNDED
            else route.duration + max(spare[driver], 0) // counts[driver]
            for route in routes
        ]

    def break_time(self, ticks: BaseTicks, kind: int, pause: Break) -> int:
        """Returns how much a break takes off its vehicle's idle time, unless it is missed.

        A break that may be skipped takes nothing off if none of its windows lets it lie within the `IdleSpan`.
        """
        (opens, closes), length = self.idle_spans[kind], ticks.of(pause.duration)
        fits = any(max(low, opens) <= min(high, closes - length) for low, high in map(ticks.span, pause.windows))
        return length if fits or not pause.may_skip else 0

    def measured(self, ticks: BaseTicks, legs: RouteWithLegs, route: Route) -> Workload:
        """Returns the workload of a route, given its legs and all its times."""
        start, end, idle = ticks.of(route.start or 0), ticks.of(route.end or 0), 0
        if self.idle_spans:
            vehicle, (opens, closes) = ticks.problem.vehicles[legs.kind], self.idle_spans[legs.kind]
            breaks = (pause for pause in vehicle.breaks if pause not in missed_breaks(vehicle, route))
            work = sum(leg.service + leg.travel + leg.setup for leg in legs.legs)
            idle = max(closes, end) - opens - work - sum(self.break_time(ticks, legs.kind, pause) for pause in breaks)
        return Workload(end, end - start, legs.distance, idle)

    def _unused_counts(self, ticks: BaseTicks, used_kinds: Iterable[int]) -> list[float]:
        """Returns for each kind how many of its vehicles are not used, if one route is driven for each of
        `used_kinds`.
        """
        used_counts, counts = Counter(used_kinds), []
        for kind, vehicle in enumerate(ticks.problem.vehicles):
            count = as_planned(vehicle).count
            drives_anyway = vehicle.drives_empty and vehicle.count != 0
            counts.append(0 if drives_anyway else math.inf if count is None else count - used_counts[kind])
        return counts

    def unused_cost(self, ticks: BaseTicks, used_kinds: Iterable[int]) -> float:
        """Returns what the vehicles that are not used cost, if one route is driven for each of `used_kinds`."""
        counts = self._unused_counts(ticks, used_kinds)
        return math.fsum(cost * count for cost, count in zip(self.unused_costs, counts, strict=True) if cost)

    def largest_unused_idle(self, ticks: BaseTicks, used_kinds: Iterable[int]) -> int:
        """Returns the largest idle time of a vehicle that is not used, or 0 if there is none or that has no weight."""
        spans = zip(self.idle_spans, self._unused_counts(ticks, used_kinds), strict=False)
        return max([0, *(closes - opens for (opens, closes), count in spans if count > 0)])

    def cost(self, ticks: BaseTicks, routes: Sequence[tuple[int, Workload]]) -> float:
        """Returns what this rule costs if these are all the routes. Each is its kind and its workload."""
        used_kinds = [kind for kind, _ in routes]
        costs = [self.unused_cost(ticks, used_kinds)]
        workloads = [
            Workload(0, 0, 0, self.largest_unused_idle(ticks, used_kinds)),
            *(workload for _, workload in routes),
        ]
        costs += [weight * max(values) for weight, *values in zip(self.weights, *workloads, strict=True)]
        worked = Counter[int]()
        for kind, workload in routes:
            worked[self.hours_of[kind]] += int(workload.duration)
        for driver, hours in enumerate(self.hours):
            costs += [cost * max(worked[driver] - length, 0) for length, cost in hours.overtime]
        return math.fsum(costs)

    def hours_fault(self, ticks: BaseTicks, durations: Iterable[tuple[int, int]]) -> str:
        """Describes the first driver whose hours pass their limit, or returns "" if there is none.

        `durations` has the kind and the least duration of each route.
        """
        worked = Counter[int]()
        for kind, duration in durations:
            worked[self.hours_of[kind]] += duration
        for driver, hours in enumerate(self.hours):
            if worked[driver] > hours.limit:
                total, limit = ticks.units(worked[driver]), ticks.units(hours.limit)
                return (
                    f"{labelled('driver', hours.name)} would work for at least {total} in all, and the limit is {limit}"
                )
        return ""

    def has_limit(self, kind: int) -> bool:
        """Returns whether the hours of this kind's driver are limited."""
        return self.hours_of[kind] != NO_HOURS and self.hours[self.hours_of[kind]].limit < UNBOUNDED

    @property
    def is_used(self) -> bool:
        return self.joins_routes or any(self.unused_costs)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Makes the search evaluate whole routes, and keeps parallel searches from dividing them unless only
        `unused_cost` is set.
        """
        return all_except(FastPath.LOCAL_EVALUATION, *([FastPath.DIVIDED_ROUTES] if self.joins_routes else []))

    def instants(self, ticks: BaseTicks) -> Iterable[int]:
        return (time for span in self.idle_spans for time in span)


def _idle_span(ticks: BaseTicks, vehicle: Vehicle) -> IdleSpan:
    """Returns the span in which the vehicle can be idle. Without a `return_due` or a close, only its return
    ends that.
    """
    opens, closes = vehicle.shift
    end = next(time for time in (vehicle.return_due, closes, opens) if time is not None)
    return IdleSpan(ticks.of(opens or 0), ticks.of(end))
