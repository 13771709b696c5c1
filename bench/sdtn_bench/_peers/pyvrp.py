"""PyVRP with its default parameters. A visit with several windows is a group of clients, of which one is served."""

import warnings
from typing import Any

import sdtn
from sdtn._extras import require
from sdtn_vrp._ticks import UNBOUNDED, Plan, Ticks


def supports(ticks: Ticks) -> bool:
    plain = not ticks.links and ticks.able.all() and ticks.problem.weights.distance == 1
    return bool(plain) and min(ticks.due, default=UNBOUNDED) == UNBOUNDED


def solve(ticks: Ticks, seconds: float, seed: int) -> Plan:
    """Empty if its best solution is infeasible."""
    api, stop = require("pyvrp", "peers"), require("pyvrp.stop", "peers")
    problem, (distances, durations) = ticks.problem, ticks.matrices()
    # Its penalties are bounded, and tuned to loads of about the size of distances, as its own reader scales them.
    load = ticks.scale if max(ticks.demand, default=0) * ticks.scale < 2**40 else 1
    clients, groups, visit_of = list[Any](), list[Any](), list[int]()
    for visit, place in enumerate(ticks.location):
        net = sdtn.Network()
        windows = net.domains(net.add_point(ticks.windows[visit]))
        choice = {"required": False, "group": len(groups)} if len(windows) > 1 else {}
        if choice:
            groups.append(api.ClientGroup(list(range(len(clients), len(clients) + len(windows)))))
        for window in windows:
            delivery = [ticks.demand[visit] * load]
            clients.append(
                api.Client(place, delivery, service_duration=ticks.service[visit], **_times(window), **choice)
            )
            visit_of.append(visit)
    depots = sorted({place for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end)})
    kinds = [
        api.VehicleType(
            ticks.count[kind],
            [min(ticks.capacity[kind], sum(ticks.demand)) * load],
            depots.index(vehicle.start),
            depots.index(vehicle.end),
            round(vehicle.fixed_cost * ticks.scale),
            **_times(ticks.shifts[kind]),
            **({"shift_duration": ticks.max_duration[kind]} if ticks.max_duration[kind] < UNBOUNDED else {}),
        )
        for kind, vehicle in enumerate(problem.vehicles)
    ]
    coordinates = [(0, 0)] * len(distances) if problem.locations is None else problem.locations.tolist()
    locations = [api.Location(x, y) for x, y in coordinates]
    data = api.ProblemData(locations, clients, list(map(api.Depot, depots)), kinds, [distances], [durations], groups)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        best = api.solve(data, stop.MaxRuntime(seconds), seed, collect_stats=False).best
    return [
        (route.vehicle_type(), [visit_of[activity.idx] for activity in route if activity.is_client()])
        for route in (best.routes() if best.is_feasible() else ())
    ]


def _times(span: tuple[int, int]) -> dict[str, int]:
    return {"tw_early": max(span[0], 0)} | ({"tw_late": span[1]} if span[1] < UNBOUNDED else {})
