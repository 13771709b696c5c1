"""The rule for release times. The trip that serves a visit leaves the depot, or its reload, no earlier than the
release.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from sdtn_vrp._base import BaseTicks, Scale
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.declaration import FastPath, RouteRule, all_except


@dataclass(frozen=True, eq=False)
class Releases(RouteRule):
    times: Mapping[int, int]  # Maps each visit that has a release time to that time, in ticks.

    @classmethod
    def read(cls, problem: Problem, scale: Scale) -> Self:
        return cls({k: scale.of(visit.release) for k, visit in enumerate(problem.visits) if visit.release is not None})

    @property
    def is_used(self) -> bool:
        return bool(self.times)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Makes the search keep the legs in its network and evaluate whole routes, but allows its other shortcuts."""
        return all_except(FastPath.UNTIMED_LEGS, FastPath.LOCAL_EVALUATION)

    def instants(self, ticks: BaseTicks) -> Iterable[int]:
        return self.times.values()
