"""A solution's routes, by the indices of their vehicles and visits."""

import itertools

from sdtn_vrp._solution import Solution, Stop
from sdtn_vrp._ticks import Routing, Ticks


def plan_of(ticks: Ticks, solution: Solution) -> Routing:
    """Its routes, less the vehicles and visits that the problem does not have."""
    kinds = {vehicle.id: kind for kind, vehicle in enumerate(ticks.problem.vehicles)}
    owners = {_key(ticks, kind, [ticks.visits[v].id for v in own]): kind for kind, own in ticks.locks.items() if own}
    locked = {visit for own in ticks.locks.values() for visit in own}
    spares = {name: (visit for visit in own if visit not in locked) for name, own in ticks.reloads.items()}
    plan = []
    for route in (route for route in solution.routes if route.vehicle in kinds):
        ids, kind = [stop.id for stop in route.visits], kinds[route.vehicle]
        keys = _key(ticks, kind, ids), _key(ticks, kind, ids[:1])
        kind = next((owners[key] for key in keys if key in owners), kind)
        locks, visits = ticks.locks.get(kind, []), list[int]()
        for stop in route.visits:
            if stop.id not in spares:
                visits += visits_of(ticks, stop)
            elif len(visits) < len(locks) and ticks.visits[locks[len(visits)]].id == stop.id:
                visits.append(locks[len(visits)])
            else:
                visits += itertools.islice(spares[stop.id], 1)
        plan.append((kind, visits))
    return plan


def _key(ticks: Ticks, kind: int, ids: list[str]) -> tuple[str, ...]:
    """What tells a route that begins so from the others: its first visit, or else its vehicle and reloads."""
    return next(((name,) for name in ids if name not in ticks.reloads), (ticks.problem.vehicles[kind].id, *ids))


def visits_of(ticks: Ticks, stop: Stop) -> list[int]:
    """None if it is unknown. At a transfer point, drops come first unless that would take a second service."""
    if stop.id in ticks.reloads:
        return list(ticks.reloads[stop.id][:1])
    if stop.id in ticks.index:
        return [ticks.index[stop.id]]
    changes = [(name, False) for name in stop.drop] + [(name, True) for name in stop.collect]
    found = [ticks.relay_at[key] for name, role in changes if (key := (stop.id, name, role)) in ticks.relay_at]
    return sorted(found, key=lambda visit: ticks.service[visit] > 0 and not ticks.relays[visit].collects)
