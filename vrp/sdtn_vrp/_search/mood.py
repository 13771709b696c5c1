"""What a search has learned beside its routes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Mood(NamedTuple):
    leg: float
    fewest_routes: int
    most_routes: int
    closest: int
    barters: bool
    absences: NDArray[np.int64]  # by group, as are the claims
    claims: NDArray[np.float64]
