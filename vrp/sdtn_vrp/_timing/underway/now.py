"""A day that is under way, as a problem with locks."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from sdtn_vrp._model import Lock, Problem, Reload, Vehicle, Visit, consistency
from sdtn_vrp._model.records import times_for
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._model.words import labelled


@dataclass(frozen=True)
class VehicleUnderway(Vehicle):
    """One vehicle, of which nothing but the facts may start or leave before `now`."""

    now: float = 0
    left: float | None = None
    taken: Sequence[Stop] = ()  # the breaks that have begun
    rested: Sequence[Stop] = ()  # and the rests


def at_time(problem: Problem, initial: SolutionParts, now: float) -> Problem:
    """Each vehicle that has left is listed on its own, under the id of its kind. So this problem is for us alone."""
    if any(route.visits and all(stop.start is None for stop in route.visits) for route in initial.routes):
        raise ValueError("to tell what has started by now, the initial solution needs its times; a .sol file has none")
    if any(stop.drop or stop.collect for route in initial.routes for stop in route.visits):
        raise ValueError(
            "now is not supported for an initial solution with transfers, since a hand-over can't be locked"
        )
    stops: dict[str, Visit | Reload] = {visit.id: visit for visit in problem.visits}
    stops |= {point.id: point for point in problem.reloads}
    vehicles = list[Vehicle]()
    routes: dict[str, list[Route]] = {}
    for route in initial.routes:
        routes.setdefault(route.vehicle, []).append(replace(route, visits=[s for s in route.visits if s.id in stops]))
    _check_gone_vehicles(problem, routes, now)
    for vehicle in problem.vehicles:
        out = [own for route in routes.get(vehicle.id, ()) if (own := _on_route(vehicle, route, stops, now))]
        if vehicle.locked and not out:
            out = [_underway(vehicle, now=now)]
        if vehicle.count is not None and len(out) > vehicle.count:
            raise ValueError(f"{len(out)} routes of {vehicle.id!r} are under way, but its count is {vehicle.count}")
        vehicles += [*out, _at_depot(vehicle, len(out), now)]
    later = copy.copy(problem)
    object.__setattr__(later, "vehicles", tuple(vehicles))
    consistency.check_locks(later)
    return later


def _check_gone_vehicles(problem: Problem, routes: dict[str, list[Route]], now: float) -> None:
    """Refuses a vehicle that has served visits and is no longer in the problem, since they would be served again."""
    fleet, visits = {vehicle.id for vehicle in problem.vehicles}, {visit.id for visit in problem.visits}
    for name in (name for name in routes if name not in fleet):
        if done := [lock.id for route in routes[name] for lock in _begun(route.visits, now) if lock.id in visits]:
            raise Misfit(
                f"{labelled('vehicle', name)} has served {labelled('visit', *done)} by now, but is not in the problem; "
                "keep it there and end its shift at now instead, and take its later stops out of the initial solution"
            )


def _underway(vehicle: Vehicle, **changes: Any) -> VehicleUnderway:
    own: dict[str, Any] = {key.name: getattr(vehicle, key.name) for key in fields(Vehicle)}
    own.update(changes, count=1)
    return VehicleUnderway(**own)


def _at_depot(vehicle: Vehicle, gone: int, now: float) -> Vehicle:
    opens, closes = vehicle.shift
    if closes is not None and closes < now:
        return replace(vehicle, count=0, locked=())
    count = None if vehicle.count is None else vehicle.count - gone
    return replace(vehicle, count=count, locked=(), shift=(now if opens is None else max(opens, now), closes))


def _begun(stops: Sequence[Stop], now: float) -> list[Lock]:
    """A start that lies before the one of the stop before it is a plan that the facts have overtaken."""
    count, last = 0, None
    for rank, start in ((rank, stop.start) for rank, stop in enumerate(stops, 1) if stop.start is not None):
        if start > now or (last is not None and start < last):
            break
        count, last = rank, start
    return [Lock(stop.id, stop.start) for stop in stops[:count]]


def _service(stop: Visit | Reload, vehicle: Vehicle) -> float:
    return times_for(stop, vehicle.type)[0] if isinstance(stop, Visit) else stop.service


def _on_route(vehicle: Vehicle, route: Route, stops: dict[str, Visit | Reload], now: float) -> VehicleUnderway | None:
    """None unless it has left."""
    locks = _begun(route.visits, now)
    names = [*(stop.id for stop in route.visits), *(lock.id for lock in vehicle.locked)]
    services = {name: _service(stops[name], vehicle) for name in names}
    first = next((lock.start for lock in locks if lock.start is not None), now)
    left = route.start if route.start is not None and route.start <= first else None
    if not (locks or (left is not None and (route.visits or vehicle.drives_empty))):
        return None
    if not locks or (locks[-1].start or 0) + services[locks[-1].id] <= now:
        locks += [Lock(stop.id) for stop in route.visits[len(locks) : len(locks) + 1]]
    if any(own.id != given.id for own, given in zip(locks, vehicle.locked, strict=False)):
        raise ValueError(f"the initial route of {vehicle.id!r} does not begin with its locked stops")
    for rank, given in enumerate(vehicle.locked):
        if rank >= len(locks) or given.start is not None:
            locks[rank : rank + 1] = [given]
    known, until = {pause.id for pause in vehicle.breaks}, now
    rested = tuple(stop for stop in route.rests if _is_taken(stop, route, now))
    ends = (lock.start + services[lock.id] for lock in locks if lock.start is not None)
    if vehicle.rest and rested and (last := rested[-1].start or 0) >= max(ends, default=last):
        until = max(now, math.nextafter(last + vehicle.rest.duration, last))  # a break within that rest has begun too
    taken = {stop.id: stop for stop in route.breaks if stop.id in known and _is_taken(stop, route, until)}
    ids = [stop.id for stop in route.visits]
    return _underway(vehicle, locked=locks, initial=ids, now=now, left=left, taken=tuple(taken.values()), rested=rested)


def _is_taken(pause: Stop, route: Route, now: float) -> bool:
    """A break that was to be skipped is no fact, so a route that has grown longer still needs it."""
    if pause.start is None or pause.start > now:
        return False
    return (route.start is None or route.start <= pause.start) and (route.end is None or pause.start < route.end)
