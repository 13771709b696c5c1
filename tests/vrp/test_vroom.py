"""VROOM's files, and PyVRP's dialects of VRPLIB."""

import copy
import dataclasses
import json
import pickle

import pytest

import sdtn_vrp
from bulk import bulk
from problems import CASES, any_day, case, solved
from samples import MIXED, ROADS, VROOM
from sdtn_vrp import Break, Shipment, Vehicle, Visit, check
from sdtn_vrp._cli import main


def edited(path, value):
    """None takes the key out."""
    document = owner = copy.deepcopy(VROOM)
    *steps, key = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        owner = owner[step]
    owner.pop(key) if value is None else owner.update({key: value})
    return json.dumps(document)


def answer(problem, solution, tmp_path):
    sdtn_vrp.write_solution(solution, tmp_path / "answer.json", problem, "vroom")
    assert check(problem, sdtn_vrp.read_solution(tmp_path / "answer.json", problem)).faults == []
    return json.loads((tmp_path / "answer.json").read_text())


def test_every_key_has_its_meaning(read):
    problem = read(json.dumps(VROOM))
    costs = {"fixed_cost": 100 + 100, "travel_cost": 2, "distance_cost": 0.05, "service_cost": 0.5}
    limits = {"capacity": (5, 2), "shift": (1000, 9000), "max_visits": 3, "max_travel": 5000, "max_distance": 90000}
    rest = {"skills": ["1", "2"], "profile": "car", "initial": ["job/7"], "description": "the red van"}
    lunch = Break("1", 200, windows=[(1300, 1300)], may_skip=False)
    assert problem.vehicles == (Vehicle("4", 0, None, breaks=[lunch], **costs, **limits, **rest),)
    assert problem.visits[0] == Visit("job/7", 1, service=60, demand=(3, 0), pickup=(1, 0), skills=["1"])
    assert problem.visits[3] == Visit("delivery/7", 3, service=40, priority=5)
    assert problem.shipments == (Shipment("pickup/7", "delivery/7", (2, 1)),)


def test_the_answer_has_each_step_as_vroom_states_it(read, tmp_path):
    problem = read(json.dumps(VROOM))
    found = answer(problem, solved(problem), tmp_path)
    keys = ("type", "arrival", "waiting_time", "duration", "distance", "load")
    assert [tuple(step[key] for key in keys) for step in found["routes"][0]["steps"]] == [
        ("start", 1300, 0, 0, 0, [3, 0]),
        ("break", 1300, 0, 0, 0, [3, 0]),
        ("job", 2100, 0, 600, 6000, [1, 0]),
        ("pickup", 2460, 40, 900, 9000, [3, 1]),
        ("delivery", 2800, 0, 1200, 12000, [1, 0]),
        ("end", 2840, 0, 1200, 12000, [1, 0]),
    ]
    totals = {"cost": 100 + 2400 + 600 + 150, "routes": 1, "unassigned": 1, "service": 300, "priority": 10}
    assert found["summary"].items() >= (totals | {"delivery": [5, 1], "pickup": [3, 1], "waiting_time": 40}).items()
    assert found["unassigned"] == [{"type": "job", "id": 8, "description": "needs a crane", "location_index": 1}]


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("jobs.0.setup", -30, r"jobs\[0\]: .* setup must be at least 0"),
        ("shipments.0.pickup.service_per_type", [5], r"shipments\[0\].pickup: .* must be an object"),
        ("vehicles.0.breaks.0.max_load", [-1, 1], r"breaks\[0\]: .* max_load\[0\] must be at least 0"),
        ("jobs.1.id", 7, r"jobs\[1\]: the id 7 is that of jobs\[0\] too"),
        ("jobs.1.id", "x", r"jobs\[1\].id must be a number"),
        ("jobs.1.location_index", 4, r"jobs\[1\].location_index: there is no row 4"),
        ("jobs.1.location_index", None, r"jobs\[1\]: the key 'location_index' is missing"),
        ("jobs.0.delivery", [1], "has 1 dimension"),
        ("jobs.0.time_window", [0, 9], "did you mean 'time_windows'"),
        ("vehicles.0.start_index", None, "a vehicle needs a start or an end"),
        ("vehicles.0.capacity", None, "this vehicle has no capacity"),
        ("vehicles.0.profile", "bike", "there is no matrix for the profile 'bike'"),
        ("vehicles.0.speed_factor", 6, "speed_factor must be above 0 and at most 5"),
        ("vehicles.0.steps.1.id", 9, "there is no visit 'job/9'"),
        ("matrices.car.distances", None, "per_km and max_distance need matrices.car.distances"),
        ("matrices.car.costs", ROADS, "not supported beside a matrix of costs"),
        ("matrices.car.durations", [[0, 1], [1]], r"matrices.car.durations\[1\] has 1 values"),
        ("matrices", None, r'--roads URL, add "matrices".*--speed'),
    ],
)
def test_what_is_wrong_or_not_supported_is_refused_by_name(read, path, value, message):
    with pytest.raises(ValueError, match=f"input: .*{message}"):
        read(edited(path, value))


