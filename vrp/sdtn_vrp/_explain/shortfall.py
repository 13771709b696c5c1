"""How near an infeasible network comes to a schedule, so that a reason can tell of the nearest miss."""

import bisect
import math
from collections.abc import Mapping

import sdtn

_STEPS_A_DOUBLING, _MOST_DOUBLINGS = 4, 56


def shortfall(net: sdtn.Network, delays: Mapping[int, int]) -> float:
    """Returns about how many ticks shorter each of these legs would have to be for a schedule, or infinity.

    `delays` has the delay of each leg by the handle of its constraint. The network is left as it is.
    """

    def ticks_at(step: int) -> int:
        return int(2 ** (step / _STEPS_A_DOUBLING))

    def is_enough(step: int) -> bool:
        with net.trial():
            for handle, delay in delays.items():
                net.set_weight(handle, ticks_at(step) - delay)
            return net.solve()

    steps = range(_STEPS_A_DOUBLING * _MOST_DOUBLINGS)
    least = bisect.bisect_left(steps, True, key=is_enough)
    return ticks_at(least) if least in steps else math.inf
