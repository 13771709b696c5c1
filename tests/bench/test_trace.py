import itertools
import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

import sdtn
import sdtn_vrp
from sdtn_bench._cli import main
from sdtn_bench._profiler import profile
from sdtn_bench._profiler.replay import Replay
from shadow import Shadow, random_step

KITCHENS = Path(__file__).parents[2] / "docs/examples/kitchens.json"

# Version 1, as released: two points, a constraint, then push, remove_domain, solve (no), rollback, probe (yes), end.
VERSION_1 = bytes.fromhex("89 7364746e2d74726163650a 01 02 00 02 00 12  02 02 02 00 12  07 00 02 05 00  01"
                          "0b  06 02 04 12  0e 00  0c  10 02 02 00 02 00 06  14")  # fmt: skip


def counts(data):
    return {row["operation"]: row["count"] for row in profile.profile(data).rows()}


def recorded(path, seed, steps=400):
    """The recording begins with a network that has been edited, so that its numbering has holes."""
    shadow, rng = Shadow("cra"), random.Random(seed)
    shadow.pickle = lambda: None
    for _ in range(100):
        random_step(shadow, rng, costs=seed % 2)
    while shadow.frames:
        shadow.commit()
    with shadow.net.record(path):
        for _ in range(steps):
            random_step(shadow, rng, costs=seed % 2)
    return shadow.net, path.read_bytes()


def test_a_released_trace_opens():
    assert counts(VERSION_1) == {"remove_domain": 1, "push": 1, "rollback": 1, "solve": 1, "probe": 1, "all": 5}


def check_and_read(net, point, count):
    """Makes this many checks, of which every second is infeasible, and reads all times after the others."""
    for number in range(count):
        net.push()
        net.add_constraint(0, point, -5 - 200 * (number % 2))
        if net.solve():
            for other in range(point + 1):
                net.earliest(other)
            net.latest(point)
        net.rollback()


@pytest.mark.parametrize("is_compiled", [False, True])
def test_reading_a_time_is_not_counted_as_a_solve(tmp_path, is_compiled):
    net = sdtn.Network()
    points = [net.add_point([(0, 100)]) for _ in range(50)]
    run = pytest.importorskip("numba").njit(check_and_read) if is_compiled else check_and_read
    with net.record(tmp_path / "t.trace"):
        run(net, points[-1], 100)
    rows = {row["operation"]: row for row in profile.profile((tmp_path / "t.trace").read_bytes()).rows()}
    assert (rows["solve"]["count"], rows["solve"]["infeasible %"], rows["all"]["infeasible %"]) == (100, 50, 50)
    assert (rows["read earliest"]["count"], rows["read latest"]["count"]) == (2500, 50)
    assert net.stats.solves == 150  # each first read of a latest time has work to do


@pytest.mark.parametrize("seed", range(25))
def test_a_replay_gives_the_recorded_answers_and_ends_with_the_same_network(tmp_path, seed):
    net, data = recorded(tmp_path / "t.trace", seed)
    assert not profile.profile(data).cut
    replay = Replay(data, 13, sdtn.Network())
    replay.advance(10**6)

    def content(own):
        return sorted((own.domains(a), own.domains(b), w) for a, b, w in own.constraints().values())

    assert (content(replay.network), replay.network.num_points) == (content(net), net.num_points)
    assert sorted(row[2:] for row in replay.network.penalties().values()) == sorted(
        row[2:] for row in net.penalties().values()
    )


def test_a_trace_replays_up_to_wherever_it_is_cut(tmp_path):
    _, data = recorded(tmp_path / "t.trace", 0, 40)
    done = []
    for length in range(13, len(data)):
        replay = Replay(data[:length], 13, sdtn.Network())
        replay.advance(1000)
        assert replay.cut
        done.append(replay.done)
    assert done == sorted(done)
    assert set(done) == set(range(counts(data)["all"] + 1))


