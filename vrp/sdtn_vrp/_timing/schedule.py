"""Chooses the times that a solution states for given routes, and works out what they cost.

The same routes can be driven at many times. A *style*, one of `SCHEDULES`, says which to state (see docs/days.md).
*Choices* are what the search has already decided for a route: the legs of its breaks and rests (its *pauses*), its
turns on resources, and in traffic its times. The *scheduler* is the builder's search for the cheapest times in traffic,
where the engine's costs are not exact. A *ride* lasts from a shipment's pickup to its delivery, a *relay* is its drop
or collection at a transfer point, and a *kind* is the index of a vehicle. A pause is *attached* while its constraints
are in the network. Times are in ticks unless a docstring says otherwise.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence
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
from sdtn_vrp._timing.queues import ordered_timetables
from sdtn_vrp._timing.route_bounds import RouteBounds
from sdtn_vrp._timing.timetable import Timetable

SCHEDULES = ("earliest", "compact", "cheapest", "latest")
_T = TypeVar("_T")
# A time of at least this many units is taken for a timestamp. In seconds it is four months, and in minutes 19 years.
_LEAST_TIMESTAMP = 10**7


def default_schedule(ticks: Ticks) -> str:
    """Returns the style to use if the user names none, which always has the least cost.

    If a compact schedule is among the cheapest, the style "cheapest" gives one that is as compact.
    """
    if ticks.prices.favours_later or any(ticks.prices.return_penalties) or ticks.stability.promised_starts:
        return "cheapest"
    if ticks.problem._source:  # The problem was read from a file of VROOM's.
        return ticks.problem._source.schedule
    return "compact" if ticks.shipments.rides else "earliest"


def _first_timestamp(ticks: Ticks) -> int | None:
    """Returns the first opening after 0 of any window or shift, if it is so late that it must be a timestamp.

    Otherwise it returns None.
    """
    break_windows = (pause.windows for breaks in ticks.breaks.by_vehicle for pause in breaks)
    windows = itertools.chain(ticks.departures, *ticks.windows, *break_windows)
    first = min((opens for opens, _ in windows if opens > 0), default=0)
    return first if first >= _LEAST_TIMESTAMP * ticks.scale else None


def scheduled(
    ticks: Ticks, routes: Routing, choices: Choices, style: str | None = None, keeps_times: bool = False
) -> SolutionParts:
    """Returns the solution for these feasible routes, with its times and its cost.

    What `choices` leaves open is decided here. If the style's times would pass a limit on travel in traffic, the
    cheapest schedule is stated instead. In traffic, the cheapest schedule costs no more than the times in `choices`,
    and with `keeps_times` it costs the same.
    """
    style = style or default_schedule(ticks)
    schedule, route_counts = _Schedule(ticks, routes, choices, style, keeps_times), Counter(kind for kind, _ in routes)
    if style != "cheapest" and schedule.overdriven():
        schedule = _Schedule(ticks, routes, choices, "cheapest", keeps_times)
    solution = schedule.solution()
    # The search sees only about as many vehicles of a kind as there are visits. Any further ones with `drives_empty`
    # get their empty routes here.
    for kind, surplus in ticks.surplus_vehicles().items():
        empty, count = _empty_route(ticks, kind, style), max(ticks.count[kind] + surplus - route_counts[kind], 0)
        cost = _rounded((solution.cost or 0) + count * empty.routes_cost([empty.route(0)]))
        solution = replace(solution, routes=(*solution.routes, *[empty.route(0)] * count), cost=cost)
    return solution


def _empty_route(ticks: Ticks, kind: int, style: str) -> "_Schedule":
    """Returns the schedule of a vehicle that drives from its start to its end with no stops.

    It is the cheapest schedule if the times of `style` would pass the vehicle's limit on travel in traffic.
    """
    schedule = _Schedule(ticks, [(kind, [])], {}, style)
    return _Schedule(ticks, [(kind, [])], {}, "cheapest") if schedule.overdriven() else schedule


def overdriven(ticks: Ticks, routes: Routing, choices: Choices) -> set[int]:
    """Returns the vehicles that pass their limit on travel in traffic, even in the cheapest schedule."""
    if not any(_limits_driving(ticks, kind) for kind, _ in routes):
        return set()
    return _Schedule(ticks, routes, choices, "cheapest").overdriven()


def _limits_driving(ticks: Ticks, kind: int) -> bool:
    """Returns whether the vehicle drives in traffic and has a limit on its travel time."""
    return ticks.traffic.counts_driving_time[kind] and ticks.limits.by_vehicle[kind].travel < UNBOUNDED


def surplus_cost(ticks: Ticks) -> float:
    """Returns the cost, in the user's units, of the empty routes of the surplus vehicles with `drives_empty`.

    Those are the vehicles beyond `ticks.count`, which no visit can need and which the search does not see.
    """
    style = default_schedule(ticks)
    surplus = ((_empty_route(ticks, kind, style), count) for kind, count in ticks.surplus_vehicles().items())
    return math.fsum(count * empty.routes_cost([empty.route(0)]) for empty, count in surplus)


def _rounded(cost: float) -> float:
    """Returns the cost with 15 significant digits, which hides the error of adding floats."""
    return float(f"{cost:.15g}")


def _timetable(ticks: Ticks, routes: Routing, choices: Choices) -> Timetable:
    """Returns the timetable of these routes with an order on each resource, or raises ValueError if none is found."""
    if not ticks.resources.is_used:
        return Timetable(ticks, routes)
    if table := next(ordered_timetables(ticks, routes, choices), None):
        return table
    raise ValueError("no order on the resources was found for these routes; state the starts of what uses one")


class _Schedule:
    """A `_Schedule` holds the times of given routes in one style. The constructor computes them.

    It places the pauses, and then narrows the network step by step to the times that the style allows. The answer is
    the earliest schedule of what is left, except that vehicles leave just in time.
    """

    def __init__(self, ticks: Ticks, routes: Routing, choices: Choices, style: str, keeps_times: bool = False) -> None:
        self.ticks, self.routes, self.style = ticks, routes, style
        self.table = _timetable(ticks, routes, choices)
        self.net, self.pauses = self.table.net, Pauses(self.table)
        self.pausing = self.pauses.routes_with_pauses  # These routes have breaks or rests.
        self.is_exact = not ticks.traffic.exists  # While this holds, the engine minimises costs over all windows.
        if ticks.prices.exist and (self.pausing or style == "cheapest" or ticks.needs_scheduler):
            self.table.add_prices()
        if ticks.transfers.is_used:
            self._join_relays()
        route_bounds = RouteBounds(self.table, choices)
        if style == "cheapest":
            route_bounds.keep_chosen()
        else:
            route_bounds.keep_limits()
        self._place_breaks(choices)
        scheduler_times = self._times_in_traffic(choices, keeps_times) if ticks.needs_scheduler else []
        # Each stop reports these bounds, which are taken before the style narrows anything.
        with route_bounds.limits_alone():
            self.earliest, self.latest = self.net.earliest_schedule().tolist(), self.net.latest_schedule().tolist()
        self.fixed_points = self._fix_chosen_times(scheduler_times) if scheduler_times else set()
        if style == "latest":
            latest = self.net.latest_schedule().tolist()
            # Each stop is fixed at its latest start, unless that is so large that it stands for no bound.
            for point in (point for point in self.table.points.values() if latest[point] < UNBOUNDED // 2):
                self.net.remove_domain(point, -UNBOUNDED, latest[point] - 1)
        elif style == "cheapest":
            cheapest_times = scheduler_times or self._cheapest_times()
            if ticks.stability.promised_starts and not scheduler_times:  # A promise counts for more than a short route.
                route_bounds.keep_cost()
            self._keep_cost_of(cheapest_times)
            self._keep_promised_starts()
        else:
            self._keep_lateness()
        if style in ("compact", "cheapest"):
            self._compact()
        if (first_opening := _first_timestamp(ticks)) is not None:
            self._delay_early_departures(first_opening)
        self.times = self._leave_just_in_time()  # The list has the final time of each point.

    def _join_relays(self) -> None:
        """Makes consecutive relays that share one service at a transfer point start at the same time.

        That is safe, since collecting later or dropping sooner delays no other vehicle.
        """
        points = self.table.points
        for kind, visits in self.routes:
            for first, second in itertools.pairwise(visits):
                if self.ticks.builder.are_one_stop(kind, first, second):
                    self.net.add_constraint(points[second], points[first], 0)

    def _points(self, route: int) -> list[int]:
        """Returns the points of the route's departure, stops, return and breaks, the order of `RouteChoices.times`."""
        departure_point, return_point = self.table.ends[route]
        stop_points = map(self.table.points.__getitem__, self.routes[route][1])
        return [departure_point, *stop_points, return_point, *self.pauses.points(route)]

    def _times_in_traffic(self, choices: Choices, keeps_times: bool) -> list[int]:
        """Returns the scheduler's time for each point, starting from those in `choices`. It also places the breaks."""
        given_times: dict[int, int] = {}
        for route, (_, visits) in enumerate(self.routes):
            if visits and visits[0] in choices:
                given_times |= zip(self._points(route), choices[visits[0]].times, strict=False)
        departure_points = [point for point, _ in self.table.ends]
        waits = [self.net.constraint(handle)[:2] for handle in self.table.waits]
        times = self.table.keeper.schedule(self.table.points, departure_points, given_times, keeps_times, waits)
        if self.ticks.prices.max_lateness_rate:  # The last point is the largest lateness.
            due = self.ticks.prices.due
            times[-1] = max([0, *(times[point] - due[v] for v, point in self.table.points.items() if v in due)])
        return times

    def _fix_chosen_times(self, times: list[int]) -> set[int]:
        """Fixes some points at the scheduler's `times`, and returns those points.

        The style "cheapest" fixes all points of the routes whose times cost something. Any other style fixes only the
        departures of the vehicles whose driving time has a cost or a limit.
        """
        fixed_points = set()
        for route, (kind, _) in enumerate(self.routes):
            if self.style == "cheapest" and self._is_priced(route):
                fixed_points.update(self._points(route))
            elif self.ticks.traffic.counts_driving_time[kind]:
                fixed_points.add(self.table.ends[route][0])
        for point in fixed_points:
            self.net.set_domains(point, [(times[point], times[point])])
        return fixed_points

    def _first_point(self, route: int) -> int:
        """Returns the point of the route's first stop, or of its return if it has no stops."""
        return self.net.constraint(self.table.legs[route][0])[1]

    def _keep_lateness(self) -> None:
        """Forbids each visit to be more late than it is in the earliest schedule."""
        earliest = self.net.earliest_schedule().tolist()
        for visit, point in self.table.points.items():
            if visit in self.ticks.prices.due:
                self.net.remove_domain(point, max(self.ticks.prices.due[visit], earliest[point]) + 1, UNBOUNDED)

    def _ask_costs(self, query: Callable[[bool], _T]) -> _T:
        """Calls the engine's `least_cost` or `cheapest_schedule`, whose argument says whether the answer must be exact
        over all windows.

        In traffic, and once an exact query has passed the engine's limit, it asks for the inexact answer. `is_exact`
        records that.
        """
        try:
            return query(self.is_exact)
        except sdtn.TooLargeError:
            self.is_exact = False
            return query(False)

    def _cheapest_times(self) -> list[int]:
        times: list[int] = self._ask_costs(self.net.cheapest_schedule).tolist()
        return times

    def _keep_cost_of(self, schedule: list[int]) -> None:
        """Narrows the network so that no penalty can cost more than it does in this schedule.

        In traffic, a limit on the difference of two times would be tight only within the rounding of the curves. So
        there each of the two times is bounded by itself instead.
        """
        # A penalty is paid where `t[a] - t[b]` exceeds `w`. None at either end stands for time zero.
        times = dict[int | None, int](enumerate(schedule)) | {None: 0}
        for a, b, w, _ in self.net.penalties().values():
            largest_difference = max(w, times[a] - times[b])
            if a == b:  # This penalty is a constant, for a break that is skipped.
                continue
            if a is not None and b is not None and not self.ticks.traffic.exists:
                self.net.add_constraint(a, b, largest_difference)
            elif a is not None:
                self.net.remove_domain(a, min(times[b] + largest_difference, UNBOUNDED - 1) + 1, UNBOUNDED)
                if b is not None:
                    self.net.remove_domain(b, -UNBOUNDED, times[b] - 1)
            elif b is not None:
                self.net.remove_domain(b, -UNBOUNDED, -largest_difference - 1)

    def _keep_promised_starts(self) -> None:
        """Fixes each visit of the initial solution as near to its start there as the network still allows.

        Raising lower bounds no further than the latest schedule keeps the network feasible, so all are raised at once.
        """
        points, promised = self.table.points, self.ticks.stability.promised_starts
        if starts := {points[visit]: start for visit, start in promised.items() if visit in points}:
            latest = self.net.latest_schedule().tolist()
            for point, start in starts.items():
                self.net.remove_domain(point, -UNBOUNDED, min(start, latest[point]) - 1)
            earliest = self.net.earliest_schedule().tolist()
            for point in starts:
                self.net.set_domains(point, [(earliest[point], earliest[point])])

    def _shorten(self, first: int, second: int) -> None:
        """Limits the time from the point `first` to the point `second` to the least that is feasible."""
        self.net.add_constraint(second, first, self.net.least_gap(first, second))

    def _compact(self) -> None:
        """Makes the routes as short as they can be, the highest `duration_cost` first, and then the rides."""
        points, rates = self.table.points, self.ticks.rates.by_vehicle
        by_pay = sorted(range(len(self.routes)), key=lambda route: -rates[self.routes[route][0]].duration)
        served = (ride for ride in self.ticks.shipments.rides if points.keys() >= {ride.first, ride.second})
        rides = [(points[ride.first], points[ride.second]) for ride in served]
        for spans in ([self.table.ends[route] for route in by_pay], rides):
            if self.ticks.traffic.exists:
                self._shorten_together(spans)
            else:
                for span in spans:
                    self._shorten(*span)

    def _shorten_together(self, spans: list[tuple[int, int]]) -> None:
        """Minimises the total length of these spans between two points, as one problem of costs, and keeps that length.

        It removes all earlier penalties, since the network has already been narrowed to what they allow.
        """
        for penalty in self.net.penalties():
            self.net.remove_penalty(penalty)
        for first, second in spans:
            self.net.add_penalty(second, first, 0, 1)
        self._keep_cost_of(self._cheapest_times())

    def _delay_early_departures(self, first_opening: int) -> None:
        """Moves each departure that lies before `first_opening`, the problem's first timestamp, up towards that time.

        A shift opens at 0 by default, which among timestamps is in 1970. Such a vehicle leaves at the first opening, or
        as much sooner as it must so that nothing from that time on is delayed.
        """
        net, times = self.net, self.net.earliest_schedule().tolist()
        early_departures = [point for point, _ in self.table.ends if times[point] < first_opening]
        if not early_departures:
            return
        with net.trial():
            for point in (point for point, time in enumerate(times) if time >= first_opening):
                net.set_domains(point, [(times[point], times[point])])
            latest = net.latest_schedule().tolist()
        for departure_point in early_departures:
            net.remove_domain(departure_point, -UNBOUNDED, min(latest[departure_point], first_opening) - 1)

    def _place_breaks(self, choices: Choices) -> None:
        """Attaches all breaks and rests at the best of their cheapest places, or raises ValueError if some don't fit.

        The search takes any of the cheapest places. This prefers those that keep breaks out of rides and suit the
        style. A route *is decided* if `choices` has its places, and moving its breaks must then keep the cost. A route
        *is alone* unless it is coupled to others, for which a link counts only if times cost something. The style is
        ignored for the breaks of a route that is not alone, since it would be slow to judge. This method also sets
        `boards`, which `_score` reads.
        """
        if self.pauses.stuck_route(choices) is not None:
            raise ValueError("these routes leave no time for a break or a rest; check() says which")
        ticks = self.ticks
        links = ticks.coupling.across_routes() if self.pausing and ticks.prices.exist else ()
        linked_visits = {visit for link in links for visit in (link.first, link.second)}
        # `boards` has 1 for each stop where a shipment comes on board, and -1 for each where one leaves.
        self.boards: dict[int, int] = {}
        for ride in ticks.shipments.rides:
            self.boards[ride.first], self.boards[ride.second] = 1, -1
        self.boards |= {visit: 1 if relay.collects else -1 for visit, relay in ticks.transfers.relays.items()}
        for route in self.pausing:
            visits = self.routes[route][1]
            is_decided = bool(visits) and visits[0] in choices
            is_alone = linked_visits.isdisjoint(visits) and not ticks.coupling.shares_times
            if self.pauses.rest_rule(route):
                self._place_rests(route, is_decided)
            if ticks.needs_scheduler and self._is_left_to_scheduler(route, is_decided, is_alone):
                continue
            # A route that is decided, is not alone and carries no shipment is skipped. Its cost must stay and its style
            # is ignored, so `_score` would have nothing to choose by.
            if self.pauses.breaks_of(route) and (
                is_alone or not is_decided or not self.boards.keys().isdisjoint(visits)
            ):
                cost = self._ask_costs(self.net.least_cost) if is_decided else None
                self.pauses.attach_best(route, partial(self._score, route, cost, is_alone))

    def _is_left_to_scheduler(self, route: int, is_decided: bool, is_alone: bool) -> bool:
        """Returns whether the scheduler places this route's breaks, in a problem that needs the scheduler.

        The style still places them on a route that is alone and whose times cost nothing, and on a route that is not
        decided and whose vehicle is not in traffic.
        """
        if is_alone and not self._is_priced(route):
            return False
        return is_decided or self.ticks.travels[self.routes[route][0]].traffic is not None

    def _is_priced(self, route: int) -> bool:
        """Returns whether the route's times matter for its cost, or for its limit on travel in traffic."""
        (kind, visits), prices = self.routes[route], self.ticks.prices
        has_soft_times = any(visit in prices.penalties or visit in prices.due for visit in visits)
        return bool(
            has_soft_times
            or prices.pay_steps[kind]
            or prices.return_penalties[kind]
            or self.ticks.traffic.counts_driving_time[kind]
        )

    def _place_rests(self, route: int, is_decided: bool) -> None:
        """Moves the route's rests to their cheapest legs, unless the search has decided them.

        If no time costs anything, the styles "compact" and "cheapest" take the legs that make the route shortest. The
        engine's costs do this, since rests can be placed in too many ways to score each.
        """
        departure_point, return_point = self.table.ends[route]
        if self.ticks.prices.exist and not is_decided:
            self.pauses.cheapen(route)
        elif self.style in ("compact", "cheapest") and not self.ticks.prices.exist:
            duration_penalty = self.net.add_penalty(return_point, departure_point, 0, 1)
            self.pauses.cheapen(route)
            self.net.remove_penalty(duration_penalty)

    def _score(self, route: int, decided_cost: int | None, with_style: bool) -> tuple[float, ...]:
        """Returns a sort key for the present places of the route's breaks, in which less is better.

        The cost comes first, and any cost other than a given `decided_cost` ranks last. Next comes the time that
        shipments spend on board during breaks, and then the style. For VROOM's files those two are swapped, since its
        shipments are goods and its users want short routes.
        """
        cost = self._ask_costs(self.net.least_cost)
        if decided_cost is not None and cost != decided_cost:
            return (math.inf,)
        breaks_with_legs = list(zip(self.pauses.breaks_of(route), self.pauses.legs(route), strict=True))
        # `aboard` counts the shipments on each leg. The 0 at its end serves the breaks that are skipped, whose
        # leg is -1 or one past the last.
        aboard = [0, *itertools.accumulate(self.boards.get(visit, 0) for visit in self.routes[route][1]), 0]
        time_aboard = sum(pause.duration * aboard[leg] for pause, leg in breaks_with_legs)
        first_leg_breaks = sum(pause.duration for pause, leg in breaks_with_legs if leg == 0)
        style_key = self._style_key(route, first_leg_breaks) if with_style else ()
        return (cost, *style_key, time_aboard) if self.ticks.problem._source else (cost, time_aboard, *style_key)

    def _style_key(self, route: int, first_leg_breaks: int) -> tuple[int, ...]:
        """Returns a sort key for how well the present places of the route's breaks suit the style. Less is better.

        `first_leg_breaks` is the total duration of the breaks on the first leg.
        """
        (departure_point, return_point), (kind, visits) = self.table.ends[route], self.routes[route]
        first_leg_time = self.net.least_gap(departure_point, self._first_point(route)) - first_leg_breaks
        duration, return_time = self.net.least_gap(departure_point, return_point), self.net.earliest(return_point)
        if self.style in ("compact", "cheapest") or self.ticks.rates.by_vehicle[kind].duration:
            return duration, first_leg_time, return_time
        stop_points = [self.table.points[visit] for visit in visits]
        if self.style == "latest":
            latest_starts = sum(min(self.net.latest(point), UNBOUNDED // 2) for point in stop_points)
            return first_leg_time, -latest_starts, duration, return_time
        return first_leg_time, return_time, sum(map(self.net.earliest, stop_points)), duration

    def _leave_just_in_time(self) -> list[int]:
        """Returns the final time of each point: its earliest, except that a departure is as late as delays no stop.

        A break that is skipped before the departure is as late as it can be too.
        """
        net, ends = self.net, self.table.ends
        if not self.ticks.traffic.exists:
            # A break with `after` moves with the departure, so the first leg is shortened before times are read.
            for route in self.pausing:
                if any(pause.after[0] > -UNBOUNDED for pause in self.pauses.breaks_of(route)):
                    self._shorten(ends[route][0], self._first_point(route))
        times: list[int] = net.earliest_schedule().tolist()
        holds = list(itertools.chain.from_iterable(self.table.queues.values()))
        tied_routes = {*self.pausing, *(hold.route for hold in holds if hold.stop is None)}
        # Without pauses or a loading that uses a resource, the departure follows from the first leg alone.
        for route, (departure_point, _) in enumerate(ends):
            if route not in tied_routes and departure_point not in self.fixed_points:
                _, first_point, weight = net.constraint(self.table.legs[route][0])
                if isinstance(weight, sdtn.Curve):
                    departure_time = weight.departure(times[first_point])
                else:
                    departure_time = times[first_point] + weight
                times[departure_point] = min(departure_time, self.ticks.departures[self.routes[route][0]][1])
        # For the other routes, the network finds the latest departure once the stops and the return are fixed. A
        # loading must not delay the next user of its resource, so the last to leave moves first.
        if holds:
            for point in (*self.table.points.values(), *(return_point for _, return_point in ends)):
                net.set_domains(point, [(times[point], times[point])])
        for route in sorted(tied_routes, key=lambda route: (-times[ends[route][0]] if holds else 0, route)):
            (departure_point, return_point), visits = ends[route], self.routes[route][1]
            for point in (return_point, *map(self.table.points.__getitem__, visits)):
                net.set_domains(point, [(times[point], times[point])])
            times[departure_point] = net.latest(departure_point)
            net.set_domains(departure_point, [(times[departure_point], times[departure_point])])
            for point, leg in zip(self.pauses.points(route), self.pauses.legs(route), strict=True):
                times[point] = net.latest(point) if leg < 0 else net.earliest(point)
        return times

    def _stop(self, visit: int) -> Stop:
        """Returns a stop for the solution, with its start and the bounds of its start in the user's units."""
        point, units = self.table.points[visit], self.ticks.units
        latest = units(self.latest[point]) if self.latest[point] < UNBOUNDED // 2 else None
        name = self.ticks.visits[visit].id
        return Stop(name, units(self.times[point]), latest, earliest=units(self.earliest[point]))

    def route(self, route: int) -> Route:
        """Returns the route with this index for the solution, including any pauses that had begun before `now`."""
        (kind, visits), units = self.routes[route], self.ticks.units
        break_points = zip(self.pauses.breaks_of(route), self.pauses.points(route), strict=True)
        new_breaks = [Stop(pause.id, units(self.times[point])) for pause, point in break_points]
        breaks = [*self.ticks.underway.of(kind).breaks, *new_breaks]
        start, end = (units(self.times[point]) for point in self.table.ends[route])
        stops, breaks = tuple(map(self._stop, visits)), sorted(breaks, key=lambda stop: stop.start or 0)
        if self.ticks.transfers.relays:
            stops = tuple(self.ticks.transfers.merge_relays(self.ticks, visits, list(stops)))
        new_rests = [Stop("rest", units(time)) for time in self.pauses.rest_starts(route, self.times)]
        rests = (*self.ticks.underway.of(kind).rests, *new_rests)
        return Route(self.ticks.problem.vehicles[kind].id, stops, start, end, tuple(breaks), rests)

    def driven(self, route: int) -> int:
        """Returns the time that the route spends driving in traffic, at the final times."""
        (kind, visits), times = self.routes[route], [self.times[point] for point in self._points(route)]
        starts = zip(self.pauses.breaks_of(route), times[len(visits) + 2 :], strict=True)
        breaks = break_spans(self.ticks, kind, self.ticks.underway.of(kind).breaks)
        breaks += [(start, start + pause.duration) for pause, start in starts]
        return sum(arrives - leaves for leaves, arrives in drives(self.ticks, kind, visits, times, breaks))

    def overdriven(self) -> set[int]:
        """Returns the vehicles that pass their limit on travel in traffic, at the final times."""
        limited = ((route, kind) for route, (kind, _) in enumerate(self.routes) if _limits_driving(self.ticks, kind))
        return {kind for route, kind in limited if self.driven(route) > self.ticks.limits.by_vehicle[kind].travel}

    def routes_cost(self, routes: Sequence[Route]) -> float:
        """Returns the cost of all routes at the final times, in the user's units. `routes` are their `route` records.

        It leaves out lost prizes, and what depends on the drivers or on the work of several routes.
        """
        ticks = self.ticks
        starts = {visit: self.times[point] for visit, point in self.table.points.items()}
        in_ticks, in_units = [ticks.prices.cost_of_starts(ticks, starts)], []
        for number, (kind, visits) in enumerate(self.routes):
            route = ticks.route(kind, visits)
            in_ticks += [ticks.rates.running_cost(route), ticks.prices.cost_of_route(ticks, kind, routes[number])]
            if ticks.traffic.counts_driving_time[kind]:
                in_ticks.append(ticks.rates.by_vehicle[kind].travel * (self.driven(number) - route.travel))
            in_units.append(ticks.problem.vehicles[kind].fixed_cost + ticks.user_rule.cost(ticks, kind, visits))
        return float(math.fsum(in_units) + math.fsum(in_ticks) / ticks.scale)

    def _people_cost(self, routes: Sequence[Route]) -> float:
        """Returns the rest of the routes' cost, which depends on the drivers or on the work of several routes."""
        ticks = self.ticks
        cost = ticks.drivers.cost(self.routes) if ticks.drivers.is_used else 0
        if ticks.workloads.is_used:
            workloads = [
                (kind, ticks.workloads.measured(ticks, ticks.route(kind, visits), route))
                for (kind, visits), route in zip(self.routes, routes, strict=True)
            ]
            cost += ticks.workloads.cost(ticks, workloads)
        return cost / ticks.scale

    def solution(self) -> SolutionParts:
        """Returns the solution: its routes, its unassigned visits, and its cost with the prizes that those lose."""
        problem, served = self.ticks.problem, {self.ticks.visits[visit].id for visit in self.table.points}
        served |= needless_alternatives(problem, served)
        unassigned = dict.fromkeys(visit.id for visit in problem.visits if visit.id not in served)
        routes = tuple(map(self.route, range(len(self.routes))))
        lost_prizes = math.fsum(stake.prize or 0 for stake in stakes_lost(problem, unassigned))
        cost = _rounded(self.routes_cost(routes) + self._people_cost(routes) + lost_prizes)
        return SolutionParts(routes, tuple(unassigned), cost)
