"""VROOM's files as people have them, and our answers beside pyvroom's."""

import dataclasses
import json
import math
import pickle
import random
import warnings

import pytest
import vroom

import sdtn_vrp
from bulk import bulk
from problems import CASES, solved, times
from samples import ROADS


def our_answer(path, tmp_path, iterations=300, **changes):
    problem = dataclasses.replace(sdtn_vrp.read(path), **changes)
    sdtn_vrp.write_solution(solved(problem, iterations), tmp_path / "ours.json", problem, "vroom")
    return json.loads((tmp_path / "ours.json").read_text())


def their_answer(path, tmp_path):
    """VROOM states distances if the file has them, but pyvroom must be told so."""
    answer = vroom.Input.from_json(path).solve(exploration_level=5, nb_threads=1)
    answer._distances = '"distances"' in path.read_text()
    answer.to_json(tmp_path / "theirs.json")
    return json.loads((tmp_path / "theirs.json").read_text())


def small_file(job=(), vehicle=(), **top):
    jobs, vehicles = [{"id": 1, "location_index": 1, **dict(job)}], [{"id": 1, "start_index": 0, **dict(vehicle)}]
    return json.dumps({"vehicles": vehicles, "jobs": jobs, "matrices": {"car": {"durations": ROADS}}} | top)


@pytest.mark.parametrize(("name", "leaves"), [("vroom-idle-day", 56100), ("epoch-1970", 1799999800)])
def test_a_vehicle_leaves_so_late_that_it_never_waits(name, leaves, tmp_path):
    (route,) = our_answer(CASES / f"{name}.json", tmp_path, fewest_vehicles=True)["routes"]
    assert (route["steps"][0]["arrival"], route["waiting_time"]) == (leaves, 0)
    problem = pickle.loads(pickle.dumps(sdtn_vrp.read(CASES / f"{name}.json")))
    assert sdtn_vrp.Plan(problem, solved(problem)).solution().routes[0].start == leaves


@pytest.mark.parametrize("schedule", [None, "earliest", "compact", "latest"])
def test_no_vehicle_leaves_in_1970_in_our_own_format(schedule, tmp_path):
    sdtn_vrp.write(sdtn_vrp.read(CASES / "epoch-1970.json"), tmp_path / "own.json")
    problem = sdtn_vrp.read(tmp_path / "own.json")
    other = dataclasses.replace(problem.vehicles[0], id="2", skills=["far"])
    alone = sdtn_vrp.Visit("alone", 1, skill="far")
    problem = dataclasses.replace(
        problem,
        vehicles=[dataclasses.replace(problem.vehicles[0], max_visits=2), dataclasses.replace(other, max_visits=1)],
        visits=[*problem.visits, alone],
    )
    first, second = solved(problem, schedule=schedule).routes
    assert (first.start, second.start) == (1800000400 if schedule == "latest" else 1799999800, 1800000000)


def test_a_far_closing_alone_is_no_timestamp(read):
    assert times(solved(read(small_file({"time_windows": [[0, 2**32 - 1]]}))).routes[0]) == (0, 600, 600)


def test_the_users_own_keys_are_skipped_with_one_warning(read):
    own = {"order_ref": "A7", "delivery_date": "Monday", "service_type": "gas", "device": 4, "account": 9, "type": "x"}
    with pytest.warns(UserWarning) as caught:
        problem = read(small_file(own, {"driver": "Ada", "start_address": "yard"}, meta={"CLASS": "C1"}, format=2))
    (message,) = (str(warning.message) for warning in caught)
    assert all(f'"{key}"' in message for key in (*own, "driver", "start_address", "meta"))
    assert problem.visits == read(small_file()).visits
    with pytest.warns(UserWarning, match=r'first at jobs\[0\]: "order_ref"'):
        assert solved(sdtn_vrp.read(CASES / "vroom-own-key.json")).cost == 2600