def test_a_killed_process_leaves_a_trace_that_replays(tmp_path):
    script = """import os, sys, sdtn
net = sdtn.Network(); net.record(sys.argv[1]); net.add_point()
for _ in range(10_000): net.solve()
os.kill(os.getpid(), 9)"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "t.trace"])
    assert 10_000 - 2048 <= counts((tmp_path / "t.trace").read_bytes())["solve"] < 10_000


def test_a_damaged_trace_is_refused_or_replayed_but_never_crashes(tmp_path):
    rng, (_, data), refused = random.Random(0), recorded(tmp_path / "t.trace", 1, 100), 0
    for _ in range(1500):
        damaged = bytearray(data)
        damaged[(place := rng.randrange(13, len(data))) : place + 1] = rng.randbytes(rng.randint(0, 9))
        try:
            Replay(bytes(damaged), 13, sdtn.Network()).advance(1000)
        except ValueError as error:
            refused += str(error).startswith("byte ")
    assert refused > 1000


def test_a_recording_ends_with_its_network_and_cannot_begin_in_a_frame(tmp_path):
    net = sdtn.Network()
    with net.trial(), pytest.raises(RuntimeError, match="inside a frame"):
        net.record(tmp_path / "t.trace")
    net.record(tmp_path / "t.trace")
    net.add_point()
    del net
    assert counts((tmp_path / "t.trace").read_bytes()) == {"add_point": 1, "all": 1}


def test_a_search_is_the_same_with_a_trace(tmp_path):
    problem = sdtn_vrp.read(KITCHENS)
    assert sdtn_vrp.solve(problem, iterations=200, trace=tmp_path / "t") == sdtn_vrp.solve(problem, iterations=200)
    assert counts((tmp_path / "t").read_bytes())["push"] > 200


def test_profile_gives_a_table_json_and_a_plot(tmp_path, capsys):
    options = ["--iterations", "100", "--peers", "--out", str(tmp_path / "p.json"), "--plot", str(tmp_path / "p.svg")]
    assert main(["profile", str(KITCHENS), *options]) == 0
    assert "| can_insert" in capsys.readouterr().out
    _, calls, by_mark, slowest, sample, *_ = json.loads((tmp_path / "p.json").read_text()).values()
    scans = {row["solver"]: row["scans"] for row in calls if row["operation"] == "all"}
    assert {"ruin", "recreate"} <= {row["mark"] for row in by_mark}
    assert [row["time (µs)"] for row in slowest] == sorted((row["time (µs)"] for row in slowest), reverse=True)
    assert scans["cold"] > scans["bfdc"] > 0
    assert [row["solver"] for row in sample] == ["bfdc", "cra", "cold", "z3"]
    assert "By operation" in (tmp_path / "p.svg").read_text()


def test_a_trace_from_a_later_release_is_refused_by_name(tmp_path, capsys):
    (tmp_path / "new.trace").write_bytes(VERSION_1[:12] + b"\x02" + VERSION_1[13:])
    assert main(["profile", str(tmp_path / "new.trace")]) == 2
    assert "new.trace: the trace has version 2" in capsys.readouterr().err


def test_a_call_that_was_preempted_does_not_count_with_that_time(tmp_path, monkeypatch):
    class Preempted:
        """Every replay loses seconds, each in another call."""

        def __init__(self, *arguments):
            self.replay, self.call = Replay(*arguments), next(calls)

        def __getattr__(self, name):
            return getattr(self.replay, name)

        def advance(self, count):
            kinds, times = self.replay.advance(count)
            times[self.call] = 2**32 - 1
            return kinds, times

    calls = itertools.count()
    sdtn_vrp.solve(sdtn_vrp.generate(10), iterations=5, trace=tmp_path / "trace")
    monkeypatch.setattr(profile, "Replay", Preempted)
    found = profile.profile((tmp_path / "trace").read_bytes())
    assert max(times.max() for times in found.durations.values()) < 2**32 - 1
