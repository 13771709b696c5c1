"""Shared resources, and a vehicle's loading."""

import dataclasses
import json
import pickle
from pathlib import Path

import pytest

import cp_sat_oracle
import sdtn_vrp
from bulk import bulk
from sdtn_vrp import (
    Loading,
    Plan,
    Problem,
    Reload,
    Resource,
    Route,
    Shipment,
    Solution,
    Stop,
    Transfer,
    Vehicle,
    Visit,
    Weights,
    check,
    solve,
)

LOG_TRUCKS = Path(__file__).parents[2] / "docs/examples/log_trucks.json"


def at_one_crane(count, capacity=1, closes=None, **keys):
    """Returns a problem with so many visits of 20 at one place, 10 from the depot. Each needs its own van."""
    visits = [Visit(f"v{k}", 1, service=20, uses=["crane"], windows=[(0, closes)], **keys) for k in range(count)]
    vans = Vehicle("van", 0, 0, count=count, max_visits=1)
    return Problem(locations=[(0, 0), (10, 0)], resources=[Resource("crane", capacity)], vehicles=[vans], visits=visits)


def stated(*starts):
    return Solution([Route("van", [Stop(f"v{k}", start)]) for k, start in enumerate(starts)])


def starts_of(solution):
    return sorted(stop.start for route in solution.routes for stop in route.visits)


def peak_use(problem, solution, name):
    """Returns the most holders of a resource at once, counted from the stated times alone."""
    holders = {holder.id: holder for holder in (*problem.visits, *problem.reloads)}
    loadings = {vehicle.id: vehicle.loading for vehicle in problem.vehicles}
    events = [(stop.start, holders[stop.id]) for route in solution.routes for stop in route.visits]
    events += [(route.start, loadings[route.vehicle]) for route in solution.routes if loadings[route.vehicle]]
    spans = [(start, start + holder.service) for start, holder in events if name in holder.uses]
    return max(sum(start <= time < end - 1e-9 for start, end in spans) for time, _ in spans)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(bulk(16)))
def test_a_tiny_day_with_resources_gets_the_optimum_of_cp_sat(seed):
    found, least, is_proved = cp_sat_oracle.compared(seed, ["resources"], iterations=1000, sizes=(4, 5))
    assert found == least if is_proved else found <= least


@pytest.mark.parametrize(("capacity", "starts"), [(1, [10, 30, 50]), (2, [10, 10, 30]), (3, [10, 10, 10])])
def test_visits_take_turns_and_one_begins_as_another_ends(capacity, starts):
    assert starts_of(solve(at_one_crane(3, capacity), iterations=20)) == starts


def test_the_order_is_the_one_with_the_least_lateness():
    problem = at_one_crane(3)
    visits = [
        dataclasses.replace(visit, due=10, lateness_cost=cost)
        for visit, cost in zip(problem.visits, (1, 5, 3), strict=True)
    ]
    solution = solve(dataclasses.replace(problem, visits=visits), iterations=200)
    assert {route.visits[0].id: route.visits[0].start for route in solution.routes} == {"v1": 10, "v2": 30, "v0": 50}
    assert solution.cost == 60 + 3 * 20 + 1 * 40


def test_a_stops_bounds_are_those_under_the_order():
    stops = sorted(
        (route.visits[0] for route in solve(at_one_crane(2, closes=45), iterations=20).routes),
        key=lambda stop: stop.start,
    )
    assert [(stop.start, stop.latest) for stop in stops] == [(10, 25), (30, 45)]


def test_a_job_shop_gets_its_least_makespan():
    # Johnson's rule for two machines gives the order b, d, a, c, in which the drill never waits after 1.
    times = {"a": (3, 4), "b": (1, 3), "c": (5, 2), "d": (2, 5)}
    visits, links = [], []
    for job, (first, second) in times.items():
        visits += [
            Visit(f"{job}1", 0, service=first, uses=["saw"]),
            Visit(f"{job}2", 0, service=second, uses=["drill"]),
        ]
        visits.append(Visit(f"{job} done", 0, due=0, lateness_cost=0))
        links += [sdtn_vrp.Link(f"{job}1", f"{job}2", first), sdtn_vrp.Link(f"{job}2", f"{job} done", second)]
    problem = Problem(
        locations=[(0, 0)],
        resources=[Resource("saw"), Resource("drill")],
        vehicles=[Vehicle("hand", 0, 0, count=12)],
        visits=visits,
        links=links,
        weights=Weights(max_lateness=1),
    )
    assert solve(problem, iterations=500).cost == 15


