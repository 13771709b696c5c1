"""Lists what a vehicle does on a timed route, step by step, for displays and output formats.

A solution states only when things start. The vehicle is taken to drive as soon as it can, around its *pauses*, which
are its breaks and rests. A *kind* is the index of a vehicle. All times that are returned are in ticks.
"""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sdtn_vrp._base.records import LegEnds, TickSpan
from sdtn_vrp._model.solution import Route, Stop
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.solutions import visits_of


class Step(NamedTuple):
    """Holds one step of a route, with the drive that leads to it.

    The vehicle drives from `free_from` until `arrival`, waits, sets up for `setup` ticks, and is busy from `start` to
    `end`. At its departure it is busy with its loading.
    """

    what: str  # One of "departure", "visit", "transfer", "reload", "break", "rest" and "return" names the step.
    stop: Stop  # At a transfer point, each drop or collection is a step, and all of them have the same stop.
    visit: int | None  # The stop has this index in the ticks. It is None for a departure, a return or a pause.
    leg: int  # The leg with this index leads to the step, or the step lies on it.
    free_from: int
    arrival: int
    setup: int
    start: int
    end: int

    @property
    def is_pause(self) -> bool:
        return self.what in ("break", "rest")

    @property
    def next_leg(self) -> int:
        """The index of the leg that the vehicle is on after this step. For the return it is the last leg."""
        return self.leg + (self.visit is not None)


def break_spans(ticks: Ticks, kind: int, breaks: Iterable[Stop]) -> list[TickSpan]:
    """Returns the start and end of each of these breaks, except those that have no start or that the kind lacks."""
    durations = {pause.id: ticks.of(pause.duration) for pause in ticks.problem.vehicles[kind].breaks}
    starts = [(stop.id, ticks.of(stop.start)) for stop in breaks if stop.id in durations and stop.start is not None]
    return [(start, start + durations[name]) for name, start in starts]


def drive_between_breaks(ticks: Ticks, kind: int, leg: LegEnds, since: int, breaks: list[TickSpan]) -> TickSpan:
    """Returns when the drive of a leg begins and ends, for a vehicle that takes its breaks at stops.

    The leg's origin starts at `since`, and `breaks` holds the start and end of each break on the leg. One that begins
    before the vehicle could have arrived puts the drive off. So does any that is `at_stop` on the way to the return.
    """
    if breaks and leg[1] is None and leg[0] is not None and ticks.problem.vehicles[kind].breaks[0].at_stop:
        breaks_end = max(end for _, end in breaks)
        return ticks.builder.drive(kind, *leg, max(since, breaks_end - ticks.builder.service(kind, leg[0])))
    return ticks.builder.drive(kind, *leg, since, breaks)


def drives(ticks: Ticks, kind: int, visits: list[int], times: Sequence[int], breaks: list[TickSpan]) -> list[TickSpan]:
    """Returns when the drive of each leg begins and ends, for a vehicle that takes its breaks at stops, as in traffic.

    `times` holds the starts of the departure, the stops and the return. It may stop short of the return, and then only
    the legs between those starts are returned. `breaks` holds the start and end of each break, since a break can put
    off a drive.
    """
    legs = zip(itertools.pairwise([None, *visits, None]), itertools.pairwise(times), strict=False)
    return [
        drive_between_breaks(ticks, kind, leg, since, [pause for pause in breaks if since <= pause[0] < until])
        for leg, (since, until) in legs
    ]


def drives_of(ticks: Ticks, kind: int, visits: list[int], route: Route) -> list[TickSpan]:
    """Returns when the drive of each leg begins and ends in traffic, for a solution's route that has all its times."""
    times = [route.start, *(stop.start for stop in route.visits for _ in visits_of(ticks, stop)), route.end]
    return drives(ticks, kind, visits, [ticks.of(time or 0) for time in times], break_spans(ticks, kind, route.breaks))


def _taken_pauses(ticks: Ticks, kind: int, route: Route) -> Iterator[tuple[int, int, str, Stop]]:
    """Yields the start, the end, the name ("break" or "rest") and the stop of each pause that is taken.

    A break that may be skipped is taken only if it starts between the departure and the return.
    """
    vehicle = ticks.problem.vehicles[kind]
    breaks = {pause.id: pause for pause in vehicle.breaks}
    for stop in (stop for stop in route.breaks if stop.id in breaks and stop.start is not None):
        is_always_taken = not breaks[stop.id].may_skip and breaks[stop.id].miss_cost is None
        if is_always_taken or (route.start or 0) <= (stop.start or 0) < (route.end or 0):
            start = ticks.of(stop.start or 0)
            yield start, start + ticks.of(breaks[stop.id].duration), "break", stop
    for stop in route.rests:
        if vehicle.rest and stop.start is not None:
            start = ticks.of(stop.start)
            yield start, start + ticks.of(vehicle.rest.duration), "rest", stop


def _step_name(ticks: Ticks, visit: int | None) -> str:
    """Returns the `what` of the step at the end of a leg. `visit` is None for the return."""
    if visit is None:
        return "return"
    return "transfer" if visit in ticks.transfers.relays else "reload" if visit in ticks.reload_stops else "visit"


def itinerary(ticks: Ticks, kind: int, visits: list[int], route: Route) -> list[Step]:
    """Returns the steps of a solution's route in order, from its departure to its return.

    The route must have all its times. `visits` holds the indices of its stops.
    """
    legs, targets, free_from = ticks.route(kind, visits).legs, [*visits, None], ticks.of(route.start or 0)
    stops = [*(stop for stop in route.visits for _ in visits_of(ticks, stop)), Stop("", route.end)]
    if ticks.travels[kind].traffic or any(pause.at_stop for pause in ticks.problem.vehicles[kind].breaks):
        drive_spans = drives_of(ticks, kind, visits, route)
    else:
        # Without traffic only the length of a span matters. Each begins at the departure, so it holds back no drive.
        drive_spans = [(free_from, free_from + max(leg.travel, 0)) for leg in legs]
    pauses = deque(sorted(_taken_pauses(ticks, kind, route), key=lambda pause: pause[:2]))
    steps = [
        Step(
            "departure",
            Stop("", route.start),
            visit=None,
            leg=0,
            free_from=free_from,
            arrival=free_from,
            setup=0,
            start=free_from,
            end=free_from + ticks.loadings.by_vehicle[kind],
        )
    ]
    free_from = steps[0].end
    for leg, (target, stop, (leaves, arrives)) in enumerate(zip(targets, stops, drive_spans, strict=True)):
        start, setup, driving_left = ticks.of(stop.start or 0), legs[leg].setup, arrives - leaves
        # A pause is on this leg if it ends by the target's start. The last leg takes all that are left.
        while pauses and (target is None or pauses[0][1] <= start):
            begins, ends, what, pause = pauses.popleft()
            driven = max(min(driving_left, begins - max(free_from, leaves)), 0)
            steps.append(
                Step(
                    what,
                    pause,
                    visit=None,
                    leg=leg,
                    free_from=min(free_from, begins),
                    arrival=min(free_from + driven, begins),
                    setup=0,
                    start=begins,
                    end=ends,
                )
            )
            free_from, driving_left = max(free_from, ends), driving_left - driven
        arrival = min(free_from + driving_left, start - setup)
        end = start if target is None else start + ticks.builder.service(kind, target)
        steps.append(
            Step(_step_name(ticks, target), stop, target, leg, min(free_from, arrival), arrival, setup, start, end)
        )
        free_from = end
    return steps
