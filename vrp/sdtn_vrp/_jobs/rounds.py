"""Leads a search that several *jobs* share. A job is a parallel worker, but the class `Job` holds a search's settings.

The *leader* builds the first routes and moves through the phases, as a lone search does. A *stretch* is the annealing
that a lone search would do in one call. Here each stretch is a *round*, in which every job does one task. On a large
problem each job improves one part of the routes (see parts.py). On a small one all start from the same routes, and the
best result goes on. A round's *overhead* is the time that it takes beyond its stretch.
"""

import contextlib
import dataclasses
import hashlib
import itertools
import math
import time
from collections.abc import Generator
from concurrent.futures import Executor

import numpy as np

import sdtn
from sdtn_vrp._jobs.parts import Part, Partitioner
from sdtn_vrp._jobs.task import Figures, Outcome, Routes, Task, best_of, current_of
from sdtn_vrp._jobs.workers import Workers
from sdtn_vrp._search.driver.job import Callback, Job, Progress, Result, run_steps
from sdtn_vrp._search.driver.run import Run
from sdtn_vrp._search.sisr.annealing_state import AnnealingState
from sdtn_vrp._ticks import Ticks

_SHORTEST, _LONGEST = 0.05, 2.0  # These bound the seconds that a round is meant to take.
_FEWEST = 4  # A round is short enough for this many to fit in the time limit.
_GRACE = 0.05  # The last round may come back late by this share of the time limit.
_OVERHEAD = 0.03  # Rounds are made so long that the leader's work and the sending take about this share of one.
# Where the budget is in iterations, a round has this many, or this many for each visit if that is more.
_ITERATIONS, _ITERATIONS_A_VISIT = 2000, 15


class _Leader:
    """Makes the tasks of each round, and merges their outcomes into the search of `run`."""

    def __init__(self, run: Run, job: Job, jobs: int, workers: Workers) -> None:
        self.run, self.job, self.jobs, self.workers = run, job, jobs, workers
        self.partitioner = Partitioner(run.tables, job.seed)
        self.iterations = 0  # This is the sum over all jobs.
        self.whole: Result | None = None  # This is the result of `hand_over`, if that has given one.
        run.round_iterations = max(_ITERATIONS, _ITERATIONS_A_VISIT * run.tables.ticks.first_reload)

    def _is_late(self) -> bool:
        """Returns whether the time limit has passed by so much that unfinished tasks must be given up."""
        return self.run.elapsed() >= (1 + _GRACE) * self.run.time_limit + _SHORTEST

    def rounds(self) -> Generator[None, None, None]:
        """Runs rounds until the budget is spent or the workers are gone.

        It yields while it waits and after each round, so that the caller can report progress or stop the search.
        """
        run, search, overheads = self.run, self.run.search, list[float]()
        # The time that the first routes took is a first estimate of how long a round must be to pay off.
        wanted_seconds = run.elapsed()
        if run.progress() < 1 and run.has_movable_groups:
            yield from self.workers.await_answer()
        for round_number in itertools.count():
            # One slow round says little, so the lesser of the last two overheads counts.
            overhead = max(min(overheads[-2:]), 0) if round_number > 1 else 0
            seconds_left = (1 + _GRACE) * run.time_limit - run.elapsed() - overhead
            if run.progress() >= 1 or seconds_left <= 0 or not run.has_movable_groups or self.workers.are_gone:
                return
            wanted_seconds = min(max(wanted_seconds, _SHORTEST), _LONGEST)
            seconds = (
                min(wanted_seconds, run.time_limit / _FEWEST, seconds_left)
                if run.iterations is None
                else run.time_limit
            )
            # The 1 is the share of the budget at which the stretch must end at the latest.
            started, stretch, current = time.monotonic(), run.next_anneal_arguments(1, seconds), current_of(search)
            parts = [] if run.phases.minimization else self.partitioner.partition(current.plan, self.jobs)
            best = best_of(search) if search.serves_less_than_best and not parts else None
            annealing = search.annealing_state()
            search_seconds_left = run.time_limit - run.elapsed()
            neighbours = search.neighbours() if round_number == 0 else ()
            common_fields = search.iterations, stretch, search_seconds_left, neighbours
            tasks = [
                Task(_seed(self.job.seed, round_number, job), current, best, annealing, part, *common_fields)
                for job, part in zip(range(self.jobs), itertools.cycle(parts or [None]))
            ]
            outcomes = yield from self.workers.round(tasks, stretch.seconds, self._is_late)
            self._merge(current, parts, outcomes)
            self.iterations += sum(outcome.iterations for outcome in outcomes.values())
            # A budget of iterations holds for each job, so under one the search advances by one job's iterations.
            search.iterations = stretch.until if run.iterations is not None else self.iterations
            overheads.append(time.monotonic() - started - stretch.seconds)
            # Move halfway to the length of which this round's overhead would be the share `_OVERHEAD`.
            wanted_seconds = (wanted_seconds + overheads[-1] / _OVERHEAD) / 2
            yield

    def hand_over(self) -> Generator[None, None, None]:
        """Runs the whole search as one task, and stores its result in `whole`. It yields while it waits.

        That gives the very routes that the search would give without an executor, unless the time limit ends it.
        """
        yield from self.workers.await_answer()
        seconds_left = max(self.run.time_limit - self.run.elapsed(), 0) * (1 - _GRACE)
        job = dataclasses.replace(self.job, time_limit=None if self.job.time_limit is None else seconds_left)
        self.whole = (yield from self.workers.round([job], math.inf, self._is_late)).get(0)

    def _objective(self, figures: Figures) -> tuple[float, ...]:
        """Returns a key by which better routes sort first: by importance served, vehicles if they count, and cost."""
        _, importance, used_routes, cost = figures
        return -importance, used_routes if self.run.tables.route_price else 0, cost

    def _rank(self, outcome: Outcome) -> tuple[float, ...]:
        """Returns a key by which the outcome that the next round should start from sorts first.

        That is the one with the best current routes. But while the fleet is being minimized, a job whose best routes
        have saved a vehicle comes first, though its current routes may leave visits out again.
        """
        record = self._objective(outcome.best.figures)[:2] if self.run.phases.minimization else ()
        return *record, *self._objective(outcome.current.figures)

    def _merge(self, before: Routes, parts: list[Part], outcomes: dict[int, Outcome]) -> None:
        """Takes the best routes, the current routes and the annealing state of each part into the leader's search.

        `before` has the routes that the round began with, and `outcomes` is keyed by the number of the job. Job k has
        worked on part k modulo the number of parts. Without `parts`, the whole problem is one part. A part whose jobs
        were all lost stays as it was.
        """
        search, part_count = self.run.search, len(parts) or 1
        by_part = [[outcomes[job] for job in sorted(outcomes) if job % part_count == k] for k in range(part_count)]
        winners = [min(candidates, key=self._rank, default=None) for candidates in by_part]
        bests = [
            min((outcome.best for outcome in candidates), key=lambda best: self._objective(best.figures), default=None)
            for candidates in by_part
        ]
        best = _joined(before, parts, bests)
        # `resume` makes routes the current ones, and also records them if they are the best so far.
        if self._objective(best.figures) < self._objective(search.best_figures()):
            search.resume(best.plan, best.choices)
        current = _joined(before, parts, [winner and winner.current for winner in winners])
        search.resume(current.plan, current.choices)
        for k, winner in enumerate(winners):
            if winner:
                self._take_annealing_state(winner.annealing, parts[k] if parts else None)

    def _take_annealing_state(self, annealing: AnnealingState, part: Part | None) -> None:
        """Gives the leader's search a job's annealing state.

        If the job had a `part`, the arrays with an entry for each group of visits are taken only for that part's
        groups.
        """
        if part:
            old, is_in_part = self.run.search.annealing_state(), self.partitioner.groups_of(part)
            annealing = annealing._replace(
                absences=np.where(is_in_part, annealing.absences, old.absences),
                surcharges=np.where(is_in_part, annealing.surcharges, old.surcharges),
            )
        self.run.search.set_annealing_state(annealing)


