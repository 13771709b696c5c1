import csv
import json
import sys

import numpy as np
import pytest

import sdtn
from sdtn_bench._cli import main
from sdtn_bench._study.families import CYCLES, PATHS, Spec, make


def plain_verdict(offsets, bounds, rows):
    """A fixed-point loop that shares nothing with the engine."""
    domains = np.split(bounds, offsets[1:-1])
    times = np.array([own[0, 0] for own in domains])
    while True:
        raised = times.copy()
        np.maximum.at(raised, rows[:, 1], times[rows[:, 0]] - rows[:, 2])
        for point in np.flatnonzero(raised > times):
            if not len(left := domains[point][domains[point][:, 1] >= raised[point]]):
                return False
            raised[point] = max(raised[point], left[0, 0])
        if np.array_equal(raised, times):
            return True
        times = raised


@pytest.mark.parametrize("feasible", [True, False])
@pytest.mark.parametrize("family", [*PATHS, *CYCLES, "vrp"])
def test_a_family_has_its_verdict_and_repeats_for_a_seed(family, feasible):
    spec = Spec(family, 96, feasible=feasible, seed=3)
    assert plain_verdict(*make(spec)) == (feasible and family not in CYCLES)
    assert all(map(np.array_equal, make(spec), make(spec)))


@pytest.mark.parametrize("family", PATHS)
def test_a_family_has_the_sizes_asked_for(family):
    net = sdtn.Network.from_arrays(*make(Spec(family, 160, domains=7, disjunctive=0.5)))
    assert (net.num_points, net.num_constraints) == (160, 960)
    assert sorted(len(net.domains(point)) for point in net.points()) == [1] * 80 + [7] * 80
    if family == "late":
        last = [net.earliest(p) >= net.domains(p)[-1][0] for p in net.points() if len(net.domains(p)) > 1]
        assert np.mean(last) >= 0.6


@pytest.fixture
def folder(tmp_path):
    assert main(["generate", "--out", str(tmp_path / "=nets"), "--families", "rand,nc02", "--points", "40"]) == 0
    return tmp_path / "=nets"


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_study_writes_csv_tables_and_plots_and_resumes(folder, tmp_path, capsys):
    command = ["study", str(folder), "--out", str(tmp_path / "out"), "--repetitions", "1", "--time-limit", "60"]
    assert main(command) == 0
    path = tmp_path / "out/results.csv"
    first = rows_of(path)
    assert [(row["method"], row["status"]) for row in first] == [
        (method, status) for status in ("infeasible", "feasible") for method in sdtn.METHODS
    ]
    assert first[0]["family"] == "'=nets"
    assert (tmp_path / "out/points.png").read_bytes().startswith(b"\x89PNG")
    assert "timeouts %" in capsys.readouterr().out
    path.write_text(path.read_text()[:-200])
    assert main(command) == 0
    assert rows_of(path)[:15] == first[:15]
    assert [row["method"] for row in rows_of(path)] == [row["method"] for row in first]
    assert main([*command[:-1], "1"]) == 2


def test_a_peer_is_timed_through_its_log(folder, tmp_path):
    peer = tmp_path / "stest"
    peer.write_text(
        f"#!{sys.executable}\nimport json, sys\noption = dict(zip(sys.argv[1::2], sys.argv[2::2]))\n"
        "json.dump({'results': [{'runtimes': [250] * int(option['--num-repetitions'])}]}, open(option['--log'], 'w'))"
    )
    peer.chmod(0o755)
    assert main(["study", str(folder), "--out", str(tmp_path / "out"), "--methods", "bfdc", "--peer", str(peer)]) == 0
    assert [row["seconds"] for row in rows_of(tmp_path / "out/results.csv") if row["method"] == "peer-bfdc"] == [
        "0.00025"
    ] * 2


def test_the_routing_benchmark_judges_ours_and_a_peer_with_one_checker(tmp_path):
    from sdtn_vrp._cli import main as vrp

    assert vrp(["generate", "--size", "8", "--out", str(tmp_path / "p.json")]) == 0
    options = ["--time-limit", "0.5", "--peers", "ortools", "--out", str(tmp_path / "r.json")]
    assert main(["routing", str(tmp_path / "p.json"), *options]) == 0
    _, (row,) = json.loads((tmp_path / "r.json").read_text()).values()
    assert min(row["sdtn"], row["ortools"]) > 0


def test_the_other_benchmarks_run_without_published_instances(tmp_path):
    options = ["--data", str(tmp_path), "--out", str(tmp_path / "r.json")]
    assert main(["engine", "--parts", "scaling,memory", "--count", "10", "--edits", "100", *options]) == 0
    assert len(json.loads((tmp_path / "r.json").read_text())) == 3
    assert main(["layers", "--parts", "estp", "--points", "500", "--seeds", "1", *options]) == 0
    assert [row["feasible"] for row in json.loads((tmp_path / "r.json").read_text())["ESTP"]] == ["yes", "no"]
