"""Defines `solve`, which checks its arguments, runs one search and turns the result into a `Solution`.

The search runs in the calling thread, or is shared among several *jobs*, which are parallel workers (see _jobs). The
class `Job` is something else: it holds the settings of one search. The search works in *ticks*, the integer unit of
time and distance, and a `Ticks` is the problem in that unit.
"""

import dataclasses
import math
import numbers
import time
from concurrent.futures import Executor

import sdtn
from sdtn._io.files import PathLike
from sdtn_vrp._explain.reasons import Ending, reasons
from sdtn_vrp._jobs.cluster import as_executor
from sdtn_vrp._jobs.rounds import cooperate
from sdtn_vrp._jobs.workers import MOST_THREADS
from sdtn_vrp._model import Problem, validate
from sdtn_vrp._model.replanning import Replanning
from sdtn_vrp._model.rule import RuleFunction, reraising_rule_errors
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._replanning import Start
from sdtn_vrp._rules.user_rule import UserRule
from sdtn_vrp._search.driver.job import Callback, Job, Result, search
from sdtn_vrp._solution import Solution, solution_with_problem
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.choices import choices_of
from sdtn_vrp._timing.initial import now_of, routing_of
from sdtn_vrp._timing.schedule import SCHEDULES, scheduled

DEFAULT_TIME_LIMIT = 10.0  # This is in seconds.
MOST_JOBS = 10_000  # This limit holds on an executor. In our own threads it is `MOST_THREADS`.


def solve(
    problem: Problem,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    *,
    solver: str = "bfdc",
    initial: Solution | None = None,
    callback: Callback | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    trace: PathLike | None = None,
    schedule: str | None = None,
    now: float | str | None = None,
    rule: RuleFunction | None = None,
    driver_change_cost: float = 0,
    time_change_cost: float = 0,
    tolerance: float | str = 0,
    keep_served: bool = False,
    keep_loads: bool = False,
) -> Solution:
    """Searches for the best routes for `problem`, by ruin and recreate (SISR), and returns the best that it finds.

    - `time_limit` is in seconds. The search ends then or after `iterations`, whichever comes first. With neither it
      takes 10 seconds.
    - `seed` seeds the random numbers. A seed and a number of iterations give the same routes every time.
    - `solver` chooses the engine's algorithm: "bfdc", "cra" or "cold". All give the same routes, at different speeds.
    - `initial` is a solution to start from. The visits that make it invalid are taken out first.
    - `callback` gets a `Progress` about twenty times a second, and stops the search by returning True.
    - `jobs` is the number of parallel workers that share the search in rounds, each with the whole budget.
    - `executor` runs those jobs. It is a `concurrent.futures.Executor` or a Dask `Client`. Without it they run in
      threads.
    - `trace` names a file for all that the search asks of the engine. It can't go with several jobs or an executor.
    - `schedule` chooses which times the solution states: "earliest", "compact", "cheapest" or "latest". The default has
      the least cost.
    - `now` is the present time. What `initial` has started by then stays as it is, and the rest is planned anew.
    - `rule` is a rule of your own. `rule(vehicle, visits)` gets a vehicle's id and the ids of one route's stops, and
      answers True to allow the route, False to refuse it, or an extra cost.

    These options keep the result near to `initial`. The solution has their cost as `change_cost`, apart from `cost`.

    - `driver_change_cost` is paid for each visit that gets another driver, or among vehicles with a `count` another
      route.
    - `time_change_cost` is paid for each unit by which a visit's start moves by more than `tolerance`, either way.
    - `keep_served` keeps served what `initial` serves, even if it must start past its last window.
    - `keep_loads` keeps each `demand` on the vehicle that has left with it by `now`, and off those that left without.

    Ctrl-C stops the search, and the solution then says `interrupted`. An exception in `rule` ends the search, and
    reaches you with the best solution so far as its attribute `solution`. The OSError for a trace that can't be written
    to the end has that attribute too.
    """
    started = time.monotonic()
    check_budget(time_limit, iterations, seed)
    check_jobs(jobs, executor is not None)
    if trace is not None and (jobs > 1 or executor is not None):
        raise ValueError("a trace holds one search, so it cannot go with several jobs or a cluster")
    sdtn.Network(solver)  # This refuses an unknown solver before any work is done.
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_TIME_LIMIT
    style = None if schedule is None else validate.choice(schedule, "schedule", SCHEDULES)
    now = now_of(problem, now)
    options = Replanning.checked(problem, driver_change_cost, time_change_cost, tolerance, keep_served, keep_loads)
    start = Start.of(problem, initial, now, rule, options)
    routes, choices = routing_of(start.initial, start.ticks), choices_of(start.initial, start.ticks)
    job = Job(time_limit, iterations, int(seed), solver, routes, trace, choices)
    report = callback or (lambda progress: False)
    with reraising_rule_errors():
        start, job, is_interrupted = start.with_needed_lateness(job, report, started)
        if executor is not None or jobs > 1:
            with as_executor(executor) as job_executor:
                result = cooperate(start.ticks, job, jobs, report, job_executor, started)
        else:
            result = search(start.ticks, job, report, started)
    is_interrupted |= result.interrupted
    result = dataclasses.replace(result, routes=start.in_initial_order(result.routes), interrupted=is_interrupted)
    answer, error = _answer(start.ticks, result, job, style)
    answer = start.compared(result.routes, answer)
    start.warn_of_moved_loads(result.routes)
    solution = solution_with_problem(problem, dataclasses.replace(answer, elapsed=time.monotonic() - started))
    if error:
        vars(error)["solution"] = solution
        raise error
    return solution


