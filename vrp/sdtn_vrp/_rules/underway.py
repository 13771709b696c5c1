"""A day under way: what the vehicles have done, and what they are committed to. `_timing/underway` works it out.

Vehicles with locked stops or with `drives_empty` have such a record too, since they are on the road in any case.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import LegEnds, Routing, StatedRoute, TickLink, TickSpan
from sdtn_vrp._model.solution import Stop
from sdtn_vrp._rules.declaration import FastPath, Notes, Reported, RouteRule
from sdtn_vrp._rules.setups import reported_setups


class PastDrives(NamedTuple):
    """What a vehicle in traffic has behind it."""

    legs: int = 0
    time: int = 0  # It drove for so long on those legs.
    since: int = 0  # The origin of its present leg started then.
    breaks: Sequence[TickSpan] = ()  # These have begun on that leg, in this order.


class Progress(NamedTuple):
    """How far one vehicle has come."""

    locks: Sequence[int] = ()
    fixed_delays: Mapping[LegEnds, int] = {}  # These legs took, or will take, another time than was planned.
    hold: tuple[int | None, int] | None = None  # It stays so long from the start of its last stop, which is until now.
    ready: tuple[LegEnds, int] | None = None  # In traffic, the drive of its present leg began so long after its origin.
    past_drives: PastDrives = PastDrives()
    resumes: int = 0  # Nothing but its facts starts before this time.
    breaks: Sequence[Stop] = ()  # These have begun.
    rests: Sequence[Stop] = ()  # These have begun too.
    last_stops: Sequence[int] | None = None  # If it runs late and passes its limit on travel, it gets only these.


_NOT_BEGUN = Progress()


@dataclass(frozen=True, eq=False)
class Underway(RouteRule):
    progress: Mapping[int, Progress] = field(default_factory=dict)  # It has the vehicles that drive in any case.
    committed: Routing = field(default_factory=list)  # Each has its locks, and then the deliveries of their loads.
    fallback: Routing = field(default_factory=list)  # These routes are feasible, and hold all committed stops.
    fallback_choices: Choices = field(default_factory=dict)
    missed: frozenset[int] = frozenset()  # The links of these groups to committed visits can no longer hold.

    def of(self, kind: int) -> Progress:
        return self.progress.get(kind, _NOT_BEGUN)

    @cached_property
    def locked_stops(self) -> frozenset[int]:
        return frozenset(stop for progress in self.progress.values() for stop in progress.locks)

    @cached_property
    def committed_stops(self) -> frozenset[int]:
        return frozenset(stop for _, stops in self.committed for stop in stops)

    def is_conditional(self, link: TickLink) -> bool:
        """Returns whether the link joins a committed visit to one that may be left out, so may not have to hold."""
        return (link.first in self.committed_stops) != (link.second in self.committed_stops)

    @property
    def is_used(self) -> bool:
        return bool(self.progress)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        return ~(FastPath.NO_LEGS | FastPath.NO_WHOLE_ROUTES)

    def broken_limit(self, ticks: BaseTicks, route: StatedRoute, rounded_legs: int) -> str:
        last_stops = self.of(route.kind).last_stops
        if last_stops is not None and len(route.stops) > len(last_stops):
            return "runs late, and drives for more than its limit already"
        return ""

    @staticmethod
    def visit_notes(reported: Reported) -> Notes:
        problem, now = reported.problem, reported.solution.now
        locked = {lock.id for vehicle in problem.vehicles for lock in vehicle.locked}
        setups = reported_setups(reported) if problem.setup_in_windows else {}
        for name, start in reported.starts.items():
            if now is not None and start <= now:
                yield name, "has started"
            elif name in locked:
                yield name, "locked"
            closes = max(math.inf if high is None else high for _, high in reported.visits[name].windows)
            if start - (last := closes + setups.get(name, 0)) >= 10**-problem.decimals:
                yield name, f"{reported.length(last, start)} past its window"
