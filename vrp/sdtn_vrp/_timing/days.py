"""The places of a solution's breaks and rests, as `Days`."""

import bisect
import itertools
from collections.abc import Iterator

from sdtn_vrp._base.records import Days, TickSpan
from sdtn_vrp._model.solution import Route, SolutionParts
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import drives_of
from sdtn_vrp._ticks.solutions import plan_of, visits_of


def days_of(solution: SolutionParts, ticks: Ticks) -> Days:
    """The places of the pauses, where the times tell them."""
    days, known = Days(), {vehicle.id for vehicle in ticks.problem.vehicles}
    routes = (route for route in solution.routes if route.vehicle in known)
    for route, (kind, visits) in zip(routes, plan_of(ticks, solution), strict=True):
        stated = {stop.id: stop.start for stop in route.breaks if stop.start is not None}
        times = [route.start, *(stop.start for stop in route.visits for _ in visits_of(ticks, stop)), route.end]
        if visits and all(pause.id in stated for pause in ticks.breaks.by_vehicle[kind]):
            starts = [(stated[pause.id], pause.duration) for pause in ticks.breaks.by_vehicle[kind]]
            legs = [sum(time is None or time <= start for time in times) - 1 for start, _ in starts]
            if starts and ticks.travels[kind].traffic and None not in times:
                legs = list(_with_sides(ticks, starts, legs, drives_of(ticks, kind, visits, route)))
            days[visits[0]] = [_place(k, starts, legs, len(visits)) for k in range(len(legs))]
            days[visits[0]] += [ticks.of(route.start)] if ticks.traffic.is_metered and route.start is not None else []
            days[visits[0]] += _rests(ticks, kind, route, times, starts) if ticks.rests.by_vehicle[kind] else []
    return days


def _with_sides(
    ticks: Ticks, breaks: list[tuple[float, int]], legs: list[int], drives: list[TickSpan]
) -> Iterator[int]:
    """A break that is not over as its leg's drive begins comes after it."""
    for (start, duration), leg in zip(breaks, legs, strict=True):
        is_after = 0 <= leg < len(drives) and ticks.of(start) + duration > drives[leg][0]
        yield leg + is_after * (len(drives) + 1 + len(breaks))


def _rests(
    ticks: Ticks, kind: int, route: Route, times: list[float | None], breaks: list[tuple[float, int]]
) -> list[int]:
    """As in `Days`. A break is within the rest that it overlaps."""
    rule, begun = ticks.rests.by_vehicle[kind], ticks.underway.of(kind).rests
    if rule is None or None in times:
        return []
    ends = [ticks.of(time or 0) for time in times]
    rests = sorted(ticks.of(stop.start or 0) for stop in route.rests if stop not in begun)
    counts = [bisect.bisect_left(rests, end) for end in ends]
    within = []
    for start, duration in ((ticks.of(start), duration) for start, duration in breaks):
        k, leg = bisect.bisect_right(rests, start - rule.duration), max(bisect.bisect_right(ends, start) - 1, 0)
        within.append(k + 1 - counts[leg] if k < len(rests) and rests[k] < start + duration else 0)
    return [after - before for before, after in itertools.pairwise(counts)] + within


def _place(own: int, starts: list[tuple[float, int]], legs: list[int], size: int) -> int:
    later = [k for k in range(own) if legs[k] == legs[own] not in (-1, size + 1) and starts[k] > starts[own]]
    return size + 2 + min(later, key=starts.__getitem__) if later else legs[own]
