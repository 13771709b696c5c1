"""Locked stops, and planning a day anew that is under way."""

import dataclasses
import random

import pytest

import sdtn_vrp
from bulk import bulk
from problems import any_day, on_a_line, solved, times
from sdtn_vrp import Break, Link, Lock, Route, Shipment, Solution, Stop, Vehicle, Visit, check, solve
from sdtn_vrp._cli import main


def starts(solution):
    return {stop.id: stop.start for route in solution.routes for stop in route.visits}


def test_locked_stops_stay_first_and_in_their_order_however_poor_that_is():
    van = Vehicle("van", 0, 0, locked=["far", {"id": "near"}])
    solution = solved(on_a_line([Visit("near", 1), Visit("middle", 3), Visit("far", 5)], [van]))
    assert (list(starts(solution)), solution.cost) == (["far", "near", "middle"], 140)


def test_a_fact_holds_outside_its_window_before_the_shift_and_faster_than_the_roads():
    visits = [Visit("a", 1, windows=[(200, 210)]), Visit("b", 5, service=5), Visit("c", 4)]
    problem = on_a_line(visits, [Vehicle("van", 0, 0, shift=(100, 900), locked=[Lock("a", 90), Lock("b", 95)])])
    solution = solved(problem)
    assert times(solution.routes[0]) == (80, 90, 95, 110, 150)
    moved = dataclasses.replace(solution.routes[0], visits=[Stop("a", 91), Stop("b", 95), Stop("c", 110)])
    assert "visit a is at 91, but is locked at 90" in check(problem, Solution([moved])).faults
    swapped = Route("van", list(map(Stop, "acb")))
    assert (
        "the route of vehicle van must begin with its locked stops a, b" in check(problem, Solution([swapped])).faults
    )


def test_a_late_vehicle_still_delivers_what_is_on_board_and_takes_nothing_new():
    visits = [Visit("home", 1, service=5), Visit("clinic", 3, windows=[(0, 100)]), Visit("new", 4)]
    van = Vehicle(
        "van", 0, 0, shift=(0, 150), locked=[Lock("home", 140)], breaks=[Break("tea", 5, after=(0, 1), may_skip=False)]
    )
    problem = on_a_line(visits, [van], shipments=[Shipment("home", "clinic", max_ride=10)])
    solution = solved(problem)
    assert (starts(solution), solution.routes[0].end, solution.unassigned) == (
        {"home": 140, "clinic": 165},
        200,
        ("new",),
    )
    assert "the day runs late: visit clinic is at 165, outside its windows" in check(problem, solution).notes
    idle = dataclasses.replace(solution.routes[0], visits=[Stop("home", 140), Stop("clinic", 166)], end=201)
    assert "visit clinic is at 166, outside its windows" in check(problem, Solution([idle], ["new"])).faults


def test_the_mate_of_a_locked_stop_is_served_before_any_priority_or_else_has_a_reason():
    def problem(start):
        visits = [
            Visit("drop", 1),
            Visit("fit", 1, skill="fit", service=50),
            Visit("vip", 2, skill="fit", priority=9, service=50),
        ]
        fleet = [
            Vehicle("van", 0, 0, locked=[Lock("drop", start)]),
            Vehicle("fitter", 0, 0, skills=["fit"], shift=(0, 100)),
        ]
        return on_a_line(visits, fleet, [Link("drop", "fit", 0, 10)])

    assert solved(problem(20)).unassigned == ("vip",)
    assert 'visit "fit" can\'t start before visit "drop"' in solved(problem(300)).reasons["fit"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"locked": ["ghost"]}, "vehicle 'van': locked: there is no visit 'ghost'"),
        ({"locked": ["a", "a"]}, "the visit 'a' is locked twice"),
        ({"locked": ["a"], "count": 2}, "count must be 1"),
        ({"locked": [Lock("a", 50), Lock("in", 40)]}, "'in' is locked after 'a', but starts before it"),
        ({"locked": ["out"]}, "its pickup 'in' must be, before it"),
        ({"locked": ["in"], "capacity": 1}, "with its locked stops, it would carry more than its capacity"),
        ({"locked": ["in"], "max_visits": 1}, "it may make at most 1 visit"),
        ({"locked": ["in", "a"]}, 'is infeasible: vehicle "van" needs 30 from its departure to visit "a"'),
        ({"end": 5, "drives_empty": True, "shift": (0, 9)}, "is infeasible"),
    ],
)
def test_locks_that_cannot_hold_are_refused(changes, message):
    visits = [Visit("a", 1, windows=[(0, 10)]), Visit("in", 2), Visit("out", 3)]
    with pytest.raises(ValueError, match=message):
        van = dataclasses.replace(Vehicle("van", 0, 0), **changes)
        solve(on_a_line(visits, [van], shipments=[Shipment("in", "out", 2)]), iterations=1)


