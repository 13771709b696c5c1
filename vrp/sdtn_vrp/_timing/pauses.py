"""Puts the breaks and rests of a timetable's routes on their legs. The builder's `Timekeeper` does the work.

A *pause* is a break, or a rest that is due after so much driving. Leg k of a route follows k stops. The *place* of a
break is a `BreakPlace`: its leg, in traffic whether it comes before or after that leg's drive, and its order among the
other breaks there. A break before the departure (leg -1) or after the return (one past the last leg) is skipped. The
places of the rests are their number on each leg. A pause is *attached* while its constraints are in the network, and
*lifted* while they are not. Routes are named by their index in the timetable, but the `Timekeeper` names one by the
point of its departure. Times are in ticks.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from sdtn_vrp._base.choices import BEFORE_DEPARTURE, NO_CHOICES, BreakPlace, Choices, RouteChoices
from sdtn_vrp._builder.places import number_of, places_of
from sdtn_vrp._rules.breaks import TickBreak
from sdtn_vrp._rules.rests import TickRest
from sdtn_vrp._rules.rests.stints import Stint, drive_leg, needed_rest_starts
from sdtn_vrp._timing.timetable import Timetable

# The search for the best places of one route's breaks takes at most this many steps, and a few more for each stop.
_SEARCH_STEPS = 2000
StopsAndLegs = tuple[list[int], list[int]]  # The pair holds a route's stops, and the handles of its legs' constraints.


class Pauses:
    """Attaches and lifts the pauses of the routes in a timetable. At first all are lifted.

    A route's breaks are attached in their order, and its rests after them. If `rests` is given, it has a rule on rests
    for each kind of vehicle, and replaces the vehicles' own rules.
    """

    def __init__(self, table: Timetable, rests: Sequence[TickRest | None] | None = None) -> None:
        self.table, self.net, self._keeper = table, table.net, table.keeper
        self._breaks = [table.ticks.breaks.by_vehicle[kind] for kind, _ in table.routes]
        self._rests = [(rests or table.ticks.rests.by_vehicle)[kind] for kind, _ in table.routes]
        # Only the routes in `routes_with_pauses` have breaks or a rule on rests, and only they are keys of the two
        # dicts below.
        self.routes_with_pauses = [
            route for route in range(len(table.routes)) if self.breaks_of(route) or self.rest_rule(route)
        ]
        self.stops: dict[int, StopsAndLegs] = {}
        self._points: dict[int, list[int]] = {}  # Each list has the points of the departure, stops and return.
        for route in self.routes_with_pauses:
            if rests:
                self._keeper.set_pauses(table.ends[route][0], self.breaks_of(route), self.rest_rule(route))
            self.renew(route, (table.routes[route][1], table.legs[route]))

    def breaks_of(self, route: int) -> tuple[TickBreak, ...]:
        """Returns the route's breaks, in the order in which they are attached."""
        return self._breaks[route]

    def rest_rule(self, route: int) -> TickRest | None:
        """Returns the route's rule on rests, or None if it has none."""
        return self._rests[route]

    def points(self, route: int) -> range:
        """Returns the points of the route's breaks, which are numbered right after the point of its return."""
        first = self.table.ends[route][1] + 1
        return range(first, first + len(self.breaks_of(route)))

    def renew(self, route: int, stops: StopsAndLegs) -> None:
        """Records the stops and legs of a route, after they were added or changed. Its pauses must be lifted."""
        (departure_point, return_point), (visits, handles) = self.table.ends[route], stops
        self.stops[route] = stops
        self._points[route] = [departure_point, *map(self.table.points.__getitem__, visits), return_point]
        self._keeper.set_legs(departure_point, visits, handles, self._barred_breaks(route))

    def change_breaks(self, route: int, breaks: Sequence[TickBreak]) -> None:
        """Lifts the route's pauses, and replaces its breaks by these versions with other windows or limits."""
        self.lift(route)
        self._breaks[route] = tuple(breaks)
        for pause, point in zip(breaks, self.points(route), strict=True):
            self.net.set_domains(point, pause.windows)
        self._keeper.set_pauses(self.table.ends[route][0], breaks, self.rest_rule(route))
        self.renew(route, self.stops[route])

    def _barred_breaks(self, route: int) -> list[int]:
        """Returns a mask for each leg, in which bit k is set if the load there exceeds the `max_load` of break k."""
        visits = self.stops[route][0]
        limits = [(k, pause.max_load) for k, pause in enumerate(self.breaks_of(route)) if pause.max_load]
        if not limits:
            return [0] * (len(visits) + 1)
        loads = self.table.ticks.loads.on_legs(visits)
        bits = [(loads > max_load).any(axis=1) * (1 << k) for k, max_load in limits]
        masks: list[int] = np.sum(bits, axis=0).tolist()
        return masks

    def places(self, route: int) -> tuple[BreakPlace, ...]:
        """Returns the places of the route's attached breaks."""
        return (
            places_of(self._keeper.places(self.table.ends[route][0]), self._points[route])
            if self.breaks_of(route)
            else ()
        )

    def legs(self, route: int) -> list[int]:
        """Returns the leg of each of the route's attached breaks."""
        return [place.leg for place in self.places(route)]

    def choices_of(self, route: int) -> RouteChoices:
        """Returns the places of the route's attached breaks and rests."""
        # `counts` has the number of rests on each leg. Then, for each break, it says which rest of its leg the break
        # overlaps, counted from 1, or 0 for none. It is empty if no rests are attached.
        counts = tuple(self._keeper.rests(self.table.ends[route][0]))
        leg_count = len(self._points[route]) - 1 if counts else 0
        return RouteChoices(breaks=self.places(route), rests=counts[:leg_count], breaks_in_rests=counts[leg_count:])

    def is_attached(self, route: int) -> bool:
        """Returns whether all the route's breaks are attached, and its rests too if it has a rule on them."""
        attached = self.choices_of(route)
        return len(attached.breaks) == len(self.breaks_of(route)) and bool(attached.rests or not self.rest_rule(route))

    def choices(self) -> Choices:
        """Returns the places of the attached pauses of each route that has pauses and stops, by its first stop."""
        return {
            visits[0]: self.choices_of(route) for route in self.routes_with_pauses if (visits := self.stops[route][0])
        }

    def owns_constraint(self, handle: int) -> bool:
        """Returns whether the constraint with this handle belongs to a break or a rest."""
        return self._keeper.is_of_pause(self.net.constraint(handle)[0], handle)

    def attach(self, route: int, places: Sequence[BreakPlace]) -> None:
        """Attaches the route's next lifted breaks at these places, without asking whether that is feasible.

        It stops at the first place that the route doesn't have.
        """
        for point, place in zip(self.points(route)[len(self.places(route)) :], places, strict=False):
            if not self._keeper.attach(point, number_of(place, self._points[route])):
                return

    def attach_chosen(self, route: int, choices: RouteChoices) -> None:
        """Attaches the pauses of a route that has none attached, at the places in `choices`.

        All stay lifted unless `choices` gives every break a place that the route has. The network may become
        infeasible.
        """
        self.attach(route, choices.breaks)
        if len(self.places(route)) < len(self.breaks_of(route)):
            self.lift(route)
        elif self.rest_rule(route) and choices.rests:
            self._keeper.attach_rests(self.table.ends[route][0], [*choices.rests, *choices.breaks_in_rests])

    def attach_late_rests(self, route: int) -> None:
        """Attaches each rest as late as the limit on driving allows, whether or not that is feasible.

        The route's breaks must be attached.
        """
        if (rule := self.rest_rule(route)) is None:
            return
        since_rest, counts = 0, []
        for _, driven, travel, _ in self.driving(route):
            stint = Stint(time=0, travel_left=travel, clock=since_rest + driven, idle_since=0).drive_until(rule)
            counts.append(len(stint.rests))
            since_rest = stint.clock
        # The zeros say that no break overlaps a rest.
        self._keeper.attach_rests(self.table.ends[route][0], counts + [0] * len(self.breaks_of(route)))

    def driving(self, route: int) -> list[tuple[int, int, int, int]]:
        """Returns four lengths of time for each leg of the route, which must have a rule on rests.

        1. `ready` is the time from the start of the leg's origin until the driving that is left may begin.
        2. `driven` is 0, except on the leg that a vehicle is on when its route is planned anew. There it is the driving
           that the vehicle has already done since its last rest.
        3. `travel` is the travel time that is still to be driven, so it is 0 on a leg that is over.
        4. `setup` is the set-up at the leg's target.
        """
        return self._keeper.driving(self.table.ends[route][0])

    def stints(self, route: int, times: Sequence[int]) -> Iterator[Stint]:
        """Yields the driver's state at the end of each leg, given the `times` of all points and the attached breaks.

        A stint's `time` is the start of the leg's target, or later if the rests don't fit before that start. Its
        `clock` is the driving since the last rest. Its `rests` has a pair for each rest on the leg: the rest's start,
        and the travel that was then left of the leg. The route must have a rule on rests.
        """
        rule, since_rest = self.rest_rule(route), 0
        assert rule is not None
        attached = list(zip(self.breaks_of(route), self.points(route), self.legs(route), strict=False))
        for leg, (ready, driven, travel, setup) in enumerate(self.driving(route)):
            origin_start, target_start = (times[point] for point in self._points[route][leg : leg + 2])
            break_spans = [
                (times[point], times[point] + pause.duration)
                for pause, point, break_leg in attached
                if break_leg == leg
            ]
            stint = drive_leg(
                rule, origin_start + ready, travel, since_rest + driven, break_spans, target_start - setup
            )
            since_rest = stint.clock
            yield stint._replace(time=stint.time + setup)

    def rest_starts(self, route: int, times: Sequence[int]) -> list[int]:
        """Returns the starts of the rests that the route needs, given the `times` of all points.

        `stints` counts every long enough wait as a rest. Only the fewest of those rests that keep the driving within
        its limit are returned.
        """
        rule, rests, total_driving = self.rest_rule(route), [], 0
        if rule is None:
            return []
        for stint, (_, driven, travel, _) in zip(self.stints(route, times), self.driving(route), strict=True):
            total_driving += driven + travel
            # Each rest gets its start, and all the driving on the route before it.
            rests += [(start, total_driving - travel_left) for start, travel_left in stint.rests]
        return needed_rest_starts(rule, rests, total_driving)

    def cheapen(self, route: int) -> None:
        """Moves the route's attached pauses to the places where the network's penalties cost least."""
        self._keeper.cheapen(self.table.ends[route][0])

    def lift(self, route: int) -> None:
        """Takes the constraints of the route's pauses, if it has any, out of the network."""
        if route in self.stops:
            self._keeper.lift(self.table.ends[route][0])

    @contextlib.contextmanager
    def trial(self) -> Iterator[None]:
        """Undoes, at the end of a `with` block, all that the block did to the pauses and to the network."""
        frame = self._keeper.push()
        try:
            yield
        finally:
            self._keeper.rollback(frame)

    def try_attach(self, route: int) -> bool | None:
        """Attaches the route's pauses so that the network is feasible, and returns whether that succeeded.

        The pauses of other routes move if they must. The answer is None if the search gave up before it had tried all
        places.
        """
        return (
            self._keeper.fit(self.table.ends[route][0])
            if self.breaks_of(route) or self.rest_rule(route)
            else self.net.solve()
        )

    def stuck_route(self, choices: Choices | None = None) -> int | None:
        """Attaches the pauses of all routes, and returns None if they all fit.

        The places in `choices` are kept if they are feasible together. On failure it returns the first route for whose
        pauses no places were found, even if the search only gave up. It also returns 0 if the network is infeasible
        without any pauses. To tell that from route 0, solve the network afterwards: it is infeasible only in that case.
        """
        for route in self.routes_with_pauses:
            if choices and (visits := self.stops[route][0]):
                self.attach_chosen(route, choices.get(visits[0], NO_CHOICES))
        if not self.net.solve():
            for route in self.routes_with_pauses:
                self.lift(route)
        if not self.net.solve():
            return 0
        return next((route for route in self.routes_with_pauses if not self.try_attach(route)), None)

    def attach_best(self, route: int, score: Callable[[], Any]) -> None:
        """Moves the route's pauses to the feasible places with the least score that a limited search finds.

        `score` is called with each candidate attached. Each placing of the breaks comes with only the first rests that
        fit it. The present places win a tie, and the pauses of other routes don't move. Nothing changes if there is no
        candidate.
        """
        candidates: list[tuple[Any, RouteChoices]] = []

        def record_score() -> bool:
            candidates.append((score(), self.choices_of(route)))
            return False  # The search goes on.

        # The first candidate wins a tie. The search tries each break's present place first, but it may miss the legs
        # that the rests have, so those are scored beforehand.
        if self.rest_rule(route) and self.is_attached(route):
            record_score()
        self._keeper.show(self.table.ends[route][0], record_score, _SEARCH_STEPS + 6 * len(self._points[route]))
        if candidates:
            self.lift(route)
            self.attach_chosen(route, min(candidates, key=lambda candidate: candidate[0])[1])

    def feasible_places(self, route: int) -> Iterator[BreakPlace]:
        """Yields the places where the route's next lifted break is feasible.

        The place after the return comes first, then the legs in order, and last the place before the departure. On a
        leg it tries the break only after those that are attached there already.
        """
        stop_count, attached_count = len(self.stops[route][0]), len(self.places(route))
        pause = self.breaks_of(route)[attached_count]
        sides = (False, True) if pause.at_stops else (False,)
        on_legs = (BreakPlace(leg, on_arrival) for leg in range(stop_count + 1) for on_arrival in sides)
        for place in (BreakPlace(stop_count + 1), *on_legs, BreakPlace(BEFORE_DEPARTURE)):
            with self.trial():
                self.attach(route, [place])
                fits = len(self.places(route)) > attached_count and self.net.solve()
            if fits:
                yield place
