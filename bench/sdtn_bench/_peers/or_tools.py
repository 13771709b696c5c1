"""Solves a routing problem with OR-Tools' guided local search.

The problem comes as `Ticks`, in integer units and indices. A `kind` is an index into the problem's vehicles, each of
which may stand for several alike. The result is a `Routing`: a list of routes, each a kind and its stops' indices.
Travel is passed as matrices, so that OR-Tools' search never calls Python.
"""

import math
from typing import Any, NamedTuple

import numpy as np

import sdtn
from sdtn._extras import require
from sdtn_bench._peers.fleet import fixed_costs, is_plain
from sdtn_vrp._base.records import DIFFERENT, SAME, UNBOUNDED, Routing, TickWindows
from sdtn_vrp._ticks import Ticks

_LIBRARY = "ortools.constraint_solver"
# These are the strategies for a first solution, each of which gets a search of its own.
_STARTS = ("PARALLEL_CHEAPEST_INSERTION", "LOCAL_CHEAPEST_INSERTION")
# These replace them with resources. Insertion ignores a cumulative constraint, and where that binds, it ends with no
# routes at all. A search that starts with nothing served does find some.
_STARTS_WITH_RESOURCES = ("LOCAL_CHEAPEST_INSERTION", "ALL_UNPERFORMED")
_SPARE_RELOADS = 1.5  # Each reload gets this many nodes for each trip that the demand needs at least.


class Answer(NamedTuple):
    """An `Answer` holds the result of one search."""

    objective: float  # This is OR-Tools' own, or infinity if it has found no solution.
    routes: Routing
    # With resources, this has for each route the ticks of its departure and of its stops. Otherwise it is empty.
    starts: list[list[int]]


def supports(ticks: Ticks) -> bool:
    """Returns whether our OR-Tools model can state this problem.

    The model has one running sum for each load, so it can't mix demands, which are on board from the start, with loads
    that are picked up on the way. It has reloads only for demands, and only without a limit on trips. All vehicles must
    take equally long to load.
    """
    picks_up = ticks.loads.pickup.any() or ticks.loads.cargo.any()
    mixes_loads = picks_up and (ticks.loads.demand.any() or ticks.trips.is_used)
    limits_trips = any(vehicle.max_trips for vehicle in ticks.problem.vehicles)
    rates = {(rate.distance, rate.travel, rate.service) for rate in ticks.rates.by_vehicle}
    has_plain_costs = rates == {(round(ticks.problem.weights.distance), 0, 0)}
    breaks = [pause for vehicle_breaks in ticks.breaks.by_vehicle for pause in vehicle_breaks]
    # A break must be one that may be skipped, with one window, no limit on the load, and no lower bound in `after`,
    # which bounds the time since the departure.
    has_plain_breaks = all(
        p.may_skip and not p.max_load and len(p.windows) == 1 and p.after[0] == -UNBOUNDED for p in breaks
    )
    return (
        is_plain(ticks, allow_rules_of_time=True)
        and has_plain_breaks
        and has_plain_costs
        and all(limits.distance == UNBOUNDED for limits in ticks.limits.by_vehicle)
        and len(set(ticks.loadings.by_vehicle)) <= 1
        # `rivals` stands for alternatives.
        and not (mixes_loads or limits_trips or ticks.releases.times or ticks.rivals)
    )


def solve(ticks: Ticks, seconds: float, seed: int, last_in_first_out: bool = False) -> Answer:
    """Returns the better of the answers that OR-Tools finds from two first solutions. It may leave visits out.

    Neither first solution is better everywhere, so each search gets the whole time. `seed` is ignored, since OR-Tools
    takes none. With `last_in_first_out`, a vehicle may deliver only the shipment on board that it picked up last.
    """
    strategies = _STARTS_WITH_RESOURCES if ticks.resources.is_used else _STARTS
    return min(_search(ticks, seconds, strategy, last_in_first_out) for strategy in strategies)