ROUND = [Visit(name, k + 1, service=10) for k, name in enumerate("abc")]
PLANNED = Solution([Route("van", [Stop("a", 10), Stop("b", 30), Stop("c", 50)], 0, 90)])


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        (5, {"a": 10, "new": 30, "b": 30, "c": 50}),  # driving to a
        (15, {"a": 10, "new": 30, "b": 30, "c": 50}),  # serving a
        (25, {"a": 10, "b": 30, "new": 40, "c": 50}),  # driving to b
        (70, {"a": 10, "b": 30, "c": 50, "new": 80}),  # done, and sent on from c
    ],
)
def test_what_has_started_stays_and_nothing_else_starts_before_now(now, expected):
    problem = on_a_line([*ROUND, Visit("new", 2, due=0)], [Vehicle("van", 0, 0, count=2, fixed_cost=500)])
    assert starts(solved(problem, initial=PLANNED, now=now)) == expected


def test_a_vehicle_at_the_depot_leaves_no_sooner_than_now():
    problem = on_a_line([*ROUND, Visit("new", 1, windows=[(0, 45)])], [Vehicle("van", 0, 0, count=2)])
    assert [times(route) for route in solved(problem, initial=PLANNED, now=33).routes] == [
        (0, 10, 30, 50, 90),
        (33, 43, 53),
    ]


def test_a_start_that_was_entered_late_overtakes_the_plan_after_it():
    problem = on_a_line([ROUND[0], dataclasses.replace(ROUND[1], windows=[(0, 40)]), ROUND[2]])
    late = Solution([Route("van", [Stop("a", 55), Stop("b", 30), Stop("c", 50)], 0, 90)])
    assert starts(solved(problem, initial=late, now=70)) == {"a": 55, "b": 75, "c": 95}


