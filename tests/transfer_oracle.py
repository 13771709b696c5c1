"""Every way to serve two shipments with one transfer point. It shares only the model with the solver.

`python tests/transfer_oracle.py 1000` compares the two on that many problems.
"""

import itertools
import math
import random
import sys

import sdtn_vrp
from brute_force import INF, bounds, earliest
from sdtn_vrp import Problem, Route, Shipment, Solution, Stop, Transfer, Vehicle, Visit


def tiny_transfers(seed):
    """Two vehicles at either side of a hub, and shipments that mostly cross it."""
    rng = random.Random(seed)
    sides = [0, 1, 0, 1, *rng.choice([(0, 1), (1, 0), (1, 0), (0, 0)])]
    locations = [(80 * side + rng.randint(0, 20), rng.randint(0, 30)) for side in sides] + [(50, rng.randint(5, 25))]

    def windows():
        opens = rng.randint(0, 150)
        return rng.choice([[(None, None)], [(None, None)], [(opens, opens + 90)], [(0, 60), (opens + 70, opens + 140)]])

    vehicles = [
        Vehicle(
            f"v{k}",
            k,
            rng.choice([k, k, 6]),
            capacity=rng.randint(2, 4),
            shift=(0, rng.choice([220, 400])),
            drives_empty=rng.random() < 0.5,
        )
        for k in range(2)
    ]
    names = ["p0", "d0", "p1", "d1"]
    return Problem(
        locations=locations,
        vehicles=vehicles,
        visits=[Visit(name, 2 + k, service=rng.randint(0, 3), windows=windows()) for k, name in enumerate(names)],
        shipments=[Shipment(f"p{k}", f"d{k}", rng.randint(1, 2), rng.choice([None, None, 110, 160])) for k in range(2)],
        transfers=[Transfer("hub", 6, service=rng.choice([0, 0, 5]), windows=windows())],
        decimals=0,
    )


def _trips(shipment, fleet):
    """Each as its rides: a vehicle, and the stops at which the shipment comes on board and leaves."""
    pickup, delivery = Stop(shipment.pickup), Stop(shipment.delivery)
    yield from [[], *([(vehicle, pickup, delivery)] for vehicle in fleet)]
    for one, other in itertools.permutations(fleet, 2):
        yield [(one, pickup, Stop("hub", drop=(pickup.id,))), (other, Stop("hub", collect=(pickup.id,)), delivery)]


def _orders(rides):
    """Two changes in a row may also be one stop."""
    for order in itertools.permutations([stop for ride in rides for stop in ride]):
        if all(order.index(on) < order.index(off) for on, off in rides):
            yield order
            for k, (a, b) in enumerate(itertools.pairwise(order)):
                if a.id == b.id:
                    yield (
                        *order[:k],
                        Stop("hub", drop=a.drop + b.drop, collect=a.collect + b.collect),
                        *order[k + 2 :],
                    )


def _cost(problem, routes):
    places = {place.id: place for place in (*problem.visits, *problem.transfers)}
    loads = {s.pickup: s.load for s in problem.shipments} | {s.delivery: -s.load for s in problem.shipments}
    windows, arcs, events, cost = {}, [], {}, 0
    for vehicle, stops in ((vehicle, stops) for vehicle, stops in routes if stops or vehicle.drives_empty):
        here, service, load = vehicle.start, 0, 0
        windows[vehicle.id, -1] = windows[vehicle.id, len(stops)] = [vehicle.shift]
        for k, stop in enumerate([*stops, None]):
            there = places[stop.id].location if stop else vehicle.end
            length = round(math.dist(*problem.locations[[here, there]]))
            arcs.append(((vehicle.id, k - 1), (vehicle.id, k), service + length))
            cost += length
            if stop:
                here, service = there, places[stop.id].service
                windows[vehicle.id, k] = list(map(bounds, places[stop.id].windows))
                load += loads.get(stop.id, 0) + sum(map(loads.get, stop.collect)) - sum(map(loads.get, stop.drop))
                keys = stop.id, *(("drop", name) for name in stop.drop), *(("collect", name) for name in stop.collect)
                events |= dict.fromkeys(keys, (vehicle.id, k))
                cost += INF if load > vehicle.capacity else 0
    for s in problem.shipments:
        if s.pickup in events and s.max_ride is not None:
            arcs.append((events[s.delivery], events[s.pickup], -s.max_ride - places[s.pickup].service))
        if ("drop", s.pickup) in events:
            arcs.append((events["drop", s.pickup], events["collect", s.pickup], places["hub"].service))
    return cost if cost < INF and earliest(windows, arcs) is not None else INF


def ways(problem):
    """Each solution without times, and its cost, which is infinite if it is infeasible."""
    fleet = problem.vehicles
    for trips in itertools.product(*(_trips(shipment, fleet) for shipment in problem.shipments)):
        out = [
            end for s, trip in zip(problem.shipments, trips, strict=True) if not trip for end in (s.pickup, s.delivery)
        ]
        rides = [[ride[1:] for trip in trips for ride in trip if ride[0] is vehicle] for vehicle in fleet]
        for orders in itertools.product(*map(_orders, rides)):
            routes = list(zip(fleet, orders, strict=True))
            yield (
                Solution([Route(v.id, stops) for v, stops in routes if stops or v.drives_empty], out),
                _cost(problem, routes),
            )


def optimum(problem):
    return min((len(solution.unassigned), cost) for solution, cost in ways(problem) if cost < INF)


if __name__ == "__main__":
    problems = list(map(tiny_transfers, range(int(sys.argv[1]))))
    solutions = (sdtn_vrp.solve(problem, iterations=10_000) for problem in problems)
    results = [
        ((len(own.unassigned), own.cost), optimum(problem)) for problem, own in zip(problems, solutions, strict=True)
    ]
    misses = [(seed, *pair) for seed, pair in enumerate(results) if pair[0] != pair[1]]
    print(*misses, f"the optimum on {len(results) - len(misses)} of {len(results)}", sep="\n")
