"""Finds how late the visits that must stay served have to be, for the option `keep_served`.

A visit is *promised* if the initial solution serves it. Serving all of those comes first, then being as little late as
possible, and only then any other visit. The search can't rank a cost above a visit, so this takes two searches. The
first has *soft* bounds, which can be passed at a very high cost, and cares only for the promised visits. Each bound
that it passes is then *widened* just so far, and the main search has hard bounds again.

The soft bounds are the close of a promised visit's last window, the latest start that a link to a visit which has begun
allows it, and the shift's close and the `max_duration` of a vehicle that is on the road. A *kind* is an index into the
problem's `vehicles`. `Ticks` hold a problem in the search's integer units, and `Choices` say where the breaks of some
routes are.
"""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import Routing
from sdtn_vrp._model import Link, Problem, Span, Vehicle, Visit, Weights
from sdtn_vrp._model.problem import altered
from sdtn_vrp._model.replanning import Promises
from sdtn_vrp._model.solution import Route, SolutionParts
from sdtn_vrp._rules.declaration import ReportedSolution
from sdtn_vrp._rules.setups import reported_setups
from sdtn_vrp._search.driver.job import Callback, Job, Progress, Result, search
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.schedule import scheduled
from sdtn_vrp._timing.underway.fallback import with_given
from sdtn_vrp._timing.underway.locks import ticks_of
from sdtn_vrp._timing.underway.now import VehicleUnderway

_BUDGET_SHARE = 1 / 3  # The search with soft bounds gets this share of the time limit or of the iterations.
_LATENESS_FACTOR = 1000  # A unit of lateness costs this many times what a visit and its changes may cost otherwise.
_HALF = 0.501  # Rounding moves a time by at most this share of its last digit, with a margin for binary fractions.
_RETURN_FACTOR = 30  # A late return costs this many times as much, so that it is the last resort.


class _Deadline(NamedTuple):
    """A `_Deadline` is the latest start that a link allows a visit, since the link's other visit has begun."""

    link: int  # This is an index into the problem's `links`.
    visit: str
    time: float


def search_and_widen(
    ticks: Ticks, promises: Promises, now: float | None, job: Job, report: Callback, started: float
) -> tuple[Ticks, Job, bool]:
    """Returns ticks with bounds that are wide enough for the promised visits, the job with routes that serve them, and
    whether Ctrl-C has come.

    If the first routes serve them all on time, no bound is widened. `started` is the `time.monotonic()` from which the
    job's time limit counts. If `report` or Ctrl-C stops the search, the job that is returned has no iterations.
    """
    first = search(ticks, replace(job, iterations=0, trace=None), _keep_going, started)
    result, is_stopped = first, False

    def report_first_routes(progress: Progress) -> bool:
        """Reports the figures of the first routes, since those with soft bounds mean nothing to the user."""
        nonlocal is_stopped
        is_stopped = bool(report(replace(first.progress, elapsed=time.monotonic() - started, share=0)))
        return is_stopped

    if not (first.interrupted or first.error or _serves_all(ticks, promises, first.routes)):
        soft_ticks = _soft_ticks(ticks, promises, now, first.progress.cost / max(len(promises.by_visit), 1))
        time_limit = None if job.time_limit is None else _BUDGET_SHARE * job.time_limit
        iterations = None if job.iterations is None else math.ceil(_BUDGET_SHARE * job.iterations)
        soft_job = replace(job, time_limit=time_limit, iterations=iterations, trace=None)
        result = search(soft_ticks, soft_job, report_first_routes)
        if not result.error:
            ticks = _widened_ticks(ticks, now, soft_ticks, result)
    if not result.error:  # The main search will meet the same error of the user's rule, and pass it on.
        job = replace(job, initial=result.routes, choices=result.choices)
    return ticks, replace(job, iterations=0) if is_stopped or result.interrupted else job, result.interrupted


def widen_for_routes(ticks: Ticks, promises: Promises, now: float | None, routes: Routing, choices: Choices) -> Ticks:
    """Returns ticks with the bounds widened as far as these routes need."""
    soft_ticks = _soft_ticks(ticks, promises, now, 0)
    result = search(soft_ticks, Job(None, 0, 0, "bfdc", routes, None, choices), _keep_going)
    if result.error or result.interrupted:
        raise result.error or KeyboardInterrupt
    return _widened_ticks(ticks, now, soft_ticks, result)


