"""Turns a solution that is being driven, and the time `now`, into a problem whose vehicles have locked stops.

This is the first step of planning anew, and `locks.py` takes the result to ticks. Times here are in the user's units. A
*fact* is a start that has really happened, and it becomes a `Lock` with a start. A *kind* of vehicle is one entry of
`problem.vehicles`, which stands for `count` vehicles.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from sdtn_vrp._model import Lock, Problem, Reload, Vehicle, Visit, consistency
from sdtn_vrp._model.problem import altered
from sdtn_vrp._model.records import times_for
from sdtn_vrp._model.solution import Route, SolutionParts, Stop
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._model.words import labelled
from sdtn_vrp._rules.underway import VehicleAtDepot


@dataclass(frozen=True)
class VehicleUnderway(Vehicle):
    """A `VehicleUnderway` is a single vehicle on its route. Apart from its facts, nothing of it starts before `now`."""

    now: float = 0
    left: float | None = None  # The vehicle departed at this time. None means that the time is not known.
    taken: Sequence[Stop] = ()  # These breaks have begun.
    rested: Sequence[Stop] = ()  # These rests have begun.
    route: int | None = None  # It drives this route of the initial solution, if it has one there.


def at_time(problem: Problem, initial: SolutionParts, now: float) -> Problem:
    """Returns the problem as it stands at `now`, with what has begun in `initial` locked.

    Each vehicle that has left is listed on its own as a `VehicleUnderway`, followed by one entry for those of its kind
    that are still at the depot. They all keep the same id, so the result is for internal use only.
    """
    if any(route.visits and all(stop.start is None for stop in route.visits) for route in initial.routes):
        raise ValueError("to tell what has started by now, the initial solution needs its times; a .sol file has none")
    if any(stop.drop or stop.collect for route in initial.routes for stop in route.visits):
        raise ValueError(
            "now is not supported for an initial solution with transfers, since a hand-over can't be locked"
        )
    stops: dict[str, Visit | Reload] = {visit.id: visit for visit in problem.visits}
    stops |= {point.id: point for point in problem.reloads}
    vehicles = list[Vehicle]()
    routes: dict[str, dict[int, Route]] = {}  # This goes by the vehicle's id, and then by the route's number.
    for number, route in enumerate(initial.routes):
        routes.setdefault(route.vehicle, {})[number] = replace(route, visits=[s for s in route.visits if s.id in stops])
    _check_gone_vehicles(problem, routes, now)
    for vehicle in problem.vehicles:
        states = (_on_route(vehicle, number, route, stops, now) for number, route in routes.get(vehicle.id, {}).items())
        departed = [state for state in states if state]
        if vehicle.locked and not departed:
            departed = [_underway(vehicle, now=now)]
        if vehicle.count is not None and len(departed) > vehicle.count:
            raise ValueError(
                f"{len(departed)} routes of {vehicle.id!r} are under way, but its count is {vehicle.count}"
            )
        vehicles += [*departed, _at_depot(vehicle, len(departed), now)]
    problem_now = altered(problem, vehicles=tuple(vehicles))
    consistency.check_locks(problem_now)
    return problem_now


def without_stops_of_dropouts(problem: Problem, initial: SolutionParts, now: float) -> SolutionParts:
    """Returns the solution with only the stops that have begun on each route whose vehicle's shift ends at `now`."""
    dropouts = {vehicle.id for vehicle in problem.vehicles if vehicle.shift[1] == now}
    routes = [
        replace(route, visits=route.visits[: len(_begun(route.visits, now))]) if route.vehicle in dropouts else route
        for route in initial.routes
    ]
    return replace(initial, routes=routes)


def _check_gone_vehicles(problem: Problem, routes: dict[str, dict[int, Route]], now: float) -> None:
    """Raises `Misfit` if a vehicle has served visits but is not in the problem, since they would be served again."""
    fleet, visits = {vehicle.id for vehicle in problem.vehicles}, {visit.id for visit in problem.visits}
    for name in (name for name in routes if name not in fleet):
        begun = (lock.id for route in routes[name].values() for lock in _begun(route.visits, now))
        if served := [name for name in begun if name in visits]:
            raise Misfit(
                f"{labelled('vehicle', name)} has served {labelled('visit', *served)} by now, but is not in the "
                "problem; keep it there and end its shift at now instead, and either ask to keep its visits served or "
                "take its later stops out of the initial solution"
            )


def fields_of(vehicle: Vehicle) -> dict[str, Any]:
    """Returns the values of the fields that every `Vehicle` has, by their names."""
    return {key.name: getattr(vehicle, key.name) for key in fields(Vehicle)}


