"""This rule says what times cost: lateness, earliness, soft gaps, late returns, paid time, overtime and waiting.

These costs become penalties in the engine, which needs whole numbers. So a *rate* here is the cost of one tick, times
`Prices.unit` and rounded. Times are in ticks.

Waiting is a route's duration less its work and its pauses. So its rate is paid for the whole duration here, and
`_rules/rates.py` gives it back for the travel, the service and all breaks. A break that is skipped pays it again.

The costs of `_rules/workloads.py` depend on several routes at once, and are no penalties. Where a duration or a return
counts there, it gets a *tie-breaker* here: a penalty so small that it only chooses among the cheapest schedules.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import ANY, UNBOUNDED, TickLink
from sdtn_vrp._model import Break, Vehicle
from sdtn_vrp._model.solution import Route, Stop
from sdtn_vrp._rules.declaration import Coupling, FastPath, Notes, ProblemRule, ReportedSolution, all_except
from sdtn_vrp._rules.stability import Stability
from sdtn_vrp._rules.workloads import Workloads

_MOST_DIGITS = 12  # The largest rate keeps at most this many digits after its first.
_MOST_RATES = 2**58  # The rates of all penalties may sum to this.
TIE_RATE = 1  # A tie-breaker has this rate.
_TIE_BREAKER_DIGITS = 3  # Where there are tie-breakers, all other rates get this many more digits.


class StartPenalty(NamedTuple):
    """A `StartPenalty` charges for each tick by which a visit starts after `time`, or before it if `is_early`."""

    time: int
    is_early: bool
    rate: int  # This is the cost of a tick, times the `unit`.
    cost: float  # This is the cost of a tick, neither scaled nor rounded.


class PayStep(NamedTuple):
    """A `PayStep` charges `rate` for each tick by which a route lasts longer than `length`."""

    length: int
    rate: int


class SoftGap(NamedTuple):
    """A `SoftGap` charges for each tick by which `second` starts less than `low` or more than `high` after `first`."""

    first: int
    second: int
    low: int
    high: int
    rate: int
    cost: float  # This is the cost of a tick, neither scaled nor rounded.


@dataclass(frozen=True, eq=False)
class Prices(ProblemRule):
    """Holds all costs of a problem that depend on the times of its schedule."""

    unit: float  # This rate stands for a cost of one.
    due: Mapping[int, int]  # It maps each visit that has a due time to that time.
    penalties: Mapping[int, tuple[StartPenalty, ...]]  # Its keys are the visits whose start may cost something.
    own_penalties: Mapping[int, tuple[StartPenalty, ...]]  # These are the problem's, without those for a change.
    max_lateness_rate: int  # This is the rate of the largest lateness.
    pay_steps: tuple[tuple[PayStep, ...], ...]  # It has for each vehicle the steps that price its route's duration.
    return_penalties: tuple[tuple[StartPenalty, ...], ...]  # It has for each vehicle the penalties on its return.
    gaps: tuple[SoftGap, ...]
    favours_later: bool  # The earliest schedule may cost more than another.
    exist: bool  # The choice of times can change the cost, or in traffic whether a limit on travel holds.

    @classmethod
    def read(cls, ticks: BaseTicks, counts_driving_time: bool, workloads: Workloads, stability: Stability) -> Self:
        """Returns the prices of a problem.

        `counts_driving_time` says that the time which some vehicle really drives in traffic has a cost or a limit.
        """
        visits, vehicles, weights = ticks.problem.visits, ticks.problem.vehicles, ticks.problem.weights
        due = {k: ticks.of(visit.due) for k, visit in enumerate(visits) if visit.due is not None}
        wanted_from = {
            k: ticks.of(visit.wanted_from) for k, visit in enumerate(visits) if visit.wanted_from is not None
        }
        # Each of these is a (visit, time, is_early, cost of a tick).
        visit_costs = [(k, time, False, weights.lateness * visits[k].lateness_cost) for k, time in due.items()]
        visit_costs += [(k, time, True, visits[k].earliness_cost) for k, time in wanted_from.items()]
        change_costs = list(stability.start_costs())
        # Each vehicle has a list of (length, cost of each tick by which its route lasts longer).
        pay, return_costs = list(map(_pay_of, vehicles)), list(map(_return_cost, vehicles))
        soft_links = [link for link in ticks.problem.links if link.gap_cost]
        max_lateness_cost = weights.max_lateness if due else 0
        start_costs = [max_lateness_cost, *(cost for *_, cost in visit_costs + change_costs)]
        start_costs += [link.gap_cost or 0 for link in soft_links for _ in ("low", "high")]
        route_costs = [(cost, count) for steps, count in zip(pay, ticks.count, strict=True) for _, cost in steps]
        route_costs += zip(return_costs, ticks.count, strict=True)
        # What a skipped or missed break costs is a penalty of one tick.
        for vehicle, count in zip(vehicles, ticks.count, strict=True):
            for pause in vehicle.breaks:
                route_costs += [(cost, count) for cost in _skip_costs(ticks, vehicle, pause)]
        total = sum(start_costs) + sum(cost * (count + 1) for cost, count in route_costs)
        costs = {*start_costs, *(cost for cost, _ in route_costs), *workloads.rates()}
        unit = _unit(costs, total + sum(workloads.rates()), _TIE_BREAKER_DIGITS if workloads.depends_on_times else 0)

        pay_steps, return_penalties = [], []
        for kind, (vehicle, steps, return_cost) in enumerate(zip(vehicles, pay, return_costs, strict=True)):
            paid = [PayStep(ticks.of(length), round(cost * unit)) for length, cost in steps if cost]
            late = [StartPenalty(ticks.limit(vehicle.return_due), False, round(return_cost * unit), return_cost)]
            breaks_duration_ties, return_ties_from = workloads.tie_breakers(ticks, kind)
            paid += [PayStep(0, TIE_RATE)] if breaks_duration_ties else []
            if return_ties_from < UNBOUNDED:
                late.append(StartPenalty(return_ties_from, False, TIE_RATE, TIE_RATE / unit))
            pay_steps.append(tuple(paid))
            return_penalties.append(tuple(penalty for penalty in late if penalty.rate))
        gaps = []
        for link in soft_links:
            ends, cost = (ticks.index[link.first], ticks.index[link.second]), link.gap_cost or 0
            gaps.append(SoftGap(*ends, *ticks.span((link.min_gap, link.max_gap)), round(cost * unit), cost))

        favours_later = any(visits[k].earliness_cost for k in wanted_from) or any(pay_steps) or counts_driving_time
        favours_later |= bool(gaps or change_costs)
        prices_breaks = any(pause.miss_cost for vehicle in vehicles for pause in vehicle.breaks)
        return cls(
            unit,
            due,
            _by_visit(visit_costs + change_costs, unit),
            _by_visit(visit_costs, unit),
            round(max_lateness_cost * unit),
            tuple(pay_steps),
            tuple(return_penalties),
            tuple(gaps),
            favours_later,
            favours_later or any(start_costs) or any(return_penalties) or prices_breaks,
        )

    def skip_rates(self, ticks: BaseTicks, vehicle: Vehicle, pause: Break) -> tuple[int, int]:
        """Returns the penalty for this break if it falls before the departure, and that if it falls after the
        return.
        """
        before, after = _skip_costs(ticks, vehicle, pause)
        return round(before * self.unit), round(after * self.unit)

    def cost_of_starts(self, ticks: BaseTicks, starts: Mapping[int, int]) -> float:
        """Returns the cost of these starts of visits in ticks, which is the user's cost multiplied by `ticks.scale`.

        It leaves out the cost of a change from the initial solution.
        """
        costs = []
        for visit, start in starts.items():
            for penalty in self.own_penalties.get(visit, ()):
                costs.append(penalty.cost * max(penalty.time - start if penalty.is_early else start - penalty.time, 0))
        lateness = (start - self.due[visit] for visit, start in starts.items() if visit in self.due)
        costs.append(ticks.problem.weights.max_lateness * max([0, *lateness]))
        for gap in (gap for gap in self.gaps if gap.first in starts and gap.second in starts):
            time_between = starts[gap.second] - starts[gap.first]
            costs.append(gap.cost * max(gap.low - time_between, time_between - gap.high, 0))
        return math.fsum(costs)

    def cost_of_route(self, ticks: BaseTicks, kind: int, route: Route) -> float:
        """Returns in ticks what a route with all its times costs by its duration, its return and its pauses."""
        vehicle, start, end = ticks.problem.vehicles[kind], ticks.of(route.start or 0), ticks.of(route.end or 0)
        costs = [cost * max(end - start - ticks.of(length), 0) for length, cost in _pay_of(vehicle)]
        costs.append(_return_cost(vehicle) * max(end - ticks.limit(vehicle.return_due), 0))
        break_starts = {stop.id: ticks.of(stop.start or 0) for stop in route.breaks}
        for pause in vehicle.breaks:
            before, after = _skip_costs(ticks, vehicle, pause)
            costs.append(after if break_starts[pause.id] >= end else before if break_starts[pause.id] < start else 0)
        return math.fsum(costs) - vehicle.waiting_cost * rest_time(ticks, vehicle, route.rests, route.breaks)

    @cached_property
    def gaps_by_stop(self) -> dict[int, list[tuple[int, SoftGap]]]:
        """Maps each visit that has soft gaps to their indices, and to the gaps with that visit as their `first`."""
        by_stop: dict[int, list[tuple[int, SoftGap]]] = {}
        for index, gap in enumerate(self.gaps):
            reverse = gap._replace(first=gap.second, second=gap.first, low=-gap.high, high=-gap.low)
            for seen in (gap, reverse):
                by_stop.setdefault(seen.first, []).append((index, seen))
        return by_stop

    @property
    def is_used(self) -> bool:
        return self.exist or bool(self.due)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Returns the search's ways to save work that still price the times correctly. declaration.py describes each.

        If only lateness has a cost, moves can be judged without a look at whole routes. Lateness is least in the
        earliest schedule, which the search knows from its first network, the one without penalties.
        """
        allowed = all_except(FastPath.UNTIMED_LEGS)
        if self.exist:
            allowed &= all_except(FastPath.ONE_NETWORK, FastPath.USER_RULE_BY_INSERTION)
        if self.favours_later or any(self.return_penalties):
            allowed &= all_except(FastPath.LOCAL_EVALUATION)
        return allowed & all_except(FastPath.DIVIDED_ROUTES) if self.gaps else allowed

    def coupling(self) -> Coupling:
        links = [TickLink(gap.first, gap.second, -UNBOUNDED, UNBOUNDED, ANY) for gap in self.gaps]
        return Coupling(links, shares_cost=self.max_lateness_rate > 0)

    def added_time(self, ticks: BaseTicks, longest_leg: int) -> int:
        return sum(abs(bound) for gap in self.gaps for bound in (gap.low, gap.high) if abs(bound) < UNBOUNDED)

    def instants(self, ticks: BaseTicks) -> Iterable[int]:
        """Returns the times at which a cost begins or ends. The span of times that the search looks at covers them."""
        all_penalties = (*self.penalties.values(), *self.return_penalties)
        return [*self.due.values(), *(penalty.time for penalties in all_penalties for penalty in penalties)]

    @staticmethod
    def visit_notes(reported: ReportedSolution) -> Notes:
        """Yields a note for the report on each visit that starts late, early or outside a soft gap."""
        for name, start in reported.starts.items():
            visit = reported.visits[name]
            if visit.due is not None and start > visit.due:
                yield name, f"{reported.length(visit.due, start)} late"
            if visit.wanted_from is not None and start < visit.wanted_from:
                yield name, f"{reported.length(start, visit.wanted_from)} early"
        for link in (link for link in reported.problem.links if link.gap_cost):
            if link.first in reported.starts and link.second in reported.starts:
                gap = round(reported.starts[link.second] - reported.starts[link.first], reported.problem.decimals)
                if link.min_gap is not None and gap < link.min_gap:
                    yield link.second, f"{reported.length(gap, link.min_gap)} too soon after {link.first}"
                if link.max_gap is not None and gap > link.max_gap:
                    yield link.second, f"{reported.length(link.max_gap, gap)} too long after {link.first}"

    @staticmethod
    def route_note(reported: ReportedSolution, route: Route) -> str:
        """Returns the clauses on paid time, overtime and a late return for a route's heading in the report, or an empty
        string.
        """
        vehicle, start, end = reported.vehicles[route.vehicle], route.start or 0, route.end or 0
        paid = f", paid for {reported.length(start, end)}" if vehicle.duration_cost else ""
        regular_end = start + min((length for length, rate in vehicle.overtime if rate), default=math.inf)
        overtime = f", with {reported.length(regular_end, end)} of overtime" if regular_end < end else ""
        due = math.inf if vehicle.return_due is None else vehicle.return_due
        return paid + overtime + (f", back {reported.length(due, end)} late" if due < end else "")


