"""What times cost: lateness, earliness, paid time and overtime. They are penalties in the engine, with whole rates."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._model.solution import Route
from sdtn_vrp._rules.declaration import Coupling, FastPath, Notes, ProblemRule, Reported

_MOST_DIGITS, _MOST_RATES = 12, 2**58


class StartPenalty(NamedTuple):
    """Each tick by which a visit starts after this time costs something, or each before it if `is_early`."""

    time: int
    is_early: bool
    rate: int  # This is the cost of a tick, times the `unit`.
    cost: float  # This is the cost of a tick itself.


class PayStep(NamedTuple):
    """Each tick by which a route lasts longer than this costs that rate."""

    length: int
    rate: int


@dataclass(frozen=True, eq=False)
class Prices(ProblemRule):
    unit: float  # This rate stands for a cost of one.
    due: Mapping[int, int]  # It has the visits with a due time.
    penalties: Mapping[int, tuple[StartPenalty, ...]]  # It has the visits whose start may cost something.
    worst: int  # This is the rate of the largest lateness.
    paid: tuple[tuple[PayStep, ...], ...]  # It goes by vehicle.
    favours_later: bool  # The earliest schedule may cost more than another.
    exist: bool  # Some schedule costs something.

    @classmethod
    def read(cls, ticks: BaseTicks, is_metered: bool) -> Self:
        """If the problem `is_metered`, the time that a vehicle really drives in traffic matters too."""
        visits, weights = ticks.problem.visits, ticks.problem.weights
        due = {k: ticks.of(visit.due) for k, visit in enumerate(visits) if visit.due is not None}
        wanted = {k: ticks.of(visit.wanted_from) for k, visit in enumerate(visits) if visit.wanted_from is not None}
        costs = [(k, time, False, weights.lateness * visits[k].lateness_cost) for k, time in due.items()]
        costs += [(k, time, True, visits[k].earliness_cost) for k, time in wanted.items()]
        pay = [[(0, vehicle.duration_cost), *vehicle.overtime] for vehicle in ticks.problem.vehicles]
        worst = weights.max_lateness if due else 0
        of_starts = [worst, *(cost for *_, cost in costs)]
        of_routes = [(cost, count) for steps, count in zip(pay, ticks.count, strict=True) for _, cost in steps]
        total = sum(of_starts) + sum(cost * (count + 1) for cost, count in of_routes)
        unit = _unit({*of_starts, *(cost for cost, _ in of_routes)}, total)
        penalties: dict[int, tuple[StartPenalty, ...]] = {}
        for visit, time, is_early, cost in costs:
            if rate := round(cost * unit):
                penalties[visit] = (*penalties.get(visit, ()), StartPenalty(time, is_early, rate, cost))
        paid = tuple(
            tuple(PayStep(ticks.of(length), round(cost * unit)) for length, cost in steps if cost) for steps in pay
        )
        favours_later = any(visits[k].earliness_cost for k in wanted) or any(paid) or is_metered
        return cls(unit, due, penalties, round(worst * unit), paid, favours_later, favours_later or any(of_starts))

    def cost_of_times(self, ticks: BaseTicks, starts: Mapping[int, int], durations: Iterable[tuple[int, int]]) -> float:
        """Returns the cost in ticks of these starts of visits, and of routes that are given as (vehicle, duration)."""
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
        """Lateness alone is least in the earliest schedule, which the routes' own network has."""
        allowed = ~FastPath.NO_LEGS
        if self.exist:
            allowed &= ~(FastPath.ONE_NETWORK | FastPath.USER_RULE_BY_INSERTION)
        return allowed & ~FastPath.NO_WHOLE_ROUTES if self.favours_later else allowed

    def coupling(self) -> Coupling:
        return Coupling(shares_cost=self.worst > 0)

    def instants(self, ticks: BaseTicks) -> Iterable[int]:
        return [*self.due.values(), *(penalty.time for listed in self.penalties.values() for penalty in listed)]

    @staticmethod
    def visit_notes(reported: Reported) -> Notes:
        for name, start in reported.starts.items():
            visit = reported.visits[name]
            if visit.due is not None and start > visit.due:
                yield name, f"{reported.length(visit.due, start)} late"
            if visit.wanted_from is not None and start < visit.wanted_from:
                yield name, f"{reported.length(start, visit.wanted_from)} early"

    @staticmethod
    def route_note(reported: Reported, route: Route) -> str:
        vehicle, start, end = reported.vehicles[route.vehicle], route.start or 0, route.end or 0
        paid = f", paid for {reported.length(start, end)}" if vehicle.duration_cost else ""
        regular_end = start + min((length for length, rate in vehicle.overtime if rate), default=math.inf)
        return paid + (f", with {reported.length(regular_end, end)} of overtime" if regular_end < end else "")


def _unit(rates: set[float], total: float) -> float:
    """Returns the least power of ten that makes the rates whole, as far as the engine has room for their sum."""
    digits = max(-int(Decimal(f"{rate:.15g}").normalize().as_tuple().exponent) for rate in rates)
    room = math.floor(math.log10(_MOST_RATES / total)) if total else 0
    return float(10.0 ** min(max(digits, 0), _MOST_DIGITS - math.floor(math.log10(max(rates) or 1)), room))
