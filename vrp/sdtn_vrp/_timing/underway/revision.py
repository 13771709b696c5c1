"""Changes that a day under way makes to a problem. They are collected here, since the ticks themselves never change."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import sdtn
from sdtn_vrp._base.records import LegEnds, TickLink, TickSpan, TickWindows
from sdtn_vrp._rules.breaks import TickBreak
from sdtn_vrp._rules.limits import RouteLimits
from sdtn_vrp._rules.rests import TickRest
from sdtn_vrp._rules.underway import Progress
from sdtn_vrp._ticks import Ticks

_T = TypeVar("_T")


class Revision:
    """`ticks` stay as they were, and `revised()` returns new ones with all the changes."""

    def __init__(self, ticks: Ticks) -> None:
        self.ticks = ticks
        # These go by stop. New windows hold whatever set-up comes before them.
        self.windows: dict[int, TickWindows] = {}
        self.released: set[int] = set()  # The loads of these visits are on board, whenever they were to be released.
        self.rides: dict[int, TickLink] = {}  # The vehicles of these pickups are known.
        # These go by vehicle.
        self.shifts: dict[int, TickSpan] = {}
        self.departures: dict[int, TickSpan] = {}
        self.limits: dict[int, RouteLimits] = {}
        self.breaks: dict[int, tuple[TickBreak, ...]] = {}
        self.rests: dict[int, TickRest | None] = {}
        self.progress: dict[int, Progress] = dict(ticks.underway.progress)

    def advance(self, kind: int, **changes: Any) -> None:
        """Changes these fields of the vehicle's progress."""
        self.progress[kind] = self.progress[kind]._replace(**changes)

    def fix_delay(self, kind: int, leg: LegEnds, delay: int) -> None:
        self.advance(kind, fixed_delays={**self.progress[kind].fixed_delays, leg: delay})

    def shorten_leg(self, kind: int, leg: LegEnds, since: int, until: int) -> None:
        """Gives the leg the time that it took between these two starts, if that was quicker than planned."""
        delay = self.ticks.builder.curve(kind, *leg)
        if until - since < (delay(since) if isinstance(delay, sdtn.Curve) else delay):
            self.fix_delay(kind, leg, until - since)

    def revised(self, change_link: Callable[[TickLink], TickLink] = lambda link: link) -> Ticks:
        """`change_link` is applied to each link and ride."""
        ticks = self.ticks
        setup_windows = {k: windows for k, windows in ticks.setups.setup_windows.items() if k not in self.windows}
        releases = {visit: time for visit, time in ticks.releases.times.items() if visit not in self.released}
        rides = tuple(change_link(self.rides.get(ride.first, ride)) for ride in ticks.shipments.rides)
        typed_limits = {k: limit for k, limit in ticks.shipments.typed_limits.items() if k not in self.rides}
        return replace(
            ticks,
            windows=_changed(ticks.windows, self.windows),
            shifts=_changed(ticks.shifts, self.shifts),
            departures=_changed(ticks.departures, self.departures),
            setups=replace(ticks.setups, setup_windows=setup_windows),
            releases=replace(ticks.releases, times=releases),
            shipments=replace(ticks.shipments, rides=rides, typed_limits=typed_limits),
            links=replace(ticks.links, given=tuple(map(change_link, ticks.links.given))),
            limits=replace(ticks.limits, by_vehicle=_changed(ticks.limits.by_vehicle, self.limits)),
            breaks=replace(ticks.breaks, by_vehicle=_changed(ticks.breaks.by_vehicle, self.breaks)),
            rests=replace(ticks.rests, by_vehicle=_changed(ticks.rests.by_vehicle, self.rests)),
            underway=replace(ticks.underway, progress=dict(self.progress)),
        )


def _changed(items: tuple[_T, ...], changes: Mapping[int, _T]) -> tuple[_T, ...]:
    return tuple(changes.get(index, item) for index, item in enumerate(items)) if changes else items
