"""Checks the arguments `problem`, `initial` and `now`, and turns them into the problem and the routes to start from.

The *ticks* are the problem in integer units and indices. A *kind* is the index of a vehicle. With `now`, the plan is a
*day under way*: it is being planned anew while it is driven.
"""

import warnings

from sdtn_vrp._base.records import Routing
from sdtn_vrp._model import Problem, advice
from sdtn_vrp._model.dates import instant_in
from sdtn_vrp._model.rule import RuleFunction, with_rule
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._model.words import listed
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.solutions import routing_of_solution
from sdtn_vrp._timing.conflicts import break_outside_shift
from sdtn_vrp._timing.underway.now import at_time, without_stops_of_dropouts


def now_of(problem: Problem, now: float | str | None) -> float | None:
    """Returns `now`, which may be a clock time or a date, as a number in the problem's unit. None stays None."""
    _check_problem(problem)
    return instant_in(problem, now, "now")


def _check_problem(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"expected an sdtn_vrp.Problem, not {problem!r}; sdtn_vrp.read makes one from a file")


def problem_and_initial(
    problem: Problem,
    initial: SolutionParts | None,
    now: float | None,
    rule: RuleFunction | None = None,
    frees_dropouts: bool = False,
) -> tuple[Problem, SolutionParts]:
    """Returns the problem with the user's rule and as it stands at `now`, and the solution to start from.

    If `initial` is None, that solution is made of the vehicles' own `initial` routes. With `frees_dropouts`, a vehicle
    whose shift ends at `now` is not held to the stop that it is driving to.
    """
    _check_problem(problem)
    if not isinstance(initial, SolutionParts | None):
        raise TypeError(f"expected an sdtn_vrp.Solution, not {initial!r}; sdtn_vrp.read_solution makes one from a file")
    if now is not None and initial is None:
        raise ValueError("now needs an initial solution, which tells what has started")
    advice.warn_of_odd_speeds(problem)
    problem = with_rule(problem, rule)
    initial = initial or SolutionParts([Route(v.id, list(map(Stop, v.initial))) for v in problem.vehicles if v.initial])
    if frees_dropouts and now is not None:
        initial = without_stops_of_dropouts(problem, initial, now)
    return problem if now is None else at_time(problem, initial, now), initial


def warn_of_useless_vehicles(ticks: Ticks) -> None:
    """Warns once if some vehicles can't be used, because they have a break that can't fit their shift."""
    kinds = (kind for kind, count in enumerate(ticks.count) if count and kind not in ticks.underway.progress)
    if causes := list(filter(None, (break_outside_shift(ticks, kind) for kind in kinds))):
        more = f", and the like holds for {len(causes) - 1} more" if len(causes) > 1 else ""
        warnings.warn(f"{causes[0]}, so that vehicle can't be used{more}", stacklevel=4)


def routing_of(solution: SolutionParts, ticks: Ticks) -> Routing:
    """Returns the solution's routes as indices of vehicles and stops.

    Stops and vehicles that the problem does not have are dropped, with a warning. A shipment whose transfers don't lead
    from its pickup to its delivery is dropped too.
    """
    vehicle_ids = {vehicle.id for vehicle in ticks.problem.vehicles}
    stop_ids = {*ticks.index, *ticks.trips.pools, *(point.id for point in ticks.problem.transfers)}
    unknown_ids = [route.vehicle for route in solution.routes if route.vehicle not in vehicle_ids]
    unknown_ids += [stop.id for route in solution.routes for stop in route.visits if stop.id not in stop_ids]
    if unknown_ids := list(dict.fromkeys(unknown_ids)):
        warnings.warn(f"the initial solution names what the problem does not have: {listed(unknown_ids)}", stacklevel=3)
    return ticks.transfers.without_broken_transfers(ticks.shipments.rides, routing_of_solution(ticks, solution))
