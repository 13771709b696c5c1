"""What the profiler says about marks, branches and better calls. Its advice rests on times, which are made up here."""

import json

import numpy as np
import pytest

import sdtn
from sdtn_bench._cli import main
from sdtn_bench._profiler import advice, profile


def route(stops=20):
    net = sdtn.Network()
    points = [net.add_point([(0, 40), (70, 900)]) for _ in range(stops)]
    return net, [net.add_constraint(a, a + 1, -15) for a in points[:-1]]


def advice_on(tmp_path, monkeypatch, net, work):
    """Every change is taken to be worth mentioning, whatever the clock says."""
    monkeypatch.setattr(advice, "_LEAST_SAVING", -np.inf)
    with net.record(tmp_path / "t.trace"):
        work()
    data = (tmp_path / "t.trace").read_bytes()
    report = profile.profile(data)
    for durations in report.durations.values():
        durations[:] = 1000
    return "\n".join(advice.advice(data, report))


def test_marks_label_the_calls_that_follow_and_stay_text(tmp_path, capsys):
    net, legs = route()
    net.mark("lost, since nothing records yet")
    with net.record(tmp_path / "t.trace"):
        net.solve()
        for label, count in [("a | [bold]b\x1b\0é", 3), ("2-opt*", 2), (None, 1), ("2-opt*", 4)]:
            net.mark(label)
            net.probe_many(remove=[legs[:1]] * count)
    assert main(["profile", str(tmp_path / "t.trace"), "--out", str(tmp_path / "p.json")]) == 0
    rows = json.loads((tmp_path / "p.json").read_text())["Calls by mark"]
    assert sorted((row["calls"], row["mark"][:11]) for row in rows) == [
        (2, "(no mark)"),
        (3, "a | [bold]b"),
        (6, "2-opt*"),
    ]
    printed = capsys.readouterr().out
    assert ("[bold]b" in printed, "\x1b" in printed, "The slowest calls" in printed) == (True, False, True)
    with pytest.raises(TypeError, match="a label must be a string"):
        net.mark(7)


def test_exact_costs_are_compared_with_inexact_ones_and_their_branches_counted(tmp_path, monkeypatch):
    net, legs = route(6)
    net.add_penalty(5, 0, 0, 1)
    net.add_penalty(5, None, 130, 2)
    text = advice_on(
        tmp_path, monkeypatch, net, lambda: [net.probe_cost([(k, k + 1, -16 - k)], [legs[k]]) for k in range(5)]
    )
    branches = profile.profile((tmp_path / "t.trace").read_bytes()).rows()[0]["branches"]
    assert branches > 0
    assert f"of the 5 exact costs, which took {branches} branches" in text
    assert "pass the least so far as `below`" in text


def test_runs_of_single_calls_get_advice_and_batches_do_not(tmp_path, monkeypatch):
    net, legs = route()
    x = net.add_point()

    def one_by_one():
        for leg in legs:
            net.can_insert(x, leg, 10, 10)
        for leg in legs[:10]:
            net.probe([(x, 0, 0)][: leg % 2], [leg])

    text = advice_on(tmp_path, monkeypatch, net, one_by_one)
    assert "19 calls of can_insert come in runs of 19" in text
    assert "10 calls of probe come in runs of 10" in text
    assert advice_on(tmp_path, monkeypatch, net, lambda: net.can_insert_many(x, legs, 10, 10)) == ""


def test_frames_that_only_ask_get_advice(tmp_path, monkeypatch):
    net, legs = route()

    def in_frames():
        for leg in legs:
            with net.trial():
                net.remove_constraint(leg)
                net.remove_constraint(net.add_constraint(0, 5, -99)) if leg == 3 else net.add_constraint(0, 5, -99)
                net.earliest(19)

    assert "19 frames only edit constraints" in advice_on(tmp_path, monkeypatch, net, in_frames)