def _joined(before: Routes, parts: list[Part], results: list[Routes | None]) -> Routes:
    """Returns the routes of `before`, with those of each part replaced by its result, unless that is None.

    Without `parts` there is one result, for the whole problem. The figures add up each part's change, so they are only
    an estimate if the largest lateness has a price.
    """
    if not parts:
        return results[0] or before
    finished = [(part, routes) for part, routes in zip(parts, results, strict=True) if routes]
    joined = [route for route in before.plan if route[1] and not any(part.has(route[1]) for part, _ in finished)]
    choices, figures = dict(before.choices), np.array(before.figures, object)
    for _, routes in finished:
        joined, choices = joined + routes.plan, choices | routes.choices
        figures += np.array(routes.figures, object) - np.array(before.figures, object)
    return Routes(joined, choices, tuple(figures))


def _seed(*numbers: int) -> int:
    """Returns a 64-bit seed that depends only on these numbers, and so is the same in every process."""
    return int.from_bytes(hashlib.blake2b(repr(numbers).encode(), digest_size=8).digest())


def cooperate(ticks: Ticks, job: Job, jobs: int, report: Callback, executor: Executor | None, started: float) -> Result:
    """Runs one search with this many `jobs`, on the executor or else in threads, and returns its result.

    `job` has the budget and the initial routes, and `started` is the `time.monotonic()` from which the time limit
    counts. `report` gets the progress, and stops the search by returning true. One job with a budget of iterations runs
    as a single task, without rounds, and reports only at its end.
    """
    run = Run(
        ticks, job.time_limit, job.iterations, job.seed, sdtn.Network(job.solver), job.initial, started, job.choices
    )
    is_single_task = jobs == 1 and job.iterations is not None

    def counted(progress: Progress) -> Progress:
        """Returns the progress with the iterations of all jobs together."""
        return dataclasses.replace(progress, iterations=leader.iterations)

    with contextlib.closing(run.search), contextlib.closing(Workers(executor, run.tables, job, jobs)) as workers:
        leader = _Leader(run, job, jobs, workers)
        if job.time_limit is not None:
            workers.prepare()
        with contextlib.closing(leader.hand_over() if is_single_task else leader.rounds()) as steps:
            all_steps = itertools.chain(run.construct(), steps)
            result = run_steps(run, all_steps, lambda progress: not is_single_task and report(counted(progress)))
    workers.report_troubles(result.interrupted)
    if leader.whole:
        report(leader.whole.progress)
    return leader.whole or dataclasses.replace(result, progress=counted(result.progress))
