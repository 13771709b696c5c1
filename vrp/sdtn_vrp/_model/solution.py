"""The records of a solution, by ids and in the user's own units. What a file does not say is None."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Stop:
    """A visit, a transfer or a break. `earliest` and `latest` bound its `start`; the second is None if nothing does."""

    id: str
    start: float | None = None
    latest: float | None = None
    departure: float | None = field(default=None, repr=False, compare=False)
    """When the vehicle drives on, if a file says so."""
    earliest: float | None = field(default=None, repr=False, compare=False)
    drop: Sequence[str] = field(default=(), repr=False)
    """At a transfer point: the shipments that leave the vehicle, by their pickups. Those in `collect` come on board."""
    collect: Sequence[str] = field(default=(), repr=False)

    def __repr__(self) -> str:
        changes = f", drop={self.drop!r}, collect={self.collect!r}" if self.drop or self.collect else ""
        return f"Stop(id={self.id!r}, start={self.start!r}, latest={self.latest!r}{changes})"


@dataclass(frozen=True)
class Route:
    """One vehicle's stops, with its times of departure and return."""

    vehicle: str
    visits: Sequence[Stop]
    start: float | None = None
    end: float | None = None
    breaks: Sequence[Stop] = ()
    """All of the vehicle's. One that is skipped lies before the departure or after the return."""
    rests: Sequence[Stop] = ()
    """Those that its driving needs, each with the id "rest"."""


@dataclass(frozen=True)
class SolutionParts:
    """The fields of a solution. The public `Solution` adds its table, which needs nearly all other folders."""

    routes: Sequence[Route]
    unassigned: Sequence[str] = ()
    cost: float | None = None
    reasons: Mapping[str, str] = field(default_factory=dict)
    iterations: int = field(default=0, compare=False)
    interrupted: bool = field(default=False, compare=False)
    """Whether Ctrl-C ended the search."""
    now: float | None = field(default=None, repr=False)
    """When the day was planned anew. What had started by then is a fact."""
    whole_units: bool = field(default=False, repr=False, compare=False)
    """Whether its times are cut down to whole numbers and each route's cost is rounded, as in VROOM's answers."""
    elapsed: float = field(default=0, repr=False, compare=False)
    """The seconds that `solve` took."""


Stop.__module__ = Route.__module__ = "sdtn_vrp._solution"  # Pickles name that module.
