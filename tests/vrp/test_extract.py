import json

import pytest

import oracle
import sdtn_vrp
from problems import on_a_line
from sdtn_vrp import Visit


@pytest.fixture(scope="module")
def plain():
    return sdtn_vrp.generate(30, share=0, seed=3)


def test_extraction_writes_different_networks_with_true_statuses(plain, tmp_path):
    samples = sdtn_vrp.extract(plain, 15, out=tmp_path / "nets", domains=4, gap=3, iterations=1500)
    files = [json.loads(path.read_text()) for path in sorted((tmp_path / "nets").iterdir())]
    assert len({json.dumps([file["variables"], file["constraints"]]) for file in files}) == len(files) == 15
    assert [file["status"] for file in files].count("feasible") == 9
    for file, sample in zip(files, samples, strict=True):
        domains = {point["id"]: [(d["l"], d["u"]) for d in point["domains"]] for point in file["variables"]}
        rows = [tuple(map(int, text.split())) for text in file["constraints"]]
        feasible = oracle.extremes({point: oracle.times_of(own) for point, own in domains.items()}, rows) is not None
        assert feasible == (file["status"] == "feasible") == sample.feasible
        assert len({row[:2] for row in rows}) == len(rows)
        assert max(map(len, domains.values())) == 4
        assert {own[1][0] - own[0][1] for own in domains.values() if len(own) > 1} == {30}
        assert 100 in {w for _, _, w in rows}, "a link"
        assert max(w for _, _, w in rows) > 1000, "a duration limit"
        assert plain.name in file["comment"]
    iterations = [int(sample.comment.split()[-1]) for sample in samples]
    assert iterations == sorted(iterations)
    assert iterations[0] < 300 < 1500 <= iterations[-1]


def test_extraction_says_when_a_problem_has_too_few_networks_and_writes_none(tmp_path):
    with pytest.raises(ValueError, match=r"only \d+ different networks"):
        sdtn_vrp.extract(on_a_line([Visit("a", 1)]), 50, out=tmp_path, iterations=10)
    assert not list(tmp_path.iterdir())


def test_a_generated_problem_has_its_share_of_special_visits_and_can_be_served(plain):
    problem = sdtn_vrp.generate(plain, share=0.5, max_gap=7, domains=3, limit_duration=True, seed=1)
    visits = {visit.id: visit for visit in problem.visits}
    assert (len(problem.visits), len(problem.links)) == (45, 15)
    assert all(visits[link.first].location == visits[link.second].location for link in problem.links)
    assert {(link.min_gap, link.max_gap) for link in problem.links} == {(0, 7)}
    assert {len(visits[visit.id].windows) for visit in plain.visits} == {3}
    assert all(vehicle.max_duration for vehicle in problem.vehicles)
    assert sdtn_vrp.solve(problem, iterations=50).unassigned == ()


def test_generation_follows_its_seed():
    assert sdtn_vrp.generate(20, seed=1).visits == sdtn_vrp.generate(20, seed=1).visits
    assert sdtn_vrp.generate(20, seed=1).visits != sdtn_vrp.generate(20, seed=2).visits


def test_a_gap_that_forbids_no_time_is_refused(plain):
    with pytest.raises(ValueError, match=r"gap must be at least 0\.2"):
        sdtn_vrp.generate(plain, domains=2, gap=0.1)
