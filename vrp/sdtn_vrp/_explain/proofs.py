"""What stops a visit, or a group of linked ones, even with the whole fleet to itself. Each answer is a proof."""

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

_ASSIGNMENTS = 64  # of vehicles and orders to a group's visits


def _holds(vehicle: Vehicle, load: Load) -> bool:
    capacity = np.array(vehicle.capacity, np.float64)  # None becomes NaN, which is never less
    return not np.less(capacity, load).any()


class Proofs:
    def __init__(self, ticks: Ticks, effort: Effort) -> None:
        self.ticks, self.effort = ticks, effort
        self.subgroup_of = {visit: subgroup for subgroup in ticks.subgroups for visit in subgroup}
        self.cargo = {end: s.load for s in ticks.problem.shipments for end in (s.pickup, s.delivery)}
        self.shortcuts = Shortcuts(ticks, effort)
        self._stops_at = Counter(visit.location for visit in ticks.visits)
        self._lack = functools.cache(self._lack_of)

    def name(self, visit: int) -> str:
        return self.ticks.visit_label(visit)

    def able(self, visits: list[int]) -> list[int]:
        """The vehicles that could take all these visits."""
        ticks = self.ticks
        skilled = np.flatnonzero(
            ticks.skills.able[:, [ticks.skills.needed[visit] for visit in visits]].all(axis=1)
        ).tolist()
        roomy = (ticks.loads.capacity - ticks.loads.least(visits)).min(axis=1) >= 0
        if ticks.trips.pools:
            each = np.max([ticks.loads.least([visit]) for visit in visits], axis=0)
            roomy |= ((ticks.loads.capacity - each).min(axis=1) >= 0) & (np.array(ticks.trips.max_reloads) > 0)
        most = [ticks.problem.vehicles[kind].max_visits for kind in skilled]
        return [
            k
            for k, own in zip(skilled, most, strict=True)
            if ticks.count[k] and roomy[k] and (own is None or own >= len(visits))
        ]

    def lack(self, visit: int) -> str:
        """What no vehicle has for this one visit, if anything."""
        own = self.ticks.visits[visit]
        loads = {"demand": own.demand, "pickup": own.pickup, "shipment's load": self.cargo.get(own.id, 0)}
        skills = tuple(dict.fromkeys(filter(None, (own.skill, *own.skills))))
        return next(filter(None, (self._lack(skills, *load) for load in loads.items())), "")

    def _lack_of(self, skills: tuple[str, ...], what: str, load: Load) -> str:
        fleet = [vehicle for vehicle in self.ticks.problem.vehicles if vehicle.count != 0]
        known = {skill for vehicle in fleet for skill in vehicle.skills}
        for skill in (skill for skill in skills if skill not in known):
            return f"no vehicle has the skill {quoted(skill)}{suggestion(skill, known)}"
        if not (skilled := [vehicle for vehicle in fleet if set(skills) <= set(vehicle.skills)]):
            return f"no one vehicle has all of the skills {listed(skills)}" if skills else "there are no vehicles"
        if any(_holds(vehicle, load) for vehicle in skilled):
            return ""
        if isinstance(load, tuple):
            return f"its {what} of {list(load)} is more than any vehicle that can serve it holds"
        largest = max(cast(float, vehicle.capacity) for vehicle in skilled)
        return f"its {what} of {load} is more than any vehicle that can serve it holds, which is {largest}"

    def impossibility(self, visits: list[int], links: list[TickLink], goes_direct: bool) -> str:
        if not self.effort.spend(50 * len(visits)):
            return ""
        table = self._alone(visits, links, [], None)
        if not table.net.solve():
            return explain(table)
        subgroups = [self.subgroup_of[visit] for visit in visits if self.subgroup_of[visit][0] == visit]
        return self._fleet_clash(subgroups, links) or self._time_clash(visits, links, subgroups) if goes_direct else ""

    def _fleet_clash(self, subgroups: list[list[int]], links: list[TickLink]) -> str:
        for first, second, *_ in (link for link in links if link[4] == DIFFERENT):
            pair = f"{self.name(first)} and {self.name(second)}"
            if self.subgroup_of[first] is self.subgroup_of[second]:
                return f"the links put {pair} both on the same vehicle and on different ones"
            if (
                self.effort.spend(30)
                and sum(self.ticks.count[k] for k in {*self.able([first]), *self.able([second])}) < 2
            ):
                return f"{pair} need different vehicles, and only one can serve them"
        for subgroup in subgroups:
            if not self.able(subgroup):
                names = self.ticks.visit_label(*subgroup)
                limited = any(vehicle.max_visits is not None for vehicle in self.ticks.problem.vehicles)
                return (
                    f"no one vehicle has the skills and the capacity for {names}"
                    + ", and may make that many visits" * limited
                )
        return ""

    def _time_clash(self, visits: list[int], links: list[TickLink], subgroups: list[list[int]]) -> str:
        """Gives each subgroup a vehicle of its own, in every way. Other visits could only serve as shortcuts."""
        plans = list(itertools.islice(self._plans(subgroups), _ASSIGNMENTS + 1))
        if len(plans) > _ASSIGNMENTS or self._depends_on_others(visits):
            return ""
        for least in (None, self.shortcuts.least):  # the first is cheap, and most often ends it
            for plan in plans:
                if not self.effort.spend(60 * len(visits)):
                    return ""
                table = self._alone(visits, links, plan, least)
                if table.net.solve() and not (self._missing_road(table) or self._full_day(table, False)):
                    return ""
        tables = (self._alone(visits, links, plan, self.shortcuts.least) for plan in plans)
        table = min(tables, key=self._distance_from_fitting) if len(plans) > 1 else next(tables)
        if not self.ticks.traffic.exists and all(
            self.shortcuts.least(kind, *leg) == self.ticks.builder.duration(kind, *leg)
            for (kind, *_), leg in self._legs(table)
        ):
            table.least = None
        others = "; no other choice of vehicles or order helps" if len(plans) > 1 else ""
        cause = self._missing_road(table) or (self._full_day(table) if table.net.solve() else explain(table))
        return cause + others

    def _distance_from_fitting(self, table: Timetable) -> tuple[bool, float]:
        """Returns a key by which the least of several timetables is the one that comes nearest to a schedule."""
        if self._missing_road(table):
            return True, 0
        handles = itertools.chain.from_iterable(table.legs)
        delays = {handle: table.delay(*leg) for handle, (leg, _) in zip(handles, self._legs(table), strict=True)}
        return False, 0 if table.net.solve() else shortfall(table.net, delays)

    def outside_all_shifts(self, visit: int) -> str:
        """Returns a proof if no window of the visit meets the shift of any vehicle that could serve it."""
        ticks, kinds = self.ticks, self.able([visit])
        shifts, windows = {ticks.shifts[kind] for kind in kinds}, ticks.windows[visit]
        if not (windows and shifts) or any(
            low <= end and start <= high for start, end in shifts for low, high in windows
        ):
            return ""
        return (
            f"{self.name(visit)} must start {ticks.starts_in(windows)}, and no vehicle that could serve it works then"
        )

    def impossible_member(self, visits: list[int]) -> dict[int, str]:
        """Returns the first of a group's visits that can't be served even without its links, with the proof."""
        if len(visits) == 1:
            return {}
        for visit in visits:
            if not self.effort.spend(100):
                break
            if proof := self.able([visit]) and self._time_clash([visit], [], [[visit]]):
                return {visit: proof}
        return {}

    def _depends_on_others(self, visits: list[int]) -> bool:
        """Another stop at its place could spare a visit its set-up, or change the load that a break needs."""
        ticks = self.ticks
        if any(pause.max_load for own in ticks.breaks.by_vehicle for pause in own):
            return True
        with_setup = (visit for visit in visits if ticks.setups.is_used and ticks.setups.longest(visit)[1])
        return any(self._stops_at[ticks.location[visit]] > 1 for visit in with_setup)

    def _full_day(self, table: Timetable, in_detail: bool = True) -> str:
        """Of a feasible timetable. Limits on distance and travel prove nothing where a matrix may have shortcuts."""
        ticks = self.ticks
        if sum(len(stops) for _, stops in table.plan) > len({stop for _, stops in table.plan for stop in stops}):
            return ""  # one locked vehicle stands for two
        breaks = Pauses(table, self._lenient_rests)
        with breaks.trial():
            for route, (kind, stops) in enumerate(table.plan):
                vehicle, travel = ticks.vehicle_label(kind), ticks.travels[kind]
                if travel.durations is None and (broken := ticks.broken_limit(kind, stops, len(ticks.location))):
                    return f"{vehicle} {broken}"
                if cause := break_outside_shift(ticks, kind):
                    return cause
                if breaks.fits(route) is False:
                    return explain_breaks(breaks, route) if in_detail else "a break"
        return ""

    @functools.cached_property
    def _lenient_rests(self) -> list[TickRest | None]:
        rules = enumerate(self.ticks.rests.by_vehicle)
        return [rule and rule._replace(limit=rule.limit + self._leeway(kind)) for kind, rule in rules]

    def _leeway(self, kind: int) -> int:
        """Returns the driving that a way by other visits might save."""
        travel = self.ticks.travels[kind]
        return NO_ROAD if travel.durations is not None else len(self.ticks.location) * math.ceil(1 + 1 / travel.speed)

    def _plans(self, subgroups: list[list[int]]) -> Iterator[Routing]:
        choices = []
        for subgroup in subgroups:
            kinds = self.able(subgroup)
            ways = (
                (kind, [*self.ticks.underway.of(kind).locks, *order])
                for order in itertools.permutations(subgroup)
                for kind in kinds
            )
            choices.append(list(itertools.islice(ways, _ASSIGNMENTS + 1)))
        return map(list, itertools.product(*choices))

    def _alone(self, visits: list[int], links: list[TickLink], plan: Routing, least: Duration | None) -> Timetable:
        """With the committed visits that they follow, or are linked to."""
        table, others = Timetable(self.ticks, [], least), [*(link[:2] for link in links), *(stops for _, stops in plan)]
        table.add_visits(dict.fromkeys(itertools.chain(visits, *others)), links)
        for kind, stops in plan:
            table.add_route(kind, stops)
        return table

    def _legs(self, table: Timetable) -> Iterator[tuple[tuple[int, int | None, int | None], tuple[int, int]]]:
        for kind, stops in table.plan:
            for origin, target in itertools.pairwise([None, *stops, None]):
                yield (kind, origin, target), self.ticks.leg(kind, origin, target)

    def _missing_road(self, table: Timetable) -> str:
        for (kind, origin, target), _ in self._legs(table):
            if table.delay(kind, origin, target) >= NO_ROAD:
                vehicle = self.ticks.vehicle_label(kind)
                here = f"the start of {vehicle}" if origin is None else self.name(origin)
                there = f"the end of {vehicle}" if target is None else self.name(target)
                return f"no road leads from {here} to {there}, not even by way of other visits"
        return ""
