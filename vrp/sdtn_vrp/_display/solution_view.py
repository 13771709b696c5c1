"""Works out what the table, the picture and the page all show of a solution.

A stop is an index into `ticks.visits`, which has the problem's visits, and then its reloads and the drops and
collections at transfer points. A route is its position in the solution. A `Step` is one thing that a vehicle does on
its route, with its times in ticks.
"""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdtn_vrp._base.records import UNBOUNDED, Routing
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._display.look import RESOURCE_HEIGHT, label
from sdtn_vrp._model import Problem
from sdtn_vrp._model.alternatives import needless_alternatives, stakes
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.solution import Change, SolutionParts, Stop
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import Step, itinerary
from sdtn_vrp._ticks.solutions import routing_of_solution
from sdtn_vrp._timing.schedule import scheduled
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._timing.underway.locks import ticks_of

_SHORTEST = 1 / 400  # A stop is drawn at least this share of the timeline long, so that it shows even without service.
_SAMPLES = 200  # So many legs are looked at, at as many times, to find the slow periods.
# These steps are drawn with a pen of another name.
_PEN_OF_STEP = {"visit": "service", "transfer": "service", "departure": "loading"}
_FAR = 5  # The map leaves out locations that are further from the routes than so many times their extent.


class Stroke(NamedTuple):
    """A `Stroke` is a horizontal line on the timeline.

    What a vehicle does is drawn on its route's row, and has no `rank`. A stop's windows, lateness and earliness are
    drawn in a lane below that row, which is chosen by the stop's `rank` on its route.
    """

    kind: str  # The kind is a key of `look.PENS`.
    route: int
    start: float
    end: float
    rank: int | None = None


class Bar(NamedTuple):
    """A `Bar` shows on a resource's row that a stop or a loading of a `route` holds it.

    Bars that overlap lie in different lanes. `top` and `bottom` are measured from the middle of the row, in rows.
    """

    route: int
    start: float
    end: float
    top: float
    bottom: float


def _timed(ticks: Ticks, solution: SolutionParts) -> tuple[Routing, SolutionParts]:
    """Returns the routes that are in use, as indices and as a solution that has all its times and its cost.

    A solution that lacks any of those gets the default schedule. Raises ValueError if the routes don't fit the problem.
    They must have a schedule without their breaks and rests, unless the solution has a `now` or lists late visits,
    since those may break a bound. The stated times are never tested.
    """
    always_driving = {vehicle.id for vehicle in ticks.problem.vehicles if vehicle.drives_empty}
    routes = [route for route in solution.routes if route.visits or route.vehicle in always_driving]
    solution = dataclasses.replace(solution, routes=routes)
    routing = routing_of_solution(ticks, solution)
    stop_counts = [sum(len(stop.drop) + len(stop.collect) or 1 for stop in route.visits) for route in routes]
    fits = [len(visits) for _, visits in routing] == stop_counts
    if fits and solution.now is None and not solution.late:
        net = Timetable(ticks, routing).net
        # A leg without a road takes NO_ROAD, so it shows as a huge time.
        fits = net.solve() and net.earliest_schedule().max(initial=0) < NO_ROAD // 2
    if not fits:
        raise ValueError("these routes do not fit the problem; check() says why")
    times = (time for route in routes for time in (route.start, route.end, *(stop.start for stop in route.visits)))
    if None in (solution.cost, *times):
        solution = dataclasses.replace(scheduled(ticks, routing, {}), reasons=solution.reasons)
        return _timed(ticks, solution)
    return routing, solution


