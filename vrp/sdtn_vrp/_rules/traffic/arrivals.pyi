import numpy as np
from numpy.typing import ArrayLike, NDArray

def curve_points(
    departures: ArrayLike, arrivals: ArrayLike, stretches: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]: ...
