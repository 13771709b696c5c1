"""Transfers as visits. A shipment that may change vehicles has a drop and a collection at each point, which are out
unless it changes there. So it passes a point at most once.
"""

import itertools
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from sdtn_vrp._model.solution import Stop
from sdtn_vrp._ticks import DIFFERENT, UNBOUNDED, Relay, Routing, Ticks

_MOST_CHANCES = 50_000  # shipments times points; beyond it, each shipment gets only its nearest points


def add_relays(ticks: Ticks) -> None:
    """A shipment goes direct if it is under way, or its visits have a link or a load of their own."""
    loads, points = ticks.loads, ticks.problem.transfers
    linked = {end for link in ticks.own_links for end in link[:2]} | ticks.bound
    ends = [list(ride[:2]) for ride in ticks.rides if points and ticks.travels and linked.isdisjoint(ride[:2])]
    ends = [own for own in ends if not (loads.demand[own].any() or loads.pickup[own].any())]
    if not ends:
        return
    travel, first = ticks.travels[0], ticks.travels[0].nowhere - 2 * len(points)
    places = np.array(ticks.location)[ends]
    ways = np.array([travel.distances_to(first + 2 * point, places).sum(axis=1) for point in range(len(points))])
    nearest = np.argsort(ways.T, kind="stable")[:, : max(_MOST_CHANCES // len(ends), 1)]
    pickups, chosen = np.repeat(np.array(ends)[:, 0], 2 * nearest.shape[1]), np.repeat(nearest, 2).tolist()
    visits = range(len(ticks.visits), len(ticks.visits) + len(chosen))
    ticks.relays = dict(zip(visits, map(Relay, pickups.tolist(), chosen, itertools.cycle((False, True))), strict=True))
    ticks.add_stops(points, chosen, (first + 2 * point + k % 2 for k, point in enumerate(chosen)))
    ticks.handovers = [(drop, drop + 1, ticks.service[drop], UNBOUNDED, DIFFERENT) for drop in visits[::2]]
    ticks.skill += [0] * len(ticks.relays)
    ticks.links += ticks.handovers
    loads.add_cargo(np.resize([-1, 1], len(chosen))[:, None] * loads.cargo[pickups])


def without_broken_ways(ticks: Ticks, routing: Routing) -> Routing:
    """Less each shipment that has a relay, but no one way from its pickup to its delivery."""
    deliveries = {ride[0]: ride[1] for ride in ticks.rides}
    changing = {ticks.relays[visit].pickup for _, visits in routing for visit in visits if visit in ticks.relays}
    owner = {end: pickup for pickup in changing for end in (pickup, deliveries[pickup])}
    owner |= {visit: relay.pickup for visit, relay in ticks.relays.items() if relay.pickup in changing}
    stops = defaultdict[tuple[int, int], list[int]](list)  # by shipment and route
    for route, (_, visits) in enumerate(routing):
        for visit in (visit for visit in visits if visit in owner):
            stops[owner[visit], route].append(visit)
    counts = Counter(owner[visit] for own in stops.values() for visit in own)
    onward = {a: (b, route) for (_, route), own in stops.items() for a, b in zip(own[::2], own[1::2], strict=False)}
    for pickup in list(changing):
        visit, last = pickup, -1
        while visit in onward and onward[visit][1] != last:
            (end, last), counts[pickup] = onward.pop(visit), counts[pickup] - 2
            if end == deliveries[pickup] and counts[pickup] == 0:
                changing.remove(pickup)
            visit = end + 1 if end in ticks.relays and not ticks.relays[end].collects else -1
    return [(kind, [visit for visit in visits if owner.get(visit) not in changing]) for kind, visits in routing]


def shares_stop(ticks: Ticks, first: int, second: int) -> bool:
    """Whether two visits in a row are one stop at a transfer point, with one service."""
    one, other = ticks.relays.get(first), ticks.relays.get(second)
    return one is not None and other is not None and one.point == other.point and one.collects >= other.collects


def joined(ticks: Ticks, visits: list[int], stops: list[Stop]) -> list[Stop]:
    """Relays in a row that start at once are one stop, unless a second service lies between."""
    result = stops[:1] and [_changing(ticks, visits[0], stops[0])]
    for (previous, visit), stop in zip(itertools.pairwise(visits), stops[1:], strict=True):
        last, stop = result[-1], _changing(ticks, visit, stop)
        if previous in ticks.relays and (last.id, last.start) == (stop.id, stop.start):
            result[-1] = replace(last, drop=(*last.drop, *stop.drop), collect=(*last.collect, *stop.collect))
        else:
            result.append(stop)
    return result


def _changing(ticks: Ticks, visit: int, stop: Stop) -> Stop:
    if (relay := ticks.relays.get(visit)) is None:
        return stop
    name = (ticks.visits[relay.pickup].id,)
    return replace(stop, collect=name) if relay.collects else replace(stop, drop=name)
