"""Solves a network from scratch, by one of the nine methods of Sartori, Smet and Vanden Berghe.

Six methods are compiled (compiled.pyx), and three are models for CP-SAT or HiGHS (models.py).

May import the core and Network.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import SupportsIndex, SupportsInt

import numpy as np

from sdtn import _arguments
from sdtn._deadline import seconds
from sdtn._errors import TooLargeError
from sdtn._methods import compiled, models
from sdtn._methods.models import Schedule
from sdtn._network import Network

_METHODS: dict[str, Callable[[Network, float], Schedule | None]] = {
    "bfdc": compiled.solve_bfdc,
    "cra": compiled.solve_cra,
    "rult": compiled.solve_rult,
    "ult": compiled.solve_ult,
    "kab": compiled.solve_kab,
    "kaj": compiled.solve_kaj,
    "cp": models.solve_cp,
    "scp": models.solve_scp,
    "ilp": models.solve_ilp,
}
METHODS = tuple(_METHODS)
# These methods need memory for every pair of points, so they refuse a network with more than `_MOST_POINTS`.
_QUADRATIC_METHODS = ("ult", "kab", "kaj")
_MOST_POINTS = 10_000


def check_method(method: str) -> None:
    """Raises ValueError unless `method` is one of `METHODS`."""
    if method not in _METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")


def _check_network(net: Network, method: str) -> None:
    """Raises unless `net` is a Network, `method` exists, and the method can take the network's curves and size."""
    if not isinstance(net, Network):
        raise TypeError(f"expected an sdtn.Network, not {net!r}")
    check_method(method)
    if net.num_curves and method != "bfdc":
        raise ValueError(f"the method {method} needs fixed weights, so it can't take a curve; bfdc can")
    if method in _QUADRATIC_METHODS and net._size > _MOST_POINTS:
        raise TooLargeError(
            f"the network is too large for {method}, which needs memory for every pair of points: it has "
            f"{net._size:,}, and the limit is {_MOST_POINTS:,}; bfdc has no such limit"
        )


def solve(net: Network, method: str = "bfdc", time_limit: float | None = None) -> Schedule | None:
    """Solves the network from scratch, and returns a time for each point, or None if there is no schedule.

    It neither uses nor changes the times that the network holds, and ignores penalties. bfdc, cra, rult and ult give
    the earliest schedule, and the others give any schedule. Only bfdc takes a network with curves, for which the others
    raise ValueError. Raises TimeoutError if `time_limit` seconds pass without an answer, and TooLargeError for a
    network beyond the method's limits.
    """
    # The usual case skips the checks, which cost as much as a small solve.
    if method == "bfdc" and type(net) is Network:
        return compiled.solve_bfdc(net, math.inf if time_limit is None else seconds(time_limit))
    _check_network(net, method)
    return _METHODS[method](net, seconds(time_limit))


def maximize(
    net: Network, preferences: Mapping[int, Sequence[SupportsInt]], time_limit: float | None = None
) -> Schedule | None:
    """Returns a schedule whose domains have the largest sum of preferences, or None if there is no schedule.

    `preferences` maps a point to a list with one whole number for each of the intervals in `net.domains(point)`. The
    point earns the number of the interval that its time lies in. Other points have no preference. It uses Kumar's
    algorithm, and raises as `solve` does for kaj.
    """
    if isinstance(net, Network) and net.num_curves:
        raise ValueError("maximize needs fixed weights, so it can't take a curve")
    _check_network(net, "kaj")
    if not isinstance(preferences, Mapping):
        raise TypeError("preferences must map each point to a list, as dict(enumerate(lists)) does")
    limit, net_copy = seconds(time_limit), net.copy()
    offsets = net_copy.to_arrays()[0]
    gains = {point: _gains(net_copy, point, values) for point, values in preferences.items()}
    # Every domain weighs at least this, so that choosing a domain for one more point outweighs all preferences.
    base_weight = 1 + sum(max(values, default=0) for values in gains.values())
    # Each weight is below twice `base_weight`, and offsets[-1] counts the domains. So this bounds the sum of all
    # weights.
    if 2 * base_weight * int(offsets[-1]) > 2**62:
        raise ValueError("the preferences lie too far apart to be summed exactly; scale them down")
    weights = np.full(offsets[-1], base_weight, np.int64)
    for point, values in gains.items():
        weights[offsets[point] : offsets[point + 1]] += np.array(values, np.int64)
    return compiled.solve_weighted(net_copy, limit, weights)


def _gains(net: Network, point: SupportsIndex, preferences: Sequence[SupportsInt]) -> list[int]:
    """Checks that the point has one preference for each domain, and returns them shifted so that the least is 0."""
    count = len(net.domains(point))
    values = [_arguments.time(value, f"the preference of point {point}") for value in preferences]
    if len(values) != count:
        raise ValueError(f"point {point} has {count} domains once they are merged, but {len(values)} preferences")
    least = min(values, default=0)
    return [value - least for value in values]
