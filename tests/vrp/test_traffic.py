"""Travel times that depend on the time of day."""

import dataclasses
import gzip
import json
import pickle

import pytest

import replanning
import sdtn_vrp
import traffic_oracle
from bulk import bulk
from problems import any_day, case, on_a_line, solved, times, with_initial, with_traffic, with_trips
from samples import DABIA
from sdtn_vrp import (
    Break,
    Link,
    Lock,
    Plan,
    Problem,
    Rest,
    Route,
    Shipment,
    Solution,
    Stop,
    Transfer,
    Vehicle,
    Visit,
    check,
    solve,
)
from sdtn_vrp._cli import main
from sdtn_vrp._display.report import solution_lines

pytestmark = pytest.mark.filterwarnings("ignore:the traffic has no effect")

RUSH = {"from": [0, 100, 200], "speeds": [[1, 0.25, 1]]}


def in_rush(visits, **van):
    return on_a_line(visits, [Vehicle("van", 0, 0, **van)], traffic=RUSH)


def test_a_vehicle_changes_its_speed_within_a_leg():
    problem = in_rush([Visit("a", 2)], shift=(90, None))
    assert times(solved(problem).routes[0]) == (90, 140, 205)
    assert not check(problem, Solution([Route("van", [Stop("a", 139.9)], 90, 205)])).valid


def test_matrices_by_time_are_straight_in_between_and_a_vehicle_waits_where_that_is_quicker():
    def arrives(leaves):
        tables = [[[0, taken], [5, 0]] for taken in (10, 30, 5)]
        traffic = {"at": [0, 100, 110], "durations": tables}
        van = Vehicle("van", 0, None, shift=(leaves, None))
        return solved(Problem(vehicles=[van], visits=[Visit("a", 1)], traffic=traffic)).routes[0].visits[0].start

    assert list(map(arrives, (0, 50, 100, 200))) == [10, 70, 115, 205]


@pytest.mark.parametrize("cost", ["duration_cost", "travel_cost"])
def test_the_departure_dodges_the_rush(cost):
    solution = solved(in_rush([Visit("a", 2)], shift=(90, 400), distance_cost=0, **{cost: 1}))
    assert (times(solution.routes[0]), solution.cost) == ((200, 220, 240), 40)


def test_a_limit_on_travel_counts_the_time_that_is_really_driven():
    def day(opens):
        return in_rush([Visit("a", 2, windows=[(opens, opens)])], max_travel=60)

    assert solved(day(50)).routes
    assert "would drive for 100 in the traffic" in solved(day(100)).reasons["a"]
    assert check(day(100), Solution([Route("van", [Stop("a", 100)], 80, 180)])).faults == [
        "route 1 (van) has a travel time of 100, over its limit of 60"
    ]


def test_a_link_and_a_ride_limit_feel_the_rush():
    visits = [Visit("a", 1, windows=[(110, 110)]), Visit("b", 2)]
    for joined in ({"links": [Link("a", "b", 0, 39, "same")]}, {"shipments": [Shipment("a", "b", max_ride=39)]}):
        assert solved(on_a_line(visits, **joined)).routes
        assert "in the traffic" in solved(on_a_line(visits, traffic=RUSH, **joined)).reasons["b"]


def test_a_break_is_taken_at_a_stop():
    lunch = Break("lunch", 10, windows=[(20, 20)], may_skip=False)
    problem = in_rush([Visit("a", 4)], breaks=[lunch], shift=(0, 300), duration_cost=1)
    assert times(solved(problem).routes[0])[:2] == (20, 70)
    on_the_road = Route("van", [Stop("a", 50)], 0, 90, [Stop("lunch", 20)])
    assert check(dataclasses.replace(problem, traffic=None), Solution([on_the_road])).valid
    assert "is taken at a stop" in check(problem, Solution([on_the_road])).faults[0]


def test_a_shipment_changes_vehicles_in_traffic():
    vans = [Vehicle("west", 0, 0, skills=["w"], shift=(80, None)), Vehicle("east", 5, 5, skills=["e"])]
    visits = [Visit("in", 1, skill="w"), Visit("out", 4, skill="e")]
    problem = on_a_line(visits, vans, shipments=[Shipment("in", "out")], transfers=[Transfer("hub", 3)], traffic=RUSH)
    starts = {stop.id: stop.start for route in solved(problem, schedule="earliest").routes for stop in route.visits}
    assert starts == {"in": 90, "hub": 140, "out": 180}


