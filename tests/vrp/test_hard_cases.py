"""Problems that greedy insertion alone gets wrong. Those in tests/cases have their optima from brute force."""

import dataclasses
import itertools
import math
import random

import numpy as np
import pytest

import sdtn_vrp
from brute_force import compare
from bulk import bulk
from problems import CASES, on_a_line
from sdtn_vrp import Link, Problem, Route, Solution, Stop, Vehicle, Visit, check, solve


def scattered(count, seed=0, side=100):
    rng = random.Random(seed)
    return [(rng.randrange(side), rng.randrange(side)) for _ in range(count)]


@pytest.mark.parametrize("seed", range(bulk(150)))
def test_tiny_problems_of_every_kind_are_solved_to_optimality(seed):
    found, optimum = compare(seed, 5, 3000)
    assert found == optimum


@pytest.mark.parametrize(
    ("name", "served", "cost"),
    [
        ("one-way-two", 2, 30),
        ("nonmetric-order", 3, 69),
        ("random-132", 7, 366),
        ("random-159", 3, 105),
        ("random-235", 6, 470),
        ("chain-needs-truck", 3, 110),
        ("crew-8", 8, 720),
        ("big-truck-60", 60, 14251.512),
        ("unreachable-null", 3, 78),
    ],
)
def test_a_reported_case_gets_its_optimum(name, served, cost):
    problem = sdtn_vrp.read(CASES / f"{name}.json")
    solution = solve(problem, iterations=5000)
    assert (len(problem.visits) - len(solution.unassigned), solution.cost) == (served, cost)
    assert check(problem, solution).faults == []


def test_a_long_one_way_street_among_ordinary_visits_is_served():
    places = np.array(scattered(61))
    matrix = np.hypot(*(places[:, None] - places).T)
    street = [61 - k for k in random.Random(0).sample(range(1, 21), 20)]
    matrix[street[:-1], :] = matrix[:, street[1:]] = math.inf
    matrix[street[:-1], street[1:]] = 3
    problem = Problem(
        distances=matrix, vehicles=[Vehicle("van", 0, 0, count=2)], visits=[Visit(k, k) for k in range(1, 61)]
    )
    solution = solve(problem, iterations=5000)
    assert (check(problem, solution).faults, solution.unassigned) == ([], ())


@pytest.mark.parametrize("short_of", [{"capacity": 3}, {"skills": ["a"]}, {"shift": (0, 110)}])
def test_a_chain_finds_the_one_vehicle_that_can_take_it_among_many_that_differ(short_of):
    truck = Vehicle("truck", 0, 0, skills=["a", "b"], fixed_cost=500)
    vans = [dataclasses.replace(truck, id=f"van{k}", fixed_cost=k, **short_of) for k in range(30)]
    visits = [Visit(k, k, service=10, demand=1, skill="ab"[k == 4]) for k in range(1, 5)]
    visits += [Visit(f"other{k}", 1, skill="a") for k in range(12)]
    problem = on_a_line(visits, [*vans, truck], [Link(k, k + 1, vehicles="same") for k in range(1, 4)])
    assert solve(problem, iterations=300).unassigned == ()


@pytest.mark.parametrize("seed", range(5))
def test_a_large_crew_finds_a_matching_of_people_to_roles(seed):
    rng, roles = random.Random(seed), [f"role{k}" for k in range(16)]
    people = [
        Vehicle(f"p{k}", rng.randrange(6), 0, skills={role, *rng.sample(roles, 2)}) for k, role in enumerate(roles)
    ]
    visits = [Visit(role, 3, service=30, skill=role) for role in roles]
    links = [Link(a, b, 0, 0) for a, b in itertools.pairwise(roles)]
    assert solve(on_a_line(visits, people, links), iterations=300).unassigned == ()


def test_one_large_vehicle_gives_way_to_small_ones_that_cost_less():
    vehicles = [Vehicle("small", 0, 0, count=None, capacity=3, fixed_cost=1000), Vehicle("big", 0, 0, fixed_cost=15000)]
    problem = Problem(locations=scattered(31), vehicles=vehicles, visits=[Visit(k, k, demand=1) for k in range(1, 31)])
    start = Solution([Route("big", [Stop(visit.id) for visit in problem.visits])])
    assert {route.vehicle for route in solve(problem, iterations=3000, initial=start).routes} == {"small"}


