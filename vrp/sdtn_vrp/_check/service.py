"""Checks who serves what: ids, links, alternatives, vehicles, locks, releases, the limits of a route, and roads.

Each function yields *faults*, which are sentences that say what is wrong. `naming_faults` must find none before any
other is called. A *committed* stop is one that a vehicle has served or must still serve, in a plan that is partly
driven already (see `late.committed_stops`).
"""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from sdtn_vrp._check.case import Case, Times, text
from sdtn_vrp._check.rules import releases, stated_times


def naming_faults(case: Case) -> Iterator[str]:
    """Yields a fault for each id that the problem lacks, and for each visit or break that is listed more than once.

    It also reports shipments that change vehicles away from a transfer point, and rests that are listed for a vehicle
    without a rule for rests.
    """
    counts = Counter(stop.id for route in case.routes.values() for stop in route.visits)
    counts.update(case.solution.unassigned)
    yield from (f"there is no visit {name}" for name in counts if name not in case.visits)
    yield from (f"there is no visit {name} to be late" for name in case.solution.late if name not in case.visits)
    yield from (f"visit {name} is listed {count} times" for name, count in counts.items() if count > 1)
    pickups = {shipment.pickup for shipment in case.problem.shipments}
    for stop in (stop for route in case.routes.values() for stop in route.visits if stop.drop or stop.collect):
        if stop.id not in case.transfer_points:
            yield f"{stop.id} is no transfer point, so nothing can be dropped or collected there"
        yield from (f"there is no shipment from {name}" for name in (*stop.drop, *stop.collect) if name not in pickups)
    vehicle_ids = dict.fromkeys(route.vehicle for route in case.routes.values())
    yield from (f"there is no vehicle {name}" for name in vehicle_ids if name not in case.vehicles)
    for number, route in case.routes.items():
        if route.rests and route.vehicle in case.vehicles and case.vehicle(number).rest is None:
            yield f"{case.route_label(number)} lists rests, but its vehicle has no rule for them"
        break_ids = {pause.id for pause in case.vehicle(number).breaks} if route.vehicle in case.vehicles else ()
        for name, count in Counter(stop.id for stop in route.breaks).items():
            if name not in break_ids:
                yield f"{case.route_label(number)} has no break {name}"
            elif count > 1:
                yield f"{case.route_label(number)} lists the break {name} twice"


def service_faults(case: Case, committed: set[str]) -> Iterator[str]:
    """Yields a fault where two alternatives are served, a visit is neither served nor unassigned, or a link has only
    one visit served or the wrong vehicles.

    A list of alternatives needs only one of its visits to be served or listed as unassigned. A link may have only one
    visit served if it is not `together`, or either of its visits is `committed`.
    """
    accounted_for = {*case.route_of, *case.solution.unassigned}
    for ids in case.problem.alternatives:
        if len(served := [name for name in ids if name in case.route_of]) > 1:
            yield f"{served[0]} and {served[1]} are alternatives, but both are served"
        if not accounted_for.isdisjoint(ids):
            accounted_for.update(ids)
    for name in case.visits:
        if name not in accounted_for:
            yield f"visit {name} is on no route, and not listed as unassigned"
    for link in case.problem.links:
        first_route, second_route = case.route_of.get(link.first), case.route_of.get(link.second)
        is_half_served = (first_route is None) != (second_route is None)
        if is_half_served and link.together and committed.isdisjoint((link.first, link.second)):
            yield f"{link.first} and {link.second} are linked, but only one of them is served"
        elif first_route is not None and second_route is not None:
            if link.vehicles == "different" and first_route == second_route:
                yield f"{link.first} and {link.second} must be on different vehicles"
            elif link.vehicles == "same" and first_route != second_route:
                yield f"{link.first} and {link.second} must be on the same vehicle"


