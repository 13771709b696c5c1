"""An independent judge of solutions. It shares only the model with the search and the engine, and uses decimals."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, localcontext

from sdtn_vrp._check import cost, late, loads, service
from sdtn_vrp._check.case import Case, text
from sdtn_vrp._check.timing import timing_of
from sdtn_vrp._model import Problem
from sdtn_vrp._solution import Solution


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


def check(problem: Problem, solution: Solution) -> Verdict:
    """Judges every time that the solution gives. The others are the cheapest that those allow."""
    with localcontext(Context(prec=50)):
        case = Case(problem, solution)
        if faults := list(service.naming_faults(case)):
            return Verdict(faults, None)
        bound = late.committed(case) if case.locks or solution.now is not None else set()
        faults = [*service.service_faults(case, bound), *service.vehicle_faults(case), *service.lock_faults(case)]
        faults += [*loads.shipment_faults(case), *loads.load_faults(case)]
        if roads := list(service.road_faults(case)):
            return Verdict(faults + roads, None)
        timing = timing_of(case)
        faults += [*service.limit_faults(case), *timing.faults]
        if case.routes and not timing.times:
            return Verdict(faults, None)
        total, cost_faults, notes = cost.judge(case, timing.times)
        if (
            cost_faults
            and timing.is_open
            and (compact := timing_of(case, is_compact=True)).times
            and not compact.faults
        ):
            other, other_faults, _ = cost.judge(case, compact.times)
            if not other_faults:
                total, cost_faults, notes = (
                    other,
                    [],
                    (f"the stated cost is that of a compact schedule; the cheapest costs {text(total)}",),
                )
        excuses = [f"the day runs late: {excuse}" for excuse in timing.excuses]
        excuses += [] if solution.now is None else [f"what had started by {solution.now} is taken as a fact"]
        for number, route in case.routes.items():
            if route.rests and not case.is_timed(number):
                notes += (f"{case.route_label(number)} leaves times open, so its rests are placed anew",)
        return Verdict([*faults, *cost_faults], float(f"{total:.15g}"), (*excuses, *notes))