def rest_time(ticks: BaseTicks, vehicle: Vehicle, rests: Sequence[Stop], breaks: Sequence[Stop]) -> int:
    """Returns for how many ticks these rests of the vehicle last, less the time of these breaks that overlap them."""
    if not (vehicle.rest and rests):
        return 0
    length, starts = ticks.of(vehicle.rest.duration), [ticks.of(stop.start or 0) for stop in rests]
    durations = {pause.id: ticks.of(pause.duration) for pause in vehicle.breaks}
    spans = ((ticks.of(stop.start or 0), durations[stop.id]) for stop in breaks)
    overlaps = (
        min(duration, length) for time, duration in spans if any(-length < start - time < duration for start in starts)
    )
    return length * len(starts) - sum(overlaps)


def _by_visit(costs: list[tuple[int, int, bool, float]], unit: float) -> dict[int, tuple[StartPenalty, ...]]:
    """Returns the penalties of each visit for these tuples of a visit, a time, `is_early` and the cost of a tick."""
    penalties: dict[int, tuple[StartPenalty, ...]] = {}
    for visit, time, is_early, cost in costs:
        if rate := round(cost * unit):
            penalties[visit] = (*penalties.get(visit, ()), StartPenalty(time, is_early, rate, cost))
    return penalties


def _pay_of(vehicle: Vehicle) -> list[tuple[float, float]]:
    """Returns pairs of a length and the cost of each unit by which the vehicle's route lasts longer than that."""
    return [(0, vehicle.duration_cost + vehicle.waiting_cost), *vehicle.overtime]


def _return_cost(vehicle: Vehicle) -> float:
    return 0 if vehicle.return_due is None else vehicle.late_return_cost


def _skip_costs(ticks: BaseTicks, vehicle: Vehicle, pause: Break) -> tuple[float, float]:
    """Returns in ticks what a break costs if it falls before the departure, and what if it falls after the return."""
    waiting = vehicle.waiting_cost * ticks.of(pause.duration)
    return waiting, waiting + (pause.miss_cost or 0) * ticks.scale


def _unit(costs: set[float], total: float, more_digits: int) -> float:
    """Returns the least power of ten that makes all these costs whole numbers, as far as the engine's range allows.

    It is raised by `more_digits`. `total` bounds the sum of the costs over all penalties. The power is lowered if it
    would scale that sum past `_MOST_RATES`, or give the largest cost more than `_MOST_DIGITS` digits after its first.
    """
    decimals = max(-int(Decimal(f"{cost:.15g}").normalize().as_tuple().exponent) for cost in costs)
    most_exponent = math.floor(math.log10(_MOST_RATES / total)) if total else 0
    return float(
        10.0
        ** min(max(decimals, 0) + more_digits, _MOST_DIGITS - math.floor(math.log10(max(costs) or 1)), most_exponent)
    )
