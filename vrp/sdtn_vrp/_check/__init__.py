"""Checks solutions independently. It shares only the model with the search and the engine, and computes with decimals.

`check` reads the problem and the solution into a `Case` (case.py). It then checks who serves what (service.py, loads.py
and transfers.py), the times (timing.py and resources.py), the rules on people (people.py), and the stated cost
(cost.py). A *fault* is a sentence that says what is wrong.

A *day under way* is a plan that is partly driven already: the solution has a `now`, or a lock has a `start`. Its
*committed* stops are those that a vehicle has served or must still serve. An *excuse* is a fault that such a day can't
avoid, given what has already happened (late.py). It is reported as a note, and leaves the solution valid.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal, localcontext

from sdtn_vrp._check import cost, late, loads, people, resources, service
from sdtn_vrp._check.case import Case, exact, text
from sdtn_vrp._check.timing import timing_of
from sdtn_vrp._model import Problem
from sdtn_vrp._model.rule import Rule, RuleFunction
from sdtn_vrp._model.solution import SolutionParts


@dataclass(frozen=True)
class Verdict:
    """A `Verdict` is what `check` finds out about a solution.

    - `faults` are sentences that each say one thing that is wrong. A visit that is listed as unassigned is no fault.
    - `cost` is the solution's true cost. It is None if the faults leave no cost to work out, as with an unknown id, a
      leg without a road, or routes that have no schedule.
    - `notes` are remarks that leave the solution valid. They say, for example, which bounds a day that runs late can't
      keep, and under which rounding the stated cost is right.
    - `costs` has the parts of `cost` that are not 0, by names such as "distance", "lateness" and "waiting".
    """

    faults: Sequence[str]
    cost: float | None
    notes: Sequence[str] = ()
    costs: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)

    @property
    def valid(self) -> bool:
        """Returns whether the solution has no faults."""
        return not self.faults


def check(problem: Problem, solution: SolutionParts, *, rule: RuleFunction | None = None) -> Verdict:
    """Checks a solution against the problem, and returns its faults and its true cost.

    Every time that the solution states is checked as it stands. For the times that it leaves out, the checker finds the
    cheapest that the stated ones allow. Only the starts of stops and loadings that use a resource can't be left out.

    `rule` is a rule of your own, as in `solve`. It is asked about each route, and may refuse the route or add to the
    cost. That step is skipped if the solution already has a fault in its ids, its assignment of visits to vehicles, its
    locks, its loads or its roads. If the problem has locks or the solution has a `now`, the rule may also be asked
    about routes with some stops taken out, to find out which stops a vehicle must keep.
    """
    user_rule = None if rule is None else Rule(rule, problem)
    with localcontext(Context(prec=50)):
        case = Case(problem, solution, user_rule)
        if faults := list(service.naming_faults(case)):
            return Verdict(faults, None)

        # Check what does not depend on the times.
        committed = late.committed_stops(case) if case.locks or solution.now is not None else set()
        faults = [*service.service_faults(case, committed), *service.vehicle_faults(case), *service.lock_faults(case)]
        faults += [*loads.shipment_faults(case), *loads.load_faults(case)]
        if road_faults := list(service.road_faults(case)):
            return Verdict(faults + road_faults, None)
        rule_cost = Decimal(0)
        if user_rule and not faults:
            for number, route in case.routes.items():
                if (answer := exact(user_rule.cost(route.vehicle, case.stop_ids(number)))).is_finite():
                    rule_cost += answer
                else:
                    faults.append(f"the rule refuses {case.route_label(number)}")

        # Check the times, and the limits of each route.
        if problem.weights.max_idle:
            case.largest_unused_idle = people.largest_unused_idle(case)
        timing = timing_of(case)
        faults += service.limit_faults(case)
        resource_faults, resource_excuses = resources.judge(case)
        people_faults, people_excuses = people.judge(case, timing.times, committed)
        excuses = [*timing.excuses, *resource_excuses, *people_excuses]
        for number, fault in service.travel_faults(case, timing.times):
            if late.is_travel_excused(case, number):
                excuses.append(fault)
            else:
                faults.append(fault)
        faults += [*service.release_faults(case, committed), *timing.faults, *resource_faults, *people_faults]
        if case.routes and not timing.times:
            return Verdict(faults, None)

        # Check the stated cost. If the solution leaves times out, it may also be the cost of the compact schedule, in
        # which paid routes are as short as they can be with no more lateness than in the earliest schedule.
        total, cost_faults, notes = cost.judge(case, times := timing.times, rule_cost)
        if cost_faults and timing.has_open_times:
            compact = timing_of(case, is_compact=True)
            if compact.times and not compact.faults:
                compact_total, compact_faults, _ = cost.judge(case, compact.times, rule_cost)
                if not compact_faults:
                    notes = (f"the stated cost is that of a compact schedule; the cheapest costs {text(total)}",)
                    total, cost_faults, times = compact_total, [], compact.times

        late_notes = [f"the day runs late: {excuse}" for excuse in excuses]
        late_notes += late.kept_notes(case, times)
        if solution.now is not None:
            late_notes.append(f"what had started by {solution.now} is taken as a fact")
        for number, route in case.routes.items():
            if route.rests and not case.is_timed(number):
                notes += (f"{case.route_label(number)} leaves times open, so its rests are placed anew",)
        costs = cost.by_name(case, times, rule_cost, total)
        return Verdict([*faults, *cost_faults], float(f"{total:.15g}"), (*late_notes, *notes), costs)
