"""Defines `Stats` and the conflicts, which are the read-only records that a `Network` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields

_SHOWN_LINES = 20  # A printed conflict shows at most this many of its lines.


@dataclass(frozen=True, eq=False)
class Stats(Mapping[str, int]):
    """Counts the work that a network has done since it was made.

    The counters can be read by attribute or by key. A rollback does not lower them.
    """

    solves: int
    """This counts the calls that solve the network as it stands, such as `solve`, `conflict` and `least_cost`. Reading
    an earliest or a latest time counts only if those times were out of date.
    """
    probes: int
    """This counts the questions about hypothetical edits, such as `probe` and `can_insert`. It also counts
    `feasible_times` and `least_gap`.
    """
    scans: int
    """This counts how often the solver read the constraints that lead out of a point."""
    jumps: int
    """This counts how often a point's time crossed a gap between its domains."""
    resets: int
    """This counts how often an edit that loosens the network sent a point back to its first domain."""

    def __getitem__(self, key: str) -> int:
        value: int = vars(self)[key]
        return value

    def __iter__(self) -> Iterator[str]:
        return (counter.name for counter in fields(self))

    def __len__(self) -> int:
        return len(fields(self))


@dataclass(frozen=True)
class Conflict:
    """Holds constraints and points that cannot hold together, whatever else the network has.

    `constraints` has the constraints' handles, and `points` the points' indices. Printing a conflict describes both.
    """

    constraints: list[int]
    """These are the handles of the constraints."""
    points: list[int]
    """These are the points that the constraints join, or else the one point that has no domain."""
    lines: list[str] = field(default_factory=list, repr=False, compare=False)
    """These describe each constraint and then each point, with the names that they were given."""

    def __str__(self) -> str:
        rest = [f"... and {len(self.lines) - _SHOWN_LINES} more"] if len(self.lines) > _SHOWN_LINES else []
        return "\n  ".join(["These cannot hold together:", *self.lines[:_SHOWN_LINES], *rest])


@dataclass(frozen=True)
class ProbeConflict(Conflict):
    """Holds why a probe fails: some of the network's constraints, and some of the rows that the probe adds."""

    added: list[int] = field(default_factory=list)
    """These are the indices of the added rows that take part."""
