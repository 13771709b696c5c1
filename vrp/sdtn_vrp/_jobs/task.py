"""Does one job's work in one round, in this process or in another.

A *job* is one of the parallel workers of a search, but the class `Job` holds the settings of a whole search. A *part*
is the region that a job may change (see parts.py).

A `Task` holds all that the work needs beside the problem, so its outcome depends on nothing that the worker has done
before. The *leader* (see rounds.py) makes the tasks and merges their outcomes. A *token* is the string by which a
worker tells one search from another.
"""

import contextlib
import pickle
import queue
import threading
import time
import weakref
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import sdtn
from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import Routing
from sdtn_vrp._jobs.parts import Part
from sdtn_vrp._search.compiled import SharedSearch
from sdtn_vrp._search.driver.job import Job, Result, search
from sdtn_vrp._search.driver.run import SLICE, AnnealArguments, load_visits
from sdtn_vrp._search.driver.tables import Tables
from sdtn_vrp._search.sisr.annealing_state import AnnealingState
from sdtn_vrp._timing.underway.locks import ticks_of

# These are the number of visits served, their importance, the number of routes in use, and the cost in ticks less the
# prizes that are won, as `Search.best_figures` returns them.
Figures = tuple[int, int, int, float]


class Routes(NamedTuple):
    """Holds a search's routes in a form that can be sent to another process."""

    plan: Routing  # Each route names its kind of vehicle, and not the vehicle itself.
    choices: Choices
    figures: Figures


@dataclass(frozen=True)
class Task:
    """A `Task` is one job's work for one round.

    It is not a named tuple, since Dask would search all that is in a tuple for tasks of its own.
    """

    seed: int
    current: Routes
    best: Routes | None  # This is sent only if it serves more than `current`, and the task has no part.
    annealing: AnnealingState
    part: Part | None  # None stands for the whole problem.
    iterations: int  # This is the search's count of iterations when the round begins.
    stretch: AnnealArguments  # This says how long to anneal, and at what temperatures.
    seconds_left: float  # This is the time that the whole search has left.
    neighbours: tuple[bytes, ...]  # The first round has the leader's neighbour lists, only to save finding them again.


class Outcome(NamedTuple):
    """An `Outcome` is what a task returns. It has only the routes of the task's part, but the figures of all."""

    current: Routes
    best: Routes
    annealing: AnnealingState
    iterations: int  # This counts only the iterations of this task.


class Context:
    """Holds what the tasks of one search share within a process. Setting `stopped` makes them return early."""

    def __init__(self, token: str, tables: Tables, solver: str) -> None:
        self.tables, self.solver, self.stopped = tables, solver, threading.Event()
        # These searches have no routes. A task takes one, works on a fork of it, and then puts it back.
        self._idle = queue.SimpleQueue[SharedSearch]()
        _CONTEXTS[token] = self

    def prepare(self) -> None:
        """Builds one more idle search, so that one more task can run at a time."""
        with _BUILDING:
            if not self.stopped.is_set():
                network = sdtn.Network(self.solver)
                empty = SharedSearch(self.tables, network, load_visits(self.tables.ticks, network), 0)
                empty.close()
                self._idle.put(empty)

    def work(self, task: Task) -> Outcome:
        """Runs the task and returns its outcome. If the context is stopped already, the routes come back unchanged."""
        started = time.monotonic()
        while not self.stopped.is_set():
            try:
                empty = self._idle.get_nowait()
            except queue.Empty:
                self.prepare()
                continue
            try:
                with contextlib.closing(empty.fork(task.seed)) as forked:
                    return self._anneal(forked, task, started)
            finally:
                self._idle.put(empty)
        unchanged = _within(task.current, task.part)
        return Outcome(unchanged, unchanged, task.annealing, 0)

    def _anneal(self, search: SharedSearch, task: Task, started: float) -> Outcome:
        """Loads the task into a search without routes, anneals for the task's stretch, and returns the outcome.

        The stretch's seconds count from `started`, but they don't end it before its first iteration.
        """
        # `resume` records routes if they are the best so far, so the best ones go first and the current ones then stay.
        for routes in filter(None, (task.best, task.current)):
            search.resume(routes.plan, routes.choices)
        if task.part:
            search.confine(task.part.has_stop, task.part.pinned, list(task.part.vehicles))
        if task.neighbours:
            search.set_neighbours(task.neighbours)
        search.set_annealing_state(task.annealing)
        search.give_up_in(task.seconds_left)
        search.iterations, stretch = task.iterations, task.stretch
        while search.iterations < stretch.until and not self.stopped.is_set():
            if (spent := time.monotonic() - started) >= stretch.seconds and search.iterations > task.iterations:
                break
            seconds = min(SLICE, max(stretch.seconds - spent, 1e-3))
            progress = stretch.progress + stretch.per_second * spent
            search.anneal(*stretch._replace(seconds=seconds, progress=progress))
        current, best = (_within(routes, task.part) for routes in (current_of(search), best_of(search)))
        return Outcome(current, best, search.annealing_state(), search.iterations - task.iterations)


def current_of(search: SharedSearch) -> Routes:
    return Routes(search.current_routes(), search.current_choices(), search.current_figures())


def best_of(search: SharedSearch) -> Routes:
    return Routes(search.best_routes(), search.best_choices(), search.best_figures())


def _within(routes: Routes, part: Part | None) -> Routes:
    """Returns only the routes that have visits and belong to the part, if there is one. The figures are kept."""
    plan = [(kind, visits) for kind, visits in routes.plan if visits and (part is None or part.has(visits))]
    if part is None:
        return routes._replace(plan=plan)
    return Routes(plan, {visits[0]: routes.choices[visits[0]] for _, visits in plan if routes.choices}, routes.figures)


_CONTEXTS = weakref.WeakValueDictionary[str, Context]()  # These are the live contexts of this process, by token.
# A worker can't tell when a search has ended, so it keeps its last two contexts alive here.
_RECENT_CONTEXTS = deque[Context](maxlen=2)
# Contexts and searches are built one at a time. That needs the GIL anyway, and a job that waits here can be stopped.
_BUILDING = threading.Lock()


def work(token: str, pickled: bytes | None, task: Task | Job | None) -> Outcome | Result | None:
    """Runs a task in a worker. This is the function that is submitted to the executor.

    A `Task` gives an `Outcome`, and a `Job` is a whole search, which gives a `Result`. With None for a task, it only
    prepares the worker and returns None. `pickled` holds the problem and the solver's name. If it is None and this
    process has no context for `token`, the result is None too, and the caller must send the task again with the
    problem.
    """
    with _BUILDING:
        if (context := _CONTEXTS.get(token)) is None and pickled is not None:
            problem, solver = pickle.loads(pickled)
            _RECENT_CONTEXTS.append(context := Context(token, Tables(ticks_of(problem)), solver))
    if context is None:
        return None
    if isinstance(task, Job):
        return search(context.tables.ticks, task, lambda progress: context.stopped.is_set())
    if task is None:
        context.prepare()
        return None
    return context.work(task)
