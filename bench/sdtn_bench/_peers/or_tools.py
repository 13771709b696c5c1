"""OR-Tools routing with guided local search. Travel goes in as matrices, so its search never calls Python."""

import math
from typing import Any

import numpy as np

import sdtn
from sdtn._extras import require
from sdtn_bench._peers.fleet import fixed_costs, is_plain
from sdtn_vrp._base.records import DIFFERENT, SAME, UNBOUNDED, Routing, TickWindows
from sdtn_vrp._ticks import Ticks

_LIBRARY = "ortools.constraint_solver"
_STARTS = ("PARALLEL_CHEAPEST_INSERTION", "LOCAL_CHEAPEST_INSERTION")


def supports(ticks: Ticks) -> bool:
    """Our model for it has one running sum of each load, which can't mix demands with loads that board on the way."""
    mixed = ticks.loads.demand.any() and (ticks.loads.pickup.any() or ticks.loads.cargo.any())
    rates = {own[:3] for own in ticks.rates.by_vehicle}
    by_distance = rates == {(round(ticks.problem.weights.distance), 0, 0)}
    by_distance &= all(visit.prize is None for visit in ticks.problem.visits)
    breaks = [pause for own in ticks.breaks.by_vehicle for pause in own]
    has_plain_breaks = all(
        p.may_skip and not p.max_load and len(p.windows) == 1 and p.after[0] == -UNBOUNDED for p in breaks
    )
    return (
        is_plain(ticks, with_days=True)
        and has_plain_breaks
        and by_distance
        and all(limits.distance == UNBOUNDED for limits in ticks.limits.by_vehicle)
        and not (mixed or ticks.trips.pools or ticks.releases.times or ticks.rivals)
    )


def solve(ticks: Ticks, seconds: float, seed: int, last_in_first_out: bool = False) -> Routing:
    """It takes no seed. Neither start is the better one everywhere, so each gets the whole time."""
    return min(_search(ticks, seconds, start, last_in_first_out) for start in _STARTS)[1]


def _search(ticks: Ticks, seconds: float, start: str, last_in_first_out: bool) -> tuple[float, Routing]:
    """Visits may be dropped at a prohibitive price, without which it often finds no start at all."""
    api, enums = require(f"{_LIBRARY}.pywrapcp", "peers"), require(f"{_LIBRARY}.routing_enums_pb2", "peers")
    ends_of, count = [ticks.leg(kind, None, None) for kind in range(len(ticks.count))], len(ticks.location)
    depots = sorted({place for places in ends_of for place in places})
    fleet = [kind for kind, number in enumerate(ticks.count) for _ in range(number)]
    starts = [count + depots.index(ends_of[kind][0]) for kind in fleet]
    ends = [count + depots.index(ends_of[kind][1]) for kind in fleet]
    manager = api.RoutingIndexManager(count + len(depots), len(fleet), starts, ends)
    model = api.RoutingModel(manager)
    indices = [manager.NodeToIndex(visit) for visit in range(count)]

    places = np.ix_([*ticks.location, *depots], [*ticks.location, *depots])
    distances, durations = (matrix[places] for matrix in ticks.travels[0].matrices())
    padding = [0] * len(depots)
    unit = round(ticks.prices.unit)
    costs = distances * round(ticks.problem.weights.distance) * unit
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(costs.tolist()))
    loads, fixed = ticks.loads, fixed_costs(ticks, distances)
    for k, changes in enumerate((loads.demand + loads.pickup + loads.cargo).T.tolist()):
        capacities = np.minimum(loads.capacity[fleet, k], loads.total[k]).tolist()
        transit = model.RegisterUnaryTransitVector(changes + padding)
        model.AddDimensionWithVehicleCapacity(transit, 0, capacities, True, f"load{k}")
    horizon = min(ticks.time_span()[1], max(high for _, high in ticks.shifts))
    delays = durations + np.array([*ticks.service, *padding])[:, None]
    model.AddDimension(model.RegisterTransitMatrix(delays.tolist()), horizon, horizon, False, "time")
    clock = model.GetDimensionOrDie("time")

    for number, kind in enumerate(fleet):
        for index in (model.Start(number), model.End(number)):
            _restrict(clock.CumulVar(index), [ticks.shifts[kind]], horizon)
        if ticks.limits.by_vehicle[kind].duration < UNBOUNDED:
            clock.SetSpanUpperBoundForVehicle(ticks.limits.by_vehicle[kind].duration, number)
        model.SetFixedCostOfVehicle(fixed[kind] * unit, number)
    penalty = 100 * int(costs.max()) + 10 * max(fixed) * unit + _add_days(ticks, model, manager, fleet, horizon)
    for visit, index in enumerate(indices):
        _restrict(clock.CumulVar(index), ticks.windows[visit], horizon)
        model.VehicleVar(index).RemoveValues([k for k, kind in enumerate(fleet) if not ticks.skills.allow(kind, visit)])
        model.AddDisjunction([index], penalty)
    for pickup, delivery, *_ in ticks.shipments.rides:
        model.AddPickupAndDelivery(indices[pickup], indices[delivery])
    if last_in_first_out:
        model.SetPickupAndDeliveryPolicyOfAllVehicles(model.PICKUP_AND_DELIVERY_LIFO)
    for first, second, low, high, rule in ticks.all_links:
        _link(model, clock, indices[first], indices[second], max(low, -horizon), min(high, horizon), rule)

    parameters = api.DefaultRoutingSearchParameters()
    parameters.first_solution_strategy = getattr(enums.FirstSolutionStrategy, start)
    parameters.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    found = model.SolveWithParameters(parameters)
    plan = []
    for number, kind in enumerate(fleet if found else ()):
        index, visits = found.Value(model.NextVar(model.Start(number))), []
        while not model.IsEnd(index):
            visits.append(manager.IndexToNode(index))
            index = found.Value(model.NextVar(index))
        plan += [(kind, visits)] if visits else []
    return found.ObjectiveValue() if found else math.inf, _without_half_groups(ticks, plan)


