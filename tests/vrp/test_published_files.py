"""Files as others publish them: their precision, their headers, and what `check` accepts of their solutions."""

import gzip
import json
import tracemalloc
import warnings

import pytest

import sdtn
import sdtn_vrp
from problems import CASES, on_a_line
from sdtn_vrp import Link, Route, Solution, Stop, Vehicle, Visit, check, read, read_solution, solve

PLAIN = (CASES / "no-depot-section.vrp").read_text()


@pytest.fixture
def saved(tmp_path):
    def save(text, name="input"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def judged(problem, solution):
    problem = read(problem)
    return check(problem, read_solution(solution, problem))


def test_coordinates_with_fractions_are_not_rounded():
    assert solve(read(CASES / "unit-square.vrp"), iterations=100).cost == pytest.approx(1.9596, abs=1e-4)


def test_a_cost_with_decimals_in_the_comment_means_no_rounding(saved):
    assert [read(saved(f"COMMENT : {comment}\n{PLAIN}")).decimals for comment in ("524.61", "524", "v1.2")] == [6, 0, 0]


def test_rounding_that_changes_the_legs_much_gets_a_warning(saved):
    with pytest.warns(UserWarning, match="input: rounding to 0 decimals changes the shortest legs by 29%"):
        read(saved(PLAIN.replace("30 40", "1 1").replace("60 80", "2 2").replace("0 50", "3 3")))


def test_a_window_keeps_its_digits():
    stops = solve(read(CASES / "window-two-decimals.vrp"), iterations=100).routes[0].visits
    assert (stops[0].start, stops[0].latest) == (5.58, 5.59)
    with pytest.warns(UserWarning, match="rounding to 1 decimals moves the time 5.58 of '1'"):
        read(CASES / "window-two-decimals.vrp", decimals=1)


@pytest.mark.parametrize(("cost", "valid"), [("301.8", True), ("302", True), ("301.9", False), ("301.85", False)])
def test_a_stated_cost_must_be_right_to_its_last_digit(saved, cost, valid):
    solution = saved((CASES / "one-decimal-cost.sol").read_text().replace("301.8", cost))
    assert judged(CASES / "one-decimal-cost.vrp", solution).valid == valid


@pytest.mark.parametrize(
    ("extra", "cost", "note"),
    [
        ("", "217", None),
        ("", "217.08", "the stated cost is right without rounding; rounded to 0 decimals, the routes cost 217"),
        ("COMMENT : 217.08\n", "217.08", "the stated cost is right without rounding"),
        ("COMMENT : 217.08\n", "217.00001", None),
    ],
)
def test_check_says_under_which_rounding_a_cost_is_right(saved, extra, cost, note):
    problem = saved(extra + PLAIN.replace("CAPACITY : 10", "CAPACITY : 12"))
    verdict = judged(problem, saved(f"Route #1: 1 2 3\nCost {cost}", "s.sol"))
    assert (verdict.valid, list(verdict.notes)) == (cost != "217.00001", [note] if note else [])


def test_a_header_is_skipped_and_an_unknown_key_gets_a_warning(saved):
    problem = CASES / "window-two-decimals.vrp"
    with warnings.catch_warnings(action="error"):
        assert judged(problem, CASES / "header-lines.sol").cost == 20
    with pytest.warns(UserWarning, match="line 3 of the solution is skipped, like 1 more: 'Vehicle types"):
        assert judged(problem, CASES / "extra-key.sol").valid
    for text in ("Route #1: 1\nRoute 2 2", "Route #1: 1\n2", "Route #1: 1 2\nCost: much", "a shopping list"):
        with pytest.raises(sdtn.FormatError, match=r"input: line [12]"):
            judged(problem, saved(text))


def test_the_depot_and_the_demands_may_be_left_out(saved):
    assert [(kind.start, kind.count) for kind in read(CASES / "no-depot-section.vrp").vehicles] == [(0, 3)]
    with pytest.warns(UserWarning, match="every demand is 0"):
        assert {visit.demand for visit in read(saved(PLAIN[: PLAIN.index("DEMAND")] + "EOF")).visits} == {0}
    with pytest.warns(UserWarning, match="no DEPOT_SECTION and no EOF"):
        read(saved(PLAIN.replace("EOF", "")))


@pytest.mark.parametrize(
    ("solution", "faults"),
    [
        (
            "departure-ignored",
            [
                "visit p2/s1 is at 45, but cannot be before 10004, since visit p1/s1 is left at 9999",
                "visit p2/s1 is left at 46, but its service lasts until 75",
            ],
        ),
        (
            "one-time-missing",
            ["visit p1/s1 is at -500, outside its windows", "visit p1/s1 is at -500, but cannot be before 5"],
        ),
    ],
)
def test_every_time_that_a_solution_gives_is_judged(solution, faults):
    assert judged(CASES / "departure-ignored.problem.json", CASES / f"{solution}.solution.json").faults == faults


def test_times_that_are_left_out_follow_those_that_are_given():
    problem = on_a_line([Visit("a", 1), Visit("b", 2, due=50)], [Vehicle("van", 0, 0, count=2)], [Link("a", "b", 0, 5)])

    def verdict(a, b):
        return check(problem, Solution([Route("van", [Stop("a", a)]), Route("van", [Stop("b", b)])]))

    assert (verdict(70, None).cost, verdict(None, 70).valid, verdict(10, None).valid) == (60 + 20, True, False)


CARE = json.loads((CASES / "departure-ignored.problem.json").read_text())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((CASES / "comment-first.json").read_text(), "line 1, column 1: JSON has no comments"),
        ((CASES / "unreachable-int32.json").read_text(), r"distances\[0\]\[4\]: 2147483647 .* write null for no road"),
        ('{"distances": [[0, 1e30], [1, 0]], "vehicles": [], "visits": []}', r"distances\[0\]\[1\] .* write null"),
        (" 2 160 999999 0\n 30 40\n 37 52 7\n 49 49 30\n", "line 1: this is Christofides's format"),
        ("2 4 1 2\n0 80\n0 80\n1 37 52 0 7 1 4 1 2 4 8\n", "line 1: this is Cordeau's format for several depots"),
        (PLAIN.replace("60 80", "60 8e14"), "line 9: .* too large"),
        (PLAIN.replace("CAPACITY : 10", "CAPACITY : -1"), "line 4: CAPACITY must be from 0"),
        (PLAIN.replace("CAPACITY : 10\n", ""), "line 10: there are demands, but no CAPACITY"),
        (json.dumps(CARE).replace("[10, 100]", "[10, 1e14]", 1), r"patients\[0\].time_window: .* too large"),
        (
            json.dumps(CARE).replace('"duration": 30', '"duration": -3', 1),
            r"patients\[0\].*\.duration must be at least",
        ),
    ],
    ids=lambda text: text[:20],
)
def test_a_refusal_names_the_cause_and_the_place_in_the_users_file(saved, text, message):
    with pytest.raises(sdtn.FormatError, match=f"input: {message}"):
        read(saved(text))


