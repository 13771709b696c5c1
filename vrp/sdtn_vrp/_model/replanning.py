"""Holds the options for planning anew with few changes, and what the initial solution has promised to each visit.

The *initial* solution is the one that people have been told. A *person* stands for one driver. It is the driver's name,
and for a vehicle with a `count` also the number of its route in the initial solution, since each has another driver.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sdtn_vrp._model import validate
from sdtn_vrp._model.dates import length_in
from sdtn_vrp._model.records import ProblemParts, driver_of
from sdtn_vrp._model.solution import SolutionParts

Person = tuple[str, int | None]


@dataclass(frozen=True)
class Replanning:
    """Holds the options of `solve` and `Plan` that have these names, checked and in the problem's units."""

    driver_change_cost: float = 0
    time_change_cost: float = 0
    tolerance: float = 0
    keep_served: bool = False
    keep_loads: bool = False

    @classmethod
    def checked(
        cls,
        problem: ProblemParts,
        driver_change_cost: float,
        time_change_cost: float,
        tolerance: float | str,
        keep_served: bool,
        keep_loads: bool,
    ) -> "Replanning":
        """Returns the options that a user has given. Raises ValueError for a wrong one."""
        return cls(
            validate.number(driver_change_cost, "driver_change_cost", 0),
            validate.number(time_change_cost, "time_change_cost", 0),
            length_in(problem, tolerance, "tolerance"),
            validate.flag(keep_served, "keep_served"),
            validate.flag(keep_loads, "keep_loads"),
        )

    def in_use(self) -> list[str]:
        """Returns the names of the options that differ from their defaults."""
        return [name for name, value in vars(self).items() if value]


class Promise(NamedTuple):
    """A `Promise` is what the initial solution says about one visit that it serves."""

    visit: str
    vehicle: str
    person: Person
    start: float | None


def promises_of(problem: ProblemParts, initial: SolutionParts) -> dict[str, Promise]:
    """Returns the promise to each of the problem's visits that `initial` serves, by the visit's id.

    The alternatives of such a visit get its promise too, so that no change can hide behind one of them.
    """
    vehicles, visits = {vehicle.id: vehicle for vehicle in problem.vehicles}, {visit.id for visit in problem.visits}
    promises = dict[str, Promise]()
    for number, route in enumerate(initial.routes):
        vehicle = vehicles.get(route.vehicle)
        person = (driver_of(vehicle), None) if vehicle and vehicle.count == 1 else (route.vehicle, number)
        for stop in (stop for stop in route.visits if stop.id in visits):
            promises.setdefault(stop.id, Promise(stop.id, route.vehicle, person, stop.start))
    for ids in problem.alternatives:
        if promise := next(filter(None, map(promises.get, ids)), None):
            promises |= {name: promises.get(name, promise) for name in ids}
    return promises


class Promises(NamedTuple):
    """Holds the promises and the options. A copy of the problem carries it to wherever that is converted to ticks."""

    options: Replanning
    by_visit: Mapping[str, Promise]
    pools: frozenset[str]  # These are the ids of the vehicles whose `count` is not 1.
