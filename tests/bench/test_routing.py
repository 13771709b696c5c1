import json

import pytest

import sdtn_vrp
from problems import on_a_line
from samples import DARP, LILIM, VRPSPD
from sdtn_bench._cli import main
from sdtn_vrp import Reload, Vehicle, Visit


def rows_of(folder, *options):
    assert (
        main(["routing", str(folder), "--time-limit", "0.3", "--json", str(folder.parent / "out.json"), *options]) == 0
    )
    rows = json.loads((folder.parent / "out.json").read_text())[f"{folder}, 0.3 s each"]
    return {row["instance"]: row for row in rows}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for name, text in {"darp": DARP, "lilim": LILIM, "spd": VRPSPD}.items():
        (tmp_path / "in" / f"{name}.txt").write_text(text)
    return tmp_path / "in"


def test_costs_are_compared_only_between_equal_fleets(folder):
    (folder / "best.csv").write_text("instance,vehicles,cost\nlilim,2,10\ndarp,,10\n")
    rows = rows_of(folder, "--peers", "none")
    assert (rows["lilim"]["sdtn vehicles"], rows["lilim"]["sdtn gap %"]) == (1, None)
    assert rows["darp"]["sdtn gap %"] == pytest.approx(10 * rows["darp"]["sdtn"] - 100, abs=0.001)


@pytest.mark.parametrize(("peer", "names"), [("pyvrp", ["lilim", "spd"]), ("ortools", ["darp", "lilim"])])
def test_a_peer_solves_the_same_problem(folder, peer, names):
    pytest.importorskip(peer)
    rows = rows_of(folder, "--peers", peer)
    assert {name: row["vs best peer %"] for name, row in rows.items() if peer in row} == dict.fromkeys(names, 0)


def test_pyvrp_gets_reloads_releases_and_alternatives(tmp_path):
    pytest.importorskip("pyvrp")
    (folder := tmp_path / "in").mkdir()
    visits = [
        Visit("a", 1, demand=8, windows=[(0, 15)]),
        *(Visit(n, k, demand=8, release=50) for k, n in enumerate("bc", 2)),
    ]
    van = Vehicle("van", 0, 0, capacity=10, reloads=["yard"], shift=(0, 500))
    sdtn_vrp.write(on_a_line(visits, [van], reloads=[Reload("yard", 0)]), folder / "trips.json.gz")
    sdtn_vrp.write(on_a_line(visits[1:], alternatives=[["b", "c"]]), folder / "choice.json")
    rows = rows_of(folder, "--peers", "pyvrp")
    assert {name: (row["sdtn"], row["pyvrp"]) for name, row in rows.items()} == {
        "trips": (120, 120),
        "choice": (40, 40),
    }


def test_last_in_first_out_is_compared_with_or_tools(tmp_path):
    pytest.importorskip("ortools")
    pytest.importorskip("numba")
    (tmp_path / "lilim").mkdir()
    (tmp_path / "lilim" / "lc101.txt").write_text(LILIM)
    assert main(["rule", "--data", str(tmp_path), "--time-limit", "0.1", "--json", str(tmp_path / "out.json")]) == 0
    assert json.loads((tmp_path / "out.json").read_text())["rule, 0.1 s each"][0]["distance %"] == 0


def test_rests_are_compared_with_breaks_at_fixed_times(tmp_path):
    assert main(["rests", "--time-limit", "0.1", "--json", str(tmp_path / "rests.json")]) == 0
    assert '"at fixed times"' in (tmp_path / "rests.json").read_text()


def test_planning_anew_changes_nothing_if_nothing_has_happened_and_drops_nobody_if_a_van_is_late(tmp_path):
    sdtn_vrp.write(sdtn_vrp.generate(40, share=0), day := tmp_path / "day.json")
    assert main(["replanning", str(day), "--time-limit", "0.05", "--json", str(tmp_path / "out.json")]) == 0
    nothing, _, late = json.loads((tmp_path / "out.json").read_text())["Planning anew, 0.05 s each"]
    assert (nothing["other driver"][0], nothing["late"], late["left out"][0]) == ("0", 0, "0")


def test_each_seed_has_its_rows_and_the_means_take_all(folder, capsys):
    out = folder.parent / "out.json"
    options = ["--time-limit", "0.1", "--peers", "none", "--seed", "4", "--seeds", "2", "--json", str(out)]
    assert main(["routing", str(folder / "lilim.txt"), *options]) == 0
    rows = json.loads(out.read_text())[f"{folder / 'lilim.txt'}, 0.1 s each"]
    assert [(row["seed"], row["instance"]) for row in rows] == [(4, "lilim"), (5, "lilim")]
    assert "sdtn vehicles: 2 in all (2 of 2)" in capsys.readouterr().out


def test_routes_planned_at_mean_speeds_are_driven_in_the_rush(tmp_path):
    (tmp_path / "vrpms").mkdir()
    sdtn_vrp.write(sdtn_vrp.generate(30), tmp_path / "vrpms" / "day.json")
    out = tmp_path / "out.json"
    assert main(["traffic", "--data", str(tmp_path), "--time-limit", "0.1", "--json", str(out)]) == 0
    *_, (checks, _), (day,), (memory,) = json.loads(out.read_text()).values()
    assert min(checks["ratio"], memory["peak memory (MiB)"], day["in traffic"]) > 0
    assert 0 <= day["links missed"] <= day["links"] == 8


def test_a_table_further_up_names_its_problems_by_their_paths(tmp_path):
    (folder := tmp_path / "set" / "10").mkdir(parents=True)
    (folder / "darp.txt").write_text(DARP)
    (tmp_path / "best.csv").write_text("instance,cost\nset/10/darp.txt,10\n")
    assert rows_of(folder, "--peers", "none")["10-darp"]["best known"] == 10


def test_pairs_of_rules_are_ranked_by_their_slowdown_and_refused_pairs_are_left_out(tmp_path):
    options = ["--rules", "links,rests,traffic", "--visits", "40", "--time-limit", "0.01"]
    assert main(["pairs", *options, "--json", str(tmp_path / "out.json")]) == 0
    tables = json.loads((tmp_path / "out.json").read_text())
    (worst,) = (rows for title, rows in tables.items() if title.startswith("The slowest of 2 pairs"))
    assert {row["rules"] for row in worst} == {"links + rests", "links + traffic"}
    assert worst[0]["slowdown"] >= worst[1]["slowdown"] > 0
    assert len(tables["All rules together"]) == 3


def test_the_specialist_is_a_program_whose_answer_is_checked(tmp_path):
    nodes = "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\nDEMAND_SECTION\n1 0\n2 1\n3 1\nDEPOT_SECTION\n1\n-1\nEOF\n"
    (tmp_path / "line.vrp").write_text(f"TYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 2\n{nodes}")
    (tmp_path / "line.sol").write_text("Route #1: 1 2\nCost 20\n")
    (program := tmp_path / "peer").write_text('#!/bin/sh\nprintf "Route #1: 1\\nRoute #2: 2\\n" > "$3/answer.sol"\n')
    program.chmod(0o755)
    out = tmp_path / "out.json"
    assert main(["specialist", str(tmp_path / "line.vrp"), "--peer", str(program), "--json", str(out)]) == 0
    (row,) = json.loads(out.read_text())["Beside FILO2, in its time"]
    assert (row["sdtn gap %"], row["filo2 gap %"]) == (0, 50)
