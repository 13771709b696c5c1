import contextlib
import copy
import dataclasses
import gc
import pickle
import threading

import numpy as np
import pytest

import sdtn
import sdtn_vrp
from bulk import bulk
from problems import CASES, any_day, case, on_a_line
from sdtn_bench._cli import main as bench
from sdtn_vrp import Link, Lock, Plan, Problem, Route, Shipment, Solution, Stop, Vehicle, Visit, check, operators

PROBLEM = on_a_line(
    [
        Visit("a", 1, demand=2, windows=[(0, 30)]),
        Visit("b", 3, demand=2),
        Visit("in", 2),
        Visit("out", 4),
        Visit("x", 5, skill="fly"),
    ],
    [Vehicle("van", 0, 0, count=2, capacity=4, shift=(0, 200))],
    shipments=[Shipment("in", "out", 3, max_ride=25)],
)


@pytest.fixture
def plan():
    plan = Plan(PROBLEM)
    assert plan.apply({0: ["a", "b"]})
    return plan


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda plan: plan.remove(["a", "bb"]), sdtn.UnknownError, 'there is no visit "bb"'),
        (lambda plan: plan.times("out "), sdtn.UnknownError, 'did you mean "out"'),
        (lambda plan: plan.insert(None), ValueError, "a visit's id must be a string"),
        (lambda plan: plan.insert("a"), ValueError, '"a" is on a route already'),
        (lambda plan: plan.options("in", -1), ValueError, "limit must be at least 0"),
        (lambda plan: plan.apply({1: ["a"]}), ValueError, '"a" would be on two routes'),
        (lambda plan: plan.price({0: ["a", "b", "a"]}), ValueError, '"a" would be on two routes, or twice on one'),
        (lambda plan: plan.apply({1: ["in"]}), ValueError, "half of that linked group"),
        (lambda plan: plan.apply({2: []}), IndexError, "there is no route 2; the plan has 2"),
        (lambda plan: plan.apply({0: "ab"}), ValueError, "route 0 must be a list"),
        (lambda plan: plan.apply([["a"]]), TypeError, "expected new routes by their index"),
        (lambda plan: plan.vehicle(2**70), ValueError, "the index of a route"),
        (lambda plan: plan.rollback(), RuntimeError, "without a push"),
        (lambda plan: plan.apply(Plan(PROBLEM).options("in")[0]), ValueError, "stale"),
    ],
)
def test_a_wrong_call_has_a_clear_error_and_changes_nothing(plan, call, error, message):
    with pytest.raises(error, match=message):
        call(plan)
    assert (plan.routes, plan.cost, plan.insert("in")) == ((("a", "b"), ()), 60, True)


def test_an_option_is_good_only_while_the_routes_are_those_that_it_was_made_for(plan):
    option = plan.options("in")[0]
    with plan.trial():
        plan.remove(["b"])
        inner = plan.options("b")[0]
        with pytest.raises(ValueError, match="stale"):
            plan.apply(option)
        with pytest.raises(RuntimeError, match="belongs to a trial"):
            plan.commit()
    with pytest.raises(ValueError, match="stale"):
        plan.apply(inner)
    assert (plan.price(option.routes), plan.copy().apply(option), plan.apply(option)) == (option.cost, True, True)


@pytest.mark.parametrize(
    ("what", "reason"),
    [
        ("x", 'no vehicle has the skill "fly"'),
        ({0: ["b", "a"]}, '"a" must start by 30'),
        ({0: ["a", "in", "b", "out"]}, '"van" would carry more than its capacity'),
        ({1: ["out", "in"]}, 'visit "in" must come before visit "out"'),
        ({0: ["a", "b", "in"], 1: ["out"]}, 'visit "in" and visit "out" must be on the same vehicle'),
        ({1: ["x"]}, 'vehicle "van" lacks a skill for visit "x"'),
    ],
)
def test_why_not_speaks_in_the_users_terms(plan, what, reason):
    assert reason in plan.why_not(what)


def test_a_removal_takes_along_what_cannot_stay_without_it():
    matrix = [[0, 1, 99, 1], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 99, 0]]
    visits = [Visit("bridge", 1), Visit("island", 2, windows=[(0, 10)]), Visit("other", 3)]
    plan = Plan(Problem(distances=matrix, vehicles=[Vehicle("van", 0, 0)], visits=visits))
    assert plan.apply({0: ["other", "bridge", "island"]})
    assert (plan.remove("bridge"), plan.routes) == (["bridge", "island"], (("other",),))


def test_a_locked_stop_and_its_delivery_stay():
    plan = Plan(dataclasses.replace(PROBLEM, vehicles=[Vehicle("van", 0, 0, locked=[Lock("in", 50)])]))
    assert (plan.routes, plan.price({0: ["in"]}), plan.price({0: ["b", "in", "out"]})) == ((("in", "out"),), None, None)
    assert "on board" in plan.why_not({0: ["in"]})
    with pytest.raises(ValueError, match="can't be removed"):
        plan.remove(["out"])


def test_a_plan_of_a_day_under_way_offers_only_what_is_still_to_come(plan):
    later = Plan(PROBLEM, plan.solution(), now=25)
    assert (later.is_locked("b"), later.times("in")) == (True, [(40, 140)])
    assert pickle.loads(pickle.dumps(later)).solution() == later.solution()


def test_a_solution_that_is_not_feasible_is_refused_with_its_reason():
    with pytest.raises(ValueError, match=r'infeasible: .*"a" must start by 30'):
        Plan(PROBLEM, Solution([Route("van", [Stop("b"), Stop("a")])]))
    with pytest.raises(ValueError, match='more routes of "van" than vehicles'):
        Plan(PROBLEM, Solution([Route("van", list(map(Stop, ids))) for ids in (["a"], ["b"], ["in", "out"])]))


