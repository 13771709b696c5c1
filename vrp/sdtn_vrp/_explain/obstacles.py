"""What the routes, as they are, leave no room for. It says nothing of other routes that there could be."""

import itertools
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

import sdtn
from sdtn_vrp._base.records import DIFFERENT, SAME, Routing, TickLink
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._explain.effort import Effort
from sdtn_vrp._explain.shortfall import shortfall
from sdtn_vrp._rules.user_rule import REFUSED
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import drives
from sdtn_vrp._timing.conflicts import explain, explain_breaks
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.timetable import Timetable

_LARGEST_GROUP = 50
_MEASURED_GAPS = 6


@dataclass(frozen=True)
class _Gap:
    route: int
    place: int  # among its stops
    handle: int
    before: sdtn.Curve | int  # the delays into the visit and out of it
    after: sdtn.Curve | int
    least_delays: tuple[int, int]  # They differ from those two only in traffic.
    detour: int
    has_room: bool


class Obstacles:
    """The routes, and empty ones of each kind that has vehicles left."""

    def __init__(self, ticks: Ticks, plan: Routing, effort: Effort) -> None:
        used = Counter(kind for kind, _ in plan)
        spares = [
            (kind, list[int]()) for kind, count in enumerate(ticks.count) for _ in range(min(count - used[kind], 2))
        ]
        self.ticks, self.effort, self.table = ticks, effort, Timetable(ticks, plan + spares)
        self.stops: dict[int, tuple[list[int], list[int]]] = {}  # with their legs, of the routes that a group changes
        self.breaks = Pauses(self.table)
        self.pickup_of = {delivery: pickup for pickup, delivery, *_ in ticks.shipments.rides}
        self.route_of: dict[int, int] = {}  # of the group's visits
        self.committed = {
            v: route
            for route, (_, visits) in enumerate(plan)
            for v in ticks.underway.committed_stops.intersection(visits)
        }

    def of(self, visits: list[int], links: list[TickLink]) -> str | None:
        """Places the visits one by one at the cheapest gap that holds, and tells what stops the first with none.

        Empty if all find a place, and None if there is no effort left to tell.
        """
        if len(visits) > _LARGEST_GROUP:
            return None
        self.stops, self.route_of, mates = {}, {}, defaultdict(list)
        for first, second, _, _, rule in links:
            mates[first].append((second, rule))
            mates[second].append((first, rule))
        with self.table.trying(visits, links):
            for visit in sorted(visits, key=self.pickup_of.__contains__):
                if not self.effort.spend(8 * len(self.table.points) + 60 * len(self.table.plan)):
                    cause = None
                elif not (cause := self._place(visit, mates[visit])):
                    continue
                break
        if cause and self.route_of:
            placed = self.ticks.visit_label(*self.route_of)
            return f"the search found no place for these linked visits. With {placed} placed first, {cause}"
        return cause

    def _route(self, route: int) -> tuple[list[int], list[int]]:
        return self.stops.get(route, (self.table.plan[route][1], self.table.legs[route]))

    def _place(self, visit: int, mates: list[tuple[int, int]]) -> str:
        ticks, plan, own = self.ticks, self.table.plan, self.ticks.visit_label(visit)
        route_of = self.committed | self.route_of
        rules = [(route_of[mate], rule) for mate, rule in mates if mate in route_of]
        routes = [
            route
            for route, (kind, _) in enumerate(plan)
            if ticks.skills.allow(kind, visit)
            and all(rule != (DIFFERENT if other == route else SAME) for other, rule in rules)
        ]
        if not routes:
            return f"the links leave no vehicle for {own}"
        gaps = sorted((gap for route in routes for gap in self._gaps(visit, route)), key=lambda gap: gap.detour)
        if not gaps:
            return f"no route has a road to {own} and one from it at the same place"
        if not (gaps := [gap for gap in gaps if gap.has_room]):
            trips = self._why_no_trip(routes)
            return f"no vehicle that could serve {own} has capacity left for {self._load_of(visit)}{trips}"
        net, point, nearest, refused = self.table.net, self.table.points[visit], "", ""
        for gap in (gap for gap in gaps if net.can_insert(point, gap.handle, gap.before, gap.after)):
            if not (cause := self._insert(visit, gap, not nearest)):
                return ""
            if cause == REFUSED:
                refused = (
                    refused
                    or f"the rule refuses each route that has room for {own}, such as with it {self._where(gap)}"
                )
            else:
                nearest = nearest or f"At the smallest detour that is in time, {self._where(gap)}: {cause}"
        if refused or nearest:
            return refused or f"no route has room in its day for {own}. {nearest}"
        gap = self._nearest_miss(visit, gaps)
        with net.trial():
            net.insert(point, gap.handle, gap.before, gap.after)
            cause = explain(self.table)
        choice = "At the smallest detour" if gap is gaps[0] else "Where it comes nearest to fitting"
        return f"no route has time for {own}. {choice}, {self._where(gap)}: {cause}"

    def _why_no_trip(self, routes: list[int]) -> str:
        """Returns a clause on why none of these routes has another trip, if any of their vehicles may reload."""
        ticks, used_up = self.ticks, list[bool]()
        for route in routes:
            if ticks.problem.vehicles[kind := self.table.plan[route][0]].reloads:
                reloads = sum(stop in ticks.reload_stops for stop in self._route(route)[0])
                used_up.append(reloads >= ticks.trips.max_reloads[kind])
        if not used_up:
            return ""
        if all(used_up):
            return ", and each that may reload has used up its max_trips"
        others = " on those that have not used up their max_trips" if any(used_up) else ""
        return f", and the search found no time for another trip{others}"

    def _nearest_miss(self, visit: int, gaps: list[_Gap]) -> _Gap:
        """Returns the gap that lacks the least time for the visit. Among equals, the first of them wins.

        The windows and the times of a gap's two ends pick a few. The network then adds what links and limits ask.
        """
        net, point = self.table.net, self.table.points[visit]
        if not net.solve():
            return gaps[0]
        earliest, latest, windows = net.earliest_schedule().tolist(), net.latest_schedule().tolist(), net.domains(point)

        def lack_by_windows(gap: _Gap) -> int:
            origin, target, _ = net.constraint(gap.handle)
            first = max(earliest[origin] + gap.least_delays[0], earliest[point])
            last = min(latest[target] - gap.least_delays[1], latest[point])
            return max(min(max(first, opens) - min(last, closes) for opens, closes in windows), 0)

        def lack(gap: _Gap) -> float:
            with net.trial():
                handles = net.insert(point, gap.handle, gap.before, gap.after)
                return shortfall(net, dict(zip(handles, gap.least_delays, strict=True)))

        self.effort.spend(len(gaps) + 50 * _MEASURED_GAPS)
        return min(sorted(gaps, key=lack_by_windows)[:_MEASURED_GAPS], key=lack)

    def _insert(self, visit: int, gap: _Gap, in_detail: bool) -> str:
        """Unless that passes a limit of the vehicle, leaves no time for its pauses, or is refused by the rule."""
        net, (stops, legs), kind, k = self.table.net, self._route(gap.route), self.table.plan[gap.route][0], gap.place
        vehicle, longer = self.ticks.vehicle_label(kind), [*stops[:k], visit, *stops[k:]]
        self.effort.spend(
            5
            * len(longer)
            * (1 + 3 * (len(self.ticks.breaks.by_vehicle[kind]) + bool(self.ticks.rests.by_vehicle[kind])))
        )
        if broken := self.ticks.broken_limit(kind, longer):
            return f"{vehicle} {broken}"
        net.push()
        detour = net.insert(self.table.points[visit], gap.handle, gap.before, gap.after)
        self.stops[gap.route] = longer, [*legs[:k], *detour, *legs[k + 1 :]]
        self.table.change_route(gap.route, *self.stops[gap.route])
        if (
            cause := self._time_fault(gap.route, in_detail)
            or self._travel_fault(gap.route)
            or REFUSED * self.ticks.user_rule.refuses(self.ticks, kind, longer)
        ):
            net.rollback()
            self.stops[gap.route] = stops, legs
            return cause
        net.commit()
        self.route_of[visit] = gap.route
        return ""

    def _time_fault(self, route: int, in_detail: bool) -> str:
        if not self.table.net.solve():
            return explain(self.table) if in_detail else "a release"
        self.breaks.renew(route, self.stops[route])
        with self.breaks.trial():
            fits = self.breaks.fits(route)
        return "" if fits else explain_breaks(self.breaks, route) if in_detail else "a pause"

    def _travel_fault(self, route: int) -> str:
        """In traffic, by its earliest times."""
        ticks, kind, (stops, legs), net = self.ticks, self.table.plan[route][0], self.stops[route], self.table.net
        if not ticks.traffic.counts_driving_time[kind]:
            return ""
        times = [*(net.earliest(net.constraint(leg)[0]) for leg in legs), net.earliest(self.table.ends[route][1])]
        driven = sum(end - start for start, end in drives(ticks, kind, stops, times, []))
        cause = (
            f"would drive for {ticks.units(driven)} in the traffic from {ticks.clock(times[0])} on, and its limit is"
        )
        return f"{ticks.vehicle_label(kind)} {cause} {ticks.units(ticks.limits.by_vehicle[kind].travel)}" * (
            driven > ticks.limits.by_vehicle[kind].travel
        )

    def _gaps(self, visit: int, route: int) -> list[_Gap]:
        (stops, legs), kind, delay = self._route(route), self.table.plan[route][0], self.table.delay
        gaps, room = [], self._room(visit, kind, stops)
        for place, (origin, target) in enumerate(itertools.pairwise([None, *stops, None])):
            before, after = delay(kind, origin, visit), delay(kind, visit, target)
            if max(before, after) < NO_ROAD and place >= len(self.ticks.underway.of(kind).locks):
                detour, curve = before + after - delay(kind, origin, target), self.table.curve
                gaps.append(
                    _Gap(
                        route,
                        place,
                        legs[place],
                        curve(kind, origin, visit),
                        curve(kind, visit, target),
                        (before, after),
                        detour,
                        room[place],
                    )
                )
        return gaps

    def _room(self, visit: int, kind: int, stops: list[int]) -> list[bool]:
        """By gap. A shipment's load counts up to its delivery, or on the one leg after its pickup while that is out."""
        loads, mate = self.ticks.loads, self.pickup_of.get(visit)
        free, cargo = loads.capacity[kind] - loads.along(stops), np.maximum(loads.cargo[visit], 0)
        if mate in stops:  # `along` has its load on board from there to the end
            free[stops.index(mate) + 1 :] -= loads.cargo[visit]
        trips = [free[trip] for trip in loads.trips(stops)]
        before = np.vstack([np.minimum.accumulate(own) for own in trips]) >= loads.demand[visit]
        after = np.vstack([np.minimum.accumulate(own[::-1])[::-1] for own in trips]) >= loads.pickup[visit]
        fits = before & after & (free >= loads.pickup[visit] + cargo)
        if mate in stops:
            first = stops.index(mate) + 1
            fits[first:] &= np.minimum.accumulate(free[first:]) >= loads.demand[visit] - loads.cargo[visit]
        room: list[bool] = fits.all(axis=1).tolist()
        return room

    def _load_of(self, visit: int) -> str:
        loads = self.ticks.loads
        own = {"demand": loads.demand[visit], "pickup": loads.pickup[visit], "shipment's load": abs(loads.cargo[visit])}
        return " and ".join(f"its {what} of {loads.text(load)}" for what, load in own.items() if load.any()) or "it"

    def _where(self, gap: _Gap) -> str:
        vehicle = self.ticks.vehicle_label(self.table.plan[gap.route][0])
        if gap.place == 0:
            return f"first on {vehicle}"
        return f"after {self.ticks.visit_label(self._route(gap.route)[0][gap.place - 1])} on {vehicle}"
