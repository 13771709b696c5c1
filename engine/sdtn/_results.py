"""The small values that a network hands out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields

_SHOWN = 20  # lines of a printed conflict


@dataclass(frozen=True, eq=False)
class Stats(Mapping[str, int]):
    """Counters since the network was made, by attribute or by key. A rollback does not lower them."""

    solves: int
    """Questions about the network as it stands."""
    probes: int
    """Questions about edits that it does not have."""
    scans: int
    """Times that the constraints out of a point were read."""
    jumps: int
    """Times that a point crossed a gap between its domains."""
    resets: int
    """Times that a loosening sent a point back to its first domain."""

    def __getitem__(self, key: str) -> int:
        value: int = vars(self)[key]
        return value

    def __iter__(self) -> Iterator[str]:
        return (counter.name for counter in fields(self))

    def __len__(self) -> int:
        return len(fields(self))


@dataclass(frozen=True)
class Conflict:
    """Constraints and points that cannot hold together, whatever else the network has."""

    constraints: list[int]
    """Their handles."""
    points: list[int]
    """The ends of those constraints, or the one point that has no domain."""
    lines: list[str] = field(default_factory=list, repr=False, compare=False)
    """Each constraint and then each point in words, with the names that they were given."""

    def __str__(self) -> str:
        rest = [f"... and {len(self.lines) - _SHOWN} more"] if len(self.lines) > _SHOWN else []
        return "\n  ".join(["These cannot hold together:", *self.lines[:_SHOWN], *rest])
