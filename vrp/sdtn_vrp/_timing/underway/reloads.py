"""Adds the reloads that a vehicle needs for its committed stops. The search may still choose others in their place.

A vehicle is *committed* to its locked stops, and to the deliveries of the shipments that those pick up. Each reload has
a *pool* of interchangeable stops, and each call at that reload uses one of them. A *kind* is the index of a vehicle.
"""

from collections.abc import Iterator

from sdtn_vrp._base.records import UNBOUNDED, Routing
from sdtn_vrp._ticks import Ticks


def with_needed_reloads(ticks: Ticks, committed: Routing) -> Routing:
    """Returns the committed routes, each with reloads after its locked stops if it is impossible without them.

    A route stays as it is if no reloads are found that help, or if a pool has too few stops left.
    """
    locked = ticks.underway.locked_stops
    # The first stop of each pool maps to the stops of that pool that are still free.
    pools = (pool for pool in ticks.trips.pools.values() if pool)
    free_stops = {pool.start: [stop for stop in pool if stop not in locked] for pool in pools}
    routes = []
    for kind, stops in committed:
        lock_count = len(ticks.underway.of(kind).locks)
        tail = _with_fewest_reloads(ticks, kind, stops[:lock_count], stops[lock_count:])
        if any(stop in free_stops and tail.count(stop) > len(free_stops[stop]) for stop in tail):
            tail = stops[lock_count:]
        tail = [free_stops[stop].pop() if stop in free_stops else stop for stop in tail]
        routes.append((kind, stops[:lock_count] + tail))
    return routes


def _with_fewest_reloads(ticks: Ticks, kind: int, locks: list[int], deliveries: list[int]) -> list[int]:
    """Returns the stops that follow the locked ones: the deliveries, with reloads of which none can be dropped.

    The first stop of a reload's pool stands for every call there. If no candidate is possible, it returns the bare
    deliveries.
    """
    if _is_possible(ticks, kind, locks + deliveries):
        return deliveries
    for tail in _candidates(ticks, kind, len(locks), deliveries):
        if _is_possible(ticks, kind, locks + tail):
            for rank in reversed(range(len(tail))):
                shorter = tail[:rank] + tail[rank + 1 :]
                if tail[rank] in ticks.reload_stops and _is_possible(ticks, kind, locks + shorter):
                    tail = shorter
            return tail
    return deliveries


def _candidates(ticks: Ticks, kind: int, lock_count: int, deliveries: list[int]) -> Iterator[list[int]]:
    """Yields sequences of the deliveries and reloads that could follow the locked stops.

    The first follows the vehicle's initial route, if that has all the deliveries. Then, for each reload, comes one that
    calls there before and after every delivery.
    """
    vehicle = ticks.problem.vehicles[kind]
    reloads = {name: ticks.trips.pools[name].start for name in vehicle.reloads if ticks.trips.pools[name]}
    stop_by_id = reloads | {ticks.visits[visit].id: visit for visit in deliveries}
    planned = [stop_by_id[name] for name in vehicle.initial[lock_count:] if name in stop_by_id]
    if set(deliveries) <= set(planned):
        yield planned
    for reload in reloads.values():
        yield [reload, *(stop for delivery in deliveries for stop in (delivery, reload))]


def _is_possible(ticks: Ticks, kind: int, stops: list[int]) -> bool:
    """Returns whether the route has the capacity and the roads, and each trip could wait until its load is released.

    Only two things limit that wait here: the vehicle's latest departure, and a reload whose start is locked. Windows
    are not tested.
    """
    route, vehicle = ticks.route(kind, stops), ticks.problem.vehicles[kind]
    if ticks.closed_roads.route_fault(ticks, route) or ticks.loads.route_fault(ticks, route):
        return False
    latest_trip_start = ticks.departures[kind][1] + ticks.loadings.by_vehicle[kind]
    for rank, stop in enumerate(stops):
        if stop in ticks.reload_stops:
            is_fact = rank < len(vehicle.locked) and vehicle.locked[rank].start is not None
            latest_trip_start = ticks.windows[stop][0][1] + ticks.service[stop] if is_fact else UNBOUNDED
        elif ticks.releases.times.get(stop, latest_trip_start) > latest_trip_start:
            return False
    return True
