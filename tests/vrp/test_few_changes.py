"""Planning anew with the options that keep a plan near to the one that is being driven."""

import dataclasses
import json
import pickle

import pytest

import few_changes
import sdtn_vrp
from problems import on_a_line
from sdtn_vrp import Lock, Plan, Route, Solution, Stop, Vehicle, Visit, check, solve
from sdtn_vrp._cli import main

pytestmark = pytest.mark.filterwarnings("ignore")


def given(*routes):
    """Each route is a vehicle's id and the starts of its visits by their ids. It leaves at 0."""
    return Solution([Route(name, [Stop(*item) for item in starts.items()], 0) for name, starts in routes])


def vehicles_of(solution):
    return {stop.id: route.vehicle for route in solution.routes for stop in route.visits}


def two_vans(**visit):
    """One van could serve both visits, which would save 20."""
    return on_a_line([Visit("near", 1, **visit), Visit("far", 2, **visit)], [Vehicle("a", 0, 0), Vehicle("b", 0, 0)])


# The last three seeds have a late start that overlaps a break, or two breaks on the way home in traffic.
@pytest.mark.parametrize("seed", [*range(60), 3931, 4635, 4915])
def test_a_mixed_day_is_valid_and_no_worse_than_standing_still(seed):
    few_changes.plan_anew(seed)


@pytest.mark.parametrize(("price", "routes", "change_cost"), [(19, 1, 19), (21, 2, 0)])
def test_a_driver_changes_only_if_that_pays(price, routes, change_cost):
    new = solve(
        two_vans(), iterations=200, initial=given(("a", {"near": 10}), ("b", {"far": 20})), driver_change_cost=price
    )
    assert (len(new.routes), new.change_cost, new.cost) == (routes, change_cost, 20 + 20 * routes)


def test_among_vehicles_with_a_count_another_route_is_another_driver():
    problem = dataclasses.replace(two_vans(), vehicles=[Vehicle("a", 0, 0, count=2)])
    old = given(("a", {"near": 10}), ("a", {"far": 20}))
    assert len(solve(problem, iterations=200, initial=old, driver_change_cost=21).routes) == 2
    assert solve(problem, iterations=200, initial=old, driver_change_cost=19).change_cost == 19


@pytest.mark.parametrize(("tolerance", "change_cost", "changed"), [(0, 90, ["near"]), (20, 30, ["near"]), (30, 0, [])])
def test_a_start_pays_for_what_it_moves_beyond_the_tolerance(tolerance, change_cost, changed):
    problem = on_a_line([Visit("near", 1, windows=[(0, 70)])], [Vehicle("a", 0, 0)])
    new = solve(problem, iterations=9, initial=given(("a", {"near": 100})), time_change_cost=3, tolerance=tolerance)
    assert (new.routes[0].visits[0].start, new.change_cost, list(new.changes)) == (70, change_cost, changed)


def late_day():
    """The van reaches its first visit 50 late. Another van could serve the second in time, but lacks its goods."""
    visits = [Visit("first", 1, demand=1), Visit("second", 2, demand=1, windows=[(0, 40)])]
    vehicles = [Vehicle("a", 0, 0, locked=[Lock("first", 60)]), Vehicle("b", 0, 0)]
    return on_a_line(visits, vehicles), given(("a", {"first": 10, "second": 20}))


def test_a_load_that_changes_vans_gets_a_warning_that_names_the_option():
    problem, old = late_day()
    with pytest.warns(UserWarning, match="keep_loads"):
        assert vehicles_of(solve(problem, iterations=50, initial=old, now=5))["second"] == "b"


def test_a_late_van_keeps_its_loads_and_serves_late_rather_than_not_at_all():
    problem, old = late_day()
    dropped = solve(problem, iterations=50, initial=old, now=5, keep_loads=True)
    assert (dropped.unassigned, dropped.changes["second"].what) == (("second",), ("out",))
    new = solve(problem, iterations=50, initial=old, now=5, keep_loads=True, keep_served=True)
    assert (new.late, new.routes[0].visits[1].start) == (("second",), 70)
    assert check(problem, new).valid
    assert any("second" in note for note in check(problem, new).notes)
    assert not check(problem, dataclasses.replace(new, late=())).valid


