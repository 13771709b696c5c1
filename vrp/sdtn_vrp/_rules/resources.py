"""The rule for resources: at most so many stops and loadings may hold a resource at once.

A resource with a capacity of c has c *units*. A *hold* is the time for which one stop or loading takes one unit. A
*queue* is the holds of one unit in their order, and each of them must start after the one before it has ended. Any
schedule in which all holds keep their queues obeys the rule. `_timing/queues.py` states queues in a timetable, and
`_search/routes/holds.pxd` describes how the search keeps them.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.choices import loading_key
from sdtn_vrp._base.records import UNBOUNDED
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.declaration import Coupling, FastPath, ProblemRule, all_except


@dataclass(frozen=True, eq=False)
class Resources(ProblemRule):
    """Holds the resources that could be overused. A resource is named by its index in the problem's `resources`."""

    index: Mapping[str, int]  # Maps the id of each of those resources to its index. The others are left out.
    # On a day under way, more holds may really have overlapped than a resource allows. Some of them then count as
    # shorter. This maps (stop or `loading_key`, resource) to the length of such a hold, in ticks.
    shortened: Mapping[tuple[int, int], int] = field(default_factory=dict)

    @classmethod
    def read(cls, ticks: BaseTicks) -> Self:
        problem = ticks.problem
        most_holders = _most_holders(problem, ticks.count) if problem.resources else Counter()
        resources = enumerate(problem.resources)
        return cls({resource.id: k for k, resource in resources if resource.capacity < most_holders[resource.id]})

    def uses(self, ticks: BaseTicks, kind: int, stop: int | None) -> list[tuple[int, int]]:
        """Returns each resource that a stop holds, with a limit on the length of that hold, which is mostly UNBOUNDED.

        If `stop` is None, it returns those of the loading of the vehicle `kind`, which is otherwise ignored.
        """
        holder = ticks.problem.vehicles[kind].loading if stop is None else ticks.visits[stop]
        key = loading_key(kind) if stop is None else stop
        resources = (self.index[name] for name in (holder.uses if holder else ()) if name in self.index)
        return [(resource, self.shortened.get((key, resource), UNBOUNDED)) for resource in resources]

    @property
    def is_used(self) -> bool:
        return bool(self.index)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Makes the search keep the legs in its network, and call any rule of the user's on whole routes."""
        return all_except(FastPath.UNTIMED_LEGS, FastPath.USER_RULE_BY_INSERTION, FastPath.DIVIDED_ROUTES)

    def coupling(self) -> Coupling:
        return Coupling(shares_times=True)


def _most_holders(problem: Problem, vehicle_counts: tuple[int, ...]) -> Counter[str]:
    """Returns for each resource's id an upper bound on the number of holds that could overlap.

    A vehicle is at one stop at a time, and any number of vehicles may stop at a reload or a transfer point.
    """
    fleet_size = sum(vehicle_counts)
    holders = Counter(name for visit in problem.visits for name in visit.uses)
    for point in (*problem.reloads, *problem.transfers):
        holders.update(dict.fromkeys(point.uses, fleet_size))
    for vehicle, count in zip(problem.vehicles, vehicle_counts, strict=True):
        holders.update(dict.fromkeys(vehicle.loading.uses if vehicle.loading else (), count))
    return Counter({name: min(count, fleet_size) for name, count in holders.items()})
