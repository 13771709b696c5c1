"""Provides removal and insertion operators for a large neighbourhood search on a `Plan`.

They use only the public methods of `Plan`. Use them as they are with the `alns` package, or copy them. Each takes a
plan and a NumPy generator, and ignores keywords that it does not know. A removal returns a changed copy, and never
picks a locked visit. An insertion changes the plan itself, and returns it.

A *group* is a visit with all that links or a shipment join to it. It is removed and inserted as a whole.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from numpy.random import Generator
from sortedcontainers import SortedList

from sdtn_vrp._editing.option import Option
from sdtn_vrp._plan import Plan

__all__ = ["greedy_insertion", "regret_insertion", "related_removal", "string_removal", "worst_removal"]

_T = TypeVar("_T")


def string_removal(plan: Plan, rng: Generator, *, size: int = 10, **_: Any) -> Plan:
    """Returns a copy of the plan without a few strings of consecutive visits, as in SISR.

    The strings come from different routes near a random visit. There are at most `size // 3` of them, or one if that is
    0, and each has at most `size` stops.
    """
    plan = plan.copy()
    strings: dict[Sequence[str], Sequence[str]] = {}  # This maps a route to the string that is cut from it.
    max_strings = 1 + _random_below(rng, max(size // 3, 1))
    for name in _around_a_visit(plan, rng):
        if (route := plan.route_of(name)) and route not in strings and len(strings) < max_strings:
            length = 1 + _random_below(rng, min(len(route), size))
            first = min(max(route.index(name) - _random_below(rng, length), 0), len(route) - length)
            strings[route] = route[first : first + length]
    plan.remove(_movable(plan, (name for string in strings.values() for name in string)))
    return plan


def related_removal(plan: Plan, rng: Generator, *, size: int = 10, **_: Any) -> Plan:
    """Returns a copy of the plan without a random visit and its nearest neighbours, from 1 to `2 * size` in all."""
    plan = plan.copy()
    plan.remove(_movable(plan, _around_a_visit(plan, rng))[: 1 + _random_below(rng, 2 * size)])
    return plan


def worst_removal(plan: Plan, rng: Generator, *, size: int = 10, **_: Any) -> Plan:
    """Returns a copy of the plan without some of the visits that cost most to serve.

    It samples up to `3 * size` visits near a random one, and removes from 1 to `size` of them: those whose removal on
    its own leaves the cheapest plan.
    """
    plan = plan.copy()

    def cost_without(name: str) -> float:
        with plan.trial():
            plan.remove([name])
            return plan.cost

    sample = _shuffled(_movable(plan, _around_a_visit(plan, rng)), rng)[: 3 * size]
    plan.remove(sorted(sample, key=cost_without)[: 1 + _random_below(rng, size)])
    return plan


def greedy_insertion(plan: Plan, rng: Generator, **_: Any) -> Plan:
    """Inserts each unassigned group at its cheapest placement, in a random order, and returns the plan.

    A group stays out if it fits nowhere or would not improve the objective, as when it costs more than its prize.
    """
    for name in _shuffled(_unassigned_groups(plan), rng):
        objective_before = plan.objective()
        plan.push()
        if plan.insert(name) and plan.objective() < objective_before:
            plan.commit()
        else:
            plan.rollback()
    return plan


def regret_insertion(plan: Plan, rng: Generator, **_: Any) -> Plan:
    """Inserts the unassigned groups at their cheapest placements, greatest regret first, and returns the plan.

    A group's regret is how much more its second cheapest placement costs than its cheapest, or infinity if it has fewer
    than two. A regret is recomputed only when its group reaches the head of the queue. A group stays out if it fits
    nowhere or would not improve the objective. Like `Plan.options`, this raises `sdtn.TooLargeError` for a group with
    too many visits or placements.
    """

    def entry(name: str) -> tuple[float, float, str, list[Option]]:
        """Returns a group's entry in the queue: its regret, a random tie-breaker, the id, and its two best options."""
        options = plan.options(name, 2)
        regret = options[1].cost - options[0].cost if len(options) > 1 else math.inf
        return regret, rng.random(), name, options

    queue = SortedList(map(entry, _unassigned_groups(plan)))
    while queue:
        fresh_entry = entry(queue.pop()[2])  # The queue ascends, so its head is its last entry.
        regret, options = fresh_entry[0], fresh_entry[3]
        if queue and regret < queue[-1][0]:
            queue.add(fresh_entry)
        elif options:
            objective_before = plan.objective()
            plan.push()
            plan.apply(options[0])
            if plan.objective() < objective_before:
                plan.commit()
            else:
                plan.rollback()
    return plan


def _around_a_visit(plan: Plan, rng: Generator) -> list[str]:
    """Returns the id of a random visit and then those of its neighbours, nearest first. It is empty without visits."""
    visits = plan.problem.visits
    seed = visits[_random_below(rng, len(visits))].id if visits else None
    return [] if seed is None else [seed, *plan.neighbours(seed)]


def _movable(plan: Plan, names: Iterable[str]) -> list[str]:
    """Returns those of the ids that are on a route and can be removed from it."""
    return [name for name in names if not plan.is_locked(name) and plan.route_of(name)]


def _unassigned_groups(plan: Plan) -> list[str]:
    """Returns the id of one visit of each unassigned group."""
    return [name for name in plan.unassigned if plan.group(name)[0] == name]


def _random_below(rng: Generator, count: int) -> int:
    """Returns a random integer from 0 to `count - 1`."""
    return int(rng.random() * count)


def _shuffled(items: Sequence[_T], rng: Generator) -> list[_T]:
    return [items[k] for k in rng.permutation(len(items)).tolist()]
