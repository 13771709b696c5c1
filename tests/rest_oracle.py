"""Drivers' rests in CP-SAT, for problems in whole numbers. It shares only the model with the solver and with `check`.

Every stop, break and rest is an event with a time and a reading of the odometer, in units of driving. Nothing here
knows of legs: of two events of one truck, the later has had no less time to stand still.

`python tests/rest_oracle.py routes 10000` compares that many given routes, and `trucks 100` that many whole problems.
"""

import dataclasses
import itertools
import math
import random
import sys

from ortools.sat.python import cp_model

import sdtn_vrp
from sdtn_vrp import Break, Link, Plan, Problem, Rest, Route, Shipment, Solution, Stop, Vehicle, Visit, check

LAST = 2000
MOST_RESTS = 4  # of a truck that chooses its route
OUT = 10**5  # the price of a visit that is left out


@dataclasses.dataclass
class Event:
    time: object
    reading: object
    length: int
    present: object


class Model:
    def __init__(self, problem, is_given=False):
        """A given route has all the visits, in their order."""
        self.problem, self.cp, self.costs = problem, cp_model.CpModel(), []
        self.starts = {visit.id: self.time_in(visit.windows) for visit in problem.visits}
        self.on = {(v.id, t.id): self.cp.new_bool_var("") for v in problem.visits for t in problem.vehicles}
        for truck in problem.vehicles:
            self.add_truck(truck, is_given)
        served = {v.id: sum(self.on[v.id, truck.id] for truck in problem.vehicles) for v in problem.visits}
        for own in served.values():
            self.cp.add_linear_constraint(own, int(is_given), 1)
        services = {visit.id: visit.service for visit in problem.visits}
        rides = [(s.pickup, s.delivery, 0, services[s.pickup] + s.max_ride, "same") for s in problem.shipments]
        links = [dataclasses.astuple(link)[:5] for link in problem.links]
        for first, second, low, high, rule in [*links, *rides]:
            self.cp.add(served[first] == served[second])
            for truck in problem.vehicles:
                one, other = self.on[first, truck.id], self.on[second, truck.id]
                self.cp.add(one == other if rule == "same" else one + other <= 1 + (rule == "any"))
                gap = self.starts[second] - self.starts[first]
                self.cp.add_linear_constraint(gap, low, high).only_enforce_if(one)
        self.cp.minimize(sum(self.costs) + OUT * sum(1 - own for own in served.values()))

    def time_in(self, windows=((0, LAST),)):
        spans = [[-LAST if low is None else low, LAST if high is None else high] for low, high in windows]
        return self.cp.new_int_var_from_domain(cp_model.Domain.from_intervals(spans), "")

    def follows(self, first, second, *conditions):
        self.cp.add(second.reading >= first.reading).only_enforce_if(conditions)
        standing = second.time - second.reading >= first.time + first.length - first.reading
        self.cp.add(standing).only_enforce_if(conditions)

    def keep_apart(self, one, other, may_overlap=False):
        before, after, together = (self.cp.new_bool_var("") for _ in range(3))
        self.follows(one, other, before)
        self.follows(other, one, after)
        self.cp.add(one.reading == other.reading).only_enforce_if(together)
        self.cp.add_bool_or([before, after, *[together] * may_overlap, ~one.present, ~other.present])
        self.cp.add_implication(before, one.present)
        return before

    def add_truck(self, truck, is_given):
        cp, visits, used = self.cp, self.problem.visits, self.cp.new_bool_var("")
        leaves, returns = (Event(self.time_in([truck.shift]), own, 0, used) for own in (0, self.time_in()))
        stops = [Event(self.starts[v.id], self.time_in(), v.service, self.on[v.id, truck.id]) for v in visits]
        arcs = [(0, 0, ~used), *((k, k, ~stop.present) for k, stop in enumerate(stops, 1))]
        places, most = [truck.start, *(visit.location for visit in visits)], [0] * (len(visits) + 1)
        for a, b in itertools.permutations(range(len(places)), 2):
            if not is_given or (a + 1) % len(places) == b:
                origin, target, arc = [leaves, *stops][a], [returns, *stops][b], cp.new_bool_var("")
                travel = round(math.dist(*self.problem.locations[[places[a], places[b]]]))
                cp.add(target.reading == origin.reading + travel).only_enforce_if(arc)
                self.follows(origin, target, arc)
                arcs.append((a, b, arc))
                most[a] = max(most[a], travel)
        cp.add_circuit(arcs)
        for stop in stops:
            cp.add_implication(stop.present, used)
        cp.add(returns.time >= leaves.time + returns.reading)
        cp.add(returns.time - leaves.time <= (truck.max_duration or 2 * LAST))
        self.costs += [truck.distance_cost * returns.reading, truck.duration_cost * (returns.time - leaves.time)]
        breaks = [Event(self.time_in(own.windows), self.time_in(), own.duration, used) for own in truck.breaks]
        needed = sum(most) // truck.rest.after_driving
        rests = self.rests(truck.rest, returns, min(2 * needed, needed + len(visits) if is_given else MOST_RESTS))
        for pause in (*breaks, *rests):
            self.follows(leaves, pause, pause.present)
            self.follows(pause, returns, pause.present)
        for one, other in [*itertools.product(breaks, stops), *itertools.combinations(breaks, 2)]:
            self.keep_apart(one, other)
        taken = [0, *(sum(self.keep_apart(rest, stop) for rest in rests) for stop in stops)]
        taken.append(sum(rest.present for rest in rests))
        # What follows is implied, and only makes the proof shorter.
        still = [event.time - event.reading for event in (leaves, *stops, returns)]
        cp.add(still[-1] - still[0] >= taken[-1] * truck.rest.duration + sum(s.length * s.present for s in stops))
        for k, event in enumerate([leaves, *stops] if is_given else ()):
            cp.add(still[k + 1] - still[k] >= event.length + (taken[k + 1] - taken[k]) * truck.rest.duration)
            cp.add(taken[k + 1] >= taken[k])
        for one, other in itertools.product(breaks, rests):
            self.keep_apart(one, other, may_overlap=True)

    def rests(self, rule, returns, count):
        """Those that are not taken come last, and have the reading of the one before."""
        rests = [Event(self.time_in(), self.time_in(), rule.duration, self.cp.new_bool_var("")) for _ in range(count)]
        readings = [0, *(rest.reading for rest in rests), returns.reading]
        for (before, after), rest in zip(itertools.pairwise(readings), [*rests, None], strict=True):
            self.cp.add(after - before <= rule.after_driving)
            if rest:
                self.cp.add(after == before).only_enforce_if(~rest.present)
        for first, second in itertools.pairwise(rests):
            self.cp.add_implication(second.present, first.present)
            self.follows(first, second, second.present)
        return rests

    def optimum(self):
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        status = solver.solve(self.cp)
        assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        return round(solver.objective_value) if status == cp_model.OPTIMAL else None


