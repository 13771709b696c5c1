"""Shipments, loads and the fewest vehicles, from the search to the report."""

import dataclasses
import xml.etree.ElementTree as ET

import pytest

import sdtn_vrp
from brute_force import Enumeration, compare
from bulk import bulk
from problems import on_a_line, random_problem, tiny_problem, with_loads
from sdtn_vrp import Route, Shipment, Solution, Stop, Vehicle, Visit, check, solve
from sdtn_vrp._cli import main

BUS = Vehicle("bus", 0, 0, capacity=(10, 1), count=2)
RIDE = on_a_line(
    [
        Visit("home", 1, service=5),
        Visit("clinic", 3, windows=[(100, 110)]),
        Visit("shop", 2, demand=(6, 0), pickup=(0, 1)),
    ],
    [BUS],
    shipments=[Shipment("home", "clinic", (4, 1), max_ride=25)],
)


def untimed(*routes, unassigned=()):
    return Solution([Route("bus", list(map(Stop, ids.split()))) for ids in routes], unassigned)


def timed(*starts):
    return Solution([Route("bus", list(map(Stop, ["home", "clinic", "shop"], starts)))])


def test_a_ride_runs_from_the_end_of_the_pickups_service():
    assert check(RIDE, timed(70, 100, 110)).valid
    (fault,) = check(RIDE, timed(69.999, 100, 110)).faults
    assert fault.startswith("the ride from home to clinic may last at most 25 after a service of 5")
    assert solve(RIDE, iterations=200).routes[0].visits[0] == Stop("home", 75, 85)


@pytest.mark.parametrize(
    ("wrong", "fault"),
    [
        (
            untimed("home shop clinic"),
            "route 1 (bus) carries 2 after visit shop, over its capacity of 1 in dimension 2",
        ),
        (untimed("clinic home", "shop"), "the shipment from home is delivered to clinic before it is picked up"),
        (untimed("home", "clinic shop"), "the shipment from home to clinic must be on one vehicle"),
        (untimed("home shop", unassigned=["clinic"]), "home and clinic are a shipment, but only one of them is served"),
    ],
)
def test_each_fault_is_named(wrong, fault):
    assert fault in check(RIDE, wrong).faults


@pytest.mark.parametrize("seed", range(bulk(100)))
def test_tiny_problems_are_solved_to_optimality(seed):
    found, optimum = compare(seed, 5, 4000, loads=True)
    assert found == optimum


@pytest.mark.parametrize("seed", range(bulk(60)))
def test_every_solver_gives_the_same_valid_routes_at_the_cost_it_reported(seed):
    problem, reports = with_loads(random_problem(seed, 150 if seed > 49 else 8 + seed // 2), seed), []
    bfdc = solve(problem, iterations=300, seed=seed, callback=reports.append)
    assert check(problem, bfdc).faults == []
    assert (reports[-1].cost, reports[-1].unassigned) == pytest.approx((bfdc.cost, len(bfdc.unassigned)))
    for solver in ("cra", "cold"):
        assert solve(problem, iterations=300, seed=seed, solver=solver) == bfdc


@pytest.mark.parametrize("seed", range(bulk(100)))
def test_no_solution_serves_a_visit_that_is_called_impossible(seed):
    problem = with_loads(tiny_problem(seed, 5), seed)
    reasons = solve(problem, iterations=0).reasons
    modest = ("the search ", "no route has", "no vehicle that could serve")
    proved = {k for k, visit in enumerate(problem.visits) if not reasons.get(visit.id, modest[0]).startswith(modest)}
    assert proved.isdisjoint(Enumeration(problem).servable())


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"max_ride": 19}, 'the ride from visit "home" to visit "clinic" may last at most 19'),
        ({"load": (4, 2)}, "its shipment's load of [4, 2] is more than any vehicle that can serve it holds"),
    ],
)
def test_a_shipment_that_is_left_out_has_a_reason(changes, reason):
    problem = dataclasses.replace(RIDE, shipments=[dataclasses.replace(RIDE.shipments[0], **changes)])
    assert reason in solve(problem, iterations=50).reasons["home"]


