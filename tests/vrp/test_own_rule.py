"""A rule of the user's own."""

import dataclasses
import itertools
import math
import pickle
import random
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import brute_force
import sdtn_vrp
from bulk import bulk
from problems import any_day, case, on_a_line, tiny_problem, with_loads, with_trips
from sdtn_vrp import Plan, Route, Shipment, Solution, Stop, Transfer, Vehicle, Visit, check, solve

pytestmark = pytest.mark.filterwarnings("ignore:.*that vehicle can't be used")

THREE = on_a_line([Visit(name, k) for k, name in enumerate("abc", 1)], [Vehicle(name, 0, 0) for name in ("x", "y")])


def at_most_two(vehicle, visits):
    return len(visits) <= 2


def arbitrary(vehicle, visits):
    """Neither a removal nor an insertion is safe."""
    return [True, 3, 10.0, False][sum(map(ord, vehicle + "".join(visits[::2]))) % 4]


def routes(solution):
    return {route.vehicle: tuple(stop.id for stop in route.visits) for route in solution.routes}


def ruled(problem, rule, iterations=300, **options):
    solution = solve(problem, iterations=iterations, rule=rule, **options)
    assert check(problem, solution, rule=rule).faults == []
    return solution


class RuledEnumeration(brute_force.Enumeration):
    def route(self, vehicle, order):
        found, answer = super().route(vehicle, order), arbitrary(vehicle.id, [self.visits[v].id for v in order])
        return found and answer is not False and (found[0] + (answer is not True) * answer, found[1])


@pytest.mark.parametrize("seed", range(bulk(30)))
def test_tiny_problems_get_their_optimum_under_any_rule(seed):
    problem = with_loads(tiny_problem(seed, 5), seed) if seed % 2 else tiny_problem(seed, 5)
    assert brute_force.outcome(problem, ruled(problem, arbitrary, 5000)) == RuledEnumeration(problem).optimum()


@pytest.mark.parametrize("seed", range(bulk(45)))
def test_it_sees_only_whole_routes_and_combines_with_every_other_rule(seed):
    problem = any_day(seed, 30, with_trips) if seed % 3 else sdtn_vrp.generate(70, share=0, shipments=0.5, seed=seed)
    problem = dataclasses.replace(problem, vehicles=[dataclasses.replace(v, locked=()) for v in problem.vehicles])

    def rule(vehicle, visits):
        assert isinstance(visits, tuple)
        assert visits
        assert all((own.pickup in visits) == (own.delivery in visits) for own in problem.shipments)
        return arbitrary(vehicle, visits)

    plan = Plan(problem, solution := ruled(problem, rule, 100), rule=rule)
    assert plan.cost == pytest.approx(plan.solution().cost)
    assert plan.cost <= solution.cost + 1e-6


def test_a_cost_adds_to_that_of_the_route_and_tells_vehicles_apart():
    solution = ruled(THREE, lambda vehicle, visits: 2.5 * len(visits) if vehicle == "x" else 9)
    assert (list(routes(solution)), solution.cost) == (["x"], 67.5)
    assert "the routes cost 60" in check(THREE, solution).faults[0]


def test_a_visit_that_it_keeps_out_has_that_as_its_reason():
    solution = ruled(THREE, lambda vehicle, visits: "b" not in visits)
    assert solution.reasons["b"].startswith('the rule refuses each route that has room for visit "b"')


def test_it_is_not_asked_about_a_route_that_is_infeasible():
    problem, seen = on_a_line([Visit("a", 1, windows=[(0, 10)]), Visit("b", 2, windows=[(0, 20)])]), set()
    ruled(problem, lambda vehicle, visits: not seen.add(visits))
    assert seen <= {("a",), ("b",), ("a", "b")}


def test_check_and_an_initial_solution_obey_it():
    whole = Solution([Route("x", list(map(Stop, "abc")))])
    assert check(THREE, whole, rule=at_most_two).faults == ["the rule refuses route 1 (x)"]
    assert ruled(THREE, at_most_two, initial=whole).cost == 80
    with pytest.raises(ValueError, match="the rule refuses"):
        Plan(THREE, whole, rule=at_most_two)


def test_the_repair_of_an_initial_solution_shows_it_no_half_shipment():
    visits = [Visit(name, k) for k, name in enumerate("abcd", 1)]
    problem = on_a_line(visits, THREE.vehicles, shipments=[Shipment("a", "b"), Shipment("c", "d")])
    seen, whole = set(), Solution([Route("x", list(map(Stop, "acbd")))])
    solution = ruled(problem, lambda vehicle, stops: not seen.add(len(stops)) and len(stops) < 4, initial=whole)
    assert (seen, solution.unassigned) == ({2, 4}, ())


def test_locked_stops_that_it_refuses_are_refused():
    problem = on_a_line(THREE.visits, [Vehicle("van", 0, 0, locked=list("abc"))])
    with pytest.raises(ValueError, match="with its locked stops, it would have a route that the rule refuses"):
        solve(problem, iterations=1, rule=at_most_two)


