"""The rule for costs that depend on who serves a visit: its `cost_by_driver`, the drivers of a series, and the cost
of another driver when planning anew.

A *kind* is an index into the problem's `vehicles`. Drivers are numbered by their names. All vehicles of a kind with a
`count` have the same name, but each of them has another *person* at the wheel, which is what a series counts. Costs are
in ticks.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import Routing
from sdtn_vrp._model.people import OTHER_DRIVERS
from sdtn_vrp._model.records import driver_of
from sdtn_vrp._rules.declaration import FastPath, Notes, ReportedSolution, RouteRule, all_except
from sdtn_vrp._rules.stability import Stability

UNNAMED = -1  # This stands for every driver that no rule names, so that the search can treat their vehicles alike.


class VisitCosts(NamedTuple):
    """Holds what one visit costs with each driver."""

    by_driver: Mapping[int, float]
    otherwise: float

    def raised(self, extra: float, spared: int | None) -> "VisitCosts":
        """Returns these costs with `extra` added for every driver but the one `spared`, who is listed first."""
        by_driver = {} if spared is None else {spared: self.by_driver.get(spared, self.otherwise)}
        by_driver |= {driver: cost + extra for driver, cost in self.by_driver.items() if driver != spared}
        return VisitCosts(by_driver, self.otherwise + extra)


_FREE = VisitCosts({}, 0)


class TickSeries(NamedTuple):
    """Holds one series, with the indices of its visits."""

    visits: tuple[int, ...]
    driver_cost: float
    max_drivers: int  # Without a limit, this is the number of its visits.


@dataclass(frozen=True, eq=False)
class Drivers(RouteRule):
    """Holds who drives each kind of vehicle, and what that costs at each visit and in each series."""

    driver: tuple[int, ...]  # Holds for each kind the number of its driver, or UNNAMED.
    is_shared: tuple[bool, ...]  # Says for each kind whether its driver also works other kinds.
    costs: Mapping[int, VisitCosts]  # Its keys are the visits that cost something with some driver.
    own_costs: Mapping[int, VisitCosts]  # These are the problem's, without those for a change of driver.
    series: tuple[TickSeries, ...]  # Holds those series that have a cost or a limit which can bind.

    @classmethod
    def read(cls, ticks: BaseTicks, stability: Stability) -> Self:
        problem = ticks.problem
        all_series = []
        for series in problem.series:
            visits = tuple(map(ticks.index.__getitem__, series.visits))
            most = min(series.max_drivers or len(visits), len(visits))
            if len(visits) > 1 and (series.driver_cost or most < len(visits)):
                all_series.append(TickSeries(visits, series.driver_cost * ticks.scale, most))
        priced = {k: visit.cost_by_driver for k, visit in enumerate(problem.visits) if visit.cost_by_driver}
        priced = {visit: costs for visit, costs in priced.items() if any(costs.values())}
        shared = {vehicle.driver for vehicle in problem.vehicles if vehicle.driver and all_series}

        # Number the drivers that any rule names. When planning anew, several of them may have one name.
        names, promised = shared.union(*priced.values()), set(stability.promised_persons.values())
        named = {person for person in stability.persons if person[0] in names or person in promised}
        number = {person: k for k, person in enumerate(sorted(named, key=str))}
        numbers_by_name = defaultdict[str, list[int]](list)
        for (name, _), k in number.items():
            numbers_by_name[name].append(k)

        own_costs = {
            visit: VisitCosts(
                {k: cost * ticks.scale for name, cost in costs.items() for k in numbers_by_name[name]},
                costs.get(OTHER_DRIVERS, 0) * ticks.scale,
            )
            for visit, costs in priced.items()
        }
        all_costs = own_costs | {
            visit: own_costs.get(visit, _FREE).raised(stability.driver_cost, number.get(person))
            for visit, person in stability.promised_persons.items()
        }
        drivers = tuple(number.get(person, UNNAMED) for person in stability.persons)
        is_shared = tuple(name in shared for name, _ in stability.persons)
        return cls(drivers, is_shared, all_costs, own_costs, tuple(all_series))

    def people_in_series(self, routes: Routing) -> Iterable[tuple[TickSeries, int]]:
        """Yields each series with the number of people who serve it on these routes."""
        person_of = {
            stop: ("driver", self.driver[kind]) if self.is_shared[kind] else ("route", route)
            for route, (kind, stops) in enumerate(routes)
            for stop in stops
        }
        for series in self.series:
            yield series, len({person_of[visit] for visit in series.visits if visit in person_of})

    def limits(self, committed: Routing) -> list[int]:
        """Returns the most drivers of each series. That is more than its limit if locked routes already have more."""
        return [max(series.max_drivers, count) for series, count in self.people_in_series(committed)]

    def series_fault(self, ticks: BaseTicks, routes: Routing, committed: Routing) -> str:
        """Describes the first series that has too many drivers on these routes, or returns "" if there is none."""
        for (series, count), limit in zip(self.people_in_series(routes), self.limits(committed), strict=True):
            if count > limit:
                name = ticks.visit_label(series.visits[0])
                return f"the series of {name} would have {count} drivers, and its limit is {series.max_drivers}"
        return ""

    def cost(self, routes: Routing) -> float:
        """Returns what the visits and the series cost with the drivers of these routes, apart from any change."""
        costs = [series.driver_cost * max(count - 1, 0) for series, count in self.people_in_series(routes)]
        for kind, stops in routes:
            visit_costs = (self.own_costs[stop] for stop in stops if stop in self.own_costs)
            costs += [by_driver.get(self.driver[kind], otherwise) for by_driver, otherwise in visit_costs]
        return math.fsum(costs)

    @property
    def is_used(self) -> bool:
        return bool(self.costs or self.series)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Makes the search evaluate whole routes. A series also keeps parallel searches from dividing the routes."""
        return all_except(FastPath.LOCAL_EVALUATION, *([FastPath.DIVIDED_ROUTES] if self.series else []))

    @staticmethod
    def visit_notes(reported: ReportedSolution) -> Notes:
        for name, vehicle in reported.vehicle_of.items():
            costs = reported.visits[name].cost_by_driver or {}
            if cost := costs.get(driver_of(vehicle), costs.get(OTHER_DRIVERS)):
                yield name, f"costs {cost} with {driver_of(vehicle)}"
