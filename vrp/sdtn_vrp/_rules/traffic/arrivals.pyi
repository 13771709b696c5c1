"""This is the compiled module as Python sees it. arrivals.pyx describes the function and its arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

def curve_points(
    departures: ArrayLike, arrivals: ArrayLike, stretches: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]: ...