def _visits(rng, count, spacing):
    def windows(k):
        opens = sorted(rng.randrange(spacing * k, spacing * k + 150) for _ in range(rng.choice([1, 1, 2, 3])))
        return rng.choice([None, *[[(low, low + rng.choice([0, 10, 30, 80])) for low in opens]] * 2])

    return [Visit(f"c{k}", k + 1, service=rng.choice([0, 5, 10]), windows=windows(k)) for k in range(count)]


def _places(rng, count):
    return [(rng.randrange(40), rng.randrange(40)) for _ in range(count + 1)]


def random_route(seed):
    """The visits are in their order, and the cost is the duration. Some have a lunch, or a ride with a limit."""
    rng = random.Random(seed)
    visits, opens = _visits(rng, size := rng.randint(1, 9), rng.choice([30, 50, 70])), rng.randrange(40 * size)
    lunch = Break("lunch", rng.choice([10, 20, 30]), windows=[(opens, opens + rng.choice([0, 40]))], may_skip=False)
    truck = Vehicle(
        "truck",
        0,
        0,
        rest=Rest(rng.choice([12, 25, 40, 60, 90]), rng.choice([5, 15, 25])),
        breaks=[lunch] * (seed % 3 == 0),
        max_duration=rng.choice([None, None, 60 * size]),
        distance_cost=0,
        duration_cost=1,
    )
    ends = sorted(rng.sample(range(size), 2)) if size > 1 and seed % 5 == 0 else []
    rides = [Shipment(f"c{ends[0]}", f"c{ends[1]}", max_ride=60 * (ends[1] - ends[0]))] if ends else []
    return Problem(locations=_places(rng, size), vehicles=[truck], visits=visits, shipments=rides, decimals=0)


def compare_route(seed):
    """The least duration by a plan, by `check` and by CP-SAT. None is no schedule."""
    problem = random_route(seed)
    names, plan = [visit.id for visit in problem.visits], Plan(problem)
    ours, verdict = None, check(problem, Solution([Route("truck", list(map(Stop, names)))]))
    if plan.apply({0: names}):
        solution, ours = plan.solution(), plan.cost
        assert (check(problem, solution).faults, solution.cost) == ([], ours)
    return ours, verdict.cost if verdict.valid else None, Model(problem, is_given=True).optimum()


def random_trucks(seed):
    rng = random.Random(seed)
    visits, rest = _visits(rng, size := rng.randint(5, 7), 15), Rest(rng.choice([40, 60]), rng.choice([10, 25]))
    trucks = [
        Vehicle(f"t{k}", 0, 0, rest=rest, duration_cost=seed % 2, shift=(0, rng.choice([220, 400])))
        for k in range(rng.randint(2, 3))
    ]
    ids = rng.sample([visit.id for visit in visits], size)
    gaps = [(0, 0), (0, 10), (5, 40)]
    links = [Link(*ids[2 * k : 2 * k + 2], *rng.choice(gaps), "different") for k in range(rng.randint(1, size // 2))]
    unbound = {link.second for link in links}
    visits = [dataclasses.replace(visit, windows=None) if visit.id in unbound else visit for visit in visits]
    return Problem(locations=_places(rng, size), vehicles=trucks, visits=visits, links=links, decimals=0)


def compare_trucks(seed, iterations=5000):
    solution = sdtn_vrp.solve(problem := random_trucks(seed), iterations=iterations)
    assert check(problem, solution).faults == []
    return solution.cost + OUT * len(solution.unassigned), Model(problem).optimum()


if __name__ == "__main__":
    compare, count, misses = {"routes": compare_route, "trucks": compare_trucks}[sys.argv[1]], int(sys.argv[2]), 0
    for seed in range(first := int((sys.argv[3:] or [0])[0]), first + count):
        if len(set(found := compare(seed))) > 1:
            misses += 1
            print(seed, *found, flush=True)
        print(seed, end="\r", file=sys.stderr)
    print(f"the same on {count - misses} of {count}")
