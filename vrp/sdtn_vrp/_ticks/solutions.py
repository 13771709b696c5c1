"""A solution's routes, by the indices of their vehicles and visits."""

import itertools

from sdtn_vrp._base.records import Routing
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._ticks import Ticks


def plan_of(ticks: Ticks, solution: SolutionParts) -> Routing:
    """Returns the solution's routes, less the vehicles and visits that the problem does not have."""
    fleet = {vehicle.id for vehicle in ticks.problem.vehicles}
    routes = [route for route in solution.routes if route.vehicle in fleet]
    locked = ticks.underway.locked_stops
    spares = {name: (visit for visit in pool if visit not in locked) for name, pool in ticks.trips.pools.items()}
    plan = []
    for route, kind in zip(routes, _kinds_of(ticks, routes), strict=True):
        locks, visits = ticks.underway.of(kind).locks, list[int]()
        for stop in route.visits:
            if stop.id not in spares:
                visits += visits_of(ticks, stop)
            elif len(visits) < len(locks) and ticks.visits[locks[len(visits)]].id == stop.id:
                visits.append(locks[len(visits)])
            else:
                visits += itertools.islice(spares[stop.id], 1)
        plan.append((kind, visits))
    return plan


def _kinds_of(ticks: Ticks, routes: list[Route]) -> list[int]:
    """Returns the index of each route's vehicle.

    On a day under way, each vehicle that has left is listed on its own under the id of its kind. Its first locked visit
    tells which route is its own. If it has only reloads locked, the route that it had when it left does.
    """
    vehicles = ticks.problem.vehicles
    last_with_id = {vehicle.id: kind for kind, vehicle in enumerate(vehicles)}
    kinds = [last_with_id[route.vehicle] for route in routes]
    if not ticks.underway.locked_stops:
        return kinds
    ids = [[stop.id for stop in route.visits if visits_of(ticks, stop)] for route in routes]
    by_first_visit = {next((name for name in names if name in ticks.index), None): k for k, names in enumerate(ids)}
    free, with_only_reloads = set(range(len(routes))), []
    for kind, (locks, *_) in ticks.underway.progress.items():
        if (first := next((ticks.visits[stop].id for stop in locks if stop < ticks.first_reload), None)) is None:
            with_only_reloads += [kind] if locks else []
        elif first in by_first_visit:
            kinds[by_first_visit[first]] = kind
            free.discard(by_first_visit[first])
    for kind in with_only_reloads:
        vehicle, reloads = vehicles[kind], [ticks.visits[stop].id for stop in ticks.underway.of(kind).locks]
        suitable = [k for k in sorted(free) if routes[k].vehicle == vehicle.id and ids[k][: len(reloads)] == reloads]
        if suitable:
            route = min(suitable, key=lambda k: ids[k] != list(vehicle.initial))
            kinds[route] = kind
            free.remove(route)
    return kinds


def visits_of(ticks: Ticks, stop: Stop) -> list[int]:
    """None if it is unknown. At a transfer point, drops come first unless that would take a second service."""
    if stop.id in ticks.trips.pools:
        return list(ticks.trips.pools[stop.id][:1])
    if stop.id in ticks.index:
        return [ticks.index[stop.id]]
    changes = [(name, False) for name in stop.drop] + [(name, True) for name in stop.collect]
    found = [ticks.relay_at[key] for name, role in changes if (key := (stop.id, name, role)) in ticks.relay_at]
    return sorted(found, key=lambda visit: ticks.service[visit] > 0 and not ticks.transfers.relays[visit].collects)
