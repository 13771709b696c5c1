"""Samples the shortest legs of a problem, from which checks and warnings estimate what its routes will be like."""

import numpy as np

from sdtn_vrp._model.matrices import Table
from sdtn_vrp._model.records import ProblemParts

_KM_A_DEGREE = 111
_SAMPLE = 100  # The sample has at most this many locations.


def shortest_legs(problem: ProblemParts, matrix: Table | None) -> tuple[Table, int]:
    """Returns the shortest leg out of each location in a sample, and how many locations each sampled one stands for.

    The sample is taken from the visits' locations. Good routes are made of such legs. Legs of length 0 are ignored, and
    a location with no other finite leg is left out. If `matrix` is None, the lengths are approximated from the
    coordinates.
    """
    places, legs = np.unique([visit.location for visit in problem.visits]).astype(int), []
    step = 1 + len(places) // _SAMPLE
    for place in places[::step]:
        if matrix is not None:
            row = matrix[place]
        else:
            assert problem.locations is not None
            row = np.hypot(*(problem.locations - problem.locations[place]).T)
            row *= _KM_A_DEGREE if problem.coordinates == "lonlat" else 1
        legs.append(row.min(initial=np.inf, where=row > 0))
    return np.array([leg for leg in legs if leg < np.inf]), step
