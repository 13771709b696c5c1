"""Drivers' rests."""

import dataclasses
import json
import pickle

import pytest

import replanning
import sdtn_vrp
from bulk import bulk
from problems import any_day, solved, times, with_rests
from sdtn_vrp import Break, Link, Lock, Plan, Problem, Rest, Route, Solution, Stop, Vehicle, Visit, check
from sdtn_vrp._cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*that vehicle can't be used")

EU = Rest(after_driving=270, duration=45)


def haul(visits, *others, links=(), **truck):
    """Location k lies at 100 k. The truck is paid by the minute, and ends with its last visit."""
    own = Vehicle("truck", 0, None, **{"rest": EU, "distance_cost": 0, "duration_cost": 1} | truck)
    return Problem(locations=[(100 * k, 0) for k in range(9)], vehicles=[own, *others], visits=visits, links=links)


def rests(route):
    return [rest.start for rest in route.rests]


@pytest.fixture(name="oracle")
def _oracle():
    pytest.importorskip("ortools")
    import rest_oracle

    return rest_oracle


@pytest.mark.parametrize("seed", [*range(bulk(150)), 2598])
def test_a_given_route_has_the_least_duration_of_cp_sat(oracle, seed):
    ours, checked, best = oracle.compare_route(seed)
    assert ours == checked == best


@pytest.mark.parametrize("seed", [0, 2, 4, 6])
def test_linked_trucks_get_the_optimum_of_cp_sat(oracle, seed):
    ours, best = oracle.compare_trucks(seed, 2000)
    assert ours == best


def test_one_leg_takes_any_number_of_rests():
    (route,) = solved(haul([Visit("far", 8)])).routes
    assert (times(route), rests(route)) == ((0, 890, 890), [270, 585])


def test_service_is_neither_driving_nor_a_rest():
    (route,) = solved(haul([Visit("a", 2, service=100), Visit("b", 3)], locked=["a"])).routes
    assert (route.end, rests(route)) == (445, [370])
    assert solved(haul([Visit("a", 2, service=100)])).routes[0].rests == ()


def test_a_rest_comes_early_to_use_a_wait():
    visits = [Visit("a", 0, windows=[(0, 0)]), Visit("b", 1, windows=[(140, 150)]), Visit("c", 3, windows=[(0, 345)])]
    (route,) = solved(haul([*visits[:2], dataclasses.replace(visits[2], windows=[(300, 345)])])).routes
    assert (times(route), rests(route)) == ((0, 0, 145, 345, 345), [100])


def test_a_rest_comes_early_so_that_another_truck_is_met():
    visits = [Visit("load", 2, skill="haul"), Visit("meet", 4, skill="haul"), Visit("hand", 2, skill="lift")]
    visits.append(Visit("take", 4, skill="store"))
    others = Vehicle("crane", 2, 2, skills=["lift"]), Vehicle("store", 4, 4, skills=["store"])
    links = [Link("load", "hand", 0, 0), Link("meet", "take", 0, 0), Link("hand", "take", 0, 200)]
    route = solved(haul(visits, *others, links=links, skills=["haul"])).routes[0]
    assert (times(route), rests(route)) == ((0, 245, 445, 445), [200])


@pytest.mark.parametrize(("length", "window", "end"), [(45, 200, 445), (60, 200, 460), (30, 200, 445), (45, 60, 490)])
def test_a_break_is_a_rest_or_part_of_one_if_it_is_not_too_soon(length, window, end):
    lunch = Break("lunch", length, windows=[(window, window)], may_skip=False)
    assert solved(haul([Visit("a", 4)], breaks=[lunch])).routes[0].end == end


def test_the_compact_schedule_has_the_shortest_route_without_any_pay():
    visits = [Visit("a", 1), Visit("b", 2, windows=[(400, 400)]), Visit("c", 4, windows=[(700, 700)])]
    (route,) = solved(haul(visits, duration_cost=0, locked=["a", "b"]), schedule="compact").routes
    assert (route.start, route.end, rests(route)) == (200, 700, [470])