def test_without_a_matrix_travel_is_along_the_great_circle_at_the_stated_speed(tmp_path, capsys):
    vehicle = {"id": 1, "start": [4.7, 50], "costs": {"per_hour": 0, "per_km": 10}, "speed_factor": 2}
    (tmp_path / "in.json").write_text(json.dumps({"vehicles": [vehicle], "jobs": [{"id": 1, "location": [4.7, 51]}]}))
    files = [str(tmp_path / name) for name in ("in.json", "out.json")]
    assert (
        main(["solve", files[0], "--speed", "50", "--iterations", "9", "--out", files[1], "--out-format", "vroom"]) == 0
    )
    found = json.loads((tmp_path / "out.json").read_text())
    assert [found["summary"][key] for key in ("distance", "duration", "cost")] == [111195, 4003, 1112]
    assert found["routes"][0]["steps"][1]["location"] == [4.7, 51]
    assert main(["check", *files, "--speed", "50"]) == 0


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("vehicles.0.speed_factor", 0.7),
        ("vehicles.0.speed_factor", 1.3),
        ("vehicles.0.end_index", 0),
        ("vehicles.0.costs", {"per_hour": 1234}),
        ("jobs.0.time_windows", [[3000, 4000]]),
    ],
)
def test_vroom_agrees_with_our_cost_and_we_accept_its_answer(read, tmp_path, path, value):
    vroom = pytest.importorskip("vroom")
    document = json.loads(edited(path, value))
    del document["vehicles"][0]["steps"], document["vehicles"][0]["breaks"][0]["max_load"]
    problem = read(json.dumps(document))
    vroom.Input.from_json(tmp_path / "input").solve(exploration_level=5, nb_threads=1).to_json(tmp_path / "theirs.json")
    theirs = sdtn_vrp.read_solution(tmp_path / "theirs.json", problem)
    assert check(problem, theirs).faults == []
    assert answer(problem, solved(problem), tmp_path)["summary"]["cost"] == pytest.approx(theirs.cost, abs=2)


def test_a_matrix_of_costs_prices_the_legs(read):
    costs = [[7 * bool(cell) for cell in row] for row in ROADS]
    document = {"vehicles": [{"id": 1, "start_index": 0}], "jobs": [{"id": 1, "location_index": 2}]}
    solution = solved(read(json.dumps(document | {"matrices": {"car": {"durations": ROADS, "costs": costs}}})))
    assert (solution.cost, solution.routes[0].end) == (7, 900)


def test_the_steps_are_where_the_search_starts(read):
    steps = [{"type": "job", "id": number} for number in (3, 1, 2)]
    jobs = [{"id": number, "location_index": number} for number in (1, 2, 3)]
    problem = read(
        json.dumps({"vehicles": [{"id": 1, "start_index": 0, "steps": steps}], "jobs": jobs, "matrix": ROADS})
    )
    assert (solved(problem, 0).cost, solved(problem).cost) == (2100, 1200)


def test_other_ids_than_its_own_are_refused_before_the_search(read, tmp_path):
    problem = read(json.dumps(VROOM))
    renamed = dataclasses.replace(problem, vehicles=[dataclasses.replace(problem.vehicles[0], id="van")])
    with pytest.raises(ValueError, match="needs ids such as 7, not 'van'"):
        sdtn_vrp.write_solution(sdtn_vrp.Solution(()), tmp_path / "out.json", renamed, "vroom")


@pytest.mark.parametrize(
    ("problem", "solution", "cost"),
    [("example_2", "example_2_sol", 5461), ("bar-n100-1", "bar-n100-1.solution", 33000)],
)
def test_its_published_answers_are_valid(data, problem, solution, cost):
    problem = sdtn_vrp.read(data / "vroom" / f"{problem}.json")
    verdict = check(problem, sdtn_vrp.read_solution(data / "vroom" / f"{solution}.json", problem))
    assert (verdict.faults, verdict.cost) == ([], cost)


