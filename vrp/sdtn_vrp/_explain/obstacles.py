"""Says why the present routes have no room for a group of visits. It proves nothing about other possible routes.

A *group* is the visits that links or a shipment join, and a visit's *mates* are those that it is linked to. A *gap* is
a leg of a route, as a position to insert a visit. The *delay* of a leg is the least time from the start of its origin
to that of its target, in ticks. A *kind* is the index of a vehicle, and a *pause* is a break or a rest. A vehicle is
*committed* to its locked stops, and to the deliveries of the shipments that those pick up. Each call of `effort.spend`
charges a rough estimate of the work, in microseconds.
"""

import itertools
from collections import ChainMap, Counter, defaultdict
from dataclasses import dataclass

import numpy as np

import sdtn
from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import DIFFERENT, SAME, Routing, TickLink
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._explain.effort import Effort
from sdtn_vrp._explain.shortfall import shortfall
from sdtn_vrp._rules.user_rule import REFUSED
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import drives
from sdtn_vrp._timing.conflicts import explain, explain_breaks
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.queues import attach_queues, fit_holds, holds_of
from sdtn_vrp._timing.timetable import Timetable

_LARGEST_GROUP = 50  # A group with more visits is not tried.
_MEASURED_GAPS = 6  # To find the nearest miss, this many gaps are measured in the network.


@dataclass(frozen=True)
class _Gap:
    """A `_Gap` is a leg into which one visit might be inserted, with what that insertion would take."""

    route: int
    position: int  # This many stops of the route come before the gap.
    handle: int  # The insertion replaces the leg's constraint, which has this handle.
    before: sdtn.Curve | int  # The new leg into the visit has this delay.
    after: sdtn.Curve | int  # The new leg out of the visit has this delay.
    least_delays: tuple[int, int]  # These lower bounds differ from `before` and `after` only in traffic.
    detour: int  # The two new legs take this much longer than the old one, by their least delays.
    has_room: bool  # The vehicle has the capacity for the visit here.


