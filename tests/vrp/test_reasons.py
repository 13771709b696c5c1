import pytest

import sdtn_vrp
from brute_force import Enumeration
from bulk import bulk
from problems import CASES, case, on_a_line, tiny_problem
from sdtn_vrp import Link, Problem, Vehicle, Visit, solve

VAN = Vehicle("van", 0, 0, capacity=10, skills=["drive"], shift=(0, 500), max_duration=90)
FITTER = Vehicle("fitter", 0, 0, skills=["fit"], shift=(0, 200))
DROP = Visit("drop", 1, skill="drive", windows=[(240, 300)])


@pytest.mark.parametrize(
    ("visits", "links", "reason"),
    [
        ([Visit("x", 1, skill="fly")], [], 'no vehicle has the skill "fly"'),
        ([Visit("x", 1, skill="drive", demand=11)], [], "its demand of 11 is more than any vehicle that can serve it"),
        (
            [Visit("x", 1), Visit("y", 1, skill="fly")],
            [Link("x", "y")],
            'it is linked to visit "y", which can\'t be served',
        ),
        (
            [DROP, Visit("x", 1, skill="fit")],
            [Link("drop", "x", 0, 10)],
            'visit "x" can\'t start before visit "drop"; '
            'vehicle "fitter" needs 10 from the start of visit "x" to its return; '
            'visit "drop" can\'t start before 240; the shift of vehicle "fitter" ends at 200',
        ),
        (
            [Visit("x", 5, skill="drive")],
            [],
            'vehicle "van" needs 100 from its departure to its return by way of visit "x"; '
            'vehicle "van" may be out for at most 90',
        ),
        (
            [Visit("x", 3, skill="fit", windows=[(0, 20)])],
            [],
            'the shift of vehicle "fitter" starts at 0; visit "x" must start by 20',
        ),
        (
            [Visit("x", 1, windows=[(0, 9), (40, 49)]), Visit("y", 1, windows=[(20, 29)])],
            [Link("x", "y", 0, 0)],
            'visit "x" must start from 0 to 9 or from 40 to 49; visit "y" must start from 20 to 29',
        ),
        (
            [DROP, Visit("x", 1, skill="drive")],
            [Link("drop", "x", vehicles="different")],
            'visit "drop" and visit "x" need different vehicles, and only one can serve them',
        ),
        (
            [Visit("y", 1, skill="drive", demand=6), Visit("x", 2, skill="drive", demand=6)],
            [],
            'no vehicle that could serve visit "x" has capacity left for its demand of 6',
        ),
        (
            [Visit("y", 1, skill="fit", windows=[(50, 50)]), Visit("x", 2, skill="fit", windows=[(50, 55)])],
            [],
            'Where it comes nearest to fitting, after visit "y" on vehicle "fitter": '
            'vehicle "fitter" needs 10 from the start of visit "y" to visit "x"',
        ),
    ],
)
def test_a_visit_left_out_has_a_reason_in_the_users_terms(visits, links, reason):
    assert reason in solve(on_a_line(visits, [VAN, FITTER], links), iterations=100).reasons["x"]


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        ("skill-trailing-space", 'no vehicle has the skill "deliver "; did you mean "deliver"?'),
        (
            "unreachable-null",
            'no road leads from the start of vehicle "v" to visit "island", not even by way of other visits',
        ),
    ],
)
def test_a_reported_case_has_its_reason(case, reason):
    assert reason in solve(sdtn_vrp.read(CASES / f"{case}.json"), iterations=100).reasons.values()


def test_a_proof_allows_for_a_shortcut_through_other_visits():
    def reason(closes):
        visits = [Visit("x", 1, windows=[(0, closes)]), Visit("way", 2, service=1, skill="fly")]
        matrix = [[0, 99, 5], [5, 0, 5], [5, 5, 0]]
        return solve(Problem(distances=matrix, vehicles=[Vehicle("v", 0, 0)], visits=visits), iterations=9).reasons["x"]

    assert reason(10).startswith('vehicle "v" needs at least 11 from its departure to visit "x"')
    assert reason(11).startswith('no route has time for visit "x"')


@pytest.mark.parametrize("seed", range(bulk(150)))
def test_no_solution_serves_a_visit_that_is_called_impossible(seed):
    """Without any iteration, the search leaves out many visits that could be served."""
    problem = tiny_problem(seed, 5)
    reasons = solve(problem, iterations=0).reasons
    modest = ("the search ", "no route has", "no vehicle that could serve")
    proved = {k for k, visit in enumerate(problem.visits) if not reasons.get(visit.id, modest[0]).startswith(modest)}
    assert proved.isdisjoint(Enumeration(problem).servable())


def reasons_of(name):
    return solve(case(name), iterations=500).reasons


def test_a_group_blames_the_visit_on_whose_day_nobody_works():
    reasons = reasons_of("reason-wrong-visit")
    assert reasons["v8"].endswith("2027-01-08 12:00, and no vehicle that could serve it works then")
    assert reasons["v4"] == reasons["v6"] == f'it is linked to visit "v8", which can\'t be served: {reasons["v8"]}'


def test_the_clash_is_that_of_the_position_that_comes_nearest_to_fitting():
    reason = reasons_of("reason-wrong-gap")["new"]
    assert 'needs 121 from the start of visit "new" to visit "B"' in reason


def test_trips_that_are_used_up_are_not_blamed_on_time():
    (reason,) = reasons_of("reason-max-trips").values()
    assert ("used up its max_trips" in reason, "no time" in reason) == (True, False)


@pytest.mark.parametrize("unused_locations", [0, 400])
def test_a_proof_allows_for_rounding_that_saves_more_than_a_short_service_costs(unused_locations):
    problem = Problem(
        locations=[(0, 0), (1.5, 0), (3, 0), *[(9, 9)] * unused_locations],
        decimals=0,
        rounding="down",
        vehicles=[Vehicle("van", 0, 0, speed=0.5)],
        visits=[Visit("near", 1, service=1), Visit("far", 2, windows=[(0, 5)], service=1)],
    )
    plan = sdtn_vrp.Plan(problem)
    assert plan.why_not("far").startswith("no route has")
    assert plan.apply({0: ["near", "far"]})
