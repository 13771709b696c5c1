"""Breaks, paid time, schedules, stakes and the ways to travel."""

import dataclasses
import math
import random

import pytest

import brute_force
import sdtn_vrp
from bulk import bulk
from problems import CASES, any_day, on_a_line, solved, times
from sdtn_vrp import Break, Link, Problem, Route, Shipment, Solution, Stop, Vehicle, Visit, check, solve

LUNCH = Break("lunch", 30, windows=[(100, 120)])


def untimed(solution):
    routes = [Route(route.vehicle, [Stop(stop.id) for stop in route.visits]) for route in solution.routes]
    return Solution(routes, solution.unassigned)


@pytest.mark.parametrize("seed", range(bulk(80)))
def test_a_tiny_day_is_solved_as_the_oracle_solves_it(seed):
    found, best = brute_force.compare(seed, 5, 4000, loads=seed % 2, days=True)
    assert found == best


@pytest.mark.parametrize("seed", range(bulk(80)))
def test_every_schedule_is_valid_and_the_default_costs_what_the_search_reported(seed):
    problem, reports = any_day(seed, 90 if seed > 73 else 8 + seed // 4), []
    solution = solved(problem, seed=seed, callback=reports.append)
    assert (reports[-1].cost, reports[-1].unassigned) == pytest.approx((solution.cost, len(solution.unassigned)))
    assert sorted(solution.reasons) == sorted(solution.unassigned)
    assert solve(problem, iterations=200, seed=seed, solver=("cra", "cold")[seed % 2]) == solution
    for schedule in ("earliest", "compact", "latest"):
        other = solved(problem, seed=seed, schedule=schedule)
        stops = [stop for route in other.routes for stop in route.visits]
        assert all(stop.earliest <= stop.start and (stop.latest is None or stop.start <= stop.latest) for stop in stops)
    assert brute_force.outcome(problem, solved(problem, 0, initial=solution)) <= brute_force.outcome(
        problem, dataclasses.replace(solution, cost=solution.cost * 1.01)
    )


def test_a_break_may_fall_in_the_middle_of_a_leg():
    van = Vehicle("van", 0, 0, shift=(80, 300), breaks=[Break("lunch", 30, windows=[(100, 100)], may_skip=False)])
    (route,) = solved(on_a_line([Visit("far", 5, service=5)], [van])).routes
    assert (times(route), route.breaks) == ((80, 160, 215), (Stop("lunch", 100),))


@pytest.mark.parametrize(("may_skip", "expected"), [(True, (0, 10, 20)), (False, (0, 10, 130))])
def test_a_route_that_is_over_before_lunch_waits_for_it_only_if_it_must(may_skip, expected):
    van = Vehicle("van", 0, 0, breaks=[dataclasses.replace(LUNCH, may_skip=may_skip)])
    (route,) = solved(on_a_line([Visit("a", 1, windows=[(0, 10)])], [van])).routes
    assert (times(route), route.breaks) == (expected, (Stop("lunch", 100),))


def test_a_break_after_the_departure_moves_with_a_vehicle_that_leaves_just_in_time():
    van = Vehicle("van", 0, 0, breaks=[{"id": "rest", "duration": 15, "after": [60, 80], "may_skip": False}])
    (route,) = solved(on_a_line([Visit("a", 1, service=55, windows=[(500, 500)])], [van])).routes
    assert (times(route), route.breaks) == ((490, 500, 580), (Stop("rest", 555),))


def test_the_visit_and_never_the_break_is_left_out():
    van = Vehicle("van", 0, 0, shift=(0, 200), breaks=[LUNCH])
    solution = solved(on_a_line([Visit("long", 1, service=100, windows=[(50, 60)]), Visit("short", 2)], [van]))
    cause, before, after = solution.reasons.pop("long").split(". ")
    assert (cause, solution.reasons) == ('vehicle "van" would have no time for break "lunch"', {})
    assert before.endswith('break "lunch" can\'t start before 100; visit "long" must start by 60')
    assert after.startswith('After visit "long": the start of break "lunch" must be at least 100 after the start of')


def test_waiting_is_paid_so_a_second_vehicle_can_be_cheaper():
    visits = [Visit("early", 1, windows=[(10, 10)]), Visit("late", 1, windows=[(400, 400)])]
    van = Vehicle("van", 0, 0, count=2, fixed_cost=50)
    assert solved(on_a_line(visits, [van])).cost == 50 + 20
    assert solved(on_a_line(visits, [dataclasses.replace(van, duration_cost=1)])).cost == 2 * (50 + 20 + 20)


def test_the_paid_duration_is_the_shortest_over_all_windows():
    visits = [
        Visit("a", 1, windows=[(10, 10), (200, 200), (500, 500)]),
        Visit("b", 2, windows=[(100, 100), (215, 215), (600, 600)]),
    ]
    problem = on_a_line(visits, [Vehicle("van", 0, 0, duration_cost=2, distance_cost=0)])
    solution = solved(problem)
    assert (times(solution.routes[0]), solution.cost) == ((190, 200, 215, 235), 90)
    assert check(problem, untimed(solution)).cost == 90
    assert solved(problem, schedule="earliest").cost == 2 * 120


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        ("earliest", (157, 170, 200, 226.5)),
        ("compact", (166.7, 179.7, 200, 226.5)),
        ("latest", (171.7, 184.7, 205, 231.5)),
    ],
)
def test_each_schedule_leaves_just_in_time(schedule, expected):
    (route,) = solved(sdtn_vrp.read(CASES / "ride-wait.json"), schedule=schedule).routes
    assert times(route) == pytest.approx(expected, abs=0.05)
    assert [(stop.earliest, stop.latest) for stop in route.visits] == [
        (170, pytest.approx(184.7, abs=0.05)),
        (200, 205),
    ]


