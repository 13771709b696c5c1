"""What a vehicle does on its route, step by step. It drives as soon as it can, around its pauses."""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from sdtn_vrp._model.solution import Route, Stop
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.drives import drives_of
from sdtn_vrp._ticks.solutions import visits_of


class Step(NamedTuple):
    """The vehicle drives from `free` until its `arrival`, waits, sets up, and is busy from `start` to `end`."""

    what: str  # departure, visit, transfer, reload, break, rest or return
    stop: Stop  # at a transfer point, each change of a shipment is a step with that stop
    visit: int | None
    leg: int  # that leads to it, or that it lies on
    free: int
    arrival: int
    setup: int
    start: int
    end: int

    @property
    def is_pause(self) -> bool:
        return self.what in ("break", "rest")

    @property
    def next_leg(self) -> int:
        """That the vehicle goes on with, or else the last."""
        return self.leg + (self.visit is not None)


def _pauses(ticks: Ticks, kind: int, route: Route) -> Iterator[tuple[int, int, str, Stop]]:
    """The start and the end of those that are taken."""
    vehicle = ticks.problem.vehicles[kind]
    breaks = {pause.id: pause for pause in vehicle.breaks}
    for stop in (stop for stop in route.breaks if stop.id in breaks and stop.start is not None):
        if not breaks[stop.id].may_skip or (route.start or 0) <= (stop.start or 0) < (route.end or 0):
            yield (start := ticks.of(stop.start or 0)), start + ticks.of(breaks[stop.id].duration), "break", stop
    for stop in route.rests:
        if vehicle.rest and stop.start is not None:
            yield (start := ticks.of(stop.start)), start + ticks.of(vehicle.rest.duration), "rest", stop


def _what(ticks: Ticks, visit: int | None) -> str:
    if visit is None:
        return "return"
    return "transfer" if visit in ticks.relays else "reload" if visit in ticks.loads.reloads else "visit"


def itinerary(ticks: Ticks, kind: int, visits: list[int], route: Route) -> list[Step]:
    """Of a route with all its times."""
    travel, free = ticks.travels[kind], ticks.of(route.start or 0)
    legs = list(itertools.pairwise([None, *visits, None]))
    stops = [*(stop for stop in route.visits for _ in visits_of(ticks, stop)), Stop("", route.end)]
    if travel.traffic:
        drives = drives_of(ticks, kind, visits, route)
    else:
        drives = [(free, free + max(travel.duration(*ticks.leg(kind, *leg)), 0)) for leg in legs]
    pauses = deque(sorted(_pauses(ticks, kind, route), key=lambda pause: pause[:2]))
    steps = [Step("departure", Stop("", route.start), None, 0, free, free, 0, free, free)]
    for leg, ((origin, target), stop, (leaves, arrives)) in enumerate(zip(legs, stops, drives, strict=True)):
        start, setup, ahead = ticks.of(stop.start or 0), ticks.setup(kind, origin, target), arrives - leaves
        while pauses and (target is None or pauses[0][1] <= start):
            begins, ends, what, pause = pauses.popleft()
            driven = max(min(ahead, begins - max(free, leaves)), 0)
            steps.append(Step(what, pause, None, leg, min(free, begins), min(free + driven, begins), 0, begins, ends))
            free, ahead = max(free, ends), ahead - driven
        arrival, end = min(free + ahead, start - setup), start + ticks.service_on(kind, target)
        steps.append(Step(_what(ticks, target), stop, target, leg, min(free, arrival), arrival, setup, start, end))
        free = end
    return steps
