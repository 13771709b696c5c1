"""Measures how near an infeasible network comes to a schedule, so that a reason can describe the nearest miss."""

import bisect
import math
from collections.abc import Mapping

import sdtn

# The amounts that are tried grow geometrically from one tick, and double in this many steps.
_STEPS_A_DOUBLING = 4
_MOST_DOUBLINGS = 56


def shortfall(net: sdtn.Network, delays: Mapping[int, int]) -> float:
    """Returns about how many ticks shorter each of these legs would have to be for the network to be feasible.

    The answer is infinity if no amount is enough. `delays` maps the handle of each leg's constraint to the leg's delay.
    The network is left as it is.
    """

    def ticks_at(step: int) -> int:
        return int(2 ** (step / _STEPS_A_DOUBLING))

    def is_enough(step: int) -> bool:
        with net.trial():
            for handle, delay in delays.items():
                net.set_weight(handle, ticks_at(step) - delay)
            return net.solve()

    steps = range(_STEPS_A_DOUBLING * _MOST_DOUBLINGS)
    first_enough = bisect.bisect_left(steps, True, key=is_enough)
    return ticks_at(first_enough) if first_enough in steps else math.inf
