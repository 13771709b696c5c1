"""Each class against Z3."""

import dataclasses
import random
from collections import Counter
from fractions import Fraction

import pytest
import z3

import sdtn
from formulas import constraints, fixed, satisfiable
from sdtn_bench._benchmarks import layers
from sdtn_bench._study import inequalities


@pytest.mark.parametrize("kind", ["stp", "sdtp", "rdtp", "heads", "tails", "estp", "dtp"])
def test_answers_schedules_conflicts_and_certificates_agree_with_z3(kind):
    seen = Counter()
    for seed in range(100):
        texts, terms = zip(*constraints(random.Random(seed), kind), strict=True)
        answer = sdtn.Model.parse("\n".join(texts)).solve()
        assert answer.feasible == satisfiable(terms), seed
        seen[answer.kind, answer.feasible] += 1
        if answer:
            assert satisfiable([*terms, *(fixed(*item) for item in answer.schedule.items())]), seed
            continue
        clash = [terms[line.number - 1] for line in answer.conflict]
        assert not satisfiable(clash), seed
        if answer.conflict_is_minimal:
            assert all(satisfiable(clash[:k] + clash[k + 1 :]) for k in range(len(clash))), seed
        assert answer.certificate.verify() if answer.kind in ("hytp", "estp") else answer.certificate is None, seed
    name = "hytp" if kind in ("heads", "tails") else kind
    assert min(seen[name, True], seen[name, False]) >= 10


@pytest.mark.parametrize("seed", range(8))
def test_a_search_with_many_restarts_agrees_with_z3(seed):
    model = layers.random_dtp(20, 125, seed)
    answer = model.solve()
    assert answer.feasible == satisfiable(z3.parse_smt2_string(model.to_smtlib()))
    assert not answer or all(sdtn._layers.text.parse(line.text).holds(answer.schedule) for line in model.constraints())


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("a - b <= 1 and 0 <= a <= 4", "stp"),
        ("0 <= a <= 2 or 1 <= a <= 5", "stp"),
        ("a <= 2 or a >= 5", "sdtp"),
        ("0 <= a <= 2 or 3 <= b <= 4", "rdtp"),
        ("a >= b + 1 or a >= c + 2", "hytp"),
        ("a <= b + 1 or a <= c + 2\na <= 2 or a >= 5", "hytp"),
        ("a >= b + 1 or a >= c + 2\na <= b + 1 or a <= c + 2", "dtp"),
        ("a < b", "estp"),
        ("a != b or (a != 3 and b != c)", "estp"),
        ("a < b\na <= 2 or a >= 5", "dtp"),
        ("a - b >= 2 or b - a >= 2", "dtp"),
    ],
)
def test_the_narrowest_class_is_chosen(text, kind):
    model = sdtn.Model.parse(text)
    assert model.kind == model.solve().kind == kind


EXAMPLE_2 = """x2 - x1 <= -2.2\nx3 - x2 <= -3.5\nx1 - x3 <= 5.7\nx4 - x5 <= 2\nx5 - x7 <= 1\nx7 - x6 <= 6\nx6 - x4 <= -9
x6 - x3 < -3.3\nx2 - x4 < -2\nx6 - x1 != -9 and (x4 - x7 != 3 or x6 - x5 != -7.14)"""


def test_the_estp_papers_example_is_consistent_and_each_certificate_can_refute_it():
    model = sdtn.Model.parse(EXAMPLE_2)
    assert model.solve()["x4"] - model.solve()["x7"] == 3
    for text, kind in [
        ("x1 - x3 <= 5", "negative cycle"),
        ("x1 - x3 < 5.7", "strict cycle"),
        ("x4 - x7 != 3", "hopeless formula"),
    ]:
        handle = model.add(text)
        certificate = model.solve().certificate
        assert (certificate.kind, certificate.verify()) == (kind, True)
        model.remove(handle)
    assert model.solve()


@pytest.mark.parametrize("name", inequalities.CLASSES)
def test_the_generated_estp_classes_have_their_verdicts_and_cycles(name, tmp_path):
    inequalities.write(inequalities.make(name, 400, 1), tmp_path / "h.txt")
    answer = sdtn.Model.read(tmp_path / "h.txt").solve()
    length = len(answer.certificate.atoms) if answer.certificate else 0
    assert (answer.feasible, length) == (name == "h000", 400 * inequalities.CLASSES[name])
    assert (len(answer.conflict), answer.conflict_is_minimal) == (length, True)


def test_the_estp_authors_files_have_their_verdicts(data):
    verdicts = [sdtn.Model.read(path).solve().feasible for path in sorted((data / "inequalities").iterdir())]
    assert verdicts == [True, False, False, False]


def test_job_shop_ft06_fits_in_55_and_not_in_54(data):
    assert [layers.job_shop(data / "jobshop/ft06.txt", makespan).solve().feasible for makespan in (55, 54)] == [
        True,
        False,
    ]


def test_a_slow_hypercycle_is_not_climbed_tick_by_tick():
    model = sdtn.Model.parse("x >= y + 1 or x >= z\ny >= x\ny >= 0\nz >= 1000000000000")
    assert model.solve(60)["y"] == 10**12
    model.add("z >= y + 1")
    certificate = model.solve(60).certificate
    assert (certificate.kind, certificate.verify()) == ("negative hypercycle", True)


def test_a_certificate_that_was_tampered_with_fails():
    lifts = sdtn.Model.parse("x >= y + 3 or x >= z + 4\ny >= 2\nz >= 2\nx <= 4").solve().certificate
    assert (lifts.kind, lifts.verify()) == ("exhausted windows", True)
    greedy = [[(hyperarc, time + 1) for hyperarc, time in step] for step in lifts.steps]
    for change in ({"steps": lifts.steps[:-1]}, {"steps": greedy}, {"floor": 0}, {"endless": True}):
        assert not dataclasses.replace(lifts, **change).verify()
    cycle = sdtn.Model.parse("a < b\nb <= c\nc <= a").solve().certificate
    assert not dataclasses.replace(cycle, atoms=cycle.atoms[1:]).verify()


def test_a_time_limit_gives_unknown():
    model = sdtn.Model()
    points = [model.point(f"p{k}") for k in range(16)]
    for k, point in enumerate(points):
        model.add(point.within(0, 14.5))
        for other in points[:k]:
            model.add((point - other >= 1) | (other - point >= 1))
    answer = model.solve(time_limit=0.05)
    assert (answer.status, answer.feasible, answer.conflict) == ("unknown", None, [])
    with pytest.raises(TimeoutError):
        bool(answer)


def test_strict_inequalities_leave_room_for_many_points_within_one_unit():
    model = sdtn.Model.parse(
        "\n".join(["x0 > 0 or x0 < -5", "x0 >= -1", "x30 < 1", *(f"x{k} < x{k + 1}" for k in range(30))])
    )
    times = list(model.solve().schedule.values())
    assert len(set(times)) == 31
    assert all(Fraction(0) < time < 1 for time in times)