@pytest.mark.parametrize(
    ("start", "stated", "fault"),
    [
        (345, [270], None),
        (345, [], None),
        (345, [100], None),
        (344, [], "must rest for 45 after driving 270, but has no time"),
        (345, [10], "must rest for 45"),
        (345, [290], "must rest for 45"),
        (345, [330], "the rest of route 1 (truck) at 330 does not lie between two of its stops"),
    ],
)
def test_check_takes_any_time_that_is_long_enough_as_a_rest(start, stated, fault):
    route = Route("truck", [Stop("a", start)], 0, start, rests=[Stop("rest", time) for time in stated])
    faults = check(haul([Visit("a", 3)]), Solution([route])).faults
    assert any(fault in own for own in faults) if fault else faults == []


def test_check_refuses_rests_of_a_vehicle_that_has_no_rule():
    route = Route("truck", [Stop("a", 400)], 0, 400, rests=[Stop("rest", 100)])
    assert "has no rule for them" in check(haul([Visit("a", 3)], rest=None), Solution([route])).faults[0]


@pytest.mark.parametrize(("now", "start", "later"), [(205, 455, [280]), (150, 455, [280])])
def test_a_new_plan_counts_the_driving_that_is_done(now, start, later):
    first = haul([Visit("a", 2, service=10)])
    both = dataclasses.replace(first, visits=[*first.visits, Visit("b", 4)])
    (route,) = solved(both, initial=solved(first), now=now).routes
    assert (route.visits[1].start, rests(route)) == (start, later)


def test_a_rest_that_has_begun_stays():
    first = haul([Visit("a", 2)])
    given = Solution([Route("truck", [Stop("a", 245)], 0, 245, rests=[Stop("rest", 130)])])
    both = dataclasses.replace(first, visits=[*first.visits, Visit("b", 4)])
    (route,) = solved(both, initial=given, now=140).routes
    assert (times(route), rests(route)) == ((0, 245, 445, 445), [130])


def test_a_late_driver_still_rests():
    visits = [Visit("a", 2), Visit("b", 4, windows=[(0, 450)])]
    solution = solved(problem := haul(visits, locked=[Lock("a", 260), Lock("b")]))
    assert (times(solution.routes[0])[1:], rests(solution.routes[0])) == ((260, 505, 505), [330])
    assert "the day runs late: visit b is at 505, outside its windows" in check(problem, solution).notes


def test_a_break_does_not_take_the_time_of_the_rests_that_lie_behind():
    lunch = Break("lunch", 45, windows=[(-400, -400)], may_skip=False)
    visits = [Visit("a", 5), Visit("b", 6, windows=[(0, 10)])]
    (route,) = solved(haul(visits, breaks=[lunch], locked=[Lock("a", 100), Lock("b")])).routes
    assert (route.start, rests(route)[0], route.visits[1].start) == (-445, 140, 245)


@pytest.mark.parametrize("seed", [*range(1, bulk(150)), 308, 395, 942, 4189, 4369])
def test_a_day_with_rests_can_be_planned_anew(seed):
    assert replanning.on_time(-seed) in (0, 3)
    assert replanning.late(-seed) <= 3


