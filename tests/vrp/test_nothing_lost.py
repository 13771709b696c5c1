"""Streams, full disks, Ctrl-C and lost workers."""

import gzip
import io
import json
import os
import subprocess
import sys
from concurrent.futures import Executor, Future

import pytest

import sdtn
import sdtn_vrp
from problems import KITCHENS, on_a_line
from sdtn_bench._cli import main as bench
from sdtn_vrp import Visit
from sdtn_vrp._cli import main

SOLVE = ["solve", str(KITCHENS), "--iterations", "50", "--quiet"]
needs_devices = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's devices")


def interrupt(*_):
    raise KeyboardInterrupt


@needs_devices
@pytest.mark.parametrize("name", ["-", "/dev/stdout", "/dev/fd/1"])
def test_a_solution_on_standard_output_is_added_to_a_log_and_parses(tmp_path, name):
    (tmp_path / "log").write_text("earlier\n")
    with open(tmp_path / "log", "a") as log:
        done = subprocess.run(
            [sys.executable, "-m", "sdtn_vrp", *SOLVE, "--out", name], stdout=log, stderr=subprocess.PIPE
        )
    first, _, rest = (tmp_path / "log").read_text().partition("\n")
    assert (done.returncode, first, json.loads(rest)["unassigned"]) == (0, "earlier", [])
    assert b"13 of 13 visits served" in done.stderr


def test_a_dash_is_standard_input(monkeypatch, capsys, tmp_path):
    def fed(data, command, *words):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
        return command(list(map(str, words))), capsys.readouterr()

    solved = fed(gzip.compress(KITCHENS.read_bytes()), main, "solve", "-", "--iterations", 50, "--out", "-")[1].out
    assert fed(solved.encode(), main, "check", KITCHENS, "-")[0] == 0
    assert "only one file can come from standard input" in fed(b"", main, "check", "-", "-")[1].err
    profiled = fed(KITCHENS.read_bytes(), bench, "profile", "-", "--iterations", 5, "--out", "-")[1].out
    assert "Calls by operation" in json.loads(profiled)


def test_two_outputs_cannot_share_a_path(tmp_path, capsys):
    (tmp_path / "link.png").symlink_to(tmp_path / "a.png")
    for first, second in ((tmp_path / "a.png", tmp_path / "link.png"), ("-", "-")):
        assert main([*SOLVE, "--out", str(first), "--trace", str(second)]) == 2
        assert "two outputs would overwrite each other" in capsys.readouterr().err
    assert main([*SOLVE, "--out", str(tmp_path / "s.json")]) == 0
    assert main([*SOLVE, "--initial", str(tmp_path / "s.json"), "--trace", str(tmp_path / "s.json")]) == 2
    assert main([*SOLVE, "--initial", str(tmp_path / "s.json"), "--out", str(tmp_path / "s.json")]) == 0


def test_a_trace_named_gz_is_packed_however_it_ends(tmp_path):
    assert main([*SOLVE, "--trace", str(tmp_path / "closed.gz")]) == 0
    net = sdtn.Network()
    net.record(tmp_path / "dropped.gz")
    net.add_point()
    del net
    for name in ("closed.gz", "dropped.gz"):
        assert gzip.decompress((tmp_path / name).read_bytes()).endswith(bytes([20]))
        assert bench(["profile", str(tmp_path / name)]) == 0


@needs_devices
@pytest.mark.parametrize("option", ["--out", "--trace"])
def test_a_full_disk_names_the_file(option, capsys):
    assert main([*SOLVE, option, "/dev/full"]) == 2
    assert "/dev/full: cannot be written (No space left on device)" in capsys.readouterr().err


@needs_devices
def test_a_trace_that_fills_the_disk_does_not_cost_the_solution(tmp_path):
    def limit():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))

    words = [sys.executable, "-B", "-m", "sdtn_vrp", *SOLVE, "--trace", tmp_path / "t", "--out", tmp_path / "s.json"]
    done = subprocess.run(words, capture_output=True, text=True, preexec_fn=limit)
    assert (done.returncode, f"{tmp_path / 't'}: the trace was cut short" in done.stderr) == (2, True)
    assert main(["check", str(KITCHENS), str(tmp_path / "s.json")]) == 0


