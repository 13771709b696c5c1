"""When a vehicle in traffic is on the road, given its times."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from sdtn_vrp._model.solution import Route, Stop
from sdtn_vrp._ticks import Routing, Ticks, TickSpan
from sdtn_vrp._ticks.solutions import visits_of

_SAMPLES = 200  # legs, and as many times


def drive(
    ticks: Ticks, kind: int, leg: tuple[int | None, int | None], since: int, pauses: Iterable[TickSpan]
) -> TickSpan:
    """It leaves after its service, and after each of these breaks that begins before it could have arrived."""
    road = ticks.travels[kind].curve(*ticks.leg(kind, *leg))
    delay = road if callable(road) else lambda _: max(road, 0)
    leaves = since + ticks.service_on(kind, leg[0])
    for start, end in sorted(pauses):
        leaves = max(leaves, end) if start < leaves + delay(leaves) else leaves
    return leaves, leaves + delay(leaves)


def drives(
    ticks: Ticks, kind: int, visits: list[int], times: Sequence[int], pauses: list[TickSpan]
) -> Iterator[TickSpan]:
    """By leg, from the times of the departure, the visits and the return."""
    for leg, (since, until) in zip(itertools.pairwise([None, *visits, None]), itertools.pairwise(times), strict=False):
        yield drive(ticks, kind, leg, since, (pause for pause in pauses if since <= pause[0] < until))


def pauses_of(ticks: Ticks, kind: int, stops: Iterable[Stop]) -> list[TickSpan]:
    durations = {pause.id: ticks.of(pause.duration) for pause in ticks.problem.vehicles[kind].breaks}
    known = (stop for stop in stops if stop.id in durations and stop.start is not None)
    return [(start := ticks.of(stop.start or 0), start + durations[stop.id]) for stop in known]


def drives_of(ticks: Ticks, kind: int, visits: list[int], route: Route) -> list[TickSpan]:
    """Of a route with all its times."""
    times = [route.start, *(stop.start for stop in route.visits for _ in visits_of(ticks, stop)), route.end]
    return list(
        drives(ticks, kind, visits, [ticks.of(time or 0) for time in times], pauses_of(ticks, kind, route.breaks))
    )


def slowdowns(ticks: Ticks, plan: Routing, first: int, last: int) -> list[tuple[int, int, float]]:
    """The periods in which a sample of these routes' legs is slow, with the share of its best speed that it loses."""
    legs = [(kind, leg) for kind, visits in plan for leg in itertools.pairwise([None, *visits, None])]
    legs = [(kind, leg) for kind, leg in legs if ticks.travels[kind].traffic]
    roads = [ticks.travels[kind].curve(*ticks.leg(kind, *leg)) for kind, leg in legs[:: 1 + len(legs) // _SAMPLES]]
    step = 1 + (last - first) // _SAMPLES
    took = {time: sum(road(time) for road in roads if callable(road)) for time in range(first, last, step)}
    least = min(took.values(), default=0)
    periods = itertools.groupby(took, lambda time: round(1 - least / took[time], 1) if took[time] else 0)
    return [((times := list(own))[0], times[-1] + step, lost) for lost, own in periods if lost]
