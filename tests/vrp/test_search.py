import dataclasses
import itertools

import pytest

import sdtn_vrp
from bulk import bulk
from problems import KITCHENS, on_a_line, random_problem
from sdtn_vrp import Link, Problem, Route, Solution, Stop, Vehicle, Visit, Weights, check, solve


def orders(solution):
    return sorted([stop.id for stop in route.visits] for route in solution.routes)


def brute_force(problem):
    """The fewest visits left out and the least cost, by showing the checker every possible set of routes."""
    ids = [visit.id for visit in problem.visits]
    fleet = [vehicle.id for vehicle in problem.vehicles for _ in range(vehicle.count)]
    for missing in range(len(ids) + 1):
        costs = []
        for served in itertools.permutations(ids, len(ids) - missing):
            for cuts in itertools.combinations_with_replacement(range(len(served) + 1), len(fleet) - 1):
                parts = itertools.pairwise([0, *cuts, len(served)])
                routes = [Route(name, list(map(Stop, served[a:b]))) for name, (a, b) in zip(fleet, parts, strict=True)]
                verdict = check(problem, Solution(routes, [name for name in ids if name not in served]))
                costs += [verdict.cost] if verdict.valid else []
        if costs:
            return missing, min(costs)
    raise AssertionError("serving nobody is always possible")


@pytest.mark.parametrize("seed", range(0, bulk(80), 2))
def test_tiny_euclidean_problems_are_solved_to_optimality(seed):
    problem = random_problem(seed, 4)
    solution = solve(problem, iterations=3000)
    assert (len(solution.unassigned), solution.cost) == pytest.approx(brute_force(problem))


@pytest.mark.parametrize("seed", range(bulk(60)))
def test_every_solver_gives_the_same_valid_routes_at_the_cost_it_reported(seed):
    problem, reports = random_problem(seed, 170 if seed > 53 else 8 + seed // 2), []
    bfdc = solve(problem, iterations=300, seed=seed, callback=reports.append)
    assert check(problem, bfdc).faults == []
    assert (reports[-1].cost, reports[-1].unassigned) == pytest.approx((bfdc.cost, len(bfdc.unassigned)))
    assert sorted(bfdc.reasons) == sorted(bfdc.unassigned)
    for solver in ("cra", "cold"):
        assert solve(problem, iterations=300, seed=seed, solver=solver) == bfdc


def test_a_seed_repeats_whatever_the_clock_does(monkeypatch):
    problem = sdtn_vrp.generate(60, seed=1)
    first = solve(problem, iterations=2000, seed=5)
    monkeypatch.setattr("sdtn_vrp._search.driver.run.SLICE", 1e-4)
    assert solve(problem, time_limit=1000, iterations=2000, seed=5) == first
    assert solve(problem, iterations=50, seed=6) != solve(problem, iterations=50, seed=5)
    assert first.iterations == 2000


def test_a_visit_that_is_the_only_shortcut_is_never_taken_out():
    """Going through `bridge` is a long way round, but the only way to reach `island` in time."""
    problem = Problem(
        distances=[[0, 50, 1, 1], [50, 0, 50, 1], [1, 50, 0, 1], [1, 1, 1, 0]],
        durations=[[0, 1, 99, 1], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 99, 0]],
        vehicles=[Vehicle("van", 0, 0, count=3)],
        visits=[Visit("bridge", 1), Visit("island", 2, windows=[(0, 10)]), Visit("other", 3)],
    )
    solution = solve(problem, iterations=2000)
    assert check(problem, solution).valid
    assert orders(solution) == [["other", "bridge", "island"]]


def test_linked_visits_are_placed_jointly_where_the_cheapest_first_place_leaves_none():
    vehicles = [Vehicle("van", 0, 0, skills=["drive"]), Vehicle("fitter", 0, 0, skills=["fit"], shift=(200, 300))]
    visits = [
        Visit("a", 2, skill="drive", windows=[(20, 20)]),
        Visit("b", 0, skill="drive", windows=[(100, 100)]),
        Visit("drop", 1, skill="drive"),
        Visit("fit", 1, skill="fit"),
    ]
    problem = on_a_line(visits, vehicles, [Link("drop", "fit", 0, 5)])
    assert orders(solve(problem, iterations=50)) == [["a", "b", "drop"], ["fit"]]


