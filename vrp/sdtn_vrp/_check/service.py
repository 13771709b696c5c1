"""Who serves what: every rule that does not depend on the times."""

from collections import Counter
from collections.abc import Iterator

from sdtn_vrp._check.case import Case


def naming_faults(case: Case) -> Iterator[str]:
    listed = Counter(stop.id for route in case.routes.values() for stop in route.visits)
    listed.update(case.solution.unassigned)
    yield from (f"there is no visit {name}" for name in listed if name not in case.visits)
    yield from (f"visit {name} is listed {count} times" for name, count in listed.items() if count > 1)
    fleet = dict.fromkeys(route.vehicle for route in case.routes.values())
    yield from (f"there is no vehicle {name}" for name in fleet if name not in case.vehicles)


def service_faults(case: Case) -> Iterator[str]:
    listed = {*case.route_of, *case.solution.unassigned}
    for name in case.visits:
        if name not in listed:
            yield f"visit {name} is on no route, and not listed as unassigned"
    for link in case.problem.links:
        first, second = case.route_of.get(link.first), case.route_of.get(link.second)
        if (first is None) != (second is None):
            yield f"{link.first} and {link.second} are linked, but only one of them is served"
        elif first is not None and link.vehicles == ("different" if first == second else "same"):
            rule = "different vehicles" if first == second else "the same vehicle"
            yield f"{link.first} and {link.second} must be on {rule}"


def vehicle_faults(case: Case) -> Iterator[str]:
    for name, used in Counter(route.vehicle for route in case.routes.values()).items():
        if (count := case.vehicles[name].count) is not None and used > count:
            yield f"{used} routes use vehicle {name}, of which there are {count}"
    for number, route in case.routes.items():
        vehicle, visits = case.vehicles[route.vehicle], [case.visits[stop.id] for stop in route.visits]
        for visit in visits:
            if visit.skill is not None and visit.skill not in vehicle.skills:
                yield f"visit {visit.id} needs the skill {visit.skill}, which {case.route_label(number)} lacks"


def road_faults(case: Case) -> Iterator[str]:
    for leg in case.legs:
        if not (leg.length.is_finite() and leg.travel.is_finite()):
            yield f"no road leads from {case.label(leg.origin)} to {case.label(leg.target)}"
