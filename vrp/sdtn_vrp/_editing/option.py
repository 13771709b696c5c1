"""A placement that a plan offers."""

from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Option:
    """A feasible placement of a group. It is good for as long as the routes are those that it was made for."""

    cost: float
    """The exact change in the plan's cost."""
    routes: dict[int, tuple[str, ...]]
    """Those that it changes, as they would be. A second new route of one kind has an index past the last."""
    _way: list[tuple[int, int]] = field(repr=False)
    _version: object = field(repr=False)