def test_check_names_those_that_overuse_a_resource():
    assert check(at_one_crane(2), stated(10, 30)).faults == []
    (fault,) = check(at_one_crane(2), stated(10, 29)).faults
    assert fault.startswith("at 29, resource crane is held by") and "v0" in fault and "v1" in fault


def test_check_asks_for_the_starts_that_show_the_order():
    (fault,) = check(at_one_crane(2), stated(10, None)).faults
    assert "needs a stated start" in fault and "v1" in fault


def test_the_reason_says_who_holds_the_resource():
    (reason,) = solve(at_one_crane(2, closes=25), iterations=20).reasons.values()
    assert 'resource "crane" is taken by visit "v' in reason and "until 30" in reason


def test_loading_comes_first_and_is_paid_but_only_on_a_route_that_is_driven():
    van = Vehicle("van", 0, 0, count=2, loading=Loading(15), duration_cost=1, shift=(5, 100))
    solution = solve(Problem(locations=[(0, 0), (10, 0)], vehicles=[van], visits=[Visit("a", 1)]), iterations=10)
    (route,) = solution.routes
    assert (route.start, route.visits[0].start, route.end, solution.cost) == (5, 30, 40, 20 + 35)
    assert [(row["kind"], row["start"], row["end"]) for row in solution.table()] == [
        ("loading", 5, 20),
        ("visit", 30, 30),
    ]


def test_vehicles_that_drive_empty_take_turns_to_load():
    van = Vehicle("van", 0, 1, count=3, loading=Loading(15, ["dock"]), drives_empty=True)
    problem = Problem(locations=[(0, 0), (10, 0)], resources=[Resource("dock")], vehicles=[van], visits=[Visit("a", 1)])
    solution = solve(problem, iterations=10)
    assert sorted(route.start for route in solution.routes) == [0, 15, 30]
    assert check(problem, solution).valid


def test_a_drop_and_a_collection_hold_the_resource_of_their_transfer_point():
    problem = Problem(
        locations=[(0, 0), (50, 0), (100, 0)],
        resources=[Resource("forklift")],
        vehicles=[
            Vehicle("west", 0, 0, max_distance=120),
            Vehicle("east", 2, 2, max_distance=120),
            Vehicle("yard", 1, 1, skills=["sweep"], max_distance=0),
        ],
        visits=[
            Visit("farm", 0),
            Visit("market", 2),
            Visit("sweep", 1, skill="sweep", service=12, uses=["forklift"], windows=[(45, 45)]),
        ],
        shipments=[Shipment("farm", "market")],
        transfers=[Transfer("hub", 1, service=5, uses=["forklift"])],
    )
    solution = solve(problem, iterations=100)
    assert [stop.start for route in solution.routes for stop in route.visits if stop.id == "hub"] == [57, 62]
    assert check(problem, solution).valid


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_generated_day_is_served_within_its_docks_which_do_bind(jobs):
    problem = sdtn_vrp.generate(120, share=0, seed=2, docks=2)
    solution = solve(problem, iterations=1500, jobs=jobs)
    assert (solution.unassigned, peak_use(problem, solution, "dock"), check(problem, solution).faults) == ((), 2, [])
    free = dataclasses.replace(problem, resources=[Resource("dock", 999)])
    assert peak_use(free, solve(free, iterations=300), "dock") > 2


def test_a_resource_that_cannot_be_overused_changes_no_route():
    problem = sdtn_vrp.generate(30, share=0, seed=1)
    shared = dataclasses.replace(
        problem,
        resources=[Resource("gate", 30)],
        visits=[dataclasses.replace(visit, uses=["gate"]) for visit in problem.visits],
    )
    assert solve(shared, iterations=300).routes == solve(problem, iterations=300).routes