def test_a_plan_asks_it_about_every_edit():
    plan = pickle.loads(pickle.dumps(Plan(THREE, rule=at_most_two)))
    assert (plan.apply({0: ["a", "b"]}), plan.price({0: ["a", "b", "c"]})) == (True, None)
    assert "the rule refuses" in plan.why_not({0: ["a", "b", "c"]})
    assert [option.routes for option in plan.copy().options("c")] == [{1: ("c",)}]
    pairs = Plan(THREE, rule=lambda vehicle, visits: len(visits) != 1)
    assert (pairs.apply({0: ["a", "b"]}), sorted(pairs.remove(["a"]))) == (True, ["a", "b"])


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_exception_ends_the_search_and_has_the_best_solution(jobs):
    problem, calls = sdtn_vrp.generate(40, share=0), itertools.count()

    def rule(vehicle, visits):
        return next(calls) < 500 or {}["late"]

    with pytest.raises(KeyError, match="late") as caught:
        solve(problem, time_limit=60, rule=rule, jobs=jobs)
    solution = caught.value.solution
    assert (check(problem, solution).faults, solution.unassigned) == ([], ())


def test_an_exception_leaves_a_plan_as_it_was():
    plan = Plan(THREE, rule=lambda vehicle, visits: 1 / (len(visits) < 2))
    assert plan.insert("a")
    with pytest.raises(ZeroDivisionError):
        plan.apply({0: ["a", "b"]})
    assert (plan.routes[0], plan.cost, plan.apply({1: ["b"]})) == (("a",), 21, True)


def test_ctrl_c_within_it_stops_the_search():
    calls = itertools.count()

    def rule(vehicle, visits):
        if next(calls) == 300:
            raise KeyboardInterrupt
        return True

    assert solve(sdtn_vrp.generate(40, share=0), time_limit=60, rule=rule).interrupted


@pytest.mark.parametrize(
    ("answer", "error"), [(None, TypeError), ("yes", TypeError), (-1, ValueError), (math.nan, ValueError)]
)
def test_an_answer_that_is_no_boolean_or_cost_is_an_error(answer, error):
    with pytest.raises(error, match=r'the rule answered .* for vehicle "[xy]" with "[abc]"; it must answer True'):
        solve(THREE, iterations=10, rule=lambda vehicle, visits: answer)


def test_it_goes_to_other_processes_or_is_refused_by_name():
    with ProcessPoolExecutor(1) as pool:
        assert ruled(THREE, at_most_two, jobs=2, executor=pool).cost == 80
        with pytest.raises(ValueError, match="the rule can't be sent to this executor"):
            solve(THREE, iterations=10, rule=lambda vehicle, visits: True, executor=pool)


def test_it_is_refused_with_transfers():
    problem = dataclasses.replace(THREE, shipments=[Shipment("a", "b")], transfers=[Transfer("hub", 0)])
    with pytest.raises(ValueError, match="a rule is not supported with transfers"):
        solve(problem, iterations=1, rule=at_most_two)


def test_a_compiled_rule_gets_indices():
    njit = pytest.importorskip("numba").njit
    assert routes(ruled(THREE, njit(lambda vehicle, visits: vehicle == 1 and visits[0] == visits.max()))).keys() == {
        "y"
    }
    assert ruled(THREE, njit(lambda vehicle, visits: np.inf if len(visits) > 2 else 0.5)).cost == 81


def test_a_compiled_rule_that_fails_or_mixes_its_answers_is_not_misread():
    njit = pytest.importorskip("numba").njit

    def mixed(vehicle, visits):
        if len(visits) > 2:
            return False
        return 0.5

    with pytest.raises(ZeroDivisionError):
        solve(THREE, iterations=50, rule=njit(lambda vehicle, visits: 1 / (len(visits) < 2)))
    with pytest.warns(UserWarning, match="answers both Booleans and costs"):
        assert ruled(THREE, njit(mixed)).cost == 81


def apart(first, second):
    return lambda vehicle, visits: not {first, second} <= set(visits)


def usual_driver(vehicle, visits):
    return 60 * sum(not visit.endswith(vehicle) for visit in visits)


@pytest.mark.parametrize(
    ("name", "rule", "cost"),
    [
        ("rule-key", apart("a", "b"), 86),
        ("rule-goods-apart", apart("food", "chem"), 316.887),
        ("rule-usual-driver", usual_driver, 416.193),
    ],
)
def test_the_answer_for_one_vehicle_is_never_taken_for_another(name, rule, cost):
    assert ruled(case(name), rule, 3000).cost == cost


@pytest.mark.parametrize("seed", range(bulk(60)))
def test_a_rule_holds_on_a_fleet_of_several_kinds(seed):
    rng = random.Random(seed)
    vehicles = [
        Vehicle(f"kind {k}", 0, 0, count=rng.randint(1, 2), fixed_cost=rng.randrange(20)) for k in range(2 + seed % 3)
    ]
    problem = on_a_line([Visit(name, rng.randrange(1, 6)) for name in "abcd"], vehicles)
    solution = ruled(problem, apart(*rng.sample("abcd", 2)))
    assert (solution.unassigned, len(solution.routes)) == ((), 2)


@pytest.mark.parametrize("cost", [math.inf, math.nan])
def test_a_stated_cost_that_is_no_number_is_a_fault(cost):
    solution = dataclasses.replace(solve(THREE, iterations=1), cost=cost)
    assert check(THREE, solution).faults == [f"the stated cost is {cost}, but the routes cost 60"]