@pytest.mark.parametrize("seed", range(bulk(120)))
def test_any_day_can_be_planned_anew_at_any_time(seed):
    """In every other one, a stop that has begun did so later than it was planned."""
    rng, problem = random.Random(seed), any_day(seed, 8 + seed // 6)
    first = solved(problem, 50)
    now, routes = rng.randrange(10, 200), list(first.routes)
    for k, route in enumerate(routes if seed % 2 else ()):
        begun = [
            stop
            for stop in route.visits
            if stop.start <= now and stop.id not in {s.id for s in problem.vehicles[0].locked}
        ]
        visits = [Stop(stop.id, now) if [stop] == begun[-1:] else stop for stop in route.visits]
        routes[k] = dataclasses.replace(route, visits=visits)
    try:
        second = solved(problem, 50, initial=Solution(routes), now=now)
    except ValueError as error:
        assert problem.distances is not None or problem.profiles, "only a lost shortcut can make the locks infeasible"
        assert "locked stops" in str(error) or "must do in any case" in str(error)
        return
    facts = {name: start for name, start in starts(Solution(routes)).items() if start <= now}
    assert starts(second).items() >= facts.items()
    assert all(start >= now for name, start in starts(second).items() if name not in facts)
    if seed % 2 == 0 and problem.distances is None and not problem.profiles:
        assert len(check(problem, second).notes) <= len(check(problem, first).notes) + 1


def test_the_command_plans_anew_and_its_answer_is_valid(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    problem = on_a_line([*ROUND, Visit("new", 2), Visit("extra", 5, prize=1)])
    sdtn_vrp.write(problem, "day.json")
    sdtn_vrp.write_solution(PLANNED, "plan.json", problem)
    sdtn_vrp.write_solution(PLANNED, "plan.sol", problem)
    options = ["solve", "day.json", "--iterations", "99", "--now", "25"]
    assert main([*options, "--initial", "plan.json", "--out", "plan.json", "--plot", "plan.svg"]) == 0
    assert "has started" in capsys.readouterr().out
    assert main(["check", "day.json", "plan.json"]) == 0
    assert "what had started by 25 is taken as a fact" in capsys.readouterr().out
    assert (main(options), main([*options, "--initial", "plan.sol"])) == (2, 2)
    errors = capsys.readouterr().err
    assert "--now needs --initial" in errors
    assert "the initial solution needs its times" in errors


def test_open_times_get_no_excuse_for_a_break_that_an_earlier_departure_keeps():
    lunch = Break("lunch", 10, windows=[(20, 30)], may_skip=False)
    van = Vehicle("van", 0, 0, duration_cost=1, breaks=[lunch], locked=[Lock("a", 100)])
    problem = on_a_line([Visit("a", 1)], [van])
    verdict = check(problem, Solution([Route("van", [Stop("a")])]))
    assert (verdict.cost, verdict.notes) == (solved(problem).cost, ()) == (20 + 110 - 30, ())


def test_a_true_start_is_no_excuse_to_skip_a_break_before_the_departure():
    tea = Break("tea", 10, after=(20, 30), max_load=0)
    problem = on_a_line(
        [Visit("a", 1, service=30), Visit("b", 2, demand=1)],
        [Vehicle("van", 0, 0, breaks=[tea], locked=[Lock("a", 100)])],
    )
    assert not check(problem, Solution([Route("van", [Stop("a"), Stop("b")])])).valid


def test_a_true_start_is_no_excuse_for_a_load_if_the_break_could_have_come_before_it():
    tea = Break("tea", 10, windows=[(20, 30)], may_skip=False, max_load=0)
    visits = [Visit("a", 1), Visit("b", 2, pickup=3), Visit("c", 2, demand=1)]
    problem = on_a_line(visits, [Vehicle("van", 0, 0, breaks=[tea], locked=[Lock("a", 100), Lock("b")])])
    assert check(problem, Solution([Route("van", [Stop("a"), Stop("b")])], ["c"])).notes == ()
    assert not check(problem, Solution([Route("van", [Stop("a"), Stop("b"), Stop("c")])])).valid


def test_a_break_within_a_rest_that_has_begun_is_past_judging():
    tea = Break("tea", 10, windows=[(25, 30)], may_skip=False, max_load=0)
    van = Vehicle("van", 0, None, shift=(0, 500), breaks=[tea], rest=sdtn_vrp.Rest(after_driving=15, duration=30))
    visits = [Visit("a", 1), Visit("b", 2)]
    route = Route("van", [Stop("a", 10), Stop("b", 50)], 0, 50, breaks=[Stop("tea", 25)], rests=[Stop("rest", 15)])
    problem = on_a_line([*visits, Visit("c", 2, demand=1)], [van])
    solution = solve(problem, initial=Solution([route], ["c"]), now=20, iterations=20)
    assert not solution.unassigned
    assert check(problem, solution).valid


def test_a_true_start_is_no_excuse_to_put_a_later_break_before_it():
    tea = Break("tea", 10, windows=[(115, 120)], may_skip=False)
    visits = [Visit("a", 1), Visit("b", 2, service=50), Visit("c", 2, windows=[(160, 160)])]
    van = Vehicle("van", 0, 0, breaks=[tea], locked=[Lock("a", 100)])
    problem = on_a_line(visits, [van])
    assert not check(problem, Solution([Route("van", [Stop("a"), Stop("b"), Stop("c")])])).valid


def test_open_times_on_a_late_day_are_excused_for_the_rests_too():
    tea = Break("tea", 10, after=(5, 20), may_skip=False, max_load=0)
    rest = sdtn_vrp.Rest(after_driving=15, duration=30)
    van = Vehicle("van", 0, 0, breaks=[tea], rest=rest, locked=[Lock("a", 100), Lock("b")])
    problem = on_a_line([Visit("a", 1, pickup=1), Visit("b", 3, demand=1)], [van])
    verdict = check(problem, Solution([Route("van", [Stop("a"), Stop("b")])]))
    assert (verdict.faults, verdict.cost) == ([], solved(problem).cost)


def test_a_release_after_the_shift_is_a_fault_even_on_a_day_with_facts():
    vans = [Vehicle("van", 0, 0, locked=[Lock("a", 10)]), Vehicle("bike", 0, 0, shift=(0, 50), locked=["b"])]
    problem = on_a_line([Visit("a", 1), Visit("b", 1, release=80)], vans)
    verdict = check(problem, Solution([Route("van", [Stop("a")]), Route("bike", [Stop("b")])]))
    assert [fault for fault in verdict.faults if "b is released" in fault or "bike" in fault] == verdict.faults != []


def test_a_break_is_judged_by_its_load_on_a_locked_route_that_is_linked_to_another():
    tea = Break("tea", 10, windows=[(5, 15)], may_skip=False, max_load=0)
    vans = [Vehicle("van", 0, 0, breaks=[tea], locked=[Lock("a", 50)]), Vehicle("aide", 0, 0, locked=[Lock("b", 50)])]
    problem = on_a_line([Visit("a", 1, pickup=1), Visit("b", 1)], vans, links=[Link("a", "b", 0, 0)])
    other = Route("aide", [Stop("b")])
    assert check(problem, Solution([Route("van", [Stop("a")], breaks=[Stop("tea", 5)]), other])).valid
    assert not check(problem, Solution([Route("van", [Stop("a")], breaks=[Stop("tea", 55)]), other])).valid
