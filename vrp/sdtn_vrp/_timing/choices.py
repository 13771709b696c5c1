"""What a solution's times say about the places of its pauses."""

import bisect
import itertools

from sdtn_vrp._base.choices import BEFORE_DEPARTURE, BreakPlace, Choices, RouteChoices
from sdtn_vrp._base.records import TickSpan
from sdtn_vrp._model.solution import Route, SolutionParts
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import drives_of
from sdtn_vrp._ticks.solutions import plan_of, visits_of


def choices_of(solution: SolutionParts, ticks: Ticks) -> Choices:
    """Returns the choices of each route that states the starts of all its breaks."""
    choices, known = Choices(), {vehicle.id for vehicle in ticks.problem.vehicles}
    routes = (route for route in solution.routes if route.vehicle in known)
    for route, (kind, visits) in zip(routes, plan_of(ticks, solution), strict=True):
        stated = {stop.id: ticks.of(stop.start) for stop in route.breaks if stop.start is not None}
        if visits and all(pause.id in stated for pause in ticks.breaks.by_vehicle[kind]):
            breaks = [(stated[pause.id], stated[pause.id] + pause.duration) for pause in ticks.breaks.by_vehicle[kind]]
            choices[visits[0]] = _route_choices(ticks, kind, visits, route, breaks)
    return choices


def _route_choices(ticks: Ticks, kind: int, visits: list[int], route: Route, breaks: list[TickSpan]) -> RouteChoices:
    stated = [route.start, *(stop.start for stop in route.visits for _ in visits_of(ticks, stop)), route.end]
    times = [ticks.of(time) for time in stated if time is not None]
    is_timed = len(times) == len(stated)
    legs = [len(stated) - sum(time > start for time in times) - 1 for start, _ in breaks]
    drives = drives_of(ticks, kind, visits, route) if breaks and is_timed and ticks.travels[kind].traffic else []
    choices = RouteChoices(tuple(_place(k, breaks, legs, drives, len(visits)) for k in range(len(breaks))))
    if is_timed and ticks.traffic.exists:
        choices = choices._replace(times=(*times, *(start for start, _ in breaks)))
    if is_timed and (rule := ticks.rests.by_vehicle[kind]):
        begun = ticks.underway.of(kind).rests
        rests = sorted(ticks.of(stop.start or 0) for stop in route.rests if stop not in begun)
        choices = _with_rests(choices, rests, rule.duration, times, breaks)
    return choices


def _place(index: int, breaks: list[TickSpan], legs: list[int], drives: list[TickSpan], size: int) -> BreakPlace:
    """In traffic, a break that is not over as its leg's drive begins comes after that drive."""

    def side(k: int) -> BreakPlace:
        return BreakPlace(legs[k], 0 <= legs[k] < len(drives) and breaks[k][1] > drives[legs[k]][0])

    if legs[index] in (BEFORE_DEPARTURE, size + 1):
        return side(index)
    later = [k for k in range(index) if side(k) == side(index) and breaks[k][0] > breaks[index][0]]
    return side(index)._replace(ahead_of=min(later, key=lambda k: breaks[k][0], default=None))


def _with_rests(
    choices: RouteChoices, rests: list[int], duration: int, times: list[int], breaks: list[TickSpan]
) -> RouteChoices:
    """`rests` are the starts of the route's rests, and `times` those of its departure, stops and return."""
    rests_before = [bisect.bisect_left(rests, time) for time in times]
    overlapped = []
    for start, end in breaks:
        k, leg = bisect.bisect_right(rests, start - duration), max(bisect.bisect_right(times, start) - 1, 0)
        overlapped.append(k + 1 - rests_before[leg] if k < len(rests) and rests[k] < end else 0)
    counts = tuple(after - before for before, after in itertools.pairwise(rests_before))
    return choices._replace(rests=counts, breaks_in_rests=tuple(overlapped))
