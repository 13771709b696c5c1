"""What a search has learned beside its routes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class AnnealingState(NamedTuple):
    mean_leg: float
    fewest_routes: int
    most_routes: int
    closest: int
    is_relaxed: bool
    absences: NDArray[np.int64]  # by group, as are the surcharges
    surcharges: NDArray[np.float64]
