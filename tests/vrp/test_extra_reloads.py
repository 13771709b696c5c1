"""Stops at a reload that no load calls for."""

import pickle

import pytest

from problems import case, on_a_line, solved
from sdtn_vrp import Break, Plan, Problem, Reload, Shipment, Vehicle, Visit, solve

FAR = 100


def ids(solution):
    return [[stop.id for stop in route.visits] for route in solution.routes]


def by_way_of_a_hub(direct, visits, **options):
    """Location 1 is a reload, 5 away from each of three others. `direct` has the legs that are not `FAR`."""
    distances = [[0 if a == b else 5 if 1 in (a, b) else direct.get((a, b), FAR) for b in range(4)] for a in range(4)]
    van = Vehicle("van", 0, 0, reloads=["hub"])
    return Problem(distances=distances, reloads=[Reload("hub", 1)], vehicles=[van], visits=visits, **options)


def test_a_vehicle_unloads_before_a_break_that_needs_it_empty():
    solution = solved(case("reload-for-break"))
    assert (ids(solution), solution.cost) == ([["a", "yard"]], 20)


def test_a_tip_is_the_last_stop_where_only_it_has_a_road_home():
    solution = solved(case("reload-last"), 2000)
    assert (solution.unassigned, ids(solution)[0][-1], solution.cost) == ((), "tip", 80)


@pytest.mark.parametrize("closed", [FAR, None])
@pytest.mark.parametrize(
    ("legs", "route"),
    [
        ([(0, 2)], ["hub", "a", "b"]),
        ([(2, 3)], ["a", "hub", "b"]),
        ([(3, 0)], ["a", "b", "hub"]),
        ([(0, 2), (2, 3), (3, 0)], ["hub", "a", "hub", "b", "hub"]),
    ],
)
@pytest.mark.parametrize("shipments", [[], [Shipment("a", "b")]])
def test_a_reload_takes_the_place_of_a_leg_that_is_long_or_closed(closed, legs, route, shipments):
    direct = {(0, 2): 1, (2, 3): 1, (3, 0): 1} | dict.fromkeys(legs, closed)
    visits = [Visit("a", 2, windows=[(0, 10)]), Visit("b", 3, windows=[(11, 500)])]
    solution = solved(by_way_of_a_hub(direct, visits, shipments=shipments), 2000)
    assert (ids(solution), solution.cost) == ([route], 3 + 9 * len(legs))


def test_a_rule_may_ask_for_one():
    problem = on_a_line([Visit("a", 2)], [Vehicle("van", 0, 0, reloads=["wash"])], reloads=[Reload("wash", 3)])
    solution = solve(problem, iterations=500, rule=lambda vehicle, stops: stops[-1] == "wash")
    assert ids(solution) == [["a", "wash"]]


def test_a_plan_offers_one_stores_it_and_drops_it_with_its_visit():
    plan = Plan(case("reload-for-break"))
    assert [option.routes for option in plan.options("a", 1)] == [{0: ("a", "yard")}]
    assert plan.insert("a")
    assert pickle.loads(pickle.dumps(plan)).routes == plan.routes
    plan.remove(["a"])
    assert (any(plan.routes), plan.cost) == (False, 0)


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_truck_of_a_large_collection_ends_empty(jobs):
    """Each has a break after its shift's last call, for which it must have been to the tip."""
    places = [(0, 0), (30, 30), *((k * 37 % 61, k * 53 % 59) for k in range(80))]
    empty = Break("clean", 10, windows=[(400, 400)], may_skip=False, max_load=0)
    trucks = [Vehicle(f"of {size}", 0, 0, count=3, capacity=size, reloads=["tip"], breaks=[empty]) for size in (12, 20)]
    visits = [Visit(k, k, service=5, pickup=1, windows=[(0, 300)]) for k in range(2, len(places))]
    problem = Problem(locations=places, reloads=[Reload("tip", 1)], vehicles=trucks, visits=visits)
    solution = solved(problem, 1000, jobs=jobs)
    assert (solution.unassigned, {route[-1] for route in ids(solution)}) == ((), {"tip"})
