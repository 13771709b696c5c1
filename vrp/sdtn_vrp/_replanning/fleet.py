"""Gives each route of the initial solution a vehicle of its own, so that a change of route can be priced."""

from collections import defaultdict
from dataclasses import replace

from sdtn_vrp._model import Problem, Vehicle
from sdtn_vrp._model.problem import altered
from sdtn_vrp._model.replanning import Promises
from sdtn_vrp._rules.underway import VehicleAtDepot, as_planned
from sdtn_vrp._timing.underway.now import VehicleUnderway, fields_of


def with_a_vehicle_for_each_route(problem: Problem, promises: Promises) -> Problem:
    """Returns the problem with each entry that has a `count` split up, as far as its vehicles are still at the depot.

    Each of its initial routes gets a single vehicle, and one more entry has the rest. They all keep the same id, so the
    result is for internal use only. Vehicles that have left are listed on their own already.
    """
    routes_under_way = {vehicle.route for vehicle in problem.vehicles if isinstance(vehicle, VehicleUnderway)}
    first_visits = defaultdict[str, dict[int, str]](dict)  # This goes by the vehicle's id, and then by the route.
    for visit, name, (_, route), _ in promises.by_visit.values():
        if route is not None and route not in routes_under_way:
            first_visits[name].setdefault(route, visit)

    vehicles = list[Vehicle]()
    for vehicle in problem.vehicles:
        if isinstance(vehicle, VehicleUnderway) or not first_visits[vehicle.id]:
            vehicles.append(vehicle)
            continue
        routes, planned = list(first_visits[vehicle.id].items())[: vehicle.count], as_planned(vehicle)
        waiting = VehicleAtDepot(**fields_of(vehicle))
        for route, first_visit in routes:
            single = replace(planned, count=1)
            vehicles.append(replace(waiting, count=1, initial=(first_visit,), planned=single, route=route))
        count, planned_count = (None if v.count is None else v.count - len(routes) for v in (vehicle, planned))
        vehicles.append(replace(waiting, count=count, planned=replace(planned, count=planned_count)))
    return altered(problem, vehicles=tuple(vehicles))
