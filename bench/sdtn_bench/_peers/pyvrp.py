"""PyVRP with its default parameters. A visit with several windows is a group of clients, of which one is served."""

import warnings
from typing import Any

import numpy as np

import sdtn
from sdtn._extras import require
from sdtn_bench._peers.fleet import fixed_costs, is_plain
from sdtn_vrp._base.records import UNBOUNDED, Ints, Routing
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._ticks import Ticks

_BARRED = 2**44  # the distance to and from a client that a vehicle may not serve, as in its own reader


def supports(ticks: Ticks) -> bool:
    """Its rates are whole. Its shipments have no ride limit, and their visits one window and no load or prize."""
    ends = [visit for ride in ticks.shipments.rides for visit in ride[:2]]
    simple = [*ends, *(visit for visit, own in enumerate(ticks.problem.visits) if own.prize is not None)]
    simple += [ticks.index[name] for ids in ticks.problem.alternatives for name in ids]
    if any(ride[3] < UNBOUNDED for ride in ticks.shipments.rides) or any(
        len(ticks.windows[visit]) > 1 for visit in simple
    ):
        return False
    loaded = ticks.loads.demand[ends].any() or ticks.loads.pickup[ends].any() or len(set(simple)) < len(simple)
    places, skills = ticks.location[: ticks.own_count], ticks.skills.needed[: ticks.own_count]
    shared = len(set(places)) < len(places) and not ticks.skills.able[:, skills].all()
    is_busy = any(own.service for own in ticks.problem.reloads) or not ticks.releases.times.keys().isdisjoint(ends)
    whole = all(rate % 1 == 0 for rates in ticks.rates.by_vehicle for rate in rates)
    return is_plain(ticks) and whole and not (ticks.links.given or loaded or shared or is_busy)


def solve(ticks: Ticks, seconds: float, seed: int) -> Routing:
    """Empty if its best solution is infeasible."""
    api, stop = require("pyvrp", "peers"), require("pyvrp.stop", "peers")
    problem, (distances, durations) = ticks.problem, ticks.travels[0].matrices()
    distances, durations = (np.where(durations == NO_ROAD, _BARRED, own) for own in (distances, durations))
    clients, groups, visit_of = _clients(api, ticks)
    reloads = {point.id: point.location for point in problem.reloads}
    depots = sorted(
        {*reloads.values(), *(place for k in range(len(ticks.count)) for place in ticks.leg(k, None, None))}
    )
    skills, own = list(ticks.skills.needed[: ticks.own_count]), ticks.location[: ticks.own_count]
    barred = [tuple(np.compress(able[skills] == 0, own).tolist()) for able in ticks.skills.able]
    profiles = list(dict.fromkeys(barred))
    kinds = [
        api.VehicleType(
            ticks.count[kind],
            _load(ticks, np.minimum(ticks.loads.capacity[kind], ticks.loads.total)),
            *map(depots.index, ticks.leg(kind, None, None)),
            fixed_cost,
            **_times(ticks.shifts[kind]),
            **(
                {"shift_duration": ticks.limits.by_vehicle[kind].duration}
                if ticks.limits.by_vehicle[kind].duration < UNBOUNDED
                else {}
            ),
            **(
                {"max_distance": ticks.limits.by_vehicle[kind].distance}
                if ticks.limits.by_vehicle[kind].distance < UNBOUNDED
                else {}
            ),
            unit_distance_cost=int(ticks.rates.by_vehicle[kind].distance),
            unit_duration_cost=int(ticks.rates.by_vehicle[kind].duration),
            reload_depots=[depots.index(reloads[name]) for name in problem.vehicles[kind].reloads],
            max_reloads=ticks.trips.max_reloads[kind],
            profile=profiles.index(barred[kind]),
        )
        for kind, fixed_cost in enumerate(fixed_costs(ticks, distances))
    ]
    coordinates = [(0, 0)] * len(distances) if problem.locations is None else problem.locations.tolist()
    places = [api.Location(x, y) for x, y in coordinates], clients, list(map(api.Depot, depots))
    shipments = [_shipment(api, ticks, *ride[:2]) for ride in ticks.shipments.rides]
    matrices = ([_without(matrix, own) for own in profiles] for matrix in (distances, durations))
    data = api.ProblemData(*places, kinds, *matrices, groups, shipments)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        best = api.solve(data, stop.MaxRuntime(seconds), seed, collect_stats=False).best

    def visit(activity: Any) -> int:
        index: int = activity.idx
        if activity.is_depot():
            return next(ticks.trips.pools[name][0] for name, place in reloads.items() if place == depots[index])
        return visit_of[index] if activity.is_client() else ticks.shipments.rides[index][activity.is_delivery()]

    return [
        (route.vehicle_type(), [visit(activity) for activity in list(route)[1:-1]])
        for route in (best.routes() if best.is_feasible() else ())
    ]


def _without(matrix: Ints, places: tuple[int, ...]) -> Ints:
    if places:
        matrix = matrix.copy()
        matrix[places, :] = matrix[:, places] = _BARRED
        np.fill_diagonal(matrix, 0)
    return matrix


def _clients(api: Any, ticks: Ticks) -> tuple[list[Any], list[Any], list[int]]:
    """With their groups, and the visit of each."""
    clients, groups, visit_of = list[Any](), list[Any](), list[int]()
    lists = {ticks.index[name]: k for k, ids in enumerate(ticks.problem.alternatives) for name in ids}
    groups += [api.ClientGroup([]) for _ in ticks.problem.alternatives]
    shipped = {visit for ride in ticks.shipments.rides for visit in ride[:2]}
    for visit in (visit for visit in range(ticks.own_count) if visit not in shipped):
        net = sdtn.Network()
        windows = net.domains(net.add_point(ticks.windows[visit]))
        choice = {"required": False, "group": len(groups)} if len(windows) > 1 else {}
        if choice:
            groups.append(api.ClientGroup(list(range(len(clients), len(clients) + len(windows)))))
        if (prize := ticks.problem.visits[visit].prize) is not None:
            choice = {"required": False, "prize": round(prize * ticks.scale)}
        if visit in lists:
            choice = {"required": False, "group": lists[visit]}
            groups[lists[visit]].add_client(len(clients))
        choice |= {"release_time": ticks.releases.times[visit]} if visit in ticks.releases.times else {}
        loads = _load(ticks, ticks.loads.demand[visit]), _load(ticks, ticks.loads.pickup[visit])
        for window in windows:
            clients.append(api.Client(ticks.location[visit], *loads, ticks.service[visit], **_times(window), **choice))
            visit_of.append(visit)
    return clients, groups, visit_of


def _shipment(api: Any, ticks: Ticks, pickup: int, delivery: int) -> Any:
    ends = {
        f"{end}_{key}": value
        for end, visit in (("pickup", pickup), ("delivery", delivery))
        for key, value in {
            "location": ticks.location[visit],
            "service_duration": ticks.service[visit],
            **_times(ticks.windows[visit][0]),
        }.items()
    }
    return api.Shipment(**ends, amount=_load(ticks, ticks.loads.cargo[pickup]))


def _load(ticks: Ticks, load: Ints) -> list[int]:
    """Its penalties are bounded, and tuned to loads of about the size of distances, as its own reader scales them."""
    factor = ticks.scale if int(ticks.loads.total.max()) * ticks.scale < 2**40 else 1
    return [amount * factor for amount in load.tolist()]


def _times(span: tuple[int, int]) -> dict[str, int]:
    return {"tw_early": max(span[0], 0)} | ({"tw_late": span[1]} if span[1] < UNBOUNDED else {})
