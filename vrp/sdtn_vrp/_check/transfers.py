"""The way of each shipment that changes vehicles, from its pickup through its hand-overs to its delivery."""

from collections import defaultdict
from collections.abc import Iterator

from sdtn_vrp._check.case import Case
from sdtn_vrp._model.solution import Stop

_Ride = tuple[Stop, Stop]  # on one vehicle: where the shipment comes on board, and where it leaves


def transfer_faults(case: Case, changing: set[str]) -> Iterator[str]:
    """For the shipments from these pickups. Lists their hand-overs in the case."""
    pickups = {shipment.delivery: shipment.pickup for shipment in case.problem.shipments if shipment.pickup in changing}
    rides = defaultdict[str, list[_Ride]](list)
    for number, route in case.routes.items():
        aboard: dict[str, Stop] = {}
        for stop in route.visits:
            for name in (*stop.drop, *[pickups.get(stop.id, "")] * (stop.id in pickups)):
                if name in aboard:
                    rides[name].append((aboard.pop(name), stop))
                else:
                    yield f"{case.route_label(number)} does not have the shipment from {name} on board at {stop.id}"
            for name in (*stop.collect, *[stop.id] * (stop.id in changing)):
                if aboard.setdefault(name, stop) is not stop or stop.collect.count(name) > 1:
                    yield f"{case.route_label(number)} has the shipment from {name} on board already at {stop.id}"
        yield from (f"{case.route_label(number)} ends with the shipment from {name} on board" for name in aboard)
    for delivery, pickup in pickups.items():
        if fault := _follow(case, pickup, delivery, rides[pickup]):
            yield f"the shipment from {pickup} {fault}"


def _follow(case: Case, pickup: str, delivery: str, rides: list[_Ride]) -> str:
    """Where it passes one point twice, the stated times tell which vehicle is the next."""
    rides.sort(key=lambda ride: ride[0].start or 0)
    ride = next((ride for ride in rides if ride[0].id == pickup), None)
    if ride is None:
        return "changes vehicles, but none takes it from its pickup"
    while True:
        rides.remove(ride)
        if (drop := ride[1].id) == delivery:
            return f"is collected at {rides[0][0].id}, where nobody has dropped it" if rides else ""
        ride = next((ride for ride in rides if case.points.get(ride[0].id) == case.points[drop]), None)
        if ride is None:
            return f"is dropped at {drop}, and never collected there"
        if case.route_of[ride[0].id] == case.route_of[drop]:
            return f"is dropped at {drop}, and collected by the same vehicle"
        case.handovers.append((pickup, drop, ride[0].id))
