"""The least time from one location to another, by way of any visits. A proof must hold for this, not the direct leg."""

import numpy as np

from sdtn_vrp._explain.effort import Effort
from sdtn_vrp._ticks import NO_ROAD, Ints, Ticks

_TABULATED = 300  # locations; with more, Euclidean travel gets a bound in place of a search
_ROWS = 256  # at a time


class Shortcuts:
    def __init__(self, ticks: Ticks, effort: Effort) -> None:
        self._ticks, self._effort = ticks, effort
        self._ends = {vehicle.end for vehicle in ticks.problem.vehicles}
        self._found: dict[tuple[int, bool], Ints] = {}
        self._instant = ticks.service.count(0)  # on the plane, only rounding helps, and only past such a visit
        places = ticks.problem.locations
        small = places is not None and len(places) <= _TABULATED and self._instant > 0
        self._matrix = ticks.matrices()[1] if small else ticks.durations

    def least(self, origin: int, target: int) -> int:
        """Never too high. NO_ROAD if no way leads there."""
        if self._matrix is None:
            return max(self._ticks.duration(origin, target) - self._instant, 0)
        backwards = target in self._ends
        key = (target if backwards else origin), backwards
        if key not in self._found:
            self._found[key] = self._search(self._matrix.T if backwards else self._matrix, key[0])
        return int(self._found[key][origin if backwards else target])

    def _search(self, matrix: Ints, source: int) -> Ints:
        """Bellman-Ford. Without the effort to end it, the bound is zero."""
        stay = np.full(len(matrix), NO_ROAD)
        np.minimum.at(stay, self._ticks.location, self._ticks.service)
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
