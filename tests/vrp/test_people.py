"""Drivers, series, hours, soft links, and the weights that share the work."""

import dataclasses
import json
import pickle
from pathlib import Path

import pytest

import cp_sat_oracle
import mixed
import sdtn_vrp
from bulk import bulk
from problems import on_a_line
from sdtn_vrp import Break, Driver, Link, Plan, Problem, Rest, Series, Vehicle, Visit, Weights, check, solve
from sdtn_vrp._cli import main

CARE_WEEK = Path(__file__).parents[2] / "docs/examples/care_week.json"
DAY = 1000


def two_days(**keys):
    """Returns a patient at 10 with a visit on each of two days. Ann lives at 0, but works only on the first."""
    vehicles = [
        Vehicle("ann 1", 0, 0, driver="ann", shift=(0, 500)),
        Vehicle("ben 1", 3, 3, driver="ben", shift=(0, 500)),
        Vehicle("ben 2", 3, 3, driver="ben", shift=(DAY, DAY + 500)),
    ]
    visits = [Visit("a", 1, windows=[(0, 400)]), Visit("b", 1, windows=[(DAY, DAY + 400)])]
    return Problem(**{"locations": [(10 * k, 0) for k in range(4)], "vehicles": vehicles, "visits": visits} | keys)


def solved(problem):
    solution = solve(problem, iterations=200)
    verdict = check(problem, solution)
    assert (verdict.faults, verdict.cost, Plan(problem, solution).cost) == ([], solution.cost, solution.cost)
    return solution


def vehicles_of(solution):
    return [route.vehicle for route in solution.routes]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(bulk(16)))
def test_a_tiny_day_with_people_gets_the_optimum_of_cp_sat(seed):
    found, least, is_proved = cp_sat_oracle.compared(seed, mixed.PEOPLE, iterations=1000, sizes=(4, 5))
    assert found == least if is_proved else found <= least


@pytest.mark.parametrize(
    ("keys", "first", "cost"),
    [({"driver_cost": 19}, "ann 1", 79), ({"driver_cost": 21}, "ben 1", 80), ({"max_drivers": 1}, "ben 1", 80)],
)
def test_a_series_keeps_its_driver_where_that_pays_or_is_required(keys, first, cost):
    solution = solved(two_days(series=[Series(["a", "b"], **keys)]))
    assert (vehicles_of(solution), solution.cost) == ([first, "ben 2"], cost)


def test_the_routes_of_a_vehicle_with_a_count_have_different_drivers():
    visits = [Visit(name, 1, windows=[(10, 10)], service=5) for name in "ab"]
    problem = on_a_line(visits, [Vehicle("van", 0, 0, count=2)], series=[Series(["a", "b"], driver_cost=7)])
    assert solved(problem).cost == 47
    (reason,) = solved(dataclasses.replace(problem, series=[Series(["a", "b"], max_drivers=1)])).reasons.values()
    assert "series" in reason or "must start by" in reason


@pytest.mark.parametrize(("costs", "cost"), [({"ann": 5}, 25), ({"ann": 30}, 40), ({"ben": 1, "*": 30}, 41)])
def test_a_visit_costs_what_it_says_for_its_driver(costs, cost):
    assert solved(two_days(visits=[Visit("a", 1, windows=[(0, 400)], cost_by_driver=costs)])).cost == cost


def test_hours_are_summed_over_a_drivers_shifts():
    same_face = [Series(["a", "b"], driver_cost=50)]
    assert solved(two_days(series=same_face, drivers=[Driver("ben", overtime=[(60, 1)])])).cost == 80 + 20
    limited = two_days(series=same_face, drivers=[Driver("ben", max_duration=79)])
    assert vehicles_of(solved(limited)) == ["ann 1", "ben 2"]
    (fault,) = check(limited, dataclasses.replace(solved(two_days(series=same_face)), cost=None)).faults
    assert fault == "driver ben works for 80 in all, over the limit of 79"


def test_the_reason_names_the_driver_whose_hours_are_used_up():
    problem = two_days(drivers=[Driver("ann", max_duration=0), Driver("ben", max_duration=79)])
    (reason,) = solved(problem).reasons.values()
    assert "driver" in reason and "limit" in reason


def test_one_impossible_day_drops_only_itself():
    visits = [Visit("a", 1, windows=[(0, 400)]), Visit("b", 1, windows=[(600, 700)])]
    for together, out in ((True, ("a", "b")), (False, ("b",))):
        assert solved(two_days(visits=visits, links=[Link("a", "b", together=together)])).unassigned == out


def test_a_soft_gap_costs_each_unit_that_it_is_missed_by():
    visits = [Visit("a", 1, windows=[(0, 100)]), Visit("b", 1, windows=[(DAY + 200, DAY + 400)])]
    solution = solved(two_days(visits=visits, links=[Link("a", "b", DAY - 30, DAY + 30, gap_cost=0.5)]))
    assert [route.visits[0].start for route in solution.routes] == [100, DAY + 200]
    assert solution.cost == 60 + 0.5 * 70