def test_a_compact_schedule_keeps_a_visit_without_a_window_near_the_others():
    (route,) = solved(sdtn_vrp.read(CASES / "epoch-no-shift.json"), schedule="compact").routes
    assert min(times(route)) > 1_790_000_000


def test_a_compact_schedule_keeps_lateness_and_then_shortens_rides():
    visits = [Visit("due", 1, due=30), Visit("in", 2), Visit("out", 3, windows=[(200, 200)])]
    solution = solved(on_a_line(visits, shipments=[Shipment("in", "out")]))
    assert (times(solution.routes[0]), solution.cost) == ((20, 30, 190, 200, 230), 60)


def least_total_pay(problem, solution):
    """For these routes, by CP-SAT."""
    from ortools.sat.python import cp_model

    model, visits, starts, pay = cp_model.CpModel(), {visit.id: visit for visit in problem.visits}, {}, 0
    for route in solution.routes:
        vehicle = next(vehicle for vehicle in problem.vehicles if vehicle.id == route.vehicle)
        free = leaves = model.new_int_var(*vehicle.shift, "")
        here = vehicle.start
        for visit in (visits[stop.id] for stop in route.visits):
            starts[visit.id] = model.new_int_var_from_domain(cp_model.Domain.from_intervals(visit.windows), "")
            model.add(starts[visit.id] >= free + 10 * abs(visit.location - here))
            free, here = starts[visit.id] + visit.service, visit.location
        model.add(free + 10 * here <= vehicle.shift[1])
        pay += vehicle.duration_cost * (free + 10 * here - leaves)
    for link in (link for link in problem.links if link.first in starts):
        model.add_linear_constraint(starts[link.second] - starts[link.first], link.min_gap, link.max_gap)
    model.minimize(pay)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value


def linked_day(seed):
    rng = random.Random(seed)
    opens = [sorted(rng.sample(range(50, 600, 10), rng.randint(1, 3))) for _ in range(12)]
    windows = [[(low, low + rng.choice([0, 40, 150])) for low in own] for own in opens]
    visits = [
        Visit(k, rng.randint(1, 5), service=rng.choice([5, 30]), windows=windows[k] if k % 2 else [(0, 800)])
        for k in range(12)
    ]
    links = [Link(k, k + 1, *rng.choice([(0, 0), (0, 30), (20, 90)]), "different") for k in range(0, 10, 2)]
    fleet = [
        Vehicle(k, 0, 0, shift=(0, 900), distance_cost=0, duration_cost=rng.randint(1, 3), max_visits=4)
        for k in range(5)
    ]
    return on_a_line(visits, fleet, links, decimals=0)


def test_linked_routes_are_paid_the_least_total_that_the_oracle_finds():
    for problem in map(linked_day, range(60)):
        solution = solved(problem, 20)
        assert solution.cost == least_total_pay(problem, solution)