def test_the_stops_of_a_driver_who_drops_out_go_to_another_and_keep_their_promise():
    visits = [Visit("done", 1), Visit("next", 2, windows=[(0, 25)])]
    problem = on_a_line(visits, [Vehicle("a", 0, None, shift=(0, 15)), Vehicle("b", 0, 0)])
    new = solve(problem, iterations=50, initial=given(("a", {"done": 10, "next": 20})), now=15, keep_served=True)
    assert (vehicles_of(new), new.late) == ({"done": "a", "next": "b"}, ("next",))
    assert (new.changes["next"].what, check(problem, new).valid) == (("driver", "moved"), True)


def test_a_new_visit_of_any_priority_makes_no_promised_one_late_or_out():
    visits = [Visit("promised", 1, windows=[(10, 10)]), Visit("urgent", 2, windows=[(20, 20)], service=5, priority=99)]
    visits[0] = dataclasses.replace(visits[0], service=30)
    problem, old = on_a_line(visits, [Vehicle("a", 0, 0)]), given(("a", {"promised": 10}))
    assert solve(problem, iterations=50, initial=old).unassigned == ("promised",)
    new = solve(problem, iterations=50, initial=old, keep_served=True)
    assert (new.unassigned, new.late) == (("urgent",), ())


def test_a_plan_prices_a_change_and_keeps_its_options_when_pickled():
    plan = Plan(two_vans(), given(("a", {"near": 10}), ("b", {"far": 20})), driver_change_cost=7)
    for twin in (plan, plan.copy(), pickle.loads(pickle.dumps(plan))):
        assert twin.price({0: [], 1: ["near", "far"]}) == -20 + 7
    plan.apply({0: [], 1: ["near", "far"]})
    assert (plan.cost, plan.solution().cost, plan.solution().changes["near"].what) == (47, 40, ("driver",))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep_served": True}, "keep_served needs an initial solution"),
        ({"initial": given(), "driver_change_cost": -1}, "driver_change_cost"),
        ({"initial": Solution([Route("a", [Stop("near")])]), "time_change_cost": 1}, "needs the times"),
    ],
)
def test_an_option_that_lacks_what_it_needs_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        solve(two_vans(), iterations=1, **options)


