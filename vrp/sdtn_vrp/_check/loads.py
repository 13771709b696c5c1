"""What is on board: who carries each shipment, and that every leg fits its capacity."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from sdtn_vrp._check.case import ENDLESS, Case, exact
from sdtn_vrp._check.transfers import transfer_faults
from sdtn_vrp._model import Shipment


def shipment_faults(case: Case) -> Iterator[str]:
    place = {stop.id: k for route in case.routes.values() for k, stop in enumerate(route.visits)}
    stops = (stop for route in case.routes.values() for stop in route.visits)
    changing = {name for stop in stops for name in (*stop.drop, *stop.collect)}
    yield from transfer_faults(case, changing) if changing else ()
    for shipment in (shipment for shipment in case.problem.shipments if shipment.pickup not in changing):
        pickup, delivery = shipment.pickup, shipment.delivery
        first, second = case.route_of.get(pickup), case.route_of.get(delivery)
        if (first is None) != (second is None):
            yield f"{pickup} and {delivery} are a shipment, but only one of them is served"
        elif first != second:
            yield f"the shipment from {pickup} to {delivery} must be on one vehicle"
        elif first is not None and place[delivery] < place[pickup]:
            yield f"the shipment from {pickup} is delivered to {delivery} before it is picked up"


def _amount(load: Any, dimension: int) -> Decimal:
    value = load[dimension] if isinstance(load, tuple) else load
    return ENDLESS if value is None else exact(value)


def load_faults(case: Case) -> Iterator[str]:
    """The fullest leg of each route that is overloaded, in each dimension."""
    picked: dict[str, Shipment] = {shipment.pickup: shipment for shipment in case.shipments}
    loads = {shipment.pickup: shipment.load for shipment in case.problem.shipments}
    delivered = {shipment.delivery: shipment for shipment in case.shipments}
    for number, route in case.routes.items():
        capacity, visits = case.vehicles[route.vehicle].capacity, [case.visits[stop.id] for stop in route.visits]
        size = len(capacity) if isinstance(capacity, tuple) else int(capacity is not None)
        for k in range(size):
            load = sum((_amount(visit.demand, k) for visit in visits), Decimal(0))
            most, where = load, ""
            for visit, stop in zip(visits, route.visits, strict=True):
                load += sum(_amount(loads[name], k) for name in stop.collect)
                load -= sum(_amount(loads[name], k) for name in stop.drop)
                load += _amount(visit.pickup, k) - _amount(visit.demand, k)
                load += _amount(picked[visit.id].load, k) if visit.id in picked else 0
                load -= _amount(delivered[visit.id].load, k) if visit.id in delivered else 0
                most, where = (load, f" after {case.label(visit.id)}") if load > most else (most, where)
            if most > (limit := _amount(capacity, k)):
                which = f" in dimension {k + 1}" if size > 1 else ""
                yield f"{case.route_label(number)} carries {most}{where}, over its capacity of {limit}{which}"
