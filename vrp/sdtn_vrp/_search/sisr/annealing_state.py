"""Defines the state of a search apart from its routes, which parallel workers (*jobs*) pass on between rounds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class AnnealingState(NamedTuple):
    """Holds what a search needs, beside the routes, to go on where another has stopped.

    A *group* is one visit, or several that links or a shipment join, and is *out* if it is unassigned. *Importance* is
    the integer that ranks what is left out. *Work* is counted in units of about one cheap check of an insertion.
    """

    mean_leg: float  # This is the mean cost of a leg in ticks, which is the unit of temperature.
    fewest_routes: int  # Fleet minimization stops at this many routes. It is 0 in other phases.
    most_routes: int  # No more routes than this may have visits.
    fewest_out: int  # This is the fewest groups that have been out since fleet minimization last emptied a route.
    is_relaxed: bool  # A group may stay out at a price; see absent.pxd.
    importance_price: float  # This is the price of a unit of importance that is out, or 0; see absent.pxd.
    absences: NDArray[np.int64]  # For each group, this counts the tries that have left it out.
    surcharges: NDArray[np.float64]  # For each group, this is what a relaxed search adds to its price.
    doubtful: list[int]  # These groups found no place even in an empty fleet; see retries.pxi.
    credit: float  # This much work may still go into retrying the other groups that are out.
    recall_credit: float  # This much work may still go into retrying the doubtful groups.