def test_the_command_reports_and_stores_the_changes_only_when_asked(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    problem, old = late_day()
    sdtn_vrp.write(problem, "day.json")
    sdtn_vrp.write_solution(old, "old.json", problem)
    command = ["solve", "day.json", "--iterations", "50", "--initial", "old.json", "--now", "5", "--out", "new.json"]
    assert main(command) == 0
    assert "Changed" not in capsys.readouterr().out
    assert "changes" not in json.loads((tmp_path / "new.json").read_text())

    assert main([*command, "--keep-served", "--keep-loads", "--time-change-cost", "1", "--tolerance", "45"]) == 0
    assert "Changed: second" in capsys.readouterr().out
    new = sdtn_vrp.read_solution("new.json", problem)
    assert (new.late, new.change_cost, new.changes["second"].old_start) == (("second",), 10, 20)
    assert all("moved" in row["change"] for row in new.table())
    assert main(["check", "day.json", "new.json"]) == 0


def slack_day(drivers=(), **weights):
    """Ann may serve a at any time from 20 to 100, and b from 200 to 300. Ben's route is the longest, and ends last."""
    visits = [Visit("a", 1, windows=[(20, 100)], skill="ann"), Visit("b", 1, windows=[(200, 300)], skill="ann")]
    visits.append(Visit("c", 1, service=400, windows=[(10, 10)], skill="ben"))
    vehicles = [Vehicle(name, 0, 0, skills=[name], shift=(0, 500)) for name in ("ann", "ben")]
    weights = sdtn_vrp.Weights(**weights)
    return sdtn_vrp.Problem(
        locations=[(0, 0), (10, 0)], vehicles=vehicles, visits=visits, drivers=drivers, weights=weights
    )


SHARED_COSTS_THAT_DO_NOT_BIND = [
    slack_day([sdtn_vrp.Driver("ann", max_duration=1000)]),
    slack_day([sdtn_vrp.Driver("ann", overtime=[(300, 1)])]),
    slack_day(makespan=1),
    slack_day(max_duration=1),
]


@pytest.mark.parametrize("problem", SHARED_COSTS_THAT_DO_NOT_BIND)
def test_a_shared_cost_that_does_not_bind_moves_no_promise(problem):
    initial = given(("ann", {"a": 20, "b": 300}), ("ben", {"c": 10}))
    new = solve(problem, iterations=20, initial=initial, time_change_cost=1, tolerance=30)
    assert [stop.start for stop in new.routes[0].visits] == [20, 300]
    assert new.cost == solve(problem, iterations=20).cost


@pytest.mark.parametrize("problem", SHARED_COSTS_THAT_DO_NOT_BIND)
@pytest.mark.parametrize(("schedule", "starts"), [(None, None), ("earliest", [20, 200]), ("latest", [100, 300])])
def test_a_shared_cost_that_does_not_bind_narrows_no_bounds(problem, schedule, starts):
    stops = solve(problem, iterations=20, schedule=schedule).routes[0].visits
    assert [(stop.earliest, stop.latest) for stop in stops] == [(20, 100), (200, 300)]
    assert starts is None or [stop.start for stop in stops] == starts


def test_a_limit_on_hours_that_binds_narrows_the_bounds_and_the_promises():
    problem = slack_day([sdtn_vrp.Driver("ann", max_duration=150)])
    stops = solve(problem, iterations=20).routes[0].visits
    assert [(stop.earliest, stop.latest) for stop in stops] == [(70, 100), (200, 230)]
    new = solve(problem, iterations=20, initial=given(("ann", {"a": 20, "b": 300})), tolerance=500)
    assert check(problem, new).valid


@pytest.mark.parametrize("options", [{"driver_change_cost": 100}, {"keep_served": True}])
@pytest.mark.parametrize("order", ["abc", "cab", "bca", "cba"])
def test_equal_vehicles_keep_their_order(order, options):
    visits = [Visit(name, k + 1, demand=1) for k, name in enumerate("abc")]
    problem = on_a_line(visits, [Vehicle("van", 0, 0, count=3, capacity=1)])
    new = solve(problem, iterations=50, initial=given(*(("van", {name: 50}) for name in order)), **options)
    assert "".join(route.visits[0].id for route in new.routes) == order


@pytest.mark.parametrize("ends", [("lift", "help"), ("help", "lift")])
def test_a_visit_is_kept_although_its_linked_visit_has_begun_without_it(ends):
    """Ben's call began 30 late, and lasts until 90. Ann has been lifting the patient since 60."""
    visits = [Visit("lift", 1, service=100), Visit("help", 1, service=100), Visit("call", 1, service=50)]
    problem = sdtn_vrp.Problem(
        locations=[(0, 0), (10, 0)],
        vehicles=[Vehicle("ann", 0, 0), Vehicle("ben", 0, 0)],
        visits=visits,
        links=[sdtn_vrp.Link(*ends, 0, 0, "different")],
    )
    options = {"iterations": 30, "initial": given(("ann", {"lift": 60}), ("ben", {"call": 40, "help": 90})), "now": 65}
    assert solve(problem, **options).unassigned == ("help",)

    new = solve(problem, keep_served=True, **options)
    assert (new.unassigned, new.late, new.routes[1].visits[1].start) == ((), ("help",), 90)
    verdict = check(problem, new)
    assert verdict.valid
    assert "visit help is kept although it starts 30 too late for its link to lift" in verdict.notes
    assert not check(problem, dataclasses.replace(new, late=())).valid
    assert Plan(problem, new).solution().routes[1].visits[1].start == 90
    assert solve(problem, iterations=30, initial=new, now=100).unassigned == ()
