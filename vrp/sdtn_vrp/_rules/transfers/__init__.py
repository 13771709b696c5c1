"""The rule for transfers: a shipment may change vehicles at a transfer point.

Such a shipment has two more stops for each point, a drop and a collection, which are called *relays*. They are on no
route unless the shipment changes vehicles there, so it can do that at most once at each point. A *hand-over* is the
link from a drop to its collection, and a *ride* is the link from a shipment's pickup to its delivery.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self, cast

import numpy as np

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import DIFFERENT, UNBOUNDED, Ints, Routing, TickLink
from sdtn_vrp._model.solution import Stop
from sdtn_vrp._rules.declaration import Coupling, FastPath, ProblemRule, all_except
from sdtn_vrp._rules.loads import Loads

# If there are more pairs of a shipment and a transfer point than this, each shipment gets only its nearest points.
_MOST_PAIRS = 50_000


class Relay(NamedTuple):
    """Holds one shipment's drop or collection at one transfer point."""

    pickup: int  # The shipment is identified by the stop of its pickup.
    point: int  # The transfer point has this index in the problem's `transfers`.
    collects: bool  # The relay is the collection, and not the drop.


@dataclass(frozen=True, eq=False)
class Transfers(ProblemRule):
    # Maps the stop of each relay to its record. The index of a collection is one more than that of its drop.
    relays: Mapping[int, Relay] = field(default_factory=dict)
    handovers: tuple[TickLink, ...] = ()  # Each puts a collection after its drop's service, and on another vehicle.

    @classmethod
    def read(cls, ticks: BaseTicks, rides: Iterable[TickLink], loads: Loads) -> Self:
        """Creates the relays and hand-overs for the shipments with these rides. The relays follow the stops of `ticks`.

        A shipment gets none if either of its ends also has a `demand` or a `pickup` as a visit.
        """
        points = ticks.problem.transfers
        if not (points and ticks.travels):
            return cls()
        ends = [[ride.first, ride.second] for ride in rides]
        ends = [pair for pair in ends if not (loads.demand[pair].any() or loads.pickup[pair].any())]
        if not ends:
            return cls()
        # Each shipment ranks the points by the sum of their distances from its two ends.
        travel, end_locations = ticks.travels[0], np.array(ticks.location)[ends]
        drop_sites = (
            relay_location(ticks, Relay(pickup=0, point=point, collects=False)) for point in range(len(points))
        )
        detours = np.array([travel.distances_to(site, end_locations).sum(axis=1) for site in drop_sites])
        nearest = np.argsort(detours.T, kind="stable")[:, : max(_MOST_PAIRS // len(ends), 1)]
        # It gets a drop and then a collection for each of its nearest points.
        pickups = np.repeat(np.array(ends)[:, 0], 2 * nearest.shape[1]).tolist()
        chosen_points = np.repeat(nearest, 2).tolist()
        relays = dict(enumerate(map(Relay, pickups, chosen_points, itertools.cycle((False, True))), len(ticks.visits)))
        services = [ticks.of(point.service) for point in points]
        drops = itertools.islice(relays.items(), 0, None, 2)
        return cls(relays, tuple(TickLink(k, k + 1, services[drop.point], UNBOUNDED, DIFFERENT) for k, drop in drops))

    def cargo(self, loads: Loads) -> Ints:
        """Returns what each relay adds to its vehicle's load, by relay and dimension. It is negative for a drop."""
        signs = np.resize([-1, 1], len(self.relays))[:, None]
        return cast(Ints, signs * loads.cargo[[relay.pickup for relay in self.relays.values()]])

    def without_broken_transfers(self, rides: Iterable[TickLink], routing: Routing) -> Routing:
        """Returns the routes without any stop of the shipments whose transfers are inconsistent.

        A shipment that has a relay on a route is consistent if its stops form one path from its pickup to its delivery,
        on which each drop is followed by its collection on another route.
        """
        deliveries = {ride.first: ride.second for ride in rides}
        to_remove = {self.relays[visit].pickup for _, visits in routing for visit in visits if visit in self.relays}
        pickup_of = {end: pickup for pickup in to_remove for end in (pickup, deliveries[pickup])}
        pickup_of |= {visit: relay.pickup for visit, relay in self.relays.items() if relay.pickup in to_remove}
        stops = defaultdict[tuple[int, int], list[int]](list)  # The key is a shipment's pickup and a route.
        for route, (_, visits) in enumerate(routing):
            for visit in (visit for visit in visits if visit in pickup_of):
                stops[pickup_of[visit], route].append(visit)
        stops_left = Counter(pickup_of[visit] for stops_on_route in stops.values() for visit in stops_on_route)
        # On each route, a shipment's stops pair up: it is loaded at the first of a pair, and unloaded at the second.
        unloaded_at = {
            a: (b, route)
            for (_, route), stops_of_shipment in stops.items()
            for a, b in zip(stops_of_shipment[::2], stops_of_shipment[1::2], strict=False)
        }
        # A shipment stays if following those pairs from its pickup reaches its delivery, and uses up all its stops.
        for pickup in list(to_remove):
            visit, last_route = pickup, -1
            while visit in unloaded_at and unloaded_at[visit][1] != last_route:
                end, last_route = unloaded_at.pop(visit)
                stops_left[pickup] -= 2
                if end == deliveries[pickup] and stops_left[pickup] == 0:
                    to_remove.remove(pickup)
                # After a drop the path goes on from its collection. After any other stop, -1 ends it.
                visit = end + 1 if end in self.relays and not self.relays[end].collects else -1
        return [
            (kind, [visit for visit in visits if pickup_of.get(visit) not in to_remove]) for kind, visits in routing
        ]

    @cached_property
    def pickups(self) -> frozenset[int]:
        """The pickups of the shipments that may change vehicles. Such a shipment has no links."""
        return frozenset(relay.pickup for relay in self.relays.values())

    def merge_relays(self, ticks: BaseTicks, visits: list[int], stops: list[Stop]) -> list[Stop]:
        """Returns a route's stops for a solution, with `drop` and `collect` filled in at transfer points.

        `stops` has one entry for each index in `visits`. Consecutive relays with the same point and start become one
        stop.
        """
        joined_stops: list[Stop] = []
        for previous, visit, stop in zip([None, *visits], visits, stops, strict=False):
            if relay := self.relays.get(visit):
                names = (ticks.visits[relay.pickup].id,)
                stop = replace(stop, collect=names) if relay.collects else replace(stop, drop=names)
            if previous in self.relays and (joined_stops[-1].id, joined_stops[-1].start) == (stop.id, stop.start):
                last = joined_stops.pop()
                stop = replace(last, drop=(*last.drop, *stop.drop), collect=(*last.collect, *stop.collect))
            joined_stops.append(stop)
        return joined_stops

    @property
    def is_used(self) -> bool:
        return bool(self.relays)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Allows all the search's ways to save work, except leaving the legs out of its network."""
        return all_except(FastPath.UNTIMED_LEGS)

    def coupling(self) -> Coupling:
        return Coupling(self.handovers)


def relay_location(ticks: BaseTicks, relay: Relay) -> int:
    """Returns the relay's location.

    After the problem's own locations, each transfer point has one to drop at and one to collect at.
    """
    return ticks.travels[0].nowhere - 2 * (len(ticks.problem.transfers) - relay.point) + relay.collects