@pytest.mark.parametrize(
    ("head", "row", "message"),
    [
        ("DIMENSION : 5\nNODE_COORD_SECTION\n", "1 0 0\n", "line 8: NODE_COORD_SECTION is longer than DIMENSION : 5"),
        ("DIMENSION : 5\nEDGE_WEIGHT_SECTION\n", "1 0 0 ", "line 3: EDGE_WEIGHT_SECTION is longer than DIMENSION : 5"),
        ("4 1 0 1\n0 9\n0 0 0 0 0 0 0 0 9\n", "1 0 0\n", "line 4: this row is one more than the 0 customers"),
    ],
)
def test_a_file_is_refused_at_its_first_surplus_row(tmp_path, head, row, message):
    packed = gzip.compress(head.encode()) + gzip.compress(row.encode() * 10**6) * 60
    (tmp_path / "bomb.gz").write_bytes(packed)
    tracemalloc.start()
    try:
        with pytest.raises(sdtn.FormatError, match=message):
            read(tmp_path / "bomb.gz")
        assert tracemalloc.get_traced_memory()[1] < 200 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_reads_the_same_in_blocks_of_any_size(tmp_path, monkeypatch, encoding):
    (tmp_path / "input").write_bytes(
        ("\n\nNAME : é\n" + PLAIN.split("\n", 1)[1] + "\x1a").replace("\n", "\r\n").encode(encoding)
    )
    for size in (4, 5, 7, 64):
        monkeypatch.setattr("sdtn._io.reading._BLOCK", size)
        problem = sdtn_vrp.read(tmp_path / "input")
        assert (problem.name, problem.locations.tolist()) == ("é", [[0, 0], [30, 40], [60, 80], [0, 50]])