def _underway(vehicle: Vehicle, **changes: Any) -> VehicleUnderway:
    """Returns one vehicle of this kind as a `VehicleUnderway`, with these fields changed."""
    changes["count"] = 1
    return VehicleUnderway(**fields_of(vehicle) | changes)


def _at_depot(vehicle: Vehicle, departed_count: int, now: float) -> Vehicle:
    """Returns the entry for the vehicles of a kind that have not left. None of them may leave before `now`."""
    opens, closes = vehicle.shift
    planned = replace(vehicle, count=None if vehicle.count is None else vehicle.count - departed_count, locked=())
    if any(time is not None and time < now for time in (closes, vehicle.leave_by)):
        changes: dict[str, Any] = {"count": 0}
    else:
        changes = {"shift": (now if opens is None else max(opens, now), closes)}
    return VehicleAtDepot(**fields_of(planned) | changes, planned=planned)


def _begun(stops: Sequence[Stop], now: float) -> list[Lock]:
    """Returns a lock for each of the route's first stops, up to the last that has started by `now`.

    A start that is earlier than the one before it was only planned, and the facts have overtaken it. That stop and
    those after it have not begun.
    """
    count, previous_start = 0, None
    for rank, start in ((rank, stop.start) for rank, stop in enumerate(stops, 1) if stop.start is not None):
        if start > now or (previous_start is not None and start < previous_start):
            break
        count, previous_start = rank, start
    return [Lock(stop.id, stop.start) for stop in stops[:count]]


def _service(stop: Visit | Reload, vehicle: Vehicle) -> float:
    return times_for(stop, vehicle.type)[0] if isinstance(stop, Visit) else stop.service


def _on_route(
    vehicle: Vehicle, number: int, route: Route, stops: dict[str, Visit | Reload], now: float
) -> VehicleUnderway | None:
    """Returns the vehicle that drives this route, with its locks and begun pauses, or None if it has not left.

    `number` is the route's index in its solution. `stops` has the problem's visits and reloads by their ids.
    """
    locks = _begun(route.visits, now)
    names = [*(stop.id for stop in route.visits), *(lock.id for lock in vehicle.locked)]
    services = {name: _service(stops[name], vehicle) for name in names}
    first_start = next((lock.start for lock in locks if lock.start is not None), now)
    departure_time = route.start if route.start is not None and route.start <= first_start else None
    # The vehicle has left if a stop has begun, or if its stated departure has passed and it has a reason to drive.
    if not (locks or (departure_time is not None and (route.visits or vehicle.drives_empty))):
        return None
    # Unless the vehicle is still serving a stop, it is driving to the next one, which is locked too.
    if not locks or (locks[-1].start or 0) + services[locks[-1].id] <= now:
        locks += [Lock(stop.id) for stop in route.visits[len(locks) : len(locks) + 1]]
    if any(lock.id != user_lock.id for lock, user_lock in zip(locks, vehicle.locked, strict=False)):
        begun = labelled("stop", *(lock.id for lock in locks))
        raise ValueError(
            f"the initial route of {vehicle.id!r} does not begin with its locked stops; it has begun or is driving to "
            f"{begun}, so list those first"
        )
    # The user's own locks extend these, and a start that the user gave wins over the solution's.
    for rank, user_lock in enumerate(vehicle.locked):
        if rank >= len(locks) or user_lock.start is not None:
            locks[rank : rank + 1] = [user_lock]
    break_ids, breaks_begun_by = {pause.id for pause in vehicle.breaks}, now
    rests = tuple(stop for stop in route.rests if _is_taken(stop, route, now))
    service_ends = (lock.start + services[lock.id] for lock in locks if lock.start is not None)
    if vehicle.rest and rests and (last_rest := rests[-1].start or 0) >= max(service_ends, default=last_rest):
        # No stop has been served since the last rest began, so a break within that rest counts as begun too.
        breaks_begun_by = max(now, math.nextafter(last_rest + vehicle.rest.duration, last_rest))
    begun_breaks = (stop for stop in route.breaks if stop.id in break_ids and _is_taken(stop, route, breaks_begun_by))
    break_by_id = {stop.id: stop for stop in begun_breaks}
    ids = [stop.id for stop in route.visits]
    breaks = tuple(break_by_id.values())
    return _underway(
        vehicle, locked=locks, initial=ids, now=now, left=departure_time, taken=breaks, rested=rests, route=number
    )


def _is_taken(pause: Stop, route: Route, now: float) -> bool:
    """Returns whether a break or a rest has begun by `now`, between the route's departure and its return.

    A break that was to be skipped is not a fact, so a route that has grown longer still needs it.
    """
    if pause.start is None or pause.start > now:
        return False
    return (route.start is None or route.start <= pause.start) and (route.end is None or pause.start < route.end)
