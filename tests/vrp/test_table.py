"""A solution as rows: for pandas, a spreadsheet and a map tool."""

import csv
import json
import pickle
import re

import pandas as pd
import pytest

import sdtn_vrp
from problems import CASES, KITCHENS, any_day, case, on_a_line
from sdtn_vrp import Break, Problem, Rest, Vehicle, Visit, solve
from sdtn_vrp._cli import main


def test_a_row_tells_all_of_a_stop_a_break_or_a_rest():
    van = Vehicle(
        "van", 0, 0, shift=(0, 900), capacity=9, breaks=[Break("lunch", 30, windows=[(200, 200)])], rest=Rest(80, 45)
    )
    visits = [
        Visit("a", 1, service=5, demand=2, windows=[(40, 50)]),
        Visit("b", 5, service=5, demand=3, windows=[(60, 90)], due=80),
    ]
    visits += [Visit("c", 1, windows=[(300, 300)])]
    first, second, *others = solve(on_a_line(visits, [van]), iterations=200, schedule="earliest").table()
    columns = "vehicle", "kind", "id", "arrival", "waiting", "start", "end", "earliest", "latest", "lateness", "load"
    assert [first[key] for key in columns] == ["van", "visit", "a", 40, 0, 40, 45, 40, 45, 0, 3]
    assert [second[key] for key in columns] == ["van", "visit", "b", 85, 0, 85, 90, 85, 90, 5, 0]
    assert sorted((row["kind"], row["end"] - row["start"]) for row in others) == [
        ("break", 30),
        ("rest", 45),
        ("visit", 0),
    ]


@pytest.mark.parametrize("seed", range(40))
def test_the_rows_of_any_day_follow_each_other_and_agree_with_the_solution(seed):
    solution = solve(any_day(seed, 8), iterations=50)
    rows = [row for row in solution.table() if row["kind"] != "left out"]
    assert tuple(row["id"] for row in solution.table()[len(rows) :]) == solution.unassigned
    stops = [(route.vehicle, stop.id, stop.start) for route in solution.routes for stop in route.visits]
    assert [(row["vehicle"], row["id"], row["start"]) for row in rows if row["kind"] not in ("break", "rest")] == stops
    for before, row in zip([None, *rows], rows, strict=False):
        free = before["end"] if before and before["route"] == row["route"] else row["route_start"]
        assert free <= row["arrival"] <= row["arrival"] + row["waiting"] <= row["start"] + 1e-9
        assert row["start"] <= row["end"] <= row["route_end"]


def test_a_solution_that_was_stored_needs_its_problem():
    problem = sdtn_vrp.read(KITCHENS)
    copy = pickle.loads(pickle.dumps(solution := solve(problem, iterations=50)))
    assert copy.table(problem) == solution.table()
    with pytest.raises(ValueError, match=r"table\(problem\)"):
        copy.table()


def test_the_file_goes_straight_into_pandas(tmp_path):
    assert main(["solve", str(KITCHENS), "--iterations", "200", "--out", str(tmp_path / "stops.csv")]) == 0
    table = pd.DataFrame(solve(sdtn_vrp.read(KITCHENS), iterations=200).table())
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "stops.csv"), table, check_dtype=False)
    assert len(table) == 13


def test_an_id_stays_text_in_a_spreadsheet(tmp_path):
    formulas, others = ["=1+1", "+1", "-A1", "@SUM(1)"], ['a,"b"', "Zoë 東京"]
    problem = on_a_line([Visit(name, 1) for name in formulas + others], [Vehicle("=van", 0, 0)])
    sdtn_vrp.write_solution(solution := solve(problem, iterations=1), tmp_path / "stops.csv", problem)
    with open(tmp_path / "stops.csv", encoding="utf-8-sig", newline="") as file:
        cells = {(row["vehicle"], row["id"]) for row in csv.DictReader(file)}
    assert cells == {("'=van", name) for name in [f"'{own}" for own in formulas] + others}
    assert {row["id"] for row in solution.table()} == {*formulas, *others}


def test_geojson_has_the_routes_the_stops_and_what_is_out(tmp_path):
    places = [[7.42, 43.73], [7.43, 43.74], [7.41, 43.75]]
    visits = [Visit("a", 1), Visit("b", 2, skill="crane")]
    problem = Problem(locations=places, coordinates="lonlat", vehicles=[Vehicle("van", 0, None)], visits=visits)
    sdtn_vrp.write_solution(solve(problem, iterations=1), tmp_path / "routes.geojson", problem)
    route, stop, out = json.loads((tmp_path / "routes.geojson").read_text())["features"]
    assert route["geometry"] == {"type": "LineString", "coordinates": places[:2]}
    assert (stop["geometry"], stop["properties"]["id"]) == ({"type": "Point", "coordinates": places[1]}, "a")
    assert (out["geometry"]["coordinates"], "crane" in out["properties"]["reason"]) == (places[2], True)


def test_geojson_without_degrees_is_refused_before_the_search(tmp_path, capsys):
    assert main(["solve", str(KITCHENS), "--time-limit", "999", "--out", str(tmp_path / "routes.geojson")]) == 2
    assert "longitude" in capsys.readouterr().err


def test_no_separator_of_any_spreadsheet_cuts_a_formula_out_of_an_id(tmp_path):
    main(["solve", str(CASES / "odd-ids.json"), "--iterations", "10", "--out", str(tmp_path / "stops.csv")])
    _, *lines = (tmp_path / "stops.csv").read_text(encoding="utf-8-sig").splitlines()
    assert any(',"a;=2+3",' in line for line in lines)
    for line in lines:
        assert re.fullmatch("[0-9.,]*", re.sub('"[^"]*"', "", line))


def test_the_table_has_descriptions_and_the_visits_that_are_out():
    served, out = solve(case("local-time"), iterations=10).table()
    assert (served["description"], served["reason"]) == ("ring twice", None)
    assert (out["kind"], out["id"], out["route"], out["start"]) == ("left out", "late", None, None)
    assert (list(out), "shift" in out["reason"]) == (list(served), True)


def test_a_route_across_the_date_line_is_cut_there(tmp_path):
    main(["solve", str(CASES / "date-line.json"), "--iterations", "10", "--out", str(tmp_path / "routes.geojson")])
    geometry = json.loads((tmp_path / "routes.geojson").read_text())["features"][0]["geometry"]
    crossing = pytest.approx(-16.8 + 0.05 * 5 / 8)
    assert geometry["type"] == "MultiLineString"
    assert geometry["coordinates"] == [
        [[179.95, -16.8], [180, crossing]],
        [[-180, crossing], [-179.97, -16.75], [-180, crossing]],
        [[180, crossing], [179.95, -16.8]],
    ]
