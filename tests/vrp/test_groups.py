"""Large groups of linked visits, which the search moves piece by piece, and of which a Plan can move one member."""

import dataclasses
import itertools
import random

import pytest

import brute_force
import mixed
import sdtn
import sdtn_vrp
from bulk import bulk
from problems import tiny_problem, with_loads
from sdtn_vrp import Link, Plan, Problem, Shipment, Vehicle, Visit, check, solve
from sdtn_vrp._jobs.parts import Partitioner
from sdtn_vrp._search.driver.tables import Tables
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.solutions import routing_of_solution

pytestmark = pytest.mark.filterwarnings("ignore")


def assert_valid(problem, solution, rule=None):
    verdict = check(problem, solution, rule=rule)
    assert (verdict.faults, verdict.cost) == ([], pytest.approx(solution.cost))


def tiny_with_group(seed):
    """Returns a problem of up to seven visits, of which three or more are in one group."""
    rng, problem = random.Random(seed), tiny_problem(seed, 7 - seed % 2)
    problem = with_loads(problem, seed) if seed % 2 else problem
    names = rng.sample([visit.id for visit in problem.visits], rng.randint(3, len(problem.visits)))
    gaps = [(0, 0, "different"), (0, 120, "any"), (0, None, "same"), (-60, 60, "any"), (None, None, "different")]
    shipped = [{shipment.pickup, shipment.delivery} for shipment in problem.shipments]
    links = [Link(*pair, *rng.choice(gaps)) for pair in itertools.pairwise(names) if set(pair) not in shipped]
    return dataclasses.replace(problem, links=links)


@pytest.mark.parametrize("seed", range(bulk(40)))
def test_a_search_that_moves_pieces_finds_the_optimum_of_a_tiny_problem(seed, monkeypatch):
    monkeypatch.setattr("sdtn_vrp._search.driver.tables._UNDIVIDED_VISITS", 0)
    problem = tiny_with_group(seed)
    assert_valid(problem, solution := solve(problem, iterations=10_000))
    assert brute_force.outcome(problem, solution) == brute_force.Enumeration(problem).optimum()


@pytest.mark.parametrize("seed", range(bulk(150)))
def test_with_other_rules_a_group_is_planned_and_each_relocation_costs_what_check_says(seed):
    draft, problem, solution = mixed.solved_mix(seed, has_group=True, sizes=(11, 18))
    assert_valid(problem, solution, draft.rule)
    plan = Plan(problem, solution, rule=draft.rule)
    movable = [visit.id for visit in problem.visits if not (visit.id in plan.unassigned or plan.is_locked(visit.id))]
    if movable and not problem.transfers:
        name = max(movable, key=lambda name: len(plan.group(name)))
        options = plan.relocations(name, 2)
        plan_without = plan.copy()
        plan_without.remove([name])
        for owner, option in [(plan, option) for option in options] + [
            (plan_without, option) for option in plan_without.options(name, 2, exact=False)
        ]:
            with owner.trial():
                cost = owner.cost + option.cost
                assert owner.apply(option)
                assert_valid(problem, changed := owner.solution(), draft.rule)
                if not any(vehicle.rest and vehicle.waiting_cost for vehicle in problem.vehicles):  # See people.md.
                    assert changed.cost == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(bulk(60)))
def test_the_relocations_of_a_visit_are_all_its_feasible_moves(seed):
    problem = tiny_with_group(2 * seed)
    plan = Plan(problem, solve(problem, iterations=200))
    for name in itertools.chain.from_iterable(plan.routes):
        source = next(index for index, route in enumerate(plan.routes) if name in route)
        rest, costs = [tuple(stop for stop in route if stop != name) for route in plan.routes], []
        for target, route in enumerate(rest):
            is_same_route = not (route or rest[source]) and plan.vehicle(target) == plan.vehicle(source)
            for place in range(len(route) + 1):
                move = {source: rest[source], target: (*route[:place], name, *route[place:])}
                if move[source] != plan.routes[source] and not is_same_route:
                    costs.append(plan.price(move))
        expected = sorted(cost for cost in costs if cost is not None)
        assert [option.cost for option in plan.relocations(name)] == pytest.approx(expected)
        assert [option.cost for option in plan.relocations(name, 2)] == pytest.approx(expected[:2])


