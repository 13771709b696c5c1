"""What is on board: who carries each shipment, and that every leg fits its capacity."""

import itertools
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from sdtn_vrp._check.case import ENDLESS, Case, exact
from sdtn_vrp._check.transfers import transfer_faults
from sdtn_vrp._model import Break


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


def _along(case: Case, number: int, k: int) -> list[Decimal]:
    """What is on board on each leg, in one dimension."""
    stops = case.routes[number].visits
    visits, loads, cargo = [case.visits[stop.id] for stop in stops], [], Decimal(0)
    for leg in range(len(stops) + 1):
        if leg == 0 or stops[leg - 1].id in case.reloads:
            trip = itertools.takewhile(lambda visit: visit.id not in case.reloads, visits[leg:])
            goods = sum((_amount(visit.demand, k) for visit in trip), Decimal(0))
        else:
            stop, visit = stops[leg - 1], visits[leg - 1]
            goods += _amount(visit.pickup, k) - _amount(visit.demand, k)
            boarding = [*stop.collect, *[stop.id] * (stop.id in case.carried)]
            leaving = [*stop.drop, *filter(None, [case.pickups.get(stop.id)])]
            cargo += sum(_amount(case.loads[name], k) for name in boarding)
            cargo -= sum(_amount(case.loads[name], k) for name in leaving)
        loads.append(goods + cargo)
    return loads


def load_faults(case: Case) -> Iterator[str]:
    """The fullest leg of each route that is overloaded, in each dimension."""
    for number in case.routes:
        capacity = case.vehicle(number).capacity
        size = len(capacity) if isinstance(capacity, tuple) else int(capacity is not None)
        for k in range(size):
            loads = _along(case, number, k)
            if (most := max(loads)) > (limit := _amount(capacity, k)):
                leg = loads.index(most)
                where = f" after {case.label(case.routes[number].visits[leg - 1].id)}" if leg else ""
                which = f" in dimension {k + 1}" if size > 1 else ""
                yield f"{case.route_label(number)} carries {most}{where}, over its capacity of {limit}{which}"


def _dimensions(case: Case, number: int, pause: Break) -> int:
    visits = (case.visits[stop.id] for stop in case.routes[number].visits)
    given = [pause.max_load, *case.loads.values(), *(load for v in visits for load in (v.demand, v.pickup))]
    return max(len(load) if isinstance(load, tuple) else 1 for load in given)


def excess_on(case: Case, number: int, leg: int, pause: Break) -> dict[int, Decimal]:
    """Returns what is on board on a leg beyond the break's `max_load`, for each dimension that has too much."""
    excess = {
        k: _along(case, number, k)[leg] - _amount(pause.max_load, k) for k in range(_dimensions(case, number, pause))
    }
    return {k: amount for k, amount in excess.items() if amount > 0}


def heavy_legs(case: Case, number: int, pause: Break) -> set[int]:
    """Those on which too much is on board for the break. A plain 0 stands for every dimension."""
    if pause.max_load is None:
        return set()
    limits = [_amount(pause.max_load, k) for k in range(_dimensions(case, number, pause))]
    return {leg for k, limit in enumerate(limits) for leg, load in enumerate(_along(case, number, k)) if load > limit}
