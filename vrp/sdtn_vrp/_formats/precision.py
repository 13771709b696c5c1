"""Works out how many decimals the values of a file need, and warns where rounding changes what the file states."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdtn_vrp._model import Problem
from sdtn_vrp._model.legs import shortest_legs
from sdtn_vrp._model.records import lengths_of, roads_of
from sdtn_vrp._model.time_fields import RECORD_LISTS, name_of, times_of

FINE = 6  # A format whose values are meant to be unrounded gets this many decimals.
_TOLERATED_CHANGE = 0.1  # Rounding may change the shortest legs by this share of their length without a warning.


def _survive_rounding(values: NDArray[np.float64], decimals: int) -> NDArray[np.bool_]:
    """Returns for each value whether rounding to `decimals` leaves it unchanged.

    Tiny differences don't count, since published files have window openings such as 62.999999999999986.
    """
    return np.isclose(values, values.round(decimals), rtol=1e-15, atol=1e-7 / 10**decimals)


def digits_of(values: ArrayLike) -> int:
    """Returns the fewest decimals to which all the values can be rounded without change, but at most `FINE`."""
    numbers = np.asarray(values, np.float64)
    return next((digits for digits in range(FINE) if _survive_rounding(numbers, digits).all()), FINE)


def fractional_times(parts: Mapping[str, Any]) -> list[tuple[str, float]]:
    """Returns each time in a problem's records that is a float, and so may have a fraction.

    `parts` maps the names of the problem's fields to their values. Each result is a phrase that identifies the time in
    a message, and the time.
    """
    described_times = []
    for key in RECORD_LISTS:
        for index, record in enumerate(parts.get(key, ())):
            for place, _, times in times_of(record):
                for time in times:
                    if isinstance(time, float):
                        described_times.append((f"of {name_of(key, index, record)}, in its {place}", time))
    return described_times


def warn_of_rounding(problem: Problem, source: str) -> None:
    """Warns if rounding to the problem's decimals moves a stated time, or changes the shortest legs too much.

    The shortest legs lead from a sample of the visits' locations to the nearest other location of each. `source` is the
    name of the file. A moved time gets no warning if the problem has `FINE` decimals or more.
    """
    subject, advice = f"{source}: rounding to {problem.decimals} decimals", "give more with --decimals"
    times = fractional_times(vars(problem))
    for traffic in filter(None, (problem.traffic, *(profile.traffic for profile in problem.profiles.values()))):
        times += [("of the traffic", time) for time in traffic.from_ or traffic.at or ()]
    moved_indices = np.flatnonzero(~_survive_rounding(np.array([time for _, time in times]), problem.decimals))
    if len(moved_indices) and problem.decimals < FINE:
        description, moved_time = times[moved_indices[0]]
        warnings.warn(f"{subject} moves the time {moved_time} {description}; {advice}", stacklevel=4)
    profile = problem.vehicles[0].profile if problem.vehicles else next(iter(problem.profiles), None)
    legs_in_ticks = shortest_legs(problem, lengths_of(roads_of(problem, profile)))[0] * 10**problem.decimals
    # A tick is one unit of the last decimal. When rounding down, 1e-7 keeps a length that floating point puts just
    # below a whole tick from losing that tick.
    change = np.abs(np.floor(legs_in_ticks + (0.5 if problem.rounding == "nearest" else 1e-7)) - legs_in_ticks).sum()
    if change > _TOLERATED_CHANGE * legs_in_ticks.sum():
        warnings.warn(
            f"{subject} changes the shortest legs by {change / legs_in_ticks.sum():.0%}; {advice}", stacklevel=4
        )
