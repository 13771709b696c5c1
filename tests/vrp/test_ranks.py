"""What ranks first is served, however many lesser visits must give way."""

import pytest

import ranked
import sdtn_vrp
from bulk import bulk
from problems import CASES, solved


@pytest.mark.parametrize("seed", range(bulk(20)))
@pytest.mark.parametrize(
    ("name", "served", "cost"), [("priority-full-load", "job/7", 140), ("required-vs-prizes", "must", 740)]
)
def test_one_full_load_outranks_six_small_ones(name, served, cost, seed):
    solution = solved(sdtn_vrp.read(CASES / f"{name}.json"), 50, seed=seed)
    assert ([stop.id for route in solution.routes for stop in route.visits], solution.cost) == ([served], cost)


@pytest.mark.parametrize("seed", range(5))
def test_each_van_takes_a_priority_job(seed):
    problem = sdtn_vrp.read(CASES / "priority-three-vans.json")
    urgent = {visit.id for visit in problem.visits if visit.priority}
    assert (len(urgent), urgent & set(solved(problem, 300, seed=seed).unassigned)) == (3, set())


def test_the_first_routes_go_by_rank():
    assert solved(sdtn_vrp.read(CASES / "priority-full-load.json"), 0).cost == 140


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ranked.KINDS, ids=lambda kind: kind.__name__)
def test_the_known_best_visits_are_served_among_up_to_200(kind, seed):
    problem, solution, missing = ranked.missing(kind, seed, 400)
    assert (missing, sdtn_vrp.check(problem, solution).faults) == ([], [])
