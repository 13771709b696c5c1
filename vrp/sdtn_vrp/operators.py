"""Removals and insertions on the public calls of a Plan, to use as they are with the `alns` package, or to copy.

Each takes a plan and a NumPy generator. A removal returns a changed copy, and an insertion changes the plan itself.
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
    """Strings of visits from routes that are near each other, about `size` in all, as in SISR."""
    plan, strings = plan.copy(), dict[Sequence[str], Sequence[str]]()  # by their route
    count = 1 + _below(rng, max(size // 3, 1))
    for name in _around_a_visit(plan, rng):
        if (route := plan.route_of(name)) and route not in strings and len(strings) < count:
            length = 1 + _below(rng, min(len(route), size))
            first = min(max(route.index(name) - _below(rng, length), 0), len(route) - length)
            strings[route] = route[first : first + length]
    plan.remove(_movable(plan, (name for string in strings.values() for name in string)))
    return plan


def related_removal(plan: Plan, rng: Generator, *, size: int = 10, **_: Any) -> Plan:
    """A visit, and those nearest to it."""
    plan = plan.copy()
    plan.remove(_movable(plan, _around_a_visit(plan, rng))[: 1 + _below(rng, 2 * size)])
    return plan


def worst_removal(plan: Plan, rng: Generator, *, size: int = 10, **_: Any) -> Plan:
    """Among a sample of the visits, those that cost most to serve."""
    plan = plan.copy()

    def cost_without(name: str) -> float:
        with plan.trial():
            plan.remove([name])
            return plan.cost

    sample = _shuffled(_movable(plan, _around_a_visit(plan, rng)), rng)[: 3 * size]
    plan.remove(sorted(sample, key=cost_without)[: 1 + _below(rng, size)])
    return plan


def greedy_insertion(plan: Plan, rng: Generator, **_: Any) -> Plan:
    """Each group that is out at its cheapest place, in a random order. One that is not worth its prize stays out."""
    for name in _shuffled(_waiting(plan), rng):
        before = plan.objective()
        plan.push()
        if plan.insert(name) and plan.objective() < before:
            plan.commit()
        else:
            plan.rollback()
    return plan


def regret_insertion(plan: Plan, rng: Generator, **_: Any) -> Plan:
    """First the group that loses most if it misses its cheapest place. A regret is brought up to date when it leads."""

    def entry(name: str) -> tuple[float, float, str, list[Option]]:
        options = plan.options(name, 2)
        return options[1].cost - options[0].cost if len(options) > 1 else math.inf, rng.random(), name, options

    waiting = SortedList(map(entry, _waiting(plan)))
    while waiting:
        fresh = entry(waiting.pop()[2])
        if waiting and fresh[0] < waiting[-1][0]:
            waiting.add(fresh)
        elif options := fresh[3]:
            before = plan.objective()
            plan.push()
            plan.apply(options[0])
            plan.commit() if plan.objective() < before else plan.rollback()
    return plan


def _around_a_visit(plan: Plan, rng: Generator) -> list[str]:
    visits = plan.problem.visits
    seed = visits[_below(rng, len(visits))].id if visits else None
    return [] if seed is None else [seed, *plan.neighbours(seed)]


def _movable(plan: Plan, names: Iterable[str]) -> list[str]:
    return [name for name in names if not plan.is_locked(name) and plan.route_of(name)]


def _waiting(plan: Plan) -> list[str]:
    """One visit of each group that is out."""
    return [name for name in plan.unassigned if plan.group(name)[0] == name]


def _below(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


def _shuffled(items: Sequence[_T], rng: Generator) -> list[_T]:
    return [items[k] for k in rng.permutation(len(items)).tolist()]
