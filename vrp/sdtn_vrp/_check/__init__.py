"""An independent judge of solutions. It shares only the model with the search and the engine, and uses decimals."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, localcontext

from sdtn_vrp._check import cost, loads, service, times
from sdtn_vrp._check.case import Case
from sdtn_vrp._model import Problem
from sdtn_vrp._solution import Solution


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a solution, and its true cost if it has one. A visit listed as unassigned is no fault."""

    faults: Sequence[str]
    cost: float | None
    notes: Sequence[str] = ()
    """Under which rounding the stated cost is right, where that is not plain."""

    @property
    def valid(self) -> bool:
        return not self.faults


def check(problem: Problem, solution: Solution) -> Verdict:
    """Judges every time that the solution gives. The others are taken as early as those allow."""
    with localcontext(Context(prec=50)):
        case = Case(problem, solution)
        if faults := list(service.naming_faults(case)):
            return Verdict(faults, None)
        faults = [*service.service_faults(case), *service.vehicle_faults(case)]
        faults += [*loads.shipment_faults(case), *loads.load_faults(case)]
        if roads := list(service.road_faults(case)):
            return Verdict(faults + roads, None)
        schedule, obstacle = times.schedule(case)
        if obstacle:
            return Verdict([*faults, obstacle], None)
        total, cost_faults, notes = cost.judge(case, schedule)
        return Verdict([*faults, *times.faults(case, schedule), *cost_faults], float(f"{total:.15g}"), notes)
