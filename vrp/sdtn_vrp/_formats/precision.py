"""How many digits a file needs, and warnings where rounding changes what it states."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdtn_vrp._model import Problem
from sdtn_vrp._model.legs import shortest_legs
from sdtn_vrp._model.records import lengths_of, roads_of
from sdtn_vrp._model.time_fields import RECORD_LISTS, name_of, times_of

FINE = 6  # decimals that stand for no rounding
_MUCH = 0.1  # the share by which rounding may change the shortest legs without a warning


def _are_kept(values: NDArray[np.float64], decimals: int) -> NDArray[np.bool_]:
    """Published files have openings such as 62.999999999999986."""
    return np.isclose(values, values.round(decimals), rtol=1e-15, atol=1e-7 / 10**decimals)


def digits_of(values: ArrayLike) -> int:
    """The fewest decimals that keep all the values, up to FINE."""
    numbers = np.asarray(values, np.float64)
    return next((digits for digits in range(FINE) if _are_kept(numbers, digits).all()), FINE)


def fractional_times(parts: Mapping[str, Any]) -> list[tuple[str, float]]:
    """Returns each time among these fields of a problem that may have a fraction, with words that say which it is."""
    found = []
    for key in RECORD_LISTS:
        for index, record in enumerate(parts.get(key, ())):
            for place, _, times in times_of(record):
                for time in times:
                    if isinstance(time, float):
                        found.append((f"of {name_of(key, index, record)}, in its {place}", time))
    return found


def warn_of_rounding(problem: Problem, source: str) -> None:
    kept, advice = f"{source}: rounding to {problem.decimals} decimals", "give more with --decimals"
    times = fractional_times(vars(problem))
    for traffic in filter(None, (problem.traffic, *(profile.traffic for profile in problem.profiles.values()))):
        times += [("of the traffic", time) for time in traffic.from_ or traffic.at or ()]
    for index in np.flatnonzero(~_are_kept(np.array([time for _, time in times]), problem.decimals))[:1]:
        if problem.decimals < FINE:
            warnings.warn(f"{kept} moves the time {times[index][1]} {times[index][0]}; {advice}", stacklevel=4)
    profile = problem.vehicles[0].profile if problem.vehicles else next(iter(problem.profiles), None)
    legs = shortest_legs(problem, lengths_of(roads_of(problem, profile)))[0] * 10**problem.decimals
    change = np.abs(np.floor(legs + (0.5 if problem.rounding == "nearest" else 1e-7)) - legs).sum()
    if change > _MUCH * legs.sum():
        warnings.warn(f"{kept} changes the shortest legs by {change / legs.sum():.0%}; {advice}", stacklevel=4)
