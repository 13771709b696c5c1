"""Solves a routing problem with PyVRP, at its default parameters.

The problem comes as `Ticks`, in integer units and indices. A `kind` is an index into the problem's vehicles, and
becomes one of PyVRP's vehicle types. A visit with several windows becomes a group of clients, of which one is served.
PyVRP has no skills, so a vehicle gets a profile in which the visits that it may not serve are prohibitively far away.

In `Ticks`, the stops below `first_reload` are the problem's visits, and `leg(kind, None, None)` gives the locations of
a vehicle's start and end. A *ride* stands for a shipment: `first` is its pickup, `second` is its delivery, and `high`
is the most time between their starts.
"""

import warnings
from typing import Any

import numpy as np

import sdtn
from sdtn._extras import require
from sdtn_bench._peers.fleet import fixed_costs, is_plain
from sdtn_vrp._base.records import UNBOUNDED, Ints, Routing
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._ticks import Ticks

# This is the distance and the duration of a leg without a road, and of one to or from a client that the vehicle may
# not serve. PyVRP's own reader uses the same value for such clients.
_BARRED = 2**44


def supports(ticks: Ticks) -> bool:
    """Returns whether our PyVRP model can state this problem.

    PyVRP's cost rates are whole numbers, and it has no links. Its shipments have no ride limit, and their visits have
    no other load and no release time. A visit can have only one of three roles (an end of a shipment, a visit with a
    prize, an alternative), and must then have one window.
    """
    problem, rides = ticks.problem, ticks.shipments.rides
    shipment_visits = [visit for ride in rides for visit in (ride.first, ride.second)]
    prize_visits = [index for index, visit in enumerate(problem.visits) if visit.prize is not None]
    alternative_visits = [ticks.index[name] for ids in problem.alternatives for name in ids]
    special_visits = [*shipment_visits, *prize_visits, *alternative_visits]
    has_ride_limit = any(ride.high < UNBOUNDED for ride in rides)
    if has_ride_limit or any(len(ticks.windows[visit]) > 1 for visit in special_visits):
        return False
    has_other_loads = ticks.loads.demand[shipment_visits].any() or ticks.loads.pickup[shipment_visits].any()
    has_two_roles = len(set(special_visits)) < len(special_visits)
    places, skills = ticks.location[: ticks.first_reload], ticks.skills.needed[: ticks.first_reload]
    # A profile bars a whole location, so it can't tell apart two visits that share one.
    has_shared_places_and_skills = len(set(places)) < len(places) and not ticks.skills.able[:, skills].all()
    has_reload_service = any(point.service for point in problem.reloads)
    has_shipment_release = not ticks.releases.times.keys().isdisjoint(shipment_visits)
    has_whole_rates = all(rate % 1 == 0 for rates in ticks.rates.by_vehicle for rate in rates)
    return (
        is_plain(ticks)
        and has_whole_rates
        and not (ticks.links.given or has_other_loads or has_two_roles or has_shared_places_and_skills)
        and not (has_reload_service or has_shipment_release)
    )