@pytest.mark.parametrize("routes", [["home shop clinic"], ["clinic home shop"], ["home", "clinic shop"], ["home"]])
def test_a_broken_initial_solution_is_repaired(routes):
    solution = solve(RIDE, iterations=0, initial=untimed(*routes))
    assert (check(RIDE, solution).faults, solution.unassigned) == ([], ())


def test_the_fewest_vehicles_come_before_the_cost(tmp_path):
    visits = [Visit(k, place, windows=[(100 * k, 100 * k)]) for k, place in ((1, 5), (2, 0), (3, 5))]
    sdtn_vrp.write(on_a_line(visits, [Vehicle("van", 0, 0, count=3)]), tmp_path / "p.json")
    for flags, routes, cost in (([], 2, 100), (["--fewest-vehicles"], 1, 200)):
        main(["solve", str(tmp_path / "p.json"), "--iterations", "500", "--out", str(tmp_path / "s.json"), *flags])
        solution = sdtn_vrp.read_solution(tmp_path / "s.json", sdtn_vrp.read(tmp_path / "p.json"))
        assert (len(solution.routes), solution.cost) == (routes, cost)


@pytest.mark.parametrize("options", [{"fewest_vehicles": True}, {"fixed_cost": 10_000}])
def test_routes_are_emptied_until_a_perfect_packing_is_found(options):
    demands = [d for k in range(8) for d in (50 - k, 30 + 2 * k, 20 - k)]
    visits = [Visit(k, 1 + k % 5, demand=demand) for k, demand in enumerate(demands)]
    van = Vehicle("van", 0, 0, count=None, capacity=101, fixed_cost=options.get("fixed_cost", 0))
    problem = on_a_line(visits, [van], fewest_vehicles="fewest_vehicles" in options)
    assert len(solve(problem, iterations=0).routes) > 8
    assert len(solve(problem, iterations=40_000).routes) == 8


def test_a_search_that_sheds_and_barters_repeats_whatever_the_clock_does(monkeypatch):
    problem = dataclasses.replace(sdtn_vrp.generate(60, share=0.1, shipments=0.7, seed=2), fewest_vehicles=True)
    first = solve(problem, iterations=3000)
    assert (check(problem, first).faults, first.unassigned) == ([], ())
    monkeypatch.setattr("sdtn_vrp._search.driver.run.SLICE", 1e-4)
    assert solve(problem, iterations=3000) == first


def test_the_report_and_the_picture_show_loads_and_rides(tmp_path, capsys):
    sdtn_vrp.write(RIDE, tmp_path / "p.json")
    assert main(["solve", str(tmp_path / "p.json"), "--iterations", "200", "--plot", str(tmp_path / "p.svg")]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "with [6, 0]" in lines[0]
    assert lines[2].startswith("home 75 70 85 [10, 1]")
    assert lines[3].endswith("delivery from home, ride 20 of at most 25")
    texts = " ".join(element.text or "" for element in ET.parse(tmp_path / "p.svg").iter())
    assert "load on board" in texts
    assert "ride" in texts


def test_generated_shipments_can_be_served_and_give_networks_with_rides():
    problem = sdtn_vrp.generate(30, share=0, shipments=0.5, max_ride=77, seed=1)
    assert (len(problem.visits), len(problem.shipments)) == (45, 15)
    assert solve(problem, iterations=200).unassigned == ()
    samples = sdtn_vrp.extract(problem, 5, iterations=300)
    assert [sample.network.solve() for sample in samples].count(True) == 3
    longest = {(77 + visit.service) * 10**problem.decimals for visit in problem.visits}
    for net in (sample.network for sample in samples):
        assert longest & {net.constraint(handle)[2] for handle in net.constraints()}
