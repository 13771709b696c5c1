"""Collects the changes that a day under way makes to a problem's ticks, since a `Ticks` itself never changes.

A *day under way* is a plan that is being planned anew while it is driven. A *kind* is the index of a vehicle. The
*delay* of a leg is the least time from the start of its origin to the start of its target.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import sdtn
from sdtn_vrp._base.records import LegEnds, TickLink, TickSpan, TickWindows
from sdtn_vrp._rules.breaks import TickBreak
from sdtn_vrp._rules.limits import RouteLimits
from sdtn_vrp._rules.links import Links
from sdtn_vrp._rules.rests import TickRest
from sdtn_vrp._rules.underway import Progress
from sdtn_vrp._ticks import Ticks

_T = TypeVar("_T")


class Revision:
    """A `Revision` holds changes to `ticks`, which stay as they were. `revised()` applies them to a copy."""

    def __init__(self, ticks: Ticks) -> None:
        self.ticks = ticks
        # The next three are keyed by stop. A new window holds as it is, and no set-up before the stop shifts it.
        self.windows: dict[int, TickWindows] = {}
        self.released: set[int] = set()  # The loads of these visits are on board, whenever they were to be released.
        self.rides: dict[int, TickLink] = {}  # These pickups get the exact ride for the vehicle that has them.
        # The others are keyed by kind, and each value replaces the one in the ticks.
        self.shifts: dict[int, TickSpan] = {}
        self.departures: dict[int, TickSpan] = {}
        self.limits: dict[int, RouteLimits] = {}
        self.breaks: dict[int, tuple[TickBreak, ...]] = {}
        self.rests: dict[int, TickRest | None] = {}
        self.progress: dict[int, Progress] = dict(ticks.underway.progress)

    def advance(self, kind: int, **changes: Any) -> None:
        """Sets these fields of the vehicle's `Progress`."""
        self.progress[kind] = self.progress[kind]._replace(**changes)

    def fix_delay(self, kind: int, leg: LegEnds, delay: int) -> None:
        """Gives one leg of the vehicle this delay, in place of the one that follows from service and travel."""
        self.advance(kind, fixed_delays={**self.progress[kind].fixed_delays, leg: delay})

    def shorten_leg(self, kind: int, leg: LegEnds, since: int, until: int) -> None:
        """Fixes a leg's delay at `until - since`, the time between the starts of its ends, if that is less than
        planned.
        """
        delay = self.ticks.builder.curve(kind, *leg)
        if until - since < (delay(since) if isinstance(delay, sdtn.Curve) else delay):
            self.fix_delay(kind, leg, until - since)

    def revised(self, change_link: Callable[[TickLink], TickLink] = lambda link: link) -> Ticks:
        """Returns new ticks with all the changes, in which each link and each ride has gone through `change_link`."""
        ticks = self.ticks
        setup_windows = {k: windows for k, windows in ticks.setups.setup_windows.items() if k not in self.windows}
        releases = {visit: time for visit, time in ticks.releases.times.items() if visit not in self.released}
        rides = tuple(change_link(self.rides.get(ride.first, ride)) for ride in ticks.shipments.rides)
        typed_limits = {
            k: limit for k, limit in ticks.shipments.limits_with_typed_service.items() if k not in self.rides
        }
        return replace(
            ticks,
            windows=_changed(ticks.windows, self.windows),
            shifts=_changed(ticks.shifts, self.shifts),
            departures=_changed(ticks.departures, self.departures),
            setups=replace(ticks.setups, setup_windows=setup_windows),
            releases=replace(ticks.releases, times=releases),
            shipments=replace(ticks.shipments, rides=rides, limits_with_typed_service=typed_limits),
            links=Links(*(tuple(map(change_link, links)) for links in (ticks.links.given, ticks.links.separable))),
            limits=replace(ticks.limits, by_vehicle=_changed(ticks.limits.by_vehicle, self.limits)),
            breaks=replace(ticks.breaks, by_vehicle=_changed(ticks.breaks.by_vehicle, self.breaks)),
            rests=replace(ticks.rests, by_vehicle=_changed(ticks.rests.by_vehicle, self.rests)),
            underway=replace(ticks.underway, progress=dict(self.progress)),
        )


def _changed(items: tuple[_T, ...], changes: Mapping[int, _T]) -> tuple[_T, ...]:
    return tuple(changes.get(index, item) for index, item in enumerate(items)) if changes else items
