"""Keeps each `demand` on the vehicle that has left with it, or notices that a solution does not.

A vehicle that has left has *aboard* the demands of the rest of its present trip in the initial solution. A *trip* is
the part of a route between its start, its reloads and its end. A *kind* is an index into the problem's `vehicles`.
"""

import itertools
from dataclasses import replace

from sdtn_vrp._base.records import Routing
from sdtn_vrp._model import Problem, Visit
from sdtn_vrp._model.problem import altered
from sdtn_vrp._model.words import labelled
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.underway.now import VehicleUnderway

_AT_DEPOT = "loading before it leaves"  # This skill is that of the vehicles which can still take on a demand.


def _has_demand(visit: Visit) -> bool:
    return any(visit.demand) if isinstance(visit.demand, tuple) else bool(visit.demand)


def _begun_count(vehicle: VehicleUnderway, now: float) -> int:
    """Returns how many of the vehicle's stops have begun."""
    starts = enumerate((lock.start for lock in vehicle.locked), 1)
    return max((count for count, start in starts if start is not None and start <= now), default=0)


def _aboard(problem: Problem, now: float) -> dict[int, set[str]]:
    """Returns the ids of the visits whose demands are aboard each kind that has left.

    They include the kind's locked visits, and the alternatives of all those, which would get the same goods.
    """
    reloads, aboard = {point.id for point in problem.reloads}, {}
    alternatives = {name: ids for ids in problem.alternatives for name in ids}
    for kind, vehicle in enumerate(problem.vehicles):
        if isinstance(vehicle, VehicleUnderway) and (vehicle.left is not None or _begun_count(vehicle, now)):
            trip = itertools.takewhile(lambda name: name not in reloads, vehicle.initial[_begun_count(vehicle, now) :])
            names = (*trip, *(lock.id for lock in vehicle.locked if lock.id not in reloads))
            aboard[kind] = {other for name in names for other in alternatives.get(name, (name,))}
    return aboard


def with_loads_kept(problem: Problem, now: float) -> Problem:
    """Returns the problem at `now` with skills and releases that keep each demand on its vehicle.

    A demand that is aboard needs a skill that only its vehicle has. Any other is still at the depot. It needs a skill
    that a vehicle which has left has only if it may reload, and then a release keeps it off the present trip.
    """
    aboard, vehicles, skill_of = _aboard(problem, now), list(problem.vehicles), dict[str, str]()
    for kind, vehicle in enumerate(problem.vehicles):
        skills = [_AT_DEPOT] if kind not in aboard or vehicle.reloads else []
        if kind in aboard:
            skills.append(f"having left with this load, as {vehicle.id} ({kind + 1})")
            skill_of |= dict.fromkeys(aboard[kind], skills[-1])
        vehicles[kind] = replace(vehicle, skills=(*vehicle.skills, *skills))
    locked = {lock.id for vehicle in vehicles for lock in vehicle.locked}
    may_reload = any(vehicles[kind].reloads for kind in aboard)

    def kept(visit: Visit) -> Visit:
        if not _has_demand(visit) or visit.id in locked:
            return visit
        if may_reload and visit.id not in skill_of:
            visit = replace(visit, release=now if visit.release is None else max(visit.release, now))
        return replace(visit, skills=(*visit.skills, skill_of.get(visit.id, _AT_DEPOT)))

    return altered(problem, vehicles=tuple(vehicles), visits=tuple(map(kept, problem.visits)))


def moved_load_warning(ticks: Ticks, routes: Routing, now: float) -> str:
    """Returns a warning that names the visits whose demand is not where these routes need it, or "" if there are none.

    Such a demand is aboard another vehicle, or is to be delivered on a trip that has left without it.
    """
    problem, moved = ticks.problem, []
    aboard = _aboard(problem, now)
    kind_with = {name: kind for kind, names in aboard.items() for name in names}
    for kind, stops in routes:
        vehicle, present_trip = problem.vehicles[kind], set[int]()
        if kind in aboard and isinstance(vehicle, VehicleUnderway):
            to_come = stops[_begun_count(vehicle, now) :]
            present_trip = set(itertools.takewhile(lambda stop: stop not in ticks.reload_stops, to_come))
        for stop in (stop for stop in stops if _has_demand(ticks.visits[stop])):
            name = ticks.visits[stop].id
            # A trip that leaves at `now` or later can have been loaded with anything, which a release makes sure of.
            is_loaded_later = stop not in present_trip or ticks.releases.times.get(stop, -1) >= ticks.of(now)
            if kind_with[name] != kind if name in kind_with else not is_loaded_later:
                moved.append(name)
    if not moved:
        return ""
    cause = "goes to a vehicle that has left without it, or is taken from one that has left with it"
    return f"the demand of {labelled('visit', *moved)} {cause}; keep_loads (--keep-loads) forbids that"
