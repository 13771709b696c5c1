"""One job's work in one round, here or in another process. It depends on nothing that the worker has done before."""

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
from sdtn_vrp._search.driver.run import SLICE, Stretch, load_visits
from sdtn_vrp._search.driver.tables import Tables
from sdtn_vrp._search.sisr.annealing_state import AnnealingState
from sdtn_vrp._timing.underway.locks import ticks_of

Figures = tuple[int, int, int, float]  # as `Search.best_figures`


class Routes(NamedTuple):
    plan: Routing  # by kind
    choices: Choices
    figures: Figures


@dataclass(frozen=True)
class Task:
    """No tuple, since Dask would search all that is in one for tasks."""

    seed: int
    current: Routes
    best: Routes | None  # only while it matters to the search what that serves
    annealing: AnnealingState
    part: Part | None
    iterations: int  # so far
    stretch: Stretch
    seconds_left: float  # of the whole search
    neighbours: tuple[bytes, ...]  # the leader's, in the first round; they only save finding them again


class Outcome(NamedTuple):
    """With only the routes of its part."""

    current: Routes
    best: Routes
    annealing: AnnealingState
    iterations: int  # its own


class Context:
    """What the tasks of one search share within a process."""

    def __init__(self, token: str, tables: Tables, solver: str) -> None:
        self.tables, self.solver, self.stopped = tables, solver, threading.Event()
        self._idle = queue.SimpleQueue[SharedSearch]()
        _CONTEXTS[token] = self

    def prepare(self) -> None:
        """For one more task at a time."""
        with _BUILDING:
            if not self.stopped.is_set():
                network = sdtn.Network(self.solver)
                empty = SharedSearch(self.tables, network, load_visits(self.tables.ticks, network), 0)
                empty.close()
                self._idle.put(empty)

    def work(self, task: Task) -> Outcome:
        started = time.monotonic()
        while not self.stopped.is_set():
            try:
                empty = self._idle.get_nowait()
            except queue.Empty:
                self.prepare()
                continue
            try:
                with contextlib.closing(empty.fork(task.seed)) as own:
                    return self._anneal(own, task, started)
            finally:
                self._idle.put(empty)
        unchanged = _within(task.current, task.part)
        return Outcome(unchanged, unchanged, task.annealing, 0)

    def _anneal(self, search: SharedSearch, task: Task, started: float) -> Outcome:
        for routes in filter(None, (task.best, task.current)):
            search.resume(routes.plan, routes.choices)
        if task.part:
            search.confine(task.part.own, task.part.pinned, list(task.part.vehicles))
        if task.neighbours:
            search.set_neighbours(task.neighbours)
        search.set_annealing_state(task.annealing)
        search.give_up_in(task.seconds_left)
        search.iterations, stretch = task.iterations, task.stretch
        while search.iterations < stretch.until and not self.stopped.is_set():
            if (spent := time.monotonic() - started) >= stretch.seconds and search.iterations > task.iterations:
                break
            seconds, progress = (
                min(SLICE, max(stretch.seconds - spent, 1e-3)),
                stretch.progress + stretch.per_second * spent,
            )
            search.anneal(*stretch._replace(seconds=seconds, progress=progress))
        current, best = (_within(routes, task.part) for routes in (current_of(search), best_of(search)))
        return Outcome(current, best, search.annealing_state(), search.iterations - task.iterations)


def current_of(search: SharedSearch) -> Routes:
    return Routes(search.current_plan(), search.current_choices(), search.current_figures())


def best_of(search: SharedSearch) -> Routes:
    return Routes(search.best_plan(), search.best_choices(), search.best_figures())


def _within(routes: Routes, part: Part | None) -> Routes:
    plan = [(kind, visits) for kind, visits in routes.plan if visits and (part is None or part.has(visits))]
    return Routes(plan, {visits[0]: routes.choices[visits[0]] for _, visits in plan if routes.choices}, routes.figures)


_CONTEXTS = weakref.WeakValueDictionary[str, Context]()
_VISITED = deque[Context](maxlen=2)  # a worker can't tell when a search has ended, so it keeps the last few
_BUILDING = threading.Lock()  # it needs the GIL anyway, and a job that waits here can still be stopped


def work(token: str, pickled: bytes | None, task: Task | Job | None) -> Outcome | Result | None:
    """None if it needs the problem and the solver, pickled. A job is a whole search. With neither it only prepares."""
    with _BUILDING:
        if (context := _CONTEXTS.get(token)) is None and pickled is not None:
            problem, solver = pickle.loads(pickled)
            _VISITED.append(context := Context(token, Tables(ticks_of(problem)), solver))
    if context is None:
        return None
    if isinstance(task, Job):
        return search(context.tables.ticks, task, lambda progress: context.stopped.is_set())
    if task is None:
        context.prepare()
        return None
    return context.work(task)