def test_the_objective_puts_priority_visits_vehicles_and_cost_in_order():
    visits = [Visit("vip", 5, priority=1), Visit("a", 1), Visit("b", 1), Visit("extra", 1, prize=900)]
    plan, values = (
        Plan(on_a_line(visits, [Vehicle("van", 0, 0, count=2), Vehicle("car", 1, 1)], fewest_vehicles=True)),
        [],
    )
    for move in (
        {0: ["a", "b", "extra"]},
        {0: ["vip"]},
        {0: ["vip"], 1: ["a", "b", "extra"]},
        {0: ["a", "vip", "b"]},
        {0: ["vip", "a", "b", "extra"]},
    ):
        with plan.trial():
            assert plan.apply(move)
            values.append(plan.objective())
    assert values == sorted(set(values), reverse=True)


def test_a_plan_prints_readably(plan):
    assert str(plan) == "<sdtn_vrp.Plan '': 2 of 5 visits on 1 route, cost 60>\n  0 van: a, b\n  out: in, out, x"


def test_a_copy_outlives_its_original_and_keeps_what_the_user_added(plan):
    plan.tabu = ["a"]
    twins = [copy.copy(plan), copy.deepcopy(plan), pickle.loads(pickle.dumps(plan))]
    plan.tabu.append("b")
    del plan
    gc.collect()
    assert [(twin.insert("in"), twin.cost, twin.tabu) for twin in twins] == [
        (True, 100, ["a", "b"]),
        *[(True, 100, ["a"])] * 2,
    ]


def test_a_recorded_plan_can_be_profiled_and_the_conclusion_comes_first(plan, tmp_path, capsys):
    with plan.record(tmp_path / "plan.trace"):
        for _ in range(300):
            plan.times("in"), plan.insert("in"), plan.remove(["in"])
    assert bench(["profile", str(tmp_path / "plan.trace")]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert ("suits this trace best" in lines[0], lines[1].startswith("Its time goes to")) == (True, True)
    assert any("feasible_times" in line for line in lines)


def test_a_group_with_too_many_ways_is_still_inserted():
    visits = [Visit(k, 1 + k % 5) for k in range(70)]
    plan = Plan(on_a_line(visits, links=[Link(k, k + 1, vehicles="same") for k in range(69)]))
    with pytest.raises(sdtn.TooLargeError, match="too many"):
        plan.options("0")
    assert (plan.insert("0"), plan.unassigned) == (True, ())


def test_threads_that_share_a_plan_cannot_break_it():
    problem = sdtn_vrp.generate(40)
    plan = Plan(problem, sdtn_vrp.solve(problem, iterations=10))

    def churn(seed):
        for name in np.random.default_rng(seed).choice([visit.id for visit in problem.visits], 300).tolist():
            with contextlib.suppress(RuntimeError, ValueError, IndexError):
                plan.remove([name]), plan.options(name), plan.price({0: plan.routes[0][::-1]}), plan.insert(name)

    threads = [threading.Thread(target=churn, args=[seed]) for seed in range(3)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert check(problem, plan.solution()).faults == []


@pytest.mark.parametrize("seed", range(bulk(24)))
def test_each_operator_keeps_any_day_valid_and_a_removal_leaves_its_argument_alone(seed):
    problem, rng = any_day(seed, 20), np.random.default_rng(seed)
    removal = (operators.string_removal, operators.related_removal, operators.worst_removal)[seed % 3]
    insertion = (operators.greedy_insertion, operators.regret_insertion)[seed // 3 % 2]
    empty = Plan(problem)
    plan = insertion(empty.copy(), rng)
    routes, ruined = plan.routes, removal(plan, rng)
    assert (plan.routes, plan.objective() <= empty.objective()) == (routes, True)
    assert set(ruined.unassigned) >= set(plan.unassigned)
    assert check(problem, insertion(ruined, rng).solution()).faults == []


def test_regret_serves_first_the_visit_that_has_no_second_choice():
    visits = [Visit("any", 1, demand=1), Visit("picky", 1, demand=1, skill="cool")]
    problem = on_a_line(visits, [Vehicle("cool", 0, 0, capacity=1, skills=["cool"]), Vehicle("far", 5, 5, capacity=1)])
    assert all(
        operators.regret_insertion(Plan(problem), np.random.default_rng(seed)).unassigned == () for seed in range(8)
    )


def test_the_routes_of_an_option_can_be_priced_and_applied_even_with_several_new_ones():
    plan = sdtn_vrp.Plan(sdtn_vrp.read(CASES / "option-routes-index.json"))
    assert plan.price(plan.options("a")[0].routes) == plan.options("a")[0].cost == 20
    fleet = [Vehicle("near", 0, 0, count=2), Vehicle("far", 5, 5, count=3)]
    links = [Link(*pair, vehicles="different") for pair in ("ab", "bc", "ac")]
    plan = sdtn_vrp.Plan(on_a_line([Visit(name, 1) for name in "abc"], fleet, links))
    options = plan.options("a")
    assert [plan.price(option.routes) for option in options] == [option.cost for option in options]
    assert [plan.vehicle(index) for index in options[-1].routes] == ["far"] * 3
    with pytest.raises(IndexError, match="there is no route 4"):
        plan.price({4: []})
    assert (plan.apply(options[-1].routes), plan.cost) == (True, 240)


def test_options_with_transfers_come_to_an_end():
    problem = case("options-transfers")
    plan = Plan(problem, sdtn_vrp.solve(problem, iterations=500))
    plan.remove(["v7"])
    with pytest.raises(
        sdtn.TooLargeError, match=r"too many visits or placements to try them all; pass exact=False, or use insert$"
    ):
        plan.options("v7", 3)