@pytest.mark.parametrize(
    ("owner", "key", "meant"),
    [
        ("job", "time_window", "time_windows"),
        ("job", "timeWindows", "time_windows"),
        ("job", "skill", "skills"),
        ("job", "deliveries", "delivery"),
        ("job", "priorty", "priority"),
        ("job", "service_time", "service"),
        ("vehicle", "time_windows", "time_window"),
        ("vehicle", "capacities", "capacity"),
        ("vehicle", "max_task", "max_tasks"),
    ],
)
def test_a_near_miss_is_refused(read, owner, key, meant):
    with pytest.raises(ValueError, match=f"{owner}s.0.: the key '{key}' is unknown; did you mean '{meant}'"):
        read(small_file(**{owner: {key: 1}}))


@pytest.mark.parametrize(("outer", "inner"), [({"time_windows": [[0, 9]]}, {}), ({}, {"skills": [1]})])
def test_a_key_on_the_wrong_part_of_a_shipment_is_refused(read, outer, inner):
    step = {"id": 1, "location_index": 1}
    with pytest.raises(ValueError, match="has no effect here; it belongs to the"):
        read(small_file(shipments=[{"pickup": step | inner, "delivery": step, **outer}]))


def test_plan_mode_is_refused_and_its_keys_alone_get_a_warning(read):
    with pytest.raises(ValueError, match=r"options\.c .* not supported.* service_at"):
        sdtn_vrp.read(CASES / "plan-mode-ignored.json")
    with pytest.warns(UserWarning, match=r"steps\[0\]: service_at, .* not supported"):
        read(small_file(vehicle={"steps": [{"type": "job", "id": 1, "service_at": 5000}]}, options={"c": False}))


def test_times_in_milliseconds_get_a_warning(read):
    with pytest.warns(UserWarning, match=r"jobs\[0\]: the times look like milliseconds"):
        read(small_file({"time_windows": [[1800000000000, 1800000600000]]}))


def test_delivery_counts_beside_amount(read):
    assert sdtn_vrp.read(CASES / "vroom-amount-and-delivery.json").visits[0].demand == 1
    with pytest.warns(UserWarning, match="amount is skipped"):
        assert read(small_file({"amount": [3], "delivery": [2]}, {"capacity": [4]})).visits[0].demand == 2


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("vroom-shared-index", {1: [4.0, 50.0], 2: [4.1, 50.0], 3: [4.2, 50.0], None: [4.0, 50.0]}),
        ("vroom-some-coords", {1: [4.0, 50.0], 2: None, 3: None, None: None}),
    ],
)
def test_each_step_repeats_its_own_location(name, points, tmp_path):
    (route,) = our_answer(CASES / f"{name}.json", tmp_path)["routes"]
    assert {step.get("id"): step.get("location") for step in route["steps"]} == points


def test_distances_are_given_beside_a_matrix_of_costs_and_an_unused_profile_is_no_obstacle(tmp_path):
    summary = our_answer(CASES / "vroom-costs-and-distances.json", tmp_path)["summary"]
    assert (summary["cost"], summary["distance"]) == (5200, 23400)
    assert our_answer(CASES / "vroom-unused-profile.json", tmp_path)["summary"]["cost"] == 2600
    assert {key: type(value) for key, value in summary["computing_times"].items()} == dict.fromkeys(
        ("loading", "solving", "routing"), int
    )


def test_a_break_that_rules_a_vehicle_out_is_the_reason_and_gets_a_warning():
    problem = sdtn_vrp.read(CASES / "impossible-break-reason.json")
    cause = 'break "1" of vehicle "1" must start at 00:50, before the shift starts at 01:23:20'
    other = dataclasses.replace(problem.vehicles[0], id="2", breaks=())
    with pytest.warns(UserWarning, match=cause):
        assert solved(problem).reasons == {"job/1": cause}
    with pytest.warns(UserWarning, match=f"{cause}, so that vehicle can't be used"):
        assert solved(dataclasses.replace(problem, vehicles=[*problem.vehicles, other])).unassigned == ()


