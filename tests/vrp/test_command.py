import json
import signal
import subprocess
import sys
import xml.etree.ElementTree as ET

import pytest

import sdtn_vrp
from problems import KITCHENS, on_a_line
from sdtn._cli import main as sdtn_main
from sdtn_vrp import Visit
from sdtn_vrp._cli import main


def run(*words):
    return main(list(map(str, words)))


def test_solve_prints_routes_and_writes_a_solution_that_check_accepts(tmp_path, capsys):
    assert run("solve", KITCHENS, "--iterations", 2000, "--out", tmp_path / "out.json") == 0
    printed = capsys.readouterr()
    assert "13 of 13 visits served" in printed.out
    assert "earliest  latest" in printed.out
    assert "2,000 iterations" in printed.err
    assert run("check", KITCHENS, tmp_path / "out.json") == 0
    solution = json.loads((tmp_path / "out.json").read_text())
    assert capsys.readouterr().out == f"valid, cost {solution['cost']:g}\n"
    solution["routes"][0]["visits"][0]["start"] = 0
    (tmp_path / "out.json").write_text(json.dumps(solution))
    assert run("check", KITCHENS, tmp_path / "out.json") == 1


def test_a_visit_left_out_gives_exit_code_1_and_its_reason(tmp_path, capsys):
    sdtn_vrp.write(on_a_line([Visit("[b]\x1b[2J", 1, skill="fly")]), tmp_path / "p.json")
    assert run("solve", tmp_path / "p.json", "--iterations", 5) == 1
    assert 'Left out: [b]\\x1b[2J: no vehicle has the skill "fly"' in capsys.readouterr().out


@pytest.mark.parametrize(
    ("option", "name", "message"),
    [
        ("--out", "missing/out.json", "cannot be written"),
        ("--out", ".", "cannot be written"),
        ("--out", "out.sol", "cannot hold the id 'fit oven'"),
        ("--out", KITCHENS, "would replace the input"),
        ("--plot", "picture.bmp", "must end in .png"),
        ("--initial", "missing.json", "No such file"),
    ],
)
def test_a_bad_path_is_reported_before_the_search(tmp_path, capsys, option, name, message):
    assert run("solve", KITCHENS, "--time-limit", 10**6, option, tmp_path / name) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_stops_the_search_and_still_writes_the_best_solution(tmp_path, jobs):
    words = ["solve", KITCHENS, "--time-limit", "1000", "--jobs", jobs, "--out", tmp_path / "out.json"]
    with subprocess.Popen(
        [sys.executable, "-m", "sdtn_vrp", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert b"cost" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert b"interrupted" in process.communicate(timeout=60)[1]
    assert run("check", KITCHENS, tmp_path / "out.json") == 0


def test_generate_extract_and_check_work_together(tmp_path):
    assert run("generate", "--size", 20, "--seed", 1, "--out", tmp_path / "p.json") == 0
    assert run("extract", tmp_path / "p.json", "--out", tmp_path / "nets", "--count", 5, "--iterations", 200) == 0
    assert sorted(sdtn_main(["check", str(path)]) for path in (tmp_path / "nets").iterdir()) == [0, 0, 0, 1, 1]


def test_a_picture_shows_users_text_as_text(tmp_path):
    name = r"$\oops{ <b>&"
    sdtn_vrp.write(on_a_line([Visit(name, 1), Visit("out", 2, skill="fly")], name=name), tmp_path / "p.json")
    run("solve", tmp_path / "p.json", "--iterations", 5, "--plot", tmp_path / "p.svg")
    texts = [element.text for element in ET.parse(tmp_path / "p.svg").iter()]
    assert {name, "left out", "travel"} <= set(texts)
    run("solve", KITCHENS, "--iterations", 5, "--plot", tmp_path / "p.png")
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_missing_extra_is_one_line_that_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert run("solve", KITCHENS, "--plot", tmp_path / "p.png") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "'plot' extra" in line


@pytest.mark.parametrize("routes", [3, 20, 60])
def test_the_map_fills_its_panel_however_tall_the_timeline_is(routes, tmp_path, monkeypatch):
    from matplotlib.figure import Figure

    places, figures, save = [(k * 37 % 100, k * 61 % 100) for k in range(100)], [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda figure, *a, **k: (figures.append(figure), save(figure, *a, **k)))
    visits = [sdtn_vrp.Visit(f"c{k}", k) for k in range(100)]
    vans = [sdtn_vrp.Vehicle("van", 0, 0, count=routes, drives_empty=True)]
    problem = sdtn_vrp.Problem(locations=places, visits=visits, vehicles=vans)
    sdtn_vrp.plot(problem, sdtn_vrp.solve(problem, iterations=0), tmp_path / "routes.png")
    view = figures[0].axes[0].viewLim
    assert 99 * 99 / (view.width * view.height) > 0.6


def test_abbreviations_of_earlier_releases_still_work(tmp_path, capsys):
    short, full = tmp_path / "short.json", tmp_path / "full.json"
    assert main(["generate", "--size", "5", "--do", "2", "--max", "7", "--out", str(short)]) == 0
    assert main(["generate", "--size", "5", "--domains", "2", "--max-gap", "7", "--out", str(full)]) == 0
    assert "no effect" not in capsys.readouterr().err
    assert short.read_text() == full.read_text()
    assert main(["solve", str(short), "--time", "0.05", "--d", "1"]) == 0