def test_priority_comes_before_the_number_of_visits_and_that_before_prizes():
    small = [Visit(name, 1, demand=1) for name in "ab"]
    van = Vehicle("van", 0, 0, capacity=2)
    assert solved(on_a_line([*small, Visit("big", 5, demand=2, priority=0.5)], [van])).unassigned == ("a", "b")
    solution = solved(on_a_line([*small, Visit("rich", 1, demand=2, prize=1000)], [van]))
    assert (solution.unassigned, solution.cost) == (("rich",), 1020)


def test_prizes_that_pay_for_a_trip_only_together_are_collected():
    visits = [*(Visit(k, 5, prize=30) for k in range(4)), Visit("poor", 0, service=9, prize=5)]
    solution = solved(on_a_line(visits, [Vehicle("van", 0, 0, service_cost=1)]), 2000)
    assert (solution.cost, solution.reasons) == (
        105,
        {"poor": "the search found no place for it that is worth its prize of 5"},
    )


@pytest.mark.parametrize(
    ("ends", "expected", "cost"),
    [((0, None), (0, 20, 45, 50), 40), ((None, 0), (0, 0, 25, 50), 40), ((None, None), (0, 0, 25, 30), 20)],
)
def test_an_open_route_begins_or_ends_with_a_visit(ends, expected, cost):
    solution = solved(on_a_line([Visit("a", 2, service=5), Visit("b", 4, service=5)], [Vehicle("van", *ends)]))
    assert (times(solution.routes[0]), solution.cost) == (expected, cost)


def test_each_vehicle_has_its_own_roads_speed_and_rates():
    problem = Problem(
        distances=[[0, 10, None], [10, 0, None], [None, None, 0]],
        profiles={"bike": {"durations": [[0, None, 7], [None, 0, None], [7, None, 0]]}},
        vehicles=[
            Vehicle("van", 0, 0, speed=2, travel_cost=3),
            Vehicle("rider", 0, 0, profile="bike", speed=0.5, distance_cost=2),
        ],
        visits=[Visit("road", 1), Visit("path", 2)],
    )
    solution = solved(problem)
    assert ([times(route) for route in solution.routes], solution.cost) == ([(0, 5, 10), (0, 14, 28)], 20 + 30 + 28)


@pytest.mark.parametrize("size", [2, 1300])
def test_the_great_circle_is_in_km(size):
    """A degree along a meridian is a 360th of the circumference. Many places are not tabulated."""
    places = [(4.7, 50), (4.7, 51), *((k / 100, 10) for k in range(size - 2))]
    problem = Problem(
        locations=places, coordinates="lonlat", vehicles=[Vehicle("van", 0, None, speed=0.5)], visits=[Visit("a", 1)]
    )
    reports = []
    solution = solved(problem, callback=reports.append)
    assert solution.cost == reports[-1].cost == round(2 * math.pi * 6371 / 360, 3)
    assert solution.routes[0].end == 2 * solution.cost


def test_degrees_that_are_not_declared_get_a_warning(recwarn):
    def problem(locations, **options):
        return Problem(locations=locations, vehicles=[Vehicle("van", 0, 0)], visits=[], **options)

    with pytest.warns(UserWarning, match='look like degrees.*"lonlat"'):
        problem([(4.70, 50.88), (4.72, 50.86)])
    problem([(4.70, 50.88), (4.72, 50.86)], coordinates="plane")
    problem([(0.13, 0.88), (0.72, 0.06)])
    problem([(35, 35), (41, 39)])
    assert not recwarn
    with pytest.raises(ValueError, match=r"locations\[1\].*the longitude comes first"):
        problem([(0, 0), (37.7, -122.4)], coordinates="lonlat")


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"max_distance": 90}, '"van" would drive a distance of 100, and its limit is 90'),
        ({"max_travel": 45, "speed": 2}, '"van" would drive for 50, and its limit is 45'),
        ({"max_visits": 1}, 'no route has room in its day for visit "x". At the smallest detour that is in time, '),
        ({"skills": ["a"]}, 'no vehicle has the skill "b"'),
    ],
)
def test_a_limit_leaves_a_visit_out_with_its_reason(limits, reason):
    van = Vehicle("van", 0, 0, **{"skills": ["a", "b"]} | limits)
    assert reason in solved(on_a_line([Visit("x", 5, skill="a", skills=["b"]), Visit("y", 1)], [van])).reasons["x"]