@pytest.mark.parametrize("seed", range(bulk(30)))
def test_any_day_and_its_solution_come_back_from_our_own_format_and_a_pickle(seed, tmp_path):
    problem = any_day(seed, 8)
    solution = solved(problem, 30)
    sdtn_vrp.write(problem, tmp_path / "day.json")
    for twin in (sdtn_vrp.read(tmp_path / "day.json", decimals=problem.decimals), pickle.loads(pickle.dumps(problem))):
        assert (twin.vehicles, twin.visits, solved(twin, 30)) == (problem.vehicles, problem.visits, solution)
    for name in ("out.json", "out.sol"):
        sdtn_vrp.write_solution(solution, tmp_path / name, problem)
    twin = sdtn_vrp.read_solution(tmp_path / "out.json", problem)
    assert twin == solution
    assert [[s.earliest for s in r.visits] for r in twin.routes] == [
        [s.earliest for s in r.visits] for r in solution.routes
    ]
    assert check(problem, sdtn_vrp.read_solution(tmp_path / "out.sol", problem)).faults == []


def test_pyvrps_sections_give_kinds_of_vehicle_skills_and_prizes(read):
    problem = read(MIXED)
    assert [(v.id, v.count, v.capacity, v.fixed_cost, v.distance_cost) for v in problem.vehicles] == [
        ("depot0-1", 2, 5, 10, 1),
        ("depot0-2", 1, 9, 70, 2),
    ]
    assert problem.vehicle_order == ("depot0-1", "depot0-2", "depot0-1")
    assert [(visit.skill, visit.prize) for visit in problem.visits] == [
        ("allowed on depot0-1", None),
        ("allowed on depot0-2", None),
        (None, 9),
    ]
    assert solved(problem).cost == 20 + 110 + 9


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 3 4\n3 2 4", "2 3 5\n3 2 4", "line 35: node 5 is not a client"),
        ("2 9\n3 5\n", "2 9\n", "line 21: CAPACITY_SECTION has 2 rows, but 3 are announced"),
        ("2 70", "2 -70", "line 27: a fixed_cost must be from 0"),
        ("VEHICLES: 3", "VEHICLES: 3\nCAPACITY: 9", "CAPACITY and CAPACITY_SECTION are both given"),
        ("VEHICLES: 3", "VEHICLES: 1000000000", "1000000000 vehicles are more than the limit"),
    ],
)
def test_a_wrong_fleet_is_refused_at_its_line(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(MIXED.replace(old, new))


@pytest.mark.parametrize(("name", "cost"), [("X101-FSMFD", 3517024), ("SD-PR01", 1655.42), ("PC-C1_10_1", 24539.1)])
def test_pyvrps_published_solutions_have_their_costs(data, name, cost):
    problem = sdtn_vrp.read(data / "vrplib" / f"{name}.vrp")
    verdict = check(problem, sdtn_vrp.read_solution(data / "vrplib" / f"{name}.sol", problem))
    assert (verdict.faults, verdict.cost) == ([], pytest.approx(cost, rel=2e-7))


def test_two_shifts_may_share_an_id(tmp_path):
    problem = case("vroom-same-id")
    found = answer(problem, solved(problem), tmp_path)
    assert (found["summary"]["cost"], [route["vehicle"] for route in found["routes"]]) == (1200, [1, 1])


def test_an_answer_that_uses_only_the_second_shift_of_an_id_is_read_so(tmp_path):
    problem = case("vroom-same-id")
    problem = dataclasses.replace(problem, visits=problem.visits[1:])
    assert answer(problem, solved(problem), tmp_path)["summary"]["cost"] == 600


def test_a_speed_factor_is_rounded_for_times_but_not_for_costs():
    problem = case("vroom-speed")
    verdict = check(problem, sdtn_vrp.read_solution(CASES / "vroom-speed.answer.json", problem))
    assert (verdict.faults, verdict.cost, solved(problem).routes[0].end) == ([], 48000, 48240)


def test_an_altitude_and_an_empty_profile_are_passed_over(read):
    assert solved(case("vroom-altitude")).cost == 72000
    document = json.loads((CASES / "vroom-altitude.json").read_text())
    document["vehicles"][0]["profile"] = ""
    assert solved(read(json.dumps(document))).cost == 72000


def test_bad_input_gets_the_error_answer_of_vroom_and_no_file_is_replaced(tmp_path, capsys):
    (out := tmp_path / "out.json").write_text("earlier")
    command = ["solve", str(CASES / "vroom-clock.json"), "--speed", "50", "--out-format", "vroom", "--out", str(out)]
    assert main(command) == 2
    error = json.loads(capsys.readouterr().out)
    assert (error["code"], "jobs[0]: VROOM's time windows" in error["error"], out.read_text()) == (2, True, "earlier")
