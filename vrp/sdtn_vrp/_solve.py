"""Solving a problem: one search, alone or shared among jobs."""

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
from sdtn_vrp._model.rule import RuleFunction, reraising_rule_errors
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._rules.user_rule import UserRule
from sdtn_vrp._search.driver.job import Callback, Job, Result, search
from sdtn_vrp._solution import Solution, solution_with_problem
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.choices import choices_of
from sdtn_vrp._timing.initial import now_of, routing_of, start_of
from sdtn_vrp._timing.schedule import SCHEDULES, scheduled

DEFAULT_TIME_LIMIT = 10.0
MOST_JOBS = 10_000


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
) -> Solution:
    """The best solution that SISR finds in `time_limit` seconds (10 if no budget is given) or `iterations`.

    A seed and a number of iterations give the same routes every time, under every `solver`. `initial` is improved,
    after what is wrong with it has been taken out. `callback` is called about twenty times a second, and stops the
    search by returning True. Ctrl-C stops it too, and the solution then says `interrupted`.

    `schedule` is "earliest", "compact", "cheapest" or "latest". With `now`, what `initial` has started by then stays as
    it is.

    `jobs` work together in rounds, each with the whole budget: in threads, or on `executor`, which may also be a
    Dask `Client`. `trace` names a file for all that the search asks of the engine. If it cannot be written to the end,
    the OSError has the `solution`.

    `rule(vehicle, visits)` answers True, False or an extra cost for one route. What it raises ends the search, and has
    the best `solution` so far.
    """
    started = time.monotonic()
    check_budget(time_limit, iterations, seed)
    check_jobs(jobs, executor is not None)
    if trace is not None and (jobs > 1 or executor is not None):
        raise ValueError("a trace holds one search, so it cannot go with several jobs or a cluster")
    sdtn.Network(solver)
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_TIME_LIMIT
    style = None if schedule is None else validate.choice(schedule, "schedule", SCHEDULES)
    now = now_of(problem, now)
    ticks, given = start_of(problem, initial, now, rule)
    plan, choices = routing_of(given, ticks), choices_of(given, ticks)
    job = Job(time_limit, iterations, int(seed), solver, plan, trace, choices)
    report = callback or (lambda progress: False)
    with reraising_rule_errors():
        if executor is not None or jobs > 1:
            with as_executor(executor) as elsewhere:
                result = cooperate(ticks, job, jobs, report, elsewhere, started)
        else:
            result = search(ticks, job, report, started)
    answer, error = _answer(ticks, result, job, style)
    solution = solution_with_problem(problem, dataclasses.replace(answer, now=now, elapsed=time.monotonic() - started))
    if error:
        vars(error)["solution"] = solution
        raise error
    return solution


def _answer(ticks: Ticks, result: Result, job: Job, style: str | None) -> tuple[SolutionParts, BaseException | None]:
    """With the first error of the trace or the rule. A rule that fails again can't add its costs."""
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
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and 0 <= time_limit < math.inf):
        raise ValueError(f"time_limit must be a number of seconds, not {time_limit!r}")
    if iterations is not None and not (isinstance(iterations, numbers.Integral) and iterations >= 0):
        raise ValueError(f"iterations must be a whole number that is not negative, not {iterations!r}")
    if not isinstance(seed, numbers.Integral):
        raise ValueError(f"seed must be a whole number, not {seed!r}")


def check_jobs(jobs: int, elsewhere: bool) -> None:
    if not isinstance(jobs, numbers.Integral) or jobs < 1:
        raise ValueError(f"jobs must be at least 1, not {jobs!r}")
    if jobs > (most := MOST_JOBS if elsewhere else MOST_THREADS):
        raise ValueError(f"jobs must be at most {most}, not {jobs}; more than there are cores gains nothing")


def _solution(ticks: Ticks, result: Result, job: Job, style: str | None, explained: bool) -> SolutionParts:
    solution, progress = scheduled(ticks, result.plan, result.choices, style), result.progress
    how = (
        "the search was interrupted"
        if result.interrupted
        else "time ran out"
        if result.is_timed_out
        else "the search ended"
    )
    if explained:
        why = reasons(ticks, result.plan, Ending(job.time_limit, how, set(result.untried)))
    else:
        why = dict.fromkeys(solution.unassigned, "the work was interrupted before a reason was found")
    return dataclasses.replace(solution, reasons=why, iterations=progress.iterations, interrupted=result.interrupted)