def solve(ticks: Ticks, seconds: float, seed: int) -> Routing:
    """Returns PyVRP's best routes, each as a kind and its stops' indices, or no routes if they are infeasible."""
    api, stop = require("pyvrp", "peers"), require("pyvrp.stop", "peers")
    problem, (distances, durations) = ticks.problem, ticks.travels[0].matrices()
    distances, durations = (np.where(durations == NO_ROAD, _BARRED, matrix) for matrix in (distances, durations))
    clients, groups, visit_of = _clients(api, ticks)
    reload_places = {point.id: point.location for point in problem.reloads}
    route_ends = (place for kind in range(len(ticks.count)) for place in ticks.leg(kind, None, None))
    depots = sorted({*reload_places.values(), *route_ends})
    skills, visit_places = list(ticks.skills.needed[: ticks.first_reload]), ticks.location[: ticks.first_reload]
    # For each kind, this lists the locations of the visits whose skills it lacks. Kinds of vehicle that are barred from
    # the same locations share a profile.
    barred = [tuple(np.compress(able[skills] == 0, visit_places).tolist()) for able in ticks.skills.able]
    profiles = list(dict.fromkeys(barred))
    vehicle_types = [
        api.VehicleType(
            ticks.count[kind],
            _load(ticks, np.minimum(ticks.loads.capacity[kind], ticks.loads.total)),
            *map(depots.index, ticks.leg(kind, None, None)),
            fixed_cost,
            **_times(ticks.shifts[kind]),
            **_route_limits(ticks, kind),
            unit_distance_cost=int(ticks.rates.by_vehicle[kind].distance),
            unit_duration_cost=int(ticks.rates.by_vehicle[kind].duration),
            reload_depots=[depots.index(reload_places[name]) for name in problem.vehicles[kind].reloads],
            max_reloads=ticks.trips.max_reloads[kind],
            profile=profiles.index(barred[kind]),
        )
        for kind, fixed_cost in enumerate(fixed_costs(ticks, distances))
    ]
    coordinates = [(0, 0)] * len(distances) if problem.locations is None else problem.locations.tolist()
    locations, api_depots = [api.Location(x, y) for x, y in coordinates], list(map(api.Depot, depots))
    shipments = [_shipment(api, ticks, ride.first, ride.second) for ride in ticks.shipments.rides]
    distance_matrices = [_without(distances, barred_places) for barred_places in profiles]
    duration_matrices = [_without(durations, barred_places) for barred_places in profiles]
    data = api.ProblemData(
        locations, clients, api_depots, vehicle_types, distance_matrices, duration_matrices, groups, shipments
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        best = api.solve(data, stop.MaxRuntime(seconds), seed, collect_stats=False).best

    def stop_of(activity: Any) -> int:
        """Returns our index for a stop of a PyVRP route, which is a reload, a client or an end of a shipment."""
        index: int = activity.idx
        if activity.is_depot():
            # A depot within a route is a reload. We have several stops for each reload, and take the first.
            return next(ticks.trips.pools[name][0] for name, place in reload_places.items() if place == depots[index])
        return visit_of[index] if activity.is_client() else ticks.shipments.rides[index][activity.is_delivery()]

    if not best.is_feasible():
        return []
    return [(route.vehicle_type(), [stop_of(activity) for activity in list(route)[1:-1]]) for route in best.routes()]


def _route_limits(ticks: Ticks, kind: int) -> dict[str, int]:
    """Returns PyVRP's keyword arguments for the limits on duration and distance that this kind of vehicle has."""
    limits, keywords = ticks.limits.by_vehicle[kind], {}
    if limits.duration < UNBOUNDED:
        keywords["shift_duration"] = limits.duration
    if limits.distance < UNBOUNDED:
        keywords["max_distance"] = limits.distance
    return keywords


def _without(matrix: Ints, places: tuple[int, ...]) -> Ints:
    """Returns the matrix with every leg to or from these locations set to `_BARRED`. The argument is not changed."""
    if places:
        matrix = matrix.copy()
        matrix[places, :] = matrix[:, places] = _BARRED
        np.fill_diagonal(matrix, 0)
    return matrix


def _clients(api: Any, ticks: Ticks) -> tuple[list[Any], list[Any], list[int]]:
    """Returns PyVRP's clients, its groups of clients, and our index of each client's visit.

    A visit gets one client for each window, unless it belongs to a shipment. The first groups are the problem's lists
    of alternatives, and each further one holds the clients of a visit with several windows.
    """
    clients, groups, visit_of = list[Any](), list[Any](), list[int]()
    group_of_alternative = {ticks.index[name]: k for k, ids in enumerate(ticks.problem.alternatives) for name in ids}
    groups += [api.ClientGroup([]) for _ in ticks.problem.alternatives]
    shipment_visits = {visit for ride in ticks.shipments.rides for visit in ride[:2]}
    for visit in (visit for visit in range(ticks.first_reload) if visit not in shipment_visits):
        # The domains of a point are the visit's windows, sorted and with overlaps merged.
        net = sdtn.Network()
        windows = net.domains(net.add_point(ticks.windows[visit]))
        keywords = {"required": False, "group": len(groups)} if len(windows) > 1 else {}
        if keywords:
            groups.append(api.ClientGroup(list(range(len(clients), len(clients) + len(windows)))))
        if (prize := ticks.problem.visits[visit].prize) is not None:
            keywords = {"required": False, "prize": round(prize * ticks.scale)}
        if visit in group_of_alternative:
            keywords = {"required": False, "group": group_of_alternative[visit]}
            groups[group_of_alternative[visit]].add_client(len(clients))
        if visit in ticks.releases.times:
            keywords["release_time"] = ticks.releases.times[visit]
        loads = _load(ticks, ticks.loads.demand[visit]), _load(ticks, ticks.loads.pickup[visit])
        for window in windows:
            clients.append(
                api.Client(ticks.location[visit], *loads, ticks.service[visit], **_times(window), **keywords)
            )
            visit_of.append(visit)
    return clients, groups, visit_of


def _shipment(api: Any, ticks: Ticks, pickup: int, delivery: int) -> Any:
    """Returns PyVRP's shipment for these two visits, each of which must have one window."""
    keywords: dict[str, int] = {}
    for prefix, visit in (("pickup", pickup), ("delivery", delivery)):
        fields = {"location": ticks.location[visit], "service_duration": ticks.service[visit]}
        fields |= _times(ticks.windows[visit][0])
        keywords |= {f"{prefix}_{key}": value for key, value in fields.items()}
    return api.Shipment(**keywords, amount=_load(ticks, ticks.loads.cargo[pickup]))


def _load(ticks: Ticks, load: Ints) -> list[int]:
    """Returns a load or a capacity for PyVRP, scaled like the distances unless the total load would get too large.

    PyVRP's penalties are bounded, and are tuned to loads that are scaled like distances, as its own reader does.
    """
    factor = ticks.scale if int(ticks.loads.total.max()) * ticks.scale < 2**40 else 1
    return [amount * factor for amount in load.tolist()]


def _times(span: tuple[int, int]) -> dict[str, int]:
    """Returns PyVRP's keyword arguments for a window or a shift. It opens at 0 at the earliest."""
    return {"tw_early": max(span[0], 0)} | ({"tw_late": span[1]} if span[1] < UNBOUNDED else {})
