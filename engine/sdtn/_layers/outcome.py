"""What the solver of a class hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sdtn._layers.certificates import Certificate


@dataclass(frozen=True)
class Solved:
    times: Sequence[int]  # by point
    scale: int  # ticks in one of the user's units


@dataclass(frozen=True)
class Refuted:
    """Both are computed only when asked for."""

    owners: Callable[[], Sequence[int]]  # constraints that clash, perhaps among others
    certificate: Callable[[], Certificate | None] = lambda: None
