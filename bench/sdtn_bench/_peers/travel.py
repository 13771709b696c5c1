"""Full matrices in ticks, which the routing peers need."""

import numpy as np

from sdtn_vrp._ticks import Ints, Ticks


def matrices(ticks: Ticks) -> tuple[Ints, Ints]:
    """Distances and durations by location."""
    distances = ticks.distances
    if distances is None:
        assert ticks.problem.locations is not None
        x, y = ticks.problem.locations.T
        lengths = np.sqrt(np.subtract.outer(x, x) ** 2 + np.subtract.outer(y, y) ** 2)
        distances = (lengths * ticks.scale + ticks.bias).astype(np.int64)
    return distances, distances if ticks.durations is None else ticks.durations
