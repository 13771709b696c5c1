"""`sdtn-bench extract`, held to the networks that the oracle was asked about."""

import gzip
import random
from pathlib import Path

import pytest

import oracle
import sdtn
import sdtn_vrp
from sdtn_bench._cli import main
from sdtn_bench._profiler import extract, profile
from sdtn_bench._profiler.replay import QUESTIONS
from shadow import Shadow, random_step


def extracted(trace, folder, *options):
    assert main(["extract", str(trace), "--out", str(folder), *options]) == 0
    return [sdtn.read(path) for path in sorted(folder.iterdir())]


def verdicts(net):
    """By the oracle: whether the network is feasible, and whether it is with its gaps filled."""
    domains, rows = {point: net.domains(point) for point in net.points()}, list(net.constraints().values())
    filled = {point: [(own[0][0], own[-1][1])] if own else [] for point, own in domains.items()}
    return tuple(
        oracle.extremes({point: oracle.times_of(own) for point, own in times.items()}, rows) is not None
        for times in (domains, filled)
    )


def random_trace(path, seed, steps=600):
    shadow, rng = Shadow("bfdc"), random.Random(seed)
    shadow.pickle = lambda: None
    with shadow.net.record(path):
        for _ in range(steps):
            random_step(shadow, rng, costs=seed % 2)
            if (
                shadow.times and shadow.answer() and rng.random() < 0.4
            ):  # This pins a point to one time, which may lie in a gap.
                point, anchor = rng.choice(list(shadow.times)), shadow.add_point([(rng.randint(0, 60),) * 2])
                shadow.probe([(point, anchor, 0), (anchor, point, 0)], [])
                shadow.remove_point(anchor)
    return path


@pytest.mark.parametrize("seed", range(6))
def test_the_twin_without_gaps_finds_exactly_the_questions_that_the_gaps_decide(tmp_path, seed):
    data = random_trace(tmp_path / "t.trace", seed).read_bytes()
    report = extract._survey(data, "disjunctive")
    calls = [
        call for call, code in enumerate(report.operations) if code in QUESTIONS and report.flags["is_refused"][call]
    ]
    found = {call: verdicts(net) for call, net in extract._networks_at(data, calls, set())}
    assert (False, True) in found.values()
    assert {call: filled for call, (_, filled) in found.items()} == {
        call: report.flags["fits_without_gaps"][call] for call in calls
    }


@pytest.mark.parametrize("pick", ["spread", "infeasible", "disjunctive", "slowest"])
def test_each_pick_writes_different_networks_of_its_sort(tmp_path, pick):
    nets = extracted(random_trace(tmp_path / "t.trace", 0), tmp_path / "out", "--count", "6", "--pick", pick)
    contents = {str([sorted(net.constraints().values()), *map(net.domains, net.points())]) for net in nets}
    assert len(contents) == 6
    allowed = {"infeasible": {(False, False), (False, True)}, "disjunctive": {(False, True)}}.get(pick)
    assert allowed is None or set(map(verdicts, nets)) <= allowed


def test_a_probes_edits_are_applied_and_the_comment_says_where_it_came_from(tmp_path, capsys):
    net = sdtn.Network.from_arrays([0, 1, 2, 3], [(0, 9)] * 3, [(0, 1, -2)])
    with net.record(tmp_path / "my run.trace.gz"):
        net.mark("relocate")
        net.can_insert(2, 0, 4, 6)
        net.can_insert(2, 0, 4, 6)
        net.probe_earliest(1, [(1, 2, -3)], [0, 0], below=0)
    first, second = extracted(tmp_path / "my run.trace.gz", tmp_path / "out", "--count", "3")
    assert (sorted(first.constraints().values()), list(second.constraints().values())) == (
        [(0, 2, -4), (2, 1, -6)],
        [(1, 2, -3)],
    )
    assert "call 1, can_insert, marked relocate" in (tmp_path / "out/my_run-1.json").read_text()
    assert "only 2 different networks" in capsys.readouterr().err


def test_the_slowest_calls_come_first(tmp_path, monkeypatch):
    def with_made_up_times(*arguments, **options):
        report = real_profile(*arguments, **options)
        report.durations["bfdc"][:] = [1000, 9000, 2000, 7000]
        return report

    net, real_profile = sdtn.Network.from_arrays([0, 1], [(0, 9)], []), profile.profile
    with net.record(tmp_path / "t.trace"):
        net.probe_many([[(0, 0, w)] for w in range(4)])
    monkeypatch.setattr(profile, "profile", with_made_up_times)
    nets = extracted(tmp_path / "t.trace", tmp_path / "out", "--count", "2", "--pick", "slowest")
    assert [net.constraint(0)[2] for net in nets] == [1, 3]


def test_our_own_search_gives_networks_that_only_the_gaps_make_infeasible(tmp_path):
    problem = sdtn_vrp.generate(25, domains=6, limit_duration=True)
    sdtn_vrp.solve(problem, iterations=100, trace=tmp_path / "search.trace")
    from_trace = extracted(tmp_path / "search.trace", tmp_path / "out", "--count", "2", "--pick", "disjunctive")
    samples = sdtn_vrp.extract(problem, 2, domains=6, iterations=100, pick="disjunctive")
    for net in [*from_trace, *(sample.network for sample in samples)]:
        assert not net.solve()
        for point in net.points():
            net.set_domains(point, [(net.domains(point)[0][0], net.domains(point)[-1][1])])
        assert net.solve()
    assert [sample.feasible for sample in sdtn_vrp.extract(problem, 3, iterations=100, pick="infeasible")] == [
        False
    ] * 3
    assert len(sdtn_vrp.extract(problem, 3, iterations=100, pick="slowest")) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"{}", "this is not a trace"),
        (b"", "t.trace: "),
        (b"\x89sdtn-trace\n\x01\x01\x14", "no question was found that suits --pick spread"),
        (b"\x89sdtn-trace\n\x01\x01\x77", "byte 14: the trace is damaged"),
        (gzip.compress(b"\x89sdtn-trace\n\x09"), "the trace has version 9"),
        ((Path(__file__).parents[1] / "release/9b60c79/curves.trace").read_bytes(), "can't hold a curve"),
    ],
    ids=["json", "empty", "no question", "damaged", "later", "curves"],
)
def test_a_file_without_networks_is_refused_with_its_cause(tmp_path, capsys, content, message):
    (tmp_path / "t.trace").write_bytes(content)
    assert main(["extract", str(tmp_path / "t.trace"), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert list(tmp_path.glob("out/*")) == []
