"""Follows each shipment that changes vehicles, from its pickup through its hand-overs to its delivery.

In a *hand-over*, one vehicle drops the shipment at a transfer point and another collects it there. A *ride* is the part
of the shipment's way that is on one vehicle. A shipment is named by the id of its pickup.
"""

from collections import defaultdict
from collections.abc import Iterator

from sdtn_vrp._check.case import Case
from sdtn_vrp._model.solution import Stop

_Ride = tuple[Stop, Stop]  # The shipment comes on board at the first stop, and leaves the vehicle at the second.


def transfer_faults(case: Case, transferred: set[str]) -> Iterator[str]:
    """Yields the faults in the ways of the `transferred` shipments, and adds their hand-overs to `case.handovers`."""
    pickup_of = {s.delivery: s.pickup for s in case.problem.shipments if s.pickup in transferred}
    rides = defaultdict[str, list[_Ride]](list)
    for number, route in case.routes.items():
        boarded_at: dict[str, Stop] = {}  # This has an entry for each shipment that is on board.
        for stop in route.visits:
            leaving = [*stop.drop, pickup_of[stop.id]] if stop.id in pickup_of else stop.drop
            for name in leaving:
                if name in boarded_at:
                    rides[name].append((boarded_at.pop(name), stop))
                else:
                    yield f"{case.route_label(number)} does not have the shipment from {name} on board at {stop.id}"
            boarding = [*stop.collect, stop.id] if stop.id in transferred else stop.collect
            for name in boarding:
                if boarded_at.setdefault(name, stop) is not stop or stop.collect.count(name) > 1:
                    yield f"{case.route_label(number)} has the shipment from {name} on board already at {stop.id}"
        yield from (f"{case.route_label(number)} ends with the shipment from {name} on board" for name in boarded_at)
    for delivery, pickup in pickup_of.items():
        if fault := _follow(case, pickup, delivery, rides[pickup]):
            yield f"the shipment from {pickup} {fault}"


def _follow(case: Case, pickup: str, delivery: str, rides: list[_Ride]) -> str:
    """Joins one shipment's rides from its pickup to its delivery, and adds each hand-over to `case.handovers`.

    Returns "" if that uses up all `rides`, and otherwise the end of a sentence that says what is wrong. If the shipment
    passes one transfer point twice, the stated times decide which ride is the next.
    """
    rides.sort(key=lambda ride: ride[0].start or 0)
    ride = next((ride for ride in rides if ride[0].id == pickup), None)
    if ride is None:
        return "changes vehicles, but none takes it from its pickup"
    while True:
        rides.remove(ride)
        if (drop := ride[1].id) == delivery:
            return f"is collected at {rides[0][0].id}, where nobody has dropped it" if rides else ""
        # Each stop at a transfer point has an id of its own, which `transfer_points` maps to the id of the point.
        onward_rides = (ride for ride in rides if case.transfer_points.get(ride[0].id) == case.transfer_points[drop])
        if (ride := next(onward_rides, None)) is None:
            return f"is dropped at {drop}, and never collected there"
        collect = ride[0].id
        if case.route_of[collect] == case.route_of[drop]:
            return f"is dropped at {drop}, and collected by the same vehicle"
        case.handovers.append((pickup, drop, collect))
