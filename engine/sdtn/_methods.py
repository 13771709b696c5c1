"""Solving from scratch, by the method of one's choice."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sdtn import _bfdc, _cra
from sdtn._network import Network

Schedule = NDArray[np.int64]

_METHODS: dict[str, Callable[[Network, float], Schedule | None]] = {
    "bfdc": _bfdc.solve,
    "cra": _cra.solve,
}
METHODS = tuple(_METHODS)


def solve(net: Network, method: str = "bfdc", time_limit: float | None = None) -> Schedule | None:
    """A schedule by point, or None if there is none. Uses no times that the network holds, and changes none.

    Raises TimeoutError if `time_limit` seconds pass without an answer.
    """
    if not isinstance(net, Network):
        raise TypeError(f"expected an sdtn.Network, not {net!r}")
    if method not in _METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if time_limit is not None and not time_limit >= 0:
        raise ValueError(f"the time limit must be a number of seconds, not {time_limit}")
    return _METHODS[method](net, math.inf if time_limit is None else time_limit)