def _search(ticks: Ticks, seconds: float, strategy: str, last_in_first_out: bool) -> Answer:
    """Builds the model and searches once, from the first solution that `strategy` names.

    Visits may be dropped at the cost of their prize, or else at a prohibitive one, since otherwise OR-Tools often finds
    no first solution at all.
    """
    api, enums = require(f"{_LIBRARY}.pywrapcp", "peers"), require(f"{_LIBRARY}.routing_enums_pb2", "peers")

    # The nodes are the stops and then the depots. `fleet` has the kind of each single vehicle.
    stops = [*range(ticks.first_reload), *_reload_stops(ticks)]
    depots_by_kind, stop_count = [ticks.leg(kind, None, None) for kind in range(len(ticks.count))], len(stops)
    depots = sorted({place for places in depots_by_kind for place in places})
    fleet = [kind for kind, number in enumerate(ticks.count) for _ in range(number)]
    starts = [stop_count + depots.index(depots_by_kind[kind][0]) for kind in fleet]
    ends = [stop_count + depots.index(depots_by_kind[kind][1]) for kind in fleet]
    manager = api.RoutingIndexManager(stop_count + len(depots), len(fleet), starts, ends)
    model = api.RoutingModel(manager)
    indices = [manager.NodeToIndex(node) for node in range(stop_count)]

    # State the cost of each leg, a dimension for each load, and one for time.
    locations = [*(ticks.location[stop] for stop in stops), *depots]
    places = np.ix_(locations, locations)
    distances, durations = (matrix[places] for matrix in ticks.travels[0].matrices())
    # A depot's node is left only at a departure, so its service is the loading.
    services = [*(ticks.service[stop] for stop in stops), *[ticks.loadings.by_vehicle[0]] * len(depots)]
    # The rates for lateness and paid time come multiplied by this unit, so all other costs are multiplied by it too.
    unit = round(ticks.prices.unit)
    costs = distances * round(ticks.problem.weights.distance) * unit
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(costs.tolist()))
    vehicle_costs = fixed_costs(ticks, distances)
    _add_loads(ticks, model, manager, fleet, stop_count)
    horizon = min(ticks.time_span()[1], max(high for _, high in ticks.shifts))
    delays = durations + np.array(services)[:, None]
    # `horizon` limits both a wait and the time itself. False lets a vehicle leave later than time 0.
    model.AddDimension(model.RegisterTransitMatrix(delays.tolist()), horizon, horizon, False, "time")
    clock = model.GetDimensionOrDie("time")

    # State the rules and costs of the vehicles, the visits, the shipments and the links.
    for number, kind in enumerate(fleet):
        for index in (model.Start(number), model.End(number)):
            _restrict(clock.CumulVar(index), [ticks.shifts[kind]], horizon)
        if ticks.limits.by_vehicle[kind].duration < UNBOUNDED:
            clock.SetSpanUpperBoundForVehicle(ticks.limits.by_vehicle[kind].duration, number)
        model.SetFixedCostOfVehicle(vehicle_costs[kind] * unit, number)
    time_cost_bound = _add_breaks_and_time_costs(ticks, model, manager, fleet, services, horizon)
    drop_penalty = 100 * int(costs.max()) + 10 * max(vehicle_costs) * unit + time_cost_bound
    for stop, index in zip(stops[ticks.first_reload :], indices[ticks.first_reload :], strict=True):
        _restrict(clock.CumulVar(index), ticks.windows[stop], horizon)
        barred = [ticks.visits[stop].id not in ticks.problem.vehicles[kind].reloads for kind in fleet]
        model.VehicleVar(index).RemoveValues(np.flatnonzero(barred).tolist())
        model.AddDisjunction([index], 0)
    for visit, index in enumerate(indices[: ticks.first_reload]):
        _restrict(clock.CumulVar(index), ticks.windows[visit], horizon)
        model.VehicleVar(index).RemoveValues([k for k, kind in enumerate(fleet) if not ticks.skills.allow(kind, visit)])
        prize = ticks.problem.visits[visit].prize
        model.AddDisjunction([index], drop_penalty if prize is None else round(prize * ticks.scale * unit))
    for pickup, delivery, *_ in ticks.shipments.rides:
        model.AddPickupAndDelivery(indices[pickup], indices[delivery])
    if last_in_first_out:
        model.SetPickupAndDeliveryPolicyOfAllVehicles(model.PICKUP_AND_DELIVERY_LIFO)
    for first, second, low, high, rule in ticks.all_links:
        _link(model, clock, indices[first], indices[second], max(low, -horizon), min(high, horizon), rule)
        if any(ticks.problem.visits[visit].prize is not None for visit in (first, second)):
            # Half a group earns no prize.
            model.solver().Add(model.ActiveVar(indices[first]) == model.ActiveVar(indices[second]))
    if ticks.resources.is_used:
        _add_resources(ticks, model, fleet, dict(zip(stops, indices, strict=True)))

    # Search, and read the routes from the best assignment.
    parameters = api.DefaultRoutingSearchParameters()
    parameters.first_solution_strategy = getattr(enums.FirstSolutionStrategy, strategy)
    parameters.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    assignment = model.SolveWithParameters(parameters)
    if not assignment:
        return Answer(math.inf, [], [])
    routes, times = [], []
    for number, kind in enumerate(fleet):
        path = [model.Start(number)]
        while not model.IsEnd(index := assignment.Value(model.NextVar(path[-1]))):
            path.append(index)
        if len(path) > 1:
            routes.append((kind, [stops[manager.IndexToNode(index)] for index in path[1:]]))
            times.append([assignment.Min(clock.CumulVar(index)) for index in path])
    if ticks.problem.resources:  # Its times are for these very routes, so no stop can be dropped.
        return Answer(assignment.ObjectiveValue(), routes, times)
    return Answer(assignment.ObjectiveValue(), _without_half_groups(ticks, routes), [])


