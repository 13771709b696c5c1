"""Proves that a visit, or a group of visits, can't be served even with the whole fleet to itself.

A proof is a sentence for the user. An empty string means that none was found, and not that the visits can be served. A
*group* is the visits that links or a shipment join, and a *subgroup* is those of them that must share a vehicle. A
*kind* is the index of a vehicle. A way by other visits may be quicker than a direct leg, so the proofs about times use
the lower bounds of `shortcuts.py`. Each call of `effort.spend` charges a rough estimate of the work that follows, in
microseconds.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import cast

import numpy as np

from sdtn_vrp._base.records import DIFFERENT, Duration, Routing, TickLink
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._explain.effort import Effort
from sdtn_vrp._explain.shortcuts import Shortcuts
from sdtn_vrp._explain.shortfall import shortfall
from sdtn_vrp._model import Load, Vehicle
from sdtn_vrp._model.words import listed, quoted, suggestion
from sdtn_vrp._rules.rests import TickRest
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.conflicts import break_outside_shift, explain, explain_breaks
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.timetable import Timetable

_MOST_ASSIGNMENTS = 64  # No proof about times is tried for a group with more ways to choose its vehicles and orders.


def _holds(vehicle: Vehicle, load: Load) -> bool:
    """Returns whether the load fits the vehicle's capacity in every dimension."""
    capacity = np.array(vehicle.capacity, np.float64)  # None, for no limit, becomes NaN, which is never less.
    return not np.less(capacity, load).any()