def pours(loads):
    """Returns one pour of concrete. Each load is a shipment, whose loading takes one of two bays."""
    visits, links, shipments = [], [], []
    for k in range(loads):
        visits += [Visit(f"load{k}", 0, service=5, skill="mix"), Visit(f"pour{k}", 1, service=10, skill="mix")]
        visits.append(Visit(f"bay{k}", 0, service=5, skill="bay"))
        shipments.append(Shipment(f"load{k}", f"pour{k}", 8, max_ride=40))
        links += [Link(f"load{k}", f"bay{k}", 0, 0), *([Link(f"pour{k - 1}", f"pour{k}", 10, 15)] if k else [])]
    vehicles = [Vehicle("mixer", 0, 0, count=9, capacity=8, skills=["mix"], fixed_cost=100)]
    vehicles.append(Vehicle("bay", 0, 0, count=2, skills=["bay"]))
    return Problem(locations=[(0, 0), (20, 0)], vehicles=vehicles, visits=visits, links=links, shipments=shipments)


def test_a_pour_gets_the_fewest_mixers_that_can_keep_it_going():
    # A round trip takes 55 and a pour may start every 15, so four mixers are needed. Each of the 12 loads drives 40.
    problem = pours(12)
    assert_valid(problem, solution := solve(problem, iterations=500))
    assert (solution.unassigned, solution.cost) == ((), 4 * 100 + 12 * 40)


def test_visits_that_share_a_vehicle_move_along_its_route_and_never_leave_it():
    problem = sdtn_vrp.generate(60, share=0)
    known = solve(problem, iterations=3000)
    chains = [[stop.id for stop in route.visits][::2] for route in known.routes]
    assert max(map(len, chains)) > 4
    links = [Link(*pair, None, None, "same") for chain in chains for pair in itertools.pairwise(chain)]
    problem = dataclasses.replace(problem, links=links)
    assert_valid(problem, solution := solve(problem, iterations=5000))
    assert (solution.unassigned, solution.cost <= known.cost * 1.01) == ((), True)


@pytest.mark.parametrize("seed", range(3))
def test_a_long_chain_displaces_the_lesser_visits_that_hold_its_times(seed):
    # Each of three vans can serve one visit in each of 30 slots. All 90 are taken by visits with a small prize.
    fillers = [Visit(f"f{k}", 0, service=10, windows=[(k // 3 * 10,) * 2], prize=1 + k % 3) for k in range(90)]
    chain = [Visit(f"c{k}", 0, service=10, windows=[(0, 290)], prize=2) for k in range(20)]
    links = [Link(f"c{k}", f"c{k + 1}", 10, 15) for k in range(19)]
    vans = [Vehicle("van", 0, 0, count=3, shift=(0, 300))]
    without_chain = solve(Problem(locations=[(0, 0)], vehicles=vans, visits=fillers), iterations=500)
    assert without_chain.unassigned == ()
    problem = Problem(locations=[(0, 0)], vehicles=vans, visits=fillers + chain, links=links)
    initial = sdtn_vrp.Solution(without_chain.routes, [visit.id for visit in chain])
    assert_valid(problem, solution := solve(problem, iterations=3000, initial=initial, seed=seed))
    assert solution.cost == 20  # The cheapest filler of each of 20 slots gives way.


def test_a_plan_lists_and_inserts_placements_of_a_group_of_hundreds():
    plan = Plan(problem := pours(100))
    with pytest.raises(sdtn.TooLargeError, match="exact=False"):
        plan.options("pour0", 3)
    options = plan.options("pour0", 3, exact=False)
    assert (len(plan.unassigned), options[0].cost) == (300, 4 * 100 + 100 * 40)
    twin = plan.copy()
    assert (plan.apply(options[0]), twin.insert("pour0", exact=False)) == (True, True)
    assert [plan.cost, twin.cost] == [options[0].cost] * 2
    assert_valid(problem, plan.solution())


def test_a_relocation_is_refused_with_its_cause():
    plan = Plan(pours(2))
    with pytest.raises(ValueError, match="on no route"):
        plan.relocations("pour0")
    locked = Problem(locations=[(0, 0), (1, 0)], vehicles=[Vehicle("van", 0, 0, locked=["a"])], visits=[Visit("a", 1)])
    with pytest.raises(ValueError, match="locked"):
        Plan(locked).relocations("a")


def test_jobs_divide_a_problem_in_which_one_chain_joins_half_the_visits():
    problem = sdtn_vrp.generate(400, share=0)
    by_place = sorted(
        problem.visits,
        key=lambda visit: (problem.locations[visit.location][0] // 10, *problem.locations[visit.location][1:]),
    )
    chain = [visit.id for visit in by_place[::2]]
    problem = dataclasses.replace(problem, links=[Link(*pair, -(10**4), 10**4) for pair in itertools.pairwise(chain)])
    first, ticks = solve(problem, iterations=2000), Ticks.read(problem)
    tables = Tables(ticks)
    routes, partitioner = tables.by_kind(routing_of_solution(ticks, first)), Partitioner(tables, 0)
    assert 2 in [len(partitioner.partition(routes, 2)) for _ in range(5)]
    assert_valid(problem, better := solve(problem, iterations=20_000, jobs=2, initial=first))
    assert better.cost < first.cost