def _slowdowns(ticks: Ticks, routing: Routing, first: int, last: int) -> list[tuple[int, int, float]]:
    """Returns the periods between `first` and `last` in which traffic is slow, in ticks, judged from a sample of the
    legs.

    Each is its start, its end, and the share of their best speed that the legs then lose, rounded to a tenth.
    """
    legs = [(kind, *leg) for kind, visits in routing for leg in itertools.pairwise([None, *visits, None])]
    legs = [leg for leg in legs if ticks.travels[leg[0]].traffic]
    roads = [ticks.builder.road(*leg) for leg in legs[:: 1 + len(legs) // _SAMPLES]]
    step = 1 + (last - first) // _SAMPLES
    total_drive = {time: sum(road(time) for road in roads if callable(road)) for time in range(first, last, step)}
    least = min(total_drive.values(), default=0)
    periods = itertools.groupby(
        total_drive, lambda time: round(1 - least / total_drive[time], 1) if total_drive[time] else 0
    )
    return [((times := list(period))[0], times[-1] + step, lost) for lost, period in periods if lost]


def _in_lanes(holds: list[tuple[int, int, int]], scale: int) -> list[Bar]:
    """Returns the bars for these sorted (start, end, route) in ticks. Each takes the first lane that is free."""
    free_from, lanes = list[int](), []
    for start, end, _ in holds:
        lanes.append(next((lane for lane, time in enumerate(free_from) if time <= start), len(free_from)))
        free_from[lanes[-1] : lanes[-1] + 1] = [end]
    edges = np.linspace(-RESOURCE_HEIGHT / 2, RESOURCE_HEIGHT / 2, len(free_from) + 1).tolist()
    return [
        Bar(route, start / scale, end / scale, edges[lane], edges[lane + 1])
        for (start, end, route), lane in zip(holds, lanes, strict=True)
    ]


def change_text(problem: Problem, change: Change) -> str:
    """Returns a change in words, such as "from ann to ben; moved from 09:00 to 09:40"."""
    clock = clock_of(problem)
    old_start, start = ("" if time is None else clock.text(time) for time in (change.old_start, change.start))
    is_same_id = change.old_vehicle == change.vehicle
    words = {
        "new": f"new, on {change.vehicle} at {start}",
        "out": f"out, was on {change.old_vehicle}" + (f" at {old_start}" if old_start else ""),
        "alternative": "in place of an alternative",
        "driver": f"to another {change.vehicle}" if is_same_id else f"from {change.old_vehicle} to {change.vehicle}",
        "moved": f"moved from {old_start} to {start}",
    }
    return "; ".join(words.get(word, word) for word in change.what)


class SolutionView:
    """A `SolutionView` is a solution with all its times, ready to be shown.

    Times are in the user's units, except in the `steps` of each route and where a method says otherwise. `routing` has
    the vehicle and the stops of each route, as indices.
    """

    def __init__(self, problem: Problem, solution: SolutionParts) -> None:
        self.problem, self.ticks = problem, ticks_of(problem)
        self.routing, self.solution = _timed(self.ticks, solution)
        routes = self.solution.routes
        self.steps = [
            itinerary(self.ticks, *indices, route) for indices, route in zip(self.routing, routes, strict=True)
        ]
        self.first_departure = min((route.start or 0 for route in routes), default=0)
        self.last_return = max((route.end or 0 for route in routes), default=1)
        self.start_and_route = {
            step.visit: (step.start / self.ticks.scale, route)
            for route, steps in enumerate(self.steps)
            for step in steps
            if step.visit is not None
        }
        """Maps each stop that is served to its start and its route."""
        self.changes = solution.changes if solution.shows_changes or solution.now is not None else {}
        """Has the changes that the picture and the page mark."""

    def title(self) -> str:
        count = sum(visit < self.ticks.first_reload for visit in self.start_and_route)
        # Alternatives share one stake, so they count as one visit.
        served = f"{count} of {len(set(stakes(self.problem).values()))} visits on {len(self.routing)} routes"
        return f"{label(self.problem.name, 60) or 'Routes'}: cost {self.solution.cost:.8g}, {served}"

    def change_of(self, name: str) -> str:
        """Returns in words how the visit with this id has changed, or "" if it has not."""
        return change_text(self.problem, self.changes[name]) if name in self.changes else ""

    def stops(self, route: int) -> Iterator[Step]:
        """Yields the steps of a route's loading, stops and pauses, without its return.

        All drops and collections at one stop at a transfer point are merged into one step.
        """
        if (departure := self.steps[route][0]).end > departure.start:
            yield departure._replace(what="loading", stop=Stop("loading", departure.stop.start))
        for _, steps in itertools.groupby(self.steps[route][1:-1], lambda step: id(step.stop)):
            changes = list(steps)
            yield changes[0]._replace(leg=changes[-1].leg, end=max(step.end for step in changes))

    def uses(self, route: int, step: Step) -> Sequence[str]:
        """Returns the ids of the resources that one of the route's `stops` uses."""
        if step.visit is not None:
            return self.ticks.visits[step.visit].uses
        loading = self.problem.vehicles[self.routing[route][0]].loading
        return loading.uses if loading and step.what == "loading" else ()

    def bars(self) -> dict[str, list[Bar]]:
        """Returns the bars of each resource, by its id."""
        holds: dict[str, list[tuple[int, int, int]]] = {resource.id: [] for resource in self.problem.resources}
        for route in range(len(self.routing)) if holds else ():
            for step in (step for step in self.stops(route) if step.end > step.start):
                for name in self.uses(route, step):
                    holds[name].append((step.start, step.end, route))
        return {name: _in_lanes(sorted(spans), self.ticks.scale) for name, spans in holds.items()}

    def due(self, visit: int) -> int:
        """Returns the time in ticks after which a start of the visit is shown as late.

        That is its due time, or the end of its last window if that is sooner. A start can pass that window only if the
        routes were planned anew when they were already running late.
        """
        closes = (self.ticks.span(window)[1] for window in self.ticks.visits[visit].windows)
        return min(
            self.ticks.prices.due.get(visit, UNBOUNDED),
            max(closes) + (self.setups.get(visit, 0) if self.problem.setup_in_windows else 0),
        )

    @cached_property
    def setups(self) -> dict[int | None, int]:
        """Maps each stop that has a set-up on its route to the length of that, in ticks."""
        return {step.visit: step.setup for steps in self.steps for step in steps if step.setup}

    def strokes(self, route: int) -> Iterator[Stroke]:
        """Yields all strokes of a route's timeline."""
        scale, shortest = self.ticks.scale, _SHORTEST * (self.last_return - self.first_departure)
        for step in self.steps[route]:
            times = [
                time / scale for time in (step.free_from, step.arrival, step.start - step.setup, step.start, step.end)
            ]
            times[-1] = times[-1] if step.visit is None else max(times[-1], times[-2] + shortest)
            kinds = "travel", "waiting", "set-up", _PEN_OF_STEP.get(step.what, step.what)
            spans = zip(kinds, itertools.pairwise(times), strict=True)
            yield from (Stroke(kind, route, start, end) for kind, (start, end) in spans if start < end)
        for step in self.stops(route):
            if step.visit is not None:
                below = self._times_of(step.visit, step.start / scale)
                # The index of the leg that leads to a stop is that stop's rank.
                yield from (Stroke(kind, route, *span, step.leg) for kind, span in below)

    def _times_of(self, visit: int, start: float) -> Iterator[tuple[str, tuple[float, float]]]:
        """Yields the kind and the span of each stroke below a visit: its windows, how far it has moved, and its
        lateness or earliness.

        A window without an end is drawn up to the due time. One that spans the whole timeline is not drawn, since it
        would only hide others.
        """
        ticks, due_time = self.ticks, self.ticks.prices.due.get(visit, UNBOUNDED)
        for opens, closes in map(ticks.span, ticks.visits[visit].windows):
            low, high = opens / ticks.scale, (due_time if closes == UNBOUNDED else closes) / ticks.scale
            if low <= high and (low > self.first_departure or high < self.last_return):
                yield (
                    "windows",
                    (max(low, self.first_departure), min(high, 2 * self.last_return - self.first_departure)),
                )
        change = self.changes.get(ticks.visits[visit].id)
        if change and "moved" in change.what and change.old_start is not None:
            yield "moved", (min(change.old_start, start), max(change.old_start, start))
        if (due := self.due(visit) / ticks.scale) < start:
            yield "lateness", (due, start)
        if (wanted := ticks.visits[visit].wanted_from) is not None and start < wanted:
            yield "earliness", (start, wanted)

    def joins(self) -> dict[str, list[tuple[int, int]]]:
        """Returns the pairs of served stops that a "link" joins, and those that a "hand-over" joins."""
        links = self.ticks.links
        kinds = {"link": links.given + links.separable, "hand-over": self.ticks.transfers.handovers}
        served = self.start_and_route.keys()
        return {kind: [pair[:2] for pair in pairs if served >= {*pair[:2]}] for kind, pairs in kinds.items()}

    def slow_periods(self) -> list[tuple[float, float, float]]:
        """Returns the start and end of each period of slow traffic, with the share of their speed that vehicles then
        lose.
        """
        periods = _slowdowns(
            self.ticks, self.routing, self.ticks.of(self.first_departure), self.ticks.of(self.last_return)
        )
        return [(start / self.ticks.scale, end / self.ticks.scale, lost) for start, end, lost in periods]

    def path(self, route: int) -> list[int | None]:
        """Returns the locations of a route in order. An end of the route that has no location is None."""
        (kind, visits), stops = self.routing[route], self.ticks.visits
        vehicle = self.problem.vehicles[kind]
        return [vehicle.start, *(stops[visit].location for visit in visits), vehicle.end]

    @cached_property
    def left_out(self) -> list[int]:
        """Lists the visits that are left out. A visit whose alternative is served is not among them."""
        needless = needless_alternatives(self.problem, {self.ticks.visits[visit].id for visit in self.start_and_route})
        visits = enumerate(self.problem.visits)
        return [index for index, visit in visits if index not in self.start_and_route and visit.id not in needless]

    def marks(self) -> dict[str, NDArray[np.float64]]:
        """Returns the coordinates of the locations that are marked on the map, by their key in `look.MARKS`."""
        problem, ticks = self.problem, self.ticks
        assert problem.locations is not None
        rides = [ride for ride in ticks.shipments.rides if ride[0] in self.start_and_route]
        visits = {
            "linked": {visit for link in self.joins()["link"] for visit in link},
            "pickup": {ride[0] for ride in rides},
            "delivery": {ride[1] for ride in rides},
            "alternative": set(range(ticks.first_reload)).difference(self.start_and_route, self.left_out),
            "changed": {ticks.index[name] for name in self.changes if name in ticks.index}.difference(self.left_out),
            "left out": set(self.left_out),
        }
        places = {
            "depot": {
                place for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end) if place is not None
            },
            "transfer": {point.location for point in problem.transfers},
            "reload": {point.location for point in problem.reloads},
        } | {kind: {ticks.visits[visit].location for visit in marked} for kind, marked in visits.items()}
        return {kind: problem.locations[sorted(indices)] for kind, indices in places.items() if indices}

    def frame(self) -> list[tuple[float, float]]:
        """Returns the map's range on each axis.

        Locations far from every route stay outside, since they would shrink the routes to a dot.
        """
        assert self.problem.locations is not None
        places = [place for route in range(len(self.routing)) for place in self.path(route) if place is not None]
        driven = self.problem.locations[places]
        if not len(points := np.vstack([driven, *self.marks().values()])):
            return [(0, 1)] * 2
        if places:
            size = np.ptp(driven, axis=0).max() or np.inf
            points = points[np.abs(points - driven.mean(axis=0)).max(axis=1) <= _FAR * size]
        margin = np.ptp(points, axis=0).max() / 20 or 1
        return [(float(coordinates.min() - margin), float(coordinates.max() + margin)) for coordinates in points.T]