def _answer(ticks: Ticks, result: Result, job: Job, style: str | None) -> tuple[SolutionParts, BaseException | None]:
    """Returns the solution for a search's result, and the first error of the trace or the user's rule, or None.

    No reasons for unassigned visits are looked for after an error in a search with a user's rule. If Ctrl-C comes while
    the solution is being made, it is made again without them. If the user's rule fails while the solution is being
    made, it is made without the rule and gets the cost that the search found, which includes the rule's costs.
    """
    error = result.error
    try:
        return _solution(ticks, result, job, style, explained=not (error and ticks.user_rule.is_used)), error
    except KeyboardInterrupt:
        return _solution(ticks, dataclasses.replace(result, interrupted=True), job, style, explained=False), error
    except Exception as failure:
        if not ticks.user_rule.is_used:
            raise
        ticks, error = dataclasses.replace(ticks, user_rule=UserRule(None)), error or failure
    return dataclasses.replace(_solution(ticks, result, job, style, explained=False), cost=result.progress.cost), error


def check_budget(time_limit: float | None, iterations: int | None, seed: int) -> None:
    """Raises ValueError unless the time limit, the number of iterations and the seed are valid for a search."""
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and 0 <= time_limit < math.inf):
        raise ValueError(f"time_limit must be a number of seconds, not {time_limit!r}")
    if iterations is not None and not (isinstance(iterations, numbers.Integral) and iterations >= 0):
        raise ValueError(f"iterations must be a whole number that is not negative, not {iterations!r}")
    if not isinstance(seed, numbers.Integral):
        raise ValueError(f"seed must be a whole number, not {seed!r}")


def check_jobs(jobs: int, has_executor: bool) -> None:
    """Raises ValueError unless this many jobs are allowed. An executor may have more than our own threads."""
    if not isinstance(jobs, numbers.Integral) or jobs < 1:
        raise ValueError(f"jobs must be at least 1, not {jobs!r}")
    if jobs > (most := MOST_JOBS if has_executor else MOST_THREADS):
        raise ValueError(f"jobs must be at most {most}, not {jobs}; more than there are cores gains nothing")


def _solution(ticks: Ticks, result: Result, job: Job, style: str | None, explained: bool) -> SolutionParts:
    """Returns the result's routes with their times, in the schedule that `style` names.

    If `explained` is true, it works out why each unassigned visit is left out. Otherwise they all get a stock reason.
    """
    solution, progress = scheduled(ticks, result.routes, result.choices, style), result.progress
    if result.interrupted:
        how = "the search was interrupted"
    elif result.is_timed_out:
        how = "time ran out"
    else:
        how = "the search ended"
    if explained:
        why = reasons(ticks, result.routes, result.choices, Ending(job.time_limit, how, set(result.untried_groups)))
    else:
        why = dict.fromkeys(solution.unassigned, "the work was interrupted before a reason was found")
    return dataclasses.replace(solution, reasons=why, iterations=progress.iterations, interrupted=result.interrupted)