def test_a_vehicle_that_drives_empty_costs_its_way_in_any_case():
    problem = on_a_line(
        [Visit("a", 3)],
        [Vehicle("bus", 0, 5, count=2, fixed_cost=7, drives_empty=True), Vehicle("van", 3, 3, fixed_cost=1)],
    )
    solution = solved(problem)
    assert ([times(route) for route in solution.routes], solution.cost) == ([(0, 50), (0, 30, 50)], 114)
    assert check(problem, Solution(solution.routes[1:])).cost == 114


DAY = on_a_line(
    [Visit("a", 1, service=80, skills=["x", "y"]), Visit("b", 3, service=10)],
    [Vehicle("van", 0, 0, skills=["x", "y"], breaks=[LUNCH], duration_cost=1, max_distance=60, max_visits=2)],
)


def day(*stated, lunch=100, breaks=None):
    start, a, b, end = stated or (0, 10, 140, 180)
    return Solution([Route("van", [Stop("a", a), Stop("b", b)], start, end, breaks or [Stop("lunch", lunch)])])


def changed(**changes):
    return dataclasses.replace(DAY, vehicles=[dataclasses.replace(DAY.vehicles[0], **changes)])


@pytest.mark.parametrize(
    ("problem", "solution", "fault"),
    [
        (DAY, day(lunch=99), "the break lunch of route 1 (van) is at 99, outside its windows"),
        (DAY, day(0, 10, 139, 180), "with the break lunch, visit b comes at least 130 after visit a"),
        (DAY, day(lunch=115), "the break lunch of route 1 (van) lasts 30, and must be over before visit b"),
        (DAY, day(15, 25, 155, 195), "the break lunch of route 1 (van) must wait for the end of visit a"),
        (DAY, day(breaks=[Stop("nap", 100)]), "route 1 (van) has no break nap"),
        (DAY, day(breaks=[Stop("lunch", 100)] * 2), "route 1 (van) lists the break lunch twice"),
        (
            changed(breaks=[LUNCH, Break("tea", 5, windows=[(50, 150)])]),
            day(),
            "the break tea of route 1 (van) has no stated start",
        ),
        (changed(breaks=[Break("lunch", 30, after=(0, 90))]), day(), "must start at most 90 after the departure"),
        (
            changed(breaks=[dataclasses.replace(LUNCH, may_skip=False)]),
            day(200, 210, 310, 350),
            "must wait for the end of the departure",
        ),
        (changed(max_distance=59), day(), "route 1 (van) has a distance of 60, over its limit of 59"),
        (changed(max_travel=59), day(), "route 1 (van) has a travel time of 60, over its limit of 59"),
        (changed(max_visits=1), day(), "route 1 (van) has 2 visits, over its limit of 1"),
        (changed(skills=["x"]), day(), "visit a needs the skill y, which route 1 (van) lacks"),
        (changed(speed=0.5), day(), "visit a is at 10, but cannot be before 20"),
    ],
)
def test_each_fault_of_a_day_is_named(problem, solution, fault):
    assert any(fault in found for found in check(problem, solution).faults)


def test_the_checker_prices_the_stated_times_or_else_the_shortest():
    assert check(DAY, day()).cost == 60 + 180
    assert check(DAY, day(200, 210, 310, 350)).cost == check(DAY, untimed(day())).cost == 60 + 150


@pytest.mark.parametrize("seed", range(0, bulk(40)))
def test_the_checker_finds_the_breaks_and_the_cost_of_routes_without_times(seed):
    problem = any_day(seed, 9)
    problem = dataclasses.replace(problem, links=[link for link in problem.links if link.vehicles == "same"])
    problem = dataclasses.replace(problem, weights=dataclasses.replace(problem.weights, max_lateness=0))
    solution = solved(problem)
    if not check(problem, solution).notes or problem.decimals >= 6:
        assert check(problem, untimed(solution)) == check(problem, dataclasses.replace(solution, cost=None))


def test_vehicles_that_drive_empty_beyond_all_need_only_add_their_cost():
    problem = sdtn_vrp.read(CASES / "many-empty-drivers.json")
    solution = sdtn_vrp.solve(problem, iterations=100)
    assert (solution.unassigned, len(solution.routes), solution.cost) == ((), 100_000, 257.194)
    fleet = [Vehicle("van", 0, 1, count=50, drives_empty=True, fixed_cost=2, duration_cost=1)]
    problem, costs = on_a_line([Visit("a", 2)], fleet), []
    solution = solved(problem, callback=lambda progress: costs.append(progress.cost))
    assert solution.cost == costs[-1] == sdtn_vrp.Plan(problem, solution).cost == 50 * 22 + 40
