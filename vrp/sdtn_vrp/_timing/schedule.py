"""The times that a solution states, and what they cost."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import sdtn
from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import UNBOUNDED, Routing
from sdtn_vrp._model.alternatives import needless_alternatives, stakes_lost
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import break_spans, drives
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.timetable import Timetable

SCHEDULES = ("earliest", "compact", "cheapest", "latest")
_T = TypeVar("_T")
_TIMESTAMPS = 10**7  # in seconds this is four months, and in minutes 19 years


def default_schedule(ticks: Ticks) -> str:
    """Where a compact schedule is among the cheapest, the cheapest is as compact."""
    if ticks.prices.favours_later:
        return "cheapest"
    return (
        ticks.problem._source.schedule if ticks.problem._source else "compact" if ticks.shipments.rides else "earliest"
    )


def _first_timestamp(ticks: Ticks) -> int | None:
    """The first opening of a window or a shift, if all but those at 0 are so late that they must be timestamps."""
    windows = itertools.chain(
        ticks.departures, *ticks.windows, *(p.windows for own in ticks.breaks.by_vehicle for p in own)
    )
    first = min((opens for opens, _ in windows if opens > 0), default=0)
    return first if first >= _TIMESTAMPS * ticks.scale else None


def scheduled(
    ticks: Ticks, plan: Routing, choices: Choices, style: str | None = None, keeps_times: bool = False
) -> SolutionParts:
    """Returns feasible routes with their times and their cost. What `choices` leaves open is decided here.

    In traffic, the cheapest schedule costs no more than the times in `choices`. If it `keeps_times`, it costs the same.
    """
    style = style or default_schedule(ticks)
    schedule, listed = _Schedule(ticks, plan, choices, style, keeps_times), Counter(kind for kind, _ in plan)
    if style != "cheapest" and schedule.overdriven():
        schedule = _Schedule(ticks, plan, choices, "cheapest", keeps_times)
    solution = schedule.solution()
    for kind, surplus in ticks.surplus().items():
        empty, count = _empty_route(ticks, kind, style), max(ticks.count[kind] + surplus - listed[kind], 0)
        cost = _rounded((solution.cost or 0) + count * empty.routes_cost())
        solution = replace(solution, routes=(*solution.routes, *[empty.route(0)] * count), cost=cost)
    return solution


def _empty_route(ticks: Ticks, kind: int, style: str) -> "_Schedule":
    schedule = _Schedule(ticks, [(kind, [])], {}, style)
    return _Schedule(ticks, [(kind, [])], {}, "cheapest") if schedule.overdriven() else schedule


def overdriven(ticks: Ticks, plan: Routing, choices: Choices) -> set[int]:
    """Returns the vehicles that pass their limit on travel in traffic, even at the times that suit it best."""
    if not any(_limits_driving(ticks, kind) for kind, _ in plan):
        return set()
    return _Schedule(ticks, plan, choices, "cheapest").overdriven()


def _limits_driving(ticks: Ticks, kind: int) -> bool:
    return ticks.traffic.counts_driving_time[kind] and ticks.limits.by_vehicle[kind].travel < UNBOUNDED


def surplus_cost(ticks: Ticks) -> float:
    """Of the vehicles that drive empty and that no search sees."""
    style = default_schedule(ticks)
    return math.fsum(n * _empty_route(ticks, kind, style).routes_cost() for kind, n in ticks.surplus().items())


def _rounded(cost: float) -> float:
    return float(f"{cost:.15g}")


class _Schedule:
    """Each step narrows the network, and the earliest schedule of what is left is the answer."""

    def __init__(self, ticks: Ticks, plan: Routing, choices: Choices, style: str, keeps_times: bool = False) -> None:
        self.ticks, self.plan, self.style = ticks, plan, style
        self.table = Timetable(ticks, plan)
        self.net, self.breaks = self.table.net, Pauses(self.table)
        self.pausing, self.is_exact = self.breaks.pausing, not ticks.traffic.exists
        if ticks.prices.exist and (self.pausing or style == "cheapest" or ticks.needs_scheduler):
            self.table.add_prices()
        if ticks.transfers.is_used:
            self._join_relays()
        self._place_breaks(choices)
        chosen = self._times_in_traffic(choices, keeps_times) if ticks.needs_scheduler else []
        self.earliest, self.latest = self.net.earliest_schedule().tolist(), self.net.latest_schedule().tolist()
        self.held = self._hold_chosen_times(chosen) if chosen else set()
        if style == "latest":
            latest = self.net.latest_schedule().tolist()
            for point in (point for point in self.table.points.values() if latest[point] < UNBOUNDED // 2):
                self.net.remove_domain(point, -UNBOUNDED, latest[point] - 1)
        elif style == "cheapest":
            self._keep_cost_of(chosen or self._cheapest_times())
        else:
            self._keep_lateness()
        if style in ("compact", "cheapest"):
            self._compact()
        if (day := _first_timestamp(ticks)) is not None:
            self._keep_to_the_day(day)
        self.times = self._leave_just_in_time()

    def _join_relays(self) -> None:
        """To collect later, or to drop sooner, holds nobody up."""
        points = self.table.points
        for kind, visits in self.plan:
            for first, second in itertools.pairwise(visits):
                if self.ticks.builder.are_one_stop(kind, first, second):
                    self.net.add_constraint(points[second], points[first], 0)

    def _points(self, route: int) -> list[int]:
        """Returns the route's points in the order of `RouteChoices.times`."""
        start, end = self.table.ends[route]
        return [start, *map(self.table.points.__getitem__, self.plan[route][1]), end, *self.breaks.points(route)]

    def _times_in_traffic(self, choices: Choices, keeps_times: bool) -> list[int]:
        """Returns the scheduler's time for each point. It also gives the breaks their places."""
        given: dict[int, int] = {}
        for route, (_, visits) in enumerate(self.plan):
            if visits and visits[0] in choices:
                given |= zip(self._points(route), choices[visits[0]].times, strict=False)
        times = self.table.keeper.schedule(
            self.table.points, [start for start, _ in self.table.ends], given, keeps_times
        )
        if self.ticks.prices.worst:  # The last point is the largest lateness.
            due = self.ticks.prices.due
            times[-1] = max([0, *(times[point] - due[v] for v, point in self.table.points.items() if v in due)])
        return times

    def _hold_chosen_times(self, times: list[int]) -> set[int]:
        """Holds points to the scheduler's times, and returns those points.

        For the cheapest schedule they are all on the routes whose times cost something. In any other style, a metered
        route keeps its departure.
        """
        held = set()
        for route, (kind, _) in enumerate(self.plan):
            if self.style == "cheapest" and self._is_priced(route):
                held.update(self._points(route))
            elif self.ticks.traffic.counts_driving_time[kind]:
                held.add(self.table.ends[route][0])
        for point in held:
            self.net.set_domains(point, [(times[point], times[point])])
        return held

    def _first(self, route: int) -> int:
        """The point after the departure."""
        return self.net.constraint(self.table.legs[route][0])[1]

    def _keep_lateness(self) -> None:
        earliest = self.net.earliest_schedule().tolist()
        for visit, point in self.table.points.items():
            if visit in self.ticks.prices.due:
                self.net.remove_domain(point, max(self.ticks.prices.due[visit], earliest[point]) + 1, UNBOUNDED)

    def _cheaply(self, ask: Callable[[bool], _T]) -> _T:
        """Over all windows, until that once passes the engine's limit."""
        try:
            return ask(self.is_exact)
        except sdtn.TooLargeError:
            self.is_exact = False
            return ask(False)

    def _cheapest_times(self) -> list[int]:
        times: list[int] = self._cheaply(self.net.cheapest_schedule).tolist()
        return times

    def _keep_cost_of(self, schedule: list[int]) -> None:
        """Lets no penalty cost more than at these times.

        Over curves, a limit on a gap would be tight only within their rounding, so its ends are held instead.
        """
        times = dict[int | None, int](enumerate(schedule)) | {None: 0}
        for a, b, w, _ in self.net.penalties().values():
            most = max(w, times[a] - times[b])
            if a is not None and b is not None and not self.ticks.traffic.exists:
                self.net.add_constraint(a, b, most)
            elif a is not None:
                self.net.remove_domain(a, min(times[b] + most, UNBOUNDED - 1) + 1, UNBOUNDED)
                if b is not None:
                    self.net.remove_domain(b, -UNBOUNDED, times[b] - 1)
            elif b is not None:
                self.net.remove_domain(b, -UNBOUNDED, -most - 1)

    def _narrow(self, first: int, second: int) -> None:
        self.net.add_constraint(second, first, self.net.least_gap(first, second))

    def _compact(self) -> None:
        points, rates = self.table.points, self.ticks.rates.by_vehicle
        routes = sorted(range(len(self.plan)), key=lambda route: -rates[self.plan[route][0]].duration)
        rides = [
            (points[ride[0]], points[ride[1]]) for ride in self.ticks.shipments.rides if points.keys() >= {*ride[:2]}
        ]
        for gaps in ([self.table.ends[route] for route in routes], rides):
            if self.ticks.traffic.exists:
                self._narrow_together(gaps)
            for gap in () if self.ticks.traffic.exists else gaps:
                self._narrow(*gap)

    def _narrow_together(self, gaps: list[tuple[int, int]]) -> None:
        """What was paid for so far is held already."""
        for penalty in self.net.penalties():
            self.net.remove_penalty(penalty)
        for first, second in gaps:
            self.net.add_penalty(second, first, 0, 1)
        self._keep_cost_of(self._cheapest_times())

    def _keep_to_the_day(self, day: int) -> None:
        """A shift opens at 0 by default, which among timestamps is in 1970. Such a vehicle leaves when the day begins,
        or as much sooner as it must so that nothing within the day is delayed.
        """
        net, times = self.net, self.net.earliest_schedule().tolist()
        if not (early := [start for start, _ in self.table.ends if times[start] < day]):
            return
        with net.trial():
            for point in (point for point, time in enumerate(times) if time >= day):
                net.set_domains(point, [(times[point], times[point])])
            latest = net.latest_schedule().tolist()
        for start in early:
            net.remove_domain(start, -UNBOUNDED, min(latest[start], day) - 1)

    def _place_breaks(self, choices: Choices) -> None:
        """The search takes any places among the cheapest. Of those, these spare passengers, and suit the style best.
        Among linked routes that cost something, the style would be slow to judge.
        """
        if self.breaks.stuck_route(choices) is not None:
            raise ValueError("these routes leave no time for a break or a rest; check() says which")
        ticks = self.ticks
        links = ticks.coupling.across_routes() if self.pausing and ticks.prices.exist else ()
        linked = {visit for link in links for visit in (link.first, link.second)}
        self.boards = {ride[k]: 1 - 2 * k for ride in ticks.shipments.rides for k in range(2)}
        self.boards |= {visit: 1 if relay.collects else -1 for visit, relay in ticks.transfers.relays.items()}
        for route in self.pausing:
            visits = self.plan[route][1]
            is_decided, is_alone = (
                bool(visits) and visits[0] in choices,
                linked.isdisjoint(visits) and not ticks.coupling.shares_times,
            )
            if self.breaks.rest(route):
                self._place_rests(route, is_decided)
            if ticks.needs_scheduler and self._is_left_to_scheduler(route, is_decided, is_alone):
                continue
            if self.breaks.of(route) and (is_alone or not is_decided or not self.boards.keys().isdisjoint(visits)):
                cost = self._cheaply(self.net.least_cost) if is_decided else None
                self.breaks.lay_best(route, partial(self._score, route, cost, is_alone))

    def _is_left_to_scheduler(self, route: int, is_decided: bool, is_alone: bool) -> bool:
        """The style still places the breaks of a route whose times cost nothing, and open ones outside traffic."""
        if is_alone and not self._is_priced(route):
            return False
        return is_decided or self.ticks.travels[self.plan[route][0]].traffic is not None

    def _is_priced(self, route: int) -> bool:
        (kind, visits), prices = self.plan[route], self.ticks.prices
        has_soft_times = any(visit in prices.penalties or visit in prices.due for visit in visits)
        return bool(has_soft_times or prices.paid[kind] or self.ticks.traffic.counts_driving_time[kind])

    def _place_rests(self, route: int, is_decided: bool) -> None:
        """They have too many ways to score each, so the engine finds the cheapest, or else the shortest route."""
        start, end = self.table.ends[route]
        if self.ticks.prices.exist and not is_decided:
            self.breaks.cheapen(route)
        elif self.style in ("compact", "cheapest") and not self.ticks.prices.exist:
            paid = self.net.add_penalty(end, start, 0, 1)
            self.breaks.cheapen(route)
            self.net.remove_penalty(paid)

    def _score(self, route: int, decided: int | None, with_style: bool) -> tuple[float, ...]:
        """Where the cost is `decided`, it stays that. VROOM's shipments are goods, and its users want short days."""
        cost = self._cheaply(self.net.least_cost)
        if decided is not None and cost != decided:
            return (math.inf,)
        pauses = list(zip(self.breaks.of(route), self.breaks.legs(route), strict=True))
        aboard = [0, *itertools.accumulate(self.boards.get(visit, 0) for visit in self.plan[route][1]), 0]
        riding = sum(own.duration * aboard[leg] for own, leg in pauses)
        first_leg = sum(own.duration for own, leg in pauses if leg == 0)
        misfit = self._misfit(route, first_leg) if with_style else ()
        return (cost, *misfit, riding) if self.ticks.problem._source else (cost, riding, *misfit)

    def _misfit(self, route: int, first_leg: int) -> tuple[int, ...]:
        """With the style, given how long the breaks on the first leg take."""
        (start, end), kind, visits = self.table.ends[route], *self.plan[route]
        idle = self.net.least_gap(start, self._first(route)) - first_leg
        duration, back = self.net.least_gap(start, end), self.net.earliest(end)
        if self.style in ("compact", "cheapest") or self.ticks.rates.by_vehicle[kind].duration:
            return duration, idle, back
        starts = [self.table.points[visit] for visit in visits]
        if self.style == "latest":
            return idle, -sum(min(self.net.latest(point), UNBOUNDED // 2) for point in starts), duration, back
        return idle, back, sum(map(self.net.earliest, starts)), duration

    def _leave_just_in_time(self) -> list[int]:
        net, ends = self.net, self.table.ends
        for route in () if self.ticks.traffic.exists else self.pausing:
            if any(pause.after[0] > -UNBOUNDED for pause in self.breaks.of(route)):
                self._narrow(ends[route][0], self._first(route))
        times: list[int] = net.earliest_schedule().tolist()
        for route, (start, _) in enumerate(ends):
            if route not in self.breaks.stops and start not in self.held:
                _, first, least = net.constraint(self.table.legs[route][0])
                leaves = least.departure(times[first]) if isinstance(least, sdtn.Curve) else times[first] + least
                times[start] = min(leaves, self.ticks.departures[self.plan[route][0]][1])
        for route in self.pausing:
            (start, end), visits = ends[route], self.plan[route][1]
            for point in (end, *map(self.table.points.__getitem__, visits)):
                net.set_domains(point, [(times[point], times[point])])
            times[start] = net.latest(start)
            net.set_domains(start, [(times[start], times[start])])
            for point, leg in zip(self.breaks.points(route), self.breaks.legs(route), strict=True):
                times[point] = net.latest(point) if leg < 0 else net.earliest(point)
        return times

    def _stop(self, visit: int) -> Stop:
        point, units = self.table.points[visit], self.ticks.units
        latest = units(self.latest[point]) if self.latest[point] < UNBOUNDED // 2 else None
        name = self.ticks.visits[visit].id
        return Stop(name, units(self.times[point]), latest, earliest=units(self.earliest[point]))

    def route(self, route: int) -> Route:
        (kind, visits), units = self.plan[route], self.ticks.units
        pauses = zip(self.breaks.of(route), self.breaks.points(route), strict=True)
        breaks = [
            *self.ticks.underway.of(kind).breaks,
            *(Stop(own.id, units(self.times[point])) for own, point in pauses),
        ]
        start, end = (units(self.times[point]) for point in self.table.ends[route])
        stops, breaks = tuple(map(self._stop, visits)), sorted(breaks, key=lambda stop: stop.start or 0)
        stops = (
            tuple(self.ticks.transfers.joined(self.ticks, visits, list(stops)))
            if self.ticks.transfers.relays
            else stops
        )
        new = [Stop("rest", units(time)) for time in self.breaks.rests(route, self.times)]
        rests = (*self.ticks.underway.of(kind).rests, *new)
        return Route(self.ticks.problem.vehicles[kind].id, stops, start, end, tuple(breaks), rests)

    def driven(self, route: int) -> int:
        """Returns the route's time on the road in traffic."""
        (kind, visits), times = self.plan[route], [self.times[point] for point in self._points(route)]
        starts = zip(self.breaks.of(route), times[len(visits) + 2 :], strict=True)
        breaks = break_spans(self.ticks, kind, self.ticks.underway.of(kind).breaks)
        breaks += [(start, start + pause.duration) for pause, start in starts]
        return sum(arrives - leaves for leaves, arrives in drives(self.ticks, kind, visits, times, breaks))

    def overdriven(self) -> set[int]:
        limited = ((route, kind) for route, (kind, _) in enumerate(self.plan) if _limits_driving(self.ticks, kind))
        return {kind for route, kind in limited if self.driven(route) > self.ticks.limits.by_vehicle[kind].travel}

    def routes_cost(self) -> float:
        ticks, times = self.ticks, self.times
        starts = {visit: times[point] for visit, point in self.table.points.items()}
        durations = [
            (kind, times[end] - times[start])
            for (kind, _), (start, end) in zip(self.plan, self.table.ends, strict=True)
        ]
        in_ticks, in_units = [ticks.prices.cost_of_times(ticks, starts, durations)], []
        for number, (kind, visits) in enumerate(self.plan):
            route = ticks.route(kind, visits)
            in_ticks.append(ticks.rates.running_cost(route))
            if ticks.traffic.counts_driving_time[kind]:
                in_ticks.append(ticks.rates.by_vehicle[kind].travel * (self.driven(number) - route.travel))
            in_units.append(ticks.problem.vehicles[kind].fixed_cost + ticks.user_rule.cost(ticks, kind, visits))
        return float(math.fsum(in_units) + math.fsum(in_ticks) / ticks.scale)

    def solution(self) -> SolutionParts:
        problem, served = self.ticks.problem, {self.ticks.visits[visit].id for visit in self.table.points}
        served |= needless_alternatives(problem, served)
        out = dict.fromkeys(visit.id for visit in problem.visits if visit.id not in served)
        cost = _rounded(self.routes_cost() + math.fsum(stake.prize or 0 for stake in stakes_lost(problem, out)))
        return SolutionParts(tuple(map(self.route, range(len(self.plan)))), tuple(out), cost)
