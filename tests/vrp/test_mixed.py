"""Rules in random mixes. The search, a Plan, the schedules and `check` must all agree on what routes cost."""

import dataclasses
import math
import pickle
import random

import pytest

import mixed
import replanning
import route_oracle
from bulk import bulk
from sdtn_vrp import Break, Plan, Problem, Rest, Route, Solution, Stop, Vehicle, Visit, Weights, check, solve
from sdtn_vrp._ticks import RULES
from sdtn_vrp._timing.underway.locks import ticks_of

pytestmark = pytest.mark.filterwarnings("ignore")

# These rules are refused in traffic or with rests, or give a break that is never taken a cost.
PEOPLE = ("soft_gaps", "waiting", "missed_breaks", "lunch_at_stops", "max_idle", "maxima", "hours")


def without_times(problem, routes):
    """Returns a solution of these routes, each a vehicle and its stops, that leaves all times open."""
    served = {name for _, stops in routes for name in stops}
    spared = {name for names in problem.alternatives if served.intersection(names) for name in names}
    out = [visit.id for visit in problem.visits if visit.id not in served | spared]
    return Solution([Route(vehicle, list(map(Stop, stops))) for vehicle, stops in routes], out)


def routes_of(solution):
    return [(route.vehicle, [stop.id for stop in route.visits]) for route in solution.routes]


def shares_costs(problem):
    weights = problem.weights
    return bool(problem.drivers or weights.max_duration or weights.makespan or weights.max_idle)


def is_timed_exactly(problem):
    """Linked routes in traffic may be timed above their best, and ids alone can't say who changes vehicles, or who goes
    first at a resource. Routes that share hours or a maximum are shortened one by one.
    """
    if shares_costs(problem):
        return False
    if any(vehicle.rest and vehicle.waiting_cost for vehicle in problem.vehicles):  # Only stated rests count.
        return False
    return not (problem.traffic and problem.links) and not problem.transfers and not problem.resources


def assert_valid(problem, solution, rule):
    verdict = check(problem, solution, rule=rule)
    assert (verdict.faults, verdict.cost) == ([], pytest.approx(solution.cost)), verdict


def test_the_mixes_have_every_rule_of_the_solver():
    problems = [mixed.solved_mix(seed) for seed in range(30)]
    used = {name for name in RULES for _, problem, _ in problems if getattr(ticks_of(problem), name).is_used}
    assert used | {"user_rule", "stability"} == set(RULES)
    assert any(draft.rule for draft, _, _ in problems)


@pytest.mark.parametrize("in_traffic", [False, True])
@pytest.mark.parametrize("seed", range(bulk(150)))
def test_a_solution_costs_the_same_to_all_and_no_schedule_beats_it(seed, in_traffic):
    draft, problem, solution = mixed.solved_mix(seed, needed=mixed.TRAFFIC * in_traffic)
    assert_valid(problem, solution, draft.rule)
    plan = Plan(problem, solution, rule=draft.rule)
    assert [plan.cost, pickle.loads(pickle.dumps(plan)).cost] == [pytest.approx(plan.solution().cost)] * 2
    # In traffic, no route is shortened for a cost that several routes share.
    assert plan.cost <= solution.cost + 1e-9 or (problem.traffic and shares_costs(problem))
    for style in ("earliest", "compact", "latest"):
        assert_valid(problem, other := plan.solution(style), draft.rule)
        assert other.cost >= plan.cost - 1e-9 or not is_timed_exactly(problem)
    if is_timed_exactly(problem):
        verdict = check(problem, without_times(problem, routes_of(solution)), rule=draft.rule)
        assert (verdict.faults, verdict.cost, plan.cost) == ([], *[pytest.approx(solution.cost)] * 2)


@pytest.mark.parametrize("in_traffic", [False, True])
@pytest.mark.parametrize("seed", range(bulk(120)))
def test_options_and_moves_cost_what_check_says(seed, in_traffic):
    draft, problem, solution = mixed.solved_mix(seed, needed=mixed.TRAFFIC * in_traffic)
    plan, rng = Plan(problem, solution, rule=draft.rule), random.Random(seed)
    name = rng.choice([visit.id for visit in problem.visits if not plan.is_locked(visit.id)])
    with plan.trial():
        plan.remove([name])
        for option in plan.options(name, 3):
            with plan.trial():
                cost = plan.cost + option.cost
                assert plan.apply(option)
                assert_valid(problem, changed := plan.solution(), draft.rule)
                assert [plan.cost, changed.cost] == [pytest.approx(cost)] * 2
    if not is_timed_exactly(problem):
        return
    for _ in range(5):
        routes = [list(route) for route in plan.routes]
        if movable := [(k, stop) for k, route in enumerate(routes) for stop in route if not plan.is_locked(stop)]:
            (source, stop), target = rng.choice(movable), rng.randrange(len(routes))
            routes[source].remove(stop)
            routes[target].insert(rng.randint(0, len(routes[target])), stop)
            price = plan.price({source: routes[source], target: routes[target]})
            named = [(plan.vehicle(k), route) for k, route in enumerate(routes) if route]
            verdict = check(problem, without_times(problem, named), rule=draft.rule)
            assert verdict.valid == (price is not None), named
            assert price is None or verdict.cost == pytest.approx(plan.cost + price), named