def test_ctrl_c_during_the_reasons_keeps_the_solution(monkeypatch):
    monkeypatch.setattr("sdtn_vrp._solve.reasons", interrupt)
    solution = sdtn_vrp.solve(on_a_line([Visit("a", 1), Visit("b", 1, skill="fly")]), iterations=5)
    assert (solution.interrupted, solution.cost, list(solution.reasons)) == (True, 20, ["b"])


def test_ctrl_c_keeps_what_extract_has_found(tmp_path):
    with pytest.warns(UserWarning, match="interrupted after 1 of 5"):
        samples = sdtn_vrp.extract(sdtn_vrp.generate(20), 5, out=tmp_path, iterations=100, callback=interrupt)
    assert [path.stem for path in tmp_path.iterdir()] == [samples[0].name]


def test_ctrl_c_before_any_distant_search_has_ended_still_gives_routes(monkeypatch):
    class Silent(Executor):
        def submit(self, *_):
            return Future()

    monkeypatch.setattr("sdtn_vrp._jobs.workers.wait", lambda futures, *_: interrupt() if futures else None)
    with pytest.warns(UserWarning, match="only the first routes"):
        solution = sdtn_vrp.solve(on_a_line([Visit("a", 1)]), 1000, executor=Silent())
    assert (solution.interrupted, solution.cost) == (True, 20)


def test_a_cluster_without_workers_is_an_error(monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        monkeypatch.setattr("sdtn_vrp._jobs.cluster._PATIENCE", 2)
        assert main([*SOLVE, "--scheduler", cluster.scheduler_address]) == 2
    assert "has had no worker for 2 s" in capsys.readouterr().err


@needs_devices
@pytest.mark.parametrize("method", ["cp", "scp", "ilp"])
def test_ctrl_c_stops_another_librarys_solver_and_works_after_it(method):
    script = f"""
import os, signal, threading, time, sdtn
from sdtn_bench._study.families import Spec, make
signal.signal(signal.SIGINT, signal.default_int_handler)
sdtn.solve(sdtn.Network.from_arrays([0, 1], [(0, 9)], []), {method!r})
long = sdtn.Network.from_arrays(*make(Spec("late", 6000, domains=40, seed=1)))
solving = lambda: [sdtn.solve(long, {method!r}, 99) for _ in range(99)]
for delay, work in ((0.1, lambda: time.sleep(100)), (2.5, solving)):
    threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        work()
    except KeyboardInterrupt:
        print("stopped")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=90)
    assert (done.stdout, done.stderr) == ("stopped\n" * 2, "")


def test_a_long_ilp_gets_its_answer_from_another_process(monkeypatch):
    monkeypatch.setattr("sdtn._methods.models._SMALL_FOR_ILP", 0)
    net = sdtn.Network.from_arrays([0, 1, 3], [(4, 9), (0, 2), (6, 8)], [(0, 1, 0)])
    assert sdtn.solve(net, "ilp").tolist() == [4, 6]


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ([*SOLVE, "--out-format", "sol"], "--out-format has no effect without --out"),
        (["generate", "--size", "3", "--gap", "4"], "--gap has no effect unless --domains is above 1"),
        (["generate", "--size", "3", "--decim=4"], "--decimals has no effect with --size"),
    ],
)
def test_an_option_without_effect_gets_a_warning(capsys, words, warning):
    assert main(words) == 0
    assert capsys.readouterr().err == f"sdtn-vrp: {warning}\n"


def test_an_absurd_number_of_jobs_is_refused(capsys):
    assert main([*SOLVE, "--jobs", "100000"]) == 2
    assert "jobs must be at most 256" in capsys.readouterr().err


def test_a_name_that_the_font_cannot_draw_gets_one_warning(tmp_path):
    problem = on_a_line([Visit("東京", 1), Visit("plain", 2)])
    with pytest.warns(UserWarning, match='the font lacks letters of "東京";') as caught:
        sdtn_vrp.plot(problem, sdtn_vrp.solve(problem, iterations=5), tmp_path / "p.png")
    assert len(caught) == 1
