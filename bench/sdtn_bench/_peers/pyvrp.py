"""PyVRP with its default parameters. A visit with several windows is a group of clients, of which one is served."""

import warnings
from typing import Any

import numpy as np

import sdtn
from sdtn._extras import require
from sdtn_bench._peers.fleet import fixed_costs
from sdtn_vrp._ticks import UNBOUNDED, Ints, Plan, Ticks


def supports(ticks: Ticks) -> bool:
    """Its shipments have no ride limit, and their visits one window and no load of their own."""
    plain = not ticks.own_links and ticks.able.all() and ticks.problem.weights.distance == 1
    ends = [visit for ride in ticks.rides for visit in ride[:2]]
    if any(ride[3] < UNBOUNDED for ride in ticks.rides) or any(len(ticks.windows[visit]) > 1 for visit in ends):
        return False
    loaded = ticks.loads.demand[ends].any() or ticks.loads.pickup[ends].any()
    return bool(plain and not loaded) and min(ticks.due, default=UNBOUNDED) == UNBOUNDED


def solve(ticks: Ticks, seconds: float, seed: int) -> Plan:
    """Empty if its best solution is infeasible."""
    api, stop = require("pyvrp", "peers"), require("pyvrp.stop", "peers")
    problem, (distances, durations) = ticks.problem, ticks.matrices()
    clients, groups, visit_of = _clients(api, ticks)
    depots = sorted({place for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end)})
    kinds = [
        api.VehicleType(
            ticks.count[kind],
            _load(ticks, np.minimum(ticks.loads.capacity[kind], ticks.loads.total)),
            depots.index(vehicle.start),
            depots.index(vehicle.end),
            fixed_cost,
            **_times(ticks.shifts[kind]),
            **({"shift_duration": ticks.max_duration[kind]} if ticks.max_duration[kind] < UNBOUNDED else {}),
        )
        for kind, (vehicle, fixed_cost) in enumerate(zip(problem.vehicles, fixed_costs(ticks, distances), strict=True))
    ]
    coordinates = [(0, 0)] * len(distances) if problem.locations is None else problem.locations.tolist()
    places = [api.Location(x, y) for x, y in coordinates], clients, list(map(api.Depot, depots))
    shipments = [_shipment(api, ticks, *ride[:2]) for ride in ticks.rides]
    data = api.ProblemData(*places, kinds, [distances], [durations], groups, shipments)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        best = api.solve(data, stop.MaxRuntime(seconds), seed, collect_stats=False).best

    def visit(activity: Any) -> int:
        index: int = activity.idx
        return visit_of[index] if activity.is_client() else ticks.rides[index][activity.is_delivery()]

    return [
        (route.vehicle_type(), [visit(activity) for activity in route if not activity.is_depot()])
        for route in (best.routes() if best.is_feasible() else ())
    ]


def _clients(api: Any, ticks: Ticks) -> tuple[list[Any], list[Any], list[int]]:
    """With their groups, and the visit of each."""
    clients, groups, visit_of = list[Any](), list[Any](), list[int]()
    shipped = {visit for ride in ticks.rides for visit in ride[:2]}
    for visit in (visit for visit in range(len(ticks.location)) if visit not in shipped):
        net = sdtn.Network()
        windows = net.domains(net.add_point(ticks.windows[visit]))
        choice = {"required": False, "group": len(groups)} if len(windows) > 1 else {}
        if choice:
            groups.append(api.ClientGroup(list(range(len(clients), len(clients) + len(windows)))))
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
