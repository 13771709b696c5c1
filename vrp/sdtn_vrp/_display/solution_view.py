"""A solution as the table, the picture and the page all show it."""

import dataclasses
import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdtn_vrp._base.records import UNBOUNDED, Routing
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._display.look import label
from sdtn_vrp._model import Problem
from sdtn_vrp._model.alternatives import needless_alternatives, stakes
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import Step, itinerary
from sdtn_vrp._ticks.solutions import plan_of
from sdtn_vrp._timing.schedule import scheduled
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._timing.underway.locks import ticks_of

_SHORTEST = 1 / 400  # of the day, so that a stop without service shows
_SAMPLES = 200  # So many legs are looked at, at as many times, to find the slow periods.
_FAR = 5  # times the extent of the routes


class Stroke(NamedTuple):
    """On the timeline. What tells of a visit's times lies in a lane below its route, by its `rank` there."""

    kind: str
    route: int
    start: float
    end: float
    rank: int | None = None


def _timed(ticks: Ticks, solution: SolutionParts) -> tuple[Routing, SolutionParts]:
    """The facts of a day that was planned anew need not fit the problem."""
    standing = {vehicle.id for vehicle in ticks.problem.vehicles if vehicle.drives_empty}
    routes = [route for route in solution.routes if route.visits or route.vehicle in standing]
    solution = dataclasses.replace(solution, routes=routes)
    plan = plan_of(ticks, solution)
    changes = [sum(len(stop.drop) + len(stop.collect) or 1 for stop in route.visits) for route in routes]
    fits = [len(visits) for _, visits in plan] == changes
    if fits and solution.now is None:
        net = Timetable(ticks, plan).net
        fits = net.solve() and net.earliest_schedule().max(initial=0) < NO_ROAD // 2
    if not fits:
        raise ValueError("these routes do not fit the problem; check() says why")
    times = (time for route in routes for time in (route.start, route.end, *(stop.start for stop in route.visits)))
    if None in (solution.cost, *times):
        solution = dataclasses.replace(scheduled(ticks, plan, {}), reasons=solution.reasons)
        return _timed(ticks, solution)
    return plan, solution


