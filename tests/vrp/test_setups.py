"""Set-ups, times by type, and breaks that need a light load."""

import pytest

from problems import on_a_line, solved, times
from sdtn_vrp import Break, Plan, Rest, Route, Shipment, Solution, Stop, Vehicle, Visit, check


def test_a_set_up_is_skipped_at_the_place_of_the_stop_before():
    visits = [Visit("here", 0, setup=7), Visit("a", 1, setup=5, service=2), Visit("b", 1, setup=5, service=2)]
    solution = solved(on_a_line(visits, [Vehicle("van", 0, 0, duration_cost=1, service_cost=10)]))
    assert (solution.routes[0].end - solution.routes[0].start, solution.cost) == (29, 20 + 29 + 90)


@pytest.mark.parametrize(("in_windows", "start"), [(False, 30), (True, 45)])
def test_a_window_bounds_the_service_or_else_the_set_up(in_windows, start):
    problem = on_a_line([Visit("a", 1, setup=15, windows=[(30, 30)])], setup_in_windows=in_windows)
    assert times(solved(problem).routes[0]) == (start - 25, start, start + 10)
    assert Plan(problem).times("a") == [(start, start)]
    assert not check(problem, Solution([Route("van", [Stop("a", 75 - start)])])).valid


def test_a_type_picks_its_own_times():
    visit = Visit("a", 1, service=50, setup=9, service_by_type={"crane": 5}, setup_by_type={"crane": 1})
    vehicles = [Vehicle(name, 0, 0, type=name, duration_cost=1) for name in ("cart", "crane")]
    (route,) = solved(on_a_line([visit], vehicles)).routes
    assert (route.vehicle, times(route)) == ("crane", (0, 11, 26))


@pytest.mark.parametrize(("kind", "served"), [("quick", False), ("slow", True)])
def test_a_ride_limit_runs_from_the_end_of_the_service_by_that_type(kind, served):
    visits = [
        Visit("in", 1, windows=[(10, 10)], service_by_type={"quick": 1, "slow": 30}),
        Visit("out", 2, windows=[(50, 60)]),
    ]
    vehicles = [Vehicle(name, 0, 0, type=name, count=int(name == kind)) for name in ("quick", "slow")]
    assert bool(solved(on_a_line(visits, vehicles, shipments=[Shipment("in", "out", max_ride=10)])).routes) == served


def test_no_pause_falls_in_a_set_up():
    lunch = Break("lunch", 30, windows=[(25, 25)], may_skip=False)
    van = Vehicle("van", 0, None, breaks=[lunch], rest=Rest(15, 10), duration_cost=1)
    problem = on_a_line([Visit("a", 2, setup=20, service=100)], [van])
    assert solved(problem).routes[0].visits[0].start == 80
    early = Route("van", [Stop("a", 74)], 0, 174, [Stop("lunch", 25)])
    assert "must be over before the set-up of visit a" in check(problem, Solution([early])).faults[0]


def test_a_break_waits_until_the_load_is_light_enough():
    def day(most):
        lunch = Break("lunch", 30, windows=[(0, 25)], may_skip=False, max_load=most)
        return on_a_line([Visit("a", 2, demand=5), Visit("b", 4, demand=2)], [Vehicle("van", 0, 0, breaks=[lunch])])

    (route,) = solved(day(2)).routes
    assert (times(route), route.breaks[0].start) == ((0, 20, 70, 110), 20)
    assert "more than its max_load" in check(day(1), Solution([route])).faults[0]
    assert "with no more than 1 on board" in solved(day(1)).reasons["b"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"setup": -1}, "setup must be at least 0"), ({"service_by_type": [1]}, "service_by_type must be an object")],
)
def test_wrong_times_are_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        Visit("a", 1, **keys)
