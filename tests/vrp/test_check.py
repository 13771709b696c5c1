import pytest

from problems import on_a_line
from sdtn_vrp import Link, Route, Solution, Stop, Vehicle, Visit, check

PROBLEM = on_a_line(
    [
        Visit("a", 1, service=5, demand=0.1, windows=[(10, 12), (50, 60)]),
        Visit("b", 2, demand=0.2, due=20),
        Visit("c", 2, demand=0.1, skill="fit"),
    ],
    [
        Vehicle("van", 0, 0, capacity=0.3, shift=(0, 100), max_duration=60, fixed_cost=7),
        Vehicle("fitter", 0, 0, skills=["fit"]),
    ],
    [Link("b", "c", 0, 5, "different")],
)


def solution(van=(0, 10, 25, 45), fitter=25, **changes):
    routes = [
        Route("van", [Stop("a", van[1]), Stop("b", van[2])], van[0], van[3]),
        Route("fitter", [Stop("c", fitter)]),
    ]
    return Solution(routes, **changes)


def untimed(*routes, unassigned=()):
    return Solution([Route(vehicle, list(map(Stop, ids))) for vehicle, ids in routes], unassigned)


def test_a_valid_solution_costs_its_vehicles_distance_and_lateness():
    for valid in (solution(cost=92), untimed(("van", "ab"), ("fitter", "c"))):
        verdict = check(PROBLEM, valid)
        assert (verdict.valid, verdict.cost) == (True, 7 + 80 + 5)
    assert check(PROBLEM, solution((40, 50, 65, 85), 65)).cost == 7 + 80 + 45
    assert check(PROBLEM, untimed(("van", "a"), unassigned="bc")).valid


@pytest.mark.parametrize(
    ("wrong", "fault"),
    [
        (solution(cost=91.9), "the stated cost is 91.9, but the routes cost 92"),
        (solution((0, 13, 28, 48), 28), "visit a is at 13, outside its windows"),
        (solution((0, 10, 24.999, 45)), "visit b is at 24.999, but cannot be before 25"),
        (solution((1, 10, 25, 45)), "visit a is at 10, but cannot be before 11"),
        (solution((0, 10, 25, 61)), "route 1 (van) may last at most 60, but the times are 0 and 61"),
        (solution((50, 60, 85, 105), 85), "the return of route 1 (van) is at 105, outside the shift"),
        (solution(fitter=31), "c must start at most 5 after b, but the times are 25 and 31"),
        (solution(fitter=24), "c must start at least 0 after b, but the times are 24 and 25"),
        (untimed(("fitter", "abc")), "b and c must be on different vehicles"),
        (untimed(("van", "abc")), "route 1 (van) carries 0.4, over its capacity of 0.3"),
        (untimed(("van", "ac"), ("fitter", "b")), "visit c needs the skill fit, which route 1 (van) lacks"),
        (untimed(("van", "a"), ("van", "b"), ("fitter", "c")), "2 routes use vehicle van, of which there are 1"),
        (untimed(("van", "ab"), unassigned="c"), "b and c are linked, but only one of them is served"),
        (untimed(("van", "b"), ("fitter", "c")), "visit a is on no route, and not listed as unassigned"),
        (untimed(("van", "aba"), ("fitter", "c")), "visit a is listed 2 times"),
        (untimed(("van", "abz"), ("fitter", "c")), "there is no visit z"),
        (untimed(("bike", "ab"), ("fitter", "c")), "there is no vehicle bike"),
    ],
)
def test_each_fault_is_named(wrong, fault):
    assert fault in check(PROBLEM, wrong).faults


def test_routes_that_wait_for_each_other_have_no_schedule():
    visits = [Visit(name, 1, service=1) for name in "abcd"]
    problem = on_a_line(visits, [Vehicle("van", 0, 0, count=2)], [Link("a", "c", 0, 0), Link("b", "d", 0, 0)])
    assert check(problem, untimed(("van", "ab"), ("van", "cd"))).valid
    assert check(problem, untimed(("van", "ab"), ("van", "dc"))).faults[0].startswith("no schedule fits")
