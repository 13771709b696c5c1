"""Several trips and releases; and all that came with them, beside the brute force and on days that are planned anew."""

import dataclasses
import json
import pickle

import pytest

import brute_force
import replanning
import sdtn_vrp
from bulk import bulk
from problems import any_day, on_a_line, solved, times, with_rests, with_trips
from samples import BACKHAULS, MULTI_TRIP
from sdtn_vrp import Plan, Reload, Route, Shipment, Solution, Stop, Vehicle, Visit, check
from sdtn_vrp._cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*that vehicle can't be used")


def depot_runs(visits, reload=None, shipments=(), **van):
    own = Vehicle("van", 0, 0, **{"capacity": 10, "reloads": ["yard"]} | van)
    return on_a_line(visits, [own], reloads=[Reload("yard", **{"location": 0} | (reload or {}))], shipments=shipments)


def ids(route):
    return [stop.id for stop in route.visits]


def bare(*names):
    return Solution([Route("van", list(map(Stop, names)))])


LOADS = [Visit("a", 1, demand=8, windows=[(0, 10)]), Visit("b", 2, demand=8)]


@pytest.mark.parametrize("seed", range(bulk(100)))
def test_tiny_problems_get_their_optimum(seed):
    found, best = brute_force.compare(seed, 5 - seed // 2 % 2, 3000, seed % 2, seed // 2 % 2, trips=True)
    assert found == best


@pytest.mark.parametrize("seed", range(bulk(80)))
def test_they_combine_with_every_other_rule(seed):
    def change(problem, turn):
        return with_trips(with_rests(problem, turn) if seed % 3 == 0 else problem, turn)

    problem = any_day(seed, 70 if seed % 5 == 0 else 12, change)
    solution = solved(problem, 60)
    plan = pickle.loads(pickle.dumps(Plan(problem, solution)))
    assert check(problem, plan.solution()).cost == pytest.approx(plan.cost)
    assert plan.unassigned == solution.unassigned == tuple(solution.reasons)


@pytest.mark.parametrize("seed", range(1, bulk(120)))
def test_such_a_day_can_be_planned_anew(seed):
    assert replanning.on_time(-replanning.TRIPS - seed) in (0, 3)
    assert replanning.late(-replanning.TRIPS - seed) <= 3


def test_a_vehicle_reloads_only_when_it_must():
    (route,) = solved(depot_runs(LOADS, {"service": 15})).routes
    assert (ids(route), times(route)) == (["a", "yard", "b"], (0, 10, 20, 55, 75))
    assert ids(solved(depot_runs(LOADS, capacity=16)).routes[0]) == ["a", "b"]


def test_pickups_are_unloaded_and_shipments_stay_on_board():
    visits = [Visit(name, 1, pickup=6, windows=[(time, time)]) for name, time in (("a", 20), ("b", 60))]
    visits += [Visit("in", 1, windows=[(10, 10)]), Visit("out", 2, windows=[(70, 70)])]
    assert ids(solved(depot_runs(visits, shipments=[Shipment("in", "out", 4)])).routes[0]) == [
        *("in", "a", "yard", "b", "out")
    ]
    heavy = depot_runs(visits, shipments=[Shipment("in", "out", 5)])
    assert "carries 11 after visit a" in check(heavy, bare("in", "a", "yard", "b", "out")).faults[0]


def test_a_trip_leaves_no_sooner_than_its_releases():
    problem = depot_runs([LOADS[0], Visit("b", 2, demand=1, release=100)], {"service": 15})
    (route,) = solved(problem).routes
    assert times(route) == (0, 10, 85, 120, 140)
    early = Route("van", [Stop("a", 10), Stop("yard", 20), Stop("b", 120)], 0, 140)
    assert check(problem, Solution([early])).faults == ["the trip of b leaves at 35, before its release at 100"]
    assert not check(problem, bare("a", "b")).valid


def test_a_release_is_the_reason_where_it_is_too_late():
    reason = solved(on_a_line([Visit("a", 2, release=50, windows=[(0, 60)])])).reasons["a"]
    assert 'vehicle "van" can\'t leave before 50, when its load is released' in reason


@pytest.mark.parametrize(
    ("van", "fault"), [({"max_trips": 1}, "has 2 trips, over its limit of 1"), ({"reloads": []}, "may not stop at")]
)
def test_a_vehicle_keeps_to_its_trips_and_reloads(van, fault):
    problem = depot_runs(LOADS, **van)
    assert len(solved(problem).unassigned) == 1
    assert fault in check(problem, bare("a", "yard", "b")).faults[0]


def test_the_search_takes_the_reload_that_is_open_and_near():
    yards = [Reload("shut", 3, windows=[(0, 5)]), Reload("far", 0), Reload("near", 4)]
    van = Vehicle("van", 0, 0, capacity=10, reloads=[own.id for own in yards])
    problem = on_a_line([Visit("a", 3, demand=8), Visit("b", 3, demand=8)], [van], reloads=yards)
    assert ids(solved(problem).routes[0])[1] == "near"


def test_a_plan_adds_and_drops_reloads():
    plan = Plan(depot_runs(LOADS))
    assert plan.insert("a")
    assert [(option.cost, option.routes) for option in plan.options("b")] == [(40, {0: ("a", "yard", "b")})]
    assert (plan.price({0: ["a", "b"]}), plan.price({0: ["a", "yard", "b"]})) == (None, 40)
    assert "more than its capacity" in plan.why_not({0: ["a", "b"]})
    assert plan.apply({0: ["a", "yard", "b"]})
    assert (plan.remove(["b"]), plan.routes[0], plan.price({0: ["yard"]})) == (["b"], ("a",), -20)
    with pytest.raises(ValueError, match="is a reload"):
        plan.remove(["yard"])


def test_a_reload_that_has_begun_stays_and_a_new_load_waits_for_another():
    first = solved(depot_runs(LOADS, {"service": 15}))
    later = depot_runs([*LOADS, Visit("c", 3, demand=1, release=60)], {"service": 15})
    (route,) = solved(later, initial=first, now=40).routes
    assert (ids(route), times(route)[:4]) == (["a", "yard", "b", "yard", "c"], (0, 10, 20, 55))


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_large_problem_with_trips_and_alternatives_is_served(jobs):
    problem = sdtn_vrp.generate(420, share=0.05)
    van = dataclasses.replace(problem.vehicles[0], capacity=80, count=40, reloads=["yard"])
    linked = {link.first for link in problem.links}
    free = [visit.id for visit in problem.visits[:60] if visit.id not in linked]
    lists = list(zip(free[::2], free[1::2], strict=False))
    problem = dataclasses.replace(
        problem, vehicles=[van, *problem.vehicles[1:]], reloads=[Reload("yard", 0, service=5)], alternatives=lists
    )
    solution = solved(problem, 14_000, jobs=jobs)
    assert (solution.unassigned, sum(ids(route).count("yard") for route in solution.routes) >= 35) == ((), True)


def test_files_the_report_and_the_picture_have_the_reloads(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    day, out, picture = (str(tmp_path / name) for name in ("day.json", "out.json", "day.svg"))
    sdtn_vrp.write(depot_runs([LOADS[0], dataclasses.replace(LOADS[1], setup=5)], {"service": 15}), day)
    assert main(["solve", day, "--iterations", "100", "--out", out, "--plot", picture]) == 0
    report, drawing = capsys.readouterr().out, (tmp_path / "day.svg").read_text()
    assert ("  reload\n" in report, "after a set-up of 5" in report) == (True, True)
    assert (">reload<" in drawing, ">set-up<" in drawing) == (True, True)
    assert json.loads((tmp_path / "day.json").read_text())["format"] == "sdtn-vrp/3"
    assert main(["check", day, out]) == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"reloads": ["dock"]}, "there is no reload 'dock'"),
        ({"max_trips": 0}, "max_trips must be at least 1"),
        ({"reload": {"location": 9}}, "reload 'yard': there is no location 9"),
    ],
)
def test_a_wrong_reload_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        depot_runs(LOADS, **change)


