import dataclasses
import itertools
import json
import math
import pickle
import random

import numpy as np
import pytest

import sdtn_vrp
from bulk import bulk
from problems import any_day
from samples import LYU_YU
from sdtn_bench._cli import main as bench
from sdtn_vrp import Break, Plan, Problem, Route, Shipment, Solution, Stop, Transfer, Vehicle, Visit, check, operators
from sdtn_vrp._cli import main
from transfer_oracle import optimum, tiny_transfers, ways


def two_towns(**changes):
    """Each van stays in its half of a line, and they meet in the middle."""
    fields = {
        "locations": [(0, 0), (10, 0), (50, 0), (90, 0), (100, 0)],
        "vehicles": [
            Vehicle("west", 0, 0, capacity=2, max_distance=120),
            Vehicle("east", 4, 4, capacity=2, max_distance=120),
        ],
        "visits": [Visit("w", 1), Visit("to e", 3), Visit("e", 3), Visit("to w", 1)],
        "shipments": [Shipment("w", "to e", 2), Shipment("e", "to w", 2)],
        "transfers": [Transfer("hub", 2)],
    }
    return Problem(**fields | changes)


def swap(west=None, east=None):
    west = west or [Stop("w"), Stop("hub", drop=["w"], collect=["e"]), Stop("to w")]
    east = east or [Stop("e"), Stop("hub", drop=["e"], collect=["w"]), Stop("to e")]
    return Solution([Route("west", west), Route("east", east)])


def test_two_full_vehicles_swap_their_loads_at_one_stop():
    problem = two_towns()
    solution = sdtn_vrp.solve(problem, iterations=500)
    assert (solution.cost, check(problem, solution).faults) == (200, [])
    assert [(s.id, s.start, s.drop, s.collect) for s in solution.routes[0].visits][1] == ("hub", 50, ("w",), ("e",))
    assert len(sdtn_vrp.solve(two_towns(transfers=[]), iterations=50).unassigned) == 4


def test_several_shipments_share_a_stop_and_its_service():
    problem = two_towns(
        shipments=[Shipment("w", "to e", 1), Shipment("to w", "e", 1)], transfers=[Transfer("hub", 2, service=7)]
    )
    west, east = sdtn_vrp.solve(problem, iterations=500, schedule="earliest").routes
    assert [(stop.start, sorted(stop.drop)) for stop in west.visits if stop.id == "hub"] == [(50, ["to w", "w"])]
    assert [stop.start for stop in east.visits] == [57, 104, 104]


def test_a_shipment_changes_twice_and_its_ride_spans_the_whole_way():
    def relay(max_ride):
        return Problem(
            locations=[(10 * k, 0) for k in range(4)],
            vehicles=[Vehicle(k, k, k, max_distance=20) for k in range(3)],
            visits=[Visit("in", 0, service=4), Visit("out", 3)],
            shipments=[Shipment("in", "out", 1, max_ride)],
            transfers=[Transfer("a", 1, service=1), Transfer("b", 2, service=1)],
        )

    solution = sdtn_vrp.solve(relay(34), iterations=500)
    assert (solution.cost, check(relay(34), solution).faults) == (60, [])
    assert sdtn_vrp.solve(relay(33), iterations=500).unassigned == ("in", "out")
    assert "ride" in " ".join(check(relay(33), solution).faults)


@pytest.mark.parametrize(
    ("problem", "solution", "fault"),
    [
        (
            two_towns(),
            swap(east=[Stop("e"), Stop("hub", drop=["e"]), Stop("to e")]),
            "does not have the shipment from w on board",
        ),
        (two_towns(), swap(east=[Stop("e"), Stop("hub", drop=["e"])]), "and never collected"),
        (
            two_towns(),
            swap(west=[Stop("w"), Stop("hub", collect=["e"]), Stop("to w")]),
            "ends with the shipment from w",
        ),
        (
            two_towns(),
            swap(west=[Stop("w"), Stop("hub", collect=["e"]), Stop("hub", drop=["w"]), Stop("to w")]),
            "capacity",
        ),
        (two_towns(), swap(west=[Stop("w", drop=["w"])]), "w is no transfer point"),
        (two_towns(), swap(west=[Stop("hub", drop=["x"])]), "there is no shipment from x"),
        (
            two_towns(
                transfers=[Transfer("hub", 2, windows=[(0, 49)])],
                vehicles=[Vehicle("west", 0, 0, shift=(0, 999)), Vehicle("east", 4, 4)],
            ),
            swap(),
            "the transfer at hub (stop 2 of route 1) cannot be before 50",
        ),
        (two_towns(transfers=[Transfer("hub", 2, service=1)]), swap(), "must wait for the end of its drop"),
        (
            two_towns(),
            swap(
                [Stop("w", 10), Stop("hub", 50, drop=["w"], collect=["e"]), Stop("to w", 90)],
                [Stop("e", 10), Stop("hub", 51, drop=["e"], collect=["w"]), Stop("to e", 91)],
            ),
            "collects e, so must wait for the end of its drop",
        ),
    ],
)
def test_each_fault_of_a_transfer_is_named(problem, solution, fault):
    assert check(two_towns(), swap()).faults == []
    assert fault in " ".join(check(problem, solution).faults)


