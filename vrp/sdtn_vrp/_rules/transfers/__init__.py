"""Transfers: a shipment may change vehicles at a transfer point.

Such a shipment has two more stops for each point, a drop and a collection, which are called *relays*. They are out
unless it changes there, so it passes a point at most once.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self, cast

import numpy as np

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import (
    DIFFERENT,
    UNBOUNDED,
    Ints,
    Routing,
    TickLink,
)
from sdtn_vrp._model.solution import Stop
from sdtn_vrp._rules.declaration import Coupling, FastPath, ProblemRule
from sdtn_vrp._rules.loads import Loads

_MOST_CHANCES = 50_000  # If shipments times points are more, each shipment gets only its nearest points.


class Relay(NamedTuple):
    """One shipment's drop or collection at one transfer point."""

    pickup: int
    point: int
    collects: bool


@dataclass(frozen=True, eq=False)
class Transfers(ProblemRule):
    relays: Mapping[int, Relay] = field(default_factory=dict)  # It goes by stop. A collection follows its drop.
    handovers: tuple[TickLink, ...] = ()  # Each leads from a drop to its collection.

    @classmethod
    def read(cls, ticks: BaseTicks, rides: Iterable[TickLink], loads: Loads) -> Self:
        """Returns the relays of these rides. One goes direct if either of its ends has a load of its own."""
        points = ticks.problem.transfers
        if not (points and ticks.travels):
            return cls()
        ends = [[ride.first, ride.second] for ride in rides]
        if not (ends := [pair for pair in ends if not (loads.demand[pair].any() or loads.pickup[pair].any())]):
            return cls()
        travel, places = ticks.travels[0], np.array(ticks.location)[ends]
        drop_sites = (relay_location(ticks, Relay(0, point, False)) for point in range(len(points)))
        detours = np.array([travel.distances_to(site, places).sum(axis=1) for site in drop_sites])
        nearest = np.argsort(detours.T, kind="stable")[:, : max(_MOST_CHANCES // len(ends), 1)]
        pickups, chosen = np.repeat(np.array(ends)[:, 0], 2 * nearest.shape[1]).tolist(), np.repeat(nearest, 2).tolist()
        relays = dict(enumerate(map(Relay, pickups, chosen, itertools.cycle((False, True))), len(ticks.visits)))
        services = [ticks.of(point.service) for point in points]
        drops = itertools.islice(relays.items(), 0, None, 2)
        return cls(relays, tuple(TickLink(k, k + 1, services[drop.point], UNBOUNDED, DIFFERENT) for k, drop in drops))

    def cargo(self, loads: Loads) -> Ints:
        """Returns what each relay adds to its vehicle's load."""
        signs = np.resize([-1, 1], len(self.relays))[:, None]
        return cast(Ints, signs * loads.cargo[[relay.pickup for relay in self.relays.values()]])

    def without_broken_ways(self, rides: Iterable[TickLink], routing: Routing) -> Routing:
        """Returns the routes less each shipment that has a relay, but no one way from its pickup to its delivery."""
        deliveries = {ride.first: ride.second for ride in rides}
        changing = {self.relays[visit].pickup for _, visits in routing for visit in visits if visit in self.relays}
        owner = {end: pickup for pickup in changing for end in (pickup, deliveries[pickup])}
        owner |= {visit: relay.pickup for visit, relay in self.relays.items() if relay.pickup in changing}
        stops = defaultdict[tuple[int, int], list[int]](list)  # by shipment and route
        for route, (_, visits) in enumerate(routing):
            for visit in (visit for visit in visits if visit in owner):
                stops[owner[visit], route].append(visit)
        counts = Counter(owner[visit] for passed in stops.values() for visit in passed)
        onward = {a: (b, route) for (_, route), way in stops.items() for a, b in zip(way[::2], way[1::2], strict=False)}
        for pickup in list(changing):
            visit, last = pickup, -1
            while visit in onward and onward[visit][1] != last:
                (end, last), counts[pickup] = onward.pop(visit), counts[pickup] - 2
                if end == deliveries[pickup] and counts[pickup] == 0:
                    changing.remove(pickup)
                visit = end + 1 if end in self.relays and not self.relays[end].collects else -1
        return [(kind, [visit for visit in visits if owner.get(visit) not in changing]) for kind, visits in routing]

    def joined(self, ticks: BaseTicks, visits: list[int], stops: list[Stop]) -> list[Stop]:
        """Returns a solution's stops with their changes. Relays in a row that start at once become one stop."""
        result: list[Stop] = []
        for previous, visit, stop in zip([None, *visits], visits, stops, strict=False):
            if relay := self.relays.get(visit):
                names = (ticks.visits[relay.pickup].id,)
                stop = replace(stop, collect=names) if relay.collects else replace(stop, drop=names)
            if previous in self.relays and (result[-1].id, result[-1].start) == (stop.id, stop.start):
                last = result.pop()
                stop = replace(last, drop=(*last.drop, *stop.drop), collect=(*last.collect, *stop.collect))
            result.append(stop)
        return result

    @property
    def is_used(self) -> bool:
        return bool(self.relays)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        return ~FastPath.NO_LEGS

    def coupling(self) -> Coupling:
        return Coupling(self.handovers)


def relay_location(ticks: BaseTicks, relay: Relay) -> int:
    """Each transfer point has two locations after the problem's own: one to drop at, and one to collect at."""
    return ticks.travels[0].nowhere - 2 * (len(ticks.problem.transfers) - relay.point) + relay.collects
