"""Skills: a vehicle serves only the visits that it has all the skills for, and stops only at its own reloads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import StatedRoute
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.declaration import EVERY_FAST_PATH, FastPath, RouteRule


@dataclass(frozen=True, eq=False)
class Skills(RouteRule):
    needed: tuple[int, ...]  # It has for each stop the number of its set of skills. The empty set is 0.
    able: NDArray[np.uint8]  # It says by vehicle and by such a number whether the vehicle has that set.

    @classmethod
    def read(cls, problem: Problem, pools: Mapping[str, range]) -> Self:
        """Reads the skills. Being allowed at a reload counts as a skill of all the stops in its pool."""
        needs: list[frozenset[object]] = [frozenset({v.skill, *v.skills} - {None}) for v in problem.visits]
        for name, pool in pools.items():
            needs += [frozenset({(name,)})] * len(pool)
        numbers = {need: k for k, need in enumerate(dict.fromkeys([frozenset(), *needs]))}
        able = [list(map({*v.skills, *zip(v.reloads)}.issuperset, numbers)) for v in problem.vehicles]
        return cls(tuple(map(numbers.__getitem__, needs)), np.array(able, np.uint8).reshape(len(able), len(numbers)))

    def allow(self, kind: int, stop: int) -> bool:
        return bool(self.able[kind, self.needed[stop]])

    @property
    def is_used(self) -> bool:
        return any(self.needed)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        return EVERY_FAST_PATH

    def route_fault(self, ticks: BaseTicks, route: StatedRoute) -> str:
        for stop in route.stops:
            if not self.allow(route.kind, stop):
                return f"{'lacks a skill for' if stop < ticks.first_reload else 'may not stop at'} {ticks.visit_label(stop)}"
        return ""
