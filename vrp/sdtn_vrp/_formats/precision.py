"""How many digits a file needs, and warnings where rounding changes what it states."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdtn_vrp._model import Problem, Vehicle, Visit
from sdtn_vrp._model.records import lengths_of, roads_of

FINE = 6  # decimals that stand for no rounding
_MUCH = 0.1  # the share by which rounding may change the shortest legs without a warning
_KM_A_DEGREE = 111
_SAMPLE = 100  # locations whose shortest legs are looked at


def _are_kept(values: NDArray[np.float64], decimals: int) -> NDArray[np.bool_]:
    """Published files have openings such as 62.999999999999986."""
    return np.isclose(values, values.round(decimals), rtol=1e-15, atol=1e-7 / 10**decimals)


def digits_of(values: ArrayLike) -> int:
    """The fewest decimals that keep all the values, up to FINE."""
    numbers = np.asarray(values, np.float64)
    return next((digits for digits in range(FINE) if _are_kept(numbers, digits).all()), FINE)


def times_of(vehicles: Sequence[Vehicle], visits: Iterable[Visit]) -> list[tuple[str, float]]:
    """Every time that may have a fraction, with its owner's id."""
    own: list[tuple[str, tuple[float | None, ...]]] = [(v.id, (*v.shift, v.max_duration)) for v in vehicles]
    own += [(v.id, tuple(length for length, _ in v.overtime)) for v in vehicles]
    own += [(b.id, (b.duration, *(time for span in b.windows for time in span))) for v in vehicles for b in v.breaks]
    own += [
        (v.id, (v.service, v.setup, v.due, v.wanted_from, v.release, *(time for span in v.windows for time in span)))
        for v in visits
    ]
    return [(owner, time) for owner, times in own for time in times if isinstance(time, float)]


def _shortest_legs(problem: Problem) -> NDArray[np.float64]:
    """From some of the visits to another location: good routes are made of such legs."""
    places = np.unique([visit.location for visit in problem.visits]).astype(int)
    name = problem.vehicles[0].profile if problem.vehicles else next(iter(problem.profiles), None)
    matrix, legs = lengths_of(roads_of(problem, name)), []
    for place in places[:: 1 + len(places) // _SAMPLE]:
        if matrix is not None:
            row = matrix[place]
        else:
            assert problem.locations is not None
            row = np.hypot(*(problem.locations - problem.locations[place]).T)
            row *= _KM_A_DEGREE if problem.coordinates == "lonlat" else 1
        legs.append(row.min(initial=np.inf, where=row > 0))
    return np.array([leg for leg in legs if leg < np.inf])


def warn_of_rounding(problem: Problem, source: str) -> None:
    kept, advice = f"{source}: rounding to {problem.decimals} decimals", "give more with --decimals"
    times = times_of(problem.vehicles, problem.visits)
    for index in np.flatnonzero(~_are_kept(np.array([time for _, time in times]), problem.decimals))[:1]:
        if problem.decimals < FINE:
            warnings.warn(f"{kept} moves the time {times[index][1]} of {times[index][0]!r}; {advice}", stacklevel=4)
    legs = _shortest_legs(problem) * 10**problem.decimals
    change = np.abs(np.floor(legs + (0.5 if problem.rounding == "nearest" else 1e-7)) - legs).sum()
    if change > _MUCH * legs.sum():
        warnings.warn(f"{kept} changes the shortest legs by {change / legs.sum():.0%}; {advice}", stacklevel=4)