def test_pyvrps_dialect_is_read_and_a_sol_file_is_written_as_it_is_read(tmp_path):
    (tmp_path / "t.vrp").write_text(MULTI_TRIP)
    solution = solved(problem := sdtn_vrp.read(tmp_path / "t.vrp"))
    assert (problem.vehicles[0].max_trips, times(solution.routes[0])) == (3, (0, 10, 90, 110, 130))
    sdtn_vrp.write_solution(solution, tmp_path / "t.sol", problem)
    assert (tmp_path / "t.sol").read_text() == "Route #1: 1 0 2\nCost 60\n"
    assert check(problem, sdtn_vrp.read_solution(tmp_path / "t.sol", problem)).faults == []


def test_backhauls_come_after_all_deliveries(read):
    solution = solved(problem := read(BACKHAULS))
    assert (ids(solution.routes[0]), solution.cost) == (["1", "3", "2"], 54)
    assert not check(problem, Solution([Route("depot0", list(map(Stop, "123")))])).valid


def test_published_solutions_with_trips_groups_and_backhauls_have_their_costs(data):
    paths = [*data.glob("trips/*.sol"), *data.glob("choices/*.sol")]
    assert paths
    for path in paths:
        problem = sdtn_vrp.read(path.with_suffix(".vrp.gz"))
        verdict = check(problem, solution := sdtn_vrp.read_solution(path, problem))
        assert (verdict.faults, verdict.cost, solution.unassigned) == ([], pytest.approx(solution.cost), ()), path.name
