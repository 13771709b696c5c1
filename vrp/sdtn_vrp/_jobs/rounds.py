"""The leader of the jobs. It builds the first routes and turns the phases, as a lone search does, but has each stretch
done by the jobs: each on a part of a large problem, or all on a small one, of which the best goes on.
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
from sdtn_vrp._search.driver.job import Callback, Job, Progress, Result, follow
from sdtn_vrp._search.driver.run import Run
from sdtn_vrp._search.sisr.annealing_state import AnnealingState
from sdtn_vrp._ticks import Ticks

_SHORTEST, _LONGEST = 0.05, 2.0  # seconds of a round
_FEWEST = 4  # rounds in the time limit
_GRACE = 0.05  # of the time limit, for the last round to come back
_OVERHEAD = 0.03  # the share of a round that its leader's work and the sending may take
_ITERATIONS, _ITERATIONS_A_VISIT = 2000, 15  # of a round, where the budget is in iterations


class _Leader:
    def __init__(self, run: Run, job: Job, jobs: int, workers: Workers) -> None:
        self.run, self.job, self.jobs, self.workers = run, job, jobs, workers
        self.partitioner, self.iterations = Partitioner(run.tables, job.seed), 0
        self.whole: Result | None = None
        run.round = max(_ITERATIONS, _ITERATIONS_A_VISIT * run.tables.ticks.first_reload)

    def _is_late(self) -> bool:
        return self.run.elapsed() >= (1 + _GRACE) * self.run.time_limit + _SHORTEST

    def rounds(self) -> Generator[None, None, None]:
        run, search, overheads = self.run, self.run.search, list[float]()
        wanted = run.elapsed()  # seconds of a round. What the first routes took is a guess at what makes one worth it
        if run.progress() < 1 and run.worthwhile:
            yield from self.workers.await_answer()
        for number in itertools.count():
            overhead = max(min(overheads[-2:]), 0) if number > 1 else 0  # one slow round says little
            left = (1 + _GRACE) * run.time_limit - run.elapsed() - overhead
            if run.progress() >= 1 or left <= 0 or not run.worthwhile or self.workers.are_gone:
                return
            wanted = min(max(wanted, _SHORTEST), _LONGEST)
            seconds = min(wanted, run.time_limit / _FEWEST, left) if run.iterations is None else run.time_limit
            started, stretch, current = time.monotonic(), run.next_stretch(1, seconds), current_of(search)
            parts = [] if run.phases.minimization else self.partitioner.partition(current.plan, self.jobs)
            best, annealing = best_of(search) if search.is_short and not parts else None, search.annealing_state()
            course = search.iterations, stretch, run.time_limit - run.elapsed(), () if number else search.neighbours()
            tasks = [
                Task(_seed(self.job.seed, number, job), current, best, annealing, part, *course)
                for job, part in zip(range(self.jobs), itertools.cycle(parts or [None]))
            ]
            outcomes = yield from self.workers.round(tasks, stretch.seconds, self._is_late)
            self._merge(current, parts, outcomes)
            self.iterations += sum(outcome.iterations for outcome in outcomes.values())
            search.iterations = stretch.until if run.iterations is not None else self.iterations
            overheads.append(time.monotonic() - started - stretch.seconds)
            wanted = (wanted + overheads[-1] / _OVERHEAD) / 2
            yield

    def hand_over(self) -> Generator[None, None, None]:
        """The whole search as one task, which gives the very routes that it would give here."""
        yield from self.workers.await_answer()
        left = max(self.run.time_limit - self.run.elapsed(), 0) * (1 - _GRACE)
        job = dataclasses.replace(self.job, time_limit=None if self.job.time_limit is None else left)
        self.whole = (yield from self.workers.round([job], math.inf, self._is_late)).get(0)

    def _objective(self, figures: Figures) -> tuple[float, ...]:
        _, worth, used, cost = figures
        return -worth, used * bool(self.run.tables.route_price), cost

    def _promise(self, outcome: Outcome) -> tuple[float, ...]:
        """While the fleet is minimized, a job that has saved a route goes on, though its visits may be out again."""
        record = self._objective(outcome.best.figures)[:2] if self.run.phases.minimization else ()
        return *record, *self._objective(outcome.current.figures)

    def _merge(self, before: Routes, parts: list[Part], outcomes: dict[int, Outcome]) -> None:
        """A part whose jobs were all lost stays as it was."""
        search, count = self.run.search, len(parts) or 1
        rivals = [[outcomes[job] for job in sorted(outcomes) if job % count == k] for k in range(count)]
        winners = [min(own, key=self._promise, default=None) for own in rivals]
        bests = [
            min((o.best for o in own), key=lambda best: self._objective(best.figures), default=None) for own in rivals
        ]
        best = _joined(before, parts, bests)
        if self._objective(best.figures) < self._objective(search.best_figures()):
            search.resume(best.plan, best.choices)
        current = _joined(before, parts, [winner and winner.current for winner in winners])
        search.resume(current.plan, current.choices)
        for k, winner in enumerate(winners):
            if winner:
                self._learn(winner.annealing, parts[k] if parts else None)

    def _learn(self, annealing: AnnealingState, part: Part | None) -> None:
        if part:
            old, own = self.run.search.annealing_state(), self.partitioner.groups_of(part)
            annealing = annealing._replace(
                absences=np.where(own, annealing.absences, old.absences),
                surcharges=np.where(own, annealing.surcharges, old.surcharges),
            )
        self.run.search.set_annealing_state(annealing)


def _joined(before: Routes, parts: list[Part], results: list[Routes | None]) -> Routes:
    """Its figures are an estimate if the largest lateness has a price."""
    if not parts:
        return results[0] or before
    done = [(part, routes) for part, routes in zip(parts, results, strict=True) if routes]
    plan = [route for route in before.plan if route[1] and not any(part.has(route[1]) for part, _ in done)]
    choices, figures = dict(before.choices), np.array(before.figures, object)
    for _, routes in done:
        plan, choices = plan + routes.plan, choices | routes.choices
        figures += np.array(routes.figures, object) - np.array(before.figures, object)
    return Routes(plan, choices, tuple(figures))


def _seed(*numbers: int) -> int:
    return int.from_bytes(hashlib.blake2b(repr(numbers).encode(), digest_size=8).digest())


def cooperate(ticks: Ticks, job: Job, jobs: int, report: Callback, executor: Executor | None, started: float) -> Result:
    """Without an executor, in threads."""
    run = Run(
        ticks, job.time_limit, job.iterations, job.seed, sdtn.Network(job.solver), job.initial, started, job.choices
    )
    is_whole = jobs == 1 and job.iterations is not None

    def counted(progress: Progress) -> Progress:
        return dataclasses.replace(progress, iterations=leader.iterations)

    with contextlib.closing(run.search), contextlib.closing(Workers(executor, run.tables, job, jobs)) as workers:
        leader = _Leader(run, job, jobs, workers)
        if job.time_limit is not None:
            workers.prepare()
        with contextlib.closing(leader.hand_over() if is_whole else leader.rounds()) as steps:
            steps_and_first = itertools.chain(run.construct(), steps)
            result = follow(run, steps_and_first, lambda progress: not is_whole and report(counted(progress)))
    workers.report_troubles(result.interrupted)
    if leader.whole:
        report(leader.whole.progress)
    return leader.whole or dataclasses.replace(result, progress=counted(result.progress))
