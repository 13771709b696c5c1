"""Breaks in any order, and locks and new plans that the breaks or the roads must not upset."""

import dataclasses
import pickle

import pytest

import replanning
import sdtn_vrp
from bulk import bulk
from problems import case, solved, with_initial
from sdtn_vrp import Plan, Route, Solution, Stop, Vehicle, Visit, check, solve

pytestmark = pytest.mark.filterwarnings("ignore:.*that vehicle can't be used")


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


def stops(solution):
    return [[(stop.id, stop.start) for stop in route.visits] for route in solution.routes]


def test_a_visit_that_a_vanished_vehicle_has_done_is_not_done_again():
    problem, initial = with_initial("done-twice")
    with pytest.raises(ValueError, match=r'"ann" has served visit "insulin" by now.*end its shift'):
        sdtn_vrp.solve(problem, iterations=100, initial=initial, now="09:30")
    with pytest.raises(ValueError, match="end its shift"):
        Plan(problem, initial, now="09:30")


def test_a_vehicle_whose_shift_is_ended_keeps_what_it_has_done_and_no_more():
    problem, initial = with_initial("done-twice")
    ann = sdtn_vrp.Vehicle("ann", 0, 0, shift=("07:00", "09:30"))
    initial = Solution([dataclasses.replace(route, visits=route.visits[:1]) for route in initial.routes])
    solution = solved(dataclasses.replace(problem, vehicles=[ann, *problem.vehicles]), initial=initial, now="09:30")
    assert sorted(stops(solution)) == [[("insulin", 480)], [("wash", 660)]]


def test_a_vanished_vehicle_that_has_done_nothing_is_no_obstacle():
    problem, initial = with_initial("done-twice")
    with pytest.warns(UserWarning, match="ann"):
        assert solved(problem, initial=initial, now="07:00").unassigned == ()


def test_a_late_vehicle_still_reloads_for_what_it_must_deliver():
    problem, initial = with_initial("late-reload")
    solution = solved(problem, initial=initial, now=25)
    assert stops(solution) == [[("p", 20), ("yard", 60), ("d", 80)]]
    assert "runs late" in check(problem, solution).notes[0]


def test_two_vehicles_on_their_way_to_one_reload_keep_their_own_routes():
    problem, initial = with_initial("two-at-reload")
    solution = solved(problem, initial=initial, now=15)
    assert (solution.cost, solution.unassigned) == (236, ())
    assert not any("late" in note for note in check(problem, solution).notes)


def test_an_overdue_break_is_taken_with_a_load_that_it_would_not_allow():
    problem, initial = with_initial("late-max-load")
    solution = solved(problem, initial=initial, now=41)
    assert any("late" in note and "max_load" in note for note in check(problem, solution).notes)


@pytest.mark.parametrize("by_rule", [False, True])
def test_a_late_delivery_keeps_the_stop_that_it_is_reached_by(by_rule):
    """The pickup starts 30 late, and a closed road or the rule forbids going straight on to the delivery."""

    def rule(vehicle, stops):
        return not by_rule or "pickup delivery" not in " ".join(stops)

    distances = [[0, 10, 20, 30], [10, 0, 10, 20 if by_rule else None], [20, 10, 0, 10], [30, 20, 10, 0]]
    visits = [Visit("pickup", 1, service=5), Visit("between", 2), Visit("delivery", 3, windows=[(0, 40)])]
    shipments = [sdtn_vrp.Shipment("pickup", "delivery")]
    problem = sdtn_vrp.Problem(vehicles=[Vehicle("van", 0, 0)], visits=visits, distances=distances, shipments=shipments)
    stops = [sdtn_vrp.Stop("pickup", 40), sdtn_vrp.Stop("between", 25), sdtn_vrp.Stop("delivery", 35)]
    solution = solve(
        problem, iterations=20, initial=sdtn_vrp.Solution([sdtn_vrp.Route("van", stops, 0, 65)]), now=41, rule=rule
    )
    assert [(stop.id, stop.start) for stop in solution.routes[0].visits] == [
        ("pickup", 40),
        ("between", 55),
        ("delivery", 65),
    ]
    assert check(problem, solution, rule=rule).faults == []
