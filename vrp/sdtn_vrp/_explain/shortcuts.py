"""Bounds from below the time from one location to another, by way of any stops.

A way round can be quicker than the direct leg, through rounding or in a matrix that breaks the triangle inequality. So
a proof that a visit can't be served must hold for these times, and not only for the direct legs. A *kind* is the index
of a vehicle.
"""

import functools
import math

import numpy as np

from sdtn_vrp._base.records import Ints
from sdtn_vrp._base.travel import NO_ROAD, Travel
from sdtn_vrp._explain.effort import Effort
from sdtn_vrp._ticks import Ticks

_MOST_TABULATED = 300  # With more locations, travel that has no matrix gets a simple bound in place of a search.
_ROWS_AT_ONCE = 256  # The search relaxes about this many rows of the matrix at a time, which limits its memory.


class Shortcuts:
    """Computes and caches the least travel times between locations, in ticks."""

    def __init__(self, ticks: Ticks, effort: Effort) -> None:
        self._ticks, self._effort = ticks, effort
        self._end_locations = {vehicle.end for vehicle in ticks.problem.vehicles}
        # The result of each search is cached by its travel, its source, and whether it ran backwards.
        self._times_from: dict[tuple[Travel, int, bool], Ints] = {}
        self._most_saved = functools.cache(self._most_saved_by_rounding)
        self._matrix = functools.cache(self._matrix_of)

    def _most_saved_by_rounding(self, travel: Travel) -> int:
        """Returns the most that any way round can save on a direct leg, if travel is by coordinates.

        Only rounding can save anything there, and each stop on the way costs its service.
        """
        # A stop cuts a leg in two, and the two rounded distances can add up to one tick less than the direct one. At
        # another speed that tick takes up to ceil(1 / speed) ticks to drive, and rounding the two times again can save
        # one more.
        saved_per_stop = 1 if travel.speed == 1 else 1 + math.ceil(1 / travel.speed)
        if travel.traffic:
            saved_per_stop = math.ceil(saved_per_stop / travel.traffic.fastest)
        return sum(max(saved_per_stop - service, 0) for service in self._ticks.service)

    def _matrix_of(self, travel: Travel) -> Ints | None:
        """Returns the matrix of travel times to search in, or None if the simple bound is to be used instead.

        Travel with a matrix is always searched. Travel by coordinates gets the simple bound if there are more than
        `_MOST_TABULATED` locations, or if rounding can save nothing.
        """
        if travel.durations is not None and travel.speed == 1 and not travel.traffic:
            return travel.durations
        # `travel.nowhere` equals the number of real locations.
        is_small = travel.nowhere <= _MOST_TABULATED and self._most_saved(travel) > 0
        return travel.matrices()[1] if is_small or travel.durations is not None else None

    def least(self, kind: int, origin: int, target: int) -> int:
        """Returns a lower bound on the time that a vehicle of this kind needs from one location to another.

        It is NO_ROAD if no way leads there. The *simple bound* is the direct time, less the most that rounding can
        save.
        """
        travel = self._ticks.travels[kind]
        if (matrix := self._matrix(travel)) is None:
            return max(self._ticks.builder.duration(kind, origin, target) - self._most_saved(travel), 0)
        # One search back from a vehicle's end serves all the legs that lead there.
        backwards = target in self._end_locations
        key = travel, (target if backwards else origin), backwards
        if key not in self._times_from:
            self._times_from[key] = self._search(matrix.T if backwards else matrix, key[1])
        return int(self._times_from[key][origin if backwards else target])

    def _search(self, matrix: Ints, source: int) -> Ints:
        """Returns the least time from `source` to each location, by Bellman-Ford. It returns zeros if the effort runs
        out.

        A way may pass only through locations that have a stop, and spends the shortest service of those stops there.
        """
        least_service = np.full(len(matrix), NO_ROAD)
        np.minimum.at(least_service, list(self._ticks.location), self._ticks.service)
        times: Ints = matrix[source].copy()
        improved = np.flatnonzero(times + least_service < NO_ROAD)
        while len(improved):
            # The effort counts steps of about a microsecond. A pass is charged 30 steps for its overhead, and one for
            # every 300 entries of the matrix that it relaxes.
            if not self._effort.spend(30 + len(improved) * len(matrix) // 300):
                return np.zeros_like(times)
            previous_times = times.copy()
            for rows in np.array_split(improved, 1 + len(improved) // _ROWS_AT_ONCE):
                times = np.minimum(times, (matrix[rows] + (times + least_service)[rows, None]).min(axis=0))
            improved = np.flatnonzero((times < previous_times) & (least_service < NO_ROAD))
        return times
