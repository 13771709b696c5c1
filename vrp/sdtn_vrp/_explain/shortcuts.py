"""The least time from one location to another, by way of any visits. A proof must hold for this, not the direct leg."""

import functools
import math

import numpy as np

from sdtn_vrp._base.records import Ints
from sdtn_vrp._base.travel import NO_ROAD, Travel
from sdtn_vrp._explain.effort import Effort
from sdtn_vrp._ticks import Ticks

_TABULATED = 300  # locations; with more, Euclidean travel gets a bound in place of a search
_ROWS = 256  # at a time


class Shortcuts:
    def __init__(self, ticks: Ticks, effort: Effort) -> None:
        self._ticks, self._effort = ticks, effort
        self._ends = {vehicle.end for vehicle in ticks.problem.vehicles}
        self._found: dict[tuple[Travel, int, bool], Ints] = {}
        self._instant = ticks.service.count(0)  # without a matrix only rounding helps, and only past such a visit
        self._matrix = functools.cache(self._matrix_of)

    def _matrix_of(self, travel: Travel) -> Ints | None:
        if travel.durations is not None and travel.speed == 1 and not travel.traffic:
            return travel.durations
        is_small = travel.nowhere <= _TABULATED and self._instant > 0
        return travel.matrices()[1] if is_small or travel.durations is not None else None

    def least(self, kind: int, origin: int, target: int) -> int:
        """Never too high. NO_ROAD if no way leads there."""
        travel = self._ticks.travels[kind]
        if (matrix := self._matrix(travel)) is None:
            rounding = self._instant if travel.speed == 1 else self._instant * (1 + math.ceil(1 / travel.speed))
            return max(
                self._ticks.builder.duration(kind, origin, target)
                - (math.ceil(rounding / travel.traffic.fastest) if travel.traffic else rounding),
                0,
            )
        backwards = target in self._ends
        key = travel, (target if backwards else origin), backwards
        if key not in self._found:
            self._found[key] = self._search(matrix.T if backwards else matrix, key[1])
        return int(self._found[key][origin if backwards else target])

    def _search(self, matrix: Ints, source: int) -> Ints:
        """Bellman-Ford. Without the effort to end it, the bound is zero."""
        stay = np.full(len(matrix), NO_ROAD)
        np.minimum.at(stay, list(self._ticks.location), self._ticks.service)
        times: Ints = matrix[source].copy()
        moved = np.flatnonzero(times + stay < NO_ROAD)
        while len(moved):
            if not self._effort.spend(30 + len(moved) * len(matrix) // 300):
                return np.zeros_like(times)
            before = times.copy()
            for rows in np.array_split(moved, 1 + len(moved) // _ROWS):
                times = np.minimum(times, (matrix[rows] + (times + stay)[rows, None]).min(axis=0))
            moved = np.flatnonzero((times < before) & (stay < NO_ROAD))
        return times
