"""The rule for the times at a visit that depend on its route: its set-up, and a service time by the vehicle's type.

A *set-up* comes just before the service, and is skipped if the vehicle's previous stop is at the same location.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from sdtn_vrp._base import BaseTicks, Scale
from sdtn_vrp._base.records import UNBOUNDED, Ints, TickWindows
from sdtn_vrp._model import Problem
from sdtn_vrp._model.records import times_for
from sdtn_vrp._rules.declaration import FastPath, Notes, ReportedSolution, RouteRule, all_except


@dataclass(frozen=True, eq=False)
class Setups(RouteRule):
    # Holds for each kind of vehicle the number of its type. All types that no visit names share one number.
    type_of: tuple[int, ...]
    # tables[type, 0, visit] is a service time, and tables[type, 1, visit] is a set-up time. There are no types if the
    # rule is not used.
    tables: Ints
    # Maps a visit to its windows, if those bound the start of its set-up instead of the start of its service.
    setup_windows: Mapping[int, TickWindows]

    @classmethod
    def read(cls, problem: Problem, scale: Scale) -> Self:
        affected_visits = [v for v in problem.visits if v.setup or v.service_by_type or v.setup_by_type]
        named_types = {
            name for visit in affected_visits for name in (*(visit.service_by_type or ()), *(visit.setup_by_type or ()))
        }
        types = [vehicle.type if vehicle.type in named_types else None for vehicle in problem.vehicles]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(types))} if affected_visits else {}
        times = [[list(map(scale.of, times_for(visit, name))) for visit in problem.visits] for name in numbers]
        tables = np.array(times, np.int64).reshape(len(numbers), len(problem.visits), 2).transpose(0, 2, 1).copy()
        setup_windows = {}
        if problem.setup_in_windows:
            for visit in np.flatnonzero(tables[:, 1].any(axis=0)).tolist():
                if (windows := list(map(scale.span, problem.visits[visit].windows))) != [(-UNBOUNDED, UNBOUNDED)]:
                    setup_windows[visit] = windows
        return cls(tuple(numbers.get(name, 0) for name in types), tables, setup_windows)

    def least_services(self) -> list[int]:
        """Returns each visit's shortest service time on any vehicle. The rule must be in use."""
        services: list[int] = self.tables[:, 0].min(axis=0).tolist()
        return services

    def longest(self, visit: int) -> tuple[int, int]:
        """Returns the visit's longest service time and its longest set-up time on any vehicle."""
        service, setup = self.tables[:, :, visit].max(axis=0).tolist()
        return service, setup

    def longest_stays(self) -> list[int]:
        """Returns each visit's longest service time plus its longest set-up time, or [] if the rule is not used."""
        return self.tables.max(axis=0).sum(axis=0).tolist() if self.is_used else []

    def widest_windows(self, visit: int) -> TickWindows:
        """Returns windows for the service of a visit in `setup_windows`, wide enough with or without a set-up."""
        return [(low, min(high + self.longest(visit)[1], UNBOUNDED)) for low, high in self.setup_windows[visit]]

    @property
    def is_used(self) -> bool:
        return len(self.tables) > 0

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Makes the search keep the legs in its network and evaluate whole routes.

        With `setup_windows`, parallel searches also may not pin linked visits to their present times. A visit with such
        windows gets them anew from its route, which would unpin it.
        """
        allowed = all_except(FastPath.UNTIMED_LEGS, FastPath.LOCAL_EVALUATION)
        return allowed & all_except(FastPath.PINNED_VISITS) if self.setup_windows else allowed

    def added_time(self, ticks: BaseTicks, longest_leg: int) -> int:
        return sum(self.longest_stays())

    @staticmethod
    def visit_notes(reported: ReportedSolution) -> Notes:
        return ((name, f"after a set-up of {setup:.15g}") for name, setup in reported_setups(reported).items())


def reported_setups(reported: ReportedSolution) -> dict[str, float]:
    """Returns the set-up time of each served visit that has one on its route, by id and in the user's units."""
    problem, setups = reported.problem, {}
    locations = {stop.id: stop.location for stop in problem.visits}
    locations |= {point.id: point.location for point in (*problem.transfers, *problem.reloads)}
    for route in reported.solution.routes:
        vehicle = reported.vehicles[route.vehicle]
        previous_location = vehicle.start
        for name in (stop.id for stop in route.visits):
            if name in reported.visits and previous_location != locations[name]:
                setups[name] = times_for(reported.visits[name], vehicle.type)[1]
            previous_location = locations[name]
    return {name: setup for name, setup in setups.items() if setup}
