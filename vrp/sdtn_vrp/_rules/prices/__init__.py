"""This rule says what times cost: lateness, earliness, paid time and overtime.

These costs become penalties in the engine, which needs whole numbers. So a *rate* here is the cost of one tick, times
`Prices.unit` and rounded. Times are in ticks.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._model.solution import Route
from sdtn_vrp._rules.declaration import Coupling, FastPath, Notes, ProblemRule, ReportedSolution, all_except

_MOST_DIGITS = 12  # The largest rate keeps at most this many digits after its first.
_MOST_RATES = 2**58  # The rates of all penalties may sum to this.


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


@dataclass(frozen=True, eq=False)
class Prices(ProblemRule):
    """Holds all costs of a problem that depend on the times of its schedule."""

    unit: float  # This rate stands for a cost of one.
    due: Mapping[int, int]  # It maps each visit that has a due time to that time.
    penalties: Mapping[int, tuple[StartPenalty, ...]]  # Its keys are the visits whose start may cost something.
    max_lateness_rate: int  # This is the rate of the largest lateness.
    pay_steps: tuple[tuple[PayStep, ...], ...]  # It has for each vehicle the steps that price its route's duration.
    favours_later: bool  # The earliest schedule may cost more than another.
    exist: bool  # The choice of times can change the cost, or in traffic whether a limit on travel holds.

    @classmethod
    def read(cls, ticks: BaseTicks, counts_driving_time: bool) -> Self:
        """Returns the prices of a problem.

        `counts_driving_time` says that the time which some vehicle really drives in traffic has a cost or a limit.
        """
        visits, weights = ticks.problem.visits, ticks.problem.weights
        due = {k: ticks.of(visit.due) for k, visit in enumerate(visits) if visit.due is not None}
        wanted_from = {
            k: ticks.of(visit.wanted_from) for k, visit in enumerate(visits) if visit.wanted_from is not None
        }
        # Each of these is a (visit, time, is_early, cost of a tick).
        visit_costs = [(k, time, False, weights.lateness * visits[k].lateness_cost) for k, time in due.items()]
        visit_costs += [(k, time, True, visits[k].earliness_cost) for k, time in wanted_from.items()]
        # Each vehicle has a list of (length, cost of each tick by which its route lasts longer).
        pay = [[(0, vehicle.duration_cost), *vehicle.overtime] for vehicle in ticks.problem.vehicles]
        max_lateness_cost = weights.max_lateness if due else 0
        start_costs = [max_lateness_cost, *(cost for *_, cost in visit_costs)]
        route_costs = [(cost, count) for steps, count in zip(pay, ticks.count, strict=True) for _, cost in steps]
        total = sum(start_costs) + sum(cost * (count + 1) for cost, count in route_costs)
        unit = _unit({*start_costs, *(cost for cost, _ in route_costs)}, total)
        penalties: dict[int, tuple[StartPenalty, ...]] = {}
        for visit, time, is_early, cost in visit_costs:
            if rate := round(cost * unit):
                penalties[visit] = (*penalties.get(visit, ()), StartPenalty(time, is_early, rate, cost))
        paid = tuple(
            tuple(PayStep(ticks.of(length), round(cost * unit)) for length, cost in steps if cost) for steps in pay
        )
        favours_later = any(visits[k].earliness_cost for k in wanted_from) or any(paid) or counts_driving_time
        return cls(
            unit,
            due,
            penalties,
            round(max_lateness_cost * unit),
            paid,
            favours_later,
            favours_later or any(start_costs),
        )

    def cost_of_times(self, ticks: BaseTicks, starts: Mapping[int, int], durations: Iterable[tuple[int, int]]) -> float:
        """Returns the cost of these starts of visits, and of routes that are given as (vehicle, duration).

        The cost is in ticks, which is the user's cost multiplied by `ticks.scale`.
        """
        problem, costs = ticks.problem, []
        for visit, start in starts.items():
            for penalty in self.penalties.get(visit, ()):
                costs.append(penalty.cost * max(penalty.time - start if penalty.is_early else start - penalty.time, 0))
        lateness = (start - self.due[visit] for visit, start in starts.items() if visit in self.due)
        costs.append(problem.weights.max_lateness * max([0, *lateness]))
        for kind, duration in durations:
            steps = [(0, problem.vehicles[kind].duration_cost), *problem.vehicles[kind].overtime]
            costs += [cost * max(duration - ticks.of(length), 0) for length, cost in steps]
        return math.fsum(costs)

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
        return allowed & all_except(FastPath.LOCAL_EVALUATION) if self.favours_later else allowed

    def coupling(self) -> Coupling:
        return Coupling(shares_cost=self.max_lateness_rate > 0)

    def instants(self, ticks: BaseTicks) -> Iterable[int]:
        """Returns the times at which a cost begins or ends. The span of times that the search looks at covers them."""
        return [*self.due.values(), *(penalty.time for penalties in self.penalties.values() for penalty in penalties)]

    @staticmethod
    def visit_notes(reported: ReportedSolution) -> Notes:
        """Yields a note for the report on each visit that starts late or early."""
        for name, start in reported.starts.items():
            visit = reported.visits[name]
            if visit.due is not None and start > visit.due:
                yield name, f"{reported.length(visit.due, start)} late"
            if visit.wanted_from is not None and start < visit.wanted_from:
                yield name, f"{reported.length(start, visit.wanted_from)} early"

    @staticmethod
    def route_note(reported: ReportedSolution, route: Route) -> str:
        """Returns the clauses on paid time and overtime for a route's heading in the report, or an empty string."""
        vehicle, start, end = reported.vehicles[route.vehicle], route.start or 0, route.end or 0
        paid = f", paid for {reported.length(start, end)}" if vehicle.duration_cost else ""
        regular_end = start + min((length for length, rate in vehicle.overtime if rate), default=math.inf)
        return paid + (f", with {reported.length(regular_end, end)} of overtime" if regular_end < end else "")


def _unit(costs: set[float], total: float) -> float:
    """Returns the least power of ten that makes all these costs whole numbers, as far as the engine's range allows.

    `total` bounds the sum of the costs over all penalties. The power is lowered if it would scale that sum past
    `_MOST_RATES`, or give the largest cost more than `_MOST_DIGITS` digits after its first.
    """
    decimals = max(-int(Decimal(f"{cost:.15g}").normalize().as_tuple().exponent) for cost in costs)
    most_exponent = math.floor(math.log10(_MOST_RATES / total)) if total else 0
    return float(10.0 ** min(max(decimals, 0), _MOST_DIGITS - math.floor(math.log10(max(costs) or 1)), most_exponent))