@pytest.mark.parametrize("seed", range(bulk(40)))
def test_a_tiny_problem_is_solved_as_the_oracle_solves_it(seed):
    problem = tiny_transfers(seed)
    solution = sdtn_vrp.solve(problem, iterations=3000)
    assert check(problem, solution).faults == []
    assert (len(solution.unassigned), solution.cost) == optimum(problem)


@pytest.mark.parametrize("seed", range(bulk(25)))
def test_the_checker_and_the_oracle_agree_on_which_ways_are_feasible(seed):
    problem = tiny_transfers(seed)
    every = list(ways(problem))
    for solution, cost in random.Random(seed).sample(every, min(len(every), 40)):
        verdict = check(problem, solution)
        assert (verdict.cost if verdict.valid else math.inf) == cost


def with_hubs(seed):
    problem, rng = any_day(seed, 24), random.Random(seed)
    places = [visit.location for visit in problem.visits]
    points = [Transfer(f"hub{k}", rng.choice(places), service=rng.choice([0, 0, 2])) for k in range(1 + seed % 3)]
    return dataclasses.replace(problem, transfers=points)


def towns(seed):
    problem = sdtn_vrp.generate(14, share=0, towns=2 + seed % 3, transfers=1 + seed % 2, seed=seed)
    lunch = [Break("lunch", 20, windows=[(250, 450)])] * (seed % 4 == 1)
    vans = [
        dataclasses.replace(v, count=2, capacity=20, breaks=lunch, duration_cost=0.1 * (seed % 4 == 2))
        for v in problem.vehicles
    ]
    points = [dataclasses.replace(point, service=seed % 3 * 2) for point in problem.transfers]
    return dataclasses.replace(problem, vehicles=vans, transfers=points)


@pytest.mark.filterwarnings("ignore:.*rounding")
@pytest.mark.parametrize("make", [with_hubs, towns])
@pytest.mark.parametrize("seed", range(bulk(24)))
def test_any_day_with_transfers_is_valid_in_each_schedule_and_can_be_resumed(make, seed, tmp_path):
    problem, costs = make(seed), []
    solution = sdtn_vrp.solve(problem, iterations=300, seed=seed, callback=lambda progress: costs.append(progress.cost))
    assert (check(problem, solution).faults, solution.cost) == ([], pytest.approx(costs[-1]))
    sdtn_vrp.write(problem, tmp_path / "problem.json")
    sdtn_vrp.write_solution(solution, tmp_path / "solution.json", problem)
    assert sdtn_vrp.read(tmp_path / "problem.json").transfers == problem.transfers
    again = sdtn_vrp.read_solution(tmp_path / "solution.json", problem)
    assert again.routes == solution.routes
    for schedule in ("earliest", "latest"):
        resumed = sdtn_vrp.solve(problem, iterations=0, initial=again, schedule=schedule)
        assert (check(problem, resumed).faults, set(resumed.unassigned) <= set(solution.unassigned)) == ([], True)


def test_the_three_solvers_find_the_same_routes():
    bfdc, *others = (sdtn_vrp.solve(towns(3), iterations=200, solver=solver) for solver in ("bfdc", "cra", "cold"))
    assert others == [bfdc, bfdc]


def test_a_hub_pays_between_towns():
    problem = sdtn_vrp.generate(60, share=0, towns=4, transfers=1)
    direct, changing = (
        sum(sdtn_vrp.solve(own, iterations=3000, seed=seed).cost for seed in range(3))
        for own in (dataclasses.replace(problem, transfers=()), problem)
    )
    assert changing < 0.9 * direct


def test_an_initial_solution_keeps_its_transfers_and_loses_only_a_broken_one():
    assert sdtn_vrp.solve(two_towns(), iterations=0, initial=swap()).cost == 200
    broken = swap(east=[Stop("e"), Stop("hub", drop=["e"]), Stop("to e")])
    assert check(two_towns(), sdtn_vrp.solve(two_towns(), iterations=0, initial=broken)).faults == []
    with pytest.raises(ValueError, match="a transfer that is broken"):
        Plan(two_towns(), broken)
    with pytest.raises(ValueError, match="now is not supported for an initial solution with transfers"):
        sdtn_vrp.solve(two_towns(), iterations=0, initial=sdtn_vrp.solve(two_towns(), iterations=500), now=20)


def test_a_plan_keeps_transfers_through_removal_options_insertion_and_undo():
    plan = Plan(two_towns(), swap())
    routes = (("w", "hub", "to w"), ("e", "hub", "to e"))
    with plan.trial():
        assert (plan.remove(["to e"]), plan.routes) == (["w", "to e"], (("hub", "to w"), ("e", "hub")))
        option = plan.options("w")[0]
        assert (option.cost, option.routes, plan.times("to e")) == (0, dict(enumerate(routes)), [(90, None)])
        assert (plan.insert("to e"), plan.routes) == (True, routes)
        plan.remove(["w", "e"])
    assert (plan.routes, plan.cost, pickle.loads(pickle.dumps(plan)).solution()) == (routes, 200, plan.solution())


