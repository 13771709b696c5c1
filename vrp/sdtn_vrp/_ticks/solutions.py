"""Translates a solution's routes, which name vehicles and stops by id, into indices of kinds and stops.

Each reload has a *pool* of interchangeable stops. A stop at a transfer point stands for one *relay* for each shipment
that is dropped or collected there. A *kind* is the index of a vehicle. A *day under way* is a plan that is being
planned anew while it is driven.
"""

import itertools

from sdtn_vrp._base.records import Routing
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._rules.underway import VehicleAtDepot
from sdtn_vrp._ticks import Ticks


def routing_of_solution(ticks: Ticks, solution: SolutionParts) -> Routing:
    """Returns the solution's routes as indices, without the vehicles and stops that the problem does not have.

    A stop at a reload becomes the vehicle's locked stop if that is next among its locks. Otherwise it takes an unused
    stop from the reload's pool, and is left out if there is none.
    """
    vehicle_ids = {vehicle.id for vehicle in ticks.problem.vehicles}
    routes = [route for route in solution.routes if route.vehicle in vehicle_ids]
    locked = ticks.underway.locked_stops
    unused_reloads = {
        name: (visit for visit in pool if visit not in locked) for name, pool in ticks.trips.pools.items()
    }
    indexed_routes = []
    for route, kind in zip(routes, _kinds_of(ticks, routes), strict=True):
        locks, visits = ticks.underway.of(kind).locks, list[int]()
        for stop in route.visits:
            if stop.id not in unused_reloads:
                visits += visits_of(ticks, stop)
            elif len(visits) < len(locks) and ticks.visits[locks[len(visits)]].id == stop.id:
                visits.append(locks[len(visits)])
            else:
                visits += itertools.islice(unused_reloads[stop.id], 1)
        indexed_routes.append((kind, visits))
    return indexed_routes


def _kinds_of(ticks: Ticks, routes: list[Route]) -> list[int]:
    """Returns the kind of each route's vehicle.

    On a day under way, each vehicle that has left is a kind of its own, but keeps the id of its original kind. Its
    route is the one that begins with its first locked visit. If only reloads are locked, its route is one that begins
    with those reloads, and preferably the one that it had when it left. A `VehicleAtDepot` that stands for one route of
    the initial solution gets the route that begins with the same visit.
    """
    vehicles = ticks.problem.vehicles
    # Of the kinds that share an id, the last holds the vehicles that have not left. It is each route's default.
    last_with_id = {vehicle.id: kind for kind, vehicle in enumerate(vehicles)}
    kinds = [last_with_id[route.vehicle] for route in routes]
    owners = {k: v.initial for k, v in enumerate(vehicles) if isinstance(v, VehicleAtDepot) and v.route is not None}
    if not (ticks.underway.locked_stops or owners):
        return kinds
    stop_ids = [[stop.id for stop in route.visits if visits_of(ticks, stop)] for route in routes]
    route_by_first_visit = {
        next((name for name in names if name in ticks.index), None): k for k, names in enumerate(stop_ids)
    }
    unclaimed_routes, kinds_with_only_reloads = set(range(len(routes))), []
    for kind, (first_visit, *_) in owners.items():
        number = route_by_first_visit.get(first_visit)
        if number is not None and routes[number].vehicle == vehicles[kind].id:
            kinds[number] = kind
    for kind, (locks, *_) in ticks.underway.progress.items():
        first = next((ticks.visits[stop].id for stop in locks if stop < ticks.first_reload), None)
        if first is None:
            if locks:
                kinds_with_only_reloads.append(kind)
        elif first in route_by_first_visit:
            kinds[route_by_first_visit[first]] = kind
            unclaimed_routes.discard(route_by_first_visit[first])
    for kind in kinds_with_only_reloads:
        vehicle, reloads = vehicles[kind], [ticks.visits[stop].id for stop in ticks.underway.of(kind).locks]
        suitable = [
            k
            for k in sorted(unclaimed_routes)
            if routes[k].vehicle == vehicle.id and stop_ids[k][: len(reloads)] == reloads
        ]
        if suitable:
            route = min(suitable, key=lambda k: stop_ids[k] != list(vehicle.initial))
            kinds[route] = kind
            unclaimed_routes.remove(route)
    return kinds


def visits_of(ticks: Ticks, stop: Stop) -> list[int]:
    """Returns the indices of the stops that a solution's stop stands for. The list is empty if the problem has none.

    A reload gives the first stop of its pool, and a transfer point gives a relay for each drop and collection. Drops
    come first, unless the point has a service time, since a collection after a drop would take a second service.
    """
    if stop.id in ticks.trips.pools:
        return list(ticks.trips.pools[stop.id][:1])
    if stop.id in ticks.index:
        return [ticks.index[stop.id]]
    changes = [(name, False) for name in stop.drop] + [(name, True) for name in stop.collect]
    relays = [ticks.relay_at[key] for name, collects in changes if (key := (stop.id, name, collects)) in ticks.relay_at]
    return sorted(relays, key=lambda visit: ticks.service[visit] > 0 and not ticks.transfers.relays[visit].collects)