def vehicle_faults(case: Case) -> Iterator[str]:
    """Yields the faults against each vehicle's `count`, `reloads`, `max_trips` and `skills`."""
    for name, route_count in Counter(route.vehicle for route in case.routes.values()).items():
        if (count := case.vehicles[name].count) is not None and route_count > count:
            yield f"{route_count} routes use vehicle {name}, of which there are {count}"
    for number, route in case.routes.items():
        vehicle, visits = case.vehicles[route.vehicle], [case.visits[stop.id] for stop in route.visits]
        reloads = [case.reloads[visit.id] for visit in visits if visit.id in case.reloads]
        for name in dict.fromkeys(name for name in reloads if name not in vehicle.reloads):
            yield f"{case.route_label(number)} may not stop at the reload {name}"
        if vehicle.max_trips is not None and len(reloads) >= vehicle.max_trips:
            yield f"{case.route_label(number)} has {len(reloads) + 1} trips, over its limit of {vehicle.max_trips}"
        for visit in visits:
            for skill in (visit.skill, *visit.skills):
                if skill is not None and skill not in vehicle.skills:
                    yield f"visit {visit.id} needs the skill {skill}, which {case.route_label(number)} lacks"


def lock_faults(case: Case) -> Iterator[str]:
    """Yields a fault for each route that does not begin with its locked stops, and each stated start that differs from
    that of its lock.
    """
    routes = {route.vehicle: route for route in case.routes.values()}
    for vehicle in (vehicle for vehicle in case.problem.vehicles if vehicle.locked):
        stops = routes[vehicle.id].visits if vehicle.id in routes else ()
        locked_ids = [lock.id for lock in vehicle.locked]
        if [case.reloads.get(stop.id, stop.id) for stop in stops[: len(locked_ids)]] != locked_ids:
            yield f"the route of vehicle {vehicle.id} must begin with its locked stops {', '.join(locked_ids)}"
    for stop in (stop for route in routes.values() for stop in route.visits if stop.id in case.locks):
        start = case.locks[stop.id].start
        if start is not None and stop.start is not None and case.rounded(start) != case.rounded(stop.start):
            yield f"visit {stop.id} is at {stop.start}, but is locked at {start}"


def release_faults(case: Case, committed: set[str]) -> Iterator[str]:
    """Yields a fault for each visit whose trip, by the stated times, leaves before the visit's release.

    If the solution has a `now`, the goods of the `committed` visits are taken to be on board, and are not checked.
    """
    stated = stated_times(case)
    # `trip_start` is the route's departure or the start of a reload, and `earliest` is the least time that the release
    # allows for it.
    for trip_start, name, earliest in releases(case):
        is_too_early = trip_start in stated and stated[trip_start] < earliest - case.tick / 1000
        is_on_board = case.solution.now is not None and name in committed
        if is_too_early and not is_on_board:
            release = case.visits[name].release
            head_service = case.rounded(release or 0) - earliest  # This is the time for the loading or the reload.
            departure = head_service + stated[trip_start]
            yield f"the trip of {name} leaves at {text(departure)}, before its release at {release}"


def limit_faults(case: Case) -> Iterator[str]:
    """Yields a fault for each route that exceeds its `max_visits` or its `max_distance`."""
    for number in case.routes:
        vehicle, label = case.vehicle(number), case.route_label(number)
        # Reloads and transfer points don't count. `stop_ids` names a reload by its id, which is in `facilities`, and a
        # stop at a transfer point by a generated id.
        count = sum(name not in case.facilities and name not in case.transfer_points for name in case.stop_ids(number))
        if vehicle.max_visits is not None and count > vehicle.max_visits:
            yield f"{label} has {count} visits, over its limit of {vehicle.max_visits}"
        if vehicle.max_distance is not None:
            total = sum((case.rounded(leg.length) for leg in case.legs_of(number)), Decimal(0))
            if total > case.rounded(vehicle.max_distance):
                yield f"{label} has a distance of {text(total)}, over its limit of {vehicle.max_distance}"


def travel_faults(case: Case, times: Times) -> Iterator[tuple[int, str]]:
    """Yields the number of each route that exceeds its `max_travel`, with the fault.

    If `times` is empty, each leg in traffic counts with its least travel time.
    """
    for number in case.routes:
        if (limit := case.vehicle(number).max_travel) is not None:
            if times:
                total = case.driving_time(number, times)
            else:
                total = sum((leg.travel for leg in case.legs_of(number)), Decimal(0))
            if total > case.rounded(limit):
                label = case.route_label(number)
                yield number, f"{label} has a travel time of {text(total)}, over its limit of {limit}"


def road_faults(case: Case) -> Iterator[str]:
    """Yields a fault for each leg that can't be driven, since its distance or its travel time is infinite."""
    for leg in case.legs:
        if not (leg.length.is_finite() and leg.travel.is_finite()):
            yield f"no road leads from {case.label(leg.origin)} to {case.label(leg.target)}"
