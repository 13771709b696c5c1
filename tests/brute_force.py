"""The optimum of a tiny problem in whole numbers, by enumeration. It shares only the model with the solver.

`python tests/brute_force.py 1000` compares the two on that many problems of up to seven visits. Every other one has
shipments and loads.
"""

import itertools
import math
import sys
from collections import defaultdict

import sdtn_vrp
from problems import tiny_problem, with_loads

INF = math.inf
ROUTE = 10**6  # the price of one, where the fewest are best


def bounds(span):
    return -INF if span[0] is None else span[0], INF if span[1] is None else span[1]


def first_time(windows, time):
    return min((max(low, time) for low, high in windows if time <= high), default=INF)


def amount(load, dimension):
    value = load[dimension] if isinstance(load, tuple) else load
    return INF if value is None else value


class Enumeration:
    def __init__(self, problem):
        self.problem, self.visits = problem, problem.visits
        self.windows = [list(map(bounds, visit.windows)) for visit in self.visits]
        index = {visit.id: k for k, visit in enumerate(self.visits)}
        self.links = [
            (index[k.first], index[k.second], *bounds((k.min_gap, k.max_gap)), k.vehicles) for k in problem.links
        ]
        self.cargo = [(index[s.pickup], index[s.delivery], s.load) for s in problem.shipments]
        for (a, b, _), shipment in zip(self.cargo, problem.shipments, strict=True):
            service = self.visits[a].service
            self.links.append((a, b, service, service + bounds((0, shipment.max_ride))[1], "same"))
        self.best = INF

    def leg(self, a, b):
        """Its distance and its duration."""
        problem = self.problem
        length = round(math.dist(*problem.locations[[a, b]])) if problem.distances is None else problem.distances[a, b]
        duration = length if problem.durations is None else problem.durations[a, b]
        return (length, duration) if max(length, duration) < INF else (INF, INF)

    def fits(self, vehicle, order):
        size = len(vehicle.capacity) if isinstance(vehicle.capacity, tuple) else 1
        for leg in range(len(order) + 1):
            done, ahead = order[:leg], order[leg:]
            aboard = [self.visits[v].pickup for v in done] + [self.visits[v].demand for v in ahead]
            aboard += [load for a, b, load in self.cargo if a in done and b in ahead]
            if any(sum(amount(load, k) for load in aboard) > amount(vehicle.capacity, k) for k in range(size)):
                return False
        return True

    def routes(self, vehicle, order=(), free=None, length=0, delays=()):
        """Every route that is feasible without the others: its order, its length, and the delay of each leg."""
        here, service = (
            (self.visits[order[-1]].location, self.visits[order[-1]].service) if order else (vehicle.start, 0)
        )
        free = vehicle.shift[0] if free is None else free
        back, duration = self.leg(here, vehicle.end)
        if order and back < INF and self.fits(vehicle, order):
            yield order, length + back, (*delays, service + duration)
        for v, visit in enumerate(self.visits):
            there, duration = self.leg(here, visit.location)
            start = first_time(self.windows[v], free + service + duration)
            too_late = any((a, rule) == (v, "same") and b in order and low >= 0 for a, b, low, _, rule in self.links)
            if v not in order and start < INF and visit.skill in (None, *vehicle.skills) and not too_late:
                yield from self.routes(vehicle, (*order, v), start, length + there, (*delays, service + duration))

    def lateness(self, routes):
        """The total and the largest in the earliest schedule, or None if there is no schedule."""
        windows, arcs = {}, []
        for number, (vehicle, order, delays) in enumerate(routes):
            events = [("start", number), *order, ("end", number)]
            windows |= {event: self.windows[event] if event in order else [bounds(vehicle.shift)] for event in events}
            arcs += zip(events, events[1:], delays, strict=False)
            arcs += [] if vehicle.max_duration is None else [(events[-1], events[0], -vehicle.max_duration)]
        for a, b, low, high, _ in self.links:
            arcs += [(a, b, low), (b, a, -high)] if a in windows and b in windows else []
        times, quiet = {event: first_time(own, -(10**9)) for event, own in windows.items()}, 0
        while quiet <= len(times):
            before, quiet = dict(times), quiet + 1
            for a, b, least in arcs:
                if times[a] + least > times[b]:
                    wanted = times[a] + least
                    times[b] = first_time(windows[b], wanted)
                    quiet *= times[b] == wanted
                    if times[b] == INF:
                        return None
            if times == before:
                late = [
                    times[v] - visit.due for v, visit in enumerate(self.visits) if v in times and visit.due is not None
                ]
                return sum(max(amount, 0) for amount in late), max([0, *late])
        return None

    def obeys_rules(self, members):
        return all(
            rule != ("different" if a in members and b in members else "same")
            for a, b, _, _, rule in self.links
            if a in members or b in members
        )

    def candidates(self):
        """For each set of visits, its routes with a lower bound on their cost, cheapest first."""
        found, weights = defaultdict(list), self.problem.weights
        for vehicle in self.problem.vehicles:
            for order, length, delays in self.routes(vehicle):
                if self.obeys_rules(order) and (late := self.lateness([(vehicle, order, delays)])):
                    cost = vehicle.fixed_cost + weights.distance * length + ROUTE * self.problem.fewest_vehicles
                    found[frozenset(order)].append((cost + weights.lateness * late[0], cost, (vehicle, order, delays)))
        return {members: sorted(routes, key=lambda route: route[0]) for members, routes in found.items()}

    def cover(self, candidates, left, routes=(), cost=0):
        weights = self.problem.weights
        if (late := self.lateness(routes)) is None:
            return
        bound = cost + weights.lateness * late[0] + weights.max_lateness * late[1]
        if not left:
            self.best = min(self.best, bound)
        for members in (members for members in candidates if members <= left and min(left) in members):
            for least, own, route in candidates[members]:
                if bound + least >= self.best:
                    break
                if route[0].count is None or sum(other[0] is route[0] for other in routes) < route[0].count:
                    self.cover(candidates, left - members, (*routes, route), cost + own)

    def closed_sets(self, size):
        sets = map(frozenset, itertools.combinations(range(len(self.visits)), size))
        return (served for served in sets if all((a in served) == (b in served) for a, b, *_ in self.links))

    def servable(self):
        """The visits that some solution serves."""
        candidates, found = self.candidates(), set()
        for served in (served for size in range(len(self.visits) + 1) for served in self.closed_sets(size)):
            self.best = INF
            self.cover(candidates, served)
            found |= served if self.best < INF else set()
        return found

    def optimum(self):
        """The fewest visits left out, and the least cost."""
        candidates, size = self.candidates(), len(self.visits)
        for missing in range(size + 1):
            for served in self.closed_sets(size - missing):
                self.cover(candidates, served)
            if self.best < INF:
                return missing, self.best
        raise AssertionError("serving nobody is always possible")


def compare(seed, most_visits, iterations, loads=False):
    """What the search finds, and the optimum."""
    problem = with_loads(tiny_problem(seed, most_visits), seed) if loads else tiny_problem(seed, most_visits)
    solution = sdtn_vrp.solve(problem, iterations=iterations)
    assert sdtn_vrp.check(problem, solution).faults == []
    cost = solution.cost + ROUTE * problem.fewest_vehicles * len(solution.routes)
    return (len(solution.unassigned), cost), Enumeration(problem).optimum()


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int((sys.argv[2:] or [0])[0])
    results = ((seed, *compare(seed, 7, 10_000, seed % 2)) for seed in range(first, first + count))
    misses = [(seed, found, best) for seed, found, best in results if found != best]
    print(*misses, f"the optimum on {count - len(misses)} of {count}", sep="\n")
