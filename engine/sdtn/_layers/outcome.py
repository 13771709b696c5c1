"""Defines the two results that the solver of any problem class can return. `Answer` presents them to the user."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sdtn._layers.certificates import Certificate


@dataclass(frozen=True)
class Solved:
    """Holds a schedule of a feasible problem."""

    times: Sequence[int]  # Holds the time of each point, in ticks.
    scale: int  # This many ticks make one of the user's units.


@dataclass(frozen=True)
class Refuted:
    """Holds the reason why a problem is infeasible. Its fields are functions, so the work is done only on demand."""

    # Returns the handles of constraints that cannot hold together. Not all of them need be part of the cause.
    owners: Callable[[], Sequence[int]]
    # Returns a checkable proof, or None if the problem's class has none.
    certificate: Callable[[], Certificate | None] = lambda: None
