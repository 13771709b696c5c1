"""Lists of visits of which one is served."""

import pytest

import sdtn_vrp
from problems import on_a_line, solved
from sdtn_vrp import Link, Plan, Route, Shipment, Solution, Stop, Vehicle, Visit, check
from sdtn_vrp._cli import main


def either(home=None, locker=None, others=(), **options):
    visits = [Visit("home", 3, **home or {}), Visit("locker", 1, **locker or {}), *others]
    return on_a_line(visits, alternatives=[["home", "locker"]], **options)


def served(solution):
    return sorted(stop.id for route in solution.routes for stop in route.visits)


def test_the_cheaper_one_serves_the_list():
    solution = solved(either())
    assert (served(solution), solution.unassigned, solution.cost) == (["locker"], (), 20)
    assert served(solved(either(locker={"windows": [(0, 5)]}))) == ["home"]


@pytest.mark.parametrize(("prizes", "cost", "out"), [((15, 12), 15, 2), ((25, 1), 20, 0), ((None, 1), 20, 0)])
def test_a_list_counts_once_with_its_highest_prize(prizes, cost, out):
    solution = solved(either({"prize": prizes[0]}, {"prize": prizes[1]}))
    assert (solution.cost, len(solution.unassigned)) == (cost, out)


@pytest.mark.parametrize(("priority", "winner"), [(4, "locker"), (6, "other")])
def test_a_list_counts_once_with_its_highest_priority(priority, winner):
    others, van = [Visit("other", 2, priority=priority)], Vehicle("van", 0, 0, max_visits=1)
    assert served(solved(either({"priority": 5}, {"priority": 3}, others, vehicles=[van]))) == [winner]


def test_the_one_whose_mate_is_needed_comes_first():
    problem = either(others=[Visit("fit", 3)], links=[Link("home", "fit")])
    assert served(solved(problem)) == ["fit", "home"]
    problem = either(others=[Visit("fit", 3, prize=1)], links=[Link("home", "fit")])
    assert solved(problem).reasons == {"fit": 'it is linked to visit "home", whose alternative "locker" is served'}


def test_shipments_can_be_alternatives():
    visits = [Visit(name, place) for name, place in (("p1", 4), ("d1", 5), ("p2", 1), ("d2", 2))]
    shipments = [Shipment("p1", "d1"), Shipment("p2", "d2")]
    solution = solved(on_a_line(visits, shipments=shipments, alternatives=[["p1", "p2"], ["d1", "d2"]]))
    assert (served(solution), solution.unassigned) == (["d2", "p2"], ())


def test_a_locked_one_is_the_choice():
    solution = solved(either(vehicles=[Vehicle("van", 0, 0, locked=["home"])]))
    assert (served(solution), solution.unassigned) == (["home"], ())


def test_check_wants_no_more_than_one_and_takes_one_mention_for_the_list():
    both = Solution([Route("van", [Stop("locker"), Stop("home")])])
    assert check(either(), both).faults == ["home and locker are alternatives, but both are served"]
    assert (check(either(), Solution([], ["home"])).valid, check(either(), Solution([])).valid) == (True, False)
    assert served(solved(either(), 0, initial=both)) == ["locker"]


def test_a_plan_serves_one_at_a_time():
    plan = Plan(either())
    assert (plan.unassigned, plan.insert("home"), plan.unassigned) == (("home", "locker"), True, ())
    assert (plan.objective(), plan.options("locker"), plan.insert("locker")) == (60, [], False)
    assert plan.why_not("locker") == 'its alternative "home" is served'
    assert "are alternatives" in plan.why_not({0: ["locker", "home"]})
    assert plan.price({0: ["locker"]}) == -40


@pytest.mark.parametrize(
    ("lists", "links", "words"),
    [
        ([["a", "x"]], [], "there is no visit 'x'"),
        ([[]], [], "is empty"),
        ([["a", "b"], ["b", "c"]], [], "a visit in two lists is not supported"),
        ([["a", "b"]], [Link("a", "b")], "are linked to each other"),
        ([["a", "b"], ["c", "d"]], [Link("a", "c")], "no one list has all their groups, which is not supported"),
    ],
)
def test_what_is_wrong_or_not_supported_is_refused(lists, links, words):
    with pytest.raises(ValueError, match=words):
        solved(on_a_line([Visit(name, 1) for name in "abcd"], links=links, alternatives=lists))


def test_the_command_counts_a_list_as_one_visit(tmp_path, capsys):
    sdtn_vrp.write(either(), tmp_path / "day.json")
    assert main(["solve", str(tmp_path / "day.json"), "--iterations", "20"]) == 0
    report = capsys.readouterr().out
    assert ("in place of home" in report, "1 of 1 visits served" in report) == (True, True)


def test_a_printed_plan_lists_nothing_as_out_once_an_alternative_is_served():
    plan = Plan(on_a_line([Visit("home", 2), Visit("locker", 1)], alternatives=[["home", "locker"]]))
    assert "out: home, locker" in str(plan)
    plan.insert("locker")
    assert "out:" not in str(plan)
