import csv
import json

import pytest

import sdtn_vrp
from problems import KITCHENS
from samples import DARP, LILIM, OWN_2, PDPTW, SARTORI, VRPLIB, VRPSPD, content
from sdtn_vrp import Problem, Shipment, Vehicle, Visit, check, solve


def two_shipments(max_ride=None, max_duration=None, **options):
    windows = [(10, 20), (0, 200), (0, 200), (40, 60)]
    return Problem(
        locations=[(0, 0), (3, 4), (1, 1), (6, 8), (5, 5)],
        vehicles=[Vehicle("depot0", 0, 0, count=2, capacity=3, shift=(0, 200), max_duration=max_duration)],
        visits=[Visit(str(k), k, service=2, windows=[window]) for k, window in enumerate(windows, 1)],
        shipments=[Shipment("1", "3", 1, max_ride), Shipment("2", "4", 2, max_ride)],
        decimals=6,
        **options,
    )


@pytest.mark.parametrize("text", [DARP, DARP.replace("2 4 90", "2 2 90")])
def test_dial_a_ride_has_ride_and_duration_limits(read, text):
    assert content(read(text)) == content(two_shipments(30, 90))


def test_a_last_dial_a_ride_node_is_the_return(read):
    (vehicle,) = read(DARP + "5 9 9 0 0 0 150\n").vehicles
    assert (vehicle.end, vehicle.shift) == (5, (0, 150))


@pytest.mark.parametrize("text", [LILIM, LILIM.replace("2  3  1", "2  3  0", 1), PDPTW])
def test_pickup_and_delivery_asks_for_the_fewest_vehicles(read, text):
    assert content(read(text)) == content(two_shipments(fewest_vehicles=True))


def test_a_road_network_has_its_matrix_and_an_unlimited_fleet(read):
    problem = read(SARTORI)
    assert problem.locations[1].tolist() == [2.11, 41.40]
    assert (problem.shipments, problem.vehicles[0].count) == ((Shipment("1", "2", 2),), None)
    assert solve(problem, iterations=5).cost == 4 + 3 + 7


def test_simultaneous_pickups_are_read_in_both_dialects(read):
    assert [(visit.demand, visit.pickup) for visit in read(VRPSPD).visits] == [(1, 3), (2, 0)]
    text = VRPLIB.replace("VRPTW", "VRPSPD").replace("DEPOT_SECTION", "BACKHAUL_SECTION\n1 0\n2 4\n3 0\nDEPOT_SECTION")
    assert [(visit.demand, visit.pickup) for visit in read(text).visits] == [(6, 4), (5, 0)]


@pytest.mark.parametrize(("text", "version"), [(KITCHENS.read_text(), 1), (OWN_2, 2)], ids=["plain", "shipments"])
@pytest.mark.parametrize("label", ["sdtn-vrp/1", "sdtn-vrp/2"])
def test_either_label_is_read_and_the_first_that_fits_is_written(read, tmp_path, text, version, label):
    problem = read(json.dumps(json.loads(text) | {"format": label}))
    sdtn_vrp.write(problem, tmp_path / "p.json")
    sdtn_vrp.write_solution(solution := solve(problem, iterations=200), tmp_path / "s.json", problem)
    formats = [json.loads((tmp_path / name).read_text())["format"] for name in ("p.json", "s.json")]
    assert formats == [f"sdtn-vrp/{version}", f"sdtn-vrp-solution/{version}"]
    assert sdtn_vrp.read_solution(tmp_path / "s.json", problem) == solution


@pytest.mark.parametrize("folder", ["darp", "lilim", "sartori"])
def test_published_solutions_have_their_published_costs(data, folder):
    best = {row["instance"]: row for row in csv.DictReader((data / folder / "best.csv").read_text().splitlines())}
    paths = sorted((data / folder).glob("*.sol"))
    assert paths
    for path in paths:
        problem = sdtn_vrp.read(path.with_suffix(".txt"))
        verdict = check(problem, solution := sdtn_vrp.read_solution(path, problem))
        assert (verdict.faults, solution.unassigned) == ([], ()), path.name
        if folder == "darp":  # these are not the best known, and state their own cost
            assert verdict.cost == pytest.approx(solution.cost, abs=0.01), path.name
        else:
            expected = int(best[path.stem]["vehicles"]), pytest.approx(float(best[path.stem]["cost"]), abs=0.005)
            assert (len(solution.routes), verdict.cost) == expected, path.name
