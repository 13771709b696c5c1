"""Earliness, weighted lateness, overtime and the cheapest schedule, and large days in which they all meet."""

import dataclasses
import json
import random

import pytest

import sdtn_vrp
from bulk import bulk
from problems import on_a_line, solved, times
from sdtn_vrp import Break, Link, Plan, Problem, Route, Solution, Stop, Vehicle, Visit, Weights, check
from sdtn_vrp._display.report import solution_lines


def bare(solution):
    routes = [Route(route.vehicle, [Stop(stop.id) for stop in route.visits]) for route in solution.routes]
    return Solution(routes, solution.unassigned, solution.cost)


def trade():
    """Each minute by which `a` is late costs 1, and saves a minute of waiting for `b`, which costs 3."""
    visits = [Visit("a", 1, windows=[(0, 50)], due=10), Visit("b", 2, windows=[(100, 200)])]
    return on_a_line(visits, [Vehicle("van", 0, 0, duration_cost=3)])


def test_the_cheapest_schedule_is_the_default_where_it_costs_less_than_the_compact_one():
    default, cheapest, compact = (solved(trade(), schedule=style) for style in (None, "cheapest", "compact"))
    assert default == cheapest
    assert (times(cheapest.routes[0]), cheapest.cost) == ((40, 50, 100, 120), 40 + 40 + 3 * 80)
    assert (times(compact.routes[0]), compact.cost) == ((0, 10, 100, 120), 40 + 3 * 120)


def test_routes_without_times_check_at_the_cost_of_either_schedule():
    cheapest, compact = (check(trade(), bare(solved(trade(), schedule=style))) for style in ("cheapest", "compact"))
    assert (cheapest.valid, cheapest.cost, compact.valid, compact.cost) == (True, 320, True, 400)
    assert "the cheapest costs 320" in compact.notes[0]


@pytest.mark.parametrize(("lateness_cost", "start", "cost"), [(1, 60, 50), (3, 10, 100)])
def test_earliness_trades_against_weighted_lateness(lateness_cost, start, cost):
    early = Visit("a", 1, windows=[(0, 60)], wanted_from=60, earliness_cost=2)
    problem = on_a_line([early, Visit("b", 2, due=20, lateness_cost=lateness_cost)], links=[Link("a", "b", 10)])
    solution = solved(problem)
    assert (solution.routes[0].visits[0].start, solution.cost) == (start, 40 + cost)


def test_overtime_that_rises_spreads_the_work():
    visits = [Visit(f"v{k}", 1, service=60) for k in range(6)]
    even = Vehicle("van", 0, 0, count=3, overtime=[(140, 0.5), (200, 1)])
    sizes = [
        [len(route.visits) for route in solved(on_a_line(visits, [van])).routes]
        for van in (dataclasses.replace(even, overtime=()), even)
    ]
    assert sizes == [[6], [2, 2, 2]]


def test_soft_times_start_format_3_and_reach_the_report_and_the_plot(tmp_path):
    visit = Visit("a", 1, windows=[(0, 30)], wanted_from=45, earliness_cost=0.5, lateness_cost=2)
    problem = on_a_line([visit], [Vehicle("van", 0, 0, overtime=[(15, 2)])])
    sdtn_vrp.write(problem, tmp_path / "p.json")
    assert json.loads((tmp_path / "p.json").read_text())["format"] == "sdtn-vrp/3"
    again = sdtn_vrp.read(tmp_path / "p.json")
    assert (again.visits, again.vehicles) == (problem.visits, problem.vehicles)
    solution = solved(again)
    report = "\n".join(solution_lines(again, solution))
    assert (solution.cost, "15 early" in report, "with 5 of overtime" in report) == (20 + 7.5 + 10, True, True)
    sdtn_vrp.plot(again, solution, tmp_path / "p.svg")
    assert "earliness" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("overtime", "words"),
    [([480, 1], r"overtime\[0\], a length and a rate"), ([[480, -1]], r"overtime\[0\]: the rate"), (5, "overtime")],
)
def test_bad_overtime_is_refused_with_its_place(overtime, words):
    with pytest.raises((ValueError, TypeError), match=words):
        Vehicle("van", 0, 0, overtime=overtime)


def field_day(seed, size):
    """Two-person visits, lunch, paid time and due times, and in some all the other soft times and a second break."""
    rng, is_soft = random.Random(seed), seed % 2
    lunch, tea = Break("lunch", 30, windows=[(200, 320)]), Break("tea", 10, after=(100, 400))
    breaks, overtime = [lunch, tea][: 1 + (seed % 3 == 2)], [(400, 0.25)] * is_soft
    staff = Vehicle("staff", 0, 0, count=size // 4, shift=(0, 650), duration_cost=0.5, breaks=breaks, overtime=overtime)
    visits, links = [], []
    for k in range(size):
        opens = rng.randrange(20, 300)
        windows = [(opens, opens + 90), (opens + 180, opens + 240)][: rng.randint(1, 2)]
        soft = {"wanted_from": opens + 20, "lateness_cost": rng.choice([0.1, 2])} if is_soft else {}
        visits.append(Visit(f"v{k}", 1 + k, service=25, windows=windows, due=opens + 40, **soft))
        if k % 6 == 5:
            visits[k] = dataclasses.replace(visits[k - 1], id=f"v{k}")
            links.append(Link(f"v{k - 1}", f"v{k}", 0, 0, "different"))
    places = [(rng.randrange(30), rng.randrange(30)) for _ in range(size + 1)]
    weights = Weights(max_lateness=2 * (seed % 4 == 1))
    return Problem(locations=places, vehicles=[staff], visits=visits, links=links, weights=weights, decimals=1)


@pytest.mark.parametrize("seed", range(bulk(18)))
def test_a_large_linked_day_has_one_cost_in_the_search_the_plan_and_the_check(seed):
    problem, seen = field_day(seed, 90), []
    solution = solved(problem, 300, callback=seen.append, jobs=1 + seed % 2)
    plan = Plan(problem, solution)
    assert (solution.unassigned, solution.cost <= seen[-1].cost + 1e-6) == ((), True)
    assert plan.cost == pytest.approx(solution.cost) == pytest.approx(plan.solution().cost)
    plan.remove(["v4"])
    option, before = plan.options("v4")[0], plan.cost
    assert plan.apply(option)
    assert check(problem, plan.solution()).cost == pytest.approx(before + option.cost)
    later = solved(problem, 100, initial=solution, now=230)
    assert (later.unassigned, later.cost <= solution.cost + 1e-6) == ((), True)


def test_two_jobs_part_a_day_whose_routes_are_all_linked():
    problem = field_day(0, 480)
    first, shared = solved(problem, 0), solved(problem, 2000, jobs=2)
    assert (shared.unassigned, shared.cost < 0.97 * first.cost) == ((), True)


def test_every_solver_gives_the_same_routes_on_a_linked_day():
    solutions = [sdtn_vrp.solve(field_day(1, 60), iterations=100, solver=name) for name in ("bfdc", "cra", "cold")]
    assert solutions[0] == solutions[1] == solutions[2]
