"""Recovers from the times in a solution which legs its breaks and rests are on, so that they can be put there again. It
also recovers the order on each resource.

The result is a `RouteChoices` for each route. The *place* of a break is its leg, with its position on that leg. A
*node* is a route's departure, one of its stops, or its return. A *kind* is the index of a vehicle.
"""

import bisect
import itertools

from sdtn_vrp._base.choices import BEFORE_DEPARTURE, BreakPlace, Choices, HoldTime, RouteChoices
from sdtn_vrp._base.records import Hold, Routing, TickSpan
from sdtn_vrp._model.solution import Route, SolutionParts
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import drives_of
from sdtn_vrp._ticks.solutions import routing_of_solution, visits_of
from sdtn_vrp._timing.queues import holds_of, with_hold_times


def choices_of(solution: SolutionParts, ticks: Ticks) -> Choices:
    """Returns the choices of each route that has stops and states the starts of all its breaks, by its first stop.

    Any route also gets the times of those of its stops and loadings that use a resource and state their start.
    """
    choices, vehicle_ids = Choices(), {vehicle.id for vehicle in ticks.problem.vehicles}
    routes = [route for route in solution.routes if route.vehicle in vehicle_ids]
    routing = routing_of_solution(ticks, solution)
    for route, (kind, visits) in zip(routes, routing, strict=True):
        break_starts = {stop.id: ticks.of(stop.start) for stop in route.breaks if stop.start is not None}
        if visits and all(pause.id in break_starts for pause in ticks.breaks.by_vehicle[kind]):
            breaks = [
                (break_starts[pause.id], break_starts[pause.id] + pause.duration)
                for pause in ticks.breaks.by_vehicle[kind]
            ]
            choices[visits[0]] = _route_choices(ticks, kind, visits, route, breaks)
    return (
        with_hold_times(choices, routing, _hold_times(ticks, routes, routing)) if ticks.resources.is_used else choices
    )


def _hold_times(ticks: Ticks, routes: list[Route], routing: Routing) -> dict[Hold, HoldTime]:
    """Returns the time of each use of a resource whose start is stated. `routing` has the same routes as indices."""
    starts: dict[tuple[int, int | None], float | None] = {}
    for number, (route, (_, visits)) in enumerate(zip(routes, routing, strict=True)):
        stops = (stop for stop in route.visits for _ in visits_of(ticks, stop))
        starts |= {(number, visit): stop.start for visit, stop in zip(visits, stops, strict=False)}
        starts[number, None] = route.start
    stated = ((hold, starts[hold.route, hold.stop]) for hold in holds_of(ticks, routing))
    return {hold: HoldTime(hold.stop, hold.resource, ticks.of(start)) for hold, start in stated if start is not None}


def _route_choices(ticks: Ticks, kind: int, visits: list[int], route: Route, breaks: list[TickSpan]) -> RouteChoices:
    """Returns the choices that one route's times imply. `breaks` has the start and the end of each break, in ticks.

    If the route states all its times, the choices include its rests, and in a problem with traffic the times
    themselves.
    """
    stated_times = [route.start, *(stop.start for stop in route.visits for _ in visits_of(ticks, stop)), route.end]
    times = [ticks.of(time) for time in stated_times if time is not None]
    is_timed = len(times) == len(stated_times)
    # A break is on the leg that leaves the last node which starts no later than it does. That gives
    # BEFORE_DEPARTURE for a break before the departure, and one past the last leg for a break after the return.
    legs = [len(stated_times) - sum(time > start for time in times) - 1 for start, _ in breaks]
    is_at_stops = any(pause.at_stops for pause in ticks.breaks.by_vehicle[kind])
    drives = drives_of(ticks, kind, visits, route) if is_at_stops and is_timed else []
    choices = RouteChoices(tuple(_place(k, breaks, legs, drives, len(visits)) for k in range(len(breaks))))
    if is_timed and ticks.workloads.depends_on_times:
        choices = choices._replace(longest=(times[-1] - times[0], times[-1]))
    if is_timed and ticks.traffic.exists:
        choices = choices._replace(times=(*times, *(start for start, _ in breaks)))
    if is_timed and (rule := ticks.rests.by_vehicle[kind]):
        begun_rests = ticks.underway.of(kind).rests
        rests = sorted(ticks.of(stop.start or 0) for stop in route.rests if stop not in begun_rests)
        choices = _with_rests(choices, rests, rule.duration, times, breaks)
    return choices


def _place(index: int, breaks: list[TickSpan], legs: list[int], drives: list[TickSpan], stop_count: int) -> BreakPlace:
    """Returns the place of the break with this index, given the span and the leg of every break.

    For breaks that are taken at stops, `drives` has the span of each leg's drive, and a break that is not over when
    that drive begins comes after it. If breaks with lower indices are taken later on the same leg and side, the place
    is ahead of the first of them.
    """

    def leg_and_side(k: int) -> BreakPlace:
        return BreakPlace(legs[k], on_arrival=0 <= legs[k] < len(drives) and breaks[k][1] > drives[legs[k]][0])

    if legs[index] in (BEFORE_DEPARTURE, stop_count + 1):
        return leg_and_side(index)
    on_same_side = (k for k in range(index) if leg_and_side(k) == leg_and_side(index))
    taken_later = [k for k in on_same_side if breaks[k][0] > breaks[index][0]]
    return leg_and_side(index)._replace(ahead_of=min(taken_later, key=lambda k: breaks[k][0], default=None))


def _with_rests(
    choices: RouteChoices, rests: list[int], duration: int, times: list[int], breaks: list[TickSpan]
) -> RouteChoices:
    """Returns the choices with the number of rests on each leg, and the rest that each break overlaps, if any.

    `rests` are the sorted starts of the route's rests, which each last `duration`. `times` are the starts of its nodes.
    """
    rests_before = [bisect.bisect_left(rests, time) for time in times]
    overlapped_rests = []
    for start, end in breaks:
        k = bisect.bisect_right(rests, start - duration)  # Rest k is the first that ends after the break starts.
        leg = max(bisect.bisect_right(times, start) - 1, 0)
        # The rests of a leg are counted from 1, and 0 means that the break overlaps none.
        overlapped_rests.append(k + 1 - rests_before[leg] if k < len(rests) and rests[k] < end else 0)
    counts = tuple(after - before for before, after in itertools.pairwise(rests_before))
    return choices._replace(rests=counts, breaks_in_rests=tuple(overlapped_rests))