@pytest.mark.parametrize("seed", range(bulk(60)))
def test_rests_combine_with_every_other_rule(seed):
    problem = any_day(seed, 45 if seed % 4 == 0 else 10, with_rests)
    solution = solved(problem, 60, schedule=[None, "earliest", "compact", "latest"][seed // 4 % 4])
    plan = pickle.loads(pickle.dumps(Plan(problem, solution)))
    assert check(problem, plan.solution()).cost == pytest.approx(plan.cost)


@pytest.mark.parametrize("seed", range(3))
def test_rests_combine_with_transfers(seed):
    problem = sdtn_vrp.generate(30, towns=3, transfers=1, share=0, rest=Rest(90, 20), seed=seed)
    solution = solved(problem, 1500)
    assert any(stop.drop for route in solution.routes for stop in route.visits)
    assert any(route.rests for route in solution.routes)


def test_the_cost_of_the_search_is_that_of_the_printed_times_on_a_large_linked_day():
    problem, seen = sdtn_vrp.generate(150, share=0.1, rest=EU), []
    problem = dataclasses.replace(problem, vehicles=[dataclasses.replace(v, duration_cost=1) for v in problem.vehicles])
    solution = solved(problem, 1500, callback=seen.append)
    assert (solution.unassigned, solution.cost <= seen[-1].cost + 1e-6) == ((), True)
    assert Plan(problem, solution).cost == pytest.approx(solution.cost)


def test_a_plan_offers_the_times_and_prices_that_rests_leave():
    plan = Plan(haul([Visit("a", 2, windows=[(0, 250)]), Visit("b", 4)], shift=(0, 500)))
    assert plan.insert("a")
    assert (plan.times("b"), plan.options("b")[0].cost, plan.times("a")) == ([(445, 500)], 245, [(200, 250)])


def test_a_reason_tells_of_the_rest():
    reason = solved(haul([Visit("a", 3, windows=[(0, 330)])])).reasons["a"]
    assert reason.startswith('vehicle "truck" would drive for 300, and have no time to rest for 45 after each 270')
    assert 'with resting, it takes 345 from the departure to the start of visit "a"' in reason


def test_files_the_report_and_the_picture_have_the_rests(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    day, out, picture = (str(tmp_path / name) for name in ("day.json", "out.json", "day.svg"))
    assert main(["generate", "--size", "12", "--rest", "270", "45", "--out", day]) == 0
    assert main(["solve", day, "--iterations", "100", "--out", out, "--plot", picture]) == 0
    assert "rest of 45" in capsys.readouterr().out
    assert ">rest<" in (tmp_path / "day.svg").read_text()
    labels = [json.loads((tmp_path / name).read_text())["format"] for name in ("day.json", "out.json")]
    assert labels == ["sdtn-vrp/3", "sdtn-vrp-solution/3"]
    problem = sdtn_vrp.read(day)
    assert sdtn_vrp.read_solution(out, problem).routes == sdtn_vrp.solve(problem, iterations=100).routes
    assert main(["check", day, out]) == 0


def test_extracted_networks_have_legs_that_rests_lengthen():
    def delays(rest):
        problem = sdtn_vrp.generate(20, rest=EU)
        problem = dataclasses.replace(problem, vehicles=[dataclasses.replace(v, rest=rest) for v in problem.vehicles])
        rows = sdtn_vrp.extract(problem, 1, iterations=50)[0].network.to_arrays()[2]
        return int(-rows[:, 2].min())

    assert delays(Rest(20, 10)) > 1.3 * delays(None)


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ({"after_driving": 270}, "'duration' is missing"),
        ({"after_driving": 0, "duration": 45}, "after_driving must be above 0"),
        ({"after_driving": 270, "duration": 45, "split": [15, 30]}, "split"),
        ({"after_driving": 0.0001, "duration": 45}, "less than 3 decimals can hold"),
        ({"after_driving": 0.01, "duration": 45}, "more than the limit of 10000 rests"),
        (45, "rest"),
    ],
)
def test_a_wrong_rule_is_refused(rest, words):
    with pytest.raises(ValueError, match=words):
        haul([Visit("a", 1)], rest=rest)


def test_rests_too_many_to_write_out_are_refused():
    truck, visits = Vehicle("truck", 0, 0, rest=Rest(0.01, 1)), [Visit(k, k) for k in range(1, 25)]
    with pytest.raises(ValueError, match=r"truck.*shortest legs .* more than the limit of 10000"):
        Problem(locations=[(k % 5 * 10, k // 5 * 10) for k in range(25)], vehicles=[truck], visits=visits)