def _add_days(ticks: Ticks, model: Any, manager: Any, fleet: list[int], horizon: int) -> int:
    """Its own breaks, span costs and soft bounds. It has no largest lateness. Returns the most that one visit's time
    costs.
    """
    clock, prices = model.GetDimensionOrDie("time"), ticks.prices
    stays = [(ticks.service[node : node + 1] or [0])[0] for node in map(manager.IndexToNode, range(model.Size()))]
    for number, kind in enumerate(fleet):
        clock.SetSpanCostCoefficientForVehicle(sum(rate for _, rate in prices.paid[kind]), number)
        breaks = [
            model.solver().FixedDurationIntervalVar(max(low, 0), min(high, horizon), pause.duration, False, pause.id)
            for pause in ticks.breaks.by_vehicle[kind]
            for low, high in pause.windows
        ]
        if breaks:
            clock.SetBreakIntervalsOfVehicle(breaks, number, stays)
    late = {visit: penalty for visit, (penalty,) in prices.penalties.items()}
    for visit, penalty in late.items():
        clock.SetCumulVarSoftUpperBound(manager.NodeToIndex(visit), penalty.time, penalty.rate)
    return (
        10
        * horizon
        * (
            max((penalty.rate for penalty in late.values()), default=0)
            + max((own[0][1] for own in prices.paid if own), default=0)
        )
    )


def _restrict(variable: Any, windows: TickWindows, horizon: int) -> None:
    net = sdtn.Network()
    gaps = net.add_point([(0, horizon)])
    for window in windows:
        net.remove_domain(gaps, *window)
    for low, high in net.domains(gaps):
        variable.RemoveInterval(low, high)


def _link(model: Any, clock: Any, first: int, second: int, low: int, high: int, rule: int) -> None:
    solver = model.solver()
    solver.Add(clock.CumulVar(second) - clock.CumulVar(first) >= low)
    solver.Add(clock.CumulVar(second) - clock.CumulVar(first) <= high)
    if rule == SAME:
        solver.Add(model.VehicleVar(first) == model.VehicleVar(second))
    if rule == DIFFERENT:
        solver.Add(solver.AllDifferentExcept([model.VehicleVar(first), model.VehicleVar(second)], -1))


def _without_half_groups(ticks: Ticks, plan: Routing) -> Routing:
    served = {visit for _, visits in plan for visit in visits}
    whole = {visit for group in ticks.groups if served.issuperset(group) for visit in group}
    return [(kind, kept) for kind, visits in plan if (kept := [visit for visit in visits if visit in whole])]
