"""An independent judge of solutions. It shares only the model with the search and the engine, and uses decimals."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext

from sdtn_vrp._check import cost, late, loads, service
from sdtn_vrp._check.case import Case, exact, text
from sdtn_vrp._check.timing import timing_of
from sdtn_vrp._model import Problem
from sdtn_vrp._model.rule import Rule, RuleFunction
from sdtn_vrp._model.solution import SolutionParts


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a solution, and its true cost if it has one. A visit listed as unassigned is no fault."""

    faults: Sequence[str]
    cost: float | None
    notes: Sequence[str] = ()
    """What a day that runs late can't keep, and under which rounding the stated cost is right if that is not plain."""

    @property
    def valid(self) -> bool:
        return not self.faults


def check(problem: Problem, solution: SolutionParts, *, rule: RuleFunction | None = None) -> Verdict:
    """Judges every time that the solution gives. The others are the cheapest that those allow.

    The user's `rule` judges each route that is right in all else but its times, and may add to the cost.
    """
    own_rule = None if rule is None else Rule(rule, problem)
    with localcontext(Context(prec=50)):
        case = Case(problem, solution, own_rule)
        if faults := list(service.naming_faults(case)):
            return Verdict(faults, None)
        bound = late.committed(case) if case.locks or solution.now is not None else set()
        faults = [*service.service_faults(case, bound), *service.vehicle_faults(case), *service.lock_faults(case)]
        faults += [*loads.shipment_faults(case), *loads.load_faults(case)]
        if roads := list(service.road_faults(case)):
            return Verdict(faults + roads, None)
        extra = Decimal(0)
        for number, route in case.routes.items() if own_rule and not faults else ():
            if own_rule and (answer := exact(own_rule.cost(route.vehicle, case.ids(number)))).is_finite():
                extra += answer
            else:
                faults.append(f"the rule refuses {case.route_label(number)}")
        timing = timing_of(case)
        faults += service.limit_faults(case)
        excuses = list(timing.excuses)
        for number, fault in service.travel_faults(case, timing.times):
            (excuses if late.is_held_up(case, number) else faults).append(fault)
        faults += [*service.release_faults(case, bound), *timing.faults]
        if case.routes and not timing.times:
            return Verdict(faults, None)
        total, cost_faults, notes = cost.judge(case, timing.times, extra)
        if (
            cost_faults
            and timing.is_open
            and (compact := timing_of(case, is_compact=True)).times
            and not compact.faults
        ):
            other, other_faults, _ = cost.judge(case, compact.times, extra)
            if not other_faults:
                total, cost_faults, notes = (
                    other,
                    [],
                    (f"the stated cost is that of a compact schedule; the cheapest costs {text(total)}",),
                )
        excuses = [f"the day runs late: {excuse}" for excuse in excuses]
        excuses += [] if solution.now is None else [f"what had started by {solution.now} is taken as a fact"]
        for number, route in case.routes.items():
            if route.rests and not case.is_timed(number):
                notes += (f"{case.route_label(number)} leaves times open, so its rests are placed anew",)
        return Verdict([*faults, *cost_faults], float(f"{total:.15g}"), (*excuses, *notes))