def _keep_going(progress: Progress) -> bool:
    return False


def _serves_all(ticks: Ticks, promises: Promises, routes: Routing) -> bool:
    """Returns whether the routes serve each promised visit, or one of its alternatives."""
    served = (promises.by_visit.get(ticks.visits[stop].id) for _, stops in routes for stop in stops)
    return set(served) >= set(promises.by_visit.values())


def _last_close(visit: Visit) -> float:
    return max(math.inf if closes is None else closes for _, closes in visit.windows)


def _closing_at(visit: Visit, closes: float | None) -> tuple[Span, ...]:
    """Returns the visit's windows, with this close for the one that closes last."""
    last_close = _last_close(visit)
    return tuple((low, closes if high == last_close else high) for low, high in visit.windows)


def _deadlines(problem: Problem, starts: Mapping[str, float], now: float | None) -> Iterator[_Deadline]:
    """Yields the deadlines that the hard links set, from those of these starts that are no later than `now`."""
    begun = {name: start for name, start in starts.items() if now is not None and start <= now}
    for index, link in enumerate(problem.links):
        if link.gap_cost is None and link.first in begun and link.max_gap is not None:
            yield _Deadline(index, link.second, begun[link.first] + link.max_gap)
        if link.gap_cost is None and link.second in begun and link.min_gap is not None:
            yield _Deadline(index, link.first, begun[link.second] - link.min_gap)


def _passed_deadlines(problem: Problem, starts: Mapping[str, float], now: float | None) -> list[_Deadline]:
    deadlines = _deadlines(problem, starts, now)
    return [d for d in deadlines if d.visit in starts and _is_past(problem, starts[d.visit], d.time)]


def _links_with(problem: Problem, new_deadlines: Mapping[_Deadline, float | None]) -> tuple[Link, ...]:
    """Returns the links with each of these deadlines put off to its new time, or dropped if that is None."""
    links = list(problem.links)
    for deadline, new_time in new_deadlines.items():
        link = links[deadline.link]
        is_second = deadline.visit == link.second
        old_gap, sign = (link.max_gap, 1) if is_second else (link.min_gap, -1)
        gap = None if new_time is None else round((old_gap or 0) + sign * (new_time - deadline.time), problem.decimals)
        links[deadline.link] = replace(link, max_gap=gap) if is_second else replace(link, min_gap=gap)
    return tuple(links)


def _latest_return(vehicle: Vehicle, now: float | None) -> float | None:
    """Returns when the vehicle must be back if that bound is soft, and otherwise None.

    A shift that ends at `now` is that of a driver who has dropped out, and one that is over is soft only while the
    vehicle has stops to come.
    """
    if now is None or not isinstance(vehicle, VehicleUnderway) or vehicle.left is None:
        return None
    closes = math.inf if vehicle.shift[1] is None else vehicle.shift[1]
    has_stops_to_come = len(vehicle.initial) > sum(lock.start is not None for lock in vehicle.locked)
    if closes == now or (closes < now and not has_stops_to_come):
        return None
    latest = min(closes, vehicle.left + (math.inf if vehicle.max_duration is None else vehicle.max_duration))
    return None if latest == math.inf else latest


def _soft_ticks(ticks: Ticks, promises: Promises, now: float | None, visit_cost: float) -> Ticks:
    """Returns the ticks with soft bounds, in which only the promised visits are worth serving.

    `visit_cost` is about what the routes cost for each visit. Due times and the weights other than that of distance are
    dropped, since this search has to find only the lateness.
    """
    problem, options = ticks.problem, promises.options
    usual_cost = max(visit_cost, 1) + options.driver_change_cost + options.time_change_cost
    rate = _LATENESS_FACTOR * 10 ** math.ceil(math.log10(usual_cost))

    facts = {lock.id: lock.start for v in problem.vehicles for lock in v.locked if lock.start is not None}
    deadlines = [d for d in _deadlines(problem, facts, now) if d.visit in promises.by_visit and d.visit not in facts]
    due_by_links = {d.visit: d.time for d in sorted(deadlines, key=lambda d: -d.time)}  # The earliest one stays.

    def soft_visit(visit: Visit) -> Visit:
        if visit.id not in promises.by_visit:
            return replace(visit, prize=0, priority=0, due=None)
        # Where a window bounds the set-up, the service may start that much later.
        setup = max([visit.setup, *(visit.setup_by_type or {}).values()]) if problem.setup_in_windows else 0
        if (due := min(_last_close(visit) + setup, due_by_links.get(visit.id, math.inf))) == math.inf:
            return replace(visit, due=None)
        return replace(visit, windows=_closing_at(visit, None), due=due, lateness_cost=1)

    def soft_vehicle(vehicle: Vehicle) -> Vehicle:
        if (latest := _latest_return(vehicle, now)) is None:
            return vehicle
        shift, cost = (vehicle.shift[0], None), _RETURN_FACTOR * rate
        return replace(vehicle, shift=shift, max_duration=None, return_due=latest, late_return_cost=cost)

    visits, vehicles = tuple(map(soft_visit, problem.visits)), tuple(map(soft_vehicle, problem.vehicles))
    problem = altered(problem, visits=visits, vehicles=vehicles, links=_links_with(problem, dict.fromkeys(deadlines)))
    return ticks_of(altered(problem, weights=Weights(problem.weights.distance, lateness=rate), fewest_vehicles=False))