def test_a_plan_knows_the_times_in_traffic():
    plan = Plan(in_rush([Visit("a", 2, windows=[(0, 180)])], shift=(90, 400)))
    (option,) = plan.options("a")
    plan.apply(option)
    assert plan.times("a") == [(140, 180)]


def test_locked_stops_that_pass_a_limit_on_travel_are_refused_but_a_late_day_goes_on():
    def day(start):
        return in_rush([Visit("a", 2, windows=[(100, 100)]), Visit("b", 2)], max_travel=60, locked=[Lock("a", start)])

    with pytest.raises(ValueError, match="passes a max_travel"):
        solve(day(None), iterations=0)
    solution = solved(day(100))
    assert "more than its limit already" in solution.reasons["b"]
    assert "the day runs late: route 1 (van) has a travel time of 100" in check(day(100), solution).notes[0]


def given(*routes):
    return sdtn_vrp.Solution([sdtn_vrp.Route(name, list(map(sdtn_vrp.Stop, ids.split()))) for name, ids in routes])


def test_a_speed_of_one_changes_no_cost_of_earliness():
    problem = case("traffic-early")
    assert solved(problem).cost == solved(dataclasses.replace(problem, traffic=None)).cost == 40


def test_a_break_gets_its_cheapest_place_where_driving_costs():
    plan = Plan(problem := case("traffic-break"), given(("k1", "v0 v3 v1")))
    assert plan.cost == plan.solution().cost == check(problem, plan.solution()).cost == 399


def test_a_plan_finds_the_times_that_keep_a_limit_on_travel():
    plan = Plan(problem := case("traffic-max-travel"), given(("held", "v8 v5 v2 v3 v6"), ("k0", "v0 v1 v4 v7")))
    assert (check(problem, plan.solution()).faults, plan.cost) == ([], 258)


def test_a_day_on_time_in_traffic_gets_no_worse():
    problem, initial = with_initial("traffic-now")
    assert solved(problem, initial=initial, now=119).cost <= 201


def test_a_vehicle_starts_a_visit_later_if_the_next_drive_then_costs_less():
    van = Vehicle("van", 0, 0, shift=(0, 200), distance_cost=0, travel_cost=1)
    traffic = {"from": [0, 10, 100, 110], "speeds": [[1, 0.25, 1, 0.25]]}
    problem = sdtn_vrp.Problem(
        vehicles=[van], visits=[Visit("a", 1, service=5)], durations=[[0, 10], [10, 0]], traffic=traffic
    )
    solution = solved(problem)
    assert (times(solution.routes[0]), solution.cost) == ((0, 95, 110), 20)


@pytest.mark.parametrize("seed", range(bulk(60)))
def test_a_tiny_day_in_traffic_gets_the_optimum_of_the_oracle(seed):
    problem = traffic_oracle.tiny_rush(seed)
    solution = solved(problem, 1000)
    assert (len(solution.unassigned), solution.cost) == traffic_oracle.optimum(problem)