def test_a_chain_of_links_is_served_whole_or_not_at_all():
    visits = [Visit(name, 1, service=10) for name in "abcde"]
    links = [Link(a, b, 0, 0) for a, b in itertools.pairwise("abcde")]
    assert solve(on_a_line(visits, [Vehicle("van", 0, 0, count=5)], links), iterations=50).unassigned == ()
    assert len(solve(on_a_line(visits, [Vehicle("van", 0, 0, count=4)], links), iterations=50).unassigned) == 5


def test_a_vehicle_leaves_late_to_keep_its_duration_limit():
    problem = on_a_line([Visit("a", 1, windows=[(100, 120)])], [Vehicle("van", 0, 0, max_duration=30, shift=(0, 125))])
    assert solve(problem, iterations=5).routes == (Route("van", (Stop("a", 100, 115),), 90, 110),)


def test_a_shift_without_a_start_lets_a_vehicle_leave_before_zero():
    problem = on_a_line([Visit("a", 1, windows=[(0, 0)])], [Vehicle("van", 0, 0, shift=(None, None))])
    assert solve(problem, iterations=5).routes == (Route("van", (Stop("a", 0, 0),), -10, 10),)


def test_total_and_largest_lateness_are_priced():
    visits = [Visit("near", 1, service=30, due=10), Visit("far", 2, due=20)]
    solution = solve(on_a_line(visits, weights=Weights(1, 2, 5)), iterations=50)
    assert (orders(solution), solution.cost) == ([["far", "near"]], 40 + 2 * 20 + 5 * 20)


def test_a_tight_fleet_is_squeezed_until_every_visit_fits():
    demands = [d for k in range(8) for d in (50 - k, 30 + 2 * k, 20 - k)]
    visits = [Visit(k, 1 + k % 5, demand=demand) for k, demand in enumerate(demands)]
    problem = on_a_line(visits, [Vehicle("van", 0, 0, count=8, capacity=101)])
    assert solve(problem, iterations=0).unassigned
    assert solve(problem, iterations=20_000).unassigned == ()


def test_a_problem_whose_neighbours_are_found_in_strips_improves_like_a_smaller_one():
    def gain(size):
        problem = sdtn_vrp.generate(size, share=0)
        return solve(problem, iterations=5 * size).cost / solve(problem, iterations=0).cost

    assert gain(1600) < 1.05 * gain(1400) < 0.95


def test_problems_without_visits_or_vehicles_have_empty_solutions():
    assert solve(on_a_line([]), time_limit=30) == Solution((), (), 0)
    lonely = dataclasses.replace(on_a_line([Visit("a", 1)]), vehicles=[])
    assert solve(lonely, time_limit=30).reasons == {"a": "there are no vehicles"}


def test_an_initial_solution_is_kept_until_a_better_one_is_found():
    problem = sdtn_vrp.generate(80, seed=2)
    good = solve(problem, iterations=5000)
    assert solve(problem, iterations=0, initial=good, seed=9) == good
    assert solve(problem, iterations=50, initial=good, seed=9).cost <= good.cost


def test_a_broken_initial_solution_is_repaired():
    problem = sdtn_vrp.read(KITCHENS)
    stops = [Stop(name) for name in ["gone", "oven", "oven", *(visit.id for visit in problem.visits)]]
    with pytest.warns(UserWarning, match='does not have: "bike", "gone"'):
        solution = solve(problem, iterations=2000, initial=Solution([Route("van", stops), Route("bike", [])] * 5))
    assert (check(problem, solution).faults, solution.unassigned) == ([], ())


def test_a_callback_stops_the_search():
    solution = solve(sdtn_vrp.read(KITCHENS), iterations=10**12, callback=lambda progress: progress.iterations > 0)
    assert 0 < solution.iterations < 10**12


@pytest.mark.parametrize(
    "options", [{"time_limit": -1}, {"time_limit": float("nan")}, {"iterations": 1.5}, {"jobs": 0}, {"solver": "x"}]
)
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        solve(on_a_line([]), **options)


def test_synchronized_instances_are_fully_served(data):
    for path in sorted((data / "vrpms").glob("*.json")):
        problem = sdtn_vrp.read(path)
        solution = solve(problem, iterations=500)
        assert (check(problem, solution).faults, solution.unassigned) == ([], ()), path.name