def test_a_plan_keeps_the_order_and_finds_the_free_turns():
    problem = at_one_crane(3, closes=100)
    fixed = [
        dataclasses.replace(visit, windows=[(time, time)])
        for visit, time in zip(problem.visits, (30, 70), strict=False)
    ]
    plan = Plan(dataclasses.replace(problem, visits=[*fixed, problem.visits[2]]))
    assert plan.insert("v0") and plan.insert("v1")
    assert plan.times("v2") == [(10, 10), (50, 50), (90, 100)]
    assert plan.insert("v2")
    copy = pickle.loads(pickle.dumps(plan))
    assert copy.solution().routes == plan.solution().routes
    assert check(plan.problem, copy.solution()).valid


def test_a_plan_says_why_a_move_finds_no_turn():
    plan = Plan(at_one_crane(2, closes=25))
    assert plan.apply({0: ["v0"]})
    assert (plan.price({1: ["v1"]}), plan.options("v1")) == (None, [])
    assert 'resource "crane" is taken' in plan.why_not({1: ["v1"]})


def test_a_late_start_makes_the_next_turn_wait():
    problem = at_one_crane(2)
    late = Solution([Route("van", [Stop("v0", 25)], 0), Route("van", [Stop("v1", 30)], 20)])
    solution = solve(problem, iterations=20, initial=late, now=26)
    assert (starts_of(solution), check(problem, solution).faults) == ([25, 45], [])


def test_starts_that_really_overlapped_are_accepted_with_a_note():
    problem = at_one_crane(3)
    day = Solution([Route("van", [Stop("v0", 10)], 0), Route("van", [Stop("v1", 15)], 0)], ["v2"])
    solution = solve(problem, iterations=20, initial=day, now=20)
    verdict = check(problem, solution)
    assert (starts_of(solution), verdict.faults) == ([10, 15, 35], [])
    assert any("resource crane is held by" in note for note in verdict.notes)


def test_the_table_and_the_picture_show_who_uses_what(tmp_path):
    problem = sdtn_vrp.read(LOG_TRUCKS)
    solution = solve(problem, iterations=50)
    assert {row["uses"] for row in solution.table()} == {"east loader", "north loader", "crane"}
    sdtn_vrp.plot(problem, solution, tmp_path / "day.svg")
    assert "north loader" in (tmp_path / "day.svg").read_text()


def test_extracted_networks_have_the_order_on_a_resource():
    problem = at_one_crane(6, closes=120)
    visits = [dataclasses.replace(visit, service=20 + k) for k, visit in enumerate(problem.visits)]
    samples = sdtn_vrp.extract(dataclasses.replace(problem, visits=visits, decimals=0), 3, domains=1, iterations=300)
    # A leg takes 10 more than its service, so only a turn at the crane takes from 20 to 25.
    weights = [
        [weight for _, _, weight in sample.network.constraints().values()] for sample in samples if sample.feasible
    ]
    assert max(sum(-25 <= weight <= -20 for weight in row) for row in weights) == 5


def test_a_problem_is_written_in_format_4_and_read_back(tmp_path):
    problem = sdtn_vrp.generate(10, share=0, docks=2)
    sdtn_vrp.write(problem, path := tmp_path / "day.json")
    copy = sdtn_vrp.read(path)
    assert json.loads(path.read_text())["format"] == "sdtn-vrp/4"
    assert (copy.resources, copy.vehicles, copy.reloads) == (problem.resources, problem.vehicles, problem.reloads)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"resources": [{"id": "crane", "capacity": 0}]}, "capacity must be at least 1"),
        ({"resources": [Resource("crane"), Resource("crane")]}, "crane"),
        ({"resources": [Resource("crain")]}, "there is no resource 'crane'.*crain"),
        ({"reloads": [Reload("yard", 0, service=1, uses=["dock"])]}, "reload 'yard': there is no resource 'dock'"),
    ],
)
def test_a_wrong_resource_is_refused_by_name(keys, words):
    with pytest.raises(ValueError, match=words):
        dataclasses.replace(at_one_crane(1), **keys)


def test_holding_two_units_is_refused():
    with pytest.raises(ValueError, match="several units of one resource is not supported"):
        Visit("a", 0, uses=["crane", "crane"])


def test_a_format_without_times_is_refused(tmp_path):
    problem = at_one_crane(2)
    with pytest.raises(ValueError, match="can't state the order on a resource"):
        sdtn_vrp.write_solution(solve(problem, iterations=1), tmp_path / "day.sol", problem)