@pytest.mark.parametrize("seed", range(bulk(120)))
def test_rules_that_never_bind_change_no_cost(seed):
    draft, problem, solution = mixed.solved_mix(
        seed, barred=[*mixed.TRAFFIC, "rests", "breaks", "transfers", "resources", *PEOPLE]
    )
    bare, twins = without_times(problem, routes_of(solution)), []
    for speeds in ([1, 1, 1], [1, 1, 0.5]) if not problem.links else ([1, 1, 1],):
        twins.append(dataclasses.replace(problem, traffic={"from": [0, 100, 90_000], "speeds": [speeds]}))
    for idle in ({"rest": Rest(9000, 45)}, {"breaks": [Break("idle", 5)]}):
        twins.append(dataclasses.replace(problem, vehicles=[dataclasses.replace(v, **idle) for v in problem.vehicles]))
    assert [Plan(twin, bare, rule=draft.rule).cost for twin in twins] == [pytest.approx(solution.cost)] * len(twins)


@pytest.mark.parametrize("is_late", [False, True])
@pytest.mark.parametrize("seed", range(bulk(150)))
def test_a_mixed_day_is_planned_anew_and_on_time_it_never_gets_worse(seed, is_late):
    has_group = seed % 4 == 3  # Only a problem of more than ten visits has its groups divided into pieces.
    sizes = (11, 18) if has_group else (4, 14)
    draft, problem, day = mixed.solved_mix(seed, has_group, sizes=sizes, barred=["transfers"])
    rng, now = random.Random(seed), 0
    for _ in range(3):
        now += rng.randint(10, 60)
        given = replanning.delayed(day, now, rng) if is_late else day
        new = solve(problem, iterations=20, initial=given, now=now, rule=draft.rule)
        assert_valid(problem, new, draft.rule)
        assert is_late or replanning.rank(problem, new) <= replanning.rank(problem, day)
        plan = Plan(problem, new, rule=draft.rule)
        assert plan.cost == pytest.approx(plan.solution().cost)
        day = new


def one_route_in_traffic(seed):
    """Returns a problem with one vehicle and three visits, on a day so short that every tick can be tried."""
    rng, places = random.Random(seed), range(4)

    def matrix(*choices):
        return [[rng.choice(choices) * (a != b) for b in places] for a in places]

    def maybe(**keys):
        return keys if rng.random() < 0.5 else {}

    visits = []
    for k in places[1:]:
        time = rng.randint(8, 16) * k
        keys = maybe(windows=[(time - 6, time + 4), (time + 12, time + 20)]) | maybe(due=time + 2)
        keys |= maybe(wanted_from=time + 4, earliness_cost=rng.choice([0.5, 2]))
        visits.append(Visit(str(k), k, service=rng.choice([0, 3]), **keys))
    when = rng.choice([{"windows": [(25, rng.choice([28, 45]))]}, {"after": (8, rng.choice([10, 25]))}])
    keys = maybe(duration_cost=0.5) | maybe(travel_cost=1) | maybe(overtime=[(rng.randint(25, 45), 1)])
    keys |= maybe(breaks=[Break("tea", 5, may_skip=rng.random() < 0.5, **when)])
    keys |= rng.choice([{}, {"max_duration": rng.randint(35, 55)}, {"max_travel": rng.randint(18, 30)}])
    speeds = [[rng.choice([0.25, 0.5, 1, 1.5]) for _ in range(4)] for _ in range(2)]
    return Problem(
        vehicles=[Vehicle("van", 0, 0, shift=(0, 75), **keys)],
        visits=visits,
        distances=matrix(2, 4, 7),
        traffic={"from": [0, *sorted(rng.sample(range(5, 60), 3))], "speeds": speeds, "roads": matrix(0, 1)},
        weights=Weights(distance=0, max_lateness=0 if "max_travel" in keys else rng.choice([0, 1])),
        decimals=0,
    )


@pytest.mark.parametrize("seed", range(bulk(180)))
def test_a_route_in_traffic_gets_the_cheapest_times_of_all(seed):
    problem = one_route_in_traffic(seed)
    least = route_oracle.cheapest_times(problem, problem.vehicles[0], problem.visits)
    verdict = check(problem, without_times(problem, [("van", ["1", "2", "3"])]))
    price = Plan(problem).price({0: ["1", "2", "3"]})
    assert [verdict.cost if verdict.valid else math.inf, math.inf if price is None else price] == [least, least]


def test_check_times_open_routes_together_if_they_share_the_largest_lateness():
    problem = Problem(
        locations=[(47, 29), (60, 44), (47, 52), (58, 32), (7, 38), (37, 15)],
        decimals=0,
        vehicles=[Vehicle("k0", 0, 0, duration_cost=1), Vehicle("k1", 0, 0, duration_cost=0.5)],
        visits=[
            Visit("a", 4),
            Visit("b", 3, due=57),
            Visit("c", 3, wanted_from=257, due=257, lateness_cost=0.25),
            Visit("d", 1, wanted_from=314),
        ],
        weights=Weights(max_lateness=1),
    )
    assert check(problem, without_times(problem, [("k0", ["a", "b"]), ("k1", ["c", "d"])])).cost == 354.25
