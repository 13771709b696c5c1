"""Defines the records of a solution, by ids and in the user's own units.

A solution may also come from a file. A time or a cost that the file does not state is None.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sdtn_vrp._model.records import Break, Vehicle


@dataclass(frozen=True)
class Stop:
    """A `Stop` is one event of a route: a visit, a stop at a reload or a transfer point, a break or a rest.

    - `id` is that of the visit, the reload, the transfer point or the break. For a rest it is "rest".
    - `start` is when the service, the break or the rest starts.
    - `earliest` and `latest` bound the starts that the stop could have on these routes. `latest` is None if there is no
      upper bound.
    - `departure` is when the vehicle drives on. It is set only where a solution file states it.
    - `drop` lists the shipments that leave the vehicle at a transfer point, and `collect` those that come on board. A
      shipment is named by the id of its pickup.

    In a solution that was read from a file, a time that the file does not state is None.
    """

    id: str
    start: float | None = None
    latest: float | None = None
    departure: float | None = field(default=None, repr=False, compare=False)
    earliest: float | None = field(default=None, repr=False, compare=False)
    drop: Sequence[str] = field(default=(), repr=False)
    collect: Sequence[str] = field(default=(), repr=False)

    def __repr__(self) -> str:
        changes = f", drop={self.drop!r}, collect={self.collect!r}" if self.drop or self.collect else ""
        return f"Stop(id={self.id!r}, start={self.start!r}, latest={self.latest!r}{changes})"


@dataclass(frozen=True)
class Route:
    """A `Route` holds the stops of one vehicle, with their times.

    - `vehicle` is the id of the vehicle. Several routes may share it if that vehicle's `count` allows.
    - `visits` are the stops in order, including those at reloads and transfer points.
    - `start` and `end` are the times of departure and return, or None if a solution file does not state them.
    - `breaks` are all of the vehicle's breaks, or those that a solution file lists. A break that is skipped starts
      before the departure or after the return.
    - `rests` are the rests that the route's driving needs, each with the id "rest".
    - `late` is true if `keep_served` has made the vehicle return after its shift, or last beyond its `max_duration`.
    """

    vehicle: str
    visits: Sequence[Stop]
    start: float | None = None
    end: float | None = None
    breaks: Sequence[Stop] = ()
    rests: Sequence[Stop] = ()
    late: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class Change:
    """A `Change` says how one visit differs from the initial solution.

    - `what` has one or more of these words: "new", "out", "driver" for another driver, "moved" for a start that has
      moved beyond the tolerance, and "alternative" if the visit takes the place of one of its alternatives.
    - `old_vehicle` and `old_start` are those in the initial solution, and `vehicle` and `start` the present ones. Each
      is None where the visit is not served, or has no stated time.
    """

    what: tuple[str, ...]
    old_vehicle: str | None = None
    old_start: float | None = None
    vehicle: str | None = None
    start: float | None = None


def missed_breaks(vehicle: Vehicle, route: Route) -> list[Break]:
    """Returns the vehicle's breaks that have a `miss_cost`, and that this route with all its times has not begun by its
    return.
    """
    begun = {stop.id for stop in route.breaks if (stop.start or 0) < (route.end or 0)}
    return [pause for pause in vehicle.breaks if pause.miss_cost is not None and pause.id not in begun]


@dataclass(frozen=True)
class SolutionParts:
    """Holds the fields of a solution.

    The public `Solution` adds the method `table`. It is defined elsewhere, since that method needs nearly all other
    folders.
    """

    routes: Sequence[Route]
    unassigned: Sequence[str] = ()
    """These are the ids of the visits that are left out."""
    cost: float | None = None
    reasons: Mapping[str, str] = field(default_factory=dict)
    """This maps the id of a visit that is left out to a sentence that says why."""
    iterations: int = field(default=0, compare=False)
    interrupted: bool = field(default=False, compare=False)
    """This is true if Ctrl-C ended the search."""
    now: float | None = field(default=None, repr=False)
    """The routes were planned anew at this time, while being driven. Starts up to then have really happened."""
    whole_units: bool = field(default=False, repr=False, compare=False)
    """This is true if times are cut down to whole numbers and each route's cost is rounded, as in VROOM's answers."""
    elapsed: float = field(default=0, repr=False, compare=False)
    """`solve` took this many seconds."""
    late: Sequence[str] = field(default=(), repr=False)
    """These are the ids of the visits that `keep_served` lets start past their last window, or late for a link."""
    change_cost: float = field(default=0, repr=False, compare=False)
    changes: Mapping[str, Change] = field(default_factory=dict, repr=False, compare=False)
    """This maps the id of each visit that differs from the initial solution to its `Change`."""
    shows_changes: bool = field(default=False, repr=False, compare=False)
    """This is true if an option for planning anew was given. The outputs then state the changes."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restores a pickled solution. One that was pickled without `changes` gets none."""
        vars(self).update({"changes": {}} | state)


# Pickles name this module, wherever these are defined.
Stop.__module__ = Route.__module__ = Change.__module__ = "sdtn_vrp._solution"
