"""Computes distance matrices for the distance functions of TSPLIB (Reinelt 1991) that our model lacks.

Each function takes the coordinates of one node, `here`, and of all nodes, `places`, and returns one row of the matrix.
"""

from collections.abc import Callable, Sequence

import numpy as np

from sdtn_vrp._model.matrices import Table

_MOST_NODES = 8000  # The matrix for this many nodes takes half a gigabyte.
_PI, _RADIUS = 3.141592, 6378.388  # The published optima assume exactly these values. The radius is in km.


def _squared_distances(here: Table, places: Table) -> Table:
    squares: Table = ((places - here) ** 2).sum(axis=1)
    return squares


def _euclidean(here: Table, places: Table) -> Table:
    return np.sqrt(_squared_distances(here, places))


def _geographical(here: Table, places: Table) -> Table:
    """Returns TSPLIB's GEO distances in whole km, for latitudes and longitudes written as degrees.minutes."""
    # This converts to radians. A fraction of 0.30 means 30 minutes, so 5/3 of it is the fraction of a degree.
    (north, east), (norths, easts) = (_PI * (np.trunc(p) + 5 * (p - np.trunc(p)) / 3) / 180 for p in (here, places.T))
    across = np.cos(east - easts)
    cosine = ((1 + across) * np.cos(north - norths) - (1 - across) * np.cos(north + norths)) / 2
    kilometres: Table = np.floor(_RADIUS * np.arccos(cosine.clip(-1, 1)) + 1)
    return kilometres


METRICS: dict[str, Callable[[Table, Table], Table]] = {
    "CEIL_2D": lambda here, places: np.ceil(np.sqrt(_squared_distances(here, places))),
    "ATT": lambda here, places: np.ceil(np.sqrt(_squared_distances(here, places) / 10)),
    "GEO": _geographical,
}


def distances_by(metric: str, coordinates: Sequence[Sequence[float]]) -> Table:
    """Returns the read-only distance matrix for a metric. One that is not in `METRICS` is Euclidean, unrounded."""
    if len(coordinates) > _MOST_NODES:
        raise ValueError(f"{metric} is supported for at most {_MOST_NODES} nodes, since it needs a matrix")
    places, matrix = np.array(coordinates, np.float64), np.empty((len(coordinates),) * 2)
    # Overflow is ignored here, since `Problem` refuses coordinates that large, and that error names their line.
    with np.errstate(over="ignore", invalid="ignore"):
        for row, here in enumerate(places):
            matrix[row] = METRICS.get(metric, _euclidean)(here, places)
    np.fill_diagonal(matrix, 0)
    matrix.flags.writeable = False
    return matrix
