"""Checks what is on board: who carries each shipment, each vehicle's capacity, and the `max_load` of breaks.

A route is known by its number, and a leg by its index, which is the number of stops before it. A *trip* is the part of
a route from the departure or a reload to the next reload or the return. A shipment is named by the id of its pickup.
"""

import itertools
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from sdtn_vrp._check.case import INFINITY, Case, exact
from sdtn_vrp._check.transfers import transfer_faults
from sdtn_vrp._model import Break


def shipment_faults(case: Case) -> Iterator[str]:
    """Yields a fault for each shipment with only one end served, with its ends on two routes, or in the wrong order.

    Shipments that are dropped or collected at a transfer point are checked by `transfer_faults` instead. That also
    fills `case.handovers`, so the generator must be exhausted before the routes are timed.
    """
    position = {stop.id: k for route in case.routes.values() for k, stop in enumerate(route.visits)}
    stops = (stop for route in case.routes.values() for stop in route.visits)
    transferred = {name for stop in stops for name in (*stop.drop, *stop.collect)}
    if transferred:
        yield from transfer_faults(case, transferred)
    for shipment in (shipment for shipment in case.problem.shipments if shipment.pickup not in transferred):
        pickup, delivery = shipment.pickup, shipment.delivery
        pickup_route, delivery_route = case.route_of.get(pickup), case.route_of.get(delivery)
        if (pickup_route is None) != (delivery_route is None):
            yield f"{pickup} and {delivery} are a shipment, but only one of them is served"
        elif pickup_route != delivery_route:
            yield f"the shipment from {pickup} to {delivery} must be on one vehicle"
        elif pickup_route is not None and position[delivery] < position[pickup]:
            yield f"the shipment from {pickup} is delivered to {delivery} before it is picked up"


def _amount(load: Any, dimension: int) -> Decimal:
    """Returns one dimension of a load or a limit. A plain number, such as 0, holds for all, and None is no limit."""
    value = load[dimension] if isinstance(load, tuple) else load
    return INFINITY if value is None else exact(value)


def _loads_by_leg(case: Case, number: int, dimension: int) -> list[Decimal]:
    """Returns the load on board on each leg of the route, in one dimension."""
    stops = case.routes[number].visits
    visits = [case.visits[stop.id] for stop in stops]
    # `trip_load` comes from the visits' `demand` and `pickup`, and starts afresh at a reload. Shipments stay on board.
    loads, shipment_load = [], Decimal(0)
    for leg in range(len(stops) + 1):
        if leg == 0 or stops[leg - 1].id in case.reloads:
            trip = itertools.takewhile(lambda visit: visit.id not in case.reloads, visits[leg:])
            trip_load = sum((_amount(visit.demand, dimension) for visit in trip), Decimal(0))
        else:
            stop, visit = stops[leg - 1], visits[leg - 1]
            trip_load += _amount(visit.pickup, dimension) - _amount(visit.demand, dimension)
            boarding = [*stop.collect, stop.id] if stop.id in case.served_pickups else stop.collect
            leaving = [*stop.drop, case.pickup_of[stop.id]] if stop.id in case.pickup_of else stop.drop
            shipment_load += sum(_amount(case.shipment_loads[name], dimension) for name in boarding)
            shipment_load -= sum(_amount(case.shipment_loads[name], dimension) for name in leaving)
        loads.append(trip_load + shipment_load)
    return loads


def load_faults(case: Case) -> Iterator[str]:
    """Yields a fault for each route and dimension in which the capacity is exceeded. It names the fullest leg."""
    for number in case.routes:
        if (capacity := case.vehicle(number).capacity) is None:
            continue
        dimensions = len(capacity) if isinstance(capacity, tuple) else 1
        for k in range(dimensions):
            loads = _loads_by_leg(case, number, k)
            if (peak := max(loads)) > (limit := _amount(capacity, k)):
                leg = loads.index(peak)
                where = f" after {case.label(case.routes[number].visits[leg - 1].id)}" if leg else ""
                which = f" in dimension {k + 1}" if dimensions > 1 else ""
                yield f"{case.route_label(number)} carries {peak}{where}, over its capacity of {limit}{which}"


def _dimensions(case: Case, number: int, pause: Break) -> int:
    """Returns the number of dimensions in which the route's load must be compared with the break's `max_load`."""
    visits = (case.visits[stop.id] for stop in case.routes[number].visits)
    visit_loads = (load for visit in visits for load in (visit.demand, visit.pickup))
    loads = [pause.max_load, *case.shipment_loads.values(), *visit_loads]
    return max(len(load) if isinstance(load, tuple) else 1 for load in loads)


def excess_on(case: Case, number: int, leg: int, pause: Break) -> dict[int, Decimal]:
    """Returns what is on board on a leg beyond the break's `max_load`, for each dimension that has too much."""
    dimensions = range(_dimensions(case, number, pause))
    excess = {k: _loads_by_leg(case, number, k)[leg] - _amount(pause.max_load, k) for k in dimensions}
    return {k: amount for k, amount in excess.items() if amount > 0}


def heavy_legs(case: Case, number: int, pause: Break) -> set[int]:
    """Returns the legs of the route on which more than the break's `max_load` is on board, in any dimension."""
    if pause.max_load is None:
        return set()
    legs: set[int] = set()
    for k in range(_dimensions(case, number, pause)):
        limit = _amount(pause.max_load, k)
        legs.update(leg for leg, load in enumerate(_loads_by_leg(case, number, k)) if load > limit)
    return legs
