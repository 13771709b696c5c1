"""The rule for skills. A vehicle serves a visit only if it has every skill that the visit needs, and stops only at the
reloads that the vehicle lists.

A *kind* is an index into the problem's `vehicles`. A reload's *pool* is the range of stops that stand for it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import RouteWithLegs
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.declaration import EVERY_FAST_PATH, FastPath, RouteRule


@dataclass(frozen=True, eq=False)
class Skills(RouteRule):
    """Holds who may serve what. Each distinct set of skills that a stop needs has a number, and the empty set has 0."""

    needed: tuple[int, ...]  # Holds for each stop the number of the set of skills that it needs.
    able: NDArray[np.uint8]  # able[kind, number] says whether that kind of vehicle has every skill in that set.

    @classmethod
    def read(cls, problem: Problem, pools: Mapping[str, range]) -> Self:
        """Numbers the sets of skills that the stops need, and finds which kinds of vehicle have each.

        Being allowed at a reload counts as a skill that all stops in its pool need. That skill is a 1-tuple of the
        reload's id, so it can't clash with one of the user's.
        """
        needs: list[frozenset[object]] = [frozenset({v.skill, *v.skills} - {None}) for v in problem.visits]
        for name, pool in pools.items():
            needs += [frozenset({(name,)})] * len(pool)
        numbers = {need: k for k, need in enumerate(dict.fromkeys([frozenset(), *needs]))}
        # `zip` wraps the id of each reload in a 1-tuple.
        able = [list(map({*v.skills, *zip(v.reloads)}.issuperset, numbers)) for v in problem.vehicles]
        return cls(tuple(map(numbers.__getitem__, needs)), np.array(able, np.uint8).reshape(len(able), len(numbers)))

    def allow(self, kind: int, stop: int) -> bool:
        """Returns whether this kind of vehicle may serve the stop."""
        return bool(self.able[kind, self.needed[stop]])

    @property
    def is_used(self) -> bool:
        return any(self.needed)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        return EVERY_FAST_PATH

    def route_fault(self, ticks: BaseTicks, route: RouteWithLegs) -> str:
        for stop in route.stops:
            if not self.allow(route.kind, stop):
                fault = "lacks a skill for" if stop < ticks.first_reload else "may not stop at"
                return f"{fault} {ticks.visit_label(stop)}"
        return ""