def _slowdowns(ticks: Ticks, plan: Routing, first: int, last: int) -> list[tuple[int, int, float]]:
    """Returns the periods in which a sample of the legs is slow, with the share of its best speed that it loses."""
    legs = [(kind, *leg) for kind, visits in plan for leg in itertools.pairwise([None, *visits, None])]
    legs = [leg for leg in legs if ticks.travels[leg[0]].traffic]
    roads = [ticks.builder.road(*leg) for leg in legs[:: 1 + len(legs) // _SAMPLES]]
    step = 1 + (last - first) // _SAMPLES
    took = {time: sum(road(time) for road in roads if callable(road)) for time in range(first, last, step)}
    least = min(took.values(), default=0)
    periods = itertools.groupby(took, lambda time: round(1 - least / took[time], 1) if took[time] else 0)
    return [((times := list(period))[0], times[-1] + step, lost) for lost, period in periods if lost]


class SolutionView:
    """At the solution's times, or else the default schedule's. Times are in the user's units, but for the steps."""

    def __init__(self, problem: Problem, solution: SolutionParts) -> None:
        self.problem, self.ticks = problem, ticks_of(problem)
        self.plan, self.solution = _timed(self.ticks, solution)
        routes = self.solution.routes
        self.steps = [itinerary(self.ticks, *own, route) for own, route in zip(self.plan, routes, strict=True)]
        self.first = min((route.start or 0 for route in routes), default=0)
        self.last = max((route.end or 0 for route in routes), default=1)
        self.spots = {
            step.visit: (step.start / self.ticks.scale, route)
            for route, steps in enumerate(self.steps)
            for step in steps
            if step.visit is not None
        }
        """The start and the route of each visit that is served."""

    def title(self) -> str:
        count = sum(visit < self.ticks.first_reload for visit in self.spots)
        served = f"{count} of {len(set(stakes(self.problem).values()))} visits on {len(self.plan)} routes"
        return f"{label(self.problem.name, 60) or 'Routes'}: cost {self.solution.cost:.8g}, {served}"

    def stops(self, route: int) -> Iterator[Step]:
        """With its pauses. The changes at one stop for a transfer are one step, which leads on from the last."""
        for _, own in itertools.groupby(self.steps[route][1:-1], lambda step: id(step.stop)):
            changes = list(own)
            yield changes[0]._replace(leg=changes[-1].leg, end=max(step.end for step in changes))

    def due(self, visit: int) -> int:
        """On a late day, the end of its windows counts too."""
        closes = (self.ticks.span(window)[1] for window in self.ticks.visits[visit].windows)
        return min(
            self.ticks.prices.due.get(visit, UNBOUNDED),
            max(closes) + self.problem.setup_in_windows * self.setups.get(visit, 0),
        )

    @cached_property
    def setups(self) -> dict[int | None, int]:
        return {step.visit: step.setup for steps in self.steps for step in steps if step.setup}

    def strokes(self, route: int) -> Iterator[Stroke]:
        scale, shortest = self.ticks.scale, _SHORTEST * (self.last - self.first)
        for step in self.steps[route]:
            times = [time / scale for time in (step.free, step.arrival, step.start - step.setup, step.start, step.end)]
            times[-1] = times[-1] if step.visit is None else max(times[-1], times[-2] + shortest)
            kinds = "travel", "waiting", "set-up", "service" if step.what in ("visit", "transfer") else step.what
            spans = zip(kinds, itertools.pairwise(times), strict=True)
            yield from (Stroke(kind, route, start, end) for kind, (start, end) in spans if start < end)
        for step in self.stops(route):
            if step.visit is not None:
                below = self._times_of(step.visit, step.start / scale)
                yield from (Stroke(kind, route, *span, step.leg) for kind, span in below)

    def _times_of(self, visit: int, start: float) -> Iterator[tuple[str, tuple[float, float]]]:
        """A window without an end is drawn up to its due time. One that spans the whole day would only hide others."""
        ticks, due_time = self.ticks, self.ticks.prices.due.get(visit, UNBOUNDED)
        for opens, closes in map(ticks.span, ticks.visits[visit].windows):
            low, high = opens / ticks.scale, (due_time if closes == UNBOUNDED else closes) / ticks.scale
            if low <= high and (low > self.first or high < self.last):
                yield "windows", (max(low, self.first), min(high, 2 * self.last - self.first))
        if (due := self.due(visit) / ticks.scale) < start:
            yield "lateness", (due, start)
        if (wanted := ticks.visits[visit].wanted_from) is not None and start < wanted:
            yield "earliness", (start, wanted)

    def joins(self) -> dict[str, list[tuple[int, int]]]:
        """The pairs of visits that are served, by kind."""
        kinds = {"link": self.ticks.links.given, "hand-over": self.ticks.transfers.handovers}
        return {kind: [own[:2] for own in links if self.spots.keys() >= {*own[:2]}] for kind, links in kinds.items()}

    def slow_periods(self) -> list[tuple[float, float, float]]:
        """With the share of the speed that traffic then takes."""
        periods = _slowdowns(self.ticks, self.plan, self.ticks.of(self.first), self.ticks.of(self.last))
        return [(start / self.ticks.scale, end / self.ticks.scale, lost) for start, end, lost in periods]

    def path(self, route: int) -> list[int | None]:
        """Its locations. An open end has none."""
        (kind, visits), stops = self.plan[route], self.ticks.visits
        vehicle = self.problem.vehicles[kind]
        return [vehicle.start, *(stops[visit].location for visit in visits), vehicle.end]

    @cached_property
    def out(self) -> list[int]:
        """The visits that are left out, and not for an alternative."""
        needless = needless_alternatives(self.problem, {self.ticks.visits[visit].id for visit in self.spots})
        return [k for k, own in enumerate(self.problem.visits) if k not in self.spots and own.id not in needless]

    def marks(self) -> dict[str, NDArray[np.float64]]:
        """The places that stand out on the map, by kind."""
        problem, ticks = self.problem, self.ticks
        assert problem.locations is not None
        rides = [ride for ride in ticks.shipments.rides if ride[0] in self.spots]
        visits = {
            "linked": {visit for link in self.joins()["link"] for visit in link},
            "pickup": {ride[0] for ride in rides},
            "delivery": {ride[1] for ride in rides},
            "alternative": set(range(ticks.first_reload)).difference(self.spots, self.out),
            "left out": set(self.out),
        }
        places = {
            "depot": {place for own in problem.vehicles for place in (own.start, own.end) if place is not None},
            "transfer": {point.location for point in problem.transfers},
            "reload": {point.location for point in problem.reloads},
        } | {kind: {ticks.visits[visit].location for visit in own} for kind, own in visits.items()}
        return {kind: problem.locations[sorted(own)] for kind, own in places.items() if own}

    def frame(self) -> list[tuple[float, float]]:
        """The map's range on each axis. Places far from every route stay outside, or they would shrink it to a dot."""
        assert self.problem.locations is not None
        places = [place for route in range(len(self.plan)) for place in self.path(route) if place is not None]
        driven = self.problem.locations[places]
        if not len(points := np.vstack([driven, *self.marks().values()])):
            return [(0, 1)] * 2
        if places:
            size = np.ptp(driven, axis=0).max() or np.inf
            points = points[np.abs(points - driven.mean(axis=0)).max(axis=1) <= _FAR * size]
        margin = np.ptp(points, axis=0).max() / 20 or 1
        return [(float(own.min() - margin), float(own.max() + margin)) for own in points.T]
