"""The rule for a *day under way*, which is a plan that is being replanned at the time `now` while it is driven. It
holds what the vehicles have done, and what they must still do.

`_timing/underway` computes these records. A vehicle with locked stops or with `drives_empty` has one even without a
`now`, since it drives in any case. A *fact* is a start that has really happened. A vehicle's *committed* stops are its
locked stops and the deliveries of what those pick up. Its *present leg* leads on from the last stop that has started. A
*kind* is an index into the problem's `vehicles`, and a *group* is a set of visits that links or a shipment join. Times
are in ticks, except in a `Stop`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import LegEnds, RouteWithLegs, Routing, TickLink, TickSpan
from sdtn_vrp._model import Vehicle
from sdtn_vrp._model.solution import Stop
from sdtn_vrp._rules.declaration import FastPath, Notes, ReportedSolution, RouteRule, all_except
from sdtn_vrp._rules.setups import reported_setups


@dataclass(frozen=True)
class VehicleAtDepot(Vehicle):
    """A `VehicleAtDepot` stands for the vehicles of one entry that have not left by `now`, and can't leave
    before it.
    """

    planned: Vehicle | None = None  # This has their number and their shift, whether or not they can still leave.
    route: int | None = None  # If set, this is the single vehicle that drives this route of the initial solution.


def as_planned(vehicle: Vehicle) -> Vehicle:
    """Returns the vehicle with the shift and the count that it has if the time `now` is ignored."""
    return vehicle.planned if isinstance(vehicle, VehicleAtDepot) and vehicle.planned else vehicle


class PastDrives(NamedTuple):
    """Holds the driving that a vehicle in traffic has already done, and the state of its present leg."""

    legs: int = 0  # The vehicle has completed this many legs.
    time: int = 0  # It drove for this long on those legs.
    since: int = 0  # The origin of its present leg started at this time.
    breaks: Sequence[TickSpan] = ()  # Holds the start and end of each break that has begun on that leg, in order.


class Progress(NamedTuple):
    """Holds how far one vehicle has come on its route."""

    locks: Sequence[int] = ()  # The route begins with these locked stops.
    # Maps a leg to the delay that replaces its planned one, from the start of its origin to the start of its target.
    fixed_delays: Mapping[LegEnds, int] = {}
    # If all locked stops have started, this holds the last of them (None for the departure), and how long after its
    # start the vehicle may drive on. The time that results is no earlier than `now`.
    hold: tuple[int | None, int] | None = None
    # If breaks are taken at stops, as in traffic, this holds the present leg, and how long after the start of its
    # origin the drive begins.
    ready: tuple[LegEnds, int] | None = None
    past_drives: PastDrives = PastDrives()
    resume_time: int = 0  # Nothing on the route starts before this time, except its facts.
    breaks: Sequence[Stop] = ()  # These breaks have begun.
    rests: Sequence[Stop] = ()  # These rests have begun.
    # If the facts push the vehicle past its limit on travel, this holds the stops of its route, which gets no more.
    last_stops: Sequence[int] | None = None


_NOT_BEGUN = Progress()


@dataclass(frozen=True, eq=False)
class Underway(RouteRule):
    # Maps the kind of each vehicle that drives in any case to its progress.
    progress: Mapping[int, Progress] = field(default_factory=dict)
    # Holds a route for each such vehicle, with its locked stops and then the deliveries of what those pick up.
    committed: Routing = field(default_factory=list)
    # These routes are feasible with `fallback_choices`, and have all committed stops. The search falls back on them.
    fallback: Routing = field(default_factory=list)
    fallback_choices: Choices = field(default_factory=dict)
    # The groups with these indices can't be served, because their links to committed visits can't hold.
    missed_groups: frozenset[int] = frozenset()

    def of(self, kind: int) -> Progress:
        """Returns the progress of this kind of vehicle, which is empty if it has none."""
        return self.progress.get(kind, _NOT_BEGUN)

    @cached_property
    def locked_stops(self) -> frozenset[int]:
        return frozenset(stop for progress in self.progress.values() for stop in progress.locks)

    @cached_property
    def committed_stops(self) -> frozenset[int]:
        return frozenset(stop for _, stops in self.committed for stop in stops)

    def is_conditional(self, link: TickLink) -> bool:
        """Returns whether the link joins a committed visit to one that is not committed.

        Such a link has to hold only if that other visit is served.
        """
        return (link.first in self.committed_stops) != (link.second in self.committed_stops)

    @property
    def is_used(self) -> bool:
        return bool(self.progress)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Makes the search keep the legs in its network and evaluate whole routes, but allows its other shortcuts."""
        return all_except(FastPath.UNTIMED_LEGS, FastPath.LOCAL_EVALUATION)

    def broken_limit(self, ticks: BaseTicks, route: RouteWithLegs, rounded_legs: int) -> str:
        last_stops = self.of(route.kind).last_stops
        if last_stops is not None and len(route.stops) > len(last_stops):
            return "runs late, and drives for more than its limit already"
        return ""

    @staticmethod
    def visit_notes(reported: ReportedSolution) -> Notes:
        problem, now = reported.problem, reported.solution.now
        locked = {lock.id for vehicle in problem.vehicles for lock in vehicle.locked}
        setups = reported_setups(reported) if problem.setup_in_windows else {}
        for name, start in reported.starts.items():
            if now is not None and start <= now:
                yield name, "has started"
            elif name in locked:
                yield name, "locked"
            closes = max(math.inf if high is None else high for _, high in reported.visits[name].windows)
            latest_start = closes + setups.get(name, 0)
            if start - latest_start >= 10**-problem.decimals:
                yield name, f"{reported.length(latest_start, start)} past its window"