@pytest.mark.parametrize(
    ("keys", "span", "cost"),
    [
        ({"duration_cost": 1}, (90, 110), 40),
        ({"duration_cost": 1, "leave_by": 0}, (0, 110), 130),
        ({"waiting_cost": 2, "leave_by": 30}, (30, 110), 20 + 2 * 60),
        ({"return_due": 105, "late_return_cost": 3}, (90, 110), 20 + 15),
    ],
)
def test_the_ends_of_a_shift_and_waiting_are_priced(keys, span, cost):
    solution = solved(on_a_line([Visit("a", 1, windows=[(100, 200)])], [Vehicle("van", 0, 0, **keys)]))
    assert ((solution.routes[0].start, solution.routes[0].end), solution.cost) == (span, cost)


def test_a_break_at_a_stop_does_not_interrupt_the_drive():
    def outcome(**keys):
        lunch = Break("lunch", 10, windows=[(15, 20)], may_skip=False, **keys)
        solution = solved(on_a_line([Visit("a", 3)], [Vehicle("van", 0, 0, breaks=[lunch])]))
        return solution.unassigned, solution.cost

    assert [outcome(), outcome(at_stop=True), outcome(at_stop=True, miss_cost=7)] == [((), 60), (("a",), 0), ((), 67)]


@pytest.mark.parametrize(
    ("weight", "cost"),
    [("makespan", 60 + 140), ("max_duration", 60 + 140), ("max_idle", 60 + 360), ("max_distance", 40)],
)
def test_a_weight_on_the_worst_route_shares_the_work(weight, cost):
    calls, vans = [Visit(str(k), 1, service=60) for k in range(6)], [Vehicle("van", 0, 0, count=3, shift=(0, 500))]
    assert solved(on_a_line(calls, vans, weights=Weights(**{weight: 1}))).cost == cost


def test_a_maximum_is_lowered_on_a_day_too_large_for_exact_moves():
    day = sdtn_vrp.generate(150, share=0)
    day = dataclasses.replace(day, vehicles=[dataclasses.replace(day.vehicles[0], count=12)])
    fair = dataclasses.replace(day, weights=Weights(max_distance=10))
    usual = dataclasses.replace(solve(day, iterations=5000), cost=None)
    assert solve(fair, iterations=5000).cost < 0.95 * check(fair, usual).cost


def test_a_generated_week_is_served_with_few_faces_by_one_job_or_two():
    week = sdtn_vrp.generate(300, drivers=10)
    for jobs in (1, 2):
        solution = solve(week, iterations=3000, jobs=jobs)
        verdict = check(week, solution)
        assert (verdict.faults, solution.unassigned) == ([], ())
        assert verdict.costs.get("series", 0) < 0.15 * 20 * len(week.series)


def test_a_lunch_at_a_stop_that_is_still_to_come_keeps_the_whole_drive_home():
    lunch = Break("lunch", 20, windows=[(70, 120)], may_skip=False, at_stop=True)
    problem = on_a_line([Visit("a", 1, windows=[(40, 40)])], [Vehicle("van", 0, 0, breaks=[lunch])])
    new = solve(problem, iterations=10, initial=solved(problem), now=45)
    assert (check(problem, new).faults, new.routes[0].end) == ([], 100)


def test_the_report_and_the_table_name_the_drivers(capsys):
    problem = sdtn_vrp.read(CARE_WEEK)
    assert {row["driver"] for row in solve(problem, iterations=500).table()} == {"ann", "ben"}
    assert main(["solve", str(CARE_WEEK), "--iterations", "500"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.partition(":")[0] for line in lines[-7:-4]] == ["Driver ann", "Driver ben", "Series of Claes/mon"]


def test_a_problem_with_people_survives_a_file_and_a_pickle(tmp_path):
    problem = sdtn_vrp.read(CARE_WEEK)
    sdtn_vrp.write(problem, tmp_path / "week.json")
    assert json.loads((tmp_path / "week.json").read_text())["format"] == "sdtn-vrp/4"
    for copy in (sdtn_vrp.read(tmp_path / "week.json"), pickle.loads(pickle.dumps(problem))):
        for key in ("vehicles", "visits", "links", "series", "drivers"):
            assert getattr(copy, key) == getattr(problem, key)


TRAFFIC = {"from": [0, 100], "speeds": [[1, 0.5]]}
AT_STOP = Break("lunch", 5, at_stop=True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vehicles": [Vehicle("a", 0, 0, driver="x", count=2)]}, "its count must be 1"),
        ({"vehicles": [Vehicle(name, 0, 0, driver="x") for name in "ab"]}, "'a' and 'b' overlap"),
        ({"drivers": [Driver("anne")]}, "no vehicle has the driver 'anne'.*ann"),
        ({"visits": [Visit("a", 1, cost_by_driver={"eve": 1})]}, "no vehicle has the driver 'eve'"),
        ({"series": [Series(["a", "c"])]}, r"series\[0\]: there is no visit 'c'"),
        ({"series": [Series(["a", "a"])]}, "comes twice"),
        ({"vehicles": [Vehicle("a", 0, 0, shift=(9, 20), leave_by=3)]}, "before its shift opens"),
        ({"links": [Link("a", "b", gap_cost=1)], "traffic": TRAFFIC}, "gap_cost is not supported"),
        ({"weights": Weights(max_idle=1), "traffic": TRAFFIC}, "max_idle is not supported"),
        ({"vehicles": [Vehicle("a", 0, 0, breaks=[AT_STOP], rest=Rest(9, 9))]}, "not supported together with rest"),
    ],
)
def test_what_does_not_fit_together_is_refused_by_name(keys, message):
    with pytest.raises(ValueError, match=message):
        two_days(**keys)