def _reload_stops(ticks: Ticks) -> list[int]:
    """Returns the stops that the model has for reloads. Each can be used once, and more would only slow the search."""
    if not ticks.trips.is_used:
        return []
    least_trips = (ticks.loads.demand.sum(axis=0) / np.maximum(ticks.loads.capacity.min(axis=0), 1)).max()
    return [stop for pool in ticks.trips.pools.values() for stop in pool[: math.ceil(_SPARE_RELOADS * least_trips)]]


def _add_loads(ticks: Ticks, model: Any, manager: Any, fleet: list[int], stop_count: int) -> None:
    """Adds a running sum for each dimension of load.

    A reload lowers the sum by the largest capacity, and has a slack that can bring it back to 0. That is how OR-Tools'
    own example of reloads does it.
    """
    loads, visit_count = ticks.loads, ticks.first_reload
    for k, changes in enumerate((loads.demand + loads.pickup + loads.cargo)[:visit_count].T.tolist()):
        capacities = np.minimum(loads.capacity[fleet, k], loads.total[k]).tolist()
        slack = max(capacities) if stop_count > visit_count else 0
        changes += [-slack] * (stop_count - visit_count) + [0] * (manager.GetNumberOfNodes() - stop_count)
        # True makes each vehicle's sum start at 0.
        model.AddDimensionWithVehicleCapacity(
            model.RegisterUnaryTransitVector(changes), slack, capacities, True, f"load{k}"
        )
        for index in range(model.Size()) if slack else ():
            if not visit_count <= manager.IndexToNode(index) < stop_count:
                model.GetDimensionOrDie(f"load{k}").SlackVar(index).SetValue(0)


def _add_resources(ticks: Ticks, model: Any, fleet: list[int], index_of_stop: dict[int, int]) -> None:
    """Adds a cumulative constraint for each resource, and makes each solution fix the starts of those that use one."""
    solver, clock = model.solver(), model.GetDimensionOrDie("time")
    holders = [
        (index, model.ActiveVar(index), ticks.service[stop], ticks.resources.uses(ticks, 0, stop))
        for stop, index in index_of_stop.items()
    ]
    for number, kind in enumerate(fleet):
        loading, uses = ticks.loadings.by_vehicle[kind], ticks.resources.uses(ticks, kind, None)
        holders.append((model.Start(number), model.ActiveVehicleVar(number), loading, uses))
    intervals: dict[int, list[Any]] = {resource: [] for resource in ticks.resources.index.values()}
    for index, is_active, length, uses in holders:
        if uses and length:
            interval = solver.FixedDurationIntervalVar(clock.CumulVar(index), length, is_active, f"hold{index}")
            model.AddVariableMinimizedByFinalizer(clock.CumulVar(index))
            for resource, _ in uses:
                intervals[resource].append(interval)
    for resource, holds in intervals.items():
        solver.Add(solver.Cumulative(holds, [1] * len(holds), ticks.problem.resources[resource].capacity, "resource"))


