"""Breaks in any order, and locks and new plans that the breaks or the roads must not upset."""

import dataclasses
import pickle

import pytest

import replanning
import sdtn_vrp
from bulk import bulk
from problems import CASES, solved
from sdtn_vrp import Plan, Route, Solution, Stop, check

pytestmark = pytest.mark.filterwarnings("ignore:.*that vehicle can't be used")


def case(name):
    return sdtn_vrp.read(CASES / f"{name}.json")


def with_initial(name):
    return (problem := case(name)), sdtn_vrp.read_solution(CASES / f"{name}.initial.json", problem)


@pytest.mark.parametrize("seed", range(bulk(300)))
def test_a_day_on_time_is_never_refused_nor_late_nor_worse_for_being_planned_anew(seed):
    assert replanning.on_time(seed) in (0, 3)


@pytest.mark.parametrize("seed", [*range(bulk(180)), 205, 285, 371, 420, 492, 642, 3854])
def test_after_late_starts_the_new_plan_is_valid(seed):
    assert replanning.late(seed) <= 3


@pytest.mark.parametrize(("name", "cost"), [("break-order", 91), ("break-order-cost", 79)])
def test_breaks_on_one_leg_come_in_any_order(name, cost):
    solution = solved(problem := case(name), 2000)
    bare = Solution([Route(route.vehicle, [Stop(stop.id) for stop in route.visits]) for route in solution.routes])
    plan = pickle.loads(pickle.dumps(Plan(problem, solution)))
    assert (solution.unassigned, solution.cost, check(problem, bare).cost) == ((), cost, cost)
    assert plan.cost == plan.solution().cost == Plan(problem, bare).cost == cost


def test_a_visit_has_the_times_of_every_order_of_breaks():
    plan = Plan(case("break-order-times"))
    assert plan.insert("v0")
    assert any(low <= 152 and (high is None or high >= 152) for low, high in plan.times("v0"))


def test_among_equal_costs_no_break_is_taken_with_a_passenger_on_board():
    (route,) = solved(problem := case("break-with-passenger")).routes
    (pickup, delivery), service = route.visits, problem.visits[0].service
    assert (delivery.start - pickup.start - service, route.breaks[0].start >= delivery.start) == (10, True)


def test_a_plan_gives_a_solution_at_its_own_cost():
    problem, initial = with_initial("plan-solution-raises")
    plan = Plan(problem, initial)
    assert check(problem, plan.solution()).cost == plan.cost == 141.5


@pytest.mark.parametrize("name", ["lock-drops-mate", "lock-refused-linked"])
def test_what_can_be_served_beside_locked_stops_is(name):
    assert solved(case(name), 2000).unassigned == ()


@pytest.mark.parametrize(
    ("name", "now"),
    [
        ("drops-mate", 71),
        ("false-late", 121),
        ("refuses-breaks", 77),
        ("refuses-no-road", 24),
        ("refuses-max-travel", 44),
    ],
)
@pytest.mark.parametrize("iterations", [0, 500])
def test_an_initial_solution_that_is_on_time_stands(name, now, iterations):
    problem, initial = with_initial(f"now-{name}")
    solution = solved(problem, iterations, initial=initial, now=now)
    assert not any("runs late" in note for note in check(problem, solution).notes)
    given = dataclasses.replace(initial, cost=check(problem, initial).cost)
    assert replanning.rank(problem, solution) <= replanning.rank(problem, given)


def test_a_break_that_was_to_be_skipped_is_no_fact():
    problem, initial = with_initial("late-invalid")
    assert solved(problem, initial=initial, now=162).now == 162
