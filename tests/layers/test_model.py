import json
import pickle
import random
from decimal import Decimal
from fractions import Fraction

import pytest
import z3

import sdtn
from formulas import constraints, satisfiable
from sdtn._cli import main


def test_constraints_come_and_go_between_solves():
    model = sdtn.Model()
    load, unload = model.point("load"), model.point("unload")
    model.add(load.within(8, 10) | load.within(14, 16.5))
    model.add(unload - load >= Decimal("0.1"), name="driving")
    late, early = model.add(load > 10), model.add("unload <= 14")
    refuted = model.solve()
    model.remove(early)
    assert [str(line) for line in refuted.conflict][1:] == [
        "driving: load - unload <= -0.1",
        "constraint 2: load > 10",
        "constraint 3: unload <= 14",
    ]
    assert model.solve().schedule == {"load": 14, "unload": Fraction("14.1")}
    model.remove(late)
    assert (model.kind, pickle.loads(pickle.dumps(model)).solve()[load]) == ("sdtp", 8)
    with pytest.raises(sdtn.UnknownError):
        model.remove(late)


def test_points_that_nothing_bounds_stay_near_zero():
    assert sdtn.Model.parse("b - a >= 2\nc <= -4\nd >= -7").solve().schedule == {"a": 0, "b": 2, "c": -4, "d": -7}


def test_pythons_chained_comparison_is_refused_rather_than_halved():
    with pytest.raises(TypeError, match="within"):
        sdtn.Model().add(1 <= sdtn.Point("x") <= 2)


@pytest.mark.parametrize(
    "text",
    [
        "a - b <= -1.5",
        "b >= a + 3/2",
        "(b - a) >= 15e-1 # note",
        "-b ≤ \u2212a \u2212 1.5",
        '\t"b"-a>=1.50 AND a == a',
        "1.5 <= b - (a)",
    ],
)
def test_one_constraint_can_be_written_in_many_ways(text):
    assert sdtn.Model.parse(f"a = 1\r\n\r\n{text}").solve().schedule == {"a": 1, "b": Fraction(5, 2)}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a - b <=", "column 9: expected a name or a number, but the line ends"),
        ("a <= 1,5", "column 7: .*write decimals with a point"),
        ("a - nan <= 1", "column 5: .*leave a bound out"),
        ("a + b <= 3", "one point, or the difference of two"),
        ("2a <= 3", "column 1: .*found '2a'"),
        ("(a <= 3", "expected '\\)'"),
        ("a <= 3 or b", "expected a comparison"),
        ("a or b <= 3", "expected a comparison"),
        ("a <= 3 b <= 4", "column 8: expected 'and', 'or'"),
        ("(a <= 3) <= 4", "expected 'and', 'or'"),
        ("1 <= 2", "holds no point"),
        ("a <= 1/0", "divides by zero"),
        ("a <= 1e999", "not a number that a time can be"),
        ("a <= " + "9" * 5000, "not a number that a time can be"),
        ("a <= " + "9" * 500_000 + "x", "expected a name or a number"),
        ("(" * 100_000, "nested more than 50"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_text_is_refused_with_file_line_and_cause(tmp_path, capsys, line, message):
    (tmp_path / "plan.txt").write_text(f"# first\n{line}\n")
    with pytest.raises(sdtn.FormatError, match=f"plan.txt: line 2, .*{message}"):
        sdtn.Model.read(tmp_path / "plan.txt")
    assert main(["check", str(tmp_path / "plan.txt")]) == 2
    assert "line 2" in capsys.readouterr().err


def test_numbers_beyond_exact_range_are_refused():
    with pytest.raises(sdtn.TooLargeError, match="coarser unit"):
        sdtn.Model.parse("a - b <= 100000000000000000\nb <= 0.001").solve()


def test_the_command_prints_exact_values_and_the_lines_that_clash(tmp_path, capsys):
    path = tmp_path / "plan.txt"
    path.write_text("café = 2.18\nb = 1/3\n\nc - café >= 0.82\n", "utf-16")
    assert main(["check", str(path), "--json"]) == 0
    schedule = {"café": "2.18", "b": "1/3", "c": 3}
    assert json.loads(capsys.readouterr().out) == {"class": "stp", "feasible": True, "schedule": schedule}
    path.write_text("a >= 2\nb = 7\n# why\na < 2\n")
    assert main(["check", str(path), "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["conflict"] == {"constraints": ["a >= 2", "a < 2"], "lines": [1, 4]}


@pytest.mark.parametrize("seed", range(30))
def test_the_export_is_equivalent_to_the_constraints(seed):
    texts, terms = zip(*constraints(random.Random(seed), "dtp"), strict=True)
    exported = z3.parse_smt2_string(sdtn.Model.parse("\n".join(texts)).to_smtlib())
    assert not satisfiable([z3.And(*exported) != z3.And(*terms)])


def test_any_name_survives_the_export():
    model, names = sdtn.Model(), ["and", "a|b", "point 1", "x y", "é", "(assert false)", "true", "\\"]
    for number, name in enumerate(names):
        model.add(model.point(name) == number)
    assert satisfiable(z3.parse_smt2_string(model.to_smtlib()))
