"""Who serves what: every rule that does not depend on the times."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from sdtn_vrp._check.case import Case, Times, text
from sdtn_vrp._check.rules import releases, stated_times


def naming_faults(case: Case) -> Iterator[str]:
    listed = Counter(stop.id for route in case.routes.values() for stop in route.visits)
    listed.update(case.solution.unassigned)
    yield from (f"there is no visit {name}" for name in listed if name not in case.visits)
    yield from (f"visit {name} is listed {count} times" for name, count in listed.items() if count > 1)
    pickups = {shipment.pickup for shipment in case.problem.shipments}
    for stop in (stop for route in case.routes.values() for stop in route.visits if stop.drop or stop.collect):
        if stop.id not in case.points:
            yield f"{stop.id} is no transfer point, so nothing can be dropped or collected there"
        yield from (f"there is no shipment from {name}" for name in (*stop.drop, *stop.collect) if name not in pickups)
    fleet = dict.fromkeys(route.vehicle for route in case.routes.values())
    yield from (f"there is no vehicle {name}" for name in fleet if name not in case.vehicles)
    for number, route in case.routes.items():
        if route.rests and route.vehicle in case.vehicles and case.vehicle(number).rest is None:
            yield f"{case.route_label(number)} lists rests, but its vehicle has no rule for them"
        known = {pause.id for pause in case.vehicle(number).breaks} if route.vehicle in case.vehicles else ()
        for name, count in Counter(stop.id for stop in route.breaks).items():
            if name not in known or count > 1:
                yield (
                    f"{case.route_label(number)} {'lists the' if name in known else 'has no'} break {name}"
                    + " twice" * (name in known)
                )


def service_faults(case: Case, committed: set[str]) -> Iterator[str]:
    """A committed visit is served even if its mate can't be."""
    listed = {*case.route_of, *case.solution.unassigned}
    for ids in case.problem.alternatives:
        if len(served := [name for name in ids if name in case.route_of]) > 1:
            yield f"{served[0]} and {served[1]} are alternatives, but both are served"
        listed.update(() if listed.isdisjoint(ids) else ids)
    for name in case.visits:
        if name not in listed:
            yield f"visit {name} is on no route, and not listed as unassigned"
    for link in case.problem.links:
        first, second = case.route_of.get(link.first), case.route_of.get(link.second)
        if (first is None) != (second is None) and committed.isdisjoint((link.first, link.second)):
            yield f"{link.first} and {link.second} are linked, but only one of them is served"
        elif None not in (first, second) and link.vehicles == ("different" if first == second else "same"):
            rule = "different vehicles" if first == second else "the same vehicle"
            yield f"{link.first} and {link.second} must be on {rule}"


def vehicle_faults(case: Case) -> Iterator[str]:
    for name, used in Counter(route.vehicle for route in case.routes.values()).items():
        if (count := case.vehicles[name].count) is not None and used > count:
            yield f"{used} routes use vehicle {name}, of which there are {count}"
    for number, route in case.routes.items():
        vehicle, visits = case.vehicles[route.vehicle], [case.visits[stop.id] for stop in route.visits]
        reloads = [case.reloads[visit.id] for visit in visits if visit.id in case.reloads]
        for name in dict.fromkeys(name for name in reloads if name not in vehicle.reloads):
            yield f"{case.route_label(number)} may not stop at the reload {name}"
        if vehicle.max_trips is not None and len(reloads) >= vehicle.max_trips:
            yield f"{case.route_label(number)} has {len(reloads) + 1} trips, over its limit of {vehicle.max_trips}"
        for visit in visits:
            for skill in (skill for skill in (visit.skill, *visit.skills) if skill not in (None, *vehicle.skills)):
                yield f"visit {visit.id} needs the skill {skill}, which {case.route_label(number)} lacks"


def lock_faults(case: Case) -> Iterator[str]:
    routes = {route.vehicle: route for route in case.routes.values()}
    for vehicle in (vehicle for vehicle in case.problem.vehicles if vehicle.locked):
        stops, names = routes[vehicle.id].visits if vehicle.id in routes else (), [lock.id for lock in vehicle.locked]
        if [case.reloads.get(stop.id, stop.id) for stop in stops[: len(names)]] != names:
            yield f"the route of vehicle {vehicle.id} must begin with its locked stops {', '.join(names)}"
    for stop in (stop for route in routes.values() for stop in route.visits if stop.id in case.locks):
        start = case.locks[stop.id].start
        if start is not None and stop.start is not None and case.rounded(start) != case.rounded(stop.start):
            yield f"visit {stop.id} is at {stop.start}, but is locked at {start}"


def release_faults(case: Case, committed: set[str]) -> Iterator[str]:
    """By the times that are stated. What a vehicle is committed to by now is on board."""
    stated = stated_times(case)
    for head, name, first in releases(case):
        if stated.get(head, first) < first - case.tick / 1000 and (case.solution.now is None or name not in committed):
            leaves = case.rounded(case.visits[name].release or 0) - first + stated[head]
            yield f"the trip of {name} leaves at {text(leaves)}, before its release at {case.visits[name].release}"


def limit_faults(case: Case) -> Iterator[str]:
    for number in case.routes:
        vehicle, name = case.vehicle(number), case.route_label(number)
        count = sum(name not in case.facilities and name not in case.points for name in case.ids(number))
        if vehicle.max_visits is not None and count > vehicle.max_visits:
            yield f"{name} has {count} visits, over its limit of {vehicle.max_visits}"
        if vehicle.max_distance is not None:
            total = sum((case.rounded(leg.length) for leg in case.legs_of(number)), Decimal(0))
            if total > case.rounded(vehicle.max_distance):
                yield f"{name} has a distance of {text(total)}, over its limit of {vehicle.max_distance}"


def travel_faults(case: Case, times: Times) -> Iterator[tuple[int, str]]:
    """With their routes. Without times, the quickest drives count."""
    for number in case.routes:
        if (limit := case.vehicle(number).max_travel) is not None:
            total = case.driven(number, times) if times else sum((g.travel for g in case.legs_of(number)), Decimal(0))
            if total > case.rounded(limit):
                yield (
                    number,
                    f"{case.route_label(number)} has a travel time of {text(total)}, over its limit of {limit}",
                )


def road_faults(case: Case) -> Iterator[str]:
    for leg in case.legs:
        if not (leg.length.is_finite() and leg.travel.is_finite()):
            yield f"no road leads from {case.label(leg.origin)} to {case.label(leg.target)}"