def random_file(seed):
    rng = random.Random(seed)
    day = rng.choice([0, 28800, 1_800_000_000])
    points = [(rng.uniform(0, 900), rng.uniform(0, 900)) for _ in range(8)]

    def some(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.5}

    def place(key):
        return {f"{key}_index": rng.randrange(len(points)), **some(**{key: [rng.randrange(90) / 8, 50.5]})}

    def task(number):
        opens = day + rng.randrange(9000)
        windows = [[opens, opens + 3000], [opens + 6000, opens + 7000]][: rng.randint(1, 2)]
        own = some(service=rng.randrange(300), time_windows=windows, description="ring", order_ref=7)
        return {"id": number, **place("location"), **own}

    def vehicle(number):
        ends = rng.choice([place("start"), place("end"), place("start") | place("end")])
        lunch = {"id": 1, "service": 600, "time_windows": [[day + 4000, day + 9000]]}
        own = some(time_window=[day, day + 20000], skills=[1], max_tasks=6, breaks=[lunch], costs={"fixed": 300})
        return {"id": number, "capacity": [6], **ends, **own}

    def matrix(factor):
        return [[round(math.dist(a, b)) * factor for b in points] for a in points]

    jobs = [
        task(k) | some(amount=[1], delivery=[2], pickup=[1], priority=rng.randrange(9))
        for k in range(rng.randint(1, 6))
    ]
    shipments = [
        {"pickup": task(20 + k), "delivery": task(30 + k), "amount": [2], **some(skills=[1])}
        for k in range(rng.randrange(3))
    ]
    matrices = {"car": {"durations": matrix(1), **some(distances=matrix(9), costs=matrix(2))}}
    return {
        "vehicles": [vehicle(k) for k in range(rng.randint(1, 3))],
        "jobs": jobs,
        "shipments": shipments,
        "matrices": matrices | some(bike={"durations": [[0]]}),
        **some(meta={"NAME": "random"}),
    }


def with_setups(document, seed):
    rng = random.Random(seed)
    for vehicle in document["vehicles"]:
        vehicle |= rng.choice([{}, {"type": "crane"}, {"type": "cart"}])
        for pause in vehicle.get("breaks", ()) if vehicle.get("capacity") else ():
            pause |= rng.choice([{}, {"max_load": [amount // 2 for amount in vehicle["capacity"]]}])
    steps = [own[end] for own in document.get("shipments", ()) for end in ("pickup", "delivery")]
    for task in (*document.get("jobs", ()), *steps):
        task |= rng.choice([{}, {"setup": 120}, {"setup": 600, "setup_per_type": {"crane": 30}}])
        task |= rng.choice([{}, {"service_per_type": {"cart": rng.choice([0, 900])}}])
    return document


def rank(answer):
    return -answer["summary"]["priority"], answer["summary"]["unassigned"], answer["summary"]["cost"]


def without_times(entry):
    return {key: value for key, value in entry.items() if key not in ("arrival", "waiting_time", "steps")}


@pytest.mark.parametrize("seed", range(bulk(180)))
@pytest.mark.parametrize("change", [lambda document, seed: document, with_setups], ids=["plain", "setups"])
def test_a_random_file_gets_an_answer_like_vrooms_and_no_worse(seed, change, tmp_path):
    (path := tmp_path / "input.json").write_text(json.dumps(change(random_file(seed), seed)))
    with warnings.catch_warnings(action="ignore"):
        problem, ours, theirs = sdtn_vrp.read(path), our_answer(path, tmp_path, 2000), their_answer(path, tmp_path)
    given = sdtn_vrp.read_solution(tmp_path / "theirs.json", problem)
    assert sdtn_vrp.check(problem, given).faults == []
    assert (rank(ours) <= rank(theirs), ours["summary"].keys()) == (True, theirs["summary"].keys())

    sdtn_vrp.write_solution(sdtn_vrp.Plan(problem, given).solution(), tmp_path / "same.json", problem, "vroom")
    same = json.loads((tmp_path / "same.json").read_text())
    assert [task for task in theirs["unassigned"] if task not in same["unassigned"]] == []
    for route, expected in zip(same["routes"], theirs["routes"], strict=True):
        assert without_times(route) == without_times(expected)
        assert route["waiting_time"] <= expected["waiting_time"]
        steps, wanted = ([without_times(s) for s in own["steps"] if s["type"] != "break"] for own in (route, expected))
        assert steps == wanted
