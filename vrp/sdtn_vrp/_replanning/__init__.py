"""Prepares a search or a `Plan` that starts from a solution, and compares the result with that solution.

May import the model, the ticks, the timing and the search.

The options for planning anew become rules that the solver has already. fleet.py tells the routes of a vehicle with a
`count` apart, loads.py keeps each load on its vehicle, and lateness.py finds how late the visits that must stay served
have to be. `_rules/stability.py` prices the changes, and changes.py lists them afterwards.
"""

import math
import warnings
from dataclasses import dataclass, replace

from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import Routing
from sdtn_vrp._model import Problem
from sdtn_vrp._model.problem import altered
from sdtn_vrp._model.replanning import Promises, Replanning, promises_of
from sdtn_vrp._model.rule import RuleFunction
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._replanning import changes, lateness, loads
from sdtn_vrp._replanning.fleet import with_a_vehicle_for_each_route
from sdtn_vrp._search.driver.job import Callback, Job
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.initial import problem_and_initial, warn_of_useless_vehicles
from sdtn_vrp._timing.underway.fallback import with_given
from sdtn_vrp._timing.underway.locks import ticks_of


@dataclass(frozen=True)
class Start:
    """A `Start` holds what a search or a plan begins with."""

    problem: Problem  # This is the user's problem, as it was given.
    ticks: Ticks  # These are of the problem as it stands at `now`, with the rules that the options add.
    initial: SolutionParts  # This is the user's solution, or else one made of the vehicles' own initial routes.
    now: float | None
    promises: Promises | None  # This is None if the user gave no solution.

    @classmethod
    def of(
        cls,
        problem: Problem,
        initial: SolutionParts | None,
        now: float | None,
        rule: RuleFunction | None,
        options: Replanning,
    ) -> "Start":
        """Checks these arguments of `solve` or `Plan`, and returns the start for them. No window is widened yet."""
        present, solution = problem_and_initial(problem, initial, now, rule, frees_dropouts=bool(options.in_use()))
        _check_options(options, initial, now)
        promises = None
        if initial is not None:
            pools = frozenset(vehicle.id for vehicle in problem.vehicles if vehicle.count != 1)
            promises = Promises(options, promises_of(problem, initial), pools)
        if promises and options.in_use():
            present = altered(present, _promises=promises)
            if options.driver_change_cost:
                present = with_a_vehicle_for_each_route(present, promises)
            if options.keep_loads and now is not None:
                present = loads.with_loads_kept(present, now)
            if options.keep_served:
                present = _with_promised_visits_first(present, promises)
        ticks = ticks_of(with_given(present, solution))
        if now is None:  # On a day under way, a break whose windows are over is not a mistake in the problem.
            warn_of_useless_vehicles(ticks)
        return cls(problem, ticks, solution, now, promises)

    def with_needed_lateness(self, job: Job, report: Callback, started: float) -> tuple["Start", Job, bool]:
        """Returns a start in which the visits that must stay served can be, by being late if need be.

        It also returns the job with routes that serve them, and whether Ctrl-C has come. See lateness.py.
        """
        if not (self.promises and self.promises.options.keep_served):
            return self, job, False
        ticks, job, is_interrupted = lateness.search_and_widen(
            self.ticks, self.promises, self.now, job, report, started
        )
        return replace(self, ticks=ticks), job, is_interrupted

    def with_given_lateness(self, routes: Routing, choices: Choices) -> "Start":
        """Returns a start in which these routes are feasible, if only the lateness of `keep_served` is in their way."""
        if not (self.promises and self.promises.options.keep_served):
            return self
        return replace(self, ticks=lateness.widen_for_routes(self.ticks, self.promises, self.now, routes, choices))

    def in_initial_order(self, routes: Routing) -> Routing:
        """Returns the routes, with equal vehicles in their initial order if any option for few changes is in use."""
        if self.promises is None or not self.promises.options.in_use():
            return routes
        return changes.in_initial_order(self.ticks, self.promises, routes)

    def compared(self, routes: Routing, solution: SolutionParts) -> SolutionParts:
        """Returns the solution of these routes with its `now`, its changes, and what `keep_served` has made late."""
        solution = replace(solution, now=self.now)
        if self.promises is None:
            return solution
        if self.promises.options.keep_served:
            solution = lateness.marked(self.problem, solution)
        return changes.with_changes(self.ticks, self.promises, routes, solution)

    def warn_of_moved_loads(self, routes: Routing) -> None:
        """Warns if these routes give a load to another vehicle than the one that has left with it."""
        if self.now is not None and (warning := loads.moved_load_warning(self.ticks, routes, self.now)):
            warnings.warn(warning, stacklevel=3)


def _check_options(options: Replanning, initial: SolutionParts | None, now: float | None) -> None:
    """Raises ValueError if an option lacks what it needs, and warns of one that has no effect."""
    if initial is None:
        if names := options.in_use():
            raise ValueError(f"{names[0]} needs an initial solution, which tells what should stay")
        return
    starts = [stop.start for route in initial.routes for stop in route.visits]
    if options.time_change_cost and starts and all(start is None for start in starts):
        raise ValueError("time_change_cost needs the times of the initial solution; a .sol file has none")
    if options.keep_loads and now is None:
        warnings.warn("keep_loads has no effect without now, since no vehicle has left", stacklevel=4)


def _with_promised_visits_first(problem: Problem, promises: Promises) -> Problem:
    """Returns the problem with a priority for each promised visit that outweighs those of all visits together."""
    step = 1 + math.ceil(math.fsum(visit.priority for visit in problem.visits))
    visits = (
        replace(v, priority=round(v.priority + step, 9)) if v.id in promises.by_visit else v for v in problem.visits
    )
    return altered(problem, visits=tuple(visits))
