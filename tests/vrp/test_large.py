"""Problems that are too large for any oracle, on which the search estimates, sweeps and starts by savings."""

import dataclasses
import math
import random

import pytest

from sdtn_bench._benchmarks.mixed_days import RULES, go_together, mixed_day
from sdtn_vrp import Plan, Problem, Vehicle, Visit, check, solve

pytestmark = pytest.mark.filterwarnings("ignore")


def assert_cost_is_true(problem, **budget):
    """Solves the problem, and holds the solution and the search's own figure for its cost to the checker."""
    reports = []
    solution = solve(problem, callback=reports.append, **budget)
    verdict = check(problem, solution)
    assert (verdict.faults, verdict.cost) == ([], pytest.approx(solution.cost))
    assert solution.cost <= 1.01 * reports[-1].cost
    return solution


@pytest.mark.parametrize("seed", range(24))
def test_any_rules_together_give_valid_routes_at_the_cost_that_the_search_saw(seed):
    rng, rules = random.Random(seed), ["traffic", "rests"]
    while not go_together(rules):
        rules = rng.sample(sorted(RULES), rng.choice([2, 6, 12]))
    assert_cost_is_true(mixed_day(130, rules, seed), iterations=150, seed=seed)


def test_an_estimate_that_misses_a_rule_does_not_keep_a_visit_out():
    """A lunch on board would pass each ride's limit, which no estimate sees."""
    problem = mixed_day(60, ["shipments", "breaks"])
    problem = dataclasses.replace(problem, vehicles=[dataclasses.replace(v, count=30) for v in problem.vehicles])
    unassigned = assert_cost_is_true(problem, iterations=300).unassigned
    assert [name for name in unassigned if Plan(problem).insert(name)] == []


def towns(count=None):
    """Returns a problem with 100 towns on a circle around the depot, each of which fills one vehicle."""
    rng = random.Random(0)
    centres = [(10_000 * math.cos(math.tau * k / 100), 10_000 * math.sin(math.tau * k / 100)) for k in range(100)]
    places = [(x + rng.random(), y + rng.random()) for x, y in centres * 20]
    visits = [Visit(f"v{k}", k + 1, demand=1) for k in range(len(places))]
    van = Vehicle("van", 0, 0, count=count, capacity=20)
    return Problem(locations=[(0, 0), *places], vehicles=[van], visits=visits, coordinates="plane")


def test_the_first_routes_by_savings_give_each_town_its_own_vehicle():
    solution = assert_cost_is_true(towns(), iterations=0)
    assert {len({int(stop.id[1:]) % 100 for stop in route.visits}) for route in solution.routes} == {1}
    assert (len(solution.routes), solution.unassigned) == (100, ())


def test_a_fleet_that_is_too_small_for_those_routes_is_still_filled():
    assert len(assert_cost_is_true(towns(count=90), iterations=0).unassigned) == 200


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_search_that_sweeps_the_map_repeats_exactly(jobs):
    problem = towns()
    first = solve(problem, iterations=0)
    better, again = (solve(problem, iterations=30_000, jobs=jobs) for _ in range(2))
    assert (better.routes, check(problem, better).valid) == (again.routes, True)
    assert better.cost <= first.cost