@pytest.mark.parametrize("seed", [*range(bulk(45)), 175, 199])
def test_any_day_in_traffic_is_valid_and_a_plan_keeps_it(seed):
    def change(problem, turn):
        return with_traffic(with_trips(problem, turn) if seed % 4 == 1 else problem, turn)

    problem = any_day(seed, (6, 12, 25)[seed % 3], change)
    schedule = (None, None, "earliest", "latest", "compact", "cheapest")[seed // 3 % 6]
    solution = solved(problem, 60, schedule=schedule, jobs=1 + (seed % 7 == 0))
    plan = Plan(problem, solution)
    again = plan.solution()
    assert (check(problem, again).faults, again.unassigned) == ([], solution.unassigned)
    assert again.cost == pytest.approx(plan.cost)


@pytest.mark.parametrize("seed", [*range(bulk(45)), 29, 58, 65, 68, 123, 214, 550, 793])
def test_a_day_in_traffic_is_planned_anew(seed):
    assert replanning.on_time(replanning.TRAFFIC + seed) >= replanning.late(replanning.TRAFFIC + seed)


@pytest.mark.parametrize("seed", range(8))
def test_traffic_is_written_and_pickled_whole(seed, tmp_path):
    problem = with_traffic(replanning.day(seed), seed)
    sdtn_vrp.write(problem, tmp_path / "day.json")
    assert json.loads((tmp_path / "day.json").read_text())["format"] == "sdtn-vrp/3"
    copies = sdtn_vrp.read(tmp_path / "day.json"), pickle.loads(pickle.dumps(problem))
    assert [solve(copy, iterations=30) for copy in copies] == [solve(problem, iterations=30)] * 2


def test_the_report_and_the_picture_show_the_traffic(tmp_path):
    problem = in_rush([Visit("a", 2)], shift=(90, None))
    heading, head, row, _ = solution_lines(problem, solution := solved(problem))
    assert heading.endswith("returns at 205, after driving for 115")
    assert dict(zip(head.split(), row.split(), strict=False))["drive"] == "50"
    sdtn_vrp.plot(problem, solution, tmp_path / "day.svg")
    assert "slow traffic" in (tmp_path / "day.svg").read_text()


def test_generated_rush_hours_keep_the_mean_speed_and_all_visits_in_reach(tmp_path):
    assert main(["generate", "--size", "40", "--rush", "0.25", "--out", str(tmp_path / "day.json")]) == 0
    problem = sdtn_vrp.read(tmp_path / "day.json")
    ends, (speeds,) = [*problem.traffic.from_[1:], problem.vehicles[0].shift[1]], problem.traffic.speeds
    covered = sum(speed * (end - start) for start, end, speed in zip(problem.traffic.from_, ends, speeds, strict=True))
    assert (covered, min(speeds) / max(speeds)) == pytest.approx((ends[-1], 0.25), rel=1e-3)
    assert solved(problem).unassigned == ()


@pytest.mark.parametrize(
    ("traffic", "words"),
    [
        ({"from": [0, 5]}, "traffic needs from and speeds"),
        ({"from": [5, 5], "speeds": [1, 1]}, r"traffic.from\[1\]: the times must rise"),
        ({"from": [0], "speeds": [[0]]}, r"traffic.speeds\[0\]\[0\] must be above 0"),
        ({"from": [0], "speeds": [[1, 2]]}, "has 2 speeds, but traffic.from has 1"),
        ({"from": [0], "speeds": [[1], [2]]}, "traffic.roads must give each leg its row"),
        ({"from": [0], "speeds": [[1], [2]], "roads": [[0, 2], [0, 0]]}, "speeds has no row 2"),
        ({"from": [0], "speeds": [[1], [2]], "roads": [[0, 1], [0, 0]]}, "traffic.roads"),
        ({"at": [0, 9], "durations": [[[0, 1], [1, 0]], [[0, None], [1, 0]]]}, "closed only at some times"),
        ({"from": [0], "sped": [1]}, "sped"),
    ],
)
def test_wrong_traffic_is_refused(traffic, words):
    with pytest.raises(ValueError, match=words):
        on_a_line([Visit("a", 1)], traffic=traffic)


def test_what_does_not_go_with_traffic_is_refused_by_name(tmp_path):
    with pytest.raises(ValueError, match=r"rest.*traffic|traffic.*rest"):
        in_rush([], rest=Rest(270, 45))
    problem = on_a_line([Visit("job/1", 1)], [Vehicle("1", 0, 0)], traffic=RUSH)
    with pytest.raises(ValueError, match="traffic"):
        sdtn_vrp.extract(problem, 1)
    with pytest.raises(ValueError, match="traffic"):
        sdtn_vrp.write_solution(solved(problem), tmp_path / "answer.json", problem, "vroom")


NODES = {"instance_name": "two", "demands": [0, 1, 1], "service_times": [0, 5, 5], "time_windows": [[0, 400]] * 3}
MAMUT = NODES | {"vehicle_capacity": 9, "coordinates": [[0, 0], [10, 0], [20, 0]]}
PERIODS = [[0, 20], [20, 400]]
LEGS = [[a, b, [0, 20, 400], [10, 30, 420]] for a in range(3) for b in range(3) if a != b]
SECOND_FILES = {
    "igp-profile": ({"categories_path": "second.json.gz", "time_periods": PERIODS, "speeds": [[0.5, 1]]}, "categories"),
    "atf-ndcpwlf": ({"atf_path": "second.json.gz"}, "arcs"),
}


@pytest.mark.parametrize(("model", "cost"), [("igp-profile", 50), ("atf-ndcpwlf", 40.263158)])
def test_mamuts_files_are_read_with_their_second_file(read, tmp_path, model, cost):
    def second(owner):
        rows = {"categories": ["000"] * 3, "arcs": LEGS}[key]
        text = json.dumps({"format": "mamut", "instance_name": owner, key: rows})
        (tmp_path / "second.json.gz").write_bytes(gzip.compress(text.encode()))

    td, key = SECOND_FILES[model]
    first = json.dumps(MAMUT | {"td": {"model": model, **td}})
    with pytest.raises(ValueError, match=r"second.json.gz is missing"):
        read(first)
    second("other")
    with pytest.raises(ValueError, match=r"second.json.gz: this belongs to 'other'"):
        read(first)
    second("two")
    with pytest.raises(ValueError, match="instance_name must be a string"):
        read(first.replace('"two"', '["two"]'))
    (route,) = (solution := solved(read(first))).routes
    assert ({stop.id for stop in route.visits}, solution.cost) == ({"1", "2"}, pytest.approx(cost))


def test_dabias_depot_is_the_first_node_and_the_last(read):
    problem = read(DABIA)
    assert ([visit.id for visit in problem.visits], solved(problem).cost) == (["1", "2"], 50)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cluster_speeds": [[0, 1]]}, r": cluster_speeds\[0\]\[0\] must be above 0"),
        ({"cluster_speeds": [[1]]}, r": cluster_speeds\[0\] has 1 speeds, but speed_zones has 2"),
        ({"cluster_speeds": None}, ": cluster_speeds is missing"),
        ({"speed_zones": []}, ": speed_zones is empty"),
        ({"clusters": [[0, 3, 0, 0]] * 4}, r": clusters\[0\]\[1\]: cluster_speeds has no row 3"),
    ],
)
def test_wrong_traffic_in_dabias_file_goes_by_its_own_keys(read, changes, words):
    with pytest.raises(ValueError, match=words):
        read(json.dumps(json.loads(DABIA) | changes))


