"""The rule for planning anew with few changes: what it costs if a visit gets another driver or another start.

It only holds the data. `_rules/drivers.py` adds the cost of another driver to the costs by driver, and `_rules/prices`
adds that of another start to the penalties. `_model/replanning.py` defines a *promise* and a *person*. A *kind* is an
index into the problem's `vehicles`. Times and costs are in ticks.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._model import Vehicle
from sdtn_vrp._model.records import driver_of
from sdtn_vrp._model.replanning import Person, Promises
from sdtn_vrp._rules.declaration import EVERY_FAST_PATH, FastPath, RouteRule


def person_in(vehicle: Vehicle, pools: frozenset[str]) -> Person:
    """Returns the person who drives this entry of a problem that is being planned anew.

    `pools` has the ids of the vehicles whose `count` was not 1. An entry that stands for one of those has the number of
    its initial route as its `route`.
    """
    return driver_of(vehicle), getattr(vehicle, "route", None) if vehicle.id in pools else None


@dataclass(frozen=True, eq=False)
class Stability(RouteRule):
    """Holds the promises to the visits, and what it costs to break them."""

    persons: tuple[Person, ...]  # Holds who drives each kind.
    promised_persons: Mapping[int, Person] = field(default_factory=dict)  # It is empty if another driver costs nothing.
    promised_starts: Mapping[int, int] = field(default_factory=dict)
    driver_cost: float = 0
    time_cost: float = 0  # This is the cost of each tick by which a start moves beyond the tolerance.
    tolerance: int = 0

    @classmethod
    def read(cls, ticks: BaseTicks) -> Self:
        promises: Promises | None = getattr(ticks.problem, "_promises", None)
        pools = promises.pools if promises and promises.options.driver_change_cost else frozenset()
        persons = tuple(person_in(vehicle, pools) for vehicle in ticks.problem.vehicles)
        if promises is None:
            return cls(persons)
        options, by_visit = promises.options, {ticks.index[name]: told for name, told in promises.by_visit.items()}
        return cls(
            persons,
            {visit: promise.person for visit, promise in by_visit.items() if options.driver_change_cost},
            {visit: ticks.of(promise.start) for visit, promise in by_visit.items() if promise.start is not None},
            options.driver_change_cost * ticks.scale,
            options.time_change_cost,
            ticks.of(options.tolerance),
        )

    def start_costs(self) -> Iterator[tuple[int, int, bool, float]]:
        """Yields each cost of a start as a visit, a time, whether a start before that time pays, and a tick's cost."""
        for visit, start in self.promised_starts.items() if self.time_cost else ():
            yield visit, start - self.tolerance, True, self.time_cost
            yield visit, start + self.tolerance, False, self.time_cost

    @property
    def is_used(self) -> bool:
        return bool(self.promised_persons or self.promised_starts)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Allows all, since the two rules that take over its costs declare what those need."""
        return EVERY_FAST_PATH

    def instants(self, ticks: BaseTicks) -> Iterable[int]:
        return self.promised_starts.values()
