"""When a vehicle in traffic is on the road, given its times."""

from sdtn_vrp._solution import Stop
from sdtn_vrp._ticks.solutions import visits_of
import itertools
from collections.abc import Iterable, Iterator, Sequence

from sdtn_vrp._solution import Route
from sdtn_vrp._ticks import Ticks, TickSpan


def drive(ticks: Ticks, kind: int, leg: tuple[int | None, int | None], since: int, pauses: Iterable[TickSpan]) -> TickSpan:
    """It leaves after its service, and after each of these breaks that begins before it could have arrived."""
    road = ticks.travels[kind].curve(*ticks.leg(kind, *leg))
    delay = road if callable(road) else lambda _: max(road, 0)
    leaves = since + ticks.service_on(kind, leg[0])
    for start, end in sorted(pauses):
        leaves = max(leaves, end) if start < leaves + delay(leaves) else leaves
    return leaves, leaves + delay(leaves)


def drives(ticks: Ticks, kind: int, visits: list[int], times: Sequence[int], pauses: list[TickSpan]) -> Iterator[TickSpan]:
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
    return list(drives(ticks, kind, visits, [ticks.of(time or 0) for time in times], pauses_of(ticks, kind, route.breaks)))