def test_a_move_may_pass_a_transfer_by_but_not_change_it():
    plan = Plan(two_towns(visits=[*two_towns().visits, Visit("x", 1)]), dataclasses.replace(swap(), unassigned=["x"]))
    assert plan.price({0: ["w", "hub", "x", "to w"]}) == 0
    for move in ({0: ["w", "to w"]}, {0: ["hub", "w", "to w"]}, {0: ["w", "hub"], 1: ["e", "hub", "to e", "to w"]}):
        with pytest.raises(ValueError, match=r"a move can't .*transfer"):
            plan.apply(move)
    with pytest.raises(ValueError, match='"hub" is a transfer point'):
        plan.remove(["hub"])


@pytest.mark.parametrize("seed", range(bulk(30)))
def test_the_cheapest_option_beside_one_shipment_is_the_oracles(seed):
    problem = tiny_transfers(seed)
    plan = Plan(problem)
    if not plan.insert("p0"):
        assert not [
            cost for solution, cost in ways(problem) if cost < math.inf and set(solution.unassigned) == {"p1", "d1"}
        ]
        return

    def of_the_first(solution):
        stops = ((route.vehicle, stop) for route in solution.routes for stop in route.visits)
        return sorted(
            {(vehicle, stop.id) for vehicle, stop in stops if {stop.id, *stop.drop, *stop.collect} & {"p0", "d0"}}
        )

    fixed = of_the_first(plan.solution())
    costs = [cost for solution, cost in ways(problem) if not solution.unassigned and of_the_first(solution) == fixed]
    assert min((plan.cost + option.cost for option in plan.options("p1")), default=math.inf) == min(
        costs, default=math.inf
    )


@pytest.mark.parametrize("seed", range(8))
def test_operators_keep_a_plan_with_transfers_valid(seed):
    problem, rng = towns(seed), np.random.default_rng(seed)
    plan = Plan(problem, sdtn_vrp.solve(problem, iterations=200))
    for removal, insertion in itertools.product(
        (operators.string_removal, operators.worst_removal), (operators.greedy_insertion, operators.regret_insertion)
    ):
        plan = insertion(removal(plan, rng, size=2), rng)
        verdict = check(problem, plan.solution())
        assert (verdict.faults, verdict.cost) == ([], pytest.approx(plan.cost))


def test_the_commands_generate_report_plot_and_extract_transfers(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert (
        main(["generate", "--size", "20", "--share", "0", "--towns", "4", "--transfers", "1", "--out", "p.json"]) == 0
    )
    assert main(["solve", "p.json", "--iterations", "1500", "--out", "s.json", "--plot", "s.svg"]) == 0
    assert ("drops p" in (report := capsys.readouterr().out), "collects p" in report) == (True, True)
    assert "hand-over" in (tmp_path / "s.svg").read_text()
    stops = [stop for route in json.loads((tmp_path / "s.json").read_text())["routes"] for stop in route["visits"]]
    assert all({"start", "drop", "collect"} <= stop.keys() for stop in stops if stop["id"] == "hub")
    assert main(["check", "p.json", "s.json"]) == 0
    samples = sdtn_vrp.extract(sdtn_vrp.read("p.json"), 5, iterations=1500, domains=1)
    assert {s.feasible for s in samples} == {True, False}
    assert max(s.network.num_points for s in samples) > 50  # more than the visits and the ends of five routes


def test_the_published_format_is_read_by_content(read):
    problem = read(LYU_YU)
    solution = sdtn_vrp.solve(problem, iterations=100)
    assert [(route.vehicle, [stop.id for stop in route.visits]) for route in solution.routes] == [
        ("o0", ["p0", "t0"]),
        ("o1", ["t0", "d0"]),
    ]
    assert (solution.cost, problem.vehicles[0].drives_empty, problem.shipments[0].load) == (20, True, 7)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("t0\t", "t1\t", "line 11: .*not one of the nodes"),
        ("o1\t", "o0\t", "line 8: the node o0 comes twice"),
        ("-7", "-6", "line 5: the load of 7"),
        ("t0\t10\t0\t0\t99\t0\n", "", "7 nodes"),
    ],
)
def test_a_damaged_file_names_its_line(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(LYU_YU.replace(old, new))


def test_the_benchmark_sets_our_cost_beside_the_published_one(tmp_path, capsys):
    (tmp_path / "transfers").mkdir()
    (tmp_path / "transfers/one.txt").write_text(LYU_YU)
    (tmp_path / "transfers/best.csv").write_text("instance,cost,optimal\none,20,yes\n")
    assert bench(["transfers", "--parts", "proven", "--time-limit", "0.2", "--data", str(tmp_path)]) == 0
    assert "no costlier: 1 of 1" in capsys.readouterr().out