class Proofs:
    """Looks for proofs about the visits of one problem, within a budget of `effort`."""

    def __init__(self, ticks: Ticks, effort: Effort) -> None:
        self.ticks, self.effort = ticks, effort
        self.subgroup_of = {visit: subgroup for subgroup in ticks.subgroups for visit in subgroup}
        # The ids of each shipment's pickup and delivery map to its load.
        self.cargo = {end: s.load for s in ticks.problem.shipments for end in (s.pickup, s.delivery)}
        self.shortcuts = Shortcuts(ticks, effort)
        self._stops_at = Counter(visit.location for visit in ticks.visits)
        self._lack = functools.cache(self._lack_of)

    def name(self, visit: int) -> str:
        return self.ticks.visit_label(visit)

    def able(self, visits: list[int]) -> list[int]:
        """Returns the kinds of vehicle that have the skills, capacity and `max_visits` to take all these visits."""
        ticks = self.ticks
        needed_skills = [ticks.skills.needed[visit] for visit in visits]
        skilled = np.flatnonzero(ticks.skills.able[:, needed_skills].all(axis=1)).tolist()
        has_room = (ticks.loads.capacity - ticks.loads.least_capacity(visits)).min(axis=1) >= 0
        if ticks.trips.pools:  # A vehicle that may reload needs room for only one visit at a time.
            largest_load = np.max([ticks.loads.least_capacity([visit]) for visit in visits], axis=0)
            has_room |= ((ticks.loads.capacity - largest_load).min(axis=1) >= 0) & (
                np.array(ticks.trips.max_reloads) > 0
            )
        visit_limits = [ticks.problem.vehicles[kind].max_visits for kind in skilled]
        return [
            kind
            for kind, limit in zip(skilled, visit_limits, strict=True)
            if ticks.count[kind] and has_room[kind] and (limit is None or limit >= len(visits))
        ]

    def lack(self, visit: int) -> str:
        """Returns a proof if no vehicle has the skills and the capacity for this one visit."""
        record = self.ticks.visits[visit]
        loads = {"demand": record.demand, "pickup": record.pickup, "shipment's load": self.cargo.get(record.id, 0)}
        skills = tuple(dict.fromkeys(filter(None, (record.skill, *record.skills))))
        return next(filter(None, (self._lack(skills, *load) for load in loads.items())), "")

    def _lack_of(self, skills: tuple[str, ...], what: str, load: Load) -> str:
        """Returns a proof if no vehicle has both these skills and room for this load. `what` names the load, as
        "demand" does.
        """
        fleet = [vehicle for vehicle in self.ticks.problem.vehicles if vehicle.count != 0]
        fleet_skills = {skill for vehicle in fleet for skill in vehicle.skills}
        for skill in skills:
            if skill not in fleet_skills:
                return f"no vehicle has the skill {quoted(skill)}{suggestion(skill, fleet_skills)}"
        if not (skilled := [vehicle for vehicle in fleet if set(skills) <= set(vehicle.skills)]):
            return f"no one vehicle has all of the skills {listed(skills)}" if skills else "there are no vehicles"
        if any(_holds(vehicle, load) for vehicle in skilled):
            return ""
        if isinstance(load, tuple):
            return f"its {what} of {list(load)} is more than any vehicle that can serve it holds"
        largest = max(cast(float, vehicle.capacity) for vehicle in skilled)
        return f"its {what} of {load} is more than any vehicle that can serve it holds, which is {largest}"

    def impossibility(self, visits: list[int], links: list[TickLink], goes_direct: bool) -> str:
        """Returns a proof that a group with these visits and links can't be served, if it finds one.

        `goes_direct` is false if a shipment of the group may change vehicles. Only the links and windows are then
        tested, since the other proofs keep each subgroup on one vehicle.
        """
        if not self.effort.spend(50 * len(visits)):
            return ""
        table = self._timetable_for(visits, links, [], None)
        if not table.net.solve():
            return explain(table)
        subgroups = [self.subgroup_of[visit] for visit in visits if self.subgroup_of[visit][0] == visit]
        if not goes_direct:
            return ""
        return self._fleet_clash(subgroups, links) or self._time_clash(visits, links, subgroups)

    def _fleet_clash(self, subgroups: list[list[int]], links: list[TickLink]) -> str:
        """Returns a proof if the fleet can't give each subgroup a vehicle, or two visits the different vehicles they
        need.
        """
        for first, second, *_ in (link for link in links if link.vehicles == DIFFERENT):
            pair = f"{self.name(first)} and {self.name(second)}"
            if self.subgroup_of[first] is self.subgroup_of[second]:
                return f"the links put {pair} both on the same vehicle and on different ones"
            if self.effort.spend(30):
                able_kinds = {*self.able([first]), *self.able([second])}
                if sum(self.ticks.count[kind] for kind in able_kinds) < 2:
                    return f"{pair} need different vehicles, and only one can serve them"
        for subgroup in subgroups:
            if not self.able(subgroup):
                names = self.ticks.visit_label(*subgroup)
                has_visit_limits = any(vehicle.max_visits is not None for vehicle in self.ticks.problem.vehicles)
                visit_limit = ", and may make that many visits" if has_visit_limits else ""
                return f"no one vehicle has the skills and the capacity for {names}{visit_limit}"
        return ""

    def _time_clash(self, visits: list[int], links: list[TickLink], subgroups: list[list[int]]) -> str:
        """Returns a proof if no choice of vehicles and orders gives the group feasible routes.

        Each subgroup gets a vehicle to itself, in every possible way. Other visits could help only as shortcuts, which
        the travel times allow for. The proof describes the choice that comes nearest to fitting.
        """
        assignments = list(itertools.islice(self._assignments(subgroups), _MOST_ASSIGNMENTS + 1))
        if len(assignments) > _MOST_ASSIGNMENTS or self._depends_on_others(visits):
            return ""
        # Direct legs are tried before shortcuts. They are cheap, and most often show that there is no proof.
        for least_travel in (None, self.shortcuts.least):
            for routes in assignments:
                if not self.effort.spend(60 * len(visits)):
                    return ""
                table = self._timetable_for(visits, links, routes, least_travel)
                if table.net.solve() and not (
                    self._missing_road(table) or self._limit_or_pause_fault(table, in_detail=False)
                ):
                    return ""
        tables = (self._timetable_for(visits, links, routes, self.shortcuts.least) for routes in assignments)
        table = min(tables, key=self._distance_from_fitting) if len(assignments) > 1 else next(tables)
        are_direct = (
            self.shortcuts.least(kind, *leg) == self.ticks.builder.duration(kind, *leg)
            for (kind, *_), leg in self._legs(table)
        )
        if not self.ticks.traffic.exists and all(are_direct):
            table.least_travel = None  # No shortcut helps, so the reason need not say "at least".
        ending = "; no other choice of vehicles or order helps" if len(assignments) > 1 else ""
        cause = self._missing_road(table)
        if not cause:
            cause = self._limit_or_pause_fault(table) if table.net.solve() else explain(table)
        return cause + ending

    def _distance_from_fitting(self, table: Timetable) -> tuple[bool, float]:
        """Returns a sort key that is least for the timetable nearest to being feasible. One that lacks a road comes
        last.
        """
        if self._missing_road(table):
            return True, 0
        handles = itertools.chain.from_iterable(table.legs)
        delays = {handle: table.delay(*leg) for handle, (leg, _) in zip(handles, self._legs(table), strict=True)}
        return False, 0 if table.net.solve() else shortfall(table.net, delays)

    def outside_all_shifts(self, visit: int) -> str:
        """Returns a proof if no window of the visit meets the shift of any vehicle that could serve it."""
        ticks, kinds = self.ticks, self.able([visit])
        shifts, windows = {ticks.shifts[kind] for kind in kinds}, ticks.windows[visit]
        meets_a_shift = any(low <= end and start <= high for start, end in shifts for low, high in windows)
        if not (windows and shifts) or meets_a_shift:
            return ""
        name, when = self.name(visit), ticks.describe_windows(windows)
        return f"{name} must start {when}, and no vehicle that could serve it works then"

    def impossible_member(self, visits: list[int]) -> dict[int, str]:
        """Returns the first visit of a group that can't be served even without its links, mapped to the proof.

        The dict is empty if none is found, or if the group has only one visit.
        """
        if len(visits) == 1:
            return {}
        for visit in visits:
            if not self.effort.spend(100):
                break
            if proof := self.able([visit]) and self._time_clash([visit], [], [[visit]]):
                return {visit: proof}
        return {}

    def _depends_on_others(self, visits: list[int]) -> bool:
        """Returns whether other stops could help these visits in a way that a proof does not allow for.

        Another stop at the same location could save a visit its set-up, and any stop could change the load that a
        break's `max_load` depends on.
        """
        ticks = self.ticks
        if any(pause.max_load for breaks in ticks.breaks.by_vehicle for pause in breaks):
            return True
        with_setup = (visit for visit in visits if ticks.setups.is_used and ticks.setups.longest(visit)[1])
        return any(self._stops_at[ticks.location[visit]] > 1 for visit in with_setup)

    def _limit_or_pause_fault(self, table: Timetable, in_detail: bool = True) -> str:
        """Returns a proof if a route of a feasible timetable passes a limit, or has no time for its breaks and rests.

        Limits are tested only for vehicles without a matrix, since a matrix may have shortcuts. Unless `in_detail`, a
        placeholder stands in for the costly sentence about breaks.
        """
        ticks = self.ticks
        if sum(len(stops) for _, stops in table.routes) > len({stop for _, stops in table.routes for stop in stops}):
            return ""  # Two subgroups were given the same vehicle with locks, so its locked stops are on two routes.
        pauses = Pauses(table, self._lenient_rests)
        with pauses.trial():
            for route, (kind, stops) in enumerate(table.routes):
                vehicle, travel = ticks.vehicle_label(kind), ticks.travels[kind]
                if travel.durations is None and (
                    fault := ticks.broken_limit(kind, stops, rounded_legs=len(ticks.location))
                ):
                    return f"{vehicle} {fault}"
                if cause := break_outside_shift(ticks, kind):
                    return cause
                # None would mean that the search for places gave up, which proves nothing.
                if pauses.try_attach(route) is False:
                    return explain_breaks(pauses, route) if in_detail else "a break"
        return ""

    @functools.cached_property
    def _lenient_rests(self) -> list[TickRest | None]:
        """Returns each vehicle's rule on rests, with its limit raised by the driving that shortcuts might save."""
        rules = enumerate(self.ticks.rests.by_vehicle)
        return [rule and rule._replace(max_driving=rule.max_driving + self._leeway(kind)) for kind, rule in rules]

    def _leeway(self, kind: int) -> int:
        """Returns the most driving that a way by other visits might save: any amount with a matrix, or else the
        rounding.
        """
        travel = self.ticks.travels[kind]
        # Rounding can save up to 1 + ceil(1 / speed) ticks at each stop, as `Shortcuts.least` explains.
        return NO_ROAD if travel.durations is not None else len(self.ticks.location) * math.ceil(1 + 1 / travel.speed)

    def _assignments(self, subgroups: list[list[int]]) -> Iterator[Routing]:
        """Returns the ways to give each subgroup an able vehicle and an order, each as one route for every subgroup.

        A route begins with its vehicle's locked stops. Each subgroup's options are cut off just past
        `_MOST_ASSIGNMENTS`.
        """
        options = []
        for subgroup in subgroups:
            kinds = self.able(subgroup)
            routes = (
                (kind, [*self.ticks.underway.of(kind).locks, *order])
                for order in itertools.permutations(subgroup)
                for kind in kinds
            )
            options.append(list(itertools.islice(routes, _MOST_ASSIGNMENTS + 1)))
        return map(list, itertools.product(*options))

    def _timetable_for(
        self, visits: list[int], links: list[TickLink], routes: Routing, least_travel: Duration | None
    ) -> Timetable:
        """Returns a timetable with only these visits, links and routes.

        It also has the other ends of the links, and the locked stops that the routes begin with.
        """
        table = Timetable(self.ticks, [], least_travel)
        other_stops = [*(link[:2] for link in links), *(stops for _, stops in routes)]
        table.add_visits(dict.fromkeys(itertools.chain(visits, *other_stops)), links)
        for kind, stops in routes:
            table.add_route(kind, stops)
        return table

    def _legs(self, table: Timetable) -> Iterator[tuple[tuple[int, int | None, int | None], tuple[int, int]]]:
        """Yields each leg of the timetable in order, both as (kind, origin, target) and as the locations of its two
        ends.
        """
        for kind, stops in table.routes:
            for origin, target in itertools.pairwise([None, *stops, None]):
                yield (kind, origin, target), self.ticks.leg(kind, origin, target)

    def _missing_road(self, table: Timetable) -> str:
        """Returns a proof if some leg of the timetable has no road."""
        for (kind, origin, target), _ in self._legs(table):
            if table.delay(kind, origin, target) >= NO_ROAD:
                vehicle = self.ticks.vehicle_label(kind)
                here = f"the start of {vehicle}" if origin is None else self.name(origin)
                there = f"the end of {vehicle}" if target is None else self.name(target)
                return f"no road leads from {here} to {there}, not even by way of other visits"
        return ""
