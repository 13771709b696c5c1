"""TSPLIB's tours, and costs as PyVRP's collection states them."""

import pytest

import sdtn_vrp
from problems import CASES, solved


def tour(metric, *places, kind="TSP"):
    rows = "".join(f"{number} {x} {y}\n" for number, (x, y) in enumerate(places, 1))
    return f"NAME: t\nTYPE: {kind}\nDIMENSION: {len(places)}\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n{rows}"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("metric", "places", "length"),
    [
        ("EUC_2D", [(0, 0), ("1.004e+02", 0), (-200.2, 0)], 100 + 301 + 200),
        ("CEIL_2D", [(0, 0), (100.4, 0), (-200.2, 0)], 101 + 301 + 201),
        ("ATT", [(0, 0), (300, 400)], 2 * 159),  # 500 / sqrt(10) is 158.1
        ("GEO", [(0, 0), (0, 1.30)], 2 * 167),  # a degree and a half of the equator is 166.99 km
    ],
)
def test_a_tour_is_one_vehicle_with_whole_legs(read, metric, places, length):
    problem = read(tour(metric, *places, kind="TSP (its author)"))
    assert ([vehicle.count for vehicle in problem.vehicles], solved(problem).cost) == ([1], length)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("metric", ["CEIL_2D", "ATT", "GEO"])
def test_a_coordinate_that_overflows_is_refused_by_its_line_alone(read, metric):
    with pytest.raises(ValueError, match=r"line 7: .* not 1e\+308"):
        read(tour(metric, (0, 0), (1e308, 0)))


@pytest.mark.parametrize(("name", "cost"), [("pr1002", 259045), ("d1291", 50801)])
def test_a_published_tour_has_its_length(data, name, cost):
    problem = sdtn_vrp.read(data / "tours" / f"{name}.vrp.gz")
    verdict = sdtn_vrp.check(problem, sdtn_vrp.read_solution(data / "tours" / f"{name}.sol", problem))
    assert (verdict.faults, verdict.cost) == ([], cost)


@pytest.mark.parametrize(("cost", "is_right"), [(2664404, True), (2664504, False)])
def test_a_mixed_fleets_cost_may_be_in_thousandths(tmp_path, cost, is_right):
    problem = sdtn_vrp.read(CASES / "hfvrp-ticks.vrp")
    (tmp_path / "t.sol").write_text((CASES / "hfvrp-ticks.sol").read_text().replace("2664404", str(cost)))
    assert sdtn_vrp.check(problem, sdtn_vrp.read_solution(tmp_path / "t.sol", problem)).valid == is_right


def test_legs_may_be_rounded_to_thousandths_before_they_are_priced(read, tmp_path):
    problem = read((CASES / "hfvrp-ticks.vrp").read_text().replace("3 20 5", "3 20 20"))
    (tmp_path / "t.sol").write_text(f"Route #1: 1 2\nCost: {58 * (14142 + 14142 + 28284)}\n")
    verdict = sdtn_vrp.check(problem, sdtn_vrp.read_solution(tmp_path / "t.sol", problem))
    assert (verdict.faults, "three decimals" in verdict.notes[0]) == ([], True)