class Obstacles:
    """Tries to insert groups into the given routes, and into up to two empty routes of each kind that has vehicles
    left. The stops that are on the routes keep the order on the resources that `choices` gives them.
    """

    def __init__(self, ticks: Ticks, routes: Routing, choices: Choices, effort: Effort) -> None:
        route_counts = Counter(kind for kind, _ in routes)
        spare_counts = [min(count - route_counts[kind], 2) for kind, count in enumerate(ticks.count)]
        empty_routes = [(kind, list[int]()) for kind, count in enumerate(spare_counts) for _ in range(count)]
        self.ticks, self.effort, self.table = ticks, effort, Timetable(ticks, routes + empty_routes)
        attach_queues(self.table, choices)
        # Each route that the present group has changed maps to its new stops and the handles of its new legs.
        self.stops: dict[int, tuple[list[int], list[int]]] = {}
        self.pauses = Pauses(self.table)
        self.pickup_of = {delivery: pickup for pickup, delivery, *_ in ticks.shipments.rides}
        self.route_of: dict[int, int] = {}  # Each visit of the present group that is placed maps to its route.
        self.given_route_of = {visit: route for route, (_, visits) in enumerate(routes) for visit in visits}
        self.separable_links = defaultdict[int, list[TickLink]](list)  # These hold only if both visits are served.
        for link in ticks.links.separable:
            self.separable_links[link.first].append(link)
            self.separable_links[link.second].append(link)

    def of(self, visits: list[int], links: list[TickLink]) -> str | None:
        """Inserts a group's visits one by one, and returns a sentence on what stops the first that finds no gap.

        Each goes to the feasible gap with the smallest detour, and all is undone afterwards. The answer is an empty
        string if all find a gap, and None if the group is too large or the effort runs out.
        """
        if len(visits) > _LARGEST_GROUP:
            return None
        self.stops, self.route_of, mates = {}, {}, defaultdict(list)
        links = list(dict.fromkeys([*links, *(link for visit in visits for link in self.separable_links[visit])]))
        for first, second, _, _, rule in links:
            mates[first].append((second, rule))
            mates[second].append((first, rule))
        with self.table.trying(visits, links):
            for visit in sorted(visits, key=self.pickup_of.__contains__):  # Deliveries go last.
                if not self.effort.spend(8 * len(self.table.points) + 60 * len(self.table.routes)):
                    cause = None
                    break
                if cause := self._place(visit, mates[visit]):
                    break
        if cause and self.route_of:
            placed = self.ticks.visit_label(*self.route_of)
            return f"the search found no place for these linked visits. With {placed} placed first, {cause}"
        return cause

    def _route(self, route: int) -> tuple[list[int], list[int]]:
        """Returns a route's stops and the handles of its legs, with the visits of the group that are placed so far."""
        return self.stops.get(route, (self.table.routes[route][1], self.table.legs[route]))

    def _place(self, visit: int, mates: list[tuple[int, int]]) -> str:
        """Inserts the visit at its feasible gap with the smallest detour and returns an empty string, or else returns
        why not.

        `mates` has each linked visit, with the link's rule on vehicles: ANY, SAME or DIFFERENT.
        """
        ticks, all_routes, name = self.ticks, self.table.routes, self.ticks.visit_label(visit)
        route_of = ChainMap(self.route_of, self.given_route_of)
        rules = [(route_of[mate], rule) for mate, rule in mates if mate in route_of]
        # A mate's link forbids the mate's own route if it is DIFFERENT, and every other route if it is SAME.
        allowed_routes = [
            route
            for route, (kind, _) in enumerate(all_routes)
            if ticks.skills.allow(kind, visit)
            and all(rule != (DIFFERENT if other == route else SAME) for other, rule in rules)
        ]
        if not allowed_routes:
            return f"the links leave no vehicle for {name}"
        gaps = sorted((gap for route in allowed_routes for gap in self._gaps(visit, route)), key=lambda gap: gap.detour)
        if not gaps:
            return f"no route has a road to {name} and one from it at the same place"
        if not (gaps := [gap for gap in gaps if gap.has_room]):
            trip_clause = self._why_no_trip(allowed_routes)
            return f"no vehicle that could serve {name} has capacity left for {self._load_of(visit)}{trip_clause}"
        net, point, first_fault, refusal = self.table.net, self.table.points[visit], "", ""
        for gap in (gap for gap in gaps if net.can_insert(point, gap.handle, gap.before, gap.after)):
            if not (cause := self._insert(visit, gap, in_detail=not first_fault)):
                return ""
            if cause == REFUSED:
                if not refusal:
                    where = self._where(gap)
                    refusal = f"the rule refuses each route that has room for {name}, such as with it {where}"
            elif not first_fault:
                first_fault = f"At the smallest detour that is in time, {self._where(gap)}: {cause}"
        if refusal or first_fault:
            return refusal or f"no route has room in its day for {name}. {first_fault}"
        # No gap has time for the visit, so the reason is the conflict at the one that comes nearest.
        gap = self._nearest_miss(visit, gaps)
        with net.trial():
            net.insert(point, gap.handle, gap.before, gap.after)
            cause = explain(self.table)
        choice = "At the smallest detour" if gap is gaps[0] else "Where it comes nearest to fitting"
        return f"no route has time for {name}. {choice}, {self._where(gap)}: {cause}"

    def _why_no_trip(self, routes: list[int]) -> str:
        """Returns a clause on why none of these routes has another trip, or an empty string if none may reload."""
        ticks, used_up = self.ticks, list[bool]()
        for route in routes:
            if ticks.problem.vehicles[kind := self.table.routes[route][0]].reloads:
                reloads = sum(stop in ticks.reload_stops for stop in self._route(route)[0])
                used_up.append(reloads >= ticks.trips.max_reloads[kind])
        if not used_up:
            return ""
        if all(used_up):
            return ", and each that may reload has used up its max_trips"
        others = " on those that have not used up their max_trips" if any(used_up) else ""
        return f", and the search found no time for another trip{others}"

    def _nearest_miss(self, visit: int, gaps: list[_Gap]) -> _Gap:
        """Returns the gap that lacks the least time for the visit. Among equals, the first wins.

        The visit's windows and the times of each gap's two ends pick a few candidates. Those are then measured in the
        network, which also accounts for links and limits.
        """
        net, point = self.table.net, self.table.points[visit]
        if not net.solve():
            return gaps[0]
        earliest, latest, windows = net.earliest_schedule().tolist(), net.latest_schedule().tolist(), net.domains(point)

        def lack_by_windows(gap: _Gap) -> int:
            origin, target, _ = net.constraint(gap.handle)
            soonest_start = max(earliest[origin] + gap.least_delays[0], earliest[point])
            latest_start = min(latest[target] - gap.least_delays[1], latest[point])
            return max(min(max(soonest_start, opens) - min(latest_start, closes) for opens, closes in windows), 0)

        def lack(gap: _Gap) -> float:
            with net.trial():
                handles = net.insert(point, gap.handle, gap.before, gap.after)
                return shortfall(net, dict(zip(handles, gap.least_delays, strict=True)))

        self.effort.spend(len(gaps) + 50 * _MEASURED_GAPS)
        return min(sorted(gaps, key=lack_by_windows)[:_MEASURED_GAPS], key=lack)

    def _insert(self, visit: int, gap: _Gap, in_detail: bool) -> str:
        """Inserts the visit at the gap and returns an empty string, or else undoes that and returns the cause.

        The insertion fails if it passes a limit of the vehicle, or leaves no time for the route or its pauses. If the
        user's rule refuses it, the cause is REFUSED. An insertion that succeeds is recorded in `stops` and `route_of`.
        `in_detail` is as in `_time_fault`.
        """
        net, (stops, legs) = self.table.net, self._route(gap.route)
        kind, position = self.table.routes[gap.route][0], gap.position
        vehicle, new_stops = self.ticks.vehicle_label(kind), [*stops[:position], visit, *stops[position:]]
        pause_count = len(self.ticks.breaks.by_vehicle[kind]) + bool(self.ticks.rests.by_vehicle[kind])
        self.effort.spend(5 * len(new_stops) * (1 + 3 * pause_count) + len(self.table.waits))
        if fault := self.ticks.broken_limit(kind, new_stops):
            return f"{vehicle} {fault}"
        if fault := self._series_fault(gap.route, new_stops):
            return fault
        queues, waits = self.table.queues, dict(self.table.waits)
        net.push()
        new_legs = net.insert(self.table.points[visit], gap.handle, gap.before, gap.after)
        self.stops[gap.route] = new_stops, [*legs[:position], *new_legs, *legs[position + 1 :]]
        self.table.change_route(gap.route, *self.stops[gap.route])
        self._queue_new_holds(gap.route, visit)
        cause = self._time_fault(gap.route, in_detail) or self._travel_fault(gap.route)
        cause = cause or self._hours_fault(gap.route)
        if not cause and self.ticks.user_rule.refuses(self.ticks, kind, new_stops):
            cause = REFUSED
        if cause:
            net.rollback()
            self.stops[gap.route], self.table.queues, self.table.waits = (stops, legs), queues, waits
            return cause
        net.commit()
        self.route_of[visit] = gap.route
        return ""

    def _series_fault(self, changed: int, stops: list[int]) -> str:
        """Returns a sentence if a series has too many drivers once this route has these stops, or an empty string."""
        ticks = self.ticks
        if not any(series.max_drivers < len(series.visits) for series in ticks.drivers.series):
            return ""
        self.effort.spend(len(self.table.points))
        routes = [(kind, stops if k == changed else self._route(k)[0]) for k, (kind, _) in enumerate(self.table.routes)]
        return ticks.drivers.series_fault(ticks, routes, ticks.underway.committed)

    def _hours_fault(self, changed: int) -> str:
        """Returns a sentence if the driver of a route that has just been changed must work too long, or an empty
        string.
        """
        workloads, kind = self.ticks.workloads, self.table.routes[changed][0]
        if not workloads.has_limit(kind):
            return ""
        routes = [
            k
            for k, (other, _) in enumerate(self.table.routes)
            if workloads.hours_of[other] == workloads.hours_of[kind] and self._route(k)[0]
        ]
        with self.pauses.trial():
            for route in routes:
                self.pauses.try_attach(route)
            return self.table.hours_fault(routes)

    def _queue_new_holds(self, route: int, visit: int) -> None:
        """Gives a visit that has just been inserted its turns on resources, and so too the loading of a route that it
        opens. If there is no turn for one, the network is then infeasible.
        """
        kind, stops = self.table.routes[route][0], self.stops[route][0]
        is_opened = len(stops) == 1 and not self.ticks.problem.vehicles[kind].drives_empty
        holds = (hold._replace(route=route) for hold in holds_of(self.ticks, [(kind, [visit])]))
        fit_holds(self.table, [hold for hold in holds if hold.stop is not None or is_opened])

    def _time_fault(self, route: int, in_detail: bool) -> str:
        """Returns why a route that has just been changed has no schedule or no time for its pauses, or an empty string.

        Unless `in_detail`, a placeholder stands in for the costly sentence.
        """
        if not self.table.net.solve():
            return explain(self.table) if in_detail else "a release"
        self.pauses.renew(route, self.stops[route])
        with self.pauses.trial():
            fits = self.pauses.try_attach(route)
        if fits:
            return ""
        return explain_breaks(self.pauses, route) if in_detail else "a pause"

    def _travel_fault(self, route: int) -> str:
        """Returns a sentence if the route, at its earliest times, passes its limit on travel in traffic, or an empty
        string.
        """
        ticks, kind, (stops, legs), net = self.ticks, self.table.routes[route][0], self.stops[route], self.table.net
        if not ticks.traffic.counts_driving_time[kind]:
            return ""
        times = [*(net.earliest(net.constraint(leg)[0]) for leg in legs), net.earliest(self.table.ends[route][1])]
        driven = sum(end - start for start, end in drives(ticks, kind, stops, times, []))
        limit = ticks.limits.by_vehicle[kind].travel
        if driven <= limit:
            return ""
        cause = f"would drive for {ticks.units(driven)} in the traffic from {ticks.clock(times[0])} on"
        return f"{ticks.vehicle_label(kind)} {cause}, and its limit is {ticks.units(limit)}"

    def _gaps(self, visit: int, route: int) -> list[_Gap]:
        """Returns the route's gaps that follow its locked stops and have roads to the visit and from it."""
        (stops, legs), kind, delay = self._route(route), self.table.routes[route][0], self.table.delay
        gaps, room = [], self._room(visit, kind, stops)
        for position, (origin, target) in enumerate(itertools.pairwise([None, *stops, None])):
            before, after = delay(kind, origin, visit), delay(kind, visit, target)
            if max(before, after) < NO_ROAD and position >= len(self.ticks.underway.of(kind).locks):
                detour, curve = before + after - delay(kind, origin, target), self.table.curve
                curves = curve(kind, origin, visit), curve(kind, visit, target)
                gaps.append(_Gap(route, position, legs[position], *curves, (before, after), detour, room[position]))
        return gaps

    def _room(self, visit: int, kind: int, stops: list[int]) -> list[bool]:
        """Returns for each gap of a route whether the vehicle has the capacity to serve the visit there.

        A shipment's pickup is placed first, and needs room for its load only on the leg after it. The delivery then
        needs that room all the way from the pickup.
        """
        loads, pickup = self.ticks.loads, self.pickup_of.get(visit)
        # `loads.cargo` has a shipment's load at its pickup, and the negative of that at its delivery.
        free_capacity, cargo = loads.capacity[kind] - loads.on_legs(stops), np.maximum(loads.cargo[visit], 0)
        if pickup in stops:  # `on_legs` keeps the shipment on board from its pickup to the end, so undo that.
            free_capacity[stops.index(pickup) + 1 :] -= loads.cargo[visit]
        trip_rooms = [free_capacity[trip] for trip in loads.trips(stops)]
        # A demand is on board from the start of its trip to the visit, and a pickup from there to the trip's end.
        room_before = np.vstack([np.minimum.accumulate(trip_room) for trip_room in trip_rooms])
        room_after = np.vstack([np.minimum.accumulate(trip_room[::-1])[::-1] for trip_room in trip_rooms])
        demand_fits, pickup_fits = room_before >= loads.demand[visit], room_after >= loads.pickup[visit]
        fits = demand_fits & pickup_fits & (free_capacity >= loads.pickup[visit] + cargo)
        if pickup in stops:
            first = stops.index(pickup) + 1
            fits[first:] &= np.minimum.accumulate(free_capacity[first:]) >= loads.demand[visit] - loads.cargo[visit]
        room: list[bool] = fits.all(axis=1).tolist()
        return room

    def _load_of(self, visit: int) -> str:
        """Returns a phrase for the visit's loads, such as "its demand of 5", or "it" if it has none."""
        loads = self.ticks.loads
        amounts = {
            "demand": loads.demand[visit],
            "pickup": loads.pickup[visit],
            "shipment's load": abs(loads.cargo[visit]),
        }
        return " and ".join(f"its {what} of {loads.text(load)}" for what, load in amounts.items() if load.any()) or "it"

    def _where(self, gap: _Gap) -> str:
        """Returns a phrase for a gap, which names the vehicle and the stop that the gap follows."""
        vehicle = self.ticks.vehicle_label(self.table.routes[gap.route][0])
        if gap.position == 0:
            return f"first on {vehicle}"
        return f"after {self.ticks.visit_label(self._route(gap.route)[0][gap.position - 1])} on {vehicle}"
