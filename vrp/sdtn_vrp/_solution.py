"""A solution, by ids and in the user's own units. What a file does not say is None."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Stop:
    """A visit on a route. In our solutions `start` is the earliest start, and `latest` is None if nothing bounds it."""

    id: str
    start: float | None = None
    latest: float | None = None
    departure: float | None = field(default=None, repr=False, compare=False)
    """When the vehicle drives on, if a file says so."""


@dataclass(frozen=True)
class Route:
    """One vehicle's stops, with its times of departure and return."""

    vehicle: str
    visits: Sequence[Stop]
    start: float | None = None
    end: float | None = None


@dataclass(frozen=True)
class Solution:
    """Routes, and the visits that they leave out, each with its reason."""

    routes: Sequence[Route]
    unassigned: Sequence[str] = ()
    cost: float | None = None
    reasons: Mapping[str, str] = field(default_factory=dict)
    iterations: int = field(default=0, compare=False)
    interrupted: bool = field(default=False, compare=False)
    """Whether Ctrl-C ended the search."""