@pytest.mark.parametrize(
    ("model", "changes", "rows", "words"),
    [
        ("igp-profile", {"speeds": [[1, -1]]}, ["000"] * 3, r": td.speeds\[0\]\[1\] must be above 0"),
        ("igp-profile", {}, ["070"] * 3, r"second.json: categories\[0\]\[1\]: td.speeds has no row 7"),
        ("atf-ndcpwlf", {}, [*LEGS, LEGS[0]], r"second.json: arcs\[6\]: the leg from 0 to 1 comes twice"),
    ],
)
def test_wrong_traffic_in_mamuts_files_goes_by_their_own_keys(read, tmp_path, model, changes, rows, words):
    td, key = SECOND_FILES[model]
    (tmp_path / "second.json").write_text(json.dumps({"format": "mamut", key: rows}))
    with pytest.raises(ValueError, match=words):
        read(json.dumps(MAMUT | {"td": {"model": model, **td, **changes}}))


@pytest.mark.parametrize(
    "name",
    [
        "dabia/C101_25.json.gz",
        "dabia/RC101_100.json.gz",
        "rifki/10/Rifki-1.vrp.json",
        "lera/200/Lera-R1_2_1-S2.vrp.json",
    ],
)
def test_published_solutions_in_traffic_check_at_their_cost(data, name):
    path = data / "traffic" / name
    problem = sdtn_vrp.read(path)
    (published,) = (own for end in ("sol", "bks*") for own in path.parent.glob(f"{path.name.split('.')[0]}.{end}.json"))
    verdict = check(problem, solution := sdtn_vrp.read_solution(published, problem))
    assert (verdict.faults, verdict.cost) == ([], pytest.approx(solution.cost, rel=1e-6))


def test_a_file_of_dabia_without_loads_is_a_tour():
    assert solved(case("tour-in-traffic")).cost == 20


def test_a_million_periods_are_refused():
    with pytest.raises(ValueError, match="1000000 times, more than the limit of 100000"):
        on_a_line([], traffic={"from": range(10**6), "speeds": [[1] * 10**6]})