def _add_breaks_and_time_costs(
    ticks: Ticks, model: Any, manager: Any, fleet: list[int], node_services: list[int], horizon: int
) -> int:
    """Adds breaks, paid time and lateness to the model, as OR-Tools' break intervals, span costs and soft bounds.

    OR-Tools has no cost for the largest lateness, so that is left out. Returns a generous upper bound on what one visit
    can add to the costs of time. `fleet` has the kind of each vehicle.
    """
    clock, prices = model.GetDimensionOrDie("time"), ticks.prices
    services = [node_services[manager.IndexToNode(index)] for index in range(model.Size())]
    for number, kind in enumerate(fleet):
        clock.SetSpanCostCoefficientForVehicle(sum(rate for _, rate in prices.pay_steps[kind]), number)
        breaks = [
            # The window bounds the break's start, and False says that the break is not optional.
            model.solver().FixedDurationIntervalVar(max(low, 0), min(high, horizon), pause.duration, False, pause.id)
            for pause in ticks.breaks.by_vehicle[kind]
            for low, high in pause.windows
        ]
        if breaks:
            clock.SetBreakIntervalsOfVehicle(breaks, number, services)
    lateness_penalties = {visit: penalty for visit, (penalty,) in prices.penalties.items()}
    for visit, penalty in lateness_penalties.items():
        clock.SetCumulVarSoftUpperBound(manager.NodeToIndex(visit), penalty.time, penalty.rate)
    highest_lateness_rate = max((penalty.rate for penalty in lateness_penalties.values()), default=0)
    highest_pay_rate = max((steps[0].rate for steps in prices.pay_steps if steps), default=0)
    return 10 * horizon * (highest_lateness_rate + highest_pay_rate)


def _restrict(variable: Any, windows: TickWindows, horizon: int) -> None:
    """Removes from an OR-Tools variable all times from 0 to `horizon` that lie in none of the windows."""
    # Taking the windows out of one point's domain leaves the gaps between them.
    net = sdtn.Network()
    point = net.add_point([(0, horizon)])
    for window in windows:
        net.remove_domain(point, *window)
    for low, high in net.domains(point):
        variable.RemoveInterval(low, high)


def _link(model: Any, clock: Any, first: int, second: int, low: int, high: int, rule: int) -> None:
    """Requires the visit `second` to start from `low` to `high` ticks after `first`. Both are OR-Tools' indices.

    `rule` says whether they need the SAME vehicle or DIFFERENT ones. A dropped visit has the vehicle -1.
    """
    solver = model.solver()
    solver.Add(clock.CumulVar(second) - clock.CumulVar(first) >= low)
    solver.Add(clock.CumulVar(second) - clock.CumulVar(first) <= high)
    if rule == SAME:
        solver.Add(model.VehicleVar(first) == model.VehicleVar(second))
    if rule == DIFFERENT:
        solver.Add(solver.AllDifferentExcept([model.VehicleVar(first), model.VehicleVar(second)], -1))


def _without_half_groups(ticks: Ticks, routes: Routing) -> Routing:
    """Returns the routes without the visits of any group that is served only in part, and drops those left empty.

    A group is the visits that links or a shipment join, which must be served all together or not at all.
    """
    served = {visit for _, visits in routes for visit in visits}
    in_complete_groups = {visit for group in ticks.groups if served.issuperset(group) for visit in group}
    in_complete_groups.update(ticks.reload_stops)
    return [
        (kind, kept_visits)
        for kind, visits in routes
        if (kept_visits := [visit for visit in visits if visit in in_complete_groups])
    ]
