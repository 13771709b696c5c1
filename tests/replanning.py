"""Days that are planned anew several times over, and what must then hold.

`python tests/replanning.py 20000` makes that many new plans, and `20000 -100000` as many with rests.
"""

import dataclasses
import itertools
import random
import sys

import sdtn_vrp
from brute_force import outcome
from problems import tiny_problem, with_days, with_loads, with_rests, with_traffic, with_trips
from sdtn_vrp import check, solve

ITERATIONS = 30
TRIPS, TRAFFIC = 10**6, 10**7


def day(seed):
    """With breaks, links, missing roads and shortcuts in many, and no locks of its own. Below 0, with rests, and
    below -TRIPS with trips and what comes with those. From TRAFFIC on, in traffic.
    """
    if seed >= TRAFFIC:
        plain = day(seed - TRAFFIC)
        return with_traffic(with_trips(plain, seed) if seed % 5 < 2 else plain, seed)
    if seed < -TRIPS:
        return with_trips(day((-seed - TRIPS) * (1 if seed % 4 else -1)), seed)
    if seed < 0:
        return with_rests(day(-seed), seed)
    plain = tiny_problem(seed, 8)
    for turn in itertools.count(1000 * seed):
        problem = with_days(with_loads(plain, seed) if seed % 3 == 1 else plain, turn, soft=True)
        vehicles = [dataclasses.replace(vehicle, locked=(), drives_empty=False) for vehicle in problem.vehicles]
        if seed % 4 == 0 or any(vehicle.breaks for vehicle in vehicles):
            return dataclasses.replace(problem, vehicles=vehicles)


def rank(problem, solution):
    return outcome(problem, solution)


def moments(solution, rng, count):
    return sorted(rng.randint(0, int(max(route.end for route in solution.routes)) + 5) for _ in range(count))


def on_time(seed):
    """Returns the number of new plans."""
    problem, rng = day(seed), random.Random(seed)
    given = solve(problem, iterations=ITERATIONS, schedule=rng.choice([None, None, "earliest", "latest"]))
    nows = moments(given, rng, 3) if given.routes else []
    for now in nows:
        solution = solve(problem, iterations=rng.choice([0, ITERATIONS]), initial=given, now=now)
        verdict = check(problem, solution)
        assert (verdict.faults, [note for note in verdict.notes if "runs late" in note]) == ([], []), now
        assert rank(problem, solution) <= rank(problem, given), now
        plan = sdtn_vrp.Plan(problem, given, now=now)
        assert abs(plan.solution().cost - plan.cost) < 1e-6, now
        assert plan.cost <= given.cost + 1e-6, now
        given = solution
    return len(nows)


def delayed(solution, now, rng):
    """One vehicle's last start before now came later than planned."""
    routes = list(solution.routes)
    begun = [(k, sum(stop.start <= now for stop in route.visits) - 1) for k, route in enumerate(routes)]
    for k, last in rng.sample([own for own in begun if own[1] >= 0], any(last >= 0 for _, last in begun)):
        stops = list(routes[k].visits)
        stops[last] = dataclasses.replace(stops[last], start=rng.randint(int(stops[last].start), now))
        routes[k] = dataclasses.replace(routes[k], visits=stops)
    return dataclasses.replace(solution, routes=routes)


def late(seed):
    """Where a road is missing or a limit is near, a late day may have no plan at all, and is refused."""
    problem, rng = day(seed), random.Random(seed)
    given = solve(problem, iterations=ITERATIONS)
    nows = moments(given, rng, 3) if given.routes else []
    for count, now in enumerate(nows):
        try:
            given = solve(problem, iterations=ITERATIONS, initial=delayed(given, now, rng), now=now)
        except ValueError as error:
            assert "with its locked stops" in str(error), now
            return count
        assert check(problem, given).faults == [], now
    return len(nows)


if __name__ == "__main__":
    made = faults = 0
    for seed in itertools.count(int((sys.argv[2:] or [0])[0])):
        for kind in (on_time, late):
            try:
                made += kind(seed)
            except (AssertionError, ValueError) as error:
                faults += 1
                print(f"{kind.__name__}({seed}): line {error.__traceback__.tb_next.tb_lineno}: {error!r}", flush=True)
        if made >= int(sys.argv[1]):
            break
    print(f"{faults} faults in {made} new plans")