def _window_times(reported: ReportedSolution) -> dict[str, float]:
    """Returns the time of each served visit that its windows bound, which is its start or that of its set-up."""
    problem = reported.problem
    setups = reported_setups(reported) if problem.setup_in_windows else {}
    return {name: round(start - setups.get(name, 0), problem.decimals) for name, start in reported.starts.items()}


def _widened_ticks(ticks: Ticks, now: float | None, soft_ticks: Ticks, result: Result) -> Ticks:
    """Returns the ticks with each soft bound widened as far as the result of the search with soft bounds passes it."""
    problem, solution = ticks.problem, scheduled(soft_ticks, result.routes, result.choices)
    reported = ReportedSolution(problem, solution)
    times, vehicles = _window_times(reported), list(problem.vehicles)
    visits = tuple(
        replace(visit, windows=_closing_at(visit, times[visit.id]))
        if times.get(visit.id, -math.inf) > _last_close(visit)
        else visit
        for visit in problem.visits
    )
    for (kind, _), route in zip(result.routes, solution.routes, strict=False):
        if _latest_return(vehicle := vehicles[kind], now) is not None and _is_late(problem, vehicle, route):
            (opens, closes), end, longest = vehicle.shift, route.end or 0, vehicle.max_duration
            if vehicle.return_due is None and problem.weights.max_idle:  # Its idle time still ends with its own shift.
                vehicle = replace(vehicle, return_due=closes, late_return_cost=0)
            vehicles[kind] = replace(
                vehicle,
                shift=(opens, None if closes is None else max(closes, end)),
                max_duration=None if longest is None else max(longest, _duration(problem, route)),
            )
    starts = reported.starts
    links = _links_with(problem, {d: starts[d.visit] for d in _passed_deadlines(problem, starts, now)})
    return ticks_of(with_given(altered(problem, visits=visits, vehicles=tuple(vehicles), links=links), solution))


def _duration(problem: Problem, route: Route) -> float:
    return round((route.end or 0) - (route.start or 0), problem.decimals)


def _is_past(problem: Problem, value: float, bound: float | None) -> bool:
    """Returns whether the value passes the bound by more than the problem's rounding of that bound explains."""
    return bound is not None and value - bound > _HALF * 10.0**-problem.decimals


def _is_late(problem: Problem, vehicle: Vehicle, route: Route) -> bool:
    """Returns whether the route passes the vehicle's shift or its `max_duration`."""
    is_too_long = _is_past(problem, _duration(problem, route), vehicle.max_duration)
    return is_too_long or _is_past(problem, route.end or 0, vehicle.shift[1])


def marked(problem: Problem, solution: SolutionParts) -> SolutionParts:
    """Returns the solution with the visits and the routes marked as `late` that pass the bounds of the user's
    problem.
    """
    reported = ReportedSolution(problem, solution)
    times, passed = _window_times(reported), _passed_deadlines(problem, reported.starts, solution.now)
    late_ids = {v.id for v in problem.visits if v.id in times and _is_past(problem, times[v.id], _last_close(v))}
    late_ids.update(deadline.visit for deadline in passed)
    late = tuple(visit.id for visit in problem.visits if visit.id in late_ids)
    routes = tuple(
        replace(route, late=solution.now is not None and _is_late(problem, reported.vehicles[route.vehicle], route))
        for route in solution.routes
    )
    return replace(solution, routes=routes, late=late)
