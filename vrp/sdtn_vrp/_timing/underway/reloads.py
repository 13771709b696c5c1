"""The reloads that a vehicle needs for what it is committed to. The search may still choose others in their place."""

from collections.abc import Iterator

from sdtn_vrp._base.records import UNBOUNDED, Routing
from sdtn_vrp._ticks import Ticks


def with_needed_reloads(ticks: Ticks, committed: Routing) -> Routing:
    """Returns the committed routes, each with reloads after its locked stops if it is impossible without."""
    locked = ticks.underway.locked_stops
    spares = {pool.start: [stop for stop in pool if stop not in locked] for pool in ticks.trips.pools.values() if pool}
    routes = []
    for kind, stops in committed:
        count = len(ticks.underway.of(kind).locks)
        ahead = _with_fewest_reloads(ticks, kind, stops[:count], stops[count:])
        if any(stop in spares and ahead.count(stop) > len(spares[stop]) for stop in ahead):
            ahead = stops[count:]
        routes.append((kind, stops[:count] + [spares[stop].pop() if stop in spares else stop for stop in ahead]))
    return routes


def _with_fewest_reloads(ticks: Ticks, kind: int, locks: list[int], deliveries: list[int]) -> list[int]:
    """Returns what follows the locked stops. The first stop of a reload's pool stands for each stop there."""
    if _is_possible(ticks, kind, locks + deliveries):
        return deliveries
    for ahead in _candidates(ticks, kind, len(locks), deliveries):
        if _is_possible(ticks, kind, locks + ahead):
            for rank in reversed(range(len(ahead))):
                shorter = ahead[:rank] + ahead[rank + 1 :]
                if ahead[rank] in ticks.reload_stops and _is_possible(ticks, kind, locks + shorter):
                    ahead = shorter
            return ahead
    return deliveries


def _candidates(ticks: Ticks, kind: int, locked: int, deliveries: list[int]) -> Iterator[list[int]]:
    """Yields the deliveries with the reloads of the vehicle's plan, and then with one reload before and after each."""
    vehicle = ticks.problem.vehicles[kind]
    reloads = {name: ticks.trips.pools[name].start for name in vehicle.reloads if ticks.trips.pools[name]}
    stops = reloads | {ticks.visits[visit].id: visit for visit in deliveries}
    planned = [stops[name] for name in vehicle.initial[locked:] if name in stops]
    if set(deliveries) <= set(planned):
        yield planned
    for reload in reloads.values():
        yield [reload, *(stop for delivery in deliveries for stop in (delivery, reload))]


def _is_possible(ticks: Ticks, kind: int, stops: list[int]) -> bool:
    """Returns whether the route has room, has roads, and takes nothing on a trip that left before its release."""
    route, vehicle = ticks.route(kind, stops), ticks.problem.vehicles[kind]
    if ticks.closed_roads.route_fault(ticks, route) or ticks.loads.route_fault(ticks, route):
        return False
    leaves = ticks.departures[kind][1]
    for rank, stop in enumerate(stops):
        if stop in ticks.reload_stops:
            is_fact = rank < len(vehicle.locked) and vehicle.locked[rank].start is not None
            leaves = ticks.windows[stop][0][1] + ticks.service[stop] if is_fact else UNBOUNDED
        elif ticks.releases.times.get(stop, leaves) > leaves:
            return False
    return True
