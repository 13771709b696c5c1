"""Defines `Option`, a placement that `Plan.options` offers and `Plan.apply` takes."""

from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Option:
    """An `Option` is one feasible way to insert a visit's group or to move a visit, from `Plan.options` or
    `relocations`.

    `cost` is the exact change in the plan's cost, and `routes` has the routes that would change, by index. `Plan.apply`
    takes an option for as long as the plan has the routes that it was made for.
    """

    cost: float
    """This is the exact change in the plan's cost."""
    routes: dict[int, tuple[str, ...]]
    """These are the changed routes as they would be. A second new route of one kind has an index past the last."""
    # These are the insertions to make in turn, each as a stop and the node that it is put after, or -1 to
    # take it out. It is None if the option is made by its `routes`.
    _way: list[tuple[int, int]] | None = field(repr=False)
    # This is the editor's `version` when the option was made.
    _version: object = field(repr=False)
