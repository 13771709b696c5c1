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
    worth_price: float
    absences: NDArray[np.int64]  # by group, as are the surcharges
    surcharges: NDArray[np.float64]
    doubtful: list[int]  # These groups are described in retries.pxi, as are the two credits.
    credit: float
    recall_credit: float