def test_a_remote_visit_does_not_heat_the_search():
    def near_cost(away):
        places = [*scattered(101), (away, 0)]
        visits = [Visit(k, k, demand=1) for k in range(1, 101)] + [Visit("island", 101, demand=20)]
        problem = Problem(locations=places, vehicles=[Vehicle("van", 0, 0, count=None, capacity=20)], visits=visits)
        return solve(problem, iterations=20_000).cost - 2 * math.dist(places[0], places[-1])

    assert near_cost(10**6) == pytest.approx(near_cost(200), rel=0.02)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("size", [2, 3, 5])
def test_visits_that_start_at_once_keep_the_order_of_their_link(seed, size):
    visits = [Visit(k, 1) for k in reversed(range(size))] + [Visit("x", 2)]
    problem = on_a_line(visits, links=[Link(k, k + 1, vehicles="same") for k in range(size - 1)])
    (route,) = solve(problem, iterations=200, seed=seed).routes
    assert [stop.id for stop in route.visits if stop.id != "x"] == list(map(str, range(size)))


def test_the_other_order_is_still_valid_and_is_mended_as_an_initial_solution():
    problem = sdtn_vrp.read(CASES / "same-place-order.json")
    stored = Solution([Route("v", [Stop("unload"), Stop("load"), Stop("x")])])
    assert check(problem, stored).valid
    ids = [stop.id for stop in solve(problem, iterations=0, initial=stored).routes[0].visits]
    assert ids.index("load") < ids.index("unload")


def test_links_in_a_circle_ask_for_no_order():
    links = [Link("a", "b", vehicles="same"), Link("b", "a", vehicles="same")]
    assert solve(on_a_line([Visit("a", 1), Visit("b", 1)], links=links), iterations=10).unassigned == ()


def test_vehicles_listed_one_by_one_keep_their_routes_of_an_initial_solution():
    problem = on_a_line([Visit(k, k, demand=1) for k in range(1, 4)], [Vehicle(k, 0, 0, capacity=1) for k in "abcde"])
    start = Solution([Route("e", [Stop("1")]), Route("b", [Stop("3")])])
    routes = solve(problem, iterations=100, initial=start).routes
    assert {route.vehicle: route.visits[0].id for route in routes} == {"a": "2", "b": "3", "e": "1"}


def test_a_leg_without_a_road_is_a_fault_and_comes_back_from_a_file(tmp_path):
    problem = Problem(
        distances=[[0, 5], [5, 0]],
        durations=[[0, 5], [math.inf, 0]],
        vehicles=[Vehicle("v", 0, 0)],
        visits=[Visit("a", 1)],
    )
    assert solve(problem, iterations=10).unassigned == ("a",)
    assert check(problem, Solution([Route("v", [Stop("a")])])).faults == [
        "no road leads from visit a to the return of route 1 (v)"
    ]
    sdtn_vrp.write(problem, tmp_path / "p.json")
    assert "[null, 0]" in (tmp_path / "p.json").read_text()
    assert sdtn_vrp.read(tmp_path / "p.json").durations.tolist() == [[0, 5], [math.inf, 0]]


def test_a_chain_of_600_is_served():
    visits, links = [Visit(k, k, service=1) for k in range(600)], [Link(k, k + 1, vehicles="same") for k in range(599)]
    problem = Problem(locations=scattered(600), vehicles=[Vehicle("van", 0, 0)], visits=visits, links=links)
    assert solve(problem, iterations=0).unassigned == ()


@pytest.mark.parametrize("links", [[], [Link(k, k + 1) for k in range(2999)]], ids=["alone", "one group"])
def test_a_visit_that_is_out_for_want_of_time_says_so(monkeypatch, links):
    monkeypatch.setattr("sdtn_vrp._search.driver.run._GRACE", 1e-4)
    monkeypatch.setattr("sdtn_vrp._search.driver.run._GRACE_PER_STOP", 0)
    visits = [Visit(k, k) for k in range(3000)]
    solution = solve(Problem(locations=scattered(3000), vehicles=[Vehicle("van", 0, 0)], visits=visits, links=links), 0)
    assert set(solution.reasons.values()) == {"time ran out before it was tried"}


def test_the_work_on_reasons_is_bounded(monkeypatch):
    explained = []
    monkeypatch.setattr("sdtn_vrp._explain.obstacles.Obstacles._place", lambda *_: explained.append(1) or "full")
    visits, links = [Visit(k, k, demand=1) for k in range(4000)], [Link(k, k + 1) for k in range(0, 4000, 2)]
    problem = Problem(
        locations=scattered(4000), vehicles=[Vehicle("van", 0, 0, capacity=400)], visits=visits, links=links
    )
    assert len(solve(problem, iterations=0).reasons) == 3600
    assert len(explained) < 200
