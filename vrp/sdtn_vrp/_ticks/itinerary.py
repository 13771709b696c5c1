"""What a vehicle does on its route, step by step. It drives as soon as it can, around its pauses."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sdtn_vrp._base.records import TickSpan
from sdtn_vrp._model.solution import Route, Stop
from sdtn_vrp._ticks import Ticks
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


def break_spans(ticks: Ticks, kind: int, breaks: Iterable[Stop]) -> list[TickSpan]:
    """Returns the start and the end of each of these breaks that the vehicle has, and that has a time."""
    durations = {pause.id: ticks.of(pause.duration) for pause in ticks.problem.vehicles[kind].breaks}
    starts = [(stop.id, ticks.of(stop.start)) for stop in breaks if stop.id in durations and stop.start is not None]
    return [(start, start + durations[name]) for name, start in starts]


def drives(ticks: Ticks, kind: int, visits: list[int], times: Sequence[int], breaks: list[TickSpan]) -> list[TickSpan]:
    """Returns when each leg is driven in traffic, as far as `times` has those of the departure, stops and return."""
    legs = zip(itertools.pairwise([None, *visits, None]), itertools.pairwise(times), strict=False)
    return [
        ticks.builder.drive(kind, *leg, since, [pause for pause in breaks if since <= pause[0] < until])
        for leg, (since, until) in legs
    ]


def drives_of(ticks: Ticks, kind: int, visits: list[int], route: Route) -> list[TickSpan]:
    """Returns the same for a solution's route that has all its times."""
    times = [route.start, *(stop.start for stop in route.visits for _ in visits_of(ticks, stop)), route.end]
    return drives(ticks, kind, visits, [ticks.of(time or 0) for time in times], break_spans(ticks, kind, route.breaks))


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
    return "transfer" if visit in ticks.transfers.relays else "reload" if visit in ticks.reload_stops else "visit"


def itinerary(ticks: Ticks, kind: int, visits: list[int], route: Route) -> list[Step]:
    """Of a route with all its times."""
    legs, targets, free = ticks.route(kind, visits).legs, [*visits, None], ticks.of(route.start or 0)
    stops = [*(stop for stop in route.visits for _ in visits_of(ticks, stop)), Stop("", route.end)]
    if ticks.travels[kind].traffic:
        spans = drives_of(ticks, kind, visits, route)
    else:
        spans = [(free, free + max(leg.travel, 0)) for leg in legs]
    pauses = deque(sorted(_pauses(ticks, kind, route), key=lambda pause: pause[:2]))
    steps = [Step("departure", Stop("", route.start), None, 0, free, free, 0, free, free)]
    for leg, (target, stop, (leaves, arrives)) in enumerate(zip(targets, stops, spans, strict=True)):
        start, setup, ahead = ticks.of(stop.start or 0), legs[leg].setup, arrives - leaves
        while pauses and (target is None or pauses[0][1] <= start):
            begins, ends, what, pause = pauses.popleft()
            driven = max(min(ahead, begins - max(free, leaves)), 0)
            steps.append(Step(what, pause, None, leg, min(free, begins), min(free + driven, begins), 0, begins, ends))
            free, ahead = max(free, ends), ahead - driven
        arrival, end = min(free + ahead, start - setup), start + ticks.builder.service(kind, target)
        steps.append(Step(_what(ticks, target), stop, target, leg, min(free, arrival), arrival, setup, start, end))
        free = end
    return steps
