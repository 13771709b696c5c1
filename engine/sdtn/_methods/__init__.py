"""Solving from scratch, by one of the nine methods. May import the core and Network."""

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
_QUADRATIC = ("ult", "kab", "kaj")
_MOST_POINTS = 10_000  # for those


def check_method(method: str) -> None:
    if method not in _METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")


def _admit(net: Network, method: str) -> None:
    if not isinstance(net, Network):
        raise TypeError(f"expected an sdtn.Network, not {net!r}")
    check_method(method)
    if net.num_curves and method != "bfdc":
        raise ValueError(f"the method {method} needs fixed weights, so it can't take a curve; bfdc can")
    if method in _QUADRATIC and net._size > _MOST_POINTS:
        raise TooLargeError(
            f"the network is too large for {method}, which needs memory for every pair of points: it has "
            f"{net._size:,}, and the limit is {_MOST_POINTS:,}; bfdc has no such limit"
        )


def solve(net: Network, method: str = "bfdc", time_limit: float | None = None) -> Schedule | None:
    """A schedule by point, or None if there is none. Uses no times that the network holds, and changes none.

    bfdc, cra, rult and ult give the earliest schedule. Raises TimeoutError if `time_limit` seconds pass without an
    answer, and TooLargeError for a network beyond the method's limits.
    """
    if method == "bfdc" and type(net) is Network:  # the checks cost as much as a small solve
        return compiled.solve_bfdc(net, math.inf if time_limit is None else seconds(time_limit))
    _admit(net, method)
    return _METHODS[method](net, seconds(time_limit))


def maximize(
    net: Network, preferences: Mapping[int, Sequence[SupportsInt]], time_limit: float | None = None
) -> Schedule | None:
    """A schedule whose domains have the largest sum of preferences, or None if there is none.

    `preferences` gives a point one whole number for each of `net.domains(point)`. Other points have no preference.
    """
    if isinstance(net, Network) and net.num_curves:
        raise ValueError("maximize needs fixed weights, so it can't take a curve")
    _admit(net, "kaj")
    if not isinstance(preferences, Mapping):
        raise TypeError("preferences must map each point to a list, as dict(enumerate(lists)) does")
    limit, own = seconds(time_limit), net.copy()
    offsets = own.to_arrays()[0]
    gains = {point: _gains(own, point, values) for point, values in preferences.items()}
    floor = 1 + sum(max(values, default=0) for values in gains.values())  # one more point outweighs all preferences
    if 2 * floor * int(offsets[-1]) > 2**62:
        raise ValueError("the preferences lie too far apart to be summed exactly; scale them down")
    weights = np.full(offsets[-1], floor, np.int64)
    for point, values in gains.items():
        weights[offsets[point] : offsets[point + 1]] += np.array(values, np.int64)
    return compiled.solve_weighted(own, limit, weights)


def _gains(net: Network, point: SupportsIndex, preferences: Sequence[SupportsInt]) -> list[int]:
    count = len(net.domains(point))
    values = [_arguments.time(value, f"the preference of point {point}") for value in preferences]
    if len(values) != count:
        raise ValueError(f"point {point} has {count} domains once they are merged, but {len(values)} preferences")
    least = min(values, default=0)
    return [value - least for value in values]
